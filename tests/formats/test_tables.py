from datetime import datetime
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultvolume.data.dataset import Observations
from faultvolume.data.geodesy.reading import read_geodesy
from faultvolume.data.geodesy.settings import GeodesySettings
from faultvolume.errors import InputError
from faultvolume.formats.earth.layers import read_layers
from faultvolume.formats.linslipinv import read_rows
from faultvolume.formats.tables.places import read_aftershocks, read_outlines, read_stations
from faultvolume.model.frame import LocalFrame

FRAME = LocalFrame(135.0, 60.0)
GNSS = """site,longitude,latitude,east_m,north_m,up_m,sigma_east_m,sigma_north_m,sigma_up_m
A,135.1,60.1,0.25,-0.125,0.01,0.002,0.003,0.006
B,137.0,59.9,-0.05,0.075,0.02,0.002,0.003,0.006
"""
VALUES = [0.25, -0.125, 0.01, -0.05, 0.075, 0.02]


def read(**keys):
    files = {
        f"geodesy.{kind}": [keys.pop(kind)] for kind in ("gnss", "levelling", "trilateration") if kind in keys
    }
    return read_geodesy(files, GeodesySettings(gnss="a table", **keys).model_dump(), FRAME)


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    def write(text, encoding="utf-8"):
        path = tmp_path_factory.mktemp("tables") / "table.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


def test_the_offsets_of_two_earthquakes_are_summed_by_place(save):
    foreshock = "lon,lat,east_mm,north_mm,sigma_east_mm,sigma_north_mm\n"
    foreshock += "136,60,9,9,1,1\n137,59.9,10,-20,1.5,4\n135.1,60.1,30,40,1.5,4"
    files = {"geodesy.gnss": [save(GNSS)], "geodesy.gnss_add": [save(foreshock)]}
    settings = GeodesySettings(gnss="a table").model_dump()
    geodesy = read_geodesy(files, settings, FRAME)
    assert geodesy.values_m == pytest.approx([0.28, -0.085, -0.04, 0.055])
    assert geodesy.sigma_m == pytest.approx([0.0025, 0.005] * 2)
    notes = " ".join(geodesy.notes)
    assert "it lacks are left out: A up, B up" in notes and "only it has are left out: S1 east" in notes
    with pytest.raises(InputError, match="no site in common"):
        read_geodesy(files | {"geodesy.gnss_add": [save(GNSS.replace(",13", ",14"))]}, settings, FRAME)


def test_rows_that_hold_a_whole_word_are_skipped(save):
    table = save(GNSS + "25,135.3,60.2,0.1,0.1,0.1,-1,-1,-1\n")
    geodesy = read(gnss=table, gnss_skip_rows=["25", "Z"])
    assert geodesy.values_m.tolist() == VALUES
    notes = " ".join(geodesy.notes)
    assert "hold 25 are skipped: line 4" in notes and "no row holds the word Z" in notes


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
    geodesy = read(gnss=save(text, encoding))
    assert geodesy.values_m.tolist() == VALUES
    assert geodesy.sigma_m.tolist() == [0.002, 0.003, 0.006] * 2


def test_units_come_from_the_header_and_what_is_passed_over_is_noted(save):
    text = "Sta Lon Lat East (mm) dN(cm) agency\nA 135.1 60.1 250 -12.5 X\nB 137 59.9 -50 7.5 Y\n"
    geodesy = read(gnss=save(text))
    assert geodesy.values_m == pytest.approx([0.25, -0.125, -0.05, 0.075])
    notes = " ".join(geodesy.notes)
    assert "not used: agency" in notes and "no sigmas" in notes and "2 of 2 sites have no vertical" in notes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.25", "0.2S", r"line 2, column east_m: '0.2S' is not a number"),
        ("135.1", "", "line 2, column longitude: there is no value"),
        ("0.25", "250", "line 2.*outside"),
        ("0.25", "0.25²", "line 2.*not a number"),
        ("135.1", "-135.1W", "line 2.*not a number"),
        ("A,", '"A,', "line 2: a quotation mark"),
        ("up_m\nA", "up_m\n,deg,deg,mm,m,m,m,m,m\nA", "east_m has mm under it"),
        ("B,137.0,59.9", "B,135.1,60.1", "line 3: B has -0.05 m where A, at the same place on line 2"),
        ("0.25", "0,25", "line 2: 10 values under 9 headings"),
        (",east_m", ",east", "no unit is stated for east.*geodesy.units.gnss"),
        (",north_m", ",nrth_m", "line 1: no column for north_m"),
        (",up_m", ",de_mm", "both mean east_m"),
        ("B,", "A,", "line 3: A is also at line 2"),
        ("0.006\nB", "0\nB", "line 2.*outside"),
        ("137.0", "-137.0", "line 3: the site is more than"),
    ],
)
def test_a_fault_is_named_with_its_place(save, old, new, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read(gnss=save(GNSS.replace(old, new)))


def test_a_row_that_starts_with_a_hash_is_never_dropped_in_silence(save):
    geodesy = read(gnss=save(GNSS + "#3,135,60,0.1,0.1,0.1,1,1,1\n"))
    assert "start as comments do were not read: line 4" in geodesy.notes[0]
    with pytest.raises(InputError, match="line 3, column lon: '#DIV/0!'"):
        read_outlines(save("lon,lat\n135,60\n#DIV/0!,61\n"), FRAME)


def test_gnss_directions_turn_with_the_meridian(save):
    geodesy = read(gnss=save(GNSS))
    north, east, _ = geodesy.direction[4, 0]
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(-2 * np.sin(np.radians(59.9)), abs=0.01)


def test_a_reference_site_cancels_a_shift_of_the_whole_network(save):
    geodesy = read(gnss=save(GNSS), gnss_reference="B")
    assert geodesy.values_m == pytest.approx([0.3, -0.2, -0.01])
    assert projected(geodesy, np.tile([0, 0, 1.0], (2, 1))) == pytest.approx([0, 0, 0])
    with pytest.raises(InputError, match=r"no .* offset for C"):
        read(gnss=save(GNSS), gnss_reference="C")


def test_a_line_lengthens_by_the_strain_along_it(save):
    header = "from,from_longitude,from_latitude,to,to_longitude,to_latitude,length_change_m,sigma_m\n"
    geodesy = read(trilateration=save(header + "P,135.2,60.1,Q,134.9,60.0,0.1,0.01\n"))
    assert "P-Q" in Observations.of(geodesy).without(["Q"]).left_out
    points, _ = geodesy.points()
    stretched = np.pad(1e-2 * points + 5.0, ((0, 0), (0, 1)))
    assert projected(geodesy, stretched) == pytest.approx(1e-2 * np.linalg.norm(points[0] - points[1]))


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


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("site lon lat east north\n(deg) (deg) (mm) (cm)\n", {}),
        ("# site lon lat east north\n# - deg deg mm cm\n", {}),
        ('"site" "Lon (°E)" "Lat (°N)" "East\noffset, mm" "ΔN [cm]"\n', {}),
        ("site lon lat east north_cm\n", {"units": {"gnss": "mm"}}),
        ("", {"columns": {"gnss": ["site", "lon", "lat", "east_mm", "north_cm"]}}),
    ],
)
def test_units_and_headings_may_be_stated_elsewhere(save, header, keys):
    rows = "A 135°06'E 60.1N 250 -12.5  # good\nB 137 59.9 -50 7.5\nEnd\n"
    geodesy = read(gnss=save(header + rows), **keys)
    assert geodesy.values_m == pytest.approx([0.25, -0.125, -0.05, 0.075])
    assert geodesy.position_km[0, 0] == pytest.approx(np.array(FRAME.to_local(135.1, 60.1)))


def test_a_quoted_cell_may_span_lines(save):
    geodesy = read(gnss=save(GNSS.replace("A,", '"A,\nthe pier",')))
    assert geodesy.site[0] == "A, the pier" and geodesy.values_m.tolist() == VALUES


def test_a_gap_mark_is_never_taken_for_an_offset(save):
    geodesy = read(gnss=save(GNSS.replace("0.25", "-9999").replace("0.006\nB", "\nB")))
    assert geodesy.values_m.tolist() == VALUES[1:] and geodesy.sigma_m[1] == 0.006
    assert "-9999 in east_m" in geodesy.notes[0] and "gets the largest" in geodesy.notes[-1]
    path = save("bm,lon,lat,dh_mm\nA,135,60,12\nB,135.1,60,-999\nC,135.2,60,15\n")
    with pytest.raises(InputError, match=r"line 3.*-999 could be.*geodesy.missing_values"):
        read(levelling=path)
    assert read(levelling=path, missing_values=[-999]).site == ("A", "C")
    assert read(levelling=path, missing_values=[]).values_m[1] == pytest.approx(-0.999)


def test_repeats_count_once(save):
    again = GNSS.splitlines()[1] + "\nB2,137.0001,59.9,-0.055,0.075,,0.004,0.003,\n"
    geodesy = read(gnss=save(GNSS + again))
    assert geodesy.values_m == pytest.approx([0.25, -0.125, 0.01, -0.051, 0.075, 0.02])
    assert geodesy.sigma_m == pytest.approx([0.002, 0.003, 0.006] * 2)
    assert "used once: A" in geodesy.notes[-2] and "averaged: B (with B2)" in geodesy.notes[-1]
    assert read(gnss=save(GNSS + again), gnss_reference="B2").site == ("A",) * 3
    lines = "from,lon1,lat1,to,lon2,lat2,dl_cm\nP,135.2,60,Q,135,60,10\nQ,135,60,P,135.2,60,11\n"
    assert read(trilateration=save(lines)).values_m == pytest.approx([0.105])


def test_all_problems_of_all_tables_come_together(save):
    gnss = GNSS + "C,135,60,x,0,0,1,1,1\nD,135,61,0,0,0,-1,1,1\nE,135\nA,136,60,0,0,0,1,1,1\n"
    with pytest.raises(
        InputError, match=r"(?s)line 4.*line 5.*line 6.*line 7.*no column for height_change_m"
    ):
        read(gnss=save(gnss), levelling=save("bm,lon,lat,height_m\nA,135,60,1\n"))


def test_a_workbook_is_known_by_its_content(save):
    path, book = save(""), openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("events")
    for row in ([], [None, "time", "lon", "lat", "depth"], [None, datetime(2019, 12, 31, 23), 135, 60, 3]):
        sheet.append(row)
    sheet.append([None, datetime(2020, 1, 1, 1), 135, 60, 7.5, "a remark beside the table"])
    book.save(path)
    notes = []
    assert read_aftershocks(path, FRAME, "2020-01-01T00:00:00Z", notes)[:, 2].tolist() == [7.5]
    assert "sheets not used: Sheet" in notes[0]
    sheet["E4"] = "=3+4"
    book.save(path)
    with pytest.raises(InputError, match="sheet events, row 4, column depth: the formula has no stored"):
        read_aftershocks(path, FRAME, "2020-01-01T00:00:00Z")
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="events, events Copy each hold"):
        read_aftershocks(path, FRAME, "2020-01-01T00:00:00Z")
    for content, message in ((path.read_bytes()[:500], "damaged"), (b"\xd0\xcf\x11\xe0", r"old \.xls")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            read_layers(path)


def test_a_file_past_the_limit_is_refused_unread(save):
    path = save(GNSS)
    with path.open("ab") as file:
        file.truncate(101_000_000)
    with pytest.raises(InputError, match="the limit is 100 MB"):
        read(gnss=path)


def test_layers_may_give_thicknesses_and_lack_density_and_q(save):
    notes = []
    layers = read_layers(save("H(km) Vp Vs\n2 5 3\n10.5 6 3.5\ninf 8 4.5\n"), notes)
    assert layers.top_km.tolist() == [0, 2, 12.5]
    assert layers.density_g_cm3 == pytest.approx([2.535, 2.717, 3.291], abs=1e-3)
    assert (layers.qp[0], layers.qs[0]) == (600, 300) and "Brocher" in notes[0]
    with pytest.raises(InputError, match="line 3: top puts this layer's top at 3 km, and thickness at 2"):
        read_layers(save("top,thickness,vp,vs\n0,2,5,3\n3,,6,3.5\n"))
    with pytest.raises(InputError, match="may be in metres"):
        read_layers(save("thickness,vp,vs\n500,5,3\n0,6,3.5\n"))
    with pytest.raises(InputError, match=r"vs of 0\.4 km/s goes down to 30 km, so depth may be in metres"):
        read_layers(save("depth,vp,vs\n0,1.8,.4\n30,2.2,0.8\n400,4,2\n700,6,3.5\n"))
    assert read_layers(save("depth,vp,vs\n0,1.8,.4\n2,2.2,0.8\n5,4,2\n15,6,3.5\n")).top_km[-1] == 15
    with pytest.raises(InputError, match="several orders of them"):
        read_layers(save("0 5 3\n2 6 3.5\n"))


@pytest.mark.parametrize(
    ("heading", "before", "after"),
    [
        ("time", "2020/01/13 11:59:59.5", "2020-01-13 12:00:01 UTC"),
        ("time (JST)", "2020-01-13 20:59", "2020-01-13 21:01"),
        ("time", "20200113115959", "20200113T120001Z"),
        ("time", "13 Jan 2020 11:59", '"January 13, 2020 12:01 PM"'),
        ("date,time", "1/13/2020,12:30 AM", "2/1/2020,1:00"),
        ("date,time", "13.01.2020,11:59:60", "01.02.2020,00:00:00"),
        ("date", "2020-01-12", "2020-01-13"),
        ("year,month,day,hour,min,sec", "2.02e3,1,13,11,59,7.5", "2020,1,13,12,0,0.5"),
    ],
)
def test_times_in_their_usual_spellings(save, heading, before, after):
    text = f"{heading},lat,lon,depth\n{before},60,135,3\n{after},60,135,7\n"
    assert read_aftershocks(save(text), FRAME, "2020-01-13T12:00:00Z")[:, 2].tolist() == [7]


@pytest.mark.parametrize("time", ["01/02/2020 10:00", "20/01/13", "43843.5", "2020-01-13 10:00 CST"])
def test_an_ambiguous_time_is_refused(save, time):
    with pytest.raises(InputError, match=r"line 2: .*(month first|unclear)"):
        read_aftershocks(save(f"time,lat,lon,depth\n{time},60,135,3\n"), FRAME, "2020-01-13T12:00:00Z")


def test_stations_from_fdsn_text_or_a_table(save):
    text = "#Network | Station | Latitude | Longitude | SiteName\n" + "CI|CLC|35.8|242.5|China Lake, CA\n" * 2
    assert read_stations(save(text))[0] == {"CI.CLC": (-117.5, 35.8)}
    assert read_stations(save("STATION_NAME,LAT,LON,STATION_ID\nKobe,34,135,007\n"))[0] == {"007": (135, 34)}
    with pytest.raises(InputError, match=r"line 4: CI\.CLC is 11.1 km from its position at line 2"):
        read_stations(save(text + "CI|CLC|35.9|-117.5|moved\n"))


def test_fortran_rows_are_not_split_at_decimal_commas_or_skipped(save):
    assert read_rows(save("1,2, 3.5 ! remark\n"))[0].numbers == [1, 2, 3.5]
    for text in ("0,3 4,80 2,6\n", "O.3 4.8 2.6 2.3\n"):
        with pytest.raises(InputError, match="line 1"):
            read_rows(save(text))


def projected(geodesy, offsets):
    """The data from offsets (point, [north, east, up]), as those of one tensor in one cell."""
    greens = SimpleNamespace(offsets=lambda sources, points_km: offsets[..., None, None])
    return geodesy.kernels(greens, None)[0, :, 0]
