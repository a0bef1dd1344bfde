"""The config's `coulomb` section."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from faultvolume.model.frame import unit_vector
from faultvolume.settings import Analysis, Angles, Dip, Drawing, Positive, Section, Strike, Values

if TYPE_CHECKING:
    from faultvolume.study.study import Study

Depth = Annotated[float, Field(ge=0, le=800)]
# The sine of 15 degrees.
_MOST_SKEW = 0.26


class Place(Section):
    latitude: float = Field(gt=-90, lt=90)
    """Degrees north."""
    longitude: float = Field(ge=-180, le=360)
    """Degrees east."""


class Hypocentre(Place):
    """A point at which to report the stress."""

    depth_km: Depth
    """Below the top of the layers."""
    plane: Angles | None = None
    """Its own strike, dip and rake. Default: coulomb.plane."""


class SectionLine(Section):
    """A vertical section."""

    start: Place
    """Its left end."""
    end: Place
    """Its right end."""

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if (
            self.start.latitude == self.end.latitude
            and (self.start.longitude - self.end.longitude) % 360 == 0
        ):
            raise ValueError("the section starts where it ends; move one end")
        return self


class RegionalStress(Section):
    """The stress before the earthquake. It only turns the optimal planes."""

    compression: tuple[Strike, Dip] | None = None
    """Azimuth and plunge of the most compressive axis. Default: the best for the model's mechanism."""
    extension: tuple[Strike, Dip] | None = None
    """Azimuth and plunge of the least compressive axis."""
    differential_mpa: float = Field(10.0, gt=0, le=1000)
    """The greatest compression less the least."""
    shape_ratio: float = Field(0.5, ge=0, le=1)
    """The greatest compression less the middle one, over the differential stress."""

    @model_validator(mode="after")
    def _has_square_axes(self) -> Self:
        if self.compression and self.extension:
            if abs(unit_vector(*self.compression) @ unit_vector(*self.extension)) > _MOST_SKEW:
                raise ValueError("compression and extension must be at right angles, to within 15 degrees")
        elif self.compression or self.extension:
            raise ValueError("give both compression and extension, or neither")
        return self


class CoulombSettings(Analysis):
    """The change in Coulomb stress that a slip model makes."""

    title = "Coulomb stress"

    model: Literal["surface", "positive", "averaged"] | None = None
    """Which of the study's models. Default: surface."""
    slip_file: str | None = None
    """An FSP or SRF file, in place of the study's models. It needs no box."""
    planes: Literal["given", "optimal"] = "given"
    """Which receiver faults lead the report. Both kinds are computed."""
    plane: Angles | None = None
    """The given faults' strike, dip and rake. Default: the model's own mechanism."""
    friction: float = Field(0.4, ge=0, le=1.5)
    """The effective coefficient, which includes pore pressure."""
    regional_stress: RegionalStress = RegionalStress()
    aftershocks: str | None = None
    """A catalogue, best with earlier events too. Default: overlays.aftershocks."""
    aftershock_columns: Annotated[list[str], Field(min_length=3)] | None = None
    """Headings for coulomb.aftershocks, if it has none."""
    within_days: Positive = 365.0
    """Later events are not counted."""
    within_km: Annotated[float, Field(gt=0, le=2000)] | None = None
    """Events farther from the rupture are not counted, and maps end there. Default: the rupture's length."""
    depths_km: Annotated[Values[Depth], Field(max_length=8)] | None = None
    """A map is drawn at each. Default: the depth of the centroid."""
    sections: list[SectionLine] = Field([], max_length=8)
    """Default: across and along strike, through the centroid."""
    hypocentres: dict[str, Hypocentre] = {}
    """Points at which to report the stress, by name."""

    @property
    def own_model(self) -> str | None:
        """The study's model that gives the slip, unless a file does."""
        return None if self.slip_file else self.model or "surface"

    @property
    def catalogue_key(self) -> str:
        return "coulomb.aftershocks" if self.aftershocks else "overlays.aftershocks"

    def paths(self) -> dict[str, str | list[str] | None]:
        return {"slip_file": self.slip_file, "aftershocks": self.aftershocks}

    def figures(self, study: "Study") -> dict[str, Drawing]:
        draw, counted = f"{__package__}.figures.draw", bool(study.files[self.catalogue_key])
        files: dict[str, str | list[str]] = {
            "slip": "coulomb/slip.h5",
            "receivers": "coulomb/receivers.h5",
            "events": ["coulomb/events.h5"] * counted,
        }
        gridded = files | {"grids": "coulomb/grids.h5"}
        return {
            "coulomb_maps": Drawing(f"{draw}_maps", gridded | {"overlays": "overlays.h5"}),
            "coulomb_sections": Drawing(f"{draw}_sections", gridded),
            **({"coulomb_chance": Drawing(f"{draw}_chance", files)} if counted else {}),
        }

    def needs_inversion(self) -> str | None:
        return None if self.slip_file else "give coulomb.slip_file, an FSP or SRF file"

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.model and self.slip_file:
            raise ValueError("model and slip_file both name the slip; take one out")
        if self.aftershock_columns and not self.aftershocks:
            raise ValueError("aftershock_columns describes coulomb.aftershocks; name the file there")
        return self
