"""InSAR: a table of line-of-sight offsets for each track, subsampled to a few hundred pixels."""

import heapq
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.geodesy.surveys import ASSUMED_SIGMA_M, FARTHEST_KM, Datum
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

# The pixels about a square's middle, of which the median is taken.
_NEIGHBOURS = 49
_SMALLEST_KM = 1e-3

_MOST_MB = 600
# The atmosphere makes neighbouring pixels err together, so a track counts as this many data at most.
_INDEPENDENT_POINTS = 50
# A ramp takes three, and several times that must be left to say anything.
_FEWEST_POINTS = 10
_NEAR_BOX_KM = 200.0
# A GNSS site is compared with a point this close.
_BESIDE_KM = 3.0


def _look_column(axis: str) -> Column:
    names = [f"{stem}{end}" for stem in ("look", "los", "unit", "l", "s", "u") for end in (axis, axis[0])]
    return Column(
        f"look_{axis}", " ".join([*names, f"{axis}_look", f"{axis[0]}los"]), PLAIN, False, blanks=True
    )


_LOOKS = [_look_column(axis) for axis in ("east", "north", "up")]
_COLUMNS = (
    *(replace(column, blanks=True) for column in position_columns()),
    offset_column("los_m", "los dlos ulos los_displacement los_disp los_offset displacement disp"),
    *_LOOKS,
    Column("heading_deg", "heading heading_angle", DEGREES, required=False),
    Column("incidence_deg", "incidence incidence_angle inc inc_angle", DEGREES, required=False),
    # Empty pixels often have a sigma of zero.
    sigma_column("sigma_m", "- los", least_m=0.0),
)


@dataclass(frozen=True)
class TrackReader:
    """Reads tracks for one study. The fields after `hints` are the config's `insar_` keys."""

    frame: LocalFrame
    box: Box
    hints: Hints
    points: int
    weight: float
    looks: str | None
    positive: str | None

    def read(self, path: Path, name: str, gnss: Sequence[Datum], notes: list[str]) -> list[Datum]:
        """Read one track, and subsample it.

        The atmosphere correlates neighbouring pixels, so the sigmas of n points are multiplied by
        sqrt(max(1, n / 50)). They are then divided by `weight`.

        Parameters
        ----------
        path : Path
            A table of longitude, latitude and offset, with look vectors or else heading and incidence.
        name : str
            The track's.
        gnss : sequence of Datum
            To check the sign of the offsets against. It may be empty.
        notes : list of str
            It gains what was assumed.

        Returns
        -------
        list of Datum
            At most `points`, in metres towards the satellite.
        """
        problems: list[str] = []
        whole = read_table(path, _COLUMNS, self.hints, problems=problems, most_mb=_MOST_MB)
        notes += whole.notes
        needed = [
            key for key in ("longitude", "latitude", "los_m", *_geometry_keys(whole)) if key in whole.headings
        ]
        table = whole.only(~np.any([np.isnan(whole[key]) for key in needed], axis=0))
        if len(table) < _FEWEST_POINTS:
            refuse([*problems, f"{path} has {len(table)} pixels with values. Give {_FEWEST_POINTS} or more."])
        north, east = self.frame.to_local(table["longitude"], table["latitude"])
        problems += self._misplaced(table, north, east) + self._zeros(table)
        problems += _row_problem(
            table, table["sigma_m"] == 0, "sigma is 0. Leave it blank, or give the real one."
        )
        with gathered(problems):
            look = self._look_vectors(table, notes)
        refuse(problems)

        rows = thin(north, east, table["los_m"], self.box, self.points)
        empty = f" {len(whole) - len(table):,} more are empty." if len(table) < len(whole) else ""
        notes.append(f"{path.name}: track {name} uses {len(rows)} of {len(table):,} pixels.{empty}")
        turn = np.exp(
            1j * np.radians(self.frame.true_north_deg(table["longitude"][rows], table["latitude"][rows]))
        )
        level = (look[rows, 1] + 1j * look[rows, 0]) * turn
        directions = np.column_stack([level.real, level.imag, look[rows, 2]])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        values = table["los_m"][rows] * (-1 if self.positive == "away" else 1)
        sigmas = _sigmas(table, rows, notes) * np.sqrt(max(1, len(rows) / _INDEPENDENT_POINTS)) / self.weight
        places = np.column_stack([north[rows], east[rows]])
        self._check_sign(path, places, directions, values, gnss, notes)
        return [
            Datum("insar", name, "los", value, sigma, (at, at), (direction, np.zeros(3)), True)
            for value, sigma, at, direction in zip(values, sigmas, places, directions, strict=True)
        ]

    def _misplaced(self, table: Table, north: Array, east: Array) -> list[str]:
        distance = np.hypot(north, east)
        cure = "Check the signs and order of longitude and latitude."
        if distance.min() > _NEAR_BOX_KM + np.abs(self.box.along_km).max():
            return [f"{table.path}: the nearest pixel is {distance.min():.0f} km from the epicentre. {cure}"]
        return _row_problem(
            table, ~(distance < FARTHEST_KM), f"the pixel is more than {FARTHEST_KM:g} km away. {cure}"
        )

    def _zeros(self, table: Table) -> list[str]:
        """A problem if exact zeros far outnumber any other value, as when a raster fills water with 0."""
        values = table["los_m"]
        zeros = np.count_nonzero(values == 0)
        if self.hints.missing_values is not None or zeros < max(5, len(values) / 1000):
            return []
        if zeros < 5 * np.unique(values[values != 0], return_counts=True)[1].max(initial=0):
            return []
        return [
            f"{table.path}: {zeros:,} offsets are exactly 0, which may mark empty pixels. "
            "Set geodesy.missing_values to [0] if it does, or to [] if they are real."
        ]

    def _look_vectors(self, table: Table, notes: list[str]) -> Array:
        """Unit vectors towards the satellite, in east, true north and up."""
        keys = _geometry_keys(table)
        if lacking := [key for key in keys if key not in table.headings]:
            raise InputError(
                f"{table.path} has no column for {', '.join(lacking)}. "
                "Give look_east, look_north and look_up, or heading_deg and incidence_deg."
            )
        if len(keys) == 2:
            return self._from_angles(table)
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

    def _from_angles(self, table: Table) -> Array:
        heading, incidence = table["heading_deg"], table["incidence_deg"]
        problems = _row_problem(
            table,
            ~((incidence > 10) & (incidence < 70)),
            "the incidence is not from 10 to 70. Give it in degrees from the vertical.",
        ) + _row_problem(
            table,
            ~(np.abs(np.cos(np.radians(heading))) > np.sqrt(0.5)),
            "the heading is nearer east or west than north or south, so it may be the azimuth of the look. "
            "Give the direction of flight, clockwise from north, or else the look vector.",
        )
        if np.abs(heading).max() < 2 * np.pi:
            problems.append(
                f"{table.path}: the headings could be in radians. Give degrees, or the look vector."
            )
        if not self.looks:
            problems.append(
                f"{table.path}: heading and incidence do not say to which side the radar looks. "
                "Set geodesy.insar_looks to right, as for Sentinel-1, or left."
            )
        refuse(problems)
        return unit_vector(heading + (-90 if self.looks == "right" else 90), incidence - 90)[:, [1, 0, 2]]

    def _check_sign(
        self,
        path: Path,
        places: Array,
        directions: Array,
        values: Array,
        gnss: Sequence[Datum],
        notes: list[str],
    ) -> None:
        """Correlate the offsets with GNSS. Processors differ in their sign, and only other data can tell."""
        sites: dict[str, list[Datum]] = {}
        for datum in gnss:
            sites.setdefault(datum.site, []).append(datum)
        pairs = []
        for site in sites.values():
            distance = np.linalg.norm(places - site[0].position[0], axis=1)
            if distance[point := distance.argmin()] < _BESIDE_KM and len(site) > 1:
                pairs.append([values[point], sum(d.value * d.direction[0] for d in site) @ directions[point]])
        # Small offsets could be all ramp and atmosphere.
        if len(pairs) < 4 or np.std(pairs, axis=0).min() < 2 * ASSUMED_SIGMA_M:
            return
        correlation = np.corrcoef(np.transpose(pairs))[0, 1]
        found = f"its correlation with {len(pairs)} GNSS sites is {correlation:.2f}."
        if correlation < -0.7 and self.positive is None:
            raise InputError(
                f"{path}: {found} If its offsets are positive away from the satellite, set "
                "geodesy.insar_positive to away; to keep them as they are, set it to towards."
            )
        notes.append(f"{path.name}: {found}")


def track_names(paths: Sequence[Path]) -> list[str]:
    """Each file's stem, or as much more of its path as tells them apart."""
    stems = [path.stem for path in paths]
    longer = [f"{path.parent.name}/{path.stem}" for path in paths]
    return next((names for names in (stems, longer) if len(set(names)) == len(paths)), list(map(str, paths)))


def _geometry_keys(table: Table) -> list[str]:
    keys = [column.key for column in _LOOKS]
    by_angles = "incidence_deg" in table.headings and not set(keys) <= set(table.headings)
    return ["heading_deg", "incidence_deg"] if by_angles else keys


def _row_problem(table: Table, wrong: Array, message: str) -> list[str]:
    """One message for the first `wrong` row, with a count of the others."""
    count = np.count_nonzero(wrong)
    rest = f" So it is in {count - 1:,} more rows." if count > 1 else ""
    return [f"{table.places[int(wrong.argmax())]}: {message}{rest}"] if count else []


def _sigmas(table: Table, rows: Array, notes: list[str]) -> Array:
    sigmas = table["sigma_m"]
    if np.isnan(sigmas).all():
        notes.append(f"{table.path.name}: there are no sigmas, so every pixel has {ASSUMED_SIGMA_M:g} m.")
        return np.full(len(rows), ASSUMED_SIGMA_M)
    if lacking := np.isnan(sigmas[rows]).sum():
        notes.append(f"{table.path.name}: {lacking} points have no sigma, and get the track's largest.")
    # A sigma from a time series falls to nothing at its reference pixel, which is no better than the rest.
    least = np.nanmedian(sigmas) / 3
    if raised := np.count_nonzero(sigmas[rows] < least):
        notes.append(
            f"{table.path.name}: {raised} sigmas are raised to a third of the median, {least:.2g} m."
        )
    return np.maximum(np.nan_to_num(sigmas[rows], nan=np.nanmax(sigmas)), least)


def thin(north_km: Array, east_km: Array, values: Array, box: Box, most: int) -> Array:
    """Subsample an interferogram by a quadtree: densely over the box, and sparsely far from it.

    Squares grow with their distance from the box, so noise has no say in them. Each gives one real pixel,
    the median of those near its middle: a mean could span the rupture.

    Parameters
    ----------
    north_km, east_km : array, (pixel,)
    values : array, (pixel,)
        The offsets, in any unit.
    box : Box
    most : int
        The most pixels to keep.

    Returns
    -------
    array of int
        The indices of the kept pixels, rising.
    """
    if len(values) <= most:
        return np.arange(len(values))
    across, along = box.from_map(north_km, east_km)
    chosen = []
    for rows in _quadtree(across, along, box, most):
        x, y = across[rows], along[rows]
        distance = (x - x.mean()) ** 2 + (y - y.mean()) ** 2
        count = min(_NEIGHBOURS, len(rows) // 4 | 1)
        near = rows[np.argpartition(distance, count - 1)[:count]]
        chosen.append(near[np.argsort(values[near], kind="stable")[count // 2]])
    return np.sort(chosen)


def _quadtree(across: Array, along: Array, box: Box, most: int) -> list[Array]:
    """The pixels of each square, after splitting the coarsest for as long as the count allows."""
    *sides, depths = box.edges
    low, high = (np.array([edges[end] for edges in sides]) for end in (0, -1))
    # Offsets vary over about the distance to the slip, which lies at some depth.
    depth_km = depths[0] + (depths[-1] - depths[0]) / 3
    order = itertools.count()

    def square(centre: Array, size: float, rows: Array) -> tuple[float, int, Array, float, Array]:
        away = np.linalg.norm(np.maximum(np.maximum(low - centre, centre - high) - size / 4, 0))
        return -size / (away + depth_km), next(order), centre, size, rows

    middle = (low + high) / 2
    reach = max(np.abs(across - middle[0]).max(), np.abs(along - middle[1]).max())
    waiting = [square(middle, 2 * reach, np.arange(len(across)))]
    done: list[Array] = []
    while waiting:
        _, _, centre, size, rows = heapq.heappop(waiting)
        if len(rows) == 1 or size < _SMALLEST_KM or len(waiting) + len(done) + 4 > most:
            done.append(rows)
            continue
        right, ahead = across[rows] > centre[0], along[rows] > centre[1]
        for side in itertools.product((False, True), repeat=2):
            if len(part := rows[(right == side[0]) & (ahead == side[1])]):
                heapq.heappush(waiting, square(centre + (np.array(side) - 0.5) * size / 2, size / 2, part))
    return done
