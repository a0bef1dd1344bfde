"""Make hard_cases.npz with PyGRT: python -m tests.reference.make_hard_cases, after `make bench`."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.peer_pygrt import displacement, grt, write_inputs

# A slow layer lies between 4 and 7 km.
LAYERS = np.array(
    [
        [0, 4.5, 2.5, 2.4, 200, 100],
        [1, 5.9, 3.4, 2.7, 600, 300],
        [4, 4.6, 2.4, 2.5, 150, 80],
        [7, 6.4, 3.7, 2.8, 800, 400],
        [30, 7.9, 4.5, 3.3, 1000, 500],
    ]
)
# 100 m deep, on the slow layer's top, inside it, and under it.
DEPTHS_KM = np.array([0.1, 4.0, 5.5, 12.0])
DISTANCES_KM = np.array([0.0, 3.0, 40.0])
AZIMUTH_DEG = 35.0
TENSOR = np.array([6, -9, 3, 4.5, -7, 3.5]) * 1e16

if __name__ == "__main__":
    cases = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_inputs(folder, LAYERS, DISTANCES_KM, highest_hz=2.0)
        # A source on an interface is ambiguous; ours lies just below it.
        for depth in DEPTHS_KM + np.array([0, 1e-4, 0, 0]):
            grt(
                folder,
                "greenfn",
                "-Mmodel",
                f"-D{depth:g}/0",
                "-N512/0.25+w2.5+a",
                "-Rdistances",
                "-Ogreens",
                "-L40",
                "-Ges",
                "-s",
            )
            cases.append(
                [
                    displacement(folder, depth, r, AZIMUTH_DEG, TENSOR, 1.0, 2.5 * np.pi)[:, :160]
                    for r in DISTANCES_KM
                ]
            )
    np.savez_compressed(
        Path(__file__).with_name("hard_cases.npz"),
        model=LAYERS,
        depth_km=DEPTHS_KM,
        distance_km=DISTANCES_KM,
        azimuth_deg=AZIMUTH_DEG,
        moment_tensor=TENSOR,
        displacement=np.array(cases, dtype=np.float32),
    )
