"""Read a table by its headings, never guessing a number; and write one as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, SupportsIndex

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError, refuse, some, within_file
from faultvolume.formats.tables.columns import Column, Hints, gap_marks
from faultvolume.formats.tables.header import Header, find_header, match
from faultvolume.formats.tables.rows import RowReader
from faultvolume.formats.tables.sheets import Sheet, read_sheets
from faultvolume.formats.text import MOST_MB

# The most messages about one kind of error in one column.
_MOST_ALIKE = 10

SYNTHETIC_REMARK = "SYNTHETIC data: this says nothing of a real event"


@dataclass(frozen=True)
class _Places:
    """The file and line of each row, formatted only on demand, since a table may have a million."""

    sheet: Sheet
    lines: Array

    def __iter__(self) -> Iterator[str]:
        return map(self.sheet.place, self.lines)

    def __getitem__(self, row: SupportsIndex) -> str:
        return self.sheet.place(self.lines[int(row)])

    def __len__(self) -> int:
        return len(self.lines)


@dataclass(frozen=True)
class Table:
    """Columns by key. An optional column that is absent or blank holds NaN, or empty text.

    `headings` has the file's own heading for each key that it holds.
    """

    path: Path
    columns: dict[str, Array]
    places: _Places | list[str]
    notes: list[str]
    headings: dict[str, str] = field(default_factory=dict)

    def __getitem__(self, key: str) -> Array:
        return self.columns[key]

    def __len__(self) -> int:
        return len(self.places)

    def only(self, kept: Array) -> "Table":
        """The rows that a mask keeps."""
        if kept.all():
            return self
        places: _Places | list[str]
        if isinstance(self.places, _Places):
            places = _Places(self.places.sheet, self.places.lines[kept])
        else:
            places = [self.places[row] for row in np.flatnonzero(kept)]
        return replace(self, columns={key: rows[kept] for key, rows in self.columns.items()}, places=places)


def read_table(
    path: Path,
    columns: Sequence[Column],
    hints: Hints | None = None,
    *,
    problems: list[str] | None = None,
    most_mb: int = MOST_MB,
) -> Table:
    """Read the wanted columns of a text table or a workbook, in any order and any of their units.

    Parameters
    ----------
    path : Path
    columns : sequence of Column
        The headings, units and limits of each.
    hints : Hints, optional
        What the config says about headings, units and missing values.
    problems : list of str, optional
        If given, bad rows are reported there and left out, so that the caller can check the rest.
    most_mb : int
        The largest file to read.

    Returns
    -------
    Table
        Values are in the unit that each column's key names.

    Raises
    ------
    InputError
        Naming the line and the cure of each problem, if there is no header or no good row, or if there
        is a bad row and `problems` is not given.
    """
    sheets = read_sheets(path, most_mb)
    return table_in(sheets, find_header(sheets, columns, hints), columns, hints, problems)


def table_in(
    sheets: Sequence[Sheet],
    header: Header,
    columns: Sequence[Column],
    hints: Hints | None = None,
    problems: list[str] | None = None,
) -> Table:
    """As `read_table`, under a header that is already found."""
    path = header.sheet.path
    found = match(header, columns, hints)
    skipped = [_skip_rows(header, word) for word in hints.skipped_words] if hints else []
    reader = RowReader(header, {at: column for at, (column, _) in found.items()})
    block = reader.read()
    notes = [*header.sheet.notes, *skipped, *reader.notes(), *_unused_notes(header, sheets, list(found))]
    if hints and hints.headings:
        notes.append(f"{path.name} is read from line {header.at + 1}, as {', '.join(hints.headings)}.")

    count, bad_rows = len(block.lines), reader.problems
    values = {column.key: np.broadcast_to(np.nan if column.units else "", count) for column in columns}
    good = np.ones(count, bool)
    for at, (column, scale) in found.items():
        cells, heading = block.values[at], header.headings[at]
        values[column.key], wrong, marks = _checked(cells, column, scale, hints)
        if len(marks):
            notes.append(
                f"{path.name}: {some(f'{mark:g}' for mark in marks)} in {heading} is read as no value."
            )
        for rows, message in wrong:
            good &= ~rows
            for number, row in enumerate(np.flatnonzero(rows)[:_MOST_ALIKE], 1):
                text = message.format(cells[row])
                if number == _MOST_ALIKE < rows.sum():
                    text += f" So it is in {rows.sum() - number} more rows."
                line = block.lines[row]
                bad_rows.append((line, f"{header.sheet.place(line)}, column {heading}: {text}"))
    messages = [message for _, message in sorted(bad_rows)]
    if problems is None or not good.any():
        refuse(messages)
    else:
        problems += messages
    if not count:
        raise InputError(
            f"{path} has a header but no rows. Add the data, or take the file out of the config."
        )
    headings = {column.key: header.headings[at] for at, (column, _) in found.items()}
    # The places need the sheet's name, and not its text.
    places = _Places(replace(header.sheet, lines=[]), block.lines)
    return Table(path, values, places, notes, headings).only(good)


def _skip_rows(header: Header, word: str) -> str:
    """Empty the rows that hold a whole word, so that the others keep their line numbers. Returns a note."""
    sheet, pattern = header.sheet, re.compile(rf"(?<![\w.-]){re.escape(word)}(?![\w.-])")
    rows = [at for at in range(header.body, len(sheet.lines)) if pattern.search(sheet.lines[at])]
    for at in rows:
        sheet.lines[at] = ""
    if not rows:
        return f"{sheet.path.name}: no row holds the word {word}, so none is skipped for it."
    lines = some(within_file(sheet.place(at)) for at in rows)
    return f"{sheet.path.name}: rows that hold {word} are skipped: {lines}."


def _unused_notes(header: Header, sheets: Sequence[Sheet], used: Sequence[int]) -> list[str]:
    unused = {
        "columns": [heading for at, heading in enumerate(header.headings) if heading and at not in used],
        "sheets": [str(sheet.title) for sheet in sheets if sheet is not header.sheet and any(sheet.lines)],
    }
    name = header.sheet.path.name
    return [f"{name}: {what} not used: {some(names, 30)}." for what, names in unused.items() if names]


def _checked(
    cells: Array, column: Column, scale: float, hints: Hints | None
) -> tuple[Array, list[tuple[Array, str]], Array]:
    """Values in our unit; masks of rows, each with what is wrong with a {} there; and the marks of gaps."""
    needed = column.required and not column.blanks
    empty = "there is no value. Fill it in, or remove the row."
    if not column.units:
        return cells, [((cells == "") & needed, empty)], np.zeros(0)
    low, high = (limit / scale for limit in column.limits)
    possible = (low <= cells) & (cells <= high) & (np.isfinite(cells) | (column.blanks and high == np.inf))
    marks, unclear = np.zeros(len(cells), bool), list[float]()
    if column.markers:
        marks, unclear = gap_marks(cells, possible, hints.missing_values if hints else None)
    cure = "Leave a gap blank."
    if hints and hints.geodetic:
        cure = "Set geodesy.missing_values to list it, or to [] if it is real."
    wrong = [
        (np.isnan(cells) & needed, empty),
        (np.isin(cells, unclear), f"{{:g}} could be a measurement or the mark of a gap. {cure}"),
        (
            ~(possible | marks | np.isnan(cells)),
            f"{{:g}} is outside {low:g} to {high:g}. Check the unit and the order of the columns, "
            "and leave a missing value blank.",
        ),
    ]
    return np.where(marks, np.nan, cells * scale), wrong, np.unique(cells[marks])


def csv_text(columns: Mapping[str, Iterable[Any]], remark: str = "") -> str:
    """CSV with a heading for each column, numbers to nine digits, and `remark` as a first comment line."""
    text = io.StringIO()
    if remark:
        text.write(f"# {remark}\n")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue()


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return f"{value:.9g}"
    # A spreadsheet would run these as formulas.
    return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
