"""Earth models that vary laterally. Each gives a column of layers under any point of the map."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.model.layers import SAME_SITE_KM, Layers, StationLayers

_THINNEST_KM = 1e-3


@dataclass(frozen=True)
class Columns:
    """A column of layers under each of several places.

    `top_km` is (layer, place), and `properties` is ([vp, vs, density, qp, qs], layer, place). Either has
    one place if it is the same everywhere. A layer may have no thickness.
    """

    top_km: Array
    properties: Array

    def at(self, depth_km: Array) -> Array:
        """The properties at each depth: ([vp, vs, density, qp, qs], depth, place)."""
        layer = (depth_km[:, None, None] >= self.top_km).sum(axis=1) - 1
        return np.take_along_axis(self.properties, layer[None], axis=1)


class EarthModel(Protocol):
    """What the finite-difference solver needs of an earth model."""

    def columns(self, places_km: Array) -> Columns:
        """The layers under rows of (north, east)."""
        ...


def columns_of(layers: Layers, thickness_km: Array) -> Columns:
    """Give the top layers these thicknesses (layer, place). Deeper interfaces move only if overrun."""
    tops = np.repeat(layers.top_km[:, None], thickness_km.shape[1], axis=1)
    tops[1 : len(thickness_km) + 1] = np.cumsum(thickness_km, axis=0)
    return Columns(np.maximum.accumulate(tops), np.ascontiguousarray(layers.rows.T[1:, :, None]))


def with_thicknesses(layers: Layers, thickness_km: Array) -> Layers:
    """A flat earth whose top layers have these thicknesses, less any that have pinched out."""
    column = columns_of(layers, thickness_km[:, None])
    tops = column.top_km[:, 0]
    kept = np.append(np.diff(tops) >= _THINNEST_KM, True)
    vp, vs, density, qp, qs = column.properties[:, kept, 0]
    return Layers(np.append(0, tops[kept][1:]), vp, vs, density, qp, qs, layers.water_km)


def bilinear(values: Array, first: Array, second: Array, places: Array) -> Array:
    """Interpolate bilinearly on a rectangular grid. Beyond an edge, values are those of the edge.

    Parameters
    ----------
    values : array, (..., first, second)
    first, second : array
        The grid's two axes, rising.
    places : array, (place, 2)
        Coordinates on those axes.

    Returns
    -------
    array, (..., place)
    """
    result = np.zeros(())
    (rows, down), (columns, along) = (
        _interval(axis, at) for axis, at in zip((first, second), places.T, strict=True)
    )
    for row, share in ((rows, 1 - down), (rows + 1, down)):
        result = result + share * (
            values[..., row, columns] * (1 - along) + values[..., row, columns + 1] * along
        )
    return result


def _interval(axis: Array, at: Array) -> tuple[Array, Array]:
    """The index of the node before each coordinate, and the fraction of the way to the next."""
    place = np.interp(at, axis, np.arange(len(axis)))
    index = np.minimum(place.astype(int), len(axis) - 2)
    return index, place - index


@dataclass(frozen=True)
class Basin:
    """Layers whose top few vary in thickness over a map."""

    layers: Layers
    north_km: Array = measured("km", "north")
    east_km: Array = measured("km", "east")
    thickness_km: Array = measured("km", "free layer, north, east")

    @classmethod
    def flat(cls, layers: Layers) -> "Basin":
        return cls(layers, np.arange(2.0), np.arange(2.0), np.zeros((0, 2, 2)))

    def thickness_at(self, places_km: Array) -> Array:
        """The thickness of each layer that varies: (free layer, place)."""
        return bilinear(self.thickness_km, self.north_km, self.east_km, places_km)

    def depth_at(self, places_km: Array) -> Array:
        """The depth of the basin's floor, which is the base of the layers that vary."""
        return self.thickness_at(places_km).sum(axis=0)

    def columns(self, places_km: Array) -> Columns:
        return columns_of(self.layers, self.thickness_at(places_km))


@dataclass(frozen=True)
class GriddedModel:
    """Properties at the nodes of a lattice. Each holds halfway to the nodes above and below it."""

    north_km: Array = measured("km", "north")
    east_km: Array = measured("km", "east")
    depth_km: Array = measured("km", "depth")
    properties: Array = measured("km/s, km/s, g/cm3, 1, 1", "(vp, vs, density, qp, qs), depth, north, east")

    @property
    def top_km(self) -> Array:
        return np.append(0, (self.depth_km[1:] + self.depth_km[:-1]) / 2)

    def columns(self, places_km: Array) -> Columns:
        return Columns(
            self.top_km[:, None], bilinear(self.properties, self.north_km, self.east_km, places_km)
        )


def map_places(north_km: Array, east_km: Array) -> Array:
    """Every node of a map, as rows of (north, east)."""
    return np.stack(np.meshgrid(north_km, east_km, indexing="ij"), axis=-1).reshape(-1, 2)


@dataclass(frozen=True)
class SiteLayers:
    """Layers whose top few have other thicknesses under each station."""

    layers: Layers
    stations: tuple[str, ...]
    position_km: Array = measured("km", "station, (north, east)")
    thickness_km: Array = measured("km", "station, free layer")

    def by_station(self) -> dict[str, Layers]:
        pairs = zip(self.stations, self.thickness_km, strict=True)
        return {name: with_thicknesses(self.layers, thickness_km) for name, thickness_km in pairs}

    def at(self, sites: Mapping[str, Array]) -> dict[str, Layers]:
        """For those of another earthquake's stations that have any. A name may change, so places decide."""
        own = list(self.by_station().values())
        apart = {
            name: np.linalg.norm(self.position_km - place_km, axis=1) for name, place_km in sites.items()
        }
        return {name: own[km.argmin()] for name, km in apart.items() if km.min() <= SAME_SITE_KM}

    def under(self, sites: Mapping[str, Array], given: StationLayers | None = None) -> StationLayers | None:
        """Layers that the user gave a station come first."""
        return StationLayers.of(self.at(sites) | (given.by_station() if given else {}))
