"""Synthetic studies that differ in one size alone: the amount of data, or the number of cells."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from faultvolume.model.frame import LocalFrame
from validation.studies import ROOT, variant

_BOX_KM = {"across": (-6, 6), "along": (-24, 24), "down": (1, 17)}
_FAULT = {"centre_km": [5, 0, 9], "strike": 0, "dip": 80, "rake": 170, "length_km": 30, "width_km": 14}
_WITHIN_KM, _VELOCITY_KM_S = 45, 2.8


class ScaleStudy(NamedTuple):
    """Each station has three components and a GNSS site. `shape` counts the box's cells on each side."""

    stations: int = 12
    window_s: float = 64
    shape: tuple[int, int, int] = (3, 12, 4)
    fault_cell_km: float = 4.0
    windows: int = 4

    def write(self, folder: Path) -> Path:
        """The config's path."""
        north_km, east_km = np.random.default_rng(0).uniform(-_WITHIN_KM, _WITHIN_KM, (self.stations, 2)).T
        places = zip(*LocalFrame(0, 0).to_geographic(north_km, east_km), strict=True)
        rows = [f"S{number},{lon:.5f},{lat:.5f}\n" for number, (lon, lat) in enumerate(places)]
        (folder / "sites.csv").write_text("".join(["site,longitude,latitude\n", *rows]))
        return variant(folder / "study.yaml", self._settings())

    def _settings(self) -> dict[str, Any]:
        sides = zip(_BOX_KM.items(), self.shape, strict=True)
        return {
            "event": {"time": "2020-01-01T00:00:00Z", "latitude": 0, "longitude": 0, "depth_km": 10}
            | {"strike": 0, "dip": 90, "rake": 180},
            "layers": str(ROOT / "resources/kobe/layers.csv"),
            "box": {
                "strike": 0,
                "across_km": list(_BOX_KM["across"]),
                "along_km": list(_BOX_KM["along"]),
                "depth_km": list(_BOX_KM["down"]),
                "cell_km": {side: (high - low) / count for (side, (low, high)), count in sides},
            },
            "waveforms": {
                "files": ["$SIMULATION/records/"],
                "period_s": [4, 40],
                "window_s": [self.window_s, self.window_s],
            },
            "geodesy": {"gnss": "$SIMULATION/gnss.csv"},
            # Jobs of a kind cost alike, so there are few of each.
            "inversion": {
                "rupture_velocity_km_s": [_VELOCITY_KM_S],
                "mechanisms": [[0, 90, 180]],
                "time_windows": {"count": self.windows},
            },
            "surface": {"cell_km": self.fault_cell_km, "earths": 2},
            "simulation": {
                "segments": [_FAULT | {"moment_nm": 2e19}],
                "rupture_velocity_km_s": _VELOCITY_KM_S,
                "highest_hz": 0.8,
                "coda_s": self.window_s + 40,
                "stations": "sites.csv",
                "gnss": "sites.csv",
            },
        }
