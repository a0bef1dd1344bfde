import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultvolume._errors import InputError
from faultvolume.observations._data import Observations
from faultvolume.observations._geodesy import read_geodesy
from faultvolume.observations._layer_table import read_layers
from faultvolume.observations._overlays import read_aftershocks, read_outlines
from faultvolume.source._frame import LocalFrame

FRAME = LocalFrame(135.0, 60.0)
GNSS = """site,longitude,latitude,east_m,north_m,up_m,sigma_east_m,sigma_north_m,sigma_up_m
A,135.1,60.1,0.25,-0.125,0.01,0.002,0.003,0.006
B,137.0,59.9,-0.05,0.075,0.02,0.002,0.003,0.006
"""
VALUES = [0.25, -0.125, 0.01, -0.05, 0.075, 0.02]


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    def write(text, encoding="utf-8"):
        path = tmp_path_factory.mktemp("tables") / "table.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


@given(
    order=st.permutations(range(9)),
    separator=st.sampled_from([",", ";", "\t", "   ", " | "]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp932"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Offsets, final\n", "# 地殻変動\n"]),
    decimal_comma=st.booleans(),
)
def test_a_table_reads_the_same_however_it_is_saved(
    save, order, separator, encoding, newline, title, decimal_comma
):
    rows = [separator.join(line.split(",")[column] for column in order) for line in GNSS.splitlines()]
    text = title + newline.join(rows)
    if decimal_comma and separator != ",":
        text = text.replace(".", ",")
    geodesy = read_geodesy(FRAME, gnss=save(text, encoding))
    assert geodesy.values_m.tolist() == VALUES
    assert geodesy.sigma_m.tolist() == [0.002, 0.003, 0.006] * 2


def test_units_come_from_the_header_and_what_is_passed_over_is_noted(save):
    text = "Sta Lon Lat East (mm) dN(cm) agency\nA 135.1 60.1 250 -12.5 X\nB 137 59.9 -50 7.5 Y\n"
    geodesy = read_geodesy(FRAME, gnss=save(text))
    assert geodesy.values_m == pytest.approx([0.25, -0.125, -0.05, 0.075])
    notes = " ".join(geodesy.notes)
    assert "not used: agency" in notes and "no sigmas" in notes and "2 of 2 sites have no vertical" in notes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.25", "0.2S", r"line 2, column east_m: '0.2S' is not a number"),
        ("0.25", "", "line 2, column east_m: there is no value"),
        ("0.25", "-9999", "line 2.*outside"),
        ("0.25", "0,25", "line 2: 10 values under 9 headings"),
        (",east_m", ",east", "east does not state its unit"),
        (",north_m", ",nrth_m", "line 1: no column for north_m"),
        (",up_m", ",de_mm", "both mean east_m"),
        ("B,", "A,", "line 3: A is also at line 2"),
        ("0.006\nB", "\nB", "line 2: there is no sigma_up_m"),
        ("0.006\nB", "0\nB", "line 2.*outside"),
        ("137.0", "-137.0", "line 3: the site is more than"),
    ],
)
def test_a_fault_is_named_with_its_place(save, old, new, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_geodesy(FRAME, gnss=save(GNSS.replace(old, new)))


def test_a_row_that_starts_with_a_hash_is_never_dropped_in_silence(save):
    geodesy = read_geodesy(FRAME, gnss=save(GNSS + "#3,135,60,0.1,0.1,0.1,1,1,1\n"))
    assert "line 4 starts as a comment" in geodesy.notes[0]
    with pytest.raises(InputError, match="line 3, column lon: '#DIV/0!'"):
        read_outlines(save("lon,lat\n135,60\n#DIV/0!,61\n"), FRAME)


def test_gnss_directions_turn_with_the_meridian(save):
    geodesy = read_geodesy(FRAME, gnss=save(GNSS))
    north, east, _ = geodesy.direction[4, 0]
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(-2 * np.sin(np.radians(59.9)), abs=0.01)


def test_a_reference_site_cancels_a_shift_of_the_whole_network(save):
    geodesy = read_geodesy(FRAME, gnss=save(GNSS), gnss_reference="B")
    assert geodesy.values_m == pytest.approx([0.3, -0.2, -0.01])
    assert geodesy.project(np.tile([0, 0, 1.0], (2, 1))) == pytest.approx([0, 0, 0])
    with pytest.raises(InputError, match=r"no .* offset for C"):
        read_geodesy(FRAME, gnss=save(GNSS), gnss_reference="C")


def test_a_line_lengthens_by_the_strain_along_it(save):
    header = "from,from_longitude,from_latitude,to,to_longitude,to_latitude,length_change_m,sigma_m\n"
    geodesy = read_geodesy(FRAME, trilateration=save(header + "P,135.2,60.1,Q,134.9,60.0,0.1,0.01\n"))
    assert "P-Q" in Observations(None, geodesy).without(["Q"]).left_out
    points, _ = geodesy.points()
    stretched = np.pad(1e-2 * points + 5.0, ((0, 0), (0, 1)))
    assert geodesy.project(stretched) == pytest.approx(1e-2 * np.linalg.norm(points[0] - points[1]))


def test_layers_convert_stated_units_and_name_a_bad_line(save):
    layers = read_layers(save("Depth (m);Vp (m/s);Vs (m/s);Rho (kg/m3);Qp;Qs\n0;5000;3000;2500;400;200\n"))
    assert (layers.vp_km_s[0], layers.density_g_cm3[0]) == (5, 2.5)
    header = "top_km;vp_km_s;vs_km_s;density_g_cm3;qp;qs\n"
    with pytest.raises(InputError, match=r"line 3: vp 3 km/s with vs 6"):
        read_layers(save(header + "0;5;3;2.5;400;200\n2;3;6;2.5;400;200\n"))
    with pytest.raises(InputError, match="decimals or thousands"):
        read_layers(save(header + "0;5.5;3;2.5;1,000;200\n"))


def test_foreshocks_are_not_drawn_as_aftershocks(save):
    text = "time,lat,lon,depth\n2020-01-01T08:00:00+09:00,60,135,3\n2020-01-01T00:00:01Z,60,135,7\n"
    assert read_aftershocks(save(text), FRAME, "2020-01-01T00:00:00Z")[:, 2].tolist() == [7]


def test_outlines_come_from_geojson_or_a_table(save):
    feature = (
        '{"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [[[135, 60, 0], [135, 61, 0]]]}}'
    )
    for text in (feature, "lon,lat\n135,60\n135,61\n"):
        (line,) = read_outlines(save(text), FRAME)
        assert line == pytest.approx(np.array([[0, 0], [111.4, 0]]), abs=0.1)
