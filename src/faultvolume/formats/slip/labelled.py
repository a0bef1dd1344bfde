"""An inversion's model as an xarray Dataset, with its units and its slip history."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from faultvolume.arrays import Array
from faultvolume.model.source import FiniteSource

_COMPONENTS = ("nn", "ee", "dd", "ne", "nd", "ed")
_SLIP_COLUMNS = {
    "slip_m": "final slip",
    "slip_low_m": "low end of the final slip's 95% interval",
    "slip_high_m": "high end of the final slip's 95% interval",
    "position_error_km": "half the width of the 95% interval of the position, along the normal",
}


def labelled(source: FiniteSource, columns: Mapping[str, Array], *, timed: bool) -> xr.Dataset:
    """`source` has its rigidity, and `columns` are its `cell_columns`. Only a `timed` one gets a history."""

    def of_cells(values: Array, units: str, name: str) -> tuple[Any, ...]:
        return "cell", values, {"units": units, "long_name": name}

    tensors = np.column_stack([columns[f"m{component}_nm"] for component in _COMPONENTS])
    dataset = xr.Dataset(
        {
            "slip": of_cells(source.equivalent_slip_m, "m", "final slip"),
            **{
                key: of_cells(columns[key], key.rpartition("_")[2], name)
                for key, name in _SLIP_COLUMNS.items()
                if key in columns
            },
            "moment": of_cells(columns["moment_nm"], "N m", "scalar moment"),
            **{angle: of_cells(columns[angle], "degree", angle) for angle in ("strike", "dip", "rake")},
            "area": of_cells(source.area_m2, "m2", "area"),
            "rigidity": of_cells(source.rigidity_pa, "Pa", "rigidity"),
            "moment_tensor": (("cell", "component"), tensors, {"units": "N m", "long_name": "moment tensor"}),
        },
        coords={
            "cell": of_cells(np.arange(1, len(source.cells) + 1), "1", "cell"),
            "component": ("component", list(_COMPONENTS), {"long_name": "on north, east and down"}),
            "longitude": of_cells(columns["longitude"], "degrees_east", "longitude"),
            "latitude": of_cells(columns["latitude"], "degrees_north", "latitude"),
            "depth": of_cells(columns["depth_km"], "km", "depth"),
            "across": of_cells(columns["across"], "1", "index across strike; on a surface, the segment"),
            "along": of_cells(columns["along"], "1", "index along strike"),
            "down": of_cells(columns["down"], "1", "index down dip"),
        },
    )
    if "other_earthquake" in columns:
        dataset["other_earthquake"] = of_cells(
            columns["other_earthquake"], "1", "slipped in another earthquake"
        )
    if not timed:
        return dataset
    other = columns.get("other_earthquake", np.zeros(len(source.cells), bool))
    times_s = source.without(set(source.cell_segments[other])).times_s()
    rate, released = _moment_histories(source, times_s)
    rate[other] = released[other] = np.nan
    metre_nm, axes = (source.rigidity_pa * source.area_m2)[:, None], ("cell", "time")
    return dataset.assign_coords(
        time=("time", times_s, {"units": "s", "long_name": "time after the origin"})
    ).assign(
        rupture_time=of_cells(np.where(other, np.nan, source.front_s), "s", "arrival of the rupture front"),
        slip_history=(axes, released / metre_nm, {"units": "m", "long_name": "slip so far"}),
        slip_rate=(axes, rate / metre_nm, {"units": "m/s", "long_name": "slip rate"}),
        moment_rate=(axes, rate, {"units": "N m/s", "long_name": "moment rate"}),
    )


def _moment_histories(source: FiniteSource, times_s: Array) -> tuple[Array, Array]:
    """Each cell's moment rate and its integral, along the cell's final tensor: (cell, time)."""
    final, base_s = source.cell_tensors, source.time_windows.triangle_s
    sizes = np.sum(final**2, axis=1)
    scale = np.divide(source.cell_moments_nm, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
    moments = np.einsum("cwb,cb,c->wc", source.tensors_nm, final, scale)
    rate, released = np.zeros((2, len(final), len(times_s)))
    for moment, start_s in zip(moments[..., None], source.window_starts_s.T[..., None], strict=True):
        phase = np.clip((times_s - start_s) / base_s, 0, 1)
        rate += moment * 4 * np.minimum(phase, 1 - phase) / base_s
        released += moment * np.where(phase < 0.5, 2 * phase**2, 1 - 2 * (1 - phase) ** 2)
    return rate, released
