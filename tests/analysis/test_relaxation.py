import numpy as np
import pytest

import jaxfasc as jf
from jaxfasc import analysis
from tests.analysis.synthetic import T, assert_near, correlated_noise, result

t = np.arange(1, 301)


def approach(curve, noise, count=100, seed=0, times=t, name="fascicle_size", **options):
    values = curve + noise * correlated_noise(np.random.default_rng(seed), (count, len(times)), 20)
    return analysis.approach(
        result(times * T, [5], **{name: values[..., None]}), 5, name, **options
    )


def law(t, time=60):
    return 40 - 14 * np.exp(-t) - 8 * np.exp(-t / time)


@pytest.mark.parametrize("times", [t, np.r_[1:10, 10:301:10]])
@pytest.mark.quick
def test_a_clean_curve_gives_its_parameters(times):
    fit = approach(law(times), 1e-9, times=times)
    found = [fit.limit.value, fit.fast.value, fit.slow.value, fit.time.value]
    assert found == pytest.approx([40, -14, -8, 60 * T], rel=1e-3)
    assert fit(times * T) == pytest.approx(law(times), rel=1e-4)


def test_errors_match_the_scatter_between_ensembles_although_times_are_correlated():
    fits = [approach(law(t), 2, seed=seed) for seed in range(40)]
    for name, truth in [("time", 60 * T), ("limit", 40), ("slow", -8)]:
        scores = [(getattr(fit, name).value - truth) / getattr(fit, name).error for fit in fits]
        assert abs(np.mean(scores)) < 0.5
        assert 0.7 < np.std(scores) < 1.35


def test_purity_has_one_exponential():
    fit = approach(0.73 + 0.19 * np.exp(-t / 30), 0.03, name="purity")
    assert_near(fit.time, 30 * T, 2 * T)
    assert_near(fit.slow, 0.19, 0.01)
    assert fit.fast.value == 0


def test_amplitudes_refer_to_time_zero_wherever_the_fit_starts():
    fit = approach(law(t), 1e-9, after=50 * T, fast=False)
    assert fit.slow.value == pytest.approx(-8, rel=1e-3)


@pytest.mark.parametrize(
    "curve, noise",
    [
        (30 + 0.01 * t, 1e-3),  # the best fit runs away to τ = ∞ and n∞ = ∞
        (30 + 1e-4 * t**2, 1e-3),
        (law(t, 5000), 0.1),
        (law(t, 1000), 1e-6),  # exact, but it would rest on the form holding far past the run
        (law(t, 200), 15),
    ],
)
def test_a_runaway_fit_gives_no_number(curve, noise):
    for seed in range(4):
        fit = approach(curve, noise, count=20, seed=seed)
        for estimate in (fit.time, fit.limit, fit.slow, fit.fast):
            assert str(estimate).startswith("not determined (") and np.isnan(estimate.value)


def test_noise_alone_seldom_gives_a_time_scale():
    fits = [approach(40 - 14 * np.exp(-t), 2, count=30, seed=seed) for seed in range(40)]
    assert sum(fit.time.determined for fit in fits) <= 2


def test_a_curve_that_settles_at_once_has_a_limit_but_no_time():
    fit = approach(40 - 14 * np.exp(-t / 0.8), 1e-3)
    assert not fit.time.determined
    assert fit.limit.value == pytest.approx(40, abs=0.01)


@pytest.mark.parametrize(
    "curve, options, reason",
    [
        (law(t), {"count": 3}, "realizations"),
        (law(t), {"after": 297 * T}, "8 times"),
        (law(t) * np.nan, {}, "8 times"),
        (np.ones(len(t)), {"name": "purity"}, "no slow term"),
    ],
)
def test_too_little_data_gives_the_reason(curve, options, reason):
    assert reason in approach(curve, 0, **options).time.reason


def test_without_deaths_there_is_no_fast_term():
    values = np.tile(3 - 2 * np.exp(-t / 50), (5, 1))[..., None]
    data = result(t + 10, [5], jf.Model(lifetime=np.inf), fascicle_size=values)
    assert analysis.approach(data, 5).time.value == pytest.approx(50, rel=1e-3)


def test_the_correlation_time_of_two_known_processes():
    rng, shape = np.random.default_rng(3), (40, 8000)
    values = 20 + 2 * correlated_noise(rng, shape, 1) + 3 * correlated_noise(rng, shape, 25)
    values[rng.random(shape) < 0.1] = np.nan
    values[:, :100] = 0
    data = result(np.arange(shape[1]) * T, [5], fascicle_size=values[..., None])
    fit = analysis.autocorrelation(data, 5, after=100 * T, longest_lag=200 * T)
    assert_near(fit.time, 25 * T, 1.5 * T)
    assert_near(fit.slow, 9, 0.3)
    assert_near(fit.fast, 4, 0.2)
    assert_near(fit.limit, 0, 0.15)
