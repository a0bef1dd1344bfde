"""Records with no absolute time: Ridgecrest's without their start times, and the real ones of Kobe."""

import json
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.formats.hdf5 import read
from faultvolume.inversion.model import Model
from faultvolume.model.tensors import Mechanism, nodal_planes
from faultvolume.observations import read_waveforms
from faultvolume.study.inputs import data_folder
from faultvolume.study.loading import load_study
from validation.studies import build, example, variant

FOLDER = Path("results/validation/untimed")
WAVEFORMS, ALIGNED, SURFACE = "observations/waveforms.h5", "observations/aligned.h5", "surface/best.h5"


def _setting(study: str) -> dict[str, Any]:
    known = load_study(example(study))
    return known.settings.model_dump(mode="json", include={"event", "box"}) | {
        "layers": str(known.files["layers"][0])
    }


def ridgecrest() -> dict[str, float]:
    """How far each record ends up from its true time, in seconds. Each is cut to start at a random time."""
    study, random = load_study(example("ridgecrest")), np.random.default_rng(0)
    with warnings.catch_warnings(action="ignore"):
        stream = read_waveforms(study.files["waveforms.files"])
    (FOLDER / "records").mkdir(parents=True, exist_ok=True)
    places = {}
    for number, station in enumerate(sorted({trace.stats.station for trace in stream}), 1):
        start = type(stream[0].stats.starttime)(study.event.time) - random.uniform(3, 15)
        for trace in stream.select(station=station).slice(start, start + 100):
            way = "-UP" if trace.stats.dip else f"{trace.stats.azimuth % 360:03.0f}"
            np.savetxt(
                FOLDER / f"records/RSN{number}_RIDGE_{station}{way}.csv",
                np.column_stack([trace.times(), trace.data]),
                delimiter=",",
            )
            places[station] = (
                f"{station},{trace.stats.coordinates.longitude},{trace.stats.coordinates.latitude}\n"
            )
    (FOLDER / "stations.csv").write_text("station,longitude,latitude\n" + "".join(places.values()))
    waveforms = {"files": ["records"], "stations": "stations.csv", "quantity": "acceleration", "align": {}}
    results = build(
        variant(FOLDER / "ridgecrest-untimed.yaml", _setting("ridgecrest") | {"waveforms": waveforms}),
        ALIGNED,
    )
    true = read(build(example("ridgecrest"), WAVEFORMS) / WAVEFORMS, Waveforms)
    figures = {}
    for name, file in (("picked", "waveforms"), ("shifted", "aligned")):
        errors = np.abs(_lags(read(results / f"observations/{file}.h5", Waveforms), true))
        figures |= {f"{name}_median_s": float(np.median(errors)), f"{name}_worst_s": float(errors.max())}
    return figures


def _lags(ours: Waveforms, true: Waveforms) -> list[float]:
    lags, trials = [], np.arange(-10, 10, 0.02)
    for station in dict.fromkeys(ours.station):
        a, b = (waveforms.station.index(station) + 1 for waveforms in (ours, true))
        moved = np.interp(
            true.times_s(b) + trials[:, None], ours.times_s(a), ours.values_m[ours.slices[a]], 0, 0
        )
        lags.append(trials[np.argmax(moved @ true.values_m[true.slices[b]] / np.linalg.norm(moved, axis=1))])
    return lags


def _kobe_study() -> dict[str, Any] | None:
    """None unless the records are at hand: the project neither ships nor downloads them."""
    data = data_folder() / "kobe1995"
    if not (data / "records").is_dir():
        return None
    FOLDER.mkdir(parents=True, exist_ok=True)
    # The table's FK is the records' FKS.
    (FOLDER / "kobe.csv").write_text(re.sub(r"\bFK\b", "FKS", (data / "stations.csv").read_text()))
    waveforms = {"files": [str(data / "records")], "stations": "kobe.csv", "period_s": [2, 8], "align": {}}
    return _setting("kobe") | {
        "waveforms": waveforms | {"quantity": "acceleration", "unit": "g"},
        "checks": {"shifted_grid": False, "resolution_test": {"enabled": False}},
    }


def kobe() -> dict[str, Any] | None:
    """How well the shifted records correlate with what the other stations predict, and the model."""
    if not (study := _kobe_study()):
        return None
    results = build(variant(FOLDER / "kobe-real.yaml", study), SURFACE)
    aligned, model = read(results / ALIGNED, Waveforms), read(results / SURFACE, Model)
    pairs = re.findall(r"correlates (\S+) with .*, and (\S+) unshifted", "\n".join(aligned.notes))
    after, before = np.median(np.array(pairs, float), axis=0)
    return {
        "stations": len(set(aligned.station)),
        "shifted": len(pairs),
        "correlation_on_pick": float(before),
        "correlation": float(after),
        "moment_nm": model.source.moment_nm,
        "mechanism": nodal_planes(model.source.tensor, Mechanism(50, 90, 180))[0],
        "l2": model.misfits["waveforms"].l2,
    }


if __name__ == "__main__":
    print(json.dumps({"ridgecrest": ridgecrest(), "kobe": kobe()}, indent=1))
