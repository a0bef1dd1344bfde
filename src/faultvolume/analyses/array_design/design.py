"""Score an array, the presets, the best layout of as many stations, and each site for a new one.

The score is the accuracy: the worst subfault's standard deviation of moment, as a share of that moment.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultvolume.analyses.array_design.prediction import (
    Band,
    Experiment,
    information,
    moment_errors,
    subfaults_in,
    time_errors_s,
    with_prior,
)
from faultvolume.analyses.array_design.scenario import Errors, Scenario, Sites, Siting, preset_layouts
from faultvolume.arrays import Array, measured
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.model.layers import Layers

# No one move helps when several subfaults are equally bad, so a smooth norm of the errors comes first.
_POWERS = (8.0, 32.0, np.inf)
_SHORTLIST, _MOST_PASSES, _LEAST_GAIN = 40, 6, 1e-4
_BYTES_A_PIECE = 256 * 2**20


@dataclass(frozen=True)
class Layout:
    """Stations, and the standard deviations that are predicted for an inversion of their records."""

    name: str
    position_km: Array = measured("km", "station, (north, east)")
    moment_error: Array = measured("share of the subfault's moment", "cell")
    time_error_s: Array = measured("s", "cell")

    @property
    def accuracy(self) -> float:
        return float(self.moment_error.max())


@dataclass(frozen=True)
class Presets:
    """Each at its best size. One is `reshaped` if it could not be moved whole to where stations may go."""

    names: tuple[str, ...]
    position_km: Array = measured("km", "preset, station, (north, east)")
    accuracy: Array = measured("share of a subfault's moment", "preset")
    reshaped: Array = measured("true or false", "preset")


@dataclass(frozen=True)
class Ranking:
    """The sites open to a new station. Each of those `chosen` is the best once the earlier are built."""

    names: tuple[str, ...]
    position_km: Array = measured("km", "site, (north, east)")
    accuracy: Array = measured("share of a subfault's moment, with this site added alone", "site")
    chosen: Array = measured("counted from 0", "new station")
    chosen_accuracy: Array = measured("share of a subfault's moment, with those so far", "new station")


@dataclass(frozen=True)
class Design:
    """One case's result. `array` is the existing one, or the best preset if there is none.

    The region's outlines are joined into one line, with a row of NaN after each.
    """

    experiment: Experiment
    array: Layout
    optimised: Layout
    presets: Presets
    ranking: Ranking
    exists: bool
    offshore: bool
    noise_only_accuracy: float
    station_names: tuple[str, ...]
    optimised_names: tuple[str, ...]
    notes: tuple[str, ...]
    accuracy_without: Array = measured("share of a subfault's moment", "station left out")
    region_km: Array = measured("km", "vertex, (north, east)")


@dataclass(frozen=True)
class Scatter:
    """What repeated inversions found."""

    moment: Array = measured("share of the true moment", "inversion, cell")
    delay_s: Array = measured("s after the true rupture time", "inversion, cell")
    converged: Array = measured("true or false", "inversion")

    @property
    def moment_error(self) -> Array:
        return self.moment.std(axis=0, ddof=1)


@dataclass(frozen=True)
class Case:
    """What is asked of a design. `existing` is empty for an array that is yet to be designed."""

    scenario: Scenario
    errors: Errors
    layers: Layers
    period_s: tuple[float, float]
    existing: Sites
    station_count: int
    siting: Siting
    notes: tuple[str, ...] = ()

    @property
    def apart_km(self) -> float:
        """Half the shortest S wavelength."""
        return self.layers.mean_vs_above(self.scenario.cells.position_km[:, 2].mean()) * self.period_s[0] / 2

    def band(self, *more_km: Array) -> Band:
        sites = np.vstack([(self.existing + self.siting.candidates).position_km, *more_km])
        return Band.holding(*self.period_s, self.scenario, self.layers, sites)


class Pool:
    """Sites to choose stations from, each with its information.

    Only the first `open_count` may take a new station. Stations closer than `apart_km` would share their
    errors, which the prediction takes as independent, so they are kept that far apart while there is room.
    """

    def __init__(self, information: Array, position_km: Array, open_count: int, apart_km: float) -> None:
        self._information, self._open_count = information, open_count
        self._close = np.linalg.norm(position_km[:open_count, None] - position_km, axis=2) < apart_km

    def inverse_covariance(self, layout: Sequence[int]) -> Array:
        return with_prior(self._information[list(layout)])

    def cost(self, layout: Sequence[int], power: float = np.inf) -> float:
        """With the default power, the layout's accuracy."""
        return float(np.linalg.norm(moment_errors(self.inverse_covariance(layout)), power))

    def costs_with(self, base: Array, sites: Array, power: float = np.inf) -> Array:
        """Of adding each site alone to an inverse covariance."""
        return np.linalg.norm(
            [moment_errors(base + self._information[site]) for site in sites], power, axis=1
        )

    def free_sites(self, layout: Sequence[int]) -> Array:
        clear = np.flatnonzero(~self._close[:, list(layout)].any(axis=1))
        return clear if len(clear) else np.setdiff1d(np.arange(self._open_count), layout)

    def best_additions(self, layout: Sequence[int], count: int) -> list[int]:
        """One after another, each the best of all the free sites."""
        grown = list(layout)
        while len(grown) < len(layout) + count and len(sites := self.free_sites(grown)):
            grown.append(int(sites[self.costs_with(self.inverse_covariance(grown), sites).argmin()]))
        return grown[len(layout) :]

    def optimised(self, count: int, starts: Sequence[Sequence[int]]) -> list[int]:
        """The best that exchanges reach from each start and from a greedy layout. None of those is better."""
        layouts = [list(start) for start in starts]
        if count <= self._open_count:
            greedy: list[int] = []
            while len(greedy) < count:
                greedy.append(self._best_site(greedy, self.inverse_covariance(greedy), _POWERS[0])[0])
            layouts.append(greedy)
        for layout in list(layouts):
            for power in _POWERS:
                layout = self._exchanged(layout, power)
            layouts.append(layout)
        return min(layouts, key=self.cost)

    def _exchanged(self, start: Sequence[int], power: float) -> list[int]:
        """Move each station in turn to the best free site, until none moves."""
        layout, least = list(start), self.cost(start, power)
        total, unmoved = self.inverse_covariance(layout), 0
        for move in range(_MOST_PASSES * len(layout)):
            at = move % len(layout)
            base = total - self._information[layout[at]]
            site, cost = self._best_site(layout[:at] + layout[at + 1 :], base, power, total)
            if cost < least * (1 - _LEAST_GAIN):
                layout[at], least, total, unmoved = site, cost, base + self._information[site], 0
            unmoved += 1
            if unmoved >= len(layout):
                break
        return layout

    def _best_site(
        self, others: Sequence[int], base: Array, power: float, near: Array | None = None
    ) -> tuple[int, float]:
        """Sites are shortlisted by their gain to first order, about `near` too, and then tried exactly."""
        sites = self.free_sites(others)
        if not len(sites):
            return -1, np.inf
        if len(sites) > _SHORTLIST:
            about = [base] if near is None else [base, near]
            slopes = np.array([_slope(matrix, min(power, _POWERS[1])).ravel() for matrix in about])
            gains = self._information[: self._open_count].reshape(self._open_count, -1) @ slopes.T
            sites = sites[np.unique(np.argsort(-gains[sites], axis=0)[: _SHORTLIST // len(about)])]
        costs = self.costs_with(base, sites, power)
        return int(sites[costs.argmin()]), float(costs.min())


def _slope(inverse_covariance: Array, power: float) -> Array:
    """Information F lowers the norm of the errors in proportion to the sum of this matrix times F."""
    count = subfaults_in(inverse_covariance)
    columns = np.linalg.solve(inverse_covariance, np.eye(len(inverse_covariance))[:, -count:])
    variance = np.abs(np.diag(columns[-count:]))
    return (columns * (variance / variance.max()) ** (power / 2 - 1)) @ columns.T


def design_array(case: Case, earth: LayeredEarth, new_sites: int) -> Design:
    """Predict what a case's array resolves, and look for a better layout and for new sites.

    Layouts are scored by the analysis in `prediction`. The optimiser exchanges one station at a time,
    starting from a greedy layout, the best preset and the existing array, so it finds a local optimum.

    Parameters
    ----------
    case
        The earthquake, the array, and where new stations may go.
    earth
        Gives the Green's functions of the case's layers.
    new_sites
        How many stations to add to the array, one after another.

    Returns
    -------
    Design
    """
    scenario, siting, count = case.scenario, case.siting, case.station_count
    # With too few sites for a whole array, the presets may take the existing stations' too.
    room = (
        siting if len(siting.candidates) >= count else Siting(siting.candidates + case.existing, None, True)
    )
    drawn = list(preset_layouts(scenario, room, count))
    experiment = Experiment(scenario, case.band(*(layout for _, layout, _ in drawn)), case.errors)
    presets = _best_presets(experiment, earth, drawn)
    best = int(presets.accuracy.argmin())

    # The best preset, and the existing array, follow the candidates in the pool.
    sites = siting.candidates + case.existing + Sites.unnamed(presets.position_km[best])
    open_count = len(siting.candidates)
    existing = list(range(open_count, open_count + len(case.existing)))
    preset = _numbers_in(sites, presets.position_km[best])
    pool = Pool(
        _information(experiment, earth, sites.position_km), sites.position_km, open_count, case.apart_km
    )
    array = existing or preset
    optimised = pool.optimised(count, [start for start in (existing, preset) if start])

    def scored(name: str, layout: list[int]) -> Layout:
        total = pool.inverse_covariance(layout)
        return Layout(name, sites.position_km[layout], moment_errors(total), time_errors_s(total))

    exact = Experiment(scenario, experiment.band, Errors(case.errors.noise_percent))
    outlines = siting.region.outlines if siting.region else []
    return Design(
        experiment,
        scored("existing" if existing else presets.names[best], array),
        scored("optimised", optimised),
        presets,
        _ranking(pool, array, siting.candidates, new_sites),
        exists=bool(existing),
        offshore=_is_offshore(scenario, siting),
        noise_only_accuracy=_accuracy(_information(exact, earth, sites.position_km[array])),
        station_names=tuple(sites.names[site] for site in array),
        optimised_names=tuple(sites.names[site] for site in optimised),
        notes=case.notes,
        accuracy_without=np.array([pool.cost([s for s in array if s != site]) for site in array]),
        region_km=np.vstack([np.zeros((0, 2)), *(np.vstack([line, [np.nan] * 2]) for line in outlines)]),
    )


def _information(experiment: Experiment, earth: LayeredEarth, sites_km: Array) -> Array:
    cells = len(experiment.scenario.cells)
    result = np.empty((len(sites_km), 5 * cells + 1, 5 * cells + 1))
    site_bytes = cells * 15 * experiment.band.count * 16 + result[0].nbytes
    piece = max(1, _BYTES_A_PIECE // site_bytes)
    for start in range(0, len(sites_km), piece):
        part = slice(start, start + piece)
        result[part] = information(experiment, experiment.responses(earth, sites_km[part]))
    return result


def _accuracy(stations: Array) -> float:
    return float(moment_errors(with_prior(stations)).max())


def _best_presets(
    experiment: Experiment, earth: LayeredEarth, drawn: list[tuple[str, Array, bool]]
) -> Presets:
    names, layouts, reshaped = (np.array(column) for column in zip(*drawn, strict=True))
    shapes = tuple(dict.fromkeys(names.tolist()))
    # Sites that are asked for together share the wave calculation.
    together = max(1, 400 // layouts.shape[1])
    accuracy = np.zeros(len(layouts))
    for start in range(0, len(layouts), together):
        some = layouts[start : start + together]
        stations = np.split(_information(experiment, earth, some.reshape(-1, 2)), len(some))
        accuracy[start : start + together] = [_accuracy(layout) for layout in stations]
    best = [np.where(names == shape, accuracy, np.inf).argmin() for shape in shapes]
    return Presets(shapes, layouts[best], accuracy[best], reshaped[best])


def _numbers_in(sites: Sites, layout_km: Array) -> list[int]:
    """The first site at each station's place, so that one which stands on a listed site takes its name."""
    numbers: list[int] = []
    for place in layout_km:
        same = np.flatnonzero((sites.position_km == place).all(axis=1))
        numbers.append(next(int(site) for site in same if site not in numbers))
    return numbers


def _ranking(pool: Pool, array: list[int], candidates: Sites, new_sites: int) -> Ranking:
    free = pool.free_sites(array)
    alone = pool.costs_with(pool.inverse_covariance(array), free) if len(free) else np.zeros(0)
    chosen = pool.best_additions(array, new_sites)
    # Once there is no room left, a later choice may be a site that was too close to count as free.
    crowded = np.setdiff1d(chosen, free).astype(int)
    listed = np.concatenate([free, crowded])
    alone = np.concatenate([alone, [pool.cost([*array, site]) for site in crowded]])
    order = np.argsort(alone, kind="stable")
    ranked = candidates.take(listed[order])
    return Ranking(
        ranked.names,
        ranked.position_km,
        alone[order],
        np.array([listed[order].tolist().index(site) for site in chosen], int),
        np.array([pool.cost(array + chosen[: number + 1]) for number in range(len(chosen))]),
    )


def _is_offshore(scenario: Scenario, siting: Siting) -> bool:
    """Whether the region leaves out the ground above nine tenths of the fault."""
    return bool(siting.region and siting.allows(scenario.cells.position_km[:, :2]).mean() <= 0.1)
