"""A model as a table, a row a cell."""

from collections.abc import Mapping

import numpy as np

from faultvolume.arrays import Array
from faultvolume.formats.tables.table import csv_text
from faultvolume.model.frame import LocalFrame
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import Mechanism, nodal_planes, to_matrix, turned

_COMPONENTS = {"mnn": (0, 0), "mee": (1, 1), "mdd": (2, 2), "mne": (0, 1), "mnd": (0, 2), "med": (1, 2)}


def cell_table(
    source: FiniteSource,
    frame: LocalFrame,
    guess: Mechanism | None,
    synthetic: bool,
    more: Mapping[str, Array] | None = None,
) -> str:
    """The text of `cells.csv`. `more` columns come last."""
    columns = cell_columns(source, frame, guess, synthetic) | dict(more or {})
    flags = {name: np.where(each, "true", "false") for name, each in columns.items() if each.dtype == bool}
    return csv_text(columns | flags)


def cell_columns(
    source: FiniteSource, frame: LocalFrame, guess: Mechanism | None, synthetic: bool
) -> dict[str, Array]:
    """The columns of `cells.csv`, by name.

    Each cell is named by the nodal plane nearer `guess`, or with no guess by its own plane.
    Strikes and tensors are turned from the grid's north to true north at each cell.
    """
    north, east, depth = source.cells.position_km.T
    longitude, latitude = frame.to_geographic(north, east)
    turn = frame.true_north_deg(longitude, latitude)
    # A cell with no moment takes the rake of its segment, or in a volume that of the whole earthquake.
    if guess:
        nearest = [guess._replace(rake=nodal_planes(source.tensor, guess)[0].rake)] * len(depth)
    else:
        own = source.upright()
        nearest = list(map(Mechanism, own.cells.strike, own.cells.dip, own.mean_rake))
    planes = [
        nodal_planes(tensor, near)[0] if tensor.any() else near
        for tensor, near in zip(source.cell_tensors, nearest, strict=True)
    ]
    strike, dip, rake = np.transpose(planes)
    tensors = to_matrix(turned(source.cell_tensors, turn))
    return {
        "longitude": longitude.round(5),
        "latitude": latitude.round(5),
        "depth_km": depth.round(4),
        "moment_nm": source.cell_moments_nm,
        "strike": (strike - turn).round(2) % 360,
        "dip": dip.round(2),
        "rake": rake.round(2),
        **dict(zip(("across", "along", "down"), source.cells.index.T, strict=True)),
        **{f"{name}_nm": tensors[:, row, column] for name, (row, column) in _COMPONENTS.items()},
        "synthetic": np.full(len(depth), synthetic),
    }
