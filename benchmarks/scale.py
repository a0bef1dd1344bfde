"""Each job's time and peak memory: at ten times the data or the cells, and on two great earthquakes.

Name cases, as in `python -m benchmarks.scale base tohoku`, to run those alone. The figures go to
results/scale.json, beside those of the cost model. It fails if a job outgrows the memory that it declares.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import chdir
from dataclasses import asdict
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.scale_study import ScaleStudy
from faultvolume.data.geodesy.dataset import Geodesy
from faultvolume.data.waveforms.dataset import Stations
from faultvolume.formats.hdf5 import read
from faultvolume.pipeline.costs import Cost, Forecast
from faultvolume.report.plan import ResultPaths
from faultvolume.study.inputs import data_folder
from faultvolume.study.loading import load_study
from faultvolume.study.locating import located
from faultvolume.study.size import size_of
from validation.studies import example, snakemake

FIGURES = Path("results/scale.json")
SYNTHETIC = {
    "base": ScaleStudy(),
    "stations": ScaleStudy(stations=120),
    "samples": ScaleStudy(window_s=640),
    "cells": ScaleStudy(shape=(6, 30, 8), fault_cell_km=ScaleStudy().fault_cell_km / 10**0.5),
    # The most unknowns that a study may have.
    "limit": ScaleStudy(stations=4, shape=(10, 125, 10), windows=16),
}
REAL, CORES = ("illapel", "tohoku"), 2
# The stages of the cost model, by the function that a job's log names.
_STAGES = {
    "process_records": "waveforms",
    "find_stations": "stations",
    "build_kernels": "kernels",
    "invert_in_sweep": "invert",
    "choose_positive": "positive_choices",
    "invert_positive": "positive_model",
    "find_planes": "surface_planes",
    "shape_candidate": "surface_candidate",
    "choose_fault": "surface_search",
    "ensemble_in_earth": "surface_draws",
    "check_data_sets": "cross_checks",
    "misfit_against_dip": "dip_profiles",
}


def logged_costs(results: Path) -> dict[str, list[Cost]]:
    """Every job's processor time and peak memory, by stage."""
    costs = defaultdict(list)
    for log in sorted((results / "logs").rglob("*.log")):
        text = log.read_text(encoding="utf-8")
        if took := re.search(r"([\d.]+) s of processor time and (\d+) MB", text):
            function = text.partition(":")[0]
            costs[_STAGES.get(function, function)].append(Cost(float(took[1]), float(took[2])))
    return costs


def run_synthetic(name: str) -> Path:
    """On one core, as far as the averaged model and the fault's intervals."""
    config = SYNTHETIC[name].write(Path.cwd())
    study = located(load_study(config))
    paths = ResultPaths(study)
    # At the limit, the positive model would take as long as all the rest.
    fault = [] if name == "limit" else [*paths.ensembles, paths.cross_checks, paths.profiles]
    targets = [f"{study.results}/{path}" for path in [*paths.sweep, *fault]]
    snakemake(Path(), *targets, "--configfile", config, "--cores", "1")
    return config


def run_real(name: str) -> Path:
    """All of it, as a user would."""
    command = [sys.executable, "-m", "faultvolume", "run", str(example(name)), "--cores", str(CORES)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return example(name)


def measure(name: str) -> dict[str, Any]:
    with (
        tempfile.TemporaryDirectory() as folder,
        # No Green's functions are left from an earlier run.
        patch.dict(os.environ, FAULTVOLUME_CACHE=f"{folder}/cache", FAULTVOLUME_DATA=str(data_folder())),
        chdir(folder),
    ):
        started = time.perf_counter()
        config = run_real(name) if name in REAL else run_synthetic(name)
        seconds = time.perf_counter() - started
        study = located(load_study(config), keep=True)
        data = {
            key: read(path, kind)
            for key, kind in (("stations", Stations), ("geodesy", Geodesy))
            if (path := study.results / f"observations/{key}.h5").exists()
        }
        size, costs = size_of(study, **data), logged_costs(study.results)
    forecast, stages = Forecast(study, size), {}
    for stage, jobs in costs.items():
        stages[stage] = {
            "jobs": len(jobs),
            "total_s": sum(job.seconds for job in jobs),
            "longest_s": max(job.seconds for job in jobs),
            "mb": max(job.mb for job in jobs),
        }
        if modelled := forecast.jobs.get(stage):
            stages[stage] |= {
                "modelled_longest_s": max(job.seconds for job in modelled),
                "modelled_mb": max(job.mb for job in modelled),
                "declared_mb": max(job.declared_mb for job in modelled),
            }
    figures = {"synthetic": name not in REAL, "size": asdict(size), "stages": stages}
    return figures | ({"run_s": seconds, "forecast_s": forecast.seconds(CORES)} if name in REAL else {})


def show(name: str, figures: dict[str, Any]) -> None:
    print(f"\n{name}{' (synthetic)' * figures['synthetic']}: each stage's largest job, and the cost model's")
    for stage, job in figures["stages"].items():
        if "declared_mb" in job:
            measured = "{longest_s:8.1f} s{mb:6.0f} MB".format(**job)
            modelled = "{modelled_longest_s:8.1f} s{modelled_mb:6.0f} MB".format(**job)
            print(f"  {stage:18}{measured}{modelled}", flush=True)
    if "run_s" in figures:
        print(
            "  The whole run took {run_s:.0f} s, and was forecast to take {forecast_s:.0f} s.".format(
                **figures
            )
        )


def main() -> None:
    known = [*SYNTHETIC, *REAL]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(known)}; by default, all")
    names = parser.parse_args().cases or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no case {', '.join(unknown)}. Choose from: {', '.join(known)}.")
    FIGURES.parent.mkdir(exist_ok=True)
    measure("base")  # so that no timed job compiles
    cases = {}
    for name in names:
        cases[name] = measure(name)
        FIGURES.write_text(json.dumps(cases, indent=1) + "\n")
        show(name, cases[name])
    jobs = [job for case in cases.values() for job in case["stages"].values() if "declared_mb" in job]
    if any(job["mb"] > job["declared_mb"] for job in jobs):
        raise SystemExit("A job took more memory than it declares. Correct faultvolume/pipeline/costs.py.")


if __name__ == "__main__":
    main()
