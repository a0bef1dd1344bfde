"""The three-column text of Turkey's Disaster and Emergency Management Authority (AFAD)."""

import re

from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import (
    NUMBER,
    Labels,
    accelerogram,
    cells_in,
    check_count,
    columns_in,
    lines_of,
    place_in,
    positive,
    posix_time,
    with_peak,
)
from faultvolume.formats.records.recording import HeaderOrigin, Recording, direction_of


def is_afad(head: str) -> bool:
    return head.upper().startswith("STRONG GROUND MOTION RECORDS OF T")


def read_afad(file: File, notes: list[str]) -> list[Recording]:
    """Read the columns N-S, E-W and U-D, which are in gal. `notes` gains a start that is not given."""
    lines = lines_of(file)
    rows = [[cell.strip().upper() for cell in cells_in(line)] for line in lines[:60]]
    first = next((at + 1 for at, row in enumerate(rows) if sorted(row) == ["E-W", "N-S", "U-D"]), 0)
    if not first:
        raise file.damaged("no line names the columns N-S, E-W and U-D")
    header = Labels(file, lines[:first], ["STATION ID", "NUMBER OF DATA", "SAMPLING INTERVAL"])
    columns = columns_in(file, lines, first, 3)
    check_count(file, columns, header.number("NUMBER OF DATA"))
    if (start := time_of(file, header["RECORD TIME"])) is None:
        notes.append(f"{file.source}: RECORD TIME is {header['RECORD TIME']!r}, so the record has no time.")
    records = []
    for name, values in zip(rows[first - 1], columns.T, strict=True):
        direction = direction_of(name)
        assert direction
        record = accelerogram(
            file,
            "AFAD",
            header["STATION ID"],
            direction,
            network="TK",
            start=start,
            zone_stated=bool(re.search("GMT|UTC", header["RECORD TIME"])),
            dt_s=positive(file, header.number("SAMPLING INTERVAL"), "SAMPLING INTERVAL"),
            values=values.copy(),
            scale=0.01,
            place=place_in(header["STATION COORD"]),
            origin=HeaderOrigin(time_of(file, header["EARTHQUAKE DATE"]), *place_in(header["EPICENTER"])),
        )
        peak = re.search(rf"\({name}\) *({NUMBER})", header["RAW PGA"])
        records.append(with_peak(record, peak[1], 0.01) if peak else record)
    return records


def time_of(file: File, text: str) -> float | None:
    """POSIX seconds. AFAD writes the year first or the day first, and never the month."""
    if not (match := re.match(r"([1-9]\d{3}|\d\d?)[/.-](\d\d?)[/.-](\d{4}|\d\d?)\D+(\d+:\d+:[\d.]+)", text)):
        return None
    year, month, day = match.groups()[:3] if len(match[1]) == 4 else match.groups()[2::-1]
    return (
        posix_time(file, f"{year} {month} {day} {match[4]}", "a time in the header") if int(month) else None
    )
