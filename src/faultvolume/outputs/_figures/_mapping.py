"""Maps, in km from the epicentre."""

from collections.abc import Sequence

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
    """A square map that holds the box and the points (north, east)."""
    outline = box_outline(box)
    for line in coastline:
        axes.plot(line[:, 1], line[:, 0], color=FAINT, lw=0.6, zorder=1)
    axes.plot(outline[:, 1], outline[:, 0], color="black", lw=0.8, label="box")
    star(axes, 0, 0, "epicentre")
    points = np.vstack([outline, shown_km])
    north, east = (points.min(axis=0) + points.max(axis=0)) / 2
    half = 0.57 * np.ptp(points, axis=0).max()
    axes.set(xlim=(east - half, east + half), ylim=(north - half, north + half), aspect="equal")
    axes.set(xlabel="East (km)", ylabel="North (km)")
