"""An ESTIMATE for an M8 earthquake with 300 stations on 20 nodes, from the cost model. Nothing is run."""

from dataclasses import asdict, replace

import numpy as np

from benchmarks.scale_study import LAYERS
from faultvolume.data.waveforms.dataset import Stations
from faultvolume.data.waveforms.records import Geometry
from faultvolume.model.frame import LocalFrame
from faultvolume.model.mesh import Box
from faultvolume.pipeline.costs import Forecast
from faultvolume.study.loading import make_study
from faultvolume.study.plan import VolumeStudy
from faultvolume.study.size import Size, size_of

STATIONS, NODES, JOBS_A_NODE = 300, 20, 4
CONFIG = {
    "name": "m8",
    "event": {"time": "2000-01-01T00:00:00Z", "latitude": 0, "longitude": 0, "depth_km": 14}
    | {"strike": 0, "dip": 90, "rake": 180},
    "layers": LAYERS.name,
    "box": {
        "strike": 0,
        "along_km": [-60, 240],
        "across_km": [-15, 15],
        "depth_km": [1, 25],
        "cell_km": {"along": 6, "across": 3, "down": 4},
    },
    "inversion": {"time_windows": {"count": 8}},
    # Any files that exist will do, since none is read.
    "waveforms": {"files": [LAYERS.name], "period_s": [5, 50]},
    "geodesy": {"gnss": LAYERS.name},
}


def m8_study() -> tuple[VolumeStudy, Size]:
    study = make_study(CONFIG, LAYERS.with_name("m8.yaml"))
    # Each station, within 100 km of the fault, is also a GNSS site.
    return study, replace(size_of(study, _stations(study)), offsets=3 * STATIONS, points=STATIONS)


def estimate() -> dict[str, object]:
    study, size = m8_study()
    forecast, cores = Forecast(study, size), NODES * JOBS_A_NODE
    # An average's inversions are one submission, so they share a node.
    grouped = min(cores, JOBS_A_NODE * len(forecast.jobs["average"]))
    return {
        "note": f"an estimate, not a measurement: {NODES} nodes of {JOBS_A_NODE} jobs, no queue or disk wait",
        "size": asdict(size),
        "to_averaged_models_s": forecast.kernels_s(cores) + forecast.averaged_s(grouped),
        "to_positive_models_s": forecast.kernels_s(cores) + forecast.positive_s(cores),
        "stages": {
            stage: {"jobs": len(jobs), "seconds": max(jobs).seconds, "mb": max(job.mb for job in jobs)}
            for stage, jobs in forecast.jobs.items()
        },
    }


def _stations(study: VolumeStudy) -> Stations:
    places = np.random.default_rng(0).uniform([-160, -100], [340, 100], (STATIONS, 2))
    hypocentre_km = np.array([0, 0, study.settings.event.depth_km])
    geometry = Geometry(LocalFrame(0, 0), study.layers, Box(**study.boxes["set1"]).cells(), hypocentre_km)
    times = [geometry.arrivals("", place) for place in places]
    first_s, last_s = np.transpose([(each.first_s, each.last_s) for each in times])
    return Stations(tuple(map(str, range(STATIONS))), places, first_s, last_s)
