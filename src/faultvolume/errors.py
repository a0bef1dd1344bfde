"""The error that users see, and helpers that gather problems so that one message reports them all."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

MARK = "faultvolume: "

_MOST_PROBLEMS = 20


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cure."""


def marked(message: str) -> str:
    """Marks each line as ours, so that it can be picked out of Snakemake's output."""
    return "".join(f"{MARK}{line}\n" for line in message.split("\n"))


def refuse(problems: Sequence[str]) -> None:
    """Raise one InputError that lists the problems, if there are any."""
    if problems:
        rest = len(problems) - _MOST_PROBLEMS
        raise InputError("\n".join([*problems[:_MOST_PROBLEMS], *[f"and {rest} more."] * (rest > 0)]))


@contextmanager
def gathered(problems: list[str]) -> Iterator[None]:
    """Add an InputError's message to `problems`, and carry on after the block."""
    try:
        yield
    except InputError as error:
        problems.append(str(error))


def some(names: Iterable[object], most: int = 8) -> str:
    """The first `most` names and a count of the rest, for a message."""
    words = list(map(str, names))
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def within_file(place: str) -> str:
    """`line 3`, from a place that names the file too."""
    return place.rpartition(", ")[2]
