"""Sheets with columns for each axon: X1, Y1, X2, Y2, or whole blocks of them side by side."""

import csv
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate, islice

import numpy as np

from jaxfasc.io.table import Layout, Table
from jaxfasc.io.table.body import MAX_COLUMNS, HeaderRow, collect
from jaxfasc.io.table.columns import as_label
from jaxfasc.io.table.common import TRACK
from jaxfasc.io.table.header import Heading, find_headings
from jaxfasc.io.table.stacking import stacked
from jaxfasc.io.text import quoted
from jaxfasc.io.units import unit_symbol
from jaxfasc.tracks.formats.layouts import PART

_WORD = re.compile(r"[^\W\d_]+")
# The 2 of X2 and the B of "Axon B x", but nothing in the brackets of a unit.
_TAG = re.compile(r"(?:\d+|(?<![^\W_])[a-su-w](?![^\W_]|°))(?![^(\[]*[)\]])")
_CLOCKS = ("time", "frame", "point")
_ROWS_OF_NAMES = 2  # Above the header: one for axons, and one for their dishes.


@dataclass(frozen=True)
class Blocks:
    """A header whose titles come once for each block. `own` has each block's positions."""

    header: HeaderRow
    layout: Layout
    headings: list[dict[str, Heading]]
    own: list[list[int]]
    tags: list[str]

    @property
    def has_clock(self) -> bool:
        return any(name in self.headings[0] for name in _CLOCKS)


def find_blocks(header: HeaderRow, layouts: Sequence[Layout]) -> Blocks | None:
    """None unless x and y both recur. The last of `layouts` is the one that needs least."""
    places: dict[str, list[int]] = defaultdict(list)
    for position, cell in enumerate(header.cells[:MAX_COLUMNS]):
        if _WORD.search(cell):
            places[_untagged(cell)[0]].append(position)
    recurring = {title: at for title, at in places.items() if len(at) > 1}
    x_column = next(column for column in layouts[-1].required if column.name == "x")
    x_titles = [t for t in recurring if "x" in _WORD.findall(t) or x_column.is_called(t)]
    if not x_titles:
        return None
    x_title = x_titles[0]
    count = len(recurring[x_title])
    repeated = {title: at for title, at in recurring.items() if len(at) == count}
    own = [list(positions) for positions in zip(*repeated.values(), strict=True)]
    in_blocks = {position for positions in own for position in positions}
    shared = [at for at, cell in enumerate(header.cells) if cell and at not in in_blocks]
    titles = [title if x_column.is_called(x_title) else _bare(title, x_title) for title in repeated]
    titles += [header.cells[position] for position in shared]
    layout = next((each for each in layouts if each.fits(titles)), layouts[-1])
    found = find_headings(titles, layout, header.place)
    is_own = {name: heading.position < len(repeated) for name, heading in found.items()}
    # Beside one column of tracks, further pairs describe the same cone, as a box's corners do.
    if not (is_own.get("x") and is_own.get("y") and is_own.get("track", True)):
        return None
    for position in shared:
        if x_column.is_called(_bare(_untagged(header.cells[position])[0], x_title)):
            raise ValueError(
                f"{header.place}, column {position + 1}: {quoted(header.cells[position])} differs "
                "from the other titles of x. Give each axon the same titles and units"
            )
    if len(header.cells) > MAX_COLUMNS:
        raise ValueError(
            f"{header.place}: there are more columns than the limit of {MAX_COLUMNS:,}. Put the "
            "axons one below the other, under the header track, frame, x, y"
        )
    headings = [_placed(found, positions + shared, header) for positions in own]
    tags = [[_untagged(each[name].title)[1] for each in headings] for name in "xy"]
    if tags[0] != tags[1]:
        raise ValueError(f"{header.place}: the columns of x and of y do not pair up. Correct them")
    return Blocks(header, layout, headings, own, tags[0])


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
    names = None
    if all(len(each) <= 1 for each in numbers):
        count = len(blocks.own)
        names = rows.pop(0) if rows and len(set(zip(*rows, strict=True))) == count else blocks.tags
        if len(set(zip(names, *rows, strict=True))) < count or not all(names):
            names = [str(number + 1) for number in range(count)]
        if len(set().union(*numbers)) == len(tables):
            names = dict(zip(tables, map(min, numbers), strict=True))
    named = []
    for index, table in tables.items():
        if names is not None:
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
        names = list(accumulate(names, lambda left, name: name or left))
        if not names[0] or len(set(names)) == 1:
            break
        found.append(names)
    return found


def _untagged(cell: str) -> tuple[str, str]:
    """A title without the number or letter of its block, and that tag."""
    title = cell.casefold()
    tags = list(_TAG.finditer(title))
    tag = next((each for each in tags if each[0].isdecimal()), tags[0] if tags else None)
    if tag is not None:
        title = f"{title[: tag.start()]} {title[tag.end() :]}"
    return " ".join(re.sub("[_.#:-]", " ", title).split()), tag[0] if tag else ""


def _bare(title: str, x_title: str) -> str:
    """Without the words that name the block, such as "axon" in "axon x"."""
    naming = {word for word in _WORD.findall(x_title) if word != "x" and not unit_symbol(word)}
    return " ".join(word for word in title.split() if word not in naming)


def _placed(
    found: dict[str, Heading], positions: list[int], header: HeaderRow
) -> dict[str, Heading]:
    """The headings that were found among one block's titles, at their places in the header."""
    places = {name: positions[heading.position] for name, heading in found.items()}
    return {
        name: replace(found[name], position=at, title=header.cells[at].strip())
        for name, at in places.items()
    }
