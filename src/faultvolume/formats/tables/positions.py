"""Columns of a GNSS site's position in time: one file a site, or one file with a column of sites."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.records.recording import ORIENTATIONS, Recording, scale_of
from faultvolume.formats.tables.clocks import time_columns, times_of
from faultvolume.formats.tables.columns import (
    METRES,
    NUMBER,
    SITE_NAMES,
    Column,
    Hints,
    fold,
    position_columns,
)
from faultvolume.formats.tables.header import COMMENT, Header, find_header
from faultvolume.formats.tables.sheets import Sheet
from faultvolume.formats.tables.table import Table, table_in

KEY = "high_rate_gnss.columns"
_NAMES = {
    "E": "east e de ew eastings easting d_east delta_e delta_east disp_e disp_east e_disp east_disp "
    "east_displacement displacement_east ue e_baseline e_ref 東西",
    "N": "north n dn northings northing d_north delta_n delta_north disp_n disp_north n_disp north_disp "
    "north_displacement displacement_north un n_baseline n_ref 南北",
    "Z": "up u du ud z dz v vertical vert d_up d_height dh delta_u delta_up disp_u disp_up disp_z u_disp "
    "up_disp up_displacement vertical_displacement displacement_up uu uz u_baseline v_ref 上下",
}
# These mean something else in some tables: a count of satellites, and a site's fixed height.
_SECOND_BEST = {"N": "ns", "Z": "height h hgt ellipsoidal_height"}
_LENGTHS = METRES | {"um": 1e-6}
# Northings are the largest positions. Within them, only nines mark a gap.
_GAP_MARKS = (999.0, 999.9, 999.99, 999.999, 9999.0, 9999.9, 9999.99, 9999.999, 99999.0, 999999.0)
# WGS 84.
_RADIUS_M, _ECCENTRICITY_2 = 6378137.0, 6.69437999014e-3
# A row may be this share of a step off the even times, as rounding leaves it.
_JITTER = 0.2
_MOST_SAMPLES = 10_000_000


@dataclass(frozen=True)
class Layout:
    """What a study says of its text files: the `origin` in POSIX seconds, a `unit`, and any `headings`."""

    origin: float
    unit: str | None = None
    headings: Sequence[str] | None = None


def find_series(sheets: Sequence[Sheet], layout: Layout) -> Header | None:
    """The header of a table of positions in time, if it is one. Its own headings come before the layout's."""
    motion = [Column(key, _NAMES[key] + " ns" * (key == "N"), _LENGTHS) for key in "EN"]
    clock = {spelling for column in time_columns(False) for spelling in column.spellings}
    for columns in (motion, position_columns()):
        try:
            header = find_header(sheets, columns, None)
        except InputError:
            continue
        folded = set(map(fold, header.headings))
        # A list of sites or of earthquakes has longitudes too, and may have dates.
        moves = columns is motion or not folded.isdisjoint(_length("Z", _SECOND_BEST["Z"]).spellings)
        if moves and not clock.isdisjoint(folded):
            return _with_split_time(header)
    return None


def given_series(sheets: Sequence[Sheet], layout: Layout) -> Header:
    """The header that the layout gives a table that has none."""
    return find_header(sheets, [], Hints(KEY, headings=layout.headings))


def _length(key: str, names: str, unitless: float = 1.0) -> Column:
    return Column(key, names, _LENGTHS | {"": unitless}, required=False, blanks=True)


def _first_row(header: Header) -> list[str]:
    lines = header.sheet.lines
    rows = (at for at in range(header.body, len(lines)) if lines[at].strip() and not COMMENT.match(lines[at]))
    return next((header.sheet.row(at, header.separator)[0] for at in rows), [])


def _with_split_time(header: Header) -> Header:
    """One heading may stand over a date and a clock, or a week and its seconds, as RTKLIB's does."""
    cells, time = _first_row(header), time_columns(True)[0]
    at = next((at for at, heading in enumerate(header.headings) if time.scale(heading)), None)
    if at is None or len(cells) != header.width + 1:
        return header
    if ":" in cells[at + 1]:
        pair = ["date", header.headings[at]]
    elif "gps" in fold(header.headings[at]) and cells[at].isdigit():
        pair = ["gps_week", "sow"]
    else:
        return header
    return replace(header, headings=[*header.headings[:at], *pair, *header.headings[at + 1 :]], units=())


def read_series(header: Header, layout: Layout, known: Collection[str], notes: list[str]) -> list[Recording]:
    """A recording for each site and component, in metres where the unit is known, with NaN in its gaps.

    Parameters
    ----------
    header : Header
        From `find_series` or `given_series`.
    layout : Layout
    known : collection of str
        Names of sites. A file with no column of sites is of the one that its name holds, or else of the
        first word of its name.
    notes : list of str
        It gains what was assumed or not used.
    """
    folded, cells = (
        set(map(fold, header.headings)),
        dict(zip(header.headings, _first_row(header), strict=False)),
    )
    time = time_columns(True)[0]
    written = any(
        time.scale(heading) and not NUMBER.fullmatch(cell.replace(",", "."))
        for heading, cell in cells.items()
    )
    lengths = []
    for key, names in _NAMES.items():
        absent = folded.isdisjoint(_length(key, names).spellings)
        lengths.append(_length(key, _SECOND_BEST.get(key, names) if absent else names, scale_of(layout.unit)))
    places = [replace(column, required=False, blanks=True) for column in position_columns()]
    # An id may only number the rows.
    site = Column("site", SITE_NAMES.replace(" id ", " "), required=False)
    table = table_in([header.sheet], header, [site, *time_columns(written), *lengths, *places])
    # A file a site would repeat the same remark about its other columns a hundred times.
    notes += [re.sub(r"^.*?: (?=columns not used)", "Positions in text: ", note) for note in table.notes]
    try:
        seconds, clock_stated = times_of(table, layout.origin)
    except ValueError as error:
        raise error if isinstance(error, InputError) else InputError(f"{table.path}: {error}.") from None
    if np.isnan(seconds).any():
        raise InputError(
            f"{table.places[np.isnan(seconds).argmax()]} has no time. Fill it in, or remove the row."
        )
    bare = {fold(name) for names in (*_NAMES.values(), *_SECOND_BEST.values()) for name in names.split()}
    recordings = []
    for name in dict.fromkeys(table["site"].tolist()):
        if not name and "site" in table.headings:
            raise InputError(f"{table.places[(table['site'] == '').argmax()]} names no site. Fill it in.")
        rows = table["site"] == name
        own = table.only(rows)
        start, dt_s, at = _even_times(own, seconds[rows])
        longitude, latitude, motion = _motion(own)
        for key, values in motion.items():
            unitless = fold(own.headings.get(key, "")) in bare and not (header.units or layout.unit)
            recordings.append(
                Recording(
                    str(table.path),
                    "text",
                    "",
                    name or _site_of(table.path.name, known),
                    "",
                    key,
                    start,
                    dt_s,
                    _placed(own, at, values),
                    quantity="displacement",
                    scale=None if unitless and "E" in own.headings else 1.0,
                    longitude=longitude,
                    latitude=latitude,
                    azimuth_deg=ORIENTATIONS[key][0],
                    dip_deg=ORIENTATIONS[key][1],
                    zone_stated=clock_stated,
                )
            )
    return recordings


def _site_of(file_name: str, known: Collection[str]) -> str:
    """The known site that a file's name holds as a word, or starts with as a RINEX name does."""
    words = re.findall(r"[^\W_]+", file_name.rpartition(".")[0] or file_name) or [file_name]
    codes = {name.rpartition(".")[2].upper(): name.rpartition(".")[2] for name in known}
    trials = [file_name.partition(".")[0], *words, *(word[:4] for word in words)]
    return next((codes[trial.upper()] for trial in trials if trial.upper() in codes), words[0])


def _motion(table: Table) -> tuple[float | None, float | None, dict[str, Array]]:
    """The site's longitude and latitude if the table has them, and its motion by component."""
    motion = {key: table[key] for key in _NAMES if key in table.headings}
    placed = np.isfinite(table["longitude"] + table["latitude"])
    if not placed.any():
        if not motion:
            raise InputError(f"{table.path} has no column of east, north or up. Name them so, or in {KEY}.")
        return None, None, motion
    longitude, latitude = (float(table[key][placed][0]) for key in ("longitude", "latitude"))
    if "E" not in motion and "N" not in motion:
        flatness = 1 - _ECCENTRICITY_2 * np.sin(np.radians(latitude)) ** 2
        east_deg = (table["longitude"] - longitude + 180) % 360 - 180
        motion["E"] = np.radians(east_deg) * _RADIUS_M / flatness**0.5 * np.cos(np.radians(latitude))
        motion["N"] = (
            np.radians(table["latitude"] - latitude) * _RADIUS_M * (1 - _ECCENTRICITY_2) / flatness**1.5
        )
    return (longitude + 180) % 360 - 180, latitude, motion


def _even_times(table: Table, seconds: Array) -> tuple[float, float, Array]:
    """The first time, the step, and each row's sample. Rows may be missing, repeated or out of order."""
    start, steps = float(seconds.min()), np.diff(np.unique(seconds))
    if not len(steps):
        raise InputError(f"{table.places[0]}: this site has one time only. Give its whole record.")
    # Rounded times scatter about the step, so it is averaged, and then rounded to a usual rate.
    usual = np.median(steps)
    dt_s = float(steps[np.abs(steps - usual) < usual / 2].mean()) if len(steps) > 2 else float(steps.min())
    rounded = round(dt_s) if dt_s > 0.75 else 1 / round(1 / dt_s)
    dt_s = float(rounded) if abs(rounded / dt_s - 1) < 0.01 else dt_s
    places = (seconds - start) / dt_s
    if (off := np.abs(places - np.rint(places)) > _JITTER).any():
        raise InputError(
            f"{table.places[off.argmax()]}: its time is not a whole number of steps of {dt_s:.4g} s "
            "after the first. Write times with more digits, or resample the positions evenly."
        )
    if places.max() > _MOST_SAMPLES:
        raise InputError(
            f"{table.places[places.argmax()]} is {places.max() * dt_s / 86400:.3g} days after "
            f"{table.places[places.argmin()]}. Correct its time, or keep only the earthquake's minutes."
        )
    return start, dt_s, np.rint(places).astype(int)


def _placed(table: Table, at: Array, values: Array) -> Array:
    series = np.full(at.max() + 1, np.nan)
    series[at] = values
    if (differs := np.abs(series[at] - values) > 0).any():
        raise InputError(
            f"{table.places[differs.argmax()]}: a later row has the same time and another position. Keep one, "
            "write times with more digits, or add a column of sites."
        )
    sizes = np.abs(series)[:, None] / np.array([1, 1e-2, 1e-3])
    marked = np.isin(sizes.round(4), _GAP_MARKS).any(axis=1)
    # A real position is near others that are not marks.
    if marked.any() and np.isfinite(rest := series[~marked]).any():
        middle, reach = np.nanmedian(rest), np.nanmax(rest) - np.nanmin(rest)
        marked &= np.abs(series - middle) > 2 * reach
    return np.where(marked, np.nan, series)
