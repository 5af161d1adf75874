"""The energies between a growth cone and the shafts that it senses."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int

from jaxfasc.checks import is_traced
from jaxfasc.model.energy import BUILT_IN, Cone, Energy, Shafts, checked_energy
from jaxfasc.model.lattice import Ahead
from jaxfasc.model.parameters import Model

_LARGEST_ENERGY = 1e20  # times any number of shafts, still finite in single precision
_UNROLLED_TYPES = 4  # of so few, each is quicker as a number of its own than in a short array
_TIE = 1e-6  # some roundings of float32: 4 − 40 × 0.1 is a tie, whatever they make of it
_REMEDY = 'give a finite energy such as -4 (for no detachment, use rule "zero-temperature")'


class Adhesion(Energy):
    """The paper's energy, in units of the effective temperature. Negative values attract.

    Its values are traced, so a new value compiles nothing.

    Attributes:
        e_h: E_h, between a cone and a shaft of its own type. −4 by default.
        e_o: E_o, between a cone and a shaft of any other type. −0.1 by default.
        matrix: In place of both, the energy of [cone's type, shaft's type].
    """

    e_h: Any
    e_o: Any
    matrix: Any

    def __init__(
        self,
        e_h: Float[ArrayLike, ""] | None = None,
        e_o: Float[ArrayLike, ""] | None = None,
        *,
        matrix: Any = None,
    ) -> None:
        if matrix is None:
            self.e_h = finite_energy("e_h", -4.0 if e_h is None else e_h)
            self.e_o = finite_energy("e_o", -0.1 if e_o is None else e_o)
            self.matrix = None
        elif e_h is None and e_o is None:
            self.e_h = self.e_o = None
            self.matrix = finite_energy("matrix", matrix)
        else:
            raise ValueError("a matrix replaces e_h and e_o: give the matrix or those, not both")

    def difference(self, model: Model, cone: Cone, shafts: Ahead[Shafts]) -> Float[Array, ""]:
        """δE: the energy of the shafts sensed on the left less that of those on the right."""
        if self.matrix is not None:
            terms = _terms(model, self, cone.type, shafts)
            total, scale = _ordered_sum(terms), _ordered_sum(jax.tree.map(jnp.abs, terms))
        else:
            own, other = _own_and_other_excess(model, shafts)
            if model.types == 1:
                return own * self.e_h
            own, other = own * self.e_h, other * self.e_o
            total, scale = own + other, jnp.abs(own) + jnp.abs(other)
        if model.rule == "zero-temperature":
            return jnp.where(jnp.abs(total) < _TIE * scale, 0, total)
        return total

    def check_model(self, model: Model) -> None:
        if self.matrix is not None:
            shape = np.shape(self.matrix)
            if shape != (model.types, model.types):
                raise ValueError(
                    f"matrix has shape {shape} and types is {model.types}: "
                    "give one row and one column for each type"
                )
        elif np.ndim(self.e_h) or np.ndim(self.e_o):
            raise ValueError(
                "e_h and e_o must be single numbers: sweep them with jax.vmap or a loop, "
                "neither of which compiles anew for a new value"
            )
        for energy in (self.e_h, self.e_o, self.matrix):
            if energy is not None and not is_traced(energy):  # an optimizer may have moved it
                finite_energy("an energy", energy)


BUILT_IN.add(Adhesion)


def checked_adhesion(model: Model, adhesion: Adhesion) -> Adhesion:
    """`checked_energy`, for what works with no other energy."""
    checked: Any = checked_energy(model, adhesion)
    if type(checked) is not Adhesion:
        raise ValueError(
            f"this takes a jaxfasc.Adhesion, and not a {type(adhesion).__name__}: other energies "
            "work in step, advance, simulate, run and relaxed, whose gradient can fit them"
        )
    return checked


def shaft_excess(
    model: Model, adhesion: Adhesion, kind: Int[Array, "..."], shafts: Ahead[Shafts]
) -> Float[Array, "... energy"]:
    """The slope of δE in (e_h, e_o), or in row `kind` of the matrix."""
    if adhesion.matrix is None:
        return jnp.stack(_own_and_other_excess(model, shafts), axis=-1)

    def counted(site: Shafts) -> jax.Array:
        if model.additive:
            return site.by_type.astype(jnp.float32)
        # All other types count as one shaft: the most adhesive of them.
        present = site.by_type > 0
        types = lax.broadcasted_iota(jnp.int32, present.shape, present.ndim - 1)
        own = types == kind[..., None]
        best = jnp.argmin(jnp.where(present & ~own, _row(adhesion, kind), jnp.inf), axis=-1)
        return (present & (own | (types == best.astype(jnp.int32)[..., None]))).astype(jnp.float32)

    left, right = _sensed(model, shafts)
    return counted(left) - counted(right)


def _own_and_other_excess(model: Model, shafts: Ahead[Shafts]) -> tuple[jax.Array, jax.Array]:
    def counted(count: jax.Array) -> jax.Array:
        return count if model.additive else jnp.minimum(count, 1)

    left, right = _sensed(model, shafts)
    own = counted(left.own) - counted(right.own)
    other = counted(left.total - left.own) - counted(right.total - right.own)
    return own.astype(jnp.float32), other.astype(jnp.float32)


def _sensed(model: Model, shafts: Ahead[Shafts]) -> tuple[Shafts, Shafts]:
    return (shafts.far_left, shafts.far_right) if model.reach else (shafts.left, shafts.right)


def _row(adhesion: Adhesion, kind: jax.Array) -> jax.Array:
    return jnp.asarray(adhesion.matrix).at[kind].get(mode="promise_in_bounds")


def _terms(
    model: Model, adhesion: Adhesion, kind: jax.Array, shafts: Ahead[Shafts]
) -> jax.Array | list[jax.Array]:
    """The part of one cone's δE that is due to each type of shaft."""
    if model.types > _UNROLLED_TYPES or not model.additive:
        return shaft_excess(model, adhesion, kind, shafts) * _row(adhesion, kind)
    left, right = (site.by_type for site in _sensed(model, shafts))
    return [
        (left[other] - right[other]).astype(jnp.float32) * lax.select_n(kind, *column)
        for other, column in enumerate(jnp.asarray(adhesion.matrix).T)
    ]


def _ordered_sum(terms: jax.Array | list[jax.Array]) -> jax.Array:
    """A sum whose order, and so whose last bit, no compiler can change."""
    half = len(terms) // 2
    if not half:
        return terms[0]
    total = _ordered_sum(jax.tree.map(jnp.add, terms[:half], terms[half : 2 * half]))
    return total + terms[-1] if len(terms) % 2 else total


def finite_energy(name: str, value: Any, remedy: str = _REMEDY) -> Any:
    if is_traced(value):
        return jnp.asarray(value, dtype=float)
    try:
        energy = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        rows = ", or equal rows of them" if name == "matrix" else ""
        raise ValueError(f"{name} is {value!r}: {remedy}{rows}") from None
    if not np.all(np.abs(energy) < _LARGEST_ENERGY):
        raise ValueError(f"{name} is {energy.tolist()}: {remedy}")
    return jnp.asarray(value, dtype=float) if isinstance(value, jax.Array) else energy[()]
