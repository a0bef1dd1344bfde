"""The table of layers."""

from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError, refuse
from faultvolume.formats.earth.bare_layers import DEEPEST_KM, read_bare_layers
from faultvolume.formats.earth.rocks import completed
from faultvolume.formats.linslipinv import is_crustal, read_crustal
from faultvolume.formats.tables.columns import DENSITY, KILOMETRES, PLAIN, SPEED, Column, fold
from faultvolume.formats.tables.header import NoHeaderError
from faultvolume.formats.tables.table import Table, csv_text, read_table
from faultvolume.model.layers import COLUMNS, WATER, Layers, layers_under_water

_COLUMNS = (
    Column(
        "top_km",
        "top depth z top_depth depth_top ztop layer_top depth_to_top depth_of_top depth_of_layer_top 深さ",
        KILOMETRES,
        required=False,
    ),
    # The half-space's may be infinite.
    Column("thickness_km", "thickness thick thk h dz layer_thickness 層厚", KILOMETRES, False, blanks=True),
    Column(
        "bottom_km", "bottom base bottom_depth depth_bottom depth_to_bottom", KILOMETRES, False, blanks=True
    ),
    Column("vp_km_s", "vp alpha p_velocity p_wave_velocity pvel velocity_p", SPEED),
    Column("vs_km_s", "vs beta s_velocity s_wave_velocity svel velocity_s", SPEED),
    Column("density_g_cm3", "density rho dens den 密度", DENSITY, required=False),
    Column("qp", "qp qa qalpha", PLAIN, required=False),
    Column("qs", "qs qb qbeta qmu", PLAIN, required=False),
)
_MOST_LAYERS = 500
# A gradient becomes layers whose velocities differ by this share of vp at most.
_LARGEST_STEP = 0.03
_ELASTIC_Q = 1e5
_THICKEST_FIRST_KM, _SEDIMENT_KM_S = 50.0, 2.5


def read_layers(path: Path, notes: list[str] | None = None) -> Layers:
    """Read a layered earth from a table, or from LinSlipInv's crustal.dat.

    Parameters
    ----------
    path : Path
        A row a layer, with its top, thickness or bottom, and vp and vs. Density and Q are optional.
        It needs no header if its values allow only one order. If depths repeat, the rows are nodes.
        The first rows may be water, with a vs of 0.
    notes : list of str, optional
        It gains what was assumed or not used.

    Returns
    -------
    Layers

    Raises
    ------
    InputError
        Naming each row that cannot be read, or is not physical.
    """
    notes = [] if notes is None else notes
    layers = read_crustal(path, notes) if is_crustal(path) else _read_table(path, notes)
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


def _read_table(path: Path, notes: list[str]) -> Layers:
    try:
        table = read_table(path, _COLUMNS)
    except NoHeaderError:
        if not (bare := read_bare_layers(path)):
            raise
        table = bare
    if len(table) > _MOST_LAYERS:
        raise InputError(f"{path} has {len(table)} layers, and the limit is {_MOST_LAYERS}. Merge thin ones.")
    notes += table.notes
    given = [table["vp_km_s"], table["vs_km_s"], table["density_g_cm3"]]
    given += [_quality(table, key, notes) for key in ("qp", "qs")]
    properties = completed(given, path.name, "layers", notes)
    rows, places = np.column_stack([_tops(table, notes), *properties]), list(table.places)
    if _are_nodes(table):
        rows, places = _from_nodes(rows, places)
        notes.append(
            f"{path.name}: depths repeat, so the rows are taken as nodes with linear gradients between them. "
            f"They make {len(rows)} uniform layers, with the half-space from {rows[-1, 0]:g} km."
        )
    return layers_under_water(rows, places)


def _are_nodes(table: Table) -> bool:
    """Whether depths come twice at interfaces, as in TauP's models. A heading that says top rules it out."""
    steps = np.diff(table["top_km"])
    called_tops = "top" in fold(table.headings.get("top_km", "top"))
    return bool(not called_tops and (steps >= 0).all() and steps.any() and not steps.all())


def _tops(table: Table, notes: list[str]) -> Array:
    """Each layer's top in km, from tops, thicknesses or bottoms, which must agree if there are several."""
    name = table.path.name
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
    if not fold(heading).endswith("km"):
        _refuse_metres(table, tops, heading)
    if given[0] != "top_km":
        notes.append(f"{name}: the last layer, from {tops[-1]:g} km, is taken as the half-space.")
    elif len(given) == 1 and "top" not in fold(heading) and not _are_nodes(table):
        notes.append(f"{name}: {heading} is taken as the top of each uniform layer.")
    return tops


def _refuse_metres(table: Table, tops: Array, heading: str) -> None:
    """Depths in metres, read as km, give a first layer thicker than a crust, or sediment in the mantle."""
    cure = f"so {heading} may be in metres. End that heading in _m or _km."
    if len(tops) > 1 and tops[1] >= _THICKEST_FIRST_KM:
        raise InputError(f"{table.places[0]}: the first layer is {tops[1]:g} km thick, {cure}")
    for place, vs, bottom in zip(table.places, table["vs_km_s"], tops[1:], strict=False):
        # Burial stiffens sediment. The limit is a generous rule of thumb, and a unit in the heading lifts it.
        if 0 < vs < _SEDIMENT_KM_S and bottom > 5 + 8 * vs:
            raise InputError(f"{place}: a layer with a vs of {vs:g} km/s goes down to {bottom:g} km, {cure}")


def _from_nodes(rows: Array, places: list[str]) -> tuple[Array, list[str]]:
    """Uniform layers from values at depths, which vary linearly between them and jump where one repeats."""
    layers, own = [], []
    for upper, lower, place in zip(rows, rows[1:], places, strict=False):
        if lower[0] != upper[0] and upper[0] < DEEPEST_KM:
            if lower[0] > DEEPEST_KM:
                lower = upper + (lower - upper) * (DEEPEST_KM - upper[0]) / (lower[0] - upper[0])
            change = np.max(np.abs(lower[1:3] - upper[1:3])) / max(upper[1], lower[1])
            count = max(1, int(np.ceil(change / _LARGEST_STEP)))
            for step in range(count):
                middle = upper + (lower - upper) * (step + 0.5) / count
                layers.append([upper[0] + (lower[0] - upper[0]) * step / count, *middle[1:]])
                own.append(place)
    if rows[-1, 0] <= DEEPEST_KM and not (layers and np.allclose(layers[-1][1:], rows[-1, 1:])):
        layers.append(list(rows[-1]))
        own.append(places[-1])
    return np.array(layers), own


def _quality(table: Table, key: str, notes: list[str]) -> Array:
    """Q, from a column that may hold 1/Q, as Computer Programs in Seismology allows."""
    values = table[key]
    solid = values[table["vs_km_s"] > 0]
    if not (((solid >= 0) & (solid < 1)).all() and solid.any()):
        return values
    notes.append(f"{table.path.name}: {table.headings[key]} is below 1, and is read as 1/Q.")
    return 1 / np.maximum(values, 1 / _ELASTIC_Q)
