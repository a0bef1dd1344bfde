"""Findings on whether a fault agrees with each data set, with its hypocentre and with the other models."""

from collections.abc import Iterator

from faultvolume.inversion.surface.result import LEAST_SITES
from faultvolume.model.tensors import Mechanism, double_couple, kagan_angle, to_matrix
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
# Catalogues are often 3 to 10 km out.
_GOOD_KM, _POOR_KM = 5.0, 15.0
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
        _hypocentre(model),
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
        text += " Check that the sigmas allow for errors in the model, as well as in the measurement."
    return Finding(level, "Weights", text)


def _correlation(data_set: Section) -> float | None:
    """With its prediction from the other data, if those were fitted well enough to give one."""
    check = data_set.get("cross_check")
    return check["correlation"] if check and check["others_misfit_percent"] <= POOR_MISFIT else None


def _cross_checks(data_sets: Section) -> Iterator[Finding]:
    agreeing = []
    for name, each in data_sets.items():
        if (correlation := _correlation(each)) is None:
            continue
        found = f"A fault fitted to the other data predicts {name} with a correlation of {correlation:.2f}"
        ratio = each["cross_check"]["amplitude_ratio"]
        if correlation <= -_RELATED:
            cure = " (geodesy.insar_positive)" if each["kind"] == "insar" else ""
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
            "Make sure that geodesy.insar_positive suits the file."
        )
        yield Finding(CAUTION, "InSAR sign", text)


def _hypocentre(model: Section) -> Finding:
    distance_km = model["hypocentre_distance_km"]
    level = grade(distance_km, _GOOD_KM, _POOR_KM)
    text = f"The hypocentre is {distance_km:.1f} km from the fault."
    if level != GOOD:
        text += " Catalogues are often 3 to 10 km out. Beyond that, the fault's place or dip is likely wrong."
    return Finding(level, "Hypocentre", text)


def _mechanism(summary: Section) -> Finding:
    model = summary["models"]["surface"]
    guess = Mechanism(**model["first_guess"])
    own, positive = (
        double_couple(each["strike"], each["dip"], each["rake"])
        for each in (model, summary["models"]["positive"])
    )
    guessed = double_couple(*guess)
    apart = kagan_angle(own, positive)
    text = (
        f"The mechanism is {kagan_angle(own, guessed):.0f}° from the first guess, and {apart:.0f}° from the "
        "positive model's (Kagan angles)."
    )
    if (to_matrix(own) * to_matrix(guessed)).sum() < 0:
        text += f" The slip is opposite to the first guess, {guess}: either that or the data's sign is wrong."
        unconfirmed = len(_unchecked_tracks(model["data_sets"])) == len(model["data_sets"])
        return Finding(POOR if unconfirmed else CAUTION, "Mechanism", text)
    if apart > _NEAR_DEG:
        text += " The search started far from here. Run it again with this mechanism as the first guess."
    return Finding(CAUTION if apart > _NEAR_DEG else GOOD, "Mechanism", text)
