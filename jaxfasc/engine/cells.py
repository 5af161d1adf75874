"""How the shafts of one block of rows are numbered.

A *place* is a site on one lane. A *cell* is a place and a type: one small index for a shaft.
"""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxfasc.engine.backend import LONG_BLOCK, power_of_two
from jaxfasc.engine.plan import Plan
from jaxfasc.model.lattice import count_dtype
from jaxfasc.model.parameters import Model

WORD = 4  # bytes in a word, and sites ahead of a cone
_FEWEST_SITES = 9  # for three short words


class CellNumbering(eqx.Module):
    """Site by site, so that a fascicle's places share few cache lines.

    Each lane has one more site than the row, always empty: the wall.

    Attributes:
        capacity: The most shafts that one place can hold.
        by_type: Whether the energy reads the count of every type.
    """

    model: Model = eqx.field(static=True)
    plan: Plan = eqx.field(static=True)
    capacity: int = eqx.field(static=True)
    by_type: bool = eqx.field(static=True)

    @property
    def used_places(self) -> int:
        return self.plan.block * (self.model.sites + 1)

    @property
    def places(self) -> int:
        needed = power_of_two(self.used_places + self.plan.block)
        # With room for every 16-bit index, none needs a bounds check.
        return max(needed, 2**16 >> self.type_bits) if self.plan.block >= LONG_BLOCK else needed

    @property
    def type_bits(self) -> int:
        return 0 if self.plan.paged else (self.model.types - 1).bit_length()

    @property
    def count_dtype(self) -> np.dtype:
        return count_dtype(self.capacity)

    @property
    def is_packed(self) -> bool:
        """Whether there are several types, whose counts at one place fit in a word."""
        return self.type_bits > 0 and self.count_dtype.itemsize << self.type_bits <= WORD

    @property
    def spare(self) -> np.ndarray:
        """The cells that take what idle lanes write, and that no lane reads.

        Each lane has its own, since a write must wait for one to the same address.
        """
        places = np.arange(self.places - self.plan.block, self.places)
        narrow = self.places << self.type_bits <= 2**16
        return (places << self.type_bits).astype(np.uint16 if narrow else np.uint32)

    def place(self, site: jax.Array) -> jax.Array:
        """The index of one site on each lane."""
        dtype = self.spare.dtype
        return site.astype(dtype) * self.plan.block + np.arange(self.plan.block, dtype=dtype)

    def cell(self, site: jax.Array, kind: jax.Array, present: Any) -> jax.Array:
        cell = self.place(site)
        if self.type_bits:
            cell = (cell << self.type_bits) | kind.astype(self.spare.dtype)
        return jnp.where(present, cell, self.spare)

    def site(self, cell: jax.Array) -> jax.Array:
        """The site of a cell; −1 for a spare."""
        site = self._site_of(cell >> self.type_bits).astype(jnp.int32)
        return jnp.where(cell >= self.spare[0], -1, site)

    def _site_of(self, place: jax.Array) -> jax.Array:
        return place // self.plan.block


class WordNumbering(CellNumbering):
    """Word by word, for counts of one byte: two words then hold all four sites ahead of a cone.

    The row is a ring, which in a channel includes two empty sites. Where it does not fill whole
    words, the first few hold only three sites. After the last word comes a copy of the first.
    """

    @property
    def ring(self) -> int:
        return self.model.sites + 2 * (self.model.boundary == "channel")

    @property
    def short_words(self) -> int:
        return -self.ring % WORD

    @property
    def stride(self) -> int:
        """From one word of a lane to the next."""
        return WORD * self.plan.block

    @property
    def used_places(self) -> int:
        return (self.ring + self.short_words) * self.plan.block + self.stride

    def byte(self, site: jax.Array) -> jax.Array:
        """Where a site lies among the bytes of its lane."""
        passed = (site >= (WORD - 1) * (word + 1) for word in range(self.short_words))
        return sum((flag.astype(site.dtype) for flag in passed), site).astype(self.spare.dtype)

    def word(self, byte: jax.Array) -> jax.Array:
        """The first place in the word that holds one byte of each lane."""
        lanes = np.arange(0, self.stride, WORD, dtype=byte.dtype)
        return (byte - byte % WORD) * self.plan.block + lanes

    def place(self, site: jax.Array) -> jax.Array:
        byte = self.byte(site)
        return self.word(byte) + byte % WORD

    def _site_of(self, place: jax.Array) -> jax.Array:
        word = place // self.stride
        return WORD * word + place % WORD - jnp.minimum(word, self.short_words)


def numbering_for(model: Model, plan: Plan, capacity: int, by_type: bool) -> CellNumbering:
    plain = CellNumbering(model, plan, capacity, by_type)
    in_bytes = plain.count_dtype.itemsize == 1 and not plain.is_packed
    if in_bytes and model.sites >= _FEWEST_SITES:
        return WordNumbering(model, plan, capacity, by_type)
    return plain
