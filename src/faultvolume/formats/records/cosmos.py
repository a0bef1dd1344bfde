"""The COSMOS format, version 1.20: counts (V0), uncorrected (V1) and corrected (V2), as CESMD gives them."""

import re
from itertools import pairwise

from faultvolume.arrays import Array
from faultvolume.errors import gathered, refuse
from faultvolume.formats.records.archives import File
from faultvolume.formats.records.caltech import as_triaxial, sensor_of, time_in
from faultvolume.formats.records.fields import (
    NUMBER,
    accelerogram,
    check_count,
    lines_of,
    numbers_in,
    periods_s,
    positive,
    posix_time,
    with_peak,
)
from faultvolume.formats.records.recording import (
    HeaderOrigin,
    Recording,
    direction_of,
    motion_in,
    scale_of,
)

_OPENING = re.compile(r".*\(FORMAT V\d+\.\d+ WITH +\d+ TEXT LINES")
_SECTIONS = {
    "integers": re.compile(r" *(\d+) +INTEGER.HEADER VALUES"),
    "reals": re.compile(r" *(\d+) +REAL.HEADER VALUES"),
    "comments": re.compile(r" *(\d+) +COMMENT LINE"),
    "samples": re.compile(r" *(\d+) +[A-Z][A-Z. ]* (?:PTS|POINTS)\b"),
}
_UNITS = {2: "g", 4: "cm/s2", 5: "cm/s", 6: "cm", 10: "gal", 50: "counts"}
_DIRECTIONS = {
    400: "UP",
    401: "DOWN",
    402: "UP",
    500: "H1",
    501: "H2",
    600: "H1",
    601: "H2",
    700: "H1",
    701: "H2",
}
_NO_SENSE = 402
_Header = dict[int, float]
"""The values that are known, numbered from 1 as in the format's tables."""


def is_cosmos(head: str) -> bool:
    return bool(_OPENING.match(head.upper()))


def read_cosmos(file: File, notes: list[str]) -> list[Recording]:
    """Read every channel but spectra and those high in a structure. `notes` gains what was skipped."""
    lines = [line.upper() for line in lines_of(file)]
    starts = [at for at, line in enumerate(lines) if "(FORMAT V" in line and _OPENING.match(line)]
    records, problems = list[Recording | None](), list[str]()
    for start, end in pairwise([*starts, len(lines)]):
        if re.search("ACCEL|VELOC|DISPL", lines[start][:26]) and "SPECTR" not in lines[start][:26]:
            with gathered(problems):
                records.append(_channel(file, lines, start, end, notes))
    refuse(problems)
    return as_triaxial([record for record in records if record])


def _channel(file: File, lines: list[str], start: int, end: int, notes: list[str]) -> Recording | None:
    rows, at = {}, start
    for name, pattern in _SECTIONS.items():
        rows[name] = at = next((row for row in range(at, end) if pattern.match(lines[row])), end)
        if at == end:
            raise file.damaged(f"this channel has no line that announces its {name}", start + 1)
    text = "\n".join(lines[start : rows["integers"]])
    unknown = {-999.0, *map(float, re.findall(NUMBER, text.partition("UNSPECIFIED:")[2]))}
    integers, reals = (
        {at: float(value) for at, value in enumerate(_numbers(file, lines, *span), 1) if value not in unknown}
        for span in ((rows["integers"], rows["reals"]), (rows["reals"], rows["comments"]))
    )
    stop = next((row for row in range(at, end) if re.search("END.OF.DATA", lines[row])), end)
    values = _numbers(file, lines, at, stop)

    named = re.search(r"CODE: *(\w*) *-(\w+)", text)
    number = re.search(r"STATN NO: *\d* *- *(\d+)", text)
    seed = re.search(r"<SCNL> *(\w+)\.\w+\.(\w*)\.(\w*)", "\n".join(lines[rows["comments"] : at]))
    channel = re.search(r"STA CHAN?:? *(\d+):? *([A-Z0-9.]+)(.*)", text)
    station = seed[1] if seed else named[2] if named else number[1] if number else ""
    code = int(integers.get(54, -1))
    direction = direction_of(_DIRECTIONS.get(code, str(code)) if code >= 0 else channel[2] if channel else "")
    if not station or not direction:
        raise file.damaged("this channel's header gives no station or no direction", start + 1)
    if code == _NO_SENSE:
        notes.append(f"{file.source} does not say which way its vertical points, and up is assumed.")
    at_station, remark = (int(channel[1]), channel[3]) if channel else (1, "")
    own, total = re.search(r"RCRDR CHAN *(\d+)", remark), re.search(r"CHNS OF +(\d+)", text)
    where = remark.partition("LOCATION:")[2]
    sensor = sensor_of(
        file, at_station, int(own[1]) if own else at_station, int(total[1]) if total else None, where, notes
    )
    if not sensor:
        return None
    quantity, scale = _unit(file, lines[at], integers, reals, at + 1)
    volume = 0 if lines[start].startswith("RAW") else 1 if "UNCOR" in lines[start] else 2
    record = accelerogram(
        file,
        f"COSMOS V{volume}",
        station,
        direction,
        network=seed[2] if seed else named[1] if named else "",
        location=(seed and seed[3]) or sensor["location"],
        depth_m=sensor["depth_m"],
        # The recorder's own step serves where the series was not resampled.
        dt_s=positive(file, reals[62] / 1000 if 62 in reals else reals.get(34, 0), "the step"),
        values=values,
        quantity=quantity,
        scale=scale,
        place=_place(text, reals),
        origin=HeaderOrigin(time_in(file, text, "ORIGIN")[0], reals.get(11), reals.get(10)),
        filtered_s=periods_s(reals.get(54), reals.get(57)) if volume == 2 else (None, None),
        **dict(zip(("start", "zone_stated"), _start(file, text, integers, reals), strict=True)),
    )
    return with_peak(record, f"{reals[64]:.6f}", scale) if reals.get(64) else record


def _numbers(file: File, lines: list[str], heading: int, stop: int) -> Array:
    """The numbers under a line that states their count and their Fortran format."""
    form = re.search(r"FORMAT *= *\(\d*[IFEG](\d+)", lines[heading])
    values = numbers_in(file, lines, heading + 1, stop, int(form[1]) if form else 0)
    check_count(file, values, int(lines[heading].split()[0]), heading + 1)
    return values


def _unit(file: File, heading: str, integers: _Header, reals: _Header, line: int) -> tuple[str, float]:
    written = re.search(r"UNITS *= *([^\s(,]+)", heading)
    unit = _UNITS.get(int(integers.get(3, 0))) or (written[1].lower() if written else "not stated")
    if unit == "counts":
        microvolts, volts_per_g, gain = reals.get(22), reals.get(42), reals.get(47, 1)
        if not (microvolts and volts_per_g and gain) or integers.get(2, 1) != 1:
            raise file.damaged("it is in counts, and lacks an accelerometer's gains (reals 22 and 42)", line)
        return "acceleration", 1e-6 * microvolts / volts_per_g / gain * scale_of("g")
    if not (motion := motion_in(unit)):
        raise file.damaged(f"the unit is {unit}, and not g, cm/s2, cm/s, cm or counts", line)
    return motion


def _place(text: str, reals: _Header) -> tuple[float | None, float | None]:
    if 1 in reals and 2 in reals:
        return reals[2], reals[1]
    written = re.search(rf"COORDS: *({NUMBER})[ ,]+({NUMBER})", text)
    return (float(written[2]), float(written[1])) if written else (None, None)


def _start(file: File, text: str, integers: _Header, reals: _Header) -> tuple[float | None, bool]:
    """The numbers are in UTC, and have more digits than the text."""
    date = [int(integers.get(at, -1)) for at in (40, 42, 43, 44, 45)]
    if min(date) < 0 or min(date[:3]) == 0 or 30 not in reals:
        return time_in(file, text, "START TIME")
    return posix_time(file, " ".join([*map(str, date), "0"]), "the start") + reals[30], True
