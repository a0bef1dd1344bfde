"""GNSS offsets that come as a file a component, joined into one table."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from faultvolume.data.geodesy.surveys import usual_headings
from faultvolume.errors import InputError, gathered, refuse, some
from faultvolume.formats.tables.bare_columns import proposal
from faultvolume.formats.tables.columns import (
    SITE_NAMES,
    Column,
    Hints,
    offset_column,
    position_columns,
    sigma_column,
)
from faultvolume.formats.tables.header import NoHeaderError
from faultvolume.formats.tables.table import Table, read_table
from faultvolume.model.frame import LocalFrame

# The words in a file's name that tell its component.
_WORDS = {
    "east": "east e ew de ue",
    "north": "north n ns dn un",
    "up": "up u ud du uz vertical vert",
}
# About 10 m: files of one solution give a site the same position, to their rounding.
_SAME_PLACE_DEG = 1e-4


def read_components(paths: Sequence[Path], hints: Hints, frame: LocalFrame) -> Table:
    """Join the files of east, north and up offsets.

    Rows are matched by site if every file names its sites, and otherwise by position. A site that a file
    lacks has no offset in that component.

    Parameters
    ----------
    paths : sequence of Path
        Each with a word such as east, ns or up in its name, and columns of position, offset and sigma.
    hints : Hints
        They apply to every file.
    frame : LocalFrame
        To propose headings for files that have none.

    Returns
    -------
    Table
        With the columns of a GNSS table.
    """
    tables, problems = {}, list[str]()
    for axis, path in _by_axis(paths).items():
        with gathered(problems):
            try:
                tables[axis] = read_table(path, _columns(axis), hints)
            except NoHeaderError as error:
                rest = partial(usual_headings, of="offset", unit=hints.unit)
                raise InputError(f"{error}{proposal(path, frame, hints.columns_key, rest)}") from None
    refuse(problems)
    named = all("site" in table.headings for table in tables.values())
    sites: list[tuple[Table, int]] = []
    rows = {axis: _site_of_each_row(table, sites, named) for axis, table in tables.items()}
    columns = {
        key: np.array([own[key][row] for own, row in sites]) for key in ("site", "longitude", "latitude")
    }
    for axis in _WORDS:
        for key, own in ((f"{axis}_m", "offset_m"), (f"sigma_{axis}_m", "sigma_m")):
            columns[key] = np.full(len(sites), np.nan)
            if axis in tables:
                columns[key][rows[axis]] = tables[axis][own]
    sources = ", ".join(f"{axis} from {table.path.name}" for axis, table in tables.items())
    notes = [note for table in tables.values() for note in table.notes]
    notes.append(f"GNSS offsets are joined by {'site' if named else 'position'}: {sources}.")
    places = [table.places[row] for table, row in sites]
    return Table(paths[0].parent, columns, places, notes, {"site": "site"} if named else {})


def _by_axis(paths: Sequence[Path]) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for path in paths:
        words = set(re.findall("[a-z]+", re.sub(r"(?i)\b([enu])-([wsd])\b", r"\1\2", path.name).lower()))
        axes = [axis for axis, names in _WORDS.items() if words.intersection(names.split())]
        if len(axes) == 1:
            found.setdefault(axes[0], path)
    if len(found) < len(paths) or not {"east", "north"} <= set(found):
        raise InputError(
            f"geodesy.gnss names {len(paths)} files: {some(path.name for path in paths)}. Name one table, or "
            "else just a file a component, with east, north and up (or ew, ns and ud) in their names."
        )
    return {axis: found[axis] for axis in _WORDS if axis in found}


def _columns(axis: str) -> list[Column]:
    return [
        Column("site", SITE_NAMES, required=False),
        *position_columns(),
        offset_column("offset_m", f"offset displacement disp {_WORDS[axis]}"),
        sigma_column("sigma_m", f"- offset {_WORDS[axis]}"),
    ]


def _site_of_each_row(table: Table, sites: list[tuple[Table, int]], named: bool) -> list[int]:
    """Indices into `sites`, which gains the new ones. A site's repeats are paired in their order."""
    names = np.array([own["site"][row] for own, row in sites], str)
    known = np.array([[own["longitude"][row], own["latitude"][row]] for own, row in sites]).reshape(-1, 2)
    free, found = np.ones(len(sites), bool), []
    for row, place in enumerate(zip(table["longitude"], table["latitude"], strict=True)):
        apart = np.abs((known - place + 180) % 360 - 180).max(axis=1)
        same = free & (names == table["site"][row] if named else apart < _SAME_PLACE_DEG)
        if same.any():
            found.append(int(np.argmin(np.where(same, apart, np.inf))))
            free[found[-1]] = False
        else:
            found.append(len(sites))
            sites.append((table, row))
    return found
