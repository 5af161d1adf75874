"""What a program added to the image: the blank margin of a mosaic, and a burnt-in scale bar."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from jaxfasc.images.blobs import grown, odd_cells, opened
from jaxfasc.images.grid import Resampling, block_means, enlarged

Box = tuple[slice, slice]
_BLANK_BLOCK = 4  # pixels a side, which must all be equal
_LEAST_BLANK = 400  # µm²
_LEAST_HOLE = 5000  # µm², for an area that does not reach the border
_LEAST_STEP = 0.02  # of the image's range, from a margin to the ground between the fibres beside it
_FIBRE_WIDTH = 15.0  # µm, at most
_LEAST_CONTACT = 0.3  # of the image's shorter side, along which a white margin touches its border
_SAMPLED_SIDE = 500  # pixels, from which the image's range is taken
_SHORTEST_BAR = 15  # pixels
_LEAST_ELONGATION = 3
_LEAST_CONTRAST = 0.1  # of the range above the usual value
_LEAST_FILL = 0.9  # of a bar's box
_NEARLY_WHITE = 0.9  # of the range: JPEG leaves a bar no flatter
_BESIDE = 2  # pixels from a bar, where JPEG's blur has ended
_LABEL_HEIGHTS = 8  # of the bar: the room for its label on either side
_STRIP = 1024  # rows that are searched at once


def blank(pixels: np.ndarray, resampling: Resampling) -> np.ndarray:
    """The cells in large areas of one value, which end in a step.

    A background that was clipped to 0 has no step, and is kept.
    """
    low, high = np.fmin.reduce(pixels, axis=None), np.fmax.reduce(pixels, axis=None)
    least_step = _LEAST_STEP * (np.quantile(_sample(pixels), 0.99) - low)
    spacing = _BLANK_BLOCK * resampling.pixel_size
    corners = pixels[[0, 0, -1, -1], [0, -1, 0, -1]]
    found = np.zeros(resampling.cells, bool)
    for value in np.unique([low, high, *corners]):
        flat = _large_areas(block_means(pixels == value, _BLANK_BLOCK) == 1, spacing, value == high)
        if not flat.any():
            continue
        near = grown(flat, 1)
        ground = opened(block_means(pixels, _BLANK_BLOCK), odd_cells(_FIBRE_WIDTH, spacing))
        steps = np.abs(ground - value)[grown(near, 1) & ~near & np.isfinite(ground)]
        if steps.size and np.median(steps) > least_step:
            margin = enlarged(near, _BLANK_BLOCK, pixels.shape) & (pixels == value)
            found |= resampling.touched(margin)
    return found


def _large_areas(flat: np.ndarray, spacing: float, is_white: bool) -> np.ndarray:
    if not flat.any():
        return flat
    regions, _ = ndimage.label(flat)
    area = np.bincount(regions.ravel()) * spacing**2
    border = np.concatenate([regions[0], regions[-1], regions[:, 0], regions[:, -1]])
    contact = np.bincount(border, minlength=len(area))
    is_large = area >= np.where(contact, _LEAST_BLANK, _LEAST_HOLE)
    if is_white:  # saturated bundles and cores are not blank
        is_large &= contact > _LEAST_CONTACT * min(flat.shape)
    return flat & is_large[regions]


def scale_bars(pixels: np.ndarray, resampling: Resampling) -> np.ndarray:
    """The cells around white or black bars, level or upright, and where a label may stand."""
    usual = float(np.median(_sample(pixels)))
    extremes = [float(each.reduce(pixels, axis=None)) for each in (np.fmin, np.fmax)]
    found = np.zeros(resampling.cells, bool)
    cells_a_pixel = resampling.pixel_size / resampling.spacing
    for turned, marks in ((pixels, found), (pixels.T, found.T)):
        for top in range(0, len(turned), _STRIP - _STRIP // 8):  # overlapping, so no bar is cut
            strip = np.ascontiguousarray(turned[top : top + _STRIP])
            for rows, columns in _bars(strip, usual, *extremes):
                height, length = rows.stop - rows.start, columns.stop - columns.start
                room = max(_LABEL_HEIGHTS * height, length / 3)
                box = [top + rows.start - room, top + rows.stop + room]
                box += [columns.start - room / 2, columns.stop + room / 2]
                first, last, left, right = np.rint(np.maximum(box, 0) * cells_a_pixel).astype(int)
                marks[first:last, left:right] = True
    return found


def _bars(pixels: np.ndarray, usual: float, low: float, high: float) -> Iterator[Box]:
    level = np.zeros(pixels.shape, bool)
    level[:, 1:] = (pixels[:, 1:] == pixels[:, :-1]) & (pixels[:, 1:] > usual)
    white = pixels > usual + _NEARLY_WHITE * (high - usual)
    black = pixels < usual + _NEARLY_WHITE * (low - usual)
    for marked in (level, white, black):
        rows_with_room = np.count_nonzero(marked, axis=1) >= _SHORTEST_BAR
        runs = np.zeros(pixels.shape, bool)
        middles = ndimage.minimum_filter1d(marked[rows_with_room], _SHORTEST_BAR, axis=1)
        if not middles.any():
            continue
        runs[rows_with_room] = ndimage.maximum_filter1d(middles, _SHORTEST_BAR, axis=1)
        for box in ndimage.find_objects(ndimage.label(runs)[0]):
            if runs[box].mean() >= _LEAST_FILL and _stands_out(pixels, box, usual, high):
                yield box


def _stands_out(pixels: np.ndarray, box: Box, usual: float, high: float) -> bool:
    """Whether it is long, and sharp on each side that lies in the image."""
    rows, columns = box
    height, length = pixels[box].shape
    if length < _LEAST_ELONGATION * height:
        return False
    contrast = np.median(pixels[box]) - usual
    if abs(contrast) < _LEAST_CONTRAST * (high - usual):
        return False
    near_rows = rows.start - _BESIDE, rows.stop - 1 + _BESIDE
    near_columns = columns.start - 1 - _BESIDE, columns.stop - 1 + _BESIDE
    flanks = [pixels[row, columns] for row in near_rows if 0 <= row < pixels.shape[0]]
    ends = [pixels[rows, column] for column in near_columns if 0 <= column < pixels.shape[1]]
    is_sharp = all((np.median(side) - usual) / contrast < 0.5 for side in flanks + ends)
    return bool(flanks and ends and is_sharp and abs(contrast) > 2 * np.std(flanks[0]))


def _sample(pixels: np.ndarray) -> np.ndarray:
    step = -(-max(pixels.shape) // _SAMPLED_SIDE)
    sample = pixels[::step, ::step].astype(float)
    return sample[np.isfinite(sample)] if np.isfinite(sample).any() else np.zeros(1)
