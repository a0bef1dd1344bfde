"""The search for bends and further sheets, on SYNTHETIC offsets from faults that are built cell by cell."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from bent_faults import ROCK, rupture, sheet
from layouts import assert_layout
from small_event import offsets_of

from faultvolume.data.dataset import Observations
from faultvolume.errors import InputError
from faultvolume.formats import hdf5
from faultvolume.formats.geometry.surfaces import TriangulatedSurface
from faultvolume.greens.layered.earth import LayeredGreens
from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.positive.solve import choose_positive, invert_positive
from faultvolume.inversion.surface.bend import Bend
from faultvolume.inversion.surface.given import GivenGeometry
from faultvolume.inversion.surface.intervals import intervals, presence_percent
from faultvolume.inversion.surface.options import SearchOptions
from faultvolume.inversion.surface.patch import Onset, Patch, Surface
from faultvolume.inversion.surface.result import ADD, Change, Shape
from faultvolume.inversion.surface.search import find_fault
from faultvolume.inversion.surface.shapes import earned_places
from faultvolume.inversion.surface.uncertainty import ensemble, first_fit, system_of
from faultvolume.model.frame import Event
from faultvolume.model.mesh import Box
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import Mechanism
from faultvolume.report.shape_findings import shape_findings
from faultvolume.report.surface_summary import surface_section
from faultvolume.study.settings import SurfaceSettings
from faultvolume.synthetic.resolution import with_noise

MAIN = sheet([10] * 14, [80] * 6, (0, 0, 0.5))
FAULTS = {
    "flat": rupture((MAIN, 180, 2, 0, 3)),
    "crossing": rupture((MAIN, 180, 2, 0, 3), (sheet([95] * 9, [85] * 5, (-7, -7, 0.5)), 0, 1.6, 0, 3)),
    "listric": rupture((sheet([10] * 12, np.linspace(70, 15, 9), (0, -7, 0.5)), -90, 2, 0, 3)),
}
EVENT = Event("2020-01-01T00:00:00Z", 0.0, 0.0, 6.0)
PLACES_KM = np.random.default_rng(0).uniform(-24, 24, (70, 2))


def problem_of(fault, observations):
    main = fault.sheets[0]
    box = Box(10, main.dip, np.arange(-16.0, 17, 4), np.arange(-20.0, 21, 5), np.arange(0.5, 17, 4))
    kernels = Kernels.of(observations, LayeredGreens(ROCK, 0), box.cells(), EVENT.hypocentre_km, 0)
    problem, guess = (kernels, observations, ROCK), Mechanism(20, main.dip, fault.segment_rakes[0])
    choices = choose_positive(
        *problem, guess, TimeWindows(1, 1, 1, 0), velocities_km_s=[2.8], cone_deg=42, smoothing=0.3
    )
    return invert_positive(*problem, choices), choices, *problem, TabulatedGreens


@cache
def problem(name):
    return problem_of(
        FAULTS[name], with_noise(Observations.of(offsets_of(FAULTS[name], ROCK, PLACES_KM)), 8, 0)
    )


@cache
def found(name, **options):
    return find_fault(*problem(name), SearchOptions(**options))


def members_of(name, fault):
    options = {"layer_error_percent": 5, "members": 2}
    return [ensemble(fault, *problem(name)[3:], **options, seed=[earth]) for earth in range(2)]


def findings(name, fault):
    section = surface_section(EVENT, problem(name)[3], fault, members_of(name, fault), None, None, ROCK)
    return section, {each.topic: each for each in shape_findings(section)}


def degrees_apart(one, other):
    return np.degrees(np.arccos(abs(one.mesh.normals.mean(axis=0) @ other.mesh.normals.mean(axis=0))))


def test_a_plane_stays_one_flat_sheet():
    (only,) = found("flat").best.source.sheets
    assert only.is_flat and degrees_apart(only, FAULTS["flat"].sheets[0]) < 3


def test_the_reported_sheet_has_no_empty_edge():
    source = found("flat").best.source
    moments = source.cell_moments_nm[source.members[0]]
    assert all(edge.any() for edge in (moments[0], moments[-1], moments[:, 0], moments[:, -1]))


@pytest.mark.slow
def test_crossing_faults_are_both_found_and_every_member_needs_both():
    fault = found("crossing")
    for ours, true in zip(fault.best.source.sheets, FAULTS["crossing"].sheets, strict=True):
        assert degrees_apart(ours, true) < 6 and ours.distance_km(true.centre_km) < 1
    members = members_of("crossing", fault)
    assert presence_percent(members) == pytest.approx(100)
    errors_km = intervals(fault, members, ROCK)["offset_km"][:, 1]
    assert 0.05 < np.average(errors_km, weights=fault.best.source.cell_moments_nm) < 3


def test_a_sheet_that_the_data_do_not_need_does_not_earn_its_place():
    system = system_of(found("flat"), *problem("flat")[3:])
    fit = first_fit(system, found("flat"))
    spare = Patch(100, 60, 90, 5, 8, 2, 9, 6, 3, 2)
    both = system.fit(fit.surface.on(*fit.surface.patches, spare), fit.smoothing)
    assert earned_places(system, both).tolist() == [1, 0]


def test_a_fault_that_the_limit_leaves_out_is_reported_missing():
    section, by_topic = findings("crossing", found("crossing", most_segments=1, bend=False))
    assert len(section["segments"]) == 1 and "Raise surface.most_segments" in by_topic["Missing fault"].text
    assert (section["missing_segment"]["strike"] - 95 + 15) % 180 < 30


@pytest.mark.slow
def test_a_listric_fault_flattens_with_depth():
    (only,) = found("listric").best.source.sheets
    true = FAULTS["listric"].sheets[0]
    expected = np.interp([3, 9], true.depth_by_row_km, true.dip_by_row)
    dips = np.interp([3, 9], only.depth_by_row_km, only.dip_by_row)
    assert dips == pytest.approx(expected, abs=10) and np.diff(dips) == pytest.approx(
        np.diff(expected), rel=0.3
    )


def given(use, tilt=0.0, error_km=None):
    true = FAULTS["flat"].sheets[0]
    patch = Patch(true.strike, true.dip, 180, *true.centre_km[:2], 0.5, 28, 12, 14, 6).hinged(tilt)
    nodes = patch.at(np.array([[-14], [14]]), np.array([-6, 6]))
    return GivenGeometry(use, {"001": TriangulatedSurface.of_lattice("plane 1", nodes)}, error_km)


def with_geometry(geometry):
    return find_fault(*problem("flat"), SearchOptions(most_segments=1, bend=False), None, geometry)


def test_a_fixed_geometry_is_kept_and_a_wrong_one_is_called_so():
    fault = with_geometry(given("fixed", tilt=-25))
    section, by_topic = findings("flat", fault)
    assert section["segments"][0]["dip"] == pytest.approx(55) and "dip" in section["fixed"]
    assert section["segments"][0]["dip_interval"] == pytest.approx([55, 55])
    assert by_topic["Your geometry"].level == "poor" and "presence_percent" not in section["segments"][0]
    assert section["other_candidate"]["segments"][0]["dip"] == pytest.approx(80, abs=3)


@pytest.mark.slow
def test_a_wrong_start_is_mended_and_a_tight_prior_holds_the_fault_near_it():
    assert with_geometry(given("start", tilt=-12)).best.source.sheets[0].dip == pytest.approx(80, abs=3)
    assert with_geometry(given("prior", tilt=-12, error_km=0.05)).best.source.sheets[0].dip < 72


@pytest.mark.slow
def test_a_sheet_of_another_earthquake_is_hidden_from_the_data_that_do_not_span_it():
    """Half of the sites are named as another kind of survey, and measured before the crossing fault broke."""
    both, alone = (offsets_of(FAULTS[name], ROCK, PLACES_KM) for name in ("crossing", "flat"))
    early = np.repeat(np.arange(len(PLACES_KM)) % 2 == 1, 3)
    kinds = tuple(np.where(early, "levelling", "gnss").tolist())
    mixed = replace(both, kind=kinds, values_m=np.where(early, alone.values_m, both.values_m))
    arguments = problem_of(FAULTS["crossing"], with_noise(Observations.of(mixed), 8, 0))
    fault = find_fault(*arguments, SearchOptions(most_segments=2, bend=False, spanning=("gnss",)))
    assert [each.other_earthquake for each in fault.surface.patches] == [False, True]
    assert degrees_apart(fault.best.source.sheets[1], FAULTS["crossing"].sheets[1]) < 10
    with pytest.raises(InputError, match="Choose from gnss, levelling"):
        find_fault(*arguments, SearchOptions(spanning=("insar",)))
    with pytest.raises(InputError, match="names all the data"):
        find_fault(*arguments, SearchOptions(spanning=("gnss", "levelling")))


def test_the_other_candidate_does_not_grow_into_the_plane_that_was_refused():
    sheets = found("flat", second_candidate=True, most_segments=2, bend=False).best.source.sheets
    assert all(degrees_apart(each, FAULTS["flat"].sheets[0]) > 30 for each in sheets)


@pytest.mark.parametrize("key", [{"dip": [40, 60]}, {"candidate": "other"}])
def test_a_key_that_would_change_the_users_geometry_is_refused(key):
    with pytest.raises(ValueError, match="already says where the fault is"):
        SurfaceSettings(geometry={"file": "trace.geojson"}, **key)


def test_a_shape_is_stored_whole(tmp_path):
    bend = Bend(along_modes=2, down_modes=1)
    patch = Patch(10, 50, 90, 1, 2, 3, 30, 15, 6, 3, bend, Onset(np.ones(3), 2.0, 1.2), True).moved(
        0, 0, 0, 9, 4, -8
    )
    change = Change(ADD, 2, 9.0, 4.0, 20.0, sheet=replace(patch, bend=None, onset=None))
    shape = Shape.of(Surface((patch,), 2.5, np.zeros(3)), [change])
    hdf5.write(tmp_path / "shape.h5", shape, {}, {})
    read = hdf5.read(tmp_path / "shape.h5", Shape)
    assert read.history == [change] and read.surface.patches[0].other_earthquake is True
    assert read.surface.cell_fronts_s == pytest.approx(shape.surface.cell_fronts_s)
    assert_layout(tmp_path, "shape", shapes=True)
