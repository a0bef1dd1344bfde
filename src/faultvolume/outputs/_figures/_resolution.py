"""The resolution test's input, and what comes back."""

from collections.abc import Sequence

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
    titles: Sequence[str],
) -> Figure:
    cases = [("Input", box, given), (titles[0], box, model.source)]
    if shifted:
        cases.append((titles[1], shifted_box, shifted.source))
    return compare_slabs(cases, depth_km, colormap)
