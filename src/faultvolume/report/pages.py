"""The report's pages: HTML with every figure inside it."""

import base64
import platform
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import yaml
from markupsafe import Markup

from faultvolume.analyses import module_of
from faultvolume.digests import PACKAGE, file_sha256
from faultvolume.model.frame import compass
from faultvolume.model.tensors import Mechanism
from faultvolume.report.findings import uncapitalised
from faultvolume.report.methods import methods
from faultvolume.report.verdict import (
    averaged_findings,
    exclusion_findings,
    has_records,
    positive_findings,
    resolution_findings,
)
from faultvolume.report.wording import bend_text, in_words, mechanism_text, own_segments, status

_PACKAGES = ("faultvolume", "snakemake", "numpy", "scipy", "numba", "obspy", "pyproj", "h5py", "matplotlib")
# Cho and Nakanishi's figures for the real Kobe earthquake, under the keys of summary.json.
FINAL = {
    "moment_nm": 8.3e18,
    "cell_moment_sum_nm": 3.4e19,
    "strike": 51,
    "dip": 87,
    "rake": -179,
    "clvd_percent": 5,
    "misfit_text": {"waveforms": "about 70 / 40–50", "geodesy": "about 70 / 45–50"},
}
WITHOUT_KOB_AND_KBU = {"moment_nm": 6.7e18, "cell_moment_sum_nm": 3.2e19, "moment_ratio": 6.7 / 8.3}
RESOLUTION_INPUT = {"moment_nm": 2.2e19, "cell_moment_sum_nm": 2.5e19, "strike": 54, "dip": 79, "rake": 170}
RESOLUTION_OUTPUT = {
    "moment_nm": 1.6e19,
    "strike": 54,
    "dip": 88,
    "rake": 178,
    "moment_ratio": 1.6 / 2.2,
    "misfit_text": {"waveforms": "35 / 11", "geodesy": "60 / 34"},
}
PUBLISHED = {
    "final": FINAL,
    "without": WITHOUT_KOB_AND_KBU,
    "resolution_input": RESOLUTION_INPUT,
    "resolution_output": RESOLUTION_OUTPUT,
}


def page(
    name: str,
    summary: Mapping[str, Any],
    study: Mapping[str, Any],
    plan: Mapping[str, Any],
    figures: Sequence[Path],
    sources: Sequence[Path],
    view: Path | None,
) -> str:
    """One page of the report.

    Parameters
    ----------
    name
        Its template's stem.
    summary, study
        summary.json and study.json.
    plan
        What the templates say of the study's defaults, its notes, and each analysis's title.
    figures, view
        PNG and GIF files, and the 3-D view's fragment.
    sources
        The user's files, which are listed with their checksums.
    """
    config = study["config"]
    given = {key: value for key, value in config.items() if value is not None}
    return render(
        name,
        summary,
        {path.stem: path for path in figures},
        config=config,
        config_text=yaml.safe_dump(given, sort_keys=False, allow_unicode=True, default_flow_style=None),
        plan=plan,
        methods=methods(summary, study) if "models" in summary else None,
        view=Markup(view.read_text(encoding="utf-8") if view else ""),
        versions={"Python": platform.python_version()} | {each: version(each) for each in _PACKAGES},
        inputs=[(path.name, file_sha256(path)) for path in sources],
    )


def render(page: str, summary: Mapping[str, Any], figures: Mapping[str, Path], **context: Any) -> str:
    """An analysis's template finds its own `report` module as `analysis`."""
    folders = [PACKAGE / "report/templates", PACKAGE / "data", PACKAGE / "analyses"]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folders), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(
        moment=_moment,
        mechanism=_mechanism,
        style=_style,
        compass=compass,
        in_words=in_words,
        uncapitalised=uncapitalised,
    )
    config = context["config"]
    velocity_is_fixed = config["inversion"]["final_rupture_velocity_km_s"] is not None
    environment.globals.update(
        context,
        summary=summary,
        images={name: base64.b64encode(path.read_bytes()).decode() for name, path in figures.items()},
        published=PUBLISHED if config["report"]["compare_with_paper"] else None,
        reports={name: module_of(name, "report") for name in summary["analyses"]},
        averaged_findings=averaged_findings(summary, velocity_is_fixed) if "models" in summary else [],
        has_records=has_records,
        positive_findings=positive_findings,
        status=status,
        bend_text=bend_text,
        mechanism_text=mechanism_text,
        own_segments=own_segments,
        exclusion_findings=exclusion_findings,
        resolution_findings=resolution_findings,
    )
    return environment.get_template(f"{page}.html").render()


def _moment(value: float) -> Markup:
    digits, power = f"{value:.2e}".split("e")
    return Markup("{}&nbsp;×&nbsp;10<sup>{}</sup>").format(digits, int(power))


def _mechanism(angles: Mapping[str, float]) -> str:
    return str(Mechanism(angles["strike"], angles["dip"], angles["rake"]))


def _style(rake: float) -> str:
    """The style of faulting, in words."""
    lateral = "left-lateral" if abs(rake) < 90 else "right-lateral"
    vertical = "reverse" if rake > 0 else "normal"
    obliquity = 90 - abs(abs(rake) - 90)
    return (
        f"{lateral} strike-slip"
        if obliquity <= 22.5
        else vertical
        if obliquity >= 67.5
        else f"oblique {lateral} {vertical}"
    )
