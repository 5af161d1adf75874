"""Smooth cultures and their films, drawn at random from the range that labs bring."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

import jaxfasc as jf
from experiments.tracks.smooth_culture import Camera, Culture, Grown, grow_together
from jaxfasc.tracks.calibration import Choices
from jaxfasc.tracks.following.analysis import Analysis, analysed
from jaxfasc.tracks.lattice.recognition import lies_on_lattice
from jaxfasc.tracks.samples import samples_of

FRESH = 300_000  # the method was fixed on seeds below this, and the studies use only later ones
AT_ONCE = 20  # cultures that grow together
GEOMETRIES = ("line", "fan", "channel", "half explant", "explant")
SLOWEST = 0.004  # leavings per µm
FASTEST = 0.05


def drawn(seed: int, adhesive: bool) -> tuple[str, Culture, Camera]:
    """The geometries take turns. Half of the films miss and lose cones, and see retractions."""
    random, geometry = np.random.default_rng([seed, 2]), GEOMETRIES[seed % len(GEOMETRIES)]

    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    shape = {
        "line": {"width": between(600, 1500)},
        "fan": {"width": between(400, 1000), "fan": random.uniform(30, 100)},
        "channel": {"width": between(250, 800), "walls": True},
        "half explant": {"radius": between(100, 350), "arc": 180.0},
        "explant": {"radius": between(80, 300)},
    }[geometry]
    culture = Culture(
        axons=round(between(40, 250)),
        persistence=between(80, 400),
        spread=between(12, 30),
        speed=between(0.5, 1.1),
        paused=random.uniform(0.05, 0.3),
        attach=random.uniform(0.4, 1) * adhesive,
        detach=between(SLOWEST, FASTEST),
        seed=seed,
        **shape,
    )
    camera = Camera(int(random.integers(2, 13)), random.uniform(0.1, 1), random.uniform(0, 360))
    if seed // len(GEOMETRIES) % 2:
        tracked, lost, missed, retraction = random.uniform((0.7, 0, 0, 0), (1, 0.4, 0.05, 8))
        camera = replace(camera, tracked=tracked, lost=lost, missed=missed, retraction=retraction)
    return geometry, culture, camera


def grown_in_batches(cultures: Sequence[Culture]) -> Iterator[Grown]:
    for first in range(0, len(cultures), AT_ONCE):
        yield from grow_together(cultures[first : first + AT_ONCE])


def analysis_of(dishes: Sequence[jf.tracks.Tracks]) -> Analysis:
    """What `fit` finds of one condition."""
    samples, types = samples_of(dishes, None, Choices().reach)
    if any(lies_on_lattice(sample, Choices()) for sample in samples):
        raise RuntimeError("a smooth culture was taken for a lattice")
    return analysed(samples, bool(types))


def as_tracks(rows: np.ndarray, kind: np.ndarray | None = None) -> jf.tracks.Tracks:
    """From rows of (axon, minute, x, y) in µm, and the type of each axon."""
    shown, axon = np.unique(rows[:, 0].astype(int), return_inverse=True)
    parent = np.where(np.diff(axon, prepend=-1), -1, np.arange(len(axon)) - 1)
    return jf.tracks.Tracks(
        *rows[:, 2:].T,
        axon,
        parent,
        60 * rows[:, 1],
        axon_type=None if kind is None else kind[shown].astype(str),
        length_unit="µm",
        time_unit="s",
    )
