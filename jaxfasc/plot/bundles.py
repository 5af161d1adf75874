"""Bundle sizes along a culture."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from jaxfasc.plot.canvas import BAND, THIN, axes, colours
from jaxfasc.plot.ensemble_means import BUNDLE_LABEL
from jaxfasc.plot.labels import keys_of, legend
from jaxfasc.tracks.measure_result import DishMeasures

DISTANCE_LABEL = "Distance from the starts (µm)"
_ERRORS = 2  # standard deviations in a band


def measured_bundles(dishes: Sequence[DishMeasures], ax: Axes | None = None) -> Axes:
    """The bundle size along the axons for each dish, over the band in which chance leaves it."""
    ax, palette = axes(ax), colours(len(dishes))
    for each, colour in zip(dishes, palette, strict=True):
        columns = [(level.y_um, level.bundle_size, level.chance_error) for level in each.levels]
        y, size, error = np.array(columns, float).T
        ax.plot(y, size, "o-", color=colour)
        band = 1 - _ERRORS * error, 1 + _ERRORS * error
        ax.fill_between(y, *band, color="gray", alpha=BAND / len(dishes), linewidth=0)
    chance = ax.axhline(1, linestyle=":", color="dimgray", linewidth=THIN, label="no adhesion")
    ax.set(xlabel=DISTANCE_LABEL, ylabel=BUNDLE_LABEL, ylim=(0, None))
    names = [each.dish.sample or str(number) for number, each in enumerate(dishes, 1)]
    keys = keys_of(names, palette) if len(dishes) > 1 else []
    legend(ax, [*keys, chance], beside=False)
    return ax
