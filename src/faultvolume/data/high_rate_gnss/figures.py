"""Figures of high-rate GNSS: the sites, their records beside a prediction, and the offsets on a map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations, Prediction
from faultvolume.data.high_rate_gnss.dataset import HighRateGnss
from faultvolume.data.waveforms.figures import nearest_first, trace_rows
from faultvolume.formats.tables.places import Overlays
from faultvolume.model.mesh import Box
from faultvolume.plotting import MARK, OBSERVED, PREDICTED, panels
from faultvolume.plotting.maps import base_map, box_outline
from faultvolume.plotting.names import name_points

# More rows than this would not fit a page, and more names would hide a map.
MOST_SHOWN = 24


def _fitted(observations: Observations, model: Prediction) -> tuple[HighRateGnss, Array]:
    data = observations.get(HighRateGnss)
    assert data
    return data, observations.split(model.predicted_m)[data.name]


def draw_fits(observations: Observations, model: Prediction) -> Figure:
    """The sites' fits, nearest first. Of a large network, an even spread and the worst fitted."""
    data, predicted = _fitted(observations, model)
    misfits = data.site_misfits(predicted)
    worst = sorted(misfits, key=misfits.__getitem__)[-MOST_SHOWN // 6 :]
    shown = (
        {*worst, *data.without(worst).sparser(MOST_SHOWN - len(worst)).station}
        if len(misfits) > MOST_SHOWN
        else misfits
    )
    return trace_rows(data, [(name, predicted) for name in nearest_first(data) if name in shown])


def draw_map(observations: Observations, model: Prediction, box: Box, overlays: Overlays) -> Figure:
    """Every site: its displacement at the end of its window, and how well its whole record is fitted."""
    data, predicted = _fitted(observations, model)
    figure, ((arrows, fits),) = panels(1, 2, 4.6)
    places_km = np.array(list(data.sites.values()))
    site = [list(data.sites).index(name) for name in data.station]
    last, ends_m = np.cumsum(data.samples) - 1, np.zeros((2, len(places_km), 2))
    for sums, values in zip(ends_m, (data.values_m, predicted), strict=True):
        np.add.at(sums, site, values[last, None] * data.direction[:, :2])
    largest = np.linalg.norm(ends_m[0], axis=1).max() or 1.0
    # Arrows are drawn in the map's own units, so that its frame can hold their tips.
    km_a_metre = np.ptp(np.vstack([places_km, box_outline(box)]), axis=0).max() / (5 * largest)
    for axes in (arrows, fits):
        base_map(axes, box, np.vstack([places_km, places_km + km_a_metre * ends_m[0]]), overlays)
    scaled = {"angles": "xy", "scale_units": "xy", "scale": 1 / km_a_metre, "zorder": 10}
    styles = (("observed (m)", OBSERVED, 0.006), ("predicted (m)", PREDICTED, 0.003))
    for sums, (label, colour, width) in zip(ends_m, styles, strict=True):
        drawn = arrows.quiver(
            *places_km.T[::-1], *sums.T[::-1], color=colour, width=width, label=label, **scaled
        )
    key_m = 10.0 ** np.floor(np.log10(largest))
    arrows.quiverkey(drawn, 0.24, 0.04, key_m, f"{100 * key_m:g} cm", labelpos="E", color=OBSERVED)
    arrows.set_title("Last position: observed in black, predicted in orange")
    reductions = 100 - np.array(list(data.site_misfits(predicted).values()))
    dots = fits.scatter(*places_km.T[::-1], c=reductions, vmin=0, vmax=100, ec="black", lw=0.4, zorder=5)
    figure.colorbar(dots, ax=fits, shrink=0.7, extend="min", label="Variance reduction (%)")
    fits.set_title("The fit at each site")
    if len(places_km) <= MOST_SHOWN:
        name_points(fits, dict(zip(data.sites, places_km[:, ::-1], strict=True)))
    return figure


def plot_sites(axes: Axes, data: HighRateGnss) -> None:
    """Its panel of the map of the network."""
    places = {name: place[::-1] for name, place in data.sites.items()}
    axes.plot(*np.transpose(list(places.values())), "s", color=MARK, ms=4, zorder=5)
    axes.set_title(f"{len(places)} high-rate GNSS sites")
    if len(places) <= MOST_SHOWN:
        name_points(axes, places)
