"""The config's `geodesy` section."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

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
    insar: Values[str] | None = None
    """Tables of line-of-sight offsets, one for each track. A track is named by its file's stem."""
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
        return {
            "levelling": self.levelling,
            "trilateration": self.trilateration,
            "gnss": [self.gnss] if self.gnss else [],
            "gnss_add": self.gnss_add or [],
            "insar": self.insar or [],
        }

    def reader(self, study: "VolumeStudy") -> Call:
        return Call(
            "faultvolume.data.geodesy.reading.read_tables",
            {kind: study.files[f"geodesy.{kind}"] for kind in self.paths()},
            {
                "settings": self.model_dump(exclude=set(self.paths())),
                "event": study.event,
                "box": study.boxes["set1"] if self.insar else None,
                "epicentre_km": study.settings.linslipinv.epicentre_km,
            },
        )

    def reader_mb(self, study: "VolumeStudy") -> int:
        """A track is held as bytes, as text, as lines and as numbers."""
        sizes = [path.stat().st_size for path in study.files["geodesy.insar"] if path.exists()]
        return 600 + round(7e-6 * max(sizes, default=0))

    def fit_figures(self, study: "VolumeStudy", files: Mapping[str, str]) -> dict[str, Drawing]:
        mapped, box, figures = {**files, "overlays": "overlays.h5"}, {"box": study.boxes["set1"]}, {}
        if self.gnss or self.levelling or self.trilateration:
            figures["geodetic_fits"] = Drawing(f"{_FIGURES}.draw_geodetic_fits", mapped, box)
        if self.insar:
            figures["insar_fits"] = Drawing(
                f"{_FIGURES}.draw_insar_fits", mapped, box, in_resolution_test=False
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
