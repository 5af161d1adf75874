"""An estimate with its 95% interval."""

from statistics import NormalDist
from typing import NamedTuple

SIGNIFICANCE = 0.05  # of a verdict, and what an interval leaves out
QUANTILE_95 = 1 - SIGNIFICANCE / 2  # of a two-sided interval
Z_95 = NormalDist().inv_cdf(QUANTILE_95)


class Interval(NamedTuple):
    """An estimate with its 95% interval. What the data do not give is None."""

    estimate: float | None = None
    low: float | None = None
    high: float | None = None

    def __str__(self) -> str:
        if None not in self:
            return f"{self.estimate:.3g}, 95% interval {self.low:.3g} to {self.high:.3g}"
        if self.high is not None:
            return f"below {self.high:.3g} at 95%"
        if self.low:
            return f"above {self.low:.3g} at 95%"
        return "not determined"
