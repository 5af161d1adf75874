"""Measures of moves: attachment, detachment and runs. All are elementwise over cones."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxfasc.model.energy import Cone, Shafts
from jaxfasc.model.lattice import Ahead, beside
from jaxfasc.model.loops import while_loop
from jaxfasc.model.parameters import Model


class Move(NamedTuple):
    """Moves as the engine reports them. A compiled program computes only the fields in use.

    Attributes:
        happens: False where there is no move and the other fields mean nothing.
        cone, sites, shafts: The cone before the move, the four sites ahead, and what is on them.
        cost: δE.
        left, ends_attached: The direction taken, and whether it leads on or next to a shaft.
        followed: 0 if the move starts unattached. Otherwise the number of other axons in the
            cone's fascicle if that was asked for, and 1 if not.
        run: The attached moves in the cone's run before this move, if that was asked for.
        last: Whether the cone never moves again: it is on the top row, or about to die.
    """

    happens: Bool[Array, " cone"]
    cone: Cone
    sites: Ahead[jax.Array]
    shafts: Ahead[Shafts]
    cost: Float[Array, " cone"]
    left: Bool[Array, " cone"]
    ends_attached: Bool[Array, " cone"]
    followed: Int[Array, " cone"]
    run: Int[Array, " cone"]
    last: Bool[Array, " cone"]

    @property
    def attached(self) -> jax.Array:
        return self.happens & (self.followed > 0)

    @property
    def detaches(self) -> jax.Array:
        return self.attached & ~self.ends_attached

    @property
    def ends_run(self) -> jax.Array:
        """A run ends in a detachment, or is censored."""
        return self.detaches | (self.attached & self.last)

    @property
    def run_after(self) -> jax.Array:
        return jnp.where(self.ends_run, 0, self.run + self.attached.astype(jnp.int32))


def fascicle_joined(
    model: Model, shafts_on: Callable[[jax.Array], jax.Array], site: jax.Array
) -> jax.Array:
    """The other axons in the fascicle of each cone that arrives on `site`.

    `shafts_on(sites)` counts the shafts on one site for each cone, and none past a wall.
    """

    def widen(carry: Any) -> Any:
        size, unseen, edges = carry
        further = []
        for (edge, is_open), direction in zip(edges, (-1, +1), strict=True):
            edge = beside(model, edge, direction)
            shafts = jnp.where(is_open & (unseen > 0), shafts_on(edge).astype(jnp.int32), 0)
            # Counting the sites stops the two edges where they meet on a ring.
            size, unseen = size + shafts, unseen - jnp.minimum(shafts, 1)
            further.append((edge, shafts > 0))
        return size, unseen, further

    start = (
        shafts_on(site).astype(jnp.int32),
        jnp.full(site.shape, model.sites - 1, jnp.int32),
        [(site, jnp.ones_like(site, bool))] * 2,
    )
    return while_loop(lambda carry: (carry[2][0][1] | carry[2][1][1]).any(), widen, start)[0]


def fascicle_joined_in_rows(
    model: Model, rows: Int[Array, "cone site"], site: jax.Array
) -> jax.Array:
    """`fascicle_joined` with no loop. Each cone has a row of counts, which ends in the wall."""
    ring = model.sites + (model.boundary == "channel")
    rows = rows[:, :ring].astype(jnp.int32)
    ahead = jnp.arange(ring, dtype=jnp.int32)[None] - site.astype(jnp.int32)[:, None]
    ahead = jnp.where(ahead < 0, ahead + ring, ahead)  # sites to the right, around the ring
    is_gap = (rows == 0) & (ahead > 0)
    first_gap = jnp.where(is_gap, ahead, ring).min(axis=1, keepdims=True)
    last_gap = jnp.where(is_gap, ahead, 0).max(axis=1, keepdims=True)
    is_joined = (ahead < first_gap) | (ahead > last_gap)
    return jnp.where(is_joined, rows, 0).sum(axis=1, dtype=jnp.int32)
