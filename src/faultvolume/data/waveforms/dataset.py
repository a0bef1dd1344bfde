"""Strong-motion and broadband records, as the inversion takes them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.data.waveforms.seismograms import Seismograms
from faultvolume.greens.protocol import Channels, GreensFunctions, Sources
from faultvolume.model.earth_models import SiteLayers
from faultvolume.model.frame import LocalFrame
from faultvolume.model.layers import Layers, StationLayers


@dataclass(frozen=True)
class Stations:
    """Where records were made, and when the rupture's waves pass there."""

    names: tuple[str, ...]
    position_km: Array = measured("km", "station, (north, east)")
    first_wave_s: Array = measured("s after the origin", "station")
    last_wave_s: Array = measured("s after the origin", "station")
    own_layers: StationLayers | None = None

    @property
    def sites(self) -> dict[str, Array]:
        return dict(zip(self.names, self.position_km, strict=True))


@dataclass(frozen=True)
class Waveforms(Seismograms):
    """Records near the fault. A station may stand on `own_layers`."""

    name = "waveforms"

    own_layers: StationLayers | None = None

    def kernels(self, greens: GreensFunctions, sources: Sources) -> Array:
        channels = Channels(self.station, self.position_km, self.direction, self.passband, self.own_layers)
        return greens.spectra(sources, channels)

    def in_other_layers(self, change: Callable[[Layers], Layers]) -> Self:
        return replace(self, own_layers=self.own_layers.changed(change)) if self.own_layers else self

    def on_site_layers(self, fitted: SiteLayers) -> Self:
        return replace(self, own_layers=fitted.under(self.sites, self.own_layers))

    def moved(self, own: LocalFrame, other: LocalFrame) -> "Waveforms":
        """From its own map to another."""
        place = own.to_geographic(*self.position_km.T)
        turn = np.exp(1j * np.radians(other.true_north_deg(*place) - own.true_north_deg(*place)))
        level = self.direction[:, :2] @ [1, 1j] * turn
        direction = np.column_stack([level.real, level.imag, self.direction[:, 2]])
        return replace(self, position_km=np.column_stack(other.to_local(*place)), direction=direction)
