"""Names beside points. Each is given its place once the figure is laid out, clear of all other text."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.offsetbox import AnchoredOffsetbox
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox

from faultvolume.arrays import Array
from faultvolume.plotting import short

NAME = "name"
# Gaps between a point and its name, in points. Beyond the first, a line joins them.
_GAPS = (4, 11, 19)
_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_MARKER_POINTS = 6


def name_points(axes: Axes, places: Mapping[str, Array]) -> None:
    """Places are (x, y). The first have the first choice, and a name with no room is not shown."""
    for name, place in places.items():
        label = axes.annotate(
            short(name),
            tuple(place),
            (0, 0),
            textcoords="offset points",
            fontsize=7,
            ha="center",
            va="center",
            zorder=11,
            gid=NAME,
            # The table takes the whole name from here. A legend skips what starts so.
            label=f"_{name}",
            arrowprops={"arrowstyle": "-", "lw": 0.4, "color": "grey", "shrinkA": 0, "shrinkB": 2},
            bbox={"boxstyle": "round,pad=0.08", "fc": "white", "ec": "none", "alpha": 0.8},
        )
        label.set_in_layout(False)


def place_names(figure: Figure) -> None:
    """Call it when the axes have their final sizes."""
    dot = figure.dpi / 72
    for axes in figure.axes:
        names = [each for each in axes.texts if isinstance(each, Annotation) and each.get_gid() == NAME]
        if not names:
            continue
        points = axes.transData.transform([each.xy for each in names])
        fixed = [each for each in axes.texts if each not in names]
        taken = [each.get_window_extent() for each in fixed]
        taken += [each.get_window_extent() for each in axes.artists if isinstance(each, AnchoredOffsetbox)]
        taken += [_around(point, np.full(2, _MARKER_POINTS * dot)) for point in points]
        stars = [line for line in axes.lines if line.get_marker() == "*"]
        taken += [line.get_window_extent() for line in stars]
        for name, point in zip(names, points, strict=True):
            name.set_position((0, 0))
            name.set_visible(bool(axes.bbox.contains(*point)))
            if name.get_visible() and (box := _free_box(name, point, axes.bbox, taken, dot)):
                name.set_position(tuple((box.get_points().mean(axis=0) - point) / dot))
                taken.append(box)
            else:
                name.set_visible(False)


def _free_box(name: Annotation, point: Array, room: Bbox, taken: list[Bbox], dot: float) -> Bbox | None:
    size = np.add(Text.get_window_extent(name).size, dot)
    for gap in _GAPS:
        for direction in _DIRECTIONS:
            box = _around(point + direction * (size / 2 + gap * dot / np.linalg.norm(direction)), size)
            if room.contains(*box.min) and room.contains(*box.max) and not box.count_overlaps(taken):
                assert name.arrow_patch
                name.arrow_patch.set_visible(gap > _GAPS[0])
                return box
    return None


def _around(middle: Array, size: Array) -> Bbox:
    return Bbox([middle - size / 2, middle + size / 2])
