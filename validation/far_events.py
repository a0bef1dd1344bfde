"""Real earthquakes from teleseismic waves, alone or with every other kind of data."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from faultvolume.formats.slip import read_slip_model
from faultvolume.model.frame import LocalFrame
from faultvolume.model.tensors import double_couple, kagan_angle
from faultvolume.study.inputs import data_folder
from validation.real_events import Cells, Surface, cells_of, inverted, surface_of
from validation.scoring import Row, within

ILLAPEL_NM, ILLAPEL_MECHANISM = 3.15e21, (7, 19, 109)
ILLAPEL_SLIP = "illapel2015/reference/us20003k7a.fsp"
OTHER_SLIPS = [f"illapel2015/reference/s2015ILLAPE01{author}.fsp" for author in ("HAYE", "OKUW")]
PALU = LocalFrame(119.840, -0.178)
_MAP_STEP_KM = 2.0


def illapel_teleseismic(surface: Surface, cells: Cells) -> Iterator[Row]:
    yield within("Moment (N m)", surface["moment_nm"], 0.7 * ILLAPEL_NM, 1.3 * ILLAPEL_NM)
    ours = double_couple(surface["strike"], surface["dip"], surface["rake"])
    angle = kagan_angle(ours, double_couple(*ILLAPEL_MECHANISM))
    yield within("Kagan angle from 7/19/109 (°)", angle, -np.inf, 20, ".1f")
    yield from _described(surface)


def illapel_jointly(surface: Surface, cells: Cells) -> Iterator[Row]:
    yield within("Moment (N m)", surface["moment_nm"], 0.85 * ILLAPEL_NM, 1.15 * ILLAPEL_NM)
    for name, each in surface["data_sets"].items():
        yield within(
            f"Variance reduction of {name} (%)", each["variance_reduction_percent"], 70, np.inf, ".1f"
        )
    what = "Correlation of slip with the USGS model's, on the map"
    if (data_folder() / ILLAPEL_SLIP).exists():
        yield within(what, slip_correlation(cells, ILLAPEL_SLIP)[0], 0.7, np.inf, ".2f")
        yield (
            "The same, only where both faults lie",
            "",
            f"{slip_correlation(cells, ILLAPEL_SLIP)[1]:.2f}",
            None,
        )
        for file in (each for each in OTHER_SLIPS if (data_folder() / each).exists()):
            figures = "{:.2f}, {:.2f}".format(*slip_correlation(cells, file))
            yield f"Both of those with SRCMOD's {Path(file).stem}", "", figures, None
    else:
        yield what, "0.70 or more", f"not measured: FAULTVOLUME_DATA lacks {ILLAPEL_SLIP}", None


def palu(surface: Surface, cells: Cells) -> Iterator[Row]:
    segment = surface["segments"][0]
    yield within("Rake, which is 0 if left-lateral (°)", segment["rake"], -30, 30, ".0f")
    south_km = -PALU.to_local(cells["longitude"], cells["latitude"])[0]
    share = 100 * np.average(south_km > 0, weights=cells["moment_nm"])
    yield within("Moment south of the epicentre (%)", share, 200 / 3, np.inf, ".0f")
    yield within("Rupture speed over that of S", segment["speed_over_vs"], 1, np.inf, ".2f")
    speeds = surface["rupture_velocity_km_s"], *surface["rupture_velocity_interval_km_s"]
    yield "Rupture speed and its interval (km/s)", "", "{:.1f}; {:.1f} to {:.1f}".format(*speeds), None
    yield within("Mw", surface["mw"], 7.5, 7.7, ".2f")
    yield from _described(surface)


# By part: its title, its study and its targets.
EVENTS: dict[str, tuple[str, str, Callable[[Surface, Cells], Iterator[Row]]]] = {
    "illapel_jointly": ("Illapel, all five kinds", "illapel", illapel_jointly),
    "illapel_teleseismic": ("Illapel, teleseismic alone", "illapel_teleseismic", illapel_teleseismic),
    "palu": ("Palu, P alone", "palu", palu),
}


def rows(part: str) -> Iterator[Row]:
    _, study, targets = EVENTS[part]
    if "failure" in (outcome := inverted(study)):
        yield "The inversion", "gives a fault", outcome["failure"], False
    else:
        yield from targets(surface_of(outcome), cells_of(outcome))


def slip_correlation(cells: Cells, reference: str) -> list[float]:
    """Pearson's, over the map that either fault covers, and over what both do. Off a fault, slip is zero."""
    frame = LocalFrame(cells["longitude"][0], cells["latitude"][0])
    theirs = read_slip_model(data_folder() / reference, frame)[0]
    models = (
        (np.column_stack(frame.to_local(cells["longitude"], cells["latitude"])), cells["slip_m"]),
        (theirs.cells.position_km[:, :2], theirs.slip_m),
    )
    every_km = np.vstack([places_km for places_km, _ in models])
    axes = (np.arange(each.min() - 50, each.max() + 50, _MAP_STEP_KM) for each in every_km.T)
    points_km, maps = np.reshape(np.meshgrid(*axes), (2, -1)).T, []
    for places_km, slip_m in models:
        tree = KDTree(places_km)
        spacing_km = np.median(tree.query(places_km, [4])[0])
        distance_km, nearest = tree.query(points_km)
        maps.append(np.where(distance_km < spacing_km / np.sqrt(2), slip_m[nearest], np.nan))
    areas = np.isfinite(maps).any(axis=0), np.isfinite(maps).all(axis=0)
    return [float(np.corrcoef(np.nan_to_num(maps)[:, area])[0, 1]) for area in areas]


def _described(surface: Surface) -> Iterator[Row]:
    plane = "{strike:.0f}/{dip:.0f}/{rake:.0f}".format(**surface["segments"][0])
    choice = "decisive" if surface["decisive"] else "undecided"
    figures = f"{plane}, {choice}; {len(surface['segments'])}; {surface['trust']['level']}"
    yield "Plane; segments; grade", "", figures, None
