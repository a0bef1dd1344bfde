"""Lines and polygons with their properties, from GeoJSON, a shapefile or a table."""

import io
import json
import struct
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import shapefile

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.geometry.settings import companion
from faultvolume.formats.tables.columns import position_columns
from faultvolume.formats.tables.table import read_table
from faultvolume.formats.text import MOST_MB, read_bytes

SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
# How many lists deep a geometry's lines are, within its coordinates.
_NESTING = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}


@dataclass(frozen=True)
class Feature:
    """One line, or one ring of a polygon, as rows of x, y and perhaps z. `number` counts from 1."""

    number: int
    points: Array
    properties: Mapping[str, Any]
    is_ring: bool = False


@dataclass(frozen=True)
class Features:
    """`others` counts those that are points or have no geometry. `crs` is the file's own."""

    found: list[Feature]
    others: int = 0
    crs: str | None = None


def read_geojson(path: Path, text: str) -> Features:
    try:
        root = json.loads(text)
        listed = root.get("features", [root])
        crs = ((root.get("crs") or {}).get("properties") or {}).get("name")
        return _features([(each.get("geometry", each), each.get("properties")) for each in listed], crs)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is not valid GeoJSON ({error}). Export it again.") from error


def read_shapefile(path: Path, content: bytes) -> Features:
    """A .shp with the .dbf and .prj beside it, or a zip archive that holds them."""
    try:
        if content.startswith(SHAPEFILE_MARK):
            parts = {s: read_bytes(found) for s in (".dbf", ".prj") if (found := companion(path, s))}
            parts[".shp"] = content
        else:
            parts = _unzipped(path, content)
        # The header gives the length in 16-bit words.
        if len(parts[".shp"]) < 2 * int.from_bytes(parts[".shp"][24:28], "big"):
            raise ValueError("it is cut short")
        streams = {s[1:]: io.BytesIO(parts[s]) for s in (".shp", ".dbf") if s in parts}
        with warnings.catch_warnings(action="ignore"):
            reader = shapefile.Reader(encodingErrors="replace", **streams)
            shapes = [
                shape.__geo_interface__ if shape and shape.points else None for shape in reader.iterShapes()
            ]
            records: list[Any] = [{}] * len(shapes)
            if ".dbf" in parts:
                records = [row and row.as_dict() for row in reader.iterRecords(deleted_as_None=True)]
        pairs = [(None if row is None else shape, row) for shape, row in zip(shapes, records, strict=True)]
        return _features(pairs, parts.get(".prj", b"").decode("utf-8-sig", "replace").strip() or None)
    except InputError:
        raise
    except (shapefile.ShapefileException, zipfile.BadZipFile, struct.error, ValueError, KeyError) as error:
        raise InputError(f"{path} cannot be read as a shapefile ({error}). Export it again.") from error


def holds_shapefile(content: bytes) -> bool:
    return content.startswith(SHAPEFILE_MARK) or (content.startswith(b"PK") and b".shp" in content.lower())


def _unzipped(path: Path, content: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # macOS adds a hidden twin of each file.
        members = {
            PurePosixPath(m.filename.lower()): m for m in archive.infolist() if "/._" not in f"/{m.filename}"
        }
        shapes = [name for name in members if name.suffix == ".shp"]
        if len(shapes) != 1 or sum(member.file_size for member in members.values()) > 1e6 * MOST_MB:
            raise InputError(
                f"{path} holds several shapefiles, or over {MOST_MB} MB. Unpack it, and name one."
            )
        wanted = {suffix: shapes[0].with_suffix(suffix) for suffix in (".shp", ".dbf", ".prj")}
        return {suffix: archive.read(members[name]) for suffix, name in wanted.items() if name in members}


def read_trace_table(path: Path, notes: list[str]) -> Features:
    """One line, through the rows in their order."""
    table = read_table(path, position_columns())
    notes += table.notes
    return Features([Feature(1, np.column_stack([table["longitude"], table["latitude"]]), {})])


def _features(pairs: list[tuple[Any, Any]], crs: str | None) -> Features:
    found, others = [], 0
    for number, (geometry, properties) in enumerate(pairs, start=1):
        own = [Feature(number, line, dict(properties or {}), ring) for line, ring in _lines(geometry)]
        found += own
        others += not own
    return Features(found, others, crs)


def _lines(geometry: Any) -> Iterator[tuple[Array, bool]]:
    if not geometry:
        return
    for member in geometry.get("geometries", []):
        yield from _lines(member)
    if geometry["type"] in _NESTING:
        lines = [geometry["coordinates"]]
        for _ in range(_NESTING[geometry["type"]]):
            lines = [line for group in lines for line in group]
        for line in filter(None, lines):
            if (axes := min(3, *map(len, line))) < 2:
                raise ValueError("a position lacks a coordinate")
            yield np.array([point[:axes] for point in line], float), "Polygon" in geometry["type"]
