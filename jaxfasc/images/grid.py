"""Brings every image to one resolution, so that a measure does not depend on the camera."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

BLUR = 0.6  # µm: the s.d. of a cell's view, with that of the pixel. It keeps aliasing under 2%.
_SPACING = 1.0  # µm between cells, unless pixels are larger
_REACH = 4  # standard deviations
_CELLS_AT_ONCE = 4_000_000  # of the image, in a strip that is converted to floats
_NOISE_ROWS = 200  # in which the noise is measured
_NOISE_OUTLIER = 4  # standard deviations, beyond which a pixel shows an axon
_NOISE_ROUNDS = 4
_COARSE = 1.0  # µm: in larger pixels thin axons make a checkerboard too
_QUIET = 0.25  # the share of such pixels that is taken to be free of them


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
        down, across = self._weights(0), self._weights(1)
        cells = np.empty(self.cells, np.float32)
        step = max(1, int(_CELLS_AT_ONCE / self.shape[1] * self.pixel_size / self.spacing))
        for top in range(0, len(cells), step):
            weights = down[top : top + step]
            seen = slice(weights.indices.min(), weights.indices.max() + 1)
            strip = weights[:, seen] @ pixels[seen].astype(np.float32)
            cells[top : top + step] = (across @ strip.T).T
        return cells

    def touched(self, marked: np.ndarray) -> np.ndarray:
        """The cells of which at least a tenth is marked."""
        return self(marked) > 0.1 if marked.any() else np.zeros(self.cells, bool)

    def noise(self, pixels: np.ndarray, ignored: np.ndarray) -> float:
        """The variance of a pixel, from the finest checkerboard, which no axon holds.

        After Immerkær, Computer Vision and Image Understanding 64, 300 (1996).
        """
        rows = np.unique(np.linspace(1, len(pixels) - 2, _NOISE_ROWS).astype(int))
        triples = pixels[rows + np.array([[-1], [0], [1]])].astype(np.float32)
        checker = np.diff(np.diff(triples, 2, axis=0)[0], 2, axis=1) / 6
        columns = np.arange(1, self.shape[1] - 1)
        in_cells = rows * self.cells[0] // self.shape[0], columns * self.cells[1] // self.shape[1]
        squares = checker[~ignored[np.ix_(*in_cells)] & np.isfinite(checker)].astype(float) ** 2
        if not squares.size:
            return 0.0
        if self.pixel_size > _COARSE:
            return float(np.quantile(squares, _QUIET) / special.chdtri(1, 1 - _QUIET))
        for _ in range(_NOISE_ROUNDS):
            squares = squares[squares <= _NOISE_OUTLIER**2 * squares.mean()]
        return float(squares.mean())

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
