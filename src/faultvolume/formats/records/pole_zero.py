"""SAC's pole-zero files, bare or with the comments that data centres add."""

import re
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from math import inf, pi

import numpy as np

from faultvolume.arrays import Array
from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import NUMBER, lines_of, number_in, position, posix_time
from faultvolume.formats.records.recording import (
    CORNER_RAD_S,
    DERIVATIVES,
    Epoch,
    impossible_roots,
    motion_in,
)

_KEYWORD = re.compile(r"(?im)^\s*(ZEROS|POLES|CONSTANT)[ \t]+(\S+)[ \t]*$")
_COMMENT = re.compile(
    r"\*\s*(NETWORK|STATION|LOCATION|CHANNEL|COMPONENT|START|EFFECTIVE|END(?:DATE)?|LATITUDE|LAT-SEED|LONGITUDE"
    r"|LONG-SEED|DEPTH|DIP|AZIMUTH|INPUT UNIT|SENSITIVITY)\b(?:\s*\(\w+\))?\s*:?(.*)"
)
_SAME_AS = {
    "COMPONENT": "CHANNEL",
    "EFFECTIVE": "START",
    "ENDDATE": "END",
    "LAT-SEED": "LATITUDE",
    "LONG-SEED": "LONGITUDE",
}
_DATE_IN_NAME = re.compile(r"(\d{4}\.\d{3}\.\d\d\.\d\d)[.\d]*")
_MOST_ROOTS = 200
_BROADBAND_RAD_S = 2 * pi / 8
"""Broadband seismometers are flat in velocity at this frequency."""
# Very broadband seismometers reach 360 s, and a few prototypes 600 s.
_LONGEST_CORNER_S = 650.0
_LEAST_COUNTS_PER_SI = 100


@dataclass
class _Block:
    comments: dict[str, str] = field(default_factory=dict)
    counts: dict[str, float] = field(default_factory=dict)
    roots: dict[str, list[complex]] = field(default_factory=lambda: {"ZEROS": [], "POLES": []})


def is_pole_zero(head: str) -> bool:
    return bool(_KEYWORD.search(head)) and bool(re.match(r"(?i)[*#]|ZEROS|POLES|CONSTANT", head))


def read_pole_zero(file: File) -> list[Epoch]:
    """Read each response in a pole-zero file.

    By SAC's convention it is in counts for a metre of displacement, with s = 2 pi i f::

        R(s) = CONSTANT prod(s - zeros) / prod(s - poles)

    Parameters
    ----------
    file : File

    Returns
    -------
    list of Epoch
        One that has no station and channel in its comments is matched to records by the file's name.
    """
    return [_with_response(file, _described(file, block.comments), block) for block in _blocks(file)]


def _blocks(file: File) -> list[_Block]:
    blocks, keyword = [_Block()], ""
    for number, line in enumerate((line.strip().upper() for line in lines_of(file)), 1):
        comment, opening = _COMMENT.match(line), _KEYWORD.match(line)
        if (comment and "CONSTANT" in blocks[-1].counts) or (opening and opening[1] in blocks[-1].counts):
            blocks.append(_Block())
        block = blocks[-1]
        if comment:
            block.comments[_SAME_AS.get(comment[1], comment[1])] = comment[2].strip()
        elif opening:
            keyword = opening[1]
            block.counts[keyword] = number_in(file, opening[2], keyword, number)
        elif line and line[0] not in "*#":
            parts = [number_in(file, word, "a pole or zero", number) for word in line.split()]
            if len(parts) != 2 or keyword not in block.roots or keyword not in block.counts:
                raise file.damaged("a real and an imaginary part are needed, under POLES or ZEROS", number)
            block.roots[keyword].append(complex(*parts))
    blocks = [block for block in blocks if block.counts]
    for block in blocks:
        if not block.counts.get("CONSTANT"):
            raise file.damaged("a response has no CONSTANT")
        for keyword, roots in block.roots.items():
            count = int(block.counts.get(keyword, 0))
            # Zeros that are not listed lie at the origin. No sensor has poles there, so those were lost.
            if not len(roots) <= count <= (_MOST_ROOTS if keyword == "ZEROS" else len(roots)):
                raise file.damaged(f"{keyword} states {count}, and {len(roots)} follow")
            roots += [0j] * (count - len(roots))
    return blocks


def _described(file: File, comments: dict[str, str]) -> Epoch:
    def number(key: str) -> float | None:
        match = re.match(NUMBER, comments.get(key, ""))
        return float(match[0]) if match else None

    def time(key: str, otherwise: float) -> float:
        return posix_time(file, comments[key], key) if comments.get(key, "")[:1].isdigit() else otherwise

    dates = [
        datetime.strptime(date, "%Y.%j.%H.%M").replace(tzinfo=UTC).timestamp()
        for date in _DATE_IN_NAME.findall(file.name.replace(".24.60", ".23.59"))
    ]
    codes = [comments.get(key, "").strip("-?") for key in ("NETWORK", "STATION", "LOCATION", "CHANNEL")]
    longitude, latitude = position(file, number("LONGITUDE"), number("LATITUDE"))
    # DIP is from the horizontal in some files and from up in others. On a vertical, both readings agree.
    downward = codes[3].endswith("Z") and number("DIP") in (90, 180)
    return Epoch(
        source=file.source,
        kind="pole-zero",
        id=".".join(codes) if codes[1] and codes[3] else None,
        name=_DATE_IN_NAME.sub("", file.name),
        start=time("START", dates[0] if len(dates) == 2 else -inf),
        end=time("END", dates[1] if len(dates) == 2 else inf),
        longitude=longitude,
        latitude=latitude,
        depth_m=number("DEPTH") or 0.0,
        azimuth_deg=number("AZIMUTH"),
        dip_deg=90.0 if downward else None,
    )


def _with_response(file: File, epoch: Epoch, block: _Block) -> Epoch:
    """Add the response, and check what it responds to: files break SAC's convention without saying so."""
    stated = block.comments.get("INPUT UNIT")
    if (
        stated
        and re.fullmatch(r"COUNTS?|V|VOLTS?", stated)
        and (mended := _as_accelerometer(file, epoch, block))
    ):
        return mended
    if not (given := motion_in(stated or "M")):
        return replace(
            epoch, fault=f"responds to {stated} in {file.source}, which is not ground motion. Remove it."
        )
    poles, constant = block.roots["POLES"], block.counts["CONSTANT"] / given[1]
    zeros, note = block.roots["ZEROS"] + [0j] * DERIVATIVES[given[0]], None
    if corner_s := _corner_if_in_hertz_s(zeros, poles):
        # The gain in the flat band stays as it is.
        constant *= (2 * pi) ** (len(poles) - len(zeros) + 1)
        zeros, poles = ([2 * pi * root for root in roots] for roots in (zeros, poles))
        note = (
            f"{file.source} has a corner at {2 * pi * corner_s:.0f} s, as no seismometer has. Its poles and "
            f"zeros are taken to be in Hz, which puts that at {corner_s:.0f} s."
        )
    if fault := impossible_roots(poles, zeros, file.source):
        return replace(epoch, fault=fault)
    order = _flat_derivative(zeros, poles)
    overall = re.match(rf"({NUMBER})\s*\((.+)\)", block.comments.get("SENSITIVITY", ""))
    sensor = motion_in(overall[2]) if overall else None
    sensitivity = float(overall[1]) / sensor[1] if overall and sensor else 0.0
    if (
        sensor
        and not order
        and DERIVATIVES[sensor[0]]
        and _agree(_flat_gain(zeros, poles, constant, 0), sensitivity)
    ):
        zeros += [0j] * DERIVATIVES[sensor[0]]
        note = (
            f"{file.source} lacks the zeros of a response to displacement. Its SENSITIVITY shows that it is "
            f"one to {sensor[0]}, and it is read so."
        )
    order = DERIVATIVES[sensor[0]] if sensor else order
    gain = _flat_gain(zeros, poles, constant, order)
    if sensor:
        mismatch = (
            None
            if _agree(gain, sensitivity)
            else f"a gain of {gain:.4g}, not its SENSITIVITY of {sensitivity:.4g}"
        )
    elif order not in (1, 2) and (order or not stated or re.search(r"\.\w[HLNG]\w$", epoch.id or "")):
        mismatch = "a response that is flat in neither velocity nor acceleration"
    else:
        mismatch = (
            f"only {gain:.3g} counts for an SI unit"
            if not stated and abs(gain) < _LEAST_COUNTS_PER_SI
            else None
        )
    if mismatch:
        return replace(
            epoch,
            fault=f"has poles and zeros in {file.source} that give {mismatch}. State what they respond to "
            "in a line such as '* INPUT UNIT : M/S**2' or '* INPUT UNIT : NM', or give StationXML instead.",
        )
    return replace(
        epoch,
        quantity=list(DERIVATIVES)[order],
        scale=1 / (np.copysign(sensitivity, gain) if sensor else gain),
        response=lambda frequency_hz: _evaluate(zeros, poles, constant, frequency_hz),
        roots=(*poles, *zeros),
        note=note,
    )


def _flat_derivative(zeros: list[complex], poles: list[complex]) -> int:
    """The derivative of displacement in which a response is flat: its slope above the sensor's corner."""

    def slope_at(rad_s: float) -> int:
        return sum(abs(zero) < rad_s for zero in zeros) - sum(abs(pole) < rad_s for pole in poles)

    # A very broadband sensor may have its high corner where a geophone has its low one.
    return 1 if zeros.count(0j) == 3 and slope_at(_BROADBAND_RAD_S) == 1 else slope_at(CORNER_RAD_S)


def _corner_if_in_hertz_s(zeros: list[complex], poles: list[complex]) -> float | None:
    """A seismometer's longest corner, if only roots in Hz could give one. Some converters leave them so."""
    pairs = [abs(pole) for pole in poles if pole.imag]
    corner_s = 1 / min(pairs, default=np.inf)
    is_seismometer = zeros.count(0j) == 3
    return corner_s if is_seismometer and corner_s < _LONGEST_CORNER_S < 2 * pi * corner_s else None


def _as_accelerometer(file: File, epoch: Epoch, block: _Block) -> Epoch | None:
    """The response of a file that states a later stage's input unit in place of the sensor's.

    It needs an accelerometer's channel code, and a flat response whose gain is the stated sensitivity.
    """
    zeros, poles, constant = block.roots["ZEROS"], block.roots["POLES"], block.counts["CONSTANT"]
    sensitivity = re.match(NUMBER, block.comments.get("SENSITIVITY", ""))
    if not (
        sensitivity
        and re.search(r"\.\wN\w$", epoch.id or "")
        and all(abs(root) >= CORNER_RAD_S for root in zeros + poles)
        and abs(float(sensitivity[0])) >= _LEAST_COUNTS_PER_SI
        and _agree(_flat_gain(zeros, poles, constant, 0), float(sensitivity[0]))
    ):
        return None
    comments = block.comments | {"INPUT UNIT": "M/S**2", "SENSITIVITY": f"{sensitivity[0]} (M/S**2)"}
    return replace(
        _with_response(file, epoch, replace(block, comments=comments)),
        note=f"{file.source} gives its input unit as {block.comments['INPUT UNIT']}. Its channel code and "
        f"flat response are an accelerometer's, so it is read as {sensitivity[0]} counts for 1 m/s².",
    )


def _agree(gain: float, sensitivity: float) -> bool:
    """Loosely, since a sensitivity may be stated near a corner."""
    return abs(sensitivity) / 1.5 < abs(gain) < abs(sensitivity) * 1.5


def _evaluate(zeros: list[complex], poles: list[complex], constant: float, frequency_hz: Array) -> Array:
    s = 2j * pi * np.asarray(frequency_hz)[..., None]
    return constant * np.prod(s - np.array(zeros), axis=-1) / np.prod(s - np.array(poles), axis=-1)


def _flat_gain(zeros: list[complex], poles: list[complex], constant: float, order: int) -> float:
    """Counts for an SI unit of that derivative, where the response is flattest."""
    frequency_hz = np.geomspace(0.02, 20, 31)
    values = _evaluate(zeros, poles, constant, frequency_hz) / (2j * pi * frequency_hz) ** order
    flattest = values[np.argmin(np.abs(np.diff(np.log(np.abs(values)))))]
    return float(np.copysign(abs(flattest), flattest.real))
