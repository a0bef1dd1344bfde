"""Find the table in a file of layers: under a header, in a program's own layout, or as bare columns."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from faultvolume.errors import InputError, refuse
from faultvolume.formats.earth.bare_layers import naming, told_by_values
from faultvolume.formats.tables.columns import DENSITY, KILOMETRES, NUMBER, PLAIN, SPEED, Column, Hints, fold
from faultvolume.formats.tables.header import Header, NoHeaderError, find_header, header_over
from faultvolume.formats.tables.sheets import Sheet, read_sheets
from faultvolume.formats.tables.table import Table, table_in
from faultvolume.formats.text import MOST_MB

_VP = Column("vp_km_s", "vp alpha p_velocity p_wave_velocity pvel velocity_p", SPEED)
_VS = Column("vs_km_s", "vs beta s_velocity s_wave_velocity svel velocity_s", SPEED)
_RATIO = Column("vp_vs", "vp_vs vp_vs_ratio vp_over_vs", PLAIN)
_COLUMNS = (
    Column(
        "top_km",
        "top depth z top_depth depth_top ztop layer_top depth_to_top depth_of_top depth_of_layer_top 深さ",
        KILOMETRES,
        required=False,
    ),
    # The half-space's may be infinite.
    Column("thickness_km", "thickness thick thk h dz layer_thickness 層厚", KILOMETRES, False, blanks=True),
    Column(
        "bottom_km", "bottom base bottom_depth depth_bottom depth_to_bottom", KILOMETRES, False, blanks=True
    ),
    Column("density_g_cm3", "density rho dens den 密度", DENSITY, required=False),
    Column("qp", "qp qa qalpha", PLAIN, required=False),
    Column("qs", "qs qb qbeta qmu", PLAIN, required=False),
)
# The ways to give the velocities, best first.
_SPEEDS = ((_VP, _VS), (_VP, _RATIO), (_VS, _RATIO), (_VP,))
_MODEL96 = ("thickness_km", "vp_km_s", "vs_km_s", "density_g_cm3", "qp", "qs")
_MODEL96_HEADER_LINES = 12
_TAUP = ("depth_km", *_MODEL96[1:])
# Hypoinverse's two fields of five characters touch once the depth reaches 10 km.
_TOUCHING = re.compile(r"^([ \d]\d\.\d\d)(\d\d\.\d\d|\d{3}\.\d)(?!\S)")
_UNKNOWN = re.compile(r"(0|-1)(\.0*)?")
ELASTIC_Q = 1e5


@dataclass(frozen=True)
class LayerTable:
    """`table` has NaN for the columns that the file lacks.

    `headings` are those of all the file's columns, in order. `layout` is the program whose file it is, or
    "bare", and is empty for a table with a header. `problems` are those of the rows that were left out.
    """

    table: Table
    headings: Sequence[str]
    states_depth_unit: bool
    layout: str
    problems: list[str]


def find_layers(path: Path, hints: Hints | None) -> LayerTable:
    """Read the rows of a file of layers. `hints` are given if the config can name its columns."""
    sheets = [
        replace(sheet, lines=[_TOUCHING.sub(r"\1 \2", line) for line in sheet.lines])
        for sheet in read_sheets(path, MOST_MB)
    ]
    filled = [sheet for sheet in sheets if any(sheet.lines)]
    sheet = filled[0] if len(filled) == 1 else None
    if sheet and not (hints and hints.headings) and (found := _model96(sheet) or _velest(sheet)):
        return found
    try:
        return _under(sheets, _header(sheets, hints), hints)
    except NoHeaderError:
        if sheet and (found := _taup(sheet)):
            return found
        if not (sheet and (header := told_by_values(sheet, hints))):
            raise
    found = _under(sheets, header, None, "bare")
    found.table.notes.append(
        f"{path.name} names no columns. Only one order suits their values: {', '.join(header.headings)}."
    )
    return found


def _header(sheets: Sequence[Sheet], hints: Hints | None) -> Header:
    try:
        return find_header(sheets, [*_COLUMNS, _VP, _VS], hints)
    except InputError:
        for speeds in _SPEEDS[1:]:
            columns = [*_COLUMNS, *speeds]
            with suppress(InputError):
                header = find_header(sheets, columns, hints)
                known = [any(c.scale(name) for c in columns) for name in header.headings if name]
                # Beside vp alone, a column that is not understood may well be vs.
                if len(speeds) > 1 or (all(known) and len(known) > 1):
                    return header
        raise


def _under(sheets: Sequence[Sheet], header: Header, hints: Hints | None, layout: str = "") -> LayerTable:
    named = (own for own in _SPEEDS if all(any(map(column.scale, header.headings)) for column in own))
    problems: list[str] = []
    table = table_in(sheets, header, [*_COLUMNS, *next(named, _SPEEDS[0])], hints, problems)
    absent = {column.key: np.full(len(table), np.nan) for column in (_VP, _VS, _RATIO)}
    units = dict(zip(header.headings, map(fold, header.units), strict=False))
    stated = all(
        fold(heading) not in map(fold, column.names.split()) or units.get(heading, "")
        for column in _COLUMNS[:3]
        if (heading := table.headings.get(column.key))
    )
    return LayerTable(
        replace(table, columns=absent | table.columns), header.headings, stated, layout, problems
    )


def _in_layout(sheet: Sheet, rows: dict[int, list[str]], headings: Sequence[str], layout: str) -> LayerTable:
    header = header_over(sheet, rows, headings)
    found = _under([header.sheet], header, None, layout)
    found.table.notes.append(f"{sheet.path.name} is read as {layout}: {', '.join(headings)}.")
    return found


def _words(sheet: Sheet, start: int = 0) -> dict[int, list[str]]:
    """Of each line that is not empty or a comment, by its index."""
    words = (re.split(r"[#!%]|/[/*]", line)[0].replace(",", " ").split() for line in sheet.lines[start:])
    return {at: own for at, own in enumerate(words, start) if own}


def _leading_numbers(words: Sequence[str]) -> int:
    return next((at for at, word in enumerate(words) if not NUMBER.fullmatch(word)), len(words))


def _model96(sheet: Sheet) -> LayerTable | None:
    """Of Computer Programs in Seismology. Its twelfth line is a comment, whatever that says."""
    first = next(at for at, line in enumerate(sheet.lines) if line)
    head = [line.strip().upper() for line in sheet.lines[first : first + _MODEL96_HEADER_LINES]]
    if len(head) < _MODEL96_HEADER_LINES or not (head[0].startswith("MODEL") and "ISOTROP" in head[2]):
        return None
    refuse(
        [
            f"{sheet.place(first + at)}: this model96 file says {head[at]}. Give one that says {wanted}."
            for at, wanted in ((2, "ISOTROPIC"), (3, "KGS"), (5, "1-D"), (6, "CONSTANT VELOCITY"))
            if not head[at].replace("-", "").startswith(wanted.replace("-", "")[:3])
        ]
    )
    # Some writers leave out one of the spare lines.
    rows = {
        at: words[: len(_MODEL96)]
        for at, words in _words(sheet, first + 7).items()
        if at >= first + _MODEL96_HEADER_LINES or _leading_numbers(words) >= len(_MODEL96)
    }
    found = _in_layout(sheet, rows, _MODEL96, "model96")
    table = found.table
    if not (table["qs"].any() or table["qp"].any()):
        table.notes.append(f"{sheet.path.name}: Q is 0, which in model96 means no attenuation.")
    elif (np.minimum(table["qp"], table["qs"])[table["vs_km_s"] > 0] < 1).any():
        table.notes.append(f"{sheet.path.name}: a Q below 1 is read as 1/Q, and 0 as no attenuation.")
    for key in ("qp", "qs"):
        inverse = (table[key] >= 0) & (table[key] < 1)
        table.columns[key] = np.where(inverse, 1 / np.maximum(table[key], 1 / ELASTIC_Q), table[key])
    # A negative thickness marks a layer above the depth that counts as zero.
    if (above := table["thickness_km"][:-1] < 0).any():
        tops = np.append(0, np.cumsum(np.abs(table["thickness_km"][:-1])))
        table.columns["top_km"] = (tops - tops[above.sum()]).round(9)
        table.headings["top_km"] = "top_km"
        del table.headings["thickness_km"]
    return found


def _velest(sheet: Sheet) -> LayerTable | None:
    """A count and rows of vp, top and damping; and perhaps the same for vs, with tops of its own."""
    blocks: list[tuple[int, int, dict[int, list[str]]]] = []
    for at, words in _words(sheet).items():
        if words[0].isdecimal() and _leading_numbers(words) == 1:
            blocks.append((at, int(words[0]), {}))
        elif blocks and (blocks[-1][2] or _leading_numbers(words) > 1):
            blocks[-1][2][at] = words
    blocks = [block for block in blocks if block[2]]
    firsts = [next(iter(rows.values())) for _, _, rows in blocks]
    if not blocks or any(_leading_numbers(words) > 3 for words in firsts):
        return None
    labelled = re.search(r"(?i)vdamp|P-VELOCITY MODEL", "\n".join(sheet.lines))
    dampings = {tuple(words[2:3]) for words in blocks[0][2].values()}
    if not (labelled or len(blocks) == 2 or (len(dampings) == 1 < len(blocks[0][2]) and len(firsts[0]) == 3)):
        return None
    problems = [
        f"{sheet.place(at)}: VELEST's count is {count}, and {len(rows)} rows follow. Make them agree."
        for at, count, rows in blocks
        if count != len(rows)
    ]
    problems += [
        f"{sheet.place(at)}: a third model starts. Keep one of P and one of S." for at, *_ in blocks[2:3]
    ]
    refuse(problems)
    found, *shear = (
        _in_layout(sheet, {at: words[:2] for at, words in rows.items()}, ["vp_km_s", "top_km"], "VELEST")
        for _, _, rows in blocks
    )
    if not shear:
        return found
    problems = found.problems + shear[0].problems
    return replace(found, table=_with_shear(found.table, shear[0].table), problems=problems)


def _with_shear(p: Table, s: Table) -> Table:
    """One table, with an interface wherever either has one. Both hold their velocity as vp."""
    refuse(
        [
            f"{own.places[row + 1]}: this top is not below the one before. List tops downwards."
            for own in (p, s)
            for row in np.flatnonzero(np.diff(own["top_km"]) <= 0)
        ]
    )
    tops = np.union1d(p["top_km"], s["top_km"])
    in_p, in_s = (np.maximum(np.searchsorted(own["top_km"], tops, "right") - 1, 0) for own in (p, s))
    columns = {key: values[in_p] for key, values in p.columns.items()}
    return Table(
        p.path,
        columns | {"top_km": tops, "vs_km_s": s["vp_km_s"][in_s]},
        [p.places[row] for row in in_p],
        [*p.notes[:-1], f"{p.path.name} is read as VELEST: the tops and velocities of P, and then of S."],
        p.headings | {"vs_km_s": "vs_km_s"},
    )


def _taup(sheet: Sheet) -> LayerTable | None:
    """Nodes. A .tvel starts with two lines of text; a .nd names some interfaces on lines of their own."""
    suffix = sheet.path.suffix.lower()
    if suffix not in (".nd", ".tvel") or sheet.title is not None:
        return None
    rows = {
        at: words
        for at, words in _words(sheet).items()
        if len(words) > 1 and sum(bool(NUMBER.fullmatch(word)) for word in words) > (at < 2) + 1
    }
    if suffix == ".tvel":
        rows = {at: words for at, words in rows.items() if at > 1 or _leading_numbers(words) == len(words)}
    if not rows or any(re.search(r"\d,\d|;", sheet.lines[at]) for at in rows):
        return None
    short = [at for at, words in _words(sheet, 2).items() if at not in rows and len(words) > 1]
    rows |= {at: sheet.lines[at].split() for at in short if NUMBER.fullmatch(sheet.lines[at].split()[0])}
    width = max(3, min(max(map(len, rows.values())), len(_TAUP)))
    if width == 5:
        raise InputError(
            f"{sheet.path} has one column of Q. {naming([*_TAUP[:4], 'qs'], None, 'If it is Qs')}"
        )
    # Density and Q may be left off a row, or be 0 or -1 where they are not known.
    for at, words in rows.items():
        solid = len(words) > 2 and not _UNKNOWN.fullmatch(words[2])
        rest = ["" if solid and _UNKNOWN.fullmatch(word) else word for word in words[3:width]]
        rows[at] = words if len(words) < 3 else [*words[:3], *rest, *[""] * (width - len(words))]
    return _in_layout(sheet, rows, _TAUP[:width], "TauP")
