"""The keys of `surface.geometry`. The Snakefile imports this module, so it imports no reader."""

import re
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)

from faultvolume.settings import Rake, Section, Strike

# Kilometres east and north of the epicentre, for `crs`.
LOCAL = "local_km"
TRACE_KEYS = ("dip", "dip_direction", "gap_km")
_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_COMPANIONS = {".shp": (".dbf", ".prj"), ".ned": (".tri",), ".tri": (".ned",)}


def _as_azimuth(value: Any) -> Any:
    """A point of the compass, such as NE or north-east, in degrees."""
    if not isinstance(value, str) or re.search(r"\d", value):
        return value
    letters = re.sub(r"orth|outh|ast|est|[\s_-]", "", value.lower())
    if letters not in _POINTS.split():
        raise ValueError(f"{value!r} is no direction; give an azimuth in degrees, or a point such as NE")
    return 22.5 * _POINTS.split().index(letters)


def _one_dip_or_by_depth(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    """A union would report each fault once for each of its members."""
    try:
        dip = handler(value)
    except ValueError:
        raise ValueError(
            f"{value!r} is no dip; give degrees from 2 to 90, or [depth_km, dip] pairs such as "
            "[[0, 60], [12, 30]]"
        ) from None
    if isinstance(dip, list) and any(above[0] >= below[0] for above, below in pairwise(dip)):
        raise ValueError("give the [depth_km, dip] pairs from the top down, each depth once")
    return dip


Depth = Annotated[float, Field(ge=0, le=800)]
Size = Annotated[float, Field(ge=0.5, le=2000)]
FaultDip = Annotated[float, Field(ge=2, le=90)]
Direction = Annotated[
    Strike,
    BeforeValidator(_as_azimuth),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string"}]}),
]
DipByDepth = Annotated[list[tuple[Depth, FaultDip]], Field(min_length=1)]


class GivenPlane(Section):
    """A rectangle, placed by the middle of its top edge."""

    longitude: float = Field(ge=-180, le=360)
    """Degrees east."""
    latitude: float = Field(gt=-90, lt=90)
    """Degrees north."""
    top_km: Depth
    """The depth of the top edge."""
    strike: Strike
    """Degrees clockwise from true north at that place. The fault dips to its right."""
    dip: FaultDip
    """Degrees from the horizontal."""
    length_km: Size
    """Along strike."""
    width_km: Size
    """Down dip."""
    rake: Rake | None = None
    """Default: the section's `rake`."""


class FaultProperties(Section):
    """What a trace needs to become a surface. Each feature of a file may have its own."""

    dip: Annotated[FaultDip | DipByDepth, WrapValidator(_one_dip_or_by_depth)] | None = None
    """For a trace: degrees, or [depth_km, dip] pairs between which it changes linearly."""
    dip_direction: Direction | None = None
    """For a trace: the side to which the fault dips, as an azimuth or a point of the compass such as NE."""
    top_km: Depth | None = None
    """The surface is cut off above this depth."""
    bottom_km: Depth | None = None
    """The surface is cut off below this depth. A trace needs it."""
    rake: Rake | None = None
    """Slip stays within 45 degrees of it. Default: a slip model's own, or else from the volume model."""

    @model_validator(mode="after")
    def _has_its_bottom_below(self) -> Self:
        if self.bottom_km is not None and self.bottom_km <= (self.top_km or 0):
            raise ValueError("bottom_km is not below top_km; give depths in km, positive downwards")
        return self


class GeometrySettings(FaultProperties):
    """Your own fault geometry: `planes`, or a `file`. The page on geometry describes each format."""

    use: Literal["start", "prior", "fixed"] = "start"
    """As one more start for the search, as a prior on the fault's position, or as the fault itself."""
    error_km: Annotated[float, Field(ge=0.05, le=100)] | None = None
    """For a prior: one standard deviation of the surface's position."""
    planes: Annotated[list[GivenPlane], Field(min_length=1)] | None = None
    file: Annotated[str, Field(min_length=1)] | None = None
    """A mapped trace, a slip model in FSP or SRF, a triangular mesh, or a Slab2 depth grid."""
    gap_km: Annotated[float, Field(ge=0.1, le=50)] | None = None
    """For a trace: pieces are joined across gaps and steps up to this wide. Default: 2."""
    crs: str | None = None
    """The file's map coordinates, such as EPSG:32611; or `local_km`, east and north of the epicentre."""
    vertical: Literal["depth_km", "depth_m", "elevation_km", "elevation_m"] | None = None
    """What the third coordinate of a mesh or grid is, where the file leaves that in doubt."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if bool(self.planes) == bool(self.file):
            raise ValueError("give either planes or file" + ", and not both" * bool(self.file))
        for_files = (*TRACE_KEYS, "top_km", "bottom_km", "crs", "vertical")
        if self.planes and (idle := [key for key in for_files if getattr(self, key) is not None]):
            raise ValueError(f"only a file takes {', '.join(idle)}; each plane has keys of its own")
        if self.use == "prior" and self.error_km is None:
            raise ValueError("a prior needs error_km; add one standard deviation of the surface's position")
        if self.use != "prior" and self.error_km is not None:
            raise ValueError("error_km applies only to a prior; add `use: prior`, or take it out")
        return self


def companion(path: Path, suffix: str) -> Path | None:
    """The file beside `path` that has its stem and this suffix, in small letters or capitals."""
    return next((each for s in (suffix, suffix.upper()) if (each := path.with_suffix(s)).is_file()), None)


def companions(path: Path) -> list[Path]:
    """The other files that are read with this one."""
    return [
        found for suffix in _COMPANIONS.get(path.suffix.lower(), ()) if (found := companion(path, suffix))
    ]
