"""Runs an ensemble: hands out segments until every batch has reached the end."""

import queue
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor, Future
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxfasc.checks import is_traced, whole
from jaxfasc.engine.schedule import checked_times
from jaxfasc.engine.snapshots import Recording, RowFunction
from jaxfasc.ensemble.job import Batch, Division, Job
from jaxfasc.ensemble.reuse import shape_for
from jaxfasc.ensemble.segment import Shape, Task
from jaxfasc.ensemble.workers import workers_for
from jaxfasc.model.energy import Energy, checked_energy
from jaxfasc.model.parameters import Model
from jaxfasc.model.turnover import Turnover
from jaxfasc.progress import progress_bar

if TYPE_CHECKING:
    import xarray

_QUIET_SECONDS = 5  # a sweep of short runs shows no bars


def run(
    model: Model,
    adhesion: Energy,
    *,
    times: Any,
    levels: Any,
    realizations: int | range = 100,
    seed: int = 0,
    record: Iterable[str] = (),
    measures: Mapping[str, RowFunction] | None = None,
    executor: Executor | None = None,
    batch_size: int | None = None,
    progress: bool = True,
    turnover: Turnover | None = None,
) -> "xarray.Dataset":
    """Simulates an ensemble on all cores or devices. `summarize` gives its means and errors.

    Realization k is `simulate` with `jax.random.fold_in(jax.random.key(seed), k)`, however
    the work is divided.

    Args:
        model, adhesion, times, levels, record, measures, turnover: As for `simulate`.
        realizations: How many, or a range of their numbers.
        seed: From 0 to 2^32 − 1.
        executor: Any `concurrent.futures` executor, to do the work in place of local threads.
        batch_size: Realizations in one call; chosen for the device by default.
        progress: Whether to show a bar on standard error when the run takes a while.
    """
    from jaxfasc.ensemble.dataset import to_dataset

    if is_traced((adhesion, turnover, times, levels)):
        raise ValueError(
            "run works on the host, and takes no traced value: call it in a loop, or use "
            "jaxfasc.simulate under jit and vmap, and jaxfasc.relaxed under grad"
        )
    checked_energy(model, adhesion)
    times = checked_times(model, times)
    if not isinstance(realizations, range):
        realizations = range(whole("realizations", realizations, 1, 2**32))
    if batch_size is not None:
        batch_size = whole("batch_size", batch_size, 1)
    recording = Recording.of(record, measures, model)
    job = Job(model, adhesion, recording, seed, times, levels, times[-1], [realizations], turnover)
    bar = {"disable": not progress, "delay": _QUIET_SECONDS}
    return to_dataset(job, complete(job, executor=executor, batch_size=batch_size, bar=bar))


def complete(
    job: Job,
    *,
    begun: Sequence[Batch] = (),
    on_progress: Callable[[Batch], None] = lambda batch: None,
    executor: Executor | None = None,
    batch_size: int | None = None,
    bar: Mapping[str, Any],
) -> list[Batch]:
    """All the job's batches at its end, going on from those already `begun`."""
    finished = [batch for batch in begun if batch.time == job.duration]
    waiting = deque(batch for batch in begun if batch.time < job.duration)
    indices = job.indices
    fresh = np.setdiff1d(indices, np.concatenate([indices[:0], *(b.indices for b in begun)]))
    running: dict[Future, tuple[Batch, int]] = {}
    done: queue.SimpleQueue[Future] = queue.SimpleQueue()
    work, so_far = job.size * job.duration, sum(len(b.indices) * b.time for b in begun)

    with (
        workers_for(job, executor, batch_size) as (division, submit),
        progress_bar("Simulating", total=work, initial=so_far, **bar) as meter,
    ):
        shape = shape_for(job, division)
        for start in range(0, len(fresh), division.batch):
            waiting.append(Batch(fresh[start : start + division.batch], 0, (), {}, {}))
        try:
            while waiting or running:
                while waiting and len(running) <= division.workers:
                    batch = waiting.popleft()
                    task = _next_task(
                        job, division, shape, batch, example=batch.indices[0] == indices[0]
                    )
                    future = submit(task)
                    running[future] = batch, task.until
                    future.add_done_callback(done.put)
                future = done.get()
                (batch, until), outcome = running.pop(future), future.result()
                meter.update(len(batch.indices) * (until - batch.time))
                rows = (*batch.rows, outcome.rows)
                batch = Batch(batch.indices, until, rows, outcome.final, outcome.saved)
                # Few states stay in memory: a batch goes on at once, and keeps none at its end.
                if until < job.duration:
                    waiting.appendleft(batch)
                else:
                    finished.append(batch._replace(saved={}))
                on_progress(batch)
        finally:
            for future in running:
                future.cancel()
    return finished


def _next_task(job: Job, division: Division, shape: Shape, batch: Batch, example: bool) -> Task:
    first = np.searchsorted(job.times, batch.time, side="right") if batch.rows else 0
    times = job.times[first : first + division.times]
    until = min(batch.time + division.ticks, job.duration)
    if first + len(times) < len(job.times):
        until = min(until, int(times[-1]))
    is_last = until == job.duration
    size = max(shape.batch, len(batch.indices))  # it may have begun on another machine
    return Task(
        shape._replace(batch=size),
        job.model,
        job.dynamics,
        job.seed,
        batch.indices,
        batch.saved,
        until,
        times[times <= until],
        job.levels,
        is_last=is_last,
        save=division.keep_end or not is_last,
        example=example,
    )
