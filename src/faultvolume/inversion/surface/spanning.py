"""The first sheet of another earthquake, for static data that span two."""

from dataclasses import replace

from faultvolume.greens.threads import in_threads
from faultvolume.inversion.error_model import ErrorModel
from faultvolume.inversion.surface.calibration import calibrated
from faultvolume.inversion.surface.candidates import Candidate, converged, score_of, settled
from faultvolume.inversion.surface.options import SearchOptions
from faultvolume.inversion.surface.proposals import Proposal, additions
from faultvolume.inversion.surface.refine import gauss_newton
from faultvolume.inversion.surface.result import ADD, DECISIVE_SCORE, Change
from faultvolume.inversion.surface.shapes import carried_over, sheet_price
from faultvolume.inversion.surface.system import Fit, SurfaceSystem

_FINALISTS = 2


def with_other_earthquake(
    system: SurfaceSystem, fit: Fit, options: SearchOptions
) -> tuple[SurfaceSystem, Fit, list[Change]]:
    """With a sheet that only the spanning data see, if they clearly ask for one.

    Errors that were estimated without that sheet take its signal for noise. The larger the other earthquake,
    the less weight its data then have, and the less a sheet could gain by fitting them. So it is sought with
    an equal say for each kind of data, and judged with the errors that it leaves. Those favour it, so it must
    win decisively, and the search may still remove it.
    """
    surface, count = fit.surface, len(fit.surface.patches)
    if not system.settings.spanning or surface.of_other_earthquake or count >= options.most_segments:
        return system, fit, []
    errors = replace(ErrorModel.first(system.observations), station_terms=system.errors.station_terms)
    even = system.changed(errors=errors)
    alone = even.moved(fit, surface)

    def begun(proposal: Proposal) -> Fit | None:
        starts = [
            carried_over(even, alone, each)
            for each in proposal.starts
            if each.of_other_earthquake and even.holds(*each.patches)
        ]
        return gauss_newton(even, min(starts, key=score_of), 2, only=proposal.sheets) if starts else None

    trials = sorted(filter(None, in_threads(begun, list(additions(even, alone)))), key=score_of)
    if not trials:
        return system, fit, []
    best = min(in_threads(lambda each: settled(even, each, 3), trials[:_FINALISTS]), key=score_of)
    own, both = calibrated(even, converged(even, best), options)
    before, after = (Candidate.of(own, each) for each in (own.moved(fit, surface), both))
    if (gain := before.score - after.score - sheet_price(own)) < DECISIVE_SCORE:
        return system, fit, []
    misfits, sheet = (before.misfit_percent, after.misfit_percent), both.surface.patches[-1].upright()
    return own, both, [Change(ADD, count + 1, *misfits, gain, kept=True, sheet=sheet)]
