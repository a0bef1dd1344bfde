"""The files for the USGS's FSP reader and for ShakeMap, held to their rules. Faults are synthetic."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from bent_faults import ROCK, SHAPES, rupture, sheet
from scipy.spatial import KDTree
from slip_models import two_segments

from faultvolume.formats.slip import read_slip_model, writer_for
from faultvolume.formats.slip.header import Header
from faultvolume.formats.slip.planes import nearest_planes
from faultvolume.model.frame import LocalFrame

FRAME = LocalFrame(179.99, 35)
HEADER = Header("Rupture Dx", True, "2001-01-02T00:00:00Z", np.array([0.0, 0, 5]), FRAME, ROCK, 2.8)
FAULTS = SHAPES | {"unequal": two_segments().source}


def rows_by_position(text):
    """Each segment's rows, counted from its size and the one size of cell, with no use of Nsbfs."""
    assert all(len(re.findall(label, text)) == 1 for label in ("Dx", "Size", "Mech", "Rupt", "Loc "))
    cell_km = np.array(re.search(r": Dx = (\S+) km +Dz = (\S+)", text).groups(), float)
    sizes_km = np.array(re.findall(r"LEN = (\S+) km +WID = (\S+)", text), float)
    blocks = [np.loadtxt(block.splitlines(), ndmin=2) for block in re.findall(r"(?m)(?:^[^%].*\n)+", text)]
    counts = (sizes_km / cell_km).round(2).astype(int).prod(axis=1)
    assert [len(block) for block in blocks] == [counts[0], *counts[2:]]
    return blocks


@pytest.mark.parametrize("name", FAULTS)
def test_the_usgs_fsp_has_one_size_of_cell_and_keeps_the_rupture(tmp_path, name):
    source, path = FAULTS[name], tmp_path / "a.usgs.fsp"
    path.write_text(writer_for(path)(source, replace(HEADER, band_hz=(0.01, 0.5))))
    blocks, planes = rows_by_position(text := path.read_text()), nearest_planes(source).source
    assert "Fmin = 0.01 Hz   Fmax = 0.5 Hz" in text and "2001/01/02" in text
    moments_nm = [planes.cell_moments_nm[own].sum() for own in planes.members]
    assert [block[:, 9].sum() for block in blocks] == pytest.approx(moments_nm, rel=0.005)
    rows = np.vstack(blocks)
    start_s = np.average(source.window_starts_s[:, 0], weights=source.cell_moments_nm)
    assert np.average(rows[:, 7], weights=rows[:, 9]) == pytest.approx(start_s, abs=0.01)
    assert np.average(rows[:, 4], weights=rows[:, 9]) == pytest.approx(source.centroid_km[2], abs=0.25)
    found, info = read_slip_model(path, FRAME)
    assert info.synthetic and not info.notes
    assert found.centroid_km == pytest.approx(source.centroid_km, abs=0.25)


def test_segments_state_their_cells_only_where_those_differ():
    assert len(rows_by_position(writer_for("a.fsp")(FAULTS["crossing"], HEADER))) == 2
    assert writer_for("a.fsp")(FAULTS["unequal"], HEADER).count("Dx") == 3


def strips_km(source, header=HEADER):
    """Each ring's top and bottom edges on the map, once it has passed ShakeMap's rules."""
    collection = json.loads(writer_for("rupture.json")(source, header))
    (feature,) = collection["features"]
    assert (
        "SYNTHETIC" in collection["metadata"]["reference"] and feature["geometry"]["type"] == "MultiPolygon"
    )
    (rings,), strips = feature["geometry"]["coordinates"], []
    for ring in map(np.array, rings):
        assert len(ring) % 2 and (ring[0] == ring[-1]).all() and np.abs(ring[:, 0]).max() <= 180
        points = np.column_stack([*FRAME.to_local(ring[:, 0], ring[:, 1]), ring[:, 2]])
        top, bottom = points[: len(ring) // 2], points[-2 : len(ring) // 2 - 1 : -1]
        assert (top[:, 2] >= 0).all() and (top[:, 2] < bottom[:, 2]).all()
        assert np.cross(top[-1] - top[0], (bottom - top).mean(axis=0))[2] > -0.01
        strips.append(np.array([top, bottom]))
    return strips


@pytest.mark.parametrize("name", FAULTS)
def test_shakemaps_strips_follow_what_slipped(name):
    source, points = FAULTS[name], []
    for top, bottom in strips_km(source):
        for edge in np.linspace(top, bottom, 150):
            points.append(np.linspace(edge[:-1], edge[1:], 400 // len(edge)).reshape(-1, 3))
    points, centres = np.vstack(points), source.cells.position_km
    assert KDTree(points).query(centres[source.cell_moments_nm > 0])[0].max() < 0.5
    assert KDTree(centres).query(points[::7])[0].max() < 0.75 * source.cells.size_km.max()


def test_shakemap_gets_one_quadrilateral_a_plane_and_only_this_earthquakes_slip():
    source = FAULTS["crossing"]
    assert [strip.shape for strip in strips_km(source)] == [(2, 2, 3)] * 2
    assert len(strips_km(source, replace(HEADER, of_other_earthquake=(2,)))) == 1
    level = rupture((sheet([0] * 6, [0] * 3, (0, 0, 5)), 90, 1, 0, 3))
    half = replace(level, tensors_nm=level.tensors_nm * (level.cells.index[:, 1] > 3)[:, None, None])
    ((top, _),) = strips_km(half)
    assert np.linalg.norm(top[1] - top[0]) == pytest.approx(6, abs=1e-3)
