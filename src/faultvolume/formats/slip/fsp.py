"""The finite-source parameter format of SRCMOD and of the USGS.

Positions are read from LAT and LON alone: X and Y are mislabelled in older files, and wrongly scaled in some.
Other programs match the labels of the header that we write, so those must keep SRCMOD's wording.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from faultvolume import __version__
from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.slip.header import Header, cell_corners_km, slip_moments_nm, top_centre_km
from faultvolume.formats.slip.planes import nearest_planes, with_one_cell_size
from faultvolume.formats.slip.subfaults import (
    SourceInfo,
    require,
    require_depths,
    require_places,
    rigidity_note,
    rigidity_of,
    upright,
)
from faultvolume.formats.tables.columns import NUMBER
from faultvolume.model.frame import LocalFrame
from faultvolume.model.layers import Layers, checked_layers
from faultvolume.model.source import FiniteSource, SampledRates, listed_cells
from faultvolume.model.tensors import Mechanism, moment_magnitude, plane_axes, tilted

_VALUE = re.compile(rf"(\w+)\s*=\s*({NUMBER.pattern})")
_NEEDED = ("LAT", "LON", "Z", "SLIP")
# SRCMOD's marks for a value that is unknown, or that varies over the fault, and the one that we write.
_UNKNOWN = (999.0, -999.0, 9999.0, -99.0)
_NOT_GIVEN = 999
_PLAUSIBLE_PA = (2e9, 2e11)
_SIZE_TOLERANCE = 0.2
_MOMENT_TOLERANCE = 0.1
# The USGS's reader takes its columns in this order, whatever their headings.
_USGS_COLUMNS = ("LAT", "LON", "X==EW", "Y==NS", "Z", "SLIP", "RAKE", "TRUP", "RISE", "SF_MOMENT")
# It also takes any line that holds one of these for a line of numbers, so a study's name must not.
_LABELS = re.compile("Loc|Size|Mech|Rupt|Dx|Ntw|Fmin|SVF|MULTISEGMENT")
_RULE = "% " + "-" * 98


@dataclass
class _Block:
    """A segment's own header values, and its rows with their line numbers."""

    line: int
    values: dict[str, float] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def column(self, name: str) -> Array | None:
        return np.array(self.rows)[:, self.names.index(name)] if name in self.names else None


@dataclass(frozen=True)
class _Text:
    """Keys are in capitals. The time windows' LEN is under WINDOW, to tell it from the fault's."""

    values: dict[str, float]
    blocks: list[_Block]
    header: str

    def column(self, name: str) -> Array | None:
        """Over all segments, if all have it."""
        parts = [part for block in self.blocks if (part := block.column(name)) is not None]
        return np.concatenate(parts) if len(parts) == len(self.blocks) else None

    def positive(self, key: str) -> float | None:
        """Zero means that a value does not apply."""
        return self.values[key] if self.values.get(key, 0) > 0 else None

    @property
    def layers(self) -> Layers | None:
        """None unless the table is whole: some files have lost rows, or list the layers' bottoms."""
        table = re.search(r"of layers\s*=\s*(\d+)(.*?)SOURCE MODEL PARAM", self.header, re.S | re.I)
        rows = [line.replace("%", " ").split() for line in table[2].split("\n")] if table else []
        rows = [row for row in rows if len(row) >= 4 and all(map(NUMBER.fullmatch, row))]
        if not table or len(rows) != int(table[1]):
            return None
        # Of two rows at one depth, the second starts the layer below.
        by_top = {_number(row[0]): [*map(_number, row[:4]), 100, 100] for row in rows}
        try:
            return checked_layers(list(by_top.values()))
        except InputError:
            return None


def is_fsp(lines: list[str]) -> bool:
    return any(map(_is_heading, lines[:2000]))


def read_fsp(
    path: Path, lines: list[str], frame: LocalFrame, layers: Layers | None
) -> tuple[FiniteSource, SourceInfo]:
    """The model in the lines of the file at `path`. `layers` give the rigidity if it has none of its own."""
    text, notes = _parse(path, lines), list[str]()
    stated = re.search(r"given for\s+(?:the\s+)?(top[- ]?)?cent", text.header, re.I)
    if not stated:
        notes.append("it does not say which point of a subfault it gives. The top centre is assumed.")
    from_top = not stated or bool(stated[1])
    parts = [_segment(path, text, block, frame, from_top, notes) for block in text.blocks]
    position, size, strike, dip, rake, slip = map(np.concatenate, zip(*parts, strict=True))
    if not slip.any():
        raise InputError(f"{path}: SLIP is zero everywhere. Give a model that has slip.")
    potency = 1e6 * size.prod(axis=1) * slip
    rigidity = rigidity_of(text.layers or layers, position, size, dip)
    rigidity = _rigidity(path, text, potency, rigidity, layers, notes)
    segment = np.repeat(np.arange(len(parts)) + 1, [len(block.rows) for block in text.blocks])
    hypocentre = np.array([*frame.to_local(*_epicentre(path, text)), text.values["DEP"]])
    cells = listed_cells(position, size, strike, dip, segment)
    source = _timed(text, FiniteSource.of_slip(cells, rigidity * potency, rake, rigidity), hypocentre, notes)
    synthetic = bool(re.search(r"EventTAG:\s*SYNTHETIC", text.header))
    return source, SourceInfo(hypocentre, synthetic, tuple(dict.fromkeys(notes)))


def fsp_place(path: Path, lines: list[str]) -> tuple[float, float]:
    """A longitude and a latitude that are near the model."""
    return _epicentre(path, _parse(path, lines))


def _epicentre(path: Path, text: _Text) -> tuple[float, float]:
    if not {"LAT", "LON", "DEP"} <= text.values.keys() or abs(text.values["LAT"]) > 90:
        raise InputError(f"{path} has no hypocentre. Add the line '% Loc : LAT = ... LON = ... DEP = ...'.")
    return text.values["LON"], text.values["LAT"]


def _is_heading(line: str) -> bool:
    return line.lstrip().startswith("%") and "=" not in line.replace("==", "") and _names(line)[:1] == ["LAT"]


def _parse(path: Path, lines: list[str]) -> _Text:
    values: dict[str, float] = {}
    blocks, header, segmented = [_Block(1)], [], False
    for number, line in enumerate(map(str.strip, lines), start=1):
        block = blocks[-1]
        if _is_heading(line):
            block.names = _names(line)
            if missing := [name for name in _NEEDED if name not in block.names]:
                raise InputError(f"{path}, line {number}: no column is headed {missing[0]}. Add it.")
        elif line.startswith("%"):
            if re.match(r"%\s*SEGMENT\s*#", line, re.I):
                blocks, segmented = [*blocks[: len(blocks) * segmented], _Block(number)], True
            header.append(line)
            for key, value in _values(line).items():
                (blocks[-1].values if segmented else values).setdefault(key, value)
        # Before the columns' heading, some of SRCMOD's files have a stray row of the table of data.
        elif line and (block.names or segmented):
            block.rows.append(_row(f"{path}, line {number}", line, block.names))
            block.lines.append(number)
    text = _Text(values, blocks, "\n".join(header))
    _check_counts(path, text, segmented)
    return text


def _names(line: str) -> list[str]:
    return [word.partition("==")[0] for word in line.upper().replace("%", " ").split()]


def _number(word: str) -> float:
    return float(word.lower().replace("d", "e"))


def _values(line: str) -> dict[str, float]:
    found = {match[1].upper(): _number(match[2]) for match in _VALUE.finditer(line)}
    if "SHF" in found and "LEN" in found:
        found["WINDOW"] = found.pop("LEN")
    return {
        key: value
        for key, value in found.items()
        if np.isfinite(value)
        and (value not in _UNKNOWN or (key in ("LON", "RAKE", "NSBFS") and value != 999))
    }


def _row(place: str, line: str, names: list[str]) -> list[float]:
    words = line.split()
    if len(words) != len(names):
        raise InputError(
            f"{place}: {len(words)} values stand under {len(names)} headings. "
            "The file is damaged or cut short: download it again."
        )
    for name, word in zip(names, words, strict=True):
        if not (NUMBER.fullmatch(word) and np.isfinite(_number(word))):
            raise InputError(f"{place}: {name} is {word!r}, which is not a number. Correct it.")
    return list(map(_number, words))


def _check_counts(path: Path, text: _Text, segmented: bool) -> None:
    cure = "The file is cut short or was edited: download it again, or correct the count."
    for block in text.blocks:
        stated = (block.values if segmented else text.values).get("NSBFS")
        if not block.rows or stated not in (None, len(block.rows)):
            wanted = f", and Nsbfs is {stated:g}" if stated else ""
            raise InputError(
                f"{path}, from line {block.line}: {len(block.rows)} subfaults follow{wanted}. {cure}"
            )
    stated = text.positive("NSG")
    if segmented and stated and len(text.blocks) < stated:
        raise InputError(f"{path} holds {len(text.blocks)} segments, and Nsg is {stated:g}. {cure}")


def _segment(
    path: Path, text: _Text, block: _Block, frame: LocalFrame, from_top: bool, notes: list[str]
) -> tuple[Array, ...]:
    """Centres, sizes, strike, dip, rake and slip."""
    lines = np.array(block.lines)

    def given(*keys: str) -> Array:
        """From a column, or else the segment's header, or else the file's."""
        if (column := block.column(keys[0])) is not None:
            return column
        for values in (block.values, text.values):
            for key in keys:
                if key in values:
                    return np.full(len(lines), values[key])
        raise InputError(f"{path}, from line {block.line}: {keys[-1]} is not given. Add it to the header.")

    longitude, latitude, dip = given("LON"), given("LAT"), given("DIP")
    require_places(path, lines, longitude, latitude, dip)
    require(path, lines, np.abs(given("SLIP")) < 200, "SLIP is over 200. Give it in m.")
    require(path, lines, np.abs(given("RAKE")) <= 720, "RAKE is no angle. Give it in degrees.")
    if "RAKE" not in block.names:
        notes.append(f"it has no RAKE column, so subfaults take the header's, {given('RAKE')[0]:g}.")
    position = np.column_stack([*frame.to_local(longitude, latitude), given("Z")])
    if not np.isfinite(position).all():
        raise InputError(f"{path} lies on the far side of the earth. Check the sign of event.longitude.")
    # A plane has one strike on the map, so north is taken at its middle.
    strike = given("STRIKE", "STRK") + frame.true_north_deg(*frame.to_geographic(*position.mean(axis=0)[:2]))
    size = _size_km(path, text, block, position, float(dip.mean()), notes)
    if from_top:
        position += plane_axes(strike, dip)[1] * size[1] / 2
    require_depths(path, lines, position[:, 2])
    return (
        position,
        np.tile(size, (len(lines), 1)),
        *upright(strike, dip, given("RAKE"), given("SLIP")),
    )


def _size_km(path: Path, text: _Text, block: _Block, position: Array, dip: float, notes: list[str]) -> Array:
    """Segments often differ in their subfaults, and yet share one Dx and Dz. The rows' spacing shows it."""
    steps = np.diff(position, axis=0)
    level = np.abs(steps[:, 2]) < 1e-3
    spacing = [0.0, 0.0]
    if level.any() and level.mean() >= 0.5:
        spacing[0] = float(np.median(np.linalg.norm(steps[level], axis=1)))
        if not level.all() and np.sin(np.radians(dip)) > 0.02:
            spacing[1] = float(np.median(np.abs(steps[~level, 2])) / np.sin(np.radians(dip)))
    size = []
    for key, apart in zip(("Dx", "Dz"), spacing, strict=True):
        stated = block.values.get(key.upper(), text.values.get(key.upper(), 0))
        if apart and abs(stated - apart) > _SIZE_TOLERANCE * apart:
            notes.append(
                f"from line {block.line}, {key} is taken from the subfaults' spacing, {apart:.3g} km."
            )
            stated = apart
        if stated <= 0:
            raise InputError(
                f"{path}, from line {block.line}: {key} is not given. Add it to the header, in km."
            )
        size.append(stated)
    return np.array(size)


def _rigidity(
    path: Path, text: _Text, potency: Array, rigidity: Array, layers: Layers | None, notes: list[str]
) -> Array:
    """That which gives the file's slip the file's moment. `rigidity` is the layers'."""
    moments, whole = text.column("SF_MOMENT"), text.positive("MO")
    if moments is not None and moments.any():
        known = (potency > 0) & (moments != 0)
        rigidity = np.divide(np.abs(moments), potency, out=rigidity.copy(), where=known)
    elif whole:
        ratio = whole / (rigidity @ potency)
        if abs(ratio - 1) > _MOMENT_TOLERANCE:
            notes.append(f"rigidity is multiplied by {ratio:.2f}, to give its slip the header's moment.")
        rigidity = rigidity * ratio
    elif text.layers is None:
        notes.append(f"it has no moment and no layers, so rigidity is {rigidity_note(layers)}.")
    mean = np.average(rigidity, weights=potency)
    if not _PLAUSIBLE_PA[0] < mean < _PLAUSIBLE_PA[1]:
        raise InputError(
            f"{path}: its moment and slip imply a rigidity of {mean / 1e9:.3g} GPa, which no rock has. "
            "Give moment in N m, SLIP in m, and Dx and Dz in km."
        )
    return rigidity


def _timed(text: _Text, source: FiniteSource, hypocentre_km: Array, notes: list[str]) -> FiniteSource:
    """With moment rates from whatever the file says of time. If that is too little, it stays static."""
    assumed: list[str] = []
    slipped = source.cell_moments_nm > 0
    start = _known(text.column("TRUP"), slipped)
    if start is None:
        if not (speed := text.positive("AVVR")):
            return source
        start = source.cells.distance_from(hypocentre_km) / speed
        assumed.append(
            f"it has no rupture times, so a front leaves the hypocentre at its avVr, {speed:g} km/s."
        )
    rise = _known(text.column("RISE"), slipped)
    if rise is not None and (rise.min() < 0 or not rise.any()):
        rise = None
    shares, base = _window_shares(text, assumed), text.positive("WINDOW")
    span = text.positive("AVTR") if rise is None else float(rise.max())
    if shares is not None and base and (spacing := _spacing_s(text, base, shares.shape[1], span, assumed)):
        rates = SampledRates.of_triangles(base, spacing, shares)
    elif span:
        if rise is None:
            assumed.append(f"it has no rise times, so every subfault slips for its avTr, {span:g} s.")
        whole = np.ones((len(slipped), 1))
        rates = SampledRates.of_triangles(span if rise is None else rise, 0, whole)
    else:
        return source
    if not re.search(r"SVF\s*:\s*tri", text.header, re.I):
        assumed.append("its slip-velocity function is taken as a triangle.")
    notes += assumed
    return source.timed(start, rates)


def _known(times: Array | None, slipped: Array) -> Array | None:
    """Subfaults that did not slip often have no time."""
    if times is None:
        return None
    unknown = np.isin(times, _UNKNOWN)
    return None if (unknown & slipped).any() else np.where(unknown, 0, times)


def _window_shares(text: _Text, notes: list[str]) -> Array | None:
    """(subfault, window): each window's slip along the final rake."""
    slip, rake = text.column("SLIP"), text.column("RAKE")
    sizes: list[Array] = []
    turns = []
    while (size := text.column(f"TW{len(sizes) + 1}")) is not None:
        sizes.append(size)
        own = text.column(f"RKTW{len(sizes)}")
        turns.append(np.zeros(len(size)) if own is None or rake is None else own - rake)
    if not sizes or slip is None:
        return None
    whole = np.transpose(sizes)
    shares = whole * np.cos(np.radians(np.transpose(turns)))
    if np.abs(shares.sum(axis=1) - slip).sum() > 0.05 * np.abs(slip).sum():
        notes.append(
            "its time windows do not add up to SLIP. They give the shape in time, and SLIP the size."
        )
    # Windows that cancel, or were rounded to nothing, give no shape that could be scaled.
    cancel = np.abs(shares.sum(axis=1)) <= 0.1 * np.abs(shares).sum(axis=1)
    shares[cancel] = np.abs(whole[cancel])
    shares[~shares.any(axis=1)] = 1
    return shares


def _spacing_s(text: _Text, base: float, count: int, span: float | None, notes: list[str]) -> float | None:
    """Files call SHF a shift, and the format's description an overlap. Both are met, so the span decides."""
    shift = text.values.get("SHF", -1)
    readings = [spacing for spacing in (shift, base - shift) if spacing > 0 and shift >= 0]
    if not readings:
        return None
    spacing = min(readings, key=lambda step: abs(base + (count - 1) * step - span) if span else 0)
    if spacing != shift:
        notes.append(f"SHF is read as the windows' overlap, which puts them {spacing:g} s apart.")
    return spacing


def usgs_fsp_text(fault: FiniteSource, header: Header) -> str:
    """FSP as the USGS writes and reads it: by centres, in its order of columns, and with one size of cell."""
    return fsp_text(fault, header, usgs=True)


def fsp_text(fault: FiniteSource, header: Header, *, usgs: bool = False) -> str:
    """A row a cell, placed by its top centre, with the slip and rake of each time window.

    A segment has one strike, dip and size of cell, so a bent one is written as its `nearest_planes`.
    """
    fault = fault.without(header.of_other_earthquake)
    planes = nearest_planes(fault)
    source = with_one_cell_size(planes.source) if usgs else planes.source
    columns = _columns(source, header, from_top=not usgs)
    if usgs:
        columns = {name: columns[name] for name in _USGS_COLUMNS} | columns
    names = "%" + " ".join(f"{name:>11}" for name in columns)[1:]
    several = len(source.segments) > 1
    lines = [*_summary(source, fault if several else source, header, usgs), *_layers(header)]
    for note in header.other_earthquake_notes(kept=False):
        lines += [f"% {note}", _RULE, "%"]
    if planes.notes:
        opening = "NEAREST PLANES: the fault bends, and FSP holds only planes. Moment and centroid are kept."
        lines += [f"% {opening}", *(f"%   {note}" for note in planes.notes), _RULE, "%"]
    if source is not planes.source:
        lines += [
            "% RESAMPLED: the planes are cut anew into cells of one size. Each keeps its moment.",
            _RULE,
            "%",
        ]
    lines.append("% SOURCE MODEL PARAMETERS")
    if not several:
        lines.append(f"%   Nsbfs = {len(source.cells)} subfaults")
    lines += [
        "%   X,Y,Z in km; SLIP and each TW in m; RAKE and each rkTW in deg; SF_MOMENT in Nm",
        f"%   TRUP is when the first window opens, {source.time_windows.lead_s:g} s before the front,",
        "%   in s after the origin. RISE is the span of all the windows, in s.",
        "%",
        "%   Coordinates are given for center of each subfault, and top-center of each segment"
        if usgs
        else "%   Coordinates are given for top-center of each subfault or segment: |'|",
        "%   Origin of local coordinate system at epicenter: X (EW) = 0,  Y (NS) = 0",
    ]
    if several:
        lines += [_RULE, _banner("MULTISEGMENT MODEL")]
    for number, own in enumerate(source.members):
        if several:
            lines += [_RULE, *_segment_lines(source, header, number), _RULE]
        lines += [names, _RULE]
        lines += [
            " ".join(f"{values[cell]:11{style}}" for values, style in columns.values())
            for cell in own.T.ravel()
        ]
    return "\n".join(lines) + "\n"


def _banner(title: str) -> str:
    return "% " + f"  {title}  ".center(98, "-")


def _summary(source: FiniteSource, fault: FiniteSource, header: Header, usgs: bool) -> list[str]:
    """`source` is the planes that stand for `fault`, whose largest segment gives the mechanism."""
    windows = source.time_windows
    segments, main = fault.segments, fault.segments[0]
    angles = Mechanism(main.strike, main.dip, fault.segment_rakes[0])
    strike, dip, rake = tilted(angles, 0, 0) if main.dip > 90 else angles
    longitude, latitude = header.geographic(header.hypocentre_km)
    moment = float(slip_moments_nm(source).sum())
    _, along, down = _hypocentre(source, header)
    dx, dz = source.cells.size_km[source.members[0][0, 0]]
    shapes = np.array([own.shape for own in source.members])
    # The USGS's reader counts the first segment's rows from the header's size.
    sized = source.segments[:1] if _has_one_cell_size(source) else segments
    tag = _LABELS.sub(lambda label: label[0].lower(), header.tag)
    lowest_hz, highest_hz = header.band_hz or (_NOT_GIVEN, _NOT_GIVEN)
    return [
        _banner("FINITE-SOURCE RUPTURE MODEL"),
        "%",
        f"% Event : {tag}   {header.origin.strftime('%Y/%m/%d' if usgs else '%m/%d/%Y')}   [faultvolume]",
        f"% EventTAG: {tag}",
        "%",
        f"% Loc  : LAT = {latitude:.5f}   LON = {longitude:.5f}   DEP = {header.hypocentre_km[2]:.3f}",
        f"% Size : LEN = {sum(segment.length_km for segment in sized):.3f} km"
        f"   WID = {max(segment.width_km for segment in sized):.3f} km"
        f"   Mw = {moment_magnitude(moment):.2f}   Mo = {moment:.5e} Nm",
        f"% Mech : STRK = {header.true_strike(strike, main.centre_km):.3f}   DIP = {dip:.3f}"
        f"   RAKE = {rake:.3f}"
        f"   Htop = {min(top_centre_km(segment)[2] for segment in source.segments):.3f} km",
        f"% Rupt : HypX = {along:.3f} km   HypZ = {down:.3f} km   avTr = {_span_s(source):.3f} s"
        f"   avVr = {header.rupture_velocity_km_s:.3f} km/s",
        "%",
        _banner("inversion-related parameters"),
        "%",
        f"% Invs : Nx = {shapes[:, 0].sum()}   Nz = {shapes[:, 1].max()}"
        f"   Fmin = {lowest_hz:.4g} Hz   Fmax = {highest_hz:.4g} Hz",
        f"% Invs : Dx = {dx:.4f} km   Dz = {dz:.4f} km",
        f"% Invs : Ntw = {windows.count}   Nsg = {len(shapes)}   (# of time-windows,# of fault segments)",
        f"% Invs : LEN = {windows.triangle_s:.4f} s   SHF = {windows.spacing_s * (windows.count > 1):.4f} s"
        "   (time-window length and time-shift)",
        "% SVF  : triang   (type of slip-velocity function used)",
        "%",
        "% Data :   SGM  TELE  TRIL LEVEL   GPS INSAR  SURF OTHER",
        *(f"% {label}:" + f"{_NOT_GIVEN:6}" * 8 for label in ("Data ", "PHImx", "Rmin ")),
        "%",
        _RULE,
        "%",
    ]


def _layers(header: Header) -> list[str]:
    layers = header.layers
    rows = np.column_stack(
        [layers.top_km, layers.vp_km_s, layers.vs_km_s, layers.density_g_cm3, layers.qp, layers.qs]
    )
    return [
        "% VELOCITY-DENSITY STRUCTURE",
        f"% No. of layers = {len(rows)}",
        "%",
        "%" + "".join(f" {name:>10}" for name in ("DEPTH", "P-VEL", "S-VEL", "DENS", "QP", "QS")),
        "%" + "".join(f" {unit:>10}" for unit in ("[km]", "[km/s]", "[km/s]", "[g/cm^3]")),
        *("%" + "".join(f" {value:10.3f}" for value in row) for row in rows),
        "%",
        _RULE,
        f"% Written by faultvolume {__version__}. Origin time {header.origin}",
        _RULE,
        "%",
    ]


def _segment_lines(source: FiniteSource, header: Header, number: int) -> list[str]:
    segment, own = source.segments[number], source.members[number]
    top = top_centre_km(segment)
    longitude, latitude = header.geographic(top)
    dx, dz = source.cells.size_km[own[0, 0]]
    host, along, down = _hypocentre(source, header)
    return [
        f"% SEGMENT # {number + 1}:  STRIKE = {header.true_strike(segment.strike, segment.centre_km):.3f} deg"
        f"   DIP = {segment.dip:.3f} deg",
        f"%   LEN = {segment.length_km:.3f} km   WID = {segment.width_km:.3f} km",
        # The USGS's reader stops at this line. Without it, that would misread cells that differ.
        *([] if _has_one_cell_size(source) else [f"%   Dx = {dx:.4f} km   Dz = {dz:.4f} km"]),
        f"%   depth to top: Z2top = {top[2]:.3f} km",
        "%   coordinates of top-center:",
        f"%   LAT = {latitude:.5f},   LON = {longitude:.5f}",
        f"%   hypocenter on SEG # {host + 1} : along-strike (X) = {along:.3f}, down-dip (Z) = {down:.3f}",
        f"%   Nsbfs = {own.size} subfaults",
    ]


def _has_one_cell_size(source: FiniteSource) -> bool:
    return bool(np.ptp(source.cells.size_km, axis=0).max() < 1e-6)


def _hypocentre(source: FiniteSource, header: Header) -> tuple[int, float, float]:
    """The nearest segment, and km along strike and down dip from its first top corner."""
    segments = source.segments
    points = np.array([segment.at(*header.hypocentre_on(segment)) for segment in segments])
    number = int(np.linalg.norm(points - header.hypocentre_km, axis=1).argmin())
    host = segments[number]
    along, down = header.hypocentre_on(host)
    return number, along + host.length_km / 2, down + host.width_km / 2


def _span_s(source: FiniteSource) -> float:
    windows = source.time_windows
    return (windows.count - 1) * windows.spacing_s + windows.triangle_s


def _columns(source: FiniteSource, header: Header, *, from_top: bool) -> dict[str, tuple[Array, str]]:
    """Each column's values, a cell each, and their format."""
    places = cell_corners_km(source.cells)[:, : 2 if from_top else 4].mean(axis=1)
    longitude, latitude = header.geographic(places)
    columns = {
        "LAT": (latitude, ".5f"),
        "LON": (longitude, ".5f"),
        # From the header's epicentre, which need not be the map's zero.
        "X==EW": (places[:, 1] - header.hypocentre_km[1], ".4f"),
        "Y==NS": (places[:, 0] - header.hypocentre_km[0], ".4f"),
        "Z": (places[:, 2], ".4f"),
        "SLIP": (source.slip_m, ".6f"),
        "RAKE": (source.rake, ".3f"),
        "RISE": (np.full(len(places), _span_s(source)), ".4f"),
        "TRUP": (source.window_starts_s[:, 0], ".4f"),
    }
    if source.time_windows.count > 1:
        for number, (along, up) in enumerate(source.window_slip_m.transpose(1, 2, 0), start=1):
            slip = np.hypot(along, up)
            rake = np.where(slip > 0, np.degrees(np.arctan2(up, along)), source.rake)
            columns |= {f"TW{number}": (slip, ".6f"), f"rkTW{number}": (rake, ".3f")}
    # Last, so that a reader that counts columns is not put out by one that SRCMOD's own files lack.
    return columns | {"SF_MOMENT": (slip_moments_nm(source), ".5e")}
