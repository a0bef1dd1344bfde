"""Entries of `geodesy.insar` for the tables and rasters in a folder."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.cli.file_kinds import has, head_lines, look_columns, numbers_in, words_of
from faultvolume.data.geodesy.track_settings import GEOMETRIES
from faultvolume.study.loading import PLACEHOLDER
from faultvolume.study.settings import EventSettings

_UNITS = {"m": "met(er|re)s?", "cm": "cm|centimet(er|re)s?", "mm": "mm|millimet(er|re)s?"}
# How far a track's middle may lie from the epicentre.
_NEAR_DEG = 5.0
# A raster's values say little of what they are, so it goes by the words that processors put in its name.
# The first that fits wins.
_ROLES = {
    "": r"wrapped|diff pha|coh|coherence|cor|corr|cc|mask|dem|hgt|amp|mli|conncomp|vert|snr|std|velocity",
    "geometry": r"geometry(geo)?|los rdr",
    "lv_theta_rad": r"lv theta",
    "lv_phi_rad": r"lv phi",
    "incidence_deg": r"inc|incidence(angle)?",
    "heading_deg": r"heading|hdg",
    "azimuth": r"az(i|imuth)? ?off(sets?)?|mai",
    "range": r"(r|rg|rng|range) ?off(sets?)?",
    "azimuth_deg": r"azi|azimuth ?angle",
    **{axis: rf"geo {axis[0]}|(look|los|lk) ?({axis}|{axis[0]})" for axis in ("east", "north", "up")},
    "ew": r"ew|east west",
    "ns": r"ns|north south",
    "los": r"(los )?disp(lacement)?|d?los|timeseries",
    "phase": r"unw(rap(ped)?)?( ?phase)?|phs|ifgramstack",
}
_MEASURES = {
    "phase": "los",
    "los": "los",
    "range": "range",
    "azimuth": "azimuth",
    "ew": "east",
    "ns": "north",
}


@dataclass(frozen=True)
class Track:
    """Its keys in the config, and a comment on those that were inferred."""

    keys: dict[str, Any]
    remarks: dict[str, str] = field(default_factory=dict)


def table_track(file: Path, name: str, event: EventSettings | None, has_gnss: bool) -> Track:
    """With what its own headings do not settle. What its values do not show is left to fill in.

    A sign is asked for unless there are GNSS offsets, which `check` tests it on.
    """
    lines = head_lines(file)
    comments = words_of(" ".join(line for line in lines if re.search("[a-df-z]{2}", line, re.I)))
    is_headed = not lines or any(
        has("d?los|line of sight", words) and has(r"lon\w*|lng", words) for words in _short(lines)
    )
    keys, remarks = ({}, {}) if is_headed else _columns(file, lines, event)
    if "los" in keys.get("columns", []):
        stated = [unit for unit, words in _UNITS.items() if has(words, comments)]
        keys["unit"], remarks["unit"] = (
            (stated[0], "as its comments say") if len(stated) == 1 else (PLACEHOLDER, "m, cm or mm")
        )
    if not is_headed or has("away", comments):
        if has_gnss:
            remarks["file"] = (
                "positive towards the satellite, unless you add `positive: away`; `check` tests it"
            )
        else:
            keys["positive"], remarks["positive"] = PLACEHOLDER, "towards the satellite, or away"
    return Track({"file": name, **keys}, remarks)


def _columns(
    file: Path, lines: list[str], event: EventSettings | None
) -> tuple[dict[str, Any], dict[str, str]]:
    """The key `columns`, and the remark on it."""
    numbers = numbers_in(lines)
    columns, look = ["unused"] * numbers.shape[1], look_columns(numbers)
    places = _place_columns(numbers, event) if look else None
    if look is None or not places:
        example = "a name for each, such as [lon, lat, los_m, look_east, look_north, look_up]"
        return {"columns": PLACEHOLDER}, {"columns": example}
    columns[:2], columns[look : look + 3] = places, ["look_east", "look_north", "look_up"]
    rest = [at for at, heading in enumerate(columns) if heading == "unused"]
    # GMTSAR's order is in its suffix: longitude, latitude, topography, the look vector, data and error.
    rest = [6] if file.suffix == ".lltnde" and (look, len(columns)) == (3, 8) else rest
    if len(rest) != 1:
        example = f"[{', '.join(columns)}], with los_m, los_cm or los_mm for the offsets"
        return {"columns": PLACEHOLDER}, {"columns": example}
    columns[rest[0]] = "los"
    return {"columns": columns}, {"columns": "told by their values"}


def _short(lines: list[str]) -> list[str]:
    """The words of the lines that could be a header."""
    return [words for words in map(words_of, lines[:60]) if not has("the|is|are", words)]


def _place_columns(numbers: Array, event: EventSettings | None) -> list[str] | None:
    """The headings of the first two columns, if only one order puts the track at the earthquake."""
    if not event:
        return None
    middle = np.nanmedian(numbers[:, :2], axis=0)
    orders = [
        headings
        for headings, (longitude, latitude) in ((["lon", "lat"], middle), (["lat", "lon"], middle[::-1]))
        if max(abs((longitude - event.longitude + 180) % 360 - 180), abs(latitude - event.latitude))
        < _NEAR_DEG
    ]
    return orders[0] if len(orders) == 1 else None


def raster_tracks(rasters: list[Path], folder: Path) -> tuple[list[Track], list[Path]]:
    """A track for each raster of displacement, with the geometry that lies beside it; and the other files."""
    roles = {
        file: next((role for role, words in _ROLES.items() if has(words, words_of(file.name))), "")
        for file in rasters
    }
    geometries = _geometries(roles)
    # Some services hand out one interferogram both as phase and in metres.
    in_metres = {_product(file, role) for file, role in roles.items() if role == "los"}
    tracks, used = [], set()
    for file, role in roles.items():
        if role not in _MEASURES or (role == "phase" and _product(file, role) in in_metres):
            continue
        keys: dict[str, Any] = {"file": file.relative_to(folder).as_posix()}
        if _MEASURES[role] != "los":
            keys["measures"] = _MEASURES[role]
        geometry = {} if role in ("ew", "ns") else _geometry_of(file, geometries)
        if geometry:
            keys["geometry"] = {key: path.relative_to(folder).as_posix() for key, path in geometry.items()}
        tracks.append(Track(keys))
        used |= {file, *geometry.values()}
    return tracks, [file for file in rasters if file not in used]


def _product(file: Path, role: str) -> tuple[Path, str]:
    """Its folder, and its name less the words that tell its role."""
    words = " ".join(re.findall(r"[a-z]+|\d+", file.name.lower()))
    return file.parent, re.sub(rf"\b({_ROLES[role]})\b", "", words).strip()


def _geometries(roles: dict[Path, str]) -> list[dict[str, Path]]:
    """Each set of rasters that gives a look vector."""
    products: dict[tuple[Path, str], dict[str, Path]] = defaultdict(dict)
    for file, role in roles.items():
        for key in ("incidence_deg", "azimuth_deg") if role == "geometry" else filter(None, [role]):
            products[_product(file, role)][key] = file
    sets = (
        [{key: own[key] for key in keys} for keys in GEOMETRIES if own.keys() >= {*keys}]
        for own in products.values()
    )
    return [each[0] for each in sets if each]


def _geometry_of(file: Path, geometries: list[dict[str, Path]]) -> dict[str, Path]:
    """The one set that has its dates; or else the one in its folder, with the likest name of several."""

    def dates(path: Path) -> list[str]:
        return re.findall(r"\d{8}", path.name)

    def likeness(geometry: dict[str, Path]) -> tuple[bool, bool, float]:
        first = next(iter(geometry.values()))
        beside, same_dates = first.parent == file.parent, bool(dates(file)) and dates(first) == dates(file)
        return beside, same_dates, SequenceMatcher(None, first.name, file.name).ratio() * beside

    # Another pair's geometry may be another orbit's.
    fitting = [each for each in geometries if dates(next(iter(each.values()))) in ([], dates(file))]
    ranked = sorted((each for each in fitting if any(likeness(each))), key=likeness, reverse=True)
    is_sure = len(ranked) == 1 or (len(ranked) > 1 and likeness(ranked[0]) > likeness(ranked[1]))
    return ranked[0] if is_sure else {}
