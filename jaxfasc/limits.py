"""The memory and cores that this process may use, and the refusal of work that exceeds them.

Slurm, systemd and containers set limits on a control group (cgroups(7)), where each ancestor's
limit holds too. Dask reads only the root's memory limit, and psutil none.
"""

import contextlib
import ctypes
import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

PROCESS = Path("/proc/self")

_USABLE = 0.9  # of a limit: the rest is for the system, and for memory freed but not returned
# What a small run comes to, with JAX, its compiler, xarray and matplotlib loaded (measured).
_RESIDENT_BYTES = 0.45e9
_WRITABLE_BYTES = 0.4e9
_MAPPED_BYTES = 0.8e9
_STACKS_FOR_A_CORE = 4 * 2**23  # XLA's pools and ours start a thread each, with 8 MiB of stack
_M_ARENA_MAX = -8  # from glibc's malloc.h
_ADDRESS_SPACE = "the limit on address space (ulimit -v)"


class Limit(NamedTuple):
    """`taken` is the bytes in use, or soon to be by jaxfasc's own code."""

    name: str
    size: float
    taken: float

    @property
    def room(self) -> float:
        return max(0.0, _USABLE * self.size - self.taken)

    def __str__(self) -> str:
        return f"{self.name} of {gigabytes(self.size)}"


def memory_limit() -> Limit:
    """The limit that leaves the least room."""
    import psutil

    used, stacks = psutil.Process().memory_info(), _STACKS_FOR_A_CORE * cores()
    resident = max(used.rss, _RESIDENT_BYTES)
    limits = [Limit("this machine's memory", psutil.virtual_memory().total, resident)]
    for size in _memory_quotas(PROCESS):
        limits.append(Limit("this job's memory limit (cgroup)", size, resident))
    if size := _slurm_memory():
        limits.append(Limit("the memory that Slurm gave this job", size, resident))
    if cap := _process_limit("RLIMIT_AS"):
        taken = max(used.vms, _MAPPED_BYTES + stacks)
        limits.append(Limit(_ADDRESS_SPACE, cap, taken))
    if cap := _process_limit("RLIMIT_DATA"):
        taken = max(getattr(used, "data", 0), _WRITABLE_BYTES + stacks)
        limits.append(Limit("the limit on data (ulimit -d)", cap, taken))
    return min(limits, key=lambda limit: limit.room)


def fits_in_memory(what: str, size: float, remedy: str) -> None:
    """Refuses to go on unless `size` more bytes can be had."""
    limit = memory_limit()
    if not limit.room:
        raise _no_room(limit)
    if size > limit.room:
        raise ValueError(
            f"{what} would need about {gigabytes(size)} of memory, and {limit} leaves "
            f"{gigabytes(limit.room)}: {remedy}"
        )


def cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([allowed or 1, _slurm_cores() or sys.maxsize, *_core_quotas(PROCESS)])


def prepare_address_space() -> None:
    """Under `ulimit -v`, refuses a cap that the imports would pass, and saves room under others."""
    if cap := _process_limit("RLIMIT_AS"):
        if not (limit := Limit(_ADDRESS_SPACE, cap, _MAPPED_BYTES)).room:
            raise _no_room(limit)
        # glibc would reserve a heap of 64 MiB for each thread.
        with contextlib.suppress(AttributeError):  # another C library
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _no_room(limit: Limit) -> ValueError:
    return ValueError(
        f"{limit} leaves no room beside the {gigabytes(limit.taken)} that the program itself "
        "takes: raise the limit, or use another machine"
    )


def _slurm_cores() -> int:
    """Slurm may grant cores and bind none. The tasks of a step share those of their node."""
    tasks = math.ceil((_slurm("STEP_NUM_TASKS") or 1) / (_slurm("STEP_NUM_NODES") or 1))
    return _slurm("CPUS_PER_TASK") or math.ceil(_slurm("CPUS_ON_NODE") / tasks)


def _slurm_memory() -> int:
    mebibytes = _slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * _slurm("CPUS_ON_NODE")
    return mebibytes * 2**20


def _slurm(name: str) -> int:
    """0 outside a job."""
    value = os.environ.get(f"SLURM_{name}", "")
    return int(value) if value.isdecimal() else 0


def _process_limit(name: str) -> int | None:
    try:
        import resource
    except ImportError:  # Windows
        return None
    soft = resource.getrlimit(getattr(resource, name))[0]
    return None if soft == resource.RLIM_INFINITY else soft


@functools.cache  # reading them takes as long as a small `simulate`
def _memory_quotas(process: Path) -> list[int]:
    # Past memory.high a process is not killed, but all but stops.
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    groups = _control_groups(process, "memory")
    return _numbers(*(group / name for group in groups for name in names))


@functools.cache
def _core_quotas(process: Path) -> list[int]:
    counts = []
    for group in _control_groups(process, "cpu"):
        match _numbers(group / "cpu.max", group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us"):
            case [quota, period]:
                counts.append(math.ceil(quota / period))
    return counts


def _control_groups(process: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's group and its ancestors, in version 1 and version 2."""
    own = {}
    for line in _text(process / "cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in _text(process / "mountinfo").splitlines():
        mount, _, system = line.partition(" - ")
        kind, options = system.split()[0], system.split()[-1].split(",")
        if kind in own and (kind == "cgroup2" or controller in options):
            # A container mounts only its own part of the hierarchy, from `root` down.
            root, folder = (field.replace(r"\040", " ") for field in mount.split()[3:5])
            if own[kind].is_relative_to(root):
                below = own[kind].relative_to(root)
                yield from (Path(folder, part) for part in (below, *below.parents))


def _numbers(*paths: Path) -> list[int]:
    """Those in the files. "max" and −1, which stand for no limit, are left out."""
    return [int(word) for path in paths for word in _text(path).split() if word.isdigit()]


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def gigabytes(size: float) -> str:
    return f"{float(f'{size / 1e9:.2g}'):,.12g} GB"
