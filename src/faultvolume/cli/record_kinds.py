"""Sort records into near, teleseismic and high-rate GNSS, and give each kind its metadata."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from faultvolume.cli.file_kinds import has, head_lines, numbers_in, words_of
from faultvolume.cli.proposal import TELESEISMIC_DEG
from faultvolume.data.waveforms.records import Needs, needs_of
from faultvolume.errors import InputError, some
from faultvolume.formats.records.archives import File
from faultvolume.formats.records.detect import read_files
from faultvolume.formats.records.recording import Recording
from faultvolume.formats.tables.channels import Channel, find_channels, read_channels
from faultvolume.formats.tables.positions import find_series
from faultvolume.formats.tables.sheets import sheets_in
from faultvolume.model.frame import arc_deg
from faultvolume.study.settings import EventSettings

NEAR, FAR, GNSS = "waveforms", "teleseismic", "high_rate_gnss"
_BETWEEN, _OTHER_TIME = "between", "other time"
# 1000 km, which is as far as flat layers are taken for the earth.
_NEAR_DEG = 8.99
# By when the waves have come, in seconds after the origin.
_DUE_S = {NEAR: 400.0, GNSS: 400.0, FAR: 1500.0}
_ZONES_S = 1800.0 * np.arange(-24, 29)
# SEED's Y is a sensor of no listed kind. X is any derived series, and at 1 Hz it is GNSS by custom.
_GNSS_CHANNEL = re.compile(r".Y[ENZU]|LX[ENZU]")
_GNSS_WORDS = r"(hr|c)?(gnss|gps)"
_FASTEST_GNSS_S = 0.019


@dataclass
class RecordFiles:
    """The files of one section of records.

    `exclude` names what they hold that belongs to another. `bare` says that some are text with no header.
    """

    files: set[Path] = field(default_factory=set)
    exclude: list[str] = field(default_factory=list)
    needs: Needs = field(default_factory=lambda: Needs([], [], []))
    bare: bool = False


@dataclass
class SortedRecords:
    """By section; with the tables of `stations`, the files that are `unknown`, and what is `left_out`."""

    sections: dict[str, RecordFiles] = field(default_factory=lambda: defaultdict(RecordFiles))
    stations: list[Path] = field(default_factory=list)
    unknown: list[Path] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


class _Texts:
    """Takes the files that hold no seismogram, and keeps positions in time and tables of channels."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._paths = set(paths)
        self.series, self.others = set[Path](), set[Path]()
        self.channels: dict[Path, list[Channel]] = defaultdict(list)

    def owner(self, source: str) -> Path:
        """The file that a record came from, or the archive that held it."""
        path = Path(re.sub(r", line \d+$", "", source))
        return next(each for each in (path, *path.parents) if each in self._paths)

    def take(self, file: File) -> bool:
        path = self.owner(file.source)
        self.others.add(path)
        with suppress(InputError):
            sheets = sheets_in(Path(file.source), file.content)
            if find_series(sheets):
                self.series.add(path)
            elif header := find_channels(sheets):
                # It stays a table of channels even if a row is refused, which `check` will say.
                self.channels.setdefault(path, [])
                self.channels[path] += read_channels(header)
        return True


def sort_records(folder: Path, paths: Sequence[Path], event: EventSettings | None) -> SortedRecords:
    """Read the files, and say which section each belongs to.

    Parameters
    ----------
    folder : Path
        It holds them all.
    paths : sequence of Path
        Records, metadata and archives, among files of no known kind.
    event : EventSettings or None
        Without it, distances are from the epicentre in each record's header, if there is one.
    """
    texts, found = _Texts(paths), SortedRecords()
    recordings = read_files(paths, texts.take).recordings
    bare = {path for path in texts.others - texts.series if _is_bare_series(path, folder)}
    texts.series |= bare
    rows = [row for table in texts.channels.values() for row in table]
    owners = [texts.owner(each.source) for each in recordings]
    kinds = _kinds(folder, recordings, owners, rows, event, found.left_out)
    for kind in (NEAR, FAR, GNSS):
        own = [each for each, its in zip(recordings, kinds, strict=True) if its == kind]
        files = {path for path, its in zip(owners, kinds, strict=True) if its == kind}
        if files := files | (texts.series if kind == GNSS else set()):
            others = [each for each, path in zip(recordings, owners, strict=True) if path in files]
            found.sections[kind] = RecordFiles(files, _excluded(others, own), needs_of(own))
    found.stations = sorted(set(texts.channels) - set(owners) - texts.series)
    found.unknown = sorted(texts.others - set(owners) - texts.series - set(found.stations))
    # The rest is metadata, or is damaged, which `check` will say.
    _share([path for path in paths if path not in {*owners, *texts.others}], found, owners)
    if gnss := found.sections.get(GNSS):
        sites = {each.station.upper() for each, its in zip(recordings, kinds, strict=True) if its == GNSS}
        unplaced = {name.upper() for name in gnss.needs.position}
        unplaced |= {word for path in texts.series for word in re.findall(r"[A-Z0-9]+", path.name.upper())}
        beside = {path.parent for path in texts.series}
        # Only a table that is needed, since any list of GNSS offsets has the sites too.
        for path, table in texts.channels.items():
            if (table and path.parent in beside) or any(
                row.station.upper() in (unplaced if row.metres is None else sites | unplaced) for row in table
            ):
                gnss.files.add(path)
        gnss.bare = bool(bare)
        listed = {row.station.upper() for row in rows}
        gnss.needs = Needs([name for name in gnss.needs.position if name.upper() not in listed], [], [])
    return found


def _is_bare_series(path: Path, folder: Path) -> bool:
    """Whether it is named as GNSS, and has only numbers, of which the first count on as a clock does."""
    if not has(_GNSS_WORDS, words_of(str(path.relative_to(folder)))):
        return False
    numbers = numbers_in(head_lines(path))
    if len(numbers) < 20 or numbers.shape[1] < 4:
        return False
    steps = np.diff(numbers[:, 0])
    return bool(steps.min() > 0 and np.isclose(steps, np.median(steps), rtol=0.01).mean() > 0.8)


def _kinds(
    folder: Path,
    recordings: list[Recording],
    owners: list[Path],
    rows: list[Channel],
    event: EventSettings | None,
    left_out: list[str],
) -> list[str]:
    places = {row.station.upper(): (row.longitude, row.latitude) for row in rows}
    gains = {(row.station.upper(), row.channel) for row in rows if row.metres}
    with_offsets = _folders_with_offsets(recordings, owners)
    kinds, between = [], {}
    for each, path in zip(recordings, owners, strict=True):
        if each.longitude is None and (place := places.get(each.station.upper())):
            each = replace(each, longitude=place[0], latitude=place[1])
        degrees = _distance_deg(each, event)
        if TELESEISMIC_DEG[0] <= round(degrees) <= TELESEISMIC_DEG[1]:
            kinds.append(FAR)
        elif _may_be_gnss(each) and (
            _GNSS_CHANNEL.fullmatch(each.channel.upper())
            or {(each.station.upper(), code) for code in ("", each.channel)} & gains
            or has(_GNSS_WORDS, words_of(str(path.relative_to(folder))))
            or path.parent in with_offsets
        ):
            kinds.append(GNSS)
        elif degrees > _NEAR_DEG:
            kinds.append(_BETWEEN)
            between[each.station] = f"{each.station} ({degrees:.0f}°)"
        else:
            kinds.append(NEAR)
    if between:
        left_out.append(
            "{}: neither within 1000 km of the epicentre, nor at {:g} to {:g} degrees.".format(
                some(between.values(), 30), *TELESEISMIC_DEG
            )
        )
    return _in_time(folder, recordings, owners, kinds, event, left_out) if event else kinds


def _in_time(
    folder: Path,
    recordings: list[Recording],
    owners: list[Path],
    kinds: list[str],
    event: EventSettings,
    left_out: list[str],
) -> list[str]:
    """Less the files of other earthquakes. If every file misses this one, `check` says why."""

    def is_due(each: Recording, kind: str) -> bool:
        if each.start is None or kind not in _DUE_S:
            return True
        # A clock may be on local time, but never half an hour off UTC.
        start_s = each.start - event.time.timestamp() - _ZONES_S[np.abs(_ZONES_S) != 1800]
        return bool(((start_s < _DUE_S[kind]) & (start_s + each.dt_s * len(each.values) > 0)).any())

    due = {path for each, path, kind in zip(recordings, owners, kinds, strict=True) if is_due(each, kind)}
    if not due or not (others := sorted(set(owners) - due)):
        return kinds
    left_out.append(f"{some(path.relative_to(folder) for path in others)}: recorded at another time.")
    return [kind if path in due else _OTHER_TIME for kind, path in zip(kinds, owners, strict=True)]


def _distance_deg(record: Recording, event: EventSettings | None) -> float:
    """Zero if it is not known."""
    origin = event or record.origin
    ends = [origin.longitude, origin.latitude, record.longitude, record.latitude]
    known = [each for each in ends if each is not None and np.isfinite(each)]
    return arc_deg(*known) if len(known) == len(ends) else 0.0


def _may_be_gnss(record: Recording) -> bool:
    is_plain = record.format in ("SAC", "miniSEED") and record.dt_s > _FASTEST_GNSS_S
    return is_plain and record.quantity in (None, "displacement")


def _folders_with_offsets(recordings: list[Recording], owners: list[Path]) -> set[Path]:
    """Where a third of the series end far from their start, as no velocity or filtered seismogram does."""
    shifted = defaultdict(list)
    for each, path in zip(recordings, owners, strict=True):
        values = each.values[np.isfinite(each.values)]
        if _may_be_gnss(each) and not (each.fault or each.response) and (tenth := len(values) // 10) >= 5:
            first, last = values[:tenth], values[-tenth:]
            shifted[path.parent].append(
                abs(last.mean() - first[0]) > 5 * max(last.std(), 0.02 * np.ptp(values))
            )
    return {folder for folder, flags in shifted.items() if np.mean(flags) >= 1 / 3}


def _excluded(held: list[Recording], own: list[Recording]) -> list[str]:
    stations, channels = {each.station for each in own}, {each.id for each in own}
    return sorted(
        {each.id if each.station in stations else each.station for each in held if each.id not in channels}
    )


def _share(metadata: list[Path], found: SortedRecords, owners: list[Path]) -> None:
    """Metadata serve the records in their folder and below it, or else those in the nearest one above."""
    with_records = {folder for path in owners for folder in path.parents}
    served = {
        kind: {folder for path in section.files for folder in path.parents}
        for kind, section in found.sections.items()
    }
    for path in metadata:
        if folder := next((each for each in path.parents if each in with_records), None):
            kinds = [kind for kind in served if folder in served[kind]]
            # Seismometers' responses are of no use to GNSS, which may have StationXML of its own.
            for kind in kinds:
                if kind != GNSS or len(kinds) == 1 or path.suffix.lower() == ".xml":
                    found.sections[kind].files.add(path)
        else:
            found.sections[NEAR].files.add(path)
