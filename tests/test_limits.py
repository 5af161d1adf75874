"""Limits are read from a /proc and a /sys of the test's own."""

import os
from types import SimpleNamespace

import psutil
import pytest

import jaxfasc as jf
from jaxfasc import limits

V2 = "30 24 0:26 {root} {sys} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "24 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw\n"
    "33 32 0:30 {root} {sys}/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "35 32 0:32 {root} {sys}/cpuset rw - cgroup cgroup rw,cpuset\n"
    "36 32 0:33 {root} {sys}/memory rw shared:9 master:2 - cgroup cgroup rw,memory\n"
    "42 32 0:39 / {sys}/unified rw - cgroup2 cgroup2 rw\n"
)
IN_V1 = "4:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/slurm/job_7\n2:cpuset:/other\n0::/\n"
LIMIT, UNLIMITED = 1_500_000_000, 9223372036854771712


@pytest.fixture
def system(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PROCESS", tmp_path)
    unused = SimpleNamespace(rss=0, vms=0)  # whatever the tests before this one have left
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: unused)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)

    def build(groups, mounts, root, files):
        folder = tmp_path / "control groups"
        (tmp_path / "cgroup").write_text(groups)
        escaped = str(folder).replace(" ", r"\040")
        (tmp_path / "mountinfo").write_text(mounts.format(root=root, sys=escaped))
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(f"{content}\n")

    return build


LIMITED = {
    "own group": ("0::/a/b\n", V2, "/", {"a/b/memory.max": LIMIT, "a/b/cpu.max": "250000 100000"}),
    "ancestor": (
        "0::/job:7/step/task\n",
        V2,
        "/",
        {
            "job:7/memory.max": LIMIT,
            "job:7/step/memory.max": 2 * LIMIT,
            "job:7/step/task/memory.max": "max",
            "job:7/cpu.max": "300000 100000",
            "job:7/step/cpu.max": "max 100000",
        },
    ),
    "throttled": ("0::/a\n", V2, "/", {"a/memory.high": LIMIT, "a/cpu.max": "30000 10000"}),
    "namespace": ("0::/\n", V2, "/", {"memory.max": LIMIT, "cpu.max": "300000 100000"}),
    "version 1": (
        IN_V1,
        V1,
        "/",
        {
            "memory/slurm/job_7/memory.limit_in_bytes": LIMIT,
            "memory/slurm/job_7/step_0/memory.limit_in_bytes": UNLIMITED,
            "cpu,cpuacct/slurm/cpu.cfs_quota_us": 300000,
            "cpu,cpuacct/slurm/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/slurm/job_7/cpu.cfs_period_us": 100000,
        },
    ),
    "version 1 in a container": (
        IN_V1,
        V1,
        "/slurm/job_7",
        {
            "memory/step_0/memory.limit_in_bytes": LIMIT,
            "cpu,cpuacct/cpu.cfs_quota_us": 300000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
    ),
}


@pytest.mark.parametrize("case", LIMITED)
def test_the_tightest_limit_of_the_group_and_its_ancestors_counts(system, case):
    system(*LIMITED[case])
    assert (limits.memory_limit().size, limits.cores()) == (LIMIT, 3)
    with pytest.raises(ValueError, match=r"job's memory limit \(cgroup\) of 1.5 GB .*: lower"):
        jf.run(jf.Model(4_000_000, 200, types=8), jf.Adhesion(), times=[9], levels=[9])


@pytest.mark.parametrize(
    "case",
    [
        ("0::/a\n", V2, "/", {"b/memory.max": LIMIT, "a/c/cpu.max": "1 1", "a/memory.max": "max"}),
        ("0::/a\n", V2, "/b", {"memory.max": LIMIT}),
        ("", "", "/", {}),
    ],
)
def test_the_limits_of_other_groups_do_not(system, case):
    system(*case)
    assert (limits.memory_limit().name, limits.cores()) == ("this machine's memory", 64)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("given", "cores", "mebibytes"),
    [
        ({"CPUS_ON_NODE": 1, "MEM_PER_NODE": 900}, 1, 900),
        ({"CPUS_ON_NODE": 6, "CPUS_PER_TASK": 3, "MEM_PER_CPU": 200}, 3, 1200),
        (
            {"CPUS_ON_NODE": 6, "STEP_NUM_TASKS": 6, "STEP_NUM_NODES": 2, "MEM_PER_NODE": 800},
            2,
            800,
        ),
    ],
)
def test_a_job_keeps_to_what_slurm_gave_it(given, cores, mebibytes, monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "PROCESS", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("os.environ", {f"SLURM_{name}": str(n) for name, n in given.items()})
    assert (limits.cores(), limits.memory_limit().size) == (cores, mebibytes * 2**20)
