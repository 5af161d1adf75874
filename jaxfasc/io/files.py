"""Writing a file whole or not at all."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_STEM_KEPT = 40  # characters, so that a temporary name stays within any file system's limit
_RANDOM_BYTES = 6  # in a temporary name: two writers will not choose the same


@contextmanager
def written_whole(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `path` if the block succeeds.

    It lies in the same folder, so that the rename is atomic, and has the same suffix, from which
    many writers take the format. On failure it is removed and `path` stays as it was.
    """
    target = Path(os.path.realpath(path))  # Write through a symbolic link, not over it.
    if target.is_dir():
        raise ValueError(f"{path} is a folder: give the name of a file to write")
    temporary = target.with_name(
        f".{target.stem[:_STEM_KEPT]}.{secrets.token_hex(_RANDOM_BYTES)}{target.suffix}"
    )
    try:
        temporary.touch(exist_ok=False)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):  # no fault of the path
            raise
        raise ValueError(
            f"{path} cannot be written ({error.strerror}): choose a folder that exists and that "
            "you may write to"
        ) from None
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def write_whole(path: str | os.PathLike[str], content: str | bytes | memoryview) -> None:
    with written_whole(path) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)


def remove_leftovers(folder: Path, pattern: str) -> None:
    """Removes the temporary files of killed writes to the names that match `pattern`."""
    stem, suffix = os.path.splitext(pattern)
    for path in folder.glob(f".{stem}.{'[0-9a-f]' * 2 * _RANDOM_BYTES}{suffix}"):
        path.unlink()
