"""Volumes I and II of the University of Southern California's film records. None has a start time."""

import re

from faultvolume.formats.records.archives import File
from faultvolume.formats.records.caltech import Block, channel_in, read_blocks
from faultvolume.formats.records.fields import place_in
from faultvolume.formats.records.recording import HeaderOrigin, Recording, direction_of

_STATION = r"STATION (?:USC ?#|NO\.?) *(\d+) +(\d+ +\d+ +\d+ *[NS].*)"


def is_usc(head: str) -> bool:
    return "ACCELEROGRAM" in head.partition("\n")[0].upper() and bool(re.search(_STATION, head.upper()))


def read_usc(file: File, notes: list[str]) -> list[Recording]:
    """Read the acceleration. That of volume I is interpolated to even steps, which `notes` gains."""

    def channel(block: Block) -> Recording:
        station, component = block.find(station=_STATION, component=r"(?m)^ *COMP +(\S+)")
        if not (direction := direction_of(component[1])):
            raise file.damaged(f"the component {component[1]} is no direction", block.start + 1)
        # Some headers have N for the longitude's W.
        place = place_in(re.sub(r"([NS],[ \d]+)N", r"\1W", station[2]))
        origin = HeaderOrigin(None, *place_in(block.line_with("EPICENTER")))
        volume = "USC V2" if block.corrected else "USC V1"
        return channel_in(block, volume, station[1], direction, notes, place=place, origin=origin)

    # A real volume II has samples of the opposite sign to all the peaks in its own header.
    notes.append(
        "USC's records are taken as positive towards their component, but its volumes may differ in sign. "
        "If a station fits upside down, set its flip in waveforms.per_station."
    )
    return read_blocks(file, notes, channel, marked=False)
