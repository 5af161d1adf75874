"""An energy against turning, and its sum with an adhesion, which commands and files can name."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxfasc.checks import is_traced
from jaxfasc.model.adhesion import Adhesion, finite_energy
from jaxfasc.model.energy import BUILT_IN, Cone, Energy, EnergySum, Shafts
from jaxfasc.model.lattice import Ahead
from jaxfasc.model.parameters import Model


class Stiffness(Energy):
    """An energy against turning: δE is `strength` times the last move. Add it to an `Adhesion`.

    Under the Metropolis rule a free cone then turns with the probability exp(−strength) / 2.

    Attributes:
        strength: In units of the effective temperature. It is traced. Below 0, cones zigzag.
    """

    strength: Any

    def __init__(self, strength: Float[ArrayLike, ""] = 0.0) -> None:
        self.strength = _checked_strength(strength)

    def difference(self, model: Model, cone: Cone, shafts: Ahead[Shafts]) -> Float[Array, ""]:
        """δE: after a move to the right, it pushes to the right."""
        return cone.last_move.astype(jnp.float32) * self.strength

    def check_model(self, model: Model) -> None:
        if np.ndim(self.strength):
            raise ValueError("a stiffness must be one number: sweep it with jax.vmap or a loop")
        if not is_traced(self.strength):  # an optimizer may have moved it
            _checked_strength(self.strength)


BUILT_IN.add(Stiffness)


def stiffened(adhesion: Adhesion, stiffness: float) -> Energy:
    """With no stiffness the adhesion alone, whose program need not follow the last move."""
    return adhesion + Stiffness(stiffness) if stiffness else adhesion


def adhesion_and_stiffness(energy: Energy) -> tuple[Adhesion, float] | None:
    """What `stiffened` makes `energy` from, or None for any other energy."""
    terms = energy.terms if type(energy) is EnergySum else (energy,)
    by_class: dict[type, Any] = {type(term): term for term in terms}
    if len(by_class) < len(terms) or set(by_class) - {Stiffness} != {Adhesion}:
        return None
    return by_class[Adhesion], float(by_class.get(Stiffness, Stiffness()).strength)


def _checked_strength(value: Any) -> Any:
    return finite_energy("stiffness", value, "give one finite energy such as 1.3, or 0 for none")
