"""A late origin time, or layers that are too slow, must not put the earthquake into the zero level."""

from dataclasses import replace

import numpy as np
import obspy
import pytest
from recorded import GEOMETRY, LAYERS, ORIGIN, PASSBAND, error, load, simulated
from scipy.interpolate import CubicSpline

from faultvolume.data.waveforms.onsets import early_onset
from faultvolume.data.waveforms.processing import corrected_displacement
from faultvolume.data.waveforms.records import Arrivals, Record, Sensor

ARRIVALS = Arrivals(first_s=5, p_s=5.5, s_s=10, last_s=30)


@pytest.mark.parametrize("late_s", [2, 3, 5, 12])
def test_a_late_origin_spoils_no_record_and_is_named(tmp_path, late_s):
    waveforms = load(tmp_path, *simulated(), origin=str(obspy.UTCDateTime(ORIGIN) + late_s))
    notes = "\n".join(waveforms.notes)
    assert "event.time" in notes and "baseline" not in notes and len(waveforms.station) == 8
    # Back on the true clock, they are what the kernels predict, from the first wave or else event.time on.
    timely = replace(waveforms, first_sample=waveforms.first_sample + round(late_s / waveforms.dt_s))
    assert error(timely) < 0.005
    for channel, name in enumerate(timely.station):
        first_s = GEOMETRY.arrivals(name, timely.position_km[channel]).p_s
        assert timely.times_s(channel)[0] <= max(first_s + 0.7, late_s)


def test_slow_layers_spoil_no_record(tmp_path):
    slow = replace(LAYERS, vp_km_s=0.6 * LAYERS.vp_km_s, vs_km_s=0.6 * LAYERS.vs_km_s)
    waveforms = load(tmp_path, *simulated(), geometry=replace(GEOMETRY, layers=slow))
    assert "layers are too slow" in waveforms.notes[0] and error(waveforms) < 0.005


@pytest.mark.parametrize(("early_s", "quiet_s"), [(1.6, 20), (1.9, 20), (2.2, 3), (1.9, 0.7), (2.6, 0.3)])
def test_one_early_station_gets_no_false_step(tmp_path, early_s, quiet_s):
    """The simulated P is 0.7 s later than predicted, so it leads by 0.9 to 1.9 s."""
    stream, inventory = simulated()
    timely = load(tmp_path, stream, inventory)
    p_s = GEOMETRY.arrivals("ACC", timely.position_km[timely.station.index("ACC")]).p_s + 0.7
    for trace in stream.select(station="ACC"):
        trace.trim(obspy.UTCDateTime(ORIGIN) + p_s - quiet_s)
        trace.stats.starttime -= early_s
    early = load(tmp_path, stream, inventory)
    assert "ACC" in early.station and "baseline" not in "\n".join(early.notes)
    for channel in np.flatnonzero(np.array(early.station) == "ACC"):
        expected = CubicSpline(timely.times_s(channel), timely.values_m[timely.slices[channel]])
        times_s = early.times_s(channel) + early_s
        shared = (times_s > expected.x[0]) & (times_s < expected.x[-1])
        found = early.values_m[early.slices[channel]]
        assert found[shared] == pytest.approx(expected(times_s[shared]), abs=0.01 * np.abs(found).max())


def test_the_error_of_a_zero_level_from_little_quiet_is_no_step():
    """Synthetic: a pulse of ground motion. The mean of its quiet start is off by two standard errors."""
    times = np.arange(3.5, 40, 0.01)
    shaking = 100 * np.gradient(np.gradient(np.exp(-((times - 9) ** 2)), times), times)
    noise = 10.0 * (-1) ** np.arange(len(times)) + 2 * (times < 4.5)
    clean = Record("a", "XX.A..HNE", 90, 0, times[0], 0.01, shaking, "acceleration", 1e-4)
    sensor, notes = Sensor("A", [clean], np.zeros(2), 0, 5, 14), []
    expected, found = (
        corrected_displacement(each, sensor, PASSBAND, np.arange(5, 25, 0.25), notes)
        for each in (clean, replace(clean, counts=shaking + noise))
    )
    assert not notes and np.linalg.norm(found - expected) < 0.1 * np.linalg.norm(expected)


def record(p_s, extra=lambda times: 0):
    """Synthetic: noise of 1, P of 100, and S of 1000 from 4.5 s later."""
    times = np.arange(-30, 60, 0.01)
    size = np.select([times > p_s + 12, times > p_s + 4.5, times > p_s], [30, 1000, 100], 1)
    counts = np.random.default_rng(0).normal(0, size) + extra(times)
    return Record("a", "XX.A..HNE", 90, 0, times[0], 0.01, counts, "acceleration", 1e-4)


@pytest.mark.parametrize("early_s", [2, 6, 14])
def test_the_lead_of_a_sharp_onset_is_measured(early_s):
    onset = early_onset([record(ARRIVALS.p_s - early_s)], ARRIVALS)
    assert onset.certain and onset.lead_s == pytest.approx(early_s, abs=0.1)


@pytest.mark.parametrize(
    "extra",
    [
        lambda times: 0,
        lambda times: 500.0 * (times > 2),
        lambda times: 500.0 * (np.abs(times - 2) < 0.02),
        lambda times: 200 * np.sin(30 * times) * np.exp(-2 * np.abs(times + 2)),
    ],
    ids=["nothing", "step", "glitch", "foreshock"],
)
def test_what_dies_away_before_the_waves_is_no_onset(extra):
    assert early_onset([record(ARRIVALS.p_s, extra)], ARRIVALS) is None
