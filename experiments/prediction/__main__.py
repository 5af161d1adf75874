"""Fits one dish of each kind, predicts a denser and longer culture, and then grows that culture.

python -m experiments.prediction [adhesive] [none] [types]
"""

from collections.abc import Callable
from pathlib import Path

import click
import numpy as np

import jaxfasc as jf
from experiments.prediction import kinds
from experiments.prediction.kinds import DENSER, LONGER, Kind
from experiments.tracks.culture_range import as_tracks
from experiments.tracks.lab import Row, column, recorded
from jaxfasc.ensemble.bundles import bundle_summary
from jaxfasc.io.settings import job_from
from jaxfasc.tracks.levels import level_of
from jaxfasc.tracks.matching.matched_model import MatchedModel

FIRST = 100  # the method's constants were fixed on the adhesive kinds 0 to 69
TRUE_DISHES = 6  # that are grown to judge a prediction
REALIZATIONS = 40
FITTED = 1.25  # the targets, as factors
PREDICTED = 1.4
FAR_OFF = 2.0
PURITY = 0.1
WIDE_GAP = 15.0  # µm within a fascicle, by default in `jaxfasc measure`
_MEASURES = (
    "e_h",
    "additive",
    "agrees",
    "caution",
    "rate_ratio",
    "culture",
    "model",
    "dish_sd",
    "worst_level",
    "purity",
    "model_purity",
    "truth",
    "truth_se",
    "predicted",
    "true_top",
    "predicted_top",
    "true_purity",
    "predicted_purity",
    "true_wide_purity",
    "wide_purity",
)


def tried(kind: Kind, predict: bool) -> Row:
    """Sizes and purities are means over the eight levels, unless they are of the top one."""
    walls = {"boundary": "channel"} if kind.geometry == "channel" else {}
    found = jf.tracks.fit(as_tracks(*kind.filmed()), **walls).simulator
    row: Row = {"kind": kind.number, "generator": kind.generator, "geometry": kind.geometry}
    row |= {"refused": found is None or bool(found.refusal)} | dict.fromkeys(_MEASURES, np.nan)
    if found is None or found.refusal:
        return row
    (culture, model), rates = found.sizes, found.leaving_rate
    row |= {
        "e_h": found.config["eh"],
        "additive": found.config["additive"],
        "agrees": found.agrees,
        "caution": bool(found.cautions),
        "rate_ratio": (rates["model"] or 0) / (rates["culture"] or np.nan),
        "culture": culture.mean(),
        "model": model.mean(),
        "dish_sd": model.mean(axis=1).std(ddof=1),
        "worst_level": _factor(model.mean(axis=0), culture).max(),
        "purity": np.mean(found.purity["culture"]),
        "model_purity": np.mean(found.purity["model"]),
    }
    return row | (_prediction(kind, found) if predict else {})


def _prediction(kind: Kind, found: MatchedModel) -> Row:
    """As `jaxfasc run` makes it, given only another width and height."""
    config, height = found.config, LONGER * found.profile.height
    dx, dy, types = config["dx"], config["dy"], config["types"]
    asked = {"width": f"{found.profile.width_for(height) / DENSER}um", "height": f"{height}um"}
    job = job_from(config | asked)[1]
    when = {"times": [job.duration], "levels": job.levels}
    result = jf.run(job.model, job.adhesion, **when, realizations=REALIZATIONS, progress=False)
    predicted = bundle_summary(result.assign_attrs(dx=dx, dy=dy))["bundle_size"]

    later = kind.denser_and_longer()
    dishes = list(later.true_paths(TRUE_DISHES))

    def measured(name: str, gap: float) -> np.ndarray:
        levels = ([later.outgrowth.level(d, y, dy, gap, types) for y in job.levels] for d in dishes)
        return np.array([[getattr(level, name) for level in dish] for dish in levels], float)

    sizes = measured("bundle_size", found.gap)
    truth = sizes.mean(axis=0)
    return {
        "truth": truth.mean(),
        "predicted": predicted.mean(),
        "true_top": truth[-1],
        "predicted_top": predicted[-1],
        "truth_se": sizes.mean(axis=1).std(ddof=1) / TRUE_DISHES**0.5,
        "true_purity": measured("purity", found.gap).mean(),
        "predicted_purity": float(result["purity"].mean()),
        "true_wide_purity": measured("purity", WIDE_GAP).mean() if types > 1 else 1.0,
        "wide_purity": _wide_purity(result["final_occupancy"].values, dx) if types > 1 else 1.0,
    }


def _wide_purity(rows: np.ndarray, dx: float) -> float:
    """Of [realization, level, site, type]."""
    purities = []
    for row in rows.reshape(-1, *rows.shape[2:]):
        site, kind = (np.repeat(index, row[row > 0]) for index in np.nonzero(row))
        fascicle = np.cumsum(2 * dx * np.diff(site, prepend=site[0]) > WIDE_GAP)
        purities.append(level_of(0, 1, 2 * fascicle, kind, row.shape[1]).purity)
    return float(np.mean(np.array(purities, float)))


def _factor(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """At least 1. It is infinite where there is no size to compare."""
    ratio = one / other
    return np.where(ratio > 0, np.maximum(ratio, 1 / ratio), np.inf)


def _count(name: str, holds: np.ndarray) -> None:
    print(f"  {name}: {holds.sum()}/{len(holds)}")


def about_adhesive(rows: list[Row]) -> None:
    def factor(one: str, other: str, **where: str) -> np.ndarray:
        return _factor(column(rows, one, **where), column(rows, other, **where))

    off, refused = factor("predicted", "truth"), column(rows, "refused") == 1
    disagrees, cautioned = column(rows, "agrees") == 0, column(rows, "caution") == 1
    _count("refused", refused)
    _count(f"fitted within {FITTED}", factor("model", "culture") < FITTED)
    _count("  on every level", column(rows, "worst_level") < FITTED)
    _count(f"predicted within {PREDICTED}", off < PREDICTED)
    _count("  on the top level", factor("predicted_top", "true_top") < PREDICTED)
    for name in ("generator", "geometry"):
        for value in sorted({row[name] for row in rows}):
            _count(f"  {value}", factor("predicted", "truth", **{name: value}) < PREDICTED)
    _count(
        "  where the report gave no warning", off[~(refused | disagrees | cautioned)] < PREDICTED
    )
    _count("  where it said that they disagree", off[disagrees] < PREDICTED)
    _count("  where it gave only a caution", off[cautioned & ~disagrees] < PREDICTED)
    _count("  the fitted dish's own size, as a guess", factor("culture", "truth") < PREDICTED)
    _count(
        f"warned, of those off by {FAR_OFF}", (disagrees | cautioned)[~refused & (off > FAR_OFF)]
    )
    _count("rate of leaving within 2", _factor(column(rows, "rate_ratio"), np.array(1)) < 2)


def about_none(rows: list[Row]) -> None:
    error = column(rows, "dish_sd")
    _count("E_h = 0", column(rows, "e_h") == 0)
    _count("culture within two errors of 1", np.abs(column(rows, "culture") - 1) < 2 * error)
    _count("model within two errors of 1", np.abs(column(rows, "model") - 1) < 2 * error / 32**0.5)
    for name in ("culture", "model"):
        sizes = column(rows, name)
        print(f"  {name}: {np.nanmin(sizes):.2f} to {np.nanmax(sizes):.2f}")


def about_types(rows: list[Row]) -> None:
    pairs = {"fitted": ("model_purity", "purity"), "predicted": ("predicted_purity", "true_purity")}
    pairs["with the wide gap, predicted"] = "wide_purity", "true_wide_purity"
    for name, (model, culture) in pairs.items():
        miss = np.abs(column(rows, model) - column(rows, culture))
        _count(f"{name} purity within {PURITY} (at most {np.nanmax(miss):.2f} off)", miss < PURITY)
    off = _factor(column(rows, "predicted"), column(rows, "truth"))
    _count(f"bundle size predicted within {PREDICTED}", off < PREDICTED)


STUDIES: dict[str, tuple[Callable[[int], Kind], int, Callable[[list[Row]], None]]] = {
    "adhesive": (kinds.adhesive, 112, about_adhesive),
    "none": (kinds.without_adhesion, 21, about_none),
    "types": (kinds.with_two_types, 12, about_types),
}


@click.command(help=__doc__)
@click.argument("studies", nargs=-1, type=click.Choice(list(STUDIES)))
@click.option("--out", default="figures", type=click.Path(path_type=Path), show_default=True)
@click.option("--kinds", "most", type=int, help="At most so many kinds in each study.")
@click.option("--first", default=FIRST, show_default=True, help="The number of the first kind.")
def main(studies: tuple[str, ...], out: Path, most: int | None, first: int) -> None:
    for name in studies or STUDIES:
        drawn, count, report = STUDIES[name]
        numbers = range(first, first + (most or count))
        rows = (tried(drawn(number), predict=name != "none") for number in numbers)
        print(f"{name}:")
        report(recorded(out / f"prediction_{name}.csv", rows))


if __name__ == "__main__":
    main()
