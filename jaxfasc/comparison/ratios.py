"""One measure: its mean in a condition, and its ratio between two, on the scale of logarithms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from jaxfasc.comparison.interval import Interval
from jaxfasc.comparison.replicates import Measurand, Replicate
from jaxfasc.comparison.welch import MeanDifference, freedom_of_sum, mean_difference
from jaxfasc.confidence import QUANTILE_95, Z_95

_NEAR_ZERO = 0.1  # of a usual value. Below it, logarithms would magnify differences of no meaning.
_FEWEST_TO_JUDGE = 3  # dishes of a condition, for one to stand out from the others
_STANDS_OUT = 3.0  # times the others' error, or times lower than the lowest of them
_CLEAR_OF_ZERO = 2.0  # errors
_SMALLEST_ERROR = 1e-9  # in a logarithm, so that exact and equal values still have a test
_UNDETERMINED = Interval()


@dataclass(frozen=True)
class Effect:
    """A measure under one condition over that under the reference.

    Attributes:
        p: Of this measure alone. None if the dishes do not show how much dishes differ.
        variance: Of the log of the ratio, from the dishes' scatter or their own errors.
        shared_error: In that log, which the dishes' scatter does not show.
        dishes: How many were used, of the condition and of the reference.
        floor: What lower values were raised to, if some dishes are near 0.
    """

    measure: Measurand
    ratio: Interval = _UNDETERMINED
    p: float | None = None
    variance: float | None = None
    dishes: tuple[int, int] = (0, 0)
    floor: float = 0.0
    shared_error: float = 0.0
    is_higher: bool = False


def usable(dishes: Sequence[Replicate], key: str) -> tuple[list[Replicate], list[Replicate]]:
    """Of one condition's dishes that have the measure: those to use, and those to set aside.

    A dish is set aside if it is too imprecise to say anything, or if it alone is near 0. Either
    would swell its condition's scatter enough to hide any difference.
    """
    defined = [dish for dish in dishes if key in dish.readings]
    if len(defined) < _FEWEST_TO_JUDGE:
        return defined, []
    values, errors = _readings(defined, key)
    is_vague = values < _CLEAR_OF_ZERO * errors
    aside = is_vague & (errors > _STANDS_OUT * np.median(errors))

    lowest, second = np.argsort(values)[:2]
    is_far_below = values[lowest] * _STANDS_OUT < values[second]
    may_be_zero = values[lowest] - _STANDS_OUT * errors[lowest] < _NEAR_ZERO * values[second]
    if is_far_below and may_be_zero and is_vague.sum() == is_vague[lowest]:
        aside[lowest] = True
    return (
        [dish for dish, is_aside in zip(defined, aside, strict=True) if not is_aside],
        [dish for dish, is_aside in zip(defined, aside, strict=True) if is_aside],
    )


def mean_of(dishes: Sequence[Replicate], measure: Measurand) -> Interval:
    """The geometric mean of one condition's dishes; the plain mean if some are near 0."""
    used, _ = usable(dishes, measure.key)
    if not used:
        return Interval()
    values, errors = _readings(used, measure.key)
    everyone, days = np.ones(len(used), bool), [dish.day for dish in used]
    if len(set(days)) == 1:  # the mean is then that day's
        days = [None] * len(days)
    if _near_zero(values, errors).any():
        found = mean_difference(values, everyone, days)
        reach, _ = _reach_and_p(found, errors, 0)
        mean = max(found.estimate, 0)
        return Interval(mean, max(mean - reach, 0), mean + reach)
    found = mean_difference(np.log(values), everyone, days)
    reach, _ = _reach_and_p(found, errors / values, _shared_error(used, measure.key))
    return _about(found.estimate, reach)


def effect_of(
    dishes: Sequence[Replicate], reference: Sequence[Replicate], measure: Measurand
) -> Effect:
    ours, theirs = (usable(group, measure.key)[0] for group in (dishes, reference))
    if not ours or not theirs:
        return Effect(measure, dishes=(len(ours), len(theirs)))
    used = [*ours, *theirs]
    treated = np.arange(len(used)) < len(ours)
    values, errors = _readings(used, measure.key)

    floor = _floor(values, errors, treated)
    raised = np.maximum(values, floor)
    found = mean_difference(np.log(raised), treated, [dish.day for dish in used])
    shared = float(np.hypot(_shared_error(ours, measure.key), _shared_error(theirs, measure.key)))
    reach, p = _reach_and_p(found, errors / raised, shared)
    ratio = _about(found.estimate, reach)
    if (raised > values).any():
        ratio = _opened(ratio, values[treated].mean(), values[~treated].mean(), floor)
    variance = max(found.variance or 0, float(np.sum((found.weights * errors / raised) ** 2)))
    return Effect(
        measure, ratio, p, variance, (len(ours), len(theirs)), floor, shared, found.estimate > 0
    )


def _readings(dishes: Sequence[Replicate], key: str) -> tuple[np.ndarray, np.ndarray]:
    values, errors = np.transpose([dish.readings[key][:2] for dish in dishes])
    return np.maximum(values, 0), errors


def _shared_error(dishes: Sequence[Replicate], key: str) -> float:
    return max(dish.readings[key].shared_error for dish in dishes)


def _near_zero(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    return (values <= errors) | (values < _NEAR_ZERO * values.mean())


def _floor(values: np.ndarray, errors: np.ndarray, treated: np.ndarray) -> float:
    """What low values are raised to if some are near 0. It is the same for both conditions."""
    groups = (treated, ~treated)
    near_zero = np.concatenate([_near_zero(values[group], errors[group]) for group in groups])
    if not near_zero.any():
        return 0.0
    usual = max(values[group].mean() for group in groups)
    return float(max(_NEAR_ZERO * usual, np.median(errors[near_zero]), np.finfo(float).tiny))


def _opened(ratio: Interval, ours: float, theirs: float, floor: float) -> Interval:
    """From the plain means. A floor draws a ratio towards 1, so only the nearer bound holds."""
    assert ratio.estimate is not None
    if max(ours, theirs) <= floor:
        return _UNDETERMINED
    plain = float(ours / theirs) if theirs else None
    if ratio.estimate < 1:
        return Interval(min(plain or 0.0, ratio.estimate), 0.0, ratio.high)
    return Interval(None if plain is None else max(plain, ratio.estimate), ratio.low, None)


def _reach_and_p(
    found: MeanDifference, errors: np.ndarray, shared_error: float
) -> tuple[float, float | None]:
    """Half the interval, and p. Neither is smaller than the dishes' own errors would make it."""
    own_error = max(np.hypot(np.linalg.norm(found.weights * errors), shared_error), _SMALLEST_ERROR)
    if found.variance is None or found.freedom is None:
        return float(Z_95 * own_error), None
    scatter = max(found.variance, _SMALLEST_ERROR**2)
    error = np.sqrt(scatter + shared_error**2)
    freedom = freedom_of_sum(found.freedom, scatter, shared_error**2)
    size = abs(found.estimate)
    reach = max(special.stdtrit(freedom, QUANTILE_95) * error, Z_95 * own_error)
    tail = max(special.stdtr(freedom, -size / error), special.ndtr(-size / own_error))
    return float(reach), float(2 * tail)


def _about(logarithm: float, reach: float) -> Interval:
    return Interval(*np.exp([logarithm, logarithm - reach, logarithm + reach]).tolist())
