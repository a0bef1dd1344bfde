"""The synthetic families, and the scores of a fault's shape. Seeds 0 to 4 are kept unseen."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapefile
import yaml

from faultvolume.formats.slip.cell_table import cell_columns
from faultvolume.model.frame import LocalFrame
from faultvolume.model.mesh import Segment, join_meshes
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import moment_magnitude, moment_of_magnitude
from validation import inversion, outcomes, real_events, real_shapes
from validation.scoring import angle_between, mean_plane
from validation.synthetic_events import families, folders, shape_scores
from validation.synthetic_events.families import FAMILIES, Fault, draw_earthquake
from validation.synthetic_events.recovery import score

FRAME = LocalFrame(-117, 35)


def even(*meshes, magnitude=6.8):
    cells = join_meshes(meshes)
    moments = moment_of_magnitude(magnitude) * cells.areas_m2 / cells.areas_m2.sum()
    return FiniteSource.of_slip(cells, moments, np.zeros(len(cells)), None)


def plane(strike=0, dip=90, north=0, east=0, length=20, columns=10):
    return Segment(strike, dip, length, 10, np.array([north, east, 6.0])).cells(columns, 5)


def cells_of(source):
    return cell_columns(source, FRAME, None, True)


def outcome(source):
    surface = {"segments": [{}], "trust": {"level": "good"}}
    kept = {"mesh": outcomes.stored_mesh(source.cells), "cells": {"moment_nm": list(source.cell_moments_nm)}}
    return json.loads(json.dumps(kept | {"summary": {"models": {"surface": surface}}, "seconds": 1}))


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_is_as_stated_and_its_truth_scores_in_full(family):
    magnitudes = []
    for seed in range(100, 105):
        event = draw_earthquake(family, seed)
        rupture = event.rupture
        moments = np.bincount(rupture.cell_segments, rupture.cell_moments_nm)[1:]
        magnitudes.append(moment_magnitude(moments.sum()))
        assert len(moments) == (1 if family in ("listric", "curved") else 2)
        assert len(moments) == 1 or 0.25 <= moments[1] / moments.sum() <= 0.45
        assert (len(event.stations_km), len(event.sites_km)) == (16, 48)
        assert np.linalg.norm(event.hypocentre_km - [0, 0, event.catalogue_depth_km]) == pytest.approx(5)
        assert rupture.front_s[rupture.cells.distance_from(event.hypocentre_km) < 1e-9] == 0
        assert np.all(rupture.front_s[rupture.cell_segments == 2] > 0)
        assert rupture.cells.corners_km[..., 2].min() > -1e-9
        errors = event.true_layers.vs_km_s / event.given_layers.vs_km_s - 1
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(0.03)
    assert 6.5 <= min(magnitudes) < 6.64 and 7.06 < max(magnitudes) <= 7.2
    recovery = shape_scores.score_outcome(family, rupture, outcome(rupture)).recovery
    assert recovery.found > 0.995 and recovery.stray == 0


def test_bent_faults_lie_on_their_circles_and_their_cells_meet():
    radius = 40 / np.radians(50)
    curved = Fault(1, 40, 10, 0, 60, 0, turn=50).cells(0.5)
    north, east, depth = curved.position_km.T
    assert np.hypot(north, east - radius) == pytest.approx(radius - depth / 3**0.5, abs=0.01)
    assert np.ptp((curved.strike + 180) % 360) == pytest.approx(50, abs=1)

    radius = 20 / np.radians(45)
    listric = Fault(1, 10, 20, 0, 65, -90, flattening=45).cells(0.5)
    _, east, depth = listric.position_km.T
    assert abs(east + 1j * depth - radius * np.exp(-1j * np.radians(25))) == pytest.approx(radius, abs=0.01)
    for cells in (curved, listric):
        corners = cells.on_lattice(cells.corners_km)[0]
        assert abs(corners[:-1, :, 1] - corners[1:, :, 0]).max() < 0.01
        assert abs(corners[:, :-1, 3] - corners[:, 1:, 0]).max() < 0.01


@pytest.mark.parametrize("seed", range(100, 104))
def test_crossing_faults_are_conjugate_and_splays_branch(seed):
    rupture = draw_earthquake("crossing", seed).rupture
    main, lesser = (rupture.cell_tensors[rupture.cell_segments == n].sum(axis=0) for n in (1, 2))
    assert main @ lesser > 0
    for family, least, most in (("crossing", 55, 90), ("splay", 24, 40), ("stepover", 0, 0.01)):
        cells = draw_earthquake(family, seed).rupture.cells
        assert least <= angle_between(*np.column_stack([cells.strike, cells.dip])[[0, -1]]) <= most
        first, second = (cells.position_km[cells.index[:, 0] == n] for n in (1, 2))
        gap_km = np.linalg.norm(first[:, None] - second, axis=2).min()
        assert 3.8 < gap_km < 6.1 if family == "stepover" else gap_km < 1.3


def test_a_familys_study_is_cheap_and_holds_none_of_the_truth(tmp_path, monkeypatch):
    bare = replace(families.draw_earthquake("partitioned", 100), data=())
    monkeypatch.setattr(folders, "draw_earthquake", lambda *_: bare)
    folders.written_family("partitioned", 100, tmp_path)
    config = yaml.safe_load((tmp_path / "study/study.yaml").read_text())
    assert config["synthetic"] and config["box"] == "auto"
    assert config["surface"] == {"earths": 2, "resamplings": 1}
    assert set(config["event"]) == {"time", "latitude", "longitude", "depth_km", "magnitude"}


@pytest.mark.parametrize(
    ("found", "shares"),
    [
        ([plane(180, columns=2)], (1, 0)),
        ([plane(east=1.4)], (1, 0)),
        ([plane(east=1.6)], (0, 0)),
        ([plane(east=2.1)], (0, 1)),
        ([plane(dip=81)], (1, 0)),
        ([plane(dip=79)], (0, 0)),
        ([plane(north=10)], (0.6, 0.4)),
        ([plane(), plane(east=5)], (1, 0.5)),
        ([plane(90)], (0, 0.8)),
    ],
)
def test_a_shifted_or_turned_copy_loses_its_score(found, shares):
    recovery = score(even(plane(columns=20)), even(*found))
    assert (recovery.found, recovery.stray) == pytest.approx(shares)


def test_cells_that_hardly_slip_find_nothing():
    true = even(plane(), plane(east=8))
    moments = true.cell_moments_nm * np.where(true.cell_segments == 2, 0.05, 1)
    assert score(true, FiniteSource.of_slip(true.cells, moments, true.rake, None)).found_by_fault == (1, 0)


@pytest.mark.parametrize(
    ("magnitude", "east", "found"), [(6, 1.4, 1), (7, 1.6, 0), (7.6, 2.9, 1), (7.6, 3.1, 0)]
)
def test_lengths_grow_only_above_magnitude_seven(magnitude, east, found):
    assert score(even(plane(), magnitude=magnitude), even(plane(east=east), magnitude=8)).found == found


def test_failures_count_against_a_familys_median():
    true = even(plane())
    events = [shape_scores.score_outcome("", true, each) for each in (outcome(true), {"failure": "no"})]
    assert [row[3] for row in shape_scores.rows(events[:1])][:2] == [True, True]
    assert [row[2:] for row in shape_scores.rows(events)][:2] == [("50.0", False)] * 2


def test_only_one_plane_is_one_flat_sheet():
    bent = Fault(1, 20, 10, 0, 80, 0, turn=2).cells(2)
    sources = even(plane(30, 40)), even(plane(), plane(north=20)), even(bent)
    assert [shape_scores.is_one_flat_sheet(outcome(each)) for each in sources] == [True, False, False]
    assert not shape_scores.is_one_flat_sheet({"failure": "no"})


def test_a_mean_plane_is_the_same_under_either_name():
    assert mean_plane(np.array([350.0, 170]), np.array([80.0, 88]), np.ones(2)) == pytest.approx((350, 86))


def test_a_plane_does_not_steepen_and_a_listric_fault_does_the_opposite():
    meshes = [Fault(1, 50, 90, 5, 15, 90, flattening=change).cells(10) for change in (-12, 0, 12)]
    rows = [list(real_events.steepening(cells_of(even(each))))[1] for each in meshes]
    assert [float(row[2]) for row in rows] == pytest.approx([8, 0, -8], abs=0.1)
    assert [row[3] for row in rows] == [True, False, False]


def test_the_reversal_of_dip_is_scored_by_place():
    sides = [Segment(s, 78, 20, 10, np.array([north, 0, 6])) for s, north in ((0, -10), (180, 10))]

    def met(*meshes):
        return [row[3] for row in inversion.reversal(sides, even(*meshes))]

    assert met(plane(0, 105, 10), plane(0, 80, -10)) == [True, True, True]
    assert met(plane(180, 84, 10), plane(0, 78, -10)) == [True, False, True]
    assert met(plane(0, 78, length=40)) == [True, False, False]
    assert met(plane(0, 78, -11)) == [True, False, False]


def distances(path, cells, *lines_km):
    with shapefile.Writer(path, shapefile.POLYLINE) as file:
        file.field("name", "C")
        file.line([np.transpose(FRAME.to_geographic(*np.transpose(line))).tolist() for line in lines_km])
        file.null()
        file.record("mapped")
        file.record("empty")
    return real_shapes.trace_distances_km(path.with_suffix(".shp"), cells)


def test_distances_are_to_a_traces_lines_and_not_across_its_gaps(tmp_path):
    cells = dict(zip(("longitude", "latitude"), FRAME.to_geographic([5, 14], [2, 3]), strict=True))
    found = distances(tmp_path / "trace", cells, [(0, 0), (0, 0), (10, 0)], [(20, 0), (30, 0)])
    assert found == pytest.approx([2, 5], abs=1e-3)


@pytest.mark.parametrize(
    ("meshes", "met"),
    [
        ([plane(316, length=40), plane(46)], [True, True]),
        ([plane(316, length=40), plane(60)], [False, True]),
        ([plane(316, length=40)], [False, True]),
        ([plane(316, east=3, length=40), plane(226)], [True, False]),
    ],
)
def test_the_crossing_fault_must_be_there_and_on_its_trace(tmp_path, meshes, met):
    cells = cells_of(even(*meshes))
    ends = [
        plane(strike, length=length, columns=1).corners_km[0, :2, :2]
        for strike, length in ((46, 20), (316, 40))
    ]
    apart = [distances(tmp_path / f"trace{n}", cells, line) for n, line in enumerate(ends)]
    rows = real_shapes.ridgecrest_sequence({"moment_nm": 5e19}, cells, apart)
    assert [row[3] for row in rows if row[1]] == met


@pytest.mark.parametrize(("turn", "met"), [(-35, True), (0, False), (35, False)])
def test_landers_must_turn_the_right_way(turn, met):
    cells = cells_of(even(Fault(1, 70, 12, 0, 90, 180, 337.5, turn=turn, bent_share=0.5).cells(3)))
    rows = real_shapes.landers({"moment_nm": 9e19}, cells, [np.ones(len(cells["dip"]))])
    assert [row[3] for row in rows] == [met, met, True, True]
