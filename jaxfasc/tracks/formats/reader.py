"""Telling the format of a file from its content."""

import os
import re
from collections.abc import Callable
from functools import partial

from jaxfasc.io.table import UnknownTableError, load
from jaxfasc.io.table.header import HeaderError
from jaxfasc.io.table.sheets import Sheet, text_sheets
from jaxfasc.io.text import quoted, read_bytes
from jaxfasc.tracks.data import Tracks
from jaxfasc.tracks.formats.find_table import track_table
from jaxfasc.tracks.formats.guess_columns import advice
from jaxfasc.tracks.formats.mtrackj import read_mtrackj
from jaxfasc.tracks.formats.named_columns import Columns, layouts_for, titles_by_role
from jaxfasc.tracks.formats.neuronj import read_neuronj
from jaxfasc.tracks.formats.plausibility import plausible
from jaxfasc.tracks.formats.rois import read_rois, roi_files
from jaxfasc.tracks.formats.snt import read_snt
from jaxfasc.tracks.formats.swc import is_swc, read_swc
from jaxfasc.tracks.formats.tables import tracks_from_table
from jaxfasc.tracks.formats.trackmate_xml import read_session, read_simple_export
from jaxfasc.tracks.formats.unread import refuse_if_known
from jaxfasc.tracks.formats.unread_stores import refuse_known_file, refuse_known_folder

_FIRST_LINES = (
    (re.compile(r"\s*// NeuronJ Data File"), read_neuronj),
    (re.compile(r"\s*MTrackJ \S+ Data File"), read_mtrackj),
)
_XML = re.compile(r"\s*<[?!a-zA-Z]")
_ROOT = re.compile(r"<!--.*?(?:-->|\Z)|<(?!root\b)([a-zA-Z][\w.:-]*)", re.DOTALL)
_XML_ROOTS: dict[str, Callable[[str, str], Tracks]] = {
    "tracings": read_snt,
    "TrackMate": read_session,
    "Tracks": read_simple_export,
    "TrackContestISBI2012": partial(read_simple_export, format="ISBI XML"),
    "trackfile": partial(read_simple_export, format="Icy XML", unit="pixel"),
}
_KNOWN = (
    "Give a table from TrackMate (spots), Imaris (Position), MetaMorph, Manual Tracking or MTrackJ "
    "(points), a table with the columns track, time, x and y, TrackMate's XML, MTrackJ .mdf, SWC, "
    "SNT .traces, NeuronJ .ndf or ImageJ ROIs"
)


Content = str | list[Sheet] | dict[str, bytes]
"""A file's text, its sheets, or its ROIs by name."""


def read(path: str | os.PathLike[str], columns: Columns = None) -> Tracks:
    """The axons in a file of any supported format, whatever its name.

    Reads tables from TrackMate, Imaris, MetaMorph, Manual Tracking and MTrackJ, plain and lineage
    tables, sheets with columns for each axon, TrackMate's XML, MTrackJ .mdf, SWC, SNT .traces,
    NeuronJ .ndf and ImageJ ROIs.

    Args:
        columns: For any other table, the titles of the columns that are not known by themselves,
            as in `{"track": "ntrack", "x": "PosX"}` or `"track=ntrack,x=PosX"`.

    Raises:
        ValueError: With the place and the remedy, for a file that is malformed or can be no
            culture. Its subclass `UnknownTableError` is for one that is not known at all.
    """
    return tracks_in(content_of(path), str(path), columns)


def content_of(path: str | os.PathLike[str]) -> Content:
    refuse_known_folder(path)
    raw, source = read_bytes(path), str(path)
    refuse_known_file(raw, source)
    try:
        return roi_files(raw, source) or load(raw, source)
    except UnknownTableError as error:
        raise UnknownTableError(f"{error}. Images and projects are not read. {_KNOWN}") from None


def tracks_in(content: Content, source: str, columns: Columns = None) -> Tracks:
    titles = titles_by_role(columns)
    if isinstance(content, dict):
        return plausible(read_rois(content, source), source)
    if isinstance(content, str):
        content = content.replace("\N{NO-BREAK SPACE}", " ")
        if read_format := _declared_format(content, source):
            return plausible(read_format(content, source), source)
    return plausible(_rows_of_points(content, source, titles), source)


def _declared_format(text: str, source: str) -> Callable[[str, str], Tracks] | None:
    """The reader of a file that says what it is, in its first line or its root element."""
    if not _XML.match(text):
        return next((reader for line, reader in _FIRST_LINES if line.match(text)), None)
    root = next((match[1] for match in _ROOT.finditer(text) if match[1]), "root")
    if root in _XML_ROOTS:
        return _XML_ROOTS[root]
    refuse_if_known(text, source)
    raise UnknownTableError(f"{source} is XML of {quoted(root)}, which is not read. {_KNOWN}")


def _rows_of_points(content: str | list[Sheet], source: str, titles: dict[str, str]) -> Tracks:
    if isinstance(content, str) and is_swc(content) and not titles:
        try:
            return read_swc(content, source)
        except ValueError:  # Any seven columns of numbers look like SWC.
            refuse_if_known(content, source)
            raise
    layouts = layouts_for(titles)
    try:
        return tracks_from_table(track_table(content, source, layouts))
    except (UnknownTableError, HeaderError) as error:
        refusal = error
    refuse_if_known(content, source)
    may_be_swc = isinstance(refusal, UnknownTableError) and source.lower().endswith(".swc")
    if isinstance(content, str) and (may_be_swc or is_swc(content)):
        return read_swc(content, source)  # It can say what is wrong, and where.
    views = text_sheets(content, source) if isinstance(content, str) else content
    remedy = advice(views, layouts, titles)
    if not isinstance(refusal, HeaderError):
        raise UnknownTableError(f"{source} holds no tracks in a known format. {remedy or _KNOWN}")
    raise HeaderError(refusal.problem, remedy or refusal.remedy)
