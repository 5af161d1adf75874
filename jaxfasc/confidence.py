"""The level of every interval and verdict."""

from statistics import NormalDist

SIGNIFICANCE = 0.05  # of a verdict, and what an interval leaves out
QUANTILE_95 = 1 - SIGNIFICANCE / 2  # of a two-sided interval
Z_95 = NormalDist().inv_cdf(QUANTILE_95)
