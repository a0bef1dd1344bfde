"""Read and check one case of `array_design`, for the job that designs it and for `faultvolume check`."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from faultvolume.analyses.array_design.design import Case, Design, design_array
from faultvolume.analyses.array_design.scenario import (
    CANDIDATES,
    MOST_SUBFAULTS,
    Errors,
    Region,
    Scenario,
    Sites,
    Siting,
    hanging_from,
    least_subfault_km,
    subfault_count,
    thinned,
)
from faultvolume.data.waveforms.dataset import Stations
from faultvolume.errors import InputError, gathered, refuse, some
from faultvolume.formats.tables.places import read_outlines, read_stations
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.inversion.model import Model
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Segment

if TYPE_CHECKING:
    from faultvolume.analyses.array_design.settings import ArrayDesignSettings
    from faultvolume.study.inspection import Inspection

_FARTHEST_KM = 1000.0
_MOST_FREQUENCIES, _MOST_EXISTING = 600, 200
_RUPTURE_OVER_VS = 0.8
_SWAPPED = "Check the signs and order of longitude and latitude."


@dataclass(frozen=True)
class CaseOptions:
    """A case's keys, with its section's. With no `station_count`, the array is an existing one."""

    name: str
    event: Event
    fault: list[dict[str, Any]] | None
    subfault_km: float | None
    rupture_velocity_km_s: float | None
    rise_time_s: float | None
    station_count: int | None
    period_s: tuple[float, float]
    noise_percent: float
    uncertainty: dict[str, float]
    has_waveforms: bool

    @property
    def key(self) -> str:
        return f"array_design.cases.{self.name}"


class CaseTables:
    """What the user's tables hold. It needs no inversion, and raises the problems of all three at once."""

    def __init__(
        self,
        options: CaseOptions,
        stations: Path | None = None,
        region: Path | None = None,
        candidates: Path | None = None,
    ) -> None:
        self._key, self._frame = options.key, options.event.frame
        self.siting_file = candidates or region
        self.notes: list[str] = []
        self.existing = self.candidates = self.region = None
        problems: list[str] = []
        with gathered(problems):
            self.existing = self._sites(stations)
        with gathered(problems):
            self.candidates = self._sites(candidates)
        with gathered(problems):
            self.region = self._region(region)
        refuse(problems)

    def _sites(self, path: Path | None) -> Sites | None:
        if not path:
            return None
        places, notes = read_stations(path)
        self.notes += notes
        position = np.column_stack(self._frame.to_local(*np.transpose(list(places.values()))))
        near = np.hypot(*position.T) <= _FARTHEST_KM
        if far := [name for name, is_near in zip(places, near, strict=True) if not is_near]:
            raise InputError(
                f"{path}: {some(far)}: over {_FARTHEST_KM:g} km from the epicentre. {_SWAPPED} "
                "Take out any that are truly so far."
            )
        return Sites(tuple(places), position)

    def _region(self, path: Path | None) -> Region | None:
        if not path:
            return None
        outlines = read_outlines(path, self._frame)
        for number, line in enumerate(outlines, 1):
            if not np.isfinite(line).all():
                raise InputError(
                    f"{path}: outline {number} leaves the epicentre's part of the globe. {_SWAPPED}"
                )
            if np.linalg.matrix_rank(line - line[0], tol=1e-3) < 2:
                raise InputError(
                    f"{path}: outline {number} encloses no area. Give three corners or more, in their order "
                    f"round the region. For a list of sites, use {self._key}.candidates."
                )
        if unclosed := sum(bool((line[0] != line[-1]).any()) for line in outlines):
            self.notes.append(f"{path.name}: {unclosed} of its outlines were closed with a straight line.")
        return Region(outlines)


def design_case(
    options: CaseOptions,
    layers: Layers,
    new_sites: int,
    stations: Path | None,
    region: Path | None,
    candidates: Path | None,
    surface: Model | None,
    own_stations: Stations | None,
) -> Design:
    """`design_array`, for a case as `read_case` gives it."""
    case = read_case(
        options, CaseTables(options, stations, region, candidates), layers, surface, own_stations
    )
    return design_array(case, LayeredEarth(layers, cached=True), new_sites)


def inspect(found: "Inspection") -> Iterator[str]:
    # By name: to import the settings would make an edit to their plan of figures repeat every design.
    section = cast("ArrayDesignSettings", found.study.settings.analyses["array_design"])
    for name in section.cases:
        with found.gathering():
            yield from _inspect_case(found, section, name)


def _inspect_case(found: "Inspection", section: "ArrayDesignSettings", name: str) -> Iterator[str]:
    study = found.study
    options, files = CaseOptions(**section.case_options(study, name)), section.case_files(study, name)
    tables = CaseTables(options, **{key: path for key in files for path in files[key] if path.exists()})
    if section.uses_own_stations(study, name):
        array = "the study's own stations"
    elif tables.existing:
        array = f"an existing array of {len(tables.existing)}"
    elif options.station_count:
        array = f"a new array of {options.station_count}"
    else:
        return  # its table is missing, which has been reported
    if not options.fault:
        yield f"{name}: {array}, on the fault that the inversion will find."
        yield from (f"  {note}" for note in tables.notes)
        return
    case = read_case(options, tables, study.layers)
    length, width = case.scenario.cells.size_km[case.scenario.main_cell]
    yield (
        f"{name}: {array}; {len(case.scenario.cells)} subfaults of {length:.1f} by {width:.1f} km; "
        f"{len(case.siting.candidates)} sites to try."
    )
    yield from (f"  {note}" for note in case.notes)


def read_case(
    options: CaseOptions,
    tables: CaseTables,
    layers: Layers,
    surface: Model | None = None,
    own_stations: Stations | None = None,
) -> Case:
    """A case that is small enough to design. The study's `surface` and `own_stations` are its defaults."""
    notes = list(tables.notes)
    scenario = _scenario(options, layers, surface, notes)
    existing = tables.existing or _own_sites(own_stations, notes)
    count = options.station_count or len(existing)
    siting = _siting(tables, scenario, notes)
    errors = Errors(options.noise_percent, **options.uncertainty)
    case = Case(scenario, errors, layers, options.period_s, existing, count, siting, tuple(notes))
    if len(existing) > _MOST_EXISTING:
        raise InputError(
            f"{options.key}: the array has {len(existing)} stations, and the limit is {_MOST_EXISTING}. "
            "Give a table of the nearest as `stations`."
        )
    if len(siting.candidates) + len(existing) < count:
        raise InputError(
            f"{tables.siting_file} has room for {len(siting.candidates)} "
            f"of the {count} stations. Add sites, or lower {options.key}.station_count."
        )
    if (band := case.band()).count > _MOST_FREQUENCIES:
        raise InputError(
            f"{options.key}: records of {band.span_s:.0f} s at periods from {band.shortest_s:g} s need "
            f"{band.count} frequencies, and the limit is {_MOST_FREQUENCIES}. Raise the shortest of "
            "array_design.period_s, or take out the farthest stations."
        )
    return case


def _scenario(options: CaseOptions, layers: Layers, surface: Model | None, notes: list[str]) -> Scenario:
    key, hypocentre = options.key, options.event.hypocentre_km
    vs, shortest_s = layers.vs_at(hypocentre[2]), options.period_s[0]
    if options.fault:
        segments = [_segment(options.event, given, key) for given in options.fault]
        rakes, velocity = [given["rake"] for given in options.fault], _RUPTURE_OVER_VS * vs
    else:
        assert surface
        fault = surface.source.in_layers(layers)
        segments, rakes = fault.segments, fault.segment_rakes
        # Geodetic data alone find no rupture velocity.
        velocity = surface.rupture_velocity_km_s if options.has_waveforms else _RUPTURE_OVER_VS * vs
    size = options.subfault_km or least_subfault_km(segments, vs * shortest_s)
    if (count := subfault_count(segments, size)) > MOST_SUBFAULTS:
        raise InputError(
            f"{key}: subfaults of {size:g} km number {count}, and the limit is {MOST_SUBFAULTS}. Set "
            f"subfault_km to {least_subfault_km(segments, size, MOST_SUBFAULTS):g} or more."
        )
    scenario = Scenario.on(
        segments,
        rakes,
        size,
        hypocentre,
        options.rupture_velocity_km_s or velocity,
        options.rise_time_s or shortest_s,
    )
    cells = scenario.cells
    if cells.position_km[:, 2].min() < 0.05:
        raise InputError(f"{key}.fault: subfaults lie within 50 m of the surface. Raise top_km.")
    if (off_km := cells.distance_from(hypocentre).min()) > np.hypot(*cells.size_km.max(axis=0)):
        notes.append(f"The rupture spreads from the hypocentre, {off_km:.0f} km from the nearest subfault.")
    return scenario


def _segment(event: Event, given: dict[str, Any], key: str) -> Segment:
    frame, point, strike = event.frame, event.hypocentre_km, given["strike"]
    if given["longitude"] is not None:
        place = given["longitude"], given["latitude"]
        point = np.array([*frame.to_local(*place), given["top_km"]])
        if not np.hypot(*point[:2]) <= _FARTHEST_KM:
            raise InputError(f"{key}.fault lies over {_FARTHEST_KM:g} km from the epicentre. {_SWAPPED}")
        strike += float(frame.true_north_deg(*place))
    return hanging_from(point, strike, given["dip"], given["along_km"], given["top_km"], given["width_km"])


def _own_sites(stations: Stations | None, notes: list[str]) -> Sites:
    if not stations:
        return Sites.unnamed(np.zeros((0, 2)))
    if stations.own_layers:
        notes.append("Stations that have layers of their own stand on the study's layers here.")
    return Sites(stations.names, stations.position_km)


def _siting(tables: CaseTables, scenario: Scenario, notes: list[str]) -> Siting:
    if listed := tables.candidates:
        if len(listed) > CANDIDATES:
            assert tables.siting_file
            notes.append(
                f"{tables.siting_file.name}: {CANDIDATES} of its {len(listed)} sites are tried, spread "
                "evenly but closer near the fault."
            )
        return Siting(listed.take(thinned(listed.position_km, scenario)), listed=True)
    siting = Siting.around(scenario, tables.region, _FARTHEST_KM)
    if not len(siting.candidates):
        raise InputError(
            f"{tables.siting_file}: no part of it lies within {_FARTHEST_KM:g} km of the fault. {_SWAPPED}"
        )
    return siting
