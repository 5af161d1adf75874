"""Second solutions. The detachment rate peaks at a weak repulsion, so two energies can give one."""

import itertools

import numpy as np

from jaxfasc.domains import Floats
from jaxfasc.fitting.ensemble_sizes import Stages
from jaxfasc.fitting.free_parameters import PEAK, RUNGS
from jaxfasc.fitting.gauss_newton import descend, straight_range
from jaxfasc.fitting.multistart import refine
from jaxfasc.fitting.notes import chosen_by_length
from jaxfasc.fitting.objective import Objective, Point

_NEAR_THE_PEAK = -0.6  # a rate at a weaker energy than this may recur beyond the peak
_NOISE = 1.0  # the difference in χ² of one standard error
_PLAUSIBLE = 9.0  # that of three
_EXCLUDED = 3.84  # outside the 95% interval
_DECISIVE = 6.0  # a likelihood ratio of 20
_LENGTH_TOLERANCE = 0.03  # relative; no dish matches its settings more closely
_FLAT = 1e-12  # two rungs on a plateau can have the very same residuals


def best_and_second(
    objective: Objective, point: Point, stages: Stages
) -> tuple[Point, Point | None, list[str]]:
    """The better solution, another if it cannot be ruled out, and a note."""
    second = _second(objective, point, stages) if objective.misfit.events.any() else None
    if second is None:
        return point, None, []
    gain = objective.value(point) - objective.value(second)
    if abs(gain) > _EXCLUDED or not point.settled:
        return point if gain < 0 else second, None, []
    one, other = (_length_misfit(objective, p) for p in (point, second))
    are_whole_dishes = min(one, other) <= _PLAUSIBLE
    is_second_better = other < one if are_whole_dishes else gain > _NOISE
    if is_second_better:
        point, second = second, point
    if are_whole_dishes and abs(one - other) > _DECISIVE:
        return point, None, [chosen_by_length(objective, second)]
    return point, second, []


def _second(objective: Objective, point: Point, stages: Stages) -> Point | None:
    """Another minimum, if a rough scan along each energy finds a valley beyond a ridge."""
    is_rate_alone = [series.name for series in objective.misfit.series] == ["detachment_rate"]
    if stages.last.single_probe and not (is_rate_alone and point.energies.max() > _NEAR_THE_PEAK):
        return None
    objective.report("Looking for other energies that fit")
    indices = range(len(point.energies))
    if not (valleys := [v for i in indices for v in _valleys(objective, point, stages, i)]):
        return None

    def is_distinct(other: Point) -> bool:
        return any(np.abs(other.energies - point.energies) > 2 * straight_range(point.energies))

    start = min(valleys, key=lambda valley: valley[0])[1]
    second = descend(objective, start, stages.rough, 2 * straight_range(start))
    if is_distinct(second):
        second = refine(objective, second, stages)
    return second if second.settled and is_distinct(second) else None


def _length_misfit(objective: Objective, point: Point) -> float:
    """χ² of the samples' attached lengths, if each were a whole dish. Infinite without them."""
    series = objective.misfit.series[0]
    if series.name != "detachment_rate" or not series.samples_known:
        return np.inf
    samples = np.count_nonzero(series.exposure.any(axis=1)) * series.pooled
    lengths = series.read(point.sums).exposure.sum(axis=1)
    variance = lengths.var(ddof=1) * (1 / samples + 1 / len(lengths))
    variance += (_LENGTH_TOLERANCE * lengths.mean()) ** 2
    return float((series.exposure.sum() / samples - lengths.mean()) ** 2 / variance)


def _valleys(
    objective: Objective, point: Point, stages: Stages, index: int
) -> list[tuple[float, Floats]]:
    misfit, energy = objective.misfit, point.energies[index]
    is_scanned = np.arange(len(point.energies)) == index
    starts = [np.where(is_scanned, rung, point.energies) for rung in RUNGS]
    count = max(stages.rough.replicas, stages.middle.replicas * int(energy > _NEAR_THE_PEAK))
    ensembles = objective.simulate([(at, count) for at in starts], stages.rough)
    whitening = point.noise.with_fewer(stages.last.replicas / count).whitening()

    # What the other energies could make up for, within about a unit, does not count.
    others = misfit.linearized(point.logits, point.jacobian[:, ~is_scanned], whitening)[1]
    ridge = np.linalg.cholesky(np.eye(len(misfit)) + others @ others.T)
    whitening = np.linalg.solve(ridge, whitening)
    here = whitening @ misfit.residuals(point.logits)[0]
    there = [whitening @ misfit.residuals(misfit.logits(sums))[0] for sums in ensembles]

    valleys = []
    for sign in (-1, 1):
        beyond = [pair for pair in zip(RUNGS, there, strict=True) if sign * (pair[0] - energy) > 0]
        beyond, highest = beyond[::sign], here @ here
        for (near, first), (far, second) in itertools.pairwise(beyond):
            highest, change = max(highest, first @ first), second - first
            part = np.clip(-first @ change / (change @ change + _FLAT), 0, 1)
            least = float(np.sum((first + part * change) ** 2))
            # Next to the peak, the ridge may be too low for the scan to see.
            is_beyond = least < highest - _NOISE or _NEAR_THE_PEAK < energy < near <= PEAK < far
            if is_beyond and least < here @ here + _PLAUSIBLE:
                bottom = np.where(is_scanned, near + part * (far - near), point.energies)
                valleys.append((least, bottom))
    return valleys
