"""Slip models: published files, our own exports read back, and files written here from the formats' rules."""

import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from slip_models import LAYERS, SOFT, one_segment, two_segments

from faultvolume.errors import InputError
from faultvolume.formats.slip import read_slip_model
from faultvolume.model.frame import LocalFrame
from faultvolume.model.tensors import double_couple, plane_axes

FRAME = LocalFrame(20, 0)
# In the USGS's layout: centres, X and Y that are not to be trusted, and Ntw with no windows.
USGS = """\
% Loc  : LAT = 0.0  LON = 20.0  DEP = 5.0
% Size : LEN = 20 km  WID = 4 km  Mw = 6.5  Mo = 7.2e+18 Nm
% Mech : STRK = 0 DIP = 30 RAKE = 90  Htop = 4 km
% Rupt : HypX = 5 km  Hypz = 2 km  avTr = 3 s  avVr = 2.5 km/s
% Invs : Ntw = 10  Nsg = 2     (# of time-windows,# of fault segments)
% Invs : LEN = 3.0 s SHF = 1.5 s    (time-window length and time-shift)
% SVF  : AsymmetricCosine
% Coordinates are given for center of each subfault or segment: |'|
% SEGMENT # 1: STRIKE = 0 deg DIP = 30 deg
% Dx = 10 km  Dz = 4 km
% LAT = 0.045, LON = 19.98
% Nsbfs = 2 subfaults
% LAT LON X==EW Y==NS Z SLIP RAKE TRUP RISE SF_MOMENT
 0.0000 20.0 7 7 5.0 1.0 90.0 0.0 2.0 1.2e18
 0.0904 20.0 7 7 5.0 2.0 100.0 4.0 6.0 2.4e18
% SEGMENT # 2: STRIKE = 10 deg DIP = 100 deg
% Dx = 6 km  Dz = 5 km
% Nsbfs = 1 subfaults
% LAT LON X==EW Y==NS Z SLIP RAKE TRUP RISE SF_MOMENT
 0.2000 20.0 7 7 6.0 3.0 20.0 8.0 4.0 3.6e18
"""
# Version 1.0: two planes under one POINTS, two steps, and slip across the rake.
SRF = """\
1.0
PLANE 2
20.0 0.0 1 1 2.0 1.0
0 90 1.0 0.5 0.25
20.0 0.1 1 1 1.0 1.0
0 90 1.0 -999.9 -999.9
POINTS 2
20.0 0.0 1.5 0 90 2.0e10 0.5 0.1
0 30.0 3 40.0 3 0.0 0
0.0 300.0 0.0
0.0 400.0 0.0
20.0 0.1 1.5 0 90 1.0e10 3.0 0.2
180 100.0 3 0.0 0 0.0 0
0.0 500.0 0.0
"""


def read(folder, text, frame=FRAME, layers=LAYERS):
    (folder / "slip.txt").write_text(text)
    return read_slip_model(folder / "slip.txt", frame, layers)


def centroid_times(model):
    rates = model.histories().rate_nm_s
    np.testing.assert_allclose(rates.sum(axis=1) * model.histories().step_s, model.cell_moments_nm)
    return (rates * model.histories().times_s).sum(axis=1) / np.maximum(rates.sum(axis=1), 1)


@pytest.mark.parametrize("build", [one_segment, two_segments])
@pytest.mark.parametrize("name", ["model.fsp", "model.srf", None])
def test_our_models_come_back_from_their_exports(tmp_path, build, name):
    case = build()
    header = case.header
    if name:
        (model, info), order = read(tmp_path, case.text(name), header.frame, None), case.order
        assert info.synthetic and not info.notes
    else:
        model, info, order = case.source, header, np.arange(len(case.cells))
    np.testing.assert_allclose(model.cells.corners_km, case.cells.corners_km[order], atol=0.003)
    np.testing.assert_allclose(model.slip_m, abs(case.total[order]), atol=1e-4)
    expected = case.source.cell_tensors[order]
    np.testing.assert_allclose(model.cell_tensors, expected, atol=2e-4 * case.moments.max())
    assert list(model.cell_segments) == list(case.cells.index[order, 0])
    assert info.hypocentre_km == pytest.approx(
        header.hypocentre_km, abs=1.0 if name == "model.srf" else 0.002
    )
    assert centroid_times(model) == pytest.approx(case.centres[order], abs=0.002)
    assert np.array_equal(model.cells.index, case.cells.index[order])
    for found, true in zip(model.segments, case.source.segments, strict=True):
        np.testing.assert_allclose(found.corners(), true.corners(), atol=0.02)


def test_the_readers_start_without_obspy():
    code = "import sys, faultvolume.formats.slip.stored; sys.exit('obspy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_usgs_layout(tmp_path):
    model, _ = read(tmp_path, USGS)
    assert model.cells.position_km[1] == pytest.approx([10, 0, 5], abs=0.01)
    assert model.cells.size_km.tolist() == [[10, 4], [10, 4], [6, 5]]
    assert model.rigidity_pa == pytest.approx([3e10, 3e10, 4e10])
    assert model.cells.dip[2] == 80
    assert model.cell_tensors[2] / 3.6e18 == pytest.approx(double_couple(10, 100, 20))
    assert centroid_times(model) == pytest.approx([1, 7, 10])


def test_an_srf_keeps_its_timing_where_a_few_points_have_no_slip_rate(tmp_path):
    model, info = read(tmp_path, SRF.replace("100.0 3 0.0 0 0.0 0\n0.0 500.0 0.0", "1.0 0 0.0 0 0.0 0"))
    assert model.cell_moments_nm == pytest.approx([SOFT * 1e6, SOFT * 1e4])
    assert centroid_times(model) == pytest.approx([0.6, 3.1]) and "1 points, with 0.99%" in info.notes[-1]
    static, info = read(tmp_path, SRF.replace("100.0 3 0.0 0 0.0 0\n0.0 500.0 0.0", "900.0 0 0.0 0 0.0 0"))
    assert static.windows is None and "only the final slip" in info.notes[-1]


def test_srf_1(tmp_path):
    model, info = read(tmp_path, SRF)
    assert model.cell_segments.tolist() == [1, 2] and model.cells.size_km.tolist() == [[2, 1], [1, 1]]
    assert model.cell_moments_nm == pytest.approx([SOFT * 2e6 * 0.5, SOFT * 1e6])
    assert model.rake == pytest.approx([53.13, 180], abs=0.01)
    assert info.hypocentre_km == pytest.approx([0.5, 0, 1.25])
    assert centroid_times(model) == pytest.approx([0.6, 3.2])
    assert "study's layers" in info.notes[0]
    bare, info = read(tmp_path, "1.0\n" + SRF[SRF.index("POINTS") :])
    assert bare.cells.size_km[0] == pytest.approx([2**0.5] * 2) and info.hypocentre_km == pytest.approx(
        [0, 0, 1.5]
    )


@pytest.mark.parametrize(
    ("name", "count", "segments", "moment", "span_s"),
    [
        ("kobe1995/slip_models/s1995KOBEJ2seki.fsp", 310, 5, 3.75e19, 3.4),
        ("kobe1995/slip_models/s1995KOBEJAchon.fsp", 52, 1, 1.76e19, 3.0),
        ("kobe1995/slip_models/s1995KOBEJAwald.fsp", 144, 2, 2.69e19, 2.7),
        ("kobe1995/slip_models/s1995KOBEJAyosh.fsp", 60, 2, 2.22e19, 3.0),
        ("parkfield2004/slip_models/s2004PARKFI01CUST.fsp", 189, 1, 1.36e18, 0),
        ("parkfield2004/slip_models/s2004PARKFI01DREG.fsp", 162, 1, 1.13e18, None),
        ("parkfield2004/slip_models/s2004PARKFI01JIxx.fsp", 200, 1, 7.94e17, None),
    ],
)
def test_published_models(example_data, name, count, segments, moment, span_s):
    frame = LocalFrame(135.04, 34.6) if "kobe" in name else LocalFrame(-120.37, 35.82)
    model, info = read_slip_model(example_data(name), frame)
    assert (len(model.cells), model.cell_segments.max()) == (count, segments)
    assert model.cell_moments_nm.sum() == pytest.approx(moment)
    assert 2e10 < np.average(model.rigidity_pa, weights=model.slip_m) < 4e10
    normals = plane_axes(model.cells.strike, model.cells.dip)[2]
    for segment in range(1, segments + 1):
        own = model.cell_segments == segment
        assert np.ptp((model.cells.position_km * normals).sum(axis=1)[own]) < 0.25
    # Yoshida's file puts its hypocentre 1 km off its planes.
    assert np.abs(((model.cells.position_km - info.hypocentre_km) * normals).sum(axis=1)).min() < (
        1.1 if "yosh" in name else 0.5
    )
    assert (model.windows is None) == (span_s is None)
    if span_s:
        assert model.histories().rate_nm_s.any(axis=0).sum() * model.histories().step_s == pytest.approx(
            span_s, abs=0.4
        )
    if "chon" in name:
        # The authors' grid point (2, 5, 3) is the hypocentre.
        assert model.cells.position_km[2 * 13 + 4] == pytest.approx([0, 0, 14], abs=0.15)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (USGS, "2.0 100.0", "x 100.0", "line 15: SLIP is 'x'"),
        (USGS, " 4.0 3.6e18", "", "line 20: 8 values stand under 10"),
        (USGS, "Nsbfs = 2", "Nsbfs = 3", "Nsbfs is 3"),
        (USGS, "Nsg = 2", "Nsg = 3", "Nsg is 3"),
        (USGS, "e18", "e25", "moment in N m"),
        (USGS, "7 6.0", "7 -6.0", "line 20: the subfault's centre"),
        (USGS, " 20.0 7", " 40.0 7", "more than 1000 km"),
        (USGS, "% Dx = 6 km  Dz = 5 km\n", "", "Dx is not given"),
        (USGS, "% LAT LON", "% A B", "not a slip model"),
        (SRF, "1.0\nPLANE", "2.0\nPLANE", "line 8: 17 finite numbers"),
        (SRF, "1.0\nPLANE", "3.0\nPLANE", "version 1.0 or 2.0"),
        (SRF, "0.0 500.0 0.0\n", "0.0 500.0", "line 14: 3 finite numbers"),
        (SRF, "20.0 0.0 1 1", "20.0 120.0 1 1", "ELON and ELAT"),
        (USGS, "LON = 20.0", "LON = -20.0", "hypocentre far from"),
        (SRF, "2.0e10", "2.0e6", "line 8: AREA"),
        (SRF, "0.0 0 0.0 0\n", "0.0 0 5.0 0\n", "SLIP3"),
    ],
)
def test_damage_is_refused(tmp_path, text, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text.replace(old, new))


@settings(max_examples=80)
@given(
    st.sampled_from([USGS, SRF]),
    st.integers(0, 400),
    st.sampled_from(["", "0", "-1", "999", "nan", "x", "\n"]),
)
def test_any_changed_word_gives_a_sound_model_or_a_refusal(tmp_path_factory, text, at, word):
    words = list(re.finditer(r"\S+", text))
    start, end = words[at % len(words)].span()
    try:
        model, info = read(tmp_path_factory.getbasetemp(), text[:start] + word + text[end:])
    except InputError:
        return
    assert np.isfinite(model.cells.corners_km).all() and np.isfinite(model.cell_tensors).all()
    assert model.slip_m.min() >= 0 and np.isfinite(info.hypocentre_km).all()
    assert model.windows is None or np.isfinite(centroid_times(model)).all()
