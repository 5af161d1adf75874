"""The time of a move in unlike systems, once compiled, beside that in the paper's system."""

import argparse
import math
import time
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import jaxfasc as jf
from experiments.speed.timing import machine


class Case(NamedTuple):
    model: jf.Model
    duration: float
    realizations: int
    times: int = 25
    levels: int = 3
    record: tuple[str, ...] = ()
    energy: jf.Energy = jf.Adhesion(-2.0)


class Cued(jf.Energy):
    """A user's energy: adhesion, and a push to the right above some row."""

    e_h: float = -2.0
    push: float = 0.1

    def difference(self, model: jf.Model, cone: Any, shafts: Any) -> jax.Array:
        adhesion = self.e_h * (shafts.far_left.own - shafts.far_right.own)
        return adhesion + jnp.where(cone.y >= 50, self.push, 0.0)


def _matrix(types: int) -> Case:
    return Case(
        jf.Model(types=types), 2.5e6, 2, energy=jf.Adhesion(matrix=-0.1 - 1.9 * np.eye(types))
    )


def _crowd(birth_rate: float) -> Case:
    """100 axons on 1,000 rows, or 3,000 where births are so many that 100 would die short."""
    lifetime = max(100 / birth_rate, 3000)
    return Case(jf.Model(800, 1000, birth_rate, lifetime), 2e4 / birth_rate, 4)


CASES = {
    "paper": Case(jf.Model(), 2.5e6, 4),
    "2 types": Case(jf.Model(types=2), 2.5e6, 2),
    "32 types": Case(jf.Model(types=32), 2.5e6, 2),
    "1,200 types": Case(jf.Model(types=1200), 2.5e6, 2),
    "matrix of 4": _matrix(4),
    "matrix of 32": _matrix(32),
    "a user's energy": Case(jf.Model(), 2.5e6, 4, energy=Cued()),
    "stiffness": Case(jf.Model(), 2.5e6, 4, energy=jf.Adhesion(-2.0) + jf.Stiffness(1.0)),
    "channel": Case(jf.Model(boundary="channel"), 2.5e6, 4),
    "free": Case(jf.Model(boundary="free"), 2.5e6, 4),
    "birth rate 1e-4": _crowd(1e-4),
    "birth rate 0.01": _crowd(0.01),
    "birth rate 0.1": _crowd(0.1),
    "birth rate 1": _crowd(1),
    "height 50": Case(jf.Model(height=50), 2.5e7, 40),
    "height 500": Case(jf.Model(height=500), 2.5e7, 8),
    "4,000 dishes of 50 axons": Case(jf.Model(200, 500, 0.02, math.inf), 2500, 4000, times=1),
    "10,000 tiny realizations": Case(jf.Model(64, 60, 0.04, 500), 3000, 10_000, times=1),
    "one realization of L=8,000": Case(jf.Model(8000, birth_rate=0.01), 1e6, 1),
    "2,500 times on 10 levels": Case(jf.Model(), 2.5e6, 4, times=2500, levels=10),
    "runs and sizes followed": Case(jf.Model(), 2.5e6, 2, record=("runs", "detachments_by_size")),
}


def nanoseconds_a_move(case: Case, scale: float) -> float:
    model, rows = case.model, np.linspace(0, case.model.height, case.levels + 1)[1:]
    settings: dict[str, Any] = {
        "times": np.linspace(0, case.duration, case.times + 1)[1:].round(),
        "levels": rows.round(),
        "realizations": math.ceil(case.realizations * scale),
        "record": case.record,
    }
    start = time.perf_counter()
    result = jf.run(model, case.energy, **settings, progress=False)
    return 1e9 * (time.perf_counter() - start) / int(result["moves"].sum())


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help="all by default")
    parser.add_argument("--scale", type=float, default=1, help="of the ensembles; 100 for a GPU")
    parser.add_argument("--rounds", type=int, default=3, help="of which the fastest counts")
    options = parser.parse_args(arguments)
    print(f"{machine()}; on {jax.devices()}")
    print("case\tns a move\tover the paper's system")
    nanoseconds_a_move(CASES["paper"], options.scale)
    for name in options.cases:
        nanoseconds_a_move(CASES[name], options.scale)  # compiles
        turns = [
            nanoseconds_a_move(CASES[k], options.scale) for k in (name, "paper") * options.rounds
        ]
        own, paper = min(turns[::2]), min(turns[1::2])
        print(f"{name}\t{own:.1f}\t{own / paper:.1f}", flush=True)


if __name__ == "__main__":
    main()
