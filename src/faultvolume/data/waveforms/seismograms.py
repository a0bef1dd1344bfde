"""What every kind of record in time shares: windows of filtered displacement, a few channels a station."""

import math
from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from itertools import compress
from typing import Any, Self

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.data.dataset import Rows, TimeSeries, azimuthal_gap
from faultvolume.data.waveforms.passband import Passband
from faultvolume.data.waveforms.station_fits import bad_fits, station_misfits
from faultvolume.model.spectra import Frequencies

# Distances from the epicentre differ by less than a hypocentre's error within this.
_NEAR_KM = 5.0


def period_for(end_s: float, shortest_s: float) -> float:
    """How long the spectra of records that end then must last.

    The roll-off and the first time window reach ahead of each wave, and that wraps round to the end.
    """
    return 4.0 * math.ceil((end_s + max(end_s / 3, 6 * shortest_s)) / 4)


@dataclass(frozen=True)
class Seismograms(TimeSeries):
    """Filtered displacement. `left_out` says why each record that is missing here could not be used.

    A subclass adds its `name` and its `kernels`.
    """

    station: tuple[str, ...]
    component: tuple[str, ...]
    passband: Passband
    dt_s: float
    notes: tuple[str, ...]
    position_km: Array = measured("km", "channel, (north, east)")
    direction: Array = measured("unit vector", "channel, (grid north, grid east, up)")
    first_sample: Array = measured("samples", "channel")
    samples: Array = measured("samples", "channel")
    sigma_m: Array = measured("m", "channel")
    weight: Array = measured("1", "channel")
    values_m: Array = measured("m", "sample, one channel after another")
    left_out: tuple[str, ...] = ()

    @property
    def sites(self) -> dict[str, Array]:
        """Each station's position."""
        return dict(zip(self.station, self.position_km, strict=True))

    @property
    def shortest_period_s(self) -> float:
        return self.passband.shortest_s

    def rows(self) -> Rows:
        station = np.repeat(self.station, self.samples)
        sigma, places_km = (
            each.repeat(self.samples, axis=0) for each in (self.sigma_m / self.weight, self.position_km)
        )
        return Rows(self.values_m, sigma, station, station, places_km)

    def frequencies(self, period_s: float) -> Frequencies:
        return Frequencies.up_to(self.passband.highest_hz, period_s)

    def sampling(self, frequencies: Frequencies) -> Array:
        return self.passband.synthesis(frequencies, self.dt_s, self.last_stop)

    def with_values(self, values: Array) -> Self:
        """Sigmas that were each station's RMS follow the new values."""
        changed = replace(self, values_m=values)
        by_rms = np.allclose(self.sigma_m, self.station_rms(), atol=0)
        return replace(changed, sigma_m=changed.station_rms()) if by_rms else changed

    def with_noise(self, level: float, random: "np.random.Generator") -> Self:
        """A share of each station's RMS, within the band: no kernel would see most of a white noise."""
        samples = 4 * int(self.samples.max())
        frequencies = Frequencies.up_to(self.passband.highest_hz, samples * self.dt_s, damping=0.0)
        phases = np.exp(2j * np.pi * random.random((len(self.samples), len(frequencies))))
        traces = frequencies.sample(phases * self.passband.response(frequencies.laplace), samples)
        cut = [trace[:count] for trace, count in zip(traces, self.samples, strict=True)]
        unit_noise = np.concatenate([trace / np.sqrt(np.mean(trace**2)) for trace in cut])
        noise = np.repeat(self.station_rms(), self.samples) * unit_noise
        return replace(self, values_m=self.values_m + level * noise)

    def remarks(self) -> tuple[str, ...]:
        return self.notes

    def summary(self) -> dict[str, Any]:
        return {
            "stations": len(set(self.station)),
            "components": len(self.station),
            "left_out": list(self.left_out),
            "period_s": [self.passband.shortest_s, self.passband.longest_s],
            "azimuthal_gap": azimuthal_gap(self.position_km),
        }

    def site_misfits(self, predicted: Array) -> dict[str, float]:
        return station_misfits(self, predicted)

    def bad_fits(self, predicted: Array) -> dict[str, dict[str, Any]]:
        return {name: asdict(fit) for name, fit in bad_fits(self, predicted).items()}

    def thinned(self) -> Self:
        """About three samples to the shortest period: fewer rows that say nearly as much."""
        step = max(1, int(0.375 * self.passband.shortest_s / self.dt_s + 1e-9))
        first = -(-self.first_sample // step)
        skipped = first * step - self.first_sample
        kept = [self.values_m[rows][skip::step] for rows, skip in zip(self.slices, skipped, strict=True)]
        samples = np.array([len(values) for values in kept])
        return replace(
            self, dt_s=self.dt_s * step, first_sample=first, samples=samples, values_m=np.concatenate(kept)
        )

    def synthesis(self, frequencies: Frequencies) -> Array:
        """The matrix (frequency, sample) from the ground's spectra to filtered samples from the origin."""
        return self.passband.response(frequencies.laplace)[:, None] * self.sampling(frequencies)

    def without(self, stations: Collection[str]) -> Self:
        kept = ~np.isin(self.station, list(stations))
        arrays = ("position_km", "direction", "first_sample", "samples", "sigma_m", "weight")
        return replace(
            self,
            station=tuple(compress(self.station, kept)),
            component=tuple(compress(self.component, kept)),
            values_m=self.values_m[kept.repeat(self.samples)],
            **{name: getattr(self, name)[kept] for name in arrays},
        )

    def sparser(self, most: int) -> Self:
        """From the nearest on, each is the station farthest from those before, in azimuth and log range."""
        names, places = list(self.sites), np.array(list(self.sites.values())) @ [1, 1j]
        logs = np.log(np.abs(places) + _NEAR_KM)
        points = np.column_stack([np.cos(np.angle(places)), np.sin(np.angle(places)), logs])
        chosen = [int(logs.argmin())]
        while len(chosen) < min(most, len(names)):
            gaps = np.linalg.norm(points[:, None] - points[chosen], axis=2).min(axis=1)
            gaps[chosen] = -1
            chosen.append(int(gaps.argmax()))
        return self.without([name for number, name in enumerate(names) if number not in chosen])

    def until(self, ends_s: Array) -> Self:
        """Each channel's window, cut at its own time."""
        samples = np.clip((ends_s / self.dt_s).astype(int) - self.first_sample, 1, self.samples)
        kept = [self.values_m[rows][:count] for rows, count in zip(self.slices, samples, strict=True)]
        return replace(self, samples=samples, values_m=np.concatenate(kept))

    def station_rms(self) -> Array:
        """For each channel, the RMS over all its station's channels."""
        station = np.unique(self.station, return_inverse=True)[1]
        power = np.bincount(np.repeat(station, self.samples), self.values_m**2)
        return np.sqrt(power / np.bincount(station, self.samples))[station]
