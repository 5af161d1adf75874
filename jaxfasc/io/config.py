"""Reads settings from TOML files and lays flags over them. A file's keys are the flags' names."""

import difflib
import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from jaxfasc.io.text import quoted, read_text

Values = dict[str, Any]

SYSTEM_KEYS = (
    "width",
    "height",
    "axons",
    "birth_rate",
    "lifetime",
    "types",
    "frequencies",
    "eh",
    "eo",
    "matrix",
    "stiffness",
    "rule",
    "reach",
    "additive",
    "boundary",
    "duration",
    "seed",
    "dx",
    "dy",
    "dt",
    "units",
)
RECORDING_KEYS = ("every", "levels", "realizations", "record")
OUTPUT_KEYS = ("out", "plots", "json", "resume", "overwrite", "scheduler")
FIT_KEYS = (
    "free",
    "effort",
    "pixel_size",
    "frame_interval",
    "cone_reach",
    "direction",
    "blur",
    "columns",
    "method",
    "picture_format",
)
FORMAT_VERSION = 1

_KEYS = (*SYSTEM_KEYS, *RECORDING_KEYS, *OUTPUT_KEYS, *FIT_KEYS)
_SWITCHES = ("additive", "plots", "json", "resume", "overwrite")
_ALIASES = {"e_h": "eh", "e_o": "eo"}
# Two ways of saying one thing: a later layer's way replaces an earlier one's.
_RIVALS = (({"axons"}, {"birth_rate"}), ({"eh", "eo"}, {"matrix"}))
_LARGEST_FILE = 1_000_000  # bytes; a full config.toml has about 400
_DEEPEST_KEY = 100  # dots; settings have none, and tomllib's memory grows with their square
_KEY_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
_DOTTED = re.compile(rf"(?:\.[ \t]*+(?:{_KEY_PART})[ \t]*+){{{_DEEPEST_KEY}}}")


def read_config(path: str | os.PathLike[str]) -> Values:
    text = read_text(path, max_bytes=_LARGEST_FILE)
    if _DOTTED.search(text):
        raise ValueError(
            f"{path} has a key of more parts than the limit of {_DEEPEST_KEY}: write one setting a "
            "line, with no dots in its name, as in width = 800"
        )
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{path} is not valid TOML ({error}): write one setting a line, with text and units "
            'in straight quotes, as in width = 800 or duration = "25T"'
        ) from None
    version = table.pop("format-version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format-version {version!r} and this jaxfasc reads {FORMAT_VERSION}: "
            "upgrade jaxfasc"
        )
    values: Values = {}
    for written, value in table.items():
        key = written.strip().lower().replace("-", "_")
        negated = key.startswith("no_") and key[3:] in _SWITCHES
        key = key[3:] if negated else _ALIASES.get(key, key)
        if key not in _KEYS:
            raise ValueError(f"{path} has the unknown key {quoted(written)}: {_advice(key, value)}")
        if key in values:
            raise ValueError(f"{path} sets {flag_name(key)} twice: remove one")
        if key in _SWITCHES and not isinstance(value, bool):
            raise ValueError(f"{path} has {written} = {value!r}: give true or false, unquoted")
        values[key] = value != negated if key in _SWITCHES else value
    return values


def layered(*layers: Mapping[str, Any]) -> Values:
    """Later layers override earlier ones. None means not given."""
    values: Values = {}
    for layer in layers:
        given = {key: value for key, value in layer.items() if value is not None}
        for one, other in _RIVALS:
            if one & set(given) and other & set(given):
                both = [flag_name(min(keys & set(given))) for keys in (one, other)]
                raise ValueError(f"{both[0]} and {both[1]} say the same thing: give only one")
            replaced = other if one & set(given) else one if other & set(given) else set()
            values = {key: value for key, value in values.items() if key not in replaced}
        values |= given
    return values


def flag_name(key: str) -> str:
    return key.replace("_", "-")


def _advice(key: str, value: Any) -> str:
    if isinstance(value, dict):
        return "remove the heading, since the settings stand at the top level"
    close = difflib.get_close_matches(key, _KEYS, n=1)
    if close:
        return f"did you mean {flag_name(close[0])}?"
    return f"use one of {', '.join(map(flag_name, _KEYS))}"
