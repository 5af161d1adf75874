"""Columns for each axon, blocks side by side, and a sheet for each dish."""

import csv

import pytest

from jaxfasc.tracks.formats import read
from tests.tracks.formats import exports
from tests.tracks.formats.test_programs import saved_otherwise, workbook
from tests.tracks.formats.test_replicates import design
from tests.tracks.formats.test_table_meaning import HEADER, movie


def wide(header, block, first="{frame},", cones=(1, 2, 3)):
    """The three cones side by side."""
    lines = [header]
    for frame in (1, 2, 3):
        points = {cone: (x, y) for cone, at, x, y in exports.CONES if at == frame}
        blocks = (block.format(*points[cone], cone=cone, frame=frame) for cone in cones)
        lines.append(first.format(frame=frame) + ",".join(blocks))
    return "\n".join(lines) + "\n"


PAIR = "{0},{1}"
BLOCK = "{cone},{frame},{0},{1},"
NUMBERED = wide("Frame,X1,Y1,X2,Y2,X3,Y3", PAIR)
NAMED_ABOVE = wide(",A,,B,,C,\nTime (min)" + ",x (um),y (um)" * 3, PAIR)
SIDE_BY_SIDE = wide(",".join(["Track,Frame,X,Y,"] * 3), BLOCK, "")
LAYOUTS = [
    (NUMBERED, "123", None),
    (NAMED_ABOVE, "abc", "µm"),
    (wide("Frame,A,,B,,C,\n" + ",x,y" * 3, PAIR), "abc", None),
    (SIDE_BY_SIDE, "123", None),
    (wide("frame,y_4_px,x_4_px,y_5_px,x_5_px,y_6_px,x_6_px", "{1},{0}"), "456", "pixel"),
    (wide("t," + ",".join(f"Axon {n} x [um],Axon {n} y [um]" for n in "ABC"), PAIR), "abc", "µm"),
    (wide("t1,x1,y1,t2,x2,y2,t3,x3,y3\n" + "s,um,um," * 3, "{frame},{0},{1}", ""), "123", "µm"),
    (
        wide("Track,Frame,X,Y,,Track_1,Frame_1,X_1,Y_1,,Track_2,Frame_2,X_2,Y_2,", BLOCK, ""),
        "123",
        None,
    ),
    (wide("a,,,b,,,c\n" + ",".join(["Slice,X,Y"] * 3), "{frame},{0},{1}", ""), "abc", None),
    (wide(",".join(["Track n°,Slice n°,X,Y"] * 3), "1,{frame},{0},{1}", ""), "123", "pixel"),
]


@pytest.mark.parametrize(("text", "names", "unit"), LAYOUTS, ids=range(len(LAYOUTS)))
def test_columns_for_each_axon(save, text, names, unit):
    for content in saved_otherwise(text):
        tracks = read(save(content))
        assert (tracks.x.tolist(), tracks.parent.tolist()) == (exports.X, exports.PARENTS)
        assert tracks.y.tolist() == [y for *_, y in exports.CONES]
        assert ("".join(tracks.name).lower(), tracks.length_unit) == (names, unit)
        assert (tracks.sample, tracks.left_out) == (None, ())


@pytest.mark.quick
def test_axons_begin_and_end_in_their_own_rows(save):
    tracks = read(save("frame,x1,y1,x2,y2,x3,y3\n0,1,0,,,,\n1,1,5,9,0\n2,NaN,NaN,9,5,,\n"))
    assert (tracks.frame.tolist(), tracks.x.tolist()) == ([0, 1, 1, 2], [1, 1, 9, 9])


def test_names_above_several_axons_are_samples(save):
    titles = "frame" + ",x,y" * 4
    for above in (",A,,,,B\n,1,,2,,1,,2\n", ",A,,A,,B,,B\n"):
        tracks = read(save(wide(above + titles, PAIR, cones=(1, 2, 1, 3))))
        assert (tracks.sample.tolist(), design(tracks)) == (list("AABB"), ([1, 1], 0))


def test_a_cell_on_the_left_says_what_the_names_are(save):
    above = "Condition,c,,,,,,d\nDish,A,,,,B,,A\n,1,,2,,1,,1\n"
    tracks = read(save(wide(above + "frame" + ",x,y" * 4, PAIR, cones=(1, 2, 1, 3))))
    assert ("".join(tracks.condition), "".join(tracks.dish)) == ("cccd", "AABA")
    assert "".join(tracks.name) == "1211"


def test_a_title_of_several_cells_names_no_dish(save):
    tracks = read(save("Experiment,DRG,,Done by,AB\n" + NAMED_ABOVE))
    assert ("".join(tracks.name), tracks.sample, tracks.day) == ("ABC", None, None)


def test_zeros_stand_for_empty_cells(save):
    tracks = read(save("frame,x1,y1,x2,y2\n0,1,0,0,0\n1,1,5,9,0\n2,0.0,0.0,9,5\n"))
    assert (tracks.frame.tolist(), tracks.x.tolist()) == ([0, 1, 1, 2], [1, 1, 9, 9])
    assert read(save("frame,x1,y1,x2,y2\n0,0,0,0,0\n1,1,5,9,0\n")).points == 4


def test_a_name_beside_an_axons_first_row_is_enough(save):
    rows = (
        f"{cone if frame == 1 else ''},{frame},{x},{y}\n" for cone, frame, x, y in exports.CONES
    )
    tracks = read(save(HEADER + "".join(rows)))
    assert (tracks.parent.tolist(), tracks.left_out) == (exports.PARENTS, ())
    stray_spots = "".join(f"1,{t},1,{t}\n,{t},50,7\n,{t},90,3\n" for t in range(3))
    assert read(save(HEADER + stray_spots)).points == 3


def test_dishes_under_titles(save):
    first, second = movie(0, (1, 2)), movie(50, (3, 4))
    for text in (
        f"A\n{HEADER}{first}\nB\n{HEADER}{second}",
        f"{HEADER}A,,,\n{first}B,,,\n{second}",
    ):
        tracks = read(save(text))
        assert ("".join(tracks.sample), tracks.left_out) == ("AABB", ())
    tracks = read(save(f"Dish,A\n{HEADER}{first}Dish,B\n{HEADER}{second}"))
    assert tracks.summary()["samples"] == ["Dish A", "Dish B"]
    early, late = movie(frames=range(3)), movie(frames=range(3, 6))
    for text in (f"Cones\n{HEADER}{first}faint\n{second}", f"{HEADER}before\n{early}after\n{late}"):
        assert read(save(text)).sample is None


@pytest.mark.parametrize(
    ("above", "names"), [("", ["movie 1", "movie 2"]), ("A,,,,B\n", ["A", "B"])]
)
def test_blocks_of_whole_dishes(save, above, names):
    left, right = ((HEADER + movie(shift)).splitlines() for shift in (0, 50))
    text = above + "".join(f"{a},{b}\n" for a, b in zip(left, right, strict=True))
    tracks = read(save(text))
    assert (tracks.axons, tracks.summary()["samples"]) == (10, names)


def test_further_pairs_beside_a_column_of_tracks_are_no_axons(save):
    for titles in ("x2,y2,a,b", "box_x1,box_y1,box_x2,box_y2"):
        assert read(save(f"track,frame,x,y,{titles}\n" + movie(more=",7,7,8,8"))).axons == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NUMBERED.replace("63.5", "far"), r"row 3, column 4 \('X2'\).*'far'"),
        (NUMBERED.replace("63.5", ""), r"row 3, column 4 \('X2'\).*empty"),
        (NUMBERED.replace("Y2,X3,Y3", "Y3,X3,Y2"), "do not pair up"),
        (NUMBERED.replace("X3,Y3", "X3 (mm),Y3 (mm)"), "column 6.*same titles and units"),
        (NUMBERED.replace("X3,Y3", "X3,Y"), "do not pair up"),
        (NUMBERED.replace("Frame", "Minutes"), "--columns time=Minutes$"),
        (wide("X1,Y1,X2,Y2,X3,Y3", PAIR, ""), "add a column 'frame'"),
        ("No,x0,y0,x1,y1\n1,10,0,11,8\n2,50,0,51,8\n", "Give each time a row"),
        (NUMBERED.replace("X3,Y3", "X2b,Y2b"), "column 6: 'X2b' differs"),
        (
            wide("t,c1 x,c1 y,c2 x,c2 y,dr1 x,dr1 y,dr2 x,dr2 y", PAIR, cones=(1, 2, 3, 1)),
            "'dr1 x'",
        ),
        (wide("Frame,X,Y,Slice,X,Y", "{frame},{0},{1}", "", (1, 2)), "column 4: 'Slice' differs"),
        (NUMBERED.replace("X3,Y3", ","), "column 6: the empty title"),
        (NUMBERED.replace("X3,Y3", "X1,Y1"), "two axons have the same name"),
        (NAMED_ABOVE.replace("C", "B"), "row 1: the names are not one for each axon"),
        (NAMED_ABOVE.replace("A", ""), "the first axon has no name"),
        (NAMED_ABOVE.replace("C", "Mean"), "'Mean' marks a summary"),
        (NAMED_ABOVE.replace("\n", "\n,good,,good,,stalls\n", 1), "row 2 stands below"),
        (NUMBERED + wide("Frame,X1,Y1,X2,Y2,X3,Y3", PAIR, cones=(2, 3, 1)), "column 'sample'"),
    ],
    ids=range(18),
)
def test_a_faulty_sheet_loses_no_axon(save, text, message):
    with pytest.raises(ValueError, match=message):
        read(save(text))


def book(*texts):
    return workbook(*(csv.reader(text.splitlines()) for text in texts))


def test_a_sheet_for_each_dish(save):
    tracks = read(save(book("Made by,me\n", HEADER + movie(), "Title\n" + HEADER + movie(50))))
    assert (tracks.summary()["samples"], design(tracks)) == (["Sheet2", "Sheet3"], ([1, 1], 0))
    assert "'Sheet1'" in tracks.notes[1]
    assert design(read(save(book(NUMBERED, NUMBERED.replace("63.5", "64"))))) == ([1, 1], 0)
    fields = HEADER.replace("\n", ",fov\n") + movie(more=",1")
    sheets = [fields + movie(shift, more=",2") for shift in (20, 50)]
    assert design(read(save(book(*sheets, HEADER)))) == ([2, 2], 0)
    assert design(read(save(book(*(s.replace("fov", "dish") for s in sheets))))) == ([1] * 4, 0)


def test_a_sheet_for_each_axon(save):
    tracks = read(save(book(HEADER + movie(0, [1]), HEADER + movie(50, [1]))))
    assert (tracks.name.tolist(), tracks.sample) == (["Sheet1", "Sheet2"], None)


def test_a_slip_in_one_sheets_header_loses_no_dish(save):
    sheets = HEADER + movie(), HEADER + movie(20), "trak,frame,x,y\n" + movie(50)
    with pytest.raises(ValueError, match="'Sheet3', row 1: the column track is missing"):
        read(save(book(*sheets)))


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (HEADER + movie(), "same positions"),
        (HEADER + movie(50) + movie(), "'Sheet1' has the same positions as .*'Sheet2'"),
        (HEADER + movie(50) + "9,0,far,0\n", "'Sheet2', row 32, column 3"),
        ("track,frame,x_um,y_um\n" + movie(50), "'Sheet2', column 3.*same unit"),
        ("track,frame,x,y,condition\n" + movie(50, more=",a"), "'Sheet1' has no such column"),
    ],
    ids=range(5),
)
def test_sheets_must_be_alike_but_no_copies(save, second, message):
    with pytest.raises(ValueError, match=message):
        read(save(book(HEADER + movie(), second)))
