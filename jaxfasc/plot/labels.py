"""Legends and titles that hold a user's own labels, which are never read as mathtext."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

_MOST_KEYS = 12  # that fit beside a panel
_LONGEST_LABEL = 24  # likewise


def literal(label: str, longest: int = _LONGEST_LABEL) -> str:
    """A user's label, short enough for a picture. Draw it with `parse_math=False`."""
    return label if len(label) <= longest else label[: longest - 1] + "…"


def keys_of(names: list[str], palette: list[Any]) -> list[Line2D]:
    if len(names) > _MOST_KEYS:
        return []
    return [Line2D([], [], color=c, label=literal(n)) for n, c in zip(names, palette, strict=False)]


def legend(ax: Axes, keys: list[Line2D], beside: bool = True) -> None:
    place: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {}
    # Labels are set afterwards, since a legend hides those that begin with an underscore.
    drawn = ax.legend(keys, ["key"] * len(keys), **place)
    for text, key in zip(drawn.get_texts(), keys, strict=True):
        text.set(text=key.get_label(), parse_math=False)
