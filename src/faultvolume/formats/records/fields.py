"""What the text formats of records share: parsing and checking lines, numbers, times and positions."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.records.archives import TEXT_BYTES, File, check_size
from faultvolume.formats.records.recording import Direction, Recording, motion_in, scale_of
from faultvolume.formats.text import plain_lines

# Digits must match in one way only, or a pattern of many numbers takes for ever to fail.
NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[Ee][-+]?\d+)?"
JST_S = 9 * 3600
_HEAD_BYTES = 8192
_SIGN_AFTER_DIGIT = re.compile(r"(?<=[\d.])(?=-)")


def head_of(file: File) -> str:
    """Enough of the start to tell the format by."""
    return "\n".join(plain_lines(file.content[:_HEAD_BYTES])).lstrip()


def lines_of(file: File) -> list[str]:
    check_size(file.source, len(file.content), TEXT_BYTES)
    return plain_lines(file.content)


def numbers_in(
    file: File, lines: Sequence[str], start: int, stop: int | None = None, width: int = 0
) -> Array:
    """The numbers in a range of lines. Fortran's fields of `width` letters may touch."""
    stop = len(lines) if stop is None else stop
    try:
        values = np.array(" ".join(lines[start:stop]).split(), dtype=float)
        if not np.isfinite(values).all():
            raise ValueError
    except ValueError:
        values = np.array(
            [value for at in range(start, stop) for value in _row(file, lines[at], at + 1, width)]
        )
    if stop == len(lines):
        _check_last_number(file, lines)
    return values


def _row(file: File, line: str, number: int, width: int) -> list[float]:
    line = line.rstrip()
    # Some writers open each line with Fortran's blank for carriage control.
    if width and len(line) % width == 1 and line[0] == " ":
        line = line[1:]
    if width and not len(line) % width:
        words = [line[at : at + width].strip() for at in range(0, len(line), width)]
    else:
        words = _SIGN_AFTER_DIGIT.sub(" ", line).split()
    return [number_in(file, word, "a sample", number) for word in words]


def number_in(file: File, word: str, what: str, line: int | None = None) -> float:
    plain = word.strip().upper().replace("D", "E")
    if not re.fullmatch(NUMBER, plain) or not np.isfinite(float(plain)):
        raise file.damaged(f"{what} is {word.strip()[:40]!r}, which is not a number", line)
    return float(plain)


def _check_last_number(file: File, lines: Sequence[str]) -> None:
    """Refuse a file cut inside its last number, which keeps the count right and may drop an exponent."""
    if not lines[-1][-1:].strip():
        return
    *rows, last = [list(re.finditer(NUMBER, line)) for line in lines[-12:]]
    if not last or not all(rows):
        return
    ends = {tuple(number.end() for number in row) for row in rows}
    decimals = {len(row[-1][0].partition(".")[2]) for row in rows}
    off_column = len(ends) == 1 and len(rows[0]) > 3 and last[-1].end() not in ends.pop()
    if off_column or (len(decimals) == 1 and len(last[-1][0].partition(".")[2]) < decimals.pop()):
        raise file.damaged("it is cut short inside its last number", len(lines))


def columns_in(file: File, lines: Sequence[str], start: int, count: int) -> Array:
    """Rows of `count` numbers, as written or as a spreadsheet saves them again."""
    rows = []
    for number, line in enumerate(lines[start:], start + 1):
        if cells := cells_in(line):
            if len(cells) != count:
                raise file.damaged(f"{len(cells)} values, where {count} are needed", number)
            rows.append((number, cells))
    if len(rows) < 2:
        raise file.damaged("it ends before its samples")
    _check_last_number(file, lines)
    try:
        values = np.array([cells for _, cells in rows], dtype=float)
        if np.isfinite(values).all():
            return values
    except ValueError:
        pass
    return np.array([[number_in(file, cell, "a sample", number) for cell in cells] for number, cells in rows])


def cells_in(line: str) -> list[str]:
    line = line.replace('"', "").rstrip(",; \t")
    for separator in ";\t":
        if separator in line.strip():
            return line.strip().replace(",", ".").split(separator)
    return line.split(",") if "," in line else line.split()


def even_step(file: File, times: Array) -> float:
    """The step of a column of times."""
    steps = np.diff(times)
    usual = np.median(steps)
    if (uneven := np.flatnonzero(np.abs(steps - usual) >= 0.25 * usual)).size:
        raise InputError(
            f"{file.source}: the first column goes from {times[uneven[0]]:g} to {times[uneven[0] + 1]:g}, "
            "so it is not evenly rising time. Give time in seconds and then the value, with no row missing."
        )
    return float(f"{steps.mean():.9g}")


def check_count(file: File, values: Array, stated: float, line: int | None = None) -> None:
    if len(values) != stated or not stated:
        raise file.damaged(f"the header states {stated:.0f} samples, and {len(values)} follow", line)


def positive(file: File, value: float, what: str) -> float:
    if not 0 < value < np.inf:
        raise file.damaged(f"{what} is {value:g}, and must be above zero")
    return value


def posix_time(file: File, text: str, what: str) -> float:
    """A time written from the year down to the second, taken as UTC."""
    gap = r"\D{1,2}"
    match = re.fullmatch(
        r"(\d{4})(\d\d)(\d\d)\D?(\d\d):?(\d\d):?(\d\d(?:\.\d*)?)", text.strip()
    ) or re.fullmatch(
        gap.join([r"(\d{4})", *[r"(\d\d?)"] * 4, r"(\d\d?(?:\.\d*)?)Z?"]), " ".join(text.split())
    )
    try:
        if not match or float(match[6]) >= 61:
            raise ValueError
        year, month, day, hour, minute = map(int, match.groups()[:5])
        return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + float(match[6])
    except ValueError:
        raise InputError(
            f"{file.source}: {what} is {text.strip()!r}. Write it from the year down to the second."
        ) from None


def position(
    file: File, longitude: float | None, latitude: float | None
) -> tuple[float | None, float | None]:
    """Checked longitude and latitude. Headers use 0, 0 for a place that is not known, which gives None."""
    if longitude is None or latitude is None or longitude == latitude == 0:
        return None, None
    if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
        raise InputError(
            f"{file.source}: the station's latitude is {latitude:g} and its longitude "
            f"{longitude:g}, which is "
            "no place on Earth. Correct the header."
        )
    return longitude, latitude


def periods_s(low_hz: float | None, high_hz: float | None) -> tuple[float | None, float | None]:
    """The shortest and longest period of a filter, from its corners in Hz. None for a corner it lacks."""
    return 1 / high_hz if high_hz and high_hz > 0 else None, 1 / low_hz if low_hz and low_hz > 0 else None


def with_peak(record: Recording, stated: str, scale: float) -> Recording:
    """Check the samples against the header's peak, which proves their unit. A mismatch is a `fault`.

    `scale` turns the `stated` peak into SI units. Some headers take the mean off first.
    """
    peak = abs(float(stated)) * scale
    last_digit = 10.0 ** -len(stated.partition(".")[2]) * scale
    ours = [np.abs(record.values - zero).max() * (record.scale or 1) for zero in (0, record.values.mean())]
    fault = None
    if all(abs(value - peak) > 0.05 * peak + last_digit for value in ours):
        fault = (
            f"peaks at {ours[0]:.4g} in SI units, but its header states {peak:.4g}, so its samples or its "
            "unit have been changed. Fetch it again, or correct the header."
        )
    return replace(record, header_peak=peak, fault=record.fault or fault)


def acceleration_scale(file: File, unit: str, line: int | None = None) -> float:
    """m/s2 for each `unit`. Film records come in tenths of g."""
    if unit.upper() == "G/10":
        return scale_of("g") / 10
    motion = motion_in(unit)
    if not motion or motion[0] != "acceleration":
        raise file.damaged(f"the unit {unit} is not one of acceleration", line)
    return motion[1]


def accelerogram(file: File, format: str, station: str, direction: Direction, **fields: Any) -> Recording:
    """One channel of a strong-motion record. `fields` are those of `Recording`."""
    usual: dict[str, Any] = {"network": "", "location": "", "start": None, "quantity": "acceleration"}
    usual["channel"] = f"HN{direction.letter}"
    usual["longitude"], usual["latitude"] = position(file, *fields.pop("place", (None, None)))
    return Recording(
        source=file.source,
        format=format,
        station=station,
        azimuth_deg=direction.azimuth_deg,
        dip_deg=direction.dip_deg,
        **usual | fields,
    )


def place_in(text: str) -> tuple[float | None, float | None]:
    """Longitude and latitude from the first words like ``34.5N, 118.2W`` or ``34 30 00N 118 12 00W``."""
    angle = r"(\d+ +\d\d? +\d\d?(?:\.\d*)?|\d*\.\d+|\d+\.?)"
    if not (match := re.search(rf"{angle} *([NS])[ ,-]*{angle} *([EW])", text)):
        return None, None
    latitude, longitude = (
        sum(float(part) / 60**at for at, part in enumerate(match[group].split()))
        * (-1 if match[group + 1] in "SW" else 1)
        for group in (1, 3)
    )
    return (None, None) if longitude == latitude == 0 else (longitude, latitude)


def code_of(name: str) -> str:
    """A code for a station or a place that has only a name."""
    return re.sub(r"\W+", "_", name).strip("_")


def on_even_steps(file: File, record: Recording, times: Array, notes: list[str]) -> Recording:
    """Give a record its step from its samples' `times` in seconds. Those from film are interpolated."""
    step = (times[-1] - times[0]) / (len(times) - 1) if len(times) == len(record.values) > 1 else 0
    # A digitiser's hand may slip back a little.
    if not 0 < step < 1 or times[0] > 1 or (np.diff(times) < -2 * step).any():
        raise file.damaged("the samples are not pairs of rising time and acceleration")
    if np.abs(times - step * np.arange(len(times))).max() < 0.25 * step:
        return replace(record, dt_s=float(f"{step:.5g}"))
    step = float(f"{step:.1g}")
    even = np.arange(round(times[-1] / step) + 1) * step
    notes.append(f"{file.source} has uneven steps, and is interpolated to {step:g} s.")
    return replace(record, dt_s=step, values=np.interp(even, np.maximum.accumulate(times), record.values))


class Labels:
    """A header of ``LABEL: value`` lines. A label is found by how it starts, whatever its case and spacing.

    A line with no label continues the one before. All of `needed` that are absent are named at once.
    """

    def __init__(self, file: File, lines: Sequence[str], needed: Sequence[str]) -> None:
        self._file, self._entries = file, list[list[str]]()
        for label, colon, value in (line.partition(":") for line in lines):
            if colon and label.strip():
                self._entries.append([" ".join(label.strip("# ").split()), value.strip()])
            elif colon and self._entries:
                self._entries[-1][1] += f" {value.strip()}"
        if absent := [label for label in needed if not self[label]]:
            raise file.damaged(f"the header has no {', '.join(absent)}")

    def entry(self, start: str) -> list[str]:
        """The whole label and its value, both empty if there is none."""
        key = start.upper().replace(" ", "")
        return next((e for e in self._entries if e[0].upper().replace(" ", "").startswith(key)), ["", ""])

    def __getitem__(self, start: str) -> str:
        return self.entry(start)[1].strip()

    def number(self, start: str) -> float:
        return number_in(self._file, self[start], start)
