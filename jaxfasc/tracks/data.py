"""Axons as an experiment saw them: tracks of growth cones, or traced trees."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["LeftOut", "Tracks"]

LARGEST = 2.0**53  # Up to here a float holds every whole number.

_PER_POINT = {"x": float, "y": float, "axon": int, "parent": int, "time": float, "frame": int}
_PER_AXON = ("name", "axon_type", "sample", "condition", "dish", "day")
_REQUIRED = ("x", "y", "axon", "parent")


@dataclass(frozen=True)
class LeftOut:
    """Something in a file that is not in its `Tracks`: `count` of `what`, and `why`."""

    what: str
    count: int
    why: str

    def __str__(self) -> str:
        return f"{self.count:,} {self.what}: {self.why}"


@dataclass(frozen=True, eq=False)
class Tracks:
    """Points in a plane, joined into one tree an axon. A track is a tree with no branch.

    The points of an axon are consecutive, and each comes after its parent. Numbers are as in the
    file, in `length_unit` and `time_unit`. The arrays are read-only.
    """

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    axon: NDArray[np.int64]
    """Each point's axon: 0, 1, 2, … in order."""
    parent: NDArray[np.int64]
    """The index of the point before each, or -1 for the first point of an axon."""
    time: NDArray[np.float64] | None = None
    frame: NDArray[np.int64] | None = None
    """As the file counts, from 0 or from 1. In a still tracing, the image that was traced."""
    name: NDArray[np.str_] | None = None
    """One entry an axon, as are `axon_type` and `sample`: what the file calls it."""
    axon_type: NDArray[np.str_] | None = None
    sample: NDArray[np.str_] | None = None
    format: str = "arrays"
    length_unit: str | None = None
    """One of "nm", "µm", "mm", "cm" or "m"; "pixel" or None where the file gives no scale."""
    time_unit: str | None = None
    """One of "ms", "s", "min", "h", "d" or "week"; "frame", "tick" or None if unscaled."""
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()
    """What a user should know about how the file was read."""
    condition: NDArray[np.str_] | None = None
    """One entry an axon: its treatment. A sample's name counts only within its condition."""
    dish: NDArray[np.str_] | None = None
    """The dish in which each axon's sample is a field; "" for one with no name. With None, each
    sample is a dish. Here and in the other labels, one string serves for all axons."""
    day: NDArray[np.str_] | None = None
    """The day, repeat or litter of each axon's dish. A dish's name counts within its day."""

    def __post_init__(self) -> None:
        for field, dtype in _PER_POINT.items():
            if field in _REQUIRED or getattr(self, field) is not None:
                self._hold(field, _numbers(field, getattr(self, field), dtype), np.size(self.x))
        self._check_trees()
        for field in _PER_AXON:
            if (labels := getattr(self, field)) is not None:
                labels = [labels] * self.axons if isinstance(labels, str) else labels
                self._hold(field, np.array(labels).astype(str), self.axons)

    @property
    def points(self) -> int:
        return len(self.x)

    @property
    def axons(self) -> int:
        return int(self.axon[-1]) + 1

    @property
    def roots(self) -> NDArray[np.intp]:
        """The index of each axon's first point."""
        return np.flatnonzero(self.parent < 0)

    @property
    def children(self) -> NDArray[np.intp]:
        """How many points follow each directly: 0 at a tip, 2 or more at a branch."""
        return np.bincount(self.parent[self.parent >= 0], minlength=self.points)

    @property
    def timed(self) -> bool:
        """Whether time passes along the axons, as in tracks but not in a still tracing."""
        clocks = (clock for clock in (self.time, self.frame) if clock is not None)
        return any(bool(np.any(clock != clock[self.roots][self.axon])) for clock in clocks)

    def select(self, keep: ArrayLike) -> "Tracks":
        """The axons for which `keep` is true, as in `tracks.select(tracks.sample == "dish 1")`."""
        axons = np.asarray(keep)
        if axons.dtype != bool or axons.shape != (self.axons,) or not axons.any():
            raise ValueError(f"keep must be {self.axons} booleans, one an axon, not all false")
        points = axons[self.axon]
        changes: dict[str, Any] = {
            field: getattr(self, field)[mask]
            for fields, mask in ((_PER_POINT, points), (_PER_AXON, axons))
            for field in fields
            if getattr(self, field) is not None
        }
        changes["axon"] = (np.cumsum(axons) - 1)[changes["axon"]]
        parent = changes["parent"]
        changes["parent"] = np.where(parent < 0, -1, (np.cumsum(points) - 1)[parent])
        return replace(self, **changes)

    def summary(self) -> dict[str, Any]:
        """What was read, in plain values that JSON can hold. Extents are [least, greatest]."""
        return {
            "format": self.format,
            "unit": self.length_unit,
            "time_unit": self.time_unit,
            "axons": self.axons,
            "points": self.points,
            "tips": int(np.sum(self.children == 0)),
            "timed": self.timed,
            **{field: _extent(getattr(self, field)) for field in ("x", "y", "time", "frame")},
            "types": _distinct(self.axon_type),
            "samples": self._sample_names(),
            "conditions": _distinct(self.condition),
            "dishes": self._dish_names(),
            "days": _distinct(self.day),
            "left_out": [asdict(entry) for entry in self.left_out],
            "notes": list(self.notes),
        }

    def _sample_names(self) -> list[str] | None:
        """One name a sample, with its condition in front if names recur across conditions."""
        names = _distinct(self.sample)
        if names is None or self.sample is None or self.condition is None:
            return names
        pairs = dict.fromkeys(zip(self.condition.tolist(), self.sample.tolist(), strict=True))
        return names if len(pairs) == len(names) else ["/".join(pair) for pair in pairs]

    def _dish_names(self) -> list[str] | None:
        if self.dish is None:
            return None
        levels = (self.condition, self.day, self.dish)
        dishes = zip(*(labels.tolist() for labels in levels if labels is not None), strict=True)
        return ["/".join(filter(None, names)) or "1" for names in dict.fromkeys(dishes)]

    def _hold(self, field: str, values: NDArray[Any], length: int) -> None:
        if values.shape != (length,):
            each = "an axon" if field in _PER_AXON else "a point"
            raise ValueError(f"{field} needs {length} entries, one {each}, not {values.shape}")
        values.flags.writeable = False
        object.__setattr__(self, field, values)

    def _check_trees(self) -> None:
        steps = np.diff(self.axon, prepend=-1)
        if not self.points or steps[0] != 1 or np.any((steps < 0) | (steps > 1)):
            raise ValueError("axon must count 0, 1, 2, … with each axon's points together")
        first = np.flatnonzero(steps)[self.axon]
        inside = (first <= self.parent) & (self.parent < np.arange(self.points))
        valid = np.where(steps == 1, self.parent == -1, inside)
        if not valid.all():
            raise ValueError(
                f"parent[{valid.argmin()}] must be -1 for the first point of an axon, and else "
                "the index of an earlier point of the same axon"
            )


def _numbers(field: str, values: ArrayLike, dtype: type) -> NDArray[Any]:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{field} must hold numbers ({error})") from None
    valid = np.isfinite(numbers)
    if dtype is int:
        valid &= (numbers == np.round(numbers)) & (np.abs(numbers) < LARGEST)
    if not valid.all():
        kind = "whole" if dtype is int else "finite"
        raise ValueError(f"{field}[{valid.argmin()}] must be a {kind} number")
    return numbers.astype(dtype, copy=False)


def _extent(values: NDArray[Any] | None) -> list[float] | None:
    return None if values is None else [values.min().item(), values.max().item()]


def _distinct(labels: NDArray[np.str_] | None) -> list[str] | None:
    return None if labels is None else list(dict.fromkeys(labels.tolist()))
