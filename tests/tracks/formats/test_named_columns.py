"""`--columns`, and the refusals whose remedy is to paste a flag or a few lines of Python."""

import shlex
from pathlib import Path

import numpy as np
import pytest

from jaxfasc.tracks.formats import read
from tests.tracks.formats import exports
from tests.tracks.formats.exports import table
from tests.tracks.formats.test_programs import assert_the_cones, remedy, saved_otherwise
from tests.tracks.formats.test_replicates import design

ROW = "{cone},{frame},{x},{y}"
FOREIGN = {
    "ntrack": table("ntrack,frame,x,y", ROW),
    "napari": table("index,t,y,x", "{cone},{t},{y},{x}"),
    "napari's axes": table("index,axis-0,axis-1,axis-2", "{cone},{t},{y},{x}"),
    "ilastik": table(
        "frame,labelimageId,trackId,parentTrackId,Object_Center_0,Object_Center_1",
        "{t},{spot},{cone},0,{x},{y}",
    ),
    "Volocity": table(
        "ID,Timepoint,Rel Time (s),Track ID,Centroid X,Centroid Y,Centroid X (um),Centroid Y (um)",
        "{spot},{frame},{s},{cone},{y},{x},{x},{y}",
    ),
    "CellProfiler": exports.CELLPROFILER,
    "spots' ids": table("id,ntrack,frame,x,y", "{spot}," + ROW),
    "a box's corners": table("ntrack,frame,x,y,x1,y1,x2,y2", ROW + ",1,2,3,4"),
    "no known word": table("Bild,Spur,Quer,Hoch", "{frame},{cone},{x},{y}"),
    "active in a shell": table("Bob's $n,Bild!,a x,b y", ROW),
}


def pasted(path):
    flag, columns = shlex.split(remedy(path).splitlines()[-1])
    assert flag == "--columns"
    return columns


@pytest.mark.parametrize("name", FOREIGN)
def test_the_flag_in_the_refusal_reads_the_table(save, name):
    for content in saved_otherwise(FOREIGN[name]):
        tracks = read(path := save(content), pasted(path))
        assert (tracks.x.tolist(), tracks.parent.tolist()) == (exports.X, exports.PARENTS)


def test_titles_of_several_words_are_no_blocks(save):
    path = save(FOREIGN["Volocity"].replace(",", "\t"))
    assert read(path, pasted(path)).x.tolist() == exports.X


def test_the_flag_names_the_wells_too(save):
    header = exports.CELLPROFILER.splitlines()[0] + ",Metadata_Well"
    row = "{frame},{cone},{cone},{x},{y},"
    path = save(table(header, row + "A1") + table("", row + "A2", shift=9))
    assert read(path, pasted(path)).summary()["dishes"] == ["A1", "A2"]


@pytest.mark.quick
def test_some_columns_are_enough(save):
    path = save(table("Group;t;Place, across (um);y_um", "{cone};{frame};{x};{y}"))
    for columns in (
        "track=group, x=Place, across,frame=T",
        {"track": "Group", "x": "place across", "frame": "t"},
    ):
        tracks = read(path, columns)
        assert (tracks.x.tolist(), tracks.length_unit) == (exports.X, "µm")
        assert (tracks.condition, tracks.time) == (None, None)


def test_levels_are_named_or_ignored(save):
    header = "Track n°,Slice n°,X,Y,Schale,Movie"
    path = save(table(header, ROW + ",A,1") + table("", "{cone}0,{frame},{x},{y},A,2", shift=9))
    assert design(read(path)) == ([1, 1], 0)
    tracks = read(path, "dish=Schale")
    assert (tracks.length_unit, design(tracks)) == ("pixel", ([2], 0))
    assert read(path, "movie=").sample is None


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("track=ntrak", r"(?s)'ntrak' \(for track\) is missing.*--columns track=ntrack,"),
        ("ntrack=track", "before each = put track"),
        ("ntrack", "write as in"),
        (7, "write as in"),
        ("x=", "no title for x"),
        ("x=x,x=y", "x twice"),
        ("track=ntrack,x=y,y=Y", "two meanings"),
        ("track=ntrack,x=y", "column y is missing"),
    ],
)
def test_a_slip_in_the_flag(save, columns, message):
    with pytest.raises(ValueError, match=message):
        read(save(FOREIGN["ntrack"]), columns)


def follow_the_remedy(path, name):
    what, program = remedy(path).split(":\n", 1)
    assert name in what
    exec(program, {})


def test_the_remedy_for_matlab_works(tmp_path, monkeypatch):
    import scipy.io

    monkeypatch.chdir(tmp_path)
    cells = np.empty((3, 1), object)
    cells[:, 0] = list(np.array(exports.CONES)[:, 1:].reshape(3, 3, 3))
    scipy.io.savemat("it's.mat", {"tracks": cells})
    follow_the_remedy("it's.mat", "MATLAB")
    assert_the_cones("cones.csv")


@pytest.mark.parametrize("given", ["01_GT", "01_GT/TRA", "01_GT/TRA/man_track.txt"])
def test_the_remedy_for_the_cell_tracking_challenge_works(tmp_path, monkeypatch, given):
    tifffile = pytest.importorskip("tifffile")
    monkeypatch.chdir(tmp_path)
    (folder := Path("01_GT/TRA")).mkdir(parents=True)
    (folder / "man_track.txt").write_text("1 0 2 0\n2 0 2 0\n3 0 2 0\n")
    masks = np.zeros((3, 50, 100), np.uint16)
    for cone, frame, x, y in exports.CONES:
        masks[frame - 1, int(y) : int(y) + 2, int(x) : int(x) + 2] = cone
    for frame, mask in enumerate(masks):
        tifffile.imwrite(folder / f"man_track{frame:03}.tif", mask)
    follow_the_remedy(given, "Cell Tracking Challenge")
    assert_the_cones("cones.csv", within=0.5)


def test_the_remedy_for_geff_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("named.zarr/tracks").mkdir(parents=True)
    Path("named.zarr/tracks/zarr.json").write_text('{"attributes": {"geff": {}}}')
    assert "tracks is a GEFF store" in remedy("named.zarr")
    assert "is a folder" in remedy(".")
    geff, networkx = map(pytest.importorskip, ("geff", "networkx"))
    graph = networkx.DiGraph((a, b) for b, a in enumerate(exports.PARENTS) if a >= 0)
    for node, (_, frame, x, y) in enumerate(exports.CONES):
        graph.add_node(node, t=frame, x=x, y=y)
    geff.write(graph, "tracks.geff", axis_names=["t", "y", "x"])
    follow_the_remedy("tracks.geff", "GEFF")
    assert_the_cones("cones.csv")
