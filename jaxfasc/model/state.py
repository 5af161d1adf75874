"""One realization at one time, and how it starts."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Self, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int, UInt32

from jaxfasc.checks import is_traced, whole
from jaxfasc.limits import fits_in_memory
from jaxfasc.model.draws import BirthClock, compiled_newborn, key_words
from jaxfasc.model.dynamics import NO_PATH_GRADIENT
from jaxfasc.model.energy import Cone
from jaxfasc.model.lattice import index_dtype, sites_ahead
from jaxfasc.model.loops import per_device
from jaxfasc.model.parameters import Model, capacity_for
from jaxfasc.model.refusals import without_gradient
from jaxfasc.model.sharding import over_shards
from jaxfasc.model.turnover import DrawRates, rates_of
from jaxfasc.model.wide import Wide

T = TypeVar("T")
P = TypeVar("P", bound="Population")


class Axons(eqx.Module):
    """The live axons, oldest first, followed by empty slots.

    Attributes:
        path: The site on each row: −1 above the growth cone, and in empty slots.
        type: From 0.
        number: The axon's place in the order of all births.
        birth, death: Ticks.
    """

    path: Int[Array, "slot row"]
    type: Int[Array, " slot"]
    number: UInt32[Array, " slot"]
    birth: Wide
    death: Wide

    @property
    def alive(self) -> Bool[Array, " slot"]:
        return self.path[..., 0] >= 0


class Population(eqx.Module):
    """All that the future depends on: a `State` without the occupancy, which follows from it."""

    key: UInt32[Array, "2"]
    time: Wide
    axons: Axons
    born: UInt32[Array, ""]
    last_birth: Wide  # or the last change of the birth rate, if that came later
    overflow: Bool[Array, ""]
    clock: BirthClock = eqx.field(default=None, kw_only=True)

    def with_key(self, key: jax.Array) -> Self:
        """The same axons with another future, for an ensemble from one start.

        The live ones keep their times of death.
        """
        clock = self.clock and self.clock._replace(hazard=jax.tree.map(jnp.zeros_like, self.time))
        return dataclasses.replace(self, key=key_words(key), last_birth=self.time, clock=clock)


class State(Population):
    """One realization at one time.

    Attributes:
        occupancy: The number of shafts on [y, site, type].
        axons: The live axons, with their paths.
        time: Ticks so far. Read it with `int(state.time)`; under `jit`, compare it or compute
            with it as with a number.
        overflow: True once more axons were alive than there are slots, or a traced value was
            out of range. The state is then wrong: start again with a larger `Model.capacity`.
    """

    occupancy: Int[Array, "row site type"]


def init(
    model: Model,
    key: jax.Array,
    *,
    paths: Sequence[Sequence[int]] = (),
    types: Sequence[int] | None = None,
) -> State:
    """The state at tick 0: empty, or holding axons of your own.

    Args:
        model: The system.
        key: The source of all births, moves and deaths to come.
        paths: For each axon, its x on rows 0, 1, … as far as it has grown. Unfinished axons
            go on growing, and must differ in length.
        types: The type of each of those axons. All 0 by default.
    """
    capacity = capacity_for(model) + (len(paths) if model.capacity is None else 0)
    fits_in_memory(
        "a State of this width, height and capacity",
        8.0 * (model.height + 1) * (model.sites * model.types + capacity),
        "lower the width, the height, the types or the axons; simulate and run hold no State",
    )
    population = empty_population(model, key_words(key), capacity)
    if len(paths) or types is not None:
        population = _with_axons(model, population, paths, types)
    population = jax.tree.map(jnp.asarray, population)
    return per_device(with_occupancy(model, population))


def empty_axons(model: Model, slots: int, xp: Any = jnp) -> Axons:
    zeros = xp.zeros(slots, np.int32)
    # In NumPy this takes no memory.
    path = xp.broadcast_to(xp.array(-1, index_dtype(model.sites)), (slots, model.height + 1))
    return Axons(path, zeros, zeros.astype(np.uint32), Wide(zeros, zeros), Wide(zeros, zeros))


def empty_population(model: Model, key: Any, capacity: int, xp: Any = jnp) -> Population:
    """Tick 0, in arrays of `xp`: jax.numpy or numpy."""
    return Population(
        key=key,
        time=Wide.of(0),
        axons=empty_axons(model, capacity, xp),
        born=xp.zeros((), np.uint32),
        last_birth=Wide.of(0),
        overflow=xp.zeros((), bool),
        clock=fresh_clock(model),
    )


def fresh_clock(model: Model) -> BirthClock:
    """The clock of a population whose birth rate has always been the model's."""
    return BirthClock(rates_of(model).birth_scale.reshape(()), Wide.of(0))


def on_schedule(population: P, rates: DrawRates) -> P:
    """`population` with its clock set to the birth rate of the next tick."""
    now, clock = population.time, population.clock
    scale = rates.birth_scale_after(now)
    restarted = now, BirthClock(scale, clock.after(now - population.last_birth))
    last_birth, clock = select(scale == clock.scale, (population.last_birth, clock), restarted)
    return dataclasses.replace(population, last_birth=last_birth, clock=clock)


def cones_of(model: Model, axons: Axons, time: Wide) -> Cone:
    """The growth cone in each slot at `time`. Those of empty slots mean nothing."""
    row, slots = jnp.clip(time.since(axons.birth), 0, model.height), jnp.arange(len(axons.type))
    site, before = (axons.path[slots, y].astype(jnp.int32) for y in (row, row - 1))
    went_left = site == sites_ahead(model, before, row).left
    return cone_at(model, site, row, axons.type, went_left)


def cone_at(
    model: Model, site: jax.Array, row: jax.Array, kind: jax.Array, went_left: jax.Array
) -> Cone:
    site, row = site.astype(jnp.int32), row.astype(jnp.int32)
    last_move = jnp.where(row > 0, 1 - 2 * went_left.astype(jnp.int32), 0)
    return Cone(2 * (site - model.margin) + (row & 1), row, kind, last_move)


def occupancy_of(
    model: Model, path: Int[Array, "slot row"], type: Int[Array, " slot"]
) -> Int[Array, "row site type"]:
    slots, rows = path.shape
    empty = jnp.zeros((rows, model.sites, model.types), index_dtype(slots))
    shafts = empty.at[jnp.arange(rows)[None], path.astype(jnp.int32), type[:, None]]
    return shafts.add(1, mode="drop", wrap_negative_indices=False)


def with_paths(population: Population, paths: Any) -> Population:
    return dataclasses.replace(population, axons=dataclasses.replace(population.axons, path=paths))


def with_occupancy(model: Model, population: Population) -> State:
    occupancy = occupancy_of(model, population.axons.path, population.axons.type)
    return State(**_population_fields(population), occupancy=occupancy)


def checked_population(model: Model, state: State) -> Population:
    """`state` without its occupancy, once it is known to suit `model`."""
    if not isinstance(state, State):
        raise ValueError(f"state is a {type(state).__name__}: make one with jaxfasc.init")
    expected = (model.height + 1, model.sites, model.types)
    if state.occupancy.shape != expected:
        raise ValueError(
            f"the state's occupancy has shape {state.occupancy.shape}, but this model's has "
            f"{expected}: pass the model that made the state, and use jax.vmap for several states"
        )
    clock = without_gradient(state.clock or fresh_clock(model), NO_PATH_GRADIENT)
    return dataclasses.replace(Population(**_population_fields(state)), clock=clock)


def select(condition: jax.Array, chosen: T, otherwise: T) -> T:
    """`jnp.where` over two pytrees, with `condition` along their leading axes."""

    def where(first: jax.Array, second: jax.Array) -> jax.Array:
        trailing = range(jnp.ndim(condition), max(jnp.ndim(first), jnp.ndim(condition)))
        return jnp.where(jnp.expand_dims(condition, trailing), first, second)

    return jax.tree.map(where, chosen, otherwise)


def _population_fields(population: Population) -> dict[str, Any]:
    return {field.name: getattr(population, field.name) for field in dataclasses.fields(Population)}


def _with_axons(
    model: Model, empty: Population, paths: Sequence[Sequence[int]], types: Sequence[int] | None
) -> Population:
    count, capacity = len(paths), len(empty.axons.type)
    kinds = [0] * count if types is None else [whole("types", k, 0, model.types - 1) for k in types]
    if len(kinds) != count:
        raise ValueError(f"there are {count} paths and {len(kinds)} types: give one type a path")
    if count > capacity:
        raise ValueError(f"there are {count} paths and capacity is {capacity}: raise the capacity")
    sites = [_sites_of(model, f"paths[{index}]", path) for index, path in enumerate(paths)]
    growing = [len(path) for path in sites if len(path) <= model.height]
    if len(set(growing)) < len(growing):
        raise ValueError(
            "two unfinished paths have the same length, but no two growth cones may share a "
            "row: lengthen or shorten one"
        )

    axons = empty_axons(model, capacity, np)
    path, kind, birth = np.array(axons.path), np.array(axons.type), np.zeros(capacity, np.int64)
    for slot, index in enumerate(sorted(range(count), key=lambda index: -len(sites[index]))):
        path[slot, : len(sites[index])] = sites[index]
        kind[slot], birth[slot] = kinds[index], 1 - len(sites[index])
    number = jnp.arange(capacity, dtype=jnp.uint32)
    # Lifetimes have no memory, so what is left of one is drawn as a whole one is.
    drawn = over_shards(compiled_newborn, model, rates_of(model), empty.clock, empty.key, number)
    given = Axons(jnp.asarray(path), jnp.asarray(kind), number, Wide.of(birth), drawn.lifetime)
    return dataclasses.replace(
        empty, axons=select(number < count, given, axons), born=jnp.uint32(count)
    )


def _sites_of(model: Model, name: str, path: Sequence[int]) -> np.ndarray:
    if is_traced(path):
        raise ValueError(f"{name} is traced: call init outside jax.jit, and pass the State in")
    x = np.asarray(path)
    if x.ndim != 1 or not 1 <= len(x) <= model.height + 1 or x.dtype.kind not in "iu":
        raise ValueError(f"{name} must list 1 to {model.height + 1} whole numbers: x on each row")
    x = x.astype(np.int64)
    moves = np.diff(x)
    if model.periodic:
        x, moves = x % model.width, (moves + 1) % model.width - 1
    if x[0] % 2 or np.any(np.abs(moves) != 1):
        raise ValueError(f"{name} is off the lattice: start on an even x and change it by ±1 a row")
    confined = x[:1] if model.boundary == "free" else x
    if confined.min() < 0 or confined.max() >= model.width:
        raise ValueError(f"{name} is outside the width: keep x from 0 to {model.width - 1}")
    return x // 2 + model.margin
