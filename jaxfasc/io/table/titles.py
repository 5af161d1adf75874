"""The name and the unit in a column's title."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

from jaxfasc.io.units import length_unit, time_unit, unit_symbol

Kind = Literal["length", "time", "number", "label", "yes/no"]

_LONGEST_NAME = 120  # A longer cell is prose, and slow to match.
_CACHED_CELLS = 1 << 16  # All cells of the rows in which a header is sought, for most files.
_BRACKETED = re.compile(r"(.*?)[(\[{]\s*(?:in )?([^()\[\]{}]*?)\s*[)\]}]\W*")
_SUFFIXED = re.compile(r"(.+?)(?:[\s_]in)?[\s_./,-]+([^\s_./,-]+)\.?")


def stated_unit(cell: str) -> str | None:
    """The unit that a cell below a column's name gives, such as "(micron)" or "µm"."""
    cell = cell.strip()
    match = _BRACKETED.fullmatch(cell) if len(cell) <= _LONGEST_NAME else None
    if match:
        return match[2] or None
    return cell if unit_symbol(cell) or cell == "%" else None


def is_inch(unit: str) -> bool:
    """Inches are no unit of microscopy, so they are known but never converted."""
    return unit.strip().casefold() in ("inch", "inches")


def spaced(title: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", title).casefold().split())


@lru_cache(maxsize=_CACHED_CELLS)
def readings_of(cell: str, kind: Kind) -> tuple[tuple[str, str | None], ...]:
    """The (name, unit) pairs that a header cell may stand for."""
    if len(cell) > _LONGEST_NAME:
        return ()
    title = " ".join(unicodedata.normalize("NFKC", cell).split())
    if match := _BRACKETED.fullmatch(title):
        return ((key_of(match[1]), match[2] or None),)
    if title.endswith("%"):
        return ((key_of(title), "%"),)
    match = _SUFFIXED.fullmatch(title)
    if match and _is_unit_of(kind, match[2]) and key_of(match[1]) != key_of(title):
        return (key_of(title), None), (key_of(match[1]), match[2])
    return ((key_of(title), None),)


def _is_unit_of(kind: Kind, word: str) -> bool:
    if kind == "length":
        return bool(length_unit(word)) or unit_symbol(word) in ("pixel", "row") or is_inch(word)
    if kind == "time":
        return bool(time_unit(word)) or unit_symbol(word) in ("frame", "tick")
    return kind == "number" and word.casefold() == "percent"


def key_of(name: str) -> str:
    """A name without case, spacing and punctuation. Other letters count: Δx is not x."""
    # The degree sign of "Track n°" comes through code pages as one to three odd characters.
    name = re.sub(r"(?<=[ _]n)[^\0-\x7f]{1,3}$", "", name.casefold())
    return "".join(letter for letter in name if letter.isalnum())
