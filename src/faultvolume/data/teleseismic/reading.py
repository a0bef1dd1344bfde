"""From files to the channels that hold each station's P and SH waves, with their predicted times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import Geod

from faultvolume.data.teleseismic.dataset import trace_name
from faultvolume.data.teleseismic.responses import with_assumed_responses
from faultvolume.data.waveforms.reading import Site, sites_of
from faultvolume.data.waveforms.records import Arrivals, Correction, Handling, Record, Remarks, UnusableError
from faultvolume.data.waveforms.screening import has_spike, is_clipped
from faultvolume.data.waveforms.sensors import unbroken_records
from faultvolume.errors import InputError, gathered, some
from faultvolume.formats.records.detect import read_files
from faultvolume.formats.records.recording import Recording
from faultvolume.formats.tables.places import read_stations
from faultvolume.model.frame import Event, LocalFrame, arc_deg

# Nearer rays turn in the upper mantle, which splits them, and farther ones graze the core.
NEAREST_DEG, FARTHEST_DEG = 30, 90
# A record must start this long before its wave is due, and last as long after.
_LEAST_S = 15.0


@dataclass(frozen=True)
class FarStation:
    """`heading_deg` is the direction in which the waves travel as they pass it."""

    site: Site
    distance_deg: float
    azimuth_deg: float
    heading_deg: float

    @property
    def name(self) -> str:
        return self.site.name


def read_stations_afar(
    reading: Mapping[str, Any], records: Sequence[Path], positions: Path | None, remarks: Remarks
) -> tuple[list[FarStation], Handling]:
    """The stations at teleseismic distances, in order of name; and what the config says of their records."""
    event, places = Event(**reading["event"]), dict[str, tuple[float, float]]()
    if positions:
        with gathered(remarks.problems):
            places, notes = read_stations(positions)
            remarks.notes += notes
    found = read_files(records)
    remarks.notes += found.notes
    remarks.problems += found.problems
    recordings = with_assumed_responses(found.recordings, reading["band_s"][1], remarks.notes)
    traces = {trace_name(each.station, phase) for each in recordings for phase in ("P", "SH")}
    handling = Handling.of(reading, event.time, positions=places)
    of_stations = replace(handling, exclude=[name for name in handling.exclude if name not in traces])
    frame, stations, others = LocalFrame(event.longitude, event.latitude, whole_earth=True), [], []
    for site in sites_of(recordings, of_stations, frame, remarks):
        path = event.longitude, event.latitude, site.first.longitude or 0.0, site.first.latitude or 0.0
        (azimuth, back_azimuth, _), distance = Geod(ellps="WGS84").inv(*path), arc_deg(*path)
        if NEAREST_DEG <= round(distance) <= FARTHEST_DEG:
            stations.append(FarStation(site, distance, azimuth % 360, (back_azimuth + 180) % 360))
        else:
            others.append(f"{site.name} ({distance:.0f}°)")
    if others:
        remarks.left_out.append(
            f"{some(others)}: not within {NEAREST_DEG}° to {FARTHEST_DEG}° of the epicentre. Records near "
            "the fault belong in the section called waveforms."
        )
    return stations, handling


def sensors_of(station: FarStation, phase: str) -> list[list[Recording]]:
    """The recordings of each sensor that could hold the phase, best first.

    That is a seismometer before an accelerometer, then the network's main sensor, then the lower rate of
    sampling down to 10 Hz.
    """

    def rank(recordings: list[Recording]) -> tuple[bool, bool, str, float]:
        first = recordings[0]
        return first.quantity == "acceleration", first.dt_s > 0.1, first.location, -first.dt_s

    def is_vertical(each: Recording) -> bool:
        return each.channel.endswith("Z") if each.dip_deg is None else abs(each.dip_deg) > 45

    own = (
        [each for each in recordings if is_vertical(each) == (phase == "P")]
        for recordings in station.site.sensors.values()
    )
    return sorted(filter(None, own), key=rank)


def channels_of(
    name: str,
    recordings: list[Recording],
    handling: Handling,
    due_s: float,
    length_s: float,
    notes: list[str],
) -> list[Record]:
    """One sensor's unbroken channels round a wave that is due at some time after the origin.

    Raises
    ------
    UnusableError
        If any is missing the wave, is dead or clipped, or has a spike. One bad station of many stops no run.
    """
    if any(each.start is None for each in recordings):
        raise UnusableError("has no absolute time")
    # The other phase's channels are not here, so nor are their corrections.
    given, letters = handling.corrections.get(name, Correction()), {each.channel[-1:] for each in recordings}
    own = replace(handling, corrections={name: replace(given, flip=sorted(letters & set(given.flip)))})
    end_s = due_s + length_s
    try:
        records, reasons = unbroken_records(
            name, recordings, own, Arrivals(due_s, due_s, due_s, end_s), notes
        )
    except InputError as error:
        raise UnusableError(f"cannot be used: {error}".rstrip(".")) from None
    if reasons:
        raise UnusableError(next(iter(reasons.values())))
    for record in records:
        during = record.between(due_s - _LEAST_S, end_s)
        if record.start_s > due_s - _LEAST_S or record.end_s < due_s + max(_LEAST_S, length_s / 4):
            raise UnusableError(
                f"runs unbroken from {record.start_s:.0f} to {record.end_s:.0f} s after the origin, and its "
                f"wave is due from {due_s:.0f} to {end_s:.0f} s. Check event.time, or give a longer record"
            )
        if not np.ptp(during):
            raise UnusableError(f"is dead on {record.channel}")
        if record.quantity != "displacement" and is_clipped(during):
            raise UnusableError(f"is clipped on {record.channel}")
        if has_spike(during):
            raise UnusableError(f"has a spike on {record.channel}")
    return records
