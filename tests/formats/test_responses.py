"""SAC's directions and units, and responses as they come. All the files are synthetic."""

import re

import numpy as np
import pytest
from obspy.core import inventory
from synthetic_records import MOTION, mseed, sac, written

from faultvolume.errors import InputError
from faultvolume.formats.records.detect import read_files
from faultvolume.observations import read_waveforms

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EAST, NORTH, UP = (90, 0), (0, 0), (0, -90)
POLES = [-0.148 + 0.148j, -0.148 - 0.148j]
FREQUENCIES_HZ = np.array([0.02, 0.05, 0.5])
S = 2j * np.pi * FREQUENCIES_HZ


@pytest.fixture
def read(tmp_path):
    def reading(files):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content)
        found = read_files([tmp_path / name for name in files])
        assert not found.problems
        return found

    return reading


def component(name=None, cmpaz=0, cmpinc=0):
    return sac(MOTION, kcmpnm=name or "-12345", cmpaz=cmpaz, cmpinc=cmpinc)


@pytest.mark.parametrize(
    ("files", "directions"),
    [
        ({f"ABC.disp.{end}": component() for end in "enu"}, [EAST, NORTH, UP]),
        ({f"ABC_{end}.sac": component() for end in ("EW", "NS", "UD")}, [EAST, NORTH, UP]),
        ({f"XX.ABC..HN{end}.2020.061": component() for end in "ENZ"}, [EAST, NORTH, UP]),
        ({"ABC.e": component(cmpaz=93)}, [(93, 0)]),
        ({end: component(f"LX{end}") for end in "ENZ"}, [EAST, NORTH, UP]),
        ({name: component(name) for name in ("090", "SOUTH", "EW2")}, [EAST, (180, 0), EAST]),
        # SEED's dip in place of the angle from up.
        (
            {"a": component("HNE", 95), "b": component("HNN", 5), "c": component("HNZ", 0, -90)},
            [(95, 0), (5, 0), UP],
        ),
        ({"a": component("HN1"), "b": component("HN2", 90), "c": component("HNZ")}, [NORTH, EAST, UP]),
        ({end: component(f"HN{end}") for end in "12Z"}, [(None, 0), (None, 0), UP]),
    ],
)
def test_a_cmpinc_of_zero_gives_way_to_a_name(read, files, directions):
    found = read(files)
    assert [(each.azimuth_deg, each.dip_deg) for each in found.recordings] == directions
    assert found.notes and not any(each.fault for each in found.recordings)


@pytest.mark.parametrize("names", [(None, None, None), ("HN1", "HN2", "HN3")])
def test_a_true_vertical_needs_no_name(read, names):
    angles = [(0, 0), (0, 90), (90, 90)]
    found = read({str(at): component(names[at], *angles[at]) for at in range(3)})
    assert [(each.azimuth_deg, each.dip_deg) for each in found.recordings] == [UP, NORTH, EAST]
    assert not found.notes and not any(each.fault for each in found.recordings)


@pytest.mark.parametrize(
    "files",
    [
        {"a": component()},
        {"a": component(cmpaz=90), "b": component(), "c": component()},
        {"a": component("HN1"), "b": component("HN2")},
    ],
)
def test_a_cmpinc_of_zero_alone_makes_no_vertical(read, files):
    assert all("may not be the vertical" in each.fault for each in read(files).recordings)


def test_nanometres_may_be_whole_numbers_or_small(read, tmp_path):
    (large,) = read({"a": sac((MOTION + 5) * 1e9, idep="iacc")}).recordings
    assert large.values * large.scale == pytest.approx(MOTION + 5) and not large.fault
    unit = MOTION / np.abs(MOTION).max()
    sensor = {"a": sac(1e5 * unit, idep="idisp"), "b": sac(1e4 * unit, idep="idisp", kcmpnm="HNZ")}
    assert [each.scale for each in read(sensor).recordings] == [1e-9, 1e-9]
    (tmp_path / "a").write_bytes(sac(np.rint(1e6 * unit), idep="ivel"))
    with pytest.raises(InputError, match="whole nanometres"):
        read_waveforms([tmp_path / "a"])
    (trace,) = read_waveforms([tmp_path / "a"], quantity="velocity", unit="nm")
    assert trace.data == pytest.approx(1e-3 * unit, abs=1e-9)


def seismometer(gains=(1500, 4e5), overall=6e8, poles=POLES, units=("V", "COUNTS"), decimated=True):
    """A 30 s sensor, and digital stages whose input `units` are given."""
    # A gain of 7 stands for None, until the text is written.
    sensor = inventory.PolesZerosResponseStage(
        1, gains[0] or 7, 1, "M/S", "V", "LAPLACE (RADIANS/SECOND)", 1, [0j, 0j], poles
    )
    rates = {"input_sample_rate": 100, "factor": 1, "offset": 0, "delay": 0, "correction": 0}
    rates = {f"decimation_{key}": value for key, value in rates.items() if decimated}
    later = [
        inventory.CoefficientsTypeResponseStage(
            number, gain or 7, 1, unit, "COUNTS", "DIGITAL", numerator=[1.0], denominator=[], **rates
        )
        for number, (gain, unit) in enumerate(zip(gains[1:], units, strict=False), 2)
    ]
    whole = overall and inventory.InstrumentSensitivity(overall, 1, "M/S", "COUNTS")
    response = inventory.Response(instrument_sensitivity=whole, response_stages=[sensor, *later])
    channel = inventory.Channel("HHE", "", 35.5, 139.5, 10, 0, azimuth=90, dip=0, response=response)
    station = inventory.Station("ABC", 35.5, 139.5, 10, channels=[channel])
    text = written(inventory.Inventory([inventory.Network("XX", [station])]), "STATIONXML")
    empty = re.sub(rb"(?s)<StageGain>\s*<Value>7(\.0)?<.*?</StageGain>", b"<StageGain/>", text)
    assert (empty != text) == (None in gains)
    return {"a": mseed(channel="HHE"), "b": empty}


@pytest.mark.parametrize(
    ("given", "note"),
    [
        ({}, None),
        ({"gains": (None, 4e5)}, "no gain"),
        ({"gains": (None, 4e8)}, "no gain"),
        ({"gains": (1500, None, None)}, "no gain"),
        ({"gains": (1500, 4e5, None)}, None),
        ({"gains": (1500, 4e5, None), "overall": None}, None),
        ({"gains": (1500, 4e5, 4e5)}, "twice"),
        ({"gains": (1500, 4e5, 6e8)}, "twice"),
        ({"gains": (1500, 4e5, 1), "units": ("V", "V")}, None),
        ({"gains": (1500, 4e5, 1), "units": ("COUNTS", "M/S")}, None),
    ],
)
def test_untidy_stages_give_the_sensors_own_response(read, given, note):
    found = read(seismometer(**given))
    (record,) = found.recordings
    assert record.scale == pytest.approx(1 / 6e8)
    expected = 6e8 * S**3 / (S**2 + 2 * 0.148 * S + 2 * 0.148**2)
    assert record.response(FREQUENCIES_HZ) == pytest.approx(expected, rel=1e-3)
    assert [note in line for line in found.notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"poles": [POLES[0]] * 2}, "without its conjugate"),
        ({"poles": [POLES[0], -0.148 - 1.48j]}, "without its conjugate"),
        ({"poles": [-pole for pole in POLES]}, "positive real part"),
        ({"gains": (None, 4e5), "overall": None}, "no gain for stage 1"),
        ({"overall": 1500}, "multiply to 6e+08"),
    ],
)
def test_a_response_that_cannot_be_right_is_refused(read, given, message):
    assert message in read(seismometer(**given)).recordings[0].fault


def test_a_response_that_obspy_cannot_evaluate_names_its_channel(read):
    (record,) = read(seismometer(decimated=False)).recordings
    with pytest.raises(InputError, match=r"XX\.ABC\.\.HHE has a response that cannot be evaluated"):
        record.response(FREQUENCIES_HZ)


def pole_zero(zeros, poles, constant):
    lines = [f"ZEROS {len(zeros)}", *(f"{z.real} {z.imag}" for z in zeros)]
    lines += [f"POLES {len(poles)}", *(f"{p.real} {p.imag}" for p in poles), f"CONSTANT {constant}"]
    return {"a": sac(), "ABC.HNE.pz": "\n".join(lines).encode()}


@pytest.mark.parametrize(
    ("zeros", "high"), [([], [-5.5 + 7j, -5.5 - 7j]), ([-12], [-5.5 + 7j, -5.5 - 7j]), ([], [-9])]
)
def test_a_very_broadband_sensor_may_have_a_low_upper_corner(read, zeros, high):
    constant = 4.5e9 * abs(np.prod(high) / np.prod(zeros))
    files = pole_zero([0, 0, 0, *zeros], [-0.0123 + 0.0123j, -0.0123 - 0.0123j, *high], constant)
    (record,) = read(files).recordings
    assert record.quantity == "velocity" and 1 / record.scale == pytest.approx(4.5e9, rel=0.01)
    assert abs(record.response(FREQUENCIES_HZ) / S)[1] == pytest.approx(4.5e9, rel=0.01)


@pytest.mark.parametrize(
    ("zeros", "poles", "message"),
    [
        ([0, 0, 0], [POLES[0]] * 2, "a pole at -0.148+0.148j"),
        ([0, 0, 0, -90 + 400j], [*POLES, -400], "a zero at -90+400j"),
        # A geophone's response to velocity, which must not pass for an accelerometer's.
        ([0, 0], [-4.4 + 4.4j, -4.4 - 4.4j], "flat in neither"),
    ],
)
def test_impossible_poles_and_zeros_are_refused(read, zeros, poles, message):
    assert message in read(pole_zero(zeros, poles, 6e8)).recordings[0].fault
