"""The SMC format of the USGS's National Strong-Motion Project: one channel a file, in cm and seconds."""

import re
from datetime import UTC, datetime, timedelta

from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import (
    accelerogram,
    check_count,
    code_of,
    lines_of,
    numbers_in,
    on_even_steps,
    periods_s,
    with_peak,
)
from faultvolume.formats.records.recording import (
    Direction,
    HeaderOrigin,
    Recording,
    direction_of,
    pointing,
)

_OPENING = re.compile(r"([1-4]) +((UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT)")
_QUANTITIES = {"3": "velocity", "4": "displacement"}
_TEXT_END, _INTEGERS_END, _REALS_END = 11, 17, 27
_NO_INTEGER, _NO_REAL = -32768, 1e38
_FILM_RECORDERS = (*range(101, 109), 114)
_Header = dict[int, float]
"""The values that are known, numbered from 1 as in the format's tables."""


def is_smc(head: str) -> bool:
    return bool(_OPENING.match(head.upper())) and head.count("\n") > _TEXT_END


def read_smc(file: File, notes: list[str]) -> list[Recording]:
    """Read the channel, unless it is high in a structure. `notes` gains what was assumed or skipped."""
    lines = lines_of(file)
    top = next(at for at, line in enumerate(lines) if line.strip())
    text = [line.upper() for line in lines[top : top + _TEXT_END]]
    first = next((at for at in range(top + _REALS_END, len(lines)) if not lines[at].startswith("|")), None)
    if first is None:
        raise file.damaged("it ends before its samples")
    whole = numbers_in(file, lines, top + _TEXT_END, top + _INTEGERS_END, width=10)
    fractions = numbers_in(file, lines, top + _INTEGERS_END, top + _REALS_END, width=15)
    if (len(whole), len(fractions)) != (48, 50):
        raise file.damaged("its header does not have 48 integers and 50 reals", top + _TEXT_END + 1)
    integers = {at: float(value) for at, value in enumerate(whole, 1) if value != _NO_INTEGER}
    reals = {at: float(value) for at, value in enumerate(fractions, 1) if abs(value) < _NO_REAL}
    numbers = numbers_in(file, lines, first, width=10)
    check_count(file, numbers, integers.get(17, 0), first + 1)
    # An upper floor, a bridge's deck, a dam's crest.
    if integers.get(25, 0) > 1 or integers.get(27) in (3, 4) or integers.get(28) == 2:
        notes.append(f"{file.source} is from up in a structure, and is passed over.")
        return []
    if integers.get(18) == 1:
        notes.append(f"{file.source} is flagged as having a problem. Read its comments.")
    kind, even = text[0].lstrip()[0], reals.get(2, 0) > 0
    record = accelerogram(
        file,
        "SMC V1" if kind == "1" else "SMC V2",
        _station(file, text, integers),
        _direction(file, text, integers),
        location=f"{integers[25]:02.0f}" if 25 in integers else "",
        start=_start(file, integers, notes),
        zone_stated=True,
        dt_s=1 / reals[2] if even else 0.0,
        values=numbers if even else numbers[1::2],
        quantity=_QUANTITIES.get(kind, "acceleration"),
        scale=0.01,
        place=_place(file, reals, notes),
        origin=HeaderOrigin(None, reals.get(4), reals.get(3)),
        filtered_s=periods_s(None if kind == "1" else reals.get(33), None),
    )
    if kind not in _QUANTITIES and (peak := max(abs(reals.get(at, 0)) for at in (30, 32))):
        record = with_peak(record, f"{peak:.4f}", 0.01)
    return [record if even else on_even_steps(file, record, numbers[::2], notes)]


def _station(file: File, text: list[str], integers: _Header) -> str:
    # A letter for the channel may follow the code's four characters.
    if code := re.sub(r"^(\w{4})[A-Z]$", r"\1", code_of(text[2])):
        return code
    if 30 in integers:
        return f"{integers[30]:.0f}"
    if not (name := code_of(text[5].partition("=")[2].partition("COMPONENT")[0])):
        raise file.damaged("its header names no station", 3)
    return name


def _direction(file: File, text: list[str], integers: _Header) -> Direction:
    from_up, azimuth = integers.get(13), integers.get(14)
    if from_up in (0, 180):
        return pointing(0.0, from_up - 90)
    if from_up is not None and azimuth is not None:
        return pointing(azimuth, from_up - 90)
    if not (direction := direction_of(text[5].partition("COMPONENT")[2].strip("= "))):
        raise file.damaged("its header gives no direction", 6)
    return direction


def _start(file: File, integers: _Header, notes: list[str]) -> float | None:
    if not {2, 3, 4, 5, 6} <= integers.keys() or not integers[2]:
        return None
    # A record with no clock is given the earthquake's minute.
    if not integers[6] and not integers.get(7) and (7 not in integers or integers.get(15) in _FILM_RECORDERS):
        notes.append(f"{file.source} gives its time only to the minute, so it is taken as having none.")
        return None
    year, day, hour, minute, second = (integers[at] for at in range(2, 7))
    since = timedelta(day - 1, second, hours=hour, minutes=minute, milliseconds=integers.get(7, 0))
    return (datetime(int(year), 1, 1, tzinfo=UTC) + since).timestamp()


def _place(file: File, reals: _Header, notes: list[str]) -> tuple[float | None, float | None]:
    """Some files count longitude westwards, which shows where the epicentre's has the other sign."""
    longitude, epicentre = reals.get(12), reals.get(4)
    if longitude and epicentre and 20 < longitude < 160 and abs(longitude + epicentre) < 10:
        notes.append(f"{file.source}: the longitude {longitude:g} is taken as west, as the epicentre's is.")
        longitude = -longitude
    return longitude, reals.get(11)
