"""Geodetic tables of a synthetic earthquake, as rows of their clean form."""

from pathlib import Path
from typing import Any

import numpy as np
from pyproj import Geod

from faultvolume.arrays import Array
from faultvolume.formats.tables.columns import Column, position_columns
from faultvolume.formats.tables.table import Table, read_table
from faultvolume.greens.layered.earth import LayeredEarth, subfault_offsets
from faultvolume.model.frame import LocalFrame
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource

# Typical of surveys repeated across an earthquake in the 1990s.
_GNSS_SIGMA_M, _LEVELLING_SIGMA_M, _LINE_SIGMA_M = 0.005, 0.005, 0.02
_SITES = (Column("site", "site"), *position_columns())
_LINES = (Column("from", "from"), *position_columns("from_"), Column("to", "to"), *position_columns("to_"))


class Survey:
    """Each method measures the sites of one table, with noise, and returns the columns to write."""

    def __init__(self, source: FiniteSource, layers: Layers, frame: LocalFrame, seed: int) -> None:
        self._source, self._frame, self._earth, self._seed = source, frame, LayeredEarth(layers), seed

    def gnss(self, sites: Path) -> dict[str, Any]:
        """Horizontal offsets only, as in the Kobe study."""
        table = read_table(sites, _SITES)
        north, east, _ = (self._offsets(table) + self._random(0).normal(0, _GNSS_SIGMA_M, (len(table), 3))).T
        sigma = np.full(len(table), _GNSS_SIGMA_M)
        return table.columns | {
            "east_m": east.round(4),
            "north_m": north.round(4),
            "sigma_east_m": sigma,
            "sigma_north_m": sigma,
        }

    def levelling(self, sites: Path) -> dict[str, Any]:
        """Relative to the first benchmark."""
        table = read_table(sites, _SITES)
        heights = self._offsets(table)[:, 2] + self._random(1).normal(0, _LEVELLING_SIGMA_M, len(table))
        return {
            "benchmark": table["site"],
            "longitude": table["longitude"],
            "latitude": table["latitude"],
            "height_change_m": (heights - heights[0]).round(4),
            "sigma_m": np.full(len(table), _LEVELLING_SIGMA_M),
        }

    def trilateration(self, lines: Path) -> dict[str, Any]:
        """Geodesics measured before and after, which owes nothing to the inversion's linear formula."""
        table, ellipsoid = read_table(lines, _LINES), Geod(ellps="WGS84")
        before: list[Any] = []
        after: list[Any] = []
        for end in ("from_", "to_"):
            place = (table[f"{end}longitude"], table[f"{end}latitude"])
            north, east, _ = self._offsets(table, end).T
            before += place
            after += ellipsoid.fwd(*place, np.degrees(np.arctan2(east, north)), np.hypot(north, east))[:2]
        change = (
            ellipsoid.inv(*after)[2]
            - ellipsoid.inv(*before)[2]
            + self._random(2).normal(0, _LINE_SIGMA_M, len(table))
        )
        return table.columns | {
            "length_change_m": change.round(4),
            "sigma_m": np.full(len(table), _LINE_SIGMA_M),
        }

    def _random(self, kind: int) -> np.random.Generator:
        """Each kind of survey has its own noise, whichever others are made."""
        return np.random.default_rng([self._seed, 2, kind])

    def _offsets(self, table: Table, prefix: str = "") -> Array:
        """True north, true east and up."""
        place = (table[f"{prefix}longitude"], table[f"{prefix}latitude"])
        greens = subfault_offsets(
            self._earth, self._source.cells, np.column_stack(self._frame.to_local(*place))
        )
        north, east, up = np.tensordot(greens, self._source.cell_tensors, axes=2).T
        turned = (north + 1j * east) * np.exp(-1j * np.radians(self._frame.true_north_deg(*place)))
        return np.column_stack([turned.real, turned.imag, up])
