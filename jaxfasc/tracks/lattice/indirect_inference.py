"""Indirect inference: energies from a history with gaps, by replicas that have the same gaps.

Replicas at a range of energies show which comings and goings tell most of the energy, which gives
a score. Fresh replicas then give the score's mean and scatter at each energy. The interval holds
the energies at which the data's score would be no surprise.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import polynomial
from scipy import stats
from scipy.optimize import isotonic_regression

from jaxfasc.confidence import QUANTILE_95
from jaxfasc.fitting.profile_likelihood import EnergyEstimate
from jaxfasc.tracks.energies import Energies
from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.lattice.dish import Dish
from jaxfasc.tracks.lattice.likelihood import RARE_COUNT
from jaxfasc.tracks.lattice.maximum_likelihood import Fitted
from jaxfasc.tracks.lattice.occupancy import Culture
from jaxfasc.tracks.lattice.replicas import Replicas, period_of
from jaxfasc.tracks.lattice.step_tables import BUNDLES, STEPS, Contacts

_BATCH = 16  # replicas that are grown together
_STRONGEST = 8.0  # energy of either sign; no film with gaps tells stronger ones apart
_MOST_CELLS = 500_000  # of one replica, of which a fit grows about 200
_MOST_SITES = 8_000_000  # likewise
_FEWEST_ROWS = 50  # that are kept of a large dish, whatever they cost
_FEWEST_FRAMES = 5  # likewise

# The search. A reach is half the range of energies over which replicas are spread.
_FIRST_E_H = -1.5  # a usual adhesion
_FIRST_E_O = -0.5  # a weak one
_FIRST_REACH = 2.0  # spans strong adhesion to slight repulsion
_MOST_ROUNDS = 8  # enough to walk across all energies
_LONGEST_MOVE = 1.5  # reaches over which a fitted curve is trusted
_NEAR = 0.8  # reaches over which it is accurate
_SEARCH_ERRORS = 4  # the next reach, in standard errors
_LEAST_SEARCH_REACH = 0.4  # over less, the replicas' noise hides the slope
_MOST_SEARCH_REACH = 1.0  # over more, the curve fits badly
_FASTEST_NARROWING = 3  # the most by which a round divides the reach
_SETTLED_NARROWING = 0.55  # a factor that is no real change

# The interval. Its replicas must reach well past both of its ends.
_FINAL_ERRORS = 4.5  # the reach, in standard errors
_LEAST_FINAL_REACH = 0.2  # keeps the replicas' energies apart
_MOST_FINAL_REACH = 3  # an end further off is not given
_FINAL_BATCHES = 6  # 96 replicas give the score's scatter to 7%
_WIDENINGS = 3  # while an end is not found
_WIDER = 2.5  # times, at each of them
_CUBIC = 1.5  # the range of energies over which the score bends more than a parabola does
_GRID = 2001  # energies at which the curve is read
_LEAST_SLOPE = 0.3  # of a score that ideally has 1; keeps an error finite where the curve is flat
_SINGULAR = 1e-9  # for scores that repeat each other
_LEAST_SCATTER = 1e-12  # for scores that never vary
_OUTLYING = 1.5  # times the furthest replica's distance


class _Experiment:
    """The dishes, and their replicas at any energies."""

    def __init__(self, dishes: Sequence[Dish], energies: Energies, seed: int) -> None:
        self._energies, self._random, self._parts = energies, np.random.default_rng(seed), []
        self.notes, self.observed, model = list[str](), np.zeros(()), energies.model
        for dish in dishes:
            culture = _lower_rows(dish.culture, len(dishes), model.types)
            if len(culture.row) < len(dish.culture.row):
                self.notes.append(
                    f"Only the first {culture.row.max() + 1:,} of {dish.culture.row.max() + 1:,} "
                    "rows were used, to save time."
                )
            replicas = Replicas(culture, model, dish.lifetime)
            contacts = Contacts(culture, replicas, model.types)
            self._parts.append((replicas, contacts))
            self.observed = self.observed + contacts.tables(culture.position[culture.seen][None])
        # What a cone does next is the surer guide, but a still tracing does not show it.
        trust_bundles = all(d.culture.in_phase or not d.culture.timed for d in dishes)
        self.views = [STEPS, BUNDLES][: 1 + trust_bundles]
        self.steps = sum(contacts.steps for _, contacts in self._parts)

    def sample(self, centre: Array, reach: Array, batches: int) -> tuple[Array, Array]:
        """Free energies spread evenly within `reach` of `centre`, and a table for each."""
        design = stats.qmc.LatinHypercube(len(centre), seed=self._random).random(batches * _BATCH)
        points = centre + reach * (2 * design - 1)
        values = np.tile(self._energies.values, (len(points), 1))
        values[:, self._energies.free[0]] = points
        tables = [
            sum(c.tables(r.positions(batch, self._random)) for r, c in self._parts)
            for batch in np.split(values, batches)
        ]
        return points, np.concatenate(tables)


class _Score:
    """A guess at the energies from a table: one step of Fisher scoring from the replicas' mean."""

    def __init__(self, points: Array, tables: Array, view: slice) -> None:
        self._view, tables = view, _part(tables, view)
        self._centre, starts = points.mean(axis=0), tables.sum(axis=2, keepdims=True)
        self._chance = tables.sum(axis=0) / starts.sum(axis=0).clip(1)
        expected, shift = starts * self._chance, points - self._centre
        pull = np.einsum("rco,re->coe", tables - expected, shift)
        # The added 1 shrinks the weights of rare outcomes, which are mostly noise.
        weight = pull / (np.einsum("rco,re->coe", expected, shift**2) + 1)
        self._weight = weight - np.einsum("co,coe->ce", self._chance, weight)[:, None]
        self._information = np.einsum("co,coe,cof->cef", self._chance, self._weight, self._weight)

    def __call__(self, tables: Array) -> Array:
        tables = _part(tables, self._view)
        information = np.einsum("rco,cef->ref", tables, self._information)
        score = np.einsum("rco,coe->re", tables, self._weight)
        ridge = np.eye(len(self._centre))
        return self._centre + np.linalg.solve(information + ridge, score[..., None])[..., 0]


class _Calibration:
    """How the score for one energy rises with that energy, over the range sampled."""

    def __init__(self, points: Array, scores: Array, observed: Array, index: int) -> None:
        low, high = points.min(axis=0), points.max(axis=0)
        unit, excess = (2 * points - low - high) / (high - low), scores - observed
        products = (unit[:, :, None] * unit[:, None]).reshape(len(unit), -1)
        terms = np.column_stack([unit, np.ones(len(unit)), products])
        surface = np.linalg.lstsq(terms, excess)[0]
        slopes, noise = surface[: len(low)], excess - terms @ surface
        # The least noisy blends of the scores that are each blind to the other energy.
        weighed = np.linalg.pinv(noise.T @ noise, _SINGULAR) @ slopes.T
        blends = weighed @ np.linalg.pinv(slopes @ weighed)
        rough, score = -excess.mean(axis=0) @ blends, excess @ blends[:, index]

        own, other = unit[:, index], np.delete(unit - rough.clip(-1, 1), index, axis=1)
        powers = polynomial.polyvander(own, 3 if high[index] - low[index] > _CUBIC else 2)
        terms = np.column_stack([powers, other, other**2, other * own[:, None]])
        weights = np.linalg.lstsq(terms, score)[0]
        scatter = polynomial.polyfit(own, np.abs(score - terms @ weights), 1)
        grid = np.linspace(-1, 1, _GRID)
        # From mean absolute to standard deviation, with room for the error of the fit itself.
        factor = np.sqrt(np.pi / 2 * (1 + 2 * (len(weights) + len(blends) - 1) / len(own)))
        deviation = factor * np.maximum(
            polynomial.polyval(grid, scatter), scatter[0] / 2 + _LEAST_SCATTER
        )
        curve = isotonic_regression(polynomial.polyval(grid, weights[: powers.shape[1]])).x

        self._values = np.linspace(low[index], high[index], len(grid))
        self._allowed = np.flatnonzero(
            np.abs(curve) < stats.t.ppf(QUANTILE_95, len(own) // 2) * deviation
        )
        best, half = np.argmin(np.abs(curve)), (high[index] - low[index]) / 2
        self._crosses = curve.min() < 0 < curve.max()
        self.guess = self._values[best] if self._crosses else low[index] + half * (1 + rough[index])
        slope = max(np.gradient(curve, grid)[best], _LEAST_SLOPE)
        self.error = half * deviation[best] / slope if scatter[0] > 0 else np.inf

    def estimate(self) -> EnergyEstimate:
        if not len(self._allowed) or np.isinf(self.error):
            return EnergyEstimate(None, None, None)
        first, last = self._allowed[[0, -1]]
        low = float(self._values[first]) if first > 0 else None
        high = float(self._values[last]) if last < len(self._values) - 1 else None
        bounded = self._crosses and (low is not None or high is not None)
        return EnergyEstimate(float(self.guess) if bounded else None, low, high)


def fit_by_matching(dishes: Sequence[Dish], energies: Energies, seed: int) -> Fitted:
    experiment = _Experiment(dishes, energies, seed)
    free = int(energies.free.sum())

    def calibrated(score: list[_Score], points: Array, tables: Array) -> list[_Calibration]:
        scores = np.hstack([each(tables) for each in score])
        observed = np.hstack([each(experiment.observed) for each in score])
        return [_Calibration(points, scores, observed, index) for index in range(free)]

    centre = np.array([_FIRST_E_H, _FIRST_E_O])[energies.free[0]]
    reach = np.full(free, _FIRST_REACH)
    for attempt in range(_MOST_ROUNDS):
        points, tables = experiment.sample(centre, reach, 1 + free + (attempt > 0))
        score = [_Score(points, tables, view) for view in experiment.views]
        guess, error = np.transpose([(c.guess, c.error) for c in calibrated(score, points, tables)])
        longest = _LONGEST_MOVE * reach
        moved = (
            np.clip(guess, centre - longest, centre + longest).clip(-_STRONGEST, _STRONGEST)
            - centre
        )
        # A score is sharpest near the energies that it was made for.
        narrower = np.clip(_SEARCH_ERRORS * error, _LEAST_SEARCH_REACH, _MOST_SEARCH_REACH)
        narrower = np.maximum(narrower, reach / _FASTEST_NARROWING)
        is_near = np.all((np.abs(moved) < _NEAR * reach) & (narrower > _SETTLED_NARROWING * reach))
        centre, reach = centre + moved, narrower
        if is_near:
            break

    reach = np.clip(_FINAL_ERRORS * error, _LEAST_FINAL_REACH, _MOST_FINAL_REACH)
    for _ in range(_WIDENINGS):
        points, tables = experiment.sample(centre, reach, _FINAL_BATCHES)
        found = [each.estimate() for each in calibrated(score, points, tables)]
        unbounded = np.array([None in one for one in found])
        if not np.any(unbounded & (reach < _MOST_FINAL_REACH)):
            break
        reach = np.where(unbounded, np.minimum(_WIDER * reach, _MOST_FINAL_REACH), reach)
    return Fitted(
        found,
        "simulated replicas",
        converged=all(one.estimate is not None for one in found),
        moves=experiment.steps,
        misfit=_is_outlier(*(_part(t, STEPS) for t in (experiment.observed, tables))),
        cultures=[dish.culture for dish in dishes],
        notes=tuple(experiment.notes),
    )


def _part(tables: Array, contexts: slice) -> Array:
    return tables[:, :, contexts].reshape(len(tables), -1, tables.shape[-1])


def _is_outlier(observed: Array, tables: Array) -> bool:
    """Whether the data's outcomes are much further from the replicas' mean than any replica's."""
    chance = tables.sum(axis=0) / tables.sum(axis=(0, 2)).clip(1)[:, None]

    def distance(counts: Array) -> Array:
        expected = counts.sum(axis=2, keepdims=True) * chance
        return np.sum((counts - expected) ** 2 / (expected + RARE_COUNT), axis=(1, 2))

    return bool(distance(observed)[0] > _OUTLYING * distance(tables).max())


def _lower_rows(culture: Culture, dishes: int, types: int) -> Culture:
    """As many rows from the bottom as are quick to grow again. No row depends on a higher one."""
    rows = np.arange(1, culture.row.max() + 2)
    axons = np.searchsorted(np.sort(culture.row[culture.first]), rows)
    quick = rows * axons <= _MOST_CELLS / dishes
    quick &= rows * period_of(culture) * (types + 1) <= 2 * _MOST_SITES
    limit = max(int(quick.sum()), _FEWEST_ROWS, _FEWEST_FRAMES * culture.stride)
    if limit >= len(rows):
        return culture
    reached = np.maximum.reduceat(
        np.where(culture.seen & (culture.row < limit), culture.row, -1), culture.first
    )
    return culture.only(culture.row <= reached[culture.axon])
