"""Tables of sites or of channels, which give records their positions and perhaps their gains."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from faultvolume.errors import InputError
from faultvolume.formats.records.recording import SCALES
from faultvolume.formats.tables.columns import PLAIN, SITE_NAMES, Column, position_columns
from faultvolume.formats.tables.header import Header, find_header
from faultvolume.formats.tables.sheets import Sheet
from faultvolume.formats.tables.table import table_in

_COLUMNS = (
    Column("station", SITE_NAMES),
    *position_columns(),
    Column("network", "network net network_code net_code", required=False),
    Column("location", "location loc location_code", required=False),
    Column("channel", "channel chan cha channel_code", required=False),
    Column("gain", "gain sensitivity scale", PLAIN, required=False),
    Column("unit", "units unit scale_units gain_units", required=False),
)


@dataclass(frozen=True)
class Channel:
    """One row. An empty code stands for any, and `metres` is the size of a count, if there is a gain.

    That is 0 for a gain that is not of displacement, since a table may list seismometers too.
    """

    place: str
    network: str
    station: str
    location: str
    channel: str
    longitude: float
    latitude: float
    metres: float | None

    def is_of(self, **codes: str) -> bool:
        """Whether it has these codes, in any case. A spreadsheet writes the location 00 as 0 or 0.0."""

        def plain(code: str) -> str | float:
            return float(code) if re.fullmatch(r"\d+(\.0)?", code) else code.upper()

        return all(plain(getattr(self, key)) in ("", plain(code)) for key, code in codes.items())


def find_channels(sheets: Sequence[Sheet]) -> Header | None:
    """The header of a table of sites or channels, if it is one."""
    try:
        header = find_header(sheets, _COLUMNS, None)
    except InputError:
        return None
    rows = [line for line in header.sheet.lines[header.body :] if line.strip() and line.lstrip()[0] != "#"]
    # G-FAST's tables have commas between their headings, spaces between their values, and spare values.
    if rows and header.separator == "," and "," not in rows[0] and len(rows[0].split()) >= header.width:
        spare = [f"no. {at + 1}" for at in range(header.width, len(rows[0].split()))]
        return replace(header, separator=" ", headings=header.headings[: header.width] + spare)
    return header


def read_channels(header: Header) -> list[Channel]:
    """Every row under a header from `find_channels`. A gain is in counts a metre, unless a unit is given."""
    table, channels = table_in([header.sheet], header, _COLUMNS), []
    for row, place in enumerate(table.places):
        network, station, location, channel, unit = (
            str(table[key][row]) for key in ("network", "station", "location", "channel", "unit")
        )
        gain, metres = float(table["gain"][row]), None
        if not np.isnan(gain):
            length = re.fullmatch(
                r"(?:(?:counts?|du) ?(?:/|per) ?)?([cmun]?m)(?:et(?:er|re)s?)?", unit.lower() or "m"
            )
            metres = SCALES[length[1]] / gain if length and gain else 0.0
        if not network and station.count(".") == 1:
            network, station = station.split(".")
        longitude = (float(table["longitude"][row]) + 180) % 360 - 180
        codes = network, station, location.strip("-"), channel
        channels.append(Channel(place, *codes, longitude, float(table["latitude"][row]), metres))
    return channels
