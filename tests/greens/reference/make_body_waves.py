"""Make body_waves.npz with QSSP: python -m tests.greens.reference.make_body_waves, after `make bench`."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from obspy.taup import TauPyModel

from faultvolume.arrays import Array
from faultvolume.model.tensors import double_couple, to_matrix
from validation.full_wave import AK135, QSSP, earth_table


class Run(NamedTuple):
    """The source's depth is below the top of the rock. The sea, if any, covers the stations too."""

    depth_km: float
    water_km: float = 0.0
    period_s: float = 2048.0
    slowest_s_km: float = 0.27


# The last shows that the others have converged.
RUNS = Run(10), Run(30), Run(100), Run(550), Run(10, water_km=4), Run(10, period_s=4096, slowest_s_km=0.33)
DISTANCES_DEG = (30.0, 35.0, 45.0, 60.0, 75.0, 85.0, 90.0)
# The stations are due east, on the equator. The mechanisms are a thrust and a strike-slip fault.
AZIMUTH_DEG, MECHANISMS = 90.0, ((30.0, 20.0, 100.0), (65.0, 80.0, 10.0))
STEP_S, HIGHEST_HZ = 2.0, 0.125
BEFORE_S, SAMPLES = 100.0, 200


def qssp_input(run: Run, mechanism: tuple[float, ...], anew: bool) -> str:
    (nn, ne, nd), (_, ee, ed), (*_, dd) = to_matrix(double_couple(*mechanism))
    rows = [[depth + run.water_km, *rock] for depth, *rock in earth_table(AK135)]
    if run.water_km:
        rows = [[depth, 1.5, 0, 1.02, 57822, 0] for depth in (0, run.water_km)] + rows
    depth_km, radius_km = run.depth_km + run.water_km, rows[-1][0]
    lines = [
        f"{run.water_km}",  # the receivers' depth
        f"{run.period_s - STEP_S} {STEP_S}",
        f"{HIGHEST_HZ}",
        f"{run.slowest_s_km}",
        "0.002",  # what is left of a wave that wraps around
        "0 2891.5 6371",  # no filter by turning depth
        f"{radius_km} 1",  # a free surface
        "0 0",  # no gravity
        "1 1 100 5000",  # P-SV and SH, and the range of the last harmonic degree
        "1 0 './'",
        f"{depth_km} 'green' {int(anew)}",
        "1 1",
        f"1 {dd} {nn} {ee} {nd} {-ed} {-ne} 0 0 {depth_km} 0 0",  # a step in moment at time zero
        "0 1 0 0 0 0 0 0 0 0 0",  # velocity
        "'out'",
        f"{run.period_s - STEP_S}",
        "0 0 0",  # no band-pass
        f"0 {run.slowest_s_km}",
        f"{len(DISTANCES_DEG)}",
        *(f"0 {distance} 'S{number}' 0" for number, distance in enumerate(DISTANCES_DEG)),
        f"{len(rows)} 1",  # with dispersion
        *(" ".join(map(str, [number, *row])) for number, row in enumerate(rows, 1)),
    ]
    return "\n".join(lines) + "\n"


def compute(run: Run) -> tuple[Array, Array]:
    """The start of each (phase, station), and the velocity: (mechanism, phase, station, time)."""
    taup, program = TauPyModel("ak135"), Path(sys.executable).with_name("qssp2020")
    onsets_s = np.array(
        [[taup.get_travel_times(run.depth_km, arc, [name])[0].time for arc in DISTANCES_DEG] for name in "PS"]
    )
    starts_s = STEP_S * np.round((onsets_s - BEFORE_S) / STEP_S)
    traces = np.zeros((len(MECHANISMS), *starts_s.shape, SAMPLES), np.float32)
    with tempfile.TemporaryDirectory() as scratch:
        for number, mechanism in enumerate(MECHANISMS):
            Path(scratch, "input").write_text(qssp_input(run, mechanism, number == 0))
            subprocess.run([program], input=b"input\n", cwd=scratch, check=True)
            # For a wave that travels east, the transverse is south.
            for phase, (axis, sign) in enumerate([("z", 1), ("n", -1)]):
                times_s, *columns = np.loadtxt(Path(scratch, f"out_velo_{axis}.dat"), skiprows=1).T
                for station, first in enumerate(np.searchsorted(times_s, starts_s[phase] - 1e-3)):
                    traces[number, phase, station] = sign * columns[station][first:][:SAMPLES]
    # QSSP labels its samples one step early (see its transfs2t.f).
    return starts_s + STEP_S, traces


def save(results: list[tuple[Array, Array]]) -> None:
    starts_s, traces = zip(*results, strict=True)
    np.savez_compressed(
        QSSP,
        run=RUNS,
        velocity=traces,
        start_s=starts_s,
        step_s=STEP_S,
        distance_deg=DISTANCES_DEG,
        azimuth_deg=AZIMUTH_DEG,
        mechanism=MECHANISMS,
    )


if __name__ == "__main__":
    save([compute(run) for run in RUNS])
