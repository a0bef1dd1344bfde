"""Run one job: call the function that its rule names, and write what that returns.

    python -m faultvolume.pipeline.runner JSON LOG --input=NAME FILE... --output=NAME FILE

`call`, in workflow/rules/common.smk, makes these words. JSON holds the function's full name and its
settings. An output that is a list of files is given as --outputs=NAME.
"""

import gc
import inspect
import json
import logging
import os
import resource
import signal
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from faultvolume.cache import of_unchanged_file
from faultvolume.digests import file_sha256
from faultvolume.errors import InputError, marked
from faultvolume.files import files_under, no_room
from faultvolume.pipeline.recovery import mark_job, mark_unaccepted
from faultvolume.study.calls import find_function, load_arguments, write_result

# The runner has a use for these settings, so a function gets them only if it names them.
_OWN_SETTINGS = {"synthetic", "dpi"}
_LARGE_BYTES = 2**24


@dataclass(frozen=True)
class _Job:
    """`listed` names the outputs that are lists of files. An output that is switched off has no files."""

    function: str
    settings: dict[str, Any]
    inputs: dict[str, list[Path]]
    outputs: dict[str, list[Path]]
    listed: set[str]

    @classmethod
    def parse(cls, description: str, words: Sequence[str]) -> "_Job":
        given = json.loads(description)
        job = cls(given["function"], given["settings"], {}, {}, set())
        for word in words:
            flag, _, name = word.partition("=")
            if flag in ("--input", "--output", "--outputs"):
                paths = (job.inputs if flag == "--input" else job.outputs).setdefault(name, [])
                if flag == "--outputs":
                    job.listed.add(name)
            elif word:
                paths.append(Path(word))
        return job

    def run(self) -> None:
        function = find_function(self.function)
        unwanted = _OWN_SETTINGS - inspect.signature(function).parameters.keys()
        passed = {name: value for name, value in self.settings.items() if name not in unwanted}
        arguments = load_arguments(function, self.inputs, passed)
        paths = [path for paths in self.outputs.values() for path in paths]
        if any(path.suffix == ".png" for path in paths):
            # Loaded by name, which keeps it out of other jobs' digests. Its style must hold while we draw.
            save = import_module("faultvolume.plotting.saving").save
            dpi, synthetic = self.settings["dpi"], self.settings["synthetic"]
            save(lambda: function(**arguments), paths, dpi, synthetic=synthetic)
            for path in paths:
                mark_unaccepted(path)
            return
        returned = function(**arguments)
        checksums = self._checksums() if any(path.suffix == ".h5" for path in paths) else {}
        for name, paths in self.outputs.items():
            if paths:
                result = returned[name] if len(self.outputs) > 1 else returned
                for path, each in zip(paths, result if name in self.listed else [result], strict=True):
                    write_result(path, each, self.settings, checksums)
                    mark_unaccepted(path)

    def _checksums(self) -> dict[str, str]:
        files = [file for paths in self.inputs.values() for path in paths for file in files_under(path)]
        return {str(file): input_sha256(file) for file in files}


def input_sha256(path: Path) -> str:
    if path.stat().st_size < _LARGE_BYTES:
        return file_sha256(path)
    return of_unchanged_file(path, "sha256", lambda: file_sha256(path))


def main(description: str, log: str, *words: str) -> int:
    """The exit status."""
    job = _Job.parse(description, words)
    return run_logged(job.function.rpartition(".")[2], job.settings, Path(log), job.run)


def run_logged(name: str, settings: dict[str, Any], log: Path, work: Callable[[], None]) -> int:
    """All that `work` prints or logs goes to the log. A failure goes to the terminal too."""
    # Snakemake passes a job's threads to BLAS, but not to Numba.
    if threads := os.environ.get("OMP_NUM_THREADS"):
        os.environ["NUMBA_NUM_THREADS"] = threads
    mark_job()
    try:
        with log.open("w", encoding="utf-8") as stream, redirect_stdout(stream), redirect_stderr(stream):
            print(f"{name}: {json.dumps(settings)}", flush=True)
            logging.basicConfig(stream=stream, format="%(message)s", force=True)
            logging.getLogger("faultvolume").setLevel(logging.INFO)
            failure = _attempt(name, work)
            print(failure, end="")
    except OSError as error:
        failure = marked(no_room(error, log) or f"{log} cannot be written ({error.strerror}).")
    else:
        failure += marked(f"The log is {log}") if failure else ""
    # One write, so that the messages of jobs that fail together do not mix.
    sys.stderr.write(failure and f"\n{failure}\n")
    return 1 if failure else 0


def _attempt(name: str, work: Callable[[], None]) -> str:
    """What went wrong, if anything did."""
    started = time.perf_counter()
    try:
        work()
    except InputError as error:
        return marked(str(error))
    except MemoryError:
        return marked(f"the {name} stage ran out of memory. Use fewer --cores, or larger cells.")
    except Exception as error:
        if message := no_room(error, f"the {name} stage's files"):
            return marked(message)
        return traceback.format_exc() + marked(
            f"the {name} stage failed unexpectedly ({type(error).__name__}: {error}). "
            "Please report this, with the log."
        )
    print(f"done in {time.perf_counter() - started:.2f} s, with {_resources_used()}")
    return ""


def _resources_used() -> str:
    """What a user needs to size a cluster's jobs. benchmarks/scale.py reads it too."""
    usage = resource.getrusage(resource.RUSAGE_SELF)
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return f"{usage.ru_utime + usage.ru_stime:.2f} s of processor time and {peak_bytes / 1e6:.0f} MB"


def prepare() -> None:
    """Set up a process that will run jobs."""
    # Ctrl-C ends a job at once, even inside compiled code. The next run clears its scratch files.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Imports and figures make many small objects and little garbage.
    gc.set_threshold(100_000)


if __name__ == "__main__":
    prepare()
    status = main(*sys.argv[1:])
    # Spares the search for garbage at exit, which is a tenth of a short job.
    gc.freeze()
    sys.exit(status)
