"""`jaxfasc inspect`, given an image."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from jaxfasc.cli.image_options import READING_KEYS
from jaxfasc.cli.measure_images import name_panel, panel_inches
from jaxfasc.cli.output_folder import OutputFolder
from jaxfasc.cli.saving import Panel, save_panels
from jaxfasc.images.api import examined
from jaxfasc.images.formats.planes import Selection, listed
from jaxfasc.images.formats.reader import UnsuitableFileError, fields_in, headers
from jaxfasc.images.formats.recognition import format_of
from jaxfasc.images.grid import block_means
from jaxfasc.images.micrograph import Micrograph
from jaxfasc.images.sources import mask_of, mask_path
from jaxfasc.io.config import Values
from jaxfasc.io.file_groups import NamedFile
from jaxfasc.io.text import plain
from jaxfasc.io.units import bare
from jaxfasc.tracks.calibration import length

_MOST_CHANNELS = 6  # that are drawn
_DRAWN_SIDE = 1400  # pixels, at most


def inspect_image(path: str, values: Values) -> None:
    """Of a file with several positions, the first unless --series says otherwise."""
    choice = Selection(*(values.get(key) for key in READING_KEYS))
    positions = headers(path)
    series = bare(choice.series)
    header = positions[int(series) if series in range(len(positions)) else 0]
    facts: dict[str, Any] = {"format": format_of(path), "series": len(positions)}
    try:
        image = next(fields_in(path, choice, values.get("pixel_size")))
    except UnsuitableFileError as error:
        facts |= {"refusal": str(error), "acquisition": {}, "left_out": {}, "notes": []}
        panels = list(_channels(path, choice, header))
        size = length("pixel_size", values.get("pixel_size")) or header["pixel_size"]
    else:
        reason, scan = examined(image, mask_of(values.get("mask"), NamedFile(path), image))
        shares = scan.shares if scan else {}
        facts |= {
            "refusal": reason and f"{image.name} {reason}",
            "acquisition": dict(image.acquisition),
            "left_out": {each.name.lower(): share for each, share in shares.items()},
            "notes": list(image.notes),
        }
        panels = [_masks(scan.preview, image.name) if scan else _grey(image, image.name)]
        size = image.pixel_size
    facts |= header | {"pixel_size": size, "needs_scale": size is None}
    facts["measurable"] = facts["refusal"] is None
    inputs = [path, mask_path(values.get("mask"), NamedFile(path))]
    folder = OutputFolder("inspect", values, ["image.png"], inputs)
    if folder.plots and panels:
        with folder:
            inches = panel_inches((header["height"], header["width"]))
            save_panels(folder, "image", f"{facts['format']} image", panels, inches)
    folder.report(facts, "\n".join(f"{name:8} {text}" for name, text in _in_words(facts)))


def _channels(path: str, choice: Selection, header: dict[str, Any]) -> Iterator[Panel]:
    """To choose from."""
    names = header["channels"] if len(header["channels"]) > 1 else [""] * header["unlabelled_pages"]
    for number, name in enumerate(names[:_MOST_CHANNELS]):
        try:
            image = next(fields_in(path, replace(choice, channel=number), None))
        except UnsuitableFileError:  # as for a channel of bright field
            continue
        yield _grey(image, f"--channel {number}" + (f" ({name})" if name else ""))


def _grey(image: Micrograph, title: str) -> Panel:
    step = -(-max(image.pixels.shape) // _DRAWN_SIDE)
    light, spacing = block_means(image.pixels, step), image.pixel_size and image.pixel_size * step

    def draw(ax: Any) -> None:
        from jaxfasc.plot.micrographs import grey_image

        grey_image(light, spacing, ax)
        name_panel(ax, title)

    return draw


def _masks(preview: Any, title: str) -> Panel:
    def draw(ax: Any) -> None:
        from jaxfasc.plot.micrographs import masks

        masks(preview, ax)
        name_panel(ax, title)

    return draw


def _in_words(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "format", facts["format"]
    yield "pixels", f"{facts['width']:,} by {facts['height']:,}"
    size = facts["pixel_size"]
    yield "scale", f"{size:.4g} µm a pixel" if size else "none in the file"
    if len(facts["channels"]) > 1:
        yield "channels", listed(facts["channels"])
    for name in ("series", "planes", "frames"):
        if facts[name] > 1:
            yield name, str(facts[name])
    if settings := facts["acquisition"]:
        yield "settings", plain("; ".join(f"{name} {value}" for name, value in settings.items()))
    for reason, share in facts["left_out"].items():
        yield "left out", f"{reason.replace('_', ' ')}, {share:.2%} of the area"
    yield from (("note", note) for note in facts["notes"])
    yield "measure", "possible" if facts["measurable"] else f"not as it is: {facts['refusal']}"
