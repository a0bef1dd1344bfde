"""Run the inversions' studies and rewrite their table in docs/validation.md: `make validate`.

Known answers are used here and nowhere else. Finished studies are not run again.
"""

import csv
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.digests import code_digest
from faultvolume.formats.hdf5 import read
from faultvolume.formats.tables.places import read_outlines
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.tensors import double_couple, kagan_angle, plane_axes
from faultvolume.study.loading import load_study
from validation import dip_recovery, untimed
from validation.scoring import Row, kept, table, within
from validation.studies import build, example, snakemake, summary_of

PAGE = Path("docs/validation.md")
SHALLOW_KM = 5.0
BOX_CHANGES = {"turned 15°": {"strike": 335}, "moved 3 km": {"across_km": [-4, 10]}}


def recovered(name: str, result: dict[str, Any]) -> Row:
    figures = "{correlation:.2f}, {right_column_percent:.0f}%, {moment_ratio:.2f}".format(**result)
    return f"Resolution test, {name}: correlation, right column, moment ratio", "", figures, None


def aligned(segment: dict[str, Any], strike: float) -> tuple[float, float]:
    """A segment's strike and dip under the name nearest `strike`, so the dip may pass 90."""
    turn = (segment["strike"] - strike + 180) % 360 - 180
    return strike + (turn + 90) % 180 - 90, segment["dip"] if abs(turn) < 90 else 180 - segment["dip"]


def kobe(summary: dict[str, Any]) -> Iterator[Row]:
    averaged, truth, test = (
        summary["models"]["averaged"],
        summary["synthetic_truth"],
        summary["resolution_test"],
    )
    yield within(
        "`averaged`: Kagan angle from the truth (°)", truth["averaged"]["kagan_angle"], -np.inf, 15, ".2g"
    )
    yield within("`averaged`: moment over the truth's", truth["averaged"]["moment_ratio"], 0.6, 1.2, ".2f")
    yield within(
        "`averaged`: cell sum over its moment",
        averaged["cell_moment_sum_nm"] / averaged["moment_nm"],
        -np.inf,
        2,
        ".2f",
    )
    yield within(
        "Resolution test, `averaged`: moment ratio", test["averaged"]["moment_ratio"], 0.6, 1.2, ".2f"
    )
    yield within(
        "Resolution test, `positive`: correlation", test["positive"]["correlation"], 0.85, np.inf, ".2f"
    )
    yield within(
        "Resolution test, `positive`: right column (%)",
        test["positive"]["right_column_percent"],
        90,
        np.inf,
        ".0f",
    )
    yield within(
        "Resolution test, `positive`: moment ratio", test["positive"]["moment_ratio"], 0.9, 1.1, ".2f"
    )
    for name, result in (
        ("`averaged`", test["averaged"]),
        ("`positive`, input off the grid", test["positive"]["off_grid"]),
    ):
        yield recovered(name, result)
    segments = summary["models"]["surface"]["segments"]
    yield "`surface`: segments", "2", str(len(segments)), len(segments) == 2
    for true in truth["segments"]:
        nearest = min(
            segments, key=lambda segment: abs((segment["strike"] - true["strike"] + 180) % 360 - 180)
        )
        dip = aligned(nearest, true["strike"])[1]
        yield within(
            f"`surface`: dip of the segment that strikes {true['strike']:g} (°)",
            dip,
            true["dip"] - 5,
            true["dip"] + 5,
        )


def ridgecrest(summary: dict[str, Any]) -> Iterator[Row]:
    averaged, surface = summary["models"]["averaged"], summary["models"]["surface"]
    yield within("`averaged`: moment (N m)", averaged["moment_nm"], 3e19, 5.5e19)
    yield within(
        "`averaged`: cell sum over its moment",
        averaged["cell_moment_sum_nm"] / averaged["moment_nm"],
        -np.inf,
        2,
        ".2f",
    )
    angle = kagan_angle(
        double_couple(averaged["strike"], averaged["dip"], averaged["rake"]), double_couple(321, 84, 180)
    )
    yield within("`averaged`: Kagan angle from 321/84/180 (°)", angle, -np.inf, 25, ".2g")
    for kind, most in (("waveforms", 25), ("geodesy", 5)):
        yield within(
            f"`averaged`: L2 of the {kind} (%)", averaged["misfit_percent"][kind]["l2"], -np.inf, most, ".1f"
        )
    yield within("`surface`: moment (N m)", surface["moment_nm"], 3.5e19, 5.5e19)
    yield within(
        f"`surface`: mean distance of moment above {SHALLOW_KM:g} km from the trace (km)",
        trace_distance_km(),
        -np.inf,
        2,
        ".1f",
    )
    base = main_segment("ridgecrest")
    for number, (name, change) in enumerate(BOX_CHANGES.items(), 1):
        variant = f"ridgecrest-box{number}"
        changes = ["--config", f"name={variant}", f"box={json.dumps(change)}"]
        snakemake(
            Path(), f"results/{variant}/surface/fault.h5", "--configfile", example("ridgecrest"), *changes
        )
        centroid, normal = main_segment(variant)
        yield within(
            f"Box {name}: the main segment's centroid moves (km)",
            np.linalg.norm(centroid - base[0]),
            -np.inf,
            1.5,
            ".1f",
        )
        yield within(
            f"Box {name}: it turns (°)",
            np.degrees(np.arccos(min(1, abs(normal @ base[1])))),
            -np.inf,
            5,
            ".1f",
        )


def main_segment(study: str) -> tuple[np.ndarray, np.ndarray]:
    """Its moment's centroid, and its normal."""
    found = read(Path(f"results/{study}/surface/fault.h5"), FoundFault)
    cells, moments = found.best.source.cells, found.best.source.cell_moments_nm
    return np.average(cells.position_km, axis=0, weights=moments * (cells.index[:, 0] == 1)), plane_axes(
        *found.patches[0, :2]
    )[2]


def trace_distance_km() -> float:
    path = Path("config/ridgecrest.yaml")
    study = load_study(path)
    frame = study.event.frame
    # Each ring runs out along the surface and back at depth, so from above it is the trace twice.
    lines = read_outlines(study.files["overlays.fault_trace"][0], frame)
    trace = np.vstack([np.linspace(line[:-1], line[1:], 100).reshape(-1, 2) for line in lines])
    with Path("results/ridgecrest/models/surface/cells.csv").open() as file:
        cells = [row for row in csv.DictReader(file) if float(row["depth_km"]) <= SHALLOW_KM]
    longitude, latitude, moment = np.array(
        [[row[key] for key in ("longitude", "latitude", "moment_nm")] for row in cells], float
    ).T
    distances = np.linalg.norm(
        np.column_stack(frame.to_local(longitude, latitude))[:, None] - trace, axis=2
    ).min(axis=1)
    return float(np.average(distances, weights=moment))


def parkfield(summary: dict[str, Any]) -> Iterator[Row]:
    surface = summary["models"]["surface"]
    yield within("`surface`: moment (N m)", surface["moment_nm"], 0.8e18, 1.6e18)
    yield within("`surface`: strike (°)", aligned(surface["segments"][0], 320)[0], 315, 325, ".1f")
    yield within("`surface`: dip (°)", surface["segments"][0]["dip"], 80, np.inf, ".1f")


def siv1a(summary: dict[str, Any]) -> Iterator[Row]:
    surface = summary["models"]["surface"]
    strike, dip = aligned(surface["segments"][0], 90)
    yield within("`surface`: strike (°)", strike, 88, 92, ".1f")
    yield within("`surface`: dip (°)", dip, 78, 82, ".1f")
    yield within("`surface`: moment over 1.06e19 N m", surface["moment_nm"] / 1.06e19, 0.95, 1.05, ".3f")


def synthetic_events() -> Iterator[Row]:
    code = code_digest("study.surface")
    scores = kept(f"events-{code}", dip_recovery.run)
    column = {key: np.array([score[key] for score in scores]) for key in scores[0]}
    yield within("Median dip error (°)", np.median(np.abs(column["dip_error"])), -np.inf, 3, ".1f")
    yield within("Dip intervals that cover the truth", column["dip_covered"].sum(), 17, np.inf, "d")
    yield (
        "Largest dip error, and median half-width of the interval (°)",
        "",
        f"{np.abs(column['dip_error']).max():.1f}, {np.median(column['dip_half_width']):.1f}",
        None,
    )
    yield (
        "Strike and moment intervals that cover the truth",
        "",
        f"{column['strike_covered'].sum()}, {column['moment_covered'].sum()}",
        None,
    )
    yield (
        "Decisive, and with one segment as in truth",
        "",
        f"{column['decisive'].sum()}, {np.sum(column['segments'] == 1)}",
        None,
    )


def untimed_records() -> Iterator[Row]:
    errors = untimed.ridgecrest()
    for step, what in (("picked", "on their picks"), ("shifted", "after the shifts")):
        figures = f"{errors[f'{step}_median_s']:.2f}, {errors[f'{step}_worst_s']:.2f}"
        yield f"Ridgecrest without absolute timing, {what}: median and worst error (s)", "", figures, None
    if real := untimed.kobe():
        figures = "{stations}, {shifted}; {correlation_on_pick:.2f}, {correlation:.2f}".format(**real)
        yield "Kobe: stations used, and shifted; their median correlation before and after", "", figures, None
        figures = "{moment_nm:.2g}, {mechanism}".format(**real)
        yield "Kobe: `surface`'s moment (N m) and mechanism", "", figures, None
        yield "Kobe: its waveforms' L2 (%)", "", f"{real['l2']:.0f}", None


def main() -> None:
    cases: dict[str, list[Row]] = {}
    for score, title in (
        (kobe, "Kobe (synthetic)"),
        (ridgecrest, "Ridgecrest"),
        (parkfield, "Parkfield"),
        (siv1a, "SIV1a (synthetic)"),
    ):
        summary = summary_of(build(example(score.__name__)))
        cases[title] = list(score(summary))
        if score is not kobe:
            cases[title].append(recovered("`positive`, 20% noise", summary["resolution_test"]["positive"]))
    cases[f"{len(dip_recovery.SEEDS)} events (synthetic)"] = list(synthetic_events())
    cases["Records with no absolute time"] = list(untimed_records())
    text, place = table(cases), r"(?s)(<!-- table -->\n).*(<!-- end -->)"
    PAGE.write_text(re.sub(place, lambda match: f"{match[1]}{text}\n{match[2]}", PAGE.read_text()))
    print(text)


if __name__ == "__main__":
    main()
