"""GMT's and other NetCDF grids, classic or NetCDF-4.

Their coordinates are those of the values, whether the registration is by pixel or by gridline. Only GMT's
old layout, with one long row of values, states the edges instead.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError
from scipy.io import netcdf_file

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.hdf5 import open_hdf5
from faultvolume.formats.rasters.raster import (
    WGS84,
    Raster,
    Stated,
    Wanted,
    could_be_degrees,
    damaged,
    not_geocoded,
    radar_wavelength_m,
    unit_named,
    unpacked,
    wrapped,
)

_X, _Y = re.compile(r"x|lon|east", re.I), re.compile(r"y|lat|north", re.I)
_ERRORS = (OSError, ValueError, TypeError, IndexError, KeyError)


@dataclass(frozen=True)
class _Variable:
    """`axes` name the variables that hold its coordinates."""

    shape: tuple[int, ...]
    axes: tuple[str, ...]
    attributes: Mapping[str, Any]


def text_of(attribute: Any) -> str:
    return attribute.decode(errors="replace") if isinstance(attribute, bytes) else str(attribute)


def has_grid(path: Path) -> bool:
    variables = _contents(path)[0]
    return bool(_grids(variables)) or _is_old_gmt(variables)


def open_netcdf(path: Path, wanted: Wanted) -> Raster:
    variables, overall, fetch = _contents(path)
    if _is_old_gmt(variables):
        return _old_gmt(path, variables, fetch)
    if not (names := _grids(variables)):
        raise not_geocoded(path, "has no grid with a coordinate along each of its two axes")
    name = names[wanted.among(path, names)]
    own, axes = variables[name], variables[name].axes[-2:]
    first, second = (axis.rpartition("/")[2] for axis in axes)
    turned = bool(_X.match(first) and _Y.match(second))
    y_name, x_name = axes[::-1] if turned else axes
    (x, across), (y, down) = (_spacing(path, axis, fetch(axis, ...)) for axis in (x_name, y_name))
    leading = (0,) * (len(own.shape) - 2)

    def read(rows: slice, columns: slice) -> Array:
        stored = (
            fetch(name, (*leading, columns, rows)).T if turned else fetch(name, (*leading, rows, columns))
        )
        if stored.dtype.kind in "cV":
            raise wrapped(path, "holds complex numbers")
        return _unpacked(stored, own.attributes)

    height, width = variables[y_name].shape[0], variables[x_name].shape[0]
    affine, crs = np.array([[across, 0, x], [0, down, y]]), _projection(path, variables, name, overall)
    if crs is None and not could_be_degrees((x, x + across * (width - 1)), (y, y + down * (height - 1))):
        raise not_geocoded(path, "has axes that are not in degrees, and names no projection")
    if crs and crs.is_projected and text_of(variables[x_name].attributes.get("units")) == "km":
        affine *= 1e3 / crs.axis_info[0].unit_conversion_factor
    band = name if len(names) > 1 else ""
    return Raster(path, band, (height, width), affine, crs or WGS84, read, _stated(overall, own))


def _contents(path: Path) -> tuple[dict[str, _Variable], dict[str, Any], Callable[[str, Any], Array]]:
    """The variables, the file's attributes, and a function that reads a part of a variable."""
    classic = not h5py.is_hdf5(path)

    def fetch(name: str, part: Any) -> Array:
        try:
            if classic:
                with netcdf_file(path) as old:
                    return np.array(old.variables[name].data[part])
            with open_hdf5(path) as file:
                return np.asarray(file[name][part])
        except _ERRORS as error:
            raise damaged(path, error) from error

    variables: dict[str, _Variable] = {}

    def add(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            axes = tuple(axis[0].name.lstrip("/") if len(axis) else "" for axis in item.dims)
            keys = set(item.attrs) - {"DIMENSION_LIST", "REFERENCE_LIST"}
            variables[name] = _Variable(item.shape or (), axes, {key: item.attrs[key] for key in keys})

    try:
        if classic:
            with netcdf_file(path) as old:
                return (
                    {key: _Variable(v.shape, v.dimensions, _own(v)) for key, v in old.variables.items()},
                    _own(old),
                    fetch,
                )
        with open_hdf5(path) as file:
            file.visititems(add)
            return variables, dict(file.attrs), fetch
    except _ERRORS as error:
        raise damaged(path, error) from error


def _own(item: Any) -> dict[str, Any]:
    """SciPy gives a classic file's attributes as the object's, beside its own, which hold the file open."""
    return {
        key: value
        for key, value in vars(item).items()
        if key != "data" and not key.startswith("_mm") and isinstance(value, bytes | np.generic | np.ndarray)
    }


def _grids(variables: Mapping[str, _Variable]) -> list[str]:
    return [
        name
        for name, each in variables.items()
        if len(each.shape) >= 2
        and set(each.shape[:-2]) <= {1}
        and min(each.shape[-2:]) > 1
        and all(axis in variables and not _is_bare(variables[axis]) for axis in each.axes[-2:])
    ]


def _is_bare(axis: _Variable) -> bool:
    """NetCDF-4 stores a dimension that has no coordinates as an empty variable."""
    return "not a netCDF variable" in text_of(axis.attributes.get("NAME"))


def _spacing(path: Path, name: str, stored: Array) -> tuple[float, float]:
    """An axis' first coordinate and its step."""
    values = stored.astype(float)
    if np.abs(values).max() <= 360:
        values = np.unwrap(values, period=360)
    even, step = np.linspace(values[0], values[-1], len(values), retstep=True)
    rounding = 2 * np.spacing(np.abs(stored).max()) if stored.dtype.kind == "f" else 0
    if not (step and np.abs(values - even).max() <= 0.1 * abs(step) + rounding):
        raise InputError(f"{path}: {name} is not evenly spaced. Resample the grid, as `gmt grdsample` does.")
    return values[0], float(step)


def _projection(
    path: Path, variables: Mapping[str, _Variable], name: str, overall: Mapping[str, Any]
) -> CRS | None:
    mapping = text_of(variables[name].attributes.get("grid_mapping", "grid_mapping"))
    holder = variables.get(name[: name.rfind("/") + 1] + mapping) or variables.get(mapping)
    keys = {
        key: text_of(value) if isinstance(value, bytes) else np.squeeze(value).tolist()
        for key, value in (holder.attributes if holder else overall).items()
        if not isinstance(value, h5py.Empty)
    }
    try:
        if text := keys.get("crs_wkt") or keys.get("spatial_ref") or keys.get("epsg_code"):
            return CRS.from_user_input(text)
        return CRS.from_cf(keys) if "grid_mapping_name" in keys else None
    except (CRSError, KeyError) as error:
        raise InputError(
            f"{path}: its projection is not understood ({error}). Save it as GeoTIFF."
        ) from error


def _unpacked(stored: Array, attributes: Mapping[str, Any]) -> Array:
    empty = [mark for key in ("_FillValue", "missing_value") for mark in np.ravel(attributes.get(key, []))]
    scale, offset = np.ravel(attributes.get("scale_factor", 1)), np.ravel(attributes.get("add_offset", 0))
    return unpacked(stored, empty, scale[0], offset[0])


def _stated(overall: Mapping[str, Any], own: _Variable) -> Stated:
    keys = {key.lower(): value for key, value in {**overall, **own.attributes}.items()}
    wavelength_m = radar_wavelength_m(text_of(np.ravel(keys.get("wavelength", ""))[0]))
    return Stated(unit_named(text_of(own.attributes.get("units", ""))), wavelength_m=wavelength_m)


def _is_old_gmt(variables: Mapping[str, _Variable]) -> bool:
    return {"x_range", "y_range", "spacing", "dimension", "z"} <= set(variables)


def _old_gmt(path: Path, variables: Mapping[str, _Variable], fetch: Callable[[str, Any], Array]) -> Raster:
    """Its rows run from north to south."""
    (west, _), (_, north), (across, down) = (fetch(name, ...) for name in ("x_range", "y_range", "spacing"))
    (width, height), own = fetch("dimension", ...).tolist(), variables["z"]
    if not could_be_degrees((west, west + across * width), (north,)):
        raise not_geocoded(path, "has axes that are not in degrees")
    inset = np.ravel(own.attributes.get("node_offset", 0))[0] / 2
    affine = np.array([[across, 0, west + inset * across], [0, -down, north - inset * down]])

    def read(rows: slice, columns: slice) -> Array:
        stored = fetch("z", slice(rows.start * width, rows.stop * width))
        return _unpacked(stored.reshape(-1, width)[:, columns], own.attributes)

    return Raster(path, "", (height, width), affine, WGS84, read, _stated({}, own))
