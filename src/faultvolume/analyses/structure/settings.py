"""The config's `structure` section, and the plan of its jobs."""

import json
import math
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, cast

import numpy as np
from pydantic import Field, model_validator

from faultvolume.data.waveforms.settings import Band, ReadsRecords, WaveformSettings
from faultvolume.errors import InputError
from faultvolume.greens.finite_difference.grid import GridLimits, Speeds, plan_grid
from faultvolume.greens.lattice.nodes import Extent
from faultvolume.model.earth_models import columns_of
from faultvolume.model.mesh import Box, Segment
from faultvolume.settings import Drawing, PlaneSettings, PointShock, Section, Values, WindowLimits

if TYPE_CHECKING:
    from faultvolume.study.plan import VolumeStudy
    from faultvolume.study.study import Study

_AFTERSHOCKS = ("aftershock", "check_aftershock")
_LAYERS = "structure/layers.h5"
_USUAL_BAND_S = (2.0, 10.0)
_SEDIMENT_KM_S, _MOST_FREE = 2.5, 4
_CELLS_A_WAVE, _MOST_CELLS = 5, 3000
_POINT_STEPS_A_SECOND, _SOURCES_A_SECOND = 1e8, 2000


class AftershockSettings(PointShock):
    """An aftershock whose place, time and mechanism are known."""

    files: Values[str]
    """Files, folders, globs or archives of its unfiltered records and their metadata."""


class GridSettings(Section):
    """The finite differences. A grid that is too coarse, unstable or too large is refused."""

    spacing_km: Annotated[float, Field(ge=0.005)] | None = None
    """On the map. Default: a seventh of the shortest S wave. The most is a sixth."""
    dt_s: Annotated[float, Field(ge=1e-4, le=10)] | None = None
    """The time step. Default: the longest that is stable."""
    most_memory_gb: Annotated[float, Field(ge=0.01)] = 8.0
    """For one job."""


class StructureSettings(ReadsRecords):
    """Layers for each station, a 3-D velocity model, and slip with their Green's functions."""

    title = "Velocity structure"

    aftershock: AftershockSettings | None = None
    """The one to fit. With neither it nor `model`, the layers are fitted to the main shock."""
    check_aftershock: AftershockSettings | None = None
    """Another, which is predicted and never fitted."""
    period_s: Band | None = None
    """The aftershocks' band. Default: that of the waveforms section, or else 2 to 10 s."""
    window_s: WindowLimits | None = None
    """Limits on the length of their windows. Raise the first to hold a basin's late waves."""
    free_layers: Annotated[int, Field(ge=1, le=8)] | None = None
    """How many top layers vary in thickness. Default: those with vs under 2.5 km/s, from one to four."""
    nodes: int = Field(7, ge=3, le=30)
    """Along each section."""
    iterations: int = Field(4, ge=0, le=30)
    """Of the fit to the sections. With 0 there are none, and no 3-D model is built."""
    model: str | None = None
    """A 3-D model of your own, in NetCDF or HDF5, in place of one from sections."""
    least_vs_km_s: Annotated[float, Field(ge=0.05, le=4)] | None = None
    """Slower ground in that model is raised to this, which allows a coarser grid."""
    grid: GridSettings = GridSettings()
    greens: Literal["layered", "station_layers", "three_d"] = "layered"
    """The Green's functions of the inversion in the box."""
    planes: list[PlaneSettings] = Field([], max_length=12)
    """Planes on which to invert for slip with each kind of Green's function."""
    cell_km: Annotated[float, Field(ge=0.1)] | None = None
    """On those planes. Default: a fifth of the shortest S wave at the hypocentre."""

    @property
    def builds_model(self) -> bool:
        return bool(self.aftershock and self.iterations and not self.model)

    @property
    def has_model(self) -> bool:
        return bool(self.builds_model or self.model)

    @property
    def fits_main_shock(self) -> bool:
        return not (self.aftershock or self.model)

    @property
    def fits_layers(self) -> bool:
        return bool(self.aftershock or not self.model)

    @property
    def reads_main_shock(self) -> bool:
        return bool(self.planes or self.feeds_inversion() or self.fits_main_shock)

    def paths(self) -> dict[str, str | list[str] | None]:
        own = {f"{key}.files": getattr(getattr(self, key), "files", []) for key in _AFTERSHOCKS}
        return {"model": self.model, "stations": self.stations, **own}

    def needs_inversion(self) -> str | None:
        if self.feeds_inversion():
            return "take out structure.greens"
        return "name structure.aftershock or structure.model" if self.fits_main_shock else None

    def reads_waveforms(self) -> bool:
        return bool(self.planes)

    def feeds_inversion(self) -> bool:
        return self.greens != "layered"

    def site_layers(self) -> str | None:
        # With 3-D Green's functions too, since the search for the surface needs layers beyond their reach.
        return _LAYERS if self.feeds_inversion() and self.aftershock else None

    def results(self, study: "Study") -> dict[str, list[str]]:
        """What the summary and the figures read, within the study's folder. An unused step has no files."""
        settings, simulated = study.settings, study.inputs.uses_simulation
        main = "structure/main/waveforms.h5"
        if settings.box and settings.waveforms:
            main = f"observations/{'aligned' if settings.waveforms.align else 'waveforms'}.h5"
        aftershock, check = (f"structure/{key}" for key in _AFTERSHOCKS)
        searched_in_three_d = settings.box and self.greens == "three_d"
        files = {
            "aftershock": (f"{aftershock}/waveforms.h5", self.aftershock),
            "check_aftershock": (f"{check}/waveforms.h5", self.check_aftershock),
            "main": (main, self.reads_main_shock),
            "fitted": (_LAYERS, self.fits_layers),
            "sections": (f"structure/sections/{self.iterations}.h5", self.builds_model),
            "model": ("structure/model.h5", self.has_model),
            "predictions": (f"{aftershock}/predictions.h5", self.aftershock and self.has_model),
            "check_predictions": (f"{check}/predictions.h5", self.check_aftershock),
            # Every station's lattice has the same nodes.
            "lattice": ("structure/greens/lattice/1.h5", searched_in_three_d),
            "surface": ("surface/best.h5", searched_in_three_d),
            "true_basin": (
                "simulation/basin.h5",
                simulated and settings.simulation and settings.simulation.basin,
            ),
            "true_rupture": ("simulation/rupture.h5", simulated),
        }
        kinds = {
            "layered": True,
            "station_layers": self.fits_layers,
            "three_d": self.has_model,
            "direct": True,
        }
        slips = [f"structure/slip/{kind}.h5" for kind, used in kinds.items() if used and self.planes]
        return {name: [path] if used else [] for name, (path, used) in files.items()} | {"slips": slips}

    def figures(self, study: "Study") -> dict[str, Drawing]:
        files: dict[str, Any] = self.results(study) | {"overlays": "overlays.h5"}
        files["waveforms"] = files["main" if self.fits_main_shock else "aftershock"]
        depth = {"depth_km": study.settings.event.depth_km}
        on_planes = depth | {"layers": study.layers, "colormap": study.settings.report.colormap}
        drawn: dict[str, tuple[object, list[str], dict[str, Any]]] = {
            "layers": (self.fits_layers, ["fitted", "waveforms", "overlays"], {}),
            "fits": (self.fits_layers, ["fitted", "sections", "waveforms"], {}),
            "sections": (self.builds_model, ["sections", "fitted", "true_basin"], {}),
            "basin": (self.builds_model, ["model", "sections", "true_basin", "overlays"], {}),
            "model": (self.has_model, ["model", "main", *_AFTERSHOCKS], depth),
            "check": (self.check_aftershock, ["check_predictions", "check_aftershock"], {}),
            "slip": (self.planes, ["slips", "true_rupture"], on_planes),
            "slip_fits": (self.planes, ["slips", "main"], {}),
        }
        return {
            f"structure_{name}": Drawing(
                f"{__package__}.figures.draw_{name}", {key: files[key] for key in inputs}, settings
            )
            for name, (shown, inputs, settings) in drawn.items()
            if shown
        }

    def notes(self, study: "Study") -> list[str]:
        """What the inversion takes from the structure, and settings that do less than one might think."""
        waveforms, notes = study.settings.waveforms, []
        if self.greens == "station_layers":
            notes.append(
                "Each station's waves are computed in the layers that were fitted to structure.aftershock."
            )
        if self.greens == "three_d":
            layers = "each station's fitted" if self.aftershock else "the given"
            notes.append(
                "Every model's waves are computed in the 3-D model, and static offsets in flat layers. Any "
                "part of the surface that is far outside the box, or right beside a station, takes "
                f"{layers} layers."
            )
            if study.record_files["own_layers"]:
                notes.append("The layers in waveforms.per_station serve only such parts.")
        if self.planes and waveforms and waveforms.align and not study.settings.box:
            notes.append("With no box, records that have no absolute time stay on their picks.")
        needs = {
            "nodes": self.builds_model,
            "iterations": self.aftershock and not self.model,
            "cell_km": self.planes,
            "free_layers": self.fits_layers,
        }
        if idle := [key for key, used in needs.items() if key in self.model_fields_set and not used]:
            notes.append(f"No step of this study uses structure.{', '.join(idle)}.")
        return notes

    @model_validator(mode="after")
    def _makes_what_it_uses(self) -> Self:
        if self.greens == "three_d" and not self.has_model:
            raise ValueError(
                "greens is three_d, and there is no 3-D model; name a model, or an aftershock with "
                "iterations above 0"
            )
        if self.greens == "station_layers" and not self.aftershock:
            raise ValueError(
                "greens is station_layers, which needs an aftershock. To use layers that were fitted to the "
                "main shock, copy structure/layers/ out of the results, and name them in "
                "waveforms.per_station"
            )
        if self.least_vs_km_s and not self.model:
            raise ValueError("least_vs_km_s applies to a model of your own; name one, or take it out")
        if self.aftershock and self.check_aftershock and self.aftershock.time == self.check_aftershock.time:
            raise ValueError("check_aftershock is the one that is fitted, so it checks nothing; name another")
        return self


class StructurePlan:
    """The arguments of the structure's jobs, with the defaults filled in. It refuses what cannot run.

    Attributes
    ----------
    shocks
        The earthquakes whose records are read: the keys of the aftershocks, and `main`.
    sets
        The lists of cells that need 3-D Green's functions: the planes, and the study's grid sets. With the
        latter comes `lattice`, which has the extent of the search's.
    """

    def __init__(self, study: "Study") -> None:
        self._study, self._waveforms = study, study.settings.waveforms
        self.own = own = study.analysis(StructureSettings)
        self.aftershocks = {key: given for key in _AFTERSHOCKS if (given := getattr(own, key))}
        if own.reads_main_shock and not self._waveforms:
            self._refuse(
                "structure.planes, structure.greens and a fit with no aftershock all need the main shock's "
                "records. Add a waveforms section."
            )
        self.shocks = [*self.aftershocks, *(["main"] if own.reads_main_shock else [])]
        if not self.shocks:
            self._refuse("nothing uses structure.model. Add check_aftershock, planes, or `greens: three_d`.")
        self.free_layers = self._free_layers() if own.fits_layers else 0
        # The limit on memory is for the plan alone, so that raising it repeats no wave.
        self.limits: dict[str, Any] = {"key": "structure.grid"} | own.grid.model_dump(
            exclude={"most_memory_gb"}
        )
        self.planes = self._planes()
        shapes = [{key: value for key, value in plane.items() if key != "rake"} for plane in self.planes]
        self.sets: dict[str, Any] = {"planes": {"planes": shapes}} if shapes and own.has_model else {}
        if study.settings.box and own.greens == "three_d":
            volume = cast("VolumeStudy", study)
            self.sets |= {name: {"box": volume.wave_box(name)} for name in volume.boxes}
            assert self._waveforms
            extent = Extent.around(Box(**volume.boxes["set1"]), study.layers, self._waveforms.band_s[0])
            self.sets["lattice"] = {"extent": json.loads(json.dumps(asdict(extent), default=list))}
        if own.builds_model and (own.grid.spacing_km or own.grid.dt_s):
            self._try_grid()

    def _try_grid(self) -> None:
        """Whether it is too coarse or unstable is known before any record is read."""
        layers = self._study.layers
        speeds = Speeds.of(columns_of(layers, np.zeros((0, 1))))
        shortest_s = min(
            self._reading(shock)["band_s"][0] for shock in self.shocks if shock != "main" or self.sets
        )
        limits = GridLimits(**self.limits)
        try:
            plan_grid(speeds, np.array([[0, 0, self._study.settings.event.depth_km]]), shortest_s, 0, limits)
        except InputError as error:
            self._refuse(str(error))

    def _refuse(self, problem: str) -> None:
        raise InputError(f"{self._study.path}: {problem}")

    def _free_layers(self) -> int:
        vs = self._study.layers.vs_km_s
        free = self.own.free_layers or int(np.clip(np.cumprod(vs[:-1] < _SEDIMENT_KM_S).sum(), 1, _MOST_FREE))
        if free >= len(vs):
            self._refuse(
                f"structure would vary the thickness of {free} layers, and there are {len(vs) - 1} above the "
                "half-space. Add the basin's layers to the table, or lower structure.free_layers."
            )
        return free

    def _planes(self) -> list[dict[str, Any]]:
        if not (self.own.planes and self._waveforms):
            return []
        wave_km = self._study.layers.vs_at(self._study.settings.event.depth_km) * self._waveforms.band_s[0]
        cell_km = self.own.cell_km or wave_km / _CELLS_A_WAVE
        planes = [
            plane.model_dump()
            | {"shape": [max(2, round(km / cell_km)) for km in (plane.length_km, plane.width_km)]}
            for plane in self.own.planes
        ]
        if (cells := sum(np.prod(plane["shape"]) for plane in planes)) > _MOST_CELLS:
            self._refuse(
                f"structure.planes hold {cells} cells, and the limit is {_MOST_CELLS}. Raise "
                "structure.cell_km."
            )
        return planes

    def source(self, shock: str) -> dict[str, Any]:
        """An aftershock's settings, and the event on whose map it is placed."""
        given = self.aftershocks.get(shock)
        return {
            "event": self._study.event,
            "shock": given and given.model_dump(mode="json", exclude={"files", "time"}),
        }

    def record_files(self, shock: str) -> dict[str, list[Path]]:
        """By the names that `RawRecords` takes."""
        files = self._study.files
        if shock not in self.aftershocks:
            return self._study.record_files
        positions = files["structure.stations"] or files["waveforms.stations"]
        return {"records": files[f"structure.{shock}.files"], "positions": positions, "own_layers": []}

    def reading(self, shock: str) -> dict[str, Any]:
        """The settings of `read_shock`. `shock` may also be `unweighted`."""
        key = f"structure.{shock}" if shock in self.aftershocks else None
        return {"reading": self._reading(shock), "event": self._study.event, "key": key}

    def _reading(self, shock: str) -> dict[str, Any]:
        study, own = self._study, self.own
        if shock not in self.aftershocks:
            reading = study.reading(processed=True)
            reading |= {} if study.settings.box else {"reach_km": self._reach_km}
            return _unweighted(reading) if shock == "unweighted" else reading
        given = self.aftershocks[shock]
        band_s = own.period_s or (self._waveforms.band_s if self._waveforms else _USUAL_BAND_S)
        waveforms = WaveformSettings(files=given.files, period_s=band_s, window_s=own.window_s)
        return (
            study.reading_of(waveforms, processed=True)
            | own.handling(self._waveforms)
            | {
                "event": given.model_dump(mode="json", include={each.name for each in fields(study.event)}),
                "reach_km": 0.1,
                "shared": True,
            }
        )

    @property
    def places(self) -> dict[str, Any]:
        """Where waves start in the 3-D model."""
        aftershocks = {
            shock: own.model_dump(include={"longitude", "latitude", "depth_km"})
            for shock, own in self.aftershocks.items()
        }
        return {"event": self._study.event, "aftershocks": aftershocks, "sets": self.sets}

    @property
    def grids(self) -> dict[str, Any]:
        """The settings of `plan_grids`."""
        return self.places | {
            "limits": self.limits | self.own.grid.model_dump(),
            "free_layers": self.free_layers,
            "builds_model": self.own.builds_model,
            "has_planes": bool(self.planes),
        }

    def grid_cost(self, name: str) -> tuple[float, float]:
        """Seconds and MB for a job on one grid, or zeros until the grids are laid out.

        Snakemake asks again once a job's inputs exist, and the grids are among them.
        """
        path = self._study.results / "structure/grids.json"
        grid = json.loads(path.read_text())["grids"].get(name) if path.exists() else None
        return finite_difference_cost(**grid["work"]) if grid else (0, 0)

    @property
    def comparison(self) -> dict[str, Any]:
        """The settings of `compare_slip` that every kind of Green's function shares."""
        from faultvolume.study.plan import positive_velocities, positive_windows  # it imports this module

        assert self._waveforms
        settings = self._study.settings
        depth_km, shortest_s = settings.event.depth_km, self._waveforms.band_s[0]
        vs, edges = self._study.layers.vs_at(depth_km), (0, self._reach_km, depth_km)
        return {
            "event": self._study.event,
            "planes": self.planes,
            "windows": positive_windows(settings.positive.window_count, shortest_s, edges, depth_km, vs),
            "velocities_km_s": settings.positive.rupture_velocity_km_s or positive_velocities(vs),
        }

    @property
    def _reach_km(self) -> float:
        """From the hypocentre to the planes' farthest corner."""
        corners = [corner for plane in self.planes for corner in Segment.of(plane).corners()]
        hypocentre_km = [0, 0, self._study.settings.event.depth_km]
        return round(max((math.dist(corner, hypocentre_km) for corner in corners), default=0.0), 6)


def _unweighted(reading: dict[str, Any]) -> dict[str, Any]:
    """Green's functions need only places and windows, so a new weight or polarity must not repeat them."""
    corrections = {
        name: kept
        for name, given in reading["corrections"].items()
        if (kept := {key: value for key, value in given.items() if key not in ("weight", "flip")})
    }
    return reading | {"corrections": corrections, "sigma_m": None}


def finite_difference_cost(
    grid_gb: float, point_steps: float, sources: int, frequencies: int
) -> tuple[float, float]:
    """Seconds and MB, counted at a rough rate. Each source has probes, readings and spectra for 6 tensors."""
    seconds = 2 + point_steps / _POINT_STEPS_A_SECOND + sources / _SOURCES_A_SECOND
    return seconds, 400 + 1000 * grid_gb + sources * (0.04 + 5e-4 * frequencies)
