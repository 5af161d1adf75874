"""The occupancy of one block of rows."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxfasc.engine.backend import clear_at, in_bounds, put, take
from jaxfasc.engine.cells import WORD, CellNumbering, WordNumbering
from jaxfasc.model.energy import Shafts
from jaxfasc.model.lattice import Ahead
from jaxfasc.model.loops import fori_loop

CellsOf = Callable[[jax.Array], jax.Array]


def empty_grid(numbering: CellNumbering) -> "Grid":
    dtype = numbering.count_dtype
    if numbering.is_packed:
        bits = 8 * dtype.itemsize << numbering.type_bits
        return PackedGrid(numbering, jnp.zeros(numbering.places, f"uint{bits}"))
    # Two words from any place on are then in bounds.
    beyond = numbering.stride + WORD if isinstance(numbering, WordNumbering) else 0
    totals = jnp.zeros(numbering.places + beyond, dtype)
    if not numbering.type_bits:
        return Grid(numbering, totals)
    by_type = jnp.zeros((numbering.used_places + 1) * numbering.model.types, dtype)
    return TypedGrid(numbering, totals, by_type)


class Grid(eqx.Module):
    """For one type: the number of shafts at each place."""

    numbering: CellNumbering
    counts: jax.Array
    is_read_by_type = True

    def expecting(self, site: jax.Array, kind: jax.Array, is_present: jax.Array) -> "Grid":
        """The empty grid, made ready for the axons that enter a block from `site`."""
        return self

    def lay(self, cells: jax.Array, kind: jax.Array, entry: jax.Array) -> "Grid":
        """Adds one shaft of `kind` on each lane. `cells` stand in the trail from `entry` on."""
        return self.add(cells, +1)

    def add(self, cells: jax.Array, change: int, needed: Any = None) -> "Grid":
        add_at = self.numbering.plan.backend.add_at
        return replace(self, counts=add_at(self.counts, cells, change, needed, self._locate))

    def remove(self, trail: jax.Array, entries: jax.Array, needed: jax.Array) -> "Grid":
        """Takes away the shafts on the cells `trail[entries]`."""
        counts = self.numbering.plan.backend.add_at(
            self.counts, entries, -1, needed, lambda entry: self._locate(take(trail, entry))
        )
        return replace(self, counts=counts)

    def count(self, site: jax.Array) -> jax.Array:
        """The shafts on one site of each lane."""
        return self._shafts(self._read(site), site, 0 * site).total

    def ready(self) -> "Grid":
        """The grid once a step's shafts are laid and erased, for `ahead` to read."""
        numbering = self.numbering
        if not isinstance(numbering, WordNumbering):
            return self
        first = numbering.plan.backend.stored(self.counts[: numbering.stride])
        return replace(self, counts=put(self.counts, numbering.used_places - len(first), first))

    def ahead(self, leftmost: jax.Array, sites: Ahead[jax.Array], kind: jax.Array) -> Ahead[Shafts]:
        """What is on `sites`. `leftmost` is the first of them, or below 0 past the row's start."""
        if isinstance(self.numbering, WordNumbering):
            entries = _four_bytes(self.numbering, self.counts, leftmost)
        else:
            entries = [self._read(site) for site in sites]
        return Ahead(*(self._shafts(*pair, kind) for pair in zip(entries, sites, strict=True)))

    def cleared(self, first: jax.Array, last: jax.Array, cells_of: CellsOf) -> "Grid":
        """The empty grid. All its shafts are among `cells_of(i)` for `first` ≤ i < `last`."""
        return replace(self, counts=jnp.zeros_like(self.counts))

    def _locate(self, cell: jax.Array) -> tuple[jax.Array, Any]:
        """The entry of `counts` for a cell, and what one shaft adds to it."""
        return in_bounds(cell >> self.numbering.type_bits, self.numbering.places), 1

    def _shafts(self, entry: jax.Array, site: jax.Array, kind: jax.Array) -> Shafts:
        total = _signed(entry)
        return Shafts(total, total, total[:, None])

    def _read(self, site: jax.Array) -> jax.Array:
        # Indices that are ready in memory load faster than ones picked out of a vector.
        stored, place = self.numbering.plan.backend.stored, self.numbering.place(site)
        return stored(take(self.counts[: self.numbering.places], stored(place)))


class PackedGrid(Grid):
    """For a few types, whose counts at one place share a word and so one access to memory."""

    is_read_by_type = False

    def _shafts(self, entry: jax.Array, site: jax.Array, kind: jax.Array) -> Shafts:
        by_type, own = self._unpacked(entry), self._field(entry, kind.astype(entry.dtype))
        return Shafts(functools.reduce(jnp.add, by_type), own, jnp.stack(by_type, axis=-1))

    @property
    def _bits(self) -> int:
        return 8 * self.counts.dtype.itemsize >> self.numbering.type_bits

    def _locate(self, cell: jax.Array) -> tuple[jax.Array, Any]:
        kind = (cell & (2**self.numbering.type_bits - 1)).astype(self.counts.dtype)
        return cell >> self.numbering.type_bits, 1 << (kind * self._bits)

    def _field(self, words: jax.Array, kind: Any) -> jax.Array:
        return ((words >> (kind * self._bits)) & (2**self._bits - 1)).astype(jnp.int16)

    def _unpacked(self, words: jax.Array) -> list[jax.Array]:
        return [self._field(words, kind) for kind in range(self.numbering.model.types)]


class TypedGrid(Grid):
    """For many types: the totals, and beside them a count for each type at each place.

    That table is large and nearly empty. So it is never cleared as a whole, but shaft by shaft.
    """

    by_type: jax.Array

    def add(self, cells: jax.Array, change: int, needed: Any = None) -> Grid:
        backend = self.numbering.plan.backend
        by_type = backend.add_at(self.by_type, backend.stored(self._entry(cells)), change, needed)
        return replace(super().add(cells, change, needed), by_type=by_type)  # type: ignore[call-arg]

    def remove(self, trail: jax.Array, entries: jax.Array, needed: jax.Array) -> Grid:
        return self.add(self.numbering.plan.backend.stored(take(trail, entries)), -1, needed)

    def _shafts(self, entry: jax.Array, site: jax.Array, kind: jax.Array) -> Shafts:
        numbering, types, total = self.numbering, self.numbering.model.types, _signed(entry)
        typed = numbering.plan.backend.stored(self._entry(numbering.cell(site, kind, True)))
        own = numbering.plan.backend.stored(take(self.by_type, typed)).astype(total.dtype)
        by_type = jnp.zeros((len(site), types), own.dtype)
        if numbering.by_type:
            place = numbering.plan.backend.stored(numbering.place(site))
            by_type = _signed(take(self.by_type.reshape(-1, types), place))
        return Shafts(total, own, by_type)

    def cleared(self, first: jax.Array, last: jax.Array, cells_of: CellsOf) -> Grid:
        backend = self.numbering.plan.backend

        def clear(index: jax.Array, by_type: jax.Array) -> jax.Array:
            entries = backend.stored(self._entry(cells_of(first + index)))
            return clear_at(by_type, entries)

        by_type = fori_loop(last - first, clear, self.by_type)
        return replace(self, counts=jnp.zeros_like(self.counts), by_type=by_type)

    def _entry(self, cell: jax.Array) -> jax.Array:
        """Unless all types of a place are read at once, an axon's own entries lie side by side."""
        numbering, types = self.numbering, self.numbering.model.types
        cell = cell.astype(jnp.uint32)
        place = jnp.minimum(cell >> numbering.type_bits, numbering.used_places)
        kind = jnp.minimum(cell & (2**numbering.type_bits - 1), types - 1)
        if numbering.by_type:
            return place * types + kind
        return kind * (numbering.used_places + 1) + place


def _four_bytes(numbering: WordNumbering, counts: jax.Array, first: jax.Array) -> list[jax.Array]:
    """The counts on four sites in a row of each lane, from two loads."""
    byte = numbering.byte(jnp.where(first < 0, first + numbering.ring, first))
    place = numbering.plan.backend.stored(numbering.word(byte))

    def load(start: int) -> jax.Array:
        # LLVM joins these into one load, since it can tell that none needs a bounds check.
        parts = (take(counts[start + at :][: numbering.places], place) for at in range(WORD))
        shifted = (part.astype(jnp.uint32) << 8 * at for at, part in enumerate(parts))
        return functools.reduce(jnp.bitwise_or, shifted)

    byte = (byte if numbering.short_words else first).astype(jnp.uint32)
    passed = 8 * (byte % WORD)
    taken = 8 * WORD - passed
    if numbering.short_words:
        taken -= 8 * (byte < WORD * numbering.short_words).astype(jnp.uint32)
    four = numbering.plan.backend.stored((load(0) >> passed) | (load(numbering.stride) << taken))
    return [((four >> 8 * at) & 0xFF).astype(jnp.int32) for at in range(WORD)]


def _signed(counts: jax.Array) -> jax.Array:
    return counts.astype(np.int16) if counts.dtype == np.uint8 else counts
