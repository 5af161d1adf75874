"""A bundle brightness from the sums of blocks, with its error."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from jaxfasc.comparison.interval import Interval
from jaxfasc.confidence import QUANTILE_95
from jaxfasc.images.field import Scan
from jaxfasc.images.filters import ANGLES

_STRIP = 48.0  # µm: wide enough to hold a strand for long, and narrow enough to be many
_NEIGHBOURS = (-1, 0, 1)  # the directions that see one strand
_STRAYING = 1.3  # times the strips' error, for strands that pass from strip to strip
_FEWEST_FREEDOM = 2.0


class Brightness(NamedTuple):
    """A bundle brightness, in grey values × µm.

    Attributes:
        error: Its standard error.
        freedom: The degrees of freedom of `error`.
        weight: The second cumulant, by which fields are pooled.
    """

    value: float
    error: float
    freedom: float
    weight: float

    def interval(self) -> Interval:
        return on_logarithms(self.value, self.error / self.value, self.freedom)


def on_logarithms(value: float, relative_error: float, freedom: float) -> Interval:
    reach = special.stdtrit(freedom, QUANTILE_95) * relative_error
    return Interval(*(value * np.exp([0, -reach, reach])).tolist())


def brightness_of(scan: Scan, blocks: np.ndarray | None = None) -> Brightness | None:
    """Of the field or of some `blocks`. None if it is not above 0 by its error.

    A strand runs through many blocks, which are then not independent. So the error is a jackknife
    over strips, each of which lies along its own direction.
    """
    chosen = (scan.sums.cells > 0) & (True if blocks is None else blocks)
    second, third = (each[:, chosen].astype(float) for each in scan.sums[:2])
    weight = second.sum()
    if weight <= 0 or third.sum() <= 0:
        return None
    value = third.sum() / weight
    y, x = (place[chosen] for place in scan.block_centres())
    variance = concentration = 0.0
    for number, angle in enumerate(ANGLES):
        across = y * np.cos(angle) - x * np.sin(angle)
        strip = ((across - across.min()) // _STRIP).astype(int)
        near = np.add(number, _NEIGHBOURS) % len(ANGLES)
        share = np.bincount(strip, second[near].sum(axis=0)) / weight
        residual = np.bincount(strip, third[near].sum(axis=0)) / weight - value * share
        variance += np.sum((residual / np.maximum(1 - share, 0.1)) ** 2) / len(near)
        concentration += np.sum(share**2) / len(near)
    noise = scan.noise * scan.sums.cells[chosen].sum() / scan.sums.cells.sum() / weight
    error = np.hypot(_STRAYING * np.sqrt(variance), scan.noise_error * noise * value)
    freedom = max(1 / concentration - 1, _FEWEST_FREEDOM)
    found = Brightness(*map(float, (value, error, freedom, weight * scan.spacing**2)))
    return found if error < value else None


def pooled(fields: Sequence[Brightness]) -> Brightness:
    """The ratio of the summed cumulants. The mean of the ratios would read low in small fields."""
    value, error, freedom, weight = np.transpose(fields)
    share = weight / weight.sum()
    variances = (share * error) ** 2
    combined = variances.sum() ** 2 / max(np.sum(variances**2 / freedom), np.finfo(float).tiny)
    found = share @ value, np.sqrt(variances.sum()), max(combined, _FEWEST_FREEDOM), weight.sum()
    return Brightness(*map(float, found))
