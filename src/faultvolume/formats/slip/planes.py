"""The nearest planes to a bent fault, for the formats that hold only planes."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from faultvolume.arrays import Array
from faultvolume.model.mesh import Mesh, Segment, join_meshes
from faultvolume.model.sheet import Sheet
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import double_couple, plane_axes

# How far a cell's corners may move, in cells. An inversion says nothing of where slip lies within a cell.
MOST_MOVE = 0.25
# How far a cell may turn. Its waves then keep cos(20 degrees), or 94%, of their radiation pattern.
MOST_TURN_DEG = 10.0


@dataclass(frozen=True)
class Planes:
    """A fault on planes alone.

    Each segment of `source` is a plane. `members` has the numbers that its cells have on the fault itself, as
    (column, row). `notes` are the lines in which a file says what was done; a flat fault has none.
    """

    source: FiniteSource
    members: list[Array]
    notes: tuple[str, ...] = ()


def nearest_planes(source: FiniteSource) -> Planes:
    """Cut each bent segment into planes of equal cells.

    Rows are cut into bands, and each band along strike, so as to need the fewest planes that move no corner
    of a cell by over `MOST_MOVE` and turn no cell by over `MOST_TURN_DEG`. Each cell keeps its moment and its
    timing, and each plane the centroid and the top depth of its cells. Flat segments stay as they are.

    Parameters
    ----------
    source
        A surface model, with its rigidity.
    """
    if all(sheet.is_flat for sheet in source.sheets):
        return Planes(source, source.members)
    meshes: list[Mesh] = []
    members, notes = [], []
    numbers = np.unique(source.cell_segments)
    for number, sheet, own in zip(numbers, source.sheets, source.segment_cells, strict=True):
        pieces = _Cutter(sheet, source.cell_moments_nm[own]).fewest()
        if not sheet.is_flat:
            first, last = len(meshes) + 1, len(meshes) + len(pieces)
            which = f"Plane {first} stands" if first == last else f"Planes {first} to {last} stand"
            # Rounded up, so that it is a bound.
            moved_km = np.ceil(100 * max(piece.moved_km for piece in pieces)) / 100
            notes.append(f"{which} for bent segment {number} of the report, to within {moved_km:.2f} km.")
        for piece in pieces:
            plane, cells = piece.plane, own[piece.cells]
            if plane.dip > 90:
                plane, cells = (
                    replace(plane, strike=(plane.strike + 180) % 360, dip=180 - plane.dip),
                    cells[::-1],
                )
            meshes.append(plane.cells(*cells.shape))
            members.append(cells)
    order = np.concatenate([cells.ravel() for cells in members])
    return Planes(_moved(source, order, join_meshes(meshes)), members, tuple(notes))


def with_one_cell_size(source: FiniteSource) -> FiniteSource:
    """Planes cut anew into cells of one size, for readers that know only one.

    It is the least length and the least width among the planes' cells, each halved if an edge would otherwise
    move by over `MOST_MOVE`. A plane keeps its top centre and its tensor. A new cell takes its share of those
    that it overlaps, and their mean time.
    """
    sizes_km = np.array([source.cells.size_km[own[0, 0]] for own in source.members])
    if np.ptp(sizes_km, axis=0).max() < 1e-6:
        return source
    spans_km, cell_km = sizes_km * [own.shape for own in source.members], sizes_km.min(axis=0).round(3)
    # Along strike, the two ends share the change of length.
    moved_km = np.abs(np.rint(spans_km / cell_km) * cell_km - spans_km) / (2, 1)
    cell_km = np.where((moved_km > MOST_MOVE * sizes_km).any(axis=0), cell_km / 2, cell_km).round(3)
    meshes, fields = [], []
    for old, own, shape in zip(
        source.segments, source.members, np.rint(spans_km / cell_km).astype(int), strict=True
    ):
        length_km, width_km = shape * cell_km
        centre_km = old.centre_km + (width_km - old.width_km) / 2 * plane_axes(old.strike, old.dip)[1]
        meshes.append(Segment(old.strike, old.dip, length_km, width_km, centre_km).cells(*shape))
        along, down = map(_overlaps, own.shape, shape)
        shared = partial(_shared_out, along, down)
        # Cells that did not slip have times too.
        weights = source.cell_moments_nm[own] + 1e-9 * source.cell_moments_nm.max()
        front_s = shared(weights * source.front_s[own]) / shared(weights)
        rigidity_pa = shared(source.rigidity_pa[own]) / shared(np.ones(own.shape))
        fields.append((front_s, shared(source.tensors_nm[own]), rigidity_pa))
    front_s, tensors_nm, rigidity_pa = map(np.concatenate, zip(*fields, strict=True))
    return FiniteSource(join_meshes(meshes), source.windows, front_s, tensors_nm, rigidity_pa)


def _overlaps(old: int, new: int) -> Array:
    """The share of each of `old` equal parts of a line that falls in each of `new`: (new, old)."""
    return np.diff(np.clip(np.linspace(0, old, new + 1)[:, None] - np.arange(old), 0, 1), axis=0)


def _shared_out(along: Array, down: Array, values: Array) -> Array:
    """From (column, row, ...) to (new cell, ...), by the `_overlaps` of the columns and of the rows."""
    return np.einsum("ac,dr,cr...->ad...", along, down, values, optimize=True).reshape(-1, *values.shape[2:])


def _moved(source: FiniteSource, order: Array, cells: Mesh) -> FiniteSource:
    """The cells in `order` become `cells`. Each takes the nearest shear on its new plane, at its old size."""
    directions = double_couple(cells.strike[:, None], cells.dip[:, None], np.array([0.0, 90.0]))
    shear = source.tensors_nm[order] @ directions.transpose(0, 2, 1)
    left = np.linalg.norm(shear.sum(axis=1), axis=1)
    scale = np.divide(source.cell_moments_nm[order], left, out=np.ones(len(left)), where=left > 0)
    tensors = scale[:, None, None] * shear @ directions
    return FiniteSource(cells, source.windows, source.front_s[order], tensors, source.rigidity_pa[order])


@dataclass(frozen=True)
class _Piece:
    """A plane in place of a sheet's `cells`, (column, row), and the most that it moves and turns one."""

    plane: Segment
    cells: Array
    moved_km: float
    turned_deg: float


class _Cutter:
    """Finds the pieces of one sheet, whose cells have these moments."""

    def __init__(self, sheet: Sheet, moment_nm: Array) -> None:
        self._sheet, self._moment_nm, mesh = sheet, moment_nm, sheet.mesh
        self._corners_km, self._normals = mesh.corners_km, mesh.normals
        self._most_km = MOST_MOVE * np.sqrt(mesh.size_km.prod(axis=1).mean())

    def fewest(self) -> list[_Piece]:
        """By dynamic programming: `best[n]` covers the first n rows."""
        lattice = self._sheet.lattice
        if self._sheet.is_flat:
            return [_Piece(self._sheet, lattice, 0.0, 0.0)]
        best: list[list[_Piece]] = [[]]
        for stop in range(1, lattice.shape[1] + 1):
            # One row can always be cut, if only into its cells.
            most, chosen = lattice.size + 1, []
            for start in range(stop):
                if band := self._band(lattice[:, start:stop], most - len(best[start]) - 1):
                    chosen = best[start] + band
                    most = len(chosen)
            best.append(chosen)
        return best[-1]

    def _band(self, cells: Array, most: int) -> list[_Piece]:
        """Each piece runs as far along strike as it can. There are none if it would take over `most`."""
        pieces: list[_Piece] = []
        while len(cells):
            if len(pieces) >= most or not (piece := self._longest(cells)):
                return []
            pieces.append(piece)
            cells = cells[len(piece.cells) :]
        return pieces

    def _longest(self, cells: Array) -> _Piece | None:
        """By bisection, after trying all the columns."""
        found, fits, fails, count = None, 0, len(cells) + 1, len(cells)
        while fails - fits > 1:
            piece = self._fitted(cells[:count])
            if piece.moved_km <= self._most_km and piece.turned_deg <= MOST_TURN_DEG:
                found, fits = piece, count
            else:
                fails = count
            count = (fits + fails) // 2
        return found

    def _fitted(self, cells: Array) -> _Piece:
        mesh, own, (columns, rows) = self._sheet.mesh, cells.ravel(), cells.shape
        corners, weights = self._corners_km[own], self._moment_nm[own]
        weights = weights / weights.sum() if weights.any() else np.full(len(own), 1 / len(own))
        centroid, top_km = weights @ mesh.position_km[own], corners[:, 0, 2].min()
        # A cell's sides on the plane: the mean of the true ones, but for a depth that keeps the centroid's.
        along, down = ((corners[:, corner] - corners[:, 0]).mean(axis=0) for corner in (1, 3))
        column, row = weights @ (np.indices(cells.shape).reshape(2, -1).T + 0.5)
        strike = float(np.degrees(np.arctan2(along[1], along[0])) % 360)
        aside_km, deep_km = down @ plane_axes(strike, 0)[1], (centroid[2] - top_km) / row
        dip = float(np.degrees(np.arctan2(deep_km, aside_km)))
        length_km, width_km = float(np.linalg.norm(along)), float(np.hypot(aside_km, deep_km))
        along, down, normal = plane_axes(strike, dip)
        centre = centroid + (columns / 2 - column) * length_km * along + (rows / 2 - row) * width_km * down
        plane = Segment(strike, dip, columns * length_km, rows * width_km, centre)
        moved_km = np.linalg.norm(plane.cells(columns, rows).corners_km - corners, axis=2).max()
        turned_deg = np.degrees(np.arccos(min(1, (self._normals[own] @ normal).min())))
        return _Piece(plane, cells, float(moved_km), float(turned_deg))
