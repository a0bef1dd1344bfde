"""Integration over a rectangular cell, by as many Gauss points as its waves and its receivers need.

A cell is cut where it crosses an interface, since the response jumps there. A part is halved while a receiver
is near it, compared with its size. Each part then has Gauss-Legendre points, more of them the more
wavelengths it spans.
"""

import math

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.compiling import compiled, inlined, plain
from faultvolume.model.mesh import Mesh
from faultvolume.model.tensors import plane_axes

# Sizes over the distance to a receiver, up to which two points a side and one point err by under 0.5%.
_TWO_POINTS, _ONE_POINT = 0.6, 0.1
# The phase turns with the rupture front as well as with the wave, so this is twice what a wave alone needs.
_POINTS_A_WAVELENGTH, _MOST_ORDER = 3.5, 6
_GAUSS = np.zeros((_MOST_ORDER + 1, 2, _MOST_ORDER))
for _order in range(1, _MOST_ORDER + 1):
    _GAUSS[_order, :, :_order] = np.polynomial.legendre.leggauss(_order)
# Room for the parts that wait their turn, and for one cell's points.
MOST_PARTS, MOST_POINTS = 256, 2**15


def rectangles(cells: Mesh) -> Array:
    """(cell, [centre, side along strike, side down dip], [north, east, down]), in km."""
    sides = np.stack(plane_axes(cells.strike, cells.dip)[:2], axis=1) * cells.size_km[..., None]
    return plain(np.concatenate([cells.position_km[:, None], sides], axis=1))


def shared_points(
    cells: Mesh, interfaces_km: Array, receivers_km: Array, wavelength_km: Array, finest_km: float
) -> tuple[Array, Array, Array]:
    """Points that serve every receiver.

    Parameters
    ----------
    cells, interfaces_km, receivers_km
        The rectangles, the depths at which to cut them, and rows of (north, east) on the surface.
    wavelength_km
        The shortest that matters, at each cell.
    finest_km
        No part smaller than this is halved.

    Returns
    -------
    positions_km, shares, starts
        (point, [north, east, down]); each point's share of its cell; and the number of each cell's first
        point, followed by the count of all.
    """
    geometry = rectangles(cells), plain(interfaces_km), plain(receivers_km), plain(wavelength_km)
    starts, room = np.zeros(len(cells) + 1, np.intp), 2 * MOST_POINTS
    while True:
        points = np.empty((room, 4))
        if fill_mesh(*geometry, float(finest_km), np.empty((MOST_PARTS, 4)), points, starts):
            return points[: starts[-1], :3], points[: starts[-1], 3], starts
        room *= 4


@compiled
def fill_mesh(
    cells: Array,
    interfaces: Array,
    receivers: Array,
    wavelengths: Array,
    finest: float,
    parts: Array,
    points: Array,
    starts: Array,
) -> bool:
    """The loop of `shared_points`. It says whether `points` had room."""
    for cell in range(len(cells)):
        if starts[cell] + MOST_POINTS > len(points):
            return False
        starts[cell + 1] = fill_cell(
            cells,
            cell,
            interfaces,
            receivers,
            0,
            len(receivers),
            wavelengths[cell],
            finest,
            parts,
            points,
            starts[cell],
        )
    return True


@inlined
def fill_cell(
    cells: Array,
    cell: int,
    interfaces: Array,
    receivers: Array,
    first: int,
    stop: int,
    wavelength: float,
    finest: float,
    parts: Array,
    points: Array,
    start: int,
) -> int:
    """Write one cell's rows of (north, east, down, share) from `start`, and return where they stop.

    They suit the receivers from `first` to `stop`. A part is its middle and size, along strike and down dip,
    as shares of the cell's sides.
    """
    length = math.sqrt(cells[cell, 1, 0] ** 2 + cells[cell, 1, 1] ** 2)
    width = math.sqrt(cells[cell, 2, 0] ** 2 + cells[cell, 2, 1] ** 2 + cells[cell, 2, 2] ** 2)
    waiting, upper, count = 0, -0.5, start
    for depth in interfaces:
        if abs(depth - cells[cell, 0, 2]) < 0.499 * cells[cell, 2, 2] and waiting < MOST_PARTS // 2:
            cut = (depth - cells[cell, 0, 2]) / cells[cell, 2, 2]
            waiting, upper = _pushed(parts, waiting, 0.0, (upper + cut) / 2, 1.0, cut - upper), cut
    waiting = _pushed(parts, waiting, 0.0, (upper + 0.5) / 2, 1.0, 0.5 - upper)
    while waiting:
        waiting -= 1
        u, v, du, dv = parts[waiting, 0], parts[waiting, 1], parts[waiting, 2], parts[waiting, 3]
        north, east, depth = _place(cells, cell, u, v)
        nearest = 1e30
        for receiver in range(first, stop):
            nearest = min(
                nearest, (receivers[receiver, 0] - north) ** 2 + (receivers[receiver, 1] - east) ** 2
            )
        distance = math.sqrt(nearest + depth * depth)
        longest = min(
            max(_TWO_POINTS * distance, finest), (_MOST_ORDER - 1) / _POINTS_A_WAVELENGTH * wavelength
        )
        room = count - start + (waiting + 2) * _MOST_ORDER**2 <= MOST_POINTS and waiting + 2 <= MOST_PARTS
        if room and max(du * length, dv * width) > longest:
            for side in (-0.25, 0.25):
                if du * length > dv * width:
                    waiting = _pushed(parts, waiting, u + side * du, v, du / 2, dv)
                else:
                    waiting = _pushed(parts, waiting, u, v + side * dv, du, dv / 2)
            continue
        along, down = (
            _order_for(du * length, distance, wavelength),
            _order_for(dv * width, distance, wavelength),
        )
        for i in range(along):
            for j in range(down):
                place = _place(cells, cell, u + du / 2 * _GAUSS[along, 0, i], v + dv / 2 * _GAUSS[down, 0, j])
                points[count, 0], points[count, 1], points[count, 2] = place
                points[count, 3] = du * dv / 4 * _GAUSS[along, 1, i] * _GAUSS[down, 1, j]
                count += 1
    return count


@inlined
def _pushed(parts: Array, waiting: int, u: float, v: float, du: float, dv: float) -> int:
    parts[waiting, 0], parts[waiting, 1], parts[waiting, 2], parts[waiting, 3] = u, v, du, dv
    return waiting + 1


@inlined
def _place(cells: Array, cell: int, u: float, v: float) -> tuple[float, float, float]:
    return (
        cells[cell, 0, 0] + u * cells[cell, 1, 0] + v * cells[cell, 2, 0],
        cells[cell, 0, 1] + u * cells[cell, 1, 1] + v * cells[cell, 2, 1],
        cells[cell, 0, 2] + v * cells[cell, 2, 2],
    )


@inlined
def _order_for(size: float, distance: float, wavelength: float) -> int:
    """How many Gauss points a side needs."""
    turns = _POINTS_A_WAVELENGTH * size / wavelength
    if size < _ONE_POINT * distance and turns < 2 * _ONE_POINT:
        return 1
    return min(2 + int(turns), _MOST_ORDER)
