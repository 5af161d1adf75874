"""The benchmarks run. Nothing here depends on how long they take."""

import contextlib
import os
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

import jaxfasc as jf
from experiments.speed import accelerator, against, cliffs, scaling, yardstick
from experiments.speed.timing import CHECKOUT, Package, Timing

pytestmark = pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux")


def scripted(monkeypatch, seconds):
    """Commands and probes take these times, in turn."""

    def call(*arguments, **options):
        return Timing(next(turns), 0, 0.5, 10**9)

    turns = iter(seconds)
    monkeypatch.setattr(Package, "command", call)
    monkeypatch.setattr(Package, "probe", lambda *arguments: contextlib.nullcontext(call))


def test_a_second_command_compiles_nothing_and_a_probe_answers(tmp_path):
    package, stored = Package(CHECKOUT, tmp_path), []
    for more in ("--eh -1", "--eh -2 --seed 1"):
        flags = f"--width 20 --height 100 --duration 2T --realizations 2 --no-plots {more}"
        assert package.command(flags, cores=1).count == pytest.approx(2 * 200 * 100, rel=0.2)
        stored.append({path.name: path.stat().st_mtime_ns for path in package.cache.iterdir()})
    assert stored[0] and stored[1] == stored[0]
    with package.probe("simulate 20 100 2", cores=1) as call:
        assert call().count == call().count == pytest.approx(200 * 100, rel=0.3)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_yardstick_sets_each_core_against_a_copy_of_c(capsys, monkeypatch):
    scripted(monkeypatch, [0.1] * 10)
    monkeypatch.setattr(yardstick, "WORKLOADS", [(20, 100, 2, 2)])
    monkeypatch.setattr(yardstick, "CORES", (1, min(2, len(os.sched_getaffinity(0)))))
    yardstick.main(["--rounds", "1"])
    _, cores, _, in_c, _, _, ratio = capsys.readouterr().out.splitlines()[-1].split("\t")
    assert float(ratio.split()[0]) == pytest.approx(10 * float(in_c) / int(cores), rel=0.02)


def test_a_turn_is_set_against_the_others_two_beside_it(capsys, monkeypatch):
    scripted(monkeypatch, [10, 5.5, 12, 6, 12])
    against.main([str(CHECKOUT), "cold", "--rounds", "2"])
    row = capsys.readouterr().out.splitlines()[-1]
    assert row == "cold\t12\t5.75\t0.50 (0.50 to 0.50)\t2.00\t10%\t0.50\t0.50"


def test_a_device_is_checked_and_timed(capsys):
    accelerator.main(["--duration", "20000"])
    assert "64 of 64 seeds" in (printed := capsys.readouterr().out) and "moves a second" in printed
    cpu = SimpleNamespace(moves=np.ones(20), detachments=np.ones(20), detachment_rate=np.ones(20))
    for gaps, agrees in (([0.1] * 20, False), ([0.1, -0.1] * 10, True)):
        changed = dict.fromkeys(("detachments", "detachment_rate"), 1 + np.array(gaps))
        assert accelerator.agrees(SimpleNamespace(**vars(cpu) | changed), cpu) == agrees


def test_cliffs_and_scaling(capsys, monkeypatch):
    model = jf.Model(20, 100, 0.1, 200.0)
    monkeypatch.setattr(scaling, "CASES", {"tiny": (model, 25, 2)})
    monkeypatch.setattr(cliffs, "CASES", {"paper": cliffs.Case(model, 5000, 2)})
    assert scaling.measure("tiny")[0] == pytest.approx(2 * 500 * 79, rel=0.1)
    cliffs.main([])
    assert capsys.readouterr().out.splitlines()[-1].startswith("paper\t")
