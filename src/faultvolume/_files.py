"""Listing folders, and writing files whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def files_under(path: Path) -> list[Path]:
    """A file itself, or all that a folder holds but for hidden files."""
    if not path.is_dir():
        return [path]
    return sorted(
        file for child in path.iterdir() if not child.name.startswith(".") for file in files_under(child)
    )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch name that becomes `path` only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
