"""How well smooth tracks are fitted: python -m experiments.tracks.following [STUDY]...

Each row is one dish. The truth of `estimate` is the generator's own count over all bundles, and
that of `single` is its setting, or for the force its count along single shafts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np
from matplotlib.figure import Figure

import jaxfasc as jf
from experiments.tracks import force_culture, lab
from experiments.tracks.culture_range import FRESH, analysis_of, as_tracks, drawn, grown_in_batches
from experiments.tracks.smooth_culture import Camera, Culture, Grown, film, grow
from jaxfasc.tracks.following.summary import Following

CLOSE = 1.3  # the factor within which a rate should be
CLOSE_WITH_DRIFT = 1.4
LEAST_DRIFT = 0.5  # µm an hour
MOST_DRIFT = 6.0
LIKE_RATE = 0.006  # of leaving a shaft of the cone's own type, per µm
UNLIKE_RATE = 0.025
HOLD = 3.0
PIXEL = 0.65  # µm
MANY = 100  # leavings
SINGLE = ("single", "single_low", "single_high")
TICKS = (0.002, 0.005, 0.01, 0.02, 0.05)
SETTINGS = [
    {},
    *({"cone_reach": reach} for reach in (3, 20)),
    *({"dx": 2}, {"dy": 5}, {"dt": "5min"}),
    *({"turn": 137}, {"pixel_size": f"{PIXEL}um/unit"}),
]


def row_of(following: Following) -> lab.Row:
    single = dict(zip(SINGLE, following.single_shaft_rate, strict=True))
    plain = ("detected", "joining_chance", "followed_share")
    return {
        **{name: getattr(following, name) for name in plain},
        **following.detachment_rate._asdict(),
        **single,
        "slope": following.bundle_slope.estimate,
    }


def found(tracks: Any, drift: complex = 0) -> lab.Row:
    analysis = analysis_of([tracks])
    fitted = analysis.surveys[0].drift
    miss = None if fitted is None else abs(3600 * fitted.velocity - drift)
    return {**row_of(analysis.following()), "drift_error": miss}


def drift_for(seed: int) -> complex:
    random = np.random.default_rng([seed, 3])
    return complex(random.uniform(LEAST_DRIFT, MOST_DRIFT) * np.exp(2j * np.pi * random.random()))


def of_range(
    first: int, count: int, sticky: bool, holds: Sequence[float] = (1,), drifts: bool = False
) -> Iterator[lab.Row]:
    """Cultures from the range that labs bring. The `holds` take turns."""
    kinds = [drawn(seed, sticky) for seed in range(first, first + count)]
    cultures = [replace(kind[1], hold=holds[n % len(holds)]) for n, kind in enumerate(kinds)]
    for (geometry, _, camera), c, grown in zip(
        kinds, cultures, grown_in_batches(cultures), strict=True
    ):
        drift = drift_for(c.seed) * drifts
        rows = film(grown.place, replace(camera, drift=drift), c.seed)
        turned = drift * np.exp(1j * np.radians(camera.turn))
        row = {"group": geometry, **found(as_tracks(rows), turned)}
        if sticky:
            row |= {"truth": grown.rate, "true_single": c.detach, "true_chance": c.attach}
            row |= {"true_share": grown.followed.sum() / grown.length}
            row |= {"leavings": grown.detachments.sum(), "tracked": camera.tracked}
        yield row


def null(count: int) -> Iterator[lab.Row]:
    return of_range(FRESH, count, sticky=False)


def adhesive(count: int) -> Iterator[lab.Row]:
    return of_range(FRESH + 1000, count, sticky=True)


def hold(count: int) -> Iterator[lab.Row]:
    return of_range(FRESH + 3000, count, sticky=True, holds=[HOLD])


def drift(count: int) -> Iterator[lab.Row]:
    return of_range(FRESH + 6000, count, sticky=True, holds=[1, HOLD], drifts=True)


def drift_null(count: int) -> Iterator[lab.Row]:
    return of_range(FRESH + 7000, count, sticky=False, drifts=True)


def two_types(seeds: Sequence[int], unlike: float) -> Iterator[tuple[Grown, np.ndarray]]:
    """Cultures whose cones leave unlike shafts at this rate, and their films."""
    kinds = [drawn(seed, True) for seed in seeds]
    rates = {"detach": LIKE_RATE, "detach_unlike": unlike}
    cultures = [
        replace(c, axons=140, types=2, attach_unlike=c.attach, **rates) for _, c, _ in kinds
    ]
    for (_, c, camera), grown in zip(kinds, grown_in_batches(cultures), strict=True):
        yield grown, film(grown.place, camera, c.seed)


def types(count: int) -> Iterator[lab.Row]:
    for grown, rows in two_types(range(FRESH + 4000, FRESH + 4000 + count), UNLIKE_RATE):
        following = analysis_of([as_tracks(rows, grown.kind)]).following()
        truths = grown.detachments / grown.followed
        for name, truth in zip(("like", "unlike"), truths, strict=True):
            row = row_of(getattr(following, name))
            yield {"group": name, **row, "truth": truth, "true_single": truth}


def _forced(strength: float, seed: int, drift: complex = 0) -> lab.Row:
    geometry = force_culture.GEOMETRIES[seed % len(force_culture.GEOMETRIES)]
    grown = force_culture.grow(force_culture.Settings(strength, geometry, seed), seed)
    rows = grown.tracks + np.outer(grown.tracks[:, 1] / 60, [0, 0, drift.real, drift.imag])
    row = {"group": f"strength {strength}", **found(as_tracks(rows), drift)}
    if not row["estimate"]:
        return row | {"truth": None, "true_single": None}
    single = force_culture.count_following(grown.shafts, grown.laid, single=True)
    return row | {"truth": grown.truth.leaving_rate, "true_single": single.leaving_rate}


def force(count: int) -> Iterator[lab.Row]:
    for strength in (0, *force_culture.STRENGTHS):
        for seed in range(FRESH, FRESH + (count if strength else 4 * count)):
            yield _forced(strength, seed)


def force_drift(count: int) -> Iterator[lab.Row]:
    for number, strength in enumerate((0, 0, 0.13, 0.23)):
        for seed in FRESH + 8000 + number * count + np.arange(count):
            yield _forced(strength, seed, drift_for(seed))


def settings(count: int) -> Iterator[lab.Row]:
    grown = grow(Culture(axons=100, attach=0.8, seed=FRESH + 2000))
    for given in SETTINGS[:count]:
        rows = film(grown.place, Camera(turn=given.get("turn", 0)), 0)
        if "pixel_size" in given:  # whole pixels, as a click gives them
            rows[:, 2:] = np.round(rows[:, 2:] / PIXEL)
        flags = {name: value for name, value in given.items() if name != "turn"}
        following = jf.tracks.fit(as_tracks(rows), **flags).following
        yield {"group": str(given), **row_of(following), "truth": grown.rate}


STUDIES = {
    null: 200,
    adhesive: 200,
    hold: 150,
    drift: 100,
    drift_null: 100,
    types: 40,
    force: 10,
    force_drift: 10,
    settings: len(SETTINGS),
}


def _accuracy(rows: list[lab.Row], names: Sequence[str], truth: str, close: float) -> str:
    """Of the estimate and its interval, which are in the columns `names`."""
    if not (rated := [row for row in rows if row[names[0]] and row.get(truth)]):
        return "none"
    true, estimate, low, high = (lab.column(rated, name) for name in (truth, *names))
    errors = np.log(estimate / true)
    return (
        f"truth {true.mean():.3g}, estimate {estimate.mean():.3g}, ratio "
        f"{np.exp(errors.mean()):.2f} (s.d. of its log {errors.std():.2f}), within {close} "
        f"{np.sum(abs(errors) < np.log(close))}/{len(rated)}, held "
        f"{np.sum((low < true) & (true < high))}/{len(rated)}"
    )


def summary(rows: list[lab.Row], close: float) -> Iterator[str]:
    verdicts = [row["detected"] for row in rows]
    yield f"detected {verdicts.count(True)}/{len(rows)}, no verdict {verdicts.count(None)}"
    if misses := [row["drift_error"] for row in rows if row.get("drift_error") is not None]:
        yield f"drift removed in {len(misses)}, off by a median {np.median(misses):.2f} µm/h"
    if not (rated := [row for row in rows if row["estimate"]]):
        return
    yield f"pooled: {_accuracy(rows, ('estimate', 'low', 'high'), 'truth', close)}"
    yield f"single: {_accuracy(rows, SINGLE, 'true_single', close)}"
    yield f"median slope {np.median(lab.column(rated, 'slope')):.2f}"
    for name, truth in (("joining_chance", "true_chance"), ("followed_share", "true_share")):
        if truth in rows[0]:
            ratios = lab.column(rated, name) / lab.column(rated, truth)
            yield f"{name} ratio, deciles {np.quantile(ratios, [0.1, 0.5, 0.9]).round(2)}"


def report(name: str, rows: list[lab.Row]) -> None:
    groups = {"all": rows}
    for row in rows:
        groups.setdefault(row["group"], []).append(row)
    if "leavings" in rows[0]:
        groups[f"{MANY} leavings or more"] = [row for row in rows if row["leavings"] >= MANY]
        groups["all axons tracked"] = [row for row in rows if row["tracked"] == 1]
    for group, chosen in groups.items():
        lines = summary(chosen, CLOSE_WITH_DRIFT if "drift" in name else CLOSE)
        print(f"{name}:" if chosen is rows else f"  {group}:", "\n    ".join(lines), flush=True)


def draw(results: dict[str, list[lab.Row]], path: Path) -> None:
    titles = {"adhesive": "Following is a switch", "force": "Following comes from a force"}
    with jf.plot.style():
        figure = Figure((9, 4.6), layout="constrained")
        for ax, (name, title) in zip(
            figure.subplots(1, 2, sharey=True), titles.items(), strict=True
        ):
            rows, ends = [row for row in results[name] if row["estimate"]], np.array([0.002, 0.08])
            ax.fill_between(ends, ends / CLOSE, ends * CLOSE, color="0.9", label=f"within {CLOSE}")
            ax.loglog(*(lab.column(rows, n) for n in ("truth", "estimate")), "o", markersize=3.5)
            ax.set(title=title, xlabel="generator's leavings per µm")
            for axis in (ax.xaxis, ax.yaxis):
                axis.set_ticks(TICKS, map(str, TICKS))
            ax.minorticks_off()
            ax.legend()
        figure.axes[0].set_ylabel("fitted leavings per µm")
        figure.savefig(path, dpi=100)


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice([study.__name__ for study in STUDIES]))
@click.option("--tiny", is_flag=True, help="The fewest cultures, to see that it runs.")
@click.option("--out", default="figures", type=click.Path(file_okay=False, path_type=Path))
def main(names: tuple[str, ...], tiny: bool, out: Path) -> None:
    results = {}
    for study, count in STUDIES.items():
        if (name := study.__name__) in names or not names:
            results[name] = lab.recorded(out / f"following_{name}.csv", study(1 if tiny else count))
            report(name, results[name])
    if {"adhesive", "force"} <= results.keys():
        draw(results, out / "following_rates.png")


if __name__ == "__main__":
    main()
