"""What the microscope, the tracker or the plating adds gives the right answer or none."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import jaxfasc as jf
from experiments.tracks import force_culture
from experiments.tracks.culture_range import analysis_of, as_tracks
from experiments.tracks.smooth_culture import Camera, film
from tests.tracks import dish
from tests.tracks.test_following import STICKY, assert_holds, filmed, following_in, grown

FREE = replace(STICKY, attach=0)


def test_a_steady_drift_is_fitted_removed_and_reported():
    steady = analysis_of([filmed(STICKY)])
    assert steady.surveys[0].drift is None
    found = jf.tracks.measure(filmed(STICKY, drift=4 - 4.5j))
    (drifted,) = (each.dish for each in found.dishes)
    drift = drifted.as_dict()["drift"]
    # Over the 15 hours in which axons start, 0.2 µm an hour is as far as a cone reaches.
    assert (drift["x"], drift["y"]) == pytest.approx((4, -4.5), abs=0.2)
    assert any("drifts steadily" in note and "6 µm/h" in note for note in found.notes)
    rate = steady.following().single_shaft_rate
    assert drifted.following.single_shaft_rate == pytest.approx(rate, rel=0.1)


def test_the_search_for_a_drift_finds_no_following_where_there_is_none():
    analysis = analysis_of([filmed(FREE, drift=3j, frame=10)])
    assert analysis.following().detected is False and analysis.surveys[0].drift is None


def test_a_cue_that_holds_followers_to_one_side_is_no_drift():
    pulled = force_culture.grow(force_culture.Settings(0.15, axons=40, spacing=15))
    analysis = analysis_of([as_tracks(pulled.tracks)])
    assert analysis.following().detected and analysis.surveys[0].drift is None


def test_a_cone_that_was_tracked_twice_does_not_follow_itself():
    table = film(grown(FREE).place, Camera(), 0)
    again = table[table[:, 0] < 20] + [1000, 0, 0, 0]
    again[:, 2:] += np.random.default_rng(0).normal(0, 0.5, (len(again), 2))
    once, twice = (analysis_of([as_tracks(t)]) for t in (table, np.vstack([table, again])))
    assert twice.following().detected is False
    assert twice.following().over_chance == pytest.approx(once.following().over_chance, rel=0.02)
    assert twice.surveys[0].left_out[0].count == pytest.approx(len(again), rel=0.02)


def test_tracks_that_share_a_cone_for_a_while_do_not_follow():
    random, (number, frame) = np.random.default_rng(0), np.indices((60, 40))
    x = random.normal(0, 1.2, (60, 40)).cumsum(axis=1).cumsum(axis=1) / 3
    x[1::2] += np.where(frame[1::2] < 18, 40 - frame[1::2], frame[1::2] + 10)
    x[1::2, 12:25] = x[::2, 12:25]
    x += 200 * (number // 2) + random.uniform(0, 100, 30).repeat(2)[:, None]
    tracks = dish.chained(number.ravel(), x.ravel(), 4.0 * frame.ravel(), 300.0 * frame.ravel())
    found = jf.tracks.measure(tracks)
    assert found.dishes[0].dish.following.detected is False
    assert found.dishes[0].dish.left_out[0].count == 30 * 13
    assert any("share a cone" in note for note in found.notes)


def clumped(width):
    random, y = np.random.default_rng(0), np.arange(0.0, 300, 3)
    wiggle = random.normal(0, 0.3, (70, len(y))).cumsum(axis=1)
    starts = 120.0 * (np.arange(70) % 7) + random.normal(0, width, 70)
    axon, row = np.indices(wiggle.shape).reshape(2, -1)
    table = np.column_stack([axon, 10 * axon + 5 * row, starts[axon] + wiggle.ravel(), y[row]])
    return as_tracks(table)


def in_pixels(size):
    """Every 30th point lies between them, as if a tracker had interpolated it."""
    table = film(grown(STICKY).place, Camera(), 0)
    clicked = np.arange(len(table)) % 30 > 0
    table[clicked, 2:] = size * np.round(table[clicked, 2:] / size)
    return as_tracks(table)


def shaken(size, wanders=False):
    tracks = filmed(STICKY)
    frame = np.unique(tracks.time, return_inverse=True)[1]
    shift = np.random.default_rng(0).normal(0, size, (2, frame.max() + 1))
    dx, dy = (shift.cumsum(axis=1) if wanders else shift)[:, frame]
    return replace(tracks, x=tracks.x + dx, y=tracks.y + dy)


@pytest.mark.parametrize(
    ("make", "size", "reason"),
    [
        (clumped, 2, "clumps"),
        (clumped, 8, "clumps"),
        (in_pixels, 5.2, "multiples of 5.2 µm"),
        (partial(shaken, wanders=True), 1, "register the frames"),
    ],
)
def test_clumped_starts_coarse_pixels_and_a_wandering_stage_get_no_verdict(make, size, reason):
    fit = jf.tracks.fit(make(size))
    found = fit.as_dict()["following"]
    assert found["detected"] is found["p"] is found["joining_chance"] is fit.simulator is None
    assert fit.e_h == fit.following.single_shaft_rate == (None, None, None)
    assert reason in found["withheld"] and "no verdict, since" in str(fit)


def test_a_field_with_no_verdict_is_left_out_of_its_condition():
    sound = filmed(STICKY, frame=12)
    alone, both = (analysis_of(dishes).following() for dishes in ([sound], [clumped(2), sound]))
    assert (both.p, len(both.joining_counts)) == (alone.p, 1)
    assert both.single_shaft_rate == pytest.approx(alone.single_shaft_rate, rel=0.01)


@pytest.mark.parametrize("blurred", [lambda: filmed(STICKY, blur=2.5), lambda: shaken(2)])
def test_heavy_blur_and_a_stage_that_shakes_in_place_leave_the_rate(blurred):
    assert_holds(following_in(blurred()).detachment_rate, grown(STICKY).rate)


def test_broken_tracks_do_not_raise_the_chance_of_joining():
    table = film(grown(STICKY).place, Camera(), 0)
    breaks = np.random.default_rng(0).random(len(table)) < 0.03
    table[:, 0] += np.cumsum(breaks)
    whole, broken = (following_in(each) for each in (filmed(STICKY), as_tracks(table)))
    # Most of some 200 joinings are the same ones. Counted anew after each break, it was 1.
    assert broken.joining_chance == pytest.approx(whole.joining_chance, abs=0.1)


def test_straight_axons_that_set_out_in_pairs_do_not_follow():
    place = grown(replace(FREE, persistence=2000, spread=4)).place
    start = place[np.isfinite(place).argmax(axis=0), np.arange(FREE.axons)]
    paired = np.repeat(start[::2], 2) + np.random.default_rng(0).normal(0, 2, FREE.axons)
    found = following_in(as_tracks(film(place - start + paired, Camera(), 0)))
    assert found.detected is False and found.over_chance < 1


def walkers(forwards):
    """They wobble by 5 µm a frame, and advance by 2 µm give or take `forwards`."""
    random, (number, frame) = np.random.default_rng(0), np.indices((25, 30))
    steps = random.normal(0, 5, (25, 30)) + 1j * random.normal(2, forwards, (25, 30))
    place = (random.uniform(0, 300, (25, 2)) @ [[1], [1j]] + steps.cumsum(axis=1)).ravel()
    return dish.chained(number.ravel(), place.real, place.imag, 60.0 * frame.ravel())


@pytest.mark.quick
def test_wobbly_walkers_are_not_taken_for_the_lattice():
    found = jf.tracks.measure(walkers(1.5))
    assert found.dishes[0].dish.following.detected is False
    assert any("--method lattice" in note for note in found.notes)


def test_the_method_is_asked_for_where_it_is_in_doubt():
    with pytest.raises(ValueError, match="--method lattice"):
        jf.tracks.measure(walkers(0))
    for method in ("lattice", "following"):
        (found,) = jf.tracks.measure(walkers(0), method=method).dishes
        assert ("following" in found.as_dict()) == (method == "following")


def test_a_lattice_shows_through_heavy_blur_and_few_frames():
    blurred = dish.film(dish.grow(-1.5, 1), 1, every=10, blur=2)
    assert "following" not in jf.tracks.measure(blurred).dishes[0].as_dict()
