"""Blocks of columns that stand side by side, as one table of tracks."""

import csv
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from jaxfasc.io.table import Table
from jaxfasc.io.table.body import collect
from jaxfasc.io.table.columns import as_label
from jaxfasc.io.table.common import TRACK
from jaxfasc.io.table.stacking import stacked
from jaxfasc.tracks.formats.layouts import PART
from jaxfasc.tracks.formats.side_by_side import Blocks

_ROWS_OF_NAMES = 2  # Above the header: one for axons, and one for their dishes.


def table_of_blocks(blocks: Blocks) -> Table:
    """The blocks one below the other. Each is a track, unless it holds several."""
    header = blocks.header
    everything = {str(h.position): h for each in blocks.headings for h in each.values()}
    whole = collect(header, replace(blocks.layout, required=()), everything)
    tables = {}
    for index, (headings, own) in enumerate(zip(blocks.headings, blocks.own, strict=True)):
        keys = {name: str(heading.position) for name, heading in headings.items()}
        headings = {name: whole.headings[key] for name, key in keys.items()}
        cells = {name: whole.cells[key] for name, key in keys.items() if key in whole}
        if "x" in cells or "y" in cells:
            cells = {name: [""] * len(whole.rows) for name in "xy"} | cells
            parts = ((whole.source, headings),) * len(whole.parts)
            table = replace(whole, layout=blocks.layout, headings=headings, cells=cells)
            # A block ends with its axon, while the others go on.
            filled = [cells[name] for name in cells if headings[name].position in own]
            used = [any(str(cell).strip() for cell in row) for row in zip(*filled, strict=True)]
            tables[index] = replace(table, parts=parts).where(np.array(used))
    if not tables:
        raise ValueError(f"{header.place}: there are no positions below the header. Fill them in")
    table = stacked(_named(tables, blocks), whole.source)
    note = f"{len(tables):,} blocks of columns stand side by side, and all are read."
    return replace(table, notes=(note,))


def _named(tables: dict[int, Table], blocks: Blocks) -> list[Table]:
    """With a column of tracks, and one of samples if the rows above the header give them."""
    rows = _names_above(blocks)
    numbers = [set(map(as_label, t.cells.get("track", []))) - {""} for t in tables.values()]
    names: dict[int, str] = {}
    if all(len(each) <= 1 for each in numbers):
        count = len(blocks.own)
        tags = blocks.tags
        if rows and len(set(zip(*rows, strict=True))) == count:
            tags = rows.pop(0)
        if len(set(zip(tags, *rows, strict=True))) < count or not all(tags):
            tags = [str(number + 1) for number in range(count)]
        names = dict(enumerate(tags))
        if len(set().union(*numbers)) == len(tables):  # The blocks number themselves.
            names = dict(zip(tables, map(min, numbers), strict=True))
    named = []
    for index, table in tables.items():
        if names:
            table = table.with_label(TRACK, names[index])
        if rows:
            table = table.with_label(PART, "/".join(row[index] for row in reversed(rows)))
        named.append(table)
    return named


def _names_above(blocks: Blocks) -> list[list[str]]:
    """A name for each block from each row of names, nearest first. Merged cells name several."""
    above = []
    with suppress(csv.Error):
        rows = islice(blocks.header.sheet.rows(), blocks.header.row - 1)
        above = [cells for row in rows if any(cells := list(map(as_label, row)))]
    found = []
    for row in reversed(above[-_ROWS_OF_NAMES:]):
        names = [
            next((row[at] for at in sorted(own) if at < len(row) and row[at]), "")
            for own in blocks.own
        ]
        for at in range(1, len(names)):
            names[at] = names[at] or names[at - 1]
        if not names[0] or len(set(names)) == 1:
            break
        found.append(names)
    return found
