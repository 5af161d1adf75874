"""`jaxfasc measure`, given images."""

from collections.abc import Iterator, Sequence
from typing import Any

from jaxfasc.cli import saving
from jaxfasc.cli.image_options import READING_KEYS
from jaxfasc.cli.output_folder import OutputFolder
from jaxfasc.images.api import measure
from jaxfasc.images.result import ImageMeasures, MeasuredImage
from jaxfasc.images.sources import mask_path
from jaxfasc.io.config import Values
from jaxfasc.io.file_groups import NamedFile, named_files

_KEYS = (*READING_KEYS, "pixel_size", "mask", "edge", "direction")
_TABLES = ("measures.json", "images.csv", "levels.csv")
_BY_DISTANCE = "size_vs_y"
_MEASURES = [
    f"bundle_{name}{end}" for name in ("brightness", "size") for end in ("", "_low", "_high")
]
_PANEL_WIDTH = 6.5  # inches
_LEGEND_HEIGHT = 1.0
_TALLEST = 1.5  # times as tall as wide


def measure_images(named: Sequence[NamedFile], values: Values) -> None:
    singles = None
    if "single_axons" in values:
        group = named_files([f"--single-axons={values['single_axons']}"])
        singles = [NamedFile(each.path) for each in group]
    files = [*named, *(singles or [])]
    inputs = [path for each in files for path in (each.path, mask_path(values.get("mask"), each))]
    names = [*_TABLES, *saving.study_files(values), *saving.picture_names(values, _BY_DISTANCE)]
    with OutputFolder("measure", values, names, inputs) as folder:
        settings = {key: values[key] for key in _KEYS if key in values}
        levels = values["levels"].split(",") if "levels" in values else None
        found = measure(named, single_axons=singles, levels=levels, **settings)
        pictures = _numbered("bundles", found.images) | _numbered(
            "single_axons", found.single_axons
        )
        folder.reserve([*names, *saving.picture_names(values, *pictures)], inputs)
        folder.document("measures.json", "image measures", found.as_dict())
        _save_tables(folder, found)
        saving.save_study(folder, found.study, repr(found), found.methods)
        if folder.plots:
            _save_pictures(folder, found, pictures)
    folder.report(found.as_dict(), repr(found))


def _numbered(stem: str, images: Sequence[MeasuredImage]) -> dict[str, MeasuredImage]:
    if len(images) == 1:
        return {stem: images[0]}
    return {f"{stem}_{number}": image for number, image in enumerate(images, 1)}


def _save_tables(folder: OutputFolder, found: ImageMeasures) -> None:
    def measures(of: Any) -> Iterator[float | None]:
        yield from of.bundle_brightness
        yield from of.bundle_size or (None, None, None)

    rows = [(i.name, i.condition, i.day, i.dish, i.pixel_size, *measures(i)) for i in found.images]
    header = ("image", "condition", "day", "dish", "pixel_size_um", *_MEASURES)
    saving.save_table(folder, "images.csv", header, rows)
    levels = [
        (image.name, image.condition, level.y, level.near, level.far, *measures(level))
        for image in found.images
        for level in image.levels
    ]
    if levels:
        header = ("image", "condition", "y_um", "near_um", "far_um", *_MEASURES)
        saving.save_table(folder, "levels.csv", header, levels)


def _save_pictures(
    folder: OutputFolder, found: ImageMeasures, pictures: dict[str, MeasuredImage]
) -> None:
    from jaxfasc.plot import micrographs

    for stem, image in pictures.items():

        def masks(ax: Any, image: MeasuredImage = image) -> None:
            micrographs.masks(image.scan.preview, ax)
            name_panel(ax, image.name)

        def bundles(ax: Any, image: MeasuredImage = image) -> None:
            micrographs.coloured_bundles(image, found, ax)
            what = "Size" if image.bundle_size else "Brightness"
            ax.set_title(f"{what} {image.bundle_size or image.bundle_brightness}")

        title = "The image with its masks, and its bundles"
        saving.save_panels(folder, stem, title, [masks, bundles], panel_inches(image.scan.extent))
    if with_levels := [image for image in found.images if image.levels]:
        panels = [lambda ax: micrographs.sizes_by_distance(with_levels, ax)]
        saving.save_panels(folder, _BY_DISTANCE, "Bundles by distance", panels)


def name_panel(ax: Any, name: str) -> None:
    """By the end of the name, where files differ."""
    shown = name if len(name) <= saving.LONGEST_TITLE else "…" + name[1 - saving.LONGEST_TITLE :]
    ax.set_title(shown, parse_math=False)


def panel_inches(shape: Sequence[float]) -> tuple[float, float]:
    """For an image of this height and width, with room for a legend beneath."""
    return _PANEL_WIDTH, _LEGEND_HEIGHT + _PANEL_WIDTH * min(shape[0] / shape[1], _TALLEST)
