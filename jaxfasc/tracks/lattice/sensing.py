"""What each cone sensed at the moves whose surroundings are certain."""

import functools

import jax
import jax.numpy as jnp
import numpy as np

from jaxfasc.model.adhesion import Adhesion, shaft_excess
from jaxfasc.model.energy import Shafts
from jaxfasc.model.lattice import Ahead
from jaxfasc.model.parameters import Model
from jaxfasc.tracks.energies import Energies
from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.lattice.likelihood import MoveCounts
from jaxfasc.tracks.lattice.occupancy import Culture

_BATCH = 2**14  # moves


def tallies_of(energies: Energies, cone: Array, excess: Array) -> list[MoveCounts]:
    rows = energies.row(cone)
    return [MoveCounts.of(excess[rows == row]) for row in range(len(energies.values))]


def sensed_x(culture: Culture, moves: Array, model: Model) -> tuple[Array, Array]:
    """The x that a cone sensed on the side that it took, and on the other."""
    start = culture.x[moves - 1]
    offset = (culture.x[moves] - start) * (2 * model.reach + 1)
    return start + offset, start - offset


def certain_moves(culture: Culture, model: Model) -> Array:
    """The free choices that were seen, with no shaft that may or may not have been sensed.

    Whether a move is kept never depends on its direction, so leaving the others out adds no bias.
    """
    moves = culture.moves[culture.seen[culture.moves] & culture.seen[culture.moves - 1]]
    if culture.boundary == "channel":
        moves = moves[(culture.x[moves - 1] > 0) & (culture.x[moves - 1] < culture.x.max())]
    doubts = culture.doubts()
    return moves[sum(doubts.count(moves, x) for x in sensed_x(culture, moves, model)) == 0]


def excess_of(culture: Culture, moves: Array, energies: Energies) -> Array:
    """[move, energy]: the slope in the energies of what each move climbs."""
    model, kinds = energies.model, culture.kind[culture.axon]
    shafts = np.zeros((2, len(moves), model.types), np.int32)
    for kind in np.unique(culture.kind):
        census = culture.census(kinds == kind)
        for side, x in enumerate(sensed_x(culture, moves, model)):
            shafts[side, :, kind] = census.count(moves, x)
    adhesion = Adhesion(matrix=energies.values) if energies.is_matrix else Adhesion()
    adhesion = jax.tree.map(np.float32, adhesion)
    excess = np.zeros((len(moves), energies.values.shape[1]), np.int32)
    for start in range(0, len(moves), _BATCH):  # of one size, so that one program serves all
        batch = np.arange(start, start + _BATCH) % len(moves)
        excess[batch] = _excess(
            model, adhesion, kinds[moves[batch]].astype(np.int32), shafts[:, batch]
        )
    return excess


def shafts_for(kind: jax.Array, by_type: jax.Array) -> Shafts:
    """Counts by [cone, type] as cones of `kind` sense them."""
    own = jnp.take_along_axis(by_type, kind[:, None], axis=1)[:, 0]
    return Shafts(by_type.sum(axis=1, dtype=by_type.dtype), own, by_type)


@functools.partial(jax.jit, static_argnums=0)
def _excess(model: Model, adhesion: Adhesion, kind: jax.Array, by_type: jax.Array) -> jax.Array:
    taken, other = (shafts_for(kind, side) for side in by_type)
    return shaft_excess(model, adhesion, kind, Ahead(taken, taken, other, other))
