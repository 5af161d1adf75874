"""Why an image has no bundle brightness, and what limits one that it has."""

from collections.abc import Iterator

import numpy as np

from jaxfasc.images.brightness import brightness_of
from jaxfasc.images.cumulants import Sums
from jaxfasc.images.field import Scan
from jaxfasc.images.filters import BUNDLE_RADIUS, DIRECTIONS, ideal_line
from jaxfasc.images.micrograph import Micrograph

_LARGEST_PIXEL = 2.0  # µm
_SHORTEST_SIDE = 60.0  # µm: the border's clearance, and a few bundles' widths
_LEAST_AREA = 2500.0  # µm² that masks must leave
_MOST_NOISE = 0.8  # of the second cumulant
_LEAST_SKEW = 0.15  # of the ridges. The densest real fields that were tried have 0.8.
_CHANCE_SKEW = 40.0  # µm, over the root of the area: about 4 s.d. of that of noise
_MOST_SATURATED = 0.2  # of the second cumulant
_SOME_SATURATED = 0.02
_LEAST_LONG = 0.55  # of the third cumulant. Fibres alone have 0.67 to 0.8.
_SOME_SHORT = 0.63
_LEAST_BROAD = 0.45  # the band's reading over the ridge's. The sharpest lines have 0.75.
_VERY_BROAD = 2.6
_FEW_STRIPS = 6

NO_SCALE = (
    "states no pixel size (a printer's dots an inch are none): give it with --pixel-size, such as "
    "0.65um (pixel_size in Python)"
)
DARK = (
    "shows dark fibres on a bright ground, as bright field and phase contrast do. Their light does "
    "not add, so only fluorescence can be measured; if this is fluorescence that was inverted, "
    "give the original"
)


class NotMeasurableError(ValueError):
    """The image was read, but gives no bundle brightness. The message says why."""


def about_scale(image: Micrograph) -> str | None:
    size = image.pixel_size
    assert size is not None
    if size > _LARGEST_PIXEL:
        return (
            f"has pixels of {size:.3g} µm, too coarse to tell a bundle from its neighbours: they "
            f"may be {_LARGEST_PIXEL:g} µm at most. Check the pixel size, or magnify more"
        )
    if (side := size * min(image.pixels.shape)) < _SHORTEST_SIDE:
        return (
            f"is only {side:.3g} µm across, with pixels of {size:.3g} µm, and must be at least "
            f"{_SHORTEST_SIDE:g} µm: check the pixel size, or take a larger field"
        )
    return None


def about_content(scan: Scan) -> str | None:
    """The first reason to refuse, as the rest of a sentence that begins with the image's name."""
    sums = _totals(scan)
    area = sums.cells * scan.spacing**2
    if area < _LEAST_AREA:
        reasons = " and ".join(map(str, scan.shares)) or "its border"
        return f"has almost nothing left to measure beside {reasons}"
    if _noise_share(scan) > _MOST_NOISE:
        return (
            "shows no fibres that stand out from its noise: check the channel, and if the axons "
            "are faint, expose for longer"
        )
    energy = sums.second + scan.noise
    skew = ideal_line().ridge * sums.narrow / energy / np.sqrt(energy / sums.cells / DIRECTIONS)
    least_skew = max(_LEAST_SKEW, _CHANCE_SKEW / np.sqrt(area))
    if skew < -least_skew:
        return DARK
    if skew < least_skew:
        return (
            "shows no fibres that are brighter than their ground. It may be empty, or bright "
            "field, phase contrast or DIC, whose light does not add: only fluorescence is measured"
        )
    if (share := sums.saturated / energy) > _MOST_SATURATED:
        return (
            f"has saturated bundles ({share:.0%} of their signal), whose brightness is lost: take "
            "it again with less exposure or gain, or mask them with --mask"
        )
    if sums.third < _LEAST_BROAD * sums.narrow:
        return (
            "has dark halos beside its fibres, as phase contrast and sharpening make, so that "
            "their light does not add: give fluorescence, as it was recorded"
        )
    if sums.long < _LEAST_LONG * sums.third:
        return (
            "has much of its light in things that are no long fibres, such as cell bodies, nuclei "
            "or debris, and too crowded to be masked: check the channel, choose a field of axons "
            "alone, or cover the rest with --mask"
        )
    if brightness_of(scan) is None:
        return "has too few fibres, or too faint ones, for a brightness: take a larger field"
    return None


def is_sound(scan: Scan, blocks: np.ndarray) -> bool:
    """Whether a part of a field that was accepted is neither empty nor saturated."""
    sums = _totals(scan, blocks)
    is_saturated = sums.saturated > _MOST_SATURATED * sums.second
    return bool(sums.cells and _noise_share(scan, blocks) <= _MOST_NOISE and not is_saturated)


def caveats(scan: Scan, freedom: float) -> Iterator[str]:
    sums = _totals(scan)
    if (share := sums.saturated / sums.second) > _SOME_SATURATED:
        yield (
            f"{share:.0%} of the bundles' signal is on saturated pixels, so the brightness reads "
            f"low, by up to about {saturation_loss(scan):.0%}. Its interval allows for that."
        )
    if sums.long < _SOME_SHORT * sums.third:
        yield "Short bright things that were not masked may raise the brightness. See the picture."
    if sums.third > _VERY_BROAD * sums.narrow:
        yield (
            f"Its bundles are broad or blurred. Light more than {BUNDLE_RADIUS:g} µm from an axon "
            "is not counted as its bundle's, so they may read a fifth low or more."
        )
    if freedom < _FEW_STRIPS:
        yield "A few strands rule this field. Measure more fields of its dish."


def saturation_loss(scan: Scan, blocks: np.ndarray | None = None) -> float:
    """The share of the brightness that clipping may have taken."""
    sums = _totals(scan, blocks)
    return float(sums.saturated / sums.second)


def _totals(scan: Scan, blocks: np.ndarray | None = None) -> Sums:
    where = True if blocks is None else blocks
    return Sums(*(each.sum(where=where, dtype=float) for each in scan.sums))


def _noise_share(scan: Scan, blocks: np.ndarray | None = None) -> float:
    sums = _totals(scan, blocks)
    noise = scan.noise * sums.cells / scan.sums.cells.sum()
    return float(noise / (noise + sums.second)) if sums.second > 0 else 1.0
