"""Choose near and teleseismic stations, and download their records with their StationXML."""

import io
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import obspy
from obspy.geodetics import gps2dist_azimuth, kilometers2degrees

from faultvolume.cli.fdsn import Router, Service, ServiceError
from faultvolume.cli.proposal import TELESEISMIC_DEG, SearchArea, TeleseismicRing
from faultvolume.cli.terminal import Meter
from faultvolume.files import replacing
from faultvolume.study.settings import EventSettings

_STRONG, _BROADBAND = ("HN", "HL", "HG", "BN", "BL", "EN"), ("HH", "BH")
# Best first. Near a large earthquake, seismometers clip. Far from it, accelerometers lose the long periods.
_SENSORS, _REGIONAL_SENSORS = _STRONG + _BROADBAND, _BROADBAND + _STRONG
_TELESEISMIC_SENSORS = ("BH", "HH")
MOST_STATIONS = 30
_SECTOR_DEG = 30
_MOST_FAILURES_IN_A_ROW = 5
_MARGIN_S = 60
_SLOWEST_KM_S = 2.0
# S reaches 90 degrees by then. P takes over five minutes to reach 30, so a record from the origin has noise.
_LAST_S_WAVE_S, _AFTER_S_WAVE_S = 1500, 600
# The permanent global networks, whose sites are quiet and whose responses are checked.
_GLOBAL_NETWORKS = ("II", "IU", "IC", "G", "GE", "GT", "CU", "MN")
# From 30 to 90 degrees, the ray turns at the source about as much as it does for 30 degrees of azimuth.
_AZIMUTH_PER_DISTANCE = 0.5
# Stations nearer together than this, in degrees of azimuth, see the same waves.
_SAME_RAY_DEG = 1.0
_TRIES_PER_STATION = 4


@dataclass(frozen=True)
class _Site:
    """`sensors` are pairs of a location and a channel's first two letters, the best first."""

    service: Service
    network: str
    station: str
    distance_km: float
    azimuth_deg: float
    sensors: list[tuple[str, str]]

    @property
    def name(self) -> str:
        return f"{self.network}.{self.station}"


@dataclass
class _Download:
    """Fetches stations into one folder. `awaited` has the kind of sensor that a passing error withheld."""

    folder: Path
    span: dict[str, Any]
    failures: list[str]
    fetched: set[str] = field(default_factory=set)
    awaited: dict[str, str] = field(default_factory=dict)
    failed_in_a_row: Counter[Service] = field(default_factory=Counter)

    def wants(self, site: _Site) -> bool:
        """Whether to ask for it. The best sensor of a service that was given up on is awaited too."""
        if self.failed_in_a_row[site.service] >= _MOST_FAILURES_IN_A_ROW:
            self.awaited.setdefault(site.name, site.sensors[0][1])
            return False
        return site.name not in self.fetched

    def fetch(self, site: _Site) -> None:
        """The next sensor is tried only if the service says that it has nothing from the one before."""
        failed = False
        for location, kind in site.sensors:
            if (kind in _STRONG) != (self.awaited.get(site.name, kind) in _STRONG):
                continue
            name = f"{site.name}.{location}.{kind}"
            query = {"network": site.network, "station": site.station, "location": location or "--"}
            query |= {"channel": f"{kind}?"} | self.span
            try:
                if not (self.folder / f"{name}.mseed").exists():
                    _fetch_sensor(site.service, query, self.folder, name, self.failures)
                self.fetched.add(site.name)
            except ServiceError as error:
                self.failures.append(f"{name}: {error}.")
                if error.empty:
                    continue
                self.awaited[site.name], failed = kind, True
            break
        self.failed_in_a_row[site.service] = self.failed_in_a_row[site.service] + 1 if failed else 0
        if self.failed_in_a_row[site.service] == _MOST_FAILURES_IN_A_ROW:
            self.failures.append(f"{site.service.name} kept failing, so it was asked for no more.")


def fetch_records(
    services: Sequence[Service | Router],
    event: EventSettings,
    area: SearchArea | TeleseismicRing,
    folder: Path,
) -> tuple[int, list[str]]:
    """Download the best sensor of a bounded number of stations, spread in azimuth round the epicentre.

    Parameters
    ----------
    services : sequence of Service or Router
    event : EventSettings
    area : SearchArea or TeleseismicRing
    folder : Path
        It gains a miniSEED file and a StationXML file for each sensor. Files already there are kept.

    Returns
    -------
    count : int
        How many stations the folder now has from the services.
    failures : list of str
        What could not be fetched, and why.
    """
    download = _Download(folder, _span(event, area), [])
    sites = _all_sites(services, event, area, download)
    if isinstance(area, TeleseismicRing):
        most, order = area.stations, _farthest_first(sites, download, _TRIES_PER_STATION * area.stations)
    else:
        most, order = MOST_STATIONS, iter(_spread_in_azimuth(sites, area.regional))
    with Meter("Fetching", "stations") as meter:
        for number, site in enumerate(filter(download.wants, order), 1):
            meter.describe(site.name)
            download.fetch(site)
            done = len(download.fetched)
            meter.count(done, min(most, done + len(sites) - number))
            if done == most:
                break
    return len(download.fetched), download.failures


def _span(event: EventSettings, area: SearchArea | TeleseismicRing) -> dict[str, Any]:
    origin = obspy.UTCDateTime(event.time)
    if isinstance(area, TeleseismicRing):
        duration_s = _LAST_S_WAVE_S + 2 * area.length_km / _SLOWEST_KM_S + _AFTER_S_WAVE_S
    else:
        duration_s = (area.radius_km + 2 * area.length_km) / _SLOWEST_KM_S + 2 * area.longest_s
    ends = {"starttime": origin - _MARGIN_S, "endtime": origin + round(duration_s) + _MARGIN_S}
    return {key: time.isoformat() for key, time in ends.items()}


def _all_sites(
    services: Sequence[Service | Router],
    event: EventSettings,
    area: SearchArea | TeleseismicRing,
    download: _Download,
) -> list[_Site]:
    query = download.span | {"latitude": event.latitude, "longitude": (event.longitude + 180) % 360 - 180}
    if isinstance(area, TeleseismicRing):
        query |= dict(zip(("minradius", "maxradius"), TELESEISMIC_DEG, strict=True))
        query["channel"] = ",".join(f"{sensor}Z" for sensor in _TELESEISMIC_SENSORS)
    else:
        query["maxradius"] = kilometers2degrees(area.radius_km)
        query["channel"] = ",".join(f"{sensor}?" for sensor in _SENSORS)
    sites, errors = list[_Site](), list[ServiceError]()
    for service in services:
        try:
            centres = service.centres(query) if isinstance(service, Router) else [service]
        except ServiceError as error:
            errors.append(error)
            continue
        before = len(sites)
        for centre in centres:
            try:
                sites += _sites(centre, query, area)
            except ServiceError as error:
                # A router names centres that have nothing in the area.
                if centre is service or not error.empty:
                    errors.append(error)
        if isinstance(service, Router) and len(sites) == before:
            errors.append(ServiceError(f"{service.name} led to no stations there"))
    download.failures += [f"Stations {area}: {error}." for error in errors]
    return sites


def _sites(service: Service, query: dict[str, Any], area: SearchArea | TeleseismicRing) -> list[_Site]:
    order: Sequence[str]
    if is_far := isinstance(area, TeleseismicRing):
        # Half the Earth's stations would be too much as XML.
        order, reply = _TELESEISMIC_SENSORS, service.ask("station", level="channel", format="text", **query)
    else:
        order = _REGIONAL_SENSORS if area.regional else _SENSORS
        reply = service.ask("station", level="channel", **query)
    sites = {}
    for network in _parsed(reply, "STATIONTXT" if reply.startswith(b"#") else "STATIONXML", service):
        for station in network:
            # Far away, the lowest location is the main sensor. Codes become file names and queries.
            ranks = {
                (channel.location_code, channel.code[:2]): (
                    order.index(channel.code[:2]),
                    channel.location_code if is_far else channel.depth,
                )
                for channel in station
                if channel.code[:2] in order
                and re.fullmatch(r"[A-Za-z0-9_-]+", network.code + station.code + channel.location_code)
            }
            metres, azimuth, _ = gps2dist_azimuth(
                query["latitude"], query["longitude"], station.latitude, station.longitude
            )
            if ranks and metres / 1000 >= area.nearest_km and service.holds(network.code, station.code):
                sensors = sorted(ranks, key=ranks.__getitem__)
                site = _Site(service, network.code, station.code, metres / 1000, azimuth, sensors)
                sites[site.name] = site
    if not sites:
        kinds = "broadband" if is_far else "accelerometer or broadband"
        raise ServiceError(f"{service.name} lists no {kinds} sensor there", empty=True)
    return list(sites.values())


def _spread_in_azimuth(sites: list[_Site], broadband_first: bool) -> list[_Site]:
    """The nearest in each direction, then the next nearest, so that a city does not take every place."""
    by_sector: dict[int, set[str]] = defaultdict(set)
    ranked = []
    for site in sorted(sites, key=lambda site: site.distance_km):
        sector = by_sector[int(site.azimuth_deg % 360 // _SECTOR_DEG)]
        sector.add(site.name)
        ranked.append((((site.sensors[0][1] in _BROADBAND) != broadband_first, len(sector)), site))
    return [site for _, site in sorted(ranked, key=lambda entry: entry[0])]


def _farthest_first(sites: list[_Site], download: _Download, tries: int) -> Iterator[_Site]:
    """Each is the one whose ray is least like any fetched so far, so a failure leaves no gap.

    A global network's station counts as twice as far, and a network for less with each failure.
    """
    azimuths = np.array([site.azimuth_deg for site in sites])
    distances = kilometers2degrees(np.array([site.distance_km for site in sites]))
    networks = np.array([site.network for site in sites])
    merit, apart = np.where(np.isin(networks, _GLOBAL_NETWORKS), 2.0, 1.0), np.full(len(sites), 180.0)
    while tries and (scores := merit * apart * (apart >= _SAME_RAY_DEG)).any():
        best = int(scores.argmax())
        site, merit[best] = sites[best], 0
        if not download.wants(site):
            continue
        tries -= 1
        yield site
        if site.name in download.fetched:
            turn = (azimuths - site.azimuth_deg + 180) % 360 - 180
            apart = np.minimum(apart, np.hypot(turn, _AZIMUTH_PER_DISTANCE * (distances - distances[best])))
        else:
            merit[networks == site.network] *= 0.8


def _fetch_sensor(
    service: Service, query: dict[str, Any], folder: Path, name: str, failures: list[str]
) -> None:
    metadata = service.ask("station", level="response", **query)
    channels = [
        c for network in _parsed(metadata, "STATIONXML", service) for station in network for c in station
    ]
    usable = sorted({c.code for c in channels if c.response and c.response.response_stages})
    if not usable:
        raise ServiceError(f"{service.name} has no response for it", empty=True)
    records = service.ask("dataselect", **query | {"channel": ",".join(usable)})
    held = {trace.stats.channel for trace in _parsed(records, "MSEED", service)}
    for code in sorted({channel.code for channel in channels} - held):
        failures.append(
            f"{name}{code[2:]}: {service.name} has no {'data' if code in usable else 'response'} for it."
        )
    # The records come last, because they mark the sensor as done.
    for path, content in ((folder / f"{name}.xml", metadata), (folder / f"{name}.mseed", records)):
        if not path.exists():
            with replacing(path) as scratch:
                scratch.write_bytes(content)


def _parsed(reply: bytes, kind: str, service: Service) -> Any:
    read, title = (obspy.read, "miniSEED") if kind == "MSEED" else (obspy.read_inventory, "StationXML")
    try:
        with warnings.catch_warnings(action="ignore"):
            return read(io.BytesIO(reply), format=kind)
    except Exception:  # ObsPy raises many kinds
        raise ServiceError(f"{service.name} sent something that is not {title}") from None
