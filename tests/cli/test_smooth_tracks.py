"""fit and measure on smooth tracks, as a user runs them."""

import csv
import functools
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner

import jaxfasc as jf
from experiments.tracks import following
from jaxfasc.io.config import read_config
from jaxfasc.tracks.following.paths import STRIDE
from tests.cli.test_track_commands import in_empty_folder, run  # noqa: F401
from tests.tracks.dish import wander

FOR_A_PAPER = ("report.txt", "dishes.csv", "events.csv")


@functools.cache
def dish(leaving, seed=0):
    return wander(leaving, seed, axons=40)


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def place(row):
    return complex(float(row["x_um"]), float(row["y_um"]))


def texts(path):
    return {element.text or "" for element in ElementTree.parse(path).findall(".//{*}text")}


def test_from_tracks_back_to_the_simulator():
    jf.tracks.export(dish(0.05), "cones.csv")
    fit = run("fit cones.csv --json")
    assert (fit["method"], fit["following"]["detected"]) == ("following", True)
    assert fit["e_h"]["low"] == pytest.approx(
        np.log(6 * fit["following"]["single_shaft_rate"]["low"])
    )
    assert set(fit["files"]) == {
        "fit.json",
        "config.toml",
        "model.png",
        "tracks.png",
        "following.png",
        *FOR_A_PAPER,
    }
    assert all(word in " ".join(fit["notes"]) for word in ("synthetic", "groove", "dy = 1 µm"))

    like, settings = fit["simulator"], fit["simulator"]["settings"]
    steps = {name: settings[name] for name in ("dx", "dy")}
    levels = jf.tracks.measure(dish(0.05), levels=settings["levels"], **steps).dishes[0].levels
    assert [level.fascicle_size for level in levels] == pytest.approx(like["culture"])
    assert [level.bundle_size for level in levels] == pytest.approx(like["bundle_size"]["culture"])

    ran = run("run fit/config.toml --realizations 32 --no-plots --json")["summary"]
    assert [row["y_um"] for row in ran] == pytest.approx(like["y_um"], abs=0.01)
    for row, level, size in zip(ran, levels, like["bundle_size"]["model"], strict=True):
        assert row["bundle_size"] == pytest.approx(size, abs=4 * 2**0.5 * row["bundle_size_se"])
        assert row["axons"] == pytest.approx(level.axons, abs=4 * np.sqrt(level.axons / 32))

    run("export fit/config.toml --width 300um --height 800um")
    exported = jf.tracks.read("export/culture.swc")
    assert exported.y.max() == pytest.approx(800, abs=settings["dy"])
    assert np.ptp(exported.x[exported.roots]) == pytest.approx(300, rel=0.15)
    assert exported.axons == pytest.approx(40, abs=3 * np.sqrt(40))


def test_no_following_gives_nulls_and_spares_a_users_settings():
    jf.tracks.export(dish(1), "cones.csv")
    Path("config.toml").write_text("seed = 3\n")
    fit = run("fit cones.csv --config config.toml --out . --overwrite --json --no-plots")
    assert fit["following"]["detected"] is False
    assert fit["e_h"] == fit["following"]["detachment_rate"] == dict.fromkeys(fit["e_h"])
    assert set(fit["files"]) == {"fit.json", "fitted_config.toml", *FOR_A_PAPER}
    assert Path("config.toml").read_text() == "seed = 3\n"
    sizes = fit["simulator"]["bundle_size"]
    assert fit["simulator"]["settings"]["eh"] == 0 and fit["simulator"]["agrees"]
    assert np.mean(sizes["model"]) == pytest.approx(1, abs=3 * max(sizes["model_sd"]) / 32**0.5)


def test_files_in_named_groups():
    for name, leaving, seed in (("a1", 0.05, 0), ("a2", 0.05, 1), ("b1", 0.2, 0), ("b=2", 0.2, 1)):
        jf.tracks.export(dish(leaving, seed), f"{name}.csv")
    fit = run("fit +$^$=b*.csv wt=a1.csv,a2.csv --json --picture-format svg --blur 0.5")
    assert [(each["name"], each["dishes"]) for each in fit["conditions"]] == [
        ("+$^$", 2),
        ("wt", 2),
    ]
    assert fit["comparisons"][0]["rate_ratio"]["estimate"] > 2
    assert {"joining_ratio", "different", "p"} < set(fit["comparisons"][0])
    assert {"+$^$", "wt", "n = 2"} < texts("fit/conditions.svg")
    assert any(text.endswith("0 µm") for text in texts("fit/tracks.svg"))
    assert {"+$^$", "wt", "a1.csv"} < texts("fit/tracks.svg")
    assert {"model_____.svg", "model_wt.svg"} < set(fit["files"])
    sticky, weak = (each["simulator"]["settings"]["eh"] for each in fit["conditions"][::-1])
    stored = [read_config(f"fit/config{name}.toml")["eh"] for name in ("_wt", "_____", "")]
    assert stored == [sticky, weak, weak] and sticky < weak
    report = Path("fit/report.txt").read_text("utf-8")
    assert all(part in report for part in (fit["methods"], "blur 0.5 µm", "+$^$ over wt"))

    dishes, events = rows("fit/dishes.csv"), rows("fit/events.csv")
    assert [row["condition"] for row in dishes] == ["'+$^$"] * 2 + ["wt"] * 2
    logs = np.log([float(row["single_shaft_rate"]) for row in dishes]).reshape(2, 2).mean(axis=1)
    assert fit["comparisons"][0]["rate_ratio"]["estimate"] == pytest.approx(
        np.exp(-np.diff(logs)[0])
    )
    leavings = [row for row in events if (row["dish"], row["event"]) == ("a1.csv", "leaving")]
    assert len(leavings) == int(dishes[2]["leavings"]) > 10
    points = rows("a1.csv")
    for event in leavings:
        for column, reach in (("track", STRIDE), ("shaft_track", 2 * STRIDE)):
            own = [place(point) for point in points if point["track"] == event[column]]
            assert np.abs(np.subtract(own, place(event))).min() < reach

    assert "png, svg, pdf" in run("fit a1.csv --picture-format eps", 2)
    assert "in no group" in run("fit wt=a1.csv a2.csv", 2)
    assert "no file and no group" in run("fit wt=", 2)
    assert "twice" in run("fit wt=a1.csv drug=a*.csv", 2)
    Path("counts.csv").write_text("attached_length,detachments\n900,4\n")
    assert "counts.csv is a table of measurements" in run("fit wt=a1.csv drug=counts.csv", 2)
    Path("px.csv").write_text("track,time,x_px,y_px\n1,0,0,0\n1,1,0,9\n")
    assert "File 2 (px.csv)" in run("fit wt=a1.csv drug=px.csv", 2)
    assert "following.png" in run("measure b=2.csv --json")["files"]


def test_the_pictures_show_what_was_fitted():
    fit = jf.tracks.fit(dish(0.05))
    steps, fitted = jf.plot.run_survival(fit).lines
    assert np.abs(steps.get_ydata() - fitted.get_ydata()).max() < 0.25
    seen, chance = (line.get_ydata() for line in jf.plot.shaft_distances(fit).lines)
    assert seen[0] > 3 * chance[0]
    joinings, leavings = (len(line.get_xdata()) for line in jf.plot.contacts(fit.dishes[0]).lines)
    (measured,) = jf.tracks.measure(dish(0.05)).dishes
    assert joinings > leavings == pytest.approx(measured.detachments, rel=0.3)


def test_the_experiment_runs():
    result = CliRunner().invoke(following.main, "--tiny null adhesive settings")
    assert "adhesive: detected 1/1" in result.output
