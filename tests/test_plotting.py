"""Maps in degrees, their coasts and names, and the files that a figure is saved as."""

import numpy as np
import pytest
from figures import drawn_texts, text_faults
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path
from pyproj import Geod

from faultvolume.formats.tables.places import read_overlays
from faultvolume.model.frame import Event
from faultvolume.plotting import panels
from faultvolume.plotting.coasts import shores
from faultvolume.plotting.maps import frame_map
from faultvolume.plotting.names import name_points
from faultvolume.plotting.saving import for_display, save
from faultvolume.plotting.tables import as_trace, table_of


def map_about(longitude, latitude, reach_km=50, names=None):
    figure, ((axes,),) = panels(1, 1, 5)
    frame_map(axes, reach_km * np.array([[-1, -1], [1, 1]]), read_overlays(Event("", latitude, longitude, 0)))
    name_points(axes, names or {})
    return figure


def segments(table):
    """By header, the rows of the last segment that has it."""
    blocks = (block.partition("\n") for block in table.split("\n> ")[1:])
    return {head: np.loadtxt(rows.splitlines(), ndmin=2) for head, _, rows in blocks}


@settings(max_examples=8)
@given(st.floats(-180, 180), st.floats(-70, 70), st.floats(3, 500))
def test_each_tick_stands_where_its_label_says(longitude, latitude, reach_km):
    figure = for_display(lambda: map_about(longitude, latitude, reach_km), synthetic=False)
    axes, frame = figure.axes[0], Event("", latitude, longitude, 0).frame
    for side, axis in enumerate((axes.xaxis, axes.yaxis)):
        assert len(axis.get_majorticklocs())
        for km, label in zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True):
            number, _, letter = label.get_text().partition("°")
            place = (km, axes.get_xlim()[0]) if side else (axes.get_ylim()[0], km)
            error = float(number) * (-1 if letter in ("W", "S") else 1) - frame.to_geographic(*place)[side]
            assert (error + 180) % 360 - 180 == pytest.approx(0, abs=1e-3)
    assert not text_faults(figure)


@pytest.mark.parametrize(
    ("longitude", "latitude", "is_land"),
    [
        (135.2, 34.75, True),  # behind Kobe
        (135.2, 34.5, False),  # Osaka Bay
        (136.1, 35.3, False),  # Lake Biwa
        (85.3, 27.7, True),  # Kathmandu, far from any shore
        (179.3, -16.6, True),  # Vanua Levu
        (180.5, 67.5, True),  # Chukotka, beyond the date line
        (-150, 0, False),
    ],
)
def test_land_and_water_are_where_an_atlas_has_them(longitude, latitude, is_land):
    found = shores(longitude - 1, longitude + 1, latitude - 1, latitude + 1)
    holding = [land for outline, land in found if Path(outline).contains_point((longitude, latitude))]
    assert (holding or [False])[-1] == is_land


def test_a_map_that_holds_a_pole_stays_in_km():
    assert map_about(0, -89.9).axes[0].get_xlabel() == "East (km)"


def test_crowded_names_never_collide_and_lone_ones_are_shown():
    crowd = np.random.default_rng(0).normal(0, 2, (60, 2))
    names = {f"ST{n}": place for n, place in enumerate(crowd)} | {"LONE": np.array([-40, 56])}
    figure = for_display(lambda: map_about(20, 10, names=names), synthetic=False)
    shown = {text.get_text() for text in drawn_texts(figure)}
    assert not text_faults(figure) and "LONE" in shown and 10 < len(shown & set(names)) < 61


def test_a_maps_table_is_in_degrees_and_keeps_a_name_within_its_header():
    figure = map_about(179.9, -40, names={'A" -Z9\nB': np.array([30, 40])})
    place = segments(table_of(figure, synthetic=False))['-L"1, place: A\' −Z9 B"'][0]
    azimuth, _, distance_m = Geod(ellps="WGS84").inv(179.9, -40, *place[:2])
    assert place[0] > 180 and (azimuth, distance_m) == pytest.approx((36.87, 50_000), rel=1e-3)


def test_a_table_holds_each_kind_of_mark():
    figure, ((axes,),) = panels(1, 1, 3)
    figure.colorbar(axes.pcolormesh([0, 1, 3], [0, 2], [[5, 7]]), label="Slip (m)")
    axes.imshow([[1, np.nan], [3, 4]], extent=(0, 4, 0, 2), origin="upper")
    axes.contour([0, 1], [0, 1], [[0, 4], [0, 4]], [1])
    axes.quiver([1], [2], [3], [4], label="offset")
    as_trace(axes.plot([0, 1], [-3, -2], label="observed")[0], "CLC N", np.array([0.1, 0.2]))
    table = table_of(figure, synthetic=True)
    found = segments(table)
    assert table.startswith("# SYNTHETIC DATA") and "Panel 2" not in table
    assert found['-L"1, polygon: Slip (m)" -Z7'][:, :2].tolist() == [[1, 0], [3, 0], [3, 2], [1, 2], [1, 0]]
    assert found['-L"1, grid"'][:, :3].tolist() == [[1, 1.5, 1], [1, 0.5, 3], [3, 0.5, 4]]
    assert found['-L"1, contour" -Z1'][:, 0] == pytest.approx([0.25, 0.25])
    assert found['-L"1, arrows: offset"'].tolist() == [[1, 2, 3, 4]]
    assert found['-L"1, trace: CLC N observed"'][:, :3].tolist() == [[0, -3, 0.1], [1, -2, 0.2]]


def test_a_figure_is_saved_three_ways_and_the_same_each_time(tmp_path):
    def saved(stem):
        paths = [tmp_path / f"{stem}.{kind}" for kind in ("png", "pdf", "txt")]
        save(lambda: map_about(135, 34.6), paths, 50, synthetic=False)
        return [path.read_bytes() for path in paths]

    png, pdf, table = first = saved("a")
    assert png.startswith(b"\x89PNG") and b"/FontFile2" in pdf and b"135 34.6 NaN NaN" in table
    assert saved("b") == first
