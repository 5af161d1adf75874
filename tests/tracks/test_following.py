"""Smooth tracks, from three generators that share no code with the method."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest

import jaxfasc as jf
from experiments.tracks import force_culture
from experiments.tracks.culture_range import as_tracks, drawn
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


def assert_holds(interval, truth):
    """Within three standard errors, of an interval that is narrow enough to mean it."""
    assert abs(np.log(interval.estimate / truth)) < 1.5 * np.log(interval.high / interval.estimate)
    assert interval.high < 2.5 * interval.low


def test_cones_that_ignore_each_other_are_not_found_to_follow():
    """At the 5% level, more than 2 in 10 has a chance of 1%."""
    found = []
    for seed in range(10):
        _, culture, camera = drawn(seed, adhesive=False)
        found.append(jf.tracks.fit(as_tracks(film(grow(culture).place, camera, seed))))
    assert sum(fit.following.detected for fit in found) <= 2
    assert np.mean([fit.following.over_chance for fit in found]) == pytest.approx(1, abs=0.1)
    fit = next(fit for fit in found if not fit.following.detected)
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
    fit = jf.tracks.fit(filmed(culture, **camera))
    assert (fit.method, fit.converged) == ("following", True)
    assert_holds(fit.following.detachment_rate, grown(culture).rate)


def test_joining_and_the_share_followed():
    dish, found = grown(STICKY), jf.tracks.fit(filmed(STICKY)).following
    assert found.followed_share == pytest.approx(dish.followed.sum() / dish.length, rel=0.15)
    assert found.joining_chance == pytest.approx(STICKY.attach, abs=0.15)
    assert jf.tracks.fit(filmed(replace(STICKY, attach=0.3))).following.joining_chance < 0.45


def test_other_generators():
    assert not jf.tracks.fit(wander(1, 0)).following.detected
    # Its cones let go with this probability in a frame, in which they grow about 6.7 µm.
    assert_holds(jf.tracks.fit(wander(0.1, 0)).following.detachment_rate, -math.log(0.9) / 6.7)
    none, weak, strong = (
        jf.tracks.fit(as_tracks(force_culture.grow(force_culture.Settings(strength)).tracks))
        for strength in (0, 0.13, 0.23)
    )
    assert not none.following.detected
    assert strong.following.detachment_rate.high < weak.following.detachment_rate.low


def test_the_rate_rests_on_no_setting_and_the_energy_on_dy():
    tracks = filmed(STICKY)
    usual = jf.tracks.fit(tracks)
    rate = usual.following.detachment_rate
    assert usual.e_h == pytest.approx(np.log(6 * np.array(rate)))
    assert jf.tracks.fit(tracks, dy=2).e_h == pytest.approx(np.log(12 * np.array(rate)))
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
    (found,) = jf.tracks.measure(spokes, levels=[20, 250]).dishes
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


def test_a_cone_that_was_tracked_twice_does_not_follow_itself():
    table = film(grown(replace(STICKY, attach=0)).place, Camera(), 0)
    again = table[table[:, 0] < 20] + [1000, 0, 0, 0]
    again[:, 2:] += np.random.default_rng(0).normal(0, 0.5, (len(again), 2))
    once, twice = (jf.tracks.fit(as_tracks(t)) for t in (table, np.vstack([table, again])))
    assert twice.following == once.following and not twice.following.detected
    assert [out.count for out in twice.dishes[0].left_out] == [len(again)]


def test_starts_in_clumps_are_pointed_out():
    random, y = np.random.default_rng(0), np.arange(0.0, 300, 3)
    wiggle = random.normal(0, 0.3, (70, len(y))).cumsum(axis=1)
    starts = 80.0 * (np.arange(70) % 7) + random.normal(0, 2, 70)
    axon, row = np.indices(wiggle.shape).reshape(2, -1)
    table = np.column_stack([axon, 10 * axon + 5 * row, starts[axon] + wiggle.ravel(), y[row]])
    for tracks, is_clumped in ((as_tracks(table), True), (filmed(STICKY), False)):
        fit = jf.tracks.fit(tracks)
        assert (
            (fit.following.detected is None) == any("clumps" in n for n in fit.notes) == is_clumped
        )


def test_coarse_pixels_and_a_shaking_stage_are_pointed_out():
    tracks = filmed(STICKY)
    frame = np.unique(tracks.time, return_inverse=True)[1]
    dx, dy = np.random.default_rng(0).normal(0, 1.5, (2, frame.max() + 1)).cumsum(axis=1)[:, frame]

    def warned(x, y):
        notes = " ".join(jf.tracks.measure(replace(tracks, x=x, y=y)).notes)
        return "multiples of 5.2 µm" in notes, "stage moved" in notes

    assert warned(tracks.x, tracks.y) == (False, False)
    assert warned(*(5.2 * np.round(z / 5.2) for z in (tracks.x, tracks.y))) == (True, False)
    assert warned(tracks.x + dx, tracks.y + dy) == (False, True)


def test_a_field_too_crowded_to_search_is_cut_short_and_said(monkeypatch):
    monkeypatch.setattr(neighbours, "_MOST_PAIRS", 150_000)
    fit = jf.tracks.fit(filmed(STICKY))
    assert any("too crowded" in note for note in fit.notes)
    assert_holds(fit.following.detachment_rate, grown(STICKY).rate)


def test_a_pull_too_weak_for_runs_gives_no_rate_ratio_or_settings():
    """The search for the rate ends at its cap here, ten times the generator's count."""
    weak = as_tracks(force_culture.grow(force_culture.Settings(0.03, "explant", 4), 4).tracks)
    fit = jf.tracks.fit({"control": weak, "other": filmed(STICKY)})
    found = fit.conditions[0].following
    assert found.detected and found.joining_chance < 0.2 and fit.simulator is None
    assert found.detachment_rate == fit.comparisons[0].rate_ratio == (None, None, None)
    assert any("too few runs" in note for note in fit.notes)
