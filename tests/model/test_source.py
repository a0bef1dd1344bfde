import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from faultvolume.model.frame import LocalFrame
from faultvolume.model.mesh import Box
from faultvolume.model.spectra import Frequencies, TimeWindows
from faultvolume.model.tensors import (
    Mechanism,
    clvd_percent,
    double_couple,
    from_matrix,
    kagan_angle,
    mechanism_spread,
    moment_magnitude,
    nodal_planes,
    scalar_moment,
    tilted,
    to_matrix,
)

mechanisms = st.builds(Mechanism, st.floats(0, 360), st.floats(0, 90), st.floats(-180, 180))


@given(mechanisms)
def test_a_double_couple_is_aki_and_richards(mechanism):
    phi, delta, rake = np.radians(mechanism)
    sin, cos = np.sin, np.cos
    matrix = to_matrix(double_couple(*mechanism))
    expected = {
        (0, 0): -sin(delta) * cos(rake) * sin(2 * phi) - sin(2 * delta) * sin(rake) * sin(phi) ** 2,
        (0, 1): sin(delta) * cos(rake) * cos(2 * phi) + sin(2 * delta) * sin(rake) * sin(2 * phi) / 2,
        (0, 2): -cos(delta) * cos(rake) * cos(phi) - cos(2 * delta) * sin(rake) * sin(phi),
        (1, 2): -cos(delta) * cos(rake) * sin(phi) + cos(2 * delta) * sin(rake) * cos(phi),
        (2, 2): sin(2 * delta) * sin(rake),
    }
    assert [matrix[index] for index in expected] == pytest.approx(list(expected.values()), abs=1e-12)
    assert scalar_moment(double_couple(*mechanism)) == pytest.approx(1)


@given(mechanisms)
def test_both_nodal_planes_give_the_tensor_back(mechanism):
    tensor = double_couple(*mechanism)
    planes = nodal_planes(3e18 * tensor, mechanism)
    for plane in planes:
        assert 0 <= plane.dip <= 90
        assert double_couple(*plane) == pytest.approx(tensor, abs=1e-6)
    assert planes[0].dip == pytest.approx(mechanism.dip, abs=1e-4)


@given(mechanisms, st.floats(-60, 60))
def test_the_kagan_angle_of_a_turn_is_the_turn(mechanism, turn):
    turned = mechanism._replace(strike=mechanism.strike + turn)
    assert kagan_angle(double_couple(*mechanism), double_couple(*turned)) == pytest.approx(
        abs(turn), abs=1e-4
    )


@given(mechanisms, st.floats(-45, 45), st.floats(-45, 45))
def test_renaming_a_tilted_plane_keeps_its_tensor(mechanism, dip, rake):
    renamed = tilted(mechanism, dip, rake)
    assert 0 <= renamed.dip <= 90
    plain = double_couple(mechanism.strike, mechanism.dip + dip, mechanism.rake + rake)
    assert double_couple(*renamed) == pytest.approx(plain, abs=1e-9)


def test_clvd_and_magnitude():
    assert clvd_percent(from_matrix(np.diag([2, -1, -1]))) == pytest.approx(100)
    assert clvd_percent(double_couple(10, 40, 70)) == pytest.approx(0, abs=1e-9)
    assert moment_magnitude(10**19.6) == pytest.approx(7.0)


def test_the_spread_about_kobe_holds_both_mechanisms_of_the_resolution_test():
    spread = mechanism_spread(Mechanism(50, 90, 180))
    assert len(set(spread)) == 17
    assert {(50, 60, 150), (230, 75, 170)} <= set(spread)


def test_the_kobe_box_has_the_papers_corner_and_hypocentre():
    box = Box(50, 90, np.linspace(-3, 3, 4), np.linspace(-18, 34, 14), np.linspace(1.5, 21.5, 5))
    corner = LocalFrame(135.0394, 34.5995).to_geographic(*box.to_map(-3, -18))
    assert corner == pytest.approx((134.868, 34.516), abs=5e-4)
    cells = box.cells()
    assert cells.position_km[(cells.index == [2, 5, 3]).all(axis=1)][0] == pytest.approx([0, 0, 14])


@given(st.floats(-180, 180), st.floats(-75, 75), st.floats(0, 360), st.floats(1, 200))
def test_the_frame_keeps_distances_and_knows_true_north(longitude, latitude, azimuth, distance_km):
    frame, ellipsoid = LocalFrame(longitude, latitude), Geod(ellps="WGS84")
    place = ellipsoid.fwd(longitude, latitude, azimuth, 1e3 * distance_km)[:2]
    here = np.array(frame.to_local(*place))
    assert np.hypot(*here) == pytest.approx(distance_km, rel=3e-4)
    north, east = np.array(frame.to_local(*ellipsoid.fwd(*place, 0, 10)[:2])) - here
    assert frame.true_north_deg(*place) == pytest.approx(np.degrees(np.arctan2(east, north)), abs=2e-3)


def test_a_windows_spectrum_is_the_integral_of_its_triangle():
    windows, frequencies = TimeWindows(2, 3.0, 1.5, 0.5), Frequencies.up_to(8, 40)
    times = np.arange(0, 12, 0.01)
    spectra = windows.spectra(frequencies.laplace) * np.exp(-2 * frequencies.laplace)
    moment = np.cumsum(windows.rates(np.array([2.0]), times + 0.005)[0], axis=-1) * 0.01
    assert np.abs((spectra @ frequencies.synthesis(times + 0.01)).real - moment).max() < 1e-3
