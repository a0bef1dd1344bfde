"""Findings on a fault's shape: its sheets and bends, any that is missing, and the user's own geometry."""

from collections.abc import Iterator
from itertools import pairwise

from faultvolume.inversion.surface.result import ADD, CLOSE_SCORE, DECISIVE_SCORE, LEAST_GAIN
from faultvolume.report.findings import CAUTION, GOOD, POOR, Finding, Section

# The least share of the ensemble that has a sheet which is sure.
_SURE_PERCENT = 90.0


def shape_findings(model: Section) -> list[Finding]:
    if "shape_changes" not in model:
        return [_planar_segments(model)]
    return [_shape(model), *_presence(model), *_missing(model), *_other_earthquake(model), *_given(model)]


def _planar_segments(model: Section) -> Finding:
    """Of the earliest summaries, which hold only the objective for each number of planes."""
    steps = [
        f"{before:.1f}% to {after:.1f}%" for before, after in pairwise(model["objective_by_segments_percent"])
    ]
    text = f"Each further segment that was tried took the objective from {', then '.join(steps)}."
    return Finding(GOOD, "Segments", text if steps else "No further segment was tried.")


def _step(change: Section) -> str:
    return f"{change['before_percent']:.1f}% to {change['after_percent']:.1f}%"


def _shape(model: Section) -> Finding:
    changes = model["shape_changes"]
    kept = [each for each in changes if each["kept"]]
    if not changes:
        return Finding(GOOD, "Shape", "No change of shape was tried.")
    text = "No change of shape was kept."
    if not model["missing_segment"]:
        text = "No change of shape that was tried predicts left-out data clearly better."
    if kept:
        steps = "; ".join(f"{each['change']}, {_step(each)}" for each in kept)
        text = f"These changes were kept, each with the cross-validated misfit before and after it: {steps}."
    last_round = changes[changes.index(kept[-1]) + 1 :] if kept else changes
    # A sheet that was nearly added has a finding of its own.
    refused = [each for each in last_round if each["change"] != ADD and not each["refusal"]]
    close = [
        each for each in kept if each["gain"] < CLOSE_SCORE and each["after_percent"] < each["before_percent"]
    ]
    close += [each for each in refused if each["gain"] > -CLOSE_SCORE / 3]
    if close:
        text += (
            f" It is a close call whether to {' or '.join(dict.fromkeys(each['change'] for each in close))}."
        )
    return Finding(CAUTION if close else GOOD, "Shape", text)


def _presence(model: Section) -> Iterator[Finding]:
    shares = [each["presence_percent"] for each in model["segments"] if "presence_percent" in each]
    if len(shares) > 1:
        listed = ", ".join(f"segment {number} in {share:.0f}%" for number, share in enumerate(shares, 1))
        text = f"A member of the ensemble has a segment if it fits clearly worse without it: {listed}."
        if doubtful := min(shares) < _SURE_PERCENT:
            text += " Do not rely on one that many members lack."
        yield Finding(CAUTION if doubtful else GOOD, "Segments", text)


def _missing(model: Section) -> Iterator[Finding]:
    if not (sheet := model["missing_segment"]):
        return
    centre, wanted = sheet["centre"], sheet["gain"] > LEAST_GAIN
    text = (
        f"The residuals {'show' if wanted else 'hint at'} one more fault, near latitude "
        f"{centre['latitude']:.2f}°, longitude {centre['longitude']:.2f}°, with a strike of about "
        f"{sheet['strike']:.0f}° and a dip of {sheet['dip']:.0f}°. It would take the cross-validated "
        f"misfit from {_step(sheet)}"
    )
    text += ". Raise surface.most_segments to include it." if wanted else ", which is too little to keep it."
    yield Finding(POOR if sheet["gain"] > 2 * DECISIVE_SCORE else CAUTION, "Missing fault", text)


def _other_earthquake(model: Section) -> Iterator[Finding]:
    if other := model.get("other_earthquake"):
        text = (
            f"Only the data that span another earthquake see segment "
            f"{' and '.join(map(str, other['segments']))}, so that slip, of Mw {other['mw']:.2f}, is taken "
            "for the other's. Slow slip, or an error in those data, would look the same. It is left out of "
            "this earthquake's moment and mechanism, of FSP, SRF, CMTSOLUTION and QuakeML, and of broadband "
            "motion. The maps, the table of cells and Coulomb stress include it."
        )
        yield Finding(CAUTION, "Another earthquake", text)


def _given(model: Section) -> Iterator[Finding]:
    if not (given := model["given_geometry"]):
        return
    text = (
        f"As given, your geometry leaves a cross-validated misfit of {given['as_given_percent']:.1f}%"
        + (f", and once refined {given['refined_percent']:.1f}%" if given["use"] != "fixed" else "")
        + f". The free search leaves {given['free_percent']:.1f}%, and its moment lies on average "
        f"{given['separation_km']:.1f} km from yours. The result is from "
        + ("your geometry." if given["used"] else "the free search.")
    )
    behind = -given["refined_lead"]
    level = GOOD if behind < DECISIVE_SCORE or not given["used"] else CAUTION
    if level != GOOD:
        level = POOR if behind > 3 * DECISIVE_SCORE else level
        text += f" But the data prefer the free search by {behind:.0f} in score: try `use: start`."
    yield Finding(level, "Your geometry", text)
    if given["use"] == "fixed":
        yield Finding(
            CAUTION, "Limits", "Your geometry is assumed, and the intervals allow for no error in it."
        )
