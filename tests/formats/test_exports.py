"""Each format, read back and compared with a model whose slip is known by construction."""

import csv
import io
import json
import re
from dataclasses import replace

import meshio
import numpy as np
import obspy
import pytest
import shapely
from obspy.imaging.scripts.mopad import MomentTensor
from obspy.io.quakeml.core import _validate
from slip_models import GEOD, ORIGIN, one_segment, two_segments

from faultvolume.errors import InputError
from faultvolume.formats.slip import writer_for
from faultvolume.formats.slip.cell_table import cell_columns, cell_table

NAMES = ["model.fsp", "model.srf", "CMTSOLUTION", "event.xml", "model.geojson", "model.vtk", "coulomb.inp"]
NAMES += ["model.usgs.fsp", "rupture.json"]


@pytest.fixture(scope="module", params=[two_segments, one_segment])
def case(request):
    return request.param()


def close(actual, expected, tolerance):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def vector(size, degrees):
    return size * np.exp(1j * np.radians(degrees))


def components(tensor):
    return np.array([tensor[f"m_{axes}"] for axes in ("rr", "tt", "pp", "rt", "rp", "tp")])


def obspy_tensors(case):
    """Each cell's, up-south-east, from the angles alone."""
    angles = zip(case.strike, case.cells.dip, np.angle(case.total, deg=True), strict=True)
    matrices = np.array([MomentTensor(list(plane)).get_M(system="USE") for plane in angles])
    return case.moments[:, None] * matrices[:, [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]


@pytest.mark.parametrize("name", NAMES)
def test_files_are_labelled_repeatable_and_proof_against_names(case, name):
    text = case.text(name)
    assert "SYNTHETIC" in text and text.isascii() and "\x00" not in text
    assert text == case.text(name)
    for study in ("plain", "兵庫県南部", "long " * 100):
        real = writer_for(name)(case.source, replace(case.header, name=study, synthetic=False))
        assert "SYNTHETIC" not in real
        assert real.count("\n") == text.count("\n")


@pytest.mark.parametrize(
    ("name", "like"),
    [
        ("a.b/Model.FSP", "model.fsp"),
        ("kobe.Srf", "model.srf"),
        ("kobe.quakeml", "event.xml"),
        ("kobe.cmt", "CMTSOLUTION"),
        ("out/CMTSOLUTION_kobe", "CMTSOLUTION"),
        ("kobe.cmtsolution", "CMTSOLUTION"),
        ("CMTSOLUTION.vtk", "model.vtk"),
    ],
)
def test_the_name_picks_the_writer(name, like):
    assert writer_for(name) is writer_for(like)


@pytest.mark.parametrize("name", ["model.txt", "fsp", "", "CMTSOLUTION/model", "model.fsp.gz"])
def test_any_other_name_is_refused_with_the_choices(name):
    with pytest.raises(InputError, match=r"\.fsp, \.srf, .*\.inp, or .* CMTSOLUTION"):
        writer_for(name)


def test_the_cell_table_is_its_columns_as_text(case):
    given = case.source, case.header.frame, None, True
    columns, rows = cell_columns(*given), list(csv.DictReader(io.StringIO(cell_table(*given))))
    assert list(rows[0]) == list(columns)
    assert columns.pop("synthetic").all() and {row["synthetic"] for row in rows} == {"true"}
    for name, values in columns.items():
        assert [float(row[name]) for row in rows] == pytest.approx(values, rel=1e-5)
    assert columns["moment_nm"] == pytest.approx(case.moments)


def test_fsp(case):
    text = case.text("model.fsp")
    names = re.search(r"^% +(LAT +LON.*)", text, re.M)[1].split()
    table = dict(zip(names, np.loadtxt(io.StringIO(text), comments="%").T, strict=True))
    tops = case.place(0, -1)[case.order]
    close(np.column_stack([table["Y==NS"], table["X==EW"], table["Z"]]), tops, 1e-4)
    close([table["LON"], table["LAT"]], case.degrees(tops), 1e-5)
    close(vector(table["SLIP"], table["RAKE"]), case.total[case.order], 1e-4)
    close(table["TRUP"], case.starts[case.order], 1e-4)
    assert table["SF_MOMENT"] == pytest.approx(case.moments[case.order], rel=1e-5)
    assert float(re.search(r"Mo = (\S+)", text)[1]) == pytest.approx(case.moments.sum(), rel=1e-5)
    if case.windows.count == 1:
        assert "SEGMENT" not in text and "TW1" not in names and "Nsbfs = 6 " in text
        assert "HypX = 4.500 km   HypZ = 4.500 km" in text
        return
    for window in range(3):
        slip = vector(table[f"TW{window + 1}"], table[f"rkTW{window + 1}"])
        close(slip, case.slip[case.order, window], 1e-4)
    assert re.findall(r"Nsbfs = (\d+)", text) == ["12", "6"]
    assert re.findall(r"%   Dx = (\S+) km   Dz = (\S+)", text) == [("4.0000", "4.0000"), ("2.0000", "3.0000")]
    assert re.findall(r"Z2top = (\S+)", text) == ["0.000", "2.000"]
    assert "SEG # 1 : along-strike (X) = 7.000, down-dip (Z) = 6.000" in text
    close(float(re.findall(r"STRIKE = (\S+)", text)[1]), case.strike[12:].mean(), 0.002)


def read_srf(text):
    words = iter(re.sub("(?s)#.*", "", text).split())

    def take(count):
        return np.array([float(next(words)) for _ in range(int(count))])

    assert (next(words), next(words)) == ("2.0", "PLANE")
    planes = [take(11) for _ in range(int(next(words)))]
    points, rates = [], []
    count = sum(plane[2] * plane[3] for plane in planes)
    # SW4 goes line by line, takes no comment before the end, and reads one block of points.
    lines = text.split("\n#")[0].split("\n")
    assert lines[1] == f"PLANE {len(planes)}" and lines[2 + 2 * len(planes)] == f"POINTS {count:.0f}"
    assert (next(words), int(next(words))) == ("POINTS", count) and "#" not in "".join(lines)
    for _ in range(int(count)):
        points.append(take(17))
        assert not points[-1][13:].any()
        rates.append(take(points[-1][12]))
    assert next(words, None) is None
    return planes, np.array(points), rates


def test_srf(case):
    text = case.text("model.srf")
    planes, points, rates = read_srf(text)
    longitude, latitude, depth, strike, _, area, start, step, vs, density, rake, slip = points.T[:12]
    centres = case.cells.position_km[case.order]
    close(np.column_stack([*case.header.frame.to_local(longitude, latitude), depth]), centres, 1e-3)
    assert np.ptp(longitude) < 1
    close(strike, case.strike[case.order], 1e-3)
    assert 1e-7 * density * vs**2 * area * slip == pytest.approx(case.moments[case.order], rel=1e-5)
    delay = float(re.search(r"origin is at (\S+) s", text)[1])
    assert start.min() >= 0 and (delay > 0) == (case.starts.min() < 0)
    close(start - delay, case.starts[case.order], 1e-4)
    for point, cell in enumerate(case.order):
        rate = vector(rates[point] / 100, rake[point])
        times = start[point] - delay + step[point] * np.arange(len(rate))
        triangles = np.maximum(0, 1 - abs(times - case.peaks[cell, :, None]) / 0.8) / 0.8
        direction = np.exp(1j * np.angle(case.total[cell]))
        close(rate, direction * (case.slip[cell] / direction).real @ triangles, 1e-4)
        close(rate.sum() * step[point], case.total[cell], 1e-4)
    assert sum(len(rate) == 0 for rate in rates) == 1
    if len(planes) == 2:
        close(planes[0][2:], [4, 3, 16, 12, case.strike[:12].mean(), 30, 0, -1, 6], 2e-3)
        close(case.header.frame.to_local(*planes[0][:2]), [6 * np.cos(np.pi / 6), 1], 1e-3)


def test_cmtsolution(case):
    text = case.text("CMTSOLUTION")
    events = obspy.read_events(io.BytesIO(text.encode()), format="CMTSOLUTION")
    slipped = case.moments > 0
    assert text.count("\n") == 13 * len(events) == 13 * slipped.sum()
    origins = [event.preferred_origin() for event in events]
    close([origin.time - ORIGIN for origin in origins], case.centres[slipped], 0.0051)
    assert min(map(float, re.findall(r"time shift: +(\S+)", text))) == 0
    centres = case.cells.position_km[slipped]
    close(np.transpose([[at.longitude, at.latitude] for at in origins]), case.degrees(centres), 1e-5)
    close([origin.depth for origin in origins], 1e3 * centres[:, 2], 0.1)
    tensors = [event.focal_mechanisms[0].moment_tensor for event in events]
    found = np.array([components(tensor.tensor) for tensor in tensors])
    scale = case.moments[slipped, None]
    close(found / scale, obspy_tensors(case)[slipped] / scale, 1e-5)
    # The second entry slips in one window only, so it is that triangle.
    assert tensors[1].source_time_function.duration == 1.6
    times = np.linspace(-5, 15, 4001)
    rate = (case.slip[0] / case.total[0]).real @ np.maximum(0, 0.8 - abs(times - case.peaks[0, :, None]))
    variance = np.average((times - case.centres[0]) ** 2, weights=rate)
    assert tensors[0].source_time_function.duration ** 2 / 24 == pytest.approx(variance, rel=1e-3)


def test_quakeml(case):
    text = case.text("event.xml").encode()
    assert _validate(io.BytesIO(text))
    (event,) = obspy.read_events(io.BytesIO(text))
    assert event.event_descriptions[0].text == 'SYNTHETIC Drake\'s "兵庫県南部" <b>& % #1 é'
    hypocentre, centroid = event.origins
    assert (hypocentre.time, hypocentre.depth, centroid.origin_type) == (ORIGIN, 3000, "centroid")
    middle = np.average(case.cells.position_km, axis=0, weights=case.moments)
    close([centroid.longitude, centroid.latitude], case.degrees(middle), 1e-5)
    close(centroid.depth, 1e3 * middle[2], 0.1)
    mechanism = event.preferred_focal_mechanism()
    moment = mechanism.moment_tensor.scalar_moment
    close(components(mechanism.moment_tensor.tensor) / moment, obspy_tensors(case).sum(axis=0) / moment, 5e-3)
    close(event.preferred_magnitude().mag, (np.log10(moment) - 9.1) / 1.5, 1e-3)
    if case.windows.count == 1:
        assert moment == pytest.approx(case.moments.sum())
        close(centroid.time - ORIGIN, np.average(case.centres, weights=case.moments), 1e-5)
        plane = mechanism.nodal_planes.nodal_plane_1
        close(
            [plane.strike, plane.dip, plane.rake],
            [np.average(case.strike, weights=case.moments), 30, -60],
            2e-3,
        )


@pytest.mark.parametrize("longitude", [135, 179.99, 180, -180, -179.99, 179.47, -179.95])
def test_geojson(longitude):
    case = two_segments(longitude)
    features = json.loads(case.text("model.geojson"))["features"]
    shapes = [shapely.from_geojson(json.dumps(feature)) for feature in features]
    assert any(shape.geom_type == "MultiPolygon" for shape in shapes) == (longitude != 135)
    for part in shapely.get_parts(shapes):
        west, _, east, _ = part.bounds
        assert part.is_valid and part.exterior.is_ccw and -180 <= west < east <= 180 and east - west < 1
    areas = [GEOD.geometry_area_perimeter(shape)[0] for shape in shapes]
    assert areas[:12] == pytest.approx([16e6 * np.cos(np.pi / 6)] * 12, rel=1e-4)
    for along, down in ((-1, -1), (1, -1), (1, 1), (-1, 1)):
        corners = shapely.points(*case.degrees(case.place(along, down)))
        assert shapely.distance(shapely.boundary(shapes), corners).max() < 2e-5
    values = {key: np.array([f["properties"][key] for f in features]) for key in features[0]["properties"]}
    close(vector(values["slip_m"], values["rake"]), case.total, 1e-4)
    close(values["strike"], case.strike, 1e-3)
    close([values["top_km"], values["bottom_km"]], [case.place(0, -1)[:, 2], case.place(0, 1)[:, 2]], 1e-4)
    assert values["moment_nm"] == pytest.approx(case.moments)


def test_vtk(case, tmp_path):
    (tmp_path / "model.vtk").write_text(case.text("model.vtk"))
    mesh = meshio.read(tmp_path / "model.vtk")
    quads = mesh.points[mesh.cells_dict["quad"]]
    for corner, place in enumerate([(-1, 1), (1, 1), (1, -1), (-1, -1)]):
        north, east, down = case.place(*place).T
        close(quads[:, corner].T, [east, north, -down], 1e-6)
    along, up = quads[:, 1] - quads[:, 0], quads[:, 3] - quads[:, 0]
    assert np.cross(along, up)[0, 2] > 0
    slip = along * (case.total.real / case.cells.size_km[:, 0])[:, None]
    slip += up * (case.total.imag / case.cells.size_km[:, 1])[:, None]
    close(mesh.cell_data["slip_vector_m"][0], slip, 1e-6)
    close(mesh.cell_data["slip_m"][0].ravel(), abs(case.total), 1e-6)
    close(mesh.cell_data["window_1_slip_m"][0], abs(case.slip[:, 0]), 1e-6)
    assert mesh.cell_data["moment_nm"][0] == pytest.approx(case.moments)


def test_coulomb(case):
    text = case.text("coulomb.inp")
    lines, count = text.splitlines(), len(case.cells)
    assert int(lines[2].split()[5]) == count and "rake" not in text.lower()
    assert {len(line.split("    cell")[0]) for line in lines[12 : 13 + count]} == {106}
    table = np.loadtxt(lines[13 : 13 + count], usecols=range(11))
    close(table[:, [2, 1, 9]], case.place(-1, -1), 1e-4)
    close(table[:, [4, 3, 9]], case.place(1, -1), 1e-4)
    close(-table[:, 6] + 1j * table[:, 7], case.total, 1e-5)
    length = np.hypot(*(table[:, 3:5] - table[:, 1:3]).T)
    width = (table[:, 10] - table[:, 9]) / np.sin(np.radians(table[:, 8]))
    rigidity = 1e5 * float(lines[4].split()[1]) / 2.5
    moment = rigidity * 1e6 * (length * width) @ np.hypot(table[:, 6], table[:, 7])
    assert moment == pytest.approx(case.moments.sum(), rel=1e-4)
    settings = [float(line[45:]) for line in lines[13 + count :] if line[42:45] == " = "]
    assert len(settings) == 22
    west, east, zero_longitude, south, north, zero_latitude = settings[-6:]
    assert west < zero_longitude < east < west + 3 and south < zero_latitude < north
    close([zero_longitude, zero_latitude], case.degrees(np.zeros(2)), 1e-6)
