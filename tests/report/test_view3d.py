import json
from html.parser import HTMLParser

import numpy as np
import pytest

from faultvolume.model.layers import checked_layers
from faultvolume.model.mesh import Box, Segment, join_meshes
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import double_couple
from faultvolume.report.view3d import view_html

NAME = '</script><b>神戸</b> & "%{x}"'
ESCAPED = '&lt;/script&gt;&lt;b&gt;神戸&lt;/b&gt; &amp; "%{x}"'
STATIONS = {NAME: np.array([12.0, -4.0]), "EAST": np.array([0.0, 15.0]), "FAR": np.array([300.0, 0.0])}
HYPOCENTRE = np.array([0.0, 0.0, 8.0])
MAIN = Segment(0, 60, 24, 12, np.array([4.0, 0.0, 8.0]))
BRANCH = Segment(70, 90, 10, 8, np.array([18.0, 6.0, 5.0]))


def source(cells, moments):
    tensors = moments[:, None] * double_couple(cells.strike, cells.dip, 150)
    return FiniteSource(cells, TimeWindows(1, 1, 1, 0), np.zeros(len(cells)), tensors[:, None])


def slip_on(*segments):
    """From nothing in the first cell to 2 m in the last."""
    cells = join_meshes([segment.cells(6, 4) for segment in segments])
    moments = 2.7e10 * 1e6 * cells.size_km.prod(axis=1) * np.linspace(0, 2, len(cells))
    return source(cells, moments).in_layers(checked_layers([[0, 5.5, 3, 3, 300, 150]]))


def page(stations=STATIONS, other=True):
    cells = Box(0, 90, np.arange(-6, 7, 4), np.arange(-6, 15, 4), np.arange(2, 15, 4)).cells()
    volume = source(cells, 1e17 * np.exp(-cells.distance_from(HYPOCENTRE) / 3.5))
    rival = slip_on(Segment(100, 70, 20, 10, HYPOCENTRE)) if other else None
    return view_html(slip_on(MAIN, BRANCH), volume, HYPOCENTRE, stations, rival)


def plotted(text):
    """The traces by the first word of their names, and the layout."""
    rest = text[text.rindex('"fault-view",') :]
    traces, end = json.JSONDecoder().raw_decode(rest, rest.index("["))
    layout, _ = json.JSONDecoder().raw_decode(rest, rest.index("{", end))
    return {trace["name"].split()[0]: trace for trace in traces}, layout


def points(trace):
    return np.array([trace["y"], trace["x"], trace["z"]], dtype=float).T


@pytest.fixture(scope="module")
def text():
    return page()


def test_fragment_is_repeatable_and_links_to_nothing(text):
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(text)
    assert {tag for tag, _ in tags} <= {"div", "script", "style"}
    assert not any({"src", "href"} & set(attributes) for _, attributes in tags)
    assert len(text) > 1e6 and text == page()


def test_slip_lies_on_the_segments(text):
    mesh = plotted(text)[0]["Slip"]
    corners = points(mesh)
    cells = slip_on(MAIN, BRANCH).cells
    assert corners.reshape(-1, 4, 3).mean(axis=1) == pytest.approx(cells.position_km, abs=1e-3)
    assert mesh["intensity"][::4] == pytest.approx(np.linspace(0, 2, 48), abs=1e-5)
    first, second, third = (corners[mesh[key]] for key in "ijk")
    area = np.linalg.norm(np.cross(second - first, third - first), axis=1).sum() / 2
    assert area == pytest.approx(24 * 12 + 10 * 8, rel=1e-4)
    assert "Segment 2<br>slip 2 m<br>rake 150°" in mesh["hovertext"][-1]


def test_scale_is_true_and_depth_is_down(text):
    traces, layout = plotted(text)
    scene = layout["scene"]
    ranges = np.array([scene[f"{axis}axis"]["range"] for axis in "xyz"])
    scales = np.diff(ranges).ravel() / [scene["aspectratio"][axis] for axis in "xyz"]
    assert scales / scales[0] == pytest.approx([1, 1, -1]) and scales[0] > 0
    everything = np.vstack([points(trace) for trace in traces.values()])[:, [1, 0, 2]]
    assert (np.nanmin(everything, axis=0) > ranges.min(axis=1)).all()
    assert (np.nanmax(everything, axis=0) < ranges.max(axis=1)).all()


def test_markers(text):
    traces, layout = plotted(text)
    assert points(traces["Hypocentre"]).tolist() == [[0, 0, 8]]
    assert len(traces["Volume"]["x"]) == 7
    assert points(traces["Stations"]).tolist() == [[12, -4, 0], [0, 15, 0]]
    assert traces["Stations"]["hovertext"][0].startswith(f"{ESCAPED}<br>")
    assert [label["text"] for label in layout["scene"]["annotations"]] == [ESCAPED, "EAST"]
    assert points(traces["Other"])[:4].mean(axis=0) == pytest.approx(HYPOCENTRE, abs=1e-3)


def test_stations_and_the_other_surface_are_optional():
    assert set(plotted(page({}, other=False))[0]) == {"Slip", "Segments", "Volume", "Hypocentre"}
