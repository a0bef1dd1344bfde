"""The mechanism of the whole earthquake, and of each place along the box."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultvolume._arrays import Array
from faultvolume.inversion._model import Model
from faultvolume.outputs._figures._sectioning import ALONG_LABEL, DEPTH_LABEL
from faultvolume.outputs._figures._style import FAINT, MARK, WIDTH_IN
from faultvolume.source._cells import Box
from faultvolume.source._tensors import Mechanism, double_couple, nodal_planes, scalar_moment, to_matrix


def beachball(axes: Axes, tensor: Array, x: float, y: float, radius: float, colour: str) -> None:
    """The lower hemisphere in equal area, north up, with compression filled."""
    reach, azimuth = np.meshgrid(np.linspace(0, 1, 25), np.linspace(0, 2 * np.pi, 97))
    plunge = 2 * np.arcsin(reach / np.sqrt(2))
    rays = np.stack(
        [np.sin(plunge) * np.cos(azimuth), np.sin(plunge) * np.sin(azimuth), np.cos(plunge)], axis=-1
    )
    amplitude = np.einsum("...i,ij,...j", rays, to_matrix(tensor / np.linalg.norm(tensor)), rays)
    upwards = -1 if axes.yaxis_inverted() else 1
    east, north = x + radius * reach * np.sin(azimuth), y + upwards * radius * reach * np.cos(azimuth)
    axes.contourf(east, north, amplitude, levels=[-2, 0, 2], colors=["white", colour])
    axes.plot(east[:, -1], north[:, -1], color="black", lw=0.5)


def draw(model: Model, box: Box, guess: Mechanism) -> Figure:
    source, (_, along, depth) = model.source, box.edges
    height_in = min(4.0, 6.6 * np.ptp(depth) / np.ptp(along))
    figure = Figure(figsize=(WIDTH_IN, max(2.8, height_in + 0.9)))
    axes = figure.subplot_mosaic([["found", "cells"], ["guess", "cells"]], width_ratios=[1, 4.5])
    wholes = {
        "found": (f"Averaged model\n{nodal_planes(source.tensor, guess)[0]}", source.tensor, MARK),
        "guess": (f"First guess\n{guess}", double_couple(*guess), FAINT),
    }
    for name, (title, tensor, colour) in wholes.items():
        beachball(axes[name], tensor, 0, 0, 1, colour)
        axes[name].set(title=title, aspect="equal", xlim=(-1.05, 1.05), ylim=(-1.05, 1.05))
        axes[name].set_axis_off()

    panel = axes["cells"]
    panel.set(
        xlim=along[[0, -1]], ylim=depth[[-1, 0]], aspect="equal", xlabel=ALONG_LABEL, ylabel=DEPTH_LABEL
    )
    panel.set_title("Summed across strike; area in proportion to moment")
    tensors = source.cells.on_lattice(source.cell_tensors).sum(axis=0)
    sizes = np.sqrt(scalar_moment(tensors) / scalar_moment(tensors).max())
    _, along_km, depth_km = box.centres()
    for row, level in np.argwhere(sizes > 0.15):
        radius = 0.49 * source.cells.spacing_km[1:].min() * sizes[row, level]
        beachball(panel, tensors[row, level], along_km[row], depth_km[level], radius, MARK)
    return figure
