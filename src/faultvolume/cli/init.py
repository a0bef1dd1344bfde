"""`faultvolume init`: write a study for an event and the data that a folder already holds.

The event comes from the options, a file, an FDSN service or a finished choice of plane.
"""

import json
import re
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from faultvolume.cli.contents import FolderContents, contents_of, files_of
from faultvolume.cli.event_files import is_event_file, read_event
from faultvolume.cli.file_kinds import head_lines, kind_by_content
from faultvolume.cli.proposal import (
    MAGNITUDES,
    SearchArea,
    TeleseismicRing,
    propose,
    propose_area,
    propose_regional,
)
from faultvolume.cli.record_kinds import FAR, GNSS, NEAR
from faultvolume.cli.study_text import (
    RECORDS,
    REGIONAL,
    TELESEISMIC,
    Earthquake,
    plane_study_text,
    study_text,
)
from faultvolume.cli.terminal import say
from faultvolume.errors import InputError, some
from faultvolume.files import replacing
from faultvolume.model.frame import compass
from faultvolume.study.loading import PLACEHOLDER, PLANE_STUDY, read_config, validate_event
from faultvolume.study.settings import EventSettings

_MOST_SUMMARY_BYTES = 20_000_000
# The second name is for a study with `box: auto`, once a chosen plane takes its place.
_STUDY, _SET_ASIDE = "study.yaml", "study_auto.yaml"

_ORIGIN, _ANGLES = ("time", "latitude", "longitude", "depth_km"), ("strike", "dip", "rake")
_WIDEST_MAGNITUDES = (4.0, 9.5)
# One for each 9 degrees of azimuth. More add little, since neighbours see the same waves.
_TELESEISMIC_STATIONS = 40
_TITLES = {NEAR: "records", FAR: "teleseismic records", GNSS: "high-rate GNSS"}


@dataclass(frozen=True)
class Fetch:
    """The options that say which records to download."""

    services: Sequence[str] = ()
    radius_km: float | None = None
    teleseismic_stations: int | None = None

    def __post_init__(self) -> None:
        if self.radius_km is not None and not (self.services and 0 < self.radius_km <= 2000):
            raise InputError("--radius-km goes with --records-from, and must be above 0 and at most 2000.")
        count = self.teleseismic_stations
        if count is not None and not (self.services and 0 <= count <= 200):
            raise InputError("--teleseismic-stations goes with --records-from, and must be from 0 to 200.")

    def areas(self, folder: Path, near: SearchArea) -> dict[Path, SearchArea | TeleseismicRing]:
        """Those of an inversion, by the folder that each goes to."""
        count = _TELESEISMIC_STATIONS if self.teleseismic_stations is None else self.teleseismic_stations
        far = {folder / TELESEISMIC: TeleseismicRing(count, near.length_km)} if count else {}
        return {folder / RECORDS: near, **far}


def init(
    folder: Path,
    given: Mapping[str, Any],
    event_file: Path | None,
    event_id: str | None,
    event_from: str | None,
    plane_choice: Path | None,
    fetch: Fetch,
    box: str | None = None,
) -> None:
    """Write `folder`/study.yaml, and the study that chooses a plane if the event has no mechanism.

    `given` holds the event's values from the command line, which win over a catalogue's. The other
    arguments are the command's options.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder, new or old.")
    listed, notes = _listed_event(event_file, event_id, event_from, plane_choice)
    if not notes and given.keys().isdisjoint(("time", "latitude", "longitude")):
        listed, notes = _event_in(folder)
    values = listed | dict(given)
    # A catalogue's first plane is no choice of anyone's.
    names_plane = bool(plane_choice) or not given.keys().isdisjoint(_ANGLES)
    proposed = box == "proposed" or (names_plane and not box)
    if not (values or notes or fetch.services or proposed):
        _refuse_to_replace(folder / _STUDY)
        _volume_study(folder, None)
    elif proposed or not values.keys().isdisjoint(_ANGLES):
        _with_mechanism(folder, _earthquake(values, notes, proposed=proposed), fetch)
    else:
        _with_no_mechanism(folder, values, notes, fetch, needs_magnitude=bool(box))


def _with_mechanism(folder: Path, quake: Earthquake, fetch: Fetch) -> None:
    config, proposal, radius_km = folder / _STUDY, quake.proposal, fetch.radius_km
    gives_way = bool(proposal) and _awaits_plane(folder)
    _refuse_to_replace(folder / _SET_ASIDE if gives_way else config)
    _describe(quake)
    area = (
        SearchArea(radius_km or proposal.radius_km, proposal.length_km, proposal.period_s[1])
        if proposal
        else propose_area(quake.magnitude, quake.event.rake, radius_km)
    )
    _fetch(fetch.services, quake.event, fetch.areas(folder, area))
    if gives_way:
        _refuse_to_replace(folder / _SET_ASIDE)
        config.rename(folder / _SET_ASIDE)
        say(f"The study with `box: auto` is kept as {folder / _SET_ASIDE}.")
    _volume_study(folder, quake)


def _awaits_plane(folder: Path) -> bool:
    """Whether study.yaml is the one that was written beside a choice of plane."""
    with suppress(InputError):
        config = read_config(folder / _STUDY)
        event = config.get("event")
        undecided = config.get("box") == "auto" and isinstance(event, dict) and "strike" not in event
        return undecided and (folder / PLANE_STUDY).is_file()
    return False


def _with_no_mechanism(
    folder: Path,
    values: dict[str, Any],
    notes: list[str],
    fetch: Fetch,
    *,
    needs_magnitude: bool,
) -> None:
    """Writes those of the two studies that the folder lacks. Only the choice of plane needs no magnitude."""
    event, magnitude = _event(values, notes, (*_ORIGIN, "magnitude") if needs_magnitude else _ORIGIN)
    study, plane = folder / _STUDY, folder / PLANE_STUDY
    quake = Earthquake(event, magnitude, None, notes) if magnitude and not _is_taken(study) else None
    if not quake:
        _refuse_to_replace(study if needs_magnitude else plane)
    period_s, regional = propose_regional(magnitude, fetch.radius_km)
    areas: dict[Path, SearchArea | TeleseismicRing] = (
        {} if _is_taken(plane) else {folder / REGIONAL: regional}
    )
    if quake:
        _describe(quake)
        areas = fetch.areas(folder, propose_area(quake.magnitude, None, fetch.radius_km)) | areas
    else:
        _describe_origin(event, magnitude, notes)
        say("No mechanism is given, so this study finds one, and which of its planes is the fault.")
    _fetch(fetch.services, event, areas)
    name = f"{_name(folder)[:74]}-plane"
    everything = contents = _contents_of(folder, event)
    if fetched := [each for each in files_of(folder) if each.is_relative_to(folder / REGIONAL)]:
        contents = replace(everything, records=contents_of(folder, event, fetched).records)
    text = plane_study_text(name, event, notes, period_s, contents)
    later = shlex.join(["faultvolume", "init", str(folder), "--plane-choice", f"results/{name}/summary.json"])
    if not quake:
        _write_study(plane, contents, text)
        say(f"After `faultvolume run`, start the inversion's study with: {later}")
        if not magnitude:
            say("Or repeat this command with --magnitude, for a study that needs no choice of plane.")
        return
    if not _is_taken(plane):
        _write(plane, text)
        say(f"To choose the plane from regional records instead, run {plane}, and then: {later}")
    _volume_study(folder, quake, everything)


def _volume_study(folder: Path, quake: Earthquake | None, contents: FolderContents | None = None) -> None:
    contents = contents or _contents_of(folder, quake.event if quake else None)
    named = contents.records[NEAR].files if NEAR in contents.records else []
    if named and (folder / REGIONAL).is_dir() and not any(each.startswith(REGIONAL) for each in named):
        say(f"{folder / REGIONAL} is for the choice of plane, and is not named in this study.")
    _write_study(folder / _STUDY, contents, study_text(_name(folder), quake, contents))


def _contents_of(folder: Path, event: EventSettings | None) -> FolderContents:
    """The records for the choice of plane count only if there are no other near ones."""
    contents = contents_of(folder, event, files_of(folder, skipped=[Path(REGIONAL).name]))
    if NEAR not in contents.records and (folder / REGIONAL).is_dir():
        return contents_of(folder, event, files_of(folder))
    return contents


def _write_study(config: Path, contents: FolderContents, text: str) -> None:
    folder = config.parent
    _write(config, text)
    if not contents.records:
        (folder / RECORDS).mkdir(exist_ok=True)
    _list_contents(contents, folder)
    if "layers" not in contents.tables:
        say("Found no layers, so the study has `layers: auto`, which downloads CRUST1.0 (15 MB) once.")
    say(f"Wrote {config}" + (f". Replace each {PLACEHOLDER} in it." if f": {PLACEHOLDER}" in text else ""))
    say(f"Next: faultvolume check {shlex.quote(str(config))}")


def _name(folder: Path) -> str:
    """The folder's name, less what a study's name may not hold."""
    name = "".join(c if c.isprintable() else "_" for c in folder.resolve().name)
    return re.sub(r"[/\\{}<>]", "_", name).lstrip(".- ")[:80].rstrip(". ") or "study"


def _is_taken(path: Path) -> bool:
    return path.is_symlink() or path.exists()


def _refuse_to_replace(path: Path) -> None:
    if _is_taken(path):
        raise InputError(
            f"{path} exists, and init never overwrites. Edit it, move it, or name another folder."
        )


def _write(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
        # A download may have taken minutes since we looked.
        _refuse_to_replace(path)


def _listed_event(
    event_file: Path | None, event_id: str | None, service: str | None, plane_choice: Path | None
) -> tuple[dict[str, Any], list[str]]:
    """The event's values from the one source that is named, and notes on them."""
    if bool(event_id) != bool(service):
        raise InputError(
            "--event-id and --event-from go together, as in --event-id ci38457511 --event-from USGS."
        )
    options = {"--event-file (--quakeml)": event_file, "--event-id": event_id, "--plane-choice": plane_choice}
    if len(used := [option for option, value in options.items() if value]) > 1:
        raise InputError(f"{used[0]} and {used[1]} both give the event. Keep one.")
    if plane_choice:
        return _read_chosen_plane(plane_choice)
    if not (event_file or event_id):
        return {}, []
    if event_file:
        source, content = str(event_file), event_file.read_bytes()
    else:
        from faultvolume.cli.fdsn import Service, ServiceError

        source = f"the reply of {service} for {event_id}"
        try:
            content = Service(str(service)).ask("event", eventid=event_id)
        except ServiceError as error:
            cure = "Check the id and the address" if error.empty else "Try again"
            raise InputError(
                f"event {event_id}: {error}. {cure}, or give the event with --event-file."
            ) from None
    values, notes = read_event(content, source)
    return values, [f"The event is from {source}.", *notes]


def _event_in(folder: Path) -> tuple[dict[str, Any], list[str]]:
    """As `_listed_event`, if just one of the folder's files holds a single event."""
    events = {}
    for file in files_of(folder):
        name = file.relative_to(folder).as_posix()
        if is_event_file("\n".join(head_lines(file))) and kind_by_content(file, name) == "event":
            try:
                events[name] = _listed_event(file, None, None, None)
            except InputError as error:
                say(f"Not taken for the event: {error}")
    if len(events) > 1:
        say(f"Several files hold an event: {some(events)}. Name one with --event-file.")
    return next(iter(events.values())) if len(events) == 1 else ({}, [])


def _read_chosen_plane(path: Path) -> tuple[dict[str, Any], list[str]]:
    """The event by the names of `init`'s options, and notes. `path` is a summary, or a folder with one."""
    path = path / "summary.json" if path.is_dir() else path
    cure = "Run a study that has a plane_choice section, and name its results/<name>/summary.json."
    if not path.is_file():
        raise InputError(f"{path} does not exist. {cure}")
    try:
        with path.open("rb") as file:
            summary = json.loads(file.read(_MOST_SUMMARY_BYTES))
        section = summary["plane_choice"]
        best = section["planes"][0]
        values = {key: section["event"][key] for key in ("time", "latitude", "longitude", "depth_km")}
        values |= {key: round(best[key]) for key in ("strike", "dip", "rake")}
        values["magnitude"] = round(best["mw"], 2)
        notes = [f"The event is from the choice of plane in {path}."]
        if summary["synthetic"]:
            notes.append("That choice was made from SYNTHETIC data.")
        if not section["decisive"]:
            notes.append(f"The choice is NOT decisive: {'; '.join(section['doubts'])}.")
        if best["rupture_azimuth"] is not None:
            notes.append(f"On its better plane, the rupture runs to the {compass(best['rupture_azimuth'])}.")
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise InputError(f"{path} holds no choice of plane. {cure}") from None
    return values, notes


def _event(
    values: dict[str, Any], notes: list[str], needed: Sequence[str]
) -> tuple[EventSettings, float | None]:
    """The event, and its magnitude if that is given."""
    if missing := [f"--{key.replace('_', '-')}" for key in needed if key not in values]:
        raise InputError(
            " ".join([*notes[:1], f"Values are missing from the event. Add {', '.join(missing)}."])
        )
    magnitude = values.get("magnitude")
    if magnitude is not None and not _WIDEST_MAGNITUDES[0] <= magnitude <= _WIDEST_MAGNITUDES[1]:
        raise InputError(
            "--magnitude is {:g}. Give Mw, from {:g} to {:g}.".format(magnitude, *_WIDEST_MAGNITUDES)
        )
    return validate_event(values), magnitude


def _earthquake(values: dict[str, Any], notes: list[str], *, proposed: bool) -> Earthquake:
    event, magnitude = _event(values, notes, (*_ORIGIN, "magnitude", *_ANGLES))
    assert magnitude and event.guess
    if not proposed:
        return Earthquake(event, magnitude, None, notes)
    if not MAGNITUDES[0] <= magnitude <= MAGNITUDES[1]:
        notes = [
            *notes,
            "The proposal is meant for Mw {:g} to {:g}, so check it with care.".format(*MAGNITUDES),
        ]
    proposal = propose(magnitude, event.guess, event.depth_km)
    return Earthquake(event, magnitude, proposal, notes)


def _describe_origin(event: EventSettings, magnitude: float | None, notes: list[str]) -> None:
    say(
        f"{f'Mw {magnitude:g}' if magnitude else 'An earthquake'} at {event.time:%Y-%m-%d %H:%M:%S} UTC, "
        f"latitude {event.latitude:g}, longitude {event.longitude:g}, {event.depth_km:g} km deep."
    )
    for note in notes:
        say(note)


def _describe(quake: Earthquake) -> None:
    proposal = quake.proposal
    _describe_origin(quake.event, quake.magnitude, quake.notes)
    if not proposal:
        say("The mechanism and the box will be found from the data.")
        return
    say("The box follows the plane {}, and not the other nodal plane, {}.".format(*quake.planes))
    say(
        "It has {} by {} by {} cells across, along and down, for periods of {:g} to {:g} s.".format(
            *proposal.box.shape, *proposal.period_s
        )
    )


def _fetch(
    names: Sequence[str], event: EventSettings, areas: Mapping[Path, SearchArea | TeleseismicRing]
) -> None:
    """Each area's records go to its own folder. It is an error only if there are none at all."""
    if not names:
        return
    from faultvolume.cli.fdsn import source_of_records
    from faultvolume.cli.fetching import fetch_records

    services, total, failures = [source_of_records(name) for name in dict.fromkeys(names)], 0, []
    for folder, area in areas.items():
        count, missed = fetch_records(services, event, area, folder)
        total += count
        if isinstance(area, TeleseismicRing) and not count:
            cure = "Add --records-from earthscope-federator, or --teleseismic-stations 0 to ask for none."
            say("\n  ".join([f"No teleseismic records came. {cure}", *missed]))
            continue
        failures += [line for line in missed if line not in failures]
        if count:
            say(f"Fetched {count} station{'s' * (count > 1)} {area} into {folder}.")
    if not total:
        cure = "Try again, name another service, change --radius-km, or leave out --records-from."
        raise InputError("\n".join(["no records could be fetched.", *failures, cure]))
    if failures:
        say("\n  ".join(["Not fetched:", *failures]))


def _list_contents(contents: FolderContents, folder: Path) -> None:
    found = {_TITLES[section]: records.files for section, records in contents.records.items()}
    found |= {kind: names[:1] for kind, names in contents.tables.items()}
    for kind, names in (found | {"insar": [track.keys["file"] for track in contents.tracks]}).items():
        if names:
            say(f"Found {kind}: {some(names, 12)}")
    others = [
        f"{some(names[1:])}: more tables of {kind}, of which a study takes one."
        for kind, names in contents.tables.items()
        if names[1:]
    ]
    if left_out := contents.left_out + others:
        say("\n  ".join(["Left out:", *left_out]))
    if contents.unknown:
        say(f"Not recognised, so name them in the config if they are data: {some(contents.unknown, 30)}")
    if not contents.records:
        say(f"Found no records. Put any that you have in {folder / RECORDS}")
