"""SWC: one point a line, as `id type x y z radius parent`."""

import re
from functools import lru_cache
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from jaxfasc.io.text import lines_of, quoted
from jaxfasc.io.units import unit_symbol
from jaxfasc.tracks.data import Tracks
from jaxfasc.tracks.formats.assemble import Points, at_line, find_parents, tops

_COLUMNS = ("id", "type", "x", "y", "z", "radius", "parent")
_WIDTH = len(_COLUMNS)
_TITLES = re.compile(r"\W*\w+\W+\w+\W+x\W+y\W+z\W+r(?:adius)?\W+p(?:arent|id)", re.IGNORECASE)
_UNIT = re.compile(
    r"""\b(?:(?:positions|coordinates)(?: and radii)?(?: are)? in """
    r"""|units?(?:["']? ?[:=]| ) *["']?)"""
    r"([\d.]+ ?)?([^\W\d_]+)",
    re.IGNORECASE,
)
_LONGEST_HEADER = 100_000  # Lines or characters of comments that are searched.
_LONGEST_POINT = 1000  # Characters that hold the seven values, at any precision.
# The types on which all writers agree.
_SOMA = 1
AXON = 2
_DENDRITES = (3, 4)
_SCALE = re.compile(r"^[ \t]*#[ \t]*SCALE[ \t]+(\S.*)$", re.MULTILINE)


def is_swc(text: str) -> bool:
    """Whether the first line that is no comment is a point, or the names of SWC's columns."""
    contents = map(_content, islice(lines_of(text), _LONGEST_HEADER))
    line = next(filter(None, contents), "")[:_LONGEST_POINT]
    cells = _cells(line, _separator(line))
    return bool(_TITLES.match(line)) or (
        len(cells) >= _WIDTH and all(map(_is_number, cells[:_WIDTH]))
    )


def read_swc(text: str, source: str) -> Tracks:
    contents = list(map(_content, text.split("\n")))
    numbers = [number for number, content in enumerate(contents, 1) if content]
    if numbers and _TITLES.match(contents[numbers[0] - 1][:_LONGEST_POINT]):
        del numbers[0]
    if not numbers:
        raise ValueError(f"{source} has no points: export the tracing again")

    def complain(index: int, problem: str) -> ValueError:
        return at_line(source, numbers[index], problem)

    lines = [contents[number - 1] for number in numbers]
    try:
        values = _parse(lines)
    except ValueError:
        raise complain(*_first_fault(lines)) from None
    ids, kinds, x, y, z, _, parents = values.T
    points = Points("SWC", x, y, complain)
    links = np.column_stack([ids, parents])
    whole = np.isfinite(links) & (links == np.round(links))
    points.refuse(~whole.all(axis=1), "the id and the parent must be whole numbers")
    # Some writers count from 1 and give a root the parent 0.
    is_root = (parents < 0) | ((parents == 0) & ~np.any(ids == 0))
    points.flatten(z)
    _read_comments("\n".join(text.split("\n", numbers[0] - 1)[:-1])[:_LONGEST_HEADER], points)
    parent = find_parents(ids, parents, is_root, points)
    return points.as_trees(parent, axons_only(kinds, parent, points))


def axons_only(
    kinds: NDArray[np.float64], parent: NDArray[np.intp], points: Points
) -> NDArray[np.bool_] | None:
    """The points of the axons, if a tracing marks both axons and dendrites by SWC's types."""
    if not (np.any(kinds == AXON) and np.isin(kinds, _DENDRITES).any()):
        return None
    # Other types mark forks, ends or boutons, which belong to the neurite that they lie on.
    kinds = kinds[tops(np.where(np.isin(kinds, (_SOMA, AXON, *_DENDRITES)), -1, parent))[0]]
    axon, dendrite = kinds == AXON, np.isin(kinds, _DENDRITES)
    points.leave_out("points", dendrite.sum(), "they are on dendrites (types 3 and 4)")
    points.leave_out("points", np.sum(~axon & ~dendrite), "they are of a soma, or of no axon")
    return axon


def _content(line: str) -> str:
    return line.partition("#")[0].strip()


def _separator(line: str) -> str | None:
    if ";" in line:
        return ";"
    return "," if ", " in line or (len(line.split()) < _WIDTH <= len(line.split(","))) else None


def _with_points(line: str, separator: str | None) -> str:
    """No coordinate has a thousands mark here, so a comma that is no separator is decimal."""
    return line if separator == "," else line.replace(",", ".")


def _cells(line: str, separator: str | None) -> list[str]:
    return _with_points(line, separator).split(separator)


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return "_" not in cell and cell.strip().isascii()


def _parse(lines: list[str]) -> NDArray[np.float64]:
    separator = _separator(lines[0])
    return np.loadtxt(
        (_with_points(line, separator) for line in lines),
        delimiter=separator,
        usecols=range(_WIDTH),
        ndmin=2,
        # The type and the radius are not needed, and some writers put "NA" there.
        converters={_COLUMNS.index("type"): _kind, _COLUMNS.index("radius"): len},
    )


@lru_cache
def _kind(cell: str) -> float:
    return float(cell) if _is_number(cell) else 0


def _first_fault(lines: list[str]) -> tuple[int, str]:
    separator = _separator(lines[0])
    for index, line in enumerate(lines):
        cells = _cells(line, separator)
        if len(cells) < _WIDTH:
            return index, f"a point needs {_WIDTH} values ({' '.join(_COLUMNS)}), not {len(cells)}"
        for name, cell in zip(_COLUMNS, cells, strict=False):
            if name not in ("type", "radius") and not _is_number(cell):
                return index, f"{name} is {quoted(cell)}, not a number"
    return 0, "the points from here on cannot be read. Export the tracing again"


def _read_comments(comments: str, points: Points) -> None:
    """Take a unit only where the header states one plainly, since files in voxels abound."""
    stated = {
        (factor.strip().removesuffix(".0"), symbol)
        for factor, name in _UNIT.findall(comments)
        if (symbol := unit_symbol(name))
    }
    scale = _SCALE.search(comments)
    if scale and not re.fullmatch(r"(1(\.0*)?\s*)+", scale[1]):
        points.notes.append(f"The header's SCALE, {quoted(scale[1])}, was not applied.")
    elif len(stated) == 1:
        factor, symbol = stated.pop()
        points.set_length_unit(symbol if factor in ("", "1") else f"{factor} {symbol}")
