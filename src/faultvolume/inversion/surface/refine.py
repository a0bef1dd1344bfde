"""Move a surface downhill: its planes and timing by Gauss-Newton steps, and its edges by its slip."""

from collections.abc import Collection
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import ndimage

from faultvolume.arrays import Array
from faultvolume.inversion.surface.patch import LEAST_COLUMNS, LEAST_ROWS, Patch, Surface
from faultvolume.inversion.surface.system import Fit, SurfaceSystem
from faultvolume.inversion.surface.unknowns import room_of, stepped, unknowns_of

# The probes of the derivatives, in strides.
_PROBE, _WIDE_PROBE = 0.03, 0.2
# A step that gains less of the score ends the refinement; unless it promised the second figure or more.
_SETTLED, _STUCK = 0.06, 1.0
_SPIKE = 0.3
_DAMPINGS = (0.1, 4.0, 40.0)
# An edge stays if it slips this share of the patch's mean (Somerville's 0.3 would cut into the rupture).
_EDGE_SHARE = 0.15
# Sheets run into each other if they are within this angle, and this share of a cell.
_LOW_DEG, _TOUCHING = 35.0, 0.3
_FOLDS, _NEAR_BEST = 4, 1.02
# A nuisance term with less of its size in the rows that are kept cannot be found from them.
_UNDECIDED = 0.05
# Slip over the first share of the typical joins patches. One under the second share of the largest is small.
_BRIDGE, _ISLAND = 0.2, 0.2
# Slip under this share of the typical is none, and is then barred by this cost.
_NONE, _BARRED = 0.02, 5000.0
# What is then left of the cost of late slip.
_RELAXED = 0.2
_KEPT_COSTS = (0.1, 0.3, 1.0)
# The slip, as a share of the typical, whose cost every cell has when a sheet has just been widened.
_WIDENED_SLIP = 0.25


def _slopes(system: SurfaceSystem, fit: Fit, room: Array, *, wide: bool) -> tuple[Array, Array]:
    """How the weighted prediction and the prior's residuals change with each unknown: (unknown, row).

    The slip is held. Each unknown is probed on one side that has room, or if `wide`, far to both sides.
    """
    surface, settings, slips = fit.surface, system.settings, fit.by_patch()
    unknowns, fronts_s = unknowns_of(surface, settings), surface.cell_fronts_s
    count, reach = len(unknowns), _WIDE_PROBE if wide else _PROBE
    of_data, of_prior = np.zeros((count, len(fit.residual))), np.zeros((count, len(fit.prior)))
    alone = np.repeat(np.eye(len(slips)), [slip.size for slip in slips], axis=0) * fit.slip_m.reshape(-1, 1)
    before, delays_s = fit.problem.operator.apply(alone).T, np.zeros((len(fronts_s), count))
    for place, unknown in enumerate(unknowns):
        sizes = sorted(np.clip(room[::-1, place], -reach, reach), key=abs, reverse=True)
        probes = (
            (size, stepped(surface, settings, size * np.eye(count)[place]))
            for size in sizes
            if abs(size) > 1e-6
        )
        usable = list(islice((each for each in probes if all(map(system.holds, each[1].patches))), 1 + wide))
        for size, probe in usable:
            share, number = 1 / size / len(usable), unknown.sheet
            of_prior[place] += share * (system.prior(probe) - fit.prior)
            if unknown.is_timing:
                delays_s[:, place] += share * (probe.cell_fronts_s - fronts_s)
            else:
                after = system.data.centre(system.predict(probe.patches[number], probe, slips[number]))
                of_data[place] += share * (system.weights * after - before[number])
    # A change of timing only delays each cell, which needs no new kernels.
    if len(timing := np.flatnonzero(delays_s.any(axis=0))):
        delayed = fit.slip_m[:, :, None] * np.repeat(delays_s[:, timing], 2, axis=0)[:, None]
        of_data[timing] = -fit.problem.operator.rate(delayed).T
    return of_data, of_prior


def gauss_newton(
    system: SurfaceSystem,
    fit: Fit,
    steps: int,
    held: Collection[tuple[int, str]] = (),
    only: Collection[int] | None = None,
) -> Fit:
    """Refine the sheets and the rupture's timing by damped Gauss-Newton steps, with variable projection.

    Each step solves (H / u + P'P + damping I) step = J'r / u - P'p. J holds the prediction's derivatives at
    fixed slip, r is the residual, and H is `SlipProblem.curvature`, which allows for the slip being solved
    for again. P holds the derivatives of the prior's residuals p, and u is the objective of one independent
    datum.

    Parameters
    ----------
    system, fit
        The problem, and where to start.
    steps
        The most to take. It ends sooner if a step gains little.
    held
        Unknowns to keep fixed, by sheet and name.
    only
        The sheets whose unknowns may change, if not all.
    """
    if only is not None:
        held = [
            *held,
            *(each[:2] for each in unknowns_of(fit.surface, system.settings) if each.sheet not in only),
        ]
    for _ in range(steps if fit.slip_m.any() else 0):
        better, promise = _downhill(system, fit, held, wide=False)
        # A site's offset flips as a surface trace passes it, and a small probe cannot see that coming.
        if promise > _STUCK and fit.score - better.score < promise / 10:
            better = min(better, _downhill(system, fit, held, wide=True)[0], key=lambda each: each.score)
        gain, fit = fit.score - better.score, better
        if gain < _SETTLED:
            break
    return fit


def _downhill(
    system: SurfaceSystem, fit: Fit, held: Collection[tuple[int, str]], *, wide: bool
) -> tuple[Fit, float]:
    """One step, or the same fit if none helps; and the gain in score that the undamped step promised."""
    unknowns = unknowns_of(fit.surface, system.settings)
    room = room_of(unknowns, held)
    of_data, of_prior = _slopes(system, fit, room, wide=wide)
    unit = fit.objective_percent / system.independent_data
    descent = of_data @ fit.residual / unit - of_prior @ fit.prior
    free = np.flatnonzero(np.where(descent > 0, room[1], -room[0]) > 1e-6)
    felt, curvature = free[of_data[free].any(axis=1)], of_prior @ of_prior.T
    if len(felt):
        slipping = fit.slip_m.ravel() > 0
        curvature[np.ix_(felt, felt)] += (
            fit.problem.curvature(of_data[felt].T, slipping, fit.smoothing) / unit
        )

    def solved(among: Array, damping: float) -> Array:
        step, matrix = np.zeros(len(descent)), curvature[np.ix_(among, among)] + damping * np.eye(len(among))
        step[among] = np.linalg.solve(matrix, descent[among])
        return np.clip(step / max(1, np.abs(step).max()), *room)

    promise, squares = float(solved(free, _DAMPINGS[0]) @ descent), of_data**2
    # A probe that carried a trace past a site has a slope that is all that site's, and so promises nothing.
    if not wide and np.any(squares.max(axis=1) > _SPIKE * squares.sum(axis=1)):
        promise = max(promise, 2 * _STUCK)
    for damping in _DAMPINGS:
        step = solved(free, damping)
        if better := _if_better(system, fit, step):
            # The curvature is overstated where slip can make up for a change, and then the step falls short.
            if fit.score - better.score > 1.3 * step @ descent > _SETTLED and np.abs(step).max() < 0.5:
                room = room_of(unknowns_of(better.surface, system.settings), held)
                better = _if_better(system, better, np.clip(step, *room)) or better
            return better, promise
        if step @ descent < _SETTLED:
            break
    # A trace that is held by a site should not hold all else.
    groups = np.array([unknowns[each].group for each in free])
    for group in np.unique(groups) if promise > _STUCK else ():
        if (step := solved(free[groups == group], _DAMPINGS[0])) @ descent > _STUCK / 4:
            fit = _if_better(system, fit, step) or fit
    return fit, promise


def _if_better(system: SurfaceSystem, fit: Fit, step: Array) -> Fit | None:
    trial = stepped(fit.surface, system.settings, step)
    if not all(map(system.holds, trial.patches)):
        return None
    tried = system.moved(fit, trial)
    return tried if tried.score < fit.score else None


def on_support(system: SurfaceSystem, fit: Fit, compaction: float, kept_cost: float) -> Fit:
    """With slip only in the cells that keep some under `compaction`, where it has a share of its cost.

    This is the relaxed lasso (Meinshausen, 2007): the cost chooses the cells, but need not shrink the moment.
    """
    dearer = system.changed(replace(system.settings, compaction=compaction))
    thinned = dearer.solved_again(dearer.solved_again(fit, fit.smoothing), fit.smoothing)
    if not thinned.slip_m.any():
        return fit
    slip = np.concatenate([_without_islands(each).ravel() for each in thinned.final_slip_m()])
    slipping = slip > _NONE * np.average(slip, weights=slip)
    relaxed = replace(system.settings, slip_cost_percent=_RELAXED * system.settings.slip_cost_percent)
    costs = np.where(slipping, kept_cost / _RELAXED * system.marginal_costs(fit.slip_m), _BARRED)
    return system.changed(relaxed).solved_again(fit, fit.smoothing, costs)


def cost_to_keep(system: SurfaceSystem, fit: Fit) -> float:
    """The share of the cost of slip that cross-validates best."""
    errors = []
    for share in _KEPT_COSTS:
        cheaper = replace(system.settings, slip_cost_percent=share * system.settings.slip_cost_percent)
        errors.append(np.sum(cross_validate(system.changed(cheaper), fit) ** 2))
    return _KEPT_COSTS[int(np.argmin(errors))]


def resize(system: SurfaceSystem, fit: Fit) -> Fit:
    """Widen every patch, invert, then cut it back to where it slips and centre its range of rakes."""
    surface = fit.surface
    if system.settings.is_fixed:
        return system.moved(fit, surface.on(*map(_with_own_rake, surface.patches, fit.by_patch())))
    wide = surface.on(*(grown(system, surface, patch, 2) for patch in surface.patches))
    return trimmed(system, refitted(system, fit, wide, afresh=_WIDENED_SLIP))


def trimmed(system: SurfaceSystem, fit: Fit) -> Fit:
    """Without the edges that hardly slip. The rupture began at the hypocentre, so that stays within."""
    patches, surface = [], fit.surface
    for patch, slip, size in zip(surface.patches, fit.by_patch(), fit.final_slip_m(), strict=True):
        bounds = _slipping(_without_islands(size))
        if patch is surface.host:
            place = np.clip(np.floor(patch.in_cells(surface.hypocentre_km)), 0, np.array(size.shape) - 1)
            bounds = np.column_stack([np.minimum(bounds[:, 0], place), np.maximum(bounds[:, 1], place + 1)])
        cut = system.settings.limits.applied(patch.part(*bounds)).remeshed(system.settings.mesh.cell_km)
        patches.append(_with_own_rake(cut if system.holds(cut) else patch, slip))
    return refitted(system, fit, surface.on(*patches))


def _with_own_rake(patch: Patch, slip: Array) -> Patch:
    lower, upper = slip.sum(axis=(0, 1, 3))
    return replace(
        patch, rake=patch.rake + float(np.degrees(np.arctan2(upper, lower)) - 45 if lower + upper else 0)
    )


def refitted(system: SurfaceSystem, fit: Fit, surface: Surface, *, afresh: float | None = None) -> Fit:
    """On other cells of the same patches, starting from the slip at each place."""
    if fit.slip_m.shape[1] != system.settings.windows.count:
        return system.fit(surface, fit.smoothing)
    parts = zip(fit.surface.patches, fit.by_patch(), surface.patches, strict=True)
    start = [sampled(old, slip, new.cells.position_km) for old, slip, new in parts]
    return system.fit(surface, fit.smoothing, np.concatenate(start), afresh=afresh)


def sampled(patch: Patch, values: Array, points_km: Array) -> Array:
    """Values (column, row, ...) at the nearest places on the patch's plane: bilinear, and zero outside it."""
    place, counts = patch.in_cells(points_km), np.array(values.shape[:2])
    between = np.clip(place - 0.5, 0, counts - 1)
    along, down = (
        np.maximum(0, 1 - np.abs(between[:, axis, None] - np.arange(count)))
        for axis, count in enumerate(counts)
    )
    inside = np.all((place >= 0) & (place <= counts), axis=1)
    return np.einsum("pc,pr,cr...->p...", along * inside[:, None], down, values, optimize=True)


def grown(system: SurfaceSystem, surface: Surface, patch: Patch, cells: int) -> Patch:
    """Larger by some cells at each edge that has room.

    An end that runs into another sheet at a low angle stays, or the two would share one stretch of fault.
    """
    others = [each for each in surface.patches if each is not patch and each.degrees_from(patch) < _LOW_DEG]
    own, cell_km, ends = patch.cells, patch.cell_km[0], []
    for column in (1, patch.columns):
        edge = own.position_km[own.index[:, 1] == column]
        meets = any(
            np.any(
                (each.distance_km(edge) < 2 * cell_km)
                & (np.abs(each.local(edge)[:, 2]) < _TOUCHING * cell_km)
            )
            for each in others
        )
        ends.append(0 if meets else cells)
    for (rear, front), below in ((ends, cells), (ends, 0), ((0, 0), 0)):
        larger = patch.part((-rear, patch.columns + front), (-cells, patch.rows + below))
        if system.holds(larger) and system.holds(system.settings.limits.applied(larger)):
            return larger
    return patch


def _without_islands(slip: Array) -> Array:
    """A rupture is all of a piece, so small patches of slip that stand apart from it are fitting noise."""
    if not slip.any():
        return slip
    labels, count = ndimage.label(slip > _BRIDGE * np.average(slip, weights=slip))
    # Thin slip goes with the patch that is nearest.
    owner = labels[
        tuple(ndimage.distance_transform_edt(labels == 0, return_distances=False, return_indices=True))
    ]
    sizes = np.bincount(owner.ravel(), slip.ravel(), count + 1)
    return np.where(sizes[owner] >= _ISLAND * sizes.max(), slip, 0.0)


def _slipping(slip: Array) -> Array:
    """Take away the weakest edge until all are strong, then give one cell back all round for the taper.

    It returns ([columns, rows], [start, stop]).
    """
    bounds = [0, slip.shape[0], 0, slip.shape[1]]
    while True:
        inside = slip[bounds[0] : bounds[1], bounds[2] : bounds[3]]
        edges = np.array([inside[0].mean(), inside[-1].mean(), inside[:, 0].mean(), inside[:, -1].mean()])
        edges[np.repeat(np.array(inside.shape) <= (LEAST_COLUMNS, LEAST_ROWS), 2)] = np.inf
        weakest = int(edges.argmin())
        if edges[weakest] >= _EDGE_SHARE * inside.mean():
            break
        bounds[weakest] += -1 if weakest % 2 else 1
    return np.clip(np.reshape(bounds, (2, 2)) + np.array([-1, 1]), 0, np.array(slip.shape)[:, None])


def cross_validate(system: SurfaceSystem, fit: Fit, smoothings: Array | None = None) -> Array:
    """Each row's weighted residual from slip that was fitted without its fold: (smoothing, row).

    By default there is one smoothing, the fit's own.
    """
    # The fit's own costs would tell each fold where the slip is.
    problem = replace(fit.problem, costs=system.even_costs(fit.surface, 0.7))
    tried = [fit.smoothing] if smoothings is None else smoothings
    residuals = np.zeros((len(tried), len(problem.values)))
    patterns = system.data.nuisance_patterns(system.weights).T
    for held in system.data.folds(_FOLDS):
        # Datums and ramps are fitted again too. Taken from all the rows, they would give the fold away.
        free, sizes, turn = np.linalg.svd(patterns * ~held[:, None], full_matrices=False)
        known = sizes > _UNDECIDED
        free, whole = free[:, known], patterns @ turn[known].T / sizes[known]
        # From nothing: a start that had seen the fold would remember it wherever the others say nothing.
        slip = None
        for row, smoothing in zip(residuals, tried, strict=True):
            slip = problem.solve(smoothing, slip, ~held, 1e-3, free)
            residual = problem.values - problem.predict(slip)
            row[held] = (residual - whole @ (free.T @ residual))[held]
    return residuals


def smoothed(system: SurfaceSystem, fit: Fit) -> Fit:
    """With the most smoothing, from half to twice its own, that cross-validates about as well as any."""
    tried = fit.smoothing * np.array([2, 1, 0.5])
    errors = np.sum(cross_validate(system, fit, tried) ** 2, axis=1)
    return system.solved_again(fit, float(tried[errors <= _NEAR_BEST * errors.min()][0]))
