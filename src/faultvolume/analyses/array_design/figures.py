"""The figures of a case: its errors, its layouts, its new sites and the Monte Carlo check."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from faultvolume.analyses.array_design.design import Design, Scatter
from faultvolume.arrays import Array
from faultvolume.formats.tables.places import Overlays
from faultvolume.plotting import FAINT, MARK, OBSERVED, PREDICTED, WIDTH_IN, Colormap, legend_below, panels
from faultvolume.plotting.maps import frame_map
from faultvolume.plotting.names import name_points

# Numbers are written in subfaults that are at least this wide on the page.
_LEAST_IN = 0.27
_MOST_NAMED = 25


def draw_errors(design: Design, colormap: Colormap) -> Figure:
    """The error of each subfault's moment, on the fault, as in Iida's figure 5."""
    cells = design.experiment.scenario.cells
    members = [np.flatnonzero(cells.index[:, 0] == number) for number in np.unique(cells.index[:, 0])]
    shapes = np.array([cells.index[own, 1:].max(axis=0) for own in members])
    sizes = np.array([cells.size_km[own[0]] for own in members])
    lengths, widths = (shapes * sizes).T
    # Segments lie side by side, with a gap.
    ends = np.cumsum(lengths + 0.03 * lengths.sum())
    starts = ends - ends[0] + lengths[0] - lengths
    length, width = starts[-1] + lengths[-1], widths.max()
    beside = length < 3 * width
    inches_a_km = min((WIDTH_IN - 1.2) / length / (1 + beside), 3.5 / width)
    rows = 1 if beside else 2
    figure, axes = panels(rows, 3 - rows, rows * (inches_a_km * width + 0.5) + 1.2, share=True)
    strikes = ", ".join(f"{round(cells.strike[own[0]]) % 360}°" for own in members)
    layouts = design.array, design.optimised
    scale = Normalize(0, 100 * min(1.0, max(layout.accuracy for layout in layouts)))
    for panel, layout in zip(axes.flat, layouts, strict=True):
        for own, shape, size, start in zip(members, shapes, sizes, starts, strict=True):
            percent = 100 * layout.moment_error[own].reshape(shape)
            along, down = start + size[0] * np.arange(shape[0] + 1), size[1] * np.arange(shape[1] + 1)
            mesh = panel.pcolormesh(along, down, percent.T, cmap=colormap, norm=scale)
            for (column, row), value in np.ndenumerate(percent):
                if size[0] * inches_a_km >= _LEAST_IN:
                    dark = np.dot(mesh.cmap(scale(value))[:3], [0.3, 0.6, 0.1]) < 0.5
                    panel.text(
                        along[column] + size[0] / 2,
                        down[row] + size[1] / 2,
                        f"{value:.0f}" if value < 999.5 else "–",
                        color="white" if dark else "black",
                        ha="center",
                        va="center",
                        fontsize=8,
                    )
        panel.set(xlim=(0, length), ylim=(width, 0), aspect="equal", title=layout.name.capitalize())
        panel.set(xlabel=f"Along strike, towards {strikes} (km)", ylabel="Down dip (km)")
        panel.label_outer()
    figure.colorbar(
        mesh,
        ax=axes,
        location="bottom",
        shrink=0.5,
        aspect=35,
        extend="max" if design.array.accuracy > 1 else "neither",
        label="Standard deviation of moment (% of the subfault's)",
    )
    return figure


def draw_layouts(design: Design) -> Figure:
    """Each layout with its accuracy, as in Iida's figures 3 and 4."""
    presets = design.presets
    layouts = [
        (presets.names[at], presets.position_km[at], presets.accuracy[at], MARK)
        for at in np.argsort(-presets.accuracy)
    ]
    if design.exists:
        layouts.append(("existing", design.array.position_km, design.array.accuracy, OBSERVED))
    layouts.append(("optimised", design.optimised.position_km, design.optimised.accuracy, PREDICTED))
    shown = np.vstack([position for _, position, _, _ in layouts])
    figure, axes = panels(2, 4, 5.5, share=True)
    for panel, (name, position, accuracy, colour) in zip(axes.flat, layouts, strict=False):
        _fault_map(panel, design, shown)
        _stations(panel, position, colour, size=6)
        panel.set_title(f"{name.capitalize()}: {_accuracy_text(accuracy)}")
        panel.label_outer()
    for panel in axes.flat[len(layouts) :]:
        panel.set_visible(False)
    legend_below(figure, axes[0, 0])
    return figure


def draw_sites(design: Design, overlays: Overlays) -> Figure:
    """What one more station would do at each site, and the best few."""
    ranking, array = design.ranking, design.array
    figure, axes = panels(1, 1, 7.0)
    panel = axes[0, 0]
    _fault_map(panel, design, np.vstack([ranking.position_km, array.position_km]), overlays)
    _stations(panel, array.position_km, OBSERVED, f"the array ({array.name})", size=8)
    if len(design.station_names) <= _MOST_NAMED:
        name_points(panel, dict(zip(design.station_names, array.position_km[:, ::-1], strict=True)))
    if len(ranking.accuracy):
        gain = 100 * (1 - ranking.accuracy / array.accuracy)
        # The best are drawn last.
        dots = panel.scatter(
            *ranking.position_km[::-1, ::-1].T, 34, gain[::-1], cmap="viridis_r", vmin=0, lw=0
        )
        figure.colorbar(dots, shrink=0.7, label="Fall in the largest error, with one station there (%)")
    for rank, place in enumerate(ranking.position_km[ranking.chosen, ::-1], 1):
        panel.plot(*place, "o", ms=13, mfc="white", mec=PREDICTED, mew=2, zorder=10, label="new sites")
        panel.text(*place, str(rank), ha="center", va="center_baseline", weight="bold", zorder=11)
    legend_below(figure, panel)
    return figure


def draw_check(design: Design, array: Scatter, optimised: Scatter) -> Figure:
    """The predicted errors against the scatter of repeated inversions."""
    figure, axes = panels(1, 2, 4.2)
    moment, time = axes[0]
    for layout, scatter, colour in ((design.array, array, MARK), (design.optimised, optimised, PREDICTED)):
        style = {"color": colour, "ms": 4, "mew": 0, "alpha": 0.8, "label": layout.name}
        moment.plot(100 * layout.moment_error, 100 * scatter.moment_error, "o", **style)
        time.plot(layout.time_error_s, scatter.delay_s.std(axis=0, ddof=1), "o", **style)
    for panel, title, unit in ((moment, "Moment", "%"), (time, "Rupture time", "s")):
        ends = np.array([0, 1.1 * panel.dataLim.max.max()])
        panel.fill_between(ends, 0.85 * ends, 1.15 * ends, color=FAINT, alpha=0.25, lw=0, label="within 15%")
        panel.plot(ends, ends, color=FAINT, lw=0.8, zorder=1)
        panel.set(xlim=ends, ylim=ends, aspect="equal", title=f"{title} of each subfault")
        panel.set(xlabel=f"Predicted standard deviation ({unit})", ylabel=f"Scatter of inversions ({unit})")
    legend_below(figure, moment)
    return figure


def _fault_map(axes: Axes, design: Design, shown_km: Array, overlays: Overlays | None = None) -> None:
    """The fault with its top edge heavy, and the region's edge."""
    corners = design.experiment.scenario.corners_km[..., :2]
    for north, east in corners.transpose(0, 2, 1):
        axes.fill(east, north, facecolor="#0000001a", edgecolor="black", lw=0.6, zorder=3)
        axes.plot(east[:2], north[:2], color="black", lw=1.8, zorder=3, label="top of the fault")
    if len(design.region_km):
        axes.plot(*design.region_km.T[::-1], color="#009e73", lw=1.2, ls="--", label="edge of the region")
    frame_map(axes, np.vstack([shown_km, *corners]), overlays)


def _stations(axes: Axes, position_km: Array, colour: str, label: str | None = None, size: float = 5) -> None:
    axes.plot(*position_km.T[::-1], "^", color=colour, mec="white", mew=0.4, ms=size, zorder=5, label=label)


def _accuracy_text(accuracy: float) -> str:
    return f"{accuracy:.3f}" if accuracy < 1 else f"{accuracy:.3g}"
