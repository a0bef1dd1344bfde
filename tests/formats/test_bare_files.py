"""Files that do not name their columns, or that come in parts. The small ones are synthetic."""

from datetime import UTC, datetime

import numpy as np
import pytest

from faultvolume.data.geodesy.reading import read_geodesy
from faultvolume.data.geodesy.settings import GeodesySettings
from faultvolume.errors import InputError
from faultvolume.formats.earth.layers import read_layers
from faultvolume.formats.records.detect import read_files
from faultvolume.model.frame import LocalFrame


def saved(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return [folder / name for name in files]


def layers_of(folder, text):
    return read_layers(saved(folder, {"model": text})[0])


LAYERS = {
    "fk": "3 2.8 4.9 2.5 100 200\n17 3.5 6.1 2.7 100 200\n0 4.5 7.9 3.3 100 200",
    "WISP": "3\n4.9 2.8 2.5 3 200 100\n6.1 3.5 2.7 17 200 100\n7.9 4.5 3.3 90 200 100\n",
    "tops": "A model\n=======\n0,2.5,4.9,2.8 ! sediment\n3,2.7,6.1,3.5\n20,3.3,7.9,4.5 # mantle\n",
    "decimal commas": "4,9;2,8;0\n6,1;3,5;3\n7,9;4,5;20\n",
    "nodes": "0 4.9 2.8 2.5\n3 4.9 2.8 2.5\n3 6.1 3.5 2.7\n20 6.1 3.5 2.7\n"
    "mantle\n20 7.9 4.5 3.3\n90 7.9 4.5 3.3",
    "1/Q": "H(KM) VP VS QP QS\n3 4.9 2.8 .005 .01\n17 6.1 3.5 .005 .01\n0 7.9 4.5 0 0\n",
}


@pytest.mark.parametrize("kind", LAYERS)
def test_layers_are_read_in_any_order_that_physics_settles(tmp_path, kind):
    layers = layers_of(tmp_path, LAYERS[kind])
    found = [layers.top_km.tolist(), layers.vp_km_s.tolist(), layers.vs_km_s.tolist()]
    assert found == [[0, 3, 20], [4.9, 6.1, 7.9], [2.8, 3.5, 4.5]]
    if kind in ("fk", "WISP", "1/Q"):
        assert (layers.qp[0], layers.qs[0]) == (200, 100)


def test_a_gradient_keeps_its_travel_time(tmp_path):
    layers = layers_of(tmp_path, "0 5 2.9 2.5\n30 7 4 3\n30 8 4.5 3.3\n2000 12.8 6.9 5.1\n3000 8.2 0 10\n")
    assert 30 / layers.mean_vs_above(30) == pytest.approx(30 / 1.1 * np.log(4 / 2.9), rel=1e-3)
    assert layers.top_km[-1] <= 800


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "3 4.9 2.8 2.5\n17 6.1 3.5 2.7\n40 7.9 4.5 3.3",
            "depths: thickness_km vp_km_s vs_km_s density_g_cm3",
        ),
        ("3 NaN 4.9 2.5\n17 3.5 6.1 2.7\n0 4.5 7.9 3.3", "line 1, column no. 2: there is no value"),
        ("0 4900 2800 2500\n3 6100 3500 2700", "no order of them"),
        ("0 4.9 2.5\n3 6.1 2.7\n20 7.9 3.3", "Add a first line"),
        ("0 1.8 .4 1.8\n30 2.2 .8 2\n700 6 3.5 2.7", "may be in metres"),
        ("0 4.9 2.8 2.5\n3 6.1 3.5\n20 7.9 4.5 3.3", "line 2: 3 values"),
    ],
)
def test_layers_that_physics_does_not_settle_are_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        layers_of(tmp_path, text)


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
