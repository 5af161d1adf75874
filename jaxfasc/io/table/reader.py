"""Finding the header in a file."""

import csv
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from jaxfasc.io.table.body import MAX_COLUMNS, HeaderRow, collect, looks_numeric
from jaxfasc.io.table.columns import Table
from jaxfasc.io.table.header import (
    HeaderError,
    Layout,
    UnknownTableError,
    choose_layout,
)
from jaxfasc.io.table.sheets import WORKBOOK_STARTS, Sheet, text_sheets, workbook_sheets
from jaxfasc.io.text import BinaryFileError, decode, quoted, read_bytes

HEADER_ROWS = 100  # More than any title or preamble of settings takes.
_TITLES_SHOWN = 12  # Enough to know a header again in a message.


def read_table(path: str | os.PathLike[str], layouts: Sequence[Layout]) -> Table:
    """The table in a file, as the one of `layouts` that its header fits."""
    return parse_table(load(read_bytes(path), str(path)), str(path), layouts)


def load(content: bytes, source: str) -> str | list[Sheet]:
    """A file's text or, if it is a workbook, its sheets."""
    if content.startswith(WORKBOOK_STARTS):
        return workbook_sheets(content, source)
    try:
        text = decode(content, source)
    except BinaryFileError as error:
        raise UnknownTableError(str(error)) from None
    if not text or text.isspace():
        raise ValueError(f"{source} is empty: export it again")
    return text


def parse_table(content: str | list[Sheet], source: str, layouts: Sequence[Layout]) -> Table:
    """As `read_table`, from what `load` returned."""
    sheets = text_sheets(content, source) if isinstance(content, str) else content
    return table_in(sheets, source, layouts)


def table_in(sheets: list[Sheet], source: str, layouts: Sequence[Layout]) -> Table:
    """`sheets` are those of a workbook, or the ways to split one text."""
    found = [match for sheet in sheets if (match := _find_header(sheet, layouts))]
    if not found:
        raise _no_header(sheets, source, layouts)
    if len(found) > 1 and sheets[0].separator is None:
        raise ValueError(
            f"{found[0][0].place} and {found[1][0].place} both begin a table. "
            "Save each sheet as a file of its own, or hide the others"
        )
    return collect(*min(found, key=lambda match: match[0].row))


def possible_headers(sheet: Sheet) -> Iterator[HeaderRow]:
    with suppress(csv.Error):  # The wrong separator can make a field overlong.
        for number, row in enumerate(islice(sheet.rows(), HEADER_ROWS), 1):
            cells = [str(cell) for cell in row[:MAX_COLUMNS]]
            yield HeaderRow(sheet, number, cells + [""] * (len(row) - len(cells)))


def _find_header(sheet: Sheet, layouts: Sequence[Layout]) -> tuple[HeaderRow, Layout] | None:
    for header in possible_headers(sheet):
        names = header.cells[:MAX_COLUMNS]
        if may_be_header(header) and (layout := choose_layout(names, layouts, header.place)):
            return header, layout
    return None


def may_be_header(header: HeaderRow) -> bool:
    """Split at spaces, a title such as "Run length and detached cones" looks like a header."""
    return len(header.cells) > 1 and (header.sheet.separator != " " or _has_numbers_below(header))


def _has_numbers_below(header: HeaderRow) -> bool:
    with suppress(csv.Error):
        below = next(filter(None, islice(header.sheet.rows(), header.row, None)), [])
        return len(below) == len(header.cells) and any(map(looks_numeric, below))
    return False


def _no_header(sheets: list[Sheet], source: str, layouts: Sequence[Layout]) -> ValueError:
    """Name the missing column where the kind of table is evident, and else the kinds."""
    near = [
        (layout.missing(header.cells[:MAX_COLUMNS]), header, layout)
        for sheet in sheets
        if sheet.separator != " "
        for header in possible_headers(sheet)
        for layout in layouts
        if layout.was_meant(header.cells[:MAX_COLUMNS])
    ]
    if near := [entry for entry in near if entry[0]]:
        missing, header, layout = min(near, key=lambda entry: len(entry[0]))
        present = ", ".join(quoted(cell) for cell in header.cells[:_TITLES_SHOWN] if cell.strip())
        return HeaderError(
            f"{header.place}: the column {' and the column '.join(missing)} "
            f"{'is' if len(missing) == 1 else 'are'} missing for {layout}",
            f"The header has {present}. Add or rename a column",
        )
    return UnknownTableError(
        f"{source}: none of the first {HEADER_ROWS} rows names the columns of "
        f"{' or '.join(map(str, layouts))}. Add a header or rename the columns"
    )
