"""Colours, units and figures that all pictures share."""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from jaxfasc.io.files import written_whole
from jaxfasc.io.units import Units, parse_length, parse_time
from jaxfasc.model.parameters import Model
from jaxfasc.model.turnover import Turnover

# Okabe and Ito's colours, which stay apart with every kind of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# For a legend of up to a dozen names, in which neighbours on a ramp would look alike.
_MORE_COLOURS = ("maroon", "yellowgreen", "blueviolet", "gray", "navy", "turquoise", "magenta")
MARKERS = "osD^vPX"
STYLE: Any = {
    "font.size": 13,
    "axes.titlesize": 12,
    "legend.fontsize": 11,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "savefig.dpi": 150,
    # Text stays text, which a drawing program can edit and a journal can search.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}
SIZE_LABEL = r"Mean fascicle size $\bar n$ (axons)"
# Fitted lines, markers, caps and bands all leave the means in front.
THIN = 1  # points
MARKER = 4  # points
CAP = 3  # points
BAND = 0.25  # an opacity
FIGURE_SIZE = (7.5, 5)  # in inches: STYLE's letters stay legible at the width of a page
_LONGEST_IN_MICROMETRES = 2000  # so that an axis has short numbers
_FEWEST_TIME_UNITS = 3  # so that an axis has whole numbers
_LONGEST_BAR = 0.25  # of the width of the data
_BAR_POINTS = 3  # its thickness
_FIGURES = 4  # of a time or a length in words, unless its whole part has more
_TIME_UNITS = ("days", "hours", "minutes", "seconds")
PALEST = 0.85  # of a colour map, whose last yellow is lost on white
BESIDE: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1)}  # a legend that covers no data


@dataclasses.dataclass(frozen=True)
class Scale:
    """Turns lattice numbers into what an axis shows."""

    factor: float
    unit: str

    def __call__(self, values: Any) -> np.ndarray:
        return np.asarray(values, float) * self.factor

    def label(self, quantity: str) -> str:
        return f"{quantity} ({self.unit})"

    def text(self, value: Any) -> str:
        number = float(self(value))
        shown = f"{number:,.0f}" if number >= 10 ** (_FIGURES - 1) else f"{number:.{_FIGURES}g}"
        return f"{shown} {self.unit}"


def length_scales(width: float, height: float, units: Units | None) -> tuple[Scale, Scale]:
    """Scales for x and for y; in lattice units if `units` is None."""
    if units is None:
        return Scale(1, "lattice units"), Scale(1, "rows")
    unit = "mm" if max(width * units.dx, height * units.dy) > _LONGEST_IN_MICROMETRES else "µm"
    size = parse_length(f"1 {unit}")
    return Scale(units.dx / size, unit), Scale(units.dy / size, unit)


def time_scale(duration: float, lifetime: float, units: Units | None) -> Scale:
    if units is None:
        return Scale(1, "ticks") if math.isinf(lifetime) else Scale(1 / lifetime, "lifetimes")
    scales = [Scale(units.dt / parse_time(f"1 {unit}"), unit) for unit in _TIME_UNITS]
    return next((scale for scale in scales if scale(duration) > _FEWEST_TIME_UNITS), scales[-1])


def clock_of(
    duration: float, model: Model, turnover: Turnover | None, units: Units | None
) -> Scale:
    """`time_scale` for a system. If its types differ in lifetime, time is counted in ticks."""
    given = None if turnover is None else turnover.lifetime
    lifetime, *others = np.unique(model.lifetime if given is None else given).tolist()
    return time_scale(duration, math.inf if others else lifetime, units)


def units_of(settings: Mapping[Any, Any]) -> Units | None:
    """The physical units in a result's attributes, if its pictures should use them."""
    if settings.get("units") != "physical":
        return None
    return Units(**{name: settings[name] for name in ("dx", "dy", "dt") if name in settings})


def colours(count: int, *, ordered: bool = False) -> list[Any]:
    """Distinct colours for a few things, and a ramp for many: sooner if they have an order."""
    distinct = COLOURS if ordered else COLOURS + _MORE_COLOURS
    if count <= len(distinct):
        return list(distinct[:count])
    return list(matplotlib.colormaps["viridis"](np.linspace(0, PALEST, count)))


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def scale_bar(ax: Axes, unit: str = "µm", color: str = "black") -> None:
    """A round length in the lower right corner. Call it once the data, in `unit`, are drawn."""
    longest = _LONGEST_BAR * max(ax.dataLim.size)
    if not 0 < longest < math.inf:
        return
    decade = 10.0 ** math.floor(math.log10(longest))
    length = max(digit * decade for digit in (1, 2, 5) if digit == 1 or digit * decade <= longest)
    label = f"{length:g} {unit}"
    bar = AnchoredSizeBar(ax.transData, length, label, "lower right", pad=0.3, sep=4, color=color)
    bar.size_bar.get_children()[0].set(linewidth=_BAR_POINTS, joinstyle="bevel")
    bar.txt_label.get_children()[0].set_parse_math(False)
    bar.patch.set(facecolor="white" if color == "black" else "black", alpha=0.7, linewidth=0)
    ax.add_artist(bar)


def new_figure(size: tuple[float, float] = FIGURE_SIZE) -> Figure:
    """A figure that needs no display. Make and save it inside `matplotlib.rc_context(STYLE)`."""
    return Figure(size, layout="constrained")


def save_figure(figure: Figure, path: Path) -> None:
    with written_whole(path) as temporary:
        figure.savefig(temporary)
