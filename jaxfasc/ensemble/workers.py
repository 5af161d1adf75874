"""Where tasks run: on this machine's cores and devices, or on a user's executor."""

import contextlib
import functools
import itertools
import math
import os
import pickle
import queue
import subprocess
import sys
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import cloudpickle
import jax

from jaxfasc.engine.memory import memory_of
from jaxfasc.engine.snapshots import Recording
from jaxfasc.ensemble.job import Division, Hardware, Job, divide
from jaxfasc.ensemble.segment import Outcome, Task, perform
from jaxfasc.limits import cores, memory_limit
from jaxfasc.model.energy import is_unchanged

Submit = Callable[[Task], Future]

_TASKS_FOR_AN_EXECUTOR = 4096  # a cluster may grow, so give it plenty
_USUAL_WORKERS = 8  # taken for an executor that does not tell its size
_RUNS_REMEMBERED = 32  # by a worker, which cannot know when one has ended
_IMPORTED_BY = os.getpid()


@contextlib.contextmanager
def workers_for(
    job: Job, executor: Executor | None, batch: int | None
) -> Iterator[tuple[Division, Submit]]:
    if executor is not None:
        run, x64 = uuid.uuid4(), jax.enable_x64.value

        def submit(task: Task) -> Future:
            return executor.submit(_outside_a_fork, _Parcel(_perform_for, run, x64, task))

        division = divide(job, _hardware_of(executor), batch)
        yield division._replace(workers=_TASKS_FOR_AN_EXECUTOR), submit
        return

    hardware = local_hardware()
    hardware = hardware._replace(host_memory=hardware.host_memory - job.result_bytes, is_local=True)
    division = divide(job, hardware, batch)
    idle = _idle(division.workers, division.team)
    with ThreadPoolExecutor(division.workers) as threads:
        yield division, lambda task: threads.submit(_perform_on_one_of, idle, task)


def local_hardware() -> Hardware:
    devices, host = jax.local_devices(), memory_limit().room
    if devices[0].platform == "cpu":  # one thread keeps one core busy
        return Hardware(max(cores(), len(devices)), host, None)
    return Hardware(len(devices), host, memory_of(devices[0]))


def _hardware_of(executor: Any) -> Hardware:
    """One worker answers for all."""
    devices, host, device, _ = executor.submit(_outside_a_fork, local_hardware).result()
    if device is None:  # how many calls run at once is the executor's affair
        return Hardware(max(cores(), _USUAL_WORKERS), math.inf, None)
    # The interface has no size, so this looks at the usual executors' own attributes.
    if isinstance(executor, ThreadPoolExecutor):
        processes = 1
    elif hasattr(executor, "_client"):  # Dask
        processes = max(1, len(executor._client.nthreads()))
    else:
        processes = getattr(executor, "_max_workers", _USUAL_WORKERS)
    return Hardware(processes * devices, processes * host, device)


def _idle(workers: int, team: int = 1) -> queue.SimpleQueue:
    """A team of devices for each worker. A CPU comes once for each core."""
    idle: queue.SimpleQueue = queue.SimpleQueue()
    devices = itertools.cycle(jax.local_devices())
    for _ in range(workers):
        idle.put(list(itertools.islice(devices, team)))
    return idle


def _perform_on_one_of(idle: queue.SimpleQueue, task: Task) -> Outcome:
    devices = idle.get()
    try:
        return perform(task, devices)
    finally:
        idle.put(devices)


@functools.lru_cache(maxsize=_RUNS_REMEMBERED)
def _remembered(run: uuid.UUID) -> dict[str, Any]:
    return {}


def _perform_for(run: uuid.UUID, x64: bool, task: Task) -> Outcome:
    remembered, devices = _remembered(run), jax.local_devices()
    with jax.enable_x64(x64):
        if "recording" not in remembered:
            _refuse_other_code(task)
        # A lambda among the measures arrives as a new function each time, and would compile anew.
        recording = remembered.setdefault("recording", task.shape.recording)
        task = replace(task, shape=task.shape._replace(recording=recording))
        if devices[0].platform == "cpu":
            return perform(task)
        # A batch fills an accelerator, so a worker's threads take turns.
        return _perform_on_one_of(remembered.setdefault("idle", _idle(len(devices))), task)


def _refuse_other_code(task: Task) -> None:
    """A worker imports a user's module for itself, and so may have other code or other globals."""
    model, sent = task.model, task.shape.recording
    found = Recording.of(sent.extras, dict(sent.functions), model)
    if found != sent or not is_unchanged(model, task.dynamics.energy):
        raise ValueError(
            "a worker computes another energy or measure than this process: keep values that you "
            "change in a field, restart the workers after editing a module, and give them the "
            "same version of JAX"
        )


class _Parcel(functools.partial):
    """A call that travels by cloudpickle, which also sends lambdas and a notebook's classes."""

    def __reduce__(self) -> tuple:
        try:
            return _unpacked, (cloudpickle.dumps((self.func, *self.args)),)
        except Exception as error:
            raise ValueError(
                f"a measure or the energy cannot be sent to a worker ({error}): let it enclose "
                "only arrays and numbers, define it in a module that the workers can import, or "
                "leave out the executor"
            ) from None


def _unpacked(content: bytes) -> _Parcel:
    return _Parcel(*pickle.loads(content))


def _outside_a_fork(call: Callable[[], Any]) -> Any:
    if os.getpid() == _IMPORTED_BY:
        return call()
    # JAX can deadlock in a forked process, which is what ProcessPoolExecutor makes by default.
    helper: Any = _fresh_process()
    pickle.dump(call, helper.stdin)
    helper.stdin.flush()
    try:
        reply = pickle.load(helper.stdout)
    except EOFError:
        raise RuntimeError(
            "a forked worker failed (see above): give the executor "
            'mp_context=multiprocessing.get_context("spawn")'
        ) from None
    if isinstance(reply, ValueError):
        raise reply
    return reply


@functools.cache
def _fresh_process() -> subprocess.Popen:
    command = [sys.executable, "-c", f"from {__name__} import _serve; _serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)


def _serve() -> None:
    """Makes the calls that the parent process sends, until it ends."""
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    with contextlib.suppress(EOFError):
        while True:
            try:
                reply = pickle.load(sys.stdin.buffer)()
            except ValueError as refusal:
                reply = refusal
            pickle.dump(reply, replies)
            replies.flush()
