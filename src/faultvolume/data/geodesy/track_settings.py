"""An entry of `geodesy.insar`: one track, with what its file leaves open."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from faultvolume.settings import Positive, Section

# For each thing that a track may measure: the way that we count as positive, and the other way.
SENSES = {
    "los": ("towards", "away"),
    "range": ("towards", "away"),
    "azimuth": ("forwards", "backwards"),
    "east": ("east", "west"),
    "north": ("north", "south"),
}
# The keys that together give a look vector.
GEOMETRIES = (
    ("east", "north", "up"),
    ("incidence_deg", "heading_deg"),
    ("incidence_deg", "azimuth_deg"),
    ("lv_theta_rad", "lv_phi_rad"),
)
# What is added to the name of a raster to name a file that describes it.
_HEADERS = (".rsc", ".xml", ".aux.xml", ".hdr", ".vrt", ".ovr", ".msk")
NumberOrRaster = Annotated[float | str, Field(union_mode="left_to_right")]


class LookSettings(Section):
    """The direction to the satellite. Each quantity is a number or a raster, on any grid."""

    east: NumberOrRaster | None = None
    """With `north` and `up`: the unit vector from the ground to the satellite, as LiCSAR's E, N and U."""
    north: NumberOrRaster | None = None
    """Of that vector."""
    up: NumberOrRaster | None = None
    """Of that vector."""
    incidence_deg: NumberOrRaster | None = None
    """From the vertical at the ground. It goes with `heading_deg` or `azimuth_deg`."""
    heading_deg: NumberOrRaster | None = None
    """The direction of flight, clockwise from north. For azimuth offsets it is enough alone."""
    azimuth_deg: NumberOrRaster | None = None
    """Of the line of sight, in the `convention`."""
    convention: Literal["isce", "mintpy", "roi_pac"] | None = None
    """isce, mintpy: to the satellite, anticlockwise from north. roi_pac: from it, clockwise from north."""
    lv_theta_rad: NumberOrRaster | None = None
    """GAMMA's and HyP3's elevation of the satellite above the horizon."""
    lv_phi_rad: NumberOrRaster | None = None
    """Their direction to the satellite, anticlockwise from east."""

    def given(self) -> dict[str, float | str]:
        return self.model_dump(exclude={"convention"}, exclude_none=True)

    @model_validator(mode="after")
    def _is_one_set(self) -> Self:
        if set(self.given()) not in (*map(set, GEOMETRIES), {"heading_deg"}):
            raise ValueError(f"give {'; or '.join(' and '.join(keys) for keys in GEOMETRIES)}")
        if self.convention and self.azimuth_deg is None:
            raise ValueError("convention is that of azimuth_deg; remove it")
        return self


class TrackSettings(Section):
    """A raster or a table. A bare path stands for its `file`."""

    file: str
    """Unwrapped phase, displacement or offsets. A folder or glob gives these keys to each of its files."""
    name: str | None = Field(None, min_length=1, max_length=80)
    """In figures and in `checks.leave_out`. Default: the file's stem."""
    band: int | str | None = None
    """Of a raster with several: a number from 1, a variable, or MintPy's dates as "20190704_20190716"."""
    measures: Literal["los", "range", "azimuth", "east", "north"] = "los"
    """los is InSAR. range and azimuth are radar offsets, or MAI. east and north are optical offsets."""
    unit: Literal["m", "cm", "mm", "rad"] | None = None
    """Of the values. rad is for a raster of unwrapped phase. Default: the file's, or else `units.insar`."""
    wavelength_m: float | None = Field(None, gt=0.005, lt=1)
    """The radar's, for phase. Default: the file's."""
    positive: Literal["towards", "away", "forwards", "backwards", "east", "west", "north", "south"] | None = (
        None
    )
    """Which motion is positive: towards the satellite, forwards along its flight, east, and so on."""
    looks: Literal["right", "left"] | None = None
    """The side that the radar looks to. Default: the file's, or else `insar_looks`."""
    geometry: LookSettings | None = None
    """The direction to the satellite. A table may have it in its columns instead."""
    mask: str | None = None
    """A raster of coherence, or a mask that is 0 where pixels are to be left out."""
    mask_below: Positive | None = None
    """Pixels are left out where `mask` is below this."""
    columns: tuple[str, ...] | None = Field(None, min_length=3)
    """A table's headings. Default: `columns.insar`."""
    points: int | None = Field(None, ge=20, le=3000)
    """The most points to keep. Default: `insar_points`."""

    @property
    def is_bare(self) -> bool:
        return self == TrackSettings(file=self.file)

    def paths(self) -> dict[str, str]:
        """Its keys that name files."""
        angles = self.geometry.given() if self.geometry else {}
        named = {"file": self.file, "mask": self.mask} | {f"geometry.{k}": v for k, v in angles.items()}
        return {key: path for key, path in named.items() if isinstance(path, str)}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.positive not in (None, *(senses := SENSES[self.measures])):
            raise ValueError(f"with measures: {self.measures}, positive is {' or '.join(senses)}")
        if self.unit == "rad" and self.measures != "los":
            raise ValueError("only measures: los can be in rad; convert these offsets to metres")
        if self.mask_below and not self.mask:
            raise ValueError("mask_below needs a mask; add one, or remove the key")
        if self.geometry and self.measures in ("east", "north"):
            raise ValueError("optical offsets have no geometry; remove it")
        if self.geometry and len(self.geometry.given()) == 1 and self.measures != "azimuth":
            raise ValueError("geometry.heading_deg needs incidence_deg; add it")
        return self


def headers_of(path: Path) -> list[Path]:
    """Where files that describe a raster would be."""
    replaced = [path.with_suffix(end) for end in (".hdr", ".tfw") if path.suffix != end]
    return [*(path.with_name(path.name + end) for end in _HEADERS), *replaced]


def _as_section(entry: Any) -> Any:
    return entry if isinstance(entry, dict | TrackSettings) else {"file": entry}


TrackEntry = Annotated[
    TrackSettings, BeforeValidator(_as_section, json_schema_input_type=str | TrackSettings)
]
