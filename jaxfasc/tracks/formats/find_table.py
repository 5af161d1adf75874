"""The one table of tracks in a text or a workbook, however its parts are laid out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

from jaxfasc.io.table import Layout, Table, UnknownTableError
from jaxfasc.io.table.body import EmptyTableError, HeaderRow
from jaxfasc.io.table.columns import as_label
from jaxfasc.io.table.common import TRACK
from jaxfasc.io.table.header import HeaderError
from jaxfasc.io.table.reader import possible_headers, table_in
from jaxfasc.io.table.sheets import Sheet, text_sheets
from jaxfasc.io.table.stacking import stacked
from jaxfasc.io.text import quoted
from jaxfasc.tracks.formats.block_table import table_of_blocks
from jaxfasc.tracks.formats.layouts import CONDITIONS, IMARIS, PART
from jaxfasc.tracks.formats.side_by_side import find_blocks
from jaxfasc.tracks.formats.subtitles import with_subtitles


def track_table(content: str | list[Sheet], source: str, layouts: Sequence[Layout]) -> Table:
    """Several sheets with tracks become one table, with their names in the column `PART`."""
    if isinstance(content, str):
        return _table(text_sheets(content, source), source, layouts)
    tables: dict[str, Table] = {}
    refusals: dict[str, ValueError] = {}
    for sheet in content:
        try:
            tables[sheet.name] = _table([sheet], source, layouts)
        except (UnknownTableError, HeaderError, EmptyTableError) as error:
            if next(sheet.rows(), None):
                refusals[sheet.name] = error
    nearly = [error for error in refusals.values() if not isinstance(error, UnknownTableError)]
    if not tables:
        raise nearly[0] if nearly else UnknownTableError(f"{source} holds no table of tracks")
    table, *others = tables.values()
    if others:
        if misspelt := next((error for error in nearly if isinstance(error, HeaderError)), None):
            raise ValueError(f"{misspelt.problem}. Give it the other sheets' header, or hide it")
        table = _of_sheets(tables, source)
    if refusals and table.layout.name != IMARIS.name:  # Imaris has a sheet for each statistic.
        note = f"No tracks were found in the sheets {', '.join(map(quoted, refusals))}."
        table = replace(table, notes=(*table.notes, note))
    return table


def _of_sheets(tables: dict[str, Table], source: str) -> Table:
    _refuse_copies(list(tables.values()))
    if all(map(_is_one_track, tables.values())):
        named = [each.with_label(TRACK, name) for name, each in tables.items()]
        note = "Each sheet holds one track, so they are taken for the axons of one sample."
    else:
        named = [_named_after(name, each) for name, each in tables.items()]
        note = "Each sheet is a sample of its own."
        if not any(column.name in named[0] for column in CONDITIONS):
            note += " To compare some with others, give each a column 'condition'."
    table = stacked(named, source)
    notes = dict.fromkeys(note for each in named for note in each.notes)
    return replace(table, notes=(*notes, note))


def _is_one_track(table: Table) -> bool:
    return "track" in table and len(set(map(as_label, table.cells["track"])) - {""}) == 1


def _table(views: list[Sheet], source: str, layouts: Sequence[Layout]) -> Table:
    """`views` are the ways to see one sheet."""
    headers = (header for view in views for header in _unmerged_headers(view))
    for header in headers:
        if (blocks := find_blocks(header, layouts)) and blocks.has_clock:
            return table_of_blocks(blocks)
    table = table_in(views, source, layouts)
    return with_subtitles(table, next(view for view in views if view.separator == table.separator))


def _unmerged_headers(view: Sheet) -> Iterator[HeaderRow]:
    """The clock's title may stand a row higher, beside the names of the axons."""
    above: list[str] = []
    for header in possible_headers(view):
        first = next((at for at, cell in enumerate(header.cells) if cell.strip()), None)
        if first is not None:
            leading = above[:first] if len(above) >= first else header.cells[:first]
            yield replace(header, cells=leading + header.cells[first:])
            above = header.cells


def _named_after(sheet: str, table: Table) -> Table:
    if PART.name not in table:
        return table.with_label(PART, sheet)
    cells = table.cells | {PART.name: [f"{sheet}/{name}" for name in table.cells[PART.name]]}
    return replace(table, cells=cells)


def _refuse_copies(tables: list[Table]) -> None:
    """A sheet that sorts another, or gathers them all, would pass for a replicate."""
    points = [(table.source, _points(table)) for table in tables]
    for (one, some), (other, more) in permutations(reversed(points), 2):
        if some and some <= more:
            raise ValueError(
                f"{one} has the same positions as {other}, or as a part of it. Hide or delete the "
                "copy"
            )


def _points(table: Table) -> set[tuple[object, ...]]:
    columns = (table.cells[name] for name in ("x", "y", "frame", "time") if name in table)
    return {point for point in zip(*columns, strict=True) if point[0] != ""}
