"""An ensemble's mean sums, with a derivative made of three estimators.

- Soft acceptance gives the slope of the probabilities of detaching, on fixed paths.
- Central differences on common random numbers give how the paths respond to the energy, and to
  the birth rate and the lifetimes.
- The score function (likelihood ratio) gives that for the source's many weights at once, on
  request for the energy, and for the moves that `tilting.py` leaves to it.
"""

import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jax.flatten_util import ravel_pytree

from jaxfasc.engine.devices import for_each, on_any_device
from jaxfasc.engine.plan import Plan
from jaxfasc.gradients.central_differences import Pairs
from jaxfasc.gradients.fields import as_vector
from jaxfasc.gradients.statistics import standard_errors
from jaxfasc.gradients.sums import Program, Schedule, Sums, realization_sums
from jaxfasc.gradients.tilting import Tilt, Tilted, tilt_for
from jaxfasc.model.dynamics import Dynamics
from jaxfasc.model.energy import Energy, is_built_in, senses_of
from jaxfasc.model.loops import scan
from jaxfasc.model.refusals import without_gradient
from jaxfasc.model.sharding import over_shards
from jaxfasc.model.state import select
from jaxfasc.model.turnover import Turnover, rates_of

GRADIENTS = ("paired", "soft", "score")
NO_GRADIENT = (
    'the rule "zero-temperature" has no gradient, since its moves depend only on the sign of '
    'the energies: use "metropolis" or "heat-bath"'
)
_NO_SECOND_DERIVATIVE = "relaxed has first derivatives only: take differences of its gradient"
_RATE_RANGES = {"birth_rate": (0.0, 1.0), "lifetime": (1.0, np.inf)}


class Estimator(NamedTuple):
    """Attributes:
    method: One of GRADIENTS.
    rates: The fields of the turnover that get a pair of ensembles for each entry.
    """

    program: Program
    realizations: int
    method: str
    rates: tuple[str, ...] = ()


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def mean_sums(
    estimator: Estimator, energy: Energy, turnover: Turnover, schedule: Schedule, shift: jax.Array
) -> tuple[Sums, Sums]:
    """The means over realizations, and the standard errors of the statistics."""
    ensemble = functools.partial(_with_slopes, estimator)
    return over_shards(ensemble, energy, turnover, schedule, shift)[:2]


def _mean_sums_jvp(estimator: Estimator, primals: tuple, tangents: tuple) -> tuple:
    energy, turnover = without_gradient(primals[:2], _NO_SECOND_DERIVATIVE)
    program, changes = estimator.program, jax.tree.leaves(tangents[0])
    # Only the fields that vary, and that δE reads, cost ensembles: one type never meets e_o.
    read = senses_of(program.model, energy).fields
    fields = tuple(at for at, change in enumerate(changes) if read[at] and _varies(change))
    rates = tuple(name for name in _RATE_RANGES if _varies(getattr(tangents[1], name)))
    source = _varies(tangents[1].source)
    if fields and program.model.rule == "zero-temperature":
        raise ValueError(NO_GRADIENT)
    if estimator.method == "soft" and (rates or source or program.recording.functions):
        raise ValueError(
            'gradient="soft" would give 0 for a turnover and for your own measures, since it '
            'keeps the paths fixed: use gradient="paired"'
        )
    if source and estimator.realizations < 2:
        raise ValueError("a gradient in the source is a covariance: give 2 or more realizations")

    derivatives = _derivatives(estimator, energy) if fields else ()
    program = program._replace(derivatives=derivatives, fields=fields, source=source)
    estimator = estimator._replace(program=program, rates=rates)
    ensemble = functools.partial(_with_slopes, estimator)
    means, errors, slopes = over_shards(ensemble, energy, turnover, *primals[2:])
    # In the order of the slopes' last axis.
    varied = [changes[at] for at in fields] + [tangents[1].source] * source
    varied += [getattr(tangents[1], name) for name in rates]
    unchanged = jax.tree.map(lambda error: SymbolicZero(jax.typeof(error)), errors)
    return (means, errors), (_changes(slopes, varied), unchanged)


mean_sums.defjvp(_mean_sums_jvp, symbolic_zeros=True)


def _derivatives(estimator: Estimator, energy: Energy) -> tuple[str, ...]:
    """Those that `SoftTally` must collect for the energy's fields."""
    if estimator.method == "score":
        return "slope", "score"
    if estimator.method == "soft" or is_built_in(energy):
        return ("slope",)
    return ("slope", "felt", "score") if estimator.realizations > 1 else ("slope", "felt")


@jax.jit
def _changes(slopes: Sums, varied: list[jax.Array]) -> Sums:
    change = jnp.concatenate([jnp.zeros(0, jnp.float32), *map(jnp.ravel, varied)])
    return jax.tree.map(lambda slope: slope @ change, slopes)


def _varies(tangent: Any) -> bool:
    is_zero = tangent is None or isinstance(tangent, SymbolicZero)
    return not is_zero and tangent.dtype != jax.dtypes.float0


@functools.partial(jax.jit, static_argnums=0)
def _with_slopes(
    estimator: Estimator, energy: Energy, turnover: Turnover, schedule: Schedule, shift: jax.Array
) -> tuple[Sums, Sums, Sums]:
    """Also the slopes, by [..., entry of the energy's fields, the source and the rates]."""
    program, model = estimator.program, estimator.program.model
    paired = program.fields if estimator.method == "paired" else ()
    is_tilted = "felt" in program.derivatives
    fields, with_fields = as_vector(energy, paired)
    rates, with_rates = ravel_pytree({name: getattr(turnover, name) for name in estimator.rates})
    rates, count = rates.astype(jnp.float32), len(fields)

    def ensemble(moving: Energy, rates: jax.Array, opened: Any) -> tuple[Sums, Sums, Sums]:
        moved = with_rates(rates)
        if program.source:
            least = jnp.where(opened, shift, 0) * turnover.source.mean(axis=-1, keepdims=True)
            moved["source"] = jnp.where(turnover.source > 0, turnover.source, least)
        shifted = eqx.tree_at(lambda t: [getattr(t, n) for n in moved], turnover, [*moved.values()])
        dynamics = Dynamics(moving, rates_of(model, shifted))
        arguments = (dynamics, energy if paired else None, schedule, shifted.source)
        pooled = functools.partial(_ensemble, estimator)
        return on_any_device(program.plans, pooled, *arguments, realizations=estimator.realizations)

    if not count and not len(rates) and not program.source:
        return ensemble(energy, rates, False)
    # The built-in energies are linear in their fields, which move by `shift` itself. A tilt is
    # measured in its own step, which the first ensemble finds.
    centre = jnp.concatenate([0 * fields if is_tilted else fields, rates])
    shifts = jnp.full_like(fields, 1 if is_tilted else shift)
    pairs, points, stretch = _pairs(estimator, turnover, centre, shifts, shift, schedule)
    # A site of weight 0 has no births to learn from, so a last ensemble opens it a little.
    settings = jnp.concatenate([centre[None], points, *[centre[None]] * program.source])

    def next_ensemble(tilt: Tilt, setting: tuple) -> tuple[Tilt, tuple[Sums, Sums, Sums]]:
        index, point = setting
        if is_tilted:
            moving: Energy = Tilted(energy, paired, tilt._replace(steps=point[:count] * tilt.steps))
        else:
            moving = with_fields(point[:count])
        results = means, _, _ = ensemble(moving, point[count:], index > len(points))
        if is_tilted:
            path = jnp.minimum(schedule.duration.to_float(), min(model.height, model.lifetime))
            felt, moves = means.pop("felt"), means.pop("moves")
            found = tilt_for(felt, moves, path, shift, estimator.realizations)
            tilt = select(index == 0, found, tilt)
        return tilt, results

    unknown = Tilt(jnp.ones_like(fields), jnp.ones_like(fields))
    tilt, results = scan(next_ensemble, unknown, (np.arange(len(settings)), settings))
    stretch = stretch.at[:count].divide(tilt.steps)
    combined = functools.partial(_combined, count, is_tilted)
    closed = turnover.source.ravel() == 0 if program.source else None
    return on_any_device(program.plans, combined, results, pairs, stretch, closed)


def _combined(
    fields: int,
    is_tilted: bool,
    plan: Plan,
    results: tuple[Sums, Sums, Sums],
    pairs: Pairs,
    stretch: jax.Array,
    closed: jax.Array | None,
) -> tuple[Sums, Sums, Sums]:
    """The first ensemble's results, with what the others add to its slopes."""

    def with_response(slopes: jax.Array, means: jax.Array) -> jax.Array:
        slope, response = slopes[0], pairs.slopes(means[1 : 1 + 2 * len(pairs.varied)])
        if closed is not None:
            is_closed = jnp.pad(closed, (slope.shape[-1] - len(closed), 0))
            slope = jnp.where(jnp.broadcast_to(is_closed, slope.shape), slopes[-1], slope)
        response *= jnp.broadcast_to(stretch, response.shape)
        direct = slope[..., :fields]
        if is_tilted:  # only an entry's own pair knows what is left to the score
            both = (slopes[1 : 2 * fields : 2] + slopes[2 : 2 * fields + 1 : 2])[..., :fields]
            direct = jnp.diagonal(both, axis1=0, axis2=-1) / 2
        parts = direct + response[..., :fields], slope[..., fields:]
        return jnp.concatenate([*parts, response[..., fields:]], axis=-1)

    def combine() -> tuple[Sums, Sums, Sums]:
        means, errors = jax.tree.map(lambda values: values[0], results[:2])
        # A fault in any ensemble spoils the gradient, and must show.
        faults = {name: results[0][name].max(axis=0) for name in ("invalid", "undefined")}
        return means | faults, errors, jax.tree.map(with_response, results[2], results[0])

    return plan.backend.kernel(combine)  # which compiles sooner than its many small parts


def _pairs(
    estimator: Estimator,
    turnover: Turnover,
    centre: jax.Array,
    field_shifts: jax.Array,
    shift: jax.Array,
    schedule: Schedule,
) -> tuple[Pairs, jax.Array, jax.Array]:
    """The pairs, their points, and a factor for each slope where a range cuts its pair short."""
    shifts, low, high = [field_shifts], [-np.inf] * len(field_shifts), [np.inf] * len(field_shifts)
    for name in estimator.rates:
        values = jnp.ravel(getattr(turnover, name))
        # A rate moves by a share of itself, or else of one birth in the run.
        size = jnp.maximum(values, 1 / schedule.duration.to_float())
        shifts.append(shift * jnp.where(jnp.isfinite(size), size, 1))
        low += [_RATE_RANGES[name][0]] * len(values)
        high += [_RATE_RANGES[name][1]] * len(values)
    pairs = Pairs(jnp.concatenate(shifts), jnp.arange(len(centre)))
    wanted = centre[None] + pairs.offsets()
    points = jnp.clip(wanted, *np.array([[low], [high]], np.float32))
    cut = jnp.diagonal(pairs.slopes(jnp.where(points == wanted, 0, wanted - points)))
    return pairs, points, 1 / (1 - cut)


def _ensemble(
    estimator: Estimator,
    plan: Plan,
    dynamics: Dynamics,
    centre: Energy | None,
    schedule: Schedule,
    source: jax.Array | None,
) -> tuple[Sums, Sums, Sums]:
    sums = functools.partial(realization_sums, estimator.program, plan, dynamics, centre, schedule)
    indices = jnp.arange(estimator.realizations, dtype=jnp.uint32)
    each = for_each(plan, sums, indices)
    return _pooled(plan, each, source)


def _pooled(plan: Plan, sums: Sums, source: jax.Array | None) -> tuple[Sums, Sums, Sums]:
    """From sums by realization: their means, errors, and the slopes that one ensemble can give."""
    realizations = len(sums["runs"])
    sums["censored"] = sums.pop("runs") - sums.pop("detached").sum(axis=(1, 2, 3))
    slope, score, births = (sums.pop(name, None) for name in ("slope", "score", "births"))
    for_the_tilt = {name: sums.pop(name).mean(axis=0) for name in ("felt", "moves") if name in sums}
    means = jax.tree.map(lambda values: values.mean(axis=0), sums)
    entries = 0 if slope is None else slope.shape[-1]

    def covariance(score: jax.Array) -> Sums:
        """That of a sum with the slope of the history's log-probability is the sum's own slope."""
        centred = jax.tree.map(lambda values, mean: values - mean[None], sums, means)
        return jax.tree.map(lambda a: jnp.tensordot(a, score, (0, 0)) / (realizations - 1), centred)

    slopes = jax.tree.map(lambda mean: jnp.zeros((*mean.shape, entries), mean.dtype), means)
    if score is not None:
        slopes = covariance(score)
    if slope is not None:
        slopes["expected"] += slope.mean(axis=0)
    if births is not None:
        weights = jnp.reshape(source, (1, *births.shape[1:]))  # type: ignore[arg-type]
        mean = births.sum(axis=2, keepdims=True) / weights.sum(axis=2, keepdims=True)
        score = jnp.where(weights > 0, births / weights - mean, 0).reshape(realizations, -1)
        slopes = jax.tree.map(lambda *two: jnp.concatenate(two, -1), slopes, covariance(score))
    return means | for_the_tilt, plan.backend.kernel(lambda: standard_errors(sums)), slopes
