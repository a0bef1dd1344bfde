"""summary.json: all of a study's numbers. The pages are made from it."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from faultvolume import __version__
from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations
from faultvolume.formats.slip.stored import RuptureFile
from faultvolume.inversion.averaged.smoothing import TradeOff
from faultvolume.inversion.model import Model
from faultvolume.inversion.surface.cross_checks import CrossChecks
from faultvolume.inversion.surface.intervals import DipProfiles, Ensemble, intervals
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.frame import Event, LocalFrame
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import (
    Mechanism,
    clvd_percent,
    kagan_angle,
    moment_magnitude,
    nodal_planes,
    scalar_moment,
)
from faultvolume.report.verdict import trust
from faultvolume.synthetic.resolution import correlation, recovery

FORMAT = 1
Section = dict[str, Any]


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
) -> Section:
    """The sections for the models and checks that are given. `report.plan.ResultPaths` names them.

    Nodal planes are named from `guess`, and extents measured along the box's `strike`.
    """
    summariser = Summariser(event.frame, guess, observations)
    models = {name: model for name, model in (("averaged", averaged), ("positive", positive)) if model}
    sections = {name: summariser.volume(model, strike) for name, model in models.items()}
    summary: Section = {"data": data_section(observations), "models": sections}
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
            surface_section(summariser, fault, ensembles, profiles, cross_checks, layers)
            | {"first_guess": guess._asdict()},
            fault.best,
        )
    if truth:
        summary["synthetic_truth"] = _truth(summariser, truth, models)
    return summary


class Summariser:
    """Nodal planes are named with the one nearer `guess` first."""

    def __init__(self, frame: LocalFrame, guess: Mechanism, observations: Observations) -> None:
        self.frame, self._guess, self.observations = frame, guess, observations

    def tensors(self, cell_tensors: Array) -> Section:
        tensor = cell_tensors.sum(axis=0)
        plane, other = nodal_planes(tensor, self._guess)
        return {
            "moment_nm": float(scalar_moment(tensor)),
            "cell_moment_sum_nm": float(scalar_moment(cell_tensors).sum()),
            "mw": moment_magnitude(float(scalar_moment(tensor))),
            **plane._asdict(),
            "other_plane": other._asdict(),
            "clvd_percent": clvd_percent(tensor),
        }

    def model(self, model: Model) -> Section:
        source = model.source
        return self.tensors(source.cell_tensors) | {
            "misfit_percent": self.misfits(model),
            "centroid": self.place(source.centroid_km),
            "rupture_velocity_km_s": model.rupture_velocity_km_s,
            "geodetic_weight": model.geodetic_weight,
            "smoothing": model.smoothing,
        }

    def volume(self, model: Model, strike: float) -> Section:
        return (
            self.model(model)
            | {"extent": extent(model.source, strike)}
            | station_section(self.observations, model)
        )

    def place(self, point_km: Array) -> Section:
        longitude, latitude = self.frame.to_geographic(point_km[0], point_km[1])
        return {"longitude": float(longitude), "latitude": float(latitude), "depth_km": float(point_km[2])}

    def repeat(self, model: Model, final: Model) -> Section:
        """A repeat of the final inversion, and how far it moved."""
        before, after = final.source, model.source
        return self.model(model) | {
            "moment_ratio": after.moment_nm / before.moment_nm,
            "kagan_angle": kagan_angle(before.tensor, after.tensor),
            "centroid_shift_km": float(np.linalg.norm(after.centroid_km - before.centroid_km)),
        }

    def exclusion(self, model: Model, final: Model, names: list[str]) -> Section:
        fitted, unseen = (_station_l2(self.observations, each) for each in (final, model))
        return self.repeat(model, final) | {
            "left_out": names,
            "correlation": correlation(final.source, model.source),
            "station_l2_percent": {
                n: {"fitted": fitted[n], "left_out": unseen[n]} for n in names if n in fitted
            },
        }

    def misfits(self, model: Model) -> Section:
        return {name: asdict(model.misfits[name]) for name in self.observations.sets}

    def sweep_entry(self, model: Model) -> Section:
        return {
            "rupture_velocity_km_s": model.rupture_velocity_km_s,
            "geodetic_weight": model.geodetic_weight,
            "moment_nm": model.source.moment_nm,
            "misfit_percent": self.misfits(model),
            "objective_percent": model.misfit_percent(self.observations),
        }

    def resolution(self, given: FiniteSource, model: Model) -> Section:
        return self.model(model) | asdict(recovery(given, model.source))


def _station_l2(observations: Observations, model: Model) -> dict[str, float]:
    predicted = observations.split(model.predicted_m)
    return {name: l2 for each in observations for name, l2 in each.site_misfits(predicted[each.name]).items()}


def station_section(observations: Observations, model: Model) -> Section:
    predicted = observations.split(model.predicted_m)
    return {
        "station_l2_percent": _station_l2(observations, model),
        "badly_fitted_stations": {
            name: fit for each in observations for name, fit in each.bad_fits(predicted[each.name]).items()
        },
    }


def extent(source: FiniteSource, strike: float) -> Section:
    """Where and when the middle 90% of the moment was released, and how much lies at the grid's edges."""
    moments, cells = source.cell_moments_nm, source.cells
    along = cells.position_km[:, :2] @ [np.cos(np.radians(strike)), np.sin(np.radians(strike))]
    share = cells.on_lattice(100 * moments / moments.sum())
    faces = {
        "left side": share[0],
        "right side": share[-1],
        "rear end": share[:, 0],
        "front end": share[:, -1],
        "bottom": share[..., -1],
    }
    return {
        "along_km": _middle(along, moments, cells.spacing_km[1]),
        "depth_km": _middle(cells.position_km[:, 2], moments, cells.spacing_km[2]),
        "time_s": source.released_by(0.05, 0.95),
        "face_percent": {
            name: {"moment": float(face.sum()), "cells": 100 * face.size / share.size}
            for name, face in faces.items()
        },
    }


def _middle(places: Array, weights: Array, size: float) -> list[float]:
    spread = (places[:, None] + size * np.linspace(-0.45, 0.45, 10)).ravel()
    return np.quantile(spread, [0.05, 0.95], weights=np.repeat(weights, 10), method="inverted_cdf").tolist()


def data_section(observations: Observations) -> Section:
    notes = [note for each in observations for note in each.remarks()]
    return {"notes": notes} | {each.name: each.summary() for each in observations}


def surface_section(
    summariser: Summariser,
    found: FoundFault,
    ensembles: Sequence[Ensemble],
    profiles: DipProfiles | None,
    cross_checks: CrossChecks | None,
    layers: Layers,
) -> Section:
    observations = summariser.observations
    spread, source = intervals(found, ensembles, layers, profiles), found.best.source
    segments, hypocentre_km = _segments(summariser, found.best, layers), found.setting.hypocentre_km
    for number, segment in enumerate(segments):
        low, high = spread["strike"][number]
        segment["strike_interval"] = [segment["strike"] + side * float(high - low) / 2 for side in (-1, 1)]
        segment["dip_interval"] = spread["dip"][number].tolist()
        segment["effective_length_km"], segment["effective_width_km"] = (
            float(np.sqrt(spread[k][number].prod())) for k in ("length_km", "width_km")
        )
        segment["moment_interval_nm"] = spread["segment_moment_nm"][number].tolist()
    section: Section = _on_own_plane(summariser, found.best) | {
        "moment_interval_nm": spread["moment_nm"].tolist(),
        "segments": segments,
        "objective_by_segments_percent": found.objective_percent.tolist(),
        **station_section(observations, found.best),
        **data_sets_section(observations, found.best, cross_checks),
        "hypocentre_distance_km": min(
            each.distance_km(hypocentre_km) for each in source.in_layers(layers).segments
        ),
        "decisive": found.contest.decisive,
        "plane_contest": asdict(found.contest),
        "other_candidate": {"segments": _segments(summariser, found.other, layers)},
    }
    if found.other.source.tensors_nm.any():
        section["other_candidate"] |= _on_own_plane(summariser, found.other)
    if observations.time_series:
        shortest_s = min(each.shortest_period_s for each in observations.time_series)
        section |= {
            "time_s": source.released_by(0.05, 0.95),
            "spreading_km_s": source.spreading_km_s(
                hypocentre_km, shortest_s * layers.vs_at(hypocentre_km[2])
            ),
        }
    return section


def data_sets_section(observations: Observations, model: Model, checks: CrossChecks | None) -> Section:
    """Each survey's fit and its share of the weighted data's power; and how few sites hold that power."""
    data = WeightedData(observations)
    weights = data.row_weights(model.geodetic_weight)
    power = (weights * data.centred) ** 2
    errors = (weights * data.centre(data.values - model.predicted_m)) ** 2
    data_sets: dict[str, Section] = {
        each.name: {
            "kind": each.kind,
            "variance_reduction_percent": float(100 * (1 - errors[each.rows].sum() / own)),
            "weight_percent": float(100 * own / power.sum()),
        }
        for each in observations.surveys()
        # A lone datum is all taken up by its own unknown offset.
        if (own := power[each.rows].sum()) > 1e-18 * power.sum()
    }
    if checks:
        for number, name in enumerate(checks.surveys):
            keys = ("correlation", "amplitude_ratio", "others_misfit_percent")
            if name in data_sets:
                data_sets[name]["cross_check"] = {key: float(getattr(checks, key)[number]) for key in keys}
    names, group = np.unique(data.group, return_inverse=True)
    shares = np.bincount(group, power) / power.sum()
    return {
        "data_sets": data_sets,
        # Kish's effective sample size.
        "effective_sites": float(1 / (shares @ shares)),
        "heaviest_sites": names[np.argsort(-shares, kind="stable")[:3]].tolist(),
    }


def _on_own_plane(summariser: Summariser, model: Model) -> Section:
    """Named by the nodal plane nearer the largest segment, whatever the first guess was."""
    cells = model.source.cells
    return Summariser(
        summariser.frame, Mechanism(cells.strike[0], cells.dip[0], 0), summariser.observations
    ).model(model)


def _segments(summariser: Summariser, model: Model, layers: Layers) -> list[Section]:
    """Strikes are from true north at each segment's centre."""
    fault, described = model.source.in_layers(layers), []
    parts = zip(
        fault.segments, fault.members, fault.segment_rakes, model.source.segment_moments_nm, strict=True
    )
    for segment, cells, rake, moment in parts:
        centre = summariser.place(segment.centre_km)
        turn = summariser.frame.true_north_deg(centre["longitude"], centre["latitude"])
        described.append(
            {
                "strike": float((segment.strike - turn) % 360),
                "dip": segment.dip,
                "rake": rake,
                "moment_nm": float(moment),
                "length_km": segment.length_km,
                "width_km": segment.width_km,
                "top_km": abs(round(segment.top_km, 6)),
                "centre": centre,
                "peak_slip_m": float(np.max(fault.slip_m[cells])),
            }
        )
    return described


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
