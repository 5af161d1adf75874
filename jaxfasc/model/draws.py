"""Every random draw, each a function of the key, the axon's number and the row alone.

No draw depends on the order of the others, so the fast engine may reorder the moves.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, UInt32

from jaxfasc.model.loops import scan
from jaxfasc.model.parameters import Model
from jaxfasc.model.turnover import DrawRates
from jaxfasc.model.wide import Wide

Words = tuple[jax.Array, jax.Array]  # the two halves of threefry keys

# Moves onto row y draw from stream y, births from the last four, and redraws from the one before.
_BIRTH_STREAMS = np.arange(2**32 - 4, 2**32).astype(np.uint32)
_REDRAW_STREAM = np.uint32(2**32 - 5)
_HAZARD_UNIT = 2.0**-50  # a wait ends by a hazard of 23, which then fills 55 of a `Wide`'s 60 bits


class BirthClock(NamedTuple):
    """The wait for the next birth, which ends when its hazard passes an exponential draw.

    So a change of rate keeps the right law, and moves the birth as little as it can.

    Attributes:
        scale: That of the birth rate in force since `Population.last_birth`.
        hazard: What was gathered before then under other rates, in fixed point.
    """

    scale: Float[Array, ""]
    hazard: Wide

    def after(self, ticks: jax.Array) -> Wide:
        """The hazard once `ticks`, a float, have passed at this rate."""
        gathered = jnp.where(ticks > 0, ticks / jnp.abs(self.scale), 0)
        return self.hazard + Wide.of_float(jnp.floor(gathered / _HAZARD_UNIT))


class Newborn(NamedTuple):
    wait: Wide  # ticks since the birth before
    lifetime: Wide
    site: Int[Array, " axon"]
    type: Int[Array, " axon"]


def key_words(key: jax.Array) -> UInt32[Array, "2"]:
    """The words of a threefry key made from a key of any kind."""
    dtype = getattr(key, "dtype", None)
    typed = dtype is not None and jnp.issubdtype(dtype, jax.dtypes.prng_key)
    words = jax.random.key_data(key) if typed else key
    if getattr(words, "dtype", None) != np.uint32 or words.ndim != 1:
        raise ValueError(
            "key must be one JAX key, such as jax.random.key(0): use jax.vmap for several"
        )
    if len(words) == 2:
        return jnp.asarray(words)
    folded = (jnp.uint32(0), jnp.uint32(0))
    for word in words:
        folded = fold_in(folded, word)
    return jnp.stack(folded)


def fold_in(key: Words, index: jax.Array) -> Words:
    """`jax.random.fold_in`, elementwise and with broadcasting."""
    *key_halves, index = jnp.broadcast_arrays(*key, index)
    words = jnp.stack(key_halves, axis=-1).reshape(-1, 2)
    keys = jax.random.wrap_key_data(words, impl="threefry2x32")
    first, second = jax.random.key_data(jax.vmap(jax.random.fold_in)(keys, index.ravel())).T
    return first.reshape(index.shape), second.reshape(index.shape)


def move_bits(key: jax.Array, axon: jax.Array, row: jax.Array) -> UInt32[Array, "..."]:
    """The random bits of axon number `axon` as it enters `row`."""
    return fold_in(fold_in((key[0], key[1]), row), axon)[0]


def redraw_bits(key: jax.Array, axon: jax.Array, time: Wide) -> UInt32[Array, "..."]:
    """The random bits for what is left of the life of axon number `axon`, drawn at `time`."""
    words = (key[0], key[1])
    for index in (_REDRAW_STREAM, time.high, time.low, axon):
        words = fold_in(words, jnp.asarray(index).astype(jnp.uint32))
    return words[0]


def newborn(
    model: Model,
    rates: DrawRates,
    clock: BirthClock,
    key: jax.Array,
    axon: UInt32[Array, " axon"],
    fold_in: Callable[[Words, jax.Array], Words] = fold_in,
) -> Newborn:
    """When, where and as what the axons with these numbers are born, and for how long.

    The first is the one that `clock` waits for.
    """
    streams = fold_in((key[0], key[1]), jnp.asarray(_BIRTH_STREAMS)[:, None])
    wait, lifetime, site, kind = fold_in(streams, axon[None])[0]
    weights = np.asarray(model.frequencies or [1.0] * model.types)
    # A type's share of the 2^31 values that the upper bits can take.
    bounds = np.round(np.cumsum(weights / weights.sum()) * 2**31).astype(np.uint32)
    kind = _interval_of(kind >> 1, jnp.asarray(bounds)[None], 0)

    if rates.source is None:
        site = (site % (model.width // 2)).astype(jnp.int32)
    else:
        row = kind if len(rates.source) > 1 else 0
        total = jnp.asarray(rates.source)[row, -1]
        drawn = (uniform(site) * total.astype(jnp.float32)).astype(jnp.uint32)
        site = _interval_of(jnp.minimum(drawn, total - 1), jnp.asarray(rates.source), row)
    hazard = jnp.where(axon == axon[0], clock.hazard.to_float() * _HAZARD_UNIT, 0)
    return Newborn(
        wait=geometric(wait, clock.scale, hazard),
        lifetime=geometric(lifetime, rates.death_scale_of(kind)),
        site=site + model.margin,
        type=kind,
    )


compiled_newborn = jax.jit(newborn)  # for callers outside a trace


def uniform(bits: UInt32[Array, "..."]) -> Float[Array, "..."]:
    """A float32 in (0, 1] from the upper 31 bits, finest near 0 where rare events lie."""
    return ((bits >> 1).astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-31


def geometric(bits: jax.Array, scale: jax.Array, hazard: jax.Array | float = 0.0) -> Wide:
    """Trials up to and including the first success, given that `hazard` has passed without one."""
    failures = jnp.floor(jnp.minimum(jnp.log(uniform(bits)) + hazard, 0) * scale)
    return Wide.of_float(jnp.where(scale > -jnp.inf, failures, jnp.inf)) + 1


def _interval_of(value: jax.Array, bounds: jax.Array, row: jax.Array | int) -> jax.Array:
    """How many of `bounds[row]` are at most `value`, which is below the last: a binary search."""
    last = bounds.shape[1] - 1

    def halve(found: jax.Array, step: jax.Array) -> tuple[jax.Array, None]:
        bound = bounds[row, jnp.minimum(found + step - 1, last)]
        return jnp.where(bound <= value, found + step, found), None

    # Unrolled, the steps would be fused into one expression that takes XLA many seconds.
    steps = 2 ** np.arange(last.bit_length(), dtype=np.int32)[::-1]
    found = jnp.zeros_like(value, jnp.int32)
    return scan(halve, found, steps)[0] if last else found
