"""Raw records as LinSlipInv's processseis.in lists them: a file a station, of time, north, east and up."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError, gathered, refuse, some
from faultvolume.formats.records.recording import DERIVATIVES, ORIENTATIONS, Reading, Recording
from faultvolume.formats.tables.columns import NUMBER, PLAIN, Column
from faultvolume.formats.tables.header import bare_header
from faultvolume.formats.tables.rows import RowReader
from faultvolume.formats.tables.sheets import Sheet
from faultvolume.formats.text import read_lines

LISTING = "processseis.in"
_FIELDS = "latitude, longitude, date, time, step, divisor, detrend, filter, integrations and file name"
_NUMBERS = 13


def read_listed(listing: Path, paths: Sequence[Path], reading: Reading) -> set[Path]:
    """Add the records that a processseis.in lists to `reading`.

    Each row gives a station's position, start time and step, the divisor that gives SI units, and how often
    to integrate. The listing's origin time, filters and detrending are not applied.

    Parameters
    ----------
    listing : Path
    paths : sequence of Path
        All the files that were named. The records are looked for among them, beside the listing.
    reading : Reading
        It gains the recordings, a note of each file that is absent, and the problems.

    Returns
    -------
    set of Path
        The files that are accounted for.
    """
    used, absent, rows = {listing}, [], []
    with gathered(reading.problems):
        rows = _rows(listing)
    # Nothing records the rate of acceleration, so two integrations show that the result is displacement.
    known = any(numbers[12] == 2 for _, numbers, _ in rows)
    for place, numbers, name in rows:
        if (path := listing.parent / name) not in paths:
            absent.append(name)
            continue
        used.add(path)
        with gathered(reading.problems):
            reading.recordings += _recordings(place, numbers, path, known)
    if absent:
        reading.notes.append(
            f"{listing} lists {some(absent)}, which the files that are named do not include."
        )
    return used


def _rows(listing: Path) -> list[tuple[str, list[float], str]]:
    """The place, numbers and file name of each station's row."""
    rows = []
    for number, line in enumerate(read_lines(listing)[0], 1):
        words, place = re.sub("[,;'\"]", " ", line.partition("!")[0]).split(), f"{listing}, line {number}"
        # The settings above the stations have six numbers at most.
        if sum(bool(NUMBER.fullmatch(word)) for word in words) <= 6 or words[0].startswith("#"):
            continue
        if len(words) <= _NUMBERS or not all(map(NUMBER.fullmatch, words[:_NUMBERS])):
            raise InputError(f"{place}: a station needs {_NUMBERS} numbers and a name. Give {_FIELDS}.")
        rows.append((place, [float(w.lower().replace("d", "e")) for w in words[:_NUMBERS]], words[_NUMBERS]))
    if not rows:
        raise InputError(f"{listing} lists no stations. Give a row for each, of {_FIELDS}.")
    return rows


def _recordings(place: str, numbers: list[float], path: Path, quantity_known: bool) -> list[Recording]:
    latitude, longitude, year, month, day, hour, minute, second, dt_s, divisor, _, _, integrations = numbers
    try:
        start = datetime(int(year), int(month), int(day), int(hour), int(minute), tzinfo=UTC).timestamp()
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{place}: the start is no date ({error}). Give year, month, day, h, min, s."
        ) from None
    if (
        abs(latitude) > 90
        or abs(longitude) > 360
        or dt_s <= 0
        or not divisor
        or integrations not in (0, 1, 2)
    ):
        raise InputError(f"{place}: a value is out of range. Check the order: {_FIELDS}.")
    times, *components = _columns(path)
    if not np.abs(times - times[0] - dt_s * np.arange(len(times))).max() < 0.5 * dt_s:
        raise InputError(
            f"{path}: the times in the first column do not rise in steps of {dt_s:g} s, as {place} says. "
            "Correct the step, or restore the missing rows."
        )
    return [
        Recording(
            source=str(path),
            format="LinSlipInv",
            network="",
            station=path.name.partition(".")[0].rstrip("_"),
            location="",
            channel=letter,
            start=start + second,
            dt_s=dt_s,
            values=values / divisor,
            quantity=list(DERIVATIVES)[int(integrations)] if quantity_known else None,
            scale=1.0 if quantity_known else None,
            longitude=longitude,
            latitude=latitude,
            azimuth_deg=ORIENTATIONS[letter][0],
            dip_deg=ORIENTATIONS[letter][1],
        )
        for letter, values in zip("NEZ", components, strict=True)
    ]


def _columns(path: Path) -> list[Array]:
    header = bare_header(Sheet(path, *read_lines(path)), least=2)
    if not header or header.width != 4:
        raise InputError(f"{path} does not have four columns of numbers. Give time, north, east and up.")
    reader = RowReader(header, {at: Column(name, name, PLAIN) for at, name in enumerate(header.headings)})
    block = reader.read()
    refuse([problem for _, problem in sorted(reader.problems)])
    return list(block.values.values())
