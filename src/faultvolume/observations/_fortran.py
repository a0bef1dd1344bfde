"""Rows of numbers as Fortran's free format reads them: a row may end in any remark."""

from dataclasses import dataclass
from pathlib import Path

from faultvolume._errors import InputError
from faultvolume.observations._table import NUMBER
from faultvolume.observations._text import read_lines


@dataclass(frozen=True)
class Row:
    place: str
    numbers: list[float]
    words: list[str]

    def first(self, count: int, what: str) -> list[float]:
        if len(self.numbers) < count:
            raise InputError(
                f"{self.place}: {len(self.numbers)} numbers, where {count} are needed. Give {what}."
            )
        return self.numbers[:count]


def read_rows(path: Path) -> list[Row]:
    """The lines that start with a number. `words` are all of a line's, up to a ! remark."""
    rows = []
    for number, line in enumerate(read_lines(path)[0], 1):
        words = line.partition("!")[0].replace(",", " ").split()
        count = next((at for at, word in enumerate(words) if not NUMBER.fullmatch(word)), len(words))
        if count:
            rows.append(
                Row(
                    f"{path}, line {number}",
                    [float(word.lower().replace("d", "e")) for word in words[:count]],
                    words,
                )
            )
    return rows
