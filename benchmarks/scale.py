"""Each stage's time and peak memory at ten times the stations, the cells and the samples.

It writes results/scale.json, with an estimate for an M8 study, and fails if a job outgrows what it declares.
"""

import json
import tempfile
from pathlib import Path

from benchmarks.scale_estimate import estimate
from benchmarks.scale_study import ScaleStudy
from faultvolume.pipeline.costs import cost

# Stations, cells (across, along, down), samples in a channel, and time windows.
PROBLEMS = {
    "base": (12, (3, 12, 4), 128, 4),
    "stations": (120, (3, 12, 4), 128, 4),
    "cells": (12, (6, 30, 8), 128, 4),
    "samples": (12, (3, 12, 4), 1280, 4),
    "limit": (4, (10, 125, 10), 128, 16),
}


def measure(name: str) -> dict[str, dict[str, float]]:
    with tempfile.TemporaryDirectory() as folder:
        study = ScaleStudy(Path(folder), *PROBLEMS[name])
        study.greens()
        study.averaged_model()
        if name != "limit":  # there it would take as long as all the rest
            study.positive_model()
    jobs = {}
    for stage, measured in study.costs.items():
        modelled = cost(stage, study.size)
        jobs[stage] = measured._asdict() | {
            "modelled_s": modelled.seconds,
            "modelled_mb": modelled.mb,
            "declared_mb": modelled.declared_mb,
        }
        print(f"{name:9}{stage:17}{measured.seconds:7.1f} s{measured.mb:7.0f} of {modelled.declared_mb} MB")
    return jobs


def caches() -> dict[str, float]:
    """CPU seconds with the user's cache empty, and then filled."""
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        study = ScaleStudy(Path(folder), *PROBLEMS["samples"])
        for state in ("empty", "filled"):
            study.greens()
            figures[f"wave_greens_{state}_s"] = study.costs["wave_greens"].seconds
            figures[f"static_greens_{state}_s"] = study.costs["static_greens"].seconds
    return figures


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        ScaleStudy(Path(folder), *PROBLEMS["base"]).greens()  # so that no timed job compiles
    problems = {name: measure(name) for name in PROBLEMS}
    Path("results").mkdir(exist_ok=True)
    figures = problems | {"caches": caches(), "m8_estimate": estimate()}
    Path("results/scale.json").write_text(json.dumps(figures, indent=1) + "\n")
    if any(job["mb"] > job["declared_mb"] for jobs in problems.values() for job in jobs.values()):
        raise SystemExit("A job took more memory than it declares. Correct faultvolume/pipeline/costs.py.")


if __name__ == "__main__":
    main()
