"""PEER's AT2, VT2 and DT2, and columns of time and value named as PEER names them. None has a start time."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

from faultvolume.errors import InputError
from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import (
    NUMBER,
    accelerogram,
    cells_in,
    check_count,
    code_of,
    columns_in,
    even_step,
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
_ENDINGS = (
    r"-+([A-Z]\w{0,2})",
    r"([NS]\d\d[EW])",
    r"(\d{3})",
    r"(XTE|YLN|ZUP|UP|DWN|NS|EW|UD|VER|VRT)",
    r"([HB][HLNG][NEZ123])",
)
_OWN_WORDS = {"XTE": "E", "YLN": "N", "ZUP": "UP", "V1": "UP", "LN": "L", "TR": "T"}
_SEED = r"[HBES][HLNG]([NEZ123])"
# NGA-East's names end as NM.SIUC.BHZ.00.AT2 does.
_SEED_NAME = re.compile(
    r"(?:^|_)(?P<network>[A-Z0-9]{0,2})\.(?P<station>[A-Z0-9]+)\.(?:(?P<before>[\w-]{0,2})\.)?"
    rf"(?P<channel>{_SEED})[._]?(?P<after>[\w-]{{2}})?\.+[AVD]T2$"
)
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
    station, direction, codes = _identity(file, header[-2])
    corners = [re.search(rf"{name} *= *({NUMBER})", header[-1]) for name in ("HP", "LP")]
    record = accelerogram(
        file,
        "PEER",
        station,
        direction,
        dt_s=positive(file, float(step), "DT"),
        values=values,
        quantity=motion[0],
        scale=motion[1],
        filtered_s=periods_s(*(float(corner[1]) if corner else None for corner in corners)),
        **codes,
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
    fields = {"dt_s": even_step(file, times), "values": values.copy(), "quantity": None}
    return [accelerogram(file, "PEER columns", station, direction, **fields)]


def _is_pair(cells: list[str]) -> bool:
    return len(cells) == 2 and all(re.fullmatch(NUMBER, cell.strip()) for cell in cells)


def _stem(file: File) -> str:
    return re.sub(r"(\.[A-Z]\w\w)+$", "", file.name.upper())


def _direction(word: str) -> Direction | None:
    """Of a component as PEER names it, which may be a SEED channel with its location, such as BHZ00."""
    word = word.upper().strip()
    if seed := re.fullmatch(rf"{_SEED}[._]?(\d\d|--|__)?", word):
        return Direction(seed[1], None, None) if seed[1].isdigit() else direction_of(seed[1])
    return direction_of(_OWN_WORDS.get(word, word))


def _tail(file: File) -> str:
    """The part of the name that holds the station and the component."""
    numbered = _NUMBERED.fullmatch(_stem(file))
    return numbered[1] if numbered else _stem(file)


def _from_name(file: File) -> tuple[str, Direction] | None:
    for ending in _ENDINGS:
        match = re.fullmatch(rf"([\w.-]*?[A-Z0-9])-*{ending}", _tail(file))
        if match and (direction := _direction(match[2])):
            return match[1], direction
    return None


def _identity(file: File, title: str) -> tuple[str, Direction, dict[str, str]]:
    """The station, the direction, and any SEED codes.

    The title ends with the station's name and the component. Only the file's name has its code.
    """
    *_, place, component = ["", *re.sub(r"\(.*?\)", "", title).rstrip(", ").split(",")]
    component = component.strip()
    stated, named, codes = _direction(component), _from_name(file), {}
    if (seed := _SEED_NAME.search(file.name.upper())) and (direction := _direction(seed["channel"])):
        named = seed["station"], direction
        location = (seed["before"] or seed["after"] or "").strip("-_")
        codes = {"network": seed["network"], "location": location, "channel": seed["channel"]}
    elif stated and (not named or named[1] != stated):
        # No list of endings is complete, but a name mostly ends as its header does.
        ending = re.fullmatch(rf"(.*?[A-Z0-9])[-_.]*0*{re.escape(component.upper())}", _tail(file))
        named = (ending[1], stated) if ending and not (named and component.isdigit()) else named
    if named and stated and None not in (named[1].azimuth_deg, stated.azimuth_deg) and named[1] != stated:
        raise InputError(
            f"{file.source}: the header gives the component as {component}, and the file's name gives "
            "another. Restore the name that PEER gave it."
        )
    if named:
        return named[0], stated if stated and named[1].azimuth_deg is None else named[1], codes
    if not stated or not place.strip():
        raise InputError(
            f"{file.source}: {title.strip()!r} does not end with a station and a direction. "
            "End that line with an azimuth in degrees, or UP."
        )
    return code_of(place), stated, codes


def with_one_name_a_station(records: list[Recording]) -> list[Recording]:
    """Files with one record sequence number are of one station, however their names end."""
    groups = defaultdict(list)
    for at, record in enumerate(records):
        if record.format.startswith("PEER") and (
            number := re.search(r"(?i)(RSN\d+_)[^/\\]*$", record.source)
        ):
            groups[number[1].upper()].append(at)
    records = list(records)
    for group in groups.values():
        # A channel that comes under two names shows that the number was reused.
        names = {(records[at].channel, records[at].station) for at in group}
        if len(names) == len(dict(names)):
            counts = Counter(station for _, station in sorted(names, key=lambda name: (len(name[1]), name)))
            for at in group:
                records[at] = replace(records[at], station=counts.most_common(1)[0][0])
    return records
