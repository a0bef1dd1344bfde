"""Sections along strike for each rupture velocity."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from faultvolume.inversion._model import Model
from faultvolume.outputs._figures._sectioning import compare_slabs
from faultvolume.source._cells import Box


def draw(sweep: Sequence[Model], box: Box, depth_km: float, colormap: str) -> Figure:
    cases = [(f"{model.rupture_velocity_km_s:g} km/s", box, model.source) for model in sweep]
    return compare_slabs(cases, depth_km, colormap)
