"""Sheets and distances from synthetic surfaces whose shapes are known in closed form."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from faultvolume.errors import InputError
from faultvolume.formats.geometry.surfaces import TriangulatedSurface
from faultvolume.inversion.surface.given import GivenGeometry, sheets_of
from faultvolume.inversion.surface.result import SearchGrid, SearchSettings
from faultvolume.model.mesh import Segment
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import TimeWindows

ENDS = np.array([-0.5, 0.5])


def given(*lattices, rake=None):
    surfaces = {
        f"{n}": TriangulatedSurface.of_lattice(f"surface {n}", each, rake)
        for n, each in enumerate(lattices, 1)
    }
    return GivenGeometry("fixed", surfaces)


def rectangle(strike, dip, length_km, width_km, centre_km):
    segment = Segment(strike, dip, length_km, width_km, np.array(centre_km, float))
    return segment.at(length_km * ENDS[:, None], width_km * ENDS)


def cylinder(turn_deg, radius_km=20.0):
    """Vertical, through the epicentre, about an axis to the east of it."""
    angle, depth = np.meshgrid(
        np.radians(turn_deg) * np.linspace(-0.5, 0.5, 121), np.linspace(0, 12, 13), indexing="ij"
    )
    return np.stack([radius_km * np.sin(angle), radius_km * (1 - np.cos(angle)), depth], axis=-1)


def listric(radius_km=20.0):
    """An arc that dips east at 70 degrees at the ground, and 15 at its foot. Also the arc's centre."""
    north, dip = np.meshgrid(np.linspace(-15, 15, 31), np.radians(np.linspace(70, 15, 56)), indexing="ij")
    centre = radius_km * np.array([np.sin(dip[0, 0]), -np.cos(dip[0, 0])])
    return np.stack(
        [north, centre[0] - radius_km * np.sin(dip), centre[1] + radius_km * np.cos(dip)], -1
    ), centre


def rupture(strike=0, dip=90, rake=180, length_km=40, centre_km=(0, 0, 6)):
    cells = Segment(strike, dip, length_km, 10, np.array(centre_km, float)).cells(10, 4)
    return FiniteSource.of_slip(cells, np.full(40, 1e17), np.full(40, rake), np.full(40, 3e10))


def settings(deepest_km=30, reach_km=100):
    grid = SearchGrid.reaching(2.0, deepest_km, reach_km)
    return SearchSettings(grid, TimeWindows(1, 1, 1, 0), None, 1, 1, 1, np.zeros(3), np.array([1, 4]))


@pytest.mark.parametrize(("strike", "dip"), [(37, 52), (200, 90), (310, 3)])
def test_a_flat_surface_gives_just_that_patch(strike, dip):
    geometry = given(rectangle(strike, dip, 30, 12, (3, -2, 8)))
    (patch,) = sheets_of(geometry, rupture(strike, dip, 70), settings())
    top_km = 8 - 6 * np.sin(np.radians(dip))
    assert patch.bend is None
    assert astuple(patch)[:10] == pytest.approx((strike, dip, 70, 3, -2, top_km, 30, 12, 15, 6), abs=1e-8)


def test_the_rake_is_the_users_or_else_the_resolved_shear():
    conjugate, notes = rectangle(90, 90, 20, 10, (0, 0, 6)), []
    assert sheets_of(given(conjugate), rupture(), settings())[0].rake == pytest.approx(0, abs=1e-6)
    assert sheets_of(given(conjugate, rake=25), rupture(), settings())[0].rake == pytest.approx(25)
    sheets_of(given(rectangle(44, 90, 20, 10, (0, 0, 6))), rupture(), settings(), notes)
    assert "rake is in doubt" in notes[0]


def test_a_sheet_follows_a_cylinder():
    (patch,) = sheets_of(given(cylinder(80)), rupture(), settings())
    north, east, _ = patch.cells.position_km.T
    # A cell is a chord, whose middle is within length^2 / 8R of the arc.
    assert np.hypot(north, east - 20) == pytest.approx(20, abs=0.05)
    assert (
        np.abs(np.sum(patch.cells.normals[:, :2] * np.column_stack([north, east - 20]), axis=1)).min() > 19.9
    )
    assert patch.cells.areas_m2.sum() / 1e6 == pytest.approx(20 * np.radians(80) * 12, rel=2e-3)


def test_a_sheet_follows_a_listric_fault():
    nodes, centre = listric()
    (patch,) = sheets_of(given(nodes), rupture(0, 45, -90, 30, (0, 6, 6)), settings())
    east, down = (patch.cells.position_km[:, 1:] - centre).T
    assert np.hypot(east, down) == pytest.approx(20, abs=0.04)
    assert patch.cells.dip == pytest.approx(np.degrees(np.arctan2(-east, down)), abs=0.2)
    assert (patch.top_km, patch.width_km, patch.rake) == pytest.approx(
        (0, 20 * np.radians(55), -90), abs=0.02
    )


@pytest.mark.parametrize(("turn_deg", "least"), [(170, 2), (360, 4)])
def test_a_surface_that_turns_too_far_is_cut(turn_deg, least):
    patches = sheets_of(given(cylinder(turn_deg)), rupture(length_km=200), settings())
    north, east, _ = np.vstack([each.cells.position_km for each in patches]).T
    assert least <= len(patches) <= least + 2
    assert np.hypot(north, east - 20) == pytest.approx(20, abs=0.1)
    area_km2 = sum(each.cells.areas_m2.sum() for each in patches) / 1e6
    assert area_km2 == pytest.approx(20 * np.radians(turn_deg) * 12, rel=0.04)


def test_a_sheet_keeps_its_shape_across_a_notch_in_the_top_edge():
    whole = TriangulatedSurface.of_lattice("notched", cylinder(80))
    north, _, down = whole.corners_km.mean(axis=1).T
    notched = replace(whole, triangles=whole.triangles[(np.abs(north) > 5) | (down > 4)])
    (patch,) = sheets_of(GivenGeometry("fixed", {"1": notched}), rupture(), settings())
    north, east, _ = patch.cells.position_km.T
    assert patch.top_km == 0 and np.hypot(north, east - 20) == pytest.approx(20, abs=0.08)


def test_a_long_fault_is_cut_to_a_window_about_the_rupture():
    notes = []
    geometry = given(rectangle(0, 90, 600, 12, (0, 3, 6)))
    (patch,) = sheets_of(geometry, rupture(centre_km=(30, 0, 6)), settings(reach_km=200), notes)
    south, north = patch.north_km + ENDS * patch.length_km
    assert 0 < south < 10 and 50 < north < 60 and patch.bend is None
    assert "% of it that is near the rupture" in notes[0]


@pytest.mark.parametrize("nodes", [rectangle(20, 40, 60, 20, (0, 0, 7)), listric()[0]])
def test_sheets_stay_in_the_region(nodes):
    geometry, small = given(nodes), settings(deepest_km=9, reach_km=16)
    (patch,) = sheets_of(geometry, rupture(), small)
    assert small.region.holds(patch.corners_km) and patch.length_km > 18
    assert geometry.separation_km(patch.cells.position_km).max() < 0.1


def test_surfaces_out_of_reach_are_reported_and_refused_if_none_is_left():
    near, far, notes = rectangle(0, 90, 30, 10, (0, 0, 5)), rectangle(0, 90, 30, 10, (0, 70, 5)), []
    assert len(sheets_of(given(near, far), rupture(), settings(), notes)) == 1
    assert "surface 2 is out of the rupture's reach" in notes[1]
    with pytest.raises(InputError, match="out of the rupture's reach"):
        sheets_of(given(far), rupture(), settings())
    with pytest.raises(InputError, match="dips less than 2 degrees"):
        sheets_of(given(rectangle(0, 0, 30, 10, (0, 0, 5))), rupture(), settings())


def test_the_distance_from_a_listric_fault_and_its_gradient():
    nodes, centre = listric()
    geometry, rng = given(nodes), np.random.default_rng(0)
    points = nodes[5:-5, 10:-10].reshape(-1, 3) + rng.uniform(-2, 2, (21 * 36, 3))
    outwards = points[:, 1:] - centre
    radius_km = np.linalg.norm(outwards, axis=1)
    assert geometry.distance_km(points) == pytest.approx(20 - radius_km, abs=0.005)
    assert geometry.separation_km(points) == pytest.approx(np.abs(20 - radius_km), abs=0.005)
    slope = (geometry.distance_km(points + np.array([0, 0.01, 0])) - geometry.distance_km(points)) / 0.01
    assert slope == pytest.approx(-outwards[:, 0] / radius_km, abs=0.05)


def test_the_distance_is_from_the_nearest_surface_which_runs_on_beyond_its_edges():
    geometry = given(rectangle(0, 90, 20, 10, (0, 0, 5)), rectangle(180, 90, 20, 10, (0, 10, 5)))
    points = np.array([[[0, 3, 5], [0, 12, 5], [14, -3, 5.0]]])
    assert geometry.distance_km(points) == pytest.approx(np.array([[3, -2, -3]]))
    assert geometry.separation_km(points) == pytest.approx(np.array([[3, 2, 5]]))
