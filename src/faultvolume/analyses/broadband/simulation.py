"""Ground motion at every station that recorded a small event. It never sees the main shock's records.

Short periods come through the small events' records, and long periods through the layers.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.fft import next_fast_len

from faultvolume.analyses.broadband.motion import (
    BAND,
    DT_S,
    MEASURE_AXIS,
    MEASURE_UNITS,
    MEASURES,
    QUANTITIES,
    Motions,
    measures,
    miniseed,
    motion_table,
)
from faultvolume.analyses.broadband.small_events import (
    SmallRecords,
    choose_events,
    claimed_segments,
    path_q,
    s_paths,
)
from faultvolume.analyses.broadband.source import (
    REACH,
    RINGING,
    BroadbandSource,
    Impulses,
    Recipe,
    SourceSummary,
    low_pass,
    pulse_spectrum,
    summarise_source,
)
from faultvolume.arrays import Array, measured
from faultvolume.formats.slip import given_or_inverted
from faultvolume.formats.slip.header import other_earthquake_notes
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.frame import Event, on_surface
from faultvolume.model.layers import Layers, StationLayers, earths_of
from faultvolume.model.spectra import Frequencies

_REALISATIONS, _START_S = 21, -5.0
# Of the mean S velocity above a point: the slowest waves that matter.
_SLOW_WAVE = 0.8
# Undoing more attenuation than this would raise little but noise.
_MOST_GAIN = 10.0
# Each depth costs a table of waves, so points in one layer and within this span share their mean depth.
_DEPTH_KM = 0.5
_BYTES_A_PIECE = 2**28


@dataclass(frozen=True)
class Simulation:
    """`motions` is the realisation whose peaks and durations are nearest the median at all stations.

    `by_draw` holds those of every realisation of the impulses. `alone` holds the medians with one small
    event for every segment, and NaN where there is no record.
    """

    motions: Motions
    source: SourceSummary
    position_km: Array = measured("km", "station, (north, east)")
    event: Array = measured("counted from 1", "station, segment")
    by_draw: Array = measured(MEASURE_UNITS, f"station, draw, {MEASURE_AXIS}")
    alone: Array = measured(MEASURE_UNITS, f"station, event, {MEASURE_AXIS}")
    notes: tuple[str, ...] = ()
    synthetic: bool = False


def simulate_study(
    records: SmallRecords,
    slip_file: Path | None,
    fault: FoundFault | None,
    layers: Layers,
    own_layers: Sequence[Layers],
    *,
    event: Event,
    recipe: Recipe,
    stations_with_layers: Sequence[str],
    segments: Sequence[Sequence[int]],
    seed: int,
    synthetic: bool,
) -> dict[str, Any]:
    """`simulate`, from a slip file or else the surface model, with the motion as a table and as miniSEED."""
    # Its times stay on the catalogue's clock, as the main shock's records are.
    source, start_km = (fault.own_source, fault.surface.hypocentre_km) if fault else (None, None)
    slip, info = given_or_inverted(slip_file, source, layers, event, synthetic, start_km)
    left_out = fault.surface.of_other_earthquake if fault and not slip_file else ()
    notes = (*info.notes, *other_earthquake_notes(left_out, kept=False))
    simulation = simulate(
        BroadbandSource(slip, info.hypocentre_km, layers, recipe),
        records,
        layers,
        own_layers=StationLayers.of(dict(zip(stations_with_layers, own_layers, strict=True))),
        segments=segments,
        seed=seed,
    )
    synthetic = synthetic or info.synthetic
    return {
        "simulation": replace(simulation, notes=notes + simulation.notes, synthetic=synthetic),
        "table": motion_table(simulation.motions, synthetic),
        "miniseed": [miniseed(simulation.motions, quantity, event.time) for quantity in QUANTITIES],
    }


def simulate(
    source: BroadbandSource,
    records: SmallRecords,
    layers: Layers,
    *,
    own_layers: StationLayers | None = None,
    segments: Sequence[Sequence[int]] = (),
    seed: int = 0,
) -> Simulation:
    """Ground motion at each station that has a usable record of a small event.

    After Miyake, Iwata, Sekiguchi and Irikura, the source is convolved with one small event's record for
    each segment. With L the low-pass at that record's crossover, the spectrum is

        sum over points j of S_j ((1 - L) G_j,empirical + L G_j,layered).

    Parameters
    ----------
    source
        It gives each point's moment rate S_j, in 21 random realisations of the impulses.
    records
        The empirical Green's functions.
    layers, own_layers
        The study's, and those of any stations that have their own for the long periods.
    segments
        For each small event, the segments that must use it, counted from 1.
    seed
        Of the realisations.

    Returns
    -------
    Simulation
    """
    claims, usable = claimed_segments(source, segments), records.usable()
    names, rows = list(usable), [row for own in usable.values() for row in own.values()]
    places = np.array([records.position_km[min(usable[name].values())] for name in names])
    random = np.random.default_rng(seed)
    realisations = [source.impulses(random) for _ in range(_REALISATIONS)]
    samples, period_s = _lengths(source, records, rows, layers)
    chosen = np.array([choose_events(source, records.events, list(usable[name]), claims) for name in names])
    by_draw = np.empty((len(names), _REALISATIONS, len(MEASURES)))
    alone = np.full((len(names), len(records.events), len(MEASURES)), np.nan)
    motions = {}
    for earth, members in earths_of(names, layers, own_layers):
        highest_hz = REACH * max(
            records.crossover_hz[row] for at in members for row in usable[names[at]].values()
        )
        layered = _LayeredWaves(
            source, realisations, earth, places[members], Frequencies.up_to(highest_hz, period_s)
        )
        for member, at in enumerate(members):
            station = _Station(source, realisations, records, usable[names[at]], layers, layered, member)
            motions[at] = station.motions(chosen[at])[..., :samples].astype(np.float32)
            by_draw[at] = list(map(measures, motions[at]))
            for event in usable[names[at]]:
                everywhere = station.motions(np.full_like(chosen[at], event))[..., :samples]
                alone[at, event] = np.median(list(map(measures, everywhere)), axis=0)
    typical = int(
        np.sum(np.log(by_draw / np.median(by_draw, axis=1, keepdims=True)) ** 2, axis=(0, 2)).argmin()
    )
    notes = [
        f"{name} has no usable record of small event {event + 1}, so segment {segment} takes another there."
        for name in names
        for segment, event in claims.items()
        if event not in usable[name]
    ]
    return Simulation(
        Motions.of({name: motions[at][typical] for at, name in enumerate(names)}, _START_S),
        summarise_source(source, realisations[typical]),
        places,
        chosen + 1,
        by_draw,
        alone,
        tuple(notes),
    )


def _lengths(
    source: BroadbandSource, records: SmallRecords, rows: list[int], layers: Layers
) -> tuple[int, float]:
    """How many samples hold the motion, and a period with room for the filters to ring as well."""
    speed = _SLOW_WAVE * layers.mean_vs_above(float(source.centroids_km[:, 2].min()))
    stations = on_surface(records.position_km[rows])
    farthest_km = max(np.linalg.norm(source.position_km - station, axis=1).max() for station in stations)
    coda_s = max(2 * BAND.longest_s, np.ptp(records.window_s[rows], axis=1).max())
    length_s = math.ceil(source.end_s + farthest_km / speed + coda_s - _START_S)
    lowest_hz = min(source.above_hz, source.recipe.lowpass_hz, records.crossover_hz[rows].min())
    # The transform of a small event's record must hold all of it, too.
    needed = max(math.ceil((length_s + RINGING / lowest_hz) / DT_S), records.acceleration.shape[2])
    return round(length_s / DT_S), DT_S * next_fast_len(needed, real=True)


class _EmpiricalWaves:
    """The source through a small event's record, as undamped spectra of acceleration at one station.

    With r the distance, T the S wave's time and z = sqrt(density Vs^5) at the source, the Green's function
    of point j is the record, less its own source spectrum, times

        (r0 z0) / (rj zj) exp(-s (Tj - T0)) exp(-pi f (Tj - T0) / Q).

    That is a factor for the point times one for the small event, so each is worked out once.
    """

    def __init__(
        self,
        source: BroadbandSource,
        realisations: Sequence[Impulses],
        layers: Layers,
        station_km: Array,
        period_s: float,
    ) -> None:
        self._source, self._layers, self._station_km = source, layers, station_km
        self.frequencies = Frequencies(period_s, 1, int(BAND.highest_hz * period_s), damping=0.0)
        laplace = self.frequencies.laplace
        q = path_q(layers, source.position_km[:, 2], source.moment_nm)
        self._loss = np.minimum(laplace.imag, 2 * np.pi / BAND.shortest_s) / (2 * q)
        # Q is causal, as in the engine: T holds at 1 Hz, and higher frequencies come sooner.
        self._turning = laplace.imag * (1 - np.log(laplace.imag / (2 * np.pi)) / (np.pi * q))
        size, travel_s = self._paths(source.position_km)
        self._soonest_s = travel_s.min()

        def arriving(points: Array | slice, leaving_s: Array | float, count: int) -> Array:
            phase = np.outer(travel_s[points], self._turning[:count]) + np.outer(
                leaving_s, laplace[:count].imag
            )
            phase = phase.astype(np.float32)
            loss = np.outer(travel_s[points] - self._soonest_s, self._loss[:count]).astype(np.float32)
            return np.exp(-loss) * (np.cos(phase) - 1j * np.sin(phase))

        summing = source.by_segment * size
        slow = laplace[: int(REACH * source.recipe.lowpass_hz * period_s)]
        self._slow = np.pad(
            summing @ (source.slow_spectra(slow) * arriving(slice(None), 0.0, len(slow))),
            ((0, 0), (0, len(laplace) - len(slow))),
        )
        self._impulses = source.impulse_spectrum(laplace) * np.array(
            [
                (summing[:, each.point] * each.moment_nm) @ arriving(each.point, each.time_s, len(laplace))
                for each in realisations
            ]
        )

    def _paths(self, sources_km: Array) -> tuple[Array, Array]:
        return s_paths(self._layers, sources_km, self._station_km, self._source.element_km)

    def spectra(self, records: SmallRecords, row: int, segments: Array) -> Array:
        """From the flagged segments, above the row's crossover: (realisation, component, frequency)."""
        events, event, laplace = records.events, records.event[row] - 1, self.frequencies.laplace
        (size,), (travel_s,) = self._paths(events.position_km[event, None])
        samples = round(self.frequencies.period_s / DT_S)
        record = DT_S * np.fft.rfft(records.windowed(row), samples)[:, 1 : self.frequencies.stop]
        own_source = events.moment_nm(event) * pulse_spectrum(laplace, events.corner_hz[event])
        gain = np.exp(np.minimum(self._loss * (travel_s - self._soonest_s), np.log(_MOST_GAIN))) / size
        greens = (
            record
            / own_source
            * gain
            * np.exp(1j * self._turning * travel_s - laplace * records.start_s[row])
        )
        lead = np.exp(laplace * self._source.lead_s(events.corner_hz[event]))
        radiated = self._slow[segments].sum(axis=0) + self._impulses[:, segments].sum(axis=1) * lead
        return radiated[:, None] * greens * (1 - low_pass(laplace, records.crossover_hz[row]))


class _LayeredWaves:
    """The source through the layers, for the long periods that a small event does not record.

    It holds damped spectra of acceleration at stations that share their layers.
    """

    def __init__(
        self,
        source: BroadbandSource,
        realisations: Sequence[Impulses],
        layers: Layers,
        stations_km: Array,
        frequencies: Frequencies,
    ) -> None:
        from faultvolume.greens.layered.earth import LayeredEarth  # Numba is slow to import

        self.frequencies, self._source = frequencies, source
        earth, laplace, places = (
            LayeredEarth(layers, cached=True),
            frequencies.laplace,
            _at_shared_depths(source, layers),
        )
        slow, segments = source.slow_spectra(laplace), source.by_segment
        self._slow = np.zeros((len(stations_km), len(segments), 2, len(laplace)), complex)
        self._impulses = np.zeros((len(realisations), *self._slow.shape), complex)
        pieces = -(-len(places) * len(stations_km) * len(laplace) * 15 * 8 // _BYTES_A_PIECE)
        for points in np.array_split(np.argsort(places[:, 2], kind="stable"), min(pieces, len(places))):
            basis = earth.spectra(places[points], stations_km, frequencies)[:, :, :2]
            greens = np.einsum("spcbf,pb->scfp", basis, source.tensor[points].astype(np.float32))
            self._slow += np.moveaxis((greens * slow[points].T) @ segments[:, points].T, 3, 1)
            column = np.full(len(places), -1)
            column[points] = np.arange(len(points))
            for total, impulses in zip(self._impulses, realisations, strict=True):
                here = column[impulses.point] >= 0
                sent = impulses.moment_nm[here] * np.exp(-np.outer(laplace, impulses.time_s[here]))
                waves = greens[..., column[impulses.point[here]]] * sent
                total += np.moveaxis(waves @ segments[:, impulses.point[here]].T, 3, 1)
        self._impulses *= source.impulse_spectrum(laplace)

    def spectra(
        self, station: int, segments: Array, crossover_hz: float, corner_hz: float, true_north_deg: float
    ) -> Array:
        """From the flagged segments, below the crossover: (realisation, component, frequency)."""
        laplace, angle = self.frequencies.laplace, np.radians(true_north_deg)
        lead = np.exp(laplace * self._source.lead_s(corner_hz))
        slow, impulses = self._slow[station, segments], self._impulses[:, station, segments]
        to_true = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        # Moment rate gives velocity, so one more derivative is left.
        acceleration = to_true @ (slow.sum(axis=0) + impulses.sum(axis=1) * lead) * laplace
        return acceleration * BAND.response(laplace) * low_pass(laplace, crossover_hz)


def _at_shared_depths(source: BroadbandSource, layers: Layers) -> Array:
    """The source's points, moved so that those at nearly one depth share it."""
    depth_km = source.position_km[:, 2]
    keys = np.column_stack([layers.index_at(depth_km), depth_km // (_DEPTH_KM * source.element_km)])
    level = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    return np.column_stack(
        [source.position_km[:, :2], (np.bincount(level, depth_km) / np.bincount(level))[level]]
    )


class _Station:
    """Empirical and layered waves at one station, summed."""

    def __init__(
        self,
        source: BroadbandSource,
        realisations: Sequence[Impulses],
        records: SmallRecords,
        rows: dict[int, int],
        layers: Layers,
        layered: _LayeredWaves,
        member: int,
    ) -> None:
        self._records, self._rows, self._layered, self._member = records, rows, layered, member
        place = records.position_km[min(rows.values())]
        self._empirical = _EmpiricalWaves(source, realisations, layers, place, layered.frequencies.period_s)

    def motions(self, events: Array) -> Array:
        """With these small events for the segments: (realisation, quantity, component, sample)."""
        records, short, long = self._records, [], []
        for event in np.unique(events):
            row, segments = self._rows[event], events == event
            short.append(self._empirical.spectra(records, row, segments))
            long.append(
                self._layered.spectra(
                    self._member,
                    segments,
                    records.crossover_hz[row],
                    float(records.events.corner_hz[event]),
                    records.true_north_deg[row],
                )
            )
        return _in_time(np.sum(short, axis=0), self._empirical.frequencies) + _in_time(
            np.sum(long, axis=0), self._layered.frequencies
        )


def _in_time(acceleration: Array, frequencies: Frequencies) -> Array:
    laplace = frequencies.laplace
    integrals = np.exp(laplace * _START_S) / laplace ** np.arange(3)[:, None, None]
    return frequencies.sample(acceleration[:, None] * integrals, round(frequencies.period_s / DT_S))
