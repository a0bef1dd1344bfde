"""Aftershocks, fault traces and coasts. They are drawn on figures, and never inverted."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume._arrays import Array
from faultvolume._errors import InputError
from faultvolume.observations._columns import KILOMETRES, Column, position_columns
from faultvolume.observations._table import read_table
from faultvolume.observations._text import read_lines
from faultvolume.source._frame import LocalFrame

_AFTERSHOCKS = (
    *position_columns(),
    Column("depth_km", "depth dep", KILOMETRES, limits=(-10, 800)),
    Column("time", "time origin_time", required=False),
)


def read_aftershocks(path: Path, frame: LocalFrame, origin_time: str) -> Array:
    """Rows of north, east and down, in km, of the events that are not dated before the origin."""
    table = read_table(path, _AFTERSHOCKS)
    origin = datetime.fromisoformat(origin_time)
    after = []
    for place, text in zip(table.places, table["time"], strict=True):
        try:
            time = datetime.fromisoformat(text) if text else None
        except ValueError:
            raise InputError(
                f"{place}: the time {str(text)!r} is unclear. Write it as 2019-07-06T03:19:53Z."
            ) from None
        after.append(time is None or time.replace(tzinfo=time.tzinfo or UTC) > origin)
    return np.column_stack([*frame.to_local(table["longitude"], table["latitude"]), table["depth_km"]])[after]


def read_outlines(path: Path, frame: LocalFrame) -> list[Array]:
    """Lines of (north, east) in km, from GeoJSON or from a table of longitude and latitude."""
    text = "\n".join(read_lines(path)[0])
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
