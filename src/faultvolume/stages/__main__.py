"""Run one job: python -m faultvolume.stages STAGE JSON --log FILE --NAME FILE... --out-NAME FILE..."""

import json
import os
import sys
import time
import traceback
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path

from faultvolume._errors import InputError
from faultvolume.stages._job import Job


def main(stage: str, description: str, *arguments: str) -> int:
    # Snakemake passes a job's threads to BLAS, but not to Numba.
    if threads := os.environ.get("OMP_NUM_THREADS"):
        os.environ["NUMBA_NUM_THREADS"] = threads
    files: dict[str, list[Path]] = {}
    for argument in arguments:
        if argument.startswith("--"):
            current = files.setdefault(argument[2:], [])
        else:
            current.append(Path(argument))
    log = files.pop("log")[0]
    job = Job(json.loads(description)["settings"], files)
    started = time.perf_counter()
    with log.open("w", encoding="utf-8") as stream, redirect_stdout(stream), redirect_stderr(stream):
        print(f"{stage}: {json.dumps(job.settings)}", flush=True)
        try:
            import_module(f"faultvolume.stages._{stage}").run(job)
        except InputError as error:
            failure = f"faultvolume: {error}"
        except Exception:
            failure = traceback.format_exc()
        else:
            print(f"done in {time.perf_counter() - started:.2f} s")
            return 0
        print(failure)
    print(f"\n{failure}\n", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
