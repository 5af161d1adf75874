"""Axons on the lattice, and who stood where when."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jaxfasc.tracks.grouped import Array, continuing, firsts, lasts, ranges

NEVER = 2**40  # a tick beyond any recording
_MOSTLY_SEEN = 0.7  # of the points; with fewer, too few moves have certain surroundings
_ROUNDING = 1e-6  # breaks the tie of a position halfway between two sites
_GAP = 1.5  # strides between two seen points, beyond which one is missing
_LEAST_MISSING = 1e-9  # share of the points; keeps its logarithm finite
_MOST_MISSING = 0.5  # keeps that logarithm clear of 0
_UNLIKELY = 1e-5  # the chance that still more of a track's last points are missing
_LOST_OFF_LATTICE = 3  # frames at least, since rows are then less sure
_MARGIN = 16  # in x, beyond all points: room for what is sensed and what is in doubt
_WIDEST_DOUBT = 8  # in x, to each side of a point that was not seen


@dataclass(frozen=True, eq=False)
class Culture:
    """One dish. Each axon has one point on every row from its first to its last.

    Attributes:
        axon, row, tick: Of each point. In a still tracing the order of the ticks is made up.
        position: Each point's x, never wrapped; interpolated where it was not `seen`.
        kind: Each axon's type.
        last_seen: The last tick at which each axon was certainly there.
        death: The first tick at which it was gone, or NEVER.
        unfollowed: Whether it left the top of the field, so that its death would not be seen.
        boundary, width: As in `Model`. In a channel x runs from 0 to `width` − 1.
        stride: The usual number of rows from one seen point to the next.
        in_phase: Whether the seen points lay on the lattice, so that their sites are certain.
        blur: The error of a position, in units of x.
    """

    axon: Array
    row: Array
    tick: Array
    position: Array
    seen: Array
    kind: Array
    last_seen: Array
    death: Array
    unfollowed: Array
    timed: bool
    stride: int
    in_phase: bool
    blur: float
    boundary: str = "free"
    width: int = 0

    @cached_property
    def x(self) -> Array:
        """The x of the nearest site."""
        x = 2 * np.floor((self.position - self.row + 1 + _ROUNDING) / 2).astype(np.int64) + self.row
        if self.boundary == "channel":  # an unseen point is never beyond a wall
            x += 2 * (x < 0) - 2 * (x > x[self.seen].max())
        return x

    @cached_property
    def first(self) -> Array:
        return firsts(self.axon)

    @cached_property
    def last(self) -> Array:
        return lasts(self.axon)

    @cached_property
    def moves(self) -> Array:
        """The points that were reached by one step left or right."""
        end = continuing(self.axon)
        return end[np.abs(self.x[end] - self.x[end - 1]) == 1]

    @property
    def whole(self) -> bool:
        """Whether nearly every move was seen, in its order."""
        return self.timed and self.in_phase and bool(self.seen.mean() > _MOSTLY_SEEN)

    @property
    def slack(self) -> int:
        """The rows by which a track may fall short of its axon, for want of its last points."""
        gaps = np.diff(np.flatnonzero(self.seen))
        missing = float(np.clip(np.mean(gaps > _GAP * self.stride), _LEAST_MISSING, _MOST_MISSING))
        lost = int(np.log(_UNLIKELY) / np.log(missing))
        return self.stride * (1 + (lost if self.in_phase else max(lost, _LOST_OFF_LATTICE))) - 1

    @property
    def ends_early(self) -> Array:
        """Whether each track ends before the recording does."""
        return self.last_seen < self.last_seen.max() - self.slack

    @property
    def at_top(self) -> Array:
        return self.row[self.last] >= self.row.max() - self.slack

    @property
    def deaths_seen(self) -> int:
        return int(np.sum((self.death < NEVER) & ~self.unfollowed))

    @property
    def exposure(self) -> int:
        """The ticks, over all axons, in which a death would have been seen."""
        return int(np.sum(self.last_seen - self.tick[self.first] + 1))

    def only(self, points: Array) -> "Culture":
        kept, axon = np.unique(self.axon[points], return_inverse=True)
        changes = {
            name: getattr(self, name)[points] for name in ("row", "tick", "position", "seen")
        }
        changes |= {
            name: getattr(self, name)[kept] for name in ("kind", "last_seen", "death", "unfollowed")
        }
        return replace(self, axon=axon, **changes)

    def wrapped(self, x: Array) -> Array:
        return x % self.width if self.boundary == "periodic" else x

    def census(self, points: Array | slice = slice(None), x: Array | None = None) -> "Census":
        """Of the shafts at these points, or as if they stood at `x`."""
        return Census(self, np.arange(len(self.axon))[points], self.x[points] if x is None else x)

    def doubts(self) -> "Census":
        """Of every site that an unseen point may have had, where there is more than one."""
        seen, unseen = np.flatnonzero(self.seen), np.flatnonzero(~self.seen)
        after = np.searchsorted(seen, unseen)
        low, high = self.x[unseen] - _WIDEST_DOUBT, self.x[unseen] + _WIDEST_DOUBT
        for anchor in (seen[after - 1], seen[after]):
            low = np.maximum(low, self.x[anchor] - np.abs(unseen - anchor))
            high = np.minimum(high, self.x[anchor] + np.abs(unseen - anchor))
        option, source = ranges(0 * low, np.where(high > low, (high - low) // 2 + 1, 0))
        return self.census(unseen[source], low[source] + 2 * option)

    def attached(self) -> Array:
        """Whether each point had another axon on or next to its site as its cone arrived."""
        everywhere = np.arange(len(self.axon))

        def near(census: Census) -> Array:
            return np.any([census.count(everywhere, self.x + side) for side in (-2, 0, 2)], axis=0)

        attached = near(self.census())
        if not self.whole or self.seen.all():
            return attached
        # Where a missing point leaves it open, nothing is taken to have changed.
        certain = self.seen & (near(self.census(self.seen)) | ~(attached | near(self.doubts())))
        certain[self.first] = True
        return attached[np.maximum.accumulate(everywhere * certain)]

    def events(self) -> tuple[Array, Array, Array]:
        """The points reached by an attached move, by an attachment and by a detachment."""
        attached, end = self.attached(), continuing(self.axon)
        before, after = attached[end - 1], attached[end]
        return end[before], end[~before & after], end[before & ~after]


class Census:
    """Counts the shafts on a site at a tick, by search in the sorted arrivals and removals."""

    def __init__(self, culture: Culture, points: Array, x: Array) -> None:
        self._culture = culture
        everywhere = culture.wrapped(culture.x)
        self._left = int(everywhere.min()) - _MARGIN
        self._columns = max(int(everywhere.max()), culture.width) + _MARGIN - self._left
        self._ticks = int(culture.tick.max()) + 2
        cells = self._cells(points, x)
        arrivals = cells + culture.tick[points]
        order = np.argsort(arrivals)
        self.points, self._arrivals = points[order], arrivals[order]
        removed = np.minimum(culture.death[culture.axon[points]], self._ticks - 1)
        self._removals = np.sort(cells + removed)

    def count(self, points: Array, x: Array) -> Array:
        """The shafts at `x` on the row of each point, as its cone arrived there."""
        moments = self._cells(points, x) + self._culture.tick[points]
        arrived = np.searchsorted(self._arrivals, moments)
        return arrived - np.searchsorted(self._removals, moments, side="right")

    def earlier(self, points: Array, x: Array) -> tuple[Array, Array]:
        """Where in `self.points` the shafts that were ever there before begin, and how many."""
        cells = self._cells(points, x)
        start = np.searchsorted(self._arrivals, cells)
        return start, np.searchsorted(self._arrivals, cells + self._culture.tick[points]) - start

    def _cells(self, points: Array, x: Array) -> Array:
        column = self._culture.wrapped(x) - self._left
        return (self._culture.row[points] * self._columns + column) * self._ticks
