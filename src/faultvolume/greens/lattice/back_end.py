"""Green's functions of a 3-D earth for any trial fault, with flat layers where its lattice does not reach.

The finite differences are too costly to run again for an ensemble's perturbed layers. But if every velocity
is multiplied by a, the response to moment is known exactly::

    G'(s) = G(s / a) / a^2

So each station's waves are stretched in time, as the perturbation stretches its S wave's travel time.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.compiling import plain
from faultvolume.greens.lanes import SINGLES, aligned, whole
from faultvolume.greens.lattice.summing import TAPS, gather_weights, sum_splines
from faultvolume.greens.lattice.waves import BASIS_OF_FIELD, WaveLattice
from faultvolume.greens.layered.quadrature import shared_points
from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.greens.protocol import Channels, FarChannels, Filter, SourceRegion, Sources
from faultvolume.model.layers import Layers, StationLayers, first_arrival_s
from faultvolume.model.spectra import Frequencies

# The filter's roll-off starts this many of its shortest cycles before an arrival.
_LEAD_CYCLES = 6
# A cell takes its mean moduli while they vary by less than this share, which errs by about a tenth of that.
_EVEN = 0.1


@dataclass(frozen=True)
class ThreeDWaves:
    """Every station's lattice, and the flat layers that go with them unperturbed. It is a `BackEnd`."""

    stations: Sequence[WaveLattice]
    layers: Layers
    own_layers: StationLayers | None = None

    def __call__(self, layers: Layers, region: SourceRegion) -> "LatticeGreens":
        return LatticeGreens(self, layers, region)

    def serving(self, station: str, position_km: Array) -> WaveLattice | None:
        """Places must match too, since another network may use the same names."""
        named = (each for each in self.stations if each.station == station)
        return next((each for each in named if np.array_equal(each.position_km, position_km)), None)


@dataclass(frozen=True)
class _Station:
    """`stretch` is from `_stretching`, and None in the unperturbed earth."""

    channels: slice
    splines: Array
    stretch: Array | None


class _Parts(NamedTuple):
    """The arguments of `sum_splines` that every station shares."""

    used: Array
    weights: Array
    stops: Array
    cells: Array
    tensors: Array


class LatticeGreens:
    """The back end for a search in a 3-D earth. Threads may share one of these.

    `TabulatedGreens` gives the static offsets, the waves of a network that has no lattices, and the part of a
    cell's waves that `Lattice.shares` leaves to flat layers.
    """

    def __init__(self, waves: ThreeDWaves, layers: Layers, region: SourceRegion) -> None:
        self._waves, self._layers, self._region = waves, layers, region
        self._lattice, self._tables = waves.stations[0].lattice, TabulatedGreens(layers, region)
        self._compliances = waves.stations[0].compliances
        self._firsts = np.append(0, np.cumsum((self._lattice.counts + 2).prod(axis=1)))
        self._networks: dict[Any, tuple[list[_Station], Array]] = {}
        self._lock = threading.Lock()

    def offsets(self, sources: Sources, points_km: Array) -> Array:
        return self._tables.offsets(sources, points_km)

    def body_waves(self, sources: Sources, channels: FarChannels) -> Array:
        return self._tables.body_waves(sources, channels)

    def spectra(self, sources: Sources, channels: Channels) -> Array:
        stations, response = self._network(channels)
        if not stations:
            return self._tables.spectra(sources, channels)
        cells, laplace = sources.cells, channels.frequencies(self._region.period_s).laplace
        self._region.check(cells)
        # A stretch must not move the rupture front, so each cell's own delay comes after it.
        front_s = sources.delays_s(cells.position_km)
        parts = self._parts(sources, channels, front_s, laplace)
        width = parts.weights.shape[1]
        out = aligned((len(channels.station), len(cells), parts.tensors.shape[1], width), np.float32)
        spectra = out.view(np.complex64)[..., : len(laplace)]
        delays = np.exp(-np.outer(front_s, laplace)).astype(np.complex64)[:, None]
        for each in stations:
            own = out[each.channels]
            sum_splines(each.splines, *parts, plain(channels.direction[each.channels]), own)
            if each.stretch is None:
                spectra[each.channels] *= response * delays
            else:
                rows = own.reshape(-1, width)[:, : len(each.stretch)]
                rows[:] = rows @ each.stretch
                spectra[each.channels] *= delays
        spectra = np.moveaxis(spectra, 2, 0)

        left = 1 - self._lattice.shares(cells, channels.position_km).astype(np.float32)
        if len(at := np.flatnonzero(left.any(axis=0))):
            layered = self._tables.spectra(_some(sources, at), channels)
            spectra[:, :, at] += left[:, at, None] * (layered - spectra[:, :, at])
        return spectra

    def _parts(self, sources: Sources, channels: Channels, front_s: Array, laplace: Array) -> _Parts:
        """For delays that count from each cell's `front_s`."""
        cells, lattice, layers = sources.cells, self._lattice, self._layers
        extent = lattice.extent
        # The filter's corner is about an octave below its end.
        wavelength_km = (
            2 / channels.passband.highest_hz * layers.vs_km_s[layers.index_at(cells.position_km[:, 2])]
        )
        points_km, sizes, starts = shared_points(
            cells, layers.top_km[1:], channels.position_km, wavelength_km, lattice.finest_km
        )
        cell = np.repeat(np.arange(len(cells)), np.diff(starts))
        order = np.lexsort((points_km[:, 2], cell))
        points_km, sizes = points_km[order], sizes[order]
        # Points beyond the lattice are put on its faces. Their cells take no share of the result.
        least_km, most_km = extent.limits_km.T
        places = np.clip((extent.local(points_km) - least_km) / (most_km - least_km), 0, 1)
        # Each point stands for a range of depth, within its own part of a cell that was cut at an interface.
        heights_km = (cells.size_km[:, 1] * np.sin(np.radians(cells.dip)))[cell] * np.sqrt(sizes)
        layer, tops_km = layers.index_at(points_km[:, 2]), np.append(layers.top_km, np.inf)
        ranges_km = points_km[:, 2] + np.outer([-0.5, 0.5], heights_km)
        ranges_km = ranges_km.clip(tops_km[layer], tops_km[layer + 1])
        compliances = self._compliances.means(places[:, :2], ranges_km)
        if sources.rigidity_pa:
            sizes = sizes * cells.areas_m2[cell] * sources.rigidity_pa(points_km[:, 2])

        firsts = _first_points(starts, points_km[:, 2], compliances)
        means = (
            np.add.reduceat(sizes[:, None] * compliances, firsts) / np.add.reduceat(sizes, firsts)[:, None]
        )
        tensors = sources.cell_tensors[cell[firsts]][..., BASIS_OF_FIELD] * means[:, None]
        starts = np.append(firsts, len(cell))
        factors = _delayed(sizes, sources.delays_s(points_km) - front_s[cell], laplace)
        most = int(np.minimum(TAPS * np.diff(starts), self._firsts[-1]).sum())
        used, stops = np.empty(most, np.intp), np.zeros(len(starts), np.intp)
        weights = aligned((most, factors.shape[1]), np.float32, cleared=False)
        gather_weights(
            plain(lattice.counts, np.intp),
            self._firsts,
            plain(places),
            *lattice.in_depth(points_km[:, 2]),
            factors,
            starts,
            np.full(self._firsts[-1], -1),
            used,
            weights,
            stops,
        )
        return _Parts(used, weights, stops, cell[firsts], plain(tensors))

    def _network(self, channels: Channels) -> tuple[list[_Station], Array]:
        """Its stations, or none if the lattices lack any; and its filter's response."""
        own_layers = channels.own_layers and channels.own_layers.rows.tobytes()
        key = (channels.station, channels.position_km.tobytes(), channels.passband, own_layers)
        with self._lock:
            if key not in self._networks:
                frequencies = channels.frequencies(self._region.period_s)
                response = channels.passband.response(frequencies.laplace).astype(np.complex64)
                stations = [] if channels.period_s else self._stations(channels, frequencies)
                self._networks[key] = stations, response
            return self._networks[key]

    def _stations(self, channels: Channels, frequencies: Frequencies) -> list[_Station]:
        stations, stop = [], 0
        for name, own in groupby(channels.station):
            first, stop = stop, stop + len(list(own))
            stored = self._waves.serving(name, channels.position_km[first])
            if not stored:
                return []
            self._check(stored, frequencies)
            factor = self._speed_factor(stored, channels.own_layers)
            stretch = None if factor == 1 else _stretching(frequencies, channels.passband, factor)
            stations.append(_Station(slice(first, stop), stored.splines.view(np.float32), stretch))
        return stations

    def _check(self, stored: WaveLattice, wanted: Frequencies) -> None:
        """The loops check no bounds."""
        held, own, shared = stored.frequencies, stored.lattice, self._lattice
        if replace(held, stop=min(held.stop, wanted.stop)) != wanted:
            raise ValueError(f"the lattice of {stored.station} holds {held}, and the search needs {wanted}")
        if not (
            np.array_equal(own.counts, shared.counts)
            and np.array_equal(own.extent.corners_km, shared.extent.corners_km)
        ):
            raise ValueError(f"the lattice of {stored.station} is not that of the other stations")

    def _speed_factor(self, stored: WaveLattice, own_layers: StationLayers | None) -> float:
        """How much sooner S comes from the middle of the lattice than it does in the unperturbed layers."""
        middle_km = self._lattice.extent.corners_km.mean(axis=0)
        distance_km = float(np.linalg.norm(stored.position_km - middle_km[:2]))
        before, after = (
            first_arrival_s(
                (own.by_station() if own else {}).get(stored.station, usual), "S", middle_km[2], distance_km
            )
            for usual, own in ((self._waves.layers, self._waves.own_layers), (self._layers, own_layers))
        )
        return before / after


def _first_points(starts: Array, depth_km: Array, compliances: Array) -> Array:
    """The first point of each part: a whole cell if its rock is even, or else its points at one depth."""
    least, most = (each.reduceat(np.abs(compliances), starts[:-1]) for each in (np.minimum, np.maximum))
    uneven = np.repeat(np.any(most > (1 + _EVEN) * least, axis=1), np.diff(starts))
    return np.union1d(starts[:-1], np.flatnonzero(uneven & (np.diff(depth_km, prepend=0) > 1e-9)))


def _delayed(sizes: Array, delay_s: Array, laplace: Array) -> Array:
    """Each point's size times exp(-s delay): (point, 2 x frequency), in whole lanes."""
    phase = delay_s[:, None].astype(np.float32) * -laplace.imag.astype(np.float32)
    sizes = plain(sizes * np.exp(-delay_s * laplace[0].real), np.float32)
    factors = aligned((len(sizes), whole(2 * len(laplace), SINGLES)), np.float32)
    for part, function in enumerate((np.cos, np.sin)):
        np.multiply(function(phase), sizes[:, None], factors[:, part : 2 * len(laplace) : 2])
    return factors


def _stretching(frequencies: Frequencies, passband: Filter, factor: float) -> Array:
    """The matrix from G(s) to H(s) G(s / a) / a^2, for a filter H and a `factor` a on the velocities.

    It acts on real and imaginary parts by turns. The signal is filtered by H(a s), which bounds its band,
    and is then sampled in time and transformed at s / a.
    """
    laplace, step_s = frequencies.laplace, frequencies.period_s / (4 * len(frequencies))
    lead_s = min(_LEAD_CYCLES / passband.highest_hz, frequencies.period_s / 4)
    times_s = step_s * np.arange(4 * len(frequencies)) - lead_s
    to_time = passband.response(factor * laplace)[:, None] * frequencies.synthesis(times_s)
    signals = np.stack([to_time.real, -to_time.imag], axis=1).reshape(-1, len(times_s))
    spectra = signals @ np.exp(-np.outer(times_s, laplace / factor)) * (step_s / factor**2)
    return spectra.astype(np.complex64).view(np.float32)


def _some(sources: Sources, at: Array) -> Sources:
    """Those of the cells that have these numbers."""
    cells = sources.cells.subset(at)
    return replace(
        sources, cells=cells, tensors=sources.tensors[at] if sources.tensors.ndim == 3 else sources.tensors
    )
