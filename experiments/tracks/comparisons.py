"""How often conditions are called different: python -m experiments.tracks.comparisons [GENERATOR]

Each kind of culture has a pool of conditions, of four dishes each, and each condition is analysed
once. A row compares every condition of one pool with every one of another. So the comparisons of a
row share dishes, and say less than as many independent ones would.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from experiments.tracks import force_culture, lab
from experiments.tracks.culture_range import FRESH, analysis_of, as_tracks, grown_in_batches
from experiments.tracks.smooth_culture import Camera, Culture, film
from jaxfasc.comparison.replicates import FieldOfView
from jaxfasc.comparison.study import compare
from jaxfasc.comparison.verdict import Verdict
from jaxfasc.tracks.conditions import JOINING, LEAVING
from jaxfasc.tracks.following.by_dish import readings_of, screened
from jaxfasc.tracks.following.summary import Following

DISHES = 4  # of a condition
PAIRS = 3  # the first dishes are also compared as if each pair had a day of its own
POOLS = {"switch": 20, "force": 10}  # conditions of each kind
SWITCH = Culture(axons=45, width=600, attach=0.8, detach=0.015, hold=3)
FORCE = force_culture.Settings(strength=0.2, axons=45, spacing=13)
FORCE_SCATTER = 0.5  # the s.d. of the log of the strength, over that of the log of the rate


class Kind(NamedTuple):
    """Changes to the control. `scatter` is the s.d. between dishes of the log of the rate."""

    culture: dict[str, Any] = {}  # noqa: RUF012 (never changed)
    camera: dict[str, Any] = {}  # noqa: RUF012
    scatter: float = 0.15
    against: tuple[str, ...] = ("control",)


KINDS = {
    "switch": {
        "control": Kind(),
        "3 times the density": Kind({"axons": 135}),
        "frames of 12 min": Kind(camera={"frame": 12}),
        "frames of 2 min": Kind(camera={"frame": 2}),
        "blur of 1.5 µm": Kind(camera={"blur": 1.5}),
        "drift of 4 µm an hour": Kind(camera={"drift": 4}),
        "straighter and slower": Kind({"persistence": 400, "spread": 14, "speed": 0.6}),
        "explant": Kind({"radius": 95}),
        "scatter of 0.5": Kind(scatter=0.5),
        "leaving 2.5 times as often": Kind({"detach": 2.5 * SWITCH.detach}),
        "joining 4 times less": Kind({"attach": SWITCH.attach / 4}),
        "abolished": Kind({"attach": 0}, against=("control", "joining 4 times less")),
    },
    "force": {
        "control": Kind(),
        "3 times the density": Kind({"axons": 135, "spacing": FORCE.spacing / 3}),
        "frames of 10 min, blur of 1 µm": Kind({"frame_interval": 10, "blur": 1}),
        "explant": Kind({"geometry": "explant"}),
        "scatter of 0.5": Kind(scatter=0.5),
        "a force of 0.13": Kind({"strength": 0.13}),
        "a force of 0.08": Kind({"strength": 0.08}),
        "abolished": Kind({"strength": 0}),
    },
}


def films(generator: str, kind: Kind, seeds: range) -> Iterator[np.ndarray]:
    luck = np.random.default_rng([seeds[0], 4]).normal(0, kind.scatter, len(seeds))
    if generator == "force":
        usual = replace(FORCE, **kind.culture)
        for seed, factor in zip(seeds, np.exp(FORCE_SCATTER * luck), strict=True):
            yield force_culture.grow(replace(usual, strength=usual.strength * factor), seed).tracks
        return
    culture = replace(SWITCH, **kind.culture)
    cultures = [
        replace(culture, detach=culture.detach * factor, seed=seed)
        for seed, factor in zip(seeds, np.exp(luck), strict=True)
    ]
    for seed, grown in zip(seeds, grown_in_batches(cultures), strict=True):
        yield film(grown.place, Camera(**kind.camera), seed)


@cache
def pool(generator: str, name: str, conditions: int) -> list[list[Following]]:
    """What each dish of each condition shows."""
    first = FRESH + 10_000 + 1000 * list(KINDS[generator]).index(name)
    seeds = range(first, first + DISHES * conditions)
    dishes = [as_tracks(rows) for rows in films(generator, KINDS[generator][name], seeds)]
    analyses = (analysis_of(dishes[n : n + DISHES]) for n in range(0, len(dishes), DISHES))
    return [[analysis.following(dish) for dish in range(DISHES)] for analysis in analyses]


def verdict_on(control: list[Following], treated: list[Following], paired: bool) -> Verdict:
    fields = [
        FieldOfView(None, name, readings_of(dish), day=str(day) if paired else None)
        for name, own in (("control", control), ("treated", treated))
        for day, (dish,) in enumerate(
            screened([[each] for each in own], [each.detected for each in own])
        )
    ]
    return compare(fields, [LEAVING, JOINING]).verdicts[0]


def compared(control: list[Following], treated: list[Following]) -> lab.Row:
    verdict = verdict_on(control, treated, paired=False)
    return {
        "different": verdict.different,
        "cause": " and ".join(verdict.differing),
        **{key: effect.ratio.estimate for key, effect in verdict.effects.items()},
        "as_pairs": bool(verdict_on(control[:PAIRS], treated[:PAIRS], paired=True).different),
    }


def rows_of(generator: str, conditions: int) -> Iterator[lab.Row]:
    kinds = list(KINDS[generator].items())[1:]
    for name, against in [(name, against) for name, kind in kinds for against in kind.against]:
        pools = (pool(generator, each, conditions) for each in (against, name))
        rows = [{"kind": name, "against": against, **compared(*pair)} for pair in product(*pools)]
        causes = Counter(row["cause"] for row in rows if row["different"])
        ratios = [np.ma.masked_invalid(lab.column(rows, each.key)) for each in (LEAVING, JOINING)]
        leaving, joining = (np.ma.median(each) for each in ratios)
        print(
            f"{generator}, {name} against {against}: different in {causes.total()}/{len(rows)} "
            f"{dict(causes)}, median ratios: leaving {leaving!s:.5}, joining {joining!s:.5}; "
            f"as {PAIRS} pairs in {sum(row['as_pairs'] for row in rows)}",
            flush=True,
        )
        yield from rows


@click.command(help=__doc__)
@click.argument("generators", nargs=-1, type=click.Choice(list(KINDS)))
@click.option("--conditions", type=click.IntRange(1), help="In each pool.")
@click.option("--out", default="figures", type=click.Path(file_okay=False, path_type=Path))
def main(generators: tuple[str, ...], conditions: int | None, out: Path) -> None:
    for name in generators or KINDS:
        lab.recorded(out / f"comparisons_{name}.csv", rows_of(name, conditions or POOLS[name]))


if __name__ == "__main__":
    main()
