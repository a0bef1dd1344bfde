"""`faultvolume init` against a data centre of our own."""

import math
import socket

import obspy
import pytest
from click.testing import CliRunner
from fdsn_mock import ORIGIN, Centre, quakeml

from faultvolume.cli import fetching, main
from faultvolume.cli.fetching import read_event
from faultvolume.model.tensors import double_couple, kagan_angle, to_matrix
from faultvolume.study.loading import load_study

STATIONS = {
    "BOTH": (-40.1, 179.85, "HH HN"),
    "EAST": (-39.95, -179.85, "HN"),
    "BROAD": (-39.85, 179.9, "BH"),
    "SHORT": (-40.1, 180.0, "EH"),
    "FAR": (-42.0, 179.9, "HN"),
}


@pytest.fixture
def centre(monkeypatch):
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


def fetched(folder):
    names = sorted(path.name for path in folder.glob("records/*"))
    sensors = [name.removesuffix(".xml") for name in names[1::2]]
    assert names == [f"{sensor}.{ending}" for sensor in sensors for ending in ("mseed", "xml")]
    return sensors


def test_an_event_id_becomes_a_study_with_records(tmp_path, centre):
    output = init(tmp_path, f"{centre.url}/fdsnws/event/1/")
    event = load_study(tmp_path / "study.yaml").settings.event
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
    centre.faults, centre.requests = {"dataselect": 503}, []
    assert "kept failing" in init(tmp_path / "b", centre.url, status=1)
    assert sum(service == "dataselect" for service, _ in centre.requests) == 5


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
