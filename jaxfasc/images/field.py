"""One pass over an image, tile by tile: its masks, its sums, and a small copy to draw."""

from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import product
from typing import Any

import numpy as np
from scipy import fft, ndimage

from jaxfasc.images import blobs, overlays
from jaxfasc.images.cumulants import BLOCK, Ridges, Sums, tile_sums
from jaxfasc.images.explants import explants
from jaxfasc.images.filters import noise_gain
from jaxfasc.images.grid import Resampling, block_means, enlarged, in_blocks
from jaxfasc.images.micrograph import Micrograph, clipped
from jaxfasc.images.noise import noise_in
from jaxfasc.progress import progress_bar

_TILE = 640  # cells a side, at most. Larger ones outgrow the processor's cache.
_MARGIN = 40  # cells around a tile, as far as masks and filters reach
CLEARANCE = 10.0  # µm from a mask or the border, within which the band would see it
_FILL_STEP = 4  # cells between the points of what fills a mask
_FILL_WIDTH = 1.5  # of those steps
_PREVIEW_SIDE = 1400  # cells, at most
_MOST_CRESTS = 200_000  # that are kept of a field
FARTHER = 4  # times, so that the band holds bundles of up to 48 µm
_SHORTEST_SIDE_FROM_AFAR = 160.0  # µm, half of which is then the border's clearance


class Exclusion(IntEnum):
    """Why a cell is not measured. Of two reasons the later is shown."""

    NONE = 0
    BEADS_AND_DEBRIS = 1  # cut down to the axon beneath, which is still measured
    CELL_BODIES = 2
    EXPLANT = 3
    SCALE_BAR = 4
    BLANK = 5
    YOUR_MASK = 6

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class Preview:
    """Arrays with `spacing` µm between points: grey values, `Exclusion`, `Ridges.strongest`."""

    spacing: float
    light: np.ndarray
    left_out: np.ndarray
    ridges: np.ndarray


@dataclass(frozen=True)
class Scan:
    """All that is kept of an image's pixels.

    Attributes:
        spacing: Of the cells, in µm.
        extent: The height and width, in µm.
        sums: With the noise taken from `second`.
        noise: What was taken, in all.
        noise_error: Relative to `noise`.
        shares: Of the area, for each reason that occurs.
        crests: `Ridges.strongest` at a sample of the points where `Ridges.is_crest`.
        from_afar: That of the image shrunk `FARTHER` times, in which wide bundles are narrow.
    """

    spacing: float
    extent: tuple[float, float]
    sums: Sums
    noise: float
    noise_error: float
    shares: dict[Exclusion, float]
    crests: np.ndarray
    preview: Preview
    from_afar: "Scan | None" = None

    def block_centres(self) -> tuple[np.ndarray, np.ndarray]:
        """Their y and x, in µm."""
        y, x = (np.indices(self.sums.cells.shape) + 0.5) * BLOCK * self.spacing
        return y, x


def scanned(image: Micrograph, mask: np.ndarray | None, has_explant: bool = False) -> Scan:
    scan, light, ignored = _scanned(image, mask, has_explant)
    if min(scan.extent) < _SHORTEST_SIDE_FROM_AFAR:
        return scan
    shrunk = Micrograph(block_means(light, FARTHER), scan.spacing)
    from_afar, _, _ = _scanned(shrunk, block_means(ignored, FARTHER) > 0, has_explant=False)
    return replace(scan, from_afar=from_afar)


def _scanned(
    image: Micrograph, mask: np.ndarray | None, has_explant: bool
) -> tuple[Scan, np.ndarray, np.ndarray]:
    """With the light in each cell, and whether it is masked."""
    assert image.pixel_size is not None
    resampling = Resampling(image.pixel_size, image.pixels.shape)
    spacing = resampling.spacing
    light = resampling(image.pixels)
    left_out = _first_masks(image, mask, resampling, light, has_explant)
    saturated = clipped(image.pixels) if image.saturated is None else image.saturated
    saturated = resampling.touched(saturated)
    step = -(-max(light.shape) // _PREVIEW_SIDE)
    small_light = block_means(light, step)
    small_ridges = np.zeros_like(small_light)

    tiles, side = _tiles(light.shape)
    masked = left_out > 0
    parts, samples = [], []
    for tile in progress_bar("Measuring", tiles):
        sums, ridges, reasons = _scan_tile(light, masked, saturated, tile, spacing)
        own = left_out[tile]
        np.maximum(own, reasons[: own.shape[0], : own.shape[1]], out=own)
        parts.append(sums)
        samples.append(_crest_sample(ridges, tile, _MOST_CRESTS // len(tiles)))
        _shrink_into(small_ridges, ridges.strongest, tile, step)

    sums = _joined(parts, across=-(-light.shape[1] // side[1]))
    clumps = blobs.clumps(sums.third.sum(axis=0), sums.crosswise, sums.cells > 0)
    sums = Sums(*(each * ~clumps for each in sums))
    in_clumps = enlarged(clumps, BLOCK, light.shape)
    left_out[in_clumps & (left_out < Exclusion.CELL_BODIES)] = Exclusion.CELL_BODIES
    crests, rows, columns = map(np.concatenate, zip(*samples, strict=True))
    ignored = left_out > Exclusion.BEADS_AND_DEBRIS
    variance, noise_error = noise_in(image.pixels, image.pixel_size, ignored)
    noise = variance * image.pixel_size**2 * noise_gain(spacing, resampling.added_blur) * sums.cells
    counts = {reason: np.count_nonzero(left_out == reason) for reason in Exclusion if reason}
    small_left_out = left_out[::step, ::step].copy()
    scan = Scan(
        spacing=spacing,
        extent=(light.shape[0] * spacing, light.shape[1] * spacing),
        sums=sums._replace(second=sums.second - noise),
        noise=float(noise.sum() * len(sums.second)),
        noise_error=noise_error,
        shares={reason: float(count / light.size) for reason, count in counts.items() if count},
        crests=crests[~in_clumps[rows, columns]],
        preview=Preview(spacing * step, small_light, small_left_out, small_ridges),
    )
    return scan, light, ignored


def _first_masks(
    image: Micrograph,
    mask: np.ndarray | None,
    resampling: Resampling,
    light: np.ndarray,
    has_explant: bool,
) -> np.ndarray:
    """Those that need the whole image. Where `light` is NaN, it is given its lowest value."""
    left_out = np.zeros(light.shape, np.uint8)
    left_out[overlays.scale_bars(image.pixels, resampling)] = Exclusion.SCALE_BAR
    unknown = ~np.isfinite(light)
    left_out[unknown | overlays.blank(image.pixels, resampling)] = Exclusion.BLANK
    light[unknown] = np.min(light, where=~unknown, initial=np.inf) if not unknown.all() else 0
    explant = explants(light, resampling.spacing, left_out > 0, has_explant)
    left_out[explant & (left_out == 0)] = Exclusion.EXPLANT
    if mask is not None:
        left_out[resampling.touched(mask)] = Exclusion.YOUR_MASK
    return left_out


def _tiles(shape: tuple[int, ...]) -> tuple[list[tuple[slice, ...]], tuple[int, ...]]:
    """All of one size, which is whole blocks and, with the margins, quick to transform."""
    sides = []
    for length in shape:
        share = length / -(-length // _TILE)
        side = BLOCK * int(np.ceil(share / BLOCK))
        while fft.next_fast_len(side + 2 * _MARGIN, real=True) != side + 2 * _MARGIN:
            side += BLOCK
        sides.append(side)
    cuts = (
        [slice(at, at + side) for at in range(0, n, side)]
        for n, side in zip(shape, sides, strict=True)
    )
    return list(product(*cuts)), tuple(sides)


def _scan_tile(
    light: np.ndarray,
    masked: np.ndarray,
    saturated: np.ndarray,
    tile: tuple[slice, ...],
    spacing: float,
) -> tuple[Sums, Ridges, np.ndarray]:
    """The last is `Exclusion` for what is found in the tile."""
    masked_here = _with_margin(masked, tile)
    filled = _filled(_with_margin(light, tile), masked_here)
    bodies = blobs.cell_bodies(filled, spacing)
    cleaned, specks = blobs.without_specks(_filled(filled, blobs.grown(bodies, 2)), spacing)
    outside = _with_margin(np.broadcast_to(False, light.shape), tile, constant_values=True)
    inner = (slice(_MARGIN, -_MARGIN),) * 2
    usable = ~blobs.grown(masked_here | bodies | outside, CLEARANCE / spacing)[inner]
    clipped_here = (_with_margin(saturated, tile) & ~specks)[inner]
    sums, ridges = tile_sums(cleaned, _MARGIN, usable, clipped_here, spacing)
    reasons = (specks[inner] & usable) * np.uint8(Exclusion.BEADS_AND_DEBRIS)
    reasons[bodies[inner]] = Exclusion.CELL_BODIES
    return sums, ridges, reasons


def _crest_sample(ridges: Ridges, tile: tuple[slice, ...], most: int) -> tuple[np.ndarray, ...]:
    """Their heights, rows and columns."""
    rows, columns = np.nonzero(ridges.is_crest)
    every = 1 + len(rows) // most
    rows, columns = rows[::every], columns[::every]
    return ridges.strongest[rows, columns], rows + tile[0].start, columns + tile[1].start


def _with_margin(values: np.ndarray, tile: tuple[slice, ...], **beyond: Any) -> np.ndarray:
    """Mirrored at the image's border, unless a constant is given."""
    wanted = [(cut.start - _MARGIN, cut.stop + _MARGIN) for cut in tile]
    part = values[tuple(slice(max(start, 0), stop) for start, stop in wanted)]
    missing = [(max(-a, 0), max(b - n, 0)) for (a, b), n in zip(wanted, values.shape, strict=True)]
    return np.pad(part, missing, **(beyond or {"mode": "symmetric"}))


def _filled(light: np.ndarray, masked: np.ndarray) -> np.ndarray:
    """With the mean of what is near in place of what is masked, so that a mask makes no edge."""
    if not masked.any() or masked.all():
        return light
    total = ndimage.gaussian_filter(in_blocks(light * ~masked, _FILL_STEP), _FILL_WIDTH)
    count = ndimage.gaussian_filter(in_blocks(~masked, _FILL_STEP), _FILL_WIDTH)
    is_far = count < 0.01
    nearest = ndimage.distance_transform_edt(is_far, return_distances=False, return_indices=True)
    near = (total / np.maximum(count, 0.01))[tuple(nearest)]
    smooth = ndimage.uniform_filter(enlarged(near, _FILL_STEP, light.shape), _FILL_STEP + 1)
    return np.where(masked, smooth, light)


def _shrink_into(small: np.ndarray, values: np.ndarray, tile: tuple[slice, ...], step: int) -> None:
    """By maxima, so that thin strands stay as bright."""
    first = [-(-cut.start // step) for cut in tile]
    skipped = [start * step - cut.start for start, cut in zip(first, tile, strict=True)]
    shrunk = ndimage.maximum_filter(values, step)[skipped[0] :: step, skipped[1] :: step]
    place = small[first[0] : first[0] + len(shrunk), first[1] : first[1] + shrunk.shape[1]]
    place[:] = shrunk[: place.shape[0], : place.shape[1]]


def _joined(parts: list[Sums], across: int) -> Sums:
    def joined(blocks: tuple[np.ndarray, ...]) -> np.ndarray:
        return np.block([list(blocks[at : at + across]) for at in range(0, len(blocks), across)])

    return Sums(*map(joined, zip(*parts, strict=True)))
