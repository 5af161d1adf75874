"""The line or explant's rim from which axons grow, and their fascicles by distance from it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse
from scipy.spatial import KDTree

from jaxfasc.measure.bundles import Companions
from jaxfasc.tracks.following.paths import Paths, unit
from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.levels import Level, companions_at, level_of

_RAGGED = 10.0  # µm by which starts usually miss their line or rim; those far beyond count little
_LEAST_ARC = 0.95  # mean resultant of the starts' directions from a centre: an arc of 65°
_OUTWARDS = 0.7  # mean cosine between the courses and the way out, of growth that keeps to it
_ASTRAY = 0.45  # and of growth that has no way out
_WHOLE = 0.9  # of a rim, with starts all along which the culture is a ring
_INSIDE = 5 * _RAGGED  # a track that begins further out has a shaft behind it


@dataclass(frozen=True)
class Outgrowth:
    """A line through `origin` with growth along `direction`, or a rim about `origin`.

    Attributes:
        shape: "line", "explant", or "scattered" if the axons grow away from neither.
        radius: Of an explant, else 0.
        extent: The length of the line or rim from which axons start, in µm.
    """

    shape: str
    origin: complex
    direction: complex
    radius: float
    extent: float

    def height(self, place: Array) -> Array:
        if self.shape == "explant":
            return np.abs(place - self.origin) - self.radius
        return ((place - self.origin) / self.direction).real

    def begun_inside(self, paths: Paths) -> float:
        """The share of the tracks that begin well away from the line or rim."""
        return float(np.mean(self.height(paths.place[paths.first]) > _INSIDE))

    @property
    def is_ring(self) -> bool:
        return self.extent > _WHOLE * 2 * np.pi * self.radius > 0

    def crossings(self, paths: Paths, height: float) -> tuple[Array, Array]:
        """The axons that get so far, and the places at which they first do."""
        above = self.height(paths.place) - height
        node = np.flatnonzero((above <= 0) & (np.roll(above, -1) > 0) & (paths.step != 0))
        node = node[np.diff(paths.axon[node], prepend=-1) != 0]
        share = above[node] / (above[node] - above[node + 1])
        return paths.axon[node], paths.place[node] + paths.step[node] * share

    def companions(self, place: Array, height: float) -> Companions:
        """Of the axons that cross a level at these places."""
        turned = (place - self.origin) / self.direction
        if self.shape != "explant":
            return companions_at(turned.imag, self.extent, is_ring=False)
        radius = self.radius + height
        length = radius * (2 * np.pi if self.is_ring else self.extent / self.radius)
        return companions_at(radius * np.angle(turned), length, self.is_ring)

    def level(self, paths: Paths, y: int, dy: float, reach: float, types: int) -> Level:
        """Axons that first cross it within `reach` of each other are one fascicle."""
        axon, place = self.crossings(paths, y * dy)
        pairs = KDTree(np.column_stack([place.real, place.imag])).query_pairs(
            reach, output_type="ndarray"
        )
        links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(axon), len(axon)))
        fascicle = sparse.csgraph.connected_components(links, directed=False)[1]
        near = self.companions(place, y * dy)
        return level_of(y, dy, 2 * fascicle, paths.kind[axon], types).with_bundles(near)


def outgrowth_of(paths: Paths, degrees: float | None) -> Outgrowth:
    """`degrees` is the direction of growth from a line, if the user gave it."""
    starts = paths.place[paths.first]
    chords = paths.place[paths.last] - starts
    middle, mean_angle = starts.mean(), np.angle(chords.sum())

    def outwards(way: Array | complex) -> float:
        return float((chords * np.conj(way)).real.sum() / np.abs(chords).sum())

    def off_line(line: Array) -> Array:
        return ((starts - middle) * np.exp(-1j * line[1])).real - line[0]

    def off_rim(rim: Array) -> Array:
        return np.abs(starts - complex(*rim[:2])) - rim[2]

    line = _robust_fit(off_line, [np.median(off_line(np.array([0, mean_angle]))), mean_angle])
    # Where the courses, drawn backwards, come nearest to meeting.
    across = np.column_stack([chords.imag, -chords.real])
    hub = np.linalg.lstsq(across, (chords * starts.conj()).imag)[0]
    rim = _robust_fit(off_rim, [*hub, np.median(np.abs(starts - complex(*hub)))])
    centre, radius = complex(*rim.x[:2]), float(rim.x[2])
    radial = unit(starts - centre)
    is_curved = abs(radial.mean()) < _LEAST_ARC and outwards(radial) > _ASTRAY
    if (
        degrees is None
        and is_curved
        and (rim.cost < line.cost or outwards(np.exp(1j * line.x[1])) < _OUTWARDS)
    ):
        angles = np.sort(np.angle(radial))
        arc = 2 * np.pi - np.diff(angles, append=angles[0] + 2 * np.pi).max()
        return Outgrowth("explant", centre, np.exp(1j * mean_angle), radius, arc * radius)

    is_ruled = np.median(np.abs(line.fun)) < _RAGGED < starts.std()
    is_ruled = is_ruled and np.cos(line.x[1] - mean_angle) > _OUTWARDS
    angle = line.x[1] if is_ruled else mean_angle
    direction = np.exp(1j * (angle if degrees is None else np.radians(degrees)))
    if degrees is not None and outwards(direction) <= 0:
        raise ValueError(
            f"the axons do not advance in the direction of {degrees:g} degrees: leave the "
            "direction out, so that it is found"
        )
    turned = (starts - middle) / direction
    base = line.x[0] if is_ruled and degrees is None else turned.real.min()
    shape = "line" if outwards(direction) > _ASTRAY else "scattered"
    return Outgrowth(shape, middle + base * direction, direction, 0.0, float(np.ptp(turned.imag)))


def _robust_fit(misses: Callable[[Array], Array], start: list[float]) -> optimize.OptimizeResult:
    return optimize.least_squares(misses, start, loss="cauchy", f_scale=_RAGGED, x_scale="jac")
