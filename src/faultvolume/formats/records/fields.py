"""What the text formats of records share: parsing and checking lines, numbers, times and positions."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.records.archives import TEXT_BYTES, File, check_size
from faultvolume.formats.records.recording import Recording
from faultvolume.formats.text import plain_lines

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[Ee][-+]?\d+)?"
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
