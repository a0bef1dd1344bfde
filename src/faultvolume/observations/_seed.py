"""miniSEED records with StationXML."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import obspy
from obspy.io.mseed import InternalMSEEDWarning

from faultvolume._arrays import Array
from faultvolume._errors import InputError
from faultvolume.observations._records import Record

_MINISEED = re.compile(rb"[\d \0]{6}[DRQM][ \0]")
_GROUND_MOTION = re.compile(r"(?P<prefix>[NCM]?)M(?P<time>/S(EC)?(?P<squared>\*\*2|/S)?)?")
_PREFIXES = {"": 1.0, "C": 1e-2, "M": 1e-3, "N": 1e-9}
_CURE = "Add StationXML that holds it to waveforms.files, or list the station in waveforms.exclude."


def read_seed(
    paths: Iterable[Path], origin_time: str, wanted: Callable[[str], bool], notes: list[str]
) -> list[Record]:
    """Every channel whose SEED id is wanted."""
    origin = obspy.UTCDateTime(origin_time)
    streams, inventory = _read_files(paths, notes)
    records, problems = [], []
    for seed_id, (path, stream) in sorted(streams.items()):
        if wanted(seed_id):
            try:
                records.append(_record(path, stream, inventory, origin, notes))
            except InputError as error:
                problems.append(f"{path}: {seed_id} {error}")
    if problems:
        raise InputError("\n".join(problems))
    return records


def _read_files(paths: Iterable[Path], notes: list[str]) -> tuple[dict[str, tuple[Path, Any]], Any]:
    streams: dict[str, Any] = defaultdict(obspy.Stream)
    origins: dict[str, Path] = {}
    inventory = obspy.Inventory()
    for path in paths:
        content = path.read_bytes()
        try:
            if _MINISEED.match(content):
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always", InternalMSEEDWarning)
                    traces = obspy.read(io.BytesIO(content), format="MSEED")
                notes += [f"{path.name}: {text}" for text in dict.fromkeys(str(w.message) for w in caught)]
                for trace in traces:
                    trace.data = trace.data.astype(float)
                    streams[trace.id] += trace
                    origins.setdefault(trace.id, path)
            elif b"FDSNStationXML" in content[:4096]:
                inventory += obspy.read_inventory(io.BytesIO(content), format="STATIONXML")
            else:
                notes.append(f"{path.name} is neither miniSEED nor StationXML, and was not read.")
        except Exception as error:  # ObsPy's readers raise many types, bare Exception among them
            raise InputError(f"{path} is damaged ({error}). Fetch it again, or remove it.") from error
    return {seed_id: (origins[seed_id], stream) for seed_id, stream in streams.items()}, inventory


def _record(path: Path, stream: Any, inventory: Any, origin: Any, notes: list[str]) -> Record:
    trace = _unbroken(stream, origin, notes)
    stats = trace.stats
    epochs = [
        channel
        for network in inventory
        for station in network
        for channel in station
        if f"{network.code}.{station.code}.{channel.location_code}.{channel.code}" == trace.id
        and channel.is_active(time=origin)
    ]
    channels = [c for c in epochs if c.response and c.response.response_stages]
    if not channels:
        raise InputError(f"has no instrument response for {origin.date}. {_CURE}")
    channel = channels[0]
    if any(
        (c.response, c.azimuth, c.dip) != (channel.response, channel.azimuth, channel.dip) for c in channels
    ):
        raise InputError("has StationXML entries that disagree. Keep only the right one.")
    if channel.azimuth is None or channel.dip is None:
        raise InputError(f"has no azimuth or dip in its metadata. {_CURE}")
    if not np.isfinite(trace.data).all() or not np.ptp(trace.data):
        raise InputError("is constant, or holds values that are not numbers. Remove the file.")
    return Record(
        path=path,
        seed_id=trace.id,
        longitude=float(channel.longitude),
        latitude=float(channel.latitude),
        azimuth_deg=float(channel.azimuth),
        dip_deg=float(channel.dip),
        start_s=stats.starttime - origin,
        dt_s=stats.delta,
        counts=trace.data,
        depth_m=float(channel.depth or 0),
        response=_displacement_response(channel.response),
    )


def _unbroken(stream: Any, origin: Any, notes: list[str]) -> Any:
    """The stretch that holds the origin time, or else the next one."""
    if len({trace.stats.sampling_rate for trace in stream}) > 1:
        raise InputError("comes at more than one sampling rate. Keep the files of one rate.")
    pieces = sorted(stream.merge(method=-1), key=lambda trace: trace.stats.starttime)
    later = [trace for trace in pieces if trace.stats.endtime > origin]
    if not later:
        raise InputError(
            f"ends at {pieces[-1].stats.endtime}, before the origin at {origin}. "
            "Check event.time, which is UTC unless it states a zone."
        )
    if len(later) > 1:
        if later[1].stats.starttime < later[0].stats.endtime:
            raise InputError("comes twice, with different samples. Keep one copy.")
        gap_s = later[0].stats.endtime - origin
        notes.append(f"{later[0].id} has a gap {gap_s:.1f} s after the origin, and is used only up to it.")
    return later[0]


def _displacement_response(response: Any) -> Callable[[Array], Array]:
    stage = response.response_stages[0]
    units = _GROUND_MOTION.fullmatch((stage.input_units or "").upper())
    if not units:
        raise InputError(
            f"responds to {stage.input_units}, which is not ground motion in m, m/s or m/s**2. "
            "Remove the file, or correct the units in its StationXML."
        )
    derivatives = bool(units["time"]) + bool(units["squared"])
    # ObsPy scales for some spellings of a prefix and not for others, so it is shown only SI.
    stage.input_units = ("M", "M/S", "M/S**2")[derivatives]
    if response.instrument_sensitivity:
        response.instrument_sensitivity.input_units = stage.input_units

    def counts_per_metre(frequency_hz: Array) -> Array:
        values = response.get_evalresp_response_for_frequencies(frequency_hz, output="DISP")
        return values / _PREFIXES[units["prefix"]]

    return counts_per_metre
