"""Keeps a run's batches on disk as it goes, so that it can be resumed or extended."""

import contextlib
import time
from pathlib import Path

from jaxfasc.ensemble.job import Batch, Job
from jaxfasc.ensemble.packing import Arrays
from jaxfasc.io.archive import read_archive, write_archive
from jaxfasc.io.files import remove_leftovers, write_whole

_FORMAT = "jaxfasc checkpoint"
_VERSION = 1
_SHORTEST_WAIT_SECONDS = 2.0  # between saves
_LONGEST_WAIT_SECONDS = 30.0  # the most work that a kill can lose
_WORK_FOR_A_SAVE = 50  # within those bounds, saving takes 2% of the time
_DIGITS = 9  # in a file's name, so that names sort as their numbers do
_NUMBERED = "[0-9]" * _DIGITS + ".npz"


class Checkpoint:
    """A folder of numbered files, in which a later copy of a batch replaces an earlier one.

    A file is removed only after its replacement is safely written.
    """

    def __init__(self, run_folder: Path) -> None:
        self.folder = run_folder / ".checkpoint"
        self.settings = self.folder / "settings.toml"
        self._unsaved: dict[int, Batch] = {}
        self._homes: dict[int, Path] = {}
        self._next_save = time.monotonic() + _SHORTEST_WAIT_SECONDS

    def clear(self) -> None:
        # The batches go first: with settings alone, a run would merely start over.
        for path in self._files():
            path.unlink()
        self.settings.unlink(missing_ok=True)
        self._remove_leftovers()
        with contextlib.suppress(OSError):  # a user's files may be there
            self.folder.rmdir()

    def open(self, job: Job, settings: str) -> list[Batch]:
        """Notes the settings, and gives the stored batches that `job` can go on from."""
        self._duration = job.duration
        batches: dict[int, Batch] = {}
        for path in self._files():
            for batch in _read(path):
                if batch.time == job.duration or batch.saved:
                    first = int(batch.indices[0])
                    needed = batch.saved if batch.time < job.duration else {}
                    batches[first], self._homes[first] = batch._replace(saved=needed), path
        self.folder.mkdir(exist_ok=True)
        self._remove_leftovers()
        write_whole(self.settings, settings)
        return list(batches.values())

    def update(self, batch: Batch) -> None:
        self._unsaved[int(batch.indices[0])] = batch
        if time.monotonic() >= self._next_save:
            self.save()

    def save(self) -> None:
        start, files = time.monotonic(), self._files()
        number = int(files[-1].stem) if files else 0
        # Finished batches go in a file of their own, which never needs rewriting.
        for finished in (True, False):
            group = {
                first: batch
                for first, batch in self._unsaved.items()
                if (batch.time == self._duration) == finished
            }
            if group:
                number += 1
                path = self.folder / f"{number:0{_DIGITS}d}.npz"
                _write(path, list(group.values()))
                self._homes |= dict.fromkeys(group, path)
        self._unsaved.clear()
        for path in set(files) - set(self._homes.values()):
            path.unlink()
        now = time.monotonic()
        wait = _WORK_FOR_A_SAVE * (now - start)
        self._next_save = now + min(max(_SHORTEST_WAIT_SECONDS, wait), _LONGEST_WAIT_SECONDS)

    def _files(self) -> list[Path]:
        return sorted(self.folder.glob(_NUMBERED))

    def _remove_leftovers(self) -> None:
        for pattern in (_NUMBERED, self.settings.name):
            remove_leftovers(self.folder, pattern)


def _write(path: Path, batches: list[Batch]) -> None:
    arrays: Arrays = {}
    for number, batch in enumerate(batches):
        groups = {"batch": {"indices": batch.indices}, "rows": batch.joined_rows()}
        for group, members in (groups | {"final": batch.final, "saved": batch.saved}).items():
            arrays |= {f"{number}.{group}.{name}": values for name, values in members.items()}
    write_archive(path, _FORMAT, _VERSION, {"times": [batch.time for batch in batches]}, arrays)


def _read(path: Path) -> list[Batch]:
    remedy = "delete that file and resume again, and its share of the work will be redone"
    header, arrays = read_archive(path, _FORMAT, _VERSION, remedy)
    parts: list[dict] = [
        {"batch": {}, "rows": {}, "final": {}, "saved": {}} for _ in header["times"]
    ]
    for key, values in arrays.items():
        number, group, name = key.split(".")
        parts[int(number)][group][name] = values
    return [
        Batch(part["batch"]["indices"], tick, (part["rows"],), part["final"], part["saved"])
        for part, tick in zip(parts, header["times"], strict=True)
    ]
