"""Draws tracks as they were read, and with what a fit found of them."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from jaxfasc.plot.canvas import COLOURS, axes, colours, scale_bar
from jaxfasc.plot.labels import keys_of, legend
from jaxfasc.tracks.data import Tracks
from jaxfasc.tracks.following.dish import SmoothDish
from jaxfasc.tracks.grouped import Array, continuing, ranges
from jaxfasc.tracks.lattice.dish import Dish

if TYPE_CHECKING:
    from jaxfasc.tracks.measure_result import DishMeasures

_MOST_POINTS = 200_000  # beyond this, points are skipped; no picture could show them
_MOST_LINES = 5000
_BAR_MARGIN = 0.08  # of the height of a dish
_OWN_COLOURS = 3  # the first colours are for joining, leaving and following
_FOLLOWED = COLOURS[2]
# In points: marks shrink as they grow many.
_MARK_AREA = 100
_SMALLEST_MARK = 1.5
_LARGEST_MARK = 5


def tracks(data: Tracks, ax: Axes | None = None) -> Axes:
    """Axons in the file's coordinates, y downwards as in an image, with a dot where each starts.

    They are coloured by type, or else by sample, or else in turn.
    """
    ax = axes(ax)
    names, group = [], np.arange(data.axons) % 6
    for labels in (data.sample, data.axon_type):
        if labels is not None and np.any(labels != labels[0]):
            distinct, group = np.unique(labels, return_inverse=True)
            names = distinct.tolist()
    palette = colours(len(names) or 6)
    # A line begins at each root, and at the parent of each branch.
    index = np.arange(data.points)
    branches = np.flatnonzero((data.parent >= 0) & (data.parent != index - 1))
    points = np.insert(index, branches, data.parent[branches])
    begins = np.insert(data.parent < 0, branches, True)
    xy = np.column_stack([data.x, data.y])[points]
    _draw(ax, xy, begins, to_rgba_array(palette, 0.85), group[data.axon[points]])
    ax.scatter(data.x[data.roots], data.y[data.roots], s=9, color="black", linewidths=0, zorder=3)
    unit = data.length_unit or "no unit"
    ax.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    ax.set_aspect("equal", adjustable="datalim")
    ax.yaxis.set_inverted(True)
    if data.length_unit:
        _scale_bar_below(ax, unit)
    keys = keys_of(names, palette)
    legend(ax, [*keys, Line2D([], [], color="black", marker=".", linestyle="", label="start")])
    return ax


def contacts(
    dish: Dish | SmoothDish, ax: Axes | None = None, *, types: tuple[str, ...] = ()
) -> Axes:
    """One of a fit's `dishes`, with a mark wherever a cone joins or leaves a shaft.

    Smooth tracks lie as in the file, with the followed stretches coloured. Those on a lattice grow
    upwards.
    """
    ax = axes(ax)
    palette = colours(len(types) + _OWN_COLOURS)[_OWN_COLOURS:] if types else ["0.45"]
    keys = keys_of([f"type {label}" for label in types], palette)
    shades = to_rgba_array(palette, 0.55)
    keys += _smooth(ax, dish, shades) if isinstance(dish, SmoothDish) else _placed(ax, dish, shades)
    if keys:
        legend(ax, keys)
    return ax


def _smooth(ax: Axes, dish: SmoothDish, shades: Array) -> list[Line2D]:
    def plane(z: Array) -> Array:
        return np.column_stack([z.real, z.imag])

    paths, rim, keys = dish.paths, dish.outgrowth, []
    _draw(
        ax, plane(paths.place), np.diff(paths.axon, prepend=-1) != 0, shades, paths.kind[paths.axon]
    )
    if rim.shape == "explant":
        ax.add_patch(Circle((rim.origin.real, rim.origin.imag), rim.radius, color="0.92", zorder=0))
    if (runs := dish.stretches) and len(runs.start):
        xy = plane(dish.searched.place)
        nodes, run = ranges(runs.start, runs.end - runs.start + 1)
        begins = np.diff(run, prepend=-1) != 0
        _draw(ax, xy[nodes], begins, to_rgba_array([_FOLLOWED]), 0 * run, width=1.3)
        keys = [Line2D([], [], color=_FOLLOWED, label="following")]
        events = {"joining": runs.start[runs.joined], "leaving": runs.end[runs.left]}
        keys += _marks(ax, xy, events)
    ax.set(xlabel="x (µm)", ylabel="y (µm)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.yaxis.set_inverted(True)
    _scale_bar_below(ax, "µm")
    return keys


def _scale_bar_below(ax: Axes, unit: str) -> None:
    """In a margin of its own, where it hides no axon. The axis of y points down."""
    box = ax.dataLim
    ax.update_datalim([(box.x1, box.y1 + _BAR_MARGIN * box.height)])
    ax.autoscale_view()
    scale_bar(ax, unit)


def _placed(ax: Axes, dish: Dish, shades: Array) -> list[Line2D]:
    culture = dish.culture
    x = culture.wrapped(culture.position)
    xy = np.column_stack([x * dish.dx, culture.row * dish.dy])
    joined = np.zeros(len(x), bool)
    end = continuing(culture.axon)
    joined[end] = np.abs(x[end] - x[end - 1]) < np.abs(np.diff(culture.position))[end - 1] + 1
    _draw(ax, xy, ~joined, shades, culture.kind[culture.axon])
    if culture.boundary == "channel":
        for wall in (-1, culture.width):
            ax.axvline(wall * dish.dx, color="black", linewidth=3)
    ax.set(xlabel="across the growth (µm)", ylabel="along the growth (µm)")
    if not culture.timed:
        return []
    _, attachments, detachments = culture.events()
    return _marks(ax, xy, {"attachment": attachments, "detachment": detachments})


def _marks(ax: Axes, xy: Array, events: dict[str, Array]) -> list[Line2D]:
    """Rings on the points of the first kind of event, and crosses on those of the second."""
    keys = []
    for (name, points), marker, colour in zip(events.items(), "ox", COLOURS, strict=False):
        size = float(np.clip(_MARK_AREA / np.sqrt(len(points) + 1), _SMALLEST_MARK, _LARGEST_MARK))
        keys += ax.plot(
            *xy[points[:: 1 + len(points) // _MOST_POINTS]].T,
            linestyle="",
            marker=marker,
            markersize=size,
            markeredgewidth=size / 4,
            fillstyle="none",
            color=colour,
            label=f"{name} ({len(points):,})",
        )
    return keys


def measured_sizes(dishes: tuple["DishMeasures", ...], ax: Axes | None = None) -> Axes:
    """The mean fascicle size along the axons, for each dish."""
    ax, palette = axes(ax), colours(len(dishes))
    for each, colour in zip(dishes, palette, strict=True):
        sizes = np.array([level.fascicle_size for level in each.levels], float)
        ax.plot([level.y_um for level in each.levels], sizes, "o-", color=colour)
    ax.set(
        xlabel="distance from the starts (µm)", ylabel="mean fascicle size (axons)", ylim=(0, None)
    )
    if len(dishes) > 1:
        names = [each.dish.sample or str(number) for number, each in enumerate(dishes, 1)]
        legend(ax, keys_of(names, palette))
    return ax


def _draw(
    ax: Axes, xy: Array, begins: Array, palette: Array, colour: Array, width: float = 0.7
) -> None:
    """Lines through the points, a new one wherever `begins`, each in its points' `colour`."""
    kept = begins | np.roll(begins, -1)
    kept[:: 1 + len(xy) // _MOST_POINTS] = True
    order = np.flatnonzero(kept)[np.argsort(colour[kept], kind="stable")]
    starts = np.flatnonzero(begins[order])
    broken = np.insert(xy[order], starts, np.nan, axis=0)
    # Very many lines draw faster as a few with breaks in them.
    own = np.diff(colour[order][starts], prepend=-1) != 0
    own[:: 1 + len(starts) // _MOST_LINES] = True
    lines = np.split(broken, (starts + np.arange(len(starts)))[own][1:])
    shades = palette[colour[order][starts[own]]]
    ax.add_collection(LineCollection(lines, colors=shades, linewidths=width), autolim=False)
    ax.update_datalim([xy.min(axis=0), xy.max(axis=0)])
    ax.autoscale_view()
