"""What XLA makes of the engine for an A100."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfasc as jf
from jaxfasc.engine import memory
from jaxfasc.engine.plan import choose_plan
from jaxfasc.engine.snapshots import EXTRAS, Recording
from jaxfasc.model.parameters import capacity_for
from tests.gpu_compiler.a100 import Program, trips

KEYS = jax.ShapeDtypeStruct((1024, 2), jnp.uint32)
DURATION, LEVELS = 10**7, [100, 10_000]
SYSTEMS = {
    "the paper's": (jf.Model(), jf.Adhesion(), 1),
    "types, walls and stiffness": (
        jf.Model(types=2, boundary="channel"),
        jf.Adhesion() + jf.Stiffness(1.0),
        100,
    ),
    "1,200 types": (jf.Model(types=1200), jf.Adhesion(), 25),
}


def ensemble(model, energy, times, record=()):
    times = np.arange(1, times + 1) * DURATION // times
    one = functools.partial(jf.simulate, model, energy, times=times, levels=LEVELS, record=record)
    return Program(jax.vmap(one), KEYS)


def step_of(program):
    """The loop within the blocks, within the sweeps."""
    return max((loop for depth, loop in program.loops() if depth == 2), key=trips)


def estimate(model, times, record=()):
    capacity = capacity_for(model, DURATION)
    plan, recording = choose_plan(model, capacity, DURATION, serial=False), Recording.of(record, {})
    return sum(memory.realization_bytes(model, recording, capacity, plan, times, len(LEVELS)))


def assert_only_sweeps_ask_the_host(program):
    assert [depth for depth, loop in program.loops() if trips(loop) is None] == [0]


@pytest.mark.parametrize("name", SYSTEMS)
def test_an_ensemble_fits_and_its_steps_are_few_kernels(name):
    program, (model, _, times) = ensemble(*SYSTEMS[name]), SYSTEMS[name]
    assert program.peak_bytes <= min(16e9, len(KEYS) * estimate(model, times))
    assert_only_sweeps_ask_the_host(program)
    step = step_of(program)
    assert len(program.kernels(step)) <= 10
    assert not program.rewritten(step, len(KEYS) * 8 * model.sites * model.types)
    assert not program.swapping(step)


def test_with_every_recording(capfd):
    model = jf.Model(types=2)
    program = ensemble(model, jf.Adhesion(matrix=-np.eye(2)), 25, EXTRAS)
    assert program.peak_bytes <= len(KEYS) * estimate(model, 25, EXTRAS)
    assert_only_sweeps_ask_the_host(program)
    assert not program.swapping(step_of(program))
    assert "Constant folding" not in capfd.readouterr().err


def test_a_small_card_takes_an_ensemble_in_groups(monkeypatch):
    monkeypatch.setattr(memory, "device_memory", lambda: 2e9)
    assert 2e8 < ensemble(*SYSTEMS["the paper's"]).peak_bytes < 2e9


def test_and_a_gradient(monkeypatch, capfd):
    def rate(e_h, key):
        settings = {"duration": 250_000, "realizations": 1024}
        return jf.relaxed(jf.Model(), jf.Adhesion(e_h), key, **settings).detachment_rate

    monkeypatch.setattr(memory, "device_memory", lambda: 1e9)
    assert Program(jax.grad(rate), np.float32(-2), np.zeros(2, np.uint32)).peak_bytes < 1e9
    assert "Constant folding" not in capfd.readouterr().err


def test_steps_of_a_batch_copy_no_lattice():
    model = jf.Model()
    states = jax.eval_shape(jax.vmap(functools.partial(jf.init, model)), np.zeros((64, 2), "u4"))
    step = jax.vmap(functools.partial(jf.step, model, jf.Adhesion()))
    program = Program(lambda s: jax.lax.scan(lambda s, _: step(s), s, length=100), states)
    assert trips(next(program.loops())[1]) == 100
    for _, loop in program.loops():
        assert not program.rewritten(loop, states.axons.path.size)
        assert not program.swapping(loop)


def test_the_reading_finds_each_fault():
    def faulty(counts, sites):
        def body(counts):
            return counts[::-1].at[sites].add(1)

        return jax.lax.while_loop(lambda counts: counts[0] < 9, body, counts)

    program = Program(faulty, np.zeros(10**6, np.int8), np.zeros(100, np.int32))
    ((_, loop),) = program.loops()
    assert trips(loop) is None and program.rewritten(loop, 10**6) and program.swapping(loop)
