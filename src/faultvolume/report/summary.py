"""summary.json: all of a study's numbers. The pages are made from it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from faultvolume import __version__
from faultvolume.data.dataset import Observations
from faultvolume.formats.slip.stored import RuptureFile
from faultvolume.inversion.averaged.smoothing import TradeOff
from faultvolume.inversion.model import Model
from faultvolume.inversion.positive.solve import PositiveChoices
from faultvolume.inversion.surface.cross_checks import CrossChecks
from faultvolume.inversion.surface.intervals import DipProfiles, Ensemble
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import (
    Mechanism,
    kagan_angle,
)
from faultvolume.report.summariser import Section, Summariser
from faultvolume.report.surface_summary import surface_section
from faultvolume.report.verdict import trust

FORMAT = 1


def summarise(name: str, synthetic: bool, inversion: Section | None = None, **analyses: Section) -> Section:
    """The whole summary, from `summarise_inversion` and each companion analysis's own section."""
    header = {"format": FORMAT, "name": name, "synthetic": synthetic, "faultvolume_version": __version__}
    summary: Section = header | {"analyses": list(analyses)} | (inversion or {}) | analyses
    if surface := summary.get("models", {}).get("surface"):
        summary["models"] = summary["models"] | {"surface": surface | {"trust": trust(summary)}}
    return summary


def summary_files(
    name: str, synthetic: bool, study: Section, inversion: Section | None = None, **analyses: Section
) -> dict[str, Section]:
    """The `summary`, beside the record of the `study` that it came from."""
    return {"summary": summarise(name, synthetic, inversion, **analyses), "study": study}


def summarise_inversion(
    event: Event,
    guess: Mechanism,
    strike: float,
    observations: Observations,
    *,
    averaged: Model | None = None,
    smoothing: TradeOff | None = None,
    sweep: Sequence[Model] = (),
    shifted: Model | None = None,
    positive: Model | None = None,
    choices: PositiveChoices | None = None,
    fault: FoundFault | None = None,
    ensembles: Sequence[Ensemble] = (),
    profiles: DipProfiles | None = None,
    cross_checks: CrossChecks | None = None,
    layers: Layers | None = None,
    leave_out: Sequence[list[str]] = (),
    without: Sequence[Model] = (),
    positive_without: Sequence[Model] = (),
    given: FiniteSource | None = None,
    recovered: Model | None = None,
    recovered_shifted: Model | None = None,
    positive_recovered: Model | None = None,
    offgrid_given: FiniteSource | None = None,
    offgrid_recovered: Model | None = None,
    truth: RuptureFile | None = None,
    set_by_user: Mapping[str, Any] | None = None,
    guess_is_centroid: bool = False,
) -> Section:
    """The sections for the models and checks that are given. `report.plan.ResultPaths` names them.

    Nodal planes are named from `guess`, and extents measured along the box's `strike`. `set_by_user` holds
    the config's keys that overrule the search.
    """
    summariser = Summariser(event.frame, guess, observations)
    models = {name: model for name, model in (("averaged", averaged), ("positive", positive)) if model}
    sections = {name: summariser.volume(model, strike) for name, model in models.items()}
    summary: Section = {"data": data_section(observations), "models": sections}
    if positive and choices:
        sections["positive"]["cones"] = [each._asdict() for each in choices.mechanisms]
    if averaged and smoothing:
        sections["averaged"]["left_out_misfit_percent"] = smoothing.left_out_percent
        summary["sweep"] = [summariser.sweep_entry(model) for model in sweep]
    if averaged and shifted:
        summary["shifted_grid"] = {"averaged": summariser.repeat(shifted, averaged)}
    if leave_out:
        repeats = {"averaged": without, "positive": positive_without}
        summary["exclusion_test"] = {
            name: [
                summariser.exclusion(repeat, final, names)
                for repeat, names in zip(repeats[name], leave_out, strict=True)
            ]
            for name, final in models.items()
        }
    if given and recovered:
        summary["resolution_test"] = test = _resolution_test(summariser, given, recovered, recovered_shifted)
        if positive_recovered and offgrid_given and offgrid_recovered:
            off_grid = summariser.resolution(offgrid_given, offgrid_recovered)
            test["positive"] = summariser.resolution(given, positive_recovered) | {"off_grid": off_grid}
    if fault and layers:
        sections["surface"], models["surface"] = (
            surface_section(event, observations, fault, ensembles, profiles, cross_checks, layers)
            | {
                "first_guess": guess._asdict(),
                "first_guess_from": "centroid" if guess_is_centroid else "config",
                "set_by_user": dict(set_by_user or {}),
            },
            replace(fault.best, source=fault.own_source),
        )
    if truth:
        summary["synthetic_truth"] = _truth(summariser, truth, models)
    return summary


def data_section(observations: Observations) -> Section:
    notes = [note for each in observations for note in each.remarks()]
    return {"notes": notes} | {each.name: each.summary() for each in observations}


def _resolution_test(
    summariser: Summariser, given: FiniteSource, recovered: Model, shifted: Model | None
) -> Section:
    averaged = summariser.resolution(given, recovered)
    if shifted:
        ratio = shifted.source.moment_nm / given.moment_nm
        averaged["shifted_grid"] = summariser.model(shifted) | {"moment_ratio": ratio}
    return {
        "synthetic": True,
        "input": summariser.tensors(given.cell_tensors),
        "chance_column_percent": 100 / int(given.cells.index[:, 0].max()),
        "averaged": averaged,
    }


def _truth(summariser: Summariser, truth: RuptureFile, models: dict[str, Model]) -> Section:
    known, cells = summariser.tensors(truth.tensors_nm), truth.cells
    firsts = (cells.index[:, 1:] == 1).all(axis=1)
    known["segments"] = [
        {"strike": float(s), "dip": float(d)}
        for s, d in zip(cells.strike[firsts], cells.dip[firsts], strict=True)
    ]
    for name, model in models.items():
        known[name] = {
            "kagan_angle": kagan_angle(truth.tensors_nm.sum(axis=0), model.source.tensor),
            "moment_ratio": model.source.moment_nm / known["moment_nm"],
        }
    return known
