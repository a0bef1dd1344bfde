"""Run the benchmarks and write results/benchmarks.json."""

import json
import os
from importlib import import_module
from pathlib import Path

CASES = ("greens",)

if __name__ == "__main__":
    # These must be set before NumPy and Numba are first imported.
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"))
    results = {}
    for case in CASES:
        results[case] = result = import_module(f"benchmarks.{case}").run()
        print(f"{case}: {result['baseline_s'] / result['ours_s']:.1f} times as fast as {result['baseline']}")
    Path("results").mkdir(exist_ok=True)
    Path("results/benchmarks.json").write_text(json.dumps(results, indent=1) + "\n")
