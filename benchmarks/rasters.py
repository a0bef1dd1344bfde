"""A synthetic interferogram of 100 million pixels, with its coherence, from the files to 300 points.

Both are compressed GeoTIFFs in tiles. Each size is read in a process of its own, whose peak memory is taken.
"""

import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import rasterio

from faultvolume.arrays import Array
from faultvolume.data.geodesy.reading import read_geodesy
from faultvolume.data.geodesy.settings import GeodesySettings
from faultvolume.model.frame import LocalFrame
from faultvolume.model.mesh import Box

THREADS = 1
MOST_GB = 2
SIDES = (2500, 5000, 10_000)
WIDTH_KM, NOISE_M, TILE = 200.0, 0.02, 512
# The middle of a UTM zone, where its axes are those of the study's map.
FRAME, EPSG, MIDDLE_M = LocalFrame(21.0, 0.0), 32634, (5e5, 0.0)
BOX = Box(0, 90, np.array([-5.0, 5]), np.linspace(-30, 30, 7), np.linspace(0, 15, 4))


def offset_m(north_km: Array, east_km: Array) -> Array:
    """A jump of 2 m at a trace."""
    return np.sign(east_km) * np.exp(-((north_km / 25) ** 2) - np.abs(east_km) / 15)


def write(folder: Path, side: int) -> None:
    random, step_km = np.random.default_rng(0), WIDTH_KM / side
    axis_km = (np.arange(side) + 0.5) * step_km - WIDTH_KM / 2
    west, north = MIDDLE_M[0] - 500 * WIDTH_KM, MIDDLE_M[1] + 500 * WIDTH_KM
    transform = rasterio.Affine(1e3 * step_km, 0, west, 0, -1e3 * step_km, north)
    grid = ("w", "GTiff", side, side, 1, f"EPSG:{EPSG}", transform)
    tiles = {"tiled": True, "blockxsize": TILE, "blockysize": TILE, "compress": "deflate", "zlevel": 1}
    with (
        rasterio.open(folder / "los.tif", *grid, "float32", **tiles) as los,
        rasterio.open(folder / "coherence.tif", *grid, "uint8", **tiles) as coherence,
    ):
        for row in range(0, side, TILE):
            values = offset_m(-axis_km[row : row + TILE, None], axis_km)
            values += random.normal(0, NOISE_M, values.shape) + 50 * (random.random(values.shape) < 0.01)
            window = (row, row + len(values)), (0, side)
            los.write(values.astype(np.float32), 1, window=window)
            coherence.write(random.integers(50, 255, values.shape, np.uint8), 1, window=window)


def read(folder: Path) -> tuple[float, float]:
    """Processor seconds, and peak GB."""
    track = {"file": "-", "unit": "m", "positive": "towards", "mask": "-", "mask_below": 75}
    geometry = {"looks": "right", "geometry": {"incidence_deg": 39, "heading_deg": -12}}
    settings = GeodesySettings.model_validate({"insar": [track | geometry]}).model_dump()
    files = {
        "geodesy.insar[1].file": [folder / "los.tif"],
        "geodesy.insar[1].mask": [folder / "coherence.tif"],
    }
    started = time.process_time()
    geodesy = read_geodesy(files, settings, FRAME, BOX)
    seconds = time.process_time() - started
    if (error_m := np.abs(geodesy.values_m - offset_m(*geodesy.position_km[:, 0].T)).max()) > NOISE_M:
        raise RuntimeError(f"a point is wrong by {error_m:.3f} m")
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def run() -> dict[str, object]:
    found = []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for side in SIDES:
            with tempfile.TemporaryDirectory() as scratch:
                pool.submit(write, Path(scratch), side).result()
                found.append(pool.submit(read, Path(scratch)).result())
    seconds, peaks_gb = zip(*found, strict=True)
    if max(peaks_gb) > MOST_GB:
        raise RuntimeError(f"it took {max(peaks_gb):.1f} GB, of {MOST_GB} allowed")
    return {
        "ours_s": seconds[-1],
        "baseline_s": seconds[-2] * (SIDES[-1] / SIDES[-2]) ** 2,
        "baseline": "four rasters of a quarter of the pixels",
        "pixels": [side**2 for side in SIDES],
        "seconds": seconds,
        "peak_gb": peaks_gb,
    }
