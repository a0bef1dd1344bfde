"""Read all that a study names, as a run would, and gather every problem instead of stopping at one."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from faultvolume.data.dataset import DataSet, Observations
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.processing import waveforms_of
from faultvolume.data.waveforms.reading import RawRecords
from faultvolume.errors import InputError
from faultvolume.files import files_under
from faultvolume.formats.tables.places import read_aftershocks, read_outlines, read_overlays
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Box
from faultvolume.plotting import Colormap
from faultvolume.settings import Call
from faultvolume.study.calls import listed, run
from faultvolume.study.geometry import describe, read_geometry
from faultvolume.study.inputs import download
from faultvolume.study.loading import make_study, read_config, without_faulty_keys
from faultvolume.study.locating import located, provisional
from faultvolume.study.plan import VolumeStudy
from faultvolume.study.surface import located_aftershocks


def duration(seconds: float) -> str:
    return f"{max(1, round(seconds / 60))} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def existing(files: Mapping[str, str | Sequence[str | Path]]) -> dict[str, list[Path]]:
    """A simulation's files are not there until it has run."""
    return {name: [path for path in listed(paths) if path.exists()] for name, paths in files.items()}


class Inspection:
    """What any study has. It raises only if the config is too broken to say what to read.

    `chosen` says what was found from the data, for a config with `box: auto` or no mechanism.
    """

    def __init__(self, config: Path) -> None:
        self.problems: list[str] = []
        mended = without_faulty_keys(read_config(config), config, self.problems)
        self.study = study = make_study(mended, config, self.problems)
        self.frame = study.event.frame
        self.notes, self.chosen = list(study.notes), list[str]()
        self.awaits_simulation = study.inputs.uses_simulation and not all(
            path.exists() for paths in study.files.values() for path in paths
        )
        if study.inputs.to_download:
            with self.gathering():
                download(study.inputs.to_download)
        self._read_overlays()
        self.geometry = self._read_geometry()
        self.needs_centroid = study.settings.needs_centroid
        if self.needs_centroid:
            self._locate()
        with self.gathering():
            Colormap(study.settings.report.colormap)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems.append(str(error))

    def present(self, key: str) -> list[Path]:
        return [path for path in self.study.files[key] if path.exists()]

    def _locate(self) -> None:
        """Where no centroid can be found, any box will do to look for further problems."""
        study = self.study
        self.study = provisional(study)
        if not self.problems:
            try:
                self.study = located(study, keep=True)
            except InputError as error:
                self.problems += str(error).splitlines()
            else:
                self.chosen = self.study.notes[len(study.notes) :]

    def _read_geometry(self) -> list[str]:
        """What there is to say of the user's own fault."""
        section, event = self.study.settings.surface.geometry, self.study.event
        path = next(iter(self.present("surface.geometry")), None)
        if section and (path or section.planes):
            with self.gathering():
                geometry = read_geometry(path, section.model_dump(mode="json"), event)
                return [*describe(geometry, event), *geometry.notes]
        return []

    def _read_overlays(self) -> None:
        """One at a time, so that the problems of each are told."""
        event, columns = self.study.event, self.study.settings.aftershock_columns
        self.overlays = read_overlays(event)
        for path in self.present("aftershocks"):
            with self.gathering():
                located_aftershocks(path, event, self.notes, columns)
        for path in set(self.present("overlays.aftershocks")) - set(self.present("aftershocks")):
            with self.gathering():
                read_aftershocks(path, self.frame, event.time, self.notes, columns)
        for path in self.present("overlays.fault_trace"):
            with self.gathering():
                read_outlines(path, self.frame)
        for path in self.present("overlays"):
            with self.gathering():
                self.overlays = read_overlays(event, coastline=path)


class InspectedData:
    """What the inversion would fit. `raw` are the records of the waveforms section, if it has any."""

    def __init__(self, found: Inspection, study: VolumeStudy) -> None:
        self._found, self.study = found, study
        self.box = Box(**study.boxes["set1"])
        self.raw: RawRecords | None = None
        sets = []
        for name, reader in study.readers.items():
            with found.gathering():
                sets.append(self._read_waveforms() if name == Waveforms.name else self._read(reader))
        self.observations = Observations.of(*sets)
        if not (found.problems or found.awaits_simulation):
            for names in ([], *study.leave_out.values()):
                with found.gathering():
                    WeightedData(self.observations.without(names))

    def _read_waveforms(self) -> DataSet | None:
        """Step by step, since `check` shows the good records even if others have problems."""
        if not self._found.present("waveforms.files"):
            return None
        self.raw = raw_records(self.study.reading(processed=True), self.study.record_files, self.study.layers)
        waveforms = waveforms_of(self.raw)
        self._found.problems += self.raw.remarks.problems
        self._found.notes += self.raw.remarks.notes
        return waveforms

    def _read(self, reader: Call) -> DataSet | None:
        files = existing(reader.files)
        if not any(files.values()):
            return None
        data = run(replace(reader, files=files))
        self._found.notes += data.remarks()
        return data


def raw_records(reading: Mapping[str, Any], files: Mapping[str, list[Path]], layers: Layers) -> RawRecords:
    """From those of the `records`, `positions` and `own_layers` that exist."""
    present = existing(files)
    records = [file for path in present["records"] for file in files_under(path)]
    return RawRecords(reading, records, next(iter(present["positions"]), None), present["own_layers"], layers)
