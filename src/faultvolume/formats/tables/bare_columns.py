"""Headings to propose for a table of places that has none. They go in a message, for the user to confirm."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.formats.tables.columns import NUMBER, config_line
from faultvolume.formats.tables.header import COMMENT, without_remark
from faultvolume.formats.tables.sheets import read_sheets
from faultvolume.formats.text import MOST_MB
from faultvolume.model.frame import LocalFrame

_JUDGED_LINES = 500
_FARTHEST_KM = 2000.0

# From the other columns in turn, as numbers or as text, to their headings.
Namer = Callable[[list[Array]], list[str]]


def proposal(path: Path, frame: LocalFrame, key: str, name_rest: Namer) -> str:
    """A sentence with a line of config for `key`. It is empty if no two columns lie near the epicentre."""
    columns = _columns(path)
    pairs = [
        (float(np.median(np.hypot(*frame.to_local(columns[east], columns[north])))), east, north)
        for at in range(len(columns) - 1)
        for east, north in ((at, at + 1), (at + 1, at))
        if columns[east].dtype.kind == columns[north].dtype.kind == "f"
        and np.abs(columns[north]).max() <= 90
        and np.abs(columns[east]).max() <= 360
    ]
    if not (near := [pair for pair in pairs if pair[0] < _FARTHEST_KM]):
        return ""
    _, east, north = min(near)
    rest = iter(name_rest([own for at, own in enumerate(columns) if at not in (east, north)]))
    headings = [{east: "lon", north: "lat"}.get(at) or next(rest, "unused") for at in range(len(columns))]
    return f" If they are in the usual order, with these units, the line is {config_line(key, headings)}."


def _columns(path: Path) -> list[Array]:
    """Of the first rows that have the commonest length."""
    sheet = read_sheets(path, MOST_MB)[0]
    lines = [without_remark(line) for line in sheet.lines[:_JUDGED_LINES] if not COMMENT.match(line)]
    for separator in sorted(sheet.separators, key=lambda separator: separator in ", "):
        rows = [sheet.row(at, separator, line)[0] for at, line in enumerate(lines)]
        rows = [[cell.replace(",", ".") for cell in row] for row in rows]
        if rows := [row for row in rows if sum(bool(NUMBER.fullmatch(cell)) for cell in row) > 2]:
            width = np.bincount([len(row) for row in rows]).argmax()
            cells = np.array([row for row in rows if len(row) == width]).T
            return [_as_numbers(own) for own in cells]
    return []


def _as_numbers(cells: Array) -> Array:
    try:
        return cells.astype(float)
    except ValueError:
        return cells
