"""The config's `geodesy` section."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from faultvolume.data.geodesy.track_settings import TrackEntry, headers_of
from faultvolume.settings import Call, DataSettings, Drawing, Positive, Section, Values

if TYPE_CHECKING:
    from faultvolume.study.plan import VolumeStudy

_FIGURES = "faultvolume.data.geodesy.figures"
Unit = Literal["m", "cm", "mm"]


class TableUnits(Section):
    """The unit of offsets and sigmas whose headings state none."""

    gnss: Unit | None = None
    """For the GNSS table."""
    levelling: Unit | None = None
    """For the levelling table."""
    trilateration: Unit | None = None
    """For the trilateration table."""
    insar: Unit | None = None
    """For every track."""


class TableColumns(Section):
    """A heading for each column in turn, for a table that has none, or to replace its own."""

    gnss: list[str] | None = Field(None, min_length=3)
    """For the GNSS table, or for each file of one component."""
    levelling: list[str] | None = Field(None, min_length=4)
    """For the levelling table."""
    trilateration: list[str] | None = Field(None, min_length=7)
    """For the trilateration table."""
    insar: list[str] | None = Field(None, min_length=5)
    """For every track."""


class GeodesySettings(DataSettings):
    """Tables of static offsets."""

    title = "Geodetic data used"

    gnss: str | None = None
    """A table of GNSS offsets, a folder or glob with a file a component, or LinSlipInv's folder."""
    gnss_add: Values[str] | None = None
    """Tables of other earthquakes' offsets, to add to `gnss` site by site when InSAR spans them all."""
    gnss_skip_rows: Values[str] | None = None
    """Rows of the GNSS tables that hold any of these words, such as a site's name, are not read."""
    levelling: str | None = None
    """A table of height changes."""
    trilateration: str | None = None
    """A table of line-length changes."""
    insar: Values[TrackEntry] | None = None
    """InSAR and image offsets, as tables or rasters. A track is a path, or a section of the keys below."""
    gnss_reference: str | None = None
    """A site that the GNSS offsets are taken relative to."""
    gnss_translation: bool = True
    """With no reference site, solve for a shift of the whole network."""
    levelling_reference: str | None = None
    """A benchmark that heights are taken relative to. Default: solve for a constant."""
    insar_points: int = Field(300, ge=20, le=3000)
    """The most pixels to keep of each track."""
    insar_weight: Positive = 1.0
    """Multiplies the tracks' weight. In the volume models, at 1 a track counts as 50 independent data."""
    insar_positive: Literal["towards", "away"] | None = None
    """Which motion, relative to the satellite, is positive. Default: towards, checked against any GNSS."""
    insar_looks: Literal["right", "left"] | None = None
    """The side that the radar looks to, for tracks that give heading and incidence."""
    units: TableUnits = TableUnits()
    """The unit of offsets and sigmas whose headings state none."""
    columns: TableColumns = TableColumns()
    """Headings for tables that have none, or to replace their own."""
    missing_values: list[float] | None = None
    """Offsets and sigmas that mark a gap, as the files write them. Default: refuse any in doubt."""

    def paths(self) -> dict[str, str | list[str] | None]:
        tracks = self.insar or []
        own: dict[str, str | list[str]] = {
            f"insar[{number}].{key}": [path] if key == "file" else path
            for number, track in enumerate(tracks, 1)
            for key, path in track.paths().items()
            if not track.is_bare
        }
        return {
            "levelling": self.levelling,
            "trilateration": self.trilateration,
            "gnss": [self.gnss] if self.gnss else [],
            "gnss_add": self.gnss_add or [],
            "insar": [track.file for track in tracks if track.is_bare],
            **own,
        }

    def headers(self, key: str, path: Path) -> list[Path]:
        return headers_of(path) if key.startswith("insar") else []

    def reader(self, study: "VolumeStudy") -> Call:
        return Call(
            "faultvolume.data.geodesy.reading.read_tables",
            {argument_for(key): study.files[f"geodesy.{key}"] for key in [*self.paths(), "headers"]},
            {
                "settings": self.model_dump(mode="json", exclude=set(self.paths()) - {"insar"}),
                "event": study.event,
                "box": study.boxes["set1"] if self.insar else None,
                "epicentre_km": study.settings.linslipinv.epicentre_km,
            },
        )

    def reader_mb(self, study: "VolumeStudy") -> int:
        """A table is held as bytes, as text, as lines and as numbers. A raster is read in strips."""
        paths = [path for key in self.paths() if "insar" in key for path in study.files[f"geodesy.{key}"]]
        sizes = [path.stat().st_size for path in paths if path.exists() and _is_text(path)]
        return 900 + round(7e-6 * max(sizes, default=0))

    def fit_figures(self, study: "VolumeStudy", files: Mapping[str, str]) -> dict[str, Drawing]:
        mapped, figures = {**files, "overlays": "overlays.h5"}, {}
        box: dict[str, object] = {"box": study.boxes["set1"]}
        if self.gnss or self.levelling or self.trilateration:
            figures["geodetic_fits"] = Drawing(f"{_FIGURES}.draw_geodetic_fits", mapped, box)
        if self.insar:
            draw = "faultvolume.data.geodesy.track_figures.draw_insar_fits"
            figures["insar_fits"] = Drawing(
                draw, mapped, box | {"layers": study.layers}, in_resolution_test=False
            )
        return figures

    @model_validator(mode="after")
    def _names_its_tables(self) -> Self:
        if not (self.gnss or self.levelling or self.trilateration or self.insar):
            raise ValueError("name a gnss, levelling, trilateration or insar table, or leave the section out")
        for key in ("gnss_reference", "gnss_add", "gnss_skip_rows", "levelling_reference"):
            if getattr(self, key) and not getattr(self, kind := key.split("_")[0]):
                raise ValueError(f"{key} needs a {kind} table; add one, or remove the key")
        return self


def argument_for(key: str) -> str:
    """A key such as insar[2].mask, as the name of a rule's input."""
    return re.sub(r"\W+", "_", key)


def _is_text(path: Path) -> bool:
    """Cheaply, since the Snakefile asks and must not import the readers."""
    with path.open("rb") as file:
        start = file.read(4096)
    return b"\0" not in start or start.startswith((b"PK", b"\xff\xfe", b"\xfe\xff"))
