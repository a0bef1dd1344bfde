"""The grades of a fault's plane and intervals, and the words for what is fixed or not resolved."""

import pytest

from faultvolume.report.precision import fault_findings
from faultvolume.report.wording import mechanism_text, segment_line

SEGMENT = {
    **{"strike": 30, "dip": 80, "rake": 90, "strike_interval": [27, 33], "dip_interval": [76, 84]},
    **{
        "length_km": 60,
        "width_km": 30,
        "effective_length_km": 40,
        "effective_width_km": 15,
        "peak_slip_m": 2,
    },
}
# With 40 independent data, a misfit of e times as much is 40 worse in score.
CONTEST = {"misfit_percent": 10, "other_misfit_percent": 27.18, "lead": 40, "evidence_lead": 0}
CONTEST |= {"wins_percent": 100, "merged": False, "sites": 30}
SOUND = {
    **{"segments": [SEGMENT], "plane_contest": CONTEST, "decisive": True, "aftershocks": None},
    **{"moment_nm": 1, "moment_interval_nm": [0.76, 1.32], "objective_by_segments_percent": [10, 9.9]},
    **{"not_resolved": [], "fixed": [], "at_limit": [], "slip_correlation": 0.9, "origin": {}},
    "rupture_velocity_km_s": 2.8,
    "rupture_velocity_interval_km_s": [2.4, 3.3],
    "rupture_velocity_range_km_s": [1, 4.9],
    "wavelength_km": 10,
}
SHEET = SEGMENT | {"presence_percent": 100, "other_earthquake": False}
BEND = {
    "change": "bend down dip",
    "before_percent": 10,
    "after_percent": 9,
    "gain": -4,
    "refusal": "",
    "kept": False,
}
MISSING = BEND | {"sheets": 2, "strike": 10, "dip": 60, "centre": {"latitude": 1, "longitude": 2}}
SHAPED = {"segments": [SHEET], "shape_changes": [BEND], "missing_segment": None, "given_geometry": None}
FRONT = SHEET | {"wait_s": 2, "least_wait_s": -3, "wait_interval_s": [1, 3], "start_interval_s": [7, 9]}
FRONT |= {"rupture_velocity_km_s": 3, "rupture_velocity_interval_km_s": [2.5, 3.6]}
OTHER = {"set_by_user": {"candidate": "other"}, "decisive": False}


@pytest.mark.parametrize(
    ("change", "doubts"),
    [
        ({}, {}),
        ({"moment_interval_nm": [0.6, 1.7]}, {"Moment": "caution"}),
        ({"moment_interval_nm": [0.4, 2.5]}, {"Moment": "poor"}),
        ({"segments": [SEGMENT | {"strike_interval": [5, 55]}]}, {"Orientation": "poor"}),
        ({"segments": [SEGMENT | {"strike_interval": [5, 55], "dip": 8, "dip_interval": [4, 12]}]}, {}),
        (SHAPED, {}),
        (SHAPED | {"shape_changes": [BEND | {"kept": True, "gain": 20}]}, {}),
        (SHAPED | {"shape_changes": [BEND | {"kept": True, "gain": 2.5}]}, {"Shape": "caution"}),
        (SHAPED | {"shape_changes": [BEND | {"gain": 1}]}, {"Shape": "caution"}),
        (SHAPED | {"segments": [SHEET, SHEET | {"presence_percent": 60}]}, {"Segments": "caution"}),
        (SHAPED | {"missing_segment": MISSING | {"gain": -1}}, {"Missing fault": "caution"}),
        (SHAPED | {"missing_segment": MISSING | {"gain": 20}}, {"Missing fault": "poor"}),
        ({"slip_correlation": 0.3}, {"Slip pattern": "caution"}),
        ({"rupture_velocity_km_s": 4.9}, {"Rupture speed": "caution"}),
        ({"rupture_velocity_interval_km_s": [1.5, 5]}, {"Rupture speed": "caution"}),
        ({"rupture_velocity_km_s": 4.9, "wavelength_km": 80}, {}),
        ({"fixed": ["dip"]}, {"Limits": "caution"}),
        ({"at_limit": ["dip"]}, {"Limits": "caution"}),
        ({"decisive": False}, {"Which plane": "poor"}),
        ({"plane_contest": CONTEST | {"evidence_lead": 38}}, {"Which plane": "caution"}),
        ({"plane_contest": CONTEST | {"evidence_lead": 38}, "aftershocks": {"used": 50}}, {}),
        (OTHER | {"plane_contest": CONTEST | {"lead": -1}}, {"Which plane": "caution"}),
        (OTHER | {"plane_contest": CONTEST | {"lead": -20}}, {"Which plane": "poor"}),
    ],
)
def test_what_is_doubted(change, doubts):
    found = fault_findings(SOUND | change)
    assert {each.topic: each.level for each in found if each.level != "good"} == doubts


@pytest.mark.parametrize(
    ("change", "level", "words"),
    [
        ({}, "good", "ran at 2.5 to 3.6 km/s"),
        ({"speed_over_vs": 1.1}, "good", "a slower one is not ruled out"),
        ({"speed_over_vs": 1.3}, "good", "That is faster than S"),
        ({"rupture_velocity_interval_km_s": [2, 4.5]}, "caution", "speed is not resolved: its interval"),
        ({"rupture_velocity_km_s": 4.9}, "caution", "speed is not resolved: it ran to an end"),
        ({"effective_length_km": 8, "effective_width_km": 6}, "good", "the segment is shorter"),
        ({"start_interval_s": [0, 16]}, "caution", "segment 2 is not resolved: its interval"),
        ({"wait_s": -3}, "caution", "segment 2 is not resolved: it ran to an end"),
    ],
)
def test_a_segments_own_timing_is_doubted_as_the_main_speed_is(change, level, words):
    model = SOUND | SHAPED | {"segments": [SHEET, FRONT | change], "time_s": [1, 13]}
    (found,) = (each for each in fault_findings(model) if each.topic == "Segment timing")
    assert found.level == level and words in found.text


@pytest.mark.parametrize("given", [None, {"used": 40}])
def test_aftershocks_are_asked_for_in_a_tie_unless_they_were_given(given):
    text = fault_findings(SOUND | {"decisive": False, "aftershocks": given})[0].text
    assert ("aftershocks would help" in text) == (given is None)


def test_what_is_not_resolved_is_not_a_number_and_what_is_fixed_says_so():
    model = SOUND | SEGMENT | {"fixed": ["dip"]}
    model["not_resolved"] = ["segments.1.strike", "segments.1.effective_width_km"]
    assert segment_line(model, 1) == (
        "strike not resolved, dip 80° (fixed), rake 90°; "
        "effective length 40 km, width not resolved; slip up to 2 m"
    )
    assert mechanism_text(model) == "–/80/90"
