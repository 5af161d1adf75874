"""The accelerator's engine, forced on a CPU, gives the CPU's numbers."""

import dataclasses
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfasc as jf
from jaxfasc.engine import memory
from jaxfasc.engine.backend import Backend
from jaxfasc.engine.devices import for_each
from jaxfasc.engine.plan import Plan, plans_for
from tests.engine.test_simulate import ADHESION, EVERYTHING, LEVELS, MODEL, TIMES
from tests.helpers import assert_same, keys


class Crowding(jf.Energy):
    def difference(self, model, cone, shafts):
        left, right = shafts.left.by_type[0], shafts.far_right.total
        return jnp.sqrt(1.0 * right) - 0.7 * left + 0.3 * cone.last_move + 0.02 * (cone.y - cone.x)


SYSTEMS = {
    "a user's energy in a channel": (dataclasses.replace(MODEL, boundary="channel"), Crowding()),
    "many immortal types on a plane": (
        dataclasses.replace(MODEL, types=40, lifetime=math.inf, boundary="free"),
        ADHESION + jf.Stiffness(0.8),
    ),
    "turnover": (MODEL, ADHESION),
}


def force(monkeypatch, module):
    """Sweeps and blocks are short, so that there are several."""

    def wide_for_both(*sizes):
        return 2 * (dataclasses.replace(plans_for(*sizes)[1], block=8, births=50),)

    monkeypatch.setattr(f"jaxfasc.{module}.plans_for", wide_for_both)


@pytest.mark.parametrize("name", SYSTEMS)
def test_every_recording(name, monkeypatch):
    settings = {"times": TIMES, "levels": LEVELS} | ({} if "many" in name else EVERYTHING)
    if name == "turnover":
        source = np.arange(12.0)
        settings["turnover"] = jf.Turnover(lifetime=np.float32([10, 40]), source=source)
    expected = jf.simulate(*SYSTEMS[name], jax.random.key(2), **settings)
    assert expected.detachments > 0 and not expected.overflow
    force(monkeypatch, "engine.simulate")
    assert_same(jf.simulate(*SYSTEMS[name], jax.random.key(2), **settings), expected)


def test_traced_times_out_of_order_end_as_invalid(monkeypatch):
    force(monkeypatch, "engine.simulate")
    model, times = jf.Model(100, 200, 0.3, 20.0), np.r_[500:540, 1:361]
    simulate = jax.jit(lambda key, t: jf.simulate(model, ADHESION, key, times=t, levels=[4, 8]))
    assert simulate(jax.random.key(0), times).overflow


def test_a_gradient(monkeypatch):
    def rate(e_h):
        settings = {"duration": 300, "realizations": 5}
        return jf.relaxed(MODEL, jf.Adhesion(e_h), jax.random.key(0), **settings).detachment_rate

    expected = jax.value_and_grad(rate)(-1.0)
    force(monkeypatch, "gradients.sums")
    np.testing.assert_allclose(jax.value_and_grad(rate)(-1.0), expected, rtol=1e-4)  # float sums


@pytest.mark.quick
@pytest.mark.parametrize("together", [1, 2, 3, 7, None])
def test_groups_keep_each_result_in_its_place(together):
    plan = Plan(Backend(serial=False), 8, 8, together=together)
    assert_same(for_each(plan, jax.random.bits, keys(7)), jax.vmap(jax.random.bits)(keys(7)))


def test_a_sweep_of_ensembles_shares_the_memory(monkeypatch):
    def rate(e_h):
        settings = {"duration": 300, "realizations": 101}
        return jf.relaxed(MODEL, jf.Adhesion(e_h), jax.random.key(0), **settings).detachment_rate

    def is_side_by_side(device):
        monkeypatch.setattr(memory, "device_memory", lambda: device)
        traced = jax.jit(jax.vmap(rate)).trace(np.zeros(37, np.float32))
        return "<37x101x" in traced.lower(lowering_platforms=("cuda",)).as_text()

    assert is_side_by_side(1e12) and not is_side_by_side(1e8)


def test_an_empty_batch(monkeypatch):
    def both(key):
        record = jf.simulate(MODEL, ADHESION, key, times=[9], levels=[1])
        return record.moves, jf.step(MODEL, ADHESION, jf.init(MODEL, key))[1].moves

    monkeypatch.setattr(memory, "device_memory", lambda: 1e9)
    assert [moves.shape for moves in jax.eval_shape(jax.vmap(both), keys(0))] == [(0,), (0,)]


def test_a_realization_too_large_for_the_device_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "device_memory", lambda: 1e4)
    with pytest.raises(ValueError, match="an accelerator has 1e-05 GB"):
        jf.simulate(MODEL, ADHESION, jax.random.key(0), times=TIMES, levels=LEVELS)
