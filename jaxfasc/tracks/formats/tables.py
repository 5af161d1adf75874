"""Tracks from a table of any of the layouts: its usable rows, and the links between them."""

from dataclasses import replace
from itertools import compress, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfasc.io.table import Table
from jaxfasc.io.table.header import HeaderError
from jaxfasc.tracks.data import Tracks
from jaxfasc.tracks.formats.assemble import Points, find_parents, tops
from jaxfasc.tracks.formats.labels import filled_down, varies
from jaxfasc.tracks.formats.layouts import IMARIS, MANUAL_TRACKING, METAMORPH, PLAIN
from jaxfasc.tracks.formats.linking import drop_stopped_clocks, link_tracks
from jaxfasc.tracks.formats.plausibility import MOST
from jaxfasc.tracks.formats.table_points import check_time, points_of
from jaxfasc.tracks.formats.table_samples import identify

_MISSING = {"", "none", "nan", "na", "n/a", "null", "#n/a", "<na>", "-"}
_FORMULA_ERRORS = {"#ref!", "#value!", "#div/0!", "#name?", "#num!"}
NO_TRACK = _MISSING | _FORMULA_ERRORS | {"-1", "-99", "-999", "-9999", "untracked", "unassigned"}
"""What programs write, in any letter case, for a spot in no track or a track with no parent."""
_KEEP_LOST_CONES = (PLAIN.name, METAMORPH.name)  # as a row with no position
_EDITED_BY_HAND = (PLAIN.name, MANUAL_TRACKING.name)


def tracks_from_table(table: Table) -> Tracks:
    if "track" not in table and table.layout.name == IMARIS.name:
        raise ValueError(
            f"{table.source} is Imaris's table of spots that were never linked into tracks: it has "
            "no TrackID. Create the spots with 'Track Spots (over time)', and export Position again"
        )
    table, untracked, unplaced = _usable_rows(_with_names_filled(_with_track_column(table)))
    points = points_of(table)
    points.leave_out("points", untracked, "they belong to no track")
    points.leave_out("rows", unplaced, "they have neither x nor y")
    field, track = identify(table, points)
    check_time(table, points, field, track)
    _read_types(table, points, track)

    parent, mother = _lineage(table, points, field, track)
    if parent is not None:
        drop_stopped_clocks(points, tops(parent)[0])
        if points.clock is not None and "parent_point" not in table:
            later = (parent >= 0) & (points.clock < points.clock[parent])
            points.refuse(later, "this point is earlier than its parent")
        return points.as_trees(parent)
    if 1 < len(track) == track.max() + 1 and mother is None:
        problem = "no value comes twice, so these are the numbers of spots, not of tracks"
        raise HeaderError(
            f"{table.error('track', None, problem)}. If they are not yet linked, track them first",
            "Call the column of the tracks' numbers 'track'",
        )
    if points.clock is None and "point" not in table:
        name = next(name for name in ("time", "frame", "point") if name in table.headings)
        raise table.error(name, None, "the column is empty, so the points have no order. Fill it")
    return link_tracks(points, track, _point_numbers(table, points), mother)


def _point_numbers(table: Table, points: Points) -> NDArray[np.float64] | None:
    """Beside a clock the column is a stand-by, and may as well hold names."""
    try:
        return table.numbers("point") if "point" in table else None
    except ValueError:
        if points.clock is None:
            raise
        return None


def _with_track_column(table: Table) -> Table:
    """Where ids number the spots and no parent is among them, the parents are their tracks."""
    if "parent" not in table:
        return table
    ids, parents = (table.labels(name, allow_empty=True)[0] for name in ("track", "parent"))
    known = {label for label in parents if label.casefold() not in NO_TRACK}
    if len(ids) < len(table.rows) or not known or not known.isdisjoint(ids):
        return table
    cells = table.cells | {"track": table.cells["parent"]}
    del cells["parent"]
    return replace(
        table, cells=cells, headings=table.headings | {"track": table.headings["parent"]}
    )


def _with_names_filled(table: Table) -> Table:
    """People write an axon's name once, or merge its cells. To a tracker, no name is no track."""
    clock = next((name for name in ("frame", "time") if name in table), None)
    if table.layout.name not in _EDITED_BY_HAND or clock is None:
        return table
    names, codes = table.labels("track", allow_empty=True)
    if "" not in names[1:]:
        return table
    is_empty = codes == names.index("")
    stands_once = np.all(is_empty[1:] | (np.diff(codes) != 0))
    time_passes = (one != other for one, other in pairwise(table.cells[clock]))
    if not (stands_once and is_empty.mean() > MOST and all(compress(time_passes, is_empty[1:]))):
        return table
    names, codes = filled_down(names, codes)
    note = f"{table.title('track')} names each axon once, so a name holds for the rows below it."
    cells = table.cells | {"track": [names[code] for code in codes]}
    return replace(table, cells=cells, notes=(*table.notes, note))


def _usable_rows(table: Table) -> tuple[Table, int, int]:
    """The table without its rows that have no track, or no position, and how many those are."""
    names, codes = table.labels("track", allow_empty=True)
    tracked = np.array([name.casefold() not in NO_TRACK for name in names])[codes]
    if not tracked.any():
        raise table.error("track", None, "no point belongs to a track. Export the linked tracks")
    placed = np.ones(len(codes), bool)
    if table.layout.name in _KEEP_LOST_CONES:
        placed = ~_is_missing(table.cells["x"])
        placed = placed if placed.all() else placed | ~_is_missing(table.cells["y"])
    keep = tracked & placed
    if not keep.any():
        raise table.error("x", None, "no track has a position. Export the table again")
    usable = table if keep.all() else table.where(keep)
    return usable, int(np.sum(~tracked)), int(np.sum(tracked & ~placed))


def _is_missing(cells: list[Any]) -> NDArray[np.bool_]:
    return np.array([str(cell).strip().casefold() in _MISSING for cell in cells])


def _read_types(table: Table, points: Points, track: NDArray[Any]) -> None:
    if "type" in table:
        labels, codes = table.groups("type", allow_empty=True)
        if (changes := varies(codes, track)).any():
            why = f"the type changes within a track, at row {table.rows[changes.argmax()]}"
            points.leave_out("column", 1, why)
        else:
            points.labels["axon_type"] = labels, codes


def _lineage(
    table: Table, points: Points, field: NDArray[Any], track: NDArray[Any]
) -> tuple[NDArray[np.intp] | None, NDArray[np.intp] | None]:
    """Each row's parent row, or else the mother of its track, as far as the table states them.

    Programs use "parent" for both. A track's parent is the same in all its rows.
    """
    if "parent_point" in table and "point" in table:
        own, stated = table.numbers("point"), table.numbers("parent_point")
        numbers, codes = np.unique([own, stated], return_inverse=True)
        own_keys, parent_keys = track * len(numbers) + codes.reshape(2, -1)
        return find_parents(own_keys, parent_keys, stated < 0, points), None
    column = next((name for name in ("parent_track", "parent") if name in table), None)
    if column is None:
        return None, None
    if not varies(table.labels(column, allow_empty=True)[1], track).any():
        row = _rows_named(table, column, "track", field, points)
        if row.max() < 0:
            return None, None
        return (
            (row, None)
            if track.max() + 1 == len(track)
            else (None, np.where(row < 0, -1, track[row]))
        )
    for ids, scope in (("id", field), ("id", track), ("point", track)):
        if ids in table and len(table.rows) == len(
            np.unique(scope * len(scope) + table.labels(ids, allow_empty=True)[1])
        ):
            parent = _rows_named(table, column, ids, scope, points)
            return (parent if parent.max() >= 0 else None), None
    points.leave_out("column", 1, f"{table.title(column)} names neither tracks nor spots")
    return None, None


def _rows_named(
    table: Table, column: str, ids: str, scope: NDArray[Any], points: Points
) -> NDArray[np.intp]:
    """For each row, one in its `scope` that has in `ids` what it has in `column`; or -1."""
    (names, own), (parents, stated) = (table.labels(n, allow_empty=True) for n in (ids, column))
    code = {name: index for index, name in enumerate(names)}
    wanted = np.array([code.get(parent, -1) for parent in parents])[stated]
    is_root = np.array([parent.casefold() in NO_TRACK for parent in parents])[stated]
    is_zero = np.array([parent == "0" for parent in parents])[stated]
    # A root may also name itself, or 0 where that is no id.
    is_root |= (wanted == own) | (is_zero & (wanted < 0))
    keys, first = np.unique(scope * len(names) + own, return_index=True)
    sought = scope * len(names) + wanted
    at = np.searchsorted(keys, sought).clip(max=len(keys) - 1)
    found = ~is_root & (wanted >= 0) & (keys[at] == sought)
    lost = len(np.unique((scope * len(names) + own)[~found & ~is_root]))
    points.leave_out("links", lost, f"the parent in {table.title(column)} is not in the file")
    return np.where(found, first[at], -1)
