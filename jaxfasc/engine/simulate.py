"""One realization on the fast engine, as pure functions."""

import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxfasc.checks import is_traced
from jaxfasc.engine.devices import on_any_device
from jaxfasc.engine.evolve import evolve
from jaxfasc.engine.memory import within_memory
from jaxfasc.engine.plan import Plan, plans_for
from jaxfasc.engine.record import Record, move_counts, poisoned
from jaxfasc.engine.schedule import checked_levels, checked_times
from jaxfasc.engine.snapshots import Recording, RowFunction
from jaxfasc.engine.sweep import begin
from jaxfasc.engine.tally import Counts
from jaxfasc.model.draws import key_words
from jaxfasc.model.dynamics import Dynamics, checked_dynamics, refuse_undefined
from jaxfasc.model.energy import Energy
from jaxfasc.model.parameters import Model, capacity_for, checked_ticks
from jaxfasc.model.sharding import over_shards
from jaxfasc.model.state import (
    Population,
    State,
    checked_population,
    empty_population,
    select,
    with_occupancy,
)
from jaxfasc.model.turnover import Turnover
from jaxfasc.model.wide import Wide


def advance(
    model: Model,
    adhesion: Energy,
    state: State,
    ticks: int | jax.Array,
    *,
    turnover: Turnover | None = None,
) -> State:
    """The state after `ticks` calls of `step`, bit for bit. A new `ticks` compiles nothing."""
    dynamics = checked_dynamics(model, adhesion, turnover)
    population = checked_population(model, state)
    if not is_traced(ticks):
        ticks = checked_ticks(model, "ticks", ticks)
    plans = plans_for(model, dynamics.rates.mortal, len(population.axons.type), math.inf)
    state, undefined = over_shards(
        functools.partial(advance_with, model, plans), dynamics, population, _wide("ticks", ticks)
    )
    refuse_undefined(adhesion, undefined)
    return state


@functools.partial(jax.jit, static_argnums=(0, 1))
def advance_with(
    model: Model, plans: tuple[Plan, Plan], dynamics: Dynamics, population: Population, ticks: Wide
) -> tuple[State, jax.Array]:
    nothing = np.zeros(0, np.int32)
    tally = Counts(False, False, 0, model.height)
    progress, _ = on_any_device(
        plans,
        functools.partial(evolve, model, Recording()),
        dynamics,
        tally,
        begin(population, tally),
        population.time + ticks,
        Wide.of(nothing),
        0,
        nothing,
    )
    invalid = progress.is_invalid(dynamics) | (ticks.high < 0)
    return with_occupancy(model, replace(progress.population, overflow=invalid)), progress.undefined


def simulate(
    model: Model,
    adhesion: Energy,
    key: jax.Array | State,
    *,
    times: Any,
    levels: Any,
    record: Iterable[str] = (),
    measures: Mapping[str, RowFunction] | None = None,
    turnover: Turnover | None = None,
) -> Record:
    """Runs one realization up to the last of `times`. Pure: `jit`, `vmap` or `shard_map` it.

    Args:
        model: The system.
        adhesion: An `Adhesion`, or any other `Energy`.
        key: A random key, to start empty. Or a `State` to start from; `times` then count from it.
        times: Increasing ticks at which to measure.
        levels: Increasing rows on which to measure.
        record: Any of "size_distribution", "separations", "composition", "occupancy",
            "detachments_by_size", "runs" and "paths".
        measures: Your own JAX functions of `row[site, type]`, by name.
        turnover: Traced births and deaths, in place of the model's.
    """
    dynamics = checked_dynamics(model, adhesion, turnover)
    recording = Recording.of(record, measures, model)
    times = jnp.atleast_1d(jnp.asarray(times)) if is_traced(times) else checked_times(model, times)
    if is_traced(levels):
        levels = _integers("levels", jnp.atleast_1d(jnp.asarray(levels))).astype(jnp.int32)
    else:
        levels = checked_levels(model, levels)
    duration = math.inf if is_traced(times) else float(times[-1])

    start: Population | jax.Array
    if isinstance(key, State):
        start, capacity = checked_population(model, key), len(key.axons.type)
    else:
        start, capacity = key_words(key), capacity_for(model, duration)
    plans = plans_for(model, dynamics.rates.mortal, capacity, duration, dynamics.energy)
    plans = within_memory(model, recording, capacity, plans, len(times), len(levels))
    result, undefined = over_shards(
        functools.partial(simulate_with, model, recording, plans, capacity),
        dynamics,
        start,
        _wide("times", times),
        levels,
    )
    refuse_undefined(adhesion, undefined)
    return result


@functools.partial(jax.jit, static_argnums=(0, 1, 2, 3))
def simulate_with(
    model: Model,
    recording: Recording,
    plans: tuple[Plan, Plan],
    capacity: int,
    dynamics: Dynamics,
    start: Population | jax.Array,
    times: Wide,
    levels: jax.Array,
) -> tuple[Record, jax.Array]:
    if not isinstance(start, Population):
        start = empty_population(model, start, capacity)
    earlier = jax.tree.map(lambda word: jnp.roll(word, 1), times)
    increase = (times.since(earlier)[1:] > 0).all()
    # A sweep that ends at a time which is already past would never get on.
    ticks = start.time + select(increase, times, jax.tree.map(jnp.zeros_like, times))
    tally = counts_for(model, recording, capacity)
    progress, rows = on_any_device(
        plans,
        functools.partial(evolve, model, recording),
        dynamics,
        tally,
        begin(start, tally),
        jax.tree.map(lambda word: word[-1], ticks),
        ticks,
        len(times.low),
        levels,
    )

    in_order = increase & (jnp.diff(levels) > 0).all()
    in_range = (times.high[0] >= 0) & (levels[0] >= 0) & (levels[-1] <= model.height)
    invalid = progress.is_invalid(dynamics) | ~(in_order & in_range)
    counts: Any = {name: count.to_float() for name, count in move_counts(progress).items()}
    paths = progress.population.axons if "paths" in recording.extras else None
    return poisoned(
        Record(**rows, **counts, overflow=invalid, paths=paths), invalid
    ), progress.undefined


def counts_for(model: Model, recording: Recording, capacity: int) -> Counts:
    wanted = recording.extras
    return Counts("detachments_by_size" in wanted, "runs" in wanted, capacity, model.height)


def _wide(name: str, ticks: Any) -> Wide:
    return Wide.of(_integers(name, ticks) if is_traced(ticks) else ticks)


def _integers(name: str, traced: jax.Array) -> jax.Array:
    if not jnp.issubdtype(traced.dtype, jnp.integer):
        raise ValueError(
            f"{name} is a traced {traced.dtype}: give integers, or Python or NumPy numbers"
        )
    return traced
