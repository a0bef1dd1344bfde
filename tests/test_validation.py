"""The validation's own generator and scores. Seeds 0 to 39 are kept unseen, so none is used here."""

import json
from dataclasses import replace

import h5py
import numpy as np
import okada
import pandas as pd
import pytest
import yaml

from faultvolume.model.frame import LocalFrame
from faultvolume.model.tensors import Mechanism, moment_magnitude
from faultvolume.observations import read_waveforms
from faultvolume.study.settings import BoxSettings
from validation import outcomes, real_events
from validation.scoring import angle_between, refreshed, table
from validation.synthetic_events import engines, folders, scores
from validation.synthetic_events.scenario import draw_scenario


@pytest.fixture(scope="module")
def scenarios():
    return [draw_scenario(seed) for seed in range(120, 160)]


@pytest.fixture(scope="module")
def small():
    """Cut down to be quick: few stations, and long periods."""
    scenario = draw_scenario(100)
    return replace(scenario, stations_km=scenario.stations_km[:2], shortest_s=4.0)


def test_forty_seeds_in_a_row_span_the_ranges(scenarios):
    magnitudes = [moment_magnitude(each.rupture.moment_nm) for each in scenarios]
    dips = [each.segment.dip for each in scenarios]
    assert 6 <= min(magnitudes) < 6.2 and 8.28 < max(magnitudes) <= 8.5
    assert 5 <= min(dips) < 6.4 and 86 < max(dips) <= 90
    assert [sum(each.engine == name for each in scenarios) for name in ("pygrt", "okada")] == [6, 2]
    assert {("records",), ("gnss", "insar")} <= {each.data for each in scenarios}
    assert any(each.one_sided for each in scenarios)
    assert 5 < sum(each.segment.top_km < 1e-6 for each in scenarios) < 25


def test_the_user_is_told_a_wrong_hypocentre_and_wrong_layers(scenarios):
    for each in scenarios:
        assert np.linalg.norm(each.hypocentre_km - [0, 0, each.catalogue_depth_km]) == pytest.approx(5)
        assert each.segment.distance_km(each.hypocentre_km) < 1e-9
        errors = each.true_layers.vs_km_s / each.given_layers.vs_km_s - 1
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(0.07)


def test_dislocations_agree_with_the_closed_form_and_with_our_engine():
    event = draw_scenario(109)
    rupture, layers, sites = event.rupture, event.true_layers, event.sites_km
    theirs, ours = (engine(rupture, layers, sites) for engine in (engines.okada_offsets, engines.our_offsets))
    assert np.linalg.norm(ours - theirs) < 0.01 * np.linalg.norm(theirs)

    cells = replace(event.segment, strike=0.0, centre_km=np.array([0, 0, 20.0])).cells(1, 1)
    rigidity, (length, width), dip = cells.rigidity_pa(layers), cells.size_km[0], event.segment.dip
    even = rupture.of_slip(cells, cells.moment_of_a_metre_nm(layers), np.array([60.0]), rigidity)
    north, east, bottom = cells.corners_km[0, 3]
    soft = 1 / ((layers.vp_km_s[0] / layers.vs_km_s[0]) ** 2 - 1)
    exact = okada.rectangle(sites[:, 0] - north, east - sites[:, 1], bottom, dip, 60, length, width, soft)
    assert engines.okada_offsets(even, layers, sites) == pytest.approx(exact.T * [1, -1, 1], abs=1e-6)


def test_pygrt_agrees_with_our_engine(small):
    pytest.importorskip("pygrt")
    rupture = small.rupture
    one_row = rupture.cells.index[:, 2] == 12
    cells = replace(
        rupture.cells, **{k: v[one_row] for k, v in vars(rupture.cells).items() if k != "spacing_km"}
    )
    timing = replace(rupture.windows, rise_s=rupture.windows.rise_s[one_row])
    event = replace(
        small, rupture=type(rupture)(cells, timing, rupture.front_s[one_row], rupture.tensors_nm[one_row])
    )
    for ours, theirs in (
        [folders.ground_velocity(replace(event, engine=name)) for name in ("faultvolume", "pygrt")],
        [
            engines.OFFSETS[name](event.rupture, event.true_layers, event.sites_km)
            for name in ("faultvolume", "pygrt")
        ],
    ):
        assert np.linalg.norm(ours - theirs) < 0.01 * np.linalg.norm(theirs)


def test_a_study_folder_holds_the_motion_and_none_of_the_truth(small, tmp_path):
    truth = folders.write_study(small, tmp_path / "study")
    config = yaml.safe_load((tmp_path / "study/study.yaml").read_text())
    assert config["synthetic"] and config["box"] == "auto"
    assert set(config["event"]) == {"time", "latitude", "longitude", "depth_km", "magnitude"}
    assert abs(config["event"]["magnitude"] - json.loads(json.dumps(truth))["mw"]) < 0.4

    gnss = pd.read_csv(tmp_path / "study/gnss.csv", comment="#")
    frame = LocalFrame(config["event"]["longitude"], config["event"]["latitude"])
    places = np.column_stack(frame.to_local(gnss.longitude, gnss.latitude))
    exact = engines.our_offsets(small.rupture, small.true_layers, places)
    assert np.linalg.norm(gnss[["north_m", "east_m", "up_m"]] - exact) < 0.3 * np.linalg.norm(exact)

    stream = read_waveforms([tmp_path / "study/records"]).detrend("demean")
    assert len(stream) == 6 and {trace.stats.quantity for trace in stream} == {"acceleration"}
    velocity = folders.ground_velocity(small)
    ratio = np.linalg.norm([each.data for each in stream]) / np.linalg.norm(
        np.diff(velocity) * folders.RATE_HZ
    )
    assert 0.6 < ratio < 1.6
    offsets = engines.our_offsets(small.rupture, small.true_layers, small.stations_km)
    assert np.linalg.norm(velocity.sum(axis=-1) / folders.RATE_HZ - offsets) < 0.05 * np.linalg.norm(offsets)


def scored(true, strike, dip, level="good", dip_interval=...):
    truth = Mechanism(*true)._asdict() | {"moment_nm": 1e19, "engine": "faultvolume"}
    segment = {
        "strike": strike,
        "dip": dip,
        "strike_interval": [strike - 3, strike + 3],
        "dip_interval": [dip - 3, dip + 3] if dip_interval is ... else dip_interval,
    }
    surface = {"segments": [segment], "moment_nm": 1e19, "moment_interval_nm": [9e18, 2e19]}
    surface |= {"decisive": True, "trust": {"level": level}}
    return scores.score(truth, {"summary": {"models": {"surface": surface}}, "seconds": 1.0})


@pytest.mark.parametrize(
    ("true", "found", "error", "covered"),
    [
        ((359, 40, 90), (1, 42), 2, True),
        ((10, 89, 180), (191, 89), -2, True),
        ((10, 5, 90), (190, 3), 8, False),
        ((10, 45, 90), (190, 45), 90, False),
        ((10, 90, 180), (100, 90), 90, False),
    ],
)
def test_a_plane_is_scored_under_any_of_its_names_but_the_other_nodal_plane_is_not(
    true, found, error, covered
):
    score = scored(true, *found)
    assert score.dip_error == pytest.approx(error)
    assert score.dip_covered == covered and score.wrong_plane == (error == 90)
    assert score.strike_covered or not covered


def test_failures_and_missing_intervals_count_against_the_targets():
    thrust = (0, 30, 90)
    events = [
        scored(thrust, 0, 31, dip_interval=None),
        scored(thrust, 30, 30),
        scored(thrust, 0, 45, "poor"),
        scores.score({"engine": "okada"}, {"failure": "refused: no"}),
    ]
    median, covered, misled = list(scores.rows(events))[:3]
    assert (median[2:], covered[2:], misled[2:]) == (("8.0", False), ("1", False), ("1", False))


def test_a_refusal_is_an_outcome_and_is_kept_until_the_study_changes(tmp_path):
    config = tmp_path / "study.yaml"
    config.write_text("name: empty")
    assert outcomes.outcome_of(config, tmp_path / "outcome", [config])["failure"].startswith("refused: ")
    (kept,) = tmp_path.glob("outcome-*.json")
    kept.write_text('{"failure": "recalled"}')
    assert outcomes.outcome_of(config, tmp_path / "outcome", [config]) == {"failure": "recalled"}
    before = outcomes.digest_of([config])
    config.write_text("name: other")
    assert outcomes.digest_of([config]) != before


def test_distances_from_a_slab_and_its_trench(tmp_path):
    """The slab dips 45 degrees east from 72 W on the equator, where a degree is 111.3 km."""
    x, y = np.linspace(286, 291, 101), np.linspace(-3, 3, 121)
    with h5py.File(tmp_path / "slab.grd", "w") as file:
        file["x"], file["y"] = x, y
        file["z"] = np.tile(np.where(x > 287.99, -5 - 111.3 * (x - 288), np.nan), (len(y), 1))
    cells = {
        "longitude": np.array([-71.7, -71.5]),
        "latitude": np.zeros(2),
        "depth_km": 5 + 111.3 * np.array([0.3, 0.5]) + [10, -20],
        "moment_nm": np.array([3.0, 1.0]),
        "slip_m": np.array([1.0, 2.0]),
    }
    assert real_events.slab_distance_km(tmp_path / "slab.grd", cells) == pytest.approx(12.5 / 2**0.5, abs=0.1)
    assert real_events.trench_distance_km(tmp_path / "slab.grd", cells) == pytest.approx(55.6, abs=1.2)


@pytest.mark.parametrize("name", real_events.EVENTS)
def test_a_real_event_is_repeated_from_wrong_guesses_and_boxes(name, monkeypatch):
    published, configs = real_events.EVENTS[name].published, []
    event = {"longitude": 10.0, "latitude": 40.0, "depth_km": 12.0, "magnitude": 8.3}
    cells = {"longitude": [10.1, 10.4], "latitude": [40.0, 40.3], "depth_km": [5, 15], "moment_nm": [1, 1]}

    def inverted(name, variant="", config=None):
        configs.append(config)
        dip = published.dip + 5 * bool(config and config["box"] != "auto")
        segment = {"strike": published.strike, "dip": dip, "dip_interval": [dip - 0.5, dip + 0.5]}
        return {"summary": {"models": {"surface": {"segments": [segment]}}}, "cells": cells}

    monkeypatch.setattr(real_events, "inverted", inverted)
    study = {"event": event, "box": "auto", "waveforms": {"files": ["records"]}}
    monkeypatch.setattr(real_events, "read_config", lambda path: study)
    assert [row[3] for row in real_events.guess_rows(name)] == [None, True, None, False, False, False]
    for config in configs[1:]:
        assert 19 < angle_between((config["event"]["strike"], config["event"]["dip"]), published) < 30
    for config in configs[3:]:
        box = BoxSettings(**config["box"])
        assert box.shape == [7, 14, 5] and box.strike == config["event"]["strike"]
        assert config["waveforms"]["period_s"] == (10, 100)


def test_one_part_of_the_table_is_refreshed_alone():
    old = {"B": [("b1", "1", "2", False), ("b2", "", "3", None)], "C": [("c", "1", "1", True)]}
    page = "Before\n<!-- table -->\n{}\n<!-- end -->\nAfter"
    new = {"C": [("c", "1", "0", False)], "A": [("a", "", "5", None)]}
    expected = table({"A": new["A"], "B": old["B"], "C": new["C"]})
    assert refreshed(page.format(table(old)), new, "ABC") == page.format(expected)
