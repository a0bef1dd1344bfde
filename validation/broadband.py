"""Broadband motion's targets, measured from the finished Ridgecrest study."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.analyses.broadband.motion import DT_S
from faultvolume.analyses.broadband.simulation import simulate
from faultvolume.analyses.broadband.small_events import GivenEvent, read_small_events
from faultvolume.analyses.broadband.source import BroadbandSource, Recipe, pulse
from faultvolume.files import files_under
from faultvolume.formats.earth.layers import read_layers
from faultvolume.model.mesh import Segment
from faultvolume.model.source import FiniteSource, SampledRates
from faultvolume.study.inputs import data_folder
from validation.scoring import Row, within

_LAYERS = Path(__file__).parents[1] / "resources/ridgecrest/layers.csv"
# The M3.9 of the USGS catalogue.
_SMALL_EVENT = GivenEvent("2019-07-04T17:37:55.5Z", 35.74567, -117.55167, depth_km=8.29, magnitude=3.86)


def reproduction_misfit(folder: Path) -> float:
    """The relative misfit to a real small event's acceleration, of a subfault that is that event.

    The layers stand in for the record at long periods, so the two are compared above the crossover.
    """
    handling: dict[str, Any] = {
        "corrections": {},
        "exclude": [],
        "quantity": None,
        "unit": None,
        "utc_offset_h": 0.0,
    }
    layers = read_layers(_LAYERS)
    records = read_small_events(
        _SMALL_EVENT, [_SMALL_EVENT], layers, None, handling, crossover_hz=0.5, event1=files_under(folder)
    )
    events, one = records.events, np.ones(1)
    moment = events.moment_nm(0)
    place, rate = events.position_km[0], pulse(events.corner_hz[0], moment)
    cells, rigidity = Segment(320, 90, 0.8, 0.8, place).cells(1, 1), layers.rigidity_pa(place[2:], 0.0)
    slip = FiniteSource.of_slip(cells, moment * one, 180 * one, rigidity)
    slip = slip.timed(rate.start_s, SampledRates(rate.step_s, rate.rate_nm_s))
    motions = simulate(BroadbandSource(slip, place, layers, Recipe()), records, layers).motions
    record = np.array(
        [np.interp(motions.times_s, records.times_s(0), trace) for trace in records.windowed(0)]
    )
    above = np.fft.rfftfreq(record.shape[1], DT_S) > 0.8
    error, whole = (np.fft.rfft(pair)[:, above] for pair in (motions.acceleration[0] - record, record))
    return float(np.linalg.norm(error) / np.linalg.norm(whole))


def rows() -> Iterator[Row]:
    misfit = reproduction_misfit(data_folder() / "ridgecrest2019/egf/ci37218996")
    yield within(
        "Broadband: misfit of a subfault that is the small event (%)", 100 * misfit, -np.inf, 1, ".2g"
    )
    station = json.loads(Path("results/ridgecrest/summary.json").read_text())["broadband"]["TOW2"]
    fitted = ", which the inversion fitted," if station["in_inversion"] else ""
    for key, name in (("pga", "PGA"), ("pgv", "PGV"), ("duration", "5-95% duration")):
        yield within(
            f"Broadband at TOW2{fitted} and not blind: {name} over the observed",
            station[f"{key}_ratio"],
            0.5,
            2,
            ".2f",
        )
    for event in station["small_events"]:
        figures = "too noisy to use"
        if "alone" in event:
            figures = "{pga_ratio:.2f}, {pgv_ratio:.2f}, {duration_ratio:.2f}".format(**event["alone"])
        yield f"The same three with the M{event['magnitude']:.1f} alone", "", figures, None
