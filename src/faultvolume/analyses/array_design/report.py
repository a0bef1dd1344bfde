"""Array design in numbers and in words: its section of summary.json, its tables, and its findings.

Errors of moment are shares of a subfault's own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from faultvolume.analyses.array_design.design import Design, Layout, Scatter
from faultvolume.arrays import Array
from faultvolume.formats.tables.table import csv_text
from faultvolume.model.frame import Event, LocalFrame
from faultvolume.report.findings import CAUTION, GOOD, POOR, Finding, Section, grade

# The share by which a prediction may differ from the scatter, and a layout from the best, and still agree.
_AGREEMENT = 0.15
_LINES = ("parallel line", "perpendicular line")


def summarise(
    cases: Sequence[str],
    designs: Sequence[Design],
    arrays: Sequence[Scatter],
    optimised: Sequence[Scatter],
    event: Event,
) -> Section:
    """Its section of summary.json, from each case's name, its design, and the checks of its two layouts."""
    return {
        name: _case_section(design, array, best, event.frame)
        for name, design, array, best in zip(cases, designs, arrays, optimised, strict=True)
    }


def _case_section(design: Design, array: Scatter, optimised: Scatter, frame: LocalFrame) -> dict[str, Any]:
    experiment, presets = design.experiment, design.presets
    scenario = experiment.scenario
    strike, dip, rake = scenario.angles[:, scenario.main_cell].tolist()
    return {
        "accuracy": design.array.accuracy,
        "monte_carlo_accuracy": float(array.moment_error.max()),
        "optimised_accuracy": design.optimised.accuracy,
        "optimised_monte_carlo_accuracy": float(optimised.moment_error.max()),
        "noise_only_accuracy": design.noise_only_accuracy,
        "layout": design.array.name,
        "stations": len(design.array.position_km),
        "array": _layout(design, design.array, array, frame),
        "optimised": _layout(design, design.optimised, optimised, frame),
        "presets": {
            name: {"accuracy": float(accuracy), "reshaped": bool(reshaped)}
            for name, accuracy, reshaped in zip(
                presets.names, presets.accuracy, presets.reshaped, strict=True
            )
        },
        "new_sites": _new_sites(design, frame),
        "accuracy_without": dict(
            zip(_named(design.station_names, "S"), design.accuracy_without.tolist(), strict=True)
        ),
        "fault": {
            "strike": strike,
            "dip": dip,
            "rake": rake,
            "segments": len(scenario.corners_km),
            "subfaults": len(scenario.cells),
            "subfault_km": scenario.cells.size_km[scenario.main_cell].tolist(),
            "rupture_velocity_km_s": scenario.rupture_velocity_km_s,
            "rise_time_s": scenario.rise_time_s,
            "offshore": design.offshore,
        },
        "period_s": [experiment.band.shortest_s, experiment.band.longest_s],
        "errors": asdict(experiment.errors),
        "notes": list(design.notes),
    }


def _layout(design: Design, layout: Layout, scatter: Scatter, frame: LocalFrame) -> dict[str, Any]:
    worst = design.experiment.scenario.cells.position_km[[layout.moment_error.argmax()]]
    ratios = scatter.moment_error / layout.moment_error
    return {
        "least_error": float(layout.moment_error.min()),
        "median_error": float(np.median(layout.moment_error)),
        "time_error_s": float(layout.time_error_s.max()),
        "worst_subfault": {key: float(value[0]) for key, value in _places(worst, frame).items()}
        | {"depth_km": float(worst[0, 2])},
        "monte_carlo": {
            "inversions": len(scatter.converged),
            "converged": int(scatter.converged.sum()),
            "scatter_over_prediction": [float(ratios.min()), float(ratios.max())],
            "largest_bias": float(np.abs(scatter.moment.mean(axis=0) - 1).max()),
            "time_error_s": float(scatter.delay_s.std(axis=0, ddof=1).max()),
        },
    }


def _new_sites(design: Design, frame: LocalFrame) -> list[dict[str, Any]]:
    ranking = design.ranking
    names, place = _named(ranking.names, "SITE"), _places(ranking.position_km, frame)
    return [
        {
            "name": names[site],
            "longitude": float(place["longitude"][site]),
            "latitude": float(place["latitude"][site]),
            "accuracy": float(accuracy),
            "accuracy_alone": float(ranking.accuracy[site]),
        }
        for site, accuracy in zip(ranking.chosen, ranking.chosen_accuracy, strict=True)
    ]


def tables(design: Design, event: Event, synthetic: bool) -> dict[str, str]:
    """A case's CSV files, by their stems. Those of stations can be given back to a study."""
    cells, ranking, frame = design.experiment.scenario.cells, design.ranking, event.frame
    array, optimised = design.array, design.optimised
    columns: dict[str, dict[str, Any]] = {
        "array": {
            "station": _named(design.station_names, "S"),
            **_places(array.position_km, frame),
            "accuracy_without": design.accuracy_without.round(5),
        },
        "optimised": {
            "station": _named(design.optimised_names, "NEW"),
            **_places(optimised.position_km, frame),
        },
        "sites": {
            "station": _named(ranking.names, "SITE"),
            **_places(ranking.position_km, frame),
            "accuracy_with": ranking.accuracy.round(5),
        },
        "subfaults": {
            **_places(cells.position_km, frame),
            "depth_km": cells.position_km[:, 2].round(4),
            **dict(zip(("segment", "along", "down"), cells.index.T, strict=True)),
            "moment_error": array.moment_error.round(5),
            "time_error_s": array.time_error_s.round(5),
            "optimised_moment_error": optimised.moment_error.round(5),
            "optimised_time_error_s": optimised.time_error_s.round(5),
        },
    }
    return {
        name: csv_text(table | {"synthetic": np.full(len(table["longitude"]), str(synthetic).lower())})
        for name, table in columns.items()
    }


def _named(names: tuple[str, ...], prefix: str) -> list[str]:
    """Sites with no name are numbered, passing over any name that is taken."""
    numbered = (f"{prefix}{number}" for number in range(1, 2 * len(names) + 1))
    unused = (name for name in numbered if name not in names)
    return [name or next(unused) for name in names]


def _places(position_km: Array, frame: LocalFrame) -> dict[str, Array]:
    longitude, latitude = frame.to_geographic(position_km[:, 0], position_km[:, 1])
    return {"longitude": longitude.round(5), "latitude": latitude.round(5)}


def headline(section: Section) -> Iterator[str]:
    """Lines for the end of `faultvolume run`."""
    for name, case in section.items():
        yield (
            f"Array design, {name}: with an array of {case['stations']} ({case['layout']}), the worst "
            f"subfault's moment is uncertain by {_percent(case['accuracy'])}; optimised, by "
            f"{_percent(case['optimised_accuracy'])}"
        )
        if sites := case["new_sites"]:
            places = "; ".join(f"{site['longitude']:.3f}, {site['latitude']:.3f}" for site in sites)
            yield f"  New sites (longitude, latitude), for {_percent(sites[-1]['accuracy'])}: {places}"
        if doubtful := [finding.topic.lower() for finding in findings(case) if finding.level != GOOD]:
            yield f"  Take care over: {'; '.join(doubtful)}."


def findings(case: Section) -> Iterator[Finding]:
    """How well a case's array resolves the fault, and whether the inversions bear the prediction out."""
    accuracy, array = case["accuracy"], case["array"]
    cure = " Use larger subfaults or more stations." if accuracy > 0.5 else ""
    yield Finding(
        grade(accuracy, 0.25, 0.5),
        "Resolving power",
        f"The worst subfault's moment is uncertain by {_percent(accuracy)}, and the median one's by "
        f"{_percent(array['median_error'])}. The worst lies {array['worst_subfault']['depth_km']:.0f} km "
        f"deep. With the known parameters exact, it would be {_percent(case['noise_only_accuracy'])}.{cure}",
    )
    yield _check(case, "", "array", "Check")
    yield _check(case, "optimised_", "optimised", "Check, optimised")


def _check(case: Section, prefix: str, layout: str, topic: str) -> Finding:
    trials, off = case[layout]["monte_carlo"], abs(_departure(case, prefix))
    level = grade(off, _AGREEMENT, 2 * _AGREEMENT)
    text = (
        f"{trials['inversions']} inversions of noisy data scatter by "
        f"{_percent(case[f'{prefix}monte_carlo_accuracy'])} at the worst subfault, against "
        f"{_percent(case[f'{prefix}accuracy'])} predicted. No subfault's mean is off by more than "
        f"{_percent(trials['largest_bias'])}."
    )
    if level != GOOD:
        few = (2 * trials["inversions"]) ** -0.5 > off / 3
        text += (
            " So few inversions may differ this much by chance: raise array_design.inversions."
            if few
            else " The errors are too large for a linear prediction: take it as a rough guide."
        )
    if stuck := trials["inversions"] - trials["converged"]:
        text += f" {stuck} did not converge, and count as they stood."
        if level != POOR and stuck > 0.02 * trials["inversions"]:
            level = CAUTION
    return Finding(level, topic, text)


def beside_the_paper(case: Section) -> Iterator[tuple[str, str, str]]:
    """What Iida found for this kind of fault, what is found here, and how far the two agree."""
    presets = {name: preset["accuracy"] for name, preset in case["presets"].items()}
    best, fault = min(presets, key=presets.__getitem__), case["fault"]
    dip_slip = 45 < fault["rake"] % 180 < 135
    if fault["offshore"] and dip_slip:
        worst = max(accuracy for name, accuracy in presets.items() if name not in _LINES)
        yield (
            "For a thrust off the coast, the layout on land matters little.",
            f"Presets other than lines give {_percent(presets[best])} to {_percent(worst)}, and the "
            f"optimised layout {_percent(case['optimised_accuracy'])}.",
            _verdict(worst / case["optimised_accuracy"], 1 + _AGREEMENT, 1 + 2 * _AGREEMENT),
        )
    else:
        favoured, claim = (
            ("grid", "For dip slip, a grid seems best.")
            if dip_slip
            else ("near fault and ring", "For strike slip, have stations near the fault and all round it.")
        )
        rival = "the best preset" if favoured == best else f"against {_percent(presets[best])} for “{best}”"
        yield (
            claim,
            f"“{favoured.capitalize()}” gives {_percent(presets[favoured])}, {rival}.",
            _verdict(presets[favoured] / presets[best], 1, 1 + _AGREEMENT),
        )
        yield (
            "The shape of the array matters greatly.",
            f"The presets give {_percent(presets[best])} to {_percent(max(presets.values()))}.",
            _verdict(max(presets.values()) / presets[best], 2, 1.5),
        )
    optimised = case["optimised"]
    yield (
        "With the best layout, the error is fairly even over the fault.",
        f"Optimised, it runs from {_percent(optimised['least_error'])} to "
        f"{_percent(case['optimised_accuracy'])}, with a median of {_percent(optimised['median_error'])}.",
        _verdict(case["optimised_accuracy"] / optimised["median_error"], 1.25, 1.5),
    )


def _verdict(ratio: float, agrees: float, nearly: float) -> str:
    return {GOOD: "agrees", CAUTION: "nearly", POOR: "differs"}[grade(ratio, agrees, nearly)]


def _percent(share: float) -> str:
    return f"{100 * share:.1f}%" if share < 1 else f"{100 * share:.0f}%" if share < 10 else "over 1000%"


def _departure(case: Section, prefix: str = "") -> float:
    """Of the predicted accuracy from that of the repeated inversions."""
    return float(case[f"{prefix}accuracy"] / case[f"{prefix}monte_carlo_accuracy"] - 1)
