"""Where the example data are, or will be once they are downloaded."""

import csv
import os
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

VARIABLE = "FAULTVOLUME_DATA"


@dataclass(frozen=True)
class ExampleFile:
    name: str
    url: str
    sha256: str
    path: Path


def data_folder() -> Path:
    return Path(os.environ.get(VARIABLE) or user_cache_path("faultvolume")).expanduser().absolute()


def example_files(manifest: Path) -> list[ExampleFile]:
    """A file that a read-only data folder lacks goes to the user's cache."""
    with manifest.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return [ExampleFile(row["file"], row["url"], row["sha256"], _place(row["file"])) for row in rows]


def _place(name: str) -> Path:
    wanted, cached = data_folder() / name, user_cache_path("faultvolume") / name
    if wanted.exists():
        return wanted
    nearest = next(folder for folder in wanted.parents if folder.exists())
    # Root may write anywhere, but a folder without write bits is still meant to be left alone.
    writable = os.access(nearest, os.W_OK) and nearest.stat().st_mode & 0o222
    return wanted if writable else cached
