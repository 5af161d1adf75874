"""What the rows above blocks of columns say: the axons' names, and their dishes or conditions."""

import csv
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby, islice
from statistics import median_low

from jaxfasc.io.table import Column
from jaxfasc.io.table.body import SUMMARY
from jaxfasc.io.table.columns import as_label
from jaxfasc.io.table.common import TRACK
from jaxfasc.io.text import quoted
from jaxfasc.tracks.formats.layouts import CONDITIONS, DAYS, DISHES, FIELDS, PART, TYPE
from jaxfasc.tracks.formats.side_by_side import Blocks

_LEVELS = (*CONDITIONS, *DAYS, *DISHES, *FIELDS, TYPE)
_SAY_WHICH = "write condition, day, dish or type in a cell on its left; or delete the row"


@dataclass(frozen=True)
class _NameRow:
    place: str
    names: list[str]
    """One for each block. A name holds until the next, as in merged cells."""
    level: Column | None
    """What a cell on the left says that the names are."""


def labels_of(blocks: Blocks, numbers: list[set[str]]) -> dict[Column, list[str]]:
    """Each block's labels. `numbers` has the tracks that each block's own column names."""
    rows = _name_rows(blocks)
    levels = {row.level: row.names for row in rows if row.level}
    are_axons = all(len(each) <= 1 for each in numbers)
    axons = _axons_row(rows) if are_axons else None
    groups = [row for row in rows if not row.level and row is not axons]
    if axons:  # A second row of names for single axons adds nothing.
        groups = [row for row in groups if not _differ(row.names)]
    labels = levels | ({PART: _samples(groups, levels, are_axons)} if groups else {})
    if are_axons:
        own = [min(each, default="") for each in numbers]
        if all(own) and len(set(own)) > 1 and (_differ(own) or not axons):
            names = own
        else:
            names = axons.names if axons else blocks.tags
        labels[TRACK] = _checked_names(names, list(labels.values()), blocks.header.place)
    return labels


def _samples(groups: list[_NameRow], levels: dict[Column, list[str]], of_axons: bool) -> list[str]:
    """Refused where they may be remarks, or the names of axons with a slip."""
    paths = ["/".join(each) for each in zip(*(row.names for row in groups), strict=True)]
    keys = list(zip(paths, *levels.values(), strict=True))
    sizes = [len(list(run)) for _, run in groupby(keys)]
    are_scattered = len(sizes) > len(set(keys))
    if are_scattered or (of_axons and median_low(sizes) == 1):
        raise ValueError(
            f"{groups[-1].place}: the names are not one for each axon, nor one for each run of "
            f"several. Give each axon its own, under any dish's name; or {_SAY_WHICH}"
        )
    return paths


def _axons_row(rows: list[_NameRow]) -> _NameRow | None:
    """The row that tells all blocks apart, by itself or within the rows above it."""
    plain = [row for row in rows if not row.level]
    if plain and _differ(plain[-1].names):
        return plain[-1]
    if any(_differ(row.names) for row in plain):
        raise ValueError(
            f"{plain[-1].place} stands below the axons' names, and may hold remarks or groups: "
            f"{_SAY_WHICH}"
        )
    return plain[-1] if plain and _differ(*(row.names for row in rows)) else None


def _checked_names(names: list[str], samples: list[list[str]], place: str) -> list[str]:
    if summary := next(filter(SUMMARY.fullmatch, names), None):
        raise ValueError(
            f"{place}: {quoted(summary)} marks a summary of other columns, and no axon. Remove them"
        )
    if not all(names) or len(set(names)) == 1:
        return [str(number + 1) for number in range(len(names))]
    if not _differ(names, *samples):
        raise ValueError(
            f"{place}: two axons have the same name or number. Give each its own or, if they are "
            "in different dishes, write each dish's name above its first column"
        )
    return names


def _differ(*rows: list[str]) -> bool:
    return len(set(zip(*rows, strict=True))) == len(rows[0])


def _name_rows(blocks: Blocks) -> list[_NameRow]:
    """Those between the header and any title, from the top."""
    header, above = blocks.header, []
    with suppress(csv.Error):
        above = [list(map(as_label, row)) for row in islice(header.sheet.rows(), header.row - 1)]
    found: list[_NameRow] = []
    for number, row in reversed(list(enumerate(above, 1))):
        cells = [{row[at] for at in own if at < len(row)} - {""} for own in blocks.own]
        common = set.intersection(*cells)  # such as a unit
        own = [each - common for each in cells]
        if not any(own):
            continue
        is_title = max(map(len, own)) > 1 or sum(map(len, own)) == 1
        if is_title:
            break
        place = f"{header.sheet.source}, row {number}"
        if not own[0]:
            raise ValueError(
                f"{place}: the first axon has no name above it. Write each name above the first "
                "column that it holds for, or delete the row"
            )
        names: list[str] = []
        for each in own:
            names.append(each.pop() if each else names[-1])
        margin = row[: min(blocks.own[0])]
        level = next((each for each in _LEVELS if any(map(each.is_called, margin))), None)
        if len(set(names)) > 1:
            found.insert(0, _NameRow(place, names, level))
    return found
