"""Repeats sweeps up to a given tick."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp

from jaxfasc.engine.plan import Plan
from jaxfasc.engine.recorders import CatchingUp, Recounting
from jaxfasc.engine.snapshots import Recording
from jaxfasc.engine.sweep import Progress, front_for, sweep
from jaxfasc.engine.tally import Tally
from jaxfasc.model.dynamics import Dynamics
from jaxfasc.model.loops import while_any, while_loop
from jaxfasc.model.parameters import Model
from jaxfasc.model.state import Population, select
from jaxfasc.model.wide import Wide


def evolve(
    model: Model,
    recording: Recording,
    plan: Plan,
    dynamics: Dynamics,
    tally: Tally,
    progress: Progress,
    until: Wide,
    times: Wide,
    count: Any,
    levels: jax.Array,
) -> tuple[Progress, dict[str, Any]]:
    """The realization at tick `until`, and its measures at the first `count` of `times`."""
    capacity = len(progress.population.axons.type)
    recorder = None
    if len(levels) and len(times.low):
        kind = CatchingUp if plan.backend.serial else Recounting
        recorder = kind(model, plan, recording, capacity, times, count, len(levels))

    def go_on(carry: tuple) -> tuple:
        before, scratch, pages, is_under_way = carry
        end = recorder.sweep_end(pages, until) if recorder else until
        after, scratch, cohort, sites = sweep(
            model, plan, dynamics, tally, before, scratch, end, levels
        )
        if not plan.backend.serial:
            after = after._replace(
                population=_on_its_clock(is_under_way, after.population, before.population)
            )
        if recorder:
            pages = recorder.record(pages, before.population.time, cohort, levels, sites)
        return after, scratch, pages, until.since(after.population.time) > 0

    # There is always one sweep, so that the start itself can be recorded.
    scratch = front_for(plan).empty_scratch(model, plan, dynamics, capacity)
    start: tuple = (progress, scratch, recorder.empty() if recorder else None, jnp.asarray(True))
    loop = while_loop if plan.backend.serial else while_any
    progress, _, pages, _ = loop(lambda carry: carry[-1], go_on, start)
    return progress, recorder.finished(pages) if recorder else {}


def _on_its_clock(is_under_way: jax.Array, after: Population, before: Population) -> Population:
    """One that only waits for the rest of its batch must not take up the next birth rate."""
    clocks = ((each.clock, each.last_birth) for each in (after, before))
    clock, last_birth = select(is_under_way, *clocks)
    return replace(after, clock=clock, last_birth=last_birth)
