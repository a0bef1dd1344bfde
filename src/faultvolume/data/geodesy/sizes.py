"""Find offsets that are too large to be true, as those in the wrong unit are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.geodesy.dataset import IMAGED
from faultvolume.data.geodesy.surveys import Datum
from faultvolume.formats.tables.columns import config_line
from faultvolume.model.mesh import Box

# Faults slip by about 1e-4 of their length, and each side takes half. So ground that moved by a metre has a
# rupture of at least this length beside it, and places that near it moved too.
_KM_PER_METRE = 3.3
# Smaller offsets could be one monument's own, or the atmosphere.
_LARGE_M = 1.0
# How much less those places may have moved. A radar sees little of some directions.
_GNSS_RATIO, _TRACK_RATIO, _FEWEST_PLACES = 30.0, 50.0, 3
# A track is judged by this share of its points, since a few may be wild.
_OF_TRACK = 0.9


class _Offsets(NamedTuple):
    """One table or track: the size of the offset at each place."""

    kind: str
    name: str
    sites: list[str]
    places_km: Array
    sizes_m: Array

    @property
    def largest(self) -> int:
        share = _OF_TRACK if self.kind in IMAGED else 1.0
        return int(np.argsort(self.sizes_m)[round(share * (len(self.sizes_m) - 1))])


def check_sizes(data: Sequence[Datum], box: Box | None, notes: list[str], problems: list[str]) -> None:
    """`problems` gains offsets that their neighbours contradict, and `notes` those too large for the box."""
    tables = _tables(data)
    for table in tables:
        size_m = table.sizes_m[table.largest]
        if size_m < _LARGE_M:
            continue
        witnesses = [own for own in tables if own.kind == "gnss" or (own.kind in IMAGED and own is not table)]
        problems += [found for own in witnesses if (found := _contradiction(table, own))][:1]
        length_km = max(map(np.ptp, box.edges)) if box else np.inf
        if table.sizes_m.max() * _KM_PER_METRE > length_km and size_m * _KM_PER_METRE > length_km / 2:
            notes.append(
                f"Warning: {table.name} has offsets of {table.sizes_m.max():.3g} m, which no fault in a box "
                f"{length_km:g} km long can give. Check their unit, and the box."
            )


def _tables(data: Sequence[Datum]) -> list[_Offsets]:
    groups: dict[tuple[str, str], dict[object, list[Datum]]] = {}
    for number, datum in enumerate(data):
        imaged = datum.kind in IMAGED
        name = f"geodesy.insar ({datum.site})" if imaged else f"geodesy.{datum.kind}"
        groups.setdefault((datum.kind, name), {}).setdefault(number if imaged else datum.site, []).append(
            datum
        )
    tables = []
    for (kind, name), sites in groups.items():
        firsts = [own[0] for own in sites.values()]
        values = np.array([datum.value for datum in firsts])
        # Tracks and levelling have an unknown zero.
        sizes = np.abs(values - np.median(values) * (kind != "trilateration"))
        if kind == "gnss":
            sizes = np.array([np.linalg.norm([datum.value for datum in own]) for own in sites.values()])
        places = np.array([datum.position[0] for datum in firsts])
        tables.append(_Offsets(kind, name, [datum.site for datum in firsts], places, sizes))
    return tables


def _contradiction(table: _Offsets, witness: _Offsets) -> str | None:
    at, alone = table.largest, witness is table
    size_m, site = table.sizes_m[at], table.sites[at]
    reach_km = _KM_PER_METRE * size_m
    near = np.linalg.norm(witness.places_km - table.places_km[at], axis=1) < reach_km
    if alone:
        near[at] = False
    if near.sum() < _FEWEST_PLACES:
        return None
    # A track may have lost the ground near the fault, so all of it must be still.
    most_m = witness.sizes_m[near].max() if witness.kind == "gnss" else witness.sizes_m.max()
    if size_m < most_m * (_GNSS_RATIO if witness.kind == "gnss" else _TRACK_RATIO):
        return None
    if alone:
        return (
            f"{table.name}: {site} moved {size_m:.3g} m, but the {near.sum()} other sites within "
            f"{reach_km:.0f} km moved {most_m:.2g} m at most. No fault does that. Correct its unit, or leave "
            f"it out: {config_line('geodesy.gnss_skip_rows', [site])}."
        )
    cure = " Phase in radians needs `unit: rad` in a raster, and converting in a table." * (
        table.kind == "insar"
    )
    return (
        f"{table.name} has offsets of up to {table.sizes_m.max():.3g} m, where {witness.name} has "
        f"{most_m:.2g} m at most. Both cannot be true, so one is in the wrong unit. Correct its heading, or "
        f"geodesy.units.{cure}"
    )
