"""The check that every file passes once it is read: can this be a culture?"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from jaxfasc.io.units import length_unit
from jaxfasc.tracks.data import Tracks

MOST = 0.5  # The share beyond which a trait is the rule in a file, and no accident.
_BRISK = 0.9  # The quantile of steps that shows a cone's pace, even among resting cones and debris.
_LEAP = 10  # Brisk steps. Cones vary in speed several-fold, but not by this much.
_NARROWEST_FIELD = 1.0  # µm: the width of one axon.
_WIDEST_FIELD = 100_000.0  # µm: that of a large dish.
_CHANCE_STARTS = 2  # So many tracks may begin on one pixel by chance.
# Numbers that count each frame's spots often hop to another cone and back. Successive steps then
# have a correlation of -0.15 to -0.5. A real cone's steps are short, or go on in one direction.
_HOP = 0.1  # Of the field's width.
_HOP_SHARE = 0.02  # Of the steps: more than stray wrong links make.
_HOP_CORRELATION = -0.1


def longest_step(steps: NDArray[np.float64]) -> float:
    """The length beyond which a link is a leap, and no step of the cones that made these."""
    moving = steps[steps > 0]
    return _LEAP * float(np.quantile(moving, _BRISK, method="lower")) if len(moving) else np.inf


def plausible(tracks: Tracks, source: str) -> Tracks:
    """Refuses what is no culture, and adds a note for each sign of a misread file."""
    child = np.flatnonzero(tracks.parent >= 0)
    parent = tracks.parent[child]
    steps = np.hypot(tracks.x[child] - tracks.x[parent], tracks.y[child] - tracks.y[parent])
    if tracks.axons > 1 and not steps.any():
        raise ValueError(
            f"{source}: each of the {tracks.axons:,} axons is a single point, or never moves. "
            "Export the positions of linked tracks, or the whole course of each traced axon"
        )
    return replace(tracks, notes=(*tracks.notes, *_doubts(tracks, child, steps)))


def has_a_cultures_size(tracks: Tracks) -> bool:
    """By the file's own unit."""
    return _NARROWEST_FIELD <= _micrometres_across(tracks) <= _WIDEST_FIELD


def _micrometres_across(tracks: Tracks) -> float:
    return _span(tracks) * (length_unit(tracks.length_unit or "") or 0)


def _span(tracks: Tracks) -> float:
    return float(max(np.ptp(tracks.x), np.ptp(tracks.y)))


def _doubts(tracks: Tracks, child: NDArray[np.intp], steps: NDArray[np.float64]) -> Iterator[str]:
    still = np.sum(np.bincount(tracks.axon[child], steps, tracks.axons) == 0)
    if still > MOST * tracks.axons:
        yield (
            f"{still:,} of the {tracks.axons:,} axons have no length. Check that the spots were "
            "linked into tracks."
        )
    if (width := _micrometres_across(tracks)) and not has_a_cultures_size(tracks):
        yield (
            f"The axons span {width:.3g} µm, which no culture does, so the image was probably not "
            "calibrated. Give the true size of one unit with --pixel-size."
        )
    clock = tracks.time if tracks.frame is None else tracks.frame
    if clock is None or not tracks.timed:
        return
    if tracks.axons > 1 and _hopping(tracks, child, _span(tracks)):
        yield (
            "The tracks jump to and fro across the field, as if their numbers only counted the "
            "spots of each frame. Link the spots, and call the column of track numbers 'track'."
        )
    gaps = np.abs(clock[child] - clock[tracks.parent[child]])
    paces = steps / np.maximum(gaps / np.median(gaps[gaps > 0]), 1)
    if leaping := len(np.unique(tracks.axon[child[paces > longest_step(paces)]])):
        yield (
            f"{leaping:,} of the {tracks.axons:,} tracks leap by over {_LEAP} usual steps. Check "
            "for wrong links, a jolt of the stage, one track number used in two movies, or a "
            "position such as 0, 0 that stands for a lost cone."
        )
    roots = tracks.roots
    if len(roots) > _CHANCE_STARTS and not (np.ptp(tracks.x[roots]) or np.ptp(tracks.y[roots])):
        yield (
            "All tracks start at the same point. If each was moved there, as for a rose plot, "
            "their contacts are false: export the positions in the image."
        )


def _hopping(tracks: Tracks, child: NDArray[np.intp], span: float) -> bool:
    place = tracks.x + 1j * tracks.y
    step = place - place[tracks.parent]
    lengths, later = np.abs(step[child]), child[tracks.parent[tracks.parent[child]] >= 0]
    if not len(later) or np.mean(lengths > _HOP * span) <= _HOP_SHARE:
        return False
    alike = np.mean(step[later] * step[tracks.parent[later]].conj()).real
    return bool(alike < _HOP_CORRELATION * np.mean(lengths**2))
