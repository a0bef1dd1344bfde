"""The other formats of records that ObsPy reads.

Each is known here by its first bytes. ObsPy is never left to guess: it would unpickle a file that looks like
a pickle, and take rasters for formats that have no signature.
"""

import io
import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import obspy

from faultvolume.formats.records.archives import TEXT_BYTES, File, check_size
from faultvolume.formats.records.fields import check_count, position
from faultvolume.formats.records.recording import Recording, direction_of, motion_in

SIGNATURES = {
    "GSE2": rb"(?ms)\A.{0,4000}?^WID2 \d{4}/",
    "GSE1": rb"(?ms)\A.{0,4000}?^WID1 +\d{5,7} ",
    "SLIST": rb"TIMESERIES [^\n]*SLIST",
    "TSPAIR": rb"TIMESERIES [^\n]*TSPAIR",
    "SH_ASC": rb"DELTA: ",
    "SEISAN": rb"(KP|P\0{3}|\0{3}P|P\0{7}|\0{7}P)[ -~\0]{30}[ \d]{6}",
    "KINEMETRICS_EVT": rb"(?s)K[\0\x01]\x01.(\0{3}\x01|\x01\0{3})",
    "REFTEK130": rb"(?s)EH.{14,80}Trigger Time",
    "Y": rb"[IM]\x1f\0\0",
    "AH": rb"\0\0\x04L\0\0|\0{3}\x06\w[\w\0 ]{7}\0{3}\x06",
    "PDAS": rb"DATASET \S+\s+FILE_TYPE",
}
# These have no sure signature.
_SUFFIXES = {"gcf": "GCF", "dmx": "DMX", "rt130": "REFTEK130"}
NAMES = (*SIGNATURES, *_SUFFIXES.values())


def obspy_format(file: File) -> str | None:
    head = file.content[:8192]
    signed = (name for name, signature in SIGNATURES.items() if re.match(signature, head))
    return next(signed, _SUFFIXES.get(file.name.lower().rpartition(".")[2]))


def read_through_obspy(file: File, notes: list[str]) -> list[Recording]:
    """Read the samples as stored. As for miniSEED, counts need a response. `notes` gains what is unknown."""
    name = obspy_format(file) or ""
    check_size(file.source, len(file.content), TEXT_BYTES)
    with warnings.catch_warnings():
        # They are about fields of the header that are not used.
        warnings.simplefilter("ignore")
        traces = obspy.read(io.BytesIO(file.content), format=name, check_compression=False)
    records = [_recording(file, name, trace) for trace in traces]
    if name == "KINEMETRICS_EVT" and any(record.dip_deg is None for record in records):
        notes.append(
            f"{file.source} does not say how its channels point. Convert it to SAC with cmpaz and cmpinc set."
        )
    return records


def _recording(file: File, name: str, trace: Any) -> Recording:
    stats = trace.stats
    check_count(file, trace.data, stats.npts)
    record = Recording(
        source=file.source,
        format=name,
        network=stats.network.strip(),
        station=stats.station.strip(),
        location=stats.location.strip(),
        channel=stats.channel.replace(" ", ""),
        start=stats.starttime.timestamp,
        dt_s=stats.delta,
        values=np.ma.filled(trace.data.astype(float), np.nan),
    )
    if name in ("SLIST", "TSPAIR") and (motion := motion_in(stats.ascii.unit)):
        return replace(record, quantity=motion[0], scale=motion[1])
    if name == "GSE2":
        return _placed_as_gse(file, record, stats.gse2)
    return _from_kinemetrics(file, record, stats) if name == "KINEMETRICS_EVT" else record


def _placed_as_gse(file: File, record: Recording, header: Any) -> Recording:
    """Angles that are not known are -1, and places far out of range. `vang` is counted from up."""
    header = {key: value for key, value in header.items() if value is not None}
    if abs(header.get("lat", 99)) <= 90 and abs(header.get("lon", 999)) <= 180:
        longitude, latitude = position(file, header["lon"], header["lat"])
        record = replace(record, longitude=longitude, latitude=latitude)
    # Writers that set no angles leave zeros, even on a horizontal.
    if header.get("vang", 0) > 0:
        azimuth = header["hang"] if header.get("hang", -1) >= 0 else None
        record = replace(record, dip_deg=header["vang"] - 90, azimuth_deg=azimuth)
    return record


def _from_kinemetrics(file: File, record: Recording, stats: Any) -> Recording:
    """Channels are only numbered, unless the operator named them. The numbers say nothing of direction."""
    header, number = stats.kinemetrics_evt, int(stats.channel)
    direction = direction_of(re.sub("^[HE][NL](?=[NEZ]$)", "", header.chan_id.strip()))
    longitude, latitude = position(file, header.longitude, header.latitude)
    return replace(
        record,
        location=f"{number // 3 + 1:02d}" if header.nchannels > 3 else "",
        channel=f"HN{direction.letter if direction else 'ABC'[number % 3]}",
        quantity="acceleration",
        scale=stats.calib,
        longitude=longitude,
        latitude=latitude,
        azimuth_deg=direction.azimuth_deg if direction else None,
        dip_deg=direction.dip_deg if direction else None,
    )
