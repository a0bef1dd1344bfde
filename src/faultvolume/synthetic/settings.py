"""The keys that describe a synthetic earthquake and the network that records it."""

from typing import Any, Self

from pydantic import Field, model_validator

from faultvolume.settings import NonNegative, PlaneSettings, PointShock, Positive, Section, Strike, picked

_MOST_POINTS = 1_000_000


class SegmentSettings(PlaneSettings):
    moment_nm: Positive
    """The sum over its points."""


class Hollow(Section):
    """A Gaussian thickening of the basin's layers."""

    centre_km: tuple[float, float]
    """North and east of the epicentre."""
    radii_km: tuple[Positive, Positive]
    """Along `strike` and across it, to where 1/e of the thickening is left."""
    strike: Strike = 0.0
    """In degrees."""
    thickness_km: list[NonNegative]
    """What each layer gains at the centre."""


class BasinSettings(Section):
    """Makes the records by finite differences. Offsets are still those of the flat layers."""

    thickness_km: list[Positive] = Field(min_length=1)
    """Of the top layers, far from the hollows."""
    hollows: list[Hollow] = Field(min_length=1)

    @model_validator(mode="after")
    def _agrees_on_layers(self) -> Self:
        if any(len(hollow.thickness_km) != len(self.thickness_km) for hollow in self.hollows):
            raise ValueError(f"give each hollow {len(self.thickness_km)} thicknesses, one for each layer")
        return self


class Simulation(Section):
    """Makes raw synthetic data: $SIMULATION/records/, gnss.csv, levelling.csv and trilateration.csv."""

    segments: list[SegmentSettings] = Field(min_length=1)
    """Planes of uneven slip."""
    rupture_velocity_km_s: float = Field(ge=0.01)
    """The mean speed of an uneven front."""
    rise_time_s: float = Field(2.0, gt=0, le=1000)
    """The mean duration of slip at a point."""
    spacing_km: Positive = 1.0
    """Between point sources."""
    layer_error_percent: float = Field(3.0, ge=0, le=20)
    """How far each layer's velocities are from those that the inversion uses."""
    noise_percent: NonNegative = 5.0
    """Noise in the records, as a share of each station's RMS."""
    highest_hz: float = Field(1.6, ge=0.001, le=100)
    """The records are whole up to 5/8 of this."""
    coda_s: float = Field(30.0, ge=15, le=2000)
    """How long the records go on after the slowest wave. Long periods need about the longest period."""
    seed: int = Field(0, ge=0)
    """For the slip, the layers and the noise."""
    basin: BasinSettings | None = None
    aftershocks: list[PointShock] = []
    """Their records are $SIMULATION/aftershock1/, aftershock2/ and so on."""
    stations: str | None = None
    """A table of site, longitude, latitude, and optionally sensor, first_azimuth, components.

    A sensor is acceleration, velocity (30 s) or broadband (120 s).
    """
    gnss: str | None = None
    """A table of site, longitude, latitude."""
    levelling: str | None = None
    """A table of site, longitude, latitude."""
    trilateration: str | None = None
    """A trilateration table without its last two columns."""

    @model_validator(mode="after")
    def _has_few_enough_points(self) -> Self:
        area_km2 = sum(each.length_km * each.width_km for each in self.segments)
        if (points := area_km2 / self.spacing_km / self.spacing_km) > _MOST_POINTS:
            raise ValueError(
                f"segments of {area_km2:g} km² with a spacing_km of {self.spacing_km:g} make {points:.2g} "
                f"point sources, and the limit is {_MOST_POINTS:,}. Give sizes in km, or a wider spacing"
            )
        return self

    def rupture_options(self) -> dict[str, Any]:
        """The settings of `uneven_rupture`."""
        keys = ("segments", "rupture_velocity_km_s", "rise_time_s", "spacing_km", "layer_error_percent")
        return picked(self, *keys, "seed")

    def record_options(self) -> dict[str, dict[str, Any]]:
        """The settings of `make_records`, by the folder of each earthquake. Each has noise of its own."""
        return {
            f"aftershock{number}" if number else "records": {
                "aftershock": shock and shock.model_dump(mode="json"),
                "seed": self.seed + number,
                **picked(self, "highest_hz", "noise_percent", "coda_s"),
            }
            for number, shock in enumerate([None, *self.aftershocks])
        }
