"""The files that a command is given, each with its condition, dish and day."""

import glob
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from jaxfasc.io.table import Column, Layout, read_table
from jaxfasc.io.table.common import spellings
from jaxfasc.io.text import plain

_LIST_MARK = "@"
_FILE = Column("file", "label", spellings("file", "path", "image", "movie"))
_LEVELS = (
    Column("condition", "label", spellings("condition", "treatment", "genotype", "group", "drug")),
    Column("dish", "label", spellings("dish", "well", "coverslip", "chamber")),
    Column("day", "label", spellings("day", "repeat", "litter", "experiment", "date")),
)
_LIST = Layout("a list of files", (_FILE,), one_of=_LEVELS)


@dataclass(frozen=True)
class NamedFile:
    """Files with equal condition, day and dish are fields of one dish. With no `dish`, a file is
    a dish of its own."""

    path: str
    condition: str | None = None
    dish: str | None = None
    day: str | None = None

    @property
    def is_labelled(self) -> bool:
        return any((self.condition, self.dish, self.day))


def named_files(arguments: Sequence[str]) -> list[NamedFile]:
    """From arguments such as a.csv, drug=b.csv,c*.csv or @files.csv, which lists files."""
    files = [each for argument in arguments for each in _files_of(argument)]
    if len({each.condition is None for each in files}) > 1:
        path = next(each.path for each in files if each.condition is None)
        raise ValueError(
            f"{path} is in no group: join a group's files with commas, as in drug=a.csv,b.csv"
        )
    seen = set()
    for each in files:
        if (real := os.path.realpath(each.path)) in seen:
            raise ValueError(
                f"{each.path} is given twice, which would count its axons twice: remove one"
            )
        seen.add(real)
    return files


def _files_of(argument: str) -> list[NamedFile]:
    if os.path.lexists(argument):
        return [NamedFile(argument)]
    if argument.startswith(_LIST_MARK):
        return _listed(os.path.expanduser(argument.removeprefix(_LIST_MARK)))
    name, is_group, patterns = argument.partition("=")
    if not is_group:
        return [NamedFile(argument)]
    if not name or not patterns.strip(","):
        raise ValueError(f"{argument} is no file and no group: write as in drug=a.csv,b.csv")
    parts = [patterns] if os.path.lexists(patterns) else filter(None, patterns.split(","))
    return [NamedFile(path, plain(name)) for part in parts for path in _matches(part) or [part]]


def _listed(source: str) -> list[NamedFile]:
    table = read_table(source, [_LIST])
    levels = {level.name: table.groups(level.name) for level in _LEVELS if level.name in table}
    files = []
    for row, cell in enumerate(table.cells["file"]):
        pattern = str(cell).strip()
        if not pattern or not (paths := _matches(pattern, Path(source).parent)):
            problem = f"no file is called {pattern!r}. Give its path from the folder of this list"
            raise table.error("file", row, problem)
        labels = {level: names[codes[row]] for level, (names, codes) in levels.items()}
        files += [NamedFile(path, **labels) for path in paths]
    return files


def _matches(pattern: str, folder: Path = Path()) -> list[str]:
    pattern = os.path.expanduser(pattern)
    is_literal = os.path.lexists(folder / pattern)
    found = [pattern] if is_literal else sorted(glob.glob(pattern, root_dir=folder))
    return found if folder == Path() else [str(folder / path) for path in found]
