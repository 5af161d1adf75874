"""Bands of distance from where the axons start: an edge of the image, or an explant's rim."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from jaxfasc.images.field import Exclusion, Scan
from jaxfasc.images.filters import ANGLES

EDGES = {"left": 0.0, "top": 90.0, "right": 180.0, "bottom": 270.0}  # and the direction of growth
RIM = "rim"
_DIRECTED = 0.4  # the order of the directions, which is 0 for all alike and about 0.8 for one
_BAND = 100.0  # µm, unless that makes too few or too many
_FEWEST_BANDS = 3
_MOST_BANDS = 8
_REACHED = 0.995  # of the fibres' signal: the bands end where it does


class DistanceBand(NamedTuple):
    """From `near` to `far`, in µm, with the mean distance `y` of its `blocks`."""

    y: float
    near: float
    far: float
    blocks: np.ndarray


def found_edge(scan: Scan) -> str | None:
    """An image does not show which way its axons grew, so of two edges the first is taken."""
    if Exclusion.EXPLANT in scan.shares:
        return RIM
    # By the root, so that one thick bundle does not give a direction to all.
    second = np.maximum(scan.sums.second, 0)
    height = np.sqrt(second.sum(axis=0)) + np.finfo(np.float32).tiny
    by_direction = (second / height).sum(axis=(1, 2))
    order = by_direction @ np.exp(2j * ANGLES) / by_direction.sum()
    if abs(order) < _DIRECTED:
        return None
    return "left" if order.real > 0 else "top"


def distances(scan: Scan, start: str | float) -> np.ndarray | None:
    """Of each block, from an edge, or along a direction in degrees. None if there is no rim."""
    y, x = scan.block_centres()
    if start == RIM:
        return _from_rim(scan, y, x)
    angle = np.radians(EDGES[start] if isinstance(start, str) else start)
    down, across = np.sin(angle), np.cos(angle)
    first_corner = min(0, down * scan.extent[0]) + min(0, across * scan.extent[1])
    return y * down + x * across - first_corner


def bands(scan: Scan, distance: np.ndarray, middles: Sequence[float] | None) -> list[DistanceBand]:
    cells = scan.sums.cells
    if middles is None:
        limits = _even_limits(distance.ravel(), scan.sums.second.sum(axis=0).ravel())
        nears, fars = limits[:-1], limits[1:]
    else:
        gaps = np.diff(middles, prepend=-middles[0], append=np.inf)
        halves = np.minimum(gaps[:-1], gaps[1:]).clip(max=_BAND) / 2
        nears, fars = middles - halves, middles + halves
    found = []
    for near, far in zip(nears.tolist(), fars.tolist(), strict=True):
        blocks = (near <= distance) & (distance < far) & (cells > 0)
        y = (
            np.average(distance[blocks], weights=cells[blocks])
            if blocks.any()
            else (near + far) / 2
        )
        found.append(DistanceBand(float(y), near, far, blocks))
    return found


def _even_limits(distance: np.ndarray, signal: np.ndarray) -> np.ndarray:
    order = np.argsort(distance)
    reached = np.cumsum(signal[order], dtype=float)
    farthest = distance[order][np.argmax(reached >= _REACHED * reached[-1])] + 1
    count = int(np.clip(round(farthest / _BAND), _FEWEST_BANDS, _MOST_BANDS))
    return np.linspace(0, farthest, count + 1)


def _from_rim(scan: Scan, y: np.ndarray, x: np.ndarray) -> np.ndarray | None:
    """Of the explants that were found, or else of the largest part of the user's mask."""
    left_out, spacing = scan.preview.left_out, scan.preview.spacing
    core = left_out == Exclusion.EXPLANT
    parts, count = ndimage.label(core | (left_out == Exclusion.YOUR_MASK))
    if not count:
        return None
    if core.any():
        core = np.isin(parts, np.unique(parts[core]))
    else:
        core = parts == 1 + np.argmax(np.bincount(parts.ravel())[1:])
    from_core = ndimage.distance_transform_edt(~core) * spacing
    places = [y / spacing - 0.5, x / spacing - 0.5]
    return ndimage.map_coordinates(from_core, places, order=1, mode="nearest")
