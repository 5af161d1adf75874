"""Draws the means of an ensemble, with their standard errors."""

import functools
from typing import Any

import jax
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import (
    AutoLocator,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    StrMethodFormatter,
)

from jaxfasc import measure
from jaxfasc.ensemble.bundles import bundle_summary
from jaxfasc.ensemble.dataset import chance_purity, nominal_system, summarize
from jaxfasc.ensemble.description import described_turnover
from jaxfasc.plot import canvas
from jaxfasc.plot.canvas import (
    BAND,
    BESIDE,
    CAP,
    COLOURS,
    MARKER,
    MARKERS,
    SIZE_LABEL,
    THIN,
    Scale,
    axes,
    colours,
)

BUNDLE_LABEL = "Bundle size (axons)"
_WIDE_RANGE = 30  # the last level over the first, from which the axes are logarithmic
_LOG_TICKS = (1, 2, 3, 5)
_DECADE = 10  # within less, those ticks are too few
_ROUND = (1, 2, 5, 10)  # steps between ticks that count axons
_FEWEST_BINS = 12  # fewer hide a distribution's shape
_MOST_BINS = 40  # more crowd its markers
_MOST_MARKERS = 50  # on a curve, which they would otherwise hide
_ROOM_BELOW = 3  # a factor, for error bars on a logarithmic axis
_ROOM_ABOVE = 2  # less, as they reach less far upwards
_TOP_OF_PURITY = 1.04  # a curve at 1 stays clear of the frame
_MIDDLE = (0.5, 0.5)  # of the axes
_LOW_PURITY = 0.25  # curves below this, as of many types, get an axis of their own size


def bundle_size_against_y(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The bundle size on each level at the end of the run, beside its value of 1 by chance."""
    ax, (along, _), found = axes(ax), _scales(result), bundle_summary(result)
    y, colour = along(result["y"]), COLOURS[len(ax.containers) % len(COLOURS)]
    mean, error = found["bundle_size"], found["bundle_size_se"]
    ax.errorbar(y, mean, error, marker="o", capsize=CAP, color=colour, label="± standard error")
    ax.axhline(1, linestyle=":", color="dimgray", linewidth=THIN, label="no adhesion")
    if y[-1] >= _WIDE_RANGE * y[0] > 0:
        ax.set_xscale("log")
    if np.isnan(mean).all():
        remark = "The rows are empty, or too narrow\nto tell bundles from chance."
        ax.text(*_MIDDLE, remark, transform=ax.transAxes, ha="center", color="dimgray")
    ax.set(xlabel=along.label("Distance y"), ylabel=BUNDLE_LABEL, ylim=(0, None))
    ax.legend()
    return ax


def size_against_y(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The mean fascicle size on each level, at the last recorded time."""
    ax, (along, clock) = axes(ax), _scales(result)
    last = summarize(result[["fascicle_size"]].isel(time=[-1])).squeeze("time")
    y, label = along(last["y"]), f"t = {clock.text(last['time'])}, ± standard error"
    mean, error = last["fascicle_size"].values, last["fascicle_size_se"].values
    colour = COLOURS[len(ax.containers) % len(COLOURS)]  # a sweep draws several on one axes
    ax.errorbar(y, mean, error, marker="o", capsize=CAP, color=colour, label=label)
    if y[-1] >= _WIDE_RANGE * y[0] > 0 and np.isfinite(mean).any():
        ax.set(xscale="log", yscale="log")
        low, high = ax.get_ylim()
        narrow = high < _DECADE * low
        ax.yaxis.set_major_locator(AutoLocator() if narrow else LogLocator(subs=_LOG_TICKS))
        ax.yaxis.set_minor_formatter(NullFormatter())
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    ax.set(xlabel=along.label("Distance y"), ylabel=SIZE_LABEL)
    ax.legend()
    return ax


def size_against_time(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The mean fascicle size through time, with a band of one standard error, for each level."""
    ax = _against_time(result, "fascicle_size", axes(ax))
    ax.set_ylim(bottom=0)
    ax.set_ylabel(SIZE_LABEL)
    return ax


def purity(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The purity through time, with a band of one standard error, for each level.

    Dashed lines show chance: the purity of the same fascicles, were their types dealt at random
    as they are at birth. They are left out if the types differ in lifetime.
    """
    ax, clock = _against_time(result, "purity", axes(ax)), _scales(result)[1]
    if (chance := chance_purity(_some_levels(result))) is not None:
        for level, colour in zip(chance["y"], COLOURS, strict=False):
            ax.plot(clock(chance["time"]), chance.sel(y=level), "--", color=colour, linewidth=THIN)
        ax.plot([], [], "--", color="dimgray", linewidth=THIN, label="by chance")
        ax.legend(reverse=True, **BESIDE)
    highest = float(ax.dataLim.y1)
    top = _ROOM_ABOVE * highest if 0 < highest < _LOW_PURITY else _TOP_OF_PURITY
    ax.set(ylabel="Purity S (0 mixed, 1 sorted)", ylim=(0, top))
    if result.attrs["types"] == 1:
        remark = "With one type of axon,\nevery fascicle is pure."
        ax.text(*_MIDDLE, remark, transform=ax.transAxes, ha="center", color="dimgray")
    return ax


def size_distribution(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The number of fascicles of each size at the end of the run, for each level."""
    ax, (along, _) = axes(ax), _scales(result)
    rows, periodic = _some_levels(result)["final_occupancy"], nominal_system(result)[0].periodic
    if "type" in rows.dims:  # of many types, a result keeps only the totals
        rows = rows.sum("type")
    largest = max(1, int(rows.sum("site").max()))
    count = functools.partial(measure.size_distribution, largest=largest, periodic=periodic)
    count_all = jax.jit(functools.partial(jax.lax.map, count))
    shown: list[float] = []
    for level, colour, marker in zip(rows["y"].values, COLOURS, MARKERS, strict=False):
        counts = np.asarray(count_all(rows.sel(y=level).values[..., None]))[:, 1:]
        used = np.flatnonzero(counts.any(axis=0)).max(initial=0) + 1
        width = -(-used // int(np.clip(np.sqrt(counts.sum()) / 2, _FEWEST_BINS, _MOST_BINS)))
        starts = np.arange(0, used, width)
        density = np.add.reduceat(counts, starts, axis=1) / width
        mean = np.where(density.any(axis=0), density.mean(axis=0), np.nan)
        error = density.std(axis=0, ddof=1) / np.sqrt(len(density)) if len(density) > 1 else None
        style: Any = {"color": colour, "marker": marker, "ms": MARKER, "lw": THIN}
        middles = starts + (width + 1) / 2
        ax.errorbar(middles, mean, error, label=f"y = {along.text(level)}", **style)
        shown += mean[mean > 0].tolist()
    if shown:  # an error bar may reach down to 0
        ax.set(yscale="log", ylim=(min(shown) / _ROOM_BELOW, max(shown) * _ROOM_ABOVE))
    ax.set(xlabel="Fascicle size n (axons)", ylabel="Fascicles of size n in a row, P(n)")
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=_ROUND, integer=True, min_n_ticks=1))
    ax.legend()
    return ax


def _against_time(result: xr.Dataset, name: str, ax: Axes) -> Axes:
    (along, clock), summary = _scales(result), summarize(_some_levels(result)[[name]])
    time, levels = clock(summary["time"]), summary["y"].values
    for level, colour, marker in zip(levels, colours(len(levels)), MARKERS, strict=False):
        mean, error = (summary[key].sel(y=level).values for key in (name, f"{name}_se"))
        style: Any = {
            "marker": marker,
            "markersize": MARKER,
            "markevery": 1 + len(time) // _MOST_MARKERS,
        }
        ax.plot(time, mean, color=colour, label=f"y = {along.text(level)}", **style)
        ax.fill_between(time, mean - error, mean + error, color=colour, alpha=BAND, linewidth=0)
    ax.set_xlim(left=0)
    ax.set_xlabel(clock.label("Time t"))
    ax.legend(reverse=True, **BESIDE)
    return ax


def _some_levels(result: xr.Dataset) -> xr.Dataset:
    chosen = np.linspace(0, result.sizes["y"] - 1, len(COLOURS)).round().astype(int)
    return result.isel(y=np.unique(chosen))


def _scales(result: xr.Dataset) -> tuple[Scale, Scale]:
    """For y and for time."""
    model, units = nominal_system(result)[0], canvas.units_of(result.attrs)
    along = canvas.length_scales(model.width, model.height, units)[1]
    turnover = described_turnover(result.attrs)
    return along, canvas.clock_of(result.attrs["duration"], model, turnover, units)
