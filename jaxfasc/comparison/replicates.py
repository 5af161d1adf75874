"""Fields in dishes in days. Only a dish is a replicate."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


class Measurand(NamedTuple):
    """A quantity that is never negative, and that conditions are compared in.

    Attributes:
        key: In readings, and at the head of a table's column.
        name: In a sentence, after "the".
        ratio_key: Of its ratio, in JSON.
        lasting_error: The most of a reading's `shared_error` that a larger study would keep.
    """

    key: str
    name: str
    unit: str = ""
    ratio_key: str = "ratio"
    lasting_error: float = math.inf


class Reading(NamedTuple):
    """A value with its standard error.

    Attributes:
        weight: Among the fields of a dish, such as the length that a rate was counted on.
        shared_error: A further one, in the log, that all dishes of the condition share, so that
            their scatter cannot show it.
    """

    value: float
    error: float
    weight: float = 1.0
    shared_error: float = 0.0


Readings = Mapping[str, Reading | None]  # by key; None or absent where a measure is undefined
Pooling = Callable[[list[int]], Readings]  # a dish's readings, from the numbers of its fields


@dataclass(frozen=True)
class FieldOfView:
    """One film or image. With no `dish` it is a dish by itself.

    Attributes:
        dish: A name that may recur in another condition or on another day, for another dish.
        day: Or litter, or batch: whatever dishes of any condition may share.
        counts: What lies below a field, by its plural, as in {"axons": 40}.
    """

    name: str | None
    condition: str | None
    readings: Readings
    dish: str | None = None
    day: str | None = None
    counts: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Replicate:
    """One dish, with the numbers of its `fields`, the readings that it has, and summed counts."""

    name: str
    condition: str | None
    day: str | None
    fields: tuple[int, ...]
    readings: Mapping[str, Reading]
    counts: Mapping[str, float]


def dishes_of(fields: Sequence[FieldOfView], pool: Pooling | None = None) -> list[Replicate]:
    """In the order of their first fields. With no `pool`, a dish has its fields' weighted mean."""
    members: dict[object, list[int]] = {}
    for number, each in enumerate(fields):
        dish = (each.condition, each.day or None, each.dish) if each.dish else number
        members.setdefault(dish, []).append(number)

    dishes = []
    for place, numbers in enumerate(members.values(), 1):
        own = [fields[number] for number in numbers]
        readings = pool(numbers) if pool else _weighted_means(own)
        counts: Counter[str] = Counter()
        for each in own:
            counts.update(each.counts)
        first = own[0]
        name = first.dish or first.name or str(place)
        dishes.append(
            Replicate(
                name, first.condition, first.day or None, tuple(numbers), _defined(readings), counts
            )
        )
    return dishes


def _defined(readings: Readings) -> dict[str, Reading]:
    return {
        key: Reading(*map(float, reading))
        for key, reading in readings.items()
        if reading is not None and all(map(math.isfinite, reading)) and reading.weight > 0
    }


def _weighted_means(fields: Sequence[FieldOfView]) -> Readings:
    by_key: dict[str, list[Reading]] = {}
    for each in fields:
        for key, reading in _defined(each.readings).items():
            by_key.setdefault(key, []).append(reading)
    return {key: _weighted_mean(readings) for key, readings in by_key.items()}


def _weighted_mean(readings: Sequence[Reading]) -> Reading:
    weight = sum(each.weight for each in readings)
    value = sum(each.weight * each.value for each in readings) / weight
    error = math.hypot(*(each.weight * each.error for each in readings)) / weight
    return Reading(value, error, weight, max(each.shared_error for each in readings))
