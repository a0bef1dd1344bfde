"""What all sections of the config share, and what a kind of data or an analysis says of itself in its own."""

import math
import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

if TYPE_CHECKING:
    from faultvolume.study.plan import VolumeStudy
    from faultvolume.study.study import Study

Item = TypeVar("Item")
_MOST_NAME_BYTES = 200


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _no_switch_is_a_number(cls, value: Any, info: ValidationInfo) -> Any:
        """Pydantic would take true for 1."""
        is_number = re.search(
            r"\b(float|int)\b", kind := str(cls.model_fields[info.field_name or ""].annotation)
        )
        if is_number and "bool" not in kind and _holds_switch(value):
            raise ValueError("give a number, and not true or false")
        return value


def _holds_switch(value: Any) -> bool:
    return any(map(_holds_switch, value)) if isinstance(value, list | tuple) else isinstance(value, bool)


@dataclass(frozen=True)
class Call:
    """A library function by its full name, with its arguments: `files` to read, and `settings`.

    `study/calls.py` says how each is read. Naming the function spares the Snakefile its imports.
    """

    function: str
    files: Mapping[str, str | Sequence[str | Path]] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Drawing(Call):
    """A figure of the report. Its function returns a Matplotlib figure, and its files are results.

    Their paths are within the study's folder of results. `page` names the HTML file that shows it, and
    `code` any modules that the function loads by name.
    """

    page: str = "report"
    code: Sequence[str] = ()
    in_resolution_test: bool = True


class Part(Section):
    """The section of a kind of data or of an analysis. `title` heads what is said of it."""

    title: ClassVar[str]

    def paths(self) -> dict[str, str | list[str] | None]:
        """Its keys that name files. A list may hold folders and globs, and a string names one file."""
        return {}

    def headers(self, key: str, path: Path) -> list[Path]:
        """Files that are read along with one that a key names, if they exist. They go under `headers`."""
        return []


class DataSettings(Part):
    """The section of a kind of data. It is `timed` if its data set is a `TimeSeries`, and far if that is."""

    timed: ClassVar[bool] = False
    is_far: ClassVar[bool] = False

    @abstractmethod
    def reader(self, study: "VolumeStudy") -> Call:
        """The function that turns its files into a `DataSet`."""

    def centroid_reader(self, study: "VolumeStudy", magnitude: float) -> Call:
        """The same for the search for the centroid, which wants only the longer periods."""
        return self.reader(study)

    def shortest_period_s(self, magnitude: float) -> float:
        """Of its band, if it is `timed`. The shortest of all the study's sets the time windows."""
        raise NotImplementedError

    def reader_mb(self, study: "VolumeStudy") -> int:
        """The memory that this takes."""
        return 2000

    def fit_figures(self, study: "VolumeStudy", files: Mapping[str, str]) -> dict[str, Drawing]:
        """Its figures of a fit. `files` are the `observations` and a `model`."""
        return {}

    def exclusion_figures(self, study: "VolumeStudy", files: Mapping[str, Any]) -> dict[str, Drawing]:
        """Its figures of `checks.leave_out`. `files` are the `observations`, and the models `without`."""
        return {}


class Analysis(Part):
    """The section that switches on a companion analysis."""

    def figures(self, study: "Study") -> dict[str, Drawing]:
        """Its figures, by their files' stems."""
        return {}

    def notes(self, study: "Study") -> list[str]:
        """What the report should say of its settings, beside the notes on the input."""
        return []

    def needs_inversion(self) -> str | None:
        """If it starts from the study's own models: what else the user could give it."""
        return None

    def reads_waveforms(self) -> bool:
        """Whether it uses the records of the waveforms section."""
        return False

    def feeds_inversion(self) -> bool:
        """Whether the study's own inversion uses an earth that it makes."""
        return False

    def site_layers(self) -> str | None:
        """The result that holds `SiteLayers` for the inversion's stations, if it fits any."""
        return None


def section_in(module: str) -> type[Part]:
    """The one section of a kind of data or an analysis that a module defines."""
    (section,) = (
        kind
        for kind in vars(import_module(module)).values()
        if isinstance(kind, type) and issubclass(kind, Part) and kind.__module__ == module
    )
    return section


def picked(section: Section, *keys: str) -> dict[str, Any]:
    """Some keys of a section, as JSON would hold them."""
    return section.model_dump(mode="json", include=set(keys))


def _rising(pair: tuple[Any, Any]) -> tuple[Any, Any]:
    if pair[0] >= pair[1]:
        raise ValueError("give two different values, the smaller first")
    return pair


def _not_falling(pair: tuple[Any, Any]) -> tuple[Any, Any]:
    if pair[0] > pair[1]:
        raise ValueError("give the smaller value first")
    return pair


def _distinct(values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        raise ValueError("a value is repeated; give each once")
    return values


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _has_time_of_day(value: Any) -> Any:
    if ":" not in str(value):
        raise ValueError("give the date and the time, as in 2019-07-06T03:19:53.04Z")
    return value


def _in_utc(value: datetime) -> datetime:
    return value.replace(tzinfo=value.tzinfo or UTC).astimezone(UTC)


def _usable_in_paths(name: str) -> str:
    if not name or name[0] in ".- " or name[-1] in ". " or any(c in "/\\{}<>" or c < " " for c in name):
        raise ValueError(
            "a name becomes a folder: leave out / \\ { } < >, and do not start it with a dot, dash or space"
        )
    if len(name.encode()) > _MOST_NAME_BYTES:
        raise ValueError(f"a name is part of file names; shorten it to {_MOST_NAME_BYTES} bytes")
    return name


_LONGEST_S = 10_000


def _can_be_held(limits_s: Sequence[float]) -> Sequence[float]:
    """Only the lower limit can make a window longer."""
    if limits_s[0] > _LONGEST_S:
        raise ValueError(f"no window can be over {_LONGEST_S:,} s long. Give its limits in seconds")
    return limits_s


Positive = Annotated[float, Field(gt=0)]
# Intervals of time. No record that is fitted needs a finer one, or lasts longer.
Seconds = Annotated[float, Field(ge=0.001, le=_LONGEST_S)]
NonNegative = Annotated[float, Field(ge=0)]
Strike = Annotated[float, Field(ge=-360, le=360)]
Dip = Annotated[float, Field(ge=0, le=90)]
Rake = Annotated[float, Field(ge=-360, le=360)]
Angles = tuple[Strike, Dip, Rake]
OriginTime = Annotated[datetime, BeforeValidator(_has_time_of_day), AfterValidator(_in_utc)]
Name = Annotated[str, Field(max_length=80), AfterValidator(_usable_in_paths)]
Range = Annotated[tuple[Item, Item], AfterValidator(_rising)]
Span = Annotated[tuple[Item, Item], AfterValidator(_not_falling)]
WindowLimits = Annotated[Span[Positive], AfterValidator(_can_be_held)]
Values = Annotated[list[Item], Field(min_length=1), BeforeValidator(_listed), AfterValidator(_distinct)]


class Origin(Section):
    time: OriginTime
    """Origin time; UTC unless it states a zone."""
    latitude: float = Field(gt=-90, lt=90)
    """Degrees north."""
    longitude: float = Field(ge=-180, le=360)
    """Degrees east."""


class PlaneSettings(Section):
    centre_km: tuple[float, float, Positive]
    """North and east of the epicentre, and depth."""
    strike: Strike
    """In degrees."""
    dip: Dip
    """In degrees."""
    rake: Rake
    """The mean, in degrees."""
    length_km: float = Field(gt=0, le=2000)
    """Along strike."""
    width_km: float = Field(gt=0, le=2000)
    """Down dip."""

    @model_validator(mode="after")
    def _is_underground(self) -> Self:
        above_km = self.width_km / 2 * math.sin(math.radians(self.dip)) - self.centre_km[2]
        if above_km > 1e-6:
            raise ValueError(f"it rises {above_km:.2f} km above the surface; deepen its centre, or narrow it")
        return self


class PointShock(Origin):
    """An earthquake small enough to be a point."""

    depth_km: float = Field(ge=0.1, le=800)
    """Below the top of the layers."""
    strike: Strike
    """Of either nodal plane, in degrees."""
    dip: Dip
    """In degrees."""
    rake: Rake
    """In degrees."""
    magnitude: float = Field(ge=0, le=7)
    """Taken as its moment magnitude."""
