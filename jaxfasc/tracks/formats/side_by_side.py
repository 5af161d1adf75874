"""Sheets with columns for each axon: X1, Y1, X2, Y2, or whole blocks of them side by side."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

from jaxfasc.io.table import Column, Layout
from jaxfasc.io.table.body import MAX_COLUMNS, HeaderRow, looks_numeric
from jaxfasc.io.table.header import Heading, find_headings
from jaxfasc.io.table.reader import may_be_header, possible_headers
from jaxfasc.io.text import quoted
from jaxfasc.io.units import unit_symbol

_WORD = re.compile(r"[^\W\d_]+")
# The 2 of X2 and the B of "Axon B x", but nothing in the brackets of a unit.
_TAG = re.compile(r"(?:\d+|(?<![^\W_])[a-su-w](?![^\W_]|°))(?![^(\[]*[)\]])")
_IF_NO_AXON = "if it is no axon's position, delete it"
_CLOCKS = ("time", "frame", "point")
# A tracker's own title for its tracks, but not that of a position.
_OF_TRACKS = re.compile(r"(?!.*(?<![a-z])[xy](?![a-z])).*(track|traj|object|particle)")
DERIVED = re.compile(
    r"veloc|speed|displac|trajectory [xy]|delta|box|size|parent|length|\b[dδv] ?[xy]\b"
)
"""Words in a title, in lower case, that show it to be no position."""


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
    # The header as if it had only the first block.
    titles = ["" if at in in_blocks else cell for at, cell in enumerate(header.cells[:MAX_COLUMNS])]
    shared = [at for at, cell in enumerate(titles) if cell.strip()]
    for title, (first, *_) in repeated.items():
        titles[first] = title if x_column.is_called(x_title) else _bare(title, x_title)
    # Beside one column of tracks, further pairs describe the same cone, as a box's corners do.
    tracks = {at for at, title in enumerate(titles) if track_column.is_called(title)}
    tracks |= {at for at in shared if _OF_TRACKS.match(titles[at].casefold())}
    if tracks and tracks.isdisjoint(own[0]):
        return None
    layout = next((each for each in layouts if each.fits(titles)), layouts[-1])
    places_of = {
        column.name: {found.position for found in layout.candidates(column, titles)}
        for column in layout.columns
    }
    if any(places_of[name].isdisjoint(own[0]) for name in "xy"):
        return None
    if clocks := set().union(*(places_of.get(name, ()) for name in _CLOCKS)):
        read = {each[own[0].index(at)] for each in own for at in places_of["x"] & set(own[0])}
        _check_no_axon_is_lost(header, read, x_column, x_title)
        if clocks.isdisjoint(own[0]):
            _check_one_clock(header, [at for at in shared if min(own[0]) < at < min(own[-1])])
    found = find_headings(titles, layout, header.place)
    headings = [_placed(found, dict(zip(own[0], each, strict=True)), header) for each in own]
    tags = [[_untagged(each[name].title)[1] for each in headings] for name in "xy"]
    if clocks and tags[0] != tags[1]:
        raise ValueError(f"{header.place}: the columns of x and of y do not pair up. Correct them")
    return Blocks(header, layout, headings, own, tags[0])


def _check_no_axon_is_lost(
    header: HeaderRow, read: set[int], x_column: Column, x_title: str
) -> None:
    """`read` has the positions of x in the blocks."""
    if len(header.cells) > MAX_COLUMNS:
        raise ValueError(
            f"{header.place}: there are more columns than the limit of {MAX_COLUMNS:,}. Put the "
            "axons one below the other, under the header track, frame, x, y"
        )
    titles = [_untagged(cell)[0] for cell in header.cells]
    for position, title in enumerate(titles):
        as_y = (f"{title[:at]}y{title[at + 1 :]}" for at, sign in enumerate(title) if sign == "x")
        is_x = x_column.is_called(_bare(title, x_title)) or any(each in titles for each in as_y)
        if is_x and position not in read and not DERIVED.search(_bare(title, x_title)):
            raise _odd_title(header, position, _IF_NO_AXON)
    untitled = [at for at, pair in enumerate(pairwise(titles)) if not any(pair)]
    for row, at in product(list(possible_headers(header.sheet))[header.row :], untitled):
        if len(row.cells) > at + 1 and all(map(looks_numeric, row.cells[at : at + 2])):
            raise _odd_title(header, at, _IF_NO_AXON)


def _check_one_clock(header: HeaderRow, between_blocks: list[int]) -> None:
    """A column between the blocks may be the next one's clock, under another title."""
    if between_blocks:
        raise _odd_title(header, between_blocks[0], "if it is no clock, move it to the right end")


def _odd_title(header: HeaderRow, position: int, otherwise: str) -> ValueError:
    title = quoted(header.cells[position]) if header.cells[position] else "the empty title"
    return ValueError(
        f"{header.place}, column {position + 1}: {title} differs from the titles of the other "
        "axons. Give each axon the same titles and units, as in X1, Y1, X2, "
        f"Y2, with any dish's name in the row above; or, {otherwise}"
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
    found: dict[str, Heading], moved: dict[int, int], header: HeaderRow
) -> dict[str, Heading]:
    """The headings of the first block, `moved` to another."""
    places = {name: moved.get(each.position, each.position) for name, each in found.items()}
    return {
        name: replace(found[name], position=at, title=header.cells[at].strip())
        for name, at in places.items()
    }
