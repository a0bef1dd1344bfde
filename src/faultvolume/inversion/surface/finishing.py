"""The slip that is reported on a fault of known shape: its smoothing, its cells and its extent."""

from dataclasses import replace

import numpy as np

from faultvolume.greens.threads import in_threads
from faultvolume.inversion.surface.calibration import check_slips
from faultvolume.inversion.surface.candidates import (
    SLIGHT,
    Candidate,
    converged,
    fitted,
    moment_shares,
    remeshed,
)
from faultvolume.inversion.surface.cross_validation import cost_to_keep, smoothed
from faultvolume.inversion.surface.edges import on_support
from faultvolume.inversion.surface.options import SearchOptions
from faultvolume.inversion.surface.patch import LEAST_COLUMNS, LEAST_ROWS
from faultvolume.inversion.surface.result import (
    FoundFault,
    GivenContest,
    Lead,
    PlaneContest,
    SearchSettings,
    Shape,
)
from faultvolume.inversion.surface.starts import (
    grid_around,
)
from faultvolume.inversion.surface.system import Fit, SurfaceSystem

# The final slip may take these multiples of the search's `SearchSettings.compaction`.
_DENSER = (3, 9)
_FINER, _MOST_CELLS = 1.5, 600


def found_fault(
    system: SurfaceSystem,
    best: Lead,
    other: Lead,
    contest: PlaneContest,
    options: SearchOptions,
    given: GivenContest | None,
) -> FoundFault:
    """The other candidate takes the errors and the smoothing of the best, so that the two compare."""
    system = system.changed(replace(best.setting, smoothing=best.smoothing), best.errors)
    # The other is shown only where the contest is open.
    fit, rival = in_threads(
        lambda task: _in_order(system, *task), [(best, True), (other, not contest.decisive)]
    )
    fit = fit if options.smoothing else smoothed(system, fit)
    kept_cost = cost_to_keep(system, fit)
    fit, compaction = _most_compact(system, fit if options.cell_km else _finest(system, fit), kept_cost)
    check_slips(fit)
    corners_km = np.vstack([patch.corners_km for patch in fit.surface.patches])
    rival = on_support(system, system.solved_again(rival, fit.smoothing), compaction, kept_cost)
    fits = [_cropped(system.settings, each) for each in (fit, rival)]
    return FoundFault.of(
        replace(system.settings, mesh=grid_around(corners_km, system.settings.mesh.cell_km)),
        [system.model(fit) for fit in fits],
        [Shape.of(fit.surface, lead.shape.history) for fit, lead in zip(fits, (best, other), strict=True)],
        contest=contest,
        errors=system.errors,
        compaction=compaction,
        kept_cost=kept_cost,
        given=given,
    )


def _in_order(system: SurfaceSystem, lead: Lead, refine: bool) -> Fit:
    """With dips of 90 degrees or less, and the largest sheet first."""
    smoothing = system.settings.smoothing or lead.smoothing
    fit = fitted(system, lead.shape.surface, smoothing)
    fit = converged(system, fit) if refine else fit
    order = np.argsort(-moment_shares(system, fit), kind="stable")
    return system.fit(fit.surface.on(*(fit.surface.patches[number].upright() for number in order)), smoothing)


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


def _most_compact(system: SurfaceSystem, fit: Fit, kept_cost: float) -> tuple[Fit, float]:
    """With the greatest compaction that adds under 1 to the score, which is one standard error."""
    plain, least = system.score(fit.misfit_percent, fit.prior), system.settings.compaction
    best = on_support(system, fit, least, kept_cost), least
    for factor in _DENSER:
        denser = on_support(system, fit, factor * least, kept_cost)
        if system.score(denser.misfit_percent, denser.prior) - plain > 1:
            break
        best = denser, factor * least
    return best


def _cropped(settings: SearchSettings, fit: Fit) -> Fit:
    """Without the outer rows and columns that did not slip, unless the user has a say in the edges.

    The slip stays as it is, and the fit's `problem` no longer goes with it.
    """
    limits, surface = settings.limits, fit.surface
    if settings.is_fixed or any(
        each is not None for each in (limits.top_km, limits.length_km, limits.width_km)
    ):
        return fit
    patches, slips = [], []
    for patch, slip in zip(surface.patches, fit.by_patch(), strict=True):
        places = np.argwhere(slip.any(axis=(2, 3)))
        size = np.array([patch.columns, patch.rows])
        if patch is surface.host:
            start = np.clip(np.floor(patch.in_cells(surface.hypocentre_km)).astype(int), 0, size - 1)
            places = np.vstack([places, start])
        first, stop = (places.min(axis=0), places.max(axis=0) + 1) if len(places) else (0 * size, size)
        least = np.array([LEAST_COLUMNS, LEAST_ROWS])
        first = np.minimum(first, size - least)
        stop = np.maximum(stop, first + least)
        part = patch.part((first[0], stop[0]), (first[1], stop[1]))
        patches.append(part)
        slips.append(slip[first[0] : stop[0], first[1] : stop[1]].reshape(-1, slip.shape[-1]))
    return replace(fit, surface=replace(surface, patches=tuple(patches)), slip_m=np.concatenate(slips))
