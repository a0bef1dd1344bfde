"""The final model beside those that did without some stations."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from faultvolume.inversion._model import Model
from faultvolume.outputs._figures._sectioning import compare_slabs
from faultvolume.source._cells import Box


def draw(
    model: Model,
    without: Sequence[Model],
    leave_out: Sequence[Sequence[str]],
    box: Box,
    depth_km: float,
    colormap: str,
) -> Figure:
    cases = [("All data", box, model.source)]
    for names, each in zip(leave_out, without, strict=True):
        listed = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
        cases.append((f"Without {listed}", box, each.source))
    return compare_slabs(cases, depth_km, colormap)
