"""A figure's numbers, as a table of segments that GMT can plot.

They are read from the figure itself, so the table of any figure holds just what it shows.
"""

from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PathCollection, PolyCollection, QuadMesh
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon, Rectangle
from matplotlib.quiver import Quiver
from matplotlib.text import Annotation

from faultvolume.arrays import Array
from faultvolume.plotting import BACKDROP
from faultvolume.plotting.maps import frame_of, geographic
from faultvolume.plotting.names import NAME

# A finer mesh is listed as a grid of its cells' centres, which is a sixth as long.
_MOST_POLYGONS = 3000
# An image is thinned to this many pixels along a side.
_MOST_PIXELS = 160
_HEADING = """\
# Each segment starts with: > -L"panel, kind: name", and -Z with its value if it has a colour or a level.
# Its columns are x, y, and two more, which are NaN unless the kind says:
#   grid, points: the value; arrows: their two parts; trace: its value in m, since y is scaled and offset.
"""
# Its kind, its rows, and its value.
Segment = tuple[str, Array, float | None]
_TRACES: WeakKeyDictionary[Artist, tuple[str, Array]] = WeakKeyDictionary()


def as_trace(line: Line2D, channel: str, values_m: Array) -> None:
    """Give the table the channel and the true values of a trace that is drawn scaled and offset."""
    _TRACES[line] = channel, values_m


def table_of(figure: Figure, *, synthetic: bool) -> str:
    """The text of the table. On a map, x and y are longitude and latitude."""
    lines = ["# SYNTHETIC DATA"] * synthetic + _HEADING.splitlines()
    panels = [axes for axes in figure.axes if axes.axison and axes.get_visible() and not _is_colour_bar(axes)]
    for number, axes in enumerate(panels, 1):
        lines.append(f"# Panel {number}: {_described(axes)}")
        frame = frame_of(axes)
        for artist in axes.get_children():
            name = _name(artist)
            for kind, given, value in _segments(artist, axes) if artist.get_gid() != BACKDROP else ():
                rows = np.full((len(given), 4), np.nan)
                rows[:, : given.shape[1]] = np.ma.filled(given, np.nan)
                if frame:
                    rows[:, :2] = geographic(frame, rows[:, :2])
                if len(rows := rows[np.isfinite(rows[:, :2]).all(axis=1)]):
                    level = "" if value is None else f" -Z{value:.6g}"
                    lines.append(f'> -L"{number}, {kind}{": " * bool(name)}{name}"{level}')
                    form = "\n".join(["%.8g %.8g %.6g %.6g"] * len(rows))
                    lines.append((form % tuple(rows.ravel().tolist())).replace("nan", "NaN"))
    return "\n".join(lines) + "\n"


def _is_colour_bar(axes: Axes) -> bool:
    return axes.get_label() == "<colorbar>"


def _described(axes: Axes) -> str:
    x, y = "longitude", "latitude"
    if not frame_of(axes):
        # Of axes in a row or a column, only the outer ones may be labelled.
        x = next(
            filter(None, (each.get_xlabel() for each in axes.get_shared_x_axes().get_siblings(axes))), ""
        )
        y = next(
            filter(None, (each.get_ylabel() for each in axes.get_shared_y_axes().get_siblings(axes))), ""
        )
        y = y or axes.figure.get_supylabel()
    parts = [axes.get_title() or axes.get_title("left"), x and f"x: {x}", y and f"y: {y}"]
    return _one_line("; ".join(filter(None, parts)))


def _one_line(text: str) -> str:
    """A user's name must not end a header, or start an option in one."""
    return " ".join(text.replace('"', "'").split()).replace(" -", " −")


def _name(artist: Artist) -> str:
    """Its label, or else that of its colour bar."""
    label, bar = str(artist.get_label()), getattr(artist, "colorbar", None)
    if artist.get_gid() == NAME:
        label = label.removeprefix("_")
    elif label.startswith("_") or not label:
        label = (bar.ax.get_xlabel() or bar.ax.get_ylabel()) if bar else ""
    return _one_line(f"{_TRACES[artist][0]} {label}" if artist in _TRACES else label)


def _segments(artist: Any, axes: Axes) -> Iterator[Segment]:
    if isinstance(artist, Line2D) and artist.get_transform() == axes.transData:
        if artist in _TRACES:
            yield "trace", np.column_stack([artist.get_xydata(), _TRACES[artist][1]]), None
        else:
            yield (
                "points" if artist.get_linestyle() == "None" else "line",
                np.array(artist.get_xydata()),
                None,
            )
    elif isinstance(artist, Annotation) and artist.get_gid() == NAME:
        yield "place", np.array([artist.xy], float), None
    elif isinstance(artist, Rectangle | Polygon) and artist.get_data_transform() == axes.transData:
        yield (
            "polygon",
            np.asarray(artist.get_path().transformed(artist.get_patch_transform()).vertices),
            None,
        )
    elif isinstance(artist, AxesImage) and (values := artist.get_array()) is not None and values.ndim == 2:
        ends = np.reshape(artist.get_extent(), (2, 2))
        x, y = (
            np.linspace(a, b, 2 * n + 1)[1::2] for (a, b), n in zip(ends, values.shape[::-1], strict=True)
        )
        places, step = (
            np.dstack(np.meshgrid(x, y if artist.origin == "lower" else y[::-1])),
            -(-max(values.shape) // _MOST_PIXELS),
        )
        yield _grid(places[::step, ::step], values[::step, ::step])
    elif isinstance(artist, Collection):
        yield from _of_collection(artist)


def _of_collection(drawn: Any) -> Iterator[Segment]:
    values = drawn.get_array()
    if isinstance(drawn, Quiver):
        yield "arrows", np.column_stack([drawn.get_offsets(), drawn.U, drawn.V]), None
    elif isinstance(drawn, ContourSet):
        levels, paths = np.asarray(drawn.levels), drawn.get_paths()
        if drawn.filled:
            # A band has the value midway between its levels. One beyond the last has that level's.
            ends = np.pad(levels, [int(drawn.extend in (end, "both")) for end in ("min", "max")], "edge")
            levels = (ends[1:] + ends[:-1]) / 2
        for level, path in zip(levels, paths, strict=True):
            yield from (("contour", np.asarray(line), level) for line in path.to_polygons(closed_only=False))
    elif isinstance(drawn, QuadMesh) and values.ndim == 2:
        nodes = np.asarray(drawn.get_coordinates())
        corners = np.stack(
            [nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1], nodes[:-1, :-1]], 2
        )
        if values.shape == nodes.shape[:2]:
            yield _grid(nodes, values)
        elif values.size > _MOST_POLYGONS:
            yield _grid(corners[:, :, :4].mean(axis=2), values)
        else:
            shown = ~np.ma.getmaskarray(values)
            yield from (("polygon", *cell) for cell in zip(corners[shown], values[shown], strict=True))
    elif isinstance(drawn, PathCollection):
        yield "points", np.column_stack([drawn.get_offsets(), *([] if values is None else [values])]), None
    elif isinstance(drawn, PolyCollection | LineCollection):
        kind = "polygon" if isinstance(drawn, PolyCollection) else "line"
        for number, path in enumerate(drawn.get_paths()):
            yield kind, np.asarray(path.vertices), None if values is None else values[number]


def _grid(places: Array, values: Array) -> Segment:
    rows = np.column_stack([places.reshape(-1, 2), np.ma.filled(values.astype(float), np.nan).ravel()])
    return "grid", rows[np.isfinite(rows[:, 2])], None
