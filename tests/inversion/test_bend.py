"""Sheets that bend, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_event import LAYERS

from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.greens.protocol import SourceRegion, Sources
from faultvolume.inversion.surface.bend import Bend
from faultvolume.inversion.surface.patch import Onset, Patch, Surface
from faultvolume.model.mesh import Segment


def bent(strike, dip, *bending, top_km=0.0):
    patch = Patch(strike, dip, 70.0, 3.0, -2.0, top_km, 40.0, 18.0, 10, 6, Bend(along_modes=2, down_modes=1))
    return patch.moved(0, 0, 0, *bending)


sheets = st.builds(
    bent,
    *(st.floats(*ends) for ends in ((0, 360), (30, 150), (-25, 25), (-10, 10), (-20, 20))),
    top_km=st.sampled_from([0.0, 4.0]),
)


def test_a_dip_that_changes_evenly_makes_a_cylinder():
    patch = bent(0, 45, 0, 0, -20, top_km=6.0)
    radius_km, cells = patch.width_km / np.radians(40), patch.cells
    axis = patch.centre_km + radius_km * patch.axes[2]
    assert np.linalg.norm((cells.position_km - axis)[:, 1:], axis=1) == pytest.approx(radius_km, rel=3e-3)
    assert cells.dip[:6] == pytest.approx(65 - 40 * (np.arange(6) + 0.5) / 6, abs=0.1)
    assert cells.areas_m2.sum() == pytest.approx(40 * 18e6, rel=1e-3)


def test_the_first_mode_along_strike_makes_a_parabola():
    cells = bent(0, 90, 25, 0, 0).cells
    slopes = np.radians(25) * (cells.position_km[:, 0] - 3) / 20
    assert cells.strike == pytest.approx(np.degrees(np.arctan(slopes)), abs=0.1)


@settings(max_examples=30)
@given(sheets)
def test_parts_and_other_names_keep_the_surface_and_stay_underground(patch):
    for each in (patch, patch.part((2, 9), (1, 5)), patch.reversed(), patch.upright(), patch.remeshed(1.5)):
        assert patch.distance_km(each.cells.position_km).max() < 0.15
    larger = patch.part((-2, 12), (-6, 8))
    # It runs on for 18 km at the dip of its last thirty-second, which is half a degree from that of its edge.
    assert larger.distance_km(patch.cells.position_km).max() < 0.3
    assert larger.corners_km[:, 2].min() == pytest.approx(0, abs=1e-6)
    assert patch.reversed().tensors.sum(axis=(0, 1)) == pytest.approx(patch.tensors.sum(axis=(0, 1)))


@settings(max_examples=30)
@given(sheets)
def test_a_point_off_a_cell_is_that_far_from_the_sheet(patch):
    cells = patch.cells
    assert patch.local(cells.position_km + cells.normals)[:, 2] == pytest.approx(1, abs=0.15)
    assert patch.in_cells(cells.position_km) == pytest.approx(cells.index[:, 1:] - 0.5, abs=0.1)


def test_the_modes_that_were_added_are_those_measured():
    patch = bent(10, 50, 12, -7, 15, top_km=6.0)
    assert patch.bend.coefficients(patch.length_km) == pytest.approx([12, -7, 15], abs=0.2)


def test_a_bent_sheet_moves_the_ground_as_its_cells_do_one_by_one():
    patch, greens = bent(20, 50, 20, 5, -15), TabulatedGreens(LAYERS, SourceRegion(30, 60, 0))
    cells, sites_km = patch.cells, np.array([[10.0, 12.0], [-20.0, -7.0]])
    together = greens.offsets(Sources(cells, patch.tensors), sites_km)
    for cell in (0, 17, 59):
        alone = Segment(cells.strike[cell], cells.dip[cell], *cells.size_km[cell], cells.position_km[cell])
        own = greens.offsets(Sources(alone.cells(1, 1), patch.tensors[cell]), sites_km)[:, :, 0]
        assert together[:, :, cell] / np.abs(own).max() == pytest.approx(own / np.abs(own).max())


def test_a_sheet_with_its_own_onset_waits_and_runs_at_its_own_speed():
    first = bent(0, 90, 0, 0, 0)
    second = replace(first, onset=Onset(np.array([9.0, 0, 5]), delay_s=2.0, speed_ratio=2.0))
    surface = Surface((second, first), 3.0, np.array([0.0, 0, 5]), origin_s=1.0)
    assert surface.host is first
    assert surface.front_s(np.array([9.0, 12, 5]), second.onset) == pytest.approx(1 + 3 + 2 + 2)
