"""MintPy's HDF5: a time series, a stack of interferograms, a step, a mask, or the geometry.

MintPy defines the signs: displacement is positive towards the satellite, and phase away from it.
"""

import re
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError, some
from faultvolume.formats.hdf5 import open_hdf5
from faultvolume.formats.rasters import roipac
from faultvolume.formats.rasters.netcdf import text_of
from faultvolume.formats.rasters.raster import Raster, Wanted, damaged, unpacked, wrapped

_DISPLACEMENT = re.compile(r"timeseries|displacement|step\d[\dT]*")


def is_mintpy(file: h5py.File) -> bool:
    return {"WIDTH", "LENGTH"} <= set(file.attrs) or "X_FIRST" in file.attrs


def open_mintpy(path: Path, wanted: Wanted) -> Raster:
    """The band of a time series or a stack is two dates, as in 20190704_20190716."""
    with open_hdf5(path) as file:
        keys = {key: text_of(value) for key, value in file.attrs.items()}
        affine, crs = roipac.georeference(path, keys)
        names = [name for name, each in file.items() if getattr(each, "ndim", 0) > 1 and name != "date"]
        if not names:
            raise damaged(path, ValueError("it holds no map"))
        pair = str(wanted.band) if re.fullmatch(r"\d{8}(T\d+)?[_-]\d{8}(T\d+)?", str(wanted.band)) else None
        name = names[replace(wanted, band=None if pair else wanted.band).among(path, names)]
        if name == "wrapPhase" or file[name].dtype.kind == "c":
            raise wrapped(path, f"has {name}")
        shape, band, layers = file[name].shape[-2:], name, list[tuple[int, ...]]([()])
        if file[name].ndim == 3:
            pair, layers = _dated(path, file, name, pair)
            band = f"{name} {pair}"

    def read(rows: slice, columns: slice) -> Array:
        try:
            with open_hdf5(path) as file:
                parts = [file[name][(*layer, rows, columns)] for layer in layers]
        except OSError as error:
            raise damaged(path, error) from error
        # A time series is all zero on its reference date, even where zero marks an empty pixel.
        empty = [mark for mark in roipac.empty_values(keys) if mark or len(parts) == 1]
        last, *first = (unpacked(part, empty) for part in parts)
        return last - first[0] if first else last

    stated = replace(roipac.stated(keys), convention="isce")
    if name.startswith("unwrapPhase"):
        stated = replace(stated, unit="rad", positive="away")
    elif _DISPLACEMENT.fullmatch(name):
        # A step shares its file, and so the file's unit, with the velocity.
        unit = stated.unit if stated.unit in ("cm", "mm") else "m"
        stated = replace(stated, unit=unit, positive="towards") if stated.unit != "rad" else stated
    elif len(names) > 1:
        stated = replace(stated, unit="rate" if name.startswith("velocity") else None)
    return Raster(path, band, shape, affine, crs, read, stated)


def _dated(path: Path, file: h5py.File, name: str, pair: str | None) -> tuple[str, list[tuple[int, ...]]]:
    """The pair of dates, and its layer of a stack; or the later and the earlier layer of a time series."""
    dates = np.char.decode(file["date"][()].astype("S"))
    if dates.ndim == 2:
        held = ["_".join(each) for each in dates]
        chosen = pair.replace("-", "_") if pair else held[0] if len(held) == 1 else ""
        if chosen in held:
            return chosen, [(held.index(chosen),)]
    else:
        held = dates.tolist()
        ends = sorted(re.split("[_-]", pair) if pair else held)
        if len(ends) == len(set(ends) & set(held)) == 2:
            return "_".join(ends), [(held.index(each),) for each in ends[::-1]]
    example = held[0] if dates.ndim == 2 else f"{held[0]}_{held[-1]}"
    raise InputError(
        f"{path}: {name} has the dates {some(held, 30)}. Give the track two of them that span the "
        f'earthquake, as in `band: "{example}"`.'
    )
