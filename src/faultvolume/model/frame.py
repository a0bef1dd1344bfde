"""The study's flat map: km north and east of the epicentre."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Proj

from faultvolume.arrays import Array

_FLATTENING = 1 / 298.257223563


class LocalFrame:
    """A transverse Mercator projection of WGS84. It is conformal, so vectors only turn.

    One of the `whole_earth` is azimuthal equidistant instead.
    """

    def __init__(self, longitude: float, latitude: float, *, whole_earth: bool = False) -> None:
        kind = "aeqd" if whole_earth else "tmerc"
        self._projection = Proj(proj=kind, lon_0=longitude, lat_0=latitude, ellps="WGS84", units="km")

    def to_local(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Array, Array]:
        """North and east, in km."""
        east, north = self._projection(np.asarray(longitude, float), np.asarray(latitude, float))
        return np.asarray(north), np.asarray(east)

    def to_geographic(self, north_km: ArrayLike, east_km: ArrayLike) -> tuple[Array, Array]:
        """Longitude and latitude, in degrees."""
        longitude, latitude = self._projection(
            np.asarray(east_km, float), np.asarray(north_km, float), inverse=True
        )
        return np.asarray(longitude), np.asarray(latitude)

    def true_north_deg(self, longitude: ArrayLike, latitude: ArrayLike) -> Array:
        """The azimuth of true north on the grid. Add it to a true azimuth to get a grid azimuth."""
        factors = self._projection.get_factors(np.asarray(longitude, float), np.asarray(latitude, float))
        return -np.asarray(factors.meridian_convergence)


@dataclass(frozen=True)
class Event:
    """An earthquake's origin. `time` is ISO 8601, in UTC."""

    time: str
    latitude: float
    longitude: float
    depth_km: float

    @cached_property
    def frame(self) -> LocalFrame:
        """The map about its epicentre."""
        return LocalFrame(self.longitude, self.latitude)

    def time_after(self, seconds: float) -> str:
        """A time in the form of its own."""
        if not seconds:
            return self.time
        return (datetime.fromisoformat(self.time) + timedelta(seconds=seconds)).strftime(
            "%Y-%m-%dT%H:%M:%S.%fZ"
        )

    @property
    def hypocentre_km(self) -> Array:
        """North, east and down, on its own map."""
        return np.array([0.0, 0.0, self.depth_km])


def arc_deg(longitude: float, latitude: float, other_longitude: float, other_latitude: float) -> float:
    """The angle between two places at the earth's centre, which is the distance that travel times take."""
    slopes = np.tan(np.radians([latitude, other_latitude]))
    geocentric = np.degrees(np.arctan((1 - _FLATTENING) ** 2 * slopes))
    one, other = unit_vector([longitude, other_longitude], geocentric)
    return float(np.degrees(np.arccos(np.clip(one @ other, -1, 1))))


def on_surface(places_km: Array) -> Array:
    """From rows of (north, east) to rows of (north, east, down)."""
    return np.pad(places_km[:, :2], ((0, 0), (0, 1)))


def unit_vector(azimuth_deg: ArrayLike, dip_deg: ArrayLike = 0.0) -> Array:
    """North, east and up along the last axis. Dip is positive downwards, as in SEED."""
    azimuth, dip = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(dip_deg))
    return np.stack([np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth), -np.sin(dip)], axis=-1)


def compass(azimuth_deg: float) -> str:
    """The nearest of the eight points of the compass."""
    points = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
    return points[round(azimuth_deg / 45) % 8]
