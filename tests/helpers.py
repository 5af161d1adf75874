import contextlib
import functools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy import stats

import jaxfasc as jf
from jaxfasc.model.energy import checked_energy

ROOT = Path(__file__).parents[1]
ENVIRONMENT = {"PYTHONPATH": str(ROOT)}
# Other labs' files are not ours to distribute.
SAMPLES = Path(os.environ.get("JAXFASC_SAMPLES", ""))
needs_samples = pytest.mark.skipif(
    not os.environ.get("JAXFASC_SAMPLES"), reason="JAXFASC_SAMPLES names no folder of public files"
)


def assert_same(first, second):
    """Bit for bit, and in the same types."""
    assert jax.tree.structure(first) == jax.tree.structure(second)
    for (path, one), other in zip(
        jax.tree.leaves_with_path(first), jax.tree.leaves(second), strict=True
    ):
        np.testing.assert_array_equal(one, other, jax.tree_util.keystr(path), strict=True)


def assert_follows(observed, law):
    """Chi-square of counted outcomes against their probabilities, pooling the rare ones."""
    assert set(observed) <= set(law)
    total = sum(observed.values())
    common = [outcome for outcome, chance in law.items() if chance * total >= 10]
    seen = [observed.get(outcome, 0) for outcome in common]
    expected = [law[outcome] * total for outcome in common]
    if len(common) < len(law):
        seen, expected = [*seen, total - sum(seen)], [*expected, total - sum(expected)]
    assert len(common) > 1
    assert stats.chisquare(seen, expected).pvalue > 1e-4


@contextlib.contextmanager
def unoptimized(wanted=True):
    """Compiles in half the time, for programs that hardly run. It can change a traced rate's
    last bit."""
    before = jax.config.read("jax_disable_most_optimizations")
    jax.config.update("jax_disable_most_optimizations", before or wanted)
    try:
        yield
    finally:
        jax.config.update("jax_disable_most_optimizations", before)


def stepped(model, energy, state, ticks, turnover=None):
    with unoptimized(turnover is None):
        return _stepped(model, checked_energy(model, energy), state, ticks, turnover)


@functools.partial(jax.jit, static_argnums=0)
def _stepped(model, energy, state, ticks, turnover):
    def step(_, state):
        return jf.step(model, energy, state, turnover=turnover)[0]

    return jax.lax.fori_loop(0, ticks, step, state)


def keys(count, seed=0):
    return jax.random.split(jax.random.key(seed), count)


def python(code, **environment):
    """Runs `code` in a new interpreter, and gives what it printed."""
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | ENVIRONMENT | environment,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@contextlib.contextmanager
def compilations():
    """Yields a list that gains an entry for each program lowered meanwhile."""
    events = []

    def listen(event, duration, **details):
        if event.endswith("jaxpr_to_mlir_module_duration"):
            events.append(details)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield events
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


def dispatches(call):
    """How many operations XLA's runtime dispatches in `call()`, by its profiler."""
    with tempfile.TemporaryDirectory() as folder:
        with jax.profiler.trace(folder):
            jax.block_until_ready(call())
        (path,) = Path(folder).rglob("*.xplane.pb")
        planes = jax.profiler.ProfileData.from_file(str(path)).planes
    events = (event for plane in planes for line in plane.lines for event in line.events)
    return sum("hlo_op" in dict(event.stats) for event in events)


TINY_RECORD = {1: ("size_distribution", "separations", "occupancy", "paths"), 2: ("composition",)}


@functools.cache
def tiny_result(types):
    model = jf.Model(width=60, height=40, birth_rate=0.04, lifetime=500, types=types)
    return jf.run(
        model,
        jf.Adhesion(-2.0, -0.1),
        times=np.arange(1, 129) * 50,
        levels=np.arange(1, 14) * 3,
        realizations=6,
        record=TINY_RECORD[types],
    )
