"""The older shafts that lie beside each node of a path."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from jaxfasc.tracks.following.paths import Paths, unit
from jaxfasc.tracks.grouped import Array, ranges

SIGHT = 25.0  # µm to each side: past a cone's reach, short of changes in density and direction
_PIECE = 10.0  # µm: shafts are searched in pieces no longer than this
_PAIRS_AT_ONCE = 2_000_000  # of a node and a piece; about 200 MB
_MOST_PAIRS = 60_000_000  # three times those of a million points at a usual density; about 1 GB
_MOST_KEPT = 0.9  # in one round of thinning, so that the rounds end
_SAMPLE = 2000  # nodes from which the number of pairs is estimated


@dataclass(frozen=True, eq=False)
class Neighbours:
    """One entry for each node and each older shaft in sight of it, sorted by node and shaft.

    Attributes:
        offset: Of the node from the shaft in µm, positive to the shaft's left.
        tangent: The shaft's direction there.
        room: How far the cone could go on beside the shaft before that ends, at the node's time.
        span: The distance between the shaft's own nodes there, which is long across a gap.
    """

    node: Array
    shaft: Array
    offset: Array
    tangent: Array
    room: Array
    span: Array

    def beside(self, entries: Array, shift: int) -> Array:
        """The offset from the same shaft `shift` nodes on; infinite if that is out of sight."""
        shafts = np.int64(self.shaft.max(initial=0)) + 1
        keys = self.node * shafts + self.shaft
        wanted = keys[entries] + shift * shafts
        found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[found] == wanted, self.offset[found], np.inf)


def uncrowded(paths: Paths) -> Paths:
    """All of the paths, or the part laid before the field grew too crowded to search."""
    while (pairs := pairs_within(paths, SIGHT)) > _MOST_PAIRS:
        order = paths.clock if paths.timed else paths.axon
        paths = paths.only(
            order < np.quantile(order, min((_MOST_PAIRS / pairs) ** 0.5, _MOST_KEPT))
        )
    return paths


def neighbours_of(paths: Paths, advance: Callable[[float], object]) -> Neighbours:
    """`advance` is told each share of the work that is done."""
    length = np.abs(paths.step)
    count = np.ceil(length / _PIECE).astype(int)
    part, start = ranges(0 * count, count)
    tree = tree_of(paths.place[start] + paths.step[start] * (part + 0.5) / count[start])
    chunks = np.array_split(
        np.arange(len(length)), 1 + pairs_within(paths, SIGHT) // _PAIRS_AT_ONCE
    )
    found = []
    for nodes in filter(len, chunks):
        near = tree_of(paths.place[nodes]).sparse_distance_matrix(
            tree, SIGHT + _PIECE / 2, output_type="ndarray"
        )
        found.append(_feet(paths, nodes[near["i"]], start[near["j"]]))
        advance(len(nodes) / len(length))
    return Neighbours(*(np.concatenate(column) for column in zip(*found, strict=True)))


def _feet(paths: Paths, node: Array, start: Array) -> tuple[Array, ...]:
    """The columns of `Neighbours`, from pairs of a node and the start of a step near it."""
    place, tangent = paths.place, paths.tangent
    kept = paths.axon[node] != paths.axon[start]
    if paths.timed:
        kept &= paths.clock[start] < paths.clock[node]
    node, start = node[kept], start[kept]
    for end, side in ((0, 1), (1, -1)):  # a step owns the strip between the normals at its ends
        kept = side * ((place[node] - place[start + end]) * tangent[start + end].conj()).real >= 0
        node, start = node[kept], start[kept]
    shaft, along = paths.axon[start], unit(paths.step[start])
    relative = (place[node] - place[start]) * along.conj()
    foot = paths.arc[start] + relative.real
    ahead = paths.tip(shaft, paths.clock[node]) - foot
    key = node * len(paths.kind) + shaft
    order = np.flatnonzero((ahead > 0) & (np.abs(relative.imag) < SIGHT))
    order = order[np.argsort(key[order] + np.abs(relative.imag[order]) / (2 * SIGHT))]
    nearest = order[np.diff(key[order], prepend=-1) != 0]
    with_it = (along * tangent[node].conj()).real > 0
    room = np.where(with_it, ahead, foot - paths.arc[paths.first[shaft]])
    columns = node, shaft, relative.imag, along, room, np.abs(paths.step[start])
    types = np.int32, np.int32, np.float32, np.complex64, np.float32, np.float32
    return tuple(c[nearest].astype(t) for c, t in zip(columns, types, strict=True))


def pairs_within(paths: Paths, distance: float) -> int:
    """About how many pairs of nodes are this near each other."""
    every = 1 + len(paths.place) // _SAMPLE
    return every * int(
        tree_of(paths.place).count_neighbors(tree_of(paths.place[::every]), distance)
    )


def tree_of(place: Array) -> KDTree:
    return KDTree(np.column_stack([place.real, place.imag]), balanced_tree=False)
