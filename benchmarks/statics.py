"""Static offsets for 30,000 pairs in the Kobe crust: 200 sources at 4 depths, and 150 receivers.

Every code starts from the layers, so its tables are timed too. Each takes one tensor, ours by the path of
`static_offsets`. Making all five basis tensors, as a study does, and contracting them is timed apart.
"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import peer_pyprop8
from benchmarks.greens import DEPTHS_KM, LAYERS, TENSOR
from benchmarks.peer_pygrt import SCRATCH, grt, read_static, synthesise_static, write_inputs
from benchmarks.timing import best_of
from faultvolume.arrays import Array
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.model.layers import checked_layers
from faultvolume.model.tensors import from_matrix

THREADS = 1
# That of `greens`. A tighter one would slow the peers and not us.
TOLERANCE_PERCENT = 1.0
CHECKED = slice(None, None, 19)
# PyGRT's manual advises a library in distance, which it interpolates linearly. These are the fewest rows,
# the longest step in wavenumber and the lowest bound on it that stay within the tolerance.
PYGRT_ROWS, PYGRT_TUNING = 100, ("-L36", "-K+k4.5+f", "-Cn")
# Likewise pyprop8's last wavenumber times the depth, and its Gauss points for each radian of k r.
PYPROP8_TUNING, PYPROP8_CONVERGED = (12, 0.28), (22, 0.35)


def geometry() -> tuple[Array, Array]:
    """Sources, and receivers over a square of 100 km."""
    random = np.random.default_rng(0)
    epicentres = random.uniform([-25, -5], [25, 5], (50 * len(DEPTHS_KM), 2))
    return np.column_stack([epicentres, DEPTHS_KM.repeat(50)]), random.uniform(-50, 50, (150, 2))


def run() -> dict[str, object]:
    sources, receivers = geometry()
    layers, weights = checked_layers(LAYERS), from_matrix(TENSOR[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]])

    def offsets() -> Array:
        return LayeredEarth(layers).statics_of(weights, sources, receivers)

    def from_five_tensors() -> Array:
        return np.tensordot(LayeredEarth(layers).statics(sources, receivers).swapaxes(1, 2), weights, 1)

    first_s = best_of(1, offsets)
    ours_s, five_tensors_s = best_of(25, offsets), best_of(25, from_five_tensors)
    ours = offsets().swapaxes(0, 1).reshape(len(DEPTHS_KM), -1, 3)

    # The peers take all the pairs of one depth in one call: (depth, pair, [north, east]).
    relative = (receivers - sources[:, None, :2]).reshape(len(DEPTHS_KM), -1, 2)
    pygrt_s, by_pygrt = _pygrt(relative)
    pyprop8_s, by_pyprop8 = _pyprop8(relative, *PYPROP8_TUNING)
    converged = _pyprop8(relative[:, CHECKED], *PYPROP8_CONVERGED)[1]
    errors = [_error_percent(each[:, CHECKED], converged) for each in (ours, by_pygrt, by_pyprop8)]
    if max(errors) > TOLERANCE_PERCENT:
        raise RuntimeError(
            f"the errors of ours, PyGRT and pyprop8, {errors}%, must be within {TOLERANCE_PERCENT}%"
        )
    baseline_s, baseline, baseline_error = min(
        (pygrt_s, f"PyGRT, a library of {PYGRT_ROWS} distances, {' '.join(PYGRT_TUNING)}", errors[1]),
        (pyprop8_s, "pyprop8, with Gauss points in wavenumber", errors[2]),
    )
    return {
        "ours_s": ours_s,
        "baseline_s": baseline_s,
        "baseline": baseline,
        "ours_five_tensors_s": five_tensors_s,
        "pygrt_s": pygrt_s,
        "pyprop8_s": pyprop8_s,
        "compile_s": first_s,
        "ours_error_percent": errors[0],
        "baseline_error_percent": baseline_error,
    }


def _pygrt(relative_km: Array) -> tuple[float, Array]:
    # Rows are closest near the epicentre, where the offsets bend most.
    last = np.arcsinh(1.001 * np.linalg.norm(relative_km, axis=-1).max() / DEPTHS_KM[0])
    distances_km = DEPTHS_KM[0] * np.sinh(np.linspace(0, last, PYGRT_ROWS))
    library = ("-Mmodel", f"-Ds{','.join(f'{depth:g}' for depth in DEPTHS_KM)}", "-Dr0", "-Rdistances")
    with tempfile.TemporaryDirectory(dir=SCRATCH) as scratch:
        folder = Path(scratch)
        write_inputs(folder, LAYERS, distances_km, highest_hz=1.0)
        for depth, points in zip(DEPTHS_KM, relative_km, strict=True):
            np.savetxt(folder / f"points{depth:g}", np.pad(points, ((0, 0), (0, 1))), fmt="%.6f")

        def work() -> None:
            grt(folder, "static", "greenfn", *library, "-Olibrary.nc", *PYGRT_TUNING)
            for depth in DEPTHS_KM:
                synthesise_static(folder, depth, TENSOR)

        return best_of(5, work), np.array([read_static(folder, depth) for depth in DEPTHS_KM])


def _pyprop8(relative_km: Array, decay: float, per_radian: float) -> tuple[float, Array]:
    offsets = []

    def work() -> None:
        for depth, points in zip(DEPTHS_KM, relative_km, strict=True):
            count = 10 + round(per_radian * decay / depth * np.linalg.norm(points, axis=1).max())
            offsets.append(peer_pyprop8.static_offsets(LAYERS, depth, points, TENSOR, decay / depth, count))

    return best_of(1, work), np.array(offsets)


def _error_percent(offsets: Array, converged: Array) -> float:
    """The worst pair."""
    return float(
        100 * np.max(np.linalg.norm(offsets - converged, axis=-1) / np.linalg.norm(converged, axis=-1))
    )
