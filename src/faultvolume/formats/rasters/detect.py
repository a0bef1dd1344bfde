"""Tell a raster's format by its content, or by that of the header beside it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from faultvolume.errors import InputError
from faultvolume.formats.hdf5 import open_hdf5
from faultvolume.formats.rasters.geotiff import open_geotiff
from faultvolume.formats.rasters.mintpy import is_mintpy, open_mintpy
from faultvolume.formats.rasters.netcdf import has_grid, open_netcdf
from faultvolume.formats.rasters.raster import Raster, Wanted, damaged
from faultvolume.formats.rasters.roipac import open_binary

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_HDF5, _CLASSIC = b"\x89HDF", b"CDF\x01 CDF\x02 CDF\x05".split()
_Opener = Callable[[Path, Wanted], Raster]


def is_raster(path: Path) -> bool:
    """Whether it is in a format of rasters. A header, such as a .rsc, is not itself one."""
    try:
        opener = _opener(path)
        return has_grid(path) if opener is open_netcdf else opener is not None
    except (OSError, InputError):
        return False


def is_table(path: Path) -> bool:
    """Whether to read it as a table: it is text or a workbook, and not even a damaged raster."""
    start = _start(path)
    if start.startswith((b"PK", b"\xd0\xcf", b"\xff\xfe", b"\xfe\xff", b"\x1f\x8b")) and not is_raster(path):
        return True
    return not (b"\0" in start or start.startswith(_HDF5) or is_raster(path))


def open_raster(path: Path, wanted: Wanted | None = None) -> Raster:
    """One band of a raster in any format. None of its pixels is read yet."""
    try:
        if opener := _opener(path):
            return opener(path, wanted or Wanted())
    except (OSError, KeyError) as error:
        raise damaged(path, error) from error
    raise InputError(
        f"{path} is not GeoTIFF, NetCDF or MintPy's HDF5, and has no header beside it. If it is a bare "
        f"binary, add {path.name}.rsc with WIDTH, FILE_LENGTH, X_FIRST, Y_FIRST, X_STEP and Y_STEP."
    )


def _opener(path: Path) -> _Opener | None:
    start = _start(path)
    if start.startswith(_TIFF):
        return open_geotiff
    if start[:4] in _CLASSIC:
        return open_netcdf
    if start.startswith(_HDF5):
        with open_hdf5(path) as file:
            return open_mintpy if is_mintpy(file) else open_netcdf
    if (header := path.with_name(f"{path.name}.rsc")).is_file():
        return lambda path, wanted: open_binary(path, header, wanted)
    if b"<imageFile" in _start(path.with_name(f"{path.name}.xml")):
        return partial(open_geotiff, driver="ISCE")
    headers = path.with_name(f"{path.name}.hdr"), path.with_suffix(".hdr")
    is_text = start.decode("latin-1").translate(dict.fromkeys(b"\t\r\n")).isprintable() and start.isascii()
    if not is_text and any(_start(each).startswith(b"ENVI") for each in headers):
        return partial(open_geotiff, driver="ENVI")
    return None


def _start(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(4096)
