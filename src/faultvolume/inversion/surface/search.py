"""Find the fault: try both nodal planes, then add segments while they earn their place."""

from dataclasses import replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations
from faultvolume.errors import InputError
from faultvolume.greens.protocol import BackEnd
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.model import Model
from faultvolume.inversion.positive.solve import PositiveChoices
from faultvolume.inversion.surface.patch import LEAST_COLUMNS, Surface, first_patches, search_grid
from faultvolume.inversion.surface.refine import gauss_newton, resize, smoothed
from faultvolume.inversion.surface.result import FoundFault, PlaneContest, SearchSettings
from faultvolume.inversion.surface.system import Fit, SurfaceSystem
from faultvolume.model.layers import Layers
from faultvolume.model.tensors import Mechanism, plane_axes

_FIRST_SMOOTHING = 0.5
# The front's speed, as shares of the S velocity at the hypocentre.
_VELOCITY_RANGE = np.array([0.3, 1.4])
_CUTS = (1 / 3, 1 / 2, 2 / 3)
# A segment must lower the objective by this share, and carry this share of the moment.
SEGMENT_PENALTY, _LEAST_MOMENT = 0.1, 0.1
_RELAXED = 0.1
_BOOTSTRAPS, _SAME_PLANE_DEG = 200, 20.0


def find_fault(
    volume: Model,
    choices: PositiveChoices,
    kernels: Kernels,
    observations: Observations,
    layers: Layers,
    back_end: BackEnd,
    *,
    most_segments: int,
    cell_km: float | None = None,
) -> FoundFault:
    """Search for planar segments, and the slip on them, from both nodal planes of a volume model.

    Each plane is refined and resized. The better is then split along strike, for as long as a new segment
    lowers the objective by `SEGMENT_PENALTY`.

    Parameters
    ----------
    volume, choices
        The positive model. It gives the start, the time windows, the geodetic weight and the cost of slip.
    kernels
        The volume's. Only their frequencies and hypocentre are used.
    observations, layers
        The data sets, and the earth.
    back_end
        Makes the Green's functions of the trial faults.
    most_segments
        The limit on their number.
    cell_km
        By default, about 90 cells cover the volume's moment.
    """
    source, guess = volume.source, Mechanism(*choices.guess)
    rigidity = layers.rigidity_pa(source.cells.position_km[:, 2], source.cells.spacing_km[2])
    settings = SearchSettings(
        mesh=search_grid(source, guess, cell_km),
        windows=source.time_windows,
        frequencies=kernels.frequencies,
        geodetic_weight=volume.geodetic_weight,
        potency_m3=float(np.sum(source.cell_moments_nm / rigidity)),
        slip_cost_percent=choices.slip_cost_percent,
        hypocentre_km=kernels.hypocentre_km,
        velocity_range_km_s=_VELOCITY_RANGE * layers.vs_at(kernels.hypocentre_km[2]),
    )
    return _search(SurfaceSystem(settings, observations, layers, back_end), volume, guess, most_segments)


def _search(system: SurfaceSystem, volume: Model, guess: Mechanism, most_segments: int) -> FoundFault:
    planes = []
    for patch in first_patches(volume.source, guess, system.grid):
        start = system.fit(Surface((patch,), volume.rupture_velocity_km_s), _FIRST_SMOOTHING)
        planes.append(_settled(system, gauss_newton(system, start, 8)))
    smoothing = smoothed(system, min(planes, key=_objective)).smoothing
    best, other = sorted(
        (_settled(system, system.fit(fit.surface, smoothing, fit.slip_m)) for fit in planes), key=_objective
    )
    contest = _contest(system, best, other)

    objectives = [best.objective_percent]
    while len(best.surface.patches) < most_segments and (split := _best_split(system, best)):
        objectives.append(split.objective_percent)
        shares = _moment_shares(system, split)
        if (
            split.objective_percent > (1 - SEGMENT_PENALTY) * best.objective_percent
            or shares.min() < _LEAST_MOMENT
        ):
            break
        best = split

    # The cost of slip has set the extent. Kept in full, it would also shrink the moment.
    system.settings = replace(system.settings, slip_cost_percent=_RELAXED * system.settings.slip_cost_percent)
    best = smoothed(system, system.fit(best.surface, smoothing, best.slip_m))
    other = system.fit(other.surface, best.smoothing, other.slip_m)
    best, other = (_in_order(system, gauss_newton(system, fit, 6)) for fit in (best, other))
    if not best.slip_m.any():
        raise InputError(
            "no trial surface fits the data at all. Check the first guess, and the signs of the data."
        )
    patches = FoundFault.tabulate(best.surface)
    return FoundFault(
        system.settings, system.model(best), system.model(other), contest, np.array(objectives), patches
    )


def _objective(fit: Fit) -> float:
    return fit.objective_percent


def _contest(system: SurfaceSystem, best: Fit, other: Fit) -> PlaneContest:
    random, data = np.random.default_rng(0), system.data
    used = data.scale > 0
    lead = (other.residual**2 - best.residual**2)[used] / data.scale[used] ** 2
    wins = [data.bootstrapped(random).scale[used] ** 2 @ lead > 0 for _ in range(_BOOTSTRAPS)]
    first, second = (
        plane_axes(fit.surface.patches[0].strike, fit.surface.patches[0].dip)[2] for fit in (best, other)
    )
    merged = abs(first @ second) > np.cos(np.radians(_SAME_PLANE_DEG))
    return PlaneContest(
        best.misfit_percent,
        other.misfit_percent,
        float(100 * np.mean(wins)),
        bool(merged),
        len(set(data.group[used])),
    )


def _settled(system: SurfaceSystem, fit: Fit) -> Fit:
    return gauss_newton(system, resize(system, fit), 6)


def _best_split(system: SurfaceSystem, fit: Fit) -> Fit | None:
    """Cut each patch at a few places along strike, refine the parts, and follow the cut that does best."""
    patches, trials = fit.surface.patches, []
    for number, patch in enumerate(patches):
        cuts = {round(share * patch.columns) for share in (_CUTS if len(patches) == 1 else _CUTS[1:2])}
        for cut in sorted(cut for cut in cuts if LEAST_COLUMNS <= cut <= patch.columns - LEAST_COLUMNS):
            parts = (
                patch.part(system.grid, columns, (0, patch.rows))
                for columns in ((0, cut), (cut, patch.columns))
            )
            surface = replace(fit.surface, patches=(*patches[:number], *parts, *patches[number + 1 :]))
            trials.append((gauss_newton(system, system.fit(surface, fit.smoothing), 4), number))
    if not trials:
        return None
    split, number = min(trials, key=lambda trial: trial[0].objective_percent)
    if split.objective_percent > (1 - SEGMENT_PENALTY / 3) * fit.objective_percent:
        return split
    return _settled(system, _slide_junction(system, gauss_newton(system, split, 4), number))


def _slide_junction(system: SurfaceSystem, fit: Fit, number: int) -> Fit:
    """Pass columns between patch `number` and the next for as long as that helps."""
    for step in (1, -1):
        start = fit
        while True:
            patches = fit.surface.patches
            rear, front = patches[number : number + 2]
            if min(rear.columns + step, front.columns - step) < LEAST_COLUMNS:
                break
            pair = (
                rear.part(system.grid, (0, rear.columns + step), (0, rear.rows)),
                front.part(system.grid, (step, front.columns), (0, front.rows)),
            )
            surface = replace(fit.surface, patches=(*patches[:number], *pair, *patches[number + 2 :]))
            tried = gauss_newton(system, system.fit(surface, fit.smoothing), 2)
            if tried.objective_percent >= fit.objective_percent:
                break
            fit = tried
        if fit is not start:
            break
    return fit


def _moment_shares(system: SurfaceSystem, fit: Fit) -> Array:
    moments = system.source(fit).segment_moments_nm
    return moments / (moments.sum() or 1)


def _in_order(system: SurfaceSystem, fit: Fit) -> Fit:
    """With dips of 90 degrees or less, and the largest segment first."""
    order = np.argsort(-_moment_shares(system, fit), kind="stable")
    patches = tuple(fit.surface.patches[number].upright() for number in order)
    return system.fit(replace(fit.surface, patches=patches), fit.smoothing)
