"""`Study.invert` in a process of its own, with the outcome kept until the code or the study changes."""

import json
import multiprocessing
import os
import pickle
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import faultvolume
from faultvolume.digests import PACKAGE
from faultvolume.errors import InputError
from faultvolume.model.mesh import Mesh
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import double_couple
from validation.scoring import digest_of, files_in

# `summary`, the surface's `cells` by column, its `mesh` on the study's map, and the `seconds` taken; or else
# the `failure`. `result` names the file that holds the whole `Result`, for the gallery.
Outcome = dict[str, Any]


@contextmanager
def sharing_cores(jobs: int) -> Iterator[ThreadPoolExecutor]:
    """Threads to wait on `jobs` inversions at a time, whose processes then divide the cores between them."""
    threads = {"NUMBA_NUM_THREADS": str(max(1, (os.cpu_count() or 1) // jobs))} if jobs > 1 else {}
    with patch.dict(os.environ, threads):
        pool = ThreadPoolExecutor(jobs)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


def in_own_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def outcome_of(
    study: Path,
    stem: Path,
    inputs: Iterable[Path],
    config: Mapping[str, Any] | None = None,
    *,
    whole: bool = False,
) -> Outcome:
    """Invert a study, or recall what came of it. A refusal or a crash is an outcome too.

    Parameters
    ----------
    study
        Its config file or its folder.
    stem
        The outcome is kept at this path, with a digest added.
    inputs
        The files whose change calls for a new inversion.
    config
        Settings to use in place of those in the file `study`.
    whole
        Whether to keep the `Result` too.
    """
    path = stem.with_name(
        f"{stem.name}-{digest_of([*inputs, Path(__file__), *files_in(PACKAGE)], config)}.json"
    )
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            outcome = in_own_process(_invert, study, config, path.with_suffix(".pickle") if whole else None)
        except (BrokenProcessPool, MemoryError, OSError) as error:
            # The machine may be to blame, so this is not kept.
            return {"failure": f"died: {error!r}"}
        path.with_suffix(".part").write_text(json.dumps(outcome))
        path.with_suffix(".part").replace(path)
    return json.loads(path.read_text())


def stored_mesh(cells: Mesh) -> dict[str, Any]:
    return {field.name: getattr(cells, field.name).tolist() for field in fields(cells)}


def source_of(outcome: Outcome) -> FiniteSource:
    """The surface's cells and their moments. Every rake is zero, since only the shape is scored."""
    mesh = Mesh(**{name: np.array(values) for name, values in outcome["mesh"].items()})
    tensors = np.array(outcome["cells"]["moment_nm"])[:, None] * double_couple(mesh.strike, mesh.dip, 0)
    return FiniteSource(mesh, None, np.zeros(len(mesh)), tensors[:, None])


def _invert(study: Path, config: Mapping[str, Any] | None, kept: Path | None) -> Outcome:
    from faultvolume.study.loading import make_study

    try:
        loaded = make_study(config, study) if config else faultvolume.load_study(study)
        started = time.perf_counter()
        result = loaded.invert()
        seconds = time.perf_counter() - started
        if kept:
            kept.write_bytes(pickle.dumps(result))
        return {
            "result": kept and str(kept),
            "summary": result.summary,
            "cells": result.cells("surface").to_dict("list"),
            # The table lacks the cells' sides.
            "mesh": stored_mesh(result._model("surface")[0].cells),
            "seconds": seconds,
        }
    except InputError as refusal:
        return {"failure": f"refused: {' '.join(str(refusal).split())}"}
    except (MemoryError, OSError):
        raise
    except Exception as error:
        return {"failure": f"crashed: {error!r}", "traceback": traceback.format_exc()}
