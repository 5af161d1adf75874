"""Rebuilds the rows at the recorded times from a sweep's cohort, and measures them."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int

from jaxfasc import measure
from jaxfasc.checks import one_of
from jaxfasc.engine.backend import item, put, take, window
from jaxfasc.engine.cohort import LOOKAHEAD, Cohort
from jaxfasc.engine.plan import Plan, kept_types
from jaxfasc.measure.rows import purity_of_axons
from jaxfasc.model.lattice import index_dtype
from jaxfasc.model.parameters import Model
from jaxfasc.model.refusals import refuse_enclosed, tracing
from jaxfasc.model.wide import Wide
from jaxfasc.undocumented import fingerprint

ROW_EXTRAS = ("size_distribution", "separations", "composition", "occupancy")
EXTRAS = (*ROW_EXTRAS, "detachments_by_size", "runs", "paths")
_CELLS_AT_ONCE = 2**16  # they stay in the cache
_TIMES_AT_ONCE = 32  # enough to hide the cost of measuring
_BYTES_FOR_A_CELL = 32  # with the copies that measuring makes

RowFunction = Callable[[jax.Array], Any]


@dataclasses.dataclass(frozen=True)
class Recording:
    """What to record beyond the defaults: names from EXTRAS, and users' functions of a row.

    Attributes:
        fingerprint: Of what the functions compute, so that a changed global compiles anew.
    """

    extras: frozenset[str] = frozenset()
    functions: tuple[tuple[str, RowFunction], ...] = ()
    fingerprint: str = ""

    @staticmethod
    def of(
        record: Iterable[str], measures: Mapping[str, RowFunction] | None, model: Any = None
    ) -> "Recording":
        """`model` is needed with `measures`."""
        names = [record] if isinstance(record, str) else record
        measures = {} if measures is None else measures
        if not isinstance(measures, Mapping) or not all(map(callable, measures.values())):
            raise ValueError('measures must map names to functions of a row: {"peak": jnp.max}')
        extras = frozenset(one_of("name to record", name, EXTRAS) for name in names)
        recording = Recording(extras, tuple(measures.items()))
        if not measures:
            return recording
        traced, _ = recording._traced_functions(model)
        refuse_enclosed("a measure", traced.consts, "apply that value to the measure's result")
        return dataclasses.replace(recording, fingerprint=fingerprint(traced))

    def refuse_complex(self, model: Model) -> None:
        for name, shapes in self._traced_functions(model)[1].items():
            if any(leaf.dtype.kind == "c" for leaf in jax.tree.leaves(shapes)):
                raise ValueError(
                    f"the measure {name!r} is complex, and relaxed gives only real means: "
                    "return its parts, as jnp.stack([z.real, z.imag]), or jnp.abs(z)"
                )

    def _traced_functions(self, model: Model) -> tuple[Any, dict[str, Any]]:
        def measure_all(row: jax.Array) -> dict[str, Any]:
            return {name: function(row) for name, function in self.functions}

        row = jax.ShapeDtypeStruct((model.sites, model.types), jnp.int32)
        with tracing("a measure"):
            return jax.make_jaxpr(measure_all, return_shape=True)(row)

    def types_on_a_row(self, model: Model) -> int:
        by_type = self.functions or self.extras & {"composition", "occupancy"}
        return model.types if by_type else kept_types(model)

    def extra_bytes(self, model: Model, levels: int) -> int:
        """What rows of many types take, beyond `working_bytes`."""
        types = self.types_on_a_row(model) - kept_types(model)
        return _BYTES_FOR_A_CELL * levels * model.sites * types

    def measure(self, model: Model, capacity: int, row: jax.Array) -> dict[str, Any]:
        functions: dict[str, Callable[..., jax.Array]] = {
            "fascicles": measure.fascicles,
            "fascicle_size": measure.fascicle_size,
            "purity": measure.purity,
            "size_distribution": functools.partial(measure.size_distribution, largest=capacity),
            "separations": measure.separations,
            "composition": measure.composition,
        }
        values: dict[str, Any] = {
            name: function(row, periodic=model.periodic)
            for name, function in functions.items()
            if name in self.extras or name not in EXTRAS
        }
        values["axons"] = measure.axons(row)
        if "occupancy" in self.extras:
            values["occupancy"] = row
        counts = row.astype(jnp.int32)  # so that users' products do not overflow
        values["measures"] = {name: function(counts) for name, function in self.functions}
        return values

    def shapes(self, model: Model, capacity: int) -> dict[str, Any]:
        """The shape and dtype of what `measure` gives."""
        row = jax.ShapeDtypeStruct((model.sites, model.types), index_dtype(capacity))
        return jax.eval_shape(functools.partial(self.measure, model, capacity), row)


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

    def record(
        self, pages: Pages, start: Wide, cohort: Cohort, levels: jax.Array, sites: jax.Array
    ) -> Pages:
        """Adds the times that fall in the sweep which began at `start`."""
        model, backend = self.model, self.plan.backend
        measure_row = functools.partial(self.recording.measure, model, self.capacity)

        def time_at(index: jax.Array) -> jax.Array:
            return jax.tree.map(lambda word: item(word, index), self.times).since(start)

        def is_due(index: jax.Array) -> jax.Array:
            return (index < self.count) & (time_at(index) <= cohort.span)

        def record_some(carry: tuple) -> tuple:
            (first, values), rows = carry

            def more(carry: tuple) -> jax.Array:
                return is_due(carry[0]) & (carry[0] < first + self.at_once)

            def copy_rows(carry: tuple) -> tuple:
                index, rows, copies = carry
                time = jnp.where(more(carry), time_at(index), -(2**29))
                rows = self._catch_up(rows, time, cohort, levels, sites)
                copies = put(copies, index - first, rows[0][:-1])
                return index + more(carry).astype(jnp.int32), rows, copies

            def copy_all() -> tuple:
                copies = jnp.zeros((self.at_once + 1, self.cells), rows[0].dtype)  # and a spare
                return backend.while_loop(more, copy_rows, (first, rows, copies))

            filled, rows, copies = backend.kernel(copy_all)
            copies = copies[:-1].reshape(self.at_once, self.levels, model.sites, self.types)
            # Entries past `filled` are nonsense, until a later call writes over them.
            measured = jax.vmap(jax.vmap(measure_row))(copies)
            if self.types < model.types:
                measured["purity"] = self._purities(time_at(first), cohort, levels, sites)[None]
            values = jax.tree.map(lambda kept, new: put(kept, first, new), values, measured)
            return Pages(filled, values), rows

        counts = jnp.zeros(self.cells + 1, index_dtype(self.capacity))  # and a spare
        rows = (counts, jnp.zeros(2 * self.levels, jnp.int32))
        return backend.while_loop(
            lambda carry: is_due(carry[0].filled), record_some, (pages, rows)
        )[0]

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
            due &= queue < len(served)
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
        return backend.while_loop(lambda carry: carry[0] < queues, serve, (jnp.int32(0), rows))[1]
