import numpy as np
import pytest
from scipy import ndimage

from jaxfasc import images
from jaxfasc.images import field
from jaxfasc.images.brightness import Brightness, pooled
from jaxfasc.images.single_axons import SingleAxons
from tests.images.drawing import BACKGROUND, PIXEL, SIDE, discs, lines

FIELD = lines([300] * 30)
NOISE = lines([])


def measured(pixels, pixel_size=PIXEL, **settings):
    return images.measure(pixels, pixel_size=pixel_size, **settings).images[0]


def brightness(pixels, **settings):
    return measured(pixels, **settings).bundle_brightness.estimate


@pytest.fixture(scope="module")
def plain():
    return brightness(FIELD)


@pytest.mark.quick
def test_one_line_reads_as_the_light_across_it():
    y, x = np.indices((200, 200)) * PIXEL
    across = (y - 0.31 * x - 50) / np.hypot(1, 0.31)
    line = 300 * np.exp(-((across / 0.5) ** 2) / 2) / (0.5 * np.sqrt(2 * np.pi))
    assert brightness(line) == pytest.approx(300, rel=0.03)


@pytest.mark.parametrize("count", [20, 150])
@pytest.mark.parametrize("width", [0.6, 1.5])
def test_neither_density_nor_width_is_taken_for_brightness(count, width):
    found = measured(lines([300] * count, width=width, seed=count)).bundle_brightness
    assert found.estimate == pytest.approx(300, rel=0.2)
    assert found.low < found.estimate < found.high and found.low > 0.7 * found.estimate


def test_unequal_lines_give_the_third_moment_over_the_second():
    light = np.array([100, 100, 100, 400] * 20)
    dish = [images.Micrograph(lines(light, seed=seed), PIXEL, dish="A") for seed in range(3)]
    (found,) = images.measure(dish).conditions
    assert (found.dishes, found.fields) == (1, 3)
    assert found.bundle_brightness.estimate == pytest.approx(352.6, rel=0.1)  # the mean is 175


def test_fields_pool_by_their_cumulants():
    both = pooled([Brightness(10, 1, 5, weight=1), Brightness(20, 1, 5, weight=3)])
    assert both.value == (10 + 60) / 4 and both.error == pytest.approx(np.hypot(1, 3) / 4)


def test_what_changes_no_bundle_changes_no_brightness(plain):
    assert brightness(np.rot90(FIELD)) == pytest.approx(plain, rel=0.005)
    assert brightness(3 * FIELD + 1000) == pytest.approx(3 * plain, rel=0.001)
    slope = np.linspace(0, 500, SIDE, dtype=np.float32)
    assert brightness(FIELD + slope) == pytest.approx(plain, rel=0.02)
    binned = FIELD.reshape(SIDE // 2, 2, -1, 2).mean(axis=(1, 3))
    assert brightness(binned, pixel_size=2 * PIXEL) == pytest.approx(plain, rel=0.04)


def test_tiles_leave_no_seam(plain, monkeypatch):
    monkeypatch.setattr(field, "_TILE", 120)
    assert brightness(FIELD) == pytest.approx(plain, rel=0.005)


def test_noise_is_taken_away(plain):
    noisy = measured(lines([300] * 30, noise=120))
    assert noisy.scan.noise > 0.5 * noisy.scan.sums.second.sum()
    assert noisy.bundle_brightness.estimate == pytest.approx(plain, rel=0.08)


def test_smoothed_noise_widens_the_interval(plain):
    interpolated = ndimage.uniform_filter(lines([300] * 30, noise=120), 2)
    found = measured(interpolated).bundle_brightness
    assert found.estimate < plain < found.high


def test_sizes_allow_for_unequal_axons():
    """Bright single axons count for more, by a factor of exp(2 × 0.4²) = 1.38."""
    random = np.random.default_rng(0)
    singles = [lines(random.lognormal(5, 0.4, 25), seed=seed) for seed in range(6)]
    bundles = lines(random.lognormal(5, 0.4, (40, 10)).sum(axis=1))
    size = measured(bundles, single_axons=singles).bundle_size
    assert size.low < 10 < size.high and size.estimate == pytest.approx(10, rel=0.15)


def test_noise_is_not_taken_for_unequal_single_axons():
    singles = [lines([30] * 20, seed=seed, noise=12) for seed in range(3)]
    size = measured(lines([150] * 30, noise=12), single_axons=singles).bundle_size
    assert size.estimate == pytest.approx(5, rel=0.15)


def test_a_field_without_the_brightest_single_axons_still_has_a_size_of_1():
    scale = SingleAxons(Brightness(300, 15, 30, weight=1), inequality=1.5)  # a mean axon has 200
    assert scale.axons(np.array([100, 200, 250, 300, 500])) == pytest.approx([0.5, 1, 1, 1, 2])


@pytest.mark.parametrize(
    "reason, shape", [("beads_and_debris", (60, 1.5, 2000)), ("cell_bodies", (8, 8, 1000))]
)
def test_dirt_is_left_out(plain, reason, shape):
    dirt = discs(*shape)
    found = measured(FIELD + dirt)
    assert found.bundle_brightness.estimate == pytest.approx(plain, rel=0.06)
    assert found.left_out[reason] > 0.5 * np.mean(dirt > 0)


def test_a_row_of_cells_is_left_out(plain):
    y, x = np.indices(FIELD.shape) * PIXEL
    row = sum(3000 * (np.hypot(y - 150, x - middle) < 7) for middle in (120, 140, 160, 180))
    assert brightness(FIELD + row) == pytest.approx(plain, rel=0.1)


def test_wavy_axons_are_not_taken_for_cells():
    y, x = np.indices(FIELD.shape) * PIXEL
    turn = 2 * np.pi * x / 45
    across = ((y - 6 * np.sin(turn)) % 40 - 20) / np.hypot(1, 6 * 2 * np.pi / 45 * np.cos(turn))
    wavy = 300 * np.exp(-((across / 0.7) ** 2) / 2) / (0.7 * np.sqrt(2 * np.pi))
    assert brightness(NOISE + wavy) == pytest.approx(300, rel=0.2)


def test_a_clean_field_has_no_masks():
    assert sum(measured(FIELD).left_out.values()) < 0.003


@pytest.mark.parametrize("value", [0, 260, 4095, np.nan])
def test_a_margin_and_a_scale_bar_are_left_out(plain, value):
    pixels = np.pad(np.rint(FIELD), ((0, 60), (30, 0)), constant_values=value)
    pixels[370:375, 300:400] = 2000
    pixels[350:366, 340:343] = 2000  # a stroke of its label
    found = measured(pixels)
    assert found.left_out["blank"] == pytest.approx(1 - FIELD.size / pixels.size, abs=4 / SIDE * 2)
    assert "scale_bar" in found.left_out
    assert found.bundle_brightness.estimate == pytest.approx(plain, rel=0.04)


@pytest.mark.parametrize(
    "place, value",
    [(np.s_[250:350, 370:375], 2000), (np.s_[370, 300:], 2000), (np.s_[370:375, 280:380], 0)],
    ids=["upright", "thin and at the border", "black"],
)
def test_other_scale_bars_are_left_out(plain, place, value):
    pixels = FIELD.copy()
    pixels[place] = value
    found = measured(pixels)
    assert "scale_bar" in found.left_out
    assert found.bundle_brightness.estimate == pytest.approx(plain, rel=0.04)


def test_a_brighter_tile_of_a_mosaic_is_no_explant():
    assert "explant" not in measured(FIELD + np.pad(np.full((200, 200), 60), (0, 200))).left_out


def test_a_background_clipped_to_zero_is_no_margin(plain):
    found = measured(np.rint(lines([300] * 30, noise=0) - BACKGROUND))
    assert "blank" not in found.left_out
    assert "flat black" in str(found.notes) and "flat black" not in str(measured(FIELD).notes)
    assert found.bundle_brightness.estimate == pytest.approx(plain, rel=0.02)


def test_a_mask_leaves_out_its_white():
    left = np.indices(FIELD.shape)[1] < SIDE // 2
    halves = np.where(left, 5 * FIELD, FIELD)
    assert brightness(halves, mask=left) == pytest.approx(brightness(FIELD[:, 200:]), rel=0.03)
    with pytest.raises(ValueError, match="draw the mask on the image itself"):
        measured(halves, mask=left[1:])


@pytest.mark.parametrize("edge, rises", [(None, True), ("bottom", False)])
def test_levels_follow_the_distance_from_an_edge(edge, rises):
    y, x = (np.indices(FIELD.shape) + 0.5) * PIXEL
    across = (x + 0.13 * y) % 40 - 20
    found = measured((200 + y) * np.exp(-(across**2) / 2) / np.sqrt(2 * np.pi), edge=edge)
    assert len(found.levels) == 3
    for level in found.levels:
        expected = 200 + (level.y if rises else SIDE * PIXEL - level.y)
        assert level.bundle_brightness.estimate == pytest.approx(expected, rel=0.08)


def test_bands_lie_around_the_levels_that_were_asked_for():
    levels = measured(FIELD, edge="top", levels=[20, 80, 250, 5000]).levels
    limits = [(level.near, level.far) for level in levels]
    assert limits == [(0, 40), (50, 110), (200, 300), (4950, 5050)]


def test_levels_start_at_an_explant_s_rim():
    y, x = (np.indices(FIELD.shape) - SIDE / 2) * PIXEL
    radius, turn = np.hypot(y, x), np.arctan2(y, x)
    across = radius * np.sin(10 * turn) / 10
    spokes = 5 * np.maximum(radius - 40, 0) * np.exp(-(across**2) / 2) / np.sqrt(2 * np.pi)
    found = measured(spokes + 3000 * (radius < 50), levels=[30, "60um", 90])
    assert found.start == "rim"
    assert found.left_out["explant"] == pytest.approx(np.mean(radius < 50), rel=0.2)
    for level in found.levels[1:]:
        assert level.bundle_brightness.estimate == pytest.approx(5 * (level.y + 10), rel=0.15)


@pytest.mark.parametrize("height", [0, 100])
def test_asking_for_a_rim_finds_a_dim_explant_and_invents_none(height):
    radius = np.hypot(*(np.indices(FIELD.shape) - SIDE / 2)) * PIXEL
    core = ndimage.gaussian_filter(1.0 * (radius < 50), 15)
    glow = 10 * np.exp(-((radius / 80) ** 2))
    found = measured(FIELD + glow + height * core, edge="rim")
    assert found.start == ("rim" if height else None)
    assert found.left_out.get("explant", 0) == pytest.approx(core.mean() * bool(height), rel=0.5)


def test_axons_in_all_directions_have_no_levels():
    assert measured(lines([300] * 150)).levels == ()


HOT = np.pad(np.full((1, 1), 4000), (100, SIDE - 101))


def dishes(export, width=0.7, size=PIXEL):
    """Two conditions of two dishes. The second is twice as bright."""

    def dish(times, seed):
        return export(lines([300 * times] * 15, seed, width=width, side=200), times)

    found = {str(times): [dish(times, 2 * times + n) for n in range(2)] for times in (1, 2)}
    return images.measure(found, pixel_size=size)


def stretched(pixels, clipped_share):
    low, high = np.quantile(pixels, [clipped_share, 1 - clipped_share])
    return np.rint(np.interp(pixels, [low, high], [0, 255])).astype(np.uint8)


EXPORTS = [
    ("contrast", lambda pixels, times: stretched(pixels, 0)),
    ("contrast", lambda pixels, times: stretched(pixels, 0.0035)),
    ("bits", lambda pixels, times: (pixels / 8).astype(np.uint8 if times == 1 else np.uint16)),
    (None, lambda pixels, times: np.clip(pixels / 3 - 66, 0, 255).astype(np.uint8)),
]


@pytest.mark.parametrize(("reason", "export"), EXPORTS)
def test_images_that_were_exported_unequally_get_no_verdict(reason, export):
    (verdict,) = dishes(export).comparisons
    assert reason in verdict.withheld if reason else verdict.different is not None


def test_conditions_with_other_pixel_sizes_get_no_verdict():
    (verdict,) = dishes(
        lambda pixels, times: images.Micrograph(pixels, times / 2), size=None
    ).comparisons
    assert verdict.different is None and "pixel size (µm): 1, 0.5" in verdict.withheld


def test_a_ratio_allows_for_the_light_that_broad_bundles_lose():
    narrow, broad = (dishes(lambda pixels, _: pixels, width).comparisons[0] for width in (0.7, 3))
    assert narrow.effects["bundle_brightness"].shared_error < 0.05
    assert broad.effects["bundle_brightness"].shared_error > 0.15


REFUSED = {
    "bright field": (lambda: 3000 - FIELD, PIXEL, "dark fibres"),
    "bright field with no scale": (lambda: 3000 - FIELD, None, "dark fibres"),
    "halos": (lambda: FIELD - ndimage.gaussian_filter(FIELD, 3), PIXEL, "halos"),
    "relief": (lambda: sum(np.gradient(FIELD)), PIXEL, "DIC"),
    "clipped": (lambda: np.minimum(FIELD, 280), PIXEL, "saturated"),
    "clipped, with hot pixels": (lambda: np.minimum(FIELD, 280) + HOT, PIXEL, "saturated"),
    "thresholded": (lambda: FIELD > 280, PIXEL, "saturated"),
    "sheets": (lambda: FIELD + lines([12_000] * 5, 1, width=8, noise=0), PIXEL, "12 µm wide"),
    "coarse": (lambda: FIELD, 2.5, "too coarse"),
    "small": (lambda: FIELD, 0.1, "only 40 µm across"),
    "no scale": (lambda: FIELD, None, "--pixel-size"),
    "noise": (lambda: NOISE, PIXEL, "no fibres"),
    "smoothed noise": (lambda: ndimage.gaussian_filter(NOISE, 2), PIXEL, "no fibres"),
    "black": (lambda: np.zeros((200, 200)), PIXEL, "no fibres"),
    "even": (lambda: np.full((923, 923), 7), 0.65, "no fibres"),
    "blank": (lambda: np.full((200, 200), np.nan), PIXEL, "nothing left"),
    "debris": (lambda: NOISE + discs(60, 1.5, 500), PIXEL, "no fibres|round things"),
    "cells": (lambda: NOISE + discs(150, 6, 500), PIXEL, "round things|nothing left"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals(case):
    draw, size, reason = REFUSED[case]
    with pytest.raises(images.NotMeasurableError, match=reason):
        images.measure(draw(), pixel_size=size)
