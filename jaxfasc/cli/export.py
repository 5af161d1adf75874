"""`jaxfasc export`."""

from pathlib import Path
from typing import Any

import click

from jaxfasc.cli.device import device_option
from jaxfasc.cli.options import setting, switch, system_options
from jaxfasc.cli.output_folder import OutputFolder

_EXAMPLES = """\b
Examples:
  jaxfasc export --width 1mm --height 0.5mm --birth-rate 3/h \\
      --lifetime inf --duration 2d --eh -1.5 --out culture
  jaxfasc export results --realization 3 --frame-interval 10min
"""
_FILES = ("tracks.csv", "culture.swc")
_USUAL_POINTS = 2_000_000  # a table that is read back in seconds
_MOST_POINTS = 9_000_000  # the readers stop at ten million lines


@click.command(epilog=_EXAMPLES)
@click.argument("source", metavar="[CONFIG.toml | RESULT]", required=False)
@system_options
@setting("realization", "K", "Which of the seed's realizations.", "0")
@setting("frame-interval", "TIME", "Between frames: ticks, or as in 5min.", "1 tick")
@setting("out", "DIR", "Folder for the files.", "export, export-2, ...")
@device_option
@switch("--overwrite", "Replace an earlier export in the folder.")
@switch("--json", "Print one JSON document.")
def export(source: str | None, **flags: Any) -> None:
    """Simulate one culture, and write it as a lab would record it.

    tracks.csv has every growth cone on every frame, and culture.swc the axons alive at the end,
    both in µm. The settings are those of `jaxfasc run`; given the folder of a run, the culture is
    one of its realizations.
    """
    from jaxfasc.io.config import layered, read_config

    stored: dict[str, Any] = {}
    if source and (Path(source).is_dir() or source.endswith(".nc")):
        from jaxfasc.io.results import load_result, result_path, settings_of

        source = str(result_path(source))
        stored = settings_of(load_result(source))
    elif source:
        stored = read_config(source)
    # Where a run wrote its results is not where its export goes.
    stored = {key: value for key, value in stored.items() if key not in ("out", "overwrite")}
    with OutputFolder("export", layered(stored, flags), _FILES, inputs=[source]) as folder:
        facts = _export(folder, folder.values)
    text = "{axons:,} tracks with {points:,} points; {alive:,} axons alive at the end."
    folder.report(facts, text.format(**facts))


def _export(folder: OutputFolder, values: dict[str, Any]) -> dict[str, Any]:
    import jax
    import numpy as np

    from jaxfasc.checks import whole
    from jaxfasc.cli.compile_cache import cache_compiled_programs
    from jaxfasc.cli.shell import note
    from jaxfasc.io.settings import MOST_REALIZATIONS, experiment_from
    from jaxfasc.io.units import bare
    from jaxfasc.tracks.calibration import ticks
    from jaxfasc.tracks.formats import write_swc, write_track_table
    from jaxfasc.tracks.lattice.filming import history

    given = experiment_from(values)
    realization = whole("realization", bare(values.get("realization", 0)), 0, MOST_REALIZATIONS - 1)
    every = ticks("frame_interval", values.get("frame_interval", 1), given.units.dt)
    for remark in given.notes:
        note(f"Note: {remark}")
    cache_compiled_programs()
    key = jax.random.fold_in(jax.random.key(given.seed), np.uint32(realization))
    grown = history(given.model, given.energy, key, given.duration)

    points = int(np.sum(grown.last_row + 1))
    if "frame_interval" not in values and points > _USUAL_POINTS:
        every = -(-points // _USUAL_POINTS)
        note(
            f"Note: frames are {every} ticks apart, to keep the table small; see --frame-interval."
        )
    alive = grown.death > given.duration
    if max(points / every, np.sum(grown.last_row[alive] + 1)) > _MOST_POINTS:
        raise ValueError(
            f"a file would hold over {_MOST_POINTS:,} points: raise the frame interval, or lower "
            "the height or the number of axons"
        )
    steps = given.units.dx, given.units.dy, given.units.dt
    filmed = grown.filmed(every, *steps)
    write_track_table(filmed, folder.file("tracks.csv"))
    if alive.any():
        write_swc(grown.traced(*steps[:2]), folder.file("culture.swc"))
    else:
        note("Note: no axon is alive at the end, so there is no culture.swc.")
    facts = {"axons": filmed.axons, "points": filmed.points, "alive": int(alive.sum())}
    return facts | {"frame_interval": every * given.units.dt, "realization": realization}
