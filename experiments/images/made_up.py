"""Bundle sizes and comparisons on made-up images, beside those of the usual method.

    python -m experiments.images.made_up [singles] [sizes] [small] [dishes] [distance] [--seed N]

The constants were fixed on seeds below 30,000, and the manual's figures are from the default.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, product
from typing import NamedTuple

import numpy as np
from scipy import stats

from experiments.images.render import Settings, render
from experiments.images.skeleton import Skeleton, along_skeleton
from jaxfasc import images
from jaxfasc.images.result import MeasuredImage
from jaxfasc.images.single_axons import SingleAxons

FIELD = Settings(field=700.0, pixel=0.65, density=0.06)
DIRT = {"beads": 0.02, "debris": 500.0, "cell_bodies": 100.0, "vignetting": 0.3}
FACTOR = 1.25
SPARSE = 0.02  # µm of strand in a µm²
REFERENCE_SEED = 5000  # past an image's own: each has its own image of single axons
DISHES = 12  # in the pool of each condition, for each repeat
DRAWS = 1000  # comparisons of four dishes with four
STAIN_SD = 0.1  # between dishes


class Trial(NamedTuple):
    image: MeasuredImage
    skeleton: Skeleton
    truth: float


def trial(settings: Settings, seed: int) -> Trial:
    made = render(settings, seed)
    (image,) = images.measure(made.image, pixel_size=settings.pixel).images
    return Trial(image, along_skeleton(made.image, settings.pixel), made.mean_size(power=2))


def reference(seed: int, is_dirty: bool, field: float) -> tuple[SingleAxons, Skeleton]:
    one = trial(replace(FIELD, field=field, **(DIRT if is_dirty else {})), seed)
    return SingleAxons.of([one.image.scan], [one.image.reading]), one.skeleton


def over_truth(settings: Settings, seed: int) -> list[float]:
    """Our size with its interval, and the skeleton's two, each over the true size."""
    scale, skeleton = reference(seed + REFERENCE_SEED, settings.debris > 0, settings.field)
    try:
        found = trial(settings, seed)
    except images.NotMeasurableError as error:
        print(f"  seed {seed} counts as a miss: {error}")
        return [np.nan] * 5
    sizes = [*scale.size(found.image.bundle_brightness), *np.divide(found.skeleton, skeleton)]
    return [size / found.truth for size in sizes]


def summary(title: str, rows: list[list[float]]) -> None:
    ours, low, high, *skeleton = np.transpose(rows)

    def accuracy(ratios: np.ndarray) -> str:
        close = np.sum(np.abs(np.log(ratios)) <= np.log(FACTOR))
        spread = f"{np.nanmin(ratios):.2f} to {np.nanmax(ratios):.2f}"
        return f"{np.nanmedian(ratios):.2f} ({spread}), {close} of {len(rows)}"

    held = np.sum((low <= 1) & (high >= 1))
    reach = np.nanmedian(np.sqrt(high / low))
    usual = [
        f"{name} {accuracy(each)}" for name, each in zip(Skeleton._fields, skeleton, strict=False)
    ]
    own = f"{title:22} {accuracy(ours)}; {held} held, in a factor {reach:.2f}"
    print(own, *usual, sep=" | ", flush=True)


def table(kinds: Iterator[tuple[list[str], Settings]], seeds: Iterator[int]) -> None:
    """A line for each label, over the images that bear it."""
    rows: dict[str, list[list[float]]] = {}
    for labels, settings in kinds:
        row = over_truth(settings, next(seeds))
        for label in ["all", *labels]:
            rows.setdefault(label, []).append(row)
    for label in sorted(rows):
        summary(label, rows[label])


def singles(first: int, repeats: int) -> None:
    shapes = {"straight": 0.0, "wavy": 0.4}
    directions = {"directed": 1.2, "undirected": None}
    kinds = (
        (
            [f"density {times:2}", shape, way],
            replace(
                FIELD, density=SPARSE * times, waviness=shapes[shape], direction=directions[way]
            ),
        )
        for times, shape, way, _ in product((1, 2, 4, 8, 12), shapes, directions, range(repeats))
    )
    table(kinds, count(first + 100))


def sizes(first: int, repeats: int) -> None:
    """Sizes are equal or spread, and directions one or all, in turn."""
    widths = {"tight": 0.1, "loose": 1.0}
    dirt = {"clean": {}, "dirty": DIRT}

    def kinds() -> Iterator[tuple[list[str], Settings]]:
        every = product((2, 3, 5, 10, 20), range(repeats), widths, dirt)
        for number, (size, repeat, width, state) in enumerate(every):
            settings = replace(FIELD, size=size, looseness=widths[width], **dirt[state])
            if repeat % 2:  # the size that is measured is then about three times the mean
                settings = replace(settings, sizes="geometric", size=(size + 2) / 3)
            direction = None if number % 3 else 1.2
            yield [f"size {size:2}", width, state], replace(settings, direction=direction)

    table(kinds(), count(first + 1000))
    print("Very loose:")
    very_loose = (replace(FIELD, size=10, looseness=sd) for sd in (2, 3) for _ in range(repeats))
    table((([f"s.d. {s.looseness} µm"], s) for s in very_loose), count(first + 1500))


def small(first: int, repeats: int) -> None:
    """A quarter of the area, for the single axons too."""
    states = {"clean": {}, "dirty": DIRT}
    kinds = (
        ([state], replace(FIELD, field=FIELD.field / 2, size=size, looseness=0.5, **states[state]))
        for size, state, _ in product((1, 2, 5, 10, 20), states, range(repeats))
    )
    table(kinds, count(first + 1700))


def dishes(first: int, repeats: int) -> None:
    """Each comparison draws four dishes from each of two pools, so they are not independent."""
    random, seeds = np.random.default_rng(first), count(first + 2000)
    control = replace(FIELD, field=500.0, density=0.05, size=3, sizes="poisson", looseness=0.5)
    control = replace(control, direction=1.2, beads=0.01, debris=200.0)
    kinds = {
        "control": control,
        "3 times as dense": replace(control, density=3 * control.density),
        "twice as thick": replace(control, size=2 * control.size + 0.4),  # as it is measured
    }
    pools = {}
    for name, settings in kinds.items():
        stains = settings.axon_light * random.lognormal(0, STAIN_SD, DISHES * repeats)
        pools[name] = [trial(replace(settings, axon_light=each), next(seeds)) for each in stains]
    usual = np.mean([each.truth for each in pools["control"]])
    for name in list(kinds)[1:]:
        verdicts, ratios = [], []
        for _ in range(DRAWS):
            drawn = {
                key: [pools[key][n] for n in random.choice(len(pools[key]), 4, replace=False)]
                for key in ("control", name)
            }
            fields = [replace(t.image, condition=key) for key, own in drawn.items() for t in own]
            (ours,) = images.ImageMeasures(tuple(fields), (), (), None).comparisons
            logs = (np.log([each.skeleton for each in own]) for own in drawn.values())
            verdicts.append(
                [ours.different, *(stats.ttest_ind(*logs, equal_var=False).pvalue < 0.05)]
            )
            ratios.append(ours.as_dict()["ratio"]["estimate"])
        truth = np.mean([each.truth for each in pools[name]]) / usual
        shares = "ours {:.1%}, width {:.1%}, light {:.1%}".format(*np.mean(verdicts, axis=0))
        print(f"{name}: ratio {np.median(ratios):.2f} for {truth:.2f}; called different: {shares}")


def distance(first: int, repeats: int) -> None:
    """Axons that start singly and merge, in each band of distance."""
    seeds = count(first + 3000)
    for geometry, edge in (("edge", "top"), ("explant", None)):
        settings = replace(FIELD, geometry=geometry, density=0.3, size=5, explant_radius=120.0)
        rows = []
        for _ in range(repeats):
            made = render(settings, seed := next(seeds))
            scale, _ = reference(seed + REFERENCE_SEED, False, settings.field)
            (image,) = images.measure(made.image, pixel_size=settings.pixel, edge=edge).images
            for level in image.levels:
                size = np.array(scale.size(level.bundle_brightness), float)
                rows.append([*size / made.mean_size(2, (level.near, level.far))])
        summary(geometry, rows)


def main() -> None:
    parts = {part.__name__: part for part in (singles, sizes, small, dishes, distance)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--seed", type=int, default=30_000, help="the first")
    parser.add_argument("--repeats", type=int, default=5, help="of each kind of image")
    asked = parser.parse_args()
    for name in asked.parts or parts:
        print(f"== {name}: median over the truth (range), within a factor of {FACTOR}", flush=True)
        parts[name](asked.seed, asked.repeats)


if __name__ == "__main__":
    main()
