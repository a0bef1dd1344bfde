"""Green's functions for the Kobe geometry: 702 distances, 4 depths, 64 s, to 1 Hz, on one thread.

Each code has the best of the same number of tries. PyGRT can only write files, so it is also run for a single
frequency, which writes as many. That time is taken off its own.
"""

import tempfile
from pathlib import Path

import numpy as np
from scipy.fft import irfft
from scipy.signal import butter, sosfilt

from benchmarks.peer_pygrt import SCRATCH, displacement, grt, write_inputs
from benchmarks.timing import best_of
from faultvolume.arrays import Array
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.model.layers import checked_layers
from faultvolume.model.spectra import WRAP_DAMPING, Frequencies, moment_spectrum
from faultvolume.model.tensors import from_matrix

THREADS = 1
LAYERS = np.loadtxt(Path(__file__).parents[1] / "resources/kobe/layers.csv", delimiter=",", skiprows=2)
DEPTHS_KM = np.array([4.0, 9.0, 14.0, 19.0])
DISTANCES_KM = np.linspace(1, 141.2, 702).round(1)
CHECKED = [10, 150, 400, 701]
AZIMUTH_DEG, TRIANGLE_S = 35.0, 2.0
TENSOR = np.array([6, -9, 3, 4.5, -7, 3.5]) * 1e16
# Only the shear sources, the shortest spatial period that keeps ghosts out of the window, and the
# lowest wavenumber bound that stays within the tolerance.
TUNING = ("-Gs", "-L4.7", "-K+k3.5+s1.15+f", "-Cn")
TOLERANCE_PERCENT, TRIES = 1.0, 5


def geometry(depths_km: Array) -> tuple[Array, Array]:
    """Sources under the origin, and receivers along a line."""
    receivers = np.outer(DISTANCES_KM, [np.cos(np.radians(AZIMUTH_DEG)), np.sin(np.radians(AZIMUTH_DEG))])
    return np.pad(depths_km[:, None], ((0, 0), (2, 0))), receivers


def run() -> dict[str, object]:
    frequencies = Frequencies.up_to(1.0, 64)
    earth, (sources, receivers) = LayeredEarth(checked_layers(LAYERS)), geometry(DEPTHS_KM)

    first_s = best_of(1, lambda: earth.spectra(sources[:1], receivers[:1], Frequencies.up_to(0.02, 64)))
    ours_s = best_of(TRIES, lambda: irfft(earth.spectra(sources, receivers, frequencies)))
    weights = from_matrix(TENSOR[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]])
    spectra = weights @ earth.spectra(sources, receivers, frequencies)[CHECKED]
    ours = frequencies.sample(spectra * moment_spectrum(frequencies.laplace, TRIANGLE_S), 128)

    whole = [_pygrt(DISTANCES_KM, 128, TUNING) for _ in range(TRIES)]
    whole_s, theirs = min(seconds for seconds, _ in whole), whole[0][1]
    writing_s = min(_pygrt(DISTANCES_KM, 128, (*TUNING, "-H0.01/0.02"))[0] for _ in range(TRIES))
    converged = _pygrt(DISTANCES_KM[CHECKED], 512, ("-Ges", "-L30"))[1][..., :128]
    errors = [_error_percent(traces, converged) for traces in (ours, theirs)]
    if max(errors) > TOLERANCE_PERCENT:
        raise RuntimeError(f"the errors of ours and PyGRT, {errors}%, must be within {TOLERANCE_PERCENT}%")
    return {
        "ours_s": ours_s,
        "baseline_s": whole_s - writing_s,
        "baseline_writing_s": writing_s,
        "baseline": f"PyGRT, grt greenfn {' '.join(TUNING)}, less its start and its writing",
        "compile_s": first_s,
        "ours_error_percent": errors[0],
        "baseline_error_percent": errors[1],
    }


def _pygrt(distances_km: Array, samples: int, options: tuple[str, ...]) -> tuple[float, Array]:
    with tempfile.TemporaryDirectory(dir=SCRATCH) as scratch:
        folder = Path(scratch)
        write_inputs(folder, LAYERS, distances_km, highest_hz=1.0)
        depths = ",".join(f"{depth:g}" for depth in DEPTHS_KM)
        common = (
            "-Mmodel",
            f"-Ds{depths}",
            "-Dr0",
            f"-N{samples}/0.5+w2.5+a",
            "-Rdistances",
            "-Ogreens",
            "-P1",
            "-s",
        )
        seconds = best_of(1, lambda: grt(folder, "greenfn", *common, *options))
        traces = [
            [
                displacement(folder, depth, distance, AZIMUTH_DEG, TENSOR, TRIANGLE_S, WRAP_DAMPING)
                for depth in DEPTHS_KM
            ]
            for distance in DISTANCES_KM[CHECKED]
        ]
    return seconds, np.array(traces)


def _error_percent(traces: Array, converged: Array) -> float:
    """The worst case at 2-20 s, over the first 48 s: what wraps round spoils the end of a period."""
    band = butter(4, [0.05, 0.5], "band", fs=2, output="sos")
    error, whole = (
        np.linalg.norm(sosfilt(band, each[..., :96]), axis=(-2, -1))
        for each in (traces - converged, converged)
    )
    return float(100 * np.max(error / whole))
