"""Files written by each format version, which every later release must open.

Never rewrite those in `stored/`. A new version adds files beside them.
"""

import json
import shutil
from pathlib import Path

import jax
import numpy as np
import pytest
import xarray as xr

import jaxfasc as jf
from tests.cli.running import jaxfasc
from tests.extended import ENERGY, TURNOVER, Steered, result_of
from tests.helpers import assert_same

STORED = Path(__file__).parent / "stored"
MODEL, ADHESION = jf.Model(12, 10, 0.2, 30.0, types=2), jf.Adhesion(-1.0, 0.25)


def test_a_state_goes_on_as_the_saved_one_would_have(tmp_path):
    state = jf.advance(MODEL, ADHESION, jf.init(MODEL, jax.random.key(1)), 100)
    jf.save_state(tmp_path / "state.npz", MODEL, state)
    for path in (tmp_path / "state.npz", STORED / "state-1.npz"):
        model, loaded = jf.load_state(path)
        assert model == MODEL
        assert_same(loaded, state)
    assert_same(jf.advance(model, ADHESION, loaded, 50), jf.advance(MODEL, ADHESION, state, 50))


@pytest.mark.parametrize("boundary", ["periodic", "channel", "free"])
@pytest.mark.parametrize("width", [2, 4])
def test_the_narrowest_states_are_stored_whole(tmp_path, width, boundary):
    model = jf.Model(width, 3, boundary=boundary)
    paths = {"periodic": [0, -1, -2, -1], "channel": [0, 1, 0, 1], "free": [0, -1, -2, -3]}
    state = jf.init(model, jax.random.key(0), paths=[paths[boundary], [0, 1]])
    jf.save_state(tmp_path / "state.npz", model, state)
    assert_same(jf.load_state(tmp_path / "state.npz")[1], state)


def version_of(path):
    with np.load(path) as file:
        return json.loads(str(file["header"]))["format_version"], sorted(file)


def test_a_state_of_version_1_goes_on_as_in_release_1_and_is_still_written(tmp_path):
    model, state = jf.load_state(STORED / "state-1.npz")
    state = jf.advance(model, ADHESION, state, 500)
    assert_same(state, jf.load_state(STORED / "state-1-later.npz")[1])  # release 1 wrote both
    jf.save_state(tmp_path / "state.npz", model, state)
    assert version_of(tmp_path / "state.npz") == version_of(STORED / "state-1.npz")


def test_a_state_of_version_2_keeps_the_wait_for_a_birth_across_a_change_of_rate(tmp_path):
    state = jf.advance(MODEL, ENERGY, jf.init(MODEL, jax.random.key(1)), 36, turnover=TURNOVER)
    assert int(state.clock.hazard) > 0
    jf.save_state(tmp_path / "state.npz", MODEL, state)
    for path in (tmp_path / "state.npz", STORED / "state-2.npz"):
        assert version_of(path)[0] == 2
        assert_same(jf.load_state(path)[1], state)


def test_a_result_of_version_2_opens_and_repeats():
    stored = jf.load_result(STORED / "result-2.nc")
    model, _, turnover = jf.system_of(stored, turnover=True)
    energy = Steered(**json.loads(stored.attrs["energy"])["fields"])
    assert stored.attrs["format_version"] == 2
    assert_same((model, energy, turnover), (MODEL, ENERGY, TURNOVER))
    xr.testing.assert_equal(result_of(energy, turnover, range(3)), stored)


def test_a_result_of_version_3_opens_and_repeats():
    stored = jf.load_result(STORED / "result-3.nc")
    assert stored.attrs["format_version"] == 3
    assert_same(jf.system_of(stored), (MODEL, ADHESION + jf.Stiffness(1.25)))
    asked = {"times": stored["time"].values, "levels": stored["y"].values, "realizations": 2}
    xr.testing.assert_equal(jf.run(*jf.system_of(stored), **asked), stored)


def test_a_folder_of_release_2_is_known_as_ours_and_extended(tmp_path):
    folder = shutil.copytree(STORED / "run-2", tmp_path / "run")
    stored = jf.load_result(folder)
    assert stored.attrs["jaxfasc_version"] == "0.1.0" != jf.__version__
    assert "an earlier result (result.nc):" in jaxfasc(f"run --out {folder}", 2).stderr
    assert "50.0%" in jaxfasc(f"run --resume --realizations 4 --out {folder} --no-plots").stderr
    extended = jf.load_result(folder)
    assert extended.attrs["jaxfasc_version"] == jf.__version__
    xr.testing.assert_equal(extended["fascicles"][:2], stored["fascicles"])
    jaxfasc(f"run {folder}/config.toml --out {tmp_path / 'again'} --no-plots")
    xr.testing.assert_equal(jf.load_result(tmp_path / "again"), extended)


def test_a_stored_run_opens_repeats_and_resumes(tmp_path):
    stored = jf.load_result(STORED / "run-1")
    assert jf.system_of(stored)[0] == MODEL and stored.sizes["realization"] == 2
    jaxfasc(f"run {STORED / 'run-1/config.toml'} --out {tmp_path / 'again'} --no-plots")
    xr.testing.assert_equal(jf.load_result(tmp_path / "again"), stored)
    shutil.copytree(STORED / "interrupted-1", tmp_path / "resumed/.checkpoint")
    messages = jaxfasc(f"run --resume --out {tmp_path / 'resumed'} --no-plots").stderr
    assert "75.0% is already done" in messages
    xr.testing.assert_equal(jf.load_result(tmp_path / "resumed"), stored)


@pytest.mark.parametrize(
    ("name", "load"), [("state-1.npz", jf.load_state), ("run-1/result.nc", jf.load_result)]
)
def test_a_damaged_or_foreign_file_is_refused(tmp_path, name, load):
    whole, path = (STORED / name).read_bytes(), tmp_path / "file"
    for content in (b"", b"time,y\n1,2\n", whole[: len(whole) // 2]):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="is damaged, or is not a jaxfasc"):
            load(path)
    with pytest.raises(ValueError, match="does not exist"):
        load(tmp_path / "absent")


def test_a_newer_file_asks_for_an_upgrade(tmp_path):
    with np.load(STORED / "state-1.npz") as file:
        header = json.loads(str(file["header"])) | {"format_version": 3}
        np.savez(tmp_path / "state.npz", **dict(file) | {"header": json.dumps(header)})
    result = jf.load_result(STORED / "run-1").assign_attrs(format_version=4)
    result.to_netcdf(tmp_path / "result.nc", engine="h5netcdf")
    for load, name in ((jf.load_state, "state.npz"), (jf.load_result, "result.nc")):
        with pytest.raises(ValueError, match="newer jaxfasc.*upgrade"):
            load(tmp_path / name)
