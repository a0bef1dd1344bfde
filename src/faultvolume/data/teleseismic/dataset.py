"""Teleseismic body waves, as the inversion takes them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.data.dataset import Rows, azimuthal_gap
from faultvolume.data.waveforms.seismograms import Seismograms
from faultvolume.greens.protocol import FarChannels, GreensFunctions, Sources
from faultvolume.greens.teleseismic.rays import Rays
from faultvolume.model.layers import Layers
from faultvolume.model.spectra import Frequencies

# S is not picked, and the mantle moves it by up to about this much. Attenuation leaves it no periods so
# short that this would skip a cycle.
_MOST_SH_DELAY_S = 5.0


def trace_name(station: str, phase: str) -> str:
    return f"{station} {phase}"


@dataclass(frozen=True, kw_only=True)
class Teleseismic(Seismograms):
    """Each trace is one phase, its `component`, and is a `station` of its own, such as "KOWA SH".

    Time is reduced: a wave that leaves the hypocentre at the origin time comes at `lead_s`. Each record was
    moved earlier by `shift_s` to make that so. Positions are on an azimuthal equidistant map.
    """

    name = "teleseismic"
    is_far = True

    rays: Rays
    lead_s: float
    period_s: float
    shift_s: Array = measured("s", "channel")
    signal_to_noise: Array = field(metadata={"units": "1", "axes": "channel"})

    @property
    def codes(self) -> list[str]:
        """Each trace's station, without its phase."""
        return [name.rpartition(" ")[0] for name in self.station]

    def rows(self) -> Rows:
        return replace(super().rows(), group=np.repeat(self.codes, self.samples))

    def kernels(self, greens: GreensFunctions, sources: Sources) -> Array:
        return greens.body_waves(sources, FarChannels(self.rays, self.passband, self.period_s, self.lead_s))

    def frequencies(self, period_s: float) -> Frequencies:
        return super().frequencies(self.period_s)

    def surveys(self) -> dict[tuple[str, str], Array]:
        phases = np.repeat(self.component, self.samples)
        return {
            (f"{self.name} {phase}", self.name): np.flatnonzero(phases == phase)
            for phase in sorted(set(self.component))
        }

    def sites_named(self, name: str) -> list[str]:
        return [trace for trace, code in zip(self.station, self.codes, strict=True) if name in (trace, code)]

    def most_delays_s(self) -> dict[str, float]:
        usual = super().most_delays_s()
        return {
            name: max(usual[name], _MOST_SH_DELAY_S * (phase == "SH"))
            for name, phase in zip(self.station, self.component, strict=True)
        }

    def delays_from(self, shift_km: Array, layers: Layers) -> dict[str, float]:
        """A record that is set on its onset comes at `lead_s` wherever the rupture began."""
        level, azimuth = self.rays.slowness_s_km, np.radians(self.rays.azimuth_deg)
        at = layers.index_at(self.rays.depth_km)
        speeds = np.where(np.array(self.component) == "P", layers.vp_km_s[at], layers.vs_km_s[at])
        down = np.sqrt(np.maximum(speeds**-2 - level**2, 0))
        slowness = np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), down])
        return dict(zip(self.station, (slowness @ shift_km).tolist(), strict=True))

    def without(self, stations: Collection[str]) -> Self:
        kept = ~np.isin(self.station, list(stations))
        return replace(
            super().without(stations),
            rays=self.rays.subset(kept),
            shift_s=self.shift_s[kept],
            signal_to_noise=self.signal_to_noise[kept],
        )

    def sparser(self, most: int) -> Self:
        """Their kernels cost little, and each phase has its own share of the focal sphere."""
        return self

    def summary(self) -> dict[str, Any]:
        counts = {phase: self.component.count(phase) for phase in sorted(set(self.component))}
        return super().summary() | {"stations": len(set(self.codes)), "phases": counts}

    def describe(self) -> Iterator[str]:
        width = max(map(len, self.station))
        yield f"{'trace':{width}}  distance  azimuth  moved (s)  peak (µm)  signal/noise  weight"
        for at in np.lexsort((self.rays.azimuth_deg, np.array(self.component))):
            peak, ratio = 1e6 * np.abs(self.values_m[self.slices[at]]).max(), self.signal_to_noise[at]
            yield (
                f"{self.station[at]:{width}}  {self.rays.distance_deg[at]:7.1f}°  "
                f"{self.rays.azimuth_deg[at]:6.0f}°  {-self.shift_s[at] + 0:+9.1f}  {peak:9.3g}  "
                f"{f'{ratio:.0f}' if ratio else 'unknown':>12}  {self.weight[at]:6.2f}"
            )
        counts = " and ".join(f"{count} {phase}" for phase, count in self.summary()["phases"].items())
        yield (
            f"{counts} waves at {self.passband.shortest_s:g} to {self.passband.longest_s:g} s, for up to "
            f"{self.last_stop * self.dt_s - self.lead_s:.0f} s. The azimuthal gap is "
            f"{azimuthal_gap(self.position_km):.0f}°."
        )
