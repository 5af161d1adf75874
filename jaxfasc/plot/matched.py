"""A culture beside the model that was matched to it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy import ndimage

from jaxfasc.plot.bundles import DISTANCE_LABEL
from jaxfasc.plot.canvas import BAND, COLOURS, THIN, colours, new_figure, scale_bar
from jaxfasc.plot.ensemble_means import BUNDLE_LABEL
from jaxfasc.plot.labels import literal
from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.matching import report
from jaxfasc.tracks.matching.matched_model import MatchedModel
from jaxfasc.tracks.matching.profile import ROOM_AT

_INCHES = 13.0  # across the figure
_CURVE_INCHES = 3.8  # the height of the panel of sizes
_LEAST_INCHES = 2.0  # the height of a dish
_MOST_INCHES = 6.5
_LETTERING_INCHES = 1.0
_BAR_ROOM = 0.08  # of a dish's size, below it, for the scale bar
_SMOOTHING = 8.0  # µm along both sets of paths: it hides a camera's blur and the lattice's corners
_LINE: Any = {"linewidths": 0.8, "alpha": 0.55}  # so that a bundle is darker than an axon
_ERRORS = 2  # standard deviations in the band


def culture_and_model(found: MatchedModel) -> Figure:
    """The two at one scale, over their bundle sizes. Make it within `rc_context(STYLE)`."""
    drawn = _culture(found), _model(found)
    points = np.concatenate([path for paths, _ in drawn for path in paths])
    corners = [[points.real.min(), points.imag.min()], [points.real.max(), points.imag.max()]]
    corners[0][1] -= _BAR_ROOM * max(np.ptp(points.real), np.ptp(points.imag))
    across, along = np.ptp(corners, axis=0)
    tall = float(np.clip(along / across * _INCHES / 2, _LEAST_INCHES, _MOST_INCHES))
    figure = new_figure((_INCHES, tall + _CURVE_INCHES + _LETTERING_INCHES))
    panels = figure.subplot_mosaic("ab;cc", height_ratios=[tall, _CURVE_INCHES])
    name = "Culture" if found.sample is None else f"Culture: {literal(found.sample, 48)}"
    palette = colours(found.rules.types) if found.rules.types > 1 else ["black"]
    for key, title, (paths, kinds) in zip("ab", (name, "Matched model"), drawn, strict=True):
        ax, lines = panels[key], [np.column_stack([path.real, path.imag]) for path in paths]
        ax.add_collection(LineCollection(lines, colors=[palette[k] for k in kinds], **_LINE))
        ax.update_datalim(corners)
        ax.autoscale_view()
        ax.set_aspect("equal")
        ax.set_axis_off()
        ax.set_title(title, parse_math=False)
        scale_bar(ax)
    _sizes(found, panels["c"])
    verdict = "They agree." if found.agrees else "They disagree."
    if found.agrees and found.cautions:
        verdict = report.verdict(found)
    whose = "" if found.condition is None else f"{literal(found.condition)}. "
    figure.suptitle(whose + verdict, fontsize="medium", parse_math=False)
    return figure


def _sizes(found: MatchedModel, ax: Axes) -> None:
    sizes = {name: np.array(values) for name, values in found.bundle_size.items()}
    y, count = found.y_um, len(found.profile.dishes)
    error = _ERRORS * sizes["model_sd"] / np.sqrt(count)
    label = "culture" if count == 1 else f"culture, mean of {count} samples"
    ax.plot(y, sizes["culture"], "o-", color="black", label=label)
    ax.plot(y, sizes["model"], color=COLOURS[0], label="model, ± twice its scatter")
    band = sizes["model"] - error, sizes["model"] + error
    ax.fill_between(y, *band, color=COLOURS[0], alpha=BAND, linewidth=0)
    ax.axhline(1, linestyle=":", color="dimgray", linewidth=THIN, label="no adhesion")
    ax.set(xlabel=DISTANCE_LABEL, ylabel=BUNDLE_LABEL, xlim=(0, None), ylim=(0, None))
    ax.legend(loc="upper left")


def _culture(found: MatchedModel) -> tuple[list[Array], Array]:
    """Paths as x + iy, turned to grow upwards and cut at the top level, and their types."""
    dish = found.profile.typical
    paths, start = dish.paths, dish.outgrowth
    paths = paths.only(start.height(paths.place) <= found.y_um[-1] + paths.usual_step / 2)
    upright = 1j * (paths.place - start.origin) / start.direction
    if not start.radius:
        roots = upright[paths.first].real
        upright -= (roots.min() + roots.max()) / 2
    each = np.split(upright, paths.first[1:])
    return [_smoothed(path, paths.usual_step) for path in each], paths.kind


def _model(found: MatchedModel) -> tuple[list[Array], Array]:
    """One realization, bent to the culture's outline, with as many axons on each level."""
    profile, replicas = found.profile, found.match.replicas
    start, arena = profile.typical.outgrowth, replicas.arena
    x, kinds, age = replicas.example()
    y = profile.dy * np.arange(x.shape[1])
    if start.radius:
        arc = 2 * np.pi if start.is_ring else start.extent / start.radius
        places = 1j * (start.radius + y) * np.exp(-1j * arc * x / profile.width)
    else:
        widening = (1 + profile.fanning * y) / (1 + ROOM_AT * profile.fanning * y[-1])
        places = x * widening + 1j * y
    reaching = np.interp(y, found.y_um, np.minimum.accumulate(arena.axons))
    paths = [path[number < reaching] for path, number in zip(places, age, strict=True)]
    kept = [index for index, path in enumerate(paths) if len(path) > 1]
    return [_smoothed(paths[index], profile.dy) for index in kept], kinds[kept]


def _smoothed(path: Array, step: float) -> Array:
    return ndimage.gaussian_filter1d(path, _SMOOTHING / step, mode="nearest")
