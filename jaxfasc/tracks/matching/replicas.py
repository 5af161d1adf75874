"""Cultures like a profile's, grown by the engine, and what they show.

The arrays are larger than a culture needs, and its width, its axons and the energies are traced. So
one compiled program serves a whole search, and most other conditions too.
"""

import functools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxfasc.engine.backend import power_of_two
from jaxfasc.engine.simulate import advance
from jaxfasc.measure.bundles import Companions, companions
from jaxfasc.model.adhesion import Adhesion
from jaxfasc.model.energy import Cone, Energy, Shafts
from jaxfasc.model.lattice import Ahead
from jaxfasc.model.parameters import Model
from jaxfasc.model.state import init
from jaxfasc.model.stiffness import Stiffness
from jaxfasc.model.turnover import Turnover
from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.levels import level_of
from jaxfasc.tracks.matching.profile import Bundling, Profile

DENSER = 3  # times, and
LONGER = 2  # times: the culture of `Arena.crowded`
_REALIZATIONS = 32  # their mean strays a sixth as far as one dish
_USUAL_WIDTH = 2048  # steps of the arrays: room for most dishes
_NARROWEST = 256  # steps of a ring: room to tell bundles from chance
_WIDEST = 8192  # steps; of a wider dish, a part is grown at the same density
_USUAL_ROWS = 512
_USUAL_SLOTS = 1024
_MOST_AXONS = 600  # of more, a part is grown at the same density
_FEWEST_AXONS = 50  # in such a part
_GLANCE = 10.0  # µm: a shorter contact is no run, as in the analysis of tracks
_SWERVE = 10.0  # µm: a cone that is back so soon has not left


class Trial(Energy):
    """`Adhesion` and `Stiffness`, with `Model.additive` as one more traced value."""

    energy: Energy
    additive: Any

    def difference(self, model: Model, cone: Cone, shafts: Ahead[Shafts]) -> jax.Array:
        added = self.energy.difference(replace(model, additive=True), cone, shafts)
        not_added = self.energy.difference(replace(model, additive=False), cone, shafts)
        return jnp.where(self.additive, added, not_added)


@dataclass(frozen=True, eq=False)
class Arena:
    """Attributes:
    model: A ring, with a birth in every tick. Only the order of births matters to the paths.
    strip: The sites from which axons start: all, or some in the middle for an open plane.
    axons: How many of the oldest count on each of the profile's levels.
    share: The strip's width over the profile's.
    """

    profile: Profile
    model: Model
    strip: slice
    axons: Array
    share: float
    seed: int

    @staticmethod
    def of(profile: Profile, rules: Model, seed: int) -> "Arena":
        """`rules` has the types, the boundary and the rules. A channel is grown as a ring."""
        wanted, rows = profile.width / profile.dx, int(profile.rows[-1])
        most, width = profile.axons.max(), _USUAL_WIDTH
        if rules.boundary == "free" and wanted + rows <= _WIDEST and most <= _MOST_AXONS:
            width = max(width, power_of_two(int(wanted) + rows))
            sites = round(wanted / 2)
        else:
            while most * width / wanted > _MOST_AXONS and width > _NARROWEST:
                width //= 2
            while most * width / wanted < _FEWEST_AXONS and width < _WIDEST:
                width *= 2
            sites = width // 2
        share, first = 2 * sites / wanted, (width // 2 - sites) // 2
        axons = np.round(share * profile.axons).astype(int).clip(1)
        most = int(axons.max()) * (DENSER if 2 * sites == width else 1)
        sizes: Any = {
            "height": max(_USUAL_ROWS, power_of_two(LONGER * rows)),
            "capacity": max(_USUAL_SLOTS, power_of_two(most + LONGER * rows + 1)),
        }
        model = replace(
            rules, width=width, birth_rate=1.0, lifetime=np.inf, boundary="periodic", **sizes
        )
        return Arena(profile, model, slice(first, first + sites), axons, share, seed)

    @property
    def is_ring(self) -> bool:
        return self.strip.start == 0

    def crowded(self) -> "Arena":
        """A denser and longer culture, in the same arrays."""
        profile = replace(self.profile, rows=LONGER * self.profile.rows)
        if self.is_ring:
            return replace(self, profile=profile, axons=DENSER * self.axons)
        start, stop = self.strip.start, self.strip.stop
        return replace(self, profile=profile, strip=slice(start, start + (stop - start) // DENSER))

    def grown(self, e_h: float, e_o: float, additive: bool) -> "GrownReplicas":
        source = np.zeros(self.model.sites, np.float32)
        source[self.strip] = 1
        axons, rows = int(self.axons.max()), int(self.profile.rows[-1])
        stiffness = Stiffness(self.profile.wander.stiffness(self.model.rule))
        energy = jax.tree.map(np.float32, Trial(Adhesion(e_h, e_o) + stiffness, additive))
        found = _grow(self.model, energy, source, np.int32(axons + rows), np.uint32(self.seed))
        site, kind = map(np.asarray, found)
        return GrownReplicas(self, site[:, :axons, : rows + 1].astype(np.int32), kind[:, :axons])


@dataclass(frozen=True, eq=False)
class GrownReplicas:
    """`site` is [realization, axon, row] and `kind` is [realization, axon], oldest first."""

    arena: Arena
    site: Array
    kind: Array

    @cached_property
    def bundling(self) -> Bundling:
        """[realization, level]."""
        arena, model = self.arena, self.arena.model
        counts = np.zeros((model.types, len(self.site), len(arena.axons), model.sites), np.int32)
        realization = np.arange(len(self.site))[:, None]
        for level, (row, axons) in enumerate(zip(arena.profile.rows, arena.axons, strict=True)):
            place: Any = self.kind[:, :axons], realization, level, self.site[:, :axons, row]
            np.add.at(counts, place, 1)

        def among(kind: int | None) -> Companions:
            chosen = counts.sum(axis=0) if kind is None else counts[kind]
            return companions(chosen, arena.profile.dx, arena.is_ring)

        return Bundling.of(among, model.types)

    @cached_property
    def fascicles(self) -> Array:
        """The mean fascicle size and the mean purity, as [2, level]."""
        arena, model = self.arena, self.arena.model

        def measured(site: Array, kind: Array, row: int, axons: int) -> list[float | None]:
            level = level_of(row, 1, site[:axons, row], kind[:axons], model.types, model.sites)
            return [level.fascicle_size, level.purity]

        levels = list(zip(arena.profile.rows, arena.axons, strict=True))
        dishes = zip(self.site, self.kind, strict=True)
        each: Any = [[measured(*dish, *level) for level in levels] for dish in dishes]
        return np.mean(each, axis=0).T

    @cached_property
    def leaving_rate(self) -> float | None:
        """Per µm along the growth, in runs that are past their first steps."""
        dy = self.arena.profile.dy
        glance, swerve = (max(round(length / dy), 1) for length in (_GLANCE, _SWERVE))
        window = np.lib.stride_tricks.sliding_window_view(self._attached(), glance + 1 + swerve, -1)
        settled = window[..., : glance + 1].all(axis=-1)
        leaves = settled & ~window[..., glance + 1 :].any(axis=-1)
        return float(leaves.sum() / settled.sum() / dy) if settled.any() else None

    def example(self) -> tuple[Array, Array, Array]:
        """A dish of the profile's width: µm from its middle as [axon, row], types, and numbers."""
        arena, profile = self.arena, self.arena.profile
        ring = arena.model.width
        x = np.unwrap(arena.model.x(self.site, np.arange(self.site.shape[-1])), period=ring)
        # Where only a part of the dish was grown, realizations lie side by side.
        count = min(int(np.ceil(1 / arena.share)), len(x)) if arena.is_ring else 1
        x = profile.dx * (x[:count] + ring * (np.arange(count) - count / 2)[:, None, None])
        inside = np.abs(x[..., 0]) <= profile.width / 2
        return x[inside], self.kind[:count][inside], np.nonzero(inside)[1]

    def _attached(self) -> Array:
        """Whether an older axon of the same type is on the same site or the next one."""
        (count, axons, rows), sites = self.site.shape, self.arena.model.sites
        realization, row = np.ix_(range(count), range(rows))
        types_near = np.zeros((count, rows, sites), np.uint16)  # a bit for each
        attached = np.zeros(self.site.shape, bool)
        for axon in range(axons):
            site, bit = self.site[:, axon], (1 << self.kind[:, axon, None].astype(np.uint16))
            attached[:, axon] = types_near[realization, row, site] & bit
            for shift in (-1, 0, 1):
                types_near[realization, row, (site + shift) % sites] |= bit
        return attached


@functools.partial(jax.jit, static_argnums=0)
def _grow(
    model: Model, energy: Energy, source: jax.Array, ticks: jax.Array, seed: jax.Array
) -> tuple[jax.Array, jax.Array]:
    def one(key: jax.Array) -> tuple[jax.Array, jax.Array]:
        state = advance(model, energy, init(model, key), ticks, turnover=Turnover(source=source))
        return state.axons.path, state.axons.type

    return jax.lax.map(one, jax.random.split(jax.random.key(seed), _REALIZATIONS))
