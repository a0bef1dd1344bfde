"""The ASCII (DYNA) files of the Engineering Strong-Motion database and ITACA."""

import re

from faultvolume.errors import InputError
from faultvolume.formats.records.afad import time_of
from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import (
    NUMBER,
    check_count,
    lines_of,
    number_in,
    numbers_in,
    periods_s,
    position,
    positive,
    posix_time,
    with_peak,
)
from faultvolume.formats.records.recording import (
    DERIVATIVES,
    ORIENTATIONS,
    HeaderOrigin,
    Recording,
    motion_in,
)

_START = "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS"
_MOST_HEADER_LINES = 200


def is_esm(head: str) -> bool:
    return head.startswith("EVENT_NAME:")


def read_esm(file: File, notes: list[str]) -> list[Recording]:
    """Read a header of ``KEY: value`` lines, and the samples that follow it.

    Parameters
    ----------
    file : File
    notes : list of str
        It gains what was assumed or skipped.

    Returns
    -------
    list of Recording
        The one channel, or nothing if the file holds a response spectrum.
    """
    lines = lines_of(file)
    first = max(at + 1 for at, line in enumerate(lines[:_MOST_HEADER_LINES]) if ":" in line)
    header = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines[:first])}

    def text(key: str) -> str:
        if not header.get(key):
            raise file.damaged(f"the header has no {key}")
        return header[key]

    def optional(key: str) -> float | None:
        return None if header.get(key, "") in ("", "None") else number_in(file, header[key], key)

    if "TIME_FIRST_SAMPLE_S" in header:
        raise InputError(
            f"{file.source} has ITACA's first, 43-line header, which is not read. "
            "Download the record again from ESM or ITACA, as ASCII."
        )
    # Spectra have the same header, and the same units.
    if "SPECTR" in text("DATA_TYPE").upper():
        return []
    motion = motion_in(text("UNITS"))
    named = [quantity for quantity in DERIVATIVES if quantity in text("DATA_TYPE").lower()]
    if not motion or named not in ([], [motion[0]]):
        raise file.damaged(f"UNITS is {text('UNITS')!r}, which does not suit {text('DATA_TYPE')}")
    values = numbers_in(file, lines, first)
    check_count(file, values, number_in(file, text("NDATA"), "NDATA"))
    longitude, latitude = position(
        file, optional("STATION_LONGITUDE_DEGREE"), optional("STATION_LATITUDE_DEGREE")
    )
    channel = re.sub("(?<=^[A-Z]{2})U$", "Z", text("STREAM"))
    azimuth, dip = ORIENTATIONS.get(channel[-1], (None, None))
    when = f"{header.get('EVENT_DATE_YYYYMMDD')}_{header.get('EVENT_TIME_HHMMSS')}"
    if header.get("LATE/NORMAL_TRIGGERED") == "LT":
        notes.append(f"{file.source} is marked as triggered late, so its first waves are missing.")
    record = Recording(
        source=file.source,
        format="ESM",
        network=header.get("NETWORK", ""),
        station=text("STATION_CODE"),
        # LOCATION is a SEED code in ESM's own files, and a description in some others.
        location=code if re.fullmatch(r"\w\w?", code := header.get("LOCATION", "")) else "",
        channel=channel,
        start=_start(file, header, notes),
        dt_s=positive(
            file, number_in(file, text("SAMPLING_INTERVAL_S"), "SAMPLING_INTERVAL_S"), "SAMPLING_INTERVAL_S"
        ),
        values=values,
        quantity=motion[0],
        scale=motion[1],
        longitude=longitude,
        latitude=latitude,
        depth_m=optional("SENSOR_DEPTH_M") or 0.0,
        azimuth_deg=azimuth,
        dip_deg=dip,
        zone_stated=True,
        origin=HeaderOrigin(
            posix_time(file, when, "the event's time")
            if re.fullmatch(r"\d{8}_\d{6}(\.\d*)?", when)
            else None,
            optional("EVENT_LONGITUDE_DEGREE"),
            optional("EVENT_LATITUDE_DEGREE"),
        ),
        filtered_s=periods_s(optional("LOW_CUT_FREQUENCY_HZ"), optional("HIGH_CUT_FREQUENCY_HZ")),
    )
    for key, value in header.items():
        peak = motion_in(key[4:]) if re.match("PG[AVD]_", key) else None
        if peak and peak[0] == motion[0] and re.fullmatch(NUMBER, value):
            record = with_peak(record, value, peak[1])
    return [record]


def _start(file: File, header: dict[str, str], notes: list[str]) -> float | None:
    precision = header.get("DATE_TIME_FIRST_SAMPLE_PRECISION", "").lower()
    if not header.get(_START) or (precision and "second" not in precision):
        return None
    if precision.startswith("second"):
        notes.append(f"{file.source} gives its start only to the second.")
    # AFAD's copy of this format keeps its own order of a date.
    turkish = time_of(file, header[_START]) if header.get("NETWORK") == "TK" else None
    return turkish or posix_time(file, header[_START], _START)
