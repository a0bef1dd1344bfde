"""Each agency's text gives the ground's motion, place and time, whichever way its channels point."""

import tempfile
from pathlib import Path

import agency_records as agency
import numpy as np
import obspy
import pytest
import synthetic_records
from agency_records import EAST, NORTH, UP
from hypothesis import given, settings
from hypothesis import strategies as st
from synthetic_records import COUNTS, START, csmip, peer
from tiny import faultvolume

from faultvolume.formats.records.detect import read_files
from faultvolume.study.loading import read_config

TRIAD = ((EAST, "N90E"), (-NORTH, "S00E"), (-UP, "DOWN"))
# The texts; then the station, its longitude and latitude, and whether it has a time.
FORMATS = {
    "GeoNet V1": ([agency.geonet()], "ABC", 139.5, -35.5, True),
    "GeoNet V2": ([agency.geonet(corrected=True)], "ABC", 139.5, -35.5, True),
    "AFAD": ([agency.afad()], "0921", 139.5, 35.5, True),
    "CWA": ([agency.cwa()], "ABC", 139.5, 35.5, True),
    "UNAM": ([agency.unam()], "ABC", -139.5, 35.5, True),
    "COSMOS V0": ([agency.cosmos_three(kind="Raw acceleration counts", unit=50)], "12345", 139.5, 35.5, True),
    "COSMOS V2": ([agency.cosmos_three()], "12345", 139.5, 35.5, True),
    "SMC V2": (
        [agency.smc(), agency.smc(NORTH, 90, 360), agency.smc(-UP, 180, 45)],
        "ABCD",
        139.5,
        35.5,
        True,
    ),
    "USC V1": (["".join(agency.usc(*each) for each in TRIAD)], "0016", -139.5, 35.5, False),
    "USC V2": ([agency.usc(*each, corrected=True) for each in TRIAD], "0016", -139.5, 35.5, False),
    "RENADIC V1": ([agency.renadic()], "SOME_TOWN", -139.5, -35.5, True),
    "BHRC": ([agency.bhrc()], "5522", 139.5, 35.5, False),
    "columns": ([agency.columns()], "a0", None, None, False),
}


def reading_of(files, **options):
    files = files if isinstance(files, dict) else {f"a{at}": text for at, text in enumerate(files)}
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(synthetic_records.as_bytes(content))
        return read_files([Path(folder, name) for name in files], **options)


def records_of(files, **options):
    reading = reading_of(files, **options)
    assert not reading.problems
    assert not any(record.fault for record in reading.recordings)
    return reading.recordings


def is_the_ground_motion(records):
    """Whether three channels of one sensor add up to the north, east and up that were written."""
    assert len({record.id for record in records}) == 3
    assert len({record.id[:-1] for record in records}) == 1
    azimuth, dip = np.radians([[record.azimuth_deg, record.dip_deg] for record in records]).T
    axes = np.array([np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth), -np.sin(dip)])
    motion = axes @ [record.values * record.scale for record in records]
    return np.allclose(motion, [NORTH, EAST, UP], rtol=0, atol=6e-4)


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(("ending", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16")])
def test_motion_place_and_time(name, ending, encoding):
    texts, station, longitude, latitude, timed = FORMATS[name]
    records = records_of([text.replace("\n", ending).encode(encoding) for text in texts])
    assert is_the_ground_motion(records)
    for record in records:
        assert (record.format, record.station, record.quantity) == (name, station, "acceleration")
        assert (record.longitude, record.latitude, record.dt_s) == (longitude, latitude, 0.01)
        assert (record.start, record.zone_stated) == ((START.timestamp, True) if timed else (None, False))


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=15, derandomize=True, deadline=None)
@given(share=st.floats(0.01, 1), tail=st.integers(0, 12))
def test_a_cut_file_is_never_misread_and_hides_no_other(name, share, tail):
    text = FORMATS[name][0][0]
    whole = {record.id[-1]: record.values for record in records_of([text])}
    reading = reading_of({"cut": text[: int(share * len(text)) - tail], "sound": synthetic_records.esm()})
    *cut, sound = reading.recordings
    assert sound.format == "ESM"
    assert cut or any("cut" in message for message in reading.problems + reading.notes)
    for record in cut:
        assert np.array_equal(record.values, whole[record.id[-1]][: len(record.values)])
        # Columns state no count, and CWA only whole seconds.
        assert len(record.values) == len(UP) or name in ("columns", "CWA")


def test_all_of_a_file_s_problems_come_at_once():
    (problem,) = reading_of(
        [agency.renadic().replace("NO. OF POINTS =    200", "NO. OF POINTS = 9", 2)]
    ).problems
    assert problem.count("states 9 samples") == 2
    (problem,) = reading_of(
        [agency.cwa().replace("#SampleRate", "#A").replace("#AmplitudeUnit", "#B")]
    ).problems
    assert "no SampleRate, AmplitudeUnit" in problem


def test_a_whole_file_is_not_called_cut_short():
    reading = reading_of([csmip().rpartition("/&")[0]])
    assert len(reading.recordings[0].values) == len(EAST)
    assert "others may be missing" in reading.notes[0]
    (problem,) = reading_of([csmip().replace("Station No.", "Estacion")]).problems
    assert "does not give the station" in problem
    assert "cut short" not in problem


def test_a_text_of_whole_numbers_is_passed_over():
    # With an ambiguous pattern for a number, telling this from SAC's text never ended.
    assert "Passed over" in reading_of([" ".join(["-1689", "1533"] * 500)]).notes[0]


@pytest.mark.parametrize(
    "channels",
    [
        ("1: 90 Deg (Sta Chn: 14)", "2: Up (Sta Chn: 15)", "3: 360 Deg (Sta Chn: 16)"),
        ("14: 90 Deg", "15: Up", "16: 360 Deg"),
    ],
)
def test_csmip_keeps_a_sensor_whole_wherever_its_numbers_start(channels):
    texts = [
        csmip(motion, channel=each, total=16)
        for motion, each in zip((EAST, UP, NORTH), channels, strict=True)
    ]
    assert is_the_ground_motion(records_of(["".join(texts)]))
    if "Sta" in channels[0]:
        assert is_the_ground_motion(records_of(texts))


@pytest.mark.parametrize(("seconds", "early_s"), [("  .0", 30), ("  .5", 29.5), (" 7.0", 23)])
def test_csmip_seconds_may_lack_a_digit(seconds, early_s):
    (record,) = records_of([csmip(time=f"Start time:  3/01/20, 20:15:{seconds} UTC (GPS)")])
    assert record.start == START.timestamp - early_s


def test_old_csmip_states_a_step_and_may_leave_out_the_unit():
    old = "200 POINTS OF ACCEL DATA EQUALLY SPACED AT .010 SEC.  (UNITS: G)"
    first = csmip().replace(
        "200 Accelerogram points at 100 pts/sec in units of g.       Format: (8f9.6)", old
    )
    second = csmip(volume=2).replace(", in cm/sec2. (8f10.5)", ".")
    assert old in first
    for record in records_of([first, second]):
        assert np.allclose(record.values * record.scale, EAST, atol=1e-5)
        assert record.dt_s == 0.01


def test_renadic_s_zeros_are_no_place_and_no_time():
    unknown = {"place": " 0.000N    0.000E", "time": "1/1/1980 0:00:00.000"}
    records = records_of([agency.renadic("TOWN B", **unknown), agency.renadic("TOWN C", **unknown)])
    found = {(r.station, r.longitude, r.start, r.origin.longitude) for r in records}
    assert found == {("TOWN_B", None, None, None), ("TOWN_C", None, None, None)}


def test_film_is_put_on_even_steps():
    times = np.cumsum(np.r_[0, np.random.default_rng(0).integers(2, 9, 22000)]) / 1000
    motion = -np.abs(np.sin(times))
    # After 100 s, USC's times touch the value before them.
    for text in (
        agency.usc(motion, times=times),
        agency.smc(motion[:1900], times=times[:1900], kind="1 UNCORRECTED ACCELEROGRAM"),
    ):
        (record,) = records_of([text])
        even = record.dt_s * np.arange(len(record.values))
        assert record.dt_s == 0.005
        assert np.allclose(record.values * record.scale, -np.abs(np.sin(even)), atol=5e-3)


def test_smc_s_conventions():
    assert records_of([agency.smc(i6=0, i7=-32768)])[0].start is None
    assert records_of([agency.smc(i7=250)])[0].start == START.timestamp + 0.25
    assert records_of([agency.smc(r4=-139.0)])[0].longitude == -139.5
    assert records_of([agency.smc(r4=139.0)])[0].longitude == 139.5
    assert not records_of([agency.smc(i19=1, i25=12)])
    assert [r.quantity for r in records_of([agency.smc(kind="3 VELOCITY"), agency.smc()])] == ["acceleration"]


def test_cosmos_passes_over_integrals_spectra_and_roofs():
    others = [
        agency.cosmos(kind="Velocity data", unit=5),
        agency.cosmos(kind="Response spectra"),
        agency.cosmos(total=9, channel=4, where="Roof"),
    ]
    assert [r.quantity for r in records_of([agency.cosmos(), *others])] == ["acceleration"]
    assert records_of([agency.cosmos(code=-999)])[0].azimuth_deg == 90
    assert records_of([agency.cosmos(code=700)])[0].azimuth_deg is None


def test_unam_s_first_sample_may_be_on_another_day_than_the_origin():
    after = records_of([agency.unam("2020/02/29", "23:59:00", "00:00:10")])[0]
    before = records_of([agency.unam("2020/03/01", "00:00:05", "23:59:50")])[0]
    midnight = obspy.UTCDateTime(2020, 3, 1).timestamp
    assert (after.start, before.start) == (midnight + 10, midnight - 10)
    assert records_of([agency.unam(quality="TIEMPO ABSOLUTO INCORRECTO")])[0].start is None


@pytest.mark.parametrize(
    ("endings", "components", "station"),
    [
        (("TAB-L1", "TAB-T1", "TAB-V1"), ("L", "T", "V"), "TAB"),
        (("TAB-LN", "TAB-TR", "TAB-UP"), ("LN", "TR", "UP"), "TAB"),
        (("CHY074E", "CHY074N", "CHY074V"), ("E", "N", "V"), "CHY074"),
        (("HEC090", "HEC000", "HECVER"), ("90", "0", "VER"), "HEC"),
        (("GX066XTE", "GX066YLN", "GX066ZUP"), ("XTE", "YLN", "ZUP"), "GX066"),
        (("ABC090", "ABC000", "ABC-Q"), ("90", "0", "UP"), "ABC"),
        (("ABC--90", "ABC--0", "ABC--V"), ("90", "0", "V"), "ABC"),
        (("CIPTSHN1", "CIPTSHN2", "CIPTSHNZ"), ("HN1", "HN2", "HNZ"), "CIPTS"),
        (("NM.SIUC.BHE.00", "NM.SIUC.BHN.00", "NM.SIUC.BHZ.00"), ("BHE00", "BHN00", "BHZ00"), "SIUC"),
        (("CN.A11.HHE", "CN.A11.HHN", "CN.A11.HHZ"), ("HHE", "HHN", "HHZ"), "A11"),
    ],
)
def test_peer_s_three_files_are_one_sensor(endings, components, station):
    files = {f"RSN7_X_{end}.AT2": peer(component=each) for end, each in zip(endings, components, strict=True)}
    records = records_of(files)
    assert {record.station for record in records} == {station}
    assert (len({r.id for r in records}), len({r.id[:-1] for r in records})) == (3, 1)
    assert [record.dip_deg == -90 for record in records] == [False, False, True]


@pytest.mark.parametrize(
    "heading",
    [
        "Time (s),NS (cm/s2),EW (cm/s2),UD (cm/s2)",
        "# t N[gal] E[gal] Z[gal]",
        "time,acc_n_cm_s2,acc_e_cm_s2,acc_z_cm_s2",
        "A title\ntime,HNN,HNE,HNZ\ns,cm/s^2,cm/s^2,cm/s^2",
    ],
)
def test_columns_that_are_headed(heading):
    assert is_the_ground_motion(records_of([agency.columns(heading)]))


def test_a_bad_value_in_the_first_row_of_columns_is_named():
    text = agency.columns("time,north_gal,east_gal,up_gal\n-0.01,nan,0,0")
    assert "line 2: a sample is 'nan'" in reading_of([text]).problems[0]


def test_bare_columns_need_the_config_and_are_never_guessed():
    files = {"ABC_raw.txt": agency.columns("")}
    reading = reading_of(files)
    assert not reading.recordings
    assert "`columns: [time, north, east, up]`" in reading.notes[0]
    records = records_of(files, columns=["time", "north_gal", "east_gal", "up_gal"])
    assert records[0].station == "ABC"
    assert is_the_ground_motion(records)
    assert "has 4 columns" in reading_of(files, columns=["time", "north"]).problems[0]


def test_columns_with_dates_and_a_component_in_the_name():
    text = "".join(f"{START + at / 100},{value:.5f}\n" for at, value in enumerate(EAST))
    (record,) = records_of({"ABC.HNE.csv": "time,acceleration (m/s2)\n" + text})
    assert (record.id, record.start, record.dt_s, record.scale) == (".ABC..HNE", START.timestamp, 0.01, 1)
    assert np.allclose(record.values, EAST, atol=1e-5)


def test_positions_in_time_are_left_to_the_reader_of_gnss():
    taken = []
    text = agency.columns("time,north_m,east_m,up_m", step=0.2)
    assert not records_of([text], read_other=lambda file: not taken.append(file.name))
    assert taken == ["a0"]


def test_init_takes_every_format_for_records(tmp_path):
    # Names that tell nothing, and headers with words of catalogues and of GNSS tables.
    texts = [
        texts[0]
        for texts, _, longitude, latitude, _ in FORMATS.values()
        if (longitude, latitude) in ((139.5, 35.5), (None, None))
    ]
    for at, text in enumerate(texts):
        (tmp_path / f"f{at}").write_text(text)
    faultvolume(
        "init", tmp_path, time=str(START), latitude=35.4, longitude=139.4, magnitude=7, **{"depth-km": 10}
    )
    assert sorted(read_config(tmp_path / "study.yaml")["waveforms"]["files"]) == [
        f"f{at}" for at in range(len(texts))
    ]


def obspy_file(folder, form, values=COUNTS, **stats):
    codes = {"network": "XX", "station": "ABC", "channel": "HNE", "starttime": START, "delta": 0.01}
    obspy.Trace(values.astype("i4"), codes | stats).write(str(folder / "a"), format=form)
    return (folder / "a").read_bytes()


@pytest.mark.parametrize("form", ["GSE2", "SLIST", "TSPAIR", "SH_ASC", "AH"])
def test_counts_in_obspy_s_other_formats_take_a_response(tmp_path, form):
    content = obspy_file(tmp_path, form)
    (record,) = records_of([content, synthetic_records.station_xml()])
    assert (record.format, record.start, record.azimuth_deg) == (form, START.timestamp, 93)
    assert np.allclose(record.values * record.scale, EAST, atol=1e-5)
    assert "in counts" in reading_of([content]).recordings[0].fault


def test_a_stated_unit_needs_no_response_and_a_pickle_is_never_opened(tmp_path):
    (record,) = records_of([obspy_file(tmp_path, "SLIST", ascii={"unit": "NM/S"})])
    assert (record.quantity, record.scale) == ("velocity", 1e-9)
    assert not records_of([obspy_file(tmp_path, "PICKLE")])


@pytest.mark.parametrize(
    ("folder", "station", "start", "azimuths", "peaks"),
    [
        # The first sample is 5 s before the buffer's start, since the peak is then at the header's 43.68 s.
        ("geonet", "WPWS", "2018-02-12T21:15:12", [196, 106, 0], [0.0416, 0.194, 0.0273]),
        ("afad", "0921", "2017-07-20T22:30:58", [0, 90, 0], [0.132003, 0.121638, 0.098406]),
        ("cwa", "EAS", "2018-02-06T15:50:29", [0, 0, 90], [0.00837, 0.02273, 0.01017]),
        ("unam", "CUP5", "2004-01-02T00:00:01", [0, 90, 0], [0.0047, 0.0119, 0.0122]),
        ("cosmos", "J2236", "2005-06-16T20:53:04.4", [340], [1.61962]),
        ("renadic", "PISAGUA", "2009-11-13T03:06:06.4", [90, 0, 0], [1.226, 1.618, 0.667]),
        ("smc", "SAF0", None, [0], [1.044]),
        ("usc", "0061", None, [352], [2.423945]),
        # Its header states no peak.
        ("bhrc", "5522", None, [324, 0, 54], None),
    ],
)
def test_real_files(example_data, folder, station, start, azimuths, peaks):
    reading = read_files(sorted(example_data(f"formats/{folder}").iterdir()))
    records, start = reading.recordings, start and obspy.UTCDateTime(start).timestamp
    assert not reading.problems
    assert {(r.station, r.start, r.fault) for r in records} == {(station, start, None)}
    assert [record.azimuth_deg for record in records] == azimuths
    if peaks:
        # The coarsest headers have two or three digits.
        assert [np.abs(r.values).max() * r.scale for r in records] == pytest.approx(peaks, rel=0.007)
        assert [record.header_peak for record in records] == pytest.approx(peaks, rel=0.001)
    if folder == "geonet":
        assert np.abs(records[0].values).argmax() * records[0].dt_s - 5 == pytest.approx(43.68)
