"""What shines and is no axon: specks and cell bodies.

Through a point of a fibre runs a line that is about as bright on both sides. A blob is far brighter
than the best such line. Where two fibres cross, the point is only twice as bright, and is kept.
"""

from functools import reduce

import numpy as np
from scipy import ndimage

from jaxfasc.images.grid import block_means, enlarged

_DIRECTIONS = 16
_SPECK_RADIUS = 5.0  # µm: wider than beads and debris, and too short for a fibre to bend
_BODY_RADIUS = 20.0  # µm, likewise for cell bodies
_BODY_WIDTH = 5.0  # µm: what is narrower is a fibre or a speck
_ABOVE_LINE = 1.2  # times the line's own contrast, by which a blob exceeds it
_NEIGHBOURHOOD = 40.0  # µm, whose mean contrast a blob must exceed too
_TRIFLING = 0.2  # of the brightest fibres' height: a fainter blob changes nothing
_SKIRT = 2.0  # µm around a speck
_BODY_EDGE = 0.25  # of a body's height
_CLUMP_BLOCKS = 3  # a side, over which a crossing of fibres cancels in the crosswise sum
_CLUMP_ROUNDNESS = 0.4  # crosswise over third. Fibres have 0.1 to 0.3, and discs 1.
_CLUMP_WEIGHT = 2.0  # times the third of the field's brighter parts
_BRIGHTER_PARTS = 0.9  # a quantile


def without_specks(light: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """The light with beads and debris cut down to the line through them, and where they were."""
    line, floor = _lines(light, _SPECK_RADIUS / spacing)
    bent_line, _ = _lines(_widened(light), _SPECK_RADIUS / spacing)
    contrast = bent_line - floor
    usual = ndimage.uniform_filter(contrast, odd_cells(_NEIGHBOURHOOD, spacing))
    least = np.maximum(usual / 2, _TRIFLING * _brightest(contrast))
    peaks = light - bent_line > _ABOVE_LINE * contrast + least
    specks = grown(peaks, _SKIRT / spacing)
    return np.where(specks, np.minimum(light, line), light), specks


def cell_bodies(light: np.ndarray, spacing: float) -> np.ndarray:
    """Wide things that are not long, and are brighter than the fibres beside them."""
    wide = opened(light, odd_cells(_BODY_WIDTH, spacing))
    step = 2  # what is wide needs no finer grid
    fibres = block_means(light - wide, step)
    wide, spacing = block_means(wide, step), spacing * step
    _, floor = _lines(wide, _BODY_RADIUS / spacing)
    line, _ = _lines(_widened(wide), _BODY_RADIUS / spacing)
    excess = wide - line
    brightest = _brightest(fibres)
    beside = ndimage.maximum_filter(fibres, odd_cells(_BODY_RADIUS, spacing))
    peaks = excess > _ABOVE_LINE * (line - floor) + np.maximum(beside, _TRIFLING * brightest)
    if not peaks.any():
        return np.zeros(light.shape, bool)
    around = odd_cells(2 * _BODY_RADIUS, spacing)
    height = ndimage.maximum_filter(np.where(peaks, excess, 0), around)
    is_bright = wide + fibres - line > np.maximum(_BODY_EDGE * height, brightest)
    flanks = (height > 0) & (is_bright | (excess > _BODY_EDGE * height))  # with its thick stubs
    return enlarged(ndimage.binary_propagation(peaks, mask=flanks), step, light.shape)


def clumps(third: np.ndarray, crosswise: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """The blocks whose sums are ruled by something round, as where cell bodies touch in a row."""
    if not measured.any():
        return measured
    third, crosswise = (
        ndimage.uniform_filter(each, _CLUMP_BLOCKS, mode="constant") for each in (third, crosswise)
    )
    usual = np.quantile(np.abs(third[measured]), _BRIGHTER_PARTS)
    found = crosswise > np.maximum(_CLUMP_ROUNDNESS * third, _CLUMP_WEIGHT * usual)
    middles = found & (crosswise == ndimage.maximum_filter(crosswise, _CLUMP_BLOCKS))
    return (found | ndimage.maximum_filter(middles, _CLUMP_BLOCKS)) & measured


def grown(mask: np.ndarray, cells: float) -> np.ndarray:
    return ndimage.maximum_filter(mask, 2 * round(cells) + 1) if mask.any() else mask


def _lines(light: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Of all lines through each point: the brightest and the darkest, by their darker end."""
    angles = np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS
    ends = np.rint(radius * np.stack([np.sin(angles), np.cos(angles)], axis=1)).astype(int)
    reach = ends.max()
    padded = np.pad(light, reach, mode="symmetric")
    best, worst = np.full_like(light, -np.inf), np.full_like(light, np.inf)
    for end in np.unique(ends, axis=0):
        darker = np.minimum(_shifted(padded, reach, end), _shifted(padded, reach, -end))
        np.maximum(best, darker, out=best)
        np.minimum(worst, darker, out=worst)
    return best, worst


def _widened(light: np.ndarray) -> np.ndarray:
    """By a cell on each side, so that a straight line finds a fibre that bends."""
    padded = np.pad(light, 1, mode="edge")
    sides = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    return reduce(np.maximum, sides, light)


def _brightest(values: np.ndarray) -> float:
    return float(np.quantile(values[::3, ::3], 0.99))


def _shifted(padded: np.ndarray, margin: int, by: np.ndarray) -> np.ndarray:
    """The part inside a margin, as seen from `by` rows and columns further on."""
    rows, columns = padded.shape
    return padded[margin + by[0] : rows - margin + by[0], margin + by[1] : columns - margin + by[1]]


def opened(light: np.ndarray, width: int) -> np.ndarray:
    return ndimage.grey_opening(light, size=width)


def odd_cells(length: float, spacing: float) -> int:
    """The nearest odd number, and at least 3."""
    return max(3, 2 * int(length / spacing / 2) + 1)
