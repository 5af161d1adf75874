"""More types than a result tells apart, from the engine to the commands."""

from pathlib import Path

import jax
import numpy as np
import xarray as xr

import jaxfasc as jf
from tests.cli.running import assert_same_results, jaxfasc
from tests.helpers import stepped

TYPES = 1200
# A few common types, at both ends of the range, meet their own kind often.
FREQUENCIES = [300, 300] + [1] * (TYPES - 4) + [0, 600]
SYSTEM = (
    f"--width 60 --height 20 --axons 40 --lifetime 200 --eh -2 --duration 3T --every 1T "
    f"--levels 0,7,20 --frequencies {','.join(map(str, FREQUENCIES))}"
)


def test_a_run_equals_step_and_can_be_extended_merged_drawn_and_exported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = jaxfasc(f"run {SYSTEM} --realizations 1 --out first --no-plots").stdout
    assert "by chance" in printed and max(map(len, printed.splitlines())) <= 80
    result = jf.load_result("first")
    model, adhesion = jf.system_of(result)
    assert model.frequencies == tuple(FREQUENCIES)

    state = jf.init(model, jax.random.fold_in(jax.random.key(0), 0))
    purity = jax.jit(jax.vmap(jf.measure.purity))
    for time in result["time"].values:
        state = stepped(model, adhesion, state, 200)
        rows = np.asarray(state.occupancy)[result["y"]]
        np.testing.assert_array_equal(result["purity"].sel(time=time)[0], purity(rows))
    assert result["purity"].min() > 0 and result["purity"].max() < 1  # neither is trivial
    np.testing.assert_array_equal(result["final_occupancy"][0], rows.sum(axis=-1))
    np.testing.assert_array_equal(result["example_path"], state.axons.path[state.axons.alive])

    jaxfasc("run first/config.toml --realizations 1:2 --out second --no-plots")
    jaxfasc("merge first second --out merged")
    assert len(list(Path("merged").glob("*.png"))) == 6
    jaxfasc("run --out first --resume --realizations 2 --no-plots")
    assert_same_results(Path("first"), Path("merged"))
    xr.testing.assert_equal(jf.load_result("merged").isel(realization=[0]), result)
    assert f"{result.sizes['example_axon']} axons alive" in jaxfasc("export merged").stdout
