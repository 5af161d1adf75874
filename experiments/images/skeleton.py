"""The usual method, for comparison: width and light along a thresholded skeleton."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage import filters, morphology

_SMOOTHING = 0.5  # µm
_BACKGROUND_WIDTH = 25.0  # µm


class Skeleton(NamedTuple):
    """The mask's area, and its light above the background, over the length of its skeleton."""

    width: float
    light: float


def along_skeleton(image: np.ndarray, pixel: float) -> Skeleton:
    """A top-hat takes away the background, and the threshold is Otsu's."""
    smooth = ndimage.gaussian_filter(image.astype(np.float32), _SMOOTHING / pixel)
    light = ndimage.white_tophat(smooth, round(_BACKGROUND_WIDTH / pixel))
    mask = light > filters.threshold_otsu(light)
    length = pixel * morphology.skeletonize(mask).sum()
    return Skeleton(mask.sum() * pixel**2 / length, float(light[mask].sum() * pixel**2 / length))
