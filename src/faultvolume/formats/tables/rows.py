"""The values under a header: cell by cell, or in bulk where a long table allows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError, refuse, some, within_file
from faultvolume.formats.tables.columns import NUMBER, Column, has_decimal_commas, parse
from faultvolume.formats.tables.header import COMMENT, Header, without_remark
from faultvolume.formats.tables.sheets import split

_BLOCK_LINES = 20_000
# A file with this many bad rows has one fault throughout, and reading on would only take time.
_MOST_BAD_ROWS = 2000


@dataclass(frozen=True)
class _Block:
    """The line of each row, and the values by position, in the file's own units."""

    lines: Array
    values: dict[int, Array]


class RowReader:
    """Parses the `columns` at their positions. Rows that cannot be read go to `problems`, with their line."""

    def __init__(self, header: Header, columns: Mapping[int, Column]) -> None:
        self._header, self._sheet, self._columns, self._width = header, header.sheet, columns, header.width
        self.problems: list[tuple[int, str]] = []
        self._remarks: list[int] = []
        self._commented: list[int] = []

    def read(self) -> _Block:
        end, start = len(self._sheet.lines), self._header.body
        blocks: list[_Block] = []
        in_bulk = end > _BLOCK_LINES and all(column.units for column in self._columns.values())
        while start < end or not blocks:
            stop = min(start + _BLOCK_LINES, end) if in_bulk else end
            block = self._in_bulk(start, stop) if in_bulk else None
            if block is None:
                block, stop = self._by_cell(start, stop)
            blocks.append(block)
            start = stop
            if len(self.problems) > _MOST_BAD_ROWS:
                refuse([problem for _, problem in sorted(self.problems)])
        return _Block(
            np.concatenate([block.lines for block in blocks]),
            {at: np.concatenate([block.values[at] for block in blocks]) for at in self._columns},
        )

    def notes(self) -> list[str]:
        kinds = {"start as comments do": self._commented, "hold no data": self._remarks}
        return [
            f"{self._sheet.path.name}: rows that {what} were not read: "
            f"{some(within_file(self._sheet.place(at)) for at in lines)}."
            for what, lines in kinds.items()
            if lines
        ]

    def _in_bulk(self, start: int, stop: int) -> _Block | None:
        """Parse a range of lines at once with NumPy. None if they hold anything but plain rows."""
        separator, lines = self._header.separator, self._sheet.lines
        filled = [at for at in range(start, stop) if lines[at]]
        text = "\n".join(["", *(lines[at] for at in filled), ""])
        if not filled or any(mark in text for mark in "#%!/") or text.count('"') % 2:
            return None
        if separator != "," and "," in text:
            if "." in text or not re.search(r"\D0,\d|,\d{4}", text):
                return None
            text = text.replace(",", ".")
        if "NA" in text:
            text = re.sub(r"\bNA\b", "nan", text)
        if separator != " ":
            # Twice over, since the empty cells of a run share their separators.
            for gap in (separator * 2, separator * 2, separator + "\n", "\n" + separator):
                text = text.replace(gap, "nan".join(gap))
        # With a field for every column, a row of another length fails.
        fields = [
            (str(at), "f8" if at in self._columns else "U1") for at in range(len(self._header.headings))
        ]
        try:
            rows = np.loadtxt(
                text.split("\n"),
                fields,
                comments=None,
                delimiter=separator.strip(" ") or None,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            return None
        values = {at: rows[str(at)] for at in self._columns}
        return _Block(np.array(filled), values) if len(rows) == len(filled) else None

    def _by_cell(self, start: int, stop: int) -> tuple[_Block, int]:
        rows = {}
        while start < stop:
            cells, after = self._cells(start)
            if cells:
                rows[start] = cells
            start = after
        numeric = {at: column for at, column in self._columns.items() if column.units}
        try:
            comma = has_decimal_commas([cells[at] for cells in rows.values() for at in numeric])
        except ValueError as error:
            raise InputError(f"{self._sheet.path}: {error}") from None
        good = {}
        for line, cells in rows.items():
            parsed: dict[int, str | float] = {}
            for at, column in self._columns.items():
                try:
                    parsed[at] = parse(cells[at], column, comma) if column.units else cells[at]
                except ValueError as error:
                    place = f"{self._sheet.place(line)}, column {self._header.headings[at]}"
                    self.problems.append((line, f"{place}: {error}"))
            if len(parsed) == len(self._columns):
                good[line] = parsed
        values = {
            at: np.array([row[at] for row in good.values()], float if at in numeric else str)
            for at in self._columns
        }
        return _Block(np.array(list(good), int), values), start

    def _cells(self, at: int) -> tuple[list[str] | None, int]:
        """A row's cells, if it holds data, and the next row's line."""
        sheet, separator, width = self._sheet, self._header.separator, self._width
        line = sheet.lines[at]
        if not re.search(r"\w", line):
            return None, at + 1
        if COMMENT.match(line):
            if self._is_data(line):
                self._commented.append(at)
            return None, at + 1
        cells, after = sheet.row(at, separator)
        if after > at + 1 and any(map(self._is_data, cells)):
            self.problems.append(
                (at, f"{sheet.place(at)}: a quotation mark takes in the rows below. Close it.")
            )
            return None, at + 1
        if cells == self._header.headings:
            return None, after
        if not any(map(NUMBER.fullmatch, cells)) and not any(cells[1:]) and not re.search(r"\d[.,]\d", line):
            self._remarks.append(at)
            return None, after
        if sheet.title is not None:
            # A sheet's cells cannot slip sideways, so those beside the table are no fault.
            return (cells + [""] * width)[:width], after
        if len(cells) > width and COMMENT.match(cells[width]):
            cells = cells[:width]
        if len(cells) < width or any(cells[width:]):
            self.problems.append(
                (
                    at,
                    f"{sheet.place(at)}: {len(cells)} values under {width} headings. "
                    "Give one value for each heading, or start the line with # if it is a remark.",
                )
            )
            return None, after
        if (last := self._columns.get(width - 1)) and last.units:
            cells[width - 1] = without_remark(cells[width - 1]).strip()
        return cells, after

    def _is_data(self, line: str) -> bool:
        cells = split(line, self._header.separator)
        numbers = sum(bool(NUMBER.fullmatch(cell.strip('"#% ').replace(",", "."))) for cell in cells)
        # A sentence may hold a few numbers too.
        prose = self._header.separator == " " and 2 * numbers < len(cells) > self._width
        return len(cells) >= self._width and numbers >= 2 and not prose
