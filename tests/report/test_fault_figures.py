"""Figures of synthetic faults that are not one plane."""

from types import SimpleNamespace

import numpy as np
import pytest
from bent_faults import ROCK, SHAPES, rupture, sheet
from matplotlib.collections import PolyCollection

from faultvolume.plotting import styled
from faultvolume.report import exports
from faultvolume.report.faces import Faces
from faultvolume.report.section_figures import CrossSection, cross_sections, sections_figure


def test_a_section_shows_each_dip_and_the_band():
    fault, dips = SHAPES["listric"], np.radians(np.linspace(70, 15, 9))
    # Through the edge between two columns.
    section = CrossSection(np.zeros(3), 140)
    cells, lines = section.cut(fault)
    assert np.ptp(lines, axis=1) == pytest.approx(2 * np.column_stack([np.cos(dips), np.sin(dips)]))
    assert lines.min(axis=(0, 1)) == pytest.approx([0, 0], abs=1e-9)
    band = section.band(lines, fault.cells.normals[cells], np.full(9, 0.3))
    across = band[:, 3] - band[:, 0]
    assert across == pytest.approx(0.6 * np.column_stack([np.sin(dips), -np.cos(dips)]))


def test_an_oblique_section_shows_the_apparent_dip():
    _, lines = CrossSection(np.zeros(3), 350).cut(SHAPES["flat"])
    aside, deep = np.ptp(lines, axis=(0, 1))
    assert deep / aside == pytest.approx(np.tan(np.radians(70)) * np.cos(np.radians(30)))


def test_sections_meet_every_segment():
    splay = SHAPES["splay"]
    cut = [set(splay.cell_segments[section.cut(splay)[0]]) for section in cross_sections(splay)]
    assert cut == [{1}] * 2 + [{1, 2}] * 4 + [{1}] * 2
    assert [section.strike for section in cross_sections(SHAPES["crossing"])] == [320] * 8 + [226]


@pytest.mark.parametrize("error_km", [None, np.full(168, 0.5)])
def test_the_band_is_optional(error_km):
    panel = sections_figure(SHAPES["curved"], np.array([0, 0, 5.0]), "magma_r", error_km).axes[0]
    assert panel.get_aspect() == 1
    assert any(isinstance(each, PolyCollection) for each in panel.collections) == (error_km is not None)


def test_five_segments_are_unfolded_at_one_scale():
    shapes = [(24, 7), (10, 5), (12, 9), (2, 2), (8, 4)]
    meshes = [sheet(np.linspace(0, 20, n), [80] * m, (0, 30 * m, 0)) for n, m in shapes]
    fault = rupture(*((cells, 0, 1, 0, 3) for cells in meshes))
    faces = Faces(fault, wrapped=True)
    with styled():
        figure, ((panels,),) = faces.panels(1)
        for number, panel in enumerate(panels):
            faces.paint(panel, number, fault.slip_m, 1, "magma_r")
        figure.draw_without_rendering()
    scales = [panel.bbox.width / np.ptp(panel.get_xlim()) for panel in panels]
    assert scales == pytest.approx([scales[0]] * 5, rel=0.02)


def test_the_error_of_position_is_a_column_where_there_is_one(monkeypatch):
    fault = SimpleNamespace(
        best=SimpleNamespace(source=SHAPES["flat"]), surface=SimpleNamespace(of_other_earthquake=())
    )
    spread = {"slip_m": np.zeros((72, 2))}
    monkeypatch.setattr(exports, "intervals", lambda *_: spread)
    assert "position_error_km" not in exports.slip_columns(fault, [], ROCK)
    spread["offset_km"] = np.tile([-0.2, 0.6], (72, 1))
    assert exports.slip_columns(fault, [], ROCK)["position_error_km"] == pytest.approx(0.4)
