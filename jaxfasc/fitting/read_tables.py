"""Tables of measurements, read into the types that a fit takes."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfasc.fitting.measurements import (
    ROUNDING,
    DetachmentCounts,
    EntryError,
    FascicleSizes,
    Observations,
    Purities,
    Runs,
)
from jaxfasc.io.table import Column, Layout, Table, parse_table, read_table
from jaxfasc.io.table.common import SAMPLE, TRACK, X, spellings
from jaxfasc.io.table.sheets import Sheet
from jaxfasc.io.text import quoted
from jaxfasc.io.units import Units, length_unit, unit_symbol

_Y = Column("y", "length", ("level", "distance"))
_TIME = Column("time", "label")
_FOLLOWED = Column("fascicle_size", "number", ("bundle size",))
_BY_CLASS = (SAMPLE, _FOLLOWED, Column("cone_type", "number"))
_ATTACHED = Column("attached_length", "length", ("length attached", "attached moves"), True)
_DETACHMENTS = Column(
    "detachments", "number", ("n detachments", "number of detachments", "detachment count"), True
)
_LENGTH = Column("length", "length", ("run length",))
_DETACHED = Column("detached", "yes/no", telltale=True)
_SIZE = Column("size", "number", ("fascicle size", "bundle size"), telltale=True)
_COUNTS = "counts, fascicle count, number of fascicles, n fascicles, fascicles, frequency, n"
_COUNT = Column("count", "number", tuple(_COUNTS.split(", ")))
_PURITY = Column("purity", "number", telltale=True)
# Spots have sizes too.
_OF_TRACKS = (replace(TRACK, aliases=(*TRACK.aliases, *spellings("frame"))), X)

_KINDS: dict[Layout, type[Observations]] = {
    Layout("detachment counts", (_ATTACHED, _DETACHMENTS), _BY_CLASS): DetachmentCounts,
    Layout("runs", (_LENGTH, _DETACHED), _BY_CLASS): Runs,
    Layout(
        "fascicle sizes", (_Y, _SIZE), (_COUNT, SAMPLE, _TIME), unless=_OF_TRACKS
    ): FascicleSizes,
    Layout("purities", (_Y, _PURITY), (SAMPLE, _TIME), unless=_OF_TRACKS): Purities,
}
KIND_NAMES = {kind: layout.name for layout, kind in _KINDS.items()}
_DEFAULT_UNITS = Units()
_ROWS_THAT_ADD_UP_BY_CHANCE = 3  # as 1 + 1 = 2 does; in a longer table such a row is a total


def read_observations(path: str | os.PathLike[str], units: Units = _DEFAULT_UNITS) -> Observations:
    """The measurements in a table, whose kind is known from its columns.

    Lengths whose header gives a unit are converted to rows of `units.dy`. Raises
    `UnknownTableError` if the file is none of the four kinds (it may hold tracks), and a plain
    ValueError, with the row and column, if it is one of them but cannot be used.
    """
    return observations_of(read_table(path, list(_KINDS)), units)


def observation_table(content: str | list[Sheet], source: str) -> Table:
    return parse_table(content, source, list(_KINDS))


def observations_of(table: Table, units: Units) -> Observations:
    if "count" in table.headings and "count" not in table:
        raise table.error("count", None, "the column is empty. Fill it in, or remove it")
    if "time" in table:
        _check_one_time(table)
    columns: dict[str, Any] = {
        name: _values(table, name, units) for name in table.cells if name != "time"
    }
    try:
        observations = _KINDS[table.layout](**columns)
    except EntryError as error:
        raise table.error(error.column, error.index, error.problem) from None
    if isinstance(observations, DetachmentCounts) and _ends_in_totals(observations):
        problem = "this row is the sum of those above, not a measurement. Remove it, or move it up"
        raise table.error("attached_length", -1, problem)
    return observations


def _values(table: Table, name: str, units: Units) -> NDArray[Any]:
    kind, unit = table.headings[name].column.kind, table.unit(name)
    if kind == "label":
        labels, codes = table.groups(name)
        return np.array(labels)[codes]
    if kind == "yes/no":
        return table.answers(name)
    if kind == "length":
        return _in_rows(table, name, units)
    if name != "purity" and unit and (unit_symbol(unit) or unit == "%" or "/" in unit):
        raise table.error(name, None, f"this is a count, so it cannot be in {quoted(unit)}")
    return table.numbers(name, percent=name == "purity")


def _in_rows(table: Table, name: str, units: Units) -> NDArray[np.float64]:
    unit = table.unit(name)
    if unit is None or unit_symbol(unit) == "row" or unit.casefold() in ("moves", "steps"):
        return table.numbers(name)
    micrometres = length_unit(unit)
    if micrometres is None:
        problem = f"{quoted(unit)} is no known length. Give the column in nm, µm, mm, cm or rows"
        raise table.error(name, None, problem)
    return table.numbers(name) * micrometres / units.dy


def _check_one_time(table: Table) -> None:
    """Levels measured again and again would pass for independent ones at the end."""
    _, times = table.labels("time", allow_empty=True)
    samples = table.labels("sample")[1] if "sample" in table else np.zeros_like(times)
    _, first = np.unique(samples, return_index=True)
    later = times != times[first][samples]
    if later.any():
        problem = "a sample has several times. Keep only the rows from the end of the experiment"
        raise table.error("time", int(later.argmax()), problem)


def _ends_in_totals(counts: DetachmentCounts) -> bool:
    lengths, detachments = counts.attached_length, counts.detachments
    return bool(
        len(counts) > _ROWS_THAT_ADD_UP_BY_CHANCE
        and counts.fascicle_size is None
        and counts.cone_type is None
        and detachments[-1] == detachments[:-1].sum()
        and np.isclose(lengths[-1], lengths[:-1].sum(), rtol=ROUNDING)
    )
