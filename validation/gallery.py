"""The manual's pictures of real earthquakes, and the README's table, from the runs that are scored."""

import pickle
import re
from collections.abc import Iterator
from pathlib import Path

from faultvolume import Result
from faultvolume.plotting import styled
from validation.real_events import inverted
from validation.scoring import Row
from validation.studies import ROOT

FOLDER, README = ROOT / "docs/gallery", ROOT / "README.md"
_DPI = 100
# By study: the earthquake and its data, then the strike and dip and the moment that others have published.
STUDIES = {
    "laquila": ("L'Aquila 2009", "accelerometers, GPS", "140/50", "2.5–3.5e18"),
    "dingri": ("Dingri 2025", "InSAR rasters", "186/56", "4.4e19"),
    "ridgecrest_sequence": (
        "Ridgecrest 2019, both shocks",
        "GNSS, InSAR",
        "139/85, 226",
        "4.2e19 (Mw 7.1 alone)",
    ),
    "landers": ("Landers 1992", "horizontal GNSS", "355 to 320, vertical", "5–9e19"),
    "palu": ("Palu 2018", "teleseismic P", "", ""),
    "gorkha": ("Gorkha 2015", "GNSS, InSAR", "293/7", "7.1e20"),
    "illapel": ("Illapel 2015", "all five kinds", "7/19", "3.2e21"),
    "tohoku": ("Tohoku 2011", "GNSS", "192/12", "3.9–5.5e22"),
}


def refresh() -> Iterator[Row]:
    """It adds no rows to the validation's own table."""
    publish({name: pickle.loads(Path(inverted(name)["result"]).read_bytes()) for name in STUDIES})
    return iter(())


def publish(results: dict[str, Result]) -> None:
    FOLDER.mkdir(exist_ok=True)
    for name, result in results.items():
        for figure in ("fault_map", "slip"):
            with styled():
                result.plot(figure).savefig(
                    FOLDER / f"{name}_{figure}.png", dpi=_DPI, metadata={"Software": None}
                )
    lines = [
        "| Earthquake | Data | Strike/dip | Published | Moment, N m | Published | Verdict |",
        "|---" * 7 + "|",
    ]
    lines += [_line(name, result) for name, result in results.items() if STUDIES[name][2]]
    table = "\n".join(["<!-- table -->", *lines, "<!-- end -->"])
    text = re.sub(r"(?s)<!-- table -->.*<!-- end -->", table, README.read_text(encoding="utf-8"))
    README.write_text(text, encoding="utf-8")


def _line(name: str, result: Result) -> str:
    title, data, plane, moment = STUDIES[name]
    surface = result.summary["models"]["surface"]
    planes = ", ".join(
        f"{each['strike']:.0f}/{each['dip']:.0f}{'' if each['flat'] else ' (bent)'}"
        for each in surface["segments"]
    )
    found_nm = (surface["other_earthquake"] or {}).get("joint_moment_nm", surface["moment_nm"])
    verdict = surface["trust"]["level"] + ("" if surface["decisive"] else "; plane undecided")
    return f"| {title} | {data} | {planes} | {plane} | {found_nm:.1e} | {moment} | {verdict} |".replace(
        "e+", "e"
    )
