"""Findings on how closely the data determine a fault: its plane, orientation, size and slip."""

import math
from collections.abc import Iterator

from faultvolume.inversion.surface.result import DECISIVE_SCORE, LEAST_SITES
from faultvolume.report.findings import (
    CAUTION,
    GOOD,
    GOOD_CORRELATION,
    POOR,
    POOR_CORRELATION,
    Finding,
    Section,
    grade,
    worst,
)
from faultvolume.report.shape_findings import shape_findings
from faultvolume.report.wording import NOT_RESOLVED, main_number, own_segments, status

# The last turn of the plane's normal, and the last change in Mw, that is good; and that is not poor.
_GOOD_DEG, _POOR_DEG = 10.0, 20.0
_GOOD_MW, _POOR_MW = 0.1, 0.2
# A rupture's speed is most often 2 to 3.5 km/s, so an interval that spans this factor says no more.
_WIDEST_SPEED = 2.0
# A value within this factor of an end of its range has run to that end.
_AT_END = 1.02


def fault_findings(model: Section) -> list[Finding]:
    """The earliest summaries lack the numbers behind all but the first four."""
    found = [_plane(model), *shape_findings(model), _orientation(model), _moment(model)]
    if "not_resolved" in model:
        found += [*_size(model), _slip_pattern(model), *_speed(model), *_own_fronts(model), *_limits(model)]
    return found


def _plane(model: Section) -> Finding:
    contest, topic = model["plane_contest"], "Which plane"
    if contest["sites"] < LEAST_SITES:
        text = (
            f"With {contest['sites']} stations and sites, the data cannot decide, and the "
            "intervals are far too narrow."
        )
        return Finding(POOR, topic, text)
    chosen = model.get("set_by_user", {})
    if contest["merged"]:
        if {"strike", "dip"} & set(chosen):
            text = "Within your limits, every start ended on this plane. No plane outside them was tested."
            return Finding(CAUTION, topic, text)
        return Finding(GOOD, topic, "The searches from both nodal planes ended on this one.")
    lead = contest.get("lead")
    text = (
        f"This candidate leaves a {'' if lead is None else 'cross-validated '}misfit of "
        f"{contest['misfit_percent']:.1f}% and the other {contest['other_misfit_percent']:.1f}%. "
        f"This one wins {contest['wins_percent']:.0f}% of bootstrap samples."
    )
    if lead is not None:
        side = "better" if lead >= 0 else "worse"
        text += f" Its score is {abs(lead):.1f} {side}, where {DECISIVE_SCORE:g} would be odds of 20 to 1."
    if chosen.get("candidate") == "other":
        level, verdict = (POOR, "reject it") if lead <= -DECISIVE_SCORE else (CAUTION, "allow both")
        return Finding(
            level, topic, f"You chose this plane with surface.candidate, and the data {verdict}. {text}"
        )
    if (lead or 0) <= -DECISIVE_SCORE:
        return Finding(POOR, topic, f"The data prefer another fault to the one that you gave. {text}")
    if (contest.get("fitted_lead") or 0) < 0 < (lead or 0):
        text += " But with no data left out, the other fits better."
    if not model["decisive"]:
        if not model.get("aftershocks"):
            text += " A list of aftershocks would help to tell them apart: see that key in the config."
        return Finding(POOR, topic, f"The data cannot decide, so both candidates are shown. {text}")
    if lead is None or lead - contest["evidence_lead"] >= DECISIVE_SCORE:
        return Finding(GOOD, topic, text)
    if (model["aftershocks"] or {}).get("used"):
        return Finding(GOOD, topic, f"{text} It takes the aftershocks and the hypocentre to decide.")
    text += " It takes the catalogue's hypocentre to decide. A list of aftershocks would check that."
    return Finding(CAUTION, topic, text)


def _normal_deg(segment: Section) -> float:
    """How far the plane's normal may turn. A change of strike turns it by that times the sine of the dip."""
    strike, dip = (
        max(abs(end - segment[angle]) for end in segment[f"{angle}_interval"]) for angle in ("strike", "dip")
    )
    return min(math.hypot(dip, strike * math.sin(math.radians(segment["dip"]))), 90)


def _orientation(model: Section) -> Finding:
    segments = model["segments"]
    turns = {number: _normal_deg(segment) for number, segment in enumerate(segments, 1)}
    main_deg = turns.pop(main_number(model))
    text = f"At 95%, the plane's normal is known to {main_deg:.1f}°"
    text += "".join(f", and segment {number}'s to {turn:.1f}°" for number, turn in turns.items()) + "."
    if tipping := [str(n) for n, segment in enumerate(segments, 1) if segment["dip_interval"][1] > 90]:
        text += f" The data do not say which way segment {' or '.join(tipping)} dips."
    if any(segment["dip_interval"][0] == 0 for segment in segments):
        text += " The fault may be flatter than the search can try."
    # A loose lesser segment does not spoil the main one.
    levels = [
        grade(main_deg, _GOOD_DEG, _POOR_DEG),
        *(CAUTION for each in turns.values() if each > _GOOD_DEG),
    ]
    if loose := _unresolved(model, "strike", "dip", "rake"):
        text += f" Not resolved: {loose}."
        levels.append(CAUTION)
    return Finding(_of_interval(model, worst(*levels)), "Orientation", text)


def _unresolved(model: Section, *keys: str) -> str:
    count = len(model["segments"])
    return ", ".join(
        f"the {key.removesuffix('_km').replace('_', ' ')}" + f" of segment {number}" * (count > 1)
        for number in range(1, count + 1)
        for key in keys
        if status(model, key, number) == NOT_RESOLVED
    )


def _of_interval(model: Section, level: str) -> str:
    return POOR if model["plane_contest"]["sites"] < LEAST_SITES else level


def _moment(model: Section) -> Finding:
    low, high = (bound / model["moment_nm"] for bound in model["moment_interval_nm"])
    mw = 2 / 3 * math.log10(high)
    text = f"At 95%, Mw is known to ±{mw:.2f}, and the moment to {low - 1:+.0%} and {high - 1:+.0%}."
    return Finding(_of_interval(model, grade(mw, _GOOD_MW, _POOR_MW)), "Moment", text)


def _size(model: Section) -> Iterator[Finding]:
    loose = [_unresolved(model, "effective_length_km", "effective_width_km")]
    loose.append("the centroid's depth" * bool(status(model, "centroid.depth_km")))
    if any(loose):
        yield Finding(CAUTION, "Size and depth", f"Not resolved: {', '.join(filter(None, loose))}.")


def _slip_pattern(model: Section) -> Finding:
    """Never poor: a fault whose slip is a blur may still be the right fault."""
    level = grade(model["slip_correlation"], GOOD_CORRELATION, POOR_CORRELATION)
    text = (
        f"The slip of the ensemble's members correlates {model['slip_correlation']:.2f} with this model's. "
        + {
            GOOD: "The pattern is resolved.",
            CAUTION: "The pattern is blurred: trust its broad features only.",
            POOR: "The pattern is not resolved: read only the fault's place and moment from it.",
        }[level]
    )
    return Finding(GOOD if level == GOOD else CAUTION, "Slip pattern", text)


def speed_doubt(model: Section, segment: Section | None = None) -> str | None:
    """Why the records do not resolve the speed of the main front, or of a segment's, if they do not."""
    front, name = (segment, "segment") if segment and "start_interval_s" in segment else (model, "fault")
    speed, (low, high) = front["rupture_velocity_km_s"], front["rupture_velocity_interval_km_s"]
    slowest, fastest = model["rupture_velocity_range_km_s"]
    if _is_point(model, None if front is model else front):
        return f"the {name} is shorter than the shortest S wave, of {model['wavelength_km']:.0f} km"
    if not _AT_END * slowest < speed < fastest / _AT_END:
        return "it ran to an end of the range that is searched"
    return f"its interval spans a factor of {high / low:.1f}" if high > _WIDEST_SPEED * low else None


def start_doubt(model: Section, segment: Section) -> str | None:
    """Why the records do not resolve when a segment's own front starts, if they do not."""
    (low, high), (first, last) = segment["start_interval_s"], model["time_s"]
    if segment["wait_s"] <= segment["least_wait_s"] / _AT_END:
        return "it ran to an end of the range that is searched"
    return "its interval is longer than the whole rupture" if high - low > last - first else None


def _speed(model: Section) -> Iterator[Finding]:
    if "origin" not in model:
        return
    if doubt := speed_doubt(model):
        # Records that are too long in period to see the front lose nothing by its being wrong.
        level = GOOD if _is_point(model) else CAUTION
        yield Finding(level, "Rupture speed", f"It is not resolved: {doubt}.")
    else:
        followers = [each for each in own_segments(model).values() if "start_interval_s" not in each]
        low, high = model["rupture_velocity_interval_km_s"]
        text = f"At 95%, the front ran at {low:.1f} to {high:.1f} km/s.{_against_s(followers[0], low)}"
        yield Finding(GOOD, "Rupture speed", text)


def _own_fronts(model: Section) -> Iterator[Finding]:
    """For each segment that has a front of its own."""
    for number, segment in own_segments(model).items():
        if "start_interval_s" not in segment:
            continue
        if untimed := start_doubt(model, segment):
            text = f"The start of segment {number} is not resolved: {untimed}."
        else:
            (first, last), (least, most) = segment["start_interval_s"], segment["wait_interval_s"]
            text = (
                f"At 95%, segment {number} started {first:.1f} to {last:.1f} s after the origin, which is "
                f"{least:+.1f} to {most:+.1f} s from when the main front would reach it."
            )
        if doubt := speed_doubt(model, segment):
            text += f" Its speed is not resolved: {doubt}."
        else:
            low, high = segment["rupture_velocity_interval_km_s"]
            text += f" Its front ran at {low:.1f} to {high:.1f} km/s.{_against_s(segment, low)}"
        doubted = untimed or (doubt and not _is_point(model, segment))
        yield Finding(CAUTION if doubted else GOOD, "Segment timing", text)


def _against_s(segment: Section, least_km_s: float) -> str:
    """A sentence if the segment's front is supershear, given the low end of its speed's interval."""
    if (ratio := segment.get("speed_over_vs", 0)) <= 1:
        return ""
    if least_km_s > (vs_km_s := segment["rupture_velocity_km_s"] / ratio):
        return f" That is faster than S, of {vs_km_s:.1f} km/s, though slip may lag the front."
    return f" The best front is faster than S, of {vs_km_s:.1f} km/s, but a slower one is not ruled out."


def _is_point(model: Section, segment: Section | None = None) -> bool:
    """Whether the earthquake, or that segment of it, is too small for the records to see its front move."""
    segments = [segment] if segment else list(own_segments(model).values())
    size_km = max(sum(each["effective_length_km"] for each in segments), segments[0]["effective_width_km"])
    return bool(size_km < model["wavelength_km"])


def _limits(model: Section) -> Iterator[Finding]:
    fixed, pressed = (", ".join(f"surface.{key}" for key in model[kind]) for kind in ("fixed", "at_limit"))
    if fixed and "geometry" not in model.get("set_by_user", {}):
        text = (
            f"What is fixed is assumed, not measured: {fixed}. The other intervals allow for no error in it."
        )
        yield Finding(CAUTION, "Limits", text)
    if pressed:
        text = (
            f"The fault presses on the limits of {pressed}, so the data may prefer a fault beyond them "
            "and the intervals are too narrow. Widen them to see."
        )
        yield Finding(CAUTION, "Limits", text)
