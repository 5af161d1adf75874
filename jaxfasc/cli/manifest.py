"""The list of the files that jaxfasc wrote in a folder. A file is ours while its checksum holds."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from jaxfasc.io.files import write_whole

MANIFEST = ".jaxfasc.json"
_FORMAT = "jaxfasc manifest"
_VERSION = 1


class Entry(NamedTuple):
    """Attributes:
    name, sha256: The file.
    kind: The command that wrote it; "run" also for merge and plot.
    result: The same for all files of one result. For a run, the checksum of its result.nc.
    """

    name: str
    sha256: str | None
    kind: str
    result: str | None


def checksum(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def unchanged(folder: Path, entries: Iterable[Entry]) -> dict[str, Entry]:
    """The entries whose files are in the folder as they were written, by name."""
    present = {path.name for path in folder.iterdir()}  # so that no entry leads out of the folder
    return {
        entry.name: entry
        for entry in entries
        if entry.name in present and entry.sha256 and entry.sha256 == checksum(folder / entry.name)
    }


def read_manifest(folder: Path) -> list[Entry]:
    """A missing or damaged manifest vouches for nothing."""
    try:
        document = json.loads((folder / MANIFEST).read_bytes())
        if document["format_version"] <= _VERSION:
            return [Entry(*(entry[name] for name in Entry._fields)) for entry in document["files"]]
    except (FileNotFoundError, ValueError, LookupError, TypeError):
        return []
    raise ValueError(f"a newer jaxfasc wrote to {folder}: upgrade jaxfasc, or choose another --out")


def write_manifest(folder: Path, entries: Iterable[Entry]) -> None:
    files = [entry._asdict() for entry in entries]
    document = {"format": _FORMAT, "format_version": _VERSION, "files": files}
    write_whole(folder / MANIFEST, json.dumps(document, indent=1) + "\n")
