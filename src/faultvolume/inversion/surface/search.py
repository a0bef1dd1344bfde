"""Find the fault in three stages: single planes, then the shape of each candidate, then the choice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations
from faultvolume.errors import InputError
from faultvolume.greens.protocol import BackEnd
from faultvolume.greens.threads import in_threads
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.model import Model
from faultvolume.inversion.positive.solve import PositiveChoices
from faultvolume.inversion.surface.calibration import calibrated
from faultvolume.inversion.surface.candidates import Candidate, converged, fitted, lead_of, score_of
from faultvolume.inversion.surface.finishing import found_fault
from faultvolume.inversion.surface.given import GivenGeometry, sheets_of
from faultvolume.inversion.surface.options import SearchOptions
from faultvolume.inversion.surface.patch import Patch, Surface
from faultvolume.inversion.surface.planes import contest_between, holds_plane, rival_planes
from faultvolume.inversion.surface.proposals import restarts, with_onsets
from faultvolume.inversion.surface.refine import gauss_newton
from faultvolume.inversion.surface.result import (
    DECISIVE_SCORE,
    FoundFault,
    GivenContest,
    Lead,
    RivalPlanes,
)
from faultvolume.inversion.surface.shapes import complexity, reshaped
from faultvolume.inversion.surface.spanning import with_other_earthquake
from faultvolume.inversion.surface.system import SurfaceSystem
from faultvolume.model.layers import Layers

# A plane that is this far behind in score is not given a shape.
_HOPELESS = 2 * DECISIVE_SCORE
BEST, OTHER = "best", "other"


def find_fault(
    volume: Model,
    choices: PositiveChoices,
    kernels: Kernels,
    observations: Observations,
    layers: Layers,
    back_end: BackEnd,
    options: SearchOptions,
    aftershocks_km: Array | None = None,
    geometry: GivenGeometry | None = None,
) -> FoundFault:
    """Search for sheets, and the slip on them, from both nodal planes of a volume model.

    Candidates are ranked by `SurfaceSystem.score` of their cross-validated misfit. The workflow runs each
    call below as a job.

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
    geometry
        The user's own surfaces, which make a third candidate.
    """
    problem = observations, layers, back_end, options
    planes = rival_planes(volume, choices, kernels, *problem, aftershocks_km)
    best, other = (shaped(planes, which, *problem) for which in (BEST, OTHER))
    given = from_geometry(planes, geometry, volume, *problem) if geometry else None
    return chosen(planes, best, other, given, *problem)


def shaped(
    planes: RivalPlanes,
    which: str,
    observations: Observations,
    layers: Layers,
    back_end: BackEnd,
    options: SearchOptions,
) -> Lead:
    """The fault that grows from the `BEST` plane or the `OTHER`."""
    own, rival = (planes.best, planes.other) if which == BEST else (planes.other, planes.best)
    contest, (plane,) = planes.contest, rival.shape.surface.patches
    lost = contest.decisive and (contest.merged or (contest.lead or 0) > _HOPELESS)
    if which == OTHER and (lost or options.second_candidate):
        return own
    system = SurfaceSystem(own.setting, observations, own.errors, layers, back_end)
    if options.second_candidate:
        return _reshaped(system, own, options, allows=lambda surface: not holds_plane(surface, plane))
    if contest.merged:
        return _reshaped(system, own, options)
    # Once the other has taken in the best plane, the two would only repeat each other's work.
    return _reshaped(
        system, own, options, [plane], lambda surface: which == OTHER and holds_plane(surface, plane)
    )


@dataclass(frozen=True)
class GivenLeads:
    """The user's geometry with only its slip and timing fitted; and after any change that its use allows."""

    geometry: GivenGeometry
    as_given: Lead
    refined: Lead
    notes: tuple[str, ...]


def from_geometry(
    planes: RivalPlanes,
    geometry: GivenGeometry,
    volume: Model,
    observations: Observations,
    layers: Layers,
    back_end: BackEnd,
    options: SearchOptions,
) -> GivenLeads:
    """The fault that grows from the user's surfaces."""
    start, notes = planes.best, list(geometry.notes)
    settings = replace(start.setting, is_fixed=True)
    system = SurfaceSystem(settings, observations, start.errors, layers, back_end)
    sheets = sheets_of(geometry, volume.source, settings, notes)
    timing = replace(start.shape.surface, hypocentre_km=settings.hypocentre_km)
    surface = with_onsets(system, timing, sheets)
    starts = [
        surface,
        *(
            restarts(system, surface, sheets.index(replace(surface, patches=tuple(sheets)).host))
            if settings.frequencies
            else ()
        ),
    ]
    fit = min(in_threads(lambda each: fitted(system, each, start.smoothing), starts), key=score_of)
    system, fit = calibrated(system, converged(system, fit), options, stations=options.station_terms)
    as_given = refined = lead_of(system, converged(system, fit))
    if geometry.use != "fixed":
        evidence = replace(settings.evidence, geometry=geometry if geometry.use == "prior" else None)
        system = system.changed(replace(system.settings, is_fixed=False, evidence=evidence))
        refined = _reshaped(
            system, as_given, replace(options, most_segments=max(options.most_segments, len(sheets)))
        )
    return GivenLeads(geometry, as_given, refined, tuple(notes))


def _reshaped(
    system: SurfaceSystem,
    lead: Lead,
    options: SearchOptions,
    rivals: Sequence[Patch] = (),
    enough: Callable[[Surface], bool] = lambda _: False,
    allows: Callable[[Surface], bool] = lambda _: True,
) -> Lead:
    fit = fitted(system, lead.shape.surface, lead.smoothing)
    system, fit, added = with_other_earthquake(system, fit, options)
    system, fit, changes = reshaped(system, fit, options, rivals, enough, allows)
    return lead_of(system, fit, [*lead.shape.history, *added, *changes])


def chosen(
    planes: RivalPlanes,
    best: Lead,
    other: Lead,
    given: GivenLeads | None,
    observations: Observations,
    layers: Layers,
    back_end: BackEnd,
    options: SearchOptions,
) -> FoundFault:
    """Choose between the candidates, and finish the slip on the one that wins.

    Each has estimated the errors that suit it. So they are compared with the errors of the single planes.
    Those take another earthquake for noise, so a candidate that has found one lends its weights.
    """
    leads = [planes.best, best, other, *([given.as_given, given.refined] if given else [])]
    traces_m = [each.errors.of_trace_m for each in leads if each.errors.of_trace_m is not None]
    errors = replace(
        next((each for each in leads if each.shape.surface.of_other_earthquake), planes.best).errors,
        station_terms=planes.best.errors.station_terms,
        of_trace_m=np.max(traces_m, axis=0),
    )
    system = SurfaceSystem(planes.best.setting, observations, errors, layers, back_end)
    contest, against_given = planes.contest, None
    judge = partial(_judged, system, planes.best.smoothing)
    if given or (
        other.shape.changes and any(each.kept for lead in (best, other) for each in lead.shape.history)
    ):
        first, second = in_threads(judge, [best, other])
        # Two ways to one fault differ by chance, and the way from the worse plane may keep a remnant of it.
        margin = DECISIVE_SCORE if contest_between(system, first, second).merged else 0.0
        if second.score < first.score - margin and not options.second_candidate:
            first, second = second, first
        beaten = False
        if given:
            as_given, refined = in_threads(judge, [given.as_given, given.refined])
            against_given = _given_contest(system, given, as_given, refined, first)
            if against_given.used:
                beaten = refined.score - first.score >= DECISIVE_SCORE
                if beaten or not contest_between(system, refined, first).merged:
                    second = first
                first = refined
        best, other, contest = first.lead, second.lead, contest_between(system, first, second)
        contest = replace(contest, merged=contest.merged and not beaten)
    if best.shape.changes and best.shape.history[-1].kept and not options.second_candidate:
        best = _reshaped(system.changed(best.setting, best.errors), best, options)
    found = found_fault(system, best, other, contest, options, against_given)
    if not found.own_source.tensors_nm.any():
        raise InputError(
            "all the slip that was found belongs to the other earthquake: the data that do not span it show "
            "none. Check surface.spans_other_earthquake, and the units and signs of those data."
        )
    return found


@dataclass(frozen=True)
class _Contender(Candidate):
    """A `lead` as it fares with the errors that all share."""

    lead: Lead


def _judged(system: SurfaceSystem, smoothing: float, lead: Lead) -> _Contender:
    own = system.changed(replace(system.settings, is_fixed=lead.setting.is_fixed))
    found = Candidate.of(own, gauss_newton(own, fitted(own, lead.shape.surface, smoothing), 2))
    # The user's sheets were not chosen to fit these data.
    price = 0 if lead.setting.is_fixed else complexity(own, found.fit.surface)
    return _Contender(found.fit, found.residual, found.score + price, lead)


def _given_contest(
    system: SurfaceSystem, given: GivenLeads, as_given: Candidate, refined: Candidate, free: Candidate
) -> GivenContest:
    """The user's geometry against the `free` search's fault. A start is used only if it ends the better."""
    use, source = given.geometry.use, system.source(free.fit)
    apart_km = given.geometry.separation_km(source.cells.position_km)
    return GivenContest(
        use,
        use != "start" or refined.score < free.score,
        as_given.misfit_percent,
        refined.misfit_percent,
        free.misfit_percent,
        lead=free.score - as_given.score,
        refined_lead=free.score - refined.score,
        separation_km=float(np.average(apart_km, weights=source.cell_moments_nm)),
        notes=given.notes,
    )
