"""The positive model's cones and its cross-validation, on small SYNTHETIC earthquakes."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from small_event import LAYERS

from faultvolume.data.dataset import Observations
from faultvolume.data.geodesy.dataset import Geodesy
from faultvolume.formats import hdf5
from faultvolume.greens.layered.earth import LayeredGreens
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.model import Trial
from faultvolume.inversion.positive.cone import VolumeSystem, cone_axes
from faultvolume.inversion.positive.mechanisms import predicts_better
from faultvolume.inversion.positive.solve import PositiveChoices, choose_positive, invert_positive
from faultvolume.model.mesh import Box
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import Mechanism, double_couple, kagan_angle, scalar_moment
from faultvolume.study.loading import find_config, make_study, read_config

STRIKE_SLIP, ONE_WINDOW, SITES = Mechanism(0, 90, 180), TimeWindows(1, 1, 1, 0), 150
CELLS = Box(0, 90, np.arange(-12, 13, 4.0), np.arange(-15, 16, 5.0), np.arange(0.5, 13, 4.0)).cells()
PLACES = np.random.default_rng(0).uniform(-30, 30, (SITES, 2))
NORTH, EAST, DOWN = CELLS.position_km.T


def offsets(values_m):
    return Observations.of(
        Geodesy(
            kind=("gnss",) * (3 * SITES),
            site=tuple(f"G{number}" for number in range(SITES) for _ in range(3)),
            component=("north", "east", "up") * SITES,
            notes=(),
            position_km=np.repeat(np.repeat(PLACES, 3, axis=0)[:, None], 2, axis=1),
            direction=np.tile(np.eye(3)[:, None] * [[1], [0]], (SITES, 1, 1)),
            offset_group=np.tile([0, 1, 2], SITES),
            sigma_m=np.full(3 * SITES, 0.003),
            values_m=values_m,
        )
    )


@pytest.fixture(scope="module")
def kernels():
    return Kernels.of(offsets(np.ones(3 * SITES)), LayeredGreens(LAYERS, 88), CELLS, np.array([0, -6, 7]), 88)


def recorded(kernels, *faults):
    """Offsets with 10% noise, from faults that are each a mechanism and its km east."""
    tensors = sum(
        1e18 * np.outer((east == EAST) & (abs(NORTH) < 10) & (DOWN < 8), double_couple(*mechanism))
        for mechanism, east in faults
    )
    clean = np.einsum("brc,cb->r", kernels.blocks["geodesy"], tensors)
    return offsets(clean + np.random.default_rng(1).normal(0, 0.1 * clean.std(), len(clean)))


def inverted(kernels, observations, guess=STRIKE_SLIP, **options):
    problem = kernels, observations, LAYERS
    choices = choose_positive(*problem, guess, ONE_WINDOW, velocities_km_s=[2.8], cone_deg=42, **options)
    return choices, invert_positive(*problem, choices).source.cell_tensors


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (STRIKE_SLIP, Mechanism(0, 50, -90)),
        (STRIKE_SLIP, Mechanism(50, 90, 180)),
        (Mechanism(0, 70, -90), Mechanism(180, 70, -90)),
    ],
    ids=["normal beside strike slip", "turned by 50 degrees", "antithetic"],
)
def test_a_second_mechanism_is_shown_where_it_is(kernels, tmp_path, first, second):
    observations = recorded(kernels, (first, -6), (second, 6))
    choices, tensors = inverted(kernels, observations, first)
    for side, mechanism in ((EAST < 0, first), (EAST > 0, second)):
        assert kagan_angle(tensors[side].sum(axis=0), double_couple(*mechanism)) < 10
        assert scalar_moment(tensors[side].sum(axis=0)) == pytest.approx(8e18, rel=0.3)
    one_cone = inverted(kernels, observations, first, most_cones=1)[1]
    assert kagan_angle(one_cone[EAST > 0].sum(axis=0), double_couple(*second)) > 15
    hdf5.write(tmp_path / "choices.h5", choices, {}, {})
    stored = hdf5.read(tmp_path / "choices.h5", PositiveChoices).mechanisms
    assert len(stored) == 2 and stored == choices.mechanisms


def test_one_mechanism_keeps_one_cone_and_its_result(kernels):
    observations = recorded(kernels, (Mechanism(8, 80, 170), -6))
    choices, tensors = inverted(kernels, observations)
    assert choices.mechanisms == [STRIKE_SLIP]
    assert np.array_equal(tensors, inverted(kernels, observations, most_cones=1)[1])


def test_slip_against_the_guess_gets_no_cone(kernels):
    choices, _ = inverted(kernels, recorded(kernels, (STRIKE_SLIP._replace(rake=0), -6)))
    assert choices.mechanisms == [STRIKE_SLIP]


def test_one_station_earns_no_mechanism():
    before, groups = np.ones(20), np.arange(20)
    assert predicts_better(0.9 * before, before, groups)
    assert not predicts_better(0.99 * before, before, groups)
    assert not predicts_better(before, before + 20 * (groups == 0), groups)


def test_a_cone_that_the_user_states_is_a_limit():
    path = find_config(Path("kobe"))
    config = read_config(path)
    assert "most_cones" not in make_study(config, path).choice_options
    assert make_study(config | {"positive": {"cone_degrees": 30}}, path).choice_options["most_cones"] == 1


def test_a_fold_is_predicted_without_its_own_datum(kernels):
    """A shift of one fold must come back whole in its errors. A datum from all rows would hide a third."""
    observations = recorded(kernels, (STRIKE_SLIP, -6))
    trial = Trial(2.8, 1, 1, 0.3, ONE_WINDOW)
    system = VolumeSystem(kernels, observations, LAYERS, cone_axes(STRIKE_SLIP, 42), trial)
    held, costs = system.data.folds(3)[0], np.zeros(len(CELLS))
    before = system.cross_validate(np.ones(1), costs)[held, 0]
    shift = system.weights * system.data.centre(held / system.weights)
    system.problem = replace(system.problem, values=system.problem.values + shift)
    after = system.cross_validate(np.ones(1), costs)[held, 0]
    assert np.abs(np.sqrt(after) - 1) == pytest.approx(np.sqrt(before), abs=1e-3)
