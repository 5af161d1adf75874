"""The two filters, each long in one direction, and what they give for a line of unit brightness.

Across its direction each has a mean of 0, so that a smooth background gives nothing, and nor, on
average, do axons that are near by chance. The *ridge* is narrow, and finds strands. The *band* has
a flat top, and weighs all the light of a strand, however loose.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from jaxfasc.images.grid import BLUR

DIRECTIONS = 12
ANGLES = np.arange(DIRECTIONS) * np.pi / DIRECTIONS  # from the x to the y axis
BUNDLE_RADIUS = 6.0  # µm: the half width of the band's top
_BACKGROUND_RADIUS = 15.0  # µm: the band takes its background from here to its top
_BAND_EDGE = 0.8  # µm
_BAND_LENGTH = 5.0  # µm. This and the next three are standard deviations.
_RIDGE_LENGTH = 4.0
_RIDGE_WIDTH = 0.5
_RIDGE_SURROUND = 2.0
_USUAL_OPTICS = 0.5  # µm of blur in the ideal line


class IdealLine(NamedTuple):
    """What a straight line of brightness 1 gives, each over the sum of ridge².

    Attributes:
        band: The sum of ridge² × band.
        ridge: The sum of ridge³.
        crest: The ridge on the line itself.
    """

    band: float
    ridge: float
    crest: float


def _gaussian(wave: np.ndarray, width: float) -> np.ndarray:
    # Cut off, since numbers too small for float32 are slow.
    return np.exp(-np.minimum((wave * width) ** 2 / 2, 15))


def _ridge(along: np.ndarray, across: np.ndarray) -> np.ndarray:
    profile = _gaussian(across, _RIDGE_WIDTH) - _gaussian(across, _RIDGE_SURROUND)
    return profile * _gaussian(along, _RIDGE_LENGTH)


def _band(along: np.ndarray, across: np.ndarray) -> np.ndarray:
    top, whole = (np.sinc(across * half / np.pi) for half in (BUNDLE_RADIUS, _BACKGROUND_RADIUS))
    return (top - whole) * _gaussian(across, _BAND_EDGE) * _gaussian(along, _BAND_LENGTH)


@lru_cache(maxsize=2)
def spectra(shape: tuple[int, int], spacing: float) -> list[tuple[np.ndarray, np.ndarray]]:
    """The ridge and the band in each direction, to multiply the `rfft2` of a tile."""
    ky = (2 * np.pi * fft.fftfreq(shape[0], spacing)).astype(np.float32)[:, None]
    kx = (2 * np.pi * fft.rfftfreq(shape[1], spacing)).astype(np.float32)
    turns = zip(np.cos(ANGLES).tolist(), np.sin(ANGLES).tolist(), strict=True)
    waves = ((kx * cos + ky * sin, ky * cos - kx * sin) for cos, sin in turns)
    return [(_ridge(*wave), _band(*wave)) for wave in waves]


@cache
def noise_gain(spacing: float, added_blur: float) -> float:
    """The mean of ridge² in white noise whose variance is 1 in a µm²."""
    waves = 2 * np.pi * fft.fftfreq(256, spacing)
    along, across = waves[:, None], waves
    seen = _ridge(along, across) * _gaussian(along, added_blur) * _gaussian(across, added_blur)
    return float(np.mean(seen**2)) / spacing**2


@cache
def ideal_line() -> IdealLine:
    """Averaged over the tilt of the line. Its profiles are slices through the filters' spectra."""
    step, points = 0.2, 1024
    wave = 2 * np.pi * fft.rfftfreq(points, step)
    tilt = (np.arange(90)[:, None] + 0.5) * np.pi / 180
    line = _gaussian(wave, float(np.hypot(BLUR, _USUAL_OPTICS))) / step
    slices = wave * np.sin(tilt), wave * np.cos(tilt)
    ridge, band = (fft.irfft(line * each(*slices), points) for each in (_ridge, _band))
    weight = np.sum(ridge**2)
    return IdealLine(np.sum(ridge**2 * band) / weight, np.sum(ridge**3) / weight, ridge[0, 0])
