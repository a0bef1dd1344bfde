"""A layered earth, from the table that a file holds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError, gathered, refuse
from faultvolume.formats.earth.bare_layers import naming
from faultvolume.formats.earth.gradients import DEEPEST_KM, LARGEST_STEP, from_nodes, merged
from faultvolume.formats.earth.layer_files import ELASTIC_Q, LayerTable, find_layers
from faultvolume.formats.earth.rocks import completed, usual_vs
from faultvolume.formats.linslipinv import is_crustal, read_crustal
from faultvolume.formats.tables.columns import Hints, fold
from faultvolume.formats.tables.table import Table, csv_text
from faultvolume.model.layers import COLUMNS, WATER, Layers, checked_layers, layers_under_water

_MOST_ROWS, _MOST_LAYERS = 20_000, 500
# A profile with more is thinned, since each layer adds to the cost of the Green's functions.
_MANY_LAYERS = 30
_THICKEST_FIRST_KM, _SEDIMENT_KM_S = 50.0, 2.5
# No crust is half this thick, and no mantle this slow.
_BELOW_CRUST_KM, _MANTLE_KM_S = 150.0, 7.0
_LOWER_MANTLE_KM_S = 10.0
_HIGHEST_KM, _FASTEST_WATER_KM_S = 9.0, 1.7
_HAS_VS = "gives vs itself. Take layer_vp_vs out of the config."


def layer_hints(columns: Sequence[str] | None) -> Hints:
    """For the study's own `layers`, whose columns the config can name."""
    return Hints("layer_columns", headings=columns)


def read_layers(
    path: Path, notes: list[str] | None = None, hints: Hints | None = None, vp_vs: float | None = None
) -> Layers:
    """Read a layered earth from a table, or from the model file of a program.

    Parameters
    ----------
    path : Path
        A row a layer, with its top, thickness or bottom, and vp. vs, density and Q are optional. It needs no
        header if its values allow only one order. If depths repeat, the rows are nodes. The first rows may
        be water, with a vs of 0. The files of fk, WISP, TauP, Computer Programs in Seismology, VELEST,
        Hypoinverse and LinSlipInv are read as they are.
    notes : list of str, optional
        It gains what was assumed or not used.
    hints : Hints, optional
        From `layer_hints`.
    vp_vs : float, optional
        For a file with no vs. By default, vs follows vp by Brocher's (2005) equation 6.

    Returns
    -------
    Layers

    Raises
    ------
    InputError
        Naming each row that cannot be read, or is not physical.
    """
    notes = [] if notes is None else notes
    if is_crustal(path) and not (hints and hints.headings):
        if vp_vs:
            raise InputError(f"{path} {_HAS_VS}")
        layers = read_crustal(path, notes)
    else:
        found = find_layers(path, hints)
        problems = list(found.problems)
        with gathered(problems):
            layers = _layers_in(found, hints, vp_vs, notes)
        refuse(problems)
    if layers.water_km:
        notes.append(
            f"{path.name} has {layers.water_km:g} km of water on top, which only teleseismic waves feel. "
            "All depths are below the sea floor: take that much off event.depth_km if it counts from sea "
            "level."
        )
    return layers


def layers_text(layers: Layers) -> str:
    """The table in its clean form, with any water as its first row."""
    rows = layers.rows + np.array([layers.water_km, 0, 0, 0, 0, 0])
    if layers.water_km:
        rows = np.vstack([[0, *WATER], rows])
    return csv_text(dict(zip(COLUMNS, rows.T, strict=True)))


def _layers_in(found: LayerTable, hints: Hints | None, vp_vs: float | None, notes: list[str]) -> Layers:
    table, name = found.table, found.table.path.name
    if len(table) > _MOST_ROWS:
        raise InputError(f"{table.path} has {len(table)} rows, and the limit is {_MOST_ROWS}. Thin them.")
    notes += table.notes
    vp, vs = _velocities(table, hints, vp_vs, notes)
    given = [vp, vs, table["density_g_cm3"], *(_quality(table, key, vs, notes) for key in ("qp", "qs"))]
    tops, heading = _tops(table)
    if found.problems:
        # The row at the surface may be among those that could not be read.
        tops = tops - tops[0]
    rows, places = np.column_stack([tops, *completed(given, name, "layers", notes)]), list(table.places)
    problems = [] if found.states_depth_unit or found.problems else _if_in_metres(found, rows, heading, hints)
    nodes = _are_nodes(found)
    if nodes and np.isfinite(rows).all() and (rows[:, 1] > 0).all() and tops[0] < DEEPEST_KM:
        rows, places = from_nodes(rows, places)
        cut = f" It is cut at {DEEPEST_KM:g} km, for a flat earth." * bool(tops[-1] > DEEPEST_KM)
        notes.append(f"{name}: the rows are taken as nodes, with linear gradients between them.{cut}")
    elif "top_km" not in table.headings:
        notes.append(f"{name}: the last layer, from {tops[-1]:g} km, is taken as the half-space.")
    elif "top" not in fold(heading) and not {"thickness_km", "bottom_km"} & set(table.headings):
        notes.append(f"{name}: {heading} is taken as the top of each uniform layer.")
    # In a doubtful unit, what is too deep is no fault of its own.
    if problems and rows[-1, 0] > DEEPEST_KM:
        rows[:, 0] /= 1000
    rows, kept = _trimmed(rows, "top_km" not in table.headings, name, notes)
    with gathered(problems):
        layers = layers_under_water(rows, [places[row] for row in kept])
    refuse(problems)
    if len(layers.top_km) > (_MANY_LAYERS if nodes or found.layout else _MOST_LAYERS):
        layers = replace(checked_layers(merged(layers.rows)), water_km=layers.water_km)
    if (count := len(layers.top_km)) > _MOST_LAYERS:
        raise InputError(
            f"{table.path} has {count} layers, and the limit is {_MOST_LAYERS}. Merge thin ones."
        )
    if nodes or count < len(rows) - bool(layers.water_km):
        notes.append(
            f"{name}: its {len(table)} rows make {count} uniform layers, each within about "
            f"{100 * LARGEST_STEP:g}% of its velocities, with the half-space from {layers.top_km[-1]:g} km."
        )
    return layers


def _velocities(
    table: Table, hints: Hints | None, vp_vs: float | None, notes: list[str]
) -> tuple[Array, Array]:
    vp, vs, name = table["vp_km_s"], table["vs_km_s"], table.path.name
    if "vs_km_s" in table.headings and not vs.any() and vp.min() > _FASTEST_WATER_KM_S:
        notes.append(f"{name}: vs is 0 throughout, which is read as not given.")
    elif {"vs_km_s", "vp_vs"} & set(table.headings):
        if vp_vs:
            raise InputError(f"{table.path} {_HAS_VS}")
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = table["vp_vs"]
            return np.where(np.isnan(vp), vs * ratio, vp), np.where(np.isnan(vs), vp / ratio, vs)
    if vp_vs:
        notes.append(f"{name} has no vs, so it is vp / {vp_vs:g}.")
        return vp, vp / vp_vs
    vs = usual_vs(vp)
    cure = " For one ratio throughout, add a line such as `layer_vp_vs: 1.73` to the config." * bool(hints)
    notes.append(
        f"{name} has no vs, so it follows vp (Brocher, 2005, equation 6), with vp/vs from "
        f"{(vp / vs).min():.2f} to {(vp / vs).max():.2f}. S times depend on that.{cure}"
    )
    return vp, vs


def _are_nodes(found: LayerTable) -> bool:
    """TauP's are. So are depths that come twice, or bare ones at many even steps, unless headed as tops."""
    table = found.table
    steps = np.diff(table["top_km"])
    if "top" in fold(table.headings.get("top_km", "top")) or not ((steps >= 0).all() and steps.any()):
        return False
    sampled = found.layout == "bare" and len(table) > _MANY_LAYERS and np.allclose(steps, steps[0], rtol=0.01)
    return bool(found.layout == "TauP" or sampled or not steps.all())


def _tops(table: Table) -> tuple[Array, str]:
    """Each layer's top in km, and the heading that gave it. Tops, thicknesses and bottoms must agree."""
    ways = {
        "top_km": table["top_km"],
        "thickness_km": np.append(0, np.cumsum(table["thickness_km"][:-1]).round(9)),
        "bottom_km": np.append(0, table["bottom_km"][:-1]),
    }
    given = [key for key in ways if key in table.headings]
    if not given:
        raise InputError(f"{table.path} has no column for top_km or thickness_km. Add one, or rename it.")
    tops, heading = ways[given[0]], table.headings[given[0]]
    if len(lacking := np.flatnonzero(~np.isfinite(tops))):
        place = table.places[lacking[0] - (given[0] != "top_km")]
        raise InputError(f"{place}, column {heading}: there is no value. Fill it in, or remove the row.")
    refuse(
        [
            f"{table.places[row]}: {heading} puts this layer's top at {tops[row]:g} km, and "
            f"{table.headings[key]} at {ways[key][row]:g} km. Correct one, or remove its column."
            for key in given[1:]
            for row in np.flatnonzero(np.abs(ways[key] - tops) > 0.01 + 0.01 * tops)[:1]
        ]
    )
    return tops, heading


def _if_in_metres(found: LayerTable, rows: Array, heading: str, hints: Hints | None) -> list[str]:
    """Depths in metres, read as km, give a first layer thicker than a crust, or crust in the mantle."""
    places, tops = found.table.places, rows[:, 0]
    # Rows that repeat the half-space may go to any depth.
    count = 1 + max(np.flatnonzero((rows[:, 1:3] != rows[-1, 1:3]).any(axis=1)), default=-1)
    doubts = []
    if count and tops[1] >= _THICKEST_FIRST_KM:
        doubts.append(f"{places[0]}: the first layer is {tops[1]:g} km thick")
    for row, ((vp, vs), bottom) in enumerate(zip(rows[:count, 1:3], tops[1:], strict=False)):
        # Burial stiffens sediment. The limit is a generous rule of thumb, and a unit in the heading lifts it.
        soft = 0 < vs < _SEDIMENT_KM_S and bottom > 5 + 8 * vs
        if soft or (vp < _MANTLE_KM_S and bottom > _BELOW_CRUST_KM):
            doubts.append(f"{places[row]}: a layer with a vs of {vs:.3g} km/s goes down to {bottom:g} km")
    if not doubts:
        return []
    renamed = [f"{heading}_m" if own == heading else own or "unused" for own in found.headings]
    cure = naming(renamed, hints, "If so")
    return [f"{doubts[0]}, so {heading} may be in metres. {cure} For km, write _km in place of _m."]


def _trimmed(rows: Array, by_thickness: bool, name: str, notes: list[str]) -> tuple[Array, Array]:
    """Without layers of no thickness, above the surface or far below a flat earth; and the indices kept."""
    tops, kept = rows[:, 0].copy(), np.ones(len(rows), bool)
    bottoms = np.append(tops[1:], np.inf)
    if by_thickness and (empty := bottoms == tops).any():
        notes.append(f"{name}: layers of no thickness are left out: {empty.sum()}.")
        kept &= ~empty
    if (bottoms >= tops).all():
        if -_HIGHEST_KM < tops[0] < 0 and rows[0, 1] > _FASTEST_WATER_KM_S:
            notes.append(
                f"{name}: the model starts {-tops[0]:g} km above depth 0, and that part is left out."
            )
            kept &= bottoms > 0
            tops = np.maximum(tops, 0)
        deep = tops > DEEPEST_KM
        if tops[-1] > 1000 and rows[deep.argmax(), 1] > _LOWER_MANTLE_KM_S and not deep[0]:
            notes.append(f"{name}: layers below {DEEPEST_KM:g} km are left out, for a flat earth.")
            kept &= ~deep
    return np.column_stack([tops, rows[:, 1:]])[kept], np.flatnonzero(kept)


def _quality(table: Table, key: str, vs: Array, notes: list[str]) -> Array:
    """Q, from a column that may hold 1/Q, as Computer Programs in Seismology allows."""
    values = table[key]
    solid = values[vs > 0]
    if not (((solid >= 0) & (solid < 1)).all() and solid.any()):
        return values
    notes.append(f"{table.path.name}: {table.headings[key]} is below 1, and is read as 1/Q.")
    return 1 / np.maximum(values, 1 / ELASTIC_Q)
