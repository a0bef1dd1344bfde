"""Green's functions of a layered earth: of points, of cells, and of a whole earthquake."""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.compiling import plain
from faultvolume.greens.lanes import SINGLES, aligned, whole
from faultvolume.greens.layered.radiation import Rows, radiate
from faultvolume.greens.layered.statics import StaticTable
from faultvolume.greens.layered.sweep import METRES_PER_NM, check_depths
from faultvolume.greens.layered.waves import wave_integrals
from faultvolume.greens.protocol import SHALLOWEST_KM, Channels, FarChannels, Sources
from faultvolume.greens.stored import StoredGreens, WaveGreens, offsets_for_sources
from faultvolume.greens.teleseismic.body_waves import BodyWaves
from faultvolume.greens.threads import in_threads, pieces
from faultvolume.model.frame import on_surface
from faultvolume.model.layers import Layers, earths_of
from faultvolume.model.mesh import Mesh
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import Frequencies

# With these, interpolation in distance errs by about 1e-4 at the very highest frequency.
_TAPS, _ROWS_PER_WAVELENGTH, _ROWS_PER_E_FOLD = 8, 8, 12
# No surface wave is much slower than this share of the least S velocity.
_SLOWEST_WAVE = 0.85
# A table pays when it has this many pairs for each of its rows.
_PAIRS_PER_ROW = 2
_BYTES_A_PIECE = 4 * 2**20


class LayeredEarth:
    """Surface displacement in flat layers, from unit moment of each basis tensor at points, in m / N m.

    Sources are rows of (north, east, down) and receivers of (north, east), in km.
    The response depends on depth and distance alone, and is computed once for each such pair.

    If `cached`, costly wave integrals are looked for in the user's cache, and kept there.
    """

    def __init__(self, layers: Layers, *, cached: bool = False) -> None:
        self._layers, self._cached = layers, cached
        # The cells of one row ask for the same depths, one after another.
        self._static_table = lru_cache(2)(lambda depths: StaticTable(layers, np.array(depths)))

    def spectra(self, sources_km: Array, receivers_km: Array, frequencies: Frequencies) -> Array:
        """The transfer function from moment: (receiver, source, [north, east, up], basis, frequency)."""
        check_depths(sources_km[:, 2])
        sources, receivers = plain(sources_km[:, :2]), plain(receivers_km[:, :2])
        depths, level = np.unique(sources_km[:, 2].round(9), return_inverse=True)
        distances = np.hypot(*(receivers.T[:, :, None] - sources.T[:, None, :]))
        width = max(len(frequencies), SINGLES // 2)
        result = np.empty((len(receivers), len(sources), 3, 5, width), np.complex64)

        def fill(numbers: Array, table_km: Array, places: Array, taps: int) -> None:
            """These sources' spectra, from the integrals at the distances `table_km`."""
            own, levels = np.unique(level[numbers], return_inverse=True)
            table = wave_integrals(self._layers, depths[own], table_km, frequencies, self._cached)
            if width > len(frequencies):
                table = np.pad(table, [(0, 0)] * 3 + [(0, width - len(frequencies))])
            _radiate(table, places, taps, sources[numbers], levels, receivers, numbers, result)

        wavelength_km = _SLOWEST_WAVE * self._layers.vs_km_s.min() * 2 * np.pi / abs(frequencies.laplace[-1])
        rows = Rows(wavelength_km / _ROWS_PER_WAVELENGTH, depths[0], _ROWS_PER_E_FOLD)
        crowded = np.bincount(level) * len(receivers) > _PAIRS_PER_ROW * rows.count(distances.max())
        if crowded.any():
            numbers = np.flatnonzero(crowded[level])
            fill(numbers, rows.distances(distances.max()), rows.place(distances[:, numbers]), _TAPS)

        # Elsewhere each pair has a row. Depths with the same epicentres, as in a box, share one sweep.
        columns: dict[bytes, list[Array]] = defaultdict(list)
        for index in np.flatnonzero(~crowded):
            numbers = np.flatnonzero(level == index)
            columns[sources[numbers].tobytes()].append(numbers)
        for column in columns.values():
            pairs = distances[:, column[0]]
            places = np.tile(np.arange(pairs.size).reshape(pairs.shape), len(column))
            fill(np.concatenate(column), pairs.ravel(), places, 1)
        return np.ascontiguousarray(result[..., : len(frequencies)])

    def statics(self, sources_km: Array, receivers_km: Array) -> Array:
        """The elastic offset: (receiver, source, [north, east, up], basis)."""
        weights = np.ones((len(sources_km), 1))
        return self.summed_statics(sources_km[:, None], weights, receivers_km).swapaxes(1, 2)

    def summed_statics(self, points_km: Array, weights: Array, receivers_km: Array) -> Array:
        """`statics` summed over each cell's weighted points: (receiver, [north, east, up], cell, basis).

        The points are (cell, point, [north, east, down]), and the weights (cell, point).
        """
        return self._offsets(points_km, weights, np.eye(5), receivers_km)

    def statics_of(self, tensor: Array, sources_km: Array, receivers_km: Array) -> Array:
        """`statics` for one row of weights of the basis tensors: (receiver, source, [north, east, up])."""
        weights = np.ones((len(sources_km), 1))
        return self._offsets(sources_km[:, None], weights, tensor[None], receivers_km)[..., 0].swapaxes(1, 2)

    def _offsets(self, points_km: Array, weights: Array, tensors: Array, receivers_km: Array) -> Array:
        check_depths(points_km[..., 2])
        depths, levels = np.unique(points_km[..., 2].round(9), return_inverse=True)
        table = self._static_table(tuple(depths))
        return table.offsets(
            points_km[..., :2], levels.reshape(weights.shape), weights, tensors, receivers_km
        )


def _radiate(
    table: Array,
    places: Array,
    taps: int,
    sources: Array,
    levels: Array,
    receivers: Array,
    numbers: Array,
    result: Array,
) -> None:
    """Share the receivers between the threads."""
    table, out, basis = table.view(np.float32), result.view(np.float32), METRES_PER_NM * np.eye(5)

    def work(part: slice) -> None:
        room = np.empty(taps, np.float32), aligned((8, whole(table.shape[3], SINGLES)), np.float32)
        radiate(
            table, plain(places[part]), sources, levels, receivers[part], basis, *room, numbers, out[part]
        )

    in_threads(work, pieces(len(receivers), _BYTES_A_PIECE // (len(sources) * result[0, 0].nbytes)))


# Gauss points along each side. Only receivers within a few cell sizes need many.
_FAR_ORDER, _NEAR_ORDER, _NEAR_SIZES = 4, 24, 1.5


def subfault_offsets(earth: LayeredEarth, cells: Mesh, receivers_km: Array) -> Array:
    """Offsets for moment spread evenly over each cell: (receiver, [north, east, up], cell, basis)."""
    offsets = np.empty((len(receivers_km), 3, len(cells), 5))
    places = on_surface(receivers_km)
    shapes = np.column_stack([cells.position_km[:, 2], cells.strike, cells.dip, cells.size_km]).round(9)
    kinds = np.unique(shapes, axis=0, return_inverse=True)[1].ravel()
    for kind in np.unique(kinds):
        alike = np.flatnonzero(kinds == kind)
        offsets[:, :, alike] = earth.summed_statics(*_points(cells, alike, _FAR_ORDER), receivers_km)
        for cell, points, weights in zip(alike, *_points(cells, alike, _NEAR_ORDER), strict=True):
            distance = np.linalg.norm(places - cells.position_km[cell], axis=1)
            near = np.flatnonzero(distance < _NEAR_SIZES * cells.size_km[cell].max())
            if len(near):
                finer = earth.summed_statics(points[None], weights[None], receivers_km[near])
                offsets[near, :, cell] = finer[:, :, 0]
    return offsets


def _points(cells: Mesh, alike: Array, order: int) -> tuple[Array, Array]:
    """Gauss points and weights, by (cell, point), of cells that differ only in their epicentres."""
    first, weights = cells.quadrature(alike[0], order)
    first[:, 2] = np.maximum(first[:, 2], SHALLOWEST_KM)
    shifts = (cells.position_km[alike] - cells.position_km[alike[0]]) * [1, 1, 0]
    return first + shifts[:, None], np.broadcast_to(weights, (len(alike), len(weights)))


def layered_motion(
    source: FiniteSource, layers: Layers, receivers_km: Array, frequencies: Frequencies
) -> Array:
    """Displacement: (receiver, [north, east, up], frequency)."""
    earth, (places_km, moments) = LayeredEarth(layers), source.moment_spectra(frequencies.laplace)
    total = np.zeros((len(receivers_km), 3, len(frequencies)), complex)
    # A depth at a time bounds the memory.
    depths = places_km[:, 2].round(9)
    for depth in np.unique(depths):
        level = depths == depth
        greens = earth.spectra(places_km[level], receivers_km, frequencies)
        total += np.einsum("rcdbf,cbf->rdf", greens, moments[level])
    return total


class LayeredGreens:
    """The back end that computes what it is asked for. Its spectra repeat after `period_s`.

    Waves leave from each cell's centre, and offsets are integrated over its rectangle.
    """

    def __init__(self, layers: Layers, period_s: float = 0.0) -> None:
        self._layers, self._period_s, self._far = layers, period_s, BodyWaves(layers)

    def spectra(self, sources: Sources, channels: Channels) -> Array:
        frequencies = channels.frequencies(self._period_s)
        places = dict(zip(channels.station, channels.position_km, strict=True))
        names, places_km = list(places), np.array(list(places.values()))
        blocks = [
            WaveGreens(
                tuple(names[station] for station in at),
                frequencies,
                LayeredEarth(own, cached=True).spectra(sources.cells.position_km, places_km[at], frequencies),
            )
            for own, at in earths_of(names, self._layers, channels.own_layers)
        ]
        return StoredGreens(blocks).spectra(sources, channels)

    def body_waves(self, sources: Sources, channels: FarChannels) -> Array:
        return self._far.spectra(
            sources, channels.rays, channels.passband, channels.frequencies, channels.lead_s
        )

    def offsets(self, sources: Sources, points_km: Array) -> Array:
        basis = subfault_offsets(LayeredEarth(self._layers), sources.cells, points_km)
        return offsets_for_sources(sources, basis)
