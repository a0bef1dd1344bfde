"""Readers of the user's fault geometry. All files here are synthetic, and are placed with geodesics."""

import json
import zipfile

import h5py
import meshio
import numpy as np
import pytest
import shapefile
from pydantic import ValidationError
from pyproj import CRS, Geod, Transformer
from scipy.io import netcdf_file

from faultvolume.errors import InputError
from faultvolume.formats import hdf5
from faultvolume.formats.geometry.settings import GeometrySettings
from faultvolume.inversion.surface.given import GivenGeometry
from faultvolume.model.frame import Event
from faultvolume.settings import Call
from faultvolume.study.calls import run
from faultvolume.study.geometry import describe, read_geometry

# Far north, where true north and grid north soon part.
EVENT = Event("2020-01-01T00:00:00Z", 65.0, -150.0, 8.0)
EARTH = Geod(ellps="WGS84")
VERTICAL = {"dip": 90, "bottom_km": 10}
PLANE = {
    "longitude": -150,
    "latitude": 65,
    "top_km": 1,
    "strike": 0,
    "dip": 45,
    "length_km": 20,
    "width_km": 8,
}
# A square that dips 45 degrees east, as (north, east, down). One triangle is listed backwards.
SQUARE = np.array([[-10.0, 0, 0], [10, 0, 0], [10, 10, 10], [-10, 10, 10]])
TRIANGLES = np.array([[0, 1, 2], [0, 3, 2]])


def lon_lat(points_km):
    north, east = np.array(points_km, float).T[:2]
    start = np.full(len(north), EVENT.longitude), np.full(len(north), EVENT.latitude)
    return np.column_stack(
        EARTH.fwd(*start, np.degrees(np.arctan2(east, north)), 1e3 * np.hypot(north, east))[:2]
    )


def utm(points_km):
    return np.column_stack(Transformer.from_crs(4326, 32606, always_xy=True).transform(*lon_lat(points_km).T))


def read(path, **options):
    return read_geometry(path, options, EVENT)


def only(geometry):
    (surface,) = geometry.surfaces.values()
    return surface


def assert_is_the_square(geometry):
    assert only(geometry).area_km2 == pytest.approx(200 * 2**0.5, rel=1e-3)
    heights = geometry.distance_km(np.array([[5.0, 6, 4], [-5, 4, 6]]))
    assert heights == pytest.approx([2**0.5, -(2**0.5)], abs=0.01)


@pytest.fixture
def traces(tmp_path):
    def write(*lines, properties=()):
        features = [
            {
                "type": "Feature",
                "properties": own,
                "geometry": {"type": "LineString", "coordinates": lon_lat(line).tolist()},
            }
            for line, own in zip(lines, properties or [None] * len(lines), strict=True)
        ]
        (tmp_path / "trace").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return tmp_path / "trace"

    return write


def test_a_plane_strikes_from_true_north():
    geometry = read(None, planes=[PLANE | {"longitude": -146}], rake=80)
    top = only(geometry).vertices_km[[0, 2]]
    longitude, latitude = EVENT.frame.to_geographic(*top.T[:2])
    assert longitude == pytest.approx(-146, abs=1e-3) and latitude[1] > 65 > latitude[0]
    assert abs(top[0, 1] - top[1, 1]) > 1
    assert next(describe(geometry, EVENT)).startswith(
        "plane 1: strike 0, dip 45, rake 80; 20 km long, 1.0 to 6.7"
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "either planes or file"),
        ({"planes": [PLANE], "file": "a"}, "not both"),
        ({"planes": [PLANE], "dip": 40}, "only a file takes dip"),
        ({"file": "a", "use": "prior"}, "needs error_km"),
        ({"file": "a", "error_km": 2}, "only to a prior"),
        ({"file": "a", "dip": [60, 30]}, "pairs such as"),
        ({"file": "a", "dip": [[5, 60], [0, 30]]}, "from the top down"),
        ({"file": "a", "dip_direction": "left"}, "no direction"),
        ({"file": "a", "top_km": 5, "bottom_km": 5}, "not below"),
    ],
)
def test_unusable_keys_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        GeometrySettings.model_validate(keys)


def test_it_passes_through_a_rule_and_a_file(traces, tmp_path):
    section = GeometrySettings(
        file="trace", use="prior", error_km=2, dip=[(0, 45)], dip_direction="east", bottom_km=10
    )
    settings = {"options": section.model_dump(mode="json"), "event": EVENT}
    made = run(Call("faultvolume.study.geometry.read_geometry", {"path": [traces(SQUARE[:2])]}, settings))
    hdf5.write(tmp_path / "given.h5", made, {}, {})
    back = hdf5.read(tmp_path / "given.h5", GivenGeometry)
    assert (back.use, back.error_km, back.notes) == ("prior", 2, made.notes)
    assert_is_the_square(back)


@pytest.mark.parametrize("order", [1, -1])
def test_a_trace_dips_as_told_whichever_way_it_was_drawn(traces, order):
    own = {"DIP": "45", "dip_dir": "ENE", "bottom_km": 10, "rake": -90}
    geometry = read(traces(SQUARE[:2][::order], properties=[own]))
    assert_is_the_square(geometry)
    assert only(geometry).rake == pytest.approx(-90)


def test_the_config_overrules_a_feature_and_says_so(traces):
    geometry = read(traces(SQUARE[:2], properties=[{"dip": "steep"}]), dip=45, dip_direction=90, bottom_km=10)
    assert_is_the_square(geometry)
    assert "config's dip replaces" in geometry.notes[0]


def test_a_dip_by_depth_follows_its_integral(traces):
    depth, east = only(
        read(traces(SQUARE[:2]), dip=[[0, 70], [12, 22]], dip_direction="E", top_km=2, bottom_km=12)
    ).vertices_km.T[:0:-1]
    rate = np.radians(-4)
    assert east == pytest.approx(
        np.log(np.sin(np.radians(70) + rate * depth) / np.sin(np.radians(70))) / rate, abs=2e-3
    )
    assert (depth.min(), depth.max()) == (2, 12)


def test_hundreds_of_cracks_become_a_fault_a_splay_and_a_cross_fault(traces):
    rng = np.random.default_rng(0)

    def cracks(start, end, count):
        middles = np.linspace(start, end, count) + rng.normal(0, 0.1, (count, 2))
        angles = np.arctan2(*np.subtract(end, start)[::-1]) + rng.normal(0.3, 0.15, count)
        halves = 0.15 * np.column_stack([np.cos(angles), np.sin(angles)]) * rng.choice([-1, 1], (count, 1))
        return list(np.stack([middles - halves, middles + halves], axis=1))

    faults = [((-25, 0), (25, 0), 300), ((-10, -8), (-10, 8), 80), ((5, 0), (15, 6), 60)]
    pieces = [piece for fault in faults for piece in cracks(*fault)] + [[(0, 15), (1, 15)]]
    geometry = read(traces(*(pieces[n] for n in rng.permutation(len(pieces)))), **VERTICAL)
    assert [each.area_km2 / 10 for each in geometry.surfaces.values()] == pytest.approx([50, 16, 10], abs=1.2)
    middles = [[*np.mean(fault[:2], axis=0), 5] for fault in faults]
    assert geometry.separation_km(np.array(middles)).max() < 0.25
    assert "km of trace is left out" in geometry.notes[-1]


def test_a_gap_is_crossed_only_if_it_is_narrow(traces):
    path = traces([(-20, 0), (0, 0)], [(3, 0), (20, 0)])
    assert [len(read(path, **VERTICAL, gap_km=gap).surfaces) for gap in (2, 4)] == [2, 1]


def test_faults_that_dip_apart_are_not_joined(traces):
    path = traces(
        [(-20, 0), (0, 0)], [(0, 0), (20, 0)], properties=[{"dip_direction": side} for side in "EW"]
    )
    assert len(read(path, dip=50, bottom_km=10).surfaces) == 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "feature 1: a trace needs dip and bottom_km"),
        ({"dip": 60, "bottom_km": 9}, "needs dip_direction"),
        ({"dip": 60, "bottom_km": 9, "dip_direction": "N"}, "names neither side"),
        (VERTICAL | {"rake": 30}, "which side rises"),
        (VERTICAL | {"gap_km": 20}, "no strand that is 40 km long"),
        (VERTICAL | {"crs": "EPSG:0"}, "no known coordinate system"),
        (VERTICAL | {"vertical": "depth_m"}, "no use for vertical"),
    ],
)
def test_a_trace_that_says_too_little_is_refused(traces, keys, message):
    with pytest.raises(InputError, match=message):
        read(traces(SQUARE[:2]), **keys)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (lon_lat(SQUARE[:2])[:, ::-1], "latitude before longitude"),
        (utm(SQUARE[:2]), "Name its projection"),
        (-lon_lat(SQUARE[:2]), "within 300 km"),
    ],
)
def test_misplaced_coordinates_are_refused(tmp_path, line, message):
    (tmp_path / "a").write_text(json.dumps({"type": "LineString", "coordinates": line.tolist()}))
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a", **VERTICAL)


def test_a_projected_shapefile_loose_or_zipped(tmp_path):
    with shapefile.Writer(tmp_path / "fault") as writer:
        writer.field("dip_direct", "C")
        writer.line([utm(SQUARE[:2]).tolist()])
        writer.record("E")
        writer.null()
        writer.record("")
    (tmp_path / "fault.prj").write_text(CRS(32606).to_wkt("WKT1_ESRI"))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in tmp_path.glob("fault.*"):
            archive.write(path, f"folder/{path.name}")
    for name in ("fault.shp", "all.zip"):
        assert_is_the_square(read(tmp_path / name, dip=45, bottom_km=10))
    (tmp_path / "fault.shp").write_bytes((tmp_path / "fault.shp").read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "fault.shp", **VERTICAL)


def test_a_table_is_a_trace(tmp_path):
    np.savetxt(tmp_path / "a", lon_lat(SQUARE[:2])[:, ::-1], delimiter=",", header="lat,lon", comments="")
    assert_is_the_square(read(tmp_path / "a", dip=45, dip_direction="E", bottom_km=10))


def test_shakemap_polygons(tmp_path):
    ring = np.column_stack([lon_lat(SQUARE), SQUARE[:, 2]])[[0, 1, 2, 3, 0]]
    (tmp_path / "a").write_text(json.dumps({"type": "MultiPolygon", "coordinates": [[ring.tolist()]]}))
    assert_is_the_square(read(tmp_path / "a"))
    (tmp_path / "a").write_text(json.dumps({"type": "Polygon", "coordinates": [ring[:, :2].tolist()]}))
    with pytest.raises(InputError, match="trace as lines"):
        read(tmp_path / "a")


def test_an_fsp_file_gives_its_rectangle_and_rake(tmp_path):
    tops = [(north, east, east) for east in (0, 5) for north in (-5, 5)]
    rows = [f"{lat:.5f} {lon:.5f} {top[2]} 1 70" for (lon, lat), top in zip(lon_lat(tops), tops, strict=True)]
    header = [
        "% Loc : LAT = 65 LON = -150 DEP = 8",
        "% Mech : STRK = 0 DIP = 45",
        "% Invs : Dx = 10 km Dz = 7.0711 km",
        "% Coordinates are given for top-center of each subfault",
        "% LAT LON Z SLIP RAKE",
    ]
    (tmp_path / "a").write_text("\n".join(header + rows))
    geometry = read(tmp_path / "a")
    assert geometry.separation_km(SQUARE).max() < 0.03
    assert (only(geometry).area_km2, only(geometry).rake) == pytest.approx((200 * 2**0.5, 70), rel=2e-3)


@pytest.mark.parametrize(("order", "scale"), [(-1, 1000), (1, -1)])
def test_a_pair_of_node_and_triangle_files(tmp_path, order, scale):
    np.savetxt(
        tmp_path / "a.ned", np.column_stack([[1, 2, 3, 4], lon_lat(SQUARE)[:, ::order], scale * SQUARE[:, 2]])
    )
    with pytest.raises(InputError, match=r"a\.tri is not beside it"):
        read(tmp_path / "a.ned")
    np.savetxt(tmp_path / "a.tri", np.column_stack([[1, 2], TRIANGLES + 1]))
    for name in ("a.ned", "a.tri"):
        assert_is_the_square(read(tmp_path / name))
    assert only(read(tmp_path / "a.ned", top_km=2, bottom_km=7)).area_km2 == pytest.approx(
        100 * 2**0.5, rel=1e-3
    )
    np.savetxt(tmp_path / "a.tri", np.column_stack([[1, 2], TRIANGLES]))
    with pytest.raises(InputError, match=r"line 1: a\.ned has no node 0"):
        read(tmp_path / "a.ned")


def test_gocad(tmp_path):
    lines = [
        *(
            "GOCAD TSurf 1",
            "HEADER {",
            "name:Big Thrust",
            "}",
            'AXIS_UNIT "m" "m" "m"',
            "ZPOSITIVE Elevation",
            "TFACE",
        ),
        *(f"PVRTX {n + 11} {x} {y} {-1000 * SQUARE[n, 2]} 7" for n, (x, y) in enumerate(utm(SQUARE))),
        *("ATOM 20 13", "TRGL 11 12 13", "TRGL 11 14 20", "END"),
    ]
    (tmp_path / "a").write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"Set surface\.geometry\.crs"):
        read(tmp_path / "a")
    assert_is_the_square(geometry := read(tmp_path / "a", crs="EPSG:32606"))
    assert only(geometry).name == "Big Thrust"
    (tmp_path / "a").write_text("\n".join(lines[:-2]))
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "a", crs="EPSG:32606")


@pytest.mark.parametrize(
    ("format", "options"),
    [*((name, {}) for name in ("vtk", "vtu", "ply", "off", "obj", "gmsh", "stl")), ("stl", {"binary": True})],
)
def test_what_meshio_writes(tmp_path, format, options):
    mesh = meshio.Mesh(SQUARE[:, [1, 0, 2]] * [1, 1, -1], [("triangle", TRIANGLES.astype("int32"))])
    mesh.write(tmp_path / "a", format, **options)
    assert_is_the_square(read(tmp_path / "a", crs="local_km"))


def test_a_mesh_across_sea_level_must_say_which_way_is_down(tmp_path):
    points = SQUARE + np.array([[0, -2, -2]] * 2 + [[0, 0, 0]] * 2)
    meshio.Mesh(points[:, [1, 0, 2]], [("quad", [[0, 1, 2, 3]])]).write(tmp_path / "a", "vtk")
    with pytest.raises(InputError, match="may be depth or elevation"):
        read(tmp_path / "a", crs="local_km")
    assert_is_the_square(geometry := read(tmp_path / "a", crs="local_km", vertical="depth_km"))
    assert "rises 2 km" in geometry.notes[0]


def write_grid(path, form, sign=-1, title=""):
    """It deepens by 20 km a degree northwards. Longitudes run to 360, as Slab2's do."""
    x, y = np.arange(208, 212.01, 0.25), np.arange(64, 72.01, 0.25)
    z = sign * (10 + 20 * (y[:, None] - 64) + 0 * x)
    z[:, 0] = np.nan
    if form == "netcdf4":
        with h5py.File(path, "w") as file:
            file.update(x=x, y=y, z=z)
            file.attrs["title"] = title
    elif form == "netcdf3":
        with netcdf_file(path, "w") as file:
            for name, values in (("lon", x), ("lat", y)):
                file.createDimension(name, len(values))
                file.createVariable(name, "d", (name,))[:] = values
            file.createVariable("z", "f", ("lat", "lon"))[:] = z
    else:
        np.savetxt(path, np.column_stack([each.ravel() for each in (*np.meshgrid(x, y), z)]), delimiter=",")
    return path


@pytest.mark.parametrize("form", ["netcdf4", "netcdf3", "xyz"])
def test_a_slab_grid(tmp_path, form):
    geometry = read(write_grid(tmp_path / "a", form))
    assert geometry.distance_km(np.array([0, 0, 30.0])) == pytest.approx(0, abs=0.02)
    assert next(describe(geometry, EVENT)).startswith("slab: strike 270, dip 10;")
    assert only(geometry).vertices_km[:, 2].max() <= 108 and "below 108 km" in geometry.notes[-1]


@pytest.mark.parametrize("cell", ["n/a", "#DIV/0!"])
def test_a_bad_first_row_is_not_taken_for_a_heading(tmp_path, cell):
    path = write_grid(tmp_path / "a", "xyz")
    path.write_text(f"lon,lat,depth\n{cell},64,-10\n{path.read_text()}")
    with pytest.raises(InputError, match=r"line 2: .* is not 3 numbers"):
        read(path)


def test_slab2s_other_grids_are_refused(tmp_path):
    with pytest.raises(InputError, match="grid of dip"):
        read(write_grid(tmp_path / "a", "netcdf4", 1, "Output/alu_slab2_dip_02.23.18.grd"))
    with pytest.raises(InputError, match="no negative values"):
        read(write_grid(tmp_path / "a", "netcdf4", 1))


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"hello",
        b"{",
        b'{"features": 3}',
        b"\x89HDF....",
        b"CDF\x01",
        b"\x00\x00\x27\x0a",
        b"ply\nno",
        b"1 2 3\n4 5 6",
        b"PK a.shp",
        bytes(range(256)),
    ],
)
@pytest.mark.parametrize("keys", [{}, VERTICAL, {"crs": "local_km"}])
def test_damaged_files_are_refused_by_name(tmp_path, content, keys):
    (tmp_path / "junk").write_bytes(content)
    with pytest.raises(InputError, match="junk"):
        read(tmp_path / "junk", **keys)
