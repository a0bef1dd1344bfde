"""Step 5: slip on given planes, with each kind of Green's function."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from faultvolume.analyses.structure.seismograph import Seismograph, cells_of
from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.formats.slip.cell_table import cell_table
from faultvolume.greens.layered.earth import LayeredGreens
from faultvolume.greens.stored import StoredGreens, WaveGreens
from faultvolume.inversion.kernels import Forward, Kernels
from faultvolume.inversion.model import Model, Trial, fitted_model
from faultvolume.inversion.nonnegative import SlipProblem, slip_roughness
from faultvolume.inversion.operator import Operator, PlainProduct
from faultvolume.inversion.regularisation import NEAR_BEST, SLIP_COST, TIME_SMOOTHING, window_costs
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.earth_models import SiteLayers
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers, first_arrival_s
from faultvolume.model.mesh import Mesh
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import double_couple

# The size of the smoothing rows over that of the data rows.
_SMOOTHINGS = 10.0 ** np.arange(0.5, -1.6, -0.25)
_USUAL_SMOOTHING, _FOLDS = 0.3, 5
# The rupture velocity that times the direct waves, as a share of the S velocity at the hypocentre.
_USUAL_RUPTURE = 0.75


@dataclass(frozen=True)
class PlaneSlip:
    """The model's misfit is to the whole records. The two here are to the part that was fitted.

    `left_out_percent` is the misfit in cross-validation.
    """

    greens: str
    model: Model
    fitted_percent: float
    left_out_percent: float
    mean_window_s: float


def compare_slip(
    greens: str,
    waveforms: Waveforms,
    layers: Layers,
    fitted: SiteLayers | None,
    waves: Sequence[WaveGreens],
    event: Event,
    planes: Sequence[Mapping[str, Any]],
    windows: TimeWindows,
    velocities_km_s: Sequence[float],
    synthetic: bool,
) -> dict[str, Any]:
    """The slip and its table of cells, from 3-D `waves`, from `fitted` layers, or else from flat ones."""
    if greens != "station_layers":
        waveforms = replace(waveforms, own_layers=None)
    elif fitted:
        waveforms = waveforms.on_site_layers(fitted)
    kernels = plane_kernels(waveforms, cells_of({"planes": planes}), event.hypocentre_km, layers, waves)
    rakes = np.array([plane["rake"] for plane in planes])
    slip = slip_on_planes(greens, kernels, waveforms, layers, rakes, windows, velocities_km_s)
    return {"slip": slip, "cells": cell_table(slip.model.source, event.frame, None, synthetic)}


def plane_kernels(
    waveforms: Waveforms, cells: Mesh, hypocentre_km: Array, layers: Layers, waves: Sequence[WaveGreens] = ()
) -> Kernels:
    """From stored `waves` if there are any, and otherwise computed in layers."""
    period_s = (waves[0] if waves else Seismograph(waveforms)).frequencies.period_s
    greens = StoredGreens(waves) if waves else LayeredGreens(layers, period_s)
    return Kernels.of(Observations.of(waveforms), greens, cells, hypocentre_km, period_s)


def slip_on_planes(
    greens: str,
    kernels: Kernels,
    waveforms: Waveforms,
    layers: Layers,
    rakes: Array,
    windows: TimeWindows,
    velocities_km_s: Sequence[float],
) -> PlaneSlip:
    """Invert the waveforms for slip on given planes, in several time windows.

    The rupture velocity is chosen by misfit, and the smoothing by cross-validation over stations.

    Parameters
    ----------
    greens
        The kind of Green's function. With `direct`, only the direct waves are fitted.
    kernels
        From `plane_kernels`.
    waveforms
        The main shock's.
    layers
        The flat layers, for rigidity and arrival times.
    rakes
        Each plane's, in degrees.
    windows
        Each cell's time windows.
    velocities_km_s
        The rupture velocities to try.

    Returns
    -------
    PlaneSlip
    """
    fitted = direct_waves(waveforms, kernels, layers) if greens == "direct" else waveforms
    source, trial, left_out = _PlaneSystem(kernels, fitted, layers, rakes, windows).invert(velocities_km_s)
    whole, part = (fitted_model(source, kernels, Observations.of(own), trial) for own in (waveforms, fitted))
    assert part.misfits["waveforms"]
    window_s = float(fitted.samples.mean() * fitted.dt_s)
    return PlaneSlip(greens, whole, part.misfits["waveforms"].l2, left_out, window_s)


def direct_waves(waveforms: Waveforms, kernels: Kernels, layers: Layers) -> Waveforms:
    """Each window ends one shortest period after S has come from nine tenths of the cells."""
    cells, seismograph = kernels.cells.position_km, Seismograph(waveforms)
    front_s = kernels.front_s(_USUAL_RUPTURE * layers.vs_at(kernels.hypocentre_km[2]))
    ends_s = np.empty(len(waveforms.station))
    for place_km, channels in zip(seismograph.position_km, seismograph.channels, strict=True):
        paths = zip(cells[:, 2], np.linalg.norm(cells[:, :2] - place_km, axis=1), strict=True)
        ends_s[channels] = np.quantile(front_s + [first_arrival_s(layers, "S", *path) for path in paths], 0.9)
    return waveforms.until(ends_s + waveforms.passband.shortest_s)


class _PlaneSystem:
    """Non-negative slip in two directions, 45 degrees to either side of each plane's rake."""

    def __init__(
        self, kernels: Kernels, waveforms: Waveforms, layers: Layers, rakes: Array, windows: TimeWindows
    ) -> None:
        self._kernels, self._windows, cells = kernels, windows, kernels.cells
        self._observations = Observations.of(waveforms).thinned()
        self._data, plane = WeightedData(self._observations), cells.index[:, 0] - 1
        directions = double_couple(cells.strike[:, None], cells.dip[:, None], rakes[plane, None] + [-45, 45])
        self._metre_nm = cells.moment_of_a_metre_nm(layers)[:, None, None] * directions
        self._spectra = np.einsum(
            "sdb,bcsf->fcsd", self._metre_nm.astype(np.float32), kernels.blocks[waveforms.name]
        )
        in_space, in_time = slip_roughness(cells, windows.count)
        self._roughness = in_space + TIME_SMOOTHING**2 * in_time
        self._forward = Forward(self._observations, kernels.period_s, windows)

    def _problem(self, velocity_km_s: float) -> SlipProblem:
        frequencies, weights = self._kernels.frequencies, self._data.row_weights(0.0)
        assert frequencies
        delays = np.exp(-np.outer(frequencies.laplace, self._kernels.front_s(velocity_km_s)))
        spectra = self._spectra * delays.astype(np.complex64)[:, None, :, None]
        spectra = np.ascontiguousarray(spectra.reshape(*spectra.shape[:2], -1))
        product = PlainProduct(spectra, self._windows.spectra(frequencies.laplace))
        operator = Operator([product], spectra.shape[2], self._forward, self._data, weights)
        scale = operator.powers().sum() / self._roughness.trace()
        costs = np.zeros(self._roughness.shape[0])
        return SlipProblem(operator, weights * self._data.centred, scale * self._roughness, costs)

    def invert(self, velocities_km_s: Sequence[float]) -> tuple[FiniteSource, Trial, float]:
        """The source, its settings, and its cross-validation misfit in percent.

        It takes the slowest front that fits well, and the most smoothing that predicts well.
        """

        def trial(velocity_km_s: float) -> tuple[float, float]:
            problem = self._problem(velocity_km_s)
            slip_m = problem.solve(_USUAL_SMOOTHING)
            return float(np.sum((problem.values - problem.predict(slip_m)) ** 2)), float(slip_m.sum())

        fits = {velocity: trial(velocity) for velocity in sorted(velocities_km_s)}
        least = min(misfit for misfit, _ in fits.values())
        velocity = next(velocity for velocity, (misfit, _) in fits.items() if misfit <= NEAR_BEST * least)
        problem, (misfit, total_m) = self._problem(velocity), fits[velocity]
        costs = (
            SLIP_COST * misfit / total_m * np.tile(window_costs(self._windows.count), 2 * len(self._metre_nm))
        )
        problem, errors = replace(problem, costs=costs), np.zeros(len(_SMOOTHINGS))
        for fold in self._data.folds(_FOLDS):
            slip = None
            for number, smoothing in enumerate(_SMOOTHINGS):
                slip = problem.solve(smoothing, slip, ~fold)
                errors[number] += np.sum((problem.values - problem.predict(slip))[fold] ** 2)
        chosen = np.flatnonzero(errors <= NEAR_BEST * errors.min())[0]
        smoothing = float(_SMOOTHINGS[chosen])
        slip_m = problem.solve(smoothing).reshape(len(self._metre_nm), 2, -1)
        tensors = slip_m.swapaxes(1, 2) @ self._metre_nm
        source = FiniteSource(self._kernels.cells, self._windows, self._kernels.front_s(velocity), tensors)
        return (
            source,
            Trial(velocity, 0.0, smoothing, TIME_SMOOTHING, self._windows),
            float(100 * errors[chosen]),
        )


def true_tensors(cells: Mesh, truth: FiniteSource) -> Array:
    """Each point's moment goes to the nearest cell: (cell, basis)."""
    tensors = np.zeros((len(cells), 5))
    np.add.at(tensors, KDTree(cells.position_km).query(truth.cells.position_km)[1], truth.cell_tensors)
    return tensors
