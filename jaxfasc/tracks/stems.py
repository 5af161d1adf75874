"""The unbranched course of each axon, and whether the courses are directed growth."""

from dataclasses import dataclass, replace

import numpy as np

from jaxfasc.tracks.data import LeftOut, Tracks
from jaxfasc.tracks.grouped import TINY, Array, continuing, firsts, lasts, ranges

_LEAST_IN_STEMS = 0.8  # of all traced length; less makes a tree
_LEAST_ALIGNMENT_OF_MANY = 0.5  # where 1 is parallel
_LEAST_ALIGNMENT_OF_FEW = 0.8
_RAYLEIGH = 3.0  # −ln 0.05: Rayleigh's test of a common direction, at the 5% level
_LEGS = (8, 16)  # into which a course is cut to see whether it persists, whatever its unit
_LEAST_PERSISTENCE = 0.5  # mean cosine between successive legs; a random walk gives 0
_FEWEST_UNALIGNED_TRACINGS = 15  # courses in all directions; one cell has fewer
_FEWEST_UNALIGNED_TRACKS = 8
_MOST_NEURITES = 40  # of one cell; more are an explant, however small
_SOMA = 0.05  # the spread of starts, over the courses' length, below which they share a cell
_LEAST_ADVANCE = 0.7  # net advance over the range covered; a random walk gives about 0.5
LONG_STEP = 0.85  # the quantile of a step that is long, but no jump
_JUMP = 6  # long steps
_SHORT_REST = 4  # frames
_LONG_REST = 20  # frames
_PASSING = 5  # radii: over this advance a growing cone is sure to leave a place


class NotDirectedGrowthError(ValueError):
    """The data are not what the model describes, so they have no energy."""


@dataclass(frozen=True)
class Stems:
    """Points in order along each axon. In a still tracing `clock` counts the points."""

    xy: Array
    clock: Array
    axon: Array
    source: Array  # each axon's number in the Tracks
    last_seen: Array  # each axon's last clock, which is later than its last point if it rested
    timed: bool
    left_out: tuple[LeftOut, ...] = ()

    def steps(self) -> tuple[Array, Array]:
        """The point at which each step ends, and the step, less any jump across a seam."""
        end = continuing(self.axon)
        step = self.xy[end] - self.xy[end - 1]
        length = np.hypot(*step.T)
        moving = length[length > 0]
        usual = length <= (_JUMP * np.quantile(moving, LONG_STEP) if len(moving) else 0)
        return end[usual], step[usual]

    def advances(self) -> Array:
        """The sum of each axon's steps."""
        end, step = self.steps()
        return np.column_stack([np.bincount(self.axon[end], d, len(self.source)) for d in step.T])

    @property
    def one_way(self) -> bool:
        """Whether the courses advance in one common direction."""
        advance = self.advances()
        lengths, total = np.hypot(*advance.T), advance.sum(axis=0)
        # A few courses line up by chance, so they must line up better.
        chance = np.sqrt(_RAYLEIGH * np.sum(lengths**2)) / lengths.sum()
        least = np.clip(chance, _LEAST_ALIGNMENT_OF_MANY, _LEAST_ALIGNMENT_OF_FEW)
        if np.hypot(*total) / lengths.sum() < least:
            return False
        along, first = self.xy @ total / np.hypot(*total), firsts(self.axon)
        covered = np.maximum.reduceat(along, first) - np.minimum.reduceat(along, first)
        return bool(
            np.sum(along[lasts(self.axon)] - along[first]) >= _LEAST_ADVANCE * covered.sum()
        )

    def without(self, dropped: Array, why: str) -> "Stems":
        if not dropped.any():
            return self
        kept, axon = np.unique(self.axon[~dropped], return_inverse=True)
        return replace(
            self,
            xy=self.xy[~dropped],
            clock=self.clock[~dropped],
            axon=axon,
            source=self.source[kept],
            last_seen=self.last_seen[kept],
            left_out=(*self.left_out, LeftOut("points", int(dropped.sum()), why)),
        )


def stems_of(tracks: Tracks) -> Stems:
    """The longest path of each axon. Raises NotDirectedGrowthError unless they grow onwards."""
    timed = tracks.timed
    clock = np.arange(tracks.points, dtype=float)
    if timed:
        clock = np.asarray(tracks.frame if tracks.time is None else tracks.time, float)
    last_seen = np.maximum.reduceat(clock, tracks.roots)
    xy = np.column_stack([tracks.x, tracks.y])
    stems = Stems(xy, clock, tracks.axon, np.arange(tracks.axons), last_seen, timed)
    if not timed and tracks.frame is not None:
        earlier = tracks.frame < tracks.frame.max()
    else:
        earlier = np.zeros(tracks.points, bool)
    side = _side_branches(tracks, xy)
    stems = stems.without(earlier, "they were traced in an earlier frame than the last")
    stems = stems.without(side[~earlier], "they are on side branches")
    repeated = np.zeros(len(stems.clock), bool)
    end = continuing(stems.axon)
    repeated[end] = stems.clock[end] <= stems.clock[end - 1]
    stems = stems.without(repeated, "their track has another point at that time")
    _check_directed(stems)
    return stems


def without_rests(stems: Stems, radius: float) -> Stems:
    """Drops the frames in which a cone that has stopped for good was still followed."""
    why = "the cone had stopped for good"
    moving = stems.without(_resting(stems, radius, _LONG_REST), why)
    # A growing cone also spends some frames near its last place: the slower it is, the more.
    pace = np.hypot(*moving.advances().sum(axis=0)) / max(len(moving.axon), 1)
    frames = int(min(_PASSING * radius / (pace + TINY) + 2, _LONG_REST))
    return stems.without(_resting(stems, radius, max(frames, _SHORT_REST)), why)


def _resting(stems: Stems, radius: float, frames: int) -> Array:
    first, last = firsts(stems.axon), lasts(stems.axon)
    counted = np.minimum(last - first + 1, frames // 2)
    tail, owner = ranges(last + 1 - counted, counted)
    place = np.column_stack([np.bincount(owner, z) / counted for z in stems.xy[tail].T])
    index = np.arange(len(stems.axon))
    away = np.hypot(*(stems.xy - place[stems.axon]).T) > radius
    away &= np.roll(away, 1)  # one stray point does not end a rest
    last_away = np.maximum(np.maximum.reduceat(np.where(away, index, -1), first), first)
    return (last - last_away >= frames)[stems.axon] & (index > last_away[stems.axon])


def _side_branches(tracks: Tracks, xy: Array) -> Array:
    side = np.zeros(tracks.points, bool)
    branched = np.bincount(tracks.axon, tracks.children == 0) > 1
    if not branched.any():
        return side
    step = np.where(tracks.parent < 0, 0, np.hypot(*(xy - xy[tracks.parent]).T))
    parent, depth = tracks.parent.tolist(), step.tolist()
    for point in np.flatnonzero(branched[tracks.axon] & (tracks.parent >= 0)).tolist():
        depth[point] += depth[parent[point]]
    side[:] = branched[tracks.axon]
    for point in np.lexsort((depth, tracks.axon))[lasts(tracks.axon)][branched].tolist():
        while point >= 0:
            side[point], point = False, parent[point]
    if step[side].sum() > (1 - _LEAST_IN_STEMS) * step.sum():
        raise _not_directed(
            f"it is branched like a dendritic tree, with {np.sum(tracks.children == 0):,} tips "
            f"and {step[side].sum() / step.sum():.0%} of its length in side branches"
        )
    return side


def _check_directed(stems: Stems) -> None:
    if np.count_nonzero(np.hypot(*stems.advances().T)) < 2:
        raise _not_directed("fewer than two axons have any length")
    if stems.one_way:
        return
    first, last, place = firsts(stems.axon), lasts(stems.axon), stems.xy @ [1, 1j]
    if max(_persistence(place, first, last, legs) for legs in _LEGS) < _LEAST_PERSISTENCE:
        raise _not_directed("the courses go back and forth, like diffusing particles")
    net = np.abs(place[last] - place[first])
    share_a_cell = len(net) < _MOST_NEURITES and place[first].std() < _SOMA * net.mean()
    fewest = _FEWEST_UNALIGNED_TRACKS if stems.timed else _FEWEST_UNALIGNED_TRACINGS
    if len(net) < fewest or (share_a_cell and not stems.timed):
        raise _not_directed(
            f"the {len(net):,} courses share no direction, and are too few or start too close "
            "together for an explant's, like the neurites around a cell"
        )


def _persistence(place: Array, first: Array, last: Array, legs: int) -> float:
    leg = np.diff(place[np.linspace(first, last, legs + 1).round().astype(int)], axis=0)
    turn = leg[1:] * leg[:-1].conj()
    if not len(turn := turn[turn != 0]):
        return 0.0
    # Short legs are mostly blur, and the very longest a tracker's slips.
    weight = np.minimum(np.abs(turn), np.quantile(np.abs(turn), LONG_STEP))
    return float(np.average(turn.real / np.abs(turn), weights=weight))


def _not_directed(reason: str) -> NotDirectedGrowthError:
    return NotDirectedGrowthError(
        f"this is not directed growth: {reason}. The model describes many unbranched axons that "
        "grow steadily onwards, so it gives these data no measures and no energy"
    )
