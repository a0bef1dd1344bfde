"""From a file's coordinates to the study's frame. What had to be inferred is noted; a doubt is refused."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.geometry.settings import LOCAL, GeometrySettings
from faultvolume.model.frame import Event

KEY = "surface.geometry"
# The longest rupture, off Sumatra in 2004, ran about this far from its epicentre.
REACH_KM = 1500.0
# A file with nothing this near the epicentre is another earthquake's, or is misread.
NEAR_KM = 300.0
DEEPEST_KM = 800.0
_TO_DEPTH_KM = {"depth_km": 1.0, "depth_m": 1e-3, "elevation_km": -1.0, "elevation_m": -1e-3}
_EARTH = Geod(ellps="WGS84")


def epicentral_km(event: Event, longitude: Array, latitude: Array) -> Array:
    """Along the ellipsoid, since the flat map fails far away. It is infinite for what is no place."""
    start = np.full(np.shape(longitude), event.longitude), np.full(np.shape(longitude), event.latitude)
    metres = np.asarray(_EARTH.inv(*start, longitude, latitude)[2])
    return np.where((np.abs(longitude) <= 360) & np.isfinite(metres), metres / 1000, np.inf)


@dataclass
class Placing:
    """What a reader needs to put one file on the study's map, and the notes that it leaves."""

    path: Path
    settings: GeometrySettings
    event: Event
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.path.name}: {text}")

    def refuse_keys(self, kind: str, *keys: str) -> None:
        """Keys that this kind of file would ignore."""
        if idle := [key for key in keys if getattr(self.settings, key) is not None]:
            raise InputError(f"{self.path} is {kind}, which has no use for {', '.join(idle)}. Edit {KEY}.")

    def on_map(self, x: Array, y: Array, stated: str | None = None) -> Array:
        """Rows of (north, east) in km, with NaN for points beyond `REACH_KM`.

        x and y are in the config's `crs`, or else in the one that the file has `stated`, or else they are
        longitude and latitude.
        """
        crs = self.settings.crs or stated
        if not (np.isfinite(x).all() and np.isfinite(y).all()):
            raise InputError(f"{self.path} has a position that is not a number. Export it again.")
        if crs == LOCAL:
            distance_km, places = np.hypot(x, y), np.column_stack([y, x]).astype(float)
        else:
            longitude, latitude = self._geographic(x, y, crs) if crs else (x, y)
            distance_km = epicentral_km(self.event, longitude, latitude)
            places = np.column_stack(self.event.frame.to_local(longitude, latitude))
        if not distance_km.min() < NEAR_KM:
            raise InputError(self._far_message(x, y, crs, float(distance_km.min())))
        places[distance_km > REACH_KM] = np.nan
        return places

    def depths_km(self, z: Array, units: str | None = None, sense: str | None = None) -> Array:
        """From the config's `vertical`; or else from the file's own `units` and `sense`, and the values.

        No fault is over 800 km deep, or wholly within 800 m of sea level, or wholly above it.
        """
        if not np.isfinite(z).all():
            raise InputError(f"{self.path} has a depth that is not a number. Export it again.")
        span = f"its third coordinate runs from {z.min():g} to {z.max():g}"
        cure = f"Set {KEY}.vertical to one of {', '.join(_TO_DEPTH_KM)}."
        vertical: str = self.settings.vertical or ""
        if not vertical:
            if not sense and z.min() < 0 < z.max():
                raise InputError(f"{self.path}: {span}, so it may be depth or elevation. {cure}")
            vertical = sense or ("depth" if z.max() > 0 else "elevation")
            vertical += "_" + (units or ("m" if np.abs(z).max() > DEEPEST_KM else "km"))
            if not (units and sense):
                self.note(f"{span}, and is read as {vertical.replace('_', ' in ')}.")
        depth_km = z * _TO_DEPTH_KM[vertical]
        if not 0.5 < depth_km.max() <= DEEPEST_KM:
            raise InputError(
                f"{self.path}: {span}. As {vertical}, that puts its deepest point at {depth_km.max():g} km, "
                f"which suits no fault. {cure}"
            )
        return depth_km

    def _geographic(self, x: Array, y: Array, crs: str) -> tuple[Array, Array]:
        try:
            system = CRS.from_user_input(crs)
            longitude, latitude = Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform(x, y)
        except ProjError:
            raise InputError(
                f"{self.path}: {crs[:60]!r} is no known coordinate system. Set {KEY}.crs to a code such as "
                f"EPSG:32611, or to {LOCAL}."
            ) from None
        if system.is_projected:
            self.note(f"its positions are converted from {system.name}.")
        return np.asarray(longitude), np.asarray(latitude)

    def _far_message(self, x: Array, y: Array, crs: str | None, nearest_km: float) -> str:
        if epicentral_km(self.event, y, x).min() < NEAR_KM:
            return f"{self.path} seems to give latitude before longitude. Exchange them."
        if not crs and not np.isfinite(nearest_km):
            return (
                f"{self.path}: ({x[0]:g}, {y[0]:g}) is no longitude and latitude. Name its projection in "
                f"{KEY}.crs, as in EPSG:32611."
            )
        return (
            f"{self.path}: no point of it is within {NEAR_KM:g} km of the epicentre. Check that it is this "
            f"earthquake's fault, the signs of event.longitude and event.latitude, and {KEY}.crs."
        )
