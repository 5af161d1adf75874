"""Smooth tracks, from three generators that share no code with the method."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest

import jaxfasc as jf
from experiments.tracks import force_culture
from experiments.tracks.culture_range import analysis_of, as_tracks, drawn, grown_in_batches
from experiments.tracks.smooth_culture import Camera, Culture, film, grow
from jaxfasc.tracks.following import neighbours
from tests.tracks.dish import chained, wander

grown = functools.cache(grow)
STICKY = Culture(axons=80, width=700, attach=0.8, detach=0.01)
EXPLANT = replace(STICKY, radius=120)


def filmed(culture, **camera):
    dish = grown(culture)
    return as_tracks(
        film(dish.place, Camera(**camera), 0), dish.kind if culture.types > 1 else None
    )


def following_in(tracks):
    """As `fit` gives it."""
    return analysis_of([tracks]).following()


def assert_holds(interval, truth):
    """Within three standard errors, of an interval that is narrow enough to mean it."""
    assert abs(np.log(interval.estimate / truth)) < 1.5 * np.log(interval.high / interval.estimate)
    assert interval.high < 2.5 * interval.low


def test_cones_that_ignore_each_other_are_not_found_to_follow():
    """At the 5% level, more than 2 in 10 has a chance of 1%."""
    kinds = [drawn(seed, adhesive=False) for seed in range(10)]
    cultures = grown_in_batches([culture for _, culture, _ in kinds])
    films = [
        as_tracks(film(each.place, camera, culture.seed))
        for each, (_, culture, camera) in zip(cultures, kinds, strict=True)
    ]
    found = [following_in(tracks) for tracks in films]
    assert sum(each.detected for each in found) <= 2
    assert np.mean([each.over_chance for each in found]) == pytest.approx(1, abs=0.1)
    assert np.mean([each.joining_chance for each in found]) < 0.05
    fit = jf.tracks.fit(films[[each.detected for each in found].index(False)])
    assert fit.e_h == fit.following.detachment_rate == (None, None, None)


@pytest.mark.parametrize(
    ("culture", "camera"),
    [
        (STICKY, {"frame": 2, "blur": 1}),
        (STICKY, {"frame": 12, "turn": 200}),
        (STICKY, {"tracked": 0.8, "lost": 0.3, "missed": 0.05, "retraction": 8}),
        (EXPLANT, {}),
        (replace(STICKY, detach=0.04, walls=True), {}),
    ],
)
def test_the_rate_is_the_generators(culture, camera):
    analysis = analysis_of([filmed(culture, **camera)])
    assert analysis.runs.converged
    assert_holds(analysis.following().detachment_rate, grown(culture).rate)
    assert_holds(analysis.following().single_shaft_rate, culture.detach)


def test_a_hold_in_dense_bundles_lowers_the_pooled_rate_alone():
    dense = Culture(axons=130, width=600, attach=0.8, detach=0.025, hold=3)
    fit = jf.tracks.fit(filmed(dense))
    found = fit.following
    assert_holds(found.single_shaft_rate, dense.detach)
    assert found.detachment_rate.high < 0.7 * dense.detach
    assert_holds(found.bundle_slope, np.log(dense.hold))
    assert found.joining_chance == pytest.approx(dense.attach, abs=0.15)
    assert fit.e_h == pytest.approx(np.log(6 * np.array(found.single_shaft_rate)))
    assert following_in(filmed(STICKY)).bundle_slope.low == 0


def test_joining_and_the_share_followed():
    dish, found = grown(STICKY), following_in(filmed(STICKY))
    assert found.followed_share == pytest.approx(dish.followed.sum() / dish.length, rel=0.15)
    assert found.joining_chance == pytest.approx(STICKY.attach, abs=0.15)
    assert following_in(filmed(replace(STICKY, attach=0.3))).joining_chance < 0.45


def test_events_are_the_generators_and_lie_where_they_were_filmed():
    dish, drift = grown(STICKY), 3
    events = analysis_of([filmed(STICKY, drift=drift)]).events(0)
    leavings = [each for each in events if each.event == "leaving"]
    is_true, is_guide = [], []
    for each in leavings:
        minute = round(each.time / 60)
        filmed_at = dish.place[minute, each.axon] + drift * minute / 60
        assert abs(complex(each.x, each.y) - filmed_at) < 6  # a node averages 5 µm of track
        about = slice(max(minute - 40, 0), minute + 40), each.axon  # some three steps each way
        is_true.append(dish.left[about].any())
        is_guide += [each.shaft in dish.guide[about]] if each.bundle_size == 1 else []
    assert len(leavings) > dish.left.sum() / 2
    assert np.mean(is_true) > 0.8 and np.mean(is_guide) > 0.9


def test_other_generators():
    assert not following_in(wander(1, 0)).detected
    # Its cones let go with this probability in a frame, in which they grow about 6.7 µm.
    assert_holds(following_in(wander(0.1, 0)).detachment_rate, -math.log(0.9) / 6.7)
    none, weak, strong = (
        following_in(as_tracks(force_culture.grow(force_culture.Settings(strength)).tracks))
        for strength in (0, 0.13, 0.23)
    )
    assert not none.detected
    assert strong.detachment_rate.high < weak.detachment_rate.low


def test_the_rate_rests_on_no_setting_and_the_energy_on_dy():
    tracks = filmed(STICKY)
    usual = jf.tracks.fit(tracks)
    rate = usual.following.detachment_rate
    single = np.array(usual.following.single_shaft_rate)
    assert jf.tracks.fit(tracks, dy=2).e_h == pytest.approx(np.log(12 * single))
    turned = replace(tracks, x=-tracks.y / 0.65, y=900 - tracks.x / 0.65, length_unit="pixel")
    framed = replace(tracks, time=None, frame=tracks.time / 300, time_unit=None)
    for fit in (
        jf.tracks.fit(tracks, cone_reach=3, dt="5min"),
        jf.tracks.fit(turned, pixel_size=0.65),
        jf.tracks.fit(framed, dx=10),
    ):
        assert fit.following.detachment_rate == pytest.approx(rate, rel=1e-2)
    coarse = jf.tracks.fit(tracks, dy="1mm")
    assert coarse.e_h == (None, None, None)
    assert any("smaller dy" in note for note in coarse.notes)


def test_cones_that_never_leave_give_only_a_bound():
    fit = jf.tracks.fit(filmed(replace(STICKY, detach=0)))
    assert fit.following.detachment_rate[:2] == fit.e_h[:2] == (None, None)
    assert fit.following.detachment_rate.high < 1e-3


def test_like_and_unlike_shafts():
    typed = replace(STICKY, axons=120, types=2, detach=0.006, attach_unlike=0.8, detach_unlike=0.03)
    fit, dish = jf.tracks.fit(filmed(typed)), grown(typed)
    like, unlike = dish.detachments / dish.followed
    assert_holds(fit.following.like.detachment_rate, like)
    assert_holds(fit.following.unlike.detachment_rate, unlike)
    assert fit.e_h.high < fit.e_o.low
    blind = jf.tracks.fit(filmed(replace(typed, attach_unlike=0)))
    assert blind.e_h.estimate < 0 and blind.e_o == (None, None, None)


def test_an_explant_is_measured_from_its_rim():
    """Pairs of straight spokes, of which every other pair is of two types."""
    number, step = np.divmod(np.arange(24 * 60), 60)
    outwards = np.exp(2j * np.pi * (number // 2) / 12)
    place = 500 - 300j + outwards * (100 + 5 * step + 3j * (number % 2))
    spokes = chained(number, place.real, place.imag, 60.0 * step, [*"aaab"] * 6)
    (found,) = jf.tracks.measure(spokes, levels=[10, "0.25mm"], dy=2).dishes
    assert found.as_dict()["explant"] == pytest.approx({"x": 500, "y": -300, "radius": 100}, abs=1)
    assert [(level.y_um, level.sizes) for level in found.levels] == [
        (y, (2,) * 12) for y in (20, 250)
    ]
    pairs = np.array([[2, 0], [0, 0], [1, 1], [0, 0]])
    assert found.levels[0].purity == pytest.approx(float(jf.measure.purity(pairs)))


def test_a_still_tracing_shows_bundles_but_no_rate():
    sticky, free = (replace(filmed(c), time=None) for c in (EXPLANT, replace(EXPLANT, attach=0)))
    fit = jf.tracks.fit(sticky)
    assert fit.following.detected and not jf.tracks.fit(free).following.detected
    assert fit.e_h == fit.following.detachment_rate == (None, None, None)
    assert any("no order in time" in note for note in fit.notes)


def test_axons_with_no_cue_are_not_taken_for_particles():
    random, (number, step) = np.random.default_rng(0), np.divmod(np.arange(40 * 160), 160)
    start = random.uniform(0, 2 * np.pi, (40, 1))
    heading = start + random.normal(0, 0.3, (40, 160)).cumsum(axis=1)  # persists for 110 µm
    place = (150 * np.exp(1j * start) + 5 * np.exp(1j * heading).cumsum(axis=1)).ravel()
    fit = jf.tracks.fit(chained(number, place.real, place.imag, 300.0 * (step + number)))
    assert not fit.following.detected


def test_smooth_cones_that_advance_in_step_are_not_on_a_lattice():
    random, (number, step) = np.random.default_rng(0), np.divmod(np.arange(60 * 100), 100)
    x = random.uniform(0, 600, (60, 1)) + random.normal(0, 2, (60, 100)).cumsum(axis=1)
    fit = jf.tracks.fit(chained(number, x.ravel(), 4.0 * step, 240.0 * (step + number)), dy=1)
    assert (fit.method, fit.following.detected) == ("following", False)


@pytest.mark.parametrize(("frame", "pixel"), [(1, 1), (5, 1.5), (10, 2.5), (10, 5)])
def test_whole_pixels_of_dx_are_not_a_lattice(frame, pixel):
    steady = Culture(speed=1, speed_cv=0, paused=0, spread=10, duration=900, stagger=400)
    tracks = filmed(steady, frame=frame, blur=0.7)
    clicked = replace(tracks, x=np.round(tracks.x / pixel), y=np.round(tracks.y / pixel))
    fit = jf.tracks.fit(replace(clicked, length_unit="pixel"), pixel_size=pixel, dx=pixel)
    assert (fit.method, fit.following.detected) == ("following", False if pixel < 5 else None)


def test_a_field_too_crowded_to_search_is_cut_short_and_said(monkeypatch):
    monkeypatch.setattr(neighbours, "_MOST_PAIRS", 150_000)
    fit = jf.tracks.fit(filmed(STICKY))
    assert any("too crowded" in note for note in fit.notes)
    assert_holds(fit.following.detachment_rate, grown(STICKY).rate)


def test_a_pull_too_weak_for_runs_gives_no_rate_or_ratio():
    """The search for the rate ends at its cap here, ten times the generator's count."""
    weak = as_tracks(force_culture.grow(force_culture.Settings(0.03, "explant", 4), 4).tracks)
    fit = jf.tracks.fit({"control": weak, "other": filmed(STICKY)})
    found = fit.conditions[0].following
    assert found.detected and found.joining_chance < 0.2
    assert found.detachment_rate == fit.comparisons[0].rate_ratio == (None, None, None)
    assert any("too few runs" in note for note in fit.notes)
