"""Rebuilds the rows at the recorded times from a sweep's cohort, and measures them."""

import functools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int

from jaxfasc.engine.backend import item, put, take, window
from jaxfasc.engine.cohort import LOOKAHEAD, Cohort, cohort_length
from jaxfasc.engine.plan import Plan
from jaxfasc.engine.snapshots import Recording
from jaxfasc.measure.rows import purity_of_axons
from jaxfasc.model.lattice import index_dtype
from jaxfasc.model.loops import fori_loop, while_loop
from jaxfasc.model.parameters import Model
from jaxfasc.model.state import select
from jaxfasc.model.wide import Wide

_CELLS_AT_ONCE = 2**16  # they stay in the cache
_TIMES_AT_ONCE = 32  # enough to hide the cost of measuring


class Pages(NamedTuple):
    """Measures by [time, level], and how many times are filled in."""

    filled: Int[Array, ""]
    values: dict[str, Any]


class Recorder:
    """Records the first `count` of the increasing `times`, several at once."""

    def __init__(
        self,
        model: Model,
        plan: Plan,
        recording: Recording,
        capacity: int,
        times: Wide,
        count: Any,
        levels: int,
    ) -> None:
        self.model, self.plan, self.recording, self.capacity = model, plan, recording, capacity
        self.times, self.count, self.levels = times, count, levels
        self.types = recording.types_on_a_row(model)
        self.cells = levels * model.sites * self.types
        self.at_once = max(1, min(len(times.low), _TIMES_AT_ONCE, _CELLS_AT_ONCE // self.cells))
        if self.types < model.types:
            self.at_once = 1

    def empty(self) -> Pages:
        leading = (len(self.times.low) + self.at_once, self.levels)
        shapes = self.recording.shapes(self.model, self.capacity)
        values = jax.tree.map(lambda leaf: jnp.zeros(leading + leaf.shape, leaf.dtype), shapes)
        return Pages(jnp.int32(0), values)

    def finished(self, pages: Pages) -> dict[str, Any]:
        return jax.tree.map(lambda values: values[: len(self.times.low)], pages.values)

    def sweep_end(self, pages: Pages, until: Wide) -> Wide:
        """How far the next sweep may go, if all its times are to be recorded."""
        return until

    def _time(self, index: jax.Array) -> Wide:
        return jax.tree.map(lambda word: word.at[index].get(mode="clip"), self.times)

    def _with_measures(
        self, pages: Pages, rows: jax.Array, time: jax.Array, cohort: Cohort, *on_levels: jax.Array
    ) -> dict[str, Any]:
        """The values with those of `rows`, from `time` on. Later calls write over any nonsense."""
        rows = rows.reshape(self.at_once, self.levels, self.model.sites, self.types)
        measure_row = functools.partial(self.recording.measure, self.model, self.capacity)
        measured = jax.vmap(jax.vmap(measure_row))(rows)
        if self.types < self.model.types:
            measured["purity"] = self._purities(time, cohort, *on_levels)[None]
        return jax.tree.map(lambda kept, new: put(kept, pages.filled, new), pages.values, measured)

    def _purities(
        self, time: jax.Array, cohort: Cohort, levels: jax.Array, sites: jax.Array
    ) -> jax.Array:
        """From the list of live axons, which is far shorter than a row by site and type."""
        is_alive = (cohort.birth <= time) & (time < cohort.death)
        (axon,) = jnp.nonzero(is_alive, size=self.capacity, fill_value=len(is_alive) - 1)

        def on_level(level_and_sites: tuple[jax.Array, jax.Array]) -> jax.Array:
            level, site = level_and_sites
            site = jnp.where(cohort.birth[axon] + level <= time, site[axon].astype(jnp.int32), -1)
            return purity_of_axons(self.model, site, cohort.axons.type[axon])

        return jax.lax.map(on_level, (levels, sites))


class Recounting(Recorder):
    """For an accelerator: each row is counted afresh, in a loop of known length."""

    @property
    def trips(self) -> int:
        """For all times, or for so many that they cost about as much as the sweep's moves."""
        axons = cohort_length(self.plan, self.capacity)
        affordable = axons * self.model.height / (self.levels * axons + self.cells)
        return math.ceil(min(len(self.times.low), affordable) / self.at_once)

    def sweep_end(self, pages: Pages, until: Wide) -> Wide:
        beyond = pages.filled + self.trips * self.at_once
        return select(beyond < self.count, self._time(beyond - 1), until)

    def record(
        self, pages: Pages, start: Wide, cohort: Cohort, levels: jax.Array, sites: jax.Array
    ) -> Pages:
        """Adds the times that fall in the sweep which began at `start`."""
        level = jnp.arange(self.levels, dtype=jnp.int32)[:, None]
        kind = cohort.axons.type[None] if self.types > 1 else 0
        cell = (level * self.model.sites + sites.astype(jnp.int32)) * self.types + kind
        arrival = cohort.birth[None] + levels[:, None]

        def rows_at(time: jax.Array) -> jax.Array:
            is_there = (sites >= 0) & (arrival <= time) & (time < cohort.death[None])
            # An accelerator adds to 32 bits at once, and to fewer by compare-and-swap.
            counts = jnp.zeros(self.cells, jnp.int32).at[jnp.where(is_there, cell, self.cells)]
            return counts.add(1, mode="drop").astype(index_dtype(self.capacity))

        def record_some(_: jax.Array, pages: Pages) -> Pages:
            index = pages.filled + jnp.arange(self.at_once, dtype=jnp.int32)
            times = self._time(index).since(start)
            rows = jax.vmap(rows_at)(times)
            values = self._with_measures(pages, rows, times[0], cohort, levels, sites)
            is_due = (index < self.count) & (times <= cohort.span)
            return Pages(pages.filled + is_due.sum(dtype=jnp.int32), values)

        return fori_loop(self.trips, record_some, pages)


class CatchingUp(Recorder):
    """For a CPU: each row is brought up to date from the time before."""

    def record(
        self, pages: Pages, start: Wide, cohort: Cohort, levels: jax.Array, sites: jax.Array
    ) -> Pages:
        """Adds the times that fall in the sweep which began at `start`."""

        def time_at(index: jax.Array) -> jax.Array:
            return jax.tree.map(lambda word: item(word, index), self.times).since(start)

        def is_due(index: jax.Array) -> jax.Array:
            return (index < self.count) & (time_at(index) <= cohort.span)

        def record_some(carry: tuple) -> tuple:
            pages, rows = carry
            first = pages.filled

            def more(carry: tuple) -> jax.Array:
                return is_due(carry[0]) & (carry[0] < first + self.at_once)

            def copy_rows(carry: tuple) -> tuple:
                index, rows, copies = carry
                rows = self._catch_up(rows, time_at(index), cohort, levels, sites)
                return index + 1, rows, put(copies, index - first, rows[0][:-1])

            def copy_all() -> tuple:
                copies = jnp.zeros((self.at_once, self.cells), rows[0].dtype)
                return while_loop(more, copy_rows, (first, rows, copies))

            filled, rows, copies = self.plan.backend.kernel(copy_all)
            values = self._with_measures(pages, copies, time_at(first), cohort, levels, sites)
            return Pages(filled, values), rows

        counts = jnp.zeros(self.cells + 1, index_dtype(self.capacity))  # and a spare
        rows = (counts, jnp.zeros(2 * self.levels, jnp.int32))
        return while_loop(lambda carry: is_due(carry[0].filled), record_some, (pages, rows))[0]

    def _catch_up(
        self, rows: tuple, time: jax.Array, cohort: Cohort, levels: jax.Array, sites: jax.Array
    ) -> tuple:
        """Brings the counts up to `time`. Each level has a queue of arrivals and one of deaths."""
        model, backend, width = self.model, self.plan.backend, LOOKAHEAD
        offsets = jnp.arange(width, dtype=jnp.int32)

        def serve(carry: tuple) -> tuple:
            queue, (counts, served) = carry
            level, at, is_death = queue >> 1, item(served, queue), (queue & 1) == 1
            arrival = window(cohort.birth, at, width) + item(levels, level)
            due = jnp.where(is_death, window(cohort.deaths, at, width), arrival) <= time
            axon = jnp.where(is_death, window(cohort.by_death, at, width), at + offsets)
            site = take(item(sites, level), axon).astype(jnp.int32)
            cell = level * model.sites + site
            if self.types > 1:
                cell = cell * self.types + take(cohort.axons.type, axon)
            count = due.sum(dtype=jnp.int32)
            change = jnp.where(is_death, -1, 1).astype(counts.dtype)
            counts = backend.add_at(
                counts, jnp.where(due & (site >= 0), cell, self.cells), change, count
            )
            return queue + (count < width).astype(jnp.int32), (
                counts,
                put(served, queue, at + count),
            )

        queues = 2 * self.levels
        return while_loop(lambda carry: carry[0] < queues, serve, (jnp.int32(0), rows))[1]
