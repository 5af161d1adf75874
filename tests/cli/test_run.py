import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from PIL import Image

import jaxfasc as jf
from jaxfasc.io.settings import job_from
from tests.cli.running import SYSTEM, assert_same_results, jaxfasc
from tests.helpers import python


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.quick
def test_the_files_hold_what_the_library_gives(finished):
    result = xr.load_dataset(finished / "result.nc")
    expected = jf.run(
        jf.Model(40, 30, 0.1, 200, types=2),
        jf.Adhesion(-2),
        times=np.arange(800, 20_001, 800),
        levels=[10, 30],
        realizations=2,
        record=["runs", "size_distribution"],
    )
    xr.testing.assert_equal(result, expected)
    assert (result.format_version, result.seed, result.e_o) == (1, 0, -0.1)

    rows = table(finished / "summary.csv")
    assert ",".join(rows[0]) == "time,y,axons,fascicle_size,fascicle_size_se,purity,purity_se"
    assert (len(rows), rows[-1]["time"], rows[-1]["y"]) == (50, "20000", "30")
    first, second = result["fascicle_size"].values[:, -1, -1].tolist()
    assert float(rows[-1]["fascicle_size"]) == pytest.approx((first + second) / 2)
    assert float(rows[-1]["fascicle_size_se"]) == pytest.approx(abs(first - second) / 2)
    counts = [str(result[name].values[1]) for name in ("attached_moves", "detachments")]
    columns = ("sample", "attached_length", "detachments")
    assert table(finished / "detachment.csv")[1] == dict(zip(columns, ["1", *counts], strict=True))


def test_the_stored_settings_give_the_same_run_with_pictures_and_json(finished):
    report = json.loads(jaxfasc(f"run {finished / 'config.toml'} --json").stdout)
    assert_same_results(Path(report["out"]), finished)
    pictures = [Image.open(f"results/{name}") for name in report["files"] if name.endswith("png")]
    assert len(pictures) == 6 and all(np.ptp(picture) for picture in pictures)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_flag_overrides_a_file_as_windows_saves_it(finished, encoding):
    text = (finished / "config.toml").read_text().replace("eh = -2.0", "eh = -9 # µ")
    Path("own.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    jaxfasc("run own.toml --eh -2 --axons 20 --no-plots")
    assert_same_results(Path("results"), finished)


def test_physical_units_and_defaults_that_adapt():
    values = {"width": "4mm", "height": "0.5 mm", "duration": "3d", "birth_rate": "2/h"}
    experiment, job = job_from(values | {"lifetime": "inf", "dy": "2um"})
    assert (job.model.width, job.model.height, job.duration) == (800, 250, 4320)
    assert job.model.birth_rate == pytest.approx(1 / 30) and experiment.physical
    assert job.levels.tolist() == [10, 100, 250] and job.times[-1] == 4320
    paper = job_from({})[1]
    assert paper.model == jf.Model(800, 10_000, 1e-3, 1e5)
    assert paper.times.tolist() == list(range(100_000, 2_500_001, 100_000))
    model = job_from({"matrix": "-4,1;1,-2", "frequencies": "3,1"})[1].model
    assert (model.types, model.frequencies) == (2, (3, 1))


def test_an_earlier_result_is_replaced_only_on_request(finished):
    shutil.copytree(finished, "results")
    assert "--overwrite" in jaxfasc(f"run {SYSTEM} --seed 1 --out results", 2).stderr
    assert "results-2" in jaxfasc(f"run {SYSTEM} --seed 1 --no-plots").stdout
    assert_same_results(Path("results"), finished)
    jaxfasc(f"run {SYSTEM} --seed 1 --out results --overwrite --no-plots")
    assert_same_results(Path("results"), Path("results-2"))


def test_a_job_array_merges_into_the_whole(finished):
    for part, flags in {"a": "1:2", "b": "0:1", "c": "1:2 --eo 0"}.items():
        jaxfasc(f"run {SYSTEM} --realizations {flags} --out {part} --no-plots")
    jaxfasc("merge a b/result.nc --no-plots")
    assert_same_results(Path("merged"), finished)
    assert "overlap in 1 realizations" in jaxfasc("merge a merged", 2).stderr
    assert "differ in e_o" in jaxfasc("merge b c", 2).stderr
    assert "already holds" in jaxfasc("merge a b --out a", 2).stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--width 801", "width is 801, but must be even"),
        ("--eh nan", "--eh: e_h is nan"),
        pytest.param(f"--eh {'9' * 400}", "--eh: e_h is inf", id="past every float"),
        ("--eh 1,5", "point for decimals"),
        ("--height 50 --levels 10,100", "above the top row"),
        ("--birth-rate 1.5", "from 0 to 1"),
        ("--axons 1e6", "no more than the lifetime"),
        ("--axons 5 --birth-rate 0.1", "give only one"),
        ("--rule glauber", "choose from metropolis"),
        ("--width 1e7 --height 1e7", "lower the height"),
        ("--realizations 1e9", "GB of memory"),
        ("--duration 1e30", "would overflow"),
        ("--duration 1e12 --every 1", "raise every"),
        ("--duration 0", "duration is 0"),
        ("--duration 10 --every 20", "nothing would be recorded"),
        ("--lifetime inf --birth-rate 0.1 --duration 25T", "T is infinite"),
        ("--width 4kg", "is not a length"),
        ("--matrix=-4,1;1", "equal rows"),
        ("--realizations 5:5", "empty"),
        ("--resume --overwrite", "give only one"),
        ("missing.toml", "missing.toml"),
        ("broken.toml", "not valid TOML"),
        ("unknown.toml", "did you mean width?"),
        ("newer.toml", "upgrade jaxfasc"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, words):
    files = {"broken": "duration = 25T", "unknown": "widht = 8", "newer": "format-version = 2"}
    for name, text in files.items():
        Path(f"{name}.toml").write_text(text)
    assert words in jaxfasc(f"run {arguments}", 2).stderr
    assert len(list(Path().iterdir())) == len(files)


def test_a_terminal_that_lacks_a_symbol_stops_nothing(finished):
    code = f"""
import sys
from jaxfasc.cli import command_line

sys.argv = ["jaxfasc", "merge", {str(finished)!r}, "--no-plots"]
command_line()
"""
    assert "Means ? standard errors" in python(code, PYTHONIOENCODING="koi8-r")


def test_help_has_examples_and_loads_nothing_slow():
    code = """
import sys
from jaxfasc.cli import main

for command in ([], *([name] for name in main.commands)):
    main([*command, "--help"], standalone_mode=False)
assert not {"jax", "numpy", "matplotlib"} & set(sys.modules)
"""
    pages = python(code).split("Usage:")[1:]
    assert len(pages) == 8 and all("Example" in page for page in pages)
