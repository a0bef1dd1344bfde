"""Sheets against real faults, each read a second time by other means. Run with -s to see the distances."""

import os
from pathlib import Path

import h5py
import numpy as np
import pytest
import shapefile
import shapely
from matplotlib.tri import LinearTriInterpolator, Triangulation
from scipy.interpolate import RegularGridInterpolator

from faultvolume.inversion.surface.given import sheets_of
from faultvolume.inversion.surface.result import SearchSettings
from faultvolume.inversion.surface.starts import grid_around
from faultvolume.model.frame import Event
from faultvolume.model.mesh import Segment, join_meshes
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import TimeWindows
from faultvolume.study.geometry import read_geometry


def example(name):
    path = Path(os.environ.get("FAULTVOLUME_DATA", "no folder"), name)
    if not path.exists():
        pytest.skip(f"FAULTVOLUME_DATA does not hold {name}")
    return path


def cells_on(path, options, event, rupture, cell_km):
    """Even slip on the rectangle `rupture` stands in for the volume model."""
    cells, ones = rupture.cells(15, 6), np.ones(90)
    source = FiniteSource.of_slip(cells, 1e18 * ones, 135 * ones, 3e10 * ones)
    grid = grid_around(cells.corners_km, cell_km)
    settings = SearchSettings(grid, TimeWindows(1, 1, 1, 0), None, 1, 1, 1, np.zeros(3), np.array([1, 4]))
    return join_meshes(
        [each.cells for each in sheets_of(read_geometry(path, options, event), source, settings)]
    )


def report(name, cells, apart_km):
    known = np.abs(apart_km[np.isfinite(apart_km)])
    print(
        f"\n{name}: {cells.index[:, 0].max()} sheets, {len(cells)} cells; mean {known.mean():.2f} km, "
        f"most {known.max():.2f} km; {len(apart_km) - len(known)} beyond its edge"
    )
    assert len(known) > 0.95 * len(apart_km)
    return known.max()


def test_slab2_at_tohoku():
    path, event = example("tohoku2011/slab2/kur_slab2_dep_02.24.18.grd"), Event("", 38.297, 142.373, 24)
    cells = cells_on(path, {}, event, Segment(195, 12, 380, 180, np.array([-30, 30, 26])), 20)
    with h5py.File(path) as file:
        slab = RegularGridInterpolator((file["x"][()], file["y"][()]), -file["z"][()].T.astype(float))
    depth_km = slab(event.frame.to_geographic(*cells.position_km.T[:2]))
    assert report("Tohoku", cells, cells.position_km[:, 2] - depth_km) < 1


def test_the_mesh_of_the_main_himalayan_thrust():
    path, event = example("gorkha2015/reference/qiu+15_geo.ned"), Event("", 28.23, 84.73, 15)
    cells = cells_on(path, {}, event, Segment(290, 7, 140, 60, np.array([-35, 60, 14])), 10)
    _, latitude, longitude, depth_m = np.loadtxt(path).T
    mesh = Triangulation(longitude, latitude, np.loadtxt(path.with_suffix(".tri"))[:, 1:].astype(int) - 1)
    depth_km = LinearTriInterpolator(mesh, depth_m / 1000)(
        *event.frame.to_geographic(*cells.position_km.T[:2])
    )
    assert report("Gorkha", cells, cells.position_km[:, 2] - depth_km.filled(np.nan)) < 2


@pytest.mark.parametrize(
    ("name", "event", "rupture", "cell_km"),
    [
        (
            "landers1992/reference/trace/Landers_main_rupture.shp",
            Event("", 34.2, -116.437, 7),
            Segment(340, 90, 75, 15, np.array([25, -8, 7.5])),
            3,
        ),
        (
            "ridgecrest2019_geodesy/reference/trace/Ridgecrest2_main_rupture.shp",
            Event("", 35.7695, -117.5993, 8),
            Segment(320, 90, 45, 15, np.array([-3, 3, 7.5])),
            2.5,
        ),
    ],
)
def test_mapped_ruptures(name, event, rupture, cell_km):
    path = example(name)
    cells = cells_on(path, {"dip": 90, "bottom_km": 15}, event, rupture, cell_km)
    with shapefile.Reader(path) as reader:
        lines = [np.transpose(each.points) for each in reader.shapes() if each.points]
    trace = shapely.MultiLineString([np.column_stack(event.frame.to_local(*line)) for line in lines])
    assert report(path.stem, cells, shapely.distance(trace, shapely.points(cells.position_km[:, :2]))) < 0.5
    sheets = shapely.MultiLineString(list(cells.corners_km[cells.index[:, 2] == 1, :2, :2]))
    share = trace.intersection(sheets.buffer(1)).length / trace.length
    print(f"{100 * share:.0f}% of the trace is within 1 km of a sheet")
    assert share > 0.9
