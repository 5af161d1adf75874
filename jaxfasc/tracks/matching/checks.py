"""Whether a matched model can be trusted, by what was not fitted."""

from collections.abc import Iterator

from jaxfasc.confidence import Z_95
from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.random_effects import Interval

# If energies add, a second shaft lowers the log of the rate of leaving by most of the energy that
# is matched without adding. If they do not, it changes nothing. These are shares of that energy.
_MIDWAY = 0.4
_NEAR_MIDWAY = 0.15  # a culture within this of it is like neither model
_ALIKE_SIZES = 1.25  # a factor within which sizes agree, however sure each is
_ALIKE_RATES = 2.0  # a factor; one energy sets both joining and leaving, so no less can be asked
_DEVIATIONS = 3  # of a dish's mean size; its scatter is skewed, and two halves are tested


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


def adds_over_shafts(slope: Interval, energy: float) -> bool:
    """Whether a culture's `bundle_slope` is nearer to that of energies which add."""
    return bool((slope.estimate or 0) > _MIDWAY * abs(energy))


def lies_between(slope: Interval, energy: float) -> bool:
    """Whether the slope is near midway, or one standard error would take it there."""
    if slope.estimate is None or slope.high is None:
        return True
    error = (slope.high - slope.estimate) / Z_95
    margin = max(error, _NEAR_MIDWAY * abs(energy))
    return bool(abs(slope.estimate - _MIDWAY * abs(energy)) < margin)
