"""Real earthquakes, from a hypocentre and a magnitude alone, against what others have published.

Published planes reach an inversion only as first guesses that have been made 20 degrees wrong.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import KDTree

from faultvolume.arrays import Array
from faultvolume.data.waveforms.settings import with_usual_band
from faultvolume.model.frame import LocalFrame
from faultvolume.model.mesh import Box
from faultvolume.model.tensors import Mechanism, tilted
from faultvolume.study.inputs import data_folder
from faultvolume.study.loading import read_config
from validation.outcomes import Outcome, outcome_of, sharing_cores
from validation.scoring import KEPT, Row, angle_between, ends_of, mean_plane, within
from validation.studies import ROOT, example

GUESS_ERROR_DEG, AGREEMENT_DEG = 20.0, 3.0
# Tohoku's epicentre is over twice as far from the trench.
NEAR_TRENCH_KM = 60.0
# So that a plane does not pass by rounding. The slab itself steepens by more.
STEEPER_DEG = 2.0
ILLAPEL_SLAB = "illapel2015/slab2/sam_slab2_dep_02.23.18.grd"
TOHOKU_SLAB = "tohoku2011/slab2/kur_slab2_dep_02.24.18.grd"
_SLAB_STEP_DEG = 0.01
# The middle of Dingri's antithetic fault in kefuhe/ECAT-Cases, its moment at 30 GPa, and its reach.
ANTITHETIC, ANTITHETIC_NM, _ANTITHETIC_KM = LocalFrame(87.38, 28.75), 1.35e18, 10.0
# As many cells as a user would give a box, and the share of the moment that one is drawn round.
_BOX_CELLS, _BOXED = {"along": 14, "across": 7, "down": 5}, (0.01, 0.99)

Surface = Mapping[str, Any]
Cells = Mapping[str, Array]


def gorkha(surface: Surface, cells: Cells) -> Iterator[Row]:
    segment = surface["segments"][0]
    yield "The plane is decisive", "yes", "yes" if surface["decisive"] else "no", surface["decisive"]
    yield within("Strike (°)", segment["strike"], 283, 303, ".1f")
    yield within("Dip (°)", segment["dip"], -np.inf, 14, ".1f")
    yield within("Moment (N m)", surface["moment_nm"], 6.5e20, 9e20)
    fits = {name: each["variance_reduction_percent"] for name, each in surface["data_sets"].items()}
    for track, covers in (("nepal_asc", True), ("nepal_des_t048", True), ("nepal_des_t047", False)):
        fit = next((fit for name, fit in fits.items() if track in name), np.nan)
        if covers:
            yield within(f"Variance reduction of track {track} (%)", fit, 85, np.inf, ".1f")
        else:
            yield f"Variance reduction of track {track}, which sees only the edge (%)", "", f"{fit:.1f}", None


def illapel(surface: Surface, cells: Cells) -> Iterator[Row]:
    yield _against_slab(
        "Mean distance of the moment from Slab2 (km)", slab_distance_km, ILLAPEL_SLAB, cells, 6
    )
    yield within("Dip (°)", surface["segments"][0]["dip"], 15, 23, ".1f")
    yield within("Moment (N m)", surface["moment_nm"], 2.6e21, 3.6e21)


def tohoku(surface: Surface, cells: Cells) -> Iterator[Row]:
    yield within("Dip (°)", surface["segments"][0]["dip"], 8, 18, ".1f")
    yield within("Moment (N m)", surface["moment_nm"], 3.8e22, 5.8e22)
    what = "Distance of the largest slip from the trench (km)"
    yield _against_slab(what, trench_distance_km, TOHOKU_SLAB, cells, NEAR_TRENCH_KM)
    yield "The largest slip (m)", "", f"{cells['slip_m'].max():.0f}", None
    yield from steepening(cells)
    what = "Mean distance of the moment from Slab2 (km)"
    yield _against_slab(what, slab_distance_km, TOHOKU_SLAB, cells, 6)


def steepening(cells: Cells) -> Iterator[Row]:
    upper, lower = (
        mean_plane(cells["strike"], cells["dip"], moments)[1]
        for moments in ends_of(cells["depth_km"], cells["moment_nm"], 1 / 3)
    )
    yield (
        "Dips of the shallowest and the deepest third of the moment (°)",
        "",
        f"{upper:.1f}, {lower:.1f}",
        None,
    )
    yield within("The deepest third is steeper by (°)", lower - upper, STEEPER_DEG, np.inf, ".1f")


def laquila(surface: Surface, cells: Cells) -> Iterator[Row]:
    plane = _plane(surface)
    yield within(
        "Angle between its normal and that of 140/50 (°)", angle_between(plane, (140, 50)), -np.inf, 10, ".1f"
    )
    yield within("Moment (N m)", surface["moment_nm"], 2.5e18, 4e18)
    length_km = sum(segment["effective_length_km"] for segment in surface["segments"])
    yield within("Effective length, of all segments together (km)", length_km, -np.inf, 28, ".1f")


def dingri(surface: Surface, cells: Cells) -> Iterator[Row]:
    angle = angle_between(_plane(surface), (186, 56))
    yield within("Angle between its normal and that of 186/56 (°)", angle, -np.inf, 8, ".1f")
    yield within("Moment (N m)", surface["moment_nm"], 3.3e19, 5e19)
    near = np.hypot(*ANTITHETIC.to_local(cells["longitude"], cells["latitude"])) < _ANTITHETIC_KM
    moment_nm = cells["moment_nm"][near & (np.cos(np.radians(cells["strike"])) > 0.5)].sum()
    found = f"{'found' if moment_nm > ANTITHETIC_NM / 3 else 'not found'}: {moment_nm:.2g}"
    yield (
        f"The antithetic fault, of {ANTITHETIC_NM:.2g} N m: east-dipping moment there (N m)",
        "",
        found,
        None,
    )


@dataclass(frozen=True)
class RealEvent:
    """`published` is one author's plane. `dips` is the range of the published planar models."""

    title: str
    targets: Callable[[Surface, Cells], Iterator[Row]]
    published: Mechanism
    dips: tuple[float, float]


EVENTS = {
    "gorkha": RealEvent("Gorkha", gorkha, Mechanism(293, 7, 102), (7, 11)),
    "illapel": RealEvent("Illapel", illapel, Mechanism(6, 19, 101), (19, 19)),
    "tohoku": RealEvent("Tohoku", tohoku, Mechanism(193, 14, 78), (9, 14)),
    "laquila": RealEvent("L'Aquila", laquila, Mechanism(140, 50, -90), (50, 50)),
    "dingri": RealEvent("Dingri", dingri, Mechanism(186, 56, -78), (42.5, 56)),
}
# Studies that add high-rate GNSS to those of these events.
HIGH_RATE = {"gorkha_high_rate": "gorkha", "tohoku_high_rate": "tohoku"}


def inverted(name: str, variant: str = "", config: Mapping[str, Any] | None = None) -> Outcome:
    """An example study, or a variant of it."""
    # The list of example data holds their checksums.
    tables = (ROOT / "resources" / HIGH_RATE.get(name, name)).rglob("*")
    inputs = [example(name), ROOT / "resources/example_data.csv", *tables]
    return outcome_of(example(name), KEPT / "real" / f"{name}{variant}", inputs, config, whole=not variant)


def rows(name: str, study: str | None = None) -> Iterator[Row]:
    """Of the event's study as it ships, or of another `study` of that event."""
    event, outcome = EVENTS[name], inverted(study or name)
    if "failure" in outcome:
        yield "The inversion", "gives a fault", outcome["failure"], False
        return
    surface = surface_of(outcome)
    yield from event.targets(surface, cells_of(outcome))
    if study in HIGH_RATE:
        fit = surface["data_sets"]["high_rate_gnss"]["variance_reduction_percent"]
        yield within("Variance reduction of high-rate GNSS (%)", fit, 80, np.inf, ".1f")
    interval = surface["segments"][0]["dip_interval"]
    measured = "{:.1f} to {:.1f}".format(*interval) if interval else "not resolved"
    yield "Dip interval (°)", f"reaches {_dips(event)}", measured, _reaches(surface, event)
    described = "{:.1f}/{:.1f}; {}; {}".format(
        *_plane(surface), len(surface["segments"]), surface["trust"]["level"]
    )
    yield "Strike and dip; segments; grade", "", described, None


def guess_rows(name: str, jobs: int = 1) -> Iterator[Row]:
    """Repeats from wrong first guesses: with `box: auto`, and in a box that is drawn along the guess."""
    event, unguided, config = EVENTS[name], inverted(name), read_config(example(name))
    if "failure" in unguided:
        yield "The inversion with no guess", "gives a fault", unguided["failure"], False
        return
    guesses, epicentre = wrong_guesses(event.published), config["event"]
    guided = [config | {"event": epicentre | guess._asdict()} for guess in guesses]
    boxes = [box_along(guess.strike, cells_of(unguided), epicentre) for guess in guesses]
    # A box of one's own has the default band of 2-20 s, whatever the magnitude. Only the box is to change.
    records = config.get("waveforms")
    band = {"waveforms": with_usual_band(records, epicentre["magnitude"])} if records else {}
    kinds = {
        "`box: auto`": guided,
        "A box along the guess": [
            each | band | {"box": box} for each, box in zip(guided, boxes, strict=True)
        ],
    }
    with sharing_cores(jobs) as pool:
        runs = {
            kind: [pool.submit(inverted, name, "-guess", each) for each in own] for kind, own in kinds.items()
        }
        repeats = {kind: [run.result() for run in own] for kind, own in runs.items()}
    for kind, outcomes in repeats.items():
        planes = [
            each.get("failure") or "{:.1f}/{:.1f}".format(*_plane(surface_of(each))) for each in outcomes
        ]
        yield f"{kind}: the planes from {' and '.join(map(str, guesses))}", "", ", ".join(planes), None
        what = f"{kind}: largest angle between those and the plane from no guess (°)"
        yield within(what, _largest_angle([unguided, *outcomes]), -np.inf, AGREEMENT_DEG, ".1f")
    every = [unguided, *(each for outcomes in repeats.values() for each in outcomes)]
    yield within(
        "Largest angle between any two planes (°)", _largest_angle(every), -np.inf, AGREEMENT_DEG, ".1f"
    )
    count = sum("failure" not in each and _reaches(surface_of(each), event) for each in every)
    yield f"Dip intervals that reach {_dips(event)}°", str(len(every)), str(count), count == len(every)


def wrong_guesses(published: Mechanism) -> list[Mechanism]:
    """All three angles too large, and all too small. A nearly flat plane then dips the other way."""
    errors = (GUESS_ERROR_DEG, -GUESS_ERROR_DEG)
    return [tilted(published._replace(strike=published.strike + error), error, error) for error in errors]


def box_along(strike: float, cells: Cells, event: Mapping[str, Any]) -> dict[str, Any]:
    """A config's `box`, as one would draw it round the aftershocks, for which found cells stand in."""
    north, east = LocalFrame(event["longitude"], event["latitude"]).to_local(
        cells["longitude"], cells["latitude"]
    )
    across, along = Box(strike, 90, *np.zeros((3, 1))).from_map(north, east)
    box: dict[str, Any] = {"strike": strike, "cell_km": {}}
    for key, side, places, hypocentre in (
        ("along_km", "along", along, 0),
        ("across_km", "across", across, 0),
        ("depth_km", "down", cells["depth_km"], event["depth_km"]),
    ):
        ends = [*np.quantile(places, _BOXED, weights=cells["moment_nm"], method="inverted_cdf"), hypocentre]
        margin = max(0.15 * np.ptp(ends), 2)
        start = 0.5 if side == "down" else float(np.floor(min(ends) - margin))
        size = float(np.ceil(2 * (max(ends) + margin - start) / _BOX_CELLS[side]) / 2)
        box[key], box["cell_km"][side] = [start, start + size * _BOX_CELLS[side]], size
    return box


def slab_distance_km(grid: Path, cells: Cells) -> float:
    """From each cell to the nearest point of the interface, averaged by moment.

    Slab2's depths are below sea level, and the top of the layers is taken to lie there.
    """
    longitude, latitude, depth_km = _slab(grid, cells)
    frame, on_slab = LocalFrame(cells["longitude"][0], cells["latitude"][0]), np.isfinite(depth_km)
    slab = np.column_stack([*frame.to_local(longitude[on_slab], latitude[on_slab]), depth_km[on_slab]])
    places = np.column_stack([*frame.to_local(cells["longitude"], cells["latitude"]), cells["depth_km"]])
    return float(np.average(KDTree(slab).query(places)[0], weights=cells["moment_nm"]))


def trench_distance_km(grid: Path, cells: Cells) -> float:
    """On the map, from the cell that slipped most to the slab's up-dip edge, which runs north and south."""
    longitude, latitude, depth_km = _slab(grid, cells)
    crossing = np.flatnonzero(np.isfinite(depth_km).any(axis=1))
    edge = crossing, np.nanargmin(depth_km[crossing], axis=1)
    peak = np.argmax(cells["slip_m"])
    frame = LocalFrame(cells["longitude"][peak], cells["latitude"][peak])
    return float(np.hypot(*frame.to_local(longitude[edge], latitude[edge])).min())


def _slab(grid: Path, cells: Cells) -> tuple[Array, Array, Array]:
    """Longitude, latitude and depth in km, resampled finely about the cells. Off the slab, depth is NaN."""
    with h5py.File(grid) as file:
        # Slab2's longitudes run from 0 to 360, and its depths are negative.
        depths = RegularGridInterpolator((file["y"][:], file["x"][:]), -file["z"][:], bounds_error=False)
    axes = (cells["longitude"] % 360, cells["latitude"])
    longitude, latitude = np.meshgrid(*(np.arange(x.min() - 2, x.max() + 2, _SLAB_STEP_DEG) for x in axes))
    return longitude, latitude, depths((latitude, longitude))


def _against_slab(
    what: str, measure: Callable[[Path, Cells], float], file: str, cells: Cells, most_km: float
) -> Row:
    if not (data_folder() / file).exists():
        return what, f"{most_km:.1f} or less", f"not measured: FAULTVOLUME_DATA lacks {file}", None
    return within(what, measure(data_folder() / file, cells), -np.inf, most_km, ".1f")


def surface_of(outcome: Outcome) -> Surface:
    return outcome["summary"]["models"]["surface"]


def cells_of(outcome: Outcome) -> Cells:
    return {name: np.array(column) for name, column in outcome["cells"].items()}


def _plane(surface: Surface) -> tuple[float, float]:
    return surface["segments"][0]["strike"], surface["segments"][0]["dip"]


def _largest_angle(outcomes: list[Outcome]) -> float:
    """A run that gave no fault is as far from the others as can be."""
    if any("failure" in each for each in outcomes):
        return 90.0
    return max(
        angle_between(*pair) for pair in combinations((_plane(surface_of(each)) for each in outcomes), 2)
    )


def _dips(event: RealEvent) -> str:
    return " to ".join(f"{dip:g}" for dip in dict.fromkeys(event.dips))


def _reaches(surface: Surface, event: RealEvent) -> bool:
    """Whether the dip interval holds a published dip, on a plane that dips to the published side."""
    segment = surface["segments"][0]
    interval, turn = segment["dip_interval"], (segment["strike"] - event.published.strike + 180) % 360 - 180
    return bool(interval and abs(turn) < 45 and interval[0] <= event.dips[1] and event.dips[0] <= interval[1])
