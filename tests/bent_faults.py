"""Synthetic faults that are not one plane, built cell by cell."""

import numpy as np

from faultvolume.model.layers import checked_layers
from faultvolume.model.mesh import Mesh, join_meshes
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import double_couple, plane_axes

ROCK = checked_layers([[0, 6.0, 3.5, 2.7, 600, 300]])


def sheet(strikes, dips, top_centre_km=(0, 0, 0), cell_km=(2.0, 2.0)):
    """A strike for each column and a dip for each row. The top edge is a chain of equal chords."""
    strikes, dips = np.asarray(strikes, float), np.asarray(dips, float)
    length, width = cell_km
    along, right, _ = plane_axes(strikes, 0)
    trace = length * (along.cumsum(axis=0) - along / 2)
    trace += top_centre_km - trace[(len(trace) - 1) // 2 : len(trace) // 2 + 1].mean(axis=0)
    steps = width * np.array([np.cos(np.radians(dips)), np.sin(np.radians(dips))])
    aside, deep = steps.cumsum(axis=1) - steps / 2
    position = trace[:, None] + aside[:, None] * right[:, None] + deep[:, None] * np.array([0, 0, 1])
    # Rows on the inside of a bend are shorter.
    lengths = length - np.outer(np.radians(np.gradient(strikes)), aside)
    index = np.indices((1, len(strikes), len(dips))).reshape(3, -1).T
    return Mesh(
        position.reshape(-1, 3),
        np.column_stack([lengths.ravel(), np.full(len(index), width)]),
        strikes[index[:, 1]] % 360,
        dips[index[:, 2]],
        index + 1,
        np.array([length, length, width]),
    )


def rupture(*parts):
    """Each part is a mesh, a rake, a peak slip in m, and the delay and speed of its own front."""
    tensors, fronts = [], []
    for cells, rake, peak_m, delay_s, speed_km_s in parts:
        shares = (cells.index[:, 1:] - 0.5) / cells.index[:, 1:].max(axis=0)
        slip_m = peak_m * np.maximum(0, 1 - (((shares - [0.45, 0.4]) / 0.65) ** 2).sum(axis=1))
        moment_nm = slip_m * cells.moment_of_a_metre_nm(ROCK)
        tensors.append(moment_nm[:, None] * double_couple(cells.strike, cells.dip, rake))
        fronts.append(delay_s + cells.distance_from(cells.position_km[len(cells) // 3]) / speed_km_s)
    windows = np.concatenate(tensors)[:, None] * np.array([0.7, 0.3])[:, None]
    cells = join_meshes([part[0] for part in parts])
    return FiniteSource(cells, TimeWindows(2, 2.0, 1.0, 1.0), np.concatenate(fronts), windows).in_layers(ROCK)


def _plane(strike, dip, columns, rows, top_centre_km):
    return sheet([strike] * columns, [dip] * rows, top_centre_km)


SHAPES = {
    "flat": rupture((_plane(320, 70, 12, 6, (0, 0, 1)), 160, 2, 0, 2.8)),
    "listric": rupture((sheet([140] * 14, np.linspace(70, 15, 9)), -90, 2, 0, 2.8)),
    "curved": rupture((sheet(np.linspace(335, 385, 24), [75] * 7), 175, 3, 0, 2.8)),
    "overhanging": rupture((sheet(np.linspace(30, 70, 18), np.linspace(70, 115, 8)), 30, 2, 0, 2.8)),
    "crossing": rupture(
        (_plane(320, 88, 20, 7, (0, 0, 0)), 180, 3, 0, 2.5),
        (_plane(226, 85, 10, 6, (-8, 4, 0)), 0, 1.5, 6, 4.5),
    ),
    "splay": rupture(
        (sheet([200] * 20, np.linspace(8, 25, 14), (0, 0, 3)), 90, 4, 0, 2.5),
        (_plane(200, 45, 12, 4, (3.2, -8.8, 0)), 90, 2, 4, 2.0),
    ),
}
