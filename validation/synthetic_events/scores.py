"""Invert the SYNTHETIC events with the default settings, and score what each summary says of the fault."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.model.tensors import Mechanism, double_couple, nodal_planes
from validation.outcomes import Outcome, in_own_process, outcome_of, sharing_cores
from validation.scoring import KEPT, Row, angle_between, within
from validation.synthetic_events.folders import written

# Develop on seeds from 100 up, so that these stay unseen.
# Lower seeds have been looked at, to find what went wrong on them.
SEEDS = range(40, 80)
FOLDER = KEPT / "events"
WRONG_DEG = 10.0
# The targets for 40 events.
_MEDIAN_DEG, _COVERED_SHARE = 2.0, 35 / 40


@dataclass(frozen=True)
class Score:
    """The defaults are those of a miss: an event that gave no fault is as wrong as can be."""

    truth: Mapping[str, Any]
    failure: str = ""
    strike: float = np.nan
    dip: float = np.nan
    dip_error: float = 90.0
    normal_error: float = 90.0
    dip_half_width: float = np.inf
    moment_ratio: float = np.nan
    wrong_plane: bool = False
    dip_covered: bool = False
    strike_covered: bool = False
    moment_covered: bool = False
    decisive: bool = False
    segments: int = 0
    level: str = ""
    seconds: float = 0.0

    def __str__(self) -> str:
        if self.failure:
            return f"{described(self.truth)}  MISS, {self.failure}"
        covered = {"dip": self.dip_covered, "strike": self.strike_covered, "moment": self.moment_covered}
        missed = ", ".join(name for name, holds in covered.items() if not holds)
        remarks = [
            self.level,
            "WRONG PLANE" * self.wrong_plane,
            "undecided" * (not self.decisive),
            f"{self.segments} segments" * (self.segments > 1),
            missed and f"not covered: {missed}",
            f"{self.seconds:.0f} s",
        ]
        return (
            f"{described(self.truth)}  found {self.strike:3.0f}/{self.dip:4.1f}  dip {self.dip_error:+5.1f} "
            f"+-{self.dip_half_width:4.1f}  normals {self.normal_error:4.1f}  M0 x{self.moment_ratio:.2f}  "
            + "; ".join(filter(None, remarks))
        )


def described(truth: Mapping[str, Any]) -> str:
    data = "+".join(truth["data"]) + ", one side" * truth["one_sided"]
    return "{seed:3} {style:11} Mw {mw:.1f} {strike:3.0f}/{dip:4.1f} {engine:11} {0:28}".format(data, **truth)


def score(truth: Mapping[str, Any], outcome: Outcome) -> Score:
    """Of the largest segment of the leading candidate. An interval that is not given covers nothing."""
    if "failure" in outcome:
        return Score(truth, outcome["failure"])
    surface = outcome["summary"]["models"]["surface"]
    segment, level = surface["segments"][0], surface["trust"]["level"]
    found = segment["strike"], segment["dip"]
    if None in found:
        return Score(truth, "the plane is not resolved", level=level)
    true = Mechanism(truth["strike"], truth["dip"], truth["rake"])
    normal_error = angle_between(found, true)
    wrong_plane = angle_between(found, nodal_planes(double_couple(*true), true)[1]) < normal_error
    strike, dip = named_as(found, true)
    dips = segment["dip_interval"]
    return Score(
        truth,
        strike=found[0],
        dip=found[1],
        # Both nodal planes of a strike-slip earthquake are steep, so dips alone would hide the mistake.
        dip_error=normal_error if wrong_plane else found[1] - dip,
        normal_error=normal_error,
        dip_half_width=(dips[1] - dips[0]) / 2 if _is_given(dips) else np.inf,
        moment_ratio=surface["moment_nm"] / truth["moment_nm"],
        wrong_plane=wrong_plane,
        dip_covered=not wrong_plane and _covers(dips, dip),
        strike_covered=not wrong_plane and _covers(segment["strike_interval"], strike, period=360),
        moment_covered=_covers(surface["moment_interval_nm"], truth["moment_nm"]),
        decisive=surface["decisive"],
        segments=len(surface["segments"]),
        level=level,
        seconds=outcome["seconds"],
    )


def named_as(found: Sequence[float], true: Sequence[float]) -> tuple[float, float]:
    """The true strike and dip, from the side that the found plane dips to. The dip may pass 90, or 0."""
    turn = (true[0] - found[0] + 180) % 360 - 180
    if abs(turn) <= 90:
        return found[0] + turn, true[1]
    return found[0] + turn - np.sign(turn) * 180, min(
        180 - true[1], -true[1], key=lambda dip: abs(dip - found[1])
    )


def _is_given(interval: Sequence[float | None] | None) -> bool:
    return interval is not None and None not in interval


def _covers(interval: Any, value: float, period: float = 0) -> bool:
    return _is_given(interval) and any(
        interval[0] <= value + turn * period <= interval[1] for turn in (-1, 0, 1)
    )


def outcome_of_plane(seed: int, folder: Path) -> tuple[Mapping[str, Any], Outcome]:
    """The truth, and what came of inverting its study."""
    own = folder / f"seed{seed}"
    truth = in_own_process(written, seed, own)
    return truth, outcome_of(own / "study", own / "outcome", (own / "study").rglob("*"))


def run(seeds: Iterable[int], folder: Path = FOLDER, jobs: int = 1) -> list[Score]:
    """Prints a line as each event ends."""

    def scored(seed: int) -> Score:
        return score(*outcome_of_plane(seed, folder))

    with sharing_cores(jobs) as pool:
        events = [pool.submit(scored, seed) for seed in seeds]
        for event in as_completed(events):
            print(event.result(), flush=True)
    return [event.result() for event in events]


def rows(scores: Sequence[Score]) -> Iterator[Row]:
    def column(name: str) -> np.ndarray:
        return np.array([getattr(each, name) for each in scores])

    def reported(what: str, *figures: float, form: str = "d") -> Row:
        return what, "", ", ".join(f"{figure:{form}}" for figure in figures), None

    errors, normals, levels = abs(column("dip_error")), column("normal_error"), column("level")
    wrong, decisive, least = (
        column("wrong_plane"),
        column("decisive"),
        int(np.ceil(_COVERED_SHARE * len(scores))),
    )
    yield within("Median dip error (°)", np.median(errors), -np.inf, _MEDIAN_DEG, ".1f")
    yield within("Dip intervals that cover the truth", column("dip_covered").sum(), least, np.inf, "d")
    misled = int(np.sum((levels == "good") & (normals > WRONG_DEG)))
    yield f"Graded good, and over {WRONG_DEG:g}° wrong", "0", str(misled), misled == 0
    yield reported(
        "Median half-width of the dip interval (°)", np.median(column("dip_half_width")), form=".1f"
    )
    yield reported(
        "Angle between normals: median and largest (°)", np.median(normals), normals.max(), form=".1f"
    )
    yield reported(
        "Strike and moment intervals that cover the truth",
        column("strike_covered").sum(),
        column("moment_covered").sum(),
    )
    yield reported(
        "Graded good, caution and poor", *(np.sum(levels == each) for each in ("good", "caution", "poor"))
    )
    yield reported(
        "Decisive, and with one segment as in truth", decisive.sum(), np.sum(column("segments") == 1)
    )
    yield reported(
        "Wrong nodal planes, and those of them called decisive", wrong.sum(), np.sum(wrong & decisive)
    )
    yield reported("Refused, crashed or gave no plane", np.sum(column("failure") != ""))
    if (others := np.array([each.truth["engine"] != "faultvolume" for each in scores])).any():
        yield reported(
            f"Median dip error of the {others.sum()} from other engines (°)",
            np.median(errors[others]),
            form=".1f",
        )
