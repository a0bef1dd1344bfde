import h5py
import numpy as np
import pytest
import rasters
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer
from rasters import WRITERS, Grid

from faultvolume.errors import InputError
from faultvolume.formats.rasters import raster as raster_module
from faultvolume.formats.rasters.detect import is_raster, is_table, open_raster
from faultvolume.formats.rasters.raster import Stated, Wanted

GRID = Grid(20.0, 40.0, 0.01, (9, 12))
DATES = ["20190622", "20190704", "20190716"]


def noise(shape=GRID.shape, seed=0):
    random = np.random.default_rng(seed)
    return np.where(random.random(shape) < 0.1, np.nan, random.uniform(-3, 3, shape))


def whole(raster):
    return raster.read(*(slice(0, size) for size in raster.shape))


@pytest.mark.parametrize("kind", WRITERS)
@settings(max_examples=5)
@given(st.floats(-180, 359), st.floats(-80, 89), st.floats(1e-4, 0.2), st.integers(6, 30), st.integers(6, 30))
def test_every_value_comes_back_at_its_place(tmp_path_factory, kind, west, north, step, height, width):
    grid, values = Grid(west, north, step, (height, width)), noise((height, width), height)
    path = WRITERS[kind](tmp_path_factory.mktemp(kind) / "map.dat", grid, values)
    assert is_raster(path) and not is_table(path)
    raster, (x, y) = open_raster(path), np.meshgrid(grid.x, grid.y)
    # Just inside two opposite corners of each pixel, so that an error of half a pixel would show.
    for shift in (-0.45 * step, 0.45 * step):
        found = raster.at((x + shift + 180) % 360 - 180, y + shift)
        assert found == pytest.approx(values, abs=1e-4, nan_ok=True)
    assert np.isnan(raster.at(x, y - height * step)).all()
    assert np.array_equal(raster.read(slice(2, 5), slice(1, 4)), whole(raster)[2:5, 1:4], equal_nan=True)


@pytest.mark.parametrize("kind", ["geotiff", "netcdf4", "time_series", "binary"])
def test_a_projected_raster_is_found_by_longitude_in_strips(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(raster_module, "_PIXELS_AT_ONCE", 30)
    grid = Grid(3e5, 6.5e6, 80.0, GRID.shape, 32719)
    places = Transformer.from_crs(32719, 4326, always_xy=True).transform(*np.meshgrid(grid.x, grid.y))
    raster = open_raster(WRITERS[kind](tmp_path / "map", grid, noise()))
    assert raster.at(*places) == pytest.approx(noise(), nan_ok=True)


def test_mintpy_gives_two_dates_with_its_own_signs(tmp_path):
    maps, keys = [noise(seed=seed) for seed in range(3)], {"WAVELENGTH": 0.05547, "ANTENNA_SIDE": -1}
    path = rasters.mintpy(tmp_path / "series.h5", GRID, keys | {"UNIT": "m"}, timeseries=maps, date=DATES)
    with pytest.raises(InputError, match='band: "20190622_20190716"'):
        open_raster(path)
    series = open_raster(path, Wanted("20190704_20190716"))
    assert whole(series) == pytest.approx(maps[2] - maps[1], abs=1e-6, nan_ok=True)
    assert series.stated == Stated("m", "towards", 0.05547, "right", "isce")

    pairs = [DATES[:2], DATES[1:]]
    path = rasters.mintpy(tmp_path / "stack.h5", GRID, unwrapPhase=maps[:2], coherence=maps[1:], date=pairs)
    stack = open_raster(path, Wanted("20190704_20190716", ["^unwrap"]))
    assert whole(stack) == pytest.approx(maps[1], nan_ok=True)
    assert (stack.stated.unit, stack.stated.positive) == ("rad", "away")


def test_a_band_is_chosen_by_number_or_by_name(tmp_path):
    path = rasters.geotiff(tmp_path / "a.tif", GRID, noise(), 2 * noise(), names=("ew", "ns"))
    for band in (2, "ns"):
        assert whole(open_raster(path, Wanted(band))) == pytest.approx(2 * noise(), nan_ok=True)
    for band, message in ((None, "holds 2 bands: ew.*ns"), (3, "has no band 3")):
        with pytest.raises(InputError, match=message):
            open_raster(path, Wanted(band))


@pytest.mark.parametrize(("text", "unit"), [("centimeters", "cm"), ("radians", "rad"), ("mm/yr", "rate")])
def test_a_grid_states_its_unit(tmp_path, text, unit):
    assert open_raster(rasters.gmt_classic(tmp_path / "a.grd", GRID, noise(), units=text)).stated.unit == unit


@pytest.mark.parametrize("kind", sorted(set(WRITERS) - {"envi", "isce"}))
def test_half_a_download_is_refused_by_name(tmp_path, kind):
    grid = Grid(20.0, 40.0, 0.01, (60, 60))
    path = WRITERS[kind](tmp_path / "map.dat", grid, noise(grid.shape))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10])
    assert not is_table(path)
    with pytest.raises(InputError, match=r"map\.dat.*(again|is whole)"):
        whole(open_raster(path))


def in_radar_coordinates(path):
    with h5py.File(rasters.time_series(path, GRID, noise()), "a") as file:
        for key in ("X_FIRST", "Y_FIRST", "X_STEP", "Y_STEP"):
            del file.attrs[key]


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: rasters.geotiff(path, GRID, noise(), dtype="complex64"), "wrapped phase"),
        (lambda path: rasters.geotiff(path, Grid(3e5, 4e6, 30, (9, 12)), noise(), crs=None), "no projection"),
        (lambda path: rasters.geotiff(path, GRID, *np.ones((3, 9, 12)), dtype="uint8"), "a picture"),
        (lambda path: rasters.gmt_classic(path, Grid(0, 9000, 8, (9, 12)), noise()), "radar coordinates"),
        (in_radar_coordinates, "radar coordinates"),
        (lambda path: rasters.binary(path, Grid(3e5, 4e6, 30, (9, 12)), noise(), EPSG=""), "its projection"),
        (lambda path: rasters.binary(path, GRID, noise(), X_STEP="n/a"), "no number for X_STEP"),
        (lambda path: noise().tofile(path), r"add map\.rsc"),
    ],
)
def test_what_is_no_map_of_offsets_is_refused(tmp_path, write, message):
    write(tmp_path / "map")
    with pytest.raises(InputError, match=message):
        open_raster(tmp_path / "map")
