"""Requests to FDSN data centres, and to the routing services that say which centre holds a station.

ObsPy's client hides a reply's headers, so it could not honour Retry-After.
"""

import re
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from fnmatch import fnmatchcase
from typing import Any

import requests
from obspy.clients.fdsn.header import URL_DEFAULT_SUBPATH, URL_MAPPING_SUBPATHS, URL_MAPPINGS

from faultvolume import __version__
from faultvolume.cli.terminal import say
from faultvolume.errors import InputError

_FEDERATOR = "https://service.earthscope.org/irisws/fedcatalog/1"
ROUTERS = {
    "earthscope-federator": _FEDERATOR,
    "iris-federator": _FEDERATOR,
    "eida-routing": "https://www.orfeus-eu.org/eidaws/routing/1",
}
_ADDRESS = r"https?://[^\s/?#]+[^\s?#]*"
_TIMEOUT_S = 60
_STATUS = {
    400: "refused the request as malformed",
    401: "wants a login",
    403: "keeps these data restricted",
    413: "refused the request as too large",
    429: "asks for fewer requests; try again later",
    500: "had an internal error; try again later",
    **dict.fromkeys((502, 503, 504), "is out of service; try again later"),
}
_BUSY = (429, 502, 503, 504)
# After each refusal of one request, unless the service names a time.
_PAUSES_S = (1.0, 2.0, 4.0, 0.0)
# For one pause, and for all those at one service.
_LONGEST_PAUSE_S, _PATIENCE_S = 120.0, 600.0


class ServiceError(Exception):
    """A request that failed. `empty` is true if the service works, but has nothing for us."""

    def __init__(self, message: str, empty: bool = False) -> None:
        super().__init__(message)
        self.empty = empty


class _Server:
    """Waits when it is told to, and puts failures in a few words."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._owed_s = self._waited_s = 0.0

    def _get(self, address: str, query: Mapping[str, Any]) -> bytes:
        for pause_s in _PAUSES_S:
            self._wait()
            reply = self._reply(address, query)
            if reply.status_code not in _BUSY:
                break
            asked_s = _retry_after_s(reply.headers)
            self._owed_s = pause_s if asked_s is None else asked_s
        status = reply.status_code
        if status in (204, 404) or (status == 200 and not reply.content):
            raise ServiceError(f"{self.name} has no data (status {status})", empty=True)
        if status != 200:
            # The specification's error text starts "Error 400: ...", and explains itself on the next line.
            text = reply.content[:2000].decode(errors="replace")
            said = re.search(rf"^Error {status}:.*\n+(?!Usage details)(.+)", text, re.MULTILINE)
            detail = f"status {status}: {said[1][:200]}" if said else f"status {status}"
            raise ServiceError(
                f"{self.name} {_STATUS.get(status, 'failed')} ({detail})", empty=status in (401, 403)
            )
        return reply.content

    def _wait(self) -> None:
        """A pause that is too long stays owed, so the service is not asked again."""
        if self._owed_s > min(_LONGEST_PAUSE_S, _PATIENCE_S - self._waited_s):
            raise ServiceError(f"{self.name} is busy; try again in {self._owed_s:.0f} s or more")
        if self._owed_s > max(_PAUSES_S):
            say(f"{self.name} asks for a pause of {self._owed_s:.0f} s.")
        if self._owed_s:
            time.sleep(self._owed_s)
        self._waited_s, self._owed_s = self._waited_s + self._owed_s, 0.0

    def _reply(self, address: str, query: Mapping[str, Any]) -> requests.Response:
        headers = {"User-Agent": f"faultvolume/{__version__}"}
        try:
            return requests.get(address, params=query, headers=headers, timeout=_TIMEOUT_S)
        except requests.Timeout:
            raise ServiceError(f"{self.name} cannot be reached (no reply in {_TIMEOUT_S} s)") from None
        except (requests.ConnectionError, ValueError) as error:
            raise ServiceError(f"{self.name} cannot be reached ({type(error).__name__})") from None
        except requests.RequestException as error:
            raise ServiceError(f"{self.name} sent a broken reply ({type(error).__name__})") from None


def _retry_after_s(headers: Mapping[str, str]) -> float | None:
    """Retry-After holds seconds or a date (RFC 9110). A date is held against the server's own clock."""
    text = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]*)?", text):
        return float(text)
    then, now = _date(text), _date(headers.get("Date", "")) or datetime.now(UTC)
    return max(0.0, (then - now).total_seconds()) if then else None


def _date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)


class Service(_Server):
    """One FDSN data centre, by its address or ObsPy's name for it.

    A router may give it `addresses` of single services, and the `routes` that it holds: patterns of
    NET.STA.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        if (key := name.upper()) in URL_MAPPINGS:
            base = URL_MAPPINGS[key] + URL_MAPPING_SUBPATHS.get(key, URL_DEFAULT_SUBPATH)
        elif re.fullmatch(_ADDRESS, address := re.sub(r"/fdsnws(/.*)?$", "", name)):
            base = address.rstrip("/") + URL_DEFAULT_SUBPATH
        else:
            raise InputError(
                f"{name} is not an FDSN service. Give an address that starts with http:// or https://, or "
                f"one of: {', '.join(sorted(URL_MAPPINGS))}. For records, also: {', '.join(ROUTERS)}."
            )
        self.addresses = {what: f"{base}/{what}/1" for what in ("event", "station", "dataselect")}
        if key == "EARTHSCOPE+USGS":
            self.addresses["event"] = Service("USGS").addresses["event"]
        self.routes = {"*"}

    def ask(self, what: str, **query: Any) -> bytes:
        """The reply as it came. `what` is event, station or dataselect."""
        return self._get(f"{self.addresses[what]}/query", query)

    def holds(self, network: str, station: str) -> bool:
        name = f"{network}.{station}"
        return name in self.routes or any(
            fnmatchcase(name, route) for route in self.routes if "*" in route or "?" in route
        )


class Router(_Server):
    """EarthScope's federator or EIDA's routing service, by its name or its address."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._address = ROUTERS.get(name.lower()) or re.sub(r"(/query)?/?$", "", name, count=1)
        # Kept between searches, with the pauses that they have asked for.
        self._centres: dict[str, Service] = {}

    def centres(self, query: Mapping[str, Any]) -> list[Service]:
        """Those that hold records for a query of the station service."""
        if "/fedcatalog/" in self._address:
            asked = {**query, "format": "request"}
        else:
            # It knows networks, and no circles.
            asked = {key: query[key] for key in ("starttime", "endtime")}
            asked |= {"service": "dataselect", "format": "post"}
        reply = self._get(f"{self._address}/query", asked).decode(errors="replace")
        found: dict[str, Service] = {}
        # Each centre has a paragraph: its addresses, then a line for each network or channel.
        for paragraph in re.split(r"\n\s*\n", reply):
            addresses = {
                what: address
                for address, what in re.findall(rf"({_ADDRESS}/(station|dataselect)/1)\b", paragraph)
            }
            if not (key := addresses.get("dataselect")):
                continue
            centre = self._centres.setdefault(key, Service(re.sub(r"(/fdsnws)?/dataselect/1$", "", key)))
            if key not in found:
                centre.addresses, centre.routes = centre.addresses | addresses, set()
            rows = [line.split() for line in paragraph.splitlines() if "://" not in line]
            centre.routes |= {f"{row[0]}.{row[1]}" for row in rows if len(row) >= 4}
            found[key] = centre
        if not found:
            raise ServiceError(f"{self.name} sent something that is not a list of data centres")
        return list(found.values())


def source_of_records(name: str) -> Service | Router:
    is_router = name.lower() in ROUTERS or re.fullmatch(rf"{_ADDRESS}/(fedcatalog|routing)/1(/.*)?", name)
    return Router(name) if is_router else Service(name)
