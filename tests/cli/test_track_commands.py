"""inspect, measure, fit and export as a user runs them, and the experiments."""

import csv
import json
from pathlib import Path

import matplotlib.text
import numpy as np
import pytest
from click.testing import CliRunner

import jaxfasc as jf
from experiments.tracks import read_speed, recovery, thinning
from jaxfasc.cli import main
from jaxfasc.io.text import read_bytes
from tests.tracks.dish import film, grow

SYSTEM = "--width 64 --height 100 --birth-rate 0.05 --lifetime inf --duration 600 --eh -1"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, status=0):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    if status:
        return result.stderr
    return json.loads(result.stdout) if "--json" in line else result.stdout


def write_spots(unit="micron", scale=1.0, labels=("a", "a"), sample="dish"):
    """A shuffled table with the header of TrackMate 7."""
    tracks = film(grow(-1.5, 0, width=60, height=150, duration=900), 0)
    with open("spots.csv", "w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["TRACK_ID", "POSITION_X", "POSITION_Y", "POSITION_T", "type", "sample"])
        table.writerow(["", f"({unit})", f"({unit})", "(sec)", "", ""])
        for i in np.random.default_rng(0).permutation(tracks.points):
            place = [tracks.x[i] / scale, tracks.y[i] / scale, tracks.time[i]]
            table.writerow([tracks.axon[i], *place, labels[tracks.axon[i] % 2], sample])
    return tracks


def test_from_a_table_in_pixels_to_an_energy():
    tracks = write_spots("pixel", 0.65)
    facts = run("inspect spots.csv --json")
    assert (facts["format"], facts["unit"], facts["left_out"]) == ("TrackMate", "pixel", [])
    assert (facts["axons"], facts["points"]) == (tracks.axons, tracks.points)
    assert Path("inspect/tracks.png").stat().st_size > 10_000
    for command in ("measure", "fit"):
        assert "--pixel-size" in run(f"{command} spots.csv", 2)
        assert not Path(command).exists()

    fit = run("fit spots.csv --pixel-size 0.65um --json")
    assert fit["e_h"] == pytest.approx(jf.tracks.fit(tracks).e_h._asdict(), abs=1e-4)
    assert (fit["rule"], fit["converged"]) == ("metropolis", True)
    assert json.loads(Path("fit/fit.json").read_text())["e_h"] == fit["e_h"]
    assert Path("fit/tracks.png").exists()

    assert "earlier result" in run("fit spots.csv --pixel-size 0.65um --out fit", 2)
    report = run("fit spots.csv --pixel-size 0.65 --rule heat-bath --overwrite --no-plots")
    assert "heat-bath" in report
    assert not Path("fit/tracks.png").exists()
    assert "twice" in run("measure spots.csv ./spots.csv", 2)


def test_labels_stay_plain_text(monkeypatch):
    write_spots(labels=(r"$\nonsense$", "_hidden"), sample="=1+$^$")
    drawn, draw = [], matplotlib.text.Text.draw
    monkeypatch.setattr(matplotlib.text.Text, "draw", lambda t, r: (drawn.append(t), draw(t, r)))
    run("measure spots.csv")
    assert {r"type $\nonsense$", "=1+$^$"} <= {text.get_text() for text in drawn}
    Path("spots.csv").rename("$^$.csv")
    run("inspect $^$.csv")
    for name in ("detachment.csv", "fascicle_sizes.csv"):
        assert Path("measure", name).read_text().splitlines()[1].startswith("'=1+")
        assert set(jf.read_observations(Path("measure", name)).sample) == {"=1+$^$"}


def test_the_picture_joins_each_point_to_its_parent():
    parent = [-1, 0, 1, 1, 3, -1, 5, 5]
    tree = jf.tracks.Tracks(np.arange(8), np.arange(8) ** 2, [0] * 5 + [1] * 3, parent)
    lines = [path.vertices[:, 0] for path in jf.plot.tracks(tree).collections[0].get_paths()]
    drawn = {(a, b) for x in lines for a, b in zip(x, x[1:], strict=False) if np.isfinite(a + b)}
    assert drawn == {(a, b) for b, a in enumerate(parent) if a >= 0}


def test_a_matrix_by_the_command():
    jf.tracks.export(film(grow(0, 5, matrix=[[-1.0, 0.5], [-1.0, -1.0]]), 5), "typed.csv")
    fit = run("fit typed.csv --free matrix --json")
    found = [fit[f"e_{entry}"]["estimate"] for entry in ("0_0", "0_1", "1_0", "1_1")]
    assert found == pytest.approx([-1, 0.5, -1, -1], abs=0.25)


def test_export_and_back():
    made = run(f"export {SYSTEM} --seed 2 --json")
    assert run("inspect export/tracks.csv --json --no-plots")["points"] == made["points"]
    assert not Path("inspect").exists()
    filmed, traced = (
        run(f"measure export/{name} --json --no-plots --boundary periodic --width 64")["dishes"][0]
        for name in ("tracks.csv", "culture.swc")
    )
    assert filmed["levels"] == traced["levels"]
    assert filmed["detachments"] > 0
    assert traced["detachments"] is None
    assert "earlier result" in run(f"export {SYSTEM} --out export", 2)
    assert "multiple of dt" in run(f"export {SYSTEM} --frame-interval 90s", 2)
    thin = run(f"export {SYSTEM} --seed 2 --frame-interval 5min --json")
    assert thin["points"] == pytest.approx(made["points"] / 5, rel=0.02)


def test_export_of_a_run_is_one_of_its_realizations():
    run(f"run {SYSTEM} --realizations 2 --levels 50 --no-plots")
    run("export results --realization 1")
    (found,) = run(
        "measure export/tracks.csv --levels 50 --boundary periodic --width 64 --json --no-plots"
    )["dishes"]
    result = jf.load_result("results").sel(realization=1)
    assert found["detachments"] == result["detachments"]
    assert found["levels"][0]["fascicles"] == result["fascicles"][-1, 0]


def test_a_tree_gets_a_plain_statement():
    Path("tree.swc").write_text("1 1 0 0 0 1 -1\n2 3 0 90 0 1 1\n3 3 80 0 0 1 1\n4 3 -70 0 0 1 1\n")
    assert "not directed growth" in run("fit tree.swc --json", 2)


@pytest.mark.parametrize("script", [recovery, thinning])
def test_experiments_run(script):
    CliRunner().invoke(script.main, ["--tiny"], catch_exceptions=False)
    (table,), (picture,) = (Path("figures").glob(f"*.{kind}") for kind in ("csv", "png"))
    (row,) = csv.DictReader(table.read_text().splitlines())
    assert float(row["estimate"]) == pytest.approx(float(row["e_h"]), abs=0.4)
    assert picture.stat().st_size > 10_000


def test_the_timing_reads_every_point(capsys):
    read_speed.main(200)
    assert capsys.readouterr().out.count(" 200 points") == len(read_speed.WRITERS)


@pytest.mark.parametrize("argument", ["cones.csv", "wt=cones.csv", "@files.csv"])
def test_fit_reads_a_file_of_tracks_once(monkeypatch, argument):
    """A column that hints at a table of measurements does not hide the tracks."""
    Path("cones.csv").write_text("ntrack,frame,x,y,detached\n1,0,0,0,no\n1,1,0,9,no\n")
    Path("files.csv").write_text("file,dish\ncones.csv,A\n")
    opened, given = [], []
    for module in ("tracks.formats.reader", "io.table.reader"):
        monkeypatch.setattr(
            f"jaxfasc.{module}.read_bytes", lambda f: opened.append(f) or read_bytes(f)
        )
    monkeypatch.setattr("jaxfasc.cli.fit_tracks.fit_tracks", lambda *a: given.extend(a[-1]))
    run(f"fit {argument} --columns track=ntrack")
    assert (opened.count("cones.csv"), [each.points for each in given]) == (1, [2])


def test_every_command_spells_out_the_columns():
    Path("cones.csv").write_text("Spur,Bild,Quer,Hoch\n1,0,0.5,0.5\n1,1,1,9\n2,0,50,0\n2,1,51,9\n")
    flag = "--columns track=Spur,frame=Bild,x=Quer,y=Hoch"
    for command in ("inspect", "measure", "fit"):
        assert run(f"{command} cones.csv", 2).splitlines()[-1].strip() == flag
    assert run(f"inspect cones.csv {flag} --json --no-plots")["axons"] == 2
    Path("sized.csv").write_text("n,frame,x,y,size\n1,0,0,1,3\n1,1,1,9,3\n2,0,50,1,4\n2,1,51,9,4\n")
    assert "--columns track=n," in run("fit sized.csv", 2)
