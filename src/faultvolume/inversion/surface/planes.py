"""The first stage of the search: the best single plane from each nodal plane of the volume model."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations, TimeSeries
from faultvolume.errors import InputError
from faultvolume.greens.protocol import BackEnd
from faultvolume.greens.threads import in_threads
from faultvolume.inversion.error_model import ErrorModel
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.model import Model
from faultvolume.inversion.positive.solve import PositiveChoices
from faultvolume.inversion.regularisation import SLIP_COST
from faultvolume.inversion.surface.calibration import (
    calibrated,
    check_slips,
    slip_cost_percent,
    with_far_costs,
)
from faultvolume.inversion.surface.candidates import (
    TILT_DEG,
    Candidate,
    converged,
    fitted,
    largest_sheet,
    lead_of,
    remeshed,
    score_of,
    settled,
)
from faultvolume.inversion.surface.edges import grown
from faultvolume.inversion.surface.options import SearchOptions
from faultvolume.inversion.surface.patch import Patch, Surface
from faultvolume.inversion.surface.refine import gauss_newton
from faultvolume.inversion.surface.result import (
    CLOSE_SCORE,
    PlaneContest,
    RivalPlanes,
    SearchGrid,
    SearchSettings,
)
from faultvolume.inversion.surface.starts import (
    CELLS,
    allowed,
    cell_km_for,
    grid_around,
    nodal_patches,
    with_room_for,
)
from faultvolume.inversion.surface.system import Fit, SurfaceSystem
from faultvolume.model.layers import Layers
from faultvolume.model.scaling import faulting_style
from faultvolume.model.tensors import Mechanism, nodal_planes

_FIRST_SMOOTHING = 0.5
# The front's speed, as shares of the S velocity at the hypocentre. The greater is about that of P.
_VELOCITY_RANGE = np.array([0.3, 1.7])
# Origin times are tried this many standard errors each way. Gauss-Newton steps cannot skip a cycle.
_TIME_ERRORS = 5
_TURN_DEG, _SAME_PLANE_DEG, _APART_DEG = 25.0, 30.0, 3.0
_COMPACTION = 24.0
# A first guess at how many cells slip as much as is typical.
_SLIPPING_CELLS = 40
_BOOTSTRAPS = 200
_MOST_USERS_CELLS = 3000


def rival_planes(
    volume: Model,
    choices: PositiveChoices,
    kernels: Kernels,
    observations: Observations,
    layers: Layers,
    back_end: BackEnd,
    options: SearchOptions,
    aftershocks_km: Array | None = None,
) -> RivalPlanes:
    """Refine several starts on each nodal plane, and rank the best of each by cross-validation.

    The volume only gives the first starts. The best of those sets the cells, the time windows and the errors,
    and gives new starts. The arguments are those of `find_fault`.
    """
    if aftershocks_km is not None:
        options = replace(options, evidence=options.evidence.near(volume.source, aftershocks_km))
    _check_spanning(options.spanning, observations)
    guess = Mechanism(*choices.guess)
    settings = options.applied(_first_settings(volume, choices, kernels, layers, options))
    errors = ErrorModel.first(observations).balanced(observations, options.geodetic_weight)
    system = SurfaceSystem(settings, observations, errors, layers, back_end)
    if observations.are_far:
        system = with_far_costs(system, volume.source, guess)
    fits = _from_volume(system, volume, guess)
    system, leader = calibrated(system, fits[0], options, rescale=True)
    fits = _restarted(system, leader, fits)
    rivals = [fit for fit in fits if not same_plane(fit, fits[0])][:1]
    system, leader = calibrated(system, fits[0], options, rescale=True, rivals=rivals)
    best, other = _finalists(system, leader, fits)
    if options.second_candidate:
        if same_plane(best.fit, other.fit):
            raise InputError(
                "surface.candidate is other, but every start ended on one plane. Take that key out, or widen "
                "surface.strike and surface.dip."
            )
        best, other = other, best
    return RivalPlanes(
        lead_of(system, best.fit), lead_of(system, other.fit), contest_between(system, best, other)
    )


def _check_spanning(names: Sequence[str], observations: Observations) -> None:
    static = [
        each
        for each in observations.surveys()
        if not isinstance(observations.sets[each.data_set], TimeSeries)
    ]
    known = {name for each in static for name in (each.name, each.kind)}
    if names and all({each.name, each.kind} & set(names) for each in observations.surveys()):
        raise InputError(
            "surface.spans_other_earthquake names all the data, so none can tell the two earthquakes apart. "
            "Take that key out, and the fault will be that of both."
        )
    if unknown := sorted(set(names) - known):
        cure = f"Choose from {', '.join(sorted(known))}." if known else "It has none, so take that key out."
        raise InputError(
            f"surface.spans_other_earthquake names {', '.join(unknown)}, which is not among the study's "
            f"static data. {cure}"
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
        slip_cost_percent=slip_cost_percent(choices.slip_cost_percent / SLIP_COST),
        hypocentre_km=hypocentre_km,
        velocity_range_km_s=_VELOCITY_RANGE * layers.vs_at(hypocentre_km[2]),
        typical_slip_m=float(np.sum(source.cell_moments_nm / rigidity))
        / (_SLIPPING_CELLS * (1e3 * cell_km) ** 2),
        compaction=_COMPACTION,
        limits=options.limits,
        evidence=options.evidence,
        spanning=options.spanning,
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
    check_slips(fits[0])
    return fits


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
    step_s = system.observations.shortest_period_s / 2
    count = min(int(_TIME_ERRORS * system.settings.evidence.time_error_s / step_s), 20)
    surfaces = [replace(fit.surface, origin_s=step_s * step) for step in range(-count, count + 1) if step]
    return min([fit, *in_threads(partial(system.moved, fit), surfaces)], key=score_of).surface.origin_s


def _restarted(system: SurfaceSystem, leader: Fit, earlier: Sequence[Fit]) -> list[Fit]:
    """The leader; the same tilted, turned and faster; its auxiliary plane; and its best rival: refined."""
    check_slips(leader)
    (patch,), source, cell_km = leader.surface.patches, system.source(leader), system.settings.mesh.cell_km
    rivals = [fit.surface.patches[0].remeshed(cell_km) for fit in earlier if not same_plane(fit, leader)]
    auxiliary = nodal_patches(source, patch.mechanism, source.centroid_km, cell_km)[1]
    patches = [patch.moved(0, -TILT_DEG, 0), patch.moved(0, TILT_DEG, 0), *rivals[:1], auxiliary]
    if patch.upright().dip < _TURN_DEG:
        # On a flat fault, the strike turns the mesh much more than the plane, and small steps stall.
        patches += [patch.moved(side * _TURN_DEG, 0, 0) for side in (-1, 1)]
    timing = replace(leader.surface, hypocentre_km=system.settings.hypocentre_km)
    starts = [leader, *_started(system, timing, patches, leader.smoothing), *_supershear(system, leader)]
    return sorted(
        in_threads(lambda fit: settled(system, gauss_newton(system, fit, 3), 4), starts), key=score_of
    )


def _supershear(system: SurfaceSystem, leader: Fit) -> list[Fit]:
    """A strike-slip rupture runs slower than Rayleigh waves, or at about root 2 times the speed of S.

    Small steps do not lead from the one to the other, since the slip must move outwards as they go.
    """
    surface, (patch,) = leader.surface, leader.surface.patches
    vs_km_s = system.layers.vs_at(system.settings.hypocentre_km[2])
    is_slow = system.observations.time_series and surface.rupture_velocity_km_s < vs_km_s
    if not (is_slow and faulting_style(patch.rake) == "strike-slip"):
        return []
    fast = replace(surface, rupture_velocity_km_s=math.sqrt(2) * vs_km_s)
    return [fitted(system, fast.on(grown(system, surface, patch, 2)), leader.smoothing)]


def _finalists(system: SurfaceSystem, leader: Fit, fits: Sequence[Fit]) -> list[Candidate]:
    """The best on each of two distinct planes, or the best two if all the starts ended on one."""

    def finalist(fit: Fit) -> Candidate:
        fit = remeshed(system, replace(fit, smoothing=leader.smoothing), system.settings.mesh.cell_km)
        return Candidate.of(system, converged(system, fit))

    rival = next((fit for fit in fits if not same_plane(fit, leader)), fits[min(1, len(fits) - 1)])
    # Starts that fit about as well as the leader, on a plane a little apart, may predict better.
    close = [
        fit
        for fit in fits[1:]
        if fit is not rival
        and fit.score < fits[0].score + CLOSE_SCORE
        and _APART_DEG < fit.surface.patches[0].degrees_from(leader.surface.patches[0]) < _SAME_PLANE_DEG
    ]
    other, *ours = in_threads(finalist, [rival, leader, *close[:2]])
    return sorted([min(ours, key=score_of), other], key=score_of)


def contest_between(system: SurfaceSystem, best: Candidate, other: Candidate) -> PlaneContest:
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
        holds_plane(best.fit.surface, largest_sheet(system, other.fit))
        and holds_plane(other.fit.surface, largest_sheet(system, best.fit)),
        system.sites,
        lead=other.score - best.score,
        evidence_lead=float(other.fit.prior @ other.fit.prior - best.fit.prior @ best.fit.prior),
        fitted_lead=system.score(other.fit.misfit_percent, other.fit.prior)
        - system.score(best.fit.misfit_percent, best.fit.prior),
    )


def same_plane(one: Fit, other: Fit) -> bool:
    return one.surface.patches[0].degrees_from(other.surface.patches[0]) < _SAME_PLANE_DEG


def holds_plane(surface: Surface, plane: Patch) -> bool:
    """Another earthquake's sheets do not count: one on the conjugate fault would pass for the other plane."""
    return any(
        not each.other_earthquake and each.degrees_from(plane) < _SAME_PLANE_DEG for each in surface.patches
    )
