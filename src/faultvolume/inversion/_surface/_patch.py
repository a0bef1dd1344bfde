"""A trial segment: a plane whose rows of cells lie on the depths of a table."""

from dataclasses import dataclass, replace

import numpy as np

from faultvolume._arrays import Array
from faultvolume.source._cells import Cells
from faultvolume.source._segments import Segment
from faultvolume.source._tensors import Mechanism, double_couple, plane_axes, tilted

LEVELS_PER_CELL = 3
FLATTEST_DIP = 5.0
LEAST_COLUMNS, LEAST_ROWS = 3, 2


@dataclass(frozen=True)
class Mesh:
    """Cells are about `cell_km` square.

    Surfaces stay above the last level, and within reach of the epicentre.
    """

    cell_km: float
    levels: int
    reach_km: float

    @property
    def level_km(self) -> float:
        return self.cell_km / LEVELS_PER_CELL

    @property
    def depths_km(self) -> Array:
        return (np.arange(self.levels) + 0.5) * self.level_km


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
        cls, mesh: Mesh, mechanism: Mechanism, through_km: Array, along_km: Array, depth_km: Array
    ) -> "Patch":
        """On the plane through a point, between two distances along strike from it and two depths."""
        dip = float(np.clip(mechanism.dip, FLATTEST_DIP, 180 - FLATTEST_DIP))
        row_levels = max(1, round(LEVELS_PER_CELL * np.sin(np.radians(dip)) + 0.01))
        top, bottom = np.clip(np.round(np.asarray(depth_km) / mesh.level_km), 0, mesh.levels).astype(int)
        rows = min(max(LEAST_ROWS, -(-(bottom - top) // row_levels)), mesh.levels // row_levels)
        top = min(top, mesh.levels - rows * row_levels)
        along, down, _ = plane_axes(mechanism.strike, dip)
        middle = (top + rows * row_levels / 2) * mesh.level_km
        north, east, _ = through_km + np.mean(along_km) * along + (middle - through_km[2]) / down[2] * down
        columns = max(LEAST_COLUMNS, round(np.ptp(along_km) / mesh.cell_km))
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

    def segment(self, mesh: Mesh) -> Segment:
        height = self.rows * self.row_levels * mesh.level_km
        centre = np.array([self.north_km, self.east_km, self.top_level * mesh.level_km + height / 2])
        return Segment(
            self.strike, self.dip, self.columns * mesh.cell_km, height / np.sin(np.radians(self.dip)), centre
        )

    def cells(self, mesh: Mesh) -> Cells:
        return self.segment(mesh).cells(self.columns, self.rows)

    def points(self, mesh: Mesh, per_cell: int) -> tuple[Array, Array]:
        """Positions (cell, point, 3) and levels (cell, point), with `per_cell` points along strike."""
        fine = self.segment(mesh).cells(self.columns * per_cell, self.rows * self.row_levels)
        nested = np.arange(len(fine)).reshape(self.columns, per_cell, self.rows, self.row_levels)
        order = nested.transpose(0, 2, 1, 3).reshape(self.columns * self.rows, -1)
        return fine.position_km[order], self.top_level + fine.index[order, 2] - 1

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

    def part(self, mesh: Mesh, columns: tuple[int, int], rows: tuple[int, int]) -> "Patch":
        """The same plane between other columns and rows, counted from this one's first.

        Each pair is start and stop.
        """
        along = (np.array(columns) - self.columns / 2) * mesh.cell_km
        depths = (self.top_level + np.array(rows) * self.row_levels) * mesh.level_km
        return Patch.spanning(mesh, self.mechanism, self.segment(mesh).centre_km, along, depths)

    def within(self, mesh: Mesh) -> bool:
        return bool(np.linalg.norm(self.segment(mesh).corners()[:, :2], axis=1).max() <= mesh.reach_km)

    def upright(self) -> "Patch":
        """The same patch under its usual name, with a dip of 90 degrees or less."""
        return replace(self, **tilted(self.mechanism, 0, 0)._asdict())


@dataclass(frozen=True)
class Surface:
    patches: tuple[Patch, ...]
    rupture_velocity_km_s: float
