"""SAC, binary in either byte order or alphanumeric. ObsPy refuses some alphanumeric files that SAC writes."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import NUMBER, check_count, lines_of, numbers_in, position, positive
from faultvolume.formats.records.metadata import LARGEST_MM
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
_ENDING = re.compile(r"[._]([enuz])(?:\.sac)?$", re.IGNORECASE)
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
        It gains a line if the direction is taken from the file's name.

    Returns
    -------
    list of Recording
        The one channel, or nothing if the file is no time series. Its dip is cmpinc - 90 degrees.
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
    dip = None if real["cmpinc"] is None else real["cmpinc"] - 90
    name = word(_KCMPNM)
    # Some writers leave zeros for both angles, which would make every component vertical.
    if not (name or real["cmpaz"] or real["cmpinc"]) and (ending := _ENDING.search(file.name)):
        name = ending[1].upper().replace("U", "Z")
        real["cmpaz"], dip = ORIENTATIONS[name]
        notes.append("SAC files that name no component are taken as east, north or up by their endings.")
    location, channel = _codes(file, word(_KHOLE), name, real["cmpaz"], dip)
    reference = _reference_time(file, integers)
    longitude, latitude = position(file, real["stlo"], real["stla"])
    quantity = _QUANTITIES.get(integers[_IDEP])
    # SAC defines idep in nanometres, but files in metres and centimetres carry it too. Only values too large
    # for those prove it, and only if no converter has put a sensitivity in `scale`, as they do for counts.
    nanometres = quantity and real["scale"] in (None, 1) and np.abs(parts.values).max() > LARGEST_MM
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
            azimuth_deg=real["cmpaz"],
            dip_deg=dip,
            origin=HeaderOrigin(
                None if reference is None or real["o"] is None else reference + real["o"],
                real["evlo"],
                real["evla"],
            ),
            instrument=word(_KINST),
            sensitivity=real["scale"],
            pick=None if reference is None or real["a"] is None else reference + real["a"],
            fault=_wrong_incidence(channel, dip),
        )
    ]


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
    """SEED's dip is often written where SAC wants the angle from up."""
    if dip is None:
        return None
    if abs(dip) > 90 or (channel[-1] in ORIENTATIONS and (channel[-1] == "Z") != (abs(dip) > 45)):
        return f"has cmpinc = {dip + 90:g}, which does not suit it. Set 0 for up, or 90 for a horizontal."
    return None
