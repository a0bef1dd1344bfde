"""The verdict on data that are wrong in the ways that real data are."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from tiny import NO_CHECKS, SIMULATED, Tiny

import faultvolume as fv
from faultvolume.data.dataset import Observations
from faultvolume.data.geodesy.dataset import Geodesy
from faultvolume.greens.layered.earth import LayeredGreens
from faultvolume.greens.protocol import Sources
from faultvolume.model.mesh import Segment
from faultvolume.model.tensors import double_couple
from faultvolume.report.consistency import agreement, consistency_findings

LOOK = [-0.13, -0.62, 0.78]


def survey(kinds, sites, places_km):
    count = len(kinds)
    return Geodesy(
        kind=tuple(kinds),
        site=tuple(sites),
        component=("los",) * count,
        notes=(),
        position_km=np.repeat(places_km[:, None], 2, axis=1),
        direction=np.tile([LOOK, [0, 0, 0]], (count, 1, 1)),
        offset_group=np.zeros(count, int),
        sigma_m=np.full(count, 0.003),
        values_m=np.zeros(count),
    )


def load(folder, *changes):
    tiny = Tiny(folder, SIMULATED, NO_CHECKS, {"surface": {"most_segments": 1}}, *changes)
    (folder / "study.yaml").write_text(yaml.safe_dump(tiny.config()))
    return fv.load_study(folder)


def levels(findings, topic):
    return [each["level"] for each in findings if each["topic"] == topic]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.slow
def test_a_track_is_checked_against_the_records(tmp_path, sign):
    study, random = load(tmp_path, {"geodesy": None}), np.random.default_rng(0)
    blank = survey(["insar"] * 80, ["T64"] * 80, random.uniform(-15, 15, (80, 2)))
    fault = Segment(33, 78, 10, 6, np.array([0.3, 0.1, 6])).cells(5, 3)
    kernels = blank.kernels(LayeredGreens(study.layers), Sources(fault, double_couple(33, 78, 172)[None]))
    ramp = 0.05 + 1e-3 * blank.position_km[:, 0, 0]
    track = blank.with_values(sign * 1e18 * kernels[0].mean(axis=1) + ramp)

    surface = study.invert(extra_data=[track]).summary["models"]["surface"]

    data_sets, findings = surface["data_sets"], surface["trust"]["findings"]
    assert sign * data_sets["T64"]["cross_check"]["correlation"] > 0.8
    assert levels(findings, "Contradiction") == ["poor"] * (sign < 0) and not levels(findings, "InSAR sign")
    assert sum(each["weight_percent"] for each in data_sets.values()) == pytest.approx(100)
    for name, kind in (("T64", "geodesy"), ("waveforms", "waveforms")):
        misfit = surface["misfit_percent"][kind]["l2"]
        assert data_sets[name]["variance_reduction_percent"] == pytest.approx(100 - misfit)
    # The fault is 10 km long, and the shortest S wave 14 km.
    assert surface["spreading_km_s"] is None and surface["hypocentre_distance_km"] < 3


def test_a_first_guess_of_the_wrong_sense_is_refused_with_the_right_rake(tmp_path):
    with pytest.raises(ValueError, match=r"opposite slip has a variance reduction.*event\.rake to 170"):
        load(tmp_path, {"event": {"rake": -10}}).invert()


def test_each_track_is_a_survey_even_if_it_has_the_name_of_a_kind():
    data = survey(["gnss", "insar", "gnss", "insar"], ["A", "gnss", "B", "T2"], np.zeros((4, 2)))
    found = {each.name: (each.kind, each.rows.tolist()) for each in Observations.of(data).surveys()}
    assert found == {"gnss": ("gnss", [0, 2]), "gnss (insar)": ("insar", [1]), "T2": ("insar", [3])}


@given(st.floats(0, 360), st.floats(2, 178), st.tuples(*[st.floats(-30, 30)] * 3))
def test_the_distance_to_a_segment_is_that_to_the_nearest_of_many_points_on_it(strike, dip, point):
    segment = replace(Segment(0, 90, 20, 8, np.array([1.0, -2, 6])), strike=strike, dip=dip)
    nearest = segment.cells(100, 40).distance_from(np.array(point)).min()
    assert nearest - 0.15 <= segment.distance_km(np.array(point)) <= nearest + 1e-9


def data_set(kind, weight=50, reduction=90, correlation=None, ratio=1.0, others=10):
    own = {"kind": kind, "weight_percent": weight, "variance_reduction_percent": reduction}
    check = {"correlation": correlation, "amplitude_ratio": ratio, "others_misfit_percent": others}
    return own | ({} if correlation is None else {"cross_check": check})


THRUST, NORMAL = {"strike": 30, "dip": 45, "rake": 90}, {"strike": 30, "dip": 45, "rake": -90}
GNSS = data_set("gnss", correlation=0.9)
SOUND = THRUST | {
    "first_guess": THRUST,
    "first_guess_from": "config",
    "hypocentre": {"stated_error_km": 5, "correction_km": {"north": 2, "east": 0, "down": 1}},
    "aftershocks": None,
    "shortest_period_s": 4,
    "misfit_percent": {},
    "hypocentre_distance_km": 2,
    "effective_sites": 12,
    "heaviest_sites": ["A", "B", "C"],
    "data_sets": {"gnss": GNSS, "T1": data_set("insar", correlation=0.9)},
}


def with_origin(delay_s, half_s):
    ends = [delay_s - half_s, delay_s + half_s]
    origin = {"correction_s": delay_s, "correction_interval_s": ends, "stated_error_s": 1}
    return {"origin": origin | {"time": "2020-01-01T00:00:00.000000Z"}}


def with_stations(at_bound):
    terms = {f"S{n}": {"delay_s": 0, "gain": 1, "at_bound": ["gain"] * (n < at_bound)} for n in range(10)}
    return {"station_terms": terms}


def with_track(**values):
    return {"data_sets": {"gnss": GNSS, "T1": data_set("insar", **{"correlation": 0.9} | values)}}


@pytest.mark.parametrize(
    ("change", "doubts"),
    [
        ({}, {}),
        ({"hypocentre_distance_km": 8}, {}),
        ({"hypocentre_distance_km": 12}, {"Hypocentre": "caution"}),
        (
            {"hypocentre_distance_km": 4, "hypocentre": SOUND["hypocentre"] | {"stated_error_km": 1}},
            {"Hypocentre": "poor"},
        ),
        (with_origin(0.8, 0.3), {}),
        (with_origin(1.5, 2), {}),
        (with_origin(-1.5, 0.5), {"Origin time": "caution"}),
        (with_origin(3, 4), {"Origin time": "caution"}),
        (with_stations(1), {}),
        (with_stations(3), {"Station terms": "caution"}),
        (with_stations(6), {"Station terms": "poor"}),
        ({"aftershocks": {"used": 90, "scatter_km": 1.5, "expected_scatter_km": 2}}, {}),
        (
            {"aftershocks": {"used": 90, "scatter_km": 9, "expected_scatter_km": 2}},
            {"Aftershocks": "caution"},
        ),
        ({"aftershocks": {"used": 0, "scatter_km": None}}, {"Aftershocks": "caution"}),
        ({"hypocentre_distance_km": 19}, {"Hypocentre": "poor"}),
        ({"effective_sites": 2.5}, {"Weights": "poor"}),
        (with_track(weight=0.2), {"Weights": "caution"}),
        (with_track(reduction=20), {"Data sets": "poor"}),
        (with_track(reduction=20, weight=3), {"Data sets": "caution"}),
        (with_track(ratio=0.01), {"Contradiction": "caution"}),
        (with_track(correlation=0.1), {"Contradiction": "caution", "InSAR sign": "caution"}),
        (with_track(correlation=-0.9) | with_origin(3, 1), {"Contradiction": "poor"}),
        (with_track(correlation=-0.9, others=95), {"InSAR sign": "caution"}),
        ({"data_sets": {n: data_set("insar", correlation=0.9) for n in "AB"}}, {"InSAR sign": "caution"}),
        (NORMAL, {"Mechanism": "caution"}),
        (NORMAL | {"data_sets": {"A": data_set("insar")}}, {"InSAR sign": "caution", "Mechanism": "poor"}),
        ({"strike": 75}, {"Mechanism": "caution"}),
        # The other nodal plane is the same mechanism.
        ({"strike": 210}, {}),
    ],
)
def test_what_is_doubted(change, doubts):
    findings = consistency_findings({"models": {"surface": SOUND | change, "positive": THRUST}})
    assert {each.topic: each.level for each in findings if each.level != "good"} == doubts


def test_a_corrected_origin_excuses_the_volume_model():
    def finding(change):
        surface, positive = {"moment_nm": 4e18, "mw": 6.33}, {"moment_nm": 1e18, "mw": 5.93}
        return agreement({"models": {"surface": SOUND | surface | change, "positive": positive}})

    assert finding({}).level == finding(with_origin(0.3, 1)).level == "poor"
    assert finding(with_origin(-3, 1)).level == "caution" and "event.time" in finding(with_origin(-3, 1)).text


def test_with_no_mechanism_given_the_centroids_is_named():
    surface = SOUND | NORMAL | {"first_guess_from": "centroid"}
    text = consistency_findings({"models": {"surface": surface, "positive": THRUST}})[-1].text
    assert "the centroid's" in text and "first guess" not in text
