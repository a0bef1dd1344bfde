"""Change a fault's shape, one proposal at a time, for as long as that predicts left-out data better."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.threads import in_threads
from faultvolume.inversion.surface.calibration import calibrated
from faultvolume.inversion.surface.candidates import (
    Candidate,
    converged,
    largest_sheet,
    moment_shares,
    score_of,
    settled,
)
from faultvolume.inversion.surface.edges import refitted, sampled
from faultvolume.inversion.surface.options import SearchOptions
from faultvolume.inversion.surface.patch import LEAST_COLUMNS, Patch, Surface
from faultvolume.inversion.surface.proposals import (
    Proposal,
    additions,
    nudged,
    reshapings,
    retimed,
    simplifications,
)
from faultvolume.inversion.surface.refine import gauss_newton
from faultvolume.inversion.surface.result import ADD, LEAST_GAIN, SPLIT, Change
from faultvolume.inversion.surface.starts import cell_km_for
from faultvolume.inversion.surface.system import Fit, SurfaceSystem

# A sheet has its three angles, its place, its size and its timing.
_SHEET_UNKNOWNS = 6
# Wrong layers can turn a plane by this much, or move it by this share of its depth. Nor can cells show a
# step that is much less than their size.
_DISTINCT_DEG, _DISTINCT_DEPTH, _DISTINCT_CELLS = 6.0, 0.12, 0.25
# Wrong layers change a prediction by about a tenth, or this much of its power. A shape can mimic that.
_LAYERS_PERCENT = 1.0
_BESIDE, _STRICTER = 0.1, 2.5
_LEAST_SHARE = 0.02
# How many kinds of change, besides adding, go on after their first steps and their next; and the most rounds.
_SECOND, _FINAL, _MOST_ROUNDS = 3, 2, 8
# The shares of its price that a proposal must have gained by then.
_FIRST_SHARE, _SECOND_SHARE = 0.25, 0.4
# The first guess of a new sheet's slip, as a share of the typical, which sets its cost.
_NEW_SLIP = 0.7
# Moving the other sheets will not make up for the loss of one that is worth this many times its price.
_BEYOND_REPAIR = 4


@dataclass(frozen=True)
class Trial:
    proposal: Proposal
    fit: Fit
    price: float

    @property
    def score(self) -> float:
        return self.fit.score + self.price


def complexity(system: SurfaceSystem, surface: Surface) -> float:
    """What its sheets and their bends add to its score.

    Cross-validation fits the slip again but not the shape, so the shape pays for its unknowns. The choice to
    bend in a direction at all counts as one.
    """
    bends = [each.bend for each in surface.patches if each.bend]
    modes = sum(count + 1 for each in bends for count in (each.along_modes, each.down_modes) if count)
    return system.unknown_score * (_SHEET_UNKNOWNS * (len(surface.patches) - 1) + modes)


def sheet_price(system: SurfaceSystem) -> float:
    return _SHEET_UNKNOWNS * system.unknown_score


def reshaped(
    system: SurfaceSystem,
    fit: Fit,
    options: SearchOptions,
    rivals: Sequence[Patch],
    enough: Callable[[Surface], bool],
    allows: Callable[[Surface], bool],
) -> tuple[SurfaceSystem, Fit, list[Change]]:
    """The fault that no proposal improves, and the changes that were kept, then those of the last round.

    Each round refines every proposal a little, the better ones further, and cross-validates the best. One is
    kept if it lowers the score by more than it adds to the `complexity`. A new sheet is tried even beyond
    the user's limit, to show whether one is missing. The errors are estimated again after each change.

    Parameters
    ----------
    system, fit, options
        The problem, where to start, and the user's say.
    rivals
        Sheets to try adding, besides those that the residuals suggest.
    enough, allows
        Whether a fault ends the search early, and whether one may be considered at all.
    """
    history: list[Change] = []
    most_sheets = options.most_segments
    for _ in range(_MOST_ROUNDS):
        system, fit = calibrated(
            system, fit, options, rescale=_has_shrunk(system, fit), stations=options.station_terms
        )
        fit, count = converged(system, fit), len(fit.surface.patches)
        proposals = [
            *reshapings(system, fit, may_bend=options.bend, may_split=count < most_sheets),
            *additions(system, fit, rivals if count == 1 else ()),
        ]
        trials, fit = _contested(system, fit, proposals)
        trials, before = [each for each in trials if allows(each.fit.surface)], Candidate.of(system, fit)
        changes = in_threads(partial(_judged, system, before), trials)
        allowed = [
            (change.gain, number)
            for number, change in enumerate(changes)
            if not change.refusal
            and change.sheets <= most_sheets
            and change.gain > (0 if trials[number].price < 0 else LEAST_GAIN)
        ]
        if not allowed:
            return system, fit, history + changes
        number = max(allowed)[1]
        history.append(replace(changes[number], kept=True))
        fit = trials[number].fit
        if enough(fit.surface):
            break
    return system, fit, history


def _has_shrunk(system: SurfaceSystem, fit: Fit) -> bool:
    """One plane fits a fault of another shape with diffuse slip, which asks for cells that are too large."""
    planes = [largest_sheet(system, fit).mechanism]
    return (
        complexity(system, fit.surface) > 0
        and cell_km_for(system.source(fit), planes) < system.settings.mesh.cell_km
    )


def earned_places(system: SurfaceSystem, fit: Fit) -> Array:
    """For each sheet, whether the fault would fit worse by more than its price if it were removed or merged.

    This is Akaike's criterion, on the misfit to all the data.
    """
    earned, price = np.ones(len(fit.surface.patches)), sheet_price(system)

    def loss(simpler: Fit) -> float:
        return system.score(simpler.misfit_percent, simpler.prior) - system.score(
            fit.misfit_percent, fit.prior
        )

    for gone, proposal in simplifications(system, fit, may_bend=False):
        if system.holds(*proposal.starts[0].patches):
            simpler = carried_over(system, fit, proposal.starts[0])
            if price < loss(simpler) < _BEYOND_REPAIR * price:
                simpler = gauss_newton(system, simpler, 2)
            earned[gone] *= loss(simpler) > price
    return earned


def _contested(system: SurfaceSystem, fit: Fit, proposals: Sequence[Proposal]) -> tuple[list[Trial], Fit]:
    """The most promising, refined; and the fault as it is, refined as far, so that none gains by that alone.

    The best new sheet is always among them.
    """

    def best_of(start: Fit, surfaces: Iterable[Surface]) -> Fit:
        tried = (system.moved(start, each) for each in surfaces if system.holds(*each.patches))
        return min([start, *tried], key=score_of)

    def begun(proposal: Proposal) -> Trial | None:
        starts = [each for each in proposal.starts if system.holds(*each.patches)]
        if not starts:
            return None
        start = min((carried_over(system, fit, each) for each in starts), key=score_of)
        for number in proposal.sheets if proposal.change == SPLIT else ():
            start = best_of(start, retimed(system, start.surface, number))
        price = complexity(system, start.surface) - complexity(system, fit.surface)
        return Trial(proposal, gauss_newton(system, start, 2, only=proposal.sheets or None), price)

    def is_hopeful(trial: Trial, share: float) -> bool:
        """Whether it has gained that share of what it must, or a simpler shape has lost as little."""
        return trial.score < fit.score + (1 - share) * (abs(trial.price) or sheet_price(system))

    def continued(trial: Trial) -> Trial:
        start = trial.fit
        for number in trial.proposal.sheets:
            start = best_of(start, nudged(system, start.surface, number))
            start = best_of(start, retimed(system, start.surface, number))
        return replace(trial, fit=settled(system, start, 3))

    def ended(trial: Trial) -> Trial:
        if trial.proposal.change == SPLIT:
            trial = replace(trial, fit=_slide_junction(system, trial.fit, trial.proposal.sheets[0]))
        return replace(trial, fit=settled(system, trial.fit, 4))

    trials = [each for each in in_threads(begun, proposals) if each]
    added = _new_sheets(trials)[:1]
    if trials := _leaders([each for each in trials if is_hopeful(each, _FIRST_SHARE)], _SECOND):
        unchanged = Trial(Proposal("", (), tuple(range(len(fit.surface.patches)))), fit, 0.0)
        *trials, null = in_threads(continued, [*trials, unchanged])
        fit = null.fit
        added = _new_sheets(trials)[:1] or added
    trials = in_threads(ended, _leaders([each for each in trials if is_hopeful(each, _SECOND_SHARE)], _FINAL))
    return trials if _new_sheets(trials) else trials + added, fit


def _leaders(trials: Sequence[Trial], count: int) -> list[Trial]:
    """The best of each kind of change, up to `count` of them; and the best two new sheets."""
    ranked = sorted(trials, key=lambda each: each.score)
    firsts = list({each.proposal.change: each for each in reversed(ranked)}.values())
    others = sorted((each for each in firsts if each.proposal.change != ADD), key=lambda each: each.score)
    return others[:count] + _new_sheets(trials)[:2]


def _new_sheets(trials: Sequence[Trial]) -> list[Trial]:
    """Those that add a sheet, best first."""
    return sorted((each for each in trials if each.proposal.change == ADD), key=lambda each: each.score)


def carried_over(system: SurfaceSystem, fit: Fit, surface: Surface) -> Fit:
    """On other sheets, starting from the slip of any old sheet that each lies along."""
    starts = []
    for patch in surface.patches:
        start = np.zeros((len(patch.cells), 2, fit.slip_m.shape[1]))
        for old, slip in zip(fit.surface.patches, fit.by_patch(), strict=True):
            if np.sum(old.tensors.mean(axis=0) * patch.tensors.mean(axis=0)) > 1.5:
                near = old.distance_km(patch.cells.position_km) < 2 * patch.cell_km[0]
                start = np.maximum(start, near[:, None, None] * sampled(old, slip, patch.cells.position_km))
        starts.append(start)
    return system.fit(surface, fit.smoothing, np.concatenate(starts), afresh=_NEW_SLIP)


def _judged(system: SurfaceSystem, before: Candidate, trial: Trial) -> Change:
    after, surface = Candidate.of(system, trial.fit), trial.fit.surface
    scores = [system.score(each.misfit_percent + _LAYERS_PERCENT, each.fit.prior) for each in (before, after)]
    gain = scores[0] - scores[1] - trial.price
    shares, refusal = moment_shares(system, trial.fit), ""
    if len(surface.patches) > len(before.fit.surface.patches):
        if shares.min() < _LEAST_SHARE:
            refusal = "it holds too little moment"
        elif not all(_are_distinct(trial.fit, *pair) for pair in combinations(range(len(shares)), 2)):
            refusal = "it lies too nearly on another"
    elif trial.price > 0 and _turn_deg(trial) < _DISTINCT_DEG:
        refusal = "wrong layers could explain so slight a bend"
    return Change(
        trial.proposal.change,
        len(surface.patches),
        before.misfit_percent,
        after.misfit_percent,
        gain,
        refusal,
        sheet=surface.patches[trial.proposal.sheets[-1]].upright() if trial.proposal.sheets else None,
    )


def _turn_deg(trial: Trial) -> float:
    """How far the normal of the changed sheet strays from its mean, at both ends of the slip together."""
    number = trial.proposal.sheets[0]
    normals, slip = trial.fit.surface.patches[number].cells.normals, trial.fit.final_slip_m()[number].ravel()
    mean = np.linalg.norm(np.average(normals, axis=0, weights=slip + 1e-9))
    # The width of an even spread with this variance.
    return float(np.degrees(np.sqrt(12 * 2 * max(1 - mean, 0))))


def _are_distinct(fit: Fit, *pair: int) -> bool:
    """Whether the lesser turns or stands aside from the greater by more than wrong layers could explain."""
    slips = fit.final_slip_m()
    lesser, greater = sorted(pair, key=lambda number: slips[number].sum())
    one, other = fit.surface.patches[lesser], fit.surface.patches[greater]
    points_km, weights = one.cells.position_km, slips[lesser].ravel() + 1e-9
    apart_km = np.average(np.abs(other.local(points_km)[:, 2]), weights=weights)
    least_km = max(
        _DISTINCT_DEPTH * np.average(points_km[:, 2], weights=weights), _DISTINCT_CELLS * one.cell_km[0]
    )
    beside = sampled(other, slips[greater], points_km) > _BESIDE * slips[greater].max()
    # Two that slip side by side can make up for errors of timing and of rake, so they must differ more.
    stricter = _STRICTER if np.average(beside, weights=weights) > 0.5 else 1
    return bool(
        one.degrees_from(other) > stricter * _DISTINCT_DEG
        or apart_km > stricter * least_km
        or one.other_earthquake != other.other_earthquake
    )


def _slide_junction(system: SurfaceSystem, fit: Fit, number: int) -> Fit:
    """Pass columns between sheet `number` and the next for as long as that helps."""
    for step in (1, -1):
        start = fit
        while True:
            patches = fit.surface.patches
            rear, front = patches[number : number + 2]
            pair = (
                rear.part((0, rear.columns + step), (0, rear.rows)),
                front.part((step, front.columns), (0, front.rows)),
            )
            too_short = min(rear.columns + step, front.columns - step) < LEAST_COLUMNS
            if too_short or not system.holds(*pair):
                break
            surface = fit.surface.on(*patches[:number], *pair, *patches[number + 2 :])
            tried = gauss_newton(system, refitted(system, fit, surface), 1)
            if tried.score >= fit.score:
                break
            fit = tried
        if fit is not start:
            break
    return fit
