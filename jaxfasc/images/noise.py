"""An image's noise, from its finest checkerboards, which no axon holds.

After Immerkær, Computer Vision and Image Understanding 64, 300 (1996).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

_ROWS = 200  # in which it is measured
_OUTLIER = 4  # standard deviations, beyond which a pixel shows an axon
_ROUNDS = 4
_COARSE = 1.0  # µm: in squares this large, thin axons make a checkerboard too
_QUIET = 0.25  # the share of such squares that is taken to be free of them
_FROM_AXONS = 1.1  # times the variance, which they add even so
_WHITE_ERROR = 0.05


class PixelNoise(NamedTuple):
    """The variance of a pixel in white noise that would do as much harm, and its relative error."""

    variance: float
    error: float


def noise_in(pixels: np.ndarray, pixel_size: float, ignored: np.ndarray) -> PixelNoise:
    """`ignored` may be on a coarser grid.

    JPEG and interpolation smooth the noise of single pixels, and leave more of that of larger
    squares. The more the two differ, the less is known.
    """
    side = int(np.ceil(_COARSE / pixel_size))
    coarse = _checkers(pixels, side, ignored)
    if not coarse.size:
        return PixelNoise(0.0, 0.0)
    in_squares = float(np.quantile(coarse, _QUIET) / special.chdtri(1, 1 - _QUIET))
    in_pixels = in_squares if side == 1 else _trimmed_mean(_checkers(pixels, 1, ignored))
    variance = max(in_pixels, in_squares / _FROM_AXONS)
    smoothed = 1 - in_pixels / variance if variance else 0.0
    return PixelNoise(variance, _WHITE_ERROR + smoothed)


def _checkers(pixels: np.ndarray, side: int, ignored: np.ndarray) -> np.ndarray:
    """Of squares `side` pixels wide. In white noise their mean is a pixel's variance."""
    height, width = pixels.shape
    tops = np.unique(np.linspace(0, height - 3 * side, _ROWS).astype(int))
    strips = pixels[tops[:, None] + np.arange(3 * side), : width // side * side]
    squares = strips.reshape(len(tops), 3, side, -1, side).sum(axis=(2, 4), dtype=np.float32)
    checkers = np.diff(np.diff(squares, 2, axis=1)[:, 0], 2, axis=1) / (6 * side)
    rows = (tops + side) * ignored.shape[0] // height
    columns = side * np.arange(1, squares.shape[-1] - 1) * ignored.shape[1] // width
    return checkers[~ignored[np.ix_(rows, columns)] & np.isfinite(checkers)].astype(float) ** 2


def _trimmed_mean(squares: np.ndarray) -> float:
    if not squares.size:
        return 0.0
    for _ in range(_ROUNDS):
        squares = squares[squares <= _OUTLIER**2 * squares.mean()]
    return float(squares.mean())
