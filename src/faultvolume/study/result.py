"""A study's result, from a folder that the workflow wrote or from `Study.invert`."""

import html
import io
import json
import math
import os
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from faultvolume.analyses import NAMES
from faultvolume.arrays import Array
from faultvolume.digests import file_sha256
from faultvolume.errors import InputError
from faultvolume.formats import hdf5
from faultvolume.formats.earth.layers import read_layers
from faultvolume.formats.slip.cell_table import cell_columns, cell_table
from faultvolume.formats.slip.header import OTHER_CANDIDATE
from faultvolume.formats.tables.places import read_overlays
from faultvolume.inversion.model import Model
from faultvolume.inversion.surface.intervals import Ensemble
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers, checked_layers
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import Mechanism
from faultvolume.report import plan
from faultvolume.report.exports import export, has_rival, slip_columns
from faultvolume.report.summary import FORMAT
from faultvolume.report.verdict import has_records, headline
from faultvolume.settings import Drawing
from faultvolume.study.calls import listed, read_file, run, write_result
from faultvolume.study.loading import finished_study
from faultvolume.study.settings import ReportSettings
from faultvolume.study.study import ANY_LAYERS, Study

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

# The only input of these results that is not itself a result is the table of layers.
_MADE_FROM_LAYERS = (
    plan.FAULT,
    "greens/set1/statics.h5",
    "greens/set1/waves1.h5",
    "structure/slip/layered.h5",
)


class Result:
    """The models of one study, with their summary and figures.

    `open_result` and `Study.invert` make one. A model is "surface" (the fault), "positive" or "averaged"
    (the two that fill a volume).

    Attributes
    ----------
    summary : dict
        As summary.json.

    Examples
    --------
    >>> result = faultvolume.open_result("results/ridgecrest")  # doctest: +SKIP
    >>> result.summary["models"]["surface"]["mw"]  # doctest: +SKIP
    >>> result.plot("slip").savefig("slip.pdf")  # doctest: +SKIP
    """

    def __init__(self, summary: dict[str, Any], results: "ResultsInMemory | ResultsInFolder") -> None:
        self.summary, self._results = summary, results

    def __repr__(self) -> str:
        first, *rest = headline(self.summary)
        models = [f"  Models: {', '.join(self.summary['models'])}"] if "models" in self.summary else []
        return "\n".join([f"Result of {first}", *rest, *models])

    def cells(self, model: str = "surface") -> "pd.DataFrame":
        """A model as a table, with a row for each cell.

        Parameters
        ----------
        model : {"surface", "positive", "averaged"}

        Returns
        -------
        pandas.DataFrame
            As models/<model>/cells.csv: `longitude`, `latitude`, `depth_km`, `moment_nm`, `strike`, `dip`
            and `rake` in degrees, the cell's indices, and its moment tensor. The surface also has `slip_m`,
            with its 95% interval from `slip_low_m` to `slip_high_m`, and `position_error_km`, half the
            width of that of the cell's position along its normal. If some cells belong to another
            earthquake, `other_earthquake` marks them.
        """
        import pandas as pd

        source, event, guess = self._model(model)
        text = cell_table(source, event.frame, guess, self.summary["synthetic"], self._slip_columns(model))
        return pd.read_csv(io.StringIO(text))

    def to_xarray(self, model: str = "surface") -> "xr.Dataset":
        """A model with its slip history. Every variable states its `units`.

        Parameters
        ----------
        model : {"surface", "positive", "averaged"}

        Returns
        -------
        xarray.Dataset
            For each `cell`: its position, `strike`, `dip`, `rake`, `area`, `rigidity`, `moment`,
            `moment_tensor` and final `slip`. For each cell and `time`: `slip_history`, `slip_rate` and
            `moment_rate`, all along its final direction; and the `rupture_time` of each cell. Static data
            say nothing of time, so a study without records has none of these four. In a volume, slip is
            moment over rigidity and the area of one face. The surface also has `slip_m`, `slip_low_m`,
            `slip_high_m` and `position_error_km`, as in `cells`. Times count from the attribute
            `origin_time`, which for the surface is the one that was found. Cells that `other_earthquake`
            marks have NaN for their history and their rupture time.
        """
        from faultvolume.formats.slip.labelled import labelled

        source, event, guess = self._model(model)
        columns = cell_columns(source, event.frame, guess, self.summary["synthetic"]) | self._slip_columns(
            model
        )
        origin_s = self.summary["models"][model].get("origin", {}).get("correction_s", 0.0)
        source = source.counted_from(origin_s)
        described = {
            "name": self.summary["name"],
            "model": model,
            "synthetic": str(self.summary["synthetic"]).lower(),
            "origin_time": event.time_after(origin_s),
        }
        if model == "surface":
            described["plane"] = "decided" if self.summary["models"][model]["decisive"] else "undecided"
        return labelled(source.in_layers(self._layers), columns, timed=self._is_timed).assign_attrs(described)

    def plot(self, figure: str = "slip") -> "Figure":
        """Draw one of the report's figures. In a notebook it shows by itself.

        Parameters
        ----------
        figure : str
            The stem of its file in figures/, such as "slip", "fault_map" or "surface_waveform_fits".

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        ValueError
            If this result has no such figure. The message lists those that it has.
        """
        from faultvolume.plotting.saving import for_display

        drawings = self._drawings()
        if figure not in drawings:
            raise InputError(
                f"this result has no figure called {figure}. Choose from: {', '.join(drawings)}."
                f"{self._results.the_rest}"
            )
        drawing = drawings[figure]
        if "surface" in self.summary.get("models", {}) and self._results.has(plan.FAULT):
            self._fault()
        if "layers" in drawing.settings:
            drawing = replace(drawing, settings={**drawing.settings, "layers": self._layers})
        synthetic = drawing.settings.get("synthetic", self.summary["synthetic"])
        draw = partial(run, drawing, self._results.read, synthetic=synthetic)
        return for_display(draw, synthetic=synthetic)

    def export(self, path: str | os.PathLike[str]) -> Path:
        """Write the surface model in another program's format, over any file of that name.

        Where the plane is undecided, the other candidate is written beside it, as model_other.fsp is beside
        model.fsp, and both files say so. Where it is decided, such a file from an earlier export is removed.

        Parameters
        ----------
        path : str or path
            Its suffix gives the format: .fsp, .srf, .xml (QuakeML), .geojson, .json (ShakeMap), .vtk or .inp
            (Coulomb 3). The suffix .cmt, or the name CMTSOLUTION, gives that format. The ending .usgs.fsp
            gives FSP as the USGS reads it.

        Returns
        -------
        pathlib.Path
            The file.
        """
        target, (_, event, _) = Path(path).expanduser(), self._model("surface")
        if target.is_dir():
            raise InputError(f"{target} is a folder. Name a file, such as {target / 'model.fsp'}.")
        name, synthetic = self.summary["name"], self.summary["synthetic"]
        fault, second = self._fault(), target.with_stem(f"{target.stem}_other")
        texts = partial(
            export, fault, self._layers, event, name, synthetic, [target.name], data=self.summary["data"]
        )
        write_result(target, texts()[0])
        if has_rival(fault):
            write_result(second, texts(other=True)[0])
        elif second.is_file() and OTHER_CANDIDATE.encode() in second.read_bytes().replace(b"_", b" "):
            second.unlink()
        return target

    def _slip_columns(self, model: str) -> dict[str, Array]:
        """None for a volume, or for a surface that was stored without its ensemble's slip."""
        paths = _ensemble_paths(self.summary["models"][model])
        ensembles = [self._results.read(Path(path), Ensemble) for path in paths]
        return slip_columns(self._fault(), ensembles, self._layers) if ensembles else {}

    def _model(self, name: str) -> tuple[FiniteSource, Event, Mechanism | None]:
        """With the mechanism by which its cells' nodal planes are named, unless they have their own."""
        if name not in (models := self.summary.get("models", {})):
            choices = f"Choose from: {', '.join(models)}" if models else "Its study has no box"
            raise InputError(f"this result has no {name} model. {choices}.{self._results.the_rest}")
        model, event, guess = self._results.model(name)
        self._require_summarised(name, model)
        return model.source, event, None if name == "surface" else guess

    def _fault(self) -> FoundFault:
        fault: FoundFault = self._results.read(Path(plan.FAULT), FoundFault)
        self._require_summarised("surface", fault.best)
        return fault

    def _require_summarised(self, name: str, model: Model) -> None:
        """A run that failed, or is still going, may have replaced a model but not yet the summary."""
        section = self.summary["models"][name]
        moment_nm = (section.get("other_earthquake") or {}).get("joint_moment_nm", section["moment_nm"])
        if not math.isclose(model.source.moment_nm, moment_nm, rel_tol=1e-6):
            raise InputError(
                f"the {name} model is from another run than the summary. Run the study to its end, "
                "and open it again."
            )

    @property
    def _layers(self) -> Layers:
        if not (layers := self._results.layers):
            raise InputError(
                "this needs the study's layers. The result does not hold them, and their table has been "
                "moved or changed. Put it back, or run the study again."
            )
        return layers

    @property
    def _is_timed(self) -> bool:
        return self._results.is_timed(self.summary)

    def _drawings(self) -> dict[str, Drawing]:
        """Those whose results are at hand, with the final velocity in their paths."""
        # The target `paper` leaves the other results of an earlier run in place.
        outdated = {"positive", "surface", *NAMES} - {
            *self.summary.get("models", ()),
            *self.summary["analyses"],
        }
        averaged = self.summary.get("models", {}).get("averaged", {})
        velocity, drawings = plan.label(averaged.get("rupture_velocity_km_s", 0)), {}
        for name, drawing in sorted(self._results.figures(self.summary).items()):
            files = {
                key: [str(path).replace("{velocity}", velocity) for path in listed(paths)]
                for key, paths in drawing.files.items()
            }
            needed = [path for paths in files.values() for path in paths]
            if all(self._results.has(path) and Path(path).parts[0] not in outdated for path in needed):
                drawings[name] = replace(drawing, files=files)
        if not _ensemble_paths(self.summary.get("models", {}).get("surface", {})):
            # The first release kept only each refit's angles and moments.
            drawings.pop("position_error", None)
        return drawings


class ResultsInMemory:
    """`results` go by the paths that the workflow would give them."""

    the_rest = " `faultvolume run` makes the rest."

    def __init__(self, study: Study, results: Mapping[str, Any]) -> None:
        self._study, self._results, self.layers = study, dict(results), study.layers

    def has(self, path: str) -> bool:
        return path in self._results

    def read(self, path: Path, kind: Any) -> Any:
        return self._results[path.as_posix()]

    def model(self, name: str) -> tuple[Model, Event, Mechanism | None]:
        path = plan.SURFACE if name == "surface" else plan.POSITIVE
        return self._results[path], self._study.event, self._study.settings.event.guess

    def figures(self, summary: Mapping[str, Any]) -> dict[str, Drawing]:
        return self._study.figures()

    def is_timed(self, summary: Mapping[str, Any]) -> bool:
        return bool(self._results[plan.OBSERVED].time_series)


class ResultsInFolder:
    """What the workflow wrote.

    Release 0.1.0 wrote no study.json and no overlays.h5. Its config is taken from its report, and its
    layers from their own table if that is unchanged, or else from the exported FSP file.
    """

    the_rest = ""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def has(self, path: str) -> bool:
        return path == plan.OVERLAYS or (self._folder / path).exists()

    def read(self, path: Path, kind: Any) -> Any:
        if path == Path(plan.OVERLAYS) and not (self._folder / path).exists():
            if self._config and any(self._config["overlays"].values()):
                warnings.warn("this result does not hold its overlays, so maps lack them", stacklevel=2)
            given = (self._config or {}).get("event", {})
            event = Event("", given.get("latitude", 0), given.get("longitude", 0), 0)
            return replace(read_overlays(event), event=event if given else None)
        if not (self._folder / path).exists():
            raise InputError(f"{self._folder / path} is missing. Run the study again to make it.")
        return read_file(self._folder / path, kind)

    def model(self, name: str) -> tuple[Model, Event, Mechanism | None]:
        path = Path("models", name, "model.h5")
        model, settings = self.read(path, Model), hdf5.provenance(self._folder / path, "settings")
        return model, Event(**settings["event"]), settings["guess"] and Mechanism(*settings["guess"])

    def figures(self, summary: Mapping[str, Any]) -> dict[str, Drawing]:
        layers = self.layers or ANY_LAYERS
        if config := self._config:
            # The default velocities follow from the layers, which may not be the study's own.
            if velocities := sorted({entry["rupture_velocity_km_s"] for entry in summary.get("sweep", [])}):
                config = config | {"inversion": config["inversion"] | {"rupture_velocity_km_s": velocities}}
            return finished_study(config, self._folder, layers, (self._record or {}).get("start")).figures()
        if "surface" not in summary.get("models", {}):
            return {}
        ensembles = _ensemble_paths(summary["models"]["surface"])
        return plan.slip_figures(layers, ensembles, ReportSettings().colormap, timed=self.is_timed(summary))

    def is_timed(self, summary: Mapping[str, Any]) -> bool:
        return has_records(summary)

    @cached_property
    def layers(self) -> Layers | None:
        if record := self._record:
            return replace(checked_layers(record["layers"]), water_km=record.get("water_km", 0.0))
        for result in filter(Path.exists, (self._folder / path for path in _MADE_FROM_LAYERS)):
            for name, checksum in hdf5.provenance(result, "input_sha256").items():
                with suppress(OSError):
                    if Path(name).suffix not in (".h5", ".json") and file_sha256(Path(name)) == checksum:
                        return read_layers(Path(name))
        text = self._text("exports/model.fsp")
        table = re.search(r"(?m)^%.*\[g/cm\^3\].*\n((?:%(?: +[\d.]+){6} *\n)+)", text)
        return checked_layers(np.loadtxt(table[1].replace("%", "").splitlines())) if table else None

    @cached_property
    def _config(self) -> dict[str, Any] | None:
        if record := self._record:
            return record["config"]
        shown = re.search(r"(?s)<summary>The settings</summary><pre>(.*?)</pre>", self._text("report.html"))
        return yaml.safe_load(html.unescape(shown[1])) if shown else None

    @cached_property
    def _record(self) -> dict[str, Any] | None:
        path = self._folder / "study.json"
        return _read_json(path) if path.exists() else None

    def _text(self, path: str) -> str:
        file = self._folder / path
        return file.read_text(encoding="utf-8") if file.exists() else ""


def own_fault(result: Result) -> tuple[FiniteSource, Event, Layers]:
    """A result's surface, with its rigidity and without any other earthquake; its event; and its layers."""
    source, event, _ = result._model("surface")
    other = result.summary["models"]["surface"].get("other_earthquake") or {}
    return source.without(other.get("segments", ())).in_layers(result._layers), event, result._layers


def open_result(path: str | os.PathLike[str]) -> Result:
    """Open the results that this release, or any earlier one, wrote for a study.

    The folder may have been moved or copied, and the study's input files are not needed.

    Parameters
    ----------
    path : str or path
        The folder results/<name>, or the summary.json in it.

    Returns
    -------
    Result

    Raises
    ------
    ValueError
        If the folder holds no finished study, or a later release wrote it.
    """
    given = Path(path).expanduser().absolute()
    folder = given.parent if given.name == "summary.json" else given
    if not (folder / "summary.json").is_file():
        inside = [
            str(file.parent)
            for pattern in ("*", "results/*")
            for file in folder.glob(f"{pattern}/summary.json")
        ]
        cure = (
            f"Did you mean {' or '.join(sorted(inside))}?"
            if inside
            else "Name results/<name>, once it has run."
        )
        raise InputError(f"{folder} holds no summary.json. {cure}")
    summary = _read_json(folder / "summary.json")
    if not {"format", "name", "synthetic"} <= set(summary):
        raise InputError(f"{folder / 'summary.json'} is not a whole study's summary. Name results/<name>.")
    if summary["format"] > FORMAT:
        raise InputError(
            f"{folder} was written by faultvolume {summary.get('faultvolume_version')}, in a newer format. "
            "Upgrade faultvolume."
        )
    return Result(summary, ResultsInFolder(folder))


def _ensemble_paths(model: Mapping[str, Any]) -> list[str]:
    return plan.ensemble_paths(model.get("ensemble", {}).get("earths", 0))


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}). Delete it and run the study again.") from None
