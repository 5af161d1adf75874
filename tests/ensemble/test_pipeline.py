"""One realization on several cores or devices has the numbers that it has on one."""

import dataclasses

import jax
import numpy as np
import pytest
import xarray as xr

import jaxfasc as jf
from jaxfasc.engine import plan
from jaxfasc.engine.snapshots import Recording
from jaxfasc.ensemble import segment, workers
from jaxfasc.ensemble.job import Hardware, Job, divide
from jaxfasc.ensemble.pipeline import Pipeline
from tests.helpers import python

MODEL = jf.Model(22, 44, 0.2, 60.0)  # 6 blocks, of which the last is partial
SETTINGS = {
    "times": np.arange(0, 901, 100),
    "levels": [0, 15, 16, 40, 44],
    "record": ["occupancy", "runs", "detachments_by_size", "paths"],
    "realizations": range(3, 4),
    "progress": False,
}


def devices_of_a_pipeline_that_agrees():
    """Cones stand in every band when a sweep or a segment ends."""
    alone = jf.run(MODEL, jf.Adhesion(-1.0), **SETTINGS)
    assert alone["detachments"] > 0
    choose, call, used = segment.choose_plan, Pipeline._call, set()

    def short_sweeps(*arguments, serial):
        return dataclasses.replace(choose(*arguments, serial=serial), block=8, births=9)

    def noted(pipeline, method, device, *arguments, **options):
        if method is Pipeline._cross:
            used.add(device)
        return call(pipeline, method, device, *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(workers, "divide", lambda *a: divide(*a)._replace(team=2, ticks=370))
        patch.setattr(segment, "choose_plan", short_sweeps)
        patch.setattr(Pipeline, "_call", noted)
        xr.testing.assert_identical(jf.run(MODEL, jf.Adhesion(-1.0), **SETTINGS), alone)
    return used


def test_on_two_cores():
    assert devices_of_a_pipeline_that_agrees() == {jax.devices()[0]}


def test_a_huge_row_is_paged_and_changes_nothing(monkeypatch):
    model = jf.Model(8000, 40, 0.9, 2000.0, types=1200, frequencies=[300] + 1199 * [1])
    settings = {"times": [3000, 20_000], "levels": [40], "realizations": 1, "record": ["paths"]}
    energy = jf.Adhesion(-2.0, 0.1)
    assert plan.choose_plan(model, 2500, 20_000, energy, serial=True).paged
    assert not plan.choose_plan(model, 2500, 9, jf.Adhesion(matrix=np.eye(1200)), serial=True).paged
    with monkeypatch.context() as patch:
        patch.setattr(workers, "divide", lambda *a: divide(*a)._replace(team=2))
        paged = jf.run(model, energy, **settings)
    monkeypatch.setattr(plan, "_FEWEST_PAGED", np.inf)
    xr.testing.assert_identical(paged, jf.run(model, energy, **settings))


def test_on_two_devices():
    script = f"""
import jax
jax.config.update("jax_num_cpu_devices", 2)
from {__name__} import devices_of_a_pipeline_that_agrees
print(len(devices_of_a_pipeline_that_agrees()))
"""
    assert python(script).split() == ["2"]


@pytest.mark.parametrize(
    ("lifetimes", "realizations", "hardware", "expected"),
    [
        (2000, 1, Hardware(2, 8e9, None, True), (1, 2)),
        (2000, 3, Hardware(8, 8e9, None, True), (4, 2)),
        (2000, 1, Hardware(4, 8e9, 8e9, True), (4, 1)),  # the pipeline is of wavefronts
        (2000, 2, Hardware(2, 8e9, None, True), (2, 1)),  # each has a core to itself
        (25, 1, Hardware(2, 8e9, None, True), (2, 1)),  # a single sweep
        (2000, 1, Hardware(8, 8e9, None, False), (8, 1)),  # an executor's workers share nothing
    ],
)
def test_spare_workers_form_teams(lifetimes, realizations, hardware, expected):
    ticks = lifetimes * 100_000
    job = Job(
        jf.Model(), jf.Adhesion(), Recording(), 0, [ticks], [10], ticks, [range(realizations)]
    )
    division = divide(job, hardware)
    assert (division.workers, division.team) == expected
