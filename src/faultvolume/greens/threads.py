"""Share work between threads.

The pieces of work do not depend on how many threads there are, so nor do the results.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")


def thread_count() -> int:
    """OMP_NUM_THREADS, which Snakemake sets from a job's threads, or else every processor that we may use."""
    given = os.environ.get("OMP_NUM_THREADS", "")
    if given.isdecimal() and int(given):
        return int(given)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def pieces(count: int, most: int) -> list[slice]:
    """Even slices of range(count), none longer than `most`."""
    number = -(-count // max(most, 1))
    return [slice(count * index // number, count * (index + 1) // number) for index in range(number)]


class _Cores:
    """Counts the threads that are at work in this process, beyond the first."""

    def __init__(self) -> None:
        self._lock, self._busy = threading.Lock(), 0

    def take_spare(self) -> bool:
        with self._lock:
            is_spare = self._busy < thread_count() - 1
            self._busy += is_spare
            return is_spare

    def count(self, change: int) -> None:
        with self._lock:
            self._busy += change


_CORES = _Cores()


def in_threads(work: Callable[[_Task], _Outcome], tasks: Iterable[_Task]) -> list[_Outcome]:
    """Each task's outcome, in order. `work` should spend most of its time with the GIL released.

    The caller works too, and takes a helper whenever a core is spare. So calls may nest: the last long task
    of one call gets the cores that the others have left. Of several errors, the earliest task's is raised.
    """
    waiting = deque(enumerate(tasks))
    count = len(waiting)
    outcomes: dict[int, _Outcome] = {}
    errors: dict[int, Exception] = {}

    def do_next() -> None:
        try:
            number, task = waiting.popleft()
        except IndexError:  # another thread took the last
            return
        try:
            outcomes[number] = work(task)
        except Exception as error:
            errors[number] = error
            waiting.clear()

    def help_out() -> None:
        try:
            while waiting:
                do_next()
        finally:
            _CORES.count(-1)

    helpers: list[Future[None]] = []
    pool = ThreadPoolExecutor(max(count, 1))
    try:
        while waiting:
            for _ in range(len(waiting) - 1):
                if not _CORES.take_spare():
                    break
                helpers.append(pool.submit(help_out))
            do_next()
    finally:
        # After Ctrl-C, the helpers end with the tasks that they have.
        waiting.clear()
        _CORES.count(-1)
        try:
            pool.shutdown()
        finally:
            _CORES.count(1)
    for helper in helpers:
        helper.result()
    if errors:
        raise errors[min(errors)]
    return [outcomes[number] for number in range(count)]


class _SerialBlas:
    """The limit is the whole process's, so the first caller sets it and the last one lifts it."""

    def __init__(self) -> None:
        self._lock, self._callers, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._callers:
                self._limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
            self._callers += 1
        try:
            yield
        finally:
            with self._lock:
                self._callers -= 1
                if not self._callers:
                    self._limit.close()


# While our threads call BLAS, it must not start threads of its own.
serial_blas = _SerialBlas()


@cache
def _libraries() -> Any:
    return ThreadpoolController()
