"""The axons that one sweep deals with: those alive at its start, then those born during it."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from jaxfasc.engine.backend import item, put, take, whole_vectors, window
from jaxfasc.engine.plan import Plan
from jaxfasc.engine.threefry import fold_in
from jaxfasc.model.draws import BirthClock, Newborn, Words, newborn
from jaxfasc.model.loops import scan
from jaxfasc.model.parameters import Model
from jaxfasc.model.state import Axons, Population, empty_axons, on_schedule, select
from jaxfasc.model.turnover import DrawRates
from jaxfasc.model.wide import FAR, Wide

LOOKAHEAD = 32  # a window of this many entries fits after the last axon
_LONGEST_SWEEP = FAR // 2  # ticks; leaves room to add a row to any time


class Cohort(NamedTuple):
    """Axons in the order of birth, then padding. Times count from the start of the sweep.

    Attributes:
        size, old, dead: The number of axons, of those among them that were alive at the start,
            and of those that die.
        span: The ticks that the sweep lasts.
        axons: Their identities, with paths cut to row 0.
        birth, death: FAR or more if it does not happen in the sweep.
        grown: The last row that an axon reached before the sweep; 0 for a newborn.
        reach: The last row that it reaches by the end; −1 for padding.
        final: The last row that it will ever reach.
        by_death, deaths: Indices of the axons in the order of death, and those deaths.
        survivors: Indices of the axons alive at the end, where `survives`.
    """

    size: Int[Array, ""]
    old: Int[Array, ""]
    dead: Int[Array, ""]
    span: Int[Array, ""]
    axons: Axons
    birth: Int[Array, " axon"]
    death: Int[Array, " axon"]
    grown: Int[Array, " axon"]
    reach: Int[Array, " axon"]
    final: Int[Array, " axon"]
    by_death: Int[Array, " axon"]
    deaths: Int[Array, " axon"]
    survivors: Int[Array, " slot"]
    survives: Bool[Array, " slot"]


def cohort_length(plan: Plan, capacity: int) -> int:
    return whole_vectors(capacity + whole_vectors(plan.births + 1) + LOOKAHEAD)


def draw_newborn(
    model: Model, plan: Plan, rates: DrawRates, clock: BirthClock, key: jax.Array, axon: jax.Array
) -> Newborn:
    """`newborn`, by the engine's hash."""

    def fold_in_once(key: Words, index: jax.Array) -> Words:
        """XLA would otherwise compile the rounds again for each thing that is drawn."""
        return jax.tree.map(plan.backend.stored, fold_in(key, index))

    return newborn(model, rates, clock, key, axon, fold_in_once)


def draw_cohort(
    model: Model, plan: Plan, rates: DrawRates, population: Population, until: Wide
) -> tuple[Cohort, Population]:
    """The cohort, and the population after it, whose paths are still to be filled in.

    It lasts to `until`, to the next change of the birth rate, or to the plan's limit.
    """
    capacity, now = len(population.axons.type), population.time
    drawn, length = whole_vectors(plan.births + 1), cohort_length(plan, capacity)

    def enrol() -> tuple:
        scheduled, to_changes = on_schedule(population, rates), rates.changes.since(now)
        wanted = jnp.where(to_changes > 0, to_changes, FAR).min(initial=until.since(now))
        number = population.born + jnp.arange(drawn, dtype=jnp.uint32)
        old, clock = replace(population.axons, path=population.axons.path[:, :1]), scheduled.clock
        new = draw_newborn(model, plan, rates, clock, population.key, number)

        def add_wait(last: Wide, wait: Wide) -> tuple[Wide, Wide]:
            # Births too far off to matter stop adding up, and so cannot overflow.
            birth = select(last.since(now) < FAR, last + wait, last)
            birth = select(birth.since(now) > 0, birth, now + 1)  # overdue
            return birth, birth

        _, born_at = scan(add_wait, scheduled.last_birth, new.wait)
        arrival = born_at.since(now)
        longest = jnp.minimum(arrival[plan.births] - 1, _LONGEST_SWEEP)
        span = jnp.clip(wanted, 0, longest)
        births, live = (jnp.sum(flags, dtype=jnp.int32) for flags in (arrival <= span, old.alive))
        young = Axons(new.site[:, None], new.type, number, born_at, born_at + new.lifetime)
        axons = jax.tree.map(
            lambda old, young: put(_extended(old, length - capacity), live, young), old, young
        )
        real = jnp.arange(len(axons.type), dtype=jnp.int32) < live + births
        birth = jnp.where(real, jnp.maximum(axons.birth.since(now), -_LONGEST_SWEEP), FAR)
        mortal = rates.death_scale_of(axons.type) > -jnp.inf
        death = jnp.where(mortal, jnp.maximum(axons.death.since(now), 1), FAR)
        last_alive = jnp.where(real, death - 1 - birth, -1)
        latest = jax.tree.map(lambda word: item(word, jnp.maximum(births - 1, 0)), born_at)
        return (
            (live + births, live),
            (span, now + span),
            axons,
            birth,
            jnp.where(real, jnp.where(death <= span, death, FAR), FAR + 1),
            jnp.clip(last_alive, -1, model.height),
            population.born + births.astype(jnp.uint32),
            select(births > 0, latest, scheduled.last_birth),
            clock._replace(hazard=select(births > 0, Wide.of(0), clock.hazard)),
        )

    enrolled = plan.backend.kernel(enrol)
    (size, live), (span, end), axons, birth, death, final, born, last_birth, clock = enrolled
    index = jnp.arange(len(death), dtype=jnp.int32)
    deaths, by_death = death, index
    if rates.mortal:
        deaths, by_death = plan.backend.sorted_with_order(death)

    empty = empty_axons(model, 1)
    empty = replace(empty, path=empty.path[:, :1])

    def conclude() -> tuple:
        # The stable sort leaves the survivors together, in the order of birth.
        dead = jnp.sum(death < FAR, dtype=jnp.int32)
        survivors = window(_extended(by_death, capacity), dead, capacity)
        survives = index[:capacity] < size - dead
        kept = jax.tree.map(lambda field: take(field, survivors), axons)
        # Too many are alive if a birth comes before the death that would make room for it.
        crowded = (index[capacity:] < size) & (deaths[:-capacity] > birth[capacity:])
        return (
            dead,
            survivors,
            survives,
            select(survives, kept, empty),
            population.overflow | crowded.any() | (born < population.born),
            jnp.clip(-birth, 0, model.height),
            jnp.maximum(jnp.minimum(final, span - birth), -1),
        )

    dead, survivors, survives, kept, overflow, grown, reach = plan.backend.kernel(conclude)
    cohort = Cohort(
        size,
        live,
        dead,
        span,
        axons,
        birth,
        death,
        grown,
        reach,
        final,
        by_death,
        deaths,
        survivors,
        survives,
    )
    after = Population(population.key, end, kept, born, last_birth, overflow, clock=clock)
    return cohort, after


def _extended(array: jax.Array, extra: int) -> jax.Array:
    return jnp.pad(array, [(0, extra)] + [(0, 0)] * (array.ndim - 1))
