"""Runs a realization with the plan for whichever kind of device the program is compiled for."""

import functools
from collections.abc import Callable
from typing import Any

import jax
from jax import lax
from jax.custom_batching import custom_vmap

from jaxfasc.engine.plan import Plan
from jaxfasc.undocumented import deferred

Function = Callable[..., Any]


def on_any_device(plans: tuple[Plan, Plan], function: Function, *arguments: Any) -> Any:
    """`function(plan, *arguments)`, given the plans for a CPU and for an accelerator.

    On a CPU a `vmap` becomes a loop: one realization fills the vector units and the cache.
    """
    cpu, other = (jax.jit(functools.partial(function, plan)) for plan in plans)
    return _dispatcher(cpu, other)(*arguments)


def _dispatcher(cpu: Function, other: Function) -> Function:
    @custom_vmap
    def dispatch(*arguments: Any) -> Any:
        # Tracing takes seconds, so the unlikely branch is traced only if it is compiled.
        if jax.default_backend() == "cpu":
            return lax.platform_dependent(*arguments, cpu=cpu, default=deferred(other, cpu))
        return lax.platform_dependent(*arguments, cpu=deferred(cpu, other), default=other)

    @dispatch.def_vmap
    def dispatch_batch(size: int, batched: list, *arguments: Any) -> tuple[Any, Any]:
        axes = jax.tree.map(lambda flag: 0 if flag else None, tuple(batched))
        wide = jax.jit(jax.vmap(other, axes))
        results = _dispatcher(jax.jit(_one_by_one(cpu, batched)), wide)(*arguments)
        return results, jax.tree.map(lambda _: True, results)

    return dispatch


def _one_by_one(function: Function, batched: list) -> Function:
    flags = jax.tree.leaves(batched)

    def loop(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)

        def one(mapped: list) -> Any:
            chosen = [a if flag else b for flag, a, b in zip(flags, mapped, leaves, strict=True)]
            return function(*jax.tree.unflatten(structure, chosen))

        return lax.map(one, [a if flag else None for flag, a in zip(flags, leaves, strict=True)])

    return loop
