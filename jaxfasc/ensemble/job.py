"""An ensemble to compute, and how it is cut into batches of realizations and segments of time."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfasc.checks import whole
from jaxfasc.engine.backend import power_of_two
from jaxfasc.engine.memory import (
    SHARE_OF_A_DEVICE,
    check_device,
    check_host,
    row_bytes,
    scratch_bytes,
    working_bytes,
)
from jaxfasc.engine.plan import Plan, choose_plan, kept_types
from jaxfasc.engine.schedule import checked_levels, checked_times
from jaxfasc.engine.snapshots import Recording
from jaxfasc.ensemble.packing import Arrays
from jaxfasc.ensemble.variables import VARIABLES, joined
from jaxfasc.limits import fits_in_memory
from jaxfasc.model.dynamics import Dynamics, checked_dynamics
from jaxfasc.model.energy import Energy
from jaxfasc.model.lattice import index_dtype
from jaxfasc.model.parameters import Model, capacity_for, checked_ticks
from jaxfasc.model.turnover import Turnover

_MOVES_IN_A_BATCH = 2e7  # enough to hide the cost of a call
_MOVES_IN_A_SEGMENT = 1e8  # about a second: how often progress shows and can be saved
_MOVES_FOR_A_BIRTH = 30  # what a birth costs beside its moves
_MOVES_FOR_A_SHAFT = 16  # a segment retraces and repacks the live paths, so it must add many more
_MOVES_FOR_A_TEAM = 5e7  # for fewer, a pipeline saves less than it takes longer to compile
_SWEEPS_FOR_A_WORKER = 8  # in a pipeline's segment, whose filling and draining then cost under 10%
_WIDEST_BATCH = 4096  # wider, a call takes too long to show progress
_FEWEST_TIMES = 32  # room for so many in any call lets similar runs share a program
_RECORDS_IN_A_CALL = 2**25  # bytes: small beside JAX itself
_BATCH_ON_A_CORE = 2**26  # bytes, likewise
_COPIES_IN_A_CALL = 3  # of what it carries: the input, the output, and the host's
_SHAFT_IN_A_PIPELINE = 8  # bytes beside the result: in its band, and as it came in
_BYTES_FOR_A_REALIZATION = 100  # its number and its counts of moves, with their copies
_RESERVED = {"realization", *VARIABLES, *(d for v in VARIABLES.values() for d in v.dimensions)}


@dataclasses.dataclass(frozen=True, eq=False)
class Job:
    """Realization k of a job starts from `jax.random.fold_in(jax.random.key(seed), k)`."""

    model: Model
    adhesion: Energy
    recording: Recording
    seed: int
    times: np.ndarray
    levels: np.ndarray
    duration: int
    realizations: Sequence[range]
    turnover: Turnover | None = None

    def __post_init__(self) -> None:
        _ = self.dynamics  # refuses a faulty energy before any work
        model = self.sizing
        checked = {
            "seed": whole("seed", self.seed, 0, 2**32 - 1),
            "duration": checked_ticks(model, "a duration", self.duration, 1),
            "times": checked_times(model, self.times),
            "levels": checked_levels(model, self.levels),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        for part in self.realizations:
            if not part or min(part[0], part[-1]) < 0 or max(part[0], part[-1]) >= 2**32:
                raise ValueError(
                    f"realizations {part.start}:{part.stop} is empty or out of range: "
                    "give at least one, numbered from 0 to 2^32 − 1"
                )
        self._check_measures()
        self._check_memory()
        if len(self.indices) < self.size:
            raise ValueError("realizations names some more than once: make the ranges disjoint")

    @functools.cached_property
    def dynamics(self) -> Dynamics:
        return jax.device_get(checked_dynamics(self.model, self.adhesion, self.turnover))

    @functools.cached_property
    def sizing(self) -> Model:
        return sizing_model(self.model, self.turnover)

    @property
    def size(self) -> int:
        return sum(map(len, self.realizations))

    @property
    def indices(self) -> np.ndarray:
        parts = [np.arange(part.start, part.stop, part.step) for part in self.realizations]
        return np.unique(np.concatenate(parts))

    @property
    def capacity(self) -> int:
        return capacity_for(self.sizing, self.duration)

    @property
    def moves_per_tick(self) -> float:
        """Roughly, with each birth's own cost counted as some moves."""
        model = self.sizing
        return model.birth_rate * (min(model.height, self.duration) + _MOVES_FOR_A_BIRTH) + 1e-9

    @property
    def result_bytes(self) -> float:
        """An upper estimate, since lists of fascicles are cut to the length that they need."""
        model, capacity, levels = self.sizing, self.capacity, len(self.levels)
        count, site = (np.dtype(index_dtype(most)).itemsize for most in (capacity, model.sites))
        paths, total = site * capacity * (model.height + 1), np.dtype(np.int64).itemsize
        extras = {
            "paths": paths,
            "runs": 2 * total * min(model.height, self.duration),
            "detachments_by_size": 2 * total * capacity,
        }
        each = len(self.times) * levels * row_bytes(model, self.recording, capacity)
        each += count * levels * model.sites * kept_types(model) + _BYTES_FOR_A_REALIZATION
        each += sum(size for name, size in extras.items() if name in self.recording.extras)
        return float(self.size) * each + paths  # those of the example

    def carried_bytes(self, capacity: int, times: int) -> int:
        """A realization's paths as they come and go, at 2 or 4 bytes a shaft, and its rows."""
        model = self.sizing
        on_a_level = times * row_bytes(model, self.recording, capacity)
        on_a_level += 4 * model.sites * kept_types(model)  # at the end
        return 6 * capacity * model.height + len(self.levels) * on_a_level

    def plan(self, ticks: int, serial: bool = True) -> Plan:
        return choose_plan(self.sizing, self.capacity, ticks, self.dynamics.energy, serial=serial)

    def _check_measures(self) -> None:
        for name, shape in self.recording.shapes(self.model, self.capacity)["measures"].items():
            if not isinstance(name, str) or not name.isidentifier() or name in _RESERVED:
                raise ValueError(f"the name {name!r} is taken or not a word: rename the measure")
            if not isinstance(shape, jax.ShapeDtypeStruct):
                raise ValueError(f"the measure {name!r} must return one array: split it in several")

    def _check_memory(self) -> None:
        model, capacity, levels = self.sizing, self.capacity, len(self.levels)
        plan = self.plan(self.duration)
        check_host(model, self.recording, capacity, plan, len(self.times), levels)
        working = working_bytes(model, capacity, levels, plan)
        fits_in_memory(
            f"the result of {self.size:,} realizations, {len(self.times):,} times and "
            f"{levels:,} levels",
            # It grows beside the work, and is copied once when its batches are joined.
            self.result_bytes + max(working, self.result_bytes),
            "run fewer realizations at once, record less often (every), or on fewer levels",
        )


def sizing_model(model: Model, turnover: Turnover | None) -> Model:
    """`model` with the turnover's largest birth rate and lifetime."""
    given = {name: getattr(turnover, name, None) for name in ("birth_rate", "lifetime")}
    largest: Any = {name: np.max(value) for name, value in given.items() if value is not None}
    return dataclasses.replace(model, **largest)


class Batch(NamedTuple):
    """Some realizations, all at one tick.

    Attributes:
        rows: For each segment so far, its measures by [realization, time, level].
        final: What is measured once, at the end of the run.
        saved: What they need to go on; empty at tick 0, and at the end of a short run.
    """

    indices: np.ndarray
    time: int
    rows: tuple[Arrays, ...]
    final: Arrays
    saved: Arrays

    def joined_rows(self) -> Arrays:
        return {name: joined(name, [rows[name] for rows in self.rows], 1) for name in self.rows[0]}


class Division(NamedTuple):
    """Attributes:
    batch, room: Realizations in one call, and the places for them in its program.
    ticks, times: The most ticks and recorded times in one call.
    workers, team: Calls at once, and the cores that share each.
    keep_end: Whether to keep the last state, to extend the run from.
    """

    batch: int
    room: int
    ticks: int
    times: int
    workers: int
    keep_end: bool
    team: int


class Hardware(NamedTuple):
    """Attributes:
    workers: The cores or accelerators.
    host_memory: The bytes free for their calls, together.
    device_memory: The bytes of one accelerator, or None for the cores of a CPU.
    is_local: Whether they are this process's own, and so can share a realization.
    """

    workers: int
    host_memory: float
    device_memory: float | None
    is_local: bool = False


def divide(job: Job, hardware: Hardware, batch: int | None = None) -> Division:
    model, capacity, levels = job.sizing, job.capacity, len(job.levels)
    (workers, host, device, _), shafts = hardware, capacity * model.height
    team, pipeline = _team(job, hardware) if batch in (None, 1) else (1, 0)
    workers //= team
    segment = max(team * _MOVES_IN_A_SEGMENT, _MOVES_FOR_A_SHAFT * shafts, pipeline)
    ticks = min(job.duration, math.ceil(segment / job.moves_per_tick))
    moves = ticks * job.moves_per_tick + shafts

    per_time = levels * row_bytes(model, job.recording, capacity)
    most_times = int(np.diff(np.searchsorted(job.times, [0, ticks], side="right"))[0]) + 1
    most_times = max(most_times, math.ceil(len(job.times) * ticks / job.duration), _FEWEST_TIMES)
    times = power_of_two(min(most_times, len(job.times), max(1, _RECORDS_IN_A_CALL // per_time)))

    working = working_bytes(model, capacity, levels, job.plan(ticks, serial=device is None))
    carried = job.carried_bytes(capacity, times)
    if device is None:
        wanted = min(_MOVES_IN_A_BATCH / moves, _BATCH_ON_A_CORE / carried, _WIDEST_BATCH)
        each = working + _COPIES_IN_A_CALL * carried * max(1, min(wanted, job.size / workers))
        workers = max(1, int(min(workers, host / each)))
    else:
        check_device(working, device)
        on_host = host / (_COPIES_IN_A_CALL * carried * workers)
        wanted = min(SHARE_OF_A_DEVICE * device / (working + carried), on_host, _WIDEST_BATCH)
    if batch is not None:
        room = batch
    else:
        # A power of two gives few distinct programs. A GPU gains more from one full batch.
        most = max(1, int(wanted)) if device else power_of_two(max(1, int(wanted)) + 1) // 2
        calls = workers * math.ceil(job.size / workers / most)  # so that all end together
        batch = math.ceil(job.size / calls)
        room = batch if device else power_of_two(batch)
    # A realization of a few batches' worth is sooner computed again than stored.
    keep_end = job.duration * job.moves_per_tick > 2 * _MOVES_IN_A_BATCH
    return Division(batch, room, ticks, times, workers, keep_end, team)


def _team(job: Job, hardware: Hardware) -> tuple[int, float]:
    """The cores that share each of a few large realizations, and the moves that keep all busy."""
    model, spare = job.sizing, hardware.workers // job.size
    are_own_cores = hardware.is_local and hardware.device_memory is None
    if spare < 2 or not are_own_cores or job.duration * job.moves_per_tick < _MOVES_FOR_A_TEAM:
        return 1, 0
    plan = job.plan(job.duration)
    sweeps = model.birth_rate * job.duration / plan.births
    room = hardware.host_memory / job.size - _SHAFT_IN_A_PIPELINE * job.capacity * model.height
    affordable = room / scratch_bytes(model, job.capacity, plan)
    blocks = math.ceil((model.height + 1) / plan.block)
    team = int(min(spare, blocks, math.ceil(sweeps), affordable))
    return (team, _SWEEPS_FOR_A_WORKER * team * plan.births * model.height) if team > 1 else (1, 0)
