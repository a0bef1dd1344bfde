"""Viscoelastic waves on 160 x 96 x 160 points, on two threads, against Devito.

Both are timed in an earth that differs at every point, so that none of our levels is uniform. In a uniform
earth, both must give the same wave before it meets an edge. Devito needs a C compiler.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.timing import best_of
from faultvolume.arrays import Array
from faultvolume.greens.finite_difference.grid import ABSORBING, Grid
from faultvolume.greens.finite_difference.medium import Medium, medium_on
from faultvolume.greens.finite_difference.stepping import DOWN, EAST, FIELDS, NORTH, Kicks, place
from faultvolume.greens.finite_difference.wavefield import Pulse, Wavefield, layout_of
from faultvolume.greens.threads import in_threads, pieces
from faultvolume.model.earth_models import GriddedModel

THREADS = 2
SHAPE, SPACING_KM, SHORTEST_S, STEPS = (160, 96, 160), 0.5, 2.0, 108
ROCK = np.array([6.0, 3.46, 2.7, 200, 100]).reshape(5, 1, 1, 1)
SOURCE = np.array(SHAPE) // 2
TOLERANCE_PERCENT = 1.0
DEVITO = "devito==4.8.23"
VENV = Path("results/benchmarks") / DEVITO.replace("==", "-")
# A pass over the grid reads and writes every field, and reads 13 coefficients.
BYTES_A_STEP = 4 * (2 * FIELDS + 13)
_ROUNDS = 6


def run() -> dict[str, object]:
    rows, levels, columns = SHAPE
    north, down, east = (SPACING_KM * np.arange(count) for count in SHAPE)
    grid = Grid(SHORTEST_S, SPACING_KM, 0, 3.46, 6.3, north, east, np.full(2 * levels, SPACING_KM))
    grid = replace(grid, dt_s=grid.longest_dt_s)
    gains = Pulse(grid, 1).at(grid.dt_s * np.arange(STEPS)).astype(np.float32)
    varied = ROCK * np.random.default_rng(0).uniform(0.95, 1.05, (levels, rows, columns))
    layout = layout_of(grid)
    source = np.array([place(layout, NORTH, *SOURCE[:2]) + SOURCE[2]])
    kicks = Kicks((np.arange(rows + 1) > SOURCE[0]).astype(np.int64), source, gains[:, None].copy())

    def medium(properties: Array) -> Medium:
        return medium_on(grid, GriddedModel(north, east, down, np.broadcast_to(properties, varied.shape)))

    def timed(medium: Medium) -> float:
        wavefield = Wavefield(grid, medium)
        # Devito's pages too are in memory before its clock starts.
        wavefield.state[:] = 0
        return best_of(1, lambda: wavefield.step(kicks))

    wavefield = Wavefield(grid, medium(ROCK))
    first_s = best_of(1, lambda: wavefield.step(kicks._replace(gains=0 * kicks.gains[:1])))
    wavefield.step(kicks)
    y, z, x = np.ogrid[:rows, :levels, :columns]
    ours = np.array([wavefield.state[place(layout, field, y, z) + x] for field in (NORTH, DOWN, EAST)])
    varied_medium = medium(varied)
    ours_s = min(timed(varied_medium) for _ in range(_ROUNDS))
    streaming = _streaming_bytes_s()

    theirs, times = _devito(dt_s=grid.dt_s, kicks=gains, varied=varied.swapaxes(1, 2).astype(np.float32))
    inner = (slice(None), *[slice(ABSORBING, -ABSORBING)] * 3)
    difference = 100 * float(np.linalg.norm((ours - theirs)[inner]) / np.linalg.norm(theirs[inner]))
    if not difference <= TOLERANCE_PERCENT:
        raise RuntimeError(f"our wave and Devito's differ by {difference}%, over {TOLERANCE_PERCENT}%")
    return {
        "ours_s": ours_s,
        "baseline_s": times["s"],
        "baseline": "Devito, with OpenMP and autotuned blocks",
        "compile_s": first_s,
        "baseline_compile_s": times["compile_s"],
        "baseline_blocks": times["blocks"],
        "difference_percent": difference,
        "million_point_steps_s": grid.points * STEPS / ours_s / 1e6,
        "streaming_gb_s": streaming / 1e9,
        "bandwidth_share": BYTES_A_STEP * grid.points * STEPS / ours_s / streaming,
    }


def _streaming_bytes_s() -> float:
    """Of a += b on all the threads, with arrays far larger than any cache."""
    a, b = np.ones((2, 2**27), np.float32)

    def add(part: slice) -> None:
        a[part] += b[part]

    return 3 * a.nbytes / best_of(_ROUNDS, lambda: in_threads(add, pieces(len(a), len(a) // THREADS)))


def _devito(**job: object) -> tuple[Array, dict]:
    """Its velocities in the uniform earth, and its times in the varied one."""
    python, installed = VENV.absolute() / "bin/python", VENV / "installed"
    if not installed.exists():
        venv.create(VENV, clear=True, symlinks=True)
        subprocess.run([sys.executable, "-m", "pip", "--python", python, "install", "-q", DEVITO], check=True)
        installed.touch()
    job |= {"uniform": ROCK, "spacing_km": SPACING_KM, "period_s": 1.25 * SHORTEST_S, "source": SOURCE}
    with tempfile.TemporaryDirectory() as scratch:
        np.savez(Path(scratch, "job.npz"), **job)
        # It keeps its machine code under TMPDIR, so it compiles afresh.
        settings = {
            "TMPDIR": scratch,
            "DEVITO_LOGGING": "ERROR",
            "OMP_PROC_BIND": "close",
            "OMP_PLACES": "cores",
        }
        script = Path(__file__).with_name("peer_devito.py")
        subprocess.run([python, "-I", script, scratch], env=os.environ | settings, check=True)
        return np.load(Path(scratch, "velocities.npy")), json.loads(Path(scratch, "times.json").read_text())
