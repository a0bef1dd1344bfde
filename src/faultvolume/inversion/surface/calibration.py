"""Estimate the data's errors, the smoothing and the cost of slip from a fault that fits them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.greens.protocol import Sources
from faultvolume.inversion.error_model import (
    with_correlations,
    with_floors,
    with_station_terms,
    with_weights,
)
from faultvolume.inversion.surface.candidates import (
    remeshed,
)
from faultvolume.inversion.surface.cross_validation import cross_validate
from faultvolume.inversion.surface.far_costs import FarCosts
from faultvolume.inversion.surface.options import SearchOptions
from faultvolume.inversion.surface.starts import (
    rescaled,
)
from faultvolume.inversion.surface.system import Fit, SurfaceSystem
from faultvolume.model.scaling import faulting_style, usual_size_km
from faultvolume.model.source import FiniteSource, listed_cells
from faultvolume.model.tensors import Mechanism, double_couple, moment_magnitude, nodal_planes

# Ruptures are about equally rough and equally compact, whatever their size. So the smoothing is this times
# the root of the noise's percentage of the data's power, and slip costs this times that percentage.
_SMOOTHING, _COST = 0.18, 0.06
# The cost must stay a small part of the data's power, or it would add to the noise that sets it.
_MOST_NOISE = 12.0
# The tables themselves err by about 1% in amplitude.
_LEAST_NOISE = 0.01
# One standard deviation of a trace's position, in cells; and the chances that it errs by over one and two.
_TRACE_CELLS, _TRACE_CHANCES = 0.2, ((1, 0.16), (2, 0.025))
_DEPTHS = 24


def slip_cost_percent(noise_percent: float) -> float:
    return _COST * min(noise_percent, _MOST_NOISE)


def calibrated(
    system: SurfaceSystem,
    fit: Fit,
    options: SearchOptions,
    *,
    rescale: bool = False,
    stations: bool = False,
    rivals: Sequence[Fit] = (),
) -> tuple[SurfaceSystem, Fit]:
    """Estimate the errors, the smoothing and the cost of slip from a fit; and its scales or station terms.

    The traces of its `rivals` are allowed for as its own are, so that the errors favour neither.
    """
    check_slips(fit)
    observations, settings, surface = system.observations, system.settings, fit.surface
    parts = zip(surface.patches, fit.by_patch(), strict=True)
    predicted = np.sum([system.predict(patch, surface, slip) for patch, slip in parts], axis=0)
    errors = replace(
        system.errors, of_trace_m=np.max([_trace_errors(system, each) for each in (fit, *rivals)], axis=0)
    )
    errors = with_correlations(errors, observations, predicted)
    if stations and observations.time_series:
        unseen = fit.problem.values - cross_validate(system, fit)[0]
        errors = with_station_terms(
            errors, observations, unseen / np.where(system.weights, system.weights, 1)
        )
    if rescale:
        source, vs_km_s = (
            system.source(fit).in_layers(system.layers),
            system.layers.vs_at(settings.hypocentre_km[2]),
        )
        settings = options.applied(
            rescaled(settings, surface, source, observations.shortest_period_s, vs_km_s)
        )
    system = system.changed(settings, errors)
    fit = remeshed(system, fit, settings.mesh.cell_km)
    (residual,) = cross_validate(system, fit)
    scaled = residual * system.data.scale.max() / system.weights.max()
    errors = with_floors(with_weights(errors, system.data, scaled), system.data, scaled)
    before, system = (
        system.weights,
        system.changed(errors=errors.balanced(observations, options.geodetic_weight)),
    )
    # A fit's residual is smaller than the noise by the factor that cross-validation's is larger.
    sizes = (
        np.linalg.norm(each * system.weights / np.where(before, before, 1))
        for each in (residual, fit.residual)
    )
    noise_percent = float(np.clip(math.prod(sizes), _LEAST_NOISE, 100))
    system = system.changed(replace(settings, slip_cost_percent=slip_cost_percent(noise_percent)))
    return system, system.fit(
        fit.surface, options.smoothing or _SMOOTHING * np.sqrt(noise_percent), fit.slip_m
    )


def with_far_costs(system: SurfaceSystem, source: FiniteSource, guess: Mechanism) -> SurfaceSystem:
    """For a rupture with the size and the mechanism of the volume model's `source`.

    The sensitivity is the size of the weighted data from slip in every window at once, under the epicentre.
    It is 1 for the source as a whole.
    """
    settings, plane = system.settings, nodal_planes(source.tensor, guess)[0]
    depths_km = settings.mesh.deepest_km * ((np.arange(_DEPTHS) + 0.5) / _DEPTHS) ** 2
    ones = np.ones(_DEPTHS)
    cells = listed_cells(
        np.outer(depths_km, [0, 0, 1]), np.ones((_DEPTHS, 2)), 0 * ones, 0 * ones, ones.astype(int)
    )
    sources = Sources(cells, double_couple(*plane)[None], lambda at_km: system.layers.rigidity_pa(at_km, 0.0))
    slip = np.repeat(np.eye(_DEPTHS), settings.windows.count, axis=0)
    sizes = np.linalg.norm(system.operator([system.kernels_of(sources)]).apply(slip), axis=0)
    usual = np.average(
        np.interp(source.cells.position_km[:, 2], depths_km, sizes), weights=source.cell_moments_nm
    )
    size_km = usual_size_km(moment_magnitude(source.cell_moments_nm.sum()), faulting_style(plane.rake))
    return system.changed(replace(settings, far_costs=FarCosts(*size_km, depths_km, sizes / usual)))


def _trace_errors(system: SurfaceSystem, fit: Fit) -> Array:
    """What each static row would miss by if a trace passed on its other side, times the chance of that.

    A real trace wanders about any smooth sheet's. Without this error, one site beside the trace could hold
    the whole sheet in place. A second difference keeps the jump, and leaves out what changes smoothly.
    """
    timed = system.data.observations.time_series
    squares, surface = np.zeros(len(fit.residual)), fit.surface
    step_km = _TRACE_CELLS * system.settings.mesh.cell_km
    for patch, slip in zip(surface.patches, fit.by_patch(), strict=True):
        if patch.top_km > 2 * step_km or len(timed) == len(system.observations.sets):
            continue
        here, (north, east, _) = system.predict(patch, surface, slip), step_km * patch.axes[0]
        for steps, chance in _TRACE_CHANCES:
            pair = [
                replace(patch, north_km=patch.north_km - side * east, east_km=patch.east_km + side * north)
                for side in (-steps, steps)
            ]
            if system.holds(*pair):
                squares += chance * sum(system.predict(each, surface, slip) - here for each in pair) ** 2
    for each in timed:
        squares[system.data.rows[each.name]] = 0
    return np.sqrt(squares)


def check_slips(fit: Fit) -> None:
    if not fit.slip_m.any():
        raise InputError(
            "no trial surface fits the data at all. Check any limits in the surface section, the first "
            "guess, and the signs of the data."
        )
