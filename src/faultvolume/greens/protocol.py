"""What an inversion asks of the earth, whichever back end answers.

| Back end | What it does |
|---|---|
| `layered.earth.LayeredGreens` | Computes the response of flat layers, for any mesh |
| `layered.tables.TabulatedGreens` | Interpolates tables of it, for the trial faults of a search |
| `lattice.back_end.LatticeGreens` | Interpolates a lattice of 3-D waves, for those trial faults |
| `stored.StoredGreens` | Reads what was computed beforehand for one mesh, in layers or in three dimensions |

Each leaves teleseismic waves to `teleseismic.body_waves.BodyWaves`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.teleseismic.rays import Rays
from faultvolume.model.layers import Layers, StationLayers
from faultvolume.model.mesh import Mesh
from faultvolume.model.spectra import Frequencies

# The number of wavenumbers grows as 1/depth.
SHALLOWEST_KM = 0.01


@dataclass(frozen=True)
class Sources:
    """The cells whose Green's functions are wanted. The back end integrates over each.

    Attributes
    ----------
    cells
        Where they are.
    tensors
        Rows of weights of the five basis tensors, or such rows for each cell. By default, the basis itself.
    rigidity_pa
        As a function of depth in km. With it, each cell slips a metre. Without, it has a moment of 1 N m.
    front_s
        When each point (..., [north, east, down]) starts to slip. Without it, all start at time zero.
    """

    cells: Mesh
    tensors: Array = field(default_factory=lambda: np.eye(5))
    rigidity_pa: Callable[[Array], Array] | None = None
    front_s: Callable[[Array], Array] | None = None

    @property
    def cell_tensors(self) -> Array:
        """(cell, tensor, basis)."""
        return np.broadcast_to(self.tensors, (len(self.cells), *self.tensors.shape[-2:])).copy()

    def delays_s(self, positions_km: Array) -> Array:
        return self.front_s(positions_km) if self.front_s else np.zeros(positions_km.shape[:-1])

    @property
    def are_basis(self) -> bool:
        """Whether they are just the basis tensors, of unit moment and with no delay."""
        return not (self.rigidity_pa or self.front_s) and np.array_equal(self.tensors, np.eye(5))


class Filter(Protocol):
    """What the records have passed through. It stops everything above `highest_hz`."""

    @property
    def highest_hz(self) -> float: ...

    def response(self, laplace: Array) -> Array: ...


@dataclass(frozen=True)
class Channels:
    """Seismometers on the surface. A station's channels are next to each other.

    Attributes
    ----------
    station
        Each channel's.
    position_km
        (channel, [north, east]).
    direction
        Unit vectors: (channel, [north, east, up]).
    passband
        The filter of them all.
    own_layers
        For stations that do not stand on the study's layers.
    period_s
        How long their spectra last, if not as long as the back end's.
    """

    station: tuple[str, ...]
    position_km: Array
    direction: Array
    passband: Filter
    own_layers: StationLayers | None = None
    period_s: float | None = None

    def frequencies(self, period_s: float) -> Frequencies:
        return Frequencies.up_to(self.passband.highest_hz, self.period_s or period_s)


@dataclass(frozen=True)
class FarChannels:
    """P or SH waves at teleseismic distances, with spectra that last `period_s`.

    Time is reduced: a wave that leaves the hypocentre at time zero comes at `lead_s`.
    """

    rays: Rays
    passband: Filter
    period_s: float
    lead_s: float

    @property
    def frequencies(self) -> Frequencies:
        return Frequencies.up_to(self.passband.highest_hz, self.period_s)


class GreensFunctions(Protocol):
    """The displacement of the surface that buried sources cause, in metres."""

    def spectra(self, sources: Sources, channels: Channels) -> Array:
        """Filtered spectra for an impulse of moment: (tensor, channel, cell, frequency), as complex64.

        The frequencies are `channels.frequencies` of the period that the back end was made for.
        """
        ...

    def body_waves(self, sources: Sources, channels: FarChannels) -> Array:
        """The same for distant stations."""
        ...

    def offsets(self, sources: Sources, points_km: Array) -> Array:
        """Static offsets at rows of (north, east): (point, [north, east, up], cell, tensor)."""
        ...


@dataclass(frozen=True)
class SourceRegion:
    """Where the trial faults of a search may lie, so that a back end can prepare for them all.

    They stay above `deepest_km`, and within `reach_km` of the epicentre. Spectra repeat after `period_s`,
    which is 0 if none are needed.
    """

    deepest_km: float
    reach_km: float
    period_s: float

    def holds(self, corners_km: Array) -> bool:
        """Whether points (..., [north, east, down]) are all inside, to rounding."""
        depth_km, distance_km = corners_km[..., 2], np.linalg.norm(corners_km[..., :2], axis=-1)
        beyond_km = max(-depth_km.min(), depth_km.max() - self.deepest_km, distance_km.max() - self.reach_km)
        return bool(beyond_km < 1e-6)

    def check(self, cells: Mesh) -> None:
        if not self.holds(cells.corners_km):
            raise ValueError(
                f"the cells leave the tables, which reach from the surface to {self.deepest_km:g} km down, "
                f"and {self.reach_km:g} km from the epicentre"
            )


# The bootstrap perturbs the layers, so a search takes a way to make Green's functions.
BackEnd = Callable[[Layers, SourceRegion], GreensFunctions]
