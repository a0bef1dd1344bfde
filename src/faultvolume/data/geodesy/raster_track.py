"""A track that is a raster: its values in metres, cleaned and downsampled, with its noise."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from faultvolume.arrays import Array
from faultvolume.data.geodesy.dataset import SHOWN_SHARE, centres
from faultvolume.data.geodesy.looks import Look
from faultvolume.data.geodesy.noise import FEWEST_FOR_NOISE, measure_noise
from faultvolume.data.geodesy.outliers import outliers
from faultvolume.data.geodesy.pixels import (
    Pixels,
    check_unwrapped,
    fill_values,
    read_pixels,
    sample_of,
    window_near,
)
from faultvolume.data.geodesy.quadtree import downsample, thin
from faultvolume.data.geodesy.track import FEWEST_POINTS, Samples, Track, on_grid, sign_line
from faultvolume.data.geodesy.track_settings import SENSES
from faultvolume.errors import InputError, some
from faultvolume.formats.rasters.detect import open_raster
from faultvolume.formats.rasters.raster import Raster, Wanted
from faultvolume.formats.tables.columns import METRES
from faultvolume.model.frame import LocalFrame
from faultvolume.model.mesh import Box

# The side of the copy that is kept for figures, in pixels.
IMAGE_PIXELS = 160
# No earthquake has moved the ground this far.
_LARGEST_M = 80.0
_VALUES = (r"^unwrap(ped)?_?phase$", r"^(timeseries|displacement)$", r"^step\d[\dT]*$", r"^unw|^los$|disp")
_WAVELENGTH = "wavelength_m: 0.05547  # Sentinel-1; ALOS-2 has 0.229 to 0.243"


def sample_raster(
    track: Track, frame: LocalFrame, box: Box, missing_values: Sequence[float] | None, notes: list[str]
) -> Samples:
    """Read, mask, clean and downsample a raster. `notes` gains what was done to it."""
    keys, name = track.keys, track.path.name
    if keys.columns:
        raise InputError(f"{track.path} is a raster, and has no columns. Remove that key from its entry.")
    patterns = _VALUES if keys.measures == "los" else (f"^{keys.measures}",)
    raster = open_raster(track.path, Wanted(keys.band, patterns, cure="Give its track one, as in `band: 1`."))
    window = window_near(raster, track, frame, box)
    sample = sample_of(raster, window)
    fills = fill_values(sample, missing_values)
    sample = sample[~np.isin(sample, np.array(fills, np.float32))]
    _check_enough(track, len(sample))
    check_unwrapped(raster, sample)
    look = Look(track, raster.stated.looks)
    to_metres = _scale(track, raster, look, notes)
    if (large_m := np.quantile(np.abs(sample - np.median(sample)), 0.9) * abs(to_metres)) > _LARGEST_M:
        raise InputError(
            f"{track.path}: a tenth of its offsets pass {large_m:.3g} m. Check its unit, and list any value "
            "that marks empty pixels in geodesy.missing_values."
        )

    pixels = read_pixels(raster, window, fills, track)
    wild = outliers(pixels.values)
    down, across = (np.isfinite(pixels.values) & ~wild).nonzero()
    _check_enough(track, len(down))
    x, y = raster.coordinates(pixels.rows[down], pixels.columns[across])
    longitude, latitude = raster.geographic(x, y)
    vectors = look.directions(longitude, latitude)
    places_km = np.column_stack(frame.to_local(longitude, latitude))
    used = np.flatnonzero(np.isfinite(vectors[:, 0] + places_km[:, 0]))
    _check_enough(track, len(used))
    places_km, values_m = places_km[used], to_metres * pixels.values[down, across][used].astype(float)

    steps_km = _steps_km(raster, frame, pixels)
    if len(used) >= FEWEST_FOR_NOISE:
        noise = measure_noise(places_km, values_m, box)
        at, medians_m, sigma_m = downsample(
            places_km, values_m, abs(np.linalg.det(steps_km)), noise, box, track.most_points
        )
    else:
        noise, at = None, thin(places_km[:, 0], places_km[:, 1], values_m, box, track.most_points)
        medians_m, sigma_m = values_m[at], np.full(len(at), track.assumed_sigma_m)
    rows = used[at]
    if keys.measures in ("east", "north") and raster.crs.is_projected:
        directions = _along_axis(raster, frame, x[rows], y[rows], keys.measures)
    else:
        directions = on_grid(frame, longitude[rows], latitude[rows], vectors[rows])

    if (part := tuple(each.stop - each.start for each in window)) != raster.shape:
        notes.append(f"{name}: only the {part[0]:,} rows and {part[1]:,} columns near the box are read.")
    if pixels.filled:
        marks = some(f"{mark:g}" for mark in fills)
        cure = " Set geodesy.missing_values to [] if they are real." * (missing_values is None)
        notes.append(f"{name}: {pixels.filled:,} pixels that hold {marks} are read as empty.{cure}")
    notes.append(f"{name}: {_account(pixels, int(wild.sum()), len(down) - len(used))}.")
    errors = noise or f"they are too few to show their noise, so each has {track.assumed_sigma_m:g} m"
    notes.append(f"{name}: track {track.name} uses {len(at)} points for {len(used):,} pixels; {errors}.")
    image = _image(places_km, values_m, places_km[at], box, float(np.linalg.norm(steps_km)))
    return Samples(places_km[at], directions, medians_m, sigma_m, noise, *image)


def _check_enough(track: Track, count: int) -> None:
    if count < FEWEST_POINTS:
        raise InputError(
            f"{track.path} has {count} usable pixels near the earthquake, and needs {FEWEST_POINTS}. "
            "Check that it, and any mask and geometry, cover the area; or lower mask_below."
        )


def _scale(track: Track, raster: Raster, look: Look, notes: list[str]) -> float:
    """From the file's values to metres in our own sense. The track's keys come first, then the file."""
    keys, stated, senses = track.keys, raster.stated, SENSES[track.keys.measures]
    if stated.unit == "rate" and not keys.unit:
        raise InputError(
            f"{track.path} holds a velocity. Give the earthquake's displacement: an interferogram, a step, "
            "or two dates of a time series."
        )
    unit = keys.unit or stated.unit or track.shared.unit
    wavelength_m = keys.wavelength_m or stated.wavelength_m
    signs = (keys.positive, stated.positive, track.shared.positive)
    positive = next((each for each in signs if each in senses), None)
    lines = {}
    if not unit or (unit == "rad" and keys.measures != "los"):
        lines["its unit"] = "unit: m  # or cm, mm" + "; rad for phase" * (keys.measures == "los")
        if keys.measures == "los" and not wavelength_m:
            lines["its unit"] += f"\n# {_WAVELENGTH}"
    elif unit == "rad" and not wavelength_m:
        lines["the radar's wavelength"] = _WAVELENGTH
    if not positive:
        lines |= sign_line(keys.measures)
    if lines := lines | look.unsettled():
        raise track.unsettled(lines)
    for key in ("unit", "positive", "wavelength_m"):
        if (ours := getattr(keys, key)) and (own := getattr(stated, key)) and ours != own:
            notes.append(f"{track.path.name}: the config's {key}, {ours}, replaces the file's, {own}.")
    metres = (wavelength_m or 0) / (4 * np.pi) if unit == "rad" else METRES[unit or ""]
    band = f"{raster.band} of " * bool(raster.band)
    read_as = f"phase at a wavelength of {wavelength_m:g} m" if unit == "rad" else unit
    notes.append(
        f"{track.path.name}: {'band ' * bool(band)}{band}{raster.shape[0]:,} rows by {raster.shape[1]:,} "
        f"columns, read as {read_as}, positive {positive}."
    )
    return metres if positive == senses[0] else -metres


def _account(pixels: Pixels, wild: int, blind: int) -> str:
    parts = [f"the mask leaves out {pixels.masked:,} pixels"] * bool(pixels.masked)
    if pixels.factor > 1:
        parts.append(f"each {pixels.factor} by {pixels.factor} pixels become one, their median")
    parts.append(f"{wild:,} outliers are left out" + f", and {blind:,} pixels with no geometry" * bool(blind))
    return "; ".join(parts)


def _steps_km(raster: Raster, frame: LocalFrame, pixels: Pixels) -> Array:
    """North and east from one pixel to the next: (along a column or a row, 2)."""
    rows = np.median(pixels.rows) + pixels.factor * np.array([0, 1, 0])
    columns = np.median(pixels.columns) + pixels.factor * np.array([0, 0, 1])
    places = np.column_stack(frame.to_local(*raster.geographic(*raster.coordinates(rows, columns))))
    return places[1:] - places[0]


def _along_axis(raster: Raster, frame: LocalFrame, x: Array, y: Array, axis: str) -> Array:
    """Images are correlated along the axes of their projection, which are turned from east and north."""
    here = np.array(frame.to_local(*raster.geographic(x, y)))
    step = np.array(frame.to_local(*raster.geographic(x + (axis == "east"), y + (axis == "north")))) - here
    return np.pad((step / np.linalg.norm(step, axis=0)).T, ((0, 0), (0, 1)))


def _image(
    places_km: Array, values_m: Array, points_km: Array, box: Box, pixel_km: float
) -> tuple[Array, Array]:
    """A square that holds the box and most of the fitted points, and its edges. `pixel_km` is a diagonal."""
    middle = np.array(box.to_map(box.edges[0].mean(), box.edges[1].mean()))
    reach_km = max(
        np.hypot(np.ptp(box.across_km), np.ptp(box.along_km)),
        1.3 * np.quantile(np.abs(points_km - middle).max(axis=1), SHOWN_SHARE),
    )
    low = np.maximum(places_km.min(axis=0) - pixel_km / 2, middle - reach_km)
    high = np.minimum(places_km.max(axis=0) + pixel_km / 2, middle + reach_km)
    side_km = (high - low).max()
    south, west = (low + high - side_km) / 2
    extent_km = np.array([west, west + side_km, south, south + side_km])
    # A weighted mean serves both a raster that is finer than the image, and one that is coarser.
    radius_km = max(pixel_km, side_km / IMAGE_PIXELS)
    tree = KDTree(places_km, balanced_tree=False, compact_nodes=False)
    distance_km, nearest = tree.query(centres(extent_km, IMAGE_PIXELS), 16, distance_upper_bound=radius_km)
    weights = np.maximum(1 - distance_km / radius_km, 0) ** 2
    total = np.where(distance_km[..., 0] < 0.51 * radius_km, weights.sum(axis=2), np.nan)
    return (np.sum(weights * np.append(values_m, 0)[nearest], axis=2) / total).astype(np.float32), extent_km
