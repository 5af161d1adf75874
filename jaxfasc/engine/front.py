"""What both ways to cross a block of rows share. Each lane owns a row, and makes the same move."""

import abc
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Int, UInt32

from jaxfasc.engine.backend import take, whole_vectors
from jaxfasc.engine.cohort import Cohort
from jaxfasc.engine.plan import Plan
from jaxfasc.engine.tally import Tally
from jaxfasc.engine.threefry import fold_in
from jaxfasc.measure.moves import Move
from jaxfasc.model.draws import Words
from jaxfasc.model.dynamics import Dynamics
from jaxfasc.model.energy import Shafts, exact_differences, senses_of
from jaxfasc.model.lattice import Ahead, index_dtype, sites_ahead, touched_after
from jaxfasc.model.parameters import Model
from jaxfasc.model.rule import leaning, within_walls
from jaxfasc.model.state import cone_at

# Flags share a word, since XLA makes a loop for each array that a step gives. A cone's first
# three ride below its site, and `_choice` gives all four.
_ATTACHED = 1
_MET_NAN = 2
_RIGHTWARDS = 4
_FLAGS = 3
_ATTACHED_ON_THE_RIGHT = _ATTACHED << _FLAGS
_INFINITY = 0x7F800000  # the bits of a float32; those of a NaN are greater


class Cones(NamedTuple):
    """What a growth cone takes from one row to the next. See `Move` for the optional fields."""

    spot: Int[Array, " cone"]  # the site, and below it the flags
    followed: Int[Array, " cone"] | None
    run: Int[Array, " cone"] | None

    @property
    def site(self) -> jax.Array:
        return self.spot >> _FLAGS

    @property
    def met_nan(self) -> jax.Array:
        return (self.spot & _MET_NAN) != 0


class Movers(NamedTuple):
    """What a move needs to know of its axon. It reaches `rows` rows; see `Cohort` for the rest."""

    rows: Int[Array, " axon"]
    grown: Int[Array, " axon"]
    final: Int[Array, " axon"]
    number: UInt32[Array, " axon"]
    type: Int[Array, " axon"]


class Front(abc.ABC):
    """What stays the same for all blocks of one sweep.

    A *scratch* holds the buffers that the blocks reuse, and so the block that was last crossed.
    """

    def __init__(
        self, model: Model, plan: Plan, dynamics: Dynamics, tally: Tally, cohort: Cohort
    ) -> None:
        self.model, self.plan, self.tally, self.cohort = model, plan, tally, cohort
        self.energy, self.mortal = dynamics.energy, dynamics.rates.mortal
        self.senses = senses_of(model, self.energy)
        self.lane = jnp.asarray(np.arange(plan.block, dtype=np.int32))
        self.margin = whole_vectors(self.plan.block + 2)
        self.row_dtype = index_dtype(model.height + 1)
        rows, grown, final = (
            row.astype(self.row_dtype) for row in (cohort.reach + 1, cohort.grown, cohort.final)
        )
        movers = Movers(rows, grown, final, cohort.axons.number, cohort.axons.type)
        self.movers = jax.tree.map(self.lined_up, movers)

    @staticmethod
    @abc.abstractmethod
    def empty_scratch(model: Model, plan: Plan, dynamics: Dynamics, capacity: int) -> Any: ...

    @abc.abstractmethod
    def retraced(self, paths: jax.Array, first: jax.Array, scratch: Any) -> Any:
        """The scratch with the old axons' `paths[slot, row]`, from column `first` on."""

    @abc.abstractmethod
    def cross(
        self, bottom: jax.Array, row_keys: Words, all_cones: Cones, scratch: Any
    ) -> tuple[Cones, Any, Any]:
        """Takes `all_cones`, lined up, across the block from row `bottom`. Gives its tally too."""

    @abc.abstractmethod
    def with_levels(self, sites: jax.Array, lanes: jax.Array, scratch: Any) -> jax.Array:
        """`sites[level, axon]`, filled in for the levels whose `lanes` are in the block."""

    @abc.abstractmethod
    def with_survivors(self, paths: jax.Array, first: jax.Array, scratch: Any) -> jax.Array:
        """`paths[slot, row]` with the block's columns, from `first` on, replaced."""

    @abc.abstractmethod
    def _followed(self, grid: Any, site: jax.Array) -> jax.Array:
        """The other axons in the fascicle of each cone that arrives on `site`."""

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
            followed=jnp.zeros_like(site, jnp.int32) if self.tally.by_size else None,
            run=jnp.zeros_like(site, jnp.int32) if self.tally.runs else None,
        )
        return jax.tree.map(self.lined_up, cones)

    def moves_in(self, bottom: jax.Array) -> jax.Array:
        first = jnp.maximum(self.cohort.grown + 1, bottom)
        end = jnp.minimum(self.cohort.reach + 1, bottom + self.plan.block)
        return jnp.maximum(end - first, 0).sum(dtype=jnp.int32)

    def _position(self, axon: Any) -> Any:
        return self.margin + len(self.cohort.birth) - 1 - axon

    def _rows(self, bottom: jax.Array) -> jax.Array:
        return jnp.minimum(bottom + self.lane, self.model.height + 1).astype(self.row_dtype)

    def _types(self, movers: Movers) -> jax.Array:
        return movers.type if self.model.types > 1 else jnp.zeros_like(self.lane)

    def _move(
        self,
        row: jax.Array,
        row_keys: Words,
        grid: Any,
        movers: Movers,
        cones: Cones,
        old_site: jax.Array,
    ) -> tuple[Cones, Move]:
        """Moves one cone onto each lane's row, where a retraced one stood on `old_site`."""
        model, kind, site = self.model, self._types(movers), cones.site
        stored = self.plan.backend.stored
        # In one loop with the exponential, LLVM interleaves two vectors of these.
        bits = fold_in(row_keys, movers.number)[0]
        sites = sites_ahead(model, site, row)
        shafts = grid.ahead(site - 1 - (row & 1).astype(site.dtype), sites, kind)
        went_left = (cones.spot & _RIGHTWARDS) == 0
        cone = cone_at(model, site, jnp.maximum(row - 1, 0), kind, went_left)
        cost = exact_differences(model, self.energy, cone, shafts)
        if self.senses.by_type and grid.is_read_by_type:
            cost = stored(cost)  # its sum over types would slow the loop below
        choice = stored(_choice(model, shafts, cost, bits).astype(site.dtype))

        # Rows grown before the sweep are retraced. A birth is a move left onto its own site.
        is_new = row > movers.grown
        happens = is_new & (row < movers.rows)
        retraced = (row == 0) | (old_site.astype(site.dtype) == sites.left)
        left = within_walls(model, sites, jnp.where(is_new, (choice & _RIGHTWARDS) == 0, retraced))
        site = jnp.where(left, sites.left, sites.right)
        attached = jnp.where(left, choice, choice >> _FLAGS) & _ATTACHED
        met_nan = (cones.spot | jnp.where(happens, choice, 0)) & _MET_NAN
        spot = (site << _FLAGS) | attached | met_nan
        if self.senses.last_move:
            spot = jnp.where(site == sites.left, spot, spot | _RIGHTWARDS)
        spot = stored(spot)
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
            last=row == movers.final,
        )
        return Cones(
            spot,
            None if cones.followed is None else self._followed(grid, spot >> _FLAGS),
            None if cones.run is None else move.run_after,
        ), move


def _choice(model: Model, shafts: Ahead[Shafts], cost: jax.Array, bits: jax.Array) -> jax.Array:
    """The four flags of each cone, from sign bits as in `leaning`, and in one loop with it."""
    totals = Ahead(*(site.total.astype(jnp.int32) for site in shafts))
    signs = {
        _ATTACHED: -touched_after(totals, True),
        _MET_NAN: _INFINITY - lax.bitcast_convert_type(jnp.abs(cost), jnp.int32),
        _ATTACHED_ON_THE_RIGHT: -touched_after(totals, False),
        _RIGHTWARDS: leaning(model, cost, bits),
    }
    flags = ((sign.astype(jnp.uint32) >> 31) * flag for flag, sign in signs.items())
    return functools.reduce(jnp.bitwise_or, flags)
