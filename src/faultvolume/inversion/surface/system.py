"""The linear inversion for slip on one trial surface."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations
from faultvolume.greens.packed import PackedProduct
from faultvolume.greens.protocol import BackEnd, Sources
from faultvolume.inversion.kernels import Forward, SeriesForward
from faultvolume.inversion.model import Model, Trial
from faultvolume.inversion.nonnegative import SlipProblem, slip_roughness
from faultvolume.inversion.operator import Operator
from faultvolume.inversion.regularisation import TIME_SMOOTHING, window_costs
from faultvolume.inversion.surface.patch import Patch, Surface
from faultvolume.inversion.surface.result import SearchSettings
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import join_meshes
from faultvolume.model.source import FiniteSource

# Smoothing is measured against a fault of this many cells that slips evenly.
_TYPICAL_CELLS = 100


@dataclass(frozen=True)
class Fit:
    """The best slip on a surface. `slip_m` is (cell and direction, window)."""

    surface: Surface
    smoothing: float
    slip_m: Array
    residual: Array
    misfit_percent: float
    objective_percent: float
    problem: SlipProblem

    def by_patch(self) -> list[Array]:
        """Slip as (column, row, direction, window)."""
        patches = self.surface.patches
        stops = np.cumsum([2 * patch.columns * patch.rows for patch in patches])
        parts = np.split(self.slip_m, stops[:-1])
        return [
            part.reshape(patch.columns, patch.rows, 2, -1) for patch, part in zip(patches, parts, strict=True)
        ]


class SurfaceSystem:
    """Sets up and solves the `SlipProblem` of any trial surface.

    Trials use thinned data. `data` may be replaced with a bootstrap sample of itself.

    Parameters
    ----------
    settings
        What every trial shares.
    observations
        The data sets.
    layers
        They give the rigidity, and go to the back end.
    back_end
        Makes the Green's functions.
    """

    def __init__(
        self, settings: SearchSettings, observations: Observations, layers: Layers, back_end: BackEnd
    ) -> None:
        self.settings, self.grid = settings, settings.mesh
        self._observations, self._region = observations, settings.region
        self._greens = back_end(layers, self._region)
        self._level_rigidity_pa = layers.rigidity_pa(self._region.depths_km, 0.0)
        self.data = WeightedData(observations.thinned())
        self._forward = Forward(self.data.observations, self._region.period_s, settings.windows)

    @property
    def weights(self) -> Array:
        """Scaled so that the weighted data have a power of 100."""
        weights = self.data.row_weights(self.settings.geodetic_weight)
        return weights * 10 / np.linalg.norm(weights * self.data.centred)

    def sources(self, patch: Patch, velocity_km_s: float) -> Sources:
        """A metre of slip in each cell and direction, behind a spherical front from the hypocentre."""
        return Sources(
            patch.cells(self.grid),
            patch.tensors,
            lambda depth_km: self._level_rigidity_pa[self._region.level_of(depth_km)],
            lambda points_km: (
                np.linalg.norm(points_km - self.settings.hypocentre_km, axis=-1) / velocity_km_s
            ),
        )

    def kernels(self, patch: Patch, velocity_km_s: float) -> list[Array]:
        """For each data set, in the form that `Forward` takes. The sources are (cell, direction)."""
        sources = self.sources(patch, velocity_km_s)
        blocks = [np.moveaxis(each.kernels(self._greens, sources), 0, 2) for each in self._observations]
        return [block.reshape(len(block), -1, *block.shape[3:]) for block in blocks]

    def predict(self, patch: Patch, velocity_km_s: float, slip_m: Array) -> Array:
        """One patch's share of the weighted data."""
        amplitudes = slip_m.reshape(-1, slip_m.shape[-1])
        return self.weights * self.data.centre(
            self._forward.predict(self.kernels(patch, velocity_km_s), amplitudes)
        )

    def _roughness(self, surface: Surface) -> sparse.csr_array:
        """Second differences of slip within each patch, and in time, at a smoothing of 1."""
        windows = self.settings.windows.count
        typical_m = self.settings.potency_m3 / (_TYPICAL_CELLS * 1e6 * self.grid.cell_km**2)
        weight = windows / (_TYPICAL_CELLS * typical_m**2)
        blocks = []
        for patch in surface.patches:
            # Slip times area is what is smoothed, or a flatter plane would seem smoother for being wider.
            scale = (patch.segment(self.grid).width_km / patch.rows / self.grid.cell_km) ** 2
            blocks.append(weight * scale * slip_roughness(patch.cells(self.grid), windows))
        return sparse.block_diag(blocks, format="csr")

    def costs(self, surface: Surface) -> Array:
        """What a metre of each unknown adds to the objective."""
        settings = self.settings
        areas_m2 = np.concatenate([patch.cells(self.grid).areas_m2 for patch in surface.patches])
        # Slip along the rake takes 1/sqrt(2) of it in each of two directions.
        shares = np.repeat(areas_m2, 2) / np.sqrt(2) / settings.potency_m3
        return settings.slip_cost_percent * np.outer(shares, window_costs(settings.windows.count)).ravel()

    def problem(self, surface: Surface) -> SlipProblem:
        by_patch = [self.kernels(patch, surface.rupture_velocity_km_s) for patch in surface.patches]
        kernels: list[Array | PackedProduct] = [
            PackedProduct(own, part.timing, part.sampling)
            if isinstance(part, SeriesForward)
            else np.concatenate(own, axis=1)
            for part, *own in zip(self._forward.parts.values(), *by_patch, strict=True)
        ]
        weights, count = self.weights, sum(own[0].shape[1] for own in by_patch)
        operator = Operator(kernels, count, self._forward, self.data, weights)
        return SlipProblem(
            operator, weights * self.data.centred, self._roughness(surface), self.costs(surface)
        )

    def fit(self, surface: Surface, smoothing: float, start: Array | None = None) -> Fit:
        problem = self.problem(surface)
        slip = problem.solve(smoothing, None if start is None else start.ravel())
        residual = problem.values - problem.predict(slip)
        misfit = float(residual @ residual)
        objective = misfit + smoothing**2 * slip @ (problem.roughness @ slip) + problem.costs @ slip
        shaped = slip.reshape(-1, self.settings.windows.count)
        return Fit(surface, smoothing, shaped, residual, misfit, float(objective), problem)

    def source(self, fit: Fit) -> FiniteSource:
        velocity, tensors = fit.surface.rupture_velocity_km_s, []
        for patch, slip in zip(fit.surface.patches, fit.by_patch(), strict=True):
            moment_nm = self.sources(patch, velocity).points(1, patch.row_levels)[1].sum(axis=1)
            by_window = slip.reshape(len(moment_nm), 2, -1).transpose(0, 2, 1)
            tensors.append(moment_nm[:, None, None] * (by_window @ patch.tensors))
        cells = join_meshes([patch.cells(self.grid) for patch in fit.surface.patches])
        front_s = cells.distance_from(self.settings.hypocentre_km) / velocity
        return FiniteSource(cells, self.settings.windows, front_s, np.concatenate(tensors))

    def model(self, fit: Fit) -> Model:
        """With its misfit to every sample, and not only the thinned ones."""
        settings, velocity = self.settings, fit.surface.rupture_velocity_km_s
        forward = Forward(self._observations, self._region.period_s, settings.windows)
        parts = [
            forward.predict(self.kernels(patch, velocity), slip.reshape(-1, settings.windows.count))
            for patch, slip in zip(fit.surface.patches, fit.by_patch(), strict=True)
        ]
        trial = Trial(velocity, settings.geodetic_weight, fit.smoothing, TIME_SMOOTHING, settings.windows)
        return Model.scored(self.source(fit), np.sum(parts, axis=0), self._observations, trial)
