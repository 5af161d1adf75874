"""The one owner of output folders: every command writes through `OutputFolder`.

A command replaces only its own result's files, or what --overwrite allows. It deletes only files
that jaxfasc wrote and nobody has changed, and it never writes over an input.
"""

import contextlib
import itertools
import json
import os
import shutil
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Self

import click
import filelock

from jaxfasc._version import __version__
from jaxfasc.cli.folder_lock import acquired_lease
from jaxfasc.cli.manifest import MANIFEST, Entry, checksum, read_manifest, unchanged, write_manifest
from jaxfasc.cli.release_1_files import recognized
from jaxfasc.cli.shell import echo_json, note
from jaxfasc.io.config import Values
from jaxfasc.io.files import remove_leftovers, write_whole

_STAGE = ".jaxfasc.staged"
_PICTURES = (".png", ".gif", ".svg", ".pdf")


class OutputFolder:
    """Holds a folder while a command works, and publishes its files if the block succeeds.

        with OutputFolder("fit", values, ["fit.json", "fit.png"], inputs=paths) as folder:
            ...
            save_figure(figure, folder.file("fit.png"))

    A new file needs only its name in that list. Whatever is in the way is refused on entry, and
    a folder that was made for nothing is taken away again.

    Args:
        kind: Of the result. One folder may hold a result of each kind.
        values: The settings, of which out, overwrite, resume, plots and json count.
        names, inputs: As for `reserve`, which a command may call later instead.
        default: The folder's name without --out; otherwise the kind.
    """

    def __init__(
        self,
        kind: str,
        values: Values,
        names: Sequence[str] = (),
        inputs: Iterable[str | Path | None] = (),
        default: str | None = None,
    ) -> None:
        self.kind, self.values = kind, values
        self.path = Path(str(values.get("out", default or kind)))
        self.overwrite, self.plots = bool(values.get("overwrite")), values.get("plots") is not False
        self.result: str | None = uuid.uuid4().hex  # see `Entry`
        self.written: list[str] = []
        self._names, self._inputs, self._continuing = names, list(inputs), False
        self._staged: list[str] = []

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as self._exits:
            self._hold()
            listed = read_manifest(self.path)
            self.own = unchanged(self.path, listed)
            if all(entry.kind != self.kind for entry in listed):
                self.own = recognized(self.path, self.kind) | self.own
            if self._names:
                self.reserve(self._names, self._inputs)
            held = self._exits.pop_all()
        self._exits = held
        return self

    def __exit__(self, failure: type | None, *_: Any) -> None:
        with self._exits:
            if failure is None:
                self.publish()
                for name in self._names:
                    if name not in self.own and (self.path / name).exists():
                        note(f"Note: {self.path / name} is not of this result, and is left alone.")

    def reserve(
        self, names: Sequence[str], inputs: Iterable[str | Path | None], continuing: bool = False
    ) -> None:
        """Refuses unless the files `names` can be written with no harm, least of all to `inputs`.

        `continuing` says that the folder's result of this kind is an earlier stage of this one.
        """
        self._names, self._inputs, self._continuing = names, list(inputs), continuing
        self._check(self._wanted())

    def remember_overwrite(self) -> None:
        """Lets a command that continues this one replace what --overwrite lets this one."""
        if self.overwrite:
            for name in self._in_the_way(self._wanted()):
                self.own[name] = Entry(name, checksum(self.path / name), self.kind, None)
            write_manifest(self.path, self.own.values())

    def file(self, name: str) -> Path:
        """Where to write one of the reserved files, which `publish` then moves into place."""
        if name not in self._wanted():
            raise LookupError(f"{name} was not reserved")
        (self.path / _STAGE).mkdir(exist_ok=True)
        self._staged.append(name)
        return self.path / _STAGE / name

    def document(self, name: str, kind: str, content: dict[str, Any]) -> None:
        stamp = {"format": f"jaxfasc {kind}", "format_version": 1, "jaxfasc_version": __version__}
        write_whole(self.file(name), json.dumps(content | stamp, indent=2, allow_nan=False) + "\n")

    def publish(self) -> None:
        """Moves the files written so far into place. Killed at any point, it leaves no mixture.

        The manifest comes first and vouches for the old files and the new. The old then go
        before the new come, but for the first, which is replaced in one step.
        """
        if not self._staged:
            return
        stage, names = self.path / _STAGE, self._staged
        self.own = unchanged(self.path, self.own.values())  # the work may have taken days
        self._check(names)
        new = {name: Entry(name, checksum(stage / name), self.kind, self.result) for name in names}
        write_manifest(self.path, [*self.own.values(), *new.values()])
        for name in self._in_the_way(names):
            if (self.path / name).is_file():
                shutil.copymode(self.path / name, stage / name)
        for name in {*self._earlier(), *names} - {names[0]}:
            if not self._is_input(name):
                (self.path / name).unlink(missing_ok=True)
                self.own.pop(name, None)
        for name in names:
            (stage / name).replace(self.path / name)
        self.own |= new
        self.written, self._staged = self.written + names, []

    def report(self, document: dict[str, Any], text: str) -> None:
        """Prints the one or the other, with what was written."""
        if self.values.get("json"):
            out = str(self.path) if self.written else None
            echo_json(document | {"out": out, "files": self.written})
        else:
            wrote = f"Wrote {self.path}: {', '.join(self.written)}" if self.written else ""
            click.echo(f"{text}\n{wrote}".strip("\n"))

    def _hold(self) -> None:
        try:
            self._make()
            self._exits.callback(acquired_lease(self.path).release)
        except filelock.Timeout:
            raise ValueError(
                f"another jaxfasc is writing to {self.path}: wait for it, or choose another --out"
            ) from None
        except OSError as error:
            raise ValueError(
                f"{self.path} cannot be used as a folder for results ({error.strerror}): "
                "choose another --out"
            ) from None
        self._exits.callback(shutil.rmtree, self.path / _STAGE, ignore_errors=True)
        shutil.rmtree(self.path / _STAGE, ignore_errors=True)  # of a command that was killed
        remove_leftovers(self.path, MANIFEST)

    def _make(self) -> None:
        """With no --out, the first of name, name-2, … that this process is the one to make."""
        if "out" in self.values or self.overwrite or self.values.get("resume"):
            for folder in (*reversed(self.path.parents), self.path):
                if not folder.exists():
                    self._exits.callback(_try, os.rmdir, folder)  # only if it stays empty
            self.path.mkdir(parents=True, exist_ok=True)
            return
        name = self.path.name
        for number in itertools.count(2):
            with contextlib.suppress(FileExistsError):
                self.path.mkdir()
                self._exits.callback(_try, os.rmdir, self.path)
                return
            self.path = Path(f"{name}-{number}")

    def _wanted(self) -> list[str]:
        return [name for name in self._names if self.plots or not name.endswith(_PICTURES)]

    def _in_the_way(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if os.path.lexists(self.path / name)]

    def _earlier(self) -> list[str]:
        """The files of another result of this kind. What only draws sees only pictures."""
        only_draws = all(name.endswith(_PICTURES) for name in self._names)
        return [
            name
            for name, entry in self.own.items()
            if entry.kind == self.kind and entry.result != self.result
            if name.endswith(_PICTURES) or not only_draws
        ]

    def _is_input(self, name: str) -> bool:
        return any(same_file(self.path / name, path) for path in self._inputs)

    def _check(self, names: Sequence[str]) -> None:
        present = self._in_the_way(names)
        for name in present:
            if self._is_input(name) or (self.path / name).is_dir():
                what = "an input" if self._is_input(name) else "a folder"
                raise ValueError(
                    f"{self.path} already holds {name}, which is {what} and is never replaced: "
                    "choose another --out"
                )
        if self.overwrite:
            return
        remedy = "choose another --out" + ", or add --overwrite" * (not self.values.get("resume"))
        held = []
        if not self._continuing and (earlier := self._earlier()):
            held.append(f"an earlier result ({earlier[0]})")
        if others := [n for n in present if n not in self.own or self.own[n].kind != self.kind]:
            held.append(
                f"{', '.join(others)}, which this command did not write or which changed since"
            )
            remedy = f"move what you want to keep, or {remedy}"
        if held:  # all of it, since --overwrite would replace all of it
            raise ValueError(f"{self.path} already holds {', and '.join(held)}: {remedy}")


def same_file(one: Path, other: str | Path | None) -> bool:
    """Also through a symbolic or a hard link."""
    try:
        return other is not None and one.samefile(other)
    except OSError:
        return False


def _try(remove: Any, path: Path) -> None:
    with contextlib.suppress(OSError):
        remove(path)
