"""Sort a folder of downloads into the sections of a study."""

import glob
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from faultvolume.cli.file_kinds import head_lines, kind_by_content, kind_by_name, numbers_in
from faultvolume.cli.record_kinds import NEAR, RecordFiles, sort_records
from faultvolume.cli.tracks import Track, raster_tracks, table_track
from faultvolume.data.waveforms.records import Needs
from faultvolume.errors import some
from faultvolume.files import files_under
from faultvolume.formats.linslipinv import GPS_OFFSETS
from faultvolume.study.settings import EventSettings
from faultvolume.study.study import SURVEY_KINDS

_MOST_LOOSE_FILES = 12
_COMPONENT = re.compile(r"(?<![a-z])(east|north|up|vertical|ew|ns|ud|e|n|u)(?![a-z])")
_SIDECARS = (".rsc", ".hdr", ".xml", ".vrt", ".aux.xml", ".tfw", ".prj")


@dataclass
class Records:
    """A section of records: its files, folders and globs, and what they leave for the config to state."""

    files: list[str] = field(default_factory=list)
    exclude: list[str] = field(default_factory=list)
    needs: Needs = field(default_factory=lambda: Needs([], [], []))
    bare: bool = False


@dataclass
class FolderContents:
    """The data that a folder holds, by paths from it.

    Attributes
    ----------
    records
        By the config's section.
    tables
        By kind, the likeliest first. `bare` lists the kinds whose first has no header.
    tracks
        Of InSAR and image offsets.
    left_out
        Sentences on what is data, and is not used.
    unknown
        The files that were not recognised.
    """

    records: dict[str, Records] = field(default_factory=dict)
    tables: dict[str, list[str]] = field(default_factory=dict)
    bare: list[str] = field(default_factory=list)
    tracks: list[Track] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)

    @property
    def has_geodesy(self) -> bool:
        return bool(self.tracks or self.tables.keys() & set(SURVEY_KINDS))

    @property
    def has_data(self) -> bool:
        return bool(self.records) or self.has_geodesy


def files_of(folder: Path, skipped: Collection[str] = ()) -> list[Path]:
    children = sorted(folder.iterdir()) if folder.is_dir() else []
    kept = [
        each for each in children if not each.name.startswith(".") and each.name not in ("results", *skipped)
    ]
    return [file for child in kept for file in files_under(child) if file.is_file()]


def contents_of(folder: Path, event: EventSettings | None, files: list[Path]) -> FolderContents:
    """Say what each of the folder's `files` is, so that the config can name it."""

    def name(file: Path) -> str:
        return file.relative_to(folder).as_posix()

    by_kind: dict[str | None, list[Path]] = defaultdict(list)
    for file in files:
        by_kind[kind_by_content(file, name(file))].append(file)
    rasters, answers, layout = (by_kind.pop(kind, []) for kind in ("raster", "answer", "linslipinv"))
    idle = {file for kind in ("document", "event") for file in by_kind.pop(kind, [])}
    idle |= {
        Path(f"{base}{end}") for file in rasters for base in (file, file.with_suffix("")) for end in _SIDECARS
    }
    unsorted = [file for file in by_kind.pop(None, []) if file not in idle]
    # A layout's processseis.in lists the raw records that it was made from.
    unsorted = [file for file in unsorted if not (layout and file.name == "processseis.in")]
    records = sort_records(folder, unsorted, event)
    found = FolderContents(left_out=records.left_out)
    taken = {file for section in records.sections.values() for file in section.files}
    for file in sorted({*records.stations, *records.unknown} - taken):
        if kind := kind_by_name(file, name(file)) or ("stations" if file in records.stations else None):
            by_kind[kind].append(file)
        else:
            found.unknown.append(name(file))
    if any(file.name.startswith("rvseis") for file in layout):
        section = records.sections.setdefault(NEAR, RecordFiles())
        section.files |= set(layout)
        section.needs.unit.append("LinSlipInv's layout")
    for kind, section in records.sections.items():
        # The readers pass over text that holds no record.
        harmless = idle | set(records.unknown if kind == NEAR else records.stations) - {*by_kind["insar"]}
        entries = list(_entries(folder, folder, section.files, harmless))
        found.records[kind] = Records(entries, section.exclude, section.needs, section.bare)
    found.tracks, unused = raster_tracks(rasters, folder)
    has_gnss = bool(by_kind["gnss"])
    found.tracks += [table_track(file, name(file), event, has_gnss) for file in by_kind.pop("insar", [])]
    by_kind["aftershocks"].sort(key=lambda file: -file.stat().st_size)
    found.tables = {str(kind): list(map(name, own)) for kind, own in by_kind.items() if own}
    for kind in SURVEY_KINDS:
        if by_kind[kind] and len(numbers_in(head_lines(by_kind[kind][0])[:1])):
            found.bare.append(kind)
    if joined := _joined_components(by_kind["gnss"]):
        found.tables["gnss"] = [f"{glob.escape(name(joined.parent))}/{joined.name}".removeprefix("./")]
    for file in (each for each in layout if each.name == GPS_OFFSETS):
        found.tables.setdefault("gnss", []).append(
            f"{glob.escape(name(file.parent))}/*.dat".removeprefix("./")
        )
    for own, why in (
        (unused, "rasters whose names do not say that they hold displacement or its geometry"),
        (answers, "slip models, slabs and reference files, which would give the answer away"),
    ):
        if own:
            found.left_out.append(f"{some(_entries(folder, folder, set(own), idle), 12)}: {why}.")
    return found


def _joined_components(tables: list[Path]) -> Path | None:
    """A glob for GNSS offsets that come as a file a component, if it matches nothing else."""
    stems = {_COMPONENT.sub("*", file.name.lower()) for file in tables}
    if len(tables) not in (2, 3) or len(stems) > 1:
        return None
    pattern = f"*{glob.escape(tables[0].suffix)}"
    return tables[0].with_name(pattern) if set(tables[0].parent.glob(pattern)) == set(tables) else None


def _entries(top: Path, folder: Path, wanted: set[Path], harmless: set[Path]) -> Iterator[str]:
    """Few folders, globs and files that name all that is `wanted`, and besides only what is `harmless`."""
    loose = []
    for child in sorted(folder.iterdir()):
        if child in wanted:
            loose.append(child)
        elif child.is_dir() and not wanted.isdisjoint(held := set(files_under(child))):
            if held - wanted <= harmless:
                yield f"{child.relative_to(top).as_posix()}/"
            else:
                yield from _entries(top, child, wanted, harmless)
    prefix = "" if folder == top else f"{glob.escape(folder.relative_to(top).as_posix())}/"
    if len(loose) > _MOST_LOOSE_FILES:
        endings = {f"*{file.suffix}" for file in loose if re.fullmatch(r"\.\w+", file.suffix)}
        starts = {f"{start[0]}*" for file in loose if (start := re.match(r"SAC_?PZs?|RESP", file.name))}
        for pattern in (*sorted(starts), *sorted(endings)):
            matched = set(folder.glob(pattern))
            if matched <= wanted and len(matched.intersection(loose)) > 1:
                yield prefix + pattern
                loose = [file for file in loose if file not in matched]
    yield from (file.relative_to(top).as_posix() for file in loose)
