"""Recognise the format of each file by its content, read it, and match records with their metadata."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path

from faultvolume.errors import some
from faultvolume.formats.records.afad import is_afad, read_afad
from faultvolume.formats.records.archives import Budget, File, LimitError, files_in, reported
from faultvolume.formats.records.bhrc import is_bhrc, read_bhrc
from faultvolume.formats.records.columns import is_columns, read_columns
from faultvolume.formats.records.cosmos import is_cosmos, read_cosmos
from faultvolume.formats.records.csmip import is_csmip, read_csmip
from faultvolume.formats.records.cwa import is_cwa, read_cwa
from faultvolume.formats.records.esm import is_esm, read_esm
from faultvolume.formats.records.fields import head_of
from faultvolume.formats.records.geonet import is_geonet, read_geonet
from faultvolume.formats.records.inventory import inventory_kind, read_inventory
from faultvolume.formats.records.jma import is_jma, read_jma
from faultvolume.formats.records.knet import is_knet, read_knet, with_borehole_depths
from faultvolume.formats.records.metadata import Metadata
from faultvolume.formats.records.mseed import is_mseed, read_mseed
from faultvolume.formats.records.peer import (
    is_peer,
    is_peer_columns,
    read_peer,
    read_peer_columns,
    with_one_name_a_station,
)
from faultvolume.formats.records.pole_zero import is_pole_zero, read_pole_zero
from faultvolume.formats.records.processseis import LISTING, read_listed
from faultvolume.formats.records.recording import DERIVATIVES, Epoch, Reading, Recording, is_seismic
from faultvolume.formats.records.sac import is_sac, read_sac, settled_by_sensor
from faultvolume.formats.records.smc import is_smc, read_smc
from faultvolume.formats.records.through_obspy import NAMES, obspy_format, read_through_obspy
from faultvolume.formats.records.unam import is_unam, read_unam
from faultvolume.formats.records.usc import is_usc, read_usc

_NEED_METADATA = ("miniSEED", "SAC", *NAMES)
_WITH_INTEGRALS = ("ESM", "PEER", "COSMOS V2", "SMC V2")
_Reader = Callable[[File, list[str]], list[Recording]]
# GeoNet's and USC's files open with the same words as CSMIP's, so they come before it.
_AGENCIES: tuple[tuple[Callable[[str], bool], _Reader], ...] = (
    (is_knet, read_knet),
    (is_cosmos, read_cosmos),
    (is_geonet, read_geonet),
    (is_usc, read_usc),
    (is_csmip, read_csmip),
    (is_bhrc, read_bhrc),
    (is_smc, read_smc),
    (is_esm, read_esm),
    (is_afad, read_afad),
    (is_cwa, read_cwa),
    (is_unam, read_unam),
    (is_jma, read_jma),
    (is_peer, read_peer),
)


def read_files(
    paths: Sequence[Path], read_other: Callable[[File], bool] | None = None, columns: Sequence[str] = ()
) -> Reading:
    """Read every stretch of every seismic channel in the files.

    Parameters
    ----------
    paths : sequence of Path
        Files or archives of records and of metadata, in any order. Others are skipped, with a note.
    read_other : callable, optional
        It is offered each file of no known format, and says whether it took it.
    columns : sequence of str
        Headings for records in plain columns that have none.

    Returns
    -------
    Reading
        Recordings with their positions and responses, as far as the files give them. A bad file is one of
        its `problems`, and never an exception.
    """
    reading, budget = Reading(), Budget()
    found: list[Recording] = []
    epochs: list[Epoch] = []
    unknown = []
    listings = [path for path in dict.fromkeys(paths) if path.name.lower() == LISTING]
    listed = {path for listing in listings for path in read_listed(listing, paths, reading)}
    try:
        for path in dict.fromkeys(path for path in paths if path not in listed):
            for file in files_in(path, budget, reading.problems):
                with reported(file.source, reading.problems):
                    records, entries = _read(file, budget, reading.notes)
                    if not records and entries is None and not (read_other and read_other(file)):
                        if not read_other and b"\0\0" not in file.content[:1000]:
                            records = read_columns(file, reading.notes, columns)
                            budget.spend(file.source, samples=sum(len(each.values) for each in records))
                        unknown += [] if records else [file.source]
                    found += records
                    epochs += entries or []
    except LimitError as error:
        return Reading(problems=[*reading.problems, str(error)])
    found = settled_by_sensor(with_one_name_a_station(found), reading.notes)
    metadata, others = Metadata(epochs), []
    for record in with_borehole_depths(_without_integrals(found, reading.notes), reading.notes):
        if record.format not in _NEED_METADATA or (record.format in NAMES and record.scale):
            reading.recordings.append(record)
        elif record.dt_s > 0 and is_seismic(record.channel):
            reading.recordings.append(metadata.complete(record, reading.notes))
        else:
            others.append(record.id)
    for names, why in ((unknown, "neither records nor responses"), (others, "not ground motion")):
        if names:
            reading.notes.append(f"Passed over as {why}: {some(dict.fromkeys(names))}.")
    reading.notes = list(dict.fromkeys(reading.notes))
    return reading


def _read(file: File, budget: Budget, notes: list[str]) -> tuple[list[Recording], list[Epoch] | None]:
    """The file's records, and its entries if it is metadata. A full SEED volume has both."""
    kind = inventory_kind(file)
    if kind or is_mseed(file):
        records = read_mseed(file, budget, notes) if is_mseed(file) else []
        # Old volumes have headers that ObsPy cannot read, and other files may make up for them.
        with reported(file.source, notes) if records else nullcontext():
            return records, read_inventory(file, kind) if kind else None
        return records, None
    if not file.content:
        notes.append(f"{file.source} is empty. If it should hold a record, fetch it again.")
        return [], []
    if read := _reader(file):
        records = read(file, notes)
        budget.spend(file.source, samples=sum(len(record.values) for record in records))
        return records, None
    return [], read_pole_zero(file) if is_pole_zero(head_of(file)) else None


def _reader(file: File) -> _Reader | None:
    head = head_of(file)
    if is_sac(file, head):
        return read_sac
    if agency := next((read for recognises, read in _AGENCIES if recognises(head)), None):
        return agency
    if obspy_format(file):
        return read_through_obspy
    if is_peer_columns(file, head):
        return read_peer_columns
    return read_columns if is_columns(file, head) else None


def is_text_record(head: str) -> bool:
    """Whether a file that starts so is in one of the agencies' formats."""
    return any(recognises(head.lstrip()) for recognises, _ in _AGENCIES)


def _without_integrals(records: list[Recording], notes: list[str]) -> list[Recording]:
    """Some providers hand out each accelerogram with its own velocity and displacement."""
    best: dict[tuple[str, str, float | None], int] = {}
    orders = [DERIVATIVES.get(r.quantity or "", 0) if r.format in _WITH_INTEGRALS else 0 for r in records]
    for record, order in zip(records, orders, strict=True):
        key = (record.format, record.id, record.start)
        best[key] = max(order, best.get(key, 0))
    kept, integrals = [], []
    for record, order in zip(records, orders, strict=True):
        if order == best[record.format, record.id, record.start]:
            kept.append(record)
        else:
            integrals.append(record.source)
    if integrals:
        notes.append(f"Passed over as integrals of other files: {some(dict.fromkeys(integrals))}.")
    return kept
