"""From a study's files to one usable sensor a station, with the reason for all that is left out.

Recordings are grouped into stations by code and position. Each station's sensors are then tried in order of
preference, and the first that passes screening is used.
"""

import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.waveforms.dataset import Stations
from faultvolume.data.waveforms.onsets import first_wave_s, with_common_lead
from faultvolume.data.waveforms.records import (
    ALIGNING,
    Correction,
    Geometry,
    Handling,
    Remarks,
    Sensor,
    UnusableError,
    needs_of,
    stations_of,
)
from faultvolume.data.waveforms.sensors import sensor_records
from faultvolume.errors import InputError, gathered
from faultvolume.formats.earth.layers import read_layers
from faultvolume.formats.linslipinv import NAMES, Layout, read_seismograms
from faultvolume.formats.records.detect import read_files
from faultvolume.formats.records.processseis import LISTING
from faultvolume.formats.records.recording import Recording
from faultvolume.formats.tables.places import read_stations
from faultvolume.model.frame import Event, LocalFrame
from faultvolume.model.layers import SAME_SITE_KM, Layers
from faultvolume.model.mesh import Box, cells_around

_FARTHEST_KM = 1000.0
# Headers round the origin, some to the minute, and catalogues differ.
_SAME_ORIGIN_S, _SAME_EPICENTRE_KM = 60.0, 30.0


@dataclass
class Site:
    """One station. `sensors` maps a sensor's id and format to its recordings; `position_km` may be NaN."""

    name: str
    position_km: Array
    sensors: dict[tuple[str, str], list[Recording]] = field(default_factory=lambda: defaultdict(list))

    @property
    def first(self) -> Recording:
        return next(iter(self.sensors.values()))[0]


class RawRecords:
    """One earthquake's records, read and screened but not yet processed.

    Problems gather in `remarks`, so that `check` can report them all.

    Parameters
    ----------
    reading
        From `Study.reading`. It has a `box`, or else a `reach_km` within which the rupture may lie.
    records
        Files of records and of their metadata.
    positions
        A table of stations, which overrides the files.
    own_layers
        A table of layers for each of the reading's `stations_with_layers`.
    layers
        The study's.
    """

    def __init__(
        self,
        reading: Mapping[str, Any],
        records: Sequence[Path],
        positions: Path | None,
        own_layers: Sequence[Path],
        layers: Layers,
    ) -> None:
        self.reading, event = reading, Event(**reading["event"])
        notes, problems, places, by_station = list[str](), list[str](), dict[str, tuple[float, float]](), {}
        for name, path in zip(reading["stations_with_layers"], own_layers, strict=False):
            with gathered(problems):
                by_station[name] = read_layers(path, notes)
        if positions:
            with gathered(problems):
                places, table_notes = read_stations(positions)
                notes += table_notes
        switches = {"may_pick": reading["may_pick"], "shared": reading.get("shared", False)}
        switches["filtered_two_ways"] = (reading.get("already_filtered") or {}).get("passes") == 2
        handling = Handling.of(reading, event.time, positions=places, **switches)
        cells = (
            Box(**reading["box"]).cells()
            if "box" in reading
            else cells_around(event.depth_km, reading["reach_km"])
        )
        self.geometry = Geometry(event.frame, layers, cells, event.hypocentre_km, by_station)
        self.sensors, self.remarks = read_sensors(records, handling, self.geometry, reading["epicentre_km"])
        self.remarks.notes[:0] = notes
        self.remarks.problems[:0] = problems


def find_stations(
    reading: Mapping[str, Any],
    records: Sequence[Path],
    positions: Path | None,
    own_layers: Sequence[Path],
    layers: Layers,
) -> Stations:
    """The stations whose records can be used. The arguments are those of `RawRecords`."""
    raw = RawRecords(reading, records, positions, own_layers, layers)
    raw.remarks.raise_problems()
    return stations_of(raw.sensors, raw.geometry)


def reworded(lines: Sequence[str], names: Mapping[str, str]) -> tuple[str, ...]:
    """The readers' cures name keys of the waveforms section. An analysis has its own names for some."""
    pattern = "|".join(map(re.escape, names))
    return tuple(re.sub(pattern, lambda key: names[key[0]], line) if names else line for line in lines)


def own_names(section: str) -> dict[str, str]:
    """The names for `reworded`, in a section that reads other earthquakes' records."""
    keys = ("quantity", "unit", "utc_offset_h", "stations", "exclude")
    return {f"waveforms.{key}": f"{section}.{key}" for key in keys}


def read_sensors(
    paths: Sequence[Path], handling: Handling, geometry: Geometry, epicentre_km: Sequence[float] = (0, 0)
) -> tuple[list[Sensor], Remarks]:
    """Read a study's records, and choose one sensor at each station.

    It never raises for bad input, so that every problem is found at once.

    Parameters
    ----------
    paths : sequence of Path
        Files of records and of their metadata, in any format that is read.
    handling : Handling
        What the config adds to them.
    geometry : Geometry
        For each station's position and arrival times.
    epicentre_km : (north, east)
        The epicentre on the axes of LinSlipInv's files. Other formats ignore it.

    Returns
    -------
    sensors : list of Sensor
        In order of name.
    remarks : Remarks
        What was assumed or left out, and the problems that must stop a run.
    """
    remarks = Remarks()
    recordings = _read(paths, handling, Layout(paths, geometry.frame, epicentre_km), remarks)
    sites = sites_of(recordings, handling, geometry.frame, remarks)
    _compare_origins(sites, handling, geometry, remarks)
    sensors = [sensor for site in sites if (sensor := _best_sensor(site, handling, geometry, remarks))]
    sensors = with_common_lead(sensors, geometry, remarks.notes)
    remarks.notes = list(dict.fromkeys(remarks.notes))
    if remarks.problems:
        _add_remaining_needs(recordings, handling, remarks.problems)
    if not sensors:
        remarks.nothing_is_left()
    return sensors, remarks


def _read(paths: Sequence[Path], handling: Handling, layout: Layout, remarks: Remarks) -> list[Recording]:
    recordings = []
    if any(layout.holds(f"rvseis{letter}.dat") for letter in "nez"):
        paths = [path for path in paths if path.name.lower() not in map(str.lower, NAMES)]
        # It lists the raw records that these were made from.
        paths = [path for path in paths if path.name.lower() != LISTING]
        try:
            recordings += read_seismograms(layout, handling.origin, handling.quantity, remarks.notes)
        except InputError as error:
            remarks.problems.append(str(error))
    reading = read_files(paths, columns=handling.columns)
    remarks.notes += reading.notes
    remarks.problems += reading.problems
    return recordings + reading.recordings


def _add_remaining_needs(recordings: list[Recording], handling: Handling, problems: list[str]) -> None:
    """A station stops at its first problem, and the user should not have to meet the rest one by one."""
    needs = needs_of(
        [
            r
            for r in recordings
            if {r.station, f"{r.network}.{r.station}", r.id, r.id[:-1]}.isdisjoint(handling.exclude)
        ]
    )
    said = "\n".join(problems)
    if needs.unit and not handling.quantity and "waveforms.quantity" not in said:
        problems.append(
            f"The files of {', '.join(needs.unit)} state no unit. Set waveforms.quantity and waveforms.unit."
        )
    if needs.time and not handling.may_pick and ALIGNING not in said:
        problems.append(f"The files of {', '.join(needs.time)} have no absolute time. {ALIGNING}.")


def sites_of(
    recordings: list[Recording], handling: Handling, frame: LocalFrame, remarks: Remarks
) -> list[Site]:
    """Group recordings by station, less what `waveforms.exclude` names and what has no position.

    Recordings with one station code are of one station if they are within `SAME_SITE_KM`.
    """
    by_code: dict[str, list[Site]] = defaultdict(list)
    moved: dict[str, float] = {}
    for recording in sorted(recordings, key=lambda recording: (recording.longitude is None, recording.id)):
        stated = _position(recording, frame)
        recording = _with_table_position(recording, handling)
        position, known = _position(recording, frame), by_code[recording.station]
        if (shift := float(np.linalg.norm(position - stated))) > SAME_SITE_KM:
            moved[recording.station] = shift
        # A recording with no position joins its namesake.
        site = next((s for s in known if not np.linalg.norm(s.position_km - position) > SAME_SITE_KM), None)
        if not site:
            known.append(site := Site(recording.station or "unnamed", position))
        recording = (
            recording
            if recording.longitude is not None or not site.sensors
            else _at_position_of(recording, site.first)
        )
        site.sensors[recording.id[:-1], recording.format].append(recording)
    remarks.notes += [
        f"waveforms.stations puts {name} {km:.1f} km from where its files do." for name, km in moved.items()
    ]
    sites = [site for namesakes in by_code.values() for site in _named_uniquely(namesakes, remarks)]
    if not handling.shared:
        _check_names(sites, handling, remarks)
    kept = []
    for site in sorted(sites, key=lambda site: site.name):
        if not _exclude(site, handling, remarks):
            continue
        if site.first.longitude is None:
            remarks.problems.append(
                f"{site.first.source}: {site.name} {_no_position_message(site, handling)}"
            )
        else:
            kept.append(site)
    return kept


def _no_position_message(site: Site, handling: Handling) -> str:
    # A table would give raw counts a position, and leave them as useless as before.
    if site.first.format == "miniSEED" and site.first.fault:
        return (
            "has no position and no instrument response. Add its StationXML to waveforms.files, or list it "
            "in waveforms.exclude."
        )
    close = difflib.get_close_matches(site.name, handling.positions, n=1)
    return (
        "has no position. Add it to a table of station, longitude and latitude named in waveforms.stations, "
        "or list it in waveforms.exclude."
    ) + (f" The table has {close[0]}: if that is the same station, rename it." if close else "")


def _position(recording: Recording, frame: LocalFrame) -> Array:
    if recording.longitude is None or recording.latitude is None:
        return np.full(2, np.nan)
    return np.array(frame.to_local(recording.longitude, recording.latitude))


def _at_position_of(recording: Recording, other: Recording) -> Recording:
    return replace(recording, longitude=other.longitude, latitude=other.latitude)


def _with_table_position(recording: Recording, handling: Handling) -> Recording:
    names = [f"{recording.network}.{recording.station}", recording.station]
    if not recording.network:
        same = [name for name in handling.positions if name.endswith(f".{recording.station}")]
        names += same if len(same) == 1 else []
    for name in names:
        if name in handling.positions:
            longitude, latitude = handling.positions[name]
            return replace(recording, longitude=longitude, latitude=latitude)
    return recording


def _named_uniquely(namesakes: list[Site], remarks: Remarks) -> list[Site]:
    """Give stations that share a code names of their own."""
    if len(namesakes) > 1:
        code, networks = namesakes[0].name, Counter(site.first.network for site in namesakes)
        for number, site in enumerate(sorted(namesakes, key=lambda site: tuple(site.position_km)), 1):
            network = site.first.network
            site.name = f"{network}.{code}" if network and networks[network] == 1 else f"{code}~{number}"
        names = ", ".join(f"{site.name} ({site.first.source})" for site in namesakes)
        remarks.notes.append(f"Stations at different places are all called {code}. Here they are {names}.")
    return namesakes


def _aliases(site: Site) -> set[str]:
    return (
        {site.name} | {f"{r[0].network}.{r[0].station}" for r in site.sensors.values()} | {site.first.station}
    )


def _check_names(sites: list[Site], handling: Handling, remarks: Remarks) -> None:
    names = {site.name for site in sites}
    excludable = {
        name
        for site in sites
        for recordings in site.sensors.values()
        for recording in recordings
        for name in (recording.id, recording.id[:-1], *_aliases(site))
    }
    for key, given, known in (
        ("exclude", handling.exclude, excludable),
        ("per_station", handling.corrections, names),
    ):
        if sites and (unknown := sorted(set(given) - known)):
            remarks.problems.append(
                f"waveforms.{key} names {', '.join(unknown)}, which no record holds. "
                f"Choose from: {', '.join(sorted(names))}."
            )


def _exclude(site: Site, handling: Handling, remarks: Remarks) -> bool:
    """Take out what the config names, and say whether anything is left."""
    named = _aliases(site).intersection(handling.exclude)
    if named:
        site.sensors = {}
    for key, recordings in list(site.sensors.items()):
        named |= {key[0], *(recording.id for recording in recordings)}.intersection(handling.exclude)
        site.sensors[key] = [r for r in recordings if named.isdisjoint((r.id, key[0]))]
    site.sensors = {key: recordings for key, recordings in site.sensors.items() if recordings}
    remarks.left_out += [f"{name} is named in waveforms.exclude." for name in sorted(named)]
    return bool(site.sensors)


def _compare_origins(sites: list[Site], handling: Handling, geometry: Geometry, remarks: Remarks) -> None:
    """Note the stations whose headers name another earthquake than the config does."""
    differences: dict[str, list[str]] = {}
    for site in sites:
        for origin in {r.origin for recordings in site.sensors.values() for r in recordings}:
            parts = []
            if origin.time is not None and abs(origin.time - handling.origin) > _SAME_ORIGIN_S:
                parts.append(f"at {datetime.fromtimestamp(origin.time, UTC):%Y-%m-%d %H:%M:%S} UTC")
            if origin.longitude is not None and origin.latitude is not None:
                away_km = np.hypot(*geometry.frame.to_local(origin.longitude, origin.latitude))
                if not away_km <= _SAME_EPICENTRE_KM:
                    parts.append(f"at latitude {origin.latitude:g}, longitude {origin.longitude:g}")
            if parts:
                differences.setdefault(" and ".join(parts), []).append(site.name)
    remarks.notes += [
        f"The headers of {', '.join(names)} name an earthquake {where}, which disagrees with the config. "
        "The config's origin is used: check that they are records of the same earthquake."
        for where, names in sorted(differences.items())
    ]


def sensor_rank(recordings: list[Recording]) -> tuple[bool, float, bool, bool, int, float]:
    """The sort key of a sensor, best first.

    Absolute time matters most, then a shallow depth, then an accelerometer, which seldom clips; then no
    filter, more channels and a higher sampling rate.
    """
    first = recordings[0]
    return (
        first.start is None,
        first.depth_m,
        first.quantity != "acceleration",
        first.filtered_s[1] is not None,
        -len({recording.channel for recording in recordings}),
        round(first.dt_s, 5),
    )


def _best_sensor(site: Site, handling: Handling, geometry: Geometry, remarks: Remarks) -> Sensor | None:
    """Sensors at one place are not independent, so the first that is usable stands for the station."""
    if not np.hypot(*site.position_km) < _FARTHEST_KM:
        remarks.left_out.append(
            f"{site.name} is more than {_FARTHEST_KM:g} km from the epicentre. Check its "
            "position and the event's."
        )
        return None
    arrivals = geometry.arrivals(site.name, site.position_km)
    # Between equals, miniSEED is the nearest to what the sensor wrote.
    keys = sorted(site.sensors, key=lambda key: (sensor_rank(site.sensors[key]), key[1] != "miniSEED", key))
    labels = {key: f"{key[0]} ({key[1]})" if len(keys) > 1 else site.name for key in keys}
    refusals = []
    for at, key in enumerate(keys):
        own, first = Remarks(), site.sensors[key][0]
        try:
            records, onset = sensor_records(site.name, site.sensors[key], handling, arrivals, own)
        except UnusableError as reason:
            remarks.left_out.append(f"{labels[key]} {reason}.")
        except InputError as error:
            refusals.append(str(error))
        else:
            remarks.notes += own.notes
            remarks.left_out += own.left_out + refusals
            remarks.left_out += [
                f"{labels[other]} is at the same station as {labels[key]}, which is used."
                for other in keys[at + 1 :]
            ]
            if first.depth_m > 20:
                remarks.notes.append(
                    f"{site.name} is {first.depth_m:g} m down, and is modelled at the surface."
                )
            return Sensor(
                name=site.name,
                records=records,
                position_km=site.position_km,
                true_north_deg=float(
                    geometry.frame.true_north_deg(first.longitude or 0, first.latitude or 0)
                ),
                first_wave_s=first_wave_s(arrivals, onset),
                last_wave_s=arrivals.last_s,
                weight=handling.corrections.get(site.name, Correction()).weight,
                timed=first.start is not None,
                format=first.format,
                early_onset=onset,
                baseline=handling.baseline_of(site.name),
            )
    remarks.problems += refusals
    return None
