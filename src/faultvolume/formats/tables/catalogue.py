"""A catalogue of earthquakes.

It is a table, QuakeML, or in a program's own layout. A table's times may be in one column, in a date and a
time, or in six columns from year to second.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.errors import InputError, gathered, refuse
from faultvolume.formats.tables.bare_columns import proposal
from faultvolume.formats.tables.columns import KILOMETRES, PLAIN, Column, Hints, fold, position_columns
from faultvolume.formats.tables.event_layouts import HEADINGS, Layout, events_in, layout_of
from faultvolume.formats.tables.header import Header, NoHeaderError, find_header, header_over
from faultvolume.formats.tables.quakeml import is_quakeml, read_quakeml
from faultvolume.formats.tables.sheets import Sheet, sheets_in
from faultvolume.formats.tables.table import Table, table_in
from faultvolume.formats.text import plain_lines, read_bytes
from faultvolume.model.frame import LocalFrame

_ZONE_HOURS = {"utc": 0, "gmt": 0, "ut": 0, "z": 0, "jst": 9}

TIME_PARTS = {
    "year": "year yr yyyy 年",
    "month": "month mo mon 月",
    "day": "day dy dd 日",
    "hour": "hour hr hh 時",
    "minute": "minute min mi mn 分",
    "second": "second seconds sec ss sc 秒",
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
# The headings of JMA's list of felt earthquakes, whose times are JST; and its word for what is not known.
_JMA_DATE, _JMA_TIME, _JMA_UNKNOWN = "地震の発生日", "地震の発生時刻", "不明"
_HEAD_BYTES = 4096
_COLUMNS_KEY = "aftershock_columns"


def _with_zones(names: str) -> str:
    return " ".join(
        name + zone for name in names.split() for zone in ("", "utc", "gmt", "ut", "jst", "local")
    )


_TIME_COLUMNS = (
    Column(
        "time",
        _with_zones("origin_time datetime time event_time timestamp otime 時刻")
        + f" {_JMA_TIME} {_JMA_DATE}時",
        required=False,
    ),
    Column("date", _with_zones("date origin_date event_date 日付") + f" {_JMA_DATE}", required=False),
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
    path: Path,
    frame: LocalFrame,
    origin_time: str,
    notes: list[str],
    hints: Hints | None = None,
    columns: Sequence[str] | None = None,
) -> Catalogue:
    """Read the events of a catalogue, and place them on a study's map.

    Parameters
    ----------
    path : Path
        A table of longitude, latitude and depth, with optional times; QuakeML; or a file of JMA, hypoDD,
        GrowClust or ZMAP.
    frame : LocalFrame
    origin_time : str
        The mainshock's, in ISO 8601 with its zone.
    notes : list of str
        It gains what was assumed or left out.
    hints : Hints, optional
        From a key that describes this very file. Its headings replace the file's own.
    columns : sequence of str, optional
        The config's `aftershock_columns`, which apply if the file has no header.

    Returns
    -------
    Catalogue
        Every event that has a depth and is within 2000 km.
    """
    problems: list[str] = []
    table, layout = _events(path, frame, hints or Hints(_COLUMNS_KEY), columns, problems)
    notes += table.notes
    with gathered(problems):
        times = _counted_times(table, layout.ahead_h) if layout else _latest_times(table, notes)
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


def is_catalogue(lines: Sequence[str]) -> bool:
    """Whether a file that starts so is JMA's, or in a program's layout."""
    return any(_JMA_DATE in line for line in lines[:10]) or bool(layout_of(lines))


def _events(
    path: Path, frame: LocalFrame, hints: Hints, columns: Sequence[str] | None, problems: list[str]
) -> tuple[Table, Layout | None]:
    content = read_bytes(path)
    if is_quakeml("".join(plain_lines(content[:_HEAD_BYTES]))):
        return read_quakeml(path, content, problems), None
    sheets = sheets_in(path, content)
    layout = layout_of(sheets[0].lines)
    try:
        # The header of JMA's daily list does not split as its rows do.
        if layout and layout.ahead_h and not hints.headings:
            raise NoHeaderError
        header = find_header(sheets, _COLUMNS, hints)
    except InputError as error:
        if hints.headings or not (columns or layout or isinstance(error, NoHeaderError)):
            raise
        if not (columns or layout):
            raise InputError(f"{error}{proposal(path, frame, hints.columns_key, _usual_headings)}") from None
    else:
        return _under(sheets, header, hints, problems), None
    if columns:
        hints = Hints(_COLUMNS_KEY, headings=columns)
        # They may be meant for another of the study's catalogues.
        with suppress(*[InputError] * bool(layout)):
            return _under(sheets, find_header(sheets, _COLUMNS, hints), hints, problems), None
    assert layout
    header = header_over(sheets[0], events_in(sheets[0], layout, problems), HEADINGS)
    table = table_in([header.sheet], header, _COLUMNS, None, problems)
    table.notes.append(
        f"{path.name} is read as {layout.name}, with times in {'JST' if layout.ahead_h else 'UTC'}."
    )
    return table, layout


def _under(sheets: Sequence[Sheet], header: Header, hints: Hints, problems: list[str]) -> Table:
    """Agencies' lists have km after each depth, and JMA's has rows for events that were not located."""
    lines, notes = header.sheet.lines, list(header.sheet.notes)
    if any(_COLUMNS[2].scale(heading) == 1 for heading in header.headings):
        lines[header.body :] = [re.sub(r"(?<=\d) ?km\b", "", line) for line in lines[header.body :]]
    if _JMA_DATE in "".join(header.headings):
        unknown = [at for at, line in enumerate(lines) if f"{_JMA_UNKNOWN}データ" in line]
        lines[:] = [
            "" if at in unknown else line.replace(_JMA_UNKNOWN, "").replace("ごく浅い", "0")
            for at, line in enumerate(lines)
        ]
        notes.append(f"{header.sheet.path.name} is read as JMA's list, with times in JST.")
        notes += [
            f"{header.sheet.path.name}: events with no place or time are left out: {len(unknown)}."
        ] * bool(unknown)
    table = table_in(sheets, header, _COLUMNS, hints, problems)
    return replace(table, notes=list(dict.fromkeys(notes + table.notes)))


def _usual_headings(columns: list[Array]) -> list[str]:
    """Dates and times by their look, a year with the five columns after it, and the next as the depth."""
    headings: list[str] = []
    parts: list[str] = []
    for values in columns:
        if parts:
            headings.append(parts.pop(0))
        elif values.dtype.kind != "f":
            kind = "time" if ":" in values[0] else "date" if re.match(r"\d+[-/]\d", values[0]) else "unused"
            headings.append("unused" if kind in headings else kind)
        elif "year" not in headings and ((values > 1800) & (values < 2100) & (values % 1 == 0)).all():
            first, *parts = TIME_PARTS
            headings.append(first)
        else:
            headings.append("depth_km" if "depth_km" not in headings and values.max() < 800 else "unused")
    return headings


def _counted_times(table: Table, ahead_h: int) -> Array:
    """POSIX seconds from six numbers. A relocation may have moved the seconds below 0 or past 60."""
    year, month, day, hour, minute, second = (table[key] for key in TIME_PARTS)
    months = (12 * (year - 1970) + month - 1).astype(int).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype(int)
    possible = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months) & (hour <= 24)
    refuse(
        [
            f"{table.places[row]}: there is no such date or time. Correct it."
            for row in np.flatnonzero(~(possible & (minute <= 60) & (np.abs(second) < 120)))
        ]
    )
    return np.asarray(_DAY_S * days.astype(float) + 3600 * (hour - ahead_h) + 60 * minute + second)


def _latest_times(table: Table, notes: list[str]) -> Array:
    """Each row's time in POSIX seconds: the end of the day for a date alone, and NaN for none."""
    headings = [fold(table.headings[key]) for key in ("time", "date") if key in table.headings]
    zone = next((zone for zone in ("jst", "utc", "gmt", "local") if zone in "".join(headings)), "")
    zone = "jst" if _JMA_DATE in "".join(headings) else zone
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
