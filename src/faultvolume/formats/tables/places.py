"""Tables of places: station positions, and the aftershocks, fault traces and coasts drawn on maps."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.errors import InputError, refuse, within_file
from faultvolume.formats.tables.catalogue import read_catalogue
from faultvolume.formats.tables.columns import SITE_NAMES, Column, position_columns
from faultvolume.formats.tables.sheets import read_sheets
from faultvolume.formats.tables.table import read_table
from faultvolume.formats.text import MOST_MB
from faultvolume.model.frame import Event, LocalFrame

_STATION_COLUMNS = (
    Column("station", SITE_NAMES),
    Column("network", "network net network_code net_code", required=False),
    *position_columns(),
)
# Channels and epochs of one station differ by less than this.
_SAME_PLACE_KM = 0.2


def read_stations(path: Path) -> tuple[dict[str, tuple[float, float]], list[str]]:
    """Read a table of station, longitude and latitude, with an optional network.

    Parameters
    ----------
    path : Path

    Returns
    -------
    positions : dict
        Longitude and latitude in degrees by name, which is NET.STA if there is a network column.
    notes : list of str
        What was assumed or not used.
    """
    problems: list[str] = []
    table = read_table(path, _STATION_COLUMNS, problems=problems)
    longitude, latitude = table["longitude"], table["latitude"]
    longitude = np.where(longitude > 180, longitude - 360, longitude)
    first: dict[str, int] = {}
    for row, (network, code) in enumerate(zip(table["network"], table["station"], strict=True)):
        name = f"{network}.{code}" if network and not code.startswith(f"{network}.") else str(code)
        other = first.setdefault(name, row)
        east = ((longitude[row] - longitude[other] + 180) % 360 - 180) * np.cos(np.radians(latitude[row]))
        apart_km = 111.2 * np.hypot(east, latitude[row] - latitude[other])
        if apart_km > _SAME_PLACE_KM:
            problems.append(
                f"{table.places[row]}: {name} is {apart_km:.3g} km from its position at "
                f"{within_file(table.places[other])}. Keep the row that held during the earthquake."
            )
    refuse(problems)
    return {name: (float(longitude[row]), float(latitude[row])) for name, row in first.items()}, table.notes


def read_aftershocks(
    path: Path,
    frame: LocalFrame,
    origin_time: str,
    notes: list[str] | None = None,
    columns: Sequence[str] | None = None,
) -> Array:
    """Rows of north, east and down, in km, of the events that are not dated before the origin.

    What was assumed or left out is added to `notes`. `columns` head a file that has no header.
    """
    notes = [] if notes is None else notes
    events = read_catalogue(path, frame, origin_time, notes, columns=columns)
    if earlier := events.earlier.sum():
        notes.append(
            f"{path.name}: {earlier} of {len(events)} events are not after the origin, and are not drawn."
        )
    return events.position_km[~events.earlier]


def read_outlines(path: Path, frame: LocalFrame) -> list[Array]:
    """Lines of (north, east) in km, from GeoJSON or from a table of longitude and latitude."""
    text = "\n".join(read_sheets(path, MOST_MB)[0].lines)
    if text.lstrip().startswith("{"):
        try:
            lines = [np.array(line, dtype=float)[:, :2] for line in _lines(json.loads(text))]
        except (ValueError, TypeError, IndexError) as error:
            raise InputError(f"{path} is not valid GeoJSON ({error}). Export it again.") from error
        if not lines:
            raise InputError(
                f"{path} holds no line or polygon. Export one, or take the file out of the config."
            )
    else:
        table = read_table(path, position_columns())
        lines = [np.column_stack([table["longitude"], table["latitude"]])]
    return [np.column_stack(frame.to_local(*line.T)) for line in lines]


def _lines(node: Any) -> Iterator[list[list[float]]]:
    if isinstance(node, dict):
        for key in ("features", "geometry", "geometries", "coordinates"):
            yield from _lines(node.get(key))
    elif isinstance(node, list) and node:
        if isinstance(node[0], list) and node[0] and isinstance(node[0][0], int | float):
            yield node
        else:
            for child in node:
                yield from _lines(child)


@dataclass(frozen=True)
class Overlays:
    """What maps show besides the results, on the study's map. A row of NaN ends each line.

    The `event` says where on Earth that map is.
    """

    aftershocks_km: Array = measured("km", "event, (north, east, down)")
    fault_trace_km: Array = measured("km", "point, (north, east)")
    coastline_km: Array = measured("km", "point, (north, east)")
    event: Event | None = None

    @property
    def fault_trace(self) -> list[Array]:
        return _split_lines(self.fault_trace_km)

    @property
    def coastline(self) -> list[Array]:
        return _split_lines(self.coastline_km)


def read_overlays(
    event: Event,
    aftershocks: Path | None = None,
    fault_trace: Path | None = None,
    coastline: Path | None = None,
    aftershock_columns: Sequence[str] | None = None,
) -> Overlays:
    """The files of the config's overlays section. Any may be left out."""

    def lines(path: Path | None) -> Array:
        outlines = read_outlines(path, event.frame) if path else []
        return np.vstack([np.zeros((0, 2)), *(np.vstack([line, [np.nan, np.nan]]) for line in outlines)])

    events = np.zeros((0, 3))
    if aftershocks:
        events = read_aftershocks(aftershocks, event.frame, event.time, columns=aftershock_columns)
    return Overlays(events, lines(fault_trace), lines(coastline), event)


def _split_lines(points_km: Array) -> list[Array]:
    ends = np.flatnonzero(np.isnan(points_km[:, 0]))
    return [line[:-1] for line in np.split(points_km, ends + 1)[:-1]]
