"""Which figures a study's report has, and the results that each is drawn from.

Paths are within the study's results. `{velocity}` stands for the final rupture velocity, which may not be
known until the sweep has run.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from faultvolume.data import figures_module
from faultvolume.model.layers import Layers
from faultvolume.settings import Drawing

if TYPE_CHECKING:
    from faultvolume.study.plan import VolumeStudy

OBSERVED, OVERLAYS = "data/observed.h5", "overlays.h5"
POSITIVE, FAULT, SURFACE = "positive/models/observed.h5", "surface/fault.h5", "surface/best.h5"
CHOICES, OTHER, PROFILES = "positive/choices.h5", "surface/other.h5", "surface/dip_profiles.h5"
CROSS_CHECKS = "surface/cross_checks.h5"
_MAPS = "faultvolume.report.fault_map"
_VOLUME, _CURVES, _FAULT, _SECTIONS = (
    f"faultvolume.report.{kind}_figures" for kind in ("volume", "curve", "fault", "section")
)


def label(*numbers: float) -> str:
    """Numbers as they appear in file names, from which `float` gets them back exactly."""
    return "_".join(repr(float(number)).removesuffix(".0") for number in numbers)


def ensemble_paths(earths: int) -> list[str]:
    return [f"surface/draws/{earth + 1}.h5" for earth in range(earths)]


class ResultPaths:
    """The results of a study's inversions, by what they are. A check that is switched off has none."""

    def __init__(self, study: "VolumeStudy") -> None:
        self._study, left_out = study, [f"without-{name}" for name in study.leave_out]
        tested, shifted = "offgrid" in study.boxes, "set2" in study.boxes
        self.smoothing = f"smoothing/wg{label(study.final_weight)}.h5"
        self.sweep = self.sweep_at(study.weights)
        self.averaged = self._averaged("set1", "observed")
        self.positive, self.fault, self.surface = POSITIVE, FAULT, SURFACE
        self.choices = CHOICES
        self.cross_checks, self.profiles = CROSS_CHECKS, PROFILES
        self.shifted = [self._averaged("set2", "observed")] * shifted
        self.without = [self._averaged("set1", data) for data in left_out]
        self.positive_without = [f"positive/models/{data}.h5" for data in left_out]
        self.ensembles = ensemble_paths(study.settings.surface.earths)
        self.test_data = ["data/resolution-vr{velocity}.h5"] * tested
        self.given = ["resolution/resolution-input-vr{velocity}.h5"] * tested
        self.recovered = [self._averaged("set1", "resolution-vr{velocity}")] * tested
        self.recovered_shifted = [self._averaged("set2", "resolution-vr{velocity}")] * tested * shifted
        self.positive_recovered = ["positive/models/resolution-vr{velocity}.h5"] * tested
        self.offgrid_given = ["resolution/offgrid-input-vr{velocity}.h5"] * tested
        self.offgrid_recovered = ["positive/models/offgrid-vr{velocity}.h5"] * tested

    def _averaged(self, grid: str, data: str) -> str:
        return f"averages/{grid}/{data}/vr{{velocity}}_wg{label(self._study.final_weight)}.h5"

    def sweep_at(self, weights: Iterable[float]) -> list[str]:
        return [
            f"averages/set1/observed/vr{label(velocity)}_wg{label(weight)}.h5"
            for weight in weights
            for velocity in self._study.velocities
        ]


def paper_figures(study: "VolumeStudy") -> dict[str, Drawing]:
    """Those of the averaged model and its checks."""
    paths, settings, box = ResultPaths(study), study.settings, study.boxes["set1"]
    final, mapped = {"model": paths.averaged}, {"model": paths.averaged, "overlays": OVERLAYS}
    coloured, sections = {"box": box, "colormap": settings.report.colormap}, _sections(study)
    figures = {
        "network": Drawing(
            f"{_MAPS}.draw_network",
            {"observations": OBSERVED, "overlays": OVERLAYS},
            {"box": box},
            code=list(filter(None, map(figures_module, settings.data))),
        ),
        "moment_map": Drawing(f"{_VOLUME}.draw_moment_map", mapped, sections),
        "sections": Drawing(f"{_VOLUME}.draw_sections", final, sections),
        "cross_sections": Drawing(
            f"{_VOLUME}.draw_cross_sections",
            {**final, "shifted": paths.shifted},
            coloured | {"marked_percent": settings.report.marked_percent},
        ),
        "beachballs": Drawing(f"{_VOLUME}.draw_beachballs", final, {"box": box, "guess": study.guess}),
        "smoothing": Drawing(f"{_CURVES}.draw_smoothing", {"smoothing": paths.smoothing}),
        **_fits(study, "", OBSERVED, paths.averaged),
    }
    if study.shortest_s:
        figures |= {
            "moment_rate": Drawing(f"{_CURVES}.draw_moment_rate", final),
            "misfit": Drawing(f"{_CURVES}.draw_misfit", {**final, "sweep": paths.sweep}),
            "window_moments": Drawing(f"{_CURVES}.draw_window_moments", {"sweep": paths.sweep}),
        }
    if len(study.velocities) > 1:
        for weight in study.section_weights:
            figures[f"velocity_sections_wg{label(weight)}"] = Drawing(
                f"{_VOLUME}.draw_velocity_sections", {"sweep": paths.sweep_at([weight])}, sections
            )
    if study.leave_out:
        figures["exclusion"] = _exclusion(study, paths.averaged, paths.without)
        for data in settings.data.values():
            figures |= data.exclusion_figures(study, {"observations": OBSERVED, "without": paths.without})
    if paths.given:
        figures["resolution"] = _resolution(
            study, paths.recovered, paths.recovered_shifted, "set2", ["Grid set 1", "Grid set 2"]
        )
        fits = _fits(study, "resolution_", paths.test_data[0], paths.recovered[0])
        figures |= {
            name: replace(fit, settings={**fit.settings, "synthetic": True}, page="resolution")
            for name, fit in fits.items()
            if fit.in_resolution_test
        }
    return figures


def fault_figures(study: "VolumeStudy") -> dict[str, Drawing]:
    """Those of the surface and the positive model."""
    paths, box, depth_km = ResultPaths(study), study.boxes["set1"], study.settings.event.depth_km
    figures = {
        **slip_figures(
            study.layers, paths.ensembles, study.settings.report.colormap, timed=bool(study.shortest_s)
        ),
        "dip_misfit": Drawing(
            f"{_CURVES}.draw_dip_misfit",
            {"fault": FAULT, "ensembles": paths.ensembles, "profiles": PROFILES},
            {"layers": study.layers},
        ),
        "models": Drawing(
            f"{_VOLUME}.draw_models",
            {"averaged": paths.averaged, "positive": POSITIVE, "surface": SURFACE},
            {"box": box, "depth_km": depth_km},
        ),
        "positive_sections": Drawing(f"{_VOLUME}.draw_sections", {"model": POSITIVE}, _sections(study)),
        "positive_choices": Drawing(f"{_CURVES}.draw_positive_choices", {"choices": CHOICES}),
        **_fits(study, "surface_", OBSERVED, SURFACE),
    }
    if study.leave_out:
        figures["positive_exclusion"] = _exclusion(study, POSITIVE, paths.positive_without)
    if paths.given:
        figures["positive_resolution"] = _resolution(
            study, paths.positive_recovered, paths.offgrid_recovered, "set1", ["On the grid", "Off the grid"]
        )
    return figures


def slip_figures(layers: Layers, ensembles: list[str], colormap: str, *, timed: bool) -> dict[str, Drawing]:
    """Those of the surface alone, which need no config."""
    coloured = {"layers": layers, "colormap": colormap}
    fault, mapped = {"fault": FAULT}, {"observations": OBSERVED, "overlays": OVERLAYS}
    sampled: dict[str, str | list[str]] = {**fault, "ensembles": ensembles}
    figures = {
        "fault_map": Drawing(f"{_MAPS}.draw_fault_map", sampled | mapped, coloured),
        "slip": Drawing(f"{_FAULT}.draw_slip", sampled, coloured | {"timed": timed}),
        "other_slip": Drawing(f"{_FAULT}.draw_other_slip", fault, coloured),
        "fault_sections": Drawing(
            f"{_SECTIONS}.draw_fault_sections", sampled | {"overlays": OVERLAYS}, coloured
        ),
    }
    if ensembles:
        figures["position_error"] = Drawing(f"{_FAULT}.draw_position_error", sampled, {"layers": layers})
    if timed:
        figures["snapshots"] = Drawing(f"{_FAULT}.draw_snapshots", fault, coloured)
        figures["surface_moment_rate"] = Drawing(f"{_CURVES}.draw_fault_moment_rate", fault)
    return figures


def _fits(study: "VolumeStudy", prefix: str, observations: str, model: str) -> dict[str, Drawing]:
    """Each kind of data says how its fit is drawn."""
    files = {"observations": observations, "model": model}
    return {
        prefix + name: drawing
        for data in study.settings.data.values()
        for name, drawing in data.fit_figures(study, files).items()
    }


def _sections(study: "VolumeStudy") -> dict[str, object]:
    settings = study.settings
    return {
        "box": study.boxes["set1"],
        "depth_km": settings.event.depth_km,
        "colormap": settings.report.colormap,
    }


def _exclusion(study: "VolumeStudy", model: str, without: list[str]) -> Drawing:
    settings = _sections(study) | {"leave_out": list(study.leave_out.values())}
    return Drawing(f"{_VOLUME}.draw_exclusion", {"model": model, "without": without}, settings, "exclusion")


def _resolution(
    study: "VolumeStudy", first: list[str], second: list[str], second_grid: str, titles: list[str]
) -> Drawing:
    second_box = study.boxes.get(second_grid, study.boxes["set1"])
    return Drawing(
        f"{_VOLUME}.draw_resolution",
        {"given": ResultPaths(study).given, "model": first, "shifted": second},
        _sections(study) | {"shifted_box": second_box, "titles": titles, "synthetic": True},
        "resolution",
    )
