"""Turns settings as users write them, with units and gaps, into a system and a job."""

import dataclasses
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import tomli_w

from jaxfasc.checks import checked_seed, one_of, real, whole
from jaxfasc.engine.snapshots import Recording
from jaxfasc.ensemble.job import Job
from jaxfasc.io.config import FORMAT_VERSION, SYSTEM_KEYS, Values, flag_name
from jaxfasc.io.units import Units, bare, parse_length, parse_time, parsed
from jaxfasc.limits import fits_in_memory
from jaxfasc.model.adhesion import Adhesion, checked_adhesion
from jaxfasc.model.energy import Energy
from jaxfasc.model.parameters import Model, checked_lifetime, checked_ticks
from jaxfasc.model.stiffness import Stiffness, stiffened

_AXONS = 100  # by default, as in the paper
_LIFETIMES = 25  # by default: long enough to settle
_REALIZATIONS = 100  # by default; a mean's error is then a tenth of the spread
MOST_REALIZATIONS = 2**32  # a realization's number is one word
_TIMES = 25  # recorded by default: enough for a curve
_MOST_TIMES = 200  # where no number near that divides the duration; the file is still small
_FEWEST_LIFETIMES = 5  # to record once in each: fewer make no curve
_MOST_LIFETIMES = 1000  # more make a large file
_BYTES_FOR_A_TIME = 64  # in the schedule alone, before anything is recorded
_UNROUNDED = 1e18  # beyond this, the model's own check refuses a length
_ROUNDING = 1e-9  # of a value: a smaller change is the conversion's, and needs no note
_HEIGHTS = re.compile(r"\s*(.*?)\s*heights?\s*", re.IGNORECASE)


@dataclasses.dataclass(frozen=True, eq=False)
class Experiment:
    """A system and how long it runs.

    Attributes:
        physical: Whether pictures use µm and hours in place of rows and ticks.
        given: The settings that the user gave; the others are defaults.
        notes: What was rounded to fit the lattice.
    """

    model: Model
    adhesion: Adhesion
    duration: int
    seed: int
    units: Units
    physical: bool
    given: frozenset[str]
    notes: tuple[str, ...]
    stiffness: float = 0.0

    @property
    def energy(self) -> Energy:
        return stiffened(self.adhesion, self.stiffness)


class _Reader:
    """Reads quantities, which may be bare lattice numbers or carry a unit."""

    def __init__(self, units: Units) -> None:
        self.units, self.lifetime, self.height = units, math.nan, math.nan
        self.met_unit, self.notes = False, list[str]()

    def length(self, name: str, value: Any, step: float, multiple: int = 1) -> Any:
        if not _has_unit(value):
            return _number(name, value)
        self.met_unit = True
        return self._rounded(name, value, parsed(name, parse_length, value) / step, multiple)

    def level(self, value: Any) -> Any:
        rows = self._in_heights("levels", value)
        return self.length("levels", value, self.units.dy) if rows is None else rows

    def time(self, name: str, value: Any) -> Any:
        if not _has_unit(value):
            return _number(name, value)
        if name != "lifetime" and (ticks := self._in_heights(name, value)) is not None:
            return ticks
        if value.strip().endswith("T") and name != "lifetime":
            if math.isinf(self.lifetime):
                raise ValueError(
                    f"{name} is {value}, but T is infinite: give the {name} in ticks, such as 2500"
                )
            ticks = _number(name, value.strip()[:-1] or 1) * self.lifetime
            return self._rounded(name, value, ticks)
        self.met_unit = True
        ticks = parsed(name, parse_time, value) / self.units.dt
        return ticks if name == "lifetime" else self._rounded(name, value, ticks)

    def rate(self, value: Any) -> Any:
        if not isinstance(value, str) or "/" not in value:
            return _number("birth_rate", value)
        births, period = value.split("/", 1)
        self.met_unit = True
        seconds = parsed("birth_rate", parse_time, period if period[:1].isdigit() else f"1{period}")
        return _number("birth_rate", births) * self.units.dt / seconds if seconds else math.inf

    def _in_heights(self, name: str, value: Any) -> float | None:
        """Rows, or the ticks in which a cone grows so far. None for another unit."""
        if not (isinstance(value, str) and (match := _HEIGHTS.fullmatch(value))):
            return None
        return round(float(_number(name, match[1] or 1)) * self.height, 0)

    def _rounded(self, name: str, written: str, exact: float, multiple: int = 1) -> float:
        if not abs(exact) < _UNROUNDED:
            return exact
        nearest = multiple * round(exact / multiple)
        if abs(nearest - exact) > _ROUNDING * abs(exact):
            self.notes.append(f"{name} {written} is {exact:.6g} in lattice units; using {nearest}")
        return nearest


def experiment_from(values: Mapping[str, Any]) -> Experiment:
    parsers = {"dx": parse_length, "dy": parse_length, "dt": parse_time}
    steps = {
        name: parsed(name, parse, step) if _has_unit(step) else _number(name, step)
        for name, parse in parsers.items()
        if (step := values.get(name)) is not None
    }
    read, defaults = _Reader(Units(**steps)), Model()
    read.lifetime = checked_lifetime(
        read.time("lifetime", values.get("lifetime", defaults.lifetime))
    )

    height = read.length("height", values.get("height", defaults.height), read.units.dy)
    read.height = Model(height=height).height
    duration = _duration(read, values)

    matrix = _matrix(values["matrix"]) if "matrix" in values else None
    frequencies = None
    if "frequencies" in values:
        frequencies = [_number("frequencies", item) for item in _items(values["frequencies"])]
    model = Model(
        width=read.length("width", values.get("width", defaults.width), read.units.dx, 2),
        height=height,
        birth_rate=_birth_rate(read, values, duration),
        lifetime=read.lifetime,
        types=_number("types", values.get("types", len(matrix or frequencies or [1]))),
        reach=_number("reach", values.get("reach", defaults.reach)),
        frequencies=frequencies,
        **{name: values[name] for name in ("rule", "additive", "boundary") if name in values},
    )
    energies = [_number(key, values[key]) if key in values else None for key in ("eh", "eo")]
    adhesion = Adhesion(*energies, matrix=matrix)
    checked_adhesion(model, adhesion)

    shown = values.get("units", "physical" if read.met_unit or steps else "lattice")
    return Experiment(
        model,
        adhesion,
        checked_ticks(model, "a duration", duration, 1),
        checked_seed(_number("seed", values.get("seed", 0))),
        read.units,
        physical=one_of("units", shown, ("lattice", "physical")) == "physical",
        given=frozenset(values) & frozenset(SYSTEM_KEYS),
        notes=tuple(read.notes),
        stiffness=float(Stiffness(_number("stiffness", values.get("stiffness", 0))).strength),
    )


def job_from(values: Mapping[str, Any]) -> tuple[Experiment, Job]:
    experiment = experiment_from(values)
    model, duration, read = experiment.model, experiment.duration, _Reader(experiment.units)
    read.lifetime, read.height = model.lifetime, model.height
    every = read.time("every", values.get("every", _default_every(model, duration)))
    if real("every", every, "give a time") > duration:
        raise ValueError(
            f"every is {every:g} ticks, longer than the duration of {duration}, so nothing would "
            "be recorded: lower every or raise the duration"
        )
    every = whole("every", every, 1)
    fits_in_memory(
        f"recording {duration // every:,} times",
        _BYTES_FOR_A_TIME * (duration // every),
        "raise every, or shorten the duration",
    )
    decades = [10**power for power in range(1, math.ceil(math.log10(model.height)))]
    levels = _items(values.get("levels", [*decades, model.height]))
    levels = [read.level(level) for level in levels]
    job = Job(
        model,
        experiment.energy,
        Recording.of(
            [str(name).replace("-", "_") for name in _items(values.get("record", []))], None
        ),
        experiment.seed,
        times=np.arange(every, duration + 1, every),
        levels=np.unique(levels),
        duration=duration,
        realizations=_realizations(values.get("realizations", _REALIZATIONS)),
    )
    return dataclasses.replace(experiment, notes=(*experiment.notes, *read.notes)), job


def full_settings(experiment: Experiment, job: Job) -> Values:
    """Every setting that decides the result, in lattice units, such that `job_from` gives `job`."""
    model, adhesion = experiment.model, experiment.adhesion
    values = {key: getattr(model, key, None) for key in SYSTEM_KEYS}
    values["frequencies"] = model.frequencies and list(model.frequencies)
    for key, energy in (("eh", adhesion.e_h), ("eo", adhesion.e_o), ("matrix", adhesion.matrix)):
        values[key] = None if energy is None else energy.tolist()
    values["stiffness"] = experiment.stiffness or None  # an older release then reads the file
    values |= dataclasses.asdict(experiment.units) | {
        "duration": job.duration,
        "seed": job.seed,
        "units": "physical" if experiment.physical else "lattice",
        "every": int(job.times[0]),
        "levels": job.levels.tolist(),
        "realizations": realizations_setting(job.indices),
        "record": sorted(job.recording.extras),
    }
    return {key: value for key, value in values.items() if value is not None}


def as_toml(values: Values) -> str:
    table = {"format-version": FORMAT_VERSION} | {flag_name(k): v for k, v in values.items()}
    heading = "# Lengths and times in lattice units; dx and dy in um, dt in s.\n"
    return heading + tomli_w.dumps(table)


def realizations_setting(indices: np.ndarray) -> int | str:
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    if len(runs) == 1 and indices[0] == 0:
        return len(indices)
    return ",".join(f"{run[0]}:{run[-1] + 1}" for run in runs)


def _realizations(value: Any) -> list[range]:
    if not isinstance(value, str) or ":" not in value:
        return [range(whole("realizations", _number("realizations", value), 1, MOST_REALIZATIONS))]
    bounds = [re.fullmatch(r"(\d+)\s*:\s*(\d+)", part) for part in _items(value)]
    if not all(bounds):
        raise ValueError(f"realizations is {value!r}: give a count, or a range such as 100:200")
    return [range(int(match[1]), int(match[2])) for match in bounds if match]


def _duration(read: _Reader, values: Mapping[str, Any]) -> Any:
    if "duration" not in values and math.isinf(read.lifetime):
        raise ValueError("lifetime is inf, so duration has no default: give one, such as 2500")
    return read.time("duration", values.get("duration", round(_LIFETIMES * read.lifetime, 0)))


def _birth_rate(read: _Reader, values: Mapping[str, Any], duration: float) -> float:
    """With no deaths, `axons` are those at the end."""
    if "birth_rate" in values:
        return read.rate(values["birth_rate"])
    is_mortal = math.isfinite(read.lifetime)
    if not is_mortal and "axons" not in values:
        raise ValueError(
            "lifetime is inf, so the number of axons has no steady value: give birth-rate, such "
            "as 0.02, or the number of axons at the end"
        )
    axons = _number("axons", values.get("axons", _AXONS))
    name = "lifetime" if is_mortal else "duration"
    span = read.lifetime if is_mortal else whole("duration", duration, 1)
    if not 0 < axons <= span:
        raise ValueError(
            f"axons is {axons:g} and {name} is {span:g}, so the birth rate would be "
            f"{axons / span:g}: keep axons above 0 and no more than the {name} in ticks"
        )
    return axons / span


def _default_every(model: Model, duration: int) -> int:
    """One lifetime if that gives a curve; else about _TIMES times, the last of them the end."""
    lifetimes = duration / model.lifetime
    makes_a_curve = _FEWEST_LIFETIMES <= lifetimes <= _MOST_LIFETIMES
    if makes_a_curve and model.lifetime.is_integer() and lifetimes.is_integer():
        return int(model.lifetime)
    counts = [count for count in range(1, _MOST_TIMES + 1) if duration % count == 0]
    return duration // min(counts, key=lambda count: abs(math.log(count / _TIMES)))


def _matrix(value: Any) -> list[list[float]]:
    rows = value.split(";") if isinstance(value, str) else _items(value)
    return [[_number("matrix", entry) for entry in _items(row)] for row in rows]


def _items(value: Any) -> list:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return value if isinstance(value, list) else [value]


def _number(name: str, value: Any) -> Any:
    """An int or a float. NaN and infinity pass, for the library to judge in its own words."""
    if isinstance(number := bare(value), int | float) and not isinstance(number, bool):
        as_float = number if isinstance(number, float) else real(name, number, "")
        return number if math.isfinite(as_float) else as_float  # an int may pass every float
    raise ValueError(
        f"{name} is {value!r:.60}, which is not a number: write it like 800, -0.1 or 1e5, with a "
        "point for decimals"
    )


def _has_unit(value: Any) -> bool:
    if not isinstance(value, str) or not value.strip()[-1:].isalpha():
        return False
    return value.strip().lstrip("+-").lower() not in ("inf", "infinity", "nan")
