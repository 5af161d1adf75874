"""Draws a fit: the data against the model, and the optimizer's path."""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter, SymmetricalLogLocator

from jaxfasc.checks import whole
from jaxfasc.fitting.result import Fit
from jaxfasc.io.units import Units
from jaxfasc.plot import canvas
from jaxfasc.plot.canvas import BAND, BESIDE, COLOURS, STYLE, THIN, Scale, axes, colours

_MOST_IN_A_TITLE = 6  # energies; more would crowd out the panels
_MOST_IN_A_LEGEND = 12
_WIDE_BAR = 9  # points
_NARROW_BAR = 4
_MOST_WIDE_BARS = 20  # more would touch
_OVERHANG = 1.7  # of the model's mark, so that it shows on both sides of its bar
_HEADROOM = 1.35  # for the legend
_TALLEST = 2  # times the data: a taller axis would flatten them
_BOLD = 2  # in points, for a mark that must show against a band
_MARGIN = 0.08  # of the x axis, so that the outer bars clear the frame
_TITLE_LINE = 0.3  # in inches
_LOG_TICKS = (1, 3)  # a misfit may span less than a decade
_PANEL = (5.2, 4)  # inches
_MOST_COLUMNS = 3  # as wide as a screen


def fit_comparison(
    fit: Fit, index: int = 0, ax: Axes | None = None, *, units: Units | None = None
) -> Axes:
    """`fit.comparisons[index]`: the data, and where the fitted model puts 95% of such data."""
    shown = fit.comparisons[whole("index", index, 0, len(fit.comparisons) - 1)]
    ax, along = axes(ax), Scale(1, "rows") if units is None else Scale(units.dy, "µm")
    per_length = (1 / along.factor, f"Detachments per attached {along.unit.removesuffix('s')}")
    factor, quantity = {
        "detachment_rate": per_length,
        "run_age": per_length,
        "mean_run_length": (along.factor, along.label("Mean run length")),
        "fascicle_size": (1, "Mean fascicle size (axons)"),
        "singles": (1, "Share of fascicles with one axon"),
        "purity": (1, "Purity S"),
    }[shown.statistic]
    against = {
        "y": along.label("Distance y"),
        "length": along.label("Length of the run so far, from"),
        "sample": "Sample, by its rate",
        "fascicle_size": "Axons in the fascicle followed",
        "cone_type": "Type of the growth cone",
        "all": "All data",
    }[shown.against]
    x = along(shown.place) if shown.against in ("y", "length") else shown.place
    order = np.argsort(shown.observed) if shown.against == "sample" else slice(None)
    observed, predicted, low, high = (factor * values[order] for values in shown[3:])

    width = _WIDE_BAR if len(x) < _MOST_WIDE_BARS else _NARROW_BAR
    label = "Model" if fit.status in ("converged", "bounded") else "Model where the fit ended"
    ax.vlines(x, low, high, COLOURS[0], lw=width, alpha=BAND, label="95% of such data")
    ax.plot(x, predicted, "_", color=COLOURS[0], ms=_OVERHANG * width, mew=_BOLD, label=label)
    ax.plot(x, observed, "o", color=COLOURS[1], ms=_BOLD + width / 2, label="Data", clip_on=False)
    ax.set(xlabel=against, ylabel=quantity)
    ax.margins(x=_MARGIN)
    largest = max(observed.max(), predicted.max())
    ax.set_ylim(0, _HEADROOM * max(largest, min(high.max(), _TALLEST * largest)) or None)
    if shown.against == "length":
        ax.set_xscale("log")
        ax.set_xticks(x, [f"{length:,.4g}" for length in x])
        ax.minorticks_off()
    elif shown.against == "all":
        ax.set_xticks([])
    elif shown.against != "y":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if index == 0:
        ax.legend()
    return ax


def fit_path(fit: Fit, ax: Axes | None = None) -> Axes:
    """The free energies at each step of the descent, and their 95% intervals."""
    ax, steps = axes(ax), np.arange(1, len(fit.path) + 1)
    if not fit.path:
        return _no_steps(ax)
    for index, (name, colour) in enumerate(zip(fit.varied, colours(len(fit.varied)), strict=True)):
        energies = [step.energies[index] for step in fit.path]
        ax.plot(steps, energies, "o-", color=colour, label=_symbol(name))
        value, low, high = fit.energies[name]
        if value is not None:
            ax.axhline(value, color=colour, lw=THIN, ls="--")
        if low is not None and high is not None:
            ax.axhspan(low, high, color=colour, alpha=BAND, lw=0)
        elif low is not None or high is not None:
            ax.axhline(low if high is None else high, color=colour, lw=_BOLD, ls=":")  # type: ignore[arg-type]
    ax.set(xlabel="Step", ylabel="Energy (effective temperatures)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if len(fit.varied) > _MOST_IN_A_LEGEND:
        return ax
    drawn = {line.get_linestyle() for line in ax.lines}
    for line, width, label in (("--", THIN, "estimate"), (":", _BOLD, "95% bound")):
        if line in drawn:
            ax.plot([], [], line, color="dimgray", lw=width, label=label)
    if ax.patches:
        ax.fill_between([], [], color="dimgray", alpha=BAND, lw=0, label="95% interval")
    ax.legend(**BESIDE)
    return ax


def save_fit_pictures(fit: Fit, paths: Sequence[Path], units: Units | None) -> None:
    count = len(fit.comparisons)
    rows = math.ceil(count / _MOST_COLUMNS)
    columns, (width, height) = math.ceil(count / rows), _PANEL
    title = _title(fit)
    above = _TITLE_LINE * (1 + len(title.splitlines()))
    with matplotlib.rc_context(STYLE):
        panels = canvas.new_figure(
            (max(canvas.FIGURE_SIZE[0], width * columns), above + height * rows)
        )
        for index in range(count):
            fit_comparison(fit, index, panels.add_subplot(rows, columns, index + 1), units=units)

        descent = canvas.new_figure((2 * width, above + height))
        if fit.path:
            left, right = descent.subplots(1, 2, sharex=True)
            fit_path(fit, left)
            _draw_misfit(fit, right)
        else:
            _no_steps(descent.subplots())
        for figure, path in zip((panels, descent), paths, strict=True):
            figure.suptitle(title, fontsize="medium")
            canvas.save_figure(figure, path)


def _no_steps(ax: Axes) -> Axes:
    remark = "The fit took no steps.\nThe report says why."
    ax.text(0.5, 0.5, remark, transform=ax.transAxes, ha="center", color="dimgray")
    ax.set_axis_off()
    return ax


def _draw_misfit(fit: Fit, ax: Axes) -> None:
    steps = np.arange(1, len(fit.path) + 1)
    misfit, replicas = np.reshape([step[1:] for step in fit.path], (-1, 2)).T
    ax.plot(steps, misfit, color="lightgray", zorder=1)
    shades = itertools.cycle(("darkgray", "dimgray", "black"))
    for count, shade in zip(np.unique(replicas), shades, strict=False):
        chosen = replicas == count
        label = f"{count:,.0f} replicas"
        ax.plot(steps[chosen], misfit[chosen], "o", color=shade, label=label, clip_on=False)
    ax.set_yscale("symlog", linthresh=1)
    ax.yaxis.set_major_locator(SymmetricalLogLocator(subs=_LOG_TICKS, linthresh=1, base=10))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    ax.set(xlabel="Step", ylabel=r"Misfit $\chi^2$", ylim=(0, _TALLEST * misfit.max(initial=1)))
    ax.legend()


def _title(fit: Fit) -> str:
    energies = list(fit.energies.items())[:_MOST_IN_A_TITLE]
    lines = [f"{_symbol(name)}: {value}".replace("-", "\N{MINUS SIGN}") for name, value in energies]
    if (others := len(fit.energies) - len(energies)) > 0:
        lines.append(f"and {others:,} more, in the report")
    verdict = "; the model does not describe the data" * (fit.describes_data is False)
    return "\n".join([*lines, f"{fit.rule} rule; {fit.status}{verdict}"])


def _symbol(name: str) -> str:
    parts = (part[2:].replace("_", ",") for part in name.split("="))
    return " = ".join(f"$E_{{{part}}}$" for part in parts)
