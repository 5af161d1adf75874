"""The few operations that a CPU and an accelerator must do differently."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

from jaxfasc.model import loops
from jaxfasc.undocumented import IS_OLD_JAX, as_one_kernel, stored

T = TypeVar("T")
UNROLL = 8  # `add_at` takes a multiple of this many indices
LONG_BLOCK = 64  # lanes, from which on a faster step is worth a slower compile or more memory
_WIDEST_VECTOR = 64  # bytes in AVX-512, and so lanes of the narrowest type


@dataclasses.dataclass(frozen=True)
class Backend:
    """`serial` is for a CPU, and takes one realization at a time. Otherwise `vmap` widens it."""

    serial: bool

    def kernel(self, function: Callable[[], T], computed: Any = ()) -> T:
        """`function()`, on a CPU by `as_one_kernel`."""
        return as_one_kernel(function, computed) if self.serial else function()

    def stored(self, value: jax.Array) -> jax.Array:
        """`value`, on a CPU computed once and not within each of its users."""
        return stored(value) if self.serial else value

    def add_at(
        self,
        counts: jax.Array,
        indices: jax.Array,
        change: Any,
        needed: Any = None,
        look_up: Callable[[jax.Array], tuple[jax.Array, Any]] = lambda indices: (indices, 1),
    ) -> jax.Array:
        """Adds `change` at each of `indices`. Those past `needed` may be skipped.

        `look_up` may replace an index by another, and by a factor for the change.
        """
        change = jnp.asarray(change).astype(counts.dtype)
        if not self.serial:
            indices, factors = look_up(indices)
            return counts.at[indices].add(change * factors, mode="promise_in_bounds")

        is_long = len(indices) >= LONG_BLOCK and len(indices) % (2 * UNROLL) == 0
        unroll = 2 * UNROLL if is_long else UNROLL

        def add_some(carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
            counts, done = carry
            for index in window(indices, done, unroll):
                index, factor = look_up(index)
                index = in_bounds(index, len(counts))
                counts = put(counts, index, window(counts, index, 1) + change * factor)
            return counts, done + unroll

        end = len(indices) if needed is None else jnp.minimum(needed, len(indices))
        return loops.while_loop(lambda carry: carry[1] < end, add_some, (counts, jnp.int32(0)))[0]

    def sorted_with_order(self, keys: jax.Array) -> tuple[jax.Array, jax.Array]:
        """Int32 `keys`, none negative, in a stable order, and where each came from."""
        order = jnp.arange(len(keys), dtype=jnp.int32)
        if not (self.serial and IS_OLD_JAX):
            keys, order = lax.sort((keys, order), num_keys=1, is_stable=True)
            return keys, order
        # There one array sorts seven times as fast as two. So this is a radix sort, with each
        # digit above its position in one word.
        position, bits = _unsigned(order), len(keys).bit_length()
        for shift in range(0, 31, 32 - bits):
            moved = lax.sort((_unsigned(keys >> shift) << bits) | position) & (2**bits - 1)
            keys, order = take(keys, moved), take(order, moved)
        return keys, order


def window(array: jax.Array, start: Any, size: int) -> jax.Array:
    """`array[start : start + size]`."""
    return lax.dynamic_slice_in_dim(array, _unsigned(start), size, allow_negative_indices=False)


def item(array: jax.Array, index: Any) -> jax.Array:
    return window(array, index, 1)[0]


def put(array: jax.Array, start: Any, values: jax.Array) -> jax.Array:
    """`array` with one entry or several written from `start` on."""
    values = values if values.ndim == array.ndim else values[None]
    return lax.dynamic_update_slice_in_dim(
        array, values.astype(array.dtype), _unsigned(start), 0, allow_negative_indices=False
    )


def take(array: jax.Array, indices: jax.Array) -> jax.Array:
    """`array[indices]`, for indices known to be in bounds."""
    if not indices.ndim:
        return item(array, in_bounds(indices, len(array)))
    chosen = array.at[in_bounds(indices, len(array))]
    return chosen.get(mode="promise_in_bounds", wrap_negative_indices=False)


def in_bounds(indices: jax.Array, size: int) -> jax.Array:
    """With a size that is a power of two, a mask spares the compiled code its bounds checks."""
    indices = _unsigned(indices)
    return indices & (size - 1) if size == power_of_two(size) else indices


def clear_at(counts: jax.Array, indices: jax.Array) -> jax.Array:
    zero = jnp.zeros(1, counts.dtype)
    return loops.fori_loop(
        len(indices), lambda at, counts: put(counts, item(indices, at), zero), counts
    )


def whole_vectors(at_least: int) -> int:
    """A length whose loops need no code for a remainder, and so compile sooner."""
    return at_least + -at_least % _WIDEST_VECTOR


def power_of_two(at_least: int) -> int:
    return 1 << (at_least - 1).bit_length()


def _unsigned(index: Any) -> jax.Array:
    return lax.convert_element_type(index, jnp.uint32)
