"""`Energy`, the model's point of extension, and how the simulator evaluates one."""

import abc
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Literal
from jaxtyping import Array, ArrayLike, Float, Int

from jaxfasc.model.lattice import Ahead
from jaxfasc.model.parameters import Model
from jaxfasc.model.refusals import refuse_enclosed, tracing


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
    has a gradient in it. Energies add with `+`.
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
        """Override this to raise ValueError for a model that the energy does not suit."""

    def __add__(self, other: "Energy") -> "Energy":
        if not isinstance(other, Energy):
            return NotImplemented
        terms = (each.terms if isinstance(each, EnergySum) else (each,) for each in (self, other))
        return EnergySum(sum(terms, ()))

    def __radd__(self, other: int) -> "Energy":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for `sum`


BUILT_IN: set[type[Energy]] = set()  # known to give one number, never NaN, and to enclose nothing


class EnergySum(Energy):
    """What `+` gives. `terms` holds the energies, in order."""

    terms: tuple[Energy, ...]

    def difference(self, model: Model, cone: Cone, shafts: Ahead[Shafts]) -> Float[Array, ""]:
        return functools.reduce(jnp.add, [_one(model, term, cone, shafts) for term in self.terms])

    def check_model(self, model: Model) -> None:
        for term in self.terms:
            term.check_model(model)


def is_built_in(energy: Energy) -> bool:
    """Whether it runs none of a user's code."""
    if type(energy) is EnergySum:
        return all(map(is_built_in, energy.terms))
    return type(energy) in BUILT_IN


class _Partitioned(Energy):
    """An energy with leaves that `jit` cannot take, such as a network's activation function."""

    arrays: Energy
    others: tuple[tuple, Any] = eqx.field(static=True)

    def difference(self, model: Model, cone: Cone, shafts: Ahead[Shafts]) -> Float[Array, ""]:
        leaves, structure = self.others
        return _one(model, eqx.combine(self.arrays, structure.unflatten(leaves)), cone, shafts)


def checked_energy(model: Model, energy: Energy) -> Energy:
    """`energy` as a pytree of 32-bit arrays, once it is known to suit `model`."""
    if not isinstance(model, Model) or not isinstance(energy, Energy):
        raise ValueError(
            f"got a {type(model).__name__} and a {type(energy).__name__}: pass a jaxfasc.Model, "
            "then a jaxfasc.Adhesion or an instance of another jaxfasc.Energy"
        )
    energy.check_model(model)
    arrays, others = eqx.partition(energy, _is_number)
    arrays = jax.tree.map(single_precision, arrays)
    leaves, structure = jax.tree.flatten(others)
    checked = _Partitioned(arrays, (tuple(leaves), structure)) if leaves else arrays
    if not is_built_in(energy):  # tracing takes longer than a `step`
        name = f"{type(energy).__name__}.difference"
        refuse_enclosed(name, _traced(model, checked).consts, "keep it in a field of the energy")
    return checked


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
    return _with_rounded_products(functools.partial(differences, model), energy, cones, shafts)


class Senses(NamedTuple):
    """Whether an energy reads each of the things that cost extra, and each of its own leaves."""

    last_move: bool
    by_type: bool
    fields: list[bool]


def senses_of(model: Model, energy: Energy) -> Senses:
    arguments, jaxpr = (energy, *_situation(model)), _traced(model, energy).jaxpr
    read = {id(value) for equation in jaxpr.eqns for value in equation.invars}
    read.update(map(id, jaxpr.outvars))
    flags = [id(value) in read for value in jaxpr.invars]
    fields, cone, shafts = jax.tree.unflatten(jax.tree.structure(arguments), flags)
    return Senses(cone.last_move, any(site.by_type for site in shafts), jax.tree.leaves(fields))


def program_of(model: Model, energy: Energy) -> str:
    """The text of all that δE computes, with the values of the fields."""
    difference = functools.partial(_one, model, jax.tree.map(jnp.asarray, energy))
    traced = jax.jit(difference).trace(*_situation(model))
    return traced.lower(lowering_platforms=("cpu",)).as_text()


def _situation(model: Model) -> tuple[Cone, Ahead[Shafts]]:
    count: Any = jax.ShapeDtypeStruct((), jnp.int32)
    counts: Any = jax.ShapeDtypeStruct((model.types,), jnp.int32)
    return Cone(*[count] * 4), Ahead(*[Shafts(count, count, counts)] * 4)


def _traced(model: Model, energy: Energy) -> ClosedJaxpr:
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


def _with_rounded_products(function: Callable[..., jax.Array], *arguments: Any) -> jax.Array:
    """A compiler may fuse a product into a sum, in one program and not in another. A minimum
    between the two prevents it."""
    traced = jax.make_jaxpr(function)(*arguments)
    jaxpr, (result,) = traced.jaxpr, traced.jaxpr.outvars
    inputs = [*jaxpr.constvars, *jaxpr.invars], [*traced.consts, *jax.tree.leaves(arguments)]
    values = {id(variable): value for variable, value in zip(*inputs, strict=True)}

    def read(atom: Any) -> Any:
        return atom.val if isinstance(atom, Literal) else values[id(atom)]

    for equation in jaxpr.eqns:
        primitive, outputs = equation.primitive, equation.outvars
        with equation.ctx.manager:
            made = primitive.bind(
                *map(read, equation.invars), **primitive.get_bind_params(equation.params)
            )
        if primitive is jax.lax.mul_p and made.dtype == jnp.float32 and outputs[0] is not result:
            made = jnp.minimum(made, np.finfo(np.float32).max)
        made = made if primitive.multiple_results else [made]
        values.update(zip(map(id, outputs), made, strict=True))
    return read(result)


def _is_number(leaf: Any) -> bool:
    return eqx.is_array_like(leaf) and not isinstance(leaf, bool)


def single_precision(leaf: Any) -> Any:
    leaf = leaf if isinstance(leaf, jax.Array) else np.asarray(leaf)
    for kind, dtype in ((jnp.floating, np.float32), (jnp.signedinteger, np.int32)):
        if jnp.issubdtype(leaf.dtype, kind):
            return leaf.astype(dtype)
    return leaf
