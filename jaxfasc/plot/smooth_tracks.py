"""Pictures by which to check a fit of smooth tracks by eye."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from jaxfasc.plot.canvas import axes, colours
from jaxfasc.plot.labels import legend, literal
from jaxfasc.plot.replicates import dish_points
from jaxfasc.tracks.conditions import JOINING, LEAVING
from jaxfasc.tracks.fit_result import TrackFit
from jaxfasc.tracks.following.dish import SmoothDish
from jaxfasc.tracks.following.sliding import BIN, Closeness
from jaxfasc.tracks.following.summary import Following
from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.measure_result import TrackMeasures

_FEWEST_AT_RISK = 5  # runs; beyond them the curve of survival is noise


def shaft_distances(found: TrackFit | TrackMeasures, ax: Axes | None = None) -> Axes:
    """The length of smooth tracks by distance to the nearest older shaft, and its chance level."""
    ax, groups, keys = axes(ax), _by_condition(found), []
    for (name, dishes), colour in zip(groups.items(), colours(len(groups)), strict=True):
        closeness = Closeness.pooled([dish.closeness for dish in dishes])
        for table, label, line in (
            (closeness.seen, "as grown", "-"),
            (closeness.chance, "by chance", "--"),
        ):
            share = 100 * table.sum(axis=0)[:-1] / max(table.sum(), 1)
            middles = BIN * (np.arange(len(share)) + 0.5)
            keys += ax.plot(middles, share, line, color=colour, label=_named(name, label))
    older = "older" if dishes[0].paths.timed else "other"
    ax.set(xlabel=f"distance to the nearest {older} parallel shaft (µm)", xlim=(0, None))
    ax.set(ylabel=f"% of the length, per {BIN:g} µm", ylim=(0, None))
    legend(ax, keys, beside=False)
    return ax


def run_survival(fit: TrackFit, ax: Axes | None = None) -> Axes:
    """The share of runs along a shaft that outlast each length, beside the fitted rate's.

    The steps are Kaplan and Meier's estimate. Runs of one step are left out, as in the fit.
    """
    ax, groups, keys = axes(ax), _by_condition(fit), []
    rated: dict[str | None, Following | None] = {c.name: c.following for c in fit.conditions}
    for (name, dishes), colour in zip(groups.items(), colours(len(groups)), strict=True):
        following, (length, left) = rated.get(name, fit.following), _runs(dishes)
        if not following or len(length) < _FEWEST_AT_RISK:
            continue
        grid = np.linspace(0, np.sort(length)[-_FEWEST_AT_RISK], 500)
        lasting = stats.ecdf(stats.CensoredData.right_censored(length, ~left)).sf.evaluate(grid)
        keys += ax.plot(grid, lasting, color=colour, label=_named(name, f"{len(length):,} runs"))
        rate, low, high = following.detachment_rate
        if rate and low and high:
            label = _named(name, f"rate {rate:.2g} per µm")
            keys += ax.plot(grid, np.exp(-rate * grid), "--", color=colour, label=label)
            band = np.exp(-np.outer([low, high], grid))
            ax.fill_between(grid, *band, color=colour, alpha=0.15, linewidth=0)
    ax.set(xlabel="length followed after the first step (µm)", xlim=(0, None))
    ax.set(ylabel="share of runs that go on", ylim=(0, 1.02))
    if keys:
        legend(ax, keys, beside=False)
    else:
        ax.text(0.5, 0.5, "No runs were measured.", ha="center", transform=ax.transAxes)
    return ax


def condition_rates(fit: TrackFit, ax: Axes | None = None, *, joining: bool = False) -> Axes:
    """Each dish's rate of leaving a single shaft, and each condition's with its 95% interval.

    With `joining`, the same for the chance of joining a shaft.
    """
    measure = JOINING if joining else LEAVING
    if not fit.study or measure not in fit.study.measures:
        raise ValueError("tracks on a lattice give no chance of joining: leave out joining")
    return dish_points(fit.study, measure.key, ax)


def _by_condition(found: TrackFit | TrackMeasures) -> dict[str | None, list[SmoothDish]]:
    groups: dict[str | None, list[SmoothDish]] = {}
    for each in found.dishes:
        dish: Any = getattr(each, "dish", each)
        if not isinstance(dish, SmoothDish):
            raise ValueError("these tracks lie on a lattice: draw them with contacts")
        groups.setdefault(dish.condition, []).append(dish)
    return groups


def _runs(dishes: Sequence[SmoothDish]) -> tuple[Array, Array]:
    """Each run's length past its first step, and whether the cone then left."""
    lengths, left = [np.zeros(0)], [np.zeros(0, bool)]
    for dish in dishes:
        if runs := dish.stretches:
            arc, kept = dish.searched.arc, runs.end > runs.start
            halfway = (arc[runs.end] + arc[runs.end + 1]) / 2  # through the step that ends it
            lengths.append((halfway - arc[runs.start + 1])[kept])
            left.append(runs.left[kept])
    return np.concatenate(lengths), np.concatenate(left)


def _named(condition: str | None, label: str) -> str:
    return f"{literal(condition)}: {label}" if condition else label
