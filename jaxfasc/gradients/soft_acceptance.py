"""Soft acceptance: each attached move adds its probability of detaching, in place of 0 or 1.

This is conditional Monte Carlo. The paths are still sampled, so the mean stays the same.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxfasc.engine.backend import UNROLL, Backend, put, window
from jaxfasc.engine.plan import Plan
from jaxfasc.engine.tally import Tally
from jaxfasc.gradients.fields import Fields, cost_slopes
from jaxfasc.measure.moves import Move
from jaxfasc.model.energy import Energy, differences
from jaxfasc.model.lattice import Ahead, attached_after
from jaxfasc.model.loops import while_loop
from jaxfasc.model.parameters import Model
from jaxfasc.model.rule import move_probability

AGE_EDGES = (4, 16, 64, 256)  # the moves that a run has behind it as it enters the next class
SMALLEST_PROBABILITY = 1e-30  # its logarithm still has a finite slope in single precision


class Classes(NamedTuple):
    """What attached moves are told apart by.

    Attributes:
        by_type: The cone's type.
        largest: The number of other axons in the fascicle, up to this. 0 for no distinction.
        by_age: The length of the run so far, between AGE_EDGES.
    """

    by_type: bool = False
    largest: int = 0
    by_age: bool = False

    def shape(self, model: Model) -> tuple[int, int, int]:
        ages = len(AGE_EDGES) + 1 if self.by_age else 1
        return model.types if self.by_type else 1, self.largest + 1, ages


def detachment_probability(model: Model, move: Move, cost: jax.Array) -> jax.Array:
    """The probability that `move` would be a detachment if its δE were `cost`."""
    totals = Ahead(*(site.total for site in move.shafts))
    off_left, off_right = (~attached_after(totals, left) for left in (True, False))
    one_way = move_probability(model, move.sites, cost, off_left)
    probability = jnp.where(off_left & off_right, 1, one_way)
    return jnp.where(move.attached & (off_left | off_right), probability, 0)


class SoftTally(Tally):
    """Sums by [type, size, age] of "attached" moves, "detached" ones and "expected" detachments.

    With `runs` it also counts the "runs" begun. A derivative has one more axis, over the
    entries of `fields`.

    Attributes:
        energy: That of the probabilities. Unless `moves_by_it`, the cones move by another.
        derivatives: "slope" of the expected detachments, and "score", the slope of the logarithm
            of the whole history's probability. "felt" gives the sums of `tilt_for`, and "moves".
        covered: For each entry, the part of δE's slope that the score leaves to a pair.
    """

    model: Model = eqx.field(static=True)
    classes: Classes = eqx.field(static=True)
    derivatives: tuple[str, ...] = eqx.field(static=True)
    fields: Fields = eqx.field(static=True)
    plan: Plan = eqx.field(static=True)
    moves_by_it: bool = eqx.field(static=True)
    energy: Energy
    covered: jax.Array | None = None

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        classes, leaves = self.classes.shape(self.model), jax.tree.leaves(self.energy)
        entries = sum(leaves[field].size for field in self.fields)
        shapes: dict[str, tuple[int, ...]]
        shapes = dict.fromkeys(("attached", "detached", "expected"), classes)
        shapes |= {"runs": ()} if self.runs else {}
        shapes |= {"moves": ()} if "felt" in self.derivatives else {}
        optional = {"slope": (*classes, entries), "score": (entries,), "felt": (2, entries)}
        return shapes | {name: optional[name] for name in self.derivatives}

    def _classed(self) -> list[str]:
        """The sums that share one table, since they go to the row of a move's class."""
        if math.prod(self.classes.shape(self.model)) == 1:
            return []
        return [name for name, shape in self._shapes().items() if len(shape) >= 3]

    def empty_totals(self) -> dict[str, jax.Array]:
        return self.empty_block(self.plan)

    def empty_block(self, plan: Plan) -> dict[str, jax.Array]:
        # Each lane has sums of its own, which stay short enough for single precision.
        count = math.prod(self.classes.shape(self.model))
        sizes = {name: math.prod(shape) for name, shape in self._shapes().items()}
        columns = sum(sizes.pop(name) for name in self._classed()) // count
        shapes = {name: (size, plan.block) for name, size in sizes.items()}
        shapes |= {"table": (plan.block * count, columns)} if columns else {}
        return {name: jnp.zeros(shape, jnp.float32) for name, shape in shapes.items()}

    def add(self, plan: Plan, sums: dict[str, jax.Array], move: Move) -> dict[str, jax.Array]:
        terms = {
            name: term.astype(jnp.float32).reshape(-1, plan.block)
            for name, term in self._terms(move).items()
        }
        added = {name: total + terms[name] for name, total in sums.items() if name != "table"}
        if "table" in sums:
            rows = jnp.concatenate([terms[name] for name in self._classed()]).T
            index = self._class_of(move) * plan.block + jnp.arange(plan.block, dtype=jnp.int32)
            added["table"] = _add_rows(plan.backend, sums["table"], index, rows)
        return added

    def fold(self, totals: dict[str, jax.Array], sums: dict[str, jax.Array]) -> dict[str, Any]:
        return jax.tree.map(jnp.add, totals, sums)

    def finished(self, totals: dict[str, jax.Array]) -> dict[str, jax.Array]:
        """Adds up the lanes, which a kernel cannot do for a large table."""
        shapes = self._shapes()
        reduced = {name: lanes.sum(axis=1) for name, lanes in totals.items() if name != "table"}
        if "table" in totals:
            count, first = math.prod(self.classes.shape(self.model)), 0
            table = totals["table"].reshape(count, self.plan.block, -1).sum(axis=1)
            for name in self._classed():
                last = first + math.prod(shapes[name]) // count
                reduced[name], first = table[:, first:last], last
        return {name: reduced[name].reshape(shape) for name, shape in shapes.items()}

    def _terms(self, move: Move) -> dict[str, jax.Array]:
        def chance(cost: jax.Array) -> jax.Array:
            return detachment_probability(self.model, move, cost)

        def log_chance_of_move(cost: jax.Array) -> jax.Array:
            probability = move_probability(self.model, move.sites, cost, move.left)
            counts = move.happens & (probability > SMALLEST_PROBABILITY)
            return jnp.log(jnp.where(counts, probability, 1))

        situation = (move.cone, move.shafts)
        cost = move.cost if self.moves_by_it else differences(self.model, self.energy, *situation)
        terms = {"attached": move.attached, "detached": move.detaches, "expected": chance(cost)}
        terms["runs"] = move.attached & (move.run == 0)
        terms["moves"] = move.happens
        if not self.derivatives:
            return terms

        def through_cost(factor: jax.Array, slopes: jax.Array) -> jax.Array:
            # An idle lane, or a δE so steep that the move is certain, may hold any slope of δE.
            return jnp.where((move.happens & (factor != 0))[None], factor[None] * slopes, 0)

        slopes = cost_slopes(self.model, self.energy, self.fields, *situation)
        terms["slope"] = through_cost(_derivative(chance, cost), slopes)
        if "score" in self.derivatives:
            covered = 0 if self.covered is None else self.covered[:, None]
            excess = slopes - jnp.clip(slopes, -covered, covered)
            terms["score"] = through_cost(_derivative(log_chance_of_move, move.cost), excess)
        if "felt" in self.derivatives:
            left = move_probability(self.model, move.sites, move.cost, True)
            weighted = through_cost(4 * left * (1 - left), abs(slopes))
            squared = jnp.where(weighted > 0, weighted * abs(slopes), 0)
            terms["felt"] = jnp.concatenate([weighted, squared])
        return terms

    def _class_of(self, move: Move) -> jax.Array:
        _, sizes, ages = self.classes.shape(self.model)
        index = jnp.minimum(move.followed, self.classes.largest) * ages
        if self.classes.by_type:
            index += move.cone.type * (sizes * ages)
        if self.classes.by_age:
            index += sum((move.run >= edge).astype(jnp.int32) for edge in AGE_EDGES)
        return jnp.where(move.attached, index, 0)


def _derivative(function: Callable[[jax.Array], jax.Array], cost: jax.Array) -> jax.Array:
    return jax.jvp(function, (cost,), (jnp.ones_like(cost),))[1]


def _add_rows(backend: Backend, table: jax.Array, index: jax.Array, rows: jax.Array) -> jax.Array:
    """`table.at[index].add(rows)` in a form that a kernel may hold."""
    if not backend.serial:
        return table.at[index].add(rows, mode="promise_in_bounds", unique_indices=True)
    index, rows = backend.stored(index), backend.stored(rows)

    def add_some(carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        table, done = carry
        for offset, place in enumerate(window(index, done, UNROLL)):
            table = put(table, place, window(table, place, 1) + window(rows, done + offset, 1))
        return table, done + UNROLL

    start = (table, jnp.int32(0))
    return while_loop(lambda carry: carry[1] < len(index), add_some, start)[0]
