"""The difference of two conditions' means, where each has its own scatter and days are shared.

A dish's value is its condition's mean, plus its day's effect, plus its own. The variances of the
days and of each condition's dishes are estimated without bias (Rao's MINQUE), and the degrees of
freedom are Satterthwaite's. With no days that is Welch's test, and with one dish of each condition
a day it is the paired t test.
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from jaxfasc.confidence import QUANTILE_95

# A day's variance over a dish's. These weigh odd dishes against pairs; no p rests on their truth.
_USUAL_DAY_VARIANCE = 3.0
_DAY_VARIANCES_TRIED = (0.0, 1.0, _USUAL_DAY_VARIANCE)
_PLAUSIBLE = 0.75  # the confidence of an upper bound on an estimated variance
_ROUNDING = 1e-9


class MeanDifference(NamedTuple):
    """`estimate` is the values times `weights`. The rest is None if no scatter can be seen."""

    estimate: float
    weights: np.ndarray
    variance: float | None = None
    freedom: float | None = None


class _Estimator(NamedTuple):
    """`forms` are quadratic in the values: one for each part's variance. `form` is their sum's."""

    weights: np.ndarray
    forms: np.ndarray
    form: np.ndarray | None


def mean_difference(
    values: np.ndarray, treated: np.ndarray, days: Sequence[Hashable]
) -> MeanDifference:
    """The mean of the `treated` values less that of the others, or their mean if all are treated.

    A day of None is shared with no other dish.
    """
    same_day = np.array([[one is not None and one == other for one in days] for other in days])
    design = np.column_stack([group for group in (treated, ~treated) if group.any()]).astype(float)
    parts = np.array([same_day | np.eye(len(days), dtype=bool), *map(np.diag, design.T)])
    usual = _covariance(parts, _USUAL_DAY_VARIANCE)

    def usual_reach(each: _Estimator) -> float:
        if each.form is None:
            return np.inf
        quantile = special.stdtrit(_satterthwaite(each.form, usual), QUANTILE_95)
        return quantile * np.sqrt(each.weights @ usual @ each.weights)

    # The choice rests on the layout alone, so the values cannot earn a small p by it.
    tried = _DAY_VARIANCES_TRIED if same_day.any() else [0.0]
    weights, forms, form = min((_estimator(design, parts, day) for day in tried), key=usual_reach)
    estimate = float(weights @ values)
    if form is None:
        return MeanDifference(estimate, weights)

    covariance = _without_negative_part(np.tensordot(values @ forms @ values, parts, 1))
    variance = max(float(weights @ covariance @ weights), 0)
    # A small group that scatters little by luck must not borrow a large group's freedom.
    freedom = _satterthwaite(form, usual)
    if variance > _ROUNDING**2:
        freedom = min(freedom, _satterthwaite(form, covariance))
    return MeanDifference(estimate, weights, variance, freedom)


def freedom_of_sum(freedom: Any, estimated: Any, known: Any) -> Any:
    """Satterthwaite's, for an `estimated` variance with so much `freedom` plus a `known` one.

    It is taken at an upper bound of the estimate, or a few dishes that agree by luck would pass
    for many.
    """
    plausible = estimated * freedom / special.chdtri(freedom, _PLAUSIBLE)
    return freedom * (1 + known / plausible) ** 2


def _covariance(parts: np.ndarray, day_variance: float) -> np.ndarray:
    return day_variance * parts[0] + parts[1:].sum(axis=0)


def _estimator(design: np.ndarray, parts: np.ndarray, day_variance: float) -> _Estimator:
    precision = np.linalg.inv(_covariance(parts, day_variance))
    to_means = np.linalg.solve(design.T @ precision @ design, design.T @ precision)
    weights = to_means[0] - to_means[1:].sum(axis=0)

    # Each square has an expectation that is linear in the parts' variances.
    to_residuals = precision - precision @ design @ to_means
    squares = to_residuals @ parts @ to_residuals
    expectations = np.tensordot(squares, parts, ([1, 2], [1, 2]))
    expectations[np.abs(expectations) < _ROUNDING] = 0
    solution = np.linalg.pinv(expectations, _ROUNDING, hermitian=True)
    forms = np.tensordot(solution, squares, 1)

    shares = weights @ parts @ weights
    is_estimable = np.allclose(expectations @ solution @ shares, shares)
    return _Estimator(weights, forms, np.tensordot(shares, forms, 1) if is_estimable else None)


def _without_negative_part(covariance: np.ndarray) -> np.ndarray:
    sizes, directions = np.linalg.eigh(covariance)
    return (directions * np.maximum(sizes, 0)) @ directions.T


def _satterthwaite(form: np.ndarray, covariance: np.ndarray) -> float:
    product = form @ covariance
    return max(float(np.trace(product) ** 2 / np.sum(product * product.T)), 1)
