"""The direction and speed of growth, and how far the cones stray sideways."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import isotonic_regression

from jaxfasc.tracks.grouped import TINY, Array, centred, continuing, firsts, lasts, spread
from jaxfasc.tracks.stems import LONG_STEP, Stems

_FEWEST_FREE_STEPS = 50  # that give the diffusion to a fifth; with fewer, all steps are used
_STRAYED = 0.7  # of dx², the variance at which a lag is long enough to show the diffusion
_SMOOTHING = 5  # points to each side, for each (blur / step)²
_MOST_SMOOTHING = 10  # points to each side
# A jump across a seam spans most of a field that is several long steps wide.
_SEAM_FIELD = 5  # long steps
_SEAM_SHARE = 0.6  # of the field
_SEAM_SLACK = 4  # long steps
_CALM = 3  # the ratio of variances at which one axis stands out
_ALONG = 0.7  # least cosine between that axis and the mean direction
_REWEIGHTINGS = 4  # rounds of the robust fit of a speed
_OUTLIER = 5  # standard deviations
_NO_WEIGHT = 1e-9  # of an outlier; 0 could leave a track with none
_ROUNDING = 0.02  # of a step, as a file's digits may give
_STEADY = 1.2  # blurs by which steady cones scatter about their pace
_BAND = 1.5  # long steps: the height of a band, so that no shaft skips one
_BAND_QUANTILE = 0.9  # of the steps, which is a long one
_BESIDE = 2  # sites to each side that must be empty for a cone to sense nothing
_THINNEST_BAND = 0.01  # dx


@dataclass(frozen=True)
class Course:
    """Points in the frame of growth, in µm. `across` points to the right of `along`.

    Attributes:
        angle: Of growth, in radians from the x axis towards the y axis.
        angle_error: Its standard error if growth is steady and the angle was not given, else 0.
        level: `along` with the blur smoothed away.
        speed: In µm per unit of the clock.
        steady: Whether all cones advance at one constant speed, to within the blur.
        sound: False for a point that is off its steady course.
    """

    angle: float
    angle_error: float
    across: Array
    along: Array
    level: Array
    speed: float
    blur: float
    steady: bool
    sound: Array

    def turned(self, angle: float, axon: Array) -> "Course":
        """After adding a tiny `angle`."""
        middle = self.across - centred(self.across, axon, np.ones(len(axon)))
        return replace(
            self,
            angle=self.angle + angle,
            across=self.across + angle * self.along,
            along=self.along - angle * self.across,
            level=self.level - angle * middle,
        )


def course_of(stems: Stems, angle: float | None) -> Course:
    end, step = stems.steps()
    if not len(end):
        raise ValueError("no cone moves by as much as dx: check the scale and the cone's reach")
    gap = stems.clock[end] - stems.clock[end - 1]
    velocity = step.sum(axis=0) / gap.sum()
    xy = stems.xy - stems.xy.mean(axis=0)
    steady = _steady_course(stems, xy, velocity, angle)
    if steady is not None:
        return steady
    if angle is None:
        # Wide sideways steps make the mean direction poor, and the axis of least scatter good.
        calm = _calmest_axis(step - gap[:, None] * velocity, velocity)
        angle = float(np.arctan2(*(velocity if calm is None else calm)[::-1]))
    across, along = _turn(xy, angle)
    speed = float(velocity @ [np.cos(angle), np.sin(angle)])
    # An error of position lengthens one step and shortens the next, which growth itself does not.
    surplus, pairs = _turn(step, angle)[1] - speed * gap, np.diff(end) == 1
    blur = max(-np.sum((surplus[1:] * surplus[:-1])[pairs]) / max(pairs.sum(), 1), 0) ** 0.5
    pace = max(abs(speed) * float(np.median(gap)), TINY)
    level = _rising(along, stems.axon, round(min(_SMOOTHING * (blur / pace) ** 2, _MOST_SMOOTHING)))
    return Course(angle, 0.0, across, along, level, speed, float(blur), False, np.isfinite(level))


def diffusion_length(stems: Stems, course: Course, dx: float) -> float:
    """Δy: the advance over which a cone that is clear of all shafts strays by `dx`.

    Infinite if the cones do not stray beyond the blur.
    """
    clear, length = _clear_of_shafts(stems, course, dx), np.inf
    seam = np.ptp(course.across) / 2 if has_seam(stems, course.across) else np.inf
    longest = int(np.max(lasts(stems.axon) - firsts(stems.axon)))
    for lag in (2**power for power in range(longest.bit_length())):
        end = continuing(stems.axon, lag)
        end = end[np.abs(course.across[end] - course.across[end - lag]) < seam]
        end = end[course.sound[end] & course.sound[end - lag]]
        if clear[end - lag].sum() >= _FEWEST_FREE_STEPS * lag:
            end = end[clear[end - lag]]
        if not len(end):
            break
        strayed = np.mean((course.across[end] - course.across[end - lag]) ** 2) - 2 * course.blur**2
        if strayed > 0:
            length = dx**2 * np.mean(course.level[end] - course.level[end - lag]) / strayed
        if strayed > _STRAYED * dx**2:
            break
    return float(length)


def has_seam(stems: Stems, across: Array) -> bool:
    """Whether tracks jump from one side of the field to the other, as a wrapped x does."""
    end = continuing(stems.axon)
    step, extent = np.abs(across[end] - across[end - 1]), np.ptp(across)
    usual = np.quantile(step, LONG_STEP)
    jump = max(_SEAM_SHARE * extent, extent - _SEAM_SLACK * usual)
    return bool(extent > _SEAM_FIELD * usual and step.max() > jump)


def _turn(xy: Array, angle: float) -> tuple[Array, Array]:
    cos, sin = np.cos(angle), np.sin(angle)
    return xy @ [sin, -cos], xy @ [cos, sin]


def _rising(along: Array, axon: Array, reach: int) -> Array:
    """Averaged over `reach` points to each side, and with every retreat levelled out."""
    index, first, total = np.arange(len(axon)), firsts(axon), np.append(0, np.cumsum(along))
    side = np.minimum(np.minimum(index - first[axon], lasts(axon)[axon] - index), reach)
    smooth = (total[index + side + 1] - total[index - side]) / (2 * side + 1)
    return np.concatenate([isotonic_regression(piece).x for piece in np.split(smooth, first[1:])])


def _calmest_axis(scatter: Array, velocity: Array) -> Array | None:
    """The axis of least scatter, if it stands out and could be the direction of growth."""
    variances, axes = np.linalg.eigh(scatter.T @ scatter)
    agreement = axes[:, 0] @ velocity / np.hypot(*velocity)
    if variances[1] > _CALM * variances[0] and abs(agreement) > _ALONG:
        return axes[:, 0] * np.sign(agreement)
    return None


def _steady_course(stems: Stems, xy: Array, velocity: Array, given: float | None) -> Course | None:
    """Fits one speed to all cones, along the axis on which that fits best."""
    weight = np.ones(len(xy))
    for _ in range(_REWEIGHTINGS):
        time = centred(stems.clock, stems.axon, weight)
        offset = np.column_stack([centred(z, stems.axon, weight) for z in xy.T])
        drift = (weight * time) @ offset / (weight @ time**2)
        scatter = offset - time[:, None] * drift
        if given is not None:
            angle = given
        elif (axis := _calmest_axis(scatter * np.sqrt(weight)[:, None], velocity)) is not None:
            angle = float(np.arctan2(axis[1], axis[0]))
        else:
            return None
        sideways, lead = _turn(scatter, angle)
        speed = float(_turn(drift, angle)[1])
        end = continuing(stems.axon)
        rounding = _ROUNDING * abs(speed) * np.median(stems.clock[end] - stems.clock[end - 1])
        sound = np.abs(lead) < _OUTLIER * spread(lead) + rounding
        weight = np.where(sound, 1, _NO_WEIGHT)
    blur = spread(lead[end] - lead[end - 1]) / 2**0.5
    if spread(lead) > _STEADY * blur + rounding or speed <= 0:
        return None
    across, along = _turn(xy, angle)
    error = blur / np.sqrt(weight @ sideways**2 + TINY) if given is None else 0.0
    return Course(angle, error, across, along, along - lead, speed, blur, True, sound)


def _clear_of_shafts(stems: Stems, course: Course, dx: float) -> Array:
    """Whether no other axon was near a point before it."""
    end = continuing(stems.axon)
    advance = float(np.quantile(course.level[end] - course.level[end - 1], _BAND_QUANTILE))
    band = max(_BAND * advance, _THINNEST_BAND * dx)
    column = np.floor((course.across - course.across.min()) / (2 * dx)) + _BESIDE
    cell = np.floor(course.level / band) * (column.max() + _BESIDE + 1) + column
    order = np.argsort(stems.clock, kind="stable")
    cells, first = np.unique(cell[order], return_index=True)
    clear = np.ones(len(cell), bool)
    for shift in range(-_BESIDE, _BESIDE + 1):
        found = np.searchsorted(cells, cell + shift).clip(max=len(cells) - 1)
        pioneer = order[first[found]]
        earlier = (stems.axon[pioneer] != stems.axon) & (stems.clock[pioneer] < stems.clock)
        clear &= ~(earlier & (cells[found] == cell + shift))
    return clear
