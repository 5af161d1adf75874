"""Whether a matched model can be trusted, by what was not fitted."""

from collections.abc import Iterator

import numpy as np

from jaxfasc.tracks.following.summary import Following
from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.random_effects import Interval

_ADDITIVE_SLOPE = np.log(1.5)  # energies add if a second shaft cuts the rate of leaving by a third
_ALIKE_SIZES = 1.25  # a factor within which sizes agree, however sure each is
_ALIKE_RATES = 2.0  # a factor; one energy sets both joining and leaving, so no less can be asked
_DEVIATIONS = 3  # of a dish's mean size; its scatter is skewed, and two halves are tested
_INTERVAL_IN_ERRORS = 2


def differ(culture: Array, model: Array, dishes: int) -> bool:
    """Whether the mean of `culture[level]` is too far from that of `model[realization, level]`."""
    seen, each = culture.mean(), model.mean(axis=1)
    is_alike = each.mean() / _ALIKE_SIZES < seen < each.mean() * _ALIKE_SIZES
    return not is_alike and abs(seen - each.mean()) > _DEVIATIONS * each.std(ddof=1) / dishes**0.5


def about_the_sizes(culture: Array, model: Array, dishes: int) -> Iterator[str]:
    """Only the mean over all levels was fitted, and not the growth with distance."""
    half = len(culture) // 2
    for name, levels in (("near", slice(half)), ("far from", slice(half, None))):
        if differ(culture[levels], model[:, levels], dishes):
            yield (
                f"{name} the starts its bundles have {model[:, levels].mean():.1f} axons, and the "
                f"culture's {culture[levels].mean():.1f}"
            )


def about_the_rate(culture: Interval, model: float | None) -> Iterator[str]:
    if not culture.estimate:
        yield "the culture gives no rate of leaving to check it by"
    elif not model:
        yield "its cones never leave a shaft, and the culture's do"
    elif not 1 / _ALIKE_RATES < (ratio := model / culture.estimate) < _ALIKE_RATES:
        yield f"its cones leave shafts {ratio:.2g} times as often as the culture's"


def adds_over_shafts(following: Following) -> bool:
    return bool((following.bundle_slope.estimate or 0) > _ADDITIVE_SLOPE)


def is_open_question(following: Following) -> bool:
    """Whether one standard error of the slope would change `adds_over_shafts`."""
    slope, _, high = following.bundle_slope
    if slope is None or high is None:
        return True
    return bool(abs(slope - _ADDITIVE_SLOPE) < (high - slope) / _INTERVAL_IN_ERRORS)
