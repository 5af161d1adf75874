"""Erasures sorted by step one at a time, for births so close together that pieces would be short.

The cost for each erasure is the same at any birth rate. It needs a table with an entry for every
tick of the sweep, and scalar loops, so it suits frequent births on a CPU.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from jaxfasc.engine.backend import in_bounds, item, power_of_two, put, window
from jaxfasc.engine.cohort import Cohort
from jaxfasc.engine.plan import Plan
from jaxfasc.model.loops import fori_loop, while_loop


class Queue(NamedTuple):
    """Attributes:
    born_before: The number of axons born before each tick, from `plan.ticks` backwards.
    entries: The places in the trail of the cells to erase, in the order of the steps.
    first: For each step, the first of its entries.
    """

    born_before: Int[Array, " tick"]
    entries: Int[Array, " erasure"]
    first: Int[Array, " step"]

    @classmethod
    def empty(cls, plan: Plan, axons: int, height: int) -> "Queue":
        return cls(
            jnp.zeros(plan.ticks + height + plan.block, jnp.int32),
            jnp.zeros(axons * plan.block + plan.erasures, jnp.int32),
            jnp.zeros(power_of_two(axons + plan.block + 1), jnp.int32),
        )

    def for_sweep(self, plan: Plan, cohort: Cohort) -> "Queue":
        """With the sweep's table of births."""
        length = len(self.born_before)

        def count_back(carry: tuple) -> tuple:
            index, born, table = carry
            later = (born > 0) & (item(cohort.birth, born - 1) >= plan.ticks - index)
            later = later.astype(jnp.int32)
            return index + 1 - later, born - later, put(table, index, born)

        start = (plan.ticks - cohort.span, cohort.size, self.born_before)
        *_, table = while_loop(lambda carry: carry[0] < length, count_back, start)
        return self._replace(born_before=table)

    def planned(self, plan: Plan, cohort: Cohort, bottom: jax.Array) -> "Queue":
        """A counting sort of the erasures in the block whose lowest row is `bottom`."""
        backend, block = plan.backend, plan.block
        lane, never = jnp.arange(block, dtype=jnp.int32), cohort.size + block

        def steps_of(rank: jax.Array) -> jax.Array:
            latest = plan.ticks - item(cohort.deaths, rank) + bottom
            reached = bottom + lane <= item(cohort.reach, item(cohort.by_death, rank))
            steps = window(self.born_before, latest, block) + lane
            return backend.stored(jnp.where(reached, steps, never))

        def count(rank: jax.Array, counts: jax.Array) -> jax.Array:
            return backend.add_at(counts, steps_of(rank), 1)

        def accumulate(step: jax.Array, ends: jax.Array) -> jax.Array:
            return put(ends, step + 1, item(ends, step) + item(ends, step + 1))

        def enqueue(rank: jax.Array, carry: tuple) -> tuple:
            steps, origin = steps_of(rank), (item(cohort.by_death, rank) + 1) * block

            def enqueue_row(row: jax.Array, carry: tuple) -> tuple:
                (ends, entries), step = carry, in_bounds(item(steps, row), len(self.first))
                ends = put(ends, step, item(ends, step) - 1)
                return ends, put(entries, item(ends, step), origin + row * (block + 1))

            return fori_loop(jnp.int32(block), enqueue_row, carry)

        ends = fori_loop(never, accumulate, fori_loop(cohort.dead, count, 0 * self.first))
        first, entries = fori_loop(cohort.dead, enqueue, (ends, self.entries))
        return Queue(self.born_before, entries, first)

    def due(self, plan: Plan, size: jax.Array, step: jax.Array) -> tuple[jax.Array, jax.Array]:
        return item(self.first, jnp.maximum(step, 0)), item(self.first, step + 1)

    def trail_entries(
        self, plan: Plan, at: jax.Array, end: jax.Array, step: jax.Array
    ) -> jax.Array:
        due = np.arange(plan.erasures, dtype=np.int32) < end - at
        return jnp.where(due, window(self.entries, at, plan.erasures), 0)
