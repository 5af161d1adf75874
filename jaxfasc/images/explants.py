"""An explant: a large bright area with a rim, whose light is not that of fibres."""

import numpy as np
from scipy import ndimage

from jaxfasc.images.blobs import grown, odd_cells, opened
from jaxfasc.images.grid import block_means, enlarged

_COARSE = 4.0  # µm between the points at which it is sought
_FIBRE_WIDTH = 15.0  # µm, at most
_LEAST_WIDTH = 60.0  # µm
_EDGE = 0.35  # of its height
_NEAR = 10.0  # µm from the edge
_FAR = 30.0
_SHARP = 0.7  # of the fall from far inside to far outside, near the edge. A slope has a third.
_ABOVE_TEXTURE = 4.0  # times its own detail. A dense band of axons is all detail.
_ABOVE_FIBRES = 0.5  # times the height of the brightest fibres outside
_GLARING = 2.0  # times both those fibres and the background: it then needs no sharp rim
_STRAIGHT = 0.98  # a cosine, for a stretch of rim to count as level or upright
_MOST_STRAIGHT = (
    0.6  # of the rim. A circle has a quarter, and a mosaic's brighter tiles nearly all.
)
_LARGEST_SHARE = 0.7  # of the image


def explants(light: np.ndarray, spacing: float, ignored: np.ndarray, known: bool) -> np.ndarray:
    """If it is `known` that there is one, it may be dim and have a soft rim."""
    step = round(_COARSE / spacing)
    coarse, spacing = block_means(light, step), spacing * step
    seen = block_means(ignored, step) == 0
    nothing = np.zeros(light.shape, bool)
    if not seen.any():
        return nothing
    coarse[~seen] = np.quantile(coarse[seen], 0.1)
    smooth = opened(coarse, odd_cells(_FIBRE_WIDTH, spacing))
    large = opened(smooth, odd_cells(_LEAST_WIDTH, spacing))
    background = np.quantile(large[seen], 0.1)
    height = large.max() - background
    edge = background + _EDGE * height
    around = grown(large > edge, _FAR / spacing) & (smooth > edge)
    core = ndimage.binary_fill_holes(ndimage.binary_propagation(large > edge, mask=around))
    if not core.any() or (seen & ~core).sum() < (1 - _LARGEST_SHARE) * seen.sum():
        return nothing

    depth = ndimage.distance_transform_edt(core) - ndimage.distance_transform_edt(~core)

    def fall(distance: float) -> float:
        rings = [seen & (np.abs(depth - side * distance / spacing) < 1) for side in (1, -1)]
        inner, outer = (np.median(smooth[ring]) if ring.any() else np.nan for ring in rings)
        return float(inner - outer)

    detail = coarse - smooth
    fibres = np.quantile(detail[seen & ~core], 0.99)
    is_sharp = fall(_NEAR) > _SHARP * fall(_FAR) and fall(_NEAR) > _ABOVE_FIBRES * fibres
    is_sharp = is_sharp and _straight_share(depth) < _MOST_STRAIGHT
    is_glaring = height > _GLARING * max(fibres, background)
    is_solid = fall(_FAR) > _ABOVE_TEXTURE * detail[core].mean()
    is_explant = is_solid and (known or is_sharp or is_glaring)
    return enlarged(core, step, light.shape) if is_explant else nothing


def _straight_share(depth: np.ndarray) -> float:
    down, across = np.abs(np.gradient(ndimage.gaussian_filter(depth, 1)))
    is_straight = np.maximum(down, across) > _STRAIGHT * np.hypot(down, across)
    return float(is_straight[np.abs(depth) <= 1].mean())
