"""Cut a fault along strike, for as long as the new segments earn their place."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from faultvolume.arrays import Array
from faultvolume.inversion.surface.candidates import (
    TILT_DEG,
    Candidate,
    in_threads,
    moment_shares,
    score_of,
    settled,
)
from faultvolume.inversion.surface.patch import LEAST_COLUMNS, Patch
from faultvolume.inversion.surface.refine import (
    gauss_newton,
    refitted,
)
from faultvolume.inversion.surface.result import (
    DECISIVE_SCORE,
)
from faultvolume.inversion.surface.system import Fit, SurfaceSystem

_CUTS = (1 / 3, 1 / 2, 2 / 3)
_LEAST_MOMENT, _BEND_DEG = 0.1, 6.0


def with_segments(system: SurfaceSystem, fit: Fit, most_segments: int) -> tuple[Fit, Array]:
    """Split for as long as that wins decisively. The misfits run up to the first count that is refused."""
    best = Candidate.of(system, fit)
    misfits = [best.misfit_percent]
    while len(best.fit.surface.patches) < most_segments and (parts := _best_split(system, best.fit)):
        split = Candidate.of(system, parts)
        misfits.append(split.misfit_percent)
        slight = moment_shares(system, parts).min() < _LEAST_MOMENT
        if best.score - split.score < DECISIVE_SCORE or slight or not _are_distinct(parts.surface.patches):
            break
        best = split
    return best.fit, np.array(misfits)


def _are_distinct(patches: Sequence[Patch]) -> bool:
    """Whether each turns or steps aside from the next by more than wrong layers could explain."""
    return all(
        rear.degrees_from(front) > _BEND_DEG or abs(rear.local(front.centre_km)[2]) > rear.cell_km[0]
        for rear, front in pairwise(patches)
    )


def _best_split(system: SurfaceSystem, fit: Fit) -> Fit | None:
    """Cut each patch at a few places along strike, refine the parts, and follow the cut that does best."""
    patches = fit.surface.patches
    cuts = [
        (number, cut)
        for number, patch in enumerate(patches)
        for cut in sorted(
            {round(share * patch.columns) for share in (_CUTS if len(patches) == 1 else _CUTS[1:2])}
        )
        if LEAST_COLUMNS <= cut <= patch.columns - LEAST_COLUMNS
    ]
    # Each part would have to keep the length that the user asks of the whole.
    if not cuts or system.settings.limits.length_km is not None:
        return None

    def refined(place: tuple[int, int]) -> tuple[Fit, int]:
        (number, cut), patch = place, patches[place[0]]
        rear, front = (patch.part(columns, (0, patch.rows)) for columns in ((0, cut), (cut, patch.columns)))
        pairs = [
            [
                system.settings.limits.applied(each)
                for each in (rear.moved(0, tilt, 0), front.moved(0, -tilt, 0))
            ]
            for tilt in (-TILT_DEG, TILT_DEG)
        ]
        surfaces = [
            fit.surface.with_patch(number, *pair)
            for pair in [[rear, front], *pairs]
            if all(map(system.holds, pair))
        ]
        start = min((system.moved(fit, each) for each in surfaces), key=score_of)
        return gauss_newton(system, start, 3), number

    split, number = min(in_threads(refined, cuts), key=lambda trial: trial[0].score)
    if fit.score - split.score < DECISIVE_SCORE / 3:
        return split
    return settled(system, _slide_junction(system, gauss_newton(system, split, 3), number), 4)


def _slide_junction(system: SurfaceSystem, fit: Fit, number: int) -> Fit:
    """Pass columns between patch `number` and the next for as long as that helps."""
    for step in (1, -1):
        start = fit
        while True:
            patches = fit.surface.patches
            rear, front = patches[number : number + 2]
            pair = (
                rear.part((0, rear.columns + step), (0, rear.rows)),
                front.part((step, front.columns), (0, front.rows)),
            )
            if min(rear.columns + step, front.columns - step) < LEAST_COLUMNS or not all(
                map(system.holds, pair)
            ):
                break
            surface = fit.surface.on(*patches[:number], *pair, *patches[number + 2 :])
            tried = gauss_newton(system, refitted(system, fit, surface), 1)
            if tried.score >= fit.score:
                break
            fit = tried
        if fit is not start:
            break
    return fit
