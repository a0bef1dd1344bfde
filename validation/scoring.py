"""What the validations share: keeping results, and setting figures beside their targets."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.digests import PACKAGE, file_sha256
from faultvolume.model.tensors import plane_axes
from validation.studies import ROOT

KEPT = Path("results/validation")
# What, the target, the measured value, and whether it is met.
Row = tuple[str, str, str, bool | None]
_VERDICTS = {True: "yes", False: "**no**", None: ""}


def digest_of(files: Iterable[Path], *more: Any) -> str:
    """Of the contents of files, and of anything that JSON can hold."""
    parts = [[file_sha256(file) for file in sorted(files) if file.is_file()], more]
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:16]


def files_in(*folders: Path) -> list[Path]:
    return [file for folder in folders for file in folder.rglob("*") if "__pycache__" not in file.parts]


def kept(name: str, make: Callable[[], Any]) -> Any:
    """What `make` returns, remembered until any of the code or the example studies changes."""
    code = files_in(PACKAGE, *(ROOT / name for name in ("workflow", "validation", "config")))
    path = KEPT / f"{name}-{digest_of(code)}.json"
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


def angle_between(first: Sequence[float], second: Sequence[float]) -> float:
    """Between the normals of two planes, each given by its strike and dip: 0 to 90 degrees."""
    cosine = abs(plane_axes(*first[:2])[2] @ plane_axes(*second[:2])[2])
    return float(np.degrees(np.arccos(min(1, cosine))))


def mean_plane(strike: Array, dip: Array, moments_nm: Array) -> tuple[float, float]:
    """The strike and dip of the cells' principal normal, weighted by moment. With no moment, NaN."""
    if not moments_nm.any():
        return np.nan, np.nan
    normals = plane_axes(strike, dip)[2]
    normal = np.linalg.eigh(normals.T * moments_nm @ normals)[1][:, -1]
    north, east, down = -normal if normal[2] > 0 else normal
    return float(np.degrees(np.arctan2(-north, east)) % 360), float(np.degrees(np.arccos(min(1, -down))))


def named_near(plane: Sequence[float], strike: float) -> tuple[float, float]:
    """A plane's strike and dip under the name nearest `strike`, so the dip may pass 90."""
    turn = (plane[0] - strike + 180) % 360 - 180
    return strike + (turn + 90) % 180 - 90, plane[1] if abs(turn) < 90 else 180 - plane[1]


def ends_of(places: Array, moments_nm: Array, share: float) -> tuple[Array, Array]:
    """The cells' parts in the first and in the last `share` of the moment, in the order of `places`."""
    order, held = np.argsort(places, kind="stable"), share * moments_nm.sum()
    before = np.empty(len(order))
    before[order] = np.cumsum(moments_nm[order]) - moments_nm[order]
    after = moments_nm.sum() - before - moments_nm
    return np.clip(held - before, 0, moments_nm), np.clip(held - after, 0, moments_nm)


def table(cases: Mapping[str, list[Row]]) -> str:
    lines = ["| Case | What | Target | Measured | Met |", "|---|---|---|---|---|"]
    for title, rows in cases.items():
        for number, (what, target, value, met) in enumerate(rows):
            verdict, value = _VERDICTS[met], value.replace("|", "/")
            lines.append(f"| {'' if number else title} | {what} | {target} | {value} | {verdict} |")
    return "\n".join(lines)


def refreshed(page: str, cases: Mapping[str, list[Row]], titles: Sequence[str]) -> str:
    """A page whose table has these cases' rows in place of their old ones. `titles` gives their order."""
    place = re.search(r"(?s)<!-- table -->\n(.*)<!-- end -->", page)
    assert place, "the page has lost the marks round its table"
    old: dict[str, list[Row]] = {}
    title, meanings = "", {text: met for met, text in _VERDICTS.items()}
    for line in place[1].splitlines()[2:]:
        case, what, target, value, verdict = (part.strip() for part in line.split("|")[1:-1])
        title = case or title
        old.setdefault(title, []).append((what, target, value, meanings[verdict]))
    merged = {**old, **cases}
    text = table({title: merged[title] for title in titles if title in merged})
    return f"{page[: place.start(1)]}{text}\n{page[place.end(1) :]}"
