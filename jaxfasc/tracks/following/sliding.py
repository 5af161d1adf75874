"""Whether cones run beside older shafts more than they would if their tracks were slid sideways.

A slide keeps a track's shape, the density and the local direction, so it gives the chance level
with no model of the geometry. The track is the replicate of a one-sided t test.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.spatial import ConvexHull

from jaxfasc.tracks.following.neighbours import SIGHT, Neighbours
from jaxfasc.tracks.following.paths import Paths
from jaxfasc.tracks.grouped import TINY, Array

BIN = 0.5  # µm, of the distances
FARTHEST = 8.0  # µm: distances are told apart up to here
_ON_SHAFT = 1.5  # µm, within which cones run on a shaft
_BESIDE_SHAFT = 4.0  # µm, within which they run beside it
CLOSE = (_ON_SHAFT, _BESIDE_SHAFT)
SLIDES = np.array([-17, -15, -13, -11, -9, 9, 11, 13, 15, 17])  # µm; SIGHT less FARTHEST at most
_PARALLEL = np.cos(np.radians(25))  # wide enough that slides near an explant stay parallel
_EDGE = 3.0  # µm from the outline of the culture, where a wall may hold cones together
_UNEVEN = 1.1  # the excess that uneven density may give by itself, however many the tracks
_FEWEST_TRACKS = 3


@dataclass(frozen=True, eq=False)
class Closeness:
    """The length of each track by its distance to the nearest older parallel shaft.

    Both are [track, bin of `BIN` µm], in µm. The last bin holds all beyond `FARTHEST`.
    """

    seen: Array
    chance: Array

    @staticmethod
    def pooled(parts: Sequence["Closeness"]) -> "Closeness":
        return Closeness(np.vstack([p.seen for p in parts]), np.vstack([p.chance for p in parts]))

    def within(self, distance: float) -> tuple[Array, Array]:
        bins = slice(round(distance / BIN))
        return self.seen[:, bins].sum(axis=1), self.chance[:, bins].sum(axis=1)

    def over_chance(self) -> float | None:
        """At whichever of the two distances it is greater. None if chance gives nothing."""
        totals = [(seen.sum(), chance.sum()) for seen, chance in map(self.within, CLOSE)]
        return max((float(seen / chance) for seen, chance in totals if chance), default=None)

    def usual_distance(self) -> float:
        """The median distance of the length that is closer than chance would have it."""
        excess = np.maximum.accumulate(np.cumsum((self.seen - self.chance).sum(axis=0)[:-1]))
        return float(BIN * (np.argmax(excess >= excess[-1] / 2) + 0.5))

    def p_value(self, timed: bool) -> float:
        """Of no following, with Bonferroni's correction for the two distances."""
        least = 1.0
        for seen, chance in map(self.within, CLOSE):
            excess = (seen - _UNEVEN * chance)[seen + chance > 0]
            tracks = len(excess) / (1 if timed else 2)  # with no order, both of a pair count it
            if tracks >= _FEWEST_TRACKS and excess.std() > 0:
                t = excess.mean() / excess.std() * np.sqrt(tracks - 1)
                least = min(least, len(CLOSE) * float(stats.t.sf(t, tracks - 1)))
        return least


def closeness(paths: Paths, near: Neighbours, chosen: Array) -> Closeness:
    """Counts only the `chosen` entries of `near`."""
    cosine = (near.tangent * paths.tangent.conj().astype(np.complex64)[near.node]).real
    chosen = chosen & (np.abs(cosine) > _PARALLEL) & (near.span <= paths.gap)
    middle, bins = round(SIGHT / BIN), round(FARTHEST / BIN)
    # Where each shaft crosses the node's normal, in bins to the node's left.
    left = -near.offset[chosen] / cosine[chosen] / BIN
    column = np.floor(left).astype(int).clip(-middle - 1, middle) + middle + 1
    occupied = np.zeros((2 * middle + 2, len(paths.place)), bool)
    occupied[column, near.node[chosen]] = True

    def distance(slide: float) -> Array:
        at = middle + 1 + round(slide / BIN)
        either = occupied[at : at + bins] | occupied[at - bins : at][::-1]
        return np.where(either.any(axis=0), either.argmax(axis=0), bins)

    def table(slide: float, weight: Array) -> Array:
        cells = paths.axon * (bins + 1) + distance(slide)
        return np.bincount(cells, weight, len(paths.kind) * (bins + 1)).reshape(-1, bins + 1)

    # A slide counts only with its opposite, so that a slope in the density cancels.
    inside = _room_to_slide(paths) >= np.abs(SLIDES)[:, None]
    length = np.minimum(np.abs(paths.step), SIGHT) * (inside.any(axis=0) & ~paths.is_gap)
    share = length / inside.sum(axis=0).clip(1)
    chance = sum(table(s, share * valid) for s, valid in zip(SLIDES, inside, strict=True))
    return Closeness(table(0, length), np.asarray(chance))


def _room_to_slide(paths: Paths) -> Array:
    """How far each node can go along its normal, both ways, and stay within the culture."""
    xy, normal = np.column_stack([paths.place.real, paths.place.imag]), 1j * paths.tangent
    room = np.full(len(xy), np.inf)
    for a, b, c in ConvexHull(xy, qhull_options="QJ").equations:
        approach = np.maximum(np.abs(a * normal.real + b * normal.imag), TINY)
        room = np.minimum(room, (-(xy @ [a, b] + c) - _EDGE) / approach)
    return room
