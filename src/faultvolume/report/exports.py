"""The models as users take them away: a table of cells, and other programs' formats."""

from collections.abc import Sequence
from typing import Any

from faultvolume.formats.slip import writer_for
from faultvolume.formats.slip.cell_table import cell_table
from faultvolume.formats.slip.header import Header
from faultvolume.inversion.model import Model
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers
from faultvolume.model.tensors import Mechanism


def publish_model(model: Model, event: Event, guess: Mechanism | None, synthetic: bool) -> dict[str, Any]:
    """The `model` itself, and its `cells` as CSV. With no `guess`, each cell is named by its own plane."""
    return {"model": model, "cells": cell_table(model.source, event.frame, guess, synthetic)}


def export(
    fault: FoundFault, layers: Layers, event: Event, name: str, synthetic: bool, file_names: Sequence[str]
) -> list[str]:
    """The surface model's text, in the format that each file's name asks for."""
    header = Header(
        name=name,
        synthetic=synthetic,
        origin_time=event.time,
        hypocentre_km=event.hypocentre_km,
        frame=event.frame,
        layers=layers,
        rupture_velocity_km_s=fault.best.rupture_velocity_km_s,
        undecided=not fault.contest.decisive,
    )
    source = fault.best.source.in_layers(layers)
    return [writer_for(file_name)(source, header) for file_name in file_names]
