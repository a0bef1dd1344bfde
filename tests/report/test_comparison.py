"""Two synthetic slip models, whose differences are known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from figures import text_faults
from tiny import faultvolume

from faultvolume.formats.slip import writer_for
from faultvolume.formats.slip.header import Header
from faultvolume.formats.tables.places import read_overlays
from faultvolume.model.frame import Event
from faultvolume.model.layers import checked_layers
from faultvolume.model.mesh import Segment
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import plane_axes
from faultvolume.plotting.saving import for_display
from faultvolume.report.comparison import Comparison, SlipModel, draw_comparison

EVENT, ROCK = Event("2020-01-01T00:00:00Z", -40, 179.9, 15), checked_layers([0, 6, 3.5, 2.7, 600, 300])
HEADER = Header("x", True, EVENT.time, EVENT.hypocentre_km, EVENT.frame, ROCK, 2.8)


def model(strike=30, dip=50, rake=80, cells=(20, 10), off_km=0.0, peak_km=-8.0, size=1.0):
    """A patch of slip on a plane of 40 x 20 km."""
    along, down, normal = plane_axes(strike, dip)
    centre_km = np.array([0, 0, 15.0]) + off_km * normal
    mesh = Segment(strike, dip, 40, 20, centre_km).cells(*cells)
    x, y = ((mesh.position_km - centre_km) @ axis for axis in (along, down))
    moment_nm = size * np.exp(-((x - peak_km) ** 2) / 18 - y**2 / 8) * mesh.moment_of_a_metre_nm(ROCK)
    source = FiniteSource.of_slip(mesh, moment_nm, np.full(len(mesh), rake), mesh.rigidity_pa(ROCK))
    return SlipModel("m", source, synthetic=True)


def compared(**changes):
    return Comparison(model(), model(**changes), EVENT.frame).summary()


def test_other_cells_make_no_difference():
    found = compared(cells=(33, 17))
    assert found["moment_ratio"] == pytest.approx(1, abs=0.01) and found["slip_correlation"] > 0.99
    assert [found["kagan_angle"], *found["distance_km"]] == pytest.approx([0, 0, 0], abs=1e-3)
    # A Gaussian's spread is that of even slip over the root of 12 sigmas.
    described = [found["models"][1][key] for key in ("strike", "dip", "rake", "length_km", "width_km")]
    assert described == pytest.approx([30, 50, 80, 3 * 12**0.5, 2 * 12**0.5], rel=0.02)


def test_each_difference_is_measured():
    assert compared(size=2)["moment_ratio"] == pytest.approx(2)
    assert compared(off_km=3)["distance_km"] == pytest.approx([3, 3])
    assert compared(dip=62)["angle_between_planes"] == pytest.approx(12)
    assert compared(rake=100)["kagan_angle"] == pytest.approx(20)
    moved = compared(peak_km=8)
    assert moved["slip_correlation"] < 0 and moved["centroid_shift_km"]["east"] == pytest.approx(8, rel=0.01)


def test_the_other_nodal_plane_has_no_slip_to_compare():
    comparison = Comparison(model(rake=90), model(210, 40, 90), EVENT.frame)
    assert comparison.summary()["slip_correlation"] is None and comparison.summary()["kagan_angle"] < 0.01
    assert not text_faults(
        for_display(lambda: draw_comparison(comparison, read_overlays(EVENT)), synthetic=True)
    )


def test_the_command_compares_an_fsp_file_with_an_srf(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, each in (("a b.fsp", model()), ("b.srf", model(size=1.5))):
        timed = replace(each.source, windows=TimeWindows(1, 2, 1, 0))
        (tmp_path / name).write_text(writer_for(name)(timed, HEADER))
    assert "B has 1.50 times A's moment" in faultvolume("compare", "a b.fsp", "b.srf")
    folder = tmp_path / "results/comparisons/a_b.fsp_and_b.srf"
    assert json.loads((folder / "comparison.json").read_text())["slip_correlation"] > 0.99
    assert (folder / "comparison.txt").read_text().startswith("# SYNTHETIC")
    assert "does not exist" in faultvolume("compare", "b.srf", "c.fsp", status=1)
    assert "not a slip model" in faultvolume("compare", folder / "comparison.json", "b.srf", status=1)
    assert "no summary.json" in faultvolume("compare", "b.srf", "results", status=1)
