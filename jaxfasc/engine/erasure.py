"""Where a wavefront must erase dead axons so that every row sees the order of the ticks.

Axon a enters lane r at step a + r. A dead axon is erased from a row just ahead of the first
axon to arrive there after the death. That is the same axon for a stretch of rows, so the
erasures come in *pieces*, each of which clears one row at each of some consecutive steps.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from jaxfasc.engine.backend import item, put, window
from jaxfasc.engine.cohort import Cohort
from jaxfasc.engine.erasure_queue import Queue
from jaxfasc.engine.grid import Grid
from jaxfasc.engine.plan import Plan
from jaxfasc.model.loops import while_loop
from jaxfasc.model.wide import FAR


class Pieces(NamedTuple):
    """Attributes:
    start, length: The steps at which a piece erases.
    offset: It erases the cell at `offset` + step × (block + 1) of the trail.
    first: For each axon, the first piece that goes ahead of it or of a younger one.
    """

    start: Int[Array, " piece"]
    length: Int[Array, " piece"]
    offset: Int[Array, " piece"]
    first: Int[Array, " axon"]

    @classmethod
    def empty(cls, plan: Plan, axons: int) -> "Pieces":
        """Room for the worst case, in which every row of every axon is a piece."""
        room = jnp.zeros(axons * (plan.block + 1) + plan.erasures, jnp.int32)
        return cls(room, room.astype(jnp.int16), room, jnp.zeros(axons + 1, jnp.int32))

    def for_sweep(self, plan: Plan, cohort: Cohort) -> "Pieces":
        return self

    def planned(self, plan: Plan, cohort: Cohort, bottom: jax.Array) -> "Pieces":
        """Merges births with deaths for the block whose lowest row is `bottom`."""
        block = plan.block

        def merge(carry: tuple) -> tuple:
            axon, rank, next_rank, count, before, pieces = carry
            more = axon < cohort.size
            dead, birth = item(cohort.by_death, rank), item(cohort.birth, axon)
            death = item(cohort.deaths, rank) - bottom
            low = jnp.maximum(death - birth, 0)
            high = jnp.minimum(death - before, item(cohort.reach, dead) + 1 - bottom)
            is_piece = more & (low < block)
            pieces = Pieces(
                put(pieces.start, count, axon + low),
                put(pieces.length, count, jnp.maximum(jnp.minimum(high, block) - low, 0)),
                put(pieces.offset, count, (dead + 1) * block - axon * (block + 1)),
                put(pieces.first, axon + 1, count),
            )
            # A death that reaches lane 0 ahead of this axon is finished with.
            next_rank += (is_piece & (low == 0)).astype(jnp.int32)
            return (
                axon + (more & ~is_piece).astype(jnp.int32),
                jnp.where(is_piece, rank + 1, next_rank),
                next_rank,
                count + is_piece.astype(jnp.int32),
                jnp.where(is_piece, before, birth),
                pieces,
            )

        zero = jnp.int32(0)
        start = (zero, zero, zero, zero, jnp.int32(-FAR // 2), self)
        *_, count, _, pieces = while_loop(lambda carry: carry[0] < cohort.size, merge, start)
        # A window that overshoots must not meet the pieces of an earlier block.
        return pieces._replace(length=put(pieces.length, count, jnp.zeros(plan.erasures)))

    def due(self, plan: Plan, size: jax.Array, step: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The range of pieces that may erase at `step`, among `size` axons."""
        oldest, youngest = (jnp.clip(axon, 0, size) for axon in (step + 1 - plan.block, step + 1))
        return item(self.first, oldest), item(self.first, youngest)

    def trail_entries(
        self, plan: Plan, at: jax.Array, end: jax.Array, step: jax.Array
    ) -> jax.Array:
        """What the pieces from `at` on erase at `step`: a spare cell, if they are not due."""
        start, length, offset = (window(field, at, plan.erasures) for field in self[:3])
        spare = np.arange(plan.erasures, dtype=np.int32) % plan.block
        due = (step - start).astype(jnp.uint32) < length.astype(jnp.uint32)
        return jnp.where(due, offset + step * (plan.block + 1), spare)


Erasures = Pieces | Queue


def room_for_erasures(plan: Plan, axons: int, height: int) -> Erasures:
    return Queue.empty(plan, axons, height) if plan.ticks else Pieces.empty(plan, axons)


def erase(
    plan: Plan, erasures: Erasures, size: jax.Array, trail: jax.Array, step: jax.Array, grid: Grid
) -> Grid:
    """Makes the erasures that are due at `step`, among `size` axons."""
    begin, end = erasures.due(plan, size, step)

    def erase_window(carry: tuple[Grid, jax.Array]) -> tuple[Grid, jax.Array]:
        grid, at = carry
        entries = erasures.trail_entries(plan, at, end, step)
        return grid.remove(trail, plan.backend.stored(entries), end - at), at + plan.erasures

    return while_loop(lambda carry: carry[1] < end, erase_window, (grid, begin))[0]
