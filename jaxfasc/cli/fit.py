"""`jaxfasc fit`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from jaxfasc.cli.device import device_option
from jaxfasc.cli.options import (
    TRACK_KEYS,
    output_options,
    picture_format_option,
    setting,
    system_options,
    track_options,
)
from jaxfasc.cli.shell import note

if TYPE_CHECKING:
    from jaxfasc.io.file_groups import NamedFile
    from jaxfasc.io.table import Table
    from jaxfasc.tracks.data import Tracks

_EXAMPLES = """\b
Tables are CSV, TSV or xlsx, with these columns and optionally sample:
  attached_length, detachments     counts (optionally by fascicle_size, cone_type)
  length, detached                 runs
  y, size                          fascicles at the end (optionally count)
  y, purity                        purity at the end
A length is in rows unless its header has a unit, as in length_um.

\b
Examples:
  jaxfasc fit results/detachment.csv --config results/config.toml
  jaxfasc fit counts.xlsx --width 1mm --height 0.5mm --birth-rate 1.2/h \\
      --lifetime inf --duration 42h
  jaxfasc fit counts.csv purity.csv --config dish.toml --types 2 --free e_h,e_o
  jaxfasc fit spots.csv --pixel-size 0.65um
  jaxfasc fit control=a.csv,b.csv,c.csv "drug=treated/*.csv"
  jaxfasc fit "@files.csv"
"""


@click.command(epilog=_EXAMPLES)
@click.argument("paths", metavar="FILE...", nargs=-1, required=True)
@setting("config", "CONFIG.toml", "Settings, such as a run's. A flag overrides them.")
@setting(
    "free",
    "LIST",
    "Energies to fit: e_h, e_o, entries as in e_0_1 or e_0_1=e_1_0, symmetric, or matrix.",
    "e_h, or the matrix if given",
)
@setting("effort", "X", "Tables: multiplies the simulated replicas.", "1")
@system_options
@track_options
@setting("out", "DIR", "Folder for the report and pictures.", "fit, fit-2, ...")
@device_option
@picture_format_option
@output_options
def fit(paths: tuple[str, ...], **flags: Any) -> None:
    """Estimate adhesion energies, with 95% intervals, from tables or from tracks.

    For tables, the settings describe the experiment that they came from, and --eh, --eo or
    --matrix is where the free energies start.

    Smooth tracks are tested for following, and give the rate of leaving a shaft per µm. To compare
    conditions, give their files as NAME=FILE,FILE,... or add a column called condition. If each
    file is one field of a dish, give @LIST: a table with the columns file, condition, dish, day.
    """
    from jaxfasc.cli.image_options import refuse_images
    from jaxfasc.cli.track_files import with_labels
    from jaxfasc.io.config import flag_name, layered
    from jaxfasc.io.file_groups import named_files
    from jaxfasc.io.table import Table

    values = layered(_from_file(flags["config"]) if flags["config"] else {}, flags)
    named = named_files(paths)
    refuse_images([each.path for each in named])
    contents = [_table_or_tracks(each, values.get("columns")) for each in named]
    tables = [each for each in contents if isinstance(each, Table)]
    tracks = [each for each in contents if not isinstance(each, Table)]
    if not tables:
        from jaxfasc.cli.fit_tracks import fit_tracks

        return fit_tracks(named, values, with_labels(named, tracks))
    is_table = [isinstance(each, Table) for each in contents]
    table = named[is_table.index(True)]
    if table.is_labelled:
        raise ValueError(
            f"{table.path} is a table of measurements, and only tracks are compared in groups: "
            "fit each condition's tables by themselves"
        )
    if tracks:
        raise ValueError(
            f"{named[is_table.index(False)].path} holds tracks and {table.path} is a table of "
            "measurements: fit the two kinds one after the other"
        )
    for_tracks = (*TRACK_KEYS, "columns")
    if given := [f"--{flag_name(key)}" for key in for_tracks if flags[key] is not None]:
        raise ValueError(
            f"{', '.join(given)} applies to tracks, and {table.path} is a table of measurements: "
            "leave it out, and give the unit of a length in its header, as in length_um"
        )
    from jaxfasc.cli.fit_tables import fit_tables

    return fit_tables(paths, values, tables)


def _from_file(config: str) -> dict[str, Any]:
    from jaxfasc.io.config import read_config

    values = read_config(config)
    if "out" in values and (Path(str(values["out"])) / "result.nc").exists():
        note(f"Note: {values.pop('out')}, the out of {config}, holds a run and is left alone.")
        values.pop("overwrite", None)
    return values


def _table_or_tracks(file: "NamedFile", columns: str | None) -> "Table | Tracks":
    """A header can fit both. A group or --columns then says that tracks are meant."""
    from jaxfasc.fitting.read_tables import observation_table
    from jaxfasc.io.table.header import HeaderError, UnknownTableError
    from jaxfasc.tracks.formats.reader import content_of, tracks_in

    content = content_of(file.path)
    if isinstance(content, dict):
        return tracks_in(content, file.path)
    readers: list[Callable[[], Table | Tracks]] = [
        lambda: observation_table(content, file.path),
        lambda: tracks_in(content, file.path, columns),
    ]
    tracks_are_meant = file.is_labelled or columns is not None
    refusals = []
    for reader in reversed(readers) if tracks_are_meant else readers:
        try:
            return reader()
        except (UnknownTableError, HeaderError) as refusal:
            refusals.append(refusal)
    first, second = refusals
    nearly = [refusal for refusal in refusals if isinstance(refusal, HeaderError)]
    if tracks_are_meant or len(nearly) == 1:
        raise first if tracks_are_meant else nearly[0]
    raise ValueError(f"{first}.\nOr, as tracks: {second}")
