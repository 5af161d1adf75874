"""The row and the stiffness with which a lattice's cones stray sideways as far as a culture's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

from jaxfasc.tracks.following.dish import SmoothDish
from jaxfasc.tracks.grouped import Array

_GRID = 4.0  # µm between the levels on which paths are compared
_LAGS = np.array([4, 8, 16, 32])  # levels: from where blur is small to where headings are forgotten
_SHORTEST_ROW = 0.5  # µm
_LONGEST_ROW = 40.0  # µm: cones within 2° of their course
_MOST_MEMORY = 0.98  # of a move in the next, which is a stiffness of about 4
_USUAL_ROW = 4.0  # µm, where the search starts
_USUAL_MEMORY = 0.7


class Wander(NamedTuple):
    """Attributes:
    dy: The row in µm.
    memory: The correlation of a free cone's move with its next.
    misfit: The largest factor between the lattice's sideways spread and the culture's.
    """

    dy: float
    memory: float
    misfit: float

    def stiffness(self, rule: str) -> float:
        """A cone turns with the probability (1 − memory) / 2."""
        return float(
            -np.log1p(-self.memory) if rule == "metropolis" else 2 * np.arctanh(self.memory)
        )


class Courses(NamedTuple):
    """Attributes:
    strays: [axon, level]: the µm sideways to the next level, beyond the course that all share.
    fanning: By which the courses draw apart, in µm for each µm across and each µm along.
    """

    strays: Array
    fanning: float


def courses_of(dish: SmoothDish, top: float) -> Courses:
    """Followers count too: they retrace free cones, and long free stretches are rare."""
    paths, start = dish.paths, dish.outgrowth
    levels, height = np.arange(0, top, _GRID), start.height(paths.place)
    turned = (paths.place - start.origin) / start.direction
    sideways = np.unwrap(np.angle(turned)) if start.radius else turned.imag
    across = np.array(
        [
            np.interp(levels, np.maximum.accumulate(along), aside, left=np.nan, right=np.nan)
            for along, aside in zip(
                np.split(height, paths.first[1:]), np.split(sideways, paths.first[1:]), strict=True
            )
        ]
    )
    if start.radius:
        strays = np.diff(across) * (start.radius + levels[1:])
        return Courses(strays - np.nanmean(strays), 1 / start.radius)
    strays = np.diff(across)
    seen = np.isfinite(strays)
    terms = np.stack(np.broadcast_arrays(1, across[:, :-1], levels[:-1]), axis=-1)
    shared = np.linalg.lstsq(terms[seen], strays[seen])[0]
    return Courses(strays - terms @ shared, float(shared[1] / _GRID))


def matched_wander(courses: Sequence[Courses], dx: float) -> Wander:
    """By the mean square of a persistent walk's displacement, over short and long distances."""
    lags = _LAGS[courses[0].strays.shape[1] > _LAGS]
    seen = np.array([_mean_square(courses, lag) for lag in lags])
    lags, seen = lags[seen > 0], seen[seen > 0]
    if len(lags) < 2:
        return Wander(_USUAL_ROW, 0.0, np.inf)

    def misfit(guess: Array) -> Array:
        dy, memory = guess
        return np.log(dx**2 * walked(_GRID * lags / dy, memory) / seen)

    bounds = [_SHORTEST_ROW, 0], [_LONGEST_ROW, _MOST_MEMORY]
    found = optimize.least_squares(misfit, [_USUAL_ROW, _USUAL_MEMORY], bounds=bounds)
    dy, memory = found.x.tolist()
    return Wander(dy, memory, float(np.exp(np.abs(found.fun).max() / 2)))


def walked(moves: Array, memory: float) -> Array:
    """The mean square displacement after so many moves of ±1."""
    lasting = moves * (1 + memory) / (1 - memory)
    missing = 2 * memory * (1 - memory**moves) / (1 - memory) ** 2
    return np.where(moves > 1, lasting - missing, moves**2)


def _mean_square(courses: Sequence[Courses], lag: int) -> float:
    windows = (np.lib.stride_tricks.sliding_window_view(c.strays, lag, axis=1) for c in courses)
    sums = np.concatenate([window.sum(axis=-1).ravel() for window in windows])
    sums = sums[np.isfinite(sums)]
    return float(np.mean(sums**2)) if len(sums) else 0.0
