from dataclasses import replace

import numpy as np
import okada
import pytest

from faultvolume.data.dataset import Observations
from faultvolume.data.geodesy.quadtree import thin
from faultvolume.data.geodesy.reading import read_geodesy
from faultvolume.data.geodesy.settings import GeodesySettings
from faultvolume.data.geodesy.track_figures import draw_insar_fits
from faultvolume.errors import InputError
from faultvolume.formats.tables.places import read_overlays
from faultvolume.greens.layered.earth import LayeredGreens
from faultvolume.inversion.averaged.smoothing import CANDIDATES, trade_off
from faultvolume.inversion.averaged.solve import invert
from faultvolume.inversion.kernels import Kernels, responses
from faultvolume.inversion.model import Trial
from faultvolume.inversion.regularisation import Roughness
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.frame import LocalFrame
from faultvolume.model.layers import checked_layers
from faultvolume.model.mesh import Box
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import Mechanism, double_couple

FRAME = LocalFrame(179.9, -60.0)
# The fault strikes north, 12 km long, from 2 to 10 km deep, and slips a metre.
MECHANISM, MOMENT_NM = Mechanism(0, 89.9, 150), 2700 * 3000**2 * 12e3 * 8e3
BOX = Box(0, 89.9, np.array([-1.0, 1]), np.linspace(-6, 6, 4), np.linspace(2, 10, 3))
WINDOWS = TimeWindows(1, 1.0, 1.0, 0.0)
HEADER = "longitude,latitude,los_m,look_east,look_north,look_up,sigma_m"
# Flying 12 degrees west of north and looking right, and the way back; 39 degrees of incidence.
LOOKS = {"up": [-0.6156, -0.1308, 0.7771], "down": [0.6156, -0.1308, 0.7771]}
RAMPS = {"up": [0.3, 1e-3, -2e-3], "down": [-0.1, -1.5e-3, 0.0]}


def offsets(north, east):
    """Longitude, latitude, and Okada's offsets turned to true east, true north and up."""
    longitude, latitude = FRAME.to_geographic(north, east)
    along, left, up = okada.rectangle(north + 6, -east, 10, 89.9, 150, 12, 8)
    level = (along - 1j * left) * np.exp(-1j * np.radians(FRAME.true_north_deg(longitude, latitude)))
    return longitude, latitude, np.column_stack([level.imag, level.real, up])


def track(name, side=60):
    north, east = np.random.default_rng(len(name)).uniform(-40, 40, (2, side**2))
    longitude, latitude, moved = offsets(north, east)
    los = moved @ LOOKS[name] + np.column_stack([north**0, north, east]) @ RAMPS[name]
    return np.column_stack([longitude, latitude, los, np.tile([*LOOKS[name], 0.01], (len(los), 1))])


def save(path, rows, header=HEADER):
    np.savetxt(path, rows, "%.6f", ",", header=header, comments="")
    return path


def read(*paths, gnss=(), **keys):
    settings = GeodesySettings(insar="tracks", **keys).model_dump()
    return read_geodesy({"geodesy.insar": paths, "geodesy.gnss": gnss}, settings, FRAME, BOX)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tracks")
    geodesy = read(*(save(folder / f"{name}.csv", track(name)) for name in LOOKS), insar_points=120)
    greens, observations = (
        LayeredGreens(checked_layers([[0, 3 * np.sqrt(3), 3, 2.7, 1e5, 1e5]])),
        Observations.of(geodesy),
    )
    return Kernels.of(observations, greens, BOX.cells(), np.array([0, 0, 6.0]), 0), observations


def test_the_moment_and_each_tracks_ramp_come_back(study):
    kernels, observations = study
    geodesy = observations.sets["geodesy"]
    moments = invert(kernels, observations, MECHANISM, Trial(3.0, 1.0, 0.03, 1.0, WINDOWS)).moment_nm
    assert moments.sum() == pytest.approx(MOMENT_NM, rel=0.005)
    predicted = np.tensordot(double_couple(*MECHANISM), kernels.blocks["geodesy"], 1) @ moments.ravel()
    aligned = WeightedData(observations).with_nuisance(predicted)
    assert aligned == pytest.approx(geodesy.values_m, abs=1e-3)
    for name, ramp in RAMPS.items():
        rows = np.array(geodesy.site) == name
        terms = np.column_stack([np.ones(rows.sum()), geodesy.position_km[rows, 0]])
        assert np.linalg.lstsq(terms, (aligned - predicted)[rows])[0] == pytest.approx(ramp, 1e-3, 1e-5)


def test_the_shortcut_for_leaving_blocks_out_solves_the_ramps_again(study):
    kernels, clean = study
    noise = np.random.default_rng(0).normal(0, 0.01, len(clean.sets["geodesy"].values_m))
    observations = Observations.of(
        replace(clean.sets["geodesy"], values_m=clean.sets["geodesy"].values_m + noise)
    )
    keys = {"velocity_km_s": 3.0, "geodetic_weight": 1.0, "time_smoothing": 1.0}
    found = trade_off(kernels, observations, MECHANISM, WINDOWS, **keys).curves.left_out_percent[8]

    data, roughness = WeightedData(observations), Roughness.in_box(kernels.cells, 1, 1.0)
    rows = responses(kernels, observations, double_couple(*MECHANISM), kernels.front_s(3.0), WINDOWS)
    rows = data.centre(rows) * data.scale
    slip = np.sqrt(roughness.trace / np.sum(rows**2)) * roughness.whiten(rows.reshape(6, -1)).T
    terms = (
        np.column_stack([np.ones(len(noise)), clean.sets["geodesy"].position_km[:, 0]]) * data.scale[:, None]
    )
    matrix = np.hstack(
        [slip, *(terms * (np.array(clean.sets["geodesy"].site) == name)[:, None] for name in LOOKS)]
    )
    values, penalty, total = data.scale * data.values, np.diag([CANDIDATES[8] ** 2] * 6 + [0] * 6), 0
    assert len(set(data.group)) == 16
    for block in set(data.group):
        seen = data.group != block
        model = np.linalg.solve(matrix[seen].T @ matrix[seen] + penalty, matrix[seen].T @ values[seen])
        total += np.sum((values - matrix @ model)[~seen] ** 2)
    assert found == pytest.approx(100 * total, rel=1e-3)


def test_a_track_is_left_out_by_name_and_resampled_by_blocks(study):
    observations = study[1]
    data = WeightedData(observations.without(["up"]))
    assert np.array_equal(data.scale == 0, np.array(observations.sets["geodesy"].site) == "up")
    drawn, used = data.bootstrapped(np.random.default_rng(1)), data.scale > 0
    counts = np.round((drawn.scale[used] / data.scale[used]) ** 2)
    assert len(set(zip(data.group[used], counts, strict=True))) == 16 and counts.min() == 0
    ramp = observations.sets["geodesy"].position_km[:, 0] @ [1.0, 2.0]
    assert drawn.centre(ramp)[used] == pytest.approx(0, abs=1e-9)


def test_the_figure_has_a_row_for_each_track(study):
    model = type("Fitted", (), {"predicted_m": study[1].sets["geodesy"].values_m - 0.02})
    titles = [
        axes.get_title() for axes in draw_insar_fits(study[1], model, None, BOX, read_overlays(None)).axes
    ]
    assert titles[2:4] == ["Residual, RMS 2 cm", "down: observed"]


def test_thinning_crowds_the_box_and_passes_over_outliers():
    random = np.random.default_rng(0)
    north, east = random.uniform(-100, 100, (2, 400_000))
    values = np.sign(east - 0.3 * north) + 50 * (random.random(len(north)) < 0.02)
    rows = thin(north, east, values, BOX, 300)
    assert 290 < len(set(rows)) <= 300 and np.abs(values[rows]).max() == 1
    assert np.mean(np.hypot(north, east)[rows] < 20) > 0.4 and np.ptp(east[rows]) > 140


def test_more_points_carry_no_more_weight(tmp_path):
    path = save(tmp_path / "a.csv", track("up"))
    for points, weight in ((100, 1), (900, 1), (900, 2)):
        sigmas = read(path, insar_points=points, insar_weight=weight).sigma_m
        assert np.sum(sigmas**-2) == pytest.approx(50 * (weight / 0.01) ** 2)


def test_a_long_table_reads_in_bulk_as_it_does_by_cell(tmp_path):
    rows = track("up", 150)
    rows[::7, 2], rows[1::7, 2] = np.nan, -9999
    plain = read(path := save(tmp_path / "a.csv", rows))
    assert "6,430 more are empty" in plain.notes[-1]
    text = path.read_text()
    european = text.replace(",", ";").replace(".", ",").replace("nan", "")
    for variant in (european, text.replace("\n", "\n# remark\n", 2)):
        path.write_text(variant)
        assert np.array_equal(read(path).values_m, plain.values_m)
    path.write_text(text + "179.9,-60,0,1,-0.6156,-0.1308,0.7771,0.01\n")
    with pytest.raises(InputError, match="line 22502: 8 values under 7"):
        read(path)


def test_heading_and_incidence_need_the_side_that_is_looked_to(tmp_path):
    rows = track("up", 10)
    expected = read(save(tmp_path / "a.csv", rows)).direction
    rows[:, 3:5] = 348, 39
    path = save(tmp_path / "b.csv", rows[:, :5], "lon,lat,los_m,heading,incidence")
    assert read(path, insar_looks="right").direction == pytest.approx(expected, abs=1e-4)
    assert read(path, insar_looks="left").direction == pytest.approx(expected * [-1, -1, 1], abs=1e-4)
    with pytest.raises(InputError, match="insar_looks"):
        read(path)


@pytest.mark.parametrize(
    ("where", "factor", "message"),
    [
        (np.s_[:, 3:6], -1, "line 2: the look vector points down.*99 more rows"),
        (np.s_[4, 5], 0, "line 6: the look vector's length"),
        (np.s_[:30, 2], 0, "30 offsets are exactly 0.*missing_values"),
        (np.s_[:, 1], -1, "the nearest pixel is"),
        (np.s_[3, 6], 0, "line 5: sigma is 0"),
        (np.s_[:, 2], np.nan, "0 pixels with values"),
    ],
)
def test_a_faulty_track_is_refused(tmp_path, where, factor, message):
    rows = track("up", 10)
    rows[where] *= factor
    with pytest.raises(InputError, match=message):
        read(save(tmp_path / "a.csv", rows))


def test_gnss_catches_a_track_of_the_opposite_sign(tmp_path):
    sites = np.column_stack([np.arange(6), *offsets(np.tile([-5.0, 1, 5], 2), np.repeat([-4.0, 4], 3))])
    gnss = [save(tmp_path / "gnss.csv", sites, "site,lon,lat,east_m,north_m,up_m")]
    path = save(tmp_path / "a.csv", track("up") * [1, 1, -1, 1, 1, 1, 1])
    with pytest.raises(InputError, match=r"6 GNSS sites is -(0\.9|1).*insar_positive"):
        read(path, gnss=gnss)
    notes = read(path, gnss=gnss, insar_positive="away").notes
    assert float(notes[-2].split()[-1].rstrip(".")) > 0.9 and "InSAR holds" in notes[-1]


def test_gnss_checks_a_sparse_track_or_says_that_it_cannot(tmp_path):
    north, east = np.mgrid[-45:46:10, -45:46:10].reshape(2, -1)
    longitude, latitude, moved = offsets(north, east)
    rows = np.column_stack([longitude, latitude, -50 * moved @ LOOKS["up"], np.tile(LOOKS["up"], (100, 1))])
    path = save(tmp_path / "a.csv", rows, HEADER.removesuffix(",sigma_m"))

    def sites(reach_km):
        """Each is 5.7 km from a pixel, if it is within the track."""
        *places, moved = offsets(np.tile([-reach_km, 9, reach_km], 2), np.repeat([-11, 11], 3))
        return [save(tmp_path / "gnss.csv", np.column_stack([*places, 50 * moved]), "lon,lat,de_m,dn_m,du_m")]

    with pytest.raises(InputError, match=r"6 GNSS sites is -0.*insar_positive"):
        read(path, gnss=sites(19))
    assert "its sign is not checked" in read(path, gnss=sites(70)).notes[-2]
