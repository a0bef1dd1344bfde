"""Volumes 1 and 2 of the California Strong Motion Instrumentation Program, digital and from film."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultvolume.arrays import Array
from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import (
    NUMBER,
    check_count,
    lines_of,
    numbers_in,
    periods_s,
    position,
    positive,
    posix_time,
    with_peak,
)
from faultvolume.formats.records.recording import (
    Direction,
    HeaderOrigin,
    Recording,
    direction_of,
    motion_in,
    scale_of,
)

_OPENING = re.compile(r"\s*(UN)?CORRECTED ACCELEROGRAM")
_INTEGER_ROW = re.compile(r"[ \d-]{70,}")
_INTEGER_ROWS = 7
_REAL_ROWS = {False: 7, True: 13}
"""By whether the volume is the corrected one."""
_V1_DATA = re.compile(rf"(\d+) +ACCELEROGRAM POINTS AT +({NUMBER}) +PTS/SEC IN UNITS OF +([\w/]+)")
_V2_DATA = re.compile(
    rf"(\d+) +POINTS OF ACCEL DATA EQUALLY SPACED AT +({NUMBER}) +SEC\W+(?:IN|UNITS:) +([\w/]+)"
)
_TIME = r"(\d\d?)[/-] ?(\d\d?)[/-](\d{4}|\d\d),? +(\d\d?): ?(\d\d?): ?(\d\d?(?:\.\d*)?) *([A-Z]{3,4}\b)?"
_PLACE = rf"({NUMBER}) *([NS]), *({NUMBER}) *([EW])"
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


class _Samples(NamedTuple):
    values: Array
    dt_s: float
    scale: float
    times: Array | None = None
    """For film, which was digitised at uneven steps."""


def is_csmip(head: str) -> bool:
    return bool(_OPENING.match(head.upper()))


def read_csmip(file: File, notes: list[str]) -> list[Recording]:
    """Read the acceleration of an uncorrected (V1) or corrected (V2) file.

    Channels high in a structure are skipped. Film records are interpolated to even steps.

    Parameters
    ----------
    file : File
    notes : list of str
        It gains what was assumed or skipped.

    Returns
    -------
    list of Recording
        One for each channel.
    """
    lines = [line.upper() for line in lines_of(file)]
    records, start = [], 0
    for end in (
        at for at, line in enumerate(lines) if line.lstrip().startswith("/&") or "END OF DATA" in line
    ):
        records += _channel(file, lines, start, end, notes)
        start = end + 1
    if any(line.strip(" \0") for line in lines[start:]):
        raise file.damaged("it is cut short, before the line that ends a channel", len(lines))
    stated = re.search(r"\( *(\d+) CHNS OF", "\n".join(lines[:30]))
    held = sum("END OF DATA" in line for line in lines)
    if stated and 1 < held < int(stated[1]):
        notes.append(f"{file.source} holds {held} of its recorder's {stated[1]} channels.")
    return records


def _channel(file: File, lines: list[str], start: int, end: int, notes: list[str]) -> list[Recording]:
    """Read one channel's block: a text header, rows of integers, rows of reals, then the samples."""
    integers_at = next((at for at in range(start, end) if _INTEGER_ROW.fullmatch(lines[at].rstrip())), start)
    text = "\n".join(lines[start:integers_at])
    opening = _OPENING.match(text)
    station = re.search(r"STATION (?:NO|ID)\.? *(\w+)(.*)", text)
    channel = re.search(r"(?m)^ *CHAN +(\d+): *(\S+)(?: +DEG\w*)?(.*)", text)
    if not opening or not station or not channel:
        raise file.damaged("a channel's header lacks its title, station, channel or numbers", start + 1)
    corrected = not opening[1]
    rows = [at for at in range(integers_at, end) if lines[at].strip()]
    data_at = _INTEGER_ROWS + _REAL_ROWS[corrected]
    if len(rows) <= data_at:
        raise file.damaged("a channel has no samples", start + 1)
    integers = [lines[row][at : at + 5] for row in rows[:_INTEGER_ROWS] for at in range(0, 80, 5)]
    reals = numbers_in(file, lines, rows[_INTEGER_ROWS], rows[data_at], width=10)
    samples = _samples(file, lines, rows[data_at], end, text, corrected)
    location, depth_m, where = _sensor(station[2], int(channel[1]), channel[3])
    if location and _IN_A_STRUCTURE.search(where):
        notes.append(
            f"{file.source}: channel {channel[1]} is up in a structure ({where.title()}), and is passed over."
        )
        return []
    direction = direction_of(channel[2]) or Direction(str((int(channel[1]) - 1) % 3 + 1), None, None)
    seed = re.search(rf"\.(\w\w?)\.{station[1]}\.(\w\w)?", text)
    named = re.match(rf"([A-Z]{{2}}){station[1]}", file.name.upper())
    time, zone_stated = _start(file, text, integers, notes)
    longitude, latitude = position(file, *_station_place(station[2], reals))
    record = Recording(
        source=file.source,
        format="CSMIP V2" if corrected else "CSMIP V1",
        network=seed[1] if seed else named[1] if named else "",
        station=station[1],
        location=(seed and seed[2]) or location,
        channel=f"HN{direction.letter}",
        start=time,
        dt_s=samples.dt_s,
        values=samples.values,
        quantity="acceleration",
        scale=samples.scale,
        longitude=longitude,
        latitude=latitude,
        depth_m=depth_m,
        azimuth_deg=direction.azimuth_deg,
        dip_deg=direction.dip_deg,
        zone_stated=zone_stated,
        origin=HeaderOrigin(_time(file, text, r"ORIGIN[^:\n]*")[0], *_place(_line(text, "HYPOCENTER"))),
        filtered_s=_band(text),
    )
    peak = re.search(rf"{'PEAK ACCELERATION' if corrected else 'MAX'} *= *({NUMBER}) *([A-Z/]+)", text)
    if peak and (unit := motion_in(peak[2])):
        record = with_peak(record, peak[1], unit[1])
    if samples.times is not None:
        even = np.arange(round(samples.times[-1] / samples.dt_s) + 1) * samples.dt_s
        record = replace(record, values=np.interp(even, samples.times, samples.values))
        notes.append(f"{file.source} has uneven steps, and is interpolated to {samples.dt_s:g} s.")
    return [record]


def _samples(file: File, lines: list[str], at: int, end: int, text: str, corrected: bool) -> _Samples:
    stated = (_V2_DATA if corrected else _V1_DATA).search(lines[at])
    if not stated and not corrected and "POINTS" not in lines[at]:
        return _pairs(file, lines, at, end, text)
    if not stated:
        raise file.damaged("the line before the samples does not give their count, step and unit", at + 1)
    width = re.search(r"\(\d+[FE](\d+)\.\d+\)", lines[at])
    end = next((row for row in range(at + 1, end) if "POINTS OF" in lines[row]), end)
    values = numbers_in(file, lines, at + 1, end, int(width[1]) if width else 10 if corrected else 9)
    check_count(file, values, int(stated[1]), at + 1)
    step = positive(file, float(stated[2]), "the step")
    return _Samples(values, step if corrected else 1 / step, _scale(file, stated[3], at + 1))


def _pairs(file: File, lines: list[str], at: int, end: int, text: str) -> _Samples:
    """Samples digitised from film, as pairs of time and acceleration."""
    count = re.search(r"NO\. OF POINTS *= *(\d+)", text)
    unit = re.search(r"ARE SEC AND ([\w/]+)", text)
    if not count or not unit:
        raise file.damaged("the header does not give the count and unit of the samples", at + 1)
    numbers = numbers_in(file, lines, at, end, width=7)
    times, values = numbers[::2], numbers[1::2]
    check_count(file, values, int(count[1]), at + 1)
    if (
        len(times) != len(values)
        or len(times) < 2
        or (np.diff(times) < 0).any()
        or not 0 < times[-1] < len(times)
    ):
        raise file.damaged("the samples are not pairs of rising time and acceleration", at + 1)
    return _Samples(
        values, float(f"{times[-1] / (len(times) - 1):.1g}"), _scale(file, unit[1], at + 1), times
    )


def _scale(file: File, unit: str, line: int) -> float:
    if unit == "G/10":
        return scale_of("g") / 10
    motion = motion_in(unit)
    if not motion or motion[0] != "acceleration":
        raise file.damaged(f"the unit {unit} is not one of acceleration", line)
    return motion[1]


def _sensor(station_line: str, number: int, remark: str) -> tuple[str, float, str]:
    """A location code, the depth, and the header's words for the place. Each file may hold one channel."""
    if own := re.search(r"\(STA CHN:? *(\d+)\)", remark):
        number = int(own[1])
    where = " ".join(re.sub(r"\(STA CHN.*?\)|LOCATION:", "", remark).split())
    depth = (
        re.search(r"(\d+\.?\d*) *(M\b|METER|FT|FEET|')", where)
        if re.search("DEPTH|DEEP|DOWN|BELOW", where)
        else None
    )
    depth_m = float(depth[1]) * (1 if depth[2][0] == "M" else 0.3048) if depth else 0.0
    total = re.search(r"CHNS OF +(\d+)", station_line)
    if int(total[1]) <= 3 if total else number <= 3 and not where:
        return "", depth_m, where
    return re.sub(r"\W+", "_", where).strip("_") or f"{(number + 2) // 3:02d}", depth_m, where


def _start(file: File, text: str, integers: list[str], notes: list[str]) -> tuple[float | None, bool]:
    """The first sample's time in POSIX seconds, and whether the header states its zone."""
    time, zone_stated = _time(file, text, "(?:START|TRIGGER) TIME")
    if time is not None and "START TIME" not in text:
        notes.append(f"{file.source} gives a trigger time, which is taken for that of its first sample.")
    # The text stops at tenths of a second. The integers repeat the second, and give its thousandths.
    if time is not None and all(field.strip().isdigit() for field in integers[18:20]):
        finer = int(integers[18]) + int(integers[19]) / 1000 - time % 60
        time += finer if abs(finer) < 0.1 else 0
    return time, zone_stated


def _time(file: File, text: str, label: str) -> tuple[float | None, bool]:
    if not (match := re.search(rf"{label}: *{_TIME}", text)):
        return None, False
    month, day, year, hour, minute, second, zone = match.groups()
    if len(year) == 2:
        spelt = re.search(rf", ((?:19|20){year})\b", text)
        # The first accelerograms are from 1933.
        year = spelt[1] if spelt else ("19" if int(year) >= 33 else "20") + year
    time = posix_time(file, f"{year} {month} {day} {hour} {minute} {second}", "a time in the header")
    return time - 3600 * _ZONES_H.get(zone, 0), zone in _ZONES_H


def _line(text: str, word: str) -> str:
    return next((line for line in text.split("\n") if word in line), "")


def _place(line: str) -> tuple[float | None, float | None]:
    if not (match := re.search(_PLACE, line)):
        return None, None
    return float(match[3]) * (-1 if match[4] == "W" else 1), float(match[1]) * (-1 if match[2] == "S" else 1)


def _station_place(line: str, reals: Array) -> tuple[float | None, float | None]:
    """Newer files repeat the position among their reals, with more digits."""
    longitude, latitude = _place(line)
    if (
        longitude
        and latitude
        and len(reals) > 29
        and np.allclose(reals[28:30], (latitude, longitude), 0, 0.002)
    ):
        return float(reals[29]), float(reals[28])
    return longitude, latitude


def _band(text: str) -> tuple[float | None, float | None]:
    """Older files give two ramps. The inner ends bound what passed."""
    corners = re.search(r"AT +(?:[\d.]+ *- *)?(\d*\.?\d+) +AND +(\d*\.?\d+)", _line(text, "FILTERED"))
    return periods_s(float(corners[1]), float(corners[2])) if corners else (None, None)
