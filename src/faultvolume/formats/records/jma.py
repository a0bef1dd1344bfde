"""The Japan Meteorological Agency's CSV of strong motion."""

import re

from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import (
    JST_S,
    NUMBER,
    cells_in,
    columns_in,
    lines_of,
    number_in,
    position,
    positive,
    posix_time,
)
from faultvolume.formats.records.recording import HeaderOrigin, Recording, direction_of, motion_in

_SPREADSHEET_DAY_OF_1970 = 25569


def is_jma(head: str) -> bool:
    return len(set(re.findall("(SITE CODE|SAMPLING RATE|INITIAL TIME) *=", head.upper()))) > 1


def read_jma(file: File, notes: list[str]) -> list[Recording]:
    """Read a header of ``LABEL= value`` lines, and the columns NS, EW and UD.

    Parameters
    ----------
    file : File
    notes : list of str
        It gains what was assumed or skipped.

    Returns
    -------
    list of Recording
        The three channels, with their start converted from Japan Standard Time.
    """
    lines = lines_of(file)
    rows = [[cell.strip().upper() for cell in cells_in(line)] for line in lines[:40]]
    first = next((at + 1 for at, row in enumerate(rows) if sorted(row) == ["EW", "NS", "UD"]), 0)
    if not first:
        raise file.damaged("no line names the columns NS, EW and UD")

    def field(label: str) -> str:
        for line in lines[:first]:
            name, _, value = line.replace('"', "").partition("=")
            if name.strip().upper() == label and value.strip(",; \t"):
                return value.strip(",; \t")
        raise file.damaged(f"the header has no {label}")

    def number(label: str) -> float:
        return number_in(file, re.sub("(?i)hz", "", field(label)).replace(",", "."), label)

    site, *event = (
        cells_in(field("SITE CODE") + ",")
        if re.search("[,;\t]", field("SITE CODE"))
        else [field("SITE CODE")]
    )
    # The code runs straight into the site's name in Japanese.
    if not (code := re.match("[A-Za-z0-9]+", site)):
        raise file.damaged(f"SITE CODE is {site!r}, which does not start with a code")
    if not (motion := motion_in(field("UNIT").partition("(")[0])):
        raise file.damaged(f"UNIT is {field('UNIT')!r}, and not gal, cm/s or cm")
    rate_hz = positive(file, number("SAMPLING RATE"), "SAMPLING RATE")
    longitude, latitude = position(file, number("LON."), number("LAT."))
    columns = columns_in(file, lines, first, 3)
    if len(columns) % rate_hz:
        notes.append(f"{file.source} ends part of the way through a second, so it may have been cut short.")
    return [
        Recording(
            source=file.source,
            format="JMA CSV",
            network="JP",
            station=code[0],
            location="",
            channel=f"HN{direction.letter}",
            start=posix_time(file, field("INITIAL TIME"), "INITIAL TIME") - JST_S,
            dt_s=1 / rate_hz,
            values=values.copy(),
            quantity=motion[0],
            scale=motion[1],
            longitude=longitude,
            latitude=latitude,
            azimuth_deg=direction.azimuth_deg,
            dip_deg=direction.dip_deg,
            zone_stated=True,
            origin=_origin(event),
        )
        for name, values in zip(rows[first - 1], columns.T, strict=True)
        if (direction := direction_of(name))
    ]


def _origin(cells: list[str]) -> HeaderOrigin:
    """After the site come the epicentre, depth, magnitude, and the time as a spreadsheet counts days."""
    if len(cells) < 5 or not all(re.fullmatch(NUMBER, cell.strip()) for cell in cells[:5]):
        return HeaderOrigin()
    latitude, longitude, _, _, day = map(float, cells[:5])
    days = day - _SPREADSHEET_DAY_OF_1970
    return HeaderOrigin(days * 86400 - JST_S if 0 < days < 1e5 else None, longitude, latitude)
