"""Ensembles: the same numbers however the work is divided."""

import dataclasses
import functools
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from threading import current_thread, main_thread
from types import SimpleNamespace

import jax
import numpy as np
import pytest
import xarray as xr

import jaxfasc as jf
from jaxfasc.ensemble import reuse, segment, workers
from jaxfasc.ensemble.variables import joined
from tests.engine.test_simulate import ADHESION, EVERYTHING, LEVELS, MODEL, TIMES, simulate
from tests.helpers import python

run = functools.partial(
    jf.run, times=TIMES, levels=LEVELS, realizations=5, seed=7, batch_size=2, **EVERYTHING
)


@pytest.fixture(scope="module")
def result():
    return run(MODEL, ADHESION)


def test_realization_k_is_simulate_with_the_folded_key(result):
    for k in (0, 4):
        record, ours = (
            simulate(ADHESION, jax.random.fold_in(jax.random.key(7), k)),
            result.isel(realization=k),
        )
        for name in ("occupancy", "purity", "fascicle_size", "moves", "detachments"):
            np.testing.assert_array_equal(ours[name], getattr(record, name))
        np.testing.assert_array_equal(ours["peak"], record.measures["peak"])
        np.testing.assert_array_equal(ours["final_occupancy"], record.occupancy[-1])
        for name in ("size_distribution", "censored_runs", "detachments_by_size"):
            trimmed = [
                np.trim_zeros(np.asarray(v), "b", axis=-1)
                for v in (ours[name], getattr(record, name))
            ]
            np.testing.assert_array_equal(*trimmed)


def test_short_segments_other_batches_and_an_overflow_change_nothing(result, monkeypatch):
    divide = workers.divide
    monkeypatch.setattr(workers, "divide", lambda *a: divide(*a)._replace(ticks=37, times=2))
    monkeypatch.setattr(reuse, "_LONG_RUN_MOVES", 0)  # or a roomier program would serve
    cramped = dataclasses.replace(MODEL, capacity=10)
    assert result["axons"].max() > 10
    xr.testing.assert_identical(run(cramped, ADHESION, batch_size=3), result)


def test_an_accelerators_plan_changes_nothing(result, monkeypatch):
    choose = segment.choose_plan
    monkeypatch.setattr(segment, "choose_plan", lambda *a, serial: choose(*a, serial=False))
    xr.testing.assert_identical(run(MODEL, ADHESION, batch_size=5), result)


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", ["threads", "fork", "spawn"])
def test_any_executor_gives_the_same(result, method):
    if method == "threads":
        executor = ThreadPoolExecutor(3)
    elif method in multiprocessing.get_all_start_methods():
        executor = ProcessPoolExecutor(1, multiprocessing.get_context(method))
    else:
        pytest.skip(f"this system cannot {method}")
    with executor:
        xr.testing.assert_identical(run(MODEL, ADHESION, executor=executor), result)


def test_every_device_is_used_and_64_bit_mode_changes_nothing(result, tmp_path):
    code = f"""
from tests.ensemble.test_run import *

perform, used = workers.perform, set()
workers.perform = lambda task, devices: used.add(devices[0].id) or perform(task, devices)
workers.cores = lambda: 1
jf.save_result({str(tmp_path / "result.nc")!r}, run(MODEL, ADHESION))
print(sorted(used))
"""
    assert python(code, JAX_NUM_CPU_DEVICES="2", JAX_ENABLE_X64="1") == "[0, 1]\n"
    xr.testing.assert_identical(jf.load_result(tmp_path), result)


def test_ranges_merge_into_the_whole(result):
    parts = [run(MODEL, ADHESION, realizations=part) for part in (range(3, 5), range(3))]
    xr.testing.assert_identical(jf.merge_results(parts), result)
    with pytest.raises(ValueError, match="overlap in 2 realizations"):
        jf.merge_results([result, parts[0]])
    with pytest.raises(ValueError, match="differ in e_h"):
        jf.merge_results([parts[0], run(MODEL, jf.Adhesion(-1, 0.2), realizations=1)])


def test_means_leave_out_empty_rows_and_carry_standard_errors(result):
    summary, sizes = jf.summarize(result), result["fascicle_size"].astype(float)
    count = sizes.count("realization")
    assert ((count > 1) & (count < 5)).any()
    sizes = sizes.where(count > 1, 1.0)
    for name, expected in (
        ("fascicle_size", sizes.mean("realization")),
        ("fascicle_size_se", sizes.std("realization", ddof=1) / np.sqrt(count)),
    ):
        np.testing.assert_allclose(
            summary[name].where(count > 1), expected.where(count > 1), atol=1e-12
        )
    assert (
        summary["detachment_rate"] == result["detachments"].sum() / result["attached_moves"].sum()
    )
    assert jf.system_of(result)[0] == MODEL


class Accelerators:
    """Stands in for a worker's devices, and notes what each is given."""

    def __init__(self, monkeypatch, count, memory):
        self.batches, self.busy, self.perform = [], set(), workers.perform
        statistics = {"bytes_limit": memory}
        devices = [
            SimpleNamespace(id=number, platform="gpu", memory_stats=lambda: statistics)
            for number in range(count)
        ]

        def seen():  # only by a worker's threads
            return jax.local_devices() if current_thread() is main_thread() else devices

        stand_in = SimpleNamespace(local_devices=seen, enable_x64=jax.enable_x64)
        monkeypatch.setattr(workers, "jax", stand_in)
        monkeypatch.setattr(workers, "perform", self)

    def __call__(self, task, devices):
        (device,) = devices
        assert device.id not in self.busy
        self.busy.add(device.id)
        self.batches.append(len(task.indices))
        size = 2  # a shape that is compiled already
        parts = [task.indices[start : start + size] for start in range(0, len(task.indices), size)]
        outcomes = [
            self.perform(
                dataclasses.replace(task, indices=part, shape=task.shape._replace(batch=size))
            )
            for part in parts
        ]
        self.busy.remove(device.id)
        rows, final = (
            {
                name: first[name]
                if name.startswith("example")
                else joined(name, [each[name] for each in (first, *rest)], 0)
                for name in first
            }
            for first, *rest in list(zip(*outcomes, strict=True))[:2]
        )
        return segment.Outcome(rows, final, {})


@pytest.mark.parametrize(
    ("count", "memory", "batches"), [(1, 8e9, [5]), (2, 8e9, [2, 3]), (1, 2e5, [1] * 5)]
)
def test_batches_fit_the_accelerators_behind_an_executor(
    result, monkeypatch, count, memory, batches
):
    devices = Accelerators(monkeypatch, count, memory)
    with ThreadPoolExecutor(4) as executor:
        xr.testing.assert_identical(
            run(MODEL, ADHESION, executor=executor, batch_size=None), result
        )
    assert sorted(devices.batches) == batches


def test_a_system_too_large_for_a_workers_accelerator_is_refused(monkeypatch):
    Accelerators(monkeypatch, 1, 1e4)
    with ThreadPoolExecutor(1) as executor, pytest.raises(ValueError, match="has 1e-05 GB: lower"):
        run(MODEL, ADHESION, executor=executor)
