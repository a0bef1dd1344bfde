"""The hypocentres in a QuakeML catalogue.

It is streamed with ElementTree, since ObsPy would build every pick and amplitude of every event.
"""

import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from faultvolume.errors import InputError
from faultvolume.formats.tables.table import Table

_LIMITS = {"longitude": (-180, 360), "latitude": (-90, 90), "depth": (-1e4, 8e5)}
# If no event of several is deeper than this, the writer gave km.
_SHALLOW_M, _SEVERAL = 800.0, 2


def is_quakeml(head: str) -> bool:
    """Whether a file that starts so is QuakeML."""
    return bool(re.search(r"<(\w+:)?quakeml", head, re.I))


def holds_several_events(path: Path) -> bool:
    """Without parsing it. One event with its picks may take megabytes, so the whole file is searched."""
    with path.open("rb") as file:
        starts = (start for line in file for start in re.finditer(rb"<(\w+:)?event[\s>]", line))
        return len(list(islice(starts, 2))) > 1


def read_quakeml(path: Path, content: bytes, problems: list[str]) -> Table:
    """`longitude`, `latitude`, `depth_km` and `time` of each event's preferred origin, or else its first.

    `problems` gains the events that cannot be read.
    """
    rows, times, places, remarks = [], [], [], Counter[str]()
    try:
        elements = (element for _, element in ElementTree.iterparse(io.BytesIO(content.lstrip())))
        events = (element for element in elements if element.tag.rpartition("}")[2] == "event")
        for number, event in enumerate(events, 1):
            place = f"{path}, event {number}"
            if (origin := _origin(event, remarks)) is not None and (
                row := _position(origin, place, problems)
            ):
                rows.append(row)
                time = _text(origin, "time")
                # QuakeML's times are UTC, whether or not they say so.
                times.append(time + "Z" * bool(re.search(r"T[\d:.]+$", time)))
                places.append(place)
            event.clear()
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path} is damaged or cut short: {error}. Download it again.") from None
    if not rows:
        raise InputError("\n".join([*problems, f"{path} holds no event with an origin. Widen the search."]))
    longitude, latitude, depth_m = np.transpose(rows)
    if np.count_nonzero(depth_m > 0) >= _SEVERAL and np.nanmax(depth_m) <= _SHALLOW_M:
        problems.append(
            f"{path}: the deepest event is at {np.nanmax(depth_m):g} m. QuakeML's depths are in metres, and "
            "these look like km. Multiply them by 1000, or save the events as a table."
        )
    columns = {"longitude": longitude, "latitude": latitude, "depth_km": depth_m / 1000}
    columns |= {"time": np.array(times), "date": np.full(len(rows), "")}
    notes = [f"{path.name}: events that {remark}: {count}." for remark, count in remarks.items()]
    return Table(path, columns, places, notes, {"time": "time"})


def _origin(event: ElementTree.Element, remarks: Counter[str]) -> ElementTree.Element | None:
    origins = event.findall("{*}origin")
    if not origins or event.findtext("{*}type", "").strip() == "not existing":
        remarks["have no origin or were withdrawn, and are left out"] += 1
        return None
    preferred = event.findtext("{*}preferredOriginID", "").strip()
    named = [origin for origin in origins if origin.get("publicID", "").strip() == preferred]
    if not named and len(origins) > 1:
        remarks["prefer none of their origins, and are given the first"] += 1
    return (named or origins)[0]


def _text(origin: ElementTree.Element, name: str) -> str:
    return origin.findtext(f"{{*}}{name}/{{*}}value", "").strip()


def _position(origin: ElementTree.Element, place: str, problems: list[str]) -> list[float] | None:
    row = []
    for name, (low, high) in _LIMITS.items():
        text = _text(origin, name)
        try:
            value = float(text or "nan")
        except ValueError:
            value = np.inf
        if low <= value <= high or (name == "depth" and np.isnan(value)):
            row.append(value)
        else:
            problems.append(f"{place}: its {name} is {text!r}. Give a number from {low:g} to {high:g}.")
    return row if len(row) == len(_LIMITS) else None
