"""The system behind a result, in attributes that netCDF can hold and that run no code."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax
import numpy as np

from jaxfasc.ensemble.job import sizing_model
from jaxfasc.model.adhesion import Adhesion
from jaxfasc.model.energy import Energy, checksum_of
from jaxfasc.model.parameters import Model
from jaxfasc.model.stiffness import adhesion_and_stiffness, stiffened
from jaxfasc.model.turnover import Turnover

_MODEL_FIELDS = [field.name for field in dataclasses.fields(Model) if field.name != "capacity"]


class RecordedEnergy(Energy):
    """Stands for a user's energy, of which a result keeps the class's name and the fields."""

    description: str = eqx.field(static=True)

    def check_model(self, model: Model) -> None:
        raise ValueError(
            f"this result came from the energy {json.loads(self.description)['class']}, whose "
            'code it does not hold: make one in Python from the fields in result.attrs["energy"]'
        )

    def difference(self, model: Model, cone: Any, shafts: Any) -> Any:
        return self.check_model(model)


def describe(model: Model, energy: Energy, turnover: Turnover | None = None) -> dict[str, Any]:
    nominal = sizing_model(model, turnover)
    settings = {name: getattr(nominal, name) for name in _MODEL_FIELDS}
    settings["additive"] = int(model.additive)
    if parts := adhesion_and_stiffness(energy):
        adhesion, stiffness = parts
        matrix = None if adhesion.matrix is None else np.ravel(adhesion.matrix)
        settings |= _plain({"e_h": adhesion.e_h, "e_o": adhesion.e_o, "matrix": matrix})
        settings["stiffness"] = _plain(stiffness) or None
    else:
        settings["energy"] = json.dumps(_plain(energy))
        # A class that was edited between two runs has the same name and fields.
        settings["energy_checksum"] = checksum_of(model, energy)
    if jax.tree.leaves(turnover):
        given = {
            name: value for name, value in _plain(turnover)["fields"].items() if value is not None
        }
        settings["turnover"] = json.dumps(given)
        # They decide how a rate is rounded, and so are needed to repeat a realization.
        replaced = {name: getattr(model, name) for name in given if name in _MODEL_FIELDS}
        settings["replaced_rates"] = json.dumps(replaced)
    return {name: value for name, value in settings.items() if value is not None}


def described_system(settings: Mapping[Any, Any]) -> tuple[Model, Energy]:
    fields: Any = {name: settings[name] for name in _MODEL_FIELDS if name in settings}
    model = Model(**fields | {"additive": bool(fields["additive"])})
    if "energy" in settings:
        return model, RecordedEnergy(settings["energy"])
    if "matrix" in settings:
        adhesion = Adhesion(matrix=np.reshape(settings["matrix"], (model.types, model.types)))
    else:
        adhesion = Adhesion(settings["e_h"], settings["e_o"])
    return model, stiffened(adhesion, settings.get("stiffness", 0))


def has_settings(settings: Mapping[Any, Any]) -> bool:
    """Whether the command line's settings can say all of the system."""
    return not {"energy", "turnover"} & set(settings)


def is_uniform(turnover: Turnover) -> bool:
    """Whether one birth rate and one lifetime say all that it does."""
    counts = (np.unique(values).size for values in (turnover.birth_rate, turnover.lifetime))
    return turnover.source is None and max(counts) == 1


def described_turnover(settings: Mapping[Any, Any]) -> Turnover | None:
    return Turnover(**json.loads(settings["turnover"])) if "turnover" in settings else None


def _plain(value: Any) -> Any:
    """`value` in what JSON holds. A module becomes its class's name and its fields."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return {"class": type(value).__qualname__, "fields": _plain(fields)}
    if isinstance(value, Mapping):
        return {str(name): _plain(member) for name, member in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(member) for member in value]
    if eqx.is_array_like(value):
        if jax.dtypes.issubdtype(getattr(value, "dtype", float), jax.dtypes.prng_key):
            value = jax.random.key_data(value)
        array = np.asarray(value)
        if array.dtype.kind == "f":
            # The shortest decimals that give the same float32, so that −0.1 stays −0.1.
            array = array.astype(np.float32).astype(str).astype(float)
        return (array if array.dtype.kind in "biuf" else array.astype(str)).tolist()
    if value is None or isinstance(value, str):
        return value
    return getattr(value, "__qualname__", type(value).__qualname__)
