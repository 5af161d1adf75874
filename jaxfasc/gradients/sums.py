"""What each realization adds to the statistics of `relaxed` and of a fit."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfasc.engine.cohort import draw_newborn
from jaxfasc.engine.evolve import evolve
from jaxfasc.engine.memory import within_memory
from jaxfasc.engine.plan import Plan, plans_for
from jaxfasc.engine.snapshots import Recording, RowFunction
from jaxfasc.engine.sweep import begin
from jaxfasc.engine.threefry import fold_in
from jaxfasc.gradients.fields import Fields
from jaxfasc.gradients.soft_acceptance import Classes, SoftTally
from jaxfasc.gradients.tilting import Tilted
from jaxfasc.model.dynamics import Dynamics
from jaxfasc.model.energy import Energy
from jaxfasc.model.loops import while_loop
from jaxfasc.model.parameters import Model, capacity_for
from jaxfasc.model.state import Population, empty_population
from jaxfasc.model.turnover import DrawRates
from jaxfasc.model.wide import Wide

Sums = dict[str, Any]

_BIRTHS_AT_ONCE = 256  # few are wasted in a small culture, and the loop costs little in a large one


class Program(NamedTuple):
    """All that a compiled program depends on, beside the shapes of its arguments.

    Attributes:
        derivatives, fields: See `SoftTally`.
        source: Whether to count the "births" on each site.
    """

    model: Model
    plans: tuple[Plan, Plan]
    capacity: int
    recording: Recording
    classes: Classes
    runs: bool
    derivatives: tuple[str, ...] = ()
    fields: Fields = ()
    source: bool = False

    @staticmethod
    def of(
        model: Model,
        duration: int,
        levels: int,
        classes: Classes,
        runs: bool,
        capacity: int | None = None,
        mortal: bool = False,
        measures: Mapping[str, RowFunction] | None = None,
    ) -> "Program":
        capacity = capacity or capacity_for(model, duration)
        plans = plans_for(model, mortal, capacity, duration)
        recording = Recording.of("size_distribution", measures, model)
        recording.refuse_complex(model)
        plans = within_memory(model, recording, capacity, plans, 1, levels)
        return Program(model, plans, capacity, recording, classes, runs or classes.by_age)


class Schedule(NamedTuple):
    """Attributes:
    start: The words of a key, to start empty, or a population.
    levels: Where to measure at the end.
    """

    start: jax.Array | np.ndarray | Population
    duration: Wide
    levels: jax.Array | np.ndarray


def realization_sums(
    program: Program,
    plan: Plan,
    dynamics: Dynamics,
    centre: Energy | None,
    schedule: Schedule,
    index: jax.Array,
) -> Sums:
    """The sums of a `SoftTally`, and the measures of the levels at the end, all as floats.

    Cones move by `dynamics`, and probabilities are those of the energy `centre` if it is given.
    The random numbers come from the start's key folded with `index`. An empty level gives zeros,
    and "occupied" counts the others. "invalid" is 1 after an overflow.
    """
    model, classes, (start, duration, levels) = program.model, program.classes, schedule
    tally = SoftTally(
        by_size=classes.largest > 0,
        runs=program.runs,
        model=model,
        classes=classes,
        derivatives=program.derivatives,
        fields=program.fields,
        plan=plan,
        moves_by_it=centre is None,
        energy=dynamics.energy if centre is None else centre,
        covered=dynamics.energy.tilt.steepest if isinstance(dynamics.energy, Tilted) else None,
    )
    if not isinstance(start, Population):
        start = empty_population(model, start, program.capacity)
    words = start.key
    start = start.with_key(plan.backend.kernel(lambda: jnp.stack(fold_in(tuple(words), index))))
    until = start.time + duration
    times = jax.tree.map(lambda word: jnp.reshape(word, 1), until)
    end, rows = evolve(
        model,
        program.recording,
        plan,
        dynamics,
        tally,
        begin(start, tally),
        until,
        times,
        1,
        jnp.asarray(levels),
    )

    sums: Sums = tally.finished(end.totals)
    sums |= {"invalid": end.is_invalid(dynamics), "undefined": end.undefined}
    if program.source:
        sums["births"] = _births_by_site(model, plan, dynamics.rates, start, end.population.born)
    if rows:
        sums |= jax.tree.map(lambda values: values[0], rows)
        sums["occupied"] = sums["axons"] > 0
        for name in ("fascicle_size", "purity"):
            sums[name] = jnp.where(sums["occupied"], sums[name], 0)
        sums["measured"] = jax.tree.map(lambda values: values == values, sums["measures"])
        sums["measures"] = jax.tree.map(lambda a: jnp.where(a == a, a, 0), sums["measures"])
    return jax.tree.map(lambda values: values.astype(jnp.float32), sums)


def _births_by_site(
    model: Model, plan: Plan, rates: DrawRates, start: Population, born: jax.Array
) -> jax.Array:
    """In the shape of `rates.source`, for the axons born since `start`."""
    rows, sites = jnp.shape(rates.source)  # type: ignore[arg-type]

    def count_some(carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        first, counts = carry
        number = first + jnp.arange(_BIRTHS_AT_ONCE, dtype=jnp.uint32)
        new = draw_newborn(model, plan, rates, start.clock, start.key, number)
        cells = counts.at[new.type % rows, new.site - model.margin]
        return first + _BIRTHS_AT_ONCE, cells.add((number < born).astype(jnp.int32))

    counts = jnp.zeros((rows, sites), jnp.int32)
    return while_loop(lambda carry: carry[0] < born, count_some, (start.born, counts))[1]
