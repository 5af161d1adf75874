"""Which rows of a table are one track: conditions, samples, movies and track numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfasc.io.table import Table
from jaxfasc.tracks.formats.assemble import Points, same_as_previous
from jaxfasc.tracks.formats.labels import Labels, filled_down, joined, numbered, paired, varies
from jaxfasc.tracks.formats.layouts import CONDITIONS, DATE, DAYS, DIVIDERS, MOVIES, PART
from jaxfasc.tracks.formats.named_columns import as_flag
from jaxfasc.tracks.formats.plausibility import MOST
from jaxfasc.tracks.formats.table_replicates import label_replicates

_FEWEST_POINTS = 2  # Of a track.


def identify(table: Table, points: Points) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Label the points, and number each row's field and its track. Names count within a field.

    The numbers follow the labels, so that the order of rows is immaterial.
    """
    names = points.labels["name"] = table.labels("track")
    cluster = [table.labels("cluster", allow_empty=True)] if "cluster" in table else []
    clock = _clock(table, points)
    conditions = [column.name for column in CONDITIONS if column.name in table]
    found = {
        "condition": conditions[:1],
        "sample": [n for n in (PART.name, "sample") if n in table],
    }
    parts = {kind: [table.groups(name) for name in columns] for kind, columns in found.items()}
    nothing: Labels = [""], np.zeros(len(clock), np.intp)
    field = numbered(nothing, *parts["condition"], *parts["sample"])
    number = numbered(*cluster, names)
    if conditions and conditions[0] != "condition":
        points.notes.append(f"The column {table.title(conditions[0])} is taken as the condition.")

    def clashes(field: NDArray[Any]) -> int:
        return int(np.sum(_twins(paired(field, number), clock, points) >= 0))

    further = [("condition", column) for column in CONDITIONS if column.name in conditions[1:]]
    further += [("sample", column) for column in MOVIES + DIVIDERS if column.name in table]
    for kind, column in further:
        name = column.name
        labels = filled_down(*table.labels(name, allow_empty=True))
        finer = paired(field, numbered(labels))
        divides = finer.max() > field.max() and _time_passes(finer, clock)
        if not divides:
            continue
        # A column of days may also be a coarse clock, which changes along a track.
        is_day = (
            column in DAYS
            and column is not DATE
            and not varies(labels[1], paired(field, number)).any()
        )
        is_named = table.headings[name].column.title is not None
        if column in MOVIES or is_day or is_named or clashes(finer) < clashes(field):
            table.groups(name, allow_empty=True)  # Refuses a slip in one name's spelling.
            parts[kind].append(labels)
            field = finer
            points.notes.append(
                f"The column {table.title(name)} tells {kind}s apart. If it should not, give "
                f"{as_flag({name: ''})}"
            )
    if movies := _restarts(table, paired(field, number), number, clock, points):
        parts["sample"].append(movies)
        field = paired(field, movies[1])
    points.labels |= {kind: joined(labels) for kind, labels in parts.items() if labels}
    label_replicates(table, points, field)
    field = paired(field, numbered(*cluster)) if cluster else field
    return field, paired(field, number)


def _clock(table: Table, points: Points) -> NDArray[Any]:
    """What tells the points of a track apart."""
    if "parent_point" not in table:
        for clock in (points.frame, points.time):
            if clock is not None and np.ptp(clock):
                return clock
    return table.numbers("point") if "point" in table else np.zeros(len(table.rows))


def _time_passes(field: NDArray[Any], clock: NDArray[Any]) -> bool:
    """Whether most rows are in fields that last. A name for each frame's image gives none."""
    start = clock[np.unique(field, return_index=True)[1]]
    return bool(np.mean(np.bincount(field, clock != start[field])[field] > 0) > MOST)


def _twins(track: NDArray[Any], clock: NDArray[Any], points: Points) -> NDArray[np.intp]:
    """For each row, the last earlier row that has its track elsewhere at its time; or -1."""
    order = np.lexsort((clock, track))
    clash = same_as_previous(order, track, clock) & ~same_as_previous(order, points.x, points.y)
    twin = np.empty_like(order)
    twin[order] = np.where(clash, np.roll(order, 1), -1)
    return twin


def _restarts(
    table: Table, track: NDArray[Any], number: NDArray[Any], clock: NDArray[Any], points: Points
) -> Labels | None:
    """Movies that stand one below the other, with no column to name them.

    One begins where the header comes again, or a table sorted by track or by time starts over,
    and the tracks that follow are elsewhere than they were above.
    """
    twin = _twins(track, clock, points)
    if twin.max() < 0:
        return None
    cuts = [np.flatnonzero(np.diff(table.part_of_rows(), prepend=0))]
    for key in (number, clock):
        falls = np.diff(key, prepend=key[0]) < 0
        run = np.cumsum(falls)
        tracks = np.bincount(run[np.unique(paired(run, track), return_index=True)[1]])
        # Unsorted rows also fall, but into runs too short to be a movie of several tracks.
        if np.all((tracks > 1) & (np.bincount(run) >= _FEWEST_POINTS * tracks)):
            cuts.append(np.flatnonzero(falls))
    for cut in cuts:
        starts = [0]
        for start, block in zip(cut.tolist(), np.split(twin, cut)[1:], strict=True):
            if np.sum((starts[-1] <= block) & (block < start)) > 1:
                starts.append(start)
        if len(starts) > 1:
            points.notes.append(
                f"The track numbers start again, first in row {table.rows[starts[1]]}, so the "
                f"table is read as {len(starts):,} movies. If it is one, give each track a number "
                "of its own."
            )
            movie = np.searchsorted(starts, np.arange(len(twin)), side="right") - 1
            return [f"movie {count + 1}" for count in range(len(starts))], movie
    return None
