"""From SYNTHETIC positions to low-passed displacement and its kernels; and real ones, if they are at hand."""

import gnss_records as gnss
import numpy as np
import pytest
from gnss_records import OFFSETS_M, SITES, TIMES_S
from layouts import assert_layout
from scipy import signal

from faultvolume.data.dataset import DataSet, Observations
from faultvolume.errors import InputError
from faultvolume.formats import hdf5
from faultvolume.greens.layered.earth import LayeredGreens
from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.greens.protocol import SourceRegion, Sources
from faultvolume.inversion.kernels import Kernels, predict
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.layers import checked_layers
from faultvolume.model.mesh import Segment
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import double_couple
from faultvolume.study.calls import run


def network(first=None, times_s=TIMES_S):
    """The files of three sites, of which the first may have other values."""
    files = {f"{site}.csv": gnss.text_of(gnss.motion(site)) for site in SITES}
    return files if first is None else files | {"AAAA.csv": gnss.text_of(first, times_s)}


def traces(data, site="AAAA"):
    """Its times, and its values by component."""
    own = [at for at, name in enumerate(data.station) if name == site]
    return data.times_s(own[0]), {data.component[at]: data.values_m[data.slices[at]] for at in own}


def error_m(data, site="AAAA", period_s=5):
    """The largest difference from the clean motion through SciPy's analogue Butterworth low-pass."""
    fine_s, (times_s, found) = np.arange(0, 150, 0.05), traces(data, site)
    low_pass = signal.butter(4, 2 * np.pi / period_s, analog=True)
    expected = np.interp(times_s, fine_s, signal.lsim(low_pass, gnss.ramp(fine_s), fine_s)[1])
    return max(np.abs(values - OFFSETS_M[name] * expected).max() for name, values in found.items())


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return gnss.read(tmp_path_factory.mktemp("plain"), network())


@pytest.mark.parametrize(("period_s", "tolerance_m"), [(5, 2e-4), (12, 2e-3)])
def test_a_low_pass_alone_keeps_the_offset(tmp_path, period_s, tolerance_m):
    """SciPy lacks our roll-off an octave above the corner, which at 12 s cuts a little of the wave."""
    data = gnss.read(tmp_path, network(gnss.motion(noise_m=2e-5)), period_s=period_s)
    assert error_m(data, period_s=period_s) < tolerance_m
    assert {name: values[-1] for name, values in traces(data)[1].items()} == pytest.approx(
        OFFSETS_M, rel=0.06
    )
    assert not (data.notes or data.left_out or data.nuisance_terms())


@pytest.mark.parametrize("tabulated", [False, True])
@pytest.mark.parametrize(("qs", "tolerance"), [(1e5, 0.01), (200, 0.04)])
def test_kernels_end_at_the_static_offsets(tmp_path, tabulated, qs, tolerance):
    """Static Green's functions are elastic. With Q, rock is a little softer over a minute than at 1 Hz."""
    data = gnss.read(tmp_path, network(), window_s=[100, 100], period_s=10)
    layers = checked_layers([[0, 5.2, 3, 2.5, 2 * qs, qs], [4, 6, 3.5, 2.7, 2 * qs, qs]])
    greens = TabulatedGreens(layers, SourceRegion(14, 8, 64)) if tabulated else LayeredGreens(layers, 64)
    cells, observations = Segment(30, 50, 2, 2, np.array([1, 2, 9.0])).cells(1, 1), Observations.of(data)
    kernels, tensor = (
        Kernels.of(observations, greens, cells, np.zeros(3), 64),
        1e19 * double_couple(30, 50, 60),
    )
    waves = predict(kernels, observations, tensor[None, None], np.zeros(1), TimeWindows(1, 4, 2, 0))
    offsets = LayeredGreens(layers).offsets(Sources(cells), data.position_km)[:, :, 0] @ tensor
    expected = np.sum(offsets * data.direction, axis=1)
    assert waves[np.cumsum(data.samples) - 1] == pytest.approx(
        expected, abs=tolerance * np.abs(expected).max()
    )
    # The offset does not wrap round to the start.
    assert np.abs(waves[np.cumsum(data.samples) - data.samples]).max() < 0.03 * np.abs(expected).max()


def test_sac_and_miniseed_give_what_text_does(tmp_path, plain):
    (tmp_path / "hr").mkdir()
    for trace in gnss.stream_of("AAAA", gnss.motion().astype(np.float32)):
        trace.write(str(tmp_path / "hr" / f"{trace.id}.sac"), format="SAC")
    counts = np.rint(1e6 * gnss.motion("BBBB")).astype(np.int32)
    gnss.stream_of("BBBB", counts).write(str(tmp_path / "hr/BBBB.mseed"), format="MSEED")
    files = {"CCCC.csv": network()["CCCC.csv"]}
    with pytest.raises(InputError, match=r"BBBB\.mseed.* is in whole counts, of no known size"):
        gnss.read(tmp_path, files)
    files["gains.csv"] = "station,lon,lat,gain,units\nBBBB,{},{},1000,counts/mm\n".format(*gnss.place("BBBB"))
    data = gnss.read(tmp_path, files)
    assert data.values_m == pytest.approx(plain.values_m, abs=1e-6) and data.station == plain.station
    assert any("AAAA state no unit, and are taken as metres" in note for note in data.notes)


def test_a_wrong_unit_is_refused_and_the_right_one_mends_it(tmp_path, plain):
    files = {f"{site}.csv": gnss.text_of(100 * gnss.motion(site), header="t,e,n,u") for site in SITES}
    with pytest.raises(InputError, match=r"Check high_rate_gnss\.unit"):
        gnss.read(tmp_path, files)
    assert gnss.read(tmp_path, files, unit="cm").values_m == pytest.approx(plain.values_m, abs=1e-7)


def test_one_site_in_another_unit_is_named(tmp_path):
    data = gnss.read(tmp_path, network(100 * gnss.motion()))
    assert "AAAA" not in data.station and any("AAAA" in line and "unit" in line for line in data.left_out)


def test_gps_time_is_noted_and_the_key_mends_it(tmp_path, plain):
    stamps = [(gnss.ORIGIN + time + 18).strftime("%Y-%m-%d %H:%M:%S") for time in TIMES_S]
    files = {f"{site}.csv": gnss.text_of(gnss.motion(site), stamps) for site in SITES}
    assert any("GPS time was 18 s ahead" in note for note in gnss.read(tmp_path, files).notes)
    data = gnss.read(tmp_path, files, time_system="gps")
    assert data.values_m == pytest.approx(plain.values_m) and not data.notes


def test_noise_is_measured_before_the_waves_and_weighs_a_site_down(tmp_path):
    data = gnss.read(tmp_path, network(gnss.motion(noise_m=0.02)))
    # White noise keeps the share of its power that lies in the band, and the zero level doubles that.
    passed = np.sqrt(2 * 1.026 * 2 / 5)
    assert data.noise_m == pytest.approx(passed * np.repeat([0.02, 0.002, 0.002], 3), rel=0.3)
    assert data.sigma_m[:3].min() > 1.1 * data.sigma_m[3:].max()


def test_a_site_that_holds_only_noise_is_left_out_unless_it_is_near(tmp_path):
    still = gnss.text_of(gnss.motion() - np.outer(list(OFFSETS_M.values()), gnss.ramp(TIMES_S)))
    sites = "station,longitude,latitude\nNEAR,140.1,40.1\nAFAR,141,41\n"
    data = gnss.read(tmp_path, network() | {"NEAR.csv": still, "AFAR.csv": still, "more.csv": sites})
    assert "NEAR" in data.station and data.left_out == ("AFAR: the motion is under 2 times the noise.",)


def spoilt(first_s, last_s, change):
    values = gnss.motion()
    during = (first_s <= TIMES_S) & (last_s >= TIMES_S)
    values[:, during] = change(values[:, during])
    return values


@pytest.mark.parametrize(
    ("values", "note", "end_s"),
    [
        (spoilt(-60, -40, lambda x: np.nan), None, None),
        (spoilt(-60, 200, lambda x: x + 2), None, None),
        (spoilt(24, 24, lambda x: np.nan), "short gaps are bridged", None),
        (spoilt(33, 33, lambda x: x + 1), "lone outliers are removed", None),
        (spoilt(24, 40, lambda x: np.nan), "has a gap 23 s after the origin", 23),
        (spoilt(24, 40, lambda x: 0), "has a gap 23 s after the origin", 23),
        (spoilt(24, 200, lambda x: x[:, :1]), "held or filled in", 24),
        (spoilt(24, 200, lambda x: x + 6), "jumps 23 s after the origin", 23),
    ],
)
def test_gaps_outliers_and_jumps_never_reach_the_fit(tmp_path, plain, values, note, end_s):
    data = gnss.read(tmp_path, network(values))
    assert error_m(data) < 0.008
    assert traces(data)[0][-1] == pytest.approx(end_s or traces(plain)[0][-1], abs=1.5)
    assert any("AAAA" in line and note in line for line in data.notes) if note else not data.notes


def test_a_site_that_stops_early_or_a_dead_component_is_left_out(tmp_path):
    data = gnss.read(tmp_path, network(spoilt(13, 200, lambda x: np.nan)))
    assert data.left_out == ("AAAA ends 12 s after the origin, before most of the waves have come.",)
    data = gnss.read(tmp_path, network(gnss.motion() * [[1], [1], [0]]))
    assert list(traces(data)[1]) == ["N", "E"] and "AAAA: component Z is missing" in data.left_out[0]


def test_a_record_that_starts_late_has_its_zero_level_fitted(tmp_path, plain):
    late = TIMES_S >= 14
    data = gnss.read(tmp_path, network(gnss.motion()[:, late], TIMES_S[late]))
    times_s, whole = traces(plain)
    true = np.concatenate(
        [
            *(np.interp(data.times_s(0), times_s, row) for row in whole.values()),
            plain.values_m[3 * len(times_s) :],
        ]
    )
    assert data.late == ("AAAA",) and np.abs(data.values_m - true).max() > 0.05
    assert WeightedData(Observations.of(data)).with_nuisance(true) == pytest.approx(data.values_m, abs=0.005)


def test_keys_for_one_site(tmp_path, plain):
    own = {"AAAA": {"flip": ["Z"], "time_shift_s": -3, "weight": 0.5}}
    files = network(gnss.motion() * [[1], [1], [-1]], TIMES_S + 3)
    data = gnss.read(tmp_path, files, per_station=own, exclude=["CCCC", "BBBB.Z"])
    assert data.values_m == pytest.approx(plain.values_m[: len(data.values_m)])
    assert data.weight.tolist() == [0.5, 0.5, 0.5, 1, 1]
    with pytest.raises(InputError, match=r"high_rate_gnss\.per_station.*AAAB"):
        gnss.read(tmp_path, files, per_station={"AAAB": {"weight": 2}})


def test_a_bad_fit_names_only_cures_that_positions_have(plain):
    north, east, up = traces(plain)[1].values()
    rest = plain.values_m[3 * len(north) :]
    assert "Z reversed" not in str(plain.bad_fits(plain.values_m))
    assert "E reversed" in plain.bad_fits(np.concatenate([north, -east, up, rest]))["AAAA"]["cause"]
    assert plain.bad_fits(np.concatenate([east, -north, up, rest]))["AAAA"]["cause"] is None


def test_it_is_stored_whole(tmp_path, plain):
    hdf5.write(tmp_path / "data.h5", plain, {}, {})
    assert_layout(tmp_path, "high_rate_gnss")
    stored = DataSet.read(tmp_path / "data.h5")
    assert stored.passband == plain.passband and stored.period_s == plain.period_s
    assert np.array_equal(stored.noise_m, plain.noise_m) and list(stored.describe()) == list(plain.describe())


def test_ridgecrest_ends_at_its_static_offset_and_loses_the_sites_that_froze(tmp_path, example_data):
    study = gnss.study_of(tmp_path, files=None)
    reader = study.readers["high_rate_gnss"]
    event = {"time": "2019-07-06T03:19:53.04Z", "latitude": 35.7695, "longitude": -117.5993, "depth_km": 8}
    reader.settings["reading"] |= {"event": event, "window_s": [80, 80]}
    reader.files["records"] = sorted(example_data("ridgecrest2019_geodesy/hr_gnss").iterdir())
    data = run(reader)
    ends = {name: values[-8:].mean() for name, values in traces(data, "P595")[1].items()}
    assert (ends["E"], ends["N"]) == pytest.approx((0.520, -0.256), abs=0.03)
    frozen = {line.split()[0] for line in data.left_out if "held" in line}
    assert frozen == {"P594", "P586", "P522", "HCMN", "CDMT", "RDMT"}
