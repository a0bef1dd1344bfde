"""Maps and sections of Coulomb stress, and its test against the aftershocks."""

from collections.abc import Sequence
from dataclasses import astuple
from itertools import pairwise

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

from faultvolume.analyses.coulomb.aftershocks import LEAST_EVENTS, StressAtEvents, Tally, block_km
from faultvolume.analyses.coulomb.receivers import PLANES, Receivers
from faultvolume.analyses.coulomb.rupture import RuptureZone, SlipFile
from faultvolume.analyses.coulomb.stress import StressGrids
from faultvolume.arrays import Array
from faultvolume.formats.tables.places import Overlays
from faultvolume.model.tensors import Mechanism
from faultvolume.plotting import MARK, PREDICTED, WIDTH_IN, label_synthetic, legend_below, panels
from faultvolume.plotting.maps import frame_map

# Stress drop hardly changes with an earthquake's size, so one scale serves all.
_STEPS_MPA = np.array([0.003, 0.01, 0.03, 0.1, 0.3, 1, 3])
_LEVELS_MPA = np.concatenate([-_STEPS_MPA[::-1], [0], _STEPS_MPA])
_SHOCK = {"marker": ".", "ls": "", "mew": 0, "color": "black", "label": "aftershocks"}


def draw_maps(
    grids: StressGrids,
    slip: SlipFile,
    receivers: Receivers,
    events: StressAtEvents | None,
    overlays: Overlays,
) -> Figure:
    """From above: a row a depth, on given and on optimal faults."""
    maps, near_km = grids.maps, RuptureZone(slip.source).near_km
    depths = maps.position_km[:, 0, 0, 2]
    figure, rows = panels(len(depths), 2, 1.3 + 4.6 * len(depths))
    shocks = events.events.position_km[~events.earlier] if events else np.zeros((0, 3))
    nearest = np.abs(shocks[:, 2:] - depths).argmin(axis=1)
    for level, row in enumerate(rows):
        north, east, _ = maps.position_km[level].transpose(2, 0, 1)
        for axes, planes in zip(row, PLANES, strict=True):
            coulomb = receivers.coulomb_mpa(maps.stress_mpa[level], planes)
            filled = _paint(axes, east, north, coulomb, maps.distance_km[level], near_km)
            if len(shocks):
                axes.plot(*shocks[nearest == level, 1::-1].T, ms=1.8 if len(shocks) > 500 else 4, **_SHOCK)
            _section_lines(axes, grids)
            frame_map(axes, maps.position_km[level, [0, -1], [0, -1], :2], overlays, tight=True)
            axes.set_title(f"On {_title(receivers, planes)}, {depths[level]:g} km deep")
    _colour_bar(figure, filled, list(rows[0]))
    legend_below(figure, rows[0, 0])
    if slip.synthetic:
        label_synthetic(figure)
    return figure


def _section_lines(axes: Axes, grids: StressGrids) -> None:
    for name, ends in zip(grids.section_names, grids.sections.position_km[:, 0, [0, -1]], strict=True):
        axes.plot(ends[:, 1], ends[:, 0], color="black", lw=0.5, ls=(0, (6, 4)), label="sections")
        for text, (north, east, _) in zip((name, f"{name}′"), ends, strict=True):
            backing = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.8}
            axes.annotate(text, (east, north), ha="center", va="center", bbox=backing)


def draw_sections(
    grids: StressGrids, slip: SlipFile, receivers: Receivers, events: StressAtEvents | None
) -> Figure:
    """On vertical sections, for the leading kind of receiver fault."""
    sections, near_km = grids.sections, RuptureZone(slip.source).near_km
    depths = sections.position_km[0, :, 0, 2]
    starts, ends = (sections.position_km[:, 0, end, :2] @ [1, 1j] for end in (0, -1))
    lengths = np.abs(ends - starts)
    heights = np.clip((WIDTH_IN - 0.7) * np.ptp(depths) / lengths, 0.6, 4)
    figure, rows = panels(len(lengths), 1, 1.2 + (heights.max() + 0.7) * len(lengths))
    shocks = events.events.position_km[~events.earlier] if events else np.zeros((0, 3))
    coulomb = receivers.coulomb_mpa(sections.stress_mpa, receivers.planes)
    for number, (axes, name) in enumerate(zip(rows[:, 0], grids.section_names, strict=True)):
        along = np.linspace(0, lengths[number], coulomb.shape[2])
        filled = _paint(axes, along, depths, coulomb[number], sections.distance_km[number], near_km)
        turned = (shocks[:, :2] @ [1, 1j] - starts[number]) * lengths[number] / (ends - starts)[number]
        close = np.abs(turned.imag) <= near_km
        if len(shocks):
            axes.plot(turned.real[close], shocks[close, 2], ms=2.5 if len(shocks) > 500 else 4, **_SHOCK)
        axes.set(xlim=(0, along[-1]), ylim=(depths[-1], depths[0]), aspect="equal")
        axes.set(xlabel=f"Distance from {name} (km)", ylabel="Depth (km)")
        axes.set_title(f"{name}–{name}′, on {_title(receivers, receivers.planes)}")
    _colour_bar(figure, filled, list(rows[:, 0]))
    legend_below(figure, rows[0, 0])
    if slip.synthetic:
        label_synthetic(figure)
    return figure


def draw_chance(slip: SlipFile, receivers: Receivers, events: StressAtEvents) -> Figure:
    """The share of earthquakes in raised stress, by distance from the rupture."""
    zone, distance = RuptureZone(slip.source), events.events.distance_km
    edges = [0, zone.near_km / 2, zone.near_km]
    while edges[-1] < distance.max(initial=0):
        edges.append(2 * edges[-1])
    bins = np.digitize(distance, edges[1:], right=True) == np.arange(len(edges) - 1)[:, None]
    figure, (row,) = panels(1, 2, 3.7, share=True)
    for axes, planes in zip(row, PLANES, strict=True):
        tally = Tally.of(events, receivers, planes, block_km(zone))
        axes.axvspan(-0.5, 1.5, color="#f3f0e4", lw=0, label="stress not resolved")
        _shares(axes, tally, bins & ~events.earlier, bins & events.earlier)
        axes.set_xticks(
            range(len(bins)), [f"{_km(low)}–{_km(high)}" for low, high in pairwise(edges)], fontsize=8
        )
        axes.set(xlim=(-0.5, len(bins) - 0.5), ylim=(0, 100), xlabel="Distance from the rupture (km)")
        axes.set_title(f"On {_title(receivers, planes)}", pad=16)
    row[0].set_ylabel("In raised stress (%)")
    legend_below(figure, row[0])
    if slip.synthetic:
        label_synthetic(figure)
    return figure


def _km(distance: float) -> str:
    return f"{distance:.2g}" if distance < 10 else f"{distance:.0f}"


def _shares(axes: Axes, tally: Tally, later: Array, earlier: Array) -> None:
    for at, (aftershocks, others) in enumerate(zip(later, earlier, strict=True)):
        axes.text(at, 102, f"{aftershocks.sum()}", ha="center", fontsize=7, color=PREDICTED)
        if (share := tally.share(aftershocks)) and share.count >= LEAST_EVENTS:
            _, raised, chance, margin = astuple(share)
            axes.bar(at, 2 * margin, 0.5, chance - margin, color="#cccccc", label="range of chance")
            axes.hlines(chance, at - 0.25, at + 0.25, color="black", label="chance")
            axes.plot(at, raised, "o", color=PREDICTED, label="aftershocks", clip_on=False)
        if (share := tally.share(others)) and share.count >= LEAST_EVENTS:
            axes.plot(
                at + 0.15,
                share.raised_percent,
                "s",
                mfc="none",
                color=MARK,
                label="earlier events",
                clip_on=False,
            )


def _title(receivers: Receivers, planes: str) -> str:
    return f"faults of {Mechanism(*receivers.plane)}" if planes == "given" else "optimally oriented faults"


def _paint(
    axes: Axes, x: Array, y: Array, coulomb_mpa: Array, distance_km: Array, near_km: float
) -> ContourSet:
    """Contours are drawn between the logarithms, or a value beside the fault would flood its neighbours."""
    levels, colours = _stretched(_LEVELS_MPA), matplotlib.colormaps["RdBu_r"]
    norm = BoundaryNorm(levels, colours.N, extend="both")
    filled = axes.contourf(x, y, _stretched(coulomb_mpa), levels, cmap=colours, norm=norm, extend="both")
    if distance_km.min() < near_km < distance_km.max():
        axes.contourf(x, y, distance_km, [-1, near_km], colors="white", alpha=0.55)
        axes.contour(x, y, distance_km, [near_km], colors="#00c853", linewidths=1.3, zorder=5)
    axes.plot([], [], color="#00c853", lw=1.3, label=f"{near_km:.2g} km from the rupture")
    return filled


def _colour_bar(figure: Figure, filled: ContourSet, axes: Sequence[Axes]) -> None:
    bar = figure.colorbar(filled, ax=axes, location="top", shrink=0.95, aspect=50, panchor=False)
    bar.set_ticks(
        _stretched(_LEVELS_MPA).tolist(), labels=[f"{level:g}".replace("-", "−") for level in _LEVELS_MPA]
    )
    bar.set_label("Change in Coulomb stress (MPa)")


def _stretched(mpa: Array) -> Array:
    return np.arcsinh(mpa / _STEPS_MPA[0])
