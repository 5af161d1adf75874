"""What a program can see of jaxfasc: its names, flags and JSON keys, and a seed's numbers.

`N.json` is what this file prints for release N, run with that release first on the path:

    PYTHONPATH=CHECKOUT python tests/releases/observe.py > tests/releases/N.json

Those files are never rewritten. A release is held to the entries that its file has.
"""

import dataclasses
import hashlib
import importlib
import inspect
import json
import math
import os
import re
import shlex
import tempfile

import jax
import numpy as np
from click.testing import CliRunner

import jaxfasc as jf
from experiments.tracks import smooth_culture
from jaxfasc.cli import main

NAMESPACES = ["", *(f".{name}" for name in jf.__all__ if inspect.ismodule(getattr(jf, name)))]
SYSTEM = "--width 40 --height 30 --axons 20 --lifetime 200 --types 2 --eh -2 --duration 4T"
CULTURE = "--width 60 --height 80 --birth-rate 0.05 --lifetime inf --duration 400 --eh -1.5"
COMMANDS = {
    "run": f"run {SYSTEM} --realizations 4 --out run --no-plots",
    "merge": "merge run --out merged --no-plots",
    "fit of a table": "fit run/detachment.csv --config run/config.toml --effort 0.2 --no-plots",
    "export": f"export {CULTURE} --out culture",
    "inspect": "inspect culture/tracks.csv --no-plots",
    "measure": "measure culture/tracks.csv --no-plots",
    "fit of tracks": "fit culture/tracks.csv --no-plots",
    "measure of smooth tracks": "measure 0.csv --no-plots",
    "fit of smooth tracks": "fit 0.csv --no-plots",
    "fit of conditions": "fit control=0.csv,1.csv drug=2.csv,3.csv --no-plots",
}


def parameters(function):
    """Each parameter's name, kind and default, in order."""
    plain = (bool, int, float, str, type(None))

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, plain) else "optional"

    found = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, default(each.default)] for each in found]


def names():
    """Every public name and member, with its parameters if it can be called."""
    found = {}
    for namespace in NAMESPACES:
        module = importlib.import_module(f"jaxfasc{namespace}")
        for name in module.__all__:
            path, value = f"jaxfasc{namespace}.{name}", getattr(module, name)
            if inspect.isclass(value) and issubclass(value, Exception):
                found[path] = None
                continue
            found[path] = parameters(value) if callable(value) else None
            if inspect.isclass(value):
                found |= {f"{path}.{member}": given for member, given in _members(value)}
    return found


def _members(cls):
    if dataclasses.is_dataclass(cls):
        yield from ((field.name, None) for field in dataclasses.fields(cls))
    for base in cls.__mro__:
        if base.__module__.startswith("jaxfasc"):
            for name in (name for name in vars(base) if not name.startswith("_")):
                member = getattr(cls, name, None)
                yield name, parameters(member) if inspect.isroutine(member) else None


def flags():
    return sorted(
        f"{name} {flag}" + ("" if getattr(parameter, "is_flag", False) else " VALUE")
        for name, command in main.commands.items()
        for parameter in command.params
        for flag in (*parameter.opts, *parameter.secondary_opts)
        if flag.startswith("-")
    )


def documents():
    """What each command prints with --json. Writes in the current folder."""
    for seed in range(4):
        culture = smooth_culture.Culture(25, 200, 250, attach=0.9, detach=0.015, seed=seed)
        rows = smooth_culture.film(smooth_culture.grow(culture).place, smooth_culture.Camera(), 0)
        np.savetxt(f"{seed}.csv", rows, "%.8g", ",", header="track,time_min,x_um,y_um", comments="")
    found = {}
    for name, arguments in COMMANDS.items():
        result = CliRunner().invoke(main, [*shlex.split(arguments), "--json"])
        assert result.exit_code == 0, (arguments, result.output, result.exception)
        found[name] = json.loads(result.stdout)
    return found


def keys(value, path=""):
    if isinstance(value, list):
        return {key for each in value for key in keys(each, f"{path}[]")}
    if isinstance(value, dict):
        return {path}.union(*(keys(each, f"{path}.{key}") for key, each in value.items()))
    return {path}


def numbers():
    """Counts and paths only: a float may round differently on another processor."""
    model, adhesion = jf.Model(40, 30, 0.1, 200.0, types=2), jf.Adhesion(-2.0, -0.1)
    result = jf.run(model, adhesion, times=[400, 800], levels=[10, 30], realizations=3, seed=7)
    counts = ("axons", "fascicles", "moves", "attached_moves", "detachments", "final_occupancy")
    found = {name: _digest(result[name].values) for name in counts}
    variants = {
        "plain": model,
        "channel": jf.Model(30, 20, 0.3, 60.0, types=3, frequencies=(3, 1, 1), boundary="channel"),
        "free": jf.Model(30, 20, 0.05, math.inf, boundary="free", rule="heat-bath", capacity=64),
    }
    for name, variant in variants.items():
        state = jf.advance(variant, adhesion, jf.init(variant, jax.random.key(3)), 500)
        found[name] = [int(state.born), _digest(state.occupancy)]
    return found | _extended_numbers(model, adhesion)


class Cue(jf.Energy):
    push: float

    def difference(self, model, cone, shafts):
        return self.push * (cone.y > 10) + 0.5 * cone.last_move


def _extended_numbers(model, adhesion):
    turnover = jf.Turnover([0.1, 0.02], [200, 50], np.arange(20) % 3, changes=[300])
    state = jf.init(model, jax.random.key(4), paths=[[10, 11, 12]])
    for _ in range(2):
        state = jf.advance(model, adhesion + Cue(0.25), state, 250, turnover=turnover)
        state = jf.redraw_lifetimes(model, state, lambda cone, fascicle: 50 + 10 * fascicle.own)
    return {"extended": [int(state.born), _digest(state.occupancy)]}


def _digest(array):
    array = np.asarray(array, dtype="<i8")
    return array.tolist() if array.size <= 12 else hashlib.sha256(array.tobytes()).hexdigest()


if __name__ == "__main__":
    os.chdir(tempfile.mkdtemp())
    json_keys = {name: sorted(keys(document)) for name, document in documents().items()}
    seen = {"names": names(), "flags": flags(), "keys": json_keys, "numbers": numbers()}
    print(re.sub(r', ("jaxfasc\.|"[\w ]+": )', r",\n\1", json.dumps(seen)))  # a line for an entry
