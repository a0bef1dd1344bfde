"""The resolution test's input, and what each grid set makes of it."""

from matplotlib.figure import Figure

from faultvolume.inversion._model import Model, Source
from faultvolume.outputs._figures._sectioning import compare_slabs
from faultvolume.source._cells import Box


def draw(
    given: Source,
    model: Model,
    shifted: Model | None,
    box: Box,
    shifted_box: Box,
    depth_km: float,
    colormap: str,
) -> Figure:
    cases = [("Input", box, given), ("Grid set 1", box, model.source)]
    if shifted:
        cases.append(("Grid set 2", shifted_box, shifted.source))
    return compare_slabs(cases, depth_km, colormap)
