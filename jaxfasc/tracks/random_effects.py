"""Rates pooled over dishes, with the dish as the replicate.

A random-effects model: the variance between dishes is Paule and Mandel's, and the interval is
Hartung and Knapp's, but never narrower than counting alone would make it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from jaxfasc.comparison.interval import Interval
from jaxfasc.confidence import QUANTILE_95, Z_95
from jaxfasc.tracks.grouped import Array

_FEWEST_EVENTS = 1.0  # expected of a dish that counts as a replicate, or seen for an estimate
_WIDEST = 100.0  # variance between dishes, relative to the squared rate


class Count(NamedTuple):
    """One dish's detachments in a length followed, scaled to vary as a Poisson count does."""

    events: float
    length: float


def pooled_rate(dishes: Sequence[Count], method_error: float) -> Interval:
    """`method_error` is a standard error in the log of the rate that no number of dishes cuts."""
    events, length = np.reshape(dishes, (-1, 2)).sum(axis=0)
    if not length:
        return Interval()
    if events < _FEWEST_EVENTS:
        return Interval(None, None, float(stats.gamma.ppf(QUANTILE_95, events + 1) / length))
    rates, variances = _replicates(dishes)
    freedom = len(rates) - 1

    def mean(between: float) -> float:
        return float(np.average(rates, weights=1 / (variances + between)))

    def scatter(between: float) -> float:
        return float(np.sum((rates / mean(between) - 1) ** 2 / (variances + between)) / freedom)

    def variance(between: float) -> float:
        return float(1 / np.sum(1 / (variances + between)))

    between, reach = 0.0, Z_95 * np.sqrt(variance(0))
    if freedom:
        if scatter(0) > 1:
            between = optimize.brentq(lambda value: scatter(value) - 1, 0, _WIDEST * (freedom + 1))
        error = np.sqrt(scatter(between) * variance(between))
        reach = max(reach, stats.t.ppf(QUANTILE_95, freedom) * error)
    reach = np.hypot(reach, Z_95 * method_error)
    return Interval(*(float(mean(between) * np.exp(side * reach)) for side in (0, -1, 1)))


def _replicates(dishes: Sequence[Count]) -> tuple[Array, Array]:
    """Rates, and their relative variances at the common rate, so that luck earns no weight."""
    events, length = np.transpose(dishes)
    expected = length * events.sum() / length.sum()
    counts = expected >= _FEWEST_EVENTS
    if not events[counts].any():
        return np.array([events.sum() / length.sum()]), np.array([1 / events.sum()])
    return events[counts] / length[counts], 1 / expected[counts]
