"""What slip costs, place by place, when all the data are teleseismic.

Those data see a place only as a delay, so thin slip far away can fit any late wave that the layers do not
explain. And depth phases cancel the direct wave of shallow slip, which therefore radiates a fifth as much as
deep slip. With one cost everywhere, slip would spread out and sink.
"""

from dataclasses import dataclass

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.inversion.surface.patch import Surface
from faultvolume.model.scaling import share_within

# A rupture of the usual size that runs both ways reaches this share of it. Nearer slip has the plain cost.
_BILATERAL = 0.5
# A rupture may be far larger than is usual, so no place is barred.
_LEAST_CHANCE = 0.01


@dataclass(frozen=True)
class FarCosts:
    """The usual size of the rupture, and the size of the waves that slip at each depth sends."""

    length_km: float
    width_km: float
    depths_km: Array = measured("km", "depth")
    sensitivity: Array = measured("1", "depth")

    def sensitivity_of(self, surface: Surface) -> Array:
        depths_km = np.concatenate([each.cells.position_km[:, 2] for each in surface.patches])
        return np.interp(depths_km, self.depths_km, self.sensitivity)

    def remoteness_of(self, surface: Surface, hypocentre_km: Array) -> Array:
        """A cost of slip is an exponential prior. So it goes inversely as the chance that a cell slips."""
        along, down, aside = np.concatenate(
            [(each.cells.position_km - hypocentre_km) @ each.axes.T for each in surface.patches]
        ).T
        apart = np.array([np.hypot(along, aside) / self.length_km, np.abs(down) / self.width_km])
        chance = np.minimum(share_within(apart) / share_within(np.array(_BILATERAL)), 1).prod(axis=0)
        return 1 / np.maximum(chance, _LEAST_CHANCE)
