"""Gauss-Newton steps within a trust region. The Fisher information sets their length."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from jaxfasc.domains import Floats
from jaxfasc.fitting.free_parameters import HIGHEST, LOWEST
from jaxfasc.fitting.objective import Objective, Point, Stage
from jaxfasc.gradients.central_differences import Pairs

# Lengths in energy, as polynomials in |E|: the statistics bend less where energies are strong.
_NARROWEST_SHIFT = np.poly1d([0.06, 0.08])  # the logits are straight across this
_WIDEST_SHIFT = np.poly1d([0.3, 0.25])  # this still finds a slope from a plateau
_LARGEST_RADIUS = np.poly1d([0.7, 0.7])  # no step leaps the range in which the statistics change
_SMALLEST_RADIUS = 0.01  # well inside the narrowest shift, so halving never stalls a descent
_ERRORS_IN_A_SHIFT = 3  # pairs that span the interval give its slope, well above their noise
_FIRST_RADIUS = 2.5  # in shifts: a slope still points the way a little beyond its pair
_GROWTH = 1.3  # of a radius that held back a step which the next one goes on with
_LONG_STEP = 0.3  # of the radius; a shorter one that is undone is noise, and no overshoot
_ON_THE_BOUND = 0.99  # a step, as a share of its bound
_WELL_INSIDE = 0.9
_NEGLIGIBLE = 0.2  # a gain in χ² that moves no estimate by half a standard error
_MOST_CHANCE_GAIN = 3  # times the gain that the simulation's noise gives on average
_PRIOR = 1e-4  # the information of a prior of ±100 in energy
_RIDGE = 1e-10  # a share of the information that outweighs rounding


def descend(
    objective: Objective,
    energies: Floats,
    stage: Stage,
    shifts: Floats | None = None,
    varies: np.ndarray | None = None,
) -> Point:
    """Goes downhill in the energies that vary. Without `varies` all do, and the path is kept."""
    misfit, visited = objective.misfit, objective.visited
    varied = np.arange(len(energies)) if varies is None else np.flatnonzero(varies)
    shifts = _WIDEST_SHIFT(np.abs(energies)) if shifts is None else shifts
    region = _TrustRegion(_FIRST_RADIUS * shifts, np.zeros(len(energies)), False)
    for _ in range(stage.most_steps):
        around = objective.around(energies, Pairs(shifts, varied), stage)
        logits, noise = misfit.logits(around.sums), misfit.noise(around.sums, objective.scales)
        whitening, jacobian = noise.whitening(stage.shrinkage), around.jacobian(misfit)
        residuals, slopes = misfit.linearized(logits, jacobian, whitening)
        gradient, fisher = slopes.T @ residuals, slopes.T @ slopes
        if varies is None:
            visited.append((energies, logits, stage.replicas))
            text = objective.free.text(energies)
            objective.report(f"Step {len(visited)}: {text} ({stage.replicas} replicas)")

        # Settled: the minimum is within the slopes' straight range, or no nearby point is better.
        step, straight = bounded_step(gradient, fisher, energies, shifts), straight_range(energies)
        gain = -2 * gradient @ step - step @ fisher @ step
        is_inside = (np.abs(step) < _ON_THE_BOUND * shifts).all()
        chance_gain = len(varied) * noise.simulated_share * (_MOST_CHANCE_GAIN if is_inside else 1)
        is_near = all(np.abs(step) < _WELL_INSIDE * straight)
        settled = bool(is_near or gain < _NEGLIGIBLE + chance_gain)
        step = step * (settled and is_inside)  # on a plateau or a peak, slopes lead nowhere
        if not settled:
            region = region.stepped(gradient, fisher, energies)
            # Or the minimum lies between two close steps, as at the peak of a statistic.
            settled = region.turned_back and all(np.abs(region.step) < straight / 2)
        reached = (energies + step).clip(LOWEST, HIGHEST), logits + jacobian @ step
        point = Point(around, noise, whitening, jacobian, *reached, settled, len(visited))
        if settled:
            break
        energies = np.clip(energies + region.step, LOWEST, HIGHEST)
        shifts = shifts_for(energies, fisher)
    return point


class _TrustRegion(NamedTuple):
    radius: Floats
    step: Floats
    turned_back: bool

    def stepped(self, gradient: Floats, fisher: Floats, energies: Floats) -> "_TrustRegion":
        """With the next step. The radius halves if that would undo over half of the last one."""
        radius, last, _ = self
        step = bounded_step(gradient, fisher, energies, radius)
        goes_on = (np.abs(last) > _ON_THE_BOUND * radius) & (step * last > 0)
        overshot = (step * last < -(last**2) / 2) & (np.abs(last) > _LONG_STEP * radius)
        radius = np.where(overshot, np.abs(last) / 2, np.where(goes_on, _GROWTH, 1) * radius)
        radius = np.clip(radius, _SMALLEST_RADIUS, _LARGEST_RADIUS(np.abs(energies)))
        step = bounded_step(gradient, fisher, energies, radius)
        return _TrustRegion(radius, step, bool(overshot.any()))


def bounded_step(gradient: Floats, fisher: Floats, energies: Floats, radius: Floats) -> Floats:
    """To the least of the quadratic model, within `radius` and the range of energies."""
    root = linalg.cholesky(_regular(fisher))
    bounds = np.maximum(-radius, energies - HIGHEST), np.minimum(radius, energies - LOWEST)
    target = linalg.solve_triangular(root, gradient, trans="T")
    return -optimize.lsq_linear(root, target, bounds, method="bvls").x


def covariance_from(fisher: Floats) -> Floats:
    """Large but finite along directions that the data do not see."""
    return linalg.inv(_regular(fisher))


def shifts_for(energies: Floats, fisher: Floats) -> Floats:
    wanted = _ERRORS_IN_A_SHIFT * np.sqrt(covariance_from(fisher).diagonal())
    return np.clip(wanted, straight_range(energies), _WIDEST_SHIFT(np.abs(energies)))


def straight_range(energies: Floats) -> Floats:
    """How far from `energies` the logits may be taken as linear."""
    return np.minimum(_NARROWEST_SHIFT(np.abs(energies)), _WIDEST_SHIFT(0))


def _regular(fisher: Floats) -> Floats:
    return fisher + np.diag(_PRIOR + _RIDGE * fisher.diagonal())
