"""A sheet: one segment of a fault, whose cells may turn along strike and down dip."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.model.mesh import ALONG, DOWN, Mesh, Segment
from faultvolume.model.tensors import plane_axes

# Files round their angles to a thousandth of a degree, and a plane must read back as a plane.
_FLAT_DEG = 0.01


@dataclass(frozen=True)
class Sheet(Segment):
    """A `Segment` that follows its cells. Where they lie on one plane, it is that rectangle.

    Strike and dip are the cells' means, weighted by moment. Length and width run along the surface, and are
    the means over its rows and its columns. The centre is the mean of the cells', so it may lie off a bend.

    Every cell of `mesh` strikes the way the columns run, so where the sheet overhangs, its dip passes 90.
    `restated` marks the cells that were given under their other name, with the opposite strike.
    """

    mesh: Mesh = field(kw_only=True)
    restated: Array = measured("true or false", "cell")

    @classmethod
    def of_cells(cls, cells: Mesh, moment_nm: Array) -> "Sheet":
        """From the cells of one segment, and the moment of each."""
        restated = _against_the_columns(cells)
        cells = cells.restated(restated)
        strike, dip = float(cells.strike[0]), float(cells.dip[0])
        if not is_flat(cells):
            weights = moment_nm if moment_nm.any() else cells.areas_m2
            strike = float(np.average(_unwrapped(cells.strike), weights=weights) % 360)
            dip = float(np.average(cells.dip, weights=weights))
        length_km, width_km = (float(steps.sum()) for steps in _steps_km(cells))
        return cls(strike, dip, length_km, width_km, cells.position_km.mean(axis=0), restated, mesh=cells)

    @cached_property
    def is_flat(self) -> bool:
        return is_flat(self.mesh)

    @cached_property
    def lattice(self) -> Array:
        """The numbers of its cells in `mesh`, as (column along strike, row down dip)."""
        places = self.mesh.index[:, 1:]
        lattice = np.full(places.max(axis=0), -1)
        lattice[tuple(places.T - 1)] = np.arange(len(places))
        if lattice.size != len(places) or lattice.min() < 0:
            raise ValueError("the cells of a segment do not fill rows and columns")
        return lattice

    @property
    def strike_by_column(self) -> Array:
        """The mean down each column, in degrees from 0 to 360."""
        return _means(_unwrapped(self.mesh.strike), self.mesh.index[:, ALONG]) % 360

    @property
    def dip_by_row(self) -> Array:
        """The mean along each row, in degrees. Above 90, that row leans to the left of strike."""
        return _means(self.mesh.dip, self.mesh.index[:, DOWN])

    @property
    def depth_by_row_km(self) -> Array:
        return _means(self.mesh.position_km[:, 2], self.mesh.index[:, DOWN])

    @property
    def turn_deg(self) -> tuple[float, float]:
        """The range of the columns' strikes, and that of the rows' dips."""
        return float(np.ptp(_unwrapped(self.strike_by_column))), float(np.ptp(self.dip_by_row))

    @cached_property
    def edges_km(self) -> tuple[Array, Array]:
        """Of the columns and of the rows, measured along the surface from the first top corner."""
        along, down = (np.append(0, steps.cumsum()) for steps in _steps_km(self.mesh))
        return along, down

    @cached_property
    def nodes_km(self) -> Array:
        """Corners that the cells share, so that they leave no gaps: (column + 1, row + 1, 3).

        Rectangles on a bend meet only nearly, so a node is the mean of the corners that lie about it.
        """
        corners, (columns, rows) = self.mesh.corners_km[self.lattice], self.lattice.shape
        sums, counts = np.zeros((columns + 1, rows + 1, 3)), np.zeros((columns + 1, rows + 1, 1))
        for corner, (column, row) in enumerate([(0, 0), (1, 0), (1, 1), (0, 1)]):
            sums[column : column + columns, row : row + rows] += corners[:, :, corner]
            counts[column : column + columns, row : row + rows] += 1
        return sums / counts

    @property
    def quads_km(self) -> Array:
        """Each cell's four nodes, in the order of `mesh` and of `Mesh.corners_km`: (cell, corner, 3)."""
        column, row = self.mesh.index[:, 1:, None].transpose(1, 0, 2)
        return self.nodes_km[column + np.array([-1, 0, 0, -1]), row + np.array([-1, -1, 0, 0])]

    @property
    def outline_km(self) -> Array:
        """The nodes around its edge, starting along the top, with the first repeated. A plane has four."""
        columns, rows = self.lattice.shape
        nodes = self.nodes_km[::columns, ::rows] if self.is_flat else self.nodes_km
        return np.vstack([nodes[:, 0], nodes[-1, 1:], nodes[-2::-1, -1], nodes[0, -2::-1]])

    @property
    def top_km(self) -> float:
        return super().top_km if self.is_flat else float(self.mesh.corners_km[..., 2].min())

    def at(self, along_km: Array, down_km: Array) -> Array:
        """Positions on the surface, measured along it from its middle. A bent one ends at its edges."""
        if self.is_flat:
            return super().at(along_km, down_km)
        (column, forwards), (row, downwards) = self._within_cells(along_km, down_km)
        nodes, forwards, downwards = self.nodes_km, forwards[..., None], downwards[..., None]
        upper, lower = (
            (1 - forwards) * nodes[column, edge] + forwards * nodes[column + 1, edge]
            for edge in (row, row + 1)
        )
        return (1 - downwards) * upper + downwards * lower

    def cells(self, columns: int, rows: int) -> Mesh:
        """Other cells on the same surface. Each is turned and stretched as the one that holds its centre."""
        cells = super().cells(columns, rows)
        if self.is_flat:
            return cells
        shares = (cells.index[:, 1:] - 0.5) / (columns, rows) - 0.5
        (column, _), (row, _) = self._within_cells(*(shares * (self.length_km, self.width_km)).T)
        host, (lengths, widths) = self.lattice[column, row], _steps_km(self.mesh)
        stretch = self.mesh.size_km[host] / np.column_stack([lengths[column], widths[row]])
        strike, dip = self.mesh.strike[host], self.mesh.dip[host]
        return replace(cells, size_km=cells.size_km * stretch, strike=strike, dip=dip)

    def distance_km(self, point_km: Array) -> float:
        """From a point to the nearest place on the surface."""
        return super().distance_km(point_km) if self.is_flat else float(self._offsets(point_km)[1].min())

    def unfolded_km(self, point_km: Array) -> Array:
        """Where a point lies on the scales of `edges_km`. Past an edge, the last cell's plane goes on."""
        offsets, distances = self._offsets(point_km)
        cell = distances.argmin()
        shares = 0.5 + offsets[cell, :2] / self.mesh.size_km[cell]
        return np.array(
            [
                edges[number - 1] + share * (edges[number] - edges[number - 1])
                for edges, number, share in zip(self.edges_km, self.mesh.index[cell, 1:], shares, strict=True)
            ]
        )

    def _offsets(self, point_km: Array) -> tuple[Array, Array]:
        """A point on each cell's own axes, and its distance from each cell's rectangle."""
        mesh = self.mesh
        offsets = np.einsum("acx,cx->ca", plane_axes(mesh.strike, mesh.dip), point_km - mesh.position_km)
        beyond = np.maximum(np.abs(offsets) - np.pad(mesh.size_km / 2, ((0, 0), (0, 1))), 0)
        return offsets, np.linalg.norm(beyond, axis=1)

    def _within_cells(self, along_km: Array, down_km: Array) -> list[tuple[Array, Array]]:
        """The column and then the row that hold each place, each with the share of it that lies before."""
        found = []
        for km, edges in zip(np.broadcast_arrays(along_km, down_km), self.edges_km, strict=True):
            place = np.interp(km + edges[-1] / 2, edges, np.arange(len(edges)))
            number = np.minimum(place.astype(int), len(edges) - 2)
            found.append((number, place - number))
        return found


def _unwrapped(strike: Array) -> Array:
    """Within 180 degrees of their mean direction, so that they can be averaged across north."""
    mean = np.angle(np.exp(1j * np.radians(strike)).sum(), deg=True)
    return mean + (strike - mean + 180) % 360 - 180


def is_flat(cells: Mesh) -> bool:
    """Whether they share one strike and one dip."""
    return bool(max(np.ptp(_unwrapped(cells.strike)), np.ptp(cells.dip)) < _FLAT_DEG)


def _means(values: Array, groups: Array) -> Array:
    group = np.unique(groups, return_inverse=True)[1]
    return np.bincount(group, values) / np.bincount(group)


def _steps_km(cells: Mesh) -> tuple[Array, Array]:
    """The mean length of each column, and the mean width of each row."""
    return _means(cells.size_km[:, 0], cells.index[:, ALONG]), _means(
        cells.size_km[:, 1], cells.index[:, DOWN]
    )


def _against_the_columns(cells: Mesh) -> Array:
    """Which cells strike backwards, as in a file that keeps every dip within 90 by turning the strike."""
    if is_flat(cells):
        return np.zeros(len(cells), bool)
    heading, column, row = np.exp(1j * np.radians(cells.strike)), *cells.index[:, 1:].T
    place = cells.position_km[:, 0] + 1j * cells.position_km[:, 1]
    # The way that each cell's own row runs past it. A lone cell goes by the first.
    ahead = np.full(len(cells), heading[0])
    for number in np.unique(row):
        own = np.flatnonzero(row == number)
        if len(own := own[np.argsort(column[own])]) > 1:
            ahead[own] = np.gradient(place[own])
    return (heading * ahead.conj()).real < 0
