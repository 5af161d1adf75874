"""95% intervals by profile likelihood: where χ², least over the other energies, is still low."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import special

from jaxfasc.confidence import QUANTILE_95
from jaxfasc.domains import Floats
from jaxfasc.fitting.free_parameters import HIGHEST, LOWEST, PEAK
from jaxfasc.fitting.gauss_newton import bounded_step, covariance_from, descend, straight_range
from jaxfasc.fitting.objective import Objective, Point, Stage

_FIGURES = 1.7  # printed, so as to show an interval's width to about 2%
_DECIMALS = (2, 5)  # the fewest and the most
_NEARLY_STRAIGHT = 1.5  # straight ranges; a narrower interval follows from the slopes alone
_LEVELLING = 2.5  # an energy; the statistics level off somewhat sooner
_STRONG = 6.0  # an energy this strong, with no bound beyond it, is just a place on a plateau
_BETTER = 4.0  # in χ²; a probe that gains this much shows that the descent ended too soon
_NO_WORSE = 0.1  # in χ²; the end of the range is then as good as the estimate
# A probe aims past the threshold, so that one is enough to bracket it.
_OVERSHOOT = 1.08
_SINGLE_PROBE_OVERSHOOT = 1.4
_FIRST_REACH = np.poly1d([0.4, 0.5])  # in |E|: as far as the slopes are any guide
_GROWTH = (1.3, 3)  # of the next stride: the least, which is also its overshoot, and the most
_STRIDES = 2  # that find no rise; the next goes to the next stop
_STOPS = (-2.0, PEAK)  # no stride may jump the range in which statistics rise and fall
_NEAR = 0.3  # an energy, or a share of a shorter stride, that is not worth another probe
_CLOSE = 0.12  # how near a probe must come to the threshold, relative to it
_INTERIOR = (0.2, 0.85)  # of a bracket, which each probe then shortens by a fair part
_MOST_PROBES = 10  # a cap on the time
_STEPS_IN_A_PROBE = 4  # probes start close to their goal
_SINGLE_PROBE_REPLICAS = 2 / 3  # of the estimate's: a probe only has to find a bound
_SINGLE_PROBE_RADIUS = np.poly1d([1, 2])  # in |E|: its one step may cross to the other sign


class EnergyEstimate(NamedTuple):
    """An energy with its 95% interval. What the data do not give is None.

    Attributes:
        estimate: In units of the effective temperature.
        low, high: The ends of the interval.
    """

    estimate: float | None
    low: float | None
    high: float | None

    def __str__(self) -> str:
        numbers = [number for number in self if number is not None]
        width = np.ptp(numbers) if len(numbers) > 1 else 1
        digits = int(np.clip(_FIGURES - np.log10(width or np.finfo(float).tiny), *_DECIMALS))
        value, low, high = (None if n is None else f"{n:.{digits}f}" for n in self)
        if low and high:
            return f"{value}, 95% interval {low} to {high}"
        if not low and not high:
            return f"{value}, with no interval" if value else "not determined"
        bound = f"below {high}" if high else f"above {low}"
        return f"{value}, {bound} at 95%" if value else f"{bound} at 95%"


NO_ESTIMATE = EnergyEstimate(None, None, None)


class NotLeastError(Exception):
    """A point that fits clearly better than the supposed minimum."""


class _Probe(NamedTuple):
    energies: Floats
    rise: float

    @property
    def root(self) -> float:
        return max(self.rise, 0) ** 0.5


class _Side(NamedTuple):
    bound: float | None
    best_at_the_end: bool = False


def intervals(
    objective: Objective, point: Point, stage: Stage, freedom: float
) -> list[EnergyEstimate]:
    """`freedom` counts the degrees of freedom behind the samples' own spread."""
    covariance, shifts = covariance_from(objective.fisher(point)), point.around.pairs.shifts
    # Weights that were themselves estimated cost degrees of freedom (Rao 1967).
    left = stage.replicas - 1 - objective.freedom
    inflation = (stage.replicas - 1) * (stage.replicas - 2) / (left * (left - 1))
    estimates = []
    for index, energy in enumerate(point.energies):
        error = np.sqrt(covariance[index, index])
        along = covariance[index] / error  # one standard error, with the other energies following

        # The slope's noise, as if a pair shared no random numbers, and what it does to the step.
        paired_noise = point.noise.simulated_share * stage.replicas / stage.paired / 2
        slope_noise = np.sqrt(paired_noise * np.sum((along / shifts) ** 2))
        step = (point.energies - point.around.centre) / shifts
        widening = np.sqrt(inflation + paired_noise * step @ step)

        quantile = special.stdtrit(1 / (1 / left + 1 / freedom + 2 * slope_noise**2), QUANTILE_95)
        ends = point.energies + np.outer([-1, 1], quantile * widening * along)
        is_straight = np.abs(ends - point.energies) < _NEARLY_STRAIGHT * straight_range(
            point.energies
        )
        if (is_straight & (ends > LOWEST) & (ends < HIGHEST)).all():
            estimates.append(EnergyEstimate(float(energy), *map(float, ends[:, index])))
            continue
        threshold = special.stdtrit(1 / (1 / left + 1 / freedom), QUANTILE_95) * np.sqrt(inflation)
        low, high = (_side(objective, point, stage, index, s * along, threshold) for s in (-1, 1))
        is_open = low.bound is None and high.bound is None
        is_stranded = abs(energy) > _STRONG and (low if energy < 0 else high).bound is None
        has_best = not (is_open or is_stranded or low.best_at_the_end or high.best_at_the_end)
        estimates.append(EnergyEstimate(float(energy) if has_best else None, low.bound, high.bound))
    return estimates


def _side(
    objective: Objective, point: Point, stage: Stage, index: int, along: Floats, threshold: float
) -> _Side:
    """Simulates further and further out, until the root of the rise in χ² crosses `threshold`."""
    energy, sign = point.energies[index], np.sign(along[index])
    end = HIGHEST if sign > 0 else LOWEST
    overshoot = _SINGLE_PROBE_OVERSHOOT if stage.single_probe else _OVERSHOOT
    reach = overshoot * threshold * abs(along[index])
    reach = min(reach, _FIRST_REACH(abs(energy)), abs(end - energy))
    least = _FIRST_REACH(0)  # the other energies follow no further than this
    start = point.energies + (along * reach / abs(along[index])).clip(-least, least)
    start[index] = energy + sign * reach

    inside, outside = _Probe(point.energies, 0.0), None
    for count in itertools.count(1):
        objective.report(f"Interval: trying {objective.free.names[index]} = {start[index]:.3f}")
        probe = _probe(objective, point, stage, index, start.clip(LOWEST, HIGHEST))
        at, root = probe.energies[index], probe.root
        if root >= threshold:
            outside = probe
        else:
            inside = probe

        if outside is None:
            stops = [stop for stop in _STOPS[:: int(sign)] if sign * (stop - at) > _NEAR]
            if np.isclose(at, end, rtol=0):
                return _Side(None, probe.rise < _NO_WORSE)
            growth = count * np.clip(_GROWTH[0] * threshold / root if root else np.inf, *_GROWTH)
            stride = np.inf if stage.single_probe or count > _STRIDES else abs(at - energy) * growth
            start = probe.energies.copy()
            start[index] = energy + sign * min(stride, abs([*stops, end][0] - energy))
            continue
        part = (threshold - inside.root) / (outside.root - inside.root)
        gap = abs(outside.energies[index] - inside.energies[index])
        is_close = abs(root / threshold - 1) < _CLOSE or gap < _NEAR * min(abs(at - energy), 1)
        if is_close or stage.single_probe or count >= _MOST_PROBES:
            break
        start = _between(inside, outside, np.clip(part, *_INTERIOR))
    assert outside is not None
    return _Side(float(_between(inside, outside, part)[index]))


def _probe(objective: Objective, point: Point, stage: Stage, index: int, start: Floats) -> _Probe:
    """The least χ² with energy `index` held at its start, above that of `point`."""
    others = np.arange(len(start)) != index
    misfit = objective.misfit
    if stage.single_probe:  # one smaller ensemble, with the estimate's noise and slopes
        count, jacobian = int(_SINGLE_PROBE_REPLICAS * stage.replicas), point.jacobian * others
        logits = misfit.logits(objective.simulate([(start, count)], stage)[0])
        whitening = point.noise.with_fewer(stage.replicas / count).whitening()
        residuals, slopes = misfit.linearized(logits, jacobian, whitening)
        radius = _SINGLE_PROBE_RADIUS(np.abs(start))
        step = bounded_step(slopes.T @ residuals, slopes.T @ slopes, start, radius)
        energies, logits = start + step, logits + jacobian @ step
    else:
        stage = stage._replace(most_steps=_STEPS_IN_A_PROBE)
        there = descend(objective, start, stage, point.around.pairs.shifts, others)
        energies, logits, whitening = there.energies, there.logits, there.whitening
    rise = misfit.value(logits, whitening) - misfit.value(point.logits, whitening)
    if rise < -_BETTER:
        raise NotLeastError
    return _Probe(np.where(others, energies, start), rise)


def _between(one: _Probe, other: _Probe, part: float) -> Floats:
    """Interpolates on a scale that levels off at strong energies, as the statistics do."""
    ends = np.array([one.energies, other.energies])
    first, second = np.sign(ends) * -np.expm1(-np.abs(ends) / _LEVELLING)
    level = first + part * (second - first)
    return -_LEVELLING * np.sign(level) * np.log1p(-np.abs(level))
