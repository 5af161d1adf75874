"""`Tracks` as SWC and as a plain table."""

import os
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfasc.io.files import written_whole
from jaxfasc.io.table.columns import as_label
from jaxfasc.io.table_writer import write_table
from jaxfasc.io.units import length_unit, unit_symbol
from jaxfasc.tracks.data import Tracks
from jaxfasc.tracks.formats.swc import AXON
from jaxfasc.tracks.formats.tables import NO_TRACK

_RADIUS = 0.5  # µm, as of a thin axon. SWC needs one, and tracks have none.


def write_swc(tracks: Tracks, path: str | os.PathLike[str]) -> None:
    """Write one tree an axon, in µm if the scale is known. SWC holds no times and no labels."""
    if len(set(_fields(tracks))) > 1:
        raise ValueError(
            "SWC cannot keep samples apart: write each to a file of its own, as in "
            "export(tracks.select(tracks.sample == name), path)"
        )
    scale = length_unit(tracks.length_unit or "")
    rows = zip(
        range(1, tracks.points + 1),
        (tracks.x * (scale or 1)).tolist(),
        (tracks.y * (scale or 1)).tolist(),
        np.where(tracks.parent < 0, -1, tracks.parent + 1).tolist(),
        strict=True,
    )
    with written_whole(path) as temporary, temporary.open("w", encoding="ascii") as file:
        file.write("# Written by jaxfasc. The radius is nominal.\n")
        if scale or unit_symbol(tracks.length_unit or "") == "pixel":
            file.write(f"# All positions and radii in {'microns' if scale else 'pixels'}\n")
        file.write("# id type x y z radius parent\n")
        file.writelines(f"{i} {AXON} {x} {y} 0 {_RADIUS} {parent}\n" for i, x, y, parent in rows)


def write_track_table(tracks: Tracks, path: str | os.PathLike[str]) -> None:
    """Write a CSV of one row a point, which `read` reads back."""
    columns: dict[str, list[Any]] = {}
    labels = {
        "condition": tracks.condition,
        "day": tracks.day,
        "dish": _dish_names(tracks),
        "sample": tracks.sample,
        "track": _track_names(tracks),
        "type": tracks.axon_type,
    }
    for title, values in labels.items():
        if values is not None:
            columns[title] = np.array(values, object)[tracks.axon].tolist()
    for title, numbers, unit in (
        ("frame", tracks.frame, None),
        ("time", tracks.time, tracks.time_unit),
        ("x", tracks.x, tracks.length_unit),
        ("y", tracks.y, tracks.length_unit),
    ):
        if numbers is not None:
            columns[_with_unit(title, unit)] = numbers.tolist()
    if not _time_gives_the_links(tracks):
        columns["point"] = list(range(tracks.points))
        columns["parent_point"] = tracks.parent.tolist()
    write_table(path, chain([list(columns)], zip(*columns.values(), strict=True)))


def _fields(tracks: Tracks) -> list[tuple[str, ...]]:
    """What tells each axon's field from the others."""
    levels = (tracks.condition, tracks.day, tracks.dish, tracks.sample)
    columns = ([""] * tracks.axons if labels is None else labels.tolist() for labels in levels)
    return list(zip(*columns, strict=True))


def _dish_names(tracks: Tracks) -> NDArray[np.str_] | None:
    """An empty column would be read as none, and each field as a dish."""
    return None if tracks.dish is None else np.where(tracks.dish == "", "1", tracks.dish)


def _with_unit(title: str, unit: str | None) -> str:
    symbol = unit_symbol(unit or "")
    if symbol:
        return f"{title}_{symbol.replace('µ', 'u')}"
    return f"{title} ({unit})" if unit else title


def _track_names(tracks: Tracks) -> list[str]:
    """The axons' own names, unless reading them back would merge or lose some."""
    if tracks.name is not None:
        names = [as_label(name) for name in tracks.name.tolist()]
        distinct = len(set(zip(_fields(tracks), names, strict=True))) == tracks.axons
        if distinct and NO_TRACK.isdisjoint(map(str.casefold, names)):
            return tracks.name.tolist()
    return [str(number) for number in range(1, tracks.axons + 1)]


def _time_gives_the_links(tracks: Tracks) -> bool:
    clock = tracks.frame if tracks.frame is not None else tracks.time
    later = np.flatnonzero(tracks.parent >= 0)
    return clock is not None and bool(
        np.all((tracks.parent[later] == later - 1) & (clock[later] > clock[later - 1]))
    )
