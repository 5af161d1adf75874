"""`jaxfasc fit`."""

from pathlib import Path
from typing import Any

import click

from jaxfasc.cli.options import (
    TRACK_KEYS,
    output_options,
    picture_format_option,
    setting,
    system_options,
    track_options,
)
from jaxfasc.cli.shell import note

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
@picture_format_option
@output_options
def fit(paths: tuple[str, ...], **flags: Any) -> None:
    """Estimate adhesion energies, with 95% intervals, from tables or from tracks.

    For tables, the settings describe the experiment that they came from, and --eh, --eo or
    --matrix is where the free energies start.

    Smooth tracks are tested for following, and give the rate of leaving a shaft per µm. To compare
    conditions, give their files as NAME=FILE,FILE,... or add a column called condition.
    """
    from jaxfasc.cli.track_files import named_files
    from jaxfasc.io.config import flag_name, layered

    values = layered(_from_file(flags["config"]) if flags["config"] else {}, flags)
    named = named_files(paths)
    are_tracks = [bool(condition) or _holds_tracks(path) for condition, path in named]
    if all(are_tracks):
        from jaxfasc.cli.fit_tracks import fit_tracks
        from jaxfasc.io.table import UnknownTableError

        try:
            return fit_tracks(named, values)
        except UnknownTableError:
            if tables := [path for _, path in named if not _holds_tracks(path)]:
                raise ValueError(
                    f"{tables[0]} is a table of measurements, and only tracks are compared in "
                    "groups: fit each condition's tables by themselves"
                ) from None
            raise
    table = paths[are_tracks.index(False)]
    if any(are_tracks):
        raise ValueError(
            f"{paths[are_tracks.index(True)]} holds tracks and {table} is a table of measurements: "
            "fit the two kinds one after the other"
        )
    if given := [f"--{flag_name(key)}" for key in TRACK_KEYS if flags[key] is not None]:
        raise ValueError(
            f"{', '.join(given)} applies to tracks, and {table} is a table of measurements: leave "
            "it out, and give the unit of a length in its header, as in length_um"
        )
    from jaxfasc.cli.fit_tables import fit_tables

    return fit_tables(paths, values)


def _from_file(config: str) -> dict[str, Any]:
    from jaxfasc.io.config import read_config

    values = read_config(config)
    if "out" in values and (Path(str(values["out"])) / "result.nc").exists():
        note(f"Note: {values.pop('out')}, the out of {config}, holds a run and is left alone.")
        values.pop("overwrite", None)
    return values


def _holds_tracks(path: str) -> bool:
    from jaxfasc.fitting.read_tables import observation_table
    from jaxfasc.io.table import UnknownTableError
    from jaxfasc.tracks.formats import read

    try:
        observation_table(path)
    except UnknownTableError as no_table:
        try:
            read(path)
        except UnknownTableError as no_tracks:
            raise ValueError(f"{no_table}.\nOr, as tracks: {no_tracks}") from None
        return True
    return False
