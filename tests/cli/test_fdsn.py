"""`faultvolume init` against a data centre of our own."""

import math
import socket
from types import SimpleNamespace

import numpy as np
import obspy
import pytest
from click.testing import CliRunner
from fdsn_mock import ORIGIN, Centre, quakeml

from faultvolume.cli import fdsn, fetching, main
from faultvolume.cli.event_files import read_event
from faultvolume.errors import InputError
from faultvolume.model.tensors import double_couple, kagan_angle, to_matrix
from faultvolume.study.loading import read_config, validate

STATIONS = {
    "BOTH": (-40.1, 179.85, "HH HN"),
    "EAST": (-39.95, -179.85, "HN"),
    "BROAD": (-39.85, 179.9, "BH"),
    "SHORT": (-40.1, 180.0, "EH"),
    "FAR": (-42.0, 179.9, "HN"),
}


@pytest.fixture
def pauses(monkeypatch):
    slept = []
    monkeypatch.setattr(fdsn, "time", SimpleNamespace(sleep=slept.append))
    return slept


@pytest.fixture
def other():
    with Centre({}) as server:
        yield server
        server.shutdown()


@pytest.fixture
def centre(monkeypatch, pauses):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Centre(STATIONS) as server:
        yield server
        server.shutdown()


def init(folder, url, *more, status=0):
    options = ["--event-id", "ev1", "--event-from", url, "--records-from", url, *more]
    result = CliRunner().invoke(main, ["init", str(folder), *options], catch_exceptions=False)
    assert result.exit_code == status, result.output
    assert (folder / "study.yaml").exists() == (status == 0)
    return result.output


def fetched(folder, kind="records"):
    names = sorted(path.name for path in folder.glob(f"{kind}/*"))
    sensors = [name.removesuffix(".xml") for name in names[1::2]]
    assert names == [f"{sensor}.{ending}" for sensor in sensors for ending in ("mseed", "xml")]
    return sensors


def test_an_event_id_becomes_a_study_with_records(tmp_path, centre):
    output = init(tmp_path, f"{centre.url}/fdsnws/event/1/")
    event = validate(read_config(tmp_path / "study.yaml"), tmp_path).event
    assert (obspy.UTCDateTime(event.time), event.depth_km, event.strike, event.rake) == (ORIGIN, 6, 30, 170)
    assert "Mw 6.3" in output and "3 of 3 stations" in output and "Not fetched" not in output
    assert fetched(tmp_path) == ["XX.BOTH..HN", "XX.BROAD..BH", "XX.EAST..HN"]
    stream = obspy.read(tmp_path / "records/XX.EAST..HN.mseed")
    inventory = obspy.read_inventory(tmp_path / "records/XX.EAST..HN.xml")
    assert len(stream) == 3 and all(inventory.get_response(trace.id, ORIGIN) for trace in stream)
    assert stream[0].stats.starttime < ORIGIN - 30 and stream[0].stats.endtime > ORIGIN + 100


def test_a_larger_earthquake_reaches_farther(tmp_path, centre):
    init(tmp_path, centre.url, "--magnitude", "7.9")
    assert "XX.FAR..HN" in fetched(tmp_path)


def test_only_channels_with_a_response_are_kept(tmp_path, centre):
    centre.no_response = {("BOTH", "HNE"), ("BOTH", "HNN"), ("BOTH", "HNZ"), ("EAST", "HNZ")}
    output = init(tmp_path, centre.url)
    assert fetched(tmp_path) == ["XX.BOTH..HH", "XX.BROAD..BH", "XX.EAST..HN"]
    assert [trace.stats.channel for trace in obspy.read(tmp_path / "records/*EAST*.mseed")] == ["HNE", "HNN"]
    assert f"XX.EAST..HNZ: {centre.url} has no response" in output


FAULTS = [
    (204, "has no data"),
    (404, "has no data"),
    (400, "malformed (status 400: The mock was told to fail.)"),
    (413, "too large"),
    (500, "internal error"),
    (503, "out of service"),
    (b"<html>Please log in</html>" * 30, "is not "),
    ("cut", "broken reply"),
]


@pytest.mark.parametrize(("fault", "words"), FAULTS, ids=lambda value: str(value)[:12])
def test_each_failure_of_each_service_is_named(tmp_path, centre, fault, words):
    for service in ("event", "station", "dataselect"):
        centre.faults = {service: fault}
        assert words in init(tmp_path, centre.url, status=1)
        assert not list(tmp_path.iterdir())
    centre.faults = {("dataselect", "EAST"): fault}
    assert words in init(tmp_path, centre.url).partition("Not fetched:\n  XX.EAST..HN: ")[2]
    assert fetched(tmp_path) == ["XX.BOTH..HN", "XX.BROAD..BH"]


def test_a_second_try_fetches_only_what_is_missing(tmp_path, centre):
    centre.faults = {("dataselect", "EAST"): 503}
    init(tmp_path, centre.url)
    (tmp_path / "study.yaml").unlink()
    centre.faults, centre.requests = {}, []
    init(tmp_path, centre.url)
    assert [query["station"] for service, query in centre.requests if service == "dataselect"] == ["EAST"]


def test_a_closed_port_and_an_unknown_name_are_refused(tmp_path, centre):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        closed = f"http://127.0.0.1:{ours.getsockname()[1]}"
        assert "cannot be reached" in init(tmp_path, closed, status=1)
        assert "not an FDSN service" in init(tmp_path, "NOWHERE", status=1)
        assert "cannot be reached" in init(tmp_path, centre.url, "--records-from", closed)


def test_a_city_does_not_take_every_place_and_a_failing_service_is_left_alone(tmp_path, centre, monkeypatch):
    monkeypatch.setattr(fetching, "MOST_STATIONS", 3)
    centre.stations = {f"C{n}": (-39.95 + n / 1000, 179.98, "HN") for n in range(8)}
    centre.stations |= {"SOUTH": (-40.3, 179.9, "HN"), "WEST": (-40.01, 179.6, "HN")}
    init(tmp_path / "a", centre.url)
    assert fetched(tmp_path / "a") == ["XX.C0..HN", "XX.SOUTH..HN", "XX.WEST..HN"]
    centre.faults, centre.requests = {"dataselect": 500}, []
    assert "kept failing" in init(tmp_path / "b", centre.url, status=1)
    assert sum(service == "dataselect" for service, _ in centre.requests) == 5


@pytest.mark.parametrize(
    ("faults", "expected_s"),
    [
        ([(429, "7")], [7]),
        ([(503, "Thu, 04 Mar 2021 06:00:30 GMT")], [30]),
        ([(503, "Thu, 04 Mar 2021 05:00:00 GMT")], []),
        ([503, (429, "soon"), (502, "-3")], [1, 2, 4]),
    ],
)
def test_a_busy_service_is_asked_again_when_it_says(tmp_path, centre, pauses, faults, expected_s):
    centre.faults = {("dataselect", "BOTH"): list(faults)}
    assert "Not fetched" not in init(tmp_path, centre.url)
    assert pauses == expected_s and "XX.BOTH..HN" in fetched(tmp_path)


def test_waiting_is_bounded_and_the_service_is_then_left_alone(tmp_path, centre, pauses):
    centre.faults = {"dataselect": (429, "3600")}
    assert "try again in 3600 s" in init(tmp_path, centre.url, status=1)
    assert (
        not pauses
        and [service for service, _ in centre.requests].index("dataselect") == len(centre.requests) - 1
    )
    centre.faults = {"dataselect": (503, "100")}
    init(tmp_path, centre.url, status=1)
    assert sum(pauses) == 600


@pytest.mark.parametrize("fault", [429, 500, 503, "cut"])
def test_a_passing_error_never_swaps_an_accelerometer_for_a_seismometer(tmp_path, centre, other, fault):
    other.stations = {"BOTH": (*STATIONS["BOTH"][:2], "HH")}
    centre.faults = {("dataselect", "BOTH"): [fault] * (4 if fault in (429, 503) else 1)}
    assert "XX.BOTH..HN: " in init(tmp_path, centre.url, "--records-from", other.url)
    assert fetched(tmp_path) == ["XX.BROAD..BH", "XX.EAST..HN"]


def test_nor_does_a_service_that_is_given_up_on(tmp_path, centre, other):
    centre.stations = {f"C{n}": (-39.95 + n / 100, 179.98, "HN") for n in range(7)}
    other.stations = {"C6": (*centre.stations["C6"][:2], "HH"), "BROAD": STATIONS["BROAD"]}
    centre.faults = {"dataselect": 500}
    assert "kept failing" in init(tmp_path, centre.url, "--records-from", other.url)
    assert fetched(tmp_path) == ["XX.BROAD..BH"]


def at(degrees, azimuth):
    """A station with two seismometers, by its distance and azimuth from the mock's event."""
    arc, turn, start = np.radians([degrees, azimuth, -40])
    latitude = np.arcsin(np.sin(start) * np.cos(arc) + np.cos(start) * np.sin(arc) * np.cos(turn))
    east = np.arctan2(
        np.sin(turn) * np.sin(arc) * np.cos(start), np.cos(arc) - np.sin(start) * np.sin(latitude)
    )
    return np.degrees(latitude), (179.99 + np.degrees(east) + 180) % 360 - 180, "HH BH"


def test_teleseismic_stations_go_all_round_and_cover_p_and_s(tmp_path, centre):
    centre.stations = {f"CITY{n}": at(60, 10 + n / 2) for n in range(20)}
    centre.stations |= {f"A{azimuth}": at(50, azimuth) for azimuth in (100, 104, 190, 280)}
    centre.stations |= {"MANTLE": at(20, 45), "CORE": at(100, 45), "STRONG": (*at(60, 235)[:2], "HN")}
    centre.faults = {("dataselect", "A104"): 204}
    init(tmp_path, centre.url, "--teleseismic-stations", "4")
    assert fetched(tmp_path, "teleseismic") == [
        f"XX.{code}..BH" for code in ("A100", "A190", "A280", "CITY0")
    ]
    trace = obspy.read(tmp_path / "teleseismic/XX.A190..BH.mseed")[0]
    # In iasp91, P reaches 30 degrees in 370 s, and S reaches 90 degrees in 1436 s.
    assert trace.stats.starttime < ORIGIN + 370 - 300 and trace.stats.endtime > ORIGIN + 1436 + 300
    config = read_config(tmp_path / "study.yaml")
    assert config["teleseismic"] == {"files": ["teleseismic/"]} and "waveforms" not in config
    init(tmp_path / "none", centre.url, "--teleseismic-stations", "0", status=1)


@pytest.mark.parametrize("router", ["irisws/fedcatalog/1/", "eidaws/routing/1/query"])
def test_a_router_sends_each_station_to_its_own_centre(tmp_path, centre, other, router):
    other.stations = STATIONS | {"TELE": at(60, 0)}
    centre.routes = {centre: ["BOTH", "BROAD"], other: ["EAST", "TELE"]}
    centre.faults = {router.split("/")[1]: [(429, "2")]}
    options = ["--event-id", "ev1", "--event-from", centre.url, "--records-from", f"{centre.url}/{router}"]
    assert "Not fetched" not in CliRunner().invoke(main, ["init", str(tmp_path), *options]).output
    assert len(fetched(tmp_path)) == 3 and fetched(tmp_path, "teleseismic") == ["XX.TELE..BH"]
    for server, codes in centre.routes.items():
        assert {query["station"] for service, query in server.requests if service == "dataselect"} == set(
            codes
        )


CMTSOLUTION = """\
 PDEW2015  9 16 22 54 60.00 -31.5700-171.6700  22.4 6.4 7.9 SOMEWHERE
event name:     201509162254A
time shift:     49.9800
half duration:  33.4000
latitude:      -31.1300
longitude:    -172.0900
depth:          17.3500
Mrr:       1.950000e+28
Mtt:      -4.360000e+26
Mpp:      -1.910000e+28
Mrt:       7.420000e+27
Mrp:      -2.480000e+28
Mtp:       9.420000e+26
"""


def test_a_cmtsolution_gives_its_hypocentre_and_the_catalogues_mw_and_plane():
    values, _ = read_event(CMTSOLUTION.encode(), "cmt")
    plane = double_couple(*map(values.pop, ("strike", "dip", "rake")))
    assert kagan_angle(plane, double_couple(7, 19, 109)) < 2
    assert values.pop("magnitude") == pytest.approx(8.27, abs=0.01)
    assert list(values.values()) == ["2015-09-16T22:55:00+00:00", -31.57, -171.67, 22.4]
    for form in (CMTSOLUTION.replace("\n", "\r").encode("utf-16"), CMTSOLUTION.replace(" ", "\xa0").encode()):
        assert read_event(form, "cmt") == read_event(CMTSOLUTION.encode(), "cmt")
    for text, words in (
        (CMTSOLUTION * 2, "holds 2"),
        (CMTSOLUTION.replace(" 9 16", "13 16"), "line 1"),
        (CMTSOLUTION.replace("9.420000e+26", "nan"), "no whole tensor"),
    ):
        with pytest.raises(InputError, match=words):
            read_event(text.encode(), "cmt")


def test_a_tensor_alone_gives_the_mechanism():
    true = double_couple(200, 25, 70)
    (nn, ne, nd), (_, ee, ed), (_, _, dd) = 1e18 * to_matrix(true)
    tensor = {"m_rr": dd, "m_tt": nn, "m_pp": ee, "m_rt": nd, "m_rp": -ed, "m_tp": -ne}
    values, _ = read_event(quakeml(tensor=tensor), "event.xml")
    assert math.isclose(
        kagan_angle(double_couple(*map(values.get, ("strike", "dip", "rake"))), true), 0, abs_tol=1
    )


def test_quakeml_that_does_not_settle_the_event_is_refused(tmp_path):
    (tmp_path / "event.xml").write_bytes(quakeml(events=2))
    result = CliRunner().invoke(main, ["init", str(tmp_path), "--quakeml", str(tmp_path / "event.xml")])
    assert result.exit_code == 1 and "holds 2 events" in result.output
