"""What `check` says of the choice of plane. Its rules call `records`, `search` and `report` directly."""

from collections.abc import Iterator

import numpy as np

from faultvolume.analyses.plane_choice.point_source import Synthetics, find_point_source
from faultvolume.analyses.plane_choice.records import regional_waveforms
from faultvolume.analyses.plane_choice.search import LEAST_STATIONS, estimated_size
from faultvolume.analyses.plane_choice.settings import PlaneChoiceSettings
from faultvolume.data.dataset import azimuthal_gap
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.figures import nearest_first
from faultvolume.formats.tables.places import read_aftershocks
from faultvolume.study.inspection import Inspection, existing, raw_records


def inspect(found: Inspection) -> Iterator[str]:
    study, event, notes = found.study, found.study.event, list[str]()
    section, aftershocks = study.analysis(PlaneChoiceSettings), None
    # The table's problems come with those of the records, and not after they are mended.
    for path in found.present("plane_choice.aftershocks"):
        with found.gathering():
            read_aftershocks(path, event.frame, event.time, notes, study.settings.aftershock_columns)
            aftershocks = path
    # A path that leads nowhere has been reported, and is no reason to read other records in its place.
    if section.files and not found.present("plane_choice.files"):
        return
    reading, files = section.reading(study), existing(section.record_files(study))
    if not files["records"]:
        return
    waveforms = regional_waveforms(raw_records(reading, files, study.layers))
    yield from _stations(waveforms)
    yield from (f"Left out: {reason}" for reason in waveforms.left_out)
    yield from (note for note in (*waveforms.notes, *notes) if note not in found.notes)
    if aftershocks:
        # Which events are near enough to count depends on the moment.
        point = find_point_source(Synthetics(waveforms, study.layers), event.depth_km)
        with found.gathering():
            size = estimated_size(point, event, aftershocks, study.settings.aftershock_columns)
            yield f"{size.aftershocks} aftershocks span {size.length_km:.0f} by {size.width_km:.0f} km."


def _stations(waveforms: Waveforms) -> Iterator[str]:
    names, band = nearest_first(waveforms), waveforms.passband
    distances = dict(zip(waveforms.station, np.hypot(*waveforms.position_km.T), strict=True))
    yield (
        f"{len(names)} stations and {len(waveforms.station)} components at {band.shortest_s:g} to "
        f"{band.longest_s:g} s. The azimuthal gap is {azimuthal_gap(waveforms.position_km):.0f}°."
    )
    yield ", ".join(f"{name} {distances[name]:.0f} km" for name in names)
    if len(names) < LEAST_STATIONS:
        yield f"It takes {LEAST_STATIONS} stations for a choice to count as decisive."
