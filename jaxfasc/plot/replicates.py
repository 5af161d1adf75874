"""Conditions side by side, with each dish as a point."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from jaxfasc.comparison.study import Study
from jaxfasc.plot.canvas import CAP, COLOURS, THIN, axes
from jaxfasc.plot.labels import literal

# In distances between two conditions: where the dishes stand, and their mean.
_DISHES_FROM = -0.25
_DISHES_TO = 0.0
_MEAN_AT = 0.18
_WIDEST_LINEAR = 20  # highest over lowest value; beyond it the axis is logarithmic
_LONGEST_NAME = 14  # characters under a condition


def dish_points(study: Study, key: str, ax: Axes | None = None) -> Axes:
    """One measure. A line joins the dishes of a day, and a cross is a dish that was set aside."""
    ax = axes(ax)
    labels = []
    by_day: dict[str, dict[int, list[tuple[float, float]]]] = {}
    for place, name in enumerate(_reference_first(study)):
        dishes = [dish for dish in study.conditions[name] if key in dish.readings]
        aside = study.set_aside(name, key)
        across = place + np.linspace(_DISHES_FROM, _DISHES_TO, len(dishes))
        for x, dish in zip(across, dishes, strict=True):
            value = dish.readings[key].value
            marker = "x" if dish in aside else "o"
            ax.plot(x, value, marker, color="0.3", fillstyle="none", clip_on=False)
            if dish.day and dish not in aside:
                by_day.setdefault(dish.day, {}).setdefault(place, []).append((x, value))
        mean, low, high = study.mean(name, key)
        if mean is not None and low is not None and high is not None:
            reach = [[mean - low], [high - mean]]
            ax.errorbar(place + _MEAN_AT, mean, reach, fmt="s", color=COLOURS[0], capsize=CAP)
        count = f"n = {len(dishes) - len(aside)}" if dishes else "no value"
        labels.append(f"{literal(name, _LONGEST_NAME)}\n{count}")
    for conditions in by_day.values():
        middles = np.array([np.mean(points, axis=0) for points in conditions.values()])
        ax.plot(*middles.T, color="0.8", linewidth=THIN, zorder=0)

    measure = next(each for each in study.measures if each.key == key)
    ax.set_xticks(range(len(labels)), labels, parse_math=False)
    ax.set_xlim(-0.6, len(labels) - 0.4)
    ax.set_ylabel(f"{measure.name} ({measure.unit})" if measure.unit else measure.name)
    _choose_scale(ax)
    return ax


def _reference_first(study: Study) -> list[str]:
    references = [verdict.reference for verdict in study.verdicts]
    return list(dict.fromkeys([*references, *study.conditions]))


def _choose_scale(ax: Axes) -> None:
    """From 0, unless all is above 0 and some would be squeezed against it."""
    lowest, highest = ax.dataLim.intervaly
    if lowest > 0 and highest > _WIDEST_LINEAR * lowest:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(NullFormatter())
    else:
        ax.set_ylim(bottom=0)
