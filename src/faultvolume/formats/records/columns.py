"""Seismograms as plain columns: time, and then one to three components.

Headings, the file's name or the config must say which column is which. The order is never guessed.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from faultvolume.errors import InputError
from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import (
    NUMBER,
    accelerogram,
    cells_in,
    columns_in,
    even_step,
    head_of,
    lines_of,
    posix_time,
)
from faultvolume.formats.records.recording import Direction, Recording, direction_of, motion_in

_TIME = re.compile(r"(?i)\W*(t|time|seconds?|secs?|utc|time_?stamp|date_?time)[\W_]*(s|sec|seconds?|utc)?\W*")
_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:[\d.]+(Z|\+00:?00)?")
_AXIS = re.compile(
    r"(?<![a-z0-9/])(?:[hb][hnl](?=[nez]\b))?(north|east|vertical|down|up|n-?s|e-?w|u-?d|[nezu]|\d{3})(?![a-z0-9])"
)
_FILLER = re.compile(r"\b(acc\w*|vel\w*|disp\w*|comp\w*|[avd])\b|[][()]")
# No GNSS receiver samples faster, and GNSS positions are headed alike.
_FASTEST_GNSS_S = 0.019
_LEAST_ROWS, _MOST_LINES = 20, 1000
_EXAMPLES = {2: "time, north", 3: "time, north, east", 4: "time, north, east, up"}


class _Component(NamedTuple):
    direction: Direction
    motion: tuple[str, float] | None
    """The quantity and scale of its unit, if one is stated."""


class _Table(NamedTuple):
    first: int
    """The line of the first row."""
    width: int
    step_s: float
    components: list[_Component] | None
    """As its own headings or its name give them."""


def is_columns(file: File, head: str) -> bool:
    """Whether it says what its columns are, and can be nothing but a seismogram."""
    if not (table := _table(file, head.split("\n")[:-1])) or not table.components:
        return False
    return table.step_s < _FASTEST_GNSS_S or all(
        each.motion and each.motion[0] != "displacement" for each in table.components
    )


def read_columns(file: File, notes: list[str], headings: Sequence[str] = ()) -> list[Recording]:
    """Read a table whose first column is evenly rising time. The file's name starts with the station.

    Parameters
    ----------
    file : File
    notes : list of str
        It gains the config line to add, if nothing says which column is which.
    headings : sequence of str
        For a table that has none, as in ``time, north_gal, east_gal, up_gal``.

    Returns
    -------
    list of Recording
        With a start only if the times are dates. Nothing if it is no such table, or its columns are unknown.
    """
    if not _table(file, (head := head_of(file)).split("\n")[:-1]):
        return []
    lines = lines_of(file)
    if not (table := _table(file, lines[:_MOST_LINES])):
        return []
    components = table.components
    if not headings and not is_columns(file, head):
        notes.append(
            f"{file.source} may be a record in plain columns. If so, say what they are under waveforms, in "
            f"their order, as in `columns: [{_EXAMPLES[table.width]}]`."
        )
        return []
    if not components and (len(headings) != table.width or not (components := components_of(headings))):
        raise InputError(
            f"{file.source} has {table.width} columns, which waveforms.columns does not describe. List them "
            f"in their order, as in `columns: [{_EXAMPLES[table.width]}]`."
        )
    start = None
    if date := _DATE.search(lines[table.first]):
        start = _seconds(file, date[0])
        lines = [_DATE.sub(lambda date: f"{_seconds(file, date[0]) - start:.6f}", line) for line in lines]
    times, *columns = columns_in(file, lines, table.first, table.width).T
    return [
        accelerogram(
            file,
            "columns",
            re.findall(r"[^\W_]+|$", file.name)[0],
            direction,
            start=start,
            zone_stated=bool(date and date[1]),
            dt_s=even_step(file, times),
            values=values.copy(),
            quantity=motion[0] if motion else None,
            scale=motion[1] if motion else None,
        )
        for (direction, motion), values in zip(components, columns, strict=True)
    ]


def components_of(headings: Sequence[str]) -> list[_Component] | None:
    """The direction and unit of each heading after the time's. None unless all are understood."""
    if len(headings) < 2 or not _TIME.fullmatch(headings[0]):
        return None
    components = []
    for heading in headings[1:]:
        words = _FILLER.sub(" ", heading.lower().replace("_", " ").replace("^", ""))
        if not (axis := _AXIS.search(words)) or not (direction := direction_of(axis[1])):
            return None
        unit = "/".join(f"{words[: axis.start()]} {words[axis.end() :]}".split())
        if unit and not motion_in(unit):
            return None
        components.append(_Component(direction, motion_in(unit)))
    return components if len({each.direction.letter for each in components}) == len(components) else None


def _seconds(file: File, date: str) -> float:
    return posix_time(file, date.partition("+")[0], "a time")


def _table(file: File, lines: Sequence[str]) -> _Table | None:
    """From the first lines, if they end in rows of evenly rising time and up to three values."""
    rows = [(at, cells) for at, line in enumerate(lines) if (cells := cells_in(_DATE.sub("0", line)))]
    body = [(at, cells) for at, cells in rows if all(re.fullmatch(NUMBER, cell.strip()) for cell in cells)]
    if len(body) < _LEAST_ROWS or (width := len(body[-1][1])) not in _EXAMPLES:
        return None
    body = [(at, cells) for at, cells in body if len(cells) == width][:_LEAST_ROWS]
    times = [_seconds(file, d[0]) if (d := _DATE.search(lines[at])) else float(c[0]) for at, c in body]
    step_s = float(np.median(np.diff(times))) if len(body) == _LEAST_ROWS else 0.0
    if not 0 < step_s <= 1 or np.mean(np.abs(np.diff(times) - step_s) < 0.25 * step_s) < 0.8:
        return None
    # A first row with a bad value is still a row, so that the error names it.
    first = next(at for at, cells in rows if len(cells) > 1 and re.fullmatch(NUMBER, cells[0].strip()))
    above = [lines[at] for at, _ in rows if at < first]
    if re.search("(?i)period|freq|spectr", " ".join(above[-2:])):
        return None
    return _Table(first, width, step_s, _headed(above, width) or _named(file, above, width))


def _headed(above: Sequence[str], width: int) -> list[_Component] | None:
    """The headings are on the last line, or on the one before a line of units."""
    rows = [cells_in(re.sub(r" +(?=[(\[])", "", line.lstrip("#%! "))) for line in above[-2:]]
    rows = [[cell.strip() for cell in row] for row in rows if len(row) == width]
    with_units = [" ".join(pair) for pair in zip(*rows, strict=True)]
    return components_of(with_units) or (components_of(rows[-1]) if rows else None)


def _named(file: File, above: Sequence[str], width: int) -> list[_Component] | None:
    """A name such as ABC.HNE.txt or ABC_EW.csv gives the component, and a heading may give its unit."""
    axis = re.search(r"(?i)[._-](?:[HB][HNL](?=[NEZ]\b))?(NS|EW|UD|UP|[NEZ])(\.\w+)?$", file.name)
    if width != 2 or not axis or not (direction := direction_of(axis[1])):
        return None
    units = [motion_in(word) for word in re.split(r"[][\s(),;\"]+", above[-1])[1:]] if above else []
    return [_Component(direction, next(filter(None, units), None))]
