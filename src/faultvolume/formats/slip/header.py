"""What the writers of slip models share: the header of an export, and conversions from the study's map."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from faultvolume.arrays import Array
from faultvolume.model.frame import LocalFrame
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Mesh, Segment
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import plane_axes, to_matrix, turned

if TYPE_CHECKING:
    from obspy import UTCDateTime

OTHER_CANDIDATE = "OTHER CANDIDATE"


@dataclass(frozen=True)
class Header:
    """What an export states besides the source.

    `origin_time` is ISO, in UTC. Points are km north, east and down from the map's zero. `undecided` means
    that the data did not choose between this fault and another, and `other_candidate` that this is the one
    that the report puts second. The segments `of_other_earthquake`, counted from 1, are left out of the
    formats that describe a rupture, and marked in those that describe the final slip. `band_hz` spans all
    the data that were fitted, and is zero for geodesy alone.
    """

    name: str
    synthetic: bool
    origin_time: str
    hypocentre_km: Array
    frame: LocalFrame
    layers: Layers
    rupture_velocity_km_s: float
    undecided: bool = False
    other_candidate: bool = False
    of_other_earthquake: tuple[int, ...] = ()
    band_hz: tuple[float, float] | None = None

    @property
    def warnings(self) -> list[str]:
        """What a file must say of itself, once it has left the report behind."""
        return (
            ["SYNTHETIC"] * self.synthetic
            + ["UNDECIDED PLANE"] * self.undecided
            + [OTHER_CANDIDATE] * self.other_candidate
        )

    def other_earthquake_notes(self, *, kept: bool) -> list[str]:
        """What a file must say if it has `kept` another earthquake's segments, or has left them out."""
        return other_earthquake_notes(self.of_other_earthquake, kept=kept)

    @property
    def origin(self) -> "UTCDateTime":
        from obspy import UTCDateTime  # slow to import, and the readers do without it

        return UTCDateTime(self.origin_time)

    @property
    def title(self) -> str:
        """The name on one line, for formats that can hold any script."""
        printable = "".join(letter if letter.isprintable() else " " for letter in self.name)
        return " ".join(self.warnings + printable.split())

    @property
    def tag(self) -> str:
        """The name as one short ASCII word, for readers that split on spaces and count bytes."""
        plain = unicodedata.normalize("NFKD", self.title).encode("ascii", "ignore").decode()
        return "_".join(re.findall("[A-Za-z0-9]+", plain))[:48] or "earthquake"

    def geographic(self, points_km: Array) -> tuple[Array, Array]:
        """Longitude, from -180 to 180, and latitude."""
        return self.frame.to_geographic(points_km[..., 0], points_km[..., 1])

    def unwrapped(self, points_km: Array) -> tuple[Array, Array]:
        """The same, but longitude runs on past 180 rather than jump away from the epicentre's."""
        longitude, latitude = self.geographic(points_km)
        return longitude - 360 * np.round((longitude - self.geographic(np.zeros(2))[0]) / 360), latitude

    def true_strike(self, strike: Array | float, points_km: Array) -> Array:
        """Rounded here, so that no format prints 360."""
        return np.round(strike - self.frame.true_north_deg(*self.geographic(points_km)), 3) % 360

    def true_tensors(self, tensors: Array, points_km: Array) -> Array:
        """Turned from the grid's north to true north at each point."""
        return turned(tensors, self.frame.true_north_deg(*self.geographic(points_km)))

    def hypocentre_on(self, segment: Segment) -> Array:
        """The segment's point nearest the hypocentre: km along strike and down dip from its centre."""
        half = np.array([segment.length_km, segment.width_km]) / 2
        axes = np.array(plane_axes(segment.strike, segment.dip)[:2])
        return np.clip(axes @ (self.hypocentre_km - segment.centre_km), -half, half)


def other_earthquake_notes(segments: Sequence[int], *, kept: bool) -> list[str]:
    """One sentence on these segments of another earthquake, or none if there are none."""
    named = f"segment{'s' * (len(segments) > 1)} {' and '.join(map(str, segments))}"
    action = "includes" if kept else "leaves out"
    return [f"This {action} another earthquake's slip: {named} of the report."] if segments else []


def slip_moments_nm(source: FiniteSource) -> Array:
    """Each cell's rigidity times area times slip, so that a file's moments agree with its slip."""
    return source.rigidity_pa * source.area_m2 * source.slip_m


def cell_corners_km(cells: Mesh) -> Array:
    return _tidy(cells.corners_km)


def shared_corners_km(source: FiniteSource) -> Array:
    """As `cell_corners_km`, but with no gaps between the cells of a bent segment."""
    return _tidy(source.quads_km)


def top_centre_km(segment: Segment) -> Array:
    return _tidy(segment.corners()[:2].mean(axis=0))


def spherical(tensor: Array) -> dict[str, float]:
    """Components on r (up), t (south) and p (east), in the order of the Global CMT catalogue."""
    (nn, ne, nd), (_, ee, ed), (_, _, dd) = to_matrix(tensor).tolist()
    return {"rr": dd, "tt": nn, "pp": ee, "rt": nd, "rp": -ed, "tp": -ne}


def _tidy(km: Array) -> Array:
    """Without rounding noise, which would put the top of a surface break at a depth of -0.0000."""
    return np.round(km, 9) + 0.0
