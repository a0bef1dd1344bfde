"""Real earthquakes on faults that cross and bend, against their mapped ruptures.

Every figure comes from the cells' own places, strikes and dips, so it does not matter how a fault was
divided into segments.
"""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import shapefile

from faultvolume.arrays import Array
from faultvolume.model.frame import LocalFrame
from faultvolume.study.inputs import data_folder
from validation.real_events import Cells, Surface, cells_of, inverted, surface_of
from validation.scoring import Row, ends_of, mean_plane, named_near, within

SHALLOW_KM = 5.0
# How near to a published strike is "about" it.
STRIKE_DEG = 10.0
LANDERS_TRACE = "landers1992/reference/trace/Landers_main_rupture.shp"
# Of the Mw 6.4, and of the Mw 7.1.
RIDGECREST_TRACES = [f"ridgecrest2019_geodesy/reference/trace/Ridgecrest{n}_main_rupture.shp" for n in (1, 2)]
# Slip this near a trace is taken to be on its fault. Big Bear's, 30 km from Landers, is not.
_LANDERS_KM, _CROSSING_KM = 10.0, 3.0


def ridgecrest_sequence(surface: Surface, cells: Cells, distances_km: Sequence[Array]) -> Iterator[Row]:
    """The crossing fault is the segment with most moment beside the first trace and clear of the second."""
    moments = cells["moment_nm"] * (distances_km[0] <= _CROSSING_KM) * (distances_km[1] > _CROSSING_KM)
    strike = moment_nm = np.nan
    if moments.any():
        own = cells["moment_nm"] * (cells["across"] == np.bincount(cells["across"], moments).argmax())
        strike, moment_nm = _strike(cells, own, 226), own.sum()
    yield within("Strike of the crossing fault (°)", strike, 226 - STRIKE_DEG, 226 + STRIKE_DEG, ".1f")
    yield "Its moment, and the whole (N m)", "", f"{moment_nm:.2g}, {surface['moment_nm']:.2g}", None
    yield _shallow(cells, np.minimum(*distances_km), 1)


def landers(surface: Surface, cells: Cells, distances_km: Sequence[Array]) -> Iterator[Row]:
    near = cells["moment_nm"] * (distances_km[0] <= _LANDERS_KM)
    ends = ends_of(cells["latitude"], near, 1 / 4)
    for side, moments, published in zip(("southern", "northern"), ends, (355, 320), strict=True):
        what = f"Strike of the {side} quarter of the moment within {_LANDERS_KM:g} km of the trace (°)"
        strike = _strike(cells, moments, published)
        yield within(what, strike, published - STRIKE_DEG, published + STRIKE_DEG, ".1f")
    yield _shallow(cells, distances_km[0], 2)
    yield within("Moment (N m)", surface["moment_nm"], 7e19, 11e19)


Targets = Callable[[Surface, Cells, Sequence[Array]], Iterator[Row]]
# By study: its title, its targets and its mapped ruptures.
EVENTS: dict[str, tuple[str, Targets, list[str]]] = {
    "ridgecrest_sequence": ("Ridgecrest sequence", ridgecrest_sequence, RIDGECREST_TRACES),
    "landers": ("Landers", landers, [LANDERS_TRACE]),
}


def rows(name: str) -> Iterator[Row]:
    _, targets, traces = EVENTS[name]
    if lacking := [file for file in traces if not (data_folder() / file).exists()]:
        yield "The fault's shape", "as mapped", f"not measured: FAULTVOLUME_DATA lacks {lacking[0]}", None
        return
    if "failure" in (outcome := inverted(name)):
        yield "The inversion", "gives a fault", outcome["failure"], False
        return
    surface, cells = surface_of(outcome), cells_of(outcome)
    yield from targets(surface, cells, [trace_distances_km(data_folder() / file, cells) for file in traces])
    yield "Segments; grade", "", f"{len(surface['segments'])}; {surface['trust']['level']}", None


def trace_distances_km(path: Path, cells: Cells) -> Array:
    """On the map, from each cell to the nearest line of a shapefile in longitude and latitude."""
    with path.open("rb") as file:
        shapes = [shape for shape in shapefile.Reader(shp=file).shapes() if shape.points]
    frame = LocalFrame(*shapes[0].points[0])

    def on_map(longitude: Array, latitude: Array) -> Array:
        north, east = frame.to_local(longitude, latitude)
        return north + 1j * east

    lines = [line for each in shapes for line in np.split(on_map(*np.transpose(each.points)), each.parts[1:])]
    starts, steps = np.hstack([[line[:-1], np.diff(line)] for line in lines])
    apart = on_map(cells["longitude"], cells["latitude"])[:, None] - starts
    shares = np.divide(apart, steps, out=np.zeros_like(apart), where=steps != 0).real
    return abs(apart - np.clip(shares, 0, 1) * steps).min(axis=1)


def _strike(cells: Cells, moments_nm: Array, near: float) -> float:
    return named_near(mean_plane(cells["strike"], cells["dip"], moments_nm), near)[0]


def _shallow(cells: Cells, distances_km: Array, most_km: float) -> Row:
    """These ruptures broke the surface, so a model with no shallow moment misses."""
    moments = cells["moment_nm"] * (cells["depth_km"] <= SHALLOW_KM)
    mean_km = np.average(distances_km, weights=moments) if moments.any() else np.nan
    what = f"Mean distance of moment above {SHALLOW_KM:g} km from the mapped rupture (km)"
    return within(what, mean_km, -np.inf, most_km, ".2f")
