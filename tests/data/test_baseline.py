"""The repair of a baseline, on a synthetic accelerogram whose ground ends 0.2 m away."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from recorded import LAYERS, ORIGIN, error, load, simulated

from faultvolume.data.teleseismic.settings import TeleseismicSettings
from faultvolume.data.waveforms.baseline import levelled
from faultvolume.data.waveforms.passband import Passband
from faultvolume.data.waveforms.processing import corrected_displacement, displacement
from faultvolume.data.waveforms.reading import read_sensors
from faultvolume.data.waveforms.records import Baseline, Geometry, Handling, Record, Sensor
from faultvolume.data.waveforms.settings import WaveformSettings
from faultvolume.errors import InputError
from faultvolume.model.frame import LocalFrame
from faultvolume.model.mesh import cells_around

TIMES = np.arange(-20, 200, 0.02)
GROUND_M = 0.1 * (1 + np.tanh(TIMES - 12)) + 0.1 * np.sin(2 * TIMES) * np.exp(-(((TIMES - 14) / 3) ** 2))
CLEAN = Record(
    "a", "XX.A..HNE", 90, 0, -20, 0.02, np.gradient(np.gradient(GROUND_M, 0.02), 0.02), "acceleration", 1
)
SENSOR = Sensor("A", [CLEAN], np.zeros(2), 0, 4, 30)
NOISE = np.random.default_rng(0).normal(0, 1e-5, len(TIMES))


def tilted(*steps):
    """Each step is a time, and a size in m/s2."""
    return replace(CLEAN, counts=CLEAN.counts + NOISE + sum(size * (at_s <= TIMES) for at_s, size in steps))


def offset_m(record, notes, **keys):
    mended = levelled(record, replace(SENSOR, baseline=Baseline(**keys)), notes).within(-np.inf, 35)
    return mended.counts.cumsum().cumsum()[-1] * mended.dt_s**2


def test_every_band_gets_the_same_repair():
    """This step is under 1% of the trace in the first band, and much of it in the last."""
    said = []
    for band in (Passband(1, 5), Passband(2, 20), Passband(20, 100)):
        times, notes = np.arange(4, 30 + band.longest_s / 2, band.shortest_s / 8), []
        found = corrected_displacement(tilted((15, 1e-3)), SENSOR, band, times, notes)
        expected = displacement(CLEAN, band, times)
        assert np.linalg.norm(found - expected) < 0.01 * np.linalg.norm(expected)
        said.append(notes)
    assert said[0] == said[1] == said[2] and "at 15.0 s" in said[0][0]


def test_a_step_under_the_coda_is_found_in_a_later_tail():
    coda = 0.02 * np.sin(TIMES) * np.clip((100 - TIMES) / 70, 0, 1) * np.clip((TIMES - 10) / 20, 0, 1)
    record, notes = tilted((15, 5e-4)), []
    mended = levelled(replace(record, counts=record.counts + np.gradient(coda, 0.02)), SENSOR, notes)
    assert mended.counts[-2000:].mean() == pytest.approx(0, abs=2e-6) and "at 15." in notes[0]


@pytest.mark.parametrize(
    ("steps", "keys", "expected_m", "note"),
    [
        ([], {}, 0.2, None),
        ([(15, 1e-3)], {}, 0.2, "It is removed"),
        ([(15, 1e-3)], {"repair": False}, 0.2 + 1e-3 * 20**2 / 2, "It stays"),
        ([(15, 1e-3)], {"least_drift_percent": 50}, 0.2 + 1e-3 * 20**2 / 2, None),
        ([(15, 1e-3)], {"step_s": {"E": [15]}}, 0.2, "as the config asks"),
        ([(10, 5e-3), (16, -6e-3)], {"step_s": {"E": [10, 16]}}, 0.2, "as the config asks"),
        # An aftershock tilts it again.
        ([(15, 1e-3), (50, 4e-3)], {"fit_s": (30, 48)}, 0.2, "at 15.0 s"),
    ],
)
def test_the_keys_set_the_repair(steps, keys, expected_m, note):
    notes = []
    assert offset_m(tilted(*steps), notes, **keys) == pytest.approx(expected_m, abs=0.005)
    assert [note in line for line in notes] == [True] * bool(note)


@pytest.mark.parametrize(
    "keys",
    [
        {"fit_s": (300, 400)},
        {"step_s": {"E": [-50]}},
        {"step_s": {"E": [150]}},
        {"step_s": {"E": [40]}, "fit_s": (30, 60)},
    ],
)
def test_times_that_miss_the_record_are_refused(keys):
    with pytest.raises(InputError, match=r"per_station\.A\.baseline"):
        offset_m(tilted(), [], **keys)


def test_an_accelerometer_at_illapel_ends_near_its_gnss_offset(example_data):
    """GO04 is 0.8 km from the GNSS site TOLO, which moved 25 cm west, 12 cm south and 1 cm down."""
    files = sorted(example_data("illapel2015/strong_motion").glob("*GO04*"))
    geometry = Geometry(LocalFrame(-71.67, -31.57), LAYERS, cells_around(22.4, 100), np.array([0, 0, 22.4]))
    (sensor,), _ = read_sensors(files, Handling("2015-09-16T22:54:32.9Z"), geometry)

    def errors_m(**keys):
        for record in sensor.records:
            mended = levelled(record, replace(sensor, baseline=Baseline(**keys)), []).within(20, 115)
            ground_m = mended.counts.cumsum().cumsum() * mended.dt_s**2 * mended.scale
            gnss_m = {"E": -0.2528, "N": -0.1204, "Z": -0.0091}[record.channel[-1]]
            yield abs(ground_m[mended.times_s > 105].mean() - gnss_m)

    assert max(errors_m()) < 0.2 and min(errors_m(repair=False)) > 0.5


def test_a_station_overrules_the_section(tmp_path):
    def handling(**station):
        given = {"baseline": {"repair": False}, "per_station": {"ACC": {"baseline": station}}}
        how = Handling.of(WaveformSettings(files="a", **given).reading(processed=True), ORIGIN)
        return {"corrections": how.corrections, "baseline": how.baseline}

    stream, inventory = simulated()
    stream[0].data[round(33 / stream[0].stats.delta) :] += np.ptp(stream[0].data) // 20
    assert error(load(tmp_path, stream, inventory, **handling())) > 0.5
    assert error(load(tmp_path, **handling(repair=True))) < 0.03
    assert error(load(tmp_path, **handling(step_s={"N": 13}))) < 0.03
    with pytest.raises(InputError, match="step_s names X, but the channels are"):
        load(tmp_path, **handling(step_s={"X": 13}))
    with pytest.raises(ValidationError, match="earlier first"):
        handling(step_s={"N": [13, 10]})
    with pytest.raises(ValidationError):
        TeleseismicSettings(files="a", baseline={"repair": False})
