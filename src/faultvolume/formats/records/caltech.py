"""The layout that Caltech's tapes began, and that CSMIP, USC, RENADIC and BHRC follow.

A channel is a header of text, rows of integers, rows of reals, and then the samples. The header's
times and its words for a sensor's place are written alike in COSMOS's files.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from faultvolume.errors import InputError, gathered, refuse
from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import (
    NUMBER,
    acceleration_scale,
    accelerogram,
    check_count,
    code_of,
    lines_of,
    numbers_in,
    on_even_steps,
    periods_s,
    positive,
    posix_time,
    with_peak,
)
from faultvolume.formats.records.recording import Direction, Recording

_INTEGER_ROW = re.compile(r"[ \d-]{70,}")
_REAL_ROWS = {False: 7, True: 13}
"""By whether the volume is the corrected one."""
_SERIES = re.compile(r" *(\d+) +(?:ACCELEROGRAM )?POINTS (?:OF|AT)")
_RATE = re.compile(rf"POINTS AT +({NUMBER}) +PTS/SEC")
_STEP = re.compile(rf"SPACED AT +({NUMBER}) *SEC")
_SERIES_UNIT = re.compile(r"(?:UNITS(?: OF|:)?|\bIN(?! UNITS)) +([\w/]+)")
_HEADER_UNIT = re.compile(r"UNITS.* (?:ARE SEC\w* AND|IS) +([\w/]+)")
_TIME = (
    r"(\d\d?)[/-] ?(\d\d?)[/-](\d{4}|\d\d),? +(\d\d?): ?(\d\d?): *(\d\d?(?:\.\d*)?|\.\d+) *([A-Z]{3,4}\b)?"
)
_ZONES_H = {
    "UTC": 0,
    "GMT": 0,
    "PST": -8,
    "PDT": -7,
    "MST": -7,
    "MDT": -6,
    "AKST": -9,
    "AKDT": -8,
    "HST": -10,
}
_IN_A_STRUCTURE = re.compile(r"ROOF|PENTHOUSE|MEZZ|DECK|CREST|TOWER|\bTOP\b|\d(ND|RD|TH) +(FL|LEVEL)")


@dataclass(frozen=True)
class Block:
    """One channel's lines, in capitals."""

    file: File
    lines: list[str]
    """Of the whole file."""
    start: int
    text: str
    integer_rows: list[int]
    real_rows: list[int]
    first: int
    """The first line after the reals."""
    end: int

    @property
    def corrected(self) -> bool:
        return _is_corrected(self.text)

    @property
    def integers(self) -> list[str]:
        return [self.lines[row][at : at + 5] for row in self.integer_rows for at in range(0, 80, 5)]

    def find(self, **patterns: str) -> list[re.Match[str]]:
        """A match in the text for each pattern. The keywords name those that are absent."""
        found = {name: re.search(pattern, self.text) for name, pattern in patterns.items()}
        if absent := [name for name, match in found.items() if not match]:
            raise InputError(
                f"{self.file.source}, line {self.start + 1}: the header does not give the "
                f"{' or the '.join(absent)} as CSMIP, USC, RENADIC or BHRC write it. Fetch the record in "
                "another format, or remove it."
            )
        return [match for match in found.values() if match]

    def line_with(self, word: str) -> str:
        return next((line for line in self.text.split("\n") if word in line), "")


def read_blocks(
    file: File, notes: list[str], read: Callable[[Block], Recording | None], *, marked: bool = True
) -> list[Recording]:
    """Call `read` on each channel, and raise the problems of all at once.

    If the format is `marked`, a line that starts with ``/&`` ends each channel. If not, the next one's
    title may, which is like the first.
    """
    lines = [line.upper() for line in lines_of(file)]
    marks = [at for at, line in enumerate(lines) if line.lstrip().startswith("/&") or "END OF DATA" in line]
    records, problems = list[Recording | None](), list[str]()
    gaps = [(at, at + 1) for at in marks]
    if not marked:
        title = "CORRECTED ACC" if _is_corrected("".join(lines[:5])) else "FILE "
        gaps += [(at, at) for at, line in enumerate(lines) if line.lstrip().startswith(title)]
    for (_, start), (end, _) in pairwise([(0, 0), *sorted(gaps), (len(lines), 0)]):
        if not any(line.strip(" \0\t") for line in lines[start:end]):
            continue
        with gathered(problems):
            records.append(read(_block(file, lines, start, end)))
            if marked and end == len(lines):
                notes.append(f"{file.source} lacks the line that ends a channel, so others may be missing.")
    refuse(problems)
    return [record for record in records if record]


def _is_corrected(text: str) -> bool:
    return text.lstrip().startswith("CORRECTED")


def _block(file: File, lines: list[str], start: int, end: int) -> Block:
    at = next((at for at in range(start, end) if _INTEGER_ROW.fullmatch(lines[at].rstrip())), end)
    text, rows = "\n".join(lines[start:at]), [row for row in range(at, end) if lines[row].strip()]
    reals = next((count for count, row in enumerate(rows) if "." in lines[row]), len(rows))
    first = reals + _REAL_ROWS[_is_corrected(text)]
    if len(rows) <= first:
        raise file.damaged("no rows of integers, reals and samples follow this text", start + 1)
    return Block(file, lines, start, text, rows[:reals], rows[reals:first], rows[first], end)


def channel_in(
    block: Block, format: str, station: str, direction: Direction, notes: list[str], **fields: Any
) -> Recording:
    """The block's acceleration, checked against its count and peak. `fields` are those of `Recording`."""
    file, lines, at = block.file, block.lines, block.first
    # Velocity and displacement follow a corrected acceleration.
    series = [row for row in range(at, block.end) if "POINTS" in lines[row]]
    stated = _SERIES.match(lines[at])
    unit = _SERIES_UNIT.search(lines[at]) if stated else None
    unit = unit or (re.search(r"PEAK ACC.*?\d +(CM)", block.text) if block.corrected else None)
    unit = unit or block.find(unit=_HEADER_UNIT.pattern)[0]
    scale = acceleration_scale(file, "GAL" if unit[1] == "CM" else unit[1], at + 1)
    if stated:
        if not (step := _STEP.search(lines[at]) or _RATE.search(lines[at])):
            raise file.damaged("the line before the samples does not give their step", at + 1)
        form = re.search(r"\(\d+[FE](\d+)\.\d+\)", lines[at])
        width = int(form[1]) if form else 10 if block.corrected else 9
        values, times = numbers_in(file, lines, at + 1, [*series, block.end][1], width), None
        check_count(file, values, int(stated[1]), at + 1)
        if block.end == len(lines) and series[1:] and (last := _SERIES.match(lines[series[-1]])):
            check_count(
                file, numbers_in(file, lines, series[-1] + 1, None, width), int(last[1]), series[-1] + 1
            )
        dt_s = positive(file, float(step[1]), "the step") ** (-1 if step.re is _RATE else 1)
    else:
        (count,) = block.find(count=r"NO\. OF POINTS *= *(\d+)")
        numbers = numbers_in(file, lines, at, block.end, width=7)
        values, times, dt_s = numbers[1::2], numbers[::2], 0.0
        check_count(file, values, int(count[1]), at + 1)
    record = accelerogram(
        file,
        format,
        station,
        direction,
        values=values,
        dt_s=dt_s,
        scale=scale,
        filtered_s=_band(block),
        **fields,
    )
    if block.corrected and (peak := re.search(rf"PEAK ACCELERATION *= *({NUMBER}) *CM", block.text)):
        record = with_peak(record, peak[1], 0.01)
    elif not block.corrected and (peak := re.search(rf"MAX *= *({NUMBER}) *(G\b|CM/SEC/SEC)", block.text)):
        record = with_peak(record, peak[1], acceleration_scale(file, peak[2]))
    return record if times is None else on_even_steps(file, record, times, notes)


def _band(block: Block) -> tuple[float | None, float | None]:
    """Older files give two ramps. The inner ends bound what passed."""
    pattern = r"(?:AT|BETWEEN) +(?:[\d.]+ *- *)?(\d*\.?\d+) +AND +(\d*\.?\d+)"
    corners = re.search(pattern, block.line_with("FILTERED"))
    return periods_s(float(corners[1]), float(corners[2])) if corners else (None, None)


def time_in(file: File, text: str, label: str) -> tuple[float | None, bool]:
    """The POSIX time after a label, written month first, and whether its zone is stated."""
    if not (match := re.search(rf"{label}: *{_TIME}", text)):
        return None, False
    month, day, year, hour, minute, second, zone = match.groups()
    if len(year) == 2:
        spelt = re.search(rf", ((?:19|20){year})\b", text)
        # The first accelerograms are from 1933.
        year = spelt[1] if spelt else ("19" if int(year) >= 33 else "20") + year
    # A clock that was never set starts on one of these days.
    if not int(month) or (int(month), int(day), year) in ((1, 1, "1970"), (1, 1, "1980")):
        return None, False
    time = posix_time(file, f"{year} {month} {day} {hour} {minute} {float(second):f}", "a time in the header")
    return time - 3600 * _ZONES_H.get(zone, 0), zone in _ZONES_H


def sensor_of(
    file: File, channel: int, own: int, total: int | None, where: str, notes: list[str]
) -> dict[str, Any] | None:
    """A channel's `location` and `depth_m`, or None if it is up in a structure.

    `channel` is its number at the station, of `total`, and `own` that on its recorder. `where` is the
    header's words for its place.
    """
    where = " ".join(where.split())
    depth = re.search(r"(\d+\.?\d*) *(M\b|METER|FT|FEET|')", where)
    buried = depth and re.search("DEPTH|DEEP|DOWN|BELOW", where)
    depth_m = float(depth[1]) * (1 if depth[2][0] == "M" else 0.3048) if depth and buried else 0.0
    if total <= 3 if total else channel <= 3 and not where:
        return {"location": "", "depth_m": depth_m}
    if _IN_A_STRUCTURE.search(where):
        notes.append(
            f"{file.source}: channel {channel} is up in a structure ({where.title()}), and is passed over."
        )
        return None
    # A recorder's channels come in threes, wherever the station's numbers for them start.
    return {"location": code_of(where) or _numbered(channel - (own - 1) % 3), "depth_m": depth_m}


def _numbered(first: int) -> str:
    return f"{(first + 2) // 3:02d}" if first % 3 == 1 else f"CH{first}"


def as_triaxial(records: Sequence[Recording]) -> list[Recording]:
    """Join neighbouring channels of no stated place that make up one sensor, whatever their numbers."""
    records, at = list(records), 0
    while len(three := records[at : at + 3]) == 3:
        letters = {record.channel[-1] for record in three}
        whole = len(letters) == 3 and "Z" in letters and len({record.station for record in three}) == 1
        if whole and all(re.fullmatch(r"(CH)?\d+", record.location) for record in three):
            codes = list(dict.fromkeys(record.location for record in three))
            records[at : at + 3] = [replace(record, location="_".join(codes)) for record in three]
        at += 3 if whole else 1
    return records
