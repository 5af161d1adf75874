"""Crosses one block of rows with a wavefront: at step s, lane r moves axon s − r onto its row.

An axon depends only on older ones, so the moves of one step are independent, and each row
sees its arrivals and erasures in the order of the ticks.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int

from jaxfasc.engine.backend import item, put, take, whole_vectors, window
from jaxfasc.engine.cells import numbering_for
from jaxfasc.engine.cohort import Cohort
from jaxfasc.engine.erasure import erase
from jaxfasc.engine.grid import Grid
from jaxfasc.engine.plan import Plan
from jaxfasc.engine.scratch import Scratch
from jaxfasc.engine.tally import Tally
from jaxfasc.engine.threefry import fold_in
from jaxfasc.measure.moves import Move, fascicle_joined
from jaxfasc.model.draws import Words
from jaxfasc.model.dynamics import Dynamics
from jaxfasc.model.energy import Shafts, exact_differences, senses_of
from jaxfasc.model.lattice import Ahead, index_dtype, sites_ahead, touched_after
from jaxfasc.model.parameters import Model
from jaxfasc.model.rule import leaning, within_walls
from jaxfasc.model.state import cone_at

# Flags share a word, since XLA makes a loop for each array that a step gives. A cone's first
# two ride below its site, and `_choice` gives all four.
_ATTACHED = 1
_MET_NAN = 2
_ATTACHED_ON_THE_RIGHT = 4
_GOES_RIGHT = 8
_FLAGS = 2
_INFINITY = 0x7F800000  # the bits of a float32; those of a NaN are greater


class Cones(NamedTuple):
    """What a growth cone takes from one row to the next. See `Move` for the optional fields."""

    spot: Int[Array, " cone"]  # the site, and below it the flags
    went_left: Bool[Array, " cone"] | None
    followed: Int[Array, " cone"] | None
    run: Int[Array, " cone"] | None

    @property
    def site(self) -> jax.Array:
        return self.spot >> _FLAGS

    @property
    def met_nan(self) -> jax.Array:
        return (self.spot & _MET_NAN) != 0


class Wavefront:
    """What stays the same for all blocks of one sweep."""

    def __init__(
        self, model: Model, plan: Plan, dynamics: Dynamics, tally: Tally, cohort: Cohort
    ) -> None:
        self.model, self.plan, self.tally, self.cohort = model, plan, tally, cohort
        self.energy = dynamics.energy
        self.senses = senses_of(model, self.energy)
        self.numbering = numbering_for(model, plan, len(cohort.survivors), self.senses.by_type)
        self.lane = jnp.asarray(np.arange(plan.block, dtype=np.int32))
        self.margin = whole_vectors(self.plan.block + 2)
        by_axon = {"rows": cohort.reach + 1, "grown": cohort.grown, "final": cohort.final}
        by_axon |= {"number": cohort.axons.number, "type": cohort.axons.type}
        row_dtype = index_dtype(model.height + 1)
        for name in ("rows", "grown", "final"):
            by_axon[name] = by_axon[name].astype(row_dtype)
        self.by_axon = {name: self.lined_up(values) for name, values in by_axon.items()}

    def lined_up(self, values: jax.Array) -> jax.Array:
        """Reverses values by axon, so that those for the lanes of one step lie side by side."""
        return jnp.pad(values[::-1], self.margin)

    def of_axons(self, lined_up: jax.Array, axon: jax.Array) -> jax.Array:
        return take(lined_up, self._position(axon))

    def newborn_cones(self) -> Cones:
        """All cones, lined up, as they enter row 0."""
        site = jnp.maximum(self.cohort.axons.path[:, 0], 0)
        spot_dtype = index_dtype((self.model.sites + 1) << _FLAGS)  # narrow, to fill a vector
        cones = Cones(
            spot=site.astype(spot_dtype) << _FLAGS,
            went_left=jnp.zeros_like(site, bool) if self.senses.last_move else None,
            followed=jnp.zeros_like(site, jnp.int32) if self.tally.by_size else None,
            run=jnp.zeros_like(site, jnp.int32) if self.tally.runs else None,
        )
        return jax.tree.map(self.lined_up, cones)

    def sites_of(self, trail: jax.Array, axon: jax.Array, lane: jax.Array) -> jax.Array:
        """Where axons stood in the block just crossed; −1 if they did not reach the lane."""
        return self.numbering.site(self._cells_of(trail, axon, lane))

    def cross(
        self,
        bottom: jax.Array,
        row_keys: Words,
        all_cones: Cones,
        scratch: Scratch,
    ) -> tuple[Cones, Scratch, Any]:
        """Takes `all_cones`, lined up, across the block that starts at row `bottom`."""
        plan, cohort, block = self.plan, self.cohort, self.plan.block
        row = jnp.minimum(bottom + self.lane, self.model.height + 1)
        row = row.astype(self.by_axon["rows"].dtype)
        erasures = scratch.erasures and scratch.erasures.planned(plan, cohort, bottom)
        replayed = scratch.replayed

        def wave(carry: tuple) -> tuple:
            # Every write comes before every read, or XLA would copy the buffers at each step.
            # So a step begins by laying down the shafts of the one before.
            step, grid, trail, all_cones, cones, sums = carry
            present = row < self._on_lanes("rows", step - 1)
            cells = self.numbering.cell(cones.site, self._types(step - 1), present)
            laid = step * block
            trail = put(trail, laid, cells)
            grid = grid.add(window(trail, laid, block), +1)
            before = self._position(step - 1)
            all_cones = jax.tree.map(lambda line, new: put(line, before, new), all_cones, cones)
            if erasures:
                grid = erase(plan, erasures, cohort.size, trail, step, grid)
            grid = grid.ready()

            cones = jax.tree.map(lambda line: window(line, before - 1, block), all_cones)
            # In one loop with the exponential, LLVM interleaves two vectors of these.
            bits = fold_in(row_keys, self._on_lanes("number", step))[0]
            cones, move = self._move(
                step, row, grid, cones, bits, window(replayed, step * block, block)
            )
            sums = self.tally.add(plan, sums, move)
            return step + 1, grid, trail, all_cones, cones, sums

        start = (
            jnp.int32(0),
            scratch.grid,
            scratch.trail,
            all_cones,
            jax.tree.map(lambda line: jnp.zeros(block, line.dtype), all_cones),
            self.tally.empty_block(plan),
        )
        end = cohort.size + block
        _, grid, trail, all_cones, _, sums = plan.backend.while_loop(
            lambda carry: carry[0] < end, wave, start
        )
        # An axon that died before the last one was born has been erased from every row.
        erased = jnp.sum(cohort.deaths <= item(cohort.birth, jnp.maximum(cohort.size - 1, 0)))
        grid = grid.cleared(
            jnp.minimum(erased.astype(jnp.int32), cohort.dead),
            cohort.size,
            lambda rank: self._cells_of(trail, item(cohort.by_death, rank), self.lane),
        )
        return all_cones, Scratch(trail, replayed, erasures, grid), sums

    def _cells_of(self, trail: jax.Array, axon: jax.Array, lane: jax.Array) -> jax.Array:
        return take(trail, self.plan.backend.stored((axon + lane + 1) * self.plan.block + lane))

    def _move(
        self,
        step: jax.Array,
        row: jax.Array,
        grid: Grid,
        cones: Cones,
        bits: jax.Array,
        old_site: jax.Array,
    ) -> tuple[Cones, Move]:
        model, kind, site = self.model, self._types(step), cones.site
        sites = sites_ahead(model, site, row)
        shafts = grid.ahead(site - 1 - (row & 1).astype(site.dtype), sites, kind)
        went_left = jnp.zeros_like(row, bool) if cones.went_left is None else cones.went_left
        cone = cone_at(model, site, jnp.maximum(row - 1, 0), kind, went_left)
        cost = exact_differences(model, self.energy, cone, shafts)
        if self.senses.by_type and not self.numbering.is_packed:
            cost = self.plan.backend.stored(cost)  # its sum over types would slow the loop below
        choice = self.plan.backend.stored(_choice(model, shafts, cost, bits).astype(site.dtype))

        # Rows grown before the sweep are retraced. A birth is a move left onto its own site.
        is_new = row > self._on_lanes("grown", step)
        happens = is_new & (row < self._on_lanes("rows", step))
        retraced = (row == 0) | (old_site.astype(site.dtype) == sites.left)
        left = within_walls(model, sites, jnp.where(is_new, (choice & _GOES_RIGHT) == 0, retraced))
        site = jnp.where(left, sites.left, sites.right)
        attached = jnp.where(left, choice, choice >> _FLAGS) & _ATTACHED
        met_nan = (cones.spot | jnp.where(happens, choice, 0)) & _MET_NAN
        spot = self.plan.backend.stored((site << _FLAGS) | attached | met_nan)
        move = Move(
            happens=happens,
            cone=cone,
            sites=sites,
            shafts=shafts,
            cost=cost,
            left=left,
            ends_attached=(spot & _ATTACHED) != 0,
            followed=(cones.spot & _ATTACHED).astype(jnp.int32)
            if cones.followed is None
            else cones.followed,
            run=jnp.zeros_like(self.lane) if cones.run is None else cones.run,
            last=row == self._on_lanes("final", step),
        )
        followed = None
        if cones.followed is not None:
            followed = fascicle_joined(
                model, grid.count, spot >> _FLAGS, self.plan.backend.while_loop
            )
        return Cones(
            spot,
            None if cones.went_left is None else site == sites.left,
            followed,
            None if cones.run is None else move.run_after,
        ), move

    def _on_lanes(self, name: str, step: Any) -> jax.Array:
        return window(self.by_axon[name], self._position(step), self.plan.block)

    def _position(self, axon: Any) -> Any:
        return self.margin + len(self.cohort.birth) - 1 - axon

    def _types(self, step: Any) -> jax.Array:
        return self._on_lanes("type", step) if self.model.types > 1 else jnp.zeros_like(self.lane)

    def retraced(self, paths: jax.Array, first: jax.Array, room: jax.Array) -> jax.Array:
        """The old axons' `paths[slot, row]` from column `first` on, by step and lane."""
        (slots, rows), block, live = paths.shape, self.plan.block, self.cohort.old
        row = jnp.minimum(first + self.lane, rows - 1)

        def add_step(step: jax.Array, room: jax.Array) -> jax.Array:
            index = self.plan.backend.stored(jnp.clip(step - self.lane, 0, slots - 1) * rows + row)
            return put(room, step * block, take(paths.ravel(), index))

        return self.plan.backend.fill(jnp.where(live > 0, live + block, 0), add_step, room)

    def moves_in(self, bottom: jax.Array) -> jax.Array:
        first = jnp.maximum(self.cohort.grown + 1, bottom)
        end = jnp.minimum(self.cohort.reach + 1, bottom + self.plan.block)
        return jnp.maximum(end - first, 0).sum(dtype=jnp.int32)

    def with_survivors(self, paths: jax.Array, first: jax.Array, trail: jax.Array) -> jax.Array:
        """`paths[slot, row]` with the block just crossed filled in, from column `first` on."""
        cohort = self.cohort

        def add_path(slot: jax.Array, paths: jax.Array) -> jax.Array:
            sites = self.sites_of(trail, item(cohort.survivors, slot), self.lane)
            sites = jnp.where(item(cohort.survives, slot), sites, -1).astype(paths.dtype)
            return lax.dynamic_update_slice(paths, sites[None], (slot, first))

        return self.plan.backend.fill(
            jnp.minimum(cohort.size - cohort.dead, len(paths)), add_path, paths
        )


def _choice(model: Model, shafts: Ahead[Shafts], cost: jax.Array, bits: jax.Array) -> jax.Array:
    """The four flags of each cone, from sign bits as in `leaning`, and in one loop with it."""
    totals = Ahead(*(site.total.astype(jnp.int32) for site in shafts))
    signs = {
        _ATTACHED: -touched_after(totals, True),
        _MET_NAN: _INFINITY - lax.bitcast_convert_type(jnp.abs(cost), jnp.int32),
        _ATTACHED_ON_THE_RIGHT: -touched_after(totals, False),
        _GOES_RIGHT: leaning(model, cost, bits),
    }
    flags = ((sign.astype(jnp.uint32) >> 31) * flag for flag, sign in signs.items())
    return functools.reduce(jnp.bitwise_or, flags)
