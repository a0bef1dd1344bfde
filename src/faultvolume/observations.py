"""Seismic records as an ObsPy Stream, for use outside a study."""

import glob
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultvolume.data.waveforms.screening import impossible_peak
from faultvolume.errors import InputError
from faultvolume.files import files_under
from faultvolume.formats.records.recording import ACCELERATIONS, DERIVATIVES, SCALES, Recording, in_si

# ObsPy is slow to import, so the functions that use it import it.
if TYPE_CHECKING:
    import obspy

__all__ = ["read_waveforms"]

_PathLike = str | os.PathLike[str]


def read_waveforms(
    paths: _PathLike | Iterable[_PathLike], *, quantity: str | None = None, unit: str | None = None
) -> "obspy.Stream":
    """Read records of any known format, unfiltered and in SI units of what was recorded.

    Formats are detected by content: miniSEED, full SEED, SAC, K-NET, KiK-net, CSMIP, ESM, JMA and PEER.
    Counts are divided by the sensitivity in their StationXML, dataless SEED, RESP or pole-zero file. The
    instrument response is not removed.

    Parameters
    ----------
    paths : path or iterable of paths
        Files, folders, globs or archives, with the records' metadata among them.
    quantity : {"displacement", "velocity", "acceleration"}, optional
        What was recorded, for files that do not say.
    unit : {"m", "cm", "mm", "um", "nm", "gal", "g"}, optional
        The unit of files that do not say. A length stands for its rates too. The default is SI.

    Returns
    -------
    obspy.Stream
        A trace for each unbroken stretch of a channel, in m, m/s or m/s2. Besides ObsPy's usual keys, each
        trace's ``stats`` have:

        - ``quantity``: displacement, velocity or acceleration.
        - ``source``: the file that it came from.
        - ``absolute_time``: False for a record with no start time, which then starts at 1970-01-01.
        - ``coordinates``, where known: ``longitude`` and ``latitude``, and ``local_depth`` in m.
        - ``azimuth`` and ``dip``, where known: in degrees, with dip positive down.
        - ``header_peak``, where the header states one: in SI units.

    Raises
    ------
    InputError
        If a path is missing, a file is damaged or a unit is unknown. The message names every problem.

    Warns
    -----
    UserWarning
        Of each thing that was skipped or assumed.

    Examples
    --------
    >>> stream = read_waveforms(["records/", "stations.xml"])  # doctest: +SKIP
    >>> stream[0].stats.quantity  # doctest: +SKIP
    'acceleration'
    """
    from faultvolume.formats.records.detect import read_files

    _check_choice(quantity, unit)
    files, problems = _files([paths] if isinstance(paths, str | os.PathLike) else paths)
    reading = read_files(files)
    problems += reading.problems
    traces = []
    for record in reading.recordings:
        try:
            traces.append(_trace(record, quantity, unit))
        except InputError as error:
            problems.append(f"{record.source}: {record.id} {error}")
    if not traces and not problems:
        problems = [*reading.notes, "No file holds a record. Give files in one of the formats that are read."]
    if problems:
        raise InputError("\n".join(dict.fromkeys(problems)))
    stream = _joined(traces, reading.notes)
    if untimed := sorted({trace.stats.station for trace in stream if not trace.stats.absolute_time}):
        reading.notes.append(
            f"The records of {', '.join(untimed)} have no start time, and are set at 1970-01-01."
        )
    for note in dict.fromkeys(reading.notes):
        warnings.warn(note, stacklevel=2)
    return stream


def _check_choice(quantity: str | None, unit: str | None) -> None:
    for name, value, choices in (("quantity", quantity, DERIVATIVES), ("unit", unit, SCALES)):
        if value is not None and value not in choices:
            raise InputError(f"{name} is {value!r}. Choose from: {', '.join(choices)}.")
    if unit in ACCELERATIONS and quantity not in (None, "acceleration"):
        raise InputError(f"{unit} is a unit of acceleration, not of {quantity}. Correct one of the two.")


def _files(names: Iterable[_PathLike]) -> tuple[list[Path], list[str]]:
    files, problems = [], []
    for name in names:
        path = Path(name).expanduser()
        matches = [path] if path.exists() else [Path(m) for m in sorted(glob.glob(str(path), recursive=True))]
        try:
            found = [file for match in matches for file in files_under(match)]
        except OSError as error:
            problems.append(f"{error.filename}: {error.strerror}. Check its permissions.")
            continue
        if not found:
            problems.append(f"{path} {'holds no files' if matches else 'does not exist'}. Correct the path.")
        files += found
    return files, problems


def _trace(record: Recording, quantity: str | None, unit: str | None) -> Any:
    import obspy

    quantity, scale = in_si(record, quantity, unit)
    if peak := impossible_peak(record.values, quantity, scale):
        raise InputError(f"{peak}. Correct unit, or its response.")
    stats = {
        "network": record.network,
        "station": record.station,
        "location": record.location,
        "channel": record.channel,
        "starttime": obspy.UTCDateTime(record.start or 0),
        "delta": record.dt_s,
        "quantity": quantity,
        "source": record.source,
        "absolute_time": record.start is not None,
        "azimuth": record.azimuth_deg,
        "dip": record.dip_deg,
        "header_peak": record.header_peak,
    }
    if record.longitude is not None:
        stats["coordinates"] = {
            "longitude": record.longitude,
            "latitude": record.latitude,
            "local_depth": record.depth_m,
        }
    return obspy.Trace(
        record.values * scale, {key: value for key, value in stats.items() if value is not None}
    )


def _joined(traces: list[Any], notes: list[str]) -> Any:
    """Join pieces that touch, or that overlap with the same samples."""
    import obspy

    groups: dict[tuple[Any, ...], Any] = defaultdict(obspy.Stream)
    for trace in traces:
        stats = trace.stats
        groups[
            trace.id, stats.quantity, stats.delta, stats.absolute_time, stats.get("azimuth"), stats.get("dip")
        ] += trace
    stream = obspy.Stream([trace for group in groups.values() for trace in group.merge(method=-1)]).sort()
    for before, after in pairwise(stream):
        if before.id == after.id:
            how = (
                "has a gap"
                if after.stats.starttime > before.stats.endtime
                else "comes twice, with different samples"
            )
            notes.append(f"{after.id} {how}, so it is more than one trace.")
    return stream
