"""A fault is a mesh: cells with positions, normals, areas and neighbours.

A `Box` makes one that fills a volume, and a `Segment` one that covers a plane.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultvolume.arrays import Array, measured
from faultvolume.model.layers import Layers
from faultvolume.model.tensors import plane_axes

# The columns of a cell's index.
ACROSS, ALONG, DOWN = range(3)


@dataclass(frozen=True)
class Mesh:
    """Rectangular cells, each placed by its centre and turned by its own strike and dip.

    `index` says how they join: cells whose index differs by one are neighbours, about `spacing_km` apart.
    On a fault of several segments, its first column numbers the segment.
    """

    position_km: Array = measured("km", "cell, (north, east, down)")
    size_km: Array = measured("km", "cell, (along strike, down dip)")
    strike: Array = measured("degrees from grid north", "cell")
    dip: Array = measured("degrees", "cell")
    index: Array = measured("counted from 1", "cell, (across, along, down)")
    spacing_km: Array = measured("km", "(across, along, down)")

    def __len__(self) -> int:
        return len(self.position_km)

    def subset(self, cells: Array) -> "Mesh":
        """Some of the cells, by their numbers or by a mask. They keep their index."""
        names = ("position_km", "size_km", "strike", "dip", "index")
        return replace(self, **{name: getattr(self, name)[cells] for name in names})

    def restated(self, which: Array) -> "Mesh":
        """The same rectangles, with some under their other name: the opposite strike, and 180 less the dip.

        Their walls then trade names, so the same slip has the opposite rake.
        """
        strike = np.where(which, (self.strike + 180) % 360, self.strike)
        return replace(self, strike=strike, dip=np.where(which, 180 - self.dip, self.dip))

    @property
    def normals(self) -> Array:
        """Unit vectors out of the footwall: (cell, [north, east, down])."""
        return plane_axes(self.strike, self.dip)[2]

    @property
    def areas_m2(self) -> Array:
        return 1e6 * self.size_km.prod(axis=1)

    @property
    def neighbours(self) -> Array:
        """Cell numbers as (cell, [across, along, down], [before, after]), and -1 beyond an edge."""
        numbers = np.full(self.index.max(axis=0) + 2, -1)
        numbers[tuple(self.index.T)] = np.arange(len(self))
        steps = np.eye(3, dtype=int)[:, None] * np.array([-1, 1])[:, None]
        return numbers[tuple(np.moveaxis(self.index[:, None, None] + steps, -1, 0))]

    def points(self, along: int, down: int) -> tuple[Array, Array]:
        """The middles of `along` x `down` equal parts of each cell, as (cell, point, 3); and their areas."""
        shares = (np.indices((along, down)).reshape(2, -1).T + 0.5) / (along, down) - 0.5
        sides = np.stack(plane_axes(self.strike, self.dip)[:2], axis=1) * self.size_km[..., None]
        return self.position_km[:, None] + shares @ sides, self.areas_m2[:, None] / len(shares)

    def distance_from(self, point_km: ArrayLike) -> Array:
        return np.linalg.norm(self.position_km - np.asarray(point_km), axis=1)

    def rigidity_pa(self, layers: Layers) -> Array:
        """The mean over each rectangle's range of depth."""
        return layers.rigidity_pa(self.position_km[:, 2], self.size_km[:, 1] * np.sin(np.radians(self.dip)))

    def moment_of_a_metre_nm(self, layers: Layers) -> Array:
        return self.rigidity_pa(layers) * 1e6 * self.size_km.prod(axis=1)

    def on_lattice(self, values: Array) -> Array:
        """Arrange one value a cell as (across, along, down), with NaN where there is no cell."""
        lattice = np.full((*self.index.max(axis=0), *values.shape[1:]), np.nan)
        lattice[tuple(self.index.T - 1)] = values
        return lattice

    def quadrature(self, cell: int, order: int) -> tuple[Array, Array]:
        """Gauss points on a cell's rectangle, and weights that sum to one."""
        nodes, weights = np.polynomial.legendre.leggauss(order)
        along, down, _ = plane_axes(self.strike[cell], self.dip[cell])
        length, width = self.size_km[cell]
        offsets = nodes[:, None, None] * along * length / 2 + nodes[None, :, None] * down * width / 2
        return self.position_km[cell] + offsets.reshape(-1, 3), np.outer(weights, weights).ravel() / 4

    @property
    def corners_km(self) -> Array:
        """(cell, corner, axis): the top edge in the direction of strike, then the bottom edge back."""
        axes = np.stack(plane_axes(self.strike, self.dip)[:2], axis=1) * self.size_km[..., None] / 2
        return self.position_km[:, None] + np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ axes


def join_meshes(grids: Sequence[Mesh]) -> Mesh:
    """One mesh from several segments' meshes. The index across strike then numbers the segments."""
    return Mesh(
        position_km=np.concatenate([cells.position_km for cells in grids]),
        size_km=np.concatenate([cells.size_km for cells in grids]),
        strike=np.concatenate([cells.strike for cells in grids]),
        dip=np.concatenate([cells.dip for cells in grids]),
        index=np.concatenate([cells.index + np.array([number, 0, 0]) for number, cells in enumerate(grids)]),
        spacing_km=grids[0].spacing_km,
    )


@dataclass(frozen=True)
class Box:
    """Cell edges from the epicentre: along `strike`, to its right, and down.

    The paper calls these eta, xi and zeta. Subfaults dip `subfault_dip` degrees, measured from
    the right-hand horizontal, so more than 90 dips to the left.
    """

    strike: float
    subfault_dip: float
    across_km: Array = measured("km", "edge")
    along_km: Array = measured("km", "edge")
    depth_km: Array = measured("km", "edge")

    @property
    def edges(self) -> tuple[Array, Array, Array]:
        return np.asarray(self.across_km), np.asarray(self.along_km), np.asarray(self.depth_km)

    def to_map(self, across_km: ArrayLike, along_km: ArrayLike) -> tuple[Array, Array]:
        """North and east, in km."""
        turned = (np.asarray(along_km) + 1j * np.asarray(across_km)) * np.exp(1j * np.radians(self.strike))
        return turned.real, turned.imag

    def from_map(self, north_km: ArrayLike, east_km: ArrayLike) -> tuple[Array, Array]:
        """Across and along, in km."""
        turned = (np.asarray(north_km) + 1j * np.asarray(east_km)) * np.exp(-1j * np.radians(self.strike))
        return turned.imag, turned.real

    def centres(self) -> list[Array]:
        """Cell centres on each axis: across, along, down."""
        return [(edges[1:] + edges[:-1]) / 2 for edges in self.edges]

    def cells(self) -> Mesh:
        centres = self.centres()
        index = np.indices([len(axis) for axis in centres]).reshape(3, -1).T
        across, along, depth = (axis[column] for axis, column in zip(centres, index.T, strict=True))
        spacing = np.array([edges[1] - edges[0] for edges in self.edges], dtype=float)
        leftwards = self.subfault_dip > 90
        return Mesh(
            position_km=np.column_stack([*self.to_map(across, along), depth]),
            size_km=np.tile(spacing[1:], (len(index), 1)),
            strike=np.full(len(index), (self.strike + 180.0 * leftwards) % 360),
            dip=np.full(len(index), 180.0 - self.subfault_dip if leftwards else self.subfault_dip),
            index=index + 1,
            spacing_km=spacing,
        )


def cells_around(depth_km: float, reach_km: float) -> Mesh:
    """Four cells at that depth, `reach_km` from the epicentre: they bound a rupture of unknown strike."""
    edges = np.sqrt(2) * reach_km * np.array([-1.0, 0.0, 1.0])
    return Box(0.0, 90.0, edges, edges, np.array([0.0, 2 * depth_km])).cells()


@dataclass(frozen=True)
class Segment:
    """A rectangle on a plane. The dip may pass 90 degrees, and is then to the left of strike."""

    strike: float
    dip: float
    length_km: float
    width_km: float
    centre_km: Array = measured("km", "(north, east, down)")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Segment":
        """From a plane's settings."""
        centre_km = np.array(given["centre_km"])
        return cls(given["strike"], given["dip"], given["length_km"], given["width_km"], centre_km)

    @property
    def top_km(self) -> float:
        return float(self.centre_km[2] - self.width_km / 2 * np.sin(np.radians(self.dip)))

    def at(self, along_km: Array, down_km: Array) -> Array:
        """Positions on the plane, measured from its centre."""
        along, down, _ = plane_axes(self.strike, self.dip)
        return self.centre_km + along_km[..., None] * along + down_km[..., None] * down

    def distance_km(self, point_km: Array) -> float:
        """From a point to the nearest place on the rectangle."""
        offsets = np.abs(np.array(plane_axes(self.strike, self.dip)) @ (point_km - self.centre_km))
        return float(np.linalg.norm(np.maximum(offsets - [self.length_km / 2, self.width_km / 2, 0], 0)))

    def corners(self) -> Array:
        """The top edge in the direction of strike, then the bottom edge back."""
        return self.at(
            np.array([-1, 1, 1, -1]) * self.length_km / 2, np.array([-1, -1, 1, 1]) * self.width_km / 2
        )

    def cells(self, columns: int, rows: int) -> Mesh:
        index = np.indices((1, columns, rows)).reshape(3, -1).T
        size = np.array([self.length_km / columns, self.width_km / rows])
        along, down = ((index[:, 1:] + 0.5 - np.array([columns, rows]) / 2) * size).T
        return Mesh(
            position_km=self.at(along, down),
            size_km=np.tile(size, (len(index), 1)),
            strike=np.full(len(index), float(self.strike)),
            dip=np.full(len(index), float(self.dip)),
            index=index + 1,
            spacing_km=np.array([size[0], *size]),
        )
