"""Rounds the sizes of a run up, so that the runs of a sweep share compiled programs.

Rates and times are traced, so a program serves any run that fits in its arrays, with the same
numbers and at some cost in speed. The shorter the run, the less that cost matters.
"""

import dataclasses
import math

from jaxfasc.ensemble.job import Division, Job
from jaxfasc.ensemble.segment import Shape
from jaxfasc.model.energy import is_built_in, is_unchanged
from jaxfasc.model.parameters import MAX_TICKS, Model

_TINY_RUN_MOVES = 2e6  # unoptimized code makes so many in less time than optimizing takes
_SHORT_RUN_MOVES = 1e7  # a tenth of a second, which may grow severalfold unnoticed
_LONG_RUN_MOVES = 3e9  # ten times as long as compiling, so that it gets a program of its own
_SHORT_RUN_STEP = 16  # the factor from one size to the next
_STEP = 3  # for longer runs

# The sizes that the steps start from.
_BIRTH_RATE = 1e-3  # the paper's
_FEWEST_SLOTS = 248  # the most whose counts fit in a byte
_FEWEST_BIRTHS = 128  # drawing fewer saves next to nothing
_FEWEST_TIMES = 32

_MOST_ROUNDED_SLOTS = 2**14  # more could change the type of a result's counts
_MOST_ROUNDED_BYTES = 2**28  # of a call's paths and records, by an upper estimate: as JAX itself


def shape_for(job: Job, division: Division) -> Shape:
    """The same job always gets the same shape, whatever ran before it."""
    is_cut = division.ticks < job.duration or division.times < len(job.times)
    moves = job.size * job.duration * job.moves_per_tick
    is_ours = is_built_in(job.adhesion) and not job.recording.functions
    exact = Shape(
        _without_sizes(job),
        job.recording,
        job.capacity,
        division.room,
        division.times,
        has_state=is_cut or division.keep_end or "paths" in job.recording.extras,
        sizing=job.sizing,
        ticks=division.ticks,
        optimized=moves > _TINY_RUN_MOVES or not is_ours,
    )
    if moves > _LONG_RUN_MOVES:
        return exact

    step = _SHORT_RUN_STEP if moves < _SHORT_RUN_MOVES else _STEP
    rate = min(_rounded_up(job.sizing.birth_rate, _BIRTH_RATE, step), 1)
    births = _rounded_up(job.sizing.birth_rate * division.ticks, _FEWEST_BIRTHS, step)
    lifetime = MAX_TICKS if job.sizing.mortal else math.inf  # a plan asks only whether axons die
    planned = exact._replace(
        sizing=dataclasses.replace(job.sizing, birth_rate=rate, lifetime=lifetime),
        ticks=math.ceil(births / rate),
    )
    slots = int(_rounded_up(job.capacity, _FEWEST_SLOTS, step))
    times = int(_rounded_up(division.times, _FEWEST_TIMES, step))

    def is_small(slots: int, times: int) -> bool:
        return division.room * job.carried_bytes(slots, times) <= _MOST_ROUNDED_BYTES

    if slots > _MOST_ROUNDED_SLOTS or not is_small(slots, division.times):
        return planned
    return planned._replace(capacity=slots, times=times if is_small(slots, times) else exact.times)


def _rounded_up(size: float, least: float, step: int) -> float:
    """The first of `least`, `least` × `step`, `least` × `step`², … that holds `size`."""
    while least < size:
        least *= step
    return least


def _without_sizes(job: Job) -> Model:
    """The model that a program is made from. It keeps its rates only if the energy reads them."""
    blank = dataclasses.replace(job.model, birth_rate=0, lifetime=math.inf, capacity=None)
    return blank if is_unchanged(blank, job.dynamics.energy) else job.model
