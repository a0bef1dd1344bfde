"""A study: a checked config, with its files found."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from faultvolume.data.waveforms.settings import WaveformSettings
from faultvolume.errors import InputError
from faultvolume.formats.earth.layers import layer_hints, read_layers
from faultvolume.formats.geometry.settings import companions
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers, checked_layers
from faultvolume.settings import Analysis, Drawing
from faultvolume.study.crust import asks_for_crust1, crust1_table, saved_table
from faultvolume.study.inputs import Inputs
from faultvolume.study.settings import Settings, in_reading_order

if TYPE_CHECKING:
    from faultvolume.data.dataset import DataSet
    from faultvolume.study.result import Result

SURVEY_KINDS = ("gnss", "levelling", "trilateration")
# Stands in for layers that cannot be read. No result is ever computed in it.
ANY_LAYERS = checked_layers([0, 6.0, 3.5, 2.7, 600, 300])
Kind = TypeVar("Kind", bound=Analysis)

_USUAL_MAGNITUDE, _MOST_SAMPLES_A_PERIOD = 7.0, 250


class Study:
    """One earthquake's config, checked, with its files found. `faultvolume.load_study` makes one.

    Attributes
    ----------
    notes : list of str
        What was assumed in reading the config and the layers.

    Examples
    --------
    >>> import faultvolume as fv
    >>> result = fv.load_study("study.yaml").invert()  # doctest: +SKIP
    """

    def __init__(self, settings: Settings, inputs: Inputs, layers: Layers | None = None) -> None:
        """What is wrong gathers in `problems`, and it goes on as well as it can.

        `files` maps a config key to the files that it names, and is empty for a key left out.
        """
        self.settings, self.inputs, self.path = settings, inputs, inputs.config
        self.results = Path("results", settings.name)
        self.uses_crust1 = asks_for_crust1(settings.layers, inputs)
        self.files = self._find_files()
        self.problems, self.notes = list(inputs.problems), list[str]()
        self.synthetic = settings.synthetic or inputs.uses_simulation
        if layers and inputs.made_layers:
            self.files["layers"] = inputs.made_layers
        self.layers = layers or self._read_layers()
        if settings.needs_centroid and (key := self._simulated_data()):
            self.problems.append(
                f"{self.path}: {key} names $SIMULATION, which is made only after the box and the first guess "
                "are known. Give both; or run the simulation in one study, and name its files in another."
            )
        self._check_sampling()
        readers = [analysis for analysis in settings.analyses.values() if analysis.reads_waveforms()]
        if settings.waveforms and not (settings.box or readers):
            self.notes.append(
                "The records in waveforms.files are not used, nor are their stations: "
                "there is no box, and no analysis reads them."
            )

    def __repr__(self) -> str:
        settings, event, box = self.settings, self.event, self.settings.box
        parts = [
            f"{event.time} at {event.latitude:g}, {event.longitude:g}, {event.depth_km:g} km",
            "synthetic" * self.synthetic,
            ", ".join(settings.data),
            "box: auto" if box == "auto" else " x ".join(map(str, box.shape)) + " cells" if box else "no box",
            ", ".join(settings.analyses),
        ]
        return f"<Study {settings.name}: {'; '.join(filter(None, parts))}>"

    def invert(self, *, extra_data: "Sequence[DataSet]" = ()) -> "Result":
        """Find the fault and its slip, with 95% intervals, in this process.

        It calls the functions that the workflow does, and gives the same `surface` and `positive` models.
        With `box: auto` or no mechanism, it first finds the centroid, and from it the workflow's box.
        It leaves out the averaged model, the checks and the companion analyses, and writes no results.

        Parameters
        ----------
        extra_data : sequence of DataSet, optional
            Data of your own kinds, to fit beside the config's. The architecture page describes `DataSet`,
            which may still change between releases.

        Returns
        -------
        Result

        Raises
        ------
        ValueError
            If the study has no box, or its data cannot be used. The message gives the cure.
        """
        from faultvolume.study.inverting import invert  # it imports all the science

        return invert(self, extra_data)

    @property
    def event(self) -> Event:
        """The origin alone: a change of the first guess must not re-run what only needs a place."""
        return Event(
            **self.settings.event.model_dump(
                mode="json", include={"time", "latitude", "longitude", "depth_km"}
            )
        )

    def analysis(self, kind: type[Kind]) -> Kind:
        """The section of an analysis that is switched on."""
        return next(each for each in self.settings.analyses.values() if isinstance(each, kind))

    def figures(self) -> dict[str, Drawing]:
        """Those of the report, by their files' stems."""
        sections = self.settings.analyses.values()
        return {name: drawing for section in sections for name, drawing in section.figures(self).items()}

    def described(self) -> dict[str, Any]:
        """What the pages say of the study that its config does not."""
        sections = self.settings.analyses
        notes = self.notes + [note for section in sections.values() for note in section.notes(self)]
        return {"notes": notes, "titles": {name: section.title for name, section in sections.items()}}

    def record(self) -> dict[str, Any]:
        """What `open_result` needs of the study, for study.json."""
        return {
            "config": in_reading_order(self.settings.model_dump(mode="json")),
            "layers": self.layers.rows.tolist(),
            "water_km": self.layers.water_km,
        }

    @property
    def record_files(self) -> dict[str, list[Path]]:
        """Those of the waveforms section, by the names that `RawRecords` takes."""
        own = [key for key in self.files if key.startswith("waveforms.per_station.")]
        return {
            "records": self.files["waveforms.files"],
            "positions": self.files["waveforms.stations"],
            "own_layers": [path for key in own for path in self.files[key]],
        }

    def reading(self, *, processed: bool) -> dict[str, Any]:
        """How the study's own records are read."""
        assert self.settings.waveforms
        return self.reading_of(self.settings.waveforms, processed=processed)

    def reading_of(self, waveforms: WaveformSettings, *, processed: bool) -> dict[str, Any]:
        """How any section of records is read: the `reading` that `RawRecords` takes, less its extent."""
        place = {"event": asdict(self.event), "epicentre_km": self.settings.linslipinv.epicentre_km}
        return place | waveforms.reading(processed=processed)

    @property
    def data_files(self) -> dict[str, list[Path]]:
        """Those of `files` that hold the inversion's data."""
        return {
            key: paths for key, paths in self.files.items() if key.partition(".")[0] in self.settings.data
        }

    def _check_sampling(self) -> None:
        """Memory grows with the samples, and beyond a few to a period they add nothing."""
        magnitude = self.settings.event.magnitude or _USUAL_MAGNITUDE
        for name, section in self.settings.data.items():
            if dt_s := getattr(section, "dt_s", None):
                count = section.shortest_period_s(magnitude) / dt_s
                if count > _MOST_SAMPLES_A_PERIOD:
                    self.problems.append(
                        f"{self.path}: {name}.dt_s of {dt_s:g} s puts {count:,.0f} samples in the shortest "
                        "period, and 8 are enough. It is the step to fit at, and not the records' own. Take "
                        "it out."
                    )

    def _simulated_data(self) -> str | None:
        """The first key of the data that names a file of the study's own simulation."""
        made = self.results / "simulation"
        return next(
            (key for key, paths in self.data_files.items() if made in (p.parent for p in paths)), None
        )

    def _find_files(self) -> dict[str, list[Path]]:
        settings, inputs, simulation = self.settings, self.inputs, self.settings.simulation
        # What the simulation makes, and the key that names its sites.
        made = {"records": "stations"} | {f"{kind}.csv": kind for kind in SURVEY_KINDS}
        made |= {
            f"aftershock{n + 1}": "stations" for n in range(len(simulation.aftershocks) if simulation else 0)
        }
        inputs.expect(
            {
                name: self.results / "simulation" / name
                for name, key in made.items()
                if getattr(simulation, key, None)
            }
        )
        entries: dict[str, str | list[str] | None] = {
            "layers": None if self.uses_crust1 else settings.layers,
            "aftershocks": settings.aftershocks,
            "surface.geometry": settings.surface.geometry.file if settings.surface.geometry else None,
        }
        entries |= {f"overlays.{key}": entry for key, entry in settings.overlays}
        for name, section in {**settings.data, **settings.analyses}.items():
            entries |= {f"{name}.{key}": entry for key, entry in section.paths().items()}
        files: dict[str, list[Path]] = defaultdict(list)
        for key, entry in entries.items():
            files[key] = inputs.files(key, entry) if isinstance(entry, list) else inputs.file(key, entry)
        for name, section in settings.data.items():
            named = [(key, path) for key in section.paths() for path in files[f"{name}.{key}"]]
            files[f"{name}.headers"] = inputs.present([at for each in named for at in section.headers(*each)])
        files["overlays.aftershocks"] = files["overlays.aftershocks"] or files["aftershocks"]
        files["surface.geometry.companions"] = [
            each for path in files["surface.geometry"] for each in companions(path)
        ]
        # Last, since any key may be the one that names $SIMULATION.
        if inputs.uses_simulation:
            for key in dict.fromkeys(made.values()):
                files[f"simulation.{key}"] = inputs.file(f"simulation.{key}", getattr(simulation, key))
        return files

    def _read_layers(self) -> Layers:
        """The defaults depend on the layers, so an example's are fetched now rather than by a rule."""
        self.inputs.fetch(self.files["layers"])
        columns, vp_vs = self.settings.layer_columns, self.settings.layer_vp_vs
        try:
            if self.uses_crust1:
                if columns or vp_vs:
                    raise InputError(
                        f"{self.path}: `layers: auto` takes no layer_columns or layer_vp_vs. Remove them."
                    )
                table = crust1_table(self.inputs, self.event, self.notes)
                self.files["layers"] = self.inputs.made_layers = [table]
            if paths := self.files["layers"]:
                layers = read_layers(paths[0], self.notes, layer_hints(columns), vp_vs)
                if not (columns or vp_vs):
                    return layers
                # Jobs are given the file alone, so they get one that needs no keys.
                table = saved_table(layers, "layers", paths[0].stem)
                self.files["layers"] = self.inputs.made_layers = [table]
                return read_layers(table)
        except InputError as error:
            self.problems.append(str(error))
        # A run has been refused by now. Any earth will do to look for further problems.
        return ANY_LAYERS
