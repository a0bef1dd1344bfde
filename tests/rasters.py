"""Write one map in every format of rasters, each as its own specification lays it out.

A map's rows run from north to south, and NaN is an empty pixel.
"""

from dataclasses import dataclass

import h5py
import numpy as np
import rasterio
from scipy.io import netcdf_file


@dataclass(frozen=True)
class Grid:
    """`west` and `north` are the outer edges."""

    west: float
    north: float
    step: float
    shape: tuple[int, int]
    epsg: int = 4326

    @property
    def x(self):
        return self.west + self.step * (np.arange(self.shape[1]) + 0.5)

    @property
    def y(self):
        return self.north - self.step * (np.arange(self.shape[0]) + 0.5)

    def keys(self):
        corner = {"X_FIRST": self.west, "Y_FIRST": self.north, "X_STEP": self.step, "Y_STEP": -self.step}
        return {"WIDTH": self.shape[1], "EPSG": self.epsg, **corner}


def geotiff(path, grid, *bands, dtype="float32", driver="GTiff", names=(), scale=1.0, **profile):
    height, width = grid.shape
    profile = {
        "crs": f"EPSG:{grid.epsg}",
        "transform": rasterio.Affine(grid.step, 0, grid.west, 0, -grid.step, grid.north),
    } | profile
    with rasterio.open(path, "w", driver, width, height, len(bands), dtype=dtype, **profile) as file:
        file.write(np.array(bands).astype(dtype))
        if scale != 1:
            file.scales = [scale] * len(bands)
        if names:
            file.descriptions = names
    return path


def packed_geotiff(path, grid, values):
    counts = np.nan_to_num(np.round(values * 1e4), nan=-32768)
    return geotiff(path, grid, counts, dtype="int16", nodata=-32768, scale=1e-4, compress="lzw", tiled=True)


def gmt_classic(path, grid, values, **attributes):
    """Rows run from south to north."""
    with netcdf_file(path, "w") as file:
        for name, axis in (("lat", grid.y[::-1]), ("lon", grid.x)):
            file.createDimension(name, len(axis))
            file.createVariable(name, "d", (name,))[:] = axis
        z = file.createVariable("z", "f", ("lat", "lon"))
        z[:], z._FillValue = np.nan_to_num(values[::-1], nan=-9e33), np.float32(-9e33)
        for key, value in attributes.items():
            setattr(z, key, value)
    return path


def gmt_old(path, grid, values):
    """One long row, registered by pixel."""
    height, width = grid.shape
    with netcdf_file(path, "w") as file:
        file.createDimension("side", 2)
        file.createDimension("xysize", values.size)
        file.createVariable("x_range", "d", ("side",))[:] = grid.west, grid.west + width * grid.step
        file.createVariable("y_range", "d", ("side",))[:] = grid.north - height * grid.step, grid.north
        file.createVariable("spacing", "d", ("side",))[:] = grid.step, grid.step
        file.createVariable("dimension", "i", ("side",))[:] = width, height
        z = file.createVariable("z", "f", ("xysize",))
        z[:], z.node_offset = values.ravel(), 1
    return path


def netcdf4(path, grid, values, turned=False):
    with h5py.File(path, "w") as file:
        z = file.create_dataset("z", data=values.T if turned else values, dtype="f4", compression="gzip")
        for axis, name in zip(z.dims, "xy" if turned else "yx", strict=True):
            file[name] = getattr(grid, name)
            file[name].make_scale(name)
            axis.attach_scale(file[name])
        if grid.epsg != 4326:
            z.attrs["grid_mapping"], file["crs"] = "crs", 0
            file["crs"].attrs["crs_wkt"] = rasterio.CRS.from_epsg(grid.epsg).to_wkt()
    return path


def mintpy(path, grid, keys=None, **datasets):
    with h5py.File(path, "w") as file:
        for key, value in (grid.keys() | {"LENGTH": grid.shape[0]} | (keys or {})).items():
            file.attrs[key] = str(value)
        for name, values in datasets.items():
            file[name] = np.array(values, "S" if name == "date" else "f4")
    return path


def time_series(path, grid, values):
    return mintpy(path, grid, timeseries=[np.zeros(grid.shape), values], date=["20190704", "20190716"])


def binary(path, grid, *bands, dtype="<f4", **keys):
    """Bands alternate row by row."""
    np.stack(bands, axis=1).astype(dtype).tofile(path)
    keys = grid.keys() | {"FILE_LENGTH": grid.shape[0]} | keys
    path.with_name(f"{path.name}.rsc").write_text("".join(f"{key}  {value}\n" for key, value in keys.items()))
    return path


WRITERS = {
    "geotiff": geotiff,
    "packed_geotiff": packed_geotiff,
    "geotiff_with_no_projection": lambda *given: geotiff(*given, crs=None),
    "envi": lambda *given: geotiff(*given, driver="ENVI"),
    "isce": lambda path, grid, values: geotiff(path, grid, np.ones(grid.shape), values, driver="ISCE"),
    "gmt_classic": gmt_classic,
    "gmt_old": gmt_old,
    "netcdf4": netcdf4,
    "netcdf4_by_columns": lambda *given: netcdf4(*given, turned=True),
    "time_series": time_series,
    "binary": binary,
    "big_endian": lambda *given: binary(*given, dtype=">f4"),
    "roi_pac": lambda path, grid, values: binary(path, grid, np.ones(grid.shape), values),
}
