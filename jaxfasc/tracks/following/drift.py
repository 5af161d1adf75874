"""A steady drift of the stage, found from how it parts followers from their guides.

Drift moves a cone from a shaft by its velocity times the shaft's age. So each pair of a node and an
older parallel step votes for the velocity that would bring them together (a Hough transform). The
best of so many velocities finds some closeness by chance. So each track is scored at the velocity
that the other tracks chose (cross-fitting), and only that score is tested.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, stats

from jaxfasc.confidence import SIGNIFICANCE
from jaxfasc.tracks.following.neighbours import pairs_within, tree_of
from jaxfasc.tracks.following.paths import Paths, unit
from jaxfasc.tracks.grouped import Array

_FASTEST = 0.4  # of the cones' speed, along x and along y: the drifts that are searched
_CELLS = 256  # of the grid of velocities, each way
_WIDTHS = 2 ** np.arange(5)  # cells: how closely old shafts, and younger ones, tell the velocity
_RADIUS = 45.0  # µm within which a node is paired with shafts
_MOST_PAIRS = 1_500_000  # beyond these, only some of the nodes vote
_PARALLEL = np.cos(np.radians(14))
_ON_GUIDE = 1.3  # µm: the kernel for followers that run on their guides
_BESIDE_GUIDE = 3.0  # µm: and for those that run beside them
_KERNELS = (_ON_GUIDE, _BESIDE_GUIDE)
_SURROUND = 3  # times as wide a kernel gives the chance level
_MARGIN = 15.0  # µm: about as far as the widest kernel reaches
_VOTES_A_STEP = 3
_FOLDS = 6
_FEWEST_TRACKS = 2 * _FOLDS
_REFINEMENTS = 6
_POLISHINGS = 2
_SHARE_OF_LEVEL = 0.2  # of the test's false detections, that the search may use
_LEAST_SHIFT = 0.5  # µm across a usual shaft, at its age; less changes nothing
_CLEAR = 1e-3  # a p below which no wider kernel is tried
_SECONDS_AN_HOUR = 3600


@dataclass(frozen=True)
class Drift:
    """`velocity` is in µm per unit of the clock. `p` is of no following, given the search."""

    velocity: complex
    p: float

    def as_dict(self, in_seconds: bool) -> dict[str, Any]:
        velocity = self.velocity * (_SECONDS_AN_HOUR if in_seconds else 1)
        unit = "µm/h" if in_seconds else "µm per unit of the file's time"
        return {"x": velocity.real, "y": velocity.imag, "speed": abs(velocity), "unit": unit}


class _Shift(NamedTuple):
    """Of cones from their guides. A cue that pulls them aside gives the `constant`, at any age."""

    velocity: complex = 0
    constant: complex = 0


@dataclass(frozen=True, eq=False)
class _Pairs:
    """Of a node of `track`, and an older step whose middle is `apart` from it."""

    track: Array
    apart: Array
    age: Array
    direction: Array
    length: Array

    def only(self, chosen: Array) -> "_Pairs":
        index = np.flatnonzero(chosen)
        return _Pairs(*(getattr(self, field.name)[index] for field in fields(self)))

    def miss(self, shift: _Shift) -> Array:
        """Of the node from the step's middle, as along + i across, once `shift` is removed."""
        return (self.apart - shift.velocity * self.age - shift.constant) * self.direction.conj()

    def abreast(self, shift: _Shift) -> "_Pairs":
        in_sight = abs(shift.velocity) * self.age < _RADIUS - _MARGIN
        return self.only(in_sight & (2 * np.abs(self.miss(shift).real) < self.length))

    def scores(self, shift: _Shift, kernel: float, tracks: int) -> Array:
        """Each track's closeness to shafts beyond chance, by this kernel and by the widest."""
        near = self.abreast(shift)
        offset = near.miss(shift).imag / [[kernel], [_BESIDE_GUIDE]]
        excess = _bell(offset) - _bell(offset / _SURROUND) / _SURROUND
        return np.array([np.bincount(near.track, each, tracks) for each in excess])


def drift_of(paths: Paths) -> Drift | None:
    """None unless tracks lie closer to shafts without it than by chance, and than with it."""
    tracks = len(paths.kind)
    if not paths.timed or tracks < _FEWEST_TRACKS:
        return None
    cell = 2 * _FASTEST * paths.speed / _CELLS
    pairs, found = _pairs(paths, cell), list[Drift]()
    for kernel in _KERNELS if len(pairs.age) else ():
        votes = _votes(pairs, cell, kernel)
        velocity = _best(pairs, votes.sum(axis=0), cell, kernel).velocity
        sideways = np.abs((velocity * pairs.direction.conj()).imag)
        if np.median(sideways * pairs.age) < _LEAST_SHIFT:
            return None
        if (p := _cross_fitted(pairs, votes, cell, kernel, tracks)) < SIGNIFICANCE:
            found.append(Drift(_polished(paths, velocity, cell, kernel), p))
        if p < _CLEAR:
            break
    return min(found, key=lambda drift: drift.p, default=None)


def _polished(paths: Paths, velocity: complex, cell: float, kernel: float) -> complex:
    """With most of the drift removed the oldest shafts come into sight, which tell it best."""
    for _ in range(_POLISHINGS):
        steadied = replace(paths, place=paths.place - velocity * paths.clock)
        velocity += _refined(_pairs(steadied, cell), 0, kernel, free=True).velocity
    return velocity


def _cross_fitted(pairs: _Pairs, votes: Array, cell: float, kernel: float, tracks: int) -> float:
    """The p of no following, or 1 if the tracks are as close with no drift."""
    moved = np.zeros((2, tracks))
    for fold in range(_FOLDS):
        own = pairs.track % _FOLDS == fold
        shift = _best(pairs.only(~own), votes.sum(axis=0) - votes[fold], cell, kernel)
        moved += pairs.only(own).scores(shift, kernel, tracks)
    if (p := _p_value(moved[0]) * len(_KERNELS) / _SHARE_OF_LEVEL) >= SIGNIFICANCE:
        return p
    gain, wide_gain = moved - pairs.scores(_refined(pairs, 0, kernel), kernel, tracks)
    # A false drift could bring half of the cones that keep to one side onto their guides.
    return p if _p_value(gain) < _SHARE_OF_LEVEL * SIGNIFICANCE and wide_gain.sum() > 0 else 1.0


def _pairs(paths: Paths, cell: float) -> _Pairs:
    start = np.flatnonzero((paths.step != 0) & ~paths.is_gap)
    step = paths.step[start]
    middle, clock = paths.place[start] + step / 2, (paths.clock[start] + paths.clock[start + 1]) / 2
    every = 1 + pairs_within(paths, _RADIUS) // _MOST_PAIRS
    near = tree_of(paths.place[::every]).sparse_distance_matrix(
        tree_of(middle), _RADIUS, output_type="ndarray"
    )
    age = paths.clock[every * near["i"]] - clock[near["j"]]
    youngest = _BESIDE_GUIDE / (cell * _WIDTHS[-1] * np.sqrt(2))
    kept = np.flatnonzero((age > youngest) & (near["v"] < _CELLS * cell * age + _MARGIN))
    node, other, age = every * near["i"][kept], near["j"][kept], age[kept]
    cosine = (paths.tangent[node] * unit(step).conj()[other]).real
    kept = np.flatnonzero(
        (np.abs(cosine) > _PARALLEL) & (paths.axon[node] != paths.axon[start][other])
    )
    node, other = node[kept], other[kept]
    apart = paths.place[node] - middle[other]
    return _Pairs(paths.axon[node], apart, age[kept], unit(step)[other], np.abs(step)[other])


def _votes(pairs: _Pairs, cell: float, kernel: float) -> Array:
    """The closeness beyond chance at each velocity, as [fold, x, y]."""
    along = (np.arange(_VOTES_A_STEP)[:, None] + 0.5) / _VOTES_A_STEP - 0.5
    velocity = (pairs.apart + along * pairs.length * pairs.direction) / (pairs.age * cell)
    x, y = (np.rint(part).astype(int) + _CELLS // 2 for part in (velocity.real, velocity.imag))
    inside = (np.minimum(x, y) >= 0) & (np.maximum(x, y) < _CELLS)
    width = np.rint(np.log2(kernel / (pairs.age * cell))).astype(int).clip(0, len(_WIDTHS) - 1)
    layer = pairs.track % _FOLDS * len(_WIDTHS) + width
    shape = (_FOLDS, len(_WIDTHS), _CELLS, _CELLS)
    counts = np.bincount(((layer * _CELLS + x) * _CELLS + y)[inside], minlength=np.prod(shape))
    frequency = 2 * np.pi * np.hypot(fft.fftfreq(_CELLS)[:, None], fft.rfftfreq(_CELLS))
    kernels = [w**2 * (_bell(w * frequency) - _bell(_SURROUND * w * frequency)) for w in _WIDTHS]
    spectra = fft.rfft2(counts.reshape(shape).astype(np.float32)) * np.array(kernels, np.float32)
    return fft.irfft2(spectra.sum(axis=1))


def _best(pairs: _Pairs, votes: Array, cell: float, kernel: float) -> _Shift:
    x, y = np.unravel_index(votes.argmax(), votes.shape)
    return _refined(pairs, cell * complex(x - _CELLS // 2, y - _CELLS // 2), kernel, free=True)


def _refined(pairs: _Pairs, velocity: complex, kernel: float, free: bool = False) -> _Shift:
    """By a regression that heeds only close pairs. Unless it is `free`, the velocity stays."""
    shift = _Shift(velocity)
    near = pairs.abreast(shift)
    near = near.only(np.abs(near.miss(shift).imag) < _SURROUND * kernel)
    normal, usual_age = 1j * near.direction, pairs.age.mean() if len(pairs.age) else 1
    ageing = normal * near.age / usual_age * free
    terms = np.array([ageing.real, ageing.imag, normal.real, normal.imag])
    for _ in range(_REFINEMENTS):
        offset = near.miss(shift).imag
        weighted = terms * _bell(offset / kernel)
        vx, vy, x, y = np.linalg.solve(weighted @ terms.T + np.eye(4), weighted @ offset)
        shift = _Shift(shift.velocity + complex(vx, vy) / usual_age, shift.constant + complex(x, y))
    return shift


def _bell(value: Array) -> Array:
    return np.exp(-(value**2) / 2)


def _p_value(scores: Array) -> float:
    """One-sided, of a mean of 0."""
    if not scores.std():
        return 1.0
    freedom = len(scores) - 1
    return float(stats.t.sf(scores.mean() / scores.std() * np.sqrt(freedom), freedom))
