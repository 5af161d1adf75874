"""Sheets with columns for each axon: X1, Y1, X2, Y2, or whole blocks of them side by side."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from jaxfasc.io.table import Column, Layout
from jaxfasc.io.table.body import MAX_COLUMNS, HeaderRow
from jaxfasc.io.table.header import Heading, find_headings
from jaxfasc.io.table.reader import may_be_header
from jaxfasc.io.text import quoted
from jaxfasc.io.units import unit_symbol

_WORD = re.compile(r"[^\W\d_]+")
# The 2 of X2 and the B of "Axon B x", but nothing in the brackets of a unit.
_TAG = re.compile(r"(?:\d+|(?<![^\W_])[a-su-w](?![^\W_]|°))(?![^(\[]*[)\]])")
_CLOCKS = ("time", "frame", "point")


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
    required = {column.name: column for column in layouts[-1].required}
    x_column, track_column = required["x"], required["track"]
    x_titles = [t for t in recurring if "x" in _WORD.findall(t) or x_column.is_called(t)]
    if not x_titles or not may_be_header(header):
        return None
    x_title = x_titles[0]
    count = len(recurring[x_title])
    repeated = {title: at for title, at in recurring.items() if len(at) == count}
    own = [list(positions) for positions in zip(*repeated.values(), strict=True)]
    in_blocks = {position for positions in own for position in positions}
    shared = [at for at, cell in enumerate(header.cells) if cell and at not in in_blocks]
    titles = [title if x_column.is_called(x_title) else _bare(title, x_title) for title in repeated]
    others = [header.cells[position] for position in shared]
    # Beside one column of tracks, further pairs describe the same cone, as a box's corners do.
    if any(map(track_column.is_called, others)) and not any(map(track_column.is_called, titles)):
        return None
    titles += others
    layout = next((each for each in layouts if each.fits(titles)), layouts[-1])
    found = find_headings(titles, layout, header.place)
    if not all(name in found and found[name].position < len(repeated) for name in "xy"):
        return None
    _check_nothing_is_lost(header, shared, x_column, x_title)
    headings = [_placed(found, positions + shared, header) for positions in own]
    tags = [[_untagged(each[name].title)[1] for each in headings] for name in "xy"]
    if tags[0] != tags[1]:
        raise ValueError(f"{header.place}: the columns of x and of y do not pair up. Correct them")
    return Blocks(header, layout, headings, own, tags[0])


def _check_nothing_is_lost(
    header: HeaderRow, shared: list[int], x_column: Column, x_title: str
) -> None:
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
