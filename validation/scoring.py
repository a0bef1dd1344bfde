"""What the validations share: keeping results, and setting figures beside their targets."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

KEPT = Path("results/validation")
# What, the target, the measured value, and whether it is met.
Row = tuple[str, str, str, bool | None]


def kept(name: str, make: Callable[[], Any]) -> Any:
    path = KEPT / f"{name}.json"
    if not path.exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(make(), indent=1))
    return json.loads(path.read_text())


def within(what: str, value: float, low: float, high: float, form: str = ".3g") -> Row:
    target = (
        f"{low:{form}} or more"
        if high == np.inf
        else f"{high:{form}} or less"
        if low == -np.inf
        else f"{low:{form}} to {high:{form}}"
    )
    return what, target, f"{value:{form}}", bool(low <= value <= high)


def table(cases: dict[str, list[Row]]) -> str:
    lines = ["| Case | What | Target | Measured | Met |", "|---|---|---|---|---|"]
    for title, rows in cases.items():
        for number, (what, target, value, met) in enumerate(rows):
            verdict = {True: "yes", False: "**no**", None: ""}[met]
            lines.append(f"| {'' if number else title} | {what} | {target} | {value} | {verdict} |")
    return "\n".join(lines)
