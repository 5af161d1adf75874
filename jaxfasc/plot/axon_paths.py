"""Draws axons as lines whose width shows how many run together."""

import dataclasses
import itertools
import math
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from jaxfasc.checks import refuse_traced
from jaxfasc.io.units import Units
from jaxfasc.model.parameters import Model
from jaxfasc.plot.canvas import BESIDE, COLOURS, PALEST, axes, length_scales
from jaxfasc.plot.strands import Strands, cones_of_paths, strands_of

# In points. A line's width goes as the root of its axons, as a cable's does.
_WIDEST_LINE = 6.5
_ONE_AXON = 0.85  # or less, where the widest would be exceeded
_WIDTH_STEP = 0.05  # too little to see: lines of one width and colour are drawn as one path
_CONE = 6.0
_CONE_RIM = 0.8
_WALL = 4.0
_FEW_CONES = 30  # more share the ink of so many, or they would hide the axons
_KEY_SIZES = (1, 3)  # times powers of ten
_MOST_KEY_SIZES = 4
_PURITY_EDGES = (0, 0.2, 0.4, 0.6, 0.8, 1)  # as many classes as the eye tells apart in thin lines
_MOST_AXONS = 300  # side by side in one picture; a wider system is shown in part
_NARROWEST_PART = 300  # lattice units, whose fascicles stay apart however many axons they hold
_NEUTRAL = "dimgray"
_ALONE = "darkgray"
_DEAD = "silver"


def configuration(
    model: Model,
    paths: Any,
    types: Any = None,
    ax: Axes | None = None,
    *,
    units: Units | None = None,
) -> Axes:
    """Fascicles as lines whose width shows their number of axons, with a dot on each growth cone.

    Up to seven types have a colour each, and share a line's width as they share its axons. With
    more, the colour shows the purity. Long paths are drawn in 150 straight steps.

    Args:
        model: The system.
        paths, types: `state.axons.path` and `state.axons.type`, or a result's `example_path`
            and `example_path_type`.
        ax: Where to draw.
        units: The size of the lattice steps, for axes in µm or mm.
    """
    refuse_traced("paths or types", (paths, types))
    return View(model, units).draw(axes(ax), paths, types)


@dataclasses.dataclass(frozen=True)
class View:
    """What the frames of a film share.

    Attributes:
        part: The range of x to show, if not all.
        largest: The axons of the widest line, if not those of the picture itself.
    """

    model: Model
    units: Units | None
    part: tuple[float, float] | None = None
    largest: int | None = None

    def suited_to(self, paths: Any) -> "View":
        """A view of no more of these axons than can be told apart."""
        model, view = self.model, self
        first_row = np.asarray(paths)[..., :1]
        origins = np.sort(model.x(first_row[first_row >= 0].astype(np.int64), 0))
        span = max(_NARROWEST_PART, model.width * _MOST_AXONS // max(len(origins), 1))
        if 2 * span <= model.width:  # for less of a gain, the whole is worth more
            left = int(np.clip(origins[len(origins) // 2] - span // 2, 0, model.width - span))
            view = dataclasses.replace(self, part=(left, left + span))
        strands = strands_of(model, *view._shown(paths, None))
        return dataclasses.replace(view, largest=int(strands.axons.max(initial=1)))

    def draw(self, ax: Axes, paths: Any, types: Any = None) -> Axes:
        model, (paths, types) = self.model, self._shown(paths, types)
        strands = strands_of(model, paths, types)
        largest = self.largest or int(strands.axons.max(initial=1))
        ax.add_collection(self._lines(strands, largest))
        self._draw_cones(ax, paths, types)
        self._draw_frame(ax)
        ax.legend(handles=self._key(largest), **BESIDE)
        return ax

    def draw_dead(self, ax: Axes, paths: Any) -> None:
        strands = strands_of(self.model, *self._shown(paths, None))
        lines = self._lines(strands, self.largest or 1)
        ax.add_collection(lines).set_color(_DEAD)

    @property
    def _by_purity(self) -> bool:
        return self.model.types > len(COLOURS)

    @property
    def _palette(self) -> dict[str, Any]:
        if not self._by_purity:
            return {f"type {kind}": COLOURS[kind] for kind in range(self.model.types)}
        classes = list(itertools.pairwise(_PURITY_EDGES))
        shades = matplotlib.colormaps["plasma"](np.linspace(0, PALEST, len(classes)))
        names = [f"purity {low:g}–{high:g}" for low, high in classes]
        return {"alone": _ALONE} | dict(zip(names, shades, strict=True))

    def _shown(self, paths: Any, types: Any) -> tuple[np.ndarray, np.ndarray]:
        """The live axons that enter the view."""
        model, paths = self.model, np.asarray(paths)
        types = np.zeros(paths.shape[:1], int) if types is None else np.asarray(types)
        if paths.ndim != 2 or types.shape != paths.shape[:1]:
            raise ValueError(
                f"paths have shape {paths.shape} and types {types.shape}: give one realization, "
                "as [axon, row] and [axon]"
            )
        shown = paths[:, 0] >= 0
        if paths.max(initial=0) >= model.sites or types[shown].max(initial=0) >= model.types:
            raise ValueError("the sites or types exceed the model's: pass the model that made them")
        if self.part is not None:
            first, last = (x // 2 + model.margin for x in self.part)
            shown &= ((paths >= first) & (paths <= last)).any(axis=1)
        return paths[shown], types[shown].astype(np.int64)

    def _lines(self, strands: Strands, largest: int) -> LineCollection:
        model, ends, axons = self.model, strands.ends, strands.axons
        widths = _line_width(axons, largest)
        if self._by_purity:
            by_purity = 1 + np.digitize(strands.purity(model.types), _PURITY_EDGES[1:-1])
            colour = np.where(axons > 1, by_purity, 0)  # one axon's purity says nothing
        else:  # each type lies on top of those before it, and leaves them their share
            left_over = (
                np.cumsum(axons)[strands.strand] - np.cumsum(strands.members) + strands.members
            )
            ends, colour = ends[strands.strand], strands.type
            widths = (widths / axons)[strands.strand] * left_over
        classes, palette = len(self._palette), list(self._palette.values())
        style = np.ceil(widths / _WIDTH_STEP).astype(np.int64) * classes + colour
        if model.periodic:  # a strand across the seam shows on both sides
            turns = ends[:, 1, 0] // model.width
            images = ends[turns != 0] - turns[turns != 0, None, None] * [model.width, 0]
            ends, style = np.concatenate([ends, images]), np.append(style, style[turns != 0])

        across, along = length_scales(model.width, model.height, self.units)
        points = np.pad(ends, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)  # lifts the pen
        points *= [across.factor, along.factor]
        styles = sorted(np.unique(style), key=lambda each: each % classes)
        return LineCollection(
            [points[style == each].reshape(-1, 2) for each in styles],
            colors=[palette[each % classes] for each in styles],
            linewidths=[each // classes * _WIDTH_STEP for each in styles],
            capstyle="round",
        )

    def _draw_cones(self, ax: Axes, paths: np.ndarray, types: np.ndarray) -> None:
        across, along = length_scales(self.model.width, self.model.height, self.units)
        row, x = cones_of_paths(self.model, paths)
        if count := int((grows := row < self.model.height).sum()):
            shrink = min(1, math.sqrt(_FEW_CONES / count))
            ax.scatter(
                across(x[grows]),
                along(row[grows]),
                s=(_CONE * shrink) ** 2,
                c=_NEUTRAL if self._by_purity else [COLOURS[kind] for kind in types[grows]],
                edgecolors="white",
                linewidths=_CONE_RIM * shrink,
                zorder=Line2D.zorder + 1,
            )

    def _draw_frame(self, ax: Axes) -> None:
        model = self.model
        across, along = length_scales(model.width, model.height, self.units)
        label, walls = across.label("x"), across([-1, model.width])
        if self.part is not None:
            ax.set_xlim(*across(self.part))
            label += f", a part of the width of {float(across(model.width)):,.8g}"
        elif model.boundary == "free" and np.isfinite(ax.dataLim.width):
            ax.autoscale_view()
        else:
            ax.set_xlim(*walls)
        for wall in walls if model.boundary == "channel" else ():
            ax.axvline(wall, color="black", linewidth=_WALL)
        ax.set(xlabel=label, ylabel=along.label("y"), ylim=along([0, model.height]))

    def _key(self, largest: int) -> list[Line2D]:
        sizes = [m * 10**power for power in range(len(str(largest))) for m in _KEY_SIZES]
        sizes = [size for size in sizes if size <= largest]
        sizes = sizes if len(sizes) <= _MOST_KEY_SIZES else sizes[:: len(_KEY_SIZES)]
        plain = COLOURS[0] if self.model.types == 1 else _NEUTRAL
        entries: list[dict[str, Any]] = [
            {"label": f"{n:,} axon{'s' * (n > 1)}", "lw": _line_width(n, largest)} for n in sizes
        ]
        entries.append({"label": "growth cone", "ls": "", "marker": "o", "ms": _CONE, "mec": "w"})
        if self.model.types > 1:
            palette = self._palette.items()
            entries += [{"label": name, "color": c, "lw": _WIDEST_LINE / 2} for name, c in palette]
        default: dict[str, Any] = {"color": plain}
        return [Line2D([], [], **default | entry) for entry in entries]


def _line_width(axons: Any, largest: int) -> Any:
    return min(_ONE_AXON, _WIDEST_LINE / math.sqrt(largest)) * np.sqrt(axons)
