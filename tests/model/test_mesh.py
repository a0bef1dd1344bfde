"""A mesh's normals, areas, neighbours and points, however it was made."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultvolume.model.mesh import ALONG, DOWN, Box, Segment, join_meshes

sides = st.floats(0.5, 50)
segments = st.builds(
    Segment, st.floats(0, 360), st.floats(2, 178), sides, sides, st.just(np.array([3, -2, 30.0]))
)
counts = st.integers(1, 4)


@given(segments, counts, counts)
def test_cells_tile_their_segment(segment, columns, rows):
    cells, corners = segment.cells(columns, rows), segment.corners()
    # Seen from the hanging wall, the corners run clockwise from the top left.
    across = np.cross(corners[3] - corners[0], corners[1] - corners[0])
    assert cells.areas_m2 @ cells.normals == pytest.approx(1e6 * across, abs=1e-3)


@given(segments, counts, counts, counts, counts)
def test_points_share_out_their_cell(segment, columns, rows, along, down):
    cells = segment.cells(columns, rows)
    positions, areas = cells.points(along, down)
    assert along * down * areas[:, 0] == pytest.approx(cells.areas_m2)
    assert positions.mean(axis=1) == pytest.approx(cells.position_km, abs=1e-9)


@given(counts, counts, counts)
def test_neighbours_in_a_box_are_the_cells_one_spacing_away(across, along, down):
    cells = Box(37, 90, np.arange(across + 1.0), np.arange(along + 1.0), np.arange(down + 1.0)).cells()
    for cell, neighbours in enumerate(cells.neighbours):
        touching = np.flatnonzero(np.isclose(cells.distance_from(cells.position_km[cell]), 1))
        assert sorted(neighbours[neighbours >= 0]) == touching.tolist()


def test_neighbours_along_and_down_stay_on_their_segment():
    segment = Segment(0, 45, 4, 4, np.array([0, 0, 5.0]))
    cells = join_meshes([segment.cells(2, 2), segment.cells(1, 3)])
    assert cells.neighbours[:, ALONG].tolist() == [[-1, 2], [-1, 3], [0, -1], [1, -1], *[[-1, -1]] * 3]
    assert cells.neighbours[4:, DOWN].tolist() == [[-1, 5], [4, 6], [5, -1]]
