"""Whether earthquakes fall in raised stress more often than chance would put them there.

Each event of a catalogue is matched with random control points. Chance is the share of those in raised
stress.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from faultvolume.analyses.coulomb.receivers import Receivers
from faultvolume.analyses.coulomb.rupture import RuptureZone, SlipFile
from faultvolume.analyses.coulomb.stress import Samples
from faultvolume.arrays import Array, measured
from faultvolume.formats.tables.catalogue import Catalogue, read_catalogue
from faultvolume.formats.tables.columns import Hints
from faultvolume.model.frame import Event

DAY_S = 86400.0
# Fewer events than this get a share, but no verdict.
LEAST_EVENTS = 20
# Agencies differ by seconds over an origin time.
_SAME_EVENT_S = 10.0
# Control points in all, and for one event.
_CONTROLS, _MOST_EACH = 5000, 50
_CANDIDATES, _SHELLS = 40_000, 4
# Differences that count alike in matching: in the logarithm of distance, and in depth over `near_km`.
_DISTANCE_SCALE, _DEPTH_SCALE = 0.1, 0.15
_SIGMAS = 1.96


@dataclass(frozen=True)
class StressAtEvents:
    """Aftershocks, and the earlier events among which they fell."""

    events: Samples
    controls: Samples
    time_s: Array = measured("s after the origin; NaN if unknown", "event")
    own_controls: Array = measured("counted from 0", "event, control")
    notes: tuple[str, ...] = ()

    @property
    def earlier(self) -> Array:
        return self.time_s <= 0


def stress_at_catalogue(
    slip: SlipFile,
    aftershocks: Path,
    event: Event,
    aftershock_columns: Sequence[str] | None,
    within_days: float,
    within_km: float | None,
    study_columns: Sequence[str] | None = None,
) -> StressAtEvents:
    """The stress at the events that count, as the section's keys of these names say.

    `study_columns` is the `aftershock_columns` at the top of the config.
    """
    zone, notes = RuptureZone(slip.source), list[str]()
    catalogue = read_events(aftershocks, event, aftershock_columns, within_days, notes, study_columns)
    return stress_at_events(in_reach(catalogue, zone, within_km or zone.length_km, notes), zone, notes)


def read_events(
    path: Path,
    event: Event,
    columns: Sequence[str] | None,
    days: float,
    notes: list[str],
    study_columns: Sequence[str] | None = None,
) -> Catalogue:
    """A catalogue without the mainshock, and without events more than `days` after it."""
    hints = Hints("coulomb.aftershock_columns", headings=columns)
    catalogue = read_catalogue(path, event.frame, event.time, notes, hints, study_columns)
    reasons = {
        f"within {_SAME_EVENT_S:g} s of the origin, as the mainshock": np.abs(catalogue.time_s)
        < _SAME_EVENT_S,
        f"more than {days:g} days after the origin": catalogue.time_s > days * DAY_S,
    }
    notes += [f"Events left out {why}: {rows.sum()}." for why, rows in reasons.items() if rows.any()]
    return catalogue.only(~np.any(list(reasons.values()), axis=0))


def in_reach(catalogue: Catalogue, zone: RuptureZone, reach_km: float, notes: list[str]) -> Catalogue:
    near = zone.distance_km(catalogue.position_km) <= reach_km
    if not near.all():
        notes.append(f"Events left out more than {reach_km:.3g} km from the rupture: {(~near).sum()}.")
    if above := np.count_nonzero(catalogue.position_km[near, 2] < 0):
        notes.append(f"Events above the surface, and taken at it: {above}.")
    return catalogue.only(near)


def stress_at_events(catalogue: Catalogue, zone: RuptureZone, notes: list[str]) -> StressAtEvents:
    points, own = _control_points(zone, catalogue.position_km)
    events, controls = Samples.at(catalogue.position_km, zone), Samples.at(points, zone)
    return StressAtEvents(events, controls, catalogue.time_s, own, tuple(notes))


def _control_points(zone: RuptureZone, events_km: Array) -> tuple[Array, Array]:
    """Random points at which each event might as well have been: at its depth and distance from the rupture.

    Returns the points, and the numbers of those that stand for each event, as (event, control).
    """
    if not len(events_km):
        return np.zeros((0, 3)), np.zeros((0, 1), int)
    random = np.random.default_rng(0)
    distances = zone.distance_km(events_km)
    candidates, apart = _candidates(zone, events_km[:, 2], distances.max() + zone.near_km, random)

    def features(points_km: Array, distance_km: Array) -> Array:
        closeness = np.log(distance_km / zone.near_km + 0.1) / _DISTANCE_SCALE
        return np.column_stack([closeness, np.maximum(points_km[:, 2], 0) / zone.near_km / _DEPTH_SCALE])

    # Catalogues hold many events at one fixed depth. Without the jitter they would share their controls.
    wanted = features(events_km, distances) + random.normal(0, 0.3, (len(events_km), 2))
    each = int(np.clip(round(_CONTROLS / len(events_km)), 1, _MOST_EACH))
    nearest = KDTree(features(candidates, apart)).query(wanted, list(range(1, each + 1)))[1]
    used, numbers = np.unique(nearest, return_inverse=True)
    return candidates[used], numbers.reshape(nearest.shape)


def _candidates(
    zone: RuptureZone, depths_km: Array, farthest_km: float, random: np.random.Generator
) -> tuple[Array, Array]:
    """Points and their distances. Each shell is filled evenly, and the inner ones more densely."""
    north, east, _ = zone.axes[0]
    turn = np.array([[north, east], [-east, north]])
    outline = zone.corners_km.reshape(-1, 3)[:, :2] @ turn.T
    radii = farthest_km / 4.0 ** np.arange(_SHELLS)
    points, distances = [], []
    for outer, inner in zip(radii, [*radii[1:], -1], strict=True):
        places = random.uniform(outline.min(axis=0) - outer, outline.max(axis=0) + outer, (_CANDIDATES, 2))
        depths = random.normal(
            random.choice(np.maximum(depths_km, 0), _CANDIDATES), _DEPTH_SCALE * zone.near_km
        )
        trial = np.column_stack([places @ turn, np.abs(depths)])
        distance = zone.distance_km(trial)
        inside = (distance > inner) & (distance <= outer)
        points.append(trial[inside])
        distances.append(distance[inside])
    return np.concatenate(points), np.concatenate(distances)


@dataclass(frozen=True)
class Share:
    """Chance alone would keep `raised_percent` within `margin_percent` of `chance_percent` 19 times in 20."""

    count: int
    raised_percent: float
    chance_percent: float
    margin_percent: float


def block_km(zone: RuptureZone) -> float:
    """The side of the map's squares that are taken as independent."""
    return max(2 * zone.near_km, zone.length_km / 10)


@dataclass(frozen=True)
class Tally:
    """For each event: whether stress rose, the share of its controls where it did, and its square of the map.

    Earthquakes come in clusters, so the squares are taken as independent and the events are not.
    """

    raised: Array
    chance: Array
    block: Array

    @classmethod
    def of(cls, found: StressAtEvents, receivers: Receivers, planes: str, side_km: float) -> "Tally":
        raised, controls = (
            receivers.coulomb_mpa(samples.stress_mpa, planes) > 0
            for samples in (found.events, found.controls)
        )
        squares = np.floor(found.events.position_km[:, :2] / side_km) @ [1, 1j]
        return cls(
            raised, controls[found.own_controls].mean(axis=1), np.unique(squares, return_inverse=True)[1]
        )

    def share(self, chosen: Array) -> Share | None:
        """The share of the `chosen` events that lie in raised stress, or None if none is chosen.

        Its margin is 1.96 cluster standard errors: 1.96 sqrt(sum of d_b^2) / n for n events, where d_b
        is the sum of (raised - chance) over those in square b.
        """
        if not (count := int(chosen.sum())):
            return None
        margin = self._margin((self.raised - self.chance) * chosen / count)
        return Share(count, 100 * self.raised[chosen].mean(), 100 * self.chance[chosen].mean(), margin)

    def lead(self, first: Array, second: Array) -> tuple[float, float]:
        """By how many points one group beats its chance more than another does, and the margin of that."""
        excess, weights = self.raised - self.chance, first / first.sum() - second / second.sum()
        return float(100 * excess @ weights), self._margin((excess - excess[first | second].mean()) * weights)

    def _margin(self, terms: Array) -> float:
        """Of a sum whose part from each square has a mean of zero by chance."""
        return float(100 * _SIGMAS * np.linalg.norm(np.bincount(self.block, terms)))
