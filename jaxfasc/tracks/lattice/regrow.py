"""Whole paths for axons whose births and deaths are given, those that die included.

The engine keeps only the living. Here each row takes one event a step, as on an accelerator, with
the model's rule and draws: the paths are the same.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfasc.engine.events import next_event
from jaxfasc.model.draws import move_bits
from jaxfasc.model.energy import Energy, exact_differences
from jaxfasc.model.lattice import Ahead, sites_ahead
from jaxfasc.model.parameters import Model
from jaxfasc.model.rule import goes_left
from jaxfasc.model.state import cone_at
from jaxfasc.model.wide import FAR
from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.lattice.sensing import shafts_for

_ROWS = 16  # that advance together
_BELOW = 2  # rows under those, which give a cone's site and its last move
_FEWEST_SLOTS = 64  # for axons; a power of two, so that there are few shapes and few programs


class Cast(NamedTuple):
    """Axons in the order of birth, as [replica, axon]. One is on row y at tick birth + y."""

    birth: Array
    death: Array
    first_row: Array
    last_row: Array
    site: Array  # on the first row
    kind: Array


def regrow(model: Model, energy: Energy, keys: Array, cast: Cast) -> Array:
    """Sites as [replica, axon, row], −1 off a path. `energy` and `keys` vary by replica."""
    replicas, axons = cast.birth.shape
    rows = int(cast.last_row.max()) + 1
    birth, death = _compressed(cast.birth, cast.death, rows)
    events = axons + int(np.sum(death <= birth[:, -1:] + rows, axis=1).max())
    slots = max(_FEWEST_SLOTS, 2 ** axons.bit_length())

    def padded(values: Array, filler: int) -> Array:
        return np.pad(values, [(0, 0), (0, slots - axons)], constant_values=filler).astype(np.int32)

    cast = Cast(padded(birth, FAR), padded(death, 2 * FAR - 1), *(padded(a, -1) for a in cast[2:]))
    dying = np.argsort(cast.death, axis=1, kind="stable").astype(np.int32)
    paths = np.empty((replicas, axons, rows + _ROWS), np.int32)
    below = np.full((replicas, slots, _BELOW), -1, np.int32)
    for base in range(0, rows, _ROWS):
        block = np.asarray(_block(model, energy, keys, cast, dying, below, np.int32(base), events))
        paths[:, :, base : base + _ROWS], below = block[:, :axons], block[:, :, -_BELOW:]
    return paths[:, :, :rows]


def _compressed(birth: Array, death: Array, rows: int) -> tuple[Array, Array]:
    """Ticks with every long pause shortened, so that they fit in 32 bits. No path changes."""
    ticks = np.concatenate([birth, death], axis=1)
    order = np.argsort(ticks, axis=1)
    ascending = np.take_along_axis(ticks, order, axis=1)
    pauses = np.diff(ascending, axis=1, prepend=ascending[:, :1]).clip(max=rows + _ROWS + 1)
    np.put_along_axis(ticks, order, np.cumsum(pauses, axis=1), axis=1)
    return ticks[:, : birth.shape[1]], ticks[:, birth.shape[1] :]


@functools.partial(jax.jit, static_argnums=0)
def _block(
    model: Model,
    energy: Energy,
    keys: jax.Array,
    cast: Cast,
    dying: jax.Array,
    below: jax.Array,
    base: jax.Array,
    events: jax.Array,
) -> jax.Array:
    grow = functools.partial(_one_replica, model, base, events)
    return jax.vmap(grow)(energy, keys, cast, dying, below)


def _one_replica(
    model: Model,
    base: jax.Array,
    events: jax.Array,
    energy: Energy,
    key: jax.Array,
    cast: Cast,
    dying: jax.Array,
    below: jax.Array,
) -> jax.Array:
    slots, lane = len(below), jnp.arange(_ROWS, dtype=jnp.int32)
    row, birth = base + lane, jnp.asarray(cast.birth)
    queue = jnp.stack([cast.death[dying], dying], axis=1)
    bits = move_bits(key, jnp.arange(slots, dtype=jnp.uint32)[:, None], row[None])

    def event(step: jax.Array, carry: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        path, occupancy, arrived = carry
        axon, is_next, removes = next_event(step - lane, arrived, row, birth, queue)
        kind, before = cast.kind[axon], path[axon, _BELOW - 1 + lane + removes]

        sites = sites_ahead(model, before, row)
        shafts = Ahead(*(shafts_for(kind, occupancy[lane, site]) for site in sites))
        went_left = before == sites_ahead(model, path[axon, lane], row - 1).left
        cone = cone_at(model, before, jnp.maximum(row - 1, 0), kind, went_left)
        cost = exact_differences(model, energy, cone, shafts)
        site = jnp.where(goes_left(model, sites, cost, bits[axon, lane]), sites.left, sites.right)
        site = jnp.where(row == cast.first_row[axon], cast.site[axon], site)
        arrives = is_next & (cast.birth[axon] + row < cast.death[axon])
        arrives &= (cast.first_row[axon] <= row) & (row <= cast.last_row[axon])

        site = jnp.where(arrives, site, before)
        change = arrives.astype(jnp.int32) - (removes & (before >= 0)).astype(jnp.int32)
        return (
            path.at[jnp.where(arrives, axon, slots), _BELOW + lane].set(site, mode="drop"),
            occupancy.at[lane, site, kind].add(change),
            arrived + is_next.astype(jnp.int32),
        )

    path = jnp.pad(below, [(0, 0), (0, _ROWS)], constant_values=-1)
    occupancy = jnp.zeros((_ROWS, model.sites + 1, model.types), jnp.int32)  # one more: the wall
    start = (path, occupancy, 0 * lane)
    return jax.lax.fori_loop(0, events + _ROWS, event, start)[0][:, _BELOW:]


def unwrapped(model: Model, paths: Array) -> Array:
    """The x along paths from `regrow`, continued across the seam."""
    x = model.x(paths, np.arange(paths.shape[-1], dtype=np.int32))
    if not model.periodic:
        return x
    step = np.diff(x, prepend=x[..., :1])
    step[(paths < 0) | (np.roll(paths, 1, axis=-1) < 0)] = 0
    return x - model.width * np.cumsum(np.sign(step) * (np.abs(step) > 1), -1, dtype=np.int32)
