"""Run the benchmarks, or those named, and write results/benchmarks.json.

Each case is a module with `THREADS` and `run()`. It gets a process of its own, because the thread counts
must be set before NumPy is first imported.
"""

import json
import os
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any

# The most that ours may take, as a share of the baseline's time.
TARGETS = {
    "greens": 1 / 50,
    "greens_threads": 1 / 1.7,
    "statics": 1 / 50,
    "teleseismic": 1 / 2,
    "nonnegative": 1 / 3,
    "large": 3.0,
    "study": 1.3,
    "search_threads": 1 / 1.7,
    "finite_difference": 1 / 0.8,
    "rasters": 1.0,
}
RESULTS = Path("results/benchmarks.json")
_CASE = "import json, sys, benchmarks.{} as case; json.dump(case.run(), open(sys.argv[1], 'w'))"


def measure(case: str) -> dict[str, Any]:
    """With empty caches, so that the case's first call includes the compiling."""
    threads = str(import_module(f"benchmarks.{case}").THREADS)
    environment = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), threads)
    with tempfile.TemporaryDirectory() as scratch:
        result = Path(scratch, "result.json")
        environment |= {"FAULTVOLUME_CACHE": "off", "NUMBA_CACHE_DIR": scratch}
        command = [sys.executable, "-c", _CASE.format(case), str(result)]
        subprocess.run(command, env=os.environ | environment, check=True)
        return json.loads(result.read_text())


def verdict(case: str, result: dict[str, Any]) -> str:
    share, target = result["ours_s"] / result["baseline_s"], TARGETS[case]
    ratio = (
        f"{1 / share:.3g} times as fast as" if target < 1 else f"{share:.3g} times the time of"
    ) + f" {result['baseline']}"
    return f"{case}: {ratio} ({'met' if share <= target else 'MISSED'})"


def main(cases: list[str]) -> None:
    if unknown := set(cases) - set(TARGETS):
        sys.exit(f"No such case: {', '.join(sorted(unknown))}. There are: {', '.join(TARGETS)}.")
    RESULTS.parent.mkdir(exist_ok=True)
    results = json.loads(RESULTS.read_text()) if cases and RESULTS.exists() else {}
    results = {case: result for case, result in results.items() if case in TARGETS}
    for case in cases or TARGETS:
        results[case] = measure(case)
        RESULTS.write_text(json.dumps(results, indent=1) + "\n")
        print(verdict(case, results[case]), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
