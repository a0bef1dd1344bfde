"""A synthetic study of any size, whose real jobs run one by one, each in a process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.data.dataset import Observations
from faultvolume.data.geodesy.dataset import Geodesy
from faultvolume.data.waveforms.dataset import Stations, Waveforms
from faultvolume.data.waveforms.passband import Passband
from faultvolume.formats.hdf5 import write
from faultvolume.pipeline.costs import Cost
from faultvolume.pipeline.forking import FRESH
from faultvolume.study.plan import allowance_s, frequency_blocks
from faultvolume.study.size import Size

LAYERS = Path(__file__).parents[1] / "resources/kobe/layers.csv"
PASSBAND, DT_S, GUESS, VELOCITY_KM_S = Passband(4, 40), 0.5, (0, 90, 180), 2.8
EVENT = {"time": "2020-01-01T00:00:00Z", "latitude": 0, "longitude": 0, "depth_km": 10}
_PROBLEM = {"kernels": ["kernels"], "observations": ["observations"]}
# Each rule's function, and whether it reads the layers.
_FUNCTIONS = {
    "wave_greens": ("study.kernels.wave_greens", True),
    "static_greens": ("study.kernels.static_greens", True),
    "kernels": ("study.kernels.build_kernels", True),
    "resolution_data": ("synthetic.resolution.resolution_test", False),
    "trade_off": ("inversion.averaged.smoothing.trade_off", False),
    "invert": ("inversion.averaged.solve.invert_in_sweep", False),
    "average": ("inversion.averaged.solve.average", False),
    "positive_choices": ("inversion.positive.solve.choose_positive", True),
    "positive_model": ("inversion.positive.solve.invert_positive", True),
}
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")
# A process inherits its parent's peak memory, so a small one stands between.
_METER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)
sys.exit(status != 0)
"""


class ScaleStudy:
    """Each station has three components and a GNSS site. The box is 12 x 48 x 16 km, however it is cut."""

    def __init__(
        self, folder: Path, stations: int, shape: tuple[int, int, int], samples: int, windows: int = 4
    ) -> None:
        self._folder, self._shape = folder, shape
        self._windows = {"count": windows, "triangle_s": 4.0, "spacing_s": 2.0, "lead_s": 2.0}
        self.costs: dict[str, Cost] = {}
        places = np.random.default_rng(0).uniform(-45, 45, (stations, 2))
        first_s = np.floor(np.hypot(*places.T) / 6)
        names = tuple(f"S{number}" for number in range(stations))
        network = Stations(names, places, first_s, first_s + samples * DT_S)
        blank = Observations.of(_waveforms(network, samples), _geodesy(network))
        files = {
            "stations": network,
            "waveforms": blank.sets["waveforms"],
            "geodesy": blank.sets["geodesy"],
            "blank": blank,
        }
        for name, content in files.items():
            write(folder / f"{name}.h5", content, {}, {})
        self.size = Size(
            stations=stations,
            samples=samples,
            offsets=3 * stations,
            points=stations,
            cells=int(np.prod(shape)),
            depths=shape[2],
            period_s=network.last_wave_s.max() + allowance_s(PASSBAND.shortest_s, PASSBAND.longest_s),
            highest_hz=PASSBAND.highest_hz,
            windows=windows,
            positive_windows=windows,
            positive_velocities=1,
        )

    def greens(self, parts: int = 1) -> None:
        sides = {"across_km": (-6, 6), "along_km": (-24, 24), "depth_km": (1, 17)}
        box = {"strike": 0, "subfault_dip": 90} | {
            key: np.linspace(*ends, count + 1).tolist()
            for (key, ends), count in zip(sides.items(), self._shape, strict=True)
        }
        waves = {
            "box": box,
            "block_hz": (0, frequency_blocks(PASSBAND.highest_hz)[-1][1]),
            "allowance_s": allowance_s(PASSBAND.shortest_s, PASSBAND.longest_s),
            "least_window_s": 0,
        }
        stems = [f"waves{part}" for part in range(parts)]
        for part, stem in enumerate(stems, 1):
            self._job("wave_greens", waves | {"part": (part, parts)}, {"stations": ["stations"]}, greens=stem)
        self._job("static_greens", {"box": box}, {"geodesy": ["geodesy"]}, greens="statics")
        inputs = {"data": ["waveforms", "geodesy"], "waves": stems, "statics": ["statics"]}
        self._job("kernels", {"box": box, "event": EVENT}, inputs, kernels="kernels")

    def averaged_model(self) -> None:
        """The data are those of the resolution test: one patch, with 10% noise."""
        across, along, down = self._shape
        patch = {"across": ((across + 1) // 2,) * 2, "along": (along // 4, 3 * along // 4)}
        source = {"down": (1, down // 2 + 1), "moment_nm": 2e19, "mechanism": GUESS}
        timing = {"windows": self._windows, "velocity_km_s": VELOCITY_KM_S}
        made = timing | {"patches": [patch | source], "noise_percent": 10, "seed": 0}
        self._job(
            "resolution_data",
            made,
            _PROBLEM | {"observations": ["blank"]},
            observations="observations",
            source="source",
        )
        tried = timing | {"mechanism": GUESS, "geodetic_weight": 1.0, "time_smoothing": 1.0, "fixed": None}
        self._job("trade_off", tried, _PROBLEM, smoothing="smoothing")
        trial = {"rupture_velocity_km_s": VELOCITY_KM_S, "mechanism": GUESS}
        self._job("invert", trial, _PROBLEM | {"smoothing": ["smoothing"]}, inversion="inversion")
        self._job("average", {}, _PROBLEM | {"inversions": ["inversion"]}, model="model")

    def positive_model(self) -> None:
        free = dict.fromkeys(("smoothing", "geodetic_weight"))
        cone = {
            "guess": GUESS,
            "windows": self._windows,
            "velocities_km_s": [VELOCITY_KM_S],
            "cone_deg": 42,
        }
        self._job("positive_choices", free | cone, _PROBLEM, choices="choices")
        self._job("positive_model", {}, _PROBLEM | {"choices": ["choices"]}, model="model")

    def _job(self, rule: str, settings: dict[str, Any], inputs: dict[str, list[str]], **outputs: str) -> None:
        """Inputs and outputs are the stems of HDF5 files."""
        function, layered = _FUNCTIONS[rule]
        description = json.dumps({"function": f"faultvolume.{function}", "settings": settings})
        command = [*FRESH, description, f"{rule}.log", *["--input=layers", str(LAYERS)] * layered]
        for name, stems in inputs.items():
            command += [f"--input={name}", *(f"{stem}.h5" for stem in stems)]
        for name, stem in outputs.items():
            command += [f"--output={name}", f"{stem}.h5"]
        # The cache starts empty, so it serves only the checksums of this study's files.
        environment = os.environ | {"FAULTVOLUME_CACHE": str(self._folder / "cache")} | _ONE_THREAD
        printed = subprocess.check_output(
            [sys.executable, "-S", "-c", _METER, *command], cwd=self._folder, env=environment
        )
        self.costs[rule] = Cost(*map(float, printed.split()))


def _waveforms(stations: Stations, samples: int) -> Waveforms:
    channels = 3 * len(stations.names)
    return Waveforms(
        station=tuple(name for name in stations.names for _ in "NEZ"),
        component=tuple("NEZ") * len(stations.names),
        passband=PASSBAND,
        dt_s=DT_S,
        notes=(),
        position_km=np.repeat(stations.position_km, 3, axis=0),
        direction=np.tile(np.eye(3), (len(stations.names), 1)),
        first_sample=np.repeat(stations.first_wave_s / DT_S, 3).astype(int),
        samples=np.full(channels, samples),
        sigma_m=np.ones(channels),
        weight=np.ones(channels),
        values_m=np.ones(channels * samples),
    )


def _geodesy(stations: Stations) -> Geodesy:
    count = len(stations.names)
    return Geodesy(
        kind=("gnss",) * (3 * count),
        site=tuple(f"G{name}" for name in stations.names for _ in range(3)),
        component=("north", "east", "up") * count,
        notes=(),
        position_km=np.repeat(np.repeat(stations.position_km, 3, axis=0)[:, None], 2, axis=1),
        direction=np.tile(np.eye(3)[:, None] * [[1], [0]], (count, 1, 1)),
        offset_group=np.tile([0, 1, 2], count),
        sigma_m=np.tile([0.003, 0.003, 0.008], count),
        values_m=np.zeros(3 * count),
    )
