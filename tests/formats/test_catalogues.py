"""Catalogues in the layouts of agencies and programs. The small ones are synthetic."""

import numpy as np
import pytest
import yaml
from obspy import UTCDateTime
from obspy.core.event import Catalog, Event, Origin

from faultvolume.errors import InputError
from faultvolume.formats.tables.catalogue import read_catalogue
from faultvolume.model.frame import LocalFrame

FRAME, ORIGIN = LocalFrame(137, 37), "2021-03-04T05:06:07Z"
# Every file holds an event at 137.2 E, 37.1 N and 12 km, at 05:10:00.5 UTC.
PLACE_KM, AFTER_S = [*FRAME.to_local(137.2, 37.1), 12], 233.5
HYPODD = "   17  37.100000  137.200000  12.000  -2019.0 {} 2021  3  4  5 10  0.500  2.1 {}1\n"
GROWCLUST = "2021  3  4  5 {} 17  37.1  137.2  12.0  2.1 1 1 7 3 13 21 0.1 0.0 -1 -1 -1 37.3 137.4 7.2\n"
FILES = {
    "JMA felt": "地震の発生日,地震の発生時刻,震央地名,緯度,経度,深さ,Ｍ,最大震度\n"
    "2021/03/04,14:10:00.5,架空,37°06.0′N,137°12.0′E,12 km,不明,震度3\n"
    "2021/03/04,15:00,詳細不明,不明データ,不明データ,不明データ,不明,震度1\n",
    "JMA daily": "年 月 日 時 分 秒 緯度 経度 深さ(km) M 震央地名\n-----\n"
    "2021  3  4 14:10  0.5  37° 6.0'N 137°12.0'E   12     2.1  架空\n",
    "JMA record": "J2021030414100050 012 370600 034 1371200 045 120012321V   711   4135OFF SYNTHETIC\n",
    "JMA fixed depth": "J2021030414100050 012 3706   034 13712   045 12     21V   711   4135OFF SYNTHETIC\n",
    "hypoDD.reloc": HYPODD.format("150.2 -30.1 12.0 10.0 20.1", "0 0 55 40 -9.000 0.012 "),
    "hypoDD.loc, overflowing": HYPODD.format("-123456.7******** 12.0********", ""),
    "hypoDD headed": "ID LAT LON DEPTH YR MO DY HR MI SC\n17 37.1 137.2 12 2021 3 4 5 10 0.5\n",
    "event.dat": "20210304   5100050   37.1000   137.2000     12.000  2.1    0.15    0.51   0.02      17\n",
    "GrowClust": GROWCLUST.format("10  0.500"),
    "GrowClust, moved past the minute": GROWCLUST.format(" 9 60.500"),
    "evlist": "2021 3 4 5 10 0.500 37.1000 137.2000 12.00 2.10 0.000 0.000 0.000 17\n",
    "ZMAP": "137.2\t37.1\t2021.17\t3\t4\t2.1\t12\t5\t10\t0.5\n",
}


def read(folder, text, notes=None, aftershock_columns=None):
    (folder / "events").write_text(text)
    return read_catalogue(folder / "events", FRAME, ORIGIN, notes or [], columns=aftershock_columns)


def is_the_event(catalogue):
    return np.allclose(catalogue.position_km, [PLACE_KM]) and catalogue.time_s.tolist() == [AFTER_S]


@pytest.mark.parametrize("kind", FILES)
def test_each_layout_gives_the_same_event(tmp_path, kind):
    assert is_the_event(read(tmp_path, FILES[kind]))
    assert is_the_event(read(tmp_path, FILES[kind], aftershock_columns=["lon", "lat", "depth"]))


def quakeml(folder, events):
    Catalog(events).write(str(folder / "made.xml"), "QUAKEML")
    return (folder / "made.xml").read_text()


def origin(depth_m=12_000):
    return Origin(time=UTCDateTime(ORIGIN) + AFTER_S, longitude=137.2, latitude=37.1, depth=depth_m)


def test_quakeml_gives_each_preferred_origin(tmp_path):
    best, notes = origin(), ["-"]
    events = [
        Event(origins=[origin(3000), best], preferred_origin_id=best.resource_id),
        Event(origins=[origin()], event_type="not existing"),
        Event(origins=[origin(None)]),
        Event(),
    ]
    text = quakeml(tmp_path, events)
    assert is_the_event(read(tmp_path, text, notes))
    assert "withdrawn, and are left out: 2" in notes[1] and "1 of 2 events have no depth" in notes[2]
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, text[:-60])
    with pytest.raises(InputError, match="look like km"):
        read(tmp_path, quakeml(tmp_path, [Event(origins=[origin(km)]) for km in range(5, 11)]))


@pytest.mark.parametrize(
    "row", ["2021-03-04T05:10:00.5 37.1 137.2 12 2.1", "2021,3,4,5,10,0.5,137.2,37.1,12,2.1"]
)
def test_the_line_in_a_refusal_reads_a_bare_catalogue(tmp_path, row):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, row)
    assert is_the_event(read(tmp_path, row, **yaml.safe_load(str(refusal.value).split("`")[1])))


def test_every_bad_line_of_a_layout_is_named(tmp_path):
    good = FILES["GrowClust"]
    lines = [good, good[:40] + "\n", good.replace("37.1 ", "97.1 "), good.replace(" 3  4", " 2 30"), good]
    with pytest.raises(
        InputError, match=r"(?s)line 2: this is not.*line 3, column lat.*line 4: there is no such"
    ):
        read(tmp_path, "".join(lines))


@pytest.mark.parametrize(
    ("name", "place", "origin", "depth_km", "after_s"),
    [
        ("kobe1995/aftershocks.csv", (135, 34.6), "1995-01-16T20:46:51Z", 16.06, 0.86),
        ("ridgecrest2019/aftershocks/catalog.csv", (-117.6, 35.8), "2019-09-01T23:35:00Z", 1.9, 6.76),
    ],
)
def test_real_catalogues_are_read_as_they_came(example_data, name, place, origin, depth_km, after_s):
    path = example_data(name)
    events = read_catalogue(path, LocalFrame(*place), origin, [])
    assert len(events) == len(path.read_text().splitlines()) - 1
    assert (events.position_km[0, 2], events.time_s[0]) == pytest.approx((depth_km, after_s), abs=1e-4)
