"""A film of axons that grow, bundle and turn over."""

import functools
import math
from pathlib import Path
from typing import Any

import jax
import matplotlib
import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation, PillowWriter
from matplotlib.axes import Axes

from jaxfasc.checks import refuse_traced, whole
from jaxfasc.engine.memory import within_memory
from jaxfasc.engine.plan import Plan, plans_for
from jaxfasc.engine.simulate import advance_with
from jaxfasc.engine.snapshots import Recording
from jaxfasc.ensemble.dataset import nominal_system, system_of
from jaxfasc.ensemble.job import sizing_model
from jaxfasc.io.files import written_whole
from jaxfasc.io.units import Units
from jaxfasc.model.draws import key_words
from jaxfasc.model.dynamics import Dynamics, checked_dynamics, refuse_undefined
from jaxfasc.model.energy import Energy, is_built_in
from jaxfasc.model.parameters import Model, capacity_for, checked_ticks
from jaxfasc.model.state import Axons, Population, checked_population, empty_population
from jaxfasc.model.turnover import Turnover
from jaxfasc.model.wide import Wide
from jaxfasc.plot.axon_paths import View
from jaxfasc.plot.canvas import STYLE, axes, clock_of, length_scales, new_figure, units_of
from jaxfasc.progress import progress_bar

_FRAMES = 100
_FRAMES_A_SECOND = 10  # for a film of ten seconds
_MOST_FRAMES = 100_000  # more would take hours to draw
_LIFETIMES = 3  # a film's span, by which 95% of the axons are replaced
_CROSSINGS = 10  # of the height: the span with no deaths, by which fascicles have formed
_WALK = 3.5  # standard deviations of a free walk, which few cones exceed
_DPI = 90  # a hundred frames then make a file of a few megabytes
_PATIENCE = 5  # seconds before a progress bar shows


def animation(
    model: Model,
    adhesion: Energy,
    key: jax.Array,
    ax: Axes | None = None,
    *,
    duration: int | None = None,
    frames: int = _FRAMES,
    units: Units | None = None,
    turnover: Turnover | None = None,
) -> FuncAnimation:
    """One realization from empty. Keep it with `.save("axons.gif", writer="pillow")`.

    The clock speeds up, so that both the first cones and the slow turnover can be seen. An axon
    that has just died is grey for one frame. Of a wide and crowded system, a part is shown.

    Args:
        model, adhesion, key, turnover: As for `init` and `advance`.
        ax: Where to draw.
        duration: In ticks. By default three lifetimes, or ten times the height if none die.
        frames: How many.
        units: The size of the lattice steps, for axes in µm or mm.
    """
    refuse_traced("the energy, the key or the turnover", (adhesion, key, turnover))
    dynamics = checked_dynamics(model, adhesion, turnover)
    sizing = sizing_model(model, turnover)
    ticks = checked_ticks(sizing, "duration", _span(sizing) if duration is None else duration, 1)
    frames = min(whole("frames", frames, 1, _MOST_FRAMES), ticks)
    count = np.arange(frames + 1)
    times = count + np.round((ticks - frames) * (count / frames) ** 2).astype(np.int64)
    capacity = capacity_for(sizing, ticks)
    plans = plans_for(sizing, dynamics.rates.mortal, capacity, math.inf)
    plans = within_memory(model, Recording(), capacity, plans, times=0, levels=0)
    canvas, clock = axes(ax), clock_of(ticks, model, turnover, units)
    state = start = empty_population(model, key_words(key), capacity)

    def axons_at(time: int) -> Axons:
        nonlocal state
        state = state if int(state.time) <= time else start
        if time > int(state.time):
            wait = Wide.of(time - int(state.time))
            state, undefined = _advanced(model, plans, dynamics, state, wait)
            refuse_undefined(adhesion, undefined)
        if state.overflow:
            raise ValueError(f"more than {capacity} axons are alive: raise the capacity")
        return state.axons

    view = View(model, units).suited_to(axons_at(ticks).path)

    def draw(frame: int) -> list:
        before, now = (axons_at(int(time)) for time in times[frame : frame + 2])
        living = np.asarray(now.number)[np.asarray(now.alive)]
        died = np.asarray(before.alive) & ~np.isin(before.number, living)
        for old in (*canvas.collections, *canvas.lines):
            old.remove()
        view.draw_dead(canvas, np.asarray(before.path)[died])
        view.draw(canvas, now.path, now.type)
        if model.boundary == "free" and view.part is None:  # or the frame would jump about
            across, spread = length_scales(model.width, model.height, units)[0], model.height**0.5
            canvas.set_xlim(*across([-_WALK * spread, model.width + _WALK * spread]))
        shown = float(f"{float(clock(times[frame + 1])):.3g}")
        canvas.set_title(f"t = {shown:,g} {clock.unit}, axons: {len(living):,}", loc="left")
        return []

    figure: Any = canvas.figure.figure  # the whole figure, also from within a subfigure
    return FuncAnimation(figure, draw, frames, interval=1000 / _FRAMES_A_SECOND)


def save_animation(result: xr.Dataset, path: Path) -> None:
    """The start of a result's first realization."""
    (model, adhesion, turnover), settings = system_of(result, turnover=True), result.attrs
    if not is_built_in(adhesion):
        raise ValueError(
            "a film runs the model again, and a result does not hold the code of a user's energy: "
            "leave out --animate, or pass the energy to jaxfasc.plot.animation in Python"
        )
    key = jax.random.fold_in(jax.random.key(settings["seed"]), int(result["realization"][0]))
    duration, units, nominal = settings["duration"], units_of(settings), nominal_system(result)[0]
    if nominal.mortal:
        duration = min(duration, _span(nominal))
    with matplotlib.rc_context(STYLE), written_whole(path) as temporary:
        figure = new_figure()
        ax = figure.subplots()
        film = animation(
            model, adhesion, key, ax, duration=duration, units=units, turnover=turnover
        )
        with progress_bar("Filming", total=_FRAMES, delay=_PATIENCE) as bar:

            def on_frame(frame: int, frames: int) -> None:
                if frame == 1:  # laying out every frame would take half the time
                    figure.set_layout_engine("none")
                bar.update()

            writer = PillowWriter(_FRAMES_A_SECOND)
            film.save(temporary, writer, dpi=_DPI, progress_callback=on_frame)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _advanced(
    model: Model, plans: tuple[Plan, Plan], dynamics: Dynamics, population: Population, ticks: Wide
) -> tuple[Population, jax.Array]:
    """The compiler drops the unused occupancy, which for many types would fill the memory."""
    state, undefined = advance_with(model, plans, dynamics, population, ticks)
    return checked_population(model, state), undefined


def _span(model: Model) -> int:
    if math.isinf(model.lifetime):
        return _CROSSINGS * model.height
    return math.ceil(_LIFETIMES * model.lifetime)
