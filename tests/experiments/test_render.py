from dataclasses import replace

import numpy as np
import pytest

from experiments.images.render import Settings, render

IDEAL = Settings(
    field=150,
    between_axons_sd=0,
    along_axon_sd=0,
    haze=0,
    background=0,
    shot_noise=False,
    read_noise=0,
    offset=0,
    explant_radius=30,
)
EMPTY = replace(IDEAL, density=0)


@pytest.mark.parametrize("pixel", [0.3, 0.7])
@pytest.mark.parametrize("geometry", ["field", "edge"])
def test_the_light_is_that_of_the_true_length_of_axon(geometry, pixel):
    made = render(replace(IDEAL, geometry=geometry, pixel=pixel, size=4, sizes="poisson"), 0)
    # Each end of an axon, 100 µm long, is uncertain by the blur.
    assert made.image.sum() == pytest.approx(500 * made.size @ made.length, rel=0.01)


def test_a_line_lies_where_the_truth_says_and_is_as_wide_as_blur_and_pixel():
    straight = replace(IDEAL, direction=0, direction_sd=0, waviness=0, looseness=0, gain=50)
    made = render(replace(straight, density=0.02), 0)
    rows = (np.arange(300) + 0.5) * 0.5
    profile = made.image.mean(axis=1)
    lines = np.unique(made.y.round(6))
    apart = rows - lines[np.abs(rows[:, None] - lines).argmin(axis=1)]
    assert np.average(apart, weights=profile) == pytest.approx(0, abs=0.005)
    assert np.average(apart**2, weights=profile) == pytest.approx(0.4**2 + 0.5**2 / 12, rel=0.05)


@pytest.mark.parametrize(("sizes", "over_axons"), [("equal", 3), ("geometric", 5)])
def test_density_and_sizes_are_as_asked(sizes, over_axons):
    made = render(replace(IDEAL, field=50, density=20, size=3, sizes=sizes, gain=0), 0)
    # Four standard errors, for the 1,200 strands in sight.
    assert made.length.sum() / 50**2 == pytest.approx(20, rel=0.09)
    assert made.mean_size() == pytest.approx(3, rel=0.1)
    assert made.mean_size(power=1) == pytest.approx(over_axons, rel=0.15)


def test_merging_keeps_every_axon_and_reaches_the_size():
    made = render(replace(IDEAL, geometry="explant", density=0.5, size=5), 0)
    rings = np.unique(made.distance[made.distance < 45])
    assert len({made.size[made.distance == ring].sum() for ring in rings}) == 1
    assert made.mean_size(between=(22, 23)) == pytest.approx(3, rel=0.05)
    assert made.distance == pytest.approx(np.hypot(made.x - 75, made.y - 75) - 30)


def test_the_camera_has_shot_noise_read_noise_and_a_ceiling():
    flat = replace(EMPTY, background=400, background_sd=0, shot_noise=True, read_noise=5)
    image = render(replace(flat, gain=2, offset=50), 0).image
    assert image.mean() == pytest.approx(250, abs=0.3)
    assert image.var() == pytest.approx(4 * (100 + 25), rel=0.02)
    assert render(replace(flat, gain=2.5, bits=8), 0).image.max() == 255


def test_the_mask_holds_the_light_that_is_not_axon():
    made = render(replace(EMPTY, geometry="explant", debris=1000, cell_bodies=200), 0)
    assert made.image[~made.not_axon].sum() < 1e-3 * made.image.sum()
    assert made.not_axon.mean() < 0.3


def test_a_seed_gives_one_image():
    first, again, other = (render(Settings(field=60, beads=0.02), n).image for n in (0, 0, 1))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize("wrong", [{"size": 2.5}, {"geometry": "ring"}, {"blur": 0}])
def test_impossible_settings_are_refused(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        Settings(**wrong)
