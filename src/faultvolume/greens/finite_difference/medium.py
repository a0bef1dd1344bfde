"""An earth model as the coefficients of the time step: moduli, attenuation and absorbing edges.

A point stands for a range of depth, which interfaces may cross. Its moduli are those of that stack of layers
for long waves (Backus, 1962), so that waves change smoothly as an interface moves between levels.

Nearly constant Q comes from two standard linear solids, at the cost of one. Columns of the grid take them by
turns (Day, 1998), and a wave several points long feels their mean.

The edges are a convolutional perfectly matched layer (Komatitsch and Martin, 2007). Soft ground over rock
guides some waves whose crests run against their energy, and such a layer makes those grow. They shear the
soft layer, as long waves hardly do, so at the sides it creeps under that shear.
"""

from typing import NamedTuple

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.finite_difference.grid import ABSORBING, Grid, Levels
from faultvolume.greens.lanes import SINGLES, aligned
from faultvolume.model.earth_models import Columns, EarthModel, map_places

# Buoyancies; stiffnesses at the normal stresses; those at the shear stresses; and what relaxes of them.
B_NORTH, B_EAST, B_DOWN, C11, C13, C33, C66, C_NE, C_ND, C_ED, LOST_P, LOST_S, LOST_HALF = range(13)
# The most of its own value that a point gives up when an interface beside it is sharpened.
_MOST_GIVEN = 0.3
_ROWS_AT_ONCE = 16

# As multiples of the shortest period: where each solid loses most, and where Q and the velocity are exact.
_PEAKS, _EXACT = np.array([0.6, 5.0]), 1.25

# What the edges would reflect of a wave that meets them squarely.
_REFLECTION = 1e-4
# Waves longer than this many shortest periods are absorbed less, which keeps the layer stable.
_LONGEST = 12.0
# The greatest vp over the least vs at which creep begins, and at which it is as strong as the damping. Waves
# begin to grow at about 9. Creep echoes a little, so it is kept from ground that has no need of it.
_CONTRASTS = 5.0, 15.0


class Medium(NamedTuple):
    """`table` is (coefficient, place), and a point's place is `starts[row, level] + varies[level] * column`.

    So a level that is the same throughout takes no room in the processor's cache. Units are km, s
    and GPa, and each coefficient is multiplied by the time step over the spacing.
    """

    table: Array
    starts: Array
    varies: Array
    relaxation: Array


def medium_on(grid: Grid, model: EarthModel) -> Medium:
    """The model's coefficients at every point of the grid."""
    # An edge absorbs only if the earth does not change across it.
    north, east = (
        axis if len(axis) == 1 else axis.clip(axis[ABSORBING], axis[-1 - ABSORBING])
        for axis in (grid.north_km, grid.east_km)
    )
    rows, levels, columns = grid.shape
    values = np.empty((levels, rows, 13, columns), np.float32)
    for first in range(0, rows, _ROWS_AT_ONCE):
        own = slice(first, first + _ROWS_AT_ONCE)
        means = averaged(grid, model.columns(map_places(north[own], east)))
        whole = np.broadcast_to(means, (levels, 13, len(north[own]) * columns))
        values[:, own] = whole.reshape(levels, 13, -1, columns).swapaxes(1, 2)
    # Halfway between columns, densities add and so do compliances.
    for axis, staggered in ((1, (B_NORTH, C_NE, C_ND)), (2, (B_EAST, C_NE, C_ED))):
        for index in staggered:
            here = values[:, :, index]
            beyond = here.take(np.arange(1, here.shape[axis] + 1), axis, mode="clip")
            values[:, :, index] = 2 * here * beyond / (here + beyond)
    values *= grid.dt_s / grid.spacing_km
    return Medium(*_packed(values), relaxation(grid))


def _packed(values: Array) -> tuple[Array, Array, Array]:
    """From (level, row, coefficient, column)."""
    levels, rows, count, columns = values.shape
    varies = np.array([(level != level[:1, :, :1]).any() for level in values])
    uniform, varied = np.flatnonzero(~varies), np.flatnonzero(varies)
    starts = np.empty((rows, levels), np.int64)
    starts[:, uniform] = SINGLES * np.arange(len(uniform))
    starts[:, varied] = SINGLES * len(uniform) + columns * np.arange(rows * len(varied)).reshape(rows, -1)
    size = SINGLES * len(uniform) + rows * len(varied) * columns
    table = aligned((count, SINGLES * (size // SINGLES | 1)), np.float32)
    for level, own in enumerate(values):
        own = own if varies[level] else own[:1, :, :SINGLES]
        table[:, starts[: len(own), level, None] + np.arange(own.shape[2])] = own.swapaxes(0, 1)
    return table, starts, varies.astype(np.int64)


def moduli(grid: Grid, properties: Array) -> tuple[Array, Array]:
    """The unrelaxed moduli of P and S waves, and how much of each relaxes."""
    speeds, density, q = properties[:2], properties[2], properties[3:]
    # Velocities hold at 1 Hz, as in the layered engine.
    wanted = density * (speeds * (1 + np.log(1j / (_EXACT * grid.shortest_s)) / (np.pi * q))) ** 2
    relaxed_share = np.mean(1 / (1 + 1j * _PEAKS / _EXACT))
    lost = -wanted.imag / relaxed_share.imag
    return wanted.real + lost * relaxed_share.real, lost


def relaxation(grid: Grid) -> Array:
    """([the share of its memory that a step keeps, the memory's weight in the stress], column)."""
    columns, middle = len(grid.east_km), np.sqrt(_PEAKS.prod())
    # The solids merge before the edges, which stretch the columns until waves feel each one and grow.
    from_end = np.minimum(np.arange(columns), np.arange(columns)[::-1])
    apart = ((from_end - ABSORBING + 1) / 4).clip(0, 1)
    half_step = (
        np.pi * grid.dt_s / (middle * (np.resize(_PEAKS, columns) / middle) ** apart * grid.shortest_s)
    )
    return (np.array([1 - half_step, half_step]) / (1 + half_step)).astype(np.float32)


def averaged(grid: Grid, columns: Columns) -> Array:
    """The coefficients `B_NORTH` to `LOST_HALF` under some places, by Backus's (1962) averages.

    Returns
    -------
    Buoyancies in cm3/g and moduli in GPa: (level, coefficient, place).
    """
    density = columns.properties[2]
    (p, s), (lost_p, lost_s) = moduli(grid, columns.properties)
    # These are linear in the layers' shares, and must stay positive.
    linear = np.array([density, 1 / s, lost_s / s**2, 1 / p, lost_p / p**2, s / p, s, s * (3 - 4 * s / p)])
    mass, over_s, loss_s, over_p, loss_p, ratio, c66, plate = _means(grid.levels, 0, columns.top_km, linear)
    half_mass, over_c44, half_loss = _means(grid.levels, 1, columns.top_km, linear[:3])
    c33, c44, tilt = 1 / over_p, 1 / over_c44, 1 - 2 * ratio
    stiffnesses = [plate + c66 + tilt**2 * c33, tilt * c33, c33, c66, c66, c44, c44]
    losses = [loss_p * c33**2, loss_s / over_s**2, half_loss * c44**2]
    return np.stack([1 / mass, 1 / mass, 1 / half_mass, *stiffnesses, *losses], axis=1)


def _means(levels: Levels, on: int, top_km: Array, values: Array) -> Array:
    """From (value, layer, place) to (value, level, place), or with `on` = 1 to the halves.

    Plain means keep each layer's thickness but not its mean depth, and a surface wave's speed then errs at
    second order, by an amount that swings as an interface moves. A tent of weights ends the swing, and
    undoing its blur ends the rest.
    """
    means = np.einsum("vkp,lkp->vlp", values, _shares(levels, on, top_km))
    heights = levels.height_km[on][:, None]
    wanted = np.diff(means, axis=1) * np.diff(levels.depth_km[on])[:, None] / 12
    room = _MOST_GIVEN * means * heights
    moved = wanted.clip(-room[:, 1:], room[:, :-1])
    # What a point cannot spare comes from its richer neighbour.
    rest = wanted - moved
    moved[:, 1:] += rest[:, :-1].clip(0)
    moved[:, :-1] += rest[:, 1:].clip(None, 0)
    return means - np.diff(moved, axis=1, prepend=0, append=0) / heights


def _shares(levels: Levels, on: int, top_km: Array) -> Array:
    """Of each layer (level, layer, place), once every interface is spread over one step."""
    edges = np.append(0, np.cumsum(levels.height_km[on]))[:, None, None]
    width = np.minimum(np.interp(top_km, levels.depth_km.T.ravel(), levels.steps_km), 2 * top_km) + 1e-9
    inside = edges - top_km + width / 2
    filled = inside.clip(0, width) ** 2 / (2 * width) + (inside - width).clip(0)
    below = np.where(inside[:-1] >= width, 1, np.diff(filled, axis=0) / np.diff(edges, axis=0))
    below[:, 0] = 1
    return -np.diff(below, axis=1, append=0)


def _penetration(count: int, *, both_ends: bool = True) -> Array:
    """The share of the edge's width that lies behind each point: ([on points, halfway on], point)."""
    places = np.arange(count) + np.array([[0.0], [0.5]])
    inside = places - (count - 0.5 - ABSORBING)
    if both_ends:
        inside = np.maximum(inside, ABSORBING - 0.5 - places)
    return inside.clip(0) / ABSORBING


def edges_of(grid: Grid) -> tuple[Array, Array, Array]:
    """For north, east and down: ([on points, halfway on], [a, b, c], point).

    A derivative d gains a memory m = b m + a d. A shear stress loses the share (c north + c east) c down.
    """
    rows, levels, columns = grid.shape
    north = _absorption(grid, _penetration(rows) * (not grid.flat), grid.spacing_km)
    down = _absorption(grid, _penetration(levels, both_ends=False), grid.steps_km[-1])
    # The steps are short where the ground is soft.
    down[:, 2] = (grid.steps_km[0] / grid.steps_km.reshape(-1, 2).T) ** 6
    return north, _absorption(grid, _penetration(columns), grid.spacing_km), down


def _absorption(grid: Grid, inside: Array, step_km: float) -> Array:
    damping = -1.5 * grid.most_vp_km_s * np.log(_REFLECTION) / (ABSORBING * step_km) * inside**2
    shift = 2 * np.pi / (_LONGEST * grid.shortest_s)
    kept = np.exp(-(damping + shift) * grid.dt_s)
    creep = np.interp(grid.most_vp_km_s / grid.least_vs_km_s, _CONTRASTS, (0, 1)) * damping * inside**2
    return np.stack([damping / (damping + shift) * (kept - 1), kept, creep * grid.dt_s], axis=1).astype(
        np.float32
    )
