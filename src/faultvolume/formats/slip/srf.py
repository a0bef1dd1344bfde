"""Graves's Standard Rupture Format. Versions 1.0 and 2.0 are read, and 2.0 is written.

Its units are cm, g and s, but km for positions.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.slip.header import Header, top_centre_km
from faultvolume.formats.slip.planes import nearest_planes
from faultvolume.formats.slip.subfaults import (
    SourceInfo,
    require,
    require_depths,
    require_places,
    rigidity_note,
    rigidity_of,
    upright,
)
from faultvolume.model.frame import LocalFrame
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Mesh
from faultvolume.model.sheet import is_flat
from faultvolume.model.source import STEPS_PER_TRIANGLE, FiniteSource, SampledRates, listed_cells
from faultvolume.model.tensors import plane_axes

_PLANE = ("lon", "lat", "nstk", "ndip", "len", "wid", "stk", "dip", "dtop", "shyp", "dhyp")
_PLACE = ("lon", "lat", "dep", "stk", "dip", "area", "tinit", "dt")
_SLIP = ("rake", "slip1", "nt1", "slip2", "nt2", "slip3", "nt3")
_POINT = {1.0: (*_PLACE, *_SLIP), 2.0: (*_PLACE, "vs", "den", *_SLIP)}
_MOST_SAMPLES = 2e8
# With more of its moment in points that have no slip rate, a file is a static model.
_MOST_UNTIMED = 0.5
_DAMAGED = "The file is damaged or cut short, or its first line names the wrong version."


@dataclass
class _Reader:
    """Numbers in order, however they are broken into lines. Each record starts a new line."""

    path: Path
    lines: list[tuple[int, str]]
    at: int = 0

    @property
    def line(self) -> int:
        return self.lines[min(self.at, len(self.lines) - 1)][0]

    def keyword(self, word: str) -> int | None:
        """The count after it, if it is next."""
        found = self.at < len(self.lines) and re.fullmatch(rf"{word}\s+(\d+)", self.lines[self.at][1], re.I)
        self.at += bool(found)
        return int(found[1]) if found else None

    def numbers(self, count: float) -> list[float]:
        start, values = self.line, list[float]()
        while len(values) < count and self.at < len(self.lines):
            try:
                values += map(float, self.lines[self.at][1].split())
            except ValueError:
                raise InputError(
                    f"{self.path}, line {self.line}: numbers were expected. {_DAMAGED}"
                ) from None
            self.at += 1
        if len(values) != count or not np.isfinite(values).all():
            raise InputError(f"{self.path}, line {start}: {count:g} finite numbers should follow. {_DAMAGED}")
        return values


def _content(lines: list[str]) -> list[tuple[int, str]]:
    return [(at, line) for at, line in enumerate(map(str.strip, lines), start=1) if line and line[0] != "#"]


def is_srf(lines: list[str]) -> bool:
    opening = "\n".join(line for _, line in _content(lines[:2000])[:2])
    return bool(re.fullmatch(r"\d\.\d+\n(PLANE|POINTS)\s+\d+", opening, re.I))


def srf_place(path: Path, lines: list[str]) -> tuple[float, float]:
    """A longitude and a latitude that are near the model."""
    points = _parse(path, lines)[1]
    return float(points["lon"][0]), float(points["lat"][0])


def _parse(path: Path, lines: list[str]) -> tuple[list[dict[str, float]], dict[str, Array], list[Array]]:
    """Its planes, the columns of its points, and their slip rates."""
    reader = _Reader(path, _content(lines))
    (version,) = reader.numbers(1)
    if version not in _POINT:
        raise InputError(f"{path} is SRF {version:g}. Convert it to version 1.0 or 2.0.")
    planes = [dict(zip(_PLANE, reader.numbers(11), strict=True)) for _ in range(reader.keyword("PLANE") or 0)]
    if any(abs(plane["lat"]) > 90 or abs(plane["lon"]) > 360 for plane in planes):
        raise InputError(
            f"{path}: under PLANE, ELON and ELAT are no longitude and latitude. Check their order."
        )
    points, rates = _points(reader, _POINT[version])
    require_places(path, points["line"], points["lon"], points["lat"], points["dip"])
    return planes, points, rates


def read_srf(
    path: Path, lines: list[str], frame: LocalFrame, layers: Layers | None
) -> tuple[FiniteSource, SourceInfo]:
    """The model in the lines of the file at `path`. `layers` give the rigidity where it has no VS and DEN."""
    (planes, points, rates), notes = _parse(path, lines), list[str]()
    longitude, latitude, at = points["lon"], points["lat"], points["line"]
    require_depths(path, at, points["dep"])
    require(path, at, points["area"] > 1e2, "AREA is too small. Give it in square cm.")
    require(path, at, points["slip3"] == 0, "the fault opens. Only shear is modelled: set SLIP3 to 0.")
    slip_cm = points["slip1"] + 1j * points["slip2"]
    if not slip_cm.any():
        raise InputError(f"{path}: slip is zero everywhere. Give a model that has slip.")
    position = np.column_stack([*frame.to_local(longitude, latitude), points["dep"]])
    if not np.isfinite(position).all():
        raise InputError(f"{path} lies on the far side of the earth. Check the sign of event.longitude.")
    segment, size = _subdivision(path, planes, points, notes)
    strike, dip, rake, slip = upright(
        points["stk"] + frame.true_north_deg(longitude, latitude),
        points["dip"],
        points["rake"] + np.angle(slip_cm, deg=True),
        np.abs(slip_cm) / 100,
    )
    rigidity = _rigidity(path, points, rigidity_of(layers, position, size, dip), layers, notes)
    moment = rigidity * 1e-4 * points["area"] * slip
    comments = "\n".join(line for line in lines if line.startswith("#"))
    # Our own export starts its clock early, and says by how much.
    origin = re.search(r"The origin is at (\d+\.\d+) s on the clock of TINIT", comments)
    start = points["tinit"] - (float(origin[1]) if origin else 0)
    first = int(np.argmin(np.where(slip > 0, start, np.inf)))
    hypocentre = _hypocentre(planes[segment[first] - 1] if planes else None, position[first], frame, notes)
    cells = _in_rows(listed_cells(position, size, strike, dip, segment), planes)
    source = FiniteSource.of_slip(cells, moment, rake, rigidity)
    if sampled := _sampled_rates(path, points, rates, moment, notes):
        source = source.timed(np.where(moment > 0, start, 0), sampled)
    return source, SourceInfo(hypocentre, "# SYNTHETIC" in comments, tuple(notes))


def _points(reader: _Reader, names: tuple[str, ...]) -> tuple[dict[str, Array], list[Array]]:
    """The points' values by name, and each one's slip rate along its final slip."""
    rows, rates, block = [], [], 0
    while (count := reader.keyword("POINTS")) is not None:
        block += 1
        for _ in range(count):
            line, values = reader.line, reader.numbers(len(names))
            _, along, first, across, second, _, third = values[-7:]
            if any(samples < 0 or samples % 1 for samples in (first, second, third)):
                raise InputError(f"{reader.path}, line {line}: NT1, NT2 or NT3 is no count. {_DAMAGED}")
            samples = np.array(reader.numbers(first + second + third))
            rate = np.zeros(int(max(first, second)))
            rate[: int(first)] += along * samples[: int(first)]
            rate[: int(second)] += across * samples[int(first) : int(first + second)]
            rows.append([line, block, *values])
            rates.append(rate)
    if reader.at < len(reader.lines) or not rows:
        raise InputError(f"{reader.path}, line {reader.line}: POINTS and a count were expected. {_DAMAGED}")
    points = dict(zip(("line", "block", *names), np.transpose(rows), strict=True))
    return points | {key: points[key].astype(int) for key in ("line", "block")}, rates


def _subdivision(
    path: Path, planes: list[dict[str, float]], points: dict[str, Array], notes: list[str]
) -> tuple[Array, Array]:
    """Each point's segment and size. All planes' points may stand under one POINTS."""
    area_km2 = 1e-10 * points["area"]
    if not planes:
        notes.append("it has no PLANE, so subfaults are taken as squares.")
        return points["block"], np.sqrt(area_km2)[:, None] * np.ones(2)
    columns, rows, length, width = np.array([[plane[key] for key in _PLANE[2:6]] for plane in planes]).T
    if min(*columns, *rows, *length, *width) <= 0 or (columns * rows).astype(int).sum() != len(area_km2):
        raise InputError(
            f"{path} has {len(area_km2)} points, and its planes call for {columns @ rows:g}, "
            f"each of some size. {_DAMAGED}"
        )
    plane = np.repeat(np.arange(len(planes)), (columns * rows).astype(int))
    size = np.column_stack([length / columns, width / rows])[plane]
    # A rough fault has more area than its plane.
    ratio = area_km2 / size.prod(axis=1)
    require(
        path,
        points["line"],
        (ratio > 0.1) & (ratio < 10),
        "AREA does not fit the plane. Give it in square cm.",
    )
    return plane + 1, size * np.sqrt(ratio)[:, None]


def _in_rows(cells: Mesh, planes: list[dict[str, float]]) -> Mesh:
    """Where points leave their plane, their places do not give their columns and rows. Their order does."""
    index = cells.index.copy()
    for number, plane in enumerate(planes, 1):
        own = np.flatnonzero(index[:, 0] == number)
        if len(own) and plane["nstk"] >= 1 and not is_flat(cells.subset(own)):
            index[own, 2], index[own, 1] = np.add(np.divmod(np.arange(len(own)), int(plane["nstk"])), 1)
    return replace(cells, index=index)


def _rigidity(
    path: Path, points: dict[str, Array], assumed: Array, layers: Layers | None, notes: list[str]
) -> Array:
    vs, density = (points.get(key, np.zeros(len(assumed))) for key in ("vs", "den"))
    known = (vs > 0) & (density > 0)
    sound = (vs > 5e3) & (vs < 1e6) & (density < 8)
    require(path, points["line"], sound | ~known, "give VS in cm/s and DEN in g/cm3.")
    if not known.all():
        notes.append(f"where it has no VS and DEN, rigidity is {rigidity_note(layers)}.")
    return np.where(known, density * vs**2 / 10, assumed)


def _hypocentre(
    plane: dict[str, float] | None, earliest: Array, frame: LocalFrame, notes: list[str]
) -> Array:
    """On the plane that slips first. The others repeat it, or hold a mark such as -999.9."""
    if (
        plane is None
        or abs(plane["shyp"]) > 0.51 * plane["len"]
        or abs(plane["dhyp"] / plane["wid"] - 0.5) > 0.51
    ):
        notes.append("the hypocentre is taken as the subfault that slips first.")
        return earliest
    along, down, _ = plane_axes(plane["stk"] + frame.true_north_deg(plane["lon"], plane["lat"]), plane["dip"])
    top = np.array([*frame.to_local(plane["lon"], plane["lat"]), plane["dtop"]])
    return top + plane["shyp"] * along + plane["dhyp"] * down


def _sampled_rates(
    path: Path, points: dict[str, Array], rates: list[Array], moment: Array, notes: list[str]
) -> SampledRates | None:
    slipped, steps = np.flatnonzero(moment), points["dt"]
    has_rate = np.array([rates[point].sum() != 0 and steps[point] > 0 for point in slipped])
    timed, untimed = slipped[has_rate], slipped[~has_rate]
    share = moment[untimed].sum() / moment.sum()
    lacking = f"{len(untimed)} points, with {100 * share:.2g}% of the moment, have slip but no slip rate"
    if share > _MOST_UNTIMED:
        notes.append(f"{lacking}, so only the final slip is read.")
        return None
    step = steps[timed].min()
    count = max((len(rates[point]) + 1) * steps[point] for point in timed) / step
    if count * len(rates) > _MOST_SAMPLES:
        raise InputError(f"{path}: its slip rates take over {_MOST_SAMPLES:.0e} samples. Use a longer DT.")
    times = step * np.arange(round(count))
    shapes = np.zeros((len(rates), len(times)))
    for point in timed:
        rate = np.append(rates[point], 0)
        shapes[point] = np.interp(times, steps[point] * np.arange(len(rate)), rate)
    if len(untimed):
        # Generators drop a rate that is too brief for DT, and rise time goes with slip.
        slips = np.hypot(points["slip1"], points["slip2"])
        for point in untimed:
            shapes[point] = shapes[timed[np.abs(slips[timed] - slips[point]).argmin()]]
        notes.append(f"{lacking}. From its own TINIT, each slips as the point with the nearest slip does.")
    return SampledRates(float(step), shapes)


def srf_text(source: FiniteSource, header: Header) -> str:
    """A plane a segment, and a point a cell, with its sampled slip rate along its final rake.

    A bent segment is listed as its `nearest_planes`, but each point keeps its own place, strike and dip.
    SW4 needs PLANE on the second line and reads one block of points, so there is one, and comments follow it.
    """
    source = source.without(header.of_other_earthquake)
    planes = nearest_planes(source)
    opening = ["NEAREST PLANES: the fault bends. Each point keeps its own place, strike, dip and area."]
    # Simulations start at zero, and would lose any slip before it.
    delay = max(0.0, -float(source.window_starts_s.min()))
    comments = [
        f"# {header.tag}, from faultvolume. Origin time {header.origin}",
        f"# The origin is at {delay:.5f} s on the clock of TINIT.",
        *(f"# {note}" for note in header.other_earthquake_notes(kept=False)),
        *(f"# {note}" for note in (*opening, *planes.notes) if planes.notes),
    ]
    lines = ["2.0", f"PLANE {len(planes.members)}"]
    for segment, own in zip(planes.source.segments, planes.members, strict=True):
        top = top_centre_km(segment)
        longitude, latitude = header.unwrapped(top)
        along, down = header.hypocentre_on(segment)
        lines += [
            f"{longitude:.6f} {latitude:.6f} {own.shape[0]} {own.shape[1]}"
            f" {segment.length_km:.4f} {segment.width_km:.4f}",
            f"{header.true_strike(segment.strike, segment.centre_km):.3f} {segment.dip:.3f} {top[2]:.4f}"
            f" {along:.4f} {down + segment.width_km / 2:.4f}",
        ]
    points = _point_lines(source.upright(), header, delay)
    lines += [f"POINTS {len(points)}", *(points[cell] for own in planes.members for cell in own.T.ravel())]
    return "\n".join(lines + comments) + "\n"


def _point_lines(source: FiniteSource, header: Header, delay_s: float) -> list[str]:
    cells, windows = source.cells, source.time_windows
    longitude, latitude = header.unwrapped(cells.position_km)
    strike, rake = header.true_strike(cells.strike, cells.position_km), source.rake
    density = header.layers.density_g_cm3[header.layers.index_at(cells.position_km[:, 2])]
    # Readers take rigidity from these two, so a cell that spans layers must get its mean.
    vs_cm_s = np.sqrt(10 * source.rigidity_pa / density)
    step = windows.triangle_s / STEPS_PER_TRIANGLE
    count = int(np.ceil(np.ptp(windows.starts_s) / step)) + STEPS_PER_TRIANGLE + 1
    shapes = windows.rates(np.array([windows.lead_s]), step * np.arange(count))[0]
    starts_s, area_m2, points = source.window_starts_s, source.area_m2, []
    for cell, slip_cm in enumerate(100 * source.slip_along_rake_m):
        # One rake a point: some readers refuse a second component, or scale it by its sum, which is zero.
        rates = slip_cm @ shapes if slip_cm.any() else np.empty(0)
        lines = [
            f"{longitude[cell]:.6f} {latitude[cell]:.6f} {cells.position_km[cell, 2]:.5f}"
            f" {strike[cell]:.3f} {cells.dip[cell]:.3f} {1e4 * area_m2[cell]:.6e}"
            f" {starts_s[cell, 0] + delay_s:.5f} {step:.6e}"
            f" {vs_cm_s[cell]:.6e} {density[cell]:.6e}",
            f"{rake[cell]:.3f} {slip_cm.sum():.6e} {len(rates)} 0.0 0 0.0 0",
            *_rows(rates),
        ]
        points.append("\n".join(lines))
    return points


def _rows(rates: Array) -> list[str]:
    return ["".join(f" {rate:12.5e}" for rate in rates[at : at + 6]) for at in range(0, len(rates), 6)]
