"""The table of layers, and the usual density and Q for a model that gives only velocities."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError, refuse
from faultvolume.formats.linslipinv import is_crustal, read_crustal
from faultvolume.formats.tables.columns import DENSITY, KILOMETRES, PLAIN, SPEED, Column, fold
from faultvolume.formats.tables.table import Table, read_table
from faultvolume.model.layers import Layers, checked_layers

_PROPERTIES = ("vp_km_s", "vs_km_s", "density_g_cm3", "qp", "qs")
# Density in g/cm3 by powers of vp in km/s: Brocher (2005), equation 1, fitted from 1.5 to 8.5 km/s.
_NAFE_DRAKE = (0.0, 1.6612, -0.4721, 0.0671, -0.0043, 0.000106)
_FITTED_KM_S = (1.5, 8.5)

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
_THICKEST_FIRST_KM, _SEDIMENT_KM_S = 50.0, 2.5


def read_layers(path: Path, notes: list[str] | None = None) -> Layers:
    """Read a layered earth from a table, or from LinSlipInv's crustal.dat.

    Parameters
    ----------
    path : Path
        A row a layer, with its top, thickness or bottom, and vp and vs. Density and Q are optional.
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
    if is_crustal(path):
        return read_crustal(path, notes)
    table = read_table(path, _COLUMNS)
    if len(table) > _MOST_LAYERS:
        raise InputError(f"{path} has {len(table)} layers, and the limit is {_MOST_LAYERS}. Merge thin ones.")
    notes += table.notes
    properties = completed([table[key] for key in _PROPERTIES], path.name, "layers", notes)
    rows = np.column_stack([_tops(table, notes), *properties])
    return checked_layers(rows, list(table.places))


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
    elif len(given) == 1 and "top" not in fold(heading):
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


def completed(properties: Sequence[Array], name: str, items: str, notes: list[str]) -> list[Array]:
    """Fill in missing density and Q.

    Density follows vp by the Nafe-Drake curve (Brocher, 2005, equation 1). Qs is Qp / 2, or else 100 times
    vs in km/s, and Qp is 2 Qs.

    Parameters
    ----------
    properties : sequence of five arrays
        vp and vs (km/s), density (g/cm3), Qp and Qs, with NaN for what is missing.
    name, items : str
        What a note calls the file, and its layers or nodes.
    notes : list of str
        It gains what was assumed.

    Returns
    -------
    list of five arrays
    """
    vp, vs, density, qp, qs = properties

    def filled(key: str, given: Array, rule: Array, words: str) -> Array:
        lacking = np.isnan(given)
        if lacking.any():
            notes.append(f"{name}: {lacking.sum()} of {given.size} {items} have no {key}, and get {words}.")
        return np.where(lacking, rule, given)

    density = filled(
        "density_g_cm3",
        density,
        np.polynomial.polynomial.polyval(np.clip(vp, *_FITTED_KM_S), _NAFE_DRAKE),
        "it from vp by the Nafe-Drake curve (Brocher, 2005)",
    )
    qs = filled(
        "qs", qs, np.where(np.isnan(qp), 100 * vs, qp / 2), "half of qp, or else 100 times vs in km/s"
    )
    return [vp, vs, density, filled("qp", qp, 2 * qs, "twice qs"), qs]
