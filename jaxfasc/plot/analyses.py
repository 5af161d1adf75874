"""Draws what `jaxfasc.analysis` finds. A second call on the same axes takes the next colour."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from jaxfasc.analysis import Estimate, Growth, Rates, Relaxation, SeparationCollapse, SizeCollapse
from jaxfasc.checks import refuse_traced
from jaxfasc.plot.canvas import (
    BAND,
    CAP,
    COLOURS,
    MARKER,
    MARKERS,
    SIZE_LABEL,
    STYLE,
    THIN,
    axes,
    colours,
    time_scale,
)

_NAMES = {
    "fascicle_size": SIZE_LABEL,
    "purity": "Purity S",
    "covariance of fascicle_size": r"Covariance of $\bar n$ (axons²)",
}
_MOST_POINTS = 50  # of a curve; more are averaged, as their markers would overlap
_LARGEST_U = 3.5  # φ has all but vanished there
_CURVE_POINTS = 200  # enough to look smooth
_RANGE_OF_COLOURS = 1e3  # rarer compositions are left blank
_RARE = 15  # a size this many times rarer than the commonest has rates too noisy to show
_BEHIND = 1  # matplotlib draws the data at 2
_IN_FRONT = 3
_CROWDED = {"markersize": 3, "capsize": 0, "elinewidth": 0.6}  # for several curves in one place
_TICKS = 6  # on a square's side, whose labels would otherwise touch
_FIRST_POWER = 5  # of ten, from which digits are harder to read than an exponent


def style() -> AbstractContextManager[None]:
    """A context in which matplotlib uses the colours and lettering of jaxfasc's pictures."""
    cycle = matplotlib.rcsetup.cycler(color=COLOURS)
    ours: Any = {"axes.prop_cycle": cycle, "axes.formatter.min_exponent": _FIRST_POWER}
    return matplotlib.rc_context(STYLE | ours)


def estimates(
    x: ArrayLike, values: Sequence[Estimate], ax: Axes | None = None, **options: Any
) -> Axes:
    """Points with error bars, for the `values` that are determined. `options` go to `errorbar`."""
    ax = axes(ax)
    refuse_traced("x", x)
    means, errors = [each.value for each in values], [each.error for each in values]
    ax.errorbar(x, means, errors, **_next_points(ax) | options)
    return ax


def relaxation(fit: Relaxation, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """An approach or an autocorrelation, with a band of one standard error, and its fit."""
    ax, clock = axes(ax), time_scale(0, fit.lifetime, None)
    colour, t = COLOURS[len(ax.collections) % len(COLOURS)], clock(fit.times)
    time, unit = Estimate(clock(fit.time.draws)), "ticks" if np.isinf(fit.lifetime) else "T"
    found = f"τ = {time} {unit}" if fit.time.determined else "τ not determined"
    ax.fill_between(t, fit.mean - fit.error, fit.mean + fit.error, color=colour, alpha=BAND, lw=0)
    ax.plot(t, fit.mean, color=colour, lw=THIN, label=f"{label or f'y = {fit.y:,}'}: {found}")
    ax.plot(t, fit(fit.times), color="black", lw=THIN, ls="--", zorder=_IN_FRONT)
    is_lag = fit.quantity.startswith("covariance of ")
    ax.set_xlabel(clock.label("Lag t" if is_lag else "Time t"))
    ax.set_ylabel(_NAMES.get(fit.quantity, fit.quantity))
    ax.legend()
    return ax


def growth(
    fit: Growth, ax: Axes | None = None, *, label: str | None = None, subtracted: bool = False
) -> Axes:
    """Sizes and the fitted law; if `subtracted`, as n_s = (n∞ − c) exp(y/T) / 2ρ beside √y."""
    ax = axes(ax)
    y, sizes = np.geomspace(max(fit.levels[0], 1), max(fit.levels[-1], 1)), fit.sizes
    if subtracted:
        scales = 2 * fit.density.value * np.exp(-fit.levels / fit.lifetime)
        pairs = zip(sizes, scales, strict=True)
        sizes = tuple(Estimate((n.draws - fit.offset.value) / s, n.reason) for n, s in pairs)
    estimates(fit.levels, sizes, ax, label=label)
    ax.plot(y, np.sqrt(y) if subtracted else fit(y), color="black", lw=THIN, zorder=_BEHIND)
    name = r"$n_s = (n_\infty - c)\,e^{y/T} / 2\rho$" if subtracted else r"$n_\infty$ (axons)"
    ax.set(xlabel="Distance y (rows)", ylabel=name)
    if fit.offset.determined:
        ax.set(xscale="log", yscale="log")
    if label:
        ax.legend()
    return ax


def collapse(fit: SizeCollapse | SeparationCollapse, ax: Axes | None = None) -> Axes:
    """The scaled distribution of each level, and the fitted φ."""
    ax, end = axes(ax), _LARGEST_U
    palette = colours(len(fit.levels), ordered=True)
    curves = zip(fit.levels, palette, fit.u, fit.scaled, fit.error, strict=True)
    for y, colour, u, scaled, error in curves:
        shown = np.flatnonzero((u > 0) & (u <= end))
        merged = 1 + len(shown) // _MOST_POINTS
        groups = shown[: len(shown) // merged * merged].reshape(-1, merged)
        points = u[groups].mean(axis=1), scaled[groups].mean(axis=1)
        bars = np.sqrt((error[groups] ** 2).sum(axis=1)) / merged
        options: Any = _next_points(ax) | _CROWDED
        ax.errorbar(*points, bars, label=f"y = {y:,}", **options | {"color": colour})
    u = np.linspace(0, end, _CURVE_POINTS)
    found = "fit" if fit.amplitude.determined else "fit not determined"
    ax.plot(u, fit(u), color="black", lw=THIN, label=found, zorder=_IN_FRONT)
    if isinstance(fit, SizeCollapse):
        power = f"{fit.exponent.value:.3g}" if fit.exponent.determined else "r"
        ax.set_xlabel(r"$u = n / \langle n \rangle$")
        ax.set_ylabel(rf"$\langle n \rangle^{{{power}}}\, P(n, y)$")
    else:
        ax.set(xlabel=r"$u = \Delta x / \langle \Delta x \rangle$", ylabel=r"$A\, H(\Delta x, y)$")
    ax.set(xlim=(0, end), ylim=(0, None))
    ax.legend()
    return ax


def composition(table: xr.Dataset, ax: Axes | None = None) -> Axes:
    """What `analysis.composition` gives, in colours that span three decades."""
    ax, counts = axes(ax), table["fascicles"]
    most = float(counts.max()) or 1.0
    least = most / _RANGE_OF_COLOURS
    shown = counts.where(counts >= least)
    image = ax.pcolormesh(table["own"], table["other"], shown.T, norm=LogNorm(least, most))
    ax.figure.colorbar(image, ax=ax, label="Fascicles in a row")
    limits = np.array([0, np.argwhere(shown.notnull().values).max(initial=0) + 2]) - 1 / 2  # edges
    ax.set(xlabel=f"Axons of type {table.attrs['type']}", ylabel="Other axons", aspect="equal")
    ax.set(xlim=limits, ylim=limits, title=f"y = {int(table['y']):,}")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(nbins=_TICKS, integer=True))
    return ax


def rates(fit: Rates, ax: Axes | None = None) -> Axes:
    """The gain and loss rates of the sizes that are not rare, and their fitted laws."""
    ax, clock = axes(ax), time_scale(0, fit.lifetime, None)
    present = fit.by_size["fascicles"]
    table = fit.by_size.isel(size=present > present.max() / _RARE)
    n = table["size"].values
    laws = fit.a.value + fit.b.value * n - fit.c.value * n**2, fit.death_rate.value * n
    labels = "gain, and $a + bn - cn^2$", "loss, and $βn$"
    for name, law, label in zip(("gain", "loss"), laws, labels, strict=True):
        options: Any = _next_points(ax) | {"markersize": MARKER, "capsize": 0}
        mean, error = (table[key].values / clock.factor for key in (name, f"{name}_se"))
        ax.errorbar(n, mean, error, label=label, **options)
        ax.plot(n, law / clock.factor, color=options["color"], lw=THIN)
    ax.set(xlabel="Fascicle size n (axons)", ylabel=f"Rate (per {clock.unit.removesuffix('s')})")
    ax.legend(title=f"y = {fit.y:,}")
    return ax


def _next_points(ax: Axes) -> dict[str, Any]:
    index = len(ax.containers) % len(COLOURS)
    return {"color": COLOURS[index], "marker": MARKERS[index], "linestyle": "none", "capsize": CAP}
