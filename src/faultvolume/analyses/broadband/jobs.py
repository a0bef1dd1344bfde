"""Compare the finished simulation with the main shock's records, and inspect the inputs for `check`."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from faultvolume.analyses.broadband.motion import compare, event_geometry, read_event
from faultvolume.analyses.broadband.report import broadband_section, spectrum_table
from faultvolume.analyses.broadband.settings import BroadbandSettings
from faultvolume.analyses.broadband.simulation import Simulation
from faultvolume.analyses.broadband.small_events import (
    GivenEvent,
    SmallRecords,
    claimed_segments,
    read_small_events,
)
from faultvolume.analyses.broadband.source import BroadbandSource, Recipe
from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.records import Sensor
from faultvolume.files import files_under
from faultvolume.formats.slip import read_slip_model
from faultvolume.model.frame import Event
from faultvolume.model.layers import SAME_SITE_KM, Layers
from faultvolume.model.mesh import Box
from faultvolume.model.tensors import moment_magnitude

if TYPE_CHECKING:
    from faultvolume.study.inspection import Inspection
    from faultvolume.study.plan import VolumeStudy


def compare_with_records(
    simulation: Simulation,
    records: SmallRecords,
    main_shock: Sequence[Path],
    positions: Path | None,
    observations: Observations | None,
    layers: Layers,
    *,
    event: Event,
    handling: Mapping[str, Any],
    records_key: str,
) -> dict[str, Any]:
    """The comparison, the tables of spectra, and the summary.

    `observations` are what the slip was inverted from, if it is the study's own. `records_key` is where the
    config names the files of the `main_shock`.
    """
    places = dict(zip(simulation.motions.station, simulation.position_km, strict=True))
    sensors, notes = _main_shock_sensors(
        main_shock, positions, layers, places, simulation.source.ends_km, event, handling, records_key
    )
    comparison = compare(simulation.motions, sensors, notes)
    fitted = observations.get(Waveforms) if observations else None
    return {
        "comparison": comparison,
        "fourier": spectrum_table(comparison, "fourier", simulation.synthetic),
        "response": spectrum_table(comparison, "response", simulation.synthetic),
        "summary": broadband_section(simulation, records, comparison, fitted),
    }


def _main_shock_sensors(
    paths: Sequence[Path],
    positions: Path | None,
    layers: Layers,
    places_km: Mapping[str, Array],
    extent_km: Array,
    event: Event,
    handling: Mapping[str, Any],
    records_key: str,
) -> tuple[list[Sensor], list[str]]:
    """Those at the simulation's stations, and notes on them. `extent_km` holds points of the fault."""
    if not paths:
        return [], []
    geometry = event_geometry(event, layers, extent_km)
    sensors, remarks = read_event(paths, positions, handling, records_key, event.time, geometry)
    remarks.raise_problems()
    others = {sensor.name for sensor in sensors} - set(places_km)
    notes = [line for line in remarks.left_out + remarks.notes if line.split()[0].rstrip(":") not in others]
    kept = []
    for sensor in (sensor for sensor in sensors if sensor.name in places_km):
        if (apart_km := np.linalg.norm(sensor.position_km - places_km[sensor.name])) <= SAME_SITE_KM:
            kept.append(sensor)
        else:
            notes.append(f"{sensor.name} is {apart_km:.3g} km from its namesake in the small events' files.")
    if others and records_key == "broadband.records":
        notes.append(f"no small event has a usable record at {', '.join(sorted(others))}.")
    return kept, notes


def inspect(found: "Inspection") -> Iterator[str]:
    study, settings = found.study, found.study.analysis(BroadbandSettings)
    simulating, extent_km = settings.simulation_arguments(study), study.event.hypocentre_km[None]
    if study.settings.box:
        extent_km = Box(**cast("VolumeStudy", study).boxes["set1"]).cells().position_km
    for path in found.present("broadband.slip_file"):
        with found.gathering():
            extent_km = yield from _slip(found, path, Recipe(**simulating["recipe"]), simulating["segments"])
    files, tables = settings.small_event_files(study), settings.station_table(study)
    # A file that is missing is a problem already, or is yet to be simulated.
    if not (all(files.values()) and all(path.exists() for own in (*files.values(), tables) for path in own)):
        return
    positions, places = next(iter(tables), None), dict[str, Array]()
    with found.gathering():
        reading = settings.small_event_arguments(study)
        reading["small_events"] = [GivenEvent(**each) for each in reading["small_events"]]
        reading |= {name: _opened(paths) for name, paths in files.items()}
        records = read_small_events(layers=study.layers, positions=positions, **reading)
        places = {name: records.position_km[min(rows.values())] for name, rows in records.usable().items()}
        yield from _small_events(records)
    comparing = settings.comparison_arguments(study)
    main_shock = _opened(found.present(comparing["records_key"]))
    sensors, notes = _main_shock_sensors(main_shock, positions, study.layers, places, extent_km, **comparing)
    if places and not found.awaits_simulation:
        recorded = ", ".join(sensor.name for sensor in sensors)
        yield f"The main shock was recorded at {recorded or 'none of these, so there will be no ratios'}."
        yield from (f"Main shock: {note}" for note in notes)


def _opened(paths: Sequence[Path]) -> list[Path]:
    return [file for path in paths for file in files_under(path)]


def _slip(
    found: "Inspection", path: Path, recipe: Recipe, segments: Sequence[Sequence[int]]
) -> Generator[str, None, Array]:
    """Returns the fault's ends."""
    slip, info = read_slip_model(path, found.frame, found.study.layers)
    source = BroadbandSource(slip, info.hypocentre_km, found.study.layers, recipe)
    claimed_segments(source, segments)
    yield (
        f"{path.name}: Mw {moment_magnitude(source.total_nm):.2f} on {len(slip.cells)} subfaults. "
        f"Slip velocity peaks at {source.peak_slip_velocity_m_s.max():.2g} m/s, "
        f"and impulses act above {source.above_hz:.2g} Hz."
    )
    yield from info.notes
    return source.ends_km


def _small_events(records: SmallRecords) -> Iterator[str]:
    for name, rows in records.usable().items():
        for event, row in rows.items():
            start_s, end_s = records.window_s[row]
            yield (
                f"{name}: small event {event + 1} (M {records.events.magnitude[event]:.1f}) is usable from "
                f"{start_s:.1f} to {end_s:.1f} s, above {records.crossover_hz[row]:.2g} Hz. "
                f"Its corner is {records.events.corner_hz[event]:.2g} Hz."
            )
    yield from records.notes
