"""The rays from a hypocentre to distant stations. `tracing` finds them, and `body_waves` uses them."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultvolume.arrays import Array, measured

# Paths through the mantle: P or S; PcP or ScS; PP or SS.
DIRECT, CORE, BOUNCED = range(3)
# How a wave leaves the source: downwards, or upwards as P or as S. The last two are the depth phases.
DOWN, UP_P, UP_S = range(3)
_AXES = "channel, (direct, off the core, off the surface), (down, up as P, up as S)"


@dataclass(frozen=True)
class Rays:
    """The rays of each channel, in ak135.

    Attributes
    ----------
    phase
        "P" for the vertical, positive up. "SH" for the transverse, positive to the right of the ray.
    depth_km
        Of the hypocentre.
    distance_deg, azimuth_deg
        The geocentric arc, and its direction at the source.
    travel_s, slowness_s_km, t_star_s
        Of the direct wave. The slowness is the horizontal one at the hypocentre.
    parameter_s
        Each ray's p, the slope of its travel time T against the distance D in radians.
    surface_s
        tau(p) + p D, with the tau of a source at the surface. The source's layers add their own delay.
    spreading_s
        sqrt(p |dp/dD| / sin D), which is zero if the ray does not exist.
    """

    phase: tuple[str, ...]
    depth_km: float
    distance_deg: Array = measured("degrees", "channel")
    azimuth_deg: Array = measured("degrees from north", "channel")
    travel_s: Array = measured("s", "channel")
    slowness_s_km: Array = measured("s/km", "channel")
    t_star_s: Array = measured("s", "channel")
    parameter_s: Array = measured("s/radian", _AXES)
    surface_s: Array = measured("s", _AXES)
    spreading_s: Array = measured("s", _AXES)

    def __len__(self) -> int:
        return len(self.phase)

    def subset(self, channels: ArrayLike) -> "Rays":
        """Some of the channels, by their numbers or by a mask."""
        kept = np.arange(len(self))[np.asarray(channels)] if np.size(channels) else np.zeros(0, int)
        arrays: dict[str, Any] = {name: values[kept] for name, values in self._arrays().items()}
        return replace(self, phase=tuple(self.phase[at] for at in kept), **arrays)

    @property
    def lag_s(self) -> Array:
        """How long each ray lags the direct wave, for a source at the surface. Infinite if it never comes."""
        lag_s = self.surface_s - self.surface_s[:, DIRECT, DOWN, None, None]
        return np.where(self.spreading_s > 0, lag_s, np.inf)

    @property
    def key(self) -> tuple[Any, ...]:
        """It is hashable, and the same for equal rays."""
        return self.phase, self.depth_km, *(values.tobytes() for values in self._arrays().values())

    def _arrays(self) -> dict[str, Array]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
