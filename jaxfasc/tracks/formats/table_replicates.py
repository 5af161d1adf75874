"""Which fields of a table lie in one dish, and which dishes in one day."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfasc.io.table import Column, Table
from jaxfasc.tracks.formats.assemble import Points
from jaxfasc.tracks.formats.labels import Labels, filled_down, joined, numbered, paired, varies
from jaxfasc.tracks.formats.layouts import DAYS, DISHES, DONORS, FIELDS, PART, PLATE


def label_replicates(table: Table, points: Points, field: NDArray[Any]) -> None:
    """Give the points their `dish` and `day`. `field` numbers each row's field.

    Where the columns leave a doubt, fields share a dish: too few replicates cost a verdict, and
    too many give a false one.
    """

    def describing(columns: Sequence[Column]) -> dict[str, Labels]:
        """Those of the columns that have one value in each field."""
        names = (column.name for column in columns if column.name in table)
        found = {name: filled_down(*table.labels(name, allow_empty=True)) for name in names}
        return {name: each for name, each in found.items() if not varies(each[1], field).any()}

    days, named, donors = describing(DAYS), describing(DISHES), describing(DONORS)
    sample = {"sample": table.labels("sample")} if "sample" in table else {}
    parts = describing([PART])
    dishes = describing([PLATE]) | (named or sample or donors or parts)
    # As in a file, the names of several dishes in one sheet count within it.
    if parts and varies(numbered(*dishes.values()), numbered(*parts.values())).any():
        dishes = parts | dishes
    whole: Labels = [""], np.zeros_like(field)
    condition = points.labels.get("condition", whole)
    dish = numbered(condition, *days.values(), *dishes.values())
    if not days:
        taken = {table.headings[name].position for name in dishes}
        days = {
            name: labels
            for name, labels in donors.items()
            if table.headings[name].position not in taken and not varies(labels[1], dish).any()
        }
    for name in (*days, *dishes):
        table.groups(name, allow_empty=True)  # Refuses a slip in one name's spelling.
    if days:
        points.labels["day"] = joined(_telling(days))
    if days and field.any():
        points.notes.append(f"The day, which pairs dishes, is taken from {_titles(table, days)}.")

    share_a_dish = dish.max() < field.max()
    if named or (dishes and share_a_dish):
        points.labels["dish"] = joined(_telling(dishes))
        if share_a_dish:
            points.notes.append(
                f"The {field.max() + 1:,} samples are fields of {_dishes(dish)}, by "
                f"{_titles(table, dishes)}."
            )
    elif share_a_dish and (days or any(np.ptp(c) for _, c in describing(FIELDS).values())):
        points.labels["dish"] = whole
        points.notes.append(
            f"No column names the dishes, so the {field.max() + 1:,} samples are taken as fields "
            f"of {_dishes(dish)}. If they come from more, add a column 'dish'."
        )
    elif share_a_dish:
        points.notes.append(
            "Each sample counts as a dish. If several are fields of one, add a column 'dish'."
        )


def _telling(columns: dict[str, Labels]) -> list[Labels]:
    """Without those that tell no more than the ones before them."""
    first, *others = columns.values()
    kept, known = [first], numbered(first)
    for labels in others:
        if varies(labels[1], known).any():
            kept.append(labels)
            known = paired(known, numbered(labels))
    return kept


def _titles(table: Table, columns: dict[str, Labels]) -> str:
    return " and ".join(dict.fromkeys(map(table.title, columns)))


def _dishes(dish: NDArray[Any]) -> str:
    return f"{dish.max() + 1:,} dishes" if dish.any() else "one dish"
