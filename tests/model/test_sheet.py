"""Bent sheets, against the geometry of circles and cylinders."""

from dataclasses import replace

import numpy as np
import pytest
from bent_faults import SHAPES, sheet

from faultvolume.model.mesh import Segment
from faultvolume.model.scaling import effective_size_km
from faultvolume.model.source import FiniteSource


def of_moments(cells, moments, rake=30.0):
    return FiniteSource.of_slip(cells, moments, np.full(len(cells), rake), np.full(len(cells), 3e10))


def test_a_flat_sheet_is_its_rectangle():
    plane = Segment(359.5, 100, 12, 6, np.array([1.0, 2, 5]))
    (found,) = of_moments(plane.cells(4, 3), np.arange(12.0)).sheets
    assert found.is_flat
    assert (found.strike, found.dip, found.length_km, found.width_km) == (359.5, 100, 12, 6)
    assert found.nodes_km[[0, -1, -1, 0], [0, 0, -1, -1]] == pytest.approx(plane.corners())
    assert found.unfolded_km(plane.at(np.array(-8.0), np.array(1.0))) == pytest.approx([-2, 4])


def test_means_are_weighted_by_moment_across_north_and_the_vertical():
    cells = sheet([350, 380], [80, 110])
    (found,) = of_moments(cells, np.outer([1.0, 2], [1, 4]).ravel()).sheets
    assert not found.is_flat
    assert (found.strike, found.dip) == pytest.approx((10, 104))
    assert found.strike_by_column == pytest.approx([350, 20])
    assert found.dip_by_row == pytest.approx([80, 110])
    assert found.turn_deg == pytest.approx((30, 30))


def test_a_cylinder_is_measured_along_its_surface():
    """Twenty chords of 2 km, which turn by 3 degrees each, about an axis to the east."""
    cells = sheet(3 * (np.arange(20) - 9.5), [90] * 3, (0, 0, 1))
    (found,) = of_moments(cells, np.ones(60)).sheets
    radius = 1 / np.sin(np.radians(1.5))
    axis = found.nodes_km[10, 0] + [0, radius, 0]
    assert (found.length_km, found.width_km, found.top_km) == pytest.approx((40, 6, 1))
    assert np.linalg.norm((found.nodes_km - axis)[..., :2], axis=2) == pytest.approx(radius)
    assert found.distance_km(axis) == pytest.approx(radius * np.cos(np.radians(1.5)))
    assert found.corners() == pytest.approx(found.nodes_km[[0, -1, -1, 0], [0, 0, -1, -1]])
    assert found.unfolded_km(found.at(np.array(13.5), np.array(-1.0))) == pytest.approx([33.5, 2])
    finer = found.cells(40, 6)
    assert finer.areas_m2.sum() == pytest.approx(240e6)
    assert max(map(found.distance_km, finer.position_km)) < 1e-9


def test_an_overhang_is_the_same_under_either_name():
    source = SHAPES["overhanging"]
    upright = replace(source, cells=source.cells.restated(source.cells.dip > 90))
    assert upright.cells.dip.max() <= 90
    for each in (source, upright):
        assert each.segment_rakes == pytest.approx([30])
        assert each.sheets[0].dip_by_row == pytest.approx(np.linspace(70, 115, 8))
        assert each.sheets[0].nodes_km == pytest.approx(source.sheets[0].nodes_km)
        assert each.quads_km == pytest.approx(each.cells.corners_km, abs=0.05)
    assert upright.rake == pytest.approx(np.where(source.cells.dip > 90, -30, 30))


def test_effective_size_does_not_depend_on_how_cells_are_cut():
    sizes = np.stack(np.meshgrid([1.0, 1, 2], [3.0, 1], indexing="ij"), axis=2)
    uneven = effective_size_km(np.array([[1.0, 2], [1, 2], [4, 3]]), sizes)
    assert uneven == pytest.approx(effective_size_km(np.repeat([[1.0, 1, 1, 2], [4, 4, 4, 3]], 2, 0), (1, 1)))
