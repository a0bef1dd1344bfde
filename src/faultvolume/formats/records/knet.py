"""NIED's K-NET and KiK-net ASCII. ObsPy's reader checks no count, and refuses NIED's own example."""

import re
from collections.abc import Sequence
from dataclasses import replace

from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import (
    JST_S,
    NUMBER,
    check_count,
    lines_of,
    number_in,
    numbers_in,
    position,
    positive,
    posix_time,
    with_peak,
)
from faultvolume.formats.records.recording import ORIENTATIONS, HeaderOrigin, Recording, scale_of

_LABELS = {
    "Origin Time": r"Origin Time",
    "Lat.": r"Lat\.",
    "Long.": r"Long?\.",
    "Station Code": r"Station Code",
    "Station Lat.": r"Station Lat\.",
    "Station Long.": r"Station Long?\.",
    "Station Height": r"Station Height ?\(m\)",
    "Record Time": r"Record Time",
    "Sampling Freq": r"Sampling Freq ?\(Hz\)",
    "Duration Time": r"Duration Time ?\(s\)",
    "Dir.": r"Dir\.",
    "Scale Factor": r"Scale Factor",
    "Max. Acc.": r"Max\.? Acc\. ?\(gal\)",
}
_BOREHOLE, _SURFACE = "01", "02"
_CHANNELS = {
    **{name: ("", letter) for name, letter in zip(("N-S", "E-W", "U-D"), "NEZ", strict=True)},
    **{str(at + 1): (_BOREHOLE if at < 3 else _SURFACE, "NEZ"[at % 3]) for at in range(6)},
}
_TRIGGER_DELAY_S = 15
_NO_HEIGHT = -9999
_NOMINAL_DEPTH_M = 100.0


def is_knet(head: str) -> bool:
    return bool(re.match(r"Origin Time\s.*\s+Lat\.", head))


def read_knet(file: File, notes: list[str]) -> list[Recording]:
    """Read one channel of acceleration, and check it against the header's count and peak.

    The first sample is 15 s before the header's Record Time, which is in Japan Standard Time.

    Parameters
    ----------
    file : File
    notes : list of str
        Unused: every reader of records takes it.

    Returns
    -------
    list of Recording
        The one channel. At KiK-net, location 01 is the borehole and 02 the surface.
    """
    lines = lines_of(file)
    first = next((at + 1 for at, line in enumerate(lines[:60]) if line.lstrip().startswith("Memo")), 0)
    if not first:
        raise file.damaged("the header breaks off before its Memo. line")
    header = _header(file, "\n".join(lines[:first]))

    def number(label: str) -> float:
        return number_in(file, header[label].removesuffix("Hz"), label)

    if header["Dir."] not in _CHANNELS:
        raise file.damaged(f"Dir. is {header['Dir.']!r}, and not N-S, E-W, U-D or 1 to 6")
    if not (factor := re.fullmatch(rf"({NUMBER}) ?\(gal\) ?/ ?({NUMBER})", header["Scale Factor"])):
        raise file.damaged(f"Scale Factor is {header['Scale Factor']!r}, and not like 2000(gal)/8388608")
    rate_hz = positive(file, number("Sampling Freq"), "Sampling Freq")
    values = numbers_in(file, lines, first)
    check_count(file, values, round(number("Duration Time") * rate_hz))
    location, letter = _CHANNELS[header["Dir."]]
    longitude, latitude = position(file, number("Station Long."), number("Station Lat."))
    gal, counts = (positive(file, float(part), "Scale Factor") for part in factor.groups())
    number("Max. Acc.")
    record = Recording(
        source=file.source,
        format="KiK-net" if location else "K-NET",
        network="BO",
        station=header["Station Code"],
        location=location,
        channel=f"HN{letter}",
        start=posix_time(file, header["Record Time"], "Record Time") - JST_S - _TRIGGER_DELAY_S,
        dt_s=1 / rate_hz,
        values=values,
        quantity="acceleration",
        scale=scale_of("gal") * gal / counts,
        longitude=longitude,
        latitude=latitude,
        elevation_m=None if number("Station Height") == _NO_HEIGHT else number("Station Height"),
        azimuth_deg=ORIENTATIONS[letter][0],
        dip_deg=ORIENTATIONS[letter][1],
        zone_stated=True,
        origin=HeaderOrigin(
            posix_time(file, header["Origin Time"], "Origin Time") - JST_S, number("Long."), number("Lat.")
        ),
    )
    return [with_peak(record, header["Max. Acc."], scale_of("gal"))]


def with_borehole_depths(records: Sequence[Recording], notes: list[str]) -> list[Recording]:
    """Give KiK-net's borehole records their depth, which is the surface file's height less their own."""
    surface = {r.station: r.elevation_m for r in records if (r.format, r.location) == ("KiK-net", _SURFACE)}
    placed = []
    for record in records:
        if (record.format, record.location) == ("KiK-net", _BOREHOLE):
            top, own = surface.get(record.station), record.elevation_m
            depth_m = top - own if top is not None and own is not None else 0
            if depth_m <= 0:
                depth_m = _NOMINAL_DEPTH_M
                notes.append(
                    f"No surface file gives the depth of {record.station}'s borehole, so it is taken as "
                    f"{depth_m:g} m."
                )
            record = replace(record, depth_m=depth_m)
        placed.append(record)
    return placed


def _header(file: File, text: str) -> dict[str, str]:
    header = {}
    for label, pattern in _LABELS.items():
        if not (match := re.search(rf"(?m)^\s*{pattern}[ \t]*(\S.*)", text)):
            raise file.damaged(f"the header has no {label}")
        header[label] = match[1].strip()
    return header
