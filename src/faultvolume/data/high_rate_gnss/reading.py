"""From a study's files to each site's east, north and up in metres, on one time axis with its gaps."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.waveforms.reading import Site, sites_of
from faultvolume.data.waveforms.records import (
    Arrivals,
    Correction,
    Geometry,
    Handling,
    Remarks,
    UnusableError,
)
from faultvolume.errors import InputError, gathered, some
from faultvolume.formats.records.positions import read_positions
from faultvolume.formats.records.recording import ORIENTATIONS, Recording, scale_of
from faultvolume.formats.tables.clocks import gps_ahead_s
from faultvolume.formats.tables.places import read_stations
from faultvolume.formats.tables.positions import Layout
from faultvolume.model.frame import unit_vector

# Flat layers stand for the earth this far, as they do for seismometers.
_FARTHEST_KM = 1000.0
# How much of a record is kept before the first wave. Earlier noise says little of the noise to come.
BEFORE_S = 300.0
# Whole numbers that span more than this are not in metres.
_COUNTS_SPAN = 20


@dataclass(frozen=True)
class Track:
    """One site's motion. `values_m` is (component, sample), with NaN where there is no position.

    `direction` holds unit vectors on the study's map, and `start_s` is after the origin.
    """

    name: str
    position_km: Array
    arrivals: Arrivals
    components: tuple[str, ...]
    direction: Array
    start_s: float
    dt_s: float
    values_m: Array

    @property
    def times_s(self) -> Array:
        return self.start_s + self.dt_s * np.arange(self.values_m.shape[1])

    @property
    def end_s(self) -> float:
        return float(self.times_s[-1])

    def part(self, first: int, stop: int | None = None) -> "Track":
        return replace(self, start_s=self.start_s + first * self.dt_s, values_m=self.values_m[:, first:stop])

    def only(self, kept: Array) -> "Track":
        """The components that a mask keeps."""
        components = tuple(np.array(self.components)[kept].tolist())
        return replace(
            self, components=components, direction=self.direction[kept], values_m=self.values_m[kept]
        )


def read_tracks(
    reading: Mapping[str, Any],
    records: Sequence[Path],
    positions: Path | None,
    geometry: Geometry,
    remarks: Remarks,
) -> list[Track]:
    """Every site's track, in order of name. Bad input goes to `remarks`, so that all is found at once.

    Parameters
    ----------
    reading
        The section's keys, with the `event`.
    records
        Files of positions in time, with any tables of channels or sites.
    positions
        A table of sites, which overrides the files.
    geometry
        For each site's place on the map, and its arrival times.
    remarks
    """
    places: dict[str, tuple[float, float]] = {}
    if positions:
        with gathered(remarks.problems):
            places, notes = read_stations(positions)
            remarks.notes += notes
    corrections = {name: Correction() for name in reading["per_station"]}
    handling = Handling(reading["event"]["time"], positions=places, corrections=corrections)
    layout = Layout(handling.origin, reading["unit"], reading["columns"])
    found = read_positions([path for path in records if path != positions], layout, places)
    remarks.notes += found.notes
    remarks.problems += found.problems
    # Text has no channel codes, so a component may be named by its site and letter.
    short = {f"{each.station}.{each.channel[-1:]}": each.id for each in found.recordings}
    handling = replace(handling, exclude=[short.get(name, name) for name in reading["exclude"]])
    tracks, unitless, askew, far = [], [], [], []
    for site in sites_of(found.recordings, handling, geometry.frame, remarks):
        if not np.hypot(*site.position_km) < _FARTHEST_KM:
            far.append(site.name)
            continue
        try:
            with gathered(remarks.problems):
                pieces = _one_solution(site, remarks)
                tracks.append(_track(site, pieces, reading, handling.origin, geometry))
                askew += [site.name] * any(map(_contradicts_its_letter, pieces))
                unitless += [site.name] * any(piece.scale is None for piece in pieces)
        except UnusableError as reason:
            remarks.left_out.append(f"{site.name} {reason}.")
    if far:
        remarks.left_out.append(
            f"{some(far)}: more than {_FARTHEST_KM:g} km from the epicentre. If that is wrong, check the "
            "order and signs of longitude and latitude."
        )
    if askew:
        remarks.notes.append(
            f"The headers of {some(askew)} give angles that do not suit their components. The last letter of "
            "each channel is believed: E, N or Z."
        )
    if unitless and not reading["unit"]:
        remarks.notes.append(
            f"The files of {some(unitless)} state no unit, and are taken as metres. If they are not, set "
            "high_rate_gnss.unit."
        )
    return tracks


def _one_solution(site: Site, remarks: Remarks) -> list[Recording]:
    """Two solutions for one antenna are not independent. The fuller is used, and then the faster."""

    def rank(key: tuple[str, str]) -> tuple[int, float, tuple[str, str]]:
        return -len({piece.channel for piece in site.sensors[key]}), site.sensors[key][0].dt_s, key

    best, *others = sorted(site.sensors, key=rank)
    remarks.left_out += [
        f"{name} ({kind}) is at the same site as {best[0]} ({best[1]}), which is used."
        for name, kind in others
    ]
    return site.sensors[best]


def _track(
    site: Site, pieces: list[Recording], reading: Mapping[str, Any], origin: float, geometry: Geometry
) -> Track:
    own, arrivals = reading["per_station"].get(site.name, {}), geometry.arrivals(site.name, site.position_km)
    dt_s, ahead_s = pieces[0].dt_s, 3600 * reading["utc_offset_h"]
    if reading["time_system"] == "gps":
        ahead_s = gps_ahead_s(origin)
    channels = defaultdict(list)
    for piece in pieces:
        if piece.start is None:
            raise InputError(f"{piece.source} has no absolute time. Set its reference time, or remove it.")
        if abs(piece.dt_s / dt_s - 1) > 1e-4:
            raise UnusableError(f"comes at two rates, in {pieces[0].source} and {piece.source}. Keep one")
        start_s = piece.start - origin - (0 if piece.zone_stated else ahead_s) + own.get("time_shift_s", 0)
        channels[piece.channel].append(replace(piece, start=start_s, values=_metres(piece, reading["unit"])))
    last_s = max(arrivals.last_s, arrivals.first_s + (reading["window_s"] or [0])[0]) + BEFORE_S
    start_s, values_m = _on_one_axis(list(channels.values()), arrivals.first_s - BEFORE_S, last_s)
    north_deg = float(geometry.frame.true_north_deg(site.first.longitude or 0, site.first.latitude or 0))
    letters, angles = zip(*(_component(parts[0]) for parts in channels.values()), strict=True)
    if len(set(letters)) < len(letters):
        raise UnusableError(f"has channels that point the same way ({', '.join(channels)}). Keep one of each")
    azimuth_deg, dip_deg, signs = np.transpose(angles)
    signs *= np.where(np.isin(letters, own.get("flip", [])), -1, 1)
    order = np.argsort([list(ORIENTATIONS).index(letter) for letter in letters])
    return Track(
        site.name,
        site.position_km,
        arrivals,
        tuple(letters[at] for at in order),
        unit_vector(azimuth_deg + north_deg, dip_deg)[order],
        start_s,
        dt_s,
        (signs[:, None] * values_m)[order],
    )


def _component(piece: Recording) -> tuple[str, tuple[float, float, float]]:
    """N, E or Z; and its azimuth, its dip and the sign that turns the record that way.

    Positions are solved for on those axes. Headers often leave every angle at 0, so a letter comes first.
    """
    letter = piece.channel[-1:].upper().replace("U", "Z")
    stated = None if piece.dip_deg is None else unit_vector(piece.azimuth_deg or 0.0, piece.dip_deg)
    for name, angles in ORIENTATIONS.items():
        along = 0.0 if stated is None else float(stated @ unit_vector(*angles))
        if letter == name or (letter not in ORIENTATIONS and abs(along) > 0.999):
            return name, (*angles, -1.0 if along < -0.999 else 1.0)
    raise UnusableError(f"has a channel {piece.channel} that is not east, north or up. Rotate it to those")


def _contradicts_its_letter(piece: Recording) -> bool:
    usual = ORIENTATIONS.get(piece.channel[-1:].upper())
    if not usual or piece.dip_deg is None or piece.azimuth_deg is None:
        return False
    return bool(abs(unit_vector(piece.azimuth_deg, piece.dip_deg) @ unit_vector(*usual)) < 0.999)


def _metres(piece: Recording, unit: str | None) -> Array:
    subject = f"{piece.source}: {piece.id}"
    if piece.quantity not in (None, "displacement"):
        raise InputError(
            f"{subject} is marked as {piece.quantity}. List it under waveforms, or correct that."
        )
    known = piece.values[np.isfinite(piece.values)]
    whole = len(known) and np.array_equal(known, np.rint(known)) and np.ptp(known) > _COUNTS_SPAN
    if whole and not (piece.scale or unit):
        raise InputError(
            f"{subject} is in whole counts, of no known size. Add a table of channels with their gain, or "
            "StationXML, to high_rate_gnss.files; or set high_rate_gnss.unit."
        )
    # A gain or a unit settles the one, and a component's letter the other.
    if piece.fault and not piece.fault.startswith(("is in counts", "has cmpinc")):
        raise InputError(f"{subject} {piece.fault}")
    return piece.values * (piece.scale or scale_of(unit))


def _on_one_axis(channels: list[list[Recording]], first_s: float, last_s: float) -> tuple[float, Array]:
    """The time of the first sample, and the values (channel, sample) between two times after the origin."""
    pieces = [piece for parts in channels for piece in parts]
    spans = np.array(
        [(each.start, (each.start or 0) + (len(each.values) - 1) * each.dt_s) for each in pieces]
    )
    near = spans[(spans[:, 1] >= first_s) & (spans[:, 0] <= last_s)]
    if not len(near):
        raise UnusableError(
            f"runs from {spans.min():.0f} to {spans.max():.0f} s after the origin, and misses the waves. "
            "Check event.time and high_rate_gnss.utc_offset_h"
        )
    dt_s = pieces[0].dt_s
    start_s = near.min() + dt_s * max(0, int((first_s - near.min()) / dt_s))
    values = np.full((len(channels), round((min(last_s, near.max()) - start_s) / dt_s) + 1), np.nan)
    for row, parts in zip(values, channels, strict=True):
        for piece in parts:
            at = round(((piece.start or 0) - start_s) / dt_s) + np.arange(len(piece.values))
            kept = (at >= 0) & (at < len(row)) & np.isfinite(piece.values)
            if (np.abs(row[at[kept]] - piece.values[kept]) > 1e-4).any():
                raise UnusableError(
                    f"comes twice with different samples, in {parts[0].source} and {piece.source}. Keep one"
                )
            row[at[kept]] = piece.values[kept]
    return float(start_s), values
