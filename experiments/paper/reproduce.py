"""Simulates what the chosen scripts lack, then writes their figures and claims."""

import collections
import importlib
import io
import os
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
from matplotlib.figure import Figure

from experiments.paper import SCRIPTS, claims
from experiments.paper.runs import Run, Sizes
from experiments.paper.shared import Load
from experiments.paper.store import Store, cores
from jaxfasc import plot
from jaxfasc.progress import progress_bar

_MOVES_A_SECOND = 6e7  # on one core, recording included; the bar then shows the real rate
_SECONDS_TO_COMPILE = 4


def reproduce(names: Sequence[str], out: Path, sizes: Sizes, scale: float) -> None:
    store, table = Store(out / "runs", sizes, scale), out / "claims.csv"
    rows = _earlier_rows(table)
    scripts = {name: importlib.import_module(f"{__package__}.{SCRIPTS[name]}") for name in names}
    runs = dict.fromkeys(run for script in scripts.values() for run in script.RUNS)
    work = [run.moves * sum(map(len, store.missing(run))) for run in runs]
    seconds = (
        sum(moves / _MOVES_A_SECOND + _SECONDS_TO_COMPILE for moves in work if moves) / cores()
    )
    if seconds:
        time = f"{seconds / 3600:.1f} hours" if seconds > 5400 else f"{seconds / 60:.1f} minutes"
        click.echo(
            f"{sum(work):.2g} moves to simulate: about {time} on {cores()} cores. Finished parts "
            f"are kept in {store.folder}, so you can interrupt and run this again.",
            err=True,
        )

    bar = progress_bar("Simulating", total=sum(work), delay=0, disable=not seconds)
    stop = threading.Event()

    def complete(run: Run) -> None:
        while not stop.is_set() and (parts := store.missing(run)):
            store.simulate(run, parts[0])
            bar.update(run.moves * len(parts[0]))

    # Two runs at a time keep the cores busy while one compiles, or while a figure is drawn.
    with bar, ThreadPoolExecutor(2) as threads:
        try:
            finished = {run: threads.submit(complete, run) for run in runs}
            for name, script in scripts.items():
                for run in script.RUNS:
                    finished[run].result()
                rows[name] = draw(name, store.load, out)
                _write(table, claims.table(row for key in SCRIPTS for row in rows[key]))
        finally:
            stop.set()

    click.echo(f"Wrote {out}: {', '.join(f'{SCRIPTS[name]}.png' for name in names)}, {table.name}")
    for line in claims.summary(row for name in names for row in rows[name]):
        click.echo(line)


def draw(name: str, load: Load, out: Path) -> list[claims.Row]:
    """Writes one script's picture, and returns its rows of claims.csv."""
    script, picture = importlib.import_module(f"{__package__}.{SCRIPTS[name]}"), io.BytesIO()
    with plot.style():
        figure = Figure(layout="constrained")
        rows = [claim.row(name) for claim in script.draw(load, figure)]
        figure.savefig(picture, format="png", dpi=110)
    _write(out / f"{SCRIPTS[name]}.png", picture.getvalue())
    return rows


def _earlier_rows(table: Path) -> dict[str, list[claims.Row]]:
    """By figure, so that redrawing some figures keeps the claims of the others."""
    rows = collections.defaultdict(list)
    for row in claims.read_table(table) if table.exists() else ():
        rows[row["figure"]].append(row)
    return rows


def _write(path: Path, content: bytes) -> None:
    """Whole or not at all."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        temporary.write_bytes(content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
