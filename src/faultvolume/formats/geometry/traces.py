"""Surfaces from a map: traces carried down their dip, and ShakeMap's rupture polygons."""

import json
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import ValidationError
from scipy.integrate import cumulative_trapezoid

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.geometry.features import Feature, Features
from faultvolume.formats.geometry.meshes import mesh_surfaces
from faultvolume.formats.geometry.placing import KEY, REACH_KM, Placing
from faultvolume.formats.geometry.settings import TRACE_KEYS, FaultProperties
from faultvolume.formats.geometry.strands import MERGED, SHORTEST, Strand, join, length_km, smoothed
from faultvolume.formats.geometry.surfaces import TriangulatedSurface, lattice_triangles
from faultvolume.model.frame import compass, unit_vector

# Strands that are closer than this at the ground are seldom told apart at depth by the data.
_GAP_KM = 2.0
# A shapefile cuts its names to ten letters.
_NAMES = {"dip_dir": "dip_direction", "dip_direct": "dip_direction", "dipdir": "dip_direction"}
# A direction of dip that is nearer than this to the strike names no side.
_SIDE_DEG = 20.0
_ROWS = 32


def map_surfaces(placing: Placing, features: Features) -> list[TriangulatedSurface]:
    path, found = placing.path, features.found
    rings = [each for each in found if each.is_ring]
    lines = [each for each in found if not each.is_ring and np.ptp(each.points[:, :2], axis=0).any()]
    if not (used := lines or rings):
        raise InputError(f"{path} holds no lines. Export the fault's trace as lines, and not as points.")
    if unused := features.others + len(found) - len(used):
        placing.note(
            f"{unused} features are empty or are not {'lines' if lines else 'polygons'}, and are left out."
        )
    x, y = np.vstack([each.points[:, :2] for each in used]).T
    places = placing.on_map(x, y, features.crs)
    places_km = np.split(places, np.cumsum([len(each.points) for each in used])[:-1])
    return _trace_surfaces(placing, lines, places_km) if lines else _ring_surfaces(placing, rings, places_km)


def _ring_surfaces(
    placing: Placing, rings: list[Feature], places_km: list[Array]
) -> list[TriangulatedSurface]:
    """Each ring runs along a top edge, and back along the bottom edge through as many points."""
    triangles, count = [], 0
    for ring in rings:
        half, z = len(ring.points) // 2, np.abs(ring.points[:-1, 2:])
        if not (z.size and half > 1 and len(z) == 2 * half and (z[:half] < z[: half - 1 : -1]).all()):
            raise InputError(
                f"{placing.path}, feature {ring.number}: this polygon is not a top edge and then a bottom "
                "edge with their depths, as in ShakeMap's rupture.json. Give the fault's trace as lines."
            )
        nodes = np.column_stack([np.arange(half), 2 * half - 1 - np.arange(half)]).ravel()
        triangles.append(count + nodes[lattice_triangles(half, 2)])
        count += len(ring.points)
    placing.refuse_keys("a set of polygons with depths", *TRACE_KEYS)
    depth_km = placing.depths_km(np.concatenate([ring.points[:, 2] for ring in rings]))
    return mesh_surfaces(
        placing, "rupture", np.column_stack([np.vstack(places_km), depth_km]), np.vstack(triangles)
    )


def _trace_surfaces(
    placing: Placing, lines: list[Feature], places_km: list[Array]
) -> list[TriangulatedSurface]:
    placing.refuse_keys("a trace", "vertical")
    if any(np.isnan(line).any() for line in places_km):
        placing.note(f"what is over {REACH_KM:g} km from the epicentre is left out.")
    pieces = [
        (feature, run)
        for feature, line in zip(lines, places_km, strict=True)
        for part in np.split(line, np.flatnonzero(np.isnan(line[:, 0])))
        if length_km(run := part[np.isfinite(part[:, 0])]) > 0
    ]
    overruled: Counter[str] = Counter()
    faults = [_properties(placing, feature, overruled) for feature, _ in pieces]
    for key, count in overruled.items():
        placing.note(f"the config's {key} replaces that of {count} pieces.")
    frame, gap_km = placing.event.frame, placing.settings.gap_km or _GAP_KM
    strands, left_out_km = list[Strand](), 0.0
    if pieces:
        north = frame.true_north_deg(
            *frame.to_geographic(*np.transpose([run.mean(axis=0) for _, run in pieces]))
        )
        towards = unit_vector(north + [each.dip_direction or 0.0 for each in faults])[:, :2]
        leans = towards * np.cos(np.radians([_dips(each, np.zeros(1)) for each in faults]))
        strands, left_out_km = join([run for _, run in pieces], leans, gap_km)
    if not strands:
        raise InputError(
            f"{placing.path}: its pieces join into no strand that is {SHORTEST * gap_km:g} km long. Raise "
            f"{KEY}.gap_km if they are far apart, or lower it if the fault is that short."
        )
    whole_km = sum(length_km(run) for _, run in pieces)
    placing.note(
        f"{len(pieces)} piece{'s' * (len(pieces) > 1)} of trace, {whole_km:.1f} km in all, became "
        f"{len(strands)} strand{'s' * (len(strands) > 1)}, joined across gaps of up to {gap_km:g} km."
    )
    if left_out_km:
        placing.note(
            f"{left_out_km:.2f} km of trace is left out: it is over {MERGED * gap_km:g} km from every "
            f"strand, and makes none that is {SHORTEST * gap_km:g} km long."
        )
    return [
        _carried_down(
            placing, f"strand {n}", each.line_km, [faults[i] for i in each.pieces], towards[each.pieces]
        )
        for n, each in enumerate(strands, start=1)
    ]


def _properties(placing: Placing, feature: Feature, overruled: Counter[str]) -> FaultProperties:
    """The config's, and the feature's own where the config is silent."""
    values: dict[str, Any] = {}
    for name, value in feature.properties.items():
        key = _NAMES.get(name := name.strip().lower().replace(" ", "_"), name)
        if key in FaultProperties.model_fields and value not in (None, ""):
            # A shapefile can hold a list only as text.
            with suppress(TypeError, ValueError):
                value = json.loads(value)
            values[key] = value
    given = placing.settings.model_dump(include=set(FaultProperties.model_fields), exclude_none=True)
    overruled.update(given.keys() & values.keys())
    place = f"{placing.path}, feature {feature.number}"
    try:
        fault = FaultProperties.model_validate(values | given)
    except ValidationError as error:
        problem = error.errors()[0]
        what = f"{problem['loc'][0]} is {problem['input']!r}: " if problem["loc"] else ""
        reason = problem["msg"].removeprefix("Value error, ").replace("Input", "it")
        raise InputError(f"{place}: {what}{reason}. Correct it, or give the key in {KEY}.") from None
    missing = [key for key in ("dip", "bottom_km") if getattr(fault, key) is None]
    if (
        fault.dip
        and fault.dip_direction is None
        and (np.reshape(fault.dip, (-1, np.ndim(fault.dip) or 1))[:, -1] < 90).any()
    ):
        missing.append("dip_direction")
    if missing:
        raise InputError(
            f"{place}: a trace needs {' and '.join(missing)}. Add to {KEY}, or to each feature's properties."
        )
    return fault


def _dips(fault: FaultProperties, depth_km: Array) -> Array:
    pairs = fault.dip if isinstance(fault.dip, list) else [(0.0, fault.dip)]
    return np.interp(depth_km, *np.array(pairs, float).T)


def _carried_down(
    placing: Placing, name: str, line_km: Array, faults: list[FaultProperties], towards: Array
) -> TriangulatedSurface:
    """The surface under a line on the ground. `faults` and the directions `towards` are along its route.

    At depth z it lies the integral of cot(dip) dz from the trace. That is measured at right angles to the
    trace as smoothed over the same distance, or else each small bend would fold the surface at depth.
    """
    top_km, bottom_km = np.mean([[each.top_km or 0.0, each.bottom_km or 0.0] for each in faults], axis=0)
    chord = line_km[-1] - line_km[0]
    sides = towards @ np.array([-chord[1], chord[0]]) / np.linalg.norm(chord)
    fine_km = np.linspace(0, bottom_km, 500)
    dips = np.array([_dips(each, fine_km) for each in faults])
    dipping = (dips < 90).any(axis=1)
    if dipping.any() and np.abs(sides[dipping]).mean() < np.sin(np.radians(_SIDE_DEG)):
        strike = np.degrees(np.arctan2(chord[1], chord[0]))
        raise InputError(
            f"{placing.path}: dip_direction runs along {name}, and so names neither side of it. Give "
            f"{compass(strike + 90)} or {compass(strike - 90)}; features may each have their own."
        )
    signed = np.where(sides[:, None] < 0, 180 - dips, dips)
    if np.ptp(signed, axis=0).any() or len({(each.top_km, each.bottom_km, each.rake) for each in faults}) > 1:
        placing.note(f"the pieces of {name} differ in dip, depths or rake, and it takes their mean.")
    offsets_km = cumulative_trapezoid(1 / np.tan(np.radians(signed.mean(axis=0))), fine_km, initial=0)
    spacing_km = length_km(line_km) / (len(line_km) - 1)
    # Even a constant dip takes rows, since slivers make the nearest place slow to find.
    rows = _ROWS if np.ptp(dips, axis=1).any() else min(int((bottom_km - top_km) / spacing_km / 2) + 1, _ROWS)
    depth_km = np.linspace(top_km, bottom_km, rows + 1)
    along = np.gradient(smoothed(line_km, max(np.abs(offsets_km).max(), spacing_km)), axis=0)
    right = along[:, ::-1] * [-1, 1] / np.linalg.norm(along, axis=1, keepdims=True)
    nodes = np.empty((len(line_km), len(depth_km), 3))
    nodes[..., :2] = line_km[:, None] + np.interp(depth_km, fine_km, offsets_km)[:, None] * right[:, None]
    nodes[..., 2] = depth_km
    rakes = np.radians([each.rake for each in faults if each.rake is not None])
    rake = float(np.angle(np.exp(1j * rakes).sum(), deg=True)) if rakes.size else None
    if rake is not None and not dipping.any():
        nodes = _facing(placing, name, nodes, rake, faults, sides)
    return TriangulatedSurface.of_lattice(name, nodes, rake)


def _facing(
    placing: Placing, name: str, nodes: Array, rake: float, faults: list[FaultProperties], sides: Array
) -> Array:
    """A vertical fault with its hanging wall to the right. Strike slip is the same from either side."""
    stated = sides[[each.dip_direction is not None for each in faults]]
    if stated.size and abs(stated.mean()) >= np.sin(np.radians(_SIDE_DEG)):
        return nodes if stated.mean() > 0 else nodes[::-1]
    if abs(np.sin(np.radians(rake))) > 1e-6:
        raise InputError(
            f"{placing.path}: {name} is vertical, so a rake of {rake:g} does not say which side rises. Give "
            "dip_direction, for the side that counts as the hanging wall."
        )
    return nodes
