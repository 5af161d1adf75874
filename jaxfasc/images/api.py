"""`measure`: from images to bundle sizes, and to a comparison of conditions."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from jaxfasc.checks import one_of, real
from jaxfasc.comparison.interval import Interval
from jaxfasc.images import distances, refusals, sources
from jaxfasc.images.brightness import Brightness, brightness_of
from jaxfasc.images.field import Scan, scanned
from jaxfasc.images.formats.planes import Selection
from jaxfasc.images.micrograph import Micrograph
from jaxfasc.images.refusals import NotMeasurableError
from jaxfasc.images.result import ImageLevel, ImageMeasures, MeasuredImage, Refusal
from jaxfasc.images.settings import at_full_scale, each_stretched, unequal_settings
from jaxfasc.images.single_axons import SingleAxons
from jaxfasc.io.units import bare
from jaxfasc.progress import progress_bar
from jaxfasc.tracks.calibration import length

_TRIAL_PIXEL = 0.5  # µm, to tell bright field where there is no scale
_TRIAL_SIDE = 2000  # pixels


@dataclass(frozen=True)
class _Plan:
    choice: Selection
    pixel_size: float | None
    mask: Any
    start: str | float | None = None
    levels: list[float] | None = None


def measure(
    images: Any,
    *,
    single_axons: Any = None,
    pixel_size: float | str | None = None,
    channel: int | str | None = None,
    frame: int | None = None,
    plane: int | str | None = None,
    series: int | None = None,
    mask: Any = None,
    edge: str | None = None,
    direction: float | None = None,
    levels: Sequence[float | str] | None = None,
) -> ImageMeasures:
    """The bundle brightness of each image, its bundle size, and a comparison of conditions.

    Args:
        images: A file, an array or a `Micrograph`; a list of them; or a dictionary of such lists
            by condition. A file is a dish, unless a `Micrograph` names its own.
        single_axons: One or more images of single axons, with the same stain and settings. They
            turn a brightness into a number of axons.
        pixel_size: In place of the files' own.
        channel: As for `read`.
        frame: As for `read`.
        plane: As for `read`.
        series: The default is every position in a file, each as a field of one dish.
        mask: An array or a file that is not 0 on what must be left out. In the name of a file,
            {} stands for each image's own path without its suffix.
        edge: Where the axons start: "top", "bottom", "left", "right", or "rim" for that of an
            explant or of the mask. The default is found.
        direction: In place of `edge`: of growth, in degrees from the x to the y axis.
        levels: The middles of the bands of distance. The default is bands of about 100 µm.

    Raises:
        NotMeasurableError: If every image is refused, or one of single axons is.
    """
    choice = Selection(channel, frame, plane, series)
    size = length("pixel_size", pixel_size)
    plan = _Plan(choice, size, mask, _start(edge, direction), _middles(levels))
    given = sources.without_masks(sources.sources_in(images), mask)
    references = [] if single_axons is None else sources.sources_in(single_axons)
    references = sources.without_masks(references, mask)
    _check(given, references, mask)

    own_mask = mask if sources.is_for_each_image(mask) else None
    singles = []
    for each in _measured(references, _Plan(choice, size, own_mask)):
        if isinstance(each, Refusal):
            raise NotMeasurableError(f"the image of single axons {each}")
        singles.append(each)
    found = list(_measured(given, plan))
    measured = [each for each in found if isinstance(each, MeasuredImage)]
    refused = [each for each in found if isinstance(each, Refusal)]
    if not measured:
        raise NotMeasurableError(".\n".join(map(str, refused)))

    if each_stretched([each.at_full_scale for each in measured + singles]):
        numbers = count(1)
        measured = list(map(_with_own_contrast, measured, numbers))
        singles = list(map(_with_own_contrast, singles, numbers))
    scale = None
    if singles:
        scale = SingleAxons.of([each.scan for each in singles], [each.reading for each in singles])
        measured = [_in_axons(each, scale, singles) for each in measured]
    return ImageMeasures(tuple(measured), tuple(refused), tuple(singles), scale)


def _start(edge: str | None, direction: Any) -> str | float | None:
    if direction is None:
        return edge and one_of("edge", str(edge).lower(), [*distances.EDGES, distances.RIM])
    if edge is not None:
        raise ValueError("edge and direction say the same thing: give only one")
    degrees = real("direction", bare(direction), "give degrees from the x to the y axis")
    if not np.isfinite(degrees):
        raise ValueError(f"direction is {direction}: give degrees from the x to the y axis")
    return degrees


def _middles(levels: Sequence[float | str] | None) -> list[float] | None:
    if levels is None or not len(levels):
        return None
    return sorted({length("levels", each) or 0.0 for each in levels})


def _check(given: list[sources.Source], references: list[sources.Source], mask: Any) -> None:
    if not given:
        raise ValueError("there is no image to measure: give at least one")
    if len({each.condition is None for each in given}) > 1:
        raise ValueError("some images have a condition and some have none: give one to each")
    if sources.is_for_each_image(mask):
        paths = [sources.mask_path(mask, each) or "" for each in given + references]
        if not any(map(os.path.exists, paths)):
            raise ValueError(f"no image has a mask such as {paths[0]}: check the name")


def _measured(given: list[sources.Source], plan: _Plan) -> Iterator[MeasuredImage | Refusal]:
    for source in progress_bar("Images", given, disable=len(given) < 2):
        for image in sources.images_of(source, plan.choice, plan.pixel_size):
            mask = sources.mask_of(plan.mask, source, image)
            reason, scan = examined(image, mask, plan.start == distances.RIM and mask is None)
            if scan is None or reason:
                yield Refusal(image.name, image.condition, str(reason))
            else:
                yield _measures_of(image, scan, plan)


def examined(
    image: Micrograph, mask: np.ndarray | None, has_explant: bool = False
) -> tuple[str | None, Scan | None]:
    """The reason to refuse an image, if there is one, and its scan, if it has a usable scale."""
    if np.fmin.reduce(image.pixels, axis=None) == np.fmax.reduce(image.pixels, axis=None):
        return "shows no fibres, since all its pixels are equal: check the channel", None
    if image.pixel_size is None:
        trial = Micrograph(image.pixels[:_TRIAL_SIDE, :_TRIAL_SIDE], _TRIAL_PIXEL)
        if examined(trial, None)[0] == refusals.DARK:
            return refusals.DARK, None
        return refusals.NO_SCALE, None
    if reason := refusals.about_scale(image):
        return reason, None
    scan = scanned(image, mask, has_explant)
    return refusals.about_content(scan), scan


def _measures_of(image: Micrograph, scan: Scan, plan: _Plan) -> MeasuredImage:
    reading = brightness_of(scan)
    assert reading is not None and image.pixel_size is not None
    notes = [*image.notes, *refusals.caveats(scan, reading.freedom)]
    notes += refusals.about_ground(image, scan)
    start = distances.found_edge(scan) if plan.start is None else plan.start
    distance = None if start is None else distances.distances(scan, start)
    levels = []
    if distance is not None:
        for band in distances.bands(scan, distance, plan.levels):
            own = brightness_of(scan, band.blocks) if refusals.is_sound(scan, band.blocks) else None
            levels.append(
                ImageLevel(band.y, band.near, band.far, _interval(own, scan, band.blocks))
            )
    if start is not None and distance is None:
        notes.append("No explant was found, so there are no distances. Cover it with --mask.")
    elif start is None:
        notes.append(
            "Its axons have no one direction, so there are no distances. --edge gives them."
        )
    elif plan.start is None and start in distances.EDGES:
        notes.append(f"Distances are from the {start} edge, which is a guess. --edge chooses.")
    return MeasuredImage(
        name=image.name,
        condition=image.condition,
        dish=image.dish,
        day=image.day,
        pixel_size=image.pixel_size,
        pixel_type=image.pixels.dtype.name,
        acquisition=image.acquisition,
        planes=image.planes,
        bundle_brightness=_interval(reading, scan),
        start=start if levels else None,
        levels=tuple(levels),
        notes=tuple(notes),
        reading=reading,
        scan=scan,
        at_full_scale=at_full_scale(image.pixels),
    )


def _interval(reading: Brightness | None, scan: Scan, blocks: np.ndarray | None = None) -> Interval:
    if reading is None:
        return Interval()
    estimate, low, high = reading.interval()
    assert high is not None
    return Interval(estimate, low, high / refusals.share_seen(scan, blocks))


def _with_own_contrast(image: MeasuredImage, number: int) -> MeasuredImage:
    contrast = {"contrast": f"stretched to fit image {number}"}
    return replace(image, acquisition={**image.acquisition, **contrast})


def _in_axons(
    image: MeasuredImage, scale: SingleAxons, singles: list[MeasuredImage]
) -> MeasuredImage:
    if unequal := unequal_settings([each.settings for each in (image, *singles)]):
        note = f"It has no size, since it and the single axons differ in {unequal}."
        return replace(image, notes=(*image.notes, note))
    levels = [
        each._replace(bundle_size=scale.size(each.bundle_brightness)) for each in image.levels
    ]
    return replace(image, bundle_size=scale.size(image.bundle_brightness), levels=tuple(levels))
