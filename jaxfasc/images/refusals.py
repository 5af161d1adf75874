"""Why an image has no bundle brightness, and what limits one that it has."""

from collections.abc import Iterator

import numpy as np

from jaxfasc.images.brightness import brightness_of
from jaxfasc.images.cumulants import Sums
from jaxfasc.images.field import FARTHER, Exclusion, Scan
from jaxfasc.images.filters import BUNDLE_RADIUS, DIRECTIONS, ideal_line
from jaxfasc.images.grid import block_means
from jaxfasc.images.micrograph import Micrograph

_LARGEST_PIXEL = 2.0  # µm
_SHORTEST_SIDE = 60.0  # µm: the border's clearance, and a few bundles' widths
_LEAST_AREA = 2500.0  # µm² that masks must leave
_MOST_NOISE = 0.8  # of the second cumulant
_LEAST_SKEW = 0.15  # of the ridges. The densest real fields that were tried have 0.8.
_CHANCE_SKEW = 40.0  # µm, over the root of the area: about 4 s.d. of that of noise
_MOST_SATURATED = 0.3  # of the third cumulant
_SOME_SATURATED = 0.04
_LOSS_IF_SATURATED = 0.45  # times that share: the most that clipping took in trials
# Roundness is the crosswise sum over the third: 0.1 for straight fibres, 0.35 for those that
# forget their heading in 25 µm, and 1 for discs. Breadth is the band's reading over the ridge's.
_MOST_ROUND = 0.5
_MOST_ROUND_IF_BROAD = 0.3  # since cells are broad, and what bends so sharply is thin
_SOMEWHAT_ROUND = 0.2
_LEAST_BREADTH = 0.45  # the sharpest lines have 0.75
_BROAD = 2.0  # above which a bundle's light begins to pass the band's top
_VERY_BROAD = 2.5
_LOSS_IF_BROAD = 0.4  # for each unit of breadth beyond `_BROAD`
_MOST_LOSS_IF_BROAD = 0.4
_FEW_STRIPS = 6
# Times the brightness, as seen from afar. Real axons, which gather in bands, reached 3.
_MOST_FROM_AFAR = 6.0
_MORE_FROM_AFAR = 2.0
_FLAT_BLOCK = 4  # pixels a side
_SOME_FLAT_GROUND = 0.1  # of the area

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
    # Dark fibres with a bright core, as a wide one has, are dark only to the band.
    band_skew = skew * sums.third / sums.narrow if sums.narrow else 0.0
    if skew < least_skew and min(skew, band_skew / _BROAD) < -least_skew:
        return DARK
    if skew < least_skew:
        return (
            "shows no fibres that are brighter than their ground. It may be empty, or bright "
            "field, phase contrast or DIC, whose light does not add: only fluorescence is measured"
        )
    if (share := _saturated_share(sums)) > _MOST_SATURATED:
        return (
            f"has saturated bundles ({share:.0%} of their signal), whose brightness is lost: take "
            "it again with less exposure or gain"
        )
    if sums.third < _LEAST_BREADTH * sums.narrow:
        return (
            "has dark halos beside its fibres, as phase contrast and sharpening make, so that "
            "their light does not add: give fluorescence, as it was recorded. Fibres that are "
            "evenly spaced and close, as in microchannels, look the same and cannot be measured"
        )
    most_round = _MOST_ROUND_IF_BROAD if sums.third > _BROAD * sums.narrow else _MOST_ROUND
    if sums.crosswise > most_round * sums.third:
        return (
            "has much of its light in round things, such as cell bodies, nuclei or debris, which "
            "are too crowded to be masked (jaxfasc inspect shows the masks): check the channel and "
            "the pixel size, choose a field of axons alone, or cover the rest with --mask"
        )
    if brightness_of(scan) is None:
        return "has too few fibres, or too faint ones, for a brightness: take a larger field"
    if (gain := _gain_from_afar(scan)) > _MOST_FROM_AFAR:
        return (
            f"has bundles or sheets of axons over {2 * BUNDLE_RADIUS:g} µm wide, whose light "
            f"passes for background: it would read {gain:.0f} times too low or more. Check the "
            "pixel size. If you cover them with --mask, the result is that of the other axons"
        )
    return None


def is_sound(scan: Scan, blocks: np.ndarray) -> bool:
    """Whether a part of a field that was accepted is neither empty nor saturated."""
    sums = _totals(scan, blocks)
    is_saturated = _saturated_share(sums) > _MOST_SATURATED
    return bool(sums.cells and _noise_share(scan, blocks) <= _MOST_NOISE and not is_saturated)


def caveats(scan: Scan, freedom: float) -> Iterator[str]:
    sums = _totals(scan)
    if (share := _saturated_share(sums)) > _SOME_SATURATED:
        yield (
            f"{share:.0%} of the bundles' signal is on saturated pixels, so the brightness reads "
            f"low, by up to about {_LOSS_IF_SATURATED * share:.0%}. Its interval allows for that."
        )
    if sums.crosswise > _SOMEWHAT_ROUND * sums.third:
        yield (
            "Some of its light is in round things that were not masked, which raise the "
            "brightness, or in sharp bends. See the picture, and cover any cells with --mask."
        )
    if sums.third > _VERY_BROAD * sums.narrow:
        yield (
            f"Its bundles are broad or blurred. Light more than {BUNDLE_RADIUS:g} µm from an axon "
            "is not counted as its bundle's, so they may read a fifth low or more."
        )
    if (gain := _gain_from_afar(scan)) > _MORE_FROM_AFAR:
        yield (
            f"Its axons also gather in bands over {2 * BUNDLE_RADIUS:g} µm wide. If those count as "
            f"bundles, the brightness is {gain:.1f} times as high or more."
        )
    if freedom < _FEW_STRIPS:
        yield "A few strands rule this field. Measure more fields of its dish."


def about_ground(image: Micrograph, scan: Scan) -> Iterator[str]:
    """Noise leaves no area at one value, so a ground that is has been cut off."""
    is_lowest = image.pixels == np.fmin.reduce(image.pixels, axis=None)
    flat = np.mean(block_means(is_lowest, _FLAT_BLOCK) == 1) - scan.shares.get(Exclusion.BLANK, 0)
    if flat > _SOME_FLAT_GROUND:
        yield (
            "Its ground is flat black. If the black level was raised to make it so, faint axons "
            "have lost more light than bundles, and sizes and ratios are exaggerated: give the "
            "raw image."
        )


def share_seen(scan: Scan, blocks: np.ndarray | None = None) -> float:
    """Of the brightness, at the least: clipping takes some, and broad bundles pass the band."""
    sums = _totals(scan, blocks)
    breadth = sums.third / sums.narrow if sums.narrow > 0 else 0.0
    beyond_band = np.clip(_LOSS_IF_BROAD * (breadth - _BROAD), 0, _MOST_LOSS_IF_BROAD)
    return float((1 - _LOSS_IF_SATURATED * _saturated_share(sums)) * (1 - beyond_band))


def _gain_from_afar(scan: Scan) -> float:
    """Less its error. Strands that lie at random are as bright from afar as from near."""
    near, far = brightness_of(scan), scan.from_afar and brightness_of(scan.from_afar)
    if not (near and far):
        return 1.0
    return FARTHER * (far.value - far.error) / near.value


def _saturated_share(sums: Sums) -> float:
    return float(np.clip(sums.saturated / sums.third, 0, 1)) if sums.third > 0 else 0.0


def _totals(scan: Scan, blocks: np.ndarray | None = None) -> Sums:
    where = True if blocks is None else blocks
    return Sums(*(each.sum(where=where, dtype=float) for each in scan.sums))


def _noise_share(scan: Scan, blocks: np.ndarray | None = None) -> float:
    sums = _totals(scan, blocks)
    noise = scan.noise * sums.cells / scan.sums.cells.sum()
    return float(noise / (noise + sums.second)) if sums.second > 0 else 1.0
