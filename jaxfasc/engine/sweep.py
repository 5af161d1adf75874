"""Takes a population through many ticks at once, block by block from row 0 to the top."""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from jaxfasc.engine.backend import item, put
from jaxfasc.engine.cohort import Cohort, draw_cohort
from jaxfasc.engine.plan import Plan
from jaxfasc.engine.scratch import Scratch
from jaxfasc.engine.tally import Tally
from jaxfasc.engine.threefry import fold_in
from jaxfasc.engine.wavefront import Cones, Wavefront
from jaxfasc.model.dynamics import Dynamics
from jaxfasc.model.loops import scan
from jaxfasc.model.parameters import Model
from jaxfasc.model.state import Population
from jaxfasc.model.wide import Wide


class Progress(NamedTuple):
    """A realization under way.

    Attributes:
        totals: The tally so far.
        open_runs: The length of each live axon's unfinished run, if the tally needs runs.
        undefined: Whether the δE of some move was NaN.
    """

    population: Population
    totals: Any
    open_runs: Int[Array, " slot"] | None
    undefined: Any

    def is_invalid(self, dynamics: Dynamics) -> jax.Array:
        return self.population.overflow | self.undefined | ~dynamics.rates.valid


def begin(population: Population, tally: Tally) -> Progress:
    open_runs = 0 * population.axons.type if tally.runs else None
    return Progress(population, tally.empty_totals(), open_runs, np.zeros((), bool))


class Band(NamedTuple):
    """Some whole blocks of rows, or all the rows, and what stays with them from sweep to sweep.

    Attributes:
        bottom: The lowest row.
        paths: The live axons' sites, from that row on.
        totals, open_runs: As in `Progress`, for the moves onto these rows.
    """

    bottom: Any
    paths: Int[Array, "slot row"]
    totals: Any
    open_runs: Int[Array, " slot"] | None


class Crossing(NamedTuple):
    """What a sweep hands from one band up to the next.

    Attributes:
        cones: Lined up, on the last row crossed.
        level: How many levels lie below.
        sites: The cohort's sites on those, −1 where not reached, and a spare level.
    """

    cones: Cones
    level: Int[Array, ""]
    sites: Int[Array, "level axon"]


def sweep(
    model: Model,
    plan: Plan,
    dynamics: Dynamics,
    tally: Tally,
    progress: Progress,
    scratch: Scratch,
    until: Wide,
    levels: Int[Array, " level"],
) -> tuple[Progress, Scratch, Cohort, Int[Array, "level axon"]]:
    """Goes on towards `until`, as far as `plan` lets one sweep go.

    Also gives the cohort, and its sites on the increasing `levels`.
    """
    old = progress.population
    cohort, population = draw_cohort(model, plan, dynamics.rates, old, until)

    def cross_all() -> tuple:
        front = Wavefront(model, plan, dynamics, tally, cohort)
        band = Band(0, old.axons.path, progress.totals, progress.open_runs)
        band, used, top = cross_band(
            front, old.key, levels, band, scratch, first_crossing(front, levels)
        )
        return band[1:], used, top.sites[:-1], top.cones.met_nan.any()

    crossed = plan.backend.kernel(cross_all, computed=(scratch, old.axons.path))
    (paths, totals, runs), scratch, sites, undefined = crossed
    population = replace(population, axons=replace(population.axons, path=paths))
    progress = Progress(population, totals, runs, progress.undefined | undefined)
    return progress, scratch, cohort, sites


def first_crossing(front: Wavefront, levels: Int[Array, " level"]) -> Crossing:
    start = front.cohort.axons.path
    sites = jnp.zeros((len(levels) + 1, len(start)), start.dtype)
    return Crossing(front.newborn_cones(), jnp.int32(0), sites)


def cross_band(
    front: Wavefront,
    key: jax.Array,
    levels: Int[Array, " level"],
    band: Band,
    scratch: Scratch,
    crossing: Crossing,
) -> tuple[Band, Scratch, Crossing]:
    """Takes the cohort across the band. Rows never depend on higher ones."""
    plan, cohort, tally = front.plan, front.cohort, front.tally
    (capacity, rows), block = band.paths.shape, plan.block
    axon = jnp.arange(len(cohort.birth), dtype=jnp.int32)

    def cross_block(carry: tuple, inputs: tuple) -> tuple[tuple, None]:
        ((cones, level, on_levels), scratch, totals, paths), (first, row_keys) = carry, inputs
        bottom = band.bottom + first
        scratch = scratch._replace(replayed=front.retraced(band.paths, first, scratch.replayed))
        cones, scratch, sums = front.cross(bottom, row_keys, cones, scratch)

        def in_block(carry: tuple) -> jax.Array:
            return (carry[0] < len(levels)) & (item(levels, carry[0]) < bottom + block)

        def read_level(carry: tuple) -> tuple:
            level, on_levels = carry
            sites = front.sites_of(scratch.trail, axon, item(levels, level) - bottom)
            sites = jnp.where(axon < cohort.size, sites, -1)
            return level + in_block(carry).astype(jnp.int32), put(on_levels, level, sites)

        if len(levels):
            level, on_levels = plan.backend.while_loop(in_block, read_level, (level, on_levels))
        paths = front.with_survivors(paths, first, scratch.trail)
        totals = tally.with_moves(tally.fold(totals, sums), front.moves_in(bottom))
        return (Crossing(cones, level, on_levels), scratch, totals, paths), None

    runs = band.open_runs
    if runs is not None and crossing.cones.run is not None:
        # A cone that stood below the band brings its run along.
        own = front.lined_up(jnp.pad(runs, (0, len(axon) - capacity)))
        run = jnp.where(front.lined_up(cohort.grown >= band.bottom), own, crossing.cones.run)
        crossing = crossing._replace(cones=crossing.cones._replace(run=run))
    if scratch.erasures:
        scratch = scratch._replace(erasures=scratch.erasures.for_sweep(plan, cohort))
    firsts = jnp.arange(0, rows, block, dtype=jnp.int32)
    row_keys = fold_in((key[0], key[1]), band.bottom + jnp.arange(len(firsts) * block))
    paths = jnp.full((capacity, len(firsts) * block), -1, band.paths.dtype)
    (crossing, scratch, totals, paths), _ = scan(
        cross_block,
        (crossing, scratch, band.totals, paths),
        (firsts, tuple(half.reshape(-1, block) for half in row_keys)),
    )
    if crossing.cones.run is not None:
        runs = jnp.where(cohort.survives, front.of_axons(crossing.cones.run, cohort.survivors), 0)
    return Band(band.bottom, paths[:, :rows], totals, runs), scratch, crossing
