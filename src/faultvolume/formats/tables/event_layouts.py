"""Catalogues in the fixed layouts of programs and agencies, which have no header to go by."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from faultvolume.formats.tables.columns import NUMBER
from faultvolume.formats.tables.header import COMMENT
from faultvolume.formats.tables.sheets import Sheet

HEADINGS = ("longitude", "latitude", "depth_km", "year", "month", "day", "hour", "minute", "second")
Cells = Sequence[str]

_JUDGED_LINES = 200
_DECIMAL = r"-?\d+\.\d*"
_PLACE = rf"(?P<latitude>{_DECIMAL}) *(?P<longitude>{_DECIMAL}) +(?P<depth_km>-?\d+\.?\d*)"
_TIME = (
    r"(?P<year>(?:19|20)\d\d) +(?P<month>\d\d?) +(?P<day>\d\d?) +(?P<hour>\d\d?)[ :] *(?P<minute>\d\d?)"
    r"(?: +|(?=-))(?P<second>-?\d+\.?\d*)"
)
# Offsets and errors lie between, which touch or turn to asterisks when they are large.
_HYPODD = rf"\d+ +{_PLACE}[-\d.* ]{{12,}}? {_TIME}(?![\d.])"
# The time of day is one integer, in hundredths of a second and with no leading zeros.
_HYPODD_EVENT = re.compile(rf"((?:19|20)\d\d)(\d\d)(\d\d) +(\d{{1,8}}) +{_PLACE}(?: +{_DECIMAL}){{4}} +\d+\b")
_GROWCLUST = rf"{_TIME} +\d+ +{_PLACE}(?: +\S+){{8}}"
_GROWCLUST_EVENT = rf"{_TIME} +{_PLACE}(?: +{_DECIMAL}){{4}} +\d+$"
_ANGLE = r"\d+° ?[\d.]+['′]"
_JMA_DAILY = rf"{_TIME} +(?P<latitude>{_ANGLE}[NS]) +(?P<longitude>{_ANGLE}[EW]) +(?P<depth_km>\d+\.?\d*)"
_JMA_RECORD = re.compile(r"[JUI](?:19|20)\d{6}[\d ]{8}[-\d ]{32}")


class Layout(NamedTuple):
    """`cells` gives a line's values under `HEADINGS`, or None. Times are `ahead_h` hours ahead of UTC."""

    name: str
    cells: Callable[[str], Cells | None]
    ahead_h: int = 0


def _by_pattern(pattern: str) -> Callable[[str], Cells | None]:
    compiled = re.compile(pattern)
    return lambda line: found.group(*HEADINGS) if (found := compiled.match(line)) else None


def _hypodd_event(line: str) -> Cells | None:
    if not (found := _HYPODD_EVENT.match(line)):
        return None
    clock = found[4].zfill(8)
    time = clock[:2], clock[2:4], f"{clock[4:6]}.{clock[6:]}"
    return *found.group(*HEADINGS[:3]), *found.group(1, 2, 3), *time


def _jma_record(line: str) -> Cells | None:
    """Fixed columns, with two implied decimals. Trailing blanks are digits that were not determined."""
    if not _JMA_RECORD.match(line):
        return None

    def hundredths(field: str) -> float:
        return int(re.sub("[ -]", "0", field)) / 100 * (-1 if "-" in field else 1)

    def angle(degrees: str, minutes: str) -> str:
        size = 100 * abs(hundredths(degrees)) + abs(hundredths(minutes)) / 60
        return str(-size if "-" in degrees else size) if degrees.strip() else ""

    depth = str(hundredths(line[44:49])) if line[44:49].strip() else ""
    time = (
        line[1:5],
        *(line[at : at + 2].replace(" ", "0") for at in (5, 7, 9, 11)),
        str(hundredths(line[13:17])),
    )
    return angle(line[32:36], line[36:40]), angle(line[21:24], line[24:28]), depth, *time


def _zmap(line: str) -> Cells | None:
    """Longitude, latitude, year, month, day, magnitude, depth, hour, minute, and perhaps second and more."""
    words = line.split()
    if not (9 <= len(words) <= 14 and all(NUMBER.fullmatch(word) or word.lower() == "nan" for word in words)):
        return None
    year, month, day, magnitude, _, hour, minute = (float(re.sub("[dD]", "e", word)) for word in words[2:9])
    whole = all(value.is_integer() for value in (month, day, hour, minute))
    if not (whole and 1800 < year < 2100 and 0 < month <= 12 and hour < 24) or magnitude >= 10:
        return None
    # A decimal year may have been rounded up into the next.
    year = int(year - 0.5) if month == 12 and 0 < year % 1 < 0.5 else int(year)
    return *words[:2], words[6], str(year), *words[3:5], *words[7:9], (*words, "0")[9]


_LAYOUTS = (
    Layout("hypoDD's locations", _by_pattern(_HYPODD)),
    Layout("hypoDD's list of events", _hypodd_event),
    Layout("GrowClust's catalogue", _by_pattern(_GROWCLUST)),
    Layout("GrowClust's list of events", _by_pattern(_GROWCLUST_EVENT)),
    Layout("JMA's daily list", _by_pattern(_JMA_DAILY), 9),
    Layout("JMA's hypocentre records", _jma_record, 9),
    Layout("ZMAP", _zmap),
)


def data_lines(lines: Sequence[str]) -> dict[int, str]:
    """Those with digits enough for an event, by their index, with spaces between the values."""
    return {
        at: re.sub(r'[\t,;|"]', " ", line).strip()
        for at, line in enumerate(lines)
        if re.match(r"(?:\D*\d){12}", line) and not COMMENT.match(line)
    }


def layout_of(lines: Sequence[str]) -> Layout | None:
    """The layout that most of the first lines have."""
    judged = list(data_lines(lines[:_JUDGED_LINES]).values())
    return next(
        (own for own in _LAYOUTS if 2 * sum(bool(own.cells(line)) for line in judged) > len(judged)), None
    )


def events_in(sheet: Sheet, layout: Layout, problems: list[str]) -> dict[int, Cells]:
    """The cells of each event, by its line. `problems` gains the lines of data that do not fit."""
    rows = {}
    for at, line in data_lines(sheet.lines).items():
        if cells := layout.cells(line):
            rows[at] = cells
        elif rows or not re.search("[A-Za-z]{3}", line):
            problems.append(
                f"{sheet.place(at)}: this is not laid out as the other lines are, which are {layout.name}. "
                "Correct it, or start it with #."
            )
    return rows
