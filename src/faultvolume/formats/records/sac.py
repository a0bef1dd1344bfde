"""SAC, binary in either byte order or alphanumeric. ObsPy refuses some alphanumeric files that SAC writes."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import NUMBER, check_count, lines_of, numbers_in, position, positive
from faultvolume.formats.records.metadata import LARGEST_MM, LARGEST_SI
from faultvolume.formats.records.recording import (
    ORIENTATIONS,
    HeaderOrigin,
    Recording,
    direction_of,
    pointing,
    scale_of,
)

_HEADER_BYTES = 632
_FOOTER_DOUBLES = 22
_UNSET = -12345
_REALS = {"delta": 0, "scale": 3, "b": 5, "o": 7, "a": 8, "cmpaz": 57, "cmpinc": 58}
_REALS |= {"stla": 31, "stlo": 32, "stdp": 34, "evla": 35, "evlo": 36}
_NVHDR, _NPTS, _IFTYPE, _IDEP, _LEVEN = 6, 9, 15, 16, 35
_KSTNM, _KHOLE, _KCMPNM, _KNETWK, _KINST = 0, 24, 160, 168, 184
_QUANTITIES = {6: "displacement", 7: "velocity", 8: "acceleration"}
# A file's name may end in its component, or hold a SEED channel code as a word.
_ENDING = re.compile(r"[._-]([enuz]|ew|ns|ud|up|east|north)(?:\.sac(?:[._]?a\w*)?)?$", re.IGNORECASE)
_CODE = re.compile(r"(?<![A-Z0-9])[BEHLS][HLNXY]([ENZ])(?![A-Z])")
_NAME_BELIEVED = (
    "Some SAC files have a cmpinc that does not suit their component, such as 0 for a horizontal. Their "
    "directions are taken from the components' names, and from cmpaz where that is not 0."
)
_MAY_BE_HORIZONTAL = (
    "may not be the vertical that its cmpinc of 0 makes it, since writers leave that for horizontals too. "
    "End kcmpnm in E, N or Z, or set cmpinc to 90 and cmpaz for a horizontal."
)
_ALPHANUMERIC = re.compile(rf"(?:{NUMBER}\s+){{70}}(?:-?\d+\s+){{6}}[67]\s+(?:-?\d+\s+){{33}}")


class _Parts(NamedTuple):
    reals: Array
    integers: Array
    words: str
    values: Array
    """All that follows the header."""


def is_sac(file: File, head: str) -> bool:
    return bool(_byte_order(file) or _ALPHANUMERIC.match(head))


def read_sac(file: File, notes: list[str]) -> list[Recording]:
    """Read an evenly sampled time series, of header version 6 or 7.

    Parameters
    ----------
    file : File
    notes : list of str
        It gains a line if the direction is taken from the component's name, or the file's.

    Returns
    -------
    list of Recording
        The one channel, or nothing if the file is no time series. Its dip is cmpinc - 90 degrees.
        `settled_by_sensor` decides what one file cannot.
    """
    order = _byte_order(file)
    parts = _binary(file, order) if order else _alphanumeric(file)
    integers = [int(value) for value in parts.integers]
    if integers[_IFTYPE] not in (1, _UNSET):
        return []
    if not integers[_LEVEN]:
        raise InputError(f"{file.source} is unevenly sampled. Interpolate it in SAC first.")
    check_count(file, parts.values, integers[_NPTS])
    real = {
        name: None if parts.reals[at] == _UNSET else float(parts.reals[at]) for name, at in _REALS.items()
    }

    def word(at: int) -> str:
        text = parts.words[at : at + 8].partition("\0")[0]
        text = (_decoded(text) if order else text).strip()
        return "" if text in (str(_UNSET), "--") else text

    if not word(_KSTNM):
        raise InputError(f"{file.source} names no station. Set kstnm in its header.")
    name = word(_KCMPNM)
    if not (name or real["cmpinc"]) and (name := _component_in(file.name, word(_KSTNM))):
        notes.append("SAC files that name no component are taken as east, north or up by their file names.")
    azimuth, dip = _angles(name, real["cmpaz"], real["cmpinc"], notes)
    location, channel = _codes(file, word(_KHOLE), name, azimuth, dip)
    is_unsure = real["cmpinc"] == 0 and dip == -90 and not (name and channel.endswith("Z"))
    reference = _reference_time(file, integers)
    longitude, latitude = position(file, real["stlo"], real["stla"])
    quantity = _QUANTITIES.get(integers[_IDEP])
    # SAC defines idep in nanometres, but files in metres and centimetres carry it too. Only values too large
    # for those prove it, and only if no converter has put a sensitivity in `scale`, as they do for counts.
    nanometres = quantity and real["scale"] in (None, 0, 1) and np.abs(parts.values).max() > LARGEST_MM
    return [
        Recording(
            source=file.source,
            format="SAC",
            network=word(_KNETWK),
            station=word(_KSTNM),
            location=location,
            channel=channel,
            start=None if reference is None else reference + (real["b"] or 0),
            dt_s=positive(file, real["delta"] or 0, "delta"),
            values=parts.values,
            quantity=quantity,
            scale=scale_of("nm") if nanometres else None,
            longitude=longitude,
            latitude=latitude,
            depth_m=real["stdp"] or 0.0,
            azimuth_deg=azimuth,
            dip_deg=dip,
            origin=HeaderOrigin(
                None if reference is None or real["o"] is None else reference + real["o"],
                real["evlo"],
                real["evla"],
            ),
            instrument=word(_KINST),
            sensitivity=real["scale"],
            pick=None if reference is None or real["a"] is None else reference + real["a"],
            fault=_MAY_BE_HORIZONTAL if is_unsure else _wrong_incidence(channel, dip),
        )
    ]


def settled_by_sensor(records: list[Recording], notes: list[str]) -> list[Recording]:
    """Decide from a sensor's other SAC files what one leaves open: a cmpinc of 0, and nanometres."""
    sensors = defaultdict(list)
    for record in records:
        sensors[record.format, record.id[:-1]].append(record)
    settled = []
    for record in records:
        sensor = sensors[record.format, record.id[:-1]]
        if record.fault == _MAY_BE_HORIZONTAL:
            record = _beside(record, sensor, notes)
        if record.format == "SAC" and not record.scale and np.abs(record.values).max(initial=0) > LARGEST_SI:
            scales = (each.scale for each in sensor if each.scale and each.quantity == record.quantity)
            record = replace(record, scale=next(scales, None))
        settled.append(record)
    return settled


def _beside(record: Recording, sensor: list[Recording], notes: list[str]) -> Recording:
    """A channel with a cmpinc of 0 is vertical beside two horizontals. 1 and 2 are not, beside a Z."""
    sure = [each for each in sensor if not each.fault]
    if len({each.channel for each in sure if each.dip_deg == 0}) >= 2:
        return replace(record, fault=None)
    if record.channel[-1] not in "12" or not any(each.channel.endswith("Z") for each in sure):
        return record
    notes.append(_NAME_BELIEVED)
    # If both azimuths are zero, neither was set.
    is_set = any(each.azimuth_deg for each in sensor if each.channel[-1] in "12")
    return replace(record, fault=None, dip_deg=0.0, azimuth_deg=record.azimuth_deg if is_set else None)


def _component_in(file_name: str, station: str) -> str:
    """E, N or Z, if a file's name says which."""
    if (ending := _ENDING.search(file_name)) and (direction := direction_of(ending[1])):
        return direction.letter
    letters = {code[1] for code in _CODE.finditer(file_name.upper()) if code[0] != station.upper()}
    return letters.pop() if len(letters) == 1 else ""


def _angles(
    name: str, azimuth: float | None, incidence: float | None, notes: list[str]
) -> tuple[float | None, float | None]:
    """Azimuth and dip. Writers leave zeros for cmpaz and cmpinc, or put SEED's dip in cmpinc."""
    named = direction_of(name[:2] if re.fullmatch("(NS|EW|UD)[12]", name) else name) if name[1:] else None
    usual = (
        named[1:] if named else ORIENTATIONS.get(name[-1:], (None, 0 if name[-1:] in ("R", "T") else None))
    )
    if usual[1] == 0 and incidence == 0:
        notes.append(_NAME_BELIEVED)
        return azimuth or usual[0], 0.0
    if usual[1] == -90 and incidence == -90:
        notes.append(_NAME_BELIEVED)
        return azimuth, -90.0
    return azimuth, None if incidence is None else incidence - 90


def _decoded(word: str) -> str:
    """SAC names no encoding, so a word is held as Latin-1 until one is found that fits."""
    for encoding in ("utf-8", "cp932"):
        with suppress(UnicodeError):
            return word.encode("latin-1").decode(encoding)
    return word


def _byte_order(file: File) -> str | None:
    if len(file.content) >= 440:
        for order in "<>":
            integers = np.frombuffer(file.content, f"{order}i4", 40, 280)
            if (
                integers[_NVHDR] in (6, 7)
                and integers[_LEVEN] in (0, 1, _UNSET)
                and (integers == _UNSET).any()
            ):
                return order
    return None


def _binary(file: File, order: str) -> _Parts:
    content = file.content
    if len(content) < _HEADER_BYTES:
        raise file.damaged("it is cut short inside its header")
    # The shortest decimals that give these singles, so that a step of 0.01 s is that exactly.
    reals = np.frombuffer(content, f"{order}f4", 70).astype(str).astype(float)
    integers = np.frombuffer(content, f"{order}i4", 40, 280)
    size = len(content) - _HEADER_BYTES
    if integers[_NVHDR] == 7 and size >= 8 * _FOOTER_DOUBLES:
        size -= 8 * _FOOTER_DOUBLES
        _refine(reals, np.frombuffer(content, f"{order}f8", _FOOTER_DOUBLES, _HEADER_BYTES + size))
    values = np.frombuffer(content, f"{order}f4", size // 4, _HEADER_BYTES).astype(float)
    return _Parts(reals, integers, content[440:_HEADER_BYTES].decode("latin-1"), values)


def _alphanumeric(file: File) -> _Parts:
    lines = lines_of(file)
    top = next(at for at, line in enumerate(lines) if line.strip())
    numbers = numbers_in(file, lines, top, top + 22)
    if len(numbers) != 110 or len(lines) <= top + 30:
        raise file.damaged("its header is not the 30 lines of alphanumeric SAC")
    values = numbers_in(file, lines, top + 30, width=15)
    if numbers[70 + _NVHDR] == 7 and len(values) == numbers[70 + _NPTS] + _FOOTER_DOUBLES:
        _refine(numbers, values[-_FOOTER_DOUBLES:])
        values = values[:-_FOOTER_DOUBLES]
    words = "".join(line[:24].ljust(24) for line in lines[top + 22 : top + 30])
    return _Parts(numbers[:70], numbers[70:], words, values)


def _refine(reals: Array, footer: Array) -> None:
    """Take times from version 7's double-precision footer, unless an older program has edited the header."""
    own = [_REALS["delta"], _REALS["b"]]
    reals[own] = np.where(np.isclose(footer[:2], reals[own], 1e-6, 0), footer[:2], reals[own])


def _reference_time(file: File, integers: list[int]) -> float | None:
    year, day, *clock = integers[:6]
    # ObsPy writes the first day of 1970 for a trace that has no time.
    if _UNSET in (year, day) or (year, day) in ((1970, 1), (0, 0)):
        return None
    hours, minutes, seconds, milliseconds = (0 if value == _UNSET else value for value in clock)
    if not (1900 <= year <= 2200 and 1 <= day <= 366):
        raise InputError(f"{file.source} is dated day {day} of the year {year}. Correct nzyear and nzjday.")
    since = timedelta(day - 1, seconds, 0, milliseconds, minutes, hours)
    return (datetime(year, 1, 1, tzinfo=UTC) + since).timestamp()


def _codes(file: File, location: str, name: str, azimuth: float | None, dip: float | None) -> tuple[str, str]:
    """Names such as NS, EW2 and 090 become one letter, since a sensor's channels differ only there."""
    if kiknet := re.fullmatch("(NS|EW|UD)([12])", name):
        name, location = kiknet[1], location or f"0{kiknet[2]}"
    direction = direction_of(name) if len(name) > 1 or name in ("U", "V") else None
    if direction and direction.letter in ORIENTATIONS and direction.dip_deg != 90:
        return location, direction.letter
    if name and not direction:
        return location, name
    if dip is None or (azimuth is None and abs(dip) != 90):
        raise InputError(
            f"{file.source} does not say which way it points. Set cmpaz and cmpinc in its header."
        )
    return location, pointing(azimuth or 0, dip).letter


def _wrong_incidence(channel: str, dip: float | None) -> str | None:
    """Where the angle contradicts the name, and either could be right."""
    if dip is None:
        return None
    if abs(dip) > 90 or (channel[-1] in ORIENTATIONS and (channel[-1] == "Z") != (abs(dip) > 45)):
        return f"has cmpinc = {dip + 90:g}, which does not suit it. Set 0 for up, or 90 for a horizontal."
    return None
