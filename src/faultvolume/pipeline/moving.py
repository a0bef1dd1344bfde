"""A study that is moved or copied keeps its finished jobs.

Snakemake goes by the dates of results, which a plain copy loses. So each run ends by listing them, and the
next one puts them back if the list shows that it has been copied.

Snakemake keeps each job's settings in `.snakemake`, beside `results`. Results that have been parted from that
would pass for current after any change. So the two share a label, and parted results are used only while
the study is as it was.
"""

import hashlib
import json
import os
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from faultvolume.errors import InputError
from faultvolume.files import replacing

# The list's own date. A copy that does not keep dates changes it.
_LISTED_S = 86_400


class Whereabouts:
    """What the last run left in a study's `results`. `digest` gives one of its config, inputs and code."""

    def __init__(self, results: Path, digest: Callable[[], str]) -> None:
        self._results, self._digest, self._file = results, digest, results / ".last_run.json"
        self._twin = Path(".snakemake", f"faultvolume-{hashlib.sha256(bytes(results)).hexdigest()[:16]}")
        self._kept: dict[str, Any] = {}
        with suppress(OSError, ValueError, LookupError, TypeError):
            kept = json.loads(self._file.read_text(encoding="utf-8"))
            self._kept = {key: kept[key] for key in ("label", "digest", "files")}
        self._parted = bool(self._kept)
        with suppress(OSError, KeyError):
            self._parted = self._twin.read_bytes() != self._kept["label"].encode()

    def settle(self, *, redoing_all: bool) -> None:
        """Call it before Snakemake looks at any file."""
        if redoing_all:
            self._parted = False
        elif self._parted and self._kept["digest"] != self._digest():
            raise InputError(
                f"the study has changed since {self._results} was made, and Snakemake's record of those jobs "
                "is not here, so it cannot tell which to redo. Copy the hidden folder .snakemake from beside "
                "the original results, or add --forceall to redo them all."
            )
        with suppress(OSError):
            if self._kept and self._file.stat().st_mtime != _LISTED_S:
                for name, (size, date_ns) in self._kept["files"].items():
                    with suppress(FileNotFoundError):
                        if (self._results / name).stat().st_size == size:
                            os.utime(self._results / name, ns=(date_ns, date_ns))
                os.utime(self._file, (_LISTED_S, _LISTED_S))

    def run_starts(self) -> None:
        """The dates are about to change, and a run that is killed cannot list them again."""
        self._kept = {"label": self._kept.get("label") or uuid.uuid4().hex, "digest": self._digest()}
        self._write({})
        if not self._parted:
            with suppress(OSError):
                self._twin.write_bytes(self._kept["label"].encode())

    def run_ends(self) -> None:
        with suppress(OSError):
            # Snakemake dates a folder by a hidden file in it. The hidden files at the top are ours.
            paths = (path for path in self._results.rglob("*") if path.is_file())
            paths = (path for path in paths if path.parent != self._results or path.name[0] != ".")
            found = {path.relative_to(self._results).as_posix(): path.stat() for path in paths}
            self._write({name: (status.st_size, status.st_mtime_ns) for name, status in found.items()})

    def _write(self, files: dict[str, tuple[int, int]]) -> None:
        # Without the list, a copy costs no more than its jobs done again.
        with suppress(OSError, InputError), replacing(self._file) as scratch:
            scratch.write_text(json.dumps(self._kept | {"files": files}), encoding="utf-8")
            os.utime(scratch, (_LISTED_S, _LISTED_S))
