"""The second and third cumulants of the filtered image, block by block.

Fluorescence adds, so an image is a sum of strands, each as bright as its axons together. By
Campbell's theorem the mean of ridge² is the strands' density times the mean of brightness², and
that of ridge² × band is the density times the mean of brightness³. Their ratio holds no density.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from jaxfasc.images.blobs import shifted
from jaxfasc.images.filters import ANGLES, STRIDE, ideal_line, spectra
from jaxfasc.images.grid import in_blocks

BLOCK = 16  # cells a side


class Sums(NamedTuple):
    """Over the usable cells of each block. The last two axes are the blocks' rows and columns.

    Attributes:
        second: Ridge², for each direction.
        third: Ridge² × band, for each direction, scaled so that over `second` it is a brightness.
        narrow: Ridge³, scaled likewise. It exceeds `third` if fibres have dark halos.
        long: As `third`, but with the band further along. Only fibres add to it.
        saturated: The part of `second` that lies on saturated cells.
        cells: Their number.
    """

    second: np.ndarray
    third: np.ndarray
    narrow: np.ndarray
    long: np.ndarray
    saturated: np.ndarray
    cells: np.ndarray


class Ridges(NamedTuple):
    """The brightness of a tight strand that would give the strongest ridge in each cell.

    Attributes:
        strongest: For each cell.
        crests: Its values along the middles of strands.
    """

    strongest: np.ndarray
    crests: np.ndarray


def tile_sums(
    light: np.ndarray, margin: int, usable: np.ndarray, saturated: np.ndarray, spacing: float
) -> tuple[Sums, Ridges]:
    """`light` has a `margin` on each side, and the masks have none."""
    spectrum = fft.rfft2(light - light.mean())
    inner = (slice(margin, -margin),) * 2
    weight = usable.astype(np.float32)
    second, third = [], []
    energy, narrow, long = np.zeros((3, *usable.shape), np.float32)
    strongest = np.zeros((2, *usable.shape), np.float32)  # of strands along y, and along x
    for angle, filters in zip(ANGLES, spectra(light.shape, spacing), strict=True):
        ridges, bands = (fft.irfft2(spectrum * each, light.shape) for each in filters)
        ridge = ridges[inner] * weight
        square = ridge * ridge
        second.append(in_blocks(square, BLOCK))
        third.append(in_blocks(square * bands[inner], BLOCK))
        stride = np.rint(STRIDE / spacing * np.array([np.sin(angle), np.cos(angle)])).astype(int)
        long += square * (shifted(bands, margin, stride) + shifted(bands, margin, -stride))
        narrow += square * ridge
        energy += square
        own = strongest[int(abs(np.cos(angle)) > abs(np.sin(angle)))]
        np.maximum(own, ridges[inner], out=own)

    line = ideal_line()
    sums = Sums(
        second=np.stack(second),
        third=np.stack(third) / np.float32(line.band),
        narrow=in_blocks(narrow, BLOCK) / np.float32(line.ridge),
        long=in_blocks(long, BLOCK) / np.float32(2 * line.band),
        saturated=in_blocks(energy * saturated, BLOCK),
        cells=in_blocks(weight, BLOCK),
    )
    return sums, _ridges(strongest / np.float32(line.crest), usable)


def _ridges(strongest: np.ndarray, usable: np.ndarray) -> Ridges:
    either = strongest.max(axis=0)
    is_crest = np.zeros(usable.shape, bool)
    for across, own in zip((1, 0), strongest, strict=True):
        is_crest |= (own > np.roll(either, 1, across)) & (own > np.roll(either, -1, across))
    return Ridges(either, either[is_crest & usable])
