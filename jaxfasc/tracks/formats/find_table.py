"""The one table of tracks in a text or a workbook, however its parts are laid out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from jaxfasc.io.table import Layout, Table, UnknownTableError
from jaxfasc.io.table.body import HeaderRow
from jaxfasc.io.table.header import HeaderError
from jaxfasc.io.table.reader import possible_headers, table_in
from jaxfasc.io.table.sheets import Sheet, text_sheets
from jaxfasc.io.table.stacking import stacked
from jaxfasc.io.text import quoted
from jaxfasc.tracks.formats.block_table import table_of_blocks
from jaxfasc.tracks.formats.layouts import IMARIS, PART
from jaxfasc.tracks.formats.side_by_side import find_blocks


def track_table(content: str | list[Sheet], source: str, layouts: Sequence[Layout]) -> Table:
    """Several sheets with tracks become one table, with their names in the column `PART`."""
    if isinstance(content, str):
        return _table(text_sheets(content, source), source, layouts)
    tables: dict[str, Table] = {}
    refusals: dict[str, ValueError] = {}
    for sheet in content:
        try:
            tables[sheet.name] = _table([sheet], source, layouts)
        except (UnknownTableError, HeaderError) as error:
            if next(sheet.rows(), None):
                refusals[sheet.name] = error
    if not tables:
        nearly = (error for error in refusals.values() if isinstance(error, HeaderError))
        raise next(nearly, UnknownTableError(f"{source} holds no table of tracks"))
    table, *others = tables.values()
    if others:
        _refuse_copies(list(tables.values()))
        table = stacked([_named_after(name, each) for name, each in tables.items()], source)
        table = replace(table, notes=(*table.notes, "Each sheet is a sample of its own."))
    if refusals and table.layout.name != IMARIS.name:  # Imaris has a sheet for each statistic.
        note = f"No tracks were found in the sheets {', '.join(map(quoted, refusals))}."
        table = replace(table, notes=(*table.notes, note))
    return table


def _table(views: list[Sheet], source: str, layouts: Sequence[Layout]) -> Table:
    """`views` are the ways to see one sheet."""
    headers = (header for view in views for header in _unmerged_headers(view))
    for header in headers:
        if (blocks := find_blocks(header, layouts)) and blocks.has_clock:
            return table_of_blocks(blocks)
    return table_in(views, source, layouts)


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
    """A second sheet of the same tracks would pass for a replicate."""
    seen: dict[tuple[object, ...], Table] = {}
    for table in tables:
        if (earlier := seen.setdefault((*table.cells["x"], *table.cells["y"]), table)) is not table:
            raise ValueError(
                f"{table.source} has the same positions as {earlier.source}. Hide or delete one"
            )
