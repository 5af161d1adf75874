"""Where a wavefront must erase dead axons so that every row sees the order of the ticks.

Axon a enters lane r at step a + r. A dead axon is erased from a row just ahead of the first
axon to arrive there after the death. That is the same axon for a stretch of rows, so the
erasures come in *pieces*, each of which clears one row at each of some consecutive steps.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from jaxfasc.engine.backend import in_bounds, item, power_of_two, put, take, window
from jaxfasc.engine.cohort import Cohort
from jaxfasc.engine.grid import Grid
from jaxfasc.engine.plan import Plan
from jaxfasc.model.loops import fori_loop, while_loop

T = TypeVar("T")


class Pieces(NamedTuple):
    """In the order of their first steps. None is longer than `Plan.piece`.

    Attributes:
        stop: The step after a piece's last.
        offset: It erases the cell at `offset` + step × (block + 1) of the trail.
        first: For each step, the first piece that starts then or later.
    """

    stop: Int[Array, " piece"]
    offset: Int[Array, " piece"]
    first: Int[Array, " step"]

    @classmethod
    def empty(cls, plan: Plan, axons: int) -> "Pieces":
        """Room for the worst case, in which every row of every axon is a piece."""
        room = jnp.zeros(axons * plan.block + plan.erasures, jnp.int32)
        return cls(room, room, jnp.zeros(power_of_two(axons + plan.block + 1), jnp.int32))

    def planned(self, plan: Plan, cohort: Cohort, bottom: jax.Array) -> "Pieces":
        """A counting sort of the pieces in the block whose lowest row is `bottom`."""
        steps = len(self.first)

        def count(start: jax.Array, stop: jax.Array, offset: jax.Array, counts: Array) -> Array:
            return put(counts, in_bounds(start, steps), take(counts, start) + 1)

        def accumulate(step: jax.Array, ends: jax.Array) -> jax.Array:
            return put(ends, step + 1, item(ends, step) + item(ends, step + 1))

        def place(start: jax.Array, stop: jax.Array, offset: jax.Array, pieces: Pieces) -> Pieces:
            at = plan.backend.stored(take(pieces.first, start) - 1)
            first = put(pieces.first, in_bounds(start, steps), at)
            return Pieces(put(pieces.stop, at, stop), put(pieces.offset, at, offset), first)

        counts = _for_each_piece(plan, cohort, bottom, count, 0 * self.first)
        ends = fori_loop(cohort.size + plan.block, accumulate, counts)
        return _for_each_piece(plan, cohort, bottom, place, self._replace(first=ends))

    def erase(self, plan: Plan, trail: jax.Array, step: jax.Array, grid: Grid) -> Grid:
        """Makes the erasures that are due at `step`."""
        begin = item(self.first, jnp.maximum(step + 1 - plan.piece, 0))
        end, index = item(self.first, step + 1), np.arange(plan.erasures, dtype=np.int32)

        def erase_window(carry: tuple[Grid, jax.Array]) -> tuple[Grid, jax.Array]:
            grid, at = carry
            stop, offset = (window(field, at, plan.erasures) for field in (self.stop, self.offset))
            is_due = (index < end - at) & (step < stop)
            entries = jnp.where(is_due, offset + step * (plan.block + 1), index % plan.block)
            return grid.remove(trail, plan.backend.stored(entries), end - at), at + plan.erasures

        return while_loop(lambda carry: carry[1] < end, erase_window, (grid, begin))[0]


def _for_each_piece(
    plan: Plan, cohort: Cohort, bottom: jax.Array, visit: Callable[..., T], result: T
) -> T:
    """Passes `result` through `visit(start, stop, offset, result)`."""
    block = plan.block

    def of_one_axon(rank: jax.Array, carry: tuple[jax.Array, T]) -> tuple[jax.Array, T]:
        arriving, result = carry
        dead, death = item(cohort.by_death, rank), item(cohort.deaths, rank) - bottom
        lanes = jnp.minimum(item(cohort.reach, dead) + 1 - bottom, block)
        arriving = while_loop(lambda a: item(cohort.birth, a) < death, lambda a: a + 1, arriving)

        def next_piece(carry: tuple) -> tuple:
            axon, low, result = carry
            overtaken = death - item(cohort.birth, axon - 1)  # the lane where an older one is next
            high = jnp.minimum(jnp.minimum(overtaken, low + plan.piece), lanes)
            offset = (dead + 1) * block - axon * (block + 1)
            result = visit(axon + low, axon + high, offset, result)
            return axon - (high == overtaken).astype(jnp.int32), high, result

        start = (arriving, jnp.int32(0), result)
        return arriving, while_loop(lambda carry: carry[1] < lanes, next_piece, start)[2]

    return fori_loop(cohort.dead, of_one_axon, (jnp.int32(0), result))[1]
