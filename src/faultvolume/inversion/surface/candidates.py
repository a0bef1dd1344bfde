"""Rival faults: how each is refined to its end, and the score by which they are compared."""

from collections.abc import Sequence
from dataclasses import dataclass

from faultvolume.arrays import Array
from faultvolume.inversion.surface.cross_validation import cross_validate
from faultvolume.inversion.surface.edges import refitted, resize
from faultvolume.inversion.surface.patch import Patch, Surface
from faultvolume.inversion.surface.refine import gauss_newton
from faultvolume.inversion.surface.result import Change, Lead, Shape
from faultvolume.inversion.surface.starts import allowed
from faultvolume.inversion.surface.system import Fit, SurfaceSystem

# A gain in score that is not worth more work.
SLIGHT = 0.5
# A start that is tilted this far is beyond a Gauss-Newton step.
TILT_DEG = 12.0
_MOST_TURNS = 4


@dataclass(frozen=True)
class Candidate:
    """A fit, with its residuals and its score in cross-validation."""

    fit: Fit
    residual: Array
    score: float

    @classmethod
    def of(cls, system: SurfaceSystem, fit: Fit) -> "Candidate":
        """Scores compare, whatever the mesh, since no penalty is in them."""
        (residual,) = cross_validate(system, fit)
        return cls(fit, residual, system.score(residual @ residual, fit.prior))

    @property
    def misfit_percent(self) -> float:
        return float(self.residual @ self.residual)


def converged(system: SurfaceSystem, fit: Fit) -> Fit:
    """The edges and the planes hold each other back, so they take turns until the planes stop moving."""
    for _ in range(_MOST_TURNS):
        resized = resize(system, fit)
        fit = gauss_newton(system, resized, 5)
        if resized.score - fit.score < SLIGHT / 2:
            break
    return fit


def settled(system: SurfaceSystem, fit: Fit, steps: int) -> Fit:
    return gauss_newton(system, resize(system, fit), steps)


def remeshed(system: SurfaceSystem, fit: Fit, cell_km: float) -> Fit:
    patches = [allowed(each.remeshed(cell_km), system.settings) or each for each in fit.surface.patches]
    return refitted(system, fit, fit.surface.on(*patches))


def lead_of(system: SurfaceSystem, fit: Fit, changes: Sequence[Change] = ()) -> Lead:
    return Lead(system.settings, system.errors, fit.smoothing, Shape.of(fit.surface, changes))


def fitted(system: SurfaceSystem, surface: Surface, smoothing: float) -> Fit:
    """From no slip, and then with the costs that its slip has."""
    return system.solved_again(system.fit(surface, smoothing), smoothing)


def score_of(each: Fit | Candidate) -> float:
    return each.score


def moment_shares(system: SurfaceSystem, fit: Fit) -> Array:
    moments = system.source(fit).segment_moments_nm
    return moments / (moments.sum() or 1)


def largest_sheet(system: SurfaceSystem, fit: Fit) -> Patch:
    """Of the study's earthquake, the one with the most moment."""
    sheets = zip(fit.surface.patches, moment_shares(system, fit), strict=True)
    return max(sheets, key=lambda pair: (not pair[0].other_earthquake, pair[1]))[0]
