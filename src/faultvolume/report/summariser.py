"""What summary.json says of any model: its tensor, its place and its fit."""

from dataclasses import asdict
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations
from faultvolume.inversion.model import Model
from faultvolume.model.frame import LocalFrame
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import (
    Mechanism,
    clvd_percent,
    kagan_angle,
    moment_magnitude,
    nodal_planes,
    scalar_moment,
)
from faultvolume.synthetic.resolution import correlation, recovery

Section = dict[str, Any]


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
