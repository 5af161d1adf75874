"""Finds the least χ²: from several starts if need be, and then with ever larger ensembles."""

import numpy as np

from jaxfasc.fitting.ensemble_sizes import Budget, Stages
from jaxfasc.fitting.gauss_newton import descend, shifts_for
from jaxfasc.fitting.objective import Objective, Point, Stage

_POOR = 12.0  # a χ², beyond the number of bands, that calls for another start
_BEYOND_NOISE = 4 * _POOR  # twice as many standard errors: no noise has led that far astray
_MODERATE = (-1.5, 0)  # energies at which every statistic has a clear slope
# Handicaps in χ², since from a weak start slopes lead anywhere.
_STRONG_START = 0.5  # for a unit of energy
_PLATEAU = 2


def at_the_start(objective: Objective, budget: Budget) -> Point:
    start, stage = objective.free.start, budget.single_look(objective)
    return _checked(objective, descend(objective, start, stage, varies=np.zeros(len(start), bool)))


def minimize(objective: Objective, budget: Budget) -> tuple[Point, Stages]:
    rough = budget.rough_stage(objective)
    point = _best_of_starts(objective, descend(objective, objective.free.start, rough), rough)
    stages = budget.stages(objective, rough, point)
    return refine(objective, point, stages), stages


def refine(objective: Objective, point: Point, stages: Stages) -> Point:
    for stage in (stages.middle, stages.last):
        shifts = shifts_for(point.energies, objective.fisher(point))
        point = descend(objective, point.energies, stage, shifts)
    return _checked(objective, point)


def restart(objective: Objective, point: Point, stages: Stages) -> Point | None:
    """From moderate energies, if noise may have led the small ensembles astray."""
    noise = point.noise.with_fewer(stages.last.replicas / stages.rough.replicas)
    if point.settled and objective.misfit.value(point.logits, noise.whitening()) > _BEYOND_NOISE:
        return None
    objective.report("Starting again from moderate energies")
    return _checked(objective, descend(objective, point.energies.clip(*_MODERATE), stages.last))


def _best_of_starts(objective: Objective, point: Point, stage: Stage) -> Point:
    """Strong energies make a plateau, on which the gradient is lost in the noise."""
    misfit = objective.misfit
    if point.settled and not point.on_a_plateau and objective.value(point) < len(misfit) + _POOR:
        return point
    objective.report("Trying other starts")
    starts = objective.free.other_starts()
    ensembles = objective.simulate([(start, stage.replicas) for start in starts], stage)
    values = [misfit.value(misfit.logits(sums), point.whitening) for sums in ensembles]
    best = int(np.argmin(values + _STRONG_START * np.abs(starts).max(axis=1)))
    ends = point, descend(objective, starts[best], stage)
    return min(
        ends, key=lambda p: misfit.value(p.logits, point.whitening) + _PLATEAU * p.on_a_plateau
    )


def _checked(objective: Objective, point: Point) -> Point:
    """Only a rare size of fascicle may go unmet, and borrow its neighbour's rate."""
    met = [(s.name, s.read(point.sums).exposure.any(axis=0)) for s in objective.misfit.series]
    if not all(cells.any() if name == "detachment_rate" else cells.all() for name, cells in met):
        raise ValueError(
            f"in {len(point.sums['invalid']):,} simulations of this experiment, axons never met or "
            "never reached a level measured, so no energy can be determined: check the width, "
            "the birth rate, the lifetime and the duration"
        )
    return point
