"""Users' energies and measures as notebooks have them: nested, scaled, with changing globals."""

import dataclasses
import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr

import jaxfasc as jf
from jaxfasc.engine.snapshots import Recording
from jaxfasc.model.energy import checked_energy
from tests.extended import MODEL
from tests.helpers import assert_same, stepped
from tests.model.test_energy import KEY, START, Picky

SHORT = jf.Adhesion(matrix=[[-1.0]])
SETTINGS = {"push": np.full((MODEL.height + 1, 400), np.inf, np.float32), "factor": 1j}  # of 17 kB


class Outer(jf.Energy):
    held: object
    pick: object = lambda held, cone: held

    def difference(self, model, cone, shafts):
        return self.pick(self.held, cone).difference(model, cone, shafts)


class Positive(jf.Energy):
    value: float

    def difference(self, model, cone, shafts):
        return self.value

    def check_model(self, model):
        if jnp.any(self.value < 0):
            raise ValueError("negative")


@pytest.mark.quick
@pytest.mark.parametrize(
    ("energy", "message"),
    [
        (Outer(SHORT), "one row and one column"),
        (Outer(Outer(2 * SHORT) + jf.Adhesion()), "one row and one column"),
        (Outer({"deep": [SHORT]}, lambda held, cone: held["deep"][0]), "one row and one column"),
        (Outer(None, lambda held, cone: SHORT), "one row and one column"),
        (Outer(-np.eye(1), lambda held, cone: jf.Adhesion(matrix=held)), "one row and one column"),
        (Outer(Picky()), "needs walls"),
        (Outer(Positive(-1.0)), "negative"),
    ],
)
def test_an_energy_is_checked_at_any_depth(energy, message):
    with pytest.raises(ValueError, match=message):
        jf.step(MODEL, energy, START)


def test_a_stack_of_energies_is_checked_as_it_is_used():
    def own(held, cone):
        return jax.tree.map(lambda leaf: leaf[cone.type], held)

    for stack in (jf.Adhesion(np.ones(2), np.ones(2)), Positive(np.ones(2))):
        assert len(jax.tree.leaves(checked_energy(MODEL, Outer(stack, own))))


def test_a_number_scales_an_energy():
    energy = jf.Adhesion(-0.75, 0.25)
    assert 2 * energy == energy * 2 and np.float32(2) * energy == energy * np.float32(2)
    assert_same(stepped(MODEL, 2 * energy, START, 300), stepped(MODEL, energy + energy, START, 300))
    with pytest.raises(TypeError):
        energy * energy
    with pytest.raises(ValueError, match="one real number"):
        np.ones(2) * energy


class Pushed(jf.Energy):
    def difference(self, model, cone, shafts):
        return jnp.asarray(SETTINGS["push"])[cone.y, cone.x]


def scaled_count(row):
    return SETTINGS["factor"] * row.sum()


def run(measure=scaled_count, **more):
    asked = {"times": [60], "levels": [0], "realizations": 2, "measures": {"count": measure}}
    return jf.run(MODEL, Pushed(), **asked | more)


def goes_right(paths):
    x = MODEL.x(np.asarray(paths, int)[np.asarray(paths)[:, 1] >= 0, :2], np.arange(2))
    return set((np.diff(x).ravel() % MODEL.width == 1).tolist())


def test_a_changed_global_is_used_and_the_checksum_says_so(monkeypatch):
    first = run()
    assert goes_right(first["example_path"]) == {True}
    assert goes_right(stepped(MODEL, Pushed(), START, 60).axons.path) == {True}
    monkeypatch.setitem(SETTINGS, "push", -SETTINGS["push"])
    second = run(realizations=range(2, 4))
    assert goes_right(second["example_path"]) == {False}
    assert goes_right(stepped(MODEL, Pushed(), START, 60).axons.path) == {False}
    with pytest.raises(ValueError, match="energy_checksum"):
        jf.merge_results([first, second])


def test_a_measure_with_a_changed_global_is_another(monkeypatch):
    before = Recording.of((), {"count": scaled_count}, MODEL)
    monkeypatch.setitem(SETTINGS, "factor", 2j)
    assert Recording.of((), {"count": scaled_count}, MODEL) != before


def test_a_complex_measure_is_kept_or_refused(tmp_path):
    jf.save_result(tmp_path / "result.nc", run())
    summary = jf.summarize(jf.load_result(tmp_path / "result.nc"))
    assert summary["count"] == 1j * summary["axons"] and summary["count_se"] == summary["axons_se"]
    with pytest.raises(ValueError, match="'count' is complex.*jnp.stack"):
        jf.relaxed(MODEL, Pushed(), KEY, duration=5, measures={"count": scaled_count})


def test_a_worker_takes_a_lambda_and_refuses_what_it_cannot_repeat(monkeypatch):
    lock = threading.Lock()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        xr.testing.assert_identical(run(lambda row: scaled_count(row), executor=pool), run())
        with pytest.raises(ValueError, match="cannot be sent to a worker.*leave out the executor"):
            run(lambda row: lock.locked() + row.sum(), executor=pool)
        monkeypatch.setitem(SETTINGS, "factor", 2j)
        with pytest.raises(ValueError, match="a worker computes another energy or measure"):
            run(executor=pool)


def test_large_constants_of_a_callers_jit_compile():
    model = dataclasses.replace(MODEL, types=60)
    asked = {"times": np.arange(1, 3000), "levels": [0]}
    energy = jf.Adhesion(matrix=np.zeros((60, 60))) + Pushed()
    record = jax.jit(lambda: jf.simulate(model, energy, KEY, record="paths", **asked))()
    assert goes_right(record.paths.path) == {True}
