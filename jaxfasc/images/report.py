"""The report on images, its notes, and the paragraph of methods."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaxfasc.comparison import reporting
from jaxfasc.images.distances import RIM
from jaxfasc.images.filters import BUNDLE_RADIUS
from jaxfasc.images.settings import unequal_settings

if TYPE_CHECKING:
    from jaxfasc.images.result import ImageMeasures, MeasuredImage

_MOST_IN_FULL = 3  # images whose levels are printed
_FEWEST_FOR_A_MEAN = 3  # images that nobody has grouped
_MOST_NAMED = 3  # images in a note
_VERY_UNEQUAL = 0.7  # the spread of single axons, beyond which they are in doubt
_VAGUE_REFERENCE = 0.1  # their relative error, beyond which it rules that of a size
_NO_SIZES = (
    "A brightness compares only with those of the same stain and settings. For a size in axons, "
    "add --single-axons with an image of single axons that was taken in the same way."
)
_NO_ADHESION = (
    "An image gives no test for adhesion and no E_h. It cannot tell adhesion from shafts that "
    "zipper later, from axons that set out together, or from thicker or brighter axons."
)
_HOW = (
    "Bundle brightness was measured without tracing, as the ratio of the third to the second "
    "cumulant of the image under oriented filters. By Campbell's theorem this is the mean light "
    f"per length of a strand (all within {BUNDLE_RADIUS:g} µm of an axon, beyond chance), weighted "
    "by its square, at any density. Beads, debris, cell bodies and explants were masked "
    "automatically. A field's error is from a jackknife over strips."
)
_HOW_SIZES = (
    " Bundle sizes are relative to images of single axons, with a correction for their unequal "
    "brightness."
)


def lines(found: "ImageMeasures") -> Iterator[str]:
    for image in found.images:
        yield from _about(image, in_full=len(found.images) <= _MOST_IN_FULL)
    if found.scale:
        names = _named([each.name for each in found.single_axons])
        yield f"Single axons ({names}): brightness {found.scale.brightness.interval()}"
    for each in found.conditions:
        is_worth_a_mean = each.fields > each.dishes or each.dishes >= _FEWEST_FOR_A_MEAN
        if each.condition or is_worth_a_mean:
            title = f"Condition {each.condition}" if each.condition else "All images"
            dishes = found.study.conditions[each.condition or ""]
            yield f"{title}, {reporting.sample_sizes(dishes)}:"
            if each.bundle_size:
                yield f"  Bundle size, in axons: {each.bundle_size}"
            yield f"  Bundle brightness, in grey × µm: {each.bundle_brightness}"
    yield from map(str, found.comparisons)
    yield from (f"Note: {note}" for note in notes(found))


def notes(found: "ImageMeasures") -> list[str]:
    """The gravest first. What holds for several images is said once."""
    said = list(_about_settings(found))
    said += [f"Not measured: {each}." for each in found.refused]
    if found.refused and any(each.condition for each in found.refused):
        said.append("If the refused images had the thickest bundles, their conditions read low.")
    said += found.study.notes()
    names: dict[str, list[str]] = {}
    for image in found.images:
        for note in image.notes:
            names.setdefault(note, []).append(image.name)
    for image in found.single_axons:
        for note in image.notes:
            if "--edge" not in note:
                names.setdefault(note, []).append(image.name)
    said += [f"{_named(own)}: {note}" for note, own in names.items()]
    said += _about_single_axons(found)
    return [*said, _NO_ADHESION]


def methods(found: "ImageMeasures") -> str:
    sizes = sorted({f"{each.pixel_size:.4g} µm" for each in found.images})
    masked = sum("your_mask" in each.left_out for each in found.images)
    settings = {
        "pixel size": ", ".join(sizes),
        "images of single axons": len(found.single_axons) or None,
        "images with a mask of the user's": masked or None,
        "images refused": len(found.refused) or None,
    }
    return reporting.methods(found.study, _HOW + (_HOW_SIZES if found.scale else ""), settings)


def start_in_words(start: str | float) -> str:
    if isinstance(start, str):
        return "from the rim" if start == RIM else f"from the {start} edge"
    return f"in the direction {start:g}°"


def _about(image: "MeasuredImage", in_full: bool) -> Iterator[str]:
    if not in_full:
        size = f"; size {image.bundle_size}" if image.bundle_size else ""
        yield f"{image.name}: brightness {image.bundle_brightness}{size}"
        return
    height, width = image.scan.extent
    yield f"{image.name}, {width:,.0f} by {height:,.0f} µm:"
    if image.bundle_size:
        yield f"  Bundle size, in axons: {image.bundle_size}"
    yield f"  Bundle brightness, in grey × µm: {image.bundle_brightness}"
    shares = (f"{reason} {100 * share:.2g}%" for reason, share in image.scan.shares.items())
    yield f"  Left out, of the area: {', '.join(shares) or 'nothing'}"
    measured = image.scan.sums.cells.sum() * image.scan.spacing**2 / (height * width)
    yield f"  Measured, clear of those and of the border: {measured:.0%}"
    if image.start is not None:
        what = "Size" if image.bundle_size else "Brightness"
        yield f"  {what} by distance {start_in_words(image.start)}:"
    for level in image.levels:
        value = level.bundle_size if image.bundle_size else level.bundle_brightness
        yield f"    {level.near:5.0f} to {level.far:5.0f} µm: {value}"


def _about_settings(found: "ImageMeasures") -> Iterator[str]:
    images = (*found.images, *found.single_axons)
    settings = [
        {
            **each.acquisition,
            "planes summed": str(each.planes),
            "pixel size (µm)": f"{each.pixel_size:.2g}",
            "type": each.pixel_type,
        }
        for each in images
    ]
    if unequal := unequal_settings(settings):
        yield (
            f"WARNING: the images differ in {unequal}. That can change a brightness as thicker "
            "bundles would, so do not trust a comparison between them. Take all with one setting."
        )
    elif len(images) > 1 and not all(each.acquisition for each in images):
        yield (
            "Not every file states its exposure or gain. They compare only if all were stained "
            "and taken alike, and none was rescaled by itself, as an export to 8 bits often is."
        )


def _about_single_axons(found: "ImageMeasures") -> Iterator[str]:
    if found.scale is None:
        yield _NO_SIZES
        return
    if found.scale.spread > _VERY_UNEQUAL:
        yield (
            f"The single axons differ much in brightness (by {found.scale.spread:.0%}, one s.d.). "
            "If some are bundles, or they are crowded, the sizes are wrong: choose a sparser field."
        )
    one = found.scale.brightness
    if (error := one.error / one.value) > _VAGUE_REFERENCE:
        yield (
            f"The single axons' brightness is known only to {error:.0%} (one s.d.), and so is "
            "every size. Give --single-axons more fields."
        )
    sizes = [each.bundle_size for each in found.images if each.bundle_size]
    if any(size.high is not None and size.high < 1 for size in sizes):
        yield (
            "A size is below 1, so the single axons are brighter than these bundles. They may be "
            "bundles themselves, or have another stain or exposure."
        )


def _named(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
