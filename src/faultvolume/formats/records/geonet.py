"""GeoNet's accelerograms from New Zealand: uncorrected (V1A) and corrected (V2A)."""

import re
from itertools import pairwise

import numpy as np

from faultvolume.errors import gathered, refuse
from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import (
    NUMBER,
    accelerogram,
    check_count,
    lines_of,
    numbers_in,
    periods_s,
    place_in,
    positive,
    posix_time,
    with_peak,
)
from faultvolume.formats.records.recording import HeaderOrigin, Recording, direction_of

_OPENING = re.compile(r" *(UN)?CORRECTED ACCELEROGRAM")
_INTEGER_ROW = re.compile(r"(\s*-?\d+\b){10}\s*")
_INTEGERS, _REALS = 40, 60


def is_geonet(head: str) -> bool:
    return bool(re.match(rf"{_OPENING.pattern}.*\n\s*SITE ", head.upper()))


def read_geonet(file: File, notes: list[str]) -> list[Recording]:
    """Read each component's acceleration. The start of a corrected one allows for the padding before it."""
    lines = [line.upper() for line in lines_of(file)]
    starts = [at for at, line in enumerate(lines) if _OPENING.match(line)]
    records, problems = list[Recording](), list[str]()
    for start, end in pairwise([*starts, len(lines)]):
        with gathered(problems):
            records.append(_component(file, lines, start, end))
    refuse(problems)
    if len(records) < 3:
        notes.append(f"{file.source} holds {len(records)} of the usual three components.")
    return records


def _component(file: File, lines: list[str], start: int, end: int) -> Recording:
    at = next((at for at in range(start, end) if _INTEGER_ROW.fullmatch(lines[at])), end)
    text, numbers = "\n".join(lines[start:at]), numbers_in(file, lines, at, end, width=8)
    site, component = re.search(r"(?m)^ *SITE +(\w+)(.*)", text), re.search(r"(?m)^ *COMPONENT +(\S+)", text)
    if not site or not component or len(numbers) < _INTEGERS + _REALS:
        raise file.damaged("a component's header lacks its site, direction or numbers", start + 1)
    # Numbered from 1, as in GeoNet's description.
    integers, reals = (
        dict(enumerate(part, 1)) for part in np.split(numbers[: _INTEGERS + _REALS], [_INTEGERS])
    )
    samples = numbers[_INTEGERS + _REALS :]
    check_count(file, samples, integers[34] + integers[35] + integers[36], start + 1)
    if not (direction := direction_of(component[1])):
        raise file.damaged(f"the component {component[1]} is no direction", start + 1)

    def time(*fields: int, per_second: int) -> float | None:
        *date, second = (int(integers[field]) for field in fields)
        if min(date[:3]) <= 0 or date[:3] == [1970, 1, 1]:
            return None
        return posix_time(file, " ".join(map(str, [*date, second / per_second])), "a time in the header")

    dt_s = positive(file, float(reals[26]), "the step")
    buffer = time(9, 10, 19, 20, 39, 40, per_second=1000)
    unit = re.search(rf"UNITS OF +({NUMBER}) *MM/S/S", text)
    band = re.search(r"BANDS ARE +[\d.]+ *- *([\d.]+) *HZ AND +([\d.]+)", text)
    location = re.search(rf"_{site[1]}_(\w\w)\b", lines[start])
    record = accelerogram(
        file,
        "GeoNet V1" if "UNCORRECTED" in lines[start] else "GeoNet V2",
        site[1],
        direction,
        network="NZ",
        location=location[1] if location else "",
        start=None if buffer is None else buffer - integers[32] * dt_s,
        zone_stated=True,
        dt_s=dt_s,
        values=samples[: int(integers[34])],
        scale=1e-3 * (float(unit[1]) if unit else 1),
        place=place_in(site[2]),
        origin=HeaderOrigin(time(1, 2, 3, 4, 5, 6, per_second=10), *place_in(text.partition("EPICENTRE")[2])),
        filtered_s=periods_s(float(band[1]), float(band[2])) if band else (None, None),
    )
    peak = re.search(rf"ACCELERATION: +PEAK *({NUMBER}) *MM/S/S", text)
    return with_peak(record, peak[1], 1e-3) if peak else record
