"""Several tables of one layout, one below the other."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from jaxfasc.io.table.columns import Table
from jaxfasc.io.table.header import Heading
from jaxfasc.io.units import unit_symbol


def stacked(tables: Sequence[Table], source: str) -> Table:
    """Each row remembers its place. The tables must have the same columns, in the same units."""
    first = tables[0]
    for other in tables[1:]:
        for name in first.headings | other.headings:
            one, two = first.headings.get(name), other.headings.get(name)
            if one is None or two is None:
                raise (other if one is None else first).error(
                    name,
                    None,
                    f"{(first if one is None else other).source} has no such column. Give both "
                    "the same header, or keep them in two files",
                )
            if _unit(one) != _unit(two):
                problem = (
                    f"its unit is {_unit(two) or 'not given'}, but {_unit(one) or 'not given'} in "
                    f"{first.source}, column {one.position + 1}. Give both in the same unit"
                )
                raise other.error(name, None, problem)
    filled = [name for name in first.headings if any(name in table for table in tables)]
    cells = {
        name: list(chain(*(table.cells.get(name) or [""] * len(table.rows) for table in tables)))
        for name in filled
    }
    parts: list[tuple[str, dict[str, Heading]]] = []
    part = []
    for table in tables:
        part.append(len(parts) + table.part_of_rows())
        parts += table.parts or [(table.source, table.headings)]
    return replace(
        first,
        source=source,
        cells=cells,
        rows=np.concatenate([table.rows for table in tables]),
        parts=tuple(parts),
        part=np.concatenate(part),
    )


def _unit(heading: Heading) -> str | None:
    return unit_symbol(heading.unit or "") or heading.unit
