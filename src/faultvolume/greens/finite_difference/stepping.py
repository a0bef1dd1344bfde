"""The time step of the velocity-stress equations. `tests/greens/test_stepping.py` has it in plain NumPy.

A row of one field is a plane (level, east), which a loop streams through. Each loop updates as few fields
as it can, so that its addresses fit in the processor's registers. A section has one row, and no
derivatives northwards: its P-SV and SH waves then go their own ways in the same arrays.
"""

from typing import Any, NamedTuple

from faultvolume.arrays import Array
from faultvolume.greens.compiling import compiled, inlined
from faultvolume.greens.finite_difference.grid import ABSORBING
from faultvolume.greens.finite_difference.medium import (
    C11,
    C13,
    C33,
    C66,
    C_ED,
    C_ND,
    C_NE,
    LOST_HALF,
    LOST_P,
    LOST_S,
    Medium,
)
from faultvolume.greens.lanes import SINGLES, Lanes, absolute, load, store, where_less

NORTH, EAST, DOWN, NN, EE, DD, NE, ND, ED = range(9)
# Each stress has a memory of attenuation, this many fields on.
_RELAXING = 6
FIELDS = 15
# The rows that a difference reaches to either side.
REACH = 2
_STRESS = ((NN, NE, ND), (NE, EE, ED), (ND, ED, DD))
# Ahead of a wave the field falls towards the denormal numbers, on which some processors crawl.
_NOTHING = 1e-22


class Layout(NamedTuple):
    """Where the fields lie in one flat array, with zeros round them. `plane` is from a field to the next."""

    rows: int
    levels: int
    columns: int
    plane: int


class Sweep(NamedTuple):
    """`taps` are the vertical differences: ([on levels, halfway], level, five weights and the first's level).

    Each axis has the coefficients of its absorbing edges, and their memories (row, derivative, level, east).
    """

    layout: Layout
    state: Array
    medium: Medium
    taps: Array
    sideways: tuple[float, float]
    edges: tuple[Array, Array, Array]
    memories: tuple[Array, Array, Array]


class Kicks(NamedTuple):
    """Gains (step, place) of the velocities at `places`. Each row's places begin at its entry in `starts`.

    A section that is never kicked `northwards` has no SH waves to step.
    """

    starts: Array
    places: Array
    gains: Array
    northwards: bool = True


@inlined
def place(layout: Layout, field: int, y: Any, z: Any) -> Any:
    """Where a level of a row starts."""
    return ((y + REACH) * FIELDS + field) * layout.plane + z * (SINGLES + layout.columns) + SINGLES


@inlined
def _stencil(sweep: Sweep, axis: int, component: int, of_stress: bool, y: int, z: int) -> tuple:
    """What stays the same along a level, in a derivative of one component of traction or of velocity."""
    layout, taps, edge, shape = sweep.layout, sweep.taps, sweep.edges[axis], sweep.memories[axis].shape
    field = _STRESS[axis][component] if of_stress else component
    on = int((axis == component) == of_stress)
    if axis == NORTH:
        first, stride, at = place(layout, field, y + on - 2, z), FIELDS * layout.plane, y
        absorbs = not ABSORBING <= y < layout.rows - ABSORBING
        slab = (y if y < ABSORBING else y - layout.rows + 2 * ABSORBING), z
    elif axis == EAST:
        first, stride, at = place(layout, field, y, z) + on - 2, 1, 0
        absorbs, slab = True, (y, z)
    else:
        first, stride, at = place(layout, field, y, int(taps[on, z, 5])), SINGLES + layout.columns, z
        absorbs, slab = z >= layout.levels - ABSORBING, (y, z - layout.levels + ABSORBING)
    memory = ((slab[0] * shape[1] + component + 3 * of_stress) * shape[2] + slab[1]) * shape[3]
    weights = taps[on, z, 0], taps[on, z, 1], taps[on, z, 2], taps[on, z, 3], taps[on, z, 4]
    return first, stride, weights, on, absorbs, memory, edge[on, 0, at], edge[on, 1, at]


@inlined
def _derivative(sweep: Sweep, axis: int, stencil: tuple, x: int) -> Lanes:
    first, stride, weights, on, absorbs, memory, a, b = stencil
    state, at = sweep.state, first + x
    if axis == NORTH and sweep.layout.rows == 1:
        return 0 * load(state, (0,))
    f0, f1 = load(state, (at,)), load(state, (at + stride,))
    f2, f3 = load(state, (at + 2 * stride,)), load(state, (at + 3 * stride,))
    if axis == DOWN:
        d = weights[0] * f0 + weights[1] * f1 + weights[2] * f2 + weights[3] * f3
        if weights[4]:
            d += weights[4] * load(state, (at + 4 * stride,))
    else:
        d = sweep.sideways[0] * (f2 - f1) + sweep.sideways[1] * (f3 - f0)
    if axis != EAST:
        return _absorbed(d, sweep.memories[axis], memory + x, a, b) if absorbs else d
    if 0 < x < sweep.layout.columns - SINGLES:
        return d
    edge = sweep.edges[EAST]
    memory += min(x, SINGLES)
    return _absorbed(d, sweep.memories[EAST], memory, load(edge, (on, 0, x)), load(edge, (on, 1, x)))


@inlined
def _absorbed(d: Lanes, memories: Array, at: int, a: Lanes, b: Lanes) -> Lanes:
    remembered = b * load(memories, (0, 0, 0, at)) + a * d
    store(memories, (0, 0, 0, at), remembered)
    return d + remembered


@inlined
def _velocity(sweep: Sweep, component: int, y: int) -> None:
    state, table = sweep.state, sweep.medium.table
    for z in range(sweep.layout.levels):
        north = _stencil(sweep, NORTH, component, True, y, z)
        east = _stencil(sweep, EAST, component, True, y, z)
        down = _stencil(sweep, DOWN, component, True, y, z)
        at, start, varies = (
            place(sweep.layout, component, y, z),
            sweep.medium.starts[y, z],
            sweep.medium.varies[z],
        )
        for x in range(0, sweep.layout.columns, SINGLES):
            force = (
                _derivative(sweep, NORTH, north, x)
                + _derivative(sweep, EAST, east, x)
                + _derivative(sweep, DOWN, down, x)
            )
            value = load(state, (at + x,)) + load(table, (component, start + varies * x)) * force
            store(state, (at + x,), where_less(absolute(value), _NOTHING, 0.0, value))


@inlined
def _strain(sweep: Sweep, at: int, x: int, gain: Lanes, lost: Lanes) -> None:
    state, relaxation, memory = sweep.state, sweep.medium.relaxation, at + _RELAXING * sweep.layout.plane
    before = load(state, (memory + x,))
    after = load(relaxation, (0, x)) * before - lost
    store(state, (memory + x,), after)
    store(state, (at + x,), load(state, (at + x,)) + gain + load(relaxation, (1, x)) * (before + after))


@inlined
def _shear(sweep: Sweep, i: int, j: int, stiffness: int, loss: int, y: int) -> None:
    table = sweep.medium.table
    for z in range(sweep.layout.levels):
        creep_north, softness = sweep.edges[NORTH][int(i == NORTH), 2, y], sweep.edges[DOWN][1, 2, z]
        one, other = _stencil(sweep, i, j, False, y, z), _stencil(sweep, j, i, False, y, z)
        at, start, varies = (
            place(sweep.layout, _STRESS[i][j], y, z),
            sweep.medium.starts[y, z],
            sweep.medium.varies[z],
        )
        for x in range(0, sweep.layout.columns, SINGLES):
            shear, own = _derivative(sweep, i, one, x) + _derivative(sweep, j, other, x), start + varies * x
            gain, lost = load(table, (stiffness, own)) * shear, load(table, (loss, own)) * shear
            creep = softness * (creep_north + load(sweep.edges[EAST], (int(i == EAST), 2, x)))
            _strain(sweep, at, x, gain - creep * load(sweep.state, (at + x,)), lost)


@inlined
def _normal(sweep: Sweep, y: int) -> None:
    table, plane = sweep.medium.table, sweep.layout.plane
    for z in range(sweep.layout.levels):
        north = _stencil(sweep, NORTH, NORTH, False, y, z)
        east = _stencil(sweep, EAST, EAST, False, y, z)
        down = _stencil(sweep, DOWN, DOWN, False, y, z)
        at, start, varies = place(sweep.layout, NN, y, z), sweep.medium.starts[y, z], sweep.medium.varies[z]
        for x in range(0, sweep.layout.columns, SINGLES):
            n, e = _derivative(sweep, NORTH, north, x), _derivative(sweep, EAST, east, x)
            own, area = start + varies * x, n + e
            c13, c33 = load(table, (C13, own)), load(table, (C33, own))
            # The free surface thins by as much as leaves it without normal stress.
            d = _derivative(sweep, DOWN, down, x) if z else -c13 / c33 * area
            gain, lost = load(table, (C11, own)) * area + c13 * d, load(table, (LOST_P, own)) * (area + d)
            c66, lost_s = 2 * load(table, (C66, own)), 2 * load(table, (LOST_S, own))
            _strain(sweep, at, x, gain - c66 * e, lost - lost_s * (e + d))
            _strain(sweep, at + plane, x, gain - c66 * n, lost - lost_s * (n + d))
            if z:
                _strain(sweep, at + 2 * plane, x, c13 * area + c33 * d, lost - lost_s * area)


@compiled
def advance(sweep: Sweep, kicks: Kicks, first: int, stop: int, widening: int) -> None:
    """Step some rows of the grid, by leapfrog: first the velocities, and then the stresses.

    ::

        density dv_i/dt = d(stress_ij)/dx_j + force_i
        d(stress_ij)/dt = c_ijkl dv_k/dx_l + memory_ij

    The memory of attenuation relaxes as in a standard linear solid. The half steps cross the grid together,
    each `REACH` rows behind the one before, so a row is fetched from memory once.

    Parameters
    ----------
    sweep
        The wavefield, which is changed in place, and its coefficients.
    kicks
        The forces. There is a step for each row of their gains.
    first, stop
        The rows of the first half step.
    widening
        At each half step, both ends of the rows move out by this many.
    """
    halves, rows = 2 * len(kicks.gains), sweep.layout.rows
    for front in range(first, stop + 2 * REACH * halves):
        for half in range(max((front - rows) // REACH + 1, 0), min(front // REACH + 1, halves)):
            y = front - REACH * half
            if not first - widening * half <= y < stop + widening * half:
                continue
            if half % 2:
                if kicks.northwards:
                    _shear(sweep, NORTH, EAST, C_NE, LOST_S, y)
                    _shear(sweep, NORTH, DOWN, C_ND, LOST_HALF, y)
                _shear(sweep, EAST, DOWN, C_ED, LOST_HALF, y)
                _normal(sweep, y)
            else:
                for component in range(NORTH if kicks.northwards else EAST, 3):
                    _velocity(sweep, component, y)
                for kick in range(kicks.starts[y], kicks.starts[y + 1]):
                    sweep.state[kicks.places[kick]] += kicks.gains[half // 2, kick]
