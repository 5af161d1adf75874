"""Whether ImageJ's lines were drawn on several frames of a film, so that axons come again."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfasc.tracks.formats.plausibility import MOST

_NUMBERED_NAME = re.compile(r"(\d{4,})-\d{4,}-\d{4,}")  # The ROI Manager's: slice, y and x.
_SHORT = 0.25  # The quantile of lengths over which lines are compared; most are longer.
_COMPARED_POINTS = 3
_NEAR = 0.1  # Of the field's width: a line that has no neighbour within this stands alone.
# The distance to the next image's nearest line, over that to the nearest of the line's own image.
_TWINS_RATIO = 0.6  # Its median is about 1 if the images hold different axons.
_RETRACING_ERROR = 8.0  # Pixels. Closer lines count as one axon: pooling a film fakes following.


def frames_of(
    rois: Sequence[Any], names: Sequence[str], courses: Sequence[NDArray[np.float64]]
) -> NDArray[np.float64] | None:
    """Each line's frame. One that is shown on all frames counts with the last.

    Only a hyperstack says which of its axes is time. The images of any other stack are frames if
    the same lines come again, and else depths or channels of one field.
    """
    times = np.array([roi.t_position for roi in rois], float)
    if len(np.unique(times[times > 0])) > 1:
        return np.where(times > 0, times, times.max())
    images = np.array([_image(roi, name) for roi, name in zip(rois, names, strict=True)], float)
    if len(np.unique(images[images > 0])) > 1:
        images = np.where(images > 0, images, images.max())
        if _lines_come_again(courses, images):
            return images
    return times if times.all() else None


def _image(roi: Any, name: str) -> int:
    numbered = _NUMBERED_NAME.fullmatch(name)
    return int(roi.position or roi.z_position or (numbered[1] if numbered else 0))


def _lines_come_again(courses: Sequence[NDArray[np.float64]], images: NDArray[Any]) -> bool:
    """Whether most lines begin as one of the next image does, from either of its ends."""
    from scipy.spatial import KDTree

    places = [course[:, 0] + 1j * course[:, 1] for course in courses]
    lengths = [np.abs(np.diff(place)).sum() for place in places]
    arcs = np.linspace(0, np.quantile(lengths, _SHORT), _COMPARED_POINTS)
    starts = np.array([[_at(way, arcs) for way in (place, place[::-1])] for place in places])
    starts = np.concatenate([starts.real, starts.imag], axis=-1)  # line, end, coordinates
    alone = _NEAR * np.ptp(np.concatenate(courses), axis=0).max()
    by_image = [starts[images == image] for image in np.unique(images)]
    trees = [KDTree(np.concatenate(lines)) for lines in by_image]
    is_twin = []
    for lines, own, following in zip(by_image, trees, trees[1:], strict=False):
        to_own = own.query(lines, k=[2], p=np.inf)[0].min(axis=(1, 2))
        to_following = following.query(lines, p=np.inf)[0].min(axis=1)
        near = np.maximum(_TWINS_RATIO * np.minimum(to_own, alone), _RETRACING_ERROR)
        is_twin += list(to_following < near)
    return bool(np.mean(is_twin) >= MOST)


def _at(place: NDArray[np.complex128], arcs: NDArray[np.float64]) -> NDArray[np.complex128]:
    along = np.cumsum(np.abs(np.diff(place, prepend=place[0])))
    return np.interp(arcs, along, place)
