"""How the rate of leaving falls with the size of the bundle: a Poisson regression's slope."""

from typing import NamedTuple

import numpy as np

from jaxfasc.tracks.grouped import TINY, Array

MOST_FURTHER = 2  # shafts beyond the first; thicker bundles are left too seldom to tell apart
FURTHER = np.arange(2 * MOST_FURTHER + 1) / 2  # the means of two such counts
_PRIOR_SLOPE = 0.5  # between no hold and a strong one, for data that hardly tell
_PRIOR_ERROR = 1.0  # of that slope; it keeps the fit finite where no thick bundle is left
_NEWTON_STEPS = 8


class Slope(NamedTuple):
    """Each further shaft multiplies the rate of leaving by exp(−`value`), which is at most 1.

    Attributes:
        information: The inverse of its variance, if all leavings were seen directly.
        leverage: The change in the log of the single-shaft rate for each unit of it.
    """

    value: float = 0.0
    information: float = 1 / _PRIOR_ERROR**2
    leverage: float = 0.0


def slope_of(leavings: Array, followed: Array) -> Slope:
    """From tables of [group, `FURTHER`]. Each group has a single-shaft rate of its own."""
    value, totals = 0.0, leavings.sum(axis=1)
    for _ in range(_NEWTON_STEPS):
        share = followed * np.exp(-value * FURTHER)
        share /= share.sum(axis=1, keepdims=True) + TINY
        mean = share @ FURTHER
        information = totals @ (share @ FURTHER**2 - mean**2) + 1 / _PRIOR_ERROR**2
        score = totals @ mean - leavings.sum(axis=0) @ FURTHER
        score -= (value - _PRIOR_SLOPE) / _PRIOR_ERROR**2
        value = max(value + float(np.clip(score / information, -1, 1)), 0.0)
    return Slope(value, float(information), float(totals @ mean / (totals.sum() + TINY)))
