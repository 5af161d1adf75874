"""Cultures with no lattice in them, in µm and minutes, in which following is a switch.

A free cone does a persistent random walk whose heading relaxes towards a cue. On coming within
`reach` of an older shaft it joins it with the probability `attach`, follows it, and leaves it at
`detach` per µm, or less often from a bundle. With `attach` 0 no cone sees any other. Positions are
complex numbers x + iy.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from types import SimpleNamespace

import numpy as np

LOOK_AHEAD = 4.0  # µm along the guide to the point for which a cone steers
PAUSE = 15.0  # min, on average
MOOD = 30.0  # min: the memory of a cone's speed
MARGIN = 700  # µm of field beside the starts


@dataclass(frozen=True)
class Culture:
    axons: int = 60
    width: float = 1000.0  # of the line of starts
    height: float = 500.0  # a cone beyond it has left the field
    walls: bool = False  # at both ends of the line; they reflect
    radius: float = 0.0  # above 0, an explant in place of the line
    arc: float = 360.0  # degrees of its rim from which axons start
    fan: float = 0.0  # degrees by which the cue turns from one end of the line to the other
    bend: float = 0.0  # degrees by which it turns on the way to the top
    stagger: float = 900.0  # the axons start within this time
    duration: int = 1500
    persistence: float = 150.0  # the heading diffuses with variance 2 s / persistence
    spread: float = 20.0  # degrees, s.d. of a free heading about the cue
    speed: float = 0.8
    speed_cv: float = 0.25  # between axons, and again in time
    paused: float = 0.15  # share of the time
    reach: float = 3.0
    offset: tuple[float, float] = (0.0, 0.7)  # range of a follower's distance from its guide
    peel: tuple[float, float] = (10.0, 40.0)  # range of the degrees by which it turns to leave
    attach: float = 0.0
    detach: float = 0.01
    types: int = 1
    attach_unlike: float = 0.0
    detach_unlike: float = 0.01
    seed: int = 0
    hold: float = 1.0  # each further shaft within reach makes leaving this many times rarer


@dataclass(frozen=True)
class Camera:
    frame: int = 5
    blur: float = 0.5  # s.d. of each coordinate
    turn: float = 0.0  # degrees
    tracked: float = 1.0  # share of the axons
    lost: float = 0.0  # share of the tracks that end early
    missed: float = 0.0  # share of the points
    retraction: float = 0.0  # in a pause a cone draws back by up to this, and returns
    drift: complex = 0  # of the stage, in µm an hour


@dataclass(frozen=True)
class Grown:
    """`place` is [minute, axon], NaN outside the field. The counts are by (like, unlike) guide.

    `guide` is the axon followed as each minute begins, or −1, and `left` whether the cone left it.
    """

    place: np.ndarray
    kind: np.ndarray
    followed: np.ndarray
    detachments: np.ndarray
    attachments: int
    length: float
    guide: np.ndarray
    left: np.ndarray

    @property
    def rate(self) -> float:
        return float(self.detachments.sum() / self.followed.sum())


class Shafts:
    """The points laid down, about 1 µm apart, and a map of the latest in each square µm."""

    def __init__(self, cultures: Sequence[Culture], dish: np.ndarray, starts: np.ndarray) -> None:
        self.points = np.zeros((len(dish), 2 * cultures[0].duration), complex)
        self.points[:, 0], self.count = starts, np.ones(len(dish), int)
        corners, sizes = np.array([self._field(c) for c in cultures]).T
        columns, self.rows = sizes.real.astype(int), int(sizes.imag.max())
        self.corner = (corners - (np.cumsum(columns) - columns))[dish]  # the maps lie side by side
        self.map = np.full(columns.sum() * self.rows, -1, np.int32)
        self.reach = cultures[0].reach
        around = np.arange(-np.ceil(self.reach), np.ceil(self.reach) + 1).astype(int)
        self.around = (around[:, None] * self.rows + around).ravel()

    @staticmethod
    def _field(c: Culture) -> tuple[complex, complex]:
        """Its corner and its size."""
        if c.radius:
            side = (c.radius + c.height + 50) * (1 + 1j)
            return -side, 2 * side
        return -MARGIN - 200j, complex(c.width + 2 * MARGIN, c.height + 250)

    def cell(self, axon: np.ndarray, z: np.ndarray) -> np.ndarray:
        z = z - self.corner[axon]
        return z.real.astype(int) * self.rows + z.imag.astype(int)

    def extend(self, axon: np.ndarray, z: np.ndarray) -> None:
        far = np.abs(z - self.points[axon, self.count[axon] - 1]) >= 1
        axon, z = axon[far], z[far]
        self.points[axon, self.count[axon]] = z
        point = axon * self.points.shape[1] + self.count[axon]
        self.map.put(self.cell(axon, z), point, mode="clip")
        self.count[axon] += 1

    def _within_reach(self, axon: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, ...]:
        """Which of the cones, the other axon, its point and the distance, for each point near."""
        found = self.map.take(self.cell(axon, z)[:, None] + self.around, mode="clip").ravel()
        cone = (filled := np.flatnonzero(found >= 0)) // len(self.around)
        other, index = np.divmod(found[filled], self.points.shape[1])
        distance = np.abs(self.points[other, index] - z[cone])
        near = (distance < self.reach) & (other != axon[cone])
        return cone[near], other[near], index[near], distance[near]

    def nearest(self, axon: np.ndarray, z: np.ndarray) -> np.ndarray:
        """The other axon within reach of each cone, or −1, and the index of its nearest point."""
        cone, other, index, distance = self._within_reach(axon, z)
        found, order = np.full((2, len(z)), -1), np.argsort(-distance)
        found[:, cone[order]] = other[order], index[order]  # the last one written stays
        return found

    def touched(self, axon: np.ndarray, z: np.ndarray) -> np.ndarray:
        """How many other axons are within reach of each cone."""
        cone, other, *_ = self._within_reach(axon, z)
        pairs = np.unique(cone * len(self.count) + other)
        return np.bincount(pairs // len(self.count), minlength=len(z))


def grow(c: Culture) -> Grown:
    return grow_together([c])[0]


def grow_together(cultures: Sequence[Culture]) -> list[Grown]:
    """Separate dishes, many times faster than in turn. They draw from one stream of numbers."""
    if len({(c.duration, c.reach) for c in cultures}) > 1:
        raise ValueError("cultures that grow together need the same duration and reach")
    dish = np.repeat(np.arange(len(cultures)), [c.axons for c in cultures])
    settings = {f.name: [getattr(c, f.name) for c in cultures] for f in fields(Culture)}
    c = SimpleNamespace(**{name: np.array(values)[dish] for name, values in settings.items()})
    random, n, duration = np.random.default_rng(settings["seed"]), len(dish), cultures[0].duration
    born, along = random.uniform(0, c.stagger, n), random.random(n)
    kind, radial = random.integers(c.types), c.radius > 0
    z = np.where(radial, c.radius * np.exp(1j * np.radians(c.arc) * along), along * c.width)

    def height(a: np.ndarray) -> np.ndarray:
        return np.where(radial[a], np.abs(z[a]) - c.radius[a], z[a].imag)

    def cue(a: np.ndarray) -> np.ndarray:
        fanned = np.pi / 2 - np.radians(c.fan[a]) * (z[a].real / c.width[a] - 0.5)
        bent = np.radians(c.bend[a]) * height(a) / c.height[a]
        return np.where(radial[a], np.angle(z[a]), fanned) + bent

    heading = cue(np.arange(n)) + np.radians(c.spread) * random.normal(size=n)
    speed, mood = c.speed * np.exp(c.speed_cv * random.normal(size=n)), random.normal(size=n)
    resting, touching, gone = np.zeros((3, n), bool)
    guide, index, offset = np.full(n, -1), np.zeros(n, int), np.zeros(n)
    attach, detach = np.array([[c.attach, c.attach_unlike], [c.detach, c.detach_unlike]])
    shafts, pull = Shafts(cultures, dish, z), 1 / (c.persistence * np.radians(c.spread) ** 2)
    place, sticky = np.full((duration, n), np.nan, complex), c.attach > 0
    followed, detachments = np.zeros((2, 2, n))
    attachments, length = np.zeros((2, n))
    guides, left = np.zeros((duration, n), np.int32), np.zeros((duration, n), bool)

    for minute in range(duration):
        present = (born <= minute) & ~gone
        place[minute, present], guides[minute] = z[present], guide
        mood += -mood / MOOD + np.sqrt(2 / MOOD) * random.normal(size=n)
        resting ^= random.random(n) < np.where(resting, 1, c.paused / (1 - c.paused)) / PAUSE
        moving, ds = present & ~resting, speed * np.exp(c.speed_cv * mood)

        if len(a := np.flatnonzero(moving & sticky & (guide < 0))):
            other, at = shafts.nearest(a, z[a])
            chance = attach[(kind[a] != kind[other]).astype(int), a]
            joins = (other >= 0) & ~touching[a] & (random.random(len(a)) < chance)
            touching[a] = other >= 0
            if len(a := a[joins]):
                guide[a], index[a] = other[joins], at[joins]
                offset[a] = random.uniform(*c.offset[a].T) * random.choice((-1, 1), len(a))
                attachments[a] += 1

        a = np.flatnonzero(moving & (guide < 0))
        heading[a] += np.minimum(pull[a] * ds[a], 1) * np.sin(cue(a) - heading[a])
        heading[a] += np.sqrt(2 * ds[a] / c.persistence[a]) * random.normal(size=len(a))

        if len(a := np.flatnonzero(moving & (guide >= 0))):
            g, reach = guide[a], np.hypot(LOOK_AHEAD, offset[a])
            end = shafts.count[g] - 1
            while (on := (index[a] < end) & (abs(shafts.points[g, index[a]] - z[a]) < reach)).any():
                index[a] += on
            unlike, overtakes = (kind[a] != kind[g]).astype(int), index[a] == end
            hazard, draw = detach[unlike, a] * ds[a], random.random(len(a))
            if (held := (draw < hazard) & (c.hold[a] > 1)).any():  # the others stay in any case
                further = np.maximum(shafts.touched(a[held], z[a[held]]) - 1, 0)
                hazard[held] /= c.hold[a[held]] ** further
            leaves = ~overtakes & (draw < hazard)
            stays = ~overtakes & ~leaves
            followed[unlike, a] += ds[a] * stays
            if not stays.all():
                detachments[unlike, a] += leaves
                left[minute, a] = leaves
                turn = np.radians(random.uniform(*c.peel[a].T)) * random.choice((-1, 1), len(a))
                heading[a] += turn * leaves
                guide[a[~stays]], touching[a[overtakes]] = -1, False
            a, g = a[stays], g[stays]
            target = shafts.points[g, index[a]]
            tangent = shafts.points[g, index[a] + 1] - target
            heading[a] = np.angle(target + 1j * offset[a] * tangent / abs(tangent) - z[a])

        a = np.flatnonzero(moving)
        z[a] += ds[a] * np.exp(1j * heading[a])
        length[a] += ds[a]
        beyond = (z[a].real - z[a].real.clip(0, c.width[a])) * c.walls[a]
        z[a] -= 2 * beyond
        heading[a] = np.where(beyond, np.pi - heading[a], heading[a])
        gone[a] = height(a) >= c.height[a]
        if len(a := a[sticky[a]]):
            shafts.extend(a, z[a])

    def grown(own: np.ndarray) -> Grown:
        runs = followed[:, own].sum(axis=1), detachments[:, own].sum(axis=1)
        totals = int(attachments[own].sum()), length[own].sum()
        guide = np.maximum(guides[:, own] - own.argmax(), -1)
        return Grown(place[:, own], kind[own], *runs, *totals, guide, left[:, own])

    return [grown(dish == number) for number in range(len(cultures))]


def film(place: np.ndarray, camera: Camera, seed: int) -> np.ndarray:
    """Rows of (axon, minute, x, y) for `place` as [minute, axon], as a tracker would see it."""
    random, rows = np.random.default_rng([seed, 1]), []
    for axon, z in enumerate(place.T):
        minute = np.flatnonzero(np.isfinite(z))
        if random.random() >= camera.tracked or len(minute) < 2:
            continue
        z = _drawn_back(z[minute], camera.retraction, random) if camera.retraction else z[minute]
        seen = (minute % camera.frame == 0) & (random.random(len(z)) >= camera.missed)
        if random.random() < camera.lost:
            seen[int(random.uniform(0.2, 0.9) * len(z)) :] = False
        z = z[seen] + random.normal(0, camera.blur, (seen.sum(), 2)) @ [1, 1j]
        z = (z + camera.drift * minute[seen] / 60) * np.exp(1j * np.radians(camera.turn))
        rows.append(np.column_stack([np.full(len(z), axon), minute[seen], z.real, z.imag]))
    return np.concatenate(rows)


def _drawn_back(z: np.ndarray, depth: float, random: np.random.Generator) -> np.ndarray:
    step = np.abs(np.diff(z))
    grown = np.append(0, np.cumsum(step))
    shown = grown.copy()
    for start, end in np.flatnonzero(np.diff(np.r_[0, step == 0, 0])).reshape(-1, 2):
        back = min(depth * random.random(), end - start)  # no faster than 1 µm a minute
        shown[start : end + 1] -= back * np.sin(np.linspace(0, np.pi, end - start + 1))
    return np.interp(shown, grown, z)
