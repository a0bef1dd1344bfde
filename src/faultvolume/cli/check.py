"""`faultvolume check`: what a study would use, what it would cost, and all that is wrong with it."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from faultvolume.analyses import module_of
from faultvolume.cli.terminal import say
from faultvolume.data.geodesy.dataset import Geodesy
from faultvolume.data.geodesy.track_figures import draw_tracks
from faultvolume.data.teleseismic.dataset import Teleseismic
from faultvolume.data.teleseismic.figures import draw_traces
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.figures import draw_record_section, nearest_first
from faultvolume.data.waveforms.records import stations_of
from faultvolume.errors import InputError
from faultvolume.formats.earth.layers import layers_text
from faultvolume.formats.tables.places import Overlays
from faultvolume.pipeline.costs import Forecast
from faultvolume.plotting.saving import save
from faultvolume.report.fault_map import draw_network
from faultvolume.study.inspection import InspectedData, Inspection, duration
from faultvolume.study.plan import VolumeStudy, band_cautions
from faultvolume.study.size import size_of

# A site that is nearer than this casts no doubt on the epicentre.
_FAR_KM = 30.0


def check(config: Path) -> int:
    found = Inspection(config)
    study = found.study
    say(f"{study.settings.name}{' (synthetic data)' if study.synthetic else ''}")
    if study.uses_crust1 and study.files["layers"]:
        _section("Layers, from CRUST1.0", layers_text(study.layers).splitlines())
    if found.awaits_simulation:
        say("The run will simulate the data, so they cannot be shown yet.")
    if isinstance(study, VolumeStudy):
        data = InspectedData(found, study)
        for name, each in data.observations.sets.items():
            lines = _stations(data) if isinstance(each, Waveforms) else each.describe()
            _section(study.settings.data[name].title, list(lines))
        _section("Left out", _left_out(data))
        _section("Notes", found.notes + list(_cautions(data)))
        _section("Your fault geometry", found.geometry)
        _section("Found from the data", found.chosen)
        if found.chosen or not found.needs_centroid:
            _section("The inversion", list(_inversion(data)))
        _section("Figures", [str(path.absolute()) for path in _draw(data, found.overlays)])
    else:
        _section("Notes", found.notes)
    for name, analysis in study.settings.analyses.items():
        with found.gathering():
            _section(analysis.title, list(module_of(name, "jobs").inspect(found)))
    say()
    # The search for the centroid may have met the same ones. Indented lines belong to the one above.
    if found.problems:
        problems = dict.fromkeys(re.split(r"\n(?! )", "\n".join(found.problems)))
        raise InputError("\n".join(["the study cannot run until these are put right:", *problems]))
    say("No problems. `faultvolume run` will run it.")
    return 0


def _section(title: str, lines: Sequence[str]) -> None:
    if lines:
        say(f"\n{title}")
        for line in lines:
            say(f"  {line}")


def _left_out(found: InspectedData) -> list[str]:
    """The waveforms' reasons are there even if no record is left."""
    lines = [line for each in found.observations for line in each.summary().get("left_out", [])]
    return list(dict.fromkeys((found.raw.remarks.left_out if found.raw else []) + lines))


def _stations(found: InspectedData) -> Iterator[str]:
    if not (found.raw and (waveforms := found.observations.get(Waveforms))):
        return
    sensors, slices = {sensor.name: sensor for sensor in found.raw.sensors}, waveforms.slices
    rows = [("station", "km", "azimuth", "components", "window (s)", "peak (cm)", "format")]
    for name in nearest_first(waveforms):
        channels = [channel for channel, station in enumerate(waveforms.station) if station == name]
        (north, east), times = sensors[name].position_km, waveforms.times_s(channels[0])
        rows.append(
            (
                name,
                f"{np.hypot(north, east):.1f}",
                f"{np.degrees(np.arctan2(east, north)) % 360:.0f}",
                " ".join(waveforms.component[channel] for channel in channels),
                f"{times[0]:.1f} to {times[-1]:.1f}",
                f"{100 * max(np.abs(waveforms.values_m[slices[c]]).max() for c in channels):.3g}",
                sensors[name].format,
            )
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
    section = waveforms.summary()
    shortest, longest = section["period_s"]
    yield (
        f"{section['stations']} stations and {section['components']} components at {shortest:g} to "
        f"{longest:g} s. The azimuthal gap is {section['azimuthal_gap']:.0f}°."
    )


def _cautions(found: InspectedData) -> Iterator[str]:
    box, depth_km = found.study.box, found.study.settings.event.depth_km
    for (key, (start, end, _)), at in zip(box.sides.items(), (0, 0, depth_km), strict=True):
        if not start <= at <= end:
            yield f"The hypocentre lies outside box.{key}. The edges are measured from the epicentre."
    yield from _exchanged_coordinates(found)
    yield from band_cautions(found.study.settings)


def _exchanged_coordinates(found: InspectedData) -> Iterator[str]:
    """Where latitude and longitude are alike, exchanging them leaves the sites too near to be refused."""
    event = found.study.settings.event
    near = [each.places_km() for each in found.observations if not each.is_far]
    if not near or abs(event.longitude) > 90:
        return
    places_km = np.vstack(near)
    exchanged_km = found.study.event.frame.to_local(longitude=event.latitude, latitude=event.longitude)
    given, exchanged = (np.linalg.norm(places_km - at, axis=1).min() for at in (np.zeros(2), exchanged_km))
    if given > max(_FAR_KM, 3 * exchanged):
        yield (
            f"The nearest site is {given:.0f} km from the epicentre. It would be {exchanged:.0f} km with "
            "event.latitude and event.longitude exchanged, so check those."
        )


def _inversion(found: InspectedData) -> Iterator[str]:
    study = found.study
    across, along, down = study.box.shape
    yield (
        f"{across} x {along} x {down} cells and {study.windows['count']} time windows make "
        f"{study.unknowns} unknowns; the positive model has "
        f"{5 * study.cell_count * study.positive_windows['count']}."
    )
    stations = stations_of(found.raw.sensors, found.raw.geometry) if found.raw and found.raw.sensors else None
    costs, cores = (
        Forecast(study, size_of(study, stations, found.observations.get(Geodesy))),
        os.cpu_count() or 1,
    )
    yield (
        f"Expect roughly {duration(costs.seconds(cores))} on this machine's {cores} cores, and "
        f"{costs.peak_mb() / 1000:.1f} GB of memory for the inversion's largest job."
    )


def _draw(found: InspectedData, overlays: Overlays) -> Iterator[Path]:
    observations, folder = found.observations, found.study.results / "check"
    drawings = {}
    if observations.sets:
        drawings["map.png"] = lambda: draw_network(observations, found.box, overlays)
    if found.raw and (waveforms := observations.get(Waveforms)):
        times = {s.name: found.raw.geometry.arrivals(s.name, s.position_km) for s in found.raw.sensors}
        arrivals = {name: np.array([at.p_s, at.s_s]) for name, at in times.items()}
        drawings["record_section.png"] = lambda: draw_record_section(waveforms, arrivals)
    if far := observations.get(Teleseismic):
        drawings["teleseismic.png"] = lambda: draw_traces(far)
    if (geodesy := observations.get(Geodesy)) and geodesy.correlated_rows():
        drawings["tracks.png"] = lambda: draw_tracks(geodesy, found.box, overlays)
    for name in ("map.png", "record_section.png", "tracks.png", "teleseismic.png"):
        (folder / name).unlink(missing_ok=True)
        if name in drawings:
            save(
                drawings[name],
                [folder / name],
                found.study.settings.report.dpi,
                synthetic=found.study.synthetic,
            )
            yield folder / name
