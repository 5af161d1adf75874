"""The simulator's measures on one level of a dish."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import jax
import numpy as np

from jaxfasc import measure
from jaxfasc.measure.bundles import Companions, companions
from jaxfasc.tracks.grouped import Array

_USUAL_LEVELS = 11  # both ends, and every tenth of the way
_FINEST = 0.5  # µm between the sites on which smooth tracks are counted


@dataclass(frozen=True)
class Level:
    """One row at the end of the recording.

    Attributes:
        sizes: Each fascicle's number of axons.
        bundle_size: That of the bundle that an axon is in, beyond chance.
        chance_error: With no adhesion, `bundle_size` is 1 with this standard deviation.
    """

    y: int
    y_um: float
    axons: int
    fascicles: int
    fascicle_size: float | None
    purity: float | None
    sizes: tuple[int, ...]
    bundle_size: float | None = None
    chance_error: float | None = None

    def with_bundles(self, near: Companions) -> "Level":
        if np.isnan(near.bundle_size):
            return self
        return replace(
            self, bundle_size=float(near.bundle_size), chance_error=float(near.chance_error)
        )


def chosen_rows(given: Sequence[int] | None, lowest: int, highest: int, top: int) -> list[int]:
    """Those `given`, which may reach the `top`, or else some from `lowest` to `highest`."""
    if given is None:
        return np.unique(np.linspace(lowest, highest, _USUAL_LEVELS).round()).astype(int).tolist()
    if max(given) > top:
        raise ValueError(f"levels go up to row {max(given):,}, but the axons end on row {top:,}")
    return list(given)


def companions_at(across: Array, length: float, is_ring: bool) -> Companions:
    """Of axons at these µm along a ring of this `length`, or a line that is at least so long."""
    if not is_ring and len(across):
        across, length = across - across.min(), max(length, np.ptp(across) + _FINEST)
    sites = max(int(np.ceil(length / _FINEST)), 1)
    spacing = max(length, _FINEST) / sites
    counts = np.bincount((across // spacing).astype(int) % sites, minlength=sites)
    return companions(counts, spacing / 2, is_ring)


def level_of(y: int, dy: float, site: Array, kind: Array, types: int, ring: int = 0) -> Level:
    """From each axon's site and type, on a line or on a `ring` of so many sites."""
    sites = ring or 2 ** int(site.max(initial=0) + 1).bit_length()  # few shapes, so few programs
    row = np.zeros((sites, types), np.int32)
    np.add.at(row, (site, kind), 1)
    axons, fascicles, size, purity, members = jax.device_get(_measured(row, bool(ring)))
    means = [float(mean) if axons else None for mean in (size, purity)]
    sizes = tuple(members.sum(axis=1)[:fascicles].tolist())
    return Level(y, y * dy, int(axons), int(fascicles), means[0], means[1], sizes)


@functools.partial(jax.jit, static_argnums=1)
def _measured(row: jax.Array, periodic: bool) -> list[jax.Array]:
    measures = (measure.fascicles, measure.fascicle_size, measure.purity, measure.composition)
    return [measure.axons(row), *(function(row, periodic=periodic) for function in measures)]
