"""StationXML, RESP and dataless SEED, through ObsPy."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from math import inf, prod
from typing import Any

import obspy

from faultvolume.arrays import Array
from faultvolume.formats.records.archives import File
from faultvolume.formats.records.mseed import is_volume
from faultvolume.formats.records.recording import DERIVATIVES, Epoch, motion_in

_OBSPY_NAMES = {"StationXML": "STATIONXML", "RESP": "RESP", "dataless SEED": "SEED"}


def inventory_kind(file: File) -> str | None:
    """StationXML, RESP or dataless SEED; None for any other file."""
    head = file.content[:8192]
    if re.search(rb"<(\w+:)?FDSNStationXML", head):
        return "StationXML"
    if re.search(rb"(?m)^B050F03\s", head):
        return "RESP"
    return "dataless SEED" if is_volume(file) else None


def read_inventory(file: File, kind: str) -> list[Epoch]:
    """Read the positions, directions and responses in a file of metadata.

    Parameters
    ----------
    file : File
    kind : str
        From `inventory_kind`.

    Returns
    -------
    list of Epoch
        One for each channel and span of time. A response that cannot be used is that epoch's `fault`.
    """
    with warnings.catch_warnings():
        # They concern every channel in the file. What bears on a record becomes its fault.
        warnings.simplefilter("ignore")
        inventory = obspy.read_inventory(io.BytesIO(file.content), format=_OBSPY_NAMES[kind])
    epochs = []
    for network in inventory:
        for station in network:
            for channel in station:
                location = channel.location_code.strip(" -?")
                epoch = Epoch(
                    source=file.source,
                    kind=kind,
                    id=f"{network.code}.{station.code}.{location}.{channel.code}",
                    start=channel.start_date.timestamp if channel.start_date else -inf,
                    end=channel.end_date.timestamp if channel.end_date else inf,
                )
                epochs.append(_with_response(_with_place(epoch, channel), channel.response))
    if not epochs and kind != "StationXML":
        raise file.damaged("it holds no whole response")
    return epochs


def _with_place(epoch: Epoch, channel: Any) -> Epoch:
    # ObsPy gives a position of 0, 0 for a file that has none, as RESP files do.
    if channel.longitude or channel.latitude:
        epoch = replace(
            epoch,
            longitude=float(channel.longitude),
            latitude=float(channel.latitude),
            depth_m=float(channel.depth or 0),
        )
    elif epoch.kind == "RESP":
        return epoch
    return replace(
        epoch,
        azimuth_deg=None if channel.azimuth is None else float(channel.azimuth),
        dip_deg=None if channel.dip is None else float(channel.dip),
    )


def _with_response(epoch: Epoch, response: Any) -> Epoch:
    if not response or not (response.response_stages or response.instrument_sensitivity):
        return epoch
    stages, overall = response.response_stages, response.instrument_sensitivity
    units = (stages and stages[0].input_units) or (overall and overall.input_units) or "no stated unit"
    if not (motion := motion_in(units)):
        return replace(
            epoch,
            fault=f"responds to {units}, which is not ground motion in m, m/s or m/s**2. "
            f"Remove the record, or correct the units in {epoch.source}.",
        )
    quantity, unit = motion
    gain = prod(stage.stage_gain for stage in stages if stage.stage_gain is not None)
    sensitivity = overall.value if overall and overall.value else gain if stages else 0
    if not sensitivity:
        return epoch
    epoch = replace(epoch, quantity=quantity, scale=unit / sensitivity)
    if not stages:
        # An accelerometer is flat down to zero frequency; a seismometer is not.
        return epoch if quantity == "acceleration" else replace(epoch, quantity=None, scale=None)
    # Stages may state their gains at other frequencies, so only a gross difference counts.
    if not 0.5 < abs(gain / sensitivity) < 2:
        return replace(
            epoch,
            fault=f"has a sensitivity of {sensitivity:.4g} in {epoch.source}, but stages whose gains "
            f"multiply to {gain:.4g}. Correct the file, or fetch it again.",
        )
    roots = [root for s in stages for root in (*getattr(s, "poles", ()), *getattr(s, "zeros", ()))]
    return replace(epoch, response=_evaluator(response, quantity, unit), roots=tuple(map(complex, roots)))


def _evaluator(response: Any, quantity: str, unit: float) -> Callable[[Array], Array]:
    # ObsPy scales for some spellings of a prefix and not for others, so it is shown only SI.
    si = ("M", "M/S", "M/S**2")[DERIVATIVES[quantity]]
    response.response_stages[0].input_units = si
    if response.instrument_sensitivity:
        response.instrument_sensitivity.input_units = si

    def counts_per_metre(frequency_hz: Array) -> Array:
        return response.get_evalresp_response_for_frequencies(frequency_hz, output="DISP") / unit

    return counts_per_metre
