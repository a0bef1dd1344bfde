"""Gather a study's numbers in summary.json."""

import json

from faultvolume import __version__
from faultvolume.analyses._rupture import Rupture
from faultvolume.inversion._model import Model, Source
from faultvolume.inversion._trade_off import TradeOff
from faultvolume.observations._data import Observations
from faultvolume.outputs._summary import (
    FORMAT,
    Section,
    Summariser,
    data_section,
    extent,
    misfit_section,
    station_misfits,
)
from faultvolume.source._tensors import Mechanism, kagan_angle
from faultvolume.stages._job import Job
from faultvolume.stages._place import frame_of


def run(job: Job) -> None:
    settings = job.settings
    summariser = Summariser(frame_of(job), Mechanism(*settings["guess"]))
    observations, final = job.read("observations", Observations), job.read("model", Model)
    smoothing = job.read("smoothing", TradeOff)
    summary: Section = {
        "format": FORMAT,
        "name": settings["name"],
        "synthetic": settings["synthetic"],
        "faultvolume_version": __version__,
        "data": data_section(observations),
        "models": {
            "averaged": summariser.model(final)
            | {
                "extent": extent(final.source, settings["box"]["strike"]),
                "station_l2_percent": station_misfits(observations, final),
                "left_out_misfit_percent": smoothing.left_out_percent,
            }
        },
        "sweep": [
            {
                "rupture_velocity_km_s": model.rupture_velocity_km_s,
                "geodetic_weight": model.geodetic_weight,
                "moment_nm": model.source.moment_nm,
                "misfit_percent": misfit_section(model.misfits),
                "objective_percent": model.misfits.objective(model.geodetic_weight),
            }
            for model in job.read_all("sweep", Model)
        ],
    }
    if shifted := job.read_optional("shifted", Model):
        summary["shifted_grid"] = {"averaged": summariser.repeat(shifted, final)}
    if without := job.read_all("without", Model):
        pairs = zip(without, settings["leave_out"], strict=True)
        summary["exclusion_test"] = {
            "averaged": [summariser.exclusion(model, final, observations, names) for model, names in pairs]
        }
    if given := job.read_optional("given", Source):
        summary["resolution_test"] = _resolution(job, summariser, given)
    if truth := job.read_optional("truth", Rupture):
        known = summariser.tensors(truth.tensors_nm)
        summary["synthetic_truth"] = known | {
            "averaged": {
                "kagan_angle": kagan_angle(truth.tensors_nm.sum(axis=0), final.source.tensor),
                "moment_ratio": final.source.moment_nm / known["moment_nm"],
            }
        }
    job.write_text("summary", json.dumps(summary, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def _resolution(job: Job, summariser: Summariser, given: Source) -> Section:
    averaged = summariser.resolution(given, job.read("recovered", Model))
    if shifted := job.read_optional("recovered_shifted", Model):
        averaged["shifted_grid"] = summariser.model(shifted) | {
            "moment_ratio": shifted.source.moment_nm / given.moment_nm
        }
    return {
        "synthetic": True,
        "input": summariser.tensors(given.cell_tensors),
        "chance_column_percent": 100 / int(given.cells.index[:, 0].max()),
        "averaged": averaged,
    }
