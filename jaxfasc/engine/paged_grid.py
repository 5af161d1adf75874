"""Counts by type where sites and types are so many that a table of all pairs would not fit.

Within a block an axon stays on two *tiles* of sites. Most have no axon of their own type there,
and so nothing to count. Only a tile that several of one type can reach gets a *page* of counts.
"""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np

from jaxfasc.engine.backend import item, put, take
from jaxfasc.engine.cells import CellNumbering
from jaxfasc.engine.grid import Grid, empty_grid
from jaxfasc.engine.plan import tile_width
from jaxfasc.model.energy import Shafts
from jaxfasc.model.loops import fori_loop

# Pages 0 and 1 are for tiles that so many axons reach. What is written there is never read.
_FIRST_PAGE = 2


class PagedGrid(Grid):
    """Attributes:
    directory: The page of each [type, tile].
    pages: Counts by [page, site of the tile, lane].
    laid: Each shaft's cell and its index in the pages. Unlike the trail it goes axon by axon, so
        that erasing one misses the cache once, and not on every lane.
    """

    directory: jax.Array
    pages: jax.Array
    laid: jax.Array

    @staticmethod
    def empty(numbering: CellNumbering, axons: int) -> "PagedGrid":
        """An axon reaches two tiles, and it takes two axons to open a page."""
        model, block = numbering.model, numbering.plan.block
        tiles, pages = -(-model.sites // tile_width(block)), _FIRST_PAGE + model.types + axons
        return PagedGrid(
            numbering,
            empty_grid(numbering).counts,
            jnp.zeros(model.types * tiles, jnp.int32),
            jnp.zeros(pages * tile_width(block) * block, numbering.count_dtype),
            jnp.zeros(2 * (axons + 2 * block + 1) * block, jnp.uint32),
        )

    def expecting(self, site: jax.Array, kind: jax.Array, is_present: jax.Array) -> Grid:
        model, plan = self.numbering.model, self.numbering.plan
        width, tiles = tile_width(plan.block), len(self.directory) // model.types
        ends = ((site.astype(jnp.int32) + side * width // 2) % model.sites for side in (-1, 1))
        reached = jnp.concatenate([self._tile(end, kind) for end in ends])
        reached = plan.backend.stored(jnp.where(jnp.tile(is_present, 2), reached, tiles - 1))

        def open_last(kind: jax.Array, directory: jax.Array) -> jax.Array:
            """It may be short, so that an axon reaches it and a tile on either side."""
            return put(directory, (kind + 1) * tiles - 1, _FIRST_PAGE + kind)

        def reach(index: jax.Array, carry: tuple[jax.Array, jax.Array]) -> tuple:
            (directory, used), tile = carry, item(reached, index)
            page = plan.backend.stored(item(directory, tile))
            directory = put(directory, tile, jnp.where(page == 1, used, jnp.maximum(page, 1)))
            return directory, used + (page == 1).astype(jnp.int32)

        def clear(page: jax.Array, pages: jax.Array) -> jax.Array:
            return put(pages, page * width * plan.block, jnp.zeros(width * plan.block, pages.dtype))

        directory = fori_loop(model.types, open_last, 0 * self.directory)
        start = (directory, jnp.int32(_FIRST_PAGE + model.types))
        directory, used = fori_loop(len(reached), reach, start)
        return replace(self, directory=directory, pages=fori_loop(used, clear, self.pages))

    def lay(self, cells: jax.Array, kind: jax.Array, entry: jax.Array) -> Grid:
        backend, site = self.numbering.plan.backend, self.numbering.site(cells)
        at = backend.stored(self._entry(jnp.where(site < 0, 0, self._page(site, kind)), site))
        pairs = backend.stored(jnp.stack([cells.astype(at.dtype), at], axis=1))
        where = backend.stored(self._noted_at(entry + np.arange(len(at), dtype=np.int32)))

        def note(lane: jax.Array, laid: jax.Array) -> jax.Array:
            return put(laid, item(where, lane), item(pairs, lane))

        pages, laid = backend.add_at(self.pages, at, +1), fori_loop(len(at), note, self.laid)
        return replace(self, counts=self.add(cells, +1).counts, pages=pages, laid=laid)

    def remove(self, trail: jax.Array, entries: jax.Array, needed: jax.Array) -> Grid:
        backend = self.numbering.plan.backend
        where = backend.stored(self._noted_at(entries))
        cells, at = (backend.stored(take(self.laid, where + field)) for field in (0, 1))
        pages = backend.add_at(self.pages, at, -1, needed)
        return replace(self, counts=self.add(cells, -1, needed).counts, pages=pages)

    def _noted_at(self, entries: jax.Array) -> jax.Array:
        """Where `laid` holds what belongs to these entries of the trail."""
        block, entries = self.numbering.plan.block, entries.astype(jnp.uint32)
        return 2 * (entries + (block - entries % block) * block)

    def _shafts(self, entry: jax.Array, site: jax.Array, kind: jax.Array) -> Shafts:
        stored, total = self.numbering.plan.backend.stored, super()._shafts(entry, site, kind).total
        page = self._page(site, kind)
        found = take(self.pages, stored(self._entry(page, site))).astype(total.dtype)
        own = stored(jnp.where((page >= _FIRST_PAGE) & (total > 0), found, 0))
        return Shafts(total, own, jnp.zeros((len(site), self.numbering.model.types), own.dtype))

    def _tile(self, site: jax.Array, kind: jax.Array) -> jax.Array:
        model, width = self.numbering.model, tile_width(self.numbering.plan.block)
        site = jnp.clip(site.astype(jnp.int32), 0, model.sites - 1).astype(jnp.uint32)
        return kind.astype(jnp.uint32) * (len(self.directory) // model.types) + site // width

    def _page(self, site: jax.Array, kind: jax.Array) -> jax.Array:
        stored = self.numbering.plan.backend.stored
        return stored(take(self.directory, stored(self._tile(site, kind))))

    def _entry(self, page: jax.Array, site: jax.Array) -> jax.Array:
        block, width = len(site), tile_width(len(site))
        on_a_lane = page.astype(jnp.uint32) * width + site.astype(jnp.uint32) % width
        return on_a_lane * block + np.arange(block, dtype=np.uint32)
