"""Tell the columns of a layer table that has no header, such as fk's, WISP's or TauP's, by their values."""

from itertools import permutations
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError, refuse
from faultvolume.formats.earth.rocks import nafe_drake
from faultvolume.formats.tables.columns import PLAIN, Column
from faultvolume.formats.tables.header import bare_header
from faultvolume.formats.tables.rows import RowReader
from faultvolume.formats.tables.sheets import read_sheets
from faultvolume.formats.tables.table import Table
from faultvolume.formats.text import MOST_MB

_BY_WIDTH = {
    3: ("depth", "vp_km_s", "vs_km_s"),
    4: ("depth", "vp_km_s", "vs_km_s", "density_g_cm3"),
    5: ("depth", "vp_km_s", "vs_km_s", "density_g_cm3", "qs"),
    6: ("depth", "vp_km_s", "vs_km_s", "density_g_cm3", "qp", "qs"),
}
_WISP = ("vp_km_s", "vs_km_s", "density_g_cm3", "depth", "qp", "qs")
# Crystalline rock has a Poisson's ratio from 0.1 to 0.33. Sediment's vp/vs may be far higher.
_CRYSTALLINE_KM_S, _VP_OVER_VS = 5.5, (1.5, 2.0)
# Rocks lie within this share of the Nafe-Drake curve, in the median. Loose soil may be far lighter.
_DENSITY_SCATTER = 0.15
# A whole-earth model is judged, and kept, only above this: a flat earth does not hold below.
DEEPEST_KM = 800.0
_CURE = (
    "Add a first line that names them in their order, with units, such as: "
    "thickness_km vp_km_s vs_km_s density_g_cm3 qp qs"
)


def read_bare_layers(path: Path) -> Table | None:
    """Read three to six columns of numbers, if only one order of them makes an earth.

    An order must give a vp/vs that rocks have, a density near the Nafe-Drake curve, and Qp no less than Qs.
    The column that is left holds tops if it rises from zero, and thicknesses if it ever falls.

    Parameters
    ----------
    path : Path

    Returns
    -------
    Table or None
        With the keys of a layer table, and a note of the order. None if the file has no such rows.

    Raises
    ------
    InputError
        If no order fits, or several do. It gives the header line that settles it.
    """
    sheets = [sheet for sheet in read_sheets(path, MOST_MB) if any(sheet.lines)]
    if len(sheets) != 1 or not (header := bare_header(sheets[0], least=3)):
        return None
    sheet = header.sheet
    reader = RowReader(header, {at: Column(name, name, PLAIN) for at, name in enumerate(header.headings)})
    block = reader.read()
    refuse([problem for _, problem in sorted(reader.problems)])
    values = list(block.values.values())
    refuse(
        [
            f"{sheet.place(block.lines[row])}, column {header.headings[at]}: there is no value. Fill it in."
            for row, at in np.argwhere(np.isnan(np.transpose(values)))
        ]
    )
    orders = [
        order
        for order in permutations(_BY_WIDTH.get(len(values), ()))
        if order and _is_an_earth(dict(zip(order, values, strict=True)))
    ]
    # Equal Qp and Qs fit in either order, and it makes no difference.
    orders = list(
        {np.array([values[o.index(key)] for key in sorted(o)]).tobytes(): o for o in orders}.values()
    )
    if len(orders) != 1:
        count = "no order of them gives" if not orders else "several orders of them give"
        raise InputError(
            f"{path}: no line names the {len(values)} columns, and {count} layers of rock in km, km/s and "
            f"g/cm3. {_CURE}"
        )
    counted = any(line.strip(' ,;\t"') == str(len(block.lines)) for line in sheet.lines[: header.at])
    depth_key = _kind_of_depth(path, orders[0], values[orders[0].index("depth")], counted)
    keys = [depth_key if key == "depth" else key for key in orders[0]]
    absent = dict.fromkeys(("top_km", "thickness_km", "bottom_km", *_BY_WIDTH[6][1:]), np.nan * values[0])
    # No unit is stated, so the checks for depths in metres still apply.
    headings = {key: key for key in keys} | {depth_key: "depth" if depth_key == "top_km" else "thickness"}
    note = f"{path.name} names no columns. Only one order suits their values: {', '.join(headings.values())}."
    return Table(
        path,
        absent | dict(zip(keys, values, strict=True)),
        [sheet.place(line) for line in block.lines],
        [*sheet.notes, note, *reader.notes()],
        headings,
    )


def _is_an_earth(columns: dict[str, Array]) -> bool:
    depth = columns["depth"]
    if not (depth[:-1] >= 0).all():
        return False
    judged = depth <= DEEPEST_KM if depth[0] == 0 else np.ones(len(depth), bool)
    own = {key: values[judged] for key, values in columns.items()}
    vp, vs = own["vp_km_s"], own["vs_km_s"]
    # Water has a vs of zero, and any Q.
    if not ((vs >= 0) & (vp > 1.3 * vs) & (vp < 15)).all() or not vs.any():
        return False
    hard = vp >= _CRYSTALLINE_KM_S
    if hard.any() and not (
        vs[hard].all() and _VP_OVER_VS[0] <= np.median(vp[hard] / vs[hard]) <= _VP_OVER_VS[1]
    ):
        return False
    if "qs" in own and not ((own["qs"] >= 5) & (own.get("qp", np.inf) >= own["qs"]))[vs > 0].all():
        return False
    if "density_g_cm3" in own:
        return _suits_density(own["density_g_cm3"][vs > 0], vp[vs > 0]) and bool(
            (own["density_g_cm3"] > 0).all()
        )
    # Without a fourth column, what looks like vs could be the density.
    return not _suits_density(vs, vp) or bool(hard.any())


def _suits_density(density: Array, vp: Array) -> bool:
    misfit = np.abs(density / nafe_drake(vp) - 1)
    return bool(np.median(misfit) < _DENSITY_SCATTER and misfit.max() < 3 * _DENSITY_SCATTER)


def _kind_of_depth(path: Path, order: tuple[str, ...], depth: Array, counted: bool) -> str:
    steps = np.diff(depth)
    if depth[0] == 0 and (steps >= 0).all():
        return "top_km"
    # WISP's files start with a count, and always hold thicknesses.
    if depth[0] > 0 and (len(depth) == 1 or (steps <= 0).any() or (counted and order == _WISP)):
        return "thickness_km"
    line = " ".join("thickness_km" if key == "depth" else key for key in order)
    raise InputError(
        f"{path}: no line names the columns, and column {order.index('depth') + 1} could hold thicknesses or "
        f"depths. Add this first line, with bottom_km or top_km if they are depths: {line}"
    )
