"""GNSS positions in time: records of any format, and the tables and columns of text that lie among them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from faultvolume.errors import InputError, gathered
from faultvolume.formats.records.archives import TEXT_BYTES, File, check_size
from faultvolume.formats.records.detect import read_files
from faultvolume.formats.records.recording import Reading, Recording
from faultvolume.formats.tables.channels import Channel, find_channels, read_channels
from faultvolume.formats.tables.header import Header, bare_header
from faultvolume.formats.tables.positions import KEY, Layout, find_series, given_series, read_series
from faultvolume.formats.tables.sheets import sheets_in

# Tables round a site's position differently, but by less than this: about 200 m.
_SAME_PLACE_DEG = 0.002
# Fractions that span less than this are metres already: a converted record often lies beside its table.
_LEAST_COUNTS = 20.0


def read_positions(paths: Sequence[Path], layout: Layout, sites: Collection[str] = ()) -> Reading:
    """Read every site's motion, with its position and unit as far as the files give them.

    Parameters
    ----------
    paths : sequence of Path
        Files or archives, in any order. Each is known by its content.
    layout : Layout
        What the study says of text files.
    sites : collection of str
        Names of sites besides those in the files' own tables, for text that is named after its site.

    Returns
    -------
    Reading
        A bad file is one of its `problems`, and never an exception.
    """
    series: list[Header] = []
    channels: list[Channel] = []

    def read_text(file: File) -> bool:
        try:
            check_size(file.source, len(file.content), TEXT_BYTES)
            sheets = sheets_in(Path(file.source), file.content)
        except InputError:
            return False
        if header := find_series(sheets):
            series.append(header)
        elif header := find_channels(sheets):
            channels.extend(read_channels(header))
        elif layout.headings and _holds_rows(sheets[0].lines):
            series.append(given_series(sheets, layout))
        elif bare_header(sheets[0], 3) or _holds_rows(sheets[0].lines):
            raise InputError(
                f"{file.source}: no line names its columns, and their order is never guessed. Head them as "
                f"time,east_m,north_m,up_m, or list them in {KEY}. A table of sites needs the headings "
                "station,longitude,latitude. If it is neither, take it out of high_rate_gnss.files."
            )
        else:
            return False
        return True

    reading = read_files(paths, read_text)
    by_site = defaultdict(list)
    for channel in channels:
        by_site[channel.station.upper()].append(channel)
    known = {*sites, *(channel.station for channel in channels)}
    for header in series:
        with gathered(reading.problems):
            reading.recordings += read_series(header, layout, known, reading.notes)
    recordings = []
    for recording in reading.recordings:
        with gathered(reading.problems):
            recordings.append(_completed(recording, by_site[recording.station.upper()], reading.notes))
    return Reading(recordings, *(list(dict.fromkeys(each)) for each in (reading.notes, reading.problems)))


def _holds_rows(lines: Sequence[str]) -> bool:
    """Whether it is mostly digits, as a table is and a README is not."""
    rows = [line for line in lines[:500] if line.strip()]
    numeric = [2 * sum(map(str.isdigit, line)) > len("".join(line.split())) for line in rows]
    return 2 * sum(numeric) > len(rows) > 2


def _completed(recording: Recording, rows: Sequence[Channel], notes: list[str]) -> Recording:
    """With the position and gain of its rows. What the record or its own metadata say comes first."""
    rows = [row for row in rows if not recording.network or row.is_of(network=recording.network)]
    if not rows:
        return recording
    first = rows[0]
    for row in rows:
        if max(abs(row.longitude - first.longitude), abs(row.latitude - first.latitude)) > _SAME_PLACE_DEG:
            raise InputError(f"{row.place} puts {row.station} elsewhere than {first.place} does. Keep one.")
    if recording.longitude is None:
        recording = replace(recording, longitude=first.longitude, latitude=first.latitude)
    gains = [
        row
        for row in rows
        if row.metres is not None and row.is_of(channel=recording.channel, location=recording.location)
    ]
    if recording.scale or recording.format == "text" or not gains:
        return recording
    if unfit := [row for row in gains if not row.metres]:
        raise InputError(f"{unfit[0].place}: the gain is not one of displacement. Give it in counts/m.")
    if not np.allclose([row.metres or 0 for row in gains], gains[0].metres or 0, atol=0):
        raise InputError(f"{gains[0].place}: another row gives {recording.id} another gain. Keep one.")
    span = (
        np.ptp(recording.values[np.isfinite(recording.values)]) if np.isfinite(recording.values).any() else 0
    )
    if (gains[0].metres or 1) < 0.1 and (recording.values % 1).any() and span < _LEAST_COUNTS:
        notes.append(
            f"{recording.station} is not in counts, so the gain in its table of channels is not applied."
        )
        return recording
    return replace(recording, quantity=recording.quantity or "displacement", scale=gains[0].metres)
