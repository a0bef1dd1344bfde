"""Compare one phase's traces with each other, to find the wrongly calibrated and to weigh down the crowded.

Rays to nearby azimuths leave the source in nearly the same direction, so they should bring the same wave.
"""

from collections.abc import Iterator

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.teleseismic.dataset import Teleseismic

# Distance and the receiver's crust make a factor of 2 or 3, and the radiation a little more, since the depth
# phases are seldom nodal with the direct wave. A wrong unit or a missing stage of gain makes far more.
_STRONGEST, _WEAKEST = 6.0, 1 / 15
# A trace is judged by its nearest neighbour on each side, if both are within this azimuth...
_NEIGHBOUR_DEG = 30.0
# ... and are so alike, in shape and in size, that no node can lie between them.
_ALIKE, _ALIKE_SIZE = 0.7, 1.6
_OPPOSITE, _ODD_SIZE = -0.5, 2.5
# Stations within about this azimuth share one say.
_CROWD_DEG = 15.0
# Spreading weakens a wave about as this power of the distance.
_SPREADING = 0.8


def miscalibrated(data: Teleseismic) -> dict[str, str]:
    """By trace, why its response or its polarity cannot be right."""
    found: dict[str, str] = {}
    for phase in set(data.component):
        at = np.flatnonzero(np.array(data.component) == phase)
        if len(at) >= 3:
            found |= dict(_of_phase(data, at))
    return dict(sorted(found.items()))


def _of_phase(data: Teleseismic, at: Array) -> Iterator[tuple[str, str]]:
    count, names = data.samples[at].min(), [data.station[each] for each in at]
    traces = np.array([data.values_m[data.slices[each]][:count] for each in at])
    norms = np.maximum(np.linalg.norm(traces, axis=1), 1e-300)
    sizes, shapes = norms * data.rays.distance_deg[at] ** _SPREADING, traces / norms[:, None]
    ratios, correlation = sizes / np.median(sizes), shapes @ shapes.T
    usual, turns = (ratios > _WEAKEST) & (ratios < _STRONGEST), _turns_deg(data.rays.azimuth_deg[at])
    for own, name in enumerate(names):
        if not usual[own]:
            yield name, f"is {ratios[own]:.2g} times as large as is usual. Check its response"
            continue
        sides = [np.where(usual & (side * turns[own] > 0), np.abs(turns[own]), np.inf) for side in (-1, 1)]
        if max(each.min() for each in sides) > _NEIGHBOUR_DEG:
            continue
        pair = left, right = [int(each.argmin()) for each in sides]
        if (
            correlation[left, right] < _ALIKE
            or not 1 / _ALIKE_SIZE < sizes[left] / sizes[right] < _ALIKE_SIZE
        ):
            continue
        both, ratio = f"{names[left]} and {names[right]} on either side", sizes[own] / sizes[pair].mean()
        if correlation[own, pair].max() < _OPPOSITE:
            yield (
                name,
                f"is opposite to {both}. If its polarity is reversed, set flip in teleseismic.per_station",
            )
        elif not 1 / _ODD_SIZE < ratio < _ODD_SIZE:
            yield name, f"is {ratio:.2g} times as large as {both}. Check its response"


def crowding_weights(data: Teleseismic) -> Array:
    """For each trace, one over the root of how many of its phase share its azimuth."""
    same = np.equal.outer(data.component, data.component)
    return np.sum(same * np.exp(-((_turns_deg(data.rays.azimuth_deg) / _CROWD_DEG) ** 2)), axis=1) ** -0.5


def _turns_deg(azimuth_deg: Array) -> Array:
    """From each azimuth clockwise to each other one, within half a turn."""
    return (azimuth_deg - azimuth_deg[:, None] + 180) % 360 - 180
