"""95% intervals, from the draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from faultvolume._arrays import Array
from faultvolume.inversion._surface._patch import FLATTEST_DIP
from faultvolume.inversion._surface._result import Draws, FoundFault


@dataclass(frozen=True)
class Intervals:
    """95% intervals, as (..., [low, high])."""

    strike: Array
    dip: Array
    segment_moment_nm: Array
    moment_nm: Array


def intervals(found: FoundFault, draws: Sequence[Draws]) -> Intervals:
    """The estimate, give or take Student's t times the draws' RMS distance from it; for moments, in logs.

    Draws that share an earth are not independent, so the degrees of freedom are the earths.
    """
    factor = stdtrit(len(draws), 0.975)

    def about(estimate: Array, values: list[Array]) -> Array:
        half = factor * np.sqrt(np.mean((np.concatenate(values) - estimate) ** 2, axis=0))
        return np.stack([estimate - half, estimate + half], axis=-1)

    def in_logs(estimate: Array, values: list[Array]) -> Array:
        return np.exp(about(np.log(estimate), [np.log(np.maximum(each, 1e-3 * estimate)) for each in values]))

    source, dip = found.best.source, about(found.patches[:, 1], [each.dip for each in draws])
    # Draws pile up on the flattest dip that is tried, which says nothing of flatter ones.
    dip[dip[:, 0] < FLATTEST_DIP + 1, 0] = 0
    return Intervals(
        strike=about(found.patches[:, 0], [each.strike for each in draws]),
        dip=dip,
        segment_moment_nm=in_logs(source.segment_moments_nm, [each.segment_moment_nm for each in draws]),
        moment_nm=in_logs(np.array(source.moment_nm), [each.moment_nm for each in draws]),
    )
