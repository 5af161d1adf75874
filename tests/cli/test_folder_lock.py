"""The lease that keeps a second writer out of a folder."""

import re
import socket
from pathlib import Path

import pytest

from jaxfasc.cli import folder_lock
from tests.cli.running import jaxfasc, process

HOLDER = """
import time
from pathlib import Path
from jaxfasc.cli import folder_lock

folder_lock._HEARTBEAT, folder_lock._LEASE_SECONDS = 0.2, {lease}
held = folder_lock.acquired_lease(Path("out"))
print("held", flush=True)
time.sleep(300)
"""


def test_a_folder_needs_no_flock_and_keeps_no_lease(finished, monkeypatch):
    monkeypatch.delattr("fcntl.flock")
    jaxfasc(f"merge {finished} --out out --no-plots")
    jaxfasc(f"merge {finished} --out out --no-plots --overwrite")
    assert [path.name for path in Path("out").glob(".*")] == [".jaxfasc.json"]


@pytest.mark.parametrize("elsewhere", [False, True])
def test_a_second_writer_is_refused_until_the_first_is_killed(finished, monkeypatch, elsewhere):
    lease, line = 2.0 if elsewhere else 1000.0, f"merge {finished} --out out --no-plots"
    monkeypatch.setattr(folder_lock, "_HEARTBEAT", 0.2)
    monkeypatch.setattr(folder_lock, "_LEASE_SECONDS", lease)
    Path("out").mkdir()
    with process("-c", HOLDER.format(lease=lease)) as holder:
        assert holder.stdout.readline() == "held\n"
        assert "another jaxfasc is writing" in jaxfasc(line, 2).stderr
    if elsewhere:  # where nothing tells that the holder is dead
        marker = Path("out", folder_lock.LEASE)
        marker.write_text(re.sub(re.escape(socket.gethostname()), "node7", marker.read_text()))
    assert ("Waiting" in jaxfasc(line).stderr) == elsewhere


def test_a_writer_that_loses_its_hold_stops():
    Path("out").mkdir()
    with process("-c", HOLDER.format(lease=30)) as holder:
        assert holder.stdout.readline() == "held\n"
        Path("out", folder_lock.LEASE).unlink()
        assert "lost the hold on out" in holder.communicate(timeout=100)[1]
    assert holder.returncode == 1
