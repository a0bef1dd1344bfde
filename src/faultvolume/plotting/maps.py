"""Maps. They are drawn in km east and north of the epicentre, and labelled in longitude and latitude."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from faultvolume.arrays import Array
from faultvolume.formats.tables.places import Overlays
from faultvolume.model.frame import LocalFrame
from faultvolume.model.mesh import Box
from faultvolume.plotting import BACKDROP, star
from faultvolume.plotting.coasts import shores

_SEA, _SHORE = "#e4eff7", "#7d8f9b"
# The room that a tick's label needs, along the bottom and up the side.
_TICK_IN = (0.8, 0.5)
# No flat map is true beyond this distance from its middle.
_FARTHEST_KM = 3000


class Degrees(Locator):
    """Ticks where round meridians cross a map's lower edge (`side` 0), or round parallels its left (1)."""

    def __init__(self, axes: Axes, frame: LocalFrame, side: int) -> None:
        self.frame, self._axes, self._side = frame, axes, side

    def __call__(self) -> Sequence[float]:
        low, high = sorted(self._axes.get_ylim() if self._side else self._axes.get_xlim())
        km = np.linspace(low, high, 50)
        degrees = self._degrees(km)
        room_in = self._axes.bbox.size[self._side] / self._axes.figure.dpi
        count = int(np.clip(room_in / _TICK_IN[self._side], 1, 6))
        round_ones = np.array(
            MaxNLocator(count, steps=[1, 2, 5, 10], min_n_ticks=2).tick_values(*degrees[[0, -1]])
        )
        return np.interp(
            round_ones[(round_ones > degrees[0]) & (round_ones < degrees[-1])], degrees, km
        ).tolist()

    def label(self, km: float, _: int | None = None) -> str:
        value = round((float(self._degrees(np.array([km]))[0]) + 180) % 360 - 180, 3)
        return f"{abs(value):g}°{('EW', 'NS')[self._side][value < 0] if value % 180 else ''}"

    def _degrees(self, km: Array) -> Array:
        west_km, south_km = min(self._axes.get_xlim()), min(self._axes.get_ylim())
        north, east = np.broadcast_arrays(*((km, west_km) if self._side else (south_km, km)))
        return geographic(self.frame, np.column_stack([east, north]))[:, self._side]


def geographic(frame: LocalFrame, points_km: Array) -> Array:
    """From rows of (east, north) to rows of (longitude, latitude), with no jump at the date line."""
    longitude, latitude = frame.to_geographic(points_km[:, 1], points_km[:, 0])
    middle = frame.to_geographic(0, 0)[0]
    return np.column_stack([middle + (longitude - middle + 180) % 360 - 180, latitude])


def frame_of(axes: Axes) -> LocalFrame | None:
    """None unless the axes are a map in longitude and latitude."""
    ticks = axes.xaxis.get_major_locator()
    return ticks.frame if isinstance(ticks, Degrees) else None


def box_outline(box: Box) -> Array:
    """Its corners, as rows of (north, east), with the first repeated."""
    across, along, _ = box.edges
    return np.column_stack(box.to_map(across[[0, 0, -1, -1, 0]], along[[0, -1, -1, 0, 0]]))


def base_map(axes: Axes, box: Box, shown_km: Array, overlays: Overlays) -> None:
    """A map that holds the box and the points (north, east)."""
    outline = box_outline(box)
    axes.plot(outline[:, 1], outline[:, 0], color="black", lw=0.8, label="box")
    frame_map(axes, np.vstack([outline, shown_km]), overlays)


def frame_map(axes: Axes, shown_km: Array, overlays: Overlays | None, *, tight: bool = False) -> None:
    """Give a map its limits, its epicentre, its coasts, its degrees and its scale bar.

    Parameters
    ----------
    axes
    shown_km : array, (point, [north, east])
        The map is a square that holds these with a margin; or if `tight`, the rectangle that just does.
    overlays
        They say where on Earth the map is. With none, it is labelled in km.
    tight
    """
    star(axes, 0, 0, "epicentre")
    middle, sizes = (shown_km.min(axis=0) + shown_km.max(axis=0)) / 2, np.ptp(shown_km, axis=0)
    half = sizes / 2 if tight else np.full(2, 0.57 * sizes.max())
    ylim, xlim = np.column_stack([middle - half, middle + half])
    axes.set(xlim=xlim, ylim=ylim, aspect="equal")
    own_coast = [line[:, ::-1] for line in overlays.coastline] if overlays else []
    axes.add_collection(
        LineCollection(own_coast, color=_SHORE, lw=0.6, zorder=1, gid=BACKDROP), autolim=False
    )
    if not (
        overlays and overlays.event and _is_mappable(overlays.event.latitude, np.abs([xlim, ylim]).max())
    ):
        axes.set(xlabel="East (km)", ylabel="North (km)")
        return
    for side, axis in enumerate((axes.xaxis, axes.yaxis)):
        axis.set_major_locator(ticks := Degrees(axes, overlays.event.frame, side))
        axis.set_major_formatter(FuncFormatter(ticks.label))
    axes.tick_params(labelsize=8)
    if not own_coast:
        _coasts(axes, overlays.event.frame)
    _scale_bar(axes)


def _is_mappable(latitude: float, reach_km: float) -> bool:
    """Meridians cannot label a map that holds a pole."""
    return bool(reach_km < min(_FARTHEST_KM, 0.7 * 111 * (90 - abs(latitude))))


def _coasts(axes: Axes, frame: LocalFrame) -> None:
    """Sea and land lie under all else. The shore is drawn again over any image."""
    sides = (np.linspace(*limits, 5) for limits in (axes.get_xlim(), axes.get_ylim()))
    spanned = geographic(frame, np.reshape(np.meshgrid(*sides), (2, -1)).T)
    margin = 0.3 * np.ptp(spanned, axis=0)
    (west, south), (east, north) = spanned.min(axis=0) - margin, spanned.max(axis=0) + margin
    found = list(shores(west, east, max(south, -89.9), min(north, 89.9)))
    outlines = [np.column_stack(frame.to_local(*outline.T)[::-1]) for outline, _ in found]
    fills = ["white" if is_land else _SEA for _, is_land in found]
    axes.set_facecolor(_SEA)
    for style in ({"fc": fills, "lw": 0, "zorder": -1}, {"fc": "none", "ec": _SHORE, "lw": 0.6, "zorder": 1}):
        axes.add_collection(PolyCollection(outlines, gid=BACKDROP, **style), autolim=False)  # type: ignore[arg-type]


def _scale_bar(axes: Axes) -> None:
    most_km = np.ptp(axes.get_xlim()) / 4
    power = 10 ** np.floor(np.log10(most_km))
    km = max(step * power for step in (1, 2, 5) if step * power <= most_km)
    bar = AnchoredSizeBar(
        axes.transData,
        km,
        f"{km:g} km",
        "lower right",
        pad=0.3,
        borderpad=0.4,
        size_vertical=most_km / 40,
        fontproperties=FontProperties(size=7),
        zorder=12,
    )
    bar.patch.set(alpha=0.75, lw=0)
    axes.add_artist(bar)


def shock_style(count: int) -> dict[str, Any]:
    return {"marker": ".", "ls": "", "ms": 2.2 if count > 500 else 5, "mew": 0, "color": "#00a5b5"}


def overlay(axes: Axes, overlays: Overlays) -> None:
    """The mapped trace and the aftershocks."""
    aftershocks = overlays.aftershocks_km
    for line in overlays.fault_trace:
        axes.plot(line[:, 1], line[:, 0], color="#00c853", lw=1.6, label="mapped trace", zorder=4)
    if len(aftershocks):
        axes.plot(aftershocks[:, 1], aftershocks[:, 0], label="aftershocks", **shock_style(len(aftershocks)))
