"""A catalogue of earthquakes.

Times may be in one column, in a date and a time, or in six columns from year to second.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.errors import InputError, gathered, refuse
from faultvolume.formats.tables.columns import KILOMETRES, PLAIN, Column, Hints, fold, position_columns
from faultvolume.formats.tables.table import Table, read_table
from faultvolume.model.frame import LocalFrame

_ZONE_HOURS = {"utc": 0, "gmt": 0, "ut": 0, "z": 0, "jst": 9}

TIME_PARTS = {
    "year": "year yr yyyy 年",
    "month": "month mo mon 月",
    "day": "day dy dd 日",
    "hour": "hour hr hh 時",
    "minute": "minute min mi mn 分",
    "second": "second seconds sec ss 秒",
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:t|\b)(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>(?:[0-5]?\d|60)(?:[.,]\d*)?))?"
    r" ?(?P<half>[ap]m)?"
    r" ?\(?(?P<zone>[a-z]*)\)? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?$"
)
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)(?:[t ]?(\d\d)(\d\d)(\d\d))?(?!\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.]\d{4}")
_DAY_S = 86400.0
_FARTHEST_KM = 2000.0


def _with_zones(names: str) -> str:
    return " ".join(
        name + zone for name in names.split() for zone in ("", "utc", "gmt", "ut", "jst", "local")
    )


_TIME_COLUMNS = (
    Column("time", _with_zones("origin_time datetime time event_time timestamp otime 時刻"), required=False),
    Column("date", _with_zones("date origin_date event_date 日付"), required=False),
    *(Column(key, names, PLAIN, required=False) for key, names in TIME_PARTS.items()),
)

_COLUMNS = (
    *position_columns(),
    Column(
        "depth_km",
        "depth dep focal_depth evdp 深さ",
        KILOMETRES,
        limits=(-10, 800),
        blanks=True,
        markers=True,
    ),
    *_TIME_COLUMNS,
)


@dataclass(frozen=True)
class Catalogue:
    """Positions and times of events. One with no time has NaN, and counts as an aftershock."""

    position_km: Array = measured("km", "event, (north, east, down)")
    time_s: Array = measured("s after the origin", "event")

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def earlier(self) -> Array:
        return self.time_s <= 0

    def only(self, kept: Array) -> "Catalogue":
        return Catalogue(self.position_km[kept], self.time_s[kept])


def read_catalogue(
    path: Path, frame: LocalFrame, origin_time: str, notes: list[str], hints: Hints | None = None
) -> Catalogue:
    """Read the events of a catalogue, and place them on a study's map.

    Parameters
    ----------
    path : Path
        A table of longitude, latitude and depth, with optional times.
    frame : LocalFrame
    origin_time : str
        The mainshock's, in ISO 8601 with its zone.
    notes : list of str
        It gains what was assumed or left out.
    hints : Hints, optional
        For a table with no header.

    Returns
    -------
    Catalogue
        Every event that has a depth and is within 2000 km.
    """
    problems: list[str] = []
    table = read_table(path, _COLUMNS, hints, problems=problems)
    notes += table.notes
    with gathered(problems):
        times = _latest_times(table, notes)
    places = np.column_stack([*frame.to_local(table["longitude"], table["latitude"]), table["depth_km"]])
    far = ~(np.hypot(places[:, 0], places[:, 1]) < _FARTHEST_KM)
    if far.all():
        problems.append(
            f"{path}: every event is more than {_FARTHEST_KM:g} km from the epicentre. "
            "Check the signs and order of longitude and latitude."
        )
    if np.isnan(places[:, 2]).all():
        problems.append(f"{path}: no event has a depth. Fill in that column.")
    if np.mean(places[:, 2] < 0) > 0.5:
        problems.append(f"{path}: most depths are negative. Give them positive downwards.")
    refuse(problems)
    reasons = {"have no depth": np.isnan(places[:, 2]), f"are more than {_FARTHEST_KM:g} km away": far}
    notes += [
        f"{path.name}: {rows.sum()} of {len(table)} events {why}, and are left out."
        for why, rows in reasons.items()
        if rows.any()
    ]
    if undated := int(np.isnan(times).sum()):
        notes.append(f"{path.name}: {undated} of {len(table)} events have no time, and count as aftershocks.")
    catalogue = Catalogue(places, times - datetime.fromisoformat(origin_time).timestamp())
    return catalogue.only(~np.any(list(reasons.values()), axis=0))


def _latest_times(table: Table, notes: list[str]) -> Array:
    """Each row's time in POSIX seconds: the end of the day for a date alone, and NaN for none."""
    headings = [fold(table.headings[key]) for key in ("time", "date") if key in table.headings]
    zone = next((zone for zone in ("jst", "utc", "gmt", "local") if zone in "".join(headings)), "")
    texts = [text.lower() for text in _texts(table)]
    day_first = _day_first(table, texts)
    times, problems, assumed, undated = np.full(len(table), np.nan), [], 0, 0
    for row, text in enumerate(texts):
        try:
            if text:
                times[row], has_clock, has_zone = _seconds(text, day_first, zone)
                assumed, undated = assumed + (not has_zone), undated + (not has_clock)
        except (ValueError, KeyError, OverflowError):
            problems.append(
                f"{table.places[row]}: the time {text.upper()!r} is unclear. "
                "Write it as 2019-07-06T03:19:53Z, or with an offset such as +09:00."
            )
    refuse(problems)
    if assumed:
        notes.append(f"{table.path.name}: {assumed} times state no zone, and are taken as UTC.")
    if undated:
        notes.append(
            f"{table.path.name}: {undated} events have only a date. Those of the origin's day are kept."
        )
    return times


def written_times(table: Table) -> tuple[Array, bool]:
    """POSIX seconds from a `time` of text and perhaps a `date`, and whether they all state their zone."""
    headings = "".join(fold(table.headings.get(key, "")) for key in ("time", "date"))
    zone = next((zone for zone in ("jst", "utc", "gmt") if zone in headings), "")
    texts = [text.lower() for text in _texts(table)]
    day_first, times, zoned = _day_first(table, texts), np.zeros(len(table)), True
    for row, text in enumerate(texts):
        try:
            times[row], has_clock, has_zone = _seconds(text, day_first, zone)
        except (ValueError, KeyError, OverflowError):
            has_clock = False
        if not has_clock:
            raise InputError(
                f"{table.places[row]}: {text.upper()!r} is not a date with a time of day. Write it as "
                "2019-07-06T03:19:53Z, or give seconds after the origin in every row."
            )
        zoned &= has_zone
    return times, zoned


def _texts(table: Table) -> list[str]:
    split = all(key in table.headings for key in ("year", "month", "day"))
    texts = []
    for row, (date, time) in enumerate(zip(table["date"], table["time"], strict=True)):
        if split:
            year, month, day, hour, minute, second = (table[key][row] for key in TIME_PARTS)
            date = date or f"{year:g}-{month:g}-{day:g}"
            if not (time or np.isnan(hour)):
                time = f"{hour:g}:{minute:02g}:{np.nan_to_num(second):f}"
        whole = not _CLOCK.match(time.lower()) and re.search(r"\d{8}|\d\d?[-/ ]\w+[-/ ]\d", time)
        texts.append(str(time) if whole else f"{date} {time}".strip())
    return texts


def _day_first(table: Table, texts: Sequence[str]) -> bool:
    """Dates that end in the year are read only if some of them settle the order."""
    dates = {row: found for row, text in enumerate(texts) if (found := _YEAR_LAST.match(text))}
    first, second = (any(int(date[at]) > 12 for date in dates.values()) for at in (1, 2))
    for row, date in dates.items():
        if first == second and int(date[1]) != int(date[2]):
            raise InputError(
                f"{table.places[row]}: {date[0]} could have the day or the month first. "
                "Write dates as 2019-07-06."
            )
    return first


def _seconds(text: str, day_first: bool, zone: str) -> tuple[float, bool, bool]:
    """The time, and whether a clock and a zone were stated."""
    text = _COMPACT.sub(lambda m: "-".join(m.groups()[:3]) + (f" {m[4]}:{m[5]}:{m[6]}" if m[4] else ""), text)
    clock = _CLOCK.search(text)
    time = _date(text[: clock.start()] if clock else text, day_first)
    zone = (clock and clock["zone"]) or zone
    if clock and clock["sign"]:
        ahead = int(clock["sign"] + "1") * (int(clock["hours"]) + int(clock["minutes"] or 0) / 60)
    else:
        ahead = _ZONE_HOURS[zone or "utc"]
    if not clock:
        return time.timestamp() + _DAY_S - 3600 * ahead, False, bool(zone)
    hour = int(clock["hour"])
    time = time.replace(hour=hour % 12 + 12 * (clock["half"] == "pm") if clock["half"] else hour)
    seconds = float((clock["second"] or "0").replace(",", "."))
    time += timedelta(hours=-ahead, minutes=int(clock["minute"]), seconds=seconds)
    return time.timestamp(), True, bool(zone or clock["sign"])


def _date(text: str, day_first: bool) -> datetime:
    first, second, third = re.findall(r"\d+|[a-z]+", text)
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif second.isalpha() or (day_first and first.isdigit()):
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    if len(year) != 4:
        raise ValueError(text)
    return datetime(
        int(year), _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month), int(day), tzinfo=UTC
    )
