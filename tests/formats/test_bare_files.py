"""Files that do not name their columns, or that come in parts. The small ones are synthetic."""

from datetime import UTC, datetime

import numpy as np
import pytest
import yaml

from faultvolume.data.geodesy.reading import read_geodesy
from faultvolume.data.geodesy.settings import GeodesySettings
from faultvolume.errors import InputError
from faultvolume.formats.records.detect import read_files
from faultvolume.model.frame import LocalFrame
from faultvolume.model.mesh import Box

BOX = Box(0, 90, np.linspace(-3, 3, 4), np.linspace(-12, 12, 7), np.linspace(0, 15, 6))


def saved(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return [folder / name for name in files]


def gnss_of(paths, **settings):
    section = GeodesySettings(gnss="x", **settings).model_dump()
    geodesy = read_geodesy({"geodesy.gnss": paths}, section, LocalFrame(20, 40))
    return dict(zip(zip(geodesy.site, geodesy.component, strict=True), geodesy.values_m, strict=True))


def test_gnss_needs_no_site_column(tmp_path):
    paths = saved(tmp_path, {"a": "lon lat e_m n_m\n=====\n20.1 40 .1 .2 ! a remark\n20 40.1 .3 .4\n"})
    assert gnss_of(paths) == {
        ("S1", "east"): 0.1,
        ("S1", "north"): 0.2,
        ("S2", "east"): 0.3,
        ("S2", "north"): 0.4,
    }
    with pytest.raises(InputError, match="line 3, column site: there is no value"):
        gnss_of(saved(tmp_path, {"a": "site,lon,lat,e_m,n_m\nA,20.1,40,.1,.2\n,20,40.1,.3,.4\n"}))


def test_a_far_reference_site_is_left_out_and_twin_monuments_are_averaged(tmp_path):
    rows = [
        "A,20.1,40.1,4,3,.3,.3",
        "B,20.1,40.1001,8,3,.3,.3",
        "C,19.9,40,-80,60,.3,.3",
        "FAR,58,56,1,0,1,1",
    ]
    found = gnss_of(saved(tmp_path, {"a": "\n".join(["id,lon,lat,e_mm,n_mm,se_mm,sn_mm", *rows])}))
    assert {site for site, _ in found} == {"A", "C"} and found["A", "east"] == pytest.approx(0.006)


def test_files_of_one_component_are_joined_by_position_or_site(tmp_path):
    files = {
        "ew.dat": "40 20.1 1\n40.1 20 2\n",
        "gps_NS.txt": "40.1 20 4\n40 20.1 3\n",
        "up.dat": "40.1 20 5\n",
    }
    columns = {"gnss": ["lat", "lon", "offset_cm"]}
    expected = {("S1", "east"): 1, ("S1", "north"): 3, ("S2", "east"): 2, ("S2", "north"): 4, ("S2", "up"): 5}
    found = gnss_of(saved(tmp_path, files), columns=columns)
    assert {key: 100 * value for key, value in found.items()} == pytest.approx(expected)
    with pytest.raises(InputError, match="a file a component"):
        gnss_of(saved(tmp_path, files | {"other.dat": ""}), columns=columns)
    named = {
        "east.csv": "site,lon,lat,east_m\nA,20,40,1\nB,21,40,2",
        "north.csv": "site,lon,lat,north_m\nB,21,40,3",
    }
    assert gnss_of(saved(tmp_path, named)) == {("A", "east"): 1, ("B", "east"): 2, ("B", "north"): 3}


def test_the_line_that_a_bare_table_is_given_reads_it(tmp_path):
    psvelo = saved(tmp_path, {"a": "20.1 40.1 120 -45 2 2 0 AAAA\n19.9 40.05 -80 60 2 2 0.1 BBBB\n"})
    parts = saved(
        tmp_path, {"ew": "40.1 20.1 .12 .01\n40 20 .3 .01", "ns": "40.1 20.1 -.045 .01\n40 20 0 .01"}
    )
    for paths, site in ((psvelo, "AAAA"), (parts, "S1")):
        with pytest.raises(InputError) as refusal:
            gnss_of(paths)
        found = gnss_of(paths, **yaml.safe_load(str(refusal.value).split("`")[1])["geodesy"])
        assert (found[site, "east"], found[site, "north"]) == pytest.approx((0.12, -0.045))


@pytest.mark.parametrize(
    ("heading", "row", "epochs"),
    [
        ("site", "{site}", 3),
        ("remark", "-", 3),
        ("site date", "{site} 2020-01-0{day}", 2),
        ("site", "{site}", 3000),
    ],
)
def test_a_time_series_is_not_averaged(tmp_path, heading, row, epochs):
    rows = [
        f"{lon} 40 {day}.5 0 " + row.format(site=site, day=day)
        for site, lon in (("A", 20.1), ("B", 20.2))
        for day in range(1, epochs + 1)
    ]
    with pytest.raises(InputError, match=f"line 2: .* has {epochs} rows, so this is a time series"):
        gnss_of(saved(tmp_path, {"a": "\n".join([f"lon lat e_mm n_mm {heading}", *rows])}))


def test_offsets_that_their_neighbours_contradict_are_refused(tmp_path):
    def read(first_m, track_m, gnss=True):
        sites = [
            f"S{n},{20 + 0.1 * np.cos(n)},{40 + 0.1 * np.sin(n)},{0.2 if n else first_m},0" for n in range(6)
        ]
        grid = [(x, y) for x in np.linspace(-0.3, 0.3, 12) for y in np.linspace(-0.3, 0.3, 12)]
        points = [
            f"{20 + x},{40 + y},{track_m * np.sign(x) / (1 + 50 * (x * x + y * y))},.6,0,.8" for x, y in grid
        ]
        table, track = saved(
            tmp_path,
            {
                "gnss.csv": "\n".join(["site,lon,lat,e_m,n_m", *sites]),
                "track.csv": "\n".join(["lon,lat,los_m,look_east,look_north,look_up", *points]),
            },
        )
        files = {"geodesy.gnss": [table] * gnss, "geodesy.insar": [track]}
        section = GeodesySettings(gnss="x", insar_positive="towards").model_dump()
        return " ".join(read_geodesy(files, section, LocalFrame(20, 40), BOX).notes)

    assert "Warning" not in read(2, 1)
    with pytest.raises(InputError, match=r"S0 moved 28 m.* 0.2 m at most.*gnss_skip_rows: \[S0\]"):
        read(28, 1)
    with pytest.raises(InputError, match=r"\(track\) has offsets of up to 2.* where geodesy.gnss has 0.2 m"):
        read(0.2, 28)
    assert "no fault in a box 24 km long can give" in read(0.2, 28, gnss=False)


BARE = {"columns": {"gnss": ["lon", "lat", "e_mm", "n_mm", "u_mm", "se_mm", "sn_mm", "su_mm", "unused"]}}
LANDERS = {"gnss_skip_rows": ["WdowinskiEtAl", "VNDP"]}


@pytest.mark.parametrize(
    ("name", "place", "keys", "site", "east_m"),
    [
        ("ridgecrest2019/gnss.dat", (-117.6, 35.8), {}, "BEPK", -0.09892),
        ("ridgecrest2019_geodesy/gnss/GPS64_new.lldet", (-117.6, 35.8), BARE, "S1", 0.109),
        ("illapel2015/gnss/gnss_data", (-71.7, -31.6), {}, "PEDR", -0.5331),
        ("illapel2015/gnss/Illapel_GPS.in", (-71.7, -31.6), {}, "EMAT", -2.1681),
        ("gorkha2015/gnss", (84.7, 28.1), {"units": {"gnss": "cm"}}, "KKN4", -0.445),
        (
            "tohoku2011/gnss",
            (142.4, 38.3),
            {"columns": {"gnss": ["lat", "lon", "offset_m", "s_m"]}},
            "S1",
            0.0354,
        ),
        ("landers1992/gnss", (-116.4, 34.2), LANDERS, None, None),
    ],
)
def test_real_gnss_tables_are_read_as_they_came(example_data, name, place, keys, site, east_m):
    path = example_data(name)
    section = GeodesySettings(gnss="x", **keys).model_dump()
    paths = sorted(path.iterdir()) if path.is_dir() else [path]
    geodesy = read_geodesy({"geodesy.gnss": paths}, section, LocalFrame(*place))
    if site:
        assert geodesy.values_m[geodesy.site.index(site)] == pytest.approx(east_m)
    else:
        assert np.hypot(*geodesy.values_m.reshape(-1, 2).T).max() == pytest.approx(1.76, abs=0.01)


LISTING = """#ORIGIN
2020 01 01 00. 00. 10.
#STATIONS
3
LAT LONG DATE_BEGIN TIME_BEGIN DT DIVIDE DETREND FILTER INTEGRATE FILENAME
40.1 20.2  2020 01 01  00 00 02.5  0.01 100.  1 1 2  ACC_.txt
40.2 20.3  2020 01 01  00 00 04.0  0.1  1000. 0 2 0  SITE.10hz.nev
40.3 20.4  2020 01 01  00 00 04.0  0.01 100.  1 1 2  GONE.txt
"""
RECORDS = {"ACC_.txt": "0 1 2 3\n0.01 4 5 6\n", "SITE.10hz.nev": "0 0 0 0\n0.1 7 8 9\n"}


def test_records_that_processseis_lists(tmp_path):
    reading = read_files(saved(tmp_path, RECORDS | {"processseis.in": LISTING}))
    (note,), (_, east, _, _, _, up) = reading.notes, reading.recordings
    assert "GONE.txt" in note and not reading.problems
    assert (east.station, east.quantity, east.azimuth_deg, east.longitude) == (
        "ACC",
        "acceleration",
        90,
        20.2,
    )
    assert east.start == datetime(2020, 1, 1, tzinfo=UTC).timestamp() + 2.5
    assert (east.values * east.scale).tolist() == [0.02, 0.05]
    assert (up.station, up.quantity, up.dip_deg, up.values[1]) == ("SITE", "displacement", -90, 0.009)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.1  1000.", "0.2 1000.", "steps of 0.2 s"),
        ("01  00 00 02.5", "32 0 0 2", "no date"),
        (" 0 2 0", "", "13"),
    ],
)
def test_a_wrong_listing_is_refused(tmp_path, old, new, words):
    assert (
        words
        in read_files(saved(tmp_path, RECORDS | {"processseis.in": LISTING.replace(old, new)})).problems[0]
    )


def test_real_accelerometers_whose_pole_zero_files_misstate_their_input(example_data):
    reading = read_files(sorted(example_data("illapel2015/strong_motion").iterdir()))
    assert len(reading.recordings) == 9 and "input unit as COUNT" in "".join(reading.notes)
    for record in reading.recordings:
        assert record.quantity == "acceleration" and 1 / record.scale == pytest.approx(4.28e5, rel=1e-3)
