"""From a turned, blurred film back to the lattice."""

import functools
from dataclasses import replace

import numpy as np
import pytest

import jaxfasc as jf
from tests.helpers import SAMPLES, needs_samples
from tests.tracks.dish import chained, film, grow

grown = functools.cache(grow)


def measured(tracks, **settings):
    (found,) = jf.tracks.measure(tracks, **settings).dishes
    return found


def straight(starts, length=200):
    number, step = np.divmod(np.arange(len(starts) * length), length)
    return chained(number, np.array(starts, float)[number], step * 1.0, 60.0 * (step + number))


@pytest.mark.parametrize("boundary", ["periodic", "channel", "free"])
@pytest.mark.parametrize(("angle", "mirror"), [(0, False), (123.4, True), (271, False)])
def test_the_lattice_is_found(boundary, angle, mirror):
    axons = grown(-0.8, 1, width=40, duration=700, boundary=boundary)
    blurred = measured(film(axons, 2, missing=0, angle=angle, mirror=mirror))
    found = blurred.as_dict()
    assert abs((found["direction"] - angle + 180) % 360 - 180) < 0.03
    assert [found[name] for name in ("dx", "dy", "dt")] == pytest.approx([5, 1, 60], rel=1e-3)
    assert found["blur"] == pytest.approx(1, abs=0.05)
    assert (found["boundary"], found["width"]) == (boundary, None if boundary == "free" else 40)

    sites, detachments, ring = {}, 0, 40 if boundary == "periodic" else 10**6
    for axon in axons:
        x = np.array(axon["x"]) % ring
        near = [any(((x[y] + d) % ring, y) in sites for d in (-2, 0, 2)) for y in range(len(x))]
        detachments += np.sum(np.diff(np.array(near, int)) < 0)
        sites |= dict.fromkeys(zip(x, range(len(x)), strict=True))
    assert blurred.detachments == detachments > 20


def test_wrapped_and_unwrapped_x_and_missing_points_measure_alike():
    axons = grown(-0.8, 1, width=40, duration=700, boundary="periodic")
    plain = measured(film(axons, 2, missing=0))
    wrapped = measured(film(axons, 3, missing=0, wrap=40))
    assert [sorted(y.sizes) for y in wrapped.levels] == [sorted(y.sizes) for y in plain.levels]
    assert measured(film(axons, 4)).detachment_rate == pytest.approx(plain.detachment_rate, rel=0.1)


@pytest.mark.parametrize("every", [2, 5, 10])
def test_the_rows_between_frames_are_found(every):
    found = measured(film(grown(-1.5, 1), 5, every=every)).as_dict()
    assert (found["rows_per_frame"], found["on_lattice"]) == (every, True)
    assert found["dy"] == pytest.approx(1, rel=2e-3)


def test_other_lattice_steps_and_units():
    tracks = film(grown(-1.5, 1), 5, blur=0.5, angle=90)
    pixels = replace(tracks, x=tracks.x * 1.2, y=tracks.y * 5, length_unit="pixel")
    frames = replace(pixels, time=None, frame=tracks.time / 60, time_unit=None)
    for given in (pixels, replace(pixels, length_unit=None)):
        with pytest.raises(ValueError, match="needs a scale"):
            measured(given)
    found = measured(frames, pixel_size="500nm", cone_reach=6, frame_interval="2min").dish
    assert [found.dx, found.dy, found.dt] == pytest.approx([3, 2.5, 120], rel=1e-3)
    assert measured(frames, pixel_size=0.5, dx="3um").dish.dt is None


def test_straight_axons_are_measured_but_give_no_energy():
    tracks = straight([0, 1, 2, 100, 200, 201])
    assert {tuple(sorted(level.sizes)) for level in measured(tracks).levels} == {(1, 2, 3)}
    assert jf.tracks.fit(tracks).e_h == (None, None, None)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pixel_size": "0um"}, "pixel_size"),
        ({"pixel_size": "3 parsec"}, "not a length"),
        ({"pixel_size": "1nm"}, "check the scale"),
        ({"dx": 5, "cone_reach": 5}, "only one"),
        ({"direction": 270}, "do not advance"),
        ({"direction": "north"}, "degrees"),
        ({"width": 7}, "even"),
        ({"types": 2}, "no type"),
        ({"levels": [10**6]}, "axons end on row"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        measured(straight([0, 50, 100]), **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pixel_size": "1cm/unit", "dy": 1}, "--method lattice"),
        ({"pixel_size": "1cm/unit", "dy": 1, "method": "lattice"}, "too many"),
        ({"method": "exact"}, "following, lattice"),
        ({"direction": 270}, "do not advance"),
        ({"dy": "1mm"}, "fewer than 5 rows"),
        ({"width": 8, "boundary": "periodic"}, r"start \d+ apart"),
    ],
)
def test_bad_settings_for_a_lattice(settings, message):
    with pytest.raises(ValueError, match=message):
        measured(film(grown(-1.5, 1), 5, angle=90), **settings)


def test_a_lattice_takes_32_types_at_most():
    tracks = film(grown(-1.5, 1), 5)
    with pytest.raises(ValueError, match="33 types, more than 32"):
        measured(replace(tracks, axon_type=(np.arange(tracks.axons) % 33).astype(str)))


def walks(count, seed):
    steps = np.random.default_rng(seed).normal(0, 3, (2, count, 100)).cumsum(axis=2)
    number, time = np.divmod(np.arange(100 * count), 100)
    return chained(number, steps[0].ravel() + 20 * number, steps[1].ravel(), 1.0 * time)


def star(arms):
    number, step = np.divmod(np.arange(50 * arms), 50)
    place = step * np.exp(2j * np.pi * number / arms)
    return chained(number, place.real, place.imag, None)


TREE = jf.tracks.Tracks(
    x=[0, 0, -30, 30, 10], y=[0, 40, 90, 90, 99], axon=[0] * 5, parent=[-1, 0, 1, 1, 1]
)


@pytest.mark.parametrize("tracks", [TREE, star(12), *(walks(30, seed) for seed in range(5))])
@pytest.mark.parametrize("unit", ["µm", None])
def test_what_is_not_directed_growth_gets_no_energy(tracks, unit):
    with pytest.raises(jf.tracks.NotDirectedGrowthError, match="not directed growth"):
        jf.tracks.fit(replace(tracks, length_unit=unit))


@needs_samples
def test_no_sample_file_gets_an_energy():
    paths = [path for path in SAMPLES.iterdir() if path.suffix != ".md"]
    assert paths
    for path in paths:
        with pytest.raises(jf.tracks.NotDirectedGrowthError):
            jf.tracks.fit(jf.tracks.read(path), pixel_size="1um")


def test_a_short_side_branch_is_left_out_and_said():
    tracks = straight([0, 50, 100])
    twig = replace(
        tracks,
        **{name: np.append(getattr(tracks, name), v) for name, v in (("x", 130), ("y", 20))},
        axon=np.append(tracks.axon, 2),
        parent=np.append(tracks.parent, 410),
        time=None,
    )
    found = jf.tracks.measure(twig)
    assert "1 points: they are on side branches" in repr(found)
    assert any("no order in time" in note for note in found.notes)
    assert {level.axons for level in found.dishes[0].levels} == {3}
