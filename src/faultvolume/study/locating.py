"""`box: auto`, and a box with no mechanism: complete a study with what its data say.

The workflow's jobs depend on the box, so this comes before any is planned. Its answer is kept in the results,
under a digest of all that it depends on, and later runs and cluster jobs only read that.
"""

import hashlib
import json
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from faultvolume.data import KINDS
from faultvolume.digests import code_digest
from faultvolume.errors import InputError
from faultvolume.model.scaling import rupture_reach_km
from faultvolume.model.tensors import Mechanism
from faultvolume.study.calls import to_json, write_result
from faultvolume.study.inputs import download
from faultvolume.study.plan import VolumeStudy
from faultvolume.study.settings import BoxSettings, CellSize, Settings
from faultvolume.study.study import Study

if TYPE_CHECKING:
    from faultvolume.data.dataset import DataSet

KEPT = "centroid.json"
SEARCHING = "Finding the centroid and its mechanism from the data."


@dataclass(frozen=True)
class Location:
    """What the data say before any inversion, rounded as a user would write it.

    `planes` are the best mechanism and its other nodal plane, each as [strike, dip, rake]. `box` holds the
    keys of the config's section, and `cautions` any reasons to doubt it all.
    """

    longitude: float
    latitude: float
    depth_km: float
    mw: float
    variance_reduction_percent: float
    planes: list[list[float]]
    box: dict[str, Any]
    cautions: list[str]


def located(study: Study, extra_data: "Sequence[DataSet]" = (), *, keep: bool = False) -> VolumeStudy:
    """The study with its box and first guess, found from the data if its config lacks them.

    Parameters
    ----------
    study
        One that has a `box`.
    extra_data
        To fit beside the config's.
    keep
        Whether to look for the answer in the study's results, and to leave it there.
    """
    if isinstance(study, VolumeStudy):
        return study
    missing = study.inputs.to_download
    wanted = {path for paths in study.data_files.values() for path in paths}
    if absent := [file for file in missing if file.path in wanted and not file.path.exists()]:
        download(absent)
    # The rule that fetches example files must not replace these.
    missing[:] = [file for file in missing if not file.path.exists()]
    return _completed(study, _kept_or_found(study) if keep else _found(study, extra_data))


def provisional(study: Study) -> VolumeStudy:
    """The study with a box that suits any mechanism, which is enough to cut windows and thin InSAR."""
    event = study.settings.event
    assert event.magnitude
    level_km, vertical_km = (round(each, 1) for each in rupture_reach_km(event.magnitude))
    half_km, top_km = level_km / 2, max(0.0, event.depth_km - vertical_km / 2)
    cell_km = CellSize(along=level_km / 4, across=level_km / 4, down=vertical_km)
    sides = {"along_km": (-half_km, half_km), "across_km": (-half_km, half_km)}
    box = BoxSettings.model_construct(
        None, strike=0.0, depth_km=(top_km, top_km + vertical_km), cell_km=cell_km, **sides
    )
    return VolumeStudy(_with(study.settings, box, Mechanism(0, 90, 0)), study.inputs, study.layers)


def _with(settings: Settings, box: BoxSettings, guess: Mechanism) -> Settings:
    return settings.model_copy(
        update={"box": box, "event": settings.event.model_copy(update=guess._asdict())}
    )


def _found(study: Study, extra_data: "Sequence[DataSet]" = ()) -> Location:
    from faultvolume.study.centroid import find_location  # it imports Numba and the readers

    return find_location(provisional(study), extra_data)


def _kept_or_found(study: Study) -> Location:
    path, key = study.results / KEPT, _key(study)
    with suppress(OSError, ValueError, LookupError, TypeError):
        kept = json.loads(path.read_text(encoding="utf-8"))
        if kept["key"] == key:
            return Location(**kept["location"])
    print(SEARCHING, file=sys.stderr, flush=True)
    location = _found(study)
    # It is only a saving of time, and a run says for itself that its folder cannot be written.
    with suppress(OSError, InputError):
        write_result(path, {"key": key, "synthetic": study.synthetic, "location": asdict(location)})
    return location


def _key(study: Study) -> str:
    """A digest of the data, the settings that bear on the centroid, and the code."""
    settings, readers = study.settings, provisional(study).readers.values()
    modules = [name.rpartition(".")[0] for name in (*KINDS.values(), *(each.function for each in readers))]
    parts = [
        study.event,
        settings.event.magnitude,
        study.layers,
        [reader.settings for reader in readers],
        {key: study.inputs.digest(paths) for key, paths in study.data_files.items() if paths},
        # A track is named by its file, and some records are known by their names.
        [path.name for paths in study.data_files.values() for path in paths],
        code_digest("study.centroid", *(module.removeprefix("faultvolume.") for module in modules)),
    ]
    return hashlib.sha256(to_json(parts).encode()).hexdigest()[:16]


def _completed(study: Study, location: Location) -> VolumeStudy:
    given, start = study.settings, Mechanism(*map(float, location.planes[0]))
    box = given.box if isinstance(given.box, BoxSettings) else BoxSettings.model_validate(location.box)
    settings = _with(given, box, given.event.guess or start)
    completed = VolumeStudy(settings, study.inputs, study.layers, start)
    if completed.problems:
        raise InputError("\n".join(completed.problems))
    completed.guess_is_centroid = given.event.guess is None
    completed.notes = [*study.notes, *_notes(given, location)]
    return completed


def _notes(given: Settings, location: Location) -> list[str]:
    best, other = (Mechanism(*angles) for angles in location.planes)
    lines = {"event": given.event.model_dump(mode="json", exclude_defaults=True) | best._asdict()}
    if given.box == "auto":
        lines["box"] = location.box
    notes = [
        f"The centroid is at latitude {location.latitude:g}, longitude {location.longitude:g} and "
        f"{location.depth_km:g} km, with Mw {location.mw:.1f}. The inversions start from its mechanism, "
        f"{best}; the other nodal plane is about {other}. One smooth rectangle there gives a variance "
        f"reduction of {location.variance_reduction_percent:g}%.",
        *location.cautions,
        "To fix or change what was chosen, put these lines in the config:",
        *(f"{key}: {_flow(value)}" for key, value in lines.items()),
    ]
    # A band that was stated would be applied a second time to records that came with it.
    if given.box == "auto" and given.waveforms and given.waveforms.period_s:
        notes.append(f"period_s: {_flow(given.waveforms.period_s)}  # under waveforms")
    return notes


def _flow(value: Any) -> str:
    """As YAML on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_flow, value))}]"
    return value if isinstance(value, str) else f"{value:.10g}"
