"""Synthetic rasters of Okada's offsets, from the file to the points that are fitted."""

from types import SimpleNamespace

import numpy as np
import okada
import pytest
import rasters
from layouts import assert_layout
from pydantic import ValidationError
from pyproj import Geod, Transformer
from rasters import Grid

from faultvolume.data.dataset import DataSet, Observations
from faultvolume.data.geodesy import pixels
from faultvolume.data.geodesy.noise import measure_noise
from faultvolume.data.geodesy.outliers import outliers
from faultvolume.data.geodesy.reading import read_geodesy
from faultvolume.data.geodesy.settings import GeodesySettings
from faultvolume.data.geodesy.track_figures import draw_insar_fits, draw_tracks
from faultvolume.errors import InputError
from faultvolume.formats import hdf5
from faultvolume.formats.tables.places import read_overlays
from faultvolume.model.frame import LocalFrame
from faultvolume.model.layers import checked_layers
from faultvolume.model.mesh import Box
from faultvolume.model.tensors import double_couple

FRAME, GRID = LocalFrame(20.0, 40.0), Grid(19.6, 40.4, 0.008, (100, 100))
BOX = Box(0, 89.9, np.array([-1.0, 1]), np.linspace(-6, 6, 7), np.linspace(2, 10, 5))
LONGITUDE, LATITUDE = np.meshgrid(GRID.x, GRID.y)
NORTH, EAST = FRAME.to_local(LONGITUDE, LATITUDE)
# East, north and up. Flying 12 degrees west of north and looking right, at 39 degrees of incidence.
LOOK, FLIGHT = np.array([-0.6156, -0.1308, 0.7771]), np.array([-0.2079, 0.9781, 0])
ANGLES = {"incidence_deg": 39, "heading_deg": -12}
USUAL = {"unit": "m", "positive": "towards", "looks": "right", "geometry": ANGLES}


def moved(north, east, top_km=2):
    """Grid north, grid east and up, for a metre of slip on a fault that strikes north."""
    along, left, up = okada.rectangle(north + 6, -east, 10, 89.9, 150, 12, 10 - top_km)
    return np.stack([along, -left, up], axis=-1)


def seen(direction=LOOK):
    """Grid north is within 0.3 degrees of true north here."""
    return moved(NORTH, EAST) @ direction[[1, 0, 2]]


def read(file, gnss=(), **keys):
    settings = GeodesySettings(insar=[{"file": str(file), **keys}], insar_points=60)
    named = {key: paths if isinstance(paths, list) else [paths] for key, paths in settings.paths().items()}
    files = {f"geodesy.{key}": [file.parent / each for each in paths if each] for key, paths in named.items()}
    return read_geodesy(files | {"geodesy.gnss": gnss}, settings.model_dump(), FRAME, BOX)


def errors_m(geodesy):
    return geodesy.values_m - np.sum(moved(*geodesy.position_km[:, 0].T) * geodesy.direction[:, 0], 1)


def tif(folder, values, name="a", grid=GRID):
    return rasters.geotiff(folder / f"{name}.tif", grid, np.broadcast_to(values, grid.shape))


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        (100 * seen(), {"unit": "cm"}),
        (-4 * np.pi / 0.0555 * seen(), {"unit": "rad", "wavelength_m": 0.0555, "positive": "away"}),
        (seen(LOOK * [-1, -1, 1]), {"looks": "left"}),
        (seen(), {"geometry": dict(zip(("east", "north", "up"), LOOK, strict=True))}),
        (seen(), {"geometry": {"incidence_deg": 39, "azimuth_deg": 102, "convention": "isce"}}),
        (seen(), {"geometry": {"incidence_deg": 39, "azimuth_deg": 78, "convention": "roi_pac"}}),
        (seen(), {"geometry": {"lv_theta_rad": np.radians(51), "lv_phi_rad": np.radians(-168)}}),
        (-seen(), {"measures": "range", "positive": "away"}),
        (seen(FLIGHT), {"measures": "azimuth", "positive": "forwards", "geometry": {"heading_deg": -12}}),
        (
            -seen(FLIGHT),
            {
                "measures": "azimuth",
                "positive": "backwards",
                "geometry": {"incidence_deg": 39, "azimuth_deg": 102, "convention": "mintpy"},
            },
        ),
        (seen(np.eye(3)[0]), {"measures": "east", "positive": "east", "geometry": None}),
        (-seen(np.eye(3)[1]), {"measures": "north", "positive": "south", "geometry": None}),
    ],
)
def test_each_convention_gives_the_true_offsets(tmp_path, values, keys):
    geodesy = read(tif(tmp_path, values), **USUAL | keys)
    # A median stands at a pixel's centre, and these pixels are 0.8 km wide.
    assert np.abs(errors_m(geodesy)).max() < 0.03 * np.ptp(geodesy.values_m)


def test_mintpy_needs_only_its_geometry_which_may_be_on_another_grid(tmp_path):
    coarse = Grid(19.5, 40.5, 0.004, (250, 250))
    incidence = np.broadcast_to(39 + 12 * (coarse.x - 20), coarse.shape)
    angles = {"incidenceAngle": incidence, "azimuthAngle": np.full(coarse.shape, 102), "height": incidence}
    rasters.mintpy(tmp_path / "geometry.h5", coarse, **angles)
    path = rasters.time_series(tmp_path / "series.h5", GRID, seen())
    geodesy = read(path, geometry=dict.fromkeys(("incidence_deg", "azimuth_deg"), "geometry.h5"))
    longitude = FRAME.to_geographic(*geodesy.position_km[:, 0].T)[0]
    north, east, up = geodesy.direction[:, 0].T
    assert np.degrees(np.arccos(up)) == pytest.approx(39 + 12 * (longitude - 20), abs=0.03)
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(-102, abs=0.3)
    assert np.corrcoef(geodesy.values_m, geodesy.values_m - errors_m(geodesy))[0, 1] > 0.99


def test_optical_offsets_follow_the_axes_of_their_projection(tmp_path):
    # The zone's meridian is 5 degrees away.
    to_map = Transformer.from_crs(4326, 32633, always_xy=True)
    x, y = to_map.transform(20, 40)
    path = tif(tmp_path, seen(), grid=Grid(x - 5e3, y + 5e3, 100, GRID.shape, 32633))
    geodesy = read(path, measures="north", unit="m", positive="north")
    bearing = Geod(ellps="WGS84").inv(20, 40, *to_map.transform(x, y + 10, direction="INVERSE"))[0]
    north, east, _ = geodesy.direction[:, 0].T
    assert bearing > 3 and np.degrees(np.arctan2(east, north)) == pytest.approx(bearing, abs=0.05)


@pytest.mark.parametrize("kind", ["mask", "coherence", "coarse", "zeros"])
def test_a_lake_is_left_out(tmp_path, kind):
    lake, coarse = LONGITUDE > 20.08, Grid(19.6, 40.4, 0.08, (10, 10))
    keys = {
        "mask": {"mask": tif(tmp_path, ~lake, "mask").name},
        "coherence": {"mask": tif(tmp_path, 0.8 - 0.6 * lake, "coherence").name, "mask_below": 0.3},
        "coarse": {"mask": tif(tmp_path, coarse.x < 20.08, "coarse", coarse).name},
        "zeros": {},
    }[kind]
    geodesy = read(tif(tmp_path, np.where(lake, 0 if kind == "zeros" else 0.1, seen())), **USUAL | keys)
    assert np.abs(errors_m(geodesy)).max() < 3e-3 and "4,000 pixels" in " ".join(geodesy.notes)


def test_wild_pixels_and_patches_go_and_a_trace_stays():
    random = np.random.default_rng(0)
    north, east = np.mgrid[-20:20:200j, -20:20:200j]
    values = moved(north, east, 0.002)[..., 0] + random.normal(0, 0.01, north.shape)
    wild = random.random(north.shape) < 0.01
    values[wild] += random.choice([-1, 1], wild.sum()) * random.uniform(0.5, 200, wild.sum())
    wild[30:35, 40:45], values[30:35, 40:45] = True, 3.0
    found = outliers(values)
    assert found[wild].all() and found[~wild].sum() < 10


@pytest.mark.parametrize("most_pixels", [2**20, 2**16])
def test_points_crowd_a_trace_and_none_is_a_mean_of_its_sides(tmp_path, monkeypatch, most_pixels):
    monkeypatch.setattr(pixels, "MOST_PIXELS", most_pixels)
    grid = Grid(19.7, 40.3, 0.002, (300, 300))
    north, east = FRAME.to_local(*np.meshgrid(grid.x, grid.y))
    # The box lies along the trace, but not on it.
    values = np.sign(east - 0.7) * np.exp(-((north / 6) ** 2 + (east / 10) ** 2))
    noisy = values + np.random.default_rng(0).normal(0, 0.02, grid.shape)
    path = tif(tmp_path, noisy, grid=grid)
    geodesy = read(path, measures="north", unit="m", positive="north", points=300)
    north, east = geodesy.position_km[:, 0].T
    errors = geodesy.values_m - np.sign(east - 0.7) * np.exp(-((north / 6) ** 2 + (east / 10) ** 2))
    assert 290 < len(errors) <= 300 and np.mean((np.abs(east) < 4) & (np.abs(north) < 8)) > 0.25
    assert np.abs(errors).max() < 0.06 and 0.4 < np.std(errors / geodesy.noise.sigma_m) < 1.6


def test_the_covariance_comes_back_beside_the_earthquake_and_a_ramp():
    north, east = np.mgrid[-63.75:64:0.5, -63.75:64:0.5]
    # An exponential covariance of length 5 km has this power spectrum on a plane.
    wavenumber = 2 * np.pi * np.hypot(*np.meshgrid(*[np.fft.fftfreq(256, 0.5)] * 2))
    amplitude, found = (1 + (5 * wavenumber) ** 2) ** -0.75, []
    for seed in range(3):
        white = np.random.default_rng(seed).normal(size=(2, 256, 256))
        shared = np.fft.ifft2(np.fft.fft2(white[0]) * amplitude).real / np.sqrt(np.mean(amplitude**2))
        values = 20 * moved(north, east)[..., 0] + 0.01 * east + 0.02 * shared + 0.01 * white[1]
        noise = measure_noise(np.column_stack([north.ravel(), east.ravel()]), values.ravel(), BOX)
        found.append([noise.pixel_m, noise.shared_m, noise.shared_km])
    assert np.mean(found, axis=0) == pytest.approx([0.01, 0.02, 5], rel=0.25)


@pytest.mark.parametrize("kind", ["geotiff_with_no_projection", "gmt_classic", "time_series"])
def test_a_raster_of_a_few_pixels_keeps_them_all(tmp_path, kind):
    values = np.arange(16).reshape(4, 4)[::-1] / 100
    geodesy = read(rasters.WRITERS[kind](tmp_path / "a", Grid(19.95, 40.35, 0.1, (4, 4)), values), **USUAL)
    longitude, latitude = FRAME.to_geographic(*geodesy.position_km[:, 0].T)
    assert len(longitude) == 16 and "too few to show their noise" in geodesy.notes[-1]
    assert geodesy.values_m == pytest.approx((longitude - 20 + 4 * (latitude - 40)) / 10, abs=1e-6)


@pytest.mark.parametrize(
    ("values", "keys", "message"),
    [
        (seen(), dict.fromkeys(USUAL), "its unit, its sign, its geometry or the side"),
        (seen(), {"unit": "rad"}, "the radar's wavelength"),
        (np.angle(np.exp(226j * seen())), {"unit": "rad", "wavelength_m": 0.0555}, "wrapped phase"),
        (1e4 * seen(), {}, "Check its unit"),
        (np.nan, {}, "0 usable pixels"),
        (seen(), {"geometry": {"incidence_deg": 0.68, "heading_deg": -12}}, "an incidence of 0.68"),
        (seen(), {"geometry": {"incidence_deg": 39, "heading_deg": 102}}, "azimuth of the look"),
        (seen(), {"geometry": {"incidence_deg": 39, "azimuth_deg": 102}}, "the convention of its azimuth"),
        (seen(), {"geometry": {"east": 0.6156, "north": 0.1308, "up": -0.7771}}, "points down"),
        (np.abs(seen()), {"mask": "a.tif"}, "mask_below: 0.3"),
    ],
)
def test_what_is_open_or_wrong_is_refused(tmp_path, values, keys, message):
    with pytest.raises(InputError, match=message):
        read(tif(tmp_path, values), **USUAL | keys)


def test_a_sign_must_suit_what_is_measured():
    with pytest.raises(ValidationError, match="forwards or backwards"):
        GeodesySettings(insar=[{"file": "a.tif", "measures": "azimuth", "positive": "away"}])


@pytest.mark.parametrize(("factor", "note"), [(-1, "Check its sign"), (8, "Check its unit")])
def test_gnss_doubts_a_stated_sign_or_unit(tmp_path, factor, note):
    north, east = np.tile([-5.0, 1, 5], 2), np.repeat([-4.0, 4], 3)
    rows = np.column_stack([*FRAME.to_geographic(north, east), moved(north, east)])
    np.savetxt(tmp_path / "gnss.txt", rows, header="lon lat north_m east_m up_m", comments="")
    assert note in read(tif(tmp_path, factor * seen()), [tmp_path / "gnss.txt"], **USUAL).notes[-2]


def test_the_stored_track_is_drawn_whole_and_the_true_source_leaves_no_residual(tmp_path):
    geodesy = read(tif(tmp_path, seen() + 1e-3 * EAST), **USUAL)
    hdf5.write(tmp_path / "geodesy.h5", geodesy, {}, {})
    assert_layout(tmp_path, "rasters")
    stored = DataSet.read(tmp_path / "geodesy.h5")
    assert np.array_equal(stored.measured_covariances()[0][1], geodesy.measured_covariances()[0][1])

    tensors = np.tile(double_couple(0, 89.9, 150) * 2700 * 3000**2 * 4e6, (24, 1))
    source = SimpleNamespace(cells=BOX.cells(), cell_tensors=tensors)
    model = SimpleNamespace(predicted_m=geodesy.values_m, source=SimpleNamespace(strongest=lambda _: source))
    layers, overlays = checked_layers([[0, 3 * np.sqrt(3), 3, 2.7, 1e5, 1e5]]), read_overlays(None)
    figure = draw_insar_fits(Observations.of(stored), model, layers, BOX, overlays)
    observed, _, residual = (axes.images[0].get_array() for axes in figure.axes[:3])
    assert observed.count() > 0.7 * observed.size and residual.std() < 0.05 * observed.std()
    assert np.ma.allequal(draw_tracks(stored, BOX, overlays).axes[0].images[0].get_array(), observed)
