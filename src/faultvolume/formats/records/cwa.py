"""The text of Taiwan's Central Weather Administration (CWA, formerly CWB)."""

import re

import numpy as np

from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import (
    NUMBER,
    Labels,
    acceleration_scale,
    accelerogram,
    check_count,
    columns_in,
    lines_of,
    positive,
    posix_time,
    with_peak,
)
from faultvolume.formats.records.recording import HeaderOrigin, Recording, direction_of

_NEEDED = ("StationCode", "StartTime", "SampleRate", "AmplitudeUnit", "DataSequence")
_OPPOSITES = {"U": "DOWN", "Z": "DOWN", "N": "S", "E": "W"}


def is_cwa(head: str) -> bool:
    return all(
        re.search(rf"(?mi)^# *{label}", head) for label in ("Station ?Code", "(Start ?Time|Sample ?Rate)")
    )


def read_cwa(file: File, notes: list[str]) -> list[Recording]:
    """Read the columns that DataSequence lists, with the start converted from the zone in its label."""
    lines = lines_of(file)
    first = max(at + 1 for at, line in enumerate(lines[:100]) if line.lstrip().startswith("#"))
    header = Labels(file, lines[:first], _NEEDED)
    names = re.findall(r"\b([UZNE]) *\(([+-])\)", header["DataSequence"].upper())
    if not names:
        raise file.damaged(f"DataSequence is {header['DataSequence']!r}, and not like Time U(+); N(+); E(+)")
    times, *columns = columns_in(file, lines, first, 1 + len(names)).T
    rate_hz = positive(file, header.number("SampleRate"), "SampleRate")
    # The length is rounded to a second.
    if header["RecordLength"] and len(times) <= (header.number("RecordLength") - 1) * rate_hz:
        check_count(file, times, header.number("RecordLength") * rate_hz)
    if (off := np.flatnonzero(np.abs((times - times[0]) * rate_hz - np.arange(len(times))) > 0.5)).size:
        raise file.damaged(f"its times leave steps of 1/{rate_hz:g} s at {times[off[0]]:g} s")

    def time(label: str) -> tuple[float | None, bool]:
        whole, value = header.entry(label)
        zone = re.search(r"(?:GMT|UTC) *([-+]\d+)?", whole.upper())
        ahead_s = 3600 * int(zone[1] or 0) if zone else 0
        return posix_time(file, value, label) - ahead_s if value else None, bool(zone)

    def place(of: str) -> list[float | None]:
        return [header.number(of + axis) if header[of + axis] else None for axis in ("Longitude", "Latitude")]

    start, zone_stated = time("StartTime")
    if not zone_stated:
        notes.append(f"{file.source} states no zone. If it is Taiwan's, set waveforms.utc_offset_h: 8.")
    scale = acceleration_scale(file, header["AmplitudeUnit"].split()[0].rstrip(".,"))
    records = []
    for (letter, sign), values in zip(names, columns, strict=True):
        direction = direction_of(letter if sign == "+" else _OPPOSITES[letter])
        assert direction and start is not None
        record = accelerogram(
            file,
            "CWA",
            header["StationCode"],
            direction,
            network="TW",
            start=start + times[0],
            zone_stated=zone_stated,
            dt_s=1 / rate_hz,
            values=values.copy(),
            scale=scale,
            place=place("Station"),
            origin=HeaderOrigin(time("Origin Time")[0], *place("Epicenter")),
        )
        peaks = re.findall(NUMBER, header[f"AmplitudeMAX. {letter}"])
        records.append(with_peak(record, max(peaks, key=lambda p: abs(float(p))), scale) if peaks else record)
    return records
