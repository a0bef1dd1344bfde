"""Legacy VTK: a quad for each cell, on the study's map, with x east, y north and z up."""

import numpy as np

from faultvolume.arrays import Array
from faultvolume.formats.slip.header import Header, shared_corners_km, slip_moments_nm
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import plane_axes

_QUAD = 9


def vtk_text(source: FiniteSource, header: Header) -> str:
    """The final slip and its vector, with each time window's slip as a further field."""
    cells = source.cells
    count = len(cells)
    along, down, _ = plane_axes(cells.strike, cells.dip)
    slip = source.window_slip_m.sum(axis=1)
    fields = {
        "segment": cells.index[:, 0],
        "rake_deg": source.rake,
        "moment_nm": slip_moments_nm(source),
        "front_s": source.front_s,
        **{
            f"window_{number}_slip_m": values
            for number, values in enumerate(np.linalg.norm(source.window_slip_m, axis=2).T, start=1)
        },
    }
    if header.of_other_earthquake:
        fields["other_earthquake"] = np.isin(source.cell_segments, header.of_other_earthquake).astype(int)
    title = f"{header.tag}: km east, north and up from the epicentre"
    lines = [
        "# vtk DataFile Version 3.0",
        ". ".join([title, *header.other_earthquake_notes(kept=True)]),
        "ASCII",
        "DATASET UNSTRUCTURED_GRID",
        f"POINTS {4 * count} double",
        # In this order, a quad's normal points into the hanging wall.
        *_rows(_east_north_up(shared_corners_km(source)[:, ::-1].reshape(-1, 3))),
        f"CELLS {count} {5 * count}",
        *(f"4 {first} {first + 1} {first + 2} {first + 3}" for first in range(0, 4 * count, 4)),
        f"CELL_TYPES {count}",
        *[str(_QUAD)] * count,
        f"CELL_DATA {count}",
        "SCALARS slip_m double 1",
        "LOOKUP_TABLE default",
        *_rows(source.slip_m),
        "VECTORS slip_vector_m double",
        *_rows(_east_north_up(slip[:, :1] * along - slip[:, 1:] * down)),
        # By default VTK reads only the first SCALARS, but every array of a FIELD.
        f"FIELD others {len(fields)}",
    ]
    for name, values in fields.items():
        lines += [f"{name} 1 {count} {'int' if values.dtype.kind == 'i' else 'double'}", *_rows(values)]
    return "\n".join(lines) + "\n"


def _east_north_up(vectors: Array) -> Array:
    return vectors[:, [1, 0, 2]] * [1, 1, -1] + 0.0


def _rows(values: Array) -> list[str]:
    return [" ".join(f"{value:.9g}" for value in row) for row in values.reshape(len(values), -1)]
