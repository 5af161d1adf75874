"""Rows of cells from delimited text and from workbooks."""

import csv
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from io import BytesIO, StringIO
from itertools import chain, islice, repeat
from string import ascii_uppercase
from typing import Any

from jaxfasc.io.table.header import UnknownTableError
from jaxfasc.io.text import MAX_BYTES, blocks_of, lines_of, quoted, too_large

MAX_CELLS = 50_000_000  # Each takes memory in the library, empty or not.
MAX_LINE = 100_000  # Below the limit of the csv module on one cell.
WORKBOOK_STARTS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")

DAMAGED_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
# Only cells beyond column Z or row 999 are sought, since matching every cell is slow.
_NEAR_COLUMNS = 26
_NEAR_ROWS = 999
_LONGEST_REFERENCE = 9  # Letters or digits. That many already pass the limit on cells.
_WIDE_COLUMN = re.compile(rb"""r=["']([A-Z]{2,})\d""")
_ROW_NUMBER = re.compile(rb"""r=["'][A-Z]*(\d{4,})""")


@dataclass(frozen=True)
class Sheet:
    """One way to see a file as rows. `rows()` starts at row 1 each time, and skips none."""

    source: str
    rows: Callable[[], Iterator[list[Any]]]
    separator: str | None = None
    text: str = ""
    name: str = ""

    def regular_columns(self, row: int, width: int, positions: list[int]) -> list[list[str]] | None:
        """Columns from `row` on, in bulk. None unless all are lines of `width` unquoted cells."""
        if self.separator in (None, " ") or '"' in self.text:
            return None
        separator = str(self.separator)
        start = sum(map(len, islice(lines_of(self.text), row - 1)))
        columns: list[list[str]] = [[] for _ in positions]
        for block in blocks_of(self.text, start):
            if len(block) > MAX_LINE:
                return None
            start += len(block)
            block = block.rstrip("\n") if start == len(self.text) else block[:-1]
            lines = block.split("\n")
            if set(map(str.count, lines, repeat(separator))) != {width - 1}:
                return None
            cells = separator.join(lines).split(separator)
            for column, position in zip(columns, positions, strict=True):
                column.append(separator.join(cells[position::width]))
        # Split anew, a column's cells lie together in memory, which halves the time to use them.
        return [separator.join(column).split(separator) for column in columns]


def text_sheets(text: str, source: str) -> list[Sheet]:
    """The text as each separator would split it. The one that reveals a header is right."""
    return [Sheet(source, partial(_split, text, mark), mark, text) for mark in "\t;,| "]


def workbook_sheets(content: bytes, source: str) -> list[Sheet]:
    """The visible worksheets of a workbook."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        refusal = _archive_refusal(content, source) if content.startswith(b"PK") else None
        if refusal is None:
            book = CalamineWorkbook.from_filelike(BytesIO(content))
            return [
                Sheet(
                    f"{source}, sheet {quoted(entry.name)}",
                    partial(_worksheet_rows, book.get_sheet_by_name(entry.name)),
                    name=entry.name,
                )
                for entry in book.sheets_metadata
                if (entry.typ, entry.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
            ]
    except (CalamineError, *DAMAGED_ARCHIVE) as error:
        refusal = UnknownTableError(
            f"{source} is not a readable workbook ({error}): unpack it if it is an archive, or "
            "save it again as xlsx or CSV, without a password"
        )
    raise refusal


def _split(text: str, separator: str) -> Iterator[list[str]]:
    lines: Iterator[str] = chain.from_iterable(map(_short_lines, blocks_of(text)))
    if separator == " ":  # NumPy puts a "#" before the header, which is no column.
        lines = (line.replace("\t", " ").strip().removeprefix("# ") for line in lines)
    # An open quote would swallow the rest of the file in silence, and with it this last line.
    end = ["\0"]
    for row in csv.reader(chain(lines, end), delimiter=separator, skipinitialspace=True):
        if row == end:
            return
        if row and row[-1].endswith("\0"):
            raise csv.Error("unclosed quotation mark")
        yield row


def _short_lines(block: str) -> Iterator[str]:
    for line in StringIO(block[: 2 * MAX_LINE]):  # A block passes MAX_LINE only in its last line.
        if len(line) > MAX_LINE:
            raise csv.Error("overlong line")
        yield line


def _worksheet_rows(sheet: Any) -> Iterator[list[Any]]:
    if sheet.start is None:
        return
    margin = [""] * sheet.start[1]  # The library keeps empty rows on top, but not such columns.
    for row in sheet.iter_rows():
        yield margin + row if margin else row


def _archive_refusal(content: bytes, source: str) -> ValueError | None:
    """Why it would fill the memory, if so: the library holds a sheet as one dense rectangle."""
    with zipfile.ZipFile(BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            return too_large(f"{source}, decompressed, is", MAX_BYTES)
        cells = 0
        for member in archive.infolist():
            with archive.open(member) as file:
                xml = file.read(member.file_size + 1)  # Fails if the stated size is false.
            if b"<!ENTITY" in xml:
                return ValueError(f"{source} declares XML entities: save it again as xlsx or CSV")
            if b"sheetData" in xml:
                cells += _cells_spanned(xml)
    if cells > MAX_CELLS:
        return ValueError(
            f"{source} spans more cells than the limit of {MAX_CELLS:,}: delete stray cells far "
            "from the table, or save the table as CSV"
        )
    return None


def _column_number(letters: bytes) -> int:
    """A is 1, Z is 26 and AA is 27."""
    digits = (letter - ord("A") + 1 for letter in reversed(letters))
    return sum(digit * len(ascii_uppercase) ** place for place, digit in enumerate(digits))


def _cells_spanned(xml: bytes) -> int:
    rows = max(
        (int(row[:_LONGEST_REFERENCE]) for row in set(_ROW_NUMBER.findall(xml))), default=_NEAR_ROWS
    )
    columns = (
        _column_number(letters[:_LONGEST_REFERENCE]) for letters in set(_WIDE_COLUMN.findall(xml))
    )
    return rows * max(columns, default=_NEAR_COLUMNS)
