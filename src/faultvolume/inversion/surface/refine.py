"""Move a surface downhill: its planes and timing by Gauss-Newton steps, and its edges by its slip."""

from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import ndimage

from faultvolume.arrays import Array
from faultvolume.inversion.surface.patch import LEAST_COLUMNS, LEAST_ROWS, Patch, Surface
from faultvolume.inversion.surface.system import Fit, SurfaceSystem

# The unknowns are each patch's strike, dip and shift along its normal. Then come the log of the rupture
# velocity, the hypocentre's shifts along strike and down dip, and the origin time. These are their largest
# steps. Shifts are in cells, and the time is in the length of a time window.
_PATCH_STRIDES, _TIMING_STRIDES = np.array([8.0, 10.0, 0.8]), np.array([0.12, 1.0, 1.0, 0.3])
_PROBE, _WIDE_PROBE = 0.03, 0.2
# A step that gains less of the score ends the refinement; unless it promised the second figure or more.
_SETTLED, _STUCK = 0.06, 1.0
# An edge stays if it slips this share of the patch's mean (Somerville's 0.3 would cut into the rupture).
_EDGE_SHARE = 0.15
_FOLDS, _NEAR_BEST = 4, 1.02
# A nuisance term with less of its size in the rows that are kept cannot be found from them.
_UNDECIDED = 0.05
# Slip over the first share of the typical joins patches. One under the second share of the largest is small.
_BRIDGE, _ISLAND = 0.2, 0.2
# Slip under this share of the typical is none, and is then barred by this cost.
_NONE, _BARRED = 0.02, 5000.0
# What is then left of the cost of late slip.
_RELAXED = 0.2


def _strides(system: SurfaceSystem, surface: Surface) -> Array:
    cell_km, window_s = system.settings.mesh.cell_km, system.settings.windows.triangle_s
    of_patch = _PATCH_STRIDES * [1, 1, cell_km]
    return np.append(
        np.tile(of_patch, len(surface.patches)), _TIMING_STRIDES * [1, cell_km, cell_km, window_s]
    )


def _room(system: SurfaceSystem, surface: Surface) -> Array:
    """How far each unknown may change, in strides: ([down, up], unknown)."""
    settings, free, rows = system.settings, [-np.inf, np.inf], []
    for patch in surface.patches:
        rows += [*(settings.limits.angles(patch) - [[patch.strike], [patch.dip]]), free]
    timed = free if settings.frequencies else [0, 0]
    velocity = np.log(settings.velocity_range_km_s / surface.rupture_velocity_km_s)
    room = np.array([*rows, velocity if settings.frequencies else timed, free, free, timed]).T
    return np.clip(room / _strides(system, surface), [[-1], [0]], [[0], [1]])


def _stepped(system: SurfaceSystem, surface: Surface, step: Array) -> Surface:
    changes = step * _strides(system, surface)
    velocity, along, down, delay = changes[-4:]
    timed = Surface(
        surface.patches,
        float(surface.rupture_velocity_km_s * np.exp(velocity)),
        surface.hypocentre_km + np.array([along, down]) @ surface.host.axes[:2],
        float(surface.origin_s + delay),
    )
    pairs = zip(surface.patches, changes[:-4].reshape(-1, 3), strict=True)
    return timed.on(
        *(system.settings.limits.applied(patch.moved(*own)) if own.any() else patch for patch, own in pairs)
    )


def _slopes(system: SurfaceSystem, fit: Fit, room: Array, *, wide: bool) -> tuple[Array, Array]:
    """How the weighted prediction and the prior's residuals change with each unknown: (unknown, row).

    The slip is held. Each unknown is probed on one side that has room, or if `wide`, far to both sides.
    """
    surface, count, slips = fit.surface, room.shape[1], fit.by_patch()
    of_data, of_prior = np.zeros((count, len(fit.residual))), np.zeros((count, len(fit.prior)))
    centres_km = np.vstack([patch.cells.position_km for patch in surface.patches])
    alone = np.repeat(np.eye(len(slips)), [slip.size for slip in slips], axis=0) * fit.slip_m.reshape(-1, 1)
    before, delays_s = fit.problem.operator.apply(alone).T, np.zeros((len(centres_km), 4))
    reach = _WIDE_PROBE if wide else _PROBE
    for unknown in range(count):
        sizes = sorted(np.clip(room[::-1, unknown], -reach, reach), key=abs, reverse=True)
        probes = (
            (size, _stepped(system, surface, size * np.eye(count)[unknown]))
            for size in sizes
            if abs(size) > 1e-6
        )
        usable = list(islice((each for each in probes if all(map(system.holds, each[1].patches))), 1 + wide))
        for size, probe in usable:
            share, number = 1 / size / len(usable), unknown // 3
            of_prior[unknown] += share * (system.prior(probe) - fit.prior)
            if unknown >= count - 4:
                delays_s[:, unknown - count] += share * (
                    probe.front_s(centres_km) - surface.front_s(centres_km)
                )
            else:
                after = system.data.centre(system.predict(probe.patches[number], probe, slips[number]))
                of_data[unknown] += share * (system.weights * after - before[number])
    # A change of timing only delays each cell, which needs no new kernels.
    delayed = fit.slip_m[:, :, None] * np.repeat(delays_s, 2, axis=0)[:, None]
    of_data[-4:] = -fit.problem.operator.rate(delayed).T
    return of_data, of_prior


def gauss_newton(system: SurfaceSystem, fit: Fit, steps: int, held: int | None = None) -> Fit:
    """Refine the planes and the rupture's timing by damped Gauss-Newton steps, with variable projection.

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
        The number of an unknown to keep fixed.
    """
    for _ in range(steps if fit.slip_m.any() else 0):
        better, promise = _downhill(system, fit, held, wide=False)
        # A site's offset flips as a surface trace passes it, and a small probe cannot see that coming.
        if promise > _STUCK and fit.score - better.score < promise / 10:
            better = min(better, _downhill(system, fit, held, wide=True)[0], key=lambda each: each.score)
        gain, fit = fit.score - better.score, better
        if gain < _SETTLED:
            break
    return fit


def _downhill(system: SurfaceSystem, fit: Fit, held: int | None, *, wide: bool) -> tuple[Fit, float]:
    """One step, or the same fit if none helps; and the gain in score that the undamped step promised."""
    room = _room(system, fit.surface)
    if held is not None:
        room[:, held] = 0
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
    step, promise = np.zeros(len(descent)), 0.0
    for damping in (0.1, 4.0, 40.0):
        step[free] = np.linalg.solve(
            curvature[np.ix_(free, free)] + damping * np.eye(len(free)), descent[free]
        )
        step = np.clip(step / max(1, np.abs(step).max()), *room)
        promise = promise or float(step @ descent)
        if better := _if_better(system, fit, step):
            # The curvature is overstated where slip can make up for a change, and then the step falls short.
            if fit.score - better.score > 1.3 * step @ descent > _SETTLED and np.abs(step).max() < 0.5:
                better = _if_better(system, better, np.clip(step, *_room(system, better.surface))) or better
            return better, promise
        if step @ descent < _SETTLED:
            break
    return fit, promise


def _if_better(system: SurfaceSystem, fit: Fit, step: Array) -> Fit | None:
    trial = _stepped(system, fit.surface, step)
    if not all(map(system.holds, trial.patches)):
        return None
    tried = system.moved(fit, trial)
    return tried if tried.score < fit.score else None


def on_support(system: SurfaceSystem, fit: Fit, compaction: float) -> Fit:
    """With slip only in the cells that keep some under `compaction`. It is free there, to keep the moment."""
    dearer = system.changed(replace(system.settings, compaction=compaction))
    thinned = dearer.solved_again(dearer.solved_again(fit, fit.smoothing), fit.smoothing)
    if not thinned.slip_m.any():
        return fit
    slip = np.concatenate([_without_islands(each).ravel() for each in thinned.final_slip_m()])
    slipping = slip > _NONE * np.average(slip, weights=slip)
    relaxed = replace(system.settings, slip_cost_percent=_RELAXED * system.settings.slip_cost_percent)
    return system.changed(relaxed).solved_again(fit, fit.smoothing, np.where(slipping, 0.0, _BARRED))


def resize(system: SurfaceSystem, fit: Fit) -> Fit:
    """Widen every patch, invert, then cut it back to where it slips and centre its range of rakes."""
    surface = fit.surface
    wide = surface.on(*(grown(system, surface, patch, 2) for patch in surface.patches))
    return trimmed(system, refitted(system, fit, wide, afresh=True))


def trimmed(system: SurfaceSystem, fit: Fit) -> Fit:
    """Without the edges that hardly slip. The rupture began at the hypocentre, so that stays within."""
    patches, surface = [], fit.surface
    for patch, slip, size in zip(surface.patches, fit.by_patch(), fit.final_slip_m(), strict=True):
        bounds = _slipping(_without_islands(size))
        if patch is surface.host:
            place = np.clip(np.floor(patch.in_cells(surface.hypocentre_km)), 0, np.array(size.shape) - 1)
            bounds = np.column_stack([np.minimum(bounds[:, 0], place), np.maximum(bounds[:, 1], place + 1)])
        lower, upper = slip.sum(axis=(0, 1, 3))
        rake = patch.rake + (np.degrees(np.arctan2(upper, lower)) - 45 if lower + upper else 0)
        cut = system.settings.limits.applied(patch.part(*bounds)).remeshed(system.settings.mesh.cell_km)
        patches.append(replace(cut if system.holds(cut) else patch, rake=float(rake)))
    return refitted(system, fit, surface.on(*patches))


def refitted(system: SurfaceSystem, fit: Fit, surface: Surface, *, afresh: bool = False) -> Fit:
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

    An end that meets another patch stays, or the two would come to share one stretch of fault.
    """
    others, own, ends = [other for other in surface.patches if other is not patch], patch.cells, []
    for column in (1, patch.columns):
        edge = own.position_km[own.index[:, 1] == column]
        meets = any(other.distance_km(edge).min() < 2 * patch.cell_km[0] for other in others)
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
