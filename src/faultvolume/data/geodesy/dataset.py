"""Static offsets, as the inversion takes them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from faultvolume.arrays import Array, measured, releasing
from faultvolume.data.dataset import DataSet, Rows, azimuthal_gap
from faultvolume.greens.protocol import GreensFunctions, Sources
from faultvolume.model.frame import compass

# InSAR is left out and resampled in 2^this blocks.
_HALVINGS = 4
# Green's functions may be larger than memory, so data are projected this many numbers at a time.
_NUMBERS_AT_ONCE = 2**20
# Of a track's points, in its figures. The farthest would leave the fault a speck.
SHOWN_SHARE = 0.85
# The kinds that come as tracks. Radar offsets are InSAR too.
IMAGED = ("insar", "optical")
MEASURED = {
    "los": "line of sight",
    "range": "range offsets",
    "azimuth": "azimuth offsets",
    "east": "east offsets",
    "north": "north offsets",
}


@dataclass(frozen=True)
class TrackNoise:
    """The noise that was measured in the tracks themselves. It is 0 for other data.

    Of each datum's `sigma_m`, the part `shared_m` correlates within its track, as exp(-distance / length).
    """

    sigma_m: Array = measured("m", "datum")
    shared_m: Array = measured("m", "datum")
    length_km: Array = measured("km", "datum")


@dataclass(frozen=True)
class TrackImages:
    """Coarse copies of the tracks that were rasters, for figures."""

    track: tuple[str, ...]
    values_m: Array = measured("m", "track, north, east")
    extent_km: Array = measured("km", "track, (west, east, south, north)")


@dataclass(frozen=True)
class Geodesy(DataSet):
    """Each datum is the offsets at two points, projected on two directions and added.

    A datum of one point has zero for its second direction. Data of one `offset_group` share an
    unknown constant, such as a network's translation; -1 is no group. A track, of InSAR or of offsets,
    is a group that shares an unknown plane. Its `site` is its name, and its `component` what it measures.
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
    noise: TrackNoise | None = None
    images: TrackImages | None = None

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
            rows.setdefault((site if kind in IMAGED else kind, kind), []).append(row)
        return {survey: np.array(numbers) for survey, numbers in rows.items()}

    def preference(self, kind: str) -> float:
        return self.insar_weight if kind in IMAGED else 1.0

    def correlated_rows(self) -> list[Array]:
        """Each InSAR track."""
        return [rows for (_, kind), rows in self.surveys().items() if kind in IMAGED]

    def measured_covariances(self) -> list[tuple[Array, Array]]:
        """Of each raster, and of each table of offsets that had no sigmas."""
        found = []
        for rows in self.correlated_rows():
            if self.noise and self.noise.sigma_m[rows[0]]:
                places, shared_m = self.position_km[rows, 0] @ [1, 1j], self.noise.shared_m[rows]
                decay = np.exp(-np.abs(places[:, None] - places) / self.noise.length_km[rows[0]])
                covariance = np.outer(shared_m, shared_m) * decay
                np.fill_diagonal(covariance, self.noise.sigma_m[rows] ** 2)
                found.append((rows, covariance))
        return found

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
        for rows in self.correlated_rows():
            low, high = 100 * self.values_m[rows].min(), 100 * self.values_m[rows].max()
            yield (
                f"Track {self.site[rows[0]]}: {MEASURED.get(self.component[rows[0]], 'offsets')} at "
                f"{len(rows)} points, from {low:.0f} to {high:.0f} cm, positive towards "
                f"{_bearing(self.direction[rows, 0])}."
            )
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
            if len(rows) and self.kind[rows[0]] in IMAGED:
                places = self.position_km[rows, 0]
                terms = np.column_stack([terms, places - places.mean(axis=0)])
            groups.append((rows, terms))
        return groups

    def groups(self) -> Array:
        """For each datum, the name of those that err together: a site, or a block of all the tracks."""
        groups = list(self.site)
        blocks = [np.flatnonzero(np.isin(self.kind, IMAGED))]
        for _ in range(_HALVINGS):
            blocks = [half for rows in blocks if len(rows) for half in self._halves(rows)]
        for number, rows in enumerate(blocks, 1):
            for row in rows:
                groups[row] = f"InSAR block {number}"
        return np.array(groups)

    def _halves(self, rows: Array) -> list[Array]:
        places = self.position_km[rows, 0]
        return np.array_split(rows[np.argsort(places[:, places.std(axis=0).argmax()], kind="stable")], 2)


def centres(extent_km: Sequence[float] | Array, count: int) -> Array:
    """(north, east, [north, east]) of the pixels of a square image, given its edges as in `TrackImages`."""
    east, north = np.meshgrid(*np.linspace(extent_km[::2], extent_km[1::2], 2 * count + 1)[1::2].T)
    return np.stack([north, east], axis=-1)


def _bearing(directions: Array) -> str:
    """In words that a user can check against what they know of the pass."""
    north, east, up = directions.mean(axis=0)
    azimuth = round(np.degrees(np.arctan2(east, north))) % 360
    if up < 0.1:
        return f"azimuth {azimuth}°"
    incidence = np.degrees(np.arctan2(np.hypot(north, east), up))
    return f"a satellite in the {compass(azimuth)} (azimuth {azimuth}°, incidence {incidence:.0f}°)"
