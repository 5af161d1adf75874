"""A simulated culture's way through a lab: exported, spoilt as a microscope would, and fitted."""

import csv
import math
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click
import numpy as np

import jaxfasc as jf

BLUR = 1.0  # µm
MISSING = 0.03  # share of the points
Row = dict[str, Any]


def options(cultures: int) -> Callable[[Any], Any]:
    def decorate(function: Any) -> Any:
        folder = click.Path(file_okay=False, path_type=Path)
        for option in (
            click.option("--tiny", is_flag=True, help="One small culture, to see that it runs."),
            click.option("--out", default="figures", type=folder, show_default=True),
            click.option("--cultures", default=cultures, show_default=True, help="Of each kind."),
        ):
            function = option(function)
        return click.command()(function)

    return decorate


def system(tiny: bool, boundary: str = "periodic", lifetime: float = math.inf) -> tuple[Any, int]:
    """A model and a duration: about 100 axons, in a dish of 1 mm by 0.4 mm, over 33 hours."""
    width, height, duration = (64, 100, 600) if tiny else (200, 400, 2000)
    return jf.Model(width, height, 0.05, lifetime, boundary=boundary), duration


def through_the_lab(tracks: Any, seed: Iterable[int]) -> Any:
    """Exported, then turned, shifted, blurred, shuffled and robbed of some points."""
    random = np.random.default_rng(list(seed))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tracks.csv")
        jf.tracks.export(tracks, path)
        track, _, time, x, y = np.loadtxt(path, delimiter=",", skiprows=1).T
        place = (x + 1j * y) * np.exp(2j * np.pi * random.random())
        place += (random.uniform(-5000, 5000, 2) + random.normal(0, BLUR, (len(x), 2))) @ [1, 1j]
        table = random.permutation(np.column_stack([track, time, place.real, place.imag]))
        kept = table[: round((1 - MISSING) * len(table))]
        np.savetxt(path, kept, "%d,%d,%.3f,%.3f", header="track,time_s,x_um,y_um", comments="")
        return jf.tracks.read(path)


def recorded(path: Path, rows: Iterable[Row]) -> list[Row]:
    """Writes each row as it comes, so that an interrupted run leaves its results."""
    path.parent.mkdir(parents=True, exist_ok=True)
    kept: list[Row] = []
    with path.open("w", newline="", buffering=1) as file:
        writer = csv.writer(file)
        for row in rows:
            writer.writerows([row.values()] if kept else [row, row.values()])
            kept.append(row)
    return kept


def column(rows: list[Row], name: str, **where: Any) -> np.ndarray:
    """NaN where the data gave no value."""
    return np.array([row[name] for row in rows if where.items() <= row.items()], float)


def covered(rows: list[Row], **where: Any) -> str:
    truth, low, high = (column(rows, name, **where) for name in ("e_h", "low", "high"))
    return f"{np.sum(~(low > truth) & ~(high < truth))}/{len(truth)}"
