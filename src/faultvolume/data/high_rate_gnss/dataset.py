"""High-rate GNSS, as the inversion takes it."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.data.dataset import azimuthal_gap
from faultvolume.data.waveforms.seismograms import Seismograms
from faultvolume.greens.protocol import Channels, GreensFunctions, Sources
from faultvolume.model.layers import Layers, StationLayers
from faultvolume.model.spectra import Frequencies

# The model's error, as shares of the RMS displacement at a site and over the network. Static GNSS has the
# same.
_OF_SITE, _OF_NETWORK = 0.15, 0.02
# Noise that wanders for minutes seldom reaches this many times its RMS before the waves.
LEAST_SIGNAL_TO_NOISE = 2.0


@dataclass(frozen=True, kw_only=True)
class HighRateGnss(Seismograms):
    """Low-passed displacement with its permanent offset. Its kernels are spectra that last `period_s`.

    `late` names the sites whose records start after the first wave, so that their zero level is unknown.
    """

    name = "high_rate_gnss"

    period_s: float
    noise_m: Array = measured("m", "channel")
    late: tuple[str, ...] = field(default=())
    own_layers: StationLayers | None = None

    def kernels(self, greens: GreensFunctions, sources: Sources) -> Array:
        places = self.station, self.position_km, self.direction
        return greens.spectra(sources, Channels(*places, self.passband, self.own_layers, self.period_s))

    def frequencies(self, period_s: float) -> Frequencies:
        return super().frequencies(self.period_s)

    def nuisance_terms(self) -> list[tuple[Array, Array]]:
        return [
            (np.arange(rows.start, rows.stop), np.ones((rows.stop - rows.start, 1)))
            for name, rows in zip(self.station, self.slices, strict=True)
            if name in self.late
        ]

    def in_other_layers(self, change: Callable[[Layers], Layers]) -> Self:
        return replace(self, own_layers=self.own_layers.changed(change)) if self.own_layers else self

    def without(self, stations: Collection[str]) -> Self:
        late = tuple(name for name in self.late if name not in stations)
        kept = ~np.isin(self.station, list(stations))
        return replace(super().without(stations), noise_m=self.noise_m[kept], late=late)

    def usual_sigma_m(self) -> Array:
        """Each channel's noise and the model's error, which grows with the motion, in quadrature."""
        rms_m = self.station_rms()
        return np.sqrt(self.noise_m**2 + (_OF_SITE * rms_m) ** 2 + _OF_NETWORK**2 * np.mean(rms_m**2))

    def signal_to_noise(self) -> dict[str, float]:
        """For each site, its RMS motion over its noise, with each component counted by its precision."""
        powers = np.array([np.mean(self.values_m[rows] ** 2) for rows in self.slices])
        ratios, station = powers / self.noise_m**2, np.array(self.station)
        return {name: float(np.sqrt(ratios[station == name].mean())) for name in self.sites}

    def bad_fits(self, predicted: Array) -> dict[str, dict[str, Any]]:
        """No model fits noise, so a site counts only if its misfit stands above that.

        Positions are solved for on the earth's axes, so a turned sensor is never the cause.
        """
        residual = replace(self, values_m=self.values_m - predicted).signal_to_noise()
        fits = super().bad_fits(predicted)
        return {
            name: fit | {"cause": None} if "turn_deg" in (fit["cause"] or "") else fit
            for name, fit in fits.items()
            if residual[name] > LEAST_SIGNAL_TO_NOISE
        }

    def summary(self) -> dict[str, Any]:
        longest_s = self.passband.longest_s
        return super().summary() | {
            "period_s": [self.passband.shortest_s, longest_s if np.isfinite(longest_s) else None]
        }

    def describe(self) -> Iterator[str]:
        distances_km, band = np.linalg.norm(self.position_km, axis=1), self.passband
        yield (
            f"{len(self.sites)} sites and {len(self.station)} components, {distances_km.min():.0f} to "
            f"{distances_km.max():.0f} km from the epicentre. The azimuthal gap is "
            f"{azimuthal_gap(self.position_km):.0f}°."
        )
        yield (
            f"They are band-passed at {band.shortest_s:g} to {band.longest_s:g} s, which removes the offsets."
            if np.isfinite(band.longest_s)
            else f"They are low-passed at {band.shortest_s:g} s, and keep their offsets."
        )
        up = np.array(self.component) == "Z"
        noises = [
            f"{1000 * np.median(self.noise_m[own]):.2g} mm {way}"
            for own, way in ((~up, "horizontally"), (up, "vertically"))
            if own.any()
        ]
        peak = int(np.abs(self.values_m).argmax())
        yield (
            f"The median noise is {' and '.join(noises)}. The largest displacement is "
            f"{abs(self.values_m[peak]):.3g} m, at {np.repeat(self.station, self.samples)[peak]}."
        )
