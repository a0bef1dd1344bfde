"""What an array is designed for: the earthquake, the sites that stations may take, and preset layouts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.path import Path

from faultvolume.arrays import Array, measured
from faultvolume.model.mesh import Mesh, Segment, join_meshes
from faultvolume.model.tensors import plane_axes

# A candidate site takes 200 bytes for each pair of subfaults.
MOST_SUBFAULTS, _MOST_BY_DEFAULT = 80, 60
# The most sites to try, and the points along a side of the lattice that they are taken from.
CANDIDATES, _LATTICE = 500, 160
# How far each preset is tried beyond the fault's outline, as shares of the scenario's reach.
_MARGINS = (0.05, 0.15, 0.35, 0.65)
_COMB_TEETH = 3


@dataclass(frozen=True)
class Errors:
    """The noise, and one standard deviation of each parameter that is taken as known."""

    noise_percent: float
    strike_deg: float = 0.0
    dip_deg: float = 0.0
    rake_deg: float = 0.0
    rise_time_percent: float = 0.0
    arrival_s: float = 0.0
    gain_percent: float = 0.0


@dataclass(frozen=True)
class Scenario:
    """An earthquake of even moment over the fault. A front leaves the hypocentre at one speed."""

    cells: Mesh
    rupture_velocity_km_s: float
    rise_time_s: float
    rake: Array = measured("degrees", "cell")
    hypocentre_km: Array = measured("km", "(north, east, down)")
    corners_km: Array = measured("km", "segment, corner (top edge first), (north, east, down)")

    @classmethod
    def on(
        cls,
        segments: Sequence[Segment],
        rakes: Sequence[float],
        subfault_km: float,
        hypocentre_km: Array,
        rupture_velocity_km_s: float,
        rise_time_s: float,
    ) -> "Scenario":
        """On segments, each with its rake in degrees, cut into subfaults of about `subfault_km`."""
        cells = join_meshes([segment.cells(*_shape(segment, subfault_km)) for segment in segments])
        rake = np.array(rakes, float)[cells.index[:, 0] - 1]
        corners = np.array([segment.corners() for segment in segments])
        return cls(cells, rupture_velocity_km_s, rise_time_s, rake, hypocentre_km, corners)

    @property
    def angles(self) -> Array:
        """([strike, dip, rake], cell)."""
        return np.array([self.cells.strike, self.cells.dip, self.rake])

    @property
    def moment_share(self) -> Array:
        area = self.cells.size_km.prod(axis=1)
        return area / area.sum()

    @property
    def onset_s(self) -> Array:
        """From the first subfault's. Only differences matter."""
        distance = self.cells.distance_from(self.hypocentre_km)
        return (distance - distance.min()) / self.rupture_velocity_km_s

    @property
    def duration_s(self) -> float:
        return float(self.onset_s.max() + self.rise_time_s)

    @property
    def main_cell(self) -> int:
        """A cell of the segment with the most moment."""
        segment = self.cells.index[:, 0]
        return int(np.argmax(segment == np.bincount(segment, self.moment_share).argmax()))

    @property
    def reach_km(self) -> float:
        """How far from the fault stations are worth trying: its length, or twice its depth."""
        corners = self.corners_km.reshape(-1, 3)
        across = np.linalg.norm(corners[:, None, :2] - corners[:, :2], axis=2)
        return float(max(across.max(), 2 * corners[:, 2].max()))

    def nearest_km(self, sites_km: Array, *, on_map: bool = False) -> Array:
        """From each site to the centre of its nearest subfault."""
        from scipy.spatial import KDTree  # slow to import, and the figures do not need it

        centres = self.cells.position_km * [1, 1, not on_map]
        return KDTree(centres).query(np.pad(sites_km, [(0, 0), (0, 1)]))[0]


def hanging_from(
    point_km: Array, strike: float, dip: float, along_km: Sequence[float], top_km: float, width_km: float
) -> Segment:
    """The rectangle whose plane holds the point (north, east, down), from which its ends are measured."""
    along, down, _ = plane_axes(strike, dip)
    centre = point_km + along * np.mean(along_km) + down * ((top_km - point_km[2]) / down[2] + width_km / 2)
    return Segment(strike % 360, dip, along_km[1] - along_km[0], width_km, centre)


def subfault_count(segments: Sequence[Segment], subfault_km: float) -> int:
    return sum(math.prod(_shape(segment, subfault_km)) for segment in segments)


def least_subfault_km(segments: Sequence[Segment], start_km: float, most: int = _MOST_BY_DEFAULT) -> float:
    """The first size from `start_km` up, in tenths of a km, that makes no more than `most` subfaults."""
    tenths = max(1, round(10 * start_km))
    while subfault_count(segments, tenths / 10) > max(most, len(segments)):
        tenths += 1
    return tenths / 10


def _shape(segment: Segment, subfault_km: float) -> tuple[int, int]:
    return max(1, round(segment.length_km / subfault_km)), max(1, round(segment.width_km / subfault_km))


@dataclass(frozen=True)
class Sites:
    """Names are empty for places that have none."""

    names: tuple[str, ...]
    position_km: Array

    @classmethod
    def unnamed(cls, position_km: Array) -> "Sites":
        return cls(("",) * len(position_km), position_km)

    def __len__(self) -> int:
        return len(self.names)

    def __add__(self, other: "Sites") -> "Sites":
        return Sites(self.names + other.names, np.vstack([self.position_km, other.position_km]))

    def take(self, numbers: Array) -> "Sites":
        return Sites(tuple(self.names[number] for number in numbers), self.position_km[numbers])


class Region:
    """Polygons in (north, east) km. One that lies inside another is a hole, and one in a hole an island."""

    def __init__(self, outlines: Sequence[Array]) -> None:
        self.outlines = [np.vstack([line, line[:1]]) for line in outlines]
        self._paths = [Path(line) for line in self.outlines]
        low, high = (np.array([end(line, axis=0) for line in outlines]) for end in (np.min, np.max))
        within = np.asarray(((low[:, None] > low) & (high[:, None] < high)).all(axis=2))
        self._signs = [
            (-1) ** sum(self._paths[outer].contains_points(line).all() for outer in np.flatnonzero(around))
            for line, around in zip(outlines, within, strict=True)
        ]
        self._bounds = list(zip(low, high, strict=True))

    def holds(self, points_km: Array) -> Array:
        depth = np.zeros(len(points_km), int)
        for path, sign, (low, high) in zip(self._paths, self._signs, self._bounds, strict=True):
            near = ((points_km >= low) & (points_km <= high)).all(axis=1)
            depth[near] += sign * path.contains_points(points_km[near])
        return depth > 0

    def lattice(self, low_km: Array, high_km: Array) -> Array:
        """Points of the region between two corners. Each polygon has its own, so no small one is missed."""
        boxes = [(np.maximum(low, low_km), np.minimum(high, high_km)) for low, high in self._bounds]
        boxes = [(low, high) for low, high in boxes if (low < high).all()]
        largest = max((np.max(high - low) for low, high in boxes), default=1.0)
        lattices = [
            _lattice(low, high, max(4, int(_LATTICE * np.max(high - low) / largest))) for low, high in boxes
        ]
        points = np.vstack([np.zeros((0, 2)), *lattices])
        return points[self.holds(points)]


@dataclass(frozen=True)
class Siting:
    """Where new stations may go.

    `candidates` are all the sites there are if `listed`; otherwise they sample the region, or the map.
    """

    candidates: Sites
    region: Region | None = None
    listed: bool = False

    @classmethod
    def around(cls, scenario: Scenario, region: Region | None, farthest_km: float) -> "Siting":
        """Sites up to the scenario's reach beyond the region's nearest point to the fault."""
        centres = scenario.cells.position_km[:, :2]

        def within(reach_km: float) -> Array:
            low, high = centres.min(axis=0) - reach_km, centres.max(axis=0) + reach_km
            points = region.lattice(low, high) if region else _lattice(low, high, _LATTICE)
            return points[scenario.nearest_km(points, on_map=True) <= reach_km]

        points = within(scenario.reach_km)
        if region and len(seen := points if len(points) else within(farthest_km)):
            points = within(scenario.nearest_km(seen, on_map=True).min() + scenario.reach_km)
        return cls(Sites.unnamed(points[thinned(points, scenario)]), region)

    def allows(self, points_km: Array) -> Array:
        return self.region.holds(points_km) if self.region else np.full(len(points_km), not self.listed)


def thinned(points_km: Array, scenario: Scenario) -> Array:
    """Which of the points to try. They lie closer near the fault, where a move changes a record most."""
    if len(points_km) <= CANDIDATES:
        return np.arange(len(points_km))
    spacing = scenario.nearest_km(points_km) + scenario.cells.size_km.mean()
    places, room, chosen = points_km @ [1, 1j], np.full(len(points_km), np.inf), [int(spacing.argmin())]
    while len(chosen) < CANDIDATES:
        room = np.minimum(room, np.abs(places - places[chosen[-1]]) / spacing)
        chosen.append(int(room.argmax()))
    return np.unique(chosen)


def _lattice(low_km: Array, high_km: Array, count: int) -> Array:
    steps = (np.indices((count, count)).reshape(2, -1).T + 0.5) / count
    return low_km + steps * (high_km - low_km)


def preset_layouts(scenario: Scenario, siting: Siting, count: int) -> Iterator[tuple[str, Array, bool]]:
    """Layouts of `count` stations that one would draw by hand, scaled to the fault.

    It yields each shape at each size: its name, (north, east) in km, and whether it was reshaped to fit.
    """
    # As complex numbers: along strike, and to its right.
    rotation = np.exp(1j * np.radians(scenario.cells.strike[scenario.main_cell]))
    corners = scenario.corners_km[..., :2].reshape(-1, 2) @ [1, 1j] / rotation
    middle = complex(corners.real.min() + corners.real.max(), corners.imag.min() + corners.imag.max()) / 2
    half_length, half_width = np.ptp(corners.real) / 2, np.ptp(corners.imag) / 2
    for share in _MARGINS:
        for name, shape in _shapes(count, half_length, half_width, share * scenario.reach_km).items():
            places = (middle + shape) * rotation
            yield name, *_fitted(np.column_stack([places.real, places.imag]), siting)


def _shapes(count: int, half_length: float, half_width: float, margin: float) -> dict[str, Array]:
    long, wide, near = half_length + margin, half_width + margin, count // 2

    def ring(number: int) -> Array:
        angles = 2 * np.pi * (np.arange(number) + 0.5) / number
        return long * np.cos(angles) + 1j * wide * np.sin(angles)

    rows = round(math.sqrt(count))
    in_rows = [len(row) for row in np.array_split(np.arange(count), rows)]
    grid = [
        (half_length + margin / 2) * _even(number) + 1j * across
        for number, across in zip(in_rows, wide * _even(rows), strict=True)
    ]
    in_teeth = [len(tooth) for tooth in np.array_split(np.arange(count - near), _COMB_TEETH)]
    teeth = [
        along + 1j * (half_width + wide) * np.linspace(0, 1, number + 1)[1:]
        for number, along in zip(in_teeth, half_length * _even(_COMB_TEETH), strict=True)
    ]
    zigzag = 1j * (half_width / 2 + half_length / 10) * (-1) ** np.arange(near)
    return {
        "parallel line": long * _even(count) + 0.5j * margin,
        "perpendicular line": 1j * (wide + half_length / 2) * _even(count),
        "comb": np.concatenate([half_length * _even(near), *teeth]) - 1j * half_width,
        "ring": ring(count),
        "grid": np.concatenate(grid),
        "near fault and ring": np.concatenate([0.9 * half_length * _even(near) + zigzag, ring(count - near)]),
    }


def _even(count: int) -> Array:
    return np.linspace(-1, 1, count) if count > 1 else np.zeros(count)


def _fitted(layout_km: Array, siting: Siting) -> tuple[Array, bool]:
    """The layout moved whole, by the least that brings it in; or else each station to a site of its own."""
    from scipy.optimize import linear_sum_assignment

    if siting.allows(layout_km).all():
        return layout_km, False
    sites = siting.candidates.position_km
    moved = layout_km + (sites - layout_km.mean(axis=0))[:, None]
    fits = siting.allows(moved.reshape(-1, 2)).reshape(len(sites), -1).all(axis=1)
    if fits.any():
        distance = np.linalg.norm(sites - layout_km.mean(axis=0), axis=1)
        return moved[np.where(fits, distance, np.inf).argmin()], False
    return sites[linear_sum_assignment(((layout_km[:, None] - sites) ** 2).sum(axis=2))[1]], True
