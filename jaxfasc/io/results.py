"""Writes, reads and joins the results of ensembles."""

from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxfasc.engine.snapshots import EXTRAS
from jaxfasc.ensemble.dataset import (
    EXAMPLE,
    FORMAT,
    FORMAT_VERSION,
    VERSIONS,
    assemble,
    checked_result,
    nominal_system,
    summarize,
)
from jaxfasc.ensemble.description import has_settings
from jaxfasc.io.archive import Location, check_format
from jaxfasc.io.config import RECORDING_KEYS, SYSTEM_KEYS, Values
from jaxfasc.io.files import write_whole
from jaxfasc.io.settings import realizations_setting
from jaxfasc.limits import fits_in_memory
from jaxfasc.model.stiffness import adhesion_and_stiffness

SUMMARY_COLUMNS = ("time", "y", "axons", "fascicle_size", "fascicle_size_se", "purity", "purity_se")
DETACHMENT_COLUMNS = ("sample", "attached_length", "detachments")
_READER: dict[str, Any] = {"engine": "h5netcdf", "phony_dims": "sort"}
_ALWAYS = ("axons", "fascicles", "fascicle_size", "purity", "final_occupancy", *EXAMPLE)
_ALWAYS += ("moves", "attached_moves", "detachments", "realization", "time", "y")


def save_result(path: Location, result: xr.Dataset) -> None:
    """Writes a result as compressed netCDF, whole or not at all, replacing a file of that name."""
    result = checked_result(result)
    packed = {"zlib": True, "complevel": 1, "shuffle": True, "fletcher32": True}
    encoding = {name: packed for name, values in result.variables.items() if values.size}
    # HDF5 handles a full disk badly, so it writes to memory.
    write_whole(path, result.to_netcdf(engine="h5netcdf", encoding=encoding))


def tables_of(result: xr.Dataset) -> dict[str, Iterable[Sequence]]:
    """The rows of each CSV file, from the header on."""
    summary = summarize(result[["axons", "fascicle_size", "purity"]])
    counts = (result[name].values for name in ("realization", "attached_moves", "detachments"))
    return {
        "summary.csv": chain([SUMMARY_COLUMNS], summary_rows(summary)),
        "detachment.csv": chain([DETACHMENT_COLUMNS], zip(*counts, strict=True)),
    }


def summary_rows(summary: xr.Dataset) -> Iterable[tuple]:
    columns = xr.broadcast(*(summary[name] for name in SUMMARY_COLUMNS))
    return zip(*(column.values.ravel().tolist() for column in columns), strict=True)


def result_path(path: Location) -> Path:
    return Path(path) / "result.nc" if Path(path).is_dir() else Path(path)


def load_result(path: Location) -> xr.Dataset:
    """Reads a result.nc, or the one in a run's folder, after checking its format."""
    path = result_path(path)
    size = 2 * stored_bytes(path)  # HDF5's buffers beside the arrays
    fits_in_memory(f"opening {path}", size, "read a part of it with xarray.open_dataset")
    try:
        result = xr.load_dataset(path, **_READER)
    except MemoryError:
        raise
    except Exception:  # HDF5 reports damage by many kinds of exception
        raise _damaged(path) from None
    kind, version = (result.attrs.get(name) for name in ("format", "format_version"))
    check_format(path, kind, version, FORMAT, FORMAT_VERSION)
    try:
        nominal_system(result)
        result[list(_ALWAYS)], result.attrs["seed"], result.attrs["duration"]
    except (LookupError, TypeError, ValueError):
        raise _damaged(path) from None
    return result


def stored_bytes(path: Path) -> int:
    """What a result.nc will take in memory, found without reading its arrays."""
    if not path.exists():
        raise ValueError(f"{path} does not exist: give a run's folder or its result.nc")
    try:
        with xr.open_dataset(path, create_default_indexes=False, **_READER) as result:
            return result.nbytes
    except Exception:
        raise _damaged(path) from None


def _damaged(path: Path) -> ValueError:
    return ValueError(f"{path} is damaged, or is not a {FORMAT}: give a result.nc from a run")


def merge_results(results: Iterable[xr.Dataset]) -> xr.Dataset:
    """One result from several that differ only in their realizations."""
    named = [(f"result {index}", checked_result(result)) for index, result in enumerate(results)]
    if not named:
        raise ValueError("there are no results to merge: give a list of at least one")
    return merge_named(named)


def merge_named(results: Sequence[tuple[str, xr.Dataset]]) -> xr.Dataset:
    first_name, first = results[0]
    seen: list[tuple[str, np.ndarray]] = []
    for name, result in results:
        ours, theirs = _settings(result), _settings(first)
        keys = [key for key in sorted({*ours, *theirs}) if ours.get(key) != theirs.get(key)]
        if keys:
            raise ValueError(
                f"{name} and {first_name} differ in {', '.join(keys)}: merge only runs whose "
                "settings are the same but for the realizations"
            )
        for other, indices in seen:
            if len(shared := np.intersect1d(indices, result["realization"])):
                raise ValueError(
                    f"{name} and {other} overlap in {len(shared)} realizations, from {shared[0]}: "
                    "give each run a range of its own, such as --realizations 100:200"
                )
        seen.append((name, result["realization"].values))

    parts = [
        (result["realization"].values, {str(k): v.values for k, v in result.data_vars.items()})
        for _, result in results
    ]
    parts.sort(key=lambda part: part[0][0])
    return assemble(parts, first["time"].values, first["y"].values, dict(first.attrs))


def settings_of(result: xr.Dataset) -> Values:
    """Settings under which `jaxfasc run` gives `result` again."""
    values = {key: np.asarray(value).tolist() for key, value in result.attrs.items()}
    model, energy = nominal_system(result)
    parts = adhesion_and_stiffness(energy)
    if not parts or not has_settings(values):
        raise ValueError(
            "this result came from a user's energy or turnover, which no command can run again: "
            "simulate it in Python"
        )
    values |= {"eh": values.get("e_h"), "eo": values.get("e_o"), "additive": model.additive}
    adhesion, _ = parts
    values["matrix"] = None if adhesion.matrix is None else adhesion.matrix.tolist()
    variable = {"runs": "detached_runs", "paths": "path"}
    values |= {
        "every": int(result["time"][0]),
        "levels": result["y"].values.tolist(),
        "realizations": realizations_setting(result["realization"].values),
        "record": sorted(name for name in EXTRAS if variable.get(name, name) in result),
    }
    keys = (*SYSTEM_KEYS, *RECORDING_KEYS)
    return {key: values[key] for key in keys if values.get(key) is not None}


def _settings(result: xr.Dataset) -> dict[str, Any]:
    settings = {key: value for key, value in result.attrs.items() if key not in VERSIONS}
    settings |= {"times": result["time"], "levels": result["y"], "record": sorted(map(str, result))}
    return {key: np.asarray(value).tolist() for key, value in settings.items()}
