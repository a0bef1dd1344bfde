"""The surface model's section of summary.json: the fault, its intervals, and what the data leave open."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations
from faultvolume.inversion.error_model import MOST_GAIN, ErrorModel
from faultvolume.inversion.model import Model
from faultvolume.inversion.surface.bend import FLATTEST_DIP
from faultvolume.inversion.surface.cross_checks import CrossChecks
from faultvolume.inversion.surface.intervals import (
    DipProfiles,
    Ensemble,
    intervals,
    presence_percent,
    slip_correlation,
)
from faultvolume.inversion.surface.patch import Surface
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.frame import Event, LocalFrame
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import Mechanism
from faultvolume.report.findings import POOR_CORRELATION
from faultvolume.report.precision import speed_doubt, start_doubt
from faultvolume.report.shape_summary import describe_shape
from faultvolume.report.summariser import Section, Summariser, station_section

# An angle is not resolved if its interval is wider than this. Beyond it, the style of faulting is open.
_WIDEST_DEG = {"strike": 60.0, "dip": 40.0, "rake": 60.0}
# Nor is a size whose interval spans this factor, which is about the scatter among earthquakes of one
# magnitude.
_WIDEST_SIZE = 4.0
# Station terms are shrunk towards none, so one that ran to its bound ends a little short of it.
_NEAR_BOUND = 0.9


def surface_section(
    event: Event,
    observations: Observations,
    found: FoundFault,
    ensembles: Sequence[Ensemble],
    profiles: DipProfiles | None,
    cross_checks: CrossChecks | None,
    layers: Layers,
) -> Section:
    """Every interval is at 95%. Times count from the origin that was found.

    What is said of the whole is of the study's earthquake alone, but `segments` lists any other's too.
    """
    spread, source = intervals(found, ensembles, layers, profiles), found.own_source
    section = _described(event.frame, observations, found.best, found.surface, layers)
    if section["other_earthquake"] and "other_moment_nm" in spread:
        section["other_earthquake"]["moment_interval_nm"] = spread["other_moment_nm"].tolist()
    for number, segment in enumerate(section["segments"]):
        segment |= _segment_intervals(segment, spread, number)
    describe_shape(section, event.frame, found, spread, presence_percent(ensembles), layers)
    errors = found.errors or ErrorModel.first(observations)
    section |= {
        "moment_interval_nm": spread["moment_nm"].tolist(),
        "centroid_depth_interval_km": spread["centroid_depth_km"].tolist(),
        "slip_correlation": slip_correlation(found, ensembles, layers),
        "ensemble": {"earths": len(ensembles), "members": sum(len(each.dip) for each in ensembles)},
        "objective_by_segments_percent": found.objective_percent.tolist(),
        **station_section(observations, found.best),
        **data_sets_section(observations, found.best, errors, cross_checks),
        "hypocentre": _hypocentre(event.frame, found, spread["hypocentre_km"]),
        "hypocentre_distance_km": min(
            each.distance_km(found.setting.hypocentre_km) for each in source.segments
        ),
        "aftershocks": _aftershocks(found),
        "decisive": found.contest.decisive,
        "plane_contest": asdict(found.contest),
        "other_candidate": _described(event.frame, observations, found.other, found.other_surface, layers),
        **_limits(found),
    }
    if observations.time_series:
        section |= _timing(event, observations, found, spread, layers)
        section["station_terms"] = _station_terms(observations, errors)
    return section | {"not_resolved": list(_not_resolved(section))}


def _described(
    frame: LocalFrame, observations: Observations, model: Model, surface: Surface, layers: Layers
) -> Section:
    """Each earthquake is named by the nodal plane nearer its largest segment, whatever the first guess."""

    def summariser_of(part: FiniteSource) -> Summariser:
        return Summariser(frame, Mechanism(part.sheets[0].strike, part.sheets[0].dip, 0), observations)

    source, numbers, apart = model.source, surface.of_other_earthquake, None
    own = source.without(numbers)
    summariser = summariser_of(own)
    whole = summariser.model(replace(model, source=own)) if own.tensors_nm.any() else {}
    if numbers and (other := source.without(set(own.cell_segments))).tensors_nm.any():
        apart = summariser_of(other).tensors(other.cell_tensors) | {
            "centroid": summariser.place(other.centroid_km),
            "segments": list(numbers),
            "joint_moment_nm": source.moment_nm,
        }
    segments = [
        segment | {"other_earthquake": number in numbers}
        for number, segment in enumerate(_segments(summariser, model, layers), 1)
    ]
    return whole | {"segments": segments, "other_earthquake": apart}


def _segments(summariser: Summariser, model: Model, layers: Layers) -> list[Section]:
    """Strikes are from true north at each segment's centre."""
    fault, described = model.source.in_layers(layers), []
    parts = zip(
        fault.sheets,
        fault.members,
        fault.segment_rakes,
        fault.segment_moments_nm,
        fault.effective_sizes_km,
        strict=True,
    )
    for segment, cells, rake, moment, (length_km, width_km) in parts:
        centre = summariser.place(segment.centre_km)
        turn = summariser.frame.true_north_deg(centre["longitude"], centre["latitude"])
        described.append(
            {
                "strike": float((segment.strike - turn) % 360),
                "dip": segment.dip,
                "rake": rake,
                "moment_nm": float(moment),
                "length_km": segment.length_km,
                "width_km": segment.width_km,
                "effective_length_km": length_km,
                "effective_width_km": width_km,
                "top_km": abs(round(segment.top_km, 6)),
                "centre": centre,
                "peak_slip_m": float(np.max(fault.slip_m[cells])),
                "flat": segment.is_flat,
            }
        )
        if not segment.is_flat:
            described[-1]["strike_by_column"] = ((segment.strike_by_column - turn) % 360).tolist()
            described[-1]["dip_by_row"] = segment.dip_by_row.tolist()
    return described


def _segment_intervals(segment: Section, spread: Mapping[str, Array], number: int) -> Section:
    half = float(np.ptp(spread["strike"][number])) / 2
    return {
        "strike_interval": [segment["strike"] - half, segment["strike"] + half],
        "dip_interval": spread["dip"][number].tolist(),
        "rake_interval": spread["rake"][number].tolist(),
        "moment_interval_nm": spread["segment_moment_nm"][number].tolist(),
        "effective_length_interval_km": spread["length_km"][number].tolist(),
        "effective_width_interval_km": spread["width_km"][number].tolist(),
    }


def _hypocentre(frame: LocalFrame, found: FoundFault, ends_km: Array) -> Section:
    """Corrections are what was found less the catalogue's value."""
    point_km, catalogue_km = found.surface.hypocentre_km, found.setting.hypocentre_km
    longitude, latitude = frame.to_geographic(point_km[0], point_km[1])
    axes, ends_km = ("north", "east", "down"), np.maximum(ends_km, [[-np.inf], [-np.inf], [0.0]])
    return {
        "longitude": float(longitude),
        "latitude": float(latitude),
        "depth_km": float(point_km[2]),
        "correction_km": dict(zip(axes, (point_km - catalogue_km).tolist(), strict=True)),
        "correction_interval_km": dict(zip(axes, (ends_km - catalogue_km[:, None]).tolist(), strict=True)),
        "stated_error_km": found.setting.evidence.location_error_km,
    }


def _aftershocks(found: FoundFault) -> Section | None:
    """The median distance is the scale of Cauchy's distribution, which the search assumes."""
    evidence = found.setting.evidence
    if evidence.aftershocks_km is None:
        return None
    distances_km = np.abs(evidence.distances_km(found.surface))
    return {
        "used": len(distances_km),
        "scatter_km": float(np.median(distances_km)) if len(distances_km) else None,
        "expected_scatter_km": evidence.scatter_km,
    }


def _timing(
    event: Event, observations: Observations, found: FoundFault, spread: Mapping[str, Array], layers: Layers
) -> Section:
    start, source = found.surface, found.own_source
    shortest_s = min(each.shortest_period_s for each in observations.time_series)
    wavelength_km = float(shortest_s * layers.vs_at(start.hypocentre_km[2]))
    return {
        "origin": {
            "time": event.time_after(start.origin_s),
            "correction_s": start.origin_s,
            "correction_interval_s": spread["origin_s"].tolist(),
            "stated_error_s": found.setting.evidence.time_error_s,
        },
        "time_s": source.counted_from(start.origin_s).released_by(0.05, 0.95),
        "rupture_velocity_interval_km_s": spread["rupture_velocity_km_s"].tolist(),
        "rupture_velocity_range_km_s": found.setting.velocity_range_km_s.tolist(),
        "shortest_period_s": shortest_s,
        "wavelength_km": wavelength_km,
        "spreading_km_s": source.spreading_km_s(start.hypocentre_km, wavelength_km),
    }


def _station_terms(observations: Observations, errors: ErrorModel) -> Section:
    terms = errors.station_terms
    bounds_s = observations.most_delays_s()
    described = {}
    for name, delay_s, gain in zip(terms.stations, terms.delay_s.tolist(), terms.gain.tolist(), strict=True):
        shares = {"delay": delay_s / bounds_s[name], "gain": np.log(gain) / np.log(MOST_GAIN)}
        at_bound = [term for term, share in shares.items() if abs(share) >= _NEAR_BOUND]
        described[name] = {"delay_s": delay_s, "gain": gain, "at_bound": at_bound}
    return described


def _limits(found: FoundFault) -> Section:
    """The keys that the user fixed, and those whose range a segment has reached the end of."""
    fixed, pressed = ["strike", "dip"] * found.setting.is_fixed, []
    for key, ends in vars(found.setting.limits).items():
        if ends is None or found.setting.is_fixed:
            continue
        apart = np.subtract.outer([getattr(patch, key) for patch in found.surface.patches], ends)
        reached = np.abs((apart + 180) % 360 - 180 if key == "strike" else apart) < 0.1
        # With no limits at all, a fault would stop at these too.
        natural = np.isin(ends, {"dip": [FLATTEST_DIP, 90], "top_km": [0.0]}.get(key, []))
        if ends[0] == ends[1]:
            fixed.append(key)
        elif (reached & ~natural).any():
            pressed.append(key)
    return {"fixed": fixed, "at_limit": pressed}


def _not_resolved(section: Section) -> Iterator[str]:
    """As paths of keys, with segments counted from 1."""
    for number, segment in enumerate(section["segments"], 1):
        for angle, widest in _WIDEST_DEG.items():
            if np.ptp(segment[f"{angle}_interval"]) > widest:
                yield f"segments.{number}.{angle}"
        for size in ("effective_length", "effective_width"):
            low, high = segment[f"{size}_interval_km"]
            if high > _WIDEST_SIZE * low:
                yield f"segments.{number}.{size}_km"
        if "rupture_velocity_interval_km_s" in segment and speed_doubt(section, segment):
            yield f"segments.{number}.rupture_velocity_km_s"
        if "start_interval_s" in segment and start_doubt(section, segment):
            yield from (f"segments.{number}.start_s", f"segments.{number}.wait_s")
    if section["centroid_depth_interval_km"][0] <= 0:
        yield "centroid.depth_km"
    if section["slip_correlation"] < POOR_CORRELATION:
        yield "slip_pattern"
    if "origin" not in section or speed_doubt(section):
        yield "rupture_velocity_km_s"


def data_sets_section(
    observations: Observations, model: Model, errors: ErrorModel, checks: CrossChecks | None
) -> Section:
    """Each survey's plain fit, its share of the power that the search weighed, and how few sites hold it."""
    plain, weighed = WeightedData(observations), errors.weigh(observations)
    data, power = (plain.scale * plain.centred) ** 2, (weighed.scale * weighed.centred) ** 2
    residuals = (plain.scale * plain.centre(plain.values - model.predicted_m)) ** 2
    data_sets: dict[str, Section] = {
        each.name: {
            "kind": each.kind,
            "variance_reduction_percent": float(100 * (1 - residuals[each.rows].sum() / own)),
            "weight_percent": float(100 * power[thinned.rows].sum() / power.sum()),
        }
        for each, thinned in zip(observations.surveys(), weighed.observations.surveys(), strict=True)
        # A lone datum is all taken up by its own unknown offset.
        if (own := data[each.rows].sum()) > 1e-18 * data.sum()
    }
    if checks:
        for number, name in enumerate(checks.surveys):
            keys = ("correlation", "amplitude_ratio", "others_misfit_percent")
            if name in data_sets:
                data_sets[name]["cross_check"] = {key: float(getattr(checks, key)[number]) for key in keys}
    names, group = np.unique(weighed.group, return_inverse=True)
    shares = np.bincount(group, power) / power.sum()
    return {
        "data_sets": data_sets,
        # Kish's effective sample size.
        "effective_sites": float(1 / (shares @ shares)),
        "heaviest_sites": names[np.argsort(-shares, kind="stable")[:3]].tolist(),
    }
