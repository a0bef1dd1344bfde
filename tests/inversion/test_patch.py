"""The geometry of trial faults, and the user's limits on it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultvolume.inversion.surface.edges import sampled
from faultvolume.inversion.surface.evidence import Evidence
from faultvolume.inversion.surface.patch import Limits, Patch, Surface
from faultvolume.model.scaling import effective_size_km
from faultvolume.model.tensors import Mechanism, plane_axes

POINT = np.array([2.0, -1.0, 7.0])
planes = st.builds(Mechanism, st.floats(0, 360), st.floats(2, 178), st.floats(-180, 180))


def patch_on(mechanism):
    return Patch.spanning(mechanism, POINT, np.array([-6, 12]), np.array([-9, 6]), 3.0)


@given(planes)
def test_parts_and_other_names_keep_the_plane_and_stay_underground(mechanism):
    patch, normal = patch_on(mechanism), plane_axes(mechanism.strike, mechanism.dip)[2]
    larger = patch.part((-2, 9), (-3, patch.rows + 1))
    for each in (patch, larger, patch.upright(), patch.slid(3.0), patch.remeshed(1.0)):
        assert (each.cells.corners_km - POINT) @ normal == pytest.approx(0, abs=1e-6)
        assert each.cells.corners_km[..., 2].min() > -1e-6
    assert patch.upright().dip <= 90
    assert patch.upright().tensors.sum(axis=(0, 1)) == pytest.approx(patch.tensors.sum(axis=(0, 1)), abs=1e-9)


@given(planes, st.floats(-8, 8), st.floats(-10, 10), st.floats(-2, 2))
def test_a_moved_patch_turns_about_its_shifted_centre(mechanism, strike, dip, shift_km):
    patch = patch_on(mechanism)
    moved = patch.moved(strike, dip, shift_km)
    assert moved.local(patch.centre_km + shift_km * patch.axes[2])[2] == pytest.approx(0, abs=1e-6)
    assert moved.top_km >= 0 and len(moved.cells) == len(patch.cells)


def test_turning_a_flat_fault_keeps_the_direction_of_its_slip():
    patch = patch_on(Mechanism(40, 2, 90))
    assert patch.moved(8, 0, 0).tensors == pytest.approx(patch.tensors, abs=0.02)


@given(planes, st.integers(0, 1000))
def test_the_rupture_starts_on_the_plane_and_underground(mechanism, seed):
    patch = patch_on(mechanism)
    start = Surface((), 3.0, POINT + np.random.default_rng(seed).normal(0, 5, 3)).on(patch).hypocentre_km
    assert patch.local(start)[2] == pytest.approx(0, abs=1e-6) and start[2] > -1e-9


@given(planes)
def test_limits_hold_across_north_and_whichever_way_the_fault_was_named(mechanism):
    ranges = [350, 20], [30, 40], [1, 2], [25, 25], [5, 10]
    patch = Limits(*map(np.array, ranges)).applied(patch_on(mechanism))
    assert (patch.strike - 350 + 1e-6) % 360 <= 30 + 2e-6
    found = [patch.dip, patch.top_km, patch.length_km, patch.width_km]
    assert found == pytest.approx(np.clip(found, *np.transpose(ranges[1:])))


def test_a_limit_on_dip_alone_lets_the_fault_lean_either_way():
    assert Limits(dip=np.array([60, 70])).applied(patch_on(Mechanism(10, 100, 0))).upright().dip == 70
    assert Limits(dip=np.array([80, 90])).applied(patch_on(Mechanism(10, 95, 0))).dip == 95


def test_slip_is_sampled_in_straight_lines_and_is_zero_outside():
    patch = patch_on(Mechanism(30, 40, 0))
    slope = patch.cells.position_km @ [1, 2, 3]
    inner = patch.part((1, patch.columns - 1), (1, patch.rows - 1)).remeshed(1.0).cells.position_km
    values = slope.reshape(patch.columns, patch.rows)
    assert sampled(patch, values, inner) == pytest.approx(inner @ [1, 2, 3])
    assert not sampled(patch, values, inner + 30 * patch.axes[0]).any()


def test_effective_sizes_are_those_of_the_slip_and_not_of_the_mesh():
    even, x = np.pad(np.ones((7, 4)), 3), np.arange(-40, 41)
    assert effective_size_km(even, (2.0, 3.0)) == pytest.approx((14, 12))
    bell = np.exp(-(x[:, None] ** 2) / (2 * 6**2) - x**2 / (2 * 3**2))
    assert effective_size_km(bell, (1.0, 1.0)) == pytest.approx(2 * np.sqrt(np.pi) * np.array([6, 3]))


def test_aftershocks_favour_their_plane_but_no_number_of_them_overrules_the_data():
    patch, random = patch_on(Mechanism(30, 50, 90)), np.random.default_rng(0)
    other = patch_on(Mechanism(210, 40, 90))
    scores = []
    for count in (100, 2000):
        events = patch.at(*random.uniform(-7, 7, (2, count))) + random.normal(0, 1, (count, 3))
        evidence = replace(Evidence(), aftershocks_km=events)
        own, rival = (evidence.residuals(Surface((), 3.0, POINT).on(each), POINT) for each in (patch, other))
        scores.append(rival @ rival - own @ own)
    assert scores[0] > 6 and scores[1] == pytest.approx(scores[0], rel=0.2)
