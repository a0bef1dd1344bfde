"""The velocity structure against what is known. The study `miyagi` must have run."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from faultvolume.formats.hdf5 import read
from faultvolume.inversion.model import Model
from faultvolume.inversion.positive.solve import PositiveChoices
from faultvolume.model.tensors import plane_axes
from validation.scoring import Row, angle_between, kept, within
from validation.structure_ruptures import slip_trial
from validation.structure_trials import FOLDER, trial
from validation.studies import build, example, summary_of, variant

SEEDS = {"plain": range(100, 102), "rough": range(200, 204)}
RUPTURES = range(100, 108)
POSITIVE = "positive/models/observed.h5"


def _listed(values: Any, form: str = ".0f") -> str:
    return ", ".join(f"{value:{form}}" for value in values)


def miyagi() -> Iterator[Row]:
    section, what = summary_of(Path("results/miyagi/structure")), "`miyagi` (synthetic)"
    truth, misfits = section["synthetic_truth"], section["validation_misfit_percent"]
    yield within(
        f"{what}: the floor's RMS error (%)",
        truth["basin_depth_error_percent"]["three_d"],
        -np.inf,
        15,
        ".1f",
    )
    yield (
        f"{what}: the unused aftershock's L2 (%) in {', '.join(misfits)}",
        "",
        _listed(misfits.values(), ".1f"),
        None,
    )
    yield within(f"{what}: 3-D over layered", misfits["three_d"] / misfits["layered"], -np.inf, 0.5, ".2f")
    errors = truth["slip_error_percent"]
    closer = errors["three_d"] < errors["layered"]
    yield (
        f"{what}: the slip's error (%) in {', '.join(errors)}",
        "3-D below layered",
        _listed(errors.values()),
        closer,
    )


def leading_planes() -> Iterator[Row]:
    """The true planes dip to the west, and their auxiliary planes to the east."""
    surface = summary_of(Path("results/miyagi"))["models"]["surface"]
    what, true = (
        "`miyagi` (synthetic)",
        yaml.safe_load(example("miyagi").read_text())["simulation"]["segments"],
    )
    planes = [(each["strike"], each["dip"]) for each in surface["segments"]]
    yield (
        f"{what}: the surface's planes, largest first",
        "dip to the west",
        ", ".join(f"{strike:.0f}/{dip:.0f}" for strike, dip in planes),
        all(plane_axes(strike, dip)[1][1] < 0 for strike, dip in planes),
    )
    apart = min(angle_between(planes[0], (each["strike"], each["dip"])) for each in true)
    yield f"{what}: from the largest to the nearer true plane (degrees)", "", f"{apart:.0f}", None
    contest = surface["plane_contest"]
    yield (
        f"{what}: cross-validated misfit (%) of the leading nodal plane, and of the other",
        "",
        _listed([contest["misfit_percent"], contest["other_misfit_percent"]], ".1f"),
        None,
    )


def other_ruptures() -> Iterator[Row]:
    runs = [kept(f"structure-rupture-{seed}", partial(slip_trial, seed)) for seed in RUPTURES]
    for name in runs[0]:
        what = f"{len(runs)} other ruptures (synthetic): the slip's error (%), {name}"
        yield what, "", _listed(run[name] for run in runs), None


def repeats(kind: str) -> Iterator[Row]:
    runs = [kept(f"structure-{seed}", partial(trial, seed, kind == "rough")) for seed in SEEDS[kind]]
    what = f"{len(runs)} {kind} basins (synthetic)"
    for earth in ("layered", "three_d"):
        errors = [run["synthetic_truth"]["basin_depth_error_percent"][earth] for run in runs]
        yield f"{what}: the floor's RMS error (%), {earth}", "", _listed(errors), None
    yield (
        f"{what}: its formal error (%)",
        "",
        _listed(run["sections"]["depth_sigma_percent"] for run in runs),
        None,
    )
    for earth in ("layered", "station_layers", "three_d"):
        misfits = [run["validation_misfit_percent"][earth] for run in runs]
        yield f"{what}: the unused aftershock's L2 (%), {earth}", "", _listed(misfits), None


def parkfield() -> Iterator[Row]:
    """Step 1 on the main shock, and then the positive model again, with those layers."""
    settings = yaml.safe_load(example("parkfield").read_text()) | {"coulomb": False}
    first = build(
        variant(FOLDER / "parkfield-fit.yaml", settings | {"structure": {}}), "structure/summary.json"
    )
    layers = summary_of(first / "structure")["layers"]
    misfits = layers["misfit_percent"]
    yield f"Parkfield, source fixed: L2 (%) {', '.join(misfits)}", "", _listed(misfits.values(), ".1f"), None
    settings["waveforms"]["per_station"] = {
        name: {"layers": str((first / "structure/layers" / own["table"]).absolute())}
        for name, own in layers["stations"].items()
    }
    second = build(variant(FOLDER / "parkfield-own.yaml", settings), POSITIVE)
    for what, results in (("flat", first), ("fitted", second)):
        model, choices = (
            read(results / POSITIVE, Model),
            read(results / "positive/choices.h5", PositiveChoices),
        )
        figures = _listed(
            [model.misfits["waveforms"].l2, model.misfits["geodesy"].l2, choices.left_out_percent.min()],
            ".1f",
        )
        title = (
            f"Parkfield, `positive` in {what} layers: L2 (%) of waveforms, geodesy, cross-validation; moment"
        )
        yield title, "", f"{figures}; {model.source.moment_nm:.3g}", None


def rows() -> Iterator[Row]:
    yield from miyagi()
    yield from leading_planes()
    yield from other_ruptures()
    for kind in SEEDS:
        yield from repeats(kind)
    yield from parkfield()


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
