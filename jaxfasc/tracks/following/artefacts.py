"""What a microscope, a tracker or the plating adds, and could pass for the cones' own doing."""

import numpy as np
from scipy.spatial import KDTree

from jaxfasc.tracks.following.neighbours import Neighbours
from jaxfasc.tracks.following.paths import STRIDE, Paths, unit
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
_LONG_LAG = 3  # frames, over which a random walk swerves three times as much as over one
_GROWTH_OF_A_WALK = 2  # times: between that and the 1 of shaking
_MOST_STRAYED = 6.0  # µm over the film; up to here the rate holds, and joining loses a quarter
# In µm: starts within the first are close, and those between the other two give the chance level.
_NEAR = np.array([max(CLOSE), np.abs(SLIDES).min(), SLIDES.max()])
_TIGHT_CLUMP = 1.5  # times as many close starts as by chance
_WIDE_CLUMP = 2.0  # the same at twice those distances
_CLUMP_WIDTH = 9.0  # µm: the shortest slide
_SURE = 4.0  # standard errors
_SUSPECT = 2.5  # likewise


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
    close, even = _close_starts(stems)
    if np.all(close <= [_TIGHT_CLUMP, _WIDE_CLUMP] * even + _SURE * np.sqrt(even + 1)):
        return None
    return (
        "the axons set out in tight clumps, and so run side by side even if they ignore each "
        "other: track a field in which their starts are spread out"
    )


def set_out_together(stems: Stems, paths: Paths, near: Neighbours) -> Array:
    """Which entries of `near` are of axons from one clump, if there may be clumps."""
    close, even = _close_starts(stems)
    if np.all(close <= even + _SUSPECT * np.sqrt(even + 1)):
        return np.zeros(len(near.node), bool)
    start = paths.place[paths.first]
    return np.abs(start[paths.axon[near.node]] - start[near.shaft]) < _CLUMP_WIDTH


def _close_starts(stems: Stems) -> tuple[Array, Array]:
    """The pairs of them, and how many an even spread along a line or rim gives, at two scales."""
    tree, spacings = KDTree(stems.xy[firsts(stems.axon)]), np.array([_NEAR, 2 * _NEAR])
    within = np.array([tree.count_neighbors(tree, each) for each in spacings])
    close, _, slid = np.diff(within, prepend=tree.n).T / 2
    return close, slid * _NEAR[0] / (_NEAR[2] - _NEAR[1])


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


def wandering(stems: Stems) -> str | None:
    """The reason for no verdict, if the stage strays at random. Shaking in place is only blur."""
    if not stems.timed:
        return None
    short, long = (_shared_swerve(stems, lag) for lag in (1, _LONG_LAG))
    # A random walk gives a swerve the variance of lag / 2 of its steps. Shaking gives a constant.
    a_frame = 2 * (long - short) / (_LONG_LAG - 1)
    strayed = np.sqrt(max(a_frame, 0) * len(np.unique(stems.clock)))
    if long < _GROWTH_OF_A_WALK * short or strayed < _MOST_STRAYED:
        return None
    return (
        f"the cones of a frame swerve together, as if the stage wandered by some {strayed:.0f} µm, "
        "which parts them from the shafts laid earlier: register the frames before tracking"
    )


def _shared_swerve(stems: Stems, lag: int) -> float:
    """The variance of what the cones of a frame share, in µm². 0 if chance could give it."""
    end, place = continuing(stems.axon, 2 * lag), stems.xy @ [1, 1j]
    frame = np.unique(stems.clock[end - lag], return_inverse=True)[1]
    cones = np.bincount(frame)
    if np.count_nonzero(cones > 1) < _FEWEST_FRAMES:
        return 0.0
    normal = 1j * unit(place[end] - place[end - 2 * lag])
    leftwards = ((place[end - lag] - place[end - 2 * lag]) * normal.conj()).real
    swerve = normal * (leftwards - leftwards.mean())  # cones may all curve one way
    # Each frame's sum of products over the pairs of different cones.
    shared = sum(
        np.bincount(frame, z) ** 2 - np.bincount(frame, z**2) for z in (swerve.real, swerve.imag)
    )
    if np.sum(shared) <= _SURE * np.linalg.norm(shared):
        return 0.0
    return float(np.sum(shared) / (cones @ (cones - 1)))
