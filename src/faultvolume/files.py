"""Listing folders, and writing files whole or not at all."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from faultvolume.errors import InputError

_SCRATCH = ".partial-"
_NO_ROOM = [os.strerror(code) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)]


def files_under(path: Path) -> list[Path]:
    """A file itself, or all that a folder holds but for hidden files."""
    if not path.is_dir():
        return [path]
    return sorted(
        file for child in path.iterdir() if not child.name.startswith(".") for file in files_under(child)
    )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch name, for a file or a folder, that becomes `path` only once it is whole and on the disk."""
    scratch = path.with_name(f"{_SCRATCH}{os.getpid()}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        for file in files_under(scratch):
            with file.open("rb") as stream:
                os.fsync(stream.fileno())
        if scratch.is_dir():
            _remove(path)
        scratch.replace(path)
    except Exception as error:
        if message := no_room(error, path):
            raise InputError(message) from error
        raise
    finally:
        _remove(scratch)


def no_room(failure: BaseException | str | None, path: Path | str) -> str | None:
    """What to tell the user, if a full disk caused the failure. Snakemake reports it only as text."""
    while failure:
        if cause := next((words for words in _NO_ROOM if words in str(failure)), None):
            return (
                f"there is no room on the disk for {path} ({cause}). "
                "Free some space and run again: finished work is kept."
            )
        failure = getattr(failure, "__context__", None)
    return None


def remove_scratch(folder: Path) -> None:
    """Clear what killed writers left. Call it only when nothing else writes there."""
    for path in list(folder.rglob(f"{_SCRATCH}*")):
        _remove(path)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    elif path.exists():
        path.unlink()
