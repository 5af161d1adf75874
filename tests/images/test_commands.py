import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.cli.running import jaxfasc
from tests.images.drawing import PIXEL, lines


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, light, seed=0, exposure=100):
    pixels = lines([light] * 15, seed=seed, angle=np.pi / 2, side=250).astype(np.uint16)
    metadata = {"unit": "um", "Info": f"Exposure = {exposure} ms"}
    tifffile.imwrite(name, pixels, imagej=True, resolution=(1 / PIXEL,) * 2, metadata=metadata)


def measure(arguments):
    return json.loads(jaxfasc(f"measure {arguments} --json --no-plots").stdout)


def test_conditions_are_compared_by_dish():
    for dish in range(3):
        save(f"control{dish}.tif", 400, dish)
        save(f"drug{dish}.tif", 800, 3 + dish)
    save("drug_empty.tif", 0)
    save("single.tif", 100, 6)
    found = measure("control=control*.tif drug=drug*.tif --single-axons single.tif")
    (comparison,) = found["comparisons"]
    assert (comparison["condition"], comparison["reference"]) == ("drug", "control")
    assert comparison["different"] and comparison["ratio"]["low"] < 2 < comparison["ratio"]["high"]
    for condition, size in zip(found["conditions"], (4, 8), strict=True):
        assert condition["bundle_size"]["low"] < size < condition["bundle_size"]["high"]
    assert [each["name"] for each in found["refused"]] == ["drug_empty.tif"]
    assert "no test for adhesion and no E_h" in found["notes"][-1]
    assert "3 dishes" in Path("measure/report.txt").read_text("utf-8").split("Methods")[1]
    assert len(Path("measure/images.csv").read_text("utf-8").splitlines()) == 1 + 6


def test_another_exposure_gives_a_warning_and_no_verdict_and_no_size():
    save("a.tif", 400)
    save("a2.tif", 400, 1)
    save("b.tif", 800, exposure=200)
    save("b2.tif", 800, 1, exposure=200)
    found = measure("one=a*.tif other=b*.tif")
    assert "exposure: 100 ms, 200 ms" in found["notes"][0]
    assert found["comparisons"][0]["different"] is None
    assert measure("a.tif --single-axons b.tif")["images"][0]["bundle_size"] is None


def test_each_image_may_have_its_own_mask():
    save("a.tif", 400)
    save("b.tif", 400)
    Image.fromarray(np.indices((250, 250))[0] < 50).save("b_mask.png")
    first, second = measure("a.tif b.tif --mask {}_mask.png")["images"]
    assert "your_mask" not in first["left_out"] and first["bundle_size"] is None
    assert second["left_out"]["your_mask"] == pytest.approx(0.2, abs=0.01)


def test_a_wildcard_takes_no_mask_for_an_image():
    for name, light in {"dense": 400, "sparse": 100}.items():
        save(f"{name}.tif", light)
        Image.fromarray(np.indices((250, 250))[0] < 50).save(f"{name}_mask.tif")
    found = measure("control=dense*.tif --single-axons sparse*.tif --mask {}_mask.tif")
    (image,) = found["images"]
    assert image["bundle_size"]["estimate"] == pytest.approx(4, rel=0.1) and not found["refused"]


def test_inspect_says_whether_an_image_can_be_measured():
    save("a.tif", 400)
    facts = json.loads(jaxfasc("inspect a.tif --json --no-plots").stdout)
    assert facts["measurable"] and facts["pixel_size"] == pytest.approx(PIXEL)
    tifffile.imwrite("two.tif", np.ones((2, 20, 20), np.uint8), imagej=True)
    assert "--channel, from 0, 1" in jaxfasc("inspect two.tif").stdout
    assert Path("inspect/image.png").exists()


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("measure a.tif b.csv", "only images, or only tracks"),
        ("measure a.tif --cone-reach 5um", "is for tracks"),
        ("measure b.csv --channel 1", "is for images"),
        ("measure a.tif --edge up", "unknown edge"),
        ("measure a.tif --single-axons empty.tif", "single axons empty.tif shows no fibres"),
        ("measure a.tif --mask {}.png", "no image has a mask such as a.png"),
        ("measure lost.tif", "lost.tif does not exist"),
        ("fit a.tif", "gives no E_h"),
    ],
)
def test_refusals_leave_no_folder(arguments, message):
    save("a.tif", 400)
    save("empty.tif", 0)
    assert message in jaxfasc(arguments, status=2).stderr
    assert not [path for path in Path().iterdir() if path.is_dir()]
