"""What a microscope's or a tracker's faults do: python -m experiments.tracks.faults

The same four dishes are filmed with each fault, and fitted as one condition.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from experiments.tracks.culture_range import FRESH, analysis_of, as_tracks
from experiments.tracks.smooth_culture import Camera, Culture, film, grow_together

DISH = Culture(axons=80, width=800, attach=0.8, detach=0.015, hold=3)
SEEDS = range(FRESH + 9000, FRESH + 9004)

Spoil = Callable[[np.ndarray, np.random.Generator], None]  # changes a film's rows in place


def pixels(size: float) -> Spoil:
    def spoil(rows: np.ndarray, _: np.random.Generator) -> None:
        rows[:, 2:] = size * np.round(rows[:, 2:] / size)

    return spoil


def shaking(size: float, wanders: bool = False) -> Spoil:
    def spoil(rows: np.ndarray, random: np.random.Generator) -> None:
        frame = np.unique(rows[:, 1], return_inverse=True)[1]
        shift = random.normal(0, size, (frame.max() + 1, 2))
        rows[:, 2:] += (shift.cumsum(axis=0) if wanders else shift)[frame]

    return spoil


def jump(size: float) -> Spoil:
    def spoil(rows: np.ndarray, _: np.random.Generator) -> None:
        rows[:, 2] += size * (rows[:, 1] > DISH.duration / 2)

    return spoil


def breaks(chance: float) -> Spoil:
    def spoil(rows: np.ndarray, random: np.random.Generator) -> None:
        rows[:, 0] += np.cumsum(random.random(len(rows)) < chance)

    return spoil


FAULTS: dict[str, Camera | Spoil] = {
    "none": Camera(),
    "blur of 3 µm": Camera(blur=3),
    "frames of 30 min": Camera(frame=30),
    "40% untracked": Camera(tracked=0.6),
    "tracks break at 3% of the points": breaks(0.03),
    "pixels of 2.9 µm": pixels(2.9),
    "pixels of 4 µm": pixels(4),
    "shaking by 2 µm": shaking(2),
    "wandering by 0.3 µm a frame": shaking(0.3, wanders=True),
    "wandering by 1 µm a frame": shaking(1, wanders=True),
    "one jump of 8 µm": jump(8),
}


def main() -> None:
    grown = grow_together([replace(DISH, seed=seed) for seed in SEEDS])
    for name, fault in FAULTS.items():
        dishes = []
        for seed, each in zip(SEEDS, grown, strict=True):
            rows = film(each.place, fault if isinstance(fault, Camera) else Camera(), seed)
            if not isinstance(fault, Camera):
                fault(rows, np.random.default_rng([seed, 5]))
            dishes.append(as_tracks(rows))
        found = analysis_of(dishes).following()
        print(
            f"{name}: detected {found.detected}, single-shaft rate {found.single_shaft_rate}, "
            f"joining {found.joining_chance!s:.4}",
            flush=True,
        )


if __name__ == "__main__":
    main()
