"""Columns of a GNSS site's position in time: one file a site, or one file with a column of sites."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.records.recording import Recording, scale_of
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
_HEIGHT = "height h hgt ellipsoidal_height"
_ONE_COMPONENT = "displacement disp offset value position"
_ENDING = re.compile(r"[._-](?:[lb][xy])?([enuz])(?:\.(?:txt|csv|dat|asc))?$", re.IGNORECASE)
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


def find_series(sheets: Sequence[Sheet]) -> Header | None:
    """The header of a table of positions in time, if it is one."""
    clock = {spelling for column in time_columns(False) for spelling in column.spellings}
    for columns in _forms(1.0):
        with suppress(InputError):
            header = find_header(sheets, columns, None)
            if not clock.isdisjoint(map(fold, header.headings)):
                return _with_split_time(header)
    return None


def _forms(unitless: float) -> list[list[Column]]:
    """The ways to give a position, best first: east, north and up; geocentric; geographic; one component."""

    def length(key: str, names: str, required: bool = True) -> Column:
        return Column(key, names, _LENGTHS | {"": unitless}, required, blanks=True)

    places = [replace(column, blanks=True) for column in position_columns()]
    site = [replace(column, required=False) for column in places]
    up = length("Z", _NAMES["Z"], False)
    return [
        [length("E", _NAMES["E"]), length("N", _NAMES["N"]), up, *site],
        # Elsewhere `ns` counts the satellites.
        [length("E", "ew"), length("N", "ns"), up, *site],
        [length(axis, f"{axis} {axis}_ecef ecef_{axis}") for axis in "xyz"],
        [*places, length("height", _HEIGHT)],
        [length("one", _ONE_COMPONENT), *site],
    ]


def given_series(sheets: Sequence[Sheet], layout: Layout) -> Header:
    """The header that the layout gives a table that has none."""
    return find_header(sheets, [], Hints(KEY, headings=layout.headings))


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
    table = _table(header, layout)
    # A file a site would repeat the same remark about its other columns a hundred times.
    notes += [re.sub(r"^.*?: (?=columns not used)", "Positions in text: ", note) for note in table.notes]
    seconds, clock_stated = times_of(table, layout.origin)
    if np.isnan(seconds).any():
        place = table.places[np.isnan(seconds).argmax()]
        raise InputError(f"{place} has no time. Fill it in, or remove the row.")
    if "site" in table.headings and (table["site"] == "").any():
        raise InputError(f"{table.places[(table['site'] == '').argmax()]} names no site. Fill it in.")
    # Geographic and geocentric positions are in metres by custom.
    lengths = [table.headings[key] for key in (*_NAMES, "one") if key in table.headings]
    bare = {fold(name) for names in (*_NAMES.values(), _ONE_COMPONENT, "ns") for name in names.split()}
    has_unit = layout.unit or header.units or bare.isdisjoint(map(fold, lengths))
    recordings = []
    for name in dict.fromkeys(table["site"].tolist()):
        rows = table["site"] == name
        own = table.only(rows)
        start, dt_s, at = _even_times(own, seconds[rows])
        longitude, latitude, motion = _motion(own)
        recordings += [
            Recording(
                source=str(table.path),
                format="text",
                network="",
                station=name or _site_of(table.path.name, known),
                location="",
                channel=letter,
                start=start,
                dt_s=dt_s,
                values=_placed(own, at, values),
                quantity="displacement",
                scale=1.0 if has_unit else None,
                longitude=longitude,
                latitude=latitude,
                zone_stated=clock_stated,
            )
            for letter, values in motion.items()
        ]
    return recordings


def _table(header: Header, layout: Layout) -> Table:
    folded, time = set(map(fold, header.headings)), time_columns(True)[0]
    written = any(
        time.scale(heading) and not NUMBER.fullmatch(cell.replace(",", "."))
        for heading, cell in zip(header.headings, _first_row(header), strict=False)
    )
    for form in _forms(scale_of(layout.unit)):
        if all(not column.required or not folded.isdisjoint(column.spellings) for column in form):
            # An id may only number the rows.
            site = Column("site", SITE_NAMES.replace(" id ", " "), required=False)
            return table_in([header.sheet], header, [site, *time_columns(written), *form])
    raise InputError(f"{KEY} names no east and north. List the columns as time, east_m, north_m and up_m.")


def _site_of(file_name: str, known: Collection[str]) -> str:
    """The known site that a file's name holds as a word, or starts with as a RINEX name does."""
    words = re.findall(r"[^\W_]+", file_name.rpartition(".")[0] or file_name) or [file_name]
    codes = {name.rpartition(".")[2].upper(): name.rpartition(".")[2] for name in known}
    trials = [file_name.partition(".")[0], *words, *(word[:4] for word in words)]
    return next((codes[trial.upper()] for trial in trials if trial.upper() in codes), words[0])


def _motion(table: Table) -> tuple[float | None, float | None, dict[str, Array]]:
    """The site's longitude and latitude if the table has them, and its motion by component."""
    if "x" in table.headings:
        return _from_geocentric(table)
    placed = np.flatnonzero(np.isfinite(table["longitude"] + table["latitude"]))
    longitude, latitude = (
        float(table[key][placed[0]]) if len(placed) else np.nan for key in ("longitude", "latitude")
    )
    if "height" in table.headings:
        flatness = 1 - _ECCENTRICITY_2 * np.sin(np.radians(latitude)) ** 2
        across_m, meridian_m = _RADIUS_M / flatness**0.5, _RADIUS_M * (1 - _ECCENTRICITY_2) / flatness**1.5
        east = np.radians((table["longitude"] - longitude + 180) % 360 - 180) * np.cos(np.radians(latitude))
        north = np.radians(table["latitude"] - latitude)
        motion = {"E": across_m * east, "N": meridian_m * north, "Z": table["height"]}
    elif "one" not in table.headings:
        motion = {key: table[key] for key in _NAMES if key in table.headings}
    elif ending := _ENDING.search(table.path.name):
        motion = {ending[1].upper().replace("U", "Z"): table["one"]}
    else:
        raise InputError(f"{table.path} does not say which component it holds. End its name in .e, .n or .u.")
    return ((longitude + 180) % 360 - 180, latitude, motion) if len(placed) else (None, None, motion)


def _from_geocentric(table: Table) -> tuple[float, float, dict[str, Array]]:
    positions_m = np.column_stack([table[axis] for axis in "xyz"])
    x, y, z = middle_m = np.nanmedian(positions_m, axis=0)
    if not abs(np.linalg.norm(middle_m) / _RADIUS_M - 1) < 0.01:
        raise InputError(
            f"{table.path}: x, y and z are not geocentric positions in metres, and their directions are "
            "never guessed. Head them east, north and up."
        )
    # Exact on the ellipsoid, and within 30 m on the highest mountain.
    longitude, latitude = np.arctan2(y, x), np.arctan2(z, (1 - _ECCENTRICITY_2) * np.hypot(x, y))
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    up = np.array([*np.cos(latitude) * np.array([np.cos(longitude), np.sin(longitude)]), np.sin(latitude)])
    motion = {
        key: (positions_m - middle_m) @ axis
        for key, axis in (("E", east), ("N", np.cross(up, east)), ("Z", up))
    }
    return float(np.degrees(longitude)), float(np.degrees(latitude)), motion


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
    series, values = np.full(at.max() + 1, np.nan), np.where(np.isfinite(values), values, np.nan)
    series[at] = values
    if (differs := np.abs(series[at] - values) > 0).any():
        raise InputError(
            f"{table.places[differs.argmax()]}: a later row has this time and another position. Keep one, "
            "write times with more digits, or add a column of sites."
        )
    sizes = np.abs(series)[:, None] / np.array([1, 1e-2, 1e-3])
    marked = np.isin(sizes.round(4), _GAP_MARKS).any(axis=1)
    # A real position is near others that are not marks.
    if marked.any() and np.isfinite(rest := series[~marked]).any():
        middle, reach = np.nanmedian(rest), np.nanmax(rest) - np.nanmin(rest)
        marked &= np.abs(series - middle) > 2 * reach
    return np.where(marked, np.nan, series)
