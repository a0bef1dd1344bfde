"""The choice of plane against what is known, from the results of finished studies."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.model.tensors import Mechanism, plane_axes
from validation.plane_choice_trials import trial
from validation.scoring import Row, kept, within

# The synthetic ruptures: plane, velocity, and the azimuth that they run to.
SYNTHETIC = {"noto": (Mechanism(50, 63, 124), 2.8, 50), "chuetsu_oki": (Mechanism(36, 47, 84), 2.5, 216)}
# No default was chosen on these.
SEEDS = {"plain": range(100, 104), "rough": range(200, 208)}
SAME_PLANE_DEG = 15


def section_of(study: str) -> dict[str, Any]:
    return json.loads(Path(f"results/{study}/plane_choice/summary.json").read_text())


def plane_row(what: str, section: dict[str, Any], true: Mechanism) -> Row:
    found = Mechanism(*(section["planes"][0][key] for key in Mechanism._fields))
    cosine = abs(plane_axes(*found[:2])[2] @ plane_axes(*true[:2])[2])
    return (
        f"{what}: the plane",
        f"within {SAME_PLANE_DEG}° of {true}",
        str(found),
        bool(cosine > np.cos(np.radians(SAME_PLANE_DEG))),
    )


def choice_row(what: str, section: dict[str, Any]) -> Row:
    reductions = ", ".join(f"{plane['variance_reduction_percent']:.1f}" for plane in section["planes"])
    verdict = "decisive" if section["decisive"] else "not decisive"
    return (
        f"{what}: variance reductions (%); bootstrap samples won",
        "",
        f"{reductions}; {section['wins_percent']:.1f}%, {verdict}",
        None,
    )


def repeats(kind: str) -> Iterator[Row]:
    runs = [
        kept(f"plane-choice-{name}-{seed}", partial(trial, name, seed, kind == "rough"))
        for seed in SEEDS[kind]
        for name in SYNTHETIC
    ]
    what, decisive = f"{len(runs)} {kind} repeats (synthetic)", [run for run in runs if run["decisive"]]
    counts = ", ".join(str(sum(run[key] for run in runs)) for key in ("right", "right_direction", "decisive"))
    yield f"{what}: right plane, right direction, decisive", "", counts, None
    wrong = sum(not run["right"] for run in decisive)
    yield (
        f"{what}: decisive and wrong",
        "at most 1 in 20",
        f"{wrong} of {len(decisive)}",
        20 * wrong <= len(decisive),
    )
    errors = np.array([run["velocity_error_km_s"] for run in runs])
    held = sum(run["interval_holds"] for run in runs)
    figures = f"{np.sqrt(np.mean(errors**2)):.2f}, {np.sum(abs(errors) <= 0.3)}, {held}"
    yield f"{what}: velocity's RMS error (km/s), within 0.3 km/s, in its interval", "", figures, None


def rows() -> Iterator[Row]:
    for name, (true, velocity, azimuth) in SYNTHETIC.items():
        what, section = f"`{name}` (synthetic)", section_of(name)
        best, found = section["planes"][0], section["planes"][0]["rupture_azimuth"]
        yield plane_row(what, section, true)
        right = found is not None and abs((found - azimuth + 180) % 360 - 180) < 45
        yield (
            f"{what}: the rupture's azimuth",
            f"{azimuth}°",
            "both ways" if found is None else f"{found:.0f}°",
            right,
        )
        yield within(
            f"{what}: its velocity (km/s)",
            best["rupture_velocity_km_s"],
            velocity - 0.3,
            velocity + 0.3,
            ".2f",
        )
        yield choice_row(what, section)
    samos = section_of("samos")
    best = samos["planes"][0]
    normal = abs(best["strike"] % 180 - 90) <= 22.5 and abs(best["rake"] + 90) <= 30
    yield (
        "`samos`: the plane",
        "east-west, normal",
        str(Mechanism(*(best[key] for key in Mechanism._fields))),
        normal,
    )
    yield within("`samos`: Mw", best["mw"], 6.8, 7.1, ".2f")
    yield choice_row("`samos`", samos)
    ridgecrest = section_of("ridgecrest")
    yield plane_row("`ridgecrest`", ridgecrest, Mechanism(320, 90, 180))
    yield choice_row("`ridgecrest`", ridgecrest)
    for kind in SEEDS:
        yield from repeats(kind)


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
