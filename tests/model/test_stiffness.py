"""The energy against turning, wherever an adhesion goes."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr

import jaxfasc as jf
from tests.cli.running import jaxfasc
from tests.helpers import assert_same, stepped

HEIGHT = 40
MODEL = jf.Model(2, HEIGHT, 1.0, math.inf, boundary="free")
KEY = jax.random.key(0)


def exact_spread(strength):
    """⟨x²⟩ of a walk whose moves, k apart, have the correlation memory^k (Metropolis rule)."""
    memory = jnp.sign(strength) * (1 - jnp.exp(-jnp.abs(strength)))
    lags = np.arange(1, HEIGHT)
    return HEIGHT + 2 * jnp.sum((HEIGHT - lags) * memory**lags)


def squared_x(row):
    return row[:, 0] @ MODEL.x(jnp.arange(MODEL.sites), HEIGHT) ** 2 / row.sum()


@jax.jit
def spread(strength, key):
    def mean(strength):
        energy = jf.Adhesion(0.0) + jf.Stiffness(strength)
        stats = jf.relaxed(MODEL, energy, key, duration=300, measures={"spread": squared_x})
        return stats.measures["spread"][0]

    return jnp.stack(jax.jvp(mean, (strength,), (1.0,)))


@pytest.mark.parametrize("strength", [-0.7, 0.5, 1.3, 2.5])
def test_the_spread_and_its_slope_are_those_of_a_persistent_walk(strength):
    found = np.array([spread(strength, jax.random.key(seed)) for seed in range(16)])
    exact = np.array(jax.value_and_grad(exact_spread)(strength))
    errors = found.std(axis=0, ddof=1) / 4
    assert (errors < 0.02 * exact).all()
    # A central difference of ±0.15 in an exponential is 0.4% too large.
    assert (abs(found.mean(axis=0) - exact) < 4 * errors + [0, 0.005] * exact).all()


def test_it_steps_runs_resumes_and_exports_alike(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model, energy = jf.Model(20, 40, 0.2, 60.0), jf.Adhesion(-1.0) + jf.Stiffness(1.3)
    system = "--width 20 --height 40 --birth-rate 0.2 --lifetime 60 --eh -1 --duration 200"
    jaxfasc(f"run {system} --stiffness 1.3 --realizations 2 --out stiff --no-plots")
    jaxfasc("run --resume --realizations 4 --out stiff --no-plots")
    jaxfasc("run stiff/config.toml --out again --no-plots")
    result = jf.load_result("stiff")
    xr.testing.assert_identical(jf.load_result("again"), result)
    assert_same(jf.system_of(result), (model, energy))
    assert result.attrs["format_version"] == 3  # an older reader would drop the stiffness

    start = jf.init(model, jax.random.fold_in(KEY, 0))
    axons = stepped(model, energy, start, 200).axons
    paths = np.asarray(axons.path[axons.alive])
    np.testing.assert_array_equal(result["example_path"], paths)
    assert_same(stepped(model, jf.Adhesion(-1.0) + jf.Stiffness(), start, 200),
                stepped(model, jf.Adhesion(-1.0), start, 200))  # fmt: skip

    jaxfasc("export stiff --out culture")
    x = model.x(paths.astype(int), np.arange(41))[paths >= 0]
    exported = jf.tracks.read("culture/culture.swc").x / 5 % model.width
    np.testing.assert_allclose(exported, x)


@pytest.mark.parametrize("strength", [math.nan, math.inf, "stiff", [1.0, 2.0]])
def test_a_bad_stiffness_is_refused(strength):
    with pytest.raises(ValueError, match="stiffness"):
        jf.simulate(MODEL, jf.Stiffness(strength), KEY, times=[1], levels=[1])
