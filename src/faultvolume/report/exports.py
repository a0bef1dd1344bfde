"""The models as users take them away: a table of cells, and other programs' formats."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations
from faultvolume.formats.slip import writer_for
from faultvolume.formats.slip.cell_table import cell_table
from faultvolume.formats.slip.header import Header
from faultvolume.inversion.model import Model
from faultvolume.inversion.surface.intervals import Ensemble, intervals
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers
from faultvolume.model.tensors import Mechanism


def publish_model(
    model: Model,
    event: Event,
    guess: Mechanism | None,
    synthetic: bool,
    fault: FoundFault | None = None,
    ensembles: Sequence[Ensemble] = (),
    layers: Layers | None = None,
) -> dict[str, Any]:
    """The `model` itself, and its `cells` as CSV. With no `guess`, each cell is named by its own plane.

    The last three arguments give the surface model its slip.
    """
    slip = slip_columns(fault, ensembles, layers) if fault and layers else {}
    return {"model": model, "cells": cell_table(model.source, event.frame, guess, synthetic, slip)}


def position_error_km(spread: Mapping[str, Array]) -> Array | None:
    """Half the width of each cell's interval along its normal, if the `intervals` have one."""
    return np.ptp(spread["offset_km"], axis=1) / 2 if "offset_km" in spread else None


def slip_columns(fault: FoundFault, ensembles: Sequence[Ensemble], layers: Layers) -> dict[str, Array]:
    """Each cell's slip with its 95% interval, and the error of its position if the ensemble has it.

    If some cells belong to another earthquake, a last column marks them.
    """
    spread = intervals(fault, ensembles, layers)
    low, high = spread["slip_m"].T
    columns = {"slip_m": fault.best.source.in_layers(layers).slip_m, "slip_low_m": low, "slip_high_m": high}
    if (error_km := position_error_km(spread)) is not None:
        columns["position_error_km"] = error_km
    if segments := fault.surface.of_other_earthquake:
        columns["other_earthquake"] = np.isin(fault.best.source.cell_segments, segments)
    return columns


def export(
    fault: FoundFault,
    layers: Layers,
    event: Event,
    name: str,
    synthetic: bool,
    file_names: Sequence[str],
    *,
    other: bool = False,
    data: Mapping[str, Any] | None = None,
) -> list[str]:
    """The text of the surface model or the `other` candidate, in the format that each file's name asks for.

    Its hypocentre and origin time are those that were found, and its times count from that origin.
    `data` is that section of the summary, which gives the band.
    """
    model, start = (fault.other, fault.other_surface) if other else (fault.best, fault.surface)
    header = Header(
        name=name,
        synthetic=synthetic,
        origin_time=event.time_after(start.origin_s),
        hypocentre_km=start.hypocentre_km,
        frame=event.frame,
        layers=layers,
        rupture_velocity_km_s=model.rupture_velocity_km_s,
        undecided=not fault.contest.decisive,
        other_candidate=other,
        of_other_earthquake=start.of_other_earthquake,
        band_hz=_band_hz(data) if data else None,
    )
    source = model.source.counted_from(start.origin_s).in_layers(layers)
    return [writer_for(file_name)(source, header) for file_name in file_names]


def _band_hz(data: Mapping[str, Any]) -> tuple[float, float]:
    """From the lowest corner of any kind of record to the highest. A low-pass has no longest period."""
    bands_s = [
        section["period_s"] for name, section in data.items() if name != "notes" and "period_s" in section
    ]
    corners_hz = [1 / period_s if period_s else 0.0 for band_s in bands_s for period_s in band_s]
    return min(corners_hz, default=0.0), max(corners_hz, default=0.0)


def has_rival(fault: FoundFault) -> bool:
    """Whether there is a second candidate to export."""
    rival = fault.other.source.without(fault.other_surface.of_other_earthquake)
    return not fault.contest.decisive and bool(rival.tensors_nm.any())


def export_files(
    fault: FoundFault,
    layers: Layers,
    event: Event,
    name: str,
    synthetic: bool,
    file_names: Sequence[str],
    observations: Observations | None = None,
) -> dict[str, Any]:
    """The surface model's `exports`, and a folder of the `other` candidate's if the plane is undecided."""
    rivals = file_names if has_rival(fault) else []
    data = {each.name: each.summary() for each in observations or ()}
    texts = export(fault, layers, event, name, synthetic, rivals, other=True, data=data)
    return {
        "exports": export(fault, layers, event, name, synthetic, file_names, data=data),
        "other": dict(zip(rivals, texts, strict=True)),
    }
