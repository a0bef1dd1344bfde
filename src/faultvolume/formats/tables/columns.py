"""What a column may be called, the units that its heading may state, and how its cells are parsed."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from faultvolume.arrays import Array
from faultvolume.formats.tables.sheets import UNCOMPUTED

# Each maps a unit, as `fold` spells it, to its size in the column's own unit. "" is no unit stated.
PLAIN = {"": 1.0}
DEGREES = dict.fromkeys(("", "deg", "degree", "degrees", "dd", "decimaldegrees", "wgs84", "度"), 1.0)
METRES = {
    prefix + spelling: size
    for short, long, size in (("", "", 1.0), ("c", "centi", 1e-2), ("m", "milli", 1e-3))
    for prefix, spellings in ((short, "m"), (long, "metre metres meter meters"))
    for spelling in spellings.split()
}
KILOMETRES = {"": 1.0, "km": 1.0} | {unit: 1e-3 for unit, size in METRES.items() if size == 1}
SPEED = {"": 1.0, "kms": 1.0, "kmsec": 1.0, "kms1": 1.0, "ms": 1e-3, "msec": 1e-3, "ms1": 1e-3}
DENSITY = {"": 1.0, "gcm3": 1.0, "gcc": 1.0, "gmcc": 1.0, "kgm3": 1e-3}
UNITS = {*DEGREES, *METRES, *KILOMETRES, *SPEED, *DENSITY} - {""}
# A code comes before a name, which may be a town's, and a bare `id` may only number the rows.
SITE_NAMES = (
    "site station sta stn stat station_code site_code sta_code code station_id site_id "
    "station_name site_name name id 観測点 観測点名"
)
# No earthquake has moved the ground this far: a larger value is in the wrong unit, or marks a gap.
_LARGEST_M = 80.0
_GREEK = str.maketrans({"σ": "sigma", "δ": "d", "ρ": "rho"})

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?")
_BLANKS = {"", "na", "n/a", "#n/a", "n.a.", "nan", "-nan", "null", "none", "-", "--", "---", "\u2014"}
_ANGLE = re.compile(
    r"(?P<before>[NSEW+-]?) ?(?P<degrees>\d+\.?\d*) ?"
    r"(?:°|[°:] ?(?P<minutes>[0-5]?\d(?:\.\d*)?) ?"
    r"(?:['′’:] ?(?:(?P<seconds>[0-5]?\d(?:\.\d*)?) ?[\"”'′]*)?)?)?"
    r" ?(?P<after>[NSEW]?)"
)
# Numbers that stand for a missing value: 9.999, 99, 99.9, 999.99 and the like,
# and the limits of 16-bit integers.
_MARKERS = [float(f"{'9' * whole}.{'9' * part}") for whole in range(1, 10) for part in range(7)]
_MARKERS = [number for number in _MARKERS if number >= 9.999] + [32767.0, 32768.0]
# A measurement is often enough one of these.
_COMMONPLACE = (99.0, 99.9)
_FILL = 1e20


def fold(heading: str) -> str:
    """Keep letters and digits only, so that `East (mm)` and `east_mm` are one heading."""
    return re.sub(r"[\W_]", "", heading.lower().translate(_GREEK))


@dataclass(frozen=True)
class Column:
    """A column that a reader wants.

    `names` are the headings that mean it, less the unit. `units` maps each to its factor, and a column with
    none is text. Cells may be empty if the column is not `required`, or has `blanks`. Where it has
    `markers`, numbers such as -9999 may stand for empty cells.
    """

    key: str
    names: str
    units: Mapping[str, float] = field(default_factory=dict)
    required: bool = True
    limits: tuple[float, float] = (-np.inf, np.inf)
    blanks: bool = False
    markers: bool = False

    @cached_property
    def spellings(self) -> dict[str, float]:
        """Each folded heading, best first, and its factor to our unit: NaN if it lacks a needed unit."""
        units = {"": np.nan, **(self.units or PLAIN)}
        return {
            fold(name) + joint + unit: size
            for name in self.names.split()
            for unit, size in units.items()
            for joint in (("", "in") if unit else ("",))
        }

    def scale(self, heading: str) -> float | None:
        """The factor from the heading's unit to ours. None for another column's heading."""
        return self.spellings.get(fold(heading))


@dataclass(frozen=True)
class Hints:
    """What the config says of a table, for what the file leaves open.

    `kind` names a geodetic table. For any other, it is the whole key that lists the headings.
    """

    kind: str
    unit: str | None = None
    headings: Sequence[str] | None = None
    missing_values: Sequence[float] | None = None
    skipped_words: Sequence[str] = ()

    @property
    def geodetic(self) -> bool:
        return "." not in self.kind and not self.kind.endswith("_columns")

    @property
    def columns_key(self) -> str:
        return f"geodesy.columns.{self.kind}" if self.geodetic else self.kind


def config_line(key: str, value: str | Sequence[str]) -> str:
    """YAML that sets a dotted key, for a message: `geodesy: {units: {gnss: mm}}`."""

    def word(text: str) -> str:
        return text if re.fullmatch(r"[A-Za-z]\w*", text) else json.dumps(text, ensure_ascii=False)

    *sections, last = key.split(".")
    line = f"{last}: " + (value if isinstance(value, str) else f"[{', '.join(map(word, value))}]")
    for section in reversed(sections):
        line = f"{section}: {{{line}}}"
    return f"`{line}`"


def position_columns(*ends: str) -> list[Column]:
    """Longitude and latitude, perhaps of a line's end, whose names may come before or after theirs."""

    def column(name: str, spellings: str, side: str, limits: tuple[float, float]) -> Column:
        names = spellings.split()
        if ends:
            names = [joined for end in ends for word in names for joined in (end + word, word + end)]
        units = DEGREES | {unit + way: 1.0 for unit in DEGREES for way in (side, side[0])}
        return Column("".join(ends[:1]) + name, " ".join(names), units, limits=limits)

    return [
        column("longitude", "longitude long lon lng stlo 経度", "east", (-180, 360)),
        column("latitude", "latitude lat stla 緯度", "north", (-90, 90)),
    ]


def offset_column(key: str, names: str, required: bool = True) -> Column:
    return Column(key, names, METRES, required, (-_LARGEST_M, _LARGEST_M), blanks=True, markers=True)


def sigma_column(key: str, of: str, least_m: float = 1e-7) -> Column:
    """A standard deviation in m. `of` lists the quantities that it may be named after; a dash is none."""
    stems = "sigma sig sd std stdev stddev err error unc uncertainty 1sigma s"
    names = [name for stem in stems.split() for axis in of.split() for name in (stem + axis, axis + stem)]
    return Column(key, " ".join(names), METRES, required=False, limits=(least_m, _LARGEST_M), markers=True)


def has_decimal_commas(cells: Sequence[str]) -> bool:
    """Whether the cells write decimals with a comma. Raises ValueError if they leave that open."""
    commas = [cell for cell in cells if "," in cell and re.fullmatch(r"[+-]?[\d.]*,[\d,.eE+°NSW -]+", cell)]
    if not commas:
        return False
    could_be_thousands = all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in commas)
    if could_be_thousands or any(re.search(r"\.\d", cell) for cell in cells):
        raise ValueError(
            f"the comma in {commas[0]} could mark decimals or thousands. "
            "Write every number with a decimal point and no thousands separator."
        )
    return True


def parse(cell: str, column: Column, decimal_comma: bool) -> float:
    """A cell's number, or NaN if it is empty. Positions may be in degrees, minutes and seconds.

    Raises ValueError, with the cure, for what is no number.
    """
    text = cell.replace(",", ".") if decimal_comma else cell
    if NUMBER.fullmatch(text):
        return float(text.lower().replace("d", "e"))
    if text.lower() in _BLANKS:
        return np.nan
    if text.lower().lstrip("+-") in ("inf", "infinity", "∞"):
        return np.inf
    sides = {"longitude": "EW", "latitude": "NS"}.get(column.key.rpartition("_")[2])
    if sides and (angle := _ANGLE.fullmatch(text)):
        # A sign beside a compass letter could mean either.
        side = angle["before"] + angle["after"]
        if side in ("", "+", "-", *sides):
            size = sum(
                float(angle[part] or 0) / 60**at for at, part in enumerate(("degrees", "minutes", "seconds"))
            )
            return -size if side in ("-", sides[1]) else size
    if cell == UNCOMPUTED:
        raise ValueError("the formula has no stored result. Open the workbook in a spreadsheet, and save it.")
    raise ValueError(f"{cell!r} is not a number. Write it in plain digits, with the unit in the heading.")


def gap_marks(numbers: Array, possible: Array, stated: Sequence[float] | None) -> tuple[Array, list[float]]:
    """Which numbers mark a gap, and the values that could be either a mark or a measurement."""
    suspect = np.isin(np.abs(numbers), _MARKERS) | (np.abs(numbers) > _FILL)
    marks = (suspect & ~possible) | np.isin(numbers, stated or [])
    if stated is not None:
        return marks, []
    # Among a million pixels some really are 999 mm, but then many more are nearly that.
    values, counts = np.unique(numbers[suspect & possible], return_counts=True)
    return marks, [
        float(value)
        for value, count in zip(values, counts, strict=True)
        if (count > 1 or abs(value) not in _COMMONPLACE)
        and 2 * count > np.count_nonzero(np.abs(numbers - value) < 0.01 * abs(value))
    ]
