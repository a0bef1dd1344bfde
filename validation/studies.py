"""Run the example studies, or variants of them, for the benchmarks and the validations."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any
from unittest.mock import patch

import yaml

from faultvolume.data.dataset import Observations
from faultvolume.formats.earth.layers import read_layers
from faultvolume.formats.hdf5 import read
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.layers import Layers

ROOT = Path(__file__).parents[1]
KEPT = ROOT / "results/benchmarks"


def snakemake(folder: Path, *arguments: str | Path, snakefile: Path = ROOT / "Snakefile") -> None:
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "--quiet", "all"]
    subprocess.run([*command, "--snakefile", snakefile, "--directory", folder, *arguments], check=True)


def example(study: str) -> Path:
    return ROOT / f"config/{study}.yaml"


def build(config: Path, *files: str) -> Path:
    """The results of a config that is named as its study is: all of them, or only these files."""
    results = Path("results", config.stem)
    snakemake(Path(), *(results / file for file in files), "--configfile", config)
    return results


def variant(path: Path, settings: dict[str, Any]) -> Path:
    """Writes a config."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump(settings | {"name": path.stem}))
    return path


def summary_of(folder: Path) -> dict[str, Any]:
    return json.loads((folder / "summary.json").read_text())


def made(study: str, file: str, *config: str) -> Path:
    """The study's results, as far as `file`."""
    arguments = ["--configfile", example(study), *(["--config", *config] if config else [])]
    # What these jobs compile must not spare the benchmark its own first call.
    with patch.dict(os.environ):
        os.environ.pop("NUMBA_CACHE_DIR", None)
        snakemake(KEPT, f"results/{study}/{file}", *arguments)
    return KEPT / "results" / study


def kobe_fault() -> tuple[FoundFault, Observations, Layers]:
    results = made("kobe", "surface/fault.h5")
    return (
        read(results / "surface/fault.h5", FoundFault),
        read(results / "data/observed.h5", Observations),
        read_layers(ROOT / "resources/kobe/layers.csv"),
    )
