"""What a downloaded file holds, by its first lines or else by its name. `check` has the last word."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.cli.event_files import is_event_file
from faultvolume.errors import InputError
from faultvolume.formats.earth.layers import read_layers
from faultvolume.formats.linslipinv import NAMES
from faultvolume.formats.rasters.detect import is_raster
from faultvolume.formats.slip.fsp import is_fsp
from faultvolume.formats.slip.srf import is_srf
from faultvolume.formats.tables.catalogue import is_catalogue
from faultvolume.formats.tables.quakeml import holds_several_events
from faultvolume.formats.text import plain_lines

_DOCUMENT_SUFFIXES = {
    *(".yaml", ".yml", ".md", ".rst", ".pdf", ".doc", ".docx", ".html", ".png", ".jpg", ".jpeg", ".svg"),
    *(".py", ".sh", ".ipynb", ".log"),
}
_LONGITUDE, _LATITUDE = r"lon\w*|lng", r"lat\w*"
# Each kind, by the words of its header and by those of its file's name. The first that fits wins.
_TABLES = {
    "layers": ((r"vp", r"vs", r"top|depth|thick\w*"), r"layers?|crustal|vel(ocity)? ?mod(el)?|vmodel"),
    "insar": ((r"d?los|line of sight", _LONGITUDE), r"insar|los"),
    "trilateration": ((r"from", r"to", r"length|distance"), r"trilateration|edm|lines"),
    "levelling": ((r"benchmark|bm|height change", _LONGITUDE), r"levell?ing"),
    "stations": ((), r"stations|sites"),
    "gnss": ((r"e|east|ew|de|ux|ue", r"n|north|ns|dn|uy|un", _LONGITUDE, _LATITUDE), r"gnss|gps"),
    "aftershocks": (
        (r"mag\w*|mw|ml|time|date", r"dep(th)?", _LONGITUDE, _LATITUDE),
        r"aftershocks?|catalog(ue)?",
    ),
}
_SLIP_HEADINGS = (r"slip", r"rake|strike|dip", rf"{_LONGITUDE}|x")
_ANSWERS = r"slab|slip ?models?|references?|published|predicted|predictions?|ffm|finite ?fault ?models?"
# Text records have headers too, some with the words above.
_RECORD = re.compile(
    r"accelerogram|origin time *\d|site code *=|event_name|peer |zeros +\d|b050f03|sampling_", re.I
)
_LINSLIPINV = ("rvseisn.dat", "rvseise.dat", "rvseisz.dat", "rvgpsnez.dat")
_LAYER_SUFFIXES = (".nd", ".tvel", ".crh", ".mod")
_CLOCK = r"time|sow|gpst|utc|seconds|epoch"
_HEAD_BYTES, _MOST_LAYER_BYTES = 65_536, 100_000


def head_lines(file: Path) -> list[str]:
    """The first whole lines of a text file, and none of any other."""
    with file.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if b"\0" in head and head[:2] not in (b"\xff\xfe", b"\xfe\xff"):
        return []
    try:
        lines = plain_lines(head)
    except UnicodeError:
        lines = head.decode("latin-1").splitlines()
    return lines[:-1] if len(head) == _HEAD_BYTES else lines


def numbers_in(lines: list[str]) -> Array:
    """(row, column) of the rows that hold only numbers, if they are most of the lines and equally long."""
    rows, lines = [], [line for line in lines if line.strip() and line.lstrip()[0] not in "#%!"]
    for line in lines:
        with suppress(ValueError):
            rows.append([float(cell) for cell in re.split(r"[\s,;]+", line.strip(" \t,;"))])
    is_table = 2 * len(rows) > len(lines) and len(set(map(len, rows))) == 1
    return np.array(rows) if is_table else np.zeros((0, 0))


def look_columns(numbers: Array) -> int | None:
    """The first of three neighbouring columns that make a unit vector in every row."""
    for at in range(2, numbers.shape[1] - 2):
        vectors = numbers[np.isfinite(numbers).all(axis=1), at : at + 3]
        if len(vectors) >= 10 and (np.abs(np.linalg.norm(vectors, axis=1) - 1) < 0.005).all():
            return at
    return None


def kind_by_content(file: Path, name: str) -> str | None:
    """A key of `_TABLES`; document, event, answer, raster or linslipinv; or None if it may be a record.

    `name` is its path within the folder. An answer is somebody's slip model, or a slab. Those look like
    data in many formats, so a name that says so is believed.
    """
    suffix = file.suffix.lower()
    if suffix in _DOCUMENT_SUFFIXES or file.stem.lower() in ("readme", "license", "licence", "makefile"):
        return "document"
    lines = head_lines(file)
    headings = [words_of(line) for line in lines[:60] if len(line) < 500]
    if has(_ANSWERS, words_of(name)) or is_fsp(lines) or is_srf(lines) or _heads(_SLIP_HEADINGS, headings):
        return "answer"
    if is_event_file("\n".join(lines)):
        return "aftershocks" if holds_several_events(file) else "event"
    if is_raster(file):
        return "raster"
    if file.name in NAMES - {"crustal.dat"} and any(file.with_name(each).exists() for each in _LINSLIPINV):
        return "linslipinv"
    if not lines or _RECORD.search("\n".join(lines[:60])) or lines[0].lstrip().startswith(("<", "{")):
        return None
    if is_catalogue(lines):
        return "aftershocks"
    for kind, (words, _) in _TABLES.items():
        if words and _heads(words, headings):
            # Positions in time are headed like offsets.
            return None if kind == "gnss" and _heads((*words, _CLOCK), headings) else kind
    if look_columns(numbers_in(lines)) is not None:
        return "insar"
    return "layers" if _are_layers(file) else None


def kind_by_name(file: Path, name: str) -> str | None:
    """A key of `_TABLES`, for a table that does not say. Its folders count only for bare numbers."""
    lines, folders = head_lines(file), Path(name).parent.parts
    if not (lines or file.suffix.lower() == ".xlsx"):
        return None
    if file.suffix.lower() in _LAYER_SUFFIXES:
        return "layers"
    for text in (file.stem, *(folders[::-1] if numbers_in(lines).shape[1] >= 3 else ())):
        for kind, (_, names) in _TABLES.items():
            if has(names, words_of(text)):
                return kind
    return None


def _are_layers(file: Path) -> bool:
    with suppress(InputError):
        return file.stat().st_size < _MOST_LAYER_BYTES and len(read_layers(file).top_km) > 1
    return False


def _heads(words: tuple[str, ...], lines: list[str]) -> bool:
    """Whether one line has all the words, and is no sentence."""
    return any(
        all(has(word, line) for word in words) and not has("the|is|are|was|were|with", line) for line in lines
    )


def words_of(text: str) -> str:
    return re.sub(r"[^a-z]+", " ", text.lower())


def has(pattern: str, words: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words))
