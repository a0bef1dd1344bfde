"""Kobe's target `paper` from nothing, on 2 cores, against the same jobs doing no work."""

import os
import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch

from benchmarks.timing import best_of
from validation.studies import ROOT, snakemake

THREADS = 1
_IDLE_JOB = """
import pathlib, sys, h5py, numpy
for word in sys.argv[3:]:
    if word.startswith("--"):
        option = word
    elif option == "--output=records":
        pathlib.Path(word).mkdir()
    elif option.startswith("--output") and word:
        pathlib.Path(word).touch()
"""
_IDLE_PREFIX = """
onstart:
    run_jobs_with([sys.executable, "idle.py"])
"""


def run() -> dict[str, object]:
    with tempfile.TemporaryDirectory() as scratch:
        warm_up, ours, idle = (Path(scratch, name) for name in ("warm-up", "ours", "idle"))
        # The second run of these few jobs differs from the first only in having nothing to compile.
        first_s, again_s = (
            best_of(1, lambda: snakemake(warm_up / run, "results/kobe/kernels/set1.h5"))  # noqa: B023
            for run in "12"
        )
        with patch.dict(os.environ, FAULTVOLUME_CACHE=str(Path(scratch, "cache"))):
            ours_s = best_of(1, lambda: snakemake(ours, "paper"))
        nothing_to_do_s = best_of(3, lambda: snakemake(ours, "paper"))
        jobs = len(list(ours.glob("results/kobe/logs/**/*.log")))

        for name in ("workflow", "config", "resources", "profiles"):
            shutil.copytree(ROOT / name, idle / name)
        (idle / "idle.py").write_text(_IDLE_JOB)
        (idle / "Snakefile").write_text((ROOT / "Snakefile").read_text() + _IDLE_PREFIX)
        baseline_s = best_of(1, lambda: snakemake(idle, "paper", snakefile=idle / "Snakefile"))
    return {
        "ours_s": ours_s,
        "baseline_s": baseline_s,
        "baseline": f"the same {jobs} jobs, each only importing numpy and h5py",
        "compile_s": first_s - again_s,
        "nothing_to_do_s": nothing_to_do_s,
    }
