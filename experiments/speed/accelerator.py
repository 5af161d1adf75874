"""Checks the engine's numbers on JAX's default device, and gives its speed beside a CPU core's."""

import argparse
import functools
import time
from collections.abc import Callable

import jax
import numpy as np
from scipy import stats

import jaxfasc as jf
from experiments.speed.timing import machine

_SMALL = jf.Model(60, 80, 0.1, 300.0, types=2, boundary="channel")
_ENERGY = jf.Adhesion(-2.0, -0.3) + jf.Stiffness(0.5)
_TICKS, _KEYS = 1000, 64
_FALSE_ALARM = 1e-4
_ON_A_CORE = 4  # realizations, which take about a second


def keys(count: int) -> np.ndarray:
    """On no device, so that the default one takes them."""
    return np.asarray(jax.random.key_data(jax.random.split(jax.random.key(0), count)))


def equals_step() -> bool:
    """Both use this device's exponential, so they must agree in every bit."""

    def both(key: jax.Array) -> tuple[jf.State, jf.State]:
        start = jf.init(_SMALL, key)
        stepped = jax.lax.fori_loop(0, _TICKS, lambda _, s: jf.step(_SMALL, _ENERGY, s)[0], start)
        return stepped, jf.advance(_SMALL, _ENERGY, start, _TICKS)

    slow, fast = map(jax.tree.leaves, jax.jit(jax.vmap(both))(keys(_KEYS)))
    return all(map(np.array_equal, slow, fast))


def timed(model: jf.Model, duration: int, count: int) -> tuple[jf.Record, float]:
    """The records, and the moves a second once compiled."""
    one = functools.partial(
        jf.simulate, model, jf.Adhesion(-2.0), times=[duration], levels=[model.height]
    )
    program, given = jax.jit(jax.vmap(one)).lower(keys(count)).compile(), keys(count)
    start = time.perf_counter()
    record = jax.device_get(program(given))
    return record, record.moves.sum() / (time.perf_counter() - start)


def on_the_cpu(measure: Callable[[], tuple[jf.Record, float]]) -> tuple[jf.Record, float]:
    with jax.default_device(jax.devices("cpu")[0]):
        return measure()


def agrees(ours: jf.Record, theirs: jf.Record) -> bool:
    """Where rounding sets two realizations apart, it must favour neither side."""
    gaps = (ours.detachment_rate - theirs.detachment_rate)[ours.detachments != theirs.detachments]
    print(f"{len(ours.moves) - len(gaps)} of {len(ours.moves)} seeds give the CPU's detachments.")
    return not len(gaps) or stats.binomtest(int(np.sum(gaps > 0)), len(gaps)).pvalue > _FALSE_ALARM


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    usual = _ON_A_CORE if jax.default_backend() == "cpu" else 1024
    parser.add_argument("--realizations", type=int, default=usual, help="of the paper's system")
    parser.add_argument("--duration", type=int, default=2_500_000, help="in ticks")
    options = parser.parse_args(arguments)
    print(f"{machine()}; on {jax.devices()[0].device_kind}", flush=True)
    if not equals_step():
        raise SystemExit("The engine differs from `step` on this device: do not use it there.")
    print(f"The engine equals `step`, bit for bit, for {_KEYS} seeds.", flush=True)
    small = functools.partial(timed, _SMALL, 100 * _TICKS, _KEYS)
    if not agrees(small()[0], on_the_cpu(small)[0]):
        raise SystemExit("This device's rate of detachment is not the CPU's: do not use it.")
    paper = functools.partial(timed, jf.Model(), options.duration)
    speed = paper(options.realizations)[1]
    core = on_the_cpu(functools.partial(paper, _ON_A_CORE))[1]
    print(f"{speed:.3g} moves a second, which is {speed / core:.2g} times one CPU core's.")


if __name__ == "__main__":
    main()
