"""The size of the bundle that an axon is in, beyond chance, on a row of any lattice or culture."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, ScalarLike

from jaxfasc.checks import is_traced, real
from jaxfasc.measure.rows import Row, counts_of

PAPER_DX = 5.0  # µm
NEAR = 6.0  # µm: twice the distance at which shafts touch
_NEAR_IN_STEPS = 3  # dx: on a coarser lattice, a site and the whole of its two neighbours
_CHANCE_FROM = 4  # times the near distance: clear of a loose bundle
_CHANCE_TO = 8  # times the near distance: short of changes in density


class Companions(NamedTuple):
    """The mean number of others near an axon, as seen and by chance, and the number of axons."""

    seen: Any
    chance: Any
    axons: Any

    @property
    def bundle_size(self) -> Any:
        return 1 + self.seen - self.chance

    @property
    def chance_error(self) -> Any:
        """The standard deviation of `bundle_size` without adhesion, when pairs are Poisson."""
        windows = _CHANCE_TO - _CHANCE_FROM
        return (2 * self.chance * (1 + 1 / windows) / self.axons) ** 0.5


def bundle_size(row: Row, dx: ScalarLike = PAPER_DX, *, periodic: bool = True) -> Float[Array, ""]:
    """1 + the axons within 6 µm of an axon, less those expected from 24 to 48 µm away.

    Its mean is 1 with no adhesion, at any density. Sites are 2 `dx` µm apart; where 3 `dx` is over
    6 µm, all three distances grow in proportion. NaN on an empty row, and on one that is too short
    to show chance on both sides of an axon.
    """
    if not is_traced(dx) and not 0 < real("dx", dx, "give one step in x, in µm") < np.inf:
        raise ValueError(f"dx is {dx}: give one step in x, in µm, above 0")
    return _bundle_size(counts_of(row), dx, bool(periodic))


@functools.partial(jax.jit, static_argnums=2)
def _bundle_size(row: jax.Array, dx: jax.Array, periodic: bool) -> jax.Array:
    return companions(row.sum(axis=1), jnp.float32(dx), periodic, jnp).bundle_size


def companions(counts: Any, dx: Any, periodic: bool, xp: Any = np) -> Companions:
    """Of `counts[..., site]`, in arrays of `xp`. Shafts are spread evenly over their site."""
    counts = counts.astype(xp.float32)
    sites, so_far = counts.shape[-1], xp.cumsum(counts, axis=-1)
    near = xp.maximum(NEAR / dx, _NEAR_IN_STEPS) / 2  # in sites
    inner, outer = _CHANCE_FROM * near, _CHANCE_TO * near
    middle = xp.arange(sites, dtype=xp.float32) + 0.5
    total = so_far[..., -1:]

    def left_of(offset: Any) -> Any:
        turns, place = xp.divmod(middle + offset, sites) if periodic else (0, middle + offset)
        site = xp.clip(xp.floor(place), 0, sites - 1)
        beyond, site = xp.clip(site + 1 - place, 0, 1), site.astype(xp.int32)
        return turns * total + so_far[..., site] - beyond * counts[..., site]

    axons = xp.where(total[..., 0] > 0, total[..., 0], xp.nan)

    def mean(values: Any) -> Any:
        return (counts * values).sum(axis=-1) / axons

    further = mean(left_of(outer) - left_of(inner) + left_of(-inner) - left_of(-outer))

    def room(start: Any, end: Any) -> Any:
        """On both sides. Past the outermost axons there is no culture, and so no chance."""
        if periodic:
            return 2 * (end - start)
        to_left = middle - (so_far == 0).sum(axis=-1, keepdims=True)
        to_right = (so_far < total).sum(axis=-1, keepdims=True) + 1 - middle
        inside = sum(xp.clip(side, start, end) - start for side in (to_left, to_right))
        return xp.maximum(mean(inside), end - start)

    chance = xp.where(sites >= 2 * outer, further * room(0, near) / room(inner, outer), xp.nan)
    return Companions(mean(left_of(near) - left_of(-near)) - 1, chance, axons)
