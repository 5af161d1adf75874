"""The shaft that each cone left behind, free of its pauses and retractions."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jaxfasc.tracks.grouped import Array, continuing, firsts, lasts, spread
from jaxfasc.tracks.stems import Stems

STRIDE = 5.0  # µm: points closer than this are averaged, so that blur does not pass for a turn
_STRIDE_OVER_BLUR = 6  # where that is longer. With less, blur passes for leaving.
_LONGEST_STRIDE = 20.0  # µm; what asks for more is the cones' own wobble
_MISPLACED = 5  # standard deviations of a swerve, beyond which it is no blur
FEWEST_NODES = 3  # a shorter path has no step with a heading before it
_TURNED_BACK = np.cos(np.radians(110))  # no cone turns so sharply, unless it retracts
_GAP = 2.5  # usual steps; over a longer one the course is not known


@dataclass(frozen=True, eq=False)
class Paths:
    """Nodes at least about `STRIDE` apart, in order along each axon.

    Attributes:
        place: x + iy in µm.
        clock: When the cone got there. In a still tracing it only orders an axon's own nodes.
        kind, source: Each axon's type, and its number in the sample.
        frame: The usual time between the points from which the nodes were made.
    """

    place: Array
    clock: Array
    axon: Array
    kind: Array
    timed: bool
    frame: float
    source: Array

    @cached_property
    def first(self) -> Array:
        return firsts(self.axon)

    @cached_property
    def last(self) -> Array:
        return lasts(self.axon)

    @cached_property
    def step(self) -> Array:
        """From each node to the next, and 0 at an axon's last."""
        return np.diff(self.place, append=0) * (np.diff(self.axon, append=-1) == 0)

    @cached_property
    def arc(self) -> Array:
        """The length up to each node, running on through all the axons."""
        return np.append(0, np.cumsum(np.abs(self.step))[:-1])

    @cached_property
    def tangent(self) -> Array:
        return unit(unit(self.step) + np.roll(unit(self.step), 1))

    @cached_property
    def usual_step(self) -> float:
        return float(np.median(np.abs(self.step[self.step != 0])))

    @property
    def gap(self) -> float:
        """The longest step over which the course is known."""
        return _GAP * self.usual_step

    @cached_property
    def is_gap(self) -> Array:
        return np.abs(self.step) > self.gap

    @cached_property
    def speed(self) -> float:
        """The mean, pauses included, in µm per unit of the clock."""
        return float(self.arc[-1] / np.sum(self.clock[self.last] - self.clock[self.first]))

    def tip(self, axon: Array, clock: Array) -> Array:
        """The `arc` that these axons had reached at these times."""
        end = self.arc[self.last[axon]]
        if not self.timed:
            return end
        era = 2 * np.ptp(self.clock)  # puts the axons' clocks one after another
        since = np.clip(clock, self.clock[self.first[axon]], self.clock[self.last[axon]])
        return np.interp(since + era * axon, self.clock + era * self.axon, self.arc)

    def only(self, nodes: Array) -> "Paths":
        """These nodes, less the axons that they leave too short."""
        nodes = nodes & (np.bincount(self.axon, nodes) >= FEWEST_NODES)[self.axon]
        kept, axon = np.unique(self.axon[nodes], return_inverse=True)
        axons = {"axon": axon, "kind": self.kind[kept], "source": self.source[kept]}
        return replace(self, place=self.place[nodes], clock=self.clock[nodes], **axons)


def unit(z: Array) -> Array:
    return z / np.maximum(np.abs(z), np.finfo(float).tiny)


def paths_of(stems: Stems, kinds: Array) -> Paths:
    """`kinds` has the type of each axon of the Tracks."""
    place, nodes = stems.xy @ [1, 1j], list[tuple[int, complex]]()
    stride = stride_of(stems)
    for first, last in zip(firsts(stems.axon), lasts(stems.axon), strict=True):
        nodes += _nodes(place[first : last + 1].tolist(), first, stride)
    point, middle = (np.array(column) for column in zip(*nodes, strict=True))
    clock = stems.clock[point] - stems.clock.min()
    frame = float(np.median(np.diff(stems.clock)[continuing(stems.axon) - 1]))
    kind = kinds[stems.source]
    paths = Paths(middle, clock, stems.axon[point], kind, stems.timed, frame, stems.source)
    return paths.only(np.ones(len(point), bool))


def stride_of(stems: Stems) -> float:
    """The µm within which points are averaged."""
    return float(np.clip(_STRIDE_OVER_BLUR * blur_of(stems), STRIDE, _LONGEST_STRIDE))


def blur_of(stems: Stems) -> float:
    """The error of a position, from how each sideways swerve is undone by the next."""
    end, place = continuing(stems.axon, 3), stems.xy @ [1, 1j]
    a, b, c, d = (place[end - lag] for lag in range(4))
    one, next_one = ((z * unit(a - d).conj()).imag for z in (a - 2 * b + c, b - 2 * c + d))
    limit = _MISPLACED * spread(one)
    one, next_one = one.clip(-limit, limit), next_one.clip(-limit, limit)
    # Blur gives them a variance of 6 and a covariance of −4; a diffusing heading gives 4 to 1.
    variance = np.sum(one * (one - 4 * next_one)) / (6 + 4 * 4) / max(len(end), 1)
    return float(np.sqrt(max(variance, 0)))


def _nodes(points: list[complex], start: int, stride: float) -> list[tuple[int, complex]]:
    """The first point of each node, and the mean of its points."""
    first, mean, count = [0], [points[0]], [0]
    for index, point in enumerate(points):
        while abs(point - points[first[-1]]) >= stride:
            ahead, behind = point - mean[-1], mean[-1] - mean[max(len(mean) - 2, 0)]
            if (ahead * behind.conjugate()).real < _TURNED_BACK * abs(ahead * behind):
                del first[-1], mean[-1], count[-1]
            else:
                first.append(index)
                mean.append(point)
                count.append(0)
        count[-1] += 1
        mean[-1] += (point - mean[-1]) / count[-1]
    return [(start + index, middle) for index, middle in zip(first, mean, strict=True)]
