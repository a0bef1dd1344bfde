"""LinSlipInv's crustal.dat: a count, then a row for each layer."""

from pathlib import Path

from faultvolume._errors import InputError
from faultvolume.observations._fortran import read_rows
from faultvolume.observations._text import read_lines
from faultvolume.source._layers import Layers, checked_layers


def is_crustal(path: Path) -> bool:
    lines = read_lines(path)[0]
    return len(lines) > 2 and lines[1].lower().startswith("number of layers") and lines[2].strip().isdigit()


def read_crustal(path: Path, notes: list[str]) -> Layers:
    count, *rows = read_rows(path)
    if len(rows) < max(1, count.numbers[0]):
        raise InputError(
            f"{count.place}: {count.words[0]} layers are announced, and {len(rows)} listed. "
            "Complete the file."
        )
    if len(rows) > count.numbers[0]:
        notes.append(f"{path.name} announces {count.words[0]} layers and lists {len(rows)}. All are used.")
    return checked_layers(
        [row.first(6, "top, vp, vs, density, Qp and Qs") for row in rows], [row.place for row in rows]
    )
