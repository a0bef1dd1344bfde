"""GeoTIFF, through rasterio. Binaries with ISCE's .xml or ENVI's .hdr are read in the same way."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from faultvolume.arrays import Array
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

# GDAL would otherwise keep a twentieth of the machine's memory.
_CACHE_BYTES = 2**26


def open_geotiff(path: Path, wanted: Wanted, driver: str = "GTiff") -> Raster:
    """`driver` is GDAL's name for the format. No other is tried."""
    with _opened(path, driver) as file:
        bands = [n for n, use in enumerate(file.colorinterp) if use.name != "alpha"]
        if {"red", "palette"} & {use.name for use in file.colorinterp} and file.dtypes[0] == "uint8":
            raise damaged(path, ValueError("it is a picture in colours, and holds no measurements"))
        names = [file.descriptions[n] or str(n + 1) for n in bands]
        # ISCE keeps the amplitude first.
        band = bands[chosen := wanted.among(path, names, 1 if driver == "ISCE" and len(names) == 2 else None)]
        if "complex" in file.dtypes[band]:
            raise wrapped(path, "holds complex numbers")
        if file.transform.is_identity or file.transform.is_degenerate:
            raise not_geocoded(path, "has no map coordinates")
        tags = {key.lower(): value for key, value in (file.tags() | file.tags(band + 1)).items()}
        stated = Stated(
            unit_named(file.units[band] or tags.get("units") or tags.get("unit")),
            wavelength_m=radar_wavelength_m(tags.get("wavelength")),
            convention="isce" if driver == "ISCE" else None,
        )
        corners = np.reshape(tuple(file.transform)[:6], (2, 3))
        if not (file.crs or could_be_degrees(file.bounds[::2], file.bounds[1::2])):
            raise not_geocoded(path, "has coordinates that are not in degrees, and names no projection")
        crs = CRS.from_wkt(file.crs.to_wkt()) if file.crs else WGS84
        shape, packing = file.shape, (file.scales[band], file.offsets[band])
    if not (crs.is_geographic or crs.is_projected):
        raise not_geocoded(path, "has no map coordinates")

    def read(rows: slice, columns: slice) -> Array:
        with _opened(path, driver) as file:
            window = (rows.start, rows.stop), (columns.start, columns.stop)
            stored = file.read(band + 1, window=window, masked=True)
        return np.where(np.ma.getmaskarray(stored), np.float32("nan"), unpacked(stored.data, (), *packing))

    centres = corners @ [[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]]
    return Raster(path, names[chosen] if len(names) > 1 else "", shape, centres, crs, read, stated)


@contextmanager
def _opened(path: Path, driver: str) -> Iterator[Any]:
    import rasterio  # slow to import, and most studies have no raster

    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path.absolute(), driver=driver) as file:
                yield file
    except rasterio.errors.RasterioError as error:
        raise damaged(path, error.__cause__ or error) from error
