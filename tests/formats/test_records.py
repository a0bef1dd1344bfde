"""Every format gives the same motion, or a message that names the cause."""

import gzip
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy
import pytest
import synthetic_records
from hypothesis import given, settings
from hypothesis import strategies as st
from synthetic_records import COUNTS, MOTION, SENSITIVITY, START

from faultvolume.errors import InputError
from faultvolume.formats.records import archives
from faultvolume.formats.records.detect import read_files
from faultvolume.formats.records.recording import direction_of
from faultvolume.observations import read_waveforms

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OBSPY = Path(obspy.__file__).parent / "io"
PZ = "SAC_PZs_XX_ABC_HNE"
NAMED = "* STATION : ABC\n* CHANNEL : HNE\n* INPUT UNIT : {}\n"
# The record comes first. Names hide the format wherever they need not tell the station.
FORMATS = {
    "miniSEED": {"a": synthetic_records.mseed(), "b": synthetic_records.station_xml()},
    "miniSEED, RESP": {"a": synthetic_records.mseed(), "b": synthetic_records.resp()},
    "SAC": {"a": synthetic_records.sac(), PZ: synthetic_records.pole_zero()},
    "SAC, big": {
        "a": synthetic_records.sac(form="big"),
        "b": synthetic_records.pole_zero(comments=NAMED.format("M")),
    },
    "SAC, text": {"a": synthetic_records.sac(form="text"), "b": synthetic_records.station_xml()},
    "K-NET": {"a": synthetic_records.knet()},
    "CSMIP V1": {"a": synthetic_records.csmip()},
    "CSMIP film": {"a": synthetic_records.csmip(volume=0)},
    "CSMIP V2": {"a": synthetic_records.csmip(volume=2)},
    "ESM": {"a": synthetic_records.esm()},
    "JMA": {"a": synthetic_records.jma().encode("cp932")},
    "PEER": {"RSN1_X_ABC090.AT2": synthetic_records.peer()},
    "PEER, old": {"ABC090.AT2": synthetic_records.peer(old=True)},
    "columns": {"RSN1_X_ABC090.csv": synthetic_records.columns()},
}
TEXTS = {
    "K-NET": synthetic_records.knet,
    "CSMIP": synthetic_records.csmip,
    "ESM": synthetic_records.esm,
    "JMA": synthetic_records.jma,
    "PEER": synthetic_records.peer,
}


def saved(folder, files):
    for name, content in files.items():
        Path(folder, name).write_bytes(synthetic_records.as_bytes(content))
    return [Path(folder, name) for name in files]


def reading_of(files):
    with tempfile.TemporaryDirectory() as folder:
        return read_files(saved(folder, files))


def only(files):
    reading = reading_of(files)
    assert not reading.problems
    (record,) = reading.recordings
    return record


def east(reading):
    (record,) = (record for record in reading.recordings if record.channel[-1] == "E")
    assert not record.fault
    return record


def same_motion(values, motion=MOTION):
    return np.allclose(values - values.mean(), motion - motion.mean(), rtol=0, atol=6e-4)


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_motion_time_and_place(tmp_path, name):
    saved(tmp_path, FORMATS[name])
    (trace,) = read_waveforms(tmp_path, quantity="acceleration", unit="g").select(component="E")
    stats = trace.stats
    assert same_motion(trace.data)
    assert (stats.quantity, stats.delta, stats.dip) == ("acceleration", 0.01, 0)
    assert stats.azimuth == (93 if name in ("miniSEED", "SAC, text") else 90)
    untimed = name.startswith(("PEER", "columns"))
    assert (stats.absolute_time, stats.starttime.timestamp) == (
        (False, 0) if untimed else (True, START.timestamp)
    )
    if untimed or "RESP" in name:
        assert "coordinates" not in stats
    else:
        assert (stats.coordinates.longitude, stats.coordinates.latitude) == (139.5, 35.5)


@settings(max_examples=30)
@given(
    st.sampled_from(list(TEXTS)),
    st.integers(3, 120),
    st.floats(0.01, 2.5),
    st.sampled_from(["utf-8-sig", "utf-16", "cp932"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_text_reads_alike_at_any_length_size_and_encoding(name, count, size, encoding, ending):
    motion = np.random.default_rng(count).normal(0, size, count)
    record = east(reading_of({"a": TEXTS[name](motion).replace("\n", ending).encode(encoding)}))
    assert same_motion(record.values * record.scale, motion)


@pytest.mark.parametrize("name", FORMATS)
def test_a_cut_file_is_never_read_as_whole(name):
    (first, content), *others = FORMATS[name].items()
    content = synthetic_records.as_bytes(content)
    whole = east(reading_of(FORMATS[name])).values
    for size in [
        *range(len(content) - 14, len(content)),
        *np.random.default_rng(0).integers(1, len(content), 10),
    ]:
        reading = reading_of({first: content[:size], **dict(others)})
        if not reading.recordings:
            assert any(first in message for message in reading.problems + reading.notes)
            continue
        values = east(reading).values
        assert np.array_equal(values, whole[: len(values)])
        # Only these state no count, so a cut between rows or records leaves a shorter, sound file.
        assert len(values) == len(whole) or name.startswith(("JMA", "columns", "miniSEED"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (synthetic_records.knet().replace("(s)  2", "(s)  3"), "states 300 samples, and 200 follow"),
        (synthetic_records.knet().replace("E-W", "7"), "Dir. is '7'"),
        (synthetic_records.esm() + "1.0\n", "states 200 samples, and 201 follow"),
        (synthetic_records.esm().replace("STREAM: HNE", "TIME_FIRST_SAMPLE_S: 201530.0"), "ITACA's first"),
        (synthetic_records.esm(units="cm/s"), "does not suit ACCELERATION"),
        (
            synthetic_records.esm().replace("LATITUDE_DEGREE: 35.5", "LATITUDE_DEGREE: 135.5"),
            "no place on Earth",
        ),
        (synthetic_records.peer().replace("E-0", "X-0", 1), "line 5: a sample is"),
        (synthetic_records.peer(component="??"), "does not end with a station and a direction"),
        (synthetic_records.jma().replace("SITE CODE", "SITE"), "the header has no SITE CODE"),
        (synthetic_records.jma() + "1.000,2.000\n", "line 208: 2 values, where 3"),
        (synthetic_records.jma().replace("2020 03 02", "03/02/2020"), "from the year down"),
        (synthetic_records.csmip().replace("units of g. ", "units of counts. "), "not one of acceleration"),
        (synthetic_records.sac(leven=False), "unevenly sampled"),
        (synthetic_records.mseed()[:-100], "cut short"),
        (synthetic_records.station_xml()[:-100], "is damaged"),
        (synthetic_records.pole_zero().replace("-400 560\n", ""), "POLES states 2, and 1 follow"),
        (synthetic_records.tarred({"x": synthetic_records.knet()})[:512], "damaged"),
        (synthetic_records.tarred({"x": "", "y": ""})[:512], "breaks off"),
        (synthetic_records.zipped({"x": synthetic_records.knet()})[:-30], "damaged"),
        (gzip.compress(synthetic_records.knet().encode())[:-30], "damaged"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_a_bad_file_is_named_and_the_rest_are_read(content, message):
    reading = reading_of({"bad": content, "good": synthetic_records.csmip()})
    assert all("bad" in problem for problem in reading.problems)
    assert message in reading.problems[0]
    assert [record.station for record in reading.recordings] == ["12345"]


def test_samples_that_belie_the_stated_peak_are_a_fault():
    assert "header states" in only({"a": synthetic_records.esm(units="m/s^2")}).fault


@pytest.mark.parametrize("name", ["K-NET", "CSMIP V2", "ESM", "JMA"])
def test_the_origin_and_zone_come_from_the_header(name):
    record = east(reading_of(FORMATS[name]))
    assert record.origin.time == pytest.approx(START.timestamp - 30, abs=0.01)
    assert record.origin.latitude != record.latitude
    assert record.zone_stated


@pytest.mark.parametrize("name", ["CSMIP V2", "ESM", "PEER, old"])
def test_the_providers_filter_is_kept(name):
    assert only(FORMATS[name]).filtered_s == (0.04, 5)


@pytest.mark.parametrize(
    "metadata",
    [
        {"b": synthetic_records.station_xml()},
        {"b": synthetic_records.station_xml("NM/S**2", SENSITIVITY * 1e-9)},
        {
            "b": synthetic_records.resp(),
            "c": synthetic_records.station_xml(),
            "d": synthetic_records.station_xml(),
        },
        {PZ: synthetic_records.pole_zero()},
        {"abc.pz": synthetic_records.pole_zero()},
        {
            f"{PZ}__2019.001.00.00.00.0000_2599.365.23.59.59.99999": synthetic_records.pole_zero(),
            f"{PZ}_10": synthetic_records.pole_zero(factor=2),
        },
        {"b": synthetic_records.pole_zero(comments=NAMED.format("NM"), factor=1e-9)},
        {"b": synthetic_records.pole_zero(0, NAMED.format("M/S**2"))},
        {"b": synthetic_records.pole_zero(0, NAMED.format("M") + "* SENSITIVITY : 4e5 (M/S**2)\n")},
        {
            "b": synthetic_records.pole_zero(2, NAMED.format("M") + "* END : 2019-01-01T00:00:00\n", 2)
            + synthetic_records.pole_zero(2, NAMED.format("M"))
        },
    ],
)
def test_every_form_of_a_response_gives_the_same_counts_for_a_metre(metadata):
    record = only({"a": synthetic_records.sac(), **metadata})
    assert (record.quantity, record.fault) == ("acceleration", None)
    assert record.scale == pytest.approx(1 / SENSITIVITY, rel=1e-3)
    # ObsPy evaluates the others, and takes seconds to load for that.
    if b"CONSTANT" in synthetic_records.as_bytes(next(iter(metadata.values()))):
        assert record.response(np.array([0.1])) == pytest.approx(-SENSITIVITY * (0.2 * np.pi) ** 2, rel=2e-3)


def test_a_response_in_nanometres_is_evaluated_in_metres():
    record = only(
        {"a": synthetic_records.mseed(), "b": synthetic_records.station_xml("NM/S**2", SENSITIVITY * 1e-9)}
    )
    assert record.response(np.array([0.1])) == pytest.approx(-SENSITIVITY * (0.2 * np.pi) ** 2, rel=2e-3)


@pytest.mark.parametrize(
    ("metadata", "message"),
    [
        ({}, "no instrument response for 2020-03-01"),
        ({"b": synthetic_records.station_xml(end=START - 10)}, "other dates"),
        ({"b": synthetic_records.station_xml("M/S", stages=False)}, "without its stages"),
        ({"b": synthetic_records.station_xml("PA")}, "not ground motion"),
        ({"b": synthetic_records.station_xml(gain=1)}, "digitiser's gain"),
        ({"b": synthetic_records.station_xml(), "c": synthetic_records.station_xml(gain=5e5)}, "disagree"),
        ({"b": synthetic_records.station_xml(), PZ: synthetic_records.pole_zero(factor=2)}, "disagree"),
        ({PZ: synthetic_records.pole_zero(0)}, "flat in neither"),
        ({PZ: synthetic_records.pole_zero(factor=1e-9)}, "counts for an SI unit"),
        ({PZ: synthetic_records.pole_zero(1, "* SENSITIVITY : 4e2 (M/S**2)\n")}, "not its SENSITIVITY"),
    ],
)
def test_counts_are_never_handed_back_as_motion(tmp_path, metadata, message):
    with pytest.raises(InputError, match=message):
        read_waveforms(saved(tmp_path, {"a": synthetic_records.mseed(), **metadata}), quantity="acceleration")


@pytest.mark.parametrize("header", [{}, {"idep": "iacc"}])
def test_a_corrected_record_is_not_corrected_again(tmp_path, header):
    paths = saved(tmp_path, {"a": synthetic_records.sac(MOTION, **header), PZ: synthetic_records.pole_zero()})
    with pytest.raises(InputError, match="Give"):
        read_waveforms(paths)
    with pytest.warns(UserWarning, match="already corrected"):
        assert same_motion(read_waveforms(paths, quantity="acceleration")[0].data)


def test_counts_stay_counts_whatever_idep_and_scale_say():
    for values in (COUNTS, COUNTS - 0.37 - np.linspace(0, 5, len(COUNTS))):
        counts = {"a": synthetic_records.sac(values, idep="idisp", scale=7.0)}
        record = only(counts | {PZ: synthetic_records.pole_zero()})
        assert record.quantity == "acceleration"
        assert same_motion(record.values * record.scale)
        assert "in counts" in only(counts).fault


@pytest.mark.parametrize(("form", "order"), [("little", "<"), ("big", ">"), ("text", None)])
def test_sac_7_has_its_times_in_a_footer_that_is_no_part_of_the_record(form, order):
    # A month after the reference time, single precision is good to a quarter of a second.
    begin_s = 2592000.11
    content, footer = synthetic_records.sac(form=form, b=begin_s, nvhdr=7), [0.01, begin_s, *[-12345.0] * 20]
    content += (
        np.array(footer, f"{order}f8").tobytes()
        if order
        else synthetic_records.rows(footer, ".17g", 1).encode()
    )
    record = only({"a": content, "b": synthetic_records.station_xml()})
    assert np.array_equal(record.values, COUNTS)
    assert record.start == pytest.approx(START.timestamp + 2.5 + begin_s, abs=1e-4)


@pytest.mark.parametrize("encoding", ["utf-8", "cp932"])
def test_a_sac_station_may_be_named_in_japanese(encoding):
    content = synthetic_records.sac().replace(b"ABC     ", "神戸".encode(encoding).ljust(8))
    assert only({"a": content}).station == "神戸"


def test_nanometres_are_believed_only_where_nothing_else_fits(tmp_path):
    nanometres = {"a": synthetic_records.sac(MOTION * 1e6, idep="ivel")}
    assert only(nanometres).scale == 1e-9
    assert "If it is corrected" in only(nanometres | {PZ: synthetic_records.pole_zero()}).fault
    with pytest.raises(InputError, match="no ground has reached"):
        read_waveforms(saved(tmp_path, {"a": synthetic_records.sac(MOTION * 1e6)}), quantity="velocity")


def test_sac_names_and_angles():
    assert only({"a": synthetic_records.sac(MOTION, kcmpnm="EW2")}).id == "XX.ABC.02.E"
    assert only({"a": synthetic_records.sac(MOTION, kcmpnm="HNZ", cmpinc=180)}).dip_deg == 90
    assert "cmpinc = 90" in only({"a": synthetic_records.sac(MOTION, kcmpnm="HNZ", cmpinc=90)}).fault
    assert only({"a": synthetic_records.sac(MOTION, nzyear=1970, nzjday=1)}).start is None


def test_kiknet_has_a_sensor_down_a_borehole_and_one_on_top():
    files = {
        str(number): synthetic_records.knet(direction=number, height=-170 if number < 4 else 34)
        for number in range(1, 7)
    }
    found = [(r.id, r.depth_m) for r in reading_of(files).recordings]
    assert found == [
        (f"BO.ABCH01.{code}.HN{c}", depth) for code, depth in (("01", 204), ("02", 0)) for c in "NEZ"
    ]
    assert only({"1": files["1"]}).depth_m > 0


def test_csmip_sensors_are_kept_apart():
    channels = [
        " 1: 360 Deg   Location: Surface",
        " 2: Down   Location: Surface",
        " 4: 270 Deg  Location: Depth 35 m",
        " 7:  H1",
        " 9: 90 Deg  Location: Roof",
    ]
    reading = reading_of(
        {"CE12345.V2": "".join(synthetic_records.csmip(volume=2, channel=c, total=9) for c in channels)}
    )
    assert [(r.id, r.azimuth_deg, r.dip_deg, r.depth_m) for r in reading.recordings] == [
        ("CE.12345.SURFACE.HNN", 0, 0, 0),
        ("CE.12345.SURFACE.HNZ", 0, 90, 0),
        ("CE.12345.DEPTH_35_M.HN2", 270, 0, 35),
        ("CE.12345.03.HN1", None, 0, 0),
    ]
    assert "Roof" in reading.notes[0]


@pytest.mark.parametrize(
    ("time", "late_s", "zone_stated"),
    [
        ("TRIGGER TIME: 03/01/20, 12:15:30.0 PST", 0.008, True),
        ("Start time:  3/01/20, 13:15:30.0 PDT", 0.008, True),
        ("Start time:  3/01/20, 20:15:30.5", 0.5, False),
        ("TRIGGER TIME: 03/01/20, 20:15:--.- UTC", None, False),
    ],
)
def test_csmip_times(time, late_s, zone_stated):
    record = only({"a": synthetic_records.csmip(time=time, thousandths=8)})
    assert record.start == (late_s and pytest.approx(START.timestamp + late_s, abs=1e-5))
    assert record.zone_stated == zone_stated


def test_jma_saved_again_by_a_spreadsheet():
    text = "".join(
        line + "," * (7 - line.count(",")) + "\r\n" for line in synthetic_records.jma().splitlines()
    )
    for content in (text, text.replace(",", ";").replace("0.", "0,")):
        north, _, up = reading_of({"a": content.encode("utf-8-sig")}).recordings
        assert (north.station, north.latitude) == ("9D2", 35.5)
        assert same_motion(north.values / 200) and same_motion(-up.values / 100)


def test_integrals_and_spectra_are_not_second_records():
    velocity = synthetic_records.esm(kind="VELOCITY", units="cm/s", peak="PGV_CM/S")
    spectrum = synthetic_records.esm(kind="ACCELERATION RESPONSE SPECTRUM")
    assert only({"v": velocity, "s": spectrum}).quantity == "velocity"
    assert only({"v": velocity, "a": synthetic_records.esm()}).quantity == "acceleration"
    record = only({"ABC090.DT2": synthetic_records.peer(holds="DISPLACEMENT TIME SERIES IN UNITS OF CM")})
    assert (record.quantity, record.scale) == ("displacement", 0.01)


@pytest.mark.parametrize(
    ("name", "component", "expected"),
    [
        ("RSN1106_KOBE_KJM-UP.AT2", "UP", ("KJM", 0, -90)),
        ("RSN6_IMPVALL.I_I-ELC180.AT2", "180", ("I-ELC", 180, 0)),
        ("RSN6_IMPVALL.I_I-ELCDWN.AT2", "DWN", ("I-ELC", 0, 90)),
        ("RSN1244_CHICHI_CHY101-E.AT2", "E", ("CHY101", 90, 0)),
        ("RSN1_X_12345360.AT2", "360", ("12345", 0, 0)),
        ("RSN1_X_IWTH25NS.AT2", "NS", ("IWTH25", 0, 0)),
        ("RSN1_X_GDLCN55W.AT2", "N55W", ("GDLC", 305, 0)),
        ("RSN1_X_TAB-L1.AT2", "L", ("TAB", None, 0)),
        ("mine.txt", "67", ("Some_Place", 67, 0)),
    ],
)
def test_peer_names(name, component, expected):
    record = only({name: synthetic_records.peer(component=component)})
    assert (record.station, record.azimuth_deg, record.dip_deg) == expected


@given(st.integers(0, 360))
def test_horizontals_at_right_angles_have_their_own_letters(azimuth):
    assert direction_of(str(azimuth)).letter != direction_of(str((azimuth + 90) % 360)).letter


def test_other_tables_and_channels_are_passed_over():
    reading = reading_of(
        {
            "depths090.csv": synthetic_records.columns(),
            "log": synthetic_records.mseed(channel="LOG"),
            "mass": synthetic_records.mseed(channel="VMZ"),
        }
    )
    assert not reading.recordings + reading.problems
    assert all(name in " ".join(reading.notes) for name in ("depths090.csv", "LOG", "VMZ"))
    rows = synthetic_records.columns().splitlines(keepends=True)
    assert "from 0.05 to 0.07" in reading_of({"RSN1_X_ABC090.csv": "".join(rows[:5] + rows[6:])}).problems[0]


@pytest.mark.parametrize("compression", ["", "gz", "bz2", "xz"])
def test_archives_within_archives(tmp_path, compression):
    inner = synthetic_records.tarred(
        {"./in/ABC090.AT2.gz": gzip.compress(synthetic_records.peer().encode())}, compression
    )
    paths = saved(
        tmp_path,
        {
            "a": synthetic_records.zipped(
                {"日本/b": synthetic_records.tarred({"c": inner}), "__MACOSX/x": "x", "._b": "x"}
            )
        },
    )
    reading = read_files(paths)
    assert (east(reading).station, reading.notes, reading.problems) == ("ABC", [], [])
    assert east(reading).source.endswith("a/日本/b/c/./in/ABC090.AT2.gz")
    assert list(tmp_path.iterdir()) == paths


@pytest.mark.parametrize("pack", [synthetic_records.zipped, synthetic_records.tarred])
@pytest.mark.parametrize("name", ["../x", "/x", "a/../../x", "..\\x", "C:\\x"])
def test_members_that_point_outside_are_refused(pack, name):
    reading = reading_of({"a": pack({name: synthetic_records.knet()})})
    assert not reading.recordings
    assert "points outside" in reading.problems[0]


def test_links_are_refused():
    assert "is a link" in reading_of({"a": synthetic_records.tarred({"x": None})}).problems[0]


@pytest.mark.parametrize(
    ("limit", "value"),
    [
        ("FILE_BYTES", 2500),
        ("NESTING", 1),
        ("UNPACKED_BYTES", 2500),
        ("MEMBERS", 1),
        ("SAMPLES", 300),
    ],
)
def test_limits(monkeypatch, limit, value):
    monkeypatch.setattr(archives, limit, value)
    reading = reading_of(
        {"a": synthetic_records.tarred({"x": synthetic_records.knet(), "y": synthetic_records.knet()}, "gz")}
    )
    assert not reading.recordings
    assert "limit" in reading.problems[0] or "layers deep" in reading.problems[0]


def test_pieces_are_joined_and_copies_dropped(tmp_path):
    late = synthetic_records.mseed(COUNTS[120:], start=START + 1.2)
    saved(
        tmp_path,
        {
            "a.1": synthetic_records.mseed(COUNTS[:120]),
            "a.2": late,
            "a.3": late,
            "a.4": synthetic_records.station_xml(),
        },
    )
    (trace,) = read_waveforms(str(tmp_path / "a.*"))
    assert same_motion(trace.data)
    saved(tmp_path, {"a.1": synthetic_records.mseed(COUNTS[:100])})
    with pytest.warns(UserWarning, match="has a gap"):
        assert len(read_waveforms([tmp_path])) == 2


def test_all_problems_come_at_once(tmp_path):
    paths = saved(
        tmp_path, {"cut": synthetic_records.knet()[:-50], "RSN1_X_ABC090.csv": synthetic_records.columns()}
    )
    with pytest.raises(InputError, match=r"(?s)absent does not exist.*cut.*Give quantity and unit"):
        read_waveforms([*paths, tmp_path / "absent"])
    with pytest.raises(InputError, match="not of velocity"):
        read_waveforms(paths, quantity="velocity", unit="g")


def test_importing_the_package_does_not_load_obspy():
    code = "import sys, faultvolume.observations; sys.exit('obspy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def obspy_sample(name):
    if not (OBSPY / name).exists():
        pytest.skip("this ObsPy ships without its test data")
    return OBSPY / name


def test_real_knet_agrees_with_its_header_and_with_obspy():
    path = obspy_sample("nied/tests/data/test.knet")
    ours, theirs = read_waveforms(path)[0], obspy.read(path)[0]
    assert ours.stats.starttime == theirs.stats.starttime
    assert np.allclose(ours.data, theirs.data * theirs.stats.calib, rtol=1e-12, atol=0)
    assert np.abs(ours.data - ours.data.mean()).max() == pytest.approx(0.04383, abs=5e-6)


def test_real_dataless_seed_gives_each_location_its_own_azimuth():
    names = ("dataless.seed.II_COCO", "II_COCO_three_channel_borehole.mseed")
    paths = [obspy_sample(f"xseed/tests/data/{name}") for name in names]
    stats = read_waveforms(paths)[0].stats
    theirs = obspy.read_inventory(paths[0]).get_orientation("II.COCO.10.BH1", stats.starttime)
    assert (stats.channel, stats.quantity, stats.azimuth) == ("BH1", "velocity", theirs["azimuth"])
    assert stats.coordinates.local_depth == 1.3


@pytest.mark.parametrize(
    ("name", "rounding"),
    [
        ("formats/csmip", 5e-6),
        ("formats/esm_ascii", 5e-9),
        ("ridgecrest2019/csmip_v1", 5e-4 * synthetic_records.G),
    ],
)
def test_real_peaks_equal_those_in_the_headers(example_data, name, rounding):
    for trace in read_waveforms(example_data(name)):
        assert np.abs(trace.data).max() == pytest.approx(trace.stats.header_peak, abs=rounding)


def test_real_pole_zero_files_that_lack_their_zeros(example_data):
    for record in read_files(sorted(example_data("formats/sac").iterdir())).recordings:
        assert 1 < np.abs(record.values).max() * record.scale < 4
        assert record.response(np.array([0.1])) * record.scale == pytest.approx(
            -((0.2 * np.pi) ** 2), rel=0.01
        )


def test_real_peer_and_jma(example_data):
    kobe = read_waveforms(sorted(example_data("kobe1995/records").glob("*_[AK][MJ][AM]*")), unit="g")
    assert [trace.id for trace in kobe] == [".AMA..HNE", ".AMA..HNN", ".KJM..HNE", ".KJM..HNN", ".KJM..HNZ"]
    stats = read_waveforms(example_data("formats/jma_csv"))[0].stats
    assert (stats.starttime, stats.coordinates.latitude) == (
        obspy.UTCDateTime("2016-04-15T16:45:50"),
        32.5874,
    )


def test_ccc_is_the_same_from_csmip_and_from_miniseed(example_data):
    """Compared at 2 to 20 s by absolute time, so that a wrong clock counts as much as a wrong gain."""
    paths = [
        example_data("ridgecrest2019/csmip_v1/CICCC.RAW"),
        *sorted(example_data("ridgecrest2019/mseed").glob("CI.CCC.*")),
    ]
    records = read_files(paths).recordings
    first = records[0].start
    frequency_hz = np.fft.rfftfreq(2**15, 0.01)
    band = (frequency_hz >= 1 / 20) & (frequency_hz <= 1 / 2)
    s = 2j * np.pi * frequency_hz[band]

    def displacement(record):
        skip = round((first - record.start) * 100)
        values = record.values[skip : skip + 2**15]
        spectrum = np.fft.rfft(values - values[:1000].mean())[band] * np.exp(
            -s * (record.start + skip / 100 - first)
        )
        return spectrum / (record.response(frequency_hz[band]) if record.response else s**2 / record.scale)

    for channel in ("HNE", "HNN", "HNZ"):
        ours, theirs = (displacement(record) for record in records if record.id == f"CI.CCC..{channel}")
        misfit = np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
        print(f"{channel}: {misfit:.2%}")
        assert misfit < 0.02
