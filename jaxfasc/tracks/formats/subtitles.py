"""Dishes one below the other in a sheet, each under a title of its own."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxfasc.io.table import Table
from jaxfasc.io.table.body import TYPED_ROWS, looks_numeric
from jaxfasc.io.table.columns import as_label
from jaxfasc.io.table.sheets import Sheet
from jaxfasc.io.text import quoted
from jaxfasc.tracks.formats.layouts import PART

_WIDEST_TITLE = 2  # Cells, as in "Dish" and "A". A header has more.


class _Title(NamedTuple):
    row: int
    text: str
    is_above_a_header: bool


def with_subtitles(table: Table, sheet: Sheet) -> Table:
    """The titles go into the column `PART`, if each heads several tracks over the same times."""
    clock = next((name for name in ("frame", "time") if name in table), None)
    if len(table.rows) > TYPED_ROWS or clock is None or "track" not in table:
        return table
    placed = np.array([looks_numeric(cell) for cell in table.cells["x"]])
    rows = table.rows[placed]
    if not np.any(np.diff(rows) > 1):
        return table
    titles = list(_titles(sheet, set(rows.tolist())))
    below = [title for title in titles if title.row > rows[0]]
    if not below:
        return table
    table_of_points = table.where(placed)
    under = np.searchsorted([title.row for title in below], rows)
    times = _distinct(table_of_points.cells[clock], under)
    tracks = _distinct(table_of_points.cells["track"], under)
    if min(map(len, tracks)) <= 1 or any(map(times[0].isdisjoint, times)):
        return table
    stand_alike = len({title.is_above_a_header for title in titles}) == 1
    if not stand_alike or len({title.text for title in titles}) <= len(below):
        note = (
            f"Row {below[0].row} holds only {quoted(below[0].text)}, which is taken for a remark. "
            "If it begins another dish, add a column 'dish'."
        )
        return table if table.parts else replace(table, notes=(*table.notes, note))
    table = table.where(~np.isin(table.rows, [title.row for title in titles])).with_label(PART, "")
    names = [titles[at].text for at in np.searchsorted([each.row for each in below], table.rows)]
    note = f"Titles such as {quoted(below[0].text)} in row {below[0].row} are taken for samples."
    return replace(table, cells=table.cells | {PART.name: names}, notes=(*table.notes, note))


def _titles(sheet: Sheet, rows_of_points: set[int]) -> Iterator[_Title]:
    """Before each run of points, the last row of one cell, or of two if a header follows."""
    gap: list[tuple[int, list[str]]] = []
    for number, row in zip(range(1, max(rows_of_points) + 1), sheet.rows(), strict=False):
        if number not in rows_of_points:
            if cells := list(filter(None, map(as_label, row))):
                gap.append((number, cells))
            continue
        header = max((at for at, cells in gap if len(cells) > _WIDEST_TITLE), default=0)
        for at, cells in reversed(gap):
            if len(cells) == 1 or (len(cells) <= _WIDEST_TITLE and at < header):
                yield _Title(at, " ".join(cells), at < header)
                break
        gap = []


def _distinct(cells: list[object], group: NDArray[np.intp]) -> list[set[str]]:
    found: list[set[str]] = [set() for _ in range(group.max() + 1)]
    for at, cell in zip(group.tolist(), cells, strict=True):
        found[at].add(as_label(cell))
    return [each - {""} for each in found]
