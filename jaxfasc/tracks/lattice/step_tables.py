"""How cones come and go among shafts from frame to frame, tabulated alike for data and replicas."""

import numpy as np

from jaxfasc.tracks.grouped import Array, continuing
from jaxfasc.tracks.lattice.occupancy import Culture
from jaxfasc.tracks.lattice.replicas import Replicas

_SIGHT = 6  # in x: how far shafts are looked for
_REACH = 3  # in x: how far a cone senses them
_OFFSETS = np.arange(-_SIGHT, _SIGHT + 1)
_FASCICLE = slice(2, -2)  # the offsets over which a fascicle's middle is taken
# Classes of the number of shafts within reach, which about double.
_MOST_LOAD = 64
_LOADS = np.digitize(np.arange(_MOST_LOAD + 1), [1, 2, 3, 5, 9, 17, 33, _MOST_LOAD])
# Classes of the distance to the nearest shaft, at a step's start and at its end. The last entry is
# for none in sight.
_FINE_STARTS = np.array([0, 0, 1, 2, 2, 3, 3, 3])
_FINE_ENDS = np.array([0, 1, 2, 3, 4, 5, 5, 6])
# Off the lattice's phase the zigzag within a fascicle is not seen, so only leaving it counts.
_COARSE_STARTS = np.array([0, 0, 0, 0, 2, 2, 3, 3])
_COARSE_ENDS = np.array([0, 0, 0, 0, 4, 4, 6, 6])
_STARTS = int(_FINE_STARTS[-1]) + 1
_ENDS = int(_FINE_ENDS[-1]) + 1
_SHADES = 3  # into which each class of end is split
# A context is a load, alone or mixed with other types, and a class of start. Context 0 is none of
# these: it counts every point by the size of its bundle.
_CONTEXTS = 1 + (int(_LOADS[-1]) + 1) * 2 * _STARTS
_OUTCOMES = _ENDS * _SHADES
_FEWEST_STEPS = 10  # of a track
_LONGEST_STEP = 4  # rows: time enough to leave a fascicle
_HALF_UP = 0.501  # rounds a half up, also in single precision
BUNDLES = slice(0, 1)
STEPS = slice(1, None)


class Contacts:
    """Counts steps of a few rows by the shafts around their start and around their end."""

    def __init__(self, culture: Culture, replicas: Replicas, types: int) -> None:
        self._culture, self._period, self._types = culture, replicas.period, types
        self._start_class = _FINE_STARTS if culture.in_phase else _COARSE_STARTS
        self._end_class = _FINE_ENDS if culture.in_phase else _COARSE_ENDS
        seen = np.flatnonzero(culture.seen)
        between = np.interp(np.arange(len(culture.row)), seen, np.arange(len(seen)))
        self._before, self._share = between.astype(np.intp), (between % 1).astype(np.float32)

        rows = np.median(culture.last - culture.first)
        spacing = int(np.clip(rows // _FEWEST_STEPS, 1, _LONGEST_STEP))
        stage = culture.axon[seen] * (culture.row.max() + 1) + culture.row[seen] // spacing
        self._stops = np.zeros(len(culture.row), bool)
        self._stops[seen[np.diff(stage, prepend=-1) != 0]] = True
        self._stops &= culture.row >= culture.stride - 1  # lower down, some shafts were not seen
        self.steps = len(continuing(culture.axon[self._stops]))

        self._order = np.argsort(replicas.birth, kind="stable")
        likely_death = culture.last_seen + np.log(2) * replicas.lifetime
        self._expiry = np.where(culture.unfollowed, likely_death, culture.death)

    def tables(self, seen: Array) -> Array:
        """[replica, own or other type, context, outcome] from x as [replica, seen point]."""
        culture, count = self._culture, len(seen)
        seen = np.pad(seen.astype(np.float32), [(0, 0), (0, 1)])
        rows, planes = int(culture.row.max()) + 1, self._types + (self._types > 1)
        shafts = np.zeros((planes, count * rows * self._period), np.int16)  # the last: all types
        replica = np.arange(count)[:, None]

        def cells(axon: int) -> tuple[Array, Array, Array]:
            points = slice(culture.first[axon], culture.last[axon] + 1)
            before, share = self._before[points], self._share[points]
            x = np.floor(seen[:, before] * (1 - share) + seen[:, before + 1] * share + _HALF_UP)
            line = (replica * rows + culture.row[points]) * self._period
            return line, x.astype(np.intp), self._stops[points]

        def lay(axon: int, line: Array, x: Array, change: int) -> None:
            for plane in {culture.kind[axon], planes - 1}:
                shafts[plane][line + x % self._period] += change

        if not culture.timed:  # with no order in time, every other axon counts
            for axon in self._order:
                lay(axon, *cells(axon)[:2], 1)
        tables = np.zeros((count, min(planes, 2), _CONTEXTS, _OUTCOMES))
        expiring, standing = np.argsort(-self._expiry).tolist(), set[int]()
        for axon in self._order.tolist():
            now = culture.tick[(culture.first[axon] + culture.last[axon]) // 2]
            while expiring and self._expiry[expiring[-1]] <= now:
                if (gone := expiring.pop()) in standing:
                    lay(gone, *cells(gone)[:2], -1)
            line, x, stops = cells(axon)
            if not culture.timed:
                lay(axon, line, x, -1)
            window = line[:, stops] + (x[:, stops] + _OFFSETS[:, None, None]) % self._period
            own = shafts[culture.kind[axon]][window]
            self._count(tables, [own] if planes == 1 else [own, shafts[-1][window] - own])
            if expiring and self._expiry[axon] >= self._expiry[expiring[-1]]:
                lay(axon, line, x, 1)
                standing.add(axon)
        return tables

    def _count(self, tables: Array, windows: list[Array]) -> None:
        """`windows` hold shafts as [offset, replica, stop]: of the cone's type, then of others."""
        loads = [window[np.abs(_OFFSETS) <= _REACH].sum(axis=0) for window in windows]
        replica = np.arange(len(tables))[:, None]
        distance = np.abs(_OFFSETS).astype(np.int8)[:, None, None]
        for plane, (window, load) in enumerate(zip(windows, loads, strict=True)):
            nearest = np.where(window > 0, distance, _SIGHT + 1).min(axis=0)
            mixed, size = sum(loads) > load, _LOADS[np.minimum(load, _MOST_LOAD)]
            context = 1 + _STARTS * (2 * size + mixed) + self._start_class[nearest]
            outcome = _SHADES * self._end_class[nearest]
            if self._culture.in_phase:  # how far the cone is from the middle of its fascicle
                beside = window[_FASCICLE]
                moment = np.einsum("o,ors->rs", _OFFSETS[_FASCICLE].astype(np.int16), beside)
                outcome += np.minimum(np.abs(moment) // beside.sum(axis=0).clip(1), _SHADES - 1)
            else:  # whether it has lost or gained companions
                outcome[:, 1:] += 1 + np.sign(np.diff(size))
            bundle = np.minimum(np.log2(1 + load).astype(int), _ENDS - 1) * _SHADES
            bundle += nearest > _REACH
            both = np.hstack([context[:, :-1] * _OUTCOMES + outcome[:, 1:], bundle])
            cell = replica * _CONTEXTS * _OUTCOMES + both
            counts = np.bincount(cell.ravel(), minlength=tables[:, plane].size)
            tables[:, plane] += counts.reshape(-1, _CONTEXTS, _OUTCOMES)
