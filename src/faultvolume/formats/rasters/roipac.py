"""Bare binaries that a .rsc describes, as ROI_PAC, MintPy and GACOS write them."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.rasters.raster import (
    WGS84,
    Raster,
    Stated,
    Wanted,
    not_geocoded,
    radar_wavelength_m,
    unit_named,
    unpacked,
    wrapped,
)

# A .rsc seldom states the type, which then goes by the bytes of a pixel. Eight are two bands.
_TYPES = {1: "uint8", 2: "int16", 4: "float32", 8: "float32"}
_STATED_TYPES = ("uint8", "int16", "int32", "float32", "float64")
_CORNER = ("X_FIRST", "Y_FIRST", "X_STEP", "Y_STEP")


def open_binary(path: Path, header: Path, wanted: Wanted) -> Raster:
    """Two bands alternate row by row, amplitude first, unless the `header` has an INTERLEAVE."""
    lines = map(str.split, header.read_text("utf-8-sig", "replace").splitlines())
    keys = {words[0].upper(): words[1] for words in lines if len(words) > 1}
    if {".int", ".slc"} & set(path.suffixes) or "complex" in keys.get("DATA_TYPE", ""):
        raise wrapped(path, "holds complex numbers")
    keys.setdefault("FILE_LENGTH", keys.get("LENGTH", ""))
    height, width = (round(_number(header, keys, key)) for key in ("FILE_LENGTH", "WIDTH"))
    affine, crs = georeference(header, keys)
    size = path.stat().st_size
    each, spare = divmod(size, max(1, height * width))
    name = keys["DATA_TYPE"] if keys.get("DATA_TYPE") in _STATED_TYPES else _TYPES.get(each)
    if spare or not (name and each) or each % np.dtype(name).itemsize or min(height, width) < 1:
        raise InputError(
            f"{path} has {size:,} bytes, which do not make the {height} rows of {width} in {header.name}. "
            "Check that the file is whole, and that the two belong together."
        )
    dtype = _in_byte_order(path, np.dtype(name), keys.get("BYTE_ORDER", ""))
    count, layout = each // dtype.itemsize, keys.get("INTERLEAVE", keys.get("SCHEME", "BIL")).upper()
    band = wanted.among(path, [str(n + 1) for n in range(count)], 1 if count == 2 else None)
    packing = [
        _number(header, {key: usual} | keys, key) for key, usual in (("Z_SCALE", "1"), ("Z_OFFSET", "0"))
    ]

    def read(rows: slice, columns: slice) -> Array:
        first, bands = (band * height + rows.start, 1) if layout == "BSQ" else (rows.start * count, count)
        numbers = (rows.stop - rows.start) * bands * width
        stored = np.fromfile(path, dtype, numbers, offset=first * width * dtype.itemsize)
        if layout == "BIP":
            stored = stored.reshape(-1, width, bands)[:, columns, band]
        else:
            stored = stored.reshape(-1, bands, width)[:, band % bands, columns]
        return unpacked(stored, empty_values(keys), *packing)

    return Raster(path, str(band + 1) if count > 1 else "", (height, width), affine, crs, read, stated(keys))


def georeference(path: Path, keys: Mapping[str, str]) -> tuple[Array, CRS]:
    """As `Raster` has them. X_FIRST and Y_FIRST are the outer corner of the first pixel."""
    if not set(_CORNER) & set(keys):
        raise not_geocoded(path, "has no X_FIRST and Y_FIRST")
    x, y, across, down = (_number(path, keys, key) for key in _CORNER)
    if not (across and down):
        raise InputError(f"{path}: X_STEP or Y_STEP is 0. Give the size of a pixel.")
    affine = np.array([[across, 0, x + across / 2], [0, down, y + down / 2]])
    try:
        if keys.get("EPSG", "").isdigit():
            return affine, CRS.from_epsg(keys["EPSG"])
        if (zone := keys.get("UTM_ZONE", ""))[:-1].isdigit() and zone[-1] in "NS":
            return affine, CRS.from_dict({"proj": "utm", "zone": int(zone[:-1]), "south": zone[-1] == "S"})
    except CRSError as error:
        raise InputError(f"{path}: its EPSG or UTM_ZONE is not known. Correct it.") from error
    if abs(y) > 90 or keys.get("X_UNIT", "").lower().startswith("m"):
        raise InputError(f"{path}: its corner is not in degrees. Add its projection, as in `EPSG 32645`.")
    return affine, WGS84


def stated(keys: Mapping[str, str]) -> Stated:
    looks = {"-1": "right", "1": "left"}.get(keys.get("ANTENNA_SIDE", ""))
    return Stated(unit_named(keys.get("UNIT")), None, radar_wavelength_m(keys.get("WAVELENGTH")), looks)


def empty_values(keys: Mapping[str, str]) -> list[float]:
    try:
        return [float(keys.get("NO_DATA_VALUE", ""))]
    except ValueError:
        return []


def _number(path: Path, keys: Mapping[str, str], key: str) -> float:
    try:
        if np.isfinite(number := float(keys.get(key, ""))):
            return number
    except ValueError:
        pass
    raise InputError(f"{path} has no number for {key}. Add it, or export the raster again.")


def _in_byte_order(path: Path, dtype: np.dtype, order: str) -> np.dtype:
    """GAMMA's files are big-endian. In the wrong order, floats have exponents that no measurement has."""
    if order or dtype.kind != "f":
        return dtype.newbyteorder(">" if order.lower().startswith("big") else "<")
    starts = np.linspace(0, path.stat().st_size // dtype.itemsize, 256, endpoint=False).astype(int)
    sample = np.concatenate(
        [np.fromfile(path, dtype, 256, offset=n * dtype.itemsize) for n in starts.tolist()]
    )
    shares = {}
    for each in (dtype.newbyteorder("<"), dtype.newbyteorder(">")):
        # Each number counts once, so that a mark for empty pixels does not decide.
        sizes = np.abs(np.unique(sample.view(f"u{dtype.itemsize}")).view(each))
        with np.errstate(invalid="ignore"):
            shares[each] = np.sum((sizes > 1e15) | ((sizes > 0) & (sizes < 1e-15))) / max(len(sizes), 1)
    if shares[best := min(shares, key=shares.__getitem__)] > 0.2 and len(sizes) > 20:
        raise InputError(
            f"{path} does not hold {dtype.name} numbers. "
            "State their type in its .rsc, as in `DATA_TYPE float64`."
        )
    return best
