"""From a study's data to its kernels: the data sets, their Green's functions, and the projection."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.dataset import DataSet, Observations, TimeSeries
from faultvolume.data.geodesy.dataset import Geodesy
from faultvolume.data.waveforms.dataset import Stations, Waveforms
from faultvolume.errors import InputError
from faultvolume.greens.layered.earth import LayeredEarth, LayeredGreens, subfault_offsets
from faultvolume.greens.layered.waves import remembered
from faultvolume.greens.stored import StaticGreens, StoredGreens, WaveGreens
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.earth_models import SiteLayers
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers, earths_of
from faultvolume.model.mesh import Box, Mesh
from faultvolume.model.spectra import Frequencies


def gather(
    data: Sequence[DataSet], leave_out: Sequence[str] = (), fitted: SiteLayers | None = None
) -> Observations:
    """The observations of one inversion. It refuses a set with nothing to fit, before any is tried."""
    sets = [each.on_site_layers(fitted) for each in data] if fitted else data
    observations = Observations.of(*sets).without(leave_out)
    WeightedData(observations)
    return observations


def wave_greens(
    stations: Stations,
    layers: Layers,
    box: Box,
    block_hz: tuple[float, float],
    part: tuple[int, int],
    allowance_s: float,
    least_window_s: float,
    fitted: SiteLayers | None = None,
) -> WaveGreens:
    """Green's functions from a box's cells to some of the stations, for one block of frequencies.

    Parameters
    ----------
    stations, layers, box
        The geometry.
    block_hz
        The frequencies above the first, and up to the second.
    part
        (k, n) takes every nth station, from the kth.
    allowance_s, least_window_s
        The spectra last `allowance_s` beyond the last wave, or beyond the shortest window allowed.
    fitted
        Layers for the stations that the user gave none.
    """
    last_s = np.maximum(stations.last_wave_s, stations.first_wave_s + least_window_s).max()
    period_s = 4.0 * math.ceil((last_s + allowance_s) / 4)
    first = Frequencies.up_to(block_hz[0], period_s).stop if block_hz[0] else 0
    frequencies = replace(Frequencies.up_to(block_hz[1], period_s), first=first)
    cells, chosen = box.cells(), slice(part[0] - 1, None, part[1])
    names, places_km = stations.names[chosen], stations.position_km[chosen]
    own_layers = fitted.under(stations.sites, stations.own_layers) if fitted else stations.own_layers
    spectra = np.empty((len(names), len(cells), 3, 5, len(frequencies)), np.complex64)
    for earth, at in earths_of(names, layers, own_layers):
        own = LayeredEarth(earth, cached=True).spectra(cells.position_km, places_km[at], frequencies)
        # With one earth for all, a copy would double the job's memory.
        if len(at) == len(names):
            spectra = own
        else:
            spectra[at] = own
    return WaveGreens(names, frequencies, spectra)


def static_greens(geodesy: Geodesy, layers: Layers, box: Box) -> StaticGreens:
    """Offsets from a box's cells to the geodetic points."""
    points_km = geodesy.places_km()
    return StaticGreens(remembered(_offsets, layers, box.cells(), points_km), points_km)


def _offsets(layers: Layers, cells: Mesh, points_km: Array) -> Array:
    return subfault_offsets(LayeredEarth(layers), cells, points_km)


def build_kernels(
    data: Sequence[DataSet],
    layers: Layers,
    box: Box,
    event: Event,
    waves: Sequence[WaveGreens] = (),
    statics: StaticGreens | None = None,
) -> Kernels:
    """The kernels of a box's cells. Green's functions that `waves` and `statics` lack are computed here."""
    observations = Observations.of(*data)
    end_s = max((each.last_stop * each.dt_s for each in observations.time_series), default=0.0)
    period_s = waves[0].frequencies.period_s if waves else 4.0 * math.ceil(end_s / 2)
    if late := [each for each in observations.time_series if _outlasts(each, period_s)]:
        end_s = late[0].last_stop * late[0].dt_s
        raise InputError(
            f"a record lasts until {end_s:.0f} s, and the Green's functions repeat after {period_s:.0f} s. "
            "Cut it shorter, or raise the first of waveforms.window_s."
        )
    records = observations.get(Waveforms)
    greens = StoredGreens(waves, statics, LayeredGreens(layers, period_s), records.sites if records else None)
    return Kernels.of(observations, greens, box.cells(), event.hypocentre_km, period_s)


def _outlasts(series: TimeSeries, period_s: float) -> bool:
    return series.last_stop * series.dt_s > series.frequencies(period_s).period_s
