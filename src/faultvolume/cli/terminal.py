"""Output to the terminal: text that is safe to print, and progress."""

import re
import time
from collections.abc import Callable
from typing import Self

# Control characters but for tab and newline, those that reorder text, and bytes that were not UTF-8.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")

_PLAIN_LINES, _SILENT_S = 5, 60


def printable(text: str) -> str:
    """Escape the characters that a terminal would obey rather than show."""
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def say(text: str = "") -> None:
    print(printable(text), flush=True)


class Meter:
    """Progress: a bar on a terminal, and a few plain lines in a log."""

    def __init__(self, title: str, unit: str, time_left: Callable[[], str] = str) -> None:
        # Rich is slow to import, and most users of this module only print.
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

        self._title, self._unit, self._lines, self._time_left = title, unit, 0, time_left
        self._said_s, console = time.monotonic(), Console()
        self._plain = not console.is_interactive
        self._bar = Progress(
            TextColumn(f"{title}:"),
            BarColumn(),
            MofNCompleteColumn(),
            TextColumn(unit),
            TimeElapsedColumn(),
            TextColumn("{task.fields[left]}"),
            TextColumn("{task.description}", markup=False),
            console=console,
            transient=True,
            refresh_per_second=2,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("", total=None, left="")

    def __enter__(self) -> Self:
        if not self._plain:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._plain:
            self._bar.stop()

    def describe(self, activity: str) -> None:
        self._bar.update(self._task, description=printable(activity))

    def count(self, done: int, total: int) -> None:
        """Report progress. The total may grow on the way."""
        left = self._time_left()
        self._bar.update(self._task, completed=done, total=total, left=left)
        lines = 1 + _PLAIN_LINES * done // max(total, 1)
        # A few long jobs may take most of the time, so the count alone would leave a log silent.
        is_due = left and time.monotonic() > self._said_s + _SILENT_S
        if self._plain and (lines > self._lines or is_due):
            say(
                f"{self._title}: {done} of {total} {self._unit}{f', {left}' if left and done < total else ''}"
            )
            self._said_s = time.monotonic()
        self._lines = lines
