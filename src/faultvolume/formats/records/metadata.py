"""Join miniSEED and SAC records to the metadata that lie beside them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from math import isclose

import numpy as np

from faultvolume.arrays import Array
from faultvolume.formats.records.recording import KINDS, NO_RESPONSE, ORIENTATIONS, Epoch, Recording

LARGEST_SI = 50.0
"""Tells counts from SI units: no usable record in counts stays under it."""
LARGEST_MM = 1000 * LARGEST_SI
_FILLERS = ("SAC", "PZ", "PZS", "SACPZ", "PAZ", "TXT")


class Metadata:
    """All the epochs of one reading, indexed by channel code or else by the words of their file's name."""

    def __init__(self, epochs: Sequence[Epoch]) -> None:
        self._by_channel: dict[tuple[str, ...], list[Epoch]] = defaultdict(list)
        self._by_word: dict[str, list[Epoch]] = defaultdict(list)
        for epoch in epochs:
            if epoch.id:
                self._by_channel[tuple(epoch.id.upper().split(".")[1::2])].append(epoch)
            else:
                for word in set(_words(epoch.name)):
                    self._by_word[word].append(epoch)

    def complete(self, record: Recording, notes: list[str]) -> Recording:
        """The record with its position and response, or with a `fault` that says why it has none."""
        named = self._named(record)
        end = (record.start or 0) + record.dt_s * len(record.values)
        epochs = [e for e in named if record.start is None or (e.start < end and e.end > record.start)]
        epochs.sort(key=lambda epoch: KINDS.index(epoch.kind))
        record = _placed(record, epochs)
        responses = [epoch for epoch in epochs if epoch.scale or epoch.fault]
        if not responses:
            return _without_response(record, named, notes)
        best = responses[0]
        if fault := best.fault or _disagreement(best, responses[1:]):
            return replace(record, fault=fault)
        return _with_response(record, best, notes)

    def _named(self, record: Recording) -> list[Epoch]:
        station, channel = record.station.upper(), record.channel.upper()
        found = []
        for epoch in self._by_channel.get((station, channel), []):
            network, _, location, *_ = (epoch.id or "").upper().split(".")
            if location == record.location.upper() and (
                network == record.network.upper() or not network or not record.network
            ):
                found.append(epoch)
        by_name = [epoch for epoch in self._by_word.get(station, []) if channel in _words(epoch.name)]
        # A file named for the station alone serves all its channels.
        by_name = by_name or [
            e
            for e in self._by_word.get(station, [])
            if set(_words(e.name)) <= {station, record.network.upper(), *_FILLERS}
        ]
        # A name may leave the location out, but must not give that of another sensor.
        return found + [
            epoch
            for epoch in by_name
            if record.location in (codes := [w for w in _words(epoch.name) if re.fullmatch(r"\d\d", w)][:1])
            or not codes
        ]


def _are_counts(values: Array) -> bool:
    """Whether values are whole numbers, perhaps less a mean or a trend and with tapered ends."""
    values = values[np.isfinite(values)]
    if np.array_equal(values, np.rint(values)):
        return bool(values.any())
    # Single precision keeps no fraction of large values, so they are no evidence.
    steps = np.diff(values, 2)[np.abs(values[1:-1]) < 2**18]
    steps = steps[np.abs(steps) > 0.5]
    return len(steps) >= 20 and np.mean(np.abs(steps - np.rint(steps)) < 0.1) > 0.7


def _words(name: str) -> list[str]:
    return re.findall(r"[A-Z0-9]+", name.upper())


def _placed(record: Recording, epochs: list[Epoch]) -> Recording:
    """The record's own header comes first: it follows a rotation, and the metadata do not."""
    for epoch in epochs:
        if record.longitude is None:
            record = replace(record, longitude=epoch.longitude, latitude=epoch.latitude)
        record = replace(
            record,
            depth_m=record.depth_m or epoch.depth_m,
            azimuth_deg=epoch.azimuth_deg if record.azimuth_deg is None else record.azimuth_deg,
            dip_deg=epoch.dip_deg if record.dip_deg is None else record.dip_deg,
        )
    azimuth, dip = ORIENTATIONS.get(record.channel[-1:].upper(), (None, None))
    if record.dip_deg is not None:
        dip = record.dip_deg
        azimuth = 0.0 if abs(dip) == 90 else azimuth
    elif record.azimuth_deg is not None and dip is None and record.channel[-1:] in ("1", "2", "R", "T"):
        dip = 0.0
    return replace(
        record, azimuth_deg=azimuth if record.azimuth_deg is None else record.azimuth_deg, dip_deg=dip
    )


def _disagreement(best: Epoch, others: list[Epoch]) -> str | None:
    """A message, if another entry for the same channel and time contradicts the best one."""
    for other in others:
        if other.kind == best.kind:
            same = (
                (other.quantity, other.azimuth_deg, other.dip_deg)
                == (best.quantity, best.azimuth_deg, best.dip_deg)
                and isclose(other.scale or 0, best.scale or 0, rel_tol=1e-3)
                and len(other.roots) == len(best.roots)
                and np.allclose(other.roots, best.roots, rtol=1e-3)
            )
        else:
            same = other.quantity != best.quantity or isclose(other.scale or 0, best.scale or 0, rel_tol=0.1)
        if not same:
            sources = " and ".join(dict.fromkeys((best.source, other.source)))
            return f"has entries that disagree in {sources}. Keep only the right one."
    return None


def _without_response(record: Recording, named: list[Epoch], notes: list[str]) -> Recording:
    # Single precision makes whole numbers of all large values, such as an acceleration in nanometres.
    if _are_counts(record.values) and not (record.scale and np.median(np.abs(record.values)) > 2**23):
        day = f" for {datetime.fromtimestamp(record.start, UTC).date()}" if record.start is not None else ""
        found = f" ({named[0].source} has it for other dates, or without its stages)" if named else ""
        hint = " If it is in whole nanometres, give its quantity and the unit nm." * bool(record.quantity)
        return replace(
            record,
            quantity=None,
            scale=None,
            fault=f"{NO_RESPONSE}{day}{found}. Add StationXML at the level "
            f"of responses, a RESP file or a pole-zero file that holds it, or leave the station out.{hint}",
        )
    if record.scale:
        notes.append(f"{record.source} is taken as {record.quantity} in nanometres, as SAC defines its idep.")
    return record


def _with_response(record: Recording, epoch: Epoch, notes: list[str]) -> Recording:
    """A corrected record often lies beside its response, and must not be corrected twice."""
    peak = np.abs(record.values[np.isfinite(record.values)]).max(initial=0)
    changes_size = not 0.5 < abs(epoch.scale or 1) < 2
    if changes_size and peak and not _are_counts(record.values):
        if peak < (LARGEST_MM if record.quantity else LARGEST_SI):
            notes.append(
                f"{record.source}: {record.id} is not in counts (its peak is {peak:.3g}), so it is taken as "
                f"already corrected, and {epoch.source} is not applied."
            )
            return record
        if record.quantity:
            return replace(
                record,
                fault=f"is marked as {record.quantity} and is not in whole counts, yet {epoch.source} holds "
                "a response for it. If it is corrected, remove that file; if not, give the raw record.",
            )
        notes.append(
            f"{record.source}: {record.id} is not in whole counts, but is taken as counts. If it is "
            f"already corrected, remove {epoch.source} and state the quantity and unit."
        )
        record = replace(record, doubted_response=epoch.source)
    # Quantiles, so that a glitch is not blamed on the response.
    span = np.ptp(np.quantile(record.values, [0.001, 0.999]))
    if _are_counts(record.values) and span * abs(epoch.scale or 1) > 20 * LARGEST_SI:
        return replace(
            record,
            fault=f"would move as no ground does with the response in {epoch.source}, which must lack "
            "the digitiser's gain. Fetch the whole response.",
        )
    if epoch.note:
        notes.append(epoch.note)
    return replace(record, quantity=epoch.quantity, scale=epoch.scale, response=epoch.response)
