"""Conditions, with the dish as the replicate."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import jaxfasc as jf
from jaxfasc.tracks.following.by_dish import EVENT_COLUMNS
from jaxfasc.tracks.following.summary import Following
from jaxfasc.tracks.random_effects import Count, pooled_rate
from tests.tracks.dish import film, grow, wander


def test_with_no_counting_error_the_interval_is_students():
    rates = np.array([0.9, 1.0, 1.3, 0.8])
    estimate, _, high = pooled_rate([Count(1e9 * rate, 1e9) for rate in rates], 0)
    assert estimate == pytest.approx(1)
    assert np.log(high) == pytest.approx(stats.t.ppf(0.975, 3) * stats.sem(rates), rel=1e-4)


def test_no_event_gives_the_rule_of_poisson():
    assert pooled_rate([Count(0, 100)], 0) == (None, None, pytest.approx(-np.log(0.025) / 100))


def test_two_dishes_far_apart_still_give_a_rate():
    rate = Following(0, 5, (Count(100, 10_000), Count(300, 10_000))).detachment_rate
    assert rate.estimate == pytest.approx(0.02) and rate.high > 1


def test_drugs_are_compared_with_their_control():
    drug, control = ([wander(p, seed, axons=40) for seed in range(3)] for p in (0.2, 0.05))
    *ablated, failed = (wander(1, seed, axons=30) for seed in range(3))
    fit = jf.tracks.fit({"drug": [*drug, failed], "Control": control, "ablated": ablated})
    weaker, abolished = fit.comparisons
    assert (weaker.condition, weaker.reference, weaker.different) == ("drug", "Control", True)
    assert weaker.differing == ["single_shaft_rate"] and "adhesion is weaker" in str(weaker)
    assert weaker.rate_ratio.low < np.log(0.8) / np.log(0.95) < weaker.rate_ratio.high
    assert len(fit.conditions[0].counts) == 3 and fit.conditions[0].dishes == 4
    assert abolished.differing == ["joining_chance"] and abolished.joining_ratio.high < 1
    assert "no following is detected in ablated" in str(abolished)

    (neither,) = jf.tracks.fit({"a": ablated[0], "b": ablated[1]}).comparisons
    assert neither.different is None and "detected in either" in str(neither)


def test_the_fields_of_a_dish_are_one_replicate():
    def fields(leaving):
        return [replace(wander(leaving, seed, axons=25), dish="A") for seed in range(2)]

    fit = jf.tracks.fit({"drug": fields(0.2), "control": fields(0.05)})
    (contrast,) = fit.comparisons
    assert contrast.rate_ratio.low > 1 and (contrast.different, contrast.p) == (None, None)
    assert [(each.dishes, len(each.following.counts)) for each in fit.conditions] == [(1, 1)] * 2
    assert any("only one dish" in note for note in fit.notes)
    assert "control, 1 dish (2 fields, 50 axons" in fit.methods


def test_events_keep_a_clock_that_has_no_unit():
    tracks = wander(0.05, 0, axons=25)
    time, unit = (EVENT_COLUMNS.index(name) for name in ("time", "time_unit"))
    known = jf.tracks.fit(tracks).events[0]
    bare = jf.tracks.fit(replace(tracks, time=tracks.time / 60, time_unit=None)).events[0]
    assert (known[unit], bare[unit]) == ("s", "as in the file")
    assert bare[time] == pytest.approx(known[time] / 60)


def test_conditions_on_a_lattice():
    small = {"width": 60, "height": 100, "duration": 600}
    groups = {e_h: [film(grow(e_h, s, **small), s) for s in range(3)] for e_h in (-2, -1)}
    (contrast,) = jf.tracks.fit(groups).comparisons
    assert 1 < contrast.rate_ratio.low < np.e < contrast.rate_ratio.high


def test_smooth_and_lattice_tracks_are_not_pooled():
    with pytest.raises(ValueError, match="separately"):
        jf.tracks.fit([wander(1, 0, axons=10), film(grow(-1, 0, height=100, duration=600), 0)])
