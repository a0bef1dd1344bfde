"""Find a table's header, and what each of its headings means."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from faultvolume.errors import InputError, refuse, some
from faultvolume.formats.tables.columns import METRES, NUMBER, UNITS, Column, Hints, config_line, fold
from faultvolume.formats.tables.sheets import Sheet

# A spreadsheet's error values start with # too, and stand for data.
COMMENT = re.compile(r'[ \t"]*(?:[#%](?!N/A|[A-Z/0]+[!?])|//|!)')
_MARKS = re.compile(r"^ *(?:[#%!]|//)+ *(?:(?i:columns|fields|format) *:)?")
_REMARK = re.compile(r" (?:[#!]|//|%(?=.*\w))(?!N/A|[A-Z/0]+[!?])")
_WITHIN_LINES = 500


class NoHeaderError(InputError):
    """No line of a table names any column that is needed."""


@dataclass(frozen=True)
class Header:
    """`at` is its line, and `body` the first line after it. `units` come from a row of their own."""

    sheet: Sheet
    separator: str
    at: int
    body: int
    headings: list[str]
    units: Sequence[str] = ()

    @property
    def width(self) -> int:
        return max(at for at, heading in enumerate(self.headings) if heading) + 1


def find_header(sheets: Sequence[Sheet], columns: Sequence[Column], hints: Hints | None) -> Header:
    """The header of the one sheet that holds such a table. It is refused if none or several do."""
    headers, failures = [], list[InputError]()
    for sheet in sheets:
        try:
            if hints and hints.headings:
                headers.append(_given(sheet, list(hints.headings), hints.columns_key))
            else:
                headers.append(_with_units(_search(sheet, columns, hints), columns))
        except InputError as error:
            failures.append(error)
    if not headers:
        bare = all(isinstance(failure, NoHeaderError) for failure in failures)
        raise (NoHeaderError if bare else InputError)("\n".join(map(str, failures)))
    if len(headers) > 1:
        raise InputError(
            f"{sheets[0].path}: the sheets {some(header.sheet.title for header in headers)} each hold "
            "such a table. Keep one, or save it as CSV."
        )
    return headers[0]


def _numbers(cells: Sequence[str]) -> int:
    return sum(bool(NUMBER.fullmatch(cell.replace(",", "."))) for cell in cells)


def _search(sheet: Sheet, columns: Sequence[Column], hints: Hints | None) -> Header:
    """The last line before the data that names every required column, or what the nearest lacks."""
    required = [column for column in columns if column.required]
    header: Header | None = None
    lacking, nearest, seen = required, 0, [""]
    for at, line in enumerate(sheet.lines[:_WITHIN_LINES]):
        if header and (at < header.body or COMMENT.match(line)):
            # Only another comment gives way to a comment.
            if at < header.body or not COMMENT.match(sheet.lines[header.at]):
                continue
        elif header and _numbers(sheet.row(at, header.separator)[0]):
            break
        for separator in sheet.separators:
            text = _MARKS.sub("", line)
            if separator == " ":
                # A unit in brackets belongs to the heading before it.
                text = re.sub(r"\s+(?=[(\[])", "", text)
            headings, body = sheet.row(at, separator, text)
            folded = set(map(fold, headings))
            missing = [column for column in required if folded.isdisjoint(column.spellings)]
            if not missing:
                header = Header(sheet, separator, at, body, headings)
                break
            if len(missing) < len(lacking):
                lacking, nearest, seen = missing, at, headings
    if header:
        return header
    example = ",".join(column.key for column in columns if column.required or column.markers)
    cure = f", or list its columns in {hints.columns_key}" if hints else ""
    if len(lacking) == len(required):
        where = sheet.path if sheet.title is None else f"{sheet.path}, sheet {sheet.title}"
        raise NoHeaderError(
            f"{where}: no line names the columns, and their order is never guessed. "
            f"Add a header that names them all, with at least {example}{cure}."
        )
    raise InputError(
        f"{sheet.place(nearest)}: no column for {some(column.key for column in lacking)} among "
        f"{some(filter(None, seen), 15)}. Use headings such as {example}{cure}."
    )


def _given(sheet: Sheet, headings: list[str], key: str) -> Header:
    """A header from the config's headings.

    The data start at the first line that holds two numbers, or one among the right count of cells.
    """
    for at, line in enumerate(sheet.lines[:_WITHIN_LINES]):
        rows = _splits(sheet, at)
        data = [
            separator for separator, cells in rows.items() if _numbers(cells) > (len(cells) != len(headings))
        ]
        if COMMENT.match(line) or not data:
            continue
        for separator in data:
            if len(rows[separator]) >= len(headings) and not any(rows[separator][len(headings) :]):
                return Header(sheet, separator, at, at, headings)
        raise InputError(
            f"{sheet.place(at)} has {len(rows[data[-1]])} values, and {key} lists {len(headings)}. "
            "List every column, with any name for those that are not used, or start a title with #."
        )
    raise InputError(f"{sheet.path} holds no rows of numbers. Check the path in the config.")


def bare_header(sheet: Sheet, least: int) -> Header | None:
    """Numbered headings, from the first line that holds `least` or more numbers and nothing else."""
    for at in range(min(len(sheet.lines), _WITHIN_LINES)):
        for separator, cells in _splits(sheet, at).items():
            while cells and not cells[-1]:
                cells.pop()
            if least <= len(cells) == _numbers(cells) and not any(cell.endswith(",") for cell in cells):
                # A row above with one bad cell is no title, and must be reported.
                start = next(
                    above
                    for above in range(at + 1)
                    if not COMMENT.match(sheet.lines[above])
                    and _is_a_row(_splits(sheet, above)[separator], len(cells))
                )
                return Header(sheet, separator, start, start, [f"no. {n + 1}" for n in range(len(cells))])
    return None


def _is_a_row(cells: Sequence[str], width: int) -> bool:
    """A title may hold a few numbers too, among more words than the table has columns."""
    filled = list(filter(None, cells))
    titled = len(filled) > width and filled[0][0].isalpha()
    return _numbers(filled) >= max(2, width - 1) and not titled


def header_over(sheet: Sheet, rows: Mapping[int, Sequence[str]], headings: Sequence[str]) -> Header:
    """For a program's fixed layout: the cells picked from some lines, which keep their numbers."""
    lines = ["\t".join(rows.get(at, ())) for at in range(len(sheet.lines))]
    first = min(rows, default=0)
    return Header(replace(sheet, lines=lines), "\t", first, first, list(headings))


def _splits(sheet: Sheet, at: int) -> dict[str, list[str]]:
    """A line's cells by each separator. Commas come late, since they may mark decimals."""
    order = sorted(sheet.separators, key=lambda separator: separator in ", ")
    return {separator: sheet.row(at, separator, without_remark(sheet.lines[at]))[0] for separator in order}


def without_remark(line: str) -> str:
    """A row of data, less the comment that ends it."""
    return _REMARK.split(line, maxsplit=1)[0]


def _with_units(header: Header, columns: Sequence[Column]) -> Header:
    """Take in a row of units, if one comes next."""
    sheet = header.sheet
    at = next((at for at in range(header.body, len(sheet.lines)) if re.search(r"\w", sheet.lines[at])), None)
    if at is None:
        return header
    cells, body = sheet.row(at, header.separator, _MARKS.sub("", sheet.lines[at]))
    stated = [unit for unit in map(fold, cells) if unit]
    if COMMENT.match(sheet.lines[at]) and 2 * sum(unit in UNITS for unit in stated) < len(stated):
        return header
    if _numbers([cell for cell in cells if cell != "1"]) or UNITS.isdisjoint(stated):
        return header
    if header.separator == " " and len(cells) != header.width:
        # Names have no unit, and spaces leave no empty cell.
        texts = [any(not c.units and c.scale(name) for c in columns) for name in header.headings]
        if len(cells) != texts.count(False):
            if COMMENT.match(sheet.lines[at]):
                return header
            raise InputError(
                f"{sheet.place(at)}: {len(cells)} units under {header.width} headings. "
                "Write a dash under each heading that has none."
            )
        cells = ["" if is_text else cells.pop(0) for is_text in texts]
    return replace(header, body=body, units=cells)


def match(header: Header, columns: Sequence[Column], hints: Hints | None) -> dict[int, tuple[Column, float]]:
    """For each position that is used, its column and the factor to our unit."""
    place, headings = header.sheet.place(header.at), header.headings
    found, problems, unitless = {}, [], []
    for column in columns:
        hits = [at for at, heading in enumerate(headings) if column.scale(heading) is not None]
        if len(hits) > 1 and not column.units:
            # Of several labels, such as `site` and `id`, the one listed first wins.
            best = min((fold(headings[at]) for at in hits), key=list(column.spellings).index)
            hits = [at for at in hits if fold(headings[at]) == best]
        if len(hits) > 1:
            names = " and ".join(headings[at] for at in hits)
            problems.append(f"{place}: the columns {names} both mean {column.key}. Remove or rename one.")
        elif hits:
            try:
                scale = _scale(header, hits[0], column)
            except ValueError as error:
                problems.append(f"{place}: {error}")
                continue
            if np.isnan(scale) and not (hints and hints.unit):
                unitless.append(headings[hits[0]])
            found[hits[0]] = (
                column,
                METRES[hints.unit] if np.isnan(scale) and hints and hints.unit else scale,
            )
        elif column.required:
            problems.append(f"{place}: no column for {column.key} among {some(headings, 15)}. Name one.")
    if unitless:
        # Sigmas are nearly always in the unit of their offsets.
        stated = [scale for column, scale in found.values() if column.units is METRES and scale > 0]
        unit = next((unit for unit in ("cm", "mm") if METRES[unit] in stated), "m")
        key = f"geodesy.units.{hints.kind}" if hints else ""
        cure = f", or set {key}: for {unit}, {config_line(key, unit)}" if hints else ""
        problems.append(f"{place}: no unit is stated for {some(unitless)}. End each in _m, _cm or _mm{cure}.")
    refuse(problems)
    return found


def _scale(header: Header, at: int, column: Column) -> float:
    heading = header.headings[at]
    scale, unit = column.spellings[fold(heading)], fold(header.units[at]) if at < len(header.units) else ""
    if unit in ("", "1") or len(column.units) < 2:
        return scale
    if unit not in column.units:
        raise ValueError(
            f"{heading} is in {header.units[at]}. Give it in one of: {some(filter(None, column.units), 20)}."
        )
    if fold(heading) not in map(fold, column.names.split()) and scale != column.units[unit]:
        raise ValueError(f"{heading} has {header.units[at]} under it. Make the two units agree.")
    return column.units[unit]
