"""Further cones of mechanisms, for a rupture that one cone cannot hold.

A fit with no cone proposes a mechanism, and cross-validation decides whether it gets a cone.
"""

from collections.abc import Sequence

import numpy as np

from faultvolume.arrays import Array
from faultvolume.inversion.regularisation import NEAR_BEST
from faultvolume.model.tensors import Mechanism, double_couple, nodal_planes

# Strike slip and dip slip on any of the same principal axes are this far apart at most. A tensor that is
# farther from the first guess's is slip backwards, which is what the cones are there to forbid.
_FARTHEST_DEG = 120.0
# A mechanism with less of the moment is not worth the time that its test takes.
_LEAST_SHARE = 0.1
# How many of the strongest cells are tried as the centre of a cone.
_CENTRES = 200
# The gain in cross-validation must be this many of its standard errors.
_STANDARD_ERRORS = 2.0


def missing_mechanism(tensors: Array, mechanisms: Sequence[Mechanism], cone_deg: float) -> Mechanism | None:
    """The double couple whose cone would hold the most moment that the present cones leave out.

    Parameters
    ----------
    tensors : array, (cell, basis)
        From a fit with no cone, each in proportion to its effect on the data.
    mechanisms : sequence of Mechanism
        The axes of the present cones. The first guess comes first.
    cone_deg : float
        The half-angle of a cone.

    Returns
    -------
    Mechanism or None
        None if that is under a tenth of the moment, or if the whole slips against the first guess.
    """
    axes, inside = np.array([double_couple(*each) for each in mechanisms]), np.cos(np.radians(cone_deg))
    sizes, total = np.linalg.norm(tensors, axis=1), tensors.sum(axis=0)
    backwards = np.cos(np.radians(_FARTHEST_DEG))
    along = tensors @ axes.T
    outside = np.flatnonzero((along.max(axis=1) < inside * sizes) & (along[:, 0] > backwards * sizes))
    if not len(outside) or total @ axes[0] <= 0:
        return None
    directions = tensors[outside] / sizes[outside, None]
    near = directions[np.argsort(-sizes[outside])[:_CENTRES]] @ directions.T > inside
    held = outside[near[np.argmax(near @ sizes[outside])]]
    if sizes[held].sum() < _LEAST_SHARE * sizes.sum():
        return None
    return nodal_planes(tensors[held].sum(axis=0), mechanisms[0])[0]


def predicts_better(errors: Array, before: Array, groups: Array) -> bool:
    """Whether squared errors in cross-validation are less than those before, beyond doubt.

    It is a paired test. With g the gain of each of n groups, sum(g) must pass twice its standard error,
    sqrt(n var(g)), so that no one station earns a mechanism. The two must also not be about as good.

    Parameters
    ----------
    errors, before : array, (row,)
    groups : array, (row,)
        The name of the rows that err together.
    """
    used = before > 0
    gains = np.bincount(np.unique(groups[used], return_inverse=True)[1], (before - errors)[used])
    if len(gains) < 2 or NEAR_BEST * errors.sum() >= before.sum():
        return False
    return bool(gains.sum() > _STANDARD_ERRORS * np.sqrt(len(gains)) * gains.std(ddof=1))
