"""How two slip models of one earthquake differ, whatever their cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from faultvolume.arrays import Array
from faultvolume.formats.tables.places import Overlays
from faultvolume.model.frame import LocalFrame
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import double_couple, kagan_angle, moment_magnitude, plane_angles, plane_axes
from faultvolume.plotting import BACKDROP, WIDTH_IN, short
from faultvolume.plotting.maps import frame_map

# Each cell is taken as this many points along a side, and a common plane has no more cells along one.
_POINTS, _MOST_CELLS = 6, 150
# Beyond this angle, two faults have no common plane, and their patterns of slip cannot be compared.
_MOST_APART_DEG = 45.0
# The nearest cells, among which the nearest point of a fault is sought.
_NEAREST = 12


@dataclass(frozen=True)
class SlipModel:
    """A fault with its rigidity, on a map that it shares with the model that it is compared with."""

    name: str
    source: FiniteSource
    synthetic: bool

    @cached_property
    def normal(self) -> Array:
        """That of its mean plane, by moment."""
        return _mean_normal(self.source.cells.normals, self.source.cell_moments_nm)

    @cached_property
    def points(self) -> tuple[Array, Array]:
        """Points that fill its cells, in km, and the potency of each in m km²."""
        places_km, areas_m2 = self.source.cells.points(_POINTS, _POINTS)
        return places_km.reshape(-1, 3), np.repeat(self.source.slip_m * areas_m2[:, 0] / 1e6, _POINTS**2)

    def described(self, frame: LocalFrame) -> dict[str, float]:
        """Its size is that of even slip with the same spread, along its mean strike and down its mean dip."""
        source, (places_km, potency) = self.source, self.points
        north, east, depth_km = source.centroid_km
        longitude, latitude = map(float, frame.to_geographic(north, east))
        strike, dip, _ = plane_angles(self.normal, self.normal)
        along, down, _ = plane_axes(strike, dip)
        sizes_km = np.sqrt(
            12 * np.cov(np.array([along, down]) @ places_km.T, aweights=potency, ddof=0).diagonal()
        )
        shear = source.tensor @ double_couple(strike, dip, np.array([0.0, 90.0])).T
        return {
            "moment_nm": source.moment_nm,
            "mw": moment_magnitude(source.moment_nm),
            "strike": float(strike - frame.true_north_deg(longitude, latitude)) % 360,
            "dip": float(dip),
            "rake": float(np.degrees(np.arctan2(shear[1], shear[0]))),
            "longitude": longitude,
            "latitude": latitude,
            "depth_km": float(depth_km),
            "length_km": float(sizes_km[0]),
            "width_km": float(sizes_km[1]),
            "peak_slip_m": float(source.slip_m.max()),
            "segments": len(np.unique(source.cell_segments)),
        }

    def distance_km(self, other: "SlipModel") -> float:
        """From its cells to the nearest point of the other's fault, averaged by moment."""
        places_km, cells = self.source.cells.position_km, other.source.cells
        near = KDTree(cells.position_km).query(places_km, list(range(1, min(_NEAREST, len(cells)) + 1)))[1]
        axes = np.stack(plane_axes(cells.strike, cells.dip), axis=1)[near]
        local_km = np.einsum("pnax,pnx->pna", axes, places_km[:, None] - cells.position_km[near])
        beyond_km = np.maximum(np.abs(local_km) - np.pad(cells.size_km, ((0, 0), (0, 1)))[near] / 2, 0)
        return float(
            np.average(np.linalg.norm(beyond_km, axis=2).min(axis=1), weights=self.source.cell_moments_nm)
        )


@dataclass(frozen=True)
class Comparison:
    """Two models on the map of `frame`. Ratios and differences are of the second against the first."""

    first: SlipModel
    second: SlipModel
    frame: LocalFrame

    @property
    def models(self) -> tuple[SlipModel, SlipModel]:
        return self.first, self.second

    @property
    def angle_deg(self) -> float:
        return float(np.degrees(np.arccos(np.abs(self.first.normal @ self.second.normal).clip(0, 1))))

    @cached_property
    def on_common_plane(self) -> tuple[list[Array], Array] | None:
        """Both models' slip, projected on the plane midway between theirs, in the coarser one's cells.

        Returns
        -------
        edges_km
            Along strike and down dip, from the first one's centroid.
        slip_m : array, (model, along, down)
        """
        if self.angle_deg > _MOST_APART_DEG:
            return None
        normal = _mean_normal(np.array([each.normal for each in self.models]), np.ones(2))
        axes = np.transpose(plane_axes(*plane_angles(normal, normal)[:2])[:2])
        flat_km = [(each.points[0] - self.first.source.centroid_km) @ axes for each in self.models]
        low, high = np.vstack(flat_km).min(axis=0), np.vstack(flat_km).max(axis=0)
        steps_km = np.max([np.median(each.source.cells.size_km, axis=0) for each in self.models], axis=0)
        steps_km = np.maximum(steps_km, (high - low) / _MOST_CELLS)
        starts = low - steps_km / _POINTS / 2
        edges = [np.arange(a, b + step, step) for a, b, step in zip(starts, high, steps_km, strict=True)]
        sums = [
            np.histogramdd(own, edges, weights=each.points[1])[0]
            for own, each in zip(flat_km, self.models, strict=True)
        ]
        return edges, np.array(sums) / steps_km.prod()

    def summary(self) -> dict[str, Any]:
        """The numbers, for comparison.json."""
        first, second = (each.source for each in self.models)
        correlation = None
        if self.on_common_plane:
            slips_m = self.on_common_plane[1]
            # An even pattern has no correlation with anything.
            if (np.ptp(either := slips_m[:, slips_m.any(axis=0)], axis=1) > 1e-9 * slips_m.max()).all():
                correlation = float(np.corrcoef(either)[0, 1])
        shift_km = second.centroid_km - first.centroid_km
        return {
            "models": [
                {"name": each.name, "synthetic": each.synthetic} | each.described(self.frame)
                for each in self.models
            ],
            "moment_ratio": second.moment_nm / first.moment_nm,
            "kagan_angle": kagan_angle(first.tensor, second.tensor),
            "angle_between_planes": self.angle_deg,
            "centroid_shift_km": dict(zip(("north", "east", "down"), shift_km.tolist(), strict=True)),
            "distance_km": [self.first.distance_km(self.second), self.second.distance_km(self.first)],
            "slip_correlation": correlation,
        }


def _mean_normal(normals: Array, weights: Array) -> Array:
    """A normal has no sign, so the mean is the main axis of their products."""
    return np.linalg.eigh((normals.T * weights) @ normals)[1][:, -1]


_ROWS = {
    "Moment (N m)": "{moment_nm:.2e}",
    "Mw": "{mw:.2f}",
    "Mean strike/dip/rake (°)": "{strike:.0f}/{dip:.0f}/{rake:.0f}",
    "Segments": "{segments}",
    "Centroid (°E, °N)": "{longitude:.2f}, {latitude:.2f}",
    "Centroid depth (km)": "{depth_km:.1f}",
    "Spread of slip (km)": "{length_km:.0f} x {width_km:.0f}",
    "Peak slip (m)": "{peak_slip_m:.2f}",
}


def comparison_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    """For a terminal."""
    models, shift = summary["models"], summary["centroid_shift_km"]
    for letter, each in zip("AB", models, strict=True):
        yield f"{letter}: {each['name']}{' (synthetic)' * each['synthetic']}"
    yield f"\n{'':26}{'A':>18}{'B':>18}"
    yield from (
        f"{title:26}" + "".join(f"{form.format(**each):>18}" for each in models)
        for title, form in _ROWS.items()
    )
    yield f"\nB has {summary['moment_ratio']:.2f} times A's moment."
    yield (
        f"Their mean planes are {summary['angle_between_planes']:.1f}° apart, and their mechanisms "
        f"{summary['kagan_angle']:.1f}° (Kagan angle)."
    )
    moved = "{north:+.1f} km north, {east:+.1f} km east and {down:+.1f} km down".format(**shift)
    yield f"B's centroid is {moved} from A's."
    yield "On average, A's moment is {:.1f} km from B's fault, and B's {:.1f} km from A's.".format(
        *summary["distance_km"]
    )
    if summary["slip_correlation"] is not None:
        yield f"Their slip correlates {summary['slip_correlation']:.2f}, on the plane midway between them."
    else:
        yield f"Their slip is not compared: it is even, or the planes are over {_MOST_APART_DEG:g}° apart."


def draw_comparison(comparison: Comparison, overlays: Overlays, colormap: str = "magma_r") -> Figure:
    """The two maps side by side. Under them, each model's slip on the common plane, and the difference."""
    models, common = comparison.models, comparison.on_common_plane
    height_in = (
        float(np.clip(2.6 * np.ptp(common[0][1]) / np.ptp(common[0][0]), 0.6, 2.6)) + 1.4 if common else 0
    )
    figure = Figure(figsize=(WIDTH_IN, 4.3 + height_in))
    parts = figure.add_gridspec(1 + bool(common), height_ratios=[4.3, height_in][: 1 + bool(common)])
    maps, largest = (
        parts[0].subgridspec(1, 2).subplots(squeeze=False)[0],
        max(each.source.slip_m.max() for each in models),
    )
    shown_km = np.vstack([each.source.cells.corners_km[..., :2].reshape(-1, 2) for each in models])
    for axes, letter, each in zip(maps, "AB", models, strict=True):
        order = np.argsort(each.source.slip_m)
        cells = list(each.source.cells.corners_km[order, :, 1::-1])
        # From above a steep cell is only a line, so it needs a wide edge.
        edge = np.where(np.sin(np.radians(each.source.cells.dip[order])) > 0.95, 4, 0.2)
        axes.add_collection(
            PolyCollection(cells, color="black", linewidths=edge + 1.2, gid=BACKDROP, zorder=0)
        )
        colours = PolyCollection(
            cells, array=each.source.slip_m[order], cmap=colormap, ec="face", linewidths=edge, zorder=0
        )
        colours.set_clim(0, largest)
        axes.add_collection(colours)
        frame_map(axes, shown_km, overlays)
        axes.set_title(f"{letter}: {short(each.name, 40)}")
    figure.colorbar(colours, ax=maps, shrink=0.8, label="Slip (m)")
    if common:
        _draw_faces(
            figure, parts[1].subgridspec(1, 3).subplots(squeeze=False, sharey=True)[0], *common, colormap
        )
    return figure


def _draw_faces(
    figure: Figure, panels: Array, edges_km: Sequence[Array], slips_m: Array, colormap: str
) -> None:
    difference_m = slips_m[1] - slips_m[0]
    most_m = np.abs(difference_m).max() or 1
    for axes, title, values in zip(panels, "AB", slips_m, strict=False):
        colours = axes.pcolormesh(*edges_km, values.T, cmap=colormap, vmin=0, vmax=slips_m.max())
        axes.set_title(f"{title}, on the common plane")
    figure.colorbar(colours, ax=panels[:2], location="bottom", shrink=0.6, aspect=30, label="Slip (m)")
    colours = panels[2].pcolormesh(*edges_km, difference_m.T, cmap="RdBu_r", vmin=-most_m, vmax=most_m)
    figure.colorbar(colours, ax=panels[2], location="bottom", aspect=25, label="Difference (m)")
    panels[2].set_title("B less A")
    for axes in panels:
        axes.set(aspect="equal", xlabel="Along strike (km)", ylim=edges_km[1][[-1, 0]])
    panels[0].set_ylabel("Down dip (km)")
