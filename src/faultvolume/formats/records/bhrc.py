"""Volume 1 of Iran's Road, Housing and Urban Development Research Center (BHRC). None has a start time."""

import re

from faultvolume.formats.records.archives import File
from faultvolume.formats.records.caltech import Block, read_blocks
from faultvolume.formats.records.fields import (
    NUMBER,
    acceleration_scale,
    accelerogram,
    check_count,
    numbers_in,
    on_even_steps,
    place_in,
    positive,
    posix_time,
)
from faultvolume.formats.records.recording import HeaderOrigin, Recording, direction_of

_OPENING = r"\* *VOL1\w* +FILE: *(\w+)"


def is_bhrc(head: str) -> bool:
    return bool(re.match(_OPENING, head.upper()))


def read_bhrc(file: File, notes: list[str]) -> list[Recording]:
    """Read the components L, V and T, at the azimuths in the header. `notes` gains what is assumed."""

    def channel(block: Block) -> Recording:
        station, component, count, duration, unit = block.find(
            station=_OPENING,
            component=r"(?m)^ *COMP +([LVT])",
            count=r"NO\. OF POINTS *= *(\d+)",
            duration=rf"DURATION *= *({NUMBER})",
            unit=r"UNITS ARE SEC\w* AND +([\w/]+)",
        )
        azimuth = re.search(rf"AZIMUTH.*\b{component[1]} *(\d+)", block.text)
        direction = (azimuth and direction_of(azimuth[1])) or direction_of(component[1])
        assert direction
        numbers = numbers_in(file, block.lines, block.first, block.end, width=13)
        paired = len(numbers) == 2 * int(count[1])
        check_count(file, numbers[1::2] if paired else numbers, int(count[1]), block.first + 1)
        # The second row of reals opens with the rate, which the duration gives only to its three decimals.
        rate_hz = int(count[1]) / positive(file, float(duration[1]), "DURATION")
        stated = re.search(NUMBER, block.lines[block.real_rows[1]])
        rate_hz = float(stated[0]) if stated and abs(float(stated[0]) / rate_hz - 1) < 0.01 else rate_hz
        when = re.search(r"ORIGIN TIME *: *(\d{4}/\d+/\d+ +\d+:\d+:\d+)", block.text)
        record = accelerogram(
            file,
            "BHRC",
            station[1],
            direction,
            dt_s=1 / rate_hz,
            values=numbers[1::2] if paired else numbers,
            scale=acceleration_scale(file, unit[1]),
            place=place_in(block.line_with("STATION")),
            origin=HeaderOrigin(
                posix_time(file, when[1], "Origin Time") if when else None,
                *place_in(block.line_with("EPICENTER")),
            ),
        )
        return on_even_steps(file, record, numbers[::2], notes) if paired else record

    return read_blocks(file, notes, channel)
