"""From points in the order of a file to `Tracks`: what the readers have in common."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfasc.io.table.columns import MAX_LABEL
from jaxfasc.io.table.titles import is_inch
from jaxfasc.io.text import plain, quoted
from jaxfasc.io.units import length_unit, time_unit, unit_symbol
from jaxfasc.tracks.data import LARGEST, LeftOut, Tracks

_MANGLED_MICRO = re.compile(r"^[^\0->@-\x7f]{1,3}m$")  # "µm" after a wrong code page, as "Âµm".
_INCHES = (
    "The positions are in inches, the mark of an uncalibrated image: ImageJ took its print "
    "resolution for the scale. Give as --pixel-size the true size of a pixel times the pixels "
    "an inch that Analyze > Set Scale shows, such as 62.4um for 0.65 µm at 96 pixels an inch."
)

Complaint = Callable[[int, str], ValueError]
"""Makes the error for a problem at a point, naming that point's place in the file."""


def at_line(source: str, line: int, problem: str) -> ValueError:
    return ValueError(f"{source}, line {line}: {problem}")


@dataclass
class Points:
    """A file's points while they are being read. `labels` gives (names, each point's index)."""

    format: str
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    complain: Complaint
    time: NDArray[np.float64] | None = None
    frame: NDArray[np.float64] | None = None
    labels: dict[str, tuple[list[str], NDArray[Any]]] = field(default_factory=dict)
    length_unit: str | None = None
    time_unit: str | None = None
    left_out: list[LeftOut] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.check()

    def check(self) -> None:
        for name in ("x", "y", "time", "frame"):
            if (values := getattr(self, name)) is not None:
                self.refuse(~(np.abs(values) < LARGEST), f"{name} is not finite, or is too large")
        if self.frame is not None:
            self.refuse(self.frame != np.round(self.frame), "the frame is not a whole number")

    def refuse(self, wrong: NDArray[np.bool_], problem: str) -> None:
        if wrong.any():
            raise self.complain(int(wrong.argmax()), f"{problem}. Correct it")

    def leave_out(self, what: str, count: int | np.integer, why: str) -> None:
        if count:
            self.left_out.append(LeftOut(what, int(count), why))

    def flatten(self, z: NDArray[np.float64]) -> None:
        """Record the loss of the third dimension, if the file uses it."""
        if np.any(z != z[0]):
            why = f"the model is flat, so z ({z.min():g} to {z.max():g}) is projected away"
            self.leave_out("z coordinates", len(z), why)

    def set_length_unit(self, stated: str | None) -> None:
        symbol = length_symbol(stated or "")
        if symbol:
            self.length_unit = symbol
        elif stated and is_inch(stated):
            self.notes.append(_INCHES)
        elif stated:
            self.notes.append(f"The unit of length, {quoted(stated)}, is not known: give a scale.")

    def set_time_unit(self, stated: str | None) -> None:
        symbol = unit_symbol(stated or "")
        if symbol and (time_unit(symbol) or symbol in ("frame", "tick")):
            self.time_unit = symbol
        elif stated:
            self.notes.append(f"The unit of time, {quoted(stated)}, is not known.")

    @property
    def clock(self) -> NDArray[np.float64] | None:
        """What orders the points. Frames are exact, where written times are rounded."""
        return self.time if self.frame is None else self.frame

    def as_trees(self, parent: NDArray[Any], keep: NDArray[np.bool_] | None = None) -> Tracks:
        """Join the points as `parent` (an index, or -1) says, whatever their order.

        With `keep`, the other points are dropped, and their children become roots.
        """
        if keep is not None:
            parent = np.where(keep[parent], parent, -1)
        root, depth = tops(parent)
        self.refuse(parent[root] >= 0, "this point's parents form a loop and reach no root")
        self._drop_coarse_time(parent)
        index = np.arange(len(parent))
        order = np.lexsort((index if np.all(parent < index) else depth, root))
        order = order if keep is None else order[keep[order]]
        position = np.zeros_like(index)
        position[order] = np.arange(len(order))
        return self._in_order(order, np.where(parent < 0, -1, position[parent])[order])

    def _drop_coarse_time(self, parent: NDArray[Any]) -> None:
        if self.time is None or self.frame is None:
            return
        stalls = (self.time == self.time[parent]) & (self.frame != self.frame[parent])
        if np.any(stalls & (parent >= 0)):
            self.time = self.time_unit = None
            self.notes.append(
                "The times are too coarse to tell all frames apart, so the frames are the clock."
            )

    def reordered(self, order: NDArray[np.intp]) -> "Points":
        """These of the points. Notes and what was left out stay shared."""
        return replace(
            self,
            **self._columns(order),
            complain=lambda index, problem: self.complain(int(order[index]), problem),
            labels={name: (labels, codes[order]) for name, (labels, codes) in self.labels.items()},
        )

    def _columns(self, order: NDArray[Any]) -> dict[str, Any]:
        columns = {name: getattr(self, name) for name in ("x", "y", "time", "frame")}
        return {name: values[order] for name, values in columns.items() if values is not None}

    def _in_order(self, order: NDArray[Any], parent: NDArray[Any]) -> Tracks:
        roots = order[parent < 0]
        columns = self._columns(order)
        for name, (labels, codes) in self.labels.items():
            columns[name] = np.array([plain(label[:MAX_LABEL]) for label in labels])[codes[roots]]
        return Tracks(
            axon=np.cumsum(parent < 0) - 1,
            parent=parent,
            format=self.format,
            length_unit=self.length_unit,
            time_unit=self.time_unit,
            left_out=tuple(self.left_out),
            notes=tuple(self.notes),
            **columns,
        )


def length_symbol(stated: str) -> str | None:
    """The one spelling of a physical length or of pixels; None for any other unit."""
    symbol = unit_symbol(_MANGLED_MICRO.sub("µm", stated.strip()))
    return symbol if symbol and (length_unit(symbol) or symbol == "pixel") else None


def tops(parent: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
    """Each point's root and its depth below it, by pointer jumping."""
    root = np.where(parent < 0, np.arange(len(parent)), parent)
    depth = (parent >= 0).astype(np.int64)
    for _ in range(len(parent).bit_length()):  # Each round looks twice as far up the tree.
        if np.all(parent[root] < 0):
            break
        depth, root = depth + depth[root], root[root]
    return root, depth


def find_parents(
    ids: NDArray[Any], parents: NDArray[Any], is_root: NDArray[np.bool_], points: Points
) -> NDArray[np.intp]:
    """The index of each point's parent, from the numbers by which the file calls the points."""
    order = np.argsort(ids, kind="stable")
    repeated = np.zeros(len(ids), bool)
    repeated[order] = same_as_previous(order, ids)
    points.refuse(repeated, "an earlier point has the same number")
    found = order[np.searchsorted(ids[order], parents).clip(max=len(ids) - 1)]
    points.refuse(~is_root & (ids[found] != parents), "the parent is no point of the file")
    return np.where(is_root, -1, found)


def chains(lengths: list[int]) -> NDArray[np.intp]:
    """The parents of points that form unbranched paths of these lengths, one after another."""
    parent = np.arange(sum(lengths)) - 1
    parent[np.cumsum(lengths) - lengths] = -1
    return parent


def same_as_previous(order: NDArray[Any], *columns: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether each point, in this order, equals the one before it in all the columns."""
    same = np.ones(len(order), bool)
    same[0] = False
    for column in columns:
        same[1:] &= np.diff(column[order]) == 0
    return same
