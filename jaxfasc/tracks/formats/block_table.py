"""Blocks of columns that stand side by side, as one table of tracks."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from jaxfasc.io.table import Table
from jaxfasc.io.table.body import EmptyTableError, collect
from jaxfasc.io.table.columns import as_label
from jaxfasc.io.table.common import TRACK
from jaxfasc.io.table.header import Heading
from jaxfasc.io.table.stacking import stacked
from jaxfasc.tracks.formats.block_names import labels_of
from jaxfasc.tracks.formats.layouts import PART
from jaxfasc.tracks.formats.side_by_side import Blocks

_ZERO = re.compile(r"0([.,]0*)?")


def table_of_blocks(blocks: Blocks) -> Table:
    """The blocks one below the other. Each is a track, unless it holds several."""
    header = blocks.header
    everything = {str(h.position): h for each in blocks.headings for h in each.values()}
    whole = collect(header, replace(blocks.layout, required=()), everything)
    whole = replace(whole, layout=blocks.layout, parts=(), part=None)
    tables = [_block(whole, *each) for each in zip(blocks.headings, blocks.own, strict=True)]
    tables, notes = _without_zeros(tables)
    numbers = [set(map(as_label, each.cells.get("track", []))) - {""} for each in tables]
    labels = labels_of(blocks, numbers)
    for column, names in labels.items():
        tables = [each.with_label(column, name) for each, name in zip(tables, names, strict=True)]
    if not (tables := [each for each in tables if len(each.rows)]):
        raise EmptyTableError(
            f"{header.place}: there are no positions below the header. Fill them in"
        )
    note = f"{len(tables):,} blocks of columns stand side by side, and all are read."
    if PART in labels:
        note += (
            " The names above them are taken for samples. If they are conditions, write "
            "'condition' on their left; if they are remarks, delete them."
        )
    elif labels.keys() <= {TRACK}:
        note += " No row above them divides them into dishes."
    return replace(stacked(tables, whole.source), notes=(note, *notes))


def _block(whole: Table, headings: dict[str, Heading], own: list[int]) -> Table:
    """Its rows end with its axon, while the other blocks go on."""
    keys = {name: str(heading.position) for name, heading in headings.items()}
    cells = {name: whole.cells[key] for name, key in keys.items() if key in whole}
    used = np.zeros(len(whole.rows), bool)
    if "x" in cells or "y" in cells:
        filled = [cells[name] for name in cells if headings[name].position in own]
        used[:] = [any(str(cell).strip() for cell in row) for row in zip(*filled, strict=True)]
    return replace(
        whole,
        headings={name: whole.headings[key] for name, key in keys.items()},
        cells={name: [""] * len(used) for name in "xy"} | cells,
    ).where(used)


def _without_zeros(tables: list[Table]) -> tuple[list[Table], list[str]]:
    """A formula makes 0 of an empty cell. But tracks that all start at 0, 0 were moved there."""
    zeros = [_is_zero(each, "x") & _is_zero(each, "y") for each in tables]
    count = sum(map(np.count_nonzero, zeros))
    if not count or all(each[:1].all() for each in zeros):
        return tables, []
    kept = [table.where(~each) for table, each in zip(tables, zeros, strict=True)]
    return kept, [f"{count:,} positions of 0, 0 are taken for empty cells."]


def _is_zero(table: Table, name: str) -> NDArray[np.bool_]:
    return np.array([bool(_ZERO.fullmatch(str(cell).strip())) for cell in table.cells[name]], bool)
