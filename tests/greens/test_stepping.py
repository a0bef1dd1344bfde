"""The compiled time step of the finite differences, against the same step in plain NumPy."""

import numpy as np
import pytest

from faultvolume.greens.finite_difference import medium as m
from faultvolume.greens.finite_difference.grid import GridLimits, Speeds, plan_grid
from faultvolume.greens.finite_difference.stepping import Kicks, place
from faultvolume.greens.finite_difference.wavefield import Wavefield, layout_of
from faultvolume.model.earth_models import Basin, map_places
from faultvolume.model.layers import checked_layers

N, E, D = range(3)
# After the three velocities come six stresses, and then the memory of attenuation in each.
STRESS = np.array([[3, 6, 7], [6, 4, 8], [7, 8, 5]])


class PlainWavefield:
    """The velocity-stress equations on a staggered grid. Fields are (row, level, column)."""

    def __init__(self, grid, medium, fields):
        self.grid, self.fields, self.absorbed = grid, fields.astype(float), {}
        # Buoyancies and moduli, times the time step over the spacing.
        self.c = medium.table[:, medium.starts[..., None] + np.outer(medium.varies, range(grid.shape[2]))]
        self.relaxation = medium.relaxation
        north, east, down = m.edges_of(grid)
        self.edges = north[..., None, None], east, down[..., None]

    def derivative(self, field, axis, halfway):
        """Times the spacing, and `halfway` on from the field's own points or else halfway back."""
        grid, values = self.grid, self.fields[field]
        if axis == D:
            d = grid.spacing_km * grid.levels.differences[halfway] @ values
        elif axis == N and grid.flat:
            return 0
        else:
            along = 0 if axis == N else 2
            count = values.shape[along]
            padded = np.pad(values, [(2, 2) if each == along else (0, 0) for each in range(3)])
            f0, f1, f2, f3 = (padded.take(np.arange(count) + halfway + tap, along) for tap in range(4))
            d = grid.sideways[0] * (f2 - f1) + grid.sideways[1] * (f3 - f0)
        # The perfectly matched layer. Inside the grid, a is zero.
        a, b, _ = self.edges[axis][halfway]
        self.absorbed[field, axis] = b * self.absorbed.get((field, axis), 0) + a * d
        return d + self.absorbed[field, axis]

    def add_stress(self, field, elastic, lost):
        kept, weight = self.relaxation
        before = self.fields[field + 6].copy()
        self.fields[field + 6] = kept * before - lost
        self.fields[field] += elastic + weight * (before + self.fields[field + 6])

    def step(self):
        c, fields = self.c, self.fields
        # Newton's law: density dv_i/dt = d(stress_ij)/dx_j.
        for i in N, E, D:
            fields[i] += c[i] * sum(self.derivative(STRESS[i, j], j, int(i == j)) for j in (N, E, D))

        # Hooke's law for the shear stresses, which creep in the absorbing edges of soft ground.
        shears = (N, E, m.C_NE, m.LOST_S), (N, D, m.C_ND, m.LOST_HALF), (E, D, m.C_ED, m.LOST_HALF)
        for i, j, modulus, loss in shears:
            rate = self.derivative(j, i, 1) + self.derivative(i, j, 1)
            creep = self.edges[D][1, 2] * (self.edges[N][int(i == N), 2] + self.edges[E][int(i == E), 2])
            self.add_stress(STRESS[i, j], c[modulus] * rate - creep * fields[STRESS[i, j]], c[loss] * rate)

        # And for the normal stresses. The free surface thins by as much as leaves it without any.
        n, e, d = (self.derivative(i, i, 0) for i in (N, E, D))
        d[:, 0] = (-c[m.C13] / c[m.C33] * (n + e))[:, 0]
        level, lost = c[m.C11] * (n + e) + c[m.C13] * d, c[m.LOST_P] * (n + e + d)
        self.add_stress(STRESS[N, N], level - 2 * c[m.C66] * e, lost - 2 * c[m.LOST_S] * (e + d))
        self.add_stress(STRESS[E, E], level - 2 * c[m.C66] * n, lost - 2 * c[m.LOST_S] * (n + d))
        self.add_stress(STRESS[D, D], c[m.C13] * (n + e) + c[m.C33] * d, lost - 2 * c[m.LOST_S] * (n + e))
        fields[[STRESS[D, D], STRESS[D, D] + 6], :, 0] = 0


@pytest.mark.parametrize("flat", [False, True], ids=["3-D", "section"])
def test_compiled_steps_are_the_plain_ones(flat):
    random, axis_km = np.random.default_rng(0), np.linspace(-2, 2, 4)
    layers = checked_layers([[0, 1.8, 0.7, 1.9, 40, 20], [0.5, 4.2, 2.4, 2.4, 200, 100]])
    model = Basin(layers, axis_km, axis_km, random.uniform(0.2, 0.9, (1, 4, 4)))
    speeds = Speeds.of(model.columns(map_places(axis_km, axis_km)))
    grid = plan_grid(speeds, np.array([[-1, -1, 0], [1, 1, 1.0]]), 4, 10, GridLimits("grid"), flat=flat)
    medium, (rows, levels, columns) = m.medium_on(grid, model), grid.shape
    field, row, level, column = np.ogrid[:15, :rows, :levels, :columns]
    places = place(layout_of(grid), field, row, level) + column

    start = random.normal(size=places.shape).astype(np.float32)
    start[[STRESS[D, D], STRESS[D, D] + 6], :, 0] = 0
    ours, plain, steps = Wavefield(grid, medium), PlainWavefield(grid, medium, start), 6
    ours.state[places] = start
    ours.step(Kicks(np.zeros(rows + 1, int), np.zeros(0, int), np.zeros((steps, 0), np.float32)))
    for _ in range(steps):
        plain.step()
    for compiled, exact in zip(ours.state[places], plain.fields, strict=True):
        assert np.abs(compiled - exact).max() < 1e-5 * np.abs(exact).max()
