"""The positions, clocks and units of a table of tracks."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfasc.io.table import Table
from jaxfasc.io.table.body import looks_numeric
from jaxfasc.io.table.numbers import parse_stopwatch
from jaxfasc.io.text import quoted
from jaxfasc.io.units import length_unit, time_unit, unit_symbol
from jaxfasc.tracks.formats.assemble import Points, length_symbol, same_as_previous
from jaxfasc.tracks.formats.layouts import IMARIS, MANUAL_TRACKING

_REGROUPED = re.compile(r"-?\d{1,3}(\.\d{3}){2,}")
_LEAST_REGROUPED = 1_000_000  # The least number with two thousands marks.


def points_of(table: Table) -> Points:
    x_unit, y_unit = (unit_symbol(table.unit(name) or "") or table.unit(name) for name in "xy")
    if x_unit != y_unit:
        problem = f"its unit is {y_unit or 'not given'}, but that of x is {x_unit or 'not given'}"
        raise table.error("y", None, f"{problem}. Give both in the same unit")
    unit, scale = _unit(table, "x", "unit")
    points = Points(
        table.layout.name,
        _positions(table, "x") * scale,
        _positions(table, "y") * scale,
        lambda index, problem: ValueError(f"{table.place(index)}: {problem}"),
        frame=table.numbers("frame") if "frame" in table else None,
        notes=list(table.notes),
    )
    points.set_length_unit(unit or ("pixel" if table.layout.name == MANUAL_TRACKING.name else None))
    if "time" in table:
        _read_time(table, points)
    points.check()
    if "z" in table:
        with suppress(ValueError):  # z is not used, so a fault in it does no harm.
            points.flatten(table.numbers("z"))
    return points


def check_time(table: Table, points: Points, field: NDArray[Any], track: NDArray[Any]) -> None:
    """Keep the time only if it is one clock for a whole field.

    It may count from the start of each track. Or a spreadsheet saved h:mm:ss.0 as mm:ss.0, which
    starts again on every hour.
    """
    if (time := points.time) is None:
        return
    steps = table.rows if points.frame is None else points.frame

    def falls(group: NDArray[Any]) -> NDArray[np.intp]:
        order = np.lexsort((time, steps, group))
        return order[same_as_previous(order, group) & (np.diff(time[order], prepend=0) < 0)]

    title, hourless = table.title("time"), str(table.cells["time"][0]).count(":") == 1
    if points.frame is None:
        if hourless and len(rows := falls(track)):
            problem = "the time starts again, as its hours are lost. Use the file as first exported"
            raise table.error("time", int(rows[0]), problem)
    elif len(falls(field)) and (hourless or not len(falls(track))):
        points.time = points.time_unit = None
        why = "has lost its hours" if hourless else "differs between tracks in one frame"
        points.notes.append(f"{title} {why}, so the frames are the clock.")
        return
    if hourless:
        points.notes.append(
            f"{title} was read as minutes and seconds. For hours, give --frame-interval."
        )


def _positions(table: Table, name: str) -> NDArray[np.float64]:
    values = table.numbers(name)
    for index in np.flatnonzero((np.abs(values) >= _LEAST_REGROUPED) & (values % 1 == 0)):
        if _REGROUPED.fullmatch(str(cell := table.cells[name][index]).strip()):
            raise table.error(
                name,
                int(index),
                f"{quoted(cell)} looks like a position whose decimal point a spreadsheet took "
                "for a thousands mark. Use the file as it was first exported",
            )
    return values


def _read_time(table: Table, points: Points) -> None:
    cells = table.cells["time"]
    if ":" in str(cells[0]):
        seconds = {cell: parse_stopwatch(cell) for cell in set(cells)}
        if np.isfinite(list(seconds.values())).all():
            points.time, points.time_unit = np.array([seconds[cell] for cell in cells]), "s"
            return
        if points.frame is None and not np.isfinite(seconds[cells[0]]):
            problem = "dates are not read. Give the time since the start, or add a column 'frame'"
            raise table.error("time", 0, problem)
    if points.frame is not None and (":" in str(cells[0]) or not any(map(looks_numeric, cells))):
        points.notes.append(f"{table.title('time')} cannot be read: the frames are the clock.")
        return
    unit, scale = _unit(table, "time", "time_unit" if "time_unit" in table else "unit")
    times = table.numbers("time") * scale
    if (
        table.layout.name == IMARIS.name
        and not unit
        and points.frame is None
        and not np.any(times % 1)
    ):
        points.frame = times  # Imaris calls the number of the frame "Time".
    else:
        points.time = times
        points.set_time_unit(unit)


def _unit(table: Table, name: str, column: str) -> tuple[str | None, Any]:
    """The unit of `name` from its title or a `column` of units, and each row's factor to it."""
    titled, is_time = table.unit(name), name == "time"
    if column not in table:
        return titled, 1.0
    labels, codes = table.labels(column, allow_empty=True)
    units = [length_symbol(label) or unit_symbol(label) or label for label in labels]
    stated = list(dict.fromkeys(filter(None, units)))
    of_time = any(time_unit(unit) or unit == "frame" for unit in stated)
    if not stated or (column == "unit" and of_time != is_time):
        return titled, 1.0
    if titled and not any(map(unit_symbol, stated)):
        return titled, 1.0  # "Unit" can also mean a piece of equipment.
    if titled and stated != [length_symbol(titled) or unit_symbol(titled)]:
        problem = f"it disagrees with the unit in {table.title(name)}. Remove the wrong one"
        raise table.error(column, None, problem)
    if len(stated) == 1:
        return stated[0], 1.0
    factors = [(time_unit if is_time else length_unit)(unit) for unit in units]
    if None in factors:
        problem = f"the rows mix {quoted(stated[0])} and {quoted(stated[1])}"
        raise table.error(column, None, f"{problem}. Keep each unit in a file of its own")
    return "s" if is_time else "µm", np.array(factors)[codes]
