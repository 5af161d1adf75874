"""A hidden Markov model of each cone, free or following, fitted by expectation maximization.

A free cone keeps to its own heading. A following one keeps its offset from a shaft, wherever that
turns. Both laws are learnt from the data, so no offset, blur or persistence is assumed. The first
step of a run has a factor of its own on the rate, since one step beside a shaft may be a glancing
pass. The rate falls with the size of the bundle by a fitted slope.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from jaxfasc.tracks.following.bundles import FURTHER, Slope, slope_of
from jaxfasc.tracks.following.forward_backward import Packed
from jaxfasc.tracks.following.steps import APPROACHES, Options, Steps
from jaxfasc.tracks.following.t_regression import Regression, density
from jaxfasc.tracks.grouped import Array

# The hidden states, which index arrays.
FREE = 0
NEW = 1  # has joined a shaft in the last step
BOUND = 2
# What a cone follows in a step, likewise.
LIKE = 0
UNLIKE = 1
MIXED = 2
CENSORED = 3

_PURE = 0.75  # the share of like or of unlike guides above which a bundle is not mixed
_PEEL = 0.2  # µm sideways for each µm of the step in which a cone leaves
_UNTURNED = 0.2  # the share of cones that leave by going straight on where the shaft turns
_MOST_MEMORY = 0.9  # of an offset, from step to step; at 1 a follower could drift off
_STRAY = 1e-3  # the share of a follower's points that are off its guide by an error
_AIM = 2.0  # µm, the error in where a free cone is heading
_SUREST_TURN = 0.005  # radians, so that exact data stay finite
_SUREST_OFFSET = 0.1  # µm, likewise
_FIRST_RATE = 0.02  # per µm: where the search starts
_MOST_RATE = 0.5  # per µm: a run of 2 µm
_PRIOR = 0.1  # events' worth of weight, which keeps a rate off 0 where there are no data
_LIKE_THE_OTHERS = 1.0  # events' worth that holds a dish with no runs of its own to the others
_LIKE_LATER_STEPS = 10.0  # events' worth that holds a run's first step to the rate of later ones
_SETTLED = 2e-3  # the change in the log of the rate,
_CALM_ROUNDS = 3  # over so many rounds
_FEWEST_ROUNDS = 5
_MOST_ROUNDS = 200
_SHIFT = 0.25  # in the log of the rate, for the curvature of the profile likelihood
_LEAST_EFFICIENCY = 0.02  # keeps an interval finite


@dataclass(frozen=True, eq=False)
class Posterior:
    """What the fitted model expects of each step, given the whole of its track.

    Attributes:
        following: The probability that the cone follows a shaft as the step starts.
        joins: The probability that it joins one.
        leaves, followed: The probability that it leaves one, and the µm in which it could have,
            both past the first step of a run.
        single: `followed`, weighted down to the length of single shaft that is left as often.
        guide: LIKE, UNLIKE, MIXED or CENSORED.
        efficiency: The information in a leaving, as a share of that in one seen directly.
    """

    following: Array
    joins: Array
    leaves: Array
    followed: Array
    single: Array
    guide: Array
    slope: Slope
    efficiency: float = 1.0
    converged: bool = False

    @property
    def log_rate(self) -> float:
        seen = self.guide != CENSORED
        events, length = self.leaves[seen].sum(), self.followed[seen].sum()
        return float(np.log((events + _PRIOR) / (length + _PRIOR / _FIRST_RATE)))


def runs_of(steps: Steps, usual: float, advance: Callable[[], object]) -> Posterior:
    """`usual` is a guess at a follower's distance in µm. `advance` is called after each round."""
    chain = _Chain(steps, usual)

    def settled(hold: bool) -> Posterior:
        trace: list[float] = []
        while len(trace) < _MOST_ROUNDS:
            runs = chain.round(hold)
            trace.append(runs.log_rate)
            advance()
            if len(trace) >= _FEWEST_ROUNDS and np.ptp(trace[-_CALM_ROUNDS:]) < _SETTLED:
                return replace(runs, converged=True)
        return runs

    best = settled(hold=False)
    # The more the hidden events follow a rate that is forced on them, the less the data say.
    chain.rate[:, :CENSORED] *= np.exp(_SHIFT)
    missing = (settled(hold=True).log_rate - best.log_rate) / _SHIFT
    return replace(best, efficiency=float(np.clip(1 - missing, _LEAST_EFFICIENCY, 1)))


class _Chain:
    """The parameters. Each `round` improves them, from the states that they imply."""

    def __init__(self, steps: Steps, usual: float) -> None:
        self.steps, guides, memories = steps, steps.guides, steps.chords.shape[1]
        lengths = np.column_stack([steps.length, steps.previous]) / np.median(steps.length)
        sizes = np.column_stack([np.ones(len(lengths)), np.log(lengths)])
        # To begin with, every chord counts alike to within 1/e radians, and half an offset stays.
        alike = np.full(memories, 1 / (memories + 1))
        self.turn = Regression(
            steps.turn, steps.chords, sizes, alike, np.array([-1.0, 0, 0]), _SUREST_TURN
        )
        self.offset = Regression(
            guides.after,
            guides.before[:, None],
            sizes[guides.step, :2],
            np.full(1, 0.5),
            np.zeros(2),
            _SUREST_OFFSET,
        )
        self.side, self.spread = usual, 1.0  # µm: offsets are about ± side, give or take spread
        self.rate = np.full((steps.dish.max() + 1, CENSORED + 1), _FIRST_RATE)
        self.glancing = 1.0  # the factor on the rate in a run's first step
        self.situation = 2 * steps.approach + steps.clear
        self.joining = np.full(2 * len(APPROACHES) + 2, _PRIOR)
        self.eagerness = np.ones(steps.dish.max() + 1)  # of each dish's cones to join
        self.slope = Slope()
        self.packed = Packed(steps.rank)
        self.start = np.outer([1.0, 0, 0], np.ones(len(steps.node)))
        self.start[NEW] = ~steps.clear

    def round(self, hold: bool) -> Posterior:
        """With `hold`, the rates of settled runs stay as they are."""
        steps, guides, targets = self.steps, self.steps.guides, self.steps.targets
        weight = self._shares(guides, density(guides.doubt, np.hypot(self.side, self.spread)))
        unlike = self._sum(guides, weight * guides.unlike)
        classes = [steps.censored, unlike < 1 - _PURE, unlike > _PURE]
        guide = np.select(classes, [CENSORED, LIKE, UNLIKE], MIXED)

        # Densities of where the step ends, per µm across it.
        wanders = self.turn.density() / steps.length
        beside = weight * self.offset.density() * guides.slant
        stays = self._sum(guides, beside) + _STRAY * wanders
        scale = np.hypot(self.offset.scale, _PEEL * steps.length[guides.step])
        peels = self._sum(guides, weight * density(guides.after - guides.before, scale))
        lobes = sum(density(targets.after + side, self.spread) for side in (-self.side, self.side))
        aim = self._shares(targets, density(targets.doubt, _AIM))
        arrives = self._sum(targets, aim * lobes / 2 * targets.slant)

        rate = np.minimum(np.outer([self.glancing, 1], self.rate[steps.dish, guide]), _MOST_RATE)
        hazard = rate * steps.length * np.exp(-self.slope.value * steps.further)
        join = -np.expm1(-self.joining[self.situation] * self.eagerness[steps.dish])
        moves = np.zeros((BOUND + 1, BOUND + 1, len(join)))
        moves[FREE, FREE], moves[FREE, NEW] = (1 - join) * wanders, join * arrives
        moves[NEW:, FREE] = -np.expm1(-hazard) * (peels + _UNTURNED * (wanders - peels))
        moves[NEW:, BOUND] = np.exp(-hazard) * stays
        moves = self.packed.posterior(self.start, moves)

        leaves, remains = moves[NEW:, FREE], moves[NEW:, BOUND]
        followed = steps.length * (remains + leaves * (1 / hazard - 1 / np.expm1(hazard)))
        self.turn.improve(moves[FREE, FREE])
        self._improve_offsets((remains.sum(axis=0) / stays)[guides.step] * beside)
        self._improve_joining(moves[FREE, NEW], moves[FREE].sum(axis=0), join)
        if not hold:
            self._improve_slope(guide, leaves[-1], followed[-1])
        single = followed * np.exp(-self.slope.value * steps.further)
        if not hold:
            self.rate = self._rates(guide, leaves[-1], single[-1])
        self._improve_glancing(guide, leaves[0], single[0])
        return Posterior(
            following=moves[NEW:].sum(axis=(0, 1)),
            joins=moves[FREE, NEW],
            leaves=leaves[-1],
            followed=followed[-1],
            single=single[-1],
            guide=guide,
            slope=self.slope,
        )

    def _improve_joining(self, joins: Array, free: Array, join: Array) -> None:
        """Scales each situation, and then each dish, to the joinings that it shows."""
        expected = free * join
        for factors, group, prior in (
            (self.joining, self.situation, _PRIOR**2),
            (self.eagerness, self.steps.dish, _PRIOR),
        ):
            seen, foreseen = (np.bincount(group, each, len(factors)) for each in (joins, expected))
            change = (seen + prior) / (foreseen + prior)
            factors *= change
            expected = expected * change[group]

    def _improve_glancing(self, guide: Array, leaves: Array, followed: Array) -> None:
        seen = guide != CENSORED
        expected = self.rate[self.steps.dish, guide] * followed
        self.glancing = (leaves @ seen + _LIKE_LATER_STEPS) / (expected @ seen + _LIKE_LATER_STEPS)

    def _improve_slope(self, guide: Array, leaves: Array, followed: Array) -> None:
        shape = (*self.rate.shape, len(FURTHER))
        size = np.searchsorted(FURTHER, self.steps.further)
        cell = np.ravel_multi_index((self.steps.dish, guide, size), shape)
        tables = (
            np.bincount(cell, each, np.prod(shape)).reshape(shape) for each in (leaves, followed)
        )
        self.slope = slope_of(*(table[:, :CENSORED].reshape(-1, shape[-1]) for table in tables))

    def _improve_offsets(self, weight: Array) -> None:
        self.offset.improve(weight)
        self.offset.slopes = self.offset.slopes.clip(0, _MOST_MEMORY)
        value, total = self.offset.value, weight.sum() + 1
        square = (weight @ value**2 + self.side**2 + self.spread**2) / total
        self.side = weight @ (value * np.tanh(value * self.side / self.spread**2)) / total
        self.spread = np.sqrt(max(square - self.side**2, _SUREST_OFFSET**2))

    def _rates(self, guide: Array, leaves: Array, followed: Array) -> Array:
        shape = self.rate.shape
        cell = np.ravel_multi_index((self.steps.dish, guide), shape)
        events, length = (
            np.bincount(cell, each, np.prod(shape)).reshape(shape) for each in (leaves, followed)
        )
        usual = (events.sum(axis=0) + _PRIOR) / (length.sum(axis=0) + _PRIOR / _FIRST_RATE)
        return np.minimum(
            (events + _LIKE_THE_OTHERS) / (length + _LIKE_THE_OTHERS / usual), _MOST_RATE
        )

    def _sum(self, options: Options, values: Array) -> Array:
        return np.bincount(options.step, values, len(self.steps.node))

    def _shares(self, options: Options, weights: Array) -> Array:
        return weights / self._sum(options, weights)[options.step]
