"""The steps that make a synthetic study's raw data: its rupture, a basin, records and geodetic tables.

Each returns what its file holds, which `study.calls.write_result` writes. The settings are the keys of a
config's `simulation` section.
"""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.formats.slip.stored import RuptureFile
from faultvolume.formats.tables.table import csv_text
from faultvolume.model.earth_models import Basin
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import Mechanism
from faultvolume.synthetic.offsets import Survey
from faultvolume.synthetic.records import simulate_records, synthetic_basin
from faultvolume.synthetic.rupture import uneven_rupture


def make_rupture(layers: Layers, event: Event, rupture: Mapping[str, Any]) -> RuptureFile:
    """The earthquake, and the perturbed layers that it happens in. `rupture` goes to `uneven_rupture`."""
    return RuptureFile.of(*uneven_rupture(layers=layers, hypocentre_km=event.hypocentre_km, **rupture))


def make_basin(
    rupture: RuptureFile, thickness_km: Sequence[float], hollows: Sequence[Mapping[str, Any]]
) -> Basin:
    """A basin in the layers of the rupture."""
    return synthetic_basin(rupture.layers, thickness_km, hollows)


def make_records(
    rupture: RuptureFile,
    basin: Basin | None,
    stations: Path,
    event: Event,
    *,
    aftershock: Mapping[str, Any] | None,
    highest_hz: float,
    noise_percent: float,
    coda_s: float,
    seed: int,
) -> dict[str, bytes]:
    """A folder's files by name: miniSEED for each channel, and stations.xml.

    They are the records of `aftershock` if one is given, and otherwise of the rupture.
    """
    source, time = rupture.source, event.time
    if aftershock:
        source, time = _point_source(aftershock, event), aftershock["time"]
    stream, inventory = simulate_records(
        source,
        basin or rupture.layers,
        stations,
        event.frame,
        time,
        highest_hz=highest_hz,
        noise_percent=noise_percent,
        coda_s=coda_s,
        seed=seed,
    )
    files = {f"{trace.id}.mseed": _encoded(trace, "MSEED") for trace in stream}
    return files | {"stations.xml": _encoded(inventory, "STATIONXML")}


def make_offsets(rupture: RuptureFile, sites: Path, event: Event, kind: str, seed: int) -> str:
    """The text of a geodetic table, whose `kind` is gnss, levelling or trilateration."""
    survey = Survey(rupture.source, rupture.layers, event.frame, seed)
    return csv_text(getattr(survey, kind)(sites), "SYNTHETIC data, made by faultvolume")


def _point_source(shock: Mapping[str, Any], event: Event) -> FiniteSource:
    place_km = np.append(event.frame.to_local(shock["longitude"], shock["latitude"]), shock["depth_km"])
    mechanism = Mechanism(shock["strike"], shock["dip"], shock["rake"])
    return FiniteSource.point(place_km, mechanism, shock["magnitude"])


def _encoded(part: Any, format_name: str) -> bytes:
    # ObsPy writes miniSEED from a C callback, where a full disk would go unnoticed.
    content = io.BytesIO()
    part.write(content, format=format_name)
    return content.getvalue()
