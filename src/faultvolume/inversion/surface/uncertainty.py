"""How far the fault could be from where it was found: an ensemble of refits, and misfit against dip."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from faultvolume.data.dataset import Observations
from faultvolume.greens.protocol import BackEnd
from faultvolume.inversion.error_model import ErrorModel
from faultvolume.inversion.surface.edges import on_support, resize, sampled
from faultvolume.inversion.surface.intervals import PROFILE_SCORE, DipProfiles, Ensemble, measures
from faultvolume.inversion.surface.patch import Patch, Surface
from faultvolume.inversion.surface.refine import gauss_newton
from faultvolume.inversion.surface.result import FoundFault, SearchSettings
from faultvolume.inversion.surface.shapes import earned_places
from faultvolume.inversion.surface.starts import allowed
from faultvolume.inversion.surface.system import Fit, SurfaceSystem
from faultvolume.inversion.surface.unknowns import earliest_delay_s
from faultvolume.model.layers import Layers

# Errors in the layers are alike over this depth, so that thin layers do not average them away.
_CORRELATION_KM = 10.0
# Standard deviations between members: of the logs of the surveys' weights, the regularisation, the size of a
# cell and the first rupture velocity; and of the first strike and dip.
_WEIGHT_SPREAD, _PENALTY_SPREAD, _CELL_SPREAD, _VELOCITY_SPREAD, _ANGLE_SPREAD_DEG = (
    0.35,
    0.35,
    0.15,
    0.15,
    3.0,
)
# And of the first delay of a sheet's own front, in the length of a time window.
_DELAY_SPREAD = 0.3
# The search counts the data cautiously, so that they cannot overrule the priors. Counted so, a profile would
# be about twice as wide as the ensemble, which measures how many are independent.
_MOST_IN_PROFILE = 120
_DIP_STEPS = (2.0, 5.0, 9.0, 14.0, 20.0, 28.0)


def perturbed_layers(layers: Layers, percent: float, random: np.random.Generator) -> Layers:
    """Both velocities of a layer change by `percent` RMS, and their ratio by a third of that."""
    covariance = np.exp(-np.abs(layers.top_km[:, None] - layers.top_km) / _CORRELATION_KM)
    common, apart = (
        percent / 100 * (np.linalg.cholesky(covariance) @ random.normal(size=(len(covariance), 2))).T
    )
    vs = layers.vs_km_s * np.exp(common)
    return replace(
        layers, vp_km_s=np.maximum(layers.vp_km_s * np.exp(common + apart / 3), 1.2 * vs), vs_km_s=vs
    )


def system_of(
    found: FoundFault, observations: Observations, layers: Layers, back_end: BackEnd
) -> SurfaceSystem:
    """The one that the search ended with."""
    errors = found.errors or ErrorModel.first(observations)
    return SurfaceSystem(found.setting, observations, errors, layers, back_end)


def first_fit(system: SurfaceSystem, found: FoundFault) -> Fit:
    """The fault on the cells, and with the smoothing, that its planes were refined with."""
    surface, settings = found.surface, system.settings
    coarse = surface.on(*(patch.remeshed(settings.mesh.cell_km) for patch in surface.patches))
    return system.fit(coarse, settings.smoothing or found.best.smoothing)


def ensemble(
    found: FoundFault,
    observations: Observations,
    layers: Layers,
    back_end: BackEnd,
    *,
    layer_error_percent: float,
    members: int,
    seed: Sequence[int],
) -> Ensemble:
    """Refit the fault several times in one perturbed earth, with all else that is uncertain varied too.

    Each member has its own bootstrap sample, weights, station terms, regularisation, cells, catalogue origin
    and start. Each keeps the fault's sheets, and tests whether it would do as well without each of them.

    Parameters
    ----------
    found
        From `find_fault`, with the same observations, layers and back end.
    layer_error_percent
        One standard deviation of the layers' velocities.
    members
        How many to fit.
    seed
        For the earth and the members.
    """
    random = np.random.default_rng(seed)
    perturb = partial(perturbed_layers, percent=layer_error_percent, random=random)
    observations = observations.changed(lambda each: each.in_other_layers(perturb))
    whole = system_of(found, observations, perturb(layers), back_end)
    cells, rows = found.best.source.cells, []
    for _ in range(members):
        system = _varied(whole, random)
        fit = gauss_newton(system, resize(system, gauss_newton(system, _start(system, found, random), 3)), 2)
        if not system.source(fit).without(fit.surface.of_other_earthquake).tensors_nm.any():
            # A member that finds no slip says that nothing is known.
            source = found.best.source.in_layers(layers)
            known = measures(source, found.surface) | {"slip_m": source.slip_m, "offset_km": source.slip_m}
            rows.append({name: 0 * each for name, each in known.items()} | {"present": 0 * known["dip"]})
            continue
        present = (
            np.ones(len(fit.surface.patches)) if system.settings.is_fixed else earned_places(system, fit)
        )
        smoothing = fit.smoothing * found.best.smoothing / (found.setting.smoothing or found.best.smoothing)
        fit = on_support(system, system.solved_again(fit, smoothing), found.compaction, found.kept_cost)
        source, surface = system.source(fit).in_layers(system.layers), fit.surface
        slip_m, offset_km = [], []
        for number, (patch, slip) in enumerate(zip(surface.patches, fit.final_slip_m(), strict=True), 1):
            points_km = cells.position_km[cells.index[:, 0] == number]
            slip_m.append(sampled(patch, slip, points_km))
            offset_km.append(-patch.local(points_km)[:, 2])
        of_cells = {"slip_m": np.concatenate(slip_m), "offset_km": np.concatenate(offset_km)}
        rows.append(measures(source, surface) | of_cells | {"present": present})
    return Ensemble(**{name: np.array([row[name] for row in rows]) for name in rows[0]})


def _varied(system: SurfaceSystem, random: np.random.Generator) -> SurfaceSystem:
    settings, errors, grid = system.settings, system.errors, system.settings.mesh
    errors = replace(
        errors,
        weight=errors.weight * random.lognormal(0, _WEIGHT_SPREAD, len(errors.weight)),
        # They were measured against the fault that was found, so in full they would favour it.
        station_terms=errors.station_terms.scaled(random.uniform()),
    )
    settings = replace(
        settings,
        mesh=grid.reaching(grid.cell_km * random.lognormal(0, _CELL_SPREAD), grid.deepest_km, grid.reach_km),
        slip_cost_percent=settings.slip_cost_percent * random.lognormal(0, _PENALTY_SPREAD),
        hypocentre_km=settings.hypocentre_km + random.normal(0, settings.evidence.location_error_km, 3),
    )
    for each in system.observations.time_series:
        delays_s = each.delays_from(settings.hypocentre_km - system.settings.hypocentre_km, system.layers)
        errors = replace(errors, station_terms=errors.station_terms.later_by(delays_s))
    return system.changed(settings, errors, errors.weigh(system.observations).bootstrapped(random))


def _start(system: SurfaceSystem, found: FoundFault, random: np.random.Generator) -> Fit:
    """A member that the data do not pull back then shows how little they say."""
    surface, settings = found.surface, system.settings
    spread_deg, patches = 0.0 if settings.is_fixed else _ANGLE_SPREAD_DEG, []
    for patch in surface.patches:
        modes = patch.bend.along_modes + patch.bend.down_modes if patch.bend else 0
        strike, dip, *bending = random.normal(0, spread_deg, 2 + modes)
        patches.append(
            allowed(patch.moved(strike, dip, 0.0, *bending).remeshed(settings.mesh.cell_km), settings)
            or patch
        )
    velocity = surface.rupture_velocity_km_s * random.lognormal(0, _VELOCITY_SPREAD)
    surface = replace(surface, rupture_velocity_km_s=float(np.clip(velocity, *settings.velocity_range_km_s)))
    smoothing = (settings.smoothing or found.best.smoothing) * random.lognormal(0, _PENALTY_SPREAD)
    return system.fit(surface.on(*(_retimed(each, surface, settings, random) for each in patches)), smoothing)


def _retimed(patch: Patch, surface: Surface, settings: SearchSettings, random: np.random.Generator) -> Patch:
    """With another delay and speed, if it has a front of its own."""
    if not (onset := patch.onset):
        return patch
    delay_s = onset.delay_s + random.normal(0, _DELAY_SPREAD * settings.windows.triangle_s)
    ratio = onset.speed_ratio * random.lognormal(0, _VELOCITY_SPREAD)
    ratio = float(np.clip(ratio, *settings.velocity_range_km_s / surface.rupture_velocity_km_s))
    onset = replace(onset, delay_s=max(delay_s, earliest_delay_s(surface, onset)), speed_ratio=ratio)
    return replace(patch, onset=onset)


def dip_profiles(
    found: FoundFault, observations: Observations, layers: Layers, back_end: BackEnd
) -> DipProfiles:
    """Hold each segment's dip at values either side of its own, and fit all else again.

    A side ends where the dip is clearly ruled out, and then repeats its last point.
    """
    system = system_of(found, observations, layers, back_end)
    start, profiles = first_fit(system, found), []

    def score(fit: Fit) -> float:
        return system.score(fit.objective_percent, fit.prior, _MOST_IN_PROFILE)

    for number, patch in enumerate(start.surface.patches):
        best = gauss_newton(system, start, 2, held=[(number, "dip")])
        fits = [best]
        for side in (-1, 1):
            fit = best
            for step in _DIP_STEPS:
                dip = np.clip(patch.dip + side * step, *system.settings.limits.angles(patch)[1])
                is_open = score(fit) - score(best) < 3 * PROFILE_SCORE and not system.settings.is_fixed
                if is_open and dip != fit.surface.patches[number].dip:
                    fit = gauss_newton(system, _tilted(system, fit, number, dip), 2, held=[(number, "dip")])
                fits.append(fit)
        scores = np.array([score(fit) for fit in fits])
        # The dip of a bent sheet is reported as the mean over its moment.
        weighted = found.best.source.sheets[number].dip - patch.dip
        dips = [fit.surface.patches[number].dip + weighted for fit in fits]
        misfits = [fit.misfit_percent for fit in fits]
        profiles.append(sorted(zip(dips, misfits, scores - scores.min(), strict=True)))
    return DipProfiles(*np.transpose(profiles, (2, 0, 1)))


def _tilted(system: SurfaceSystem, fit: Fit, number: int, dip: float) -> Fit:
    """About the centre or the top edge, whichever fits better.

    An edge that swings past a geodetic site flips that site's offset, and no small step brings it back.
    """
    before = fit.surface.patches[number]
    about_centre = before.moved(0, dip - before.dip, 0)
    about_edge = before.hinged(dip - before.dip)
    patches = [system.settings.limits.applied(each) for each in (about_centre, about_edge)]
    fits = [system.moved(fit, fit.surface.with_patch(number, each)) for each in patches if system.holds(each)]
    return min(fits, key=lambda each: each.score, default=fit)
