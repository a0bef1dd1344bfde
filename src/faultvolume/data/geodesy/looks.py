"""The direction that a track measures, from its geometry in any processor's convention."""

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.geodesy.track import Track
from faultvolume.errors import InputError
from faultvolume.formats.rasters.detect import open_raster
from faultvolume.formats.rasters.raster import Raster, Wanted
from faultvolume.model.frame import unit_vector

# Where a file that holds several of them keeps each: by its name, or else by its place.
_BANDS = {
    "east": Wanted(patterns=("^e$|east",), place=(1, 3)),
    "north": Wanted(patterns=("^n$|north",), place=(2, 3)),
    "up": Wanted(patterns=("^u$|up|vert",), place=(3, 3)),
    "incidence_deg": Wanted(patterns=("^inc",), place=(1, 2)),
    "heading_deg": Wanted(patterns=("^head",), place=(2, 2)),
    "azimuth_deg": Wanted(patterns=("^az.*angle", "^az"), place=(2, 2)),
    "lv_theta_rad": Wanted(patterns=("theta",), place=(1, 2)),
    "lv_phi_rad": Wanted(patterns=("phi",), place=(2, 2)),
}
_GEOMETRY = """geometry: {incidence_deg: 39, heading_deg: -12}  # each a number or a raster; or one of:
# geometry: {east: E.tif, north: N.tif, up: U.tif}  # to the satellite, as LiCSAR's
# geometry: {lv_theta_rad: lv_theta.tif, lv_phi_rad: lv_phi.tif}  # GAMMA, HyP3
# geometry: {incidence_deg: inc.tif, azimuth_deg: azi.tif, convention: isce}  # or mintpy, roi_pac"""
LOOKS_LINE = {"the side that the radar looks to": "looks: right  # as Sentinel-1 does; or left"}
_CONVENTION = """geometry:
  convention: isce  # or mintpy: to the satellite, anticlockwise from north; about 102 when ascending
  # convention: roi_pac  # from the satellite, clockwise from north; about 78 when ascending"""
# Satellites that image the ground fly within this of north or south, short of the polar regions.
_MOST_HEADING_DEG, _POLAR_DEG = 45.0, 70.0


class Look:
    """A track's geometry, from the config. `looks` is the side that its own file states, if it does."""

    def __init__(self, track: Track, looks: str | None = None) -> None:
        geometry = track.keys.geometry
        self._track, self._measures = track, track.keys.measures
        self._given: dict[str, float | Raster] = {
            key: open_raster(track.rasters[f"geometry.{key}"], _BANDS[key]) if isinstance(each, str) else each
            for key, each in (geometry.given() if geometry else {}).items()
        }
        stated = [each.stated for each in self._given.values() if isinstance(each, Raster)]
        sides = [track.keys.looks, looks, *(each.looks for each in stated), track.shared.looks]
        self._looks = next(filter(None, sides), None)
        azimuth = self._given.get("azimuth_deg")
        self._convention = (geometry and geometry.convention) or (
            azimuth.stated.convention if isinstance(azimuth, Raster) else None
        )

    def unsettled(self) -> dict[str, str]:
        """Lines that the config lacks, as `Track.unsettled` takes them."""
        if self._measures in ("east", "north"):
            return {}
        if not self._given and self._measures == "azimuth":
            return {"its heading": "geometry: {heading_deg: -12}  # of flight, clockwise from north"}
        lines = {} if self._given else {"its geometry": _GEOMETRY}
        if "azimuth_deg" in self._given and not self._convention:
            lines["the convention of its azimuth"] = _CONVENTION
        # The side turns a heading into a line of sight, and back.
        if not self._looks and ("heading_deg" in self._given or not self._given) != (
            self._measures == "azimuth"
        ):
            lines |= LOOKS_LINE
        return lines

    def directions(self, longitude: Array, latitude: Array) -> Array:
        """Unit vectors in east, true north and up; NaN where a raster of the geometry is empty."""
        if self._measures in ("east", "north"):
            return np.tile(np.eye(3)[int(self._measures == "north")], (len(longitude), 1))
        values = {
            key: each.at(longitude, latitude) if isinstance(each, Raster) else np.full(len(longitude), each)
            for key, each in self._given.items()
        }
        known = np.isfinite(sum(values.values()))
        # Many processors fill the margins with 0.
        for key in set(values) & {"up", "incidence_deg", "lv_theta_rad", "heading_deg", "azimuth_deg"}:
            if isinstance(self._given[key], Raster) and values[key].any():
                known &= values[key] != 0
        if not known.any():
            raise self._error("has no value where the track has. Check that they are of one scene")
        vectors = np.full((len(known), 3), np.nan)
        polar = bool(np.abs(latitude).max() > _POLAR_DEG)
        vectors[known] = self._vectors({key: each[known] for key, each in values.items()}, polar)
        return vectors

    def _vectors(self, values: dict[str, Array], polar: bool) -> Array:
        if "heading_deg" in values:
            heading = values["heading_deg"]
            self._check_degrees("heading_deg", heading)
            if not polar and np.median(np.abs(np.cos(np.radians(heading)))) < np.cos(
                np.radians(_MOST_HEADING_DEG)
            ):
                raise self._error(
                    "has a heading that is nearer east or west than north or south, so it may be the "
                    "azimuth of the look. If so, give it as azimuth_deg, with its convention"
                )
            if self._measures == "azimuth":
                return level_vectors(heading)
            bearing, incidence = heading - side_deg(self._looks), values["incidence_deg"]
        else:
            bearing, incidence = self._to_satellite(values)
            if not polar and np.median(np.abs(np.sin(np.radians(bearing)))) < np.cos(
                np.radians(_MOST_HEADING_DEG)
            ):
                raise self._error(
                    "puts the satellite nearer north or south than east or west. Check that east and north "
                    "are not swapped, and give a direction of flight as heading_deg"
                )
        if not 10 < np.median(incidence) < 70:
            raise self._error(
                f"gives an incidence of {np.median(incidence):.3g}°, which is not from 10 to 70. "
                "incidence_deg is in degrees from the vertical, and lv_theta_rad in radians from the "
                "horizontal"
            )
        if self._measures == "azimuth":
            return level_vectors(bearing + side_deg(self._looks))
        return unit_vector(bearing, incidence - 90)[:, [1, 0, 2]]

    def _to_satellite(self, values: dict[str, Array]) -> tuple[Array, Array]:
        """Degrees clockwise from north, and from the vertical."""
        if "lv_phi_rad" in values:
            if np.abs(values["lv_phi_rad"]).max() > 2 * np.pi + 1e-3:
                raise self._error("has an lv_phi_rad beyond 2 pi. Give it in radians")
            return 90 - np.degrees(values["lv_phi_rad"]), 90 - np.degrees(values["lv_theta_rad"])
        if "azimuth_deg" in values:
            azimuth = values["azimuth_deg"]
            self._check_degrees("azimuth_deg", azimuth)
            return azimuth + 180 if self._convention == "roi_pac" else -azimuth, values["incidence_deg"]
        east, north, up = (values[axis] for axis in ("east", "north", "up"))
        if abs((length := np.median(np.sqrt(east**2 + north**2 + up**2))) - 1) > 0.02:
            raise self._error(f"gives a vector of length {length:.3g}. Give the parts of a unit vector")
        if np.median(up) < 0:
            raise self._error("gives a vector that points down. Reverse it to point at the satellite")
        return np.degrees(np.arctan2(east, north)), np.degrees(np.arctan2(np.hypot(east, north), up))

    def _check_degrees(self, key: str, angles: Array) -> None:
        if np.abs(angles).max() < 2 * np.pi:
            raise self._error(f"has a {key} that could be in radians. Give degrees, and 360 for north")

    def _error(self, problem: str) -> InputError:
        files = sorted({each.path.name for each in self._given.values() if isinstance(each, Raster)})
        named = f" in {', '.join(files)}" if files else ""
        return InputError(f"{self._track.path}: its geometry{named} {problem}.")


def side_deg(looks: str | None) -> float:
    """The heading, less the bearing from the ground to the satellite."""
    return 90.0 if looks == "right" else -90.0


def level_vectors(azimuth_deg: Array) -> Array:
    """Rows of east, north and up."""
    return unit_vector(azimuth_deg)[:, [1, 0, 2]]
