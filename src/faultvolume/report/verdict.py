"""How far to trust a result, in words, from the numbers in summary.json."""

from collections.abc import Iterator

from faultvolume.analyses import module_of
from faultvolume.formats.tables.table import SYNTHETIC_REMARK
from faultvolume.report.consistency import agreement, consistency_findings, origin_is_off
from faultvolume.report.findings import (
    CAUTION,
    GOOD,
    GOOD_CORRELATION,
    GOOD_MISFIT,
    POOR,
    POOR_CORRELATION,
    POOR_MISFIT,
    Finding,
    Section,
    doubts,
    grade,
    worst,
)
from faultvolume.report.precision import fault_findings
from faultvolume.report.wording import in_words, main_number, segment_line, status


def averaged_findings(summary: Section, velocity_is_fixed: bool) -> list[Finding]:
    model = summary["models"]["averaged"]
    found = [
        fit(model),
        _prediction(model),
        coverage(summary["data"]),
        _cancellation(model),
        *box_edges(model),
    ]
    if has_records(summary):
        found.append(_velocity(model, summary["sweep"], velocity_is_fixed))
    if "shifted_grid" in summary:
        found.append(
            stability("Grid", "With the grid moved half a cell", summary["shifted_grid"]["averaged"])
        )
    found += exclusion_findings(summary, "averaged")
    found += resolution_findings(summary, "averaged")
    return found


def has_records(summary: Section) -> bool:
    """Whether any of the data are records in time."""
    return any("period_s" in section for name, section in summary["data"].items() if name != "notes")


def fit(model: Section) -> Finding:
    misfits = model["misfit_percent"]
    parts = [f"{100 - misfit['l2']:.1f}% in the {in_words(kind)}" for kind, misfit in misfits.items()]
    text = f"The variance reduction is {' and '.join(parts)}."
    if bad := model["badly_fitted_stations"]:
        text += f" It fits badly at {', '.join(bad)}: see the data, below."
    return Finding(
        grade(max(misfit["l2"] for misfit in misfits.values()), GOOD_MISFIT, POOR_MISFIT), "Fit", text
    )


def _prediction(model: Section) -> Finding:
    error = model["left_out_misfit_percent"]
    text = f"Left out one at a time, stations and sites are predicted with a misfit of {error:.0f}%."
    return Finding(grade(error, 40, 75), "Prediction", text)


def coverage(data: Section) -> Finding:
    gaps = {kind: data[kind]["azimuthal_gap"] for kind in data if kind != "notes"}
    text = (
        "The widest azimuthal gap is "
        f"{' and '.join(f'{gap:.0f}° in the {in_words(kind)}' for kind, gap in gaps.items())}."
    )
    return Finding(grade(min(gaps.values()), 120, 200), "Coverage", text)


def _cancellation(model: Section) -> Finding:
    ratio = model["cell_moment_sum_nm"] / model["moment_nm"]
    text = (
        f"The cells' moments add up to {ratio:.2f} times the whole. The excess over 1 cancels "
        "out, and is mostly error."
    )
    return Finding(grade(ratio, 1.5, 2.5), "Backward slip", text)


def box_edges(model: Section) -> Iterator[Finding]:
    for face, share in model["extent"]["face_percent"].items():
        if share["moment"] > 1.25 * share["cells"]:
            text = (
                f"{share['moment']:.0f}% of the moment lies on the box's {face}, in "
                f"{share['cells']:.0f}% of the cells. The fault may reach beyond it: try a larger box."
            )
            yield Finding(CAUTION, "Box", text)


def _velocity(model: Section, sweep: list[Section], is_fixed: bool) -> Finding:
    misfits = {
        trial["rupture_velocity_km_s"]: trial["objective_percent"]
        for trial in sweep
        if trial["geodetic_weight"] == model["geodetic_weight"]
    }
    best = min(misfits, key=misfits.__getitem__)
    if len(misfits) == 1:
        return Finding(
            CAUTION, "Rupture velocity", f"Only {best:g} km/s was tried, so it is assumed, not measured."
        )
    near = [velocity for velocity, misfit in misfits.items() if misfit <= 1.1 * misfits[best]]
    text = f"The config fixes {model['rupture_velocity_km_s']:g} km/s. " if is_fixed else ""
    text += f"The best fit is at {best:g} km/s"
    text += f"; {min(near):g} to {max(near):g} km/s fit within a tenth of that." if len(near) > 1 else "."
    at_end = best in (min(misfits), max(misfits))
    if at_end:
        text += " That is the end of the range tried: widen inversion.rupture_velocity_km_s."
    doubtful = at_end or model["rupture_velocity_km_s"] not in near
    return Finding(CAUTION if doubtful else GOOD, "Rupture velocity", text)


def stability(topic: str, change: str, repeat: Section) -> Finding:
    percent = 100 * (repeat["moment_ratio"] - 1)
    text = (
        f"{change}, the moment changes by {percent:+.1f}%, the mechanism by "
        f"{repeat['kagan_angle']:.0f}° and the "
        f"centroid by {repeat['centroid_shift_km']:.1f} km."
    )
    levels = [grade(abs(percent), 10, 25), grade(repeat["kagan_angle"], 10, 25)]
    if (correlation := repeat.get("correlation")) is not None:
        text += f" Cell moments correlate {correlation:.2f} with the final model's."
        levels.append(grade(correlation, GOOD_CORRELATION, POOR_CORRELATION))
    if missed := [name for name, l2 in repeat.get("station_l2_percent", {}).items() if l2["left_out"] > 60]:
        text += f" But the model then fails to predict {', '.join(missed)}."
        levels.append(CAUTION)
    return Finding(worst(*levels), topic, text)


def exclusion_findings(summary: Section, model: str) -> list[Finding]:
    repeats = summary.get("exclusion_test", {}).get(model, [])
    return [stability("Stations", f"Without {', '.join(repeat['left_out'])}", repeat) for repeat in repeats]


def resolution_findings(summary: Section, model: str) -> list[Finding]:
    if "resolution_test" not in summary:
        return [
            Finding(
                CAUTION,
                "Geometry",
                "The resolution test is off, so nothing shows that the pattern is resolved.",
            )
        ]
    test = summary["resolution_test"]
    result, chance = test[model], test["chance_column_percent"]
    ratio, right, correlation = result["moment_ratio"], result["right_column_percent"], result["correlation"]
    size = f"In a synthetic test, {100 * ratio:.0f}% of a known moment comes back."
    if ratio < 0.9:
        size += " The method loses moment, so the true moment is probably larger than this model's."
    shape = (
        f"In a synthetic test, the right cell across strike is found in {right:.0f}% of places; "
        f"chance would give {chance:.0f}%."
    )
    level = grade(right, 90, (100 + chance) / 2 if chance < 80 else 50)
    if correlation is not None:
        shape += f" Cell moments correlate {correlation:.2f} with the input."
        level = worst(level, grade(correlation, GOOD_CORRELATION, POOR_CORRELATION))
    if off := result.get("off_grid"):
        shape += (
            " With the input off the grid points, the right cell is found in "
            f"{off['right_column_percent']:.0f}%."
        )
    shape += {
        GOOD: " The pattern is resolved.",
        CAUTION: " The pattern is blurred: trust its broad features only.",
        POOR: " The method fails to resolve the pattern: do not read the fault's position or dip from it.",
    }[level]
    return [Finding(grade(abs(ratio - 1), 0.1, 0.4), "Moment", size), Finding(level, "Geometry", shape)]


def surface_findings(summary: Section) -> list[Finding]:
    model = summary["models"]["surface"]
    return [
        *fault_findings(model),
        fit(model),
        coverage(summary["data"]),
        agreement(summary),
        *consistency_findings(summary),
        *(found for name in summary["analyses"] for found in _from_analysis(name, summary)),
    ]


def trust(summary: Section) -> Section:
    """The surface's verdict, for summary.json. Its level is that of the worst finding."""
    findings = surface_findings(summary)
    return {"level": worst(*(each.level for each in findings)), "findings": [vars(each) for each in findings]}


def _from_analysis(name: str, summary: Section) -> list[Finding]:
    """A companion analysis may have its own reasons to doubt the surface."""
    own = getattr(module_of(name, "report"), "surface_findings", None)
    return own(summary) if own else []


def positive_findings(summary: Section) -> list[Finding]:
    model = summary["models"]["positive"]
    return [
        fit(model),
        *box_edges(model),
        *exclusion_findings(summary, "positive"),
        *resolution_findings(summary, "positive"),
    ]


def headline(summary: Section) -> list[str]:
    """A finished study in a few lines, for a terminal."""
    label = f" ({SYNTHETIC_REMARK})" if summary["synthetic"] else ""
    lines = [f"{summary['name']}{label}", *(_inversion_lines(summary) if "models" in summary else [])]
    for name in summary["analyses"]:
        lines += [f"  {line}" for line in module_of(name, "report").headline(summary[name])]
    return lines


def _inversion_lines(summary: Section) -> list[str]:
    surface = summary["models"].get("surface")
    model = surface or summary["models"]["averaged"]
    lines = [f"  Mw {model['mw']:.2f}, {model['moment_nm']:.2e} N m"]
    if surface:
        segments = surface["segments"]
        if apart := surface.get("other_earthquake"):
            lines.append(f"  Besides, another earthquake: Mw {apart['mw']:.2f}, {apart['moment_nm']:.2e} N m")
        for number, segment in enumerate(segments, 1):
            name = f"Segment {number}" if segments[1:] else "Fault"
            name += ", of the other earthquake" * segment.get("other_earthquake", False)
            lines.append(f"  {name}: {segment_line(surface, number)}")
        if ends := surface.get("rupture_velocity_interval_km_s"):
            speed = f"{surface['rupture_velocity_km_s']:.1f} km/s ({ends[0]:.1f} to {ends[1]:.1f})"
            lines.append(f"  Rupture speed: {status(surface, 'rupture_velocity_km_s') or speed}")
        if origin_is_off(surface):
            lines.append(
                f"  The records put event.time {surface['origin']['correction_s']:+.1f} s from the config's"
            )
        if not surface["decisive"]:
            other = surface["other_candidate"]["segments"][main_number(surface["other_candidate"]) - 1]
            if surface.get("set_by_user", {}).get("candidate") == "other":
                lines.append(f"  You chose it over the plane that scores best: {_angles(other)}")
            else:
                lines.append(f"  The data cannot decide between it and another plane: {_angles(other)}")
        # A stored verdict is the one that its report shows.
        findings = (surface.get("trust") or trust(summary))["findings"]
    else:
        lines.append(f"  Averaged model: {_angles(model)}")
        # Whether the config fixes the velocity changes a finding's text, but not its level.
        findings = [vars(each) for each in averaged_findings(summary, velocity_is_fixed=False)]
    return lines + [f"  {line}" for line in doubts(findings)]


def _angles(plane: Section) -> str:
    return f"strike {round(plane['strike']) % 360}°, dip {plane['dip']:.0f}°, rake {round(plane['rake'])}°"
