"""The choice of plane in numbers and in words: its section of summary.json, and how far to trust it."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from faultvolume.analyses.plane_choice.point_source import PointSource
from faultvolume.analyses.plane_choice.search import LEAST_REDUCTION_PERCENT, PlaneChoice, PlaneFit
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.model.frame import Event, LocalFrame, compass
from faultvolume.model.scaling import better_shortest_s, usual_duration_s
from faultvolume.model.tensors import (
    Mechanism,
    clvd_percent,
    moment_magnitude,
    nodal_planes,
    plane_axes,
    to_matrix,
)
from faultvolume.report.findings import CAUTION, GOOD, POOR, Finding, Section, doubts, grade

_BAD_STATION_PERCENT = 40.0
# A hypocentre in the middle third of the length sends the rupture both ways.
_MIDDLE = 1 / 6


def summarise(choice: PlaneChoice, waveforms: Waveforms, event: Event, guess: Mechanism | None) -> Section:
    """Its section of summary.json. `guess` is the config's first guess at the mechanism, if it has one."""
    section = {
        "decisive": not choice.doubts,
        "doubts": choice.doubts,
        "wins_percent": choice.wins_percent,
        "resamplings": len(choice.best.draw_reductions_percent),
        "planes": [_plane(fit) for fit in choice.planes],
        "point_source": _point(choice.point, choice.best.rectangle.mechanism, event.frame),
        "size": asdict(choice.size),
        "lengths_tried_km": choice.size.tried_km[:, 0].tolist(),
        "rupture_velocities_tried_km_s": choice.velocities_km_s[[0, -1]].tolist(),
        "data": waveforms.summary() | {"notes": list(waveforms.remarks())},
        "stations": {
            name: {
                "distance_km": float(np.hypot(*choice.station_km[at])),
                "variance_reduction_percent": [
                    float(fit.station_reductions_percent[at]) for fit in choice.planes
                ],
            }
            for at, name in enumerate(choice.stations)
        },
    }
    if guess:
        normals = [
            plane_axes(strike, dip)[2]
            for strike, dip, _ in (guess, *(f.rectangle.mechanism for f in choice.planes))
        ]
        section["first_guess_is_nearer_the_best"] = bool(
            abs(normals[0] @ normals[1]) >= abs(normals[0] @ normals[2])
        )
    return section | {"findings": [asdict(finding) for finding in _findings(section)], "event": asdict(event)}


def _plane(fit: PlaneFit) -> Section:
    rectangle = fit.rectangle
    ahead = 0.5 - rectangle.along_share
    return rectangle.mechanism._asdict() | {
        "rupture_velocity_km_s": fit.mean_velocity_km_s,
        "rupture_velocity_interval_km_s": list(fit.velocity_interval_km_s),
        "best_fit_rupture_velocity_km_s": rectangle.velocity_km_s,
        "variance_reduction_percent": fit.reduction_percent,
        "moment_nm": fit.moment_nm,
        "mw": moment_magnitude(fit.moment_nm),
        "length_km": rectangle.length_km,
        "width_km": rectangle.width_km,
        "rise_time_s": rectangle.rise_s,
        "hypocentre_along_km": rectangle.along_share * rectangle.length_km,
        "hypocentre_down_km": rectangle.down_share * rectangle.width_km,
        "rupture_azimuth": (rectangle.strike + 180 * (ahead < 0)) % 360 if abs(ahead) > _MIDDLE else None,
        "hypocentre_along_interval_percent": np.percentile(100 * fit.draw_along_shares, [2.5, 97.5]).tolist(),
        "corrections": {
            "vs_percent": fit.speed_changes_percent.tolist(),
            "hypocentre_km": dict(
                zip(("north", "east", "down"), fit.hypocentre_shift_km.tolist(), strict=True)
            ),
            "origin_time_s": fit.origin_shift_s,
        },
    }


def _point(point: PointSource, near: Mechanism, frame: LocalFrame) -> Section:
    longitude, latitude = frame.to_geographic(*point.centroid_km[:2])
    matrix = to_matrix(point.tensor_nm)
    return {
        "moment_nm": point.moment_nm,
        "mw": moment_magnitude(point.moment_nm),
        "nodal_planes": [plane._asdict() for plane in nodal_planes(point.tensor_nm, near)],
        "clvd_percent": clvd_percent(point.tensor_nm),
        "tensor_nm": {
            f"m{a}{b}": matrix["ned".index(a), "ned".index(b)]
            for a, b in ("nn", "ee", "dd", "ne", "nd", "ed")
        },
        "longitude": float(longitude),
        "latitude": float(latitude),
        "depth_km": float(point.centroid_km[2]),
        "delay_s": point.delay_s,
        "variance_reduction_percent": point.reduction_percent,
    }


def _findings(section: Section) -> Iterator[Finding]:
    best = section["planes"][0]
    yield _choice(section)
    if section.get("first_guess_is_nearer_the_best") is False:
        text = "The config's first guess lies nearer the other plane. Consider a box along the better one."
        yield Finding(POOR if section["decisive"] else CAUTION, "First guess", text)
    yield _fit(section)
    gap = section["data"]["azimuthal_gap"]
    # Three components of long waves need less coverage than an inversion for slip does.
    yield Finding(grade(gap, 180, 270), "Coverage", f"The widest azimuthal gap is {gap:.0f}°.")
    yield _direction(best)
    yield _velocity(best, section["rupture_velocities_tried_km_s"])
    if len(lengths := section["lengths_tried_km"]) > 1 and best["length_km"] in (lengths[0], lengths[-1]):
        end = "smallest" if best["length_km"] == lengths[0] else "largest"
        text = f"The best rectangle is the {end} that was tried. Try another with plane_choice.size_km."
        yield Finding(CAUTION, "Size", text)
    yield _corrections(best["corrections"])
    yield from _point_source(section)


def _choice(section: Section) -> Finding:
    if section["decisive"]:
        wins, samples = section["wins_percent"], section["resamplings"]
        text = f"The better plane wins {wins:.1f}% of {samples} bootstrap samples."
        return Finding(GOOD, "Choice", text)
    return Finding(CAUTION, "Choice", f"It is not decisive: {'; '.join(section['doubts'])}.")


def _fit(section: Section) -> Finding:
    reduction = section["planes"][0]["variance_reduction_percent"]
    text = f"The better rectangle has a variance reduction of {reduction:.1f}%."
    stations = section["stations"].items()
    if bad := [name for name, fit in stations if fit["variance_reduction_percent"][0] < _BAD_STATION_PERCENT]:
        text += f" It fits badly at {', '.join(bad)}: look for drift, and consider plane_choice.exclude."
    if beaten := section["point_source"]["variance_reduction_percent"] > reduction:
        text += " A free point source fits better: check the hypocentre, the origin time and the layers."
    level = grade(reduction, 80, LEAST_REDUCTION_PERCENT)
    return Finding(CAUTION if (bad or beaten) and level == GOOD else level, "Fit", text)


def _direction(best: Section) -> Finding:
    low, high = best["hypocentre_along_interval_percent"]
    text = f"The bootstrap (95%) puts the hypocentre {low:.0f} to {high:.0f}% of the way along strike."
    return Finding(grade(high - low, 42, 72), "Direction", text)


def _velocity(best: Section, tried: list[float]) -> Finding:
    low, high = best["rupture_velocity_interval_km_s"]
    text = f"The bootstrap (95%) gives {low:g} to {high:g} km/s. It trades against size and origin time."
    if best["best_fit_rupture_velocity_km_s"] in tried:
        text = f"The best fit is at an end of the velocities tried, so the mean says little. {text}"
        return Finding(POOR, "Rupture velocity", text)
    return Finding(grade(high - low, 0.85, 1.55), "Rupture velocity", text)


def _corrections(corrections: Section) -> Finding:
    speed = max(map(abs, corrections["vs_percent"]))
    moved_km = sum(value**2 for value in corrections["hypocentre_km"].values()) ** 0.5
    text = (
        f"The fit changes the layers' S velocities by up to {speed:.0f}%, the hypocentre by "
        f"{moved_km:.1f} km and the origin time by {corrections['origin_time_s']:+.1f} s."
    )
    return Finding(grade(max(speed / 10, moved_km / 5), 1, 1.6), "Corrections", text)


def _point_source(section: Section) -> Iterator[Finding]:
    best, shortest_s = section["planes"][0], section["data"]["period_s"][0]
    if near := [name for name, fit in section["stations"].items() if fit["distance_km"] < best["length_km"]]:
        text = (
            f"{len(near)} of {len(section['stations'])} stations lie within a fault's length, where "
            "the source is not a point. Take the mechanism and the moment from the rectangle."
        )
        yield Finding(CAUTION, "Distance", text)
    if better_s := better_shortest_s(best["moment_nm"], shortest_s):
        effect = "hardly show its shape" if better_s < shortest_s else "see more than a rectangle can explain"
        text = (
            f"Such a rupture lasts about {usual_duration_s(best['moment_nm']):.2g} s, and periods from "
            f"{shortest_s:g} s {effect}. Try starting plane_choice.period_s at {better_s} s."
        )
        yield Finding(CAUTION, "Band", text)


def headline(section: Section) -> Iterator[str]:
    """Lines for the end of `faultvolume run`."""
    verdict = "decisive" if section["decisive"] else f"not decisive ({'; '.join(section['doubts'])})"
    yield f"Choice of plane: {verdict}"
    for title, plane in zip(("Better", "Other"), section["planes"], strict=True):
        way = (
            "both ways" if plane["rupture_azimuth"] is None else f"to the {compass(plane['rupture_azimuth'])}"
        )
        yield (
            f"{title} plane: {Mechanism(plane['strike'], plane['dip'], plane['rake'])}, "
            f"Mw {plane['mw']:.2f}, rupture {way} at {plane['rupture_velocity_km_s']:.1f} km/s, "
            f"variance reduction {plane['variance_reduction_percent']:.1f}%"
        )
    yield from doubts([each for each in section["findings"] if each["topic"] != "Choice"])
