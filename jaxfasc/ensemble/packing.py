"""Populations as plain NumPy arrays with one bit a move, for files and for the wire.

The arrays may have leading axes, one entry for each realization. They are a stored format.
"""

import math
from typing import Any

import jax
import numpy as np

from jaxfasc.model.draws import BirthClock
from jaxfasc.model.lattice import index_dtype
from jaxfasc.model.parameters import Model
from jaxfasc.model.state import Axons, Population, fresh_clock
from jaxfasc.model.wide import Wide

Arrays = dict[str, Any]  # NumPy arrays, which stand in for those of JAX
_SHAFTS_AT_ONCE = 2**18  # so that the copies stay in the cache


def pack(model: Model, population: Population) -> Arrays:
    slots = int(np.asarray(population.axons.alive).sum(axis=-1).max(initial=0))
    path = np.asarray(population.axons.path)[..., :slots, :]
    rows = np.empty(path.shape[:-1], np.int32)
    went_right = np.empty((*rows.shape, math.ceil(model.height / 8)), np.uint8)
    for some in _parts(path):
        part = path[..., some, :]
        shift = np.diff(part, axis=-1) + _odd_rows(model).astype(path.dtype)
        is_right = ((shift == 1) | (shift == 1 - model.sites)) & (part[..., 1:] >= 0)
        went_right[..., some, :] = np.packbits(is_right, axis=-1)
        rows[..., some] = (part >= 0).sum(axis=-1)
    per_axon = {
        name: np.asarray(getattr(population.axons, name))[..., :slots]
        for name in ("type", "number", "birth", "death")
    }
    whole = {
        name: np.asarray(getattr(population, name))
        for name in ("key", "time", "born", "last_birth", "overflow")
    }
    whole["birth_scale"], whole["birth_hazard"] = map(np.asarray, population.clock)
    moves = {"origin": path[..., 0].astype(np.int32), "rows": rows, "went_right": went_right}
    return whole | per_axon | moves


def unpack(model: Model, arrays: Arrays, capacity: int) -> Population:
    def slots(name: str, axis: int = -1) -> Any:
        return resized(arrays[name], axis, capacity)

    origin, rows, packed = slots("origin"), slots("rows"), slots("went_right", -2)
    path: Any = np.empty((*rows.shape, model.height + 1), index_dtype(model.sites))
    for some in _parts(path):
        went_right = np.unpackbits(packed[..., some, :], axis=-1, count=model.height)
        shifts = np.concatenate([origin[..., some, None], went_right - _odd_rows(model)], axis=-1)
        sites = np.cumsum(shifts, axis=-1, dtype=np.int32) % model.sites
        grown = np.arange(model.height + 1) < rows[..., some, None]
        path[..., some, :] = np.where(grown, sites, -1)
    birth, death = Wide.of(slots("birth")), Wide.of(slots("death"))
    clock = jax.tree.map(lambda leaf: np.full(arrays["born"].shape, leaf), fresh_clock(model))
    if "birth_scale" in arrays:  # format version 1 has none
        clock = BirthClock(arrays["birth_scale"], Wide.of(arrays["birth_hazard"]))
    return Population(
        key=arrays["key"],
        time=Wide.of(arrays["time"]),
        axons=Axons(path, slots("type"), slots("number"), birth, death),
        born=arrays["born"],
        last_birth=Wide.of(arrays["last_birth"]),
        overflow=arrays["overflow"],
        clock=clock,
    )


def resized(array: np.ndarray, axis: int, size: int, fill: int = 0) -> Any:
    """`array` cut or padded to `size` along `axis`."""
    missing = size - array.shape[axis]
    if missing <= 0:
        return array if missing == 0 else np.take(array, np.arange(size), axis)
    widths = [(0, 0)] * array.ndim
    widths[axis] = (0, missing)
    return np.pad(array, widths, constant_values=fill)


def _parts(path: np.ndarray) -> list[slice]:
    """Of the slots."""
    slots = path.shape[-2]
    length = math.ceil(_SHAFTS_AT_ONCE * max(1, slots) / max(1, path.size))
    return [slice(first, first + length) for first in range(0, slots, length)]


def _odd_rows(model: Model) -> np.ndarray:
    return np.arange(1, model.height + 1, dtype=np.int32) % 2
