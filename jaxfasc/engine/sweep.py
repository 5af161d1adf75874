"""Takes a population through many ticks at once, block by block from row 0 to the top."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from jaxfasc.engine.cohort import Cohort, draw_cohort
from jaxfasc.engine.events import EventFront
from jaxfasc.engine.front import Cones, Front
from jaxfasc.engine.plan import Plan
from jaxfasc.engine.tally import Tally
from jaxfasc.engine.threefry import fold_in
from jaxfasc.engine.wavefront import Wavefront
from jaxfasc.model.dynamics import Dynamics
from jaxfasc.model.loops import scan
from jaxfasc.model.parameters import Model
from jaxfasc.model.state import Population, with_paths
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
        sites: The cohort's sites on the levels below, −1 where not reached.
    """

    cones: Cones
    sites: Int[Array, "level axon"]


def front_for(plan: Plan) -> type[Front]:
    return Wavefront if plan.backend.serial else EventFront


def sweep(
    model: Model,
    plan: Plan,
    dynamics: Dynamics,
    tally: Tally,
    progress: Progress,
    scratch: Any,
    until: Wide,
    levels: Int[Array, " level"],
) -> tuple[Progress, Any, Cohort, Int[Array, "level axon"]]:
    """Goes on towards `until`, as far as `plan` lets one sweep go.

    Also gives the cohort, and its sites on the increasing `levels`.
    """
    old = progress.population
    cohort, population = draw_cohort(model, plan, dynamics.rates, old, until)

    def cross_all() -> tuple:
        front = front_for(plan)(model, plan, dynamics, tally, cohort)
        band = Band(0, old.axons.path, progress.totals, progress.open_runs)
        band, used, top = cross_band(
            front, old.key, levels, band, scratch, first_crossing(front, levels)
        )
        return band[1:], used, top.sites, top.cones.met_nan.any()

    crossed = plan.backend.kernel(cross_all, computed=(scratch, old.axons.path))
    (paths, totals, runs), scratch, sites, undefined = crossed
    population = with_paths(population, paths)
    progress = Progress(population, totals, runs, progress.undefined | undefined)
    return progress, scratch, cohort, sites


def first_crossing(front: Front, levels: Int[Array, " level"]) -> Crossing:
    start = front.cohort.axons.path
    sites = jnp.zeros((len(levels), len(start)), start.dtype)
    return Crossing(front.newborn_cones(), sites)


def cross_band(
    front: Front,
    key: jax.Array,
    levels: Int[Array, " level"],
    band: Band,
    scratch: Any,
    crossing: Crossing,
) -> tuple[Band, Any, Crossing]:
    """Takes the cohort across the band. Rows never depend on higher ones."""
    plan, cohort, tally = front.plan, front.cohort, front.tally
    (capacity, rows), block = band.paths.shape, plan.block

    def cross_block(carry: tuple, inputs: tuple) -> tuple[tuple, None]:
        ((cones, on_levels), scratch, totals, paths), (first, row_keys) = carry, inputs
        bottom = band.bottom + first
        scratch = front.retraced(paths, first, scratch)
        cones, scratch, sums = front.cross(bottom, row_keys, cones, scratch)
        if len(levels):
            on_levels = front.with_levels(on_levels, levels - bottom, scratch)
        paths = front.with_survivors(paths, first, scratch)
        totals = tally.with_moves(tally.fold(totals, sums), front.moves_in(bottom))
        return (Crossing(cones, on_levels), scratch, totals, paths), None

    runs = band.open_runs
    if runs is not None and crossing.cones.run is not None:
        # A cone that stood below the band brings its run along.
        own = front.lined_up(jnp.pad(runs, (0, len(cohort.birth) - capacity)))
        run = jnp.where(front.lined_up(cohort.grown >= band.bottom), own, crossing.cones.run)
        crossing = crossing._replace(cones=crossing.cones._replace(run=run))
    firsts = jnp.arange(0, rows, block, dtype=jnp.int32)
    row_keys = fold_in((key[0], key[1]), band.bottom + jnp.arange(len(firsts) * block))
    (crossing, scratch, totals, paths), _ = scan(
        cross_block,
        (crossing, scratch, band.totals, band.paths),
        (firsts, tuple(half.reshape(-1, block) for half in row_keys)),
    )
    if crossing.cones.run is not None:
        runs = jnp.where(cohort.survives, front.of_axons(crossing.cones.run, cohort.survivors), 0)
    return Band(band.bottom, paths, totals, runs), scratch, crossing
