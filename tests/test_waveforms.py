import copy

import numpy as np
import obspy
import pytest
from scipy import signal

from faultvolume._errors import InputError
from faultvolume._files import files_under
from faultvolume.analyses._rupture import Rupture
from faultvolume.analyses._simulated_records import simulate_records
from faultvolume.greens._interface import WaveGreens
from faultvolume.greens._layered import LayeredEarth
from faultvolume.inversion._forward import predict
from faultvolume.inversion._kernels import build_kernels
from faultvolume.observations._data import Observations
from faultvolume.observations._passband import Passband
from faultvolume.observations._processing import displacement, process
from faultvolume.observations._readers import read_records
from faultvolume.observations._stations import by_sensor, locate_stations
from faultvolume.source._frame import LocalFrame
from faultvolume.source._layers import checked_layers
from faultvolume.source._segments import Segment
from faultvolume.source._spectra import Frequencies
from faultvolume.source._tensors import double_couple
from faultvolume.source._timing import TimeWindows

ORIGIN = "2020-01-01T00:00:00Z"
# Far north, where true north and the grid's differ by most of a degree.
FRAME = LocalFrame(10.0, 70.0)
LAYERS = checked_layers([[0, 5.0, 2.9, 2.5, 300, 150], [3, 6.1, 3.5, 2.7, 600, 300]])
HYPOCENTRE = np.array([0, 0, 6.0])
CELLS = Segment(30, 60, 1, 1, HYPOCENTRE).cells(1, 1)
TENSOR = 1e18 * double_couple(30, 60, 40)
PASSBAND = Passband(2, 20)


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    sites = tmp_path_factory.mktemp("sites") / "sites.csv"
    sites.write_text(
        "site,longitude,latitude,sensor,first_azimuth,components\n"
        "ACC,10.9,70.1,acceleration,0,3\nTURN,9.3,69.9,velocity,205,3\nFLAT,10.1,70.2,acceleration,40,2\n"
    )
    rupture = Rupture(LAYERS, CELLS, np.array([0.7]), np.array([1.5]), TENSOR[None])
    return simulate_records(rupture, sites, FRAME, ORIGIN, highest_hz=1.6, noise_percent=0, seed=0)


@pytest.fixture
def recorded(raw):
    return copy.deepcopy(raw)


def load(folder, stream, inventory, exclude=()):
    stream.write(folder / "records", format="MSEED")
    inventory.write(str(folder / "metadata"), format="STATIONXML")
    records, notes = read_records(files_under(folder), ORIGIN, exclude)
    sensors = by_sensor(records)
    stations = locate_stations(sensors, FRAME, LAYERS, CELLS, HYPOCENTRE)
    return process(
        sensors, stations, FRAME, PASSBAND, dt_s=0.25, window_s=None, sigma_m=None, notes=notes
    ), stations


def error_against_kernels(waveforms, stations):
    frequencies, observations = Frequencies.up_to(1.0, 64), Observations(waveforms, None)
    spectra = LayeredEarth(LAYERS).spectra(CELLS.position_km, stations.position_km, frequencies)
    kernels = build_kernels(
        CELLS, HYPOCENTRE, observations, [WaveGreens(stations.names, frequencies, spectra)], None
    )
    predicted = predict(kernels, observations, TENSOR[None, None], np.array([0.7]), TimeWindows(1, 1.5, 1, 0))
    errors = [
        np.sqrt(np.mean((predicted[rows] - waveforms.values_m[rows]) ** 2)) for rows in waveforms.slices
    ]
    return np.max(errors / waveforms.station_rms())


def test_the_passband_is_scipys_butterworth():
    frequencies = np.array([0.01, 0.05, 0.2, 0.5])
    zeros, poles, gain = signal.butter(
        4, 2 * np.pi * np.array([0.05, 0.5]), "band", analog=True, output="zpk"
    )
    expected = signal.freqs_zpk(zeros, poles, gain, 2 * np.pi * frequencies)[1]
    assert PASSBAND.response(2j * np.pi * frequencies) == pytest.approx(expected, rel=1e-3)


def test_counts_from_turned_sensors_come_back_as_the_kernels_predict(tmp_path, recorded):
    waveforms, stations = load(tmp_path, *recorded)
    assert waveforms.component == ("N", "E", "Z", "N", "E", "N", "E", "Z")
    assert error_against_kernels(waveforms, stations) < 0.005


def test_a_lone_horizontal_and_an_upside_down_vertical_keep_their_directions(tmp_path, recorded):
    stream, inventory = recorded
    stream.remove(stream.select(station="TURN", channel="BH2")[0])
    stream.select(station="ACC", channel="BNZ")[0].data *= -1
    inventory[0][0][2].dip = 90
    waveforms, stations = load(tmp_path, stream, inventory)
    assert waveforms.component[-2:] == ("N205E", "Z")
    assert error_against_kernels(waveforms, stations) < 0.005


@pytest.mark.parametrize(("units", "metres"), [("nm/s**2", 1e-9), ("CM/S/S", 1e-2)])
def test_a_response_in_other_units_is_scaled_once(tmp_path, recorded, units, metres):
    stream, inventory = recorded
    response = inventory[0][0][0].response
    response.response_stages[0].input_units = response.instrument_sensitivity.input_units = units
    response.response_stages[0].stage_gain *= metres
    response.instrument_sensitivity.value *= metres
    assert error_against_kernels(*load(tmp_path, stream, inventory)) < 0.005


def test_a_gap_ends_the_window_and_says_so(tmp_path, recorded):
    stream, inventory = recorded
    origin = obspy.UTCDateTime(ORIGIN)
    trace = stream.pop(0)
    stream.extend([trace.slice(None, origin + 16), trace.slice(origin + 17)])
    waveforms, stations = load(tmp_path, stream, inventory)
    assert waveforms.times_s(0)[-1] <= 16
    assert "has a gap 16.0 s" in waveforms.notes[0] and "ACC ends early" in waveforms.notes[1]
    assert error_against_kernels(waveforms, stations) < 0.01


def test_a_station_with_two_sensors_counts_once(tmp_path, recorded):
    stream, inventory = recorded
    for trace, channel in zip(
        stream.select(station="ACC").copy(), copy.deepcopy(inventory[0][0].channels), strict=True
    ):
        trace.stats.channel = channel.code = f"HH{channel.code[-1]}"
        stream += trace
        inventory[0][0].channels.append(channel)
    waveforms, _ = load(tmp_path, stream, inventory)
    assert (
        waveforms.station.count("ACC") == 3 and "XX.ACC..BN is used, and not XX.ACC..HH" in waveforms.notes[0]
    )
    assert load(tmp_path, stream, inventory, exclude=["XX.ACC..BN"])[0].station.count("ACC") == 3


def test_a_record_with_no_response_is_refused_unless_excluded(tmp_path, recorded):
    stream, inventory = recorded
    inventory[0].stations.pop(1)
    with pytest.raises(
        InputError, match=r"records: XX.TURN..BH1 has no instrument response.*waveforms.exclude"
    ):
        load(tmp_path, stream, inventory)
    waveforms, _ = load(tmp_path, stream, inventory, exclude=["TURN"])
    assert set(waveforms.station) == {"ACC", "FLAT"}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda trace, channel: trace.data.fill(7), "is constant"),
        (lambda trace, channel: trace.trim(trace.stats.starttime + 30), "starts 10.0 s after the origin"),
        (lambda trace, channel: trace.trim(None, trace.stats.starttime + 5), "before the origin"),
        (lambda trace, channel: setattr(channel, "azimuth", 90), "do not point different ways"),
        (
            lambda trace, channel: setattr(channel.response.response_stages[0], "input_units", "PA"),
            "not ground motion",
        ),
    ],
)
def test_an_unusable_record_is_named(tmp_path, recorded, spoil, message):
    stream, inventory = recorded
    spoil(stream[0], inventory[0][0][0])
    with pytest.raises(InputError, match=f"XX.ACC.*{message}"):
        load(tmp_path, stream, inventory)


def test_a_real_record_agrees_with_obspy_and_a_filter_in_time(example_data):
    folder, origin = example_data("ridgecrest2019/mseed"), "2019-07-06T03:19:53.04Z"
    paths = [folder / "CI.CCC..HNE.mseed", folder / "CI.CCC.xml"]
    (record,), _ = read_records(paths, origin)
    trace = obspy.read(paths[0])[0]
    trace.data = trace.data - trace.data[:3000].mean()
    trace.remove_response(
        obspy.read_inventory(paths[1]),
        "ACC",
        water_level=None,
        pre_filt=(0, 1e-9, 20, 30),
        zero_mean=False,
        taper=False,
    )
    zeros, poles, gain = signal.butter(
        4, 2 * np.pi * np.array([0.05, 0.2]), "band", analog=True, output="zpk"
    )
    # Two zeros fewer is the same as integrating twice.
    _, expected, _ = signal.lsim((zeros[2:], poles, gain), trace.data, trace.times())
    times = (trace.times() + record.start_s)[3000:9000:25]
    wide = type("Wide", (Passband,), {"highest_hz": 4.0})(5, 20)
    ours = displacement(record, wide, 4.0, times)
    assert np.linalg.norm(ours - expected[3000:9000:25]) < 0.005 * np.linalg.norm(ours)
