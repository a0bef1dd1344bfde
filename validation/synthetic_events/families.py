"""Seeded SYNTHETIC earthquakes on faults that are not one plane.

The geometry shares no code with the search. Each fault is drawn striking north and dipping east, with the
middle of its top edge over the origin, and the whole is then turned to a random strike.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from faultvolume.arrays import Array
from faultvolume.model.frame import on_surface
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Mesh, join_meshes
from faultvolume.model.scaling import faulting_style, usual_size_km
from faultvolume.model.source import FiniteSource, RiseTimes
from faultvolume.model.tensors import moment_magnitude, moment_of_magnitude
from validation.synthetic_events.scenario import (
    CELL_KM_PER_S,
    Earthquake,
    draw_crust,
    mislocated,
    perturbed,
    rough_rupture,
    shortest_period_s,
    stratified,
)

MAGNITUDES, LESSER_SHARE, LONGEST_WAIT_S = (6.5, 7.2), (0.25, 0.45), 3.0
STATIONS, SITES, LAYER_ERROR, NOISE = 16, 48, 0.03, 0.1
TURN_DEG = 50.0
_DEEPEST_KM, _LOG_SIZE = 20.0, 0.1

Random = np.random.Generator


@dataclass(frozen=True)
class Fault:
    """A sheet that hangs from its top edge, whose middle is at `place_km`: north + i east.

    `strike` is that of the middle, and `dip` that of the top. The strike grows by `turn`, evenly, over the
    central `bent_share` of the length. The dip falls by `flattening`, evenly, over the width.
    """

    moment_nm: float
    length_km: float
    width_km: float
    top_km: float
    dip: float
    rake: float
    strike: float = 0.0
    place_km: complex = 0j
    turn: float = 0.0
    bent_share: float = 1.0
    flattening: float = 0.0

    def cells(self, cell_km: float) -> Mesh:
        """Rectangles that touch the sheet at their centres."""
        columns, rows = round(self.length_km / cell_km), round(self.width_km / cell_km)
        length, width = self.length_km / columns, self.width_km / rows
        along = (np.arange(columns) + 0.5) / columns - 0.5
        strike = self.strike + self.turn * np.clip(along / self.bent_share, -0.5, 0.5)
        dip = self.dip - self.flattening * (np.arange(rows) + 0.5) / rows
        heading = np.exp(1j * np.radians(strike))
        trace = _middles(length * heading)
        trace += self.place_km - np.interp(0, along, trace)
        # To the right of strike + i down.
        section = _middles(width * np.exp(1j * np.radians(dip)))
        on_map = (trace[:, None] + 1j * heading[:, None] * section.real).ravel()
        # Rows are shorter on the inside of a bend.
        lengths = length - np.outer(np.gradient(np.radians(strike)), section.real)
        return Mesh(
            position_km=np.column_stack(
                [on_map.real, on_map.imag, np.tile(self.top_km + section.imag, columns)]
            ),
            size_km=np.column_stack([lengths.ravel(), np.full(lengths.size, width)]),
            strike=strike.repeat(rows) % 360,
            dip=np.tile(dip, columns),
            index=np.indices((1, columns, rows)).reshape(3, -1).T + 1,
            spacing_km=np.array([length, length, width]),
        )

    def along(self, share: float) -> complex:
        """A step on the map of this share of its length, in the direction of strike."""
        return complex(share * self.length_km * np.exp(1j * np.radians(self.strike)))


def _middles(steps: Array) -> Array:
    return np.cumsum(steps) - steps / 2


@dataclass(frozen=True)
class _Draw:
    """What the faults of one earthquake share."""

    seed: int
    moment_nm: float
    top_km: float
    lesser_share: float
    random: Random

    def fault(self, share: float, dips: tuple[float, float], rake: float) -> Fault:
        """A plane of about the usual size for its share of the moment."""
        random, moment_nm = self.random, share * self.moment_nm
        size = usual_size_km(moment_magnitude(moment_nm), faulting_style(rake))
        length, width = size * random.lognormal(0, _LOG_SIZE, 2)
        dip = random.uniform(*dips)
        width = min(width, (_DEEPEST_KM - self.top_km) / np.sin(np.radians(dip)))
        return Fault(moment_nm, length, width, self.top_km, dip, rake + random.uniform(-10, 10))

    def main(self, dips: tuple[float, float], rake: float) -> Fault:
        return self.fault(1 - self.lesser_share, dips, rake)

    def lesser(self, dips: tuple[float, float], rake: float) -> Fault:
        return self.fault(self.lesser_share, dips, rake)

    def sign(self) -> int:
        return int(self.random.choice([-1, 1]))

    def lateral(self) -> float:
        """The rake of left-lateral or of right-lateral slip."""
        return float(self.random.choice([0, 180]))


def listric(draw: _Draw) -> list[Fault]:
    """A normal fault that dips 60-70 degrees at the top, and 15-30 at the bottom."""
    fault = draw.fault(1, (60, 70), -90)
    return [replace(fault, width_km=1.2 * fault.width_km, flattening=fault.dip - draw.random.uniform(15, 30))]


def curved(draw: _Draw) -> list[Fault]:
    """A strike-slip fault that turns, all of it between the ends where slip dies out."""
    fault = draw.fault(1, (70, 90), draw.lateral())
    return [replace(fault, turn=draw.sign() * TURN_DEG, bent_share=draw.random.uniform(0.5, 0.7))]


def crossing(draw: _Draw) -> list[Fault]:
    """Conjugate strike-slip faults, 60-90 degrees apart about the axis of compression."""
    rake, uniform = draw.lateral(), draw.random.uniform
    main, lesser = draw.main((75, 90), rake), draw.lesser((75, 90), 180 - rake)
    lesser = replace(lesser, strike=uniform(60, 90) * (1 if rake else -1) + draw.lateral())
    place = main.along(uniform(-0.3, 0.3)) + lesser.along(uniform(-0.25, 0.25))
    return [main, replace(lesser, place_km=place)]


def stepover(draw: _Draw) -> list[Fault]:
    """Parallel strike-slip faults, 4-6 km apart, whose ends overlap by 2-8 km."""
    rake, uniform = draw.lateral(), draw.random.uniform
    main = draw.main((75, 90), rake)
    lesser = draw.lesser((main.dip, main.dip), rake)
    along = (main.length_km + lesser.length_km) / 2 - uniform(2, 8)
    return [main, replace(lesser, place_km=complex(draw.sign() * along, draw.sign() * uniform(4, 6)))]


def splay(draw: _Draw) -> list[Fault]:
    """A branch at 25-40 degrees: from a strike-slip fault for even seeds, and up from a thrust for odd."""
    uniform = draw.random.uniform
    angle = uniform(25, 40)
    if draw.seed % 2 == 0:
        rake, onwards = draw.lateral(), draw.sign()
        main = draw.main((80, 90), rake)
        lesser = replace(draw.lesser((main.dip, main.dip), rake), strike=draw.sign() * angle)
        place = main.along(onwards * uniform(-0.1, 0.15)) + lesser.along(onwards / 2)
        return [main, replace(lesser, place_km=place)]
    main = draw.main((20, 30), 90)
    main = replace(main, top_km=main.top_km + 3, width_km=1.2 * main.width_km)
    lesser = draw.lesser((main.dip + angle, main.dip + angle), 90)
    # East + i down.
    junction = uniform(0.55, 0.75) * main.width_km * np.exp(1j * np.radians(main.dip)) + 1j * main.top_km
    width = (junction.imag - lesser.top_km) / np.sin(np.radians(lesser.dip))
    place = main.along(uniform(-0.1, 0.1)) + 1j * (junction.real - width * np.cos(np.radians(lesser.dip)))
    return [main, replace(lesser, width_km=width, place_km=place)]


def partitioned(draw: _Draw) -> list[Fault]:
    """A strike-slip fault, and a normal fault beside it that dips towards its base."""
    uniform = draw.random.uniform
    main, lesser = draw.main((80, 90), draw.lateral()), draw.lesser((45, 60), -90)
    apart = uniform(1.1, 1.4) * lesser.width_km * np.cos(np.radians(lesser.dip))
    return [
        main,
        replace(lesser, strike=uniform(-10, 10), place_km=main.along(uniform(-0.2, 0.2)) - 1j * apart),
    ]


FAMILIES: dict[str, Callable[[_Draw], list[Fault]]] = {
    family.__name__: family for family in (listric, curved, crossing, stepover, splay, partitioned)
}


def random_of(family: str, seed: int, stream: int) -> Random:
    return np.random.default_rng([seed, stream, *family.encode()])


def draw_earthquake(family: str, seed: int) -> Earthquake:
    """Any five seeds in a row span the magnitudes and the lesser fault's shares."""
    random, place = random_of(family, seed, 0), list(FAMILIES).index(family)
    magnitude = stratified(MAGNITUDES, seed + place, random)
    top_km = 0.0 if random.random() < 0.5 else random.uniform(1, 3)
    share = stratified(LESSER_SHARE, 2 * seed + place, random)
    faults = FAMILIES[family](_Draw(seed, moment_of_magnitude(magnitude), top_km, share, random))
    strike = random.uniform(0, 360)
    turn = np.exp(1j * np.radians(strike))
    faults = [replace(each, strike=each.strike + strike, place_km=each.place_km * turn) for each in faults]

    given = draw_crust(random)
    true, shortest_s = perturbed(given, LAYER_ERROR, random), shortest_period_s(magnitude)
    cell_km = CELL_KM_PER_S * shortest_s
    rupture, hypocentre = _rupture(faults, cell_km, true, random)
    catalogue = mislocated(hypocentre, random)
    shift = catalogue * [1, 1, 0]
    cells = replace(rupture.cells, position_km=rupture.cells.position_km - shift)
    return Earthquake(
        seed=seed,
        engine="faultvolume",
        data=("records", "gnss"),
        shortest_s=shortest_s,
        rupture=replace(rupture, cells=cells),
        hypocentre_km=hypocentre - shift,
        catalogue_depth_km=float(catalogue[2]),
        true_layers=true,
        given_layers=given,
        stations_km=_network(cells, STATIONS, (0.25, 1.8), 2 * cell_km, random),
        sites_km=_network(cells, SITES, (0.12, 1.2), 2 * cell_km, random),
        pixels_km=np.zeros((0, 2)),
        local_error=NOISE,
    )


def _rupture(
    faults: list[Fault], cell_km: float, layers: Layers, random: Random
) -> tuple[FiniteSource, Array]:
    """The rupture, and its hypocentre on the first fault. On each fault it spreads at a speed of its own."""
    sheets: list[FiniteSource] = []
    for fault in faults:
        cells = fault.cells(cell_km)
        shape = cells.index[:, 1:].max(axis=0)
        if sheets:
            first, start_s = _jump(sheets[0], cells, layers)
            start_s += random.uniform(0, LONGEST_WAIT_S)
        else:
            column, row = (shape * random.uniform([0.1, 0.4], [0.9, 0.85])).astype(int)
            first, start_s = column * shape[1] + row, 0.0
            hypocentre = cells.position_km[first]
        unfolded_km = (cells.index - cells.index[first]) * cells.spacing_km
        speed = random.uniform(0.6, 0.88) * layers.vs_at(cells.position_km[:, 2].mean())
        travel_s = np.linalg.norm(unfolded_km, axis=1) / speed
        sheet = rough_rupture(cells, travel_s, fault.rake, fault.moment_nm, layers, random)
        # The tensors of a bent fault partly cancel, so it is the cells' moments that sum to its own.
        tensors = sheet.tensors_nm * fault.moment_nm / sheet.cell_moments_nm.sum()
        sheets.append(replace(sheet, front_s=sheet.front_s + start_s, tensors_nm=tensors))
    whole = FiniteSource(
        join_meshes([sheet.cells for sheet in sheets]),
        RiseTimes(np.concatenate([sheet.windows.rise_s for sheet in sheets])),
        np.concatenate([sheet.front_s for sheet in sheets]),
        np.concatenate([sheet.tensors_nm for sheet in sheets]),
    )
    return whole.in_layers(layers), hypocentre


def _jump(broken: FiniteSource, cells: Mesh, layers: Layers) -> tuple[int, float]:
    """The cell where the rupture reaches a second fault, and when S brings it there from the first.

    It is the earliest of the cells in the lower half that lie about as near to the first fault as any does.
    """
    gap_km, nearest = KDTree(broken.cells.position_km).query(cells.position_km)
    gap_km[cells.index[:, 2] <= cells.index[:, 2].max() / 2] = np.inf
    arrival_s = broken.front_s[nearest] + gap_km / layers.vs_at(cells.position_km[:, 2].mean())
    first = int(np.argmin(np.where(gap_km <= gap_km.min() + cells.spacing_km[0], arrival_s, np.inf)))
    return first, float(arrival_s[first])


def _network(cells: Mesh, count: int, reaches: tuple[float, float], clear_km: float, random: Random) -> Array:
    """Sites at random azimuths from random cells, thinning out with distance, as round a single plane."""
    reach_km = 20 + 0.4 * np.hypot(*np.ptp(cells.position_km[:, :2], axis=0))
    places: list[Array] = []
    while len(places) < count:
        away = reach_km * np.exp(random.uniform(*np.log(reaches)) + 2j * np.pi * random.random())
        place = random.choice(cells.position_km)[:2] + np.array([away.real, away.imag])
        alone = all(np.hypot(*(place - other)) > reach_km / 8 for other in places)
        if alone and cells.distance_from(on_surface(place[None])).min() > clear_km:
            places.append(place)
    return np.array(places)
