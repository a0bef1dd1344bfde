"""Checksums of a job's inputs. Hundreds of jobs read one file of kernels, and only the first need hash it."""

import hashlib
import time
from pathlib import Path

from faultvolume.digests import file_sha256

_LEAST_BYTES, _MOST_KEPT_BYTES = 2**24, 2**17
# File times are coarse, so a file younger than this could yet change with no sign of it.
_SETTLED_S = 2.0


def input_sha256(path: Path) -> str:
    status = path.stat()
    if status.st_size < _LEAST_BYTES:
        return file_sha256(path)
    # Jobs on small files must start quickly.
    from faultvolume.cache import Store, cache_folder

    folder = cache_folder()
    if folder is None or time.time() - status.st_ctime < _SETTLED_S:
        return file_sha256(path)
    # Any write moves the change time, and no program can set that back.
    identity = (str(path.resolve()), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    store, key = Store(folder / "checksums", _MOST_KEPT_BYTES), hashlib.sha256(repr(identity).encode())
    if known := store.read(key.hexdigest()):
        return known.decode()
    checksum = file_sha256(path)
    store.write(key.hexdigest(), checksum.encode())
    return checksum
