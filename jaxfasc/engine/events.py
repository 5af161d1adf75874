"""Crosses one block of rows on an accelerator: at each step, each lane takes one event.

A row's events are its arrivals and the erasures of the dead, in the order of the ticks. A higher
row has at least as many erasures before an arrival, so a lane that starts one step after the lane
below never overtakes it. No two lanes write to one address, and the steps are known beforehand.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxfasc.engine.cohort import cohort_length
from jaxfasc.engine.front import Cones, Front
from jaxfasc.engine.plan import Plan
from jaxfasc.measure.moves import fascicle_joined_in_rows
from jaxfasc.model.draws import Words
from jaxfasc.model.dynamics import Dynamics
from jaxfasc.model.energy import Shafts
from jaxfasc.model.lattice import Ahead, count_dtype, index_dtype
from jaxfasc.model.loops import fori_loop
from jaxfasc.model.parameters import Model
from jaxfasc.model.wide import FAR

_IN_BOUNDS: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}
# Without this promise a narrow write is a compare-and-swap loop.
_APART: dict[str, Any] = {**_IN_BOUNDS, "unique_indices": True}


def next_event(
    taken: jax.Array, arrived: jax.Array, row: jax.Array, birth: jax.Array, dying: jax.Array
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """On each lane: the axon of the next event, whether it arrives, and whether it is erased.

    Args:
        taken, arrived: The lane's events so far, below 0 before it starts, and its arrivals.
        birth: The tick at which each axon is on row 0, in order, and then FAR.
        dying: In the order of death, pairs of a tick and an axon.
    """
    born = _read(birth, arrived)
    death, dead = _read(dying, jnp.clip(taken - arrived, 0, len(dying) - 1)).T
    is_active, is_due = (taken >= 0) & (born < FAR), death <= born + row
    return jnp.where(is_active & is_due, dead, arrived), is_active & ~is_due, is_active & is_due


class Pending(NamedTuple):
    """What each lane has yet to write.

    Attributes:
        arrival, cones: The axon that arrived, or else the cohort's last padding, and its cone.
        site, type, change: The shaft that is laid (+1) or erased (−1), or none (0).
    """

    arrival: jax.Array
    site: jax.Array
    type: jax.Array
    change: jax.Array
    cones: jax.Array


class RowCounts(eqx.Module):
    """Shafts by [lane, site, type], and of several types their total in one more column.

    Each lane has one more site than the row, always empty: the wall.
    """

    counts: jax.Array
    is_read_by_type = False

    @staticmethod
    def empty(model: Model, lanes: int, capacity: int) -> "RowCounts":
        columns = model.types + (model.types > 1)
        return RowCounts(jnp.zeros((lanes, model.sites + 1, columns), count_dtype(capacity)))

    def add(self, site: jax.Array, kind: jax.Array, change: jax.Array) -> "RowCounts":
        lanes, _, columns = self.counts.shape
        column = jnp.stack([kind, jnp.full_like(kind, columns - 1)][:columns])
        cells = self.counts.at[jnp.arange(lanes, dtype=jnp.int32)[None], site[None], column]
        return RowCounts(cells.add(change[None].astype(self.counts.dtype), **_APART))

    def ahead(self, leftmost: Any, sites: Ahead[jax.Array], kind: jax.Array) -> Ahead[Shafts]:
        lanes, _, columns = self.counts.shape
        lane, types = jnp.arange(lanes, dtype=jnp.int32), max(1, columns - 1)

        def shafts_on(site: jax.Array) -> Shafts:
            total = _read(self.counts, (lane, site, jnp.full_like(kind, columns - 1)))
            own = _read(self.counts, (lane, site, kind))
            return Shafts(total, own, _read(self.counts, (lane, site))[:, :types])

        shafts = Ahead(*(shafts_on(site.astype(jnp.int32)) for site in sites))
        return jax.tree.map(lambda count: count.astype(jnp.int32), shafts)


class EventFront(Front):
    """Its scratch is the trail: the site of each [axon, lane], or −1."""

    @staticmethod
    def empty_scratch(model: Model, plan: Plan, dynamics: Dynamics, capacity: int) -> jax.Array:
        return jnp.zeros((cohort_length(plan, capacity), plan.block), index_dtype(model.sites))

    def retraced(self, paths: jax.Array, first: jax.Array, scratch: jax.Array) -> jax.Array:
        old = paths.at[:, first + self.lane].get(mode="clip")
        return jnp.pad(old, [(0, len(scratch) - len(old)), (0, 0)], constant_values=-1)

    def cross(
        self, bottom: jax.Array, row_keys: Words, all_cones: Cones, scratch: jax.Array
    ) -> tuple[Cones, jax.Array, Any]:
        cohort, lane, row = self.cohort, self.lane, self._rows(bottom)
        capacity, padding = len(cohort.survivors), len(scratch) - 1
        lines, dying = (self.movers, all_cones), _table((cohort.deaths, cohort.by_death))

        def take_event(step: jax.Array, carry: tuple) -> tuple:
            # As in the wavefront, a step begins with the writes of the one before.
            trail, grid, table, last, arrived, sums = carry
            laid = jnp.where(last.change > 0, last.site, -1).astype(trail.dtype)
            trail = trail.at[last.arrival, lane].set(laid, **_APART)
            grid = grid.add(last.site, last.type, last.change)
            arrived += (last.arrival != padding).astype(jnp.int32)
            # An idle lane writes in the margin.
            at = jnp.where(last.arrival == padding, lane, self._position(last.arrival))
            table = table.at[at, len(self.movers) :].set(last.cones, **_APART)

            axon, arrives, is_erased = next_event(
                step - lane, arrived, row.astype(jnp.int32), cohort.birth, dying
            )
            movers, cones = _columns(_read(table, self._position(axon)), lines)
            is_present, old_site = row < movers.rows, _read(trail, (axon, lane))
            movers = movers._replace(rows=jnp.where(arrives, movers.rows, 0))
            cones, move = self._move(row, row_keys, grid, movers, cones, old_site)
            change = arrives.astype(jnp.int32) - is_erased.astype(jnp.int32)
            old_site, new_site = old_site.astype(jnp.int32), cones.site.astype(jnp.int32)
            event = Pending(
                arrival=jnp.where(arrives, axon, padding),
                site=jnp.where(is_erased & is_present, old_site, new_site),
                type=self._types(movers),
                change=jnp.where(is_present, change, 0),
                cones=_table(cones),
            )
            return trail, grid, table, event, arrived, self.tally.add(self.plan, sums, move)

        zero = jnp.zeros_like(lane)
        start = (
            scratch,
            RowCounts.empty(self.model, len(lane), capacity),
            _table(lines),
            Pending(zero + padding, zero, zero, zero, _table(all_cones)[: len(lane)]),
            zero,
            self.tally.empty_block(self.plan),
        )
        # With no deaths, more axons than the capacity are an overflow.
        events = 2 * (capacity + self.plan.births) if self.mortal else capacity
        trail, _, table, _, _, sums = fori_loop(events + len(lane), take_event, start)
        return _columns(table, lines)[1], trail, sums

    def with_levels(self, sites: jax.Array, lanes: jax.Array, scratch: jax.Array) -> jax.Array:
        in_block = (lanes >= 0) & (lanes < self.plan.block)
        return jnp.where(in_block[:, None], scratch.at[:, lanes].get(mode="clip").T, sites)

    def with_survivors(self, paths: jax.Array, first: jax.Array, scratch: jax.Array) -> jax.Array:
        sites = jnp.where(self.cohort.survives[:, None], _read(scratch, self.cohort.survivors), -1)
        return paths.at[:, first + self.lane].set(sites, mode="drop", unique_indices=True)

    def _followed(self, grid: RowCounts, site: jax.Array) -> jax.Array:
        return fascicle_joined_in_rows(self.model, grid.counts[..., -1], site)


def _table(columns: Any) -> jax.Array:
    """Side by side, so that one kernel reads or writes them all."""
    return jnp.stack([column.astype(jnp.int32) for column in jax.tree.leaves(columns)], axis=1)


def _columns(table: jax.Array, like: Any) -> Any:
    leaves, structure = jax.tree.flatten(like)
    columns = [table[:, at].astype(leaf.dtype) for at, leaf in enumerate(leaves)]
    return jax.tree.unflatten(structure, columns)


def _read(array: jax.Array, index: Any) -> jax.Array:
    return array.at[index].get(**_IN_BOUNDS)
