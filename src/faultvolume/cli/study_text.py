"""The text of a new study's config, with the reason for each choice in a comment."""

import json
import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import yaml

from faultvolume.cli.contents import FolderContents, Records
from faultvolume.cli.proposal import DIP_ERROR_DEG, MOST_CELLS, Proposal
from faultvolume.cli.record_kinds import FAR, GNSS, NEAR
from faultvolume.cli.terminal import printable
from faultvolume.cli.tracks import Track
from faultvolume.model.scaling import usual_band_s
from faultvolume.model.tensors import Mechanism, double_couple, nodal_planes
from faultvolume.study.loading import PLACEHOLDER
from faultvolume.study.settings import EventSettings

RECORDS, REGIONAL, TELESEISMIC = "records/", "regional/", "teleseismic/"
_SURVEYS = {
    "gnss": "site, lon, lat, east_m, north_m, up_m, sigma_east_m, sigma_north_m, sigma_up_m",
    "levelling": "benchmark, lon, lat, height_change_m, sigma_m",
    "trilateration": "from, from_lon, from_lat, to, to_lon, to_lat, length_change_m, sigma_m",
}


@dataclass(frozen=True)
class Earthquake:
    """An event, and the box proposed for it unless that is `auto`. `notes` say where the values came from."""

    event: EventSettings
    magnitude: float
    proposal: Proposal | None
    notes: list[str]

    @property
    def planes(self) -> tuple[Mechanism, Mechanism]:
        guess = self.event.guess
        assert guess
        return guess, nodal_planes(double_couple(guess.strike, guess.dip, guess.rake), guess)[1]


def study_text(name: str, quake: Earthquake | None, contents: FolderContents) -> str:
    """The config of an inversion. With no `quake`, it is a template to fill in."""
    return _joined(
        _heading(name),
        _event(quake),
        _layers(contents),
        _box(quake),
        _waveforms(quake, contents),
        _other_records(contents, FAR, "broadband records at 30 to 90 degrees, with their responses"),
        _other_records(contents, GNSS, "positions in time, with any table of sites"),
        _geodesy(contents),
        _inversion(quake.proposal) if quake and quake.proposal else [],
        _evidence(contents),
        _overlays(contents),
    )


def plane_study_text(
    name: str,
    event: EventSettings,
    notes: list[str],
    period_s: tuple[float, float],
    contents: FolderContents,
) -> str:
    """The config of a study with no box, which finds the mechanism and chooses between its planes."""
    aftershocks = contents.tables.get("aftershocks", ["aftershocks.csv"])[0]
    return _joined(
        _heading(name),
        _event_lines(event.model_dump(mode="json", exclude_defaults=True), notes),
        _layers(contents),
        ["waveforms:", _files(contents), *_needs(contents, NEAR)],
        [
            *_comment(
                "Finds the moment tensor, and which nodal plane is the fault. It wants six or more "
                "unclipped stations, a few fault lengths away. `faultvolume init DIR --plane-choice "
                "results/<name>/summary.json` then writes the inversion's study from its result."
            ),
            "plane_choice:",
            f"  period_s: {_pair(period_s)}  # no shorter than the rupture lasts",
            "  hypocentre_error_km: 2  # one standard deviation on each axis; raise it for an event offshore",
            f"  # aftershocks: {_text(aftershocks)}  # sizes the fault; by default the moment does",
        ],
        _overlays(contents),
    )


def _joined(*parts: list[str]) -> str:
    return "\n\n".join("\n".join(part) for part in parts if part) + "\n"


def _heading(name: str) -> list[str]:
    return [
        *_comment("Paths are relative to this file. `faultvolume check` shows what will be used."),
        f"name: {_text(name)}  # results go to results/<name>/",
    ]


def _layers(contents: FolderContents) -> list[str]:
    if tables := contents.tables.get("layers"):
        return [f"layers: {_text(tables[0])}", *_others("layers", contents)]
    return ["layers: auto  # CRUST1.0 under the epicentre. Name a table of layers if you have a local model"]


def _event(quake: Earthquake | None) -> list[str]:
    if not quake:
        blanks = dict.fromkeys(("time", "latitude", "longitude", "depth_km", "magnitude"), PLACEHOLDER)
        cure = "Or delete this file and give `faultvolume init` the event: see `faultvolume init --help`."
        return _event_lines(blanks, [f"Replace each {PLACEHOLDER}. {cure}"])
    comments = list(quake.notes)
    if quake.proposal:
        comments.append(
            f"The other nodal plane is {quake.planes[1]}. The box follows the plane below, so if the "
            "other is the fault, run init again with its --strike, --dip and --rake."
        )
    elif quake.event.guess:
        comments.append("The report compares the result with this mechanism. The result does not rest on it.")
    return _event_lines(quake.event.model_dump(mode="json", exclude_defaults=True), comments)


def _event_lines(values: dict[str, Any], comments: list[str]) -> list[str]:
    example = ", as in 2019-07-06T03:19:53.04Z" if values["time"] == PLACEHOLDER else ""
    hints = {
        "time": f"UTC unless it states a zone{example}",
        "latitude": "degrees north",
        "longitude": "degrees east",
        "depth_km": "of the hypocentre",
        "magnitude": "Mw, to within a few tenths",
        "strike": "a first guess at the mechanism; the fault dips to the right of strike",
        "dip": "degrees from the horizontal",
        "rake": "0 left-lateral, 90 reverse, 180 right-lateral, -90 normal",
    }
    lines = [f"  {key}: {_number(value)}  # {hints[key]}" for key, value in values.items()]
    return [*(line for comment in comments for line in _comment(comment)), "event:", *lines]


def _box(quake: Earthquake | None) -> list[str]:
    if not (quake and quake.proposal):
        about = (
            "The volume to search. The data give the centroid and its mechanism, and the box then holds the "
            "rupture on either nodal plane. `faultvolume check` prints it, as a line to paste here and edit."
        )
        return [*_comment(about), "box: auto"]
    proposal, box = quake.proposal, quake.proposal.box
    cell = box.cell_km
    return [
        *_comment(
            f"A {proposal.style} fault of Mw {quake.magnitude:g} is usually {proposal.length_km:.0f} km long "
            f"and {proposal.width_km:.0f} km wide (Blaser et al. 2010, BSSA 100, 2914). The box holds it "
            "whichever way it ruptured. Once aftershocks or a first run show the way, trim the box and use "
            "smaller cells."
        ),
        "box:",
        f"  strike: {_number(box.strike)}",
        f"  along_km: {_pair(box.along_km)}  # a whole length each way from the epicentre",
        f"  across_km: {_pair(box.across_km)}  # positive to the right; room for a dip "
        f"{DIP_ERROR_DEG:g}° off, "
        "and a bend",
        f"  depth_km: {_pair(box.depth_km)}  # a whole width up and down the dip",
        f"  # The smallest cells that keep within {MOST_CELLS}, for a run of minutes: there are "
        f"{math.prod(box.shape)}.",
        f"  cell_km: {{along: {cell.along:g}, across: {cell.across:g}, down: {cell.down:g}}}",
    ]


def _waveforms(quake: Earthquake | None, contents: FolderContents) -> list[str]:
    lines = ["waveforms:", _files(contents)]
    if quake and quake.proposal:
        lines += [
            "  # Shorter waves would see a cell as more than a point, and plain layers seldom predict them.",
            "  # Longer ones drown in an accelerometer's drift.",
            f"  period_s: {_pair(quake.proposal.period_s)}",
        ]
    else:
        band_s = usual_band_s(quake.magnitude) if quake else (2, 20)
        lines.append(f"  # period_s: {_pair(band_s)}  # the default follows from the magnitude")
    lines += _needs(contents, NEAR)
    if NEAR not in contents.records and contents.has_data:
        about = "# No near records were found. To use some, take the # from these lines."
        return [about, *_commented_out(lines)]
    return lines


def _other_records(contents: FolderContents, section: str, about: str) -> list[str]:
    named = _list(contents.records[section].files if section in contents.records else [f"{section}/"])
    lines = [f"{section}:", f"  files: {named}  # {about}", *_needs(contents, section)]
    return lines if section in contents.records else _commented_out(lines)


def _files(contents: FolderContents) -> str:
    named = _list(contents.records[NEAR].files if NEAR in contents.records else [RECORDS])
    return f"  files: {named}  # records with their responses: folders, archives or globs"


def _needs(contents: FolderContents, section: str) -> list[str]:
    records, tables = contents.records.get(section, Records()), contents.tables.get("stations")
    needs, lines = records.needs, []
    if records.exclude:
        lines.append(f"  exclude: {_list(records.exclude)}  # these share its files, and are of another kind")

    if records.bare:
        lines.append(
            f"  columns: {PLACEHOLDER}  # of text with no header, such as [time, east_m, north_m, up_m]"
        )

    def about(names: list[str], text: str) -> list[str]:
        more = f" and {len(names) - 5} more" * (len(names) > 5)
        return [f"  {line}" for line in _comment(f"The files of {', '.join(names[:5])}{more} {text}")]

    if needs.position:
        lines += about(needs.position, "give no position. Add their StationXML, or a table.")
        lines.append(
            f"  stations: {_text(tables[0]) if tables else PLACEHOLDER}  # station, longitude, latitude"
        )
    elif tables and section == NEAR:
        lines.append(f"  # stations: {_text(tables[0])}  # would override the positions in the records")
    if needs.unit:
        lines += about(needs.unit, "do not say what they hold.")
        lines.append(f"  quantity: {PLACEHOLDER}  # displacement, velocity or acceleration")
        lines.append(f"  unit: {PLACEHOLDER}  # m, cm, mm or nm, with their rates; gal; or g")
    if needs.time and section == NEAR:
        lines += about(
            needs.time, "have no absolute time. Such records are often high-passed: end period_s below that."
        )
        lines.append("  align: {}  # sets each on a pick; look at the record section from `check`")
    return lines


def _geodesy(contents: FolderContents) -> list[str]:
    lines, bare = [], {}
    for kind, columns in _SURVEYS.items():
        if not (files := contents.tables.get(kind)):
            lines.append(f"  # {kind}: {kind}.csv  # {columns}")
            continue
        lines += [f"  {line}" for line in (f"{kind}: {_text(files[0])}", *_others(kind, contents))]
        if kind in contents.bare:
            bare[kind] = "lat, lon, offset_m, sigma_m" if "*" in files[0] else columns
    if bare:
        lines.append("  columns:  # these tables have no header: name each column in turn, with its unit")
        lines += [f"    {kind}: {PLACEHOLDER}  # such as [{columns}]" for kind, columns in bare.items()]
    if contents.tracks:
        lines.append("  insar:  # `check` asks for any sign, unit or geometry that a file does not state")
        lines += [f"    {line}" for track in contents.tracks for line in _track(track)]
    else:
        lines.append("  # insar: [insar.csv]  # a raster or a table for each track")
    return ["geodesy:" if contents.has_geodesy else "# geodesy:", *lines]


def _track(track: Track) -> list[str]:
    if len(track.keys) == 1:
        return [f"- {_text(track.keys['file'])}" + "".join(f"  # {each}" for each in track.remarks.values())]
    lines = []
    for key, value in track.keys.items():
        remark = f"  # {track.remarks[key]}" if key in track.remarks else ""
        if isinstance(value, dict):
            lines += [f"{key}:", *(f"  {name}: {_text(path)}" for name, path in value.items())]
        else:
            lines.append(f"{key}: {_list(value) if isinstance(value, list) else _text(value)}{remark}")
    return [f"{'  ' if number else '- '}{line}" for number, line in enumerate(lines)]


def _inversion(proposal: Proposal) -> list[str]:
    return [
        "inversion:",
        "  # Triangles as long as the shortest period, overlapping by half. Together they let a cell slip",
        "  # for about a quarter of the time that the rupture takes.",
        f"  time_windows: {{count: {proposal.window_count}}}",
        "  # rupture_velocity_km_s: [2.2, 2.6, 3.0]  # default: 0.5 to 0.9 of the S velocity "
        "at the hypocentre",
    ]


def _evidence(contents: FolderContents) -> list[str]:
    """Left to the user, who knows whether the catalogue's positions can bear on the fault."""
    table = (contents.tables.get("aftershocks") or ["aftershocks.csv"])[0]
    return [f"# aftershocks: {_text(table)}  # well-located ones are evidence for the fault's plane"]


def _overlays(contents: FolderContents) -> list[str]:
    tables = contents.tables.get("aftershocks")
    lines = [
        "overlays:  # drawn, and never inverted",
        f"  aftershocks: {_text((tables or ['aftershocks.csv'])[0])}",
    ]
    return lines if tables else _commented_out(lines)


def _others(kind: str, contents: FolderContents) -> list[str]:
    return [f"# Also found, and not used: {_text(name)}" for name in contents.tables.get(kind, [])[1:]]


def _commented_out(lines: list[str]) -> list[str]:
    return [f"# {line}" for line in lines]


def _comment(text: str) -> list[str]:
    return _commented_out(textwrap.wrap(printable(" ".join(text.split())), 106))


def _text(value: str) -> str:
    """Quoted unless YAML would read it as it stands."""
    if re.fullmatch(r"[^\W\d][\w./-]*", value) and yaml.safe_load(value) == value:
        return value
    return printable(json.dumps(value, ensure_ascii=False))


def _list(values: Sequence[str]) -> str:
    return f"[{', '.join(map(_text, values))}]"


def _number(value: float | str) -> str:
    if isinstance(value, str):
        return re.sub(r"(\.\d*[1-9])0+Z$", r"\1Z", value)
    return f"{value:.6f}".rstrip("0").rstrip(".")


def _pair(values: Sequence[float]) -> str:
    return f"[{', '.join(map(_number, values))}]"
