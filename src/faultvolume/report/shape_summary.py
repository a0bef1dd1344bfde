"""What summary.json says of a fault's shape: how sure each sheet is, and what else was tried."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np

from faultvolume.arrays import Array
from faultvolume.inversion.surface.patch import Patch, Surface
from faultvolume.inversion.surface.result import ADD, CLOSE_SCORE, Change, FoundFault
from faultvolume.inversion.surface.unknowns import earliest_delay_s
from faultvolume.model.frame import LocalFrame
from faultvolume.model.layers import Layers
from faultvolume.report.summariser import Section


def describe_shape(
    section: Section,
    frame: LocalFrame,
    found: FoundFault,
    spread: Mapping[str, Array],
    presence_percent: Array | None,
    layers: Layers,
) -> None:
    """Add to the surface's section, and to each of its segments."""
    source, surface = found.best.source, found.surface
    for number, (segment, patch) in enumerate(zip(section["segments"], surface.patches, strict=True)):
        cells = source.members[number].ravel()
        weights = source.cell_moments_nm[cells] + 1e-9
        if presence_percent is not None and not found.setting.is_fixed:
            segment["presence_percent"] = float(presence_percent[number])
        if "offset_km" in spread and not found.setting.is_fixed:
            segment["position_error_km"] = float(np.average(spread["offset_km"][cells, 1], weights=weights))
        if found.setting.frequencies and not patch.other_earthquake:
            vs_km_s = layers.vs_km_s[layers.index_at(source.cells.position_km[cells, 2])]
            segment |= _front(surface, number, spread, float(np.average(vs_km_s, weights=weights)))
    history = found.history
    last_round = history[max((place + 1 for place, each in enumerate(history) if each.kept), default=0) :]
    hopeful = [
        each for each in last_round if each.change == ADD and each.gain > -CLOSE_SCORE and not each.refusal
    ]
    missing = max(hopeful, key=lambda each: each.gain, default=None)
    section |= {
        "shape_changes": [_change(each) for each in history],
        "missing_segment": missing and missing.sheet and _change(missing) | _placed(frame, missing.sheet),
        "given_geometry": found.given and asdict(found.given) | {"notes": list(found.given.notes)},
    }


def _front(surface: Surface, number: int, spread: Mapping[str, Array], vs_km_s: float) -> Section:
    """The sheet on which the rupture began starts at the origin, so only its speed has an interval."""
    start_s, wait_s, speed = surface.sheet_fronts[:, number].tolist()
    front: Section = {
        "start_s": start_s,
        "wait_s": wait_s,
        "rupture_velocity_km_s": speed,
        "speed_over_vs": speed / vs_km_s,
    }
    if "segment_velocity_km_s" in spread:
        front["rupture_velocity_interval_km_s"] = spread["segment_velocity_km_s"][number].tolist()
        if onset := surface.patches[number].onset:
            front |= {
                "start_interval_s": spread["start_s"][number].tolist(),
                "wait_interval_s": spread["wait_s"][number].tolist(),
                "least_wait_s": earliest_delay_s(surface, onset),
            }
    return front


def _change(change: Change) -> Section:
    return {name: value for name, value in vars(change).items() if name != "sheet"}


def _placed(frame: LocalFrame, patch: Patch) -> Section:
    longitude, latitude = map(float, frame.to_geographic(patch.north_km, patch.east_km))
    return {
        "strike": float((patch.strike - frame.true_north_deg(longitude, latitude)) % 360),
        "dip": patch.dip,
        "rake": patch.rake,
        "centre": {"longitude": longitude, "latitude": latitude, "depth_km": float(patch.centre_km[2])},
    }
