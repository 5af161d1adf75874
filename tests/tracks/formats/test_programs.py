"""Each program's layout, however a spreadsheet saved it."""

import csv
import io
import re
from datetime import time, timedelta

import openpyxl
import pytest

from jaxfasc.tracks.calibration import calibrated
from jaxfasc.tracks.formats import read
from tests.tracks.formats import exports

THREE = {"axons": 3, "points": 9, "tips": 3, "timed": True, "x": [31.75, 95.25], "samples": None}
IMARIS = THREE | {"format": "Imaris", "unit": "µm"}
READ = {
    "MTRACKJ_STOPPED": THREE | {"timed": False, "time": None},
    "IMARIS_MOVIES": {"axons": 6, "points": 18, "samples": ["left", "right"]},
    "IMARIS": IMARIS | {"frame": [1, 3], "time": None},
    "IMARIS_PARENT": IMARIS,
    "IMARIS_BIRTH": IMARIS | {"time": [0, 180], "time_unit": "s"},
    "METAMORPH": THREE | {"format": "MetaMorph", "frame": [1, 3], "time": [0, 180]},
    "ULTRACK": {"axons": 1, "points": 5, "tips": 2, "left_out": []},
    "MTRACKJ_INCH": THREE | {"unit": None},
    "TRACKMATE_SIMPLE": THREE | {"unit": "µm", "time": [0, 3], "time_unit": "min"},
}
REFUSED = {
    "IMARIS_UNLINKED": "Imaris.*never linked into tracks",
    "TRACKMATE_TRACKS": "TrackMate.*Spots, not Tracks",
    "ICY": "Icy",
    "DEEPLABCUT": "DeepLabCut",
    "MANUAL_TRACKING_BARE": "Manual Tracking",
    "NEUROLUCIDA": "Neurolucida",
}


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append([float(c) if re.fullmatch(r"-?[\d.]+", str(c)) else c for c in row])
    book.save(file)
    return file.getvalue()


def saved_otherwise(text):
    yield text
    if not text.startswith(("<", "(")):
        text = text.replace("\t", ",")
        yield text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("cp1252")
        yield text.replace(",", "\t").encode("utf-16")
        yield "My cones, day 3\n\n" + text.replace("\n", "\n\n")
        yield text.upper()
        yield workbook(csv.reader(text.splitlines()))


@pytest.mark.parametrize("name", READ)
def test_a_programs_file_gives_its_facts(save, name):
    for content in saved_otherwise(getattr(exports, name)):
        facts = read(save(content)).summary()
        facts["samples"] = facts["samples"] and [name.lower() for name in facts["samples"]]
        assert {key: facts[key] for key in READ[name]} == READ[name]


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_not_read_is_named(save, name):
    for content in saved_otherwise(getattr(exports, name)):
        with pytest.raises(ValueError, match=REFUSED[name]):
            read(save(content))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("LABEL,TRACK_ID,SPOT_SOURCE_ID,SPOT_TARGET_ID,SPEED\na,0,1,2,3\n", "Spots, not Edges"),
        ("Nr\tTID\tPoints\tDur [sec]\n1\t1\t9\t60\n", "MTrackJ.*table of points"),
        ("Speed\n===\nSpeed,Unit,Category,Time,TrackID,ID,\n1,um/s,Spot,1,1,0,\n", "_Position.csv"),
        ("Pt Position X,Pt Position Y,Unit,Category,Time,FilamentID\n1,2,um,Point,1,7\n", "Imaris"),
        ("ImageNumber,ObjectNumber,Location_Center_X\n1,1,5\n", "Add the module TrackObjects"),
        ("ImageNumber,ObjectNumber,TrackObjects_Label_20\n1,1,5\n", "tracked.*no positions"),
        ('<?xml version="1.0"?>\n<mbf version="4.0"/>', "Neurolucida"),
        ("1,1,1,10,0,0,0,90\n2,1,2,11,10,10.05,2.01,91\n", "Manual"),
        (",,,,\ntrack #,0.0,,,\n,,t,x,y\n,,0.0,1.5,2.5\n", "Icy"),
        ("File name;Condition\na.csv;wt\n", "list of files.*with @"),
        ("<neuroml/>", "XML of 'neuroml'"),
        (b"II*\0\x08\0\0\0", "Images and projects are not read"),
    ],
)
def test_other_exports_of_these_programs_are_named(save, text, message):
    with pytest.raises(ValueError, match=message):
        read(save(text))


def remedy(path):
    with pytest.raises(ValueError) as refusal:
        read(path)
    return str(refusal.value)


def assert_the_cones(path, within=0):
    tracks = read(path)
    assert tracks.x.tolist() == pytest.approx(exports.X, abs=within)
    assert tracks.parent.tolist() == exports.PARENTS


def test_the_remedy_for_a_lost_header_works(save):
    names = re.search("separator: (.*)\\. Call", remedy(save(exports.MANUAL_TRACKING_BARE)))[1]
    header = f"Nr, {names}\n".replace(", ", "\t")
    assert_the_cones(save(header + exports.MANUAL_TRACKING_BARE), within=0.5)  # whole pixels


@pytest.mark.parametrize("text", [exports.DEEPLABCUT, exports.DEEPLABCUT_INDIVIDUALS], ids=range(2))
def test_the_remedy_for_deeplabcut_works(save, tmp_path, monkeypatch, text):
    import pandas

    path = save(text)
    monkeypatch.chdir(tmp_path)
    eval(re.search(r"read_csv.*\.csv'\)", remedy(path))[0], vars(pandas) | {"FILE": path})
    assert_the_cones("cones.csv")


def test_the_remedy_for_neurolucida_works(save, tmp_path, monkeypatch):
    morphio = pytest.importorskip("morphio")
    path = save(exports.NEUROLUCIDA, "cell.asc")
    monkeypatch.chdir(tmp_path)
    eval(re.search(r"morphio\.mut.*\.swc'\)", remedy(path))[0], {"morphio": morphio})
    assert read("cell.swc").x.tolist() == [3.5, 4.5, 6]


def test_points_with_a_stopped_clock_go_by_their_numbers(save):
    header, *rows = exports.MTRACKJ_STOPPED.splitlines(keepends=True)
    rows.append(rows[-1].replace("9,3,3,", "10,3,4,"))  # A pause is no repeated row.
    tracks = read(save(header + "".join(reversed(rows))))
    assert tracks.x.tolist() == exports.X + exports.X[-1:]
    assert "no common clock" in tracks.notes[0]


@pytest.mark.parametrize("header", ["x [inch],y [inch]", "x_inches,y_inches"])
def test_inches_are_the_mark_of_an_uncalibrated_image(save, header):
    tracks = read(save(exports.MTRACKJ_INCH.replace("x [inch],y [inch]", header)))
    assert re.search("uncalibrated.*--pixel-size", tracks.notes[0])
    with pytest.raises(ValueError, match="needs a scale.*pixels an inch"):
        calibrated(tracks, None, None)


@pytest.mark.parametrize("unit", ["µm", "Âµm", "¬µm", "\ufffdm", "microns"])
def test_imaris_unit_in_any_code_page(save, unit):
    assert read(save(exports.IMARIS.replace("um", unit))).length_unit == "µm"


def test_imaris_workbook_has_a_sheet_for_each_statistic(save):
    speed = [["Speed"], ["Speed", "Unit", "Category", "Time", "TrackID", "ID"], [1, "um/s"]]
    position = list(csv.reader(exports.IMARIS.splitlines()))
    assert_the_cones(save(workbook(speed, position)))
    position[-1][0] = "far"
    assert "'far' is not a finite number" in remedy(save(workbook(speed, position)))


@pytest.mark.parametrize("text", [exports.IMARIS, exports.IMARIS_PARENT], ids=range(2))
def test_imaris_table_that_lost_its_telltale_columns(save, text):
    path = save(re.sub("Category,Collection,|Spot,Position,", "", text))
    assert_the_cones(path)
    assert (read(path).format, read(path).length_unit) == ("track table", "µm")


def metamorph(stamps):
    header = ["Image Name", "Elapsed Time", "Object #", "Frame #", "X", "Y"]
    return [header] + [[f"t{n}.tif", at, 1, n, 0, 5 * n] for n, at in enumerate(stamps, 1)]


def as_text(rows):
    return "".join(", ".join(f'"{cell}"' for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("content", "seconds"),
    [
        (as_text(metamorph(["00:00:00.000", "00:40:00.500", "01:20:00.000"])), [0, 2400.5, 4800]),
        (workbook(metamorph([time(0), time(0, 40), timedelta(hours=25)])), [0, 2400, 90_000]),
        (as_text(metamorph(["00:00.0", "40:00.0", "20:00.0"])), None),  # The hours are lost.
        (as_text(metamorph(["00:00.0"] * 3)), None),
        (as_text(metamorph(["N/A"] * 3)), None),
    ],
    ids=["log", "workbook", "hourless", "stopped", "unreadable"],
)
def test_metamorph_with_an_image_for_each_frame(save, content, seconds):
    tracks = read(save(content))
    assert (tracks.format, tracks.sample, tracks.frame.tolist()) == ("MetaMorph", None, [1, 2, 3])
    assert (None if tracks.time is None else tracks.time.tolist()) == seconds


def test_lost_hours_are_refused_where_no_frame_gives_the_order(save):
    text = "track,time,x,y\n1,00:00.0,0,0\n1,40:00.0,0,5\n1,20:00.0,0,9\n"
    assert re.search("row 4.*hours are lost", remedy(save(text)))
