"""The simulator's measures on one level of a dish."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np

from jaxfasc import measure
from jaxfasc.checks import whole
from jaxfasc.io.units import bare
from jaxfasc.measure.bundles import Companions, companions
from jaxfasc.tracks.calibration import length
from jaxfasc.tracks.grouped import Array

Levels = Sequence[int | str] | None  # rows, or distances with a unit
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


def checked_levels(given: Any) -> Levels:
    if given is None:
        return None
    levels = map(bare, np.ravel(np.array(given, object)).tolist())
    return [each if isinstance(each, str) else whole("levels", each, 0) for each in levels] or None


def chosen_rows(given: Levels, dy: float, lowest: int, highest: int, top: int) -> list[int]:
    """Those `given`, which may reach the `top`, or else some from `lowest` to `highest`."""
    if given is None:
        return np.unique(np.linspace(lowest, highest, _USUAL_LEVELS).round()).astype(int).tolist()
    rows = [
        round((length("levels", each) or 0) / dy) if isinstance(each, str) else each
        for each in given
    ]
    if max(rows) > top:
        raise ValueError(
            f"levels go up to row {max(rows):,}, but the axons end on row {top:,}, "
            f"at {top * dy:,.0f} µm"
        )
    return rows


def companions_at(across: Array, extent: float, is_ring: bool) -> Companions:
    """Of axons at these µm along a ring of this `extent`, or a line that is at least so long."""
    if not is_ring and len(across):
        across, extent = across - across.min(), max(extent, np.ptp(across) + _FINEST)
    sites = max(int(np.ceil(extent / _FINEST)), 1)
    spacing = max(extent, _FINEST) / sites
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
