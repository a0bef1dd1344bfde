"""A study small enough to run whole, and a way to run it."""

import json
import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import yaml
from click.testing import CliRunner
from snakemake.utils import update_config

from faultvolume.cli import main
from faultvolume.formats.hdf5 import read
from faultvolume.formats.slip.stored import RuptureFile
from faultvolume.greens.layered.earth import LayeredEarth, subfault_offsets
from faultvolume.model.frame import LocalFrame

ROOT = Path(__file__).parents[1]
TABLES = {
    "layers.csv": "top_km,vp_km_s,vs_km_s,density_g_cm3,qp,qs\n0,5.2,3,2.5,400,200\n3,6,3.5,2.7,600,300\n",
    # The same earth, with an interface that changes nothing.
    "split.csv": "top_km,vp_km_s,vs_km_s,density_g_cm3,qp,qs\n0,5.2,3,2.5,400,200\n1,5.2,3,2.5,400,200\n3,6,3.5,2.7,600,300\n",
    "stations.csv": "site,longitude,latitude\nAA,179.85,-40.1\nBB,-179.85,-39.95\nCC,179.9,-39.85\nDD,-179.9,-40.15\n",
    "sites.csv": "site,longitude,latitude\nG1,179.9,-40.02\nG2,-179.93,-40.03\nG3,179.97,-39.9\n"
    "<i>$x^$,-179.98,-40.12\nG5,180.1,-39.92\nG6,179.88,-39.93\n",
}
SIMULATED = {"waveforms": {"files": ["$SIMULATION/records"]}, "geodesy": {"gnss": "$SIMULATION/gnss.csv"}}
# It straddles the date line in the southern hemisphere.
CONFIG = """
name: tiny
event: {time: 2021-03-04T05:06:07.8Z, latitude: -40, longitude: 179.99, depth_km: 6, strike: 30, dip: 80, rake: 170}
layers: layers.csv
box: {strike: 30, along_km: [-6, 6], across_km: [-2, 2], depth_km: [2, 10], cell_km: {along: 4, across: 2, down: 4}}
waveforms: {period_s: [4, 20]}
inversion:
  rupture_velocity_km_s: [1.4, 2.8]
  mechanisms: [[30, 80, 160], [30, 80, 180]]
  time_windows: {count: 2, triangle_s: 2, lead_s: 0}
checks: {leave_out: [[AA]]}
surface: {earths: 2, resamplings: 2, cell_km: 2}
report: {dpi: 50}
simulation:
  segments: [{centre_km: [0.3, 0.1, 6], strike: 33, dip: 78, rake: 172, length_km: 10, width_km: 6, moment_nm: 1.0e+18}]
  rupture_velocity_km_s: 2.8
  spacing_km: 2
  highest_hz: 0.8
  stations: stations.csv
  gnss: sites.csv
"""
NO_CHECKS = {"checks": {"leave_out": [], "shifted_grid": False, "resolution_test": {"enabled": False}}}


def faultvolume(*arguments, status=0, **options):
    flags = [part for key, value in options.items() if value is not None for part in (f"--{key}", value)]
    result = CliRunner().invoke(main, [*map(str, (*arguments, *flags))], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


class Tiny:
    def __init__(self, folder, *changes):
        self.folder, self.changes = folder, changes
        folder.mkdir(exist_ok=True)
        for name, text in TABLES.items():
            (folder / name).write_text(text)

    @property
    def results(self):
        return self.folder / "results" / self.config()["name"]

    def config(self, *changes):
        config = yaml.safe_load(CONFIG)
        for change in (*self.changes, *changes):
            update_config(config, change)
        return config

    def snakemake(self, *arguments, change=None, env=None, check=True):
        (self.folder / "study.yaml").write_text(yaml.safe_dump(self.config(change or {})))
        command = [
            sys.executable,
            "-m",
            "snakemake",
            "-s",
            ROOT / "Snakefile",
            "--configfile",
            "study.yaml",
            "--cores",
            "2",
        ]
        done = subprocess.run(
            [*command, *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | {key: str(value) for key, value in (env or {}).items()},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=900,
        )
        assert (done.returncode == 0) == check, done.stdout[-6000:]
        return done.stdout

    def pending(self, change=None, env=None):
        """How many jobs of each rule a run would start."""
        output = self.snakemake("--dry-run", change=change, env=env)
        rules = re.findall(r"^ *(?:local)?(?:rule|checkpoint) (\w+):", output, re.MULTILINE)
        return Counter(rule for rule in rules if rule not in ("all", "paper"))

    def write_track(self, path):
        """An InSAR table of the simulated earthquake, with noise and a ramp."""
        rupture, random = read(self.folder / "data/rupture.h5", RuptureFile), np.random.default_rng(0)
        places_km, look = random.uniform(-20, 20, (400, 2)), [-0.6156, -0.1308, 0.7771]
        greens = subfault_offsets(LayeredEarth(rupture.layers), rupture.cells, places_km)
        los = np.tensordot(greens, rupture.tensors_nm, axes=2)[:, [1, 0, 2]] @ look
        los += 0.05 + 1e-3 * places_km[:, 0] + random.normal(0, 0.003, len(los))
        place = LocalFrame(179.99, -40).to_geographic(*places_km.T)
        header = "longitude,latitude,los_m,look_east,look_north,look_up,sigma_m"
        rows = np.column_stack([*place, los, np.tile([*look, 0.003], (len(los), 1))])
        np.savetxt(path, rows, "%.6f", ",", header=header, comments="")

    def summary(self):
        return json.loads((self.results / "summary.json").read_text())
