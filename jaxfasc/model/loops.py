"""Loops that also trace under `shard_map`, and copy nothing under `vmap`."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap

T = TypeVar("T")


def per_device(tree: T) -> T:
    """Under `shard_map`, marks `tree` as differing between devices, as a loop's carry must be."""
    axes = jax.sharding.get_abstract_mesh().manual_axes
    if not axes:
        return tree
    anchor = lax.pcast(jnp.asarray(True), tuple(axes), to="varying")
    return jax.tree.map(lambda leaf: jnp.where(anchor, leaf, leaf), tree)


def while_loop(condition: Callable[[T], Any], body: Callable[[T], T], start: T) -> T:
    return lax.while_loop(condition, lambda carry: per_device(body(carry)), per_device(start))


def fori_loop(count: Any, body: Callable[[jax.Array, T], T], start: T) -> T:
    """Calls `body` for 0 to `count` − 1. If that is a Python integer, the compiler knows it."""
    return while_loop(
        lambda carry: carry[0] < count,
        lambda carry: (carry[0] + 1, body(*carry)),
        (jnp.int32(0), start),
    )[1]


def while_any(condition: Callable[[T], Any], body: Callable[[T], T], start: T) -> T:
    """A loop whose body must be harmless once `condition` is false.

    Under `vmap` the batch then goes on together until all are done, with no masked copy.
    """
    return while_loop(lambda carry: _any_in_batch(condition(carry)), body, start)


def only_where(flag: jax.Array, change: Callable[[T, Any], T], tree: T, argument: Any) -> T:
    """`change(tree, argument)` if `flag`. Under `vmap` it touches only the members that need it."""

    @custom_vmap
    def changed(flag: jax.Array, tree: T, argument: Any) -> T:
        return lax.cond(flag, lambda: change(tree, argument), lambda: tree)

    @changed.def_vmap
    def one_by_one(size: int, batched: list, *given: Any) -> tuple[T, Any]:
        def widened(is_batched: bool, leaf: jax.Array) -> jax.Array:
            return leaf if is_batched else jnp.broadcast_to(leaf, (size, *leaf.shape))

        flags, trees, arguments = jax.tree.map(widened, batched, list(given))

        def change_next(carry: tuple[jax.Array, T]) -> tuple[jax.Array, T]:
            flags, trees = carry
            member = jnp.argmax(flags)
            one = change(*jax.tree.map(lambda leaf: leaf[member], (trees, arguments)))
            one = lax.optimization_barrier(one)  # all is read before any is written
            trees = jax.tree.map(lambda leaf, new: leaf.at[member].set(new), trees, one)
            return flags.at[member].set(False), trees

        if size:
            trees = while_loop(lambda carry: carry[0].any(), change_next, (flags, trees))[1]
        return trees, jax.tree.map(lambda _: True, trees)

    return changed(flag, tree, argument)


def scan(body: Callable[[T, Any], tuple[T, Any]], start: T, inputs: Any) -> tuple[T, Any]:
    return lax.scan(lambda carry, item: per_device(body(carry, item)), per_device(start), inputs)


@custom_vmap
def _any_in_batch(flag: jax.Array) -> jax.Array:
    return flag


@_any_in_batch.def_vmap
def _any_in_batch_rule(size: int, batched: Any, flags: jax.Array) -> tuple[jax.Array, bool]:
    return _any_in_batch(flags.any()), False
