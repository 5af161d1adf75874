"""From a brightness to a number of axons, by images of single axons."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from jaxfasc.comparison.interval import Interval
from jaxfasc.confidence import QUANTILE_95, Z_95
from jaxfasc.images.brightness import Brightness, pooled
from jaxfasc.images.field import Scan
from jaxfasc.images.filters import DIRECTIONS, ideal_line

_QUARTILES_APART = 1.349  # standard deviations
_ABOVE_NOISE = 3  # standard deviations, below which a crest may be one of noise
_SAMPLING_VARIANCE = 0.01  # in the log of a crest, from its place between cells and directions
_METHOD_ERROR = 0.06  # in the log of a size: how far looseness, dirt and waviness move it
_INEQUALITY_ERROR = 0.25  # of the log of `inequality`


@dataclass(frozen=True)
class SingleAxons:
    """What the images of single axons show.

    Attributes:
        inequality: Their bundle brightness over that of a mean axon. It is above 1 since bright
            axons count for more, whereas those of a thick bundle average out.
    """

    brightness: Brightness
    inequality: float

    @classmethod
    def of(cls, scans: Sequence[Scan], readings: Sequence[Brightness]) -> "SingleAxons":
        weights = [each.weight for each in readings]
        variance = np.average([_variance_between_axons(scan) for scan in scans], weights=weights)
        # For log-normal axons, the third moment over the second is the mean times this.
        return cls(pooled(readings), float(np.exp(2 * max(variance, 0))))

    @property
    def spread(self) -> float:
        """The standard deviation of an axon's brightness, over the mean."""
        return float(np.sqrt(np.sqrt(self.inequality) - 1))

    def size(self, brightness: Interval) -> Interval:
        """With the errors of the single axons and of the method."""
        if None in brightness or not brightness.low:
            return Interval()
        one = self.brightness
        estimate, low, high = np.log(np.array(brightness, float) / one.value)
        inequality_error = _INEQUALITY_ERROR * np.log(self.inequality)
        shared = special.stdtrit(one.freedom, QUANTILE_95) * one.error / one.value
        shared = np.hypot(shared, Z_95 * np.hypot(_METHOD_ERROR, inequality_error))
        reach = np.hypot([estimate - low, high - estimate], shared)
        ratios = np.exp(estimate + [0, -reach[0], reach[1]])
        size, least, most = self.axons(one.value * ratios).tolist()
        return Interval(size, min(least, float(ratios[1])), most)

    def axons(self, brightness: np.ndarray) -> np.ndarray:
        """Each axon after the first adds the brightness of a mean one.

        Anything from a mean axon to these images' own brightness is one axon, since a field may
        lack the few bright ones that rule them.
        """
        ratio = brightness / self.brightness.value
        in_mean_axons = ratio * self.inequality
        return np.where(
            ratio > 1, 1 + in_mean_axons - self.inequality, np.minimum(in_mean_axons, 1)
        )


def _variance_between_axons(scan: Scan) -> float:
    """Of the log of their brightness, from the crests' quartiles, which crossings hardly move.

    Weighting by the square keeps a log-normal's width. The crests of noise are weak, but so many
    that beside faint axons they would reach the lower quartile.
    """
    noise = np.sqrt(scan.noise / DIRECTIONS / scan.sums.cells.sum()) / ideal_line().crest
    crests = np.sort(scan.crests[scan.crests > _ABOVE_NOISE * noise]).astype(float)
    if not crests.size:
        return 0.0
    below = np.cumsum(crests**2)
    lower, middle, upper = crests[np.searchsorted(below, below[-1] * np.array([0.25, 0.5, 0.75]))]
    by_direction = scan.sums.second.sum(axis=(1, 2), dtype=float)
    crowd = np.sum(by_direction**2) / by_direction.sum() / scan.sums.cells.sum()
    from_neighbours = crowd / (ideal_line().crest * middle) ** 2
    seen = (np.log(upper / lower) / _QUARTILES_APART) ** 2
    return float(seen - from_neighbours - _SAMPLING_VARIANCE)
