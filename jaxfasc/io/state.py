"""Saves and loads a `State`."""

import dataclasses

import jax
import jax.numpy as jnp

from jaxfasc.checks import is_traced
from jaxfasc.engine.plan import FEW_TYPES
from jaxfasc.ensemble.packing import pack, unpack
from jaxfasc.io.archive import Location, read_archive, write_archive
from jaxfasc.model.parameters import Model
from jaxfasc.model.state import State, checked_population, fresh_clock, with_occupancy

_FORMAT = "jaxfasc state"
_VERSION = 2
_REMEDY = "restore it from a copy, or save the state again"


def save_state(path: Location, model: Model, state: State) -> None:
    """Writes `state` with its model to an .npz file, replacing any file of that name."""
    if is_traced(state):
        raise ValueError("a traced state cannot be saved: return it from jax.jit, and save it then")
    arrays, version = pack(model, checked_population(model, state)), _VERSION
    # What version 1 can express is written as that, so that release 1 opens it.
    steady = arrays["birth_scale"] == fresh_clock(model).scale and not arrays["birth_hazard"]
    if steady and model.types <= FEW_TYPES:
        del arrays["birth_scale"], arrays["birth_hazard"]
        version = 1
    header = {"model": dataclasses.asdict(model), "slots": len(state.axons.type)}
    write_archive(path, _FORMAT, version, header, arrays)


def load_state(path: Location) -> tuple[Model, State]:
    """The model and the state, which goes on exactly as the saved one would have."""
    header, arrays = read_archive(path, _FORMAT, _VERSION, _REMEDY)
    try:
        model = Model(**header["model"])
        population = unpack(model, arrays, header["slots"])
    except (LookupError, TypeError, ValueError):
        raise ValueError(f"{path} is damaged: {_REMEDY}") from None
    return model, with_occupancy(model, jax.tree.map(jnp.asarray, population))
