"""The `broadband` section of summary.json, with each station's findings, and the tables of spectra."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from faultvolume.analyses.broadband.motion import MEASURES, Comparison, Spectra, measures, seed_codes
from faultvolume.analyses.broadband.simulation import Simulation
from faultvolume.analyses.broadband.small_events import SHALLOW_KM, SmallRecords
from faultvolume.arrays import Array
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.formats.tables.table import SYNTHETIC_REMARK, csv_text
from faultvolume.model.tensors import moment_magnitude
from faultvolume.report.findings import CAUTION, GOOD, POOR, Finding, Section, grade, worst

_SCORED = {"pga_ratio": "PGA", "pgv_ratio": "PGV", "duration_ratio": "duration"}
_PERIODS_S = (0.1, 0.3, 1.0, 3.0, 10.0)
_ENOUGH_EVENTS = 4
# The inversion may know a station by another name.
_SAME_PLACE_KM = 0.2


def broadband_section(
    simulation: Simulation, records: SmallRecords, comparison: Comparison, fitted: Waveforms | None
) -> dict[str, Any]:
    """`fitted` is what the slip model was inverted from, if it is ours."""
    section, source, codes = {}, _source(simulation), seed_codes(simulation.motions.station)
    notes = [*records.notes, *simulation.notes, *(f"Main shock: {note}" for note in comparison.notes)]
    for at, name in enumerate(simulation.motions.station):
        ours, place, observed = measures(simulation.motions.at(name)), simulation.position_km[at], None
        entry: dict[str, Any] = {}
        if comparison.observed and comparison.observed_spectra and name in comparison.observed.station:
            observed = measures(comparison.observed.at(name))
            entry = _ratios(ours, observed) | {"observed": _named(observed)}
            response = _response(comparison.spectra, name) / _response(comparison.observed_spectra, name)
            entry["response_ratio"] = {"period_s": list(_PERIODS_S), "ratio": response.tolist()}
        in_inversion = fitted and (
            name in fitted.station
            or np.linalg.norm(fitted.position_km - place, axis=1).min() < _SAME_PLACE_KM
        )
        entry |= {
            "simulated": _named(ours),
            "range_of_draws": _named(np.quantile(simulation.by_draw[at], [0, 1], axis=0).T),
            "distance_km": float(np.hypot(*place)),
            "miniseed_station": codes[name],
            "in_inversion": None if fitted is None else bool(in_inversion),
            "inversion_period_s": fitted and [fitted.passband.shortest_s, fitted.passband.longest_s],
            "small_events": _small_events(simulation, records, at, observed),
            "source": source,
            "notes": notes,
        }
        section[name] = entry | {"findings": [asdict(finding) for finding in _findings(entry)]}
    return section


def _named(values: Array) -> dict[str, Any]:
    return dict(zip(MEASURES.values(), values.tolist(), strict=True))


def _ratios(ours: Array, observed: Array) -> dict[str, Any]:
    return {f"{name}_ratio": float(ratio) for name, ratio in zip(MEASURES, ours / observed, strict=True)}


def _response(spectra: Spectra, name: str) -> Array:
    values = spectra.response[spectra.station.index(name)]
    return np.exp(np.interp(np.log(_PERIODS_S), np.log(spectra.period_s), np.log(values)))


def _source(simulation: Simulation) -> dict[str, Any]:
    source = simulation.source
    return {
        "synthetic": simulation.synthetic,
        "mw": moment_magnitude(source.moment_nm.sum()),
        "corner_hz": source.corner_hz,
        "impulses": len(source.impulse_s),
        "impulses_above_hz": source.impulses_above_hz,
        "peak_slip_velocity_m_s": source.peak_slip_velocity_m_s,
        "draws": simulation.by_draw.shape[1],
    }


def _small_events(
    simulation: Simulation, records: SmallRecords, at: int, observed: Array | None
) -> list[dict[str, Any]]:
    events, source, entries = records.events, simulation.source, []
    rows = records.usable()[simulation.motions.station[at]]
    for event in range(len(events)):
        place, own = events.position_km[event], simulation.event[at] == event + 1
        entry: dict[str, Any] = {
            "number": event + 1,
            "time": events.time[event],
            "magnitude": float(events.magnitude[event]),
            "depth_km": float(place[2]),
            "corner_hz": float(events.corner_hz[event]),
            "stress_drop_mpa": float(events.stress_drop_mpa[event]),
            "distance_km": float(np.linalg.norm(place[:2] - simulation.position_km[at])),
            "segments": source.segment[own].tolist(),
            "from_centroids_km": np.linalg.norm(source.centroid_km[own] - place, axis=1).tolist(),
        }
        if event in rows:
            alone = simulation.alone[at, event]
            entry |= {
                "crossover_hz": float(records.crossover_hz[rows[event]]),
                "alone": _named(alone) | ({} if observed is None else _ratios(alone, observed)),
            }
        entries.append(entry)
    return entries


def _findings(station: Section) -> list[Finding]:
    """How far to trust the motion at one station."""
    usable = [event for event in station["small_events"] if "alone" in event]
    used = [event for event in usable if event["segments"]]
    return [*_record(station), _likeness(station, used), _agreement(usable), _crossover(used)]


def _record(station: Section) -> Iterator[Finding]:
    if "observed" not in station:
        yield Finding(
            CAUTION, "Record", "There is no record of the main shock here to test the motion against."
        )
        return
    factor = max(max(station[key], 1 / station[key]) for key in _SCORED)
    text = f"Over the observed: {_ratios_text(station)}. The worst is off by a factor of {factor:.1f}."
    yield Finding(grade(factor, 2, 3), "Record", text)
    response = station["response_ratio"]
    ratio, period_s = max(
        zip(response["ratio"], response["period_s"], strict=True), key=lambda pair: max(pair[0], 1 / pair[0])
    )
    text = f"Of five periods, the response is worst at {period_s:g} s: {ratio:.2f} times the observed."
    yield Finding(grade(max(ratio, 1 / ratio), 2, 3), "Spectrum", text)
    if station["in_inversion"] is None:
        level, text = (
            CAUTION,
            "The slip model's authors may have fitted this record. If so, its long periods are no test.",
        )
    elif station["in_inversion"]:
        shortest, longest = station["inversion_period_s"]
        level, text = (
            CAUTION,
            f"This station took part in the slip inversion, at {shortest:g} to {longest:g} s. "
            "So displacement, and in part velocity, are a fit and not a prediction. "
            "Shorter periods were not fitted.",
        )
    else:
        level, text = GOOD, "This station took no part in the slip inversion, so the record is a fair test."
    yield Finding(level, "Independence", text)


def _likeness(station: Section, used: list[Section]) -> Finding:
    apart_km = max(km for event in used for km in event["from_centroids_km"])
    gaps = [station["source"]["mw"] - event["magnitude"] for event in used]
    text = (
        f"Each segment's small event is within {apart_km:.1f} km of its centroid, and up to "
        f"{max(gaps):.1f} magnitude units below the main shock."
    )
    levels = [grade(apart_km, 15, 50), grade(max(gaps), 3, 4.5)]
    if max(gaps) > 3:
        text += " Over more than 3 units, the result leans hard on the assumed stress drops."
    if min(gaps) < -0.1:
        levels.append(POOR)
        text += " One is larger than the main shock: check its magnitude."
    if min(event["depth_km"] for event in used) < SHALLOW_KM:
        levels.append(CAUTION)
        text += f" One is under {SHALLOW_KM:g} km deep, so its waves are unlike those of slip at depth."
    return Finding(worst(*levels), "Small events", text)


def _agreement(usable: list[Section]) -> Finding:
    if len(usable) == 1:
        text = (
            "Only one small event is usable, so the error from its stress drop and radiation is unmeasured."
        )
        return Finding(CAUTION, "Choice of event", text)
    peaks = [event["alone"]["pga_m_s2"] for event in usable]
    factor = max(peaks) / min(peaks)
    drops = [event["stress_drop_mpa"] for event in usable]
    text = (
        f"The {len(usable)} usable small events are corrected for stress drops of {min(drops):.2g} to "
        f"{max(drops):.2g} MPa. With each alone, PGA then spans a factor of {factor:.1f}."
    )
    if len(usable) < _ENOUGH_EVENTS:
        text += " The level rests on their being usual on average, which so few may not be."
    return Finding(
        worst(grade(factor, 2, 4), GOOD if len(usable) >= _ENOUGH_EVENTS else CAUTION),
        "Choice of event",
        text,
    )


def _crossover(used: list[Section]) -> Finding:
    highest_hz = max(event["crossover_hz"] for event in used)
    text = f"Motion below {highest_hz:.2g} Hz comes{' partly' if used[1:] else ''} from the flat layers."
    if highest_hz > 0.5:
        text += (
            " They hold no basin, so on deep sediment expect too little velocity, and too short a duration."
        )
    return Finding(GOOD if highest_hz <= 0.5 else CAUTION, "Crossover", text)


def _ratios_text(station: Section) -> str:
    return ", ".join(f"{name} {station[key]:.2f}" for key, name in _SCORED.items())


def headline(section: Section) -> Iterator[str]:
    for name, station in section.items():
        ours, label = station["simulated"], " (SYNTHETIC)" if station["source"]["synthetic"] else ""
        line = (
            f"Broadband at {name}{label}: PGA {ours['pga_m_s2']:.3g} m/s², PGV {ours['pgv_m_s']:.3g} m/s, "
            f"duration {ours['duration_s']:.1f} s"
        )
        if "observed" in station:
            line += f". Over the observed: {_ratios_text(station)}"
            line += " (the inversion fitted this station)" if station["in_inversion"] else ""
        yield line
        yield from (
            f"  Poor ({finding['topic'].lower()}): {finding['text']}"
            for finding in station["findings"]
            if finding["level"] == POOR
        )


def spectrum_table(comparison: Comparison, kind: str, synthetic: bool) -> str:
    """`kind` is fourier or response. The observed column is empty where there is no record."""
    ours, theirs = comparison.spectra, comparison.observed_spectra
    axis, unit = ("frequency_hz", "m_s") if kind == "fourier" else ("period_s", "m_s2")
    steps = getattr(ours, axis)
    observed = dict(zip(theirs.station, getattr(theirs, kind), strict=True)) if theirs else {}
    columns = {
        "station": [name for name in ours.station for _ in steps],
        axis: np.tile(steps, len(ours.station)),
        f"simulated_{unit}": getattr(ours, kind).ravel(),
        f"observed_{unit}": [
            value for name in ours.station for value in observed.get(name, [""] * len(steps))
        ],
    }
    return csv_text(columns, SYNTHETIC_REMARK if synthetic else "")
