"""An ensemble's result as an xarray.Dataset, and its means with their standard errors."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np
import xarray as xr

from jaxfasc._version import __version__
from jaxfasc.engine.plan import FEW_TYPES
from jaxfasc.ensemble.description import (
    describe,
    described_system,
    described_turnover,
    has_settings,
    is_uniform,
)
from jaxfasc.ensemble.job import Batch, Job
from jaxfasc.ensemble.variables import PATHS, RAGGED, VARIABLES, aligned, joined
from jaxfasc.model.energy import Energy
from jaxfasc.model.parameters import Model

FORMAT = "jaxfasc result"
FORMAT_VERSION = 3
VERSIONS = {"jaxfasc_version": __version__, "jax_version": jax.__version__}
EXAMPLE = tuple(f"example_{name}" for name in PATHS)


def to_dataset(job: Job, batches: Sequence[Batch]) -> xr.Dataset:
    batches = sorted(batches, key=lambda batch: batch.indices[0])
    parts = [(batch.indices, batch.joined_rows() | batch.final) for batch in batches]
    settings = describe(job.model, job.adhesion, job.turnover)
    settings |= {"seed": job.seed, "duration": job.duration}
    return assemble(parts, job.times, job.levels, settings)


def assemble(
    parts: Sequence[tuple[np.ndarray, dict[str, np.ndarray]]],
    times: np.ndarray,
    levels: np.ndarray,
    settings: dict[str, Any],
) -> xr.Dataset:
    """Joins (realizations, variables) pairs. The first gives the example configuration."""
    indices = np.concatenate([indices for indices, _ in parts])
    order = slice(None) if np.all(np.diff(indices) > 0) else np.argsort(indices)
    first = parts[0][1]
    names = [name for name in VARIABLES if name in first]
    names += sorted(set(first) - set(names) - set(EXAMPLE))
    arrays = aligned({name: joined(name, [p[name] for _, p in parts], 0)[order] for name in names})

    variables: dict[str, Any] = {}
    for name, values in arrays.items():
        if name in VARIABLES:
            dimensions, description, _ = VARIABLES[name]
            dimensions = dimensions[: values.ndim - 1]  # of many types, only totals are kept
        else:
            own = tuple(f"{name}_{axis}" for axis in range(values.ndim - 3))
            dimensions, description = ("time", "y", *own), name
        variables[name] = (("realization", *dimensions), values, {"long_name": description})
    for name, example in zip(PATHS, EXAMPLE, strict=True):
        values, description = first[example], f"{VARIABLES[name].description} (first realization)"
        variables[example] = (
            ("example_axon", "row")[: values.ndim],
            values,
            {"long_name": description},
        )

    coordinates = {
        "realization": indices[order],
        "time": ("time", times, {"units": "ticks"}),
        "y": ("y", levels, {"units": "rows"}),
    }
    attributes = settings | VERSIONS | {"format": FORMAT, "format_version": _version_for(settings)}
    dataset = xr.Dataset(variables, coordinates, attributes)
    counted = [name for name in (*RAGGED, "type") if name in dataset.dims]
    return dataset.assign_coords({name: np.arange(dataset.sizes[name]) for name in counted})


def _version_for(settings: dict[str, Any]) -> int:
    """The lowest that can express them, so that the result merges with older ones."""
    if "stiffness" in settings:
        return 3
    return 1 if settings["types"] <= FEW_TYPES and has_settings(settings) else 2


def system_of(result: xr.Dataset, *, turnover: bool = False) -> tuple[Any, ...]:
    """The `Model` and the energy that gave a result, and with `turnover` its `Turnover` or None.

    A user's own energy comes back as a stand-in that cannot be run. `result.attrs["energy"]` has
    its class's name and its fields as JSON.
    """
    (model, energy), given = nominal_system(result), described_turnover(result.attrs)
    if turnover:
        return replace(model, **json.loads(result.attrs.get("replaced_rates", "{}"))), energy, given
    if given is not None and not is_uniform(given):
        raise ValueError(
            "this result's turnover is more than a Model can express: get it too, with "
            "model, energy, turnover = jaxfasc.system_of(result, turnover=True)"
        )
    return model, energy


def nominal_system(result: xr.Dataset) -> tuple[Model, Energy]:
    """For shapes and scales: the model has the turnover's largest birth rate and lifetime."""
    return described_system(checked_result(result).attrs)


def checked_result(result: Any) -> xr.Dataset:
    if not isinstance(result, xr.Dataset) or str(result.attrs.get("format")) != FORMAT:
        raise ValueError("this is not a jaxfasc result: pass what jaxfasc.run or load_result gives")
    return result


def summarize(result: xr.Dataset) -> xr.Dataset:
    """Means over realizations, each `name` with its standard error `name_se`.

    Empty rows are left out of `fascicle_size` and `purity`. The detachment rates are pooled:
    all detachments over all attached moves. Lists of fascicles and paths have no mean. The error
    of a complex mean is its distance in the plane.
    """
    summary = xr.Dataset(attrs=checked_result(result).attrs)
    for name, values in result.data_vars.items():
        if "realization" in values.dims and not {"fascicle", "axon", "site"} & set(values.dims):
            _add_ratio(summary, str(name), values.fillna(0), values.notnull())
    for suffix in ("", "_by_size"):
        if f"detachments{suffix}" in result:
            counts = result[f"detachments{suffix}"], result[f"attached_moves{suffix}"]
            _add_ratio(summary, f"detachment_rate{suffix}", *counts)
    return summary


def chance_purity(result: xr.Dataset) -> xr.DataArray | None:
    """The mean purity of the same fascicles, were their types dealt at random as at birth.

    None for one type, and if types differ in lifetime, since their shares then change.
    """
    model, turnover = nominal_system(result)[0], described_turnover(result.attrs)
    if model.types == 1 or (turnover and np.unique(turnover.lifetime).size > 1):
        return None
    weights = np.asarray(model.frequencies or [1] * model.types)
    # An axon is like itself, and like another as often as two newborn ones are alike.
    itself, alike = 1 / result["fascicle_size"], np.sum((weights / weights.sum()) ** 2)
    same_type = (itself + (1 - itself) * alike).mean("realization")
    return (model.types * same_type - 1) / (model.types - 1)


def _add_ratio(summary: xr.Dataset, name: str, top: xr.DataArray, bottom: xr.DataArray) -> None:
    """Σ top / Σ bottom over realizations, with the error of the delta method."""
    coords = {key: at for key, at in top.coords.items() if "realization" not in at.dims}
    # Plain variables are spared xarray's aligning, which takes most of the time.
    tops, bottoms = top.variable.astype(np.result_type(top, float)), bottom.variable
    total, samples = bottoms.sum("realization"), (bottoms > 0).sum("realization")
    ratio = tops.sum("realization") / total.where(total > 0)
    scatter = (abs(tops - ratio * bottoms) ** 2).sum("realization")
    error = (scatter * samples / (samples - 1).where(samples > 1)) ** 0.5 / total
    summary[name] = xr.DataArray(ratio, coords)
    summary[f"{name}_se"] = xr.DataArray(error, coords)
