"""`Energy`, the model's point of extension, and how the simulator evaluates one."""

import abc
import dataclasses
import functools
import hashlib
import inspect
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from jaxfasc.model.lattice import Ahead
from jaxfasc.model.nested_checks import checked_in_use, checking_energies
from jaxfasc.model.parameters import Model
from jaxfasc.model.refusals import refuse_enclosed, tracing
from jaxfasc.undocumented import (
    fingerprint,
    inputs_read,
    lowering_holds_constants,
    with_rounded_products,
)


class Cone(NamedTuple):
    """A growth cone before its move to (x ± 1, y + 1). All fields are int32.

    Attributes:
        last_move: −1 if it came by a move to the left, +1 to the right, and 0 on row 0.
    """

    x: Int[Array, ""]
    y: Int[Array, ""]
    type: Int[Array, ""]
    last_move: Int[Array, ""]


class Shafts(NamedTuple):
    """Numbers of shafts: all, those of the cone's own type, and those of each type.

    A compiled program fetches only the fields that it uses.
    """

    total: Int[Array, "..."]
    own: Int[Array, "..."]
    by_type: Int[Array, "... type"]


class Energy(eqx.Module):
    """What steers a growth cone. Subclass it, declare fields, and write `difference`.

    Fields that hold numbers or arrays are traced: a new value compiles nothing, and `relaxed`
    has a gradient in it. Energies add with `+`, and a number scales one with `*`.
    """

    @abc.abstractmethod
    def difference(self, model: Model, cone: Cone, shafts: Ahead[Shafts]) -> Float[ArrayLike, ""]:
        """δE of one cone: the energy of a move to the left less that of a move to the right.

        Args:
            model: The system.
            cone: Its `x`, `y`, `type` and `last_move`.
            shafts: `far_left`, `left`, `right` and `far_right` are the sites x − 3, x − 1, x + 1
                and x + 3 of the next row. Each counts its shafts in `total`, `own` (the cone's
                type) and `by_type`.
        """

    def check_model(self, model: Model) -> None:
        """Override this to raise ValueError for a model that the energy does not suit.

        It is also called for an energy that another one uses, at any depth.
        """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.difference = checked_in_use(inspect.getattr_static(cls, "difference"))  # type: ignore[method-assign]

    def __add__(self, other: "Energy") -> "Energy":
        if not isinstance(other, Energy):
            return NotImplemented
        terms = (each.terms if isinstance(each, EnergySum) else (each,) for each in (self, other))
        return EnergySum(sum(terms, ()))

    def __radd__(self, other: int) -> "Energy":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for `sum`

    def __mul__(self, factor: Float[ArrayLike, ""]) -> "Energy":
        if not eqx.is_array_like(factor):
            return NotImplemented
        if np.ndim(factor) or jnp.iscomplexobj(factor):
            raise ValueError("multiply an energy by one real number, and sweep it with jax.vmap")
        return ScaledEnergy(1.0 * factor, self)

    __rmul__ = __mul__
    __array_ufunc__ = None  # or NumPy would make an array of energies


BUILT_IN: set[type[Energy]] = set()  # known to give one number, never NaN, and to enclose nothing


class EnergySum(Energy):
    """What `+` gives. `terms` holds the energies, in order."""

    terms: tuple[Energy, ...]

    def difference(self, model: Model, cone: Cone, shafts: Ahead[Shafts]) -> Float[Array, ""]:
        return functools.reduce(jnp.add, [_one(model, term, cone, shafts) for term in self.terms])

    def check_model(self, model: Model) -> None:
        for term in self.terms:
            term.check_model(model)


class ScaledEnergy(Energy):
    """What `*` gives."""

    factor: Any
    energy: Energy

    def difference(self, model: Model, cone: Cone, shafts: Ahead[Shafts]) -> Float[Array, ""]:
        return self.factor * _one(model, self.energy, cone, shafts)


def is_built_in(energy: Energy) -> bool:
    """Whether it runs none of a user's code."""
    if type(energy) is EnergySum:
        return all(map(is_built_in, energy.terms))
    return type(energy) in BUILT_IN


class _UsersEnergy(Energy):
    """A user's energy in a form that `jit` can take, and can tell from any other.

    Attributes:
        others: The leaves that are no arrays, such as a network's activation function.
        fingerprint: Of what δE computes, so that a changed global compiles anew.
    """

    arrays: Energy
    others: Energy = eqx.field(static=True)
    fingerprint: str = eqx.field(static=True, default="")

    def difference(self, model: Model, cone: Cone, shafts: Ahead[Shafts]) -> Float[Array, ""]:
        return _one(model, eqx.combine(self.arrays, self.others), cone, shafts)


def checked_energy(model: Model, energy: Energy) -> Energy:
    """`energy` as a pytree of 32-bit arrays, once it is known to suit `model`."""
    if not isinstance(model, Model) or not isinstance(energy, Energy):
        raise ValueError(
            f"got a {type(model).__name__} and a {type(energy).__name__}: pass a jaxfasc.Model, "
            "then a jaxfasc.Adhesion or an instance of another jaxfasc.Energy"
        )
    energy.check_model(model)
    given, others = eqx.partition(energy, _is_number)
    arrays = jax.tree.map(single_precision, given)
    if is_built_in(energy):  # tracing takes longer than a `step`
        return arrays
    checked = _UsersEnergy(arrays, others)

    def checking_each(traced: Energy, *situation: Any) -> jax.Array:
        with checking_energies(jax.tree.leaves(traced), jax.tree.leaves(given)):
            return _one(model, traced, *situation)

    jax.eval_shape(checking_each, checked, *_situation(model))
    traced = _traced(model, checked)
    name = f"{type(energy).__name__}.difference"
    refuse_enclosed(name, traced.consts, "keep it in a field of the energy")
    return dataclasses.replace(checked, fingerprint=fingerprint(traced))


def is_unchanged(model: Model, checked: Energy) -> bool:
    """Whether an energy computes here, and for this model, what it did as it was checked."""
    if not isinstance(checked, _UsersEnergy):
        return True
    try:
        return fingerprint(_traced(model, checked)) == checked.fingerprint
    except Exception:  # of the user's code, which ran before
        return False


def differences(
    model: Model, energy: Energy, cones: Cone, shafts: Ahead[Shafts]
) -> Float[Array, " cone"]:
    """δE of each of `cones`."""
    # Counts are stored in narrow types, in which a user's product would overflow.
    cones, shafts = jax.tree.map(lambda field: field.astype(jnp.int32), (cones, shafts))
    return jax.vmap(functools.partial(_one, model, energy))(cones, shafts)


def exact_differences(
    model: Model, energy: Energy, cones: Cone, shafts: Ahead[Shafts]
) -> Float[Array, " cone"]:
    """`differences` with a last bit that depends on no compiler, so that all engines agree."""
    return with_rounded_products(functools.partial(differences, model), energy, cones, shafts)


class Senses(NamedTuple):
    """Whether an energy reads each of the things that cost extra, and each of its own leaves."""

    last_move: bool
    by_type: bool
    fields: list[bool]


def senses_of(model: Model, energy: Energy) -> Senses:
    arguments, flags = (energy, *_situation(model)), inputs_read(_traced(model, energy))
    fields, cone, shafts = jax.tree.unflatten(jax.tree.structure(arguments), flags)
    return Senses(cone.last_move, any(site.by_type for site in shafts), jax.tree.leaves(fields))


def checksum_of(model: Model, energy: Energy) -> str:
    """Of all that δE computes, with the values of the fields. Results store it."""
    energy = jax.tree.map(jnp.asarray, checked_energy(model, energy))
    traced = jax.jit(functools.partial(_one, model, energy)).trace(*_situation(model))
    text = traced.lower(lowering_platforms=("cpu",)).as_text()
    if not lowering_holds_constants():
        text += fingerprint(traced.jaxpr)
    return hashlib.sha256(text.encode()).hexdigest()


def _situation(model: Model) -> tuple[Cone, Ahead[Shafts]]:
    count: Any = jax.ShapeDtypeStruct((), jnp.int32)
    counts: Any = jax.ShapeDtypeStruct((model.types,), jnp.int32)
    return Cone(*[count] * 4), Ahead(*[Shafts(count, count, counts)] * 4)


def _traced(model: Model, energy: Energy) -> Any:
    return jax.make_jaxpr(functools.partial(_one, model))(energy, *_situation(model))


def _one(model: Model, energy: Energy, cone: Cone, shafts: Ahead[Shafts]) -> Float[Array, ""]:
    name = f"{type(energy).__name__}.difference"
    with tracing(name):
        value = energy.difference(model, cone, shafts)
    if not eqx.is_array_like(value) or np.shape(value) != () or jnp.iscomplexobj(value):
        shape = getattr(value, "shape", ())
        found = f"shape {shape}" if shape else repr(value)
        raise ValueError(
            f"{name} returned {found}: return one real number, the δE of one cone. Sum over "
            "types yourself, and sweep a field with jax.vmap"
        )
    return jnp.asarray(value).astype(jnp.float32)


def _is_number(leaf: Any) -> bool:
    return eqx.is_array_like(leaf) and not isinstance(leaf, bool)


def single_precision(leaf: Any) -> Any:
    leaf = leaf if isinstance(leaf, jax.Array) else np.asarray(leaf)
    for kind, dtype in ((jnp.floating, np.float32), (jnp.signedinteger, np.int32)):
        if jnp.issubdtype(leaf.dtype, kind):
            return leaf.astype(dtype)
    return leaf
