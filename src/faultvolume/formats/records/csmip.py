"""Volumes 1 and 2 of the California Strong Motion Instrumentation Program, and RENADIC's copy of them."""

import re

import numpy as np

from faultvolume.formats.records.archives import File
from faultvolume.formats.records.caltech import (
    Block,
    as_triaxial,
    channel_in,
    read_blocks,
    sensor_of,
    time_in,
)
from faultvolume.formats.records.fields import code_of, head_of, numbers_in, place_in
from faultvolume.formats.records.recording import Direction, HeaderOrigin, Recording, direction_of

_OPENING = re.compile(r"\s*(UN)?CORRECTED ACCELEROGRAM")
# RENADIC leaves the number blank, so that the latitude comes next. The station's name is on the next line.
_STATION = r"STATION (?:NO|ID)\.? *(\w+\b(?!\.\d))?(.*)\n?(.*)"
_CHANNEL = r"(?m)^ *CHAN +(\d+): *(\S+)(?: +DEG\w*)?(.*)"


def is_csmip(head: str) -> bool:
    return bool(_OPENING.match(head.upper()))


def read_csmip(file: File, notes: list[str]) -> list[Recording]:
    """Read the acceleration of an uncorrected (V1) or corrected (V2) file.

    Channels high in a structure are skipped. Film records are interpolated to even steps.

    Parameters
    ----------
    file : File
    notes : list of str
        It gains what was assumed or skipped.

    Returns
    -------
    list of Recording
        One for each channel.
    """
    channels = []

    def channel(block: Block) -> Recording | None:
        channels.append(block)
        return _channel(block, notes)

    records = as_triaxial(read_blocks(file, notes, channel))
    stated = re.search(r"\( *(\d+) CHNS OF", head_of(file).upper())
    if stated and 1 < len(channels) < int(stated[1]):
        notes.append(f"{file.source} holds {len(channels)} of its recorder's {stated[1]} channels.")
    return records


def _channel(block: Block, notes: list[str]) -> Recording | None:
    file, text = block.file, block.text
    station, channel = block.find(station=_STATION, channel=_CHANNEL)
    own, at_station = int(channel[1]), re.search(r"\(STA CHN:? *(\d+)\)", channel[3])
    total = re.search(r"CHNS OF +(\d+)", station[2]) if station[1] else None
    where = re.sub(r"\(STA CHN.*?\)|LOCATION:", "", channel[3])
    number = int(at_station[1]) if at_station else own
    if not (sensor := sensor_of(file, number, own, int(total[1]) if total else None, where, notes)):
        return None
    code = station[1] or code_of(re.sub(r"\bS/N.*", "", station[3])) or code_of(file.name.partition(".")[0])
    if seed := re.search(rf"\.(\w\w?)\.{code}\.(\w\w)?", text):
        sensor["location"] = seed[2] or sensor["location"]
    network = seed or re.match(rf"([A-Z]{{2}}){code}", file.name.upper())
    start, zone_stated = _start(block, notes)
    place = _station_place(block, station[2])
    if not station[1] and place[0] is not None:
        notes.append(f"{file.source}: RENADIC's positions can be stale. Check that of {code}.")
    return channel_in(
        block,
        f"CSMIP V{1 + block.corrected}" if station[1] else f"RENADIC V{1 + block.corrected}",
        code,
        direction_of(channel[2]) or Direction(str((own - 1) % 3 + 1), None, None),
        notes,
        network=network[1] if network else "",
        start=start,
        zone_stated=zone_stated,
        place=place,
        origin=HeaderOrigin(
            time_in(file, text, r"ORIGIN[^:\n]*")[0], *place_in(block.line_with("HYPOCENTER"))
        ),
        **sensor,
    )


def _start(block: Block, notes: list[str]) -> tuple[float | None, bool]:
    """The first sample's time in POSIX seconds, and whether the header states its zone."""
    source = block.file.source
    time, zone_stated = time_in(block.file, block.text, "(?:START|TRIGGER) TIME")
    if time is None:
        if written := re.search(r"(?:START|TRIGGER) TIME: *(\S.*\S)", block.text):
            notes.append(f"{source}: {written[1]!r} is no true time, so the record has none.")
        return None, False
    if "START TIME" not in block.text:
        notes.append(f"{source} gives a trigger time, which is taken for that of its first sample.")
    # The text stops at tenths of a second. The integers repeat the second, and give its thousandths.
    second, thousandths = block.integers[18:20]
    if second.strip().isdigit() and thousandths.strip().isdigit():
        finer = int(second) + int(thousandths) / 1000 - time % 60
        time += finer if abs(finer) < 0.1 else 0
    return time, zone_stated


def _station_place(block: Block, line: str) -> tuple[float | None, float | None]:
    """Newer files repeat the position among their reals, with more digits."""
    longitude, latitude = place_in(line)
    reals = numbers_in(block.file, block.lines, block.real_rows[0], block.first, width=10)[28:30]
    if longitude and latitude and len(reals) == 2 and np.allclose(reals, (latitude, longitude), 0, 0.002):
        return float(reals[1]), float(reals[0])
    return longitude, latitude
