"""From SYNTHETIC raw counts to P and SH displacement; and the real records, where they are at hand."""

import far_records as far
import numpy as np
import obspy
import pytest
from scipy import signal

from faultvolume.data.dataset import DataSet
from faultvolume.data.teleseismic.alignment import picked_onset_s
from faultvolume.data.teleseismic.figures import draw_traces
from faultvolume.data.waveforms.records import Record
from faultvolume.errors import InputError
from faultvolume.formats import hdf5
from faultvolume.formats.records.detect import read_files
from faultvolume.greens.layered.earth import LayeredGreens
from faultvolume.greens.protocol import Sources
from faultvolume.model.mesh import Segment
from faultvolume.study.calls import run, write_result


def read(folder, *stations, **keys):
    return run(far.study_of(folder, sum(stations, obspy.Stream()), **keys).readers["teleseismic"])


def error(data, name, size):
    """Against the pulse through SciPy's analogue Butterworth filter."""
    times_s = np.arange(-30, 150, 0.05)
    band = signal.butter(4, 2 * np.pi / np.array([60, 5]), "bandpass", analog=True)
    filtered = signal.lsim(band, size * far.pulse(times_s), times_s - times_s[0])[1]
    at = data.station.index(name)
    expected = np.interp(data.times_s(at) - data.lead_s, times_s, filtered)
    return np.linalg.norm(data.values_m[data.slices[at]] - expected) / np.linalg.norm(expected)


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    stations = (
        far.station("A", 20, late_s=2.0),
        far.station("B", 140, 75, late_s=0.5),
        far.station("C", 260, 35),
    )
    return read(tmp_path_factory.mktemp("three"), *stations)


def test_raw_counts_become_p_and_sh_on_their_onsets(three):
    assert three.station == ("A P", "B P", "C P", "A SH", "B SH", "C SH") and not three.left_out
    assert three.shift_s == pytest.approx([2, 0.5, 0] * 2, abs=3 * far.DT_S)
    # A pick that is three samples out makes 6% of this. With exact picks, a test below allows 1%.
    assert max(error(three, name, 1 + ("SH" in name)) for name in three.station) < 0.07
    assert three.rays.azimuth_deg[:3] == pytest.approx([20, 140, 260])
    assert set(three.surveys()) == {("teleseismic P", "teleseismic"), ("teleseismic SH", "teleseismic")}
    assert three.sites_named("A") == ["A P", "A SH"] and set(three.rows().group) == {"A", "B", "C"}


def test_it_is_stored_whole_and_drawn(three, tmp_path):
    write_result(tmp_path / "data.h5", three)
    stored = DataSet.read(tmp_path / "data.h5")
    assert stored.rays.key == three.rays.key and np.array_equal(stored.values_m, three.values_m)
    assert list(stored.describe()) == list(three.describe()) and hdf5.read(tmp_path / "data.h5", type(three))
    assert sum(len(axes.get_yticks()) for axes in draw_traces(stored.without(["B SH"])).axes) == 5


def test_a_moved_hypocentre_is_the_delay_that_the_kernels_have(three, tmp_path):
    layers, shift_km = far.study_of(tmp_path, far.station("A", 20)).layers, np.array([6.0, -8.0, 0.0])
    here, there = (
        three.kernels(LayeredGreens(layers), Sources(Segment(0, 45, 0.1, 0.1, at).cells(1, 1)))[3, :, 0]
        for at in (np.array([0, 0, 15.0]) + each for each in (0, shift_km))
    )
    delays_s = np.array(list(three.delays_from(shift_km, layers).values()))
    delayed = there * np.exp(-np.outer(delays_s, three.frequencies(0).laplace))
    # Only the direct wave's delay is undone. Those off the core and the surface differ a little.
    first = three.sampling(three.frequencies(0))[:, : round((three.lead_s + 20) / three.dt_s)]
    ours, moved, expected = ((each[:3] @ first).real for each in (delayed, there, here))
    assert np.linalg.norm(ours - expected) < 0.1 * np.linalg.norm(moved - expected)


def test_bad_records_are_left_out_and_crowded_ones_weighed_down(tmp_path):
    names = ["A", "B", "CLIP", "D", "FLIP", "F", "GAIN", "H", "UNIT", "NOISE", "SHORT"]
    stations = {name: far.station(name, 10 * at + 5)[:1] for at, name in enumerate(names)}
    counts = {name: stream[0].data for name, stream in stations.items()}
    counts["CLIP"][:] = np.minimum(counts["CLIP"], 0.4 * counts["CLIP"].max())
    counts["FLIP"] *= -1
    counts["GAIN"] *= 4
    counts["UNIT"] *= 100
    counts["NOISE"] += np.rint(2e5 * np.sin(far.TIMES_S / 3))
    stations["SHORT"].trim(endtime=stations["SHORT"][0].stats.starttime + 400)
    data = read(tmp_path, *stations.values(), far.station("LONE", 250)[:1], far.station("NEAR", 200, 29)[:1])
    assert data.codes == ["A", "B", "D", "F", "H", "LONE"]
    reasons = {line.split()[0]: line for line in data.left_out}
    expected = {
        "CLIP": "clipped",
        "FLIP": "opposite to D P and F P",
        "GAIN": "4 times as large as F P and H P",
        "UNIT": "times as large as is usual",
        "NOISE": "as large as the noise",
        "SHORT": "give a longer record",
        "NEAR": "not within 30° to 90°",
    }
    assert all(words in reasons[name] for name, words in expected.items()), reasons
    assert data.weight[-1] == pytest.approx(1) and data.weight[0] < 0.8


def test_the_users_corrections_and_picks_are_applied(tmp_path):
    turned, late = far.station("A", 20), far.station("B", 140, late_s=9.0)
    turned[0].data *= -1
    pick_s = float(far.place(140, 50)[2].travel_s[0]) + 9
    per_station = {"A": {"flip": ["Z"]}, "B": {"p_pick_s": pick_s}}
    data = read(tmp_path, turned, late, per_station=per_station, exclude=["A SH"], align={"most_shift_s": 0})
    assert data.station == ("A P", "B P", "B SH") and data.shift_s == pytest.approx([0, 9, 9], abs=1e-3)
    assert max(error(data, name, 1 + ("SH" in name)) for name in data.station) < 0.01


@pytest.mark.parametrize(("sensor", "least", "most"), [("STS-2", 0, 0.05), ("Streckei", 0.03, 0.2)])
def test_a_record_with_only_a_sensitivity_gets_a_nominal_response(tmp_path, sensor, least, most):
    stream = far.station("A", 20)[:1]
    stream[0].stats.sac.update({"scale": far.GAIN, "kinst": sensor})
    stream[0].stats.calib = far.GAIN
    data = read(tmp_path, stream, responses=False)
    assert least < error(data, "A P", 1) < most
    assert any("header's scale" in note and ("180 s" in note) == bool(least) for note in data.notes)


def test_with_no_usable_record_the_reasons_name_this_section(tmp_path):
    with pytest.raises(InputError, match=r"(?s)teleseismic.files holds no record.*no instrument response"):
        read(tmp_path, far.station("A", 20), responses=False)
    with pytest.raises(InputError, match=r"teleseismic.exclude names Q"):
        read(tmp_path, far.station("A", 20), exclude=["Q"])


def test_an_onset_is_picked_before_the_stronger_motion_and_noise_has_none():
    times_s, noise = np.arange(0, 100, 0.05), np.random.default_rng(0).normal(size=2000)
    growing = np.sin(6 * times_s) * (10 * (times_s > 48) + 500 * (times_s > 52))
    clear, quiet = (Record("", "", 0, -90, 0, 0.05, noise + each, "velocity", 1) for each in (growing, 0))
    assert picked_onset_s(clear, 50, 6) == pytest.approx(48, abs=0.3)
    assert picked_onset_s(quiet, 50, 6) is None


def test_poles_in_hertz_are_known_by_their_impossible_corner(tmp_path):
    far.station("A", 20)[0].write(str(tmp_path / "a.sac"), format="SAC")
    corner = 0.707 / 360
    text = f"ZEROS 3\nPOLES 3\n{-corner} {corner}\n{-corner} {-corner}\n-10 0\nCONSTANT 2e10\n"
    (tmp_path / "SAC_PZs_XX_A_BHZ").write_text(text)
    found = read_files(sorted(tmp_path.iterdir()))
    frequency_hz = np.array([1 / 360, 0.1])
    gains = np.abs(found.recordings[0].response(frequency_hz)) / (2 * np.pi * frequency_hz)
    assert gains == pytest.approx([2e9 / np.sqrt(2), 2e9], rel=0.01) and "in Hz" in found.notes[0]
