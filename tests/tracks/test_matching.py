"""The matched model against walks and cultures whose truth is known."""

import functools
from dataclasses import replace

import numpy as np
import pytest

import jaxfasc as jf
from experiments.tracks.culture_range import as_tracks
from experiments.tracks.smooth_culture import Camera, Culture, film, grow
from jaxfasc.model.rule import move_probability
from jaxfasc.tracks.matching import checks
from jaxfasc.tracks.matching.profile import Bundling
from jaxfasc.tracks.matching.replicas import GrownReplicas
from jaxfasc.tracks.matching.wander import Courses, Wander, matched_wander
from jaxfasc.tracks.random_effects import Interval

STICKY = Culture(axons=70, width=600, height=300, stagger=300, duration=900, attach=0.8)


@functools.cache
def fitted(culture):
    grown = grow(culture)
    types = grown.kind if culture.types > 1 else None
    return jf.tracks.fit(as_tracks(film(grown.place, Camera(turn=70), 0), types))


def test_the_steps_of_a_persistent_walk_are_found():
    turns = np.random.default_rng(0).random((1000, 400)) < 0.1  # a memory of 0.8
    moves = 1.5 * (-1.0) ** (turns.cumsum(axis=1) + np.arange(1000)[:, None])
    found = matched_wander([Courses(moves.reshape(1000, -1, 2).sum(axis=2), 0)], 1.5)
    assert found.dy == pytest.approx(2, rel=3 * 0.006)  # three deviations, as seen over 40 seeds
    assert 1 - found.memory == pytest.approx(0.2, rel=3 * 0.02)


@pytest.mark.parametrize("rule", ["metropolis", "heat-bath"])
def test_the_stiffness_gives_that_memory(rule):
    stiffness = np.float32(Wander(2, 0.8, 1).stiffness(rule))
    assert move_probability(jf.Model(rule=rule), None, stiffness, True) == pytest.approx(0.1)


def test_the_model_bundles_and_leaves_as_the_culture_does():
    found = fitted(STICKY).simulator
    culture, model = found.sizes
    assert model.mean() == pytest.approx(culture.mean(), rel=0.05) and culture.mean() > 1.5
    assert 0.5 < found.leaving_rate["model"] / STICKY.detach < 2
    assert found.agrees and "They agree" in repr(found)
    assert found.config["width"] * found.config["dx"] == pytest.approx(STICKY.width, rel=0.1)
    speed = found.config["dy"] / found.config["dt"] * 60
    assert speed == pytest.approx(STICKY.speed * (1 - STICKY.paused), rel=0.15)


def test_an_explant_is_a_ring_that_widens():
    found = fitted(replace(STICKY, radius=100)).simulator
    assert found.config["boundary"] == "periodic"
    assert found.profile.width == pytest.approx(2 * np.pi * (100 + found.y_um[-1] / 4), rel=0.02)
    assert "widens" in repr(found)
    x, _, _ = found.match.replicas.example()
    assert len(x) == pytest.approx(STICKY.axons, abs=3 * np.sqrt(STICKY.axons))


def test_types_that_ignore_each_other_sort():
    found = fitted(replace(STICKY, types=2, axons=100)).simulator
    assert found.config["eo"] == 0 > found.config["eh"]
    assert np.mean(found.purity["model"]) == pytest.approx(
        np.mean(found.purity["culture"]), abs=0.1
    )


def test_a_glance_is_no_run_and_a_swerve_no_leaving():
    arena = fitted(STICKY).simulator.match.replicas.arena
    arena = replace(arena, profile=replace(arena.profile, wander=Wander(5, 0, 1)))
    follower = [9, 1, 9, 9, 1, 1, 1, 1, 2, 1, 0, 1, 1, 2, 3, 4]  # beside a shaft on site 0
    replicas = GrownReplicas(
        arena, np.array([[[0] * len(follower), follower]]), np.zeros((1, 2), int)
    )
    assert replicas.leaving_rate == pytest.approx(1 / (4 * 5))  # in four settled moves of 5 µm


def test_the_checks_fail_when_they_should():
    model = np.tile([[2.7], [3.3]], (16, 8))  # one dish strays by 0.3
    assert not list(checks.about_the_sizes(np.full(8, 3.8), model, 1))
    assert len(list(checks.about_the_sizes(np.full(8, 3.8), model, 4))) == 2
    assert len(list(checks.about_the_sizes(np.repeat([1.5, 4.5], 4), model, 1))) == 2
    rate = Interval(0.01, 0.008, 0.012)
    faults = [len(list(checks.about_the_rate(rate, r))) for r in (0, 0.004, 0.006, 0.019, 0.021)]
    assert faults == [1, 1, 0, 0, 1]


def test_bundles_that_no_energy_reaches_are_not_predicted():
    fit = fitted(STICKY)
    thick = replace(fit.simulator.profile, bundling=Bundling(np.full(8, 40.0), np.zeros(8)))
    fit = replace(fit, matched=(replace(fit.simulator, profile=thick),))
    assert not fit.simulator.agrees and fit.as_dict()["simulator"] is None
    with pytest.raises(ValueError, match="predicts nothing"):
        _ = fit.simulator.config
    assert "at the strongest adhesion. So it predicts nothing" in repr(fit)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"width": 60, "axons": 20}, "starts span under 100 µm"),
        ({"height": 70}, "too few of its axons grow 80 µm"),
        ({"axons": 8}, "fewer than 10 axons"),
    ],
)
def test_what_the_lattice_cannot_represent_is_said(change, reason):
    fit = fitted(replace(STICKY, duration=600, **change))
    assert fit.simulator is None and reason in " ".join(fit.notes)
