"""GNSS, levelling and trilateration tables, read into one datum for each measured component.

Missing sigmas are filled in, and rows that measure one thing are merged: a site that comes twice, or two
monuments side by side.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError, refuse, some, within_file
from faultvolume.formats.tables.bare_columns import proposal
from faultvolume.formats.tables.columns import (
    SITE_NAMES,
    Column,
    Hints,
    config_line,
    offset_column,
    position_columns,
    sigma_column,
)
from faultvolume.formats.tables.header import NoHeaderError, find_header, header_over
from faultvolume.formats.tables.sheets import read_sheets
from faultvolume.formats.tables.table import Table, table_in
from faultvolume.formats.text import MOST_MB
from faultvolume.model.frame import LocalFrame, unit_vector

# One name's positions may differ by their rounding. Two names must stand closer to be one site.
_SAME_NAME_KM, _SAME_SITE_KM = 0.5, 0.03
# Measurements agree within so many sigmas, plus a share of their size, since formal sigmas run small.
_SIGMAS, _SHARE = 4.0, 0.05
# Two monuments side by side also move apart by this much, whatever their sigmas.
_MONUMENT_M = 0.005

FARTHEST_KM = 2000.0
# The sigma of a table that gives none.
ASSUMED_SIGMA_M = 0.01
_VERTICAL_OVER_HORIZONTAL = 3.0
_MOST_ROWS = 5000
# Compilations give some sites from a few sources. A time series gives most sites thrice, or one this often.
_MOST_SOURCES = 5
_NOT_OFFSETS = (
    "so this is a time series, and not offsets. Give one row a site, with its position after the earthquake "
    "less that before. Series at 1 Hz or faster go under high_rate_gnss."
)
# GTdef's input lists three-component sites among its faults and settings.
_GTDEF_ROW = re.compile(r"\s*point\s+(\d)\s")
_GTDEF = ("site", "lon", "lat", "height", "e_m", "n_m", "u_m", "se_m", "sn_m", "su_m", "weight")


def _offset_names(axes: str) -> str:
    words = ("", "d", "u", "delta", "disp", "displacement", "offset", "coseismic")
    names = [word + axis for word in words for axis in axes.split()]
    return " ".join(names + [axis + word for word in words[4:] for axis in axes.split()])


# x and y are left out, since they may be geocentric; and h, which may be height or horizontal.
_GNSS = (
    Column("site", SITE_NAMES, required=False),
    *position_columns(),
    offset_column("east_m", _offset_names("east e ew eastward") + " 東西"),
    offset_column("north_m", _offset_names("north n ns northward") + " 南北"),
    offset_column("up_m", _offset_names("up u ud vertical vert upward") + " uz dz 上下", required=False),
    sigma_column("sigma_east_m", "east e de ew"),
    sigma_column("sigma_north_m", "north n dn ns"),
    sigma_column("sigma_up_m", "up u du ud z v vertical vert"),
    replace(sigma_column("sigma_horizontal_m", "horizontal horiz hor"), markers=False),
    Column(
        "epoch", "epoch date time datetime decimal_year dec_year year yyyy_yyyy mjd doy t", required=False
    ),
)
_LEVELLING = (
    Column("benchmark", f"benchmark bm benchmark_id bm_id mark point {SITE_NAMES}"),
    *position_columns(),
    offset_column("height_change_m", "height_change elevation_change dh delta_h uplift dz du up vertical"),
    sigma_column("sigma_m", "- dh h height_change up"),
)
_TRILATERATION = (
    Column("from", "from from_site from_station site1 station1 sta1 start"),
    *position_columns("from_", "1", "start"),
    Column("to", "to to_site to_station site2 station2 sta2 end"),
    *position_columns("to_", "2", "end"),
    offset_column("length_change_m", "length_change line_length_change distance_change dl delta_l"),
    sigma_column("sigma_m", "- dl l length_change"),
)


@dataclass(frozen=True)
class Datum:
    """One row of `Geodesy`: an offset and its standard deviation, in metres.

    It measures ``direction[0] @ u(position[0]) + direction[1] @ u(position[1])``, for displacement u in
    north, east and up at positions (north, east) in km. It `floats` if it shares nuisance terms, such as a
    datum level or a ramp, with others.
    """

    kind: str
    site: str
    component: str
    value: float
    sigma: float
    position: tuple[Array, Array]
    direction: tuple[Array, Array]
    floats: bool


@dataclass(frozen=True)
class _Survey:
    """`position_km` is (row, end, [north, east]). Values and sigmas are (row, component), NaN in gaps."""

    names: list[str]
    position_km: Array
    values_m: Array
    sigma_m: Array


class SurveyReader:
    """Reads one table, and raises InputError with all of its problems.

    Parameters
    ----------
    frame : LocalFrame
    hints : Hints
        What the config says about the table.
    reference : str or None
        A site that keeps its name if it is merged with another.
    notes : list of str
        It gains what was assumed.
    """

    def __init__(self, frame: LocalFrame, hints: Hints, reference: str | None, notes: list[str]) -> None:
        self._frame, self._hints, self._reference, self._notes = frame, hints, reference, notes
        self._problems: list[str] = []

    def gnss(self, source: Path | Table, floats: bool) -> list[Datum]:
        """East, north and up offsets. With `floats`, the network's translation is solved for."""
        table = self._read(source, _GNSS)
        self._notes += table.notes
        table = self._without_far_sites(table)
        axes = ("east", "north", "up")
        values = np.column_stack([table[f"{axis}_m"] for axis in axes])
        sigmas = np.column_stack([table[f"sigma_{axis}_m"] for axis in axes])
        if "sigma_horizontal_m" in table.headings:
            sigmas[:, :2] = np.where(
                np.isnan(sigmas[:, :2]), table["sigma_horizontal_m"][:, None], sigmas[:, :2]
            )
        if len(table) > 2 and np.all(values[:, 2] == 0):
            self._note(table, "every vertical offset is 0, which is read as not measured.")
            values[:, 2] = np.nan
        if flat := int(np.isnan(values[:, 2]).sum()):
            self._note(table, f"{flat} of {len(table)} sites have no vertical offset.")
        if flat < len(table) and np.isnan(sigmas[:, 2]).all() and not np.isnan(sigmas).all():
            self._note(
                table, f"verticals have no sigma, and get {_VERTICAL_OVER_HORIZONTAL:g} times the horizontal."
            )
            sigmas[:, 2] = _VERTICAL_OVER_HORIZONTAL * np.fmax(sigmas[:, 0], sigmas[:, 1])
        survey = _Survey(self._site_names(table), self._positions(table, ""), values, sigmas)
        survey, rows = self._completed(table, survey, ["east_m", "north_m"])
        north = self._frame.true_north_deg(table["longitude"][rows], table["latitude"][rows])
        directions = np.stack([unit_vector(north + 90), unit_vector(north), unit_vector(north, -90)], axis=1)
        return [
            Datum("gnss", name, axis, value, sigma, (at, at), (direction, np.zeros(3)), floats)
            for name, (at,), *site in zip(
                survey.names, survey.position_km, survey.values_m, survey.sigma_m, directions, strict=True
            )
            for axis, value, sigma, direction in zip(axes, *site, strict=True)
            if not np.isnan(value)
        ]

    def levelling(self, path: Path) -> list[Datum]:
        """Height changes, which share an unknown datum level."""
        table = self._read(path, _LEVELLING)
        names, up = list(map(str, table["benchmark"])), (np.array([0.0, 0.0, 1.0]), np.zeros(3))
        return [
            Datum("levelling", name, "up", value, sigma, (at, at), up, True)
            for name, (at,), value, sigma in self._rows(
                table, names, self._positions(table, ""), "height_change_m"
            )
        ]

    def trilateration(self, path: Path) -> list[Datum]:
        """Changes in the length of lines: the horizontal offset of one end from the other, along the line."""
        table = self._read(path, _TRILATERATION)
        ends, names = self._positions(table, "from_", "to_"), []
        seen = set()
        for row, (start, end) in enumerate(zip(table["from"], table["to"], strict=True)):
            # A line is the same from either end.
            if (end, start) in seen:
                start, end, ends[row] = end, start, ends[row, ::-1].copy()
            seen.add((start, end))
            names.append(f"{start}-{end}")
            if np.linalg.norm(ends[row, 1] - ends[row, 0]) < 1e-3:
                self._problems.append(
                    f"{table.places[row]}: the line's two ends are at one place. Correct their positions."
                )
        data = []
        for name, (start, end), value, sigma in self._rows(table, names, ends, "length_change_m"):
            along = np.append((end - start) / np.linalg.norm(end - start), 0.0)
            data.append(
                Datum("trilateration", name, "length", value, sigma, (start, end), (-along, along), False)
            )
        return data

    def _without_far_sites(self, table: Table) -> Table:
        """A solution often lists a few distant sites that fix its frame. Many would be a mistake."""
        far = ~(np.hypot(*self._frame.to_local(table["longitude"], table["latitude"])) <= FARTHEST_KM)
        if not 0 < far.sum() < len(table) / 2:
            return table
        rows = some(
            f"{table['site'][row]} {within_file(table.places[row])}".strip() for row in np.flatnonzero(far)
        )
        self._note(table, f"sites over {FARTHEST_KM:g} km away are left out; check their positions: {rows}.")
        return table.only(~far)

    def _site_names(self, table: Table) -> list[str]:
        if "site" not in table.headings:
            self._note(table, f"no column names the sites, so they are S1 to S{len(table)}, in order.")
            return [f"S{number}" for number in range(1, len(table) + 1)]
        self._problems += [
            f"{table.places[row]}, column {table.headings['site']}: there is no value. "
            "Fill it in, or remove the row."
            for row in np.flatnonzero(table["site"] == "")
        ]
        return [str(name) or f"row {number}" for number, name in enumerate(table["site"], 1)]

    def _note(self, table: Table, text: str) -> None:
        self._notes.append(f"{table.path.name}: {text}")

    def _read(self, source: Path | Table, columns: Sequence[Column]) -> Table:
        table = source if isinstance(source, Table) else self._table(source, columns)
        _refuse_series(table)
        if len(table) > _MOST_ROWS:
            raise InputError(
                f"{table.path} has {len(table)} rows, and the limit is {_MOST_ROWS}. "
                "Give one offset a site, and leave out the farthest."
            )
        return table

    def _table(self, path: Path, columns: Sequence[Column]) -> Table:
        sheets = read_sheets(path, MOST_MB)
        points = {
            at: found[1] for at, line in enumerate(sheets[0].lines) if (found := _GTDEF_ROW.match(line))
        }
        if columns is _GNSS and "3" in points.values():
            rows = {at: sheets[0].lines[at].split()[2:] for at, kind in points.items() if kind == "3"}
            self._notes.append(
                f"{path.name} is read as GTdef's input: {len(rows)} of its {len(points)} `point` rows have "
                "three components, and are used."
            )
            header = header_over(sheets[0], rows, _GTDEF)
            return table_in(
                [header.sheet], header, columns, replace(self._hints, headings=None), self._problems
            )
        try:
            header = find_header(sheets, columns, self._hints)
        except NoHeaderError as error:
            if columns is _TRILATERATION:
                raise
            rest = partial(
                usual_headings, of=None if columns is _GNSS else "height_change", unit=self._hints.unit
            )
            raise InputError(f"{error}{proposal(path, self._frame, self._hints.columns_key, rest)}") from None
        return table_in(sheets, header, columns, self._hints, self._problems)

    def _positions(self, table: Table, *ends: str) -> Array:
        places = [self._frame.to_local(table[f"{end}longitude"], table[f"{end}latitude"]) for end in ends]
        positions: Array = np.nan_to_num(np.transpose(places, (2, 0, 1)), nan=1e9, posinf=1e9, neginf=1e9)
        far = np.flatnonzero(np.linalg.norm(positions, axis=2).max(axis=1) > FARTHEST_KM)
        problems = [
            f"{table.places[row]}: the site is more than {FARTHEST_KM:g} km from the epicentre. "
            "Check the signs and order of longitude and latitude, or remove the row."
            for row in far
        ]
        if len(far) == len(table):
            refuse([*self._problems, problems[0] + " So it is in every row."])
        self._problems += problems
        return positions

    def _rows(
        self, table: Table, names: list[str], positions: Array, key: str
    ) -> list[tuple[str, Array, float, float]]:
        """Name, positions, value and sigma of each site, in a table with one value a row."""
        self._notes += table.notes
        survey = _Survey(names, positions, table[key][:, None], table["sigma_m"][:, None])
        survey, _ = self._completed(table, survey, [key])
        rows = zip(survey.names, survey.position_km, survey.values_m[:, 0], survey.sigma_m[:, 0], strict=True)
        return [row for row in rows if not np.isnan(row[2])]

    def _completed(self, table: Table, survey: _Survey, keys: list[str]) -> tuple[_Survey, list[int]]:
        """Give every value a sigma and every site one row, or else raise all the table's problems."""
        for key, values in zip(keys, survey.values_m.T, strict=False):
            if len(gaps := np.flatnonzero(np.isnan(values))):
                self._note(table, f"there is no {key} for {some(survey.names[row] for row in gaps)}.")
        if np.isnan(survey.values_m).all():
            refuse(
                [*self._problems, f"{table.path} holds no offsets. Add them, or take it out of the config."]
            )
        survey = replace(survey, sigma_m=self._sigmas(table, survey))
        result = _merge_repeats(survey, table, self._reference, self._notes, self._problems)
        refuse(self._problems)
        return result

    def _sigmas(self, table: Table, survey: _Survey) -> Array:
        sigmas, measured = survey.sigma_m, ~np.isnan(survey.values_m)
        if np.isnan(sigmas).all():
            self._note(table, f"there are no sigmas, so every value has {ASSUMED_SIGMA_M:g} m.")
            return np.full(sigmas.shape, ASSUMED_SIGMA_M)
        largest, lacking = np.fmax.reduce(sigmas), np.isnan(sigmas) & measured
        if np.isnan(largest[measured.any(axis=0)]).any():
            self._problems.append(
                f"{table.path} has sigmas for only some components. Give east and north both."
            )
        elif lacking.any():
            names = some(survey.names[row] for row in np.flatnonzero(lacking.any(axis=1)))
            self._note(table, f"a value with no sigma gets the largest of its column: {names}.")
        if np.nanmedian(sigmas) > np.nanmax(np.abs(survey.values_m)):
            self._note(
                table, "most sigmas exceed the largest offset. Check that they are real, and their unit."
            )
        return np.where(lacking, largest, sigmas)


def usual_headings(columns: list[Array], of: str | None, unit: str | None) -> list[str]:
    """For the columns beside longitude and latitude: a name, offsets and then their sigmas.

    `of` names the one offset, and is None for GNSS. With no `unit`, one is proposed from the sizes.
    """
    numbers = [own for own in columns if own.dtype.kind == "f"]
    # Sigmas are positive, and GMT's psvelo follows them with a correlation.
    flat = len(numbers) in (2, 4) or (len(numbers) == 5 and (numbers[2] > 0).all())
    axes = [of] if of else ["east", "north", "up"][: 3 - flat]
    unit = unit or ("mm" if any(np.abs(own).max() > 10 for own in numbers[: len(axes)]) else "m")
    sigmas = ["sigma"] if of else [f"sigma_{axis}" for axis in axes]
    measured, names = (f"{name}_{unit}" for name in axes + sigmas), iter(["site"])
    return [next(measured if own.dtype.kind == "f" else names, "unused") for own in columns]


def _refuse_series(table: Table) -> None:
    """The epochs of a slow series agree within their sigmas, and would be averaged."""
    if not (name := next((key for key in ("site", "benchmark") if key in table.columns), None)):
        return
    measured = np.column_stack([own for key, own in table.columns.items() if key.endswith("_m")])
    epochs = table.columns.get("epoch", np.full(len(table), ""))
    sites: dict[str, dict[tuple[str, bytes], int]] = {}
    for row, own in enumerate(table[name]):
        site = str(own) or f"the site at {table['longitude'][row]:.3f}, {table['latitude'][row]:.3f}"
        sites.setdefault(site, {}).setdefault((epochs[row], measured[row].tobytes()), row)
    counts = np.array([len(rows) for rows in sites.values()])
    dated = np.array([len({epoch for epoch, _ in rows}) > 1 for rows in sites.values()])
    if counts.max() > _MOST_SOURCES or 2 * counts[(counts > 2) | dated].sum() > counts.sum():
        site, rows = max(sites.items(), key=lambda item: len(item[1]))
        raise InputError(f"{table.places[min(rows.values())]}: {site} has {len(rows)} rows, {_NOT_OFFSETS}")


def summed(data: list[Datum], more: list[Datum], path: Path, notes: list[str]) -> list[Datum]:
    """The GNSS offsets of two earthquakes together. `more` are the second's, from `path`.

    Their errors are taken to be independent. An offset that only one table has is left out, since its sum
    is not known.
    """
    sums, unpaired, lacking = [], dict(enumerate(more)), []
    for datum in data:
        apart_km = {
            number: apart
            for number, other in unpaired.items()
            if other.component == datum.component
            and (apart := math.dist(other.position[0], datum.position[0]))
            < (_SAME_NAME_KM if other.site == datum.site else _SAME_SITE_KM)
        }
        if not apart_km:
            lacking.append(datum)
            continue
        other = unpaired.pop(min(apart_km, key=apart_km.__getitem__))
        sums.append(
            replace(datum, value=datum.value + other.value, sigma=math.hypot(datum.sigma, other.sigma))
        )
    if not sums:
        raise InputError(
            f"{path} has no site in common with geodesy.gnss. Check the positions in both, or take it out of "
            "geodesy.gnss_add."
        )
    notes.append(f"{path.name}: its offsets are added at {len({datum.site for datum in sums})} sites.")
    for alone, which in ((lacking, "it lacks"), (list(unpaired.values()), "only it has")):
        if alone:
            names = some(f"{datum.site} {datum.component}" for datum in alone)
            notes.append(f"{path.name}: offsets that {which} are left out: {names}.")
    return sums


def relative(path: Path, data: list[Datum], reference: str | None) -> list[Datum]:
    """Subtract the reference site's offset from every other site's. With no reference, nothing changes."""
    kind, sites = data[0].kind, {datum.site for datum in data}
    if len(sites) < 2 and (reference or data[0].floats):
        cure = ", or set geodesy.gnss_translation to false" if kind == "gnss" else ""
        raise InputError(
            f"{path} has one site, and offsets are only used relative to each other. Add sites{cure}."
        )
    if reference is None:
        return data
    bases = {datum.component: datum for datum in data if datum.site == reference}
    if lacking := {datum.component for datum in data} - set(bases):
        raise InputError(
            f"{path} has no {' or '.join(sorted(lacking))} offset for {reference}. "
            f"Set geodesy.{kind}_reference to a site that has, or leave that key out."
        )
    return [
        replace(
            datum,
            value=datum.value - (base := bases[datum.component]).value,
            position=(datum.position[0], base.position[0]),
            direction=(datum.direction[0], -base.direction[0]),
            floats=False,
        )
        for datum in data
        if datum.site != reference
    ]


def _merge_repeats(
    survey: _Survey, table: Table, preferred: str | None, notes: list[str], problems: list[str]
) -> tuple[_Survey, list[int]]:
    """A row for each site, and the row of the table that gives it its name and position.

    Repeats are averaged with weights of 1 / sigma^2. They seldom have independent errors, so the mean keeps
    the least of their sigmas.
    """
    names, values, sigmas = survey.names, survey.values_m.copy(), survey.sigma_m.copy()
    kept = []
    same: list[str] = []
    merged: list[str] = []
    for rows in _rows_by_site(survey, table, problems):
        first = next((row for row in rows if names[row] == preferred), rows[0])
        kept.append(first)
        if len(rows) == 1:
            continue
        distinct = list({(values[row].tobytes(), sigmas[row].tobytes()): row for row in rows}.values())
        problems += _contradictions(survey, table, sorted(distinct))
        others = sorted({names[row] for row in rows} - {names[first]})
        label = names[first] + (f" (with {', '.join(others)})" if others else "")
        (merged if others or len(distinct) > 1 else same).append(label)
        if len(distinct) > 1:
            weights = np.where(np.isnan(values[distinct]), np.nan, sigmas[distinct] ** -2.0)
            with np.errstate(invalid="ignore"):
                values[first] = np.nansum(weights * values[distinct], axis=0) / np.nansum(weights, axis=0)
            sigmas[first] = np.fmax.reduce(weights) ** -0.5
    if same:
        notes.append(f"{table.path.name}: identical rows are used once: {some(same)}.")
    if merged:
        notes.append(f"{table.path.name}: rows for one place agree, and are averaged: {some(merged, 20)}.")
    return _Survey([names[row] for row in kept], survey.position_km[kept], values[kept], sigmas[kept]), kept


def _rows_by_site(survey: _Survey, table: Table, problems: list[str]) -> list[list[int]]:
    sites: dict[int, list[int]] = {}
    named: dict[str, int] = {}
    site = np.arange(len(survey.names))
    for row, name in enumerate(survey.names):
        apart = np.linalg.norm(survey.position_km[: row + 1] - survey.position_km[row], axis=2).max(axis=1)
        other = named.setdefault(name, row)
        if apart[other] > _SAME_NAME_KM:
            problems.append(
                f"{table.places[row]}: {name} is also at {within_file(table.places[other])}, "
                f"{apart[other]:.3g} km away. Correct a position, or rename one."
            )
            continue
        site[row] = site[other if other < row else np.argmax(apart < _SAME_SITE_KM)]
        sites.setdefault(site[row], []).append(row)
    return list(sites.values())


def _contradictions(survey: _Survey, table: Table, rows: list[int]) -> list[str]:
    problems = []
    for count, row in enumerate(rows[1:], 1):
        values, others = survey.values_m[row], survey.values_m[rows[:count]]
        allowed = _SIGMAS * np.hypot(survey.sigma_m[row], survey.sigma_m[rows[:count]])
        allowed += _MONUMENT_M * np.array(
            [[survey.names[other] != survey.names[row]] for other in rows[:count]]
        )
        apart = np.abs(others - values) > allowed + _SHARE * np.abs(others + values) / 2
        for other, component in np.argwhere(apart)[:1]:
            skip = config_line("geodesy.gnss_skip_rows", [survey.names[row]])
            twin = "site" in table.headings and survey.names[row] != survey.names[rows[other]]
            problems.append(
                f"{table.places[row]}: {survey.names[row]} has {values[component]:g} m where "
                f"{survey.names[rows[other]]}, at the same place on "
                f"{within_file(table.places[rows[other]])}, "
                f"has {others[other, component]:g} m. Their sigmas do not allow both. Keep one row"
                + (f", as with {skip}." if twin else ".")
            )
    return problems
