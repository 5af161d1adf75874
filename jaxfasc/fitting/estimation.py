"""From the objective to estimates, a status, and what must be said about them."""

from typing import NamedTuple

import numpy as np

from jaxfasc.fitting import goodness_of_fit, notes
from jaxfasc.fitting.ensemble_sizes import Budget, Stages
from jaxfasc.fitting.goodness_of_fit import Check, all_pass
from jaxfasc.fitting.matched_data import MatchedData
from jaxfasc.fitting.multistart import at_the_start, minimize, restart
from jaxfasc.fitting.objective import Objective, Point
from jaxfasc.fitting.profile_likelihood import NO_ESTIMATE, EnergyEstimate, NotLeastError, intervals
from jaxfasc.fitting.second_solution import best_and_second

_FAILURES = ("unreachable", "not converged")
_SUCCESSES = ("converged", "bounded")


class Solution(NamedTuple):
    point: Point
    estimates: list[EnergyEstimate]
    status: str
    notes: list[str]
    checks: list[Check]


def estimate(objective: Objective, data: MatchedData, budget: Budget) -> Solution:
    if objective.freedom < 0:
        point, nothing = at_the_start(objective, budget), [NO_ESTIMATE] * len(objective.free.names)
        return Solution(point, nothing, "undetermined", [notes.too_few(objective)], [])

    point, stages = minimize(objective, budget)
    point, second, remarks = best_and_second(objective, point, stages)
    solution = _judged(objective, data, budget, point, stages)
    if solution.status in _FAILURES and (again := restart(objective, point, stages)):
        retried = _judged(objective, data, budget, again, stages)
        if retried.status not in _FAILURES or solution.status == "not converged":
            return retried
    estimates = solution.estimates
    if second and solution.status in _SUCCESSES:
        other = _judged(objective, data, budget, second, stages)
        if other.status in _SUCCESSES:
            estimates = [_spanning(*pair) for pair in zip(estimates, other.estimates, strict=True)]
            remarks.append(notes.two_solutions(objective, point, second))
    return solution._replace(estimates=estimates, notes=remarks + solution.notes)


def _judged(
    objective: Objective, data: MatchedData, budget: Budget, point: Point, stages: Stages
) -> Solution:
    spreads = [goodness_of_fit.spread(series, point.sums) for series in data.fitted]
    scales = np.array([max(spread.ratio, 1) for spread in spreads])
    point = _with_scales(objective, point, scales)
    on_samples = notes.on_the_samples(objective, point, spreads)
    if goodness_of_fit.is_unreachable(objective, point):
        remarks = [notes.unreachable(objective, point), *on_samples]
        return Solution(point, [NO_ESTIMATE] * len(point.energies), "unreachable", remarks, [])

    last = [EnergyEstimate(float(energy), None, None) for energy in point.energies]
    unfinished = Solution(point, last, "not converged", [notes.NOT_CONVERGED, *on_samples], [])
    if not point.settled:
        return unfinished
    checks = goodness_of_fit.checks(data, point, spreads, budget.bands)
    point = _with_scales(objective, point, scales * goodness_of_fit.excess(objective, point))
    freedom = min(spread.freedom_of_excess for spread in spreads)
    try:
        estimates = intervals(objective, point, stages.last, freedom)
    except NotLeastError:
        return unfinished
    status, remarks = notes.on_the_estimates(objective, point, estimates)
    warnings = [] if all_pass(checks) else [notes.INADEQUATE]
    return Solution(point, estimates, status, warnings + remarks + on_samples, checks)


def _with_scales(objective: Objective, point: Point, scales: np.ndarray) -> Point:
    objective.scales = scales
    noise = objective.misfit.noise(point.sums, scales)
    return point._replace(noise=noise, whitening=noise.whitening())


def _spanning(one: EnergyEstimate, other: EnergyEstimate) -> EnergyEstimate:
    low = None if one.low is None or other.low is None else min(one.low, other.low)
    high = None if one.high is None or other.high is None else max(one.high, other.high)
    return EnergyEstimate(one.estimate, low, high)
