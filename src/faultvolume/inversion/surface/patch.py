"""Trial surfaces, made of planes whose rows of cells lie on fixed depths; and where a search starts."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from faultvolume.arrays import Array
from faultvolume.model.mesh import Mesh, Segment, SegmentMesh
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import Mechanism, double_couple, nodal_planes, plane_axes, tilted

LEVELS_PER_CELL = 3
FLATTEST_DIP = 5.0
LEAST_COLUMNS, LEAST_ROWS = 3, 2


@dataclass(frozen=True)
class SearchGrid:
    """Cells are about `cell_km` square, and span whole levels of a third of that.

    Surfaces stay above the last level, and within `reach_km` of the epicentre.
    """

    cell_km: float
    levels: int
    reach_km: float

    @property
    def level_km(self) -> float:
        return self.cell_km / LEVELS_PER_CELL


@dataclass(frozen=True)
class Patch:
    """Slip is within 45 degrees of `rake`. The dip may pass 90, so that a search can cross the vertical.

    Rows keep their depths as the dip changes, so a patch never rises through the surface.
    """

    strike: float
    dip: float
    rake: float
    north_km: float
    east_km: float
    columns: int
    rows: int
    top_level: int
    row_levels: int

    @classmethod
    def spanning(
        cls, grid: SearchGrid, mechanism: Mechanism, through_km: Array, along_km: Array, depth_km: Array
    ) -> "Patch":
        """On the plane through a point, between two distances along strike from it and two depths."""
        dip = float(np.clip(mechanism.dip, FLATTEST_DIP, 180 - FLATTEST_DIP))
        row_levels = max(1, round(LEVELS_PER_CELL * np.sin(np.radians(dip)) + 0.01))
        top, bottom = np.clip(np.round(np.asarray(depth_km) / grid.level_km), 0, grid.levels).astype(int)
        rows = min(max(LEAST_ROWS, -(-(bottom - top) // row_levels)), grid.levels // row_levels)
        top = min(top, grid.levels - rows * row_levels)
        along, down, _ = plane_axes(mechanism.strike, dip)
        middle = (top + rows * row_levels / 2) * grid.level_km
        north, east, _ = through_km + np.mean(along_km) * along + (middle - through_km[2]) / down[2] * down
        columns = max(LEAST_COLUMNS, round(np.ptp(along_km) / grid.cell_km))
        return cls(
            mechanism.strike, dip, mechanism.rake, north, east, columns, int(rows), int(top), row_levels
        )

    @property
    def mechanism(self) -> Mechanism:
        return Mechanism(self.strike, self.dip, self.rake)

    @property
    def tensors(self) -> Array:
        """The two directions of slip that each cell mixes."""
        return double_couple(self.strike, self.dip, self.rake + np.array([-45.0, 45.0]))

    def segment(self, grid: SearchGrid) -> Segment:
        height = self.rows * self.row_levels * grid.level_km
        centre = np.array([self.north_km, self.east_km, self.top_level * grid.level_km + height / 2])
        return Segment(
            self.strike, self.dip, self.columns * grid.cell_km, height / np.sin(np.radians(self.dip)), centre
        )

    def cells(self, grid: SearchGrid) -> Mesh:
        return _cells(self, grid)

    def moved(self, strike: float, dip: float, sideways_km: float) -> "Patch":
        """Turned about its centre, and shifted to the right of strike."""
        right = np.radians(self.strike + 90)
        return replace(
            self,
            strike=self.strike + strike,
            dip=float(np.clip(self.dip + dip, FLATTEST_DIP, 180 - FLATTEST_DIP)),
            north_km=self.north_km + sideways_km * np.cos(right),
            east_km=self.east_km + sideways_km * np.sin(right),
        )

    def part(self, grid: SearchGrid, columns: tuple[int, int], rows: tuple[int, int]) -> "Patch":
        """The same plane between other columns and rows, counted from this one's first.

        Each pair is start and stop.
        """
        along = (np.array(columns) - self.columns / 2) * grid.cell_km
        depths = (self.top_level + np.array(rows) * self.row_levels) * grid.level_km
        return Patch.spanning(grid, self.mechanism, self.segment(grid).centre_km, along, depths)

    def within(self, grid: SearchGrid) -> bool:
        return bool(np.linalg.norm(self.segment(grid).corners()[:, :2], axis=1).max() <= grid.reach_km)

    def upright(self) -> "Patch":
        """The same patch under its usual name, with a dip of 90 degrees or less."""
        return replace(self, **tilted(self.mechanism, 0, 0)._asdict())


@lru_cache(32)
def _cells(patch: Patch, grid: SearchGrid) -> Mesh:
    return SegmentMesh.covering(patch.segment(grid), patch.columns, patch.rows)


@dataclass(frozen=True)
class Surface:
    """A trial fault."""

    patches: tuple[Patch, ...]
    rupture_velocity_km_s: float


_CELLS = 90
# The surface may leave the box by this share of its size.
_MARGIN = 0.5


def _middle(values: Array, volume: FiniteSource, size_km: float) -> Array:
    """The range that holds nine tenths of the moment, with half a cell beyond each end."""
    middle = np.quantile(values, [0.05, 0.95], weights=volume.cell_moments_nm, method="inverted_cdf")
    return middle + np.array([-0.5, 0.5]) * size_km


def _extent(volume: FiniteSource, plane: Mechanism) -> tuple[Array, Array]:
    """Along strike from the centroid, and in depth."""
    cells, along = volume.cells, plane_axes(plane.strike, plane.dip)[0]
    distances = (cells.position_km - volume.centroid_km) @ along
    return _middle(distances, volume, cells.spacing_km[1]), _middle(
        cells.position_km[:, 2], volume, cells.spacing_km[2]
    )


def search_grid(volume: FiniteSource, guess: Mechanism, cell_km: float | None = None) -> SearchGrid:
    """About 90 cells cover the larger nodal plane.

    Sizes go in steps, so that a slightly different volume gives the same grid.
    """
    areas = []
    for plane in nodal_planes(volume.tensor, guess):
        along, depths = _extent(volume, plane)
        areas.append(np.ptp(along) * np.ptp(depths) / max(0.5, np.sin(np.radians(plane.dip))))
    cell_km = cell_km or float(2 ** (np.ceil(3 * np.log2(np.sqrt(max(areas) / _CELLS))) / 3))
    cells = volume.cells
    deepest = (1 + _MARGIN) * cells.position_km[:, 2].max() + cell_km
    farthest = np.linalg.norm(cells.position_km[:, :2], axis=1).max()
    return SearchGrid(
        cell_km,
        int(deepest / cell_km * LEVELS_PER_CELL) + LEVELS_PER_CELL,
        float((1 + _MARGIN) * farthest + deepest),
    )


def first_patches(volume: FiniteSource, guess: Mechanism, grid: SearchGrid) -> list[Patch]:
    """Both nodal planes of the volume's tensor, through its centroid, the one nearer the guess first.

    A narrow box hides the other plane's length, so neither starts much shorter than the other.
    """
    planes = nodal_planes(volume.tensor, guess)
    extents = [_extent(volume, plane) for plane in planes]
    longest = max(np.ptp(along) for along, _ in extents)
    patches = []
    for plane, (along, depths) in zip(planes, extents, strict=True):
        stretched = along.mean() + np.array([-0.5, 0.5]) * max(np.ptp(along), 0.6 * longest)
        patch = Patch.spanning(grid, plane, volume.centroid_km, stretched, depths)
        while (
            not patch.within(grid)
            and (smaller := patch.part(grid, (1, patch.columns - 1), (1, patch.rows - 1))).rows
            * smaller.columns
            < patch.rows * patch.columns
        ):
            patch = smaller
        patches.append(patch)
    return patches
