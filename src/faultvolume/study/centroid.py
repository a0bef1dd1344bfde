"""From a study's data to its centroid, and to a box that holds the rupture on either nodal plane."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from faultvolume.arrays import Array
from faultvolume.data.dataset import DataSet, Observations
from faultvolume.data.waveforms.seismograms import Seismograms
from faultvolume.greens.layered.earth import LayeredGreens
from faultvolume.inversion.centroid import HYPOCENTRE_ERROR_KM, Centroid, Lattice, Rupture, find_centroid
from faultvolume.model.scaling import faulting_style, usual_size_km
from faultvolume.model.tensors import Mechanism, kagan_angle, moment_magnitude, plane_axes
from faultvolume.study.calls import run
from faultvolume.study.kernels import gather
from faultvolume.study.locating import Location
from faultvolume.study.plan import VolumeStudy
from faultvolume.study.settings import BoxSettings, CellSize

# The positive model then takes seconds.
MOST_CELLS = 500
# More stations cost time and memory, and say little more of a centroid.
_MOST_STATIONS = 20
# A rupture has weak ends that one smooth rectangle leaves out, and its dip is known only so well.
_GROWTH, _DIP_ERROR_DEG = 1.25, 8.0
_SHALLOWEST_KM, _LEAST_CELLS = 0.5, 3
# For the cautions: the least variance reduction, the most that Mw may differ, and the least lead in score.
_POOR_PERCENT, _MAGNITUDE_GAP, _CLEAR_LEAD = 30.0, 0.4, 6.0
# By the Kagan angle. The positive model reaches mechanisms that are nearer than about this.
_APART_DEG = 25.0


def find_location(study: VolumeStudy, extra_data: Sequence[DataSet] = ()) -> Location:
    """The centroid and the box of a `provisional` study."""
    event, magnitude = study.event, study.settings.event.magnitude
    assert magnitude
    # More BLAS threads would round differently, and the library and the workflow must get one box.
    with threadpool_limits(1, "blas"):
        observations = _long_period_data(study, magnitude, extra_data)
        period_s, vs_km_s = _period_s(observations), study.layers.vs_at(event.depth_km)
        greens = LayeredGreens(study.layers, period_s)
        centroid = find_centroid(observations, greens, period_s, event.depth_km, magnitude, vs_km_s)
    best = centroid.best
    north_km, east_km, depth_km = best.segment.centre_km
    longitude, latitude = event.frame.to_geographic(north_km, east_km)
    return Location(
        longitude=round(float(longitude), 2),
        latitude=round(float(latitude), 2),
        depth_km=round(depth_km),
        mw=round(moment_magnitude(best.moment_nm), 2),
        variance_reduction_percent=round(best.variance_reduction_percent),
        planes=[_in_whole_degrees(each.mechanism) for each in (best, centroid.other)],
        box=box_around(centroid, event.depth_km, magnitude).model_dump(mode="json"),
        cautions=list(_cautions(centroid, magnitude)),
    )


def _in_whole_degrees(mechanism: Mechanism) -> list[float]:
    return [round(mechanism.strike) % 360, round(mechanism.dip), round(mechanism.rake)]


def _long_period_data(study: VolumeStudy, magnitude: float, extra_data: Sequence[DataSet]) -> Observations:
    data = [run(section.centroid_reader(study, magnitude)) for section in study.settings.data.values()]
    fewer = [each.sparser(_MOST_STATIONS) if isinstance(each, Seismograms) else each for each in data]
    return gather([*fewer, *extra_data])


def _period_s(observations: Observations) -> float:
    """The spectra outlast the records by enough for the roll-off, which rings ahead of each arrival."""
    ends_s = [each.last_stop * each.dt_s + 3 * each.shortest_period_s for each in observations.time_series]
    return 4.0 * math.ceil(max(ends_s, default=0) / 4)


def _cautions(centroid: Centroid, magnitude: float) -> Iterator[str]:
    best = centroid.best
    if best.variance_reduction_percent < _POOR_PERCENT:
        yield (
            "That is a poor fit, so the mechanism and the box may be wrong. Check the hypocentre, the origin "
            "time and the layers, or try longer periods in waveforms.period_s."
        )
    if abs((mw := moment_magnitude(best.moment_nm)) - magnitude) > _MAGNITUDE_GAP:
        yield (
            f"The data give Mw {mw:.1f}, and event.magnitude is {magnitude:g}. Correct that, or check the "
            "units of the data."
        )
    for rival in filter(None, (centroid.other, centroid.rival)):
        if rival.score - best.score < _CLEAR_LEAD and kagan_angle(rival.tensor, best.tensor) > _APART_DEG:
            yield (
                f"A different mechanism, {rival.mechanism}, fits about as well. If you know the mechanism, "
                "give it with a box of your own."
            )


def box_around(centroid: Centroid, depth_km: float, magnitude: float) -> BoxSettings:
    """A box along the better plane that holds the rupture on either, and the hypocentre with its error.

    Its cells are the smallest that keep within `MOST_CELLS`, and are thinnest through the better plane.

    Parameters
    ----------
    centroid
    depth_km
        Of the hypocentre.
    magnitude
        The user's Mw.
    """
    best = centroid.best
    strike, dip, rake = _in_whole_degrees(best.mechanism)
    usual_km = usual_size_km(magnitude, faulting_style(rake))
    # The worse the fit, the less is known of where the rupture ends.
    growth = _GROWTH + min(0.5, 1 - best.variance_reduction_percent / 100)
    outlines = _outline(best, growth, usual_km), _outline(centroid.other, _GROWTH, (0, 0))
    hypocentre_km = np.array([0, 0, depth_km]) + HYPOCENTRE_ERROR_KM * np.vstack([np.eye(3), -np.eye(3)])
    points_km = np.vstack([hypocentre_km, *outlines])
    # Along, across and down.
    points_km = points_km @ np.array([*plane_axes(strike, 0)[:2], [0, 0, 1]]).T
    low, high = points_km.min(axis=0), points_km.max(axis=0)
    # The steep plane of a great earthquake would reach far below any rupture.
    high[2] = min(high[2], Lattice.around(depth_km, magnitude).depths_km[-1])
    # Shallow slip is weak in moment, and yet it rules the nearest data.
    if low[2] < high[2] / 4:
        low[2] = min(_SHALLOWEST_KM, depth_km)
    steep = math.sin(math.radians(dip))
    shares = np.array([1.0, 1 - 0.4 * steep**2, 0.2 + 0.5 * steep])
    length_km = 0.5
    while True:
        cell_km = np.array([_round_km(each) for each in length_km * shares])
        cell_km[2] = min(cell_km[2], _round_km((high[2] - low[2]) / (_LEAST_CELLS + 1)))
        counts = np.maximum(np.ceil((high - low) / cell_km - 0.1), _LEAST_CELLS)
        if counts.prod() <= MOST_CELLS:
            break
        length_km *= 1.03
    first = np.round(low + high - counts * cell_km) / 2
    first[2] = math.floor(2 * low[2]) / 2
    along, across, down = zip(first.tolist(), (first + counts * cell_km).tolist(), strict=True)
    cells = CellSize(along=cell_km[0], across=cell_km[1], down=cell_km[2])
    return BoxSettings(strike=strike, along_km=along, across_km=across, depth_km=down, cell_km=cells)


def _outline(rupture: Rupture, growth: float, least_km: tuple[float, float]) -> Array:
    """Corners (point, 3) of the rectangle with its margins, as far as it is underground."""
    fitted, corners = rupture.segment, []
    length_km, width_km = growth * np.maximum(
        [fitted.length_km, fitted.width_km], np.divide(least_km, _GROWTH)
    )
    for change in (-_DIP_ERROR_DEG, _DIP_ERROR_DEG):
        segment = replace(fitted, dip=float(np.clip(fitted.dip + change, 1, 179)))
        upper_km = min(width_km / 2, fitted.centre_km[2] / math.sin(math.radians(segment.dip)))
        corners.append(segment.at(np.array([[-0.5], [0.5]]) * length_km, np.array([-upper_km, width_km / 2])))
    return np.reshape(corners, (-1, 3))


def _round_km(length_km: float) -> float:
    return max(0.5, round(2 * length_km) / 2) if length_km < 10 else float(round(length_km))
