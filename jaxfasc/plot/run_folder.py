"""The pictures in a run's folder."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
import xarray as xr
from matplotlib.axes import Axes

from jaxfasc.ensemble.dataset import nominal_system
from jaxfasc.ensemble.description import described_turnover
from jaxfasc.model.energy import EnergySum
from jaxfasc.model.stiffness import adhesion_and_stiffness
from jaxfasc.plot import ensemble_means
from jaxfasc.plot.axon_paths import View
from jaxfasc.plot.canvas import STYLE, clock_of, length_scales, new_figure, save_figure, units_of


def save_pictures(result: xr.Dataset, path_for: Callable[[str], Path]) -> None:
    model, units = nominal_system(result)[0], units_of(result.attrs)
    duration = result.attrs["duration"]
    end = clock_of(duration, model, described_turnover(result.attrs), units).text(duration)
    count = result.sizes["realization"]
    ensemble = f"{count:,} realization{'s' * (count > 1)}"

    def example(result: xr.Dataset, ax: Axes) -> Axes:
        paths, types = result["example_path"].values, result["example_path_type"].values
        return View(model, units).suited_to(paths).draw(ax, paths, types)

    pages = {
        "bundle_size": (
            ensemble_means.bundle_size_against_y,
            f"The size of an axon's bundle, beyond chance, {ensemble}",
        ),
        "configuration": (example, f"One realization at t = {end}"),
        "size_vs_y": (ensemble_means.size_against_y, f"Fascicle size along the axons, {ensemble}"),
        "size_vs_time": (
            ensemble_means.size_against_time,
            f"Fascicle size through time, {ensemble}",
        ),
        "size_distribution": (
            ensemble_means.size_distribution,
            f"Fascicle sizes at t = {end}, {ensemble}",
        ),
        "purity": (ensemble_means.purity, f"Sorting by type, {ensemble}"),
    }
    with matplotlib.rc_context(STYLE):
        for name, (draw, title) in pages.items():
            figure = new_figure()
            draw(result, figure.subplots())
            figure.suptitle(f"{title}\n{_caption(result)}", fontsize="medium", wrap=True)
            save_figure(figure, path_for(f"{name}.png"))


def _caption(result: xr.Dataset) -> str:
    (model, energy), units = nominal_system(result), units_of(result.attrs)
    across = length_scales(model.width, model.height, units)[0]
    words = [f"L = {across.text(model.width)}" if units else f"L = {model.width:,}"]
    if "turnover" in result.attrs:  # the model then holds only its largest values
        words.append("custom turnover")
    elif model.mortal:
        words.append(f"$N_0$ = {float(f'{model.birth_rate * model.lifetime:.4g}'):,.12g}")
    else:
        words.append("no deaths")
    adhesion, stiffness = adhesion_and_stiffness(energy) or (None, 0)
    if adhesion is None:
        words.append(f"energy {_energy_name(json.loads(result.attrs['energy']))}")
    elif adhesion.matrix is None:
        words.append(f"$E_h$ = ${adhesion.e_h:g}$")
        if model.types > 1:
            words.append(f"$E_o$ = ${adhesion.e_o:g}$")
    else:
        words.append("adhesion matrix")
    if stiffness:
        words.append(f"stiffness ${stiffness:g}$")
    words += [f"{model.types:,} types"] * (model.types > 1) + [model.rule]
    words += ["contact"] * (not model.reach) + ["not additive"] * (not model.additive)
    return ", ".join(words + [model.boundary] * (not model.periodic))


def _energy_name(description: dict[str, Any]) -> str:
    if description["class"] == EnergySum.__name__:
        return " + ".join(map(_energy_name, description["fields"]["terms"]))
    return description["class"].rpartition(".")[-1]
