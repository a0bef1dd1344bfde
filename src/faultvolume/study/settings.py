"""The config file's keys. The docstrings become the JSON schema's descriptions."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, ValidationInfo, create_model, field_validator, model_validator

from faultvolume import analyses
from faultvolume.data import KINDS
from faultvolume.data.waveforms.settings import WaveformSettings, with_usual_band
from faultvolume.formats.geometry.settings import GeometrySettings
from faultvolume.model.tensors import Mechanism
from faultvolume.settings import (
    Analysis,
    Angles,
    DataSettings,
    Dip,
    Name,
    NonNegative,
    Origin,
    Positive,
    Rake,
    Range,
    Seconds,
    Section,
    Span,
    Strike,
    Values,
    section_in,
)
from faultvolume.synthetic.settings import Simulation


def _as_pair(value: Any) -> Any:
    """One number is a range of no width."""
    return value if isinstance(value, list | tuple) else (value, value)


Item = TypeVar("Item")
Bounds = Annotated[Span[Item], BeforeValidator(_as_pair)]
Index = Annotated[int, Field(ge=1)]
FOR_THE_BOX = (
    *(kind for kind in KINDS if kind != "waveforms"),
    "aftershocks",
    "inversion",
    "positive",
    "surface",
    "checks",
)


class EventSettings(Origin):
    """The hypocentre, with the magnitude or a first guess at the mechanism."""

    depth_km: float = Field(gt=0, le=800)
    """Below the top of the solid layers, which at sea is the sea floor."""
    magnitude: Annotated[float, Field(ge=4, le=9.5)] | None = None
    """Mw, to within a few tenths. `box: auto` needs it, and so does a box with no mechanism."""
    location_error_km: float = Field(5.0, ge=0.1, le=100)
    """The hypocentre's standard error, on each axis. The fault is tied to it only so firmly.

    With teleseismic data alone, the default is 10.
    """
    time_error_s: float = Field(1.0, ge=0.01, le=30)
    """The origin time's standard error."""
    strike: Strike | None = None
    """Degrees clockwise from north; the fault dips to its right. Give all three angles, or none."""
    dip: Dip | None = None
    """Degrees from the horizontal."""
    rake: Rake | None = None
    """Degrees: 0 left-lateral, 90 reverse, 180 right-lateral, -90 normal."""

    @property
    def guess(self) -> Mechanism | None:
        if self.strike is None or self.dip is None or self.rake is None:
            return None
        return Mechanism(self.strike, self.dip, self.rake)

    @model_validator(mode="after")
    def _has_all_angles_or_none(self) -> Self:
        missing = [key for key in ("strike", "dip", "rake") if getattr(self, key) is None]
        if 0 < len(missing) < 3:
            raise ValueError(f"the first guess lacks its {' and '.join(missing)}; give all three angles")
        return self


_Side = Annotated[float, Field(ge=0.001)]


class CellSize(Section):
    along: _Side
    """Along strike."""
    across: _Side
    """Across strike."""
    down: _Side
    """In depth."""


# The deepest earthquakes are at 700 km, and the longest rupture, off Sumatra in 2004, ran 1,600 km.
_DEEPEST_KM, _LONGEST_KM = 800, 2000


class BoxSettings(Section):
    """The volume to search. Its edges are measured from the epicentre."""

    strike: Strike
    """The direction of the box's length, in degrees."""
    along_km: Range[float]
    """Edges along strike."""
    across_km: Range[float]
    """Edges across strike, positive to the right."""
    depth_km: Range[NonNegative]
    """Top and bottom."""
    cell_km: CellSize
    """Each side of the box must hold a whole number of cells."""

    @property
    def sides(self) -> dict[str, tuple[float, float, float]]:
        """Start, end and cell size, in the order across, along, down."""
        return {
            "across_km": (*self.across_km, self.cell_km.across),
            "along_km": (*self.along_km, self.cell_km.along),
            "depth_km": (*self.depth_km, self.cell_km.down),
        }

    @property
    def shape(self) -> list[int]:
        return [round((end - start) / cell) for start, end, cell in self.sides.values()]

    @model_validator(mode="after")
    def _is_in_km(self) -> Self:
        for key, (start, end, _) in self.sides.items():
            reach = max(abs(start), abs(end))
            if reach > (_DEEPEST_KM if key == "depth_km" else _LONGEST_KM):
                raise ValueError(
                    f"{key} reaches {reach:g} km, farther than any earthquake. If the box is in metres, "
                    "divide its edges by 1000"
                )
        return self

    @model_validator(mode="after")
    def _holds_whole_cells(self) -> Self:
        for (key, (start, end, cell)), count in zip(self.sides.items(), self.shape, strict=True):
            if not count or abs((end - start) / cell - count) > 1e-3:
                raise ValueError(
                    f"{key} spans {end - start:g} km, which is not a whole number of {cell:g} km cells; "
                    f"[{start:g}, {start + max(count, 1) * cell:g}] would do"
                )
        return self


class LinSlipInvSettings(Section):
    """For data in LinSlipInv's layout, whose positions are km north and east."""

    epicentre_km: tuple[float, float] = (0.0, 0.0)
    """The epicentre in those coordinates."""


class WindowSettings(Section):
    """The triangles of moment rate that each cell may use."""

    count: int = Field(5, ge=1, le=1000)
    """How many."""
    triangle_s: Seconds | None = None
    """The base of each. Default: the shortest period."""
    spacing_s: Seconds | None = None
    """The delay from one to the next. Default: half the base."""
    lead_s: Annotated[float, Field(ge=0, le=10_000)] | None = None
    """How long before the rupture front the first one opens. Default: half the base."""


class InversionSettings(Section):
    """The paper's sweep: one inversion for each rupture velocity, geodetic weight and mechanism."""

    rupture_velocity_km_s: Values[Annotated[float, Field(ge=0.3, le=10)]] | None = None
    """Default: 0.5, 0.6, 0.7, 0.8 and 0.9 of the S velocity at the hypocentre."""
    geodetic_weight: Values[NonNegative] = [1.0]
    """Wg. At 1, waveforms and geodesy carry equal power."""
    mechanisms: Values[Angles] | None = None
    """Each as [strike, dip, rake]. Default: 17 about the event's."""
    final_rupture_velocity_km_s: Positive | None = None
    """The one to report. Default: the one whose averaged model fits best."""
    final_geodetic_weight: NonNegative | None = None
    """The one to report. Default: the one nearest 1."""
    time_windows: WindowSettings = WindowSettings()
    smoothing: Positive | None = None
    """The size of the smoothing rows over that of the data rows. Default: by cross-validation."""
    time_smoothing: NonNegative = 1.0
    """The weight of differences in time, relative to those along strike."""


class PositiveSettings(Section):
    """The non-negative inversion in the volume. Each default follows a rule on the method page."""

    cone_degrees: float = Field(42.0, gt=0, le=75)
    """How far a cell's tensor may lie from its cone's axis. If you change it, there is only one cone."""
    rupture_velocity_km_s: Values[Annotated[float, Field(ge=0.3, le=10)]] | None = None
    """Fronts to try. Default: 0.55, 0.7, 0.85 and 1 times the S velocity at the hypocentre."""
    window_count: Annotated[int, Field(ge=1, le=1000)] | None = None
    """Default: enough to span 0.4 of the time that the front takes to cross the box, from 4 to 10."""
    smoothing: Positive | None = None
    """Along strike and in time. Default: by cross-validation."""
    geodetic_weight: Positive | None = None
    """Default: from each kind's error in cross-validation. If it is given, the surface model uses it too."""


class SurfaceSettings(Section):
    """The search for the fault, and its 95% intervals."""

    most_segments: int = Field(3, ge=1, le=6)
    """Each must still earn its place. They may follow each other, cross, branch or lie side by side."""
    bend: bool = True
    """Let a segment bend along strike and down dip, where that predicts left-out data better."""
    spans_other_earthquake: Values[str] | None = None
    """Static data that also hold another earthquake: kinds such as `insar`, or the names of tracks."""
    cell_km: Annotated[float, Field(ge=0.1)] | None = None
    """Default: about 60 cells over the rupture, then finer ones while they predict left-out data better."""
    strike: Annotated[tuple[Strike, Strike], BeforeValidator(_as_pair)] | None = None
    """Fix it, or give a range that runs clockwise, such as [350, 20]. The fault dips to its right."""
    dip: Bounds[Annotated[float, Field(ge=2, le=90)]] | None = None
    """Fix it, or give a range. Like the next three, it holds for every segment."""
    top_km: Bounds[Annotated[float, Field(ge=0, le=_DEEPEST_KM)]] | None = None
    """The depth of the top edge."""
    length_km: Bounds[Annotated[float, Field(ge=0.5, le=_LONGEST_KM)]] | None = None
    """Of the rectangle, along strike. With this key, the fault is one segment."""
    width_km: Bounds[Annotated[float, Field(ge=0.5, le=_LONGEST_KM)]] | None = None
    """Of the rectangle, down dip."""
    candidate: Literal["best", "other"] = "best"
    """Which nodal plane to report: the one that scores best, or the other."""
    smoothing: Positive | None = None
    """Default: from the noise in the data, and then by cross-validation. Usual values are 0.2 to 2."""
    rise_time_s: Annotated[float, Field(ge=0.1, le=300)] | None = None
    """The longest that a cell may slip. Default: about half the rupture's duration."""
    window_count: Annotated[int, Field(ge=1, le=30)] | None = None
    """How many overlapping triangles fill that time. Default: from 4 to 10, by the band."""
    station_terms: bool = True
    """Allow each station a bounded delay and gain."""
    aftershock_error_km: float = Field(2.0, ge=0.1, le=100)
    """How far the `aftershocks` scatter about the fault because of errors in their positions."""
    layer_error_percent: float = Field(5.0, ge=0, le=20)
    """One standard deviation of the layers' velocities."""
    earths: int = Field(10, ge=2, le=10_000)
    """How many perturbed sets of layers the ensemble has."""
    resamplings: int = Field(3, ge=1, le=10_000)
    """How many members it has in each, with their own bootstrap sample, weights, cells, origin and start."""
    seed: int = Field(0, ge=0)
    """For both."""
    geometry: GeometrySettings | None = None

    @model_validator(mode="after")
    def _leaves_the_geometry_as_it_is(self) -> Self:
        keys = [key for key in ("strike", "dip", "top_km", "length_km", "width_km") if getattr(self, key)]
        if self.geometry and (keys := keys + ["candidate"] * (self.candidate == "other")):
            raise ValueError(
                f"geometry already says where the fault is, and {' and '.join(keys)} would change it. "
                "Take one or the other out"
            )
        return self

    @field_validator("strike")
    @classmethod
    def _is_under_half_a_turn(cls, pair: tuple[float, float] | None) -> tuple[float, float] | None:
        if pair and pair[0] != pair[1] and (turn := (pair[1] - pair[0]) % 360 or 360) > 180:
            raise ValueError(
                f"the range runs clockwise through {turn:g} degrees; exchange its ends, or narrow it"
            )
        return pair


class Patch(Section):
    """A block of cells in the resolution test's input. Indices start at 1, and include both ends."""

    across: Span[Index]
    """First and last cell across strike."""
    along: Span[Index]
    """First and last cell along strike."""
    down: Span[Index]
    """First and last cell in depth."""
    moment_nm: Positive
    """Shared evenly among its cells."""
    mechanism: Angles
    """Strike, dip and rake."""


class ResolutionSettings(Section):
    """Invert synthetic data from a known source, with the study's own stations and settings."""

    enabled: bool = True
    """Whether to run it."""
    patches: Annotated[list[Patch], Field(min_length=1)] | None = None
    """The input. Default: the paper's pattern, stretched to the box."""
    noise_percent: NonNegative = 20.0
    """Noise, as a share of the RMS of each station and of each kind of geodetic data."""
    seed: int = Field(0, ge=0)
    """For the noise."""


class Checks(Section):
    """Repeats of the final inversion that show how far to trust it."""

    shifted_grid: bool = True
    """Repeat it on grid set 2: the box moved half a cell along strike."""
    leave_out: list[Values[str]] = []
    """Sets of stations or sites to repeat it without, such as [[KOB, KBU]]."""
    resolution_test: ResolutionSettings = ResolutionSettings()

    @field_validator("leave_out", mode="before")
    @classmethod
    def _is_a_list_of_sets(cls, value: Any) -> Any:
        if isinstance(value, list) and not all(isinstance(names, list) for names in value):
            raise ValueError(
                "give a list of lists: [[A, B]] leaves both out together, [[A], [B]] one at a time"
            )
        return value


class Overlays(Section):
    """Drawn on figures, and never inverted."""

    aftershocks: str | None = None
    """A table of longitude, latitude, depth_km and, if it holds earlier events too, time."""
    fault_trace: str | None = None
    """GeoJSON, or a table of longitude and latitude."""
    coastline: str | None = None
    """GeoJSON, or a table of longitude and latitude."""


class ReportSettings(Section):
    dpi: int = Field(130, ge=40, le=600)
    """The figures' resolution."""
    colormap: str = "magma_r"
    """The Matplotlib colour map for moment."""
    marked_percent: float = Field(20.0, gt=0, le=100)
    """Cross-sections outline the cells above this share of the peak."""
    compare_with_paper: bool = False
    """Set Cho and Nakanishi's figures for Kobe beside the study's."""


class _Core(Section):
    """The keys that every study may have. `Settings` adds the other kinds of data, and the analyses."""

    name: Name
    """Results go to results/<name>/."""
    event: EventSettings
    layers: str
    """A table of top_km, vp_km_s, vs_km_s, density_g_cm3, qp, qs; another program's model file; or `auto`,
    for CRUST1.0 under the epicentre."""
    layer_columns: Annotated[list[str], Field(min_length=2)] | None = None
    """A heading for each column of `layers` in turn, if it has none, or to replace its own."""
    layer_vp_vs: Annotated[float, Field(ge=1.4, le=3)] | None = None
    """vp over vs, if `layers` gives no vs. Default: by Brocher's (2005) equation 6."""
    box: BoxSettings | Literal["auto"] | None = None
    """The volume to search, or `auto` to find it from the data. Without it, only companion analyses run."""
    waveforms: WaveformSettings | None = None
    aftershocks: str | None = None
    """A table of longitude, latitude, depth_km and perhaps time, as evidence for the fault's plane."""
    aftershock_columns: Annotated[list[str], Field(min_length=3)] | None = None
    """A heading for each column in turn, for any of the study's catalogues that has no header."""
    linslipinv: LinSlipInvSettings = LinSlipInvSettings()
    inversion: InversionSettings = InversionSettings()
    positive: PositiveSettings = PositiveSettings()
    surface: SurfaceSettings = SurfaceSettings()
    checks: Checks = Checks()
    overlays: Overlays = Overlays()
    report: ReportSettings = ReportSettings()
    synthetic: bool = False
    """Label the results as synthetic. Data from $SIMULATION are labelled so anyway."""
    simulation: Simulation | None = None

    @property
    def analyses(self) -> dict[str, Analysis]:
        """The companion analyses that are switched on."""
        return {name: section for name, section in self if isinstance(section, Analysis)}

    @property
    def data(self) -> dict[str, DataSettings]:
        """The kinds of data that the study has."""
        return {name: section for name in KINDS if (section := getattr(self, name))}

    @property
    def needs_centroid(self) -> bool:
        """Whether the box or the first guess is still to be found from the data."""
        return self.box == "auto" or bool(self.box and not self.event.guess)

    @field_validator("box", mode="before")
    @classmethod
    def _is_auto_or_edges(cls, value: Any) -> Any:
        """A union would report each fault once for each of its members."""
        if isinstance(value, str) and value != "auto":
            raise ValueError(f"{value!r} is not a box; write auto, or give its strike, edges and cells")
        return value if value in (None, "auto") else BoxSettings.model_validate(value)

    @field_validator("waveforms", mode="before")
    @classmethod
    def _band_suits_magnitude(cls, value: Any, info: ValidationInfo) -> Any:
        event = info.data.get("event")
        if info.data.get("box") == "auto" and event and event.magnitude and isinstance(value, dict):
            return with_usual_band(value, event.magnitude)
        return value

    @model_validator(mode="before")
    @classmethod
    def _bare_key_switches_on(cls, given: Any) -> Any:
        """YAML reads `coulomb:` with nothing under it as null, yet the user asked for it. False is off."""
        if not isinstance(given, dict):
            return given
        # Yes and no come as text, and so do true and false from Snakemake's --config.
        switches: dict[str, Any] = {word: {} for word in ("none", "true", "yes", "on")}
        switches |= dict.fromkeys(("false", "no", "off"))
        words = {name: str(given[name]).lower() for name in analyses.NAMES if name in given}
        return given | {name: switches[word] for name, word in words.items() if word in switches}

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if self.box:
            if not self.data:
                raise ValueError(f"there are no data; add one or more of the sections {', '.join(KINDS)}")
            if self.box == "auto" and not self.event.magnitude:
                raise ValueError("box: auto needs event.magnitude. Add it, to within a few tenths")
            if not (self.event.guess or self.event.magnitude):
                raise ValueError(
                    "event.strike, dip and rake are missing. Add a first guess, or add event.magnitude "
                    "to have one found from the data"
                )
            return self
        unused = [key for key in FOR_THE_BOX if getattr(self, key) and key in self.model_fields_set]
        if unused or not self.analyses:
            other_cure = f", or take out {', '.join(unused)}" if self.analyses else ""
            raise ValueError(f"box is missing. Add it{other_cure}")
        for name, analysis in self.analyses.items():
            if other := analysis.needs_inversion():
                raise ValueError(
                    f"{name} starts from the inversion, and there is no box. Add one, or {other}"
                )
        return self


_SECTIONS: dict[str, Any] = {
    name: (section_in(f"faultvolume.{package}.{name}.settings") | None, None)
    for package, names in (("data", KINDS), ("analyses", analyses.NAMES))
    for name in names
    if name not in _Core.model_fields
}
if TYPE_CHECKING:
    Settings = _Core
else:
    Settings = create_model(
        "Settings",
        __base__=_Core,
        __doc__="A faultvolume study. Paths are relative to the config file.",
        **_SECTIONS,
    )


def in_reading_order(by_key: Mapping[str, Any]) -> dict[str, Any]:
    """With the kinds of data side by side, and the analyses before the keys that concern the report."""
    keys = [key for key in by_key if key not in (*KINDS, *analyses.NAMES)]
    for before, names in (("aftershocks", KINDS), ("overlays", analyses.NAMES)):
        keys[keys.index(before) : keys.index(before)] = names
    return {key: by_key[key] for key in keys}
