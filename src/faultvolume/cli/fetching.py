"""Events in QuakeML, and records with their StationXML, from FDSN data centres through ObsPy."""

import io
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import obspy
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import URL_MAPPINGS, FDSNException
from obspy.geodetics import gps2dist_azimuth, kilometers2degrees

from faultvolume import __version__
from faultvolume.cli.proposal import SearchArea
from faultvolume.cli.terminal import Meter
from faultvolume.errors import InputError
from faultvolume.files import replacing
from faultvolume.model.tensors import Mechanism, from_matrix, moment_magnitude, nodal_planes
from faultvolume.study.settings import EventSettings

_TIMEOUT_S = 60
_STATUS = {
    400: "refused the request as malformed",
    401: "wants a login",
    403: "keeps these data restricted",
    413: "refused the request as too large",
    429: "asks for fewer requests; try again later",
    500: "had an internal error; try again later",
    502: "is out of service; try again later",
    503: "is out of service; try again later",
}

_STRONG, _BROADBAND = ("HN", "HL", "HG", "BN", "BL", "EN"), ("HH", "BH")
# Best first. Near a large earthquake, seismometers clip. Far from it, accelerometers lose the long periods.
_SENSORS, _REGIONAL_SENSORS = _STRONG + _BROADBAND, _BROADBAND + _STRONG
MOST_STATIONS = 30
_SECTOR_DEG = 30
_MOST_FAILURES_IN_A_ROW = 5
_MARGIN_S = 60
_SLOWEST_KM_S = 2.0


class ServiceError(Exception):
    """A request that failed. `empty` is true if the service works, but has nothing for us."""

    def __init__(self, message: str, empty: bool = False) -> None:
        super().__init__(message)
        self.empty = empty


class Service:
    """One FDSN data centre, by its address or ObsPy's name for it. Failures are put in a few words."""

    def __init__(self, name: str) -> None:
        self.name = name
        address = re.sub(r"/fdsnws(/.*)?$", "", name)
        try:
            with warnings.catch_warnings(action="ignore"):
                # Discovery would report every kind of failure as "no services", and we use only
                # parameters that each service must have.
                self._client = Client(
                    address,
                    timeout=_TIMEOUT_S,
                    user_agent=f"faultvolume/{__version__}",
                    _discover_services=False,
                )
        except ValueError:
            raise InputError(
                f"{name} is not an FDSN service. Give an address that starts with http:// or https://, "
                f"or one of: {', '.join(sorted(URL_MAPPINGS))}."
            ) from None

    def ask(self, what: str, **query: Any) -> bytes:
        """The reply as it came. `what` is events, stations or waveforms."""
        reply = io.BytesIO()
        try:
            getattr(self._client, f"get_{what}")(filename=reply, **query)
        except FDSNException as error:
            raise self._explained(error) from None
        except Exception as error:  # a reply that breaks off, in any of urllib's or gzip's ways
            raise ServiceError(f"{self.name} sent a broken reply ({type(error).__name__})") from None
        if not reply.getvalue():
            raise ServiceError(f"{self.name} has no data", empty=True)
        return reply.getvalue()

    def _explained(self, error: FDSNException) -> ServiceError:
        first, _, rest = str(error).partition("\n")
        unlisted = re.match(r"Unknown HTTP code: (\d+)", first)
        status = int(unlisted[1]) if unlisted else error.status_code
        if status in (204, 404):
            return ServiceError(f"{self.name} has no data (status {status})", empty=True)
        if not status:
            return ServiceError(f"{self.name} cannot be reached ({first.removeprefix('Unknown Error ')})")
        # The specification's error text starts "Error 400: ...", and explains itself on the next line.
        said = re.search(rf"^Error {status}:.*\n+(?!Usage details)(.+)", rest, re.MULTILINE)
        detail = f"status {status}: {said[1][:200]}" if said else f"status {status}"
        return ServiceError(
            f"{self.name} {_STATUS.get(status, 'failed')} ({detail})", empty=status in (401, 403)
        )


def read_event(content: bytes, source: str) -> tuple[dict[str, Any], list[str]]:
    """Read the one event of a QuakeML document.

    A hypocentre is preferred to a centroid, and Mw to other magnitudes.

    Parameters
    ----------
    content : bytes
    source : str
        What to call the document in a message.

    Returns
    -------
    values : dict
        Those that it has of time, latitude, longitude, depth_km, magnitude, strike, dip and rake.
    notes : list of str
        How they were chosen.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            events = obspy.read_events(io.BytesIO(content), format="QUAKEML")
    except Exception:  # ObsPy raises many kinds
        raise InputError(f"{source} is not QuakeML. Give the event with --time and the rest.") from None
    if len(events) != 1:
        raise InputError(f"{source} holds {len(events)} events. Choose one, and give that alone.")
    notes: list[str] = []
    values = _origin(events[0], notes) | _magnitude(events[0], notes) | _mechanism(events[0])
    return {key: value for key, value in values.items() if value is not None}, notes


def _preferred_first(items: list[Any], preferred: Any) -> list[Any]:
    return sorted(items, key=lambda item: str(item.resource_id) != str(preferred))


def _origin(event: Any, notes: list[str]) -> dict[str, Any]:
    derived = {str(f.moment_tensor.derived_origin_id) for f in event.focal_mechanisms if f.moment_tensor}

    def is_centroid(origin: Any) -> bool:
        stated = origin.origin_type
        return (
            stated == "centroid" if stated else str(origin.resource_id) in derived and len(event.origins) > 1
        )

    origins = sorted(_preferred_first(event.origins, event.preferred_origin_id), key=is_centroid)
    if not origins:
        return {}
    origin = origins[0]
    if is_centroid(origin):
        notes.append(
            "The only origin is a centroid. Rupture starts at the hypocentre: put that in its place."
        )
    return {
        "time": origin.time and str(origin.time),
        "latitude": origin.latitude,
        "longitude": origin.longitude,
        "depth_km": None if origin.depth is None else round(origin.depth / 1000, 3),
    }


def _magnitude(event: Any, notes: list[str]) -> dict[str, Any]:
    sizes = [m for m in _preferred_first(event.magnitudes, event.preferred_magnitude_id) if m.mag is not None]
    for size in sizes:
        if (size.magnitude_type or "").lower().startswith("mw"):
            return {"magnitude": size.mag}
    for mechanism in event.focal_mechanisms:
        if mechanism.moment_tensor and (mechanism.moment_tensor.scalar_moment or 0) > 0:
            return {"magnitude": round(moment_magnitude(mechanism.moment_tensor.scalar_moment), 2)}
    if not sizes:
        return {}
    notes.append(f"The catalogue gives no Mw, so its {sizes[0].magnitude_type or 'magnitude'} stands for it.")
    return {"magnitude": sizes[0].mag}


def _mechanism(event: Any) -> dict[str, Any]:
    for mechanism in _preferred_first(event.focal_mechanisms, event.preferred_focal_mechanism_id):
        if planes := mechanism.nodal_planes:
            both = [planes.nodal_plane_1, planes.nodal_plane_2]
            for plane in both[::-1] if planes.preferred_plane == 2 else both:
                if plane and None not in (plane.strike, plane.dip, plane.rake):
                    return {"strike": plane.strike, "dip": plane.dip, "rake": plane.rake}
        tensor = mechanism.moment_tensor and mechanism.moment_tensor.tensor
        parts = [getattr(tensor, f"m_{axes}", None) for axes in ("rr", "tt", "pp", "rt", "rp", "tp")]
        if None not in parts and any(parts):
            # From up, south, east to north, east, down.
            rr, tt, pp, rt, rp, tp = map(float, parts)  # type: ignore[arg-type]
            matrix = [[tt, -tp, rt], [-tp, pp, -rp], [rt, -rp, rr]]
            plane = nodal_planes(from_matrix(matrix), Mechanism(0, 0, 0))[0]
            return {key: round(getattr(plane, key)) for key in ("strike", "dip", "rake")}
    return {}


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


def fetch_records(
    services: Sequence[Service], event: EventSettings, area: SearchArea, folder: Path
) -> tuple[int, list[str]]:
    """Download the best sensor of up to `MOST_STATIONS` stations, spread in azimuth round the epicentre.

    Parameters
    ----------
    services : sequence of Service
    event : EventSettings
    area : SearchArea
    folder : Path
        It gains a miniSEED file and a StationXML file for each sensor. Files already there are kept.

    Returns
    -------
    count : int
        How many stations the folder now has from the services.
    failures : list of str
        What could not be fetched, and why.
    """
    origin = obspy.UTCDateTime(event.time)
    duration_s = (area.radius_km + 2 * area.length_km) / _SLOWEST_KM_S + 2 * area.longest_s
    span = {"starttime": origin - _MARGIN_S, "endtime": origin + round(duration_s) + _MARGIN_S}
    failures: list[str] = []
    sites = []
    for service in services:
        try:
            sites += _sites(service, event, area, span)
        except ServiceError as error:
            failures.append(f"Stations {area}: {error}.")
    fetched: set[str] = set()
    failed_in_a_row: Counter[Service] = Counter()
    with Meter("Fetching", "stations") as meter:
        for number, site in enumerate(_spread_in_azimuth(sites, area.regional), 1):
            if len(fetched) == MOST_STATIONS:
                break
            if site.name in fetched or failed_in_a_row[site.service] == _MOST_FAILURES_IN_A_ROW:
                continue
            meter.describe(site.name)
            errors = _fetch_site(site, span, folder, failures)
            if len(errors) < len(site.sensors):
                fetched.add(site.name)
            failed = site.name not in fetched and not all(error.empty for error in errors)
            failed_in_a_row[site.service] = failed_in_a_row[site.service] + 1 if failed else 0
            if failed_in_a_row[site.service] == _MOST_FAILURES_IN_A_ROW:
                failures.append(f"{site.service.name} kept failing, so it was asked for no more.")
            meter.count(len(fetched), min(MOST_STATIONS, len(fetched) + len(sites) - number))
    return len(fetched), failures


def _sites(service: Service, event: EventSettings, area: SearchArea, span: dict[str, Any]) -> list[_Site]:
    longitude = (event.longitude + 180) % 360 - 180
    reply = service.ask(
        "stations",
        latitude=event.latitude,
        longitude=longitude,
        maxradius=kilometers2degrees(area.radius_km),
        channel=",".join(f"{sensor}?" for sensor in _SENSORS),
        level="channel",
        **span,
    )
    sites, order = {}, _REGIONAL_SENSORS if area.regional else _SENSORS
    for network in _parsed(reply, "STATIONXML", service):
        for station in network:
            # Codes become file names and queries.
            ranks = {
                (channel.location_code, channel.code[:2]): (order.index(channel.code[:2]), channel.depth)
                for channel in station
                if channel.code[:2] in _SENSORS
                and re.fullmatch(r"[A-Za-z0-9_-]+", network.code + station.code + channel.location_code)
            }
            metres, azimuth, _ = gps2dist_azimuth(
                event.latitude, longitude, station.latitude, station.longitude
            )
            if ranks and metres / 1000 >= area.nearest_km:
                sensors = sorted(ranks, key=ranks.__getitem__)
                site = _Site(service, network.code, station.code, metres / 1000, azimuth, sensors)
                sites[site.name] = site
    if not sites:
        raise ServiceError(f"{service.name} lists no accelerometer or broadband sensor there", empty=True)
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


def _fetch_site(site: _Site, span: dict[str, Any], folder: Path, failures: list[str]) -> list[ServiceError]:
    """Tries each sensor until one works, and returns the errors of those before it."""
    errors = []
    for location, kind in site.sensors:
        name = f"{site.name}.{location}.{kind}"
        query = {"network": site.network, "station": site.station, "location": location or "--"}
        try:
            if not (folder / f"{name}.mseed").exists():
                _fetch_sensor(site.service, query | {"channel": f"{kind}?"} | span, folder, name, failures)
            break
        except ServiceError as error:
            failures.append(f"{name}: {error}.")
            errors.append(error)
    return errors


def _fetch_sensor(
    service: Service, query: dict[str, Any], folder: Path, name: str, failures: list[str]
) -> None:
    metadata = service.ask("stations", level="response", **query)
    channels = [
        c for network in _parsed(metadata, "STATIONXML", service) for station in network for c in station
    ]
    usable = sorted({c.code for c in channels if c.response and c.response.response_stages})
    if not usable:
        raise ServiceError(f"{service.name} has no response for it", empty=True)
    records = service.ask("waveforms", **query | {"channel": ",".join(usable)})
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
