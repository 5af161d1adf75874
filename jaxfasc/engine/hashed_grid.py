"""Counts by type where sites and types are so many that a table of all pairs would not fit."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxfasc.engine.backend import item, power_of_two, put, take
from jaxfasc.engine.cells import CellNumbering
from jaxfasc.engine.grid import CellsOf, Grid, empty_grid
from jaxfasc.model.energy import Shafts
from jaxfasc.model.loops import fori_loop, while_loop

_TILE = 8  # sites of one type with neighbouring slots, so that an axon stays in few cache lines
_SCRAMBLE = np.uint32(0x9E3779B1)  # 2^32 over the golden ratio


class HashedGrid(Grid):
    """The totals, and for each lane a hash table that never forgets a key within a block.

    Attributes:
        table: By [slot, lane], a key and then its count. The last slot takes what idle lanes write.
        counted: Beside each entry of the trail, where in the table that shaft is counted.
    """

    table: jax.Array
    counted: jax.Array

    @staticmethod
    def empty(numbering: CellNumbering, axons: int) -> "HashedGrid":
        """An axon brings one key to a lane, so the table is at most half full."""
        block = numbering.plan.block
        table = jnp.zeros(2 * block * (power_of_two(2 * axons) + 1), jnp.uint32)
        counted = jnp.zeros((axons + block + 1) * block, jnp.uint32)
        return HashedGrid(numbering, empty_grid(numbering).counts, table, counted)

    def lay(self, cells: jax.Array, kind: jax.Array, entry: jax.Array) -> Grid:
        backend, site = self.numbering.plan.backend, self.numbering.site(cells)
        key = backend.stored(self._key(site, kind))
        at = self._find(site, kind, site >= 0)

        def count(lane: jax.Array, table: jax.Array) -> jax.Array:
            table = put(table, item(at, lane), item(key, lane))
            return put(table, item(at, lane) + 1, item(table, item(at, lane) + 1) + 1)

        table, counted = fori_loop(len(at), count, self.table), put(self.counted, entry, at + 1)
        return replace(self.add(cells, +1), table=table, counted=counted)  # type: ignore[call-arg]

    def remove(self, trail: jax.Array, entries: jax.Array, needed: jax.Array) -> Grid:
        backend = self.numbering.plan.backend
        table = backend.add_at(self.table, backend.stored(take(self.counted, entries)), -1, needed)
        return replace(super().remove(trail, entries, needed), table=table)  # type: ignore[call-arg]

    def cleared(self, first: jax.Array, last: jax.Array, cells_of: CellsOf) -> Grid:
        return replace(self, counts=jnp.zeros_like(self.counts), table=jnp.zeros_like(self.table))

    def _shafts(self, entry: jax.Array, site: jax.Array, kind: jax.Array) -> Shafts:
        total = super()._shafts(entry, site, kind).total
        found = take(self.table, self._find(site, kind, total > 0) + 1).astype(total.dtype)
        own = self.numbering.plan.backend.stored(jnp.where(total > 0, found, 0))
        return Shafts(total, own, jnp.zeros((len(site), self.numbering.model.types), own.dtype))

    def _key(self, site: jax.Array, kind: jax.Array) -> jax.Array:
        """Never 0, which marks an empty slot, for a site on the row."""
        return site.astype(jnp.uint32) * self.numbering.model.types + kind.astype(jnp.uint32) + 1

    def _find(self, site: jax.Array, kind: jax.Array, wanted: jax.Array) -> jax.Array:
        """On each lane, where the key is or would go, by double hashing. Else the last slot."""
        block, stored = len(site), self.numbering.plan.backend.stored
        slots, lane = len(self.table) // (2 * block) - 1, np.arange(block, dtype=np.uint32)
        key, site = self._key(site, kind), site.astype(jnp.uint32)
        mixed = self._key(site // _TILE, kind) * _SCRAMBLE
        mixed = (mixed ^ (mixed >> 15)) * _SCRAMBLE
        home = (mixed >> (33 - slots.bit_length())) + site % _TILE
        stride = mixed | 1  # odd, so that it comes to every slot

        def index_of(slot: jax.Array) -> jax.Array:
            return 2 * (jnp.where(wanted, slot % slots, slots) * block + lane)

        def probe(carry: tuple) -> Any:
            at = carry[0]
            found = stored(take(self.table, at))
            is_taken = stored(wanted & (found != 0) & (found != key))
            return jnp.where(is_taken, index_of(at // (2 * block) + stride), at), is_taken.any()

        return while_loop(lambda carry: carry[1], probe, (index_of(home), jnp.asarray(True)))[0]
