"""What a user must know before trusting a number from a dish."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from jaxfasc.tracks.lattice.dish import Dish
from jaxfasc.tracks.lattice.occupancy import Culture
from jaxfasc.tracks.samples import about_starts

_INSIDE_FRAMES = 3  # a start is well inside above so many frames of growth,
_INSIDE_SHARE = 0.1  # together with this share of the height
_SURVIVORS_LEVEL = 0.005  # of the test of late births: low, since births may also be uneven
STILL = (
    "A still tracing has no order in time. It cannot tell which axon followed which, so it gives "
    "no attachments, detachments or speed, and it does not show axons that have died."
)


def caveats(dish: Dish) -> Iterator[str]:
    culture = dish.culture
    if not culture.timed:
        yield STILL
    if not culture.in_phase:
        yield (
            "No lattice was found in the points, although they zigzag as the model's do. All "
            f"results are those of a lattice model with dx = {dish.dx:.3g} µm and dy = "
            f"{dish.dy:.3g} µm, and depend on these: give the true ones if you know them."
        )
    inside = _INSIDE_FRAMES * culture.stride + _INSIDE_SHARE * culture.row.max()
    at_once = culture.timed * np.mean(culture.tick[culture.first] <= culture.stride)
    yield from about_starts(np.mean(culture.row[culture.first] > inside), at_once)
    if _only_survivors(culture):
        yield (
            "Most axons were born late and none is seen to die. If the file holds only those that "
            "lived to the end, cones followed shafts that it lacks, and adhesion looks too strong."
        )
    lost = culture.ends_early & ~culture.at_top
    if culture.timed and not culture.deaths_seen and np.any(lost):
        yield (
            f"Tracks that end early ({lost.sum():,}) are taken to be lost from view, with their "
            "shafts still in place; give a lifetime to take them as deaths."
        )


def _only_survivors(culture: Culture) -> bool:
    if not culture.timed or culture.deaths_seen:
        return False
    born = culture.tick[culture.first] / max(culture.tick.max(), 1)
    return bool(stats.kstest(born, "uniform", alternative="less").pvalue < _SURVIVORS_LEVEL)
