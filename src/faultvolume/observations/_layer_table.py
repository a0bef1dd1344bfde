"""The table of layers."""

from pathlib import Path

import numpy as np

from faultvolume.observations._columns import DENSITY, KILOMETRES, PLAIN, SPEED, Column
from faultvolume.observations._linslipinv_layers import is_crustal, read_crustal
from faultvolume.observations._table import read_table
from faultvolume.source._layers import Layers, checked_layers

_COLUMNS = (
    Column("top_km", "top depth top_depth", KILOMETRES),
    Column("vp_km_s", "vp", SPEED),
    Column("vs_km_s", "vs", SPEED),
    Column("density_g_cm3", "density rho", DENSITY),
    Column("qp", "qp", PLAIN),
    Column("qs", "qs", PLAIN),
)


def read_layers(path: Path, notes: list[str] | None = None) -> Layers:
    """What was assumed or passed over is added to `notes`."""
    notes = [] if notes is None else notes
    if is_crustal(path):
        return read_crustal(path, notes)
    table = read_table(path, _COLUMNS)
    notes += table.notes
    return checked_layers(np.column_stack([table[column.key] for column in _COLUMNS]), table.places)
