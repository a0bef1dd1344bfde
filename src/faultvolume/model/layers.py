"""A flat earth of uniform layers over a half-space, its travel times, and the layers of single stations."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from faultvolume.arrays import Array, measured
from faultvolume.errors import InputError

# Sensors this close together count as one station.
SAME_SITE_KM = 1.0
COLUMNS = ("top_km", "vp_km_s", "vs_km_s", "density_g_cm3", "qp", "qs")
# Sea water's vp, vs, density, Qp and Qs, as a row of a table.
WATER = (1.5, 0.0, 1.02, 1e5, 0.0)
_SLOWEST_SOLID_KM_S, _WATER_KM_S, _DEEPEST_SEA_KM = 0.05, (1.3, 1.7), 11.0


@dataclass(frozen=True)
class Layers:
    """Uniform solid layers, from the surface down. The last is the half-space, and velocities hold at 1 Hz.

    `water_km` is the depth of the sea above them. Every other depth is below the sea floor, and only
    teleseismic waves feel the water.
    """

    top_km: Array = measured("km", "layer")
    vp_km_s: Array = measured("km/s", "layer")
    vs_km_s: Array = measured("km/s", "layer")
    density_g_cm3: Array = measured("g/cm3", "layer")
    qp: Array = measured("1", "layer")
    qs: Array = measured("1", "layer")
    water_km: float = 0.0

    @property
    def columns(self) -> dict[str, Array]:
        """The table of the solid layers, by its headings."""
        return {name: getattr(self, name) for name in COLUMNS}

    @property
    def rows(self) -> Array:
        """The table of the solid layers: (layer, 6), as `checked_layers` takes it."""
        return np.column_stack(list(self.columns.values()))

    def index_at(self, depth_km: ArrayLike) -> Array:
        """The layer that holds each depth. An interface belongs to the layer below it."""
        return np.asarray(np.searchsorted(self.top_km, np.asarray(depth_km), side="right") - 1)

    def vs_at(self, depth_km: float) -> float:
        return float(self.vs_km_s[self.index_at(depth_km)])

    def rigidity_pa(self, depth_km: Array, height_km: Array | float) -> Array:
        """The shear modulus, density times vs squared, averaged over `height_km` about each depth."""
        rigidity = 1e9 * self.density_g_cm3 * self.vs_km_s**2
        if not np.any(height_km):
            return rigidity[self.index_at(depth_km)]
        depths = depth_km[:, None] + np.multiply.outer(height_km, np.linspace(-0.49, 0.49, 50))
        return rigidity[self.index_at(depths)].mean(axis=1)

    def mean_vs_above(self, depth_km: float) -> float:
        """The depth over the vertical S travel time from there to the surface, in km/s."""
        thickness = np.diff(np.minimum(np.append(self.top_km, np.inf), depth_km))
        return float(depth_km / np.sum(thickness / self.vs_km_s))


def checked_layers(rows: ArrayLike, places: Sequence[str] | None = None) -> Layers:
    """Build layers from a table, and refuse one that is not physical.

    Parameters
    ----------
    rows : array_like, (layer, 6)
        Top (km), vp and vs (km/s), density (g/cm3), Qp and Qs.
    places : sequence of str, optional
        What to call each row in a message, such as its file and line.

    Returns
    -------
    Layers

    Raises
    ------
    InputError
        Naming every bad row.
    """
    table = np.atleast_2d(np.asarray(rows, dtype=float))
    if table.ndim != 2 or table.shape[1] != 6 or not len(table):
        raise InputError(
            f"layers have shape {table.shape}. "
            "Give one row a layer: top km, vp km/s, vs km/s, density g/cm3, Qp, Qs."
        )
    places = places or [f"layer {number}" for number in range(1, len(table) + 1)]
    problems = [
        f"{place}: {problem}"
        for index, (place, row) in enumerate(zip(places, table, strict=True))
        for problem in _problems(row, table[index - 1, 0] if index else None)
    ]
    if problems:
        raise InputError("\n".join(problems))
    return Layers(*np.ascontiguousarray(table.T))


def layers_under_water(rows: Array, places: Sequence[str]) -> Layers:
    """As `checked_layers`, but the first rows may be water, which becomes `water_km`.

    Water has no vs, or the token one that some codes need. Depths may count from its top or its floor.
    """
    vp, vs = rows[:, 1], rows[:, 2]
    is_water = (vs >= 0) & (vs < _SLOWEST_SOLID_KM_S) & (vp >= _WATER_KM_S[0]) & (vp <= _WATER_KM_S[1])
    if not (count := int(is_water.argmin())):
        return checked_layers(rows, places)
    surface_km, floor_km = rows[0, 0], rows[count, 0]
    if surface_km != 0 and floor_km != 0:
        raise InputError(f"{places[0]}: the water's top is at {surface_km:g} km. Start the layers at 0 km.")
    if (np.diff(rows[: count + 1, 0]) < 0).any() or not floor_km - surface_km <= _DEEPEST_SEA_KM:
        raise InputError(
            f"{places[count]}: this puts the sea floor {floor_km - surface_km:g} km below the water's top. "
            f"List tops downwards, in km: no sea is deeper than {_DEEPEST_SEA_KM:g} km."
        )
    solid = np.column_stack([(rows[count:, 0] - floor_km).round(9), rows[count:, 1:]])
    return replace(checked_layers(solid, places[count:]), water_km=float(floor_km - surface_km))


def _problems(row: Array, top_above: float | None) -> list[str]:
    if not np.isfinite(row).all():
        return ["a value is not a finite number. Fill in all six columns."]
    top = row[0]
    checks = [
        (top_above is None and top != 0, f"the first top is at {top:g} km. Start the layers at 0 km."),
        (
            top_above is not None and top <= top_above,
            f"the top at {top:g} km is not below the one before. List tops, not thicknesses, downwards.",
        ),
        (top > 1000, f"the top at {top:g} km is too deep for a flat earth. Give it in km, not m."),
    ]
    own = [message for failed, message in checks if failed]
    return own + [message for _, message in rock_problems(row[1:, None])]


def rock_problems(properties: Array) -> Iterator[tuple[int, str]]:
    """For ([vp, vs, density, qp, qs], place): the first place with each kind of error, and the message."""
    vp, vs, density, qp, qs = properties
    checks = [
        (~np.isfinite(properties).all(axis=0), "a value is missing. Fill it in."),
        (vs < _SLOWEST_SOLID_KM_S, "vs is {1:g} km/s. Layers must be solid, with vs of 0.05 km/s or more."),
        (vp > 15, "vp is {0:g} km/s, faster than any rock. Give velocities in km/s, not m/s."),
        (
            vp <= vs * np.sqrt(4 / 3),
            "vp {0:g} km/s with vs {1:g} km/s gives a negative bulk modulus. "
            "vp must exceed 1.155 vs: check that the columns are not swapped.",
        ),
        ((density < 0.5) | (density > 8), "the density is {2:g}. Give it in g/cm3, from 0.5 to 8."),
        (np.minimum(qp, qs) < 5, "Qp is {3:g} and Qs {4:g}. Give 5 or more; use 1e5 for no attenuation."),
    ]
    for failed, message in checks:
        if failed.any():
            place = int(failed.argmax())
            yield place, message.format(*properties[:, place])


def first_arrival_s(layers: Layers, phase: str, depth_km: float, distance_km: float) -> float:
    """The travel time of the first P or S wave to a receiver at the surface.

    It is the earliest of the direct wave and the head waves. For ray parameter p and distance x::

        t = p x + sum_i h_i sqrt(1 / v_i^2 - p^2)

    where h_i is the vertical path in layer i. A head wave has p = 1 / v of its refractor, and exists
    only beyond its critical distance.

    Parameters
    ----------
    layers : Layers
    phase : {"P", "S"}
    depth_km : float
        Of the source, below the surface.
    distance_km : float
        From the epicentre.

    Returns
    -------
    float
        Seconds after the origin.
    """
    slowness = 1 / (layers.vp_km_s if phase == "P" else layers.vs_km_s)
    bottoms = np.append(layers.top_km[1:], np.inf)
    above = np.clip(np.minimum(bottoms, depth_km) - layers.top_km, 0, None)

    def vertical(ray: float | Array) -> Array:
        return np.sqrt(np.maximum(slowness**2 - np.square(ray), 0))

    # The direct ray makes p x + tau(p) stationary, and that is its maximum.
    rays = slowness[above > 0].min() * np.sin(np.linspace(0, np.pi / 2, 2000))
    times = [np.max(rays * distance_km + vertical(rays[:, None]) @ above)]
    for layer in np.flatnonzero(layers.top_km >= depth_km):
        ray, path = slowness[layer], 2 * (bottoms - layers.top_km)[:layer] - above[:layer]
        if ray < slowness[:layer].min() and distance_km >= path @ (ray / vertical(ray)[:layer]):
            times.append(ray * distance_km + path @ vertical(ray)[:layer])
    return float(min(times))


@dataclass(frozen=True)
class StationLayers:
    """The layers of stations that have their own, in one table. `station` names each row's station."""

    station: tuple[str, ...]
    rows: Array = measured("km, km/s, km/s, g/cm3, 1, 1", "layer, (top, vp, vs, density, qp, qs)")

    @classmethod
    def of(cls, own: Mapping[str, Layers]) -> "StationLayers | None":
        if not own:
            return None
        owners = tuple(name for name, layers in own.items() for _ in layers.top_km)
        return cls(owners, np.vstack([layers.rows for layers in own.values()]))

    def by_station(self) -> dict[str, Layers]:
        owners = np.array(self.station)
        return {
            name: Layers(*np.ascontiguousarray(self.rows[owners == name].T))
            for name in dict.fromkeys(self.station)
        }

    def changed(self, change: Callable[[Layers], Layers]) -> "StationLayers | None":
        """Apply `change` once to each distinct set of layers, so that stations that shared one still do."""
        names = list(dict.fromkeys(self.station))
        groups = [(change(layers), at) for layers, at in earths_of(names, self.by_station()[names[0]], self)]
        return self.of({names[station]: layers for layers, at in groups for station in at})


def earths_of(
    stations: Sequence[str], usual: Layers, own: StationLayers | None
) -> list[tuple[Layers, Array]]:
    """Each distinct set of layers, with the indices of the `stations` that use it.

    A station that is not in `own` uses `usual`.
    """
    by_station = own.by_station() if own else {}
    groups: dict[bytes, tuple[Layers, list[int]]] = {}
    for at, name in enumerate(stations):
        layers = by_station.get(name, usual)
        groups.setdefault(layers.rows.tobytes(), (layers, []))[1].append(at)
    return [(layers, np.array(places)) for layers, places in groups.values()]
