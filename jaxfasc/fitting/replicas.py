"""Simulated replicas of an experiment, on all cores."""

import functools
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np

from jaxfasc.engine.devices import for_each
from jaxfasc.engine.plan import Plan
from jaxfasc.gradients.soft_acceptance import Classes
from jaxfasc.gradients.sums import Program, Schedule, Sums, realization_sums
from jaxfasc.limits import cores
from jaxfasc.model.adhesion import Adhesion, checked_adhesion
from jaxfasc.model.dynamics import Dynamics
from jaxfasc.model.parameters import Model
from jaxfasc.model.turnover import rates_of
from jaxfasc.model.wide import Wide

# The key of a run's seed begins with 0, so a fit never repeats the run that made its data.
_FIRST_KEY_WORD = 0x666974
# The moves that outweigh a call's overhead, and the most replicas in it.
_SERIAL_CALL = (5e5, 8)  # on a core
_WIDE_CALL = (5e8, 256)  # on an accelerator
_PROGRAMS_KEPT = 16  # a fit needs one; a study goes back and forth between a few models
_LIFETIMES_TO_SETTLE = 3  # 95% of the axons have been replaced by then
# A replica's rough costs, in moves.
_FILLING = 64  # the wavefront, on a row
_CLEARING = 0.005  # a cell
_STARTING = 1e4
# What each adds to the cost of a move.
_WITH_TYPES = 0.4
_WITH_CLASSES = 0.5
_WITH_SIZES = 0.7


class ReplicaSimulator:
    """Replica k has the same random numbers at all energies (common random numbers).

    Attributes:
        work: What one replica costs, in moves of the simplest system.
        brief: A shorter duration that gives roughly the same statistics.
        simulated: The replicas so far.
    """

    def __init__(
        self,
        model: Model,
        duration: int,
        levels: np.ndarray,
        classes: Classes,
        runs: bool,
        seed: int,
    ) -> None:
        self.model, self.duration, self.levels = model, duration, levels.astype(np.int32)
        self.program = Program.of(model, duration, len(levels), classes, runs)
        self.key = np.array([_FIRST_KEY_WORD, seed], np.uint32)
        self.brief = int(min(duration, _LIFETIMES_TO_SETTLE * model.lifetime + model.height))
        self.work = _work(model, duration, classes)
        self.simulated = 0

    def simulate(self, requests: Sequence[tuple[Adhesion, int]], duration: int) -> list[Sums]:
        """For each adhesion, the sums of its first so many replicas."""
        serial = jax.default_backend() == "cpu"
        work, most = _SERIAL_CALL if serial else _WIDE_CALL
        batch = 2 ** int(math.log2(np.clip(work / self.work, 1, most)))
        calls = [
            (number, checked_adhesion(self.model, adhesion), np.uint32(first))
            for number, (adhesion, count) in enumerate(requests)
            for first in range(0, count, batch)
        ]
        shared = (Schedule(self.key, Wide.of(duration), self.levels),)
        program = self._compiled(serial, batch, (*calls[0][1:], *shared))

        def perform(call: tuple) -> Sums:
            return jax.device_get(program(*call[1:], *shared))

        threads = ThreadPoolExecutor(cores() if serial else 1)
        try:
            parts = list(threads.map(perform, calls))
        finally:
            threads.shutdown(cancel_futures=True)
        if any(part["invalid"].any() for part in parts):
            raise ValueError(
                f"more axons were alive than the model's capacity of {self.program.capacity}: "
                "raise it, or leave it out"
            )
        self.simulated += sum(count for _, count in requests)
        return [
            _joined([p for p, call in zip(parts, calls, strict=True) if call[0] == number], count)
            for number, (_, count) in enumerate(requests)
        ]

    def _compiled(self, serial: bool, batch: int, arguments: tuple) -> Any:
        """Compiled ahead of the calls, so that threads which start together compile only once."""
        plan = self.program.plans[0 if serial else 1]
        return _jitted(self.program, plan, batch).lower(*arguments).compile()


@functools.lru_cache(maxsize=_PROGRAMS_KEPT)
def _jitted(program: Program, plan: Plan, batch: int) -> Any:
    def sums_of_batch(adhesion: Adhesion, first: jax.Array, schedule: Schedule) -> Sums:
        dynamics = Dynamics(adhesion, rates_of(program.model))
        sums = functools.partial(realization_sums, program, plan, dynamics, None, schedule)
        indices = first + np.arange(batch, dtype=np.uint32)
        return for_each(plan, sums, indices)

    return jax.jit(sums_of_batch)


def _joined(parts: list[Sums], count: int) -> Sums:
    for part in parts:
        if "size_distribution" in part:
            part["singles"] = part.pop("size_distribution")[..., 1]
    return {
        name: np.concatenate([part[name] for part in parts])[:count].astype(np.float64)
        for name in parts[0]
        if not name.startswith("measure")
    }


def _work(model: Model, duration: int, classes: Classes) -> float:
    """From the model alone and never from a clock, so that a seed gives the same fit anywhere."""
    waves = model.birth_rate * duration + _FILLING
    moves = waves * (model.height + 1) + _CLEARING * model.height * model.sites * model.types
    slower = 1 + _WITH_TYPES * (model.types > 1) + _WITH_CLASSES * (classes != Classes())
    return (slower + _WITH_SIZES * (classes.largest > 0)) * moves + _STARTING
