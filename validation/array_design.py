"""Array design's targets, from the finished studies `arrays` and `ridgecrest`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from faultvolume.analyses.array_design.report import beside_the_paper
from validation.scoring import Row


def cases(study: str) -> dict[str, Any]:
    return json.loads(Path(f"results/{study}/array_design/summary.json").read_text(encoding="utf-8"))


def targets(label: str, case: dict[str, Any]) -> Iterator[Row]:
    for layout, prefix in ((case["layout"], ""), ("optimised", "optimised_")):
        predicted, scatter = case[f"{prefix}accuracy"], case[f"{prefix}monte_carlo_accuracy"]
        yield (
            f"{label}, {layout} layout: predicted accuracy, and that of repeated inversions",
            "within 15%",
            f"{predicted:.3f}, {scatter:.3f} ({predicted / scatter - 1:+.0%})",
            abs(predicted / scatter - 1) <= 0.15,
        )
    best, optimised = (
        min(preset["accuracy"] for preset in case["presets"].values()),
        case["optimised_accuracy"],
    )
    yield (
        f"{label}: optimised accuracy",
        f"below the best preset's {best:.3f}",
        f"{optimised:.3f}",
        optimised < best,
    )


def rows() -> Iterator[Row]:
    arrays = cases("arrays")
    for name, case in arrays.items():
        yield from targets(f"{name} (synthetic)", case)
        for claim, found, verdict in beside_the_paper(case):
            yield (
                f"{name} (synthetic): Iida found: {claim}",
                "",
                f"{verdict.capitalize()}. {found}",
                None,
            )
    land, sea = (arrays[name]["optimised_accuracy"] for name in ("thrust_land", "thrust_sea_floor"))
    yield "Thrust (synthetic), optimised: on land, and with the sea floor", "", f"{land:.3f}, {sea:.3f}", None
    for case in cases("ridgecrest").values():
        yield from targets("Ridgecrest", case)
        sites = case["new_sites"]
        places = "; ".join(f"{s['longitude']:.3f}, {s['latitude']:.3f}: {s['accuracy']:.3f}" for s in sites)
        yield "Ridgecrest: new sites, and the accuracy with those so far", "3 sites", places, len(sites) == 3


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
