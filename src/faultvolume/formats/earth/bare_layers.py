"""Tell the columns of a layer table that has no header, such as fk's or WISP's, by their values."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError, refuse
from faultvolume.formats.earth.gradients import DEEPEST_KM
from faultvolume.formats.earth.rocks import nafe_drake
from faultvolume.formats.tables.columns import PLAIN, Column, Hints, config_line
from faultvolume.formats.tables.header import Header, bare_header
from faultvolume.formats.tables.rows import RowReader
from faultvolume.formats.tables.sheets import Sheet

Order = tuple[str, ...]

_VP, _VS, _RATIO, _DENSITY = "vp_km_s", "vs_km_s", "vp_vs", "density_g_cm3"
# What may stand beside the depth and the velocities.
_FURTHER = ((), (_DENSITY,), ("qs",), (_DENSITY, "qs"), ("qs", "qp"), (_DENSITY, "qs", "qp"))
_WISP = (_VP, _VS, _DENSITY, "depth", "qp", "qs")
# Crystalline rock has a Poisson's ratio from 0.1 to 0.33. Sediment's vp/vs may be far higher.
_CRYSTALLINE_KM_S, _VP_OVER_VS = 5.5, (1.5, 2.0)
# No P wave is this fast in the first 300 km.
_FASTEST_KM_S = 9.2
# Rocks lie within this share of the Nafe-Drake curve, in the median. Loose soil may be far lighter.
_DENSITY_SCATTER = 0.15
_HIGHEST_KM = 9.0
_IN_SI = {_VP: "vp_m_s", _VS: "vs_m_s", _DENSITY: "density_kg_m3"}


def naming(headings: Sequence[str], hints: Hints | None, condition: str) -> str:
    """The sentence that says how to name a file's columns: in the config if it can, or else in the file."""
    if hints:
        return f"{condition}, add this to the config: {config_line(hints.columns_key, headings)}."
    return f"{condition}, head the columns `{' '.join(headings)}`."


def told_by_values(sheet: Sheet, hints: Hints | None) -> Header | None:
    """Headings for two to six columns of numbers, if only one order of them makes an earth.

    An order must give a vp/vs that rocks have, a density near the Nafe-Drake curve, and Qp no less than Qs.
    The column that is left holds tops if it rises from zero, and thicknesses if it ever falls.

    Parameters
    ----------
    sheet : Sheet
    hints : Hints or None
        Given if the config can name the columns.

    Returns
    -------
    Header or None
        None if the sheet has no such rows. The heading of the depths states no unit.

    Raises
    ------
    InputError
        If no order fits, or several do. It gives the line that settles it.
    """
    if not (header := bare_header(sheet, least=3) or bare_header(sheet, least=2)):
        return None
    values = _values(header)
    orders = _orders(values)
    if len(orders) != 1:
        raise InputError(_unsettled(sheet, values, orders, hints))
    order, depth = orders[0], values[orders[0].index("depth")]
    counted = any(line.strip(' ,;\t"') == str(len(depth)) for line in sheet.lines[: header.at])
    if not (kind := _kind_of_depth(order, depth, counted)):
        cure = naming(_named(order, "thickness_km"), hints, "For thicknesses")
        raise InputError(
            f"{sheet.path}: no line names the columns, and column {order.index('depth') + 1} could hold "
            f"thicknesses or depths. For depths, write top_km or bottom_km in what follows. {cure}"
        )
    return replace(header, headings=_named(order, kind))


def _named(order: Order, depth: str) -> list[str]:
    return [depth if key == "depth" else key for key in order]


def _values(header: Header) -> list[Array]:
    reader = RowReader(header, {at: Column(name, name, PLAIN) for at, name in enumerate(header.headings)})
    block = reader.read()
    values = list(block.values.values())
    gaps = [
        (line, f"{header.sheet.place(line)}, column {header.headings[at]}: there is no value. Fill it in.")
        for row, at in np.argwhere(np.isnan(np.transpose(values)))
        for line in [block.lines[row]]
    ]
    refuse([problem for _, problem in sorted(reader.problems + gaps)])
    return values


def _orders(values: Sequence[Array]) -> list[Order]:
    """Those that make an earth."""
    sets = [("depth", *speeds, *more) for speeds in ((_VP, _VS), (_VP, _RATIO)) for more in _FURTHER]
    tried = [
        order for keys in [*sets, ("depth", _VP)] if len(keys) == len(values) for order in permutations(keys)
    ]
    # Only fk gives vs with the ratio; and GrowClust writes a vs of 0 to have it follow vp.
    tried += [("depth", _VS, _RATIO, *more) for more in _FURTHER if 3 + len(more) == len(values)]
    if len(values) == 3 and not values[2].any():
        tried = [("depth", _VP, "unused")]
    orders = [order for order in tried if _is_an_earth(dict(zip(order, values, strict=True)))]
    # Thicknesses can pass for vp, so of the orders with a ratio, fk's own is believed.
    if all(_RATIO in order for order in orders):
        orders = [order for order in orders if order[:3] == ("depth", _VS, _RATIO)] or orders
    # Equal Qp and Qs fit in either order, and it makes no difference.
    return list({(*sorted(o), np.array(values)[np.argsort(o)].tobytes()): o for o in orders}.values())


def _unsettled(sheet: Sheet, values: Sequence[Array], orders: Sequence[Order], hints: Hints | None) -> str:
    count = "no order of them gives" if not orders else "several orders of them give"
    start = (
        f"{sheet.path}: no line names the {len(values)} columns, and {count} layers of rock in km, km/s and "
        "g/cm3."
    )
    large = [len(own) > 0 and 1000 < np.median(own) < 15_000 and own.min() >= 0 for own in values]
    in_km = [own / 1000 if scaled else own for own, scaled in zip(values, large, strict=True)]
    if not orders and any(large) and len(in_si := _orders(in_km)) == 1:
        depth = values[in_si[0].index("depth")]
        name = ("depth" if depth[0] == 0 else "thickness") + ("_m" if depth.max() > DEEPEST_KM else "_km")
        headings = [_IN_SI.get(key, key) if big else key for key, big in zip(in_si[0], large, strict=True)]
        return f"{start} {naming(_named(tuple(headings), name), hints, 'If these are their names and units')}"
    usual = ("depth", _VP, _VS, _DENSITY, "qp", "qs", *["unused"] * len(values))[: len(values)]
    order = orders[0] if orders else usual
    name = "top_km" if values[order.index("depth")][0] == 0 else "thickness_km"
    return f"{start} {naming(_named(order, name), hints, 'With the names put in their true order')}"


def _is_a_ratio(values: Array) -> bool:
    """Sediment's may be higher, but not that of most layers, nor of the half-space."""
    low, high = _VP_OVER_VS
    return bool(values.min() > 1.4 and low <= np.median(values) <= high and low <= values[-1] <= high)


def _is_an_earth(columns: dict[str, Array]) -> bool:
    depth = columns["depth"]
    rising = bool((np.diff(depth) >= 0).all())
    if not ((depth[:-1] >= 0).all() or (rising and depth[0] > -_HIGHEST_KM and depth[-1] > 0)):
        return False
    # The core is not judged below, and must not hide a column that is no velocity at all.
    if any((columns[key] >= 15).any() for key in (_VP, _VS) if key in columns):
        return False
    tops = depth if depth[0] <= 0 and rising else np.cumsum(depth) - depth
    own = {key: values[tops <= DEEPEST_KM] for key, values in columns.items()}
    if _VP not in own or _VS not in own:
        # With one velocity only its size tells P from S, so the model must reach crystalline rock.
        speed, ratio = own.get(_VP, own.get(_VS, depth)), own.get(_RATIO, np.full(len(own["depth"]), 1.73))
        vp, vs = (speed, speed / np.maximum(ratio, 1)) if _VP in own else (speed * ratio, speed)
        shallow = tops[tops <= DEEPEST_KM] < 300
        if not (len(vp) > 1 and _is_a_ratio(ratio) and vp[-1] >= _CRYSTALLINE_KM_S and vp.min() > 1):
            return False
        if (vp[shallow] > _FASTEST_KM_S).any():
            return False
    else:
        vp, vs = own[_VP], own[_VS]
        if len(vs) > 1 and _is_a_ratio(vs):
            return False
    # Water has a vs of zero, and any Q.
    if not ((vs >= 0) & (vp > 1.3 * vs) & (vp < 15)).all() or not vs.any():
        return False
    hard = vp >= _CRYSTALLINE_KM_S
    if hard.any() and not (
        vs[hard].all() and _VP_OVER_VS[0] <= np.median(vp[hard] / vs[hard]) <= _VP_OVER_VS[1]
    ):
        return False
    # fk takes a fourth column for Q only above 20.
    least_q = 5 if _DENSITY in own else 20
    if "qs" in own and not ((own["qs"] >= least_q) & (own.get("qp", np.inf) >= own["qs"]))[vs > 0].all():
        return False
    if _DENSITY in own:
        return _suits_density(own[_DENSITY][vs > 0], vp[vs > 0]) and bool((own[_DENSITY] > 0).all())
    # Without a column for it, what looks like vs could be the density.
    return not _suits_density(vs, vp) or bool(hard.any())


def _suits_density(density: Array, vp: Array) -> bool:
    misfit = np.abs(density / nafe_drake(vp) - 1)
    return bool(np.median(misfit) < _DENSITY_SCATTER and misfit.max() < 3 * _DENSITY_SCATTER)


def _kind_of_depth(order: Order, depth: Array, counted: bool) -> str | None:
    steps = np.diff(depth)
    if depth[0] <= 0 and (steps >= 0).all():
        return "depth"
    # WISP's files start with a count and hold thicknesses, as do all that give vs with vp/vs.
    always = (counted and order == _WISP) or order[:3] == ("depth", _VS, _RATIO)
    if always or (depth[0] > 0 and (len(depth) == 1 or (steps <= 0).any())):
        return "thickness"
    return None
