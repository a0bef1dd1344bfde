"""miniSEED, and the data records of a full SEED volume."""

import io
import re
import warnings

import numpy as np
import obspy

from faultvolume.errors import InputError
from faultvolume.formats.records.archives import Budget, File
from faultvolume.formats.records.recording import Recording

_DATA_RECORD = re.compile(rb"[\d \0]{6}[DRQM][ \0].{12}(\x07.|.\x07|\x08.|.\x08)", re.DOTALL)
_VOLUME = re.compile(rb"\d{6}V 0(05|08|1[012])")
_FILLER = re.compile(rb"\d{6} {42}")
_UNCARRIED = re.compile(r"\(\.0001 sec\w*\) of 10000\b")
_SMALLEST_RECORD = 128
# Wave servers write this for a missing sample.
_NO_SAMPLE = -(2**31)


def is_volume(file: File) -> bool:
    return bool(_VOLUME.match(file.content))


def is_mseed(file: File) -> bool:
    return file.content.startswith(b"MS\3") or _first_record(file) is not None


def read_mseed(file: File, budget: Budget, notes: list[str]) -> list[Recording]:
    """Read miniSEED 2 through ObsPy, and refuse a file that is cut short or fails its integrity checks.

    Parameters
    ----------
    file : File
    budget : Budget
        Charged for the samples before they are decompressed.
    notes : list of str
        It gains ObsPy's warnings.

    Returns
    -------
    list of Recording
        One for each unbroken stretch, as stored. `metadata.Metadata` adds position and response.
    """
    if file.content.startswith(b"MS\3"):
        raise InputError(f"{file.source} is miniSEED 3, which ObsPy cannot read. Ask for miniSEED 2.")
    content = file.content[_first_record(file) :]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        headers = obspy.read(io.BytesIO(content), format="MSEED", headonly=True, check_compression=False)
        budget.spend(file.source, samples=sum(trace.stats.npts for trace in headers))
        if spare := len(content) % min(trace.stats.mseed.record_length for trace in headers):
            raise file.damaged(f"it is cut short, {spare} bytes into its last record")
        traces = obspy.read(io.BytesIO(content), format="MSEED", check_compression=False)
    remarks = list(
        dict.fromkeys(str(w.message).rstrip(". \n") for w in caught if w.category is not ResourceWarning)
    )
    for remark in remarks:
        if re.search("integrity check|end of file|Last rec", remark):
            raise file.damaged(f"it is damaged ({remark})")
    # Some writers round a start up to a whole second without carrying it, and ObsPy reads that rightly.
    if remarks := [remark for remark in remarks if not _UNCARRIED.search(remark)]:
        notes.append(f"{file.source}: ObsPy warns: {remarks[0]}.")
    for trace in traces:
        if trace.data.dtype.kind != "S" and (missing := trace.data == _NO_SAMPLE).any():
            trace.data = np.ma.masked_array(trace.data, missing)
    return [
        Recording(
            source=file.source,
            format="miniSEED",
            network=trace.stats.network,
            station=trace.stats.station,
            location=trace.stats.location,
            channel=trace.stats.channel,
            start=trace.stats.starttime.timestamp,
            dt_s=trace.stats.delta,
            values=(trace.data.view("u1") if trace.data.dtype.kind == "S" else trace.data).astype(float),
        )
        for whole in traces
        for trace in (whole.split() if np.ma.is_masked(whole.data) else [whole])
        if trace.stats.npts
    ]


def _first_record(file: File) -> int | None:
    later = is_volume(file) or _FILLER.match(file.content)
    starts = range(0, len(file.content) if later else 1, _SMALLEST_RECORD)
    return next((at for at in starts if _DATA_RECORD.match(file.content, at)), None)
