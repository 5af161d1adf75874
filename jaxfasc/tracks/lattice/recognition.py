"""Tells the lattice model's tracks, however blurred or thinned, from those of real cones."""

import numpy as np

from jaxfasc.tracks.calibration import Choices
from jaxfasc.tracks.following.artefacts import coarse_pixels
from jaxfasc.tracks.grouped import Array, continuing, spread
from jaxfasc.tracks.lattice.course import Course, course_of
from jaxfasc.tracks.lattice.phase import frame_interval, grid_in_phase
from jaxfasc.tracks.lattice.placement import first_dy
from jaxfasc.tracks.samples import Sample
from jaxfasc.tracks.stems import Stems, without_rests

_LEG = 8.0  # µm of advance over which swerves are measured: well above any blur
_FEWEST_LEGS = 4  # of a usual track
_ZIGZAG = 1.3  # swerve over advance: 2.5 for the model's cones, under 0.8 for persistent ones
_SIDEWAYS = 1.5  # swerve across the growth over that along it; blur and pauses give about 1
_STEPPING = 0.25  # least share of frames in which a cone changes site; the model's is 0.5 or more
_WHOLE_SITES = 0.3  # least mean cosine of those changes' phases; smooth tracks give about 0
_ONE_PARITY = 0.3  # the same for their parity; whole pixels give about 0, or both signs
_SURE = 5.0  # standard errors, of a parity that blur has made faint


def lies_on_lattice(sample: Sample, choices: Choices) -> bool:
    """Whether the cones go sideways by whole sites, and either zigzag or advance in step.

    Raises:
        ValueError: If they zigzag and advance in step as on a lattice, but no sites are seen.
    """
    stems, dx = sample.stems, choices.reach / 2
    if not stems.one_way:
        return False
    stems = without_rests(stems, dx) if stems.timed else stems
    course = course_of(stems, None)
    if not course.steady and coarse_pixels(stems):  # their grid is the camera's
        return False
    sites = np.abs(np.diff(course.across)[continuing(stems.axon) - 1]) / dx
    zigzag = zigzags(sample.stems)
    if zigzag and _faint_parity(stems, sites):
        return True
    if course.steady and _in_phase(stems, course, sites, sample, choices):
        return True
    if course.steady and zigzag:
        raise ValueError(
            "the cones zigzag and advance in step, as simulated ones do, but no lattice with "
            f"dx = {dx:g} µm shows in their places: give the method lattice (--method lattice) if "
            "they are simulated, and the method following if they are real"
        )
    return False


def _in_phase(stems: Stems, course: Course, sites: Array, sample: Sample, choices: Choices) -> bool:
    dx = choices.reach / 2
    if np.mean(changes := sites > 0.5) < _STEPPING:
        return False
    if np.mean(np.cos(2 * np.pi * sites[changes])) > _WHOLE_SITES and _one_parity(stems, sites):
        return True
    dy, _, given = first_dy(stems, course, dx, choices, sample.in_seconds)
    return grid_in_phase(stems, course, dx, dy, frame_interval(stems), given) is not None


def _of_one_frame(stems: Stems, sites: Array) -> Array:
    frames = np.diff(stems.clock)[continuing(stems.axon) - 1] / frame_interval(stems)
    return sites[np.round(frames) == 1]


def _faint_parity(stems: Stems, sites: Array) -> bool:
    """Whether a frame's `sites` recur in twos more than in fours, as no smooth spread does."""
    sites = _of_one_frame(stems, sites)
    in_twos, in_fours = (abs(np.cos(2 * np.pi * sites / period).sum()) for period in (2, 4))
    return bool(in_twos - in_fours > _SURE * np.sqrt(len(sites) / 2))


def _one_parity(stems: Stems, sites: Array) -> bool:
    """Whether a frame's `sites` are all odd or all even, as whole pixels of dx would not be."""
    sites = _of_one_frame(stems, sites)
    parity, changes = np.cos(np.pi * sites), sites > 0.5
    means = np.array([parity.mean(), parity @ changes / max(changes.sum(), 1)])
    return bool(means.min() > _ONE_PARITY or means.max() < -_ONE_PARITY)


def zigzags(stems: Stems) -> bool:
    """Whether the cones swerve sideways by more than they advance, as the model's do."""
    pace = (stems.steps()[1] @ [1, 1j]).mean()
    place = stems.xy @ [1, 1j] * np.conj(pace) / abs(pace)
    longest = max(np.median(np.bincount(stems.axon)) // _FEWEST_LEGS, 1)
    lag = int(min(np.ceil(_LEG / abs(pace)), longest))
    end = continuing(stems.axon, 2 * lag)
    swerve = place[end] - 2 * place[end - lag] + place[end - 2 * lag]
    advance = max(lag * abs(pace), _LEG / 2)
    return spread(swerve.imag) > max(_ZIGZAG * advance, _SIDEWAYS * spread(swerve.real))
