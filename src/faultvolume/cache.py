"""A folder of results that can be made again, shared by any number of jobs with no lock.

An entry is named by a digest of all that determines it, so writers of one name write the same thing.
Whatever goes wrong with the folder, the only cost is to make the result again.
"""

import hashlib
import os
import re
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

# Nothing else is ever deleted.
_OURS = re.compile(r"[0-9a-f]{64}\.(entry|[0-9a-f]{32}\.partial)")
# A scratch file of this age was left by a killed job.
_ABANDONED_S = 3600
_CHECKSUM_BYTES, _MOST_CHECKSUM_BYTES = 32, 2**17
# File times are coarse, so a file younger than this could yet change with no sign of it.
_SETTLED_S = 2.0


def cache_folder() -> Path | None:
    """The user's cache, unless FAULTVOLUME_CACHE names another folder or is `off`."""
    chosen = os.environ.get("FAULTVOLUME_CACHE", "")
    if chosen.lower() == "off":
        return None
    try:
        return Path(chosen).expanduser() if chosen else user_cache_path("faultvolume")
    except RuntimeError:  # there is no home folder
        return None


@dataclass(frozen=True)
class Store:
    """Keys are SHA-256 digests in hexadecimal. Past `most_bytes`, the least recently used entries go."""

    folder: Path
    most_bytes: int

    def read(self, key: str) -> bytearray | None:
        """None if the entry is missing or damaged."""
        path = self.folder / f"{key}.entry"
        try:
            with path.open("rb") as file:
                checksum = file.read(_CHECKSUM_BYTES)
                content = bytearray(os.fstat(file.fileno()).st_size - len(checksum))
                file.readinto(content)
        except (OSError, ValueError):
            return None
        if checksum != _checksum(key, content):
            return None
        with suppress(OSError):
            os.utime(path)
        return content

    def write(self, key: str, *parts: bytes | memoryview) -> bool:
        """Whether the entry, the parts end to end, was kept."""
        size = _CHECKSUM_BYTES + sum(memoryview(part).nbytes for part in parts)
        # One entry must not push out most of the others.
        if size > self.most_bytes // 2:
            return False
        # Process numbers repeat between the nodes of a cluster.
        scratch = self.folder / f"{key}.{uuid.uuid4().hex}.partial"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with scratch.open("xb") as file:
                file.writelines([_checksum(key, *parts), *parts])
            scratch.replace(self.folder / f"{key}.entry")
            self._evict()
        except OSError:
            return False
        finally:
            with suppress(OSError):
                scratch.unlink()
        return True

    def _evict(self) -> None:
        entries = []
        for path in self.folder.iterdir():
            if _OURS.fullmatch(path.name):
                with suppress(OSError):  # another job may be evicting too
                    status = path.stat()
                    if path.suffix == ".entry":
                        entries.append((status.st_mtime_ns, status.st_size, path))
                    elif status.st_mtime < time.time() - _ABANDONED_S:
                        path.unlink()
        total = 0
        for _, size, path in sorted(entries, reverse=True):
            total += size
            if total > self.most_bytes:
                with suppress(OSError):
                    path.unlink()


def of_unchanged_file(path: Path, what: str, checksum: Callable[[], str]) -> str:
    """A checksum of `what` in a file. Hundreds of jobs read one file, and only one need sum it.

    It is worked out again each day, since a disk can spoil a file without changing its dates.
    """
    folder, status = cache_folder(), path.stat()
    if folder is None or time.time() - status.st_ctime < _SETTLED_S:
        return checksum()
    # Any write moves the change time, and no program can set that back.
    identity = (str(path.resolve()), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    key = hashlib.sha256(repr((identity, what, time.time() // 86_400)).encode()).hexdigest()
    store = Store(folder / "checksums", _MOST_CHECKSUM_BYTES)
    if known := store.read(key):
        return known.decode()
    found = checksum()
    store.write(key, found.encode())
    return found


def _checksum(key: str, *parts: bytes | bytearray | memoryview) -> bytes:
    digest = hashlib.sha256(key.encode())
    for part in parts:
        digest.update(part)
    return digest.digest()
