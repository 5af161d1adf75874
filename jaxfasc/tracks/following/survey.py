"""One sample made ready: rid of what the microscope and tracker added, and searched for shafts."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from jaxfasc.tracks.data import LeftOut
from jaxfasc.tracks.following.artefacts import (
    clumped_starts,
    coarse_pixels,
    copies,
    set_out_together,
    wandering,
)
from jaxfasc.tracks.following.drift import Drift, drift_of
from jaxfasc.tracks.following.neighbours import Neighbours, neighbours_of, uncrowded
from jaxfasc.tracks.following.paths import FEWEST_NODES, Paths, paths_of, stride_of
from jaxfasc.tracks.following.sliding import Closeness, closeness
from jaxfasc.tracks.samples import Sample, blamed_on

SHARED = "another track is on the same cone, at the same places and times"


@dataclass(frozen=True, eq=False)
class Survey:
    """One sample's paths, and their closeness to "all" shafts, and with types to each kind.

    Attributes:
        drift: Of the stage, if one is shown. It is removed from the sample and the paths.
        withheld: Why the sample can give no verdict, if it cannot.
    """

    sample: Sample
    paths: Paths
    searched: Paths
    closeness: dict[str, Closeness]
    left_out: tuple[LeftOut, ...]
    drift: Drift | None
    withheld: str | None


def surveyed(
    sample: Sample, typed: bool, advance: Callable[[float], object]
) -> tuple[Survey, Neighbours]:
    """`advance` is told each share of the work that is done."""
    coarse = coarse_pixels(sample.stems)
    if not coarse:  # in large pixels any two cones that pass coincide
        sample = replace(sample, stems=sample.stems.without(copies(sample.stems), SHARED))
    paths = _paths(sample)
    if drift := None if coarse else drift_of(paths):
        stems, velocity = sample.stems, [drift.velocity.real, drift.velocity.imag]
        shift = np.outer(stems.clock - stems.clock.min(), velocity)
        sample = replace(sample, stems=replace(stems, xy=stems.xy - shift))
        paths = _paths(sample)
    searched = uncrowded(paths)
    near = neighbours_of(searched, advance)
    like = searched.kind[near.shaft] == searched.kind[searched.axon[near.node]]
    shafts = {"all": ~set_out_together(sample.stems, searched, near)}
    if typed:
        shafts |= {"like": shafts["all"] & like, "unlike": shafts["all"] & ~like}
    short = LeftOut("axons", len(sample.stems.source) - len(paths.kind), "they are too short")
    left_out = (*sample.stems.left_out, *([short] if short.count else []))
    found = {name: closeness(searched, near, chosen) for name, chosen in shafts.items()}
    withheld = coarse or clumped_starts(sample.stems) or wandering(sample.stems)
    return Survey(sample, paths, searched, found, left_out, drift, withheld), near


def _paths(sample: Sample) -> Paths:
    with blamed_on(sample.name):
        paths = paths_of(sample.stems, sample.kinds)
        if len(paths.kind) < 2:
            raise ValueError(
                f"fewer than two axons have {FEWEST_NODES} points that are "
                f"{stride_of(sample.stems):.2g} µm apart: check the scale, or track the cones for "
                "longer"
            )
    return paths
