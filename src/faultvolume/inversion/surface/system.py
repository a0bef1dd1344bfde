"""The linear inversion for slip on one trial surface."""

import copy
import threading
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations, TimeSeries
from faultvolume.greens.packed import PackedProduct
from faultvolume.greens.protocol import BackEnd, Sources
from faultvolume.inversion.error_model import ErrorModel
from faultvolume.inversion.kernels import Forward, SeriesForward
from faultvolume.inversion.model import Model, Trial
from faultvolume.inversion.nonnegative import SlipProblem, slip_roughness
from faultvolume.inversion.operator import Operator
from faultvolume.inversion.regularisation import SLIP_TIME_SMOOTHING, window_costs
from faultvolume.inversion.surface.patch import Patch, Surface
from faultvolume.inversion.surface.result import SearchSettings
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import join_meshes
from faultvolume.model.source import FiniteSource

# Smoothing is measured against a fault of this many cells that slips evenly.
_TYPICAL_CELLS = 100
# Slip under this share of the typical is thin.
_THIN = 1 / 3
# Slip in the last window costs this many times more. Without that, any front that is fast enough would do.
_LATE = 25.0
# A station or a site counts as at most this many independent data.
_OF_A_SITE = 3
_MOST_RECENT = 6


@dataclass(frozen=True)
class Fit:
    """The best slip on a surface.

    Attributes
    ----------
    slip_m
        (cell and direction, window).
    objective_percent
        The misfit, with the smoothing and the cost of slip.
    prior
        From `Evidence.residuals`.
    score
        `SurfaceSystem.score` of the objective. The search minimises it.
    """

    surface: Surface
    smoothing: float
    slip_m: Array
    residual: Array
    misfit_percent: float
    objective_percent: float
    prior: Array
    score: float
    problem: SlipProblem

    def by_patch(self) -> list[Array]:
        """Slip as (column, row, direction, window)."""
        patches = self.surface.patches
        stops = np.cumsum([2 * patch.columns * patch.rows for patch in patches])
        parts = np.split(self.slip_m, stops[:-1])
        return [
            part.reshape(patch.columns, patch.rows, 2, -1) for patch, part in zip(patches, parts, strict=True)
        ]

    def final_slip_m(self) -> list[Array]:
        """Each patch's, as (column, row)."""
        return [np.linalg.norm(slip.sum(axis=3), axis=2) for slip in self.by_patch()]


class SurfaceSystem:
    """Sets up and solves the `SlipProblem` of any trial surface.

    A cell with slip s costs in proportion to its area and to s / (1 + s / thin). So thin slip, which mostly
    fits the model's errors, is dear, and thick slip costs little more for being thicker. A plain cost would
    shrink the moment, and steepen a thrust so that less slip would do.

    Trials use thinned data. Threads may share a system.

    Parameters
    ----------
    settings
        What every trial shares.
    observations, errors
        The data sets, and how to weigh them.
    layers
        They give the rigidity, and go to the back end.
    back_end
        Makes the Green's functions.
    """

    def __init__(
        self,
        settings: SearchSettings,
        observations: Observations,
        errors: ErrorModel,
        layers: Layers,
        back_end: BackEnd,
    ) -> None:
        self.observations, self.layers = observations, layers
        self._greens = back_end(layers, settings.region)
        self._recent: dict[Hashable, list[Array]] = {}
        self._lock, self.errors = threading.Lock(), errors
        self._set_up(settings, errors.weigh(observations))
        self.sites = len(set(self.data.group[self.data.scale > 0]))

    def _set_up(self, settings: SearchSettings, data: WeightedData) -> None:
        self.settings, self.data = settings, data
        self._forward = Forward(data.observations, settings.region.period_s, settings.windows)
        # The weighted data have a power of 100, so misfits are in percent.
        self.weights = data.scale * 10 / np.linalg.norm(data.scale * data.centred)

    def changed(
        self,
        settings: SearchSettings | None = None,
        errors: ErrorModel | None = None,
        data: WeightedData | None = None,
    ) -> "SurfaceSystem":
        """With the same Green's functions, so a new region must lie within the old."""
        other = copy.copy(self)
        other.errors = errors or self.errors
        other._set_up(
            settings or self.settings, data or (errors.weigh(self.observations) if errors else self.data)
        )
        return other

    @property
    def independent_data(self) -> float:
        return self.errors.independent_data(_OF_A_SITE * self.sites)

    def score(self, misfit_percent: float, prior: Array, most: int = 0) -> float:
        """-2 log of the posterior probability, less a constant, for Gaussian errors of unknown size.

        With n independent data, it is n log(misfit) + |prior|^2. `most` counts that many, if there are.
        """
        count = max(self.independent_data, min(_OF_A_SITE * self.sites, most))
        return float(count * np.log(misfit_percent) + prior @ prior)

    @property
    def unknown_score(self) -> float:
        """What fitting one more unknown gains by chance, and then loses in prediction: Akaike's 2.

        Where the score counts fewer data than there are, that is less, down to a half.
        """
        return float(max(2 * self.independent_data / (_OF_A_SITE * self.sites), 1))

    def prior(self, surface: Surface) -> Array:
        return self.settings.evidence.residuals(surface, self.settings.hypocentre_km)

    def holds(self, *patches: Patch) -> bool:
        """Whether they all lie in the region that has Green's functions."""
        return all(self.settings.region.holds(each.corners_km) for each in patches)

    def kernels(self, patch: Patch, surface: Surface, kept: Array | None = None) -> list[Array]:
        """For each data set, as `Forward` takes them, from a metre of slip in each (cell, direction).

        `kept` marks the cells that are wanted, if not all.
        """
        sources = Sources(
            patch.cells if kept is None else patch.cells.subset(kept),
            patch.tensors if kept is None else patch.tensors[kept],
            lambda depth_km: self.layers.rigidity_pa(depth_km, 0.0),
            lambda points_km: surface.front_s(points_km, patch.onset),
        )
        return self.kernels_of(sources, other_earthquake=patch.other_earthquake)

    def _recent_kernels(self, patch: Patch, surface: Surface) -> list[Array]:
        """While one sheet of several is refined, the others' kernels are asked for again and again."""
        key = patch, surface.rupture_velocity_km_s, surface.origin_s, surface.hypocentre_km.tobytes()
        with self._lock:
            found = self._recent.pop(key, None)
        found = found or self.kernels(patch, surface)
        with self._lock:
            self._recent[key] = found
            while len(self._recent) > _MOST_RECENT:
                del self._recent[next(iter(self._recent))]
        return found

    def kernels_of(self, sources: Sources, *, other_earthquake: bool = False) -> list[Array]:
        """Of each (cell, tensor). Those of another earthquake are zero for the data that do not span it."""
        blocks = []
        for each in self.observations:
            block = np.moveaxis(each.kernels(self._greens, sources), 0, 2)
            blocks.append(block.reshape(len(block), -1, *block.shape[3:]))
            if other_earthquake:
                seen = np.zeros(len(block), bool)
                for names, rows in each.surveys().items():
                    if not isinstance(each, TimeSeries) and set(names) & set(self.settings.spanning):
                        seen[rows] = True
                blocks[-1][~seen] = 0
        return blocks

    def predict(self, patch: Patch, surface: Surface, slip_m: Array) -> Array:
        """One patch's share of the thinned data, unweighted."""
        by_cell = slip_m.reshape(len(patch.cells), -1)
        if not (slipping := np.abs(by_cell).max(axis=1) > 0).any():
            return np.zeros(len(self.weights))
        kernels = self.kernels(patch, surface, slipping)
        return self._forward.predict(kernels, by_cell[slipping].reshape(-1, slip_m.shape[-1]))

    def _roughness(self, surface: Surface) -> sparse.csr_array:
        """The integral of the squared curvature of slip, in space and time, at a smoothing of 1."""
        windows, usual_km = self.settings.windows.count, self.settings.mesh.cell_km
        typical_m = self.settings.potency_m3 / (_TYPICAL_CELLS * 1e6 * usual_km**2)
        weight = windows / (_TYPICAL_CELLS * typical_m**2)
        blocks = []
        for patch in surface.patches:
            area = patch.cell_km.prod() / usual_km**2
            in_space, in_time = slip_roughness(patch.cells, windows)
            blocks.append(weight / area * in_space + weight * area * SLIP_TIME_SMOOTHING**2 * in_time)
        return sparse.block_diag(blocks, format="csr")

    def even_costs(self, surface: Surface, slip: float) -> Array:
        """The marginal `costs` if every cell had this share of the typical slip."""
        count = sum(len(patch.cells) for patch in surface.patches)
        return self.costs(surface, np.full(count, self.settings.compaction / (1 + slip / _THIN) ** 2))

    def costs(self, surface: Surface, cell_costs: Array | None = None) -> Array:
        """What a metre of each unknown adds to the objective, if each cell's cost is multiplied so."""
        settings = self.settings
        areas_m2 = np.concatenate([patch.cells.areas_m2 for patch in surface.patches])
        # Slip along the rake takes 1/sqrt(2) of it in each of two directions.
        shares = areas_m2[:, None] / np.sqrt(2) / settings.potency_m3
        lateness = _LATE * (window_costs(settings.windows.count) - 1)
        of_cells = np.ones(len(shares)) if cell_costs is None else cell_costs
        if far := settings.far_costs:
            shares = shares * far.sensitivity_of(surface)[:, None]
            of_cells = of_cells * far.remoteness_of(surface, settings.hypocentre_km)
        by_window = shares * (of_cells[:, None] + lateness)
        return settings.slip_cost_percent * np.repeat(by_window, 2, axis=0).ravel()

    def marginal_costs(self, slip_m: Array) -> Array:
        """What a little more slip costs in each cell, as `costs` takes it."""
        return self.settings.compaction * self._relief(slip_m) ** 2

    def _relief(self, slip_m: Array) -> Array:
        final_m = slip_m.reshape(-1, 2 * self.settings.windows.count).sum(axis=1) / np.sqrt(2)
        return 1 / (1 + final_m / (_THIN * self.settings.typical_slip_m))

    def operator(self, by_patch: list[list[Array]]) -> Operator:
        """From the kernels of each sheet."""
        kernels: list[Array | PackedProduct] = [
            PackedProduct(own, part.timing, part.sampling)
            if isinstance(part, SeriesForward)
            else np.concatenate(own, axis=1)
            for part, *own in zip(self._forward.parts.values(), *by_patch, strict=True)
        ]
        count = sum(own[0].shape[1] for own in by_patch)
        return Operator(kernels, count, self._forward, self.data, self.weights)

    def problem(self, surface: Surface) -> SlipProblem:
        operator = self.operator([self._recent_kernels(patch, surface) for patch in surface.patches])
        return SlipProblem(
            operator, self.weights * self.data.centred, self._roughness(surface), self.costs(surface)
        )

    def fit(
        self, surface: Surface, smoothing: float, start: Array | None = None, *, afresh: float | None = None
    ) -> Fit:
        """The slip on a surface. With no `start`, every cell first has the same cost.

        So it has with `afresh`, which is the slip that sets that cost, as a share of the typical.
        """
        problem = self.problem(surface)
        if start is None or afresh:
            problem = replace(problem, costs=self.even_costs(surface, afresh or _THIN * 3 / 4))
            start = problem.solve(smoothing, None if start is None else start.ravel())
        return self._solved(problem, surface, smoothing, start)

    def moved(self, fit: Fit, surface: Surface) -> Fit:
        """On a surface with the same cells, starting from the fit's slip."""
        return self.fit(surface, fit.smoothing, fit.slip_m)

    def solved_again(self, fit: Fit, smoothing: float, cell_costs: Array | None = None) -> Fit:
        """A fit of the same data, with this system's costs, or with others for each cell."""
        return self._solved(fit.problem, fit.surface, smoothing, fit.slip_m, cell_costs)

    def _solved(
        self,
        problem: SlipProblem,
        surface: Surface,
        smoothing: float,
        start: Array,
        cell_costs: Array | None = None,
    ) -> Fit:
        """One step of reweighted L1 (Candes, Wakin and Boyd, 2008): slip costs what it does at the margin."""
        settings = self.settings
        marginal = self.marginal_costs(start) if cell_costs is None else cell_costs
        problem = replace(problem, costs=self.costs(surface, marginal))
        slip = problem.solve(smoothing, start.ravel())
        residual, prior = problem.values - problem.predict(slip), self.prior(surface)
        misfit, cost = (
            float(residual @ residual),
            self.costs(surface, settings.compaction * self._relief(slip)) @ slip,
        )
        objective = float(misfit + smoothing**2 * slip @ (problem.roughness @ slip) + cost)
        shaped, score = slip.reshape(-1, settings.windows.count), self.score(objective, prior)
        return Fit(surface, smoothing, shaped, residual, misfit, objective, prior, score, problem)

    def source(self, fit: Fit) -> FiniteSource:
        tensors = []
        for patch, slip in zip(fit.surface.patches, fit.by_patch(), strict=True):
            by_window = slip.reshape(len(patch.cells), 2, -1).transpose(0, 2, 1)
            tensors.append(
                patch.cells.moment_of_a_metre_nm(self.layers)[:, None, None] * (by_window @ patch.tensors)
            )
        cells = join_meshes([patch.cells for patch in fit.surface.patches])
        return FiniteSource(cells, self.settings.windows, fit.surface.cell_fronts_s, np.concatenate(tensors))

    def model(self, fit: Fit) -> Model:
        """With its misfit to every sample, and not only the thinned ones. The station terms are in it."""
        settings, surface, observations = self.settings, fit.surface, self.observations
        forward = Forward(observations, settings.region.period_s, settings.windows)
        parts = [
            forward.predict(self.kernels(patch, surface), slip.reshape(-1, settings.windows.count))
            for patch, slip in zip(surface.patches, fit.by_patch(), strict=True)
        ]
        by_set, terms = observations.split(np.sum(parts, axis=0)), self.errors.station_terms
        predicted = np.concatenate([terms.applied(each, by_set[each.name]) for each in observations])
        weight = self.errors.geodetic_weight(observations) or settings.geodetic_weight
        trial = Trial(
            surface.rupture_velocity_km_s, weight, fit.smoothing, SLIP_TIME_SMOOTHING, settings.windows
        )
        return Model.scored(self.source(fit), predicted, observations, trial)
