"""A proposal for `--columns`, from the titles and the first rows. It is shown, and never used."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice, pairwise, product

import numpy as np
from numpy.typing import NDArray

from jaxfasc.io.table import Layout
from jaxfasc.io.table.body import HeaderRow, looks_numeric
from jaxfasc.io.table.numbers import parse_number, tidy
from jaxfasc.io.table.reader import may_be_header, possible_headers
from jaxfasc.io.table.sheets import Sheet
from jaxfasc.io.text import plain, quoted
from jaxfasc.io.units import length_unit
from jaxfasc.tracks.data import LARGEST
from jaxfasc.tracks.formats.layouts import CONDITIONS, DAYS, DISHES, FIELDS
from jaxfasc.tracks.formats.named_columns import as_flag
from jaxfasc.tracks.formats.side_by_side import DERIVED, Blocks, find_blocks

_ROWS = 2000  # Enough for several frames of a crowded field.
_FEWEST_NUMBERS = 3  # In a row of data: a clock, x and y.
_LONGEST_HEADER = 4  # Rows, as TrackMate's.
_MOST_CANDIDATES = 8  # For the track and for the clock; each pair is tried.
_TITLES_SHOWN = 40
_WORD = re.compile(r"[A-Z]?[a-zµμ]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")
# Patterns of a title's words, likeliest first. Python's image libraries put y before x.
_HINTS = {
    "x": (r"\bx\b", r"^x|pos ?x$", r"cent(er|re)\b.* 0$", r"centroid 1$|axis 2$"),
    "y": (r"\by\b", r"^y|pos ?y$", r"cent(er|re)\b.* 1$", r"centroid 0$|axis 1$"),
    "track": ("track|traj", "axon|cone|neurite|particle|cell", r"label|object|\bid\b|index"),
    "frame": (r"frame|slice|plane|time ?point|image number",),
    "time": (r"time(?! ?point)|\b(t|sec|seconds|min|minutes|hours)\b",),
}
_NO_TRACKS = (
    "Each row must hold one time. If no column numbers the axons, add one called track. If each "
    "axon has columns of its own, call them X1, Y1, X2, Y2 and so on, and keep only a clock beside "
    "them. "
)


def advice(views: Sequence[Sheet], layouts: Sequence[Layout], given: Mapping[str, str]) -> str:
    """The flag that would read the table in one of these sheets; "" if there is no such table."""
    found = [each for view in views if (each := _header_and_columns(view))]
    if not found:
        return ""
    header, columns = max(found, key=lambda each: len(each[1]))
    present = {plain(cell).casefold() for cell in header.cells}
    titles = {role: name for role, name in given.items() if not name or name.casefold() in present}
    taken = set(map(str.casefold, titles.values()))
    aside = ""
    if blocks := find_blocks(header, layouts):
        others = [title for title in columns if not {"x", "y"} & set(_words(title).split())]
        clocks = _ranked("time", others) + _ranked("frame", others)
        if not clocks and (not others or _rows_are_tracks(blocks)):
            return (
                "Give each time a row, and each axon its columns. Then add a column 'frame' before "
                "the first axon's"
            )
        clocks += others
        titles[_kind_of_clock(clocks[0], columns)] = clocks[0]
    else:
        guessed = _guess(columns)
        kept = {role: name for role, name in guessed.items() if name.casefold() not in taken}
        titles = kept | titles
        if "track" not in titles:
            aside = _NO_TRACKS
        cells = [plain(cell).casefold() for cell in header.cells]
        if "track" in titles and any(t and cells.count(t.casefold()) > 1 for t in titles.values()):
            return ""  # The flag cannot tell equal titles apart.
        if not {"track", "x", "y"} <= titles.keys() or not {"frame", "time"} & titles.keys():
            roles = ("track", "time" if "time" in titles else "frame", "x", "y")
            titles = {role: f"TITLE_OF_{role.upper()}" for role in roles} | titles
    shown = ", ".join(quoted(cell) for cell in header.cells[:_TITLES_SHOWN] if cell.strip())
    return (
        f"Row {header.row} has the titles {shown}. {aside}Say which is which (columns in Python), "
        f"and check the picture of jaxfasc inspect. A guess:\n  {as_flag(titles)}"
    )


def _rows_are_tracks(blocks: Blocks) -> bool:
    """Whether the positions change less along a row than down a column."""
    below = [row.cells for row in possible_headers(blocks.header.sheet)][blocks.header.row :]

    def grid(axis: str) -> NDArray[np.float64]:
        positions = [each[axis].position for each in blocks.headings]
        rows = (row for row in below if len(row) > max(positions))
        return np.array([_numbers([row[at] for at in positions]) for row in rows], ndmin=2)

    place = grid("x") + 1j * grid("y")
    down, along = (np.abs(np.diff(place, axis=axis)) for axis in (0, 1))
    down, along = down[np.isfinite(down)], along[np.isfinite(along)]
    return bool(len(down) and len(along) and np.median(along) < np.median(down))


def _header_and_columns(view: Sheet) -> tuple[HeaderRow, dict[str, list[str]]] | None:
    """The first full row of words in the few above the numbers, and the cells by title."""
    rows = [row for row in possible_headers(view) if any(map(str.strip, row.cells))]
    counts = [sum(map(looks_numeric, row.cells)) for row in rows]
    # One row of numbers alone may name the axons.
    lasting = map(min, pairwise([*counts, _FEWEST_NUMBERS]))
    first = next((at for at, count in enumerate(lasting) if count >= _FEWEST_NUMBERS), 0)
    if not (above := rows[:first][-_LONGEST_HEADER:]):
        return None
    width = len(rows[first].cells)
    header = max(above, key=lambda row: (len(row.cells) == width, sum(map(bool, row.cells))))
    data = []
    with suppress(csv.Error):
        for row in islice(view.rows(), rows[first].row - 1, rows[first].row + _ROWS):
            if len(row) >= width and any(map(looks_numeric, row)):
                data.append([str(cell).strip() for cell in row])
    columns = zip(map(plain, header.cells), map(list, zip(*data, strict=False)), strict=False)
    varying = {title: cells for title, cells in columns if title and len(set(cells)) > 1}
    is_a_header = sum(map(bool, header.cells)) >= _FEWEST_NUMBERS and len(header.cells) >= width - 1
    return (header, varying) if is_a_header and may_be_header(header) else None


def _guess(columns: dict[str, list[str]]) -> dict[str, str]:
    numbers = {title: _numbers(cells) for title, cells in columns.items()}
    numeric = [title for title, values in numbers.items() if np.isfinite(values).any()]
    fractional = [title for title in numeric if np.any(numbers[title] % 1 > 0)]
    xs, ys = (_ranked(axis, numeric) for axis in "xy")
    position = [xs[0], ys[0]] if xs and ys and xs[0] != ys[0] else []
    untimed = [title for title in fractional if not _ranked("time", [title])]
    position = position or (untimed[:2] if len(untimed) > 1 else numeric[-2:])
    if len(position) < 2:
        return {}
    x, y = position
    rest = [title for title in columns if title not in (x, y)]
    counted = [title for title in rest if title in numeric]
    frames, times = _ranked("frame", counted), _ranked("time", counted)
    whole = [title for title in rest if title not in (*fractional, *frames, *times)]
    clocks = (frames + times)[:1] or counted
    place = numbers[x] + 1j * numbers[y]
    titles = {_kind_of_clock(clock, columns): clock for clock in (frames + times)[:1]}
    for tracks in (*([title] for title in _ranked("track", whole)), whole):
        pairs = product(tracks[:_MOST_CANDIDATES], clocks[:_MOST_CANDIDATES])
        steps = {(a, b): _usual_step(columns[a], numbers[b], place) for a, b in pairs if a != b}
        if steps and np.isfinite(min(steps.values())):
            track, clock = min(steps, key=steps.__getitem__)
            titles = {"track": track, _kind_of_clock(clock, columns): clock}
            break
    if "frame" in titles and times and times[0] != titles["frame"]:
        titles["time"] = times[0]
    titles |= {"x": x, "y": y}
    return titles | dict(_levels([title for title in rest if title not in titles.values()]))


def _levels(titles: list[str]) -> Iterator[tuple[str, str]]:
    """Titles such as Metadata_Well, which would not be known by themselves."""
    for column in (*CONDITIONS, *DAYS, *DISHES, *FIELDS):
        for title in titles:
            if _words(title).endswith(f" {column.name}") and column.name != "position":
                yield column.name, title


def _usual_step(
    track: list[str], clock: NDArray[np.float64], place: NDArray[np.complex128]
) -> float:
    """The mean step, if these were the track and the clock; inf if they cannot be."""
    number = np.unique(track, return_inverse=True)[1]
    order = np.lexsort((clock, number))
    goes_on = (np.diff(number[order]) == 0) & (np.diff(clock[order]) > 0)
    steps = np.abs(np.diff(place[order]))[goes_on]
    steps = steps[np.isfinite(steps)]
    return float(steps.mean()) if len(steps) else np.inf


def _kind_of_clock(title: str, columns: dict[str, list[str]]) -> str:
    is_whole = not np.any(_numbers(columns[title]) % 1 > 0)
    is_a_time = _ranked("time", [title]) and not _ranked("frame", [title])
    return "frame" if is_whole and not is_a_time else "time"


def _ranked(role: str, titles: list[str]) -> list[str]:
    """The titles that hint at `role`, the likeliest first: with a unit of length, and short."""
    words = {title: _words(title) for title in titles}
    ranks = {
        title: (rank, not any(map(length_unit, text.split())), len(text))
        for rank, hint in reversed(list(enumerate(_HINTS[role])))
        for title, text in words.items()
        if re.search(hint, text) and not DERIVED.search(text)
    }
    return sorted(ranks, key=ranks.__getitem__)


def _words(title: str) -> str:
    return " ".join(_WORD.findall(title)).casefold()


def _numbers(cells: list[str]) -> NDArray[np.float64]:
    values = np.array([parse_number(tidy(cell), ".") for cell in cells])
    return np.where(np.abs(values) < LARGEST, values, np.nan)
