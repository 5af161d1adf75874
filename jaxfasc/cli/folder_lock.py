"""Keeps a second jaxfasc out of a folder, by a lease, since some file systems have no flock."""

import contextlib
import os
import time
from pathlib import Path

import filelock

from jaxfasc.cli.shell import note

LEASE = ".jaxfasc.lease"

_HEARTBEAT = 1.0  # seconds between renewals, which a second writer waits to see
_LEASE_SECONDS = 30.0  # filelock's default: longer than a busy file server stalls


def acquired_lease(folder: Path) -> filelock.BaseFileLock:
    """A file that its holder renews. It lapses at once if the holder died on this machine.

    Raises `filelock.Timeout` if another process holds the folder.
    """
    path = folder / LEASE

    def stop(_: object) -> None:
        note(f"Error: lost the hold on {path.parent}, where another jaxfasc may now be writing.")
        os._exit(1)  # without a last save, which would disturb the other

    def renewed() -> int | None:
        with contextlib.suppress(FileNotFoundError), path.open() as file:  # NFS looks anew on open
            return os.fstat(file.fileno()).st_mtime_ns
        return None

    lease = filelock.SoftFileLease(
        path, lease_duration=_LEASE_SECONDS, heartbeat_interval=_HEARTBEAT, on_compromise=stop
    )
    first, deadline, told = renewed(), time.monotonic() + 2 * _LEASE_SECONDS, False
    while True:
        try:
            lease.acquire(timeout=2 * _HEARTBEAT)
            return lease
        except filelock.Timeout:
            if renewed() != first or time.monotonic() > deadline:
                raise
        if not told:
            note(f"Waiting {_LEASE_SECONDS:g} s for the hold of a stopped jaxfasc to lapse.")
        told = True
