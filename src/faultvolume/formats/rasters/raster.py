"""One band of a raster: where its pixels lie, what its file says of them, and how to read a window."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyproj import CRS, Transformer

from faultvolume.arrays import Array
from faultvolume.errors import InputError, some
from faultvolume.formats.tables.columns import METRES, fold

WGS84 = CRS.from_epsg(4326)
_PIXELS_AT_ONCE = 2**21
_UNITS = {name: {1.0: "m", 1e-2: "cm", 1e-3: "mm"}[size] for name, size in METRES.items()}
_UNITS |= dict.fromkeys(("rad", "radian", "radians"), "rad")
_RATE = re.compile(r"(/|per | )\s*(y|yr|year|a|d|day)s?(-1|\^-1)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Stated:
    """What a file, or the definition of its format, says of its values. None is not stated.

    `unit` is m, cm, mm, rad or "rate". The others have the values of a track's keys in the config.
    """

    unit: str | None = None
    positive: str | None = None
    wavelength_m: float | None = None
    looks: str | None = None
    convention: str | None = None


@dataclass(frozen=True)
class Wanted:
    """Which band of a file that has several.

    `band` is the user's choice, by name or by number from 1. Without it, the band is the one whose name
    matches the first of `patterns` that matches any. Failing that, `place` is its number and the count of
    bands in a file that keeps this quantity by custom. `cure` says how to choose.
    """

    band: str | int | None = None
    patterns: Sequence[str] = ()
    place: tuple[int, int] | None = None
    cure: str = "Save the one that is meant in a file of its own."

    def among(self, path: Path, names: Sequence[str], default: int | None = None) -> int:
        """Its index. `default` is where the format keeps its values, as opposed to their amplitude."""
        if self.band is not None:
            for choices in (names, [name.rpartition("/")[2] for name in names], range(1, len(names) + 1)):
                if (texts := list(map(str, choices))).count(str(self.band)) == 1:
                    return texts.index(str(self.band))
            raise InputError(f"{path} has no band {self.band}. It holds {some(names, 20)}. {self.cure}")
        if len(names) == 1:
            return 0
        for pattern in self.patterns:
            found = [n for n, name in enumerate(names) if re.search(pattern, name.rpartition("/")[2], re.I)]
            if len(found) == 1:
                return found[0]
            if found:
                break
        if self.place and self.place[1] == len(names):
            return self.place[0] - 1
        if default is None or self.place:
            raise InputError(f"{path} holds {len(names)} bands: {some(names, 20)}. {self.cure}")
        return default


@dataclass(frozen=True)
class Raster:
    """A band that is read on demand.

    Attributes
    ----------
    band
        Its name, or "" if the file has no other.
    shape
        Rows and columns.
    affine
        The 2 x 3 matrix from (column, row, 1) to the x and y of that pixel's centre, in `crs`.
    read
        Given slices of rows and of columns, it returns their values as float32, with NaN where the file
        declares that there is none.
    """

    path: Path
    band: str
    shape: tuple[int, int]
    affine: Array
    crs: CRS
    read: Callable[[slice, slice], Array]
    stated: Stated = Stated()

    def coordinates(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """x and y in its own system. Rows and columns may be fractional."""
        x, y = (across * columns + down * rows + first for across, down, first in self.affine)
        return x, y

    def geographic(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Longitude and latitude."""
        return _transformed(self.crs, WGS84, x, y)

    def on_grid_of(self, other: "Raster") -> bool:
        corners = np.array([[0, 0, 1], [self.shape[1], self.shape[0], 1]]).T
        near = np.abs((self.affine - other.affine) @ corners).max() < 0.01 * np.abs(self.affine[:, :2]).max()
        return self.shape == other.shape and self.crs == other.crs and bool(near)

    def at(self, x: Array, y: Array, crs: CRS = WGS84) -> Array:
        """The values of the pixels that hold these points; NaN outside the raster."""
        x, y = _transformed(crs, self.crs, x, y)
        if self.crs.is_geographic:
            middle = self.affine[0] @ [self.shape[1] / 2, self.shape[0] / 2, 1]
            x = (x - middle + 180) % 360 - 180 + middle
        x, y = x - self.affine[0, 2], y - self.affine[1, 2]
        columns, rows = (np.rint(a * x + b * y) for a, b in np.linalg.inv(self.affine[:, :2]))
        inside = (rows >= 0) & (rows < self.shape[0]) & (columns >= 0) & (columns < self.shape[1])
        values = np.full(inside.shape, np.nan, np.float32)
        if not inside.any():
            return values
        rows, columns = rows[inside].astype(int), columns[inside].astype(int)
        across, found = slice(columns.min(), columns.max() + 1), np.empty(len(rows), np.float32)
        for strip in strips(slice(rows.min(), rows.max() + 1), across):
            if (own := (rows >= strip.start) & (rows < strip.stop)).any():
                found[own] = self.read(strip, across)[rows[own] - strip.start, columns[own] - across.start]
        values[inside] = found
        return values


def strips(rows: slice, columns: slice, multiple: int = 1) -> Iterator[slice]:
    """A window's rows in parts that are small enough to hold. Their height is a `multiple`."""
    step = max(1, _PIXELS_AT_ONCE // (columns.stop - columns.start) // multiple) * multiple
    return (slice(start, min(start + step, rows.stop)) for start in range(rows.start, rows.stop, step))


def unpacked(stored: Array, empty: Sequence[float] = (), scale: float = 1.0, offset: float = 0.0) -> Array:
    """Stored numbers as float32, with NaN for those that mark an `empty` pixel or are not finite."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = stored.astype(np.float32)
        gaps = np.isin(values, np.array(empty, np.float32)) | ~np.isfinite(values)
        if (scale, offset) != (1, 0):
            values = values * np.float32(scale) + np.float32(offset)
    values[gaps] = np.nan
    return values


def could_be_degrees(x: Sequence[float], y: Sequence[float]) -> bool:
    """Given the ends of a grid that names no projection. If they are not, it will lie far from the event."""
    return bool(np.abs(y).max() <= 90.5 and np.ptp(x) <= 362 and np.abs(x).max() <= 540)


def unit_named(text: str | None) -> str | None:
    """As `Stated.unit` has it."""
    return "rate" if _RATE.search(text or "") else _UNITS.get(fold(text or ""))


def radar_wavelength_m(text: object) -> float | None:
    """None unless it is one, from Ka band to P band: files of offsets often hold a dummy."""
    try:
        return length if 0.005 < (length := float(str(text))) < 1 else None
    except ValueError:
        return None


def not_geocoded(path: Path, sign: str) -> InputError:
    return InputError(
        f"{path} {sign}, so it seems to be in radar coordinates. Geocode it. If it is a map already, save it "
        "with its coordinate system, as `gdal_translate -a_srs` does."
    )


def wrapped(path: Path, sign: str) -> InputError:
    return InputError(f"{path} {sign}, so it is wrapped phase. Give the unwrapped interferogram.")


def damaged(path: Path, error: BaseException) -> InputError:
    return InputError(f"{path} cannot be read as a raster ({error}). Download or export it again.")


def _transformed(source: CRS, target: CRS, x: Array, y: Array) -> tuple[Array, Array]:
    if source == target:
        return x, y
    x, y = Transformer.from_crs(source, target, always_xy=True).transform(x, y)
    # A point that a projection cannot hold comes back infinite.
    return np.where(np.isfinite(x), x, np.nan), np.where(np.isfinite(y), y, np.nan)
