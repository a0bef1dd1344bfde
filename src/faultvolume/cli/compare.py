"""`faultvolume compare`: two results or slip files, side by side."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from faultvolume.cli.terminal import say
from faultvolume.errors import InputError
from faultvolume.formats.slip import place_of_slip_model, read_slip_model
from faultvolume.formats.tables.places import read_overlays
from faultvolume.model.frame import Event, LocalFrame
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource
from faultvolume.plotting.saving import save
from faultvolume.report.comparison import Comparison, SlipModel, comparison_lines, draw_comparison
from faultvolume.study.calls import write_result
from faultvolume.study.result import open_result, own_fault

_DPI, _FARTHEST_KM = 150, 1000.0


def compare(first: Path, second: Path, output: Path | None) -> None:
    """The map is about the epicentre of the first result; or with two files, of the first file."""
    paths = first, second
    if missing := [path for path in paths if not path.exists()]:
        raise InputError(f"{missing[0]} does not exist. Name a folder results/<name>, or an FSP or SRF file.")
    results = {path: open_result(path) for path in paths if path.is_dir() or path.name == "summary.json"}
    faults = {path: own_fault(result) for path, result in results.items()}
    layers: Layers | None = None
    if faults:
        _, event, layers = next(iter(faults.values()))
    else:
        longitude, latitude = place_of_slip_model(first)
        event = Event("", latitude, longitude, 0)
    models = []
    for path in paths:
        if path in results:
            summary, (source, own, _) = results[path].summary, faults[path]
            models.append(
                SlipModel(summary["name"], _moved(source, own.frame, event.frame, path), summary["synthetic"])
            )
            if not summary["models"]["surface"]["decisive"]:
                say(f"Note: {path} leaves its plane undecided. Its leading candidate is compared.")
        else:
            source, info = read_slip_model(path, event.frame, layers)
            models.append(SlipModel(path.name, source, info.synthetic))
            for note in info.notes:
                say(f"Note: {note}")
    comparison = Comparison(models[0], models[1], event.frame)
    numbers = comparison.summary()
    names = (re.sub(r"[^\w.-]+", "_", each.name) for each in models)
    folder = output or Path("results", "comparisons", "_and_".join(names))
    write_result(folder / "comparison.json", numbers)
    files = [folder / f"comparison.{kind}" for kind in ("png", "pdf", "txt")]
    synthetic = any(each.synthetic for each in models)
    save(lambda: draw_comparison(comparison, read_overlays(event)), files, _DPI, synthetic=synthetic)
    say("\n".join([*comparison_lines(numbers), f"Figure: {files[0].absolute()}"]))


def _moved(source: FiniteSource, old: LocalFrame, new: LocalFrame, path: Path) -> FiniteSource:
    """Its final slip, on another map."""
    north, east, depth_km = source.cells.position_km.T
    places = old.to_geographic(north, east)
    position_km = np.column_stack([*new.to_local(*places), depth_km])
    if not np.hypot(*position_km[:, :2].T).min() < _FARTHEST_KM:
        raise InputError(
            f"{path} is over {_FARTHEST_KM:g} km from the other result. Name two of one earthquake."
        )
    strike = source.cells.strike + new.true_north_deg(*places) - old.true_north_deg(*places)
    cells = replace(source.cells, position_km=position_km, strike=strike)
    return FiniteSource.of_slip(cells, source.cell_moments_nm, source.rake, source.rigidity_pa)
