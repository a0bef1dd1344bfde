"""PEER's AT2, VT2 and DT2, and columns of time and value named as PEER names them. None has a start time."""

import re

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import (
    NUMBER,
    cells_in,
    check_count,
    columns_in,
    lines_of,
    numbers_in,
    periods_s,
    positive,
    with_peak,
)
from faultvolume.formats.records.recording import Direction, Recording, direction_of, motion_in

_SIZE = re.compile(
    rf"NPTS\s*=\s*(\d+)[\s,]*DT\s*=\s*({NUMBER})|^\s*(\d+)[\s,]+({NUMBER})\s+NPTS\s*,\s*DT",
    re.IGNORECASE | re.MULTILINE,
)
_UNITS = re.compile(r"(ACCELERATION|VELOCITY|DISPLACEMENT) TIME \w+ IN UNITS OF +([\w/^*]+)", re.IGNORECASE)
_NUMBERED = re.compile(r"RSN\d+_.+_([^_]+)")
# The surest endings first, since a station's code may itself end in digits or letters.
_ENDINGS = (r"-+([A-Z]\w{0,2})", r"([NS]\d\d[EW])", r"(\d{3})", r"(UP|DWN|NS|EW|UD)", r"[HB][HLNG]([NEZ])")
_PER_LINE = 5


def is_peer(head: str) -> bool:
    return bool(_SIZE.search(head) and (_UNITS.search(head) or re.match("PEER|PACIFIC ENG", head)))


def read_peer(file: File, notes: list[str]) -> list[Recording]:
    """Read an AT2, VT2 or DT2 file, with the NGA header or the older one.

    Parameters
    ----------
    file : File
    notes : list of str
        Unused: every reader of records takes it.

    Returns
    -------
    list of Recording
        The one channel, with no start time or position. The station's code comes from the file's name.
    """
    lines = lines_of(file)
    at, size = next((at, match) for at, line in enumerate(lines) if (match := _SIZE.search(line)))
    header = [line for line in lines[:at] if line.strip()]
    units = _UNITS.search(header[-1]) if len(header) > 1 else None
    motion = motion_in(units[2]) if units else None
    if not units or not motion or motion[0] != units[1].lower():
        raise file.damaged("the header does not state a quantity and a unit that suits it", at)
    count, step = (group for group in size.groups() if group)
    values = numbers_in(file, lines, at + 1)
    # Some old files fill their last line with zeros.
    if len(values) - int(count) < _PER_LINE and not values[int(count) :].any():
        values = values[: int(count)]
    check_count(file, values, int(count), at + 1)
    station, direction = _identity(file, header[-2])
    corners = [re.search(rf"{name} *= *({NUMBER})", header[-1]) for name in ("HP", "LP")]
    record = Recording(
        source=file.source,
        format="PEER",
        network="",
        station=station,
        location="",
        channel=f"HN{direction.letter}",
        start=None,
        dt_s=positive(file, float(step), "DT"),
        values=values,
        quantity=motion[0],
        scale=motion[1],
        azimuth_deg=direction.azimuth_deg,
        dip_deg=direction.dip_deg,
        filtered_s=periods_s(*(float(corner[1]) if corner else None for corner in corners)),
    )
    peak = re.search(rf"PG{motion[0][0].upper()} *= *({NUMBER})", header[-1])
    return [with_peak(record, peak[1], motion[1]) if peak else record]


def is_peer_columns(file: File, head: str) -> bool:
    """Content alone cannot tell these from other tables, so the name must agree."""
    rows = [cells for line in head.split("\n")[:-1] if (cells := cells_in(line))]
    return bool(_NUMBERED.fullmatch(_stem(file))) and any(_is_pair(row) for row in rows[:10])


def read_peer_columns(file: File, notes: list[str]) -> list[Recording]:
    """Read two columns of time in seconds and value. The file's name gives the station and direction.

    Parameters
    ----------
    file : File
    notes : list of str
        It gains what was assumed or skipped.

    Returns
    -------
    list of Recording
        The one channel, with no start time, position or unit; or nothing if the file holds a spectrum.
    """
    lines = lines_of(file)
    first = next(at for at, line in enumerate(lines) if _is_pair(cells_in(line)))
    if heading := " ".join(" ".join(lines[:first]).split()):
        if re.search("(?i)period|freq|spectr", heading):
            return []
        notes.append(f"{file.source}: the heading {heading[:80]!r} is not read, nor any unit in it.")
    if not (named := _from_name(file)):
        raise InputError(f"{file.source}: its name gives no direction. End it like AMA000, AMA090 or AMA-UP.")
    station, direction = named
    times, values = columns_in(file, lines, first, 2).T
    return [
        Recording(
            source=file.source,
            format="PEER columns",
            network="",
            station=station,
            location="",
            channel=f"HN{direction.letter}",
            start=None,
            dt_s=_step(file, times),
            values=values.copy(),
            azimuth_deg=direction.azimuth_deg,
            dip_deg=direction.dip_deg,
        )
    ]


def _is_pair(cells: list[str]) -> bool:
    return len(cells) == 2 and all(re.fullmatch(NUMBER, cell.strip()) for cell in cells)


def _step(file: File, times: Array) -> float:
    steps = np.diff(times)
    usual = np.median(steps)
    if (uneven := np.flatnonzero(np.abs(steps - usual) >= 0.25 * usual)).size:
        raise InputError(
            f"{file.source}: the first column goes from {times[uneven[0]]:g} to {times[uneven[0] + 1]:g}, "
            "so it is not evenly rising time. Give time in seconds and then the value, with no row missing."
        )
    return float(f"{steps.mean():.9g}")


def _stem(file: File) -> str:
    return re.sub(r"(\.[A-Z]\w\w)+$", "", file.name.upper())


def _from_name(file: File) -> tuple[str, Direction] | None:
    numbered = _NUMBERED.fullmatch(_stem(file))
    for ending in _ENDINGS:
        match = re.fullmatch(rf"([\w.-]*?[A-Z0-9])-*{ending}", numbered[1] if numbered else _stem(file))
        if match and (direction := direction_of(match[2])):
            return match[1], direction
    return None


def _identity(file: File, title: str) -> tuple[str, Direction]:
    """The title ends with the station's name and the component. Only the file's name has its code."""
    *_, place, component = ["", *re.sub(r"\(.*?\)", "", title).rstrip(", ").split(",")]
    component = component.strip()
    stated = direction_of(re.sub("^[HB][HLNG](?=[NEZ]$)", "", component))
    if unoriented := re.fullmatch("[HB][HLNG]([123])", component):
        stated = Direction(unoriented[1], None, None)
    named = _from_name(file)
    if named and stated and named[1] != stated:
        raise InputError(
            f"{file.source}: the header gives the component as {component}, and the file's name gives "
            "another. Restore the name that PEER gave it."
        )
    if named:
        return named
    if not stated or not place.strip():
        raise InputError(
            f"{file.source}: {title.strip()!r} does not end with a station and a direction. "
            "End that line with "
            "an azimuth in degrees, or UP."
        )
    return re.sub(r"\W+", "_", place).strip("_"), stated
