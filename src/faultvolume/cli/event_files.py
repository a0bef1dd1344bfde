"""An event from QuakeML or a CMTSOLUTION file."""

import io
import math
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from faultvolume.errors import InputError
from faultvolume.formats.tables.quakeml import is_quakeml
from faultvolume.formats.text import plain_lines
from faultvolume.model.tensors import Mechanism, from_matrix, moment_magnitude, nodal_planes

_AXES = ("rr", "tt", "pp", "rt", "rp", "tp")
_DYNE_CM_PER_NM = 1e7
_COMPONENT = r"(?im)^\s*M{}\s*:\s*(\S*)"
# The catalogue's code may touch the year, and negative numbers one another.
_HYPOCENTRE = re.compile(
    r"[ A-Za-z]*(\d{4}) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +(\d+\.?\d*)" + r"(?: +|(?=-))(-?\d+\.?\d*)" * 3
)


def is_event_file(head: str) -> bool:
    """Whether a file that starts so is QuakeML or a CMTSOLUTION."""
    return bool(is_quakeml(head) or re.search(_COMPONENT.format("rr"), head))


def read_event(content: bytes, source: str) -> tuple[dict[str, Any], list[str]]:
    """Read the one event of a QuakeML document or a CMTSOLUTION file.

    A hypocentre is preferred to a centroid, and Mw to other magnitudes.

    Parameters
    ----------
    content : bytes
    source : str
        What to call the document in a message.

    Returns
    -------
    values : dict
        Those that it has of time, latitude, longitude, depth_km, magnitude, strike, dip and rake.
    notes : list of str
        How they were chosen.
    """
    with suppress(UnicodeError):
        text = "\n".join(plain_lines(content))
        if re.search(_COMPONENT.format("rr"), text):
            return _read_cmtsolution(text, source)
    import obspy  # slow to import

    try:
        with warnings.catch_warnings(action="ignore"):
            events = obspy.read_events(io.BytesIO(content), format="QUAKEML")
    except Exception:  # ObsPy raises many kinds
        raise InputError(
            f"{source} is not QuakeML, nor a CMTSOLUTION. Give the event with --time and the rest."
        ) from None
    if len(events) != 1:
        raise InputError(f"{source} holds {len(events)} events. Choose one, and give that alone.")
    notes: list[str] = []
    values = _origin(events[0], notes) | _magnitude(events[0], notes) | _mechanism(events[0])
    return {key: value for key, value in values.items() if value is not None}, notes


def _read_cmtsolution(text: str, source: str) -> tuple[dict[str, Any], list[str]]:
    """ObsPy's reader needs the first line in fixed columns, which many copies have lost."""
    if (count := len(re.findall(_COMPONENT.format("rr"), text))) > 1:
        raise InputError(f"{source} holds {count} events or sources. Choose one, and give that alone.")
    first = _HYPOCENTRE.match(text.strip().expandtabs())
    try:
        year, month, day, hour, minute = map(int, first.groups()[:5] if first else ())
        second, latitude, longitude, depth_km = map(float, first.groups()[5:] if first else ())
        time = datetime(year, month, day, hour, minute, tzinfo=UTC) + timedelta(seconds=second)
    except (ValueError, OverflowError):
        raise InputError(
            f"{source}, line 1: this is no hypocentre, such as PDE 2015 9 16 22 54 32.9 -31.57 -71.67 22.4. "
            "Correct it, or give the event with --time and the rest."
        ) from None
    try:
        parts = [float(re.findall(_COMPONENT.format(axes), text)[0]) / _DYNE_CM_PER_NM for axes in _AXES]
        moment_nm = math.hypot(*parts, *parts[3:]) / math.sqrt(2)
    except (ValueError, IndexError):
        moment_nm = 0.0
    if not 0 < moment_nm < math.inf:
        raise InputError(f"{source} has no whole tensor. Give Mrr, Mtt, Mpp, Mrt, Mrp and Mtp, in dyne cm.")
    values = {"time": time.isoformat(), "latitude": latitude, "longitude": longitude, "depth_km": depth_km}
    # The first line's magnitudes are mb and Ms, which saturate.
    values["magnitude"] = round(moment_magnitude(moment_nm), 2)
    return values | _plane_of(parts), ["The hypocentre is its first line's, and Mw is its tensor's."]


def _preferred_first(items: list[Any], preferred: Any) -> list[Any]:
    return sorted(items, key=lambda item: str(item.resource_id) != str(preferred))


def _origin(event: Any, notes: list[str]) -> dict[str, Any]:
    derived = {str(f.moment_tensor.derived_origin_id) for f in event.focal_mechanisms if f.moment_tensor}

    def is_centroid(origin: Any) -> bool:
        stated = origin.origin_type
        return (
            stated == "centroid" if stated else str(origin.resource_id) in derived and len(event.origins) > 1
        )

    origins = sorted(_preferred_first(event.origins, event.preferred_origin_id), key=is_centroid)
    if not origins:
        return {}
    origin = origins[0]
    if is_centroid(origin):
        notes.append(
            "The only origin is a centroid. Rupture starts at the hypocentre: put that in its place."
        )
    return {
        "time": origin.time and str(origin.time),
        "latitude": origin.latitude,
        "longitude": origin.longitude,
        "depth_km": None if origin.depth is None else round(origin.depth / 1000, 3),
    }


def _magnitude(event: Any, notes: list[str]) -> dict[str, Any]:
    sizes = [m for m in _preferred_first(event.magnitudes, event.preferred_magnitude_id) if m.mag is not None]
    for size in sizes:
        if (size.magnitude_type or "").lower().startswith("mw"):
            return {"magnitude": size.mag}
    for mechanism in event.focal_mechanisms:
        if mechanism.moment_tensor and (mechanism.moment_tensor.scalar_moment or 0) > 0:
            return {"magnitude": round(moment_magnitude(mechanism.moment_tensor.scalar_moment), 2)}
    if not sizes:
        return {}
    notes.append(f"The catalogue gives no Mw, so its {sizes[0].magnitude_type or 'magnitude'} stands for it.")
    return {"magnitude": sizes[0].mag}


def _mechanism(event: Any) -> dict[str, Any]:
    for mechanism in _preferred_first(event.focal_mechanisms, event.preferred_focal_mechanism_id):
        if planes := mechanism.nodal_planes:
            both = [planes.nodal_plane_1, planes.nodal_plane_2]
            for plane in both[::-1] if planes.preferred_plane == 2 else both:
                if plane and None not in (plane.strike, plane.dip, plane.rake):
                    return {"strike": plane.strike, "dip": plane.dip, "rake": plane.rake}
        tensor = mechanism.moment_tensor and mechanism.moment_tensor.tensor
        parts = [getattr(tensor, f"m_{axes}", None) for axes in _AXES]
        if None not in parts and any(parts):
            return _plane_of(parts)
    return {}


def _plane_of(parts: Sequence[Any]) -> dict[str, Any]:
    """A nodal plane of a tensor in up, south and east."""
    rr, tt, pp, rt, rp, tp = map(float, parts)
    matrix = [[tt, -tp, rt], [-tp, pp, -rp], [rt, -rp, rr]]
    plane = nodal_planes(from_matrix(matrix), Mechanism(0, 0, 0))[0]
    return {key: round(getattr(plane, key)) for key in ("strike", "dip", "rake")}
