"""Rows of cells, from delimited text or from a workbook. Files are told apart by content."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time
from pathlib import Path
from typing import Any

from faultvolume.errors import InputError
from faultvolume.formats.text import decoded_lines, plain, read_bytes

# Stands for a formula whose result the workbook does not hold.
UNCOMPUTED = "=uncomputed"
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_UNPACKED_MB = 100
_MOST_LINES_IN_A_ROW = 50


@dataclass(frozen=True)
class Sheet:
    """The lines of a text file, or of a workbook's sheet, which has a `title` and tabs between cells."""

    path: Path
    lines: list[str]
    notes: list[str]
    title: str | None = None

    @property
    def separators(self) -> Sequence[str]:
        return (",", ";", "\t", "|", " ") if self.title is None else ("\t",)

    def place(self, at: int) -> str:
        """The file and line, for a message, of the line with that index."""
        if self.title is None:
            return f"{self.path}, line {at + 1}"
        return f"{self.path}, sheet {self.title}, row {at + 1}"

    def row(self, at: int, separator: str, first: str | None = None) -> tuple[list[str], int]:
        """The cells that start at a line, or at `first` in its place; and the next row's line."""
        first = self.lines[at] if first is None else first
        if '"' not in first or self.title is not None:
            return split(first, separator), at + 1
        lines = [first, *self.lines[at + 1 : at + _MOST_LINES_IN_A_ROW]]
        if separator == " ":
            lines = [line.replace("\t", " ").strip() for line in lines]
        reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
        try:
            cells = next(reader)
        except csv.Error:
            return [first], at + 1
        # A spreadsheet keeps a name's leading zeros by writing ="0618".
        return [re.sub(r'^="(.*)"$', r"\1", " ".join(cell.split())) for cell in cells], at + reader.line_num


def split(line: str, separator: str) -> list[str]:
    return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]


def read_sheets(path: Path, most_mb: int) -> list[Sheet]:
    """Every sheet of an .xlsx workbook, or the one of a text file."""
    return sheets_in(path, read_bytes(path, most_mb))


def sheets_in(path: Path, content: bytes) -> list[Sheet]:
    """As `read_sheets`, for content that is already read."""
    if content.startswith(_OLD_OFFICE):
        raise InputError(f"{path} is an old .xls workbook, or has a password. Save it as .xlsx or CSV.")
    if not content.startswith(_ZIP):
        return [Sheet(path, *decoded_lines(path, content))]
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions, which hold no data.
            warnings.simplefilter("ignore")
            return _workbook(path, content)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part raises
        raise InputError(f"{path} is a damaged workbook ({error}). Save it again, or as CSV.") from error


def _workbook(path: Path, content: bytes) -> list[Sheet]:
    from openpyxl import load_workbook  # slow to import

    members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    if not any(member.filename == "xl/workbook.xml" for member in members):
        raise InputError(f"{path} is an archive, and not an .xlsx workbook. Unpack it, or save it as CSV.")
    if sum(member.file_size for member in members) > 1e6 * _MOST_UNPACKED_MB:
        raise InputError(f"{path} unpacks to more than {_MOST_UNPACKED_MB} MB. Save the table as CSV.")
    results, formulas = (
        load_workbook(io.BytesIO(content), read_only=True, data_only=only).worksheets
        for only in (True, False)
    )
    sheets = []
    for shown, typed in zip(results, formulas, strict=True):
        # Some programs state a size that would cut rows off.
        shown.reset_dimensions()
        typed.reset_dimensions()
        lines = ["\t".join(map(_text, *rows)) for rows in zip(shown.rows, typed.rows, strict=True)]
        sheets.append(Sheet(path, lines, [], shown.title))
    return sheets


def _text(shown: Any, typed: Any) -> str:
    value = shown.value
    if value is None:
        # A formula that gave empty text has that type.
        return UNCOMPUTED if typed.data_type == "f" and shown.data_type != "str" else ""
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("" if "h" in shown.number_format.lower() else "T00:00:00")
    if isinstance(value, int) and re.fullmatch("0+", shown.number_format or ""):
        return str(value).zfill(len(shown.number_format))
    return " ".join(plain(str(value)).split())
