"""Which sites a growth cone can reach and sense. Site s of row y lies at x = 2s + y % 2."""

from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxfasc.model.parameters import Model

T = TypeVar("T")


class Ahead(NamedTuple, Generic[T]):
    """Something for each of x − 3, x − 1, x + 1 and x + 3, on the row that a cone enters."""

    far_left: T
    left: T
    right: T
    far_right: T


def beside(model: Model, site: jax.Array, direction: int) -> jax.Array:
    """The next site to the left (−1) or right (+1). Past a wall it is `model.sites`."""
    first, last = (0, model.sites - 1)[::direction]
    if model.boundary == "channel":
        return jnp.where((site == last) | (site == model.sites), model.sites, site + direction)
    return jnp.where(site == last, first, site + direction)


def sites_ahead(model: Model, site: jax.Array, row: jax.Array) -> Ahead[jax.Array]:
    """The sites of `row` ahead of a cone that stands on `site` of the row below."""
    odd = (row & 1) == 1
    left = jnp.where(odd, beside(model, site, -1), site)
    right = jnp.where(odd, site, beside(model, site, +1))
    return Ahead(beside(model, left, -1), left, right, beside(model, right, +1))


def attached_after(shafts: Ahead[jax.Array], goes_left: jax.Array | bool) -> jax.Array:
    """Whether a move ends on or next to one of the `shafts` ahead."""
    return touched_after(shafts, goes_left) > 0


def touched_after(shafts: Ahead[jax.Array], goes_left: jax.Array | bool) -> jax.Array:
    """A number that is above 0 where `attached_after` is true, and 0 elsewhere."""
    return shafts.left | shafts.right | jnp.where(goes_left, shafts.far_left, shafts.far_right)


def left_edges(occupied: jax.Array, periodic: bool) -> jax.Array:
    """The first site of each fascicle, which is a maximal run of occupied sites."""
    before = jnp.concatenate([occupied[-1:] & periodic, occupied[:-1]])
    return occupied & ~before


def fascicle_numbers(occupied: jax.Array, periodic: bool) -> jax.Array:
    """Each site's fascicle, numbered from 0 in the order of their left edges; −1 if empty."""
    edges_so_far = jnp.cumsum(left_edges(occupied, periodic), dtype=jnp.int32)
    # Sites before the first edge belong to the last fascicle, which crosses the seam.
    label = jnp.where(edges_so_far > 0, edges_so_far, jnp.maximum(edges_so_far[-1], 1)) - 1
    return jnp.where(occupied, label, -1)


def index_dtype(largest: int) -> type:
    """The smaller of int16 and int32 that holds `largest`."""
    return np.int16 if largest < 2**15 else np.int32


def count_dtype(largest: int) -> np.dtype:
    """The narrowest type for counts of up to `largest`."""
    return np.dtype(np.uint8 if largest < 2**8 else index_dtype(largest))
