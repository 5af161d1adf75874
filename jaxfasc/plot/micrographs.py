"""An image with its masks, its bundles coloured by size, and their size by distance."""

import os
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

from jaxfasc.images.blobs import grown
from jaxfasc.images.field import CLEARANCE, Exclusion, Preview
from jaxfasc.images.report import start_in_words
from jaxfasc.images.result import ImageMeasures, MeasuredImage
from jaxfasc.plot.canvas import CAP, COLOURS, MARKER, THIN, colours, scale_bar
from jaxfasc.plot.labels import keys_of, legend

_MASK_COLOURS = {
    Exclusion.BEADS_AND_DEBRIS: COLOURS[4],
    Exclusion.CELL_BODIES: COLOURS[2],
    Exclusion.EXPLANT: COLOURS[1],
    Exclusion.SCALE_BAR: COLOURS[3],
    Exclusion.BLANK: COLOURS[0],
    Exclusion.YOUR_MASK: COLOURS[5],
}
_MASK_OPACITY = 0.55
_CLEARANCE_OPACITY = 0.2
_BLACK = 0.5  # this and the next are percentiles of the grey values
_WHITE = 99.8
_KEY_SHARE = 0.14  # of the height of an image
_GAMMA = 0.7  # so that single axons show beside bundles
_DARKEST = 0.15  # of the colour map, whose start is lost on black
_BELOW = 4  # times the fields' values: the span of the colours below it, with no single axons
_ABOVE = 2  # and above them
_MOST_WITH_INTERVALS = 4  # images in one plot by distance


def grey_image(light: np.ndarray, spacing: float | None, ax: Axes, kept: Any = ...) -> None:
    """With a scale bar, in pixels if there is no `spacing`. The `kept` part sets the contrast."""
    shown = light[kept] if light[kept].size else light
    low, high = np.nanpercentile(shown, [_BLACK, _WHITE])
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
            if reason != Exclusion.BEADS_AND_DEBRIS:
                is_near = grown(covered, CLEARANCE / preview.spacing) & (preview.left_out == 0)
                layer[is_near] = (*to_rgb(colour), _CLEARANCE_OPACITY)
            layer[covered] = (*to_rgb(colour), _MASK_OPACITY)
            keys.append(Patch(color=colour, label=str(reason)))
    ax.imshow(layer, extent=_extent(layer, preview.spacing))
    title = "Left out" if keys else "Nothing is left out"
    _beneath(ax).legend(handles=keys, title=title, loc="upper center", ncols=3, borderaxespad=0)


def coloured_bundles(image: MeasuredImage, found: ImageMeasures, ax: Axes) -> None:
    """A strand's colour is from its ridge, scaled so that the field has its measured value.

    The band would colour neighbours by chance as bundles, since they cancel only in its mean.
    All images that were `found` share one range of colours.
    """
    scale = found.scale
    values = np.array([each.reading.value for each in found.images])
    preview, heights = image.scan.preview, image.scan.crests.astype(float)
    usual = np.array(image.reading.value)
    ridges = np.maximum(preview.ridges, 0) * usual / np.average(heights, weights=heights**2)
    ridges[grown(preview.left_out > Exclusion.BEADS_AND_DEBRIS, CLEARANCE / preview.spacing)] = 0
    crests = ndimage.maximum_filter(ridges, 3)
    on_crest = (ridges / np.maximum(crests, np.finfo(np.float32).tiny)) ** 2
    faintest = min(usual / _BELOW, scale.brightness.value if scale else np.inf)
    strength = np.clip(crests / faintest, 0, 1) ** 2 * on_crest
    if scale and (image.bundle_size or image in found.single_axons):
        crests, label = scale.axons(crests), "Bundle size (axons)"
        norm = LogNorm(1, _ABOVE * max(scale.axons(values).max(), _ABOVE))
    else:
        label = "Bundle brightness (grey × µm)"
        norm = LogNorm(values.min() / _BELOW, values.max() * _ABOVE)
    ramp = ListedColormap(matplotlib.colormaps["plasma"](np.linspace(_DARKEST, 1, 256)))
    picture = ramp(norm(np.maximum(crests, norm.vmin or 1)))[..., :3] * strength[..., None]
    ax.imshow(picture, extent=_extent(ridges, preview.spacing))
    ax.set_axis_off()
    scale_bar(ax, "µm", "white")
    place = _beneath(ax).inset_axes((0.1, 0.75, 0.8, 0.2))
    ax.figure.colorbar(ScalarMappable(norm, ramp), place, orientation="horizontal", label=label)
    place.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    place.xaxis.set_major_formatter("{x:g}")
    place.xaxis.set_minor_formatter(NullFormatter())


def sizes_by_distance(images: Sequence[MeasuredImage], ax: Axes) -> None:
    """With the paper's growth as √y through the middle of each condition's points."""
    in_axons = all(image.bundle_size for image in images)
    groups = list(dict.fromkeys(image.condition or image.name for image in images))
    palette = colours(len(groups))
    has_bars = len(images) <= _MOST_WITH_INTERVALS
    highest = 0.0
    for group, colour in zip(groups, palette, strict=True):
        own = [_levels(each, in_axons) for each in images if (each.condition or each.name) == group]
        for y, value, low, high in own:
            style: Any = {"color": colour, "linewidth": THIN, "markersize": MARKER, "capsize": CAP}
            errors = [value - low, high - value] if has_bars else None
            ax.errorbar(y, value, errors, fmt="o-", **style)
        y, value, _, _ = np.concatenate(own, axis=1)
        if np.isfinite(value).any():
            along = np.linspace(0, y.max(), 200)
            factor = np.exp(np.nanmean(np.log(value / np.sqrt(y))))
            ax.plot(along, factor * np.sqrt(along), "--", color=colour)
            highest = max(highest, np.nanmax(value))
    if highest:
        ax.set_ylim(0, min(ax.get_ylim()[1], 2 * highest))
    law = Line2D([], [], color="0.4", linestyle="--", label="the paper's √y, scaled")
    starts = {start_in_words(image.start) for image in images if image.start is not None}
    ax.set_xlabel(f"Distance y {starts.pop() if len(starts) == 1 else 'from the start'} (µm)")
    quantity = "Bundle size (axons)" if in_axons else "Bundle brightness (grey × µm)"
    ax.set_ylabel(quantity + (", with 95% intervals" if has_bars else ""))
    ax.set_xlim(left=0)
    # A legend keeps the start of a label, and paths differ at their ends.
    folder = os.path.dirname(os.path.commonprefix([image.name for image in images])) + os.sep
    legend(ax, [*keys_of([each.removeprefix(folder) for each in groups], palette), law])


def _levels(image: MeasuredImage, in_axons: bool) -> np.ndarray:
    """The rows are y, the estimate, and its lower and upper ends."""
    rows = [
        (level.y, *((level.bundle_size if in_axons else level.bundle_brightness) or ()))
        for level in image.levels
    ]
    return np.array(rows, float).T


def _beneath(ax: Axes) -> Axes:
    """Room for a key. The layout makes too little for what hangs from axes of a fixed shape."""
    spec = ax.get_subplotspec()
    assert spec is not None
    grid = spec.subgridspec(2, 1, height_ratios=[1, _KEY_SHARE], hspace=0)
    ax.set_subplotspec(grid[0])
    ax.set_anchor("S")
    room = ax.figure.add_subplot(grid[1])
    room.set_axis_off()
    return room


def _extent(values: np.ndarray, spacing: float) -> tuple[float, float, float, float]:
    return 0, values.shape[1] * spacing, values.shape[0] * spacing, 0
