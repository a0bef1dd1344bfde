"""Coulomb stress against closed forms, the baseline of chance against synthetic catalogues, and one run."""

import csv
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import okada
import pytest
import yaml
from bent_faults import SHAPES
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import assert_layout
from slip_models import LAYERS, one_segment
from tiny import TABLES

from faultvolume.analyses.coulomb.aftershocks import Tally, read_events, stress_at_events
from faultvolume.analyses.coulomb.receivers import (
    Receivers,
    axes_that_favour,
    fault_vectors,
    regional_stress_mpa,
)
from faultvolume.analyses.coulomb.report import _counts
from faultvolume.analyses.coulomb.rupture import RuptureZone, SlipFile, merged
from faultvolume.analyses.coulomb.stress import stress_change_mpa
from faultvolume.cli.check import check
from faultvolume.errors import InputError
from faultvolume.formats import hdf5
from faultvolume.formats.slip.subfaults import SourceInfo
from faultvolume.formats.tables.catalogue import Catalogue
from faultvolume.model.frame import Event
from faultvolume.model.mesh import Box, Segment, join_meshes
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import Mechanism, double_couple, to_matrix

RIGIDITY = 3e10


def fault(strike=0, dip=90, rake=180, length=20, width=10, top=0, shape=(1, 1), slip=1.0):
    centre = np.array([0, 0, top + width / 2 * np.sin(np.radians(dip))])
    cells = Segment(strike, dip, length, width, centre).cells(*shape)
    ones = np.ones(len(cells))
    moment = RIGIDITY * 1e6 * cells.size_km.prod(axis=1) * slip
    return FiniteSource.of_slip(cells, moment, rake * ones, RIGIDITY * ones)


def receivers(plane=(0, 90, 180), friction=0.4, differential=10):
    regional = regional_stress_mpa(*axes_that_favour(Mechanism(*plane), friction), differential, 0.5)
    return Receivers("given", friction, np.array(plane, float), regional)


def gradient(offsets_m, points_km, axes=3):
    """(point, component, direction)."""
    steps = 1e-3 * np.eye(3)[:axes]
    return np.stack(
        [(offsets_m(points_km + step) - offsets_m(points_km - step)) / 2 for step in steps], axis=-1
    )


def alike(actual, expected, tolerance):
    errors, sizes = (
        np.linalg.norm(each.reshape(len(each), -1), axis=1) for each in (actual - expected, expected)
    )
    assert (errors / sizes).max() < tolerance


@pytest.mark.parametrize("strike", [0, 57, 320])
@pytest.mark.parametrize(("rake", "hand"), [(180, 1), (0, -1)])
def test_the_textbook_lobes_of_a_strike_slip_fault(strike, rake, hand):
    """King, Stein and Lin (1994), figure 2a."""

    def at(along, right):
        place = (along + 1j * right) * np.exp(1j * np.radians(strike))
        stress = stress_change_mpa(fault(strike, rake=rake), np.array([place.real, place.imag, 5]))
        return receivers().resolved(stress, *fault_vectors(strike, 90, rake))

    for end in (1, -1):
        # Loaded beyond the tips, in shadow beside the fault, and faintly loaded farther out on each side.
        assert at(14 * end, 0).coulomb > 0.1
        assert at(0, 3 * end).coulomb < -0.5 and at(6 * end, 7).coulomb < 0 > at(6 * end, -7).coulomb
        assert 0 < at(0, 30 * end).coulomb < 0.05
        # A right-lateral fault's right side moves back along strike, and so is stretched at the far tip.
        stretched, squeezed = at(12 * end, 4 * end * hand), at(12 * end, -4 * end * hand)
        assert stretched.shear == pytest.approx(squeezed.shear, abs=1e-3)
        assert stretched.normal == pytest.approx(-squeezed.normal, abs=1e-3)
        assert at(10 * end, 2 * end * hand).normal > 0


def test_a_long_fault_is_a_screw_dislocation_and_its_image():
    east, depth = np.random.default_rng(0).uniform([-15, 0], [15, 25], (40, 2)).T
    stress = stress_change_mpa(fault(length=8000), np.column_stack([0 * east, east, depth]))
    terms = (depth - 10) / (east**2 + (depth - 10) ** 2) - (depth + 10) / (east**2 + (depth + 10) ** 2)
    expected = RIGIDITY / 1e9 / (2 * np.pi) * terms
    assert receivers().coulomb_mpa(stress, "given") == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("dip", "rake", "top"), [(70, 0, 1), (30, 90, 0), (89.5, -140, 2), (0, 60, 4), (2, -90, 4)]
)
def test_at_the_surface_it_is_okadas_and_free_of_traction(dip, rake, top):
    points = np.random.default_rng(1).uniform(-25, 25, (30, 3)) * [1, 1, 0]
    sin, cos = np.sin(np.radians(dip)), np.cos(np.radians(dip))

    def offsets(at):
        return (
            okada.rectangle(at[:, 0] + 10, 5 * cos - at[:, 1], top + 10 * sin, dip, rake, 20, 10).T
            * [1, -1, -1]
        )[:, :2]

    strain = gradient(offsets, points, axes=2)
    spread = np.einsum("pii->p", strain)[:, None, None] * np.eye(2)
    expected = RIGIDITY / 1e6 * (strain + strain.transpose(0, 2, 1) + 2 / 3 * spread)
    alike(
        stress_change_mpa(fault(0, dip, rake, top=top), points),
        np.pad(expected, ((0, 0), (0, 1), (0, 1))),
        1e-3,
    )


@pytest.mark.parametrize("basis", range(5))
def test_a_deep_cell_of_any_tensor_is_kelvins_point_source(basis):
    cells = Box(35, 60, np.array([-0.1, 0.1]), np.array([-0.2, 0.2]), np.array([299.85, 300.15])).cells()
    tensor = 1e17 * np.eye(5)[basis]
    source = FiniteSource(cells, TimeWindows(1, 1, 1, 0), np.zeros(1), tensor[None, None])
    model, moment = source.in_layers(LAYERS).as_volume(), to_matrix(tensor)
    rays = np.random.default_rng(2).normal(size=(30, 3))
    points = 15 * rays / np.linalg.norm(rays, axis=1, keepdims=True)

    def offsets(at):
        """Times the rigidity, for a Poisson solid."""
        distance = np.linalg.norm(at, axis=1, keepdims=True)
        ray = at / distance
        return (3 * ray * (ray @ moment * ray).sum(axis=1, keepdims=True) + ray @ moment) / (
            12e6 * np.pi * distance**2
        )

    strain = gradient(offsets, points)
    expected = (
        strain + strain.transpose(0, 2, 1) + np.einsum("pii->p", strain)[:, None, None] * np.eye(3)
    ) / 1e6
    alike(stress_change_mpa(model, points + cells.position_km), expected, 3e-3)


@settings(max_examples=15)
@given(
    st.sampled_from([0, 45, 90, 180]) | st.floats(0, 360),
    st.sampled_from([0, 1e-7, 89.5, 89.6, 89.999, 90 - 1e-6, 90]) | st.floats(0, 90),
    st.floats(-180, 180),
    st.sampled_from([0.0, 1.0]),
)
def test_cutting_a_fault_up_changes_nothing_even_in_line_with_its_edges(strike, dip, rake, top):
    top += 3 * (dip < 5)
    whole, cut = (fault(strike, dip, rake, top=top, shape=shape) for shape in ((1, 1), (2, 3)))
    corners = cut.cells.corners_km.reshape(-1, 3)
    lines = [corners * [1, 1, 0], corners + np.array([0, 0, 15]), 3 * corners - 2 * whole.cells.position_km]
    points = np.vstack([*lines, np.mgrid[-20:21:10, -20:21:10, 0:21:10].reshape(3, -1).T])
    points = points[(points[:, 2] >= 0) & (RuptureZone(whole).distance_km(points) > 0.5)]
    # The steepest are stood upright one subfault at a time, which leaves small steps between their rows.
    alike(
        stress_change_mpa(cut, points), stress_change_mpa(whole, points), 0.1 if 89.5 < dip < 89.99 else 5e-3
    )


def test_no_plane_is_nearer_failure_than_the_optimal_one():
    random, faults = np.random.default_rng(3), receivers((20, 40, 70), 0.6, 3)
    changes = to_matrix(random.normal(size=(6, 5)))
    trials = fault_vectors(*random.uniform([0, 0, -180], [360, 90, 180], (40_000, 3)).T)
    for change in changes:
        total = faults.regional_mpa + change
        best = faults.resolved(total, *faults.optimal(change)).coulomb
        assert 0 <= best - faults.resolved(total, *trials).coulomb.max() < 0.03
    # A small change leaves the favoured plane, or its conjugate, the best oriented.
    assert (
        faults.coulomb_mpa(1e-6 * changes, "optimal") >= faults.coulomb_mpa(1e-6 * changes, "given") - 1e-10
    ).all()
    along = 1e-6 * to_matrix(double_couple(20, 40, 70))
    assert faults.coulomb_mpa(along, "optimal") == pytest.approx(1e-6, rel=1e-4)


def test_of_two_equally_loaded_optimal_planes_the_one_nearer_the_given_is_named():
    faults = receivers((20, 40, 70), 0.6, 3)
    changes = 1e-2 * to_matrix(np.random.default_rng(4).normal(size=(50, 5)))
    normal, slip = faults.optimal(changes)
    assert np.abs(normal @ fault_vectors(20, 40, 70)[0]).min() > 0.999
    # The conjugate is the mirror image in the axis of compression.
    compression = np.linalg.eigh(faults.regional_mpa + changes)[1][..., 0]
    conjugate = (each - 2 * compression * np.sum(each * compression, 1)[:, None] for each in (normal, slip))
    assert faults.resolved(changes, *conjugate).coulomb == pytest.approx(
        faults.coulomb_mpa(changes, "optimal")
    )


def test_merging_keeps_the_outline_the_moment_and_the_stress():
    fine = fault(30, 50, 80, shape=(31, 14), slip=np.linspace(0.5, 1.5, 31 * 14))
    coarse, info = merged(fine, SourceInfo(np.zeros(3)), most=40)
    assert 20 < len(coarse.cells) <= 40 and "joined" in info.notes[0]
    assert coarse.area_m2.sum() == pytest.approx(2e8)
    assert coarse.cell_tensors.sum(axis=0) == pytest.approx(fine.cell_tensors.sum(axis=0), rel=1e-9)
    points = np.array([[20.0, 5, 5], [0, -12, 3], [-5, 15, 10]])
    alike(stress_change_mpa(coarse, points), stress_change_mpa(fine, points), 0.02)


AROUND_KM = np.array([[30.0, 8, 5], [4, -22, 3], [-15, 20, 10], [-9, -8, 24]])


@pytest.mark.parametrize("name", ["listric", "curved", "overhanging", "crossing"])
def test_a_bent_fault_is_the_sum_of_okadas_rectangles(name):
    model, sites = SHAPES[name], AROUND_KM * [1, 1, 0]
    usual = model.upright()
    cells = usual.cells
    assert cells.dip.max() <= 90

    def offsets(at):
        total = 0
        for cell, (*_, corner) in enumerate(cells.corners_km):
            heading = np.exp(1j * np.radians(cells.strike[cell]))
            place = (at - corner)[:, :2] @ [1, 1j] / heading
            shape = corner[2], cells.dip[cell], usual.rake[cell], *cells.size_km[cell]
            along, left, _ = okada.rectangle(place.real, -place.imag, *shape)
            total += usual.slip_m[cell] * (along - 1j * left) * heading
        return np.column_stack([total.real, total.imag])

    strain = gradient(offsets, sites, axes=2)
    spread = np.einsum("pii->p", strain)[:, None, None] * np.eye(2)
    expected = model.rigidity_pa[0] / 1e6 * (strain + strain.transpose(0, 2, 1) + 2 / 3 * spread)
    stored = SlipFile.of(model, SourceInfo(np.zeros(3))).source
    alike(stress_change_mpa(stored, sites)[:, :2, :2], expected, 3e-3)


@pytest.mark.parametrize("name", ["listric", "curved", "overhanging", "splay"])
def test_merging_follows_a_bend(name):
    fine = SHAPES[name]
    coarse, _ = merged(fine, SourceInfo(np.zeros(3)), most=len(fine.cells) // 3)
    assert len(coarse.cells) <= len(fine.cells) // 3
    alike(stress_change_mpa(coarse, AROUND_KM), stress_change_mpa(fine, AROUND_KM), 0.1)


@pytest.mark.parametrize("volume", [False, True])
def test_the_final_slip_comes_back_from_its_file(tmp_path, volume):
    planes = [Segment(*angles, 8, 4, np.array([0.0, 0, 9])) for angles in ((30, 50), (200, 90))]
    cells = join_meshes([plane.cells(2, 2) for plane in planes])
    if volume:
        cells = Box(35, 60, np.arange(0, 5, 2), np.arange(3), np.arange(3)).cells()
    # The first cell does not slip.
    tensors = 1e17 * np.random.default_rng(7).normal(size=(8, 2, 5)) * np.arange(8)[:, None, None]
    source = FiniteSource(cells, TimeWindows(2, 1, 1, 0), np.zeros(8), tensors).in_layers(LAYERS)
    source, info = source.as_volume() if volume else source, SourceInfo(np.ones(3), True, ("a note",))
    hdf5.write(tmp_path / "slip.h5", SlipFile.of(source, info), {}, {})
    again = hdf5.read(tmp_path / "slip.h5", SlipFile)
    assert again.source.thickness_km == (2 if volume else None)
    for name in ("cell_tensors", "cell_moments_nm", "equivalent_slip_m", "rake", "cell_segments"):
        assert np.array_equal(getattr(again.source, name), getattr(source, name))
    assert np.array_equal(again.source.cells.corners_km, source.cells.corners_km)
    assert all(np.array_equal(getattr(again.info, name), value) for name, value in vars(info).items())


def test_the_rupture_is_where_the_slip_is():
    zone = RuptureZone(fault(length=40, shape=(4, 1), slip=np.array([0, 1, 1, 1e-3])))
    assert zone.length_km == pytest.approx(20) and zone.mechanism(None) == pytest.approx((0, 90, 180))
    assert zone.distance_km(np.array([[0, 3, 5], [13, 4, 5], [0, 0, 12]])) == pytest.approx(
        [3, 5, 2], abs=1e-4
    )


@pytest.fixture(scope="module")
def scattered():
    """Events that crowd round a fault, with no regard to stress. The first half came before it."""
    zone, random = RuptureZone(fault(shape=(4, 2))), np.random.default_rng(4)
    points = random.uniform([-30, -20, 1], [30, 20, 12], (40_000, 3))
    distance = zone.distance_km(points)
    points = points[(random.random(len(points)) < np.exp(-distance / 4)) & (distance < 20)][:3000]
    return zone, stress_at_events(Catalogue(points, 1e4 * (np.arange(3000) - 1499.5)), zone, [])


def test_controls_match_their_events(scattered):
    _, found = scattered
    distance, depth = found.controls.distance_km, found.controls.position_km[:, 2]
    assert np.abs(distance[found.own_controls] - found.events.distance_km[:, None]).mean() < 0.25
    assert np.abs(depth[found.own_controls] - found.events.position_km[:, 2:]).mean() < 0.4


@pytest.mark.parametrize("planes", ["given", "optimal"])
def test_only_events_that_follow_the_stress_beat_chance(scattered, planes):
    zone, found = scattered
    faults = receivers(differential=1)
    raised = faults.coulomb_mpa(found.events.stress_mpa, planes) > 0

    def counts(kept, pace=1):
        events = replace(found.events, **{key: value[kept] for key, value in vars(found.events).items()})
        part = replace(
            found, events=events, time_s=found.time_s[kept] / pace, own_controls=found.own_controls[kept]
        )
        return _counts(part, faults, planes, zone)

    every = counts(np.ones(3000, bool))
    share = every["aftershocks"]["all"]
    assert every["verdict"] == "as_chance" and share["raised_percent"] == pytest.approx(
        share["chance_percent"], abs=4
    )
    assert counts(~raised)["verdict"] == "below_chance"
    assert counts(raised)["verdict"] == "above_chance_as_earlier"
    assert counts(raised & ~found.earlier)["verdict"] == "above_chance"
    assert counts(raised | found.earlier)["verdict"] == "above_chance_and_earlier"
    assert counts(raised | found.earlier, pace=100)["verdict"] == "above_chance"
    assert counts(found.earlier)["verdict"] == "too_few"


def test_clusters_do_not_pass_for_evidence():
    random, alarms = np.random.default_rng(5), 0
    for _ in range(400):
        block = np.repeat(np.arange(25), np.ceil(10 * random.pareto(1.5, 25)).astype(int))
        share = Tally((random.random(25) < 0.4)[block], np.full(len(block), 0.4), block).share(block >= 0)
        alarms += abs(share.raised_percent - share.chance_percent) > share.margin_percent
    assert 0 < alarms <= 0.06 * 400


def test_parkfields_catalogue_is_read_once_its_columns_are_named(example_data):
    path = example_data("parkfield2004/aftershocks/ANSS_Park.dat")
    names = ["lon", "lat", "year", "month", "day", "mag", "depth", "hour", "minute", "second", "a", "b"]

    def read(columns):
        return read_events(path, Event("2004-09-28T17:15:24Z", 35.8154, -120.36671, 7.5), columns, 1e4, [])

    events, rows = read(names), np.loadtxt(path)
    stamps = rows[:, [2, 3, 4, 7, 8]] @ [1e8, 1e6, 1e4, 1e2, 1]
    assert (events.earlier.sum(), len(events)) == ((stamps < 200409281715).sum(), len(rows) - 1)
    np.testing.assert_allclose(read(None).time_s, events.time_s, atol=1e-3)
    np.testing.assert_allclose(read(None).position_km, events.position_km)
    with pytest.raises(InputError, match=r"12 values, and coulomb\.aftershock_columns lists 10"):
        read(names[:10])


def study(folder, **changes):
    """A normal fault from an FSP file, with no box."""
    header, random = one_segment().header, np.random.default_rng(6)
    (folder / "layers.csv").write_text(TABLES["layers.csv"])
    (folder / "slip model.txt").write_text(one_segment().text("model.fsp"))
    places = random.uniform([-6, -6, -0.2], [6, 6, 8], (120, 3))
    rows = zip(*header.geographic(places), places[:, 2], [2001] * 30 + [2002] * 80 + [2004] * 10, strict=True)
    (folder / "events.txt").write_text(
        "".join(f"{x:.5f} {y:.5f} {z:.2f} {year}-06-01\n" for x, y, z, year in rows)
    )
    section = {
        "slip_file": "slip model.txt",
        "aftershocks": "events.txt",
        "aftershock_columns": ["lon", "lat", "depth", "date"],
        "hypocentres": {
            "=<b>next": {"longitude": -120.4, "latitude": -35.7, "depth_km": 4, "plane": [10, 80, 0]}
        },
    }
    event = {"time": str(header.origin), "longitude": -120.4, "latitude": -35.8, "depth_km": 3}
    config = {
        "name": "c",
        "event": event,
        "layers": "layers.csv",
        "report": {"dpi": 50},
        "coulomb": section | changes,
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(config))
    return folder / "study.yaml"


def test_check_tells_what_it_found(tmp_path, capsys):
    assert check(study(tmp_path)) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "in 6 subfaults" in said and "80 aftershocks and 30 earlier events" in said


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"slip_file": None}, "give coulomb.slip_file"),
        ({"slip_file": "events.txt"}, "not a slip model"),
        ({"model": "positive"}, "take one out"),
        ({"aftershock_columns": None}, "coulomb.aftershock_columns"),
        ({"regional_stress": {"compression": [0, 0], "extension": [40, 0]}}, "right angles"),
        ({"hypocentres": {"a": {"longitude": 120.4, "latitude": -35.7, "depth_km": 4}}}, "Check their signs"),
    ],
)
def test_check_refuses(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        check(study(tmp_path, **changes))


@pytest.mark.slow
def test_a_run_from_a_file_needs_no_box(tmp_path):
    command = [sys.executable, "-m", "faultvolume", "run", study(tmp_path), "--cores", "1"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0 and "of 80 aftershocks" in " ".join(done.stdout.split()), (
        done.stdout + done.stderr
    )
    results = tmp_path / "results/c"
    section = json.loads((results / "summary.json").read_text())["coulomb"]
    assert list(section["plane"].values()) == pytest.approx([320, 30, -60], abs=0.01)
    remark, *lines = (results / "coulomb/catalogue.csv").read_text().splitlines()
    raised = [
        float(row["coulomb_mpa"]) > 0 for row in csv.DictReader(lines) if float(row["days_after_origin"]) > 0
    ]
    assert section["aftershocks_in_raised_stress_percent"] == pytest.approx(100 * np.mean(raised))
    case = one_segment()
    stress = stress_change_mpa(case.source, np.array([*case.header.frame.to_local(-120.4, -35.7), 4]))
    expected = receivers((10, 80, 0)).coulomb_mpa(stress, "given")
    assert section["hypocentres"]["=<b>next"]["coulomb_mpa"] == pytest.approx(expected, rel=0.01)
    page = (results / "report.html").read_text()
    assert (
        page.count("<img") == 3 and "=&lt;b&gt;next" in page and "SYNTHETIC" in page and "SYNTHETIC" in remark
    )
    assert_layout(results, "coulomb")
