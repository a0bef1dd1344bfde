"""The figures of the choice of plane. Each plane has one colour in all of them."""

import numpy as np
from matplotlib.figure import Figure

from faultvolume.analyses.plane_choice.search import PlaneChoice, PlaneFit
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.figures import nearest_first, trace_rows
from faultvolume.formats.tables.places import Overlays
from faultvolume.plotting import FAINT, MARK, OBSERVED, PREDICTED, WIDTH_IN, legend_below, panels, star
from faultvolume.plotting.maps import frame_map, overlay
from faultvolume.plotting.names import name_points
from faultvolume.report.volume_figures import beachball

_REDUCTION = "Variance reduction (%)"


def draw_map(choice: PlaneChoice, overlays: Overlays) -> Figure:
    """The stations, and the best rectangle on each nodal plane."""
    figure, ((region, source),) = panels(1, 2, 4.9)
    favoured = np.argmax([fit.station_reductions_percent for fit in choice.planes], axis=0)
    overlay(source, overlays)
    corners = [fit.rectangle.segment(choice.hypocentre_km).corners()[:, :2] for fit in choice.planes]
    for at, (_, label, colour) in enumerate(_labelled_planes(choice)):
        north, east = corners[at].T
        region.plot(*choice.station_km[favoured == at, ::-1].T, "^", color=colour, ms=6, zorder=5)
        region.fill(east, north, facecolor="none", edgecolor=colour, lw=0.8)
        source.fill(east, north, facecolor=(colour, 0.12), edgecolor=colour, lw=0.8, zorder=5)
        source.plot(east[:2], north[:2], color=colour, lw=2.5, label=label, zorder=6)
    frame_map(region, np.vstack([choice.station_km, *corners]), overlays)
    name_points(region, dict(zip(choice.stations, choice.station_km[:, ::-1], strict=True)))
    source.plot(
        *choice.point.centroid_km[1::-1],
        "o",
        color="black",
        mfc="none",
        ms=13,
        label="point source",
        zorder=7,
    )
    frame_map(source, np.vstack([choice.point.centroid_km[:2], *corners]), overlays)
    legend_below(figure, source)
    return figure


def draw_search(choice: PlaneChoice) -> Figure:
    """The fit against the hypocentre's place and the rupture velocity, and the bootstrap."""
    figure, (places, (speeds, bootstrap)) = panels(2, 2, 6.0)
    best = choice.best.reduction_percent
    # The best few percent are what matter, and a bad place can be tens of percent worse.
    least = min(best - 2 * (100 - best), choice.other.reduction_percent - (100 - best))
    for axes, (fit, label, colour) in zip(places, _labelled_planes(choice), strict=True):
        rectangle = fit.rectangle
        mesh = axes.pcolormesh(
            fit.place_along_km, fit.place_down_km, fit.place_reductions_percent.T, vmin=least, vmax=best
        )
        star(axes, rectangle.along_share * rectangle.length_km, rectangle.down_share * rectangle.width_km)
        axes.set(
            xlim=(0, rectangle.length_km),
            ylim=(rectangle.width_km, 0),
            aspect="equal",
            title=label.capitalize(),
        )
        axes.set(xlabel=f"Along strike, towards {rectangle.strike:.0f}° (km)", ylabel="Down dip (km)")
        speeds.plot(choice.velocities_km_s, fit.velocity_reductions_percent, ".-", color=colour, label=label)
    figure.colorbar(mesh, ax=places, label=_REDUCTION, extend="min", shrink=0.85)
    speeds.set(xlabel="Rupture velocity (km/s)", ylabel=_REDUCTION)
    speeds.set_ylim(max(least, speeds.get_ylim()[0]), best + 0.08 * (best - max(least, speeds.get_ylim()[0])))
    speeds.legend()
    leads = choice.best.draw_reductions_percent - choice.other.draw_reductions_percent
    step = max(np.ptp(np.append(leads, 0)), 1e-6) / 30
    bins = step * np.arange(np.floor(leads.min() / step), np.ceil(leads.max() / step) + 2)
    for side, colour in ((leads > 0, PREDICTED), (leads <= 0, MARK)):
        bootstrap.hist(leads[side], bins.tolist(), color=colour)
    bootstrap.axvline(0, color="black", lw=0.8)
    bootstrap.set(xlabel="The better plane's lead in variance reduction (%)", ylabel="Bootstrap samples")
    bootstrap.set_title(f"The better plane wins {choice.wins_percent:.1f}%")
    return figure


def draw_depth(choice: PlaneChoice) -> Figure:
    """The point source's fit and mechanism against its depth."""
    point, figure = choice.point, Figure(figsize=(WIDTH_IN, 3.0))
    balls, curve = figure.subplots(2, 1, height_ratios=[1, 4])
    depths, step = point.depths_km, np.diff(point.depths_km)[0]
    limits = depths[0] - step / 2, depths[-1] + step / 2
    for depth, tensor in zip(depths, point.depth_tensors_nm, strict=True):
        beachball(balls, tensor, depth, 0, 0.45 * step, MARK if depth == point.centroid_km[2] else FAINT)
    balls.set(xlim=limits, ylim=(-step / 2, step / 2), aspect="equal")
    balls.set_axis_off()
    curve.plot(depths, point.depth_reductions_percent, ".-", color=OBSERVED)
    curve.plot(point.centroid_km[2], point.reduction_percent, "o", color=MARK, label="best")
    curve.axvline(choice.hypocentre_km[2], color=FAINT, ls="--", label="hypocentre")
    curve.set(xlim=limits, xlabel="Depth (km)", ylabel=_REDUCTION)
    curve.legend()
    return figure


def draw_fits(choice: PlaneChoice, waveforms: Waveforms) -> Figure:
    """Every station's records, with both rectangles' predictions."""
    (best, label, _), (other, other_label, colour) = _labelled_planes(choice)
    rows = [(station, best.predicted_m) for station in nearest_first(waveforms)]
    return trace_rows(waveforms, rows, label, {other_label: (other.predicted_m, colour)})


def _labelled_planes(choice: PlaneChoice) -> list[tuple[PlaneFit, str, str]]:
    """Each plane with its label and its colour."""
    return [
        (choice.best, f"better plane, {choice.best.rectangle.mechanism}", PREDICTED),
        (choice.other, f"other plane, {choice.other.rectangle.mechanism}", MARK),
    ]
