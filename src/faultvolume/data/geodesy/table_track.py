"""A track that is a table of points, thinned to a few hundred."""

from dataclasses import replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.geodesy.looks import LOOKS_LINE, Look, level_vectors, side_deg
from faultvolume.data.geodesy.noise import FEWEST_FOR_NOISE, measure_noise
from faultvolume.data.geodesy.quadtree import thin
from faultvolume.data.geodesy.surveys import FARTHEST_KM
from faultvolume.data.geodesy.track import FEWEST_POINTS, Samples, Track, on_grid, sign_line
from faultvolume.data.geodesy.track_settings import SENSES
from faultvolume.errors import InputError, gathered, refuse
from faultvolume.formats.tables.columns import (
    DEGREES,
    PLAIN,
    Column,
    Hints,
    offset_column,
    position_columns,
    sigma_column,
)
from faultvolume.formats.tables.table import Table, read_table
from faultvolume.model.frame import LocalFrame, unit_vector
from faultvolume.model.mesh import Box

_MOST_MB = 600
# The headings of the offsets, for each thing that a track may measure.
_HEADINGS = {
    "los": "los dlos ulos los_displacement los_disp los_offset displacement disp",
    "range": "range range_offset roff offset los displacement disp",
    "azimuth": "azimuth_offset azoff along_track mai offset azimuth los displacement disp",
    "east": "east ew de east_offset offset displacement disp",
    "north": "north ns dn north_offset offset displacement disp",
}


def _look_column(axis: str) -> Column:
    names = [f"{stem}{end}" for stem in ("look", "los", "unit", "l", "s", "u") for end in (axis, axis[0])]
    return Column(
        f"look_{axis}", " ".join([*names, f"{axis}_look", f"{axis[0]}los"]), PLAIN, False, blanks=True
    )


_LOOKS = [_look_column(axis) for axis in ("east", "north", "up")]


def _columns(measures: str) -> list[Column]:
    own = f"- los offset {measures}" if measures != "los" else "- los"
    return [
        *(replace(column, blanks=True) for column in position_columns()),
        offset_column(f"{measures}_m", _HEADINGS[measures]),
        *_LOOKS,
        Column("heading_deg", "heading heading_angle", DEGREES, required=False),
        Column("incidence_deg", "incidence incidence_angle inc inc_angle", DEGREES, required=False),
        # Empty pixels often have a sigma of zero.
        sigma_column("sigma_m", own, least_m=0.0),
    ]


def sample_table(track: Track, frame: LocalFrame, box: Box, hints: Hints, notes: list[str]) -> Samples:
    """Read a table of longitude, latitude and offset, and thin it. `notes` gains what was assumed.

    Its geometry is the track's in the config, or else that of its own columns.
    """
    path, keys, problems = track.path, track.keys, list[str]()
    if keys.unit == "rad" or keys.band is not None:
        raise InputError(f"{path} is a table, and `band` and `unit: rad` are for rasters. Remove that key.")
    hints = replace(hints, unit=keys.unit or hints.unit, headings=keys.columns or hints.headings)
    whole = read_table(path, _columns(keys.measures), hints, problems=problems, most_mb=_MOST_MB)
    notes += whole.notes
    key, senses, look = f"{keys.measures}_m", SENSES[keys.measures], Look(track)
    own_keys = [] if keys.geometry else _geometry_keys(whole, keys.measures)
    positive = next((each for each in (keys.positive, track.shared.positive) if each in senses), None)
    lines = {} if positive or keys.measures == "los" else sign_line(keys.measures)
    if lines := lines | ({} if own_keys else look.unsettled()):
        raise track.unsettled(lines)
    needed = [each for each in ("longitude", "latitude", key, *own_keys) if each in whole.headings]
    table = whole.only(~np.any([np.isnan(whole[each]) for each in needed], axis=0))
    if mask := track.mask():
        table = table.only(track.passes(mask.at(table["longitude"], table["latitude"])))
    if len(table) and not own_keys:
        vectors = look.directions(table["longitude"], table["latitude"])
        table, vectors = table.only(known := np.isfinite(vectors[:, 0])), vectors[known]
    if len(table) < FEWEST_POINTS:
        refuse([*problems, f"{path} has {len(table)} pixels with values. Give {FEWEST_POINTS} or more."])
    places_km = np.column_stack(frame.to_local(table["longitude"], table["latitude"]))
    with gathered(problems):
        _check_places(track, table, np.hypot(*places_km.T), box)
    problems += _zeros(table, key) if hints.missing_values is None else []
    problems += _row_problem(
        table, table["sigma_m"] == 0, "sigma is 0. Leave it blank, or give the real one."
    )
    if own_keys:
        with gathered(problems):
            vectors = _own_directions(table, own_keys, track, notes)
    refuse(problems)

    values = table[key] * (-1 if positive == senses[1] else 1)
    rows = thin(places_km[:, 0], places_km[:, 1], values, box, track.most_points)
    lost = "empty or masked" if mask else "empty"
    empty = f" {len(whole) - len(table):,} more are {lost}." if len(table) < len(whole) else ""
    notes.append(f"{path.name}: track {track.name} uses {len(rows)} of {len(table):,} pixels.{empty}")
    directions = on_grid(frame, table["longitude"][rows], table["latitude"][rows], vectors[rows])
    # Offsets differ too much in their noise for any one sigma to be assumed.
    if keys.measures != "los" and np.isnan(table["sigma_m"]).all() and len(table) >= FEWEST_FOR_NOISE:
        noise = measure_noise(places_km, values, box)
        notes.append(f"{path.name}: there are no sigmas; {noise}.")
        sigmas = noise.sigma_m(np.full(len(rows), noise.pixel_m))
        return Samples(places_km[rows], directions, values[rows], sigmas, noise)
    sigmas = _sigmas(table, rows, track.assumed_sigma_m, notes)
    return Samples(places_km[rows], directions, values[rows], sigmas, sign_is_assumed=not positive)


def _check_places(track: Track, table: Table, distance_km: Array, box: Box) -> None:
    track.check_near(distance_km.min(), box)
    cure = "Check the signs and order of longitude and latitude."
    refuse(
        _row_problem(
            table, ~(distance_km < FARTHEST_KM), f"the pixel is more than {FARTHEST_KM:g} km away. {cure}"
        )
    )


def _zeros(table: Table, key: str) -> list[str]:
    """A problem if exact zeros far outnumber any other value, as when a raster fills water with 0."""
    values = table[key]
    zeros = np.count_nonzero(values == 0)
    if zeros < max(5, len(values) / 1000):
        return []
    if zeros < 5 * np.unique(values[values != 0], return_counts=True)[1].max(initial=0):
        return []
    return [
        f"{table.path}: {zeros:,} offsets are exactly 0, which may mark empty pixels. "
        "Set geodesy.missing_values to [0] if it does, or to [] if they are real."
    ]


def _geometry_keys(table: Table, measures: str) -> list[str]:
    """The columns that give its directions. There are none for offsets that need none, or that lack them."""
    keys = [column.key for column in _LOOKS]
    has_vectors = set(keys) <= set(table.headings)
    if measures == "azimuth":
        return ["heading_deg"] if "heading_deg" in table.headings else keys * has_vectors
    if measures in ("east", "north"):
        return []
    return ["heading_deg", "incidence_deg"] if "incidence_deg" in table.headings and not has_vectors else keys


def _own_directions(table: Table, keys: list[str], track: Track, notes: list[str]) -> Array:
    """Unit vectors in east, true north and up, from the columns that `keys` name."""
    looks = track.keys.looks or track.shared.looks
    if lacking := [key for key in keys if key not in table.headings]:
        raise InputError(
            f"{table.path} has no column for {', '.join(lacking)}. Give look_east, look_north and look_up, "
            "or heading_deg and incidence_deg; or give its entry in geodesy.insar a geometry."
        )
    if keys == ["heading_deg"]:
        refuse(_heading_problems(table))
        return level_vectors(table["heading_deg"])
    look = _from_angles(table, looks) if len(keys) == 2 else _look_vectors(table, keys, notes)
    # A level vector is already the direction of flight.
    if track.keys.measures != "azimuth" or np.abs(look[:, 2]).max() < 0.1:
        return look
    if not looks:
        raise track.unsettled(LOOKS_LINE)
    return level_vectors(np.degrees(np.arctan2(look[:, 0], look[:, 1])) + side_deg(looks))


def _look_vectors(table: Table, keys: list[str], notes: list[str]) -> Array:
    look = np.column_stack([table[key] for key in keys])
    skewed = ~(np.abs(np.linalg.norm(look, axis=1) - 1) < 0.02)
    refuse(
        _row_problem(
            table, skewed, "the look vector's length is not 1. Give a unit vector, and check the columns."
        )
        + _row_problem(
            table,
            ~skewed & (look[:, 2] < -0.02),
            "the look vector points down. Reverse it to point at the satellite, and if the offsets are "
            "positive away from the satellite, set geodesy.insar_positive to away.",
        )
    )
    east, north, up = np.abs(look).mean(axis=0)
    if north > east and up > 0.2:
        notes.append(
            f"{table.path.name}: the look vector lies nearer north-south than east-west, which is rare "
            "for a satellite. Check that its columns are not swapped."
        )
    return look


def _heading_problems(table: Table) -> list[str]:
    heading = table["heading_deg"]
    problems = _row_problem(
        table,
        ~(np.abs(np.cos(np.radians(heading))) > np.sqrt(0.5)),
        "the heading is nearer east or west than north or south, so it may be the azimuth of the look. "
        "Give the direction of flight, clockwise from north, or else the look vector.",
    )
    if np.abs(heading).max() < 2 * np.pi:
        problems.append(f"{table.path}: the headings could be in radians. Give degrees, or the look vector.")
    return problems


def _from_angles(table: Table, looks: str | None) -> Array:
    incidence = table["incidence_deg"]
    problems = _row_problem(
        table,
        ~((incidence > 10) & (incidence < 70)),
        "the incidence is not from 10 to 70. Give it in degrees from the vertical.",
    ) + _heading_problems(table)
    if not looks:
        problems.append(
            f"{table.path}: heading and incidence do not say to which side the radar looks. "
            "Set geodesy.insar_looks to right, as for Sentinel-1, or left."
        )
    refuse(problems)
    return unit_vector(table["heading_deg"] - side_deg(looks), incidence - 90)[:, [1, 0, 2]]


def _row_problem(table: Table, wrong: Array, message: str) -> list[str]:
    """One message for the first `wrong` row, with a count of the others."""
    count = np.count_nonzero(wrong)
    rest = f" So it is in {count - 1:,} more rows." if count > 1 else ""
    return [f"{table.places[int(wrong.argmax())]}: {message}{rest}"] if count else []


def _sigmas(table: Table, rows: Array, assumed_m: float, notes: list[str]) -> Array:
    sigmas = table["sigma_m"]
    if np.isnan(sigmas).all():
        notes.append(f"{table.path.name}: there are no sigmas, so every pixel has {assumed_m:g} m.")
        return np.full(len(rows), assumed_m)
    if lacking := np.isnan(sigmas[rows]).sum():
        notes.append(f"{table.path.name}: {lacking} points have no sigma, and get the track's largest.")
    # A sigma from a time series falls to nothing at its reference pixel, which is no better than the rest.
    least = np.nanmedian(sigmas) / 3
    if raised := np.count_nonzero(sigmas[rows] < least):
        notes.append(
            f"{table.path.name}: {raised} sigmas are raised to a third of the median, {least:.2g} m."
        )
    return np.maximum(np.nan_to_num(sigmas[rows], nan=np.nanmax(sigmas)), least)
