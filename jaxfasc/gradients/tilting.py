"""Pairs of ensembles for a user's energy, whose fields may have any unit and act in any way.

A mean's slope in a field is a sum over moves, and linear in each move's slope of δE. So a pair
need not move the field itself: it *tilts* δE along that slope. The step comes from the moves that
were really made. Where a slope is too steep for the step, the score function takes the excess.
So a poor step costs noise, and never the answer.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxfasc.gradients.fields import Fields, as_vector
from jaxfasc.model.energy import Cone, Energy, Shafts
from jaxfasc.model.lattice import Ahead
from jaxfasc.model.parameters import Model

_FORCING_COST = 23.0  # beyond it, no 32-bit draw takes the other way
_MOST_SHIFTS_A_MOVE = 5  # a larger tilt of one move would not be small
_MOST_SHIFTS_A_PATH = 4  # a cone's tilts add up: in standard deviations of its path's law
_FEWEST_MOVES = 30  # that feel a field in the ensemble; of fewer, a pair would often change none


class Tilt(NamedTuple):
    """Attributes:
    steps: For each entry of the fields, the change of δE for a slope of 1.
    steepest: For each, the part of a slope that the tilt covers.
    """

    steps: Float[Array, " entry"]
    steepest: Float[Array, " entry"]


class Tilted(Energy):
    """`energy`, tilted by one entry: `tilt.steps` is 0 for all others."""

    energy: Energy
    fields: Fields = eqx.field(static=True)
    tilt: Tilt

    def difference(self, model: Model, cone: Cone, shafts: Ahead[Shafts]) -> Float[Array, ""]:
        vector, with_entries = as_vector(self.energy, self.fields)

        def cost_at(vector: jax.Array) -> jax.Array:
            return jnp.asarray(with_entries(vector).difference(model, cone, shafts))

        steps, steepest = self.tilt
        cost, change = jax.jvp(cost_at, (vector,), (steps,))
        limit = jnp.max(jnp.where(steps != 0, abs(steps) * steepest, 0))
        return cost + jnp.where(abs(cost) < _FORCING_COST, jnp.clip(change, -limit, limit), 0)


def tilt_for(
    felt: Float[Array, "2 entry"],
    moves: jax.Array,
    path: jax.Array,
    shift: jax.Array,
    realizations: int,
) -> Tilt:
    """Steps that move δE by about `shift` in the moves that feel each entry.

    Args:
        felt: A realization's sums of |slope| and of slope², each move weighted by how open it was.
        moves, path: The moves of a realization, and of one cone.
    """
    total, information = felt
    is_felt = information > 0
    information = jnp.where(is_felt, information, 1)
    step_for_a_move = shift * jnp.where(is_felt, total, 1) / information
    step_for_a_path = _MOST_SHIFTS_A_PATH * shift * jnp.sqrt(moves.clip(1) / (information * path))
    steps = jnp.minimum(step_for_a_move, step_for_a_path)
    if realizations == 1:  # the score function needs two
        return Tilt(steps, jnp.full_like(steps, jnp.inf))
    is_rare = realizations * total * (total / information) < _FEWEST_MOVES
    return Tilt(steps, jnp.where(is_rare, 0, _MOST_SHIFTS_A_MOVE * shift / steps))
