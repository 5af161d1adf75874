"""The one writer of tables, so that no name in any of them runs as a spreadsheet's formula."""

import csv
import functools
import os
import re
from collections.abc import Iterable, Sequence
from typing import Any

from jaxfasc.io.files import written_whole
from jaxfasc.io.text import plain

_FORMULA = re.compile(r"'*[=+\-@]")
# Excel splits at semicolons in much of the world, so a formula can also start after one.
_SEMICOLON_BEFORE_FORMULA = re.compile(r";(?= ?[\"=+\-@])")


def write_table(path: str | os.PathLike[str], rows: Iterable[Sequence[Any]]) -> None:
    """A CSV file whose first row is the header. Give numbers as numbers, and None for no value."""
    as_text = functools.cache(_inert)  # a few labels fill a million rows
    cells = ([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    with (
        written_whole(path) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        csv.writer(file, lineterminator="\n").writerows(cells)


def _inert(label: str) -> str:
    text = _SEMICOLON_BEFORE_FORMULA.sub(",", plain(label))
    return "'" + text if _FORMULA.match(text) else text
