"""Lays the lattice over the points: in phase with them if they lie on one, and anywhere if not."""

from dataclasses import dataclass

import numpy as np

from jaxfasc.tracks.grouped import Array, continuing, firsts, within
from jaxfasc.tracks.lattice.course import Course
from jaxfasc.tracks.stems import Stems

_MOST_BLUR = 0.3  # in units of dx; then one point in a thousand is taken for the next site
_MOST_ROWS_A_FRAME = 200  # over 3 hours at the usual speed; keeps the search short
_INCLUSIVE = 1e-9  # takes the end of a range into it
_USUAL_DY = 1.0  # µm
_NEAR_USUAL = 0.35  # the log of a guess's ratio to it that chance explains
_SAMPLE = 20_000  # points, which give a phase to 1%
_SHORT_GAP = 0.4  # a quantile of the gaps that is one frame even if half the points are missing
_JITTER = 0.07  # of a frame, as the rounding of written times may give
_GIVEN_ERROR = 0.03  # relative, in the rows a frame that a given dy implies
_LEAST_OF_GUESS = 0.5  # times the rows a frame that a guessed dy implies
_MOST_OF_GUESS = 2.5  # likewise
_COHERENT = 0.4  # the mean resultant of phases that shows a lattice
_AS_GOOD = 0.85  # of the best resultant, from which another is as good
_FAINTEST = 0.1  # the least resultant across the growth that shows a lattice
_SIGNIFICANT = 3.5  # the same in units of 1 / √points
_CERTAIN = 0.9  # a resultant that shows one in however few points
_MOST_VOTES = 20  # of one track, so that a few long ones do not decide
_OUTLIER = 5  # blurs by which a point may miss its site,
_ROUNDING = 0.1  # and the dx by which it may, on top
# Angles that are tried, in standard errors: a quarter apart, so that no peak is missed.
_TILTS_ACROSS = np.linspace(-5, 5, 41)
_TILTS_ALONG = np.array(sorted(np.linspace(-4, 4, 33), key=abs))
_REFINEMENTS = 3  # of the angle, by regression on the misses
_CAUTION = 1.5  # on that regression's error, since misses wrap


@dataclass(frozen=True)
class Registered:
    """Points in lattice units, with x + row even if `in_phase`. `dy` is in µm."""

    x: Array
    row: Array
    tick: Array
    sound: Array
    dy: float
    angle: float
    in_phase: bool


def frame_interval(stems: Stems) -> float:
    """The usual time between two points, free of the rounding in a file's times."""
    end = continuing(stems.axon)
    gap = stems.clock[end] - stems.clock[end - 1]
    usual = float(np.quantile(gap, _SHORT_GAP, method="lower"))
    frames = np.round(gap / usual)
    if np.all(np.abs(gap / usual - frames) < _JITTER * frames.clip(1, 2)):
        usual = float(gap.sum() / frames.sum())
    return usual


def grid_in_phase(
    stems: Stems, course: Course, dx: float, dy: float, frame: float, given: bool
) -> Registered | None:
    """The lattice that the points lie on, if any. `dy` is a rough guess unless `given`."""
    if not course.steady or course.blur > _MOST_BLUR * dx or not np.isfinite(dy):
        return None
    course, x, error = _in_phase_across(stems, course, dx)
    if x is None:
        return None
    elapsed = (stems.clock - stems.clock[firsts(stems.axon)][stems.axon]) / frame
    guess = course.speed * frame / dy
    factors = [1 - _GIVEN_ERROR, 1 + _GIVEN_ERROR] if given else [_LEAST_OF_GUESS, _MOST_OF_GUESS]
    low, high = guess * np.array(factors)
    tried = np.arange(np.ceil(low), min(high, _MOST_ROWS_A_FRAME) + _INCLUSIVE)
    end = continuing(stems.axon)
    end = end[:: 1 + len(end) // _SAMPLE]
    moved, passed = x[end] - x[end - 1], elapsed[end] - elapsed[end - 1]
    counts = [
        rows for rows in tried if np.mean(np.cos(np.pi * (moved + rows * passed))) > _COHERENT
    ]

    start = course.level[firsts(stems.axon)]
    middle = np.bincount(stems.axon, course.across) / np.bincount(stems.axon)
    tilts = error * _TILTS_ALONG
    fits = []
    for rows in counts:
        step = course.speed * frame / rows
        # Along a track x + row keeps its parity, so each track tells the parity of its first row.
        parity = np.bincount(stems.axon, np.cos(np.pi * (x + rows * elapsed)) * course.sound)
        votes = np.sign(parity) * np.minimum(np.abs(parity), _MOST_VOTES)
        levels = (start - tilts[:, None] * middle) / step
        phases = np.exp(1j * np.pi * levels) @ votes / max(np.abs(votes).sum(), 1)
        best = np.argmax(np.abs(phases))
        first = levels[best] - np.angle(phases[best]) / np.pi
        first = 2 * np.round((first - (parity < 0)) / 2) + (parity < 0)
        fits.append((abs(phases[best]), rows, first, tilts[best]))
    least = max([_COHERENT, *(_AS_GOOD * fit[0] for fit in fits)])
    coherent = [fit for fit in fits if fit[0] > least]
    if not coherent:
        return None
    # If all tracks start on one row, several lattices fit, and diffusion is too rough to choose.
    if not given and abs(np.log(dy / _USUAL_DY)) < _NEAR_USUAL:
        guess *= dy / _USUAL_DY
    _, rows, first, tilt = min(coherent, key=lambda fit: abs(np.log(fit[1] / guess)))
    # Each gap is rounded by itself, so that an error in `frame` does not add up.
    climbed = within(stems.axon, np.round(rows * np.diff(elapsed, prepend=0)))
    row = first[stems.axon] + climbed
    born = np.round(rows * (stems.clock[firsts(stems.axon)] - stems.clock.min()) / frame)
    site = 2 * np.round((x - row) / 2) + row
    sound = course.sound & (np.abs(x - site) < _OUTLIER * course.blur / dx + _ROUNDING)
    tick = born[stems.axon] + climbed
    return Registered(
        site, row, tick, sound, course.speed * frame / rows, course.angle + tilt, True
    )


def grid_anywhere(stems: Stems, course: Course, dx: float, dy: float) -> Registered:
    """Keeps the point nearest to each row that an axon crosses, with its x as it is."""
    height = (course.level - course.level.min()) / dy
    row = np.round(height)
    order = np.lexsort((np.abs(height - row), ~course.sound, row, stems.axon))
    sound = np.zeros(len(row), bool)
    sound[order] = (np.diff(row[order], prepend=-1) != 0) | (np.diff(stems.axon, prepend=-1) != 0)
    tick = np.round((stems.clock - stems.clock.min()) * course.speed / dy)
    return Registered(course.across / dx, row, tick, sound & course.sound, dy, course.angle, False)


def _in_phase_across(stems: Stems, course: Course, dx: float) -> tuple[Course, Array | None, float]:
    """The course with its angle refined, x with its sites on whole numbers, and the error left."""
    some = np.flatnonzero(course.sound)
    some = some[:: 1 + len(some) // _SAMPLE]
    tilts = course.angle_error * _TILTS_ACROSS
    turns = (course.across[some] + tilts[:, None] * course.along[some]) / dx
    phases = np.exp(2j * np.pi * turns).mean(axis=1)
    best = np.argmax(np.abs(phases))
    if abs(phases[best]) < max(_FAINTEST, min(_SIGNIFICANT / len(some) ** 0.5, _CERTAIN)):
        return course, None, 0.0
    course, phase = course.turned(tilts[best], stems.axon), np.angle(phases[best]) / (2 * np.pi)
    along, error = course.along[course.sound], 0.0
    for _ in range(_REFINEMENTS if course.angle_error else 0):
        miss = (course.across[course.sound] / dx - phase + 0.5) % 1 - 0.5
        slope, shift = np.polyfit(along, miss, 1)
        course, phase = course.turned(-slope * dx, stems.axon), phase + shift
        error = _CAUTION * course.blur / (np.std(along) * len(along) ** 0.5)
    return course, course.across / dx - phase, error
