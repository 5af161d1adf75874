"""The likelihood of moves whose surroundings are known. δE is linear in the energies."""

import functools
import math
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from scipy import optimize, stats

from jaxfasc.fitting.profile_likelihood import EnergyEstimate
from jaxfasc.model.lattice import Ahead
from jaxfasc.model.parameters import Model
from jaxfasc.model.rule import move_probability
from jaxfasc.tracks.grouped import Array

STRONGEST = 15.0  # no data tell an energy beyond this from an infinite one
_DROP = stats.chi2.ppf(0.95, 1) / 2  # in log-likelihood, at the ends of a 95% interval
_REACH = 32  # of the table of energies; beyond it the logarithm is straight
_PER_UNIT = 256  # entries of that table for each unit of energy
_MOST_STEPS = 200  # of Fisher scoring
_HALVINGS = 30  # of a step that overshoots
_NEGLIGIBLE = 1e-9  # as a gain in log-likelihood, or as information that keeps a matrix invertible
_PRECISION = 1e-5  # of an interval's end
_RAREST_CLASS = 6  # moves with more shafts in excess are too few for a class of their own
RARE_COUNT = 2  # added to a variance, since Pearson's statistic is too eager on rare classes


@dataclass(frozen=True)
class MoveCounts:
    """Moves by their `excess`: the shafts sensed on the side taken less those on the other."""

    excess: Array  # [class, energy]
    count: Array

    @staticmethod
    def of(excess: Array) -> "MoveCounts":
        excess = excess[excess.any(axis=1)]
        # Rows are told apart by a random hash, which is far quicker than sorting them.
        weights = np.random.default_rng(0).integers(1, 2**62, excess.shape[1])
        _, first, count = np.unique(
            excess.astype(np.int64) @ weights, return_index=True, return_counts=True
        )
        return MoveCounts(excess[first].astype(float), count)


class LogProbability:
    """ln `move_probability` as a smooth function of the energy that a move climbs."""

    def __init__(self, rule: str) -> None:
        uphill = np.arange(-_REACH * _PER_UNIT, _REACH * _PER_UNIT + 1) / _PER_UNIT
        probability = functools.partial(move_probability, Model(rule=rule), left=True)
        with jax.enable_x64(True):
            nowhere = Ahead(*[jnp.asarray(np.int32(0))] * 4)
            self._value = np.log(np.asarray(jax.jit(probability)(nowhere, uphill)))
        self._slope = np.gradient(self._value, uphill)
        self._bend = np.pad(np.diff(self._value, 2), 1) * _PER_UNIT**2  # straight past both ends

    def __call__(self, uphill: Array) -> Array:
        node, rest = self._nearest(uphill)
        return self._value[node] + rest * (self._slope[node] + rest / 2 * self._bend[node])

    def slope(self, uphill: Array) -> Array:
        node, rest = self._nearest(uphill)
        return self._slope[node] + rest * self._bend[node]

    def _nearest(self, uphill: Array) -> tuple[Array, Array]:
        node = np.rint(np.clip(uphill, -_REACH, _REACH) * _PER_UNIT)
        return node.astype(np.intp) + _REACH * _PER_UNIT, uphill - node / _PER_UNIT


log_probability = functools.cache(LogProbability)


def log_likelihood(tally: MoveCounts, rule: str, energies: Array) -> float:
    """Relative to cones that sense nothing."""
    return float(tally.count @ (log_probability(rule)(tally.excess @ energies) + math.log(2)))


def covariance(tally: MoveCounts, rule: str, energies: Array, free: Array) -> Array:
    """The inverse of the Fisher information in the free energies."""
    law, uphill, excess = log_probability(rule), tally.excess @ energies, tally.excess[:, free]
    weight = tally.count * law.slope(uphill) * law.slope(-uphill)
    return np.linalg.inv((excess.T * weight) @ excess + _NEGLIGIBLE * np.eye(free.sum()))


def best_fit(tally: MoveCounts, rule: str, start: Array, free: Array) -> tuple[Array, float]:
    """The most likely energies, and their log-likelihood, which is concave."""
    law, energies = log_probability(rule), np.where(free, 0.0, start)
    best = log_likelihood(tally, rule, energies)
    for _ in range(_MOST_STEPS):
        score = (tally.count * law.slope(tally.excess @ energies)) @ tally.excess[:, free]
        step = covariance(tally, rule, energies, free) @ score
        for share in 0.5 ** np.arange(_HALVINGS):
            trial = energies.copy()
            trial[free] = np.clip(trial[free] + share * step, -STRONGEST, STRONGEST)
            if (value := log_likelihood(tally, rule, trial)) >= best:
                break
        if value < best + _NEGLIGIBLE:
            break
        energies, best = trial, value
    return energies, best


def estimates(tally: MoveCounts, rule: str, energies: Array, free: Array) -> list[EnergyEstimate]:
    """Likelihood-ratio intervals about the best fit, along the ridge that the others follow."""
    best, ridges = log_likelihood(tally, rule, energies), covariance(tally, rule, energies, free)

    def bound(index: int, energy: float, side: int) -> float | None:
        ridge = np.zeros(len(energies))
        ridge[free] = ridges[index] / ridges[index, index]

        def margin(value: float) -> float:
            return log_likelihood(tally, rule, energies + (value - energy) * ridge) - best + _DROP

        if margin(side * STRONGEST) > 0:
            return None
        return float(optimize.brentq(margin, energy, side * STRONGEST, xtol=_PRECISION))

    found = []
    for index, energy in enumerate(energies[free].tolist()):
        low, high = bound(index, energy, -1), bound(index, energy, +1)
        found.append(EnergyEstimate(None if low is None or high is None else energy, low, high))
    return found


def misfit(tally: MoveCounts, rule: str, energies: Array, fitted: int) -> float:
    """The p-value of the uphill moves, counted in classes of the energy that they climb."""
    uphill = tally.excess @ energies
    rare = np.exp(log_probability(rule)(np.abs(uphill)))
    classes = np.minimum(np.abs(tally.excess).sum(axis=1), _RAREST_CLASS).astype(int)
    seen, expected, variance = (
        np.bincount(classes, tally.count * share) for share in (uphill > 0, rare, rare * (1 - rare))
    )
    chi_square = np.sum((seen - expected) ** 2 / (variance + RARE_COUNT))
    return float(stats.chi2.sf(chi_square, max(np.count_nonzero(variance > 1) - fitted, 1)))
