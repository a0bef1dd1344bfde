"""Invert the SYNTHETIC families, and score the shapes that were found. Planes should stay planes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from faultvolume.model.source import FiniteSource
from validation.outcomes import Outcome, in_own_process, outcome_of, sharing_cores, source_of
from validation.scoring import Row, within
from validation.synthetic_events.families import draw_earthquake
from validation.synthetic_events.folders import written_family
from validation.synthetic_events.recovery import Recovery, score
from validation.synthetic_events.scores import FOLDER, outcome_of_plane
from validation.synthetic_events.scores import SEEDS as SCORED

# Develop on seeds from 100 up, so that these stay unseen.
SEEDS, PLANE_SEEDS = range(5), SCORED[:20]
_FOUND_PERCENT, _STRAY_PERCENT, _FLAT_SHARE = 85, 10, 18 / 20
# Far less than the data resolve, and more than rounding.
_FLAT_DEG = 0.5


@dataclass(frozen=True)
class ShapeScore:
    """The defaults are those of a miss: an event that gave no fault is as wrong as can be."""

    name: str
    failure: str = ""
    recovery: Recovery = Recovery(0.0, 1.0, ())
    segments: int = 0
    level: str = "none"
    seconds: float = 0.0

    def __str__(self) -> str:
        found = f"{self.recovery}; segments: {self.segments}; {self.level}; {self.seconds:.0f} s"
        return f"{self.name:15} {f'MISS, {self.failure}' if self.failure else found}"


def score_outcome(name: str, truth: FiniteSource, outcome: Outcome) -> ShapeScore:
    if "failure" in outcome:
        return ShapeScore(name, outcome["failure"])
    surface = outcome["summary"]["models"]["surface"]
    recovery = score(truth, source_of(outcome))
    return ShapeScore(
        name, "", recovery, len(surface["segments"]), surface["trust"]["level"], outcome["seconds"]
    )


def run(family: str, seeds: Iterable[int], folder: Path = FOLDER, jobs: int = 1) -> list[ShapeScore]:
    """Prints a line as each event ends."""

    def scored(seed: int) -> ShapeScore:
        own = folder / f"{family}{seed}"
        in_own_process(written_family, family, seed, own)
        outcome = outcome_of(own / "study", own / "outcome", (own / "study").rglob("*"))
        print(result := score_outcome(own.name, draw_earthquake(family, seed).rupture, outcome), flush=True)
        return result

    with sharing_cores(jobs) as pool:
        return list(pool.map(scored, seeds))


def rows(scores: Sequence[ShapeScore]) -> Iterator[Row]:
    found, stray = 100 * np.array([(each.recovery.found, each.recovery.stray) for each in scores]).T
    yield within("True moment found, median (%)", np.median(found), _FOUND_PERCENT, np.inf, ".1f")
    yield within("Our moment on no fault, median (%)", np.median(stray), -np.inf, _STRAY_PERCENT, ".1f")
    for what, values in (
        ("found (%)", [f"{percent:.0f}" for percent in found]),
        ("on no fault (%)", [f"{percent:.0f}" for percent in stray]),
        ("segments and grade", [f"{each.segments} {each.level}" for each in scores]),
    ):
        yield f"Each event: {what}", "", ", ".join(values), None


def is_one_flat_sheet(outcome: Outcome) -> bool:
    if "failure" in outcome:
        return False
    cells = source_of(outcome).cells
    flat = abs(cells.normals @ cells.normals.T).min() >= np.cos(np.radians(_FLAT_DEG))
    return bool(flat and np.ptp(cells.index[:, 0]) == 0)


def plane_rows(seeds: Sequence[int] = PLANE_SEEDS, folder: Path = FOLDER, jobs: int = 1) -> Iterator[Row]:
    """From the same runs as `scores.run`."""
    with sharing_cores(jobs) as pool:
        flat = list(pool.map(lambda seed: is_one_flat_sheet(outcome_of_plane(seed, folder)[1]), seeds))
    yield within("Found as one flat sheet", sum(flat), int(np.ceil(_FLAT_SHARE * len(flat))), np.inf, "d")
    others = ", ".join(str(seed) for seed, stays in zip(seeds, flat, strict=True) if not stays)
    yield "The seeds of the others", "", others or "none", None
