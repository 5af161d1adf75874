"""Where cones more likely than not followed a shaft, and each joining and leaving."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxfasc.tracks.following.markov import CENSORED, Posterior
from jaxfasc.tracks.following.steps import Steps
from jaxfasc.tracks.following.survey import Survey
from jaxfasc.tracks.grouped import Array


class Event(NamedTuple):
    """A "joining" or a "leaving", at the first or last node of a stretch.

    Attributes:
        axon, shaft: Numbers among the sample's axons: the cone's, and the nearest shaft's.
        time, x, y: On the file's clock, and in µm as filmed.
        bundle_size: The shafts joined or left, without the cone's own.
    """

    event: str
    axon: int
    time: float
    x: float
    y: float
    shaft: int
    bundle_size: int


@dataclass(frozen=True, eq=False)
class Stretches:
    """Where cones more likely than not followed a shaft, from node `start` to node `end`.

    Attributes:
        joined, left: Whether the cone was seen to join, and to leave. A stretch may also end with
            its track, or for want of a shaft.
    """

    start: Array
    end: Array
    joined: Array
    left: Array

    @staticmethod
    def of(steps: Steps, runs: Posterior, chosen: Array) -> "Stretches":
        node, rank = steps.node[chosen], steps.rank[chosen]
        follows, is_last = runs.following[chosen] > 0.5, np.roll(rank == 0, -1)
        start = np.flatnonzero(follows & ((rank == 0) | ~np.roll(follows, 1)))
        end = np.flatnonzero(follows & (is_last | ~np.roll(follows, -1)))
        left = ~is_last[end] & (runs.guide[chosen][end] != CENSORED)
        return Stretches(node[start], node[end], rank[start] > 0, left)


def events_of(survey: Survey, steps: Steps, runs: Posterior, chosen: Array) -> list[Event]:
    """Those in the `chosen` steps, which are the survey's, in order along each axon."""
    found, paths = Stretches.of(steps, runs, chosen), survey.searched
    node = np.append(found.start[found.joined], found.end[found.left])
    names = np.repeat(["joining", "leaving"], [found.joined.sum(), found.left.sum()])
    step = np.flatnonzero(chosen)[np.searchsorted(steps.node[chosen], node)]
    place = paths.place[node] + (survey.drift.velocity if survey.drift else 0) * paths.clock[node]
    columns = (
        names,
        paths.source[paths.axon[node]],
        paths.clock[node] + survey.sample.stems.clock.min(),
        place.real,
        place.imag,
        paths.source[steps.shaft[step]],
        steps.bundle[step],
    )
    order = np.argsort(node, kind="stable")
    order = order[steps.bundle[step][order] > 0]  # at a stray point no shaft may be near
    return [Event(*row) for row in zip(*(each[order].tolist() for each in columns), strict=True)]
