"""StationXML, RESP and dataless SEED, through ObsPy."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from math import inf, isclose, pi, prod
from typing import Any

import obspy

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.records.archives import File
from faultvolume.formats.records.mseed import is_volume
from faultvolume.formats.records.recording import DERIVATIVES, Epoch, impossible_roots, motion_in

_OBSPY_NAMES = {"StationXML": "STATIONXML", "RESP": "RESP", "dataless SEED": "SEED"}
# Sound files have stages whose gains multiply to the overall sensitivity within this.
_SAME_GAIN = 0.05
_RAD_S = {"LAPLACE (RADIANS/SECOND)": 1.0, "LAPLACE (HERTZ)": 2 * pi}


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
    stated = (overall and overall.value) or 0.0
    if not stages:
        # An accelerometer is flat down to zero frequency; a seismometer is not.
        is_flat = stated and quantity == "acceleration"
        return replace(epoch, quantity=quantity, scale=unit / stated) if is_flat else epoch
    note = _mend_gains(stages, overall, epoch.source) if stated else None
    if empty := [stage for stage in stages if not stage.stage_gain and not _is_digital(stage)]:
        return replace(
            epoch,
            fault=f"has no gain for stage {empty[0].stage_sequence_number} in {epoch.source}, and no overall "
            "sensitivity. Correct the file, or fetch it again.",
        )
    gain = prod(stage.stage_gain or 1 for stage in stages)
    sensitivity = stated or gain
    epoch = replace(epoch, quantity=quantity, scale=unit / sensitivity)
    # Stages may state their gains at other frequencies, so only a gross difference counts.
    if not 0.5 < abs(gain / sensitivity) < 2:
        return replace(
            epoch,
            fault=f"has a sensitivity of {sensitivity:.4g} in {epoch.source}, but stages whose gains "
            f"multiply to {gain:.4g}. Correct the file, or fetch it again.",
        )
    poles, zeros = (_analogue_roots(stages, kind) for kind in ("poles", "zeros"))
    if fault := impossible_roots(poles, zeros, epoch.source):
        return replace(epoch, fault=fault)
    evaluator = _evaluator(response, quantity, unit, f"{epoch.source}: {epoch.id}")
    return replace(epoch, response=evaluator, roots=(*poles, *zeros), note=note)


def _is_digital(stage: Any) -> bool:
    """Whether it only filters counts, so that its gain may be taken as 1."""
    return (stage.input_units or "").upper().startswith("COUNT")


def _analogue_roots(stages: list[Any], kind: str) -> list[complex]:
    """The `poles` or the `zeros`, in rad/s."""
    return [
        complex(root) * rad_s
        for stage in stages
        if (rad_s := _RAD_S.get(getattr(stage, "pz_transfer_function_type", "")))
        for root in getattr(stage, kind)
    ]


def _mend_gains(stages: list[Any], overall: Any, source: str) -> str | None:
    """Make the gains give the overall sensitivity, if one is empty or repeated. Returns a note of that."""
    gains = [stage.stage_gain or 1.0 for stage in stages]
    missing = overall.value / prod(gains)
    if isclose(abs(missing), 1, rel_tol=_SAME_GAIN):
        missing = 1.0
    if empty := sorted((stage for stage in stages if not stage.stage_gain), key=_is_digital):
        for stage in empty:
            stage.stage_gain, stage.stage_gain_frequency = 1.0, overall.frequency
        empty[0].stage_gain = missing
        return (
            None if missing == 1 else f"{source} has a stage with no gain. Its overall sensitivity is used."
        )
    for at, stage in reversed(list(enumerate(stages))):
        earlier = (*gains[:at], prod(gains[:at]))
        is_repeated = any(isclose(gains[at], other, rel_tol=1e-3) for other in earlier)
        is_excess = missing != 1 and isclose(abs(gains[at] * missing), 1, rel_tol=_SAME_GAIN)
        # A repeated sensor would bend the response twice, which no gain puts right.
        if is_repeated and is_excess and not getattr(stage, "poles", ()):
            stage.stage_gain = 1.0
            return f"{source} states a stage's gain twice. It is taken once, as in its overall sensitivity."
    return None


def _evaluator(response: Any, quantity: str, unit: float, subject: str) -> Callable[[Array], Array]:
    # ObsPy scales for some spellings of a prefix and not for others, so it is shown only SI.
    si = ("M", "M/S", "M/S**2")[DERIVATIVES[quantity]]
    # It also refuses units that do not chain, though only the first bears on the result.
    for stage in response.response_stages:
        stage.input_units = stage.output_units = "COUNTS"
        if not stage.stage_gain or stage.stage_gain_frequency is None:
            frequency_hz = getattr(stage, "normalization_frequency", None) or 0.0
            stage.stage_gain, stage.stage_gain_frequency = stage.stage_gain or 1.0, frequency_hz
    response.response_stages[0].input_units = si
    if response.instrument_sensitivity:
        response.instrument_sensitivity.input_units = si

    def counts_per_metre(frequency_hz: Array) -> Array:
        try:
            return response.get_evalresp_response_for_frequencies(frequency_hz, output="DISP") / unit
        # ObsPy raises a bare Exception for some of evalresp's errors.
        except Exception as error:
            raise InputError(
                f"{subject} has a response that cannot be evaluated ({error}). Fetch it again, give a "
                "pole-zero file in its place, or leave the station out."
            ) from error

    return counts_per_metre
