"""Rectangles: those of the config, and the segments of a slip model."""

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.geometry.placing import KEY, NEAR_KM, REACH_KM, Placing, epicentral_km
from faultvolume.formats.geometry.settings import TRACE_KEYS, GeometrySettings
from faultvolume.formats.geometry.surfaces import TriangulatedSurface
from faultvolume.formats.slip import read_slip_model
from faultvolume.model.frame import Event
from faultvolume.model.mesh import Mesh
from faultvolume.model.tensors import plane_axes

# Rounding, and their authors' flat maps, leave subfaults off their stated plane by this share of their size.
_ON_PLANE = 0.25


def plane_surfaces(settings: GeometrySettings, event: Event) -> list[TriangulatedSurface]:
    """The config's planes, with their strikes turned from true north to the frame's."""
    surfaces = []
    for number, plane in enumerate(settings.planes or [], start=1):
        place = np.array(plane.longitude), np.array(plane.latitude)
        if (away_km := epicentral_km(event, *place)) > min(NEAR_KM + plane.length_km, REACH_KM):
            raise InputError(
                f"{KEY}.planes[{number}] is {away_km:.0f} km from the epicentre. Check the order and signs "
                "of its longitude and latitude."
            )
        along, down, _ = plane_axes(plane.strike + event.frame.true_north_deg(*place), plane.dip)
        top_km = np.array([*event.frame.to_local(*place), plane.top_km])
        nodes = _rectangle(
            top_km - plane.length_km / 2 * along, plane.length_km * along, plane.width_km * down
        )
        rake = settings.rake if plane.rake is None else plane.rake
        surfaces.append(TriangulatedSurface.of_lattice(f"plane {number}", nodes, rake))
    return surfaces


def slip_model_surfaces(placing: Placing) -> list[TriangulatedSurface]:
    """A surface for each segment of an FSP or SRF file, with the rake of its summed moment."""
    placing.refuse_keys("a slip model", *TRACE_KEYS, "crs", "vertical")
    source, info = read_slip_model(placing.path, placing.event.frame)
    # The other notes concern slip and timing, which are not used.
    placing.notes += [
        note for note in info.notes if any(w in note for w in ("top centre", "spacing", "RAKE"))
    ]
    cells, surfaces = source.cells, []
    for number in np.unique(cells.index[:, 0]):
        own = np.flatnonzero(cells.index[:, 0] == number)
        slip = source.cell_moments_nm[own] @ np.exp(1j * np.radians(source.rake[own]))
        rake = placing.settings.rake
        if rake is None and slip:
            rake = float(np.angle(slip, deg=True))
        name = f"segment {number}"
        surfaces.append(TriangulatedSurface.of_lattice(name, _nodes(placing, name, cells, own), rake))
    return surfaces


def _rectangle(corner_km: Array, length_km: Array, width_km: Array) -> Array:
    ends = np.array([0.0, 1.0])
    return corner_km + ends[:, None, None] * length_km + ends[:, None] * width_km


def _nodes(placing: Placing, name: str, cells: Mesh, own: Array) -> Array:
    """The rectangle that holds the cells if they lie on one plane, or else the lattice of their corners."""
    axes, corners = np.array(plane_axes(cells.strike[own[0]], cells.dip[own[0]])), cells.corners_km[own]
    middle = corners.mean(axis=(0, 1))
    local = (corners.reshape(-1, 3) - middle) @ axes.T
    alike = np.ptp(cells.normals[own], axis=0).max() < 1e-4
    if alike and np.abs(local[:, 2]).max() < _ON_PLANE * cells.size_km[own].min():
        length, width, _ = np.ptp(local, axis=0)
        return _rectangle(middle + local.min(axis=0)[:2] @ axes[:2], length * axes[0], width * axes[1])
    grid = _in_rows(cells, own)
    if grid is None:
        raise InputError(
            f"{placing.path}: the subfaults of {name} lie neither on one plane nor in rows and columns. "
            "Give each plane a segment of its own, or give a mesh."
        )
    placing.note(f"the subfaults of {name} are not on one plane, so its surface follows their positions.")
    total = np.zeros((grid.shape[0] + 1, grid.shape[1] + 1, 4))
    for corner, (column, row) in enumerate([(0, 0), (1, 0), (1, 1), (0, 1)]):
        counted = np.pad(cells.corners_km[grid, corner], ((0, 0), (0, 0), (0, 1)), constant_values=1)
        total[column : column + grid.shape[0], row : row + grid.shape[1]] += counted
    return total[..., :3] / total[..., 3:]


def _in_rows(cells: Mesh, own: Array) -> Array | None:
    """Cell numbers as (column, row), if each depth has as many; or else by their index, if that is full."""
    position, along = cells.position_km, plane_axes(cells.strike[own], 0)[0].mean(axis=0)
    by_depth = own[np.argsort(position[own, 2], kind="stable")]
    rows = np.split(by_depth, np.flatnonzero(np.diff(position[by_depth, 2]) > 2e-3) + 1)
    if len({len(row) for row in rows}) == 1 and len(rows[0]) > 1:
        return np.transpose([row[np.argsort(position[row] @ along)] for row in rows])
    grid = np.full(cells.index[own, 1:].max(axis=0), -1)
    grid[tuple(cells.index[own, 1:].T - 1)] = own
    return grid if grid.size == len(own) and grid.min() >= 0 else None
