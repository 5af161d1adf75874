"""An image with its masks, its bundles coloured by size, and their size by distance."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter
from scipy import ndimage

from jaxfasc.images.field import LeftOut, Preview
from jaxfasc.images.report import start_in_words
from jaxfasc.images.result import MeasuredImage
from jaxfasc.images.single_axons import SingleAxons
from jaxfasc.plot.canvas import CAP, COLOURS, MARKER, THIN, colours, scale_bar
from jaxfasc.plot.labels import keys_of, legend

_MASK_COLOURS = {
    LeftOut.BEADS_AND_DEBRIS: COLOURS[4],
    LeftOut.CELL_BODIES: COLOURS[2],
    LeftOut.EXPLANT: COLOURS[1],
    LeftOut.SCALE_BAR: COLOURS[3],
    LeftOut.BLANK: COLOURS[0],
    LeftOut.YOUR_MASK: COLOURS[5],
}
_MASK_OPACITY = 0.55
_SHOWN = (0.5, 99.8)  # percentiles of the grey values, between which they are told apart
_GAMMA = 0.7  # so that single axons show beside bundles
_DARKEST = 0.15  # of the colour map, whose start is lost on black
_BELOW = 4  # times the field's value: the span of the colours below it, with no single axons
_ABOVE = 2  # and above it
_FULLY_SHOWN = 1.0  # of the lowest colour's value. Fainter ridges fade to black.


def grey_image(light: np.ndarray, spacing: float | None, ax: Axes, kept: Any = ...) -> None:
    """With a scale bar, in pixels if there is no `spacing`. The `kept` part sets the contrast."""
    shown = light[kept] if light[kept].size else light
    low, high = np.nanpercentile(shown, _SHOWN)
    grey = np.clip((light - low) / ((high - low) or 1), 0, 1) ** _GAMMA
    ax.imshow(grey, cmap="gray", vmin=0, vmax=1, extent=_extent(light, spacing or 1))
    ax.set_axis_off()
    scale_bar(ax, "µm" if spacing else "pixels", "white")


def masks(preview: Preview, ax: Axes) -> None:
    grey_image(preview.light, preview.spacing, ax, preview.left_out == 0)
    layer = np.zeros((*preview.left_out.shape, 4), np.float32)
    keys = []
    for reason, colour in _MASK_COLOURS.items():
        if (covered := preview.left_out == reason).any():
            layer[covered] = (*to_rgb(colour), _MASK_OPACITY)
            keys.append(Patch(color=colour, label=str(reason)))
    ax.imshow(layer, extent=_extent(layer, preview.spacing))
    title = "Left out" if keys else "Nothing is left out"
    ax.legend(handles=keys, title=title, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3)


def coloured_bundles(image: MeasuredImage, scale: SingleAxons | None, ax: Axes) -> None:
    """A strand's colour is from its ridge, scaled so that the field has its measured value."""
    preview, heights = image.scan.preview, image.scan.crests.astype(float)
    ridges = np.maximum(preview.ridges, 0) * image.reading.value / np.average(heights, weights=heights**2)
    ridges[preview.left_out > LeftOut.BEADS_AND_DEBRIS] = 0
    crests = ndimage.maximum_filter(ridges, 3)
    on_crest = (ridges / np.maximum(crests, np.finfo(np.float32).tiny)) ** 2
    usual = np.array(image.reading.value)
    if scale and image.bundle_size:
        crests, label = scale.axons(crests), "Bundle size (axons)"
        norm = LogNorm(1, _ABOVE * max(float(scale.axons(usual)), _ABOVE))
    else:
        label = "Bundle brightness (grey × µm)"
        norm = LogNorm(float(usual / _BELOW), float(usual * _ABOVE))
    ramp = ListedColormap(matplotlib.colormaps["plasma"](np.linspace(_DARKEST, 1, 256)))
    lowest = float(norm.vmin or 1)
    strength = np.clip(crests / (_FULLY_SHOWN * lowest), 0, 1) ** 2 * on_crest
    picture = ramp(norm(np.maximum(crests, lowest)))[..., :3] * strength[..., None]
    ax.imshow(picture, extent=_extent(ridges, preview.spacing))
    ax.set_axis_off()
    scale_bar(ax, "µm", "white")
    place = ax.inset_axes((0.1, -0.06, 0.8, 0.035))
    ax.figure.colorbar(ScalarMappable(norm, ramp), place, orientation="horizontal", label=label)
    place.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    place.xaxis.set_major_formatter("{x:g}")
    place.xaxis.set_minor_formatter(NullFormatter())


def sizes_by_distance(images: Sequence[MeasuredImage], ax: Axes) -> None:
    """With the paper's growth as √y through the middle of the points."""
    in_axons = all(image.bundle_size for image in images)
    groups = list(dict.fromkeys(image.condition or image.name for image in images))
    palette = colours(len(groups))
    points = []
    for image in images:
        rows = [
            (level.y, *((level.bundle_size if in_axons else level.bundle_brightness) or ()))
            for level in image.levels
        ]
        y, value, low, high = np.array(rows, float).T
        colour = palette[groups.index(image.condition or image.name)]
        style: Any = {"color": colour, "linewidth": THIN, "markersize": MARKER, "capsize": CAP}
        ax.errorbar(y, value, [value - low, high - value], fmt="o-", **style)
        points.append(np.stack([y, value])[:, np.isfinite(value)])
    y, value = np.concatenate(points, axis=1)
    keys = keys_of(groups, palette)
    if len(y):
        along = np.linspace(0, y.max(), 200)
        factor = np.exp(np.mean(np.log(value / np.sqrt(y))))
        ax.plot(along, factor * np.sqrt(along), "--", color="0.4")
        keys.append(Line2D([], [], color="0.4", linestyle="--", label="the paper's √y, scaled"))
        ax.set_ylim(0, min(ax.get_ylim()[1], 2 * value.max()))
    starts = {start_in_words(image.start) for image in images if image.start is not None}
    ax.set_xlabel(f"Distance y {starts.pop() if len(starts) == 1 else 'from the start'} (µm)")
    ax.set_ylabel("Bundle size (axons)" if in_axons else "Bundle brightness (grey × µm)")
    ax.set_xlim(left=0)
    legend(ax, keys)


def _extent(values: np.ndarray, spacing: float) -> tuple[float, float, float, float]:
    return 0, values.shape[1] * spacing, values.shape[0] * spacing, 0
