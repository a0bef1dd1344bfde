"""An FDSN data centre on 127.0.0.1: the query methods of fdsnws-event, -station and -dataselect 1.

It also answers as EarthScope's federator and as EIDA's routing service, and names other mocks.
"""

import io
import threading
from fnmatch import fnmatchcase
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import obspy
from obspy.core import event as qml
from obspy.core import inventory as xml
from obspy.geodetics import locations2degrees

ORIGIN = obspy.UTCDateTime("2021-03-04T05:06:07.8")
_SELECTION = {"network", "station", "location", "channel", "starttime", "endtime"}
_EPOCH = "2000-01-01T00:00:00 2599-12-31T23:59:59"
_TEXT_HEADER = (
    "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|SensorDescription|Scale|"
    "ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime"
)
_PARAMETERS = {
    "event": {"eventid"},
    "station": _SELECTION | {"latitude", "longitude", "minradius", "maxradius", "level", "format"},
    "fedcatalog": _SELECTION | {"latitude", "longitude", "minradius", "maxradius", "format"},
    "routing": _SELECTION | {"service", "format"},
    "dataselect": _SELECTION,
}


def quakeml(planes=True, tensor=None, events=1):
    """As agencies do, it prefers a centroid and a magnitude that is not Mw."""
    place = {"time": ORIGIN, "latitude": -40.0, "longitude": 179.99}
    centroid = qml.Origin(**place, depth=15000, origin_type="centroid")
    local = qml.Magnitude(mag=5.9, magnitude_type="ML")
    event = qml.Event(
        origins=[centroid, qml.Origin(**place, depth=6000)],
        magnitudes=[local, qml.Magnitude(mag=6.3, magnitude_type="Mww")],
        preferred_origin_id=centroid.resource_id,
        preferred_magnitude_id=local.resource_id,
    )
    if tensor:
        moment = qml.MomentTensor(derived_origin_id=centroid.resource_id, tensor=qml.Tensor(**tensor))
        event.focal_mechanisms.append(qml.FocalMechanism(moment_tensor=moment))
    elif planes:
        both = qml.NodalPlanes(qml.NodalPlane(122, 80, 10), qml.NodalPlane(30, 80, 170), preferred_plane=2)
        event.focal_mechanisms.append(qml.FocalMechanism(nodal_planes=both))
    return _written(qml.Catalog([event] * events), "QUAKEML")


def _written(content, kind):
    stream = io.BytesIO()
    content.write(stream, format=kind)
    return stream.getvalue()


class Centre(HTTPServer):
    """`stations` maps a code to its latitude, longitude and sensors.

    `faults` maps a service, or a service and a station, to a status, to bytes, or to "cut". A status may
    come in a pair with its Retry-After, and a list gives a fault for each request in turn. `routes` maps
    other centres to the stations that a router would send there.
    """

    def __init__(self, stations):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.stations, self.faults, self.no_response, self.requests = stations, {}, set(), []
        self.routes = {}
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def event(self, query):
        return quakeml() if query["eventid"] == "ev1" else None

    def station(self, query):
        stations = []
        for code, (latitude, longitude, channels) in self._selected(query).items():
            made = [xml.Channel(channel, "", latitude, longitude, 0, 0) for channel in channels]
            for channel in made:
                channel.azimuth, channel.dip = {"E": (90, 0), "N": (0, 0), "Z": (0, -90)}[channel.code[2]]
                if query.get("level") == "response" and (code, channel.code) not in self.no_response:
                    unit = "M/S**2" if channel.code[1] == "N" else "M/S"
                    channel.response = xml.Response.from_paz([], [], 1e5, output_units="COUNTS")
                    channel.response.response_stages[0].input_units = unit
                    channel.response.instrument_sensitivity.input_units = unit
            stations.append(xml.Station(code, latitude, longitude, 0, channels=made))
        if query.get("format") == "text":
            rows = [
                f"XX|{s.code}||{c.code}|{s.latitude}|{s.longitude}|0|0|0|-90|STS-1|1e9|1|M/S|20|2000-01-01T00:00:00|"
                for s in stations
                for c in s
            ]
            return rows and "\n".join([_TEXT_HEADER, *rows]).encode()
        return stations and _written(xml.Inventory([xml.Network("XX", stations)]), "STATIONXML")

    def fedcatalog(self, query):
        paragraphs = [
            f"DATACENTER=MOCK,{centre.url}\nDATASELECTSERVICE={centre.url}/fdsnws/dataselect/1/\n"
            f"STATIONSERVICE={centre.url}/fdsnws/station/1/\n" + "".join(rows)
            for centre, codes in self.routes.items()
            if (rows := [f"XX {code} -- BHZ {_EPOCH}\n" for code in centre._selected(query) if code in codes])
        ]
        return "\n".join(paragraphs).encode()

    def routing(self, query):
        return "\n".join(
            f"{centre.url}/fdsnws/{query['service']}/1/query\n"
            + "".join(f"XX {code[0]}* * * {_EPOCH}\n" for code in codes)
            for centre, codes in self.routes.items()
        ).encode()

    def dataselect(self, query):
        start, end = (obspy.UTCDateTime(query[key]) for key in ("starttime", "endtime"))
        samples = np.arange(int(10 * (end - start)), dtype="int32") % 7
        header = {"network": "XX", "starttime": start, "delta": 0.1}
        traces = [
            obspy.Trace(samples, header | {"station": code, "channel": channel})
            for code, (_, _, channels) in self._selected(query).items()
            for channel in channels
        ]
        return traces and _written(obspy.Stream(traces), "MSEED")

    def _selected(self, query):
        def wanted(key, code):
            return any(fnmatchcase(code, pattern) for pattern in query.get(key, "*").split(","))

        found = {}
        centre = [float(query.get(key, 0)) for key in ("latitude", "longitude")]
        for code, (latitude, longitude, sensors) in self.stations.items():
            channels = [s + axis for s in sensors.split() for axis in "ENZ" if wanted("channel", s + axis)]
            degrees = locations2degrees(*centre, latitude, longitude)
            near = float(query.get("minradius", 0)) <= degrees <= float(query.get("maxradius", 180))
            if channels and near and wanted("station", code) and wanted("location", "--"):
                found[code] = (latitude, longitude, channels)
        return found


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        service = address.path.removesuffix("/1/query").rpartition("/")[2]
        self.server.requests.append((service, query))
        faults = self.server.faults
        fault = faults.get((service, query.get("station")), faults.get(service))
        if isinstance(fault, list):
            fault = fault.pop(0) if fault else None
        fault, self.retry_after = fault if isinstance(fault, tuple) else (fault, None)
        if service not in _PARAMETERS:
            fault = 404
        elif set(query) - _PARAMETERS[service] or abs(float(query.get("longitude", 0))) > 180:
            fault = 400
        if isinstance(fault, int):
            return self._reply(fault, b"" if fault == 204 else self._error_text(fault))
        body = fault if isinstance(fault, bytes) else getattr(self.server, service)(query) or b""
        self._reply(200 if body else 204, body, sent=len(body) // 2 if fault == "cut" else None)

    def _error_text(self, status):
        return (
            f"Error {status}: {HTTPStatus(status).phrase}\n\nThe mock was told to fail.\n\n"
            f"Usage details are available from {self.server.url}\n\nRequest:\n{self.path}\n\n"
            f"Request Submitted:\n{ORIGIN}\n\nService version:\n1.1.0\n"
        ).encode()

    def _reply(self, status, body, sent=None):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        if self.retry_after:
            self.send_header("Retry-After", self.retry_after)
        self.end_headers()
        self.wfile.write(body[:sent])

    def date_time_string(self, timestamp=None):
        return "Thu, 04 Mar 2021 06:00:00 GMT"

    def log_message(self, *_):
        pass
