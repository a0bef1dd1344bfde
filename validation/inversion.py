"""Run the inversions' studies and rewrite their table in docs/validation.md: `make validate`.

Name parts, as in `python -m validation.inversion gorkha kobe`, to refresh their rows alone.
Known answers are used here and nowhere else. Finished studies are not run again.
"""

import argparse
import csv
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.formats.hdf5 import read
from faultvolume.formats.tables.places import read_outlines
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.mesh import Segment
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import double_couple, kagan_angle
from faultvolume.study.loading import load_study
from faultvolume.synthetic.jobs import make_rupture
from validation import far_events, gallery, real_events, real_shapes, untimed
from validation.real_shapes import SHALLOW_KM
from validation.scoring import Row, angle_between, mean_plane, named_near, refreshed, table, within
from validation.studies import build, example, snakemake, summary_of
from validation.synthetic_events import scores, shape_scores
from validation.synthetic_events.families import FAMILIES

PAGE = Path("docs/validation.md")
REAL_STUDIES = (
    *real_events.EVENTS,
    *real_events.HIGH_RATE,
    *real_shapes.EVENTS,
    "illapel_teleseismic",
    "palu",
    "ridgecrest",
    "parkfield",
)
LONGEST_S, KOBE_DEG = 600, 4.0
BOX_CHANGES = {"turned 15°": {"strike": 335}, "moved 3 km": {"across_km": [-4, 10]}}


def recovered(name: str, result: dict[str, Any]) -> Row:
    figures = "{correlation:.2f}, {right_column_percent:.0f}%, {moment_ratio:.2f}".format(**result)
    return f"Resolution test, {name}: correlation, right column, moment ratio", "", figures, None


def aligned(segment: dict[str, Any], strike: float) -> tuple[float, float]:
    """A segment's strike and dip under the name nearest `strike`, so the dip may pass 90."""
    return named_near((segment["strike"], segment["dip"]), strike)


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
    yield from kobe_rupture(summary["models"]["surface"])


def kobe_rupture(surface: dict[str, Any]) -> Iterator[Row]:
    """Each segment's effective size, and the rupture's speed, against those that were simulated."""
    from faultvolume.model.scaling import effective_size_km

    study = load_study(example("kobe"))
    simulation = study.settings.simulation
    rupture = make_rupture(study.layers, study.event, simulation.rupture_options())
    true = rupture.source.in_layers(rupture.layers)
    for segment, cells in zip(true.segments, true.members, strict=True):
        sizes = effective_size_km(true.slip_m[cells], cell_km=tuple(true.cells.size_km[cells[0, 0]]))
        # The strikes are nearly opposite, and a dip may come out past the vertical, so go by position.
        found = min(
            surface["segments"],
            key=lambda each: np.linalg.norm(
                study.event.frame.to_local(each["centre"]["longitude"], each["centre"]["latitude"])
                - segment.centre_km[:2]
            ),
        )
        for side, size in zip(("length", "width"), sizes, strict=True):
            what = f"`surface`: effective {side} of the segment that strikes {segment.strike:g} (km)"
            yield within(what, found[f"effective_{side}_km"], 0.75 * size, 1.25 * size, ".1f")
    yield from reversal(true.segments, found_source("kobe"))
    speed = simulation.rupture_velocity_km_s
    yield within(
        "`surface`: rupture speed (km/s)", surface["rupture_velocity_km_s"], 0.85 * speed, 1.15 * speed, ".2f"
    )


def reversal(sides: Sequence[Segment], found: FiniteSource) -> Iterator[Row]:
    """Each cell counts for the nearer true plane, so one twisted sheet does as well as two flat ones."""
    cells, dips = found.cells, []
    nearest = np.argmin([[side.distance_km(place) for side in sides] for place in cells.position_km], axis=1)
    for number, side in enumerate(sides):
        plane = mean_plane(cells.strike, cells.dip, found.cell_moments_nm * (nearest == number))
        dips.append(named_near(plane, side.strike)[1])
        what = f"`surface`: mean dip of the cells on the side that strikes {side.strike:g} (°)"
        yield within(what, dips[-1], side.dip - KOBE_DEG, side.dip + KOBE_DEG, ".1f")
    reverses = all(dip < 90 for dip in dips)
    yield "`surface`: the dip reverses", "yes", "yes" if reverses else "no", reverses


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
        centroid, plane = main_segment(variant)
        yield within(
            f"Box {name}: the main segment's centroid moves (km)",
            np.linalg.norm(centroid - base[0]),
            -np.inf,
            1.5,
            ".1f",
        )
        yield within(
            f"Box {name}: it turns (°)",
            angle_between(plane, base[1]),
            -np.inf,
            5,
            ".1f",
        )


def found_source(study: str) -> FiniteSource:
    return read(Path(f"results/{study}/surface/fault.h5"), FoundFault).best.source


def main_segment(study: str) -> tuple[np.ndarray, tuple[float, float]]:
    """Its moment's centroid, and its mean strike and dip."""
    source = found_source(study)
    cells, moments = source.cells, source.cell_moments_nm * (source.cell_segments == 1)
    return np.average(cells.position_km, axis=0, weights=moments), mean_plane(
        cells.strike, cells.dip, moments
    )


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


def workflow_rows(score: Callable[[dict[str, Any]], Iterator[Row]]) -> Iterator[Row]:
    """Of the example study that has the function's name."""
    summary = summary_of(build(example(score.__name__)))
    yield from score(summary)
    if score is not kobe:
        yield recovered("`positive`, 20% noise", summary["resolution_test"]["positive"])


def invert_time() -> Iterator[Row]:
    outcome, what = real_events.inverted("ridgecrest"), "`Study.invert()` on Ridgecrest, with intervals (s)"
    yield what, "about 120 or less", outcome.get("failure") or f"{outcome['seconds']:.0f}", None


def study_times() -> Iterator[Row]:
    for name in REAL_STUDIES:
        outcome, what = real_events.inverted(name), f"`Study.invert()` on `{name}`, with intervals (s)"
        if "failure" in outcome:
            yield what, f"{LONGEST_S} or less", outcome["failure"], False
        else:
            yield within(what, outcome["seconds"], -np.inf, LONGEST_S, ".0f")


def family_rows(family: str, jobs: int) -> Iterator[Row]:
    return shape_scores.rows(shape_scores.run(family, shape_scores.SEEDS, jobs=jobs))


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


def parts(jobs: int) -> dict[str, tuple[str, Callable[[], Iterable[Row]]]]:
    """By name, in the table's order: each part's title, and what makes its rows."""
    real = {}
    for name, event in real_events.EVENTS.items():
        real[name] = event.title, partial(real_events.rows, name)
        real[f"{name}_guesses"] = f"{event.title}, first guesses", partial(real_events.guess_rows, name, jobs)
    for study, name in real_events.HIGH_RATE.items():
        real[study] = f"{real[name][0]}, with high-rate GNSS", partial(real_events.rows, name, study)
    real |= {
        name: (title, partial(real_shapes.rows, name)) for name, (title, *_) in real_shapes.EVENTS.items()
    }
    real |= {name: (title, partial(far_events.rows, name)) for name, (title, *_) in far_events.EVENTS.items()}
    families = {name: (f"Five `{name}` (synthetic)", partial(family_rows, name, jobs)) for name in FAMILIES}
    return real | {
        "kobe": ("Kobe (synthetic)", partial(workflow_rows, kobe)),
        "ridgecrest": ("Ridgecrest", partial(workflow_rows, ridgecrest)),
        "parkfield": ("Parkfield", partial(workflow_rows, parkfield)),
        "siv1a": ("SIV1a (synthetic)", partial(workflow_rows, siv1a)),
        "synthetic": ("40 events (synthetic)", lambda: scores.rows(scores.run(scores.SEEDS, jobs=jobs))),
        "planes": ("20 single planes (synthetic)", partial(shape_scores.plane_rows, jobs=jobs)),
        **families,
        "gallery": ("The gallery", gallery.refresh),
        "untimed": ("Records with no absolute time", untimed_records),
        "time": ("Time", invert_time),
        "times": ("Time of each real study", study_times),
    }


def main() -> None:
    names = ", ".join(parts(1))
    parser = argparse.ArgumentParser(prog="python -m validation.inversion", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {names}; by default, all")
    parser.add_argument("--jobs", type=int, default=2, help="synthetic events or first guesses at a time")
    arguments = parser.parse_args()
    known = parts(arguments.jobs)
    if unknown := [name for name in arguments.parts if name not in known]:
        parser.error(f"there is no part {', '.join(unknown)}. Choose from: {names}.")
    titles = [title for title, _ in known.values()]
    for name in arguments.parts or known:
        title, make = known[name]
        case = {title: list(make())}
        # After each part, so that a run which is cut short loses little.
        PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8"), case, titles), encoding="utf-8")
        print(table(case), flush=True)


if __name__ == "__main__":
    main()
