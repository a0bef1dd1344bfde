"""Findings on whether a fault agrees with each data set, with the catalogues and with the other models."""

import math
from collections.abc import Iterator

from faultvolume.inversion.surface.result import LEAST_SITES
from faultvolume.model.tensors import Mechanism, double_couple, kagan_angle, moment_magnitude, to_matrix
from faultvolume.report.findings import (
    CAUTION,
    GOOD,
    GOOD_MISFIT,
    POOR,
    POOR_MISFIT,
    Finding,
    Section,
    grade,
    worst,
)

# A prediction whose correlation is smaller than this shares under a quarter of the data's variance.
_RELATED = 0.5
# The mistakes that this looks for are larger: 4.4 for radians of C-band phase read as cm, or 10 for a unit.
_AMPLITUDE_RATIO = 3.0
# A kind with less of the weight cannot move the fault against the others' errors.
_IGNORED_PERCENT = 1.0
# In standard errors: the last distance from what a catalogue states that is good, and that is not poor.
_GOOD_ERRORS, _POOR_ERRORS = 2.0, 3.0
# A delay of this share of the shortest period is a quarter of a cycle, and spoils a fit that ignores it.
_SPOILING_PERIODS = 0.25
# The positive model's cone holds mechanisms up to about 20 degrees from the first guess.
_NEAR_DEG = 30.0


def consistency_findings(summary: Section) -> list[Finding]:
    """None for a summary that was stored without the numbers behind them."""
    model = summary["models"]["surface"]
    if "data_sets" not in model:
        return []
    return [
        *_each_fit(model),
        _weights(model),
        *_cross_checks(model["data_sets"]),
        *_insar_sign(model["data_sets"]),
        *([_far_position(model)] if _is_far(model) else [_hypocentre(model), *_origin(model)]),
        *_stations(model),
        *_aftershocks(model),
        _mechanism(summary),
    ]


def _each_fit(model: Section) -> Iterator[Finding]:
    """A data set that holds under a tenth of the weight may just lie too far away to see the earthquake."""
    for name, each in model["data_sets"].items():
        level = grade(100 - each["variance_reduction_percent"], GOOD_MISFIT, POOR_MISFIT)
        # The finding on the whole fit has already graded the waveforms.
        if level != GOOD and len(model["data_sets"]) > 1 and name not in model["misfit_percent"]:
            text = f"The variance reduction of {name} is only {each['variance_reduction_percent']:.0f}%."
            yield Finding(level if each["weight_percent"] >= 10 else CAUTION, "Data sets", text)


def _weights(model: Section) -> Finding:
    shares: dict[str, float] = {}
    for each in model["data_sets"].values():
        shares[each["kind"]] = shares.get(each["kind"], 0) + each["weight_percent"]
    sites = model["effective_sites"]
    text = f"The data count as {sites:.1f} stations and sites of equal weight."
    level = grade(sites, LEAST_SITES, LEAST_SITES / 2)
    if level != GOOD:
        text += f" So a few decide the result, above all {', '.join(model['heaviest_sites'])}."
    if ignored := [kind for kind, share in shares.items() if share < _IGNORED_PERCENT]:
        text += (
            f" The {' and the '.join(ignored)} have under {_IGNORED_PERCENT:g}% of the weight, and no say."
        )
        level = worst(level, CAUTION)
    if level != GOOD:
        text += " The weights come from the sigmas and the misfits, so check those."
    return Finding(level, "Weights", text)


def _correlation(data_set: Section) -> float | None:
    """With its prediction from the other data, if those were fitted well enough to give one."""
    check = data_set.get("cross_check")
    return check["correlation"] if check and check["others_misfit_percent"] <= POOR_MISFIT else None


def _is_contradicted(model: Section) -> bool:
    """Such data pull the fault and its timing astray, so nothing else is then to blame."""
    return any((_correlation(each) or 0) <= -_RELATED for each in model.get("data_sets", {}).values())


def _cross_checks(data_sets: Section) -> Iterator[Finding]:
    agreeing = []
    for name, each in data_sets.items():
        if (correlation := _correlation(each)) is None:
            continue
        found = f"A fault fitted to the other data predicts {name} with a correlation of {correlation:.2f}"
        ratio = each["cross_check"]["amplitude_ratio"]
        if correlation <= -_RELATED:
            cure = " (geodesy.insar_positive, or a raster's positive)" if each["kind"] == "insar" else ""
            yield Finding(POOR, "Contradiction", f"{found}, so they contradict it. Check its sign{cure}.")
        elif correlation < _RELATED:
            text = f"{found}. It may hold mostly noise, or motion that the other data do not see."
            yield Finding(CAUTION, "Contradiction", text)
        elif not 1 / _AMPLITUDE_RATIO < ratio < _AMPLITUDE_RATIO:
            text = f"{found}, but at {ratio:.2g} times its size. Check its unit."
            yield Finding(CAUTION, "Contradiction", text)
        else:
            agreeing.append(f"{name} ({correlation:.2f})")
    if agreeing:
        text = f"Left out, these correlate with what the other data predict: {', '.join(agreeing)}."
        yield Finding(GOOD, "Cross-checks", text)


def _unchecked_tracks(data_sets: Section) -> list[str]:
    """Tracks cannot vouch for each other, since one convention gives the sign of all."""
    alone = all(each["kind"] == "insar" for each in data_sets.values())
    return [
        name
        for name, each in data_sets.items()
        if each["kind"] == "insar" and (alone or abs(_correlation(each) or 0) < _RELATED)
    ]


def _insar_sign(data_sets: Section) -> Iterator[Finding]:
    if tracks := _unchecked_tracks(data_sets):
        text = (
            f"The sign of {', '.join(tracks)} is unchecked: no other kind of data confirms it. "
            "Make sure that geodesy.insar_positive, or a raster's own positive, suits the file."
        )
        yield Finding(CAUTION, "InSAR sign", text)


def _hypocentre(model: Section) -> Finding:
    distance_km, found = model["hypocentre_distance_km"], model["hypocentre"]
    level = grade(distance_km / found["stated_error_km"], _GOOD_ERRORS, _POOR_ERRORS)
    moved_km = math.hypot(*found["correction_km"].values())
    text = (
        f"The catalogue's hypocentre is {distance_km:.1f} km from the fault, and its stated error is "
        f"{found['stated_error_km']:g} km. The search moved it by {moved_km:.1f} km."
    )
    if level != GOOD:
        text += " Either the fault's place or dip is wrong, or event.location_error_km is too small."
    elif moved_km > _POOR_ERRORS * found["stated_error_km"]:
        level, text = CAUTION, f"{text} That is more than its error allows: check its position and depth."
    return Finding(level, "Hypocentre", text)


def _is_far(model: Section) -> bool:
    return all(each["kind"] == "teleseismic" for each in model["data_sets"].values())


def _far_position(model: Section) -> Finding:
    ends_km = model["hypocentre"]["correction_interval_km"]
    half_km = max(ends_km[axis][1] - ends_km[axis][0] for axis in ("north", "east")) / 2
    text = (
        "Teleseismic waves hardly fix where the fault is on the map, or when it began. It is placed by the "
        f"catalogue's hypocentre, so the whole of it may lie up to {half_km:.0f} km away. That takes the "
        f"hypocentre's error to be {model['hypocentre']['stated_error_km']:g} km (event.location_error_km). "
        "InSAR, GNSS or near records would fix it."
    )
    return Finding(CAUTION, "Position", text)


def origin_is_off(model: Section) -> bool:
    """By two of its stated errors; or by one, if the correction's own interval leaves out zero."""
    if not (origin := model.get("origin")) or _is_far(model) or _is_contradicted(model):
        return False
    (low, high), errors = (
        origin["correction_interval_s"],
        abs(origin["correction_s"]) / origin["stated_error_s"],
    )
    return bool(errors > (1 if low * high > 0 else _GOOD_ERRORS))


def _origin(model: Section) -> Iterator[Finding]:
    if not (origin := model.get("origin")) or _is_contradicted(model):
        return
    delay_s, (low, high) = origin["correction_s"], origin["correction_interval_s"]
    amount = f"{delay_s:+.1f} s ({low:+.1f} to {high:+.1f})"
    if origin_is_off(model):
        text = (
            f"All stations share a delay of {amount}, so event.time seems to be too "
            f"{'early' if delay_s > 0 else 'late'}, unless the layers are wrong. This fault "
            f"allows for it. Check event.time, and run again with a better one: the time windows take up "
            f"part of such an error, so the truth may lie beyond {origin['time'][:21]}Z."
        )
        yield Finding(CAUTION, "Origin time", text)
    else:
        yield Finding(
            GOOD, "Origin time", f"The records move event.time by {amount}, which its error allows."
        )


def _timing_explains(model: Section) -> str:
    """The reason for the volume models to disagree, if the origin time gives one."""
    delay_s = abs(model.get("origin", {}).get("correction_s", 0))
    if not (delay_s and delay_s > _SPOILING_PERIODS * model["shortest_period_s"]) or _is_contradicted(model):
        return ""
    return f" The volume models keep event.time, which is {delay_s:.1f} s out. That can explain it."


def _stations(model: Section) -> Iterator[Finding]:
    if not (terms := model.get("station_terms")):
        return
    delay_s = max(abs(each["delay_s"]) for each in terms.values())
    gains = [each["gain"] for each in terms.values()]
    text = (
        f"Stations have delays of up to {delay_s:.2f} s, and gains of {min(gains):.2f} to {max(gains):.2f}."
    )
    if bound := [
        f"{name} ({' and '.join(each['at_bound'])})" for name, each in terms.items() if each["at_bound"]
    ]:
        text += f" At the bound: {', '.join(bound)}. Check the clock, the response and the ground there."
    # One odd site in ten is usual, and cannot move the fault.
    yield Finding(grade(len(bound) / len(terms), 0.1, 0.5), "Station terms", text)


def _aftershocks(model: Section) -> Iterator[Finding]:
    """Never poor, since aftershocks may lie mostly on other faults."""
    if not (shocks := model["aftershocks"]):
        return
    if not shocks["used"]:
        yield Finding(
            CAUTION, "Aftershocks", "None lies near the rupture, so none is used. Check their positions."
        )
        return
    text = (
        f"Half of the {shocks['used']} that are used lie within {shocks['scatter_km']:.1f} km of the fault's "
        f"plane; {shocks['expected_scatter_km']:.1f} km is expected."
    )
    if wide := shocks["scatter_km"] > _GOOD_ERRORS * shocks["expected_scatter_km"]:
        text += " They lie on other faults, or exceed surface.aftershock_error_km, or this fault is wrong."
    yield Finding(CAUTION if wide else GOOD, "Aftershocks", text)


def agreement(summary: Section) -> Finding:
    """Of the positive model's moment. Its cells are coarse, so it has more room than an interval."""
    surface, positive = (summary["models"][name] for name in ("surface", "positive"))
    ratio = positive["moment_nm"] / surface["moment_nm"]
    text = f"The positive model, which assumes no plane, has {ratio:.2f} of this moment."
    sizes = [surface["mw"]]
    if other := surface.get("other_earthquake"):
        text += " It does not tell the two earthquakes apart, so it may hold the other's moment too."
        sizes.append(moment_magnitude(surface["moment_nm"] + other["moment_nm"]))
    level = grade(max(sizes[0] - positive["mw"], positive["mw"] - sizes[-1], 0), 0.1, 0.3)
    if level == GOOD:
        return Finding(GOOD, "Agreement", text)
    if reason := _timing_explains(surface):
        return Finding(CAUTION, "Agreement", text + reason)
    return Finding(level, "Agreement", f"{text} Much of the moment is then only loosely held by the data.")


def _mechanism(summary: Section) -> Finding:
    model = summary["models"]["surface"]
    guess = Mechanism(**model["first_guess"])
    own, positive = (
        double_couple(each["strike"], each["dip"], each["rake"])
        for each in (model, summary["models"]["positive"])
    )
    guessed = double_couple(*guess)
    apart = kagan_angle(own, positive)
    start = "the centroid's" if model["first_guess_from"] == "centroid" else "the first guess"
    text = (
        f"The mechanism is {kagan_angle(own, guessed):.0f}° from {start}, and {apart:.0f}° from the "
        "positive model's (Kagan angles)."
    )
    if (to_matrix(own) * to_matrix(guessed)).sum() < 0:
        text += f" The slip is opposite to {start}, {guess}: either that or the data's sign is wrong."
        unconfirmed = len(_unchecked_tracks(model["data_sets"])) == len(model["data_sets"])
        return Finding(POOR if unconfirmed else CAUTION, "Mechanism", text)
    if apart > _NEAR_DEG:
        text += (
            _timing_explains(model)
            or " The positive model holds some of the other earthquake too."
            * bool(model.get("other_earthquake"))
            or " The search started far from here. Run it again with this mechanism under event."
        )
    return Finding(CAUTION if apart > _NEAR_DEG else GOOD, "Mechanism", text)
