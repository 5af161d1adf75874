"""A sweep compiles the engine a few times, and no result shows how its sizes were rounded."""

import dataclasses
import functools
import math

import jax
import numpy as np
import pytest
import xarray as xr

import jaxfasc as jf
from jaxfasc.engine.snapshots import EXTRAS, Recording
from jaxfasc.ensemble import reuse, segment
from jaxfasc.ensemble.job import Hardware, Job, divide
from tests.helpers import compilations

ADHESION, FACTORS = jf.Adhesion(-2.0, -0.1), np.geomspace(1, 30, 10)
SMALL = jf.Model(20, 12, 0.01, 100.0, types=2)
run = functools.partial(jf.run, levels=[5, 12], realizations=5, record=EXTRAS, progress=False)


def engines(events):
    return sum("advance_batch" in event["fun_name"] for event in events)


def test_sweeps_compile_little():
    usual = {"model": SMALL, "adhesion": ADHESION, "times": [200, 400]}
    with compilations() as events:
        rates = [run(**usual | {"adhesion": jf.Adhesion(-f / 10)})["detachments"] for f in FACTORS]
    assert engines(events) == 1 and rates[0].sum() > rates[-1].sum()
    for sweep in (
        [{"model": dataclasses.replace(SMALL, birth_rate=0.01 * f)} for f in FACTORS],
        [{"turnover": jf.Turnover(birth_rate=0.01 * f)} for f in FACTORS[::-1]],
        [{"times": 200 * np.arange(1, int(3 * f))} for f in FACTORS],
    ):
        with compilations() as events:
            moves = {int(run(**usual | change)["moves"].sum()) for change in sweep}
        assert engines(events) <= 3 and len(moves) == 10


def test_a_rounded_program_gives_the_result_of_an_exact_one(monkeypatch):
    rounded = run(SMALL, ADHESION, times=[200, 400])
    monkeypatch.setattr(reuse, "_LONG_RUN_MOVES", 0)
    xr.testing.assert_identical(exact := run(SMALL, ADHESION, times=[200, 400]), rounded)
    assert exact.dtypes == rounded.dtypes


def shape_for(model, times, realizations=20, energy=ADHESION):
    job = Job(
        model, energy, Recording(), 0, times, [model.height], times[-1], [range(realizations)]
    )
    return reuse.shape_for(job, divide(job, Hardware(2, 8e9, None)))


@pytest.mark.parametrize("swept", ["birth_rate", "duration"])
@pytest.mark.parametrize(
    ("model", "duration", "realizations"),
    [
        (jf.Model(200, 500, 0.005, math.inf), 2500, 1000),
        (jf.Model(200, 1000, 1e-3, 1e5), 200_000, 16),
        (jf.Model(), 250_000, 4),
    ],
)
def test_sweeps_of_larger_systems_need_few_programs(model, duration, realizations, swept):
    programs = set()
    for factor in np.linspace(1, 10, 30):
        faster, longer = (factor, 1) if swept == "birth_rate" else (1, factor)
        changed = dataclasses.replace(model, birth_rate=faster * model.birth_rate)
        shape = shape_for(changed, [round(duration * longer)], realizations)
        programs.add(segment.static_arguments(shape, jax.devices()[0], jf.Adhesion()))
    assert len(programs) <= 9  # a tenfold sweep takes each of four sizes over about two steps


@pytest.mark.quick
def test_a_long_or_a_large_run_is_not_rounded():
    assert shape_for(jf.Model(), [10**6]).capacity == 248
    assert shape_for(jf.Model(), [10**9]).capacity == 192
    assert shape_for(jf.Model(birth_rate=0.02), [10**5], 1).capacity == 2352


def test_only_a_tiny_run_of_our_own_functions_is_unoptimized():
    assert not shape_for(SMALL, [100]).optimized
    assert shape_for(jf.Model(), [10**6]).optimized
    assert shape_for(SMALL, [100], energy=Reading(lambda model: 1.0)).optimized


class Reading(jf.Energy):
    read: object

    def difference(self, model, cone, shafts):
        return self.read(model) * shafts.left.total


@pytest.mark.parametrize(
    ("read", "is_kept"),
    [
        (lambda model: model.width, False),
        (lambda model: 1 / model.birth_rate, True),
        (lambda model: 1.0 + model.mortal, True),
        (lambda model: vars(model)["lifetime"], True),
        (jax.jit(lambda model: model.birth_rate), True),
    ],
)
def test_an_energy_sees_the_true_rates(read, is_kept):
    for _ in range(2):  # the second time, `jit` does not trace
        assert (shape_for(SMALL, [100], energy=Reading(read)).model == SMALL) == is_kept
