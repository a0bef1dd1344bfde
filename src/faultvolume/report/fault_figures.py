"""Figures of the fault face on: its slip, its position and its rupture."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from faultvolume.arrays import Array
from faultvolume.inversion.surface.intervals import Ensemble, intervals
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource
from faultvolume.plotting import MARK, WIDTH_IN, Colormap
from faultvolume.plotting.names import name_points
from faultvolume.report.animation import slip_rates
from faultvolume.report.exports import position_error_km
from faultvolume.report.faces import MOST_IN_LINE, SLIPPING, Faces, colour_bar, slip_levels

# The snapshots' panels.
_FRAMES = 8


def draw_slip(
    fault: FoundFault, ensembles: Sequence[Ensemble], layers: Layers, colormap: Colormap, timed: bool
) -> Figure:
    """The final slip on each segment, its front if it is `timed`, and its uncertainty if that is known."""
    source = fault.best.source.in_layers(layers)
    ends_m = intervals(fault, ensembles, layers).get("slip_m") if ensembles else None
    # The low end stops at zero, so the high end gives the half width.
    error_m = None if ends_m is None else ends_m[:, 1] - source.slip_m
    own = np.isin(source.cell_segments, fault.own_source.cell_segments)
    front_s = np.where(own, source.front_s - fault.surface.origin_s, np.nan) if timed else None
    return _slip_figure(source, fault.surface.hypocentre_km, error_m, colormap, front_s)


def draw_other_slip(fault: FoundFault, layers: Layers, colormap: Colormap) -> Figure:
    """The final slip on the other candidate."""
    return _slip_figure(
        fault.other.source.in_layers(layers), fault.other_surface.hypocentre_km, None, colormap
    )


def _slip_figure(
    fault: FiniteSource,
    hypocentre_km: Array,
    error_m: Array | None,
    colormap: Colormap,
    front_s: Array | None = None,
) -> Figure:
    """Slip and its error share one scale of colour."""
    maps = [fault.slip_m] if error_m is None else [fault.slip_m, error_m]
    faces, largest = Faces(fault, wrapped=True), float(fault.slip_m.max()) or 1.0
    figure, axes = faces.panels(len(maps)) if faces.is_long else faces.panels(1, len(maps))
    rows, levels_m = axes.reshape(len(maps), -1), slip_levels(fault)
    for number, panel in enumerate(rows[0]):
        colours = faces.paint(panel, number, fault.slip_m, largest, colormap)
        faces.contours(panel, number, fault.slip_m, levels_m)
        faces.arrows(panel, number)
        faces.name(panel, number)
        if error_m is not None:
            faces.paint(rows[1, number], number, error_m, largest, colormap)
            rows[1, number].set_title(
                "Uncertainty (±, at 95%)" if len(rows[1]) == 1 else f"Uncertainty of {number + 1}"
            )
    for row in rows:
        faces.mark(row, hypocentre_km)
    label = f"Slip (m), with a contour every {levels_m[0]:g} m"
    if front_s is not None:
        label += f". Dashed: the front, every {_isochrones(faces, rows[0], front_s):g} s."
    colour_bar(figure, colours, label, extend="max" if np.max(maps) > largest else "neither")
    return figure


def _isochrones(faces: Faces, panels: Array, front_s: Array) -> float:
    """Draw the front at round times after the origin, and return the step between them."""
    levels_s = np.array(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(0, np.nanmax(front_s)))
    for number, panel in enumerate(panels):
        faces.contours(panel, number, front_s, levels_s[1:], colors=MARK, linewidths=0.9, linestyles="dashed")
        # Each is named where it meets the row of cells that holds the hypocentre.
        cells, (along, down) = faces.fault.members[number], faces.fault.sheets[number].edges_km
        if np.isfinite(times_s := front_s[cells]).all() and len(cells) > 1:
            first, row = np.unravel_index(times_s.argmin(), times_s.shape)
            longer = slice(first, None) if first < len(cells) / 2 else slice(first, None, -1)
            ahead_s, x = times_s[longer, row], ((along[1:] + along[:-1]) / 2)[longer]
            met = levels_s[(levels_s > max(ahead_s[0], 0)) & (levels_s < ahead_s[-1])]
            places = {
                f"{at:g} s": np.array([np.interp(at, ahead_s, x), down[row : row + 2].mean()]) for at in met
            }
            name_points(panel, places)
    return float(levels_s[1] - levels_s[0])


def draw_position_error(fault: FoundFault, ensembles: Sequence[Ensemble], layers: Layers) -> Figure:
    """How well the position of each cell is known, along its normal."""
    error_km = position_error_km(intervals(fault, ensembles, layers) if ensembles else {})
    if error_km is None:
        figure = Figure(figsize=(WIDTH_IN, 0.6))
        figure.text(0.5, 0.5, "This result holds no uncertainty of position.", ha="center", va="center")
        return figure
    source = fault.best.source.in_layers(layers)
    faces, slip_m = Faces(source, wrapped=True), source.slip_m
    # The data cannot place a cell that does not slip, so those must not set the scale.
    largest = float(error_km[slip_m >= SLIPPING * slip_m.max()].max())
    figure, ((row,),) = faces.panels(1)
    for number, (panel, sheet) in enumerate(zip(row, source.sheets, strict=True)):
        colours = faces.paint(panel, number, error_km, largest, "viridis")
        faces.name(panel, number)
        idle = np.ma.masked_greater_equal(slip_m[source.members[number]].T, SLIPPING * slip_m.max())
        panel.pcolormesh(*sheet.edges_km, idle, cmap=ListedColormap(["white"]), alpha=0.6)
    faces.mark(row, fault.surface.hypocentre_km)
    extend = "max" if error_km.max() > largest else "neither"
    colour_bar(figure, colours, "Uncertainty of position (± km, at 95%)", extend=extend)
    return figure


def draw_snapshots(fault: FoundFault, layers: Layers, colormap: Colormap) -> Figure:
    """The mean slip rate in successive spans of time, from the origin that was found."""
    source = fault.own_source.counted_from(fault.surface.origin_s).in_layers(layers)
    windows = source.time_windows
    # The first window opens before the front, so slip may start before the origin.
    first_s, last_s = source.released_by(0.02, 0.98)
    span_s = float(f"{max(last_s - min(first_s, 0), windows.triangle_s) / _FRAMES:.2g}")
    first = min(round(first_s / span_s), 0)
    slips = slip_rates(source, span_s * (first + np.arange(_FRAMES + 1)))
    faces = Faces(source)
    columns = 2 if len(faces.order) <= MOST_IN_LINE else 1
    rows = _FRAMES // columns
    figure, axes = faces.panels(rows, columns, tallest_in=1.7)
    for frame, slip in enumerate(slips):
        panels = axes[frame % rows, frame // rows]
        panels[faces.order[0]].set_title(
            f"{(first + frame) * span_s:g} to {(first + frame + 1) * span_s:g} s", loc="left", pad=2
        )
        for number, panel in enumerate(panels):
            colours = faces.paint(panel, number, slip, np.max(slips), colormap)
            if len(panels) > 1:
                panel.text(
                    0.03,
                    0.03,
                    str(faces.numbers[number]),
                    transform=panel.transAxes,
                    fontsize=8,
                    color="#00a5b5",
                )
        faces.mark(panels, fault.surface.hypocentre_km)
    colour_bar(figure, colours, "Mean slip rate (m/s)", pad=0.01)
    return figure
