"""A finding: one graded statement on how far to trust a result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Section = Mapping[str, Any]
GOOD, CAUTION, POOR = "good", "caution", "poor"
# The last L2 misfit, in percent, that is good; and the last that is not poor.
GOOD_MISFIT, POOR_MISFIT = 30, 60
# The same for the correlation of two patterns of slip.
GOOD_CORRELATION, POOR_CORRELATION = 0.85, 0.6


@dataclass(frozen=True)
class Finding:
    level: str
    topic: str
    text: str


def grade(value: float, good: float, poor: float) -> str:
    """`good` is the last value that is good, and `poor` the last that is not poor, on either side of it."""
    share = (value - good) / (poor - good)
    return GOOD if share <= 0 else CAUTION if share <= 1 else POOR


def worst(*levels: str) -> str:
    return max(levels, key=(GOOD, CAUTION, POOR).index)


def uncapitalised(topic: str) -> str:
    """As it stands within a sentence. A name such as InSAR keeps its capitals."""
    return topic.lower() if topic[1:].islower() else topic


def doubts(findings: Sequence[Section]) -> Iterator[str]:
    """Lines for a terminal, from findings as summary.json holds them."""
    yield from (
        f"Poor ({uncapitalised(each['topic'])}): {each['text']}" for each in findings if each["level"] == POOR
    )
    if doubtful := dict.fromkeys(
        uncapitalised(each["topic"]) for each in findings if each["level"] == CAUTION
    ):
        yield f"Take care over: {', '.join(doubtful)}."
