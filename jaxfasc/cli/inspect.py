"""`jaxfasc inspect`."""

from pathlib import Path
from typing import Any

import click

from jaxfasc.cli.image_options import are_images, image_reading_options
from jaxfasc.cli.options import columns_option, output_options, setting
from jaxfasc.cli.output_folder import OutputFolder

_LISTED = 10  # Labels that fit a line. --json gives all.
_EXAMPLES = """\b
Examples:
  jaxfasc inspect spots.csv
  jaxfasc inspect neurites.ndf --json --no-plots
  jaxfasc inspect cells.csv --columns track=ntrack,x=PosX,y=PosY
  jaxfasc inspect culture.czi --channel 1
"""


@click.command(epilog=_EXAMPLES)
@click.argument("path", metavar="FILE")
@columns_option
@setting("pixel-size", "LENGTH", "Images: as in 0.65um, to show the masks.", "the file's")
@image_reading_options
@setting("out", "DIR", "Folder for the picture.", "inspect, inspect-2, ...")
@output_options
def inspect(path: str, **flags: Any) -> None:
    """Say and draw what an image, or a file of tracks or tracings, holds.

    FILE is a table from TrackMate, Imaris, MetaMorph, Manual Tracking or MTrackJ, a table of
    track, time, x and y, a sheet with columns for each axon, TrackMate's XML, MTrackJ .mdf, SWC,
    SNT .traces, NeuronJ .ndf or a set of ImageJ ROIs. Any other table is read with --columns. An
    image is a TIFF, PNG, JPEG, CZI, ND2 or LIF. It needs no scale.
    """
    from jaxfasc.io.config import layered

    values = layered(flags)
    if are_images([path], values):
        from jaxfasc.cli.inspect_image import inspect_image

        inspect_image(path, values)
    elif "pixel_size" in values:
        raise ValueError(
            "--pixel-size is of no use in inspecting tracks: give it to measure or fit"
        )
    else:
        _inspect_tracks(path, values)


def _inspect_tracks(path: str, values: dict[str, Any]) -> None:
    from jaxfasc.cli.saving import LONGEST_TITLE, save_panels
    from jaxfasc.io.text import plain
    from jaxfasc.io.units import length_unit
    from jaxfasc.tracks.formats import read

    tracks = read(path, values.get("columns"))
    facts = tracks.summary() | {"needs_scale": length_unit(tracks.length_unit or "") is None}
    folder = OutputFolder("inspect", values, ["tracks.png"], inputs=[path])
    if folder.plots:
        from jaxfasc.plot import cultures, labels

        name = labels.literal(plain(Path(path).name), LONGEST_TITLE)
        counts = ", ".join(_counted(facts[word + "s"], word) for word in ("axon", "point"))

        def draw(ax: Any) -> None:
            cultures.tracks(tracks, ax).set_title(name, parse_math=False)

        with folder:
            save_panels(folder, "tracks", f"{tracks.format}: {counts}", [draw])
    folder.report(facts, _in_words(facts))


def _counted(count: int, word: str) -> str:
    return f"{count:,} {word}{'' if count == 1 else 's'}"


def _in_words(facts: dict[str, Any]) -> str:
    unit = facts["unit"] or "none that gives a scale"
    if facts["needs_scale"]:
        unit += "; to measure or fit, give a scale with --pixel-size"
    lines = [("format", facts["format"]), ("unit", unit)]
    lines += [(name, f"{facts[name]:,}") for name in ("axons", "points", "tips")]
    for name in ("x", "y", "time", "frame"):
        if facts[name]:
            suffix = f" {facts['time_unit'] or '(no unit)'}" if name == "time" else ""
            lines.append((name, "{:.6g} to {:.6g}".format(*facts[name]) + suffix))
    if not facts["timed"]:
        lines.append(("order", "a still tracing, with no order in time"))
    for name in ("types", "conditions", "days", "dishes", "samples"):
        if labels := facts[name]:
            more = f" and {len(labels) - _LISTED:,} more" if len(labels) > _LISTED else ""
            lines.append((name, ", ".join(labels[:_LISTED]) + more))
    lost = ["{count:,} {what}: {why}".format(**entry) for entry in facts["left_out"]]
    lines += [("left out", entry) for entry in lost or ["nothing"]]
    lines += [("note", remark) for remark in facts["notes"]]
    return "\n".join(f"{name:8} {text}" for name, text in lines)
