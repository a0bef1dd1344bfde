"""Synthetic basins that no default was chosen on, from raw records to the check on another aftershock."""

from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.model.frame import LocalFrame
from validation.scoring import KEPT
from validation.studies import ROOT, build, summary_of, variant

FOLDER = KEPT / "structure"
_EVENT = {"time": "2020-01-01T00:00:00Z", "latitude": 10.0, "longitude": 20.0, "depth_km": 8.0}
_FRAME = LocalFrame(20.0, 10.0)
# One standard deviation of what a catalogue gives, in the rough trials.
_ERRORS = {
    "latitude": 0.0045,
    "longitude": 0.0045,
    "depth_km": 0.5,
    "strike": 7,
    "dip": 7,
    "rake": 7,
    "magnitude": 0.1,
}


def _aftershock(day: int, reach_km: float, random: np.random.Generator) -> dict[str, Any]:
    longitude, latitude = _FRAME.to_geographic(*random.uniform(-reach_km, reach_km, 2))
    ranges = {
        "depth_km": (4, 10),
        "strike": (0, 340),
        "dip": (30, 70),
        "rake": (-180, 180),
        "magnitude": (4, 5),
    }
    place = {"time": f"2020-01-0{day}T00:00:00Z", "latitude": float(latitude), "longitude": float(longitude)}
    return place | {key: float(random.uniform(*span)) for key, span in ranges.items()}


def _stations(path: Path, random: np.random.Generator) -> None:
    places = random.uniform(10, 24, 9) * np.exp(
        2j * np.pi * (np.arange(9) + random.uniform(-0.4, 0.4, 9)) / 9
    )
    rows = [
        f"S{n},{x:.4f},{y:.4f},broadband\n"
        for n, (x, y) in enumerate(zip(*_FRAME.to_geographic(places.real, places.imag), strict=True))
    ]
    path.write_text("".join(["site,longitude,latitude,sensor\n", *rows]))


def trial(seed: int, rough: bool) -> dict[str, Any]:
    """Rough ones have velocities 4% off, more noise, and errors in the fitted aftershock's source."""
    random, name = np.random.default_rng(seed), f"basin-{seed}"
    FOLDER.mkdir(parents=True, exist_ok=True)
    _stations(FOLDER / f"{name}.csv", random)
    true = [_aftershock(2, 3, random), _aftershock(3, 7, random)]
    listed = true[0] | {
        key: true[0][key] + rough * float(random.normal(0, error)) for key, error in _ERRORS.items()
    }
    hollows = [
        {
            "centre_km": random.uniform(-14, 14, 2).tolist(),
            "radii_km": random.uniform(7, 16, 2).tolist(),
            "strike": float(random.uniform(0, 180)),
            "thickness_km": random.uniform([0.1, 0.2], [0.8, 1.2]).tolist(),
        }
        for _ in range(3)
    ]
    segment = {
        "centre_km": [0, 0, 8],
        "strike": 0,
        "dip": 90,
        "rake": 0,
        "length_km": 4,
        "width_km": 4,
        "moment_nm": 1e17,
    }
    settings = {
        "event": _EVENT,
        "layers": str(ROOT / "resources/miyagi/layers.csv"),
        "structure": {
            "aftershock": listed | {"files": "$SIMULATION/aftershock1"},
            "check_aftershock": true[1] | {"files": "$SIMULATION/aftershock2"},
            "period_s": [4, 15],
            "window_s": [30, 40],
        },
        "simulation": {
            "segments": [segment],
            "rupture_velocity_km_s": 2.5,
            "layer_error_percent": 4 if rough else 1,
            "noise_percent": 20 if rough else 5,
            "highest_hz": 0.53,
            "coda_s": 42,
            "seed": seed,
            "basin": {"thickness_km": random.uniform([0.15, 0.3], [0.5, 0.9]).tolist(), "hollows": hollows},
            "aftershocks": true,
            "stations": f"{name}.csv",
        },
    }
    return summary_of(
        build(variant(FOLDER / f"{name}.yaml", settings), "structure/summary.json") / "structure"
    )
