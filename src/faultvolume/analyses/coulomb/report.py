"""The tables of Coulomb stress, its section of summary.json, and what `run` says of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from faultvolume.analyses.coulomb.aftershocks import (
    DAY_S,
    LEAST_EVENTS,
    Share,
    StressAtEvents,
    Tally,
    block_km,
)
from faultvolume.analyses.coulomb.receivers import PLANES, Receivers, axis_angles, fault_vectors
from faultvolume.analyses.coulomb.rupture import RuptureZone
from faultvolume.analyses.coulomb.stress import Samples, StressGrids, mean_rigidity_pa
from faultvolume.arrays import Array
from faultvolume.formats.slip.subfaults import SourceInfo
from faultvolume.model.frame import LocalFrame
from faultvolume.model.tensors import Mechanism, plane_angles

Columns = dict[str, Array]
Section = dict[str, Any]

# Earlier events that are mostly younger than this are a foreshock sequence, and not the background.
_BACKGROUND_DAYS = 30
_VERDICTS = {
    "as_chance": "which cannot be told from chance",
    "below_chance": "fewer than chance would give",
    "above_chance": "more than chance would give",
    "above_chance_as_earlier": "more than chance would give, but not clearly more than of earlier events",
    "above_chance_and_earlier": "more than chance would give, and more than of earlier events",
}


@dataclass(frozen=True)
class StressTables:
    """Coulomb stress as columns, with a row a point."""

    receivers: Receivers
    frame: LocalFrame

    def of_grids(self, grids: StressGrids) -> Columns:
        maps, sections = self._columns(grids.maps), self._columns(grids.sections)
        names = np.repeat(grids.section_names, grids.sections.distance_km[0].size)
        panel = np.array(["map"] * grids.maps.distance_km.size + [f"section {name}" for name in names])
        return {"panel": panel} | {key: np.append(maps[key], sections[key]) for key in maps}

    def of_events(self, found: StressAtEvents) -> Columns:
        return {"days_after_origin": found.time_s / DAY_S} | self._columns(found.events)

    def of_hypocentres(self, planes: Mapping[str, Sequence[float] | None], points: Samples) -> Columns:
        """`planes` holds each point's own strike, dip and rake, if it has them."""
        angles = np.reshape([own or self.receivers.plane for own in planes.values()], (-1, 3)).T
        given = dict(zip(("strike", "dip", "rake"), angles, strict=True))
        return {"name": np.array(list(planes), object)} | given | self._columns(points, angles)

    def _columns(self, samples: Samples, angles: Array | None = None) -> Columns:
        north, east, depth = samples.position_km.reshape(-1, 3).T
        stress, receivers = samples.stress_mpa.reshape(-1, 3, 3), self.receivers
        longitude, latitude = self.frame.to_geographic(north, east)
        given = receivers.resolved(stress, *fault_vectors(*(receivers.plane if angles is None else angles)))
        best = receivers.optimal(stress)
        strike, dip, rake = np.reshape(list(map(plane_angles, *best)), (-1, 3)).T
        return {
            "longitude": longitude,
            "latitude": latitude,
            "depth_km": depth,
            "distance_km": samples.distance_km.ravel().round(3),
            "shear_mpa": given.shear,
            "normal_mpa": given.normal,
            "coulomb_mpa": given.coulomb,
            "optimal_coulomb_mpa": receivers.resolved(stress, *best).coulomb,
            "optimal_strike": strike.round(1) % 360,
            "optimal_dip": dip.round(1),
            "optimal_rake": rake.round(1),
        }


def coulomb_section(
    zone: RuptureZone,
    info: SourceInfo,
    receivers: Receivers,
    grids: StressGrids,
    events: StressAtEvents | None,
    named: Columns,
    *,
    model_name: str | None,
    file_name: str | None,
    synthetic: bool,
    regional_stress: Mapping[str, Any],
    within_km: float | None,
    within_days: float,
) -> Section:
    """`named` is the table of hypocentres. With no aftershocks to count, the shares are null."""
    model, reach = zone.model, within_km or zone.length_km
    counts = {planes: _counts(events, receivers, planes, zone) for planes in PLANES} if events else {}
    leading = counts[receivers.planes]["aftershocks"]["all"] if counts else None
    compression, _, extension = np.linalg.eigh(receivers.regional_mpa)[1].T
    mapped = grids.maps.stress_mpa[grids.maps.distance_km <= reach]
    return {
        "aftershocks_in_raised_stress_percent": leading and leading["raised_percent"],
        "chance_percent": leading and leading["chance_percent"],
        "planes": receivers.planes,
        "plane": dict(zip(("strike", "dip", "rake"), receivers.plane.tolist(), strict=True)),
        "friction": receivers.friction,
        "regional_stress": dict(regional_stress)
        | {"compression": axis_angles(compression), "extension": axis_angles(extension)},
        "source": {
            "model": model_name,
            "file": file_name,
            "synthetic": synthetic,
            "subfaults": len(model.cells),
            "cell_moment_sum_nm": float(model.cell_moments_nm.sum()),
            "rigidity_gpa": mean_rigidity_pa(model) / 1e9,
            "length_km": zone.length_km,
        },
        "within_km": reach,
        "within_days": within_days,
        "near_km": zone.near_km,
        "block_km": block_km(zone),
        "map_depths_km": grids.maps.position_km[:, 0, 0, 2].tolist(),
        "map_raised_percent": {
            planes: float(100 * np.mean(receivers.coulomb_mpa(mapped, planes) > 0)) if len(mapped) else None
            for planes in PLANES
        },
        "counts": counts,
        "hypocentres": {
            name: {key: float(values[row]) for key, values in named.items() if key != "name"}
            for row, name in enumerate(named["name"])
        },
        "notes": [*info.notes, *(events.notes if events else ())],
    }


def _counts(events: StressAtEvents, receivers: Receivers, planes: str, zone: RuptureZone) -> Section:
    tally = Tally.of(events, receivers, planes, block_km(zone))
    far = events.events.distance_km > zone.near_km
    groups, places = (
        {"aftershocks": ~events.earlier, "earlier": events.earlier},
        {"all": True, "near": ~far, "far": far},
    )
    counts: Section = {
        group: {place: _share(tally.share(members & there)) for place, there in places.items()}
        for group, members in groups.items()
    }
    later, earlier = (members & far for members in groups.values())
    counts["lead_over_earlier"] = None
    counts["earlier_are_foreshocks"] = bool(
        earlier.any() and np.median(-events.time_s[earlier]) < _BACKGROUND_DAYS * DAY_S
    )
    if min(later.sum(), earlier.sum()) >= LEAST_EVENTS and not counts["earlier_are_foreshocks"]:
        counts["lead_over_earlier"] = dict(
            zip(("percent", "margin_percent"), tally.lead(later, earlier), strict=True)
        )
    return counts | {"verdict": _verdict(counts["aftershocks"]["far"], counts["lead_over_earlier"])}


def _share(share: Share | None) -> Section | None:
    return asdict(share) if share else None


def _verdict(far: Section | None, lead: Section | None) -> str:
    """It rests on the events clear of the rupture, where the stress is known."""
    if not far or far["count"] < LEAST_EVENTS:
        return "too_few"
    excess = far["raised_percent"] - far["chance_percent"]
    if abs(excess) <= far["margin_percent"]:
        return "as_chance"
    if excess < 0:
        return "below_chance"
    if lead is None:
        return "above_chance"
    return (
        "above_chance_and_earlier" if lead["percent"] > lead["margin_percent"] else "above_chance_as_earlier"
    )


def headline(section: Section) -> Iterator[str]:
    given = section["planes"] == "given"
    faults = f"faults of {Mechanism(**section['plane'])}" if given else "optimal faults"
    if section["source"]["file"] and section["source"]["synthetic"]:
        yield f"The slip in {section['source']['file']} is SYNTHETIC."
    counts = section["counts"].get(section["planes"])
    if counts and (every := counts["aftershocks"]["all"]):
        yield (
            f"Coulomb stress rose on {faults} at {every['raised_percent']:.0f}% of {every['count']} "
            f"aftershocks; chance gives {every['chance_percent']:.0f}%."
        )
        far, clear = counts["aftershocks"]["far"], f"more than {section['near_km']:.3g} km from the rupture"
        yield (
            f"Too few are {clear}, where the stress is resolved, to judge by."
            if counts["verdict"] == "too_few"
            else f"Of the {far['count']} {clear}, where the stress is resolved: {far['raised_percent']:.0f}% "
            f"against {far['chance_percent']:.0f}%, {_VERDICTS[counts['verdict']]}."
        )
    else:
        yield f"Coulomb stress is mapped on {faults}. There are no aftershocks to compare it with."
    for name, point in section["hypocentres"].items():
        doubt = " (too near the rupture to trust)" if point["distance_km"] <= section["near_km"] else ""
        yield f"At {name}: {point['coulomb_mpa' if given else 'optimal_coulomb_mpa']:+.2g} MPa{doubt}"
