"""Energies from the likelihood of a history whose moves were seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxfasc.confidence import Z_95
from jaxfasc.fitting.profile_likelihood import EnergyEstimate
from jaxfasc.tracks.energies import Energies
from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.lattice import likelihood
from jaxfasc.tracks.lattice.dish import Dish
from jaxfasc.tracks.lattice.likelihood import MoveCounts
from jaxfasc.tracks.lattice.occupancy import Culture
from jaxfasc.tracks.lattice.sensing import certain_moves, excess_of, tallies_of
from jaxfasc.tracks.lattice.unseen_deaths import Fates

_MOST_ENCOUNTERS = 3_000_000  # of a cone and a shaft that may be dead; each sweep visits them all
_KEPT_SWEEPS = 16  # of the Gibbs sampler
_MOST_SWEEPS = 128  # it settles in a few dozen
_CORRELATED = 1.2  # successive draws are alike, so their mean is less sure than their number says
_MISFIT_LEVEL = 1e-3  # low, so that only a gross departure from the model is reported


@dataclass(frozen=True)
class Fitted:
    """What a method gives: the free energies row by row, and the dishes as it saw them."""

    estimates: list[EnergyEstimate]
    method: str
    converged: bool
    moves: int
    misfit: bool
    cultures: list[Culture]
    notes: tuple[str, ...] = ()


def fit_exactly(dishes: Sequence[Dish], energies: Energies, seed: int) -> Fitted:
    rule, cultures = energies.model.rule, [dish.culture for dish in dishes]
    # `measure` passes dishes that are not whole, to place their deaths as well as it can.
    moves = [certain_moves(c, energies.model) if c.whole else c.moves for c in cultures]
    cones = [c.kind[c.axon[chosen]] for c, chosen in zip(cultures, moves, strict=True)]
    excess = [excess_of(c, chosen, energies) for c, chosen in zip(cultures, moves, strict=True)]
    tallies, values = _best(energies, cones, excess)

    if energies.model.additive and any(culture.unfollowed.any() for culture in cultures):
        fates = [
            Fates(dish.culture, chosen, energies, dish.lifetime, _MOST_ENCOUNTERS / len(dishes))
            for dish, chosen in zip(dishes, moves, strict=True)
        ]
        if any(map(is_mortal, dishes)) or any(each.any_evident(values) for each in fates):
            return _over_deaths(fates, energies, values, np.random.default_rng(seed))
    found = _estimates(rule, tallies, values, energies.free)
    misfit = _misfit(rule, tallies, values, energies.free)
    return Fitted(found, "exact likelihood", True, sum(map(len, moves)), misfit, cultures)


def is_mortal(dish: Dish) -> bool:
    """Whether axons are known to die."""
    return dish.culture.deaths_seen > 0 or (dish.lifetime or math.inf) < math.inf


def _over_deaths(
    fates: list[Fates], energies: Energies, values: Array, random: np.random.Generator
) -> Fitted:
    """Draws deaths and energies in turn until the energies settle, and pools the last draws."""
    rule, free, trace = energies.model.rule, energies.free, []
    for sweep in range(1, _MOST_SWEEPS + 1):
        for each in fates:
            each.resample(values, random)
        tallies, best = _best(energies, [f.cone for f in fates], [f.excess for f in fates])
        values, errors = best.copy(), []
        for row, tally in enumerate(tallies):
            covariance = likelihood.covariance(tally, rule, best[row], free[row])
            errors.append(np.sqrt(np.diag(covariance)))
            draw = np.linalg.cholesky(covariance) @ random.standard_normal(len(covariance))
            values[row, free[row]] += draw.clip(-1, 1)
        trace.append(best[free])
        if sweep >= 2 * _KEPT_SWEEPS:
            earlier, kept = np.split(np.array(trace[-3 * _KEPT_SWEEPS // 2 :]), [_KEPT_SWEEPS // 2])
            drift = np.abs(kept.mean(axis=0) - earlier.mean(axis=0))
            settled = bool(np.all(2 * drift < np.hypot(np.concatenate(errors), kept.std(axis=0))))
            if settled:
                break

    found = []
    last = _estimates(rule, tallies, best, free)
    for one, draws in zip(last, kept.T, strict=True):
        if one.estimate is None or one.low is None or one.high is None:
            found.append(one)
            continue
        middle, between = float(draws.mean()), Z_95 * _CORRELATED * float(draws.std(ddof=1))
        below, above = (math.hypot(end - one.estimate, between) for end in (one.low, one.high))
        found.append(EnergyEstimate(middle, middle - below, middle + above))
    cultures = [each.culture() for each in fates]
    notes = tuple(
        f"Only the first {each.end:,} of {culture.tick.max():,} ticks were used, to save time."
        for each, culture in zip(fates, cultures, strict=True)
        if each.end < culture.tick.max()
    )
    return Fitted(
        estimates=found,
        method="exact likelihood, averaged over unseen deaths",
        converged=settled,
        moves=sum(len(each.cone) for each in fates),
        misfit=_misfit(rule, tallies, best, free),
        cultures=cultures,
        notes=notes,
    )


def _best(
    energies: Energies, cones: list[Array], excess: list[Array]
) -> tuple[list[MoveCounts], Array]:
    tallies = tallies_of(energies, np.concatenate(cones), np.concatenate(excess))
    rows = zip(tallies, energies.values, energies.free, strict=True)
    rule = energies.model.rule
    return tallies, np.array([likelihood.best_fit(tally, rule, *row)[0] for tally, *row in rows])


def _estimates(
    rule: str, tallies: list[MoveCounts], values: Array, free: Array
) -> list[EnergyEstimate]:
    rows = zip(tallies, values, free, strict=True)
    return [one for tally, *row in rows for one in likelihood.estimates(tally, rule, *row)]


def _misfit(rule: str, tallies: list[MoveCounts], values: Array, free: Array) -> bool:
    rows = zip(tallies, values, free.sum(axis=1), strict=True)
    least = min(likelihood.misfit(tally, rule, *row) for tally, *row in rows)
    return least < _MISFIT_LEVEL / len(tallies)
