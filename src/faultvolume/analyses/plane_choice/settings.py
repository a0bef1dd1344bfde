"""The config's `plane_choice` section: its keys, how it reads its records, and its figures."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from faultvolume.data.waveforms.settings import WaveformSettings
from faultvolume.errors import InputError
from faultvolume.model.scaling import REGIONAL_PERIOD_S
from faultvolume.report.plan import OVERLAYS
from faultvolume.settings import Analysis, Drawing, Range, Values

if TYPE_CHECKING:
    from faultvolume.study.study import Study

Side = Annotated[float, Field(ge=0.5, le=500)]
# The band suits a rupture that lasts about its shortest period, and so runs this far for each second of it.
_REACH_KM_S = 2.5


class PlaneChoiceSettings(Analysis):
    """Choose between the nodal planes, from regional records."""

    title = "Which nodal plane?"

    period_s: Range[Annotated[float, Field(ge=2, le=1000)]] = REGIONAL_PERIOD_S
    """The band to fit. Its shortest period should be no less than the rupture's duration."""
    files: Values[str] | None = None
    """Records of its own, to which no key of `waveforms` applies. Default: that section's records."""
    exclude: list[str] = []
    """Further stations, sensors or channels not to use, such as those that drift at long periods."""
    aftershocks: str | None = None
    """A table of longitude, latitude and depth_km, to size the rectangles by. Default: by the moment."""
    size_km: tuple[Side, Side] | None = None
    """Length and width. Given, they are fixed; otherwise sizes about the first estimate are tried."""
    hypocentre_error_km: float = Field(2.0, ge=0, le=10)
    """One standard deviation of the event's position, on each axis."""

    def paths(self) -> dict[str, str | list[str] | None]:
        return {"files": self.files or [], "aftershocks": self.aftershocks}

    def reads_waveforms(self) -> bool:
        return not self.files

    def figures(self, study: "Study") -> dict[str, Drawing]:
        choice = {"choice": "plane_choice/choice.h5"}
        files = {
            "map": choice | {"overlays": OVERLAYS},
            "search": choice,
            "depth": choice,
            "fits": choice | {"waveforms": "plane_choice/waveforms.h5"},
        }
        return {
            f"plane_choice_{name}": Drawing(f"{__package__}.figures.draw_{name}", results)
            for name, results in files.items()
        }

    def record_files(self, study: "Study") -> dict[str, list[Path]]:
        """Its own records or else the study's, by the names that `RawRecords` takes."""
        if own := study.files["plane_choice.files"]:
            return {"records": own, "positions": [], "own_layers": []}
        return study.record_files

    def reading(self, study: "Study") -> dict[str, Any]:
        """The handling of the `waveforms` section, less all that belongs to its band or to the box."""
        waveforms = WaveformSettings(files=self.files) if self.files else study.settings.waveforms
        if not waveforms:
            raise InputError(
                f"{study.path}: plane_choice has no records. Add a waveforms section, or plane_choice.files."
            )
        if self.aftershocks and self.size_km:
            raise InputError(
                f"{study.path}: plane_choice.aftershocks and size_km both size the rectangles. Keep one."
            )
        shortest, longest = self.period_s
        if longest < 1.5 * shortest:
            raise InputError(
                f"{study.path}: plane_choice.period_s is so narrow that one cycle looks like the next. "
                f"End it at {1.5 * shortest:g} s or more."
            )
        if (applied := waveforms.already_filtered) and applied.period_s[1] < 1.5 * shortest:
            raise InputError(
                f"{study.path}: waveforms.already_filtered ends at {applied.period_s[1]:g} s, so the "
                f"records hold little at the {shortest:g} to {longest:g} s of plane_choice.period_s. Name "
                "unfiltered records in plane_choice.files, or give a band that these hold."
            )
        return study.reading_of(waveforms, processed=True) | {
            "exclude": list(dict.fromkeys([*waveforms.exclude, *self.exclude])),
            "own_files": bool(self.files),
            "own_exclude": self.exclude,
            "band_s": self.period_s,
            "refiltered": True,
            "reach_km": _REACH_KM_S * shortest,
            **dict.fromkeys(("dt_s", "window_s", "sigma_m")),
        }
