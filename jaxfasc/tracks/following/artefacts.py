"""What a microscope, a tracker or the plating adds, and could pass for the cones' own doing."""

import numpy as np
from scipy.spatial import KDTree

from jaxfasc.tracks.following.paths import STRIDE, unit
from jaxfasc.tracks.following.sliding import CLOSE, SLIDES
from jaxfasc.tracks.grouped import Array, continuing, firsts, lasts, ranges
from jaxfasc.tracks.stems import Stems

_SAME_CONE = 2.0  # µm: two marks in one frame that are closer than this are on one cone
_ABREAST = 0.75  # µm: marks that keep about an axon's width to one side are on two cones
_MOST_MISSED = 2  # points in a row that blur may put further apart within a shared stretch
_PASSING = 25  # times their distance: so far may two cones keep abreast as one passes the other
_COARSEST = 3.0  # µm a pixel; rounding to it is a blur of nearly 1 µm
_INTERPOLATED = 0.1  # the share of the points that may lie between whole pixels
_FEWEST_FRAMES = 10  # that show how much the swerves of one frame agree by chance
# Starts are clumped if more lie within the first distance of each other, in µm, than so many times
# what those between the other two would give: at the test's own distances, and at twice those.
_NEAR = np.array([max(CLOSE), np.abs(SLIDES).min(), SLIDES.max()])
_CLUMPS = ((_NEAR, 1.5), (2 * _NEAR, 2.0))
_SURE = 4.0  # standard errors


def copies(stems: Stems) -> Array:
    """The points of each stretch in which a track keeps to a longer one's place, frame by frame."""
    is_copy = np.zeros(len(stems.axon), bool)
    if not stems.timed:
        return is_copy
    frame, place = np.unique(stems.clock, return_inverse=True)[1], stems.xy @ [1, 1j]
    tree = KDTree(np.column_stack([stems.xy, 2 * _SAME_CONE * frame]), balanced_tree=False)
    one, other = tree.query_pairs(_SAME_CONE, output_type="ndarray").T
    points = np.bincount(stems.axon)[stems.axon]
    copy, kept = np.where(points[one] < points[other], [one, other], [other, one])
    order = np.lexsort((copy, stems.axon[kept]))
    copy, kept = copy[order], kept[order]
    pair = stems.axon[copy] * len(stems.source) + stems.axon[kept]
    begins = (np.diff(pair, prepend=-1) != 0) | (np.diff(copy, prepend=0) > _MOST_MISSED + 1)
    stretch, offset = np.cumsum(begins) - 1, place[copy] - place[kept]

    def mean(values: Array) -> Array:
        return np.bincount(stretch, values) / np.bincount(stretch)

    start, end = copy[firsts(stretch)], copy[lasts(stretch)]
    is_centred = np.hypot(mean(offset.real), mean(offset.imag)) < _ABREAST
    is_long = np.abs(place[end] - place[start]) >= STRIDE + _PASSING * mean(np.abs(offset))
    shared = is_centred & is_long
    is_copy[ranges(start[shared], (end + 1 - start)[shared])[0]] = True
    return is_copy


def clumped_starts(stems: Stems) -> str | None:
    """The reason for no verdict, if starts have more neighbours close by than a slide away."""
    tree = KDTree(stems.xy[firsts(stems.axon)])
    for spacings, excess in _CLUMPS:
        close, _, slid = np.diff(tree.count_neighbors(tree, spacings), prepend=tree.n) / 2
        even = slid * spacings[0] / (spacings[2] - spacings[1])  # along a line or a rim
        if close > excess * even + _SURE * np.sqrt(even + 1):
            return (
                "the axons set out in tight clumps, and so run side by side even if they ignore "
                "each other: track a field in which their starts are spread out"
            )
    return None


def coarse_pixels(stems: Stems) -> str | None:
    """The reason for no verdict, if positions are whole pixels too large to resolve contact."""
    grain = min(np.diff(_usual_values(z)).min(initial=np.inf) for z in stems.xy.T)
    if grain <= _COARSEST or np.isinf(grain):
        return None
    return (
        f"positions are whole multiples of {grain:.2g} µm, too coarse to tell contact from passing "
        f"near: track with sub-pixel positions, or with pixels of {_COARSEST:g} µm or less"
    )


def _usual_values(values: Array) -> Array:
    """In order, without the rarest, which a tracker may have interpolated."""
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts >= np.quantile(np.repeat(counts, counts), _INTERPOLATED)]


def shake_of(stems: Stems) -> float:
    """The sideways swerve that the cones of a frame share, in µm. 0 if chance could give it."""
    if not stems.timed:
        return 0.0
    end, place = continuing(stems.axon, 2), stems.xy @ [1, 1j]
    normal = 1j * unit(place[end] - place[end - 2])
    swerve = normal * ((place[end - 1] - place[end - 2]) * normal.conj()).real
    frame = np.unique(stems.clock[end - 1], return_inverse=True)[1]
    cones = np.bincount(frame)
    if np.count_nonzero(cones > 1) < _FEWEST_FRAMES:
        return 0.0
    # Each frame's sum of products over the pairs of different cones.
    shared = sum(
        np.bincount(frame, z) ** 2 - np.bincount(frame, z**2) for z in (swerve.real, swerve.imag)
    )
    if np.sum(shared) <= _SURE * np.linalg.norm(shared):
        return 0.0
    return float(np.sqrt(np.sum(shared) / (cones @ (cones - 1))))
