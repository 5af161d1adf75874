"""Runs a realization with the plan for whichever kind of device the program is compiled for."""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap

from jaxfasc.engine.plan import Plan
from jaxfasc.undocumented import deferred

Function = Callable[..., Any]


def on_any_device(
    plans: tuple[Plan, Plan], function: Function, *arguments: Any, realizations: int = 1
) -> Any:
    """`function(plan, *arguments)`, given the plans for a CPU and for an accelerator.

    On a CPU a `vmap` becomes a loop: one realization fills the vector units and the cache. On an
    accelerator it goes in groups, where one call holds so many `realizations`.
    """
    cpu, other = (jax.jit(functools.partial(function, plan)) for plan in plans)
    return _dispatcher(cpu, other, _calls(plans[1].together, realizations))(*arguments)


def for_each(plan: Plan, function: Function, values: Any) -> Any:
    """`function` along the first axis of `values`, for as many at once as suits the device."""
    return _in_groups(function, values, 1 if plan.backend.serial else plan.together)


def _calls(together: int | None, each: int) -> int | None:
    """Those that fit side by side."""
    return together and max(1, together // max(1, each))


def _dispatcher(cpu: Function, other: Function, together: int | None) -> Function:
    @custom_vmap
    def dispatch(*arguments: Any) -> Any:
        # Tracing takes seconds, so the unlikely branch is traced only if it is compiled.
        if jax.default_backend() == "cpu":
            return lax.platform_dependent(*arguments, cpu=cpu, default=deferred(other, cpu))
        return lax.platform_dependent(*arguments, cpu=deferred(cpu, other), default=other)

    @dispatch.def_vmap
    def dispatch_batch(size: int, batched: list, *arguments: Any) -> tuple[Any, Any]:
        looped, wide = _batch_of(cpu, batched, 1), _batch_of(other, batched, together)
        results = _dispatcher(looped, wide, _calls(together, size))(*arguments)
        return results, jax.tree.map(lambda _: True, results)

    return dispatch


def _batch_of(function: Function, batched: list, together: int | None) -> Function:
    flags = jax.tree.leaves(batched)

    def loop(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)

        def one(mapped: list) -> Any:
            chosen = [a if flag else b for flag, a, b in zip(flags, mapped, leaves, strict=True)]
            return function(*jax.tree.unflatten(structure, chosen))

        mapped = [leaf if flag else None for flag, leaf in zip(flags, leaves, strict=True)]
        return _in_groups(one, mapped, together)

    return jax.jit(loop)


def _in_groups(function: Function, values: Any, together: int | None) -> Any:
    """Unlike `lax.map`, compiles `function` once, and keeps each group spread over the shards."""
    size = len(jax.tree.leaves(values)[0])
    if together == 1:
        return lax.map(function, values)
    if together is None or size <= together:
        return jax.vmap(function)(values)
    groups = math.ceil(size / together)

    def dealt(leaf: jax.Array) -> jax.Array:
        leaf = jnp.concatenate([leaf, leaf[: -size % groups]])
        return leaf.reshape(len(leaf) // groups, groups, *leaf.shape[1:]).swapaxes(0, 1)

    def gathered(leaf: jax.Array) -> jax.Array:
        return lax.collapse(leaf.swapaxes(0, 1), 0, 2)[:size]

    return jax.tree.map(gathered, lax.map(jax.vmap(function), jax.tree.map(dealt, values)))
