"""Find the fault: refine several starts on each nodal plane, then add segments that earn their place."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations
from faultvolume.errors import InputError
from faultvolume.greens.protocol import BackEnd
from faultvolume.inversion.error_model import ErrorModel, with_correlations, with_station_terms, with_weights
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.model import Model
from faultvolume.inversion.positive.solve import PositiveChoices
from faultvolume.inversion.regularisation import SLIP_COST
from faultvolume.inversion.surface.candidates import (
    SLIGHT,
    TILT_DEG,
    Candidate,
    converged,
    in_threads,
    moment_shares,
    remeshed,
    score_of,
    settled,
)
from faultvolume.inversion.surface.evidence import Evidence
from faultvolume.inversion.surface.patch import Limits, Patch, Surface
from faultvolume.inversion.surface.refine import (
    cross_validate,
    gauss_newton,
    on_support,
    refitted,
    smoothed,
)
from faultvolume.inversion.surface.result import (
    FoundFault,
    PlaneContest,
    SearchGrid,
    SearchSettings,
)
from faultvolume.inversion.surface.segments import with_segments
from faultvolume.inversion.surface.starts import (
    CELLS,
    allowed,
    cell_km_for,
    grid_around,
    nodal_patches,
    rescaled,
    with_room_for,
)
from faultvolume.inversion.surface.system import Fit, SurfaceSystem
from faultvolume.model.layers import Layers
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import Mechanism, nodal_planes

_FIRST_SMOOTHING = 0.5
# The front's speed, as shares of the S velocity at the hypocentre.
_VELOCITY_RANGE = np.array([0.3, 1.4])
# Origin times are tried this many standard errors each way. Gauss-Newton steps cannot skip a cycle.
_TIME_ERRORS = 5
_TURN_DEG, _SAME_PLANE_DEG = 25.0, 30.0
# Ruptures are about equally rough and equally compact, whatever their size. So the smoothing is this times
# the root of the noise's percentage of the data's power, and slip costs this times that percentage.
_SMOOTHING, _COST = 0.18, 0.06
# The cost must stay a small part of the data's power, or it would add to the noise that sets it.
_MOST_NOISE = 12.0
# The tables themselves err by about 1% in amplitude.
_LEAST_NOISE = 0.01
# The search's `SearchSettings.compaction`, and the greater ones that the final slip may take.
_COMPACTIONS = (24.0, 72.0, 216.0)
_BOOTSTRAPS = 200
_FINER, _MOST_CELLS, _MOST_USERS_CELLS = 1.5, 600, 3000


@dataclass(frozen=True)
class SearchOptions:
    """The user's say. What is None is chosen from the data.

    Attributes
    ----------
    most_segments
        The limit on their number.
    second_candidate
        Whether to go on with the plane that loses the contest.
    rise_time_s, window_count
        How long a cell may slip, and in how many windows.
    geodetic_weight
        The weight of static data against records in time.
    """

    most_segments: int = 3
    cell_km: float | None = None
    second_candidate: bool = False
    smoothing: float | None = None
    rise_time_s: float | None = None
    window_count: int | None = None
    geodetic_weight: float | None = None
    station_terms: bool = True
    limits: Limits = field(default_factory=Limits)
    evidence: Evidence = field(default_factory=Evidence)

    def applied(self, settings: SearchSettings) -> SearchSettings:
        grid, windows = settings.mesh, settings.windows
        if self.cell_km:
            grid = SearchGrid.reaching(self.cell_km, grid.deepest_km, grid.reach_km)
        if settings.frequencies and (self.rise_time_s or self.window_count):
            count = self.window_count or windows.count
            half_s = self.rise_time_s / (count + 1) if self.rise_time_s else windows.spacing_s
            windows = TimeWindows(count, 2 * half_s, half_s, half_s)
        return replace(settings, mesh=grid, windows=windows)


def find_fault(
    volume: Model,
    choices: PositiveChoices,
    kernels: Kernels,
    observations: Observations,
    layers: Layers,
    back_end: BackEnd,
    options: SearchOptions,
    aftershocks_km: Array | None = None,
) -> FoundFault:
    """Search for planar segments, and the slip on them, from both nodal planes of a volume model.

    The volume only gives the first starts. The best of those sets the cells, the time windows and the errors,
    and gives new starts. Candidates are ranked by `SurfaceSystem.score` of their cross-validated misfit.

    Parameters
    ----------
    volume, choices
        The positive model.
    kernels
        The volume's. Only their frequencies and hypocentre are used.
    observations, layers
        The data sets, and the earth.
    back_end
        Makes the Green's functions of the trial faults.
    options
        What the user fixes, and the errors of the catalogue.
    aftershocks_km
        Rows of (north, east, down), as evidence.
    """
    if aftershocks_km is not None:
        options = replace(options, evidence=options.evidence.near(volume.source, aftershocks_km))
    guess = Mechanism(*choices.guess)
    settings = options.applied(_first_settings(volume, choices, kernels, layers, options))
    errors = ErrorModel.first(observations).balanced(observations, options.geodetic_weight)
    system = SurfaceSystem(settings, observations, errors, layers, back_end)
    fits = _from_volume(system, volume, guess)
    system, leader = _calibrated(system, fits[0], options, rescale=True)
    fits = _restarted(system, leader, fits)
    system, leader = _calibrated(system, fits[0], options, rescale=True)
    best, other = _finalists(system, leader, fits)
    if options.second_candidate:
        if _same_plane(best.fit, other.fit):
            raise InputError(
                "surface.candidate is other, but every start ended on one plane. Take that key out, or widen "
                "surface.strike and surface.dip."
            )
        best, other = other, best
    contest = _contest(system, best, other)

    system, fit = _calibrated(system, best.fit, options, stations=options.station_terms)
    fit, misfits = with_segments(system, gauss_newton(system, fit, 3), options.most_segments)
    system = system.changed(replace(system.settings, smoothing=fit.smoothing))
    fit, rival = in_threads(partial(_finished, system), [fit, replace(other.fit, smoothing=fit.smoothing)])
    fit = fit if options.smoothing else smoothed(system, fit)
    fit, compaction = _most_compact(system, fit if options.cell_km else _finest(system, fit))
    fits = [fit, on_support(system, system.solved_again(rival, fit.smoothing), compaction)]
    _check_slips(fit)
    corners_km = np.vstack([patch.corners_km for patch in fits[0].surface.patches])
    settings = replace(system.settings, mesh=grid_around(corners_km, system.settings.mesh.cell_km))
    models = [system.model(fit) for fit in fits]
    return FoundFault.of(
        settings, system.errors, compaction, contest, misfits, models, [each.surface for each in fits]
    )


def _first_settings(
    volume: Model, choices: PositiveChoices, kernels: Kernels, layers: Layers, options: SearchOptions
) -> SearchSettings:
    source, hypocentre_km = volume.source, kernels.hypocentre_km
    rigidity = layers.rigidity_pa(source.cells.position_km[:, 2], source.cells.spacing_km[2])
    cell_km = cell_km_for(source, list(nodal_planes(source.tensor, Mechanism(*choices.guess))))
    if options.cell_km and (count := CELLS * (cell_km / options.cell_km) ** 2) > _MOST_USERS_CELLS:
        raise InputError(
            f"surface.cell_km of {options.cell_km:g} would cut this rupture into about {count:,.0f} cells, "
            f"and the limit is {_MOST_USERS_CELLS:,}. Use larger cells, or leave the key out."
        )
    grid = grid_around(
        np.vstack([source.cells.position_km, hypocentre_km]), max(cell_km, options.cell_km or 0)
    )
    return SearchSettings(
        mesh=with_room_for(options.limits, SearchGrid.reaching(cell_km, grid.deepest_km, grid.reach_km)),
        windows=source.time_windows,
        frequencies=kernels.frequencies,
        geodetic_weight=volume.geodetic_weight,
        potency_m3=float(np.sum(source.cell_moments_nm / rigidity)),
        slip_cost_percent=_COST * min(choices.slip_cost_percent / SLIP_COST, _MOST_NOISE),
        hypocentre_km=hypocentre_km,
        velocity_range_km_s=_VELOCITY_RANGE * layers.vs_at(hypocentre_km[2]),
        typical_slip_m=float(np.sum(source.cell_moments_nm / rigidity)) / (40e6 * cell_km**2),
        compaction=_COMPACTIONS[0],
        limits=options.limits,
        evidence=options.evidence,
    )


def _from_volume(system: SurfaceSystem, volume: Model, guess: Mechanism) -> list[Fit]:
    """Each nodal plane, through the centroid and through the hypocentre, refined. The best comes first."""
    settings, source = system.settings, volume.source
    points_km = (source.centroid_km, settings.hypocentre_km)
    patches = [each for at in points_km for each in nodal_patches(source, guess, at, settings.mesh.cell_km)]
    velocity = float(np.clip(volume.rupture_velocity_km_s, *settings.velocity_range_km_s))
    # If one nodal plane had no start, the other would win unopposed.
    if not all(any(allowed(each, settings) for each in patches[plane::2]) for plane in range(2)):
        raise InputError(
            "a fault within the limits of the surface section would reach far beyond the box: over "
            f"{settings.mesh.deepest_km:.0f} km down, or {settings.mesh.reach_km:.0f} km from the "
            "epicentre. Check surface.top_km, length_km and width_km, or enlarge the box."
        )
    starts = _started(system, Surface((), velocity, settings.hypocentre_km), patches, _FIRST_SMOOTHING)
    if origin_s := _best_origin_s(system, min(starts, key=score_of)):
        starts = in_threads(lambda fit: system.moved(fit, replace(fit.surface, origin_s=origin_s)), starts)
    fits = sorted(
        in_threads(lambda fit: settled(system, gauss_newton(system, fit, 4), 3), starts), key=score_of
    )
    _check_slips(fits[0])
    return fits


def _check_slips(fit: Fit) -> None:
    if not fit.slip_m.any():
        raise InputError(
            "no trial surface fits the data at all. Check any limits in the surface section, the first "
            "guess, and the signs of the data."
        )


def _started(system: SurfaceSystem, timing: Surface, patches: Iterable[Patch], smoothing: float) -> list[Fit]:
    """A first fit on each patch that is allowed, unless one before it lies on much the same plane."""
    kept: list[Patch] = []
    for patch in filter(None, (allowed(each, system.settings) for each in patches)):
        alike = (each for each in kept if abs(each.strike - patch.strike) + abs(each.dip - patch.dip) < 3)
        if not any(abs(each.local(patch.centre_km)[2]) < each.cell_km[0] / 2 for each in alike):
            kept.append(patch)
    return in_threads(lambda patch: system.fit(timing.on(patch), smoothing), kept)


def _best_origin_s(system: SurfaceSystem, fit: Fit) -> float:
    if not system.observations.time_series:
        return 0.0
    step_s = _shortest_s(system) / 2
    count = min(int(_TIME_ERRORS * system.settings.evidence.time_error_s / step_s), 20)
    surfaces = [replace(fit.surface, origin_s=step_s * step) for step in range(-count, count + 1) if step]
    return min([fit, *in_threads(partial(system.moved, fit), surfaces)], key=score_of).surface.origin_s


def _calibrated(
    system: SurfaceSystem, fit: Fit, options: SearchOptions, *, rescale: bool = False, stations: bool = False
) -> tuple[SurfaceSystem, Fit]:
    """Estimate the errors, the smoothing and the cost of slip from a fit; and its scales or station terms."""
    _check_slips(fit)
    observations, settings, surface = system.observations, system.settings, fit.surface
    parts = zip(surface.patches, fit.by_patch(), strict=True)
    predicted = np.sum([system.predict(patch, surface, slip) for patch, slip in parts], axis=0)
    errors = with_correlations(system.errors, observations, predicted)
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
        settings = options.applied(rescaled(settings, surface, source, _shortest_s(system), vs_km_s))
    system = system.changed(settings, errors)
    fit = remeshed(system, fit, settings.mesh.cell_km)
    (residual,) = cross_validate(system, fit)
    errors = with_weights(errors, system.data, residual * system.data.scale.max() / system.weights.max())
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
    system = system.changed(replace(settings, slip_cost_percent=_COST * min(noise_percent, _MOST_NOISE)))
    return system, system.fit(
        fit.surface, options.smoothing or _SMOOTHING * np.sqrt(noise_percent), fit.slip_m
    )


def _restarted(system: SurfaceSystem, leader: Fit, earlier: Sequence[Fit]) -> list[Fit]:
    """The leader, the same tilted and turned, its own auxiliary plane, and its best rival so far; refined."""
    _check_slips(leader)
    (patch,), source, cell_km = leader.surface.patches, system.source(leader), system.settings.mesh.cell_km
    rivals = [fit.surface.patches[0].remeshed(cell_km) for fit in earlier if not _same_plane(fit, leader)]
    auxiliary = nodal_patches(source, patch.mechanism, source.centroid_km, cell_km)[1]
    patches = [patch.moved(0, -TILT_DEG, 0), patch.moved(0, TILT_DEG, 0), *rivals[:1], auxiliary]
    if patch.upright().dip < _TURN_DEG:
        # On a flat fault, the strike turns the mesh much more than the plane, and small steps stall.
        patches += [patch.moved(side * _TURN_DEG, 0, 0) for side in (-1, 1)]
    timing = replace(leader.surface, hypocentre_km=system.settings.hypocentre_km)
    starts = [leader, *_started(system, timing, patches, leader.smoothing)]
    return sorted(
        in_threads(lambda fit: settled(system, gauss_newton(system, fit, 3), 4), starts), key=score_of
    )


def _finalists(system: SurfaceSystem, leader: Fit, fits: Sequence[Fit]) -> list[Candidate]:
    """The best on each of two distinct planes, or the best two if all the starts ended on one."""

    def finalist(fit: Fit) -> Candidate:
        fit = remeshed(system, replace(fit, smoothing=leader.smoothing), system.settings.mesh.cell_km)
        return Candidate.of(system, converged(system, fit))

    rival = next((fit for fit in fits if not _same_plane(fit, leader)), fits[min(1, len(fits) - 1)])
    return sorted(in_threads(finalist, [leader, rival]), key=score_of)


def _contest(system: SurfaceSystem, best: Candidate, other: Candidate) -> PlaneContest:
    random, data = np.random.default_rng(0), system.data
    used = data.scale > 0
    squares = np.array([each.residual[used] / data.scale[used] for each in (best, other)]) ** 2
    wins = []
    for _ in range(_BOOTSTRAPS):
        ours, theirs = squares @ data.resampled_scale(random)[used] ** 2
        wins.append(system.score(ours, best.fit.prior) < system.score(theirs, other.fit.prior))
    return PlaneContest(
        best.misfit_percent,
        other.misfit_percent,
        float(100 * np.mean(wins)),
        _same_plane(best.fit, other.fit),
        system.sites,
        lead=other.score - best.score,
        evidence_lead=float(other.fit.prior @ other.fit.prior - best.fit.prior @ best.fit.prior),
    )


def _finished(system: SurfaceSystem, fit: Fit) -> Fit:
    """Refined to the end, with dips of 90 degrees or less and the largest segment first."""
    fit = converged(system, refitted(system, fit, fit.surface))
    order = np.argsort(-moment_shares(system, fit), kind="stable")
    return system.fit(
        fit.surface.on(*(fit.surface.patches[number].upright() for number in order)), fit.smoothing
    )


def _finest(system: SurfaceSystem, fit: Fit) -> Fit:
    """On smaller cells for as long as they predict left-out data better."""
    best = Candidate.of(system, fit)
    while _FINER**2 * len(best.fit.slip_m) / 2 <= _MOST_CELLS:
        cell_km = best.fit.surface.patches[0].cell_km[0] / _FINER
        finer = Candidate.of(system, remeshed(system, best.fit, cell_km))
        if best.score - finer.score < SLIGHT:
            break
        best = finer
    return best.fit


def _most_compact(system: SurfaceSystem, fit: Fit) -> tuple[Fit, float]:
    """With the greatest compaction that adds under 1 to the score, which is one standard error."""
    plain = system.score(fit.misfit_percent, fit.prior)
    best = on_support(system, fit, _COMPACTIONS[0]), _COMPACTIONS[0]
    for compaction in _COMPACTIONS[1:]:
        denser = on_support(system, fit, compaction)
        if system.score(denser.misfit_percent, denser.prior) - plain > 1:
            break
        best = denser, compaction
    return best


def _shortest_s(system: SurfaceSystem) -> float:
    return min((each.shortest_period_s for each in system.observations.time_series), default=0.0)


def _same_plane(one: Fit, other: Fit) -> bool:
    return one.surface.patches[0].degrees_from(other.surface.patches[0]) < _SAME_PLANE_DEG
