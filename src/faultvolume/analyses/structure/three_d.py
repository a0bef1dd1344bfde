"""Steps 3 and 4: the 3-D model, kriged from the sections or brought by the user, and the waves in it.

An aftershock's records are computed directly, and the main shock's Green's functions by reciprocity.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import netcdf_file
from scipy.spatial import KDTree

from faultvolume.analyses.structure.layers import FittedLayers, layer_root
from faultvolume.analyses.structure.sections import HEADROOM, Sections, layer_speeds, section_grids
from faultvolume.analyses.structure.seismograph import (
    Aftershock,
    Hypocentre,
    Predictions,
    Seismograph,
    cells_of,
)
from faultvolume.arrays import Array, measured
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.errors import InputError
from faultvolume.formats.earth.lattice import read_model
from faultvolume.formats.tables.table import SYNTHETIC_REMARK, csv_text
from faultvolume.greens.finite_difference.earths import ThreeDEarth
from faultvolume.greens.finite_difference.grid import Grid, GridLimits, Speeds, plan_grid
from faultvolume.greens.lattice.nodes import Extent, Lattice
from faultvolume.greens.lattice.waves import WaveLattice
from faultvolume.greens.stored import WaveGreens
from faultvolume.model.earth_models import Basin, GriddedModel, map_places
from faultvolume.model.frame import Event, LocalFrame, on_surface
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Mesh
from faultvolume.model.source import FiniteSource

# In correlation lengths: the map's spacing, and its margin, by which the field is back at its mean.
_SPACING, _MARGIN = 0.08, 2.0
_LEAST_STATIONS = 3
# The lattice of model.nc.
_BASIN_LEVELS, _NODES_A_SIDE, _GAP_KM = 80, 100, 1e-3
_VARIABLES = {"vp": "km/s", "vs": "km/s", "density": "g/cm3", "qp": "1", "qs": "1"}


@dataclass(frozen=True)
class ThreeDModel:
    """It has either a basin, with the error of its floor, or a lattice from a file."""

    basin: Basin | None
    given: GriddedModel | None
    notes: tuple[str, ...]
    depth_sigma_km: Array | None = measured("km", "north, east")

    @property
    def earth(self) -> Basin | GriddedModel:
        earth = self.basin or self.given
        assert earth
        return earth


def interpolate(sections: Sections) -> ThreeDModel:
    """Krige the sections onto a map: the likeliest field, under their prior, that passes through the nodes.

    Parameters
    ----------
    sections
        The last iteration.

    Returns
    -------
    ThreeDModel
        A basin, and the standard deviation in km of its floor's depth.
    """
    nodes, root = sections.nodes, layer_root(len(sections.nodes.mean_km))
    places_km, margin_km = nodes.places_km.reshape(-1, 2), _MARGIN * nodes.correlation_km
    north_km, east_km = (
        np.arange(own.min() - margin_km, own.max() + margin_km, _SPACING * nodes.correlation_km)
        for own in places_km.T
    )
    spread = nodes.spread(map_places(north_km, east_km))
    thickness_km = nodes.mean_km * np.exp(spread @ sections.unknowns.reshape(-1, len(root)) @ root.T)
    # The floor's error has a part from the nodes' errors, and a part that no node sees.
    by_layer = thickness_km @ root
    slopes = (spread[:, :, None] * by_layer[:, None]).reshape(len(spread), -1)
    unseen = (1 - np.sum(spread**2, axis=1)).clip(0) * np.sum(by_layer**2, axis=1)
    sigma_km = np.sqrt(np.sum(slopes @ sections.covariance * slopes, axis=1) + unseen)
    shape = len(north_km), len(east_km)
    basin = Basin(sections.layers, north_km, east_km, thickness_km.T.reshape(-1, *shape))
    return ThreeDModel(basin, None, (), sigma_km.reshape(shape))


def built_model(sections: Sections, event: Event, synthetic: bool) -> dict[str, Any]:
    """The model from the sections, with its NetCDF file and the table of its floor."""
    model = interpolate(sections)
    assert model.basin
    return {
        "model": model,
        "netcdf": _netcdf(model.basin, event.frame, synthetic),
        "table": _basin_table(model, event.frame, synthetic),
    }


def _basin_table(model: ThreeDModel, frame: LocalFrame, synthetic: bool) -> str:
    basin = model.basin
    assert basin and model.depth_sigma_km is not None
    longitude, latitude = frame.to_geographic(*map_places(basin.north_km, basin.east_km).T)
    thickness_km = basin.thickness_km.reshape(len(basin.thickness_km), -1)
    columns = {
        "longitude": longitude.round(5),
        "latitude": latitude.round(5),
        "depth_km": thickness_km.sum(axis=0).round(3),
        "depth_sigma_km": model.depth_sigma_km.ravel().round(3),
        **{f"thickness{n}_km": own.round(3) for n, own in enumerate(thickness_km, 1)},
    }
    return csv_text(columns, SYNTHETIC_REMARK if synthetic else "")


def _netcdf(basin: Basin, frame: LocalFrame, synthetic: bool) -> bytes:
    """A lattice, between whose nodes values vary linearly."""
    corners = map_places(basin.north_km[[0, -1]], basin.east_km[[0, -1]])
    longitudes, latitudes = frame.to_geographic(*corners.T)
    latitude, longitude = (
        np.linspace(own.min(), own.max(), _NODES_A_SIDE)
        for own in (latitudes, np.unwrap(longitudes, period=360))
    )
    floor_km = basin.thickness_km.sum(axis=0).max()
    deep_km = basin.layers.top_km[len(basin.thickness_km) + 1 :]
    # A pair of levels makes each flat interface sharp.
    levels = [np.linspace(0, floor_km + _GAP_KM, _BASIN_LEVELS), deep_km - _GAP_KM, deep_km + _GAP_KM]
    depth = np.unique(np.concatenate([*levels, [floor_km + 2 * _GAP_KM, max([floor_km, *deep_km]) + 50]]))
    places_km = np.column_stack(frame.to_local(*map_places(latitude, longitude).T[::-1]))
    values = basin.columns(places_km).at(depth).reshape(5, len(depth), len(latitude), len(longitude))
    axes = {
        "depth": (depth, "km"),
        "latitude": (latitude, "degrees_north"),
        "longitude": (longitude, "degrees_east"),
    }
    with BytesIO() as buffer, netcdf_file(buffer, "w", version=2) as file:
        file.title = SYNTHETIC_REMARK if synthetic else "A velocity model from faultvolume"
        for name, (own, units) in axes.items():
            file.createDimension(name, len(own))
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units = own, units
        file.variables["depth"].positive = "down"
        for (name, units), own in zip(_VARIABLES.items(), values, strict=True):
            variable = file.createVariable(name, "f", tuple(axes))
            variable[:], variable.units = own, units
        file.flush()
        return buffer.getvalue()


def given_model(
    path: Path,
    least_vs_km_s: float | None,
    event: Event,
    aftershocks: Mapping[str, Hypocentre],
    sets: Mapping[str, Any],
    **records: Waveforms | None,
) -> ThreeDModel:
    """The user's own model, round the sources and stations. The other arguments are as in `plan_grids`."""
    stations = [on_surface(own.position_km) for own in records.values() if own]
    points_km, notes = np.vstack([*_sources(event, aftershocks, sets).values(), *stations]), list[str]()
    model = read_model(path, event.frame, points_km, least_vs_km_s, notes)
    return ThreeDModel(None, model, tuple(notes), None)


def predict_aftershock(
    waveforms: Waveforms,
    layers: Layers,
    fitted: FittedLayers | None,
    model: ThreeDModel | None,
    event: Event,
    shock: Aftershock,
    limits: GridLimits,
) -> Predictions:
    """Its records in each earth that the study has, from its stated source."""
    seismograph, source = Seismograph(waveforms), shock.source(event)
    return Predictions(
        seismograph.in_layers(source, layers),
        seismograph.in_layers(source, layers, fitted.under(waveforms.sites)) if fitted else None,
        _three_d_records(seismograph, source, model, limits) if model else None,
    )


def _three_d_records(
    seismograph: Seismograph, shock: FiniteSource, model: ThreeDModel, limits: GridLimits
) -> Array:
    grid = _volume_grid(seismograph, shock.cells.position_km, _model_speeds(model.earth), limits)
    ground = ThreeDEarth(model.earth, grid, float(seismograph.duration_s.max())).motion(
        *shock.triangles(),
        seismograph.position_km,
        seismograph.frequencies,
    )
    return seismograph.everywhere(ground)


def three_d_greens(
    waveforms: Waveforms, model: ThreeDModel, station: int, sets: Mapping[str, Any], limits: GridLimits
) -> list[WaveGreens | WaveLattice]:
    """Green's functions from every cell to one station, by reciprocity.

    A force at the station along each axis gives the strain at every cell, so three runs serve them all.

    Parameters
    ----------
    waveforms
        The main shock's, which give the stations, the band and the duration.
    model
        The earth.
    station
        Its number, from 1.
    sets
        Lists of cells, each as `cells_of` takes it; or the `extent` of a lattice for the search.
    limits
        What the config fixes of the grid.

    Returns
    -------
    list of WaveGreens or WaveLattice
        One for each set, in m / N m.
    """
    seismograph, at = Seismograph(waveforms), station - 1
    speeds, frequencies = _model_speeds(model.earth), seismograph.frequencies
    places = _places(sets, speeds, waveforms)
    sources_km = np.vstack([own.position_km for own in places])
    grid = _volume_grid(seismograph, sources_km, speeds, limits)
    earth = ThreeDEarth(model.earth, grid, float(seismograph.duration_s[at]))
    has_lattice = any(isinstance(own, Lattice) for own in places)
    spectra = earth.spectra(sources_km, seismograph.position_km[[at]], frequencies, area=has_lattice)
    parts = np.split(spectra, np.cumsum([len(own) for own in places])[:-1], axis=1)
    name, position_km = seismograph.stations[at], seismograph.position_km[at]
    return [
        WaveLattice.through(part[0], own, model.earth, frequencies, name, position_km)
        if isinstance(own, Lattice)
        else WaveGreens((name,), frequencies, part[:, :, :, :5])
        for own, part in zip(places, parts, strict=True)
    ]


def _places(sets: Mapping[str, Any], speeds: Speeds, waveforms: Waveforms) -> list[Mesh | Lattice]:
    return [
        Lattice.filling(_extent(given), speeds, waveforms.passband.shortest_s)
        if "extent" in given
        else cells_of(given)
        for given in sets.values()
    ]


def _extent(given: Mapping[str, Any]) -> Extent:
    own = given["extent"]
    return Extent(own["strike"], own["fade_km"], np.array(own["limits_km"]))


def plan_grids(
    event: Event,
    aftershocks: Mapping[str, Hypocentre],
    sets: Mapping[str, Any],
    layers: Layers,
    model: ThreeDModel | None,
    limits: GridLimits,
    free_layers: int,
    builds_model: bool,
    has_planes: bool,
    **records: Waveforms | None,
) -> dict[str, Any]:
    """Lay out every finite-difference grid, or refuse one, before any wave is computed.

    Parameters
    ----------
    event, aftershocks, sets
        Where waves start: the aftershocks by their keys, and the main shock's lists of cells.
    layers, model
        The flat layers, and the user's own 3-D model if there is one.
    limits
        What the config fixes of the grids.
    free_layers, builds_model, has_planes
        How many layers vary, and whether sections and planes are fitted.
    **records
        By earthquake: `main`, or the key of an aftershock.

    Returns
    -------
    dict
        The numbers of `sections` and of the main shock's `stations`, and `grids`: the size of each, with
        the work of one job on it.
    """
    shocks, sources_km = (
        {name: own for name, own in records.items() if own},
        _sources(event, aftershocks, sets),
    )
    seismographs = {name: Seismograph(waveforms) for name, waveforms in shocks.items()}
    counts = {name: len(own.stations) for name, own in seismographs.items()}
    thickest_km, grids = HEADROOM * np.diff(layers.top_km)[:free_layers], {}
    if has_planes:
        _need_stations(shocks["main"], "the main shock", "structure.planes", "take the planes out")
    if builds_model:
        _need_stations(
            shocks["aftershock"], "structure.aftershock", "a 3-D model", "set structure.iterations to 0"
        )
        own = seismographs["aftershock"]
        with _for_shock("aftershock", model):
            sections = section_grids(own, sources_km["aftershock"][0], layers, thickest_km, limits)
        # A step tries up to three models on every section, in two runs each.
        grids["sections"] = _sized(max(sections, key=lambda grid: grid.points), own, 6 * len(sections), 0)
    if model or builds_model:
        speeds = _model_speeds(model.earth) if model else layer_speeds(layers, thickest_km)
        for name, points_km in sources_km.items():
            with _for_shock(name, model):
                grid = _volume_grid(seismographs[name], points_km, speeds, limits)
            runs, probed = 1, len(points_km)
            if name == "main":
                places = _places(sets, speeds, shocks[name])
                runs, probed = 3, sum(map(len, places))
                # A lattice may hold a station, but does not serve the cells that are right beside it.
                points_km = np.vstack([own.position_km for own in places if isinstance(own, Mesh)])
            grids[name] = _sized(grid, seismographs[name], runs, probed)
            apart_km = KDTree(points_km).query(on_surface(seismographs[name].position_km))[0]
            grids[name]["nearest_source_km"] = float(apart_km.min())
    return {"sections": counts.get("aftershock", 0), "stations": counts.get("main", 0), "grids": grids}


def _need_stations(waveforms: Waveforms, shock: str, work: str, cure: str) -> None:
    if len(waveforms.sites) < _LEAST_STATIONS:
        problem = (
            f"{shock} has usable records at {len(waveforms.sites)} stations, and {work} takes "
            f"{_LEAST_STATIONS}. Add records, or {cure}."
        )
        raise InputError("\n  ".join([problem, *waveforms.left_out]))


@contextmanager
def _for_shock(name: str, model: ThreeDModel | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        shock, section = (
            ("the main shock", "waveforms") if name == "main" else (f"structure.{name}", "structure")
        )
        cure = "set structure.least_vs_km_s" if model else "merge a thin, slow layer with the one below"
        raise InputError(
            f"{error}\n  This is the grid of {shock}, whose band is {section}.period_s. The slowest rock "
            f"limits the spacing: to allow a coarser one, {cure}."
        ) from None


def _sized(grid: Grid, seismograph: Seismograph, runs: int, probed: int) -> dict[str, Any]:
    steps = math.ceil(seismograph.duration_s.max() / grid.dt_s)
    work = {
        "grid_gb": grid.memory_gb,
        "point_steps": runs * steps * grid.points,
        "sources": probed,
        "frequencies": len(seismograph.frequencies),
    }
    return {
        "shape": grid.shape,
        "spacing_km": grid.spacing_km,
        "dt_s": grid.dt_s,
        "steps": steps,
        "work": work,
    }


def _sources(
    event: Event, aftershocks: Mapping[str, Hypocentre], sets: Mapping[str, Any]
) -> dict[str, Array]:
    """Rows of (north, east, down), for each earthquake that is run in the 3-D model."""
    sources = {name: own.position_km(event)[None] for name, own in aftershocks.items()}
    if sets:
        sources["main"] = np.vstack(
            [
                _extent(given).corners_km if "extent" in given else cells_of(given).position_km
                for given in sets.values()
            ]
        )
    return sources


def _model_speeds(earth: Basin | GriddedModel) -> Speeds:
    return Speeds.of(earth.columns(map_places(earth.north_km, earth.east_km)))


def _volume_grid(seismograph: Seismograph, sources_km: Array, speeds: Speeds, limits: GridLimits) -> Grid:
    """It holds the sources and all the stations, since waves may go round by any part of a basin."""
    points_km = np.vstack([sources_km, on_surface(seismograph.position_km)])
    shortest_s = seismograph.waveforms.passband.shortest_s
    return plan_grid(speeds, points_km, shortest_s, float(seismograph.duration_s.max()), limits)
