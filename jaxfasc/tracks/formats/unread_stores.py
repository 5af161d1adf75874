"""Folders and binary files of tracks that are known but not read, and how to convert each."""

import os
from contextlib import suppress
from pathlib import Path

_ZARR_ATTRIBUTES = (".zattrs", "zarr.json")
_CTC_LISTS = ("res_track.txt", "man_track.txt")
_SEEN = 100_000  # Bytes of a store's attributes.
_MATLAB_START = b"MATLAB "

_GEFF = """\
a GEFF store, a graph of tracks. After pip install geff, this Python writes it as a table, to be \
given with --pixel-size (1um if its axes are in micrometers):
import geff, pandas
graph = geff.read({path!r}, backend="networkx")[0]
rows = [dict(values, node_id=node, parent_id=next(graph.predecessors(node), -1))
        for node, values in graph.nodes(data=True)]
pandas.DataFrame(rows).to_csv("cones.csv", index=False)"""
_CTC = """\
in the format of the Cell Tracking Challenge, where the positions are in the masks. After pip \
install tifffile imagecodecs, this Python writes their centres as a table, with each daughter as a \
track of its own:
import pathlib, numpy, pandas, tifffile
rows = []
for frame, file in enumerate(sorted(pathlib.Path({path!r}).glob("*.tif"))):
    mask = tifffile.imread(file)
    for track in numpy.unique(mask[mask > 0]):
        y, x = numpy.argwhere(mask == track).mean(axis=0)[-2:]
        rows.append(dict(track=track, frame=frame, x_px=x, y_px=y))
pandas.DataFrame(rows).to_csv("cones.csv", index=False)"""
_MATLAB = """\
MATLAB data. Save it as a table with the columns track, time, x and y. If it was saved with -v7 or \
older, and its variable tracks has a cell for each track with the columns time, x and y, this \
Python does so:
import pandas, scipy.io
cells = scipy.io.loadmat({path!r})["tracks"].ravel()
rows = [(track, *row[:3]) for track, cell in enumerate(cells) for row in cell]
pandas.DataFrame(rows, columns=["track", "time", "x", "y"]).to_csv("cones.csv", index=False)"""


def refuse_known_folder(path: str | os.PathLike[str]) -> None:
    """Also for a folder that holds such a one, as a zarr store or 01_GT does."""
    given = Path(path)
    folders = []
    with suppress(OSError):
        folders = [given, *sorted(each for each in given.iterdir() if each.is_dir())]
    for folder in folders:
        if any(b'"geff' in _start(folder / name) for name in _ZARR_ATTRIBUTES):
            raise ValueError(f"{folder} is {_GEFF.format(path=str(folder))}")
        if any(os.path.isfile(folder / name) for name in _CTC_LISTS):
            raise ValueError(f"{folder} is {_CTC.format(path=str(folder))}")


def refuse_known_file(content: bytes, source: str) -> None:
    if content.startswith(_MATLAB_START) and b"MAT-file" in content[: len("MATLAB 5.0 MAT-file")]:
        raise ValueError(f"{source} is {_MATLAB.format(path=source)}")
    if Path(source).name in _CTC_LISTS and content.lstrip()[:1].isdigit():
        raise ValueError(f"{source} is {_CTC.format(path=str(Path(source).parent))}")


def _start(path: Path) -> bytes:
    if os.path.isfile(path):
        with suppress(OSError), path.open("rb") as file:
            return file.read(_SEEN)
    return b""
