"""SYNTHETIC GNSS positions in each form of file give the same metres at the same times."""

import tempfile
from pathlib import Path

import gnss_records as gnss
import numpy as np
import pytest
from gnss_records import ORIGIN, TIMES_S
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from faultvolume.formats.records.positions import read_positions
from faultvolume.formats.tables.clocks import gps_ahead_s
from faultvolume.formats.tables.positions import Layout

VALUES = gnss.motion()
# 1 January 2020 was the Wednesday of GPS week 2086, and modified Julian day 58849.
WEEK, OF_WEEK_S = 2086, 3 * 86400 + 18


def read(folder, files, **layout):
    for name, text in files.items():
        (folder / name).write_text(text)
    return read_positions(sorted(folder.iterdir()), Layout(ORIGIN.timestamp, **layout))


def assert_same(reading, values=VALUES, tolerance_m=1e-7):
    """Up to a constant in each component."""
    assert not reading.problems
    found = {each.channel[-1]: each for each in reading.recordings}
    assert sorted(found) == ["E", "N", "Z"]
    for name, row in zip("ENZ", values, strict=True):
        record = found[name]
        assert (record.station, record.dt_s) == ("AAAA", 1)
        assert record.start - ORIGIN.timestamp == pytest.approx(TIMES_S[0], abs=0.01)
        metres = record.values * (record.scale or 1)
        np.testing.assert_allclose(metres - metres[0], row - row[0], atol=tolerance_m)


@pytest.mark.parametrize(
    ("heading", "written"),
    [
        ("time", lambda t: t),
        ("time", lambda t: ORIGIN.timestamp + t),
        ("time", lambda t: ORIGIN + t),
        ("datetime", lambda t: (ORIGIN + t + 9 * 3600).strftime("%Y-%m-%dT%H:%M:%S+09:00")),
        ("GPST", lambda t: (ORIGIN + t + 18).strftime("%Y/%m/%d %H:%M:%S")),
        ("date,time", lambda t: (ORIGIN + t).strftime("%Y-%m-%d,%H:%M:%S")),
        ("gps_week,sow", lambda t: f"{WEEK},{OF_WEEK_S + t}"),
        ("sow", lambda t: OF_WEEK_S + t),
        ("mjd", lambda t: f"{58849 + t / 86400:.9f}"),
        ("mjd,sod", lambda t: f"{58849 + t // 86400},{t % 86400}"),
        ("sod", lambda t: t % 86400),
        ("year,doy,hour,minute,second", lambda t: (ORIGIN + t).strftime("%Y,%j,%H,%M,%S")),
        ("year,month,day,hour,minute,second", lambda t: (ORIGIN + t).strftime("%y,%m,%d,%H,%M,%S")),
    ],
)
def test_each_way_to_write_the_time_across_a_new_year(tmp_path, heading, written):
    text = gnss.text_of(VALUES, list(map(written, TIMES_S)), f"{heading},east_m,north_m,up_m")
    assert_same(read(tmp_path, {"AAAA.csv": text}))


def test_leap_seconds_are_those_of_the_example_earthquakes():
    days = ("1980-06-01", "2011-03-11", "2015-04-25", "2015-09-16", "2019-07-06")
    assert [gps_ahead_s(type(ORIGIN)(day).timestamp) for day in days] == [0, 15, 16, 17, 18]


@settings(max_examples=15)
@given(
    st.permutations(range(4)),
    st.sampled_from([("m", 1), ("cm", 100), ("mm", 1000)]),
    st.sampled_from([",", ";", "\t", " "]),
    st.sets(st.integers(1, len(TIMES_S) - 2), max_size=20),
    st.booleans(),
)
def test_any_order_unit_and_separator_with_missing_rows(order, unit, separator, missing, backwards):
    headings = np.array(["time", *(f"{name}({unit[0]})" for name in ("east", "north", "up"))])
    rows = np.delete(np.vstack([TIMES_S, unit[1] * VALUES]).T, list(missing), axis=0)[:: 1 - 2 * backwards]
    lines = [headings[order], *([f"{value:.6f}" for value in row] for row in rows[:, order])]
    expected = VALUES.copy()
    expected[:, list(missing)] = np.nan
    with tempfile.TemporaryDirectory() as folder:
        assert_same(read(Path(folder), {"AAAA.txt": "\n".join(map(separator.join, lines))}), expected)


@pytest.mark.parametrize("header", ["x,y,z", "longitude,latitude,height"])
def test_geocentric_and_geographic_positions_against_proj(tmp_path, header):
    steps = "+proj=pipeline +step +inv +proj=topocentric +ellps=WGS84 +lon_0=-71.2 +lat_0=-30.6 +h_0=200"
    if header != "x,y,z":
        steps += " +step +inv +proj=cart +ellps=WGS84"
    rows = zip(TIMES_S, *Transformer.from_pipeline(steps).transform(*VALUES), strict=True)
    text = f"time,{header}\n" + "".join(",".join(f"{value:.11f}" for value in row) + "\n" for row in rows)
    reading = read(tmp_path, {"AAAA.csv": text})
    assert_same(reading, tolerance_m=3e-5)
    assert (reading.recordings[0].longitude, reading.recordings[0].latitude) == pytest.approx((-71.2, -30.6))


def test_a_file_a_component_and_a_file_with_no_headings(tmp_path):
    for folder in ("each", "bare"):
        (tmp_path / folder).mkdir()
    files = {
        f"AAAA.{letter}": "".join(
            f"{time} {100 * value:.4f}\n" for time, value in zip(TIMES_S, row, strict=True)
        )
        for letter, row in zip("enu", VALUES, strict=True)
    }
    assert_same(read(tmp_path / "each", files, headings=["time", "displacement"], unit="cm"))
    bare = {"AAAA.txt": gnss.text_of(VALUES[[1, 0, 2]], header="")}
    assert "their order is never guessed" in read(tmp_path / "bare", bare).problems[0]
    assert_same(read(tmp_path / "bare", bare, headings=["time", "north_m", "east_m", "up_m"]))


def test_one_file_may_hold_many_sites_and_nines_mark_a_gap(tmp_path):
    marked = VALUES.copy()
    marked[2, [7, 9]] = -9999, np.inf
    lines = gnss.text_of(marked).splitlines()
    rows = [f"{site},{line}" for line in lines[1:] for site in ("0550", "0551")]
    reading = read(tmp_path, {"all.csv": "\n".join([f"site,{lines[0]}", *rows])})
    assert [each.station for each in reading.recordings] == ["0550"] * 3 + ["0551"] * 3
    np.testing.assert_allclose(
        reading.recordings[-1].values, np.where(np.abs(marked) > 99, np.nan, marked)[2]
    )


@pytest.mark.parametrize(
    "table",
    [
        "network,station,location,channel,latitude,longitude,gain\n{rows}",
        # As G-FAST writes it.
        "# net,sta,loc,chan,lat,lon,gain\n{spaced}",
    ],
)
def test_miniseed_takes_its_gain_and_position_from_a_table_of_channels(tmp_path, table):
    counts = np.rint(1e6 * VALUES).astype(np.int32)
    stream = gnss.stream_of("AAAA", counts)
    for trace in stream:
        trace.stats.location = "00"
    stream.write(str(tmp_path / "day.001"), format="MSEED")
    # As a spreadsheet leaves the location, and a person the network.
    rows = "".join(f"xx,AAAA,0,LX{name},40.3,220.1,1e6\n" for name in "ENZ")
    reading = read(tmp_path, {"channels.txt": table.format(rows=rows, spaced=rows.replace(",", " "))})
    assert_same(reading)
    assert (reading.recordings[0].longitude, reading.recordings[0].latitude) == pytest.approx((-139.9, 40.3))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace("\n5.0,", "\n5.4,"), "line 127: its time is not a whole number of steps"),
        (lambda text: text.replace("\n5.0,", "\n6.0,"), "line 127: a later row has this time"),
        (lambda text: text.replace("\n5.0,", "\n,"), "line 127 has no time"),
        (lambda text: text.replace("east_m,north_m,up_m", "x,y,z"), "not geocentric positions"),
        (lambda text: gnss.text_of(VALUES, TIMES_S + 5e6), "not near the earthquake"),
    ],
)
def test_bad_text_is_named_with_its_place(tmp_path, change, message):
    (problem,) = read(tmp_path, {"AAAA.csv": change(gnss.text_of(VALUES))}).problems
    assert "AAAA.csv" in problem and message in problem
