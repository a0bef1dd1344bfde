"""Sections across strike on both grid sets: the figure from which the paper reads the fault's shape."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from faultvolume.inversion._model import Model
from faultvolume.outputs._figures._sectioning import ACROSS_LABEL, DEPTH_LABEL, MomentScale, lattice
from faultvolume.outputs._figures._style import WIDTH_IN, panels
from faultvolume.source._cells import Box

_OUTLINE = "#00a5b5"


def draw(model: Model, box: Box, shifted: Model | None, colormap: str, marked_percent: float) -> Figure:
    moments = [lattice(each.source) for each in (model, shifted) if each]
    across, _, depth = box.edges
    cuts = [(row, grid) for row in range(moments[0].shape[1]) for grid in range(len(moments))]
    shape = depth[-1] / np.ptp(across)
    rows = math.ceil(len(cuts) / min(14, max(4, round(5.5 * shape))))
    columns = math.ceil(len(cuts) / rows)
    figure, axes = panels(
        rows, columns, rows * (min(2.6, 0.82 * WIDTH_IN / columns * shape) + 0.45) + 1.1, share=True
    )
    scale = MomentScale(max(moment.max() for moment in moments), colormap)
    for panel, (row, grid) in zip(axes.flat, cuts, strict=False):
        cut = moments[grid][:, row]
        scale.section(panel, across, depth, cut)
        panel.set_title(f"η = {row + 1}\nset {grid + 1}", fontsize=8, pad=2)
        marked = cut >= marked_percent / 100 * moments[grid].max()
        for column, level in np.argwhere(marked):
            corner, size = (across[column], depth[level]), (across[1] - across[0], depth[1] - depth[0])
            panel.add_patch(Rectangle(corner, *size, fill=False, ec=_OUTLINE, lw=1))
        levels = marked.any(axis=0)
        strongest = box.centres()[0][cut.argmax(axis=0)]
        panel.plot(
            np.where(levels, strongest, np.nan), box.centres()[2], "o-", color=_OUTLINE, mfc="white", ms=4
        )
    for panel in axes.flat[len(cuts) :]:
        panel.set_visible(False)
    axes[-1, (len(cuts) - 1) % columns // 2].set_xlabel(ACROSS_LABEL)
    axes[0, 0].set_xticks(across[[0, -1]] if columns > 8 else [across[0], across.mean(), across[-1]])
    axes[0, 0].xaxis.set_major_formatter("{x:.3g}")
    figure.supylabel(DEPTH_LABEL, fontsize=9)
    scale.bar(figure, axes)
    return figure
