"""`faultvolume run` on Ridgecrest until it prints the fault, against `Study.invert()` on the same cores.

Both start as a new process with nothing cached but compiled code. The run is the whole one, so its other
jobs compete for the cores as they do for a user.
"""

import subprocess
import sys
import tempfile
import time

from benchmarks.timing import best_of
from faultvolume.cli.run import FOUND

THREADS = 2
_INVERT = "import faultvolume; print(faultvolume.load_study('ridgecrest').invert())"


def run() -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder:

        def invert() -> str:
            return subprocess.check_output([sys.executable, "-c", _INVERT], cwd=folder, text=True)

        started = time.perf_counter()
        fault = next(line for line in invert().splitlines() if "strike" in line)
        first_s, baseline_s = time.perf_counter() - started, best_of(1, invert)
        ours_s, printed = _until_the_fault(folder)
    if printed.strip() != fault.strip():
        raise RuntimeError(f"the workflow found{printed}, and the library{fault}")
    return {
        "ours_s": ours_s,
        "baseline_s": baseline_s,
        "baseline": "Study.invert() on the same cores",
        "compile_s": first_s - baseline_s,
    }


def _until_the_fault(folder: str) -> tuple[float, str]:
    """The seconds that it took, and the line that gives the fault."""
    command = [sys.executable, "-m", "faultvolume", "run", "ridgecrest", "--cores", str(THREADS)]
    started = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        if not any(line.startswith(FOUND) for line in process.stdout):
            raise RuntimeError("the run ended without a fault")
        seconds = time.perf_counter() - started
        fault = next(line for line in process.stdout if "strike" in line)
        process.terminate()
        process.communicate()
    return seconds, fault
