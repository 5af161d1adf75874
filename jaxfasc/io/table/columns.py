"""The columns of a table as numbers, labels or answers, with errors that name the cell."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfasc.io.table.header import Column, Heading, Layout
from jaxfasc.io.table.numbers import decimal_marks, is_ambiguous, parse_number, tidy
from jaxfasc.io.text import plain, quoted

MAX_LABEL = 200  # NumPy stores every label of a column as long as the longest.

_YES = "yes y true t 1 + ja j wahr oui vrai si sí sì sim ano verdadero vero ✓ ✔ detached"
_NO = "no n false f 0 nein falsch non faux não nee ne falso ✗ ✘ censored attached"
_ANSWERS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_WHOLE_NUMBER = re.compile(r"-?\d+[.,]0{1,2}|\d[.,]000+|-?\d(?:[.,]\d+)?[eE][+-]\d\d")
_GUARDED_FORMULA = re.compile(r"'(?='*[=+\-@])")


@dataclass(frozen=True)
class Table:
    """The columns of one `Layout`, by name. A cell is text or, from a workbook, any value."""

    source: str
    layout: Layout
    headings: dict[str, Heading]
    cells: dict[str, list[Any]]
    rows: NDArray[np.int64]
    """The row of the file, counted from 1, that each entry of a column comes from."""
    separator: str | None
    parts: tuple[tuple[str, dict[str, Heading]], ...] = ()
    """The source and headings of each part, if there are several: sheets, blocks side by side, or
    rows below a repeat of the header."""
    part: NDArray[np.intp] | None = None
    notes: tuple[str, ...] = ()

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def unit(self, name: str) -> str | None:
        """The column's unit as the header spells it."""
        return self.headings[name].unit

    def part_of_rows(self) -> NDArray[np.intp]:
        return np.zeros(len(self.rows), np.intp) if self.part is None else self.part

    def place(self, index: int) -> str:
        """Where entry `index` is in the file."""
        return f"{self._origin(index)[0]}, row {self.rows[index]}"

    def error(self, name: str, index: int | None, problem: str) -> ValueError:
        """An error about entry `index` of a column, or about the column as a whole."""
        heading = (self.headings if index is None else self._origin(index)[1])[name]
        place = self.source if index is None else self.place(index)
        column = f"column {heading.position + 1} ({quoted(heading.title)})"
        return ValueError(f"{place}, {column}: {problem}")

    def _origin(self, index: int) -> tuple[str, dict[str, Heading]]:
        if self.part is None:
            return self.source, self.headings
        source, headings = self.parts[self.part[index]]
        return source, self.headings | headings

    def where(self, keep: NDArray[np.bool_]) -> "Table":
        """The table of those rows for which `keep` is true."""
        flags = keep.tolist()
        cells = {name: list(compress(column, flags)) for name, column in self.cells.items()}
        part = None if self.part is None else self.part[keep]
        return replace(self, cells=cells, rows=self.rows[keep], part=part)

    def with_label(self, column: Column, label: str) -> "Table":
        """With a column that the file implies, and that is the same in all rows."""
        headings = {column.name: Heading(column, 0, column.name, None)} | self.headings
        cells = self.cells | {column.name: [label] * len(self.rows)}
        return replace(self, headings=headings, cells=cells)

    def title(self, name: str) -> str:
        """The column's title, for a message."""
        return quoted(self.headings[name].title)

    def numbers(self, name: str, *, percent: bool = False) -> NDArray[np.float64]:
        """A column of finite numbers. With `percent`, 85% (in the cell or the header) is 0.85."""
        cells = self.cells[name]
        if not percent:
            return self._numbers(name, cells)
        signed = np.array([str(cell).rstrip().endswith("%") for cell in cells])
        bare = [c.rstrip()[:-1] if s else c for c, s in zip(cells, signed, strict=True)]
        in_header = (self.unit(name) or "").casefold() in ("%", "percent")
        return self._numbers(name, bare) / np.where(signed | in_header, 100, 1)

    def labels(self, name: str, *, allow_empty: bool = False) -> tuple[list[str], NDArray[np.intp]]:
        """A column's distinct labels, in order of appearance, and each row's index into them."""
        cells = self.cells[name]
        labels: dict[str, int] = {}
        codes = {}
        for cell in dict.fromkeys(cells):
            label = as_label(cell)
            if len(label) > MAX_LABEL:
                problem = f"the label is longer than {MAX_LABEL} characters. Shorten it"
                raise self.error(name, cells.index(cell), problem)
            if not label and not allow_empty:
                problem = "the cell is empty. Fill in every row (no merged cells), or remove it"
                raise self.error(name, cells.index(cell), problem)
            codes[cell] = labels.setdefault(label, len(labels))
        return list(labels), np.fromiter(map(codes.__getitem__, cells), np.intp, len(cells))

    def groups(self, name: str, *, allow_empty: bool = False) -> tuple[list[str], NDArray[np.intp]]:
        """As `labels`, for typed names, where "Red" beside "red" may be one group or two."""
        labels, codes = self.labels(name, allow_empty=allow_empty)
        seen: dict[str, str] = {}
        for code, label in enumerate(labels):
            folded = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
            if (earlier := seen.setdefault(folded, label)) != label:
                raise self.error(
                    name,
                    int(np.argmax(codes == code)),
                    f"{quoted(label)} is almost {quoted(earlier)}. Spell them alike if they are "
                    "the same, and else give them clearly different names",
                )
        return labels, codes

    def answers(self, name: str) -> NDArray[np.bool_]:
        """A column of yes and no."""
        labels, codes = self.labels(name)
        answers = [_ANSWERS.get(label.casefold()) for label in labels]
        if None in answers:
            code = answers.index(None)
            problem = f"{quoted(labels[code])} is neither yes nor no. Write yes or no, or 1 or 0"
            raise self.error(name, int(np.argmax(codes == code)), problem)
        return np.array(answers, dtype=bool)[codes]

    def _numbers(self, name: str, cells: list[Any]) -> NDArray[np.float64]:
        values = self._plain_numbers(name, cells)
        if values is None:
            mark = self._decimal_mark(name)
            values = np.array([_as_number(cell, mark) for cell in cells], dtype=float)
        unreadable = ~np.isfinite(values)
        if unreadable.any():
            index = int(unreadable.argmax())
            raise self.error(name, index, _why_no_number(cells[index]))
        return values

    def _plain_numbers(self, name: str, cells: list[Any]) -> NDArray[np.float64] | None:
        """The quick way, for a column with one known decimal mark and no thousands marks."""
        types = set(map(type, cells))
        if types <= {float, int}:
            return np.array(cells, dtype=float)
        if types != {str}:
            return None
        joined = "\0".join(cells)
        marks = [mark for mark in ".," if mark in joined]
        if "_" in joined or (marks and marks != [self._decimal_mark(name)]):
            return None
        if marks == [","]:
            cells = joined.replace(",", ".").split("\0")
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float, len(cells))
        return None

    def _decimal_mark(self, name: str) -> str | None:
        """The mark that the column proves; else that which the other numbers prove."""
        marks = self._proved_marks[name] or set().union(*self._proved_marks.values())
        if marks:
            return next(iter(marks)) if len(marks) == 1 else None
        # Where commas separate the cells, a point is decimal, but a quoted comma may be either.
        has_comma = any("," in str(cell) for cell in self.cells[name])
        return "." if self.separator == "," and not has_comma else None

    @cached_property
    def _proved_marks(self) -> dict[str, set[str]]:
        return {
            name: decimal_marks(cells)
            or (_fixed_mark(cells) if self.layout.fixed_decimals else set())
            for name, cells in self.cells.items()
            if self.headings[name].column.numeric
        }


def as_label(cell: object) -> str:
    """A cell as text, the same in whichever way it was stored: 3, "3.0" and " 3" are "3"."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    text = plain(str(cell))
    if text.isdecimal() and text[0] in "123456789" and text.isascii():
        return text
    if text.isdecimal():  # Full-width digits, as East Asian keyboards type them.
        text = unicodedata.normalize("NFKC", text)
    if _WHOLE_NUMBER.fullmatch(text):
        return as_label(float(text.replace(",", ".")))
    return text[1:] if _GUARDED_FORMULA.match(text) else text


def _fixed_mark(cells: Sequence[object]) -> set[str]:
    """Programs print a fixed number of decimals, so a mark in every cell is the decimal one."""
    return {mark for mark in ".," if all(isinstance(c, str) and mark in c for c in cells)}


def _as_number(cell: object, mark: str | None) -> float:
    if isinstance(cell, str):
        return parse_number(tidy(cell), mark)
    return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else math.nan


def _why_no_number(cell: object) -> str:
    text = tidy(str(cell))
    if not text:
        return "the cell is empty or holds an error. Fill in a number, or remove the row"
    if is_ambiguous(text):
        whole, decimal = re.sub("[.,]", "", text), text + "0"
        return (
            f"{quoted(text)} is ambiguous, as its mark may set off thousands or decimals. "
            f"Write {whole} or {decimal}, or save the table as xlsx"
        )
    return f"{quoted(text)} is not a finite number. Correct it, or remove the row"
