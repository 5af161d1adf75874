"""Collecting the rows below a header."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from operator import itemgetter
from typing import Any

import numpy as np

from jaxfasc.io.table.columns import Table
from jaxfasc.io.table.header import Heading, Layout, find_headings
from jaxfasc.io.table.sheets import MAX_LINE, Sheet
from jaxfasc.io.table.titles import stated_unit
from jaxfasc.io.text import quoted

MAX_COLUMNS = 1000  # Searched for names. Trackers write a few hundred features at most.
# Longer tables come from programs, so only their end can have been typed.
TYPED_ROWS = 100_000

SUMMARY = re.compile(
    r"\s*((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|sd|sem|std|stdev)[\s:.]*",
    re.IGNORECASE,
)


class EmptyTableError(ValueError):
    """A header has no data below it."""


@dataclass(frozen=True)
class HeaderRow:
    sheet: Sheet
    row: int
    cells: list[str]

    @property
    def place(self) -> str:
        return f"{self.sheet.source}, row {self.row}"


def collect(header: HeaderRow, layout: Layout, headings: dict[str, Heading] | None = None) -> Table:
    """The columns of `layout`. An optional one that is empty throughout counts as absent."""
    sheet = header.sheet
    headings = headings or find_headings(header.cells[:MAX_COLUMNS], layout, header.place)
    for first, row, _ in _rows_below(header, header.row + 1):  # noqa: B007
        if not (continued := _continue_header(row, headings, layout)):
            break
        headings = continued
    else:
        raise EmptyTableError(
            f"{header.place}: there are no data below the header. Export it again"
        )

    positions = [0, *(heading.position for heading in headings.values())]
    columns = sheet.regular_columns(first, len(header.cells), positions)
    # A blank in the last required column may be a row of bare separators, which is to be skipped.
    if columns and all(map(str.strip, columns[len(layout.required)])):
        rows = np.arange(len(columns[0])) + first
    else:
        columns, rows = _row_by_row(header, first, positions)
    cells = {
        name: column
        for name, column in zip(headings, columns[1:], strict=True)
        if headings[name].column in layout.required or not _is_empty(column)
    }
    table = Table(sheet.source, layout, headings, cells, rows, sheet.separator)
    _check_no_summary(table, columns[0])
    return _without_later_headers(table) if layout.joined else table


def _without_later_headers(table: Table) -> Table:
    """Drops each repeat of the header, with the rows of titles and units around it."""
    numeric = [name for name in table.cells if table.headings[name].column.numeric]
    if not numeric:
        return table
    cells, title = table.cells[numeric[0]], _folded(table.headings[numeric[0]].title)
    if title not in _folded("".join(map(str, cells))):
        return table

    def is_text(index: int) -> bool:
        return not any(looks_numeric(table.cells[name][index]) for name in numeric)

    keep = np.ones(len(cells), bool)
    headers = [index for index, cell in enumerate(cells) if _folded(cell) == title]
    for header in headers:
        for name, column in table.cells.items():
            if _folded(column[header]) != _folded(table.headings[name].title):
                problem = "a second header differs from the first. Keep these tables in two files"
                raise table.error(name, header, problem)
        above = takewhile(is_text, range(header - 1, -1, -1))
        below = takewhile(is_text, range(header, len(cells)))
        for index in takewhile(keep.__getitem__, below):
            keep[index] = False
            for name in numeric:
                unit = stated_unit(str(table.cells[name][index]))
                if index > header and unit not in (None, table.unit(name)):
                    problem = f"the unit changes to {quoted(unit)}. Keep these tables in two files"
                    raise table.error(name, index, problem)
        keep[list(takewhile(keep.__getitem__, above))] = False
    if not keep.any():
        raise table.error(numeric[0], None, "there are no data below the header. Export it again")
    parts = ((table.source, table.headings),) * (len(headers) + 1)
    part = np.searchsorted(headers, np.arange(len(cells)))
    return replace(table, parts=parts, part=part).where(keep)


def _folded(cell: object) -> str:
    return str(cell).strip().casefold()


def _rows_below(header: HeaderRow, first: int) -> Iterator[tuple[int, list[Any], bool]]:
    """Each row with content from `first` on: its number, its cells, and whether it is overlong."""
    width, number = len(header.cells), first - 1
    try:
        for number, row in enumerate(islice(header.sheet.rows(), first - 1, None), first):
            if len(row) == width and str(row[0]).strip():
                yield number, row, False
            elif not _is_blank(row):
                if not _is_empty(row[width:]):
                    raise _too_many_cells(header, number)
                yield number, row + [""] * (width - len(row)), len(row) > width
    except csv.Error:
        raise ValueError(
            f"{header.sheet.source}, row {number + 1}: a quotation mark is never closed, or the "
            f"line is longer than the limit of {MAX_LINE:,} characters. Correct it"
        ) from None


def _row_by_row(header: HeaderRow, first: int, positions: list[int]) -> tuple[list[list[Any]], Any]:
    pick = itemgetter(*positions)
    # One flat list, since a million small tuples would keep the garbage collector busy.
    flat: list[Any] = []
    numbers, overlong = [], []
    for number, row, is_overlong in _rows_below(header, first):
        flat += pick(row)
        numbers.append(number)
        if is_overlong:
            overlong.append(number)
    # A separator that ends every row is a habit. In some rows only, it shows a split value.
    if 0 < len(overlong) < len(numbers):
        raise _too_many_cells(header, overlong[0])
    return [flat[start :: len(positions)] for start in range(len(positions))], np.array(numbers)


def _is_empty(cells: list[Any]) -> bool:
    return not any(str(cell).strip() for cell in cells)


def _is_blank(row: list[Any]) -> bool:
    """Whether a row is empty, a comment or the fence of a code block."""
    if len(row) == 1 and str(row[0]).startswith(("# ", "```")):
        return True
    return _is_empty(row)


def looks_numeric(cell: object) -> bool:
    return re.match(r"\s*[-+.,]*\d", str(cell)) is not None


def _continue_header(
    row: list[Any], headings: dict[str, Heading], layout: Layout
) -> dict[str, Heading] | None:
    """The headings with the units that `row` adds, or None if it is a row of data."""
    cells = {name: str(row[h.position]) for name, h in headings.items() if h.column.numeric}
    if any(map(looks_numeric, cells.values())):
        return None
    units = {name: stated_unit(cell) for name, cell in cells.items()}
    dashes = bool(cells) and all(cell.strip() in ("-", "–") for cell in cells.values())
    if not (layout.long_header or any(units.values()) or dashes):
        return None
    return {name: replace(h, unit=h.unit or units.get(name)) for name, h in headings.items()}


def _too_many_cells(header: HeaderRow, row: int) -> ValueError:
    return ValueError(
        f"{header.sheet.source}, row {row}, column {len(header.cells) + 1}: the row has more cells "
        "than the header. Name the column, or put quotes around a value that holds the separator"
    )


def _check_no_summary(table: Table, first_cells: list[Any]) -> None:
    """A row of totals would otherwise count as one more, and very large, sample."""
    samples = table.cells.get("sample", [])
    for column in (first_cells, samples):
        for cell in dict.fromkeys(column[-TYPED_ROWS:]):
            if isinstance(cell, str) and SUMMARY.fullmatch(cell):
                raise ValueError(
                    f"{table.source}, row {table.rows[column.index(cell)]}: {quoted(cell)} marks "
                    "a summary of other rows, not a measurement. Remove the row"
                )
