"""From records as they come to waveforms, or to the reason why not."""

import copy
import re
from dataclasses import replace

import numpy as np
import obspy
import pytest
from recorded import GEOMETRY, HYPOCENTRE, LAYERS, ORIGIN, PASSBAND, error, load, predicted, simulated
from scipy import signal
from synthetic_records import columns

from faultvolume.data.waveforms.passband import Passband
from faultvolume.data.waveforms.processing import Windowing, displacement, process
from faultvolume.data.waveforms.reading import read_sensors
from faultvolume.data.waveforms.records import Arrivals, Correction, Geometry, Handling, Record, Remarks
from faultvolume.data.waveforms.screening import timing_warning
from faultvolume.data.waveforms.station_fits import bad_fits
from faultvolume.errors import InputError
from faultvolume.files import files_under
from faultvolume.model.frame import LocalFrame
from faultvolume.model.layers import checked_layers, first_arrival_s
from faultvolume.model.mesh import Box

START = obspy.UTCDateTime(ORIGIN)
RIDGECREST_ORIGIN = "2019-07-06T03:19:53.04Z"
BOX = Box(320, 90, np.array([-2.0, 2]), np.linspace(-32, 28, 6), np.array([0.0, 15])).cells()
RIDGECREST = Geometry(LocalFrame(-117.5993, 35.7695), LAYERS, BOX, HYPOCENTRE)


def said(waveforms):
    return "\n".join(waveforms.notes + waveforms.left_out)


def test_the_passband_is_scipys_butterworth():
    frequencies = np.array([0.01, 0.05, 0.2, 0.5])
    zeros, poles, gain = signal.butter(
        4, 2 * np.pi * np.array([0.05, 0.5]), "band", analog=True, output="zpk"
    )
    expected = signal.freqs_zpk(zeros, poles, gain, 2 * np.pi * frequencies)[1]
    assert PASSBAND.response(2j * np.pi * frequencies) == pytest.approx(expected, rel=1e-3)


def test_counts_from_turned_sensors_come_back_as_the_kernels_predict(tmp_path):
    waveforms = load(tmp_path, *simulated())
    assert waveforms.component == ("N", "E", "Z", "N", "E", "N", "E", "Z")
    assert error(waveforms) < 0.005


def test_a_lone_horizontal_and_an_upside_down_vertical_keep_their_directions(tmp_path):
    stream, inventory = simulated()
    stream.remove(stream.select(station="TURN", channel="BH2")[0])
    stream.select(station="ACC", channel="BNZ")[0].data *= -1
    inventory[0][0][2].dip = 90
    waveforms = load(tmp_path, stream, inventory)
    assert waveforms.component[-2:] == ("N205E", "Z")
    assert error(waveforms) < 0.005


@pytest.mark.parametrize(("units", "metres"), [("nm/s**2", 1e-9), ("CM/S/S", 1e-2)])
def test_a_response_in_other_units_is_scaled_once(tmp_path, units, metres):
    stream, inventory = simulated()
    response = inventory[0][0][0].response
    response.response_stages[0].input_units = response.instrument_sensitivity.input_units = units
    response.response_stages[0].stage_gain *= metres
    response.instrument_sensitivity.value *= metres
    assert error(load(tmp_path, stream, inventory)) < 0.005


def test_first_arrivals_match_the_closed_forms():
    crust = checked_layers([[0, 6, 3.5, 2.7, 600, 300], [30, 8, 4.5, 3.3, 900, 500]])
    assert first_arrival_s(crust, "S", 10, 20) == pytest.approx(np.hypot(10, 20) / 3.5, rel=1e-5)
    assert first_arrival_s(crust, "P", 10, 300) == pytest.approx(300 / 8 + 50 * np.sqrt(1 / 36 - 1 / 64))
    assert first_arrival_s(crust, "P", 38, 0) == pytest.approx(6)


def gapped(stream, inventory):
    trace = stream.pop(0)
    stream.extend([trace.slice(None, START + 16), trace.slice(START + 17)])


def gapped_before(stream, inventory):
    trace = stream.pop(0)
    stream.extend([trace.slice(None, START - 12), trace.slice(START - 8)])


def overlapping(stream, inventory):
    trace = stream.pop(0)
    stream.extend([trace.slice(START + 9), trace.slice(None, START + 12), trace.slice(START, START + 5)])


def slightly_slow(stream, inventory):
    trace = stream.pop(0)
    later = trace.slice(START + 9 + trace.stats.delta).copy()
    later.stats.sampling_rate *= 0.9999999
    stream.extend([trace.slice(None, START + 9), later])


def triggered(stream, inventory):
    for trace in stream.select(station="ACC"):
        trace.trim(START + 6.6)


def stepped(stream, inventory):
    trace = stream[0]
    trace.data[int((START + 13 - trace.stats.starttime) / trace.stats.delta) :] += np.ptp(trace.data) // 20


def lurching(stream, inventory):
    """Far off while the ground shakes, and a little off afterwards."""
    trace = stream[0]
    times, size = trace.times() - 20, np.ptp(trace.data) // 100
    trace.data += (size * np.select([times > 14.6, times > 11.6], [1, 4])).astype(np.int32)


def dead(stream, inventory):
    stream[2].data.fill(7)


def hissing(stream, inventory):
    stream[2].data[:] = np.random.default_rng(0).integers(-2, 3, len(stream[2]))


def spiky(stream, inventory):
    stream[2].data[100] = 100 * np.abs(stream[2].data).max()


def clipping(stream, inventory):
    trace = stream.select(station="TURN")[0]
    trace.data = trace.data.clip(*(np.abs(trace.data).max() // 2 * np.array([-1, 1]))).astype(np.int32)


def late(stream, inventory):
    for trace in stream.select(station="ACC"):
        trace.trim(START + 13)


def early(stream, inventory):
    for trace in stream.select(station="ACC"):
        trace.trim(None, START - 5)


def differing(stream, inventory):
    stream += stream[2].copy()
    stream[-1].data *= 2


def _from(trace, start_s, stop_s=None):
    """A view of its samples between two times after the origin."""
    return trace.slice(START + start_s, stop_s and START + stop_s).data


def zero_filled(stream, inventory):
    stream[0].data += np.ptp(stream[0].data)
    _from(stream[0], 16, 19).fill(0)


def sentinel(stream, inventory):
    _from(stream[0], 16, 17).fill(-(2**31))
    for trace in stream:
        trace.stats.mseed = {"encoding": "INT32"}


def not_numbers(stream, inventory):
    for trace in stream:
        trace.data = trace.data.astype(float)
    _from(stream[0], 16, 17).fill(np.nan)


def foreshock(stream, inventory):
    stream[0].data += np.random.default_rng(0).integers(-9, 10, len(stream[0]), dtype=np.int32)
    _from(stream[0], -6)[:] += np.ptp(stream[0].data) // 50


def copied(stream, inventory):
    stream[1].data = stream[0].data.copy()


def broken_off(stream, inventory):
    stream[2].trim(None, START + 9)


@pytest.mark.parametrize(
    ("spoil", "channels", "message", "tolerance"),
    [
        (gapped, 8, "has a gap 16.0 s after the origin.\nACC ends early", 0.01),
        (gapped_before, 8, "", 0.005),
        (overlapping, 8, "comes more than once", 0.005),
        (slightly_slow, 8, "", 0.005),
        (triggered, 8, "ACC starts 0.", 0.08),
        (stepped, 8, "BNN has a step in its baseline at 13.0 s", 0.03),
        (lurching, 8, "BNN has a step in its baseline", 0.1),
        (zero_filled, 8, "is a straight line from 16.0 to 19.", 0.01),
        (sentinel, 8, "has a gap 1", 0.01),
        (not_numbers, 8, "has a gap 1", 0.01),
        (foreshock, 8, "has a step in its baseline at -6.0 s, before the waves", 0.01),
        (copied, 6, "channel BNN holds the same samples as BNE", 0.005),
        (broken_off, 7, "BNZ breaks off 9.0 s after the origin, too soon for S", 0.005),
        (dead, 7, "ACC: channel BNZ is dead", 0.005),
        (hissing, 7, "ACC: channel BNZ is dead", 0.005),
        (spiky, 7, "ACC: channel BNZ has a spike", 0.005),
        (differing, 7, "ACC: channel BNZ comes twice with different samples", 0.005),
        (clipping, 5, "TURN is clipped on BH1", 0.005),
        (late, 5, "ACC runs from 13.0", 0.005),
        (early, 5, "Check event.time", 0.005),
    ],
)
def test_a_spoilt_record_is_mended_or_left_out_and_the_rest_stay_right(
    tmp_path, spoil, channels, message, tolerance
):
    recorded = simulated()
    spoil(*recorded)
    waveforms = load(tmp_path, *recorded)
    assert message in said(waveforms) and bool(message) == bool(said(waveforms))
    assert len(waveforms.station) == channels
    assert error(waveforms) < tolerance


def test_a_wrong_gain_is_noted(tmp_path):
    stream, inventory = simulated()
    response = inventory[0][1][0].response  # its channels share one
    response.response_stages[0].stage_gain *= 1000
    response.instrument_sensitivity.value *= 1000
    assert re.fullmatch(r"TURN moves 0.00\d+ times as much .*", said(load(tmp_path, stream, inventory)))


@pytest.mark.parametrize(("error_s", "words"), [(-8, "shakes before any wave"), (12, "shows no more motion")])
def test_a_clock_that_is_far_off_is_noted(tmp_path, error_s, words):
    stream, inventory = simulated()
    for trace in stream.select(station="ACC"):
        trace.stats.starttime += error_s
        trace.data += np.random.default_rng(trace.stats.channel.encode()[-1]).integers(-9, 10, len(trace))
    assert f"ACC {words}" in said(load(tmp_path, stream, inventory))


def test_a_late_clock_is_noted_when_a_long_rupture_hides_it():
    times = np.arange(-30, 60, 0.02)
    counts = np.random.default_rng(0).normal(0, np.where(times > 20, 1000, 1))
    record = Record("a", "XX.A..HNE", 90, 0, times[0], 0.02, counts, "acceleration", 1e-4, None, None)
    assert "still at rest" in timing_warning([record], Arrivals(5, 5, 9, 40))
    assert not timing_warning([replace(record, start_s=times[0] - 15)], Arrivals(5, 5, 9, 40))


def test_a_clipped_sensor_gives_way_to_another_and_a_borehole_to_the_surface(tmp_path):
    stream, inventory = simulated()
    channels = copy.deepcopy(inventory[0][0].channels)
    for trace, channel in zip(stream.select(station="ACC").copy(), channels, strict=True):
        trace.stats.location = channel.location_code = "01"
        channel.depth = 100
        stream += trace
        inventory[0][0].channels.append(channel)
    waveforms = load(tmp_path, stream, inventory)
    assert "XX.ACC.01.BN (miniSEED) is at the same station as XX.ACC..BN" in said(waveforms)
    stream[0].data = stream[0].data.clip(None, stream[0].data.max() // 2).clip(stream[0].data.min() // 2)
    waveforms = load(tmp_path, stream, inventory)
    assert "XX.ACC..BN (miniSEED) is clipped" in said(waveforms) and "100 m down" in said(waveforms)
    assert waveforms.station.count("ACC") == 3 and error(waveforms) < 0.005


def test_all_that_the_config_must_supply_is_reported_at_once(tmp_path):
    stream, inventory = simulated()
    inventory[0].stations.pop(1)
    inventory[0][0][0].azimuth = 90
    with pytest.raises(InputError, match=r"(?s)TURN has no position.*do not point different ways"):
        load(tmp_path, stream, inventory)
    with pytest.raises(InputError, match=r"XX.TURN..BH1 .*response.*waveforms.exclude"):
        load(tmp_path, positions={"TURN": (9.3, 69.9)}, quantity="velocity")
    with pytest.raises(InputError, match=r"names TRUN.*Choose from: ACC, FLAT, TURN"):
        load(tmp_path, exclude=["TRUN"])
    assert load(tmp_path, exclude=["TURN", "XX.ACC..BNN"]).component == ("E", "Z", "N", "E")


@pytest.mark.parametrize("hours", [9, 5.75])
def test_local_time_is_recognised_and_corrected(tmp_path, hours):
    stream, inventory = simulated()
    for trace in stream:
        trace.stats.starttime += hours * 3600
    with pytest.raises(InputError, match=f"set waveforms.utc_offset_h to {hours};"):
        load(tmp_path, stream, inventory)
    assert error(load(tmp_path, utc_offset_h=hours)) < 0.005


def as_sac(folder, stream, inventory, per_unit, **header):
    """Accelerograms that are corrected already, and do not say so."""
    for trace in stream.select(channel="BN?"):
        channel = inventory.select(station=trace.stats.station, channel=trace.stats.channel)[0][0][0]
        trace.data = trace.data / channel.response.instrument_sensitivity.value / per_unit
        trace.stats.sac = {
            "stlo": channel.longitude,
            "stla": channel.latitude,
            "cmpaz": channel.azimuth,
            "cmpinc": channel.dip + 90,
        } | header
        name = trace.id
        trace.stats.station = header.get("kstnm", trace.stats.station)
        trace.write(str(folder / name), format="SAC")


@pytest.mark.parametrize(("unit", "size"), [("g", 9.80665), ("gal", 0.01), (None, 1)])
def test_files_that_state_no_unit_take_the_configs(tmp_path, unit, size):
    as_sac(tmp_path, *simulated(), size)
    with pytest.raises(InputError, match=r"waveforms.quantity"):
        load(tmp_path)
    assert error(load(tmp_path, quantity="acceleration", unit=unit)) < 0.01


def test_a_record_in_nanometres_beside_its_response_is_not_corrected_twice(tmp_path):
    stream, inventory = simulated()
    as_sac(tmp_path, stream, inventory, 1e-6)
    with pytest.raises(InputError, match=r"may be in nm, yet .*metadata holds a response"):
        load(tmp_path, None, inventory, quantity="acceleration", unit="nm")


def test_a_station_that_lacks_everything_hears_of_it_at_once(tmp_path):
    (tmp_path / "RSN1_X_ABC090.csv").write_text(columns())
    with pytest.raises(InputError, match=r"(?s)has no position.*state no unit.*no absolute time"):
        load(tmp_path)


def test_gal_taken_for_g_is_refused(tmp_path):
    as_sac(tmp_path, *simulated(), 1e-4)
    with pytest.raises(InputError, match="no ground has reached"):
        load(tmp_path, quantity="acceleration", unit="g")


def test_namesakes_stay_apart_and_another_origin_is_noted(tmp_path):
    as_sac(tmp_path, *simulated(), 1, kstnm="TRUNCATE", evla=60.0, evlo=10.0)
    waveforms = load(tmp_path, quantity="acceleration")
    assert set(waveforms.station) == {"TRUNCATE~1", "TRUNCATE~2"} and error(waveforms) < 0.01
    assert "name an earthquake at latitude 60, longitude 10, which disagrees" in said(waveforms)


@pytest.mark.parametrize(
    ("fault", "cure", "advice"),
    [
        ({"turn_deg": -70}, {"turn_deg": 70}, "turned (turn_deg +70)"),
        ({"flip": ["E"]}, {"flip": ["E"]}, "the sign of E reversed"),
        ({"time_shift_s": 1.5}, {"time_shift_s": -1.5}, "time_shift_s -1.5"),
    ],
)
def test_a_fault_of_installation_is_diagnosed_and_its_cure_works(tmp_path, fault, cure, advice):
    stream, inventory = simulated()
    for trace, channel in zip(stream.select(station="ACC"), inventory[0][0], strict=True):
        channel.azimuth = (channel.azimuth + fault.get("turn_deg", 0)) % 360
        trace.data *= -1 if trace.id[-1] in fault.get("flip", []) else 1
        trace.stats.starttime += fault.get("time_shift_s", 0)
    waveforms = load(tmp_path, stream, inventory)
    flagged = bad_fits(waveforms, predicted(waveforms))
    assert list(flagged) == ["ACC"] and advice in flagged["ACC"].cause
    assert error(load(tmp_path, corrections={"ACC": Correction(**cure)})) < 0.005


def test_channels_1_and_2_with_no_azimuth_wait_for_one(tmp_path):
    stream, inventory = simulated()
    for channel in inventory[0][1].channels[:2]:
        channel.azimuth = None
    assert "BH1 has no known direction" in said(load(tmp_path, stream, inventory))
    waveforms = load(tmp_path, corrections={"TURN": Correction(turn_deg=205)})
    assert len(waveforms.station) == 8 and error(waveforms) < 0.005


def test_a_providers_filter_inside_the_band_rules_a_record_out(tmp_path):
    load(tmp_path, *simulated())
    sensors, remarks = read_sensors(files_under(tmp_path), Handling(ORIGIN), GEOMETRY)
    for sensor, longest_s in zip(sensors, (8, 25, 100), strict=True):
        sensor.records[0] = replace(sensor.records[0], longest_s=longest_s)
    waveforms = process(sensors, Windowing(PASSBAND, 0.25), None, remarks)
    assert (
        "ACC was filtered" in waveforms.left_out[0]
        and "End waveforms.period_s at 4 s" in waveforms.left_out[0]
    )
    assert [note.split()[0] for note in waveforms.notes] == ["FLAT"]


def test_a_real_record_agrees_with_obspy_and_a_filter_in_time(example_data):
    folder, origin = example_data("ridgecrest2019/mseed"), RIDGECREST_ORIGIN
    paths = [folder / "CI.CCC..HNE.mseed", folder / "CI.CCC.xml"]
    (sensor,), _ = read_sensors(paths, Handling(origin), RIDGECREST)
    (record,) = sensor.records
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
    ours = displacement(replace(record, counts=record.counts - record.counts[:3000].mean()), wide, times)
    assert np.linalg.norm(ours - expected[3000:9000:25]) < 0.005 * np.linalg.norm(ours)


def test_csmip_and_miniseed_give_one_waveform(example_data):
    mseed, csmip = example_data("ridgecrest2019/mseed"), example_data("ridgecrest2019/csmip_v1/CICCC.RAW")
    paths = [*mseed.glob("CI.CCC*"), csmip]
    ours, theirs, both = (
        process(
            read_sensors(files, Handling(RIDGECREST_ORIGIN), RIDGECREST)[0],
            Windowing(PASSBAND, 0.25),
            None,
            Remarks(),
        ).values_m
        for files in (paths[:-1], paths[-1:], paths)
    )
    assert np.linalg.norm(ours - theirs) < 0.02 * np.linalg.norm(ours)
    assert np.array_equal(ours, both)


def test_the_clipped_samos_stations_are_found(example_data):
    paths = [*files_under(example_data("samos2020/mseed")), example_data("samos2020/inventory.xml")]
    geometry = Geometry(LocalFrame(26.81, 37.9), LAYERS, BOX, HYPOCENTRE)
    sensors, remarks = read_sensors(paths, Handling("2020-10-30T11:51:26Z"), geometry)
    assert [sensor.name for sensor in sensors] == ["ATH", "KARP", "LIA"]
    assert [reason.split(" on ")[0] for reason in remarks.left_out] == [
        f"{name} is clipped" for name in ("APE", "PRK", "THERA")
    ]
