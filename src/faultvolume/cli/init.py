"""`faultvolume init`: write a study for an event and the data that a folder already holds.

The event comes from the options, a QuakeML file, an FDSN service or a finished choice of plane. ObsPy is
slow to import, so the modules that use it are imported only when they are needed.
"""

import json
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from faultvolume.cli.proposal import MAGNITUDES, SearchArea, propose, propose_area, propose_regional
from faultvolume.cli.study_text import (
    GENERIC_LAYERS,
    RECORDS,
    REGIONAL,
    Earthquake,
    FolderContents,
    plane_study_text,
    study_text,
)
from faultvolume.cli.terminal import say
from faultvolume.data.waveforms.records import needs_of
from faultvolume.errors import InputError
from faultvolume.files import files_under, replacing
from faultvolume.model.frame import compass
from faultvolume.study.loading import PLACEHOLDER, PLANE_STUDY, read_config, validate_event
from faultvolume.study.settings import EventSettings

_MOST_SUMMARY_BYTES = 20_000_000
# The second name is for a study with `box: auto`, once a chosen plane takes its place.
_STUDY, _SET_ASIDE = "study.yaml", "study_auto.yaml"

_ORIGIN, _ANGLES = ("time", "latitude", "longitude", "depth_km"), ("strike", "dip", "rake")
_WIDEST_MAGNITUDES = (4.0, 9.5)

_TABLE_SUFFIXES = {"", ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".tab", ".xyz"}
_DOCUMENT_SUFFIXES = {
    *(".yaml", ".yml", ".md", ".rst", ".pdf", ".doc", ".docx", ".html", ".png", ".jpg", ".jpeg", ".svg"),
    *(".py", ".sh", ".ipynb", ".log", ".json", ".geojson", ".kml", ".kmz", ".tif", ".tiff"),
}
# Each kind, by the words of its header and by those of its file's name. The first that fits wins.
_TABLE_KINDS = {
    "layers": ((r"vp", r"vs", r"top|depth|thick\w*"), r"layers?|crustal|velocity ?model|velmod"),
    "insar": ((r"los|line of sight", r"lon\w*|lng"), r"insar|los"),
    "trilateration": ((r"from", r"to", r"length|distance"), r"trilateration|edm|lines"),
    "levelling": ((r"benchmark|bm|height change", r"lon\w*|lng"), r"levell?ing"),
    "gnss": ((r"east|de|ux|ue", r"north|dn|uy|un", r"lon\w*|lng", r"lat\w*"), r"gnss|gps"),
    "aftershocks": ((), r"aftershocks?|catalog(ue)?"),
    "stations": ((), r"stations"),
}
# Text records have headers too, some with the words above.
_RECORD = re.compile(r"accelerogram|origin time|site code|event_name|peer |zeros +\d|b050f03|sampling", re.I)
_PEER_COLUMNS = re.compile(r"RSN\d+_", re.I)
_MOST_LOOSE_FILES = 12


def init(
    folder: Path,
    given: Mapping[str, Any],
    quakeml: Path | None,
    event_id: str | None,
    event_from: str | None,
    plane_choice: Path | None,
    records_from: Sequence[str],
    radius_km: float | None,
    box: str | None = None,
) -> None:
    """Write `folder`/study.yaml, and the study that chooses a plane if the event has no mechanism.

    `given` holds the event's values from the command line, which win over a catalogue's. The other
    arguments are the command's options.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder, new or old.")
    if radius_km is not None and not (records_from and 0 < radius_km <= 2000):
        raise InputError("--radius-km goes with --records-from, and must be above 0 and at most 2000.")
    listed, notes = _listed_event(quakeml, event_id, event_from, plane_choice)
    values = listed | dict(given)
    # A catalogue's first plane is no choice of anyone's.
    names_plane = bool(plane_choice) or not given.keys().isdisjoint(_ANGLES)
    proposed = box == "proposed" or (names_plane and not box)
    if not (values or notes or records_from or proposed):
        _refuse_to_replace(folder / _STUDY)
        _volume_study(folder, None)
    elif proposed or not values.keys().isdisjoint(_ANGLES):
        _with_mechanism(folder, _earthquake(values, notes, proposed=proposed), records_from, radius_km)
    else:
        _with_no_mechanism(folder, values, notes, records_from, radius_km, needs_magnitude=bool(box))


def _with_mechanism(
    folder: Path, quake: Earthquake, records_from: Sequence[str], radius_km: float | None
) -> None:
    config, proposal = folder / _STUDY, quake.proposal
    gives_way = bool(proposal) and _awaits_plane(folder)
    _refuse_to_replace(folder / _SET_ASIDE if gives_way else config)
    _describe(quake)
    area = (
        SearchArea(radius_km or proposal.radius_km, proposal.length_km, proposal.period_s[1])
        if proposal
        else propose_area(quake.magnitude, quake.event.rake, radius_km)
    )
    _fetch(records_from, quake.event, {folder / RECORDS: area})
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
    records_from: Sequence[str],
    radius_km: float | None,
    *,
    needs_magnitude: bool,
) -> None:
    """Writes those of the two studies that the folder lacks. Only the choice of plane needs no magnitude."""
    event, magnitude = _event(values, notes, (*_ORIGIN, "magnitude") if needs_magnitude else _ORIGIN)
    study, plane = folder / _STUDY, folder / PLANE_STUDY
    quake = Earthquake(event, magnitude, None, notes) if magnitude and not _is_taken(study) else None
    if not quake:
        _refuse_to_replace(study if needs_magnitude else plane)
    period_s, regional = propose_regional(magnitude, radius_km)
    areas = {} if _is_taken(plane) else {folder / REGIONAL: regional}
    if quake:
        _describe(quake)
        areas = {folder / RECORDS: propose_area(quake.magnitude, None, radius_km)} | areas
    else:
        _describe_origin(event, magnitude, notes)
        say("No mechanism is given, so this study finds one, and which of its planes is the fault.")
    _fetch(records_from, event, areas)
    contents, name = _contents_of(folder), f"{_name(folder)[:74]}-plane"
    own = replace(contents, records=[REGIONAL]) if REGIONAL in contents.records else contents
    text_for = partial(plane_study_text, name, event, notes, period_s, own)
    later = shlex.join(["faultvolume", "init", str(folder), "--plane-choice", f"results/{name}/summary.json"])
    if not quake:
        _write_study(plane, own, text_for)
        say(f"After `faultvolume run`, start the inversion's study with: {later}")
        if not magnitude:
            say("Or repeat this command with --magnitude, for a study that needs no choice of plane.")
        return
    if not _is_taken(plane):
        _write(plane, text_for(*_layers_in(folder, contents)))
        say(f"To choose the plane from regional records instead, run {plane}, and then: {later}")
    _volume_study(folder, quake, contents)


def _volume_study(folder: Path, quake: Earthquake | None, contents: FolderContents | None = None) -> None:
    contents = contents or _contents_of(folder)
    if REGIONAL in contents.records and len(contents.records) > 1:
        contents.records.remove(REGIONAL)
        say(f"{folder / REGIONAL} is for the choice of plane, and is not named in this study.")
    _write_study(folder / _STUDY, contents, partial(study_text, _name(folder), quake, contents))


def _layers_in(folder: Path, contents: FolderContents) -> tuple[str, bool]:
    """The path of the layers, and whether they are the generic ones, which it writes if there are none."""
    layers = contents.tables.get("layers", ["layers.csv"])[0]
    if not _is_taken(folder / layers):
        _write(folder / layers, GENERIC_LAYERS)
    return layers, (folder / layers).read_bytes() == GENERIC_LAYERS.encode()


def _write_study(config: Path, contents: FolderContents, text_for: Callable[[str, bool], str]) -> None:
    """Write the config, and layers if there are none.

    `text_for` takes the path of the layers, and whether they are the generic ones.
    """
    folder = config.parent
    layers, generic = _layers_in(folder, contents)
    if not contents.records:
        (folder / RECORDS).mkdir(exist_ok=True)
    text = text_for(layers, generic)
    _write(config, text)
    _list_contents(contents, folder)
    if generic:
        say(f"{folder / layers} is a GENERIC crust. Replace it with a model of your region.")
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
    quakeml: Path | None, event_id: str | None, service: str | None, plane_choice: Path | None
) -> tuple[dict[str, Any], list[str]]:
    """The event's values from the one source that is named, and notes on them."""
    if bool(event_id) != bool(service):
        raise InputError(
            "--event-id and --event-from go together, as in --event-id ci38457511 --event-from USGS."
        )
    options = {"--quakeml": quakeml, "--event-id": event_id, "--plane-choice": plane_choice}
    if len(used := [option for option, value in options.items() if value]) > 1:
        raise InputError(f"{used[0]} and {used[1]} both give the event. Keep one.")
    if plane_choice:
        return _read_chosen_plane(plane_choice)
    if not (quakeml or event_id):
        return {}, []
    from faultvolume.cli.fetching import Service, ServiceError, read_event

    if quakeml:
        source, content = str(quakeml), quakeml.read_bytes()
    else:
        source = f"the reply of {service} for {event_id}"
        try:
            content = Service(str(service)).ask("events", eventid=event_id)
        except ServiceError as error:
            cure = "Check the id and the address" if error.empty else "Try again"
            raise InputError(
                f"event {event_id}: {error}. {cure}, or give the event with --quakeml."
            ) from None
    values, notes = read_event(content, source)
    return values, [f"The event is from {source}.", *notes]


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


def _fetch(names: Sequence[str], event: EventSettings, areas: Mapping[Path, SearchArea]) -> None:
    """Each area's records go to its own folder. It is an error only if there are none at all."""
    if not names:
        return
    from faultvolume.cli.fetching import Service, fetch_records

    services, total, failures = [Service(name) for name in dict.fromkeys(names)], 0, []
    for folder, area in areas.items():
        count, missed = fetch_records(services, event, area, folder)
        total += count
        failures += [line for line in missed if line not in failures]
        if count:
            say(f"Fetched {count} station{'s' * (count > 1)} {area} into {folder}.")
    if not total:
        cure = "Try again, name another service, change --radius-km, or leave out --records-from."
        raise InputError("\n".join(["no records could be fetched.", *failures, cure]))
    if failures:
        say("\n  ".join(["Not fetched:", *failures]))


def _contents_of(folder: Path) -> FolderContents:
    """Guess what each file is, so that the config can name it. `faultvolume check` has the last word."""
    found, loose = FolderContents(), []
    record_files: list[Path] = []
    for child in sorted(folder.iterdir()) if folder.is_dir() else []:
        if child.name.startswith(".") or child.name == "results":
            continue
        kinds = {file: _kind(file) for file in files_under(child)}
        has_records = "records" in kinds.values()
        record_files += kinds if has_records else []
        if has_records and child.is_dir():
            found.records.append(f"{child.name}/")
        elif has_records:
            loose.append(child.name)
        for file, kind in kinds.items():
            name = file.relative_to(folder).as_posix()
            if kind in _TABLE_KINDS:
                found.tables.setdefault(kind, []).append(name)
            elif kind == "unknown" and not has_records:
                found.unknown.append(name)
    # The readers pass over what is not a record.
    found.records += loose if len(loose) <= _MOST_LOOSE_FILES else _globs(loose)
    if record_files:
        from faultvolume.formats.records.detect import read_files

        found.needs = needs_of(read_files(record_files).recordings)
    return found


def _globs(names: list[str]) -> list[str]:
    endings = {name: Path(name).suffix for name in names}
    return sorted({f"*{end}" if re.fullmatch(r"\.\w+", end) else name for name, end in endings.items()})


def _kind(file: Path) -> str:
    """A key of `_TABLE_KINDS`, or else records, document or unknown."""
    suffix = file.suffix.lower()
    if (
        suffix in _DOCUMENT_SUFFIXES
        or not file.is_file()
        or file.stem.lower() in ("readme", "license", "makefile")
    ):
        return "document"
    with file.open("rb") as stream:
        head = stream.read(4096)
    text = head.decode("utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else "latin-1", errors="ignore")
    if "quakeml" in text.lower():
        return "document"
    marked = "\0" in text or _RECORD.search(text) or _PEER_COLUMNS.match(file.name)
    if suffix != ".xlsx" and (suffix not in _TABLE_SUFFIXES or marked):
        return "records"
    lines = [] if suffix == ".xlsx" else [_words(line) for line in text.splitlines()[:40]]
    for kind, (headings, _) in _TABLE_KINDS.items():
        if headings and any(all(_has(word, line) for word in headings) for line in lines):
            return kind
    named = (kind for kind, (_, names) in _TABLE_KINDS.items() if _has(names, _words(file.stem)))
    return next(named, "unknown")


def _words(text: str) -> str:
    return re.sub(r"[^a-z]+", " ", text.lower())


def _has(pattern: str, words: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words))


def _list_contents(contents: FolderContents, folder: Path) -> None:
    for kind, names in ({"records": contents.records} | contents.tables).items():
        if names:
            say(f"Found {kind}: {', '.join(names)}")
    if contents.unknown:
        more = " and more" * (len(contents.unknown) > 10)
        say(
            "Not recognised, so name them in the config if they are data: "
            f"{', '.join(contents.unknown[:10])}{more}"
        )
    if not contents.records:
        say(f"Found no records. Put any that you have in {folder / RECORDS}")
