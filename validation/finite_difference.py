"""The finite differences on their default grids, against the layered engine and against themselves.

An error is the relative L2 norm of band-passed displacement at one station from one source. It pools the
three components and the five basis tensors, and so is the root mean square over all mechanisms.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.waveforms.passband import Passband
from faultvolume.greens.finite_difference.earths import Section, ThreeDEarth, section_grid
from faultvolume.greens.finite_difference.grid import GridLimits, Speeds, plan_grid
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.model.earth_models import Basin, map_places
from faultvolume.model.layers import checked_layers
from faultvolume.model.spectra import Frequencies, moment_spectrum
from validation.scoring import Row, within

BAND, DURATION_S = Passband(3, 20), 40
FREQUENCIES = Frequencies.up_to(BAND.highest_hz, 96)
DEPTHS_KM, DISTANCES_KM, AZIMUTH = (0.5, 1.5, 2.5, 4.5, 10), (4, 12, 25), np.radians(70)
_CRUST = [[3.2, 5.7, 3.3, 2.65, 400, 200], [13, 6.3, 3.6, 2.8, 600, 300]]
EARTHS = {
    "Kobe's crust": np.loadtxt(
        Path(__file__).parents[1] / "resources/kobe/layers.csv", delimiter=",", skiprows=2
    ),
    "1.1 km/s over 2.1": [[0, 2.3, 1.1, 2.0, 120, 60], [0.8, 3.9, 2.1, 2.3, 200, 100], *_CRUST],
    "1.2 km/s on rock": [[0, 2.5, 1.2, 2.1, 160, 80], [1.4, 5.2, 3.0, 2.6, 300, 150], *_CRUST],
    "0.9 km/s with Q of 25": [[0, 2.2, 0.9, 1.9, 50, 25], [0.45, 3.2, 1.6, 2.2, 120, 60], *_CRUST],
}
SOURCES_KM = np.array(
    [[r * np.cos(AZIMUTH), r * np.sin(AZIMUTH), z] for r in DISTANCES_KM for z in DEPTHS_KM]
)
STATION = np.zeros((1, 2))
SEEDS = range(12)
LIMITS = GridLimits("validation")
TARGETS = {"3-D": 5, "2-D": 15}


def errors_percent(spectra: Array, true: Array, axes: tuple[int, ...] = (-3, -2, -1)) -> Array:
    """Between transfer functions (..., component, basis, frequency), for a step of moment."""
    laplace, times_s = FREQUENCIES.laplace, np.arange(0, DURATION_S, 0.25)
    synthesis = (BAND.response(laplace) / laplace)[:, None] * FREQUENCIES.synthesis(times_s)
    wrong, whole = (((each @ synthesis).real ** 2).sum(axes) for each in (spectra - true, true))
    return 100 * np.sqrt(wrong / whole)


def three_d(model: Basin, sources_km: Array, stations_km: Array, limits: GridLimits = LIMITS) -> ThreeDEarth:
    speeds = Speeds.of(model.columns(map_places(model.north_km, model.east_km)))
    points_km = np.vstack([sources_km, np.pad(stations_km, ((0, 0), (0, 1)))])
    return ThreeDEarth(model, plan_grid(speeds, points_km, BAND.shortest_s, DURATION_S, limits), DURATION_S)


def two_d(model: Basin, source_km: Array) -> Array:
    speeds, distance_km = Speeds.of(model.columns(STATION)), float(np.hypot(*source_km[:2]))
    grid = section_grid(speeds, distance_km, source_km[2], BAND.shortest_s, DURATION_S, LIMITS)
    return Section(grid, source_km, STATION[0], DURATION_S).spectra(model, FREQUENCIES)


def random_earth(seed: int) -> Array:
    """Two layers of sediment, on three of crust."""
    random = np.random.default_rng(seed)
    top_km = np.cumsum([0, *random.uniform([0.3, 0.6, 3, 5], [1, 2, 8, 12])])
    vs = random.uniform([0.9, 1.7, 2.9, 3.4, 3.8], [1.6, 2.6, 3.3, 3.7, 4.2])
    vp = vs * random.uniform(1.7, [2.3, 2, 1.8, 1.8, 1.8])
    return np.column_stack([top_km, vp, vs, 1.7 + 0.28 * vs, 140 * vs, 70 * vs])


def in_layers(rows: Array, limits: GridLimits = LIMITS) -> tuple[Array, dict[str, Array]]:
    """The layered engine's spectra, and those of each kind of finite difference."""
    layers = checked_layers(rows)
    model = Basin.flat(layers)
    return LayeredEarth(layers).spectra(SOURCES_KM, STATION, FREQUENCIES)[0], {
        "3-D": three_d(model, SOURCES_KM, STATION, limits).spectra(SOURCES_KM, STATION, FREQUENCIES)[0],
        "2-D": np.array([two_d(model, source) for source in SOURCES_KM]),
    }


def near_field_row() -> Row:
    """In rock the default grid is coarse, and the report asks for five spacings to the nearest source."""
    spacing_km = min(DISTANCES_KM) / 5
    true, found = in_layers(EARTHS["Kobe's crust"], GridLimits("validation", spacing_km))
    what = f"3-D against layered, Kobe's crust, {spacing_km:g} km apart: worst (%)"
    return within(what, errors_percent(found["3-D"], true).max(), -np.inf, TARGETS["3-D"], ".1f")


def random_rows() -> Iterator[Row]:
    runs = [in_layers(random_earth(seed)) for seed in SEEDS]
    for kind, target in TARGETS.items():
        errors = np.array([errors_percent(found[kind], true) for true, found in runs])
        what = f"{kind} against layered, {len(runs)} random earths"
        yield within(f"{what}: worst (%)", errors.max(), -np.inf, target, ".1f")
        yield f"{what}: median (%)", "", f"{np.median(errors):.1f}", None


def layered_rows(name: str) -> Iterator[Row]:
    true, found = in_layers(EARTHS[name])
    for kind, target in TARGETS.items():
        spectra = found[kind]
        what, errors = f"{kind} against layered, {name}", errors_percent(spectra, true)
        yield within(f"{what}: worst of {len(errors)} sources (%)", errors.max(), -np.inf, target, ".1f")
        figures = f"{np.median(errors):.1f}; {errors_percent(spectra, true, (-3, -1)).max():.1f}"
        yield f"{what}: median; worst single basis tensor (%)", "", figures, None


def reciprocity_row() -> Row:
    """In a rough basin that runs into the absorbing edges, with sources in it and under it."""
    random, axis_km = np.random.default_rng(0), np.linspace(-14, 14, 8)
    layers = checked_layers(EARTHS["1.1 km/s over 2.1"])
    model = Basin(layers, axis_km, axis_km, random.uniform(0, 1.5, (2, 8, 8)))
    sources_km, station_km = np.array([[3, -6, 0.5], [-4, -8, 1.5], [5, 2, 8]]), np.array([[-2.0, 7]])
    earth, tensors, errors = three_d(model, sources_km, station_km), random.normal(0, 1e16, (3, 5)), []
    (reciprocal,) = earth.spectra(sources_km, station_km, FREQUENCIES)
    moment = moment_spectrum(FREQUENCIES.laplace, 1.0)
    for source, tensor, spectra in zip(sources_km, tensors, reciprocal, strict=True):
        (direct,) = earth.motion(source[None], tensor[None], np.zeros(1), np.ones(1), station_km, FREQUENCIES)
        pair = np.array([tensor @ spectra * moment, direct]) * FREQUENCIES.laplace
        errors.append(errors_percent(*pair, axes=(-2, -1)))
    what = f"Reciprocal against direct, in a basin: worst of {len(errors)} sources (%)"
    return within(what, max(errors), -np.inf, 2, ".2f")


def rows() -> Iterator[Row]:
    for name in EARTHS:
        yield from layered_rows(name)
    yield near_field_row()
    yield from random_rows()
    yield reciprocity_row()


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ", flush=True)
