"""One call's worth of an ensemble: a batch of realizations over a segment of time.

A task and its outcome are plain data, so any thread, process or machine can do the work.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfasc.engine.evolve import evolve
from jaxfasc.engine.plan import FEW_TYPES, Plan, choose_plan
from jaxfasc.engine.record import move_counts
from jaxfasc.engine.simulate import counts_for
from jaxfasc.engine.snapshots import Recording
from jaxfasc.engine.sweep import Progress, begin
from jaxfasc.engine.tally import Counts
from jaxfasc.engine.threefry import threefry
from jaxfasc.ensemble.compiling import compiled
from jaxfasc.ensemble.packing import Arrays, pack, resized, unpack
from jaxfasc.ensemble.pipeline import Pipeline
from jaxfasc.ensemble.variables import trimmed
from jaxfasc.model.dynamics import Dynamics, refuse_undefined
from jaxfasc.model.energy import Energy
from jaxfasc.model.parameters import Model
from jaxfasc.model.state import Axons, empty_axons, empty_population, occupancy_of, with_paths
from jaxfasc.model.wide import Wide, is_wide


class Shape(NamedTuple):
    """All that a compiled program depends on.

    Attributes:
        model: Its rates may be blank, since those that count are traced.
        capacity, batch, times: The room for live axons, realizations and recorded times.
        has_state: Whether states go in and out, and not only keys in.
        sizing, ticks: What the engine's plan is made for.
        optimized: If false, it compiles sooner, into slower code.
    """

    model: Model
    recording: Recording
    capacity: int
    batch: int
    times: int
    has_state: bool
    sizing: Model
    ticks: int
    optimized: bool = True


@dataclass(frozen=True, eq=False)
class Task:
    """Takes realizations `indices` from `saved` (empty at tick 0) to tick `until`.

    Attributes:
        is_last: Whether the run ends there.
        save: Whether to give what is needed to go on.
        example: Whether to give the first realization's paths at the end.
    """

    shape: Shape
    model: Model
    dynamics: Dynamics
    seed: int
    indices: np.ndarray
    saved: Arrays
    until: int
    times: np.ndarray
    levels: np.ndarray
    is_last: bool
    save: bool
    example: bool


class Outcome(NamedTuple):
    rows: Arrays
    final: Arrays
    saved: Arrays


def perform(task: Task, devices: Sequence[Any] = ()) -> Outcome:
    """Several `devices`, or one named once for each of its cores, share a lone realization."""
    device, shape = (devices or jax.local_devices())[0], task.shape
    slots = task.saved["type"].shape[-1] if task.saved else 0
    if "total_by_size" in task.saved:
        slots = max(slots, task.saved["total_by_size"].shape[1] - 1)
    while shape.capacity < slots:  # an earlier segment overflowed
        shape = shape._replace(capacity=2 * shape.capacity)
    times = Wide.of(resized(task.times, 0, shape.times))
    is_used = np.arange(shape.batch) < len(task.indices)  # a spare place stands still
    until = Wide.of(np.where(is_used, task.until, task.saved["time"][0] if task.saved else 0))
    counts = np.where(is_used, len(task.times), 0).astype(np.int32)
    while True:
        batch = _start(shape, task), until, counts
        static = static_arguments(shape, device, task.dynamics.energy)
        arguments: Any = task.dynamics, batch, times, task.levels
        if len(devices) > 1 and len(task.indices) == 1:
            example, results = _advance_in_bands(devices, *static, *arguments)
        else:
            arguments = jax.device_put(arguments, device)
            program = compiled(_advance_batch, static, arguments, device, shape.optimized)
            example, results = jax.tree.map(np.asarray, program(*arguments))
        (overflow, undefined), progress, rows, final = jax.tree.map(
            lambda a: a[: len(task.indices)], results
        )
        refuse_undefined(task.dynamics.energy, undefined)
        if not overflow.any():
            break
        shape = shape._replace(capacity=2 * shape.capacity)

    rows |= rows.pop("measures")
    rows = {name: trimmed(name, part[:, : len(task.times)]).copy() for name, part in rows.items()}
    final = _final(task, final, progress, example) if task.is_last else {}
    return Outcome(rows, final, _saved(shape.model, progress) if task.save else {})


def static_arguments(shape: Shape, device: Any, energy: Energy) -> tuple[Shape, Plan]:
    """Without the sizes that only the plan needs, so that equal plans share a program."""
    serial = device.platform == "cpu"
    plan = choose_plan(shape.sizing, shape.capacity, shape.ticks, energy, serial=serial)
    return shape._replace(sizing=shape.model, ticks=0), plan


def _advance_batch(
    shape: Shape, plan: Plan, dynamics: Dynamics, batch: tuple, times: Wide, levels: jax.Array
) -> tuple[Axons, tuple]:
    """The first realization's axons, and the results of all. Given only keys, it gives no state."""
    model, tally = shape.model, _tally(shape)

    def advance_one(_: Axons | None, one: tuple) -> tuple[Axons, tuple]:
        start, until, count = one
        has_state = isinstance(start, Progress)
        if not isinstance(start, Progress):
            start = begin(empty_population(model, start, shape.capacity), tally)
        progress, rows = evolve(
            model, shape.recording, plan, dynamics, tally, start, until, times, count, levels
        )
        faults, final = _at_the_end(model, progress, levels)
        return progress.population.axons, (faults, progress if has_state else None, rows, final)

    if plan.backend.serial:
        return jax.lax.scan(advance_one, empty_axons(model, shape.capacity), batch, reverse=True)
    axons, results = jax.vmap(advance_one)(None, batch)
    return jax.tree.map(lambda field: field[0], axons), results


def _advance_in_bands(
    devices: Sequence[Any],
    shape: Shape,
    plan: Plan,
    dynamics: Dynamics,
    batch: tuple,
    times: Wide,
    levels: np.ndarray,
) -> tuple[Axons, tuple]:
    """As `_advance_batch`, for the batch's first realization alone."""
    model, tally = shape.model, _tally(shape)
    start, until, count = jax.tree.map(lambda leaf: leaf[0], batch)
    if not isinstance(start, Progress):
        start = begin(empty_population(model, start, shape.capacity, np), tally)
    pipeline = Pipeline(model, shape.recording, plan, tally)
    progress, rows = pipeline.evolve(devices, dynamics, start, until, (times, count, levels))
    axons = progress.population.axons
    on_levels = with_paths(progress.population, axons.path[:, levels])
    arguments = progress._replace(population=on_levels), np.arange(len(levels))
    arguments = jax.device_put(arguments, devices[0])
    faults, final = compiled(_at_the_end, (model,), arguments, devices[0], False)(*arguments)
    results = jax.tree.map(lambda leaf: np.asarray(leaf)[None], (faults, progress, rows, final))
    return axons, results


def _at_the_end(model: Model, progress: Progress, levels: jax.Array) -> tuple[tuple, dict]:
    """The faults, and what is measured once."""
    axons = progress.population.axons
    if model.types <= FEW_TYPES:
        occupancy = occupancy_of(model, axons.path[:, levels], axons.type)
    else:
        untyped = replace(model, types=1, frequencies=None)
        occupancy = occupancy_of(untyped, axons.path[:, levels], 0 * axons.type)[..., 0]
    final = move_counts(progress) | {"final_occupancy": occupancy}
    return (progress.population.overflow, progress.undefined), final


def _tally(shape: Shape) -> Counts:
    return counts_for(shape.model, shape.recording, shape.capacity)


def _start(shape: Shape, task: Task) -> Progress | np.ndarray:
    """The batch before the segment, filled up with copies of its last realization."""
    chosen = np.minimum(np.arange(shape.batch), len(task.indices) - 1)
    empty = begin(empty_population(shape.model, None, shape.capacity, np), _tally(shape))
    if not task.saved:
        index = task.indices[chosen].astype(np.uint32)
        keys = np.stack(threefry(0 * index, np.full_like(index, task.seed), index), axis=-1)
        if not (task.save or shape.has_state):
            return keys  # for short realizations, carrying states costs more than the moves
        batch = jax.tree.map(lambda leaf: np.broadcast_to(leaf, (shape.batch, *leaf.shape)), empty)
        return batch._replace(population=replace(batch.population, key=keys))

    saved = {name: values[chosen] for name, values in task.saved.items()}
    totals = {name: saved[f"total_{name}"] for name in empty.totals}
    if "by_size" in totals:
        totals["by_size"] = resized(totals["by_size"], 1, shape.capacity + 1)
    return Progress(
        unpack(task.model, saved, shape.capacity),
        {name: Wide.of(total) for name, total in totals.items()},
        None if empty.open_runs is None else resized(saved["open_runs"], 1, shape.capacity),
        np.zeros(shape.batch, bool),
    )


def _saved(model: Model, progress: Progress) -> Arrays:
    saved = pack(model, progress.population)
    saved |= {f"total_{name}": np.asarray(total) for name, total in progress.totals.items()}
    if progress.open_runs is not None:
        saved["open_runs"] = np.array(progress.open_runs)
    return saved


def _final(task: Task, measured: dict[str, Any], progress: Progress, example: Axons) -> Arrays:
    final = jax.tree.map(np.array, measured, is_leaf=is_wide)
    if "paths" in task.shape.recording.extras:
        final |= _paths(progress.population.axons)
    final = {name: trimmed(name, values) for name, values in final.items()}
    if task.example:
        live = int(example.alive.sum())  # they come first
        final |= {f"example_{name}": part[:live] for name, part in _paths(example).items()}
    return final


def _paths(axons: Axons) -> Arrays:
    return {
        "path": np.asarray(axons.path),
        "path_type": np.where(axons.alive, axons.type, -1),
        "path_birth": np.where(axons.alive, np.asarray(axons.birth), -1),
    }
