"""The user's own fault geometry, and the sheets that follow it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.geometry.facets import Facets
from faultvolume.formats.geometry.surfaces import TriangulatedSurface
from faultvolume.greens.protocol import SourceRegion
from faultvolume.inversion.surface.bend import FLATTEST_DIP, Bend
from faultvolume.inversion.surface.patch import LEAST_COLUMNS, Patch
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import double_couple

if TYPE_CHECKING:
    from faultvolume.inversion.surface.result import SearchSettings

# The rupture is the strongest cells that hold this share of the moment.
_MOMENT_SHARE = 0.95
# A surface is cut to the window about the rupture only if it has over this many times the window's area.
_FAR_LARGER = 2.0
# A sheet is a function of the distance along its chord, so it cannot turn much farther than this from it.
# The strike of what is nearly flat does not count, and nor does a small share of the area.
_TURN_DEG, _STEEP_DEG, _TURNED_SHARE = 50.0, 10.0, 0.03
_FLAT_KM = 0.01
_KNOTS, _LEVELS, _STRIPS = 33, 129, 15
# Below this share of the moment, the shear on a sheet says little of its rake.
_WEAK_SHEAR = 0.3


@dataclass(frozen=True)
class GivenGeometry:
    """The surfaces of `surface.geometry`, in the study's frame.

    Attributes
    ----------
    use
        "start", "prior" or "fixed".
    surfaces
        By their numbers from "001", which keep their order in a file.
    error_km
        For a prior: one standard deviation of a surface's position.
    notes
        What was assumed or left out in reading them.
    """

    use: str
    surfaces: dict[str, TriangulatedSurface]
    error_km: float | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def _facets(self) -> Facets:
        return Facets.of(list(self.surfaces.values()))

    def distance_km(self, points_km: Array) -> Array:
        """The signed distance of points from the nearest surface, along its normal.

        Beyond an edge the surface runs straight on. So the distance is continuous except midway between two
        surfaces, and it does not mind a fault that is longer or deeper than the one given.

        Parameters
        ----------
        points_km : array, (..., 3)
            North, east and down.

        Returns
        -------
        array, (...)
            In km, and positive in the hanging wall.
        """
        return self._facets.across_km(np.reshape(points_km, (-1, 3))).reshape(np.shape(points_km)[:-1])

    def separation_km(self, points_km: Array) -> Array:
        """From points (..., 3) to the nearest place within any surface's edges. It has no sign."""
        return self._facets.separation_km(np.reshape(points_km, (-1, 3))).reshape(np.shape(points_km)[:-1])


def sheets_of(
    geometry: GivenGeometry, source: FiniteSource, settings: "SearchSettings", notes: list[str] | None = None
) -> list[Patch]:
    """Sheets that follow the given surfaces where the rupture is.

    Parameters
    ----------
    geometry
        The user's surfaces.
    source
        The volume model. It says where the rupture is, and gives the rake unless the user does.
    settings
        The size of the cells, and the region that the sheets must stay in.
    notes
        What was cut or left out, and how closely each sheet follows its surface, is added to this.

    Returns
    -------
    list of Patch
        In the order of the surfaces. A flat one has no bend, and no bend has modes that may change.

    Raises
    ------
    InputError
        If no surface is within reach.
    """
    cell_km, region = settings.mesh.cell_km, settings.region
    rupture_km, radius_km = _rupture(source, cell_km)
    sheets, remarks = list[Patch](), list[str]()
    for surface in geometry.surfaces.values():
        name = f"The given {surface.name}"
        if (facets := _within_reach(surface, rupture_km, radius_km, cell_km, region)) is None:
            remarks.append(f"{name} is out of the rupture's reach, and is left out.")
            continue
        wanted, support = _window(facets, rupture_km, radius_km / 2, region)
        parts = list(_gently_turning(facets[support], wanted[support], cell_km))
        followed = [_following(part, own, cell_km, region.deepest_km) for part, own in parts]
        own = [inside for each in followed if each and (inside := _inside(each, cell_km, region))]
        if not own:
            remarks.append(
                f"{name} dips less than {FLATTEST_DIP:g} degrees, or has too little of it in the search's "
                "region, and is left out."
            )
            continue
        own = [_with_rake(each, surface, source, remarks) for each in own]
        remarks.append(f"{name} {_account(surface, facets, own)}")
        sheets += own
    if not sheets:
        north, east, depth_km = source.centroid_km
        raise InputError(
            f"No surface of surface.geometry can hold this earthquake. The data put its centroid {north:.0f} "
            f"km north and {east:.0f} km east of the epicentre, {depth_km:.0f} km deep. The search "
            f"reaches {region.reach_km:.0f} km out and {region.deepest_km:.0f} km down. "
            f"{' '.join(remarks[:3])} Check the positions that `faultvolume check` prints, or enlarge "
            "the box."
        )
    if notes is not None:
        notes += remarks
    return sheets


def _account(surface: TriangulatedSurface, facets: Facets, sheets: list[Patch]) -> str:
    """How much of a surface its sheets cover, and how closely."""
    share = sum(each.cells.areas_m2.sum() for each in sheets) / 1e6 / surface.area_km2
    apart_km = facets.separation_km(np.vstack([each.cells.position_km for each in sheets]))
    text = f"became {len(sheets)} sheet{'s' * (len(sheets) > 1)}"
    if share < 0.95:
        text += f" on the {100 * share:.2g}% of it that is near the rupture and within the search's region"
    if apart_km.max() < _FLAT_KM:
        return f"{text}."
    mean_km, most_km = apart_km.mean(), apart_km.max()
    return f"{text}. The cells lie {mean_km:.2f} km from it on average, and {most_km:.2f} km at most."


# Which part of a surface


def _rupture(source: FiniteSource, cell_km: float) -> tuple[Array, float]:
    """The centres of its strongest cells, and the moment's root-mean-square distance from the centroid."""
    moments, position_km = source.cell_moments_nm, source.cells.position_km
    order = np.argsort(-moments, kind="stable")
    count = np.searchsorted(np.cumsum(moments[order]), _MOMENT_SHARE * moments.sum()) + 1
    squares = np.sum((position_km - source.centroid_km) ** 2, axis=1)
    radius_km = max(np.sqrt(np.average(squares, weights=moments)), 4 * cell_km, source.cells.size_km.max())
    return position_km[order[:count]], float(radius_km)


def _in_region(points_km: Array, region: SourceRegion) -> Array:
    return (points_km[..., 2] <= region.deepest_km + 1e-7) & (
        np.linalg.norm(points_km[..., :2], axis=-1) <= region.reach_km + 1e-7
    )


def _within_reach(
    surface: TriangulatedSurface, rupture_km: Array, radius_km: float, cell_km: float, region: SourceRegion
) -> Facets | None:
    """Its facets, if any in the region is within two of the rupture's radii of the rupture."""
    corners = surface.corners_km
    sizes_km = np.linalg.norm(np.ptp(corners, axis=1), axis=1)
    near = np.linalg.norm(corners[:, 0, :2], axis=1) - sizes_km < region.reach_km + radius_km
    if not near.any():
        return None
    facets = Facets.of([replace(surface, triangles=surface.triangles[near])], cell_km)
    centres_km = facets.centres_km[_in_region(facets.centres_km, region)]
    reached = len(centres_km) and KDTree(centres_km).query(rupture_km)[0].min() <= 2 * radius_km
    return facets if reached else None


def _window(facets: Facets, rupture_km: Array, margin_km: float, region: SourceRegion) -> tuple[Array, Array]:
    """Which facets the sheets should cover, and which, rather more, give them their shape.

    The window reaches a margin beyond the places on the surface that are nearest to the rupture's cells.
    """
    allowed = _in_region(facets.centres_km, region)
    centres_km = facets.centres_km[allowed]
    feet_km = centres_km[KDTree(centres_km).query(rupture_km)[1]]
    away_km = KDTree(feet_km).query(facets.centres_km, distance_upper_bound=3 * margin_km)[0]
    window = allowed & (away_km <= margin_km)
    if facets.areas_km2[allowed].sum() > _FAR_LARGER * facets.areas_km2[window].sum():
        return window, np.isfinite(away_km)
    return allowed, np.ones(len(allowed), bool)


def _map_axes(facets: Facets) -> tuple[Array, Array]:
    """The mean normal; and unit vectors along its strike, to the right of that, and down."""
    normal = facets.areas_km2 @ facets.normals / facets.areas_km2.sum()
    azimuth = np.arctan2(normal[1], normal[0])
    cos, sin = np.cos(azimuth), np.sin(azimuth)
    return normal, np.array([[sin, -cos, 0], [cos, sin, 0], [0, 0, 1]])


def _gently_turning(facets: Facets, wanted: Array, cell_km: float) -> Iterator[tuple[Facets, Array]]:
    """Parts that one sheet each can follow. A cut leaves the normals as alike as it can on each side."""
    own = facets[wanted]
    axes, areas = _map_axes(own)[1], own.areas_km2
    along, right, down = (own.normals @ axes.T).T
    steep = np.abs(down) < np.cos(np.radians(_STEEP_DEG))
    # What overhangs faces the same way as the rest; what has turned right round does not.
    turned = steep & (np.degrees(np.arctan2(np.abs(along), right)) > _TURN_DEG)
    short = np.hypot(*np.ptp(own.centres_km[:, :2], axis=0)) < 2 * LEAST_COLUMNS * cell_km
    if short or areas[turned].sum() <= _TURNED_SHARE * areas.sum():
        yield facets, wanted
        return
    places_km = facets.centres_km @ axes[0]
    order = np.argsort(places_km[wanted], kind="stable")
    before = np.cumsum((own.normals * areas[:, None])[order], axis=0)
    alike = np.linalg.norm(before, axis=1) + np.linalg.norm(before[-1] - before, axis=1)
    shares = np.cumsum(areas[order]) / areas.sum()
    cut_km = places_km[wanted][order][np.argmax(alike * (np.abs(shares - 0.5) < 0.5 - _TURNED_SHARE))]
    sides = [side for side in (places_km <= cut_km, places_km > cut_km) if wanted[side].any()]
    if len(sides) == 1:
        yield facets, wanted
        return
    for side in sides:
        yield from _gently_turning(facets[side], wanted[side], cell_km)


# From a part to a sheet


def _following(facets: Facets, wanted: Array, cell_km: float, deepest_km: float) -> Patch | None:
    """The sheet over the wanted facets, with no rake yet; or None if they are too flat for one."""
    normal, axes = _map_axes(facets[wanted])
    dip = round(float(np.degrees(np.arctan2(np.hypot(*normal[:2]), -normal[2]))), 9)
    corners = facets.corners_km @ axes.T
    ends_km, depths_km = _edges(corners[wanted], 0, 2), np.clip(_edges(corners[wanted], 2, 0), 0, deepest_km)
    if not FLATTEST_DIP - 1e-6 <= dip <= 180 - FLATTEST_DIP or min(np.ptp(ends_km), np.ptp(depths_km)) < 1e-3:
        return None
    heights_km = facets.corners_km[wanted] @ normal
    if np.ptp(heights_km) < _FLAT_KM * np.linalg.norm(normal):
        right_km = (heights_km.mean() - normal[2] * depths_km.mean()) / (normal @ axes[1])
        width_km, bend = np.ptp(depths_km) / np.sin(np.radians(dip)), None
    else:
        count = max(_KNOTS, min(2 * round(np.ptp(ends_km) / cell_km) + 1, 4 * _KNOTS))
        levels_km = np.linspace(depths_km[0], depths_km[1], _LEVELS)
        offsets_km = _contours(corners, np.linspace(ends_km[0], ends_km[1], count), levels_km)
        dip, width_km, right_km, bend = _bend_through(offsets_km, levels_km)
    north, east, _ = ends_km.mean() * axes[0] + right_km * axes[1]
    strike = np.degrees(np.arctan2(axes[0, 1], axes[0, 0])) % 360
    place = (strike, dip, 0.0, north, east, round(depths_km[0], 9), np.ptp(ends_km), width_km)
    strike, dip, rake, north, east, top_km, length_km, width_km = map(float, place)
    return Patch(strike, dip, rake, north, east, top_km, length_km, width_km, 1, 1, bend).remeshed(cell_km)


def _edges(corners: Array, axis: int, across: int) -> Array:
    """The least and greatest value on one axis, as the medians over strips that run along it.

    A rectangle keeps its edges. A ragged outline gains about as much as it loses.
    """
    least, most = corners[..., across].min(axis=1), corners[..., across].max(axis=1)
    places = least.min() + (np.arange(_STRIPS) + 0.5) / _STRIPS * (most.max() - least.min())
    strips = [corners[(least <= place) & (place <= most), :, axis] for place in places]
    return np.median([(each.min(), each.max()) for each in strips if each.size] or [(0.0, 0.0)], axis=0)


def _contours(corners: Array, along_km: Array, levels_km: Array) -> Array:
    """How far to the right the surface is, as (along, level).

    Where there is no surface, each place keeps its offset from the mean cross-section.
    """
    start, end = corners.reshape(-1, 3), np.roll(corners, -1, axis=1).reshape(-1, 3)
    least, most = np.minimum(start[:, 2], end[:, 2]), np.maximum(start[:, 2], end[:, 2])
    offsets_km = np.full((len(along_km), len(levels_km)), np.nan)
    slack_km, longest_km = (along_km[1] - along_km[0]) / 4, np.linalg.norm(end - start, axis=1).max()
    for number, level in enumerate(np.clip(levels_km, least.min() + 1e-6, most.max() - 1e-6)):
        crossing = (least <= level) & (level < most)
        a, b = start[crossing], end[crossing]
        along, right, _ = (a + (b - a) * ((level - a[:, 2]) / (b[:, 2] - a[:, 2]))[:, None]).T
        if along.size:
            order = np.argsort(along)
            ordered = np.concatenate([[-np.inf], along[order], [np.inf]])
            after = np.searchsorted(ordered, along_km)
            behind, ahead = along_km - ordered[after - 1], ordered[after] - along_km
            # A contour may leave the surface and return, as at a trench whose depth varies.
            covered = (behind + ahead <= longest_km) | (np.minimum(behind, ahead) < slack_km)
            offsets_km[covered, number] = np.interp(along_km[covered], along[order], right[order])
    steps_km = np.ma.masked_invalid(np.diff(offsets_km, axis=1)).mean(axis=0).filled(np.nan)
    section_km = np.append(0, np.cumsum(_filled(steps_km)))
    aside_km = np.apply_along_axis(_filled, 0, np.apply_along_axis(_filled, 1, offsets_km - section_km))
    return aside_km + section_km


def _filled(values: Array) -> Array:
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if known.size else values


def _bend_through(offsets_km: Array, levels_km: Array) -> tuple[float, float, float, Bend]:
    """The mean dip, the width, the centre's offset to the right, and the bend, from `_contours`.

    The dips are those of the mean cross-section. `aside_km` then makes up the rest at each knot.
    """
    section = np.column_stack([offsets_km.mean(axis=0), levels_km])
    arc_km = np.append(0, np.cumsum(np.linalg.norm(np.diff(section, axis=0), axis=1)))
    steps = np.diff([np.interp(np.linspace(0, arc_km[-1], _KNOTS), arc_km, axis) for axis in section.T])
    chords = np.clip(np.degrees(np.arctan2(steps[1], steps[0])), FLATTEST_DIP, 180 - FLATTEST_DIP)
    # A bend takes each step's dip from the middle of that step.
    dips = np.interp(np.arange(2 * _KNOTS - 1), 2 * np.arange(_KNOTS - 1) + 1, chords)
    dip = float(chords.mean())
    profile = Bend(dips - dip).profile(dip)
    width_km = float(np.ptp(levels_km) / np.ptp(profile[:, 1]))
    depth_km = levels_km[0] + width_km * (profile[:, 1] - profile[0, 1])
    aside_km = (
        np.array([np.interp(depth_km, levels_km, each) for each in offsets_km]) - width_km * profile[:, 0]
    )
    right_km = float(aside_km.mean())
    return dip, width_km, right_km, Bend(dips - dip, aside_km - right_km)


def _inside(patch: Patch, cell_km: float, region: SourceRegion) -> Patch | None:
    """Trimmed by half a cell at a time, from the edge that is most outside the region."""
    for _ in range(2 * (patch.columns + patch.rows)):
        if region.holds(patch.corners_km):
            return patch
        outside = ~_in_region(patch.cells.corners_km, region).all(axis=1).reshape(patch.columns, patch.rows)
        shares = [edge.mean() for edge in (outside[:, -1], outside[0], outside[-1], outside[:, 0])]
        bottom, rear, front, top = np.eye(4)[np.argmax(shares)] / 2
        # In finer cells, since a part is never less than a few of them.
        finer = replace(patch, columns=4 * patch.columns, rows=4 * patch.rows)
        patch = finer.part((4 * rear, finer.columns - 4 * front), (4 * top, finer.rows - 4 * bottom))
        patch = patch.remeshed(cell_km)
    return None


def _with_rake(patch: Patch, surface: TriangulatedSurface, source: FiniteSource, notes: list[str]) -> Patch:
    """The user's, or that of the shear traction which the source's tensor resolves on the mean plane."""
    if surface.rake is not None:
        return replace(patch, rake=surface.rake).upright()
    along, up = double_couple(patch.strike, patch.dip, np.array([0.0, 90.0])) @ source.tensor
    if (share := np.hypot(along, up) / source.moment_nm) < _WEAK_SHEAR:
        notes.append(
            f"The volume model resolves only {100 * share:.0f}% of its moment as shear on the given "
            f"{surface.name}, so that rake is in doubt. Set surface.geometry.rake if you know it."
        )
    return replace(patch, rake=float(np.degrees(np.arctan2(up, along)))).upright()
