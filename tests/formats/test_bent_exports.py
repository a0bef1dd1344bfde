"""Synthetic faults that bend, written in each format and read back."""

import json
import re

import meshio
import numpy as np
import pytest
import shapely
from bent_faults import ROCK, SHAPES, rupture, sheet

from faultvolume.formats.slip import read_slip_model, writer_for
from faultvolume.formats.slip.cell_table import cell_columns
from faultvolume.formats.slip.header import Header
from faultvolume.formats.slip.planes import nearest_planes
from faultvolume.model.frame import LocalFrame
from faultvolume.model.tensors import double_couple, kagan_angle

FRAME = LocalFrame(135, 35)
HEADER = Header("bent", True, "2001-01-01T00:00:00Z", np.array([0.0, 0, 5]), FRAME, ROCK, 2.8)
bent = pytest.mark.parametrize("name", ["listric", "curved", "overhanging", "splay"])


def written(folder, source, file_name):
    (folder / file_name).write_text(writer_for(file_name)(source, HEADER))
    return folder / file_name


@bent
@pytest.mark.parametrize("file_name", ["model.fsp", "model.srf"])
def test_moment_and_centroid_come_back(tmp_path, name, file_name):
    source = SHAPES[name]
    path = written(tmp_path, source, file_name)
    found, info = read_slip_model(path, FRAME)
    assert info.synthetic and not info.notes and "NEAREST PLANES" in path.read_text()
    assert found.cell_moments_nm.sum() == pytest.approx(source.cell_moments_nm.sum(), rel=1e-4)
    assert found.centroid_km == pytest.approx(source.centroid_km, abs=0.002)
    assert found.cells.dip.max() <= 90 and found.cells.corners_km[..., 2].min() > -0.05
    assert sum(each.size for each in found.members) == len(source.cells)
    stated_km = max(map(float, re.findall(r"to within ([\d.]+) km", path.read_text())))
    apart = np.linalg.norm(source.cells.position_km[:, None] - found.cells.position_km, axis=2)
    same, exact = apart.argmin(axis=1), file_name == "model.srf"
    assert apart.min(axis=1).max() < (0.001 if exact else stated_km) and stated_km <= 0.51
    assert found.front_s[same][source.slip_m > 0] == pytest.approx(
        source.front_s[source.slip_m > 0] - 1, abs=1e-3
    )
    errors = np.linalg.norm(found.cell_tensors[same] - source.cell_tensors, axis=1)
    assert (errors <= (1e-3 if exact else 2 * np.sin(np.radians(10))) * source.cell_moments_nm).all()
    assert kagan_angle(found.tensor, source.tensor) < 2
    assert found.moment_nm == pytest.approx(source.moment_nm, rel=0.03)


@pytest.mark.parametrize("file_name", ["model.fsp", "model.srf"])
def test_flat_faults_are_left_alone(file_name):
    assert nearest_planes(SHAPES["crossing"]).source is SHAPES["crossing"]
    assert "NEAREST" not in writer_for(file_name)(SHAPES["crossing"], HEADER)


@pytest.mark.parametrize(
    ("strikes", "dips", "planes"),
    [
        ([10] * 4 + [50] * 9, [90] * 4, [(10, 90, 8, 8), (50, 90, 18, 8)]),
        ([10] * 5, [70] * 2 + [110] * 5, [(10, 70, 10, 4), (190, 70, 10, 10)]),
    ],
)
def test_a_kink_is_cut_at_the_kink(strikes, dips, planes):
    found = nearest_planes(rupture((sheet(strikes, dips), 30, 1, 0, 3))).source.sheets
    described = [(each.strike, each.dip, each.length_km, each.width_km) for each in found]
    np.testing.assert_allclose(described, planes, atol=1e-6)


@bent
def test_coulomb_and_the_table_keep_each_cell(name):
    source = SHAPES[name]
    lines = writer_for("coulomb.inp")(source, HEADER).splitlines()
    rows = np.array([line.split()[1:11] for line in lines if "cell_" in line], float)
    east, north, east_end, north_end, _, right, reverse, dip, top, bottom = rows.T
    strike = np.degrees(np.arctan2(east_end - east, north_end - north))
    area_m2 = 1e6 * np.hypot(east_end - east, north_end - north) * (bottom - top) / np.sin(np.radians(dip))
    slip = double_couple(strike, dip, 90) * reverse[:, None] - double_couple(strike, dip, 0) * right[:, None]
    tolerance = 1e-3 * source.cell_moments_nm.max()
    assert dip.max() <= 90
    assert (source.rigidity_pa * area_m2)[:, None] * slip == pytest.approx(source.cell_tensors, abs=tolerance)
    table = cell_columns(source, FRAME, None, True)
    assert table["dip"] == pytest.approx(dip, abs=0.01)
    # Cells that did not slip too.
    rake = source.segment_rakes[0] * np.where(source.cells.dip > 90, -1, 1)
    assert table["rake"] == pytest.approx(rake, abs=0.01)


@bent
def test_drawn_cells_leave_no_gaps(tmp_path, name):
    source = SHAPES[name]
    points = meshio.read(written(tmp_path, source, "model.vtk")).points
    assert len(np.unique(points, axis=0)) == sum(np.prod(np.add(own.shape, 1)) for own in source.members)
    features = json.loads(written(tmp_path, source, "model.geojson").read_text())["features"]
    shapes = [shapely.from_geojson(json.dumps(feature)) for feature in features]
    assert all(shape.is_valid and shape.exterior.is_ccw for shape in shapes)
    whole = shapely.union_all(shapes)
    # Where cells overlap on the map, the union leaves slivers of rounding.
    assert shapely.Polygon(whole.exterior).area == pytest.approx(whole.area, rel=1e-9)


def test_a_vertical_bend_has_valid_polygons():
    text = writer_for("model.geojson")(rupture((sheet(np.arange(0, 50, 5), [90] * 3), 0, 1, 0, 3)), HEADER)
    assert all(shapely.from_geojson(json.dumps(each)).is_valid for each in json.loads(text)["features"])
