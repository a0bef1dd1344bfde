"""Records, GPS offsets and layers in the layout of LinSlipInv (F. Gallovic), whose files have fixed names.

Each holds rows of numbers as Fortran's free format reads them, so a row may end in any remark.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.records.recording import Recording
from faultvolume.formats.tables.columns import NUMBER
from faultvolume.formats.tables.sheets import read_sheets
from faultvolume.formats.tables.table import Table
from faultvolume.formats.text import MOST_MB, read_lines
from faultvolume.model.layers import Layers, layers_under_water

# Reading layers needs no map projection, which is slow to import.
if TYPE_CHECKING:
    from faultvolume.model.frame import LocalFrame


# Commas that are tight between digits, in a row that something else separates too.
_DECIMAL_COMMAS = re.compile(r"\d,\d\S*(?<!,)[\s;]+[+-]?\d|\d[\s;]+[+-]?\d+,\d")

GPS_OFFSETS = "rvgpsnez.dat"
NAMES = {
    *("rvseisn.dat", "rvseise.dat", "rvseisz.dat", "stainfo.dat", "stations.dat", "input.dat", "crustal.dat"),
    *(GPS_OFFSETS, "gpsinfo.dat", "stations-GPS.dat"),
}
# Each file's letter, azimuth and dip, in the order of stainfo.dat's switches.
_COMPONENTS = (("n", 0.0, 0.0), ("e", 90.0, 0.0), ("z", 0.0, -90.0))


@dataclass(frozen=True)
class _Row:
    place: str
    numbers: list[float]
    words: list[str]

    def first(self, count: int, what: str) -> list[float]:
        if len(self.numbers) < count:
            raise InputError(
                f"{self.place}: {len(self.numbers)} numbers, where {count} are needed. Give {what}."
            )
        return self.numbers[:count]


def read_rows(path: Path) -> list[_Row]:
    """The lines that start with a number. `words` are all of a line's, up to a ! remark."""
    rows = []
    for number, line in enumerate(read_lines(path)[0], 1):
        line = line.partition("!")[0]
        words = re.sub('[,;"]', " ", line).split()
        count = next((at for at, word in enumerate(words) if not NUMBER.fullmatch(word)), len(words))
        if count and "," in line and "." not in line and _DECIMAL_COMMAS.search(line):
            raise InputError(
                f"{path}, line {number}: the commas could mark decimals or separate values. "
                "Use decimal points."
            )
        if not count and len(words) > 3 and words[0][0] not in "#%" and all(map(NUMBER.fullmatch, words[1:])):
            raise InputError(
                f"{path}, line {number}: {words[0]!r} is not a number. Correct it, or start the line with !"
            )
        if count:
            rows.append(
                _Row(
                    f"{path}, line {number}",
                    [float(word.lower().replace("d", "e")) for word in words[:count]],
                    words,
                )
            )
    return rows


@dataclass(frozen=True)
class Layout:
    """The files of one LinSlipInv study. `epicentre_km` is the epicentre in their own north and east."""

    paths: Sequence[Path]
    frame: "LocalFrame"
    epicentre_km: Sequence[float]

    def holds(self, name: str) -> bool:
        return any(path.name.lower() == name.lower() for path in self.paths)

    def path(self, name: str) -> Path:
        found = [path for path in self.paths if path.name.lower() == name.lower()]
        if len(found) != 1:
            raise InputError(
                f"{self.paths[0].parent}: LinSlipInv's layout needs one {name}, and the "
                f"config names {len(found)}. "
                "Name one folder that holds the whole layout."
            )
        return found[0]

    def sites(self, info_name: str, places_name: str) -> tuple[list[_Row], list[str], Array, Array]:
        """The rows of switches, and each site's name, longitude and latitude."""
        info, places = read_rows(self.path(info_name)), read_rows(self.path(places_name))
        if len(info) != len(places) or not info:
            raise InputError(
                f"{self.path(info_name)} lists {len(info)} sites, and {places_name} "
                f"{len(places)}. Give both the same rows."
            )
        names = [row.words[7] if len(row.words) > 7 else str(number) for number, row in enumerate(info, 1)]
        for number, (row, name) in enumerate(zip(info, names, strict=True)):
            if (
                not set(row.first(6, "three switches and three weights")[:3]) <= {0, 1}
                or name in names[:number]
            ):
                raise InputError(
                    f"{row.place}: give three switches of 0 or 1, and a name that no other row has."
                )
        north, east = (
            np.array([row.first(2, "km north and km east") for row in places]) - self.epicentre_km
        ).T
        return info, names, *self.frame.to_geographic(north, east)


def read_seismograms(
    layout: Layout, origin: float, quantity: str | None, notes: list[str]
) -> list[Recording]:
    """Read rvseisn.dat, rvseise.dat and rvseisz.dat, for the channels that stainfo.dat switches on.

    Of input.dat, only the delay of the origin time is read: the rest assumes a fault.

    Parameters
    ----------
    layout : Layout
    origin : float
        The origin time, in POSIX seconds.
    quantity : str or None
        The config's. The files do not state one, so None is refused.
    notes : list of str
        It gains what was not used.

    Returns
    -------
    list of Recording
    """
    settings = read_rows(layout.path("input.dat"))
    if quantity is None or len(settings) < 3:
        cure = (
            "Set waveforms.quantity"
            if quantity is None
            else "Give the artificial time shift in its third entry"
        )
        raise InputError(
            f"{layout.path('input.dat')} does not say what the records hold, or when they start. {cure}."
        )
    info, names, longitude, latitude = layout.sites("stainfo.dat", "stations.dat")
    if off := [name for name, row in zip(names, info, strict=True) if not any(row.numbers[:3])]:
        notes.append(f"stainfo.dat switches off {', '.join(off)}.")
    if any(
        weight != 1
        for row in info
        for on, weight in zip(row.numbers[:3], row.numbers[3:], strict=False)
        if on
    ):
        notes.append(
            "The weights in stainfo.dat are not used; a weight in waveforms.per_station does their job."
        )
    grid_north = -layout.frame.true_north_deg(longitude, latitude)

    records = []
    for switch, (letter, azimuth, dip) in enumerate(_COMPONENTS):
        used = [at for at, row in enumerate(info) if row.numbers[switch]]
        if not used:
            continue
        path = layout.path(f"rvseis{letter}.dat")
        table = np.array(
            [row.first(used[-1] + 2, "the time and a value for each station") for row in read_rows(path)]
        )
        steps = np.diff(table[:, 0]) if len(table) > 1 else np.zeros(1)
        if not steps.mean() > 0 or np.ptp(steps) > 0.05 * steps.mean():
            raise InputError(
                f"{path}: the times in the first column do not rise in even steps. Restore the missing rows."
            )
        for at in used:
            records.append(
                Recording(
                    source=str(path),
                    format="LinSlipInv",
                    network="",
                    station=names[at],
                    location="",
                    channel=letter.upper(),
                    longitude=float(longitude[at]),
                    latitude=float(latitude[at]),
                    azimuth_deg=azimuth + float(grid_north[at]),
                    dip_deg=dip,
                    start=origin + table[0, 0] - settings[2].numbers[0],
                    dt_s=float(steps.mean()),
                    values=table[:, at + 1],
                    zone_stated=True,
                )
            )
    return records


def read_gps(layout: Layout) -> Table:
    """Read rvgpsnez.dat, for the components that gpsinfo.dat switches on.

    Each site has a count, then rows of time, north, east and up; the first row is the coseismic offset.

    Parameters
    ----------
    layout : Layout

    Returns
    -------
    Table
        With the columns of a GNSS table, in metres.
    """
    info, names, longitude, latitude = layout.sites("gpsinfo.dat", "stations-GPS.dat")
    path, offsets, at = layout.path(GPS_OFFSETS), [], 0
    rows = read_rows(path)
    for name in names:
        if at + 1 >= len(rows) or len(rows[at].numbers) != 1:
            raise InputError(
                f"{path}: the block of {name} does not start with a count. Give a block for "
                "each row of gpsinfo.dat."
            )
        offsets.append(rows[at + 1].first(4, "time, north, east and up")[1:])
        at += 1 + int(rows[at].numbers[0])
    switches, sigmas = np.hsplit(np.array([row.numbers[:6] for row in info]), 2)
    kept = np.asarray(switches.any(axis=1))
    for row in np.flatnonzero(((sigmas <= 0) & (switches > 0)).any(axis=1)):
        raise InputError(f"{info[row].place}: a component that is switched on needs a sigma above zero.")
    values = np.where(switches, offsets, np.nan)
    columns = {"site": np.array(names), "longitude": longitude, "latitude": latitude}
    for column, axis in enumerate(("north", "east", "up")):
        columns |= {f"{axis}_m": values[:, column], f"sigma_{axis}_m": sigmas[:, column]}
    notes = [f"gpsinfo.dat switches off {', '.join(columns['site'][~kept])}."] if not kept.all() else []
    if not kept.any():
        raise InputError(
            f"{layout.path('gpsinfo.dat')} switches off every site. Take geodesy.gnss out of the config."
        )
    places = [row.place for row, on in zip(info, kept, strict=True) if on]
    return Table(
        path, {key: column[kept] for key, column in columns.items()}, places, notes, {"site": "site"}
    )


def is_crustal(path: Path) -> bool:
    """Whether a line near the top announces the number of layers, and the next starts with it."""
    top = "\n".join(read_sheets(path, MOST_MB)[0].lines[:20])
    return bool(
        re.search(r"^\W*number\W+of\W+layers.*\n\W*\d+[\s,;\"]*(!.*)?$", top, re.IGNORECASE | re.MULTILINE)
    )


def read_crustal(path: Path, notes: list[str]) -> Layers:
    """Read crustal.dat: a count, then each layer's top (km), vp, vs (km/s), density (g/cm3), Qp and Qs."""
    count, *rows = read_rows(path)
    if len(rows) < max(1, count.numbers[0]):
        raise InputError(
            f"{count.place}: {count.words[0]} layers are announced, and {len(rows)} listed. "
            "Complete the file."
        )
    if len(rows) > count.numbers[0]:
        notes.append(f"{path.name} announces {count.words[0]} layers and lists {len(rows)}. All are used.")
    table = np.array([row.first(6, "top, vp, vs, density, Qp and Qs") for row in rows])
    return layers_under_water(table, [row.place for row in rows])
