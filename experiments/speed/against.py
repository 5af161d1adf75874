"""This checkout's times and memory over those of another, such as a release's.

The two take turns, and the other goes first and last. The noise is how far it typically differs
from its own turn before. For "cores", the other is this checkout on one core.
"""

import argparse
import contextlib
import functools
import tempfile
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

from experiments.speed.timing import CHECKOUT, Package, Timing, machine

_TINY = "--width 100 --height 200 --duration 2T --realizations 4 --no-plots"
_LARGE = "--realizations 1 --duration 2000T --no-plots"
_ANIMAL = (  # a tenth of one
    "--width 66666 --axons 100000 --height 1000 --lifetime 1000000 --types 1200 --duration 3T "
    "--realizations 1"
)


class Row(NamedTuple):
    """`what` is a probe or a command's flags. Unless `is_cold`, a first call is not timed."""

    what: str
    rounds: int
    cores: int = 2
    is_cold: bool = False


ROWS = {
    "simulate-200": Row("simulate 200 1000 200", 9, cores=1),
    "simulate-800": Row("simulate 800 10000 25", 9, cores=1),
    "cold": Row(_TINY, 9, is_cold=True),
    "warm": Row(_TINY, 9),
    "gradient": Row("gradient", 1, is_cold=True),
    "cores": Row(_LARGE, 1),
    "ensemble": Row("--realizations 48 --no-plots", 1, is_cold=True),
    "sweeps": Row("sweeps", 0, is_cold=True),
    "animal": Row(_ANIMAL, 3, is_cold=True),
}
_SLOW = ("cores", "ensemble", "sweeps", "animal")  # minutes each
USUAL = [name for name in ROWS if name not in _SLOW]


@contextlib.contextmanager
def _contestant(package: Package, row: Row) -> Iterator[Callable[[], Timing]]:
    def in_a_new_process() -> Timing:
        with package.probe(row.what, row.cores) as call:
            return call()

    if row.what.startswith("--"):
        if not row.is_cold:
            package.command(row.what, row.cores)
        yield functools.partial(package.command, row.what, row.cores, row.is_cold)
    elif row.is_cold:
        yield in_a_new_process
    else:
        with package.probe(row.what, row.cores) as call:
            yield call


def compare(name: str, other: Package, ours: Package, rounds: int | None, clock: str) -> str:
    row = ROWS[name]
    rival = (ours, row._replace(cores=1)) if name == "cores" else (other, row)
    with _contestant(*rival) as time_theirs, _contestant(ours, row) as time_ours:
        theirs, own = [time_theirs()], []
        if not row.rounds:  # a count has no noise
            return f"{name}\t{theirs[0].count} compilations\t{time_ours().count} compilations"
        for _ in range(rounds or row.rounds):
            own.append(time_ours())
            theirs.append(time_theirs())
    if len({timing.count for timing in theirs + own}) > 1:
        raise SystemExit(f"{name}: the two made different numbers of moves from one seed")

    before, after = ([getattr(timing, clock) for timing in each] for each in (theirs, own))
    ratios = [value / mean(two) for value, two in zip(after, pairwise(before), strict=True)]
    noise = median(max(two) / min(two) - 1 for two in pairwise(before))
    peaks = (max(timing.peak_gigabytes for timing in each) for each in (theirs, own))
    return (
        f"{name}\t{median(before):.3g}\t{median(after):.3g}\t"
        f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})\t"
        f"{1 / median(ratios):.2f}\t{noise:.0%}\t" + "\t".join(f"{peak:.2f}" for peak in peaks)
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="the other one")
    parser.add_argument("rows", nargs="*", default=USUAL, help=f"of {', '.join(ROWS)}")
    parser.add_argument("--rounds", type=int, help="turns of this checkout; few by default")
    parser.add_argument("--cpu", action="store_true", help="processor time, for a busy machine")
    options = parser.parse_args(arguments)
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"there is no row {unknown.pop()}: choose from {', '.join(ROWS)}")
    clock = "cpu_seconds" if options.cpu else "seconds"
    print(machine())
    print("row\tother s\tthis s\ttime ratio\tspeed ratio\tnoise\tother GB\tthis GB")
    with tempfile.TemporaryDirectory() as folder:
        other = Package(options.checkout, Path(folder, "other"))
        ours = Package(CHECKOUT, Path(folder, "ours"))
        for name in options.rows:
            print(compare(name, other, ours, options.rounds, clock), flush=True)


if __name__ == "__main__":
    main()
