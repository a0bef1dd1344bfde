"""One track: what the config says of it, and the points that stand for it in an inversion."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.geodesy.noise import Noise
from faultvolume.data.geodesy.surveys import ASSUMED_SIGMA_M
from faultvolume.data.geodesy.track_settings import SENSES, TrackSettings
from faultvolume.errors import InputError
from faultvolume.formats.rasters.detect import open_raster
from faultvolume.formats.rasters.raster import Raster, Wanted
from faultvolume.model.frame import LocalFrame
from faultvolume.model.mesh import Box

# A ramp takes three, and several times that must be left to say anything.
FEWEST_POINTS = 10
# Pixel offsets and MAI are good to about a tenth of a pixel.
_ASSUMED_OFFSET_SIGMA_M = 0.1
_NEAR_BOX_KM = 200.0
_MASKS = ("^mask$", "^(temporal)?coherence$", "mask", "coh|cor")


@dataclass(frozen=True)
class Track:
    """A file of `geodesy.insar`.

    `keys` are its own, and `shared` those that the section gives to every track. `rasters` are the files of
    its mask and geometry, by their keys.
    """

    path: Path
    name: str
    keys: TrackSettings
    shared: TrackSettings
    rasters: Mapping[str, Path]

    @property
    def most_points(self) -> int:
        return self.keys.points or self.shared.points or 0

    @property
    def assumed_sigma_m(self) -> float:
        """For a track that gives no sigmas, and whose noise is not measured."""
        return ASSUMED_SIGMA_M if self.keys.measures == "los" else _ASSUMED_OFFSET_SIGMA_M

    def unsettled(self, lines: Mapping[str, str]) -> InputError:
        """The error for what the file leaves open. `lines` of the config are given by what each settles."""
        *others, last = lines
        what = f"{', '.join(others)} or {last}" if others else last
        entry = "".join(f"\n      {line}" for text in lines.values() for line in text.split("\n"))
        written = self.keys.file if Path(self.keys.file).name == self.path.name else self.path
        return InputError(
            f"{self.path} does not state {what}. Add to its entry in geodesy.insar, with your own values:\n"
            f"    - file: {written}{entry}"
        )

    def mask(self) -> Raster | None:
        if "mask" not in self.rasters:
            return None
        # A stack has a coherence for each pair of dates.
        same = self.rasters["mask"] == self.path and str(self.keys.band)[:8].isdigit()
        pair = self.keys.band if same and len(str(self.keys.band)) > 8 else None
        return open_raster(self.rasters["mask"], Wanted(pair, _MASKS))

    def passes(self, mask: Array) -> Array:
        """Which values of its mask let a pixel through."""
        if self.keys.mask_below:
            return mask >= self.keys.mask_below
        if np.any(mask % 1 > 0) or np.ptp(mask[mask > 0] if np.any(mask > 0) else [0]) > 50:
            raise InputError(
                f"{self.rasters['mask']} is not just 0 and 1, and reaches {np.nanmax(mask):.3g}. Give its "
                f"track a threshold, as in `mask_below: {0.3 if np.nanmax(mask) <= 1 else 75}`."
            )
        return mask > 0

    def check_near(self, distance_km: float, box: Box) -> None:
        if not distance_km < _NEAR_BOX_KM + np.abs(box.along_km).max():
            raise InputError(
                f"{self.path}: the nearest pixel is {distance_km:.0f} km from the epicentre. "
                "Check the signs and order of longitude and latitude."
            )


@dataclass(frozen=True)
class Samples:
    """The points of a track that are fitted.

    Attributes
    ----------
    places_km
        (point, [north, east]).
    directions
        (point, [grid north, grid east, up]): the unit vectors that the values lie along.
    values_m, sigma_m
        Each value, and its whole standard error.
    noise
        As measured in the track itself, unless the file gave the sigmas or they were assumed.
    image_m, extent_km
        A coarse copy of a raster, (north, east), and its west, east, south and north edges.
    sign_is_assumed
        Whether neither the config nor the file stated it.
    """

    places_km: Array
    directions: Array
    values_m: Array
    sigma_m: Array
    noise: Noise | None = None
    image_m: Array | None = None
    extent_km: Array | None = None
    sign_is_assumed: bool = False


def sign_line(measures: str) -> dict[str, str]:
    """The line of the config that settles a sign, as `Track.unsettled` takes it."""
    ours, other = SENSES[measures]
    meaning = {"towards": " the satellite", "forwards": " along the flight"}.get(ours, "")
    return {"its sign": f"positive: {ours}  # if motion {ours}{meaning} is positive; or else {other}"}


def on_grid(frame: LocalFrame, longitude: Array, latitude: Array, vectors: Array) -> Array:
    """From rows of east, true north and up, to unit vectors in grid north, grid east and up."""
    turn = np.exp(1j * np.radians(frame.true_north_deg(longitude, latitude)))
    level = (vectors[:, 1] + 1j * vectors[:, 0]) * turn
    directions = np.column_stack([level.real, level.imag, vectors[:, 2]])
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)
