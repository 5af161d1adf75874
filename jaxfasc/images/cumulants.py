"""The second and third cumulants of the filtered image, block by block.

Fluorescence adds, so an image is a sum of strands, each as bright as its axons together. By
Campbell's theorem the mean of ridge² is the strands' density times the mean of brightness², and
that of ridge² × band is the density times the mean of brightness³. Their ratio holds no density.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from jaxfasc.images.filters import ANGLES, DIRECTIONS, ideal_line, spectra
from jaxfasc.images.grid import in_blocks

BLOCK = 16  # cells a side


class Sums(NamedTuple):
    """Over the usable cells of each block. The last two axes are the blocks' rows and columns.

    Attributes:
        second: Ridge², for each direction.
        third: Ridge² × band, for each direction, scaled so that over `second` it is a brightness.
        narrow: Ridge³, scaled likewise. It exceeds `third` if fibres have dark halos.
        crosswise: As `third`, but with the band turned by 90°. A round thing adds as much to it
            as to `third`, and a fibre, straight or wavy, adds little.
        saturated: The part of `third` that lies on saturated cells.
        cells: Their number.
    """

    second: np.ndarray
    third: np.ndarray
    narrow: np.ndarray
    crosswise: np.ndarray
    saturated: np.ndarray
    cells: np.ndarray


class Ridges(NamedTuple):
    """The strand that gives the strongest ridge in each cell.

    Attributes:
        strongest: The brightness of a tight strand that would give that ridge.
        is_crest: True along the middles of strands, where they are measured.
    """

    strongest: np.ndarray
    is_crest: np.ndarray


def tile_sums(
    light: np.ndarray, margin: int, usable: np.ndarray, saturated: np.ndarray, spacing: float
) -> tuple[Sums, Ridges]:
    """`light` has a `margin` on each side, and the masks have none."""
    spectrum = fft.rfft2(light - light.mean())
    inner = (slice(margin, -margin),) * 2
    weight = usable.astype(np.float32)
    filters = spectra(light.shape, spacing)
    bands = [fft.irfft2(spectrum * band, light.shape)[inner] for _, band in filters]
    second, third = [], []
    weighed, narrow, crosswise = np.zeros((3, *usable.shape), np.float32)
    strongest = np.zeros((2, *usable.shape), np.float32)  # of strands along y, and along x
    for number, angle in enumerate(ANGLES):
        unmasked = fft.irfft2(spectrum * filters[number][0], light.shape)[inner]
        ridge = unmasked * weight
        square = ridge * ridge
        second.append(in_blocks(square, BLOCK))
        product = square * bands[number]
        third.append(in_blocks(product, BLOCK))
        crosswise += square * bands[number - DIRECTIONS // 2]
        narrow += square * ridge
        weighed += product
        own = strongest[int(abs(np.cos(angle)) > abs(np.sin(angle)))]
        np.maximum(own, unmasked, out=own)

    line = ideal_line()
    sums = Sums(
        second=np.stack(second),
        third=np.stack(third) / np.float32(line.band),
        narrow=in_blocks(narrow, BLOCK) / np.float32(line.ridge),
        crosswise=in_blocks(crosswise, BLOCK) / np.float32(line.band),
        saturated=in_blocks(weighed * saturated, BLOCK) / np.float32(line.band),
        cells=in_blocks(weight, BLOCK),
    )
    strongest /= np.float32(line.crest)
    either = strongest.max(axis=0)
    return sums, Ridges(either, _crests(strongest, either) & usable)


def _crests(strongest: np.ndarray, either: np.ndarray) -> np.ndarray:
    is_crest = np.zeros(either.shape, bool)
    for across, own in zip((1, 0), strongest, strict=True):
        is_crest |= (own > np.roll(either, 1, across)) & (own > np.roll(either, -1, across))
    return is_crest
