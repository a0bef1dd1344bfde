"""The structure's section of summary.json, and how far to trust it. Every misfit is L2, in percent."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from operator import itemgetter
from typing import Any

import numpy as np

from faultvolume.analyses.structure.comparison import PlaneSlip, true_tensors
from faultvolume.analyses.structure.layers import DELAYS_S, FittedLayers, table_names
from faultvolume.analyses.structure.sections import Sections
from faultvolume.analyses.structure.seismograph import Predictions, Seismograph
from faultvolume.analyses.structure.three_d import ThreeDModel
from faultvolume.arrays import Array
from faultvolume.data.dataset import azimuthal_gap
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.formats.slip.stored import RuptureFile
from faultvolume.greens.lattice.nodes import Lattice
from faultvolume.greens.lattice.waves import WaveLattice
from faultvolume.inversion.model import Model
from faultvolume.model.earth_models import Basin, bilinear
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import moment_magnitude, scalar_moment
from faultvolume.report.findings import CAUTION, GOOD, POOR, Finding, Section, doubts, grade, worst

EARTHS = {
    "layered": "Flat layers",
    "station_layers": "Each station's layers",
    "three_d": "3-D model",
    "direct": "Flat layers, direct waves",
}
_BAD_STATION_PERCENT, _GOOD_PERCENT = 70.0, 10.0
_LEAST_SPACINGS = 5

_Part = dict[str, Any]


def summarise(
    greens: str,
    grids: Mapping[str, Any],
    layers: Layers,
    aftershock: Waveforms | None,
    check_aftershock: Waveforms | None,
    main: Waveforms | None,
    fitted: FittedLayers | None,
    sections: Sections | None,
    model: ThreeDModel | None,
    predictions: Predictions | None,
    check_predictions: Predictions | None,
    slips: Sequence[PlaneSlip],
    lattice: WaveLattice | None,
    surface: Model | None,
    true_basin: Basin | None,
    true_rupture: RuptureFile | None,
) -> _Part:
    """From grids.json, and the results that `StructureSettings.results` names."""
    given = {"aftershock": aftershock, "check_aftershock": check_aftershock, "main": main}
    shocks = {name: waveforms for name, waveforms in given.items() if waveforms}
    section: _Part = {
        "greens": greens,
        "data": {name: _data_part(waveforms, fitted) for name, waveforms in shocks.items()},
        "grids": grids["grids"],
        "notes": list(model.notes) if model else [],
    }
    if fitted:
        fitted_to = "aftershock" if aftershock else "main"
        section["layers"] = _layers_part(fitted, shocks[fitted_to]) | {"fitted_to": fitted_to}
    if sections and model:
        section["sections"] = _sections_part(sections, model)
    if predictions:
        section["aftershock"] = _predictions_part(predictions, shocks["aftershock"])
    if check_predictions:
        section["check_aftershock"] = _predictions_part(check_predictions, shocks["check_aftershock"])
        section["validation_misfit_percent"] = section["check_aftershock"]["misfit_percent"]
    if slips:
        section["comparison"] = _comparison_part(slips, layers, not aftershock)
    if lattice and surface:
        section["surface_in_layers_percent"] = in_layers_percent(
            surface.source, lattice.lattice, shocks["main"].sites
        )
    truth = _basin_errors(sections, model, true_basin) if sections and model and true_basin else {}
    if slips and true_rupture:
        truth |= slip_errors(slips, true_rupture.source)
    if truth:
        section["synthetic_truth"] = truth
    return section | {"findings": [asdict(found) for found in structure_findings(section)]}


def in_layers_percent(source: FiniteSource, lattice: Lattice, sites: Mapping[str, Array]) -> float:
    """The share of a fault's waves that the lattice leaves to flat layers, by moment, over all stations."""
    shares = lattice.shares(source.cells, np.array(list(sites.values())))
    return float(100 * np.average(1 - shares.mean(axis=0), weights=source.cell_moments_nm))


def _data_part(waveforms: Waveforms, fitted: FittedLayers | None) -> _Part:
    return {
        "stations": len(waveforms.sites),
        "period_s": [waveforms.passband.shortest_s, waveforms.passband.longest_s],
        "left_out": list(waveforms.left_out),
        "notes": list(waveforms.notes),
        "no_fitted_layers": sorted(set(waveforms.sites) - set(fitted.at(waveforms.sites))) if fitted else [],
    }


def _layers_part(fitted: FittedLayers, waveforms: Waveforms) -> _Part:
    seismograph = Seismograph(waveforms)
    predicted = {"before": fitted.before_m, "after": fitted.after_m, "held_out": fitted.held_out_m}
    misfits = {key: seismograph.misfits(values) for key, values in predicted.items()}
    return {
        "given_thickness_km": np.diff(fitted.layers.top_km)[: fitted.thickness_km.shape[1]].tolist(),
        "moment_factor": fitted.moment_factor,
        "delay_s": fitted.delay_s,
        "has_held_out": any(len(own) > 1 for own in seismograph.channels),
        "misfit_percent": {key: seismograph.mean_percent(own) for key, own in misfits.items()},
        "stations": {
            name: {
                "thickness_km": fitted.thickness_km[n].tolist(),
                "misfit_percent": {key: 100 * float(own[n]) for key, own in misfits.items()},
                "table": table,
            }
            for n, (name, table) in enumerate(zip(fitted.stations, table_names(fitted.stations), strict=True))
        },
    }


def _sections_part(sections: Sections, model: ThreeDModel) -> _Part:
    nodes, basin = sections.nodes, model.basin
    assert basin and model.depth_sigma_km is not None
    places_km = nodes.spanned_km()
    depths_km = basin.depth_at(places_km)
    sigmas_km = bilinear(model.depth_sigma_km, basin.north_km, basin.east_km, places_km)
    return {
        "count": len(sections.stations),
        "nodes": nodes.distance_km.shape[1],
        "azimuthal_gap": azimuthal_gap(nodes.station_km - nodes.source_km[:2]),
        "correlation_km": nodes.correlation_km,
        "moment_factor": sections.moment_factor,
        "delay_s": sections.delay_s,
        "misfit_percent": sections.misfit_percent.tolist(),
        "basin_depth_km": [float(depths_km.min()), float(depths_km.max())],
        "depth_sigma_percent": float(100 * np.sqrt(np.mean((sigmas_km / depths_km) ** 2))),
    }


def _predictions_part(predictions: Predictions, waveforms: Waveforms) -> _Part:
    """The stated moment and time may be wrong, so each earth's misfit at its best ones is given too."""
    seismograph, earths = Seismograph(waveforms), predictions.by_earth()
    misfits = {name: seismograph.misfits(values) for name, values in earths.items()}

    def adjusted(values: Array, delay_s: float) -> _Part:
        moved = seismograph.delayed(values, delay_s)
        factor = seismograph.best_factor(moved)
        return {
            "misfit_percent": seismograph.misfit_percent(factor * moved),
            "moment_factor": factor,
            "delay_s": delay_s,
        }

    return {
        "misfit_percent": {name: seismograph.mean_percent(own) for name, own in misfits.items()},
        "adjusted": {
            name: min(
                (adjusted(values, delay_s) for delay_s in DELAYS_S.tolist()), key=itemgetter("misfit_percent")
            )
            for name, values in earths.items()
        },
        "stations": {
            station: {name: 100 * float(own[n]) for name, own in misfits.items()}
            for n, station in enumerate(seismograph.stations)
        },
    }


def _distance_percent(tensors: Array, reference: Array) -> float:
    return float(100 * np.linalg.norm(tensors - reference) / np.linalg.norm(reference))


def _comparison_part(slips: Sequence[PlaneSlip], layers: Layers, fitted_to_main: bool) -> _Part:
    # Misfits in other windows do not compare, nor do those of layers that were fitted to the same records.
    unfair = ("direct", "station_layers") if fitted_to_main else ("direct",)
    part, best = (
        {},
        min((own for own in slips if own.greens not in unfair), key=lambda own: own.left_out_percent),
    )
    for slip in slips:
        model, source = slip.model, slip.model.source
        slip_m = source.in_layers(layers).slip_m
        part[slip.greens] = {
            "moment_nm": source.moment_nm,
            "mw": moment_magnitude(source.moment_nm),
            "segment_moments_nm": source.segment_moments_nm.tolist(),
            "peak_slip_m": float(slip_m.max()),
            "peak_depth_km": float(source.cells.position_km[slip_m.argmax(), 2]),
            "centroid_depth_km": float(source.centroid_km[2]),
            "rupture_velocity_km_s": model.rupture_velocity_km_s,
            "smoothing": model.smoothing,
            "mean_window_s": slip.mean_window_s,
            "misfit_percent": model.misfits["waveforms"].l2,
            "fitted_misfit_percent": slip.fitted_percent,
            "left_out_misfit_percent": slip.left_out_percent,
            "predicts_best": slip is best,
            "difference_from_best_percent": _distance_percent(
                source.cell_tensors, best.model.source.cell_tensors
            ),
        }
    return part


def _depth_error_percent(found_km: Array | float, truth: Basin, places_km: Array) -> float:
    """The RMS of the floor's error, each place's as a share of its true depth."""
    return float(100 * np.sqrt(np.mean((found_km / truth.depth_at(places_km) - 1) ** 2)))


def _basin_errors(sections: Sections, model: ThreeDModel, truth: Basin) -> _Part:
    assert model.basin
    places_km, flat_km = sections.nodes.spanned_km(), sections.layers.top_km[len(sections.thickest_km)]
    return {
        "basin_depth_error_percent": {
            "layered": _depth_error_percent(flat_km, truth, places_km),
            "three_d": _depth_error_percent(model.basin.depth_at(places_km), truth, places_km),
        }
    }


def slip_errors(slips: Sequence[PlaneSlip], truth: FiniteSource) -> _Part:
    """How near each inversion came to the rupture that made its synthetic records."""
    true = true_tensors(slips[0].model.source.cells, truth)
    sources = {slip.greens: slip.model.source for slip in slips}
    return {
        "slip_error_percent": {
            name: _distance_percent(own.cell_tensors, true) for name, own in sources.items()
        },
        "slip_correlation": {
            name: float(np.corrcoef(own.cell_moments_nm, scalar_moment(true))[0, 1])
            for name, own in sources.items()
        },
        "moment_ratio": {
            name: own.moment_nm / float(scalar_moment(true.sum(axis=0))) for name, own in sources.items()
        },
    }


def structure_findings(section: Section) -> Iterator[Finding]:
    if "check_aftershock" in section:
        yield _check(section["check_aftershock"])
    elif section["grids"]:
        text = "No other aftershock tests the 3-D model. Name one in structure.check_aftershock."
        yield Finding(CAUTION, "Check", text)
    if layers := section.get("layers"):
        yield _layers(layers)
        yield _source(layers | section.get("sections", {}))
    if lacking := sorted({name for data in section["data"].values() for name in data["no_fitted_layers"]}):
        text = f"The aftershock has no usable record at {', '.join(lacking)}, so no layers are fitted there."
        yield Finding(CAUTION, "Stations", text)
    if sections := section.get("sections"):
        yield from _sections(sections, section["aftershock"]["adjusted"]["three_d"]["misfit_percent"])
    yield from near_field(section["grids"])
    bands = {name: data["period_s"][0] for name, data in section["data"].items()}
    if bands.get("main", math.inf) < bands.get("aftershock", 0):
        text = (
            f"The structure was fitted from {bands['aftershock']:g} s, and the main shock's band starts at "
            f"{bands['main']:g} s. Nothing has tested it at those periods."
        )
        yield Finding(CAUTION, "Band", text)
    if comparison := section.get("comparison"):
        yield _comparison(comparison)


def near_field(grids: Section) -> Iterator[Finding]:
    near_km = [
        own["nearest_source_km"]
        for own in grids.values()
        if own.get("nearest_source_km", math.inf) < _LEAST_SPACINGS * own["spacing_km"]
    ]
    if near_km:
        text = (
            f"A source lies {min(near_km):.2g} km from a station, too near for the grid to hold its "
            "near field. "
            f"Give a structure.grid.spacing_km of {min(near_km) / _LEAST_SPACINGS:.2g}, or leave that "
            "station out."
        )
        yield Finding(CAUTION, "Grid", text)


def _check(check: Section) -> Finding:
    misfits = check["misfit_percent"]
    earth, words = ("three_d", "3-D model") if "three_d" in misfits else ("station_layers", "fitted layers")
    ours, flat = check["adjusted"][earth], check["adjusted"]["layered"]
    text = (
        f"The aftershock that was not used has a misfit of {misfits[earth]:.0f}% in the {words}, and "
        f"{misfits['layered']:.0f}% in flat layers."
    )
    level = GOOD
    if ours["misfit_percent"] < 0.7 * misfits[earth] - 3:
        # The main shock's inversion has no such freedom, so a fault of the model would reach its slip.
        level = CAUTION
        text += (
            f" With {ours['moment_factor']:.2g} times its moment and a delay of "
            f"{ours['delay_s']:+.1f} s, the "
            f"first would be {ours['misfit_percent']:.0f}%: check its magnitude and time. If they are right, "
            "the structure is at fault."
        )
    # A wrong moment or time would otherwise favour one earth by chance.
    ratio = ours["misfit_percent"] / flat["misfit_percent"]
    if ratio > 0.5 and max(ours["misfit_percent"], flat["misfit_percent"]) < _GOOD_PERCENT:
        enough = " Flat layers are good enough in this band." * (misfits["layered"] < _GOOD_PERCENT)
        return Finding(level, "Check", text + enough)
    return Finding(worst(level, grade(ratio, 0.5, 0.95)), "Check", text)


def _layers(layers: Section) -> Finding:
    before, after, held_out = (layers["misfit_percent"][key] for key in ("before", "after", "held_out"))
    text, level = (
        f"Each station's own layers take the misfit from {before:.0f}% to {after:.0f}%.",
        grade(after, 40, 80),
    )
    if layers["has_held_out"]:
        text += f" With each component predicted from its station's others, it is {held_out:.0f}%."
        level = grade(held_out, 40, 80)
        if held_out >= before > after + _GOOD_PERCENT / 2:
            text, level = f"{text} So the gain comes from fitting the errors.", POOR
    stations, given_km = layers["stations"].items(), sum(layers["given_thickness_km"])
    if bad := [name for name, own in stations if own["misfit_percent"]["after"] > _BAD_STATION_PERCENT]:
        text += f" No layers fit {', '.join(bad)}: look for noise, a timing error or a misoriented sensor."
    if far := [name for name, own in stations if not 0.2 < sum(own["thickness_km"]) / given_km < 4]:
        text += f" At {', '.join(far)} they are near the end of the search: try other layers to start from."
    return Finding(worst(level, CAUTION if bad or far else GOOD), "Layers", text)


def _source(fit: Section) -> Finding:
    if fit["fitted_to"] == "main":
        text = (
            "The layers were fitted to the main shock, with a source that was found in the flat layers, so "
            "each can hide the other's errors. An aftershock is a cleaner test."
        )
        return Finding(CAUTION, "Source", text)
    magnitude, delay_s = math.log10(fit["moment_factor"]) / 1.5, fit["delay_s"]
    text = (
        f"The fit changes the aftershock's magnitude by {magnitude:+z.2f}, and its time by {delay_s:+z.1f} s."
    )
    level = grade(max(abs(magnitude) / 0.2, abs(delay_s) / 0.45), 1, 2)
    cure = " Check its hypocentre and mechanism, the deeper layers, and the records' units."
    return Finding(level, "Source", text + cure * (level != GOOD))


def _sections(sections: Section, three_d_percent: float) -> Iterator[Finding]:
    first, *_, last = misfits = sections["misfit_percent"]
    text = (
        f"The sections take the misfit from {first:.0f}% to {last:.0f}%. In three dimensions the same model "
        f"gives {three_d_percent:.0f}%."
    )
    level = grade(max(last, three_d_percent), 30, 60)
    if misfits[-2] - last > max(0.1 * last, 1):
        text += " It was still falling: raise structure.iterations."
        level = worst(level, CAUTION)
    yield Finding(level, "Sections", text)
    gap, sigma = sections["azimuthal_gap"], sections["depth_sigma_percent"]
    text = (
        f"The widest gap between sections is {gap:.0f}°. Among them the floor's formal error is "
        f"{sigma:.0f}%, if the velocities and the source are right. Beyond the stations the model is "
        "only their mean."
    )
    yield Finding(grade(max(gap / 90, sigma / 20), 1, 2), "Coverage", text)


def _comparison(comparison: Section) -> Finding:
    name, best = next((name, own) for name, own in comparison.items() if own["predicts_best"])
    error = best["left_out_misfit_percent"]
    text = f"Best in cross-validation over stations: {EARTHS[name]}, with a misfit of {error:.0f}%."
    if name != "layered":
        layered = comparison["layered"]
        text += (
            f" Flat layers give {layered['left_out_misfit_percent']:.0f}%, and slip that differs by "
            f"{layered['difference_from_best_percent']:.0f}%."
        )
    return Finding(grade(error, 40, 75), "Slip", text)


def surface_findings(summary: Section) -> list[Finding]:
    """How well the surface's earth predicts an aftershock, and how much of it the 3-D waves reach."""
    structure, findings = summary.get("structure", {}), []
    if misfits := structure.get("validation_misfit_percent"):
        misfit = misfits[structure["greens"]]
        earth = (
            "3-D model that it is found in predicts"
            if structure["greens"] == "three_d"
            else "layers that it is found in predict"
        )
        level = grade(misfit, 30, 60)
        cure = " It may have bent to fit the structure: try each candidate in structure.planes."
        text = f"The {earth} an aftershock with a misfit of {misfit:.0f}%."
        findings.append(Finding(level, "Earth", text + cure * (level != GOOD)))
    if (layered := structure.get("surface_in_layers_percent", 0)) >= 0.5:
        level = grade(layered, 10, 50)
        text = (
            f"{layered:.0f}% of its waves are computed in flat layers and not in the 3-D model, since they "
            "start far outside the box or right beside a station."
        )
        findings.append(
            Finding(level, "Earth", text + " Enlarge the box if the slip leaves it." * (level != GOOD))
        )
    return findings


def headline(section: Section) -> Iterator[str]:
    if layers := section.get("layers"):
        misfit = layers["misfit_percent"]
        yield (
            f"Layers for {len(layers['stations'])} stations: misfit {misfit['before']:.0f}% to "
            f"{misfit['after']:.0f}%"
        )
    if sections := section.get("sections"):
        yield "Basin: {:.1f} to {:.1f} km deep".format(*sections["basin_depth_km"])
    if misfits := section.get("validation_misfit_percent"):
        yield "Unused aftershock's misfit: " + "; ".join(
            f"{EARTHS[key]} {value:.0f}%" for key, value in misfits.items()
        )
    for name, own in section.get("comparison", {}).items():
        yield (
            f"{EARTHS[name]}: Mw {own['mw']:.2f}, slip up to {own['peak_slip_m']:.2g} m, misfit "
            f"{own['misfit_percent']:.0f}%"
        )
    yield from doubts(section["findings"])
