"""After a failure, a kill or a deleted result, the same command carries on.

Left to itself, Snakemake overlooks two things.

A missing result, while the files made from it exist. After a failed job, the old report would pass for
current. So each job's params count the runs that found its results missing, and Snakemake redoes it
because they changed. A plain flag would not do: Snakemake may record the params that it saw at the
start, so they must be the same once the result is back.

A job beyond a checkpoint that wrote its results, but that a killed Snakemake never recorded. With no
record, no later change of its settings would redo it. So a job dates its results 1970, and Snakemake
touches them when it accepts them. A result that keeps that date is older than its inputs, and counts as
missing too.

One run at a time holds a study's folder. The system frees its locks when it dies, so none goes stale.
"""

import fcntl
import os
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from faultvolume.errors import InputError
from faultvolume.files import no_room, remove_scratch

# Snakemake takes a date of 0 for none.
_UNACCEPTED_S = 2
WAITING = "Waiting for jobs that a killed run left running."
_JOBS_LOCK = "_FAULTVOLUME_JOBS_LOCK"


def mark_unaccepted(path: Path) -> None:
    with suppress(OSError):
        os.utime(path, (_UNACCEPTED_S, _UNACCEPTED_S))


def _is_missing(path: str) -> bool:
    try:
        return Path(path).stat().st_mtime == _UNACCEPTED_S
    except OSError:
        return True


class MissingResults:
    """The counts, kept in a file that has a line for each time that a job's results were missing."""

    def __init__(self, results: Path) -> None:
        self._file = results / ".missing.txt"
        self._counts: Counter[str] = Counter()
        with suppress(OSError):
            self._counts.update(self._file.read_text(encoding="utf-8", errors="replace").split("\n"))
        self._seen: set[str] = set()
        self._unsaved: list[str] = []
        self._saving = False

    def count(self, outputs: Sequence[str]) -> int:
        """For the job with these outputs. It stays the same for the length of a run."""
        job = min(outputs, default="")
        if job not in self._seen:
            self._seen.add(job)
            # Every job has been missing once, so the loss of the file redoes only those that failed since.
            if any(map(_is_missing, outputs)) or not self._counts[job]:
                self._counts[job] += 1
                self._unsaved.append(job)
                self._save()
        return self._counts[job] if outputs else 0

    def start_saving(self) -> None:
        """For the run that holds the folder. A dry run, or a cluster's job, leaves the file alone."""
        self._saving = True
        self._save()

    def _save(self) -> None:
        if self._saving:
            # A line that is lost costs no more than a job done twice.
            with suppress(OSError), self._file.open("a", encoding="utf-8") as file:
                file.writelines(f"{job}\n" for job in self._unsaved)
            self._unsaved.clear()


def claim(results: Path) -> None:
    """Hold the folder until this process ends, and clear what a killed run left there."""
    jobs = results.absolute() / ".jobs.lock"
    try:
        results.mkdir(parents=True, exist_ok=True)
        _own(results)
        # A job that outlived its run could put a result of the old settings over a new one.
        with jobs.open("a") as file:
            if not _try_lock(file.fileno()):
                print(WAITING, file=sys.stderr, flush=True)
                fcntl.flock(file, fcntl.LOCK_EX)
        remove_scratch(results)
    except OSError as error:
        raise InputError(
            no_room(error, results)
            or f"{results} cannot be written ({error.strerror}). Run from a folder of your own."
        ) from error
    os.environ[_JOBS_LOCK] = str(jobs)


def is_idle(results: Path) -> bool:
    """Whether this is a study's folder, and no run holds it."""
    try:
        with (results / ".run.lock").open("r+b") as lock:
            return _try_lock(lock.fileno())
    except (OSError, ValueError):
        return False


def mark_job() -> None:
    """Show, until this process ends, that a job of the run is alive."""
    with suppress(KeyError, OSError):
        fcntl.flock(os.open(os.environ[_JOBS_LOCK], os.O_RDONLY), fcntl.LOCK_SH)


def _own(results: Path) -> None:
    lock = os.open(results / ".run.lock", os.O_RDWR | os.O_CREAT, 0o666)
    if not _try_lock(lock):
        owner = os.read(lock, 200).decode(errors="replace") or "just started"
        os.close(lock)
        raise InputError(
            f"another run is writing to {results} ({owner}). Wait for it, stop it, or give this "
            "study another name."
        )
    os.ftruncate(lock, 0)
    os.write(lock, f"process {os.getpid()} on {os.uname().nodename}".encode())


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        pass  # Some network file systems have no locks, and a run must still work there.
    return True
