"""Static offsets, as the inversion takes them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from faultvolume.arrays import Array, measured, releasing
from faultvolume.data.dataset import DataSet, Rows, azimuthal_gap
from faultvolume.greens.protocol import GreensFunctions, Sources

# InSAR is left out and resampled in 2^this blocks.
_HALVINGS = 4
# Green's functions may be larger than memory, so data are projected this many numbers at a time.
_NUMBERS_AT_ONCE = 2**20


@dataclass(frozen=True)
class Geodesy(DataSet):
    """Each datum is the offsets at two points, projected on two directions and added.

    A datum of one point has zero for its second direction. Data of one `offset_group` share an
    unknown constant, such as a network's translation; -1 is no group. An InSAR track is a group that
    shares an unknown plane, and its `site` is the track's name.
    """

    name = "geodesy"

    kind: tuple[str, ...]
    site: tuple[str, ...]
    component: tuple[str, ...]
    notes: tuple[str, ...]
    position_km: Array = measured("km", "datum, end, (north, east)")
    direction: Array = measured("unit vector", "datum, end, (grid north, grid east, up)")
    offset_group: Array = measured("1", "datum")
    sigma_m: Array = measured("m", "datum")
    values_m: Array = measured("m", "datum")
    insar_weight: float = 1.0

    def rows(self) -> Rows:
        return Rows(self.values_m, self.sigma_m, np.array(self.site), self.groups(), self.position_km[:, 0])

    def kernels(self, greens: GreensFunctions, sources: Sources) -> Array:
        points_km, ends = self.points()
        offsets = greens.offsets(sources, points_km)
        kernels = np.empty((offsets.shape[3], len(ends), offsets.shape[2]))
        step = max(1, _NUMBERS_AT_ONCE // (2 * offsets[0].size))
        for start in releasing(range(0, len(ends), step), offsets):
            rows = slice(start, start + step)
            projected = np.einsum("dex,dex...->d...", self.direction[rows], offsets[ends[rows]])
            kernels[:, rows] = np.moveaxis(projected, 2, 0)
        return kernels

    def with_values(self, values: Array) -> Self:
        return replace(self, values_m=values)

    def with_noise(self, level: float, random: "np.random.Generator") -> Self:
        """Each survey's noise goes by its own RMS."""
        values = self.values_m.copy()
        for kind in sorted(set(self.kind)):
            rows = np.array(self.kind) == kind
            sigma = self.sigma_m[rows]
            values[rows] += level * np.sqrt(np.mean((values[rows] / sigma) ** 2)) * random.normal(0, sigma)
        return self.with_values(values)

    def surveys(self) -> dict[tuple[str, str], Array]:
        """Each kind, and each InSAR track."""
        rows: dict[tuple[str, str], list[int]] = {}
        for row, (kind, site) in enumerate(zip(self.kind, self.site, strict=True)):
            rows.setdefault((site if kind == "insar" else kind, kind), []).append(row)
        return {survey: np.array(numbers) for survey, numbers in rows.items()}

    def preference(self, kind: str) -> float:
        return self.insar_weight if kind == "insar" else 1.0

    def correlated_rows(self) -> list[Array]:
        """Each InSAR track."""
        return [rows for (_, kind), rows in self.surveys().items() if kind == "insar"]

    def sites_named(self, name: str) -> list[str]:
        """A line of trilateration goes with either of its ends."""
        return [
            site
            for kind, site in zip(self.kind, self.site, strict=True)
            if site == name
            or (kind == "trilateration" and (site.startswith(f"{name}-") or site.endswith(f"-{name}")))
        ]

    def remarks(self) -> tuple[str, ...]:
        return self.notes

    def summary(self) -> dict[str, Any]:
        return {"counts": dict(Counter(self.kind)), "azimuthal_gap": azimuthal_gap(self.places_km())}

    def describe(self) -> Iterator[str]:
        for kind, count in Counter(self.kind).items():
            largest = np.abs(self.values_m[np.array(self.kind) == kind]).max()
            yield f"{kind}: {count} values, up to {100 * largest:.3g} cm"
        yield f"The azimuthal gap is {azimuthal_gap(self.places_km()):.0f}°."

    def places_km(self) -> Array:
        return self.points()[0]

    def points(self) -> tuple[Array, Array]:
        """The distinct positions, and the index into them of each (datum, end)."""
        return self._points

    @cached_property
    def _points(self) -> tuple[Array, Array]:
        points, index = np.unique(self.position_km.reshape(-1, 2), axis=0, return_inverse=True)
        return points, index.reshape(-1, 2)

    def nuisance_terms(self) -> list[tuple[Array, Array]]:
        """A constant for each `offset_group`, and a ramp too if it is an InSAR track."""
        groups = []
        for number in range(self.offset_group.max() + 1):
            rows = np.flatnonzero(self.offset_group == number)
            terms = np.ones((len(rows), 1))
            if len(rows) and self.kind[rows[0]] == "insar":
                places = self.position_km[rows, 0]
                terms = np.column_stack([terms, places - places.mean(axis=0)])
            groups.append((rows, terms))
        return groups

    def groups(self) -> Array:
        """For each datum, the name of those that err together: a site, or a block of all the tracks."""
        groups = list(self.site)
        blocks = [np.flatnonzero(np.array(self.kind) == "insar")]
        for _ in range(_HALVINGS):
            blocks = [half for rows in blocks if len(rows) for half in self._halves(rows)]
        for number, rows in enumerate(blocks, 1):
            for row in rows:
                groups[row] = f"InSAR block {number}"
        return np.array(groups)

    def _halves(self, rows: Array) -> list[Array]:
        places = self.position_km[rows, 0]
        return np.array_split(rows[np.argsort(places[:, places.std(axis=0).argmax()], kind="stable")], 2)
