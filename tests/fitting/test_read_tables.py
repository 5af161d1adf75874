import datetime

import openpyxl
import pytest

from jaxfasc.fitting.measurements import DetachmentCounts, FascicleSizes, Purities, Runs
from jaxfasc.fitting.read_tables import read_observations
from jaxfasc.io.table import UnknownTableError
from jaxfasc.io.units import Units

RUNS = {"length": [1204.5, 3], "detached": [True, False], "sample": ["A", "2"]}
COUNTS = "attached_length,detachments\n"


def columns(observations):
    return {name: v.tolist() for name, v in vars(observations).items() if v is not None}


def workbook(tmp_path, *sheets, corner=(0, 0)):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row, cells in enumerate(rows, corner[0] + 1):
            for column, value in enumerate(cells, corner[1] + 1):
                sheet.cell(row, column, value)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


@pytest.mark.parametrize(
    "text",
    [
        "sample,length,detached\nA,1204.5,yes\n2,3,no\n",
        "Dish\tLength (µm)\tDetached?\nA\t1204.5\tTRUE\n2.0\t3\tFALSE",
        "sep=;\nDETACHED;Sample ID;length_um\nja;A;1.204,5\nnein;2;3\n;;\n",
        "sample;length;detached\nA;1\u202f204,5;Y\n2;3;N\n",
        'Run length and detached cones\n\nnote,sample,length,detached,\n"a\nb",A,"1,204.5",1,\n'
        "\n  \n,2,3,0,\n",
        'sample, run length [um], detached (y/n)\n"A", 1.2045e3, y\n"2", 3, n\n',
        "sample,length,detached\n,nm,\nA,1204500,yes\n2,3000,no\n",
        "sample,length,detached\n-,-,-\n\x1b[32mA\x1b[0m,1204.5,yes\n2,3,no\n",
        "# sample length detached\nA   1204.5 1\n2 3 0\n",
        "sample,length,detached,fascicle_size\nA,1204.5,yes,,\n2,3,no,,\n",
    ],
)
def test_every_way_of_saving_gives_the_same_runs(save, text):
    assert columns(read_observations(save(text))) == RUNS


@pytest.mark.quick
def test_the_kind_follows_from_the_columns(save):
    units = Units(dy=2)
    counts = read_observations(save("Attached length (mm),detachments\n1.5,4\n"), units)
    assert isinstance(counts, DetachmentCounts)
    assert columns(counts) == {"attached_length": [750], "detachments": [4]}
    sizes = read_observations(save("y_um,size,count\n101,3,2\n"), units)
    assert isinstance(sizes, FascicleSizes)
    assert columns(sizes) == {"y": [50.5], "size": [3], "count": [2]}
    for text in ("y,purity\n9,0.5\n", "y,purity (%)\n9,50\n", "y,purity\n9,50%\n"):
        purities = read_observations(save(text), units)
        assert isinstance(purities, Purities)
        assert columns(purities) == {"y": [9], "purity": [0.5]}


@pytest.mark.parametrize(
    ("rows", "length"),
    [
        ("1.234,1\n", 1.234),
        ('"1,234",1\n2.5,1\n', 1234),
        ('"1,234",1\n"2,5",1\n', 1.234),
        ("1.234;1\n2,5;1\n", 1234),
        ("1.234;1\n0.500;0\n", 1.234),
        ("1,234;1\n1,234,567;1\n", 1234),
        ('"1,234",1\n20,1\n', None),
        ("1.234;1\n20;1\n", None),
        ("1,234\t1\n", None),
        ("1.234;1\n2,5;1\n2.5;1\n", None),
    ],
)
def test_a_mark_before_three_digits_needs_evidence(save, rows, length):
    separator = next(mark for mark in ";\t," if mark in rows)
    path = save(COUNTS.replace(",", separator) + rows)
    if length is None:
        with pytest.raises(ValueError, match=r"row 2, column 1 .*ambiguous"):
            read_observations(path)
    else:
        assert read_observations(path).attached_length[0] == length


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Title\n\n" + COUNTS + "9,1\n\n9,-1\n", r"row 6, column 2 \('detachments'\).*negative"),
        (COUNTS + "9,10\n", "row 2, column 2.*more detachments than"),
        (COUNTS + "9,1.5\n", "row 2, column 2.*whole"),
        (COUNTS + "9,\n", "row 2, column 2.*empty"),
        (COUNTS + "nan,1\n", "row 2, column 1.*not a finite"),
        (COUNTS + "1_0,1\n", "row 2, column 1.*not a finite"),
        (COUNTS + "10³,1\n", "row 2, column 1.*not a finite"),
        (COUNTS + "1,234,5\n", "row 2, column 3.*more cells"),
        (COUNTS + "0,0\n", "nothing was observed"),
        (COUNTS + "10,1\n20,2\n40,0\n70,3\n", "row 5.*sum of those above"),
        (COUNTS, "no data"),
        ("attached_length,detachments,note\n9,1,\n12,5,3,\n", "row 3.*more cells"),
        ('attached_length,detachments,note\n9,1,"a\n8,1,b\n', "row 2.*never closed"),
        ("sample," + COUNTS + "a,9,1\nTotal,9,1\n", "row 3.*summary"),
        ("sample," + COUNTS + "a,9,1\n,9,1\n", "row 3, column 1.*empty"),
        ("sample;attached_length\na;9\n", "row 1.*column detachments is missing"),
        ("length,Length,detached\n1,2,yes\n", "columns 1 .* and 2"),
        ("length (px),detached\n1,yes\n", "'px' is no known length"),
        ("length,detached\n1,maybe\n", "row 2, column 2.*neither yes nor no"),
        ("y,size (µm)\n1,2\n", "is a count"),
        ("y,size,count\n1,2,\n", "column 3.*empty"),
        ("sample," + COUNTS + "Dish,9,1\ndish,9,1\n", "row 3, column 1.*almost 'Dish'"),
        pytest.param(COUNTS + "9,1\n9,1" + " " * 10**5, "row 3.*limit", id="overlong"),
        ("y,purity\n1,85\n", "row 2, column 2.*between 0 and 1"),
        ("y,size,purity\n1,2,1\n", "fit both"),
        ("time,y,purity\n1,5,1\n2,5,1\n", "row 3.*several times"),
        ("", "is empty"),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(save, text, message):
    with pytest.raises(ValueError, match=message) as caught:
        read_observations(save(text))
    assert not isinstance(caught.value, UnknownTableError)


@pytest.mark.parametrize(
    "text", ["track,time,x,y,size\n1,0,1,1,2\n", "1 2 0 0 0 1 -1\n", "<tracings/>", "a,b\n1,2\n"]
)
def test_other_files_are_left_for_other_readers(save, text):
    with pytest.raises(UnknownTableError):
        read_observations(save(text))


def test_a_workbook_with_a_title_and_other_sheets(tmp_path):
    rows = [["Runs"], [], ["sample", "length", "detached"], ["A", 1204.5, True], [2, "3", 0]]
    path = workbook(tmp_path, [["notes"]], rows, corner=(2, 1))
    assert columns(read_observations(path)) == RUNS
    rows[4][1] = datetime.date(2026, 3, 1)
    with pytest.raises(ValueError, match=r"row 7, column 3 \('length'\)"):
        read_observations(workbook(tmp_path, rows, corner=(2, 1)))
    with pytest.raises(ValueError, match="both begin a table"):
        read_observations(workbook(tmp_path, rows, rows))


def test_a_workbook_that_is_damaged_or_too_large(tmp_path, save):
    path = workbook(tmp_path, [["y", "size"]], corner=(1_000_000, 16_000))
    with pytest.raises(ValueError, match="more cells than the limit"):
        read_observations(path)
    with pytest.raises(ValueError, match="not a readable workbook"):
        read_observations(save(path.read_bytes()[:500]))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: DetachmentCounts([9, 9], [1]), "detachments: has 1 entries"),
        (lambda: DetachmentCounts([9, 9], [1, -1]), r"detachments\[1\].*negative"),
        (lambda: Runs([1], ["no"]), "detached: must hold numbers"),
        (lambda: Runs([1], [2]), "True or False"),
        (lambda: Runs([], []), "at least one"),
        (lambda: FascicleSizes([1], [0]), "1 or more"),
        (lambda: Purities([[1]], [1]), "flat"),
    ],
)
def test_values_from_python_are_checked(build, message):
    with pytest.raises(ValueError, match=message):
        build()
