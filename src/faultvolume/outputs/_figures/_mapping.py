"""Maps, in km from the epicentre."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from faultvolume._arrays import Array
from faultvolume.outputs._figures._style import FAINT, star
from faultvolume.source._cells import Box


def box_outline(box: Box) -> Array:
    """Its corners, as rows of (north, east), with the first repeated."""
    across, along, _ = box.edges
    return np.column_stack(box.to_map(across[[0, 0, -1, -1, 0]], along[[0, -1, -1, 0, 0]]))


def base_map(axes: Axes, box: Box, shown_km: Array, coastline: Sequence[Array] = ()) -> None:
    """A map that holds the box and the points (north, east)."""
    outline = box_outline(box)
    axes.plot(outline[:, 1], outline[:, 0], color="black", lw=0.8, label="box")
    frame_map(axes, np.vstack([outline, shown_km]), coastline)


def frame_map(axes: Axes, shown_km: Array, coastline: Sequence[Array]) -> None:
    """Make the map a square that holds the points."""
    for line in coastline:
        axes.plot(line[:, 1], line[:, 0], color=FAINT, lw=0.6, zorder=1)
    star(axes, 0, 0, "epicentre")
    north, east = (shown_km.min(axis=0) + shown_km.max(axis=0)) / 2
    half = 0.57 * np.ptp(shown_km, axis=0).max()
    axes.set(xlim=(east - half, east + half), ylim=(north - half, north + half), aspect="equal")
    axes.set(xlabel="East (km)", ylabel="North (km)")


def shock_style(count: int) -> dict[str, Any]:
    return {"marker": ".", "ls": "", "ms": 2.2 if count > 500 else 5, "mew": 0, "color": "#00a5b5"}


def overlay(axes: Axes, aftershocks: Array, fault_trace: Sequence[Array]) -> None:
    for line in fault_trace:
        axes.plot(line[:, 1], line[:, 0], color="#00c853", lw=1.6, label="mapped trace", zorder=4)
    if len(aftershocks):
        axes.plot(aftershocks[:, 1], aftershocks[:, 0], label="aftershocks", **shock_style(len(aftershocks)))
