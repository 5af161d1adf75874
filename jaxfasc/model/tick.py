"""One tick of the model, as the paper tells it: deaths, moves, a birth."""

import functools
from dataclasses import replace
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Int

from jaxfasc.model.draws import move_bits, newborn
from jaxfasc.model.dynamics import Dynamics, checked_dynamics, refuse_undefined
from jaxfasc.model.energy import Energy, Shafts, exact_differences
from jaxfasc.model.lattice import Ahead, attached_after, beside, sites_ahead
from jaxfasc.model.loops import only_where, per_device, while_any
from jaxfasc.model.parameters import Model
from jaxfasc.model.rule import goes_left
from jaxfasc.model.sharding import over_shards
from jaxfasc.model.state import (
    Axons,
    State,
    checked_population,
    cones_of,
    empty_axons,
    on_schedule,
    select,
)
from jaxfasc.model.turnover import DrawRates, Turnover
from jaxfasc.model.wide import Wide

# No two cones share a row. Told so, an accelerator writes narrow counts with no compare-and-swap.
_APART: dict[str, Any] = {"mode": "drop", "unique_indices": True}


class Events(eqx.Module):
    """How many of each thing happened in one tick.

    Attributes:
        births, deaths: Of axons.
        moves: Of growth cones, one row each.
        attached_moves: Those that started in a fascicle with another axon.
        detachments: The attached moves that ended alone.
    """

    deaths: Int[Array, ""]
    moves: Int[Array, ""]
    attached_moves: Int[Array, ""]
    detachments: Int[Array, ""]
    births: Int[Array, ""]


def step(
    model: Model, adhesion: Energy, state: State, *, turnover: Turnover | None = None
) -> tuple[State, Events]:
    """One tick. For many, `advance` gives the same state far sooner.

    Args:
        model, adhesion, turnover: The system, as for `simulate`.
        state: From `init`, or from an earlier call.
    """
    dynamics = checked_dynamics(model, adhesion, turnover)
    state = replace(state, clock=checked_population(model, state).clock)
    state, events, undefined = over_shards(functools.partial(_step, model), dynamics, state)
    refuse_undefined(adhesion, undefined)
    return state, events


@functools.partial(jax.jit, static_argnums=0)
def _step(model: Model, dynamics: Dynamics, state: State) -> tuple[State, Events, jax.Array]:
    energy, rates = dynamics
    was_attached, before = _cones_attached(model, state), _count(state.axons.alive)
    state = replace(on_schedule(state, rates), time=state.time + 1)
    state, was_attached = _remove_dead(model, rates, state, was_attached)
    survivors = _count(state.axons.alive)
    state, moved, attached, undefined = _move_cones(model, energy, state)
    state, born = _give_birth(model, rates, state)
    state = replace(state, overflow=state.overflow | undefined | ~rates.valid)
    events = Events(
        deaths=before - survivors,
        moves=_count(moved),
        attached_moves=_count(moved & was_attached),
        detachments=_count(moved & was_attached & ~attached),
        births=_count(born),
    )
    return per_device(state), events, undefined


def _remove_dead(
    model: Model, rates: DrawRates, state: State, flags: jax.Array
) -> tuple[State, jax.Array]:
    """Erases each dying axon's whole path. Younger axons move up a slot, with their `flags`."""
    rows = jnp.arange(model.height + 1)

    def dying(axons: Axons) -> jax.Array:
        mortal = rates.death_scale_of(axons.type) > -jnp.inf
        return axons.alive & (axons.death.since(state.time) <= 0) & mortal

    def remove_one(carry: tuple[Axons, jax.Array, jax.Array]) -> tuple[Axons, jax.Array, jax.Array]:
        axons, flags, occupancy = carry
        dies, slot = dying(axons).any(), jnp.argmax(dying(axons))
        sites = jnp.where(dies, axons.path[slot].astype(jnp.int32), -1)
        shafts = occupancy.at[rows, sites, axons.type[slot]]
        occupancy = shafts.add(-1, wrap_negative_indices=False, **_APART)
        axons, flags = only_where(dies, functools.partial(_without, model), (axons, flags), slot)
        return axons, flags, occupancy

    axons, flags, occupancy = while_any(
        lambda carry: dying(carry[0]).any(), remove_one, (state.axons, flags, state.occupancy)
    )
    return replace(state, axons=axons, occupancy=occupancy), flags


def _without(
    model: Model, by_slot: tuple[Axons, jax.Array], slot: jax.Array
) -> tuple[Axons, jax.Array]:
    empty = empty_axons(model, 1), jnp.zeros(1, bool)
    younger = jax.tree.map(lambda full, last: jnp.concatenate([full[1:], last]), by_slot, empty)
    return select(jnp.arange(len(by_slot[1])) < slot, by_slot, younger)


def _move_cones(
    model: Model, energy: Energy, state: State
) -> tuple[State, jax.Array, jax.Array, jax.Array]:
    """The new state, which axons moved, which are now attached, and whether some δE was NaN."""
    axons, slots = state.axons, jnp.arange(len(state.axons.type))
    row = state.time.since(axons.birth)
    moving = axons.alive & (row <= model.height)
    row = jnp.where(moving, row, model.height + 1)  # off the lattice, so that writes are dropped

    sites = sites_ahead(model, axons.path[slots, row - 1].astype(jnp.int32), row)
    shafts = Ahead(*(_shafts(state, row, site) for site in sites))
    cost = exact_differences(model, energy, cones_of(model, axons, state.time + -1), shafts)
    left = goes_left(model, sites, cost, move_bits(state.key, axons.number, row))
    site = jnp.where(left, sites.left, sites.right)

    path = axons.path.at[slots, row].set(site.astype(axons.path.dtype), **_APART)
    occupancy = state.occupancy.at[row, site, axons.type].add(1, **_APART)
    attached = attached_after(Ahead(*(site.total for site in shafts)), left)
    state = replace(state, axons=replace(axons, path=path), occupancy=occupancy)
    return state, moving, attached, (moving & jnp.isnan(cost)).any()


def _give_birth(model: Model, rates: DrawRates, state: State) -> tuple[State, jax.Array]:
    draws = newborn(model, rates, state.clock, state.key, state.born[None])
    next_axon = jax.tree.map(lambda draw: draw[0], draws)
    due = (state.last_birth + next_axon.wait).since(state.time) <= 0
    capacity = len(state.axons.type)
    free_slot = _count(state.axons.alive)
    slot = jnp.where(due, free_slot, capacity)

    def enter(slots: jax.Array, value: jax.Array) -> jax.Array:
        index = (slot, 0)[: slots.ndim]
        return slots.at[index].set(value.astype(slots.dtype), mode="drop")

    death = state.time + next_axon.lifetime
    entry = Axons(next_axon.site, next_axon.type, state.born, state.time, death)
    shaft = (slot < capacity).astype(state.occupancy.dtype)
    born = state.born + due.astype(jnp.uint32)
    return replace(
        state,
        axons=jax.tree.map(enter, state.axons, entry),
        occupancy=state.occupancy.at[0, next_axon.site, next_axon.type].add(shaft),
        born=born,
        last_birth=select(due, state.time, state.last_birth),
        clock=state.clock._replace(hazard=select(due, Wide.of(0), state.clock.hazard)),
        overflow=state.overflow | (due & (free_slot == capacity)) | (born < state.born),
    ), due


def _cones_attached(model: Model, state: State) -> jax.Array:
    """Whether each cone has another axon on or next to its site."""
    row = jnp.clip(state.time.since(state.axons.birth), 0, model.height)
    site = state.axons.path[jnp.arange(len(row)), row].astype(jnp.int32)
    attached = _shafts(state, row, site).total > 1
    for direction in (-1, +1):
        neighbour = beside(model, site, direction)
        attached |= (neighbour != site) & (_shafts(state, row, neighbour).total > 0)
    return attached


def _shafts(state: State, row: jax.Array, site: jax.Array) -> Shafts:
    """What stands on one site for each slot. Past a wall, nothing does."""
    by_type = state.occupancy.at[row, site].get(mode="fill", fill_value=0)
    own = jnp.take_along_axis(by_type, state.axons.type[:, None], axis=1)[:, 0]
    return Shafts(by_type.sum(axis=1, dtype=by_type.dtype), own, by_type)


def _count(flags: jax.Array) -> jax.Array:
    return jnp.sum(flags, dtype=jnp.int32)
