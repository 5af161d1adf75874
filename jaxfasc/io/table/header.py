"""Recognizing a table by the names of its columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from jaxfasc.io.table.titles import Kind, key_of, readings_of, spaced
from jaxfasc.io.text import quoted
from jaxfasc.io.units import time_unit, unit_symbol


class UnknownTableError(ValueError):
    """The file holds no table of the kinds that were asked for."""


class HeaderError(ValueError):
    """The header is nearly that of a table that was asked for: a column is missing or in doubt."""

    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(problem, remedy)
        self.problem, self.remedy = problem, remedy

    def __str__(self) -> str:
        return f"{self.problem}. {self.remedy}"


@dataclass(frozen=True)
class Column:
    """A column to look for, by its name or, failing that, by the first of its `aliases`."""

    name: str
    kind: Kind
    aliases: tuple[str, ...] = ()
    telltale: bool = False
    """Whether this column alone shows which layout was meant, so that others are missing."""
    by_name: bool = True
    title: str | None = None
    """What the user says that it is called. Then no other name counts."""

    def __str__(self) -> str:
        return self.name if self.title is None else f"{quoted(self.title)} (for {self.name})"

    def is_called(self, cell: str) -> bool:
        return bool(_candidates(self, [cell]))

    @property
    def numeric(self) -> bool:
        return self.kind in ("length", "time", "number")


@dataclass(frozen=True)
class Layout:
    """A kind of table. It needs all of `required` and one of `one_of`, and is ruled out by a
    header that has all of `unless`."""

    name: str
    required: tuple[Column, ...]
    optional: tuple[Column, ...] = ()
    one_of: tuple[Column, ...] = ()
    unless: tuple[Column, ...] = ()
    long_header: bool = False
    """Whether the header may go on for several rows of names, as TrackMate's does."""
    fixed_decimals: bool = False
    """Whether a mark in every cell of a column is the decimal one, as in measured positions."""
    joined: bool = False
    """Whether files may have been joined end to end, so that the header comes again."""
    fallback: bool = False
    """Used only if no other layout fits."""

    def __str__(self) -> str:
        names = [column.name for column in self.required]
        if self.one_of:
            names.append(" or ".join(column.name for column in self.one_of))
        return f"{self.name} ({', '.join(names)})"

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.required + self.one_of + self.optional

    def candidates(self, column: Column, cells: Sequence[str]) -> list["Heading"]:
        """The cells that may be `column`. One that the user has named means nothing else."""
        if column.title is None:
            named = [each for each in self.required if each.title is not None]
            if taken := {found.position for each in named for found in _candidates(each, cells)}:
                cells = ["" if at in taken else cell for at, cell in enumerate(cells)]
        return _candidates(column, cells)

    def missing(self, cells: Sequence[str]) -> list[str]:
        """The columns that a header of these cells lacks."""
        names = [str(column) for column in self.required if not self.candidates(column, cells)]
        if self.one_of and not any(self.candidates(column, cells) for column in self.one_of):
            names.append(" or ".join(column.name for column in self.one_of))
        return names

    def fits(self, cells: Sequence[str]) -> bool:
        complete = all(_candidates(column, cells) for column in self.required)
        return complete and not self.missing(cells) and not self._ruled_out(cells)

    def was_meant(self, cells: Sequence[str]) -> bool:
        told = any(column.telltale and _candidates(column, cells) for column in self.required)
        return told and not self._ruled_out(cells)

    def _ruled_out(self, cells: Sequence[str]) -> bool:
        return bool(self.unless) and all(_candidates(column, cells) for column in self.unless)


@dataclass(frozen=True)
class Heading:
    """Where a column was found, under which title, and the unit that the title gives."""

    column: Column
    position: int
    title: str
    unit: str | None


def choose_layout(cells: Sequence[str], layouts: Sequence[Layout], place: str) -> Layout | None:
    """The layout whose header these cells are, if any."""
    fitting = [layout for layout in layouts if layout.fits(cells)]
    specific = [layout for layout in fitting if not layout.fallback]
    if len(specific) > 1:
        raise ValueError(
            f"{place}: the columns fit both {specific[0]} and {specific[1]}. "
            "Keep one kind of table in a file"
        )
    return next(iter(specific + fitting), None)


def find_headings(cells: Sequence[str], layout: Layout, place: str) -> dict[str, Heading]:
    """The headings of all those columns of `layout` that the header has."""
    headings = {}
    for column in layout.columns:
        found = layout.candidates(column, cells)
        if not found:
            continue
        calibrated = [heading for heading in found if unit_symbol(heading.unit or "") != "pixel"]
        first, *others = calibrated or found
        if others:
            raise HeaderError(
                f"{place}: columns {first.position + 1} ({quoted(first.title)}) and "
                f"{others[0].position + 1} ({quoted(others[0].title)}) could both be "
                f"{column.name}",
                "Rename or remove one",
            )
        headings[column.name] = first
    return headings


def _candidates(column: Column, cells: Sequence[str]) -> list[Heading]:
    """The cells that bear the best of the column's names."""
    if column.title is not None:
        return _titled(column, column.title, cells)
    ranks = _ranks(column)
    found = [
        (ranks[key], Heading(column, position, cell.strip(), unit))
        for position, cell in enumerate(cells)
        for key, unit in readings_of(cell, column.kind)
        if key in ranks
    ]
    best = min((rank for rank, _ in found), default=None)
    return [heading for rank, heading in found if rank == best]


def _titled(column: Column, title: str, cells: Sequence[str]) -> list[Heading]:
    """The cells that are `title` in any case, or else are so but for punctuation or a unit."""
    exact = [at for at, cell in enumerate(cells) if spaced(cell) == spaced(title)]
    readings = [readings_of(cell, column.kind) or (("", None),) for cell in cells]
    wanted = key_of(title) or None
    near = [at for at, cell in enumerate(cells) if wanted in (key_of(cell), readings[at][-1][0])]
    is_a_unit = column.kind == "time" and time_unit(title)  # as a column called "min" is
    return [
        Heading(column, at, cells[at].strip(), title if is_a_unit else readings[at][-1][1])
        for at in exact or near
    ]


@cache
def _ranks(column: Column) -> dict[str, int]:
    keys = dict.fromkeys(map(key_of, (column.name,) * column.by_name + column.aliases))
    return {key: rank for rank, key in enumerate(keys)}
