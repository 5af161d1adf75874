"""Crosses one block of rows on a CPU: at step s, lane r moves axon s − r onto its row.

An axon depends only on older ones, so the moves of one step are independent, and each row
sees its arrivals and erasures in the order of the ticks.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxfasc.engine.backend import item, power_of_two, put, take, window
from jaxfasc.engine.cells import CellNumbering, numbering_for
from jaxfasc.engine.cohort import cohort_length
from jaxfasc.engine.erasure import Pieces
from jaxfasc.engine.front import Cones, Front, Movers
from jaxfasc.engine.grid import Grid, empty_grid
from jaxfasc.engine.paged_grid import PagedGrid
from jaxfasc.engine.plan import Plan
from jaxfasc.measure.moves import fascicle_joined
from jaxfasc.model.draws import Words
from jaxfasc.model.dynamics import Dynamics
from jaxfasc.model.energy import senses_of
from jaxfasc.model.lattice import index_dtype
from jaxfasc.model.loops import fori_loop
from jaxfasc.model.parameters import Model


class Scratch(NamedTuple):
    """Zeroing these anew for each block would cost up to a half.

    Attributes:
        trail: At (s + 1) × block + r, lane r's cell at step s. It begins with the spare cells.
        replayed: At s × block + r, the site that lane r retraces at step s.
        grid: Empty between blocks.
    """

    trail: jax.Array
    replayed: jax.Array
    erasures: Pieces | None
    grid: Grid


class Wavefront(Front):
    @staticmethod
    def empty_scratch(model: Model, plan: Plan, dynamics: Dynamics, capacity: int) -> Scratch:
        axons, block = cohort_length(plan, capacity), plan.block
        numbering = numbering_for(model, plan, capacity, senses_of(model, dynamics.energy).by_type)
        length = power_of_two((axons + block + 1) * block)
        return Scratch(
            jnp.zeros(length, numbering.spare.dtype),
            jnp.zeros((capacity + block) * block, index_dtype(model.sites)),
            Pieces.empty(plan, axons) if dynamics.rates.mortal else None,
            PagedGrid.empty(numbering, axons) if plan.paged else empty_grid(numbering),
        )

    @functools.cached_property
    def numbering(self) -> CellNumbering:
        return numbering_for(self.model, self.plan, len(self.cohort.survivors), self.senses.by_type)

    def retraced(self, paths: jax.Array, first: jax.Array, scratch: Scratch) -> Scratch:
        (slots, rows), block, live = paths.shape, self.plan.block, self.cohort.old
        row = jnp.minimum(first + self.lane, rows - 1)

        def add_step(step: jax.Array, room: jax.Array) -> jax.Array:
            index = self.plan.backend.stored(jnp.clip(step - self.lane, 0, slots - 1) * rows + row)
            return put(room, step * block, take(paths.ravel(), index))

        steps = jnp.where(live > 0, live + block, 0)
        return scratch._replace(replayed=fori_loop(steps, add_step, scratch.replayed))

    def cross(
        self, bottom: jax.Array, row_keys: Words, all_cones: Cones, scratch: Scratch
    ) -> tuple[Cones, Scratch, Any]:
        plan, cohort, block, row = self.plan, self.cohort, self.plan.block, self._rows(bottom)
        erasures = scratch.erasures and scratch.erasures.planned(plan, cohort, bottom)
        replayed = scratch.replayed

        def wave(step: jax.Array, carry: tuple) -> tuple:
            # Every write comes before every read, or XLA would copy the buffers at each step.
            # So a step begins by laying down the shafts of the one before.
            grid, trail, all_cones, cones, sums = carry
            moved = self._on_lanes(step - 1)
            cells = self.numbering.cell(cones.site, self._types(moved), row < moved.rows)
            laid = step * block
            trail = put(trail, laid, cells)
            grid = grid.lay(window(trail, laid, block), self._types(moved), laid)
            before = self._position(step - 1)
            all_cones = jax.tree.map(lambda line, new: put(line, before, new), all_cones, cones)
            if erasures:
                grid = erasures.erase(plan, trail, step, grid)
            grid = grid.ready()

            cones = jax.tree.map(lambda line: window(line, before - 1, block), all_cones)
            old_site = window(replayed, step * block, block)
            cones, move = self._move(row, row_keys, grid, self._on_lanes(step), cones, old_site)
            return grid, trail, all_cones, cones, self.tally.add(plan, sums, move)

        idle = jax.tree.map(lambda line: jnp.zeros(block, line.dtype), all_cones)
        grid = scratch.grid.expecting(all_cones.site, self.movers.type, row[0] < self.movers.rows)
        start = (grid, scratch.trail, all_cones, idle, self.tally.empty_block(plan))
        grid, trail, all_cones, _, sums = fori_loop(cohort.size + block, wave, start)
        grid = grid.cleared(
            cohort.dead,
            cohort.size,
            lambda rank: self._cells_of(trail, item(cohort.by_death, rank), self.lane),
        )
        return all_cones, Scratch(trail, replayed, erasures, grid), sums

    def with_levels(self, sites: jax.Array, lanes: jax.Array, scratch: Scratch) -> jax.Array:
        axon = jnp.arange(len(self.cohort.birth), dtype=jnp.int32)
        first, end = (jnp.sum(lanes < lane, dtype=jnp.int32) for lane in (0, self.plan.block))

        def add_level(index: jax.Array, sites: jax.Array) -> jax.Array:
            found = self._sites_of(scratch.trail, axon, item(lanes, first + index))
            return put(sites, first + index, jnp.where(axon < self.cohort.size, found, -1))

        return fori_loop(end - first, add_level, sites)

    def with_survivors(self, paths: jax.Array, first: jax.Array, scratch: Scratch) -> jax.Array:
        cohort, (slots, rows) = self.cohort, paths.shape
        width = min(self.plan.block, rows)
        start = jnp.minimum(first, rows - width)  # the top block overlaps the one below
        lane = self.lane[:width] + start - first

        def add_path(slot: jax.Array, paths: jax.Array) -> jax.Array:
            axon = item(cohort.survivors, slot)
            sites = self._sites_of(scratch.trail, axon, jnp.maximum(lane, 0))
            sites = jnp.where(item(cohort.survives, slot), sites, -1).astype(paths.dtype)
            below = lax.dynamic_slice(paths, (slot, start), (1, width))
            sites = jnp.where(lane[None] < 0, below, sites[None])
            return lax.dynamic_update_slice(paths, sites, (slot, start))

        used = jnp.maximum(cohort.size - cohort.dead, cohort.old)
        return fori_loop(jnp.minimum(used, slots), add_path, paths)

    def _followed(self, grid: Grid, site: jax.Array) -> jax.Array:
        return fascicle_joined(self.model, grid.count, site)

    def _sites_of(self, trail: jax.Array, axon: jax.Array, lane: jax.Array) -> jax.Array:
        """Where axons stood in the block just crossed; −1 if they did not reach the lane."""
        return self.numbering.site(self._cells_of(trail, axon, lane))

    def _cells_of(self, trail: jax.Array, axon: jax.Array, lane: jax.Array) -> jax.Array:
        return take(trail, self.plan.backend.stored((axon + lane + 1) * self.plan.block + lane))

    def _on_lanes(self, step: Any) -> Movers:
        start = self._position(step)
        return jax.tree.map(lambda line: window(line, start, self.plan.block), self.movers)
