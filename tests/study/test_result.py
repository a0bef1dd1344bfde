"""What a user takes away from a fault whose origin was corrected."""

import json
import re
from dataclasses import replace

import numpy as np
import obspy
import pytest
import yaml
from tiny import NO_CHECKS, SIMULATED, Tiny

import faultvolume as fv
from faultvolume.report import plan
from faultvolume.report.exports import export_files


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("result")
    surface = {"most_segments": 1, "earths": 2, "resamplings": 1, "top_km": 2, "width_km": [3, 4]}
    (folder / "study.yaml").write_text(
        yaml.safe_dump(Tiny(folder, SIMULATED, NO_CHECKS, {"surface": surface}).config())
    )
    return fv.load_study(folder).invert()


def with_contest(result, monkeypatch, **contest):
    stored = result._results._results
    fault = stored[plan.FAULT]
    fault = replace(
        fault, contest=replace(fault.contest, merged=False, sites=20, wins_percent=100, **contest)
    )
    monkeypatch.setitem(stored, plan.FAULT, fault)
    return fault


def test_the_summary_says_what_the_user_set_and_what_is_not_resolved(result):
    surface = json.loads(json.dumps(result.summary, allow_nan=False))["models"]["surface"]
    assert surface["set_by_user"]["top_km"] == [2, 2] and "earths" not in surface["set_by_user"]
    assert surface["fixed"] == ["top_km"] and surface["at_limit"] == ["width_km"]
    assert "rupture_velocity_km_s" in surface["not_resolved"] and "Rupture speed: not resolved" in repr(
        result
    )


def test_each_cell_has_its_slip_within_an_interval(result):
    cells, data = result.cells(), result.to_xarray()
    assert (
        (cells.slip_low_m >= 0) & (cells.slip_low_m <= cells.slip_m) & (cells.slip_m <= cells.slip_high_m)
    ).all()
    assert cells.slip_m.values == pytest.approx((data.moment / data.rigidity / data.area).values, rel=1e-4)
    assert data.slip_high_m.values == pytest.approx(cells.slip_high_m.values, rel=1e-4)
    assert "slip_m" not in result.cells("positive")
    assert any("Uncertainty" in axes.get_title() for axes in result.plot("slip").axes)


def test_the_exported_front_leaves_the_exported_hypocentre_at_the_exported_time(result, tmp_path):
    surface = result.summary["models"]["surface"]
    assert surface["origin"]["correction_s"]
    origin = obspy.read_events(result.export(tmp_path / "event.xml"))[0].preferred_origin()
    assert (
        origin.time
        == obspy.UTCDateTime(surface["origin"]["time"])
        == obspy.UTCDateTime(result.to_xarray().origin_time)
    )
    assert origin.depth == pytest.approx(1e3 * surface["hypocentre"]["depth_km"], abs=1)

    text = result.export(tmp_path / "model.fsp").read_text()
    rows, (segment,) = np.loadtxt(text.splitlines(), comments="%"), surface["segments"]
    lead_s, speed = (float(re.search(each, text)[1]) for each in (r"opens, (\S+) s", r"avVr = (\S+)"))
    strike, dip = np.radians([segment["strike"], segment["dip"]])
    down = np.array([np.cos(dip) * np.cos(strike), -np.cos(dip) * np.sin(strike), np.sin(dip)])
    centres_km = rows[:, 2:5] + float(re.search(r"Dz = (\S+)", text)[1]) / 2 * down
    distances_km = np.linalg.norm(centres_km - [0, 0, origin.depth / 1e3], axis=1)
    assert rows[:, 8] + lead_s == pytest.approx(distances_km / speed, abs=0.005)


def test_the_other_candidate_is_exported_only_while_the_plane_is_undecided(result, tmp_path, monkeypatch):
    def folder(fault):
        return export_files(fault, result._layers, result._model("surface")[1], "a", True, ["model.fsp"])[
            "other"
        ]

    first, second = tmp_path / "model.fsp", tmp_path / "model_other.fsp"
    tied = with_contest(result, monkeypatch, lead=1)
    result.export(first)
    assert "UNDECIDED_PLANE" in first.read_text() and "OTHER" not in first.read_text().split("inversion")[0]
    assert "UNDECIDED_PLANE_OTHER_CANDIDATE" in second.read_text() and list(folder(tied)) == ["model.fsp"]

    decided = with_contest(result, monkeypatch, lead=30)
    result.export(first)
    assert "UNDECIDED" not in first.read_text() and not second.exists() and not folder(decided)
    second.write_text("the user's own")
    result.export(first)
    assert second.exists()
