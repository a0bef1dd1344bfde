"""LinSlipInv's layout, and records that come already filtered."""

import numpy as np
import pytest
from scipy import signal

from faultvolume.data.geodesy.reading import read_geodesy
from faultvolume.data.geodesy.settings import GeodesySettings
from faultvolume.data.waveforms.passband import AppliedFilter, Passband
from faultvolume.data.waveforms.processing import displacement
from faultvolume.data.waveforms.records import Record
from faultvolume.errors import InputError
from faultvolume.files import files_under
from faultvolume.formats.earth.layers import read_layers
from faultvolume.formats.linslipinv import Layout, read_gps, read_seismograms
from faultvolume.model.frame import LocalFrame
from faultvolume.model.spectra import Frequencies, moment_spectrum

FRAME = LocalFrame(20.0, 60.0)
FILES = {
    "input.dat": "Frequencies\n130\nLengths\n102.4 10. 30. 70.\nArtificial time shift\n1.D0  1\n",
    "stainfo.dat": "1 1 0 1. 1. 1. 1 ONE 365 !a remark\n0 0 0 1. 1. 1. 1 OFF\n0 1 0 1. 2. 1. 1 TWO\n! the end\n",
    "stations.dat": "3. 50. 0.\n0. 0. 0.\n-7.0 0.1E+02 0.\n",
    "rvseisn.dat": "0.0 1 0 9\n0.5 2 0 9\n1.0 3 0 9\n",
    "rvseise.dat": "0.0 4 0 7\n0.5 5 0 8\n1.0 6 0 9\n",
    "gpsinfo.dat": "1 1 0 0.003 0.004 0.005 1 CAND\n0 0 0 1 1 1 1 POMM\n1 1 1 0.001 0.002 0.006 1 HOGS\n",
    "stations-GPS.dat": "5. 5. 0.\n1. 1. 0.\n-5. 2. 0.\n",
    "rvgpsnez.dat": "2\n69 -0.02 0.01 0.5\n180 9 9 9\n1\n69 8 8 8\n1\n69 0.03 -0.04 0.002\n",
    "crustal.dat": "Crustal model\nnumber of layers:\n 1\nParameters\ntop vp vs\n0.0 4.8 2.6 2.3 100 50\n2. 5.5 3.1 2.5 200 100\n****\n",
}


def layout(folder, **changes):
    for name, text in (FILES | {key.replace("_", "."): text for key, text in changes.items()}).items():
        if text is not None:
            (folder / name).write_text(text)
    return Layout(files_under(folder), FRAME, (1.0, 2.0))


def test_switches_columns_times_and_positions(tmp_path):
    files = layout(tmp_path)
    notes = []
    records = read_seismograms(files, 100.0, "velocity", notes)
    assert {record.id: record.values.tolist() for record in records} == {
        ".ONE..N": [1, 2, 3],
        ".ONE..E": [4, 5, 6],
        ".TWO..E": [7, 8, 9],
    }
    first = records[0]
    assert (first.start, first.dt_s) == (99, 0.5)
    assert FRAME.to_local(first.longitude, first.latitude) == pytest.approx((2, 48))
    assert first.azimuth_deg + FRAME.true_north_deg(first.longitude, first.latitude) == pytest.approx(0)
    assert "switches off OFF" in notes[0] and "weights" in notes[1] and len(notes) == 2


def test_gps_takes_each_blocks_first_row(tmp_path):
    geodesy = read_geodesy(
        {"geodesy.gnss": layout(tmp_path).paths}, GeodesySettings(gnss=".").model_dump(), FRAME
    )
    assert geodesy.component == ("east", "north", "east", "north", "up")
    assert geodesy.values_m.tolist() == [0.01, -0.02, -0.04, 0.03, 0.002]
    assert geodesy.sigma_m.tolist() == [0.004, 0.003, 0.002, 0.001, 0.006]
    assert "POMM" in geodesy.notes[0]


def test_more_layers_than_announced_are_used_and_noted(tmp_path):
    notes = []
    assert read_layers(layout(tmp_path).path("crustal.dat"), notes).vs_km_s.tolist() == [2.6, 3.1]
    assert "announces 1 layers and lists 2" in notes[0]


@pytest.mark.parametrize(
    ("changes", "quantity", "message"),
    [
        ({}, None, "Set waveforms.quantity"),
        ({"stations_dat": None}, "velocity", "needs one stations.dat"),
        ({"stations_dat": "1 2\n"}, "velocity", "lists 3 sites, and stations.dat 1"),
        ({"rvseise_dat": "0 1 2 3\n0.5 1 ***** 3\n"}, "velocity", "rvseise.dat, line 2: 2 numbers"),
        ({"rvseisn_dat": "0 1\n0.5 2\n1.5 3\n"}, "velocity", "even steps"),
    ],
)
def test_a_broken_layout_is_named(tmp_path, changes, quantity, message):
    files = layout(tmp_path, **changes)
    with pytest.raises(InputError, match=message):
        read_seismograms(files, 0.0, quantity, [])


@pytest.mark.parametrize("refiltered", [False, True])
@pytest.mark.parametrize("passes", [1, 2])
def test_kernels_match_records_that_scipy_filtered(passes, refiltered):
    clock = np.arange(-200, 300, 0.1)
    velocity = np.maximum(0, 1 - np.abs(clock - 13) / 3) / 3
    band = signal.butter(4, [0.05, 0.5], "band", fs=10, output="sos")
    counts = (signal.sosfilt if passes == 1 else signal.sosfiltfilt)(band, velocity)
    record = Record("", "", 0, 0, clock[0], 0.1, counts, "velocity", 1.0)
    passband = Passband(2, 20, applied=AppliedFilter(2, 20, 4, passes, 0.1), refiltered=refiltered)
    observed = displacement(record, passband, 0.25 * np.arange(160))
    frequencies = Frequencies.up_to(1.0, 88)
    s = frequencies.laplace
    predicted = (
        moment_spectrum(s, 6.0)
        * np.exp(-10 * s)
        * passband.response(s)
        @ passband.synthesis(frequencies, 0.25, 160)
    ).real
    assert np.linalg.norm(observed - predicted) < 0.02 * np.linalg.norm(predicted)


def test_the_real_parkfield_files(example_data):
    files = Layout(files_under(example_data("parkfield2004")), FRAME, (0, 0))
    records = read_seismograms(files, 0.0, "velocity", [])
    assert len(records) == 60
    assert (records[0].start, records[0].dt_s) == pytest.approx((-20, 0.2))
    assert len(read_gps(files)) == 12
