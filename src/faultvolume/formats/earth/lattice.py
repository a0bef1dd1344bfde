"""A 3-D velocity model in NetCDF or HDF5: properties on a lattice of longitude, latitude and depth.

The part around a study is read, filled so that it is solid rock from the surface down, and resampled to
the study's map and to levels that are close enough for finite differences.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.io import netcdf_file
from scipy.ndimage import distance_transform_edt

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.earth.rocks import completed
from faultvolume.formats.hdf5 import open_hdf5
from faultvolume.model.earth_models import GriddedModel, bilinear, map_places
from faultvolume.model.frame import LocalFrame
from faultvolume.model.layers import rock_problems

# NetCDF's own fill value is 9.97e36.
_FILL_THRESHOLD = 1e30

# vp by powers of vs, in km/s: Brocher (2005), equation 9, fitted up to 4.5 km/s.
_VP_OF_VS, _FITTED_KM_S = (0.9409, 2.0947, -0.8206, 0.2683, -0.0251), 4.5
# Levels are at most this far apart at the surface, and this share of their depth below.
_FIRST_KM, _SHARE = 0.05, 0.06

_AXES = {"depth": "depth depthkm depthm dep z", "latitude": "latitude lat", "longitude": "longitude lon long"}
_NAMES = {
    "vp": "vp vpv vpkms vpms",
    "vs": "vs vsv vskms vsms",
    "density": "density rho dens densitygcm3 densitykgm3",
    "qp": "qp",
    "qs": "qs qmu",
}
# Ours, then the one that is a thousand times smaller, as `_unit` spells them.
_SPEED = ("kms kms1", "ms ms1")
_UNITS = {"depth": ("km", "m"), "vp": _SPEED, "vs": _SPEED, "density": ("gcm3 gcc gcm", "kgm3")}
_SPELLINGS = {
    "kilo": "k",
    "centi": "c",
    "met(er|re)s?": "m",
    "sec(ond)?s?": "s",
    "grams?": "g",
    "per|(below|bsl).*": "",
}
# With no unit, larger values than these are in the smaller one.
_MOST = {"depth": 1000.0, "vp": 20.0, "vs": 20.0, "density": 20.0}
_NEAR_SURFACE_KM = 0.05
_MOST_NODES_A_SIDE = 200


def read_model(
    path: Path, frame: LocalFrame, points_km: Array, least_vs_km_s: float | None, notes: list[str]
) -> GriddedModel:
    """Read the part of a 3-D model that surrounds a study's sources and stations.

    Parameters
    ----------
    path : Path
        With axes of depth, latitude and longitude, and at least vs.
    frame : LocalFrame
    points_km : array, (point, 3)
        North, east and down of what the model must cover.
    least_vs_km_s : float or None
        Slower rock is raised to this.
    notes : list of str
        It gains what was assumed.

    Returns
    -------
    GriddedModel
        On the study's map.
    """
    low, high = points_km.min(axis=0), points_km.max(axis=0)
    margin_km = 10 + 0.15 * np.ptp(points_km[:, :2], axis=0).max()
    north_km, east_km = np.linspace(low[:2] - margin_km, high[:2] + margin_km, _MOST_NODES_A_SIDE).T
    longitude, latitude = frame.to_geographic(*map_places(north_km, east_km).T)
    with _variables_of(path) as variables:
        axes = [_axis(path, variables, key) for key in _AXES]
        depths, latitudes, longitudes = (axis.read() for axis in axes)
        depths = _in_our_units(path, "depth", axes[0], depths, notes)
        depths *= -1 if axes[0].text("positive").lower() == "up" else 1
        # A depth that is given twice is an interface.
        depths += 1e-6 * np.sign(depths[-1] - depths[0]) * np.append(0, np.diff(depths) == 0)
        longitudes = np.unwrap(longitudes, period=360)
        longitudes += 360 * np.round((longitude[0] - longitudes.mean()) / 360)
        longitude = longitude[0] + (longitude - longitude[0] + 180) % 360 - 180
        bottom_km = max(high[2] + margin_km, np.hypot(*(high - low)[:2]) / 3)
        wanted = (np.array([0, bottom_km]), latitude, longitude)
        kept = [_spanning(own, at) for own, at in zip((depths, latitudes, longitudes), wanted, strict=True)]
        values = [_property(path, variables, key, axes, kept, notes) for key in _NAMES]
    _check_cover(path, frame, points_km, depths, latitudes, longitudes, notes)
    depths, latitudes, longitudes = depths[kept[0]], latitudes[kept[1]], longitudes[kept[2]]
    rocks = _solid_rock(np.array(values), path.name, least_vs_km_s, notes)
    _check_rocks(path, rocks, depths, latitudes, longitudes)
    # Twice as fine as the file, where that is fewer nodes.
    count = min(_MOST_NODES_A_SIDE, max(40, 2 * max(len(latitudes), len(longitudes))))
    chosen = np.unique(np.linspace(0, _MOST_NODES_A_SIDE - 1, count).round().astype(int))
    places = np.column_stack([latitude, longitude]).reshape(len(north_km), -1, 2)[np.ix_(chosen, chosen)]
    properties = bilinear(rocks.astype(np.float32), latitudes, longitudes, places.reshape(-1, 2))
    levels_km, between = _finer_levels(depths)
    properties = (between @ properties).astype(np.float32).reshape(5, len(levels_km), len(chosen), -1)
    return GriddedModel(north_km[chosen], east_km[chosen], levels_km, properties)


@dataclass(frozen=True)
class _Variable:
    """A variable of a NetCDF or HDF5 file.

    `axes` names its dimensions, with "" where the file does not. `data` is read only when sliced.
    """

    name: str
    data: Any
    axes: tuple[str, ...]
    attributes: Mapping[str, Any]

    def text(self, key: str) -> str:
        value = np.ravel(self.attributes.get(key, ""))
        return (
            ""
            if not value.size
            else (value[0].decode(errors="replace") if isinstance(value[0], bytes) else str(value[0]))
        )

    def read(self, index: Any = ()) -> Array:
        """Unpacked, with NaN for what is missing."""
        stored = np.array(self.data[index])
        missing = ~(np.abs(stored) < _FILL_THRESHOLD)
        for key in {"_FillValue", "missing_value"} & set(self.attributes):
            missing |= np.isin(stored, np.asarray(self.attributes[key]).astype(stored.dtype))
        scale, offset = float(self.text("scale_factor") or 1), float(self.text("add_offset") or 0)
        return np.where(missing, np.nan, stored.astype(float) * scale + offset)


@contextmanager
def _variables_of(path: Path) -> Iterator[list[_Variable]]:
    """The file's numeric variables, which can be read until the context ends. NetCDF 4 is HDF5."""
    try:
        if h5py.is_hdf5(path):
            with open_hdf5(path) as file:
                yield _in_hdf5(file)
            return
        with netcdf_file(path, mmap=False) as classic:
            yield [
                _Variable(name, own.data, own.dimensions, own._attributes)
                for name, own in classic.variables.items()
                if own.data.dtype.kind in "fiu"
            ]
    except InputError:
        raise
    except (OSError, TypeError, ValueError, IndexError, KeyError, OverflowError) as error:
        raise InputError(
            f"{path} cannot be read as NetCDF (classic or version 4) or HDF5 ({error}). "
            "Download it again, or convert it with nccopy -k nc4."
        ) from None


def _in_hdf5(file: h5py.File) -> list[_Variable]:
    found = []

    def visit(name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and node.dtype.kind in "fiu":
            axes = tuple(axis[0].name.rpartition("/")[2] if len(axis) else axis.label for axis in node.dims)
            found.append(_Variable(name.rpartition("/")[2], node, axes, node.attrs))

    file.visititems(visit)
    return found


def _plain(text: str) -> str:
    return re.sub(r"[^a-z0-9%]", "", text.lower())


def _named(variables: list[_Variable], names: str) -> list[_Variable]:
    """Those with the first of the names that any has."""
    matches = ([own for own in variables if _plain(own.name) == name] for name in names.split())
    return next(filter(None, matches), [])


def _only_variable(
    path: Path, variables: list[_Variable], key: str, names: str, dimensions: int
) -> _Variable:
    found = _named(variables, names)
    if len(found) != 1:
        held = ", ".join(own.name for own in variables[:30]) or "no numbers"
        state = "several variables" if found else "no variable"
        raise InputError(f"{path} has {state} for {key}; it holds {held}. Name exactly one {key}.")
    if len(found[0].data.shape) != dimensions:
        raise InputError(
            f"{path}: {found[0].name} has {len(found[0].data.shape)} dimensions, and should have "
            f"{dimensions}. Resample the model to a lattice of depth, latitude and longitude."
        )
    return found[0]


def _axis(path: Path, variables: list[_Variable], key: str) -> _Variable:
    axis = _only_variable(path, variables, key, _AXES[key], 1)
    steps = np.diff(np.unwrap(axis.read(), period=360) if key == "longitude" else axis.read())
    steps = steps[steps != 0] if key == "depth" else steps
    if not (len(steps) and ((steps > 0).all() or (steps < 0).all())):
        raise InputError(
            f"{path}: {axis.name} must have two values or more, all rising or all falling. Sort it."
        )
    return axis


def _unit(variable: _Variable) -> str:
    unit = _plain(variable.text("units"))
    for word, short in _SPELLINGS.items():
        unit = re.sub(word, short, unit)
    return unit


def _in_our_units(path: Path, key: str, variable: _Variable, values: Array, notes: list[str]) -> Array:
    if key not in _UNITS:
        return values
    unit, (ours, smaller) = _unit(variable), (names.split() for names in _UNITS[key])
    if unit and unit not in ours + smaller:
        raise InputError(
            f"{path}: the units of {variable.name} are {variable.text('units')}. "
            "Give depths in km or m, velocities in km/s or m/s, and density in g/cm3 or kg/m3."
        )
    large = np.abs(np.nan_to_num(values)).max() > _MOST[key]
    # Some published models give kg/m3 over values in g/cm3.
    if key == "density" and unit in smaller and not large:
        unit = ""
    if not unit:
        words = {"depth": ("km", "m"), "density": ("g/cm3", "kg/m3")}.get(key, ("km/s", "m/s"))
        notes.append(f"{path.name}: by its size, {variable.name} is taken to be in {words[int(large)]}.")
    return values / 1000 if unit in smaller or (large and not unit) else values


def _spanning(axis: Array, wanted: Array) -> Array:
    """The places in `axis`, in rising order, of at least two nodes that span the wanted values."""
    order = np.argsort(axis)
    first = np.clip(np.searchsorted(axis[order], wanted.min(), side="right") - 1, 0, len(axis) - 2)
    return order[first : max(np.searchsorted(axis[order], wanted.max()) + 1, first + 2)]


def _property(
    path: Path,
    variables: list[_Variable],
    key: str,
    axes: list[_Variable],
    kept: list[Array],
    notes: list[str],
) -> Array:
    """One property at the `kept` nodes, in our unit: (depth, latitude, longitude). NaN if it is absent."""
    if key != "vs" and not _named(variables, _NAMES[key]):
        return np.full([len(own) for own in kept], np.nan)
    variable = _only_variable(path, variables, key, _NAMES[key], 3)
    if _plain(variable.name) in ("vpv", "vsv"):
        notes.append(f"{path.name}: {variable.name} is used for waves of every direction and polarisation.")
    shape, sizes = variable.data.shape, [axis.data.shape[0] for axis in axes]
    names = [axis.axes[0] if axis.axes[0] in variable.axes and axis.axes[0] else axis.name for axis in axes]
    if sorted(names) == sorted(variable.axes):
        order = [variable.axes.index(name) for name in names]
    elif len(set(sizes)) == 3 and sorted(sizes) == sorted(shape):
        order = [shape.index(size) for size in sizes]
    else:
        order = [0, 1, 2]
        notes.append(f"{path.name}: the axes of {variable.name} are taken as depth, latitude, longitude.")
    if [shape[axis] for axis in order] != sizes:
        raise InputError(
            f"{path}: {variable.name} has the shape {shape}, and there are {sizes[0]} depths, {sizes[1]} "
            f"latitudes and {sizes[2]} longitudes. Give it one value for each node."
        )
    spans = tuple(slice(kept[axis].min(), kept[axis].max() + 1) for axis in np.argsort(order))
    values = variable.read(spans).transpose(order)[np.ix_(*(own - own.min() for own in kept))]
    return _in_our_units(path, key, variable, values, notes)


def _check_cover(
    path: Path,
    frame: LocalFrame,
    points_km: Array,
    depths: Array,
    latitudes: Array,
    longitudes: Array,
    notes: list[str],
) -> None:
    longitude, latitude = frame.to_geographic(*points_km[:, :2].T)
    outside = (longitude - longitudes.min()) % 360 > np.ptp(longitudes)
    outside |= (latitude < latitudes.min()) | (latitude > latitudes.max())
    span = (
        f"{path.name} spans latitudes {latitudes.min():g} to {latitudes.max():g} and longitudes "
        f"{longitudes.min():g} to {longitudes.max():g}"
    )
    if outside.all():
        raise InputError(f"{span}, and holds none of the stations or sources. Name a model of this region.")
    if outside.any():
        notes.append(f"{span}. Some stations or sources lie outside, where its edge is carried on.")
    if depths.max() <= 0:
        raise InputError(f'{path}: no depth is above zero. For heights, give the axis `positive = "up"`.')
    if depths.max() < points_km[:, 2].max():
        notes.append(
            f"{path.name} ends at {depths.max():g} km, above some sources. Its last level is carried on."
        )
    if depths.min() > _NEAR_SURFACE_KM:
        notes.append(f"{path.name} starts at {depths.min():g} km. That level is carried up to the surface.")
    if depths.min() < 0:
        notes.append(f"{path.name}: the surface is flat at depth 0, so what lies above that is not used.")


def _solid_rock(values: Array, name: str, least_vs_km_s: float | None, notes: list[str]) -> Array:
    """Fill air, water, holes and missing properties, where `values` has NaN or no velocity.

    `values` is ([vp, vs, density, qp, qs], depth, latitude, longitude). With no vp, it is taken from vs by
    Brocher (2005), equation 9.
    """
    if np.isnan(values[0]).all():
        vs = values[1]
        values[0] = np.polynomial.polynomial.polyval(vs.clip(0, _FITTED_KM_S), _VP_OF_VS) * np.maximum(
            vs / _FITTED_KM_S, 1
        )
        notes.append(f"{name} has no vp, which is taken from vs (Brocher, 2005).")
    rock = (values[0] > 0) & (values[1] > 0)
    if not rock.any():
        return values
    cover = ~np.logical_or.accumulate(rock) & rock.any(axis=0)
    if cover.any():
        values = np.where(cover, np.take_along_axis(values, rock.argmax(axis=0)[None, None], axis=1), values)
        notes.append(f"{name}: {cover.sum()} nodes of air or water are filled with the rock below them.")
    if (holes := np.isnan(values[:2]).any(axis=0)).any():
        # Rock changes far less sideways than downwards.
        nearest = distance_transform_edt(holes, (1e3, 1, 1), return_distances=False, return_indices=True)
        values = values[:, *nearest]
        notes.append(
            f"{name}: {holes.sum()} of the {holes.size} nodes near the study are empty, and take the "
            "nearest rock."
        )
    if least_vs_km_s and (slow := (values[1] > 0) & (values[1] < least_vs_km_s)).any():
        values[1, slow] = least_vs_km_s
        values[0, slow] = np.maximum(values[0, slow], np.sqrt(3) * least_vs_km_s)
        notes.append(f"{name}: vs is raised to {least_vs_km_s:g} km/s at {slow.sum()} nodes.")
    return np.array(completed(list(values), name, "nodes", notes))


def _check_rocks(path: Path, values: Array, depths: Array, latitudes: Array, longitudes: Array) -> None:
    if problem := next(rock_problems(values.reshape(5, -1)), None):
        node = np.unravel_index(problem[0], values.shape[1:])
        raise InputError(
            f"{path}, at depth {depths[node[0]]:g} km, latitude {latitudes[node[1]]:g} and longitude "
            f"{longitudes[node[2]]:g}: {problem[1]}"
        )


def _finer_levels(depths_km: Array) -> tuple[Array, Array]:
    """Levels from the surface down, and the matrix that interpolates linearly to them."""
    given = np.append(0, depths_km[depths_km > 0])
    counts = np.ceil(np.diff(given) / (_FIRST_KM + _SHARE * (given[1:] + given[:-1]) / 2)).astype(int)
    parts = [
        np.linspace(top, bottom, count + 1)[1:]
        for top, bottom, count in zip(given, given[1:], counts, strict=False)
    ]
    levels_km = np.concatenate([[0.0], *parts])
    return levels_km, np.column_stack(
        [np.interp(levels_km, depths_km, own) for own in np.eye(len(depths_km))]
    )
