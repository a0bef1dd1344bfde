"""What every reader of records returns, and the conventions for units and components that they share.

A `Recording` holds a channel's samples, and an `Epoch` what a file of metadata says about it. Both say only
what the files do: a study screens them, and supplies what they leave out.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import inf, pi
from typing import NamedTuple

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError

DERIVATIVES = {"displacement": 0, "velocity": 1, "acceleration": 2}
SCALES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "gal": 1e-2, "g": 9.80665}
ACCELERATIONS = ("gal", "g")
_MOTION = re.compile(r"(?P<length>[cmun]?m)(?P<time>/s(?P<squared>\*\*2|\^?2|/s)?)?")
# Whole numbers that span more than this are counts, and not ground motion in SI units.
_COUNTS_SPAN = 100

CORNER_RAD_S = 2 * pi * 4.8
"""Seismometers have their corners below this, and accelerometers far above."""
# The two roots of a pair may be rounded differently, by this share of their size.
_SAME_ROOT = 0.02

ORIENTATIONS = {"N": (0.0, 0.0), "E": (90.0, 0.0), "Z": (0.0, -90.0)}
"""Azimuth and dip, by a channel's last letter."""

# By the second letter: tilt, creep, calibration, pressure, electronics, magnetism, humidity, rotation,
# temperature, mass position, water, potential, rain, strain, tide, sunlight, volume and wind.
_OTHER_SENSOR = re.compile(r"[FGDCESHBMLVURPTQ][ABCDEFIJKMOQRSTUVW][A-Z0-9]|LOG|ACE|OCF|SOH")

_NAMED = {
    **dict.fromkeys(("N", "NS", "NORTH"), (0.0, 0.0)),
    **dict.fromkeys(("E", "EW", "EAST"), (90.0, 0.0)),
    **dict.fromkeys(("S", "SOUTH"), (180.0, 0.0)),
    **dict.fromkeys(("W", "WEST"), (270.0, 0.0)),
    **dict.fromkeys(("Z", "U", "UP", "UD", "V", "VER", "VRT", "VERT", "VERTICAL"), (0.0, -90.0)),
    **dict.fromkeys(("DN", "DWN", "DOWN"), (0.0, 90.0)),
}
_UNORIENTED = {"H1": "1", "H2": "2", "L": "1", "T": "2", "LONG": "1", "TRAN": "2", "L1": "1", "T1": "2"}

NO_RESPONSE = "is in counts, and has no instrument response"
"""How the `fault` of such a record opens."""

KINDS = ("StationXML", "dataless SEED", "RESP", "pole-zero")
"""The kinds of metadata, the most complete first."""


@dataclass(frozen=True)
class HeaderOrigin:
    """The earthquake that a header names. Time is POSIX seconds."""

    time: float | None = None
    longitude: float | None = None
    latitude: float | None = None


@dataclass(frozen=True)
class Recording:
    """One unbroken stretch of one channel. None stands for what the files do not say.

    Channels of one sensor share `network`, `station`, `location` and all of `channel` but its last letter.
    """

    source: str
    """The file, or `archive/member`, for messages."""
    format: str
    network: str
    station: str
    location: str
    channel: str
    start: float | None
    """POSIX seconds of the first sample."""
    dt_s: float
    values: Array
    """As stored, in double precision."""
    quantity: str | None = None
    """A key of `DERIVATIVES`."""
    scale: float | None = None
    """SI units of `quantity` for each stored unit."""
    response: Callable[[Array], Array] | None = None
    """Stored units for a metre of displacement, at frequencies in Hz. None if flat in `quantity`."""
    longitude: float | None = None
    latitude: float | None = None
    elevation_m: float | None = None
    """Of the sensor, where only that tells its depth."""
    depth_m: float = 0.0
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    """Positive downwards, as in SEED."""
    zone_stated: bool = False
    """Whether the format itself fixes the time zone, so that a clock on local time is ruled out."""
    origin: HeaderOrigin = HeaderOrigin()
    header_peak: float | None = None
    """The largest absolute value that the header states, in SI units."""
    filtered_s: tuple[float | None, float | None] = (None, None)
    """The shortest and longest period that the header says the provider's filter passed."""
    doubted_response: str | None = None
    """The file whose response is applied although the values are not whole counts."""
    instrument: str = ""
    """The sensor's name in the header."""
    sensitivity: float | None = None
    """The header's scale factor, which converters fill with the counts for one SI unit."""
    pick: float | None = None
    """POSIX seconds of the first arrival, as the header gives it."""
    fault: str | None = None
    """Why its metadata cannot be used, with the cure: it continues a sentence that names the record."""

    @property
    def id(self) -> str:
        return f"{self.network}.{self.station}.{self.location}.{self.channel}"


@dataclass
class Reading:
    """What a set of files held. `notes` say what was skipped or assumed, and `problems` what failed."""

    recordings: list[Recording] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Epoch:
    """What a file of metadata says about one channel over one span of time.

    Fields are those of `Recording`, and `kind` is one of `KINDS`. With no `scale` and no `fault`, it holds
    no response.
    """

    source: str
    kind: str
    id: str | None
    """None for a file that names no channel, and is matched by `name`."""
    name: str = ""
    start: float = -inf
    end: float = inf
    quantity: str | None = None
    scale: float | None = None
    response: Callable[[Array], Array] | None = None
    roots: tuple[complex, ...] = ()
    """Its poles and zeros, to tell two entries apart."""
    longitude: float | None = None
    latitude: float | None = None
    depth_m: float = 0.0
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    fault: str | None = None
    note: str | None = None
    """What was assumed, to be said if a record uses it."""


def scale_of(unit: str | None) -> float:
    """SI units for each `unit`. A length stands for its rates too, and None for SI."""
    return SCALES[unit or "m"]


def motion_in(words: str) -> tuple[str, float] | None:
    """The quantity and scale of a unit such as CM/SEC/SEC or m/s**2. None if it is no ground motion."""
    unit = re.sub(r"[\s()]", "", words.lower()).replace("sec", "s")
    unit = re.sub("met(er|re)s?", "m", unit)
    if unit in ACCELERATIONS:
        return "acceleration", SCALES[unit]
    if match := _MOTION.fullmatch(unit):
        return list(DERIVATIVES)[bool(match["time"]) + bool(match["squared"])], SCALES[match["length"]]
    return None


def impossible_roots(poles: Sequence[complex], zeros: Sequence[complex], source: str) -> str | None:
    """The `fault` of a response that no sensor can have, from its analogue poles and zeros in rad/s.

    A real output needs each complex root's conjugate, and a stable one needs poles left of the imaginary
    axis. A lost sign breaks either, and turns the phase while it leaves the gain nearly right.
    """
    cure = "Correct its sign, or fetch the response again."
    for kind, roots in (("pole", poles), ("zero", zeros)):
        left = [root for root in roots if abs(root.imag) > _SAME_ROOT * abs(root)]
        while left:
            root = left.pop()
            partner = min(left, key=lambda other: abs(other - root.conjugate()), default=0j)
            if abs(partner - root.conjugate()) > _SAME_ROOT * abs(root):
                return f"has a {kind} at {root:.4g} rad/s in {source}, without its conjugate. {cure}"
            left.remove(partner)
    if unstable := [pole for pole in poles if pole.real > 0 and abs(pole) < CORNER_RAD_S]:
        return f"has a pole at {unstable[0]:.4g} rad/s in {source}, with a positive real part. {cure}"
    return None


def in_si(record: Recording, quantity: str | None, unit: str | None, prefix: str = "") -> tuple[str, float]:
    """Settle what a recording measures, and its factor to SI units.

    Parameters
    ----------
    record : Recording
    quantity, unit : str or None
        The user's, for a file that does not say: keys of `DERIVATIVES` and `SCALES`.
    prefix : str
        What comes before those two names in a message, such as ``waveforms.``.

    Returns
    -------
    quantity : str
    scale : float
        m, m/s or m/s2 for each stored unit.

    Raises
    ------
    InputError
        If the unit stays unknown or is contradicted. The message continues a sentence that names the record.
    """
    # A nanometre is so small that records in it are often rounded, and then look like counts.
    if record.fault and not (
        unit == "nm" and record.format == "SAC" and record.fault.startswith(NO_RESPONSE)
    ):
        raise InputError(record.fault)
    if record.doubted_response and unit:
        raise InputError(
            f"is not in whole counts, so it may be in {unit}, yet {record.doubted_response} holds a response "
            "for it. If it is corrected, remove that file; if not, give the raw record."
        )
    if record.quantity and record.scale:
        return record.quantity, record.scale
    quantity = quantity or ("acceleration" if unit in ACCELERATIONS else None)
    if record.quantity and quantity not in (None, record.quantity):
        raise InputError(
            f"is marked as {record.quantity}, not {quantity}. Correct its header, or {prefix}quantity."
        )
    if record.quantity and not quantity and not unit:
        raise InputError(
            f"is marked as {record.quantity}, in no sure unit. Give {prefix}quantity and {prefix}unit."
        )
    values = record.values
    counts = not unit and np.array_equal(values, np.rint(values)) and np.ptp(values) > _COUNTS_SPAN
    if counts or not (quantity := quantity or record.quantity):
        raise InputError(
            f"has no instrument response, and does not state its unit. Give {prefix}quantity and "
            f"{prefix}unit if it is corrected already; if not, add its StationXML, RESP or pole-zero file."
        )
    return quantity, scale_of(unit)


def is_seismic(channel: str) -> bool:
    """False only for a SEED code of another kind of sensor, since SAC's names are free."""
    return not _OTHER_SENSOR.fullmatch(channel)


class Direction(NamedTuple):
    """A channel's last letter, with its azimuth and dip where they are known."""

    letter: str
    azimuth_deg: float | None
    dip_deg: float | None


def direction_of(word: str) -> Direction | None:
    """The direction of a component's name, such as 360, UP, E-W, N55W or H1. None if it is no such name."""
    word = word.upper().replace("-", "").strip()
    if re.fullmatch(r"\d{1,3}(\.\d*)?", word) and float(word) <= 360:
        return pointing(float(word), 0.0)
    if bearing := re.fullmatch(r"([NS])(\d\d?)([EW])", word):
        turn = int(bearing[2]) * (1 if bearing[1] + bearing[3] in ("NE", "SW") else -1)
        return pointing(turn + (180.0 if bearing[1] == "S" else 0.0), 0.0)
    if word in _NAMED:
        return pointing(*_NAMED[word])
    return Direction(_UNORIENTED[word], None, 0.0) if word in _UNORIENTED else None


def pointing(azimuth_deg: float, dip_deg: float) -> Direction:
    """Give a direction its letter, so that any two horizontals at right angles get different ones."""
    azimuth_deg %= 360
    if abs(dip_deg) > 45:
        return Direction("Z", azimuth_deg, dip_deg)
    letter = {0.0: "N", 90.0: "E"}.get(azimuth_deg, "2" if 45 <= azimuth_deg % 180 < 135 else "1")
    return Direction(letter, azimuth_deg, dip_deg)
