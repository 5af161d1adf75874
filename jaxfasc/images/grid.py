"""Brings every image to one resolution, so that a measure does not depend on the camera."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

BLUR = 0.6  # µm: the s.d. of a cell's view, with that of the pixel. It keeps aliasing under 2%.
_SPACING = 1.0  # µm between cells, unless pixels are larger
_REACH = 4  # standard deviations
_TOUCHED = 0.1  # of a cell
_CELLS_AT_ONCE = 4_000_000  # of the image, in a strip that is converted to floats


@dataclass(frozen=True)
class Resampling:
    """From an image's pixels to cells `spacing` µm wide, which hold mean grey values."""

    pixel_size: float
    shape: tuple[int, int]

    @property
    def spacing(self) -> float:
        return max(_SPACING, self.pixel_size)

    @property
    def cells(self) -> tuple[int, int]:
        rows, columns = (round(side * self.pixel_size / self.spacing) for side in self.shape)
        return rows, columns

    @property
    def added_blur(self) -> float:
        return float(np.sqrt(BLUR**2 - self.pixel_size**2 / 12))

    def __call__(self, pixels: np.ndarray) -> np.ndarray:
        """NaN spreads to every cell that sees it."""
        cells = np.empty(self.cells, np.float32)
        for rows, strip in self._strips(pixels):
            cells[rows] = strip
        return cells

    def touched(self, marked: np.ndarray) -> np.ndarray:
        """The cells of which at least a tenth is marked."""
        cells = np.zeros(self.cells, bool)
        if marked.any():
            for rows, strip in self._strips(marked):
                cells[rows] = strip > _TOUCHED
        return cells

    def _strips(self, pixels: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        down, across = self._weights(0), self._weights(1)
        step = max(1, int(_CELLS_AT_ONCE / self.shape[1] * self.pixel_size / self.spacing))
        for top in range(0, self.cells[0], step):
            weights = down[top : top + step]
            seen = slice(weights.indices.min(), weights.indices.max() + 1)
            strip = weights[:, seen] @ pixels[seen].astype(np.float32)
            yield slice(top, top + step), (across @ strip.T).T

    def _weights(self, axis: int) -> sparse.csr_array:
        """Both grids share their middle, so that a mirrored image gives mirrored cells."""
        count, side = self.cells[axis], self.shape[axis]
        from_middle = (np.arange(count) - (count - 1) / 2) * self.spacing / self.pixel_size
        centres = from_middle + (side - 1) / 2
        width = self.added_blur / self.pixel_size
        reach = int(np.ceil(_REACH * width))
        near = np.rint(centres).astype(int)[:, None] + np.arange(-reach, reach + 1)
        weights = np.exp(-(((near - centres[:, None]) / width) ** 2) / 2)
        weights /= weights.sum(axis=1, keepdims=True)
        cells = np.arange(count).repeat(near.shape[1])
        entries = weights.ravel().astype(np.float32), (cells, near.clip(0, side - 1).ravel())
        return sparse.csr_array(entries, shape=(count, side))


def in_blocks(values: np.ndarray, side: int) -> np.ndarray:
    """Sums over squares. Those at the far edges may be smaller."""
    whole = len(values) // side * side
    rows = values[:whole].reshape(-1, side, values.shape[1]).sum(axis=1, dtype=np.float32)
    if whole < len(values):
        rows = np.vstack([rows, values[whole:].sum(axis=0, dtype=np.float32)])
    return np.add.reduceat(rows, np.arange(0, values.shape[1], side), axis=1)


def block_means(values: np.ndarray, side: int) -> np.ndarray:
    rows, columns = (np.diff([*range(0, length, side), length]) for length in values.shape)
    return in_blocks(values, side) / np.outer(rows, columns).astype(np.float32)


def enlarged(blocks: np.ndarray, side: int, shape: tuple[int, ...]) -> np.ndarray:
    return blocks.repeat(side, axis=0).repeat(side, axis=1)[: shape[0], : shape[1]]
