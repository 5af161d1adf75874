"""Measures of one row. A fascicle is a maximal run of occupied sites."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from jaxfasc.checks import is_traced, whole
from jaxfasc.model.lattice import fascicle_numbers, left_edges
from jaxfasc.model.parameters import Model
from jaxfasc.model.refusals import without_gradient

Row = Int[ArrayLike, "site type"]
_NO_GRADIENT = (
    "a measure counts axons, and has no gradient: give it to jaxfasc.relaxed among its measures, "
    "and differentiate that"
)
_UNITS = (1.0, 2.0**-12, 2.0**-24)  # digits of 12 bits, whose sum over a row fits in an int32


def axons(row: Row) -> Int[Array, ""]:
    """N, the number of axons on the row."""
    return counts_of(row).sum(dtype=jnp.int32)


def fascicles(row: Row, *, periodic: bool = True) -> Int[Array, ""]:
    """The number of fascicles. A full ring is one."""
    occupied = _occupied(row)
    starts = left_edges(occupied, periodic).sum(dtype=jnp.int32)
    return jnp.maximum(starts, occupied[0].astype(jnp.int32))


def fascicle_size(row: Row, *, periodic: bool = True) -> Float[Array, ""]:
    """n̄, axons over fascicles. NaN on an empty row."""
    return axons(row).astype(jnp.float32) / fascicles(row, periodic=periodic).astype(jnp.float32)


def fascicle_labels(row: Row, *, periodic: bool = True) -> Int[Array, " site"]:
    """Each site's fascicle, numbered from 0 in the order of their left edges; −1 if empty."""
    return fascicle_numbers(_occupied(row), periodic)


def composition(row: Row, *, periodic: bool = True) -> Int[Array, "fascicle type"]:
    """The axons of each type in each fascicle, padded with zeros."""
    return by_fascicle(counts_of(row), fascicle_labels(row, periodic=periodic))


def size_distribution(row: Row, largest: int, *, periodic: bool = True) -> Int[Array, " size"]:
    """P(n), the number of fascicles with n = 0 … `largest` axons. Larger ones join the last bin."""
    sizes = composition(row, periodic=periodic).sum(axis=1, dtype=jnp.int32)
    largest = whole("largest", largest, 0)
    bins = jnp.zeros(largest + 1, jnp.int32)
    return bins.at[jnp.minimum(sizes, largest)].add((sizes > 0).astype(jnp.int32))


def purity(row: Row, *, periodic: bool = True) -> Float[Array, ""]:
    """S: 1 if no fascicle mixes types, 0 if each has all types equally. NaN on an empty row."""
    types, total = counts_of(row).shape[1], axons(row).astype(jnp.float32)
    if types == 1:
        return jnp.where(total > 0, jnp.float32(1), jnp.nan)
    members = composition(row, periodic=periodic).astype(jnp.float32)
    return _purity((members**2).sum(axis=1), members.sum(axis=1), total, types)


def purity_of_axons(
    model: Model, site: Int[Array, " axon"], kind: Int[Array, " axon"]
) -> jax.Array:
    """`purity` of the row on which axons stand at `site`, or are absent at −1."""
    present = (site >= 0).astype(jnp.int32)
    shafts = jnp.zeros(model.sites, jnp.int32).at[site].add(present)
    labels = fascicle_numbers(shafts > 0, model.periodic)
    sizes, label = by_fascicle(shafts, labels).astype(jnp.float32), labels[site]
    pairs = label.astype(jnp.uint32) * model.types + kind.astype(jnp.uint32)
    pairs = jnp.where(site >= 0, pairs, np.uint32(len(sizes) * model.types))
    ordered = jax.lax.sort(pairs)
    first = jnp.searchsorted(ordered, pairs)
    # Each of n axons alike adds n, which makes n².
    alike = (present * jnp.zeros_like(present).at[first].add(1)[first]).astype(jnp.float32)
    squares = jax.ops.segment_sum(alike, label, num_segments=len(sizes))
    return _purity(squares, sizes, sizes.sum(), model.types)


def _purity(squares: jax.Array, sizes: jax.Array, total: jax.Array, types: int) -> jax.Array:
    same_type = _exact_sum(squares / jnp.maximum(sizes, 1))
    return jnp.clip((types * same_type / total - 1) / (types - 1), 0, 1)


def separations(row: Row, *, periodic: bool = True) -> Int[Array, " fascicle"]:
    """Δx from each fascicle's last site to the next one's first, padded with zeros.

    On a ring the last fascicle's neighbour is the first; otherwise it has none.
    """
    occupied, count = _occupied(row), fascicles(row, periodic=periodic)
    edges_so_far = jnp.cumsum(left_edges(occupied, periodic), dtype=jnp.int32)
    on_a_ring = jnp.where(edges_so_far > 0, edges_so_far, count) - 1
    follows = jnp.where(periodic, on_a_ring, jnp.where(edges_so_far < count, edges_so_far - 1, -1))
    empty_sites = by_fascicle((~occupied).astype(jnp.int32), follows)
    return jnp.where(empty_sites > 0, 2 * (empty_sites + 1), 0)


def by_fascicle(values: jax.Array, labels: jax.Array) -> jax.Array:
    """Sums `values` of the sites by label, leaving out −1."""
    return jax.ops.segment_sum(values, labels, num_segments=(len(labels) + 1) // 2)


def whole_array(name: str, given: ArrayLike) -> jax.Array:
    """`given` as int32, where rounding would lose neither a fraction nor a gradient."""
    values = jnp.asarray(given)
    if jnp.issubdtype(values.dtype, jnp.floating):
        if not is_traced(given) and np.any(np.asarray(given) % 1 != 0):
            raise ValueError(f"{name} holds a fraction: measure each realization, then average")
        values = without_gradient(values, _NO_GRADIENT)
    return values.astype(jnp.int32)


def counts_of(row: Row) -> jax.Array:
    counts = jnp.asarray(row)
    if counts.ndim != 2:
        raise ValueError(
            f"a row has shape [site, type], not {counts.shape}: pass occupancy[y], "
            "use jax.vmap for several rows, or add a type axis with row[:, None]"
        )
    return whole_array("a row", row)


def _occupied(row: Row) -> jax.Array:
    return (counts_of(row) > 0).any(axis=1)


def _exact_sum(values: jax.Array) -> jax.Array:
    """Sums in fixed point, so that the last bit depends on no batch size or device."""
    total = jnp.float32(0)
    for unit in _UNITS:
        digits = jnp.floor(values / unit)
        total += digits.astype(jnp.int32).sum(dtype=jnp.int32).astype(jnp.float32) * unit
        values -= digits * unit
    return total
