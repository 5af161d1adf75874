"""An estimate with its 95% interval."""

from typing import NamedTuple

from jaxfasc.confidence import QUANTILE_95 as QUANTILE_95


class Interval(NamedTuple):
    """An estimate with its 95% interval. What the data do not give is None."""

    estimate: float | None = None
    low: float | None = None
    high: float | None = None

    def __str__(self) -> str:
        if None not in self:
            estimate, low, high = map(_rounded, self)
            return f"{estimate}, 95% interval {low} to {high}"
        if self.high is not None:
            return f"below {_rounded(self.high)} at 95%"
        if self.low:
            return f"above {_rounded(self.low)} at 95%"
        return "not determined"


def _rounded(value: float | None) -> str:
    """To three figures, with no exponent below a million."""
    return f"{float(f'{value:.3g}'):,g}"
